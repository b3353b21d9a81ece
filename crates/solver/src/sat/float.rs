//! Circuits for IEEE 754: unpacking, rounding, comparisons and conversions. They agree bit for bit with
//! [`FloatFunction::apply`], NaN payloads included.

use super::gates::{Gates, Lit};
use super::words::{Word, constant, raised, resized, top};
use crate::Reason;
use symeval_term::{FloatFormat, FloatFunction, FloatKind, FloatOp, FloatRelation, Rounding, word};

pub(super) fn circuit(gates: &mut Gates, function: FloatFunction, operands: &[Word]) -> Result<Word, Reason> {
    let FloatFunction { kind, format, rounding } = function;
    let to = function.result_format().unwrap_or(format);
    // Room for the exponent of any product or quotient, and for the length of any integer.
    let reach = |format: FloatFormat| 4 * (format.bias() as u128 + u128::from(format.precision())) + 130;
    let exponent_width = word::length(reach(format).max(reach(to))) as usize + 1;
    let mut unit = Unit { gates, format, rounding, exponent_width };
    if let FloatKind::FromInt { signed, .. } = kind {
        let sign = if signed { top(&operands[0]) } else { Lit::FALSE };
        let magnitude = unit.gates.negate_if(sign, &operands[0]);
        let number = unit.whole_number(sign, &magnitude);
        return Ok(unit.pack(&number));
    }
    let numbers: Vec<Number> = operands.iter().map(|bits| unit.unpack(bits)).collect();
    let (a, b) = (&numbers[0], &numbers[1.min(numbers.len() - 1)]);
    let result = match kind {
        FloatKind::IsNan => return Ok(vec![a.nan]),
        FloatKind::IsFinite => return Ok(vec![unit.gates.and(!a.nan, !a.infinite)]),
        FloatKind::Compare(relation) => return Ok(vec![unit.compare(relation, a, b)]),
        FloatKind::FitsInt { width, signed } => return Ok(vec![unit.integer(a, width.into(), signed).1]),
        FloatKind::ToInt { width, signed } => return Ok(unit.integer(a, width.into(), signed).0),
        FloatKind::Convert(to) => return Ok(unit.convert(a, &operands[0], to)),
        FloatKind::Binary(FloatOp::Add) => unit.add(a, b),
        FloatKind::Binary(FloatOp::Sub) => unit.add(a, &Number { sign: !b.sign, ..b.clone() }),
        FloatKind::Binary(FloatOp::Mul) => unit.multiply(a, b),
        FloatKind::Binary(FloatOp::Div) => unit.divide(a, b),
        FloatKind::Binary(FloatOp::Fmod) => unit.fmod(a, b)?.0,
        FloatKind::Remainder => unit.remainder(a, b)?,
        FloatKind::MulAdd => unit.multiply_add(a, b, &numbers[2]),
        FloatKind::Sqrt => unit.sqrt(a),
        FloatKind::Round => unit.round_to_whole(a),
        FloatKind::FromInt { .. } => unreachable!("answered earlier"),
    };
    let mut bits = unit.pack(&result);
    let quiet = constant(format.quiet_nan(), bits.len());
    for (number, operand) in numbers.iter().zip(operands).rev() {
        let quieted = unit.gates.zip(operand, &quiet, Gates::or);
        bits = unit.gates.select(number.nan, &quieted, &bits);
    }
    Ok(bits)
}

pub(super) struct Unit<'a> {
    pub gates: &'a mut Gates,
    pub format: FloatFormat,
    pub rounding: Rounding,
    pub exponent_width: usize,
}

/// The top bit of the significand has the weight that the biased, signed exponent gives. The lowest bit may
/// stand for anything non-zero below it. `nan` overrides `infinite`, which overrides the rest.
#[derive(Clone)]
pub(super) struct Number {
    pub nan: Lit,
    pub infinite: Lit,
    pub sign: Lit,
    pub exponent: Word,
    pub significand: Word,
}

