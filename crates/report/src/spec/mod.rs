//! Specifications as text, JSON and LaTeX.

mod arrange;
mod folds;
mod latex;
mod mathml;
mod numbers;
mod places;
mod printer;
mod tree;
mod unknown;
mod values;

use std::collections::HashMap;
use std::fmt::Write as _;

use serde_json::json;
use symeval_ir::{FunctionId, Language, Program};
use symeval_spec::algebra::{Expr, Op};
use symeval_spec::{Case, Cause, Ending, Specification, Write};

pub use values::SpecValues;

use latex::{escape, latex};
use printer::Printer;
use tree::{Operator, Scope, Tree};

/// One routine's specification, laid out.
pub struct RoutineSpec {
    name: String,
    place: String,
    language: Language,
    assumptions: Vec<String>,
    /// Each with what breaking it leads to, and where.
    preconditions: Vec<(Tree, &'static str, String)>,
    cases: Vec<ShownCase>,
    definitions: Vec<(Tree, Tree)>,
    /// A place, and why what is there was not summarised.
    gaps: Vec<(String, String)>,
    /// For a specification that is not complete: a loop's place, and something that holds each time it starts.
    invariants: Vec<(String, String)>,
}

/// The words that a case begins with, and its test.
type Heading<'a> = (&'static str, Option<&'a Tree>);

struct ShownCase {
    condition: Tree,
    /// The same where no earlier case applies, unless it then always holds.
    remaining: Option<Tree>,
    effects: Vec<Tree>,
}

impl RoutineSpec {
    pub fn new(program: &Program, spec: &Specification) -> RoutineSpec {
        // The first pass only finds out which parts come more than once.
        let (mut first, mut arranged) = (Printer::new(program, spec, &spec.objects), HashMap::new());
        RoutineSpec::laid_out(&mut first, &mut arranged);
        let mut second = Printer::new(program, spec, &spec.objects);
        second.counted = first.uses;
        RoutineSpec::laid_out(&mut second, &mut arranged)
    }

    /// For a routine whose analysis had to be stopped before it had anything.
    pub fn unfinished(program: &Program, entry: FunctionId, reason: String) -> RoutineSpec {
        let (entry, place) = (&program[entry], program.place(program[entry].site));
        let (assumptions, preconditions, cases, definitions, invariants) = Default::default();
        let (name, language, gaps) = (entry.name.clone(), entry.language, vec![(place.clone(), reason)]);
        RoutineSpec {
            name,
            place,
            language,
            assumptions,
            preconditions,
            cases,
            definitions,
            gaps,
            invariants,
        }
    }

    fn laid_out(printer: &mut Printer, arranged: &mut HashMap<Expr, Expr>) -> RoutineSpec {
        let (program, spec) = (printer.program, printer.spec);
        let cases = spec.cases.iter().map(|case| printer.case(case, arranged)).collect();
        printer.known = true.into();
        let precondition = |required: &symeval_spec::Precondition| {
            let cause = match required.cause {
                Cause::Check(kind) => kind.name(),
                Cause::Start => symeval_ir::CheckKind::Bounds.name(),
                Cause::Ends => "termination",
                Cause::Assumed | Cause::Roomy | Cause::Unwrapped => "assumption",
            };
            let condition = printer.arranged(required.condition, arranged);
            (printer.tree(condition), cause, program.place(required.site))
        };
        let mut preconditions = Vec::new();
        for shown in spec.preconditions.iter().map(precondition) {
            preconditions.extend((!preconditions.contains(&shown)).then_some(shown));
        }
        let entry = &program[spec.entry];
        RoutineSpec {
            name: entry.name.clone(),
            place: program.place(entry.site),
            language: entry.language,
            assumptions: spec.assumptions.clone(),
            preconditions,
            cases,
            definitions: std::mem::take(&mut printer.definitions),
            gaps: spec.open_gaps().into_iter().map(|gap| (program.place(gap.site), gap.reason)).collect(),
            invariants: Vec::new(),
        }
    }

    pub fn is_complete(&self) -> bool {
        self.gaps.is_empty()
    }

    /// Keeps those of the loops that were not summarised.
    pub fn add_invariants(&mut self, facts: Vec<symeval_triage::LoopFact>) {
        let placed = facts.into_iter().map(|fact| (format!("{}:{}", fact.file, fact.line), fact.formula));
        self.invariants = placed.filter(|fact| self.gaps.iter().any(|gap| gap.0 == fact.0)).collect();
    }

    fn precondition_text(&self, at: usize) -> String {
        let (condition, cause, place) = &self.preconditions[at];
        format!("{}  ({cause}, {place})", condition.text(self.language))
    }

