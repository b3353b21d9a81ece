//! Array-term substitution, after Nikolik, "Data Dependence in Programs Involving Indexed Variables"
//! (1993), chapters III and IV: each read is solved as a variable of its own.
//!
//! The thesis keeps two reads apart for good when their subscripts can differ, which is wrong once a later
//! constraint makes them equal. Here a model that gives one element two values brings in the lemma that
//! equal subscripts read equal values. Reads are whole words, so they may also overlap in part.

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_term::{ArrayId, BitOp, Node, Term, Terms, word};

/// From this round on, a read that clashes is tied to many others at once, to save rounds.
const EAGER_FROM: usize = 2;
const EAGER_LEMMAS: usize = 4_000;

/// Lemmas that rule out the given values of the reads and their indices. None if those are consistent.
pub(super) fn broken_lemmas(
    terms: &mut Terms,
    reads: &[Term],
    value: impl Fn(Term) -> u128,
    round: usize,
) -> Vec<Term> {
    // For each element, the reads that cover it, with their step to it and the value they see.
    let mut readers: FxHashMap<_, Vec<(Term, u32, u128)>> = FxHashMap::default();
    let mut clashes = FxHashSet::default();
    for &read in reads {
        let (array, index, count) = parts(terms, read);
        let (start, word, width) = (value(index), value(read), terms.element_width(array));
        for step in 0..count {
            let address = start.wrapping_add(step.into()) & word::mask(terms.width(index));
            let element = word >> (step * width) & word::mask(width);
            let earlier = readers.entry((array, address)).or_default();
            for &(other, other_step, seen) in [earlier.first(), earlier.last()].into_iter().flatten() {
                if seen != element {
                    clashes.insert(if other_step >= step {
                        (other, read, other_step - step)
                    } else {
                        (read, other, step - other_step)
                    });
                }
            }
            earlier.push((read, step, element));
        }
    }
    let mut clashes: Vec<(Term, Term, u32)> = clashes.into_iter().collect();
    if round >= EAGER_FROM {
        let shape = |read| (parts(terms, read).0, parts(terms, read).2);
        let movers = clashes
            .iter()
            .flat_map(|&(a, b, _)| [a, b])
            .filter(|&read| terms.constant(parts(terms, read).1).is_none());
        let pairs = movers.flat_map(|a| {
            reads.iter().filter(move |&&b| shape(a) == shape(b)).map(move |&b| (a.min(b), a.max(b), 0))
        });
        let eager: Vec<_> = pairs.take(EAGER_LEMMAS).collect();
        clashes.extend(eager);
    }
    clashes.sort_unstable();
    clashes.dedup();
    clashes.into_iter().map(|(first, second, distance)| lemma(terms, first, second, distance)).collect()
}

/// If `second` starts `distance` elements into `first`, they agree where they overlap.
fn lemma(terms: &mut Terms, first: Term, second: Term, distance: u32) -> Term {
    let ((array, start, count), (_, other_start, other_count)) = (parts(terms, first), parts(terms, second));
    let width = terms.element_width(array);
    let overlap = (count - distance).min(other_count) * width;
    let moved = terms.binary_with(BitOp::Add, start, distance.into());
    let meet = terms.eq(moved, other_start);
    let (a, b) = (terms.extract(first, distance * width, overlap), terms.extract(second, 0, overlap));
    let agree = terms.eq(a, b);
    terms.implies(meet, agree)
}

fn parts(terms: &Terms, read: Term) -> (ArrayId, Term, u32) {
    let Node::Read { array, index, count } = terms.node(read) else { unreachable!("only reads are passed") };
    (array, index, count)
}
