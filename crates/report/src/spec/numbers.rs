//! Polynomials and comparisons, arranged as a person would write them.

use symeval_ir::FloatKind;
use symeval_spec::algebra::{Expr, Kind, Name, Op, Role, Sort};
use symeval_term::{FloatFormat, Rational, Rounding};

use super::printer::Printer;
use super::tree::{Operator, Tree};

/// Whether it is subtracted, and its size.
type Summand = (bool, Tree);

impl Printer<'_> {
    /// A decimal if a short one is exact, and else a quotient.
    pub fn real(&self, value: Rational) -> Tree {
        let nearest = FloatFormat::DOUBLE.round(&value, Rounding::NearestEven);
        let literal = self.float_literal(nearest, FloatKind::Double);
        match FloatFormat::DOUBLE.as_written(nearest) {
            Some(written)
                if written == value && (literal.text(self.language).len() < 16 || value.is_int()) =>
            {
                literal
            }
            _ => Tree::Literal(format!("{}{}", value.numerator(), self.either(".0", "d0")))
                .infix(Operator::Over, Tree::Literal(value.denominator().to_string())),
        }
    }

    fn constant(&self, value: Rational) -> Tree {
        if value.is_int() { Tree::Literal(value.to_string()) } else { self.real(value) }
    }

    pub fn polynomial(&mut self, expr: Expr) -> Tree {
        let expr = with_remainders(expr);
        let denominator = expr.summands().iter().fold(Rational::ONE, |scale, (factor, _)| {
            Rational::from((factor * &scale).denominator().clone()) * scale
        });
        if !denominator.is_one()
            && expr.as_number().is_none()
            && denominator < Rational::from(1000)
            && (!self.spec.reals || expr.summands().len() > 1)
        {
            let below = if self.spec.reals {
                self.real(denominator.clone())
            } else {
                self.constant(denominator.clone())
            };
            let (whole, fraction): (Vec<_>, Vec<_>) =
                expr.summands().into_iter().partition(|summand| summand.0.is_int());
            let [whole, fraction] = [whole, fraction].map(|part| {
                part.into_iter().map(|(factor, atoms)| Expr::product(factor, atoms)).sum::<Expr>()
            });
            // In C, only the whole of a fraction is sure to be a whole number.
            let is_negative = fraction.leads_with_minus();
            let above = self.tree(fraction * denominator * if is_negative { -1 } else { 1 });
            let summands =
                [self.summands(whole), vec![(is_negative, above.infix(Operator::Over, below))]].concat();
            return total(summands);
        }
        total(self.summands(expr))
    }

    /// Takes out a factor that several summands have, where that is shorter.
    fn summands(&mut self, expr: Expr) -> Vec<Summand> {
        if let Some((factor, root)) = expr.atoms().into_iter().find_map(|atom| square(expr, atom)) {
            return vec![self.product(factor, &[Expr::apply(Op::Group, &[root]); 2])];
        } else if let Some((rest, factors)) =
            expr.atoms().into_iter().find_map(|atom| shared_polynomial(expr, atom))
        {
            let product =
                self.product(Rational::ONE, &factors.map(|factor| Expr::apply(Op::Group, &[factor])));
            return [self.summands(rest), vec![product]].concat();
        }
        let summands = expr.summands();
        let saving = |atom: Expr| {
            (summands.iter().filter(|summand| summand.1.contains(&atom)).count() as u32 - 1) * atom.size()
        };
        let common =
            expr.atoms().into_iter().max_by_key(|&atom| saving(atom)).filter(|&atom| saving(atom) > 0);
        let Some(atom) = common else {
            let mut ordered = summands;
            ordered.sort_by_key(|(_, atoms)| {
                (
                    atoms.is_empty(),
                    atoms.iter().any(|atom| atom.fold().is_some()),
                    atoms.len(),
                    atoms.iter().all(|atom| atom.role() != Some(Role::Opened)),
                )
            });
            return ordered.into_iter().map(|(factor, atoms)| self.product(factor, &atoms)).collect();
        };
        let (mut inside, mut rest) = (Expr::from(0), Expr::from(0));
        for (factor, mut atoms) in summands {
            match atoms.iter().position(|&own| own == atom) {
                Some(at) => {
                    atoms.remove(at);
                    inside = inside + Expr::product(factor, atoms);
                }
                None => rest = rest + Expr::product(factor, atoms),
            }
        }
        let factors: Vec<Rational> = inside.summands().into_iter().map(|summand| summand.0).collect();
        let is_even = factors.iter().all(|factor| factor == &factors[0] || *factor == -factors[0].clone());
        let sign = Rational::from(if factors.iter().all(|factor| *factor < Rational::ZERO) { -1 } else { 1 });
        let scale = if is_even { factors[0].clone().max(-factors[0].clone()) * sign } else { sign };
        let inside = Expr::apply(Op::Group, &[inside * (Rational::ONE / &scale)]);
        let (mut all, product) = (self.summands(rest), self.product(scale, &[inside, atom]));
        all.insert(all.len() - usize::from(!rest.polynomial().constant_part().is_zero()), product);
        all
    }

    fn product(&mut self, factor: Rational, atoms: &[Expr]) -> Summand {
        let is_negative = factor < Rational::ZERO;
        let size = if is_negative { -factor } else { factor };
        let (mut above, mut below) = (Vec::new(), Vec::new());
        let mut atoms: Vec<Expr> = atoms.iter().rev().copied().collect();
        atoms.sort_by_key(|atom| {
            let array = atom.as_cell().filter(|cell| cell.1.as_number().is_none()).map(|cell| cell.0);
            (atom.fold().is_some(), atom.op() == Some(Op::Group), atom.op() != Some(Op::Quotient), array)
        });
        let are_whole = size.is_int()
            && atoms.iter().all(|atom| {
                atom.applied(Op::Reciprocal).map_or(*atom, |[divisor]| divisor).sort() == Sort::Integer
            });
        for run in atoms.chunk_by(|a, b| a == b) {
            let divisor = run[0].applied(Op::Reciprocal).map(|[divisor]| divisor);
            let tree = self.tree(divisor.unwrap_or(run[0]));
            let tree = if run.len() > 1 {
                tree.infix(Operator::Power, Tree::Literal(run.len().to_string()))
            } else {
                tree
            };
            if divisor.is_some() { below.push(tree) } else { above.extend(factors(tree)) }
        }
        if !size.is_one() || above.is_empty() {
            above.insert(0, self.constant(size));
        }
        let [above, below] = [above, below]
            .map(|factors| factors.into_iter().reduce(|product, next| product.infix(Operator::Times, next)));
        let above = above.expect("it has a factor");
        (
            is_negative,
            below.map_or(above.clone(), |below| {
                above.infix(Operator::Over, if are_whole { self.as_float(64, below) } else { below })
            }),
        )
    }

    /// A condition, or its negation unless it `holds`.
    pub fn condition(&mut self, expr: Expr, holds: bool) -> Tree {
        let negated = |tree| if holds { tree } else { Tree::Not(Box::new(tree)) };
        match (expr.op(), &expr.node().parts()[..]) {
            _ if let Some(mark) = self.as_unknown(expr) => mark,
            (Some(Op::Not), &[inner]) => self.condition(inner, !holds),
            (Some(Op::And), []) => Tree::Literal(
                if holds { self.either("1", ".true.") } else { self.either("0", ".false.") }.into(),
            ),
            (Some(Op::And), parts) => {
                let mut parts = parts.to_vec();
                parts.sort_by_key(|part| {
                    (
                        part.everything()
                            .iter()
                            .any(|inner| inner.fold().is_some() || matches!(inner.op(), Some(Op::Fits(_)))),
                        part.free().last().copied(),
                    )
                });
                let mut trees: Vec<Tree> =
                    parts.into_iter().map(|part| self.tree(if holds { part } else { !part })).collect();
                trees.dedup_by(|a, b| a == b && self.has_unknowns && !self.is_trial);
                trees
                    .into_iter()
                    .reduce(|all, next| all.infix(if holds { Operator::And } else { Operator::Or }, next))
                    .expect("it has parts")
            }
            (Some(op @ (Op::AtLeastZero | Op::IsZero)), &[gap]) => {
                self.comparison(gap, op == Op::IsZero, holds)
            }
            (Some(Op::Cell(_)), &[object, offset]) => self.is_null(object, offset, holds),
            (Some(op), parts) => match self.operation(op, parts) {
                Tree::Infix(Operator::Equal, sides) if !holds => Tree::Infix(Operator::Unequal, sides),
                tree => negated(tree),
            },
            _ if holds => self.tree(expr),
            _ => self.for_all(expr),
        }
    }

    fn comparison(&mut self, gap: Expr, is_equality: bool, holds: bool) -> Tree {
        if let Some(list) = (gap + 1)
            .as_cell()
            .filter(|cell| cell.1.is(-1) && self.objects[cell.0].is_linked(self.program) && !is_equality)
        {
            return self.is_null(list.0, 0.into(), !holds);
        }
        // Reals are scaled so that as many coefficients as can be are one.
        let sizes: Vec<Rational> = gap
            .summands()
            .into_iter()
            .filter(|summand| !summand.1.is_empty())
            .map(|summand| summand.0.clone().max(-summand.0))
            .collect();
        let usual = sizes
            .iter()
            .rev()
            .max_by_key(|size| sizes.iter().filter(|other| other == size).count())
            .filter(|_| gap.sort() != Sort::Integer);
        let gap = with_remainders(usual.map_or(gap, |usual| gap * (Rational::ONE / usual)));
        let constant = Expr::from(gap.polynomial().constant_part());
        let (left, right): (Vec<_>, Vec<_>) =
            (gap - constant).summands().into_iter().partition(|summand| summand.0 > Rational::ZERO);
        let [mut left, mut right] = [left, right]
            .map(|side| side.into_iter().map(|(factor, atoms)| Expr::product(factor, atoms)).sum::<Expr>());
        let is_letter =
            |side: Expr| side.as_cell().is_some_and(|cell| matches!(cell.2, Kind::Int(ty) if ty.bits == 8));
        let is_round = |constant: i128| {
            if is_letter(left) { [0, 57, 90, 122].contains(&-constant) } else { constant % 10 == 0 }
        };
        let is_strict =
            !is_equality && gap.sort() == Sort::Integer && (constant + 1).as_integer().is_some_and(is_round);
        let constant = if is_strict { constant + 1 } else { constant };
        right = -right;
        match right.is(0) || !left.is(0) && constant.as_number() < Some(Rational::ZERO) {
            true => right = right - constant,
            false => left = left + constant,
        }
        let has_index = |side: Expr| {
            side.free()
                .iter()
                .any(|free| free.role() != Some(Role::Input) && free.role() != Some(Role::Object))
        };
        let is_older = is_equality && right.as_number().is_none() && has_index(right) == has_index(left);
        let swaps = left.as_number().is_some() || has_index(right) && !has_index(left) || is_older;
        let operator = match (is_equality, holds != swaps, holds != is_strict) {
            (true, ..) => [Operator::Unequal, Operator::Equal][usize::from(holds)],
            (_, true, true) => Operator::AtLeast,
            (_, true, false) => Operator::Greater,
            (_, false, true) => Operator::AtMost,
            (_, false, false) => Operator::Less,
        };
        let (left, right) = if swaps { (right, left) } else { (left, right) };
        let letter = right.as_integer().filter(|letter| {
            is_letter(left)
                && ((32..127).contains(letter) || is_equality && self.either([9, 10].contains(letter), false))
        });
        let right = match letter.map(|letter| letter as u8 as char) {
            Some('\'') => Tree::Literal(self.either(r"'\''", "\"'\"").into()),
            Some(letter) if letter != '"' && self.either(true, false) => {
                Tree::Literal(format!("'{}'", letter.escape_default()))
            }
            Some(letter) => Tree::Literal(format!("'{letter}'")),
            None => self.tree(right),
        };
        self.tree(left).infix(operator, right)
    }
}

