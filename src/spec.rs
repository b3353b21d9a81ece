//! Says what each entry routine computes.

use std::time::{Duration, Instant};

use symeval_exec::Ending;
use symeval_report::{Given, RoutineSpec, SpecValues};
use symeval_spec::{in_new_pool, specify};

use crate::invariants::invariants;
use crate::{Error, Inputs, Limits, Project};

/// For the facts that hold at the loops that have no closed form.
const INVARIANT_TIME: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SpecOptions {
    /// Read floats as real numbers.
    pub reals: bool,
    pub limits: Limits,
}

pub struct SpecReport(pub(crate) Vec<RoutineSpec>);

/// What a specification gives for some inputs.
pub struct SpecEvaluation(SpecValues);

impl Project {
    /// Fails if no input meets the assumptions.
    pub fn spec(&self, options: &SpecOptions) -> Result<SpecReport, Error> {
        let results = self.for_each(
            &self.entries,
            &options.limits,
            |_, _| {},
            |at, mut session| {
                let mut spec = in_new_pool(|| {
                    let spec =
                        specify(&self.program, self.entries[at], options.reals, session.budget.clone())?;
                    Some(RoutineSpec::new(&self.program, &spec))
                })?;
                if !spec.is_complete() {
                    (session.machine.options.reals, session.budget) =
                        (options.reals, session.budget.at_most(INVARIANT_TIME));
                    spec.add_invariants(invariants(session, false));
                }
                Some(spec)
            },
        );
        let routines = self.entries.iter().zip(results).map(|(&entry, result)| {
            result
                .ok_or(None)
                .and_then(|spec| spec.ok_or(Some(Ending::Dropped)))
                .map_err(|ending| self.cannot_start(entry, ending))
        });
        routines.collect::<Result<_, _>>().map(SpecReport)
    }

    /// Evaluates a routine's specification on some inputs, without running the routine.
    pub fn evaluate_spec(&self, inputs: &Inputs, options: &SpecOptions) -> Result<SpecEvaluation, Error> {
        let (program, entry) = (&*self.program, self.entry_for(inputs)?);
        let mut results = self.for_each(
            &[entry],
            &options.limits,
            |_, _| {},
            |_, session| {
                in_new_pool(|| {
                    let given = Given::new(inputs.values.clone(), program[entry].language)?;
                    let spec = specify(program, entry, options.reals, session.budget.clone());
                    let spec = spec.ok_or("no run of this routine meets the assumptions")?;
                    let budget = symeval_solver::Budget {
                        deadline: Instant::now() + options.limits.time,
                        ..session.budget
                    };
                    SpecValues::new(program, &spec, &given, &budget)
                })
            },
        );
        let values = results.pop().flatten().ok_or_else(|| self.cannot_start(entry, None))?;
        values
            .map(SpecEvaluation)
            .map_err(|problem| self.error(entry, format!("cannot evaluate the specification: {problem}")))
    }
}

impl SpecReport {
    /// Whether everything was summarised.
    pub fn is_complete(&self) -> bool {
        self.0.iter().all(RoutineSpec::is_complete)
    }

    pub fn to_text(&self) -> String {
        symeval_report::spec_text(&self.0)
    }

    pub fn to_json(&self) -> String {
        symeval_report::spec_json(&self.0)
    }

    /// A whole document.
    pub fn to_latex(&self) -> String {
        symeval_report::spec_latex(&self.0)
    }
}

impl SpecEvaluation {
    pub fn to_text(&self) -> String {
        self.0.to_text()
    }

    pub fn to_json(&self) -> String {
        self.0.to_json()
    }
}
