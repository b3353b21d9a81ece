//! Concrete runs that read their inputs from a list, in the order in which they need them.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_exec::{Feed, Hint, InputId, ModelFeed, Run, Survival};
use symeval_term::{Term, Terms};
use symeval_work::Moment;

use crate::context::Context;
use crate::inventor::Inventor;

pub(crate) type Tape = Vec<Entry>;

#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub value: u128,
    pub hint: Hint,
    /// What it is the value of, unless it arrived in sequence.
    input: Option<Term>,
}

/// Where values come from past the end of a tape.
pub(crate) enum Rest {
    /// Such a run is recorded in full.
    Zeros,
    Invented(Inventor, Heritage),
    Solved(ModelFeed),
}

/// Values of an earlier run that a new one keeps, even if it reads them in another order.
#[derive(Default)]
pub(crate) struct Heritage {
    fixed: FxHashMap<Term, u128>,
    sequence: VecDeque<u128>,
}

impl Heritage {
    pub fn of(entries: &[Entry]) -> Heritage {
        let mut heritage = Heritage::default();
        for entry in entries {
            match entry.input {
                Some(input) => drop(heritage.fixed.insert(input, entry.value)),
                None => heritage.sequence.push_back(entry.value),
            }
        }
        heritage
    }
}

struct Player {
    tape: Rc<RefCell<Tape>>,
    used: usize,
    rest: Rest,
}

/// Runs on a tape for at most `patience` rounds of the stepper, and returns the part that was used.
pub(crate) fn play(
    cx: &mut Context,
    tape: Tape,
    rest: Rest,
    survival: Survival,
    patience: u64,
    until: Moment,
) -> (Run, Tape) {
    let tape = Rc::new(RefCell::new(tape));
    let (mut rounds, control) = (0.., cx.control.clone());
    let go_on = || rounds.next() < Some(patience) && !until.has_come() && control.halt().is_none();
    let run = cx.follow(Box::new(Player { tape: tape.clone(), used: 0, rest }), survival, go_on);
    (run, tape.take())
}

impl Player {
    fn take(&mut self, input: Option<(&Terms, Term)>, hint: Hint) -> u128 {
        let mut tape = self.tape.borrow_mut();
        let value = match (tape.get(self.used), &mut self.rest, input) {
            (Some(entry), ..) => entry.value,
            (_, Rest::Zeros, _) => 0,
            (_, Rest::Solved(feed), Some((terms, term))) => feed.fixed(terms, term, hint),
            (_, Rest::Solved(feed), None) => feed.next(hint),
            (_, Rest::Invented(inventor, heritage), _) => {
                let kept = match input {
                    Some((_, term)) => heritage.fixed.get(&term).copied(),
                    None => heritage.sequence.pop_front(),
                };
                kept.unwrap_or_else(|| inventor.value(hint))
            }
        };
        // An earlier change may have made this entry stand for another input.
        let entry = Entry {
            value: value & (u128::MAX >> (128 - hint.width())),
            hint,
            input: input.map(|input| input.1),
        };
        match tape.get_mut(self.used) {
            Some(known) => *known = entry,
            None => tape.push(entry),
        }
        self.used += 1;
        entry.value
    }
}

impl Feed for Player {
    fn fixed(&mut self, terms: &Terms, term: Term, hint: Hint) -> u128 {
        self.take(Some((terms, term)), hint)
    }

    fn next(&mut self, hint: Hint) -> u128 {
        self.take(None, hint)
    }

    fn next_object(&mut self) -> Option<InputId> {
        if let Rest::Solved(feed) = &mut self.rest { feed.next_object() } else { None }
    }

    fn wants_events(&self) -> bool {
        matches!(self.rest, Rest::Zeros)
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        self.tape.borrow_mut().truncate(self.used);
    }
}
