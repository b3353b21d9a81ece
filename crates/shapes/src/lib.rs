//! Finitely many shapes for the lists and trees that a program builds without bound.
//!
//! The method is that of forest automata (Habermehl and others). A heap block that no variable points to, and
//! that only one pointer leads to, is folded away. What hangs from one word is then a tree, and a small
//! grammar stands for all such trees. A block is unfolded again just before an instruction touches the word
//! that leads to it, so the stepper only ever sees ordinary objects.
//!
//! Departures: a grammar has one class for each label, so inclusion is a comparison of sets. A pointer back
//! to the block above is part of the label, where the paper has boxes. Numbers are constants or ranges.
//!
//! It misses whatever depends on a length or on the order of keys, and gives up on structures with any
//! number of shared blocks, such as skip lists.

mod fold;
mod grammar;
mod numbers;
mod origin;
mod picture;
mod rebuild;
mod sharing;
mod unfold;
mod zones;

use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_exec::parts::{Frame, ObjectId, Role, Step};
use symeval_exec::{Machine, State, Stop};
use symeval_ir::{FunctionId, Program};
use symeval_term::{Range, Term};

use grammar::{Exits, Label, Labels, Region, Word};
use numbers::Numbers;
use zones::Zones;

/// How much a shape tells apart. Each choice is safe.
#[derive(Clone, Copy, Debug)]
pub struct Precision {
    /// A location that has held more constants than this gets a range instead.
    pub constants: usize,
    /// States differ by which of the program's comparisons with constants their variables pass.
    pub has_zones: bool,
    /// Blocks differ if the constants further down their lists do.
    pub looks_ahead: bool,
    /// Of two blocks that point to each other, the one whose pointer has the higher offset is above.
    pub links_last: bool,
}

/// The shapes met so far at the heads of loops.
pub struct Shapes {
    precision: Precision,
    labels: Labels,
    numbers: Numbers,
    zones: Zones,
    index: FxHashMap<Rc<Skeleton>, ShapeId>,
    shapes: Vec<Shape>,
    /// A live block was dropped, since nothing led to it.
    pub has_lost_blocks: bool,
    /// Some state had a block to fold, or too many that could not be folded.
    pub has_links: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ShapeId(usize);

struct Shape {
    skeleton: Rc<Skeleton>,
    details: Details,
    frames: Vec<Frame>,
    registers: usize,
    widenings: u32,
}

/// What two states must agree on to be joined.
#[derive(PartialEq, Eq, Hash)]
struct Skeleton {
    /// Each frame's place and its stack allocations.
    stack: Vec<(FunctionId, u32, Role, Vec<ObjectId>)>,
    registers: Vec<Word>,
    objects: Vec<(ObjectId, Label)>,
    /// For each range, the bounds of its zones.
    zones: Vec<[Option<i128>; 2]>,
}

/// What a join makes larger, in the order in which the skeleton mentions it.
#[derive(Default)]
struct Details {
    ranges: Vec<(Term, Range)>,
    regions: Vec<Region>,
}

/// The words of a state's heap blocks that lead into folded regions.
#[derive(Clone, Default)]
pub struct Holes(Vec<Hole>);

#[derive(Clone)]
struct Hole {
    owner: ObjectId,
    at: u64,
    /// The unknown that stands in the word meanwhile. If it is gone, something has written there unseen.
    filler: Term,
    /// How far into its block the pointer points.
    offset: u64,
    /// `None` for a pointer back to the block above the owner, which is in another hole's region.
    below: Option<(Exits, Region)>,
}

/// Why a state cannot be folded or unfolded as it is.
pub enum Obstacle {
    /// This term must have one value first.
    Pin(Term),
    /// No shape describes it.
    Unfit,
}

type Fit<T> = Result<T, Obstacle>;

impl From<Box<Stop>> for Obstacle {
    fn from(stop: Box<Stop>) -> Obstacle {
        if let Stop::Pin(term) = *stop { Obstacle::Pin(term) } else { Obstacle::Unfit }
    }
}

fn fits(holds: bool) -> Fit<()> {
    if holds { Ok(()) } else { Err(Obstacle::Unfit) }
}

const MOST_SHAPES: usize = 100_000;
/// Within a zone a range often settles by itself, at a bound that the program does not mention.
const PLAIN_JOINS: u32 = 20;

impl Shapes {
    pub fn new(program: &Program, precision: Precision) -> Shapes {
        Shapes {
            precision,
            labels: Labels::default(),
            numbers: Numbers::new(program, precision.constants),
            zones: if precision.has_zones { Zones::of(program) } else { Zones::default() },
            index: FxHashMap::default(),
            shapes: Vec::new(),
            has_lost_blocks: false,
            has_links: false,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.shapes.is_empty()
    }

    /// Adds a state. Returns its shape if that is new or has grown, and so has to be explored.
    pub fn add(&mut self, machine: &mut Machine, state: &mut State, holes: &Holes) -> Fit<Option<ShapeId>> {
        fits(state.links.is_empty())?;
        let mut step = Step { machine, state };
        let picture = picture::take(&mut step, self, holes)?;
        let (skeleton, details) = fold::fold(&mut step, self, picture)?;
        if let Some(&id) = self.index.get(&skeleton) {
            return Ok(self.join(step.machine, id, details).then_some(id));
        }
        fits(self.shapes.len() < MOST_SHAPES)?;
        let (id, skeleton) = (ShapeId(self.shapes.len()), Rc::new(skeleton));
        self.index.insert(skeleton.clone(), id);
        let (frames, registers) = (state.frames.clone(), state.registers.len());
        self.shapes.push(Shape { skeleton, details, frames, registers, widenings: 0 });
        Ok(Some(id))
    }

    /// Says whether the shape has grown.
    fn join(&mut self, machine: &Machine, id: ShapeId, new: Details) -> bool {
        let Shape { details, widenings, .. } = &mut self.shapes[id.0];
        let mut has_widened = false;
        let mut widen = |old: &mut Range, new: Range, width: u32| {
            if old.join(new) != *old {
                let is_early = self.precision.has_zones && *widenings < PLAIN_JOINS;
                *old =
                    if is_early { old.join(new) } else { self.numbers.widen(*old, new, width, *widenings) };
                has_widened = true;
            }
        };
        for ((term, old), (_, new)) in details.ranges.iter_mut().zip(new.ranges) {
            widen(old, new, machine.terms.width(*term));
        }
        let mut has_grown = false;
        for (old, new) in details.regions.iter_mut().zip(&new.regions) {
            has_grown |= old.join(new, &self.labels, &mut widen);
        }
        *widenings += u32::from(has_widened);
        has_grown || has_widened
    }
}

impl Holes {
    /// With no hole to watch for, runs the concrete instructions that come next. True if it has jumped to a
    /// loop's head.
    pub fn hurry(&self, machine: &Machine, state: &mut State) -> bool {
        self.0.is_empty() && machine.hurry_to_loop(state)
    }
}
