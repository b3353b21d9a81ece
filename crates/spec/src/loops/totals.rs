//! What all the iterations of a loop together write to an array.

use super::arrays::{Array, in_iteration};
use super::system::System;
use crate::algebra::{Expr, Substitution};
use crate::memory::{Overlap, Write, guess_indices};
use crate::simplify::MOST_COPIES;
use crate::walk::Evaluator;

impl Evaluator<'_> {
    /// What the first `count` iterations do to an array.
    pub(super) fn total_writes(&mut self, system: &System, array: &Array, count: Expr) -> Vec<Write> {
        let (counter, target) = (system.counter, self.program.target);
        if let Some(unknown) = array.unknown {
            return vec![
                Write::everything(in_iteration(unknown, count), array.stripes.clone())
                    .guarded(count.at_least(1)),
            ];
        }
        let (mut plain, mut followed) = (Vec::new(), Vec::new());
        for write in &array.writes {
            let at_end = |cells: &Write| system.substitute(cells.value).with(counter, count);
            if let Some(cells) = array.fixed_cells(write) {
                followed.push(Write {
                    value: at_end(cells),
                    overlap: write.overlap.min(Overlap::Harmless),
                    ..cells.clone()
                });
                continue;
            }
            let mut all =
                Write { ranges: [vec![(counter, count)], write.ranges.clone()].concat(), ..write.clone() };
            let any = array.any_cells(write, target);
            if let Some((cells, solution)) =
                any.and_then(|cells| Some((cells, guess_indices(cells, write.offset)?)))
            {
                all.value = Substitution::of(solution).apply(at_end(cells));
            }
            all = all.renamed(&[]);
            let known = system.solved_part(system.inside()).with(counter, all.ranges[0].0);
            all.overlap = self.overlap_of(system.facts, &all.guarded(known));
            if any.is_some() {
                followed.push(Write { overlap: all.overlap.min(Overlap::Harmless), ..all });
            } else {
                plain.push(all);
            }
        }
        [self.rerolled(system.facts, plain), followed].concat()
    }

    /// Makes one write of those that are copies of one body at consecutive indices.
    fn rerolled(&mut self, facts: Expr, writes: Vec<Write>) -> Vec<Write> {
        let Some(first) = writes
            .first()
            .filter(|first| first.ranges.len() == 1 && (2..=MOST_COPIES).contains(&writes.len()))
        else {
            return writes;
        };
        let ((index, count), copies) = (first.ranges[0], writes.len() as i128);
        let aligned: Vec<Write> = writes.iter().map(|write| write.renamed(&[index])).collect();
        let rolled = aligned.iter().find_map(|write| {
            let [guard, offset, value] =
                [write.guard, write.offset, write.value].map(|part| part.shrunk(index, copies));
            let body = Write { guard: guard?, offset: offset?, value: value?, ..write.clone() };
            let is_there = |copy| {
                let parts =
                    [body.guard, body.offset, body.value].map(|part| part.with(index, index * copies + copy));
                aligned.iter().any(|write| {
                    write.ranges == first.ranges
                        && write.kind == body.kind
                        && [write.guard, write.offset, write.value] == parts
                })
            };
            (0..copies).all(is_there).then(|| Write { ranges: vec![(index, count * copies)], ..body.clone() })
        });
        match rolled {
            Some(rolled) if self.overlap_of(facts, &rolled) == Overlap::Never => {
                vec![Write { overlap: Overlap::Never, ..rolled }]
            }
            _ => writes,
        }
    }
}
