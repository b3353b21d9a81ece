//! Forking that forgets, at each loop, all but the concrete values (Beyer and Löwe's value analysis).
//!
//! A state machine with symbolic data then has few states. The paths are more than the real ones, so this
//! policy can prove a check but not fail it.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use symeval_ir::FunctionId;

use crate::books::{Open, Why};
use crate::context::Context;
use crate::forking::Forking;
use crate::sites::Key;

/// If it has forgotten nothing by then, it only repeats what forking does.
const TRIAL: Duration = Duration::from_millis(40);

#[derive(Default)]
pub(crate) struct Abstraction {
    forking: Option<Forking>,
    spent: Duration,
    is_hopeless: bool,
}

impl Abstraction {
    pub fn has_work(&self) -> bool {
        !self.is_hopeless
    }

    pub fn work(
        &mut self,
        cx: &mut Context,
        until: Instant,
        all: &BTreeMap<Key, FunctionId>,
        open: &Open,
    ) -> Open {
        let (started, consistent) = (Instant::now(), cx.consistent);
        let forking = self.forking.get_or_insert_with(|| Forking::coarse(cx));
        forking.work(cx, until);
        cx.consistent = consistent;
        self.spent += started.elapsed();
        let mut left = forking.books.open(cx, all, forking.frontier());
        let can_help = |key| {
            !cx.findings.contains_key(key)
                && matches!(left.get(key), Some((_, Why::Unexplored | Why::Unsolved)))
        };
        self.is_hopeless = !open.keys().any(can_help) || self.spent > TRIAL && !forking.has_forgotten();
        if self.is_hopeless {
            self.forking = None;
        }
        left.values_mut().for_each(|(_, why)| *why = Why::Unexplored);
        left
    }
}
