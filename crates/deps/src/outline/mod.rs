//! Every access that a routine can make, each with its subscript and its path as terms.
//!
//! The code is walked once, with callees in place and paths merged at joins. A loop's body stands for any
//! iteration: the variables that it changes are unknowns, which get a closed form in the iteration's number
//! if their step is fixed. What a loop changes is learned by walking it, so a walk that learns anything is
//! thrown away.
//!
//! Only what decides subscripts and branches is modelled. Floats and most bit operations are opaque, which
//! can add executions but never loses one.

mod calls;
mod defaults;
mod exits;
mod invariants;
mod library;
mod loops;
mod memory;
mod numbers;
mod reductions;
mod state;
mod statements;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_ir::{BlockId, FunctionId, Program, RegSet, Scalar, SiteId};
use symeval_paths::Line;
use symeval_term::Term;

pub(crate) use library::{Library, Nature};

use crate::Reduction;
use crate::algebra::{Algebra, Span};
use crate::proof::Prover;
use crate::variable::{Spot, Variable, VariableId, Variables};

const MOST_WALKS: usize = 16;

#[derive(Default)]
pub(crate) struct Outline {
    /// In the order in which one iteration makes them.
    pub accesses: Vec<Access>,
    pub loops: Vec<Nest>,
    pub objects: Vec<Object>,
    /// The graph of control. Each access is a node, and so is each place where paths meet.
    pub successors: Vec<Vec<usize>>,
    pub access_at: Vec<Option<usize>>,
    pub calls: BTreeSet<(Spot, FunctionId)>,
    pub gaps: BTreeSet<Gap>,
    pub assumptions: BTreeSet<String>,
    /// What the entry's contract states, if it has one.
    pub assumed: Option<[Term; 2]>,
    /// The variables of loops whose next values may not fit their types.
    wrapping: BTreeSet<Term>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct ObjectId(pub usize);

/// A variable in one call of its routine.
pub(crate) struct Object {
    pub variable: VariableId,
    /// Each iteration of this many loops has a new one.
    pub born: usize,
    /// The same for its declaration, which a jump may pass by.
    pub declared: usize,
    size: Option<Term>,
}

pub(crate) struct Access {
    pub object: ObjectId,
    pub span: Span,
    pub writes: bool,
    /// It touches every byte of its span whenever it runs.
    pub is_certain: bool,
    /// And its span is all of its object.
    pub is_whole: bool,
    /// Why no run can confirm it.
    pub doubt: Option<Rc<str>>,
    pub function: FunctionId,
    pub site: SiteId,
    pub line: Line,
    /// It runs just when this holds, in an iteration that runs.
    pub branches: Term,
    /// What else holds then, since the execution has not ended.
    pub facts: Term,
    /// The same, one by one.
    parts: state::Conjunction,
    /// Why nothing is proved of it, if only runs with a fault get to it.
    hidden: Option<Rc<str>>,
    /// Outermost first.
    pub loops: Rc<[usize]>,
    pub node: usize,
    pub naming: Option<Rc<Naming>>,
    /// The fewest instructions before it.
    pub cost: u64,
    /// What is read or written, if it is a scalar.
    pub value: Option<(Scalar, Term)>,
}

/// Where the source named the object that a pointer points to.
#[derive(Debug, PartialEq)]
pub(crate) struct Naming {
    pub call: usize,
    pub node: usize,
    /// The parameter, if the name is a dummy's.
    pub dummy: Option<u32>,
    /// What the caller named it.
    pub outer: Option<Rc<Naming>>,
}

/// A loop in one call of its routine.
pub(crate) struct Nest {
    pub function: FunctionId,
    pub header: BlockId,
    pub call: usize,
    /// It is in the user's source, and not made by a front end.
    pub is_written: bool,
    pub site: SiteId,
    /// 1 for a loop in no other.
    pub depth: usize,
    pub counter: Term,
    pub accesses: Range<usize>,
    pub start: usize,
    /// The node at which an iteration ends, and the condition of getting there.
    pub latch: Option<(usize, Term)>,
    pub exits: Vec<(usize, SiteId)>,
    /// If this holds of the counter, and the loop is entered, that iteration runs.
    pub reached: Term,
    /// What holds where it starts.
    pub entered: [Term; 2],
    /// What holds if its statement runs, and its body does not.
    pub skipped: Vec<Term>,
    pub iteration_cost: u64,
    pub inductions: Vec<Induction>,
    pub reductions: Vec<(ObjectId, Reduction)>,
    /// The maxima and minima that a NaN replaces.
    pub lose_to_nan: Vec<ObjectId>,
    /// Variables that never fall, or never rise, each with its next value.
    pub monotonic: Vec<(Term, Term, bool)>,
    /// Why it cannot be called parallel, whatever its accesses are.
    pub obstacle: Option<String>,
}

pub(crate) struct Induction {
    pub object: ObjectId,
    /// In bytes for a pointer.
    pub step: Term,
    pub ends_loop: bool,
}

/// Code that was not walked.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Gap {
    pub reason: String,
    /// Nothing is proved about these routines. `None` stands for all.
    pub routines: Option<BTreeSet<FunctionId>>,
}

/// What stays the same from one walk to the next.
#[derive(Default)]
struct Knowledge {
    calls: FxHashMap<(usize, Spot, FunctionId), usize>,
    objects: FxHashMap<(VariableId, usize), ObjectId>,
    lessons: FxHashMap<(usize, BlockId), loops::Lesson>,
    live: FxHashMap<FunctionId, Rc<[RegSet]>>,
}

