//! The objects that a routine can reach, and what they hold at the start.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use symeval_ir::{Address, FunctionId, GlobalId, Initialiser, Language, Program, Shape, TypeId};

use super::{ROW, row_of};
use crate::Origin;
use crate::algebra::{Datum, Expr, IntType, Kind, Op, Role};

#[derive(Clone, Debug)]
pub struct Object {
    pub name: String,
    pub source: Source,
    pub ty: Option<TypeId>,
    /// The name is a pointer to any number of elements of the type, not one object of it.
    pub is_run: bool,
    /// For one that has no type: what it was first accessed as.
    pub element: Option<Kind>,
    /// In bytes. Nothing if it is as large as needed.
    pub size: Option<Expr>,
    /// For a Fortran dummy: the lower bound and the extent of each dimension.
    pub dimensions: Vec<(Expr, Expr)>,
    /// For a linked list: the offset of the pointer to the next node.
    pub link: Option<i128>,
    /// The user's code tests the pointer for null.
    pub is_tested: bool,
    pub is_used: bool,
    /// Its routine has returned.
    pub is_gone: bool,
    /// Some access went beyond its first element.
    pub is_indexed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Source {
    Parameter(u32),
    /// A Fortran `intent(out)` dummy, or a struct that C returns.
    Result(u32),
    Global(GlobalId),
    /// A global that starts from its initialisers.
    Data(GlobalId),
    /// What the pointers at this offset of another input's elements point to. Each element has a row.
    Pointee(Expr, i128),
    /// Bytes or items that the routine reads, or the results of a routine with no body.
    Stream,
    Local,
    Heap,
    /// The calls that the outside world sees, in order.
    Output,
    /// Our own cells for another object, such as a stream's position. They start at zero.
    Bookkeeping(Expr),
    Function(FunctionId),
    /// What null and unset pointers point into.
    Nowhere,
}

#[derive(Clone, Default)]
pub struct Objects {
    table: FxHashMap<Expr, Object>,
    by_source: FxHashMap<Source, Expr>,
    /// Another routine's objects, and the bytes of those that are constant tables.
    shared: Vec<(Expr, Object, Option<Vec<u128>>)>,
    /// The inputs that were taken not to be null, and then turned out to be tested.
    tested_late: BTreeSet<Origin>,
    /// The library's own variables, such as `errno`, are as earlier calls have left them.
    pub(crate) has_library_inputs: bool,
}

impl Object {
    pub fn new(name: impl Into<String>, source: Source, ty: Option<TypeId>, is_run: bool) -> Object {
        let (element, size, dimensions, link) = Default::default();
        let (name, [is_tested, is_used, is_gone, is_indexed]) = (name.into(), [false; 4]);
        Object {
            name,
            source,
            ty,
            is_run,
            element,
            size,
            dimensions,
            link,
            is_tested,
            is_used,
            is_gone,
            is_indexed,
        }
    }

    pub fn is_input(&self) -> bool {
        matches!(self.source, Source::Parameter(_) | Source::Global(_) | Source::Pointee(..) | Source::Stream)
    }

    /// An input pointer leads to it.
    pub fn is_pointed_to(&self) -> bool {
        self.is_run && matches!(self.source, Source::Parameter(_) | Source::Pointee(..))
    }

    /// A caller could pass its address.
    pub fn is_known_to_callers(&self, program: &Program) -> bool {
        use Source::*;
        match self.source {
            // No constant of Fortran's is a target.
            Data(global) => !(program[global].constant && program[global].language == Language::Fortran),
            Parameter(_) | Result(_) | Global(_) | Pointee(..) | Function(_) => true,
            Stream | Local | Heap | Output | Bookkeeping(_) | Nowhere => false,
        }
    }

    /// A record that can point to its like. Each node of the list that it starts has a row.
    pub fn is_linked(&self, program: &Program) -> bool {
        let Some(Shape::Record { fields, .. }) = self.ty.map(|ty| &program[ty].shape) else { return false };
        self.is_pointed_to() && fields.iter().any(|field| program[field.ty].pointee() == self.ty)
    }
}

impl std::ops::Index<Expr> for Objects {
    type Output = Object;

    fn index(&self, object: Expr) -> &Object {
        &self.table[&object]
    }
}

impl std::ops::IndexMut<Expr> for Objects {
    fn index_mut(&mut self, object: Expr) -> &mut Object {
        self.table.get_mut(&object).expect("every object is in the table")
    }
}

impl Objects {
    pub fn new() -> Objects {
        let mut objects = Objects::default();
        objects.table.insert(Expr::null_object(), Object::new("NULL", Source::Nowhere, None, true));
        objects
    }

    /// From now on an input gets the symbol that another routine has for it.
    pub fn share_inputs(&mut self, other: &Objects, program: &Program) {
        let bytes = |object: &Object| {
            if let Source::Data(global) = object.source { table(program, global) } else { None }
        };
        self.shared =
            other.table.iter().map(|(&symbol, object)| (symbol, object.clone(), bytes(object))).collect();
    }

