//! What a non-linear problem gains before it is solved: rows from its equations, and pairs of variables
//! whose bounds can be multiplied.

use super::problem::{Definition, Pair, Problem, Sign};
use super::simplex::Var;
use crate::Budget;
use crate::elimination::{Ring, Rules};
use rustc_hash::FxHashSet;
use symeval_term::{Monomial, Polynomial, Rational};

const MOST_FACTORS: usize = 150;
const MOST_NEW_MONOMIALS: usize = 16;
const MOST_ELIMINATED_SUMMANDS: usize = 12;

impl Problem {
    /// Equates each non-linear form with what the equations reduce it to, where that is short.
    pub fn eliminate(&mut self, budget: &Budget) {
        let mut rules = Rules::new(Ring::Rationals);
        for clause in self.clauses.iter().take_while(|_| !budget.is_spent()) {
            if let [atom] = &clause[..]
                && let [Some(low), Some(high)] = &atom.bounds
                && low == high
                && !rules.add(
                    &self.variables[atom.var as usize].polynomial - &Polynomial::constant(low.real.clone()),
                )
            {
                return self.clauses.push(vec![]);
            }
        }
        let mut seen = FxHashSet::default();
        let constrained: Vec<Var> =
            self.clauses.iter().flatten().map(|atom| atom.var).filter(|&var| seen.insert(var)).collect();
        for var in constrained.into_iter().take_while(|_| !budget.is_spent()) {
            let form = &self.variables[var as usize].polynomial;
            let reduced = if form.degree() > 1 { rules.reduce(form.clone()) } else { continue };
            if reduced.summands().len() <= MOST_ELIMINATED_SUMMANDS && reduced.degree() <= form.degree() {
                self.require_sign(&(form - &reduced), Sign::Zero);
            }
        }
    }

    /// Lets a product of three be seen as any one of them times the other two.
    fn add_cofactors(&mut self) {
        let monomials =
            self.products().filter_map(|(var, ..)| self.variables[var as usize].polynomial.leading());
        let triples = monomials.map(|(monomial, _)| monomial).filter(|monomial| monomial.degree() == 3);
        let cofactors = triples.flat_map(|triple| {
            triple.variables().iter().filter_map(|&var| triple.divided_by(&Monomial::of([var])))
        });
        let missing: Vec<Monomial> =
            cofactors.filter(|cofactor| !self.has_monomial(cofactor)).take(MOST_NEW_MONOMIALS).collect();
        for monomial in missing {
            self.linear(&Polynomial::single(monomial, Rational::ONE));
        }
    }

    /// Finds the pairs to relax. A pair that lacks only one monomial gets it, up to a limit: `x <= y`
    /// says something of `x*x` and `y*y` only by way of `x*y`.
    pub fn find_pairs(&mut self, budget: &Budget) {
        self.add_cofactors();
        let mut known: FxHashSet<[Var; 2]> = FxHashSet::default();
        for (product, left, right) in self.products().collect::<Vec<_>>() {
            let [x, y] = [left, right].map(Polynomial::variable);
            if [left, right].iter().all(|&var| self.has_monomial(&Monomial::of([var, var]))) && left != right
            {
                self.form(&(&x - &y));
                self.form(&(&x + &y));
            }
            known.insert([left.min(right), left.max(right)]);
            self.pairs.push(Pair { factors: [left, right], product: vec![(product, Rational::ONE)] });
        }
        let monomials = |problem: &Problem, var: Var| -> Vec<Monomial> {
            problem.variables[var as usize]
                .polynomial
                .summands()
                .map(|(monomial, _)| monomial.clone())
                .collect()
        };
        let products: Vec<Monomial> = self.products().flat_map(|(var, ..)| monomials(self, var)).collect();
        let is_factor = |monomial: &Monomial| {
            products.iter().any(|product| product != monomial && product.divided_by(monomial).is_some())
        };
        let is_candidate = |&var: &Var| {
            monomials(self, var).iter().filter(|monomial| !is_factor(monomial)).count()
                < monomials(self, var).len().min(2)
        };
        let candidates: Vec<Var> = (0..self.variables.len() as Var)
            .take_while(|_| !budget.is_spent())
            .filter(is_candidate)
            .take(MOST_FACTORS)
            .collect();
        let is_sum = |problem: &Problem, var: Var| {
            matches!(problem.variables[var as usize].definition, Definition::Sum(_))
        };

        let mut allowance = MOST_NEW_MONOMIALS;
        for may_add in [true, false] {
            for (place, &v) in candidates.iter().enumerate().take_while(|_| !budget.is_spent()) {
                for &u in &candidates[..=place] {
                    let [a, b] = [u, v].map(|var| &self.variables[var as usize].polynomial);
                    if known.contains(&[u, v]) || a.summands().len() * b.summands().len() > 64 {
                        continue;
                    }
                    let product = a * b;
                    let missing =
                        product.summands().filter(|(monomial, _)| !self.has_monomial(monomial)).count();
                    let adds = may_add && allowance > 0 && missing == 1 && is_sum(self, u) != is_sum(self, v);
                    if missing == 0
                        || adds && product.summands().any(|(monomial, _)| products.contains(monomial))
                    {
                        allowance -= missing;
                        known.insert([u, v]);
                        let product = self.linear(&product);
                        self.pairs.push(Pair { factors: [u, v], product });
                    }
                }
            }
        }
        for (product, left, right) in self.products().collect::<Vec<_>>() {
            if known.insert([left.min(right), left.max(right)]) {
                self.pairs.push(Pair { factors: [left, right], product: vec![(product, Rational::ONE)] });
            }
        }
    }
}
