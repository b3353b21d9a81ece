//! A routine that we know nothing about: it returns anything, and may write through its arguments.

use symeval_ir::{Call, Scalar, Shape, TypeId};
use symeval_term::{BitOp, Relation, Term};

use super::{Callee, Outcome};
use crate::input::{Source, reach_from};
use crate::memory::{Base, ObjectKind};
use crate::outcome::{Flow, end};
use crate::step::{Span, Step, finished};
use crate::value::{ObjectId, Value, Values};
use crate::{Assumption, Departure, EventSource, Given, Hint, Unmodelled, Use};

impl Step<'_, '_> {
    pub(super) fn call_opaque(&mut self, callee: Callee, call: &Call) -> Outcome {
        let program = self.machine.program;
        let function = if let Callee::Function(function) = callee { Some(&program[function]) } else { None };
        let name = function.map(|function| function.name.clone());
        if self.is_real() {
            return self.unsupported(Unmodelled::CallWithoutBody(name));
        }
        if function.is_some_and(|function| function.no_return) {
            self.assume_that(Assumption::NoBody { name, never_returns: true, takes_pointers: false });
            return end(finished(None));
        }
        let mut targets = Vec::new();
        for (&(operand, _), index) in
            call.arguments.iter().zip(0..).filter(|((_, ty), _)| *ty == Scalar::Pointer)
        {
            let pointer = self.get(operand);
            let (object, offset) = self.resolve(pointer)?;
            targets.push((index, Span { object, offset }));
        }
        self.assume_that(Assumption::NoBody {
            name,
            never_returns: false,
            takes_pointers: !targets.is_empty(),
        });
        if !self.machine.is_harness() && function.is_none_or(|function| function.intrinsic.is_none()) {
            self.machine.has_defaults = true;
            if self.is_unbounded() {
                self.depart(Term::TRUE, Departure::SideEffect);
                let is_written = |index: u32| {
                    !function
                        .and_then(|function| function.parameters.get(index as usize))
                        .is_some_and(|parameter| parameter.read_only)
                };
                let written = targets.iter().filter(|target| is_written(target.0));
                self.disturb_all(written.map(|(_, span)| span.object.start()).collect())?;
                return self.any_result(callee, call, None);
            }
        }
        for object in
            self.reachable(targets.iter().map(|(_, span)| span.object.start()).collect())?.into_keys()
        {
            if self.object(object)?.is_some_and(|object| matches!(object.kind, ObjectKind::Heap(..))) {
                self.update(object, |object| object.escaped = true)?;
            }
        }
        for (index, span) in targets {
            let parameter = function.and_then(|function| function.parameters.get(index as usize));
            if !parameter.is_some_and(|parameter| parameter.read_only) {
                let pointee =
                    parameter.map(|parameter| program[parameter.ty].pointee().unwrap_or(parameter.ty));
                self.scribble(callee, index, span, pointee)?;
            }
        }
        self.any_result(callee, call, None)
    }

    /// Fills the member or array that an argument points into with a new input.
    fn scribble(&mut self, callee: Callee, index: u32, span: Span, pointee: Option<TypeId>) -> Flow {
        let program = self.machine.program;
        let Some(object) = self.object(span.object)?.filter(|object| object.writable) else { return Ok(()) };
        if matches!(&self.machine.source, Source::Fed(feed, _) if !feed.writes_through_arguments()) {
            return Ok(());
        }
        self.forbid_if_aliased(span.object)?;
        let pointee = pointee.filter(|&ty| program[ty].size > 0);
        let is_run = matches!(object.kind, ObjectKind::Input(_));
        let element = |ty: TypeId| match program[ty].shape {
            Shape::Array { element, count: None } if is_run => element,
            _ => ty,
        };
        let whole = self.type_of(span.object)?.map(element).filter(|&ty| program[ty].size > 0);
        let reach = match (whole, span.offset) {
            (Some(ty), Value::Bits(offset))
                if !is_run || matches!(program[ty].shape, Shape::Record { .. }) =>
            {
                reach_from(program, ty, offset % program[ty].size, pointee.map(|ty| program[ty].size))
            }
            _ => None,
        };
        let size = object.size.unwrap_or(Value::Bits(self.machine.size_limit()));
        let terms = self.terms();
        let (size, offset, zero) = (terms.word(size, 64), terms.word(span.offset, 64), terms.bits(64, 0));
        let (inside, rest) =
            (terms.compare(Relation::ULe, offset, size), terms.binary(BitOp::Sub, size, offset));
        let bytes = reach.map_or(rest, |reach| terms.bits(64, reach.into()));
        let bytes = terms.ite(inside, bytes, zero);
        let bytes = terms.value(bytes);
        let ty = pointee.or(whole.filter(|_| span.offset == Value::Bits(0)));
        let input = self.next_object(ty, Given::Contents, |step| {
            (
                EventSource::Written(callee, index),
                format!("{} after {}", step.describe(object.kind).bare(), step.call_name(callee)),
            )
        })?;
        self.note_touch(span.object, span.offset, bytes, Use::Scribble);
        self.overwrite(span, Base::Input(input).into(), Value::Bits(0), bytes)
    }

    /// The declared type of an object, or of its elements if it is an input.
    pub(crate) fn type_of(&mut self, object: ObjectId) -> Flow<Option<TypeId>> {
        let program = self.machine.program;
        Ok(match self.object(object)?.map(|object| object.kind) {
            Some(ObjectKind::Global(global)) => Some(program[global].ty),
            Some(ObjectKind::Slot(function, slot)) => {
                program[function].body.as_ref().map(|body| body.slots[slot.index()].ty)
            }
            Some(ObjectKind::Input(input)) => self.input_mut(input).ty,
            _ => None,
        })
    }

    fn call_name(&self, callee: Callee) -> String {
        match callee {
            Callee::Function(function) => format!("{}()", self.machine.program[function].name),
            Callee::Input(input) => {
                format!("{}()", self.describe(ObjectKind::Input(input)).bare())
            }
        }
    }

    /// An input of the call's result type, or as `hint` says.
    pub(super) fn any_result(&mut self, callee: Callee, call: &Call, hint: Option<Hint>) -> Outcome {
        let program = self.machine.program;
        let Some(ty) = call.result.map(|ty| &program[ty]) else { return Ok(None) };
        let event = |step: &mut Self| {
            (
                EventSource::Result(callee),
                call.label.as_deref().map_or_else(|| step.call_name(callee), String::from),
            )
        };
        match (ty.scalar(), hint.or(Hint::of(ty, program.target))) {
            (Some(Scalar::Pointer), _) => {
                let input = self.next_object(ty.pointee(), Given::PointerTo, event)?;
                self.assume_that(Assumption::ReturnedPointers);
                Ok(Some((self.machine.input_object(input).start(), Scalar::Pointer)))
            }
            (Some(scalar), Some(hint)) => Ok(Some((self.next_value(hint, Term::TRUE, event)?, scalar))),
            _ => Ok(None),
        }
    }
}
