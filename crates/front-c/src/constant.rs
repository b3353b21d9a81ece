//! Evaluates an expression where the language requires a constant, as leniently as gcc does.

use symeval_ir::{BinaryOp, CompareOp};

use crate::fold;
use crate::image::Image;
use crate::tree::{Definition, Expr, ExprKind, Item, Object, ObjectId};
use crate::types::{Ty, Types};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Value {
    Bits(u128),
    Address(ObjectId, i64),
}

pub struct Evaluator<'a> {
    pub types: &'a Types,
    pub objects: &'a [Object],
    /// Whether the contents of `const` objects count as constants.
    pub reads_objects: bool,
}

impl Evaluator<'_> {
    /// The error is the first expression that is not a constant.
    pub fn image<'e>(&self, items: &'e [Item]) -> Result<Image, &'e Expr> {
        let mut image = Image::default();
        for item in items {
            image.end = image.end.max(item.offset + item.bytes);
            if let (None, Some(value)) = (self.write(&mut image, item.offset, item), &item.value) {
                return Err(value);
            }
        }
        Ok(image)
    }

    fn write(&self, image: &mut Image, offset: u64, item: &Item) -> Option<()> {
        match (&item.value, item.bits) {
            (None, _) => image.zero(offset, item.bytes),
            (Some(value), Some(bits)) => image.write_bits(offset, bits, self.bits(value)?),
            (Some(value), None) => self.write_value(image, offset, item.bytes, value)?,
        }
        Some(())
    }

    fn write_value(&self, image: &mut Image, offset: u64, bytes: u64, value: &Expr) -> Option<()> {
        if !self.types.is_aggregate(value.ty) {
            match self.value(value)? {
                Value::Bits(bits) => image.write(offset, bits.to_le_bytes().get(..bytes as usize)?),
                Value::Address(object, addend) => drop(image.pointers.insert(offset, (object, addend))),
            }
            return Some(());
        }
        image.zero(offset, bytes);
        match &value.kind {
            ExprKind::Complex(real, imaginary) => {
                self.write_value(image, offset, bytes / 2, real)?;
                self.write_value(image, offset + bytes / 2, bytes / 2, imaginary)
            }
            ExprKind::CompoundLiteral(_, items) => {
                items.iter().try_for_each(|item| self.write(image, offset + item.offset, item))
            }
            _ => self.contents(value).map(|(source, start)| image.copy(offset, source, start, bytes)),
        }
    }

    pub fn bits(&self, expr: &Expr) -> Option<u128> {
        if let Value::Bits(bits) = self.value(expr)? { Some(bits) } else { None }
    }

    fn truth(&self, expr: &Expr) -> Option<bool> {
        Some(match self.value(expr)? {
            Value::Bits(bits) => fold::is_true(self.types, expr.ty, bits),
            Value::Address(..) => true,
        })
    }

    pub fn value(&self, expr: &Expr) -> Option<Value> {
        use Value::{Address, Bits};
        let types = self.types;
        Some(match &expr.kind {
            &ExprKind::Constant(bits) => Bits(bits),
            ExprKind::Address(place) => self.address(place)?,
            ExprKind::Convert(inner) => match self.value(inner)? {
                Bits(bits) => Bits(fold::convert(types, inner.ty, expr.ty, bits)?.bits),
                Address(..) if expr.ty.is(Ty::BOOL) => Bits(1),
                address if types.word(expr.ty)?.bits == types.word(inner.ty)?.bits => address,
                _ => return None,
            },
            ExprKind::Reinterpret(inner) => Bits(self.bits(inner)?),
            ExprKind::Unary(op, inner) => Bits(fold::unary(types, *op, expr.ty, self.bits(inner)?)?),
            ExprKind::Binary(op, left, right) => {
                self.binary(*op, expr.ty, self.value(left)?, self.value(right)?)?
            }
            ExprKind::Compare { op, left, right, swapped } => {
                let (left, right) = if *swapped { (right, left) } else { (left, right) };
                Bits(self.compare(*op, left.ty, self.value(left)?, self.value(right)?)?.into())
            }
            ExprKind::Not(inner) => Bits((!self.truth(inner)?).into()),
            ExprKind::And(left, right) => Bits((self.truth(left)? && self.truth(right)?).into()),
            ExprKind::Or(left, right) => Bits((self.truth(left)? || self.truth(right)?).into()),
            ExprKind::Conditional(condition, then, otherwise) => {
                self.value(if self.truth(condition)? { then } else { otherwise })?
            }
            ExprKind::Offset { pointer, index, scale } => {
                self.moved(self.value(pointer)?, self.scaled(index, *scale)?)
            }
            ExprKind::Distance(left, right) => match (self.value(left)?, self.value(right)?) {
                (Bits(a), Bits(b)) => Bits((a.wrapping_sub(b) as u64).into()),
                (a, b) => {
                    self.binary(BinaryOp::Sub, Ty::LLONG, a, b).filter(|value| matches!(value, Bits(_)))?
                }
            },
            ExprKind::CompoundLiteral(_, items) if self.reads_objects && items.len() == 1 => {
                self.value(items[0].value.as_ref()?)?
            }
            ExprKind::Member { bits: Some(_), .. } => return None,
            _ => {
                let (image, offset) = self.contents(expr)?;
                let bytes = types.scalar(expr.ty)?.bytes(types.target).into();
                match image
                    .pointers
                    .range(offset.saturating_sub(types.pointer_bytes() - 1)..offset + bytes)
                    .next()
                {
                    None => Bits(image.read(offset, bytes)),
                    Some((&at, &(object, addend))) if at == offset && bytes == types.pointer_bytes() => {
                        Address(object, addend)
                    }
                    Some(_) => return None,
                }
            }
        })
    }

    fn binary(&self, op: BinaryOp, ty: Ty, left: Value, right: Value) -> Option<Value> {
        use BinaryOp::{Add, SignedAdd, SignedSub, Sub};
        use Value::{Address, Bits};
        let signed = |bits| Some(self.types.integer(self.types.ptrdiff_t())?.value(bits) as i64);
        Some(match (op, left, right) {
            (_, Bits(a), Bits(b)) => Bits(fold::binary(self.types, op, ty, a, b)?.bits),
            (Add | SignedAdd, address, Bits(bits)) | (Add | SignedAdd, Bits(bits), address) => {
                self.moved(address, signed(bits)?)
            }
            (Sub | SignedSub, address, Bits(bits)) => self.moved(address, signed(bits)?.wrapping_neg()),
            (Sub | SignedSub, Address(a, m), Address(b, n)) if a == b => {
                Bits(self.types.integer(ty)?.wrap(m.wrapping_sub(n) as u128))
            }
            _ => return None,
        })
    }

    fn compare(&self, op: CompareOp, ty: Ty, left: Value, right: Value) -> Option<bool> {
        use Value::{Address, Bits};
        match (left, right) {
            (Bits(a), Bits(b)) => Some(fold::compare(self.types, op, ty, a, b)),
            (Address(a, m), Address(b, n)) if a == b => {
                Some(fold::compare(self.types, op, Ty::LLONG, m as u128, n as u128))
            }
            (Address(..), Bits(0)) | (Bits(0), Address(..)) | (Address(_, 0), Address(_, 0)) => {
                matches!(op, CompareOp::Eq | CompareOp::Ne).then_some(op == CompareOp::Ne)
            }
            _ => None,
        }
    }

    pub fn address(&self, place: &Expr) -> Option<Value> {
        match &place.kind {
            &ExprKind::Object(object) => Some(Value::Address(object, 0)),
            ExprKind::Deref(pointer) => self.value(pointer),
            ExprKind::Member { record, offset, .. } => {
                Some(self.moved(self.address(record)?, *offset as i64))
            }
            ExprKind::Element { array, index, rows: None, scale, .. } => {
                Some(self.moved(self.address(array)?, self.scaled(index, *scale as i64)?))
            }
            _ => None,
        }
    }

    fn scaled(&self, index: &Expr, scale: i64) -> Option<i64> {
        Some((self.types.integer(index.ty)?.value(self.bits(index)?) as i64).wrapping_mul(scale))
    }

    fn moved(&self, pointer: Value, bytes: i64) -> Value {
        match pointer {
            Value::Bits(bits) => {
                let mask = u128::MAX >> (128 - self.types.target.pointer_bits);
                Value::Bits(bits.wrapping_add(bytes as u128) & mask)
            }
            Value::Address(object, offset) => Value::Address(object, offset.wrapping_add(bytes)),
        }
    }

    /// Where a place inside an unchanging object has its value.
    fn contents(&self, place: &Expr) -> Option<(&Image, u64)> {
        let Value::Address(object, offset) = self.address(place)? else { return None };
        let (object, offset) = (&self.objects[object], u64::try_from(offset).ok()?);
        let Definition::Data(image) = &object.definition else { return None };
        let unchanging =
            object.traits.literal || object.name == crate::names::NONE || self.types.is_constant(object.ty);
        (self.reads_objects && unchanging && offset < self.types.size(object.ty)?.max(1))
            .then_some((image, offset))
    }

    /// The bytes before the first zero of the string literal that a pointer points into.
    pub fn string(&self, pointer: &Expr) -> Option<Vec<u8>> {
        let Value::Address(object, offset) = self.value(pointer)? else { return None };
        let (object, offset) = (&self.objects[object], u64::try_from(offset).ok()?);
        let Definition::Data(image) = &object.definition else { return None };
        let bytes = (offset..).map(|at| image.read(at, 1) as u8).take_while(|&byte| byte != 0);
        (object.traits.literal && Some(offset) < self.types.size(object.ty)).then(|| bytes.collect())
    }
}
