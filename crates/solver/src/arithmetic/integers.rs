//! What integrality adds to the simplex: a GCD test on the tableau's rows, and Gomory's cuts.

use super::bound::{Reason, Side, Stop};
use super::simplex::{Linear, Var};
use super::store::Store;
use dashu_int::UBig;
use dashu_int::ops::Gcd;
use symeval_term::{Integer, Rational, length_of};

/// A cut with longer numbers slows every later pivot by more than it gains.
const MOST_CUT_BITS: usize = 96;

impl Store<'_> {
    /// Fails if the fixed variables of a row leave a remainder that its other integers cannot make up.
    pub fn gcd_test(&self) -> Result<(), Stop> {
        for &basic in self.simplex.basic().iter().filter(|&&var| self.is_fractional(var)) {
            let row = self.simplex.row(basic).expect("a basic variable");
            let lcm =
                |all: UBig, (_, c): &(Var, Rational)| &all / (&all).gcd(c.denominator()) * c.denominator();
            let scale = Rational::from(row.iter().fold(UBig::ONE, lcm));
            let (mut divisor, mut fixed, mut why) =
                (Some(scale.numerator().clone()), Rational::ZERO, Reason::default());
            for (var, coefficient) in row {
                let (domain, reason) = self.domain(*var);
                match domain.single() {
                    Some(value) => (fixed, why) = (fixed + coefficient * &scale * value, why.and(&reason)),
                    None if !self.problem.is_integer(*var) => divisor = None,
                    None => {
                        divisor = divisor
                            .map(|divisor| Integer::from(divisor.gcd((coefficient * &scale).numerator())))
                    }
                }
            }
            if divisor.is_some_and(|divisor| !(fixed / Rational::from(divisor)).is_int()) {
                return Err(Stop::Conflict(why));
            }
        }
        Ok(())
    }

    pub fn is_fractional(&self, var: Var) -> bool {
        self.problem.is_integer(var) && !self.simplex.value(var).is_integer()
    }

    /// Cuts off the present solution, in which this integer is fractional. Tells whether that was possible.
    pub fn cut(&mut self, basic: Var) -> Result<bool, Stop> {
        let Some((sum, least, reason)) = self.gomory_cut(basic) else { return Ok(false) };
        self.derive(&sum, least.into(), reason).map(|()| true)
    }

    /// The mixed-integer cut. It needs every variable of the row at a bound.
    fn gomory_cut(&self, basic: Var) -> Option<(Linear, Rational, Reason)> {
        let fraction = |value: &Rational| value - Rational::from(value.floor());
        let below = fraction(&self.simplex.value(basic).real);
        let above = Rational::ONE - &below;
        let (mut sum, mut least, mut reason) = (Linear::new(), Rational::ONE, Reason::default());
        for (var, coefficient) in self.simplex.row(basic).filter(|_| !below.is_zero())? {
            let integer = self.problem.is_integer(*var);
            if integer && coefficient.is_int() && self.simplex.value(*var).is_integer() {
                continue;
            }
            let (side, bound) =
                Side::BOTH.into_iter().find_map(|side| Some((side, self.simplex.blocking(*var, side)?)))?;
            // How fast the basic variable rises as this one leaves its bound.
            let rate = Some(coefficient * side.inward()).filter(|_| !bound.value.is_strict())?;
            let weight = match integer {
                true => (fraction(&rate) / &above).min(fraction(&-rate) / &below),
                false => (&rate / &above).max(-rate / &below),
            } * side.inward();
            if length_of(&weight) > MOST_CUT_BITS {
                return None;
            }
            least += &weight * &bound.value.real;
            reason = reason.and(&bound.reason);
            sum.push((*var, weight));
        }
        Some((sum, least, reason))
    }
}
