//! Allocation and release.

use std::rc::Rc;

use symeval_ir::{CheckKind, Condition, Inst, Language, Origin, Passing, Scalar};
use symeval_term::{Relation, Term};

use super::call::{Invocation, LONG, Outcome, POINTER};
use super::errno::NO_MEMORY;
use crate::assumption::Assumption;
use crate::cause::{Cause, NoteRole, Unmodelled};
use crate::habits::{Fate, fate_of_result};
use crate::input::feed::Hint;
use crate::input::origin::{InputOrigin, ROOM};
use crate::input::table::Source;
use crate::input::trace::Departure;
use crate::input::witness::EventSource;
use crate::machine::{InputModel, Step};
use crate::memory::{Base, Object, ObjectKind};
use crate::outcome::{Ending, Flow, end};
use crate::position::Position;
use crate::state::LinkKind;
use crate::value::{ObjectId, Value, Values};

const FREEABLE: Condition = Condition::Stated(CheckKind::BadFree);

pub fn allocate(step: &mut Step, call: &Invocation) -> Outcome {
    let (bytes, zeroed) = (call.arguments[0], step.pin_value(call.arguments[1])? != 0);
    let limit = step.machine.size_limit();
    let terms = step.terms();
    let (size, limit) = (terms.word(bytes, 64), terms.bits(64, limit.into()));
    let too_large = terms.compare(Relation::ULe, limit, size);
    if let Source::Fed(_, witness) = &mut step.machine.source {
        witness.allocations += 1;
    }
    let is_asked_for = step.machine.options.allocation_may_fail;
    let is_widened = step.machine.options.inputs == InputModel::Widened && !step.machine.is_harness();
    let is_tested = !is_asked_for && is_widened && step.is_allocation_tested();
    step.machine.has_widened |= is_tested;
    let fails = if step.is_real() {
        too_large
    } else if is_asked_for || is_tested || step.is_unbounded() && !step.machine.is_harness() {
        let fails = step.next_value(Hint::Flag, Term::TRUE, |_| {
            (EventSource::Allocation, "the allocation fails".into())
        })?;
        let fails = step.terms().truth(fails);
        let fails = step.terms().or(fails, too_large);
        if !is_asked_for {
            step.depart(fails, Departure::FailedAllocation);
        }
        fails
    } else {
        step.assume_that(Assumption::AllocationSucceeds { unless_tested: is_widened });
        step.machine.has_defaults |= !step.machine.is_harness();
        step.limit_size(bytes)?;
        Term::FALSE
    };
    step.set_errno(fails, Value::Bits(NO_MEMORY))?;
    let (function, site) = step.blame();
    let base = if zeroed { Base::Filled(Value::Bits(0)) } else { step.blank() };
    let mut block = Object::new(ObjectKind::Heap(function, site), Some(bytes), base);
    let succeeds = step.terms().not(fails);
    block.live = step.terms().value(succeeds);
    block.settle();
    let block = step.allocate(Rc::new(block))?.start();
    let pointer =
        if fails == Term::FALSE { block } else { step.terms().choose(fails, Value::Bits(0), block, 64) };
    Ok(Some((pointer, POINTER)))
}

pub(super) fn free(step: &mut Step, call: &Invocation) -> Outcome {
    if let Some((block, _)) = step.heap_block(call.arguments[0])? {
        step.release_block(block)?;
    }
    Ok(None)
}

/// An input of no stated size counts as larger than any other block, so `realloc` keeps all that fits.
pub(super) fn heap_size(step: &mut Step, call: &Invocation) -> Outcome {
    let open = Value::Bits(step.machine.size_limit() - 1);
    let size = step.heap_block(call.arguments[0])?.map_or(Value::Bits(0), |(_, size)| size.unwrap_or(open));
    Ok(Some((size, LONG)))
}

impl Step<'_, '_> {
    pub(super) fn release_block(&mut self, block: ObjectId) -> Flow {
        let site = self.blame().1;
        self.update(block, |block| {
            block.set_live(None);
            block.freed_at = Some(site);
        })
    }

    /// Whether `realloc` may have put the later of two blocks where the earlier was. It made the one at the call
    /// that freed the other, or at the end of a chain of such calls.
    pub(crate) fn may_replace(&mut self, a: ObjectId, b: ObjectId) -> bool {
        let (old, new) = (a.min(b), a.max(b));
        let born =
            |object: &Object| if let ObjectKind::Heap(_, site) = object.kind { Some(site) } else { None };
        let memory = &self.state.memory;
        let (Some(freed), Some(wanted)) = (
            memory.get(old).and_then(|old| old.freed_at).filter(|_| old != new),
            memory.get(new).and_then(|new| born(new)),
        ) else {
            return false;
        };
        let mut sites = vec![freed];
        let between = (old.0.max(ObjectId::FIRST_DYNAMIC)..new.0).take_while(|_| freed != wanted);
        for block in between.filter_map(|id| memory.get(ObjectId(id))) {
            if born(block).is_some_and(|site| sites.contains(&site)) {
                sites.extend(block.freed_at.filter(|site| !sites.contains(site)));
            }
        }
        if !sites.contains(&wanted) {
            self.assume_that(Assumption::FreshAddresses);
            return false;
        }
        if let Source::Fed(_, witness) = &mut self.machine.source {
            witness.compares_moved_block = true;
        }
        true
    }

