//! What memory holds, as far as subscripts and branches need it, and the record of each access.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_exec::cell_at;
use symeval_ir::{Address, Condition, GlobalId, Initialiser, Origin, Scalar, Shape};
use symeval_term::{Sort, Term};

use super::numbers::{UNBOUNDED, natural_bounds};
use super::state::{Pointer, State, Value, choose, one_of};
use super::{ANYWHERE, Access, NULL, Naming, ObjectId, Walk};
use crate::algebra::{Op, Span, stride_of, whole};
use crate::variable::{ROW, Variable, line_of};

/// Older writes than these are forgotten.
const MOST_LAYERS: u32 = 48;
const LARGEST_OBJECT: i128 = 1 << 47;

#[derive(Clone)]
pub(super) struct Memory {
    contents: BTreeMap<ObjectId, Rc<Content>>,
    /// The version of the other objects. It is 0 until a write may have gone anywhere.
    epoch: Term,
}

struct Content {
    version: Term,
    layers: u32,
    top: Layer,
}

enum Layer {
    Unknown,
    Write { span: Span, value: Option<(Scalar, Value)>, guard: [Term; 2], below: Option<Rc<Content>> },
    Merge(Vec<(Term, Option<Rc<Content>>)>),
}

/// One access through a pointer.
#[derive(Clone)]
pub(super) struct Touch {
    pub size: Option<Term>,
    pub writes: bool,
    pub is_certain: bool,
    pub doubt: Option<Rc<str>>,
    pub value: Option<(Scalar, Value)>,
}

struct Wanted {
    object: ObjectId,
    span: Span,
    ty: Scalar,
    epoch: Term,
    done: FxHashMap<*const Content, Value>,
}

impl Memory {
    pub fn new(epoch: Term) -> Memory {
        Memory { contents: BTreeMap::new(), epoch }
    }

    pub fn remove(&mut self, object: ObjectId) {
        self.contents.remove(&object);
    }
}

impl Touch {
    pub fn of(size: Term, writes: bool) -> Touch {
        Touch { size: Some(size), writes, is_certain: true, doubt: None, value: None }
    }
}

impl Walk<'_, '_> {
    pub(super) fn scalar_span(&mut self, offset: i128, ty: Scalar) -> Span {
        let [row, offset, size] =
            [0, offset, ty.bytes(self.program.target).into()].map(|at| self.algebra().number(at));
        Span { row, offset, size: Some(size) }
    }

    /// Records an access to each object that a pointer may point to. `None` if it cannot be valid.
    pub(super) fn touch(&mut self, state: &mut State, pointer: &Pointer, touch: &Touch) -> Option<()> {
        let span = Span { row: pointer.row, offset: pointer.offset, size: touch.size };
        let targets: Vec<ObjectId> =
            pointer.targets.iter().copied().filter(|&target| target != NULL).collect();
        let has_bytes =
            touch.is_certain && touch.size.and_then(|size| self.algebra().constant(size)) > Some(0);
        match targets[..] {
            [] if has_bytes => return self.survive(state, Condition::NotNull.kind(), Term::FALSE),
            [object] if has_bytes && object != ANYWHERE => self.assume_inside(state, object, span)?,
            _ => {}
        }
        for &object in &targets {
            let number = self.algebra().number(object.0 as i128);
            let is_it =
                if targets.len() == 1 { Term::TRUE } else { self.algebra().equal(pointer.which, number) };
            let is_kept = match *self.variable_of(object) {
                Variable::Global(global) => {
                    !self.program[global].constant && self.program[global].origin == Origin::User
                }
                ref variable => !matches!(variable, Variable::Routine(_)),
            };
            if !is_kept {
                continue;
            }
            let is_certain = touch.is_certain && object != ANYWHERE;
            self.record(state, object, span, &Touch { is_certain, ..touch.clone() }, pointer.naming.clone());
            let access = self.outline.accesses.last_mut().expect("it was just recorded");
            access.branches = self.prover.algebra.terms.and(access.branches, is_it);
            access.is_whole &= targets.len() == 1;
            if touch.writes {
                let value = touch.value.clone().filter(|_| targets.len() == 1 && is_certain);
                self.write(state, object, span, value);
            }
        }
        Some(())
    }

