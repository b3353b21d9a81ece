//! Steps a state, and says which variables each instruction touched and which iterations are under way.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_exec::{Amount, Ending, InputId, InputOrigin, Machine, ObjectKey, Referent, State, Stop, Use};
use symeval_ir::{BlockId, Body, FunctionId, Inst, Loop, Operand, Origin, Reg, Scalar};
use symeval_paths::Line;

use crate::outline::{Library, Nature};
use crate::variable::{
    ROW, Spot, Variable, VariableId, Variables, body_of, is_variable, line_of, loops_around,
};

pub(crate) type LoopKey = (FunctionId, BlockId);

/// What all the runs of one routine share.
pub(crate) struct Atlas<'p> {
    pub variables: Variables<'p>,
    pub library: Library<'p>,
    /// The register that counts each loop's iterations.
    pub counters: FxHashMap<LoopKey, Reg>,
    routines: FxHashMap<FunctionId, Rc<Vec<Vec<Uses>>>>,
}

/// What a statement does to variables in registers. Each comes with the loops around its declaration.
struct Uses {
    reads: Vec<(VariableId, Reg, usize)>,
    write: Option<(VariableId, Reg, usize)>,
    line: Line,
    is_stateful: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Event {
    /// Tells all objects and registers of a run apart.
    pub owner: u64,
    pub variable: VariableId,
    pub target: Referent,
    pub offset: Amount,
    pub bytes: Amount,
    pub how: Use,
    pub line: Line,
    /// How many of the loops that are under way lie around its declaration.
    pub declared: usize,
    pub time: u64,
}

#[derive(Clone, Default)]
pub(super) struct Cursor {
    frames: Vec<Frame>,
    pub loops: Vec<Running>,
    objects: FxHashMap<ObjectKey, Option<(u64, VariableId, Referent)>>,
    /// It rises with each event, frame, object and iteration.
    time: u64,
}

#[derive(Clone)]
struct Frame {
    function: FunctionId,
    uses: Rc<Vec<Vec<Uses>>>,
    serial: u64,
    loops: usize,
    /// The user's statement that answers for it, unless it is the user's own.
    blamed: Option<(Spot, Line)>,
    is_in_contract: bool,
    is_stateful: bool,
}

#[derive(Clone)]
pub(super) struct Running {
    pub key: LoopKey,
    nest: Loop,
    /// When each iteration began, and its counter.
    pub starts: Vec<(u64, Option<i64>)>,
}

impl<'p> Atlas<'p> {
    pub fn new(variables: Variables<'p>, library: Library<'p>) -> Atlas<'p> {
        Atlas { variables, library, counters: FxHashMap::default(), routines: FxHashMap::default() }
    }

    fn uses(&mut self, function: FunctionId) -> Rc<Vec<Vec<Uses>>> {
        let (program, Atlas { variables, library, routines, .. }) = (self.variables.program, self);
        let body = body_of(program, function);
        let mut named = |operand| match operand {
            Operand::Reg(reg) if is_variable(program, function, reg) => {
                let declared =
                    body.registers[reg.index()].declared.map_or(0, |block| loops_around(body, block));
                Some((variables.id(Variable::Register(function, reg)), reg, declared))
            }
            _ => None,
        };
        let mut uses = |inst: Option<&Inst>, mut operands: Vec<Operand>, site| {
            inst.filter(|inst| !matches!(inst, Inst::Read { .. } | Inst::Check { .. } | Inst::Release(_)))
                .into_iter()
                .for_each(|inst| inst.for_each_operand(|operand| operands.push(operand)));
            Uses {
                reads: operands.into_iter().filter_map(&mut named).collect(),
                write: inst.and_then(Inst::destination).and_then(|dst| named(dst.into())),
                line: line_of(program, site),
                is_stateful: matches!(inst, Some(Inst::Call(call)) if matches!(call.callee, Operand::Function(callee) if library.nature(callee) == Nature::Stateful)),
            }
        };
        let blocks = body.blocks.iter().map(|block| {
            let mut all: Vec<Uses> = block
                .statements
                .iter()
                .map(|statement| uses(Some(&statement.inst), Vec::new(), statement.site))
                .collect();
            all.push(uses(None, Vec::from_iter(block.terminator.operand()), block.site));
            all
        });
        routines.entry(function).or_insert_with(|| Rc::new(blocks.collect())).clone()
    }

    /// The variable that an input belongs to, and its row.
    pub fn input(&mut self, machine: &Machine, input: InputId) -> Option<(VariableId, i128)> {
        match machine.input_symbol(input).origin {
            InputOrigin::Parameter(index) => Some((self.variables.id(Variable::Parameter(index)), 0)),
            InputOrigin::Global(global) => Some((self.variables.id(Variable::Global(global)), 0)),
            InputOrigin::Pointee(parent, offset) => {
                let (parent, row) =
                    self.input(machine, parent).filter(|parent| parent.1.unsigned_abs() < 1 << 64)?;
                let is_near = self.variables.get(parent).steps_from_root() < Variable::MOST_STEPS;
                let (variable, element) = is_near.then(|| self.variables.pointee(parent, offset.into()))?;
                Some((variable, row * ROW + element))
            }
            _ => None,
        }
    }
}

