//! The arguments and results that recursive routines have in concrete runs, and the guesses that they suggest.

use std::collections::BTreeMap;

use symeval_exec::{Machine, Observable, State};
use symeval_ir::{BlockId, FunctionId, Reg};
use symeval_term::word::signed;
use symeval_term::{Relation, Term, Terms};

use super::polynomials::equations;
use crate::summary;
use crate::system::{Subject, System};

const MOST_CALLS: usize = 600;
/// How many of the smallest calls are guessed one by one.
const MOST_POINTS: usize = 24;
const MOST_CASES: i128 = 4;

pub(super) struct Calls {
    /// For each routine: the result for each list of arguments.
    results: BTreeMap<FunctionId, BTreeMap<Vec<i128>, i128>>,
    /// The calls that have not returned, with the depth of their frames.
    active: Vec<(usize, FunctionId, Vec<i128>)>,
}

impl Calls {
    pub fn of(system: &System) -> Calls {
        let routines = system.predicates.iter().filter_map(|predicate| match predicate.subject {
            Subject::Result(function) => Some((function, Default::default())),
            _ => None,
        });
        Calls { results: routines.collect(), active: Vec::new() }
    }

    pub fn is_wanted(&self) -> bool {
        !self.results.is_empty()
    }

    pub fn start_run(&mut self) {
        self.active.clear();
    }

    /// Looks at a state that has paused.
    pub fn note(&mut self, machine: &mut Machine, state: &mut State) {
        let (here, depth) = (state.position(), state.positions().len());
        let program = machine.program;
        if let Some((_, function, arguments)) = self.active.pop_if(|call| call.0 > depth)
            && let Some(ty) = program[function].result.and_then(|ty| program[ty].scalar())
            && let Some(result) = summary::returned(machine, state, ty.bits(program.target))
            && let Some(results) = self.results.get_mut(&function).filter(|known| known.len() < MOST_CALLS)
        {
            results.extend(
                machine.terms.constant(result).map(|bits| (arguments, signed(bits, ty.bits(program.target)))),
            );
        }
        let is_new = self.active.last().is_none_or(|call| call.0 < depth);
        if is_new
            && (here.block, here.statement) == (BlockId(0), 0)
            && self.results.contains_key(&here.function)
        {
            let seen = machine.observe(state);
            let argument = |index| {
                let value = seen
                    .iter()
                    .rfind(|seen| seen.of == Observable::Register(here.function, Reg(index)))?
                    .value;
                Some(signed(machine.terms.constant(value)?, machine.terms.width(value)))
            };
            let arguments: Option<Vec<i128>> =
                (0..program[here.function].parameters.len() as u32).map(argument).collect();
            self.active.extend(arguments.map(|arguments| (depth, here.function, arguments)));
        }
    }

    /// Guesses over the arguments and, last, the result: equations, and on request facts about single calls.
    pub fn guesses(
        &self,
        terms: &mut Terms,
        function: FunctionId,
        scalars: &[Term],
        by_points: bool,
    ) -> Vec<Term> {
        let Some(results) = self.results.get(&function) else { return Vec::new() };
        let mut points: Vec<Vec<i128>> =
            results.iter().map(|(arguments, &result)| [&arguments[..], &[result]].concat()).collect();
        points.retain(|point| point.len() == scalars.len() && point.len() > 1);
        let Some((&result, arguments)) = scalars.split_last().filter(|_| !points.is_empty()) else {
            return Vec::new();
        };
        let columns: Vec<(Term, bool)> = scalars.iter().map(|&scalar| (scalar, true)).collect();
        let mut guesses = equations(terms, &points, &columns);

        // An equation may hold only for arguments that are not negative, or for one small first argument.
        let signs: Vec<Term> = arguments.iter().map(|&argument| at_least(terms, argument, 0)).collect();
        let natural = terms.all(signs);
        points.retain(|point| point[..arguments.len()].iter().all(|&argument| argument >= 0));
        for case in [None].into_iter().chain((0..MOST_CASES).map(Some)) {
            let part: Vec<Vec<i128>> =
                points.iter().filter(|point| case.is_none_or(|case| point[0] == case)).cloned().collect();
            let condition = case.map_or(Term::TRUE, |case| terms.eq_with(arguments[0], case as u128));
            let condition = terms.and(condition, natural);
            for equation in equations(terms, &part, &columns) {
                guesses.push(terms.implies(condition, equation));
            }
        }

        points.sort_by_key(|point| point[..arguments.len()].iter().sum::<i128>());
        for point in points.iter().take(if by_points { MOST_POINTS } else { 0 }) {
            let mut guess = |relation: fn(&mut Terms, Term, i128) -> Term| {
                let conditions: Vec<Term> = arguments
                    .iter()
                    .zip(point)
                    .map(|(&argument, &value)| relation(terms, argument, value))
                    .collect();
                let (condition, conclusion) =
                    (terms.all(conditions), relation(terms, result, point[arguments.len()]));
                terms.implies(condition, conclusion)
            };
            guesses.extend([guess(|terms, term, value| terms.eq_with(term, value as u128)), guess(at_least)]);
        }
        guesses
    }
}

fn at_least(terms: &mut Terms, term: Term, value: i128) -> Term {
    let value = terms.bits(terms.width(term), value as u128);
    terms.compare(Relation::SLe, value, term)
}
