//! The two source forms: where statements start, continue and end.

use symeval_ir::Diagnostic;

use super::joiner::{Joiner, Line};
use super::{Layout, RawLine};
use crate::Form;

const SENTINEL: &str = "$symeval";

pub(super) fn statements(lines: &[RawLine], layout: Layout, latin1: bool) -> Result<Vec<Line>, Diagnostic> {
    let mut joiner = Joiner::new(layout.form == Form::Free, latin1);
    let mut continued = None;
    for line in lines {
        let text = line.text.trim_start();
        let marks_comment = layout.form == Form::Fixed && line.text.starts_with(['c', 'C', '*']);
        let indent = line.text.len() - text.len();
        let is_continuation = layout.form == Form::Fixed && indent == 5 && line.text.starts_with("     ");
        if marks_comment || text.starts_with('!') && !is_continuation {
            directive(&mut joiner, line, indent + 1)?;
        } else if line.text.starts_with('#') {
            // Line markers are what a preprocessor leaves behind.
            if !text[1..].trim_start().starts_with(|c: char| c.is_ascii_digit()) {
                return Err(Diagnostic::at(line.site(1), "this file is not preprocessed")
                    .with_help("give it an upper-case suffix, such as .F or .F90".to_string()));
            }
        } else if text.is_empty() {
            continue;
        } else if layout.form == Form::Fixed {
            fixed_line(&mut joiner, line, layout.columns)?;
        } else {
            continued = free_line(&mut joiner, line, continued.is_some())?.then_some(line);
        }
    }
    if let Some(line) = continued {
        return Err(Diagnostic::at(line.site(0), "the file ends in the middle of a continued statement"));
    }
    joiner.finish()?;
    Ok(joiner.lines)
}

/// The names of the variables and COMMON blocks in OpenMP's THREADPRIVATE directives.
pub(super) fn thread_locals(lines: &[RawLine]) -> Vec<String> {
    let (mut names, mut is_open) = (Vec::new(), false);
    for text in lines
        .iter()
        .filter_map(|line| line.text.trim_start().strip_prefix(['!', 'c', 'C', '*'])?.strip_prefix('$'))
    {
        let text = text.to_ascii_lowercase();
        let Some(directive) = text.strip_prefix("omp") else { continue };
        let list = directive.trim_start().strip_prefix("threadprivate").or(is_open.then_some(directive));
        is_open = list.is_some_and(|list| !list.contains(')'));
        names.extend(
            list.iter()
                .flat_map(|list| list.split(|c: char| !c.is_ascii_alphanumeric() && c != '_'))
                .map(String::from),
        );
    }
    names.retain(|name| !name.is_empty());
    names
}

/// Keeps a comment that is addressed to us, as a statement that starts with `$`.
fn directive(joiner: &mut Joiner, line: &RawLine, start: usize) -> Result<(), Diagnostic> {
    let end = start + SENTINEL.len();
    if !line.text.get(start..end).is_some_and(|word| word.eq_ignore_ascii_case(SENTINEL)) {
        return Ok(());
    }
    joiner.finish()?;
    joiner.push('$', line.site(start + 1))?;
    for (c, column) in line.text[end..].chars().zip(end + 1..) {
        if !joiner.push(c, line.site(column))? {
            break;
        }
    }
    joiner.finish()
}

fn fixed_line(joiner: &mut Joiner, line: &RawLine, columns: usize) -> Result<(), Diagnostic> {
    let mut chars = line.text.chars().zip(1..).peekable();
    let (mut label, mut continues) = (None, false);
    while let Some((c, column)) = chars.next_if(|&(_, column)| column <= 6) {
        match c {
            '\t' => {
                continues = chars.next_if(|(c, _)| matches!(c, '1'..='9')).is_some();
                break;
            }
            ' ' | '\x0c' | '\u{a0}' => {}
            _ if column == 6 => continues = c != '0',
            '0'..='9' => label = Some(label.unwrap_or(0) * 10 + (c as u32 - '0' as u32)),
            '!' => return Ok(()),
            _ => {
                let message = format!("columns 1 to 5 hold only a label in fixed form, not {c:?}");
                return Err(Diagnostic::at(line.site(column), message));
            }
        }
    }
    let width = columns.saturating_sub(6);
    let mut field = chars.take(width);
    if !continues {
        // A line that holds only a sequence number or a comment does not end the statement before it.
        let first = field.clone().map(|(c, _)| c).find(|c| !c.is_whitespace());
        if label.is_none() && first.is_none_or(|c| c == '!') {
            return Ok(());
        }
        joiner.finish()?;
        joiner.current.label = label;
    } else if joiner.current.text.is_empty() && joiner.current.label.is_none() {
        return Err(Diagnostic::at(line.site(6), "column 6 marks a continuation, but no statement is open"));
    }
    for position in 0..width {
        let (c, column) = match field.next() {
            Some(next) => next,
            // A short line counts as padded with blanks, which matters only inside a literal.
            None if joiner.in_literal() => (' ', position + 7),
            None => break,
        };
        if !joiner.push(c, line.site(column))? {
            break;
        }
    }
    Ok(())
}

/// Says whether the statement goes on in the next line.
fn free_line(joiner: &mut Joiner, line: &RawLine, continued: bool) -> Result<bool, Diagnostic> {
    let indent = line.text.len() - line.text.trim_start().len();
    let start = match line.text[indent..].starts_with('&') {
        true if continued => indent + 1,
        _ if joiner.in_literal() => indent,
        _ => 0,
    };
    for ((offset, c), column) in line.text[start..].char_indices().zip(start + 1..) {
        if c == '&' {
            let rest = line.text[start + offset + 1..].trim_start();
            if rest.is_empty() || rest.starts_with('!') && !joiner.in_literal() {
                return Ok(true);
            }
        }
        if !joiner.push(c, line.site(column))? {
            break;
        }
    }
    joiner.finish()?;
    Ok(false)
}
