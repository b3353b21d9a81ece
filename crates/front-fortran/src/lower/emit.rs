//! Small pieces of code. Those on indices and conditions fold their constants.

use symeval_ir::{
    Address, BinaryOp, Call, CheckKind, CompareOp, Conversion, Function, Inst, Intrinsic, Language, Operand,
    Origin, Reg, Scalar, Site, Terminator, UnaryOp,
};

use super::Lowerer;
use crate::model::symbols::Ty;
use crate::model::{Result, Value};

pub const INDEX: Scalar = Scalar::Int(64);
pub const INT: Scalar = Scalar::Int(32);
pub const BYTE: Scalar = Scalar::Int(8);
pub const ZERO: Operand = Operand::Const(0);
pub const ONE: Operand = Operand::Const(1);

pub fn index(value: i64) -> Operand {
    Operand::Const(value as u64)
}

/// The value of a constant index.
pub fn known(operand: Operand) -> Option<i64> {
    if let Operand::Const(bits) = operand { Some(bits as i64) } else { None }
}

pub fn integer(value: i64, ty: Ty) -> Operand {
    Operand::Const(value as u64 & (u64::MAX >> (64 - 8 * ty.kind())))
}

/// The register type of a value that is not complex, text or a record.
pub fn register_type(ty: Ty) -> Scalar {
    if ty.is_logical() { Scalar::Bool } else { ty.scalar().unwrap_or(Scalar::Float(ty.float())) }
}

impl Lowerer<'_, '_> {
    pub fn at(&mut self, site: Site) {
        if site != self.site {
            self.site = site;
            self.b.site = self.model.site(site);
        }
    }

    pub fn add(&mut self, left: Operand, right: Operand) -> Operand {
        match (known(left), known(right)) {
            (Some(left), Some(right)) => index(left.wrapping_add(right)),
            (Some(0), _) => right,
            (_, Some(0)) => left,
            _ => self.b.binary(BinaryOp::Add, INDEX, left, right),
        }
    }

    pub fn subtract(&mut self, left: Operand, right: Operand) -> Operand {
        match (known(left), known(right)) {
            (Some(left), Some(right)) => index(left.wrapping_sub(right)),
            (_, Some(0)) => left,
            _ => self.b.binary(BinaryOp::Sub, INDEX, left, right),
        }
    }

    pub fn multiply(&mut self, left: Operand, right: Operand) -> Operand {
        self.product(BinaryOp::Mul, left, right)
    }

    /// For the size of something new, which no existing object vouches for.
    pub fn multiply_checked(&mut self, left: Operand, right: Operand) -> Operand {
        self.product(BinaryOp::SignedMul, left, right)
    }

    fn product(&mut self, op: BinaryOp, left: Operand, right: Operand) -> Operand {
        match (known(left), known(right)) {
            (Some(left), Some(right)) if left.checked_mul(right).is_some() => index(left * right),
            (Some(1), _) | (_, Some(0)) => right,
            (_, Some(1)) | (Some(0), _) => left,
            _ => self.b.binary(op, INDEX, left, right),
        }
    }

    pub fn at_most(&mut self, left: Operand, right: Operand) -> Operand {
        match known(left).zip(known(right)) {
            Some((left, right)) => Operand::Const((left <= right).into()),
            None if left == right => ONE,
            None => self.b.compare(CompareOp::SignedLe, INDEX, left, right),
        }
    }

    pub fn less(&mut self, left: Operand, right: Operand) -> Operand {
        match known(left).zip(known(right)) {
            Some((left, right)) => Operand::Const((left < right).into()),
            None => self.b.compare(CompareOp::SignedLt, INDEX, left, right),
        }
    }

    pub fn equal(&mut self, ty: Scalar, left: Operand, right: Operand) -> Operand {
        match (left, right) {
            _ if left == right => ONE,
            (Operand::Const(_), Operand::Const(_)) => ZERO,
            _ => self.b.compare(CompareOp::Eq, ty, left, right),
        }
    }

    pub fn nonzero(&mut self, ty: Scalar, value: Operand) -> Operand {
        match value {
            Operand::Reg(_) => self.b.compare(CompareOp::Ne, ty, value, ZERO),
            _ => Operand::Const((value != ZERO).into()),
        }
    }

