//! Path conditions and the chain, against exhaustive evaluation and on long paths.

mod common;

use common::{World, budget, rounds};
use std::sync::Arc;
use symeval_solver::{Answer, Budget, Layer, Options, PathCondition, Solver};
use symeval_term::*;

/// A path, and for each assignment of the inputs whether it satisfies the path.
#[derive(Clone)]
struct Tracked(PathCondition, Vec<bool>);

impl Tracked {
    fn assume(&mut self, world: &mut World, condition: Term) {
        self.0.assume(&mut world.terms, condition);
        self.1.iter_mut().zip(world.truth_table(condition)).for_each(|(row, holds)| *row &= holds);
    }

    fn wander(&mut self, world: &mut World, solver: &mut Solver, depth: u32) {
        for _ in 0..world.rng.u8(..4) {
            let size = world.rng.u32(..3);
            let condition = world.condition(size);
            let feasible = world.rng.bool() || self.check(world, solver, condition);
            if depth > 0 && world.rng.bool() {
                self.fork_and_join(world, solver, condition, depth - 1);
            } else if feasible {
                self.assume(world, condition);
            }
            self.audit(world);
        }
    }

    fn fork_and_join(&mut self, world: &mut World, solver: &mut Solver, condition: Term, depth: u32) {
        let [a, b] = [condition, world.terms.not(condition)].map(|side| {
            let mut child = self.clone();
            child.assume(world, side);
            child.wander(world, solver, depth);
            child
        });
        let (joined, guard) = PathCondition::join(&mut world.terms, &a.0, &b.0);
        for (row, holds) in world.truth_table(guard).into_iter().enumerate() {
            assert!(if holds { !b.1[row] } else { !a.1[row] }, "the guard tells the sides apart");
        }
        *self = Tracked(joined, a.1.iter().zip(&b.1).map(|(a, b)| a | b).collect());
    }

    fn check(&mut self, world: &mut World, solver: &mut Solver, temporary: Term) -> bool {
        let expected = world.truth_table(temporary).iter().zip(&self.1).any(|(a, b)| a & b);
        match solver.check(&mut world.terms, &mut self.0, temporary, &budget()) {
            Answer::Sat(model) => {
                assert!(expected && model.holds(&world.terms, temporary) && self.0.model().is_some())
            }
            Answer::Unsat => assert!(!expected, "a wrong refutation"),
            Answer::Unknown(reason) => panic!("{reason}"),
        }
        expected
    }

    fn audit(&self, world: &mut World) {
        let whole = world.terms.all(self.0.conjuncts());
        assert_eq!(world.truth_table(whole), self.1, "the conjuncts say what was assumed");
        assert!(self.0.model().is_none_or(|model| model.holds(&world.terms, whole)));
        for term in [world.word(1), world.condition(0), world.condition(1)] {
            let range = self.0.range(&world.terms, term);
            for (model, _) in world.models.iter().zip(&self.1).filter(|(_, holds)| **holds) {
                assert!(range.contains(model.eval(&world.terms, term), world.terms.width(term)));
            }
        }
    }
}

#[test]
fn random_forks_joins_and_checks_agree_with_exhaustive_evaluation() {
    for seed in 0..rounds(200) {
        let mut world = World::new(seed);
        let all_but_sat = Layer::ALL.iter().copied().filter(|&layer| layer != Layer::Sat).collect();
        let mut solver =
            Solver::with_options(Options { disabled: if seed % 2 == 0 { vec![] } else { all_but_sat } });
        let mut path = Tracked(PathCondition::default(), vec![true; world.models.len()]);
        for _ in 0..3 {
            path.wander(&mut world, &mut solver, 2);
            path.check(&mut world, &mut solver, Term::TRUE);
        }
    }
}

#[test]
fn each_layer_alone_agrees_with_exhaustive_evaluation() {
    use Layer::*;
    let choices: [&[Layer]; 5] =
        [&[Intervals], &[Linear, Relaxations], &[Reduction, Sat], &[Polynomials, Sat], &[Search]];
    for enabled in choices {
        let (mut decided, total) = (0, rounds(200));
        for seed in 0..total {
            let mut world = World::new(seed);
            let disabled = Layer::ALL.iter().copied().filter(|layer| !enabled.contains(layer)).collect();
            let conditions = [2, 2, 1, 0].map(|depth| world.condition(depth));
            let whole = world.terms.all(conditions);
            let mut solver = Solver::with_options(Options { disabled });
            let answer = solver.check(&mut world.terms, &mut PathCondition::default(), whole, &budget());
            if !matches!(answer, Answer::Unknown(_)) {
                let expected = world.truth_table(whole).contains(&true);
                assert_eq!(matches!(answer, Answer::Sat(_)), expected, "{enabled:?}, seed {seed}");
                decided += 1;
            }
        }
        assert!(decided * 4 > total * 3, "{enabled:?} decided {decided} of {total}");
    }
}

fn less_than(terms: &mut Terms, value: u128, term: Term) -> Term {
    let value = terms.bits(terms.width(term), value);
    terms.compare(Relation::SLt, value, term)
}

