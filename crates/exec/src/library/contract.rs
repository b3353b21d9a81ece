//! A call of a routine with no body that has a contract.
//!
//! The checks come first, since they may split the state and start the call again. What the call does forks nothing.

use symeval_ir::call_contract::{Formula, Holder, Region, Success, Usage};
use symeval_ir::{Call, CallContract, CheckKind, Condition, Scalar, Shape};
use symeval_term::{BitOp, Relation, Term};

use super::call::{Outcome, Target};
use super::formula::Bindings;
use crate::assumption::Assumption;
use crate::cause::Cause;
use crate::input::feed::Hint;
use crate::input::origin::Callee;
use crate::input::witness::Misuse;
use crate::input::witness::{EventSource, Given};
use crate::machine::Step;
use crate::outcome::Flow;
use crate::value::{ObjectId, Span, Value, Values};

/// How many ends of strings to remember for one object.
const MOST_TERMINATORS: usize = 4;

pub(super) fn frees(contract: &CallContract, index: u32) -> bool {
    contract
        .uses
        .iter()
        .any(|(usage, region)| *usage == Usage::Frees && region.pointer == Holder::Argument(index))
}

/// Something to do once every check has passed.
enum Deed<'a> {
    /// So many bytes, or on success as many elements as the formula says.
    Write {
        target: Target,
        bytes: Term,
        element: u64,
        usage: &'a Usage,
    },
    Free(ObjectId),
    Keep(Value),
}

impl Step<'_, '_> {
    pub(super) fn call_by_contract(
        &mut self,
        contract: &CallContract,
        callee: Callee,
        call: &Call,
        targets: &[Target],
    ) -> Outcome {
        self.assume_that(Assumption::Contract(contract.text.clone()));
        if matches!(contract.success, Success::Object(_)) {
            self.assume_that(Assumption::LastingResults);
        }
        let mut bindings = self.bindings(contract, call, targets)?;
        for (condition, text) in &contract.requires {
            let holds = self.formula(condition, &mut bindings)?;
            let holds = self.is_true(holds);
            self.require(Condition::Stated(CheckKind::Assertion), holds, |_| Cause::Required(text.clone()))?;
        }
        let mut deeds = Vec::new();
        for (usage, region) in &contract.uses {
            let Holder::Argument(argument) = region.pointer else { unreachable!("only arguments are used") };
            if region.may_be_null && bindings.get(region.pointer).0 == Value::Bits(0) {
                continue;
            }
            let bytes = self.bytes_in(region, &mut bindings)?;
            let known = self.terms().constant(bytes).filter(|_| *usage != Usage::ReadsString);
            let misuse = Misuse {
                callee,
                argument,
                bytes: known.map(|bytes| (bytes as u64).saturating_add(region.offset.into())),
            };
            let pointer = (argument, bindings.get(region.pointer).0);
            deeds.extend(self.examine(misuse, |step| step.check_use(usage, region, pointer, bytes))?);
        }
        let mut lengths = Vec::new();
        for region in &contract.terminated {
            let bytes = self.bytes_in(region, &mut bindings)?;
            let (pointer, bytes_value) = (bindings.get(region.pointer).0, self.terms().value(bytes));
            if region.pointer != Holder::Result
                && !bindings.is_absent(region.pointer)
                && !self.is_empty(bytes_value)?
            {
                self.access(pointer, region.offset, bytes_value, false)?;
            }
            lengths.push(bytes);
        }
        let mut earlier: Vec<&Formula> = Vec::new();
        earlier.extend(
            contract.failure.iter().flat_map(|failure| [&failure.condition, &failure.low, &failure.high]),
        );
        match &contract.success {
            Success::Between(low, high) => earlier.extend([low, high]),
            Success::Object(bytes) => earlier.extend(bytes),
            Success::Anything | Success::Argument(_) => {}
        }
        earlier.into_iter().try_for_each(|formula| self.formula(formula, &mut bindings).map(drop))?;

        let may_fail = match &contract.failure {
            Some(failure) => {
                self.formula(&failure.condition, &mut bindings).map(|value| self.is_true(value))?
            }
            None => Term::FALSE,
        };
        let fails = self
            .flag_if(may_fail, |step| (EventSource::Choice, format!("{} fails", step.call_name(callee))))?;
        let succeeds = self.terms().not(fails);
        let result = self.contract_result(callee, call, fails, &mut bindings)?;
        for deed in deeds {
            self.do_deed(deed, callee, succeeds, &mut bindings)?;
        }
        if self.decide(succeeds) != Some(false) && self.writes_through_arguments() {
            for (region, bytes) in contract.terminated.iter().zip(lengths) {
                self.end_string(region, bytes, succeeds, &bindings)?;
            }
            for condition in &contract.ensures {
                let holds = self.formula_after(condition, &mut bindings)?;
                let holds = self.is_true(holds);
                self.assume_if(succeeds, holds)?;
            }
        }
        let rest: Vec<Target> =
            targets.iter().copied().filter(|target| target.0 as usize >= contract.parameters.len()).collect();
        if !rest.is_empty() && !contract.only_reads_rest {
            self.write_through(callee, &rest, true)?;
        }
        if !contract.keeps_errno {
            let sets_errno = contract.failure.as_ref().is_some_and(|failure| failure.sets_errno);
            self.disturb_errno(if sets_errno { fails } else { Term::FALSE }, Some(callee))?;
        }
        Ok(result)
    }

