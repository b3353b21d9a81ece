//! Joins the states that reach one place.

use std::rc::Rc;

use symeval_ir::Scalar;
use symeval_work::{Work, count};

use super::{Ends, Evaluator, Flow, Frame, State, Target, Value};
use crate::Ending;
use crate::algebra::{Expr, IntType, Kind};
use crate::memory::Writes;

impl Evaluator<'_> {
    pub(crate) fn send(&self, frame: &Frame, flow: &mut Flow, target: Target, mut state: State) {
        if state.facts.is_false() {
            return;
        }
        count(Work::Item, state.registers.len());
        match target {
            Target::Block(block) => {
                let live = &frame.live[block.index()];
                let registers = state.registers.iter_mut().zip((0..).map(symeval_ir::Reg));
                registers.filter(|(_, reg)| !live.contains(*reg)).for_each(|(value, _)| *value = None);
            }
            Target::End(ref ending) => {
                state.registers.clear();
                state.result = state.result.filter(|_| matches!(ending, Ending::Returns | Ending::Exits));
            }
        }
        flow.entry(target).or_default().push(state);
    }

    /// Merges the states that wait at one place. Those that parted last go first, so that each merge undoes one
    /// branch and the choices nest as they do in the source.
    pub(crate) fn gather(&mut self, frame: &Frame, flow: &mut Flow, target: &Target) -> Option<State> {
        let mut states = flow.remove(target)?;
        states.sort_by(|a, b| a.guard.cmp(&b.guard));
        while let Some(at) = (1..states.len()).max_by_key(|&at| shared_branches(&states[at - 1], &states[at]))
        {
            let (second, first) = (states.remove(at), states.remove(at - 1));
            states.insert(at - 1, self.merge(frame, first, second));
        }
        states.pop()
    }

    pub(crate) fn gather_all(&mut self, frame: &Frame, mut flow: Flow) -> Ends {
        let targets: Vec<Target> = flow.keys().cloned().collect();
        targets
            .into_iter()
            .filter_map(|target| Some((target.clone(), self.gather(frame, &mut flow, &target)?)))
            .collect()
    }

    /// The guards of two states never hold together.
    fn merge(&mut self, frame: &Frame, first: State, second: State) -> State {
        let shared = shared_branches(&first, &second);
        let [own, other] =
            [&first, &second].map(|side| Expr::all(side.guard[shared..].iter().map(|branch| branch.0)));
        // What either side has established since they parted need not hold of a third.
        let before =
            first.guard.get(shared).or(second.guard.get(shared)).map_or(true.into(), |branch| branch.1);
        let mut state = State { guard: first.guard[..shared].to_vec(), facts: before, ..second.clone() };
        state.take(self.reasoner.simplify(before, own | other));
        let known = second.facts.conjuncts();
        state.facts = state.facts & first.facts.keeping(|fact| known.contains(&fact));
        let selector =
            self.reasoner.simplify(state.facts, if own.size() <= other.size() { own } else { !other });

        count(Work::Item, 2 * state.registers.len());
        for (at, register) in frame.body.registers.iter().enumerate().take(state.registers.len()) {
            let pair = (first.registers[at], second.registers[at]);
            state.registers[at] = self.choose_values(state.facts, selector, pair, register.scalar);
        }
        let results = first.result.zip(second.result);
        state.result = results
            .map(|(a, b)| Value { expr: self.reasoner.choice(state.facts, selector, a.expr, b.expr), ..a });
        for &object in first
            .memory
            .changes
            .keys()
            .chain(second.memory.changes.keys())
            .collect::<std::collections::BTreeSet<_>>()
        {
            let [a, b] =
                [&first, &second].map(|side| side.memory.changes.get(&object).cloned().unwrap_or_default());
            let common = a.iter().zip(&b).take_while(|(a, b)| a == b).count();
            if common < a.len().max(b.len()) {
                let guarded = |writes: &Writes, side| {
                    writes[common..].iter().map(|write| Rc::new(write.guarded(side))).collect::<Writes>()
                };
                let new = [guarded(&a, selector), guarded(&b, !selector)].concat();
                state.memory.changes.insert(object, self.tidy_onto(state.facts, a[..common].to_vec(), new));
            }
        }
        state
    }

    /// A missing value is never read.
    pub(super) fn choose_values(
        &mut self,
        facts: Expr,
        condition: Expr,
        pair: (Option<Value>, Option<Value>),
        ty: Scalar,
    ) -> Option<Value> {
        let (Some(a), Some(b)) = pair else { return pair.0.or(pair.1) };
        let mut choose = |a: Expr, b: Expr| self.reasoner.choice(facts, condition, a, b);
        if let Scalar::Int(bits) = ty {
            for ty in [true, false].map(|signed| IntType { bits: bits.into(), signed }) {
                let read = |side: Value| match side.expr.as_number() {
                    Some(_) => Some(side.expr.wrapped(ty)),
                    None => side.is_read_as(ty).then_some(side.expr),
                };
                if let Some((x, y)) = read(a).zip(read(b)) {
                    let value = Value::of(choose(x, y), Kind::Int(ty));
                    return Some(Value {
                        unsigned: value.unsigned || a.unsigned && b.unsigned && (x, y) == (a.expr, b.expr),
                        ..value
                    });
                }
            }
        }
        Some(choose(a.expr, b.expr).into())
    }
}

fn shared_branches(first: &State, second: &State) -> usize {
    count(Work::Item, 1 + first.guard.len());
    first.guard.iter().zip(&second.guard).take_while(|(a, b)| a == b).count()
}
