//! Addresses: what a pointer is as a number, and back.
//!
//! An object gets an address only when the program looks at it. A symbolic run makes it an unknown, so no
//! proof depends on one layout, and finds the object again from the unknown in a term. A concrete run lays
//! objects out one after another.

use std::rc::Rc;

use rustc_hash::FxHashSet;
use symeval_ir::Scalar;
use symeval_term::{BitOp, Relation, Sort, Term};

use crate::cause::Unmodelled;
use crate::input::origin::Question;
use crate::input::table::Source;
use crate::machine::Step;
use crate::memory::{Object, ObjectKind};
use crate::outcome::Flow;
use crate::value::{ObjectId, Value, Values};

const LOWEST: u64 = 1 << 16;
const HEAP_ALIGNMENT: u64 = 16;
/// The room that the concrete layout leaves for an input of no stated size.
const OPEN_ROOM: u64 = 1 << 20;
/// A new address is stated to be apart from this many earlier ones. Leaving out the rest is safe.
const MOST_NEIGHBOURS: usize = 6;
/// How much of a term to search for an address.
const MOST_SEARCHED: usize = 256;

impl Step<'_, '_> {
    /// A pointer's address. Any other value is returned as it is.
    pub(crate) fn integer(&mut self, value: Value) -> Flow<Value> {
        if !value.is_pointer() {
            return Ok(value);
        }
        let width = self.width(Scalar::Pointer);
        let (object, offset) = self.terms().parts(value);
        let mut base = None;
        for id in self.terms().objects(object) {
            let (address, here) = (self.address_of(id)?, self.terms().is_object(object, id));
            base = Some(base.map_or(address, |others| self.terms().ite(here, address, others)));
        }
        let offset = self.terms().resize(offset, width, false);
        let address = self.terms().binary(BitOp::Add, base.expect("a pointer has an object"), offset);
        Ok(self.terms().value(address))
    }

    /// The pointer with this address. A pointer is returned as it is.
    pub(crate) fn pointer_from(&mut self, value: Value) -> Value {
        match value {
            Value::Bits(address) if self.is_concrete() => {
                match self.machine.addresses.layout.range(..=address).next_back() {
                    Some((start, &(object, size))) if address - start <= size => {
                        Value::Pointer { object, offset: address - start }
                    }
                    _ => value,
                }
            }
            Value::Term(address) => self.pointer_from_term(address, MOST_SEARCHED),
            _ => value,
        }
    }

    fn pointer_from_term(&mut self, address: Term, budget: usize) -> Value {
        let width = self.terms().width(address);
        if let Some((condition, then, otherwise)) = self.terms().as_ite(address).filter(|_| budget > 1) {
            let [then, otherwise] = [then, otherwise].map(|case| self.pointer_from_term(case, budget / 2));
            return self.terms().choose(condition, then, otherwise, width);
        }
        let (object, offset) = match self.only_address_in(address) {
            Some((unknown, object)) => {
                let offset = self.terms().binary(BitOp::Sub, address, unknown);
                (object, self.terms().resize(offset, 64, true))
            }
            None => (ObjectId::NONE, self.terms().resize(address, 64, false)),
        };
        let object = self.terms().bits(32, object.0.into());
        self.terms().pointer(object, offset)
    }

    fn only_address_in(&self, term: Term) -> Option<(Term, ObjectId)> {
        let (terms, addresses) = (&self.machine.terms, &self.machine.addresses);
        let (mut seen, mut pending, mut found) = (FxHashSet::default(), vec![term], None);
        while let Some(term) = pending.pop() {
            if !seen.insert(term) {
                continue;
            }
            let object = addresses.object_at(term);
            if seen.len() > MOST_SEARCHED || object.is_some() && found.is_some() {
                return None;
            }
            found = found.or(object.map(|object| (term, object)));
            pending.extend(terms.operands(term));
        }
        found
    }

    fn address_of(&mut self, id: ObjectId) -> Flow<Term> {
        let width = self.width(Scalar::Pointer);
        let zero = self.terms().bits(width, 0);
        if id == ObjectId::NONE || id == ObjectId::NULL {
            return Ok(zero);
        }
        self.forbid_if_aliased(id)?;
        if let Some(input) = self.doubtful_input(id).filter(|&input| self.is_tested(input)) {
            let is_null = self.is_null_input(input)?;
            if self.pin(is_null)? != 0 {
                return Ok(zero);
            }
        }
        if self.is_concrete() {
            let address = self.place(id)?;
            return Ok(self.terms().bits(width, address.into()));
        }
        let unknown = self.variable_for(Question::Address(id), Sort::Bits(width));
        self.machine.addresses.unknowns.insert(unknown, id);
        if !self.state.exposed.contains(&id) {
            self.constrain(id, unknown)?;
            Rc::make_mut(&mut self.state.exposed).push(id);
        }
        Ok(unknown)
    }

