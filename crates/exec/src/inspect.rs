//! Lets a policy go one instruction at a time, and look at values and at what a run has written.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashSet;
use symeval_ir::{Operand, Origin, Program, Reg, Scalar, TypeId};
use symeval_term::Term;

use crate::input::layout::cell_at;
use crate::input::origin::{InputId, InputOrigin, Referent};
use crate::machine::{Machine, Step};
use crate::memory::page::PAGE;
use crate::memory::{Base, Content, Layer, ObjectKind};
use crate::outcome::Stop;
use crate::state::State;
use crate::value::{ObjectId, Value, Values};

/// An object with more written cells than this shows only its first.
const MOST_CELLS: usize = 256;
const MOST_BLOCKS: usize = 64;

/// A value, as a policy sees it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Seen {
    Number(Term),
    /// With a 64-bit offset in bytes.
    Pointer(Referent, Term),
    Either(Term, Box<[Seen; 2]>),
}

/// What a finished run leaves behind for its caller.
#[derive(Clone, Debug, Default)]
pub struct Effects {
    /// The entry's result, or the exit status.
    pub result: Option<Seen>,
    pub exited: bool,
    /// A heap block comes after the first pointer to it.
    pub writes: Vec<Write>,
    pub freed: Vec<InputId>,
    /// Objects that were written in more places than are listed.
    pub partial: Vec<Referent>,
}

#[derive(Clone, Debug)]
pub struct Write {
    pub target: Referent,
    /// The type of the object's elements.
    pub ty: Option<TypeId>,
    pub offset: Term,
    pub size: u32,
    pub value: Seen,
}

impl Machine<'_> {
    /// Runs one instruction, unless it needs a decision first.
    pub fn step(&mut self, state: &mut State) -> Option<Stop> {
        Step { machine: self, state }.single()
    }

    /// The value of an operand of the innermost routine.
    pub fn operand(&mut self, state: &mut State, operand: Operand, ty: Scalar) -> Seen {
        let mut step = Step { machine: self, state };
        let value = step.get(operand);
        step.see(value, ty)
    }

    /// Puts a term into a register of the innermost routine.
    pub fn set_register(&mut self, state: &mut State, reg: Reg, value: Term) {
        Step { machine: self, state }.set(reg, Value::Term(value));
    }

    /// Stores a term as `Inst::Store` would, and says whether that needed no decision.
    pub fn store(
        &mut self,
        state: &mut State,
        pointer: Operand,
        offset: u32,
        ty: Scalar,
        value: Term,
    ) -> bool {
        let mut step = Step { machine: self, state };
        let pointer = step.get(pointer);
        step.store(pointer, offset, ty, Value::Term(value)).is_ok()
    }

    /// For a state that has ended as `Finished`.
    pub fn effects(&mut self, state: &State) -> Effects {
        let kept = self.obligations.len();
        let effects = Step { machine: self, state: &mut state.clone() }.effects();
        self.obligations.truncate(kept);
        effects
    }

    pub fn target(&self, state: Option<&State>, id: ObjectId) -> Referent {
        let object = state.and_then(|state| state.memory.get(id));
        match self.fixed_kind(id).or(object.map(|object| object.kind)) {
            _ if id == ObjectId::NULL => Referent::Null,
            _ if id == ObjectId::NONE => Referent::Nothing,
            _ if object.is_some_and(|object| object.live == Value::FALSE) => Referent::Other,
            Some(ObjectKind::Function(function)) => Referent::Function(function),
            Some(ObjectKind::Global(global)) => Referent::Global(global),
            Some(ObjectKind::Input(input)) => Referent::Input(input),
            Some(ObjectKind::Slot(function, slot)) => Referent::Local(function, slot),
            Some(ObjectKind::Heap(..)) => Referent::Heap(id.0),
            _ => Referent::Other,
        }
    }
}

/// The cells of an object that were written: by concrete offset, and then those at symbolic ones.
#[derive(Default)]
struct Cells {
    concrete: BTreeMap<u64, u32>,
    symbolic: Vec<(Term, u32)>,
    partial: bool,
}

