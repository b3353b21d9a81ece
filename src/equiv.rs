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
        let (newer, reals) = (new.program.clone(), options.reals);
        let result = self.for_one(entry, &options.limits, move |session| {
            let settings = symeval_exec::Options { reals, ..session.machine.options };
            let mut machines = [
                Machine::new(session.machine.program, entry, settings),
                Machine::new(&newer, other, settings),
            ];
            let outcome = symeval_equiv::decide(&mut machines, &session.budget).ok_or(Ending::Dropped)?;
            Ok(Equivalence::new(&machines, outcome))
        });
        let unfinished =
            |reason| Equivalence::unknown([(&self.program, entry), (&new.program, other)], reason);
        self.or_unfinished(entry, result, unfinished).map(EquivReport)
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
