//! Checks every entry routine of a project, or takes its results from the cache, and ranks the faults.

mod advice;
mod cache;
mod callers;
mod examined;
mod fingerprint;
mod html;
mod replay;
mod report;
mod schedule;
mod unanalysed;

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use symeval_check::{Outcome, Policy};
use symeval_ir::{CheckKinds, Diagnostic, Program};
use symeval_report::Excerpts;
use symeval_triage::{Scope, Tally};

use crate::{CheckKind, Error, FaultKind, Interrupt, Limits, Project, SolverOptions, Statistics};
use cache::Cache;
use examined::{Examined, Names};
use fingerprint::Fingerprints;
pub use report::Report;
use schedule::{Event, Task, check_all};

/// What to check, and within which limits.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckOptions {
    /// If this and the next are empty, every kind but `float` is checked.
    pub only: Vec<CheckKind>,
    /// The same for any kind. The two lists add up.
    pub only_kinds: Vec<FaultKind>,
    /// For each entry routine. `Duration::MAX` is no limit.
    pub time_limit: Duration,
    /// As [`Limits::effort`].
    pub effort: Option<f64>,
    /// In bytes, for the whole process.
    pub memory_limit: u64,
    /// How many threads to use. Unless an effort is set, those that no routine needs help with a hard one.
    pub jobs: usize,
    /// Let `malloc` and its kin return null.
    pub allocation_may_fail: bool,
    /// Read floats as real numbers.
    pub reals: bool,
    /// Leave some out to measure the rest.
    pub policies: Vec<Policy>,
    /// Which layers and outside solvers to use.
    pub solver: SolverOptions,
    /// Ends the check early.
    pub interrupt: Interrupt,
    /// A folder that keeps each routine's results until the routine or something that it uses changes.
    pub cache: Option<PathBuf>,
    /// Check only this share of the entries, for [`Report::merge`].
    pub shard: Option<Shard>,
    /// Look for a precondition that removes each fault.
    pub suggest: bool,
    /// Record the lines and values that lead to each fault.
    pub retrace: bool,
    /// Also find the facts about loops that the proofs rest on. It takes up to the whole budget again.
    pub invariants: bool,
}

impl Default for CheckOptions {
    fn default() -> CheckOptions {
        CheckOptions {
            only: Vec::new(),
            only_kinds: Vec::new(),
            time_limit: Duration::from_secs(10),
            effort: None,
            memory_limit: 4 << 30,
            jobs: 1,
            allocation_may_fail: false,
            reals: false,
            policies: Policy::ALL.into(),
            solver: SolverOptions::default(),
            interrupt: Interrupt::default(),
            cache: None,
            shard: None,
            suggest: false,
            retrace: false,
            invariants: false,
        }
    }
}

impl CheckOptions {
    fn limits(&self) -> Limits {
        let CheckOptions { time_limit: time, effort, memory_limit: memory, jobs, .. } = *self;
        Limits { time, effort, memory, jobs, interrupt: self.interrupt.clone() }
    }

    fn of_machine(&self) -> symeval_exec::Options {
        let listed = self.only.iter().map(|&kind| kind.into()).chain(self.only_kinds.iter().copied());
        let listed: CheckKinds = listed.map(|kind: FaultKind| kind.0).collect();
        let checks = if listed == CheckKinds::NONE { CheckKinds::DEFAULT } else { listed };
        symeval_exec::Options {
            checks,
            allocation_may_fail: self.allocation_may_fail,
            reals: self.reals,
            inputs: symeval_exec::InputModel::Widened,
        }
    }

    /// For the analyses that print formulas, in which each input has a name of its own.
    fn of_session(&self) -> symeval_exec::Options {
        symeval_exec::Options { inputs: symeval_exec::InputModel::Separate, ..self.of_machine() }
    }

    /// All that results depend on, beside the code and the budget.
    pub(crate) fn identity(&self) -> String {
        format!("{:?}", (self.of_machine(), &self.policies, &self.solver.disabled, &self.solver.command))
    }
}

/// One of several shares of a run. It is parsed from `K/N`, with K from 1 to N.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    number: usize,
    count: usize,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Shard, &'static str> {
        let parse = |part: &str| part.trim().parse::<NonZeroUsize>().ok().map(usize::from);
        let shard = text
            .split_once('/')
            .and_then(|(number, count)| Some(Shard { number: parse(number)?, count: parse(count)? }));
        shard.filter(|shard| shard.number <= shard.count).ok_or("expected K/N with K from 1 to N, as in 2/8")
    }
}

/// How far a check has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// One of the routines being checked.
    pub routine: &'a str,
    /// How many routines are done.
    pub finished: usize,
    /// How many there are.
    pub routines: usize,
    /// How many faults they have shown, with repeats.
    pub faults: usize,
}

/// What the stages of one check share.
struct Run<'a> {
    programs: Vec<&'a Project>,
    options: &'a CheckOptions,
    cache: Option<Cache>,
    fingerprints: Vec<Fingerprints<'a>>,
}

/// An entry, with its program's index and its number in the whole run.
#[derive(Clone, Copy)]
struct Entry<'a> {
    number: usize,
    home: usize,
    task: Task<'a>,
    is_outermost: bool,
}

impl Project {
    /// The defaults, or what `symeval.toml` has made of them.
    pub fn check_options(&self) -> CheckOptions {
        let options = self.codebase.as_ref().map(|codebase| codebase.options.clone());
        CheckOptions { interrupt: Interrupt::default(), ..options.unwrap_or_default() }
    }

