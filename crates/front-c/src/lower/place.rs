//! Where lvalues and aggregates are, and reading and writing there.

use symeval_ir::{BinaryOp, BitField, CheckKind, CompareOp, Conversion, Inst, Operand, Reg, Scalar};

use super::routine::{Lowering, Storage};
use crate::tokens::Span;
use crate::tree::{Definition, Expr, ExprKind};
use crate::types::{Bits, Ty};

pub const INDEX: Scalar = Scalar::Int(64);

#[derive(Clone, Copy)]
pub enum Place {
    Register {
        register: Reg,
        checked: bool,
    },
    Memory {
        pointer: Operand,
        offset: u64,
        bits: Option<Bits>,
    },
    /// Its value has already been read.
    Read(Operand),
}

impl Place {
    fn at(pointer: Operand) -> Place {
        Place::Memory { pointer, offset: 0, bits: None }
    }
}

impl Lowering<'_, '_> {
    pub fn place(&mut self, expr: &Expr) -> Place {
        self.locate(expr, false)
    }

    /// Where an aggregate's value is.
    pub fn address(&mut self, expr: &Expr) -> Operand {
        let place = self.place(expr);
        self.pointer_to(place)
    }

    /// When only the `address` is wanted, a subscript may be one past the end.
    pub fn locate(&mut self, expr: &Expr, address: bool) -> Place {
        match &expr.kind {
            &ExprKind::Local(local) => self.local_place(local),
            &ExprKind::Object(id) => match &self.unit.objects[id].definition {
                Definition::Unsupported(what) => Place::at(self.unsupported(what, expr.span)),
                Definition::None if self.is_absent(id) => {
                    Place::at(self.unsupported("an undefined weak symbol", expr.span))
                }
                _ => Place::at(self.emitter.operand(id)),
            },
            ExprKind::Deref(pointer) => match &pointer.kind {
                ExprKind::Offset { pointer: base, index, scale }
                    if let Some(offset) = self.small_offset(index, *scale) =>
                {
                    Place::Memory { pointer: self.value(base), offset, bits: None }
                }
                _ => Place::at(self.value(pointer)),
            },
            ExprKind::Member { record, offset: inner, bits, .. } => {
                let (pointer, offset) = self.base(record, address);
                Place::Memory { pointer, offset: offset.wrapping_add(*inner), bits: *bits }
            }
            ExprKind::Element { array, index, count, rows, scale } => {
                let (pointer, offset) = self.base(array, address);
                let (mut position, count) = (self.index(index), self.value(count));
                self.check_subscript(expr, array, [position, count], address);
                if let (Some(bytes), None) = (self.small_offset(index, *scale as i64), rows) {
                    return Place::Memory { pointer, offset: offset.wrapping_add(bytes), bits: None };
                }
                if let Some(rows) = rows {
                    let rows = self.value(rows);
                    position = self.code.binary(BinaryOp::Mul, INDEX, position, rows);
                }
                Place::Memory {
                    pointer: self.at(expr.span).offset(pointer, position, *scale as i64),
                    offset,
                    bits: None,
                }
            }
            ExprKind::CompoundLiteral(local, items) => {
                self.declare(*local, Some(items));
                self.local_place(*local)
            }
            ExprKind::Old => self.target,
            ExprKind::Sequence(before, last) => {
                before.iter().for_each(|expr| self.effect(expr));
                self.locate(last, address)
            }
            ExprKind::Unsupported(what) => Place::at(self.unsupported(what, expr.span)),
            _ if !self.types.is_aggregate(expr.ty) => Place::Read(self.value(expr)),
            ExprKind::Assign { target, value, gives_old } => {
                self.assign_aggregate(target, value, *gives_old, expr.span)
            }
            _ => {
                let temporary = Operand::Slot(self.new_slot(String::new(), expr.ty, 1));
                self.produce(expr, temporary);
                Place::at(temporary)
            }
        }
    }

    /// A weak symbol that nothing defines has a null address, which the IR cannot say of a symbol.
    fn is_absent(&self, id: usize) -> bool {
        let object = &self.unit.objects[id];
        object.traits.weak
            && self.emitter.is_standard(object)
            && crate::library::find(&self.emitter.text(object.name)).is_none()
    }

