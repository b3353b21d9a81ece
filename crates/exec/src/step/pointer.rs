//! Pointer arithmetic and comparison. A pointer keeps its object however far its offset strays.

use symeval_ir::{CompareOp, Condition, Operand, Scalar};
use symeval_term::{BitOp, Relation, Term};

use crate::assumption::Assumption;
use crate::cause::Cause;
use crate::habits::steps_back;
use crate::input::trace::Departure;
use crate::machine::Step;
use crate::outcome::Flow;
use crate::value::{ObjectId, Value, Values};

impl Step<'_, '_> {
    /// A pointer's one object and its offset. If it may have several, the policy splits the state.
    pub fn resolve(&mut self, pointer: Value) -> Flow<(ObjectId, Value)> {
        let (object, offset) = match pointer {
            Value::Pointer { object, offset } => return Ok((object, Value::Bits(offset))),
            _ => self.terms().parts(pointer),
        };
        let (object, offset) = (ObjectId(self.pin(object)? as u32), self.narrowed(offset));
        if object == ObjectId::NONE {
            let width = self.width(Scalar::Pointer);
            let address = self.terms().resize(offset, width, false);
            let address = self.terms().value(address);
            if let found @ (Value::Pointer { .. } | Value::Place { .. }) = self.pointer_from(address)
                && self.terms().parts(found).0 != self.terms().bits(32, 0)
            {
                // The address may lie in no object on this path, and asking again would give the same.
                let (behind, inside) = self.terms().parts(found);
                let behind = ObjectId(self.pin(behind)? as u32);
                if behind != ObjectId::NONE {
                    let inside = self.narrowed(inside);
                    return Ok((behind, self.terms().value(inside)));
                }
            }
        }
        Ok((object, self.terms().value(offset)))
    }

    /// Drops the cases of a 64-bit term that the path condition plainly rules out.
    fn narrowed(&mut self, mut term: Term) -> Term {
        while let Some((condition, then, otherwise)) = self.machine.terms.as_ite(term)
            && let Some(holds) = self.decide(condition)
        {
            term = if holds { then } else { otherwise };
        }
        let known = self.state.path.value_of(&self.machine.terms, term);
        known.map_or(term, |bits| self.terms().bits(64, bits))
    }

    pub(crate) fn add_offset(&mut self, offset: Value, bytes: u64) -> Value {
        match offset {
            Value::Bits(offset) => Value::Bits(offset.wrapping_add(bytes)),
            _ => {
                let terms = self.terms();
                let (offset, bytes) = (terms.word(offset, 64), terms.bits(64, bytes.into()));
                let sum = terms.binary(BitOp::Add, offset, bytes);
                terms.value(sum)
            }
        }
    }

    pub(super) fn offset(
        &mut self,
        pointer: Operand,
        index: Operand,
        scale: i64,
        unsigned: bool,
    ) -> Flow<Value> {
        if self.machine.widens() && steps_back(self.machine.program, self.state.position()) {
            self.step_back(pointer)?;
        }
        let (pointer, index, width) = (self.get(pointer), self.get(index), self.width(Scalar::Pointer));
        let (object, offset) = self.terms().parts(pointer);
        let mut index = self.terms().word(index, 64);
        let (mut is_open, mut is_sized) = (false, false);
        for id in self.terms().objects(object) {
            let size = self.object(id)?.map(|object| object.size);
            (is_open, is_sized) = (is_open || size == Some(None), is_sized || matches!(size, Some(Some(_))));
        }
        // What is assumed of an index into an object with no size must not excuse one into another.
        if is_open && is_sized && (unsigned || scale.unsigned_abs() > 1) && !self.is_modest(index) {
            let id = ObjectId(self.pin(object)? as u32);
            is_open = self.object(id)?.is_some_and(|object| object.size.is_none());
        }
        if unsigned {
            index = if is_open { self.as_size(index)? } else { self.as_signed(index) };
        }
        let terms = self.terms();
        let scale_term = terms.bits(64, scale as u128);
        if scale.unsigned_abs() > 1 {
            let most = i64::MAX / scale.saturating_abs();
            let (low, high) = (terms.bits(64, -most as u128), terms.bits(64, most as u128));
            let ends = [terms.compare(Relation::SLe, low, index), terms.compare(Relation::SLe, index, high)];
            let fits = terms.and(ends[0], ends[1]);
            if is_open {
                self.assume_size(fits)?;
            } else {
                self.require(Condition::OffsetFits, fits, |step| Cause::OffsetOverflows {
                    index: step.signed(index),
                })?;
            }
        }
        let terms = self.terms();
        let bytes = terms.binary(BitOp::Mul, index, scale_term);
        let mut offset = terms.binary(BitOp::Add, offset, bytes);
        if terms.constant(object) == Some(ObjectId::NONE.0.into()) {
            let address = terms.resize(offset, width, false);
            offset = terms.resize(address, 64, false);
        }
        Ok(terms.pointer(object, offset))
    }

