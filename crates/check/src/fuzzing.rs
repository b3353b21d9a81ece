//! Dynamic evaluation (Clarke and Richardson, §5) on random inputs. It proves nothing, but needs no solver.
//!
//! A run reads its inputs from a tape. Half of the runs start afresh. The others keep most of an earlier
//! tape, which gets them past assumptions and input validation one value at a time.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Instant;

use fastrand::Rng;
use symeval_exec::{Feed, Hint, Run};
use symeval_ir::{FloatKind, Inst, Operand, Origin, Program, Scalar, Terminator};
use symeval_term::{Term, Terms};

use crate::context::Context;

const MOST_SHRINKING_RUNS: usize = 4000;

pub(crate) struct Fuzzing {
    random: Rng,
    constants: Rc<Constants>,
    /// A tape that got far.
    best: Vec<(u128, Hint)>,
    runs: u64,
}

/// What the program compares with.
#[derive(Default)]
struct Constants {
    integers: Vec<i64>,
    floats: Vec<f64>,
    /// The width of `size_t`, if inputs of that type must be possible sizes.
    size_width: Option<u32>,
}

struct Tape {
    values: Rc<RefCell<Vec<(u128, Hint)>>>,
    used: usize,
    /// Invents values past the end of the tape. With none they are zero, and the run is recorded in full.
    inventor: Option<Inventor>,
}

struct Inventor {
    random: Rng,
    constants: Rc<Constants>,
    /// The kind of value that this run favours, and how strongly.
    style: u32,
    loyalty: u32,
    previous: i128,
}

impl Fuzzing {
    pub fn new(cx: &Context) -> Fuzzing {
        let program = cx.machine.program;
        let size_width = (program.main != Some(cx.machine.entry)).then_some(program.target.pointer_bits);
        let constants = Rc::new(Constants { size_width, ..Constants::of(program) });
        Fuzzing { random: Rng::with_seed(1), constants, best: Vec::new(), runs: 0 }
    }

    pub fn work(&mut self, cx: &mut Context, until: Instant) {
        while !cx.is_past(until) {
            self.runs += 1;
            let mut tape = if self.random.bool() { Vec::new() } else { self.best.clone() };
            let longest_cut = 1 << self.random.u32(..4);
            tape.truncate(tape.len().saturating_sub(self.random.usize(1..=longest_cut)));
            let inventor = Inventor {
                random: self.random.fork(),
                constants: self.constants.clone(),
                style: self.random.u32(..STYLES),
                loyalty: 1 << self.random.u32(..12),
                previous: 0,
            };
            // Runs of each length get about the same time.
            let patience = 1 << (self.runs.trailing_zeros().min(30));
            let (run, tape) = play(cx, tape, Some(inventor), patience, until);
            if let Some(&key) = cx.news(&run).first() {
                shrink(cx, key, tape, patience);
            } else if run.ending.is_some() && tape.len() >= self.best.len() || self.runs.is_multiple_of(512) {
                self.best = tape;
            }
        }
    }
}

/// Runs on a tape, and returns the part that was used.
fn play(
    cx: &mut Context,
    tape: Vec<(u128, Hint)>,
    inventor: Option<Inventor>,
    patience: u64,
    until: Instant,
) -> (Run, Vec<(u128, Hint)>) {
    let values = Rc::new(RefCell::new(tape));
    let (mut rounds, control) = (0.., cx.control.clone());
    let go_on = || rounds.next() < Some(patience) && Instant::now() < until && control.halt().is_none();
    let run = cx.machine.follow(Box::new(Tape { values: values.clone(), used: 0, inventor }), go_on);
    (run, values.take())
}

/// Makes the values as small as they can be while the fault stays, and records it.
fn shrink(cx: &mut Context, key: crate::sites::Key, mut tape: Vec<(u128, Hint)>, patience: u64) {
    let until = cx.deadline.min(Instant::now() + (cx.deadline - cx.started) / 20);
    // A helper's news can wait: cut short here, the user would get a needlessly large input.
    let (mut runs, control) = (0..MOST_SHRINKING_RUNS, cx.control.clone());
    let has_time = || Instant::now() < until && control.halt().is_none();
    // Whole stretches go first: the iterations before the one that fails are often needless.
    let mut length = tape.len() / 2;
    while length > 0 && has_time() {
        let mut starts =
            (0..=tape.len().saturating_sub(length)).step_by(length.div_ceil(4)).zip(&mut runs).take(64);
        let shorter = starts.find_map(|(start, _)| {
            let trial = [&tape[..start], &tape[tape.len().min(start + length)..]].concat();
            let (run, trial) = play(cx, trial, None, patience, until);
            (trial.len() < tape.len() && cx.news(&run).contains(&key)).then_some(trial)
        });
        match shorter {
            Some(trial) => tape = trial,
            None => length /= 2,
        }
    }
    let mut index = 0;
    while index < tape.len() && has_time() && !runs.is_empty() {
        let smaller = simpler(tape[index]).into_iter();
        let shrunk = smaller.zip(&mut runs).find_map(|(smaller, _)| {
            let mut trial = tape.clone();
            trial[index].0 = smaller;
            let (run, trial) = play(cx, trial, None, patience, until);
            cx.news(&run).contains(&key).then_some(trial)
        });
        match shrunk {
            Some(trial) => tape = trial,
            None => index += 1,
        }
    }
    let (run, _) = play(cx, tape, None, patience, cx.deadline + (cx.deadline - cx.started) / 20);
    cx.record(run);
}

