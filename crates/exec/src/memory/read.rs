//! Reads bytes from an object's content, at concrete or symbolic offsets.
//!
//! Writes are resolved here, so the solver only ever sees reads of input arrays. A read stays a whole word
//! whenever alignment shows that it meets each write exactly or not at all, and goes byte by byte otherwise.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_term::word::gcd;
use symeval_term::{BitOp, Relation, Term, Terms};

use super::page::{Datum, PAGE, span};
use super::{Base, Content, Layer, table};
use crate::machine::Step;
use crate::outcome::Flow;
use crate::value::{Value, Values};

/// What to read.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Probe {
    offset: Value,
    size: u32,
    /// Untyped input bytes should become a pointer.
    pointer: bool,
}

/// Merged layers share their ancestors, which would otherwise be read once for each way down.
type Memo = FxHashMap<(*const Layer, Probe), Datum>;

/// An offset is `residue` plus a multiple of `modulus`, which is 0 for a constant.
#[derive(Clone, Copy)]
struct Stride {
    modulus: u64,
    residue: u64,
}

impl Step<'_, '_> {
    /// Reads up to 16 bytes at an offset that is known to be in bounds.
    pub fn read(&mut self, content: &Content, offset: Value, size: u32, pointer: bool) -> Flow<Datum> {
        self.read_content(content, Probe { offset, size, pointer }, &mut Memo::default())
    }

    fn read_content(&mut self, content: &Content, probe: Probe, memo: &mut Memo) -> Flow<Datum> {
        match probe.offset {
            _ if content.pages.is_empty() => self.read_base(&content.base, probe, memo),
            Value::Bits(offset) => self.read_pages(content, offset, probe, memo),
            _ => self.search_pages(content, probe, memo),
        }
    }

    fn read_pages(&mut self, content: &Content, offset: u64, probe: Probe, memo: &mut Memo) -> Flow<Datum> {
        let (at, size) = ((offset % PAGE) as u32, probe.size);
        let page = content.pages.get(offset / PAGE);
        if u64::from(at + size) <= PAGE {
            let Some(page) = page.filter(|page| page.covered() & span(at, size) != 0) else {
                return self.read_base(&content.base, probe, memo);
            };
            if let Some(datum) = page.get(at, size) {
                return Ok(datum);
            }
            if page.unset & span(at, size) == span(at, size) {
                return Ok(self.unset(size));
            }
            if let Some(cell) = page.cell_over(at).filter(|cell| span(at, size) & !cell.span() == 0) {
                return self.slice(cell.datum, cell.size.into(), at - u32::from(cell.at), size);
            }
        }
        if !touches(content, offset, size) {
            return self.read_base(&content.base, probe, memo);
        }
        self.bytewise(probe, |step, byte| step.read_content(content, byte, memo))
    }

    /// Reads at each place that a symbolic offset can be, and picks among the results by binary search.
    fn search_pages(&mut self, content: &Content, probe: Probe, memo: &mut Memo) -> Flow<Datum> {
        let offset = self.terms().word(probe.offset, 64);
        let range = self.state.path.range(&self.machine.terms, offset);
        let (low, high) = (range.low as u64, range.high as u64);
        let Stride { modulus, residue } = self.stride(offset);
        let step = modulus.max(1);
        let at_or_after = |from: u64| from.saturating_add((residue % step + (step - from % step)) % step);

        // Each run starts at an offset and lasts until the next. `None` is left to the base.
        let mut runs: Vec<(u64, Option<Datum>)> = Vec::new();
        let mut extend = |start: u64, datum| {
            if runs.last().is_none_or(|last| last.1 != datum) {
                runs.push((start, datum));
            }
        };
        let mut next = at_or_after(low);
        for (index, _) in content.pages.range(low / PAGE, high / PAGE + 1) {
            let first = at_or_after((index * PAGE).saturating_sub(u64::from(probe.size) - 1));
            if first > next && next <= high {
                extend(next, None);
                next = first;
            }
            while next < (index + 1) * PAGE && next <= high {
                let here = Probe { offset: Value::Bits(next), ..probe };
                let written = touches(content, next, probe.size);
                extend(next, written.then(|| self.read_pages(content, next, here, memo)).transpose()?);
                next = next.saturating_add(step);
            }
        }
        if next <= high || runs.is_empty() {
            runs.push((next, None));
        }
        if let Some(element) =
            table::progression(self.terms(), &runs, offset, high, probe.size).filter(|_| !probe.pointer)
        {
            return Ok(Datum::new(self.terms(), element, None));
        }
        let (offset, runs) = table::period(self.terms(), &runs, offset, high).unwrap_or((offset, &runs));
        let needs_base = runs.iter().any(|run| run.1.is_none());
        let below =
            if needs_base { self.read_base(&content.base, probe, memo)? } else { self.unset(probe.size) };
        Ok(self.pick(offset, runs, below, probe.size))
    }

