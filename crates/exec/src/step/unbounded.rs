//! Runs with none of our defaults, to show that code is dead by the program's own logic.
//!
//! Input pointers may be anywhere, a write through one may change whatever another leads to, and a fault ends
//! nothing. These runs are more than the real ones, so they only ever show that a place cannot be reached.

use symeval_ir::{CheckKind, Condition, Inst, Operand, Origin, Passing, Scalar, Terminator};
use symeval_term::{Sort, Term};

use super::fault::can_be_survived;
use crate::cause::Cause;
use crate::habits::{fails_assertion, past_assertion};
use crate::input::origin::{InputId, InputOrigin};
use crate::input::trace::Departure;
use crate::machine::{InputModel, Machine, Step};
use crate::memory::{Base, Memory, ObjectKind};
use crate::outcome::{Ending, Flow, Next, Obligation, Stop, end};
use crate::value::{ObjectId, Value, Values, global_object};

impl Step<'_, '_> {
    pub(crate) fn is_unbounded(&self) -> bool {
        self.machine.options.inputs == InputModel::Unbounded
    }

    /// Notes that this run leaves the usual ones here, if `guard` holds.
    pub(crate) fn depart(&mut self, guard: Term, departure: Departure) {
        if self.is_unbounded() && self.decide(guard) != Some(false) {
            let site = self.blame().1;
            self.state.trace.push_departure(guard, departure, site);
        }
    }

    /// Assumes something that no user has stated.
    pub(crate) fn assume_size(&mut self, holds: Term) -> Flow {
        if self.is_unbounded() && !self.machine.is_harness() {
            let breaks = self.terms().not(holds);
            self.depart(breaks, Departure::Size);
            return Ok(());
        }
        self.machine.has_defaults |= holds != Term::TRUE && !self.machine.is_harness();
        self.assume(holds)
    }

    /// If the statement that comes next is a goal, then that this state is possible is an obligation.
    pub(super) fn arrive(&mut self) {
        let here = self.state.position();
        let Some(checks) = self.machine.goals.get(&here).filter(|_| self.state.pinned.is_empty()) else {
            return;
        };
        let function = here.function;
        for &(site, kind) in checks {
            let (path, trace) = (self.state.path.clone(), self.state.trace.clone());
            self.machine.obligations.push(Obligation {
                kind,
                site,
                function,
                path,
                condition: Term::TRUE,
                trace,
            });
        }
    }

    /// Whether a fault of this kind here ends the run all the same: it is not checked, or is known not to happen.
    fn ends_run(&self, kind: CheckKind) -> bool {
        !self.machine.options.checks.contains(kind)
            || self.machine.safe.contains(&self.machine.program.check_at(self.blame().1, kind))
    }

    /// Goes on whether or not a condition holds. Where the instruction makes no sense, it is passed over.
    pub(super) fn pass_fault(&mut self, condition: Condition, holds: Term) -> Flow {
        let kind = condition.kind();
        if self.ends_run(kind) {
            return self.assume(holds);
        }
        let fails = self.terms().not(holds);
        self.depart(fails, Departure::Fault(kind));
        if self.decide(holds).is_none() || can_be_survived(condition) {
            return Ok(());
        }
        end(Ending::Fault(Box::new(self.fault(kind, Cause::Unstated))))
    }

    /// Goes on after an instruction that could not be carried out, as if it had done anything.
    pub(super) fn pass_over(&mut self, inst: &Inst, stop: Box<Stop>) -> Flow<Next> {
        match (&*stop, inst) {
            // It might lead to any routine, which only the policy can account for.
            (Stop::End(Ending::Unsupported { .. }), Inst::Call(call))
                if !matches!(call.callee, Operand::Function(_)) =>
            {
                return Err(stop);
            }
            (Stop::End(Ending::Unsupported { .. }), _) => self.depart(Term::TRUE, Departure::Unmodelled),
            (Stop::End(Ending::Fault(_)), _) => {}
            _ => return Err(stop),
        }
        if let Inst::Store { .. }
        | Inst::StoreBits { .. }
        | Inst::Copy { .. }
        | Inst::Fill { .. }
        | Inst::Call(_) = inst
        {
            let mut operands = Vec::new();
            inst.for_each_operand(|operand| operands.push(operand));
            let given = operands.into_iter().map(|operand| self.get(operand)).collect();
            self.disturb_all(given)?;
        }
        if let Some(dst) = inst.destination() {
            let ty = self.scalar_of(dst);
            let sort = if ty == Scalar::Bool { Sort::Bool } else { Sort::Bits(self.width(ty)) };
            let any = Value::Term(self.terms().variable(sort));
            let value = if ty == Scalar::Pointer { self.pointer_from(any) } else { any };
            self.set(dst, value);
        }
        Ok(Next::Statement)
    }

    /// Where to go instead of ending the program, if that is because an assertion has failed.
    pub(super) fn past_abort(&mut self) -> Option<Next> {
        let (body, here) = (self.body(), self.state.position());
        let block = &body.blocks[here.block.index()];
        let is_failure =
            self.is_unbounded() && block.terminator == Terminator::Abort && fails_assertion(block);
        if is_failure { past_assertion(body, here.block).map(Next::Block) } else { None }
    }

