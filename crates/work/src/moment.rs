//! Readings of a thread's clock.

use std::ops::{Add, Sub, SubAssign};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use crate::{Clock, Work, clock, count_in_callback, total};

/// Like an `Instant`, but on the clock of the thread that took it. Sums and differences saturate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment(Duration);

impl Moment {
    pub fn now() -> Moment {
        static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);
        // A loop that only watches the clock must end too.
        count_in_callback(Work::Glance, 1);
        Moment(match clock() {
            Clock::Work => total(),
            Clock::Wall => EPOCH.elapsed(),
        })
    }

    pub fn elapsed(self) -> Duration {
        Moment::now() - self
    }

    /// How long it is until then.
    pub fn left(self) -> Duration {
        self - Moment::now()
    }

    pub fn has_come(self) -> bool {
        Moment::now() >= self
    }
}

impl Add<Duration> for Moment {
    type Output = Moment;

    fn add(self, duration: Duration) -> Moment {
        Moment(self.0.saturating_add(duration))
    }
}

impl Sub<Duration> for Moment {
    type Output = Moment;

    fn sub(self, duration: Duration) -> Moment {
        Moment(self.0.saturating_sub(duration))
    }
}

impl SubAssign<Duration> for Moment {
    fn sub_assign(&mut self, duration: Duration) {
        *self = *self - duration;
    }
}

impl Sub for Moment {
    type Output = Duration;

    fn sub(self, earlier: Moment) -> Duration {
        self.0.saturating_sub(earlier.0)
    }
}