    /// The time limit that `symeval.toml` states, if it does.
    pub fn stated_time_limit(&self) -> Option<Duration> {
        self.codebase.as_ref()?.time_limit
    }

    /// Fails if the assumptions contradict each other.
    pub fn check(&self, options: &CheckOptions, progress: impl FnMut(Progress)) -> Result<Report, Error> {
        options.solver.prepare().map_err(|message| Error::of(Diagnostic::new(message)))?;
        let programs = self.programs();
        let fingerprints = programs.iter().map(|project| Fingerprints::new(&project.program)).collect();
        let mut run =
            Run { programs, options, cache: options.cache.as_deref().map(Cache::open), fingerprints };
        let mut entries = callers::entries(&run.programs);
        let shard = options.shard.map(|Shard { number, count }| {
            let run = run.identity(&entries);
            entries.retain(|entry| entry.number % count == number - 1);
            symeval_triage::Shard { number, count, run, ..Default::default() }
        });
        let (mut tally, statistics, cached) = run.examine(&entries, progress)?;
        if let Some(codebase) = &self.codebase {
            (tally.notes, tally.unread) = (codebase.notes.clone(), codebase.unread.clone());
        }
        tally.unanalysed = unanalysed::unanalysed(&run.programs, &entries, &tally);
        tally.scope = Some(run.scope());
        let mut results = tally.finish(shard);
        let mut excerpts = Excerpts::new(&self.program, false);
        results.read_comments(|file, index| excerpts.lines(file).get(index).cloned());
        if options.suggest {
            run.suggest(&mut results);
        }
        if options.retrace {
            run.retrace(&mut results);
        }
        if options.invariants {
            results.invariants = run.invariants();
        }
        let warning = run.cache.and_then(Cache::close);
        Ok(Report::new(self, results, statistics, cached, warning))
    }
}

impl Run<'_> {
    fn scope(&self) -> Scope {
        let files = self.programs.iter().flat_map(|project| &project.program.files);
        Scope {
            kinds: self.options.of_machine().checks.iter().map(|kind| kind.name().into()).collect(),
            files: files.filter(|file| file.path.is_some()).map(|file| file.name.clone()).collect(),
            has_chosen_entries: self.programs.iter().any(|project| !project.sources.entries.is_empty()),
        }
    }

    fn invariants(&self) -> Vec<symeval_triage::LoopFact> {
        let (limits, options) = (self.options.limits(), self.options.of_session());
        let explain = move |_, mut session: symeval_paths::Session| {
            session.machine.options = options;
            crate::invariants::invariants(session, true)
        };
        let found = self
            .programs
            .iter()
            .flat_map(|project| project.for_each(&project.entries, &limits, |_, _| {}, explain));
        found.flatten().flatten().collect()
    }

    /// Also says how many entries the cache had.
    fn examine(
        &mut self,
        entries: &[Entry],
        mut progress: impl FnMut(Progress),
    ) -> Result<(Tally, Statistics, usize), Error> {
        let names: Vec<Names> = self.programs.iter().map(|project| Names::new(&project.program)).collect();
        let (mut tally, mut statistics, mut fresh) = (Tally::default(), Statistics::default(), Vec::new());
        for entry in entries {
            match self.recall(entry) {
                Some(examined) => examined.add_to(&mut tally, entry, &names[entry.home]),
                None => fresh.push(*entry),
            }
        }
        let (cached, mut faults, mut contradictions) = (entries.len() - fresh.len(), 0, BTreeMap::new());
        let tasks: Vec<Task> = fresh.iter().map(|entry| entry.task).collect();
        check_all(&tasks, self.options, &self.options.limits(), |event| match event {
            Event::Working(index) => {
                let routine = &tasks[index].program[tasks[index].entry].name;
                progress(Progress { routine, finished: tally.entries.len(), routines: entries.len(), faults })
            }
            Event::Done { index, outcome, .. } if outcome.contradictory => {
                contradictions.insert(index, contradiction_error(tasks[index].program, &outcome));
            }
            Event::Done { index, outcome, is_whole } => {
                let entry = &fresh[index];
                statistics.absorb(&outcome.statistics);
                let examined = Examined::new(entry.task.program, *outcome, self.options);
                if is_whole {
                    self.remember(entry, &examined);
                }
                (faults, tally.is_cut_short) = (faults + examined.faults(), tally.is_cut_short || !is_whole);
                examined.add_to(&mut tally, entry, &names[entry.home]);
            }
        });
        contradictions.into_values().next().map_or(Ok((tally, statistics, cached)), Err)
    }

    /// Equal for two runs only if they ask the same of the same code.
    fn identity(&mut self, entries: &[Entry]) -> String {
        let mut parts = vec![cache::build().to_string(), self.options.identity()];
        for entry in entries {
            let closure = self.fingerprints[entry.home].closure(entry.task.entry);
            parts.extend([closure.code, closure.layout]);
        }
        crate::files::digest(parts.join("\n").as_bytes())
    }
}

fn contradiction_error(program: &Program, outcome: &Outcome) -> Error {
    let entry = &program[outcome.entry];
    let message = format!("the assumptions contradict each other: no run of `{}` meets them all", entry.name);
    let stated =
        entry.contract.map(|contract| format!("it assumes {}", program[contract].assumptions.join("; ")));
    Error::new(program, &Diagnostic::at(program[entry.site], message).with_help(stated))
}
