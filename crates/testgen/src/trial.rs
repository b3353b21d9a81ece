//! Runs a proposed input concretely, and makes a test of it if a native program can repeat the run.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;
use symeval_exec::{
    Callee, Effects, Ending, EventSource, InputObject, InputOrigin, Machine, Pause, Run, Seen, Stop, Witness,
};
use symeval_ir::{Language, Origin, Passing, Program};
use symeval_paths::Route;
use symeval_term::Terms;

use crate::feed::{Completion, has_nan_with_payload, spoil};
use crate::generator::Generator;
use crate::graph::{Feature, Tracker};
use crate::input_lines::{input_lines, real_status};
use crate::{Expected, Outcome, Test, Value};

pub(crate) const MOST_BLOCKS: u64 = 1 << 21;
const MOST_CHANGES: usize = 8;
const LARGEST_OBJECT: u64 = 1 << 20;
/// Far enough to change an address in every byte that a program would look at.
/// The second is next to the first, so no remainder but one by a power of two stays the same.
const DISPLACEMENTS: [(u64, u64); 2] = [(0x0135_79c0, 0), (0x0135_79c0, 64)];

pub(crate) struct Candidate {
    pub test: Test,
    pub features: BTreeSet<Feature>,
}

/// What a trial hopes for beyond the features that any run may show.
pub(crate) struct Aim<'a> {
    /// The way that it must go, if that matters.
    pub route: Option<Route>,
    pub features: &'a [Feature],
}

impl Generator<'_> {
    /// Keeps the run if it shows a feature that is still wanted. Fails with the reason if it cannot be a test.
    pub fn try_input(
        &mut self,
        mut feed: Completion,
        aim: Option<&Aim>,
        most_blocks: Option<u64>,
    ) -> Result<(), &'static str> {
        let (graph, budget) = (&self.graph, &self.session.budget);
        let (mut tracker, mut shown, mut blocks) = (Tracker::new(), FxHashSet::from_iter([Feature::Call]), 0);
        let run = self.session.machine.watch(Box::new(feed.clone()), Pause::AtBlocks, |_, state, stop| {
            if let Stop::Paused { looped } = *stop {
                tracker.enter(graph, state, looped, |feature| shown.extend([feature]));
            }
            blocks += if matches!(stop, Stop::OutOfFuel) { 4096 } else { 1 };
            blocks < most_blocks.unwrap_or(MOST_BLOCKS) && (blocks < 1 << 14 || !budget.is_spent())
        });
        if let Some(change) = real_status(&run.witness).filter(|_| feed.changes.len() < MOST_CHANGES) {
            feed.changes.push(change);
            return self.try_input(feed, aim, most_blocks);
        }
        match &run.ending {
            Some(Ending::Finished { .. } | Ending::Aborted) => {
                check_repeatable(&self.session.machine, &run.witness)?
            }
            Some(Ending::Fault(_)) => {
                self.note_fault(run);
                return Err("the runs that reach it end in a fault");
            }
            Some(Ending::Unsupported { .. }) => {
                return Err("the runs that reach it go on to code that cannot be modelled");
            }
            Some(Ending::Dropped) => return Err("the runs that reach it break an assumption"),
            None => return Err("the runs that reach it take too long"),
        }
        shown.extend(
            aim.filter(|aim| aim.route.is_none_or(|route| route == tracker.route))
                .into_iter()
                .flat_map(|aim| aim.features),
        );
        if shown.iter().any(|feature| self.wanted.contains(feature)) {
            let test = self
                .observe(feed, run)
                .ok_or("the runs that reach it depend on an address or an undefined value")?;
            self.wanted.retain(|feature| !shown.contains(feature));
            match self.candidates.iter_mut().find(|known| are_same(&known.test.witness, &test.witness)) {
                Some(known) => known.features.extend(shown),
                None => self.candidates.push(Candidate { test, features: shown.into_iter().collect() }),
            }
        }
        Ok(())
    }

    /// Runs again to see what the run leaves behind, and again with its objects elsewhere.
    fn observe(&mut self, feed: Completion, first: Run) -> Option<Test> {
        let mut moved = feed.clone();
        let mut test = outcome(&mut self.session.machine, feed.clone())?;
        let moves = if self.session.machine.has_addresses() { DISPLACEMENTS.len() } else { 0 };
        for displacement in DISPLACEMENTS.into_iter().take(moves) {
            moved.displacement = displacement;
            let other = outcome(&mut self.session.machine, moved.clone())?;
            has_room_for(self.session.machine.program, &test.witness, &other.witness).then_some(())?;
            test.expected.retain(|expected| other.expected.contains(expected));
            match (test.outcome, other.outcome) {
                (own, other) if own == other => {}
                (Outcome::Returns(_), Outcome::Returns(_)) => test.outcome = Outcome::Returns(None),
                _ => return None,
            }
        }
        // Looking at what a stand-in wrote would make it write more than its target may hold.
        if first.witness.events.iter().any(|event| matches!(event.source, EventSource::Written(..))) {
            (test.witness, test.expected) = (first.witness, Vec::new());
        }
        if !test.witness.reads.is_empty() {
            // Looking at what the run left has used more of its input.
            input_lines(&test.witness)?;
        }
        feed.complete(&self.session.machine, &mut test.witness);
        spoil(&self.session.machine, &mut test);
        Some(test)
    }
}

