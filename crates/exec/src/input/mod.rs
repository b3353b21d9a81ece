//! Where inputs come from: fresh terms, a [`Feed`] of concrete values, or the real world.
//!
//! Parameters and the bytes behind them are the same terms in every state. Values that arrive one after
//! another, such as the results of a routine with no body, are logged in each state's [`Trace`].

pub(crate) mod entry;
pub(crate) mod feed;
pub(crate) mod layout;
pub(crate) mod origin;
pub(crate) mod pointers;
pub(crate) mod sharing;
pub(crate) mod summarised;
pub(crate) mod symbols;
pub(crate) mod table;
pub(crate) mod trace;
pub(crate) mod witness;

use symeval_ir::{Scalar, Shape, TypeId};
use symeval_term::{BitOp, Relation, Sort, Term};

use crate::cause::Unmodelled;
use crate::machine::Step;
use crate::outcome::Flow;
use crate::value::{Value, Values, mask};
use feed::Hint;
use layout::{cell_at, leaf_at};
use origin::{InputId, InputOrigin, Question};
use table::{Input, Nullness, Source};
use witness::{Event, EventSource, Given, InputObject};

impl Step<'_, '_> {
    pub(crate) fn is_real(&self) -> bool {
        matches!(self.machine.source, Source::Host(_))
    }

    pub(crate) fn is_concrete(&self) -> bool {
        !matches!(self.machine.source, Source::Symbolic)
    }

    pub fn input(&mut self, origin: InputOrigin, ty: Option<TypeId>) -> InputId {
        let inputs = &mut self.machine.inputs;
        *inputs.by_origin.entry(origin).or_insert_with(|| {
            let array = self.machine.terms.array(8);
            let nullness = Nullness::Untested(Vec::new());
            inputs.by_array.insert(array, InputId(inputs.table.len() as u32));
            inputs.table.push(Input {
                origin,
                ty,
                array,
                nullness,
                has_extent: false,
                arrival: None,
                is_indexed: false,
                dimensions: Vec::new(),
            });
            InputId(inputs.table.len() as u32 - 1)
        })
    }

    pub fn input_mut(&mut self, input: InputId) -> &mut Input {
        &mut self.machine.inputs.table[input.0 as usize]
    }

    /// What a fed run has used of an input so far.
    pub(crate) fn recorded(&mut self, id: InputId) -> Option<&mut InputObject> {
        let Source::Fed(_, witness) = &mut self.machine.source else { return None };
        let input = &self.machine.inputs.table[id.0 as usize];
        Some(witness.objects.entry(id).or_insert_with(|| InputObject::new(input.origin, input.ty)))
    }

    pub(crate) fn variable_for(&mut self, question: Question, sort: Sort) -> Term {
        let inputs = &mut self.machine.inputs;
        *inputs.variables.entry(question).or_insert_with(|| {
            let variable = self.machine.terms.variable(sort);
            inputs.questions.insert(variable, question);
            variable
        })
    }

    pub(crate) fn ask(&mut self, question: Question, hint: Hint) -> Flow<Value> {
        let term = self.variable_for(question, hint.sort());
        self.ask_for(term, hint)
    }

    /// A 64-bit input for which the hint only says what is likely.
    fn suggest(&mut self, question: Question, hint: Hint) -> Value {
        let term = self.variable_for(question, hint.sort());
        let Source::Fed(feed, _) = &mut self.machine.source else { return Value::Term(term) };
        Value::Bits(feed.fixed(&self.machine.terms, term, hint) as u64)
    }

    fn ask_for(&mut self, term: Term, hint: Hint) -> Flow<Value> {
        self.machine.inputs.asked = true;
        let Source::Fed(feed, _) = &mut self.machine.source else {
            return self.within(Value::Term(term), hint);
        };
        let bits = feed.fixed(&self.machine.terms, term, hint);
        let value = self.constant(bits, hint);
        self.within(value, hint)
    }

    /// The next value of the sequence, if `guard` holds. A fed run records it as `event` describes.
    pub(crate) fn next_value(
        &mut self,
        hint: Hint,
        guard: Term,
        event: impl FnOnce(&mut Self) -> (EventSource, String),
    ) -> Flow<Value> {
        self.machine.inputs.asked = true;
        let value = match &mut self.machine.source {
            Source::Symbolic => {
                let term = self.machine.terms.variable(hint.sort());
                self.state.trace.push_value(guard, term);
                let name = event(self).1;
                self.machine.inputs.arrivals.insert(term, (name, hint));
                Value::Term(term)
            }
            Source::Fed(feed, _) => {
                let bits = feed.next(hint);
                self.record(Given::Bits(bits, hint), event);
                self.constant(bits, hint)
            }
            Source::Host(_) => return self.refuse_input(event),
        };
        self.within(value, hint)
    }

    /// A new input object that arrives in sequence.
    pub(crate) fn next_object(
        &mut self,
        ty: Option<TypeId>,
        given: fn(InputId) -> Given,
        event: impl FnOnce(&mut Self) -> (EventSource, String),
    ) -> Flow<InputId> {
        self.machine.inputs.asked = true;
        let (chosen, ordinal) = match &mut self.machine.source {
            Source::Symbolic => (None, 1 << 63 | self.machine.inputs.table.len() as u64),
            Source::Fed(feed, witness) => (feed.next_object(), witness.objects.len() as u64),
            Source::Host(_) => return self.refuse_input(event),
        };
        let input = chosen.unwrap_or_else(|| self.input(InputOrigin::Event(ordinal, ty), ty));
        if self.recorded(input).is_some() {
            self.record(given(input), event);
        } else {
            self.state.trace.push_object(input);
            let name = event(self).1;
            self.input_mut(input).arrival = Some((name, given(input) == Given::PointerTo(input)));
        }
        Ok(input)
    }

