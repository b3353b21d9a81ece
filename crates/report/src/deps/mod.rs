//! What `deps` says. A routine's results become plain text here, while its machine is still at hand.

mod constraints;
mod dot;
mod json;
mod openmp;
mod text;

use std::collections::HashMap;
use std::rc::Rc;

use symeval_deps::{Analysis, Clauses, Element, Example, Kind, LoopReport, LoopVerdict, Variable, Verdict};
use symeval_exec::{Machine, Referent};
use symeval_ir::{FunctionId, Language, Site};
use symeval_paths::Line;

pub use dot::deps_dot;
pub use json::deps_json;
pub use text::{DepsView, deps_text};

use crate::Formulas;
use crate::inputs::inputs_of;

pub struct RoutineDeps {
    entry: FunctionId,
    dependences: Vec<Dependence>,
    loops: Vec<Loop>,
    /// The inputs that the others refer to by their positions.
    examples: Vec<Vec<(String, String)>>,
    assumptions: Vec<String>,
    gaps: Vec<String>,
    slice: Option<Vec<Line>>,
    constraints: Vec<constraints::Constraint>,
}

/// Two lines that may meet in a variable.
#[derive(Clone)]
struct Link {
    kind: Kind,
    variable: String,
    from: Line,
    to: Line,
}

struct Dependence {
    link: Link,
    function: FunctionId,
    is_scalar: bool,
    outcome: Outcome,
    in_whole_array: Option<bool>,
}

enum Outcome {
    Exists(Meeting),
    Impossible,
    Unknown(String),
}

struct Meeting {
    element: String,
    example: usize,
}

struct Loop {
    function: FunctionId,
    site: Site,
    depth: usize,
    counter: Option<String>,
    order: Order,
}

enum Order {
    Parallel(Clauses),
    Serial(Collision),
    Unknown(String),
}

struct Collision {
    link: Link,
    meeting: Meeting,
    iterations: [u64; 2],
    counters: Option<[i64; 2]>,
    distance: Option<u64>,
}

struct Describer<'m, 'p> {
    machine: &'m mut Machine<'p>,
    examples: Vec<Vec<(String, String)>>,
    numbers: HashMap<*const Example, usize>,
    elements: HashMap<(usize, Referent, u64, u64), Option<String>>,
}

impl RoutineDeps {
    /// For a routine whose analysis had to be stopped before it had anything.
    pub fn unfinished(entry: FunctionId, reason: String) -> RoutineDeps {
        let (dependences, loops, examples, assumptions, slice, constraints) = Default::default();
        RoutineDeps {
            entry,
            dependences,
            loops,
            examples,
            assumptions,
            gaps: vec![reason],
            slice,
            constraints,
        }
    }

    pub fn new(machine: &mut Machine, analysis: Analysis) -> RoutineDeps {
        let (program, entry) = (machine.program, machine.entry);
        let Analysis { dependences, loops, mut assumptions, gaps, slice, explanations, terms } = analysis;
        let constraints = constraints::describe(machine, terms, &explanations);
        let mut describer =
            Describer { machine, examples: Vec::new(), numbers: HashMap::new(), elements: HashMap::new() };
        let mut loops: Vec<&LoopReport> = loops.iter().collect();
        loops.sort_by_key(|report| (program[report.site], report.depth));
        let loops: Vec<Loop> = loops.into_iter().map(|report| describer.describe_loop(report)).collect();
        if loops
            .iter()
            .any(|nest| matches!(&nest.order, Order::Parallel(clauses) if !clauses.reductions.is_empty()))
        {
            assumptions.push(
                "a reduction may be reordered: its rounding does not matter, and it meets no NaN or overflow"
                    .into(),
            );
        }
        let converts = |nest: &Loop| matches!(&nest.order, Order::Parallel(clauses) if clauses.converts_bound && clauses.hindrance.is_none());
        if loops.iter().any(converts) {
            assumptions.push(
                "under a directive, a counter and a bound of different types have values that fit both"
                    .into(),
            );
        }
        let mut sorted: Vec<_> = dependences.iter().collect();
        sorted.sort_by_key(|found| (found.is_scalar, &found.variable, found.kind, found.from, found.to));
        let dependences = sorted.into_iter().map(|found| Dependence {
            link: describer.link(found.kind, &found.variable, found.from, found.to),
            function: found.function,
            is_scalar: found.is_scalar,
            outcome: match &found.verdict {
                Verdict::Exists(element, example) => {
                    Outcome::Exists(describer.meeting(&found.variable, *element, example))
                }
                Verdict::Impossible => Outcome::Impossible,
                Verdict::Unknown(reason) => Outcome::Unknown(reason.clone()),
            },
            in_whole_array: found.in_whole_array,
        });
        let dependences = dependences.collect();
        RoutineDeps {
            entry,
            dependences,
            loops,
            examples: describer.examples,
            assumptions,
            gaps,
            slice,
            constraints,
        }
    }

