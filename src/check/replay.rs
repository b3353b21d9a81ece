//! Runs a fault's input again, as `trace` would.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use symeval_check::Finding;
use symeval_ir::{CheckKind, FunctionId, GlobalId, Program};
use symeval_paths::{Course, End, Session, retrace};
use symeval_report::Given;
use symeval_solver::Budget;
use symeval_triage::{Input, Place, Results};

use super::{CheckOptions, Run};
use crate::limits::on_large_stack;

const PATIENCE: Duration = Duration::from_millis(500);

/// Whether a fault also happens with the globals as a program starts with them.
pub(super) fn recurs_afresh(
    program: &Program,
    finding: &Finding,
    inputs: &[Input],
    options: &CheckOptions,
) -> bool {
    on_large_stack(|| {
        let mut session = session(program, finding.entry, options);
        session.machine.initialised = (0..program.globals.len() as u32).map(GlobalId).collect();
        let (kind, place) = (finding.fault.kind, Place::of(program, program[finding.fault.site]));
        course(&mut session, inputs).is_some_and(|course| shows(program, &course, kind, &place))
    })
}

impl Run<'_> {
    /// A fault gets no steps if the run goes another way, which it may when the input has no full written form.
    pub(super) fn retrace(&self, results: &mut Results) {
        let (programs, options) = (&self.programs, self.options);
        on_large_stack(|| {
            for check in results.checks.iter_mut().filter(|_| !options.interrupt.is_raised()) {
                let Some(fault) = &mut check.fault else { continue };
                let Some(source) = &fault.source else { continue };
                let program = &*programs[source.program].program;
                let mut session = session(program, source.entry, options);
                let course = course(&mut session, &check.inputs)
                    .filter(|course| shows(program, course, check.kind, &check.place));
                fault.steps =
                    course.map_or(Vec::new(), |course| symeval_report::steps(&session.machine, &course));
            }
        })
    }
}

fn session<'p>(program: &'p Program, entry: FunctionId, options: &CheckOptions) -> Session<'p> {
    let mut session = Session::new(program, entry, Budget::lasting(PATIENCE));
    let checks = options.of_machine().checks.without(CheckKind::Leak);
    session.machine.options = symeval_exec::Options { checks, ..options.of_session() };
    session
}

fn course(session: &mut Session, inputs: &[Input]) -> Option<Course> {
    let values = inputs.iter().map(|input| (input.name.clone(), input.value.clone())).collect();
    let mut given = Given::new(values, session.machine.program[session.machine.entry].language).ok()?;
    let run =
        || retrace(session, &mut |machine, trace, model, input| given.answer(machine, trace, model, input));
    catch_unwind(AssertUnwindSafe(run)).ok()?.ok()
}

/// A leak does not end a run, so there it is enough to pass the allocation and finish.
fn shows(program: &Program, course: &Course, kind: CheckKind, place: &Place) -> bool {
    match course.end {
        End::Fault(found, site) => found == kind && Place::of(program, program[site]) == *place,
        End::Finished if kind == CheckKind::Leak => course
            .moments
            .iter()
            .any(|moment| moment.line.number == place.line && program[moment.line.file].name == *place.file),
        _ => false,
    }
}