    /// A case has none if it is the only one and always applies.
    fn headings(&self) -> impl Iterator<Item = (Option<Heading<'_>>, &[Tree])> {
        self.cases.iter().enumerate().map(|(at, case)| {
            let words = if at == 0 {
                "if"
            } else if case.remaining.is_some() {
                "else if"
            } else {
                "otherwise"
            };
            (
                (at > 0 || case.remaining.is_some()).then_some((words, case.remaining.as_ref())),
                &case.effects[..],
            )
        })
    }

    fn text(&self) -> String {
        let mut lines = vec![format!("{} ({})", self.name, self.place)];
        for (heading, effects) in self.headings() {
            lines.extend(heading.map(|(words, test)| {
                format!(
                    "  {words}{}:",
                    test.map_or(String::new(), |test| format!(" {}", test.operand(self.language)))
                )
            }));
            let indent = if heading.is_some() { "      " } else { "  " };
            lines.extend(effects.iter().map(|effect| format!("{indent}{}", effect.text(self.language))));
            lines.extend(effects.is_empty().then(|| format!("{indent}nothing changes")));
        }
        lines.extend(self.cases.is_empty().then(|| "  no input meets the preconditions".into()));
        let definitions = self
            .definitions
            .iter()
            .map(|(name, formula)| format!("{} = {}", name.text(self.language), formula.text(self.language)));
        let short = |place: &str| {
            place
                .strip_prefix(self.place.trim_end_matches(char::is_numeric))
                .map_or(place.into(), |line| format!("line {line}"))
        };
        let preconditions = self.preconditions.iter().map(|(condition, cause, place)| {
            format!("{}  ({cause}, {})", condition.text(self.language), short(place))
        });
        let placed = |pairs: &[(String, String)]| {
            pairs.iter().map(|(place, text)| format!("{}: {text}", short(place))).collect::<Vec<_>>()
        };
        let sections = [
            ("where", definitions.collect()),
            ("requires", preconditions.collect()),
            ("incomplete", placed(&self.gaps)),
            ("invariant", placed(&self.invariants)),
            ("assuming", self.assumptions.clone()),
        ];
        lines
            .into_iter()
            .map(|line| line + "\n")
            .chain(sections.map(|(label, rows)| crate::outputs::section(label, rows)))
            .collect()
    }
}

impl Printer<'_> {
    fn case(&mut self, case: &Case, arranged: &mut HashMap<Expr, Expr>) -> ShownCase {
        let [whole, remaining] =
            [case.condition, case.remaining].map(|condition| self.arranged(condition, arranged));
        self.known = true.into();
        let remaining = (!remaining.is_true()).then(|| self.tree(remaining));
        let is_plain = whole.size() < 400 && symeval_spec::is_closed_form(whole);
        let condition =
            if is_plain { self.on_trial(|printer| printer.tree(whole)) } else { self.tree(whole) };
        self.known = whole;
        let mut effects = Vec::new();
        if let Some(result) = case.result {
            let result = self.arranged(result, arranged);
            effects.push(match case.ending {
                Ending::Exits => Tree::call("exit", [self.tree(result)]),
                _ => Tree::name("result").infix(Operator::Becomes, self.whole(result)),
            });
        }
        let mut writes = &case.writes[..];
        while let [(object, write), rest @ ..] = writes {
            if let Some((effect, count)) = self.unknown_writes(writes) {
                effects.push(effect);
                writes = &writes[count..];
                continue;
            }
            for write in by_value(write) {
                let (write, spans) = self.arranged_write(*object, &write, arranged);
                effects.push(self.write(*object, &write, &spans));
            }
            writes = rest;
        }
        for &(object, when) in &case.freed {
            let (call, when) =
                (Tree::call("free", [self.root(object, 0.into())]), self.arranged(when, arranged));
            let scope = Scope { ranges: Vec::new(), filter: (!when.is_true()).then(|| self.tree(when)) };
            effects.push(if scope.filter.is_none() {
                call
            } else {
                Tree::Each(Box::new(scope), false, Box::new(call))
            });
        }
        effects.rotate_left(usize::from(case.ending == Ending::Exits && case.result.is_some()));
        effects.extend(ending_words(self.program, &case.ending).map(Tree::Words));
        ShownCase { condition, remaining, effects }
    }
}

