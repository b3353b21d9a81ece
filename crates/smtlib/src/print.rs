//! A query as a script that any solver can read.

use crate::value::{ROUNDINGS, Type, bits_literal, number_literal};
use crate::{bits, floats};
use rustc_hash::FxHashSet;
use std::fmt::Write;
use symeval_term::word::{self, mask};
use symeval_term::{
    BitOp, FloatFormat, FloatFunction, FloatKind, FloatOp, FloatRelation, Node, NumberOp, Sort, Term, Terms,
};

/// A script that declares the inputs, asserts the conjuncts and checks them. A term is named `t` and its
/// index, and an array `a` and its index.
pub fn query(terms: &Terms, conjuncts: &[Term]) -> String {
    let nodes = terms.reachable(conjuncts.iter().copied());
    let has = |test: &dyn Fn(Term) -> bool| nodes.iter().any(|&term| test(term));
    let arrays = if has(&|term| matches!(terms.node(term), Node::Read { .. })) { "A" } else { "" };
    let floats = if has(&|term| matches!(terms.node(term), Node::Float(..))) { "FP" } else { "" };
    let logic = if has(&|term| terms.sort(term).is_number()) {
        "ALL".into()
    } else {
        format!("QF_{arrays}BV{floats}")
    };
    let (mut text, mut declared, mut widths) =
        (format!("(set-logic {logic})\n"), FxHashSet::default(), FxHashSet::default());
    for &term in nodes.iter().filter(|&&term| !terms.is_literal(term)) {
        let (own, sort) = (name(terms, term), Type::Plain(terms.sort(term)));
        if let Node::Read { array, index, .. } = terms.node(term)
            && declared.insert(array)
        {
            let ty = Type::Array { index: terms.width(index), element: terms.element_width(array) };
            _ = writeln!(text, "(declare-const a{} {ty})", array.index());
        }
        if let Node::RealOf(format, _) = terms.node(term)
            && widths.insert(format.width())
        {
            _ = writeln!(text, "(declare-fun real{0} ((_ BitVec {0})) Real)", format.width());
        }
        _ = match terms.node(term) {
            Node::Variable(_) => writeln!(text, "(declare-const {own} {sort})"),
            Node::Float(function, operands) if function.result_format().is_some() => {
                let operands = operands.map(|operand| name(terms, operand));
                writeln!(
                    text,
                    "(declare-const {own} {sort})\n(assert {})",
                    float_definition(function, &own, &operands)
                )
            }
            _ => writeln!(text, "(define-fun {own} () {sort} {})", definition(terms, term)),
        };
    }
    conjuncts.iter().for_each(|&conjunct| _ = writeln!(text, "(assert {})", name(terms, conjunct)));
    text + "(check-sat)\n"
}

pub(crate) fn name(terms: &Terms, term: Term) -> String {
    match (terms.constant(term), terms.as_number(term), terms.sort(term)) {
        (Some(value), _, Sort::Bits(width)) => bits_literal(value, width),
        (Some(value), ..) => (value == 1).to_string(),
        (_, Some(value), sort) => number_literal(value, sort),
        _ => format!("t{}", term.index()),
    }
}

