//! Variables that a loop only accumulates into, so that the order of its iterations does not matter.

use std::cell::Cell;
use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use symeval_ir::{BinaryOp, CompareOp, Conversion, Program, Scalar, Shape};
use symeval_term::{Node, Rational, Term};

use super::Walk;
use super::loops::Carried;
use super::numbers::{fits, natural_bounds};
use super::state::Value;
use super::statements::Edge;
use crate::Reduction;
use crate::algebra::{Algebra, Meaning, Op};
use crate::variable::Variable;

/// Follows one variable through the terms of an iteration.
struct Accumulator<'a> {
    algebra: &'a mut Algebra,
    program: &'a Program,
    ty: Scalar,
    variable: Term,
    /// Nothing older than this depends on it.
    oldest: Term,
    /// A variable of an inner loop, through which the dependence is not followed.
    cut: Option<Term>,
    uses: FxHashMap<Term, bool>,
    wrapping: &'a BTreeSet<Term>,
    /// Set when a comparison with a NaN would drop the accumulator.
    loses_to_nan: &'a Cell<bool>,
}

/// How a term is made from the accumulator: by one operator, or by none if it is the same.
type Made = Option<Reduction>;

impl Walk<'_, '_> {
    pub(super) fn find_reductions(&mut self, id: usize, carried: &[Carried], exits: &[Edge]) {
        let mut found = Vec::new();
        for scalar in carried.iter().filter(|scalar| matches!(scalar.ty, Scalar::Int(_) | Scalar::Float(_))) {
            let Some(object) = scalar.object else { continue };
            if let (&Value::Number(_, bounds), Some(range)) =
                (&scalar.next, natural_bounds(scalar.ty, scalar.signed))
                && !fits(bounds, range)
            {
                self.outline.wrapping.insert(scalar.current.term());
            }
            let (nest, variable) = (&self.outline.loops[id], scalar.current.term());
            let is_passing = |other: super::ObjectId| {
                let (live, described) = (&self.frame().live, &self.outline.objects[other.0]);
                matches!(*self.variable_of(other), Variable::Register(_, reg) if described.born >= nest.depth
                    || !live[nest.header.index()].contains(reg) && exits.iter().all(|exit| !live[exit.to.index()].contains(reg)))
            };
            // None of these may depend on it.
            let mut others: Vec<Term> =
                self.prover.algebra.symbol(nest.counter).map_or(Vec::new(), |counter| counter.links.clone());
            others.extend(
                carried
                    .iter()
                    .filter(|other| other.place != scalar.place)
                    .flat_map(|other| other.next.parts()),
            );
            let mut is_whole = true;
            for access in &self.outline.accesses[nest.accesses.clone()] {
                others.extend(
                    [access.span.row, access.span.offset, access.facts].into_iter().chain(access.span.size),
                );
                if access.object == object {
                    is_whole &= access.value.is_some_and(|value| value.0 == scalar.ty);
                } else if access.writes && !is_passing(access.object) {
                    others.extend(access.value.map(|value| value.1).into_iter().chain([access.branches]));
                }
            }
            let (algebra, program, loses_to_nan) = (&mut self.prover.algebra, self.program, Cell::new(false));
            let mut accumulator = Accumulator {
                algebra,
                program,
                ty: scalar.ty,
                variable,
                oldest: variable,
                cut: None,
                uses: FxHashMap::default(),
                wrapping: &self.outline.wrapping,
                loses_to_nan: &loses_to_nan,
            };
            if is_whole
                && let Some(Some(reduction)) = accumulator.stepped(scalar.next.term())
                && !others.into_iter().any(|term| accumulator.is_in(term))
            {
                found.push((object, reduction));
                self.outline.loops[id].lose_to_nan.extend(loses_to_nan.get().then_some(object));
            }
        }
        // A complex number is carried as two parts. Only their sums add up to a reduction of the whole.
        let is_complete = |&(object, _): &(super::ObjectId, Reduction)| {
            let ty = self.variables.ty(self.outline.objects[object.0].variable);
            !ty.is_some_and(|ty| matches!(self.program[ty].shape, Shape::Complex(_)))
                || found.iter().filter(|&&part| part == (object, Reduction::Sum)).count() == 2
        };
        self.outline.loops[id].reductions = found.iter().copied().filter(is_complete).collect();
    }
}

fn both(first: Made, second: Made) -> Option<Made> {
    (first.is_none() || second.is_none() || first == second).then_some(first.or(second))
}

/// A wrap commutes with every operator but these.
fn is_ordered(made: Made) -> bool {
    matches!(made, Some(Reduction::Minimum | Reduction::Maximum))
}