    fn pick(&mut self, offset: Term, runs: &table::Runs, below: Datum, size: u32) -> Datum {
        if let [(_, only)] = runs {
            return only.unwrap_or(below);
        }
        let (left, right) = runs.split_at(runs.len() / 2);
        let pivot = self.terms().bits(64, right[0].0.into());
        let before = self.terms().compare(Relation::ULt, offset, pivot);
        let (left, right) = (self.pick(offset, left, below, size), self.pick(offset, right, below, size));
        choose(self.terms(), before, left, right, size)
    }

    fn read_base(&mut self, base: &Base, probe: Probe, memo: &mut Memo) -> Flow<Datum> {
        match *base {
            Base::Unset => Ok(self.unset(probe.size)),
            Base::Filled(byte) if byte == Value::Bits(0) || probe.size == 1 => Ok(byte.into()),
            Base::Filled(byte) => self.bytewise(probe, |_, _| Ok(byte.into())),
            Base::Input(input) => Ok(self.read_input(input, probe.offset, probe.size, probe.pointer)?.into()),
            Base::Unknown(bytes, mask) => {
                let terms = self.terms();
                let offset = terms.word(probe.offset, 64);
                let (value, unset) = (
                    terms.read(bytes, offset, probe.size),
                    mask.map(|mask| terms.read(mask, offset, probe.size)),
                );
                Ok(Datum::new(terms, value, unset))
            }
            Base::Layer(ref layer) => {
                let key = (Rc::as_ptr(layer), probe);
                if let Some(&datum) = memo.get(&key) {
                    return Ok(datum);
                }
                let datum = self.read_layer(layer, probe, memo)?;
                if Rc::strong_count(layer) > 1 {
                    memo.insert(key, datum);
                }
                Ok(datum)
            }
        }
    }

    fn read_layer(&mut self, layer: &Layer, probe: Probe, memo: &mut Memo) -> Flow<Datum> {
        let here = self.terms().word(probe.offset, 64);
        let (hit, below) = match layer {
            Layer::Choice { guard, otherwise, .. } => (*guard, otherwise),
            Layer::Write { offset, size, below, .. } => {
                match self.meets_write(here, probe.size, *offset, *size) {
                    Some(hit) => (hit, below),
                    None if let Some(hit) = self.meets_whole(here, probe, *offset, *size)? => (hit, below),
                    None => return self.bytewise(probe, |step, byte| step.read_layer(layer, byte, memo)),
                }
            }
            Layer::Copy { offset, bytes, below, .. } => {
                match self.meets_copy(here, probe.size, *offset, *bytes) {
                    Some(hit) => (hit, below),
                    None => return self.bytewise(probe, |step, byte| step.read_layer(layer, byte, memo)),
                }
            }
        };
        let decided = self.decide(hit);
        if decided == Some(false) {
            return self.read_content(below, probe, memo);
        }
        let above = match *layer {
            Layer::Choice { ref then, .. } => self.read_content(then, probe, memo)?,
            Layer::Write { size, datum, .. } if size == probe.size => datum,
            Layer::Write { offset, size, datum, .. } => self.byte_at(datum, size, here, offset)?,
            Layer::Copy { offset, ref source, from, .. } => {
                let inside = self.terms().binary(BitOp::Sub, here, offset);
                let there = self.terms().binary(BitOp::Add, from, inside);
                let offset = self.terms().value(there);
                self.read_content(source, Probe { offset, ..probe }, memo)?
            }
        };
        if decided == Some(true) {
            return Ok(above);
        }
        let below = self.read_content(below, probe, memo)?;
        Ok(choose(self.terms(), hit, above, below, probe.size))
    }

