//! Proves conditions with the solver chain.
//!
//! Whatever is not arithmetic or logic becomes a variable, with axioms that say what is known of it. Facts about
//! all the indices of a fold are stated only at the indices that the question names. So a proof is sound, and a
//! failure to prove says nothing.

mod axioms;
mod examples;
mod instances;
mod products;
mod translate;

use std::rc::Rc;
use std::time::Duration;

use rustc_hash::FxHashMap;
use symeval_solver::{Answer, Budget, PathCondition, Solver};
use symeval_term::{Rational, Term, Terms};
use symeval_work::Moment;

use crate::algebra::{Expr, Op, Sort};

pub use axioms::same;

const ALLOWANCE: Duration = Duration::from_millis(400);
const GRACE: Duration = Duration::from_millis(50);
/// A larger question is not asked.
const LARGEST: u32 = 20_000;

pub struct Reasoner {
    pub budget: Budget,
    terms: Terms,
    pub(crate) solver: Solver,
    examples: examples::Examples,
    translated: FxHashMap<(Expr, Products), Term>,
    axioms: FxHashMap<Expr, Rc<axioms::Axioms>>,
    /// What follows from two atoms standing side by side.
    links: FxHashMap<(Expr, Expr), Expr>,
    refuted: FxHashMap<(Expr, Products), bool>,
    /// In the present question.
    products: Products,
    products_of: FxHashMap<Expr, Rc<[Expr]>>,
    /// By the facts and the expression.
    pub(crate) simplified: FxHashMap<(Expr, Expr), Expr>,
    pub(crate) depth: u32,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
enum Products {
    #[default]
    Variables,
    Exact,
}

impl Reasoner {
    pub fn new(budget: Budget) -> Reasoner {
        let (terms, solver, examples, translated, axioms, links, refuted, products, products_of, simplified) =
            Default::default();
        Reasoner {
            budget,
            terms,
            solver,
            examples,
            translated,
            axioms,
            links,
            refuted,
            products,
            products_of,
            simplified,
            depth: 0,
        }
    }

    /// Whether `goal` holds wherever `facts` do. Products are variables, with a few lemmas.
    pub fn proves(&mut self, facts: Expr, goal: Expr) -> bool {
        if goal.is_true() || (facts & !goal).is_false() || is_plain(goal) {
            return true;
        } else if goal.is_false() || is_plain(!goal) {
            return false;
        }
        // A fact with a product that the goal lacks seldom helps, and slows every answer.
        let own = self.products_in(goal);
        let facts = Expr::all(
            facts
                .conjuncts()
                .into_iter()
                .filter(|&fact| self.products_in(fact).iter().all(|product| own.contains(product))),
        );
        self.refutes(relevant(facts, goal) & !goal, Products::Variables)
    }

    /// The same, but with every fact and then with the products themselves, if need be.
    pub fn proves_fully(&mut self, facts: Expr, goal: Expr) -> bool {
        let question = relevant(facts, goal) & !goal;
        self.proves(facts, goal)
            || !self.products_in(question).is_empty() && self.refutes(question, Products::Variables)
            || !self.products_in(goal).is_empty() && self.refutes(question, Products::Exact)
    }

    /// Those of its own arithmetic, not of a subscript or of the body of a fold.
    fn products_in(&mut self, expr: Expr) -> Rc<[Expr]> {
        if let Some(known) = self.products_of.get(&expr) {
            return known.clone();
        }
        let mut found = Vec::new();
        if expr.fold().is_none() && expr.as_cell().is_none() {
            found.extend(expr.node().parts().into_iter().flat_map(|part| self.products_in(part).to_vec()));
            let products = expr.summands().into_iter().filter(|summand| summand.1.len() > 1);
            found.extend(products.map(|(_, atoms)| Expr::product(Rational::ONE, atoms)));
        }
        found.sort_unstable();
        found.dedup();
        self.products_of.entry(expr).or_insert(found.into()).clone()
    }

