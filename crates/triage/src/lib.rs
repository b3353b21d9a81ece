//! Decides which findings deserve attention: their ranks, what suppresses them, and what would prevent them.
//!
//! It reads a finding's typed cause and input, and never a message. The texts in [`Results`] are only carried along.

mod baseline;
mod preconditions;
mod rank;
mod results;
mod shards;
mod suppression;
mod tally;
#[cfg(test)]
mod tests;

pub use baseline::{Baseline, Known, Scope};
pub use preconditions::{Comparison, Precondition, Relation, Side, Variable, preconditions};
pub use rank::{Needs, Rank, needs};
pub use results::{
    Assumed, Checked, Fault, Frame, Input, LoopFact, Overall, Place, Related, Results, Source, Step,
    Suppression, Unanalysed, Unread,
};
pub use shards::{Shard, merge};
pub use tally::Tally;
