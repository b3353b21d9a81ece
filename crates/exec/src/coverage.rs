//! Which of the user's statements some input is known to reach.
//!
//! The stepper notes each new place that it comes to. The notes count only once the state that made them is known to
//! be possible, which for a symbolic state is up to the policy.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use symeval_ir::{BlockId, FunctionId};

/// How a place was reached, from worst to best.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// Only by going on past a fault.
    PastFault = 1,
    Clean = 2,
}

/// A run has come to this statement, and so to all those before it in its block.
#[derive(Clone, Copy, Debug)]
pub struct Visit {
    pub function: FunctionId,
    pub block: BlockId,
    /// The terminator comes after the last statement.
    pub statement: u32,
    pub reach: Reach,
}

/// For each op of a routine: its best [`Reach`] so far or 0, plus [`NOTED`].
pub(crate) type Marks = Rc<[Cell<u8>]>;

const NOTED: u8 = 0x80;

#[derive(Default)]
pub struct Coverage {
    /// The [`Reach`] that the running state can show, or 0.
    reach: u8,
    notes: RefCell<Vec<(Marks, u32, Visit)>>,
    visits: Vec<Visit>,
}

impl Coverage {
    pub(crate) fn marks(ops: usize, is_users: bool) -> Marks {
        vec![Cell::new(if is_users { 0 } else { Reach::Clean as u8 }); ops].into()
    }

    #[inline(always)]
    pub(crate) fn is_new(&self, marks: &Marks, pc: u32) -> bool {
        marks[pc as usize].get() < self.reach
    }

    #[cold]
    pub(crate) fn note(
        &self,
        marks: &Marks,
        pc: u32,
        function: FunctionId,
        (block, statement): (BlockId, u32),
    ) {
        marks[pc as usize].update(|mark| mark | NOTED);
        let reach = if self.reach == Reach::Clean as u8 { Reach::Clean } else { Reach::PastFault };
        self.notes.borrow_mut().push((marks.clone(), pc, Visit { function, block, statement, reach }));
    }

    /// Starts to take notes, which will show this reach.
    pub fn begin(&mut self, reach: Reach) {
        self.reach = reach as u8;
    }

    pub(crate) fn pass_fault(&mut self) {
        self.reach = self.reach.min(Reach::PastFault as u8);
    }

    /// Stops, and hands over the notes. Other states can run before it is known whether they count.
    pub fn end(&mut self) -> Notes {
        self.reach = 0;
        let notes = std::mem::take(self.notes.get_mut());
        notes.iter().for_each(|(marks, pc, _)| marks[*pc as usize].update(|mark| mark & !NOTED));
        Notes(notes)
    }

    /// Some input leads to the places in these notes.
    pub fn confirm(&mut self, notes: Notes) {
        for (marks, pc, visit) in notes.0 {
            if marks[pc as usize].get() < visit.reach as u8 {
                marks[pc as usize].set(visit.reach as u8);
                self.visits.push(visit);
            }
        }
    }

    /// All that has been confirmed, in order.
    pub fn visits(&self) -> &[Visit] {
        &self.visits
    }
}

pub struct Notes(Vec<(Marks, u32, Visit)>);

impl Notes {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