impl Accumulator<'_> {
    /// How a whole iteration makes the next value.
    fn stepped(&mut self, next: Term) -> Option<Made> {
        self.made(next).filter(|&made| !is_ordered(made) || !self.wrapping.contains(&self.variable))
    }

    fn is_in(&mut self, term: Term) -> bool {
        if let Some(&known) = self.uses.get(&term) {
            return known;
        }
        let (mut seen, mut pending) = (rustc_hash::FxHashSet::default(), vec![term]);
        while let Some(next) = pending.pop() {
            if next == self.variable || self.uses.get(&next) == Some(&true) {
                self.uses.insert(term, true);
                return true;
            } else if next > self.oldest
                && Some(next) != self.cut
                && !self.uses.contains_key(&next)
                && seen.insert(next)
            {
                pending.extend(self.algebra.terms.operands(next));
                let Some(symbol) = self.algebra.symbol(next) else { continue };
                pending.extend(&symbol.links);
                match &symbol.meaning {
                    Meaning::Copy(of, _) => pending.push(*of),
                    Meaning::Applied(_, operands) => pending.extend(operands),
                    _ => {}
                }
            }
        }
        self.uses.extend(seen.into_iter().map(|term| (term, false)));
        false
    }

    /// Nothing unless the term has the accumulator once, under one operator.
    fn made(&mut self, term: Term) -> Option<Made> {
        if term == self.variable {
            return Some(None);
        }
        match (self.algebra.terms.node(term), self.algebra.symbol(term).map(|symbol| symbol.meaning.clone()))
        {
            (Node::Ite(condition, a, b), _) => self.chosen(condition, a, b),
            (Node::Arithmetic(..), _) | (_, Some(Meaning::Applied(Op::Product, _))) => self.summed(term),
            (_, Some(Meaning::Applied(op, operands))) => self.applied(term, op, &operands),
            (_, Some(Meaning::Copy(of, _))) => self.made(of),
            (_, Some(Meaning::Carried(..))) => {
                let [first, next, counter] = self.algebra.symbol(term)?.links[..] else { return None };
                let Accumulator { program, ty, variable, oldest, wrapping, loses_to_nan, .. } = *self;
                let within = |algebra, variable, cut| Accumulator {
                    algebra,
                    program,
                    ty,
                    variable,
                    oldest,
                    cut,
                    uses: FxHashMap::default(),
                    wrapping,
                    loses_to_nan,
                };
                let mut around = within(self.algebra, variable, Some(term));
                (!around.is_in(next) && !around.is_in(counter)).then_some(())?;
                let mut inner = within(around.algebra, term, None);
                let step = inner.stepped(next).filter(|_| !inner.is_in(counter))?;
                both(self.made(first)?, step)
            }
            _ => None,
        }
    }

    /// One operand is made from the accumulator, and the others are free of it.
    fn combined(&mut self, operands: &[Term], reduction: Reduction) -> Option<Made> {
        let users: Vec<Term> = operands.iter().copied().filter(|&operand| self.is_in(operand)).collect();
        let [only] = users[..] else { return None };
        both(self.made(only)?, Some(reduction))
    }

    fn summed(&mut self, term: Term) -> Option<Made> {
        let polynomial = self.algebra.polynomial(term);
        let summands: Vec<_> = polynomial
            .summands()
            .map(|(monomial, factor)| (self.algebra.factors(monomial), factor))
            .collect();
        let users: Vec<_> =
            summands.iter().filter(|summand| summand.0.iter().any(|&atom| self.is_in(atom))).collect();
        match users[..] {
            [(factors, coefficient)] if factors.len() == 1 && **coefficient == Rational::ONE => {
                self.combined(factors, Reduction::Sum)
            }
            [(factors, _)] if summands.len() == 1 => self.combined(factors, Reduction::Product),
            _ => None,
        }
    }

    fn applied(&mut self, term: Term, op: Op, operands: &[Term]) -> Option<Made> {
        let reduction = match op {
            Op::Wrap => {
                let (own, wrap) = (natural_bounds(self.ty, true)?, self.algebra.symbol(term)?.range?);
                return self
                    .made(operands[0])
                    .filter(|&made| !is_ordered(made) && wrap.1 - wrap.0 >= own.1 - own.0);
            }
            Op::Convert(Conversion::FloatToFloat, ..) => return self.made(operands[0]),
            Op::Binary(BinaryOp::FloatSub, _) if !self.is_in(operands[1]) => Reduction::Sum,
            Op::Binary(BinaryOp::FloatAdd, _) => Reduction::Sum,
            Op::Binary(BinaryOp::FloatMul, _) => Reduction::Product,
            Op::Binary(BinaryOp::And, _) => Reduction::And,
            Op::Binary(BinaryOp::Or, _) => Reduction::Or,
            Op::Binary(BinaryOp::Xor, _) => Reduction::Xor,
            Op::Call(function) if self.program[function].name.starts_with("fmax") => Reduction::Maximum,
            Op::Call(function) if self.program[function].name.starts_with("fmin") => Reduction::Minimum,
            _ => return None,
        };
        self.combined(operands, reduction)
    }

    fn chosen(&mut self, condition: Term, a: Term, b: Term) -> Option<Made> {
        if !self.is_in(condition) {
            return both(self.made(a)?, self.made(b)?);
        }
        if let Node::And(first, second) = self.algebra.terms.node(condition) {
            let test =
                [(first, second), (second, first)].into_iter().find(|&(other, _)| !self.is_in(other))?.1;
            return both(self.chosen(test, a, b)?, self.made(b)?);
        }
        // A comparison of the two cases picks the larger or the smaller, unless one of them has been wrapped.
        let (atom, holds) = self.algebra.terms.polarity(condition);
        let is_less = |algebra: &mut Algebra, a, b| match algebra.applied(atom) {
            Some((Op::Compare(CompareOp::FloatLt | CompareOp::FloatLe, _), operands)) => {
                operands == if holds { [a, b] } else { [b, a] }
            }
            _ => condition == algebra.less(a, b) || condition == algebra.at_most(a, b),
        };
        let orders = [(a, b, Reduction::Minimum), (b, a, Reduction::Maximum)];
        let reduction = orders.into_iter().find(|&(low, high, _)| is_less(self.algebra, low, high))?.2;
        if self.algebra.applied(atom).is_some() && !self.is_in(if holds { b } else { a }) {
            self.loses_to_nan.set(true);
        }
        self.combined(&[a, b], reduction)
    }
}
