//! Flattens an initialiser, with its designators and omitted braces, into a list of writes.

use rustc_hash::FxHashMap;

use super::{Parser, Result, error};
use crate::names::{self, Name};
use crate::tokens::Span;
use crate::tree::{Expr, ExprKind, Item};
use crate::types::{Bits, Kind, Length, Ty};

/// Range designators multiply, so a short text could otherwise ask for any number of writes.
const MOST_REPEATED_ITEMS: u64 = 1 << 22;

/// A part of the object.
#[derive(Clone, Copy)]
struct Part {
    ty: Ty,
    offset: u64,
    bits: Option<Bits>,
}

/// An aggregate that is being filled, and the position of its next part.
struct Level {
    whole: Part,
    index: u64,
}

/// `[first ... first + extra]` at a level.
struct Range {
    level: usize,
    extra: u64,
    stride: u64,
}

#[derive(Default)]
struct Writes {
    items: Vec<Item>,
    end: u64,
    /// The member that each union was last given.
    chosen: FxHashMap<(u64, Ty), u64>,
}

impl Writes {
    fn push(&mut self, item: Item) {
        self.end = self.end.max(item.offset + item.bytes);
        self.items.push(item);
    }

    /// Undoes whatever was written to these bytes.
    fn clear(&mut self, offset: u64, bytes: u64) {
        if offset < self.end {
            self.push(Item { offset, bits: None, bytes, value: None });
        }
    }
}

impl Parser {
    /// Also gives the type, with the length that the initialiser gives an array.
    pub(super) fn initialiser(&mut self, ty: Ty, name: Name, span: Span) -> Result<(Vec<Item>, Ty)> {
        let open_array = self.types.element(ty).filter(|array| array.1 == Length::Unknown);
        self.require_complete(open_array.map_or(ty, |array| array.0), name, span)?;
        let (whole, mut writes) = (Part { ty, offset: 0, bits: None }, Writes::default());
        let count = if self.sees(names::OPEN_BRACE) {
            self.braced(whole, &mut writes)?
        } else {
            let value = self.assignment()?;
            self.initialise(whole, value, &mut writes)?
        };
        let ty = open_array.map_or(ty, |(element, _)| self.types.array(element, Length::Fixed(count)));
        self.limit_type(0, self.types.size(ty).unwrap_or(0), span)?;
        Ok((writes.items, ty))
    }

    /// Gives the number of elements that it reaches.
    fn braced(&mut self, whole: Part, writes: &mut Writes) -> Result<u64> {
        self.expect(names::OPEN_BRACE)?;
        let (mut levels, mut count) = (vec![Level { whole, index: 0 }], 0);
        while !self.sees(names::CLOSE_BRACE) {
            let ranges = self.designators(&mut levels)?;
            while ranges.is_none() && levels.len() > 1 && self.next_part(&levels).is_none() {
                levels.pop();
                self.step(&mut levels);
            }
            let first_item = writes.items.len();
            let is_first = count == 0 && ranges.is_none();
            if let Some(length) = self.nested(|parser| parser.element(&mut levels, is_first, writes))? {
                (count, levels[0].index) = (length, u64::MAX);
            } else {
                for range in ranges.iter().flatten().rev() {
                    self.repeat(range, first_item, &mut levels, writes)?;
                }
                count = count.max(levels[0].index.saturating_add(1));
                self.step(&mut levels);
            }
            if !self.eat(names::COMMA) {
                break;
            }
        }
        self.expect(names::CLOSE_BRACE)?;
        Ok(count)
    }

