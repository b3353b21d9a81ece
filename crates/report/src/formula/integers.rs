//! Integer expressions, with the casts that their values need and no others.

use symeval_term::word::{mask, sign_bit, signed, signed_max, signed_min};
use symeval_term::{BitOp, FloatKind as Function, Node, Term};

use super::syntax::{Level, Text};
use super::{Formulas, Kind};

/// An expression whose value equals its term's in the term's own bits.
#[derive(Clone)]
pub(super) struct Integer {
    pub text: Text,
    /// Its type, after C's promotions.
    pub width: u32,
    pub signed: bool,
    /// Bounds on its value. `i128::MAX` stands for anything larger too.
    pub low: i128,
    pub high: i128,
}

pub(super) fn limits(width: u32, signed: bool) -> (i128, i128) {
    if signed { (signed_min(width), signed_max(width)) } else { (0, mask(width.min(127)) as i128) }
}

impl Integer {
    /// With the given bounds if the type holds them, and else with the type's.
    pub fn new(text: Text, (width, signed): (u32, bool), bounds: Option<(i128, i128)>) -> Integer {
        let all = limits(width, signed);
        let (low, high) = bounds.filter(|&(low, high)| all.0 <= low && high <= all.1).unwrap_or(all);
        Integer { text, width, signed, low, high }
    }

    pub fn fits(&self, width: u32, signed: bool) -> bool {
        let (low, high) = limits(width, signed);
        low <= self.low && self.high <= high && (self.high < i128::MAX || self.signed == signed)
    }

    pub fn ty(&self) -> (u32, bool) {
        (self.width, self.signed)
    }

    /// The usual arithmetic conversions.
    pub fn common(&self, other: &Integer) -> (u32, bool) {
        let width = self.width.max(other.width);
        (width, [self, other].iter().all(|side| side.signed || side.width < width))
    }
}