    /// Whether the user's code tests the pointer that the allocation under way gives it.
    fn is_allocation_tested(&mut self) -> bool {
        let program = self.machine.program;
        let callers =
            self.state.positions().rev().skip_while(|here| program[here.function].origin != Origin::User);
        for here in callers {
            let function = &program[here.function];
            let (Some(body), Some(Inst::Call(call))) = (&function.body, here.inst(program)) else { break };
            let is_pointer =
                call.dst.is_some_and(|dst| body.registers[dst.index()].scalar == Scalar::Pointer);
            if !is_pointer {
                break;
            }
            // Fortran stops if there is no room, except with STAT=, whose test comes at once.
            if function.language == Language::Fortran {
                let next = Position { statement: here.statement + 1, ..here }.inst(program);
                return matches!(next, Some(&Inst::Compare { left, .. }) if call.dst.map(Into::into) == Some(left));
            }
            let fate = || fate_of_result(body, here.block, here.statement as usize);
            match *self.machine.fates.entry(here).or_insert_with(fate) {
                Fate::Tested => return true,
                Fate::Trusted => break,
                Fate::Returned => {}
            }
        }
        false
    }

    /// The live block that a pointer is the start of, and its size, unless the pointer is null.
    pub(super) fn heap_block(&mut self, pointer: Value) -> Flow<Option<(ObjectId, Option<Value>)>> {
        let (id, offset) = self.resolve(pointer)?;
        let terms = self.terms();
        let (offset, zero) = (terms.word(offset, 64), terms.bits(64, 0));
        let at_start = terms.eq(offset, zero);
        let is_null = match self.doubtful_input(id) {
            Some(input) if self.is_tested(input) => {
                self.is_null_input(input).and_then(|null| self.pin(null))? != 0
            }
            // With a header, a pointer that is not null leads to another object.
            Some(_)
                if self.state.links.iter().any(|link| link.from == id && link.kind == LinkKind::Header) =>
            {
                return end(Ending::Dropped);
            }
            _ => id == ObjectId::NULL,
        };
        if is_null {
            self.require(FREEABLE, at_start, |_| Cause::InvalidFree)?;
            return Ok(None);
        }
        self.forbid_if_aliased(id)?;
        if id == ObjectId::NONE {
            return self.unsupported(Unmodelled::IntegerAsPointer);
        }
        let Some(object) = self.object(id)? else {
            return self.fail(FREEABLE, |_| Cause::LocalFreed);
        };
        if !self.may_be_on_heap(object.kind) {
            return self.fail(FREEABLE, |step| Cause::NotOnHeap(step.describe(object.kind)));
        }
        if matches!(object.kind, ObjectKind::Input(_)) {
            self.assume_that(Assumption::InputsOnHeap);
        }
        let (live, note) =
            (self.terms().truth(object.live), object.freed_at.map(|site| NoteRole::FirstFreed.at(site)));
        self.insist(FREEABLE, live, note, |step| Cause::FreedTwice(step.describe(object.kind)))?;
        let mut at_start = at_start;
        if let ObjectKind::Input(input) = object.kind
            && matches!(self.input_mut(input).origin, InputOrigin::Around(_))
        {
            // The block starts wherever its header does.
            let room = self.terms().bits(64, ROOM.into());
            at_start = self.terms().compare(Relation::ULe, offset, room);
            let start = self.terms().constant(offset).filter(|_| at_start == Term::TRUE);
            self.recorded(input)
                .zip(start)
                .into_iter()
                .for_each(|(block, start)| block.note_use(start as u64, 0));
        }
        self.require(FREEABLE, at_start, |step| Cause::FreedInside {
            object: step.describe(object.kind),
            offset: step.signed(offset),
        })?;
        Ok(Some((id, object.size)))
    }

    fn may_be_on_heap(&mut self, kind: ObjectKind) -> bool {
        let ObjectKind::Input(input) = kind else { return matches!(kind, ObjectKind::Heap(..)) };
        let entry = &self.machine.program[self.machine.entry];
        match self.input_mut(input).origin {
            InputOrigin::Parameter(index) => entry.parameters[index as usize].passing == Passing::Value,
            _ => true,
        }
    }
}
