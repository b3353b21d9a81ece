//! A loop's recurrences, solved in the order in which they depend on each other.

use super::arrays::Array;
use super::header::{Header, Place};
use super::recurrence::{Recurrence, has_unset};
use crate::Gap;
use crate::algebra::{Expr, Fold, Folded, Kind, Node, Op, Substitution};
use crate::memory::Memory;
use crate::walk::{Ends, Evaluator, Frame, Outcome, State};

const MOST_ROUNDS: usize = 64;

#[derive(Clone)]
pub(super) struct System {
    pub counter: Expr,
    /// Stands for an iteration before that one.
    pub earlier: Expr,
    /// What holds before the loop, and its memory.
    pub facts: Expr,
    pub memory: Memory,
    /// What holds of the counter in any iteration that begins.
    pub reached: Expr,
    /// When an iteration goes on to the next, and all that is known of one that does.
    pub continues: Expr,
    pub completed: Expr,
    pub open: Vec<Variable>,
    /// Each symbol's value in terms of the counter.
    pub solved: Vec<(Expr, Expr)>,
    /// Next values as the body gave them, each with the solution that also gives it in an iteration that leaves.
    pub advanced: Vec<(Expr, Expr)>,
    pub arrays: Vec<Array>,
    /// Other values that must be resolved, each after what is known where it matters.
    pub wanted: Vec<(Expr, Expr)>,
    /// These two keep an attempt from being made within itself.
    pub has_trusted: bool,
    is_following: bool,
}

#[derive(Clone)]
pub(super) struct Variable {
    pub name: String,
    pub symbol: Expr,
    pub initial: Expr,
    pub step: Expr,
    /// The step before anything was put into it.
    pub original: Expr,
    /// The ranges of its indices, if it is one for each cell of an array.
    pub facts: Expr,
}

impl System {
    pub fn unsolved(&self) -> Vec<Expr> {
        self.open
            .iter()
            .map(|variable| variable.symbol)
            .chain(self.arrays.iter().map(|array| array.symbol))
            .collect()
    }

    pub fn substitute(&self, expr: Expr) -> Expr {
        Substitution::of(self.solved.iter().copied()).apply(expr)
    }

    /// The conjuncts that are in terms of the counter alone.
    pub fn solved_part(&self, condition: Expr) -> Expr {
        let unsolved = self.unsolved();
        self.substitute(condition).keeping(|part| !part.mentions_any(&unsolved))
    }

    /// What is known in an iteration that goes on.
    pub fn inside(&self) -> Expr {
        self.reached & self.continues & self.completed
    }

    pub fn settle(&mut self, symbol: Expr, solution: Expr) {
        self.open.retain(|variable| variable.symbol != symbol);
        self.solved.push((symbol, solution));
    }
}