/// Of a product that is exact, so that their order does not matter.
fn factors(tree: Tree) -> Vec<Tree> {
    match tree {
        Tree::Infix(Operator::Times, sides)
            if !matches!(sides[0], Tree::Infix(Operator::Over | Operator::Remainder, _)) =>
        {
            sides.into_iter().flat_map(factors).collect()
        }
        tree => vec![tree],
    }
}

/// A constant and what it multiplies the square of.
fn square(expr: Expr, atom: Expr) -> Option<(Rational, Expr)> {
    let summands = expr.summands();
    let factor =
        summands.iter().find(|summand| summand.1 == [atom, atom]).filter(|_| summands.len() > 2)?.0.clone();
    let half =
        (expr - atom * atom * factor.clone()).split(atom)?.0 * (Rational::ONE / &factor / Rational::from(2));
    ((atom + half) * (atom + half) * factor.clone() == expr && !half.is(0)).then(|| (factor, atom + half))
}

/// The rest and two factors, if a polynomial in one atom multiplies several summands.
fn shared_polynomial(expr: Expr, atom: Expr) -> Option<(Expr, [Expr; 2])> {
    let mut groups: Vec<(Expr, Expr)> = Vec::new();
    for (factor, atoms) in expr.summands() {
        let (own, others): (Vec<Expr>, Vec<Expr>) = atoms.into_iter().partition(|&other| other == atom);
        let (own, others) = (Expr::product(factor, own), Expr::product(Rational::ONE, others));
        match groups.iter_mut().find(|group| group.0 == others) {
            Some(group) => group.1 = group.1 + own,
            None => groups.push((others, own)),
        }
    }
    let monic = |&(others, own): &(Expr, Expr)| {
        let lead = own.summands().pop().filter(|_| own.summands().len() > 1)?.0;
        Some((others * lead.clone(), own * (Rational::ONE / lead)))
    };
    let monic: Vec<(Expr, Expr)> = groups.iter().filter_map(monic).collect();
    let shared = monic.iter().find(|group| monic.iter().filter(|other| other.1 == group.1).count() > 1)?.1;
    let factor: Expr = monic.iter().filter(|group| group.1 == shared).map(|group| group.0).sum();
    Some((expr - factor * shared, [shared, factor]))
}