    pub fn has_slice(&self) -> bool {
        self.slice.is_some()
    }

    pub fn has_constraints(&self) -> bool {
        !self.constraints.is_empty()
    }

    /// The flows that a whole-array analysis reports but that are impossible, and those that it misses.
    fn whole_array_errors(&self) -> [Vec<&Link>; 2] {
        [true, false].map(|is_reported| {
            let is_wrong = |found: &&Dependence| match found.outcome {
                Outcome::Exists(_) => !is_reported,
                Outcome::Impossible => is_reported,
                Outcome::Unknown(_) => false,
            };
            let compared = self.dependences.iter().filter(|found| found.in_whole_array == Some(is_reported));
            compared.filter(is_wrong).map(|found| &found.link).collect()
        })
    }
}

impl Outcome {
    fn name(&self) -> &'static str {
        match self {
            Outcome::Exists(_) => "exists",
            Outcome::Impossible => "impossible",
            Outcome::Unknown(_) => "unknown",
        }
    }
}

impl Order {
    fn name(&self) -> &'static str {
        match self {
            Order::Parallel(_) => "parallel",
            Order::Serial(_) => "serial",
            Order::Unknown(_) => "unknown",
        }
    }
}

impl Describer<'_, '_> {
    fn link(&self, kind: Kind, variable: &Variable, from: Line, to: Line) -> Link {
        Link { kind, variable: variable.name(self.machine.program, self.machine.entry), from, to }
    }

    fn describe_loop(&mut self, report: &LoopReport) -> Loop {
        let order = match &report.verdict {
            LoopVerdict::Parallel(clauses) => Order::Parallel(clauses.clone()),
            LoopVerdict::Unknown(reason) => Order::Unknown(reason.clone()),
            LoopVerdict::Serial(found) => Order::Serial(Collision {
                link: self.link(found.kind, &found.variable, found.from, found.to),
                meeting: self.meeting(&found.variable, found.element, &found.example),
                iterations: found.iterations,
                counters: found.counters,
                distance: found.distance,
            }),
        };
        let LoopReport { function, site, depth, .. } = *report;
        Loop { function, site: self.machine.program[site], depth, counter: report.counter.clone(), order }
    }

    fn meeting(
        &mut self,
        variable: &Variable,
        Element { target, offset, size }: Element,
        given: &Rc<Example>,
    ) -> Meeting {
        let (program, entry) = (self.machine.program, self.machine.entry);
        let example = *self.numbers.entry(Rc::as_ptr(given)).or_insert_with(|| {
            let inputs: Vec<_> = inputs_of(program, entry, &given.witness)
                .into_iter()
                .map(|input| (input.name, input.value))
                .collect();
            self.examples.iter().position(|known| *known == inputs).unwrap_or_else(|| {
                self.examples.push(inputs);
                self.examples.len() - 1
            })
        });
        let name = variable.name(program, entry);
        let element = match variable {
            Variable::Register(..) | Variable::Library => None,
            Variable::Made(_) if program[entry].language == Language::C => {
                Some(format!("{name}[{}]", offset / size))
            }
            Variable::Made(_) => Some(format!("element {} of {name}", offset / size + 1)),
            _ => (self.elements.entry((example, target, offset, size)))
                .or_insert_with(|| {
                    let object = if let Referent::Input(input) = target {
                        given.witness.objects.get(&input)
                    } else {
                        None
                    };
                    let bounds = object.into_iter().flat_map(|object| &object.dimensions);
                    let bounds = bounds.map(|&(lower, extent)| {
                        [lower, extent].map(|number| self.machine.terms.bits(64, number as u128)).into()
                    });
                    let bounds = bounds.collect();
                    Formulas::new(self.machine).element_at(target, bounds, offset, size)
                })
                .clone(),
        };
        Meeting { element: element.unwrap_or(name), example }
    }
}
