//! The directive that runs a parallel loop on threads.

use symeval_deps::{Clauses, Hindrance, Reduction, Stride};
use symeval_ir::{Bar, Language, Misfit, Program};

use super::Loop;

/// Free form has 132 columns, and the directive may be indented.
const FREE_COLUMNS: usize = 100;
const FIXED_COLUMNS: usize = 72;

/// Its lines, or why there is none.
pub(super) fn directive(program: &Program, nest: &Loop, clauses: &Clauses) -> Result<Vec<String>, String> {
    if let Some(hindrance) = &clauses.hindrance {
        return Err(cause(hindrance));
    }
    let language = program[nest.function].language;
    let mut text = String::new();
    let lists = [
        ("private", &clauses.private),
        ("firstprivate", &clauses.first_private),
        ("lastprivate", &clauses.last_private),
    ];
    for (clause, names) in lists {
        text.extend((!names.is_empty()).then(|| format!(" {clause}({})", names.join(", "))));
    }
    text.extend(clauses.linear.iter().map(|(name, step)| format!(" linear({name}:{})", stride(step))));
    for group in clauses.reductions.chunk_by(|a, b| a.0 == b.0) {
        let names: Vec<&str> = group.iter().map(|(_, name)| name.as_str()).collect();
        text += &format!(" reduction({}:{})", operator(group[0].0, language), names.join(", "));
    }
    Ok(match language {
        Language::C => vec![format!("#pragma omp parallel for{text}")],
        Language::Fortran if program.exports.fixed_form.contains(&nest.site.file) => {
            continued(&text, FIXED_COLUMNS, "")
        }
        Language::Fortran => continued(&text, FREE_COLUMNS, " &"),
    })
}

/// Breaks between clauses and names, and inside a clause only for a name that is very long.
fn continued(clauses: &str, columns: usize, mark: &str) -> Vec<String> {
    const START: &str = "!$omp&";
    let room = columns - mark.len();
    let (mut lines, mut line) = (Vec::new(), String::from("!$omp parallel do"));
    for word in clauses.split_whitespace() {
        let is_long = START.len() + 1 + word.len() > room;
        for piece in word.split_inclusive(|c| is_long && matches!(c, '(' | ':' | '*')) {
            if line.len() + 1 + piece.len() > room {
                lines.push(std::mem::replace(&mut line, START.into()) + mark);
            }
            line = format!("{line} {piece}");
        }
    }
    lines.push(line);
    lines
}

fn cause(hindrance: &Hindrance) -> String {
    match hindrance {
        Hindrance::Written(misfit) => match misfit {
            Misfit::NotCounted => "OpenMP needs it rewritten as a plain counted loop",
            Misfit::Jump => "OpenMP allows no jump into or out of it, even one that is never taken",
            Misfit::InMacro => "it lies inside a macro",
            Misfit::InPureRoutine => "OpenMP allows none in a pure procedure",
            Misfit::Concurrent => "OpenMP allows none in a DO CONCURRENT",
            Misfit::Labelled => "a jump to its label would pass the directive, so move that to a CONTINUE",
            Misfit::InnerStorage => "a BLOCK in it has saved or module variables, which no clause can name",
        }
        .into(),
        Hindrance::Barred(name, bar) => {
            let why = match bar {
                Bar::DeclaredInside => "is declared inside the loop, but shared by its iterations",
                Bar::Atomic => "is atomic",
                Bar::Associated => "has an associate name",
                Bar::Equivalenced => "shares its storage",
                Bar::Optional => "may be absent",
                Bar::InNamelist => "is in a NAMELIST",
                Bar::InStatementFunction => "is used by a statement function",
                Bar::Ambiguous => "shares its name with another variable, or has two",
            };
            format!("no clause can name `{name}`, which {why}")
        }
        Hindrance::ThreadLocal(name) => format!("each thread has its own `{name}`"),
        Hindrance::InControl(name) => format!("`{name}` must be private, but the loop's heading uses it"),
        Hindrance::Step => "its step may be zero, or lead away from its bound".into(),
        Hindrance::CounterAfterNone(name) => {
            format!("`{name}` may be read afterwards, and OpenMP leaves it unset if there is no iteration")
        }
        Hindrance::InnerCounter(name) => format!("OpenMP would make the inner counter `{name}` private"),
        Hindrance::LosesToNan(name) => format!("a NaN would replace `{name}`, so the order would matter"),
        Hindrance::NoOperator(name) => {
            format!("OpenMP's operator for `{name}` is hidden here, or not for its type")
        }
    }
}

pub(super) fn operator(reduction: Reduction, language: Language) -> &'static str {
    match (reduction, language) {
        (Reduction::Sum, _) => "+",
        (Reduction::Product, _) => "*",
        (Reduction::Minimum, _) => "min",
        (Reduction::Maximum, _) => "max",
        (Reduction::And, Language::C) => "&",
        (Reduction::Or, Language::C) => "|",
        (Reduction::Xor, Language::C) => "^",
        (Reduction::And, Language::Fortran) => "iand",
        (Reduction::Or, Language::Fortran) => "ior",
        (Reduction::Xor, Language::Fortran) => "ieor",
    }
}

pub(super) fn stride(stride: &Stride) -> String {
    match stride {
        Stride(number, None) => number.to_string(),
        Stride(1, Some(name)) => name.clone(),
        Stride(-1, Some(name)) => format!("-{name}"),
        Stride(number, Some(name)) => format!("{number}*{name}"),
    }
}
