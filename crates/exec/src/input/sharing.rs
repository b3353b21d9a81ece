//! Input pointers that lead into another object, where the code asks for that.
//!
//! Until it is used, a pointer that is compared with another may turn out to equal it, or to point further into
//! its object. A pointer that the code steps back from turns out to have bytes before it. Either way the state
//! gets a [`Link`], and from then on every operand is seen through the links.

use std::rc::Rc;

use symeval_ir::{Inst, Operand, Origin, Shape};
use symeval_term::{BitOp, Relation, Term};
use symeval_work::{Work, count};

use super::feed::Hint;
use super::origin::{InputId, InputOrigin, Question, ROOM};
use super::table::Nullness;
use crate::assumption::Assumption;
use crate::habits::{Provenance, provenance};
use crate::machine::Step;
use crate::memory::{Base, Content, Layer, ObjectKind};
use crate::outcome::Flow;
use crate::state::{Link, LinkKind};
use crate::value::{ObjectId, Value, Values};

const MOST_LINKS: usize = 32;
/// A merged pointer with more objects than this gets no new links.
const MOST_PAIRS: usize = 9;
/// A random run puts the end of a range at most this many elements on.
const LIKELY_ELEMENTS: u64 = 16;

impl Step<'_, '_> {
    /// A value as it is once the links have been followed.
    pub(crate) fn linked(&mut self, value: Value) -> Value {
        if !value.is_pointer() {
            return value;
        }
        let (mut object, mut offset) = self.terms().parts(value);
        for link in self.state.links.clone().iter() {
            let here = self.terms().is_object(object, link.from);
            let moves = self.terms().and(here, link.holds);
            let moves = match self.decide(moves) {
                Some(false) => continue,
                Some(true) => Term::TRUE,
                None => moves,
            };
            let terms = self.terms();
            let (target, moved) =
                (terms.bits(32, link.to.0.into()), terms.binary(BitOp::Add, offset, link.bytes));
            (object, offset) = (terms.ite(moves, target, object), terms.ite(moves, moved, offset));
        }
        self.terms().pointer(object, offset)
    }

    /// Call before two pointers are compared or subtracted. It returns them as they are after that.
    pub(crate) fn relate(&mut self, pointers: [Value; 2], is_equality: bool) -> Flow<[Value; 2]> {
        if !self.machine.widens() || !pointers.iter().all(|value| value.is_pointer()) {
            return Ok(pointers);
        }
        // What a library model compares says nothing of what the user's code expects.
        if self.machine.program[self.state.frame().function].origin != Origin::User
            && !self.state.in_contract()
        {
            return Ok(pointers);
        }
        let [left, right] = pointers.map(|pointer| self.terms().parts(pointer));
        let [ours, theirs] = [left.0, right.0].map(|object| self.terms().objects(object));
        if ours.len() * theirs.len() > MOST_PAIRS {
            return Ok(pointers);
        }
        for (&a, &b) in ours.iter().flat_map(|a| theirs.iter().map(move |b| (a, b))).filter(|(a, b)| a != b) {
            let Some((from, to)) = self.direction(a, b)? else { continue };
            let (start, end) = if from == a { (left.1, right.1) } else { (right.1, left.1) };
            let gap = self.terms().binary(BitOp::Sub, end, start);
            let gap = self.terms().constant(gap).filter(|_| is_equality);
            self.link(from, to, gap.map_or(LinkKind::Within, |gap| LinkKind::Equal(gap as i64)))?;
        }
        Ok(pointers.map(|pointer| self.linked(pointer)))
    }

    /// Which of two objects may be inside the other. It must not depend on what other runs have done.
    fn direction(&mut self, a: ObjectId, b: ObjectId) -> Flow<Option<(ObjectId, ObjectId)>> {
        let joins = |link: &&Link| [link.from, link.to] == [a, b] || [link.from, link.to] == [b, a];
        if let Some(link) = self.state.links.iter().find(joins) {
            return Ok(Some((link.from, link.to)));
        }
        let later_first = if self.way_to(a) > self.way_to(b) { [(a, b), (b, a)] } else { [(b, a), (a, b)] };
        for (from, to) in later_first {
            if self.unused_input(from)?.is_some() && self.can_be_pointed_at(to) {
                return Ok(Some((from, to)));
            }
        }
        Ok(None)
    }

    /// Orders inputs by how far they are from the start of a run, and then as they are declared.
    fn way_to(&mut self, id: ObjectId) -> (usize, Vec<u64>) {
        let Some(ObjectKind::Input(mut input)) = self.machine.fixed_kind(id) else { return (0, Vec::new()) };
        let mut way = Vec::new();
        let (length, start) = loop {
            count(Work::Item, 4);
            match self.input_mut(input).origin {
                InputOrigin::Pointee(parent, offset) => {
                    way.push(offset);
                    input = parent;
                }
                InputOrigin::Around(inner) => input = inner,
                InputOrigin::Parameter(index) => break (way.len(), vec![1, index.into()]),
                InputOrigin::Global(global) => break (way.len(), vec![0, global.0.into()]),
                _ => break (usize::MAX, vec![input.0.into()]),
            }
        };
        (length, start.into_iter().chain(way.into_iter().rev()).collect())
    }

