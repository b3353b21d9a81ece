//! The lines that a project's tests ran, from gcov's text reports.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::project::{Project, about};

pub type Coverage = BTreeMap<PathBuf, BTreeSet<usize>>;

/// A report belongs to each file with its name and its text, wherever the tests were built.
pub fn read(reports: &[PathBuf], project: &Project) -> Result<Coverage, String> {
    let mut coverage = Coverage::new();
    for path in reports {
        let bytes = std::fs::read(path).map_err(about(path))?;
        let text = String::from_utf8_lossy(&bytes);
        let rows: Vec<Row> = text.lines().filter_map(Row::parse).collect();
        let source = rows.iter().find_map(|row| row.text.strip_prefix("Source:").filter(|_| row.line == 0));
        let source =
            source.ok_or_else(|| format!("{}:1: this is not a text report of gcov", path.display()))?;
        let name = Path::new(source).file_name();
        let (mut differs, mut fits) = (None, false);
        for file in project.files.iter().filter(|file| file.file_name() == name) {
            if let Some(line) = first_difference(&rows, &String::from_utf8_lossy(&project.read(file)?)) {
                differs = Some(format!("{}:{line}", file.display()));
            } else {
                let ran = rows.iter().filter(|row| row.ran).map(|row| row.line);
                coverage.entry(file.clone()).or_default().extend(ran);
                fits = true;
            }
        }
        if let Some(place) = differs.filter(|_| !fits) {
            return Err(format!("{place}: {} is about another version of this file", path.display()));
        }
    }
    Ok(coverage)
}

struct Row<'a> {
    ran: bool,
    line: usize,
    text: &'a str,
}

impl Row<'_> {
    fn parse(row: &str) -> Option<Row<'_>> {
        let (count, rest) = row.split_once(':')?;
        let (line, text) = rest.split_once(':')?;
        let ran = count.trim().starts_with(|first| matches!(first, '1'..='9'));
        Some(Row { ran, line: line.trim().parse().ok()?, text })
    }
}

fn first_difference(rows: &[Row], source: &str) -> Option<usize> {
    let lines: Vec<&str> = source.lines().collect();
    let differs = |row: &&Row| {
        row.line > 0 && lines.get(row.line - 1).is_some_and(|line| line.trim() != row.text.trim())
    };
    rows.iter().find(differs).map(|row| row.line)
}