/// A write of one value or another to some elements reads better as two.
fn by_value(write: &Write) -> Vec<Write> {
    let Some([condition, a, b]) = write.value.applied(Op::Ite) else { return vec![write.clone()] };
    let cases = write.guard.disjuncts();
    match cases.iter().position(|&case| case == condition || case == !condition) {
        Some(at) if cases.len() == 2 && write.overlap == symeval_spec::Overlap::Never => {
            let (a, b) = if cases[at] == condition { (a, b) } else { (b, a) };
            let is_apart = |[x]: [Expr; 1], [y]: [Expr; 1]| (x - y).as_number().is_some();
            let other = cases[1 - at];
            let excludes = cases[at]
                .applied(Op::IsZero)
                .zip(other.applied(Op::IsZero))
                .is_some_and(|(x, y)| is_apart(x, y));
            let rest = if excludes { other } else { other & !cases[at] };
            [(cases[at], a), (rest, b)].map(|(guard, value)| Write { guard, value, ..write.clone() }).into()
        }
        _ => vec![write.clone()],
    }
}

fn ending_words(program: &Program, ending: &Ending) -> Option<String> {
    match ending {
        Ending::Returns | Ending::Exits => None,
        Ending::Aborts => Some("the program ends".into()),
        Ending::Unknown(gap) => Some(format!("<unknown from line {}>", program[gap.site].line)),
    }
}

pub fn spec_text(routines: &[RoutineSpec]) -> String {
    routines.iter().map(RoutineSpec::text).collect::<Vec<_>>().join("\n")
}

/// What one routine adds to a list, given how to spell its formulas.
type Items<'a> = &'a dyn Fn(&RoutineSpec, &dyn Fn(&Tree) -> String) -> Vec<serde_json::Value>;

pub fn spec_json(routines: &[RoutineSpec]) -> String {
    let each = |items: Items| -> Vec<_> {
        routines.iter().flat_map(|routine| items(routine, &|tree| tree.text(routine.language))).collect()
    };
    let placed = |pairs: &[(String, String)], key: &str| {
        pairs.iter().map(|(place, text)| json!({ "place": place, key: text })).collect::<Vec<_>>()
    };
    let object = json!({
        "version": 1,
        "complete": routines.iter().all(RoutineSpec::is_complete),
        "entries": each(&|routine, _| vec![json!({
            "name": routine.name, "complete": routine.is_complete(), "assumptions": routine.assumptions,
            "gaps": placed(&routine.gaps, "reason"), "invariants": placed(&routine.invariants, "formula"),
        })]),
        "cases": each(&|routine, text| routine.cases.iter().map(|case| json!({
            "function": routine.name,
            "condition": text(&case.condition),
            "effects": case.effects.iter().map(text).collect::<Vec<_>>(),
        })).collect()),
        "definitions": each(&|routine, text| routine.definitions.iter().map(|(name, formula)| json!({
            "function": routine.name, "name": text(name), "formula": text(formula),
        })).collect()),
        "preconditions": each(&|routine, text| routine.preconditions.iter().map(|(condition, cause, place)| json!({
            "function": routine.name, "condition": text(condition), "kind": cause, "place": place,
        })).collect()),
    });
    format!("{object:#}\n")
}

/// A whole document, which needs only `amsmath`.
pub fn spec_latex(routines: &[RoutineSpec]) -> String {
    let mut document = String::from(
        "\\documentclass{article}\n\\usepackage{amsmath}\n\\allowdisplaybreaks\n\\begin{document}\n",
    );
    for routine in routines {
        let mut rows = Vec::new();
        for (heading, effects) in routine.headings() {
            rows.extend(heading.map(|(words, test)| {
                format!(r"\textbf{{{words} }} {} :", test.map(latex).unwrap_or_default())
            }));
            let indent = if heading.is_some() { r"\qquad " } else { "" };
            rows.extend(effects.iter().map(|effect| format!("{indent}{}", latex(effect))));
            rows.extend(effects.is_empty().then(|| format!(r"{indent}\text{{nothing changes}}")));
        }
        rows.extend(
            routine
                .definitions
                .iter()
                .map(|(name, formula)| format!(r"\textbf{{where }} {} = {}", latex(name), latex(formula))),
        );
        rows.extend(
            routine
                .preconditions
                .iter()
                .map(|required| format!(r"\textbf{{requires }} {}", latex(&required.0))),
        );
        let _ = writeln!(
            document,
            "\\section*{{{}}}\n\\begin{{align*}}\n& {}\n\\end{{align*}}",
            escape(&routine.name),
            rows.join(" \\\\\n& ")
        );
        let placed = |label, (place, text): &(String, String)| format!("{label} {place}: {text}");
        let gaps = routine
            .gaps
            .iter()
            .map(|gap| placed("Incomplete at", gap))
            .chain(routine.invariants.iter().map(|fact| placed("Invariant at", fact)));
        for note in
            gaps.chain(routine.assumptions.iter().map(|assumption| format!("Assuming that {assumption}")))
        {
            let _ = writeln!(document, "\\noindent {}.\\par", escape(&note.replace('`', "")));
        }
    }
    document + "\\end{document}\n"
}
