//! Scripts with their responses, and mistakes with their messages.

use std::time::Duration;
use symeval_solver::{Budget, Solver};

/// Compares the responses, and the error if there is one, apart from their layout.
fn check(script: &str, expected: &str) {
    let mut output = Vec::new();
    let budget = || Budget::lasting(Duration::from_secs(600));
    let result =
        symeval_smtlib::run(script, &mut Solver::new(), &budget, &mut |line| output.push(line.to_string()));
    output.extend(result.err().map(|error| error.to_string()));
    assert_eq!(output.join(" ").split_whitespace().collect::<Vec<_>>().join(" "), expected);
}

/// Each answer is checked by trying every point.
#[test]
fn products_of_small_integers_are_decided() {
    let mut random = fastrand::Rng::with_seed(1);
    let literal = |number: i64| if number < 0 { format!("(- {})", -number) } else { number.to_string() };
    let mut answers = Vec::new();
    for _ in 0..12 {
        let (a, b, c) = (
            random.i64(-9..=9),
            random.i64(2..=9) * [-1, 1][random.usize(..2)],
            random.i64(-30_000..=30_000) * [1, 0, 0][random.usize(..3)],
        );
        let values = || -14..=14i64;
        let holds =
            |x: i64, y: i64, z: i64| x * x * x * y + a * y * y * z + (x * z).div_euclid(b) + z * z * z == c;
        let is_possible = values().any(|x| values().any(|y| values().any(|z| holds(x, y, z))));
        let [a, b, c] = [a, b, c].map(literal);
        let declare = |name| format!("(declare-const {name} Int) (assert (<= (- 14) {name} 14))");
        let sum = format!("(+ (* x x x y) (* {a} y y z) (div (* x z) {b}) (* z z z))");
        let script = format!("{} (assert (= {sum} {c})) (check-sat)", ["x", "y", "z"].map(declare).concat());
        check(&script, if is_possible { "sat" } else { "unsat" });
        answers.push(is_possible);
    }
    assert!(answers.contains(&true) && answers.contains(&false));
}

#[test]
fn a_variable_with_no_bound_may_be_large() {
    check(
        "(declare-const x Int) (declare-const y Int) (assert (< 1 y 4)) (assert (= (* x y) 3003)) (check-sat)",
        "sat",
    );
}

#[test]
fn push_and_pop_scope_assertions_and_names() {
    check(
        "(declare-const x Int) (assert (> x 2)) (push 2) (declare-const y Int) (assert (< x y 4)) (check-sat)
         (pop 1) (declare-const y Bool) (check-sat-assuming ((< x 4) y)) (get-model) (pop 1) (pop 1)",
        "unsat sat ( (define-fun x () Int 3) (define-fun y () Bool true) ) 2:94: this pops more levels than were pushed",
    );
}