    pub fn both(&mut self, left: Operand, right: Operand) -> Operand {
        match (left, right) {
            (ONE, other) | (other, ONE) => other,
            (ZERO, _) | (_, ZERO) => ZERO,
            _ => self.b.binary(BinaryOp::And, Scalar::Bool, left, right),
        }
    }

    pub fn either(&mut self, left: Operand, right: Operand) -> Operand {
        match (left, right) {
            (ZERO, other) | (other, ZERO) => other,
            (ONE, _) | (_, ONE) => ONE,
            _ => self.b.binary(BinaryOp::Or, Scalar::Bool, left, right),
        }
    }

    pub fn not(&mut self, condition: Operand) -> Operand {
        match condition {
            Operand::Const(bit) => Operand::Const(bit ^ 1),
            _ => self.b.unary(UnaryOp::Not, Scalar::Bool, condition),
        }
    }

    pub fn choose(&mut self, ty: Scalar, condition: Operand, then: Operand, otherwise: Operand) -> Operand {
        match condition {
            ZERO => otherwise,
            _ if condition == ONE || then == otherwise => then,
            _ => self.b.select(ty, condition, then, otherwise),
        }
    }

    pub fn minimum(&mut self, left: Operand, right: Operand) -> Operand {
        let first = self.at_most(left, right);
        self.choose(INDEX, first, left, right)
    }

    pub fn non_negative(&mut self, value: Operand) -> Operand {
        let positive = self.at_most(ZERO, value);
        self.choose(INDEX, positive, value, ZERO)
    }

    /// How many integers there are from `lower` to `upper`.
    pub fn span(&mut self, lower: Operand, upper: Operand) -> Operand {
        let before = self.subtract(lower, ONE);
        let count = self.subtract(upper, before);
        self.non_negative(count)
    }

    pub fn within(&mut self, value: Operand, lower: Operand, upper: Option<Operand>) -> Operand {
        let above = self.at_most(lower, value);
        let below = upper.map_or(ONE, |upper| self.at_most(value, upper));
        self.both(above, below)
    }

    /// Sign-extends or truncates, with no check.
    pub fn resize(&mut self, value: Operand, from: Ty, to: Ty) -> Operand {
        let unused = 64 - 8 * u32::from(from.kind());
        match known(value) {
            Some(bits) => integer(bits << unused >> unused, to),
            None if from == to => value,
            None => self.b.convert(Conversion::SignedResize, register_type(from), register_type(to), value),
        }
    }

    /// The value as it is now, safe from later assignments to a variable's register.
    pub fn snapshot(&mut self, ty: Scalar, value: Operand) -> Operand {
        match value {
            Operand::Reg(_) => self.b.compute(ty, |dst| Inst::Move { dst, value }),
            _ => value,
        }
    }

    pub fn offset(&mut self, pointer: Operand, index: Operand, scale: i64) -> Operand {
        if index == ZERO { pointer } else { self.b.offset(pointer, index, scale) }
    }

    pub fn copy(&mut self, to: Operand, from: Operand, bytes: Operand) {
        if bytes != ZERO {
            self.b.emit(Inst::Copy { to, from, bytes, may_overlap: true });
        }
    }

    pub fn fill(&mut self, to: Operand, byte: Option<u8>, bytes: Operand) {
        if bytes != ZERO {
            self.b.emit(Inst::Fill { to, byte: byte.map(|byte| Operand::Const(byte.into())), bytes });
        }
    }

    pub fn check(&mut self, kind: CheckKind, condition: Operand, message: &str, values: &[Operand]) {
        if self.assuming {
            self.b.emit(Inst::Assume(condition));
        } else if condition != ONE && !self.model[self.routine].is_library {
            self.b.check(kind, condition, message, values);
        }
    }

    /// The paths on which the condition is false end as unsupported.
    pub fn require(&mut self, condition: Operand, otherwise: &str) {
        if condition != ONE {
            let (good, bad) = (self.b.block(), self.b.block());
            self.b.branch(condition, good, bad);
            self.b.switch_to(bad);
            self.b.terminate(Terminator::Unsupported(otherwise.into()));
            self.b.switch_to(good);
        }
    }

