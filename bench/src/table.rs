//! Grades the answers and sums them up.

use std::fmt::{self, Write};

use crate::tasks::Task;
use crate::tool::Answer;

pub struct Row {
    pub task: Task,
    /// One for each tool, symeval first.
    pub answers: Vec<Answer>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grade {
    Right,
    Wrong,
    Unknown,
}

impl Row {
    /// One past the last tool stands for the peer that was right soonest.
    fn answer(&self, tool: usize) -> &Answer {
        let rank = |answer: &&Answer| (answer.verdict != Some(self.task.expected), answer.seconds.to_bits());
        self.answers.get(tool).or_else(|| self.answers[1..].iter().min_by_key(rank)).expect("there is a peer")
    }

    pub fn grade(&self, tool: usize) -> Grade {
        match self.answer(tool).verdict {
            Some(verdict) if verdict == self.task.expected => Grade::Right,
            Some(_) => Grade::Wrong,
            None => Grade::Unknown,
        }
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\t{}\t{:?}", self.task.family, self.task.path, self.task.expected)?;
        self.answers
            .iter()
            .enumerate()
            .try_for_each(|(tool, answer)| write!(f, "\t{:?}\t{:.3}", self.grade(tool), answer.seconds))
    }
}

/// A Markdown table. The ratio is the geometric mean of symeval's time over the tool's, where both are right.
pub fn summary(tools: &[&str], rows: &[Row]) -> String {
    let mut families: Vec<&str> = Vec::new();
    for row in rows {
        if !families.contains(&row.task.family.as_str()) {
            families.push(&row.task.family);
        }
    }
    let mut text = format!("| | {} | right | wrong | unknown | time ratio |\n", families.join(" | "));
    text += &format!("{}|\n", "|---".repeat(families.len() + 5));
    let best = (tools.len() > 2).then_some(&"fastest peer");
    for (tool, name) in tools.iter().chain(best).enumerate() {
        let count = |grade, family: Option<&str>| {
            rows.iter()
                .filter(|row| row.grade(tool) == grade && family.is_none_or(|name| name == row.task.family))
                .count()
        };
        let by_family = families.iter().map(|family| count(Grade::Right, Some(family)));
        let totals = [Grade::Right, Grade::Wrong, Grade::Unknown].map(|grade| count(grade, None));
        let cells: Vec<String> = by_family.chain(totals).map(|count| count.to_string()).collect();
        let both = rows.iter().filter(|row| row.grade(0) == Grade::Right && row.grade(tool) == Grade::Right);
        let logs: Vec<f64> =
            both.map(|row| (row.answer(0).seconds / row.answer(tool).seconds).ln()).collect();
        let ratio = match logs.len() {
            count if count > 0 && tool > 0 => {
                format!("{:.3} on {count}", (logs.iter().sum::<f64>() / count as f64).exp())
            }
            _ => "-".into(),
        };
        writeln!(text, "| {name} | {} | {ratio} |", cells.join(" | ")).ok();
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tasks::{Verdict, parse};

    #[test]
    fn counts_grades_and_compares_times_where_both_are_right() {
        let tasks = parse("family\ttask\texpected\tmodel\na\tx\tproved\tlp64\nb\ty\tfailed\tlp64\n").unwrap();
        let answer = |verdict, seconds| Answer { verdict, seconds };
        let proved = Some(Verdict::Proved);
        let answers =
            [vec![answer(proved, 1.0), answer(proved, 4.0)], vec![answer(None, 9.0), answer(proved, 1.0)]];
        let rows: Vec<Row> =
            tasks.into_iter().zip(answers).map(|(task, answers)| Row { task, answers }).collect();
        let table = summary(&["us", "them"], &rows);
        assert!(
            table.ends_with("| us | 1 | 0 | 1 | 0 | 1 | - |\n| them | 1 | 0 | 1 | 1 | 0 | 0.250 on 1 |\n"),
            "{table}"
        );
    }

    #[test]
    fn the_fastest_peer_is_one_that_is_right() {
        let task = parse("family\ttask\texpected\tmodel\na\tx\tproved\tlp64\n").unwrap().remove(0);
        let proved = Some(Verdict::Proved);
        let answers = [(proved, 1.0), (None, 0.1), (proved, 8.0), (proved, 2.0)];
        let rows =
            [Row { task, answers: answers.map(|(verdict, seconds)| Answer { verdict, seconds }).into() }];
        assert!(
            summary(&["us", "a", "b", "c"], &rows)
                .ends_with("| fastest peer | 1 | 1 | 0 | 0 | 0.500 on 1 |\n")
        );
    }
}