    /// When a read lies inside a write, unless they may overlap in part.
    fn meets_write(&mut self, read: Term, size: u32, write: Term, written: u32) -> Option<Term> {
        let [reads, writes] = [read, write].map(|offset| self.state.path.range(&self.machine.terms, offset));
        if reads.high + u128::from(size) <= writes.low || writes.high + u128::from(written) <= reads.low {
            return Some(Term::FALSE);
        }
        let distance = self.terms().binary(BitOp::Sub, read, write);
        let (size, written) = (u64::from(size), u64::from(written));
        let (modulus, gap) = match self.terms().constant(distance) {
            Some(gap) => (1 << 64, gap),
            None => {
                let (read, write) = (self.stride(read), self.stride(write));
                let modulus = gcd(read.modulus.into(), write.modulus.into()).max(1);
                (
                    modulus,
                    (u128::from(read.residue) + modulus - u128::from(write.residue) % modulus) % modulus,
                )
            }
        };
        if gap >= written.into() && gap + u128::from(size) <= modulus {
            Some(Term::FALSE)
        } else if size == written && gap == 0 && modulus >= size.into() {
            Some(self.terms().eq(read, write))
        } else if size == 1 {
            let written = self.terms().bits(64, written.into());
            Some(self.terms().compare(Relation::ULt, distance, written))
        } else {
            None
        }
    }

    /// The same for a pointer, which would lose its object if it were read byte by byte. The policy is asked
    /// whether the overlap can be partial, which it seldom can.
    fn meets_whole(&mut self, read: Term, probe: Probe, write: Term, written: u32) -> Flow<Option<Term>> {
        if !probe.pointer {
            return Ok(None);
        }
        let terms = self.terms();
        let distance = terms.binary(BitOp::Sub, read, write);
        let last = terms.binary_with(BitOp::Add, distance, (probe.size - 1).into());
        let reach = terms.bits(64, (probe.size - 1 + written).into());
        let overlaps = terms.compare(Relation::ULt, last, reach);
        let exact = if written == probe.size { terms.eq(read, write) } else { Term::FALSE };
        let inexact = terms.not(exact);
        let partial = terms.and(overlaps, inexact);
        Ok((self.pin(partial)? == 0).then_some(exact))
    }

    /// When a read lies inside a copy, unless it may lie across an end.
    fn meets_copy(&mut self, read: Term, size: u32, start: Term, bytes: Term) -> Option<Term> {
        let terms = self.terms();
        let first = terms.binary(BitOp::Sub, read, start);
        let rest = terms.bits(64, (size - 1).into());
        let last = terms.binary(BitOp::Add, first, rest);
        let ends = [first, last].map(|end| terms.compare(Relation::ULt, end, bytes));
        let whole_words = [first, bytes].into_iter().all(|term| {
            let (modulus, residue) =
                terms.constant(term).map_or_else(|| terms.congruence(term), |exact| (0, exact));
            modulus % u128::from(size) == 0 && residue % u128::from(size) == 0
        });
        let short = terms.constant(bytes).is_some_and(|bytes| bytes < size.into());
        let same = ends[0] == ends[1] && (ends[0] == Term::TRUE || !short && terms.constant(bytes).is_some());
        (size == 1 || (whole_words && size.is_power_of_two()) || same).then_some(ends[0])
    }

    /// The stride of an offset that is not negative.
    fn stride(&mut self, offset: Term) -> Stride {
        let terms = &self.machine.terms;
        if let Some(offset) = terms.constant(offset) {
            return Stride { modulus: 0, residue: offset as u64 };
        }
        // A sum that cannot wrap has the stride of its coefficients, whether or not that is a power of two.
        let (atoms, constant) = terms.linear(offset);
        let (mut modulus, mut reach) = (0u64, u128::from((constant as i64).unsigned_abs()));
        for (atom, coefficient) in atoms {
            let range = self.state.path.range(terms, atom);
            let coefficient = (coefficient as i64).unsigned_abs();
            let largest = range.signed_low.unsigned_abs().max(range.signed_high.unsigned_abs());
            reach = reach.saturating_add(largest.saturating_mul(coefficient.into()));
            modulus = gcd(modulus.into(), coefficient.into()) as u64;
        }
        let general = terms.congruence(offset);
        if reach < 1 << 63 && u128::from(modulus) > general.0 {
            Stride { modulus, residue: i128::from(constant as i64).rem_euclid(modulus.into()) as u64 }
        } else {
            u64::try_from(general.0).map_or(Stride { modulus: 1, residue: 0 }, |modulus| Stride {
                modulus,
                residue: general.1 as u64,
            })
        }
    }