impl Evaluator<'_> {
    pub(super) fn system(
        &mut self,
        frame: &Frame,
        entry: &State,
        header: &Header,
        back: &State,
        exits: &Ends,
    ) -> Outcome<System> {
        let mut open = Vec::new();
        for slot in &header.slots {
            let name = match slot.place {
                Place::Register(reg) => {
                    frame.body.registers[reg.index()].variable.as_ref().map_or("", |variable| &variable.0)
                }
                Place::Cell(object, _) => &self.objects[object].name,
            }
            .to_string();
            let (initial, step) =
                (slot.encode(self.value_at(entry, slot)?)?, slot.encode(self.value_at(back, slot)?)?);
            for (at, &symbol) in slot.symbols.iter().enumerate().filter(|(_, symbol)| symbol.role().is_some())
            {
                let (initial, step) = (initial[at], step[at]);
                open.push(Variable {
                    name: name.clone(),
                    symbol,
                    initial,
                    step,
                    original: step,
                    facts: true.into(),
                });
            }
        }
        // An iteration that neither goes on nor leaves has a fault, which the requirements rule out.
        let survives = Expr::any(exits.values().chain([back]).map(State::condition));
        let continues = self.reasoner.simplify(header.state.facts & survives, back.condition());
        let arrays = header.arrays.iter().map(|array| self.array(array, back)).collect();
        let (counter, earlier, facts, memory) =
            (header.counter, Expr::index(), entry.facts, entry.memory.clone());
        let (reached, completed, solved, advanced) = (header.state.facts, back.facts, Vec::new(), Vec::new());
        Ok(System {
            counter,
            earlier,
            facts,
            memory,
            reached,
            continues,
            completed,
            open,
            solved,
            advanced,
            arrays,
            wanted: Vec::new(),
            has_trusted: false,
            is_following: false,
        })
    }

    /// Ends with no open variable, and no read of an array as it is in some iteration.
    pub(super) fn solve(&mut self, system: &mut System) {
        for round in 0.. {
            self.refresh(system);
            if round < MOST_ROUNDS && (self.solve_singles(system) || self.follow_fixed_cells(system)) {
                continue;
            }
            let progressed = self.solve_group(system)
                || round < MOST_ROUNDS && (self.trust_reads(system) || self.try_following(system))
                || self.give_up_array(system);
            if !progressed {
                return;
            }
        }
    }

    /// Following any cell of an array can lead far, as in a sort, so it gets a share of the time.
    fn try_following(&mut self, system: &mut System) -> bool {
        if system.is_following {
            return self.follow_other_cells(system);
        }
        let (whole, mut trial) =
            (self.reasoner.budget.clone(), System { is_following: true, ..system.clone() });
        self.reasoner.budget = whole.at_most(whole.left() / 5);
        let has_followed = self.follow_other_cells(&mut trial);
        if has_followed {
            self.solve(&mut trial);
        }
        let is_in_time = !self.reasoner.budget.is_spent();
        self.reasoner.resume(whole);
        if has_followed && is_in_time {
            *system = System { is_following: false, ..trial };
        }
        has_followed && is_in_time
    }

    /// Puts what is solved into everything that is not.
    fn refresh(&mut self, system: &mut System) {
        system.continues = self.resolve(system, system.reached, system.continues);
        for test in system.solved_part(system.continues).conjuncts() {
            if let Some(last) = self.reasoner.first_index(system.facts, system.counter, !test) {
                system.reached =
                    system.reached & self.reasoner.simplify(system.facts, last).at_least(system.counter);
            }
        }
        let arrays: Vec<Expr> = system.arrays.iter().map(|array| array.symbol).collect();
        system.completed = system.substitute(system.completed).keeping(|fact| !fact.mentions_any(&arrays));
        self.refresh_writes(system);
        system.wanted = system
            .wanted
            .iter()
            .map(|&(facts, value)| (facts, self.resolve_cells(system, facts, system.substitute(value))))
            .collect();
        for at in 0..system.open.len() {
            let variable = &system.open[at];
            system.open[at].step = self.resolve(system, system.inside() & variable.facts, variable.step);
        }
    }

    pub(super) fn resolve(&mut self, system: &System, facts: Expr, expr: Expr) -> Expr {
        let expr = self.resolve_cells(system, facts, system.substitute(expr));
        self.reasoner.simplify(facts, expr)
    }

    /// Solves the variables that depend on no other open one. Those that have a closed form go first, since they
    /// may tell more about the rest.
    fn solve_singles(&mut self, system: &mut System) -> bool {
        let (unsolved, mut found) = (system.unsolved(), Vec::new());
        for variable in &system.open {
            let Variable { symbol, initial, step, .. } = *variable;
            if unsolved.iter().any(|&other| other != symbol && step.mentions(other)) {
                continue;
            } else if let Some((solution, last)) = self.without_wrapping(system, variable) {
                system.reached = system.reached & last.at_least(system.counter);
                found.push((symbol, solution));
                continue;
            }
            let recurrence = Recurrence {
                facts: system.facts & variable.facts,
                counter: system.counter,
                symbol,
                initial,
                step,
            };
            let Some(solution) = self.reasoner.closed_form_of(&recurrence) else { continue };
            let solution = self.reasoner.simplify(recurrence.facts & system.counter.at_least(0), solution);
            found.push((symbol, solution));
            if variable.original != symbol
                && self.resolve(system, system.reached & variable.facts, variable.original) == step
            {
                system.advanced.push((variable.original, solution));
            }
        }
        found.iter().for_each(|&(symbol, solution)| system.settle(symbol, solution));
        !found.is_empty()
    }

    /// For an unsigned counter that the loop's own test stops before it wraps: its value, and the last iteration.
    fn without_wrapping(&mut self, system: &System, variable: &Variable) -> Option<(Expr, Expr)> {
        let (Some(op @ Op::Wrap(ty)), counter) = (variable.step.op(), system.counter) else { return None };
        let stride = variable.step.applied::<1>(op)?[0] - variable.symbol;
        (!stride.mentions_any(&[variable.symbol, counter])).then_some(())?;
        let solution = variable.initial + stride * counter;
        let continues = system.solved_part(system.continues.with(variable.symbol, solution));
        continues.conjuncts().into_iter().find_map(|test| {
            let (is_negated, comparison) =
                test.applied(Op::Not).map_or((false, test), |[inner]| (true, inner));
            matches!(comparison.op(), Some(Op::AtLeastZero | Op::IsZero)).then_some(())?;
            let bare =
                comparison.rebuilt(|gap| if gap.sort().is_number() { gap.unwrapped(ty.bits) } else { gap });
            let last =
                self.reasoner.first_index(system.facts, counter, if is_negated { bare } else { !bare })?;
            let goes_on = counter.below(last) & Expr::apply(Op::Fits(ty), &[solution + stride]);
            self.reasoner
                .proves(system.reached & last.at_least(counter) & continues, goes_on)
                .then_some((solution, last))
        })
    }

    /// Solves the smallest set of variables that depend only on each other, by a matrix or else as a recurrence.
    fn solve_group(&mut self, system: &mut System) -> bool {
        let arrays: Vec<Expr> = system.arrays.iter().map(|array| array.symbol).collect();
        let closure = |first: usize| {
            let mut group = vec![first];
            for next in 0.. {
                let Some(&member) = group.get(next) else { break };
                let step = system.open[member].step;
                (!step.mentions_any(&arrays)).then_some(())?;
                let needed = (0..system.open.len())
                    .filter(|at| step.mentions(system.open[*at].symbol) && !group.contains(at));
                group.extend(needed.collect::<Vec<_>>());
            }
            group.sort_unstable();
            Some(group)
        };
        let Some(group) = (0..system.open.len()).filter_map(closure).min_by_key(Vec::len) else {
            return false;
        };
        let group: Vec<&Variable> = group.into_iter().map(|at| &system.open[at]).collect();
        let is_set = group.iter().all(|variable| !has_unset(variable.initial) && !has_unset(variable.step));
        let solutions = super::linear::coupled(system.counter, &group)
            .filter(|_| is_set)
            .unwrap_or_else(|| self.as_recurrence(system.counter, &group));
        let is_general = group.iter().all(|variable| {
            self.resolve(system, system.reached & variable.facts, variable.original) == variable.step
        });
        let found: Vec<_> = group
            .iter()
            .zip(solutions)
            .map(|(variable, solution)| (variable.symbol, variable.original, solution))
            .collect();
        for (symbol, original, solution) in found {
            system.settle(symbol, solution);
            system.advanced.extend((is_general && original != symbol).then_some((original, solution)));
        }
        true
    }

    fn as_recurrence(&mut self, counter: Expr, group: &[&Variable]) -> Vec<Expr> {
        let names: Vec<String> = group
            .iter()
            .filter(|variable| !variable.name.is_empty())
            .map(|variable| format!("`{}`", variable.name))
            .collect();
        let rounds = group
            .iter()
            .any(|variable| matches!(*variable.symbol.node(), Node::Symbol(_, _, Kind::Float(_))));
        let reason = format!(
            "no closed form was found for {}{}",
            if names.is_empty() { "a value in this loop".into() } else { names.join(", ") },
            if rounds { "; there may be one under --reals" } else { "" }
        );
        self.gaps.push(Gap {
            site: self.blame.1,
            reason,
            variables: group.iter().map(|variable| variable.name.clone()).collect(),
        });
        let each = |part: fn(&Variable) -> Expr| group.iter().map(move |variable| part(variable));
        let solution = |which| {
            let fold = Fold::Iterate { variables: group.len() as u8, which, gap: self.gaps.len() as u32 - 1 };
            let variables = [counter].into_iter().chain(each(|variable| variable.symbol)).collect();
            let outer = [0.into(), counter].into_iter().chain(each(|variable| variable.initial)).collect();
            Folded { fold, variables, outer, inner: each(|variable| variable.step).collect() }.close()
        };
        (0..group.len() as u8).map(solution).collect()
    }
}
