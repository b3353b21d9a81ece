//! Hash-consed terms with rewriting and evaluation.
//!
//! Every term lives in a [`Terms`] pool, whose constructors fold constants and rewrite, so that terms
//! that are plainly equal are the same [`Term`]. A term is always younger than its operands.
//!
//! ```
//! use symeval_term::{BitOp, Model, Sort, Terms};
//!
//! let mut terms = Terms::default();
//! let x = terms.variable(Sort::Bits(32));
//! let one = terms.bits(32, 1);
//! let next = terms.binary(BitOp::Add, x, one);
//! assert_eq!(terms.binary(BitOp::Sub, next, x), one);
//! assert_eq!(Model::default().eval(&terms, next), 1);
//! ```

mod eval;
mod facts;
mod float;
mod float_range;
mod model;
mod node;
mod polynomial;
mod pool;
mod range;
mod rewrite;
mod softfloat;
mod transfer;
mod walk;
pub mod word;

pub use dashu_int::IBig as Integer;
pub use dashu_ratio::RBig as Rational;
pub use eval::{Evaluator, Memo};
pub use float::{FloatFormat, FloatFunction, FloatKind, FloatOp, FloatRelation, Rounding};
pub use model::Model;
pub use node::{ArrayId, BitOp, Node, NumberOp, Relation, Sort, Term};
pub use polynomial::{Monomial, Polynomial};
pub use pool::Terms;
pub use range::{Range, Span};
pub use rewrite::{Rule, exact_root, length_of};
