//! What a dependence goes through, named alike in proofs and in runs.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use symeval_exec::{Machine, Position, cell_at};
use symeval_ir::{
    BlockId, Body, FunctionId, GlobalId, Inst, Language, Origin, Passing, Program, Reg, Shape, SiteId,
    SlotId, TypeId,
};
use symeval_paths::Line;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Variable {
    /// What the entry's parameter with this index points to.
    Parameter(u32),
    Global(GlobalId),
    /// What the pointers in an input point to: those at this offset in each of its elements.
    Pointee(Box<Variable>, u64),
    Slot(FunctionId, SlotId),
    Register(FunctionId, Reg),
    /// What one statement allocates, or gets from a routine with no body.
    Made(Spot),
    Routine(FunctionId),
    /// The state behind input, output, clocks and random numbers.
    Library,
    /// Whatever a pointer that we have lost track of points to.
    Anywhere,
}

/// A statement, or the terminator after the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Spot {
    pub(crate) function: FunctionId,
    pub(crate) block: BlockId,
    pub(crate) statement: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct VariableId(u32);

pub(crate) struct Variables<'p> {
    pub program: &'p Program,
    pub entry: FunctionId,
    /// The globals that start from their initialisers, even if the entry is no main program.
    pub initialised: BTreeSet<GlobalId>,
    all: Vec<Variable>,
    ids: FxHashMap<Variable, VariableId>,
}

/// The objects behind the pointers of an array are told apart by a *row*: the pointer's offset, plus this
/// many times the array's own row. No object is this large.
pub(crate) const ROW: i128 = 1 << 48;

impl<'p> Variables<'p> {
    pub const LIBRARY: VariableId = VariableId(0);
    pub const ANYWHERE: VariableId = VariableId(1);

    pub fn new(machine: &Machine<'p>) -> Variables<'p> {
        let (program, entry, initialised) = (machine.program, machine.entry, machine.initialised.clone());
        let mut variables =
            Variables { program, entry, initialised, all: Vec::new(), ids: FxHashMap::default() };
        variables.id(Variable::Library);
        variables.id(Variable::Anywhere);
        variables
    }

    pub fn id(&mut self, variable: Variable) -> VariableId {
        *self.ids.entry(variable).or_insert_with_key(|variable| {
            self.all.push(variable.clone());
            VariableId(self.all.len() as u32 - 1)
        })
    }

    pub fn get(&self, id: VariableId) -> &Variable {
        &self.all[id.0 as usize]
    }

    pub fn name(&self, id: VariableId) -> String {
        self.get(id).name(self.program, self.entry)
    }

    pub fn ty(&self, id: VariableId) -> Option<TypeId> {
        self.get(id).ty(self.program, self.entry)
    }

    /// The size of an element, or 0 if that is not known.
    pub fn element_size(&self, id: VariableId) -> u64 {
        self.ty(id).map_or(0, |ty| self.program[element_of(self.program, ty)].size)
    }

    /// What the pointer at this offset of an input points to, and the offset of its element.
    pub fn pointee(&mut self, parent: VariableId, offset: i128) -> (VariableId, i128) {
        let member = offset.checked_rem_euclid(self.element_size(parent).into()).unwrap_or(offset);
        (self.id(Variable::Pointee(Box::new(self.get(parent).clone()), member as u64)), offset - member)
    }

    /// Whether it is one number or pointer, and no array.
    pub fn is_scalar(&self, id: VariableId) -> bool {
        let is_whole = match *self.get(id) {
            Variable::Parameter(index) => {
                self.program[self.entry].parameters[index as usize].passing != Passing::Value
            }
            Variable::Global(_) | Variable::Slot(..) | Variable::Register(..) => true,
            _ => false,
        };
        let is_single = |ty: TypeId| {
            self.program[ty].scalar().is_some() || matches!(self.program[ty].shape, Shape::Complex(_))
        };
        is_whole && self.ty(id).is_some_and(is_single)
    }

    /// Whether it is the library's own, or a temporary that Fortran's expressions need.
    pub fn is_hidden(&self, id: VariableId) -> bool {
        let program = self.program;
        let is_temporary = |function: FunctionId, name: &str| {
            program[function].origin == Origin::Library
                || name.is_empty() && program[function].language == Language::Fortran
        };
        match *self.get(id) {
            Variable::Slot(function, slot) => {
                is_temporary(function, &body_of(program, function).slots[slot.index()].name)
            }
            Variable::Made(spot) => {
                matches!(spot.inst(program), Some(Inst::Allocate { name, .. }) if is_temporary(spot.function, name))
            }
            Variable::Library => true,
            _ => false,
        }
    }
}

impl Variable {
    /// What is more pointers away from a parameter or a global belongs to a linked structure.
    pub(crate) const MOST_STEPS: usize = 3;

    pub(crate) fn steps_from_root(&self) -> usize {
        if let Variable::Pointee(parent, _) = self { parent.steps_from_root() + 1 } else { 0 }
    }