fn definition(terms: &Terms, term: Term) -> String {
    let operands: Vec<String> = terms.operands(term).map(|operand| name(terms, operand)).collect();
    let (a, b, width) = (&operands[0], &operands[operands.len() - 1], terms.width(term));
    let apply = |function: &str| format!("({function} {})", operands.join(" "));
    let bit_op = |op| bits::OPERATIONS.iter().find(|known| known.0 == op).expect("all are listed").1;
    match terms.node(term) {
        Node::Read { array, index, count } => {
            let element = |step: u32| match step {
                0 => format!("(select a{} {a})", array.index()),
                _ => format!(
                    "(select a{} (bvadd {a} {}))",
                    array.index(),
                    bits_literal(u128::from(step) & mask(terms.width(index)), terms.width(index))
                ),
            };
            (1..count).fold(element(0), |low, step| format!("(concat {} {low})", element(step)))
        }
        Node::Not(_) => apply("not"),
        Node::And(..) => apply("and"),
        Node::Ite(..) => apply("ite"),
        Node::Eq(..) => apply("="),
        Node::Less { signed, .. } => apply(if signed { "bvslt" } else { "bvult" }),
        Node::Binary(op, ..) => apply(bit_op(op)),
        Node::SignedOverflow(op, left, _) => {
            let extend = format!("(_ sign_extend {})", if op == BitOp::Mul { terms.width(left) } else { 1 });
            format!("(distinct ({0} ({extend} {a}) ({extend} {b})) ({extend} ({0} {a} {b})))", bit_op(op))
        }
        Node::Extend { signed, operand } => apply(&format!(
            "(_ {}_extend {})",
            if signed { "sign" } else { "zero" },
            width - terms.width(operand)
        )),
        Node::Extract { low, .. } => extract(a, low, width),
        Node::Concat(..) => apply("concat"),
        Node::Float(function, _) => float_test(function, a, b),
        Node::Arithmetic(NumberOp::Add, ..) => apply("+"),
        Node::Arithmetic(NumberOp::Mul, ..) => apply("*"),
        Node::Arithmetic(NumberOp::Div, _, divisor) => {
            let quotient = apply(if terms.sort(term) == Sort::Int { "div" } else { "/" });
            let zero = number_literal(&0.into(), terms.sort(term));
            if terms.is_literal(divisor) {
                quotient
            } else {
                format!("(ite (= {b} {zero}) {zero} {quotient})")
            }
        }
        Node::Below(..) => apply("<"),
        Node::RealOf(format, _) => apply(&format!("real{}", format.width())),
        Node::Cast(_) => match terms.sort(term) {
            Sort::Int => apply("to_int"),
            Sort::Real => apply("to_real"),
            _ => apply(&format!("(_ int2bv {width})")),
        },
        Node::ValueOf { signed: false, .. } => apply("bv2nat"),
        Node::ValueOf { operand, .. } => {
            let sign = word::sign_bit(terms.width(operand));
            format!("(- (bv2nat (bvxor {a} {})) {sign})", bits_literal(sign, terms.width(operand)))
        }
        Node::Constant(..) | Node::Number(_) | Node::Variable(_) => unreachable!("these have no definition"),
    }
}

/// SMT-LIB has one NaN and cannot ask for a float's bits, so the bits are a variable with a condition.
fn float_definition(function: FloatFunction, result: &str, operands: &[String; 3]) -> String {
    let FloatFunction { kind, format, .. } = function;
    let (to, mode) = (function.result_format().unwrap_or(format), mode(function));
    let (shape, operands) =
        (format!("{} {}", to.exponent_bits(), to.precision()), &operands[..function.arity()]);
    let numbers: Vec<String> = operands.iter().map(|bits| as_float(format, bits)).collect();
    let (a, b) = (&numbers[0], &numbers[numbers.len() - 1]);
    let value = match kind {
        FloatKind::FromInt { signed, .. } => {
            format!("((_ to_fp{} {shape}) {mode} {})", if signed { "" } else { "_unsigned" }, operands[0])
        }
        FloatKind::Convert(_) => format!("((_ to_fp {shape}) {mode} {a})"),
        FloatKind::Remainder => format!("(fp.rem {a} {b})"),
        FloatKind::Binary(FloatOp::Fmod) => format!(
            "(let ((r (fp.rem (fp.abs {a}) (fp.abs {b})))) (let ((m (ite (fp.lt r (_ +zero {shape})) (fp.add RNE r (fp.abs {b})) r))) \
             (ite (fp.isNegative {a}) (fp.neg (fp.abs m)) (fp.abs m))))"
        ),
        _ => format!(
            "({} {mode} {})",
            floats::OPERATIONS.iter().find(|known| known.0 == kind).expect("it is listed").1,
            numbers.join(" ")
        ),
    };
    let constant = |value| bits_literal(value, to.width());
    let mut nan = constant(to.default_nan());
    for (bits, number) in
        operands.iter().zip(&numbers).rev().filter(|_| !matches!(kind, FloatKind::FromInt { .. }))
    {
        let payload = if let FloatKind::Convert(_) = kind {
            let kept = format.precision().min(to.precision()) - 1;
            let fraction = format!(
                "((_ zero_extend {}) {})",
                to.width() - 1 - kept,
                extract(bits, format.precision() - 1 - kept, kept)
            );
            let moved = format!(
                "(bvshl {fraction} {})",
                bits_literal((to.precision() - 1 - kept).into(), to.width() - 1)
            );
            format!("(concat {} {moved})", extract(bits, format.width() - 1, 1))
        } else {
            bits.clone()
        };
        nan = format!("(ite (fp.isNaN {number}) (bvor {payload} {}) {nan})", constant(to.quiet_nan()));
    }
    let mut same = format!("(= {} v)", as_float(to, result));
    if to.has_explicit_lead() {
        same = format!(
            "(and {same} (= (= {} #b1) (or (fp.isNormal v) (fp.isInfinite v))) (distinct {} #x0001))",
            extract(result, to.precision() - 1, 1),
            extract(result, to.precision() - 1, 16)
        );
    }
    format!("(let ((v {value})) (ite (fp.isNaN v) (= {result} {nan}) {same}))")
}

