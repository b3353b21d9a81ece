//! The theory of bit-vectors.

use crate::value::{Builder, Fault, Type, Value};
use symeval_term::{BitOp, Relation, Sort, Term, Terms, word};

pub(crate) const OPERATIONS: [(BitOp, &str); 13] = [
    (BitOp::Add, "bvadd"),
    (BitOp::Sub, "bvsub"),
    (BitOp::Mul, "bvmul"),
    (BitOp::UDiv, "bvudiv"),
    (BitOp::SDiv, "bvsdiv"),
    (BitOp::URem, "bvurem"),
    (BitOp::SRem, "bvsrem"),
    (BitOp::And, "bvand"),
    (BitOp::Or, "bvor"),
    (BitOp::Xor, "bvxor"),
    (BitOp::Shl, "bvshl"),
    (BitOp::LShr, "bvlshr"),
    (BitOp::AShr, "bvashr"),
];

pub(crate) fn checked_width(width: u64) -> Result<u32, Fault> {
    match width {
        0 => Err("a bit-vector needs at least one bit".into()),
        1..=128 => Ok(width as u32),
        _ => Err("bit-vectors of more than 128 bits are not supported".into()),
    }
}

impl Builder {
    pub fn apply_bits(
        &mut self,
        name: &str,
        indices: &[u32],
        arguments: &[Value],
    ) -> Result<Option<Term>, Fault> {
        let as_bits = |value: &Value| match *value {
            Value::Term(Type::Plain(Sort::Bits(_)), term) => Some(term),
            _ => None,
        };
        let Some(operands) = arguments.iter().map(as_bits).collect::<Option<Vec<Term>>>() else {
            return Ok(None);
        };
        if name != "concat" {
            self.alike(arguments)?;
        }
        let (terms, a) = (&mut self.terms, operands[0]);
        let width = terms.width(a);
        let operation = OPERATIONS.iter().find(|&&(_, known)| known == name).map(|&(op, _)| op);
        Ok(Some(match (name, indices, &operands[1..], operation) {
            (_, [], rest @ [_, ..], Some(op)) => rest.iter().fold(a, |all, &b| terms.binary(op, all, b)),
            ("concat", [], rest, _) => {
                checked_width(operands.iter().map(|&part| u64::from(terms.width(part))).sum())?;
                rest.iter().fold(a, |high, &low| terms.concat(high, low))
            }
            ("bvnot", [], [], _) => terms.bit_not(a),
            ("bvneg", [], [], _) => terms.binary_with(BitOp::Mul, a, u128::MAX),
            ("bvnego", [], [], _) => terms.eq_with(a, word::sign_bit(width)),
            ("bv2nat" | "ubv_to_int" | "sbv_to_int", [], [], _) => terms.value_of(a, name == "sbv_to_int"),
            ("extract", &[high, low], [], _) if low <= high && high < width => {
                terms.extract(a, low, high - low + 1)
            }
            ("extract", [_, _], [], _) => {
                return Err(format!("these bits are not among the operand's {width}"));
            }
            ("zero_extend" | "sign_extend", &[more], [], _) => {
                terms.resize(a, checked_width(u64::from(width) + u64::from(more))?, name == "sign_extend")
            }
            ("repeat", &[times], [], _) => {
                checked_width(u64::from(width) * u64::from(times))?;
                (1..times).fold(a, |all, _| terms.concat(a, all))
            }
            ("rotate_left", &[by], [], _) => rotate_left(terms, a, by % width),
            ("rotate_right", &[by], [], _) => rotate_left(terms, a, (width - by % width) % width),
            (_, [], &[b], _) => return Ok(binary(terms, name, a, b)),
            _ => return Ok(None),
        }))
    }
}

fn binary(terms: &mut Terms, name: &str, a: Term, b: Term) -> Option<Term> {
    let (width, zero) = (terms.width(a), terms.bits(terms.width(a), 0));
    let inverted = |terms: &mut Terms, op| {
        let plain = terms.binary(op, a, b);
        terms.bit_not(plain)
    };
    Some(match name {
        "bvult" => terms.compare(Relation::ULt, a, b),
        "bvule" => terms.compare(Relation::ULe, a, b),
        "bvslt" => terms.compare(Relation::SLt, a, b),
        "bvsle" => terms.compare(Relation::SLe, a, b),
        "bvugt" | "bvuge" | "bvsgt" | "bvsge" => binary(terms, &name.replace('g', "l"), b, a)?,
        "bvnand" => inverted(terms, BitOp::And),
        "bvnor" => inverted(terms, BitOp::Or),
        "bvxnor" => inverted(terms, BitOp::Xor),
        "bvcomp" => {
            let (equal, one, zero) = (terms.eq(a, b), terms.bits(1, 1), terms.bits(1, 0));
            terms.ite(equal, one, zero)
        }
        "bvsmod" => {
            let remainder = terms.binary(BitOp::SRem, a, b);
            let [negative, by_negative] =
                [remainder, b].map(|value| terms.compare(Relation::SLt, value, zero));
            let kept = [terms.eq(negative, by_negative), terms.eq(remainder, zero)];
            let (kept, moved) = (terms.any(kept), terms.binary(BitOp::Add, remainder, b));
            terms.ite(kept, remainder, moved)
        }
        "bvsaddo" => terms.signed_overflow(BitOp::Add, a, b),
        "bvssubo" => terms.signed_overflow(BitOp::Sub, a, b),
        "bvsmulo" => terms.signed_overflow(BitOp::Mul, a, b),
        "bvsdivo" => {
            let extremes = [terms.eq_with(a, word::sign_bit(width)), terms.eq_with(b, u128::MAX)];
            terms.all(extremes)
        }
        "bvusubo" => terms.compare(Relation::ULt, a, b),
        "bvuaddo" => {
            let room = terms.bit_not(a);
            terms.compare(Relation::ULt, room, b)
        }
        "bvumulo" => {
            let ones = terms.bit_not(zero);
            let room = terms.binary(BitOp::UDiv, ones, a);
            terms.compare(Relation::ULt, room, b)
        }
        _ => return None,
    })
}

fn rotate_left(terms: &mut Terms, a: Term, by: u32) -> Term {
    if by == 0 {
        return a;
    }
    let kept = terms.width(a) - by;
    let (low, high) = (terms.extract(a, 0, kept), terms.extract(a, kept, by));
    terms.concat(low, high)
}