impl Step<'_, '_> {
    fn see(&mut self, value: Value, ty: Scalar) -> Seen {
        if ty != Scalar::Pointer && !value.is_pointer() {
            let target = self.machine.program.target;
            return Seen::Number(self.terms().scalar(value, ty, target));
        }
        let (object, offset) = self.terms().parts(value);
        self.see_pointer(object, offset, 0)
    }

    fn see_pointer(&mut self, object: Term, offset: Term, depth: u32) -> Seen {
        match (self.terms().constant(object), self.terms().as_ite(object)) {
            (Some(id), _) => {
                Seen::Pointer(self.machine.target(Some(self.state), ObjectId(id as u32)), offset)
            }
            (_, Some((condition, then, otherwise))) if depth < 8 => {
                let offsets = self.terms().as_ite(offset).filter(|ite| ite.0 == condition);
                let (first, second) = offsets.map_or((offset, offset), |ite| (ite.1, ite.2));
                let cases = [(then, first), (otherwise, second)];
                Seen::Either(
                    condition,
                    Box::new(cases.map(|case| self.see_pointer(case.0, case.1, depth + 1))),
                )
            }
            _ => Seen::Pointer(Referent::Other, offset),
        }
    }

    fn effects(&mut self) -> Effects {
        let program = self.machine.program;
        let here = self.state.position();
        let block = &self.body().blocks[here.block.index()];
        let returns = matches!(block.terminator, symeval_ir::Terminator::Return(_))
            && here.statement as usize == block.statements.len();
        let mut effects = Effects { exited: !returns, ..Effects::default() };
        let result_type = program[self.machine.entry].result.filter(|_| returns);
        let scalar =
            if returns { result_type.and_then(|ty| program[ty].scalar()) } else { Some(Scalar::Int(32)) };
        effects.result = self.state.ended_with.zip(scalar).map(|(value, ty)| self.see(value, ty));

        let mut pending = VecDeque::new();
        if let Some(Seen::Pointer(Referent::Heap(id), _)) = effects.result {
            pending.push_back((ObjectId(id), result_type.and_then(|ty| program[ty].pointee())));
        }
        for (index, object) in self.state.memory.fixed.all() {
            let ty = match object.kind {
                ObjectKind::Global(global) if program[global].origin == Origin::User => {
                    Some(program[global].ty)
                }
                ObjectKind::Input(input) if object.live == Value::FALSE => {
                    effects.freed.push(input);
                    continue;
                }
                ObjectKind::Input(input) if self.input_mut(input).origin != InputOrigin::Variadics => {
                    self.input_mut(input).ty
                }
                _ => continue,
            };
            pending.extend(object.writable.then_some((ObjectId(index as u32), ty)));
        }
        let mut seen: FxHashSet<ObjectId> = pending.iter().map(|item| item.0).collect();
        let most = seen.len() + MOST_BLOCKS;
        while let Some((id, ty)) = pending.pop_front() {
            let first = effects.writes.len();
            self.writes_to(id, ty, &mut effects);
            for write in &effects.writes[first..] {
                let Seen::Pointer(target @ Referent::Heap(block), _) = write.value else { continue };
                let offset = self.machine.terms.constant(write.offset).unwrap_or(0) as u64;
                let pointee = cell_at(program, ty, offset).and_then(|(_, _, leaf)| program[leaf].pointee());
                if seen.len() >= most && !seen.contains(&ObjectId(block)) {
                    effects.partial.push(target);
                } else if seen.insert(ObjectId(block)) {
                    pending.push_back((ObjectId(block), pointee));
                }
            }
        }
        effects
    }

