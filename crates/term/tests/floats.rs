//! Floating-point folding against `rustc_apfloat` and the hardware.

use fastrand::Rng;
use rustc_apfloat::ieee::{Double, Half, Quad, Single, X87DoubleExtended};
use rustc_apfloat::{Float, FloatConvert, Round, Status};
use symeval_term::word::mask;
use symeval_term::{FloatFormat, FloatFunction, FloatKind, FloatOp, FloatRelation, Rounding};

const ROUNDINGS: [(Rounding, Round); 5] = [
    (Rounding::NearestEven, Round::NearestTiesToEven),
    (Rounding::NearestAway, Round::NearestTiesToAway),
    (Rounding::Up, Round::TowardPositive),
    (Rounding::Down, Round::TowardNegative),
    (Rounding::TowardZero, Round::TowardZero),
];

#[test]
fn every_format_and_rounding_matches_apfloat() {
    against_apfloat::<Half>(FloatFormat::new(5, 11).expect("binary16"));
    against_apfloat::<Single>(FloatFormat::SINGLE);
    against_apfloat::<Double>(FloatFormat::DOUBLE);
    against_apfloat::<X87DoubleExtended>(FloatFormat::EXTENDED);
    against_apfloat::<Quad>(FloatFormat::QUAD);
}

fn against_apfloat<F: Float + FloatConvert<Single>>(format: FloatFormat) {
    let mut rng = Rng::with_seed(format.width().into());
    for _ in 0..3000 {
        let operands = [(); 3].map(|_| edgy(&mut rng, format));
        let [a, b, c] = operands.map(F::from_bits);
        let (rounding, round) = ROUNDINGS[rng.usize(..5)];
        let apply = |kind| FloatFunction { kind, format, rounding }.apply(operands);
        let same = |kind, expected: F| {
            let agree = if expected.is_nan() {
                format.is_nan(apply(kind))
            } else {
                apply(kind) == expected.to_bits()
            };
            assert!(agree, "{kind:?} {rounding:?} of {operands:x?} in {format:?}");
        };
        same(FloatKind::Binary(FloatOp::Add), a.add_r(b, round).value);
        same(FloatKind::Binary(FloatOp::Sub), a.sub_r(b, round).value);
        same(FloatKind::Binary(FloatOp::Mul), a.mul_r(b, round).value);
        same(FloatKind::Binary(FloatOp::Div), a.div_r(b, round).value);
        same(FloatKind::MulAdd, a.mul_add_r(b, c, round).value);
        same(FloatKind::Round, a.round_to_integral(round).value);
        if a.ilogb().saturating_sub(b.ilogb()) < 300 {
            same(FloatKind::Binary(FloatOp::Fmod), a.c_fmod(b).value);
            same(FloatKind::Remainder, a.ieee_rem(b).value);
        }
        let width = format.width() as u8;
        same(FloatKind::FromInt { width, signed: false }, F::from_u128_r(operands[0], round).value);
        for (relation, expected) in
            [(FloatRelation::Eq, a == b), (FloatRelation::Lt, a < b), (FloatRelation::Le, a <= b)]
        {
            assert_eq!(apply(FloatKind::Compare(relation)), expected.into());
        }
        let int = a.to_i128_r(32, round, &mut false);
        let fits = !int.status.contains(Status::INVALID_OP);
        assert_eq!(apply(FloatKind::FitsInt { width: 32, signed: true }), fits.into());
        assert!(!fits || apply(FloatKind::ToInt { width: 32, signed: true }) == int.value as u128 & mask(32));
        let narrow: Single = a.convert_r(round, &mut false).value;
        assert!(a.is_nan() || apply(FloatKind::Convert(FloatFormat::SINGLE)) == narrow.to_bits());
    }
}

#[test]
fn square_roots_match_the_hardware() {
    // Only ties tell the two nearest roundings apart, and no root is a tie. This one avoids the host.
    let function =
        FloatFunction { kind: FloatKind::Sqrt, format: FloatFormat::DOUBLE, rounding: Rounding::NearestAway };
    let mut rng = Rng::with_seed(1);
    for _ in 0..20_000 {
        let bits = edgy(&mut rng, FloatFormat::DOUBLE);
        let (root, expected) =
            (f64::from_bits(function.apply([bits, 0, 0]) as u64), f64::from_bits(bits as u64).sqrt());
        assert!(root.to_bits() == expected.to_bits() || root.is_nan() && expected.is_nan(), "{bits:x}");
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn nan_results_match_the_hardware() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..20_000 {
        let operands = [(); 3].map(|_| edgy(&mut rng, FloatFormat::SINGLE));
        let [a, b, _] = operands.map(|bits| std::hint::black_box(f32::from_bits(bits as u32)));
        let apply = |kind| FloatFunction::nearest(kind, FloatFormat::SINGLE).apply(operands);
        assert_eq!(apply(FloatKind::Binary(FloatOp::Sub)), (a - b).to_bits().into());
        assert_eq!(apply(FloatKind::Binary(FloatOp::Div)), (a / b).to_bits().into());
        assert_eq!(apply(FloatKind::Convert(FloatFormat::DOUBLE)), f64::from(a).to_bits().into());
    }
}

fn edgy(rng: &mut Rng, format: FloatFormat) -> u128 {
    let (top, bits) = (mask(format.exponent_bits()), format.precision() - 1);
    let near_one = (format.bias() + rng.i32(-3..35)) as u128 & top;
    let field = [0, 1, top - 1, top, near_one, near_one, near_one, rng.u128(..=top)][rng.usize(..8)];
    let fraction =
        [0, 1, mask(bits), rng.u128(..), rng.u128(..) << rng.u32(..bits)][rng.usize(..5)] & mask(bits);
    let lead = u128::from(format.has_explicit_lead() && field != 0) << bits;
    u128::from(rng.bool()) << (format.width() - 1) | field << format.stored_bits() | lead | fraction
}

#[test]
fn a_float_stands_for_the_number_that_was_written() {
    let meant =
        |value: f64| FloatFormat::DOUBLE.as_written(value.to_bits().into()).map(|number| number.to_string());
    let cases = [
        (0.1, "1/10"),
        (-1.0 / 3.0, "-1/3"),
        (1e-20, "1/100000000000000000000"),
        (2f64.powi(70), "1180591620717411303424"),
    ];
    for (value, expected) in cases {
        assert_eq!(meant(value).as_deref(), Some(expected));
    }
    assert_eq!(meant(f64::INFINITY), None);
}
