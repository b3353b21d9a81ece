//! Checks and assumptions: how an instruction says that it may go wrong.

use symeval_ir::{CheckKind, Condition, FunctionId, Inst, Operand, SiteId};
use symeval_term::Term;

use crate::assumption::Assumption;
use crate::cause::{Cause, Note, NoteRole, Subject, Unmodelled};
use crate::input::origin::InputOrigin;
use crate::machine::{Step, Survival};
use crate::memory::ObjectKind;
use crate::outcome::{Ending, Fault, Flow, Obligation, end};
use crate::value::Values;

/// Whether it is plain what compiled code does when this does not hold: it wraps, or goes on with some value.
#[deny(clippy::wildcard_enum_match_arm)]
pub(super) fn can_be_survived(condition: Condition) -> bool {
    use Condition::*;
    match condition {
        ResultFits | AmountInRange | ShiftIsExact | ShiftedFits | BytesSet | VariableSet => true,
        Stated(kind) => kind.can_be_survived() && kind != CheckKind::Uninitialised,
        NotNull | Alive | Inside | Disjoint | OffsetFits | DivisorNotZero | QuotientFits
        | RealDivisorNotZero | WholePartFits | StaysFinite => false,
    }
}

impl Step<'_, '_> {
    pub(crate) fn checks(&self, kind: CheckKind) -> bool {
        self.machine.options.checks.contains(kind) && !self.is_unbounded()
    }

    /// Whether this run goes on where the condition does not hold.
    pub(crate) fn survives(&self, condition: Condition) -> bool {
        let goes_on = match self.machine.survival {
            Survival::Never => return false,
            Survival::Always => true,
            Survival::Until(last) => last != self.machine.program.check_at(self.blame().1, condition.kind()),
        };
        goes_on && can_be_survived(condition) && self.checks(condition.kind()) && !self.state.in_contract()
    }

    /// A fault unless `holds`. Execution goes on only where it does, or where the run survives that.
    pub(crate) fn require(
        &mut self,
        condition: Condition,
        holds: Term,
        cause: impl FnOnce(&mut Self) -> Cause,
    ) -> Flow {
        if self.decide(holds) == Some(true) || !self.survives(condition) {
            return self.insist(condition, holds, None, cause);
        }
        let cause = if self.is_concrete() { cause(self) } else { Cause::Unstated };
        let fails = self.terms().not(holds);
        self.suspect(condition.kind(), fails, None, cause);
        self.machine.coverage.pass_fault();
        Ok(())
    }

    /// The same for a fault that no compiled program is sure to survive.
    pub(crate) fn insist(
        &mut self,
        condition: Condition,
        holds: Term,
        note: Option<Note>,
        cause: impl FnOnce(&mut Self) -> Cause,
    ) -> Flow {
        let kind = condition.kind();
        match self.decide(holds) {
            Some(true) => Ok(()),
            _ if self.state.in_contract() => self.assume(holds),
            _ if self.is_unbounded() => self.pass_fault(condition, holds),
            Some(false) => {
                let cause = if self.is_concrete() { cause(self) } else { Cause::Unstated };
                end(Ending::Fault(Box::new(Fault { note, ..self.fault(kind, cause) })))
            }
            None => {
                let fails = self.terms().not(holds);
                let obligation = self.obligation(kind, fails);
                self.machine.obligations.extend(obligation);
                self.state.path.assume(&mut self.machine.terms, holds);
                Ok(())
            }
        }
    }

    pub(crate) fn fail<T>(
        &mut self,
        condition: Condition,
        cause: impl FnOnce(&mut Self) -> Cause,
    ) -> Flow<T> {
        self.insist(condition, Term::FALSE, None, cause)?;
        end(Ending::Fault(Box::new(self.fault(condition.kind(), Cause::Unstated))))
    }