    /// The input that an object is, if nothing on this path has depended on where it lies.
    fn unused_input(&mut self, id: ObjectId) -> Flow<Option<InputId>> {
        let Some(input) = self.doubtful_input(id).filter(|_| !self.is_aliased(id)) else { return Ok(None) };
        let is_unused = self.object(id)?.is_some_and(|object| {
            let content = &object.content;
            (object.size, object.live) == (None, Value::TRUE)
                && content.pages.is_empty()
                && content.base == Base::Input(input)
        });
        Ok((is_unused && !self.state.exposed.contains(&id)).then_some(input))
    }

    /// Whether a caller could have made a pointer to this object.
    fn can_be_pointed_at(&mut self, id: ObjectId) -> bool {
        match self.machine.fixed_kind(id) {
            Some(ObjectKind::Global(global)) => self.machine.program[global].origin == Origin::User,
            Some(ObjectKind::Input(input)) => {
                self.input_mut(input).origin != InputOrigin::Variadics && !self.is_aliased(id)
            }
            Some(_) => true,
            None => false,
        }
    }

    /// Lets `from` lie in `to`, or widens the link that they have.
    pub fn link(&mut self, from: ObjectId, to: ObjectId, mut kind: LinkKind) -> Flow {
        let known = self.state.links.iter().position(|link| (link.from, link.to) == (from, to));
        let known = known.map(|index| (index, self.state.links[index]));
        if kind == LinkKind::Header {
            return self.make_room(from);
        }
        let Some(input) = self.unused_input(from)? else { return Ok(()) };
        let step = self.element_size(input, to);
        let (shares, bytes) = match known {
            Some((_, link)) if link.kind == kind || link.kind == LinkKind::Within => return Ok(()),
            Some((_, link)) => {
                kind = LinkKind::Within;
                (link.shares, link.bytes)
            }
            None if self.state.links.len() >= MOST_LINKS => return Ok(()),
            None => self.ask_for_place(input, to, kind, step)?,
        };
        self.machine.has_widened = true;
        self.assume_that(Assumption::SharedWhereCompared);
        let fits = match kind {
            LinkKind::Equal(gap) => {
                let gap = self.terms().bits(64, gap as u64 as u128);
                self.terms().eq(bytes, gap)
            }
            _ => self.lies_within(to, bytes, step)?,
        };
        let mut holds = self.terms().and(shares, fits);
        if holds != Term::FALSE {
            for condition in [self.is_not_null(from)?, self.is_not_null(to)?, self.keeps_apart(from, to)] {
                holds = self.terms().and(holds, condition);
            }
        }
        if let Some((_, narrower)) = known {
            holds = self.terms().or(narrower.holds, holds);
        }
        let link = Link { from, to, kind, shares, holds, bytes };
        let links = Rc::make_mut(&mut self.state.links);
        match known {
            Some((index, _)) => links[index] = link,
            None => links.push(link),
        }
        if let (Term::TRUE, Some(bytes)) = (holds, self.machine.terms.constant(bytes)) {
            let referent = self.machine.target(None, to);
            if let Some(recorded) = self.recorded(input) {
                recorded.inside = Some((referent, bytes as i64));
            }
            if let Some(ObjectKind::Input(host)) = self.machine.fixed_kind(to)
                && let Some(recorded) = self.recorded(host)
            {
                recorded.used = recorded.used.max((bytes as i64).max(0) as u64);
            }
        }
        Ok(())
    }

    /// Whether the input is in the other object at all, and how far in.
    fn ask_for_place(
        &mut self,
        input: InputId,
        to: ObjectId,
        kind: LinkKind,
        step: u64,
    ) -> Flow<(Term, Term)> {
        let shares = self.ask(Question::Shares(input, to), Hint::Flag)?;
        let is_record = self.input_mut(input).ty.is_some_and(|ty| {
            matches!(self.machine.program[ty].shape, Shape::Record { .. } | Shape::Function | Shape::Opaque)
        });
        let (low, spread) = match kind {
            LinkKind::Equal(gap) => (gap, !is_record),
            _ => (0, true),
        };
        let high = low.saturating_add_unsigned(if spread { LIKELY_ELEMENTS * step } else { 0 });
        let bytes = self.suggest(Question::Distance(input, to), Hint::Range { width: 64, low, high });
        Ok((self.terms().truth(shares), self.terms().word(bytes, 64)))
    }

    /// What the distance between the input and the start of another object is a multiple of.
    fn element_size(&mut self, input: InputId, other: ObjectId) -> u64 {
        let program = self.machine.program;
        let Some(ty) = self.input_mut(input).ty else { return 1 };
        let theirs = match self.machine.fixed_kind(other) {
            Some(ObjectKind::Input(other)) => self.input_mut(other).ty,
            Some(ObjectKind::Global(global)) => match program[program[global].ty].shape {
                Shape::Array { element, .. } => Some(element),
                _ => None,
            },
            _ => None,
        };
        let is_alike = theirs.is_some_and(|theirs| program[theirs].size == program[ty].size);
        if is_alike { program[ty].size } else { program[ty].align }.max(1)
    }

