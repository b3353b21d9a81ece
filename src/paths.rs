//! Lists the paths of each entry routine.

use symeval_paths::{Pattern, Settings, Sharing, explore_part, substitute_backwards};
use symeval_report::RoutinePaths;

use crate::{Error, Limits, Project};

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PathsOptions {
    /// How often a loop that the inputs can end goes back to its start.
    pub loop_bound: u32,
    /// For each routine.
    pub most_paths: usize,
    /// Leave out the paths that no input takes.
    pub feasible_only: bool,
    /// Only the paths with these lines.
    pub lines: Option<Pattern>,
    /// Also build each condition by backward substitution.
    pub backward: bool,
    /// Read floats as real numbers.
    pub reals: bool,
    /// Also say how each branch was decided.
    pub explain: bool,
    pub limits: Limits,
}

impl Default for PathsOptions {
    fn default() -> PathsOptions {
        PathsOptions {
            loop_bound: 2,
            most_paths: 100,
            feasible_only: false,
            lines: None,
            backward: false,
            reals: false,
            explain: false,
            limits: Limits::default(),
        }
    }
}

pub struct PathsReport(Vec<RoutinePaths>);

impl Project {
    /// Fails if no path meets the assumptions, or has the lines that were asked for.
    pub fn paths(&self, options: &PathsOptions) -> Result<PathsReport, Error> {
        let PathsOptions { loop_bound, most_paths, reals, backward, explain, .. } = *options;
        let settings = Settings {
            loop_bound,
            most_paths,
            lines: options.lines.clone(),
            explain: true,
            lists_infeasible: !options.feasible_only,
        };
        // With fewer routines than jobs, several threads go through each, unless the results must repeat.
        let (count, limits) = (self.entries.len(), &options.limits);
        let threads = if limits.effort.is_some() { count } else { count.max(limits.jobs) };
        let parts: Vec<_> = self.entries.iter().copied().cycle().take(threads).collect();
        let sharing: Vec<Sharing> = self.entries.iter().map(|_| Sharing::default()).collect();
        let results = self.for_each(
            &parts,
            &options.limits,
            |_, _| {},
            move |index, mut session| {
                let sharing = &sharing[index % count];
                if index >= count && !sharing.needs_help() {
                    return Ok(None);
                }
                session.machine.options.reals = reals;
                let mut listed = RoutinePaths::new(session.machine.program, session.machine.entry);
                let found = explore_part(&mut session, &settings, sharing, &mut |session, paths| {
                    let wanted = paths.iter().filter(|_| backward);
                    let backward: Vec<_> = wanted.map(|path| substitute_backwards(session, path)).collect();
                    listed.add(&session.machine, &paths, &backward, explain);
                })?;
                listed.finish(&session.machine, &found);
                Ok(Some(listed))
            },
        );
        let mut whole: Vec<RoutinePaths> = Vec::new();
        for ((index, &entry), result) in parts.iter().enumerate().zip(results) {
            match self
                .or_unfinished(entry, result, |_| Some(RoutinePaths::unfinished(&self.program, entry)))?
            {
                Some(part) if index < count => whole.push(part),
                Some(part) => whole[index % count].join(part, most_paths),
                None => {}
            }
        }
        let mut routines = Vec::new();
        for (&entry, routine) in self.entries.iter().zip(whole) {
            if !routine.is_empty() || !routine.is_complete() {
                routines.push(routine);
            } else if options.lines.is_none() {
                return Err(self.cannot_start(entry, symeval_exec::Ending::Dropped));
            }
        }
        if routines.is_empty() {
            return Err(self
                .error(self.entries[0], "no path has these lines; `...` stands for any that you leave out"));
        }
        Ok(PathsReport(routines))
    }
}

impl PathsReport {
    pub fn to_text(&self) -> String {
        symeval_report::paths_text(&self.0)
    }

    pub fn to_json(&self) -> String {
        symeval_report::paths_json(&self.0)
    }
}
