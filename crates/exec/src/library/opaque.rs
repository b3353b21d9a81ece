//! A routine that we know nothing about: it returns anything, and may write what its arguments lead to.

use symeval_ir::{Call, Scalar, Shape, TypeId};
use symeval_term::{BitOp, Relation, Term};

use super::call::{Outcome, Target};
use super::contract::frees;
use crate::assumption::Assumption;
use crate::cause::Unmodelled;
use crate::input::feed::Hint;
use crate::input::layout::reach_from;
use crate::input::origin::{Callee, InputId};
use crate::input::table::Source;
use crate::input::trace::Departure;
use crate::input::witness::Misuse;
use crate::input::witness::{EventSource, Given};
use crate::machine::Step;
use crate::memory::{Base, Object, ObjectKind};
use crate::outcome::{Flow, end, finished};
use crate::touch::Use;
use crate::value::{ObjectId, Span, Value, Values};

impl Step<'_, '_> {
    pub(super) fn call_opaque(&mut self, callee: Callee, call: &Call) -> Outcome {
        let program = self.machine.program;
        let function = if let Callee::Function(function) = callee { Some(&program[function]) } else { None };
        let name = function.map(|function| function.name.clone());
        if self.is_real() {
            return self.unsupported(Unmodelled::CallWithoutBody(name));
        }
        let mut targets = Vec::new();
        for (&(operand, _), index) in
            call.arguments.iter().zip(0..).filter(|((_, ty), _)| *ty == Scalar::Pointer)
        {
            let pointer = self.get(operand);
            let (object, offset) = self.resolve(pointer)?;
            targets.push((index, Span { object, offset }));
        }
        let is_unknown = function.is_none_or(|function| function.intrinsic.is_none());
        let contract = function.and_then(|function| function.call_contract.as_deref()).filter(|contract| {
            let passed = call.arguments.iter().map(|argument| argument.1).take(contract.parameters.len());
            passed.eq(contract.parameters.iter().copied())
        });
        for &(index, span) in targets.iter().filter(|_| is_unknown) {
            let is_freed = contract.is_some_and(|contract| frees(contract, index));
            if !is_freed && call.perishable_arguments().any(|(position, _)| position == index as usize) {
                self.examine(Misuse { callee, argument: index, bytes: Some(1) }, |step| {
                    step.require_not_gone(span.object)
                })?;
            }
        }
        if let Some(contract) = contract {
            let result = self.call_by_contract(contract, callee, call, &targets)?;
            return if function.is_some_and(|function| function.no_return) {
                end(finished(None))
            } else {
                Ok(result)
            };
        }
        if function.is_some_and(|function| function.no_return) {
            self.assume_that(Assumption::NoBody { name, never_returns: true, takes_pointers: false });
            return end(finished(None));
        }
        self.assume_that(Assumption::NoBody {
            name,
            never_returns: false,
            takes_pointers: !targets.is_empty(),
        });
        self.write_through(callee, &targets, is_unknown)?;
        if is_unknown {
            self.disturb_errno(Term::FALSE, Some(callee))?;
        }
        self.any_result(callee, call, None)
    }

    /// All that a routine may do with pointers of which nothing is stated.
    pub(super) fn write_through(&mut self, callee: Callee, targets: &[Target], is_unknown: bool) -> Flow {
        let program = self.machine.program;
        let starts = || targets.iter().map(|(_, span)| span.object.start()).collect();
        if is_unknown && !self.machine.is_harness() {
            self.machine.has_defaults = true;
            if self.is_unbounded() {
                self.depart(Term::TRUE, Departure::SideEffect);
                return self.disturb_all(starts());
            }
        }
        self.let_keep(starts())?;
        if !self.writes_through_arguments() {
            return Ok(());
        }
        let parameters = if let Callee::Function(id) = callee { &program[id].parameters[..] } else { &[] };
        let mut passed = Vec::new();
        for &(index, span) in targets {
            let parameter = parameters.get(index as usize);
            let pointee = parameter.map(|parameter| program[parameter.ty].pointee().unwrap_or(parameter.ty));
            let pointee = pointee.filter(|&ty| program[ty].size > 0);
            let bytes = self.reach(span, pointee, Term::TRUE)?;
            // These are found first, since one argument's write may cover the pointers behind another.
            let held = self.pointers_within(span, bytes)?;
            passed.push((index, span, pointee, bytes, held));
        }
        let mut behind = Vec::new();
        for (index, span, pointee, bytes, held) in passed {
            let is_constant = parameters.get(index as usize).is_some_and(|parameter| parameter.read_only);
            let input = if is_constant || !self.may_scribble(span.object)? {
                self.next_object(None, Given::Contents, |_| (EventSource::Choice, String::new()))?
            } else {
                let whole = self.element_type_of(span.object)?.filter(|_| span.offset == Value::Bits(0));
                self.write_argument(callee, (index, span), pointee.or(whole), bytes)?
            };
            behind.push((input, held));
        }
        self.write_behind(callee, behind)
    }

    pub(super) fn writes_through_arguments(&self) -> bool {
        !matches!(&self.machine.source, Source::Fed(feed, _) if !feed.writes_through_arguments())
    }

