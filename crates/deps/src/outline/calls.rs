//! The entry, and calls. A callee is walked in place, once for each call.

use std::collections::BTreeMap;
use std::rc::Rc;

use symeval_exec::Assumption;
use symeval_fortran_io::Statement;
use symeval_ir::{
    BlockId, Body, Call, FortranCall, FunctionId, Inst, Intrinsic, Loop, Operand, Origin, Passing, Reg,
    RegSet, Scalar, live_registers,
};
use symeval_term::{Sort, Term};

use super::library::{conversions, text_of};
use super::memory::{Memory, Touch};
use super::numbers::{INDEX, UNBOUNDED, natural_bounds};
use super::state::{State, Value};
use super::{ANYWHERE, Gap, Nature, Walk};
use crate::algebra::{Meaning, Op};
use crate::variable::{Spot, Variable, body_of, loops_around};

const DEEPEST_CALL: usize = 16;
/// Calls are no longer followed once this much has been walked.
const MOST_STATEMENTS: usize = 60_000;
/// Where a returning state keeps its result.
const RESULT: Reg = Reg(u32::MAX);

pub(super) struct Frame<'p> {
    pub function: FunctionId,
    pub body: &'p Body,
    /// Tells the calls of one routine apart.
    pub call: usize,
    /// How many loops lie around the call.
    pub depth: usize,
    pub live: Rc<[RegSet]>,
    returns: Vec<State>,
}

type Arguments = [(Value, Scalar)];