fn outcome(machine: &mut Machine, feed: Completion) -> Option<Test> {
    let (mut effects, mut steps) = (Effects::default(), 0..2 * MOST_BLOCKS);
    let run = machine.watch(Box::new(feed), Pause::AtBlocks, |machine, state, stop| {
        if matches!(stop, Stop::End(Ending::Finished { .. })) {
            effects = machine.effects(state);
        }
        steps.next().is_some()
    });
    let terms = &machine.terms;
    let outcome = match run.ending? {
        Ending::Finished { status } if effects.exited => Outcome::Exits(status?),
        Ending::Finished { .. } => Outcome::Returns(effects.result.and_then(|seen| value(terms, &seen))),
        Ending::Aborted => Outcome::Aborts,
        _ => return None,
    };
    let expected = effects.writes.iter().filter(|_| !effects.exited).filter_map(|write| {
        let (offset, value) = (terms.constant(write.offset)? as u64, value(terms, &write.value)?);
        Some(Expected { target: write.target, ty: write.ty, offset, size: write.size, value })
    });
    Some(Test {
        expected: expected.collect(),
        witness: run.witness,
        outcome,
        freed: effects.freed,
        purpose: Vec::new(),
    })
}

/// Whether a test that builds one run's input has built every object and element that another run uses.
fn has_room_for(program: &Program, own: &Witness, other: &Witness) -> bool {
    other.objects.iter().all(|(id, used)| match own.objects.get(id) {
        Some(built) => {
            let element = built.ty.map_or(1, |ty| program[ty].size.max(1));
            used.extent() <= built.size.unwrap_or(built.extent().max(1).next_multiple_of(element))
        }
        None => !matches!(used.origin, InputOrigin::Pointee(..)),
    })
}

fn are_same(a: &Witness, b: &Witness) -> bool {
    let same_object = |(a, b): (&InputObject, &InputObject)| {
        (a.origin, a.is_null, a.size, a.address) == (b.origin, b.is_null, b.size, b.address)
            && a.bytes == b.bytes
    };
    a.parameters == b.parameters
        && a.events.iter().map(|event| event.value).eq(b.events.iter().map(|event| event.value))
        && a.objects.len() == b.objects.len()
        && a.objects.values().zip(b.objects.values()).all(same_object)
}

fn value(terms: &Terms, seen: &Seen) -> Option<Value> {
    match *seen {
        Seen::Number(term) => terms.constant(term).map(Value::Bits),
        Seen::Pointer(target, offset) => Some(Value::Pointer(target, terms.constant(offset)? as i64)),
        Seen::Either(..) => None,
    }
}

fn check_repeatable(machine: &Machine, witness: &Witness) -> Result<(), &'static str> {
    let program = machine.program;
    let is_fortran = program[machine.entry].language == Language::Fortran;
    if witness.misuses_unit {
        return Err("it writes to a unit that a test has not opened for that");
    } else if witness.compares_moved_block {
        return Err("it depends on whether `realloc` moves a block, which a test cannot bring about");
    } else if witness.events.iter().any(symeval_exec::Event::is_mishap) {
        return Err("it needs the outside world to fail, which a test cannot bring about");
    } else if is_fortran && !witness.reads.is_empty() {
        input_lines(witness).ok_or("it needs an input, or a failure of READ, that no line of text gives")?;
    } else if witness
        .events
        .iter()
        .any(|event| matches!(event.source, EventSource::File | EventSource::Other))
    {
        return Err(
            "it needs a file, a clock, a random number or a `volatile` that changes, which a test cannot set up",
        );
    }
    let needs_stand_in = |callee: &Callee| match *callee {
        Callee::Function(function) => {
            program[function].origin == Origin::User && !program[function].is_exact_intrinsic()
        }
        Callee::Input(_) => true,
    };
    if is_fortran && witness.calls.keys().any(needs_stand_in) {
        return Err("it calls a routine with no body, for which Fortran tests have no stand-in");
    }
    let takes_structs = |callee: &Callee| {
        matches!(*callee, Callee::Function(function)
        if needs_stand_in(callee) && program[function].parameters.iter().any(|parameter| parameter.passing != Passing::Value))
    };
    if witness.calls.keys().any(takes_structs) {
        return Err("it passes a struct by value to or from a routine with no body, which has no stand-in");
    }
    for object in witness.objects.values() {
        let elements =
            object.dimensions.iter().fold(1i64, |count, bounds| count.saturating_mul(bounds.1.max(1)));
        let is_stream =
            object.ty.is_some_and(|ty| ["FILE", "struct _IO_FILE"].contains(&program[ty].spelling.as_str()));
        let is_named = matches!(object.origin, InputOrigin::Parameter(_) | InputOrigin::Global(_));
        let is_read = matches!(object.origin, InputOrigin::Event(..)) && !witness.reads.is_empty();
        if object.extent() > LARGEST_OBJECT || object.size.is_some() && elements > LARGEST_OBJECT as i64 {
            return Err("it needs an input that is too large for a test");
        } else if object.dimensions.iter().rev().skip(1).any(|bounds| bounds.1 > 1 << 12) {
            return Err("it needs an array whose columns are too long for a test");
        } else if !object.is_untouched() && (is_stream || object.origin == InputOrigin::Variadics) {
            return Err("it reads a `FILE` or variadic arguments, which a test cannot build");
        } else if has_nan_with_payload(program, object) {
            return Err("it reads a real as an integer, and needs a NaN that source code cannot spell");
        } else if is_fortran && !is_named && !is_read {
            return Err("it reads a pointer, which Fortran tests do not build");
        }
    }
    Ok(())
}