impl Cursor {
    pub fn new(atlas: &mut Atlas, state: &State) -> Cursor {
        let mut cursor = Cursor::default();
        state.positions().for_each(|position| cursor.enter(atlas, position.function, None, false));
        cursor.arrive(atlas, state);
        cursor
    }

    /// Runs the statements that need no care, and says how many.
    pub fn skim(&self, machine: &Machine, state: &mut State, events: &mut Vec<Event>) -> u64 {
        let (here, frame) = (state.position(), self.frames.last().expect("a running state has a frame"));
        let count = machine.skim(state);
        let statements = &frame.uses[here.block.index()][here.statement as usize..][..count];
        for uses in statements.iter().filter(|_| !frame.is_in_contract) {
            let event = |used, how| in_register(used, frame.serial, frame.loops, how, uses.line);
            events.extend(uses.reads.iter().map(|&read| event(read, Use::Read)));
            events.extend(uses.write.map(|write| event(write, Use::Write)));
        }
        count as u64
    }

    /// Runs one instruction. Its events are to be seen before [`Cursor::follow`] moves on.
    pub fn step(
        &mut self,
        atlas: &mut Atlas,
        machine: &mut Machine,
        state: &mut State,
        events: &mut Vec<Event>,
    ) -> (Spot, Option<Stop>) {
        let here = state.position();
        let (spot, stop) = (
            Spot { function: here.function, block: here.block, statement: here.statement },
            machine.step(state),
        );
        let frame = self.frames.last().expect("a running state has a frame");
        let has_run = matches!(stop, None | Some(Stop::Fork(_) | Stop::End(Ending::Finished { .. })));
        let mut touches = machine.touches.take().unwrap_or_default();
        if has_run && !frame.is_in_contract {
            let (uses, (serial, loops)) =
                (&frame.uses[here.block.index()][here.statement as usize], (frame.serial, frame.loops));
            let line = frame.blamed.map_or(uses.line, |blamed| blamed.1);
            events.extend(uses.reads.iter().map(|&read| in_register(read, serial, loops, Use::Read, line)));
            if uses.is_stateful && !frame.is_stateful {
                events.push(in_register((Variables::LIBRARY, Reg(0), 0), 0, 0, Use::Write, line));
            }
            let write = uses.write.filter(|_| state.positions().len() == self.frames.len() && stop.is_none());
            // A copy may check its target first, but it reads before it writes.
            touches.sort_by_key(|touch| touch.how != Use::Read);
            // A READ checks its item before it stores to it, which is one write.
            touches.dedup();
            for touch in &touches {
                let Some((owner, variable, target)) = self.object(atlas, machine, state, touch.object) else {
                    continue;
                };
                let is_unset = matches!(spot.inst(machine.program), Some(Inst::Fill { byte: None, .. }));
                let how = if is_unset { Use::Scribble } else { touch.how };
                events.push(Event {
                    owner,
                    variable,
                    target,
                    offset: touch.offset,
                    bytes: touch.bytes,
                    how,
                    line,
                    declared: 0,
                    time: 0,
                });
            }
            events.extend(write.map(|write| in_register(write, serial, loops, Use::Write, line)));
        }
        touches.clear();
        machine.touches = Some(touches);
        self.stamp(events);
        (spot, stop)
    }

    /// Notes where the instruction at `spot` has led. A return adds the write of its result to the events.
    pub fn follow(
        &mut self,
        atlas: &mut Atlas,
        machine: &Machine,
        state: &State,
        spot: Spot,
        events: &mut Vec<Event>,
    ) {
        let (depth, frame) =
            (state.positions().len(), self.frames.last().expect("a running state has a frame"));
        let uses = &frame.uses[spot.block.index()][spot.statement as usize];
        let (blamed, is_stateful) =
            (frame.blamed.unwrap_or((spot, uses.line)), frame.is_stateful || uses.is_stateful);
        if depth > self.frames.len() {
            self.enter(atlas, state.position().function, Some(blamed), is_stateful);
            return self.arrive(atlas, state);
        } else if depth < self.frames.len() {
            self.loops.truncate(frame.loops);
            self.frames.pop();
            let (here, caller) = (state.position(), &self.frames[depth - 1]);
            let Some(call) = here.statement.checked_sub(1) else { return self.arrive(atlas, state) };
            let uses = &caller.uses[here.block.index()][call as usize];
            let write = uses.write.filter(|_| !caller.is_in_contract);
            events.extend(
                write.map(|write| in_register(write, caller.serial, caller.loops, Use::Write, uses.line)),
            );
            return self.stamp(events);
        }
        let (made, by) = match spot.inst(machine.program) {
            None => return self.arrive(atlas, state),
            Some(&Inst::Begin(slot)) => {
                state.object_of(slot).and_then(|object| self.objects.remove(&object));
                return;
            }
            Some(&Inst::Allocate { dst, .. }) => (state.object_in(dst), spot),
            Some(Inst::Call(call)) => (call.dst.and_then(|dst| state.object_in(dst)), blamed.0),
            Some(_) => return,
        };
        if let Some(object) = made {
            let variable = Some(atlas.variables.id(Variable::Made(by)))
                .filter(|&made| !is_stateful && !atlas.variables.is_hidden(made));
            let owner = self.tick() << 24;
            self.objects
                .entry(object)
                .or_insert(variable.map(|variable| (owner, variable, machine.target_of(state, object))));
        }
    }

