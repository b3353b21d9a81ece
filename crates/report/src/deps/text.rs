//! Loops and dependences for people.

use std::collections::BTreeSet;

use symeval_deps::Kind;
use symeval_ir::{Program, Site, printable};
use symeval_paths::Line;

use super::constraints::Constraint;
use super::openmp::directive;
use super::{Collision, Dependence, Link, Loop, Order, Outcome, RoutineDeps};
use crate::Excerpts;
use crate::outputs::{count, equations, line_list, section};

/// What the text and the graph show beyond the loops and the possible dependences through arrays.
#[derive(Clone, Copy, Debug, Default)]
pub struct DepsView {
    /// Scalars, and impossible pairs.
    pub all: bool,
    /// The errors of a whole-array analysis.
    pub compare: bool,
}

impl DepsView {
    pub(super) fn shows(self, found: &Dependence) -> bool {
        self.all || !found.is_scalar && !matches!(found.outcome, Outcome::Impossible)
    }
}

/// A slice or a pair's constraints take the place of everything else.
pub fn deps_text(program: &Program, routines: &[RoutineDeps], view: DepsView) -> String {
    let is_focused = |routine: &RoutineDeps| routine.has_slice() || routine.has_constraints();
    let has_focus = routines.iter().any(is_focused);
    let parts = routines.iter().filter(|routine| is_focused(routine) == has_focus).map(|routine| {
        let writer = Writer { program, routine };
        let body = if has_focus { writer.focus() } else { writer.survey(view) };
        let notes = section("gaps", routine.gaps.iter().cloned())
            + &section("assuming", routine.assumptions.iter().cloned());
        format!(
            "`{}`\n{body}{notes}{}",
            printable(&program[routine.entry].name),
            if has_focus { String::new() } else { writer.tally() }
        )
    });
    parts.collect::<Vec<_>>().join("\n")
}

struct Writer<'a> {
    program: &'a Program,
    routine: &'a RoutineDeps,
}

