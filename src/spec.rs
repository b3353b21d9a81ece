//! Says what each entry routine computes.

use std::time::Duration;

use symeval_exec::Ending;
use symeval_ir::FunctionId;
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
        let routines = self.specs_of(&self.entries, options.reals, &options.limits, |_, _| {});
        routines.into_iter().collect::<Result<_, _>>().map(SpecReport)
    }

    pub(crate) fn specs_of(
        &self,
        entries: &[FunctionId],
        reals: bool,
        limits: &Limits,
        progress: impl FnMut(&str, usize),
    ) -> Vec<Result<RoutineSpec, Error>> {
        let results = self.for_each(entries, limits, progress, move |_, mut session| {
            let (program, entry) = (session.machine.program, session.machine.entry);
            let spec = in_new_pool(|| {
                specify(program, entry, reals, session.budget.clone())
                    .map(|spec| RoutineSpec::new(program, &spec))
            });
            let mut spec = spec.ok_or(Ending::Dropped)?;
            if !spec.is_complete() && !session.budget.is_spent() {
                (session.machine.options.reals, session.budget) =
                    (reals, session.budget.at_most(INVARIANT_TIME));
                spec.add_invariants(invariants(session, false));
            }
            Ok(spec)
        });
        let report = |(&entry, result)| {
            self.or_unfinished(entry, result, |reason| RoutineSpec::unfinished(&self.program, entry, reason))
        };
        entries.iter().zip(results).map(report).collect()
    }

    /// Evaluates a routine's specification on some inputs, without running the routine.
    pub fn evaluate_spec(&self, inputs: &Inputs, options: &SpecOptions) -> Result<SpecEvaluation, Error> {
        let (entry, values, reals) = (self.entry_for(inputs)?, inputs.values.clone(), options.reals);
        // Finding it and evaluating it get a budget each.
        let (each, Limits { time, effort, .. }) = (options.limits.allowance(), &options.limits);
        let both = Limits {
            time: time.saturating_mul(2),
            effort: effort.map(|effort| 2.0 * effort),
            ..options.limits.clone()
        };
        let values = self.for_one(entry, &both, move |session| {
            in_new_pool(|| {
                let program = session.machine.program;
                let given = Given::new(values.clone(), program[entry].language)?;
                let spec = specify(program, entry, reals, session.budget.at_most(each));
                let spec = spec.ok_or("no run of this routine meets the assumptions")?;
                SpecValues::new(program, &spec, &given, &session.budget.at_most(each))
            })
        });
        values
            .unwrap_or_else(|lost| Err(lost.reason()))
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
