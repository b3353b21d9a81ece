//! How often each line and loop ran, and the range of each variable, over any number of runs.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use symeval_exec::{Machine, Seen};
use symeval_ir::{FloatKind, Program, Site};
use symeval_paths::{Course, Line};

use crate::outputs::section;
use crate::path::place_name;
use crate::{Excerpts, Formulas, Kind};

#[derive(Default)]
pub(super) struct Profile {
    lines: BTreeMap<Line, u64>,
    /// How often each loop was entered, and its fewest, most and total trips.
    loops: BTreeMap<Line, [u64; 4]>,
    /// By routine and name: the least and the greatest value assigned, each after its rank.
    ranges: BTreeMap<(String, String), [(i128, String); 2]>,
}

impl Profile {
    pub fn add(&mut self, machine: &Machine, values: &Formulas, course: &Course) {
        let program = machine.program;
        for &(site, trips) in &course.loops {
            let (line, trips) =
                (Line { file: program[site].file, number: program[site].line }, u64::from(trips));
            let [entries, fewest, most, total] = *self.loops.entry(line).or_insert([0, trips, 0, 0]);
            self.loops.insert(line, [entries + 1, fewest.min(trips), most.max(trips), total + trips]);
        }
        for moment in &course.moments {
            *self.lines.entry(moment.line).or_default() += 1;
            for assignment in &moment.assignments {
                let (Seen::Number(term), Some((name, kind))) =
                    (&assignment.value, place_name(machine, values, &assignment.place))
                else {
                    continue;
                };
                let Some(rank) =
                    values.bits(*term).and_then(|bits| rank(bits, machine.terms.width(*term), kind))
                else {
                    continue;
                };
                let function = if let symeval_paths::Place::Variable(function, ..) = assignment.place {
                    function
                } else {
                    moment.function
                };
                let shown = || (rank, values.value(*term, kind));
                let [least, greatest] = self
                    .ranges
                    .entry((program[function].name.clone(), all_elements(&name)))
                    .or_insert_with(|| [shown(), shown()]);
                if rank < least.0 {
                    *least = shown();
                } else if rank > greatest.0 {
                    *greatest = shown();
                }
            }
        }
    }

    pub fn to_text(&self, program: &Program) -> String {
        let mut excerpts = Excerpts::new(program, false);
        let place = |line: &Line| format!("{}:{}", program[line.file].name, line.number);
        let counts = self.lines.iter().map(|(line, count)| {
            let source = excerpts
                .line(Site { file: line.file, line: line.number, column: 0, length: 0 })
                .unwrap_or_default();
            format!("{count:>7}  {}  {}", place(line), source.trim().replace('\t', " "))
        });
        let loops = self.loops.iter().map(|(line, [entries, fewest, most, total])| {
            format!("{}: entries {entries}, trips {total}, from {fewest} to {most} at a time", place(line))
        });
        let ranges = self.ranges.iter().map(|((function, name), [least, greatest])| {
            format!("{function}: {name} from {} to {}", least.1, greatest.1)
        });
        section("counts", counts) + &section("loops", loops) + &section("ranges", ranges)
    }

    pub fn to_json(&self, program: &Program) -> Value {
        let lines = self.lines.iter().map(
            |(line, count)| json!({ "file": program[line.file].name, "line": line.number, "count": count }),
        );
        let loops = self.loops.iter().map(|(line, [entries, fewest, most, total])| {
            json!({ "file": program[line.file].name, "line": line.number, "entries": entries, "trips": total, "fewest": fewest, "most": most })
        });
        let ranges = self.ranges.iter().map(|((function, name), [least, greatest])| {
            json!({ "function": function, "name": name, "least": least.1, "greatest": greatest.1 })
        });
        json!({ "lines": lines.collect::<Value>(), "loops": loops.collect::<Value>(), "ranges": ranges.collect::<Value>() })
    }
}

/// A number that orders values as their type does. A NaN has none.
fn rank(bits: u128, width: u32, kind: Kind) -> Option<i128> {
    let signed = symeval_term::word::signed(bits, width);
    match kind {
        Kind::Float(FloatKind::Single) if f32::from_bits(bits as u32).is_nan() => None,
        Kind::Float(FloatKind::Double) if f64::from_bits(bits as u64).is_nan() => None,
        Kind::Float(_) if signed < 0 => Some(-((bits & symeval_term::word::mask(width - 1)) as i128)),
        Kind::Signed | Kind::Char { signed: true } => Some(signed),
        _ => Some(i128::try_from(bits).unwrap_or(i128::MAX)),
    }
}

/// `a[3].v` becomes `a[].v`.
fn all_elements(name: &str) -> String {
    let mut in_subscript = false;
    let kept = name.chars().filter(|&c| {
        let is_dropped = in_subscript && (c.is_ascii_digit() || "-,:".contains(c));
        in_subscript = is_dropped || c == '[' || c == '(';
        !is_dropped
    });
    kept.collect()
}