    pub fn when(&mut self, condition: Operand, body: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        match condition {
            ZERO => return Ok(()),
            ONE => return self.scoped(body),
            _ => {}
        }
        let (then, after) = (self.b.block(), self.b.block());
        self.b.branch(condition, then, after);
        self.b.switch_to(then);
        self.scoped(body)?;
        self.b.enter(after);
        Ok(())
    }

    /// Runs `body` for each position in an array of these extents, counted from 0, first index fastest.
    pub fn for_each(
        &mut self,
        extents: &[Operand],
        body: impl FnOnce(&mut Self, &[Operand]) -> Result<()>,
    ) -> Result<()> {
        let mut loops = Vec::new();
        for &extent in extents.iter().rev() {
            let counter = self.counter(ZERO);
            let (test, inside, after) = (self.b.block(), self.b.block(), self.b.block());
            self.b.enter(test);
            let more = self.less(counter.into(), extent);
            self.b.branch(more, inside, after);
            self.b.switch_to(inside);
            loops.insert(0, (counter, test, after));
        }
        let position: Vec<Operand> = loops.iter().map(|open| open.0.into()).collect();
        self.scoped(|this| body(this, &position))?;
        for (counter, test, after) in loops {
            self.advance(counter, ONE);
            self.b.jump(test);
            self.b.switch_to(after);
        }
        Ok(())
    }

    pub fn counter(&mut self, start: Operand) -> Reg {
        self.variable(INDEX, start)
    }

    /// A temporary that will be assigned again.
    pub fn variable(&mut self, ty: Scalar, start: Operand) -> Reg {
        let register = self.b.temporary(ty);
        self.b.assign(register, start);
        register
    }

    pub fn advance(&mut self, counter: Reg, by: Operand) {
        self.b.emit(Inst::Binary {
            dst: counter,
            op: BinaryOp::Add,
            ty: INDEX,
            left: counter.into(),
            right: by,
        });
    }

    /// Calls a routine that the executor provides.
    pub fn primitive(
        &mut self,
        which: Intrinsic,
        arguments: &[(Operand, Scalar)],
        result: Option<Ty>,
    ) -> Operand {
        self.call_library(which.name(), arguments, result)
    }

    /// Calls a routine of C's library.
    pub fn call_library(
        &mut self,
        name: &str,
        arguments: &[(Operand, Scalar)],
        result: Option<Ty>,
    ) -> Operand {
        let result_type = result.map(|ty| self.model.element_type(ty, None));
        let function = self.facts.primitives.get(name).copied().unwrap_or_else(|| {
            let function = match self.model.program.symbols.get(name) {
                Some(&Address::Function(declared)) => declared,
                _ => {
                    let function = Function::new(name, Language::C, self.b.site);
                    self.model.program.add_function(Function {
                        origin: Origin::Library,
                        result: result_type,
                        ..function
                    })
                }
            };
            self.facts.primitives.insert(name.into(), function);
            function
        });
        let dst = result.and_then(Ty::scalar).map(|scalar| self.b.temporary(scalar));
        let (callee, arguments) = (Operand::Function(function), arguments.to_vec());
        self.b.emit(Inst::Call(Box::new(Call { dst, callee, arguments, result: result_type, label: None })));
        dst.map_or(ZERO, Operand::from)
    }

    /// A size as C's `size_t`.
    pub fn size_argument(&mut self, size: Operand) -> (Operand, Scalar) {
        let ty = Ty::Integer(self.model.pointer_size() as u8);
        if ty != Ty::INDEX {
            let fits = self.at_most(size, index(i32::MAX.into()));
            self.require(fits, "an object of 2 GiB or more under ILP32");
        }
        (self.resize(size, Ty::INDEX, ty), register_type(ty))
    }

    pub fn c_string(&mut self, text: &str) -> (Operand, Scalar) {
        let value = Value::Text(text.bytes().chain([0]).collect());
        (Operand::Global(self.model.literal(&value, Ty::Character)), Scalar::Pointer)
    }
}
