//! Takes a block out of a region, just before an instruction touches the word that leads to it.

use std::collections::{BTreeSet, VecDeque};
use std::rc::Rc;

use crate::rebuild::{close, create, put_word};
use rustc_hash::{FxHashMap, FxHashSet};
use symeval_exec::parts::{ObjectId, ObjectKind, Step, Value};
use symeval_exec::{Machine, State};
use symeval_ir::{Call, Inst, Operand, Scalar, Terminator};

use crate::grammar::{Class, Classes, Exits, Field, Label, LabelId, Region};
use crate::numbers::assume_range;
use crate::{Fit, Holes, Obstacle, Shapes, fits};

type Case = (State, Holes);

impl Shapes {
    /// If the next instruction touches a hole: the cases that together cover the state, without that hole.
    pub fn unfold(
        &mut self,
        machine: &mut Machine,
        state: &mut State,
        holes: &Holes,
    ) -> Fit<Option<Vec<Case>>> {
        super::origin::credit_caller(&mut Step { machine, state });
        let Some(index) = touched(&mut Step { machine, state }, holes)? else { return Ok(None) };
        let hole = &holes.0[index];
        let Some((_, region)) = &hole.below else {
            return self.unfold_upwards(machine, state, holes, hole.owner).map(Some);
        };
        let cases = region.first.iter().map(|&label| self.take_first(machine, state, holes, index, label));
        cases.collect::<Fit<_>>().map(Some)
    }

    /// The case in which the top block of a hole's region has this label.
    fn take_first(
        &self,
        machine: &mut Machine,
        state: &State,
        holes: &Holes,
        index: usize,
        label: LabelId,
    ) -> Fit<Case> {
        let (mut state, mut holes) = (state.clone(), holes.clone());
        let hole = holes.0.swap_remove(index);
        let classes = &hole.below.as_ref().ok_or(Obstacle::Unfit)?.1.classes;
        let mut step = Step { machine, state: &mut state };
        let block = self.take(&mut step, &mut holes, classes, label, Some(hole.owner))?;
        close(&mut step, &hole, block)?;
        Ok((state, holes))
    }

    /// The cases for the folded block that links to `lower`.
    fn unfold_upwards(
        &mut self,
        machine: &mut Machine,
        state: &State,
        holes: &Holes,
        lower: ObjectId,
    ) -> Fit<Vec<Case>> {
        let index = holes.above(lower)?;
        let (_, region) = holes.0[index].below.as_ref().ok_or(Obstacle::Unfit)?;
        let is_link =
            |field: &Field| matches!(*field, Field::Pointer { object, is_link: true, .. } if object == lower);
        let mut cases = Vec::new();
        for label in region.reachable() {
            if !self.labels.get(label).words.iter().any(|word| is_link(&word.field)) {
                continue;
            }
            if region.first.contains(&label) {
                cases.push(self.take_first(machine, state, holes, index, label)?);
            }
            for upper in self.cut_above(region, label, state.memory.next_id()) {
                let (mut state, mut holes) = (state.clone(), holes.clone());
                holes.0[index].below = Some(upper);
                self.take(
                    &mut Step { machine, state: &mut state },
                    &mut holes,
                    &region.classes,
                    label,
                    None,
                )?;
                cases.push((state, holes));
            }
        }
        Ok(cases)
    }

    /// What is left of a region when `block` replaces the subtree that starts with a class. Every tree has at
    /// most one such subtree, since its top block holds a link. The rest may differ in its exits.
    fn cut_above(&mut self, region: &Region, cut: LabelId, block: ObjectId) -> Vec<(Exits, Region)> {
        let (with_colours, is_link) = (self.precision.looks_ahead, self.labels.get(cut).has_parent());
        let (mut classes, reachable) = ((*region.classes).clone(), region.reachable());
        let mut firsts: FxHashMap<Exits, BTreeSet<LabelId>> = FxHashMap::default();
        // Each old class on the way up, with a new label that it has got.
        let (mut pending, mut seen) = (VecDeque::from([(cut, None)]), FxHashSet::default());
        while let Some((old, new)) = pending.pop_front() {
            let exits = new.map(|new| self.labels.get(new).exits(with_colours));
            if let (Some(exits), true) = (&exits, region.first.contains(&old)) {
                firsts.entry(exits.clone()).or_default().extend(new);
            }
            for &above in &reachable {
                let class = &region.classes.0[&above];
                for (&index, _) in class.children.iter().filter(|(_, labels)| labels.contains(&old)) {
                    let (mut label, mut class) = (Label::clone(&self.labels.get(above)), class.clone());
                    let field = &mut label.words[index].field;
                    let Field::Child { offset, .. } = *field else { continue };
                    class.children.remove(&index);
                    class.children.extend(new.map(|new| (index, BTreeSet::from([new]))));
                    *field = match exits.clone() {
                        Some(exits) => Field::Child { offset, exits },
                        None => Field::Pointer { object: block, offset, is_link },
                    };
                    let label = self.labels.intern(label);
                    classes.add(label, &class);
                    if seen.insert((above, label)) {
                        pending.push_back((above, Some(label)));
                    }
                }
            }
        }
        let classes = Rc::new(classes);
        firsts.into_iter().map(|(exits, first)| (exits, Region { first, classes: classes.clone() })).collect()
    }

