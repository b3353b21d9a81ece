//! Finds what differs between a generalised state and one that came from it.

use std::rc::Rc;

use rustc_hash::FxHashSet;
use symeval_exec::parts::{
    Base, Content, Layer, Memory, Object, ObjectId, ObjectKind, PAGE, Page, Step, Value, Values,
    differing_words,
};
use symeval_exec::{Machine, State};
use symeval_term::Term;

use super::{Location, Region, UnknownArray, Variants, absorb_forms};

/// With more changed words than this, an object is treated as an array.
const MOST_CELLS: usize = 48;

/// What was written to an object.
#[derive(Default)]
struct Writes {
    cells: Vec<(u64, u32)>,
    /// Each symbolic write's offset and length.
    ranges: Vec<(Term, Term)>,
    everything: bool,
}

/// Adds to `variants` whatever `later` has changed since `general`. `None` if that cannot be summarised.
pub fn widen(
    machine: &mut Machine,
    variants: &mut Variants,
    general: &State,
    later: &mut State,
) -> Option<()> {
    general.has_io_of(later).then_some(())?;
    variants.is_tangled |= later.is_tangled && !general.is_tangled;
    if hoist_links(machine, variants, general, later)? {
        return Some(());
    }
    let mut step = Step { machine, state: later };
    let (old, new) = (&general.memory, step.state.memory.clone());
    let fixed = old.fixed.differences(&new.fixed).into_iter().map(|index| ObjectId(index as u32));
    let dynamic = old.dynamic.differences(&new.dynamic).into_iter().map(Memory::dynamic_id);
    for id in fixed.chain(dynamic.filter(|&id| id < old.next_id())) {
        let initial = step.initial_object(id).ok()?;
        let (before, after) = (old.get(id).or(initial.as_ref())?, new.get(id).or(initial.as_ref())?);
        (before.size == after.size).then_some(())?;
        if before.live != after.live {
            variants.scalars.entry(Location::Life(id)).or_default();
        }
        let mut writes = Writes::default();
        collect_writes(&mut step, &before.content, &after.content, &mut FxHashSet::default(), &mut writes);
        add_writes(&mut step, variants, id, before, writes);
    }
    absorb_forms(&mut step, variants, false)?;
    let mut targets = variants.scalars.values().flat_map(|form| &form.objects);
    targets.all(|&id| !id.is_dynamic() || id < old.next_id()).then_some(())
}

/// Says whether an iteration has made a link that outlasts it. `None` if no summary can make it beforehand.
fn hoist_links(machine: &Machine, variants: &mut Variants, general: &State, later: &State) -> Option<bool> {
    let input =
        |id| if let Some(ObjectKind::Input(input)) = machine.fixed_kind(id) { Some(input) } else { None };
    let known = variants.links.len();
    for link in later.links.iter().filter(|link| !general.links.contains(link)) {
        let passing =
            [link.from, link.to].into_iter().filter_map(input).filter(|&end| !machine.is_original(end));
        // An object that arrives in an iteration has another number in each round.
        match passing.max() {
            Some(newest) if newest.0 >= general.older_inputs => {}
            None if !variants.links.contains(&(link.from, link.to, link.kind)) => {
                variants.links.push((link.from, link.to, link.kind));
            }
            _ => return None,
        }
    }
    Some(variants.links.len() > known)
}

/// Whether a routine that has returned since `general` left the memory of its callers as it was.
pub fn keeps_memory(machine: &mut Machine, general: &State, later: &mut State) -> bool {
    let mut outside = general.clone();
    let frame = general.frame();
    let slots =
        general.registers[frame.base + frame.code.first_slot as usize..].iter().filter_map(
            |slot| match *slot {
                Value::Pointer { object, .. } => Some(object),
                _ => None,
            },
        );
    slots.chain(frame.allocations.iter().copied()).for_each(|own| outside.memory.remove(own));
    let mut variants = Variants::default();
    widen(machine, &mut variants, &outside, later).is_some() && !variants.touches_memory()
}

/// Whether `later` holds a heap block that was allocated since `general`.
pub fn has_new_block(general: &State, later: &State) -> bool {
    let new = later.memory.dynamic.range(general.memory.allocated.into(), u64::MAX);
    new.iter().any(|(_, object)| matches!(object.kind, ObjectKind::Heap(..)) && object.live != Value::FALSE)
}

/// The offset and size of each word that `later` has written to an unknown array at a symbolic offset.
pub fn writes_to(
    machine: &mut Machine,
    array: UnknownArray,
    general: &State,
    later: &mut State,
) -> Vec<(Term, u32)> {
    let mut writes = Writes::default();
    if let (Some(before), Some(after)) =
        (general.memory.get(array.object), later.memory.get(array.object).cloned())
    {
        let mut step = Step { machine, state: later };
        collect_writes(&mut step, &before.content, &after.content, &mut FxHashSet::default(), &mut writes);
    }
    let word =
        |(offset, length)| Some((offset, machine.terms.constant(length).filter(|&size| size <= 16)? as u32));
    writes.ranges.into_iter().filter_map(word).collect()
}

