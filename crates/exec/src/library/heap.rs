//! Allocation and release.

use std::rc::Rc;

use symeval_ir::{CheckKind, Passing};
use symeval_term::{Relation, Term};

use super::{Invocation, LONG, Outcome, POINTER};
use crate::memory::{Base, Object, ObjectKind};
use crate::outcome::Flow;
use crate::step::Step;
use crate::value::{ObjectId, Value, Values};
use crate::{EventSource, Hint, InputOrigin};

pub(super) fn allocate(step: &mut Step, call: &Invocation) -> Outcome {
    let (bytes, zeroed) = (call.arguments[0], step.pin_value(call.arguments[1])? != 0);
    let limit = step.machine.size_limit();
    let terms = step.terms();
    let (size, limit) = (terms.word(bytes, 64), terms.bits(64, limit.into()));
    let too_large = terms.compare(Relation::ULe, limit, size);
    let fails = if step.is_real() {
        too_large
    } else if step.machine.options.allocation_may_fail {
        let fails = step.next_value(Hint::Flag, Term::TRUE, |_| {
            (EventSource::Allocation, "the allocation fails".into())
        })?;
        let fails = step.terms().truth(fails);
        step.terms().or(fails, too_large)
    } else {
        step.assume_that(|| "allocation succeeds".into());
        step.limit_size(bytes)?;
        Term::FALSE
    };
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
        let site = step.blame().1;
        step.update(block, |block| {
            block.set_live(None);
            block.freed_at = Some(site);
        })?;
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
    /// The live block that a pointer is the start of, and its size, unless the pointer is null.
    fn heap_block(&mut self, pointer: Value) -> Flow<Option<(ObjectId, Option<Value>)>> {
        let (id, offset) = self.resolve(pointer)?;
        let terms = self.terms();
        let (offset, zero) = (terms.word(offset, 64), terms.bits(64, 0));
        let at_start = terms.eq(offset, zero);
        let is_null = match self.doubtful_input(id) {
            Some(input) if self.is_tested(input) => {
                self.is_null_input(input).and_then(|null| self.pin(null))? != 0
            }
            _ => id == ObjectId::NULL,
        };
        if is_null {
            self.require(CheckKind::BadFree, at_start, |_| "an invalid pointer is freed".into())?;
            return Ok(None);
        }
        self.forbid_if_aliased(id)?;
        if id == ObjectId::NONE {
            return self.unsupported("a pointer made from an integer".into());
        }
        let Some(object) = self.object(id)? else {
            return self.fail(CheckKind::BadFree, |_| "a local is freed".into());
        };
        if !self.may_be_on_heap(object.kind) {
            return self.fail(CheckKind::BadFree, |step| {
                format!("{} is freed, but is not on the heap", step.describe(object.kind))
            });
        }
        let (live, note) =
            (self.terms().truth(object.live), object.freed_at.map(|site| (site, "first freed here")));
        self.require_with_note(CheckKind::BadFree, live, note, |step| {
            format!("{} is freed twice", step.describe(object.kind))
        })?;
        self.require(CheckKind::BadFree, at_start, |step| {
            format!("a pointer to offset {} of {} is freed", step.show(offset), step.describe(object.kind))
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