    fn local_place(&mut self, local: usize) -> Place {
        match self.storage(local) {
            Storage::Register { register, checked } => Place::Register { register, checked },
            Storage::Slot(slot) => Place::at(Operand::Slot(slot)),
            Storage::Indirect(pointer) => Place::at(pointer.into()),
        }
    }

    fn base(&mut self, aggregate: &Expr, address: bool) -> (Operand, u64) {
        match self.locate(aggregate, address) {
            Place::Memory { pointer, offset, .. } => (pointer, offset),
            _ => (self.unsupported("a member of a scalar", aggregate.span), 0),
        }
    }

    /// A constant step that a load or a store can make by itself.
    pub fn small_offset(&self, index: &Expr, scale: i64) -> Option<u64> {
        let bytes = self.types.integer(index.ty)?.value(index.bits()?).checked_mul(scale.into())?;
        (0..1 << 31).contains(&bytes).then_some(bytes as u64)
    }

    fn check_subscript(&mut self, element: &Expr, array: &Expr, [index, count]: [Operand; 2], may_end: bool) {
        let holds = match (index, count) {
            (Operand::Const(index), Operand::Const(count))
                if index < count || (may_end && index == count) =>
            {
                return;
            }
            _ => self.at(element.span).compare(
                if may_end { CompareOp::Le } else { CompareOp::Lt },
                INDEX,
                index,
                count,
            ),
        };
        let name = self.unit.tokens.text(array.span).replace("{}", "{ }");
        let unit = if count == Operand::Const(1) { "element" } else { "elements" };
        let message = format!("index {{}} is outside `{name}`, which has {{}} {unit}");
        self.code.check(CheckKind::Bounds, holds, &message, &[index, count]);
    }

    /// An integer as an `Int(64)`.
    pub fn index(&mut self, index: &Expr) -> Operand {
        let (value, scalar) = (self.value(index), self.scalar(index.ty));
        self.at(index.span);
        let narrow = self.resize(value, index.ty, INDEX, None);
        if scalar == Scalar::Int(128) {
            let restored = self.resize(narrow, Ty::LLONG, scalar, None);
            let fits = self.code.compare(CompareOp::Eq, scalar, restored, value);
            self.code.check(CheckKind::Bounds, fits, "this offset does not fit in 64 bits", &[]);
        }
        narrow
    }

    pub fn pointer_to(&mut self, place: Place) -> Operand {
        match place {
            Place::Memory { pointer, offset: 0, .. } | Place::Read(pointer) => pointer,
            Place::Memory { pointer, offset, .. } => self.code.offset(pointer, Operand::Const(offset), 1),
            Place::Register { register, .. } => register.into(),
        }
    }

    fn near(&mut self, pointer: Operand, offset: u64) -> (Operand, u32) {
        match u32::try_from(offset) {
            Ok(offset) => (pointer, offset),
            Err(_) => (self.code.offset(pointer, Operand::Const(offset), 1), 0),
        }
    }

    pub fn load(&mut self, place: Place, ty: Ty, into: Option<Reg>, span: Span) -> Operand {
        let scalar = self.scalar(ty);
        match place {
            Place::Read(value) => value,
            Place::Register { register, checked } => {
                if checked {
                    self.at(span).emit(Inst::Read { variable: register, flag: None });
                }
                register.into()
            }
            Place::Memory { pointer, offset, bits } => {
                self.at(span);
                let (pointer, offset) = self.near(pointer, offset);
                let Some(Bits { first, width }) = bits else {
                    return self.compute(into, scalar, |dst| Inst::Load { dst, ty: scalar, pointer, offset });
                };
                let read = |dst| Inst::LoadBits { dst, pointer, field: BitField { offset, first, width } };
                if !self.types.is_signed(ty) || Scalar::Int(width) == scalar {
                    return self.compute(into, scalar, read);
                }
                let field = self.code.compute(Scalar::Int(width), read);
                self.conversion(Conversion::SignedResize, Scalar::Int(width), scalar, field, into)
            }
        }
    }

