//! Moves through a recorded run in either direction, and answers questions about it.

use std::collections::BTreeSet;

use symeval_exec::{Machine, Seen};
use symeval_ir::Site;
use symeval_ir::printable;
use symeval_paths::{Assignment, Course, Place};
use symeval_term::Term;

use super::given::key;
use super::with_value;
use crate::outputs::{equations, output_terms, outputs, remark, terms_of};
use crate::path::place_name;
use crate::{Excerpts, Formulas, Kind};

const HELP: &str = "\
step [N]      run the next N lines (s, or an empty line)
back [N]      undo the last N lines (b)
continue      run on to a breakpoint or the end (c)
reverse       run back to a breakpoint or the start (r)
break [LINE]  stop after this line, or list the breakpoints
delete LINE   remove a breakpoint
print NAME    a variable's formula and value (p)
tree NAME     its computation tree
history NAME  each value that it has had so far
condition     the branches taken so far
where         the present line (w)
quit          leave (q)";

pub struct Stepper<'a> {
    machine: &'a Machine<'a>,
    course: &'a Course,
    values: Formulas<'a>,
    excerpts: Excerpts<'a>,
    /// How many lines have run.
    done: usize,
    breakpoints: BTreeSet<u32>,
}

impl<'a> Stepper<'a> {
    pub fn new(machine: &'a Machine<'a>, course: &'a Course) -> Stepper<'a> {
        let mut values = Formulas::new(machine).valued(&course.model);
        values.number_arrivals(&course.trace, &course.model);
        Stepper {
            machine,
            course,
            values,
            excerpts: Excerpts::new(machine.program, false),
            done: 0,
            breakpoints: BTreeSet::new(),
        }
    }

    /// The answer to one line of input, or nothing if it asks to leave.
    pub fn command(&mut self, line: &str) -> Option<String> {
        let (word, argument) =
            line.trim().split_once(' ').map_or((line.trim(), ""), |(word, rest)| (word, rest.trim()));
        let count = if argument.is_empty() { Ok(1) } else { argument.parse::<usize>() };
        let (moments, last) = (&self.course.moments, self.course.moments.len());
        let stops = |&done: &usize| self.breakpoints.contains(&moments[done - 1].line.number);
        let rows = match (word, count) {
            ("quit" | "q", _) => return None,
            ("help" | "h" | "?", _) => return Some(HELP.into()),
            ("step" | "s" | "", Ok(count)) => self.go_to(self.done.saturating_add(count).min(last)),
            ("back" | "b", Ok(count)) => self.go_to(self.done.saturating_sub(count)),
            ("continue" | "c", _) => self.go_to((self.done + 1..=last).find(stops).unwrap_or(last)),
            ("reverse" | "r", _) => self.go_to((1..self.done).rfind(stops).unwrap_or(0)),
            ("where" | "w", _) => self.go_to(self.done),
            ("break", _) if argument.is_empty() => {
                self.breakpoints.iter().map(|line| format!("line {line}")).collect()
            }
            ("break" | "delete", Ok(line)) if !argument.is_empty() => {
                vec![self.change_breakpoint(line, word == "break")]
            }
            ("print" | "p" | "tree" | "history", _) if !argument.is_empty() => self.about(word, argument),
            ("condition", _) => self.condition(),
            _ => vec![format!("cannot do `{}`; try `help`", line.trim())],
        };
        Some(rows.iter().map(|row| printable(row)).collect::<Vec<_>>().join("\n"))
    }

    fn change_breakpoint(&mut self, line: usize, is_wanted: bool) -> String {
        let line = u32::try_from(line).unwrap_or(0);
        match is_wanted {
            true if !self.course.moments.iter().any(|moment| moment.line.number == line) => {
                format!("this run never reaches line {line}")
            }
            true => {
                self.breakpoints.insert(line);
                format!("breakpoint at line {line}")
            }
            false if self.breakpoints.remove(&line) => format!("no longer stopping at line {line}"),
            false => format!("there is no breakpoint at line {line}"),
        }
    }

    fn go_to(&mut self, done: usize) -> Vec<String> {
        self.done = done;
        let (program, course) = (self.machine.program, self.course);
        let Some(moment) = done.checked_sub(1).map(|index| &course.moments[index]) else {
            return vec![format!(
                "at the start of {}, with {} lines to run",
                program[self.machine.entry].name,
                course.moments.len()
            )];
        };
        let source = self.excerpts.line(Site {
            file: moment.line.file,
            line: moment.line.number,
            column: 0,
            length: 0,
        });
        let place = format!("{}:{}", program[moment.line.file].name, moment.line.number);
        let mut rows = vec![format!(
            "[{done}/{}] {place}  {}",
            course.moments.len(),
            source.unwrap_or_default().trim().replace('\t', " ")
        )];
        let earlier = done.checked_sub(2).map_or(0, |index| course.moments[index].branches);
        let conditions: Vec<Term> =
            course.branches[earlier..moment.branches].iter().map(|branch| branch.condition).collect();
        let mut roots: Vec<Term> =
            moment.assignments.iter().flat_map(|assignment| terms_of(&assignment.value)).collect();
        roots.extend(&conditions);
        roots.extend(output_terms(&course.effects).into_iter().filter(|_| done == course.moments.len()));
        let (mut formulas, mut details) = self.formulas(&roots);
        details
            .extend(conditions.iter().map(|&condition| format!("since {}", formulas.condition(condition))));
        for assignment in &moment.assignments {
            let named = place_name(self.machine, &self.values, &assignment.place);
            details
                .extend(named.map(|(name, kind)| self.equation(&formulas, &name, &assignment.value, kind)));
        }
        if done == course.moments.len() {
            details.push(remark(program, &course.end, &course.effects).unwrap_or("the run has ended".into()));
            let results = outputs(self.machine, &mut formulas, &course.effects);
            details.extend(results.iter().map(|output| {
                with_value(&output.name, &output.formula, &self.values.seen(output.value, output.kind))
            }));
        }
        rows.extend(details.into_iter().map(|detail| format!("  {detail}")));
        rows
    }

    /// A printer for these terms, and the definitions that it uses.
    fn formulas(&self, roots: &[Term]) -> (Formulas<'a>, Vec<String>) {
        let mut formulas = Formulas::new(self.machine);
        formulas.number_arrivals(&self.course.trace, &self.course.model);
        let definitions =
            equations(&formulas.share(roots)).map(|definition| format!("let {definition}")).collect();
        (formulas, definitions)
    }

    fn equation(&self, formulas: &Formulas, name: &str, value: &Seen, kind: Kind) -> String {
        with_value(name, &formulas.seen(value, kind), &self.values.seen(value, kind))
    }

    fn condition(&self) -> Vec<String> {
        let branches = &self.course.branches
            [..self.done.checked_sub(1).map_or(0, |index| self.course.moments[index].branches)];
        let (formulas, mut rows) =
            self.formulas(&branches.iter().map(|branch| branch.condition).collect::<Vec<_>>());
        let line = |site: symeval_ir::SiteId| self.machine.program[site].line;
        rows.extend(
            branches.iter().map(|branch| {
                format!("line {}: {}", line(branch.site), formulas.condition(branch.condition))
            }),
        );
        rows.extend(branches.is_empty().then(|| "no branch has depended on the inputs so far".into()));
        rows
    }

    fn about(&self, question: &str, name: &str) -> Vec<String> {
        let mut history = self.history(name);
        let Some((_, latest, kind)) = history.last().cloned() else {
            return vec![format!("`{name}` has no value here")];
        };
        match (question, &latest) {
            ("tree", &Seen::Number(term)) => return self.values.tree(term, kind),
            ("history", _) => {}
            _ => drop(history.drain(..history.len() - 1)),
        }
        let (formulas, mut rows) =
            self.formulas(&history.iter().flat_map(|entry| terms_of(&entry.1)).collect::<Vec<_>>());
        rows.extend(history.iter().map(|(when, value, kind)| {
            format!(
                "{}{}",
                if question == "history" { when } else { "" },
                self.equation(&formulas, name, value, *kind)
            )
        }));
        rows
    }

    /// Each value of a name so far, after when it got that.
    fn history(&self, name: &str) -> Vec<(String, Seen, Kind)> {
        let (machine, moments) = (self.machine, &self.course.moments);
        let language = machine.program[machine.entry].language;
        let is_named = |other: &str| key(other, language) == key(name, language);
        let call = moments[..self.done].last().or(moments.first()).map(|moment| moment.call);
        let is_visible = |assignment: &&Assignment| {
            matches!(assignment.place, Place::Memory(..)) || Some(assignment.call) == call
        };

        let assigned = moments
            .iter()
            .flat_map(|moment| &moment.assignments)
            .flat_map(|assignment| terms_of(&assignment.value));
        let used = assigned
            .chain(self.course.branches.iter().map(|branch| branch.condition))
            .chain(output_terms(&self.course.effects));
        let in_entry = call == moments.first().map(|moment| moment.call);
        let input =
            machine.terms.reachable(used).into_iter().filter(|&term| machine.terms.is_input(term)).find_map(
                |term| {
                    let is_parameter =
                        matches!(machine.symbol(term), Some(symeval_exec::Symbol::Parameter(_)));
                    let (_, kind) = self
                        .values
                        .input_name(term)
                        .filter(|input| is_named(&input.0) && (in_entry || !is_parameter))?;
                    Some(("input: ".to_string(), Seen::Number(term), kind))
                },
            );
        let mut history = Vec::from_iter(input);
        for (moment, done) in moments[..self.done].iter().zip(1..) {
            for assignment in moment.assignments.iter().filter(is_visible) {
                if let Some((_, kind)) =
                    place_name(machine, &self.values, &assignment.place).filter(|place| is_named(&place.0))
                {
                    history.push((
                        format!("[{done}] line {}: ", moment.line.number),
                        assignment.value.clone(),
                        kind,
                    ));
                }
            }
        }
        history
    }
}
