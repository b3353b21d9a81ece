//! Summarises a pointer that walks a linked input, as long as nothing changes that input.
//!
//! One new input object stands for whichever inner object the pointer has reached. What is read from it is
//! unrelated to what is read along any other path to the same object, which is safe. A write, a `free` or a
//! comparison would show that the two are one, so from then on those end the summary.

use symeval_exec::InputOrigin;
use symeval_exec::parts::{Base, Flow, Nullness, Object, ObjectId, Step, Value, Values};
use symeval_ir::TypeId;
use symeval_term::Term;

/// A new object that stands for any inner input, unless one of those has been changed.
pub(super) fn anywhere(step: &mut Step, ty: Option<TypeId>) -> Option<ObjectId> {
    let is_untouched = |object: &Object, input| {
        let content = &object.content;
        object.live == Value::TRUE
            && object.size.is_none()
            && content.pages.is_empty()
            && content.base == Base::Input(input)
    };
    for (index, object) in step.state.memory.fixed.all() {
        step.inner_input(ObjectId(index as u32))
            .is_none_or(|input| is_untouched(&object, input))
            .then_some(())?;
    }
    step.state.is_roaming = true;
    let input = step.input(InputOrigin::Anywhere(step.machine.inputs.table.len() as u32), ty);
    step.input_mut(input).nullness = Nullness::Never;
    Some(step.machine.input_object(input))
}

/// An object term with each inner input replaced by `anywhere`, or by null where its pointer may be null.
pub(super) fn blur_inner(step: &mut Step, object: Term, anywhere: ObjectId) -> Flow<Term> {
    let [null, anywhere] = [ObjectId::NULL, anywhere].map(|id| step.terms().bits(32, id.0.into()));
    let mut blurred = object;
    for id in step.terms().objects(object) {
        if step.inner_input(id).is_some() {
            let is_null =
                step.doubtful_input(id).map_or(Ok(Term::FALSE), |input| step.is_null_input(input))?;
            let terms = step.terms();
            let (here, image) = (terms.is_object(object, id), terms.ite(is_null, null, anywhere));
            blurred = terms.ite(here, image, blurred);
        }
    }
    Ok(blurred)
}
