//! One CaDiCaL instance, and the gates that have been written into it as clauses.

use super::gates::{Gate, Gates, Lit};
use super::watch::{Cadical, solve};
use crate::Budget;
use rustc_hash::FxHashMap;
use symeval_work::{Work, count};

#[derive(Default)]
pub(super) struct Instance {
    solver: Cadical,
    /// The literal of each loaded gate.
    literals: FxHashMap<u32, i32>,
}

impl Instance {
    pub fn len(&self) -> usize {
        self.literals.len()
    }

    /// Defines the roots and all that they depend on. False if the budget ran out first.
    pub fn load(&mut self, gates: &Gates, roots: impl Iterator<Item = Lit>, budget: &Budget) -> bool {
        let mut pending: Vec<Lit> = roots.collect();
        while let Some(&lit) = pending.last() {
            if self.has(lit) {
                pending.pop();
                continue;
            }
            let waiting = pending.len();
            pending.extend(gates.get(lit).operands().filter(|&operand| !self.has(operand)));
            if pending.len() == waiting {
                self.define(lit, gates.get(lit));
                if self.len().is_multiple_of(4096) && budget.is_spent() {
                    return false;
                }
            }
        }
        true
    }

    /// Makes the roots true for good. False if the budget ran out first.
    pub fn assert(&mut self, gates: &Gates, roots: &[Lit], budget: &Budget) -> bool {
        let loaded = self.load(gates, roots.iter().copied(), budget);
        for &root in roots.iter().filter(|_| loaded) {
            self.solver.add_clause([self.literal(root)]);
        }
        loaded
    }

    pub fn solve(&mut self, assumptions: &[Lit], conflicts: Option<i32>, budget: &Budget) -> Option<bool> {
        self.solver.set_limit("conflicts", conflicts.unwrap_or(-1)).expect("CaDiCaL has this limit");
        let assumptions: Vec<i32> = assumptions.iter().map(|&lit| self.literal(lit)).collect();
        solve(&mut self.solver, assumptions, budget)
    }

    /// Whether the last refutation used this assumption.
    pub fn failed(&self, assumption: Lit) -> bool {
        self.solver.failed(self.literal(assumption))
    }

    /// The value of a word in the last model. An input that no clause mentions is false.
    pub fn word(&self, bits: &[Lit]) -> u128 {
        let gate_value = |lit: &Lit| {
            let literal = self.literals.get(&lit.gate());
            literal.is_some_and(|&literal| (self.solver.value(literal.abs()) == Some(true)) == (literal > 0))
        };
        bits.iter().rev().fold(0, |word, lit| word << 1 | u128::from(gate_value(lit) != lit.is_negated()))
    }

    fn has(&self, lit: Lit) -> bool {
        self.literals.contains_key(&lit.gate())
    }

    fn literal(&self, lit: Lit) -> i32 {
        if lit.is_negated() { -self.literals[&lit.gate()] } else { self.literals[&lit.gate()] }
    }

    fn define(&mut self, lit: Lit, gate: Gate) {
        count(Work::GateLoad, 1);
        // CaDiCaL tries true first. Negated variables make it try zeros, which gives smaller models.
        let out = -(self.len() as i32 + 1);
        self.literals.insert(lit.gate(), out);
        let mut operands = [0; 3];
        operands.iter_mut().zip(gate.operands()).for_each(|(slot, operand)| *slot = self.literal(operand));
        let [a, b, c] = operands;
        let clauses: &[&[i32]] = match gate {
            Gate::False => &[&[-out]],
            Gate::Input => &[&[out, -out]],
            Gate::And(..) => &[&[-out, a], &[-out, b], &[out, -a, -b]],
            Gate::Xor(..) => &[&[-out, a, b], &[-out, -a, -b], &[out, -a, b], &[out, a, -b]],
            Gate::Mux(..) => {
                &[&[-out, -a, b], &[out, -a, -b], &[-out, a, c], &[out, a, -c], &[-out, b, c], &[out, -b, -c]]
            }
            Gate::Majority(..) => {
                &[&[-out, a, b], &[-out, a, c], &[-out, b, c], &[out, -a, -b], &[out, -a, -c], &[out, -b, -c]]
            }
        };
        for clause in clauses {
            self.solver.add_clause(clause.iter().copied());
        }
    }
}
