//! What the outside world sees: a sequence of calls, each with all that its arguments show at that time.
//!
//! A call that leaves the program is an event unless its model is known to be exact. The world's answers depend
//! only on the events so far, so two routines with the same events get the same answers.

use symeval_ir::{Address, Condition, FunctionId, GlobalId, Language, Origin, Program, Shape};

use super::pointers::{by_cases, targets};
use super::streams::{Items, POSITION};
use super::{Evaluator, Outcome, State, Value};
use crate::algebra::{Expr, IntType, Kind, Name, Op};
use crate::memory::{Leaf, Object, Overlap, Source, Write, kind_of};

/// The contents of a larger object are not listed.
const MOST_BYTES_SHOWN: i128 = 512;
const LONGEST_TEXT: i128 = 4096;
const INT: Kind = Kind::Int(IntType::INT);

/// Whose variables a call can read.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sees {
    Library,
    Everyone,
}

pub(super) fn text(text: &str) -> Expr {
    Expr::apply(Op::Text(Name::new(text)), &[])
}

/// The library's `errno`, if the routine or its callees name it.
pub(super) fn errno_of(program: &Program, entry: FunctionId) -> Option<GlobalId> {
    let reader = Address::Function(program.reporters.errno_reader?);
    let used = symeval_flow::of(program).mentioned_from([Address::Function(entry)]);
    program.reporters.errno.filter(|_| used.contains(&reader))
}