    fn bindings<'a>(
        &mut self,
        contract: &'a CallContract,
        call: &Call,
        targets: &[Target],
    ) -> Flow<Bindings<'a>> {
        let mut arguments: Vec<Value> = call.arguments.iter().map(|argument| self.get(argument.0)).collect();
        for &(index, Span { object, offset }) in targets {
            let is_null = match self.doubtful_input(object).filter(|&input| self.is_tested(input)) {
                Some(input) => self.is_null_input(input).and_then(|is_null| self.pin(is_null))? != 0,
                None => object == ObjectId::NULL,
            };
            let terms = self.terms();
            let (object, offset) = (terms.bits(32, object.0.into()), terms.word(offset, 64));
            arguments[index as usize] = if is_null { Value::Bits(0) } else { terms.pointer(object, offset) };
        }
        Ok(Bindings { contract, arguments, result: None, before: Vec::new() })
    }

    /// A negative count means none, and one that no object could have stays too large.
    fn bytes_in(&mut self, region: &Region, bindings: &mut Bindings) -> Flow<Term> {
        let count = self.formula(region.count.as_ref().unwrap_or(&Formula::Number(1)), bindings)?;
        Ok(self.scaled(count, region.element))
    }

    fn scaled(&mut self, count: Term, element: u64) -> Term {
        let most = if element == 1 { u64::MAX } else { i64::MAX as u64 / element.max(1) };
        let (count, element) = (self.clamp(count, 0, most.into()), self.terms().bits(64, element.into()));
        self.terms().binary(BitOp::Mul, count, element)
    }

    fn check_use<'a>(
        &mut self,
        usage: &'a Usage,
        region: &Region,
        (index, pointer): (u32, Value),
        bytes: Term,
    ) -> Flow<Option<Deed<'a>>> {
        let length = self.terms().value(bytes);
        Ok(match usage {
            Usage::Keeps => Some(Deed::Keep(pointer)),
            Usage::Frees if pointer == Value::Bits(0) => {
                self.fail(Condition::NotNull, |_| Cause::NullPointer)?
            }
            Usage::Frees => self.heap_block(pointer)?.map(|(block, _)| Deed::Free(block)),
            _ if self.is_empty(length)? => None,
            Usage::Reads => self.access(pointer, region.offset, length, false).map(|_| None)?,
            Usage::ReadsString => {
                let terms = self.terms();
                let ((object, start), offset) = (terms.parts(pointer), terms.bits(64, region.offset.into()));
                let start = terms.binary(BitOp::Add, start, offset);
                let pointer = terms.pointer(object, start);
                self.require_string(pointer, region.element, region.count.as_ref().map(|_| bytes))
                    .map(|()| None)?
            }
            Usage::Writes(_) | Usage::Changes => {
                let span = self.access(pointer, region.offset, length, true)?;
                Some(Deed::Write { target: (index, span), bytes, element: region.element, usage })
            }
        })
    }

    fn do_deed(&mut self, deed: Deed, callee: Callee, succeeds: Term, bindings: &mut Bindings) -> Flow {
        let (target, mut bytes, element, usage) = match deed {
            Deed::Free(block) => return self.release_block(block),
            Deed::Keep(pointer) => return self.let_keep(vec![pointer]),
            Deed::Write { target, bytes, element, usage } => (target, bytes, element, usage),
        };
        if !self.writes_through_arguments() || !self.may_scribble(target.1.object)? {
            return Ok(());
        }
        if let Usage::Writes(most) = usage {
            if let Some(most) = most.as_ref().filter(|_| self.decide(succeeds) != Some(false)) {
                let most = self.formula_after(most, bindings)?;
                let most = self.scaled(most, element);
                let is_less = self.terms().compare(Relation::ULt, most, bytes);
                bytes = self.terms().ite(is_less, most, bytes);
            }
            let none = self.terms().bits(64, 0);
            bytes = self.terms().ite(succeeds, bytes, none);
        }
        let (program, (index, span)) = (self.machine.program, target);
        let Callee::Function(function) = callee else {
            unreachable!("a contract belongs to a named routine")
        };
        let declared = program[function].parameters[index as usize].ty;
        let mut ty = program[declared].pointee().unwrap_or(declared);
        while let Shape::Array { element, .. } = program[ty].shape {
            ty = element;
        }
        let is_start = self.resolve(bindings.arguments[index as usize])?.1 == span.offset;
        let (ty, bytes) =
            (Some(ty).filter(|&ty| is_start && program[ty].size == element), self.terms().value(bytes));
        // A stand-in writes from where its argument points.
        if is_start {
            return self.write_argument(callee, target, ty, bytes).map(drop);
        }
        let input = self.next_object(None, Given::Contents, |step| {
            (EventSource::Other, step.name_after(span.object, callee))
        })?;
        self.scribble(span, input, bytes)
    }

    /// Keeps to the runs in which some element of a region is zero.
    fn end_string(&mut self, region: &Region, bytes: Term, succeeds: Term, bindings: &Bindings) -> Flow {
        if bindings.is_absent(region.pointer) {
            return Ok(());
        }
        let (object, start) = self.resolve(bindings.get(region.pointer).0)?;
        let terms = self.terms();
        let [zero, one, element] = [0, 1, region.element].map(|number| terms.bits(64, number.into()));
        let count = terms.binary(BitOp::UDiv, bytes, element);
        let last = terms.binary(BitOp::Sub, count, one);
        let length =
            self.number_if(succeeds, [zero, last], |_| (EventSource::Choice, "a string's length".into()))?;
        let start = self.add_offset(start, region.offset.into());
        let terms = self.terms();
        let (start, distance) = (terms.word(start, 64), terms.binary(BitOp::Mul, length, element));
        let end = terms.binary(BitOp::Add, start, distance);
        if !self.is_concrete() {
            let known = self.machine.terminators.entry(object).or_default();
            known.insert(0, end);
            known.truncate(MOST_TERMINATORS);
        }
        let (end, size) = (self.terms().value(end), region.element as u32);
        let (found, zero) = (self.peek_number(object, end, size)?, self.terms().bits(size * 8, 0));
        let is_zero = self.terms().eq(found, zero);
        self.assume_if(succeeds, is_zero)
    }

    /// Binds `result` to what a success gives. One event then tells a stand-in what to return.
    fn contract_result(
        &mut self,
        callee: Callee,
        call: &Call,
        fails: Term,
        bindings: &mut Bindings,
    ) -> Outcome {
        let (program, contract) = (self.machine.program, bindings.contract);
        let Callee::Function(function) = callee else {
            unreachable!("a contract belongs to a named routine")
        };
        let Some((ty, scalar)) =
            program[function].result.and_then(|ty| Some((&program[ty], program[ty].scalar()?)))
        else {
            return Ok(None);
        };
        let name = call.label.as_deref().map_or_else(|| self.call_name(callee), String::from);
        if contract.success == Success::Anything && contract.failure.is_none() {
            bindings.result = self.any_result(callee, call, None)?;
            return Ok(bindings.result);
        }
        if scalar == Scalar::Pointer {
            let pointer = self.pointer_result(callee, ty.pointee(), fails, name, bindings)?;
            bindings.result = Some((pointer, scalar));
            let width = self.width(scalar);
            return Ok(Some((self.terms().choose(fails, Value::Bits(0), pointer, width), scalar)));
        }
        let (width, succeeds) = (self.width(scalar), self.terms().not(fails));
        let least = if ty.is_signed() { -(1 << (width - 1)) } else { 0 };
        let most = if ty.shape == Shape::Bool { 1 } else { (least + (1 << width) - 1).min(i64::MAX.into()) };
        let usual = match &contract.success {
            Success::Between(low, high) => {
                let range = [self.formula(low, bindings)?, self.formula(high, bindings)?];
                // The upper end may fall below the type's least, which leaves no result.
                let range = [
                    self.clamp(range[0], least, most),
                    self.clamp(range[1], (least - 1).max(i64::MIN.into()), most),
                ];
                self.number_between(succeeds, range, low == high, &name)?
            }
            _ => {
                let least = if width == 64 { i64::MIN.into() } else { least };
                let range = [least, most].map(|end| self.terms().bits(64, end as u128));
                self.number_between(succeeds, range, false, &name)?
            }
        };
        let mut number = usual;
        if let Some(failure) = &contract.failure {
            let range = [self.formula(&failure.low, bindings)?, self.formula(&failure.high, bindings)?];
            let range = range.map(|end| self.terms().resize(end, 64, false));
            let unusual = self.number_between(fails, range, failure.low == failure.high, &name)?;
            number = self.terms().ite(fails, unusual, usual);
        }
        let [usual, number] = [usual, number].map(|value| {
            let value = self.terms().resize(value, width, false);
            self.terms().value(value)
        });
        if let (Value::Bits(bits), Some(hint)) = (number, Hint::of(ty, program.target)) {
            self.record(Given::Bits(bits.into(), hint), |_| (EventSource::Result(callee), name));
        }
        bindings.result = Some((usual, scalar));
        Ok(Some((number, scalar)))
    }

    fn number_between(&mut self, guard: Term, range: [Term; 2], is_one: bool, name: &str) -> Flow<Term> {
        if is_one {
            Ok(range[0])
        } else {
            self.number_if(guard, range, |_| (EventSource::Choice, name.into()))
        }
    }

    fn pointer_result(
        &mut self,
        callee: Callee,
        pointee: Option<symeval_ir::TypeId>,
        fails: Term,
        name: String,
        bindings: &mut Bindings,
    ) -> Flow<Value> {
        let null = Given::Bits(0, Hint::of_scalar(Scalar::Pointer, self.machine.program.target));
        let has_failed = fails == Term::TRUE;
        if has_failed {
            self.record(null, |_| (EventSource::Result(callee), name.clone()));
        }
        let size = match &bindings.contract.success {
            &Success::Argument(index) if bindings.arguments[index as usize] != Value::Bits(0) => {
                if !has_failed {
                    self.record(null, |_| (EventSource::Returned(callee, index), name));
                }
                return Ok(bindings.arguments[index as usize]);
            }
            Success::Object(Some(bytes)) => {
                let bytes = self.formula(bytes, bindings)?;
                let bytes = self.clamp(bytes, 0, (self.machine.size_limit() - 1).into());
                Some(self.terms().value(bytes))
            }
            _ => None,
        };
        let source = if has_failed { EventSource::Choice } else { EventSource::Result(callee) };
        let input = self.next_object(pointee, Given::PointerTo, |_| (source, name))?;
        if let Some(recorded) = self.recorded(input) {
            recorded.is_null = Some(false);
            recorded.size = if let Some(Value::Bits(size)) = size { Some(size) } else { None };
        }
        let object = self.machine.input_object(input);
        self.update(object, |object| (object.present, object.size) = (true, size))?;
        Ok(object.start())
    }
}