    /// Whether two objects may be one, or parts of one, in a real run.
    pub(crate) fn may_share(&mut self, a: ObjectId, b: ObjectId) -> bool {
        a != b
            && (self.is_shared_input(a) && self.is_outside(b)
                || self.is_shared_input(b) && self.is_outside(a))
    }

    /// Whether code outside the entry may have a pointer to this object.
    pub(crate) fn is_outside(&self, id: ObjectId) -> bool {
        match self.machine.fixed_kind(id) {
            Some(ObjectKind::Global(global)) => self.machine.program[global].origin == Origin::User,
            Some(_) => true,
            None => self.state.memory.get(id).is_some_and(|object| id.is_dynamic() && object.escaped),
        }
    }

    /// Whether an object stands for whatever an input pointer leads to, which may be part of any other.
    pub(crate) fn is_shared_input(&mut self, id: ObjectId) -> bool {
        let Some(ObjectKind::Input(input)) = self.machine.fixed_kind(id) else { return false };
        self.machine.is_shared(input)
    }

    fn is_shared_global(&self, id: ObjectId) -> bool {
        let Some(ObjectKind::Global(global)) = self.machine.fixed_kind(id) else { return false };
        let global = &self.machine.program[global];
        global.origin == Origin::User && !global.constant && !global.unchanged
    }

    /// Forgets what a write to this object may have changed besides.
    pub(crate) fn disturb(&mut self, written: ObjectId) -> Flow {
        let is_input = self.is_shared_input(written);
        if !is_input && !self.is_shared_global(written) {
            return Ok(());
        }
        let mut others = self.shared_objects(is_input)?;
        others.retain(|&id| id != written && (is_input || self.is_shared_input(id)));
        if !others.is_empty() {
            self.depart(Term::TRUE, Departure::Overlap);
            self.mark_escaped(others.iter().map(|id| id.start()).collect())?;
        }
        others.into_iter().try_for_each(|id| self.forget(id))
    }

    /// Forgets all that unknown code can get at, once it has been given these values.
    pub(crate) fn disturb_all(&mut self, mut given: Vec<Value>) -> Flow {
        let is_wild = given.iter().any(|&value| {
            let object = self.terms().parts(value).0;
            value.is_pointer()
                && self
                    .terms()
                    .objects(object)
                    .into_iter()
                    .any(|id| id == ObjectId::NONE || self.is_shared_input(id))
        });
        // A harness states all its inputs itself.
        if is_wild || !self.machine.is_harness() {
            given.extend(self.shared_objects(true)?.into_iter().map(ObjectId::start));
            let escaped = self.state.memory.dynamic.all().into_iter().filter(|(_, object)| object.escaped);
            given.extend(escaped.map(|(index, _)| Memory::dynamic_id(index).start()));
        }
        self.mark_escaped(given)?.into_iter().try_for_each(|id| self.forget(id))
    }

    /// The inputs that this state has used, and the globals. Any other input still holds anything.
    fn shared_objects(&mut self, with_globals: bool) -> Flow<Vec<ObjectId>> {
        let program = self.machine.program;
        if with_globals && program.main == Some(self.machine.entry) {
            for global in (0..program.globals.len() as u32).map(symeval_ir::GlobalId) {
                let id = global_object(program, global);
                if self.is_shared_global(id) {
                    self.object(id)?;
                }
            }
        }
        let used = self.state.memory.fixed.all().into_iter().map(|(index, _)| ObjectId(index as u32));
        Ok(used.filter(|&id| self.is_shared_input(id) || self.is_shared_global(id)).collect())
    }

    /// A pointer that is forgotten may still lead to these, so they are marked for good.
    fn mark_escaped(&mut self, roots: Vec<Value>) -> Flow<Vec<ObjectId>> {
        let mut reached: Vec<ObjectId> = self.reachable(roots)?.into_keys().collect();
        reached.sort_unstable();
        for &id in reached.iter().filter(|id| id.is_dynamic()) {
            self.update(id, |object| object.escaped = true)?;
        }
        Ok(reached)
    }

    fn forget(&mut self, id: ObjectId) -> Flow {
        let is_ours =
            matches!(self.machine.fixed_kind(id), Some(ObjectKind::Global(_))) && !self.is_shared_global(id);
        if !is_ours && self.object(id)?.is_some_and(|object| object.writable) {
            let bytes = self.terms().array(8);
            self.update(id, |object| object.content = Base::Unknown(bytes, None).into())?;
        }
        Ok(())
    }
}

impl Machine<'_> {
    /// The language keeps an argument that is passed by reference apart from all others.
    pub(crate) fn is_shared(&self, input: InputId) -> bool {
        let is_main = self.program.main == Some(self.entry);
        match self.inputs.table[input.0 as usize].origin {
            InputOrigin::Parameter(index) => {
                !is_main && self.program[self.entry].parameters[index as usize].passing == Passing::Value
            }
            InputOrigin::Pointee(parent, _) => {
                !is_main || !matches!(self.inputs.table[parent.0 as usize].origin, InputOrigin::Parameter(_))
            }
            InputOrigin::Event(..) => self.inputs.table[input.0 as usize]
                .arrival
                .as_ref()
                .is_some_and(|&(_, is_pointer)| is_pointer),
            InputOrigin::Anywhere(_) | InputOrigin::Around(_) => true,
            InputOrigin::Variadics | InputOrigin::Global(_) | InputOrigin::Stdin => false,
        }
    }
}
