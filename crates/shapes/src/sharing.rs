//! Decides which blocks can be folded, by counting the pointers that lead to each.

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_exec::parts::ObjectId;

use crate::grammar::{Exits, Field, Word};
use crate::picture::Picture;

/// Two blocks that point to each other, as indices of objects and of their words.
pub(crate) struct Pair {
    pub upper: usize,
    pub link: usize,
    pub lower: usize,
    pub back: usize,
}

/// A block is the lower one of at most one pair, and a word is in at most one.
pub(crate) fn linked_pairs(picture: &Picture, links_last: bool) -> Vec<Pair> {
    let blocks = picture.objects.iter().zip(0..).filter(|((_, label), _)| label.header.is_on_heap());
    let blocks: FxHashMap<ObjectId, usize> = blocks.map(|((id, _), index)| (*id, index)).collect();
    let target = |word: &Word| match word.field {
        Field::Pointer { object, .. } => blocks.get(&object).copied(),
        _ => None,
    };
    let (mut pairs, mut used) = (Vec::new(), FxHashSet::default());
    for (lower, (id, label)) in picture.objects.iter().enumerate() {
        if !blocks.contains_key(id) || label.has_parent() {
            continue;
        }
        let pair = label.words.iter().enumerate().find_map(|(back, ours)| {
            let upper = target(ours).filter(|&upper| upper != lower && !used.contains(&(lower, back)))?;
            let is_link = |&(link, theirs): &(usize, &Word)| {
                let is_in_order = if links_last { theirs.at > ours.at } else { theirs.at < ours.at };
                is_in_order && target(theirs) == Some(lower) && !used.contains(&(upper, link))
            };
            let (link, _) = picture.objects[upper].1.words.iter().enumerate().find(is_link)?;
            Some(Pair { upper, link, lower, back })
        });
        used.extend(pair.iter().flat_map(|pair| [(pair.upper, pair.link), (lower, pair.back)]));
        pairs.extend(pair);
    }
    pairs
}

/// The indices of the blocks to fold, and of the objects to keep in their canonical order. A freed block
/// that no variable points to is in neither.
pub(crate) fn divide(picture: &Picture, pairs: &[Pair]) -> (FxHashMap<ObjectId, usize>, Vec<usize>) {
    let backs: FxHashSet<(usize, usize)> = pairs.iter().map(|pair| (pair.lower, pair.back)).collect();
    let roots = picture.objects.iter().filter(|(_, label)| !label.header.is_on_heap());
    let root_words = roots.clone().flat_map(|(_, label)| &label.words);
    let root_words = picture.registers.iter().map(|(_, word)| word).chain(root_words);
    let rooted: Vec<ObjectId> = root_words.flat_map(Word::targets).collect();
    let mut entries = Exits::default();
    for (index, (id, label)) in picture.objects.iter().enumerate() {
        let is_own = |word: &Word| matches!(word.field, Field::Pointer { object, .. } if object == *id);
        let words =
            label.words.iter().zip(0..).filter(|&(word, at)| !is_own(word) && !backs.contains(&(index, at)));
        words.for_each(|(word, _)| entries.add_word(word));
    }
    let (mut folded, mut indices) = (FxHashMap::default(), FxHashMap::default());
    for (index, (id, label)) in picture.objects.iter().enumerate() {
        let is_loose = label.header.is_on_heap() && !rooted.contains(id);
        if label.header.live || !is_loose {
            indices.insert(*id, index);
        }
        if is_loose && label.header.live && entries.targets.get(id).is_some_and(|exit| !exit.is_shared) {
            folded.insert(*id, index);
        }
    }
    // Depth first, so that the order does not depend on how much of a list was folded before.
    let mut kept: Vec<usize> =
        roots.map(|(id, _)| id).chain(&rooted).filter_map(|id| indices.remove(id)).collect();
    let mut pending: Vec<usize> = kept.iter().rev().copied().collect();
    let mut rest = picture.objects.iter().map(|(id, _)| id).filter(|id| !folded.contains_key(id));
    loop {
        let found = match pending.pop() {
            Some(index) => picture.objects[index].1.words.iter().flat_map(Word::targets).collect(),
            None => match rest.next() {
                Some(&id) => vec![id],
                None => return (folded, kept),
            },
        };
        for (id, index) in found.into_iter().filter_map(|id| indices.remove_entry(&id)) {
            kept.extend((!folded.contains_key(&id)).then_some(index));
            pending.push(index);
        }
    }
}
