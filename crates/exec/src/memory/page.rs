//! Sixty-four bytes of an object, as written at concrete offsets.

use std::hash::Hasher;

use symeval_term::Term;

use crate::value::{Value, mask};

pub const PAGE: u64 = 64;

/// Each byte is concrete, unset, part of a cell, or none of these and so left to what lies below.
#[derive(Clone, Debug)]
pub struct Page {
    /// With room for a whole word to be read or written at any position.
    bytes: [u8; PAGE as usize + 8],
    pub concrete: u64,
    pub unset: u64,
    pub in_cell: u64,
    /// Where stores began and ended, so that a merge can keep words whole.
    pub edges: u64,
    pub cells: Vec<Cell>,
}

/// A pointer or a symbolic value, kept whole so that it reads back as it was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell {
    pub at: u8,
    pub size: u8,
    pub datum: Datum,
}

/// Some bytes of memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Datum {
    pub value: Value,
    /// A mask of the bits that have no value, unless all have one.
    pub unset: Option<Term>,
}

impl From<Value> for Datum {
    fn from(value: Value) -> Datum {
        Datum { value, unset: None }
    }
}

impl Default for Page {
    fn default() -> Page {
        Page { bytes: [0; _], concrete: 0, unset: 0, in_cell: 0, edges: 0, cells: Vec::new() }
    }
}

/// The mask of `size` bytes from `at`.
#[inline]
pub fn span(at: u32, size: u32) -> u64 {
    mask(size) << at
}

impl Cell {
    pub fn span(self) -> u64 {
        span(self.at.into(), self.size.into())
    }
}

impl Page {
    pub fn covered(&self) -> u64 {
        self.concrete | self.unset | self.in_cell
    }

    #[inline]
    fn word(&self, at: u32) -> u64 {
        let at = at as usize % PAGE as usize;
        u64::from_le_bytes(self.bytes[at..at + 8].try_into().expect("eight bytes"))
    }

    /// Up to 8 concrete bytes, or a cell of exactly this extent.
    #[inline]
    pub fn get(&self, at: u32, size: u32) -> Option<Datum> {
        let span = span(at, size);
        if self.concrete & span == span && size <= 8 {
            return Some(Value::Bits(self.word(at) & mask(size * 8)).into());
        }
        self.cells.iter().find(|cell| cell.at == at as u8 && cell.size == size as u8).map(|cell| cell.datum)
    }

    pub fn hash_concrete(&self, hasher: &mut impl Hasher) {
        for at in (0..PAGE as u32).step_by(8).filter(|at| self.concrete >> at & 0xff != 0) {
            let kept = (0..8)
                .filter(|byte| self.concrete >> (at + byte) & 1 == 1)
                .fold(0, |kept, byte| kept | 0xff << (8 * byte));
            hasher.write_u64(self.word(at) & kept);
        }
    }

    pub fn cell_over(&self, at: u32) -> Option<Cell> {
        self.cells.iter().copied().find(|cell| cell.span() >> at & 1 == 1)
    }

    /// A cell that the span covers only in part. It must be split before the span is overwritten.
    #[inline]
    pub fn cell_across(&self, span: u64) -> Option<Cell> {
        if self.in_cell & span == 0 {
            return None;
        }
        self.cells.iter().copied().find(|cell| cell.span() & span != 0 && cell.span() & !span != 0)
    }

    #[inline]
    pub fn clear(&mut self, span: u64) {
        if self.in_cell & span != 0 {
            self.cells.retain(|cell| cell.span() & span == 0);
            self.in_cell &= !span;
        }
        self.concrete &= !span;
        self.unset &= !span;
        self.edges = (self.edges & !span) | (span ^ (span << 1));
    }

    #[inline]
    pub fn put(&mut self, at: u32, size: u32, datum: Datum) {
        let span = span(at, size);
        self.clear(span);
        match datum {
            Datum { value: Value::Bits(bits), unset: None } if size <= 8 => {
                let word = (self.word(at) & !mask(size * 8)) | bits;
                let at = at as usize % PAGE as usize;
                self.bytes[at..at + 8].copy_from_slice(&word.to_le_bytes());
                self.concrete |= span;
            }
            _ => {
                self.cells.push(Cell { at: at as u8, size: size as u8, datum });
                self.in_cell |= span;
            }
        }
    }

    pub fn put_bytes(&mut self, at: u32, bytes: &[u8]) {
        let span = span(at, bytes.len() as u32);
        self.clear(span);
        self.bytes[at as usize..][..bytes.len()].copy_from_slice(bytes);
        self.concrete |= span;
    }

    /// Takes over a span of `source`, which no cell crosses on either side.
    pub fn copy_from(&mut self, to: u32, source: &Page, from: u32, size: u32) {
        let moved = |bits: u64| (bits & span(from, size)) >> from << to;
        self.clear(span(to, size));
        self.bytes[to as usize..][..size as usize]
            .copy_from_slice(&source.bytes[from as usize..][..size as usize]);
        self.concrete |= moved(source.concrete);
        self.unset |= moved(source.unset);
        self.in_cell |= moved(source.in_cell);
        self.edges |= moved(source.edges);
        let inside = source.cells.iter().filter(|cell| cell.span() & span(from, size) != 0);
        self.cells.extend(inside.map(|cell| Cell { at: cell.at - from as u8 + to as u8, ..*cell }));
    }

    /// Gives the uncovered bytes of a span one value, or unsets them.
    pub fn fill_gaps(&mut self, span: u64, byte: Option<u8>) {
        let gaps = span & !self.covered();
        let Some(byte) = byte else { return self.unset |= gaps };
        (0..PAGE as usize).filter(|at| gaps >> at & 1 == 1).for_each(|at| self.bytes[at] = byte);
        self.concrete |= gaps;
    }
}