    pub fn store(&mut self, place: Place, ty: Ty, value: Operand, span: Span) {
        let ty = self.scalar(ty);
        self.at(span);
        match place {
            Place::Register { register, .. } => self.code.assign(register, value),
            Place::Memory { pointer, offset, bits } => {
                let (pointer, offset) = self.near(pointer, offset);
                self.code.emit(match bits {
                    Some(Bits { first, width }) => {
                        Inst::StoreBits { ty, pointer, field: BitField { offset, first, width }, value }
                    }
                    None => Inst::Store { ty, pointer, offset, value },
                });
            }
            Place::Read(_) => {}
        }
    }

    pub fn copy(&mut self, to: Operand, from: Operand, bytes: u64, span: Span) {
        if bytes > 0 {
            self.at(span).emit(Inst::Copy { to, from, bytes: Operand::Const(bytes), may_overlap: false });
        }
    }

    /// Writes an aggregate's value to memory that nothing in the expression reads.
    pub fn produce(&mut self, expr: &Expr, to: Operand) {
        match &expr.kind {
            ExprKind::Call { .. } => drop(self.call(expr, Some(to), false, None)),
            ExprKind::Complex(real, imaginary) => {
                let (ty, values) = (real.ty, [self.value(real), self.value(imaginary)]);
                for (value, offset) in values.into_iter().zip([0, self.types.size(ty).unwrap_or(0)]) {
                    self.store(Place::Memory { pointer: to, offset, bits: None }, ty, value, expr.span);
                }
            }
            ExprKind::Conditional(condition, then, otherwise) => {
                self.alternatives(condition, [then, otherwise], |lowering, side| lowering.produce(side, to));
            }
            ExprKind::Statements(block, list, Some(value)) => {
                self.block(*block, list, expr.span, |lowering| lowering.produce(value, to));
            }
            _ => match self.types.unmodelled(expr.ty) {
                Some(what) => drop(self.unsupported(what, expr.span)),
                None => {
                    let (from, bytes) = (self.address(expr), self.types.size(expr.ty).unwrap_or(0));
                    self.copy(to, from, bytes, expr.span);
                    self.copied(expr, to, from, bytes);
                }
            },
        }
    }

    pub fn assign_aggregate(&mut self, target: &Expr, value: &Expr, gives_old: bool, span: Span) -> Place {
        if let Some(what) = self.types.unmodelled(target.ty) {
            return Place::at(self.unsupported(what, span));
        }
        self.note_write(target);
        self.label_call(value, target.span);
        let (place, from) = self.both_sides(target, value, Self::address);
        let (to, bytes) = (self.pointer_to(place), self.types.size(target.ty).unwrap_or(0));
        let result = if gives_old { Operand::Slot(self.new_slot(String::new(), target.ty, 1)) } else { to };
        self.copy(result, to, if gives_old { bytes } else { 0 }, span);
        self.copy(to, from, bytes, span);
        self.copied(value, to, from, bytes);
        Place::at(result)
    }

    /// Evaluates the two sides of an assignment in gcc's order.
    pub fn both_sides(
        &mut self,
        target: &Expr,
        value: &Expr,
        evaluate: impl FnOnce(&mut Self, &Expr) -> Operand,
    ) -> (Place, Operand) {
        if !value.effects.reads_old && !matches!(value.kind, ExprKind::Call { .. }) {
            let operand = evaluate(self, value);
            let operand = self.held(operand, target);
            return (self.place(target), operand);
        }
        let label = self.label.take();
        let place = self.place(target);
        self.label = label;
        (place, self.with_target(target, place, |lowering| evaluate(lowering, value)))
    }

    /// Makes `Old` mean `place`, unless the target is a temporary.
    pub fn with_target<T>(&mut self, target: &Expr, place: Place, inside: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.target;
        if !matches!(target.kind, ExprKind::Local(local) if self.unit.locals[local].name == crate::names::NONE)
        {
            self.target = place;
        }
        let result = inside(self);
        self.target = outer;
        result
    }
}
