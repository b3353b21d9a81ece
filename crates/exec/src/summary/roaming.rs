//! Summarises a pointer that walks a linked input, as long as nothing changes that input.
//!
//! One new input object stands for whichever inner object the pointer has reached. What is read from it is
//! unrelated to what is read along any other path to the same object, which is safe. A write, a `free` or a
//! comparison would show that the two are one, so from then on those end the summary.

use symeval_ir::TypeId;
use symeval_term::Term;

use crate::input::Nullness;
use crate::memory::{Base, Object, ObjectKind};
use crate::outcome::Flow;
use crate::step::Step;
use crate::value::{ObjectId, Value, Values};
use crate::{InputId, InputOrigin};

impl Step<'_, '_> {
    /// The input that an object is, if a pointer in another input leads to it or it stands for such.
    pub(super) fn inner_input(&mut self, id: ObjectId) -> Option<InputId> {
        let Some(ObjectKind::Input(input)) = self.machine.fixed_kind(id) else { return None };
        matches!(self.input_mut(input).origin, InputOrigin::Pointee(..) | InputOrigin::Anywhere(_))
            .then_some(input)
    }

    /// A new object that stands for any inner input, unless one of those has been changed.
    pub(super) fn anywhere(&mut self, ty: Option<TypeId>) -> Option<ObjectId> {
        let is_untouched = |object: &Object, input| {
            let content = &object.content;
            object.live == Value::TRUE
                && object.size.is_none()
                && content.pages.is_empty()
                && content.base == Base::Input(input)
        };
        for (index, object) in self.state.memory.fixed.all() {
            self.inner_input(ObjectId(index as u32))
                .is_none_or(|input| is_untouched(&object, input))
                .then_some(())?;
        }
        self.state.is_roaming = true;
        let input = self.input(InputOrigin::Anywhere(self.machine.inputs.table.len() as u32), ty);
        self.input_mut(input).nullness = Nullness::Never;
        Some(self.machine.input_object(input))
    }

    /// An object term with each inner input replaced by `anywhere`, or by null where its pointer may be null.
    pub(super) fn blur_inner(&mut self, object: Term, anywhere: ObjectId) -> Flow<Term> {
        let [null, anywhere] = [ObjectId::NULL, anywhere].map(|id| self.terms().bits(32, id.0.into()));
        let mut blurred = object;
        for id in self.terms().objects(object) {
            if self.inner_input(id).is_some() {
                let is_null =
                    self.doubtful_input(id).map_or(Ok(Term::FALSE), |input| self.is_null_input(input))?;
                let terms = self.terms();
                let (here, image) = (terms.is_object(object, id), terms.ite(is_null, null, anywhere));
                blurred = terms.ite(here, image, blurred);
            }
        }
        Ok(blurred)
    }

    /// Stops a summary before it does something to an object that may have two names in it.
    pub(crate) fn forbid_if_aliased(&mut self, id: ObjectId) -> Flow {
        if self.is_aliased(id) || self.state.is_tangled && self.is_outside(id) {
            self.unsupported(crate::Unmodelled::ChangedLinkedInput)
        } else {
            Ok(())
        }
    }

    pub(crate) fn is_aliased(&mut self, id: ObjectId) -> bool {
        self.state.is_roaming && self.inner_input(id).is_some()
    }
}
