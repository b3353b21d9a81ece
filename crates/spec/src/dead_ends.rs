//! The places that no run gets past. What follows them is left out, so no result may pass for whole.

use symeval_ir::CheckKind;

use crate::algebra::Expr;
use crate::memory::in_range;
use crate::walk::Evaluator;
use crate::{Cause, Gap, Requirement};

impl Evaluator<'_> {
    /// Why a requirement hides code, if every run that gets to it fails it.
    pub(crate) fn dead_end(&mut self, required: &Requirement) -> Option<Gap> {
        let reason = match required.cause {
            // These are the program's own ways to stop, or the user's.
            Cause::Check(CheckKind::Assertion) | Cause::Assumed | Cause::Ends => return None,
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

    /// The first dead end of each place.
    pub(crate) fn dead_ends(&mut self, is_wanted: impl Fn(Cause) -> bool) -> Vec<Gap> {
        let mut found: Vec<Gap> = Vec::new();
        for required in self.requirements.clone() {
            if is_wanted(required.cause) && found.iter().all(|known| known.site != required.site) {
                found.extend(self.dead_end(&required));
            }
        }
        found
    }

    /// Whether some input may meet all that is required outside loops.
    pub(crate) fn may_survive(&mut self, assumed: Expr) -> bool {
        let plain = self.requirements.iter().filter(|required| required.ranges.is_empty());
        let all = Expr::all(plain.map(Requirement::closed));
        self.reasoner.may_hold(assumed & all)
    }
}
