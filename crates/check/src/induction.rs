//! Proofs from loop summaries. A summary over-approximates, so a goal that stands is only a hunch.

use std::collections::BTreeMap;
use std::time::Instant;

use symeval_ir::{CheckKind, FunctionId};
use symeval_loops::{Prover, Stake, Tools};

use crate::books::{Open, Why};
use crate::context::Context;
use crate::sites::Key;

/// Gives the prover one turn, and returns what it leaves open, unless it got nowhere.
pub(crate) fn work(
    prover: &mut Prover,
    cx: &mut Context,
    all: &BTreeMap<Key, FunctionId>,
    open: &Open,
) -> Option<Open> {
    let (program, budget) = (cx.machine.program, cx.budget(cx.deadline - cx.started));
    let wanted = |stake: &Stake| match *stake {
        Stake::Check(site, kind, _) => {
            open.contains_key(&(program[site], kind)) && !cx.findings.contains_key(&(program[site], kind))
        }
        _ => true,
    };
    let mut tools = Tools {
        machine: &mut cx.machine,
        solver: &mut cx.solver,
        budget,
        was_cut_short: false,
        hunches: Vec::new(),
    };
    let (mut left, mut beyond, mut unsupported, mut leaks) = (BTreeMap::new(), Vec::new(), Vec::new(), false);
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
    let until = Instant::now() + cx.started.elapsed() / 8;
    for (obligation, model) in hunches {
        if left.contains_key(&cx.key(obligation.site, obligation.kind)) && !cx.is_past(until) {
            cx.follow_hunch(&obligation, model);
        }
    }
    left.extend(cx.sites.ahead(beyond, all));
    if !unsupported.is_empty() {
        left.extend(cx.sites.after_unsupported(unsupported, all));
    }
    left.extend(all.iter().filter(|(key, _)| leaks && key.1 == CheckKind::Leak));
    Some(left.into_iter().map(|(key, function)| (key, (function, Why::Unexplored))).collect())
}
