//! Sees through routines that only wrap `malloc`, so that their blocks differ by who asked for them.

use symeval_exec::parts::{ObjectKind, Step, Value};
use symeval_ir::{Origin, Terminator};

/// If the next instruction returns a block that this routine allocated and left blank, it becomes the
/// caller's. A shape uses the place of allocation only to keep blocks apart.
pub(crate) fn credit_caller(step: &mut Step) {
    let (here, program) = (step.state.position(), step.machine.program);
    let block = &step.body().blocks[here.block.index()];
    let Terminator::Return(Some(result)) = block.terminator else { return };
    let Some(caller) = step.state.positions().nth_back(1) else { return };
    if (here.statement as usize) < block.statements.len() || program[caller.function].origin != Origin::User {
        return;
    }
    if let Value::Pointer { object, offset: 0 } = step.get(result)
        && let Some(object) = step.state.memory.get_mut(object)
        && matches!(object.kind, ObjectKind::Heap(function, _) if function == here.function)
        && object.content.pages.is_empty()
    {
        object.kind = ObjectKind::Heap(caller.function, caller.site(program));
    }
}