    /// Reads one value or list. When that is a string for the whole array, gives its length.
    fn element(
        &mut self,
        levels: &mut Vec<Level>,
        is_first: bool,
        writes: &mut Writes,
    ) -> Result<Option<u64>> {
        if self.sees(names::OPEN_BRACE) {
            // gcc reads and drops what does not fit.
            let Some(part) = self.next_part(levels) else { return self.skip_braces().map(|()| None) };
            self.choose_members(levels, writes);
            if part.bits.is_none() && self.types.is_aggregate(part.ty) {
                writes.clear(part.offset, self.types.size(part.ty).unwrap_or(0));
            }
            return self.braced(part, writes).map(|_| None);
        }
        let value = self.assignment()?;
        if is_first && self.is_string_for(levels[0].whole.ty, &value) {
            return self.initialise(levels[0].whole, value, writes).map(Some);
        }
        while let Some(part) = self.next_part(levels) {
            let takes_whole = match self.types.kind(part.ty) {
                Kind::Array(..) => self.is_string_for(part.ty, &value),
                Kind::Record(_) | Kind::Vector(..) => self.types.compatible(part.ty, value.ty),
                _ => true,
            };
            if takes_whole {
                self.choose_members(levels, writes);
                self.initialise(part, value, writes)?;
                break;
            }
            levels.push(Level { whole: part, index: 0 });
        }
        Ok(None)
    }

    fn skip_braces(&mut self) -> Result<()> {
        let part = Part { ty: Ty::INT, offset: 0, bits: None };
        let nothing = Part { ty: self.types.array(Ty::INT, Length::Fixed(0)), ..part };
        self.braced(nothing, &mut Writes::default()).map(drop)
    }

    /// Giving a union another member than before discards the earlier one.
    fn choose_members(&self, levels: &[Level], writes: &mut Writes) {
        for &Level { whole, index } in levels {
            if self.types.record(whole.ty).is_some_and(|record| record.is_union)
                && writes
                    .chosen
                    .insert((whole.offset, whole.ty), index)
                    .is_some_and(|earlier| earlier != index)
            {
                writes.clear(whole.offset, self.types.size(whole.ty).unwrap_or(0));
            }
        }
    }

    fn next_part(&self, levels: &[Level]) -> Option<Part> {
        let &Level { whole, index } = levels.last()?;
        let (element, count) = match *self.types.kind(whole.ty) {
            Kind::Array(element, Length::Fixed(count)) | Kind::Vector(element, count) => (element, count),
            Kind::Array(element, _) => (element, u64::MAX),
            Kind::Record(_) => {
                let member = self.types.layout(whole.ty)?.members.get(usize::try_from(index).ok()?)?;
                return Some(Part { ty: member.ty, offset: whole.offset + member.offset, bits: member.bits });
            }
            _ => return (index == 0).then_some(whole),
        };
        let offset = index.checked_mul(self.types.size(element)?)?.checked_add(whole.offset)?;
        (index < count && offset < 1 << 62).then_some(Part { ty: element, offset, bits: None })
    }

    fn step(&self, levels: &mut [Level]) {
        if let Some(level) = levels.last_mut() {
            let is_union = self.types.record(level.whole.ty).is_some_and(|record| record.is_union);
            level.index = if is_union { u64::MAX } else { level.index.saturating_add(1) };
        }
    }

    /// Moves to the part that the designators name, if there are any.
    fn designators(&mut self, levels: &mut Vec<Level>) -> Result<Option<Vec<Range>>> {
        let old_style = self.peek().is_identifier() && self.ahead(1).name == names::COLON;
        if !old_style && !self.sees(names::DOT) && !self.sees(names::OPEN_SQUARE) {
            return Ok(None);
        }
        let (mut whole, mut ranges) = (levels[0].whole, Vec::new());
        levels.clear();
        loop {
            let start = self.at;
            if self.eat(names::OPEN_SQUARE) {
                let first = self.count()?;
                let last = if self.eat(names::ELLIPSIS) { self.count()? } else { first };
                self.expect(names::CLOSE_SQUARE)?;
                let element = self.next_part(&[Level { whole, index: last }]);
                let (Some(element), Some(_), true) = (element, self.types.element(whole.ty), first <= last)
                else {
                    return error(
                        self.since(start),
                        format!("`{}` has no such element", self.types.spell(whole.ty)),
                    );
                };
                let stride = self.types.size(element.ty).unwrap_or(0);
                ranges.push(Range { level: levels.len(), extra: last - first, stride });
                levels.push(Level { whole, index: first });
            } else {
                self.eat(names::DOT);
                let (span, name) = (self.here(), self.identifier()?);
                for index in self.member_path(whole.ty, name, span)? {
                    levels.push(Level { whole, index: index as u64 });
                    whole = self.next_part(levels).unwrap_or(whole);
                }
            }
            if !self.sees(names::DOT) && !self.sees(names::OPEN_SQUARE) {
                self.eat(if old_style { names::COLON } else { names::ASSIGN });
                return Ok(Some(ranges));
            }
            whole = self.next_part(levels).unwrap_or(whole);
        }
    }