struct Walk<'a, 'p> {
    program: &'p Program,
    prover: &'a mut Prover,
    variables: &'a mut Variables<'p>,
    library: &'a mut Library<'p>,
    known: Knowledge,
    outline: Outline,
    defaults: defaults::Defaults,
    frames: Vec<calls::Frame<'p>>,
    /// The loops around the present place.
    open: Rc<[usize]>,
    /// The statement of the user's that answers for what happens now.
    blamed: Spot,
    statements: usize,
    has_learned: bool,
}

/// These two are the first objects.
const NULL: ObjectId = ObjectId(0);
pub(crate) const ANYWHERE: ObjectId = ObjectId(1);

pub(crate) fn outline<'p>(
    prover: &mut Prover,
    variables: &mut Variables<'p>,
    library: &mut Library<'p>,
) -> Outline {
    let (program, entry) = (variables.program, variables.entry);
    let blamed = Spot { function: entry, block: BlockId(0), statement: 0 };
    let (known, outline, defaults, frames, open) = Default::default();
    let mut walk = Walk {
        program,
        prover,
        variables,
        library,
        known,
        outline,
        defaults,
        frames,
        open,
        blamed,
        statements: 0,
        has_learned: true,
    };
    walk.object(Variable::Anywhere, usize::MAX);
    walk.object(Variable::Anywhere, 0);
    for _ in 0..MOST_WALKS {
        let mut objects = std::mem::take(&mut walk.outline.objects);
        objects.iter_mut().for_each(|object| object.size = None);
        (walk.outline, walk.statements, walk.has_learned) =
            (Outline { objects, ..Outline::default() }, 0, false);
        walk.defaults = Default::default();
        walk.start();
        if !walk.has_learned || walk.prover.budget.is_spent() {
            break;
        }
    }
    if walk.has_learned {
        walk.give_up("what its loops change could not be worked out".into());
    }
    walk.question_defaults();
    walk.outline.assumptions.insert("an execution ends at its first fault".into());
    let (mut outline, algebra) = (walk.outline, &mut prover.algebra);
    for access in &mut outline.accesses {
        access.span = access.span.map(|term| algebra.resolve(term));
        (access.branches, access.facts) = (algebra.resolve(access.branches), algebra.resolve(access.facts));
    }
    outline
}

impl Walk<'_, '_> {
    fn algebra(&mut self) -> &mut Algebra {
        &mut self.prover.algebra
    }

    fn object(&mut self, variable: Variable, call: usize) -> ObjectId {
        let (variable, objects) = (self.variables.id(variable), &mut self.outline.objects);
        *self.known.objects.entry((variable, call)).or_insert_with(|| {
            objects.push(Object { variable, born: 0, declared: 0, size: None });
            ObjectId(objects.len() - 1)
        })
    }

    fn variable_of(&self, object: ObjectId) -> &Variable {
        self.variables.get(self.outline.objects[object.0].variable)
    }

    fn node(&mut self, predecessors: impl IntoIterator<Item = usize>) -> usize {
        let (node, outline) = (self.outline.successors.len(), &mut self.outline);
        predecessors.into_iter().for_each(|before| outline.successors[before].push(node));
        outline.successors.push(Vec::new());
        outline.access_at.push(None);
        node
    }

    fn give_up(&mut self, reason: String) {
        self.outline.gaps.insert(Gap { reason, routines: None });
    }

    /// None of the loops around the present place can be called parallel.
    fn obstruct(&mut self, reason: impl Fn() -> String) {
        for &nest in self.open.iter() {
            self.outline.loops[nest].obstacle.get_or_insert_with(&reason);
        }
    }
}

impl Outline {
    /// Why nothing can be proved about this routine.
    pub fn gap_in(&self, function: FunctionId) -> Option<&str> {
        let touches = |gap: &&Gap| gap.routines.as_ref().is_none_or(|routines| routines.contains(&function));
        self.gaps.iter().find(touches).map(|gap| gap.reason.as_str())
    }

    /// Why nothing can be proved about this access.
    pub fn gap_at(&self, access: usize) -> Option<&str> {
        let access = &self.accesses[access];
        self.gap_in(access.function).or(access.hidden.as_deref())
    }

    /// The accesses that control can reach from these nodes, up to those that `stops` says it cannot pass.
    pub fn reached_from(&self, nodes: &[usize], mut stops: impl FnMut(usize) -> bool) -> Vec<usize> {
        let (mut seen, mut found) = (vec![false; self.successors.len()], Vec::new());
        let mut pending: Vec<usize> =
            nodes.iter().flat_map(|&node| &self.successors[node]).copied().collect();
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut seen[node], true) {
                found.extend(self.access_at[node]);
                pending.extend(if stops(node) { &[][..] } else { &self.successors[node] });
            }
        }
        found.sort_unstable();
        found
    }

    /// Whether a node surely writes all of an object.
    pub fn fills(&self, node: usize, object: ObjectId) -> bool {
        let access = self.access_at[node].map(|index| &self.accesses[index]);
        access.is_some_and(|access| access.object == object && access.writes && access.is_whole)
    }

    pub fn by_object(&self, accesses: Range<usize>) -> BTreeMap<ObjectId, Vec<usize>> {
        let mut groups: BTreeMap<ObjectId, Vec<usize>> = BTreeMap::new();
        accesses.for_each(|index| groups.entry(self.accesses[index].object).or_default().push(index));
        groups
    }

    /// How many loops lie around both accesses.
    pub fn shared_depth(&self, a: usize, b: usize) -> usize {
        self.accesses[a].loops.iter().zip(self.accesses[b].loops.iter()).take_while(|(a, b)| a == b).count()
    }
}
