//! Dumps of queries, and another solver as a process that reads a script on its standard input.

use crate::elaborate::Elaborator;
use crate::print;
use crate::syntax::Syntax;
use crate::value::Value;
use rustc_hash::FxHashMap;
use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use symeval_solver::{Answer, Budget, Layer, Options, Outside, Reason, Solver};
use symeval_term::{Model, Term, Terms};
use symeval_work::{Moment, count_wait};

const POLL: Duration = Duration::from_millis(5);
const PROBE_TIME: Duration = Duration::from_secs(10);
const CROSS_CHECK_TIME: Duration = Duration::from_secs(2);
const MOST_OUTPUT: u64 = 64 << 20;

/// How to set up each solver of a run.
#[derive(Clone, Debug, Default)]
pub struct SolverOptions {
    pub disabled: Vec<Layer>,
    /// A folder that gets one script for each query.
    pub dump: Option<PathBuf>,
    /// A program and its arguments, split at spaces. No shell is run.
    pub command: Option<String>,
    /// The command checks every answer, instead of taking turns at hard queries.
    pub cross_check: bool,
    dumped: Arc<AtomicUsize>,
}

impl SolverOptions {
    /// Makes the folder and tries the command, so that a mistake shows before any work is done.
    pub fn prepare(&self) -> Result<(), String> {
        if let Some(folder) = &self.dump {
            std::fs::create_dir_all(folder)
                .map_err(|error| format!("cannot make the folder {}: {error}", folder.display()))?;
        }
        let Some(command) = &self.command else { return Ok(()) };
        let output = converse(
            command,
            "(set-logic QF_BV)\n(assert false)\n(check-sat)\n(exit)\n".into(),
            &Budget::lasting(PROBE_TIME),
        )?;
        match output.as_deref().map(str::trim) {
            Some("unsat") => Ok(()),
            _ => Err(format!("the solver `{command}` did not answer a trivial script on its standard input")),
        }
    }

    pub fn solver(&self) -> Solver {
        let mut solver = Solver::with_options(Options { disabled: self.disabled.clone() });
        if self.dump.is_some() || self.command.is_some() {
            solver.set_outside(Box::new(Attachment { options: self.clone(), files: FxHashMap::default() }));
        }
        solver
    }
}

struct Attachment {
    options: SolverOptions,
    /// The number of each dumped query, and whether its answer was known. A retry reuses the file.
    files: FxHashMap<Vec<Term>, (usize, bool)>,
}

impl Outside for Attachment {
    fn decides(&self) -> bool {
        self.options.command.is_some() && !self.options.cross_check
    }

    fn decide(&mut self, terms: &Terms, conjuncts: &[Term], budget: &Budget) -> Answer {
        self.ask(terms, conjuncts, budget).unwrap_or_else(trouble)
    }

    fn change_pool(&mut self) {
        self.files.clear();
    }

    fn review(&mut self, terms: &Terms, conjuncts: &[Term], answer: Answer, budget: &Budget) -> Answer {
        if let Err(message) = self.dump(terms, conjuncts, &answer) {
            return trouble(message);
        } else if !self.options.cross_check || matches!(answer, Answer::Unknown(_)) {
            return answer;
        }
        // What is left of a short allowance would not let a process start.
        let budget =
            Budget { deadline: budget.deadline.max(Moment::now() + CROSS_CHECK_TIME), ..budget.clone() };
        match self.ask(terms, conjuncts, &budget) {
            Ok(other @ (Answer::Sat(_) | Answer::Unsat)) if status(&other) != status(&answer) => {
                trouble(format!(
                    "the solvers disagree: symeval says {} and the outside solver says {}",
                    status(&answer),
                    status(&other)
                ))
            }
            Ok(_) => answer,
            Err(message) => trouble(message),
        }
    }
}

impl Attachment {
    fn dump(&mut self, terms: &Terms, conjuncts: &[Term], answer: &Answer) -> Result<(), String> {
        let Some(folder) = &self.options.dump else { return Ok(()) };
        let next = || (self.options.dumped.fetch_add(1, Ordering::Relaxed) + 1, false);
        let (number, settled) = self.files.entry(conjuncts.to_vec()).or_insert_with(next);
        if *settled {
            return Ok(());
        }
        *settled = !matches!(answer, Answer::Unknown(_));
        let path = folder.join(format!("{number:06}.smt2"));
        let script = format!("(set-info :status {})\n{}", status(answer), print::query(terms, conjuncts));
        std::fs::write(&path, script).map_err(|error| format!("cannot write {}: {error}", path.display()))
    }

