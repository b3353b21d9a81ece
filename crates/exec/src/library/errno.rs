//! Changes to `errno`, which are made only if the code under the entry reads it.

use symeval_ir::{Inst, MathFunction, Scalar};
use symeval_term::{BitOp, FloatRelation, Relation, Term};

use super::call::{INT, Invocation, Outcome};
use crate::input::origin::Callee;
use crate::input::witness::EventSource;
use crate::machine::Step;
use crate::outcome::Flow;
use crate::step::arithmetic::format;
use crate::value::{Value, Values, global_object};

pub(super) const NO_MEMORY: u64 = 12;
const DOMAIN: u64 = 33;
const RANGE: u64 = 34;
/// Linux has no larger number for an error.
const LARGEST: u128 = 4095;

pub(super) fn set(step: &mut Step, call: &Invocation) -> Outcome {
    let when = step.is_nonzero(call.arguments[0]);
    step.set_errno(when, call.arguments[1]).map(|()| None)
}

pub(super) fn disturb(step: &mut Step, call: &Invocation) -> Outcome {
    let must = step.is_nonzero(call.arguments[0]);
    let changes = step.disturb_errno(must, None)?;
    Ok(Some((step.terms().choose(changes, Value::Bits(0), Value::Bits(1), 32), INT)))
}

impl Step<'_, '_> {
    pub(super) fn set_errno(&mut self, when: Term, code: Value) -> Flow {
        // In a real run, `perror` reads it too.
        let errno =
            if self.is_real() { self.machine.program.reporters.errno } else { self.machine.heed().errno };
        let Some(errno) = errno.filter(|_| self.decide(when) != Some(false)) else { return Ok(()) };
        let place = global_object(self.machine.program, errno);
        let content = self.content(place)?;
        let old = self.read(&content, Value::Bits(0), 4, false)?.value;
        let new = self.terms().choose(when, code, old, 32);
        self.edit_content(place, |step, content| step.write(content, Value::Bits(0), 4, new.into()))
    }

    /// A stand-in can repeat this for a routine with no body. Nothing can for a model. Says when `errno` has changed,
    /// as far as the program can tell.
    pub(super) fn disturb_errno(&mut self, must: Term, callee: Option<Callee>) -> Flow<Term> {
        if self.machine.heed().errno.is_none() {
            return Ok(Term::TRUE);
        }
        let (is_free, source) = (
            self.terms().not(must),
            if callee.is_some() { EventSource::Choice } else { EventSource::Mishap },
        );
        let changes = self.flag_if(is_free, |_| (source, "errno changes".into()))?;
        let (changes, range) =
            (self.terms().or(must, changes), [1, LARGEST].map(|end| self.terms().bits(64, end)));
        let code = self.number_if(changes, range, |step| match callee {
            Some(callee) => (EventSource::Errno(callee), format!("errno after {}", step.call_name(callee))),
            None => (EventSource::Other, "errno".into()),
        })?;
        let code = self.terms().resize(code, 32, false);
        let code = self.terms().value(code);
        self.set_errno(changes, code).map(|()| changes)
    }

    /// Follows an instruction for which [`Inst::sets_errno`] holds.
    pub(crate) fn note_math_instruction(&mut self, inst: &Inst, result: Value) -> Flow {
        let (Inst::Unary { ty, .. } | Inst::Binary { ty, .. }) = *inst else { return Ok(()) };
        let mut arguments = Vec::new();
        inst.for_each_operand(|operand| arguments.push(self.get(operand)));
        self.note_math_errors(None, ty, &arguments, result)
    }

    /// As glibc does: a new NaN is a domain error, and a new infinity or an underflow to zero a range error.
    pub(super) fn note_math_errors(
        &mut self,
        function: Option<MathFunction>,
        ty: Scalar,
        arguments: &[Value],
        result: Value,
    ) -> Flow {
        use MathFunction::*;
        let language = self.machine.program[self.state.frame().function].language;
        if self.machine.heed().errno.is_none() || language != symeval_ir::Language::C || function == Some(Fma)
        {
            return Ok(());
        } else if self.is_real_number(ty) {
            return self.disturb_errno(Term::FALSE, None).map(drop);
        }
        let (width, format) = (self.width(ty), format(ty));
        let terms = self.terms();
        let (result, zero) = (terms.word(result, width), terms.bits(width, 0));
        let (mut is_undefined, mut were_finite) = (terms.float_is_nan(format, result), Term::TRUE);
        for &argument in arguments {
            let argument = terms.word(argument, width);
            let (is_nan, is_finite) =
                (terms.float_is_nan(format, argument), terms.float_is_finite(format, argument));
            let is_number = terms.not(is_nan);
            (is_undefined, were_finite) =
                (terms.and(is_undefined, is_number), terms.and(were_finite, is_finite));
        }
        if let Some(function) = function {
            let is_finite = terms.float_is_finite(format, result);
            let mut is_extreme = terms.not(is_finite);
            if matches!(function, Exp | Exp2 | Pow | Erfc | Tgamma | Atan2) {
                let first = terms.word(arguments[0], width);
                let [was_zero, is_zero] =
                    [first, result].map(|value| terms.float_compare(FloatRelation::Eq, format, value, zero));
                let [was_some, is_some] = [was_zero, is_zero].map(|holds| terms.not(holds));
                let least_normal = terms.bits(width, if width == 32 { 1 << 23 } else { 1 << 52 });
                let unsigned = terms.bits(width, (1 << (width - 1)) - 1);
                let size = terms.binary(BitOp::And, result, unsigned);
                let is_tiny = terms.compare(Relation::ULt, size, least_normal);
                // Whether a result that has lost only some of its digits counts is left to the library.
                let is_subnormal = terms.and(is_tiny, is_some);
                let counts =
                    self.flag_if(is_subnormal, |_| (EventSource::Mishap, "an underflow sets errno".into()))?;
                let terms = self.terms();
                let has_vanished = terms.and(was_some, is_zero);
                let is_lost = terms.or(has_vanished, counts);
                is_extreme = terms.or(is_extreme, is_lost);
            }
            let is_out_of_range = self.terms().and(were_finite, is_extreme);
            self.set_errno(is_out_of_range, Value::Bits(RANGE))?;
        }
        self.set_errno(is_undefined, Value::Bits(DOMAIN))
    }
}
