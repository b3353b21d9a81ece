//! What each variable that a loop writes would have to be, for its iterations to run at once.

use symeval_ir::{Language, Scalar};
use symeval_term::Term;

use crate::algebra::whole;
use crate::analysis::Study;
use crate::outline::{ANYWHERE, Access, Induction, Nest, ObjectId};
use crate::pairs::{Pair, shared_object};
use crate::proof::Attempt;
use crate::runs::{Clash, Goal, Wish};
use crate::variable::{Variable, Variables};
use crate::{Reduction, Stride};

pub(crate) enum Role {
    /// No two iterations meet in it, or each has its own anyway.
    Free,
    /// With whether its last value is used after the loop.
    Counter(String, bool),
    Private(String, bool),
    Linear(String, Stride),
    Reduction(String, Reduction),
    /// Two iterations may meet in it. Any of these goals would show that they do.
    Blocking(Wish, String),
}

impl Study<'_, '_, '_> {
    pub(crate) fn role(&mut self, nest: &Nest, object: ObjectId, accesses: &[usize]) -> Role {
        let (outline, variables) = (self.outline, &self.runs.atlas.variables);
        let (described, variable) = (&outline.objects[object.0], outline.objects[object.0].variable);
        let (name, is_scalar) = (self.name_in(nest, accesses), variables.is_scalar(variable));
        let wish = |clashes: &[Clash]| -> Wish {
            clashes
                .iter()
                .map(|&clash| Goal::Collision((nest.function, nest.header), variable, clash))
                .collect()
        };
        if variable == Variables::LIBRARY {
            let place = self.place(accesses[0]);
            return Role::Blocking(
                wish(&Clash::ALL),
                format!("it may use input, output or the library's state, at {place}"),
            );
        } else if described.born >= nest.depth || variables.is_hidden(variable) && name.is_some() {
            return Role::Free;
        }
        let induction = nest.inductions.iter().find(|induction| induction.object == object);
        let is_local = matches!(variables.get(variable), Variable::Slot(..) | Variable::Register(..));
        let Some(name) = name.filter(|_| is_scalar || is_local) else {
            return match induction.filter(|induction| induction.ends_loop) {
                Some(_) => Role::Blocking(
                    Vec::new(),
                    format!(
                        "its counter is in `{}`, which a thread cannot have to itself",
                        variables.name(variable)
                    ),
                ),
                None => self.shared(nest, object, accesses, wish(&Clash::ALL)),
            };
        };
        let is_counter = induction.is_some_and(|induction| {
            self.counter_of(nest).is_some_and(|counter| counter.object == induction.object)
        });
        let reduction = nest.reductions.iter().find(|reduction| reduction.0 == object);
        match (reduction, induction.and_then(|induction| self.stride(nest, induction))) {
            _ if !is_scalar => {}
            _ if is_counter => return Role::Counter(name, self.is_live(nest, object, accesses)),
            (Some(&(_, reduction)), _) => return Role::Reduction(name, reduction),
            (_, Some(stride)) => return Role::Linear(name, stride),
            _ => {}
        }
        let exposures = wish(&[Clash::Flow, Clash::Exposed]);
        if !is_scalar && let free @ Role::Free = self.shared(nest, object, accesses, wish(&Clash::ALL)) {
            return free;
        }
        let is_live = self.is_live(nest, object, accesses);
        let is_always_set = is_scalar && {
            let mut ends = false;
            outline.reached_from(&[nest.start], |node| {
                ends |= nest.latch.is_some_and(|latch| latch.0 == node) && !outline.fills(node, object);
                outline.fills(node, object) || nest.exits.iter().any(|exit| exit.0 == node)
            });
            !ends
        };
        if is_live && !is_always_set {
            return self.shared(nest, object, accesses, wish(&Clash::ALL));
        }
        match self.runs.has_met(&exposures) || self.may_be_exposed(nest, object, &exposures) {
            true => self.shared(nest, object, accesses, exposures),
            false if described.declared >= nest.depth => Role::Free,
            false => Role::Private(name, is_live),
        }
    }

    /// The induction that the loop's test is about. Of several, the one that changes first in the source.
    pub(crate) fn counter_of<'n>(&self, nest: &'n Nest) -> Option<&'n Induction> {
        let accesses = &self.outline.accesses[nest.accesses.clone()];
        let first_write = |induction: &&Induction| {
            let writes = accesses.iter().filter(|access| access.object == induction.object && access.writes);
            writes.map(|access| self.program[access.site]).min()
        };
        nest.inductions.iter().filter(|induction| induction.ends_loop).min_by_key(first_write)
    }

    /// The name by which the loop's own text reaches an object, unless it also does so in another way.
    pub(crate) fn name_in(&self, nest: &Nest, accesses: &[usize]) -> Option<String> {
        let mut dummies = accesses.iter().map(|&index| {
            let mut namings = std::iter::successors(self.outline.accesses[index].naming.as_ref(), |naming| {
                naming.outer.as_ref()
            });
            namings
                .find(|naming| naming.call == nest.call && naming.node >= nest.start)
                .map(|naming| naming.dummy)
        });
        let dummy = dummies.next()??;
        dummies.all(|other| other == Some(dummy)).then_some(())?;
        Some(match dummy {
            Some(index) => self.program[nest.function].parameters[index as usize].name.clone(),
            None => self
                .runs
                .atlas
                .variables
                .name(self.outline.objects[self.outline.accesses[accesses[0]].object.0].variable),
        })
    }

    /// Free if no two iterations meet in the object.
    fn shared(&mut self, nest: &Nest, object: ObjectId, accesses: &[usize], wish: Wish) -> Role {
        let outline = self.outline;
        let name = self.runs.atlas.variables.name(outline.objects[object.0].variable);
        let others: Vec<usize> = (nest.accesses.clone())
            .filter(|&index| {
                shared_object(outline, &self.runs.atlas.variables, object, outline.accesses[index].object)
                    .is_some()
            })
            .collect();
        let mut reason = None;
        for (first, second) in accesses.iter().flat_map(|&own| others.iter().map(move |&other| (own, other)))
        {
            let (source, sink) = (&outline.accesses[first], &outline.accesses[second]);
            let pair = Pair { first, second, level: nest.depth };
            if self.runs.has_met(&wish) && !self.audits {
                return Role::Blocking(wish, String::new());
            } else if (source.writes || sink.writes) && !self.is_refuted(pair, false, &wish) {
                reason.get_or_insert_with(|| match source.doubt.as_ref().or(sink.doubt.as_ref()) {
                    _ if self.proofs.prover.budget.is_spent() => symeval_work::LIMIT_REACHED.into(),
                    Some(doubt) => doubt.to_string(),
                    None if source.object == ANYWHERE || sink.object == ANYWHERE => {
                        format!(
                            "the pointer at {} may point anywhere",
                            self.place(if source.object == ANYWHERE { first } else { second })
                        )
                    }
                    None => format!(
                        "lines {} and {} may meet in `{name}`, but no run has shown it",
                        source.line.number, sink.line.number
                    ),
                });
                if self.has_tried(&wish) || source.object == ANYWHERE || self.proofs.prover.budget.is_spent()
                {
                    break;
                }
            }
        }
        debug_assert!(
            reason.is_some()
                || !self.runs.has_met(&wish)
                || outline.gap_in(nest.function).is_some()
                || self.is_called_twice(nest),
            "`{name}` was proved free"
        );
        reason.map_or(Role::Free, |reason| Role::Blocking(wish, reason))
    }

    /// A run does not say in which call of the routine it saw a collision, nor in which of a variable's objects.
    fn is_called_twice(&self, nest: &Nest) -> bool {
        self.outline
            .loops
            .iter()
            .filter(|other| (other.function, other.header) == (nest.function, nest.header))
            .count()
            > 1
            || self.outline.calls.len() > 1
    }

    /// Whether an iteration may read what it has not written.
    fn may_be_exposed(&mut self, nest: &Nest, object: ObjectId, wish: &Wish) -> bool {
        let outline = self.outline;
        let stops = |node| outline.fills(node, object) || nest.exits.iter().any(|exit| exit.0 == node);
        outline.reached_from(&[nest.start], stops).into_iter().any(|index| {
            let access = &outline.accesses[index];
            if access.writes
                || shared_object(outline, &self.runs.atlas.variables, object, access.object).is_none()
            {
                return false;
            }
            access.object == ANYWHERE
                || !matches!(self.proofs.attempt_exposed(index, nest.depth), Attempt::Refuted)
                || self.runs.has_met(wish)
        })
    }

    /// Whether what the loop writes to an object may be read after it.
    fn is_live(&mut self, nest: &Nest, object: ObjectId, accesses: &[usize]) -> bool {
        let (outline, variables) = (self.outline, &self.runs.atlas.variables);
        let variable = outline.objects[object.0].variable;
        if !matches!(variables.get(variable), Variable::Slot(..) | Variable::Register(..)) {
            return true;
        }
        let writes: Vec<usize> =
            accesses.iter().copied().filter(|&index| outline.accesses[index].writes).collect();
        // A `do` gives its counter a last step on the way out.
        let is_last_step = |index: usize| {
            self.program[nest.function].language == Language::Fortran
                && index >= nest.accesses.end
                && self.program[outline.accesses[index].site] == self.program[nest.site]
        };
        let exits: Vec<usize> = nest.exits.iter().map(|exit| exit.0).collect();
        let mut reads = outline.reached_from(&exits, |node| {
            outline.fills(node, object) && !outline.access_at[node].is_some_and(is_last_step)
        });
        reads.retain(|&index| {
            let access = &outline.accesses[index];
            !access.writes
                && !is_last_step(index)
                && shared_object(outline, variables, object, access.object).is_some()
        });
        if variables.is_scalar(variable) {
            return !reads.is_empty();
        }
        let pairs = reads
            .iter()
            .filter(|read| !nest.accesses.contains(read))
            .flat_map(|&second| writes.iter().map(move |&first| (first, second)));
        pairs.into_iter().any(|(first, second)| {
            let mut levels = usize::from(first > second)..=outline.shared_depth(first, second);
            levels.any(|level| !self.proofs.attempt(Pair { first, second, level }, true, None).is_refuted())
        })
    }

    /// The step as a number, or as a multiple of a variable that the loop reads and leaves alone.
    fn stride(&mut self, nest: &Nest, induction: &Induction) -> Option<Stride> {
        let (outline, variables, algebra) =
            (self.outline, &self.runs.atlas.variables, &mut self.proofs.prover.algebra);
        let ty = &self.program[variables.ty(outline.objects[induction.object.0].variable)?];
        let unit = ty.pointee().map_or(1, |pointee| i128::from(self.program[pointee].size));
        let step = algebra.resolve(induction.step);
        let in_units = |number: i128| (number.checked_rem(unit) == Some(0)).then(|| number / unit);
        if let Some(number) = algebra.constant(step) {
            return Some(Stride(in_units(number)?, None));
        }
        let step = algebra.polynomial(step);
        let groups = outline.by_object(nest.accesses.clone());
        let mut factor_in = |access: &Access| {
            let (Scalar::Int(_), value): (_, Term) = access.value? else { return None };
            let value = algebra.resolve(value);
            let value = algebra.polynomial(value);
            let factor = step.leading()?.1 / value.leading()?.1;
            in_units(whole(&factor).filter(|_| value.scaled(&factor) == *step)?)
        };
        let (factor, accesses) = groups.iter().find_map(|(object, accesses)| {
            let is_fixed = outline.objects[object.0].declared < nest.depth
                && variables.is_scalar(outline.objects[object.0].variable)
                && accesses.iter().all(|&index| !outline.accesses[index].writes);
            Some((factor_in(&outline.accesses[accesses[0]]).filter(|_| is_fixed)?, accesses))
        })?;
        Some(Stride(factor, Some(self.name_in(nest, accesses)?)))
    }
}