/// Values that are easier to read than this one, best first.
fn simpler((value, hint): (u128, Hint)) -> Vec<u128> {
    let favourites: Vec<u128> = match hint {
        Hint::Char { .. } | Hint::Bytes(1) => vec![0, b'a'.into(), b'0'.into()],
        Hint::Float(FloatKind::Single) => [0f32, 1.0, -1.0, 2.0].map(|value| value.to_bits().into()).into(),
        Hint::Float(_) => [0f64, 1.0, -1.0, 2.0].map(|value| value.to_bits().into()).into(),
        _ => {
            return [0, 1, 2, value / 16, value / 2, value - value / 8]
                .into_iter()
                .filter(|&less| less < value)
                .collect();
        }
    };
    favourites.into_iter().take_while(|&favourite| favourite != value).collect()
}

impl Feed for Tape {
    fn fixed(&mut self, _: &Terms, _: Term, hint: Hint) -> u128 {
        self.next(hint)
    }

    fn next(&mut self, hint: Hint) -> u128 {
        let mut values = self.values.borrow_mut();
        if self.used == values.len() {
            let value = self.inventor.as_mut().map_or(0, |inventor| inventor.value(hint));
            values.push((value, hint));
        }
        self.used += 1;
        // An earlier change may have made this entry stand for another input.
        let entry = &mut values[self.used - 1];
        *entry = (entry.0 & (u128::MAX >> (128 - hint.width())), hint);
        entry.0
    }

    fn wants_events(&self) -> bool {
        self.inventor.is_none()
    }
}

impl Drop for Tape {
    fn drop(&mut self) {
        self.values.borrow_mut().truncate(self.used);
    }
}

const STYLES: u32 = 8;

impl Inventor {
    fn value(&mut self, hint: Hint) -> u128 {
        let style = if self.random.u32(..self.loyalty) == 0 { self.random.u32(..STYLES) } else { self.style };
        match hint {
            Hint::Flag => (self.random.u32(..4) == 0).into(),
            Hint::Float(FloatKind::Single) => (self.float(style) as f32).to_bits().into(),
            Hint::Float(FloatKind::Double) => self.float(style).to_bits().into(),
            // Only some patterns of the wider formats are numbers, and zero is one.
            Hint::Float(_) => 0,
            Hint::Range { low, high, .. } => {
                let value = self.integer(style, 64) as i64;
                let fallback = self.random.i64(low..=high.max(low).min(low.saturating_add(255)));
                (if (low..=high).contains(&value) { value } else { fallback }) as u128
            }
            Hint::Integer { width, signed: false } if Some(width) == self.constants.size_width => {
                self.integer(style, width).unsigned_abs() % (1 << 29)
            }
            _ => self.integer(style, hint.width()) as u128,
        }
    }

    fn integer(&mut self, style: u32, width: u32) -> i128 {
        let random = &mut self.random;
        self.previous = match style {
            0 => random.i128(0..=1),
            1 => random.i128(1..=8),
            2 => random.i128(-4..=40),
            3 => random.choice(&self.constants.integers).map_or(0, |&value| value.into()),
            4 => {
                random.choice(&self.constants.integers).map_or(0, |&value| value.into()) + random.i128(-1..=1)
            }
            5 => self.previous.wrapping_add(random.i128(0..=1)),
            6 => (1i128 << (width - 1).min(126)) * random.i128(0..=1) + random.i128(-2..=1),
            _ => random.i128(..) >> (127 - random.u32(..width)),
        };
        self.previous
    }

    fn float(&mut self, style: u32) -> f64 {
        let random = &mut self.random;
        let mut constant = || random.choice(&self.constants.floats).copied().unwrap_or(1.0);
        let (a, b) = (constant(), constant());
        let sign = if random.u32(..4) == 0 { -1.0 } else { 1.0 };
        match style {
            0 => a,
            1 => a * (1.0 + (random.f64() - 0.5) / f64::from(1 << random.u32(..24))),
            2 | 3 => a + (b - a) * random.f64(),
            4 => sign * random.f64(),
            5 => self.integer(2, 32) as f64,
            6 => {
                sign * random
                    .choice([0.0, f64::MIN_POSITIVE, f64::MAX, f64::INFINITY, f64::NAN])
                    .unwrap_or(0.0)
            }
            _ => sign * random.f64() * 2f64.powi(random.i32(-40..40)),
        }
    }
}

impl Constants {
    fn of(program: &Program) -> Constants {
        let mut constants = Constants::default();
        let users = program.functions.iter().filter(|function| function.origin == Origin::User);
        for block in users.flat_map(|function| &function.body).flat_map(|body| &body.blocks) {
            for statement in &block.statements {
                if let Inst::Compare { ty, left, right, .. } = statement.inst {
                    [left, right].into_iter().for_each(|operand| constants.add(ty, operand));
                }
            }
            if let Terminator::Switch { ty, cases, .. } = &block.terminator {
                cases.iter().for_each(|case| constants.add(*ty, Operand::Const(case.0)));
            }
        }
        constants.integers.sort_unstable();
        constants.integers.dedup();
        constants
    }

    fn add(&mut self, ty: Scalar, operand: Operand) {
        match (ty, operand) {
            (Scalar::Int(32), Operand::Const(bits)) => self.integers.push((bits as i32).into()),
            (Scalar::Int(_), Operand::Const(bits)) => self.integers.push(bits as i64),
            (Scalar::Float(FloatKind::Single), Operand::Const(bits)) => {
                self.floats.push(f32::from_bits(bits as u32).into())
            }
            (Scalar::Float(FloatKind::Double), Operand::Const(bits)) => {
                self.floats.push(f64::from_bits(bits))
            }
            _ => {}
        }
    }
}
