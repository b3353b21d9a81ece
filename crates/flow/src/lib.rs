//! What can be known of a whole program without following its paths: who calls whom, where pointers lead, and
//! what each routine reads and writes. Every answer holds for every entry.

mod calls;
mod constraints;
mod effects;
mod order;
mod points_to;

use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use symeval_ir::{FunctionId, Operand, Program};

pub use calls::addresses_in;
pub use effects::{Effects, mark_unchanged};
pub use order::settle_order;
pub use points_to::Object;

use calls::Graph;
use points_to::PointsTo;

/// The answers for one program. Each is worked out once, when it is first needed.
#[derive(Clone, Copy)]
pub struct Flow<'p> {
    program: &'p Program,
    found: &'p Found,
}

#[derive(Default)]
struct Found {
    graph: OnceLock<Graph>,
    points_to: OnceLock<PointsTo>,
    indirect_callees: OnceLock<FxHashMap<(FunctionId, Operand), Vec<FunctionId>>>,
}

pub fn of(program: &Program) -> Flow<'_> {
    let found = program.flow.get_or_init(|| Box::new(Found::default()));
    Flow { program, found: found.downcast_ref().expect("only this crate fills the cell") }
}

impl<'p> Flow<'p> {
    /// The objects that an operand of a routine may point into, in order.
    pub fn targets(self, function: FunctionId, pointer: Operand) -> Vec<Object> {
        self.points_to().targets(self.program, function, pointer)
    }

    /// Whether [`Object::Outside`] may stand for this object.
    pub fn escapes(self, object: Object) -> bool {
        self.points_to().escapes(object)
    }

    fn points_to(self) -> &'p PointsTo {
        self.found.points_to.get_or_init(|| PointsTo::of(self.program))
    }
}
