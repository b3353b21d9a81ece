//! Calls: a routine with a body is evaluated in place, and one without is an event with an unknown result.

use std::collections::BTreeMap;

use symeval_exec::Assumption;
use symeval_ir::{
    Body, Call, CheckKind, FloatKind, Function, FunctionId, HarnessCall, Inst, Intrinsic, MathFunction,
    Operand, Origin, Reg, Scalar, Statement, live_registers,
};

use super::events::Sees;
use super::pointers::targets;
use super::{Ends, Evaluator, Flow, Frame, Outcome, State, Target, Value};
use crate::algebra::{Expr, Kind, Name, Op};
use crate::memory::{Object, ROW, Source, Write};
use crate::recursion::{Descent, as_loops};
use crate::{Cause, Ending};

/// How deep a routine may recur on constant arguments.
const DEEPEST_RECURSION: usize = 24;

/// `ENOMEM`.
const NO_MEMORY: i128 = 12;

/// A call's arguments, each with its type.
pub(super) type Arguments<'a> = &'a [(Value, Scalar)];

impl<'p> Evaluator<'p> {
    pub(super) fn call(
        &mut self,
        frame: &Frame,
        state: &mut State,
        call: &Call,
        flow: &mut Flow,
    ) -> Outcome<Option<Value>> {
        if let Some(descent) =
            frame.descent.as_ref().filter(|_| call.callee == Operand::Function(frame.function))
        {
            return self.look_back(frame, state, descent, call).map(Some);
        }
        let callee = self.get(frame, state, call.callee, Scalar::Pointer)?.expr;
        let callee = match targets(self.reasoner.simplify(state.facts, callee))?[..] {
            [(_, object, _)] if let Source::Function(function) = self.objects[object].source => function,
            _ => return Err("a call through a pointer".into()),
        };
        let arguments =
            call.arguments.iter().map(|&(operand, ty)| Ok((self.get(frame, state, operand, ty)?, ty)));
        let arguments: Vec<(Value, Scalar)> = arguments.collect::<Outcome<_>>()?;
        let (function, wanted) =
            (&self.program[callee], call.dst.map(|dst| frame.body.registers[dst.index()].scalar));
        if self.is_checking && self.program.reporters.errno_reader == Some(callee) {
            return Err("`errno`, which the library may change".into());
        }
        let is_model = function.origin == Origin::Library || function.body.is_none();
        let result = match (is_model, &function.body) {
            (true, _) if let Some(result) = self.stream_call(state, &function.name, &arguments, call) => {
                result?
            }
            (_, None)
                if let Some(intrinsic) = function.intrinsic.filter(|&intrinsic| !is_nondet(intrinsic)) =>
            {
                self.intrinsic(state, intrinsic, &arguments, call, wanted)?
            }
            (_, None) => self.call_opaque(frame, state, callee, &arguments, call, flow)?,
            (_, Some(body)) => {
                let count = function.parameters.len();
                let fits = arguments.len() >= count
                    && arguments
                        .iter()
                        .zip(&body.registers[..count])
                        .all(|(given, own)| given.1 == own.scalar);
                if !fits
                    || wanted.is_some() && wanted != function.result.and_then(|ty| self.program[ty].scalar())
                {
                    return Err(format!("a call of `{}` that does not match its definition", function.name));
                }
                let values: Vec<Value> = arguments[..count].iter().map(|argument| argument.0).collect();
                let caller = &self.program[frame.function];
                let is_event = is_model
                    && !function.exact
                    && !self.is_checking
                    && (caller.origin == Origin::User || caller.exact);
                if is_event {
                    self.announce(state, function, &arguments)?;
                }
                let mut ends = self.run_function(callee, state.clone(), &values)?;
                let returned = ends.remove(&Target::End(Ending::Returns));
                ends.into_iter().for_each(|(target, state)| self.send(frame, flow, target, state));
                let Some(mut returned) = returned else {
                    state.facts = false.into();
                    return Ok(None);
                };
                returned.registers = std::mem::take(&mut state.registers);
                *state = returned;
                match (state.result.take(), wanted) {
                    // The model may be kinder than the world.
                    (Some(_), Some(ty @ Scalar::Int(_))) if is_event && self.is_comparing => {
                        let kind = self.kind_of(ty, true);
                        Some(Value::of(self.answer(state, &function.name, kind)?, kind))
                    }
                    (result, _) => result,
                }
            }
        };
        if wanted.is_some() && result.is_none() && !state.facts.is_false() {
            return Err(format!("a use of the result of `{}`, which may give none", function.name));
        }
        Ok(result)
    }

