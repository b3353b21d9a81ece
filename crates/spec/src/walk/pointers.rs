//! Pointers: an address in one object, or a choice of them.

use symeval_ir::{CompareOp, Condition, Origin, Shape, TypeId};

use super::{Evaluator, Flow, Frame, Outcome, State, Value};
use crate::Cause;
use crate::algebra::{Expr, IntType, Kind, Op};
use crate::memory::{Objects, ROW, Source, row_of};

/// Each object that a pointer may point into, with when it does and the offset. An unset pointer is null.
pub(crate) fn targets(pointer: Expr) -> Outcome<Vec<(Expr, Expr, Expr)>> {
    if let Some([object, offset]) = pointer.applied(Op::Address) {
        return Ok(vec![(true.into(), object, offset)]);
    } else if pointer.op() == Some(Op::Unset(Kind::Pointer)) {
        return targets(Expr::null());
    }
    let [condition, a, b] = pointer
        .applied(Op::Ite)
        .filter(|_| pointer.size() < 2000)
        .ok_or("a pointer whose object is not known")?;
    let mut all = targets(a)?;
    all.iter_mut().for_each(|target| target.0 = condition & target.0);
    for (when, object, offset) in targets(b)? {
        match all.iter_mut().find(|target| target.1 == object) {
            Some(known) => {
                *known = (known.0 | !condition & when, object, condition.choose_offset(known.2, offset))
            }
            None => all.push((!condition & when, object, offset)),
        }
    }
    Ok(all)
}

/// One value for each of some cases that cover everything.
pub(super) fn by_cases(cases: Vec<(Expr, Expr)>) -> Option<Expr> {
    cases
        .into_iter()
        .rev()
        .reduce(|rest, (when, value)| (when, when.choose(value, rest.1)))
        .map(|case| case.1)
}