    fn bytewise(
        &mut self,
        probe: Probe,
        mut read: impl FnMut(&mut Self, Probe) -> Flow<Datum>,
    ) -> Flow<Datum> {
        let mut bytes = Vec::new();
        for index in 0..probe.size {
            let offset = self.add_offset(probe.offset, index.into());
            bytes.push(read(self, Probe { offset, size: 1, pointer: false })?);
        }
        let concrete = bytes.iter().rev().try_fold(0u64, |word, byte| match *byte {
            Datum { value: Value::Bits(byte), unset: None } if word >> 56 == 0 => Some(word << 8 | byte),
            _ => None,
        });
        if let Some(word) = concrete {
            return Ok(Value::Bits(word).into());
        }
        let terms = self.terms();
        let mut halves: Option<(Term, Term)> = None;
        for byte in bytes {
            let (value, unset) = (terms.word(byte.value, 8), byte.unset.unwrap_or_else(|| terms.bits(8, 0)));
            halves = Some(match halves {
                Some((low, low_unset)) => (terms.concat(value, low), terms.concat(unset, low_unset)),
                None => (value, unset),
            });
        }
        let (value, unset) = halves.expect("a read has at least one byte");
        Ok(Datum::new(terms, value, Some(unset)))
    }

    /// The byte of a datum, written at `start`, that lies at `offset`.
    fn byte_at(&mut self, whole: Datum, size: u32, offset: Term, start: Term) -> Flow<Datum> {
        let bits = self.integer(whole.value)?;
        let terms = self.terms();
        let (bits, distance) = (terms.word(bits, size * 8), terms.binary(BitOp::Sub, offset, start));
        let (distance, eight) = (terms.resize(distance, size * 8, false), terms.bits(size * 8, 8));
        let shift = terms.binary(BitOp::Mul, distance, eight);
        let mut byte = |word| {
            let shifted = terms.binary(BitOp::LShr, word, shift);
            terms.extract(shifted, 0, 8)
        };
        let (value, unset) = (byte(bits), whole.unset.map(byte));
        Ok(Datum::new(terms, value, unset))
    }

    /// `size` bytes from byte `at` of a datum of `whole_size` bytes.
    pub(super) fn slice(&mut self, whole: Datum, whole_size: u32, at: u32, size: u32) -> Flow<Datum> {
        if size == whole_size {
            return Ok(whole);
        }
        let bits = self.integer(whole.value)?;
        let terms = self.terms();
        let bits = terms.word(bits, whole_size * 8);
        let value = terms.extract(bits, at * 8, size * 8);
        let unset = whole.unset.map(|mask| terms.extract(mask, at * 8, size * 8));
        Ok(Datum::new(terms, value, unset))
    }

    fn unset(&mut self, size: u32) -> Datum {
        Datum { value: Value::Bits(0), unset: Some(self.terms().bits(size * 8, u128::MAX)) }
    }
}

fn touches(content: &Content, offset: u64, size: u32) -> bool {
    (0..u64::from(size)).map(|index| offset.wrapping_add(index)).any(|byte| {
        content.pages.get(byte / PAGE).is_some_and(|page| page.covered() >> (byte % PAGE) & 1 == 1)
    })
}

impl Datum {
    pub fn new(terms: &Terms, value: Term, unset: Option<Term>) -> Datum {
        Datum { value: terms.value(value), unset: unset.filter(|&mask| terms.constant(mask) != Some(0)) }
    }

    pub fn is_all_unset(self, terms: &Terms) -> bool {
        self.unset.and_then(|mask| terms.constant(mask).map(|bits| bits.count_ones() == terms.width(mask)))
            == Some(true)
    }
}

/// If-then-else over data of `size` bytes.
pub(crate) fn choose(terms: &mut Terms, condition: Term, then: Datum, otherwise: Datum, size: u32) -> Datum {
    // What unset bytes hold does not matter, so it need not be a case.
    let value = match (then.is_all_unset(terms), otherwise.is_all_unset(terms)) {
        (true, _) => otherwise.value,
        (_, true) => then.value,
        _ => terms.choose(condition, then.value, otherwise.value, size * 8),
    };
    let unset = then.unset.or(otherwise.unset).map(|_| {
        let none = terms.bits(size * 8, 0);
        terms.ite(condition, then.unset.unwrap_or(none), otherwise.unset.unwrap_or(none))
    });
    Datum { value, unset: unset.filter(|&mask| terms.constant(mask) != Some(0)) }
}