/// What is added comes first.
fn total(mut summands: Vec<Summand>) -> Tree {
    if let Some(at) = summands.iter().position(|summand| !summand.0) {
        summands[..=at].rotate_right(1);
    }
    let mut summands = summands.into_iter();
    let first = match summands.next() {
        Some((true, Tree::Literal(number))) => Tree::Literal(format!("-{number}")),
        Some((true, size)) => Tree::Minus(Box::new(size)),
        first => first.map_or(Tree::Literal("0".into()), |first| first.1),
    };
    summands.fold(first, |sum, (is_negative, size)| {
        sum.infix(if is_negative { Operator::Minus } else { Operator::Plus }, size)
    })
}

/// Finds `a - b * (a / b)`, and takes a constant into a minimum or a maximum that it would simplify.
fn with_remainders(mut expr: Expr) -> Expr {
    for atom in expr.atoms() {
        let Some((factor, rest)) = expr.split(atom) else { continue };
        let shorter = match (atom.op(), &atom.node().parts()[..]) {
            (Some(op @ (Op::Quotient | Op::FloorQuotient)), &[a, b]) => {
                factor.divide_exactly(-b).map(|times| {
                    let name = Name::new(if op == Op::Quotient { "%" } else { "modulo" });
                    rest - times * a + times * Expr::apply(Op::Math(name, Kind::Whole), &[a, b])
                })
            }
            (Some(op @ (Op::Min | Op::Max)), &[a, b]) if factor.is(1) || factor.is(-1) => {
                Some((a * factor + rest).extreme(b * factor + rest, (op == Op::Max) == factor.is(1)))
            }
            _ => None,
        };
        expr = shorter.filter(|shorter| shorter.size() < expr.size()).unwrap_or(expr);
    }
    expr
}