    /// The heap blocks that these lead to are no leak from now on.
    pub(super) fn let_keep(&mut self, pointers: Vec<Value>) -> Flow {
        for object in self.reachable(pointers)?.into_keys() {
            if self.object(object)?.is_some_and(|object| matches!(object.kind, ObjectKind::Heap(..))) {
                self.update(object, |object| object.escaped = true)?;
            }
        }
        Ok(())
    }

    /// If the check ends a concrete run, its witness tells a reproducer which argument to use.
    pub(super) fn examine<T>(&mut self, misuse: Misuse, check: impl FnOnce(&mut Self) -> Flow<T>) -> Flow<T> {
        check(self).inspect_err(|_| {
            if let Source::Fed(_, witness) = &mut self.machine.source {
                witness.misused = Some(misuse);
            }
        })
    }

    fn require_not_gone(&mut self, object: ObjectId) -> Flow {
        let is_usable = |found: &Object| found.live == Value::TRUE || !found.present;
        if [ObjectId::NULL, ObjectId::NONE].contains(&object)
            || self.object(object)?.is_some_and(|found| is_usable(&found))
        {
            return Ok(());
        }
        self.require_live(object, Value::Bits(0)).map(drop)
    }

    /// A test must not write to the C library's own objects, such as `stdout`.
    pub(super) fn may_scribble(&mut self, id: ObjectId) -> Flow<bool> {
        let Some(object) = self.object(id)?.filter(|object| object.writable && object.live != Value::FALSE)
        else {
            return Ok(false);
        };
        let program = self.machine.program;
        let is_spared = self.machine.stand_ins_stay_near
            && matches!(object.kind, ObjectKind::Global(id) if program[id].origin == symeval_ir::Origin::Library);
        self.machine.has_spared_objects |= is_spared;
        Ok(!is_spared)
    }

    /// How many bytes the member or array has that a pointer leads into, from there on. None unless `guard` holds.
    pub(super) fn reach(&mut self, span: Span, pointee: Option<TypeId>, guard: Term) -> Flow<Value> {
        let program = self.machine.program;
        let Some(object) = self.object(span.object)? else { return Ok(Value::Bits(0)) };
        let is_run = matches!(object.kind, ObjectKind::Input(_));
        let reach = match (self.element_type_of(span.object)?, span.offset) {
            (Some(ty), Value::Bits(offset))
                if !is_run || matches!(program[ty].shape, Shape::Record { .. }) =>
            {
                let (size, pointee) = (program[ty].size, pointee.map(|ty| program[ty].size));
                // More elements may follow one of an input, and a last member may be longer than it is declared.
                reach_from(program, ty, offset % size, pointee)
                    .filter(|&reach| offset % size + reach < size || !is_run && offset < size)
            }
            _ => None,
        };
        let size = object.size.unwrap_or(Value::Bits(self.machine.size_limit()));
        let terms = self.terms();
        let (size, offset, zero) = (terms.word(size, 64), terms.word(span.offset, 64), terms.bits(64, 0));
        let (inside, rest) =
            (terms.compare(Relation::ULe, offset, size), terms.binary(BitOp::Sub, size, offset));
        let (bytes, inside) =
            (reach.map_or(rest, |reach| terms.bits(64, reach.into())), terms.and(guard, inside));
        let bytes = terms.ite(inside, bytes, zero);
        Ok(terms.value(bytes))
    }

    /// Puts a new input where an argument points.
    pub(super) fn write_argument(
        &mut self,
        callee: Callee,
        (index, span): Target,
        ty: Option<TypeId>,
        bytes: Value,
    ) -> Flow<InputId> {
        let input = self.next_object(ty, Given::Contents, |step| {
            (EventSource::Written(callee, index), step.name_after(span.object, callee))
        })?;
        self.scribble(span, input, bytes).map(|()| input)
    }

    pub(super) fn scribble(&mut self, span: Span, input: InputId, bytes: Value) -> Flow {
        self.forbid_if_aliased(span.object)?;
        self.note_touch(span.object, span.offset, bytes, Use::Scribble);
        self.overwrite(span, Base::Input(input).into(), Value::Bits(0), bytes)
    }

    pub(super) fn name_after(&mut self, object: ObjectId, callee: Callee) -> String {
        let kind = self.object(object).ok().flatten().map(|object| object.kind);
        format!(
            "{} after {}",
            kind.map_or_else(String::new, |kind| self.describe(kind).bare()),
            self.call_name(callee)
        )
    }

    /// Like [`Step::type_of`], but never a type with no size.
    pub(super) fn element_type_of(&mut self, object: ObjectId) -> Flow<Option<TypeId>> {
        let program = self.machine.program;
        let is_run = matches!(self.machine.fixed_kind(object), Some(ObjectKind::Input(_)));
        let element = |ty: TypeId| match program[ty].shape {
            Shape::Array { element, count: None } if is_run => element,
            _ => ty,
        };
        Ok(self.type_of(object)?.map(element).filter(|&ty| program[ty].size > 0))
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

    pub(super) fn call_name(&self, callee: Callee) -> String {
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
