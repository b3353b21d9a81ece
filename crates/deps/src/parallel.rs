//! From the roles of a loop's variables to its verdict.

use std::collections::BTreeMap;

use crate::analysis::Study;
use crate::outline::{ANYWHERE, Nest};
use crate::pairs::Pair;
use crate::roles::Role;
use crate::runs::{Clash, Goal, LoopKey, Wish};
use crate::variable::{body_of, loops_around};
use crate::{Clauses, Collision, Kind, LoopReport, LoopVerdict};

/// What is known of a loop before the runs are over.
pub(crate) struct Prospect<'o> {
    /// One for each call of its routine.
    nests: Vec<&'o Nest>,
    clauses: Clauses,
    /// Why it is not proved parallel.
    reason: Option<String>,
    /// Any of these would show that it is serial.
    pub wish: Wish,
}

impl<'o> Study<'o, '_, '_> {
    pub(crate) fn prospects(&mut self) -> Vec<Prospect<'o>> {
        let mut groups: BTreeMap<LoopKey, Vec<&Nest>> = BTreeMap::new();
        for nest in self.outline.loops.iter().filter(|nest| nest.is_written) {
            groups.entry((nest.function, nest.header)).or_default().push(nest);
        }
        groups.into_values().map(|nests| self.prospect(nests)).collect()
    }

    fn prospect(&mut self, nests: Vec<&'o Nest>) -> Prospect<'o> {
        let (outline, mut wish, mut all) = (self.outline, Wish::new(), Vec::new());
        let mut reason = outline.gap_in(nests[0].function).map(String::from);
        for &nest in &nests {
            reason = reason.or(nest.obstacle.clone());
            let mut clauses = Clauses::default();
            let mut groups = Vec::from_iter(outline.by_object(nest.accesses.clone()));
            let is_wild = groups.iter().any(|group| group.0 == ANYWHERE);
            groups.retain(|(_, accesses)| {
                is_wild || accesses.iter().any(|&index| outline.accesses[index].writes)
            });
            // One collision settles it, so the variables in which a run has seen one come first.
            groups.sort_by_key(|(object, _)| {
                let collides = |&clash| {
                    self.runs.seen.contains_key(&Goal::Collision(
                        (nest.function, nest.header),
                        outline.objects[object.0].variable,
                        clash,
                    ))
                };
                Clash::ALL.iter().position(collides).unwrap_or(usize::MAX)
            });
            for (object, accesses) in groups {
                if self.runs.has_met(&wish) && !self.audits {
                    break;
                }
                let is_written = accesses.iter().any(|&index| outline.accesses[index].writes);
                match self.role(nest, object, &accesses) {
                    Role::Free | Role::Counter(_, false) => {}
                    Role::Private(name, false) => clauses.private.extend(is_written.then_some(name)),
                    Role::Counter(name, true) | Role::Private(name, true) => {
                        clauses.last_private.extend(is_written.then_some(name))
                    }
                    Role::Linear(name, stride) => clauses.linear.push((name, stride)),
                    Role::Reduction(name, reduction) => clauses.reductions.push((reduction, name)),
                    Role::Blocking(goals, why) => {
                        wish.extend(goals);
                        reason.get_or_insert(why);
                    }
                }
            }
            clauses.private.sort();
            clauses.last_private.sort();
            clauses.reductions.sort();
            clauses.linear.sort_by(|a, b| a.0.cmp(&b.0));
            all.push(clauses);
        }
        if all.iter().any(|clauses| *clauses != all[0]) {
            reason
                .get_or_insert("its variables play different parts in different calls of its routine".into());
        }
        let mut clauses = all.swap_remove(0);
        if reason.is_none() {
            self.fit_to_openmp(&nests, &mut clauses);
        }
        Prospect { nests, clauses, reason, wish }
    }

    pub(crate) fn loop_report(&mut self, prospect: Prospect) -> LoopReport {
        let (outline, nest) = (self.outline, prospect.nests[0]);
        let collisions = prospect.wish.iter().filter_map(|&goal| {
            let Goal::Collision(_, variable, clash) = goal else { return None };
            Some((clash, variable, self.runs.seen.get(&goal)?))
        });
        let verdict = match (collisions.min_by_key(|found| (found.0, found.1)), prospect.reason) {
            (Some((clash, variable, (sighting, example))), _) => {
                let (kind, sighting, example) = (clash.kind(), *sighting, example.clone());
                let distance = sighting.iterations[1] - sighting.iterations[0];
                let is_constant = outline.gap_in(nest.function).is_none()
                    && prospect.nests.iter().all(|nest| {
                        let at = |line, writes| {
                            nest.accesses.clone().filter(move |&index| {
                                let access = &outline.accesses[index];
                                (access.line, access.writes) == (line, writes)
                                    && (access.object == ANYWHERE
                                        || outline.objects[access.object.0].variable == variable)
                            })
                        };
                        let pairs = at(sighting.from, kind != Kind::Anti).flat_map(|first| {
                            at(sighting.to, kind != Kind::Flow).map(move |second| Pair {
                                first,
                                second,
                                level: nest.depth,
                            })
                        });
                        pairs.into_iter().all(|pair| {
                            self.proofs.attempt(pair, kind == Kind::Flow, Some(distance)).is_refuted()
                        })
                    });
                LoopVerdict::Serial(Collision {
                    kind,
                    variable: self.runs.atlas.variables.get(variable).clone(),
                    from: sighting.from,
                    to: sighting.to,
                    iterations: sighting.iterations,
                    counters: sighting.counters,
                    element: sighting.element,
                    distance: is_constant.then_some(distance),
                    example,
                })
            }
            (None, Some(reason)) => LoopVerdict::Unknown(reason),
            (None, None) => LoopVerdict::Parallel(prospect.clauses),
        };
        let counter = self
            .counter_of(nest)
            .map(|counter| self.runs.atlas.variables.name(outline.objects[counter.object.0].variable));
        let depth = loops_around(body_of(self.program, nest.function), nest.header) - 1;
        LoopReport { function: nest.function, site: nest.site, depth, counter, verdict }
    }
}
