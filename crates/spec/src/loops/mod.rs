//! Replaces a loop by what it computes (Clarke and Richardson §4.2; Colman's PAN).
//!
//! One symbolic iteration, from a state in which whatever varies is a symbol, gives a recurrence for each
//! variable and array. PAN instead generalises from a few iterations, and so misses a branch that is first taken
//! late. The recurrences are solved in the order in which they depend on each other, the number of iterations is
//! the first at which the loop does not go on, and each exit is the last iteration's state at that number.
//!
//! A filtered subsequence is a fold with a filter, and a position in one is a count. What has no closed form stays
//! as its recurrence, or for an array as an unknown value.

mod arrays;
mod exits;
mod following;
mod header;
mod linear;
mod recurrence;
mod selection;
mod system;
mod totals;

use symeval_ir::Loop;

pub(crate) use header::Lessons;

use crate::algebra::{Expr, Fold, Op};
use crate::walk::{Ends, Evaluator, Flow, Frame, Outcome, State, Target};

/// A loop that has no closed form is run out if it has at most this many iterations.
const MOST_UNROLLED: i128 = 64;
const MOST_PASSES: usize = 10;

impl<'p> Evaluator<'p> {
    /// The states in which a loop is left.
    pub(crate) fn run_loop(&mut self, frame: &Frame, nest: Loop, entry: State) -> Vec<(Target, State)> {
        let (mark, site) = (self.requirements.len(), frame.body.blocks[nest.header.index()].site);
        self.note_site(frame, site);
        let blame = self.blame;
        let summary = self.summarise(frame, nest, &entry);
        self.blame = blame;
        let is_short = match &summary {
            Ok(summary) => !summary.is_closed && summary.most.is_some_and(|most| most <= MOST_UNROLLED),
            Err(_) => true,
        } && frame.descent.is_none();
        let required = self.requirements.split_off(mark);
        if is_short && let Some(exits) = self.unroll(frame, nest, entry.clone(), summary.is_ok()) {
            return exits;
        }
        self.blame = blame;
        self.requirements.truncate(mark);
        match summary {
            Ok(summary) => {
                self.requirements.extend(required);
                summary.exits
            }
            Err(what) => vec![(self.give_up(what), entry)],
        }
    }

    fn summarise(&mut self, frame: &Frame, nest: Loop, entry: &State) -> Outcome<exits::Summary> {
        let (mark, blame) = (self.requirements.len(), self.blame);
        self.lessons.entry(frame.key(nest)).or_default().forget_targets();
        for pass in 0..MOST_PASSES {
            self.requirements.truncate(mark);
            let header = self.header(frame, nest, entry)?;
            self.counters.push(header.counter);
            let (back, exits) = self.iterate(frame, nest, header.state.clone());
            self.counters.pop();
            self.blame = blame;
            let Some(back) = back else {
                self.requirements.truncate(mark);
                // The symbolic iteration may have been given up where the first one can be followed.
                let (None, exits) = self.iterate(frame, nest, entry.clone()) else {
                    return Err("an iteration of this loop after its first".into());
                };
                return Ok(exits::Summary {
                    exits: exits.into_iter().collect(),
                    is_closed: true,
                    most: None,
                });
            };
            if !self.learn(frame, nest, &header, &back, pass)? {
                let mut system = self.system(frame, entry, &header, &back, &exits)?;
                self.solve(&mut system);
                return self.leave(frame, entry, &header, system, exits, mark);
            }
        }
        Err("a loop that changes more on each pass".into())
    }

    /// The state that goes back to the header, and those that leave.
    fn iterate(&mut self, frame: &Frame, nest: Loop, state: State) -> (Option<State>, Ends) {
        let mut flow = Flow::from([(Target::Block(nest.header), vec![state])]);
        self.run_blocks(frame, Some(nest), &mut flow);
        let mut ends = self.gather_all(frame, flow);
        (ends.remove(&Target::Block(nest.header)), ends)
    }

    /// Unless it is known to be short, a loop is run out only while the inputs have no say in its going on.
    fn unroll(
        &mut self,
        frame: &Frame,
        nest: Loop,
        mut state: State,
        is_short: bool,
    ) -> Option<Vec<(Target, State)>> {
        let (mut exits, branches) = (Vec::new(), state.guard.len());
        for _ in 0..=MOST_UNROLLED {
            let (back, leaving) = self.iterate(frame, nest, state);
            exits.extend(leaving);
            let Some(back) = back else { return Some(exits) };
            let is_small = back.registers.iter().flatten().all(|value| value.expr.size() < 4000);
            (is_small && (is_short || back.guard.len() == branches)).then_some(())?;
            state = back;
        }
        None
    }
}

/// Whether it has no unknown value, and no recurrence but a sum or a product of floats in order.
pub fn is_closed_form(expr: Expr) -> bool {
    expr.everything().into_iter().all(|part| match (part.op(), part.fold()) {
        (Some(Op::Unknown(..)), _) => false,
        (_, Some(Fold::Iterate { .. })) => {
            part.open(&[]).is_some_and(|folded| rounded_fold(&folded).is_some())
        }
        _ => true,
    })
}

/// For a recurrence that adds or multiplies floats in order: the operation, the filter and the element.
pub fn rounded_fold(folded: &crate::algebra::Folded) -> Option<(symeval_term::FloatOp, Expr, Expr)> {
    use symeval_term::{FloatKind::Binary, FloatOp};
    let &[_, total] = &folded.variables[..] else { return None };
    let (filter, step) = match folded.inner[0].applied(Op::Ite) {
        Some([filter, step, kept]) if kept == total => (filter, step),
        Some([filter, kept, step]) if kept == total => (!filter, step),
        _ => (true.into(), folded.inner[0]),
    };
    let Some(op @ Op::Float(function)) = step.op() else { return None };
    let Binary(operation @ (FloatOp::Add | FloatOp::Mul)) = function.kind else { return None };
    let [a, b] = step.applied(op)?;
    let element = if a == total { b } else { (b == total).then_some(a)? };
    (!element.mentions(total) && !filter.mentions(total)).then_some((operation, filter, element))
}