fn collect_writes(
    step: &mut Step,
    old: &Content,
    new: &Content,
    seen: &mut FxHashSet<*const Layer>,
    writes: &mut Writes,
) {
    if old.base == new.base {
        return writes
            .cells
            .extend(differing_words(old, new).into_iter().map(|word| (word.offset, word.size)));
    }
    writes
        .cells
        .extend(differing_words(&Base::Unset.into(), new).into_iter().map(|word| (word.offset, word.size)));
    let Base::Layer(layer) = &new.base else { return writes.everything = true };
    if !seen.insert(Rc::as_ptr(layer)) {
        return;
    }
    let below = match **layer {
        Layer::Write { offset, size, ref below, .. } => {
            writes.ranges.push((offset, step.terms().word(Value::Bits(size.into()), 64)));
            below
        }
        Layer::Copy { offset, bytes, ref below, .. } => {
            writes.ranges.push((offset, bytes));
            below
        }
        Layer::Choice { ref then, ref otherwise, .. } => {
            collect_writes(step, old, then, seen, writes);
            otherwise
        }
    };
    collect_writes(step, old, below, seen, writes);
}

fn add_writes(step: &mut Step, variants: &mut Variants, id: ObjectId, object: &Object, mut writes: Writes) {
    let known = variants.regions.get(&id).copied();
    let inside = |region: Option<Region>, cell| region.is_some_and(|region| region.covers(cell));
    writes.cells.retain(|&cell| !inside(known, cell));
    let mut hulls: Vec<(u128, u128)> = Vec::new();
    for (offset, length) in writes.ranges {
        let [offset, length] = [offset, length].map(|term| step.state.path.range(&step.machine.terms, term));
        hulls.push((offset.low, offset.high + length.high));
    }
    if writes.everything || writes.cells.len() > MOST_CELLS {
        hulls.push((0, u128::MAX));
    }
    hulls.extend(known.map(|region| (region.low.into(), region.high.into())));
    if let Some((low, high)) = hulls.into_iter().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) {
        let size = match object.size {
            Some(Value::Bits(size)) => size,
            Some(_) if low == 0 => 0,
            _ => 1 << 20,
        };
        // A region that keeps growing, or is nearly all, becomes the whole object.
        let grew = known.is_some_and(|region| (low, high) != (region.low.into(), region.high.into()));
        let (low, high) = if grew || high - low >= size.into() || high > size.into() {
            (0, u64::MAX)
        } else {
            (low as u64, high as u64)
        };
        variants
            .regions
            .insert(id, Region { low, high, maybe_unset: known.is_some_and(|region| region.maybe_unset) });
    }
    let region = variants.regions.get(&id).copied();
    variants.drop_covered_cells();
    for (offset, size) in writes.cells.into_iter().filter(|&cell| !inside(region, cell)) {
        let covers = |location: &Location| {
            matches!(*location, Location::Cell { object, offset: start, size: length }
                    if object == id && start <= offset && offset + u64::from(size) <= start + u64::from(length))
        };
        if !variants.scalars.keys().any(covers) {
            variants.scalars.insert(Location::Cell { object: id, offset, size }, Default::default());
        }
    }
}

/// False only if every byte of the object surely has a value.
pub(super) fn may_be_unset(object: &Object) -> bool {
    let size = if let Some(Value::Bits(size)) = object.size { Some(size) } else { None };
    has_unset(&object.content, size, &mut FxHashSet::default())
}

fn has_unset(content: &Content, size: Option<u64>, seen: &mut FxHashSet<*const Layer>) -> bool {
    let pages = content.pages.all();
    let is_partial =
        |page: &Page| page.unset != 0 || page.cells.iter().any(|cell| cell.datum.unset.is_some());
    if pages.iter().any(|(_, page)| is_partial(page)) {
        return true;
    }
    let covered = |size: u64| {
        let inside = pages.iter().filter(|(index, _)| index * PAGE < size);
        inside.map(|(_, page)| u64::from(page.covered().trailing_ones())).sum::<u64>() == size
    };
    !size.is_some_and(covered)
        && match &content.base {
            Base::Unset | Base::Unknown(_, Some(_)) => true,
            Base::Layer(layer) if seen.insert(Rc::as_ptr(layer)) => match &**layer {
                Layer::Write { datum, below, .. } => datum.unset.is_some() || has_unset(below, size, seen),
                Layer::Copy { source, below, .. } => {
                    has_unset(source, None, &mut FxHashSet::default()) || has_unset(below, size, seen)
                }
                Layer::Choice { then, otherwise, .. } => {
                    has_unset(then, size, seen) || has_unset(otherwise, size, seen)
                }
            },
            _ => false,
        }
}
