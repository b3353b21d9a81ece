//! The pairs of accesses that control can lead through, grouped by their lines.

use std::collections::BTreeMap;

use symeval_paths::Line;
use symeval_solver::Budget;

use crate::Kind;
use crate::outline::{ANYWHERE, ObjectId, Outline};
use crate::variable::{Variable, VariableId, Variables};

const MOST_PAIRS: usize = 200_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Key {
    pub variable: VariableId,
    pub kind: Kind,
    pub from: Line,
    pub to: Line,
}

/// Two accesses in order. The second is in a later iteration of the loop at `level`, or at 0 in none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pair {
    pub first: usize,
    pub second: usize,
    pub level: usize,
}

#[derive(Default)]
pub(crate) struct Candidate {
    pub pairs: Vec<Pair>,
    /// Some path between the lines has no write to the variable.
    pub is_clear: bool,
}

/// The flag says that the list is whole.
pub(crate) fn candidates(
    outline: &Outline,
    variables: &Variables,
    budget: &Budget,
) -> (BTreeMap<Key, Candidate>, bool) {
    let (mut found, mut count) = (BTreeMap::<Key, Candidate>::new(), 0);
    let mut is_written = vec![false; outline.objects.len()];
    outline
        .accesses
        .iter()
        .filter(|access| access.writes)
        .for_each(|access| is_written[access.object.0] = true);
    for (first, source) in outline.accesses.iter().enumerate() {
        if count > MOST_PAIRS || budget.is_spent() {
            return (found, false);
        } else if !is_written[source.object.0] && !is_written[ANYWHERE.0] && source.object != ANYWHERE {
            continue;
        }
        let is_overwritten = |node: usize| {
            let access = outline.access_at[node].map(|index| &outline.accesses[index]);
            let is_scalar = variables.is_scalar(outline.objects[source.object.0].variable);
            if is_scalar {
                outline.fills(node, source.object)
            } else {
                access.is_some_and(|access| {
                    access.object == source.object && access.writes && access.doubt.is_none()
                })
            }
        };
        let clear =
            if source.writes { outline.reached_from(&[source.node], is_overwritten) } else { Vec::new() };
        for second in outline.reached_from(&[source.node], |_| false) {
            let sink = &outline.accesses[second];
            let shared = shared_object(outline, variables, source.object, sink.object);
            let Some((kind, object)) = Kind::of(source.writes, sink.writes).zip(shared) else { continue };
            let (described, is_exact) = (&outline.objects[object.0], source.object == sink.object);
            let is_clear = clear.binary_search(&second).is_ok();
            if kind == Kind::Flow && is_exact && !is_clear && variables.is_scalar(described.variable) {
                continue;
            }
            let renewed = if kind == Kind::Flow { described.born } else { described.declared };
            let levels = (first < second)
                .then_some(0)
                .into_iter()
                .chain((renewed + 1..=outline.shared_depth(first, second)).rev());
            for level in levels {
                let key = Key { variable: described.variable, kind, from: source.line, to: sink.line };
                let candidate = found.entry(key).or_default();
                candidate.pairs.push(Pair { first, second, level });
                (candidate.is_clear, count) = (candidate.is_clear || is_clear, count + 1);
            }
        }
    }
    (found, true)
}

/// The object in which two accesses may meet.
pub(crate) fn shared_object(
    outline: &Outline,
    variables: &Variables,
    a: ObjectId,
    b: ObjectId,
) -> Option<ObjectId> {
    let other = if a == ANYWHERE { b } else { (b == ANYWHERE || a == b).then_some(a)? };
    match variables.get(outline.objects[other.0].variable) {
        Variable::Library => None,
        Variable::Register(..) if a != b => None,
        _ => Some(other),
    }
}
