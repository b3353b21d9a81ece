//! Values of the inputs that have met earlier questions. Most questions can be met, and one of these often
//! does, which spares the solver.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use symeval_term::Rational;

use crate::algebra::{Datum, Expr, Kind, Node, Op, Role};
use crate::evaluate::quick_value;

const MOST_EXAMPLES: usize = 24;

/// The one that served last is first.
#[derive(Default)]
pub(super) struct Examples(VecDeque<Example>);

#[derive(Default)]
struct Example {
    /// Of symbols, and of cells at constant offsets. The rest are zero.
    inputs: FxHashMap<Expr, Datum>,
    /// Whether each condition that was asked about holds, if that is known.
    holds: FxHashMap<Expr, Option<bool>>,
    /// The solver knows nothing of floats, so it says which tests of them hold.
    tests: Vec<(Expr, Option<bool>)>,
}

impl Examples {
    pub fn meet(&mut self, question: Expr) -> bool {
        let mut conditions = question.conjuncts();
        conditions.reverse();
        let meets = |example: &mut Example| {
            conditions
                .iter()
                .all(|condition| example.holds.get(condition).is_none_or(|holds| *holds == Some(true)))
                && conditions.iter().all(|&condition| example.holds(condition) == Some(true))
        };
        let found = self.0.iter_mut().position(meets).and_then(|at| self.0.remove(at));
        found.map(|example| self.0.push_front(example)).is_some()
    }

    pub fn last(&self) -> Option<Vec<(Expr, Rational)>> {
        let inputs = self.0.front()?.inputs.iter();
        Some(inputs.filter_map(|(&input, value)| Some((input, value.number()?.clone()))).collect())
    }

    /// Takes the values that the solver gave some symbols and cells, each after those in its offset. The others
    /// stay as they were last, since later questions are likely to have the facts of earlier ones.
    pub fn add(&mut self, values: Vec<(Expr, Rational)>, new_tests: Vec<(Expr, Option<bool>)>) {
        let (inputs, mut tests) =
            self.0.front().map(|last| (last.inputs.clone(), last.tests.clone())).unwrap_or_default();
        tests.retain(|old| {
            old.0.free().iter().all(|free| matches!(free.role(), Some(Role::Input | Role::Object)))
                && new_tests.iter().all(|new| new.0 != old.0)
        });
        tests.extend(new_tests);
        let mut example = Example { inputs, holds: tests.iter().copied().collect(), tests };
        for (atom, value) in values {
            let place = |(array, offset, kind): (Expr, Expr, Kind)| {
                Some(array.cell(example.value(offset)?.expr(), kind))
            };
            if let Some(input) = atom.as_cell().map_or(Some(atom), place) {
                example.inputs.insert(input, Datum::Number(value));
            }
        }
        self.0.push_front(example);
        self.0.truncate(MOST_EXAMPLES);
    }
}

impl Example {
    fn holds(&mut self, condition: Expr) -> Option<bool> {
        if let Some(&known) = self.holds.get(&condition) {
            return known;
        }
        let holds = match &*condition.node() {
            Node::Apply(Op::Not, inner) => self.holds(inner[0]).map(|holds| !holds),
            Node::Apply(Op::And, parts) => parts
                .iter()
                .map(|&part| self.holds(part))
                .find(|holds| *holds != Some(true))
                .unwrap_or(Some(true)),
            _ => self.value(condition).map(|value| value == Datum::Truth(true)),
        };
        self.holds.insert(condition, holds);
        holds
    }

    fn value(&self, expr: Expr) -> Option<Datum> {
        quick_value(expr, 40, &mut |input| match (self.inputs.get(&input), &*input.node()) {
            (Some(known), _) => Ok(known.clone()),
            (_, Node::Symbol(_, _, Kind::Everything)) => Ok(Datum::Other(input)),
            (_, &Node::Symbol(_, _, kind)) => Ok(Datum::zero(kind)),
            _ => input.as_cell().map(|cell| Datum::zero(cell.2)).ok_or(String::new()),
        })
    }
}
