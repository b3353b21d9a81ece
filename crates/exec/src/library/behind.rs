//! The objects that lie behind the pointers in what a routine with no body is given.

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashSet;
use symeval_term::Term;

use crate::cause::Unmodelled;
use crate::input::origin::{Callee, InputId, InputOrigin};
use crate::input::table::Held;
use crate::input::witness::{EventSource, Given};
use crate::machine::Step;
use crate::memory::page::PAGE;
use crate::memory::{Base, Content, Layer, ObjectKind};
use crate::outcome::Flow;
use crate::value::{ObjectId, Span, Value, Values};

/// Tells these inputs from those that arrive in sequence.
const BEHIND: u64 = 1 << 61;

impl Step<'_, '_> {
    /// Fills all that some pointers lead to. Each list comes with the input that stands for its holder.
    ///
    /// A new input is known by its holder's and by its place in that. Merged states have more pointers than a
    /// replay meets, so they would not agree on a sequence.
    pub(super) fn write_behind(&mut self, callee: Callee, lists: Vec<(InputId, Vec<Held>)>) -> Flow {
        let (mut pending, mut seen) = (VecDeque::from(lists), FxHashSet::default());
        let mut writes = Vec::new();
        while let Some((holder, held)) = pending.pop_front() {
            for (&(place, pointer), ordinal) in held.iter().zip(0..) {
                let (object, offset) = self.terms().parts(pointer);
                for id in self.terms().objects(object) {
                    let span = Span { object: id, offset: self.terms().value(offset) };
                    let is_there = self.terms().is_object(object, id);
                    if self.state.memory.get(id).is_none() && self.is_input(id)
                        || !seen.insert((id, offset, is_there))
                    {
                        continue;
                    }
                    let bytes = self.reach(span, None, is_there)?;
                    let ty = self.element_type_of(id)?.filter(|_| span.offset == Value::Bits(0));
                    let place = place.map_or(u32::MAX - ordinal, |place| place as u32);
                    let number = BEHIND | u64::from(holder.0) << 32 | u64::from(place);
                    let input = self.input(InputOrigin::Event(number, ty), ty);
                    pending.push_back((input, self.pointers_within(span, bytes)?));
                    writes.extend(self.may_scribble(id)?.then_some((span, input, bytes)));
                }
            }
            let key = (self.is_concrete(), holder);
            if held.is_empty() {
                self.machine.covered.remove(&key);
            } else {
                self.machine.covered.insert(key, held);
            }
        }
        if self.machine.stand_ins_stay_near {
            self.machine.has_spared_objects |= !writes.is_empty();
            return Ok(());
        }
        for (span, input, bytes) in writes {
            let name = self.name_after(span.object, callee);
            if self.recorded(input).is_some() {
                self.record(Given::Contents(input), |_| (EventSource::Other, name));
            } else {
                self.input_mut(input).arrival = Some((name, false));
            }
            self.scribble(span, input, bytes)?;
        }
        Ok(())
    }

    fn is_input(&self, id: ObjectId) -> bool {
        matches!(self.machine.fixed_kind(id), Some(ObjectKind::Input(_)))
    }

    /// At least the pointers in some bytes. Of those in an input, only the ones whose objects this state has used:
    /// the others hold anything already.
    pub(super) fn pointers_within(&mut self, span: Span, bytes: Value) -> Flow<Vec<Held>> {
        let Some(object) = self.object(span.object)?.filter(|_| bytes != Value::Bits(0)) else {
            return Ok(Vec::new());
        };
        let start = if let Value::Bits(offset) = span.offset { Some(offset.wrapping_neg()) } else { None };
        let moved = |shift: Option<u64>, by: Option<u64>| Some(shift?.wrapping_add(by?));
        let (mut found, mut seen, mut inputs) = (Vec::new(), FxHashSet::default(), Vec::new());
        let mut is_forgotten = self.state.older_inputs > 0;
        let mut pending: Vec<(&Content, Option<u64>)> = vec![(&object.content, start)];
        while let Some((content, shift)) = pending.pop() {
            for (index, page) in content.pages.all() {
                let cells = page.cells.iter().filter(|cell| cell.datum.value.is_pointer());
                found.extend(
                    cells.map(|cell| {
                        (moved(shift, Some(index * PAGE + u64::from(cell.at))), cell.datum.value)
                    }),
                );
            }
            let known = |term: Term| self.machine.terms.constant(term).map(|bits| bits as u64);
            match &content.base {
                Base::Unknown(..) => is_forgotten = true,
                &Base::Input(input) => inputs.push((input, shift)),
                Base::Layer(layer) if seen.insert((Rc::as_ptr(layer), shift)) => match &**layer {
                    Layer::Write { datum, below, .. } => {
                        found.extend(datum.value.is_pointer().then_some((None, datum.value)));
                        pending.push((below, shift));
                    }
                    Layer::Copy { offset, source, from, below, .. } => {
                        let by = moved(known(*offset), known(*from).map(u64::wrapping_neg));
                        pending.extend([(below, shift), (source, moved(shift, by))]);
                    }
                    Layer::Choice { then, otherwise, .. } => {
                        pending.extend([(then, shift), (otherwise, shift)])
                    }
                },
                _ => {}
            }
        }
        let used = if inputs.is_empty() { Vec::new() } else { self.state.memory.fixed.all() };
        for (input, shift) in inputs {
            let covered = self.machine.covered.get(&(self.is_concrete(), input)).into_iter().flatten();
            found.extend(covered.map(|&(place, pointer)| (moved(shift, place), pointer)));
            for (index, object) in &used {
                if let ObjectKind::Input(child) = object.kind
                    && let InputOrigin::Pointee(parent, place) =
                        self.machine.inputs.table[child.0 as usize].origin
                    && parent == input
                {
                    found.push((moved(shift, Some(place)), ObjectId(*index as u32).start()));
                }
            }
        }
        if !self.is_concrete() {
            self.recall_pointers(span.object, is_forgotten, &mut found)?;
        }
        let (end, mut listed) =
            (if let Value::Bits(bytes) = bytes { bytes } else { u64::MAX / 2 }, FxHashSet::default());
        found.retain(|&held| held.0.is_none_or(|place| place < end) && listed.insert(held));
        Ok(found)
    }

    /// A loop's summary forgets what a routine has written over, so it takes all that the object was ever seen to hold.
    fn recall_pointers(&mut self, object: ObjectId, is_forgotten: bool, found: &mut Vec<Held>) -> Flow {
        let program = self.machine.program;
        if self.state.is_roaming
            && self.is_input(object)
            && self.type_of(object)?.is_none_or(|ty| program.may_hold_pointers(ty))
        {
            // One name stands for all the objects behind it.
            return self.unsupported(Unmodelled::ChangedLinkedInput);
        }
        let mut known = self.machine.once_held.remove(&object).unwrap_or_default();
        for &(_, pointer) in found.iter() {
            let target = self.terms().parts(pointer).0;
            known.extend(self.terms().objects(target));
        }
        if is_forgotten {
            found.extend(known.iter().map(|id| (None, id.start())));
        }
        self.machine.once_held.insert(object, known);
        Ok(())
    }
}