    /// Copies the items from `first_item` on to the rest of a range, and moves to the range's end.
    fn repeat(
        &mut self,
        range: &Range,
        first_item: usize,
        levels: &mut [Level],
        writes: &mut Writes,
    ) -> Result<()> {
        levels[range.level].index += range.extra;
        levels[range.level + 1..]
            .iter_mut()
            .for_each(|level| level.whole.offset += range.extra * range.stride);
        if range.extra == 0 {
            return Ok(());
        }
        let mut copies = Vec::new();
        for item in &mut writes.items[first_item..] {
            let mut copy = item.clone();
            // The value is computed once.
            if let Some(value) = item.value.take_if(|value| value.has_effects()) {
                let mut before = Vec::new();
                let shared = self.share(value, &mut before);
                (copy.value, item.value) = (Some(shared.clone()), Some(shared.after(before)));
            }
            copies.push(copy);
        }
        let total = range.extra.saturating_mul(copies.len() as u64).saturating_add(writes.items.len() as u64);
        if total > MOST_REPEATED_ITEMS {
            return error(
                self.here(),
                format!("this initialiser has more than the limit of {MOST_REPEATED_ITEMS} values"),
            );
        }
        for position in (1..=range.extra).take_while(|_| !copies.is_empty()) {
            for copy in &copies {
                writes.push(Item { offset: copy.offset + position * range.stride, ..copy.clone() });
            }
        }
        Ok(())
    }

    fn is_string_for(&self, ty: Ty, value: &Expr) -> bool {
        let width = |ty| self.types.integer(self.types.element(ty)?.0).map(|integer| integer.bits);
        matches!(value.kind, ExprKind::Object(object) if self.objects[object].traits.literal)
            && width(ty) == width(value.ty)
    }

    /// Gives the number of elements, when the part is an array.
    fn initialise(
        &mut self,
        Part { ty, offset, bits }: Part,
        value: Expr,
        writes: &mut Writes,
    ) -> Result<u64> {
        let room = self.types.size(ty);
        let Some((element, _)) = self.types.element(ty) else {
            let bytes = bits.map_or(room.unwrap_or(0), |bits| u64::from(bits.first + bits.width - 1) / 8 + 1);
            writes.push(Item { offset, bits, bytes, value: Some(self.assignable(value, ty)?) });
            return Ok(1);
        };
        let is_literal = match value.kind {
            ExprKind::CompoundLiteral(..) => true,
            ExprKind::Object(object) => self.objects[object].name == names::NONE,
            _ => false,
        };
        if !(self.is_string_for(ty, &value) || (is_literal && self.types.compatible(ty, value.ty))) {
            return error(
                value.span,
                format!("an array of type `{}` needs a list in braces", self.types.spell(ty)),
            );
        }
        let length = self.types.size(value.ty).unwrap_or(0);
        writes.clear(offset, room.unwrap_or(length));
        writes.push(Item { offset, bits, bytes: length.min(room.unwrap_or(length)), value: Some(value) });
        Ok(length / self.types.size(element).unwrap_or(1).max(1))
    }
}
