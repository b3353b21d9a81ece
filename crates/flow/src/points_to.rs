//! Solves inclusions between sets of objects, as Andersen does: without regard to order, caller or member.
//!
//! An object *escapes* when code or data that we do not follow may get its address. One object, `Outside`,
//! stands for all those, which keeps the sets small.

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_ir::{Address, Call, FunctionId, GlobalId, Operand, Program, Reg, SlotId};

use crate::calls::initial_pointers;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Object {
    /// An input, a block of the heap, or any object that escapes.
    Outside,
    /// Any constant that holds no pointer, such as a literal.
    Constant,
    Global(GlobalId),
    Function(FunctionId),
    Slot(FunctionId, SlotId),
    /// All that a routine's `Allocate` instructions give.
    Stack(FunctionId),
}

impl Object {
    pub(crate) fn at(program: &Program, address: Address) -> Object {
        match address {
            Address::Function(function) => Object::Function(function),
            Address::Global(id) => {
                let global = &program[id];
                let is_plain = global.initialisers.is_some() && initial_pointers(global).next().is_none();
                if global.constant && is_plain { Object::Constant } else { Object::Global(id) }
            }
        }
    }
}

/// Something that may hold pointers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Holder {
    Register(FunctionId, Reg),
    Result(FunctionId),
    Contents(Object),
    /// It holds just this address.
    Address(Object),
    /// The bytes on their way through a copy, by the number of that copy.
    Copied(usize),
}

impl Holder {
    /// What is put here escapes, and what is taken from here is `Outside`.
    pub const ESCAPED: Holder = Holder::Contents(Object::Outside);

    /// Nothing for null.
    pub fn of(program: &Program, function: FunctionId, operand: Operand) -> Option<Holder> {
        Some(Holder::Address(match operand {
            Operand::Reg(register) => return Some(Holder::Register(function, register)),
            Operand::Const(0) => return None,
            Operand::Const(_) => Object::Outside,
            Operand::Slot(slot) => Object::Slot(function, slot),
            Operand::Global(global) => Object::at(program, Address::Global(global)),
            Operand::Function(function) => Object::Function(function),
        }))
    }
}

/// What happens to each object that a holder comes to point to.
#[derive(Clone, Copy)]
pub(crate) enum Rule<'p> {
    FlowsTo(Holder),
    LoadsInto(Holder),
    StoresFrom(Holder),
    CalledBy(FunctionId, &'p Call),
}

/// The objects of a set that would grow beyond this escape instead, which bounds the time.
const LARGEST_SET: usize = 100;

pub(crate) struct PointsTo {
    sets: FxHashMap<Holder, Vec<Object>>,
    escaped: FxHashSet<Object>,
}

impl PointsTo {
    pub fn of(program: &Program) -> PointsTo {
        let _span = tracing::info_span!("points_to").entered();
        let mut solver = Solver {
            program,
            nodes: Default::default(),
            edges: Default::default(),
            escaped: Default::default(),
            pending: Vec::new(),
            copies: 0,
        };
        solver.add_program();
        while let Some((rule, object)) = solver.pending.pop() {
            solver.apply(rule, object);
        }
        let sets = solver.nodes.into_iter().filter(|(holder, _)| matches!(holder, Holder::Register(..)));
        PointsTo {
            sets: sets.map(|(holder, node)| (holder, node.objects)).collect(),
            escaped: solver.escaped,
        }
    }

    pub fn targets(&self, program: &Program, function: FunctionId, pointer: Operand) -> Vec<Object> {
        let mut objects = match Holder::of(program, function, pointer) {
            Some(Holder::Address(object)) => vec![object],
            holder => holder.and_then(|holder| self.sets.get(&holder)).cloned().unwrap_or_default(),
        };
        objects.sort_unstable();
        objects
    }

    pub fn escapes(&self, object: Object) -> bool {
        self.escaped.contains(&object)
    }
}

#[derive(Default)]
struct Node<'p> {
    objects: Vec<Object>,
    rules: Vec<Rule<'p>>,
}

pub(crate) struct Solver<'p> {
    pub program: &'p Program,
    nodes: FxHashMap<Holder, Node<'p>>,
    edges: FxHashSet<(Holder, Holder)>,
    escaped: FxHashSet<Object>,
    pending: Vec<(Rule<'p>, Object)>,
    pub copies: usize,
}

impl<'p> Solver<'p> {
    pub fn add(&mut self, holder: Holder, rule: Rule<'p>) {
        match holder {
            Holder::Address(object) => self.pending.push((rule, object)),
            Holder::ESCAPED => self.pending.push((rule, Object::Outside)),
            Holder::Register(..) | Holder::Result(_) | Holder::Contents(_) | Holder::Copied(_) => {
                let node = self.nodes.entry(holder).or_default();
                node.rules.push(rule);
                self.pending.extend(node.objects.iter().map(|&object| (rule, object)));
            }
        }
    }

    pub fn flow(&mut self, from: Holder, to: Holder) {
        if from != to && self.edges.insert((from, to)) {
            self.add(from, Rule::FlowsTo(to));
        }
    }

    fn apply(&mut self, rule: Rule<'p>, object: Object) {
        match rule {
            Rule::FlowsTo(Holder::ESCAPED) => self.escape(object),
            Rule::FlowsTo(holder) => self.insert(holder, object),
            Rule::LoadsInto(_) | Rule::StoresFrom(_) if matches!(object, Object::Function(_)) => {}
            // Its bytes may spell an address.
            Rule::LoadsInto(to) if object == Object::Constant => self.flow(Holder::ESCAPED, to),
            Rule::LoadsInto(to) => self.flow(Holder::Contents(object), to),
            Rule::StoresFrom(_) if object == Object::Constant => {}
            Rule::StoresFrom(from) => self.flow(from, Holder::Contents(object)),
            Rule::CalledBy(caller, call) => self.add_call(caller, call, object),
        }
    }

    fn insert(&mut self, holder: Holder, object: Object) {
        let node = self.nodes.entry(holder).or_default();
        if node.objects.contains(&object) {
            return;
        }
        if node.objects.len() >= LARGEST_SET && object != Object::Outside {
            self.escape(object);
            return self.insert(holder, Object::Outside);
        }
        node.objects.push(object);
        self.pending.extend(node.rules.iter().map(|&rule| (rule, object)));
    }

    pub fn escape(&mut self, object: Object) {
        if !self.escaped.insert(object) {
            return;
        }
        match object {
            Object::Outside | Object::Constant => {}
            Object::Function(function) => self.open_to_callers(function),
            Object::Global(_) | Object::Slot(..) | Object::Stack(_) => {
                self.flow(Holder::Contents(object), Holder::ESCAPED);
                let is_fixed = matches!(object, Object::Global(id) if self.program[id].constant && self.program[id].initialisers.is_some());
                if !is_fixed {
                    self.flow(Holder::ESCAPED, Holder::Contents(object));
                }
            }
        }
    }
}
