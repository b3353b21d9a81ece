//! Which layer answered how many queries, and in what time.

use std::time::Duration;

macro_rules! layers {
    ($($(#[$doc:meta])* $layer:ident $name:literal,)*) => {
        /// A link of the solver chain.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Layer {
            $($(#[$doc])* $layer,)*
        }

        impl Layer {
            pub const ALL: &[Layer] = &[$(Layer::$layer,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Layer::$layer => $name,)*
                }
            }
        }
    };
}

layers! {
    /// What the path has recorded: facts, orders and bounds.
    Facts "facts",
    /// The path's last solution still fits.
    LastSolution "last-solution",
    /// An earlier answer or unsatisfiable core.
    Cache "cache",
    /// Local search from the last solution.
    Search "search",
    /// Substitution of the values that conjuncts settle.
    Reduction "reduction",
    /// Polynomial normal forms, and elimination by equalities.
    Polynomials "polynomials",
    /// Interval arithmetic and bisection.
    Intervals "intervals",
    /// The simplex and CONMAN's OR-groups, for linear queries.
    Linear "linear",
    /// Propagation with linear relaxations, for non-linear queries.
    Relaxations "relaxations",
    /// Bit-blasting to CaDiCaL.
    Sat "sat",
    /// Another solver, if the user names one.
    Outside "outside",
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub tried: u64,
    pub sat: u64,
    pub unsat: u64,
    pub time: Duration,
}

/// A query falls into independent classes, and the layers below the last solution count those.
#[derive(Clone, Debug, Default)]
pub struct Statistics {
    pub queries: u64,
    pub unknown: u64,
    tallies: [Tally; Layer::ALL.len()],
}

impl Statistics {
    pub fn of(&self, layer: Layer) -> Tally {
        self.tallies[layer as usize]
    }

    pub fn time(&self) -> Duration {
        self.tallies.iter().map(|tally| tally.time).sum()
    }

    /// Adds the counts of another solver.
    pub fn absorb(&mut self, other: &Statistics) {
        self.queries += other.queries;
        self.unknown += other.unknown;
        for (mine, theirs) in self.tallies.iter_mut().zip(&other.tallies) {
            mine.tried += theirs.tried;
            mine.sat += theirs.sat;
            mine.unsat += theirs.unsat;
            mine.time += theirs.time;
        }
    }

    pub(crate) fn record(&mut self, layer: Layer, satisfiable: Option<bool>, time: Duration) {
        let tally = &mut self.tallies[layer as usize];
        tally.tried += 1;
        tally.sat += u64::from(satisfiable == Some(true));
        tally.unsat += u64::from(satisfiable == Some(false));
        tally.time += time;
    }
}
