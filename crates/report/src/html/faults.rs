//! The list of faults, and each fault with its input and its path.

use std::fmt::{self, Write};

use super::{Page, Text, badge, code, prose};
use symeval_triage::{Checked, Fault, Place, Suppression};

/// Lines on each side of a fault.
const CONTEXT: usize = 3;

impl Page<'_, '_> {
    pub(super) fn fault_views(&mut self) -> fmt::Result {
        let faults: Vec<_> = self.faults.clone().into_iter().zip(1..).collect();
        let group = |(check, fault): (&Checked, &Fault)| check.suppressed.is_none().then_some(fault.rank);
        self.open("faults", if faults.is_empty() { "No fault was found" } else { "Faults" })?;
        for faults in faults.chunk_by(|a, b| group(a.0) == group(b.0)) {
            match group(faults[0].0) {
                Some(rank) => writeln!(
                    self.out,
                    "<h2 id=\"rank-{0}\" tabindex=\"-1\">{0} <small>{1}</small></h2>",
                    rank.name(),
                    prose(crate::results::meaning(rank))
                ),
                None => writeln!(self.out, "<h2>suppressed <small>by a comment or the baseline</small></h2>"),
            }?;
            let rows = faults.iter().map(|((check, _), number)| {
                let link = format!("<a href=\"#fault-{number}\">{}</a>", prose(&check.reason));
                vec![
                    link,
                    check.kind.to_string(),
                    Text(&check.place.to_string()).to_string(),
                    code(&check.function),
                ]
            });
            self.table(&["Fault", "Kind", "Place", "Routine"], rows)?;
        }
        self.close()?;
        faults.into_iter().try_for_each(|((check, fault), number)| self.fault(check, fault, number))
    }

    fn fault(&mut self, check: &Checked, fault: &Fault, number: usize) -> fmt::Result {
        self.open(
            format!("fault-{number}"),
            format!("{} {}", badge("failed", check.kind.name()), prose(&check.reason)),
        )?;
        write!(self.out, "<p class=\"pager\">Fault {number} of {}", self.faults.len())?;
        for (other, label, key) in [(number + 1, "Next", 'n'), (number - 1, "Previous", 'p')] {
            if (1..=self.faults.len()).contains(&other) {
                write!(self.out, " <a href=\"#fault-{other}\" accesskey=\"{key}\">{label}</a>")?;
            }
        }
        let standing = match check.suppressed {
            Some(Suppression::Comment) => " A comment suppresses it.",
            Some(Suppression::Baseline) => " It is in the baseline.",
            None => "",
        };
        let (place, rank) = (self.link(&check.place.file, check.place.line), fault.rank);
        writeln!(
            self.out,
            "</p>\n<p>At {place} in {}. Ranked <b>{}</b>: {}.{standing}</p>",
            code(&check.function),
            rank.name(),
            prose(crate::results::meaning(rank))
        )?;
        self.excerpt(&check.place)?;
        if let Some(related) = &fault.related {
            let place = self.link(&related.place.file, related.place.line);
            writeln!(self.out, "<p>{place}: {}</p>", prose(&related.label))?;
            self.excerpt(&related.place)?;
        }
        if let Some(condition) = &fault.precondition {
            writeln!(
                self.out,
                "<p class=\"advice\">This is proved if {} assumes {}.</p>",
                code(&fault.entry),
                code(condition)
            )?;
        }
        writeln!(self.out, "<h2>Input to {}</h2>", code(&fault.entry))?;
        match &check.inputs[..] {
            [] => self.out.write_str("<p>It needs none.</p>\n"),
            inputs => self.table(
                &["Name", "Value"],
                inputs.iter().map(|input| vec![code(&input.name), code(&input.value)]),
            ),
        }?;
        if fault.stack.len() > 1 {
            self.out.write_str("<h2>Call stack</h2>\n")?;
            let rows = fault
                .stack
                .iter()
                .map(|frame| vec![code(&frame.function), self.link(&frame.place.file, frame.place.line)]);
            self.table(&["Routine", "At"], rows.collect::<Vec<_>>())?;
        }
        self.steps(check, fault)?;
        self.close()
    }

    fn excerpt(&mut self, place: &Place) -> fmt::Result {
        let (lines, at) = (self.excerpts.lines(&place.file), place.line as usize);
        self.out.write_str("<div class=\"listing\">\n")?;
        for (line, number) in lines.iter().zip(1..).take(at + CONTEXT).skip(at.saturating_sub(CONTEXT + 1)) {
            write!(self.out, "<div><i>{number}</i><code>")?;
            if number == at {
                let part = place.part_of(line);
                let [before, inside, after] =
                    [&line[..part.start], &line[part.clone()], &line[part.end..]].map(Text);
                write!(self.out, "{before}<mark>{inside}</mark>{after}")?;
            } else {
                write!(self.out, "{}", Text(line))?;
            }
            self.out.write_str("</code></div>\n")?;
        }
        self.out.write_str("</div>\n")
    }

    /// Each step has one link, so Tab walks the path.
    fn steps(&mut self, check: &Checked, fault: &Fault) -> fmt::Result {
        self.out.write_str("<h2>Path</h2>\n")?;
        if fault.steps.is_empty() {
            return self.out.write_str(
                "<p>The run could not be retraced from the written input, or took too long.</p>\n",
            );
        }
        let (mut rows, mut last) = (Vec::new(), 0);
        for step in &fault.steps {
            if step.number > last + 1 {
                rows.push(vec![
                    "…".into(),
                    format!("{} more steps", step.number - last - 1),
                    String::new(),
                    String::new(),
                ]);
            }
            let values: Vec<String> = step.values.iter().map(|value| code(value)).collect();
            rows.push(vec![
                step.number.to_string(),
                self.link(&step.file, step.line),
                code(&self.code(&step.file, step.line)),
                values.join("<br>"),
            ]);
            last = step.number;
        }
        let ending = format!("{} {}", badge("failed", check.kind.name()), prose(&check.reason));
        rows.push(vec![
            String::new(),
            self.link(&check.place.file, check.place.line),
            code(&fault.part),
            ending,
        ]);
        self.table(&["#Step", "Place", "Line", "Values"], rows)
    }
}