impl Evaluator<'_> {
    /// A call that may read some globals, and may change `errno`.
    pub(super) fn event(&mut self, state: &mut State, name: &str, arguments: &[Expr], sees: Sees) -> Outcome {
        let globals = if self.is_comparing { self.changed_globals(state, sees)? } else { Vec::new() };
        self.emit(state, name, &[arguments, &globals].concat(), None)?;
        if self.errno.is_some() {
            self.assumptions.insert("`errno_after[k]` is what the call `output[k]` leaves in `errno`".into());
            let left = self.answer(state, "errno_after", INT)?;
            self.set_errno(state, true.into(), left);
        }
        Ok(())
    }

    /// Only if the routine names `errno`.
    pub(super) fn set_errno(&mut self, state: &mut State, when: Expr, code: Expr) {
        if let Some(errno) = self.errno.filter(|_| !when.is_false()) {
            let errno = self.objects.global(self.program, self.entry, errno);
            state.memory.write(errno, Write::new(0.into(), INT, code).guarded(when));
        }
    }

    /// For mathematics, whose errors have no formula here.
    pub(super) fn pass_over_errno(&mut self) -> Outcome {
        if self.errno.is_some() {
            return Err("`errno` after a mathematical routine".into());
        } else if self.is_comparing && self.program[self.blame.0].language == Language::C {
            self.assumptions.insert("no caller reads what a mathematical routine leaves in `errno`".into());
        }
        Ok(())
    }

    /// A call that a specification shows in another way, as it does a read by the items that it takes.
    pub(super) fn quiet_event(&mut self, state: &mut State, name: &str, arguments: &[Expr]) -> Outcome {
        if self.is_comparing || self.errno.is_some() {
            self.event(state, name, arguments, Sees::Library)?;
        }
        Ok(())
    }

    /// What the latest event returns.
    pub(super) fn outcome(&mut self, state: &State) -> Outcome<Expr> {
        self.assumptions.insert(
            "`outcome[k]` is the status of the call `output[k]`, and is negative if that fails".into(),
        );
        self.answer(state, "outcome", INT)
    }

    /// Something that the latest event gives.
    pub(super) fn answer(&mut self, state: &State, name: &str, kind: Kind) -> Outcome<Expr> {
        let (output, answers) = (self.output(), self.stream(name, Some(Items::Results(kind)))?);
        Ok(answers.cell(self.counter(state, output, POSITION)? - 1, kind))
    }

    fn output(&mut self) -> Expr {
        self.objects.intern(Object {
            element: Some(Kind::Event),
            ..Object::new("output", Source::Output, None, true)
        })
    }

    /// Appends a call to the output, or one for each index of a leaf's range.
    pub(super) fn emit(
        &mut self,
        state: &mut State,
        name: &str,
        arguments: &[Expr],
        each: Option<&Leaf>,
    ) -> Outcome {
        let output = self.output();
        let (position, event) =
            (self.counter(state, output, POSITION)?, Expr::apply(Op::Event(Name::new(name)), arguments));
        let ranges: Vec<(Expr, Expr)> = each.iter().flat_map(|leaf| leaf.ranges.clone()).collect();
        let (index, count) =
            ranges.first().map_or((0.into(), 1.into()), |&(index, count)| (index, count.extreme(0, true)));
        state.memory.write(
            output,
            Write { ranges, overlap: Overlap::Never, ..Write::new(position + index, Kind::Event, event) },
        );
        self.set_counter(state, output, POSITION, position + count);
        Ok(())
    }

    /// In the order of their names, with what pointers in them lead to.
    fn changed_globals(&mut self, state: &State, sees: Sees) -> Outcome<Vec<Expr>> {
        let (program, mut changed) = (self.program, Vec::new());
        for object in self.objects.all().into_iter().filter(|&object| !state.memory.writes(object).is_empty())
        {
            let mut root = object;
            while let Source::Pointee(parent, _) = self.objects[root].source {
                root = parent;
            }
            let (Source::Global(id) | Source::Data(id)) = self.objects[root].source else { continue };
            let is_open = || symeval_flow::of(program).escapes(symeval_flow::Object::Global(id));
            if program[id].origin == Origin::Library || sees == Sees::Everyone && is_open() {
                changed.push((&program[id].name, object));
            }
        }
        changed.sort();
        let named = |(name, object): (&String, Expr)| {
            let cells = self.cells(state, object)?.unwrap_or_else(|| vec![self.unlisted()]);
            Ok(Expr::apply(Op::Event(Name::new(name)), &cells))
        };
        changed.into_iter().map(named).collect()
    }

    /// An argument as the outside world sees it. A local that is passed by reference shows its value.
    pub(super) fn shown(&mut self, state: &mut State, value: Value, kind: Kind) -> Outcome<Expr> {
        if kind != Kind::Pointer {
            return Ok(self.exact(state, value, kind));
        }
        let mut cases = Vec::new();
        for (when, object, offset) in targets(self.reasoner.simplify(state.facts, value.expr))? {
            let is_dead = self.is_dead(state, object)?;
            self.demand(state, Condition::Alive, when.implies(!is_dead));
            cases.push((when, self.shown_object(state, object, offset)?));
        }
        if cases.iter().any(|case| case.1.sort() != cases[0].1.sort()) {
            return Err("a choice of unlike arguments".into());
        }
        Ok(by_cases(cases).unwrap_or(value.expr))
    }

    fn shown_object(&mut self, state: &State, object: Expr, offset: Expr) -> Outcome<Expr> {
        let (program, described) = (self.program, &self.objects[object]);
        let has_pointer = state.memory.writes(object).iter().any(|write| write.kind == Kind::Pointer);
        if has_pointer
            || described.element == Some(Kind::Pointer)
            || described.ty.is_some_and(|ty| program.may_hold_pointers(ty))
        {
            return Err("an argument with pointers in it, which the callee may follow".into());
        }
        let (source, is_run) = (described.source, described.is_run);
        if let (Source::Local | Source::Parameter(_), Some(kind)) =
            (source, described.ty.and_then(|ty| kind_of(&program[ty], self.reals)))
            && !is_run
            && offset.is(0)
            && !matches!(described.ty.map(|ty| &program[ty].shape), Some(Shape::Complex(_)))
        {
            return self.read(state.facts, &state.memory, object, offset, kind);
        } else if state.memory.writes(object).is_empty() {
            return Ok(object.at(offset));
        }
        let Some(cells) = self.cells(state, object)? else { return Ok(self.unlisted()) };
        let string = self.text_at(state, object.at(offset)).filter(|string| {
            let is_bytes = self.objects[object].size == Some((cells.len() as i128).into());
            offset.is(0) && is_bytes && cells[string.len()..].iter().all(|cell| cell.is(0))
        });
        Ok(match (source, string) {
            (Source::Local, Some(string)) => text(&string),
            (Source::Local, None) if offset.is(0) => Expr::apply(Op::Event(Name::new("cells")), &cells),
            (Source::Local, None) => {
                Expr::apply(Op::Event(Name::new("cells_at")), &[vec![offset], cells].concat())
            }
            _ => Expr::apply(Op::Event(Name::new("holding")), &[vec![object.at(offset)], cells].concat()),
        })
    }

    fn unlisted(&mut self) -> Expr {
        self.unknown(Kind::Pointer, "a call can see memory that the routine has changed".into())
    }

    /// All that a small object holds. A comparison also needs each cell's place and type.
    fn cells(&mut self, state: &State, object: Expr) -> Outcome<Option<Vec<Expr>>> {
        let size =
            self.objects[object].size.filter(|size| matches!(size.as_integer(), Some(..=MOST_BYTES_SHOWN)));
        let leaves =
            size.and_then(|size| self.objects.leaves(self.program, object, 0.into(), size, self.reals));
        let Some(mut pending) = leaves else { return Ok(None) };
        let mut places = Vec::new();
        while let Some(mut leaf) = pending.pop() {
            let Some((index, count)) = leaf.ranges.pop() else {
                places.extend(leaf.offset.as_integer().map(|offset| (offset, leaf.kind)));
                continue;
            };
            let each = |at: i128| Leaf { offset: leaf.offset.with(index, at.into()), ..leaf.clone() };
            pending.extend((0..count.as_integer().ok_or("an array of this size")?).map(each));
        }
        if places.iter().any(|place| place.1 == Kind::Pointer) {
            return Ok(None);
        }
        places.sort_by_key(|place| place.0);
        let mut cells = Vec::new();
        for &(offset, kind) in &places {
            cells.push(self.read(state.facts, &state.memory, object, offset.into(), kind)?);
        }
        if self.is_comparing && places.iter().any(|place| place.1.bytes(self.program.target) > 1) {
            cells.push(text(&format!("{places:?}")));
        }
        Ok(Some(cells))
    }

    /// The string at a pointer, if it is constant. It may also end with its object.
    pub(super) fn text_at(&mut self, state: &State, pointer: Expr) -> Option<String> {
        let [object, start] = pointer.applied(Op::Address)?;
        let room = self.objects[object].size?.as_integer()? - start.as_integer()?;
        self.constant_bytes(state, pointer, room, true)
    }

    /// The same for one of a given length, which may have zeros in it.
    pub(super) fn text_of(&mut self, state: &State, pointer: Expr, length: Expr) -> Option<String> {
        self.constant_bytes(state, pointer, length.as_integer()?, false)
    }

    fn constant_bytes(
        &mut self,
        state: &State,
        pointer: Expr,
        most: i128,
        ends_at_zero: bool,
    ) -> Option<String> {
        let ([object, start], mut bytes) = (pointer.applied(Op::Address)?, Vec::new());
        for at in 0..most {
            match self.read(state.facts, &state.memory, object, start + at, Kind::BYTE).ok()?.as_integer()? {
                0 if ends_at_zero => break,
                _ if at == LONGEST_TEXT => return None,
                byte => bytes.push(byte as u8),
            }
        }
        String::from_utf8(bytes).ok()
    }
}