    /// Whether an index is plainly so small that nothing need be assumed of it.
    fn is_modest(&mut self, index: Term) -> bool {
        let (range, most) = (self.terms().range(index), i128::from(self.machine.size_limit() >> 12));
        -most <= range.signed_low && range.signed_high <= most
    }

    /// Reads a number as wide as a pointer as signed, so that `n - 1` can be -1.
    fn as_signed(&mut self, number: Term) -> Term {
        let width = self.width(Scalar::Pointer);
        let number = self.terms().resize(number, width, false);
        self.terms().resize(number, 64, true)
    }

    /// Like [`Step::as_signed`], for an index or length within an object that is as large as needed. No
    /// object is large enough for every `size_t`, so the inputs in it are taken to be possible sizes. What
    /// is still negative has then wrapped, and is a fault.
    pub(super) fn as_size(&mut self, number: Term) -> Flow<Term> {
        let (width, limit) = (self.width(Scalar::Pointer), self.machine.size_limit() / 2);
        let narrow = self.terms().resize(number, width, false);
        let bound = self.terms().bits(width, limit.into());
        let mut pending = vec![narrow];
        let mut budget = 64;
        while let Some(term) = pending.pop().filter(|_| budget > 0) {
            budget -= 1;
            for (atom, _) in self.terms().linear(term).0 {
                let possible = self.terms().compare(Relation::ULt, atom, bound);
                if let Some((_, then, otherwise)) = self.terms().as_ite(atom) {
                    pending.extend([then, otherwise]);
                } else if self.machine.inputs.contains(&self.machine.terms, atom)
                    && self.decide(possible).is_none()
                {
                    self.assume_that(Assumption::SmallSizes { bits: limit.ilog2() });
                    if !self.is_unbounded() {
                        self.machine.inputs.sizes.insert(atom, possible);
                    }
                    self.assume_size(possible)?;
                }
            }
        }
        Ok(self.as_signed(number))
    }

    pub(super) fn distance(&mut self, left: Operand, right: Operand) -> Flow<Value> {
        let pointers = [self.get(left), self.get(right)];
        let pointers = self.relate(pointers, false)?;
        let ([left, right], _) = self.numbers(pointers)?;
        let difference = self.terms().binary(BitOp::Sub, left, right);
        let difference = self.terms().resize(difference, 64, true);
        Ok(self.terms().value(difference))
    }

    /// The offsets of two pointers into one object, with `true`, or else their addresses.
    fn numbers(&mut self, pointers: [Value; 2]) -> Flow<([Term; 2], bool)> {
        let [left, right] = pointers.map(|pointer| self.terms().parts(pointer));
        let same = self.terms().eq(left.0, right.0);
        if self.terms().constant(left.0) != Some(ObjectId::NONE.0.into()) && self.pin(same)? != 0 {
            return Ok(([left.1, right.1], true));
        }
        let is_free = self.may_be_unrelated(pointers);
        if is_free != Term::FALSE && self.pin(is_free)? != 0 {
            self.depart(Term::TRUE, Departure::Sharing);
            let width = self.width(Scalar::Pointer);
            return Ok(([(); 2].map(|()| self.terms().variable(symeval_term::Sort::Bits(width))), false));
        }
        Ok((self.addresses(pointers)?, false))
    }

    /// When two pointers have different objects here that may be one in a real run, so that nothing is known of
    /// how they compare.
    fn may_be_unrelated(&mut self, pointers: [Value; 2]) -> Term {
        if !(self.is_unbounded() || self.state.is_roaming && self.machine.widens()) {
            return Term::FALSE;
        }
        let [left, right] = pointers.map(|pointer| self.terms().parts(pointer).0);
        let [ours, theirs] = [left, right].map(|object| self.terms().objects(object));
        let mut when = Term::FALSE;
        for (&a, &b) in ours.iter().flat_map(|a| theirs.iter().map(move |b| (a, b))) {
            let is_open = self.is_unbounded() || self.is_aliased(a) || self.is_aliased(b);
            if is_open && self.may_share(a, b) {
                let terms = self.terms();
                let (first, second) = (terms.is_object(left, a), terms.is_object(right, b));
                let both = terms.and(first, second);
                when = terms.or(when, both);
            }
        }
        self.state.is_tangled |= when != Term::FALSE && !self.is_unbounded();
        when
    }

