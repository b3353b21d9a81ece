//! Makes a random input that shows a fault easier to read.

use symeval_exec::{Hint, Survival};
use symeval_ir::{CheckId, FloatKind};
use symeval_work::Moment;

use crate::context::Context;
use crate::tape::{Entry, Rest, Tape, play};

const MOST_SHRINKING_RUNS: usize = 4000;

/// Makes the values as small as they can be while the fault stays, and records it.
pub(crate) fn shrink(cx: &mut Context, key: CheckId, mut tape: Tape, survival: Survival, patience: u64) {
    let play = |cx: &mut Context, tape, until| play(cx, tape, Rest::Zeros, survival, patience, until);
    let until = cx.deadline.min(Moment::now() + (cx.deadline - cx.started) / 20);
    // A helper's news can wait: cut short here, the user would get a needlessly large input.
    let (mut runs, control) = (0..MOST_SHRINKING_RUNS, cx.control.clone());
    let has_time = || !until.has_come() && control.halt().is_none();
    // Whole stretches go first: the iterations before the one that fails are often needless.
    let mut length = tape.len() / 2;
    while length > 0 && has_time() {
        let mut starts =
            (0..=tape.len().saturating_sub(length)).step_by(length.div_ceil(4)).zip(&mut runs).take(64);
        let shorter = starts.find_map(|(start, _)| {
            let trial = [&tape[..start], &tape[tape.len().min(start + length)..]].concat();
            let (run, trial) = play(cx, trial, until);
            (trial.len() < tape.len() && cx.shows(&run, key)).then_some(trial)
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
            trial[index].value = smaller;
            let (run, trial) = play(cx, trial, until);
            cx.shows(&run, key).then_some(trial)
        });
        match shrunk {
            Some(trial) => tape = trial,
            None => index += 1,
        }
    }
    let (run, _) = play(cx, tape, cx.deadline + (cx.deadline - cx.started) / 20);
    cx.record(run);
}

/// Values that are easier to read than this one, best first.
fn simpler(Entry { value, hint, .. }: Entry) -> Vec<u128> {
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
