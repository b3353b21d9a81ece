//! Reads and writes SMT-LIB 2, and talks to other solvers in it.
//!
//! ```
//! use std::time::Duration;
//! use symeval_solver::{Budget, Solver};
//!
//! let script = "(declare-const x Int) (assert (= (* 3 x) 12)) (check-sat) (get-value (x))";
//! let mut responses = Vec::new();
//! let budget = || Budget::lasting(Duration::from_secs(60));
//! symeval_smtlib::run(script, &mut Solver::new(), &budget, &mut |line| responses.push(line.to_string()))?;
//! assert_eq!(responses, ["sat", "((x 4))"]);
//! # Ok::<(), symeval_smtlib::Error>(())
//! ```

mod arrays;
mod bits;
mod elaborate;
mod floats;
mod numbers;
mod outside;
mod print;
mod script;
mod settle;
mod syntax;
mod value;

pub use outside::SolverOptions;
pub use print::query;
pub use script::{Response, run};
pub use syntax::Error;