    fn addresses(&mut self, [left, right]: [Value; 2]) -> Flow<[Term; 2]> {
        let (addresses, width) = ([self.integer(left)?, self.integer(right)?], self.width(Scalar::Pointer));
        Ok(addresses.map(|address| self.terms().word(address, width)))
    }

    /// The operands of a comparison as pointers, if they are pointers or plainly the addresses of some.
    pub(super) fn as_pointers(
        &mut self,
        op: CompareOp,
        ty: Scalar,
        left: Operand,
        right: Operand,
    ) -> Option<[Value; 2]> {
        let values = [self.get(left), self.get(right)];
        if ty == Scalar::Pointer {
            return Some(values);
        }
        if !matches!(op, CompareOp::Eq | CompareOp::Ne) || self.width(ty) != self.width(Scalar::Pointer) {
            return None;
        }
        let start = |value| match value {
            Value::Bits(0) => Some(value),
            Value::Term(term) => self.machine.addresses.object_at(term).map(ObjectId::start),
            _ => None,
        };
        Some([start(values[0])?, start(values[1])?])
    }

    pub(super) fn compare_pointers(
        &mut self,
        op: CompareOp,
        pointers: [Value; 2],
        operands: [Operand; 2],
    ) -> Flow<Term> {
        let (ty, is_equality) = (Scalar::Int(64), matches!(op, CompareOp::Eq | CompareOp::Ne));
        let pointers = self.relate(pointers, is_equality)?;
        if !is_equality {
            let ([left, right], are_offsets) = self.numbers(pointers)?;
            return Ok(self.compare_terms(if are_offsets { on_offsets(op) } else { op }, ty, left, right));
        }
        let [left, right] = pointers.map(|pointer| self.terms().parts(pointer));
        let objects = [left.0, right.0].map(|object| self.terms().objects(object));
        let mut pairs =
            objects[0].iter().flat_map(|&ours| objects[1].iter().map(move |&theirs| (ours, theirs)));
        if objects.iter().flatten().any(|&id| id == ObjectId::NONE)
            || pairs.any(|(ours, theirs)| self.may_replace(ours, theirs))
        {
            let [left, right] = self.addresses(pointers)?;
            return Ok(self.compare_terms(op, ty, left, right));
        }
        for (&ours, &theirs) in
            objects[0].iter().flat_map(|ours| objects[1].iter().map(move |theirs| (ours, theirs)))
        {
            if ours != theirs && self.is_aliased(ours) {
                self.forbid_if_aliased(theirs)?;
            }
        }
        let with_null = pointers.contains(&Value::Bits(0));
        let mut both_null = Term::TRUE;
        for ((object, ids), operand) in [left.0, right.0].into_iter().zip(objects).zip(operands) {
            let mut is_null = self.terms().is_object(object, ObjectId::NULL);
            for id in ids {
                if with_null {
                    self.note_null_test(id, if let Operand::Reg(reg) = operand { Some(reg.0) } else { None });
                }
                if let Some(input) =
                    self.doubtful_input(id).filter(|&input| with_null || self.is_tested(input))
                {
                    let (here, absent) = (self.terms().is_object(object, id), self.is_null_input(input)?);
                    let case = self.terms().and(here, absent);
                    is_null = self.terms().or(is_null, case);
                }
            }
            both_null = self.terms().and(both_null, is_null);
        }
        let is_free = self.may_be_unrelated(pointers);
        let mut coincide = Term::FALSE;
        if is_free != Term::FALSE {
            let any = self.terms().variable(symeval_term::Sort::Bool);
            coincide = self.terms().and(is_free, any);
            self.depart(coincide, Departure::Sharing);
        }
        let terms = self.terms();
        let (same_object, same_offset) = (terms.eq(left.0, right.0), terms.eq(left.1, right.1));
        let same_base = terms.or(same_object, both_null);
        let equal = terms.and(same_base, same_offset);
        let equal = terms.or(equal, coincide);
        Ok(if op == CompareOp::Eq { equal } else { terms.not(equal) })
    }
}

/// Offsets are signed, so that a pointer just before its object is less than one at its start.
pub(super) fn on_offsets(op: CompareOp) -> CompareOp {
    match op {
        CompareOp::Lt => CompareOp::SignedLt,
        CompareOp::Le => CompareOp::SignedLe,
        _ => op,
    }
}
