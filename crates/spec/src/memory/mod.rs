//! Memory as lists of writes to typed cells. One write can stand for all that a loop does to an array.

mod layout;
mod objects;
mod read;
mod tidy;

use std::collections::BTreeMap;
use std::rc::Rc;

pub use crate::algebra::{ROW, row_of};
pub use layout::{Leaf, Path, Selector, are_alike, kind_of, repeated};
pub use objects::{Object, Objects, Source, initial_bits, unset};
pub(crate) use read::{cell_of, converted, guess_indices};
use symeval_ir::Target;

use crate::algebra::{Expr, Kind, Substitution, gcd};

pub type Writes = Vec<Rc<Write>>;

/// The writes to each object, oldest first, on top of an older memory.
#[derive(Clone, Default)]
pub(crate) struct Memory {
    below: Option<Rc<Memory>>,
    pub changes: BTreeMap<Expr, Writes>,
}

/// For each index in order where `guard` holds, the cell at `offset` gets `value`.
#[derive(Clone, Debug, PartialEq)]
pub struct Write {
    /// Each index and how many values it takes from zero up, outermost first.
    pub ranges: Vec<(Expr, Expr)>,
    pub guard: Expr,
    pub offset: Expr,
    pub kind: Kind,
    /// With [`Kind::Everything`]: zero, unset, unknown, or an array.
    pub value: Expr,
    pub overlap: Overlap,
    /// With [`Kind::Everything`]: if there are any, just these bytes.
    pub stripes: Vec<Stripe>,
}

/// Whether two indices of one write can name the same cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Overlap {
    Never,
    /// They then write the same value.
    Harmless,
    /// The later one counts.
    Ordered,
}

/// `size` bytes at `residue` plus any multiple of `modulus`, which may be zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stripe {
    pub modulus: i128,
    pub residue: i128,
    pub size: i128,
}

impl Memory {
    /// The same contents, with no changes of its own.
    pub fn layered(&self) -> Memory {
        Memory { below: Some(Rc::new(self.clone())), changes: BTreeMap::new() }
    }

    /// Newest first.
    pub fn writes(&self, object: Expr) -> Writes {
        let layers = std::iter::successors(Some(self), |memory| memory.below.as_deref());
        layers
            .filter_map(|memory| memory.changes.get(&object))
            .flat_map(|writes| writes.iter().rev().cloned())
            .collect()
    }

    pub fn write(&mut self, object: Expr, write: Write) {
        let writes = self.changes.entry(object).or_default();
        if write.is_plain() {
            let is_hidden =
                |old: &Write| old.ranges.is_empty() && (old.offset, old.kind) == (write.offset, write.kind);
            writes
                .retain(|old| write.kind != Kind::Everything && !is_hidden(old) || !write.stripes.is_empty());
        }
        writes.push(Rc::new(write));
    }
}

impl Write {
    pub fn new(offset: Expr, kind: Kind, value: Expr) -> Write {
        Write {
            ranges: Vec::new(),
            guard: true.into(),
            offset,
            kind,
            value,
            overlap: Overlap::Never,
            stripes: Vec::new(),
        }
    }

    pub fn everything(value: Expr, stripes: Vec<Stripe>) -> Write {
        Write { stripes, ..Write::new(0.into(), Kind::Everything, value) }
    }

    pub fn is_plain(&self) -> bool {
        self.ranges.is_empty() && self.guard.is_true()
    }

    pub fn guarded(&self, condition: Expr) -> Write {
        Write { guard: self.guard & condition, ..self.clone() }
    }

    pub fn indices(&self) -> Vec<Expr> {
        self.ranges.iter().map(|range| range.0).collect()
    }

    pub fn in_range(&self) -> Expr {
        in_range(&self.ranges)
    }

    pub fn is_active(&self) -> Expr {
        self.in_range() & self.guard
    }

    /// The part of the guard that is the same for every index.
    pub fn fixed_guard(&self) -> Expr {
        let indices = self.indices();
        self.guard.keeping(|test| !test.mentions_any(&indices))
    }

    /// Everything that says where it writes.
    pub fn place_parts(&self) -> impl Iterator<Item = Expr> + '_ {
        self.ranges.iter().map(|range| range.1).chain([self.offset])
    }

    pub fn parts(&self) -> impl Iterator<Item = Expr> + '_ {
        self.place_parts().chain([self.guard, self.value])
    }

    /// Changes every expression in it, and its indices too.
    pub fn map(&self, mut change: impl FnMut(Expr) -> Expr) -> Write {
        let ranges = self.ranges.iter().map(|&(index, count)| (change(index), change(count))).collect();
        let [guard, offset, value] = [self.guard, self.offset, self.value].map(change);
        Write { ranges, guard, offset, value, ..self.clone() }
    }

    /// The same write with these for its indices, or else with new ones.
    pub fn renamed(&self, indices: &[Expr]) -> Write {
        let new = indices.iter().copied().chain(std::iter::repeat_with(Expr::index));
        let mut renaming = Substitution::of(self.indices().into_iter().zip(new));
        self.map(|part| renaming.apply(part))
    }

    /// What it does for one value of its outermost index.
    pub fn slice(&self, at: Expr) -> Write {
        let mut rest = self.clone();
        let (index, _) = rest.ranges.remove(0);
        rest.map(|part| part.with(index, at))
    }

    pub fn may_touch(&self, other: Stripe, target: Target) -> bool {
        match self.kind {
            Kind::Everything => {
                self.stripes.is_empty() || self.stripes.iter().any(|stripe| stripe.meets(other))
            }
            _ => Stripe::of(self.offset, self.kind, target).meets(other),
        }
    }
}

pub fn in_range(ranges: &[(Expr, Expr)]) -> Expr {
    Expr::all(ranges.iter().map(|&(index, count)| index.is_index_below(count)))
}

impl Stripe {
    pub fn of(offset: Expr, kind: Kind, target: Target) -> Stripe {
        let (modulus, residue) = offset.congruence();
        Stripe { modulus, residue, size: kind.bytes(target) }
    }

    pub fn meets(self, other: Stripe) -> bool {
        let (modulus, gap) = (gcd(self.modulus, other.modulus), other.residue - self.residue);
        match gap.checked_rem_euclid(modulus) {
            Some(gap) => gap < self.size || modulus - gap < other.size,
            None => (1 - other.size..self.size).contains(&gap),
        }
    }
}
