//! Refutes a pair of accesses, or finds the inputs with which to try it.

mod hint;
mod kills;
mod query;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_term::{Model, Term};

pub(crate) use hint::{Hint, Input};
pub(crate) use query::Prover;
use query::{Finding, Query};

use crate::algebra::{Renaming, Span};
use crate::outline::{ANYWHERE, Outline};
use crate::pairs::Pair;

pub(crate) struct Proofs<'a> {
    pub outline: &'a Outline,
    pub prover: Prover,
    /// For each depth: the renaming that gives the second access its own iterations from there down.
    renamings: FxHashMap<usize, usize>,
    /// The variables of the iterations in which a write may come between.
    supposed: FxHashMap<(Term, Vec<Term>), Term>,
    /// The pairs that never meet, whatever comes between.
    apart: FxHashSet<Pair>,
    followers: FxHashMap<usize, Vec<usize>>,
}

pub(crate) enum Attempt {
    Refuted,
    Possible(Box<Query>, Model),
    Undecided,
}

/// An access in some iteration of each loop around it.
#[derive(Clone)]
pub(crate) struct Instance {
    access: usize,
    pub iterations: Vec<Term>,
    pub span: Span,
    pub branches: Term,
    facts: Term,
    pub renaming: Option<usize>,
}

impl Attempt {
    pub fn is_refuted(&self) -> bool {
        matches!(self, Attempt::Refuted)
    }
}

impl<'a> Proofs<'a> {
    pub fn new(outline: &'a Outline, prover: Prover) -> Proofs<'a> {
        let (renamings, supposed, apart, followers) = Default::default();
        Proofs { outline, prover, renamings, supposed, apart, followers }
    }

    /// With `is_flow`, no write may come between. With a `distance`, the iterations are not that far apart.
    pub fn attempt(&mut self, pair: Pair, is_flow: bool, distance: Option<u64>) -> Attempt {
        if self.apart.contains(&pair) {
            return Attempt::Refuted;
        } else if self.prover.budget.is_spent() {
            return Attempt::Undecided;
        }
        let (outline, [first, second]) = (self.outline, self.instances(pair));
        let is_exact =
            [pair.first, pair.second].iter().all(|&index| outline.accesses[index].object != ANYWHERE);
        let algebra = &mut self.prover.algebra;
        let meets = if is_exact { algebra.overlap(first.span, second.span) } else { Term::TRUE };
        if meets == Term::FALSE {
            return Attempt::Refuted;
        }
        let mut query = Query::default();
        for condition in [meets, first.branches, second.branches, first.facts, second.facts] {
            query.assume(algebra, condition);
        }
        for offset in [first.span.offset, second.span.offset] {
            if is_exact && algebra.polynomial(offset).degree() == 1 {
                let zero = algebra.number(0);
                query.preferred.push(algebra.at_most(zero, offset));
            }
        }
        if let Some(level) = pair.level.checked_sub(1) {
            let nest = &outline.loops[outline.accesses[pair.first].loops[level]];
            let (earlier, later) = (first.iterations[level], second.iterations[level]);
            let is_later = algebra.less(earlier, later);
            query.assume(algebra, is_later);
            query.keep_spare(algebra, nest.latch.map_or(Term::FALSE, |latch| latch.1));
            for &(variable, next, rises) in &nest.monotonic {
                let afterwards =
                    second.renaming.map_or(variable, |renaming| algebra.rename(variable, renaming));
                let ordered =
                    if rises { algebra.at_most(next, afterwards) } else { algebra.at_most(afterwards, next) };
                if query.mentions(afterwards) {
                    query.assume(algebra, ordered);
                }
            }
            if let Some(distance) = distance {
                let usual = algebra.plus(earlier, distance.into());
                let is_usual = algebra.equal(usual, later);
                let differs = algebra.terms.not(is_usual);
                query.assume(algebra, differs);
            }
        }
        let mut finding = self.prover.decide(&mut query);
        if matches!(finding, Finding::Refuted) && distance.is_none() {
            self.apart.insert(pair);
        }
        if is_flow
            && is_exact
            && matches!(finding, Finding::Model(_))
            && self.add_kills(&mut query, Some(&first), &second, self.fixed(pair))
        {
            finding = self.prover.decide(&mut query);
        }
        self.conclude(query, finding)
    }

    /// Whether a read may get a value that its own iteration of the loop at `depth` has not written.
    pub fn attempt_exposed(&mut self, read: usize, depth: usize) -> Attempt {
        let (instance, mut query) = (self.instance(read, None), Query::default());
        [instance.branches, instance.facts]
            .into_iter()
            .for_each(|part| query.assume(&mut self.prover.algebra, part));
        self.add_kills(&mut query, None, &instance, depth);
        let finding = self.prover.decide(&mut query);
        self.conclude(query, finding)
    }

    fn conclude(&mut self, query: Query, finding: Finding) -> Attempt {
        let finding =
            if let Finding::Model(model) = finding { self.prover.sharpen(&query, model) } else { finding };
        match finding {
            Finding::Refuted => Attempt::Refuted,
            Finding::Model(model) => Attempt::Possible(Box::new(query), model),
            Finding::Undecided => Attempt::Undecided,
        }
    }

    /// In how many loops, from the outermost, both accesses are in one iteration.
    fn fixed(&self, pair: Pair) -> usize {
        pair.level.checked_sub(1).unwrap_or_else(|| self.outline.shared_depth(pair.first, pair.second))
    }

    pub fn instances(&mut self, pair: Pair) -> [Instance; 2] {
        let (depth, algebra) = (self.fixed(pair) + 1, &mut self.prover.algebra);
        let renaming = *self
            .renamings
            .entry(depth)
            .or_insert_with(|| algebra.add_renaming(Renaming::new(depth, Term::TRUE)));
        [self.instance(pair.first, None), self.instance(pair.second, Some(renaming))]
    }

    fn instance(&mut self, index: usize, renaming: Option<usize>) -> Instance {
        let (access, algebra) = (&self.outline.accesses[index], &mut self.prover.algebra);
        let mut copy = |term| match renaming {
            Some(renaming) => algebra.rename(term, renaming),
            None => algebra.resolve(term),
        };
        Instance {
            access: index,
            iterations: access.loops.iter().map(|&nest| copy(self.outline.loops[nest].counter)).collect(),
            span: access.span.map(&mut copy),
            branches: copy(access.branches),
            facts: copy(access.facts),
            renaming,
        }
    }
}
