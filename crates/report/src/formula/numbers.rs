//! Terms over the mathematical integers and reals.

use symeval_ir::FloatKind;
use symeval_term::{FloatFormat, Node, NumberOp, Rational, Rounding, Sort, Term};

use super::Formulas;
use super::syntax::{Level, Text};

impl Formulas<'_> {
    pub(super) fn number(&self, term: Term) -> Text {
        if let Some((text, _)) = self.leaf(term) {
            return text;
        } else if let Some(value) = self.terms.as_number(term) {
            return self.rational(value, self.terms.sort(term));
        }
        match self.terms.node(term) {
            _ if let Some(operand) = self.opposite(term) => self.minus(&self.number(operand)),
            Node::Arithmetic(NumberOp::Add, a, b) => {
                match (self.opposite(a), self.opposite(b), self.terms.as_number(b)) {
                    (_, Some(b), _) => self.number(a).infix("-", Level::Sum, &self.number(b)),
                    (Some(a), ..) => self.number(b).infix("-", Level::Sum, &self.number(a)),
                    (.., Some(value)) if *value < Rational::ZERO => self.number(a).infix(
                        "-",
                        Level::Sum,
                        &self.rational(&-value.clone(), self.terms.sort(term)),
                    ),
                    _ => self.number(a).infix("+", Level::Sum, &self.number(b)),
                }
            }
            Node::Arithmetic(op, a, b) => self.number(a).infix(
                if op == NumberOp::Mul { "*" } else { "/" },
                Level::Product,
                &self.number(b),
            ),
            Node::Ite(condition, a, b) => {
                self.choice(&self.truth(condition, true), &self.number(a), &self.number(b))
            }
            Node::ValueOf { signed, operand } => self.exact(operand, signed).text,
            Node::Cast(operand) if self.terms.sort(term) == Sort::Int => {
                Text::call("floor", &[&self.number(operand)])
            }
            Node::Cast(operand) => self.number(operand),
            // What is left is the real that a float is.
            node => {
                let bits = node.operands().next().expect("constants and variables were seen above");
                self.float(bits, super::floats::kind_of_width(self.terms.width(bits)))
            }
        }
    }

    pub(super) fn below(&self, a: Term, b: Term, holds: bool) -> Text {
        match self.terms.is_literal(a) {
            true => self.number(b).infix(if holds { ">" } else { "<=" }, Level::Order, &self.number(a)),
            false => self.number(a).infix(if holds { "<" } else { ">=" }, Level::Order, &self.number(b)),
        }
    }

    /// What a term is the negation of.
    fn opposite(&self, term: Term) -> Option<Term> {
        let Node::Arithmetic(NumberOp::Mul, operand, factor) = self.terms.node(term) else { return None };
        (*self.terms.as_number(factor)? == Rational::NEG_ONE && !self.names.contains_key(&term))
            .then_some(operand)
    }

    /// A decimal if a short one is exact, and else a quotient.
    fn rational(&self, value: &Rational, sort: Sort) -> Text {
        let nearest = FloatFormat::DOUBLE.round(value, Rounding::NearestEven);
        match sort {
            Sort::Int => self.literal(value.numerator().to_string()),
            _ if FloatFormat::DOUBLE.as_written(nearest).as_ref() == Some(value) => {
                self.float_literal(nearest, FloatKind::Double)
            }
            _ => {
                let top = self.literal(format!("{}{}", value.numerator(), self.either(".0", "d0")));
                top.infix("/", Level::Product, &Text::atom(value.denominator().to_string()))
            }
        }
    }
}
