//! Rules for if-then-else.

use symeval_term::Rational;

use super::pinned;
use crate::algebra::{Expr, Op, Sort};
use crate::prove::{Reasoner, same};

/// A larger choice is not searched for an arm that would do for both.
const LARGEST_CHOICE: u32 = 600;

impl Reasoner {
    /// A choice between values that are simple already.
    pub fn choice(&mut self, facts: Expr, condition: Expr, a: Expr, b: Expr) -> Expr {
        let plain = condition.choose(a, b);
        match plain.sort() {
            _ if plain == a || plain == b => plain,
            Sort::Truth => self.simplify(facts, plain),
            _ => self.rewrite_choice(facts, condition, a, b).unwrap_or(plain),
        }
    }

    pub(super) fn rewrite_choice(&mut self, facts: Expr, condition: Expr, a: Expr, b: Expr) -> Option<Expr> {
        // A special case, such as a quick return for an empty array, often needs no formula of its own.
        for (condition, special, general) in [(condition, a, b), (!condition, b, a)] {
            // `x > 0 ? x : 0` says more than `x` where `x >= 0`, when it is a filter of a sum.
            let is_filter = special.is(0) && general.as_cell().is_some();
            if !is_filter
                && special.size().saturating_add(general.size()) <= LARGEST_CHOICE
                && self.agree(facts, condition, special, general)
            {
                return Some(general);
            } else if let Some([inner, c, d]) = general.applied(Op::Ite)
                && let Some((also, rest)) =
                    (c == special).then_some((inner, d)).or((d == special).then_some((!inner, c)))
            {
                return Some((condition | also).choose(special, rest));
            } else if let Some([inner, c, d]) = general.applied(Op::Ite) {
                // Merging leaves the last test of a chain outermost, with all the others in it.
                for (first, c, d) in [(inner, c, d), (!inner, d, c)] {
                    let rest = condition.keeping(|test| !first.conjuncts().contains(&test));
                    if rest & first == condition && !rest.is_true() {
                        return Some(first.choose(rest.choose(special, c), d));
                    }
                }
            }
        }
        None
    }

    /// Whether two values are the same wherever a condition holds.
    pub fn agree(&mut self, facts: Expr, condition: Expr, a: Expr, b: Expr) -> bool {
        if a == b {
            return true;
        } else if a.sort().is_number()
            && ((a - b).as_number().is_some() || is_status(a) && is_status(b) && a.size() + b.size() > 60)
        {
            return false;
        }
        let cases = condition.disjuncts();
        cases.into_iter().all(|case| {
            let here = facts & case;
            let [a, b] = [a, b].map(|side| match pinned(here, side) {
                known if known != side => self.simplify(here, known),
                _ => side,
            });
            match (a.applied(Op::Address), b.applied(Op::Address)) {
                _ if a == b => true,
                (Some([object, x]), Some([other, y])) => object == other && self.proves(here, x.equals(y)),
                _ if a.sort() == Sort::Other && a.op() != b.op() && a.fold().or(b.fold()).is_none() => false,
                _ => self.proves(facts, case.implies(same(a, b))),
            }
        })
    }

    /// Takes a choice out of a comparison, if that is shorter.
    pub(super) fn lift_choice(&mut self, facts: Expr, test: Expr, gap: Expr) -> Option<Expr> {
        let choices: Vec<_> =
            gap.atoms().into_iter().filter_map(|atom| Some((atom, as_choice(atom)?))).collect();
        let &(atom, [condition, a, b]) =
            choices.first().filter(|_| choices.len() <= 2 && test.size() < LARGEST_CHOICE)?;
        if let (Some(Op::AtLeastZero), Some(op @ (Op::Min | Op::Max))) = (test.op(), atom.op())
            && let Some(factor) = gap.split(atom).and_then(|(factor, _)| factor.as_number())
        {
            let sides = [a, b].map(|side| gap.rebuilt_atom(atom, side).at_least(0));
            let either = if (op == Op::Max) == (factor > Rational::ZERO) {
                Expr::any(sides)
            } else {
                Expr::all(sides)
            };
            return Some(self.simplify(facts, either)).filter(|either| either.size() <= test.size() + 4);
        }
        let [then, otherwise] = [(condition, a), (!condition, b)].map(|(side, value)| {
            self.simplify(facts & side, test.rebuilt(|gap| gap.rebuilt_atom(atom, value)))
        });
        let is_decided = then.as_truth().or(otherwise.as_truth()).is_some();
        (is_decided || then.size() + otherwise.size() < test.size()).then_some(())?;
        let lifted = self.simplify(facts, condition.choose(then, otherwise));
        (lifted.size() <= test.size() || is_decided && atom.op() == Some(Op::Ite)).then_some(lifted)
    }
}

/// The condition and the arms of an if-then-else, a minimum or a maximum.
pub fn as_choice(atom: Expr) -> Option<[Expr; 3]> {
    let greater = atom.applied(Op::Max).map(|[a, b]| [a.at_least(b), a, b]);
    atom.applied(Op::Ite).or(greater).or(atom.applied(Op::Min).map(|[a, b]| [a.at_least(b), b, a]))
}

impl Expr {
    /// This polynomial with one of its own atoms replaced.
    pub fn rebuilt_atom(self, old: Expr, new: Expr) -> Expr {
        let swap = |atom| if atom == old { new } else { atom };
        self.summands()
            .into_iter()
            .map(|(factor, atoms)| Expr::product(factor, atoms.into_iter().map(swap)))
            .sum()
    }
}

/// A constant, or a choice among constants.
fn is_status(value: Expr) -> bool {
    value.as_number().is_some()
        || value
            .applied(Op::Ite)
            .is_some_and(|[_, a, b]| value.size() < LARGEST_CHOICE && is_status(a) && is_status(b))
}