/// A float function whose result is no float.
fn float_test(function: FloatFunction, a: &str, b: &str) -> String {
    let (format, mode) = (function.format, mode(function));
    let (a, b) = (as_float(format, a), as_float(format, b));
    let finite = format!("(not (or (fp.isNaN {a}) (fp.isInfinite {a})))");
    let fits = |width: u8, signed: bool| {
        // Rounding and comparing in the widest format is exact, and it holds the limits.
        let (whole, power) = (
            format!("(fp.roundToIntegral {mode} ((_ to_fp 15 113) RNE {a}))"),
            u32::from(width) - u32::from(signed),
        );
        let limit = format!("(fp #b0 {} (_ bv0 112))", bits_literal(16383 + u128::from(power), 15));
        let least = if signed { format!("(fp.neg {limit})") } else { "(_ +zero 15 113)".into() };
        format!("(and (fp.leq {least} {whole}) (fp.lt {whole} {limit}))")
    };
    match function.kind {
        FloatKind::Compare(FloatRelation::Eq) => format!("(fp.eq {a} {b})"),
        FloatKind::Compare(FloatRelation::Lt) => format!("(fp.lt {a} {b})"),
        FloatKind::Compare(FloatRelation::Le) => format!("(fp.leq {a} {b})"),
        FloatKind::IsNan => format!("(fp.isNaN {a})"),
        FloatKind::FitsInt { width, signed } => fits(width, signed),
        FloatKind::ToInt { width, signed } => {
            let otherwise = bits_literal(word::sign_bit(width.into()), width.into());
            format!(
                "(ite {} ((_ fp.to_{}bv {width}) {mode} {a}) {otherwise})",
                fits(width, signed),
                if signed { 's' } else { 'u' }
            )
        }
        _ => finite,
    }
}

fn as_float(format: FloatFormat, bits: &str) -> String {
    if !format.has_explicit_lead() {
        return format!("((_ to_fp {} {}) {bits})", format.exponent_bits(), format.precision());
    }
    let (sign, field, lead, fraction) =
        (extract(bits, 79, 1), extract(bits, 64, 15), extract(bits, 63, 1), extract(bits, 0, 63));
    let tiny = format!("(fp {sign} ((_ zero_extend 14) {lead}) {fraction})");
    format!(
        "(ite (= {field} (_ bv0 15)) {tiny} (ite (= {lead} #b1) (fp {sign} {field} {fraction}) (_ NaN 15 64)))"
    )
}

fn mode(function: FloatFunction) -> &'static str {
    ROUNDINGS.iter().find(|known| known.0 == function.rounding).expect("all are listed").1
}

fn extract(bits: &str, low: u32, width: u32) -> String {
    format!("((_ extract {} {low}) {bits})", low + width - 1)
}
