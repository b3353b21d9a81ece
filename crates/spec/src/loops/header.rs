//! The state at the start of any iteration, in which whatever varies is a symbol.
//!
//! What varies in memory, and where a pointer can go, is learned by running the body. A pass that learns anything
//! is thrown away, so the last one started from a state that covers its own successor.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;
use symeval_ir::{BlockId, FunctionId, Loop, Reg};

use crate::algebra::{Datum, Expr, Kind, Role, gcd};
use crate::memory::{ROW, Source, Stripe, Write, row_of};
use crate::walk::{Evaluator, Frame, Outcome, State, Value, targets};

/// After this many passes nothing is unlearned.
const TRIAL_PASSES: usize = 3;
const MOST_CELLS: usize = 96;

/// They outlast a summary, so an inner loop is not learned again on each pass of an outer one.
pub(crate) type Lessons = FxHashMap<(FunctionId, bool, BlockId), Lesson>;

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Lesson {
    /// By object and constant offset.
    cells: BTreeMap<(Expr, i128), Kind>,
    /// What else is written in each object. With no stripe, that is anything.
    arrays: BTreeMap<Expr, BTreeSet<Stripe>>,
    /// The objects that a pointer goes to, and the stride of its offsets in them.
    pointers: BTreeMap<Place, (BTreeSet<Expr>, i128)>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Place {
    Register(Reg),
    Cell(Expr, i128),
}

/// One place that varies.
pub(super) struct Slot {
    pub place: Place,
    pub kind: Kind,
    /// One for a number. A pointer has one each for its object, its row and its offset, but zero for a row that
    /// cannot change.
    pub symbols: Vec<Expr>,
    /// For a pointer: its objects, and a constant start and the stride of its offsets.
    form: Option<(Vec<Expr>, Expr, i128)>,
}

pub(super) struct Header {
    /// How many iterations have finished.
    pub counter: Expr,
    pub state: State,
    pub slots: Vec<Slot>,
    /// Each object that is written at varying offsets, its symbol, and the bytes that this stands for.
    pub arrays: Vec<(Expr, Expr, Vec<Stripe>)>,
}

impl Frame<'_> {
    pub(super) fn key(&self, nest: Loop) -> (FunctionId, bool, BlockId) {
        (self.function, self.descent.is_some(), nest.header)
    }
}

impl Lesson {
    /// Another call may pass other objects.
    pub(super) fn forget_targets(&mut self) {
        self.pointers.values_mut().for_each(|form| form.0.clear());
    }
}

impl Slot {
    /// The value that these stand for in place of its symbols.
    pub fn decode(&self, values: &[Expr]) -> Expr {
        match (&self.form, self.kind) {
            (Some((objects, start, stride)), _) => {
                let at = |object: Expr| {
                    if object == Expr::null_object() {
                        Expr::null()
                    } else {
                        object.at(*start + values[1] * ROW + values[2] * *stride)
                    }
                };
                let choose = |rest, (number, &object): (usize, &Expr)| {
                    values[0].equals(number as i128).choose(at(object), rest)
                };
                objects.iter().enumerate().skip(1).fold(at(objects[0]), choose)
            }
            (_, Kind::Truth) => !values[0].equals(0),
            _ => values[0],
        }
    }

    /// What its symbols are where it has this value.
    pub fn encode(&self, value: Expr) -> Outcome<Vec<Expr>> {
        let Some((objects, start, stride)) = &self.form else {
            return Ok(vec![if self.kind == Kind::Truth { value.flag() } else { value }]);
        };
        let (mut number, mut row, mut position) = (None, None, None);
        for (when, object, offset) in targets(value)?.into_iter().rev() {
            let own = Expr::from(
                objects.iter().position(|&known| known == object).ok_or("a pointer that strays")? as i128,
            );
            number = Some(number.map_or(own, |other| when.choose(own, other)));
            if object != Expr::null_object() {
                let (rows, gap) = row_of(offset - *start);
                let own = if gap.is(0) { Some(gap) } else { gap.divide_exactly((*stride).into()) }
                    .ok_or("a pointer that strays")?;
                row = Some(row.map_or(rows, |other| when.choose(rows, other)));
                position = Some(position.map_or(own, |other| when.choose(own, other)));
            }
        }
        Ok([number, row, position].map(|part| part.unwrap_or(0.into())).into())
    }
}

