//! What the stepper must heed in a state that stands for many iterations of a loop.

use symeval_ir::CheckKind;

use super::origin::{InputId, InputOrigin};
use crate::cause::Unmodelled;
use crate::machine::{InputModel, Machine, Step};
use crate::memory::{Base, ObjectKind};
use crate::outcome::Flow;
use crate::value::ObjectId;

impl Machine<'_> {
    /// While this is on, and unset values are not checked, a new object holds unknown bytes instead of none.
    /// They then keep their values across iterations, but no counterexample can be replayed.
    pub fn fill_new_objects(&mut self, on: bool) {
        self.fills_objects = on
            && !self.options.reals
            && (!self.options.checks.contains(CheckKind::Uninitialised)
                || self.options.inputs == InputModel::Unbounded);
    }
}

impl Step<'_, '_> {
    /// What a new object holds.
    pub(crate) fn blank(&mut self) -> Base {
        if self.machine.fills_objects { Base::Unknown(self.terms().array(8), None) } else { Base::Unset }
    }

    /// The input that an object is, if a pointer in another input leads to it or it stands for such.
    pub fn inner_input(&mut self, id: ObjectId) -> Option<InputId> {
        let Some(ObjectKind::Input(input)) = self.machine.fixed_kind(id) else { return None };
        matches!(self.input_mut(input).origin, InputOrigin::Pointee(..) | InputOrigin::Anywhere(_))
            .then_some(input)
    }

    /// Stops a summary before it does something to an object that may have two names in it.
    pub fn forbid_if_aliased(&mut self, id: ObjectId) -> Flow {
        if self.is_aliased(id) || self.state.is_tangled && self.is_outside(id) {
            self.unsupported(Unmodelled::ChangedLinkedInput)
        } else {
            Ok(())
        }
    }

    pub(crate) fn is_aliased(&mut self, id: ObjectId) -> bool {
        self.state.is_roaming && self.inner_input(id).is_some()
    }
}