impl Formulas<'_> {
    /// An expression with exactly the term's signed or unsigned value.
    pub(super) fn exact(&self, term: Term, is_signed: bool) -> Integer {
        let (width, loose) = (self.terms.width(term), self.loose(term, is_signed));
        let range = self.terms.range(term);
        let own = match is_signed {
            true => Some((range.signed_low, range.signed_high)),
            false => i128::try_from(range.high).ok().map(|high| (range.low as i128, high)),
        };
        let is_plain = loose.fits(width, !is_signed) && range.signed_low >= 0;
        let ty = if width < 32 { (32, true) } else { (width, is_signed) };
        if loose.fits(width, is_signed) || is_plain {
            return Integer::new(loose.text.clone(), loose.ty(), own);
        } else if width >= 8 && width.is_power_of_two() && self.is_fortran() && is_signed {
            return Integer::new(self.convert(&loose, (width, true)).text, (width, true), own);
        } else if width >= 8 && width.is_power_of_two() && !self.is_fortran() {
            return Integer::new(loose.text.cast(type_name(width, is_signed)), ty, own);
        }
        let wide = self.widened(loose, (width + 1).min(128));
        let modulus = |by: u128| self.constant_as(by, wide.ty()).text;
        let low_bits = match wide.low >= 0 && !self.has_masks && width < 127 {
            true => self.remainder(&wide.text, &modulus(1 << width)),
            false => self.bitwise(BitOp::And, &wide.text, &modulus(mask(width))),
        };
        if !is_signed {
            return Integer::new(low_bits, wide.ty(), own);
        }
        let sign = modulus(sign_bit(width));
        let centred = self.bitwise(BitOp::Xor, &low_bits, &sign).infix("-", Level::Sum, &sign);
        match wide.signed {
            true => Integer::new(centred, wide.ty(), own),
            false => Integer::new(centred.cast(type_name(wide.width, true)), (wide.width, true), own),
        }
    }

    /// Like [`Formulas::exact`], in the type of the term's own width.
    pub(super) fn with_own_type(&self, term: Term, is_signed: bool) -> Text {
        let (width, value) = (self.terms.width(term), self.exact(term, is_signed));
        let least = width.max(self.either(32, 8)).next_power_of_two();
        let ty = (least, is_signed || width < least);
        if value.ty() == ty { value.text } else { self.convert(&value, ty).text }
    }

    /// Two exact operands whose common type keeps both values and has at least `width` bits.
    pub(super) fn pair(&self, left: Term, right: Term, is_signed: bool, width: u32) -> [Integer; 2] {
        let mut pair = [left, right].map(|term| self.exact(term, is_signed));
        let ty = pair[0].common(&pair[1]);
        if !pair.iter().all(|side| side.fits(ty.0, ty.1)) || ty.0 < width {
            let ty = (self.terms.width(left).max(32).next_power_of_two(), is_signed);
            for side in &mut pair {
                if side.ty() != ty && !(side.low == side.high && side.ty() == (32, true) && side.low >= 0) {
                    *side = self.convert(side, ty);
                }
            }
        }
        pair
    }

    fn convert(&self, value: &Integer, ty: (u32, bool)) -> Integer {
        let bounds = Some((value.low, value.high));
        match self.is_fortran() {
            true => Integer::new(
                Text::atom(format!("int({}, {})", value.text.text, ty.0 / 8)),
                (ty.0, true),
                bounds,
            ),
            false => Integer::new(value.text.cast(type_name(ty.0, ty.1)), ty, bounds),
        }
    }

    pub(super) fn widened(&self, value: Integer, width: u32) -> Integer {
        if value.width >= width { value } else { self.convert(&value, (width.next_power_of_two(), true)) }
    }

    /// `prefer_signed` picks among texts that are equally right.
    pub(super) fn loose(&self, term: Term, prefer_signed: bool) -> Integer {
        let width = self.terms.width(term);
        let least = self.either(width.max(32), width.max(8)).next_power_of_two();
        if let Some((text, kind)) = self.leaf(term).filter(|leaf| !matches!(leaf.1, Kind::Float(_))) {
            let is_signed = kind.is_signed() || self.is_fortran() && !matches!(kind, Kind::Char { .. });
            let bounds = if kind == Kind::Truth { (0, 1) } else { limits(width, is_signed) };
            // A dummy's size or length is passed in 64 bits, but is a default integer.
            if self.is_fortran()
                && matches!(self.terms.node(term), Node::Variable(_))
                && ["size(", "len("].iter().any(|inquiry| text.text.starts_with(inquiry))
            {
                return Integer::new(text, (32, true), Some((0, i32::MAX.into())));
            }
            let (text, least) = match kind {
                Kind::Char { .. } if self.is_fortran() => (Text::call("ichar", &[&text]), 32),
                Kind::Truth if self.is_fortran() => {
                    (self.choice(&text, &Text::atom("1"), &Text::atom("0")), 32)
                }
                _ => (text, least),
            };
            return Integer::new(text, (least, is_signed || width < least), Some(bounds));
        } else if let Some(kind) = self.float_kind(term) {
            return Integer::new(self.bits_of_float(term, kind), (least, self.is_fortran()), None);
        }
        match self.terms.node(term) {
            Node::Constant(..) => self.constant(self.terms.constant(term).unwrap_or(0), width, prefer_signed),
            Node::Binary(BitOp::Add, ..) => self.sum(term, prefer_signed),
            Node::Binary(BitOp::Mul, _, factor) if self.terms.is_literal(factor) => {
                self.sum(term, prefer_signed)
            }
            Node::Binary(op, left, right) => self.binary(op, left, right, prefer_signed),
            Node::Extend { signed, operand } => self.exact(operand, signed),
            Node::Extract { low: 0, operand } => self.loose(operand, self.kind_of(operand).is_signed()),
            Node::Extract { low, operand } => self.shifted_down(operand, low, width, prefer_signed),
            Node::Concat(high, low) => {
                let (top, bottom) = (self.loose(high, prefer_signed), self.exact(low, false));
                let scale = self.constant(1 << self.terms.width(low), 128, false);
                let top = match self.terms.constant(high) {
                    Some(bits) => self.constant(bits << self.terms.width(low), width, prefer_signed),
                    None => self.arithmetic("*", scale, top, width),
                };
                if self.terms.constant(low) == Some(0) {
                    top
                } else {
                    self.arithmetic("+", top, bottom, width)
                }
            }
            Node::Ite(condition, then, otherwise) => {
                self.integer_choice(condition, then, otherwise, prefer_signed)
            }
            Node::Float(function, [operand, ..]) => {
                let is_signed = matches!(function.kind, Function::ToInt { signed: true, .. });
                let value = self.float(operand, super::floats::kind(function.format));
                let value = Integer::new(value, (128, true), Some(limits(width, is_signed)));
                let text = match width {
                    32 if self.is_fortran() => Text::call("int", &[&value.text]),
                    _ => self.convert(&value, (width.next_power_of_two(), is_signed)).text,
                };
                Integer::new(text, (least, is_signed || width < least), Some(limits(width, is_signed)))
            }
            Node::Cast(number) => Integer::new(self.number(number), (least, prefer_signed), None),
            _ => Integer::new(self.truth(term, true), (32, true), Some((0, 1))),
        }
    }

    pub(super) fn constant(&self, bits: u128, width: u32, is_signed: bool) -> Integer {
        let value = if is_signed || self.is_fortran() { signed(bits, width) } else { bits as i128 };
        let is_huge = value < 0 && !is_signed && !self.is_fortran();
        let ty = match value {
            _ if is_huge => (128, false),
            _ if i32::try_from(value).is_ok() => (32, true),
            _ if width == 32 && !self.is_fortran() => (32, false),
            _ if i64::try_from(value).is_ok() => (64, true),
            _ if u64::try_from(value).is_ok() && !self.is_fortran() => (64, false),
            _ => (128, true),
        };
        self.constant_as(value as u128, ty)
    }

    fn constant_as(&self, bits: u128, ty: (u32, bool)) -> Integer {
        let value = bits as i128;
        let text = match ty {
            (width, true) if value == signed_min(width) && width >= 32 => {
                self.constant_as(bits + 1, ty).text.infix("-", Level::Sum, &Text::atom("1"))
            }
            (32, _) if self.is_fortran() => self.literal(value.to_string()),
            (width, _) if self.is_fortran() => self.literal(format!("{value}_{}", width / 8)),
            (128, _) if i64::try_from(value).is_err() => {
                let halves = format!("(unsigned __int128){}u << 64 | {}u", bits >> 64, bits as u64);
                Text::new(halves, Level::Bits).cast(type_name(128, ty.1))
            }
            (width, false) if value > signed_max(width) => Text::atom(format!("{value}u")),
            _ => self.literal(value.to_string()),
        };
        Integer::new(text, ty, Some((value, value)))
    }
}

pub(super) fn type_name(width: u32, is_signed: bool) -> &'static str {
    let names = match width {
        8 => ["unsigned char", "signed char"],
        16 => ["unsigned short", "short"],
        32 => ["unsigned", "int"],
        64 => ["unsigned long long", "long long"],
        _ => ["unsigned __int128", "__int128"],
    };
    names[usize::from(is_signed)]
}
