//! Scalar values: computing, loading and storing them.

use symeval_ir::{Conversion, Inst, Intrinsic, Operand, Scalar};

use super::Lowerer;
use super::bindings::Binding;
use super::emit::{INDEX, ONE, ZERO, index, integer, known, register_type};
use super::ownership::Cleanup;
use super::places::Place;
use crate::model::symbols::Ty;
use crate::model::typed::{Expr, Kind, Transform};
use crate::model::{Result, Value, real_bits};
use crate::syntax::tree;

/// Larger temporaries are made only when they are needed.
const LARGEST_SLOT: i64 = 1024;

#[derive(Clone, Copy)]
pub enum Val {
    /// A logical is a `Bool`.
    Scalar(Operand),
    Complex(Operand, Operand),
    /// Text or a record: its address and its length.
    Stored(Operand, Operand),
}

impl Val {
    pub fn scalar(self) -> Operand {
        self.pair().0
    }

    pub fn pair(self) -> (Operand, Operand) {
        match self {
            Val::Scalar(value) => (value, ZERO),
            Val::Complex(first, second) | Val::Stored(first, second) => (first, second),
        }
    }
}

pub fn real(value: f64, ty: Ty) -> Operand {
    Operand::Const(real_bits(value, ty.kind()))
}

/// A small whole number in any numeric or logical type.
pub fn number(value: i64, ty: Ty) -> Val {
    match ty {
        Ty::Real(_) => Val::Scalar(real(value as f64, ty)),
        Ty::Complex(_) => Val::Complex(real(value as f64, ty), ZERO),
        Ty::Logical(_) => Val::Scalar(Operand::Const((value != 0).into())),
        _ => Val::Scalar(integer(value, ty)),
    }
}

impl Lowerer<'_, '_> {
    pub fn value(&mut self, expr: &Expr) -> Result<Val> {
        self.model.expect(expr, expr.rank == 0, "a scalar")?;
        Ok(match &expr.kind {
            Kind::Constant(Value::Int(value)) => Val::Scalar(integer(*value, expr.ty)),
            Kind::Constant(Value::Real(value)) => Val::Scalar(real(*value, expr.ty)),
            Kind::Constant(Value::Complex(re, im)) => Val::Complex(real(*re, expr.ty), real(*im, expr.ty)),
            Kind::Constant(Value::Logical(value)) => Val::Scalar(Operand::Const((*value).into())),
            Kind::Constant(Value::Null) => Val::Scalar(ZERO),
            Kind::Variable(symbol) if let Some(Binding::Value(value)) = self.bindings.get(symbol) => *value,
            Kind::Variable(symbol)
                if expr.ty == Ty::Procedure && !self.model[*symbol].is_procedure_variable() =>
            {
                Val::Scalar(Operand::Function(self.procedure(*symbol, None)?))
            }
            Kind::Elemental(op, operands) => {
                let values =
                    operands.iter().map(|operand| self.value(operand)).collect::<Result<Vec<_>>>()?;
                self.at(expr.site);
                self.operation(*op, operands, &values, expr.ty)?
            }
            Kind::Intrinsic(transform, arguments) => self.scalar_intrinsic(expr, *transform, arguments)?,
            Kind::Call(call) => match self.call(expr, call, true)? {
                Binding::Value(value) => value,
                Binding::Place(place, _) => self.load(&place),
            },
            Kind::Structure(values) => self.structure(expr, values)?,
            Kind::Let(arguments, body) => {
                for (symbol, argument) in arguments {
                    let value = self.value(argument)?;
                    self.bindings.insert(*symbol, Binding::Value(value));
                }
                self.value(body)?
            }
            _ => {
                let place = self.place(expr)?;
                self.note_subscripted(expr);
                self.at(expr.site);
                if self.is_volatile(expr) { self.load_volatile(&place) } else { self.load(&place) }
            }
        })
    }

    /// An integer's value now, as an index.
    pub fn index(&mut self, expr: &Expr) -> Result<Operand> {
        let value = self.value(expr)?.scalar();
        Ok(if expr.ty == Ty::INDEX {
            self.snapshot(INDEX, value)
        } else {
            self.resize(value, expr.ty, Ty::INDEX)
        })
    }

