//! One entry's results, in a form that the cache can keep.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use symeval_check::{Finding, Outcome, Verdict};
use symeval_ir::{Address, CheckKind, FunctionId, Program, Site};
use symeval_report::{cause_text, earlier_fault_text, note_text, precondition_text, reason_text};
use symeval_triage::{Checked, Fault, Frame, Input, Needs, Overall, Place, Related, Source, Tally};

use super::{CheckOptions, Entry, callers, replay};

/// A place, and the routine that it is in.
pub(super) type Spot = (FunctionId, Site);

type Checks = Vec<(Spot, CheckKind)>;

pub(super) struct Examined {
    pub assumptions: Vec<String>,
    /// Some reason names a line, so it is wrong once that line moves.
    pub names_lines: bool,
    /// Each verdict with the checks that have it.
    pub verdicts: Vec<(Judged<Spot>, Checks)>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Judged<S> {
    Proved { dead: bool },
    Unknown(Arc<str>),
    Failed(Box<Found<S>>),
}

#[derive(Serialize, Deserialize)]
pub(super) struct Found<S> {
    message: Arc<str>,
    inputs: Vec<Input>,
    stack: Vec<S>,
    related: Option<(S, String)>,
    needs: Needs,
    /// Preconditions that are worth trying.
    candidates: Vec<String>,
    #[serde(skip)]
    finding: Option<Arc<Finding>>,
}

/// One copy of each name, for the many checks that share it.
pub(super) struct Names {
    files: Vec<Arc<str>>,
    functions: Vec<Arc<str>>,
}

impl Names {
    pub fn new(program: &Program) -> Names {
        Names {
            files: program.files.iter().map(|file| file.name.as_str().into()).collect(),
            functions: program.functions.iter().map(|function| function.name.as_str().into()).collect(),
        }
    }

    fn frame(&self, (function, Site { file, line, column, length }): Spot) -> Frame {
        let place = Place { file: self.files[file.index()].clone(), line, column, length };
        Frame { place, function: self.functions[function.index()].clone() }
    }
}

impl Examined {
    pub fn new(program: &Program, outcome: Outcome, options: &CheckOptions) -> Examined {
        let (mut verdicts, mut others) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for check in outcome.checks {
            let item = ((check.function, check.site), check.kind);
            match check.verdict {
                Verdict::Failed(finding) => {
                    verdicts.push((Judged::Failed(Found::new(program, finding, options).into()), vec![item]))
                }
                Verdict::Unknown(reason) => others.entry(Err(reason)).or_default().push(item),
                Verdict::Proved { dead } => others.entry(Ok(dead)).or_default().push(item),
            }
        }
        let names_lines =
            others.keys().any(|verdict| verdict.as_ref().is_err_and(|reason| reason.site().is_some()));
        verdicts.extend(others.into_iter().map(|(verdict, checks)| match verdict {
            Ok(dead) => (Judged::Proved { dead }, checks),
            Err(reason) => (Judged::Unknown(reason_text(program, &reason, outcome.limit).into()), checks),
        }));
        let mut seen = BTreeSet::new();
        let assumptions = outcome.assumptions.iter().map(ToString::to_string);
        Examined {
            assumptions: assumptions.filter(|text| seen.insert(text.clone())).collect(),
            names_lines,
            verdicts,
        }
    }

    pub fn faults(&self) -> usize {
        self.verdicts.iter().filter(|(verdict, _)| matches!(verdict, Judged::Failed(_))).count()
    }

