//! Proofs from loop summaries. A summary over-approximates, so a goal that stands is only a hunch.

use symeval_loops::{Prover, Stake, Tools};
use symeval_work::Moment;

use crate::context::Context;
use crate::policy::{Method, Progress, Turn};
use crate::sites::Checks;

impl Method for Prover {
    fn has_work(&self) -> bool {
        Prover::has_work(self)
    }

    fn take_turn(&mut self, cx: &mut Context, turn: &Turn) -> Progress {
        work(self, cx, turn).map_or_else(Progress::default, |left| turn.proves_all_except(left))
    }
}

/// Gives the prover one turn, and returns what it leaves open, unless it got nowhere.
fn work(prover: &mut Prover, cx: &mut Context, turn: &Turn) -> Option<Checks> {
    let (all, undecided) = (turn.all, turn.undecided(cx).collect::<rustc_hash::FxHashSet<_>>());
    let (program, budget) = (cx.machine.program, cx.budget(cx.deadline - cx.started));
    let wanted = |stake: &Stake| match *stake {
        Stake::Check(site, kind, _) => undecided.contains(&program.check_at(site, kind)),
        _ => true,
    };
    let mut tools = Tools {
        machine: &mut cx.machine,
        solver: &mut cx.solver,
        budget,
        was_cut_short: false,
        hunches: Vec::new(),
    };
    let (mut left, mut beyond, mut unsupported, mut leaks) = (Checks::new(), Vec::new(), Vec::new(), false);
    let (stakes, hunches) = (prover.work(&mut tools, wanted)?, tools.hunches);
    for stake in stakes {
        leaks |= !matches!(stake, Stake::Check(..));
        match stake {
            Stake::Check(site, kind, function) => left.extend([(cx.key(site, kind), function)]),
            Stake::Beyond(stack) => beyond.extend(stack),
            Stake::Unsupported(stack) => unsupported.extend(stack),
            Stake::Leaks => {}
        }
    }
    // Most hunches only mean that a fact is still missing, so they get a share of the time.
    let until = Moment::now() + cx.started.elapsed() / 8;
    for (obligation, model) in hunches {
        if left.contains_key(&cx.key(obligation.site, obligation.kind)) && !cx.is_past(until) {
            cx.follow_hunch(&obligation, model);
        }
    }
    left.extend(cx.sites.ahead(beyond, all));
    if !unsupported.is_empty() {
        left.extend(cx.sites.after_unsupported(unsupported, all));
    }
    if leaks {
        left.extend(cx.leaks(all));
    }
    Some(left)
}
