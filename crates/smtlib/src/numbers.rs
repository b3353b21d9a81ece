//! The theories of integers and reals.

use crate::bits::checked_width;
use crate::value::{Builder, Fault, Type, Value};
use symeval_term::{Integer, NumberOp, Rational, Sort, Term, Terms, length_of};

/// Each squaring doubles a constant, so a short script can ask for any length.
const MOST_BITS: usize = 1 << 20;

/// A numeral or a decimal.
pub(crate) fn parse(text: &str) -> Option<(Sort, Rational)> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    let digits = Some(format!("{whole}{fraction}"))
        .filter(|digits| !whole.is_empty() && digits.bytes().all(|c| c.is_ascii_digit()))?;
    let value = Rational::from(digits.parse::<Integer>().ok()?)
        / Rational::from(Integer::from(10).pow(fraction.len()));
    Some((if text.contains('.') { Sort::Real } else { Sort::Int }, value))
}

impl Builder {
    pub fn apply_numbers(
        &mut self,
        name: &str,
        indices: &[u32],
        arguments: &[Value],
    ) -> Result<Option<Term>, Fault> {
        if !matches!(arguments[0].ty(), Type::Plain(Sort::Int | Sort::Real)) {
            return Ok(None);
        }
        let sort = match name {
            "/" | "to_real" | "to_int" | "is_int" => Sort::Real,
            "div" | "mod" | "divisible" | "int2bv" | "int_to_bv" => Sort::Int,
            _ if arguments.iter().any(|value| value.ty() == Type::Plain(Sort::Real)) => Sort::Real,
            _ => Sort::Int,
        };
        let operands: Vec<Term> =
            arguments.iter().map(|&value| self.term_of(value, sort)).collect::<Result<_, _>>()?;
        let (terms, a) = (&mut self.terms, operands[0]);
        if operands.iter().filter_map(|&operand| terms.as_number(operand)).map(length_of).sum::<usize>()
            > MOST_BITS
        {
            return Err(format!("numbers of more than {MOST_BITS} bits are not supported"));
        }
        let zero = terms.literal(sort, 0);
        Ok(Some(match (name, indices, &operands[1..]) {
            ("+", [], rest) => rest.iter().fold(a, |all, &b| terms.arithmetic(NumberOp::Add, all, b)),
            ("*", [], rest) => rest.iter().fold(a, |all, &b| terms.arithmetic(NumberOp::Mul, all, b)),
            ("-", [], []) => terms.negated(a),
            ("-", [], rest) => rest.iter().fold(a, |all, &b| terms.difference(all, b)),
            ("/" | "div", [], rest @ [_, ..]) | ("mod", [], rest @ [_]) => {
                rest.iter().try_fold(a, |all, &b| self.divide(name, all, b))?
            }
            ("<" | "<=" | ">" | ">=", [], [_, ..]) => {
                let link = |pair: &[Term]| {
                    let (small, large) =
                        if name.starts_with('<') { (pair[0], pair[1]) } else { (pair[1], pair[0]) };
                    if name.ends_with('=') { terms.at_most(small, large) } else { terms.below(small, large) }
                };
                let links: Vec<Term> = operands.windows(2).map(link).collect();
                terms.all(links)
            }
            ("abs", [], []) => {
                let (negative, negated) = (terms.below(a, zero), terms.negated(a));
                terms.ite(negative, negated, a)
            }
            ("to_real", [], []) => a,
            ("to_int", [], []) => terms.cast(a, Sort::Int),
            ("is_int", [], []) => {
                let whole = terms.cast(a, Sort::Int);
                let whole = terms.cast(whole, Sort::Real);
                terms.eq(whole, a)
            }
            ("divisible", &[divisor @ 1..=u32::MAX], []) => {
                let divisor = terms.literal(sort, divisor.into());
                let remainder = remainder(terms, a, divisor);
                terms.eq(remainder, zero)
            }
            ("int2bv" | "int_to_bv", &[width], []) => terms.cast(a, Sort::Bits(checked_width(width.into())?)),
            _ => return Ok(None),
        }))
    }

    /// Division by zero gives some function of the dividend.
    fn divide(&mut self, name: &str, a: Term, b: Term) -> Result<Term, Fault> {
        let defined = if name == "mod" {
            remainder(&mut self.terms, a, b)
        } else {
            self.terms.arithmetic(NumberOp::Div, a, b)
        };
        let by_zero = self.terms.eq_with(b, 0);
        if by_zero == Term::FALSE {
            return Ok(defined);
        }
        let (sort, dividend) = (self.terms.sort(a), self.plain(a));
        let open = self.uninterpreted(name, &[dividend], dividend.ty())?;
        let open = self.term_of(open, sort)?;
        Ok(self.terms.ite(by_zero, open, defined))
    }
}

fn remainder(terms: &mut Terms, a: Term, b: Term) -> Term {
    let quotient = terms.arithmetic(NumberOp::Div, a, b);
    let multiple = terms.arithmetic(NumberOp::Mul, quotient, b);
    terms.difference(a, multiple)
}
