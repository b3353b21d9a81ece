//! A flow needs a path on which its element is not written again.
//!
//! That is a claim about all iterations of each other write. Only likely ones are tried: those of the two
//! accesses and their neighbours, the first, and the one whose subscript fits. Leaving one out loses a proof
//! at worst.

use symeval_term::{Polynomial, Rational, Term};

use super::query::Query;
use super::{Instance, Proofs};
use crate::algebra::Meaning;

const MOST_WRITES: usize = 24;
const MOST_GUESSES: usize = 48;

impl Proofs<'_> {
    /// Says whether any write may come between. All three share their iterations of the first `fixed` loops.
    pub(super) fn add_kills(
        &mut self,
        query: &mut Query,
        source: Option<&Instance>,
        sink: &Instance,
        fixed: usize,
    ) -> bool {
        let (outline, mut has_any) = (self.outline, false);
        let read = &outline.accesses[sink.access];
        let mut writes: Vec<usize> = (0..outline.accesses.len()).collect();
        writes.retain(|&index| {
            let write = &outline.accesses[index];
            write.object == read.object
                && write.writes
                && write.is_certain
                && write.loops.starts_with(&read.loops[..fixed])
                && source.is_none_or(|source| self.can_follow(source.access, index))
                && self.can_follow(index, sink.access)
        });
        writes.sort_by_key(|&index| index.abs_diff(sink.access));
        for index in writes.into_iter().take(MOST_WRITES) {
            for iterations in self.guesses(index, source, sink, fixed) {
                let kills = self.kills(index, &iterations, source, sink, fixed);
                if kills != Term::FALSE {
                    query.keep_supposed(self.prover.algebra.terms.not(kills));
                    has_any = true;
                }
            }
        }
        has_any
    }

    fn can_follow(&mut self, first: usize, second: usize) -> bool {
        let outline = self.outline;
        let followers = self
            .followers
            .entry(first)
            .or_insert_with(|| outline.reached_from(&[outline.accesses[first].node], |_| false));
        followers.binary_search(&second).is_ok()
    }

    fn guesses(
        &mut self,
        write: usize,
        source: Option<&Instance>,
        sink: &Instance,
        fixed: usize,
    ) -> Vec<Vec<Term>> {
        let (outline, algebra) = (self.outline, &mut self.prover.algebra);
        let access = &outline.accesses[write];
        let offset = algebra.polynomial(access.span.offset);
        let counters: Vec<Term> = access.loops.iter().map(|&nest| outline.loops[nest].counter).collect();
        // `None` is an iteration to solve for.
        let mut guesses: Vec<Vec<Option<Term>>> =
            vec![sink.iterations[..fixed].iter().copied().map(Some).collect()];
        for (position, &counter) in counters.iter().enumerate().skip(fixed) {
            let moves = algebra.split(&offset, counter).0 != Polynomial::default();
            let mut options = vec![(!moves).then(|| algebra.number(0))];
            for (end, step) in [(Some(sink), -1), (source, 1)] {
                if let Some(end) = end.filter(|end| outline.shared_depth(write, end.access) > position) {
                    options.push(Some(end.iterations[position]));
                    options.extend((!moves).then(|| Some(algebra.plus(end.iterations[position], step))));
                }
            }
            let longer = guesses
                .iter()
                .flat_map(|guess| options.iter().map(move |&option| [&guess[..], &[option]].concat()));
            guesses = longer.take(MOST_GUESSES).collect();
        }
        let mut solved: Vec<Vec<Term>> = guesses
            .into_iter()
            .map(|guess| self.solve(&offset, &counters, guess, sink.span.offset))
            .collect();
        solved.sort_unstable();
        solved.dedup();
        solved
    }

    /// Fills in the iterations at which an offset is the wanted one, from the longest stride down.
    fn solve(
        &mut self,
        offset: &Polynomial,
        counters: &[Term],
        mut guess: Vec<Option<Term>>,
        wanted: Term,
    ) -> Vec<Term> {
        let algebra = &mut self.prover.algebra;
        let (mut start, mut strides) = (offset.clone(), Vec::new());
        for &counter in counters {
            let (stride, rest) = algebra.split(&start, counter);
            strides.push(stride);
            start = rest;
        }
        let mut missing = &*algebra.polynomial(wanted) - &start;
        let mut order: Vec<usize> = (0..counters.len()).collect();
        let length = |stride: &Polynomial| {
            stride.leading().map(|(monomial, factor)| (monomial.degree(), factor * factor))
        };
        order.sort_by_key(|&position| {
            (guess[position].is_none(), std::cmp::Reverse(length(&strides[position])))
        });
        for position in order {
            let stride = &strides[position];
            let iteration = *guess[position].get_or_insert_with(|| {
                let quotient = stride.leading().into_iter().flat_map(|(divisor, size)| {
                    let parts = missing.summands();
                    parts.filter_map(move |(monomial, factor)| {
                        Some((monomial.divided_by(divisor)?, Rational::from((factor / size).round())))
                    })
                });
                algebra.term(quotient.collect())
            });
            missing = &missing - &(stride * &*algebra.polynomial(iteration));
        }
        guess.into_iter().flatten().collect()
    }

    /// That a write runs in these iterations, between the two accesses, and covers their element.
    fn kills(
        &mut self,
        write: usize,
        iterations: &[Term],
        source: Option<&Instance>,
        sink: &Instance,
        fixed: usize,
    ) -> Term {
        let after = source.map_or(Term::TRUE, |source| {
            self.is_before((source.access, &source.iterations), (write, iterations))
        });
        let before = self.is_before((write, iterations), (sink.access, &sink.iterations));
        let is_between = self.prover.algebra.terms.and(after, before);
        if is_between == Term::FALSE {
            return Term::FALSE;
        }
        let (outline, ends) = (self.outline, [source, Some(sink)]);
        let access = &outline.accesses[write];
        let mut put = |term| {
            self.prover.algebra.substitute(term, fixed + 1, &mut |algebra, variable| {
                let (sort, depth) = (algebra.terms.sort(variable), algebra.depth(variable));
                let is_same = |end: &&Instance| {
                    outline.shared_depth(write, end.access) >= depth
                        && end.iterations[..depth] == iterations[..depth]
                };
                match ends.into_iter().flatten().find(is_same) {
                    _ if outline.loops[access.loops[depth - 1]].counter == variable => iterations[depth - 1],
                    Some(end) => end.renaming.map_or(variable, |renaming| algebra.rename(variable, renaming)),
                    None => {
                        *self.supposed.entry((variable, iterations[..depth].into())).or_insert_with(|| {
                            let range = algebra.symbol(variable).and_then(|symbol| symbol.range);
                            algebra.variable(sort, depth, range, Meaning::Unknown)
                        })
                    }
                }
            })
        };
        let span = access.span.map(&mut put);
        let reached = access.loops[fixed..].iter().map(|&nest| outline.loops[nest].reached);
        let mut parts: Vec<Term> = reached.chain([access.branches]).map(put).collect();
        let algebra = &mut self.prover.algebra;
        let covers: Vec<Term> =
            ends.into_iter().flatten().map(|end| algebra.covers(span, end.span)).collect();
        parts.extend([is_between, algebra.terms.any(covers)]);
        algebra.terms.all(parts)
    }

    fn is_before(&mut self, (first, earlier): (usize, &[Term]), (second, later): (usize, &[Term])) -> Term {
        let algebra = &mut self.prover.algebra;
        let mut holds = algebra.terms.boolean(first < second);
        for position in (0..self.outline.shared_depth(first, second)).rev() {
            let (a, b) = (earlier[position], later[position]);
            let (is_less, is_at_most) = (algebra.less(a, b), algebra.at_most(a, b));
            let is_inside = algebra.terms.and(is_at_most, holds);
            holds = algebra.terms.or(is_less, is_inside);
        }
        holds
    }
}
