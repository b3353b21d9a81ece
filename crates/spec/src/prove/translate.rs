//! From expressions to the solver's terms.

use symeval_term::{NumberOp, Rational, Sort as TermSort, Term};

use super::products::factors;
use super::{Products, Reasoner};
use crate::algebra::{Expr, Node, Op, Sort};

impl Reasoner {
    pub(super) fn term(&mut self, expr: Expr) -> Term {
        if let Some(&term) = self.translated.get(&(expr, self.products)) {
            return term;
        }
        let term = self.translate(expr);
        self.translated.insert((expr, self.products), term);
        term
    }

    fn translate(&mut self, expr: Expr) -> Term {
        // A float, a pointer or an event is some number, of which only its equality to others is asked.
        let sort = match expr.sort() {
            Sort::Truth => TermSort::Bool,
            Sort::Integer => TermSort::Int,
            Sort::Real | Sort::Other => TermSort::Real,
        };
        let Node::Apply(op, ref operands) = *expr.node() else {
            return match *expr.node() {
                Node::Polynomial(_) if self.products == Products::Exact || factors(expr).is_none() => {
                    self.polynomial(expr, sort)
                }
                _ => self.terms.variable(sort),
            };
        };
        let choice = match (op, &operands[..]) {
            (Op::Ite, &[condition, a, b]) => (condition, a, b),
            (Op::Max, &[a, b]) => (a.at_least(b), a, b),
            (Op::Min, &[a, b]) => (a.at_least(b), b, a),
            (Op::Abs, &[a]) => (a.at_least(0), a, -a),
            (Op::Group, &[a]) => return self.term(a),
            (Op::Fits(ty), &[a]) => {
                return self.term(a.at_least(ty.least()) & Expr::from(ty.greatest()).at_least(a));
            }
            (Op::Not | Op::And | Op::AtLeastZero | Op::IsZero, _) => return self.connective(op, operands),
            _ => return self.terms.variable(sort),
        };
        let (condition, a, b) =
            (self.term(choice.0), self.term_as(choice.1, sort), self.term_as(choice.2, sort));
        self.terms.ite(condition, a, b)
    }

    fn connective(&mut self, op: Op, operands: &[Expr]) -> Term {
        let operands: Vec<Term> = operands.iter().map(|&operand| self.term(operand)).collect();
        let terms = &mut self.terms;
        match op {
            Op::Not => terms.not(operands[0]),
            Op::And => terms.all(operands),
            _ => {
                let zero = terms.literal(terms.sort(operands[0]), 0);
                if op == Op::IsZero { terms.eq(operands[0], zero) } else { terms.at_most(zero, operands[0]) }
            }
        }
    }

    fn polynomial(&mut self, expr: Expr, sort: TermSort) -> Term {
        let mut sum = self.terms.literal(sort, 0);
        for (factor, atoms) in expr.summands() {
            let mut product = self.terms.literal(sort, 1);
            let is_variable = self.products == Products::Variables && atoms.len() > 1;
            for atom in if is_variable { vec![Expr::product(Rational::ONE, atoms)] } else { atoms } {
                let atom = self.term_as(atom, sort);
                product = self.terms.arithmetic(NumberOp::Mul, product, atom);
            }
            let factor = self.terms.number(sort, factor);
            let summand = self.terms.arithmetic(NumberOp::Mul, product, factor);
            sum = self.terms.arithmetic(NumberOp::Add, sum, summand);
        }
        sum
    }

    fn term_as(&mut self, expr: Expr, sort: TermSort) -> Term {
        let term = self.term(expr);
        self.terms.cast(term, sort)
    }
}