    /// What a register kept at the call that now returns.
    fn look_back(&mut self, frame: &Frame, state: &State, descent: &Descent, call: &Call) -> Outcome<Value> {
        let [(Operand::Reg(keeper), _), (depth, ty)] = call.arguments[..] else {
            unreachable!("the unfolding made this call")
        };
        let (counter, value) = descent.kept.borrow()[&keeper].ok_or("this recursion")?;
        let depth = self.get(frame, state, depth, ty)?.expr;
        Ok(Value { expr: self.reasoner.simplify(state.facts, value.expr.with(counter, depth)), ..value })
    }

    /// The states in which a routine with a body ends.
    pub(super) fn run_function(
        &mut self,
        function: FunctionId,
        mut state: State,
        arguments: &[Value],
    ) -> Outcome<Ends> {
        let (program, depth) =
            (self.program, self.calls.iter().filter(|&&active| active == function).count());
        let body = program[function].body.as_ref().expect("the caller saw a body");
        self.hiding.extend(body.hidden.first().map(|_| function));
        let varies = arguments.iter().any(|argument| !argument.expr.free().is_empty());
        if depth > DEEPEST_RECURSION {
            return Err(format!("the recursion of `{}`", program[function].name));
        }
        let result = program[function].result.and_then(|ty| program[ty].scalar());
        let is_summarised = depth == 0 && varies || depth == DEEPEST_RECURSION;
        let (unfolded, descent) =
            is_summarised.then(|| as_loops(function, &program[function], result)).flatten().unzip();
        if depth > 0 && varies && unfolded.is_none() {
            return Err(format!("the recursion of `{}`", program[function].name));
        }
        let body = unfolded.as_ref().unwrap_or(body);
        let slot = |slot: &symeval_ir::Slot| {
            let size = Some(i128::from(slot.size).into());
            self.objects.add(Object { size, ..Object::new(&slot.name, Source::Local, Some(slot.ty), false) })
        };
        let slots = body.slots.iter().map(slot).collect();
        let live = match unfolded {
            Some(_) => live_registers(body).into(),
            None => self.live.entry(function).or_insert_with(|| live_registers(body).into()).clone(),
        };
        let filled = if self.fills_unset() { doubtful_numbers(body) } else { Default::default() };
        let (frame, blame) = (Frame { function, body, slots, live, descent, filled }, self.blame);
        state.registers = vec![None; body.registers.len()];
        frame.slots.iter().for_each(|&slot| self.fill_new(&mut state, slot));
        frame.filled.values().for_each(|&variable| self.fill_register(&frame, &mut state, variable));
        arguments.iter().zip(0..).for_each(|(&value, at)| self.set(&frame, &mut state, Reg(at), value));
        let mut flow = Flow::from([(Target::Block(symeval_ir::BlockId(0)), vec![state])]);
        self.calls.push(function);
        self.run_blocks(&frame, None, &mut flow);
        let mut flow = self.gather_all(&frame, flow);
        self.calls.pop();
        self.blame = blame;
        for &slot in &frame.slots {
            self.objects[slot].is_gone = true;
            for object in [slot].into_iter().chain(self.objects.find(Source::Bookkeeping(slot))) {
                flow.values_mut().for_each(|state| drop(state.memory.changes.remove(&object)));
            }
        }
        Ok(flow)
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    fn intrinsic(
        &mut self,
        state: &mut State,
        intrinsic: Intrinsic,
        arguments: Arguments,
        call: &Call,
        wanted: Option<Scalar>,
    ) -> Outcome<Option<Value>> {
        let name = intrinsic.name();
        if arguments.len() < intrinsic.signature().parameters.len() {
            return Err(format!("a call of `{name}` that does not match its definition"));
        }
        // What meets the world must leave an event, or else the routine is not summarised.
        let signature = intrinsic.signature();
        let is_recorded =
            matches!(intrinsic, Intrinsic::Fortran(_) | Intrinsic::Volatile | Intrinsic::VolatileCopy);
        if (signature.gives_input || signature.touches_streams || signature.ends_program) && !is_recorded {
            return Err(refusal(intrinsic));
        }
        Ok(match intrinsic {
            Intrinsic::IsReal => Some(Expr::from(0).into()),
            Intrinsic::SetErrno => self.pass_over_errno().map(|()| None)?,
            Intrinsic::Assumption => {
                let text = arguments[0].0;
                let text = self.text_at(state, text.expr);
                self.assumptions.extend(text);
                None
            }
            Intrinsic::Allocate => {
                let (size, zeroed) = (self.size(state, arguments[0]), arguments[1].0);
                let fails = self.allocation_fails(state)?;
                self.set_errno(state, fails, NO_MEMORY.into());
                if self.is_checking && size.as_integer().is_none() {
                    let bits = self.program.target.size_limit.ilog2();
                    self.assumptions.insert(format!("no allocation asks for 2^{bits} bytes or more"));
                }
                self.establish(state, Cause::Assumed, size.at_least(0));
                self.establish(state, Cause::Roomy, size.below(ROW / 2));
                let block = self
                    .objects
                    .add(Object { size: Some(size), ..Object::new("", Source::Heap, None, true) });
                self.fill_new(state, block);
                state
                    .memory
                    .write(block, Write::everything(0.into(), Vec::new()).guarded(!zeroed.expr.equals(0)));
                Some(fails.choose(Expr::null(), block.at(0)).into())
            }
            Intrinsic::Free => {
                for (when, object, offset) in targets(arguments[0].0.expr)? {
                    let is_block = matches!(
                        self.objects[object].source,
                        Source::Heap | Source::Parameter(_) | Source::Nowhere
                    );
                    (is_block && !self.objects[object].is_linked(self.program))
                        .then_some(())
                        .ok_or("freeing this")?;
                    let (is_dead, is_absent) =
                        (self.is_dead(state, object)?, self.is_absent(object, 0.into()));
                    self.require(
                        state,
                        Cause::Check(CheckKind::BadFree),
                        when.implies(offset.equals(0) & !is_dead),
                    );
                    self.kill(state, object, when & !is_absent);
                }
                None
            }
            Intrinsic::Volatile | Intrinsic::VolatileCopy
                if self.program.has_ordinary_volatiles(self.entry) =>
            {
                self.assumptions.insert(Assumption::OrdinaryVolatiles.to_string());
                arguments.get(1).map(|stored| stored.0)
            }
            Intrinsic::Volatile => Some(self.read_volatile(state, arguments, call)?),
            Intrinsic::VolatileCopy => return Err("a copy of a `volatile`".into()),
            Intrinsic::Fortran(which) => self.fortran_call(state, which, arguments)?,
            Intrinsic::Math(function, kind) => {
                self.pass_over_errno()?;
                let ty = Scalar::Float(kind);
                if arguments.iter().map(|argument| argument.1).chain(wanted).any(|given| given != ty) {
                    return Err(format!("a call of `{name}` that does not match its definition"));
                }
                let name = if self.reals { function.name(FloatKind::Double) } else { name };
                let operands: Vec<Expr> = arguments.iter().map(|argument| argument.0.expr).collect();
                Some(Value::from(match operands[..] {
                    [base, exponent]
                        if function == MathFunction::Pow
                            && self.reals
                            && matches!(exponent.as_integer(), Some(0..=64)) =>
                    {
                        base.power(exponent)
                    }
                    _ => Expr::apply(Op::Math(Name::new(name), self.kind_of(ty, true)), &operands),
                }))
            }
            Intrinsic::Harness(_)
            | Intrinsic::IsSymbolic
            | Intrinsic::Guess
            | Intrinsic::GuessBytes
            | Intrinsic::Input
            | Intrinsic::InputIf
            | Intrinsic::InputBytes
            | Intrinsic::Mishap
            | Intrinsic::IsHeeded
            | Intrinsic::DisturbErrno
            | Intrinsic::HeapSize
            | Intrinsic::Open
            | Intrinsic::OpenError
            | Intrinsic::Close
            | Intrinsic::Read
            | Intrinsic::Size
            | Intrinsic::Write
            | Intrinsic::FormatFloat
            | Intrinsic::ParseFloat
            | Intrinsic::Clock
            | Intrinsic::GetEnv => return Err(refusal(intrinsic)),
        })
    }

    fn allocation_fails(&mut self, state: &mut State) -> Outcome<Expr> {
        if !self.tests_allocation {
            self.assumptions.insert("allocation succeeds".into());
            return Ok(false.into());
        }
        self.assumptions.insert("`no_memory[k]` is not 0 if allocation number k fails".into());
        Ok(!self.next_result(state, "no_memory", Kind::BYTE)?.equals(0))
    }

    /// The reads of each place are a sequence of their own, so the place must be known.
    fn read_volatile(&mut self, state: &mut State, arguments: Arguments, call: &Call) -> Outcome<Value> {
        let &[(pointer, _), (_, ty @ (Scalar::Int(_) | Scalar::Float(_)))] = arguments else {
            return Err("a `volatile` pointer".into());
        };
        let [(_, object, offset)] = targets(self.reasoner.simplify(state.facts, pointer.expr))?[..] else {
            return Err("a `volatile` behind this pointer".into());
        };
        let (Source::Global(global) | Source::Data(global), Some(offset)) =
            (self.objects[object].source, offset.as_integer())
        else {
            return Err("a `volatile` that is not a fixed part of a global".into());
        };
        let global = &self.program[global].name;
        let name =
            if offset == 0 { format!("volatile_{global}") } else { format!("volatile_{global}_{offset}") };
        let kind = self.kind_of(ty, call.result.is_none_or(|ty| self.program[ty].is_signed()));
        self.assumptions
            .insert(format!("`{name}` is the sequence of the values that are read from `{global}`"));
        if self.is_comparing {
            self.emit(state, &name, &[], None)?;
        }
        Ok(Value::of(self.next_result(state, &name, kind)?, kind))
    }

    fn call_opaque(
        &mut self,
        frame: &Frame,
        state: &mut State,
        callee: FunctionId,
        arguments: Arguments,
        call: &Call,
        flow: &mut Flow,
    ) -> Outcome<Option<Value>> {
        let (program, function) = (self.program, &self.program[callee]);
        let name = &function.name;
        if function.call_contract.is_some() && self.is_checking {
            return Err(format!("the contract of `{name}`"));
        }
        if function.intrinsic.is_none() {
            self.announce(state, function, arguments)?;
            let writes = arguments.iter().any(|argument| argument.1 == Scalar::Pointer);
            self.assumptions.insert(
                Assumption::NoBody {
                    name: Some(name.to_string()),
                    never_returns: function.no_return,
                    takes_pointers: writes,
                }
                .to_string(),
            );
        }
        for (at, argument) in
            arguments.iter().enumerate().filter(|(_, argument)| argument.1 == Scalar::Pointer)
        {
            for (when, object, _) in targets(argument.0.expr)? {
                let is_data = !matches!(self.objects[object].source, Source::Nowhere | Source::Function(_));
                if is_data && self.objects[object].ty.is_none_or(|ty| program.may_hold_pointers(ty)) {
                    return Err(format!("what `{name}` may write behind its arguments"));
                }
                let is_constant =
                    matches!(self.objects[object].source, Source::Data(global) if program[global].constant);
                if is_data && !is_constant && !function.parameters.get(at).is_some_and(|own| own.read_only) {
                    let anything = self
                        .unknown(Kind::Everything, format!("`{name}` has no body, and may write anything"));
                    state.memory.write(object, Write::everything(anything, Vec::new()).guarded(when));
                }
            }
        }
        if function.no_return {
            self.send(frame, flow, Target::End(Ending::Aborts), state.clone());
            state.facts = false.into();
        }
        let Some(ty) = call.result.map(|ty| &program[ty]) else { return Ok(None) };
        match ty.scalar().filter(|&scalar| scalar != Scalar::Pointer) {
            // A result that is not used has its place in the sequence too.
            Some(scalar) => {
                let kind = self.kind_of(scalar, ty.is_signed());
                Ok(Some(Value::of(self.next_result(state, name, kind)?, kind)))
            }
            None if call.dst.is_some() => Err(format!("the pointer that `{name}` returns")),
            None => Ok(None),
        }
    }

    fn announce(&mut self, state: &mut State, function: &Function, arguments: Arguments) -> Outcome {
        let program = self.program;
        let shown = arguments.iter().enumerate().map(|(at, &(value, ty))| {
            let is_signed = function.parameters.get(at).is_none_or(|own| program[own.ty].is_signed());
            self.shown(state, value, self.kind_of(ty, is_signed))
        });
        let mut shown = shown.collect::<Outcome<Vec<Expr>>>()?;
        if self.is_comparing {
            shown.extend(sharing(arguments)?);
            self.assumptions
                .insert("code outside the program reads only its arguments and the globals".into());
        }
        // A specification has a case of its own for this.
        if function.name == "exit" && !self.is_comparing {
            return Ok(());
        }
        self.event(state, &function.name, &shown, Sees::Everyone)
    }
}

/// For each two pointers, whether they are into one object. A local's contents do not show that.
fn sharing(arguments: Arguments) -> Outcome<Vec<Expr>> {
    let pointers = arguments.iter().filter(|argument| argument.1 == Scalar::Pointer);
    let pointers = pointers.map(|pointer| targets(pointer.0.expr)).collect::<Outcome<Vec<_>>>()?;
    let mut flags = Vec::new();
    for (at, own) in pointers.iter().enumerate() {
        for other in &pointers[..at] {
            let pairs = own.iter().flat_map(|a| other.iter().filter(|b| a.1 == b.1).map(|b| a.0 & b.0));
            flags.push(Expr::any(pairs).flag());
        }
    }
    Ok(flags)
}

fn refusal(intrinsic: Intrinsic) -> String {
    match intrinsic.is_harness() {
        true => format!("a call of `{}`", intrinsic.name()),
        false => format!("a call of the library that needs `{}`", intrinsic.short_name()),
    }
}

/// It is a routine with no body like any other, but its call is no event.
fn is_nondet(intrinsic: Intrinsic) -> bool {
    matches!(intrinsic, Intrinsic::Harness(HarnessCall::Nondet(_)))
}

/// The variables that may be read unset, by their flags.
fn doubtful_numbers(body: &Body) -> BTreeMap<Reg, Reg> {
    let read = |statement: &Statement| match statement.inst {
        Inst::Read { variable, flag } if body.registers[variable.index()].scalar != Scalar::Pointer => {
            Some((flag?, variable))
        }
        _ => None,
    };
    body.blocks.iter().flat_map(|block| &block.statements).filter_map(read).collect()
}