impl<'p> Walk<'_, 'p> {
    pub(super) fn frame(&self) -> &Frame<'p> {
        self.frames.last().expect("a walk is inside a routine")
    }

    pub(super) fn start(&mut self) -> Option<()> {
        let (program, entry) = (self.program, self.variables.entry);
        let (memory, node) = (Memory::new(self.algebra().number(0)), self.node([]));
        let (registers, branches, facts) = Default::default();
        let mut state = State { registers, memory, branches, facts, node, cost: 0, is_reading: None };
        let mut arguments = Vec::new();
        for ((parameter, register), index) in
            program[entry].parameters.iter().zip(&body_of(program, entry).registers).zip(0..)
        {
            let range = natural_bounds(register.scalar, program[parameter.ty].is_signed());
            let value = if parameter.passing != Passing::Value || register.scalar == Scalar::Pointer {
                let object = self.object(Variable::Parameter(index), 0);
                Value::Pointer(self.start_of(object))
            } else if register.scalar == Scalar::Bool {
                self.unknown(Scalar::Bool, &[])
            } else {
                Value::Number(
                    self.algebra().variable(Sort::Int, 0, range, Meaning::Parameter(index)),
                    range.unwrap_or(UNBOUNDED),
                )
            };
            arguments.push((value, register.scalar));
        }
        let spot = Spot { function: entry, block: BlockId(0), statement: 0 };
        let constructors = program.constructors.iter().filter(|_| program.main == Some(entry));
        for &function in constructors.chain(&program[entry].contract).chain([&entry]) {
            self.blamed = spot;
            let (accesses, nodes, loops) =
                (self.outline.accesses.len(), self.outline.access_at.len(), self.outline.loops.len());
            let returns = self.walk_body(&mut state, function, &arguments, spot);
            if program[entry].contract == Some(function) {
                let never = self.outline.gaps.is_empty().then_some([Term::FALSE; 2]);
                self.outline.assumed = if returns.is_some() { Some(state.guard()) } else { never };
                self.outline.accesses.truncate(accesses);
                self.outline.access_at[nodes..].fill(None);
                self.outline.loops[loops..].iter_mut().for_each(|nest| nest.is_written = false);
            }
            returns?;
        }
        Some(())
    }

    /// `None` if it never returns.
    pub(super) fn call(&mut self, state: &mut State, call: &Call, spot: Spot) -> Option<Option<Value>> {
        let Value::Pointer(callee) = self.get(state, call.callee, Scalar::Pointer) else { return None };
        let arguments: Vec<_> =
            call.arguments.iter().map(|&(operand, ty)| (self.get(state, operand, ty), ty)).collect();
        let result = call.dst.map(|dst| self.frame().body.registers[dst.index()].scalar);
        let function = match *Vec::from_iter(callee.targets.iter().map(|&target| self.variable_of(target))) {
            [&Variable::Routine(function)] => function,
            [Variable::Parameter(_) | Variable::Pointee(..)] => {
                return self.call_unseen(state, None, &arguments, result, spot);
            }
            _ => return self.skip_call(state, None, "a call through a pointer"),
        };
        if let Some(order) = self.compare_literals(function, &arguments) {
            return Some(result.map(|_| self.exactly(order)));
        }
        match self.library.nature(function) {
            Nature::Plain if self.frames.iter().any(|frame| frame.function == function) => {
                self.skip_call(state, Some(function), "the recursive call")
            }
            Nature::Plain if self.frames.len() >= DEEPEST_CALL || self.statements > MOST_STATEMENTS => {
                self.skip_call(state, Some(function), "one call too many")
            }
            Nature::Plain => {
                self.outline.calls.insert((self.blamed, function));
                let returned = self.walk_body(state, function, &arguments, spot)?;
                self.blame(spot);
                let declared = self.program[function].result.and_then(|ty| self.program[ty].scalar());
                Some(returned.filter(|_| result == declared))
            }
            Nature::Pure => {
                let operands: Vec<&Value> = arguments.iter().map(|argument| &argument.0).collect();
                Some(result.map(|ty| self.opaque(Op::Call(function), &operands, ty)))
            }
            Nature::Allocates if result == Some(Scalar::Pointer) => {
                let bytes = arguments.first().filter(|bytes| bytes.1 == INDEX).map(|bytes| &bytes.0);
                self.outline.assumptions.insert("allocation succeeds".into());
                Some(Some(self.allocate(state, self.blamed, bytes)))
            }
            Nature::Frees => {
                let born = |target: &super::ObjectId| self.outline.objects[target.0].born;
                let Some((Value::Pointer(block), _)) = arguments.first() else { return Some(None) };
                let (place, oldest) = (
                    self.place(),
                    block.targets.iter().filter(|&&target| target != super::NULL).map(born).min(),
                );
                for &nest in self.open.iter().skip(oldest.unwrap_or(usize::MAX)) {
                    self.outline.loops[nest]
                        .obstacle
                        .get_or_insert(format!("it frees a block that it did not allocate, at {place}"));
                }
                Some(None)
            }
            Nature::Inert | Nature::Allocates => Some(None),
            Nature::Stateful | Nature::Input => self.call_stateful(state, function, &arguments, result, spot),
            Nature::Volatile if self.program.has_ordinary_volatiles(self.variables.entry) => {
                self.outline.assumptions.insert(Assumption::OrdinaryVolatiles.to_string());
                Some(result.and(arguments.get(1)).map(|stored| stored.0.clone()))
            }
            Nature::Volatile => {
                let place = self.place();
                self.obstruct(|| format!("it reads a `volatile` at {place}"));
                if let (None, Some((copy, _))) = (result, arguments.get(1)) {
                    self.may_touch(state, copy, None, [false, true], None);
                }
                Some(result.map(|ty| self.result(ty, spot)))
            }
            Nature::Unseen => self.call_unseen(state, Some(function), &arguments, result, spot),
        }
    }

    /// The constant string at a pointer, without its final zero.
    fn literal_at(&self, pointer: &Value) -> Option<&'p [u8]> {
        let Value::Pointer(pointer) = pointer else { return None };
        let &[target] = &Vec::from_iter(&pointer.targets)[..] else { return None };
        let Variable::Global(global) = *self.variable_of(*target) else { return None };
        let offset = self.prover.algebra.constant(pointer.offset)?;
        text_of(self.program, global, usize::try_from(offset).ok()?)
    }

    /// What `strcmp` gives for two constants. A routine that dispatches on a name then has one branch to walk.
    fn compare_literals(&self, function: FunctionId, arguments: &Arguments) -> Option<i128> {
        let (function, [(left, _), (right, _)]) = (&self.program[function], arguments) else { return None };
        (function.origin == Origin::Library && &*function.name == "strcmp").then_some(())?;
        let [left, right] =
            [self.literal_at(left)?, self.literal_at(right)?].map(|text| text.iter().chain(&[0]));
        let mut pairs = left.zip(right);
        let (&a, &b) = pairs.find(|&(a, b)| a != b || *a == 0)?;
        Some(i128::from(a) - i128::from(b))
    }

    fn walk_body(
        &mut self,
        state: &mut State,
        function: FunctionId,
        arguments: &Arguments,
        spot: Spot,
    ) -> Option<Option<Value>> {
        let (body, depth, count) = (body_of(self.program, function), self.open.len(), self.known.calls.len());
        let caller = self.frames.last().map_or(0, |frame| frame.call);
        let call = *self.known.calls.entry((caller, spot, function)).or_insert(count + 1);
        let live = self.known.live.entry(function).or_insert_with(|| live_registers(body).into()).clone();
        let mut inner = State { registers: BTreeMap::new(), ..state.clone() };
        for (register, index) in body.registers[..self.program[function].parameters.len()].iter().zip(0..) {
            let given = arguments.get(index as usize).filter(|given| given.1 == register.scalar);
            let links: Vec<Term> = arguments.iter().flat_map(|given| given.0.parts()).collect();
            inner.registers.insert(
                Reg(index),
                given.map_or_else(|| self.unknown(register.scalar, &links), |given| given.0.clone()),
            );
        }
        let mut slots = Vec::new();
        for (slot, index) in body.slots.iter().zip(0..) {
            let object = self.object(Variable::Slot(function, symeval_ir::SlotId(index)), call);
            self.forget(&mut inner.memory, object);
            self.outline.objects[object.0].size = Some(self.algebra().number(slot.size.into()));
            slots.push((object, None));
        }
        for (block, index) in body.blocks.iter().zip(0..) {
            for statement in &block.statements {
                if let Inst::Begin(slot) = statement.inst {
                    let (around, known) = (loops_around(body, BlockId(index)), &mut slots[slot.index()].1);
                    *known = Some(known.map_or(around, |other: usize| other.min(around)));
                }
            }
        }
        for &(object, around) in &slots {
            let object = &mut self.outline.objects[object.0];
            (object.born, object.declared) = (depth + around.unwrap_or(0), depth + around.unwrap_or(0));
        }
        self.frames.push(Frame { function, body, call, depth, live, returns: Vec::new() });
        self.region(Loop { header: BlockId(0), last: BlockId(body.blocks.len() as u32 - 1) }, false, inner);
        let returns = self.frames.pop()?.returns;
        let mut after = self.merge(returns)?;
        slots.iter().for_each(|slot| after.memory.remove(slot.0));
        let result = after.registers.remove(&RESULT);
        *state =
            State { registers: std::mem::take(&mut state.registers), is_reading: state.is_reading, ..after };
        Some(result)
    }

    pub(super) fn leave(&mut self, mut state: State, value: Option<Operand>) {
        let (function, body) = (&self.program[self.frame().function], self.frame().body);
        let declared = function.result.and_then(|ty| self.program[ty].scalar());
        let ty = if let Some(Operand::Reg(reg)) = value {
            Some(body.registers[reg.index()].scalar)
        } else {
            declared
        };
        let value = value.zip(ty).map(|(value, ty)| self.get(&mut state, value, ty));
        state.registers = value.filter(|_| ty == declared).map(|value| (RESULT, value)).into_iter().collect();
        self.frames.last_mut().expect("a walk is inside a routine").returns.push(state);
    }

    /// A new object each time this is reached.
    pub(super) fn allocate(&mut self, state: &mut State, spot: Spot, bytes: Option<&Value>) -> Value {
        let object = self.object(Variable::Made(spot), self.frame().call);
        let size = bytes.map(|bytes| self.view(bytes, INDEX, false).term());
        let described = &mut self.outline.objects[object.0];
        (described.born, described.declared, described.size) = (self.open.len(), self.open.len(), size);
        self.forget(&mut state.memory, object);
        Value::Pointer(self.start_of(object))
    }

    /// A call that is not followed may touch anything.
    fn skip_call(
        &mut self,
        state: &mut State,
        callee: Option<FunctionId>,
        what: &str,
    ) -> Option<Option<Value>> {
        let reason = format!("{what} at {} is not followed", self.place());
        self.outline.gaps.insert(Gap { reason: reason.clone(), routines: Some(self.library.reach(callee)) });
        self.obstruct(|| reason.clone());
        let anywhere = self.unknown(Scalar::Pointer, &[]);
        self.may_touch(state, &anywhere, None, [true, true], Some(reason.into()));
        Some(None)
    }

    fn may_touch(
        &mut self,
        state: &mut State,
        pointer: &Value,
        size: Option<Term>,
        [reads, writes]: [bool; 2],
        doubt: Option<Rc<str>>,
    ) {
        let Value::Pointer(pointer) = pointer else { return };
        for writes in [reads.then_some(false), writes.then_some(true)].into_iter().flatten() {
            self.touch(
                state,
                pointer,
                &Touch { size, writes, is_certain: false, doubt: doubt.clone(), value: None },
            );
        }
        for &target in &pointer.targets {
            if let Variable::Routine(function) = *self.variable_of(target) {
                let reason =
                    format!("`{}` may be called back, after {}", self.program[function].name, self.place());
                self.outline.gaps.insert(Gap { reason, routines: Some(self.library.reach(Some(function))) });
            }
        }
    }

    fn call_unseen(
        &mut self,
        state: &mut State,
        callee: Option<FunctionId>,
        arguments: &Arguments,
        result: Option<Scalar>,
        spot: Spot,
    ) -> Option<Option<Value>> {
        let function = callee.map(|callee| &self.program[callee]);
        let name = function
            .map_or("a routine behind an input pointer".into(), |function| format!("`{}`", function.name));
        self.obstruct(|| format!("it calls {name}, which has no body"));
        let doubt: Rc<str> = format!("{name} has no body").into();
        for (index, (argument, _)) in arguments.iter().enumerate() {
            let is_read_only = function
                .and_then(|function| function.parameters.get(index))
                .is_some_and(|given| given.read_only);
            self.may_touch(state, argument, None, [true, !is_read_only], Some(doubt.clone()));
        }
        if arguments.iter().any(|(argument, _)| self.may_hold_pointers(argument)) {
            let anywhere = Value::Pointer(self.start_of(ANYWHERE));
            self.may_touch(state, &anywhere, None, [true, true], Some(doubt.clone()));
        }
        let never_returns = function.is_some_and(|function| function.no_return);
        let takes_pointers = arguments.iter().any(|given| given.1 == Scalar::Pointer);
        let name = function.map(|function| function.name.clone());
        self.outline
            .assumptions
            .insert(Assumption::NoBody { name, never_returns, takes_pointers }.to_string());
        if never_returns {
            return None;
        }
        if result == Some(Scalar::Pointer) {
            self.outline
                .assumptions
                .insert("a returned pointer has an object of its own, and is null only where tested".into());
            return Some(Some(self.allocate(state, self.blamed, None)));
        }
        Some(result.map(|ty| self.result(ty, spot)))
    }

    /// Whether a value may point to memory in which there are further pointers.
    fn may_hold_pointers(&self, value: &Value) -> bool {
        let (Value::Pointer(pointer), program) = (value, self.program) else { return false };
        pointer.targets.iter().filter(|&&target| target != super::NULL).any(|&target| {
            match *self.variable_of(target) {
                Variable::Routine(_) | Variable::Library => false,
                Variable::Global(global) => program.may_hold_pointers(program[global].ty),
                Variable::Slot(function, slot) => {
                    program.may_hold_pointers(body_of(program, function).slots[slot.index()].ty)
                }
                Variable::Parameter(index) => {
                    let parameter = &program[self.variables.entry].parameters[index as usize];
                    let pointee =
                        program[parameter.ty].pointee().filter(|_| parameter.passing == Passing::Value);
                    program.may_hold_pointers(pointee.unwrap_or(parameter.ty))
                }
                _ => true,
            }
        })
    }

    fn result(&mut self, ty: Scalar, spot: Spot) -> Value {
        let value = self.unknown(ty, &[]);
        self.algebra().symbol_mut(value.term()).meaning = Meaning::Result(spot);
        value
    }

    fn call_stateful(
        &mut self,
        state: &mut State,
        callee: FunctionId,
        arguments: &Arguments,
        result: Option<Scalar>,
        spot: Spot,
    ) -> Option<Option<Value>> {
        let (program, function) = (self.program, &self.program[callee]);
        let library = self.object(Variable::Library, 0);
        let library = Value::Pointer(self.start_of(library));
        self.may_touch(state, &library, None, [true, true], None);
        let is = |which| function.intrinsic == Some(Intrinsic::Fortran(which));
        let fixed = function.parameters.len();
        let format = fixed.checked_sub(1).and_then(|last| self.literal_at(&arguments.get(last)?.0));
        let format = format.map(|format| conversions(format, program.target.pointer_bits / 8));
        for (index, (argument, _)) in arguments.iter().enumerate() {
            let (size, uses) = match (&*function.name, &format) {
                _ if is(FortranCall::IoItem)
                    && let [_, _, (each, _), (count, _), _] = arguments =>
                {
                    let bytes = self.algebra().multiply(each.term(), count.term());
                    (Some(bytes), [state.is_reading != Some(true), state.is_reading != Some(false)])
                }
                _ if is(FortranCall::IoText)
                    && let [_, _, (bytes, _)] = arguments =>
                {
                    (Some(bytes.term()), [true, state.is_reading != Some(true)])
                }
                (name, Some(format)) if index >= fixed && name.ends_with("scanf") => {
                    let size = format.get(index - fixed).and_then(|conversion| conversion.1);
                    (size.map(|size| self.algebra().number(size.into())), [false, true])
                }
                (name, Some(format)) if index >= fixed && name.ends_with("printf") => {
                    (None, [true, format.iter().any(|conversion| conversion.0 == b'n')])
                }
                _ => (None, [true, !function.parameters.get(index).is_some_and(|given| given.read_only)]),
            };
            self.may_touch(state, argument, size, uses, None);
        }
        match &*function.name {
            _ if is(FortranCall::IoBegin) => {
                let statement =
                    arguments.first().and_then(|given| self.prover.algebra.constant(given.0.term()));
                state.is_reading = statement.map(|statement| statement == Statement::Read as i128);
            }
            // These use a pointer that they were given earlier, or one that they find in their arguments.
            name if name == "strtok" || name.starts_with('v') || name == "getline" || name == "getdelim" => {
                let anywhere = Value::Pointer(self.start_of(ANYWHERE));
                self.may_touch(state, &anywhere, None, [true, true], None);
            }
            "exit" | "quick_exit" => {
                self.end_program();
                return None;
            }
            name if function.intrinsic == Some(Intrinsic::GetEnv)
                || matches!(name, "fopen" | "fdopen" | "freopen" | "tmpfile") =>
            {
                return Some(Some(library).filter(|_| result == Some(Scalar::Pointer)));
            }
            _ => {}
        }
        if function.origin == Origin::Library && function.no_return {
            self.end_program();
            return None;
        }
        Some(result.map(|ty| self.result(ty, spot)))
    }
}