    pub fn resolve(&mut self, expr: &tree::Expr) -> Result<Expr> {
        self.model.resolve(self.scope, expr)
    }

    pub fn source_index(&mut self, expr: &tree::Expr) -> Result<Operand> {
        let expr = self.model.scalar_integer(self.scope, expr)?;
        let value = self.scoped(|this| this.index(&expr))?;
        self.note_order([&expr]);
        Ok(value)
    }

    pub fn condition(&mut self, expr: &tree::Expr) -> Result<Operand> {
        let expr = self.resolve(expr)?;
        self.model.expect(&expr, expr.ty.is_logical() && expr.rank == 0, "a scalar logical")?;
        let holds = self.scoped(|this| this.value(&expr))?;
        self.note_order([&expr]);
        Ok(holds.scalar())
    }

    pub fn load(&mut self, place: &Place) -> Val {
        let Some(scalar) = place.ty.scalar() else {
            if !place.ty.is_complex() {
                return Val::Stored(self.address(place), place.length);
            }
            let [re, im] = [0, place.ty.kind().into()]
                .map(|at: u32| self.b.load(register_type(place.ty), place.address, place.offset + at));
            return Val::Complex(re, im);
        };
        let stored = match place.register {
            Some(variable) => {
                self.b.emit(Inst::Read { variable, flag: None });
                variable.into()
            }
            None => self.b.load(scalar, place.address, place.offset),
        };
        self.decode(stored, place.ty)
    }

    pub fn is_volatile(&self, expr: &Expr) -> bool {
        expr.root().is_some_and(|id| self.model[id].has(tree::Attributes::VOLATILE))
    }

    /// An ordinary read, followed by an intrinsic that may give something else.
    fn load_volatile(&mut self, place: &Place) -> Val {
        let ty = if let Ty::Logical(kind) = place.ty { Ty::Integer(kind) } else { place.ty };
        let (None, Ty::Integer(_) | Ty::Real(_)) = (place.register, ty) else { return self.load(place) };
        let (address, scalar) = (self.address(place), register_type(ty));
        let stored = self.b.load(scalar, place.address, place.offset);
        let seen =
            self.primitive(Intrinsic::Volatile, &[(address, Scalar::Pointer), (stored, scalar)], Some(ty));
        self.decode(seen, place.ty)
    }

    /// The value of what a register or memory holds.
    pub fn decode(&mut self, stored: Operand, ty: Ty) -> Val {
        Val::Scalar(
            ty.scalar().filter(|_| ty.is_logical()).map_or(stored, |scalar| self.nonzero(scalar, stored)),
        )
    }

    pub fn encode(&mut self, value: Operand, ty: Ty) -> Operand {
        match (ty, value) {
            (Ty::Logical(kind), Operand::Reg(_)) => {
                self.b.convert(Conversion::Resize, Scalar::Bool, Scalar::Int(kind * 8), value)
            }
            _ => value,
        }
    }

    /// Assigns a value of the place's type.
    pub fn store(&mut self, place: &Place, value: Val) -> Result<()> {
        match value {
            Val::Scalar(value) => {
                let stored = self.encode(value, place.ty);
                match place.register {
                    Some(register) => self.b.assign(register, stored),
                    None => {
                        self.b.store(place.ty.scalar().unwrap_or(INDEX), place.address, place.offset, stored)
                    }
                }
            }
            Val::Complex(re, im) => {
                self.b.store(register_type(place.ty), place.address, place.offset, re);
                self.b.store(
                    register_type(place.ty),
                    place.address,
                    place.offset + u32::from(place.ty.kind()),
                    im,
                );
            }
            Val::Stored(from, length) if place.ty == Ty::Character => self.store_text(place, from, length),
            Val::Stored(from, _) => self.store_record(place, from)?,
        }
        Ok(())
    }

    /// Puts a value in memory, if it is not there already.
    pub fn spill(&mut self, value: Val, ty: Ty) -> Result<Place> {
        if let Val::Stored(address, length) = value {
            return Ok(Place::scalar(address, ty, length));
        }
        self.fresh_copy(value, ty)
    }

