//! Which checks some input is known to get to.

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_exec::{Position, Reach, Visit};
use symeval_ir::{BlockId, CheckId, FunctionId};

use crate::sites::Sites;

#[derive(Default)]
pub(crate) struct Reached {
    checks: FxHashMap<CheckId, Reach>,
    pub routines: FxHashSet<FunctionId>,
    /// A run got to the call, but perhaps never to the routine that has the check, as with a hook that may be `free`.
    pub borrowed: FxHashSet<CheckId>,
    /// How many statements of each block have been added, with each kind of reach.
    added: FxHashMap<(FunctionId, BlockId, bool), u32>,
}

impl Reached {
    pub fn add(&mut self, sites: &mut Sites, Visit { function, block, statement, reach }: Visit) {
        self.routines.insert(function);
        let added = self.added.entry((function, block, reach == Reach::Clean)).or_default();
        for statement in std::mem::replace(added, (*added).max(statement + 1))..=statement {
            let here = Position { function, block, statement, in_call: false };
            for (site, kind) in sites.evaluated_at(here) {
                let check = sites.program.check_at(site, kind);
                if sites.is_borrowed(here, kind) {
                    self.borrowed.insert(check);
                } else {
                    let known = self.checks.entry(check).or_insert(reach);
                    *known = reach.max(*known);
                }
            }
        }
    }

    pub fn of(&self, check: CheckId) -> Option<Reach> {
        self.checks.get(&check).copied()
    }

    pub fn is_clean(&self, check: CheckId) -> bool {
        self.of(check) == Some(Reach::Clean)
    }
}
