//! Checks and assumptions: how an instruction says that it may go wrong.

use symeval_ir::{CheckKind, FunctionId, Inst, Operand, SiteId};
use symeval_term::Term;

use super::Step;
use crate::memory::ObjectKind;
use crate::outcome::{Flow, end};
use crate::value::Values;
use crate::{Ending, Fault, InputOrigin, Obligation};

impl Step<'_, '_> {
    pub(crate) fn checks(&self, kind: CheckKind) -> bool {
        self.machine.options.checks.contains(kind)
    }

    /// A fault unless `holds`. Execution goes on only where it does.
    pub(crate) fn require(
        &mut self,
        kind: CheckKind,
        holds: Term,
        message: impl FnOnce(&mut Self) -> String,
    ) -> Flow {
        self.require_with_note(kind, holds, None, message)
    }

    pub(crate) fn require_with_note(
        &mut self,
        kind: CheckKind,
        holds: Term,
        note: Option<(SiteId, &'static str)>,
        message: impl FnOnce(&mut Self) -> String,
    ) -> Flow {
        match self.decide(holds) {
            Some(true) => Ok(()),
            Some(false) if self.state.in_contract() => end(Ending::Dropped),
            Some(false) => {
                let message = if self.is_concrete() { message(self) } else { String::new() };
                end(Ending::Fault(Box::new(Fault { note, ..self.fault(kind, message) })))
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

    pub(crate) fn fail<T>(&mut self, kind: CheckKind, message: impl FnOnce(&mut Self) -> String) -> Flow<T> {
        self.require(kind, Term::FALSE, message).map(|()| unreachable!("false does not hold"))
    }

    /// A fault that execution survives, here or at another `place`.
    pub(crate) fn suspect(
        &mut self,
        kind: CheckKind,
        happens: Term,
        place: Option<(FunctionId, SiteId)>,
        message: String,
    ) {
        let Some(obligation) = self.obligation(kind, happens) else { return };
        let (function, site) = place.unwrap_or((obligation.function, obligation.site));
        if !self.is_concrete() {
            self.machine.obligations.push(Obligation { function, site, ..obligation });
        } else if !self.machine.survived.iter().any(|fault| (fault.kind, fault.site) == (kind, site)) {
            let mut fault = Fault { site, ..self.fault(kind, message) };
            if place.is_some() {
                fault.note = Some((obligation.site, "still allocated at this return"));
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
    pub(crate) fn assume_that(&mut self, text: impl FnOnce() -> String) {
        if !self.is_real() {
            self.machine.assumptions.insert(text());
        }
    }

    pub(crate) fn unsupported<T>(&self, what: String) -> Flow<T> {
        end(Ending::Unsupported { what, site: self.blame().1 })
    }

    fn fault(&self, kind: CheckKind, message: String) -> Fault {
        let depth = if self.is_concrete() { usize::MAX } else { 1 };
        let mut stack: Vec<_> = self.state.user_stack(self.machine.program).take(depth).collect();
        if stack.is_empty() {
            stack.push(self.blame());
        }
        Fault { kind, site: stack[0].1, message, stack, note: None }
    }

    pub(crate) fn blame(&self) -> (FunctionId, SiteId) {
        self.machine.blame(self.state)
    }

    /// A constant as a signed number.
    pub(crate) fn show(&mut self, term: Term) -> String {
        let unused = 128 - self.terms().width(term);
        self.terms()
            .constant(term)
            .map_or("?".into(), |bits| ((bits << unused) as i128 >> unused).to_string())
    }

    pub(super) fn fill_in(&mut self, message: &str, values: &[Operand]) -> String {
        values.iter().fold(message.into(), |message: String, &value| {
            let value = self.get(value);
            let term = self.terms().word(value, 64);
            message.replacen("{}", &self.show(term), 1)
        })
    }

    pub(crate) fn describe(&self, kind: ObjectKind) -> String {
        let program = self.machine.program;
        let body =
            |function: FunctionId| program[function].body.as_ref().expect("its objects came from its body");
        let named = |name: &str| if name.is_empty() { "a temporary".into() } else { format!("`{name}`") };
        match kind {
            ObjectKind::Function(function) => format!("the routine `{}`", program[function].name),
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
                    named(&program[self.machine.entry].parameters[index as usize].name)
                }
                _ => "an input object".into(),
            },
            ObjectKind::Variadics => "the variadic arguments".into(),
            ObjectKind::Heap(..) => "a heap block".into(),
            ObjectKind::Argument => "the command line".into(),
        }
    }
}
