//! Reads a task list.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Proved,
    Failed,
}

#[derive(Debug, PartialEq)]
pub struct Task {
    pub family: String,
    pub path: String,
    pub expected: Verdict,
    /// `lp64` or `ilp32`.
    pub model: String,
    /// The kinds of check that the verdict is about.
    pub only: String,
}

pub fn parse(text: &str) -> Result<Vec<Task>, String> {
    let mut lines =
        text.trim_start_matches('\u{feff}').lines().zip(1..).filter(|(line, _)| !line.trim().is_empty());
    let header: Vec<&str> =
        lines.next().map_or(Vec::new(), |(line, _)| line.split('\t').map(str::trim).collect());
    let task = |(line, number): (&str, u32)| {
        let cell = |name: &str| {
            let cell = header.iter().zip(line.split('\t')).find(|(column, _)| **column == name);
            cell.map(|(_, cell)| cell.trim().to_string())
                .ok_or(format!("line {number} has no `{name}` column"))
        };
        let expected = match cell("expected")?.as_str() {
            "proved" => Verdict::Proved,
            "failed" => Verdict::Failed,
            other => return Err(format!("line {number}: expected `proved` or `failed`, found `{other}`")),
        };
        let only = cell("only").unwrap_or("assertion".into());
        Ok(Task { family: cell("family")?, path: cell("task")?, expected, model: cell("model")?, only })
    };
    lines.map(task).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_are_found_by_name() {
        let tasks = parse("task\tmodel\tfamily\texpected\r\na.c\tlp64\tloops\tfailed\r\n\r\n").unwrap();
        let [family, path, model, only] = ["loops", "a.c", "lp64", "assertion"].map(String::from);
        assert_eq!(tasks, [Task { family, path, expected: Verdict::Failed, model, only }]);
    }

    #[test]
    fn a_bad_line_is_named() {
        assert_eq!(
            parse("family\ttask\texpected\nx\ta.c\tproved\n").unwrap_err(),
            "line 2 has no `model` column"
        );
    }
}
