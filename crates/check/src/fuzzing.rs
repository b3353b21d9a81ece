//! Dynamic evaluation (Clarke and Richardson, §5) on random inputs. It proves nothing, but needs no solver.
//!
//! Some runs start afresh. The others change an input that got far, or that was the first to reach some place,
//! which gets them past assumptions and input validation one value at a time.

use std::rc::Rc;

use fastrand::Rng;
use symeval_exec::{ModelFeed, Survival};

use crate::context::Context;
use crate::inventor::{Constants, Inventor};
use crate::policy::{Method, Progress, Turn};
use crate::shrinking::shrink;
use crate::tape::{Heritage, Rest, Tape, play};

/// A longer input takes too long to run again and again.
const LONGEST_PIONEER: usize = 2000;

pub(crate) struct Fuzzing {
    random: Rng,
    constants: Rc<Constants>,
    /// A tape that got far.
    best: Tape,
    /// The tapes that reached a new place, in order.
    pioneers: Vec<Tape>,
    runs: u64,
    /// Its last turn reached a new place.
    is_fruitful: bool,
}

impl Method for Fuzzing {
    fn has_work(&self) -> bool {
        true
    }

    fn weight(&self) -> u32 {
        if self.is_fruitful { 5 } else { 1 }
    }

    fn take_turn(&mut self, cx: &mut Context, turn: &Turn) -> Progress {
        self.is_fruitful = false;
        while !cx.is_past(turn.until) {
            self.runs += 1;
            let solved = self.runs.is_multiple_of(2).then(|| cx.seeds.pop()).flatten();
            let is_solved = solved.is_some();
            let (tape, rest) = match solved {
                Some((model, trace)) => {
                    (Tape::new(), Rest::Solved(ModelFeed::new(&cx.machine.terms, &model, &trace, false)))
                }
                None => self.vary(),
            };
            // Runs of each length get about the same time.
            let patience = 1 << (self.runs.trailing_zeros().min(30));
            let known = cx.machine.coverage.visits().len();
            let (run, tape) = play(cx, tape, rest, Survival::Always, patience, turn.until);
            let is_pioneer = cx.machine.coverage.visits().len() > known;
            self.is_fruitful |= is_pioneer && cx.machine.has_defaults();
            if (is_pioneer || is_solved) && tape.len() <= LONGEST_PIONEER {
                self.pioneers.push(tape.clone());
            }
            if let Some((key, survival)) = cx.news(&run) {
                shrink(cx, key, tape, survival, patience);
            } else if run.ending.is_some() && tape.len() >= self.best.len() || self.runs.is_multiple_of(512) {
                self.best = tape;
            }
        }
        Progress::default()
    }
}

impl Fuzzing {
    pub fn new(cx: &Context) -> Fuzzing {
        Fuzzing {
            random: Rng::with_seed(1),
            constants: Rc::new(Constants::of(cx.machine.program, cx.machine.entry)),
            best: Tape::new(),
            pioneers: Vec::new(),
            runs: 0,
            is_fruitful: false,
        }
    }

    /// The start of the next run's input, and how it goes on.
    fn vary(&mut self) -> (Tape, Rest) {
        let random = &mut self.random;
        let inventor = Inventor::new(random, self.constants.clone());
        let (parent, longest_cut) = match random.u32(..4) {
            0 => return (Tape::new(), Rest::Invented(inventor, Heritage::default())),
            choice if choice == 1 || self.pioneers.is_empty() => (&self.best, 1 << random.u32(..4)),
            _ => {
                // The newest have had the fewest chances.
                let count = self.pioneers.len();
                let parent = &self.pioneers[random.usize(..count).max(random.usize(..count))];
                (parent, parent.len().max(1))
            }
        };
        let kept = parent.len().saturating_sub(random.usize(1..=longest_cut));
        let heritage = match parent.get(kept + random.usize(1..=2)..) {
            Some(after) if random.u32(..4) > 0 => Heritage::of(after),
            _ => Heritage::default(),
        };
        (parent[..kept].to_vec(), Rest::Invented(inventor, heritage))
    }
}
