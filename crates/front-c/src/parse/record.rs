//! Structs, unions and enumerations.

use super::attribute::{Attributes, BIG_ENDIAN};
use super::declarator::Naming;
use super::scope::{Binding, Space};
use super::{MAX_TYPE_NESTING, Parser, Result, error};
use crate::layout::{self, Declared, Rules};
use crate::names::{self, Name};
use crate::tokens::Span;
use crate::types::{Enum, Kind, Length, Record, Ty};

impl Parser {
    pub(super) fn record(&mut self) -> Result<Ty> {
        let start = self.at;
        let mut attributes = Attributes::default();
        let ty = self.tag(&mut attributes)?;
        let heading = self.since(start);
        let (&Kind::Record(id), true) = (self.types.kind(ty), self.sees(names::OPEN_BRACE)) else {
            return Ok(ty);
        };
        self.at += 1;
        let mut members = Vec::new();
        while !self.eat(names::CLOSE_BRACE) {
            self.members(&mut members)?;
        }
        let is_users = !self.scopes.in_library;
        let largest_alignment = self.tokens.packing_at(self.at - 1).filter(|_| is_users);
        let big_endian = is_users && self.tokens.big_endian_from.is_some_and(|from| from <= start);
        self.attributes(&mut attributes)?;
        if self.types.records[id].layout.is_some() {
            return error(heading, format!("`{}` is defined twice", self.types.spell(ty)));
        }
        let rules = Rules {
            is_union: self.types.records[id].is_union,
            packed: attributes.packed,
            aligned: attributes.aligned,
            largest_alignment,
            unmodelled: attributes.unmodelled.or(big_endian.then_some(BIG_ENDIAN)),
        };
        let layout = layout::lay_out(&self.types, &members, &rules);
        let twice = layout.members.iter().zip(0..).find(|(member, position)| {
            member.name != names::NONE && layout.by_name.get(&member.name) != Some(position)
        });
        if let Some((member, _)) = twice {
            return error(heading, format!("there are two members named `{}`", self.text(member.name)));
        }
        self.limit_type(layout.depth, layout.size, heading)?;
        let record = &mut self.types.records[id];
        (record.layout, record.transparent) = (Some(layout.into()), attributes.transparent);
        Ok(ty)
    }

    pub(super) fn limit_type(&self, depth: usize, size: u64, span: Span) -> Result<()> {
        if depth > MAX_TYPE_NESTING {
            return error(
                span,
                format!("this type is nested more deeply than the limit of {MAX_TYPE_NESTING} levels"),
            );
        }
        if size >> (self.types.target.pointer_bits - 1) != 0 {
            return error(span, "this type is too large for the address space");
        }
        Ok(())
    }

    /// Reads `struct name` or its kin, and finds or declares the type.
    fn tag(&mut self, attributes: &mut Attributes) -> Result<Ty> {
        let keyword = self.next().name;
        self.attributes(attributes)?;
        let span = self.here();
        let name = if self.sees(names::OPEN_BRACE) { names::NONE } else { self.identifier()? };
        let key = (Space::Tag, name);
        let declares = self.sees(names::OPEN_BRACE) || self.sees(names::SEMICOLON);
        if let Some(Binding::Type(ty)) =
            if declares { self.scopes.get_here(key) } else { self.scopes.get(key) }
        {
            let earlier = match self.types.record(ty) {
                Some(record) if record.is_union => names::UNION,
                Some(_) => names::STRUCT,
                None => names::ENUM,
            };
            if earlier != keyword {
                return error(
                    span,
                    format!("`{}` is already the tag of `{}`", self.text(name), self.types.spell(ty)),
                );
            }
            return Ok(ty);
        }
        let spelling = (name != names::NONE).then(|| format!("{} {}", self.text(keyword), self.text(name)));
        let kind = if keyword == names::ENUM {
            self.types.enums.push(Enum { spelling, underlying: None });
            Kind::Enum(self.types.enums.len() - 1)
        } else {
            let is_union = keyword == names::UNION;
            self.types.records.push(Record { spelling, is_union, layout: None, transparent: false });
            Kind::Record(self.types.records.len() - 1)
        };
        let ty = self.types.intern(kind);
        if name != names::NONE {
            self.scopes.bind(key, Binding::Type(ty));
        }
        Ok(ty)
    }

