//! Gathers what the other analyses say of each entry, for the HTML report.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use symeval_ir::FunctionId;
use symeval_paths::Session;
use symeval_report::{Excerpts, Routine, Study, routine_name};
use symeval_testgen::{Criterion, Settings, generate};

use super::{Cache, Fingerprints};
use crate::project::routines;
use crate::{CheckOptions, Limits, Project, Report};

/// Each takes some tens of kilobytes and a few seconds.
const MOST_ROUTINES: usize = 300;
/// Each analysis of an entry gets this part of the budget, within the range.
const SHARE: u32 = 5;
const ALLOWANCE: [Duration; 2] = [Duration::from_millis(200), Duration::from_secs(20)];

impl Project {
    /// One self-contained page about a report of this project. It runs the other analyses on each entry, within
    /// the options' limits. A fault has its path if [`CheckOptions::retrace`] was set for the check.
    ///
    /// `progress` gets the name of a routine that is under way.
    pub fn html(&self, report: &Report, options: &CheckOptions, mut progress: impl FnMut(&str)) -> String {
        let programs = self.programs();
        let (chosen, unlisted) = choose(&programs, report);
        let limits = options.limits().share(SHARE, ALLOWANCE);
        let cache = options.cache.as_deref().map(Cache::open);
        let mut pages = Vec::new();
        for (home, project) in programs.into_iter().enumerate() {
            let own = || chosen.iter().filter(|routine| routine.0 == home).map(|routine| routine.1);
            let entries = own().filter(|id| project.entries.contains(id));
            let mut studies =
                project.study_all(entries, &limits, options.reals, cache.as_ref(), &mut progress);
            pages.extend(own().map(|id| Routine {
                program: &project.program,
                id,
                study: studies.remove(&id),
            }));
        }
        pages.sort_by_cached_key(|page| routine_name(page.program, page.id));
        symeval_report::html(&report.results, &mut Excerpts::new(&self.program, false), &pages, unlisted)
    }

    fn study_all(
        &self,
        entries: impl Iterator<Item = FunctionId>,
        limits: &Limits,
        reals: bool,
        cache: Option<&Cache>,
        progress: &mut impl FnMut(&str),
    ) -> BTreeMap<FunctionId, Study> {
        let mut fingerprints = Fingerprints::new(&self.program);
        let (mut studies, mut fresh, mut keys) = (BTreeMap::new(), Vec::new(), Vec::new());
        for entry in entries {
            let closure = fingerprints.closure_with_callbacks(entry);
            let key = format!(
                "study {} {} {:?} {reals}",
                closure.code,
                closure.layout,
                (limits.time, limits.effort)
            );
            match cache.and_then(|cache| cache.get(&key)) {
                Some(study) => studies.extend([(entry, study)]),
                None => {
                    fresh.push(entry);
                    keys.push(key);
                }
            }
        }
        let tests = self.for_each(&fresh, limits, |name, _| progress(name), |_, session| coverage(session));
        let dependences = self.deps_of(&fresh, Default::default(), limits, |name, _| progress(name));
        let specifications = self.specs_of(&fresh, reals, limits, |name, _| progress(name));
        let found = tests.into_iter().zip(dependences).zip(specifications);
        // An analysis that cannot start on an entry is left out.
        for ((entry, key), ((tests, dependences), specification)) in fresh.into_iter().zip(keys).zip(found) {
            let json = |routine| symeval_report::deps_json(&self.program, &[routine]);
            let study = Study {
                specification: specification.ok().map(|routine| routine.to_html()),
                dependences: dependences.ok().and_then(|routine| serde_json::from_str(&json(routine)).ok()),
                ..tests.unwrap_or_default()
            };
            cache
                .filter(|_| !limits.interrupt.is_raised())
                .into_iter()
                .for_each(|cache| cache.put(&key, &study));
            studies.insert(entry, study);
        }
        studies
    }
}

/// The part of a study that the search for tests gives.
fn coverage(session: Session) -> Study {
    let program = session.machine.program;
    let settings = Settings {
        criteria: &[Criterion::Branch],
        loop_bound: 2,
        initialised: BTreeSet::new(),
        met: BTreeSet::new(),
    };
    let suite = generate(session, settings).finish(&mut BTreeSet::new());
    Study {
        tests: suite.tests.len(),
        branches: symeval_report::branches(program, &suite),
        ..Study::default()
    }
}

/// The routines that get a page, each with its program's index, and how many do not. Those with faults go first.
fn choose(programs: &[&Project], report: &Report) -> (Vec<(usize, FunctionId)>, usize) {
    let checked: BTreeSet<(&str, &str)> =
        report.results.checks.iter().map(|check| (&*check.place.file, &*check.function)).collect();
    let mut urgency: BTreeMap<&str, usize> = BTreeMap::new();
    for ((check, fault), position) in report.results.ranked().into_iter().zip(0..) {
        [&check.function, &fault.entry]
            .into_iter()
            .for_each(|name| _ = urgency.entry(name).or_insert(position));
    }
    let mut all = Vec::new();
    for (home, Project { program, entries, .. }) in programs.iter().enumerate() {
        for id in routines(program) {
            let (name, is_entry) = (routine_name(program, id), entries.contains(&id));
            if is_entry || checked.contains(&(&name.0, &name.2)) {
                all.push((urgency.get(&*name.2).copied().unwrap_or(usize::MAX), !is_entry, name, home, id));
            }
        }
    }
    all.sort();
    let mut seen = BTreeSet::new();
    all.retain(|routine| seen.insert(routine.2.clone()));
    (
        all.iter().take(MOST_ROUTINES).map(|&(.., home, id)| (home, id)).collect(),
        all.len().saturating_sub(MOST_ROUTINES),
    )
}
