//! Finds a precondition for each fault, by checking its entry again under each guess.
//!
//! A guess goes through the front end like any `--assume`, so what is shown is the very text that was proved.
//! That takes a new link, so each round tries one guess for every entry at once.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use symeval_check::Verdict;
use symeval_front_c::Reader;
use symeval_ir::{CheckKind, Clause, FunctionId, Program};
use symeval_triage::{Place, Results};

use super::schedule::{Event, Task, check_all};
use super::{CheckOptions, Run};
use crate::codebase::name_files_alike;
use crate::limits::on_large_stack;
use crate::project::{link, routines};
use crate::{Limits, Project};

/// Within this range, an entry has as many guesses as fit its budget.
const ROUNDS: [usize; 2] = [3, 10];
/// A guess gets this part of the budget, within the range.
const SHARE: u32 = 10;
const ALLOWANCE: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(5)];

/// A fault that has no precondition yet.
struct Wish {
    check: usize,
    kind: CheckKind,
    place: Place,
    /// The guesses that are left, best first.
    guesses: Vec<String>,
    key: String,
}

impl Run<'_> {
    pub(super) fn suggest(&mut self, results: &mut Results) {
        let (whole, limits) =
            (self.options.limits().allowance(), self.options.limits().share(SHARE, ALLOWANCE));
        let rounds =
            (whole.div_duration_f64(limits.allowance()).round() as usize).clamp(ROUNDS[0], ROUNDS[1]);
        for home in 0..self.programs.len() {
            let mut wishes = self.wishes(results, home, self.options.time_limit);
            let mut answer = |wish: &Wish, precondition: Option<&String>| {
                self.cache.iter().for_each(|cache| cache.put(&wish.key, &precondition));
                results.checks[wish.check]
                    .fault
                    .iter_mut()
                    .for_each(|fault| fault.precondition = precondition.cloned());
            };
            for _ in 0..rounds {
                wishes.retain(|_, wishes| !wishes.is_empty());
                let only_kinds = wishes.values().flatten().map(|wish| crate::FaultKind(wish.kind)).collect();
                let options = CheckOptions { only: Vec::new(), only_kinds, ..self.options.clone() };
                for (entry, guess, proved) in round(self.programs[home], &wishes, &options, &limits) {
                    wishes.get_mut(&entry).expect("it made the guess").retain_mut(|wish| {
                        let is_granted = wish.guesses.contains(&guess)
                            && proved.contains(&(wish.place.clone(), wish.kind));
                        wish.guesses.retain(|other| *other != guess && !is_granted);
                        if wish.guesses.is_empty() {
                            answer(wish, is_granted.then_some(&guess));
                        }
                        !wish.guesses.is_empty()
                    });
                }
                if options.interrupt.is_raised() {
                    return;
                }
            }
            wishes.values().flatten().for_each(|wish| answer(wish, None));
        }
    }

    /// The faults of one program that need work, by entry. The others get what the cache has.
    fn wishes(
        &mut self,
        results: &mut Results,
        home: usize,
        limit: Duration,
    ) -> BTreeMap<FunctionId, Vec<Wish>> {
        let mut wishes: BTreeMap<FunctionId, Vec<Wish>> = BTreeMap::new();
        let program = &*self.programs[home].program;
        for (index, check) in
            results.checks.iter_mut().enumerate().filter(|(_, check)| check.suppressed.is_none())
        {
            let Some(fault) = &mut check.fault else { continue };
            let Some(source) = fault.source.as_ref().filter(|source| source.program == home) else {
                continue;
            };
            let (kind, place, guesses) = (check.kind, check.place.clone(), source.candidates.clone());
            let mut key = String::new();
            if let Some(cache) = self.cache.as_ref().filter(|_| !guesses.is_empty()) {
                let closure = self.fingerprints[home].closure(source.entry);
                key = self.key(
                    &format!("precondition {:?}", (closure.find(program, &place), kind, &guesses, limit)),
                    &closure,
                );
                if let Some(known) = cache.get(&key) {
                    fault.precondition = known;
                    continue;
                }
            }
            if !guesses.is_empty() {
                wishes.entry(source.entry).or_default().push(Wish {
                    check: index,
                    kind,
                    place,
                    guesses,
                    key,
                });
            }
        }
        wishes
    }
}

type Proved = BTreeSet<(Place, CheckKind)>;

/// For each entry that had its turn: its guess, and what was proved under that.
fn round(
    project: &Project,
    wishes: &BTreeMap<FunctionId, Vec<Wish>>,
    options: &CheckOptions,
    limits: &Limits,
) -> Vec<(FunctionId, String, Proved)> {
    // A clause goes by its routine's name, so namesakes take turns.
    let mut turns = BTreeMap::new();
    for (&entry, wishes) in wishes {
        turns.entry(project.program[entry].name.to_lowercase()).or_insert((entry, &wishes[0].guesses[0]));
    }
    let mut answers: Vec<_> =
        turns.into_values().map(|(entry, guess)| (entry, guess.clone(), Proved::new())).collect();
    let Some(program) = relink(project, &answers) else { return answers };
    let start = |program: &Program, id: FunctionId| {
        (program[id].name.clone(), Place::of(program, program[program[id].site]))
    };
    let twins: BTreeMap<_, _> = routines(&program).into_iter().map(|id| (start(&program, id), id)).collect();
    answers.retain(|answer| twins.contains_key(&start(&project.program, answer.0)));
    let tasks: Vec<Task> = answers
        .iter()
        .map(|answer| Task { program: &program, entry: twins[&start(&project.program, answer.0)] })
        .collect();
    check_all(&tasks, options, limits, |event| {
        if let Event::Done { index, outcome, .. } = event
            && !outcome.contradictory
        {
            let wanted = &wishes[&answers[index].0];
            let proved = outcome.checks.iter().filter(|check| {
                matches!(check.verdict, Verdict::Proved { .. })
                    && wanted.iter().any(|wish| wish.place.line == check.site.line)
            });
            answers[index].2 = proved.map(|check| (Place::of(&program, check.site), check.kind)).collect();
        }
    });
    answers.retain(|_| !options.interrupt.is_raised());
    answers
}

fn relink(project: &Project, guesses: &[(FunctionId, String, Proved)]) -> Option<Arc<Program>> {
    let mut sources = project.sources.clone();
    sources.entries = guesses.iter().map(|guess| project.program[guess.0].name.clone()).collect();
    let clauses = sources
        .entries
        .iter()
        .zip(guesses)
        .map(|(name, guess)| (name.clone(), Clause::Assume(guess.1.clone())));
    sources.extra.request.routines.extend(clauses);
    // Only a codebase allows unused clauses from the start, and only its files were renamed.
    let is_renamed = std::mem::replace(&mut sources.extra.request.allows_unused, true);
    let can_be_read_again = sources.files.iter().all(|file| file.is_file());
    (!guesses.is_empty() && can_be_read_again).then_some(())?;
    let mut program = Program::new(sources.data_model);
    on_large_stack(|| link(&mut program, &sources, &Reader::default())).ok()?;
    if is_renamed {
        name_files_alike(&mut program);
    }
    Some(program.into())
}
