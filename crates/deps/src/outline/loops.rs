//! Walks a loop's body once, for any iteration, and finds the closed forms of its variables.

use std::collections::{BTreeMap, BTreeSet};

use symeval_exec::cell_at;
use symeval_ir::{Block, Inst, Language, Loop, Operand, Origin, Reg, Scalar};
use symeval_term::{Sort, Term};

use super::numbers::{UNBOUNDED, fits, natural_bounds};
use super::state::{Pointer, State, Value, limited};
use super::statements::Edge;
use super::{ANYWHERE, Induction, NULL, Nest, ObjectId, Walk};
use crate::algebra::{Meaning, Op};
use crate::variable::{Variable, is_variable};

/// With more words that change, an object is taken for an array.
const MOST_CELLS: usize = 16;

/// What earlier walks saw a loop change.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Lesson {
    /// Objects of which any part may change.
    pub wholes: BTreeSet<ObjectId>,
    pub cells: BTreeMap<Cell, Scalar>,
    /// Words in `wholes` that are read. They are taken to stay the same, unless that could not be proved.
    pub members: BTreeMap<Cell, Option<Scalar>>,
    targets: BTreeMap<Place, BTreeSet<ObjectId>>,
}

/// An object and an offset.
pub(super) type Cell = (ObjectId, i128);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Place {
    Register(Reg),
    Cell(Cell),
}

/// A scalar that one iteration hands to the next.
pub(super) struct Carried {
    pub place: Place,
    pub object: Option<ObjectId>,
    pub ty: Scalar,
    pub signed: bool,
    pub first: Value,
    pub current: Value,
    pub next: Value,
}

