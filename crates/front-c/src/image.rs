//! The initial contents of static data.

use std::collections::BTreeMap;

use crate::tree::ObjectId;
use crate::types::Bits;

const PAGE: u64 = 4096;

/// Sparse, so that a huge array with one initialised element costs little.
#[derive(Clone, Default)]
pub struct Image {
    /// Each page is as long as its last written byte needs.
    pages: BTreeMap<u64, Vec<u8>>,
    pub pointers: BTreeMap<u64, (ObjectId, i64)>,
    /// Where the initialiser ends, which with a flexible array member can be past the end of the type.
    pub end: u64,
}

impl Image {
    pub fn of(bytes: &[u8]) -> Image {
        Image { pages: (0..).zip(bytes.chunks(PAGE as usize).map(Vec::from)).collect(), ..Image::default() }
    }

    /// The written stretches and their offsets.
    pub fn runs(&self) -> impl Iterator<Item = (u64, &[u8])> {
        self.pages.iter().map(|(page, bytes)| (page * PAGE, &bytes[..]))
    }

    pub fn read(&self, offset: u64, bytes: u64) -> u128 {
        let byte = |at: u64| self.pages.get(&(at / PAGE))?.get((at % PAGE) as usize).copied();
        (0..bytes.min(16))
            .rev()
            .fold(0, |value, index| value << 8 | u128::from(byte(offset + index).unwrap_or(0)))
    }

    pub fn write(&mut self, offset: u64, bytes: &[u8]) {
        self.forget_pointers(offset, bytes.len() as u64);
        for (at, &byte) in (offset..).zip(bytes) {
            let (page, index) = (self.pages.entry(at / PAGE).or_default(), (at % PAGE) as usize);
            page.resize(page.len().max(index + 1), 0);
            page[index] = byte;
        }
    }

    pub fn write_bits(&mut self, offset: u64, Bits { first, width }: Bits, value: u128) {
        let bytes = (usize::from(first) + usize::from(width)).div_ceil(8).min(16);
        let mask = (u128::MAX >> (128 - width)) << first;
        let merged = self.read(offset, bytes as u64) & !mask | (value << first) & mask;
        self.write(offset, &merged.to_le_bytes()[..bytes]);
    }

    pub fn zero(&mut self, offset: u64, bytes: u64) {
        self.forget_pointers(offset, bytes);
        for (page, contents) in self.pages.range_mut(offset / PAGE..=(offset + bytes) / PAGE) {
            let within = |at: u64| at.saturating_sub(page * PAGE).min(contents.len() as u64) as usize;
            let range = within(offset)..within(offset + bytes);
            contents[range].fill(0);
        }
    }

    /// Writes `bytes` of `source`, from `start` on, over zeros at `offset`.
    pub fn copy(&mut self, offset: u64, source: &Image, start: u64, bytes: u64) {
        for (at, run) in source.runs() {
            let (from, to) = (at.max(start), (at + run.len() as u64).min(start + bytes));
            if from < to {
                self.write(offset + from - start, &run[(from - at) as usize..(to - at) as usize]);
            }
        }
        let pointers = source.pointers.range(start..start + bytes);
        self.pointers.extend(pointers.map(|(at, &target)| (offset + at - start, target)));
    }

    fn forget_pointers(&mut self, offset: u64, bytes: u64) {
        while let Some((&at, _)) = self.pointers.range(offset..offset + bytes).next() {
            self.pointers.remove(&at);
        }
    }
}