#[test]
fn models_are_printed_in_every_sort() {
    check(
        "(declare-const r Real) (declare-const b (_ BitVec 3)) (declare-const f Float16)
         (declare-const a (Array (_ BitVec 4) (_ BitVec 4))) (declare-fun g (Bool) Bool)
         (assert (and (= (* 3 r) (- 1)) (= (bvnot b) #b001) (fp.eq f ((_ to_fp 5 11) RNE 1.5))))
         (assert (and (= (select a #x2) #x7) (g false))) (check-sat) (get-model)",
        "sat ( (define-fun r () Real (- (/ 1.0 3.0))) (define-fun b () (_ BitVec 3) #b110) \
         (define-fun f () (_ FloatingPoint 5 11) (fp #b0 #b01111 #b1000000000)) \
         (define-fun a () (Array (_ BitVec 4) (_ BitVec 4)) \
         (store ((as const (Array (_ BitVec 4) (_ BitVec 4))) #x0) #x2 #x7)) \
         (define-fun g ((x0 Bool)) Bool (ite (and true (= x0 false)) true false)) )",
    );
}

#[test]
fn division_by_zero_is_any_function_of_the_dividend() {
    check(
        "(declare-const x Int) (declare-const y Int) (assert (= (div x 0) 5)) (check-sat)
         (assert (= x y)) (assert (= (div y 0) 6)) (check-sat)",
        "sat unsat",
    );
}

#[test]
fn global_declarations_outlive_their_level() {
    let script = "(push 1) (declare-const x Int) (assert (< x 0)) (pop 1) (assert (> x 0)) (check-sat)";
    let global = "(set-option :global-declarations true)\n";
    check(script, "1:68: `x` is not declared");
    check(&format!("{global}{script} (reset-assertions) (assert (= x 0)) (check-sat)"), "sat sat");
    check(&format!("{global}{script} (reset) (declare-const x Bool) (check-sat)"), "sat sat");
    check(&format!("{global}(reset)\n{script}"), "3:68: `x` is not declared");
}

#[test]
fn a_new_term_has_the_value_that_the_model_gives_it() {
    check(
        "(declare-fun f (Int) Int) (declare-const x Int) (assert (= x 1)) (assert (= (f x) 5 (div 1 0))) (check-sat)
         (define-const y Int (f (- (f 1) 4))) (get-value (y (f 2) (div x 0))) (get-model)",
        "sat ((y 5) ((f 2) 0) ((div x 0) 5)) ( (define-fun f ((x0 Int)) Int (ite (and true (= x0 2)) 0 \
         (ite (and true (= x0 1)) 5 (ite (and true (= x0 1)) 5 (ite (and true (= x0 1)) 5 0))))) (define-fun x () Int 1) )",
    );
    check(
        "(define-sort A () (Array (_ BitVec 4) (_ BitVec 4))) (declare-const a A) (declare-const b A) (declare-fun g (A) A)
         (assert (= (select a #x1) #x7)) (assert (= (select b #x1) #x2)) (assert (= (g a) b)) (check-sat)
         (get-value ((= a b) (= a (store a #x1 #x7)) (= b (g (store a #x1 #x7)))))",
        "sat (((= a b) false) ((= a (store a #x1 #x7)) true) ((= b (g (store a #x1 #x7))) true))",
    );
}

#[test]
fn integers_are_refuted_by_divisibility_and_by_gaps() {
    let declarations = "(declare-const x Int) (declare-const y Int) (declare-const z Int)";
    for condition in [
        "(= (+ (* 6 x) (* 9 y)) 4)",
        "(and (= x (* 2 y)) (= x (+ (* 2 z) 1)))",
        "(and (<= 27 (+ (* 11 x) (* 13 y)) 45) (<= (- 10) (- (* 7 x) (* 9 y)) 4))",
    ] {
        check(&format!("{declarations} (assert {condition}) (check-sat)"), "unsat");
    }
}

#[test]
fn mistakes_are_reported_with_their_place() {
    check("(assert\n  (> x 0)", "1:1: this `(` is never closed");
    check("(check-sat))", "1:12: this `)` closes nothing");
    check("(echo \"a)", "1:7: this string is never closed");
    check("(assert\n  (> x 0))", "2:6: `x` is not declared");
    check("(assert 1)", "1:9: expected the sort Bool, but found Int");
    check("(assert (= #x0 #b0))", "1:10: expected the sort (_ BitVec 4), but found (_ BitVec 1)");
    check("(assert (= #b0 ((_ extract 4 4) #x0)))", "1:17: these bits are not among the operand's 4");
    check("(declare-const x (_ BitVec 129))", "1:18: bit-vectors of more than 128 bits are not supported");
    check("(declare-const x Int) (declare-const x Int)", "1:38: `x` is already declared");
    check("(assert (forall ((x Int)) true))", "1:10: `forall` is not supported");
    check("(get-model)", "1:1: there is no model: that needs a `check-sat` that has just answered `sat`");
    check(
        "(define-fun f ((x Int)) Int (f x)) (assert (= 0 (f 1)))",
        "1:32: expressions may nest at most 200000 deep",
    );
}

#[test]
fn deep_nesting_is_read() {
    check(
        &format!(
            "(declare-const p Bool) (assert {}p{}) (check-sat)",
            "(not ".repeat(50_000),
            ")".repeat(50_000)
        ),
        "sat",
    );
}

#[test]
fn a_constant_that_keeps_doubling_in_length_is_refused() {
    let script = format!(
        "(define-fun f ((x Int)) Int (* x x)) (assert (> {}3{} 0))",
        "(f ".repeat(60),
        ")".repeat(60)
    );
    check(&script, "1:30: numbers of more than 1048576 bits are not supported");
}