impl Unit<'_> {
    pub fn precision(&self) -> usize {
        self.format.precision() as usize
    }

    pub fn offset(&mut self, exponent: &[Lit], by: i32) -> Word {
        self.gates.add(exponent, &constant(i128::from(by) as u128, exponent.len()))
    }

    pub fn is_zero(&mut self, a: &Number) -> Lit {
        !self.gates.any(&a.significand)
    }

    /// A subnormal keeps its leading zeros.
    pub fn unpack(&mut self, bits: &[Lit]) -> Number {
        let (precision, stored) = (self.precision(), self.format.stored_bits() as usize);
        let (fraction, field) = (&bits[..precision - 1], &bits[stored..bits.len() - 1]);
        let (normal, special, payload) =
            (self.gates.any(field), self.gates.all(field), self.gates.any(fraction));
        let lead = if self.format.has_explicit_lead() { bits[precision - 1] } else { normal };
        let (proper_nan, lacks_lead) = (self.gates.and(special, payload), self.gates.and(normal, !lead));
        let mut exponent = resized(field, self.exponent_width, Lit::FALSE);
        exponent[0] = self.gates.or(exponent[0], !normal);
        Number {
            nan: self.gates.or(proper_nan, lacks_lead),
            infinite: special,
            sign: top(bits),
            exponent,
            significand: [fraction, &[lead]].concat(),
        }
    }

    /// Shifts the significand until its top bit is set, unless it is zero.
    pub fn normalised(&mut self, a: &Number) -> Number {
        let (significand, amount) = self.gates.normalise(&a.significand);
        let exponent = self.gates.subtract(&a.exponent, &resized(&amount, self.exponent_width, Lit::FALSE));
        Number { exponent, significand, ..*a }
    }

    /// Rounds a normalised number to the format.
    pub fn pack(&mut self, a: &Number) -> Word {
        let (precision, field_width) = (self.precision(), self.format.exponent_bits() as usize);
        let mut significand = raised(&a.significand, (precision + 2).saturating_sub(a.significand.len()));
        let excess = significand.len() - (precision + 2);
        significand[excess] = self.gates.any(&significand[..=excess]);

        let one = constant(1, self.exponent_width);
        let subnormal = self.gates.less(true, &a.exponent, &one);
        let shortfall = self.gates.subtract(&one, &a.exponent);
        let shortfall = self.gates.select(subnormal, &shortfall, &constant(0, self.exponent_width));
        let significand = self.shift_right_sticky(&significand[excess..], &shortfall);
        let lead = top(&significand);
        let field = self.gates.select(lead, &a.exponent[..field_width], &constant(0, field_width));

        // A carry out of the fraction moves on into the exponent, just as it should.
        let up = self.rounds_up(a.sign, &significand);
        let rounded = self.gates.increment_if(up, &[&significand[2..=precision], &field].concat());
        let all_ones = constant(word::mask(field_width as u32), self.exponent_width);
        let in_range = self.gates.less(true, &a.exponent, &all_ones);
        let too_large = self.gates.and(lead, !in_range);
        let stays_finite = match self.rounding {
            Rounding::NearestEven | Rounding::NearestAway => Lit::FALSE,
            Rounding::TowardZero => Lit::TRUE,
            Rounding::Up => a.sign,
            Rounding::Down => !a.sign,
        };
        let infinity = raised(&all_ones[..field_width], precision - 1);
        let mut largest = vec![Lit::TRUE; infinity.len()];
        largest[precision - 1] = Lit::FALSE;
        let limit = self.gates.select(stays_finite, &largest, &infinity);
        let finite = self.gates.select(too_large, &limit, &rounded);
        let mut bits = self.gates.select(a.infinite, &infinity, &finite);
        if self.format.has_explicit_lead() {
            let lead = self.gates.any(&bits[precision - 1..]);
            bits.insert(precision - 1, lead);
        }
        bits.push(a.sign);
        self.gates.select(a.nan, &constant(self.format.default_nan(), bits.len()), &bits)
    }

    pub fn shift_right_sticky(&mut self, a: &[Lit], amount: &[Lit]) -> Word {
        let (mut shifted, lost) = self.gates.shift_right(a, amount, Lit::FALSE);
        shifted[0] = self.gates.or(shifted[0], lost);
        shifted
    }

    /// Whether dropping the two lowest bits must add one to the rest.
    fn rounds_up(&mut self, sign: Lit, bits: &[Lit]) -> Lit {
        let (rest, half, odd) = (bits[0], bits[1], bits[2]);
        let (needed, one_of) = match self.rounding {
            Rounding::NearestEven => (half, [rest, odd]),
            Rounding::NearestAway => return half,
            Rounding::Up => (!sign, [half, rest]),
            Rounding::Down => (sign, [half, rest]),
            Rounding::TowardZero => return Lit::FALSE,
        };
        let either = self.gates.any(&one_of);
        self.gates.and(needed, either)
    }

    /// Both must be unpacked, or both normalised with zero at the least exponent.
    pub fn smaller(&mut self, a: &Number, b: &Number) -> Lit {
        let key = |number: &Number| [&number.significand[..], &number.exponent].concat();
        self.gates.less(true, &key(a), &key(b))
    }

    fn compare(&mut self, relation: FloatRelation, a: &Number, b: &Number) -> Lit {
        let zeros = [self.is_zero(a), self.is_zero(b)];
        let both_zero = self.gates.all(&zeros);
        let holds = if relation == FloatRelation::Eq {
            let key = |number: &Number| [&number.significand[..], &number.exponent, &[number.sign]].concat();
            let same = self.gates.equal(&key(a), &key(b));
            self.gates.or(same, both_zero)
        } else {
            let (x, y) = if relation == FloatRelation::Lt { (a, b) } else { (b, a) };
            let (smaller, larger) = (self.smaller(x, y), self.smaller(y, x));
            let (if_negative, if_positive) =
                (self.gates.or(!y.sign, larger), self.gates.and(!y.sign, smaller));
            let less = self.gates.mux(x.sign, if_negative, if_positive);
            self.gates.and(less, !both_zero).flipped_if(relation == FloatRelation::Le)
        };
        self.gates.all(&[holds, !a.nan, !b.nan])
    }

    fn convert(&mut self, a: &Number, bits: &[Lit], to: FloatFormat) -> Word {
        let (from, normal) = (self.format, self.normalised(a));
        let exponent = self.offset(&normal.exponent, to.bias() - from.bias());
        self.format = to;
        let converted = self.pack(&Number { exponent, ..normal });
        let payload = raised(&bits[..from.precision() as usize - 1], self.precision());
        let payload = resized(&payload[from.precision() as usize..], converted.len(), Lit::FALSE);
        let mut nan = self.gates.zip(&payload, &constant(to.quiet_nan(), converted.len()), Gates::or);
        nan[converted.len() - 1] = a.sign;
        self.gates.select(a.nan, &nan, &converted)
    }

    fn whole_number(&mut self, sign: Lit, magnitude: &[Lit]) -> Number {
        let exponent =
            constant((self.format.bias() as usize + magnitude.len() - 1) as u128, self.exponent_width);
        self.normalised(&Number {
            nan: Lit::FALSE,
            infinite: Lit::FALSE,
            sign,
            exponent,
            significand: magnitude.to_vec(),
        })
    }

    /// The magnitude rounded to a whole number of `width + 1` bits, unless it is at least `2^width`, which
    /// the second result tells.
    fn rounded_magnitude(&mut self, a: &Number, width: usize) -> (Word, Lit) {
        let unshifted = constant((self.format.bias() as usize + width - 1) as u128, self.exponent_width);
        let amount = self.gates.subtract(&unshifted, &a.exponent);
        let shifted = self.shift_right_sticky(&raised(&a.significand, width + 2 - self.precision()), &amount);
        let up = self.rounds_up(a.sign, &shifted);
        (self.gates.increment_if(up, &resized(&shifted[2..], width + 1, Lit::FALSE)), top(&amount))
    }

    fn round_to_whole(&mut self, a: &Number) -> Number {
        let (magnitude, already_whole) = self.rounded_magnitude(a, self.precision());
        let whole = self.whole_number(a.sign, &magnitude);
        Number {
            exponent: self.gates.select(already_whole, &a.exponent, &whole.exponent),
            significand: self.gates.select(already_whole, &raised(&a.significand, 1), &whole.significand),
            ..*a
        }
    }

    /// The integer, and whether it fits.
    fn integer(&mut self, a: &Number, width: usize, signed: bool) -> (Word, Lit) {
        let (magnitude, too_large) = self.rounded_magnitude(a, width.max(self.precision()));
        let value = self.gates.negate_if(a.sign, &resized(&magnitude, magnitude.len() + 1, Lit::FALSE));
        let kept = resized(&value[..width], value.len(), if signed { value[width - 1] } else { Lit::FALSE });
        let survives = self.gates.equal(&kept, &value);
        let fits = self.gates.all(&[survives, !too_large, !a.nan, !a.infinite]);
        (self.gates.select(fits, &value[..width], &constant(word::sign_bit(width as u32), width)), fits)
    }
}
