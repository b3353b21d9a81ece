//! Where a statement can go in Fortran.

use std::collections::BTreeSet;
use std::path::Path;

use super::{Form, Plant};
use crate::project::Language;

/// It suits both source forms and a pure routine. The function has no body, so each call may return false.
pub(super) const ASSERTION: &str = "      block; interface; pure logical function symeval_plant()
      end function; end interface
!$symeval assert (symeval_plant())
      end block
";
pub(super) const LINES_BEFORE_ASSERTION: usize = 2;

const EXECUTABLE: [&str; 21] = [
    "allocate",
    "associate",
    "call",
    "close",
    "cycle",
    "deallocate",
    "do",
    "error",
    "exit",
    "forall",
    "go",
    "goto",
    "if",
    "nullify",
    "open",
    "print",
    "read",
    "return",
    "select",
    "where",
    "write",
];

struct Statement {
    line: usize,
    /// gcov may count a continued statement on any of its lines.
    last_line: usize,
    offset: usize,
    /// In lower case, with no comments and nothing inside brackets or quotes.
    outline: String,
}

pub(super) fn places(file: &Path, source: &[u8], language: Language, lines: &BTreeSet<usize>) -> Vec<Plant> {
    let (mut plants, mut routine, mut has_begun) = (Vec::new(), String::new(), false);
    // The depth of interface blocks, WHERE and FORALL, which hold no assertions.
    let mut depth = 0usize;
    for Statement { line, last_line, offset, outline } in statements(source, language) {
        let first = outline.split(';').next().unwrap_or_default();
        let words: Vec<&str> =
            first.split(|c: char| !is_in_name(c)).filter(|word| !word.is_empty()).collect();
        let packed: String = first.split_whitespace().collect();
        let target =
            packed.split_once('=').map(|(target, _)| target).filter(|target| !target.contains([':', ',']));
        // Before the first statement that is surely executable, `f(x) = ...` may define a function.
        let is_executable = words.first().is_some_and(|word| EXECUTABLE.contains(word))
            || target.is_some_and(|target| has_begun || !target.ends_with(')'));
        // A jump to a label would pass the plant by.
        let has_label = packed.starts_with(|c: char| c.is_ascii_digit());
        if is_executable && !has_label && depth == 0 && lines.range(line..=last_line).next().is_some() {
            plants.push(Plant {
                file: file.into(),
                line,
                routine: routine.clone(),
                offset,
                form: Form::Fortran,
            });
        }
        has_begun |= is_executable;
        let unnamed = packed.rsplit(':').next().unwrap_or_default();
        let starts_with =
            |starts: &[&str]| target.is_none() && starts.iter().any(|start| packed.starts_with(start));
        if ["where()", "forall()"].contains(&unnamed) || starts_with(&["interface", "abstractinterface"]) {
            depth += 1;
        } else if starts_with(&["endwhere", "endforall", "endinterface"]) {
            depth = depth.saturating_sub(1);
        } else if let Some(pair) = words
            .windows(2)
            .find(|pair| ["subroutine", "function", "program", "procedure"].contains(&pair[0]))
            && depth == 0
            && !is_executable
            && !first.contains("::")
        {
            (routine, has_begun) = (pair[1].into(), false);
        }
    }
    plants
}

fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

fn statements(source: &[u8], language: Language) -> Vec<Statement> {
    let is_fixed = language == Language::FixedFortran;
    let (mut statements, mut end, mut is_open) = (Vec::<Statement>::new(), 0, false);
    let (mut depth, mut quote) = (0usize, None);
    for (bytes, line) in source.split_inclusive(|&byte| byte == b'\n').zip(1..) {
        let offset = end;
        end += bytes.len();
        let has_mark = match bytes {
            [b' ', b' ', b' ', b' ', b' ', mark, ..] => is_fixed && !b" 0\t\r\n".contains(mark),
            [b'\t', b'1'..=b'9', ..] => is_fixed,
            _ => false,
        };
        let is_comment =
            matches!(bytes.trim_ascii(), [] | [b'!' | b'#', ..]) || is_fixed && b"cC*".contains(&bytes[0]);
        if is_comment && !has_mark {
            continue;
        }
        if !has_mark && !is_open || statements.is_empty() {
            statements.push(Statement { line, last_line: line, offset, outline: String::new() });
            (depth, quote) = (0, None);
        }
        let Some(Statement { outline, last_line, .. }) = statements.last_mut() else { continue };
        *last_line = line;
        let code = if is_fixed { &bytes[..bytes.len().min(72)] } else { bytes };
        for character in code.trim_ascii()[usize::from(has_mark)..].iter().map(|&byte| char::from(byte)) {
            if quote.is_none() && character == '!' {
                break;
            }
            is_open = !is_fixed && (character == '&' || is_open && character.is_whitespace());
            match (quote, character) {
                (Some(open), _) if open == character => quote = None,
                (Some(_), _) | (None, '&') => {}
                (None, '"' | '\'') => quote = Some(character),
                (None, '(') if depth == 0 => {
                    depth = 1;
                    outline.push_str("()");
                }
                (None, '(') => depth += 1,
                (None, ')') => depth = depth.saturating_sub(1),
                (None, _) if depth == 0 => outline.push(character.to_ascii_lowercase()),
                (None, _) => {}
            }
        }
    }
    statements
}