    /// The execution would end at an access outside its object.
    fn assume_inside(&mut self, state: &mut State, object: ObjectId, span: Span) -> Option<()> {
        let size = self.outline.objects[object.0].size;
        // A caller may pass the middle of an object.
        let first = if size.is_none() && self.is_pointed_to(object) { -LARGEST_OBJECT } else { 0 };
        let algebra = self.algebra();
        let (first, size) = (algebra.number(first), size.unwrap_or_else(|| algebra.number(LARGEST_OBJECT)));
        let end = algebra.add(span.offset, span.size?);
        for (low, high) in [(first, span.offset), (end, size)] {
            if self.algebra().difference(high, low).degree() <= 1 {
                let holds = self.algebra().at_most(low, high);
                self.survive(state, Condition::Inside.kind(), holds)?;
            }
        }
        Some(())
    }

    pub(super) fn record(
        &mut self,
        state: &mut State,
        object: ObjectId,
        span: Span,
        touch: &Touch,
        naming: Option<Rc<Naming>>,
    ) {
        state.node = self.node([state.node]);
        self.outline.access_at[state.node] = Some(self.outline.accesses.len());
        let ([branches, facts], site) = (state.guard(), self.blamed.site(self.program));
        let variable = self.outline.objects[object.0].variable;
        let algebra = &mut self.prover.algebra;
        let size = span
            .size
            .and_then(|size| algebra.constant(size))
            .filter(|_| algebra.constant(span.offset) == Some(0));
        let is_whole = matches!(self.variables.get(variable), Variable::Register(..))
            || self.variables.is_scalar(variable)
                && size == Some(self.variables.element_size(variable).into());
        // A pointer's parts are added up, so that the one term depends on all of them.
        let value = touch
            .value
            .as_ref()
            .and_then(|(ty, value)| Some((*ty, value.parts().into_iter().reduce(|a, b| algebra.add(a, b))?)));
        self.outline.accesses.push(Access {
            object,
            span,
            writes: touch.writes,
            is_certain: touch.is_certain,
            is_whole: is_whole && touch.is_certain,
            doubt: touch.doubt.clone(),
            function: self.blamed.function,
            site,
            line: line_of(self.program, site),
            branches,
            facts,
            parts: state.facts.clone(),
            hidden: None,
            loops: self.open.clone(),
            node: state.node,
            naming,
            cost: state.cost,
            value,
        });
    }

    pub(super) fn write(
        &mut self,
        state: &mut State,
        object: ObjectId,
        span: Span,
        value: Option<(Scalar, Value)>,
    ) {
        let below = state.memory.contents.get(&object).cloned();
        let layers = below.as_ref().map_or(0, |below| below.layers) + 1;
        if object == ANYWHERE || layers > MOST_LAYERS {
            self.forget(&mut state.memory, object);
            return;
        }
        let (version, top) =
            (self.unknown_term(Sort::Int, None), Layer::Write { span, value, guard: state.guard(), below });
        state.memory.contents.insert(object, Rc::new(Content { version, layers, top }));
    }

    pub(super) fn forget(&mut self, memory: &mut Memory, object: ObjectId) {
        let version = self.unknown_term(Sort::Int, None);
        if object == ANYWHERE {
            *memory = Memory::new(version);
        } else {
            memory.contents.insert(object, Rc::new(Content { version, layers: 0, top: Layer::Unknown }));
        }
    }

    pub(super) fn merge_memories(&mut self, cases: &[(Term, &Memory)]) -> Memory {
        let first = cases[0].1;
        if cases.iter().any(|case| case.1.epoch != first.epoch) {
            return Memory::new(self.unknown_term(Sort::Int, None));
        }
        let mut merged = Memory::new(first.epoch);
        for &object in cases.iter().flat_map(|case| case.1.contents.keys()) {
            if merged.contents.contains_key(&object) {
                continue;
            }
            let contents: Vec<_> =
                cases.iter().map(|case| (case.0, case.1.contents.get(&object).cloned())).collect();
            let layers =
                contents.iter().flat_map(|case| &case.1).map(|content| content.layers).max().unwrap_or(0) + 1;
            let content = match &contents[0].1 {
                Some(one)
                    if contents
                        .iter()
                        .all(|case| case.1.as_ref().is_some_and(|other| Rc::ptr_eq(one, other))) =>
                {
                    one.clone()
                }
                _ => {
                    let (layers, top) = if layers > MOST_LAYERS {
                        (0, Layer::Unknown)
                    } else {
                        (layers, Layer::Merge(contents))
                    };
                    Rc::new(Content { version: self.unknown_term(Sort::Int, None), layers, top })
                }
            };
            merged.contents.insert(object, content);
        }
        merged
    }