    fn writes_to(&mut self, id: ObjectId, ty: Option<TypeId>, effects: &mut Effects) {
        let program = self.machine.program;
        let Some(object) = self.state.memory.get(id).cloned() else { return };
        let target = self.machine.target(Some(self.state), id);
        let mut cells = Cells::default();
        self.written(&object.content, ty, &mut cells);
        let initial = self.initial_object(id).ok().flatten();
        // A copy or a fill of the whole object replaces its content, and leaves no record of a write.
        let start = initial.as_ref().map_or(&Base::Unset, |initial| bottom(&initial.content));
        match object.size {
            _ if bottom(&object.content) == start => {}
            Some(Value::Bits(size)) => cells.add_range(program, ty, 0, size),
            _ => cells.partial = true,
        }
        effects.partial.extend(cells.partial.then_some(target));
        let initial = initial.filter(|initial| !matches!(initial.content.base, Base::Input(_)));
        if let Some(initial) = &initial {
            self.written(&initial.content, ty, &mut cells);
        }
        let concrete = cells.concrete.into_iter().map(|(at, size)| (Value::Bits(at), size));
        for (at, size) in concrete.chain(cells.symbolic.into_iter().map(|(at, size)| (Value::Term(at), size)))
        {
            let leaf =
                if let Value::Bits(at) = at { cell_at(program, ty, at).map(|cell| cell.2) } else { ty };
            let is_pointer = leaf.is_some_and(|leaf| program[leaf].pointee().is_some());
            let Ok(datum) = self.read(&object.content, at, size, is_pointer) else {
                effects.partial.push(target);
                continue;
            };
            let before =
                initial.as_ref().and_then(|initial| self.read(&initial.content, at, size, is_pointer).ok());
            if datum.unset.is_some() || before == Some(datum) {
                continue;
            }
            let value = match is_pointer || datum.value.is_pointer() {
                true => self.see(datum.value, Scalar::Pointer),
                false => Seen::Number(self.terms().word(datum.value, size * 8)),
            };
            effects.writes.push(Write { target, ty, offset: self.terms().word(at, 64), size, value });
        }
    }

    fn written(&mut self, content: &Content, ty: Option<TypeId>, cells: &mut Cells) {
        let program = self.machine.program;
        for (index, page) in content.pages.all() {
            for cell in page
                .cells
                .iter()
                .filter(|cell| cell_at(program, ty, index * PAGE + u64::from(cell.at)).is_none())
            {
                cells.concrete.insert(index * PAGE + u64::from(cell.at), cell.size.into());
            }
            let set = page.concrete | page.in_cell;
            for at in (0..PAGE).filter(|at| set >> at & 1 == 1) {
                cells.add_range(program, ty, index * PAGE + at, 1);
            }
        }
        let Base::Layer(layer) = &content.base else { return };
        match &**layer {
            Layer::Write { offset, size, below, .. } => {
                self.written(below, ty, cells);
                if !cells.symbolic.contains(&(*offset, *size)) {
                    cells.symbolic.push((*offset, *size));
                }
            }
            Layer::Copy { offset, bytes, below, .. } => {
                self.written(below, ty, cells);
                match [offset, bytes].map(|&term| self.machine.terms.constant(term)) {
                    [Some(offset), Some(bytes)] => cells.add_range(program, ty, offset as u64, bytes as u64),
                    _ => cells.partial = true,
                }
            }
            Layer::Choice { .. } => cells.partial = true,
        }
    }
}

/// What lies under all the writes.
fn bottom(mut content: &Content) -> &Base {
    while let Base::Layer(layer) = &content.base {
        let (Layer::Write { below, .. } | Layer::Copy { below, .. } | Layer::Choice { then: below, .. }) =
            &**layer;
        content = below;
    }
    &content.base
}

impl Cells {
    fn add_range(&mut self, program: &Program, ty: Option<TypeId>, mut at: u64, bytes: u64) {
        let end = at.saturating_add(bytes);
        while at < end {
            let known = self.concrete.range(..=at).next_back().map(|(&start, &size)| start + u64::from(size));
            if let Some(next) = known.filter(|&next| next > at) {
                at = next;
                continue;
            } else if self.concrete.len() >= MOST_CELLS {
                return self.partial = true;
            }
            let (start, size) = cell_at(program, ty, at).map_or((at, 1), |cell| (cell.0, cell.1));
            self.concrete.insert(start, size);
            at = start + u64::from(size);
        }
    }
}
