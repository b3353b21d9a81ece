//! What all the states of one entry routine share.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_ir::{
    Address, CheckId, CheckKind, CheckKinds, FunctionId, GlobalId, Initialiser, Language, Program, Reading,
    SiteId,
};
use symeval_term::{FloatFormat, Term, Terms};
use symeval_work::{Work, count};

use crate::addresses::Addresses;
use crate::assumption::Assumption;
use crate::cause::Unmodelled;
use crate::code::Code;
use crate::coverage::Coverage;
use crate::habits::{Fate, Heed, steps_back};
use crate::input::feed::Feed;
use crate::input::origin::{InputId, InputOrigin};
use crate::input::table::{Covered, Inputs, Source};
use crate::input::witness::Witness;
use crate::library::host::Host;
use crate::memory::{Base, Object, ObjectKind};
use crate::outcome::{Ending, Fault, Flow, Obligation, Pause, Stop};
use crate::position::Position;
use crate::state::State;
use crate::touch::Touch;
use crate::value::{ObjectId, Value, function_object, global_object};

pub struct Machine<'p> {
    pub program: &'p Program,
    pub entry: FunctionId,
    pub options: Options,
    pub terms: Terms,
    /// Faults that the stepper could not rule out. The policy takes them.
    pub obligations: Vec<Obligation>,
    /// Null dereferences that were assumed away until some path tested the pointer. They may come from
    /// any state, so every policy's proofs depend on them.
    pub late_obligations: Vec<Obligation>,
    /// Globals that start from their initialisers rather than being inputs. Set before the first start.
    pub initialised: BTreeSet<GlobalId>,
    /// While this is set, each access to memory is added to it. Only [`Machine::step`] shows them all.
    pub touches: Option<Vec<Touch>>,
    pub survival: Survival,
    pub coverage: Coverage,
    /// With unbounded inputs: the statements that must be shown dead, each with the checks that wait for that. Set
    /// before the first start.
    pub goals: FxHashMap<Position, Vec<(SiteId, CheckKind)>>,
    /// With unbounded inputs: the checks that are taken to pass.
    pub safe: FxHashSet<CheckId>,
    /// Some run has kept to a default of ours other than that input pointers lead to separate objects.
    pub(crate) has_defaults: bool,
    pub(crate) has_widened: bool,
    /// For each call that has allocated: what its routine does with the result.
    pub(crate) fates: FxHashMap<Position, Fate>,
    pub(crate) assumptions: BTreeSet<Assumption>,
    pub(crate) assumed: bool,
    pub fills_objects: bool,
    pub(crate) source: Source,
    pub inputs: Inputs,
    pub(crate) addresses: Addresses,
    pub(crate) reals: Reals,
    /// Faults that a concrete run has gone past.
    pub(crate) survived: Vec<Fault>,
    /// Every read of a `volatile` gives what is stored in it, as in a test.
    pub volatiles_stay: bool,
    /// A routine with no body writes only what a stand-in can: the user's objects that its arguments point to.
    pub stand_ins_stay_near: bool,
    /// That has kept some call from writing something.
    pub has_spared_objects: bool,
    pub(crate) covered: Covered,
    /// Where a routine with no body has found the pointers in each object to lead, in any symbolic state.
    pub(crate) once_held: FxHashMap<ObjectId, BTreeSet<ObjectId>>,
    /// For some objects: the latest offsets at which a contract has put the end of a string. They are only hints.
    pub(crate) terminators: FxHashMap<ObjectId, Vec<symeval_term::Term>>,
    heed: std::cell::OnceCell<Heed>,
    codes: Vec<Option<Rc<Code>>>,
    initial: FxHashMap<ObjectId, Rc<Object>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The kinds to report. Any undefined operation ends an execution, but an unchecked unset value is an input.
    pub checks: CheckKinds,
    pub allocation_may_fail: bool,
    /// Floats are read as real numbers.
    pub reals: bool,
    pub inputs: InputModel,
}

impl Options {
    pub fn reading(self) -> Reading {
        Reading { kinds: self.checks, reals: self.reals }
    }
}

/// Where input pointers may lead.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputModel {
    /// Each to the start of an object of its own.
    Separate,
    /// Also wherever the code of a C routine asks about. An allocation whose result is tested may fail, too.
    Widened,
    /// Anywhere, and no other default of ours holds either. These are more than the real executions.
    Unbounded,
}