#[test]
fn a_long_counting_loop_keeps_one_bound_and_needs_no_sat_solver() {
    let (mut terms, mut path, mut solver) = (Terms::default(), PathCondition::default(), Solver::new());
    let n = terms.variable(Sort::Bits(32));
    for i in 0..20_000 {
        let goes_on = less_than(&mut terms, i, n);
        assert!(matches!(solver.check(&mut terms, &mut path, goes_on, &budget()), Answer::Sat(_)));
        path.assume(&mut terms, goes_on);
    }
    assert_eq!(path.conjuncts(), [less_than(&mut terms, 19_999, n)]);
    assert_eq!(solver.statistics().of(Layer::Sat).tried, 0);
}

#[test]
fn deep_terms_and_long_paths_do_not_overflow_the_stack() {
    let (mut terms, mut path) = (Terms::default(), PathCondition::default());
    let x = terms.variable(Sort::Bits(2));
    let mut deep = x;
    for _ in 0..100_000 {
        let flag = terms.variable(Sort::Bool);
        let flipped = terms.bit_not(deep);
        deep = terms.ite(flag, flipped, deep);
        path.assume(&mut terms, flag);
    }
    let (one, two) = (terms.eq_with(x, 1), terms.eq_with(deep, 2));
    let both = terms.and(one, two);
    assert!(matches!(Solver::new().check(&mut terms, &mut path, both, &budget()), Answer::Unsat));
}

#[test]
fn joining_the_sides_of_a_branch_leaves_no_trace() {
    let mut terms = Terms::default();
    let [p, q, r] = [(); 3].map(|_| terms.variable(Sort::Bool));
    let q_and_r = terms.and(q, r);
    for condition in [p, terms.and(p, q_and_r), terms.or(p, q_and_r)] {
        let [a, b] = [condition, terms.not(condition)].map(|side| {
            let mut path = PathCondition::default();
            path.assume(&mut terms, side);
            path
        });
        let (joined, guard) = PathCondition::join(&mut terms, &a, &b);
        assert_eq!((joined.len(), guard), (0, condition));
    }
}

#[test]
fn a_counter_below_a_limit_cannot_overflow() {
    let (mut terms, mut path) = (Terms::default(), PathCondition::default());
    let [i, n] = [(); 2].map(|_| terms.variable(Sort::Bits(32)));
    let (below, one) = (terms.compare(Relation::SLt, i, n), terms.bits(32, 1));
    path.assume(&mut terms, below);
    for impossible in
        [terms.signed_overflow(BitOp::Add, i, one), terms.eq(i, n), terms.compare(Relation::SLt, n, i)]
    {
        assert_eq!(path.decide(&terms, impossible), Some(false));
    }
}

#[test]
fn the_simplest_model_has_small_numbers_and_letters() {
    let (mut terms, mut path, mut solver) = (Terms::default(), PathCondition::default(), Solver::new());
    let [x, y, z, f] = [(); 4].map(|_| terms.variable(Sort::Bits(32)));
    let c = terms.variable(Sort::Bits(8));
    let (product, zero) = (terms.binary(BitOp::Mul, x, y), terms.bits(32, 0));
    let nul = terms.eq_with(c, 0);
    let conditions = [
        terms.eq_with(product, 391),
        less_than(&mut terms, 1, x),
        terms.compare(Relation::SLt, z, zero),
        terms.not(nul),
        terms.float_compare(FloatRelation::Lt, FloatFormat::SINGLE, zero, f),
    ];
    conditions.into_iter().for_each(|condition| path.assume(&mut terms, condition));
    let Answer::Sat(model) = solver.check(&mut terms, &mut path, Term::TRUE, &budget()) else {
        panic!("satisfiable")
    };
    let inputs = [c, f, z, x];
    let model = solver.simplest(&mut terms, &path, Term::TRUE, &inputs, model, &budget());
    assert_eq!(
        inputs.map(|input| model.variable(input)),
        [b'a'.into(), 1f32.to_bits().into(), u32::MAX.into(), 3]
    );
    assert!(conditions.iter().all(|&condition| model.holds(&terms, condition)));
}

#[test]
fn a_stop_request_ends_a_hard_query() {
    let mut terms = Terms::default();
    let [x, y] = [(); 2].map(|_| terms.variable(Sort::Bits(64)));
    let [x, y] = [x, y].map(|factor| terms.resize(factor, 128, false));
    let product = terms.binary(BitOp::Mul, x, y);
    let factored = terms.eq_with(product, 0xc96f_2f5b_8a61_d1f3 * 0xe3b1_77a9_4c05_9d2b);
    let polls = std::sync::atomic::AtomicU32::new(0);
    let stop = Arc::new(move || polls.fetch_add(1, std::sync::atomic::Ordering::Relaxed) > 500);
    let answer = Solver::new().check(
        &mut terms,
        &mut PathCondition::default(),
        factored,
        &Budget { stop, ..budget() },
    );
    assert!(matches!(answer, Answer::Unknown(symeval_solver::Reason::Stopped)));
}

#[test]
fn a_nan_read_as_a_real_is_not_taken_for_zero() {
    let mut terms = Terms::default();
    let (nan, zero) = (terms.bits(32, FloatFormat::SINGLE.quiet_nan()), terms.literal(Sort::Real, 0));
    let real = terms.real_of(FloatFormat::SINGLE, nan);
    let positive = terms.below(zero, real);
    let answer = Solver::new().check(&mut terms, &mut PathCondition::default(), positive, &budget());
    assert!(matches!(answer, Answer::Unknown(_)));
}