impl Evaluator<'_> {
    pub(super) fn moved(&self, pointer: Expr, bytes: Expr) -> Outcome<Expr> {
        let cases =
            targets(pointer)?.into_iter().map(|(when, object, offset)| (when, object.at(offset + bytes)));
        Ok(by_cases(cases.collect()).expect("a pointer has a target"))
    }

    pub(super) fn offset(
        &mut self,
        state: &mut State,
        pointer: Expr,
        index: Value,
        scale: i64,
        unsigned: bool,
    ) -> Outcome<Expr> {
        let bits = if unsigned { self.program.target.pointer_bits } else { 64 };
        let ty = IntType { bits, signed: true };
        // An unsigned index is taken as it was computed, so that `n - 1` can be -1.
        let index = match unsigned && index.expr.as_number().is_none() {
            true => index.expr.unwrapped(bits),
            false => self.exact(state, if unsigned { index.expr.into() } else { index }, Kind::Int(ty)),
        };
        let bytes = index * i128::from(scale);
        let is_open = targets(pointer)?.iter().all(|target| self.objects[target.1].size.is_none());
        let fits = Expr::apply(Op::Fits(ty), &[if bits == 64 { bytes } else { index }]);
        if unsigned {
            self.require_unwrapped(state, index);
        }
        self.require(
            state,
            if is_open { Cause::Roomy } else { Cause::Check(Condition::OffsetFits.kind()) },
            fits,
        );
        self.moved(pointer, bytes)
    }

    pub(super) fn require_unwrapped(&mut self, state: &mut State, number: Expr) {
        let ty = IntType { bits: self.program.target.pointer_bits, signed: true };
        self.require(state, Cause::Unwrapped, Expr::apply(Op::Fits(ty), &[number]));
    }

    /// The offsets of two pointers into one object.
    pub(super) fn offsets(&self, a: Expr, b: Expr) -> Outcome<(Expr, Expr)> {
        match (&targets(a)?[..], &targets(b)?[..]) {
            (&[(_, object, a)], &[(_, other, b)]) if object == other && row_of(a - b).0.is(0) => Ok((a, b)),
            _ => Err("the order of pointers that may be in different objects".into()),
        }
    }

    pub(super) fn compare_pointers(
        &mut self,
        frame: &Frame,
        op: CompareOp,
        a: Expr,
        b: Expr,
    ) -> Outcome<Expr> {
        if matches!(op, CompareOp::Lt | CompareOp::Le) {
            return self
                .offsets(a, b)
                .map(|(a, b)| if op == CompareOp::Lt { a.below(b) } else { b.at_least(a) });
        }
        let mut cases = Vec::new();
        for (when, object, offset) in targets(a)? {
            for (also, other, place) in targets(b)? {
                for (tested, against) in [(object, other), (other, object)] {
                    let by_user = self.program[frame.function].origin == Origin::User;
                    if by_user && against == Expr::null_object() && self.objects[tested].is_pointed_to() {
                        self.objects.note_test(tested);
                        self.has_own_model = true;
                    }
                    self.tests_allocation |= by_user
                        && !self.is_checking
                        && against == Expr::null_object()
                        && self.objects[tested].source == Source::Heap;
                }
                let are_null = self.is_null(object, offset) & self.is_null(other, place);
                cases.push(
                    when & also & if object == other { offset.equals(place) | are_null } else { are_null },
                );
            }
        }
        Ok(if op == CompareOp::Eq { Expr::any(cases) } else { !Expr::any(cases) })
    }

    /// Inputs have objects of their own, so what the user's code does where two are equal is not known.
    pub(super) fn give_up_if_shared(
        &mut self,
        frame: &Frame,
        state: &mut State,
        flow: &mut Flow,
        a: Expr,
        b: Expr,
    ) -> Outcome {
        if self.program[frame.function].origin != Origin::User {
            return Ok(());
        }
        let mut cases = Vec::new();
        for (when, object, offset) in targets(a)? {
            for (also, other, place) in targets(b)? {
                let sides = [object, other].map(|side| &self.objects[side]);
                if sides.iter().any(|side| side.is_pointed_to())
                    && sides.iter().all(|side| side.is_known_to_callers(self.program))
                {
                    let are_apart =
                        if object == other { !row_of(offset).0.equals(row_of(place).0) } else { true.into() };
                    let exist = !self.is_null(object, offset) & !self.is_null(other, place);
                    let mut pointers = [object.at(offset), other.at(place)];
                    pointers.sort_unstable();
                    cases.push(when & also & are_apart & exist & Expr::apply(Op::Shared, &pointers));
                }
            }
        }
        let shared = self.reasoner.simplify(state.facts, Expr::any(cases));
        if !shared.is_false() {
            let (mut sharing, what) =
                (state.clone(), "equal pointers, since inputs are taken to be separate objects");
            sharing.take(shared);
            self.send(frame, flow, self.give_up(what.into()), sharing);
            state.take(!shared);
        }
        Ok(())
    }

    fn is_null(&self, object: Expr, offset: Expr) -> Expr {
        let (row, inside) = row_of(offset);
        self.is_absent(object, row) & inside.equals(0)
    }

    /// Whether the pointer to an object, or to one of its rows, is null.
    pub(super) fn is_absent(&self, object: Expr, row: Expr) -> Expr {
        let described = &self.objects[object];
        match described.source {
            Source::Nowhere => true.into(),
            _ if described.is_linked(self.program) => row.at_least(Objects::length(object)),
            Source::Parameter(_) | Source::Pointee(..) if described.is_tested => {
                object.cell(row * ROW, Kind::Truth)
            }
            _ => false.into(),
        }
    }

    /// Memory with no type takes that of the first variable that points to it, and a new block also its name.
    pub(super) fn adopt(&mut self, frame: &Frame, pointer: Expr, name: &str, ty: TypeId) {
        let pointer = match pointer.applied(Op::Ite) {
            Some([_, null, block] | [_, block, null]) if null == Expr::null() => block,
            _ => pointer,
        };
        let Some([object, offset]) = pointer.applied(Op::Address) else { return };
        let (program, object) = (self.program, &mut self.objects[object]);
        let pointee = program[ty].pointee().filter(|&ty| program[ty].size > 0);
        let is_typeless =
            object.ty.is_none_or(|ty| program[ty].shape == Shape::Opaque) && object.element.is_none();
        if is_typeless && object.is_run && offset.is(0) && object.source != Source::Nowhere {
            object.ty = pointee.or(object.ty);
        }
        if object.source == Source::Heap
            && object.name.is_empty()
            && program[frame.function].origin == Origin::User
        {
            object.name = name.into();
        }
    }
}
