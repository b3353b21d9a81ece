//! Ranges of results hold every result, for all operands in random ranges of small widths.

use fastrand::Rng;
use symeval_term::*;

const WIDTH: u32 = 6;

fn random_range(rng: &mut Rng) -> (Range, Vec<u128>) {
    let mut span = || Span { start: rng.u128(..64), extent: rng.u128(..64) >> rng.u32(..6) }.range(WIDTH);
    let (first, second) = (span(), span());
    let range = if rng.bool() { first } else { first.join(second) };
    (range, (0..64).filter(|&value| range.contains(value, WIDTH)).collect())
}

#[test]
fn transfer_functions_hold_every_result() {
    use {BitOp::*, FloatKind::*};
    let mut terms = Terms::default();
    let [x, y] = [(); 2].map(|_| terms.variable(Sort::Bits(WIDTH)));
    let mut cases = vec![terms.extract(x, 0, 5), terms.extract(x, 2, 3), terms.resize(x, 9, true)];
    cases.extend(
        [Add, Mul, UDiv, SDiv, URem, SRem, And, Or, Xor, Shl, LShr, AShr].map(|op| terms.binary(op, x, y)),
    );
    cases.extend([Add, Sub, Mul].map(|op| terms.signed_overflow(op, x, y)));
    let [format, other] = [(3, 3), (2, 5)].map(|(e, p)| FloatFormat::new(e, p).expect("a small format"));
    let mut kinds = vec![Sqrt, Round, IsNan, IsFinite, Convert(other)];
    kinds.extend([FloatOp::Add, FloatOp::Sub, FloatOp::Mul, FloatOp::Div, FloatOp::Fmod].map(Binary));
    kinds.extend([FloatRelation::Eq, FloatRelation::Lt, FloatRelation::Le].map(Compare));
    for signed in [false, true] {
        kinds.extend([
            FromInt { width: 6, signed },
            ToInt { width: 3, signed },
            FitsInt { width: 3, signed },
        ]);
    }
    for rounding in [Rounding::NearestEven, Rounding::Down] {
        let functions = kinds.iter().map(|&kind| FloatFunction { kind, format, rounding });
        cases.extend(functions.map(|function| terms.float(function, &[x, y][..function.arity()])));
    }

    let mut rng = Rng::with_seed(0);
    for term in cases {
        let (node, width) = (terms.node(term), terms.width(term));
        let value = |a, b| {
            terms.apply(term, |t| {
                Ok::<_, ()>(if t == x {
                    a
                } else if t == y {
                    b
                } else {
                    0
                })
            })
        };
        let table: Vec<u128> = (0..4096).map(|row| value(row / 64, row % 64).expect("no error")).collect();
        for _ in 0..1500 {
            let ((p, xs), (q, ys)) = (random_range(&mut rng), random_range(&mut rng));
            let of = |t| {
                if t == x {
                    p
                } else if t == y {
                    q
                } else {
                    terms.range(t)
                }
            };
            let range = terms.transfer(node, width, of);
            let given = |truth| match node {
                Node::Float(function, operands) => function.operands_given(truth, operands.map(of)),
                _ => [None, None],
            };
            let given = [given(false), given(true)];
            for (a, b) in xs.iter().flat_map(|&a| ys.iter().map(move |&b| (a, b))) {
                let result = table[(a * 64 + b) as usize];
                assert!(range.contains(result, width), "{node:?} of {a} in {p:?} and {b} in {q:?}");
                for (range, operand) in given[usize::from(result == 1)].iter().zip([a, b]) {
                    assert!(
                        range.is_none_or(|range| range.contains(operand, WIDTH)),
                        "{node:?} of {a} and {b}"
                    );
                }
            }
        }
    }
}
