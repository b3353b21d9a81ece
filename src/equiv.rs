//! Says whether two routines compute the same.

use symeval_exec::{Ending, Machine};
use symeval_report::Equivalence;

use crate::{Error, Inputs, Limits, Project, Verdict};

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EquivOptions {
    /// Read floats as real numbers, so that the order of a sum does not matter.
    pub reals: bool,
    pub limits: Limits,
}

pub struct EquivReport(Equivalence);

impl Project {
    /// Compares this project's one entry routine with that of a newer one.
    /// Fails if their parameters do not correspond, or if no input meets the assumptions.
    pub fn equiv(&self, new: &Project, options: &EquivOptions) -> Result<EquivReport, Error> {
        let (entry, other) = (self.entry_for(&Inputs::default())?, new.entry_for(&Inputs::default())?);
        if let Some(problem) = symeval_equiv::mismatch((&self.program, entry), (&new.program, other)) {
            return Err(new.error(other, format!("the routines cannot be compared: {problem}")));
        }
        let mut results = self.for_each(
            &[entry],
            &options.limits,
            |_, _| {},
            |_, session| {
                let settings = symeval_exec::Options { reals: options.reals, ..session.machine.options };
                let mut machines = [
                    Machine::new(&self.program, entry, settings),
                    Machine::new(&new.program, other, settings),
                ];
                symeval_equiv::decide(&mut machines, &session.budget)
                    .map(|outcome| Equivalence::new(&machines, outcome))
            },
        );
        let result = results.pop().flatten().ok_or_else(|| self.cannot_start(entry, None))?;
        result.map(EquivReport).ok_or_else(|| self.cannot_start(entry, Some(Ending::Dropped)))
    }
}

impl EquivReport {
    pub fn verdict(&self) -> Verdict {
        self.0.verdict
    }

    pub fn to_text(&self) -> String {
        self.0.to_text()
    }

    pub fn to_json(&self) -> String {
        self.0.to_json()
    }
}