    /// How many pointers lead from another variable to this one, if any do.
    pub(crate) fn steps_from(&self, other: &Variable) -> Option<usize> {
        if self == other {
            return Some(0);
        }
        let Variable::Pointee(parent, _) = self else { return None };
        Some(parent.steps_from(other)? + 1)
    }

    pub fn name(&self, program: &Program, entry: FunctionId) -> String {
        let name = match *self {
            Variable::Parameter(index) => &*program[entry].parameters[index as usize].name,
            Variable::Global(global) => &program[global].name,
            Variable::Slot(function, slot) => &body_of(program, function).slots[slot.index()].name,
            Variable::Register(function, reg) => body_of(program, function).registers[reg.index()]
                .variable
                .as_ref()
                .map_or("", |named| &named.0),
            Variable::Routine(function) => &program[function].name,
            Variable::Made(spot) => match spot.inst(program) {
                Some(Inst::Allocate { name, .. }) => name,
                Some(Inst::Call(call)) if let Some(label) = &call.label => label,
                _ => return format!("(allocated at line {})", program[spot.site(program)].line),
            },
            Variable::Pointee(ref parent, offset) => return parent.member_name(program, entry, offset),
            Variable::Library => "(the library's state)",
            Variable::Anywhere => "(memory)",
        };
        if name.is_empty() { "(unnamed)" } else { name }.into()
    }

    fn member_name(&self, program: &Program, entry: FunctionId, offset: u64) -> String {
        let (mut name, is_c) = (self.name(program, entry), program[entry].language == Language::C);
        let mut is_pointer = is_c && !matches!(self, Variable::Global(_));
        let (mut ty, mut offset) = (self.ty(program, entry), offset);
        while let Some(described) = ty.map(|ty| &program[element_of(program, ty)])
            && let Shape::Record { fields, .. } = &described.shape
            && let Some(field) = fields.iter().rfind(|field| field.offset <= offset % described.size.max(1))
        {
            if !field.name.is_empty() {
                let joint = if std::mem::take(&mut is_pointer) {
                    "->"
                } else if is_c {
                    "."
                } else {
                    "%"
                };
                name = format!("{name}{joint}{}", field.name);
            }
            (ty, offset) = (Some(field.ty), offset % described.size.max(1) - field.offset);
        }
        let is_array = ty.is_some_and(|ty| matches!(program[ty].shape, Shape::Array { .. }));
        if is_pointer || is_array { name + "[]" } else { name }
    }

    /// The type of the object, or of its elements if a pointer leads to it.
    pub fn ty(&self, program: &Program, entry: FunctionId) -> Option<TypeId> {
        match *self {
            Variable::Parameter(index) => match &program[entry].parameters[index as usize] {
                parameter if parameter.passing == Passing::Value => program[parameter.ty].pointee(),
                parameter => Some(parameter.ty),
            },
            Variable::Global(global) => Some(program[global].ty),
            Variable::Slot(function, slot) => Some(body_of(program, function).slots[slot.index()].ty),
            Variable::Register(function, reg) => {
                body_of(program, function).registers[reg.index()].variable.as_ref().map(|named| named.1)
            }
            Variable::Pointee(ref parent, offset) => {
                program[cell_at(program, parent.ty(program, entry), offset)?.2].pointee()
            }
            _ => None,
        }
    }
}

impl Spot {
    pub(crate) fn inst(self, program: &Program) -> Option<&Inst> {
        let block = &body_of(program, self.function).blocks[self.block.index()];
        block.statements.get(self.statement as usize).map(|statement| &statement.inst)
    }

    pub(crate) fn site(self, program: &Program) -> SiteId {
        let Spot { function, block, statement } = self;
        Position { function, block, statement, in_call: false }.site(program)
    }
}

pub(crate) fn body_of(program: &Program, function: FunctionId) -> &Body {
    program[function].body.as_ref().expect("a routine that runs has a body")
}

pub(crate) fn line_of(program: &Program, site: SiteId) -> Line {
    Line { file: program[site].file, number: program[site].line }
}

/// How many of a body's loops lie around a block.
pub(crate) fn loops_around(body: &Body, block: BlockId) -> usize {
    body.loops.iter().filter(|nest| nest.contains(block)).count()
}

pub(crate) fn element_of(program: &Program, mut ty: TypeId) -> TypeId {
    while let Shape::Array { element, .. } = program[ty].shape {
        ty = element;
    }
    ty
}

/// Whether a register holds a variable of the user's, and not just the address of one.
pub(crate) fn is_variable(program: &Program, function: FunctionId, reg: Reg) -> bool {
    let named = body_of(program, function).registers[reg.index()].variable.as_ref();
    program[function].origin == Origin::User
        && named.is_some_and(|named| !named.0.is_empty())
        && program[function].parameters.get(reg.index()).is_none_or(|given| given.passing == Passing::Value)
}