    fn lies_within(&mut self, id: ObjectId, bytes: Term, step: u64) -> Flow<Term> {
        let most = Value::Bits(self.machine.size_limit() / 4);
        let size = self.object(id)?.and_then(|object| object.size).unwrap_or(most);
        let terms = self.terms();
        let (size, zero) = (terms.word(size, 64), terms.bits(64, 0));
        let rest = terms.binary_with(BitOp::URem, bytes, step.into());
        let (is_inside, is_whole) = (terms.compare(Relation::ULe, bytes, size), terms.eq(rest, zero));
        Ok(terms.and(is_inside, is_whole))
    }

    fn is_not_null(&mut self, id: ObjectId) -> Flow<Term> {
        let Some(input) = self.doubtful_input(id) else { return Ok(Term::TRUE) };
        let is_null = self.is_null_input(input)?;
        Ok(self.terms().not(is_null))
    }

    /// That `to` is not itself inside another object, and that joining the two joins no pointers which this path
    /// has found to differ.
    fn keeps_apart(&mut self, from: ObjectId, to: ObjectId) -> Term {
        let links = self.state.links.clone();
        let has_guests = links.iter().any(|link| link.to == from);
        let host = self.linked(to.start());
        let host = self.terms().parts(host).0;
        let mut kept = self.terms().is_object(host, to);
        for link in links.iter().filter(|link| (link.from, link.to) != (from, to)) {
            if !has_guests && link.from != from {
                continue;
            }
            let [a, b] = [link.from, link.to].map(|id| {
                let start = self.linked(id.start());
                self.terms().parts(start).0
            });
            let terms = self.terms();
            for (first, second) in [(a, b), (b, a)] {
                let (leaves, arrives) = (terms.is_object(first, from), terms.is_object(second, to));
                let joined = terms.and(leaves, arrives);
                let apart = terms.not(joined);
                kept = terms.and(kept, apart);
            }
        }
        kept
    }

    /// Call before the code goes back from a pointer by a constant.
    pub(crate) fn step_back(&mut self, pointer: Operand) -> Flow {
        let value = self.get(pointer);
        let (object, offset) = self.terms().parts(value);
        let objects = self.terms().objects(object);
        let has_input =
            objects.iter().any(|&id| matches!(self.machine.fixed_kind(id), Some(ObjectKind::Input(_))));
        if !has_input || self.terms().constant(offset) != Some(0) || !self.is_as_given(pointer) {
            return Ok(());
        }
        objects.into_iter().try_for_each(|id| self.make_room(id))
    }

    /// Whether no routine on the stack has moved the pointer. One that is at the start of its object only by
    /// chance, such as the end of an empty string, has nothing before it.
    fn is_as_given(&self, mut pointer: Operand) -> bool {
        let program = self.machine.program;
        let mut frames = self.state.positions().rev().peekable();
        while let Some(here) = frames.next() {
            let function = &program[here.function];
            let body = function.body.as_ref().expect("a frame has a body");
            let index = match provenance(body, function.parameters.len(), pointer) {
                None => return false,
                Some(Provenance::Elsewhere) => return true,
                Some(Provenance::Parameter(index)) => index,
            };
            match frames.peek().and_then(|caller| caller.inst(program)) {
                Some(Inst::Call(call)) => pointer = call.arguments[index as usize].0,
                _ => return true,
            }
        }
        true
    }

    /// Moves an input of no stated size into a larger one, [`ROOM`] bytes from the start.
    fn make_room(&mut self, id: ObjectId) -> Flow {
        let Some(ObjectKind::Input(input)) = self.machine.fixed_kind(id) else { return Ok(()) };
        let Some(object) = self.object(id)?.filter(|object| object.size.is_none()) else { return Ok(()) };
        let has_room = self.state.links.iter().any(|link| link.from == id && link.kind == LinkKind::Header);
        if has_room
            || self.state.exposed.contains(&id)
            || matches!(self.input_mut(input).nullness, Nullness::Never)
        {
            return Ok(());
        }
        self.forbid_if_aliased(id)?;
        self.machine.has_widened = true;
        self.assume_that(Assumption::BytesBefore(ROOM));
        let around = self.input(InputOrigin::Around(input), None);
        self.input_mut(around).nullness = Nullness::Never;
        self.recorded(around);
        let (to, holds) = (self.machine.input_object(around), self.is_not_null(id)?);
        let limit = self.machine.size_limit();
        let [offset, bytes, from] = [ROOM, limit, 0].map(|number| self.terms().bits(64, number.into()));
        let (source, below) = (object.content.clone(), Content::from(Base::Input(around)));
        self.update(to, |larger| {
            (larger.present, larger.live) = (true, object.live);
            larger.content = Layer::Copy { offset, bytes, source, from, below }.into();
        })?;
        let link = Link { from: id, to, kind: LinkKind::Header, shares: Term::TRUE, holds, bytes: offset };
        Rc::make_mut(&mut self.state.links).push(link);
        Ok(())
    }
}
