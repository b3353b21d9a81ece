//! The table of what each layer of the solver did.

use symeval_solver::{Layer, Statistics};

pub fn statistics_text(statistics: &Statistics) -> String {
    let mut text = format!("solver: {} queries, {} unknown\n", statistics.queries, statistics.unknown);
    text += &format!("{:<14}{:>9}{:>9}{:>9}{:>11}\n", "layer", "tried", "sat", "unsat", "ms");
    for &layer in Layer::ALL {
        let (name, tally) = (layer.name(), statistics.of(layer));
        let time = tally.time.as_secs_f64() * 1000.0;
        text += &format!("{name:<14}{:>9}{:>9}{:>9}{time:>11.1}\n", tally.tried, tally.sat, tally.unsat);
    }
    text
}
