//! Writes, copies and fills an object's content.

use std::rc::Rc;

use super::page::{Datum, PAGE, Page, span};
use super::{Base, Content, Layer};
use crate::machine::Step;
use crate::outcome::Flow;
use crate::value::{Value, Values};

/// A longer copy becomes a layer, so that its cost does not depend on its length.
const LONGEST_EAGER_COPY: u64 = 1 << 20;

impl Content {
    pub(crate) fn page(&mut self, offset: u64) -> &mut Page {
        self.pages.get_or_insert_with(offset / PAGE, Rc::default)
    }

    fn cover(&mut self, layer: impl FnOnce(Content) -> Layer) {
        *self = layer(std::mem::replace(self, Base::Unset.into())).into();
    }
}

impl Step<'_, '_> {
    /// Writes up to 16 bytes at an offset that is known to be in bounds.
    pub fn write(&mut self, content: &mut Content, offset: Value, size: u32, datum: Datum) -> Flow {
        let Value::Bits(offset) = offset else {
            let offset = self.terms().word(offset, 64);
            content.cover(|below| Layer::Write { offset, size, datum, below });
            return Ok(());
        };
        let at = (offset % PAGE) as u32;
        if u64::from(at + size) > PAGE {
            return self.write_bytewise(content, offset, size, datum);
        }
        self.split_cells(content, offset, size)?;
        let constant = match datum.value {
            Value::Term(term) => self.machine.terms.constant(term),
            Value::Bits(bits) => Some(bits.into()),
            _ => None,
        };
        let page = content.page(offset);
        match constant {
            Some(bits) if datum.unset.is_none() => page.put_bytes(at, &bits.to_le_bytes()[..size as usize]),
            _ if datum.is_all_unset(&self.machine.terms) => {
                page.clear(span(at, size));
                page.fill_gaps(span(at, size), None);
            }
            _ => page.put(at, size, datum),
        }
        Ok(())
    }

    pub(crate) fn write_bytes(&mut self, content: &mut Content, offset: u64, bytes: &[u8]) -> Flow {
        for (done, size) in pieces(offset, offset, bytes.len() as u64) {
            let at = offset + done;
            self.split_cells(content, at, size)?;
            content.page(at).put_bytes((at % PAGE) as u32, &bytes[done as usize..][..size as usize]);
        }
        Ok(())
    }

    fn write_bytewise(&mut self, content: &mut Content, offset: u64, size: u32, datum: Datum) -> Flow {
        (0..size).try_for_each(|index| {
            let byte = self.slice(datum, size, index, 1)?;
            self.write(content, Value::Bits(offset + u64::from(index)), 1, byte)
        })
    }

    /// Breaks into bytes the cells that lie across the ends of a span of one page.
    fn split_cells(&mut self, content: &mut Content, offset: u64, size: u32) -> Flow {
        let span = span((offset % PAGE) as u32, size);
        while let Some(cell) = content.pages.get(offset / PAGE).and_then(|page| page.cell_across(span)) {
            content.page(offset).clear(cell.span());
            let start = offset - offset % PAGE + u64::from(cell.at);
            self.write_bytewise(content, start, cell.size.into(), cell.datum)?;
        }
        Ok(())
    }

    /// Copies between ranges that are known to be in bounds. A fill is a copy from a uniform source.
    pub fn copy(
        &mut self,
        content: &mut Content,
        to: Value,
        source: Content,
        from: Value,
        bytes: Value,
    ) -> Flow {
        match (to, from, bytes) {
            (_, _, Value::Bits(1)) => {
                let byte = self.read(&source, from, 1, false)?;
                self.write(content, to, 1, byte)
            }
            (Value::Bits(to), Value::Bits(from), Value::Bits(bytes)) if bytes <= LONGEST_EAGER_COPY => {
                self.copy_pages(content, to, source, from, bytes)
            }
            _ => {
                let [offset, from, bytes] = [to, from, bytes].map(|value| self.terms().word(value, 64));
                content.cover(|below| Layer::Copy { offset, bytes, source, from, below });
                Ok(())
            }
        }
    }

    fn copy_pages(&mut self, content: &mut Content, to: u64, source: Content, from: u64, bytes: u64) -> Flow {
        let blank = Page::default();
        let mut has_gaps = false;
        // Cells that a page boundary of the destination cuts are written whole afterwards.
        let mut cut = Vec::new();
        for (done, size) in pieces(to, from, bytes) {
            let (to_at, from_at) = (((to + done) % PAGE) as u32, ((from + done) % PAGE) as u32);
            let mut page = source.pages.get((from + done) / PAGE).map_or(&blank, |page| page);
            let mut trimmed;
            if page.cell_across(span(from_at, size)).is_some() {
                trimmed = page.clone();
                while let Some(cell) = trimmed.cell_across(span(from_at, size)) {
                    trimmed.clear(cell.span());
                    trimmed.fill_gaps(cell.span(), None);
                    cut.push((from + done - u64::from(from_at) + u64::from(cell.at), cell));
                }
                page = &trimmed;
            }
            self.split_cells(content, to + done, size)?;
            let target = content.page(to + done);
            target.copy_from(to_at, page, from_at, size);
            match source.base.uniform() {
                Some(byte) => target.fill_gaps(span(to_at, size), byte),
                None => has_gaps |= !target.covered() & span(to_at, size) != 0,
            }
        }
        for (start, cell) in cut {
            let (low, high) = (start.max(from), (start + u64::from(cell.size)).min(from + bytes));
            let part = self.slice(cell.datum, cell.size.into(), (low - start) as u32, (high - low) as u32)?;
            self.write(content, Value::Bits(to + (low - from)), (high - low) as u32, part)?;
        }
        if has_gaps {
            let [offset, from, bytes] = [to, from, bytes].map(|number| self.terms().bits(64, number.into()));
            let (source, below) = (source.base.into(), content.base.clone().into());
            content.base = Base::Layer(Rc::new(Layer::Copy { offset, bytes, source, from, below }));
        }
        Ok(())
    }
}

/// Cuts a length into pieces that stay within one page on both sides: how far along each is, and its size.
fn pieces(to: u64, from: u64, bytes: u64) -> impl Iterator<Item = (u64, u32)> {
    let mut done = 0;
    std::iter::from_fn(move || {
        let size = (PAGE - (to + done) % PAGE).min(PAGE - (from + done) % PAGE).min(bytes - done);
        done += size;
        (size > 0).then_some((done - size, size as u32))
    })
}