/// Whether a run goes on past an overflow, a bad shift or an unset value, as compiled code does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Survival {
    Never,
    Always,
    /// Past all but this one.
    Until(CheckId),
}

/// The outcome of a run on concrete values.
#[derive(Debug)]
pub struct Run {
    /// `None` if it was stopped first.
    pub ending: Option<Ending>,
    /// Every fault in order, with the one that ended the run last.
    pub faults: Vec<Fault>,
    /// The inputs that it used.
    pub witness: Witness,
}

/// Jumps and calls between two looks at the clock.
pub(crate) const FUEL: u64 = 4096;

impl<'p> Machine<'p> {
    pub fn new(program: &'p Program, entry: FunctionId, options: Options) -> Machine<'p> {
        Machine {
            program,
            entry,
            options,
            terms: Terms::default(),
            obligations: Vec::new(),
            late_obligations: Vec::new(),
            initialised: BTreeSet::new(),
            touches: None,
            survival: Survival::Never,
            coverage: Coverage::default(),
            goals: FxHashMap::default(),
            safe: FxHashSet::default(),
            has_defaults: false,
            has_widened: false,
            fates: FxHashMap::default(),
            assumptions: BTreeSet::new(),
            assumed: false,
            fills_objects: false,
            source: Source::Symbolic,
            inputs: Inputs::default(),
            addresses: Addresses::default(),
            reals: Reals::default(),
            survived: Vec::new(),
            volatiles_stay: false,
            stand_ins_stay_near: false,
            has_spared_objects: false,
            covered: Default::default(),
            once_held: FxHashMap::default(),
            terminators: FxHashMap::default(),
            heed: Default::default(),
            codes: vec![None; program.functions.len()],
            initial: FxHashMap::default(),
        }
    }

    /// The state at the start of the entry routine.
    pub fn start(&mut self) -> Result<State, Ending> {
        count(Work::Start, 1);
        let mut state = State::default();
        match (Step { machine: self, state: &mut state }).start().map_err(|stop| *stop) {
            Ok(()) => Ok(state),
            Err(Stop::End(ending)) => Err(ending),
            Err(stop) => unreachable!("making inputs needs no decision: {stop:?}"),
        }
    }

    /// Runs until a decision is needed, a pause is due, or `fuel` jumps and calls are spent.
    pub fn advance(&mut self, state: &mut State, pause: Pause, fuel: &mut u64) -> Stop {
        Step { machine: self, state }.run(pause, fuel)
    }

    /// Runs the entry on the values that `feed` gives, while `go_on` agrees.
    pub fn follow(&mut self, feed: Box<dyn Feed>, mut go_on: impl FnMut() -> bool) -> Run {
        self.watch(feed, Pause::Never, |_, _, _| go_on())
    }

    /// Like [`Machine::follow`], but `go_on` also sees the state at each pause, and why it stopped.
    pub fn watch(
        &mut self,
        feed: Box<dyn Feed>,
        pause: Pause,
        go_on: impl FnMut(&mut Self, &mut State, &Stop) -> bool,
    ) -> Run {
        self.run_concretely(Source::Fed(feed, Box::default()), pause, go_on)
    }

    /// Runs the entry as a real program.
    pub fn run(&mut self, host: Host, mut go_on: impl FnMut() -> bool) -> Run {
        self.run_concretely(Source::Host(Box::new(host)), Pause::Never, |_, _, _| go_on())
    }

    fn run_concretely(
        &mut self,
        source: Source,
        pause: Pause,
        mut go_on: impl FnMut(&mut Self, &mut State, &Stop) -> bool,
    ) -> Run {
        self.with_source(source, |machine, mut state| {
            loop {
                match machine.advance(&mut state, pause, &mut { FUEL }) {
                    Stop::End(ending) => {
                        if pause == Pause::AtBlocks {
                            go_on(machine, &mut state, &Stop::End(ending.clone()));
                        }
                        return Some(ending);
                    }
                    stop @ (Stop::OutOfFuel | Stop::Paused { .. }) => {
                        go_on(machine, &mut state, &stop).then_some(())?
                    }
                    // There, a write makes all that it may overlap unknown.
                    _ if machine.options.inputs == InputModel::Unbounded => return None,
                    stop => unreachable!("concrete values decide everything: {stop:?}"),
                }
            }
        })
    }

    pub(crate) fn with_source(
        &mut self,
        source: Source,
        drive: impl FnOnce(&mut Self, State) -> Option<Ending>,
    ) -> Run {
        let previous = std::mem::replace(&mut self.source, source);
        self.addresses.forget_layout();
        self.covered.retain(|&(is_concrete, _), _| !is_concrete);
        let ending = self.start().map_or_else(Some, |state| drive(self, state));
        let mut faults = std::mem::take(&mut self.survived);
        if let Some(Ending::Fault(fault)) = &ending {
            faults.push((**fault).clone());
        }
        let witness = match std::mem::replace(&mut self.source, previous) {
            Source::Fed(_, witness) => witness.with_headers_joined(),
            _ => Witness::default(),
        };
        Run { ending, faults, witness }
    }

    /// The choices that the results so far rest on.
    pub fn assumptions(&self) -> Vec<Assumption> {
        let contract = self.program[self.entry].contract.map_or(&[][..], |id| &self.program[id].assumptions);
        let mut all: Vec<Assumption> = contract.iter().cloned().map(Assumption::Stated).collect();
        let undefined = CheckKinds::DEFAULT
            .without(CheckKind::Assertion)
            .without(CheckKind::Leak)
            .without(CheckKind::Uninitialised);
        let narrowed = undefined.iter().any(|kind| !self.options.checks.contains(kind));
        all.extend(self.options.reals.then_some(Assumption::Reals));
        all.extend(narrowed.then_some(Assumption::UncheckedFaultsEnd));
        all.extend(self.pointer_assumptions());
        all.extend(self.program.provisos(self.entry).map(Assumption::Language));
        all.extend(self.assumptions.iter().cloned());
        all
    }

    /// Whether a default of ours may have kept some run so far from going where a real one can.
    pub fn has_defaults(&self) -> bool {
        self.has_defaults || self.known_inputs().any(|(input, _)| self.is_shared(input))
    }

    /// Whether some run has had an input that only [`InputModel::Widened`] allows.
    pub fn has_widened(&self) -> bool {
        self.has_widened
    }

    /// Whether the entry is the main program of a verification task, which states all its inputs itself.
    pub fn is_harness(&self) -> bool {
        self.program.is_harness() && self.program.main == Some(self.entry)
    }

    /// Whether input pointers may share objects. Fortran forbids that for most of its own.
    pub(crate) fn widens(&self) -> bool {
        self.options.inputs == InputModel::Widened
            && self.program[self.entry].language == Language::C
            && !self.is_harness()
    }

    /// The user's routine and place that answer for what a state does now, even inside a library model.
    pub fn blame(&self, state: &State) -> (FunctionId, SiteId) {
        state.user_stack(self.program).next().unwrap_or((self.entry, self.program[self.entry].site))
    }

    /// Whether any state has met an assumption that the user stated.
    pub fn has_assumed(&self) -> bool {
        self.assumed
    }

    /// Whether any state has looked at an address.
    pub fn has_addresses(&self) -> bool {
        self.addresses.has_unknowns()
    }

    /// Whether any state has used an input. Until one does, every policy would do the same thing.
    pub fn has_inputs(&self) -> bool {
        self.inputs.asked
    }

    pub(crate) fn code(&mut self, function: FunctionId) -> Option<Rc<Code>> {
        let body = self.program[function].body.as_ref()?;
        if self.codes[function.index()].is_none() {
            let mut code = Code::decode(self.program, function, body, self.options.reals);
            code.leave_to_general(function, |here| self.needs_general_path(here));
            self.codes[function.index()] = Some(Rc::new(code));
        }
        self.codes[function.index()].clone()
    }

    /// Whether the model of inputs gives this statement more to do than its plain meaning.
    fn needs_general_path(&self, here: Position) -> bool {
        if here.inst(self.program).is_some_and(symeval_ir::Inst::sets_errno) && self.heed().errno.is_some() {
            return true;
        }
        if self.options.inputs != InputModel::Unbounded {
            return self.widens() && steps_back(self.program, here);
        }
        let is_store = matches!(here.inst(self.program), Some(symeval_ir::Inst::Store { .. }));
        is_store && !self.is_harness() || self.goals.contains_key(&here)
    }

    pub(crate) fn heed(&self) -> Heed {
        *self.heed.get_or_init(|| Heed::of(self.program, self.entry))
    }

    /// No object is as large as this.
    pub(crate) fn size_limit(&self) -> u64 {
        self.program.target.size_limit
    }

    fn first_input(&self) -> u32 {
        global_object(self.program, GlobalId(self.program.globals.len() as u32)).0
    }

    pub fn input_object(&self, input: InputId) -> ObjectId {
        ObjectId(self.first_input() + input.0)
    }

    /// What a routine's, global's or input's number stands for.
    pub fn fixed_kind(&self, id: ObjectId) -> Option<ObjectKind> {
        let first_global = global_object(self.program, GlobalId(0)).0;
        match id.0 {
            _ if id.is_dynamic() => None,
            id if id >= self.first_input() => Some(ObjectKind::Input(InputId(id - self.first_input()))),
            id if id >= first_global => Some(ObjectKind::Global(GlobalId(id - first_global))),
            id => id.checked_sub(ObjectId::FIRST_FIXED).map(|index| ObjectKind::Function(FunctionId(index))),
        }
    }
}

impl Step<'_, '_> {
    /// A routine, global or input as it is before anything writes to it.
    pub fn initial_object(&mut self, id: ObjectId) -> Flow<Option<Rc<Object>>> {
        if let Some(object) = self.machine.initial.get(&id) {
            return Ok(Some(object.clone()));
        }
        let Some(kind) = self.machine.fixed_kind(id) else { return Ok(None) };
        let mut object = match kind {
            ObjectKind::Global(global) => self.initial_global(global)?,
            ObjectKind::Input(input) => {
                Object { present: false, ..Object::new(kind, None, Base::Input(input)) }
            }
            _ => Object { writable: false, ..Object::new(kind, Some(Value::Bits(0)), Base::Unset) },
        };
        object.settle();
        let object = Rc::new(object);
        self.machine.initial.insert(id, object.clone());
        Ok(Some(object))
    }

