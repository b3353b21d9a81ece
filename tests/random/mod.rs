//! What the seeded generators share.
#![allow(dead_code, reason = "each test binary uses a part")]

use std::ops::Range;

use fastrand::Rng;

/// `SYMEVAL_SEED` is the first, and `SYMEVAL_ROUNDS` says how many there are.
pub fn seeds(usual_count: u64) -> Range<u64> {
    let number = |name, usual| std::env::var(name).map_or(usual, |text: String| text.parse().unwrap());
    let first = number("SYMEVAL_SEED", 0);
    first..first + number("SYMEVAL_ROUNDS", usual_count)
}

/// A text in which each `«a¦b¦c»` stands for one of its options.
#[derive(Clone)]
pub struct Template {
    /// The options of each part, and the one that is taken.
    parts: Vec<(Vec<&'static str>, usize)>,
}

impl Template {
    pub fn new(text: &'static str, random: &mut Rng) -> Template {
        let parts = text.split(['«', '»']).map(|part| {
            let options: Vec<_> = part.split('¦').collect();
            let taken = random.usize(..options.len());
            (options, taken)
        });
        Template { parts: parts.collect() }
    }

    /// One of the lines of a list. `#` starts a comment.
    pub fn among(list: &'static str, random: &mut Rng) -> Template {
        let lines: Vec<_> = list.lines().filter(|line| !line.is_empty() && !line.starts_with('#')).collect();
        Template::new(random.choice(lines).unwrap(), random)
    }

    /// Takes another option in one place, if there is one.
    pub fn vary(&mut self, random: &mut Rng) {
        let open: Vec<_> = self.parts.iter_mut().filter(|part| part.0.len() > 1).collect();
        if let Some((options, taken)) = random.choice(open) {
            *taken = (*taken + random.usize(1..options.len())) % options.len();
        }
    }

    pub fn text(&self) -> String {
        self.parts.iter().map(|(options, taken)| options[*taken]).collect()
    }
}