impl<'p> Walk<'_, 'p> {
    /// Returns the edges out of the loop.
    pub(super) fn nest(&mut self, blocks: Loop, entry: State) -> Vec<Edge> {
        let (key, id, outer) =
            ((self.frame().call, blocks.header), self.outline.loops.len(), self.open.clone());
        let lesson = self.known.lessons.get(&key).cloned().unwrap_or_default();
        let mut carried = self.first_values(blocks, &lesson, &entry);
        let members = lesson.members.iter().filter_map(|(&cell, &ty)| Some((cell, ty?)));
        let members: Vec<_> =
            members.map(|(cell, ty)| (cell, ty, self.value_at(&entry, Place::Cell(cell), ty))).collect();
        let mut state = entry.clone();
        state.node = self.node([entry.node]);
        self.open_nest(blocks, &mut state);
        lesson.wholes.iter().for_each(|&object| self.forget(&mut state.memory, object));
        members
            .iter()
            .for_each(|(cell, ty, value)| self.put(&mut state, Place::Cell(*cell), *ty, value.clone()));
        for scalar in &mut carried {
            scalar.current = self.any_value(scalar, lesson.targets.get(&scalar.place), id);
            self.put(&mut state, scalar.place, scalar.ty, scalar.current.clone());
        }

        let (back, exits): (Vec<Edge>, Vec<Edge>) =
            self.region(blocks, true, state).into_iter().partition(|edge| edge.to == blocks.header);
        let latch = self.merge(back.into_iter().map(|edge| edge.state).collect());
        self.outline.loops[id].accesses.end = self.outline.accesses.len();
        let mut learned = lesson.clone();
        self.learn_writes(id, &mut learned);
        if let Some(latch) = &latch {
            self.outline.successors[latch.node].push(self.outline.loops[id].start);
            for scalar in &mut carried {
                scalar.next = self.value_at(latch, scalar.place, scalar.ty);
                if let (Value::Pointer(next), Value::Pointer(current)) =
                    (self.outside(&scalar.next, id), &scalar.current)
                {
                    let targets = limited(&next.targets | &current.targets);
                    learned.targets.extend((targets != current.targets).then_some((scalar.place, targets)));
                }
            }
        }
        self.has_learned |= learned != lesson;
        let last = self.summarise(id, &entry, latch.as_ref(), &mut carried, &exits);
        if !self.has_learned {
            self.check_members(id, &mut learned);
            self.has_learned = learned != lesson;
        }
        self.known.lessons.insert(key, learned);
        self.open = outer;
        self.leave_loop(id, &entry, exits, last, &lesson)
    }

    fn blocks(&self, blocks: Loop) -> &'p [Block] {
        &self.frame().body.blocks[blocks.header.index()..=blocks.last.index()]
    }

    fn open_nest(&mut self, blocks: Loop, state: &mut State) {
        let (program, id, function) = (self.program, self.outline.loops.len(), self.frame().function);
        let entered = state.guard();
        self.open = self.open.iter().copied().chain([id]).collect();
        let (depth, call, live) = (self.open.len(), self.frame().call, self.frame().live.clone());
        let statements = self.blocks(blocks).iter().flat_map(|block| &block.statements);
        // Its test and its way back stand in its first line.
        let steers = |block: &&Block| {
            block.terminator.successors().iter().any(|&to| to == blocks.header || !blocks.contains(to))
        };
        let sites = self.blocks(blocks).iter().filter(steers).map(|block| block.site);
        let site = sites.min_by_key(|&site| program[site]).unwrap_or_default();
        let assigned: Vec<Reg> = statements.filter_map(|statement| statement.inst.destination()).collect();
        let is_position = |reg: &Reg| {
            live[blocks.header.index()].contains(*reg)
                && self.frame().body.registers[reg.index()].scalar == Scalar::Int(64)
        };
        let is_array_expression = program[function].language == Language::Fortran
            && !assigned.iter().any(|&reg| is_variable(program, function, reg))
            && assigned.iter().any(is_position);
        let counter = self.algebra().variable(Sort::Int, depth, None, Meaning::Counter(id));
        let zero = self.algebra().number(0);
        let (counts, is_first) = (self.algebra().at_most(zero, counter), self.algebra().equal(counter, zero));
        state.facts.push(&mut self.prover.algebra.terms, counts);
        self.algebra().symbol_mut(counter).facts.push(counts);
        let start = self.outline.accesses.len();
        self.outline.loops.push(Nest {
            function,
            header: blocks.header,
            call,
            is_written: program[function].origin == Origin::User && !is_array_expression,
            site,
            depth,
            counter,
            accesses: start..start,
            start: state.node,
            latch: None,
            exits: Vec::new(),
            reached: is_first,
            entered,
            skipped: Vec::new(),
            iteration_cost: 0,
            inductions: Vec::new(),
            reductions: Vec::new(),
            lose_to_nan: Vec::new(),
            monotonic: Vec::new(),
            obstacle: None,
        });
    }

    fn first_values(&mut self, blocks: Loop, lesson: &Lesson, entry: &State) -> Vec<Carried> {
        let (program, body, live) = (self.program, self.frame().body, self.frame().live.clone());
        let statements = self.blocks(blocks).iter().flat_map(|block| &block.statements);
        // A flag that says "set", and already does, stays as it is.
        let changes = |inst: &&Inst| !matches!(**inst, Inst::Move { dst, value: Operand::Const(1) } if entry.registers.get(&dst) == Some(&Value::Truth(Term::TRUE)));
        let assigned: BTreeSet<Reg> = statements
            .map(|statement| &statement.inst)
            .filter(changes)
            .filter_map(Inst::destination)
            .collect();
        let mut places = Vec::new();
        for reg in assigned.into_iter().filter(|&reg| live[blocks.header.index()].contains(reg)) {
            let register = &body.registers[reg.index()];
            places.push((
                Place::Register(reg),
                self.register_object(reg),
                register.scalar,
                register.variable.as_ref().map(|named| named.1),
            ));
        }
        for (&(object, offset), &ty) in &lesson.cells {
            let whole = self.variables.ty(self.outline.objects[object.0].variable);
            places.push((
                Place::Cell((object, offset)),
                Some(object),
                ty,
                cell_at(program, whole, offset as u64).map(|cell| cell.2),
            ));
        }
        let carried = places.into_iter().map(|(place, object, ty, declared)| {
            let (first, signed) =
                (self.value_at(entry, place, ty), declared.is_none_or(|ty| program[ty].is_signed()));
            let first = self.view(&first, ty, signed);
            Carried { place, object, ty, signed, current: first.clone(), next: first.clone(), first }
        });
        carried.collect()
    }

    fn any_value(&mut self, scalar: &Carried, targets: Option<&BTreeSet<ObjectId>>, id: usize) -> Value {
        let (depth, range) = (self.open.len(), natural_bounds(scalar.ty, scalar.signed));
        let variable = scalar.object.map(|object| self.outline.objects[object.0].variable);
        let algebra = self.algebra();
        let mut unknown = |sort| algebra.variable(sort, depth, range, Meaning::Carried(id, variable));
        match &scalar.first {
            Value::Number(..) => Value::Number(unknown(Sort::Int), range.unwrap_or(UNBOUNDED)),
            Value::Truth(_) => Value::Truth(unknown(Sort::Bool)),
            Value::Pointer(first) => {
                let targets = limited(&first.targets | targets.unwrap_or(&first.targets));
                let has_one = targets.len() == 1 && !targets.contains(&ANYWHERE);
                let which = if has_one { first.which } else { unknown(Sort::Int) };
                let has_rows = targets.iter().any(|&target| {
                    matches!(
                        self.variables.get(self.outline.objects[target.0].variable),
                        Variable::Pointee(..)
                    )
                });
                let [row, offset] = [(); 2].map(|()| {
                    self.algebra().variable(Sort::Int, depth, None, Meaning::Carried(id, variable))
                });
                Value::Pointer(Pointer {
                    targets,
                    which,
                    row: if has_rows { row } else { self.algebra().number(0) },
                    offset,
                    naming: None,
                })
            }
        }
    }

    pub(super) fn value_at(&mut self, state: &State, place: Place, ty: Scalar) -> Value {
        match place {
            Place::Register(reg) => self.peek(state, reg),
            Place::Cell((object, offset)) => {
                let span = self.scalar_span(offset, ty);
                self.read(state, object, span, ty)
            }
        }
    }

    pub(super) fn put(&mut self, state: &mut State, place: Place, ty: Scalar, value: Value) {
        match place {
            Place::Register(reg) => drop(state.registers.insert(reg, value)),
            Place::Cell((object, offset)) => {
                let span = self.scalar_span(offset, ty);
                self.write(state, object, span, Some((ty, value)));
            }
        }
    }

    /// Outside an iteration, the objects that it made cannot be told from those of other iterations.
    pub(super) fn outside(&mut self, value: &Value, id: usize) -> Value {
        let is_new = |target: &ObjectId| {
            *target != NULL && self.outline.objects[target.0].born >= self.outline.loops[id].depth
        };
        match value {
            Value::Pointer(pointer) if pointer.targets.iter().any(is_new) => {
                Value::Pointer(Pointer { targets: [ANYWHERE].into(), ..pointer.clone() })
            }
            _ => value.clone(),
        }
    }

    fn learn_writes(&self, id: usize, lesson: &mut Lesson) {
        let (nest, algebra) = (&self.outline.loops[id], &self.prover.algebra);
        let accesses = self.outline.accesses[nest.accesses.clone()].iter().filter(|access| {
            self.outline.objects[access.object.0].born < nest.depth
                && !matches!(self.variable_of(access.object), Variable::Register(..))
        });
        for access in accesses.clone().filter(|access| access.writes) {
            let offset =
                algebra.constant(access.span.offset).filter(|_| algebra.constant(access.span.row) == Some(0));
            let ty = access.value.map(|value| value.0).filter(|&ty| access.is_certain && ty != Scalar::Bool);
            let bytes = |ty: Scalar| i128::from(ty.bytes(self.program.target));
            let is_cell = offset.zip(ty).is_some_and(|(offset, ty)| {
                let mut others = lesson.cells.range((access.object, i128::MIN)..=(access.object, i128::MAX));
                others.clone().count() <= MOST_CELLS
                    && others.all(|(&(_, at), &other)| {
                        (at, other) == (offset, ty) || at + bytes(other) <= offset || offset + bytes(ty) <= at
                    })
            });
            match offset.zip(ty).filter(|_| is_cell) {
                Some((offset, ty)) => drop(lesson.cells.insert((access.object, offset), ty)),
                None => drop(lesson.wholes.insert(access.object)),
            }
        }
        for access in accesses.filter(|access| !access.writes && lesson.wholes.contains(&access.object)) {
            if let (Some((ty, _)), Some(offset), Some(0)) =
                (access.value, algebra.constant(access.span.offset), algebra.constant(access.span.row))
                && self.is_member(access.object, access.span, ty)
            {
                lesson.members.entry((access.object, offset)).or_insert(Some(ty));
            }
        }
    }

    /// Induction: if no write of an iteration meets a member, the next iteration has the same value in it.
    fn check_members(&mut self, id: usize, lesson: &mut Lesson) {
        for (&(object, offset), member) in &mut lesson.members {
            let Some(ty) = *member else { continue };
            let span = self.scalar_span(offset, ty);
            let accesses = &self.outline.accesses[self.outline.loops[id].accesses.clone()];
            let is_kept = accesses.iter().filter(|access| access.writes).all(|access| {
                let meets = if access.object == object {
                    self.prover.algebra.overlap(access.span, span)
                } else {
                    Term::FALSE
                };
                access.object != ANYWHERE
                    && (meets == Term::FALSE || self.prover.refutes(&[access.branches, access.facts, meets]))
            });
            *member = member.filter(|_| is_kept);
        }
    }

    /// Gives a closed form to each part that stays the same or has a fixed step. One may depend on another.
    pub(super) fn find_inductions(&mut self, id: usize, latch: &State, carried: &[Carried], tested: &[Term]) {
        let (depth, counter) = (self.outline.loops[id].depth, self.outline.loops[id].counter);
        let mut has_news = true;
        while std::mem::take(&mut has_news) {
            for scalar in carried {
                let parts =
                    scalar.current.parts().into_iter().zip(scalar.first.parts()).zip(scalar.next.parts());
                for (part, ((current, first), next)) in parts.enumerate() {
                    let algebra = self.algebra();
                    if algebra.depth(current) < depth || algebra.is_defined(current) {
                        continue;
                    }
                    let (first, next) = (algebra.resolve(first), algebra.resolve(next));
                    let counts = part == 0
                        && (scalar.ty == Scalar::Pointer || natural_bounds(scalar.ty, true).is_some());
                    let step = counts
                        .then(|| algebra.subtract(next, current))
                        .filter(|&step| algebra.depth(step) < depth);
                    let value = match step {
                        _ if next == current || next == first => first,
                        Some(step) => {
                            let distance = algebra.multiply(counter, step);
                            let value = algebra.add(first, distance);
                            let ends_loop = tested.contains(&current);
                            let induction = scalar.object.map(|object| Induction { object, step, ends_loop });
                            self.outline.loops[id].inductions.extend(induction);
                            self.unless_wrapped(scalar, latch, value)
                        }
                        None => continue,
                    };
                    let algebra = self.algebra();
                    if let Some(range) = algebra.symbol(current).and_then(|symbol| symbol.range) {
                        let is_inside = algebra.between(value, range);
                        algebra.symbol_mut(counter).facts.push(is_inside);
                    }
                    algebra.define(current, value);
                    has_news = true;
                }
            }
        }
        // A pointer that moves to another object is no induction, whatever its offset does.
        for scalar in carried {
            let algebra = &mut self.prover.algebra;
            if scalar.current.parts()[1..]
                .iter()
                .any(|&part| algebra.depth(part) == depth && !algebra.is_defined(part))
            {
                self.outline.loops[id].inductions.retain(|induction| Some(induction.object) != scalar.object);
            }
        }
    }

    /// A variable that may pass the end of its type gets the wrap in its closed form.
    fn unless_wrapped(&mut self, scalar: &Carried, latch: &State, value: Term) -> Term {
        let (&Value::Number(next, bounds), Some(range)) =
            (&scalar.next, natural_bounds(scalar.ty, scalar.signed))
        else {
            return value;
        };
        let (is_inside, [branches, facts]) = (self.algebra().between(next, range), latch.guard());
        let wraps = self.algebra().terms.not(is_inside);
        if fits(bounds, range) || self.prover.refutes(&[branches, facts, wraps]) {
            return value;
        }
        self.algebra().apply(Op::Wrap, &[value], Some(range))
    }
}