    /// Fails if the process does anything but answer or run out of time.
    fn ask(&self, terms: &Terms, conjuncts: &[Term], budget: &Budget) -> Result<Answer, String> {
        let command = self.options.command.as_deref().unwrap_or_default();
        let inputs: Vec<Term> = terms
            .reachable(conjuncts.iter().copied())
            .into_iter()
            .filter(|&term| terms.is_input(term))
            .collect();
        let names: Vec<String> = inputs.iter().map(|&input| print::name(terms, input)).collect();
        let script = format!(
            "(set-option :produce-models true)\n{}(get-value ({}))\n(exit)\n",
            print::query(terms, conjuncts),
            names.join(" ")
        );
        let Some(output) = converse(command, script, budget)? else {
            return Ok(trouble(format!("the solver `{command}` ran out of time")));
        };
        // An error before the verdict may have cost an assertion, so the verdict must come first.
        let (first, rest) = output.trim_start().split_once('\n').unwrap_or((output.trim(), ""));
        match first.trim() {
            "unsat" => Ok(Answer::Unsat),
            // A model that cannot be read, such as one with irrational values, fails its evaluation.
            "sat" => Ok(Answer::Sat(read_model(terms, &inputs, rest, budget).unwrap_or_default())),
            "unknown" | "timeout" => Ok(trouble(format!("the solver `{command}` gave up"))),
            "" => Err(format!("the solver `{command}` ended without an answer")),
            other => Err(format!(
                "the solver `{command}` answered: {}",
                other.chars().take(200).collect::<String>().escape_debug()
            )),
        }
    }
}

fn trouble(message: String) -> Answer {
    Answer::Unknown(Reason::Outside(message))
}

fn status(answer: &Answer) -> &'static str {
    match answer {
        Answer::Sat(_) => "sat",
        Answer::Unsat => "unsat",
        Answer::Unknown(_) => "unknown",
    }
}

fn read_model(terms: &Terms, inputs: &[Term], text: &str, budget: &Budget) -> Option<Model> {
    let syntax = Syntax::parse(text).ok()?;
    let (mut elaborator, mut model) = (Elaborator::new(budget.clone()), Model::default());
    for (&input, (_, expr)) in inputs.iter().zip(syntax.top().next()?.pairs().ok()?) {
        let Value::Term(_, value) = elaborator.value(expr).ok()? else { return None };
        let literals = &elaborator.builder.terms;
        match terms.sort(input) {
            symeval_term::Sort::Real => model.set_number(input, literals.as_number(value)?.clone()),
            sort if sort != literals.sort(value) => return None,
            sort if sort.is_number() => model.set_number(input, literals.as_number(value)?.clone()),
            _ => model.set_input(terms, input, literals.constant(value)?),
        }
    }
    Some(model)
}

/// What the command prints for this script, unless the budget runs out first.
fn converse(command: &str, script: String, budget: &Budget) -> Result<Option<String>, String> {
    let mut words = command.split_whitespace();
    let mut process = Command::new(words.next().unwrap_or_default());
    let started =
        process.args(words).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
    let mut child = started.map_err(|error| format!("cannot start the solver `{command}`: {error}"))?;
    let (mut input, output) = child.stdin.take().zip(child.stdout.take()).expect("both are piped");
    let (sender, receiver) = mpsc::channel();
    // A process that stops reading makes the write fail. Its output then tells what happened.
    std::thread::spawn(move || input.write_all(script.as_bytes()));
    std::thread::spawn(move || {
        let mut bytes = Vec::new();
        _ = output.take(MOST_OUTPUT).read_to_end(&mut bytes);
        sender.send(String::from_utf8_lossy(&bytes).into_owned())
    });
    let (started, patience) = (Instant::now(), budget.left());
    let text = std::iter::repeat_with(|| receiver.recv_timeout(POLL).ok())
        .find(|text| text.is_some() || started.elapsed() >= patience || (budget.stop)());
    _ = child.kill();
    _ = child.wait();
    count_wait(started.elapsed());
    Ok(text.flatten())
}
