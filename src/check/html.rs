//! Gathers what the other analyses say of each entry, for the HTML report.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use symeval_ir::FunctionId;
use symeval_paths::Session;
use symeval_report::{Excerpts, Routine, Study, routine_name};
use symeval_testgen::{Criterion, Settings, generate};

use super::{Cache, Fingerprints};
use crate::project::routines;
use crate::{CheckOptions, DepsOptions, Limits, Project, Report, SpecOptions};

/// Each takes some tens of kilobytes and a few seconds.
const MOST_ROUTINES: usize = 300;
/// Each analysis of an entry gets this part of the time limit, within the range.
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
        let time = (options.time_limit / SHARE).clamp(ALLOWANCE[0], ALLOWANCE[1]);
        let limits = Limits {
            time,
            memory: options.memory_limit,
            jobs: options.jobs,
            interrupt: options.interrupt.clone(),
        };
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
            let key = format!("study {} {} {:?} {reals}", closure.code, closure.layout, limits.time);
            match cache.and_then(|cache| cache.get(&key)) {
                Some(study) => studies.extend([(entry, study)]),
                None => {
                    fresh.push(entry);
                    keys.push(key);
                }
            }
        }
        let work = |index: usize, session: Session| {
            let study = self.study(session, limits, reals);
            cache
                .filter(|_| !limits.interrupt.is_raised())
                .into_iter()
                .for_each(|cache| cache.put(&keys[index], &study));
            study
        };
        let found = self.for_each(&fresh, limits, |name, _| progress(name), work);
        studies.extend(fresh.iter().copied().zip(found.into_iter().map(Option::unwrap_or_default)));
        studies
    }

    /// An analysis that cannot start on this entry is left out.
    fn study(&self, session: Session, limits: &Limits, reals: bool) -> Study {
        let entries = vec![session.machine.entry];
        let alone =
            Project { sources: self.sources.clone(), program: self.program.clone(), entries, codebase: None };
        let limits = Limits { jobs: 1, ..limits.clone() };
        let settings = Settings {
            criteria: &[Criterion::Branch],
            loop_bound: 2,
            initialised: BTreeSet::new(),
            met: BTreeSet::new(),
        };
        let suite = generate(session, settings);
        let deps =
            alone.deps(&DepsOptions { limits: limits.clone(), ..DepsOptions::default() }, |_, _, _| {});
        let spec = alone.spec(&SpecOptions { reals, limits });
        Study {
            specification: spec.ok().and_then(|report| Some(report.0.first()?.to_html())),
            tests: suite.tests.len(),
            branches: symeval_report::branches(&self.program, &suite),
            dependences: deps.ok().and_then(|report| serde_json::from_str(&report.to_json()).ok()),
        }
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