    pub fn get(&self, object: Expr) -> Option<&Object> {
        self.table.get(&object)
    }

    pub fn add(&mut self, mut object: Object) -> Expr {
        let is_twin = |other: &Object| match (other.source, object.source) {
            (Source::Parameter(a) | Source::Result(a), Source::Parameter(b) | Source::Result(b)) => a == b,
            (Source::Global(_), Source::Global(_)) | (Source::Stream, Source::Stream) => {
                other.name == object.name
            }
            (Source::Pointee(..) | Source::Output, source) => other.source == source,
            _ => false,
        };
        let twin = self.shared.iter().find(|shared| is_twin(&shared.1));
        object.is_tested |= twin.is_some_and(|twin| twin.1.is_tested);
        object.is_tested |= self.origin_of(&object).is_some_and(|origin| self.tested_late.contains(&origin));
        let symbol = twin.map_or_else(|| Expr::fresh(Role::Object, Kind::Everything), |twin| twin.0);
        self.table.insert(symbol, object);
        symbol
    }

    pub fn origin(&self, object: Expr) -> Option<Origin> {
        self.origin_of(self.get(object)?)
    }

    fn origin_of(&self, object: &Object) -> Option<Origin> {
        Some(match object.source {
            Source::Parameter(index) => Origin::Parameter(index),
            Source::Global(_) => Origin::Global(object.name.clone()),
            Source::Pointee(parent, field) => {
                Origin::Pointee(Box::new(self.origin(parent)?), field.try_into().ok()?)
            }
            _ => (object.name == "stdin").then_some(Origin::Stdin)?,
        })
    }

    /// The user's code compares the pointer to an input with null.
    pub fn note_test(&mut self, object: Expr) {
        if self[object].is_used && !self[object].is_tested && self[object].link.is_none() {
            self.tested_late.extend(self.origin(object));
        }
        self[object].is_tested = true;
    }

    /// Takes over the late tests of an evaluation that started from these objects. Says whether there were new ones.
    pub fn learn_tests(&mut self, later: &Objects) -> bool {
        let has_news = self.tested_late != later.tested_late;
        self.tested_late.clone_from(&later.tested_late);
        for object in self.all() {
            self[object].is_tested |=
                self.origin(object).is_some_and(|origin| self.tested_late.contains(&origin));
        }
        has_news
    }

    /// The one object with this source.
    pub fn intern(&mut self, object: Object) -> Expr {
        let source = object.source;
        self.find(source).unwrap_or_else(|| {
            let symbol = self.add(object);
            self.by_source.insert(source, symbol);
            symbol
        })
    }

    pub fn find(&self, source: Source) -> Option<Expr> {
        self.by_source.get(&source).copied()
    }

    /// In the order in which they were met.
    pub fn all(&self) -> Vec<Expr> {
        let mut all: Vec<Expr> = self.table.keys().copied().collect();
        all.sort_unstable();
        all
    }

    pub fn global(&mut self, program: &Program, entry: FunctionId, id: GlobalId) -> Expr {
        let global = &program[id];
        let is_library_state = global.origin == symeval_ir::Origin::Library
            && !(global.constant || global.unchanged || program.main == Some(entry))
            && global.initialisers.as_ref().is_some_and(Vec::is_empty);
        let is_input = !program.starts_initialised(entry, id) || is_library_state && self.has_library_inputs;
        let source = if is_input { Source::Global(id) } else { Source::Data(id) };
        let size = (global.size > 0).then(|| i128::from(global.size).into());
        let object = Object { size, ..Object::new(&global.name, source, Some(global.ty), false) };
        if self.find(source).is_none() && !self.shared.is_empty() {
            let bytes = table(program, id).filter(|_| source == Source::Data(id));
            let twin = self
                .shared
                .iter()
                .find(|shared| bytes.is_some() && shared.2 == bytes && !self.table.contains_key(&shared.0));
            if let Some(&(symbol, ..)) = twin {
                self.table.insert(symbol, object.clone());
                self.by_source.insert(source, symbol);
            }
        }
        self.intern(object)
    }

    pub fn function(&mut self, program: &Program, id: FunctionId) -> Expr {
        self.intern(Object::new(&program[id].name, Source::Function(id), None, true))
    }

    pub fn bookkeeping(&mut self, of: Expr) -> Expr {
        self.intern(Object::new("", Source::Bookkeeping(of), None, true))
    }

    /// How many bytes or items a stream has, or how many nodes a list.
    pub fn length(object: Expr) -> Expr {
        object.cell((-1).into(), Kind::Int(IntType { bits: 31, signed: false }))
    }

