//! Which checks some input is known to get to.

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_exec::{Position, Reach, Visit};
use symeval_ir::{BlockId, CheckId, FunctionId};

use crate::sites::Sites;

#[derive(Default)]
pub(crate) struct Reached {
    checks: FxHashMap<CheckId, Reach>,
    pub routines: FxHashSet<FunctionId>,
    /// How many statements of each block have been added, with each kind of reach.
    added: FxHashMap<(FunctionId, BlockId, bool), u32>,
    /// A call through a hook that may be `free` reaches the checks of `free` only once some run has entered that.
    borrowed: Vec<(CheckId, Reach, Vec<FunctionId>)>,
}

impl Reached {
    pub fn add(&mut self, sites: &mut Sites, Visit { function, block, statement, reach }: Visit) {
        let mut has_news = self.routines.insert(function);
        let added = self.added.entry((function, block, reach == Reach::Clean)).or_default();
        for statement in std::mem::replace(added, (*added).max(statement + 1))..=statement {
            let here = Position { function, block, statement, in_call: false };
            for (site, kind) in sites.evaluated_at(here) {
                let (check, lenders) = (sites.program.check_at(site, kind), sites.lenders_of(here, kind));
                if lenders.is_empty() {
                    self.note(check, reach);
                } else {
                    self.borrowed.push((check, reach, lenders));
                    has_news = true;
                }
            }
        }
        if has_news {
            let is_due =
                |(.., lenders): &mut (_, _, Vec<_>)| lenders.iter().any(|id| self.routines.contains(id));
            for (check, reach, _) in self.borrowed.extract_if(.., is_due).collect::<Vec<_>>() {
                self.note(check, reach);
            }
        }
    }

    fn note(&mut self, check: CheckId, reach: Reach) {
        let known = self.checks.entry(check).or_insert(reach);
        *known = reach.max(*known);
    }

    pub fn of(&self, check: CheckId) -> Option<Reach> {
        self.checks.get(&check).copied()
    }

    pub fn is_clean(&self, check: CheckId) -> bool {
        self.of(check) == Some(Reach::Clean)
    }
}
