//! A persistent stack.

use std::sync::Arc;

pub(crate) struct List<T>(Option<Arc<Link<T>>>);

struct Link<T> {
    item: T,
    len: usize,
    rest: List<T>,
}

impl<T> List<T> {
    pub fn push(&mut self, item: T) {
        let rest = std::mem::take(self);
        *self = List(Some(Arc::new(Link { item, len: rest.len() + 1, rest })));
    }

    pub fn pop(&mut self) {
        *self = self.0.as_ref().map(|link| link.rest.clone()).unwrap_or_default();
    }

    pub fn last(&self) -> Option<&T> {
        self.0.as_ref().map(|link| &link.item)
    }

    pub fn len(&self) -> usize {
        self.0.as_ref().map_or(0, |link| link.len)
    }

    /// Newest first.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        std::iter::successors(self.0.as_deref(), |link| link.rest.0.as_deref()).map(|link| &link.item)
    }

    /// The length of the part that both lists got from a common ancestor.
    pub fn shared_len(&self, other: &List<T>) -> usize {
        let (mut a, mut b) = (self, other);
        while let (Some(x), Some(y)) = (&a.0, &b.0) {
            if Arc::ptr_eq(x, y) {
                return x.len;
            } else if x.len >= y.len {
                a = &x.rest;
            } else {
                b = &y.rest;
            }
        }
        0
    }
}

impl<T> Default for List<T> {
    fn default() -> Self {
        List(None)
    }
}

impl<T> Clone for List<T> {
    fn clone(&self) -> Self {
        List(self.0.clone())
    }
}

/// A loop, because the derived drop would recurse once for each link.
impl<T> Drop for List<T> {
    fn drop(&mut self) {
        let mut next = self.0.take();
        while let Some(mut link) = next.and_then(Arc::into_inner) {
            next = link.rest.0.take();
        }
    }
}