    /// What a cell holds at the start.
    pub fn initial(
        &mut self,
        program: &Program,
        entry: FunctionId,
        object: Expr,
        offset: Expr,
        kind: Kind,
    ) -> Result<Expr, String> {
        match self[object].source {
            Source::Bookkeeping(_) => Ok(0.into()),
            Source::Data(id) => self.initialised(program, entry, id, object, offset, kind),
            _ if !self[object].is_input() => Ok(unset(kind)),
            _ if kind == Kind::Pointer => self.pointee(program, object, offset),
            _ => Ok(object.cell(offset, kind)),
        }
    }

    fn initialised(
        &mut self,
        program: &Program,
        entry: FunctionId,
        id: GlobalId,
        object: Expr,
        offset: Expr,
        kind: Kind,
    ) -> Result<Expr, String> {
        let (global, size) = (&program[id], kind.bytes(program.target));
        let initialisers = global.initialisers.as_deref().unwrap_or_default();
        let blank = if global.starts_unset { unset(kind) } else { Datum::zero(kind).expr() };
        let Some(at) = offset.as_integer() else {
            return match kind {
                _ if initialisers.is_empty() => Ok(blank),
                Kind::Pointer => Err("a table of pointers at a varying subscript".into()),
                _ => Ok(object.cell(offset, kind)),
            };
        };
        for initialiser in initialisers.iter().rev() {
            if let Initialiser::Pointer { offset, target, addend } = *initialiser
                && (1 - Kind::Pointer.bytes(program.target)..size).contains(&(i128::from(offset) - at))
            {
                if kind != Kind::Pointer || i128::from(offset) != at {
                    return Err("a pointer that is read as a number".into());
                }
                return Ok(match target {
                    Address::Global(global) => self.global(program, entry, global),
                    Address::Function(function) => self.function(program, function),
                }
                .at(i128::from(addend)));
            }
        }
        match initial_bits(program, id, at, size) {
            None => Ok(blank),
            Some(bits) => Datum::from_bits(kind, bits)
                .map(|value| value.expr())
                .ok_or_else(|| "this initial value".into()),
        }
    }

    /// Each pointer in an input has an object of its own.
    fn pointee(&mut self, program: &Program, parent: Expr, offset: Expr) -> Result<Expr, String> {
        let (row, inside) = row_of(offset);
        let path = self
            .path(program, parent, inside, Some(Kind::Pointer))
            .ok_or("a pointer in memory of another type")?;
        let target = path.leaf.and_then(|leaf| program[leaf].pointee());
        let owner = &mut self[parent];
        if let Some(field) = inside.as_integer().filter(|_| owner.is_linked(program) && target == owner.ty)
            && *owner.link.get_or_insert(field) == field
        {
            return Ok(parent.at((row + 1) * ROW));
        }
        // The pointers that one subscript reaches share an object, in which each has a row.
        let (number, field) = match (path.stride, inside.as_integer()) {
            (_, field) if self[parent].is_linked(program) => {
                (row, field.ok_or("an array of pointers in a list")?)
            }
            _ if !row.is(0) => return Err("pointers inside a row of pointers".into()),
            (Some(stride), _) => {
                let number = inside.floor_quotient(stride);
                (number, (inside - number * stride).as_integer().ok_or("pointers in an array of arrays")?)
            }
            (None, field) => (row, field.ok_or("a pointer at a varying offset")?),
        };
        let child = Object::new("", Source::Pointee(parent, field), target, true);
        if child.is_linked(program) && !number.is(0) {
            return Err("linked structures other than single lists".into());
        }
        let child = self.intern(child);
        Ok(child.at(number * ROW))
    }
}

/// The bytes of a global that never changes and holds no pointer.
fn table(program: &Program, id: GlobalId) -> Option<Vec<u128>> {
    let global = &program[id];
    let is_plain = global
        .initialisers
        .iter()
        .flatten()
        .all(|initialiser| matches!(initialiser, Initialiser::Bytes { .. }));
    let bytes = (0..global.size.into()).map(|offset| initial_bits(program, id, offset, 1).unwrap_or(0));
    ((global.constant || global.unchanged) && is_plain && global.size <= 1 << 16).then(|| bytes.collect())
}

pub fn unset(kind: Kind) -> Expr {
    Expr::apply(Op::Unset(kind), &[])
}

/// The bytes of a global's initialisers, as one little-endian number. Nothing if they leave all of them out.
pub fn initial_bits(program: &Program, global: GlobalId, offset: i128, size: i128) -> Option<u128> {
    let initialisers = program[global].initialisers.as_deref().unwrap_or_default();
    let byte = |at: i128| {
        initialisers.iter().rev().find_map(|initialiser| match initialiser {
            Initialiser::Bytes { offset, bytes } => {
                bytes.get(usize::try_from(at - i128::from(*offset)).ok()?).copied()
            }
            Initialiser::Pointer { .. } => None,
        })
    };
    let bytes: Vec<Option<u8>> = (offset..offset + size).map(byte).collect();
    bytes
        .iter()
        .any(Option::is_some)
        .then(|| bytes.iter().rev().fold(0, |bits, byte| bits << 8 | u128::from(byte.unwrap_or(0))))
}
