//! The normal forms that the executor relies on.

use rustc_hash::FxHashMap;
use symeval_term::BitOp::*;
use symeval_term::*;

fn with_variables<const N: usize>(widths: [u32; N]) -> (Terms, [Term; N]) {
    let mut terms = Terms::default();
    let variables = widths.map(|width| terms.variable(Sort::Bits(width)));
    (terms, variables)
}

fn offset(terms: &mut Terms, index: Term, signed: bool, stride: u128, field: u128) -> Term {
    let wide = terms.resize(index, 64, signed);
    let scaled = terms.binary_with(Mul, wide, stride);
    terms.binary_with(Add, scaled, field)
}

#[test]
fn addresses_cancel_and_compare_as_indices() {
    let (mut terms, [p, i, j]) = with_variables([64, 32, 32]);
    let [at_i, at_j, next_field] =
        [(i, 4), (j, 4), (j, 8)].map(|(index, field)| offset(&mut terms, index, true, 12, field));
    let address = terms.binary(Add, p, at_i);
    assert_eq!(terms.binary(Sub, address, p), at_i);
    assert_eq!(terms.eq(at_i, at_j), terms.eq(i, j));
    assert_eq!(terms.eq(at_i, next_field), Term::FALSE);
    let (size, count) = (terms.bits(64, 120), terms.bits(32, 10));
    assert_eq!(terms.compare(Relation::ULt, at_i, size), terms.compare(Relation::ULt, i, count));
    assert_eq!(terms.congruence(at_i), (4, 0));
    let unsigned = offset(&mut terms, i, false, 12, 4);
    assert_eq!(terms.congruence(unsigned), (12, 4));
}

#[test]
fn bytes_put_together_again_are_the_word() {
    let (mut terms, [x, c]) = with_variables([32, 8]);
    let words = [x, terms.resize(c, 32, true), terms.resize(c, 32, false), terms.binary_with(Shl, x, 8)];
    for word in
        words.into_iter().chain([terms.binary_with(URem, x, 1000), terms.binary_with(And, x, 0xff00ff)])
    {
        let bytes = [0, 8, 16, 24].map(|low| terms.extract(word, low, 8));
        assert_eq!(bytes.into_iter().reduce(|low, high| terms.concat(high, low)), Some(word));
        assert_eq!(bytes.into_iter().rev().reduce(|high, low| terms.concat(high, low)), Some(word));
    }
}

#[test]
fn a_truth_value_stored_in_an_int_is_the_condition_again() {
    let (mut terms, [c]) = with_variables([8]);
    let wide = terms.resize(c, 32, true);
    let condition = terms.eq_with(wide, 65);
    assert_eq!(condition, terms.eq_with(c, 65));
    let (one, zero) = (terms.bits(32, 1), terms.bits(32, 0));
    let stored = terms.ite(condition, one, zero);
    assert_eq!(terms.eq(stored, zero), terms.not(condition));
}

#[test]
fn a_long_sum_takes_linear_space_and_keeps_its_linear_form() {
    let (mut terms, [first]) = with_variables([32]);
    let mut sum = first;
    for _ in 0..100_000 {
        let next = terms.variable(Sort::Bits(32));
        sum = terms.binary(Add, sum, next);
    }
    assert!(terms.len() < 250_000);
    assert_eq!(terms.linear(sum).0.len(), 100_001);
    let seven = terms.bits(32, 7);
    let substituted = terms.substitute(sum, &FxHashMap::from_iter([(first, seven)]));
    assert_eq!(Model::default().eval(&terms, substituted), 7);
}
