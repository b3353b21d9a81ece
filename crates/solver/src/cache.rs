//! Answers to earlier queries. Sibling paths ask many of the same.

use crate::query::{Outcome, Query};
use rustc_hash::FxHashMap;
use symeval_term::{Model, Term};

/// The cache starts afresh once its keys hold this many terms.
const CAPACITY: usize = 1 << 20;
const CORES_PER_TERM: usize = 8;

#[derive(Default)]
pub(crate) struct Cache {
    answers: FxHashMap<Vec<Term>, Option<Model>>,
    /// Unsatisfiable sets, each under its youngest conjunct.
    cores: FxHashMap<Term, Vec<Vec<Term>>>,
    size: usize,
}

impl Cache {
    pub fn look_up(&self, query: &Query) -> Outcome {
        let conjuncts = &query.conjuncts;
        if let Some(answer) = self.answers.get(conjuncts) {
            return answer.clone().map_or(Outcome::Unsat(None), Outcome::Sat);
        }
        let mut cores = conjuncts.iter().filter_map(|conjunct| self.cores.get(conjunct)).flatten();
        match cores.any(|core| core.iter().all(|conjunct| conjuncts.binary_search(conjunct).is_ok())) {
            true => Outcome::Unsat(None),
            false => Outcome::Open,
        }
    }

    pub fn remember(&mut self, query: &Query, outcome: &Outcome) {
        if self.answers.contains_key(&query.conjuncts) {
            return;
        } else if self.size > CAPACITY {
            *self = Cache::default();
        }
        self.size += query.conjuncts.len() + 16;
        let model = match outcome {
            Outcome::Sat(model) => Some(model.clone()),
            Outcome::Unsat(core) => {
                let core = core.as_ref().unwrap_or(&query.conjuncts);
                let cores = self.cores.entry(core.iter().copied().max().unwrap_or(Term::FALSE)).or_default();
                cores.truncate(CORES_PER_TERM - 1);
                cores.insert(0, core.clone());
                None
            }
            _ => return,
        };
        self.answers.insert(query.conjuncts.clone(), model);
    }
}