impl Evaluator<'_> {
    pub(super) fn header(&mut self, frame: &Frame, nest: Loop, entry: &State) -> Outcome<Header> {
        let lesson = self.lessons.get(&frame.key(nest)).cloned().unwrap_or_default();
        let blocks = &frame.body.blocks[nest.header.index()..=nest.last.index()];
        let written: BTreeSet<Reg> = blocks
            .iter()
            .flat_map(|block| &block.statements)
            .filter_map(|statement| statement.inst.destination())
            .flat_map(|reg| frame.filled.get(&reg).copied().into_iter().chain([reg]))
            .collect();
        let mut places = Vec::new();
        for reg in written.into_iter().filter(|&reg| frame.live[nest.header.index()].contains(reg)) {
            let register = &frame.body.registers[reg.index()];
            let declared = register.variable.as_ref().map(|variable| self.program[variable.1].is_signed());
            let seen = entry.registers[reg.index()].is_none_or(|value| value.signed || !value.unsigned);
            places.push((Place::Register(reg), self.kind_of(register.scalar, declared.unwrap_or(seen))));
        }
        places.extend(
            lesson.cells.iter().map(|(&(object, offset), &kind)| (Place::Cell(object, offset), kind)),
        );

        let counter = Expr::index();
        let state = State {
            guard: Vec::new(),
            facts: entry.facts & counter.at_least(0),
            memory: entry.memory.layered(),
            ..entry.clone()
        };
        let mut header = Header { counter, state, slots: Vec::new(), arrays: Vec::new() };
        for (&object, stripes) in &lesson.arrays {
            let (symbol, stripes) =
                (Expr::fresh(Role::State, Kind::Everything), stripes.iter().copied().collect::<Vec<_>>());
            header.state.memory.write(object, Write::everything(symbol, stripes.clone()));
            header.arrays.push((object, symbol, stripes));
        }
        for (place, kind) in places {
            let own = if matches!(kind, Kind::Truth | Kind::Pointer) { Kind::Whole } else { kind };
            let mut slot = Slot { place, kind, symbols: vec![Expr::fresh(Role::State, own)], form: None };
            if kind == Kind::Pointer {
                let first = targets(self.value_at(entry, &slot)?)?;
                let (mut objects, stride) = lesson.pointers.get(&place).cloned().unwrap_or_default();
                objects.extend(first.iter().map(|target| target.1));
                let start = first
                    .iter()
                    .find(|target| target.1 != Expr::null_object())
                    .map_or(0, |target| row_of(target.2).1.congruence().1)
                    .into();
                slot.form = Some((objects.into_iter().collect(), start, widened(stride, start, &first)));
                let has_rows = |object: &Expr| {
                    matches!(self.objects[*object].source, Source::Pointee(..))
                        || self.objects[*object].is_linked(self.program)
                };
                let row = if slot.form.iter().flat_map(|form| &form.0).any(has_rows) {
                    Expr::fresh(Role::State, own)
                } else {
                    0.into()
                };
                slot.symbols.extend([row, Expr::fresh(Role::State, own)]);
            }
            put(&mut header.state, &slot, slot.decode(&slot.symbols));
            header.slots.push(slot);
        }
        header.state.memory = header.state.memory.layered();
        Ok(header)
    }

    pub(super) fn value_at(&mut self, state: &State, slot: &Slot) -> Outcome<Expr> {
        match slot.place {
            Place::Register(reg) => Ok(match state.registers[reg.index()] {
                Some(value) => self.exact(state, value, slot.kind),
                None => Datum::zero(slot.kind).expr(),
            }),
            Place::Cell(object, offset) => {
                self.read(state.facts, &state.memory, object, offset.into(), slot.kind)
            }
        }
    }

    /// Says whether an iteration did something that its header did not allow for.
    pub(super) fn learn(
        &mut self,
        frame: &Frame,
        nest: Loop,
        header: &Header,
        back: &State,
        pass: usize,
    ) -> Outcome<bool> {
        let key = frame.key(nest);
        let old = self.lessons.get(&key).cloned().unwrap_or_default();
        // A subscript that is itself in memory looks constant on the first pass.
        let mut new = if pass < TRIAL_PASSES { Lesson::default() } else { old.clone() };
        for (&object, writes) in &back.memory.changes {
            if self.is_new(header, object) {
                continue;
            }
            for write in writes {
                if write.kind == Kind::Pointer
                    && targets(write.value)?.iter().any(|target| self.is_new(header, target.1))
                {
                    return Err("a loop that builds a linked structure".into());
                }
                match write.offset.as_integer() {
                    _ if write.kind == Kind::Everything && write.stripes.is_empty() => {
                        drop(new.arrays.insert(object, BTreeSet::new()))
                    }
                    Some(offset)
                        if write.ranges.is_empty()
                            && write.kind != Kind::Everything
                            && write.kind != Kind::Event =>
                    {
                        new.cells.entry((object, offset)).or_insert(write.kind);
                    }
                    _ if new.arrays.get(&object).is_some_and(BTreeSet::is_empty) => {}
                    _ if write.kind == Kind::Everything => {
                        new.arrays.entry(object).or_default().extend(&write.stripes)
                    }
                    _ => drop(new.arrays.entry(object).or_default().insert(Stripe::of(
                        write.offset,
                        write.kind,
                        self.program.target,
                    ))),
                }
            }
        }
        (new.cells.len() <= MOST_CELLS).then_some(()).ok_or("a loop that changes this many cells")?;
        for slot in &header.slots {
            let Some((objects, start, stride)) = &slot.form else { continue };
            let next = targets(self.value_at(back, slot)?)?;
            let stride = widened(*stride, *start, &next);
            if next.iter().any(|target| self.is_new(header, target.1)) {
                return Err("a loop that walks or builds a linked structure other than a list".into());
            }
            let reached: BTreeSet<Expr> =
                objects.iter().copied().chain(next.iter().map(|target| target.1)).collect();
            (reached.len() <= 6)
                .then_some(())
                .ok_or("a loop that walks a linked structure other than a list")?;
            new.pointers.insert(slot.place, (reached, stride));
        }
        let is_covered = |slot: &Slot| {
            slot.form.as_ref().is_none_or(|(objects, _, stride)| {
                new.pointers
                    .get(&slot.place)
                    .is_some_and(|learned| (learned.0.len(), learned.1) == (objects.len(), *stride))
            })
        };
        let learned =
            (&new.cells, &new.arrays) != (&old.cells, &old.arrays) || !header.slots.iter().all(is_covered);
        self.lessons.insert(key, new);
        Ok(learned)
    }

    /// Whether an object belongs to one iteration.
    pub(super) fn is_new(&self, header: &Header, object: Expr) -> bool {
        match self.objects[object].source {
            Source::Local | Source::Heap => object > header.counter,
            Source::Bookkeeping(owner) => self.is_new(header, owner),
            _ => false,
        }
    }
}

/// A stride that also reaches these offsets.
fn widened(stride: i128, start: Expr, targets: &[(Expr, Expr, Expr)]) -> i128 {
    let gaps = targets
        .iter()
        .filter(|target| target.1 != Expr::null_object())
        .map(|target| row_of(target.2 - start).1.congruence());
    gaps.fold(stride, |stride, (modulus, residue)| gcd(gcd(stride, modulus), residue))
}

pub(super) fn put(state: &mut State, slot: &Slot, value: Expr) {
    match slot.place {
        Place::Register(reg) => state.registers[reg.index()] = Some(Value::of(value, slot.kind)),
        Place::Cell(object, offset) => {
            state.memory.write(object, Write::new(offset.into(), slot.kind, value))
        }
    }
}
