//! Forking that forgets, at each loop, all but the concrete values (Beyer and Löwe's value analysis).
//!
//! A state machine with symbolic data then has few states. The paths are more than the real ones, so this
//! policy can prove a check but not fail it.

use std::time::Duration;

use symeval_work::Moment;

use crate::Reason;
use crate::context::Context;
use crate::forking::Forking;
use crate::policy::{Method, Progress, Turn};

/// If it has forgotten nothing by then, it only repeats what forking does.
const TRIAL: Duration = Duration::from_millis(40);

#[derive(Default)]
pub(crate) struct Abstraction {
    forking: Option<Forking>,
    spent: Duration,
    is_hopeless: bool,
}

impl Method for Abstraction {
    fn has_work(&self) -> bool {
        !self.is_hopeless
    }

    fn take_turn(&mut self, cx: &mut Context, turn: &Turn) -> Progress {
        let (started, consistent) = (Moment::now(), cx.consistent);
        let forking = self.forking.get_or_insert_with(|| Forking::coarse(cx));
        forking.work(cx, turn.until);
        cx.consistent = consistent;
        self.spent += started.elapsed();
        let left = forking.books.open(cx, turn.all, forking.frontier());
        let can_help = |key| matches!(left.get(&key), Some((_, Reason::Unexplored | Reason::Unsolved)));
        self.is_hopeless =
            !turn.undecided(cx).any(can_help) || self.spent > TRIAL && !forking.has_forgotten();
        if self.is_hopeless {
            self.forking = None;
        }
        turn.proves_all_except(left)
    }
}