    /// Makes a block of a class. With no `parent`, the block above it is still folded.
    fn take(
        &self,
        step: &mut Step,
        holes: &mut Holes,
        classes: &Rc<Classes>,
        label: LabelId,
        parent: Option<ObjectId>,
    ) -> Fit<ObjectId> {
        let (Class { ranges, children }, label) = (&classes.0[&label], self.labels.get(label));
        let block = step.state.memory.next_id();
        create(step, block, label.header)?;
        for (index, word) in label.words.iter().enumerate() {
            let field = match (&word.field, parent) {
                (Field::Any, _) => {
                    let number = step.terms().variable(word.sort);
                    assume_range(&mut step.machine.terms, step.state, number, ranges[&index]);
                    Field::Named(number)
                }
                (&Field::Own { offset }, _) => Field::Pointer { object: block, offset, is_link: false },
                (&Field::Parent { offset }, Some(object)) => {
                    Field::Pointer { object, offset, is_link: false }
                }
                (field, _) => field.clone(),
            };
            if let Field::Pointer { object, is_link: true, .. } = field {
                let back = holes.0.iter().position(|hole| hole.owner == object && hole.below.is_none());
                close(step, &holes.0.swap_remove(back.ok_or(Obstacle::Unfit)?), block)?;
            }
            let region = || Some(Region { first: children.get(&index)?.clone(), classes: classes.clone() });
            put_word(step, holes, block, &word.with(field), region)?;
        }
        Ok(block)
    }
}

impl Holes {
    /// The index of the hole whose region has the block that links to this one.
    pub(crate) fn above(&self, lower: ObjectId) -> Fit<usize> {
        let links = |below: &(Exits, Region)| below.0.links_to(lower);
        self.0.iter().position(|hole| hole.below.as_ref().is_some_and(links)).ok_or(Obstacle::Unfit)
    }
}

/// The index of a hole that the next instruction may read, write or free.
fn touched(step: &mut Step, holes: &Holes) -> Fit<Option<usize>> {
    let here = step.state.position();
    let block = &step.body().blocks[here.block.index()];
    let Some(statement) = block.statements.get(here.statement as usize) else {
        if matches!(block.terminator, Terminator::Return(_)) && step.state.frames.len() == 1 {
            holes.0.iter().try_for_each(|hole| hole.require_intact(step))?;
        }
        return Ok(None);
    };
    let (pointers, part) = match statement.inst {
        Inst::Call(ref call) => (given_away(step, call, holes)?, None),
        _ if holes.0.is_empty() => return Ok(None),
        Inst::Load { pointer, offset, ty, .. } | Inst::Store { pointer, offset, ty, .. } => {
            (vec![pointer], Some((u64::from(offset), u64::from(step.width(ty).div_ceil(8)))))
        }
        Inst::LoadBits { pointer, .. } | Inst::StoreBits { pointer, .. } | Inst::Fill { to: pointer, .. } => {
            (vec![pointer], None)
        }
        Inst::Copy { to, from, .. } => (vec![to, from], None),
        _ => return Ok(None),
    };
    for pointer in pointers {
        let pointer = step.get(pointer);
        let (object, offset) = step.resolve(pointer)?;
        let overlaps = |at: u64| match (offset, part) {
            (Value::Bits(offset), Some((field, size))) => {
                let start = offset.wrapping_add(field);
                at.wrapping_sub(start) < size || start.wrapping_sub(at) < step.pointer_bytes().into()
            }
            _ => true,
        };
        if let Some(index) = holes.0.iter().position(|hole| hole.owner == object && overlaps(hole.at)) {
            return Ok(Some(index));
        }
    }
    Ok(None)
}

/// The pointers that a call passes to a routine with no body.
fn given_away(step: &mut Step, call: &Call, holes: &Holes) -> Fit<Vec<Operand>> {
    let callee = step.get(call.callee);
    let callee = step.resolve(callee)?.0;
    let function = match step.machine.fixed_kind(callee) {
        Some(ObjectKind::Function(function)) => Some(&step.machine.program[function]),
        _ => None,
    };
    if function.is_some_and(|function| function.body.is_some()) {
        return Ok(Vec::new());
    }
    let pointers =
        call.arguments.iter().filter(|(_, ty)| *ty == Scalar::Pointer).map(|&(pointer, _)| pointer);
    for pointer in pointers.clone() {
        // The routine would write through a pointer that has been forgotten, and we would not know where.
        let pointer = step.get(pointer);
        fits(step.resolve(pointer)?.0 != ObjectId::NONE)?;
    }
    if function.is_none_or(|function| function.intrinsic.is_none()) && !holes.0.is_empty() {
        // It may write every block of a region that its arguments lead to.
        let given = pointers.clone().map(|pointer| step.get(pointer)).collect();
        let reached = step.reachable(given)?;
        fits(holes.0.iter().all(|hole| !reached.contains_key(&hole.owner)))?;
    }
    Ok(pointers.collect())
}