    /// A fault that execution survives, here or at another `place`.
    pub(crate) fn suspect(
        &mut self,
        kind: CheckKind,
        happens: Term,
        place: Option<(FunctionId, SiteId)>,
        cause: Cause,
    ) {
        let Some(obligation) = self.obligation(kind, happens) else { return };
        let (function, site) = place.unwrap_or((obligation.function, obligation.site));
        if !self.is_concrete() {
            self.machine.obligations.push(Obligation { function, site, ..obligation });
        } else if !self.machine.survived.iter().any(|fault| (fault.kind, fault.site) == (kind, site)) {
            let mut fault = Fault { site, ..self.fault(kind, cause) };
            if place.is_some() {
                fault.note = Some(NoteRole::StillAllocated.at(obligation.site));
                fault.stack = vec![(function, site)];
            }
            self.machine.survived.push(fault);
        }
    }

    /// The claim that `condition` cannot hold here, unless nobody asked or it is plainly true.
    pub(crate) fn obligation(&mut self, kind: CheckKind, condition: Term) -> Option<Obligation> {
        if !self.checks(kind) || self.state.in_contract() || self.decide(condition) == Some(false) {
            return None;
        }
        let (function, site) = self.blame();
        let (path, trace) = (self.state.path.clone(), self.state.trace.clone());
        Some(Obligation { kind, site, function, path, condition, trace })
    }

    pub(crate) fn assume(&mut self, holds: Term) -> Flow {
        match self.decide(holds) {
            Some(true) => {}
            Some(false) => return end(Ending::Dropped),
            None => self.state.path.assume(&mut self.machine.terms, holds),
        }
        Ok(())
    }

    /// Adds to the printed assumptions.
    pub(crate) fn assume_that(&mut self, assumption: Assumption) {
        if !self.is_real() {
            self.machine.assumptions.insert(assumption);
        }
    }

    pub(crate) fn unsupported<T>(&self, what: Unmodelled) -> Flow<T> {
        end(Ending::Unsupported { what, site: self.blame().1 })
    }

    pub(super) fn fault(&self, kind: CheckKind, cause: Cause) -> Fault {
        let depth = if self.is_concrete() { usize::MAX } else { 1 };
        let mut stack: Vec<_> = self.state.user_stack(self.machine.program).take(depth).collect();
        if stack.is_empty() {
            stack.push(self.blame());
        }
        Fault { kind, site: stack[0].1, cause, stack, note: None }
    }

    pub(crate) fn blame(&self) -> (FunctionId, SiteId) {
        self.machine.blame(self.state)
    }

    /// What a term of a concrete run is, as a signed number.
    pub fn signed(&mut self, term: Term) -> i128 {
        let unused = 128 - self.terms().width(term);
        (self.terms().constant(term).unwrap_or_default() << unused) as i128 >> unused
    }

    pub(super) fn stated(&mut self, message: &str, values: &[Operand]) -> Cause {
        let values = values.iter().map(|&value| {
            let value = self.get(value);
            let term = self.terms().word(value, 64);
            self.signed(term)
        });
        Cause::Stated { message: message.into(), values: values.collect() }
    }

    pub(crate) fn describe(&self, kind: ObjectKind) -> Subject {
        let program = self.machine.program;
        let body =
            |function: FunctionId| program[function].body.as_ref().expect("its objects came from its body");
        let named =
            |name: &str| if name.is_empty() { Subject::Temporary } else { Subject::Variable(name.into()) };
        match kind {
            ObjectKind::Function(function) => Subject::Routine(program[function].name.clone()),
            ObjectKind::Global(global) => named(&program[global].name),
            ObjectKind::Slot(function, slot) => named(&body(function).slots[slot.index()].name),
            ObjectKind::Stack(function, block, statement) => {
                match &body(function).blocks[block.index()].statements[statement as usize].inst {
                    Inst::Allocate { name, .. } => named(name),
                    _ => unreachable!("only `Allocate` makes these"),
                }
            }
            ObjectKind::Input(input) => match self.machine.inputs.table[input.0 as usize].origin {
                InputOrigin::Parameter(index) => {
                    match &program[self.machine.entry].parameters[index as usize].name {
                        name if name.is_empty() => Subject::Temporary,
                        name => Subject::Parameter(index, name.clone()),
                    }
                }
                _ => Subject::Input,
            },
            ObjectKind::Variadics => Subject::Variadics,
            ObjectKind::Heap(..) => Subject::Heap,
            ObjectKind::Argument => Subject::CommandLine,
        }
    }
}