    /// What a pointer points at. This is no access yet.
    pub(super) fn load(&mut self, state: &State, pointer: &Pointer, ty: Scalar) -> Value {
        let span = Span { row: pointer.row, offset: pointer.offset, ..self.scalar_span(0, ty) };
        let mut cases = Vec::new();
        for &object in pointer.targets.iter().filter(|&&target| target != NULL && target != ANYWHERE) {
            let number = self.algebra().number(object.0 as i128);
            cases.push((self.algebra().equal(pointer.which, number), self.read(state, object, span, ty)));
        }
        if cases.is_empty() { self.unknown(ty, &[pointer.offset]) } else { one_of(self.algebra(), cases) }
    }

    pub(super) fn read(&mut self, state: &State, object: ObjectId, span: Span, ty: Scalar) -> Value {
        let mut wanted = Wanted { object, span, ty, epoch: state.memory.epoch, done: FxHashMap::default() };
        self.look_up(state.memory.contents.get(&object), &mut wanted)
    }

    fn look_up(&mut self, content: Option<&Rc<Content>>, wanted: &mut Wanted) -> Value {
        let Some(content) = content else { return self.untouched(wanted) };
        let value = match &content.top {
            _ if let Some(known) = wanted.done.get(&Rc::as_ptr(content)) => return known.clone(),
            Layer::Unknown => self.element(wanted, content.version),
            Layer::Merge(cases) => {
                let cases = cases
                    .iter()
                    .map(|(holds, below)| (*holds, self.look_up(below.as_ref(), wanted)))
                    .collect();
                one_of(self.algebra(), cases)
            }
            Layer::Write { span, value, guard, below } => {
                let (meets, gap) = (
                    self.algebra().overlap(*span, wanted.span),
                    self.algebra().difference(span.offset, wanted.span.offset),
                );
                let size = i128::from(wanted.ty.bytes(self.program.target));
                let is_aligned = (gap.degree() == 0 || stride_of(&gap) % size == 0)
                    && whole(&gap.constant_part()).is_some_and(|bytes| bytes % size == 0);
                match value.as_ref().filter(|value| value.0 == wanted.ty && is_aligned) {
                    Some((_, value)) if meets == Term::TRUE => value.clone(),
                    _ if meets == Term::FALSE
                        || self.is_member(wanted.object, wanted.span, wanted.ty)
                            && self.prover.refutes(&[guard[0], guard[1], meets]) =>
                    {
                        self.look_up(below.as_ref(), wanted)
                    }
                    Some((_, value)) if !matches!(wanted.ty, Scalar::Float(_)) => {
                        let below = self.look_up(below.as_ref(), wanted);
                        choose(self.algebra(), meets, value, &below)
                    }
                    _ => self.element(wanted, content.version),
                }
            }
        };
        wanted.done.insert(Rc::as_ptr(content), value.clone());
        value
    }

    /// Whether this is a count or a pointer in a record, which is worth telling from the arrays beside it.
    pub(super) fn is_member(&self, object: ObjectId, span: Span, ty: Scalar) -> bool {
        let whole = self.variables.ty(self.outline.objects[object.0].variable);
        let is_record = whole.is_some_and(|whole| matches!(self.program[whole].shape, Shape::Record { .. }));
        let is_fixed = |term| self.prover.algebra.constant(term).is_some();
        is_record && !matches!(ty, Scalar::Float(_)) && is_fixed(span.offset) && is_fixed(span.row)
    }

    fn element(&mut self, wanted: &Wanted, version: Term) -> Value {
        let (variable, Span { row, offset, .. }) =
            (self.outline.objects[wanted.object.0].variable, wanted.span);
        if wanted.ty == Scalar::Pointer {
            return self.unknown(wanted.ty, &[row, offset]);
        }
        let start = whole(&self.algebra().polynomial(offset).constant_part()).unwrap_or(0);
        let leaf = cell_at(self.program, self.variables.ty(variable), start.unsigned_abs() as u64);
        let range = natural_bounds(wanted.ty, leaf.is_none_or(|leaf| self.program[leaf.2].is_signed()));
        let operands = [self.algebra().number(wanted.object.0 as i128), version, row, offset];
        Value::Number(
            self.algebra().apply(Op::Load(variable, wanted.ty), &operands, range),
            range.unwrap_or(UNBOUNDED),
        )
    }

