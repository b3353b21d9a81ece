//! Path conditions, and a chain of solvers that decides them.
//!
//! ```
//! use std::time::Duration;
//! use symeval_solver::{Answer, Budget, PathCondition, Solver};
//! use symeval_term::{BitOp, Sort, Terms};
//!
//! let mut terms = Terms::default();
//! let x = terms.variable(Sort::Bits(16));
//! let square = terms.binary(BitOp::Mul, x, x);
//! let wanted = terms.eq_with(square, 1369);
//! let budget = Budget::lasting(Duration::from_secs(60));
//! let answer = Solver::new().check(&mut terms, &mut PathCondition::default(), wanted, &budget);
//! assert!(matches!(answer, Answer::Sat(model) if model.eval(&terms, square) == 1369));
//! ```

mod arithmetic;
mod bounded;
mod budget;
mod cache;
mod chain;
mod elimination;
mod equalities;
mod intervals;
mod normal_form;
mod orders;
mod outside;
mod path;
mod query;
mod reason;
mod reduction;
mod sat;
mod search;
mod simplest;
mod statistics;

pub use budget::Budget;
pub use chain::{Answer, Options, Solver};
pub use outside::Outside;
pub use path::PathCondition;
pub use reason::Reason;
pub use statistics::{Layer, Statistics, Tally};
