//! The places that no run gets past. What follows them is left out, so no result may pass for whole.

use symeval_ir::{CheckKind, Hidden};

use crate::algebra::Expr;
use crate::memory::in_range;
use crate::walk::Evaluator;
use crate::{Cause, Gap, Requirement};

impl Evaluator<'_> {
    /// Why a requirement hides code, if every run that gets to it fails it.
    pub(crate) fn dead_end(&mut self, required: &Requirement) -> Option<Gap> {
        let reason = match required.cause {
            // These are the program's own ways to stop, or the user's.
            Cause::Check(CheckKind::Assertion) | Cause::Assumed => return None,
            Cause::Ends => "no run that gets here leaves this loop".into(),
            Cause::Roomy | Cause::Unwrapped => return None,
            Cause::Start => {
                "it uses the bytes before an input pointer, which is taken to start its object".into()
            }
            Cause::Check(kind) => format!("every run that gets here has a fault ({kind})"),
        };
        let facts = required.facts & in_range(&required.ranges) & required.guard;
        let is_dead_end = self.reasoner.proves(facts, !required.condition) && self.reasoner.may_hold(facts);
        is_dead_end.then(|| Gap { site: required.site, reason, variables: Vec::new() })
    }

    /// The first dead end of each place, and each routine with an effect that we do not follow.
    pub(crate) fn dead_ends(&mut self, is_wanted: impl Fn(Cause) -> bool) -> Vec<Gap> {
        let mut found: Vec<Gap> = Vec::new();
        for required in self.requirements.clone() {
            if is_wanted(required.cause) && found.iter().all(|known| known.site != required.site) {
                found.extend(self.dead_end(&required));
            }
        }
        found.extend(self.hiding.iter().map(|&routine| {
            Gap {
                site: self.program[routine].site,
                reason: match self.program[routine].body.as_ref().map(|body| body.hidden[0].0) {
                    Some(Hidden::VolatileWrite) => {
                        "each write to a `volatile` is an effect, and only the last is followed"
                    }
                    Some(Hidden::Flush) => "its call of `flush` is an effect that is not followed",
                    Some(Hidden::Reseed) | None => {
                        "its call of `random_seed` is an effect that is not followed"
                    }
                }
                .into(),
                variables: Vec::new(),
            }
        }));
        found
    }

    /// Whether some input may meet all that is required outside loops.
    pub(crate) fn may_survive(&mut self, assumed: Expr) -> bool {
        let plain = self.requirements.iter().filter(|required| required.ranges.is_empty());
        let all = Expr::all(plain.map(Requirement::closed));
        self.reasoner.may_hold(assumed & all)
    }
}