    /// What an object holds that nothing has written to.
    fn untouched(&mut self, wanted: &Wanted) -> Value {
        let (program, zero) = (self.program, self.algebra().number(0));
        let is_input = match *self.variable_of(wanted.object) {
            Variable::Global(id) if program[id].origin == Origin::Library && !program[id].constant => {
                let is_stream = wanted.ty == Scalar::Pointer
                    && ["stdin", "stdout", "stderr"].contains(&&*program[id].name);
                let library = self.object(Variable::Library, 0);
                return if is_stream {
                    Value::Pointer(self.start_of(library))
                } else {
                    self.unknown(wanted.ty, &[])
                };
            }
            Variable::Global(id) if program[id].constant || program[id].unchanged => {
                return self.initialised(id, wanted).unwrap_or_else(|| self.element(wanted, zero));
            }
            Variable::Global(id)
                if (program.main == Some(self.variables.entry)
                    || self.variables.initialised.contains(&id))
                    && program[id].initialisers.is_some() =>
            {
                let known = (wanted.epoch == zero).then(|| self.initialised(id, wanted)).flatten();
                return known.unwrap_or_else(|| self.element(wanted, wanted.epoch));
            }
            Variable::Global(_) | Variable::Parameter(_) | Variable::Pointee(..) => wanted.epoch == zero,
            _ => false,
        };
        let pointee = (is_input && wanted.ty == Scalar::Pointer).then(|| self.pointee(wanted)).flatten();
        pointee.map_or_else(|| self.element(wanted, wanted.epoch), Value::Pointer)
    }

    fn pointee(&mut self, wanted: &Wanted) -> Option<Pointer> {
        let parent = self.outline.objects[wanted.object.0].variable;
        (self.variables.get(parent).steps_from_root() < Variable::MOST_STEPS).then_some(())?;
        let (offset, size) =
            (self.algebra().polynomial(wanted.span.offset), i128::from(self.variables.element_size(parent)));
        (offset.degree() == 0 || stride_of(&offset).checked_rem(size) == Some(0)).then_some(())?;
        let constant = whole(&offset.constant_part())?;
        let (variable, element) = self.variables.pointee(parent, constant);
        let algebra = self.algebra();
        let (outer, inner) =
            (algebra.times(wanted.span.row, ROW), algebra.plus(wanted.span.offset, element - constant));
        let row = algebra.add(outer, inner);
        let object = self.object(self.variables.get(variable).clone(), 0);
        let assumption = "a pointer in an input has an object of its own, as large as needed, and is null only where tested";
        self.outline.assumptions.insert(assumption.into());
        Some(Pointer { row, ..self.start_of(object) })
    }

    fn initialised(&mut self, id: GlobalId, wanted: &Wanted) -> Option<Value> {
        let (global, size) = (&self.program[id], u64::from(wanted.ty.bytes(self.program.target)));
        let start = u64::try_from(self.algebra().constant(wanted.span.offset)?)
            .ok()
            .filter(|&start| size <= 8 && start < global.size)?;
        let (mut bytes, mut pointer) = ([0; 8], None);
        for initialiser in global.initialisers.as_ref()? {
            match *initialiser {
                Initialiser::Bytes { offset, bytes: ref given } => {
                    for at in start.max(offset)..(start + size).min(offset + given.len() as u64) {
                        (bytes[(at - start) as usize], pointer) = (given[(at - offset) as usize], None);
                    }
                }
                Initialiser::Pointer { offset, target, addend }
                    if offset == start && wanted.ty == Scalar::Pointer =>
                {
                    pointer = Some((target, addend))
                }
                Initialiser::Pointer { offset, .. } => (offset >= start + size
                    || offset + u64::from(self.program.target.pointer_bits / 8) <= start)
                    .then_some(())?,
            }
        }
        let Some((target, addend)) = pointer else {
            return Some(self.literal(u64::from_le_bytes(bytes), wanted.ty));
        };
        let start = self.address(target);
        Some(Value::Pointer(Pointer { offset: self.algebra().number(addend.into()), ..start }))
    }

    pub(super) fn address(&mut self, address: Address) -> Pointer {
        let (variable, size) = match address {
            Address::Global(global) => (Variable::Global(global), self.program[global].size),
            Address::Function(function) => (Variable::Routine(function), 0),
        };
        let object = self.object(variable, 0);
        self.outline.objects[object.0].size = (size > 0).then(|| self.prover.algebra.number(size.into()));
        self.start_of(object)
    }
}