    fn initial_global(&mut self, id: GlobalId) -> Flow<Object> {
        let program = self.machine.program;
        let global = &program[id];
        let base = if global.starts_unset { Base::Unset } else { Base::Filled(Value::Bits(0)) };
        let mut object = Object::new(ObjectKind::Global(id), Some(Value::Bits(global.size)), base);
        object.writable = !global.constant;
        let starts_fresh =
            program.starts_initialised(self.machine.entry, id) || self.machine.initialised.contains(&id);
        let Some(initialisers) = global.initialisers.as_ref().filter(|_| starts_fresh) else {
            if self.is_real() {
                return self.unsupported(Unmodelled::UndefinedGlobal(global.name.clone()));
            }
            self.assume_that(Assumption::AnyGlobal(global.name.clone()));
            object.content.base = Base::Input(self.input(InputOrigin::Global(id), Some(global.ty)));
            object.size = object.size.filter(|_| global.size > 0);
            return Ok(object);
        };
        for initialiser in initialisers {
            match *initialiser {
                Initialiser::Bytes { offset, ref bytes } => {
                    self.write_bytes(&mut object.content, offset, bytes)?
                }
                Initialiser::Pointer { offset, target, addend } => {
                    let target = match target {
                        Address::Global(global) => global_object(program, global),
                        Address::Function(function) => function_object(function),
                    };
                    let pointer = Value::Pointer { object: target, offset: addend as u64 };
                    self.write(
                        &mut object.content,
                        Value::Bits(offset),
                        self.pointer_bytes(),
                        pointer.into(),
                    )?;
                }
            }
        }
        Ok(object)
    }
}

pub struct Step<'m, 'p> {
    pub machine: &'m mut Machine<'p>,
    pub state: &'m mut State,
}

#[derive(Default)]
pub(crate) struct Reals {
    pub(crate) numbers: FxHashMap<Term, Term>,
    pub(crate) stand_ins: FxHashMap<(Term, FloatFormat), Term>,
    pub(crate) roots: FxHashMap<Term, Term>,
    pub(crate) constants: u128,
}
