//! Bounds on the loop variables that have no closed form. Each is guessed, and kept if induction confirms it.

use symeval_ir::Scalar;
use symeval_term::Term;

use super::Walk;
use super::loops::Carried;
use super::numbers::natural_bounds;
use super::state::State;

impl Walk<'_, '_> {
    pub(super) fn find_invariants(&mut self, id: usize, latch: &State, carried: &[Carried]) {
        let counter = self.outline.loops[id].counter;
        for scalar in carried
            .iter()
            .filter(|scalar| scalar.ty == Scalar::Pointer || natural_bounds(scalar.ty, true).is_some())
        {
            let [first, current, next] =
                [&scalar.first, &scalar.current, &scalar.next].map(|value| value.term());
            if self.algebra().is_defined(current) {
                continue;
            }
            for rises in [true, false] {
                // `ordered(a, b)` says that `b` is no further back than `a`.
                let ordered = |walk: &mut Self, a, b| {
                    if rises { walk.algebra().at_most(a, b) } else { walk.algebra().at_most(b, a) }
                };
                let keeps_on = ordered(self, current, next);
                let (has_started, will_have) = (ordered(self, first, current), ordered(self, first, next));
                if self.follows(latch, Term::TRUE, keeps_on) {
                    self.outline.loops[id].monotonic.push((current, next, rises));
                } else if !self.follows(latch, has_started, will_have) {
                    continue;
                }
                self.algebra().symbol_mut(current).facts.push(has_started);
                // It may also lag behind a counter that started with it, as the place of a minimum does.
                let sign = if rises { 1 } else { -1 };
                let distance = self.algebra().times(counter, sign);
                let pace = self.algebra().add(first, distance);
                let next_pace = self.algebra().plus(pace, sign);
                let (lags, will_lag) = (ordered(self, current, pace), ordered(self, next, next_pace));
                if self.follows(latch, lags, will_lag) {
                    self.algebra().symbol_mut(current).facts.push(lags);
                }
            }
        }
    }

    fn follows(&mut self, latch: &State, before: Term, after: Term) -> bool {
        let ([branches, facts], breaks) = (latch.guard(), self.algebra().terms.not(after));
        self.prover.refutes(&[branches, facts, before, breaks])
    }
}
