//! A sparse vector whose copies share what they have not changed.

use std::rc::Rc;

const BITS: u32 = 5;
const WIDTH: usize = 1 << BITS;

/// A radix tree that is only as tall as its largest index needs. With one item it is just that item.
#[derive(Debug)]
pub struct Sparse<T> {
    root: Node<T>,
    height: u32,
}

#[derive(Debug)]
enum Node<T> {
    Empty,
    Item(Rc<T>),
    Branch(Rc<[Node<T>; WIDTH]>),
}

impl<T> Clone for Node<T> {
    fn clone(&self) -> Self {
        match self {
            Node::Empty => Node::Empty,
            Node::Item(item) => Node::Item(item.clone()),
            Node::Branch(children) => Node::Branch(children.clone()),
        }
    }
}

impl<T> Clone for Sparse<T> {
    fn clone(&self) -> Self {
        Sparse { root: self.root.clone(), height: self.height }
    }
}

impl<T> Default for Sparse<T> {
    fn default() -> Self {
        Sparse { root: Node::Empty, height: 0 }
    }
}

#[inline]
fn digit(index: u64, level: u32) -> usize {
    (index >> ((level - 1) * BITS)) as usize % WIDTH
}

/// Indices are below 2^60.
impl<T: Clone> Sparse<T> {
    pub fn is_empty(&self) -> bool {
        matches!(self.root, Node::Empty)
    }

    #[inline]
    fn covers(&self, index: u64) -> bool {
        index >> (self.height * BITS) == 0
    }

    #[inline]
    pub fn get(&self, index: u64) -> Option<&Rc<T>> {
        if !self.covers(index) {
            return None;
        }
        let (mut node, mut level) = (&self.root, self.height);
        loop {
            match node {
                Node::Item(item) => return Some(item),
                Node::Branch(children) => node = &children[digit(index, level)],
                Node::Empty => return None,
            }
            level -= 1;
        }
    }

    #[inline]
    pub fn get_mut(&mut self, index: u64) -> Option<&mut T> {
        if !self.covers(index) {
            return None;
        }
        let (mut node, mut level) = (&mut self.root, self.height);
        loop {
            match node {
                Node::Item(item) => return Some(Rc::make_mut(item)),
                Node::Branch(children) => node = &mut Rc::make_mut(children)[digit(index, level)],
                Node::Empty => return None,
            }
            level -= 1;
        }
    }

    pub fn insert(&mut self, index: u64, item: Rc<T>) {
        *self.leaf(index) = Node::Item(item);
    }

    pub fn get_or_insert_with(&mut self, index: u64, make: impl FnOnce() -> Rc<T>) -> &mut T {
        let leaf = self.leaf(index);
        if matches!(leaf, Node::Empty) {
            *leaf = Node::Item(make());
        }
        let Node::Item(item) = leaf else { unreachable!("the lowest level holds items") };
        Rc::make_mut(item)
    }

    fn leaf(&mut self, index: u64) -> &mut Node<T> {
        while !self.covers(index) {
            self.grow();
        }
        let mut node = &mut self.root;
        for level in (1..=self.height).rev() {
            node = &mut node.children_mut()[digit(index, level)];
        }
        node
    }

    fn grow(&mut self) {
        let old = std::mem::replace(&mut self.root, Node::Empty);
        if !matches!(old, Node::Empty) {
            self.root.children_mut()[0] = old;
        }
        self.height += 1;
    }

    pub fn remove(&mut self, index: u64) {
        if self.get(index).is_some() {
            self.root.remove(index, self.height);
        }
    }

    /// The items from `low` to `high`, inclusive, in order.
    pub fn range(&self, low: u64, high: u64) -> Vec<(u64, Rc<T>)> {
        let mut found = Vec::new();
        self.root.collect(0, self.height, (low, high), &mut found);
        found
    }

    pub fn all(&self) -> Vec<(u64, Rc<T>)> {
        self.range(0, u64::MAX)
    }

    /// The indices at which the two do not share their item, found without entering shared subtrees.
    pub fn differences(&self, other: &Sparse<T>) -> Vec<u64> {
        let (mut ours, mut theirs) = (self.clone(), other.clone());
        while ours.height != theirs.height {
            if ours.height < theirs.height { ours.grow() } else { theirs.grow() }
        }
        let mut found = Vec::new();
        ours.root.compare(&theirs.root, 0, &mut found);
        found
    }
}

impl<T> Node<T> {
    fn children_mut(&mut self) -> &mut [Node<T>; WIDTH] {
        if !matches!(self, Node::Branch(_)) {
            *self = Node::Branch(Rc::new([const { Node::Empty }; WIDTH]));
        }
        let Node::Branch(children) = self else { unreachable!("it was just made a branch") };
        Rc::make_mut(children)
    }

    fn child(&self, digit: usize) -> &Node<T> {
        if let Node::Branch(children) = self { &children[digit] } else { self }
    }

    fn remove(&mut self, index: u64, level: u32) {
        if level > 0 {
            let children = self.children_mut();
            let child = &mut children[digit(index, level)];
            child.remove(index, level - 1);
            if !matches!(child, Node::Empty) || !children.iter().all(|child| matches!(child, Node::Empty)) {
                return;
            }
        }
        *self = Node::Empty;
    }

    fn collect(&self, first: u64, level: u32, (low, high): (u64, u64), found: &mut Vec<(u64, Rc<T>)>) {
        if first > high || first + ((1 << (level * BITS)) - 1) < low {
            return;
        }
        match self {
            Node::Empty => {}
            Node::Item(item) => found.push((first, item.clone())),
            Node::Branch(children) => (children.iter().zip(0u64..)).for_each(|(child, digit)| {
                child.collect(first + (digit << ((level - 1) * BITS)), level - 1, (low, high), found)
            }),
        }
    }

    fn compare(&self, other: &Node<T>, prefix: u64, found: &mut Vec<u64>) {
        match (self, other) {
            (Node::Empty, Node::Empty) => {}
            (Node::Item(a), Node::Item(b)) if Rc::ptr_eq(a, b) => {}
            (Node::Branch(a), Node::Branch(b)) if Rc::ptr_eq(a, b) => {}
            (Node::Item(_), _) | (_, Node::Item(_)) => found.push(prefix),
            _ => (0..WIDTH).for_each(|digit| {
                self.child(digit).compare(other.child(digit), prefix << BITS | digit as u64, found)
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    fn contents(sparse: &Sparse<u64>) -> BTreeMap<u64, u64> {
        sparse.all().into_iter().map(|(index, item)| (index, *item)).collect()
    }

    #[test]
    fn agrees_with_a_map_and_leaves_copies_alone() {
        let (mut sparse, mut map) = (Sparse::default(), BTreeMap::new());
        let mut random = 1u64;
        for step in 0..2000 {
            random = random.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            let index = (random >> 58) << (step / 100 * (random >> 20 & 1));
            let (old_sparse, old_map) = (sparse.clone(), map.clone());
            if random >> 30 & 3 == 0 {
                sparse.remove(index);
                map.remove(&index);
            } else {
                *sparse.get_or_insert_with(index, Rc::default) = step;
                map.insert(index, step);
            }
            assert_eq!(sparse.get(index).map(|item| **item), map.get(&index).copied());
            assert_eq!(contents(&sparse), map);
            assert_eq!(contents(&old_sparse), old_map);
            assert_eq!(sparse.differences(&old_sparse), if map == old_map { vec![] } else { vec![index] });
        }
    }
}