impl Writer<'_> {
    fn survey(&self, view: DepsView) -> String {
        let (routine, mut used) = (self.routine, BTreeSet::new());
        let mut text: String = routine.loops.iter().map(|nest| self.loop_text(nest, &mut used)).collect();
        for kind in [Kind::Flow, Kind::Anti, Kind::Output] {
            let shown =
                routine.dependences.iter().filter(|found| found.link.kind == kind && view.shows(found));
            let rows = shown.map(|found| match &found.outcome {
                Outcome::Exists(meeting) => {
                    used.insert(meeting.example);
                    format!(
                        "{}: exists, in {} with input {}",
                        self.link(&found.link),
                        meeting.element,
                        meeting.example + 1
                    )
                }
                Outcome::Impossible => format!("{}: impossible", self.link(&found.link)),
                Outcome::Unknown(reason) => format!("{}: unknown: {reason}", self.link(&found.link)),
            });
            text += &section(kind.name(), rows.collect::<Vec<_>>());
        }
        if view.compare {
            let labels = ["wrongly includes", "wrongly leaves out"];
            let rows = labels.into_iter().zip(routine.whole_array_errors()).map(|(label, links)| {
                let links: Vec<String> = links.into_iter().map(|link| self.link(link)).collect();
                format!(
                    "whole-array analysis {label} {}",
                    if links.is_empty() { "nothing".into() } else { links.join(", ") }
                )
            });
            text += &section("compared", rows);
        }
        for number in used {
            let inputs = &routine.examples[number];
            text += &section(
                &format!("input {}", number + 1),
                equations(inputs).chain(inputs.is_empty().then(|| "any".into())),
            );
        }
        text
    }

    fn loop_text(&self, nest: &Loop, used: &mut BTreeSet<usize>) -> String {
        let counter = nest.counter.as_ref().map(|name| format!(", over {name}")).unwrap_or_default();
        let mut rows = vec![format!(
            "{}{counter}: {}",
            self.line(Line { file: nest.site.file, number: nest.site.line }, true),
            nest.order.name()
        )];
        match &nest.order {
            Order::Parallel(clauses) => {
                let lines = directive(self.program, nest, clauses);
                rows.extend(lines.unwrap_or_else(|cause| vec![format!("no directive: {cause}")]));
            }
            Order::Serial(collision) => {
                used.insert(collision.meeting.example);
                rows.extend(self.collision(nest, collision));
            }
            Order::Unknown(reason) => rows.push(reason.clone()),
        }
        section("loop", rows)
    }

    fn collision(&self, nest: &Loop, collision: &Collision) -> [String; 2] {
        let Collision { link, meeting, iterations, counters, distance } = collision;
        let [first, second] = [0, 1].map(|end| match (&nest.counter, counters) {
            (Some(name), Some(values)) => format!("iteration {} ({name} = {})", iterations[end], values[end]),
            _ => format!("iteration {}", iterations[end]),
        });
        let (before, after) = match link.kind {
            Kind::Flow => ("writes", "reads"),
            Kind::Anti => ("reads", "overwrites"),
            Kind::Output => ("writes", "overwrites"),
        };
        let distance =
            distance.map(|distance| format!("; the distance is always {distance}")).unwrap_or_default();
        [
            format!(
                "with input {}, {first} {before} {} at {}",
                meeting.example + 1,
                meeting.element,
                self.line(link.from, true)
            ),
            format!("and {second} {after} it at {}{distance}", self.line(link.to, true)),
        ]
    }

    fn focus(&self) -> String {
        let mut excerpts = Excerpts::new(self.program, false);
        let rows = self.routine.slice.iter().flatten().map(|&line| {
            let text = excerpts
                .line(Site { file: line.file, line: line.number, column: 0, length: 0 })
                .unwrap_or_default();
            format!("{:>4} | {}", self.line(line, false), text.replace('\t', "    ").trim_end())
        });
        section("slice", rows)
            + &self
                .routine
                .constraints
                .iter()
                .map(|constraint| self.constraint(constraint))
                .collect::<String>()
    }

    fn constraint(&self, constraint: &Constraint) -> String {
        let carrier = constraint
            .carrier
            .map(|line| format!(", in a later iteration of the loop at {}", self.line(line, true)));
        let outcome = if constraint.is_refuted { "refuted" } else { "not refuted" };
        let heading = format!("{}{}: {outcome}", self.link(&constraint.link), carrier.unwrap_or_default());
        let definitions = constraint.definitions.iter().map(|(name, meaning)| format!("{name} is {meaning}"));
        let parts = [
            (constraint.link.kind.name(), &heading),
            ("subscripts", &constraint.subscripts),
            ("path", &constraint.path),
            ("loops", &constraint.loops),
        ];
        parts.map(|(label, row)| section(label, [row.clone()])).concat()
            + &section("where", definitions)
            + "\n"
    }

    fn tally(&self) -> String {
        let RoutineDeps { loops, dependences, .. } = self.routine;
        let [parallel, serial, undecided] = ["parallel", "serial", "unknown"]
            .map(|name| loops.iter().filter(|nest| nest.order.name() == name).count());
        let [exist, impossible, unknown] = ["exists", "impossible", "unknown"]
            .map(|name| dependences.iter().filter(|found| found.outcome.name() == name).count());
        format!(
            "{}: {parallel} parallel, {serial} serial, {undecided} unknown\n{}: {exist} confirmed, {impossible} impossible, {unknown} unknown\n",
            count(loops.len(), "loop"),
            count(dependences.len(), "dependence"),
        )
    }

    fn link(&self, link: &Link) -> String {
        format!("{} from {} to {}", link.variable, self.line(link.from, false), self.line(link.to, false))
    }

    /// With its file, unless that is the entry's.
    fn line(&self, line: Line, with_noun: bool) -> String {
        let own = self.program[self.program[self.routine.entry].site].file;
        let noun = if with_noun && line.file == own { "line " } else { "" };
        format!("{noun}{}", line_list(self.program, own, [line].into_iter()))
    }
}