    fn refutes(&mut self, question: Expr, products: Products) -> bool {
        if let Some(&known) = self.refuted.get(&(question, products)) {
            return known;
        }
        self.products = products;
        let refuted = question.size() <= LARGEST
            && !self.budget.is_spent()
            && !self.examples.meet(question)
            && self.solve(question);
        self.refuted.insert((question, products), refuted);
        refuted
    }

    /// Goes on with another budget. What failed for lack of time may then be tried again.
    pub fn resume(&mut self, budget: Budget) {
        if self.budget.is_spent() {
            self.refuted.retain(|_, refuted| *refuted);
            self.simplified.clear();
        }
        self.budget = budget;
    }

    /// With no time left for the solver, rules that need no proof still tidy the result for a moment.
    pub fn is_overdue(&self) -> bool {
        self.budget.is_spent() && (Moment::now() > self.budget.deadline + GRACE || (self.budget.stop)())
    }

    pub fn may_hold(&mut self, condition: Expr) -> bool {
        !self.proves(true.into(), !condition)
    }

    /// Values of symbols and cells that may meet a condition. The solver knows only some of what a fold means.
    pub fn example(&mut self, condition: Expr) -> Option<Vec<(Expr, Rational)>> {
        self.products = Products::Variables;
        self.examples = examples::Examples::default();
        (condition.size() <= LARGEST && !self.solve(condition)).then(|| self.examples.last())?
    }

    pub fn decide(&mut self, facts: Expr, condition: Expr) -> Option<bool> {
        if (facts & condition).is_false() {
            return Some(false);
        }
        [true, false]
            .into_iter()
            .find(|&holds| self.proves(facts, if holds { condition } else { !condition }))
    }

    /// Says whether the question is refuted.
    fn solve(&mut self, question: Expr) -> bool {
        let (mut path, (conditions, mut atoms)) = (PathCondition::default(), self.with_axioms(question));
        for condition in conditions {
            let term = self.term(condition);
            path.assume(&mut self.terms, term);
        }
        let answer =
            self.solver.check(&mut self.terms, &mut path, Term::TRUE, &self.budget.at_most(ALLOWANCE));
        if let Answer::Sat(model) = &answer {
            let tests = atoms
                .iter()
                .filter(|atom| atom.sort() == Sort::Truth && matches!(atom.op(), Some(Op::Float(_))));
            let tests: Vec<(Expr, Term)> = tests.map(|&test| (test, self.term(test))).collect();
            atoms.retain(|atom| {
                atom.sort().is_number() && (atom.role().is_some() || atom.as_cell().is_some())
            });
            let terms: Vec<Term> = atoms.iter().map(|&atom| self.term(atom)).collect();
            let mut values = model.evaluator(&self.terms);
            let tests = tests.into_iter().map(|(test, term)| (test, Some(values.holds(term)))).collect();
            self.examples.add(
                atoms.into_iter().zip(terms.into_iter().map(|term| values.number(term))).collect(),
                tests,
            );
        }
        matches!(answer, Answer::Unsat)
    }
}

/// Whether the types alone show it.
fn is_plain(goal: Expr) -> bool {
    let is_nonzero = |gap: Expr| (gap - 1).is_plainly_natural() || (-gap - 1).is_plainly_natural();
    goal.as_margin().is_some_and(Expr::is_plainly_natural)
        || (!goal).applied(Op::IsZero).is_some_and(|[gap]| is_nonzero(gap))
}

/// The facts that a chain of shared symbols ties to the goal.
fn relevant(facts: Expr, goal: Expr) -> Expr {
    let (mut rest, mut kept, mut symbols) = (facts.conjuncts(), Vec::new(), goal.free().to_vec());
    loop {
        let tied: Vec<Expr> = rest.extract_if(.., |fact| fact.mentions_any(&symbols)).collect();
        if tied.is_empty() {
            return Expr::all(kept);
        }
        symbols = tied.iter().flat_map(|fact| fact.free().to_vec()).collect();
        kept.extend(tied);
    }
}
