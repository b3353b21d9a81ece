//! Comments such as `// symeval: ignore overflow, shift: the hash wraps`, on a line or alone just above it.

use symeval_ir::CheckKind;

use crate::{Overall, Results, Suppression};

const MARK: &str = "symeval:";

impl Results {
    /// Finds the suppressing comments, and notes each fault's line of code. `text` gives a file's line, by its
    /// index from 0.
    pub fn read_comments(&mut self, mut text: impl FnMut(&str, usize) -> Option<String>) {
        for check in self.checks.iter_mut().filter(|check| check.verdict != Overall::Proved) {
            let lines =
                [1, 2].map(|back| text(&check.place.file, (check.place.line as usize).checked_sub(back)?));
            let applies = |back: usize| {
                let comment = lines[back].as_deref().and_then(comment);
                comment.is_some_and(|(is_alone, text)| (back == 0 || is_alone) && names(text, check.kind))
            };
            check.suppressed = (applies(0) || applies(1)).then_some(Suppression::Comment);
            if let Some(fault) = &mut check.fault {
                let code = lines[0].as_deref().unwrap_or_default();
                fault.code = code.trim().into();
                fault.part = code[check.place.part_of(code)].into();
            }
        }
    }
}

/// Whether the comment has the line to itself, and what follows `ignore`.
fn comment(line: &str) -> Option<(bool, &str)> {
    let (before, after) = line.split_once(MARK)?;
    let before = before.trim_end();
    let code = ["//", "/*", "!"].iter().find_map(|start| before.strip_suffix(start));
    // In fixed form, the first column starts a comment.
    let code = code.or(matches!(before, "C" | "c" | "*").then_some(""))?;
    let rest = after.trim_start().strip_prefix("ignore ")?;
    let has_code_after = rest.split_once("*/").is_some_and(|(_, after)| !after.trim().is_empty());
    Some((code.trim().is_empty() && !has_code_after, rest))
}

/// The list ends at the first word with no comma after it, so a reason may use any words.
fn names(text: &str, kind: CheckKind) -> bool {
    for item in text.split(',').map(str::trim) {
        let word =
            item.split(|letter: char| !letter.is_ascii_alphabetic() && letter != '-').next().unwrap_or(item);
        if word == kind.name() || word == "all" {
            return true;
        } else if word != item {
            break;
        }
    }
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(line: &str, expected: Option<bool>) {
        let found = comment(line).filter(|(_, text)| names(text, CheckKind::Shift));
        assert_eq!(found.map(|(is_alone, _)| is_alone), expected, "{line}");
    }

    #[test]
    fn a_comment_names_its_kinds() {
        check("x <<= n; // symeval: ignore shift", Some(false));
        check("  /* symeval: ignore overflow, shift: it wraps */", Some(true));
        check("/* symeval: ignore shift */ x <<= n;", Some(false));
        check("C symeval: ignore all", Some(true));
        check("  k = ishft(k, n) ! symeval: ignore shift", Some(false));
        check("// symeval: ignore overflow because of this, shift or not", None);
        check("// symeval: ignore shifts", None);
        check("puts(\"symeval: ignore shift\");", None);
    }
}