    fn tick(&mut self) -> u64 {
        self.time += 1;
        self.time
    }

    fn stamp(&mut self, events: &mut [Event]) {
        events.iter_mut().for_each(|event| event.time = self.tick());
    }

    fn enter(
        &mut self,
        atlas: &mut Atlas,
        function: FunctionId,
        caller: Option<(Spot, Line)>,
        is_stateful: bool,
    ) {
        let (program, serial) = (atlas.variables.program, self.tick());
        let is_in_contract = program[atlas.variables.entry].contract == Some(function)
            || caller.is_some() && self.frames.last().is_some_and(|frame| frame.is_in_contract);
        let blamed = caller.filter(|_| program[function].origin == Origin::Library);
        let (uses, loops) = (atlas.uses(function), self.loops.len());
        self.frames.push(Frame {
            function,
            uses,
            serial,
            loops,
            blamed,
            is_in_contract,
            is_stateful: is_stateful && blamed.is_some(),
        });
    }

    /// The state is at the start of a block.
    fn arrive(&mut self, atlas: &Atlas, state: &State) {
        let (frame, block) =
            (self.frames.last().expect("a running state has a frame"), state.position().block);
        let (function, outer, body): (_, _, &Body) =
            (frame.function, frame.loops, body_of(atlas.variables.program, frame.function));
        if frame.blamed.is_some() || frame.is_in_contract {
            return;
        }
        while self.loops.len() > outer
            && self.loops.last().is_some_and(|running| !running.nest.contains(block))
        {
            self.loops.pop();
        }
        let around = body.loops.iter().filter(|nest| nest.contains(block)).skip(self.loops.len() - outer);
        self.loops.extend(around.map(|&nest| Running {
            key: (function, nest.header),
            nest,
            starts: Vec::new(),
        }));
        let time = self.tick();
        for running in self.loops[outer..]
            .iter_mut()
            .filter(|running| running.nest.header == block || running.starts.is_empty())
        {
            let counter = atlas.counters.get(&running.key).and_then(|&reg| {
                let Scalar::Int(width @ ..=64) = body.registers[reg.index()].scalar else { return None };
                Some(symeval_term::word::signed(state.bits_in(reg)?.into(), width.into()) as i64)
            });
            running.starts.push((time, counter));
        }
    }

    /// Nothing for what is not the user's.
    fn object(
        &mut self,
        atlas: &mut Atlas,
        machine: &Machine,
        state: &State,
        object: ObjectKey,
    ) -> Option<(u64, VariableId, Referent)> {
        if let Some(&known) = self.objects.get(&object) {
            return known;
        }
        let (program, target) = (machine.program, machine.target_of(state, object));
        let variable = match target {
            Referent::Global(global)
                if program[global].origin == Origin::User && !program[global].constant =>
            {
                Some(atlas.variables.id(Variable::Global(global)))
            }
            Referent::Local(function, slot) => Some(atlas.variables.id(Variable::Slot(function, slot))),
            Referent::Input(input) => {
                Some(atlas.input(machine, input).map_or(Variables::ANYWHERE, |found| found.0))
            }
            _ => None,
        };
        let found = variable
            .filter(|&variable| !atlas.variables.is_hidden(variable))
            .map(|variable| (self.tick() << 24, variable, target));
        *self.objects.entry(object).or_insert(found)
    }

    /// The loop in an earlier iteration of which this time lies.
    #[inline]
    pub fn carrier(&self, time: u64) -> Option<usize> {
        let position = self
            .loops
            .iter()
            .position(|running| running.starts.last().is_some_and(|start| time < start.0))?;
        (self.loops[position].starts[0].0 < time).then_some(position)
    }
}

fn in_register(
    (variable, reg, declared): (VariableId, Reg, usize),
    frame: u64,
    loops: usize,
    how: Use,
    line: Line,
) -> Event {
    let (owner, offset, bytes) = (frame << 24 | u64::from(reg.0), Amount::Known(0), Amount::Known(1));
    Event {
        owner,
        variable,
        target: Referent::Other,
        offset,
        bytes,
        how,
        line,
        declared: loops + declared,
        time: 0,
    }
}
