//! One execution, or several merged. Copying it shares the memory, the path condition and the trace.

use std::rc::Rc;

use symeval_fortran_io::Operation;
use symeval_ir::{BlockId, FunctionId, Origin, Program, SiteId};
use symeval_solver::PathCondition;
use symeval_term::{Term, Terms};

use crate::code::{Code, LOOP};
use crate::input::origin::InputId;
use crate::input::trace::Trace;
use crate::memory::Memory;
use crate::outcome::Arm;
use crate::position::Position;
use crate::value::{ObjectId, Span, Value};

#[derive(Clone, Default)]
pub struct State {
    pub path: PathCondition,
    pub trace: Trace,
    pub frames: Vec<Frame>,
    pub registers: Vec<Value>,
    pub memory: Memory,
    /// What the last routine to return gave.
    pub returned: Option<Value>,
    /// The result or the exit status, once it has finished.
    pub(crate) ended_with: Option<Value>,
    /// The Fortran array whose bounds are being stated, and how many dimensions have been.
    pub(crate) dimensions_seen: (Option<InputId>, u8),
    /// A summary has made one object stand for the inner objects of linked inputs.
    pub is_roaming: bool,
    /// And such a pointer was compared with another, so it may be in any object that a caller can name.
    pub is_tangled: bool,
    pub links: Rc<Vec<Link>>,
    /// How many inputs there were when a summary last generalised it.
    pub older_inputs: u32,
    /// Values that a policy chose for the current instruction.
    pub(crate) pinned: Vec<(Term, u128)>,
    /// The objects whose addresses the path condition constrains.
    pub exposed: Rc<Vec<ObjectId>>,
    /// The Fortran I/O statements that have begun, innermost last.
    pub io: Vec<Rc<OpenStatement>>,
}

/// Where `holds`, the input `from` lies `bytes` into the object `to`.
#[derive(Clone, Copy, PartialEq)]
pub struct Link {
    pub from: ObjectId,
    pub to: ObjectId,
    pub kind: LinkKind,
    /// The input that says whether the two are to share an object, if they can.
    pub shares: Term,
    pub holds: Term,
    pub bytes: Term,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LinkKind {
    /// At this one distance, which makes two pointers equal.
    Equal(i64),
    Within,
    /// The other object is the input itself, with room before it.
    Header,
}

#[derive(Clone)]
pub struct Frame {
    pub function: FunctionId,
    pub code: Rc<Code>,
    /// A caller stays at its call until the callee returns.
    pub pc: u32,
    pub base: usize,
    pub role: Role,
    /// Its stack objects other than slots. The variadic arguments come first.
    pub allocations: Vec<ObjectId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Called,
    /// These two run before the frame below them starts.
    Constructor,
    Contract,
}

impl Frame {
    /// Says whether this is a loop's back edge.
    pub fn jump(&mut self, block: BlockId) -> bool {
        let target = self.code.block_starts[block.index()];
        target <= std::mem::replace(&mut self.pc, target)
    }
}

impl State {
    /// Follows one arm of a [`crate::Stop::Fork`], and says whether it is a loop's back edge.
    pub fn take(&mut self, terms: &mut Terms, arm: Arm) -> bool {
        self.path.assume(terms, arm.condition);
        self.frame_mut().jump(arm.block)
    }

    /// Answers a [`crate::Stop::Pin`]: this state goes on with `value`, and the one returned with every other.
    pub fn pin(&mut self, terms: &mut Terms, term: Term, value: u128) -> State {
        let constant = match terms.sort(term) {
            symeval_term::Sort::Bool => terms.boolean(value != 0),
            _ => terms.bits(terms.width(term), value),
        };
        let equal = terms.eq(term, constant);
        let different = terms.not(equal);
        let mut rest = self.clone();
        rest.path.assume(terms, different);
        self.path.assume(terms, equal);
        self.pinned.push((term, value));
        rest
    }

    /// Outermost first.
    pub fn positions(&self) -> impl DoubleEndedIterator<Item = Position> + ExactSizeIterator + '_ {
        (0..self.frames.len()).map(|depth| self.position_at(depth))
    }

    pub(crate) fn position_at(&self, depth: usize) -> Position {
        let frame = &self.frames[depth];
        let (block, statement) = frame.code.origins[frame.pc as usize];
        let in_call = self.frames.get(depth + 1).is_some_and(|callee| callee.role == Role::Called);
        Position { function: frame.function, block, statement, in_call }
    }

    /// The user's routines that are active, innermost first, each with the place that it has reached.
    pub fn user_stack<'a>(&'a self, program: &'a Program) -> impl Iterator<Item = (FunctionId, SiteId)> + 'a {
        let users = self.positions().rev().filter(|here| program[here.function].origin == Origin::User);
        users.map(|here| (here.function, here.site(program)))
    }

    /// Whether the next instruction is the first of a loop.
    pub fn is_at_loop(&self) -> bool {
        let frame = self.frame();
        frame.code.marks[frame.pc as usize] & LOOP != 0
    }

    pub fn position(&self) -> Position {
        self.positions().next_back().expect("a running state has a frame")
    }

    #[inline]
    pub fn frame(&self) -> &Frame {
        self.frames.last().expect("a running state has a frame")
    }

    #[inline]
    pub(crate) fn frame_mut(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a running state has a frame")
    }

    pub fn has_stack_of(&self, other: &State) -> bool {
        let place = |frame: &'_ Frame| (frame.function, frame.pc, frame.role);
        let same = |(a, b): (&Frame, &Frame)| place(a) == place(b) && a.allocations == b.allocations;
        self.has_io_of(other)
            && self.links == other.links
            && self.frames.len() == other.frames.len()
            && self.frames.iter().zip(&other.frames).all(same)
    }

    pub fn has_io_of(&self, other: &State) -> bool {
        self.io.iter().map(Rc::as_ptr).eq(other.io.iter().map(Rc::as_ptr))
    }

    pub fn in_contract(&self) -> bool {
        self.frames.get(1).is_some_and(|frame| frame.role == Role::Contract)
    }
}

#[derive(Clone)]
pub struct OpenStatement {
    pub(crate) operation: Operation,
    /// An internal file's place and size.
    pub(crate) internal: Option<(Span, Value)>,
    /// The first of its bytes that a READ must not reach.
    pub(crate) first_unset: Option<usize>,
    /// Something that the outcome depends on is symbolic.
    pub(crate) is_vague: bool,
    /// It is the last of the witness's reads.
    pub(crate) is_recorded: bool,
}
