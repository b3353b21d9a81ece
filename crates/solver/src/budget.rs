//! How long a query may run, by the clock of its thread.

use std::sync::Arc;
use std::time::Duration;

use symeval_work::Moment;

use crate::Reason;

#[derive(Clone)]
pub struct Budget {
    pub deadline: Moment,
    /// Polled often. True ends the query at once.
    pub stop: Arc<dyn Fn() -> bool + Send + Sync>,
}

impl Budget {
    pub fn lasting(duration: Duration) -> Budget {
        Budget { deadline: Moment::now() + duration, stop: Arc::new(|| false) }
    }

    pub fn is_spent(&self) -> bool {
        self.deadline.has_come() || (self.stop)()
    }

    pub fn left(&self) -> Duration {
        self.deadline.left()
    }

    /// The same budget, ending after `duration` at the latest.
    pub fn at_most(&self, duration: Duration) -> Budget {
        Budget { deadline: self.deadline.min(Moment::now() + duration), stop: self.stop.clone() }
    }

    /// Why a query that ran out has no answer.
    pub(crate) fn reason(&self) -> Reason {
        if (self.stop)() { Reason::Stopped } else { Reason::OutOfTime }
    }
}
