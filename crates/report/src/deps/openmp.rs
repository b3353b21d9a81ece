//! The directive that runs a parallel loop on threads.

use symeval_deps::{Clauses, Reduction, Stride};
use symeval_ir::Language;

pub(super) fn directive(clauses: &Clauses, language: Language) -> String {
    let mut line =
        String::from(if language == Language::C { "#pragma omp parallel for" } else { "!$omp parallel do" });
    for (clause, names) in [("private", &clauses.private), ("lastprivate", &clauses.last_private)] {
        line.extend((!names.is_empty()).then(|| format!(" {clause}({})", names.join(", "))));
    }
    line.extend(clauses.linear.iter().map(|(name, step)| format!(" linear({name}:{})", stride(step))));
    for group in clauses.reductions.chunk_by(|a, b| a.0 == b.0) {
        let names: Vec<&str> = group.iter().map(|(_, name)| name.as_str()).collect();
        line += &format!(" reduction({}:{})", operator(group[0].0, language), names.join(", "));
    }
    line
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