    fn members(&mut self, members: &mut Vec<Declared>) -> Result<()> {
        while self.eat(names::EXTENSION) {}
        if self.eat(names::SEMICOLON) {
            return Ok(());
        }
        if self.sees(names::STATIC_ASSERT) {
            return self.static_assertion();
        }
        if !self.type_starts(0)? {
            return if self.peek().is_identifier() {
                self.unknown_type()
            } else {
                self.expected("a member or `}`")
            };
        }
        let by_typedef = self.peek().is_identifier();
        let specifiers = self.specifiers()?;
        if self.eat(names::SEMICOLON) {
            let (ty, Attributes { packed, aligned, .. }) = (specifiers.ty, specifiers.attributes);
            if !by_typedef && self.types.record(ty).is_some_and(|record| record.spelling.is_none()) {
                members.push(Declared { name: names::NONE, ty, width: None, packed, aligned });
            }
            return Ok(());
        }
        loop {
            let naming = if self.sees(names::COLON) { Naming::Abstract } else { Naming::Named };
            let mut member = self.declarator(&specifiers, naming)?;
            let width = if self.eat(names::COLON) { Some(self.width(member.name, member.ty)?) } else { None };
            self.attributes(&mut member.attributes)?;
            if !matches!(self.types.element(member.ty), Some((_, Length::Unknown))) {
                self.require_complete(member.ty, member.name, member.span)?;
            }
            let Attributes { packed, aligned, .. } = member.attributes;
            members.push(Declared { name: member.name, ty: member.ty, width, packed, aligned });
            if !self.eat(names::COMMA) {
                // gcc lets the last member go without its semicolon.
                return if self.sees(names::CLOSE_BRACE) { Ok(()) } else { self.expect(names::SEMICOLON) };
            }
        }
    }

    fn width(&mut self, name: Name, ty: Ty) -> Result<u8> {
        let start = self.at;
        let width = self.count()?;
        let most = self.types.integer(ty).map(|integer| if ty.is(Ty::BOOL) { 1 } else { integer.bits });
        match most {
            Some(most) if width <= most.into() && (width > 0 || name == names::NONE) => Ok(width as u8),
            _ => error(
                self.since(start),
                format!("a bit-field of type `{}` cannot have {width} bits", self.types.spell(ty)),
            ),
        }
    }

    pub(super) fn enumeration(&mut self) -> Result<Ty> {
        let start = self.at;
        let mut attributes = Attributes::default();
        let ty = self.tag(&mut attributes)?;
        let (&Kind::Enum(id), true) = (self.types.kind(ty), self.sees(names::OPEN_BRACE)) else {
            return Ok(ty);
        };
        if self.types.enums[id].underlying.is_some() {
            return error(self.since(start), format!("`{}` is defined twice", self.types.spell(ty)));
        }
        self.at += 1;
        let mut constants: Vec<(Name, i128)> = Vec::new();
        while !self.sees(names::CLOSE_BRACE) {
            let (span, name) = (self.here(), self.identifier()?);
            self.attributes(&mut Attributes::default())?;
            let following = constants.last().map_or(0, |last| last.1.wrapping_add(1));
            let value = if self.eat(names::ASSIGN) { self.integer_constant()? } else { following };
            self.forbid_redeclaration(name, span)?;
            self.bind_enumerator(name, value, self.smallest_type(value, value, 32));
            constants.push((name, value));
            if !self.eat(names::COMMA) {
                break;
            }
        }
        self.expect(names::CLOSE_BRACE)?;
        self.attributes(&mut attributes)?;
        let values = || constants.iter().map(|constant| constant.1);
        let (least, most) = (values().min().unwrap_or(0), values().max().unwrap_or(0));
        let underlying = self.smallest_type(least, most, if attributes.packed { 8 } else { 32 });
        let underlying = self.reshape(underlying, &attributes, self.since(start))?;
        if self.types.integer(underlying).is_none() {
            return error(self.since(start), "an enumeration must have an integer mode");
        }
        self.types.enums[id].underlying = Some(underlying);
        for (name, value) in constants.into_iter().filter(|constant| i32::try_from(constant.1).is_err()) {
            self.bind_enumerator(name, value, underlying);
        }
        Ok(ty)
    }

    fn smallest_type(&self, least: i128, most: i128, minimum_bits: u32) -> Ty {
        let magnitude = |value: i128| 128 - (if value < 0 { !value } else { value }).leading_zeros();
        let bits = magnitude(least).max(magnitude(most)) + u32::from(least < 0);
        self.types.integer_holding(bits.max(minimum_bits).into(), least < 0)
    }

    fn bind_enumerator(&mut self, name: Name, value: i128, wide: Ty) {
        let ty = if i32::try_from(value).is_ok() { Ty::INT } else { wide };
        let bits = self.types.integer(ty).map_or(0, |integer| integer.wrap(value as u128));
        self.scopes.bind((Space::Ordinary, name), Binding::Constant(bits, ty));
    }
}