    pub fn add_to(self, tally: &mut Tally, entry: &Entry, names: &Names) {
        let name = &names.functions[entry.task.entry.index()];
        tally.entries.insert(entry.number, (name.to_string(), self.assumptions));
        // A run ends at its first fault, so a proof of what comes later says nothing about the arguments.
        let stops = self.verdicts.iter().filter_map(|(judged, checks)| match (judged, &checks[..]) {
            (_, [(_, CheckKind::Leak | CheckKind::Float)]) => None,
            (Judged::Failed(found), _) if entry.is_outermost => Some(&found.stack),
            _ => None,
        });
        let hidden = callers::after(entry.task.program, stops.flatten().copied().collect());
        for (judged, checks) in self.verdicts {
            let dead = matches!(judged, Judged::Proved { dead: true });
            let (verdict, reason, mut found) = match judged {
                Judged::Proved { .. } => (Overall::Proved, Arc::default(), None),
                Judged::Unknown(reason) => (Overall::Unknown, reason, None),
                Judged::Failed(found) => {
                    (Overall::Failed, found.message.clone(), Some(found.describe(entry, names)))
                }
            };
            for (spot, kind) in checks {
                let least = if hidden.contains(&Address::Function(spot.0)) {
                    Overall::Unknown
                } else {
                    Overall::Proved
                };
                let (Frame { place, function }, (inputs, fault)) = (names.frame(spot), found.take().unzip());
                let (inputs, reason, outermost) = (
                    inputs.unwrap_or_default(),
                    reason.clone(),
                    entry.is_outermost.then_some(verdict.max(least)),
                );
                tally.add(Checked {
                    place,
                    kind,
                    function,
                    verdict,
                    dead,
                    inputs,
                    reason,
                    suppressed: None,
                    outermost,
                    fault,
                });
            }
        }
    }
}

impl Found<Spot> {
    fn new(program: &Program, finding: Arc<Finding>, options: &CheckOptions) -> Found<Spot> {
        let (fault, inputs) = (&finding.fault, symeval_report::input_values(program, &finding));
        let is_main = program.main == Some(finding.entry);
        let candidates = if is_main { Vec::new() } else { symeval_triage::preconditions(program, &finding) };
        let earlier =
            finding.earlier.as_ref().map(|earlier| (earlier.site, earlier_fault_text(&earlier.cause)));
        let note = fault.note.map(|note| (note.site, note_text(note.role).into()));
        Found {
            message: cause_text(&fault.cause).into(),
            stack: fault.stack.iter().map(|&(function, site)| (function, program[site])).collect(),
            related: earlier.or(note).map(|(site, label)| ((finding.entry, program[site]), label)),
            needs: symeval_triage::needs(program, &finding, options.allocation_may_fail, || {
                replay::recurs_afresh(program, &finding, &inputs, options)
            }),
            candidates: candidates
                .iter()
                .map(|each| precondition_text(each, program[finding.entry].language))
                .collect(),
            inputs,
            finding: Some(finding),
        }
    }

    fn describe(self, entry: &Entry, names: &Names) -> (Vec<Input>, Box<Fault>) {
        let is_main = entry.task.program.main == Some(entry.task.entry);
        let rank = self.needs.rank(is_main, entry.is_outermost, self.stack.len());
        let fault = Fault {
            entry: names.functions[entry.task.entry.index()].clone(),
            stack: self.stack.into_iter().map(|spot| names.frame(spot)).collect(),
            rank,
            code: String::new(),
            part: String::new(),
            related: self.related.map(|(spot, label)| Related { place: names.frame(spot).place, label }),
            precondition: None,
            steps: Vec::new(),
            source: Some(Source {
                program: entry.home,
                entry: entry.task.entry,
                candidates: self.candidates,
                finding: self.finding,
            }),
        };
        (self.inputs, fault.into())
    }
}

impl<S: Copy> Judged<S> {
    /// The same with its places in another form, if they all have one.
    pub fn translate<T>(&self, mut place: impl FnMut(S) -> Option<T>) -> Option<Judged<T>> {
        Some(match self {
            &Judged::Proved { dead } => Judged::Proved { dead },
            Judged::Unknown(reason) => Judged::Unknown(reason.clone()),
            Judged::Failed(found) => Judged::Failed(Box::new(Found {
                message: found.message.clone(),
                inputs: found.inputs.clone(),
                stack: found.stack.iter().map(|&spot| place(spot)).collect::<Option<_>>()?,
                related: match &found.related {
                    Some((spot, label)) => Some((place(*spot)?, label.clone())),
                    None => None,
                },
                needs: found.needs,
                candidates: found.candidates.clone(),
                finding: None,
            })),
        })
    }
}
