//! What may go wrong outside the program. Each such choice is an input, and none of them forks a path.

use symeval_ir::{FunctionId, Inst, Origin, Program};
use symeval_term::{Relation, Term};

use super::call::{INT, Invocation, LONG, Outcome};
use crate::habits::Heed;
use crate::input::feed::Hint;
use crate::input::witness::EventSource;
use crate::machine::Step;
use crate::outcome::Flow;
use crate::value::{Value, Values};

impl Heed {
    pub fn of(program: &Program, entry: FunctionId) -> Heed {
        let reporters = program.reporters;
        // Constructors and exit handlers belong to a main program too.
        let is_called = |routine: FunctionId| {
            program.main == Some(entry) || symeval_flow::of(program).called_from([entry]).contains(&routine)
        };
        Heed {
            errno: reporters.errno.filter(|_| reporters.errno_reader.is_some_and(is_called)),
            stream_errors: reporters.stream_error.is_some_and(is_called),
        }
    }
}

pub(super) fn mishap(step: &mut Step, call: &Invocation) -> Outcome {
    let possible = step.is_nonzero(call.arguments[0]);
    let happens = step.flag_if(possible, |step| (EventSource::Mishap, step.peek_text(call.arguments[1])))?;
    Ok(Some((step.terms().choose(happens, Value::Bits(1), Value::Bits(0), 32), INT)))
}

pub(super) fn input_if(step: &mut Step, call: &Invocation) -> Outcome {
    let [condition, name, low, high] = *call.arguments else { unreachable!("it has four parameters") };
    let (guard, range) = (step.is_nonzero(condition), [low, high].map(|end| step.terms().word(end, 64)));
    let number = step.number_if(guard, range, |step| (EventSource::Other, step.peek_text(name)))?;
    Ok(Some((step.terms().value(number), LONG)))
}

impl Step<'_, '_> {
    /// A failure that nothing can see needs no input, which keeps a plain `printf` concrete.
    pub(super) fn is_heeded(&self) -> bool {
        let (program, heed) = (self.machine.program, self.machine.heed());
        let caller = self.state.positions().rev().find(|here| program[here.function].origin == Origin::User);
        let is_dropped = matches!(caller.and_then(|here| here.inst(program)), Some(Inst::Call(call)) if call.dst.is_none());
        !is_dropped || heed.errno.is_some() || heed.stream_errors
    }

    /// Of an `int`.
    pub(super) fn is_nonzero(&mut self, value: Value) -> Term {
        let terms = self.terms();
        let (value, zero) = (terms.word(value, 32), terms.bits(32, 0));
        let is_zero = terms.eq(value, zero);
        terms.not(is_zero)
    }

    /// An input where `guard` holds, and elsewhere false. A real run has no such choices.
    pub(crate) fn flag_if(
        &mut self,
        guard: Term,
        event: impl FnOnce(&mut Self) -> (EventSource, String),
    ) -> Flow<Term> {
        if self.is_real() || self.decide(guard) == Some(false) {
            return Ok(Term::FALSE);
        }
        let flag = self.next_value(Hint::Flag, guard, event)?;
        let (flag, guard) = (self.terms().truth(flag), self.decide(guard).map_or(guard, |_| Term::TRUE));
        Ok(self.terms().and(guard, flag))
    }

    /// An input of 64 bits within inclusive bounds where `guard` holds. Elsewhere it means nothing.
    pub(super) fn number_if(
        &mut self,
        guard: Term,
        [low, high]: [Term; 2],
        event: impl FnOnce(&mut Self) -> (EventSource, String),
    ) -> Flow<Term> {
        if self.is_real() || self.decide(guard) == Some(false) {
            return Ok(low);
        }
        let hint = match [low, high].map(|end| self.terms().constant(end).map(|bits| bits as i64)) {
            [Some(low), Some(high)] if low <= high => Hint::Range { width: 64, low, high },
            _ => Hint::Integer { width: 64, signed: true },
        };
        let number = self.next_value(hint, guard, event)?;
        let number = self.terms().word(number, 64);
        for (small, large) in [(low, number), (number, high)] {
            let holds = self.terms().compare(Relation::SLe, small, large);
            if self.decide(holds) != Some(true) {
                self.assume_if(guard, holds)?;
            }
        }
        Ok(number)
    }

    pub(super) fn assume_if(&mut self, guard: Term, holds: Term) -> Flow {
        let guard = self.decide(guard).map_or(guard, |known| self.terms().boolean(known));
        let holds = self.terms().implies(guard, holds);
        self.assume(holds)
    }
}