    pub fn fresh_copy(&mut self, value: Val, ty: Ty) -> Result<Place> {
        let place = self.temporary(ty, if let Val::Stored(_, length) = value { length } else { ONE }, &[])?;
        self.store(&place, value)?;
        Ok(place)
    }

    /// Memory that lasts to the end of the statement.
    pub fn temporary(&mut self, ty: Ty, length: Operand, extents: &[Operand]) -> Result<Place> {
        let place = self.borrowing_temporary(ty, length, extents);
        if self.model.owns_memory(ty) {
            let bytes = self.total_bytes(&place);
            self.fill(place.address, Some(0), bytes);
            self.cleanups.push(Cleanup::Contents(place.clone()));
        }
        Ok(place)
    }

    /// A temporary that does not own the allocatable components in it.
    pub fn borrowing_temporary(&mut self, ty: Ty, length: Operand, extents: &[Operand]) -> Place {
        let mut place = self.with_extents(Place::scalar(ZERO, ty, length), extents);
        let bytes = self.total_bytes(&place);
        place.address = match known(bytes) {
            Some(0..=LARGEST_SLOT) if known(length).is_some() => {
                let mut ir_type = self.model.element_type(ty, known(length));
                if !extents.is_empty() {
                    let count = known(self.count(extents)).unwrap_or(0);
                    ir_type = self.model.array_type(ir_type, Some(count as u64));
                }
                self.slot("", ir_type)
            }
            _ => self.stack_object(bytes, ""),
        };
        place
    }

    pub fn stack_object(&mut self, bytes: Operand, name: &str) -> Operand {
        let address = self.b.compute(Scalar::Pointer, |dst| Inst::Allocate { dst, bytes, name: name.into() });
        self.cleanups.push(Cleanup::Release(address));
        address
    }

    /// The value of an expression that is not a designator, in memory.
    pub fn computed(&mut self, expr: &Expr) -> Result<Place> {
        match &expr.kind {
            Kind::Call(call) if !call.elemental || expr.rank == 0 => match self.call(expr, call, true)? {
                Binding::Value(value) => self.spill(value, expr.ty),
                Binding::Place(place, _) => Ok(place),
            },
            _ if expr.rank == 0 => {
                let value = self.value(expr)?;
                // Text and records in parentheses are still where the variable is.
                if matches!(
                    expr.kind,
                    Kind::Elemental(..) | Kind::Let(..) | Kind::Intrinsic(Transform::Trim, _)
                ) {
                    self.fresh_copy(value, expr.ty)
                } else {
                    self.spill(value, expr.ty)
                }
            }
            Kind::Intrinsic(transform, arguments) => self.array_intrinsic(expr, *transform, arguments),
            Kind::Constructor(items, length) => self.constructor(expr, items, length.as_deref()),
            _ => {
                let array = self.array(expr)?;
                self.materialise(&array, None)
            }
        }
    }

    fn structure(&mut self, expr: &Expr, values: &[Option<Expr>]) -> Result<Val> {
        let record = self.temporary(expr.ty, ONE, &[])?;
        let components =
            self.model.derived(expr.ty).map(|derived| derived.components.clone()).unwrap_or_default();
        let whole = self.stand_in(expr.ty, Some(Binding::Place(record.clone(), None)));
        for (&component, value) in components.iter().zip(values) {
            let Some(value) = value else { continue };
            let (symbol, kind) =
                (&self.model[component], Kind::Component(Box::new(whole.clone()), component));
            let target = Expr { kind, ty: symbol.stored_type(), rank: symbol.rank(), site: value.site };
            if symbol.has(tree::Attributes::POINTER) {
                self.point(&target, None, value)?;
            } else if !(value.is_null() && symbol.has_descriptor()) {
                let source = value
                    .whole()
                    .filter(|&source| symbol.has_descriptor() && self.model[source].has_descriptor());
                let exists = source.map_or(Ok(ONE), |_| self.is_associated(value))?;
                self.when(exists, |this| this.assign(&target, value, None))?;
            }
        }
        Ok(Val::Stored(record.address, index(1)))
    }
}