    /// States what holds in every layout: alignment, no wrap-around, and no overlap between live objects.
    fn constrain(&mut self, id: ObjectId, start: Term) -> Flow {
        let (width, limit) = (self.width(Scalar::Pointer), self.address_limit());
        let object = self.object(id)?;
        let alignment = self.alignment(object.as_deref());
        let end = self.end_of(object.as_deref(), start);
        let terms = self.terms();
        let [zero, low_bits, lowest, limit] =
            [0, alignment - 1, LOWEST, limit].map(|bits| terms.bits(width, bits.into()));
        let misalignment = terms.binary(BitOp::And, start, low_bits);
        let mut facts = vec![terms.eq(misalignment, zero)];
        facts.extend(
            [(lowest, start), (start, limit), (start, end), (end, limit)]
                .map(|(a, b)| terms.compare(Relation::ULe, a, b)),
        );
        let is_live = |object: &Object| object.live == Value::TRUE;
        let exposed = self.state.exposed.clone();
        for &other in
            exposed.iter().rev().take(MOST_NEIGHBOURS).filter(|_| object.as_deref().is_some_and(is_live))
        {
            if self.is_unbounded() && self.may_share(id, other) {
                continue;
            }
            let Some(neighbour) = self.object(other)?.filter(|other| is_live(other)) else { continue };
            let other_start = self.variable_for(Question::Address(other), Sort::Bits(width));
            let other_end = self.end_of(Some(&neighbour), other_start);
            let terms = self.terms();
            let [before, after] =
                [(end, other_start), (other_end, start)].map(|(a, b)| terms.compare(Relation::ULe, a, b));
            facts.push(terms.or(before, after));
        }
        facts.into_iter().try_for_each(|fact| self.assume(fact))
    }

    fn end_of(&mut self, object: Option<&Object>, start: Term) -> Term {
        let size = match object.map(|object| (object.kind, object.size)) {
            Some((ObjectKind::Function(_), _) | (_, None)) | None => Value::Bits(1),
            Some((_, Some(size))) => size,
        };
        let terms = self.terms();
        let (size, width) = (terms.word(size, 64), terms.width(start));
        let size = terms.resize(size, width, false);
        terms.binary(BitOp::Add, start, size)
    }

    fn address_limit(&self) -> u64 {
        self.machine.size_limit() * 2 - LOWEST
    }

    fn alignment(&self, object: Option<&Object>) -> u64 {
        let program = self.machine.program;
        let alignment = match object.map(|object| object.kind) {
            Some(ObjectKind::Global(global)) => program[global].align,
            Some(ObjectKind::Slot(function, slot)) => {
                program[function].body.as_ref().map_or(1, |body| body.slots[slot.index()].align)
            }
            Some(ObjectKind::Input(input)) => {
                self.machine.inputs.table[input.0 as usize].ty.map_or(1, |ty| program[ty].align)
            }
            Some(ObjectKind::Heap(..) | ObjectKind::Stack(..) | ObjectKind::Variadics) => HEAP_ALIGNMENT,
            Some(ObjectKind::Function(_) | ObjectKind::Argument) | None => 1,
        };
        alignment.max(1)
    }

    /// An object's address in a concrete run: where the feed wants it if that is possible, or else next.
    fn place(&mut self, id: ObjectId) -> Flow<u64> {
        if let Some(&address) = self.machine.addresses.placed.get(&id) {
            return Ok(address);
        }
        let object = self.object(id)?;
        let (alignment, limit) = (self.alignment(object.as_deref()), self.address_limit());
        let size = match object.as_ref().map(|object| object.size) {
            Some(Some(Value::Bits(size))) => size,
            Some(_) => OPEN_ROOM,
            None => 0,
        };
        let machine = &mut *self.machine;
        let wanted = match (&mut machine.source, machine.inputs.variables.get(&Question::Address(id))) {
            (Source::Fed(feed, _), Some(&unknown)) => feed.address(&machine.terms, unknown),
            _ => None,
        };
        if let Some(start) = wanted
            && let Some(&(earlier, _)) = machine.addresses.layout.get(&start)
            && self.may_replace(earlier, id)
        {
            self.machine.addresses.layout.remove(&start);
        }
        let addresses = &self.machine.addresses;
        let usable = |&start: &u64| {
            (LOWEST..limit).contains(&start) && start % alignment == 0 && addresses.is_free(start, size)
        };
        // An address that cannot be had may have been wanted only for its alignment.
        let skew = wanted.filter(|start| start % alignment == 0).map_or(0, |start| start % 64);
        let end = addresses.layout.last_key_value().map_or(LOWEST, |(start, (_, size))| start + size);
        let start = wanted.filter(usable).unwrap_or((end + 1).next_multiple_of(alignment.max(64)) + skew);
        if start + size > limit {
            return self.unsupported(Unmodelled::TooManyAddresses);
        }
        self.machine.addresses.placed.insert(id, start);
        self.machine.addresses.layout.insert(start, (id, size));
        if let Some(ObjectKind::Input(input)) = self.machine.fixed_kind(id).filter(|_| wanted.is_some())
            && let Some(recorded) = self.recorded(input)
        {
            recorded.address = Some(start);
        }
        Ok(start)
    }
}
