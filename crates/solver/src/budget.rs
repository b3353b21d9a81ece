//! How long a query may run.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::Reason;

#[derive(Clone)]
pub struct Budget {
    pub deadline: Instant,
    /// Polled often. True ends the query at once.
    pub stop: Arc<dyn Fn() -> bool + Send + Sync>,
}

impl Budget {
    pub fn lasting(duration: Duration) -> Budget {
        Budget { deadline: Instant::now() + duration, stop: Arc::new(|| false) }
    }

    pub fn is_spent(&self) -> bool {
        Instant::now() >= self.deadline || (self.stop)()
    }

    /// The same budget, ending after `duration` at the latest.
    pub fn at_most(&self, duration: Duration) -> Budget {
        Budget { deadline: self.deadline.min(Instant::now() + duration), stop: self.stop.clone() }
    }

    /// Why a query that ran out has no answer.
    pub(crate) fn reason(&self) -> Reason {
        if (self.stop)() { Reason::Stopped } else { Reason::OutOfTime }
    }
}
