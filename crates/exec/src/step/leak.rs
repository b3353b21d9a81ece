//! Finds the heap blocks that nothing points to when the entry routine returns.
//!
//! The roots are the globals, the inputs, the result, and whatever a routine with no body was given.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_ir::CheckKind;
use symeval_term::{BitOp, Term};

use crate::cause::Cause;
use crate::machine::Step;
use crate::memory::page::PAGE;
use crate::memory::{Base, Content, Layer, Memory, ObjectKind};
use crate::outcome::Flow;
use crate::value::{ObjectId, Value, Values};

/// How often to follow an object's pointers again when it becomes reachable in more cases. Stopping early
/// only adds suspects, and a replay clears those.
const MOST_VISITS: u32 = 4;

impl Step<'_, '_> {
    pub(super) fn check_leaks(&mut self, result: Option<Value>) -> Flow {
        if !self.checks(CheckKind::Leak) {
            return Ok(());
        }
        let mut blocks = self.state.memory.dynamic.all();
        blocks
            .retain(|(_, object)| matches!(object.kind, ObjectKind::Heap(..)) && object.live != Value::FALSE);
        if blocks.is_empty() {
            return Ok(());
        }
        // A concrete run cannot tell where an address went once it became a number.
        let kept = blocks.iter().map(|(index, object)| (Memory::dynamic_id(*index), object.escaped));
        let kept = kept
            .filter(|&(id, escaped)| escaped || self.is_concrete() && self.machine.addresses.is_placed(id));
        let fixed = self.state.memory.fixed.all().into_iter().map(|(index, _)| ObjectId(index as u32));
        let roots: Vec<_> = fixed.chain(kept.map(|(id, _)| id)).map(ObjectId::start).chain(result).collect();
        // The entry's own locals are gone once it has returned.
        for (index, object) in self.state.memory.dynamic.all() {
            if matches!(object.kind, ObjectKind::Slot(..) | ObjectKind::Stack(..)) {
                self.state.memory.remove(Memory::dynamic_id(index));
            }
        }
        let reached = self.reachable(roots)?;
        for (index, block) in blocks {
            let ObjectKind::Heap(function, site) = block.kind else { continue };
            let terms = self.terms();
            let lost =
                reached.get(&Memory::dynamic_id(index)).map_or(Term::TRUE, |&(held, _)| terms.not(held));
            let live = terms.truth(block.live);
            let leaks = terms.and(live, lost);
            let bytes = if let Some(Value::Bits(size)) = block.size { size } else { 0 };
            self.suspect(CheckKind::Leak, leaks, Some((function, site)), Cause::Leak { bytes });
        }
        Ok(())
    }

    /// For each object that the roots lead to: when they do, and how often it was visited.
    pub fn reachable(&mut self, roots: Vec<Value>) -> Flow<FxHashMap<ObjectId, (Term, u32)>> {
        let mut reached: FxHashMap<ObjectId, (Term, u32)> = FxHashMap::default();
        let mut pending: Vec<_> = roots.into_iter().map(|root| (root, Term::TRUE)).collect();
        while let Some((pointer, guard)) = pending.pop() {
            if !pointer.is_pointer() {
                continue;
            }
            let (target, _) = self.terms().parts(pointer);
            for id in self.terms().objects(target) {
                let Some(object) = self.state.memory.get(id).cloned() else { continue };
                let (before, visits) = reached.get(&id).copied().unwrap_or((Term::FALSE, 0));
                let terms = self.terms();
                let (here, live) = (terms.is_object(target, id), terms.truth(object.live));
                let (here, gained) = (terms.and(guard, here), terms.not(before));
                if terms.and(here, gained) == Term::FALSE {
                    continue;
                }
                reached.insert(id, (terms.or(before, here), visits + 1));
                if visits < MOST_VISITS || here == Term::TRUE {
                    let guard = terms.and(here, live);
                    pending.extend(
                        self.pointers_in(&object.content)?.into_iter().map(|pointer| (pointer, guard)),
                    );
                }
            }
        }
        Ok(reached)
    }

    fn pointers_in(&mut self, content: &Content) -> Flow<Vec<Value>> {
        let mut offsets = Vec::new();
        self.pointer_offsets(content, Value::Bits(0), &mut FxHashSet::default(), &mut offsets);
        let size = self.pointer_bytes();
        let mut seen = FxHashSet::default();
        offsets.retain(|&offset| seen.insert(offset));
        offsets.into_iter().map(|offset| Ok(self.read(content, offset, size, false)?.value)).collect()
    }

    /// The offsets at which a pointer was ever written, each moved by `shift`.
    fn pointer_offsets(
        &mut self,
        content: &Content,
        shift: Value,
        seen: &mut FxHashSet<(*const Layer, Value)>,
        found: &mut Vec<Value>,
    ) {
        for (index, page) in content.pages.all() {
            for cell in page.cells.iter().filter(|cell| cell.datum.value.is_pointer()) {
                found.push(self.add_offset(shift, index * PAGE + u64::from(cell.at)));
            }
        }
        let Base::Layer(layer) = &content.base else { return };
        if !seen.insert((Rc::as_ptr(layer), shift)) {
            return;
        }
        let terms = self.terms();
        let base = terms.word(shift, 64);
        let below = match &**layer {
            Layer::Write { offset, datum, below, .. } => {
                let offset = terms.binary(BitOp::Add, base, *offset);
                found.extend(datum.value.is_pointer().then(|| terms.value(offset)));
                below
            }
            Layer::Copy { offset, source, from, below, .. } => {
                let moved = terms.binary(BitOp::Sub, *offset, *from);
                let moved = terms.binary(BitOp::Add, base, moved);
                let moved = terms.value(moved);
                self.pointer_offsets(source, moved, seen, found);
                below
            }
            Layer::Choice { then, otherwise, .. } => {
                self.pointer_offsets(then, shift, seen, found);
                otherwise
            }
        };
        self.pointer_offsets(below, shift, seen, found);
    }
}
