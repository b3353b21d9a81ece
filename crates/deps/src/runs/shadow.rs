//! Who last touched each element in a concrete run, and so which dependences the run has.

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_exec::{Amount, Use};
use symeval_paths::Line;

use super::cursor::{Cursor, Event};
use super::{Clash, Goal, Sighting};
use crate::pairs::Key;
use crate::variable::VariableId;
use crate::{Element, Kind};

pub(super) struct Shadow {
    focus: Option<Focus>,
    objects: FxHashMap<u64, Cells>,
    /// How many cells have been visited, which a long copy makes many.
    pub work: u64,
    pub seen: FxHashMap<Goal, Sighting>,
}

/// What a run follows. A cell is followed from its first access or not at all, so no write to it is missed.
pub(super) struct Focus {
    pub variables: FxHashSet<VariableId>,
    pub most_cells: usize,
}

/// An object is cut into the largest equal pieces that no access so far has split.
struct Cells {
    size: u64,
    cells: FxHashMap<u64, Cell>,
}

#[derive(Clone, Default)]
struct Cell {
    written: Option<(Line, u64)>,
    past: Vec<Past>,
}

/// The last access of one kind from one line.
#[derive(Clone, Copy)]
struct Past {
    line: Line,
    writes: bool,
    last: Moment,
    /// One in an earlier iteration, which the last would hide.
    earlier: Option<Moment>,
}

#[derive(Clone, Copy)]
struct Moment {
    time: u64,
    /// When the value that it found was written.
    source: u64,
}

const LARGEST_CELL: u64 = 16;

impl Shadow {
    pub fn new(focus: Option<Focus>) -> Shadow {
        Shadow { focus, objects: FxHashMap::default(), work: 0, seen: FxHashMap::default() }
    }

    /// `None` if that would take more than `most_work`.
    pub fn note(&mut self, cursor: &Cursor, event: &Event, most_work: u64) -> Option<()> {
        if self.focus.as_ref().is_some_and(|focus| !focus.variables.contains(&event.variable)) {
            return Some(());
        }
        let (Amount::Known(offset), Amount::Known(bytes @ 1..)) = (event.offset, event.bytes) else {
            return Some(());
        };
        let object = self
            .objects
            .entry(event.owner)
            .or_insert_with(|| Cells { size: LARGEST_CELL, cells: FxHashMap::default() });
        if event.how == Use::Scribble {
            let is_hit = |start: u64| start < offset.saturating_add(bytes) && offset < start + object.size;
            object
                .cells
                .iter_mut()
                .filter(|(start, _)| is_hit(**start))
                .for_each(|(_, cell)| cell.written = None);
            self.work += object.cells.len() as u64 / 8;
            return Some(());
        }
        let size = 1 << (offset | bytes | object.size).trailing_zeros();
        if size < object.size {
            let (old, whole) = (std::mem::take(&mut object.cells), std::mem::replace(&mut object.size, size));
            for (start, cell) in old {
                object
                    .cells
                    .extend((start..start + whole).step_by(size as usize).map(|start| (start, cell.clone())));
            }
        }
        self.work = self.work.saturating_add((bytes >> size.trailing_zeros()) - 1);
        (self.work <= most_work).then_some(())?;
        for start in (offset..offset + bytes).step_by(size as usize) {
            let element = match bytes > LARGEST_CELL {
                true => Element { target: event.target, offset: start, size },
                false => Element { target: event.target, offset, size: bytes },
            };
            let is_full = self.focus.as_ref().is_some_and(|focus| object.cells.len() >= focus.most_cells);
            let cell = if is_full {
                object.cells.get_mut(&start)
            } else {
                Some(object.cells.entry(start).or_default())
            };
            cell.into_iter().for_each(|cell| cell.note(&mut self.seen, cursor, event, element));
        }
        Some(())
    }
}

impl Cell {
    fn note(
        &mut self,
        seen: &mut FxHashMap<Goal, Sighting>,
        cursor: &Cursor,
        event: &Event,
        element: Element,
    ) {
        let (Event { variable, line: to, time, .. }, writes) = (*event, event.how == Use::Write);
        let mut meet = |kind: Kind, from: Line, then: Moment| {
            let carrier = cursor.carrier(then.time);
            if kind != Kind::Flow && carrier.is_some_and(|position| position < event.declared) {
                return;
            }
            let sighting = Sighting { from, to, element, iterations: [0; 2], counters: None };
            seen.entry(Goal::Pair(Key { variable, kind, from, to })).or_insert(sighting);
            let Some(running) = carrier.map(|position| &cursor.loops[position]) else { return };
            let first = || running.starts.partition_point(|start| start.0 < then.time) - 1;
            let clash = match kind {
                Kind::Flow => Clash::Flow,
                Kind::Anti if then.source < running.starts[first()].0 => Clash::Exposed,
                Kind::Anti => Clash::Anti,
                Kind::Output => Clash::Output,
            };
            seen.entry(Goal::Collision(running.key, variable, clash)).or_insert_with(|| {
                let both = [first(), running.starts.len() - 1];
                let counters = running.starts[both[0]].1.zip(running.starts[both[1]].1).map(Into::into);
                Sighting { iterations: both.map(|index| index as u64 + 1), counters, ..sighting }
            });
        };
        let now = Moment { time, source: self.written.map_or(0, |written| written.1) };
        if writes {
            for past in &self.past {
                let kind = if past.writes { Kind::Output } else { Kind::Anti };
                past.earlier.into_iter().chain([past.last]).for_each(|then| meet(kind, past.line, then));
            }
            self.written = Some((to, time));
        } else if let Some((from, time)) = self.written {
            meet(Kind::Flow, from, Moment { time, source: 0 });
        }
        match self.past.iter_mut().find(|past| (past.line, past.writes) == (to, writes)) {
            Some(past) => {
                let level = |moment: Moment| cursor.carrier(moment.time).unwrap_or(usize::MAX);
                let is_outer = !writes && level(past.last) < past.earlier.map_or(usize::MAX, level).max(1);
                past.earlier = if is_outer { Some(past.last) } else { past.earlier };
                past.last = now;
            }
            None => self.past.push(Past { line: to, writes, last: now, earlier: None }),
        }
    }
}