    fn refuse_input<T>(&mut self, event: impl FnOnce(&mut Self) -> (EventSource, String)) -> Flow<T> {
        let name = event(self).1;
        self.unsupported(Unmodelled::MissingInput(name))
    }

    pub(crate) fn record(&mut self, value: Given, event: impl FnOnce(&mut Self) -> (EventSource, String)) {
        if !matches!(&self.machine.source, Source::Fed(feed, _) if feed.wants_events()) {
            return;
        }
        let ((source, name), site) = (event(self), self.blame().1);
        if let Source::Fed(_, witness) = &mut self.machine.source {
            let call = match source {
                EventSource::Result(callee)
                | EventSource::Written(callee, _)
                | EventSource::Returned(callee, _)
                | EventSource::Errno(callee) => witness.calls[&callee] - 1,
                EventSource::Allocation => witness.allocations - 1,
                _ => 0,
            };
            witness.events.push(Event { source, name, site, value, call });
        }
    }

    fn constant(&mut self, bits: u128, hint: Hint) -> Value {
        let bits = bits & (u128::MAX >> (128 - hint.width()));
        u64::try_from(bits).map_or_else(|_| Value::Term(self.terms().bits(hint.width(), bits)), Value::Bits)
    }

    /// Keeps a value to the range that its hint allows.
    fn within(&mut self, value: Value, hint: Hint) -> Flow<Value> {
        if let Hint::Range { width, low, high } = hint {
            let [low, high] = [low, high].map(|bound| Value::Bits(bound as u64 & mask(width.min(64))));
            self.assume_between(value, low, high, width)?;
        }
        Ok(value)
    }

    /// Bytes of an input as they were at the start. A pointer among them gets an object of its own.
    pub(crate) fn read_input(&mut self, id: InputId, offset: Value, size: u32, pointer: bool) -> Flow<Value> {
        let program = self.machine.program;
        let (ty, array) = (self.input_mut(id).ty, self.input_mut(id).array);
        let leaf = ty.and_then(|ty| match offset {
            Value::Bits(offset) => leaf_at(program, ty, offset),
            _ => program[ty].scalar().map(|_| ty),
        });
        let leaf = leaf.map(|ty| &program[ty]).filter(|ty| ty.size == u64::from(size));
        if pointer || leaf.is_some_and(|ty| ty.scalar() == Some(Scalar::Pointer)) {
            let offset = self.pin_value(offset)?;
            return Ok(self.pointer_in(id, offset));
        }
        if let (Source::Fed(feed, witness), Value::Bits(at)) = (&self.machine.source, offset)
            && feed.is_blank(array, at, size)
            && let Some(seen) = witness.objects.get(&id)
            && seen.bytes.range(at..at.saturating_add(size.into())).next().is_none()
        {
            return Ok(Value::Bits(0));
        }
        let index = self.terms().word(offset, 64);
        let term = self.terms().read(array, index, size);
        let complex_part = || {
            let Value::Bits(offset) = offset else { return None };
            match program[cell_at(program, ty, offset).filter(|cell| cell.0 == offset)?.2].shape {
                Shape::Complex(kind) if kind.bits() == size * 8 => Some(Hint::Float(kind)),
                _ => None,
            }
        };
        let hint = leaf.and_then(|ty| Hint::of(ty, program.target)).or_else(complex_part);
        let hint = hint.unwrap_or(Hint::Bytes(size));
        let value = match (offset, self.recorded(id).is_some()) {
            (Value::Bits(offset), true) => self.fed_bytes(id, term, offset, size, hint)?,
            _ => {
                self.machine.inputs.asked = true;
                term
            }
        };
        if leaf.is_some_and(|ty| ty.shape == Shape::Bool) {
            let one = self.terms().bits(size * 8, 1);
            let valid = self.terms().compare(Relation::ULe, value, one);
            let truth = self.terms().binary(BitOp::And, value, one);
            // The read may be one case of several, so this must not cut the path short in a fed run.
            if !self.is_concrete() {
                self.assume(valid)?;
            }
            return Ok(self.terms().value(truth));
        }
        Ok(self.terms().value(value))
    }

    /// Asks the feed only for bytes that this run has not seen, so that overlapping reads agree.
    fn fed_bytes(&mut self, id: InputId, term: Term, offset: u64, size: u32, hint: Hint) -> Flow<Term> {
        let offsets = (0..u64::from(size)).map(|index| offset.wrapping_add(index));
        let known =
            self.recorded(id).is_some_and(|seen| offsets.clone().all(|at| seen.bytes.contains_key(&at)));
        let Source::Fed(feed, witness) = &mut self.machine.source else {
            unreachable!("the input is recorded")
        };
        self.machine.inputs.asked = true;
        let mut bytes = if known { 0 } else { feed.fixed(&self.machine.terms, term, hint) }.to_le_bytes();
        let seen = &mut witness.objects.get_mut(&id).expect("the input is recorded").bytes;
        for (byte, at) in bytes.iter_mut().zip(offsets) {
            *byte = *seen.entry(at).or_insert(*byte);
        }
        Ok(self.terms().bits(size * 8, u128::from_le_bytes(bytes)))
    }
}
