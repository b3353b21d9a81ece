//! What is known at one place of a walk, and how paths merge.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_ir::{Reg, Scalar};
use symeval_term::{Node, Sort, Term, Terms};
use symeval_work::{Work, count};

use super::memory::Memory;
use super::{ANYWHERE, NULL, Naming, ObjectId, Walk, numbers};
use crate::algebra::{Algebra, Bounds, Meaning};

/// A pointer to more objects than this may point anywhere.
const MOST_TARGETS: usize = 8;
/// How many cases to try before taking the paths into a join to leave some out.
const MOST_CASES: u32 = 600;

#[derive(Clone)]
pub(super) struct State {
    /// Those of the innermost routine.
    pub registers: BTreeMap<Reg, Value>,
    pub memory: Memory,
    pub branches: Conjunction,
    pub facts: Conjunction,
    pub node: usize,
    pub cost: u64,
    /// Whether the Fortran statement that is under way is a READ, if that is known.
    pub is_reading: Option<bool>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    /// An integer that wraps to the value, or the bits of a float.
    Number(Term, Bounds),
    Truth(Term),
    Pointer(Pointer),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Pointer {
    pub targets: BTreeSet<ObjectId>,
    /// The number of the target.
    pub which: Term,
    pub row: Term,
    pub offset: Term,
    pub naming: Option<Rc<Naming>>,
}

/// Each part stands beside the conjunction up to it.
#[derive(Clone, Default)]
pub(super) struct Conjunction(Rc<Vec<(Term, Term)>>);

/// A new part is compared with only so many, or a large `switch` would take quadratic time.
const MOST_COMPARED: usize = 256;

impl Conjunction {
    /// `None` if that plainly cannot hold.
    pub fn push(&mut self, terms: &mut Terms, condition: Term) -> Option<()> {
        if let Node::And(a, b) = terms.node(condition) {
            return self.push(terms, a).and_then(|()| self.push(terms, b));
        }
        let recent = &self.0[self.0.len().saturating_sub(MOST_COMPARED)..];
        count(Work::Item, 4 * recent.len());
        if condition == Term::FALSE || recent.iter().any(|part| terms.are_opposite(part.0, condition)) {
            return None;
        }
        if condition != Term::TRUE && !recent.iter().any(|part| part.0 == condition) {
            let whole = terms.and(self.whole(), condition);
            Rc::make_mut(&mut self.0).push((condition, whole));
        }
        Some(())
    }

    pub fn whole(&self) -> Term {
        self.0.last().map_or(Term::TRUE, |part| part.1)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn starts_with(&self, other: &Conjunction) -> bool {
        self.0.starts_with(&other.0)
    }

    pub fn since(&self, length: usize) -> Vec<Term> {
        self.0[length..].iter().map(|part| part.0).collect()
    }

    fn shared<'a>(mut all: impl Iterator<Item = &'a Conjunction>) -> Conjunction {
        let first = all.next().cloned().unwrap_or_default();
        let agreed =
            |other: &Conjunction| first.0.iter().zip(other.0.iter()).take_while(|(a, b)| a == b).count();
        let length = all.map(agreed).min().unwrap_or(first.len());
        if length == first.len() { first } else { Conjunction(Rc::new(first.0[..length].to_vec())) }
    }
}

impl State {
    pub fn guard(&self) -> [Term; 2] {
        [self.branches.whole(), self.facts.whole()]
    }
}

impl Value {
    pub fn parts(&self) -> Vec<Term> {
        match self {
            Value::Number(term, _) | Value::Truth(term) => vec![*term],
            Value::Pointer(pointer) => vec![pointer.offset, pointer.row, pointer.which],
        }
    }

    /// For a pointer, the offset.
    pub fn term(&self) -> Term {
        self.parts()[0]
    }

    pub fn map(&self, mut change: impl FnMut(Term) -> Term) -> Value {
        match self {
            Value::Number(term, bounds) => Value::Number(change(*term), *bounds),
            Value::Truth(term) => Value::Truth(change(*term)),
            Value::Pointer(pointer) => Value::Pointer(Pointer {
                targets: pointer.targets.clone(),
                offset: change(pointer.offset),
                row: change(pointer.row),
                which: change(pointer.which),
                naming: None,
            }),
        }
    }
}

impl Walk<'_, '_> {
    pub(super) fn unknown_term(&mut self, sort: Sort, range: Option<Bounds>) -> Term {
        self.prover.algebra.variable(sort, self.open.len(), range, Meaning::Unknown)
    }

    /// Any value, which depends on `links`.
    pub(super) fn unknown(&mut self, ty: Scalar, links: &[Term]) -> Value {
        let bounds = numbers::natural_bounds(ty, true);
        let value = match ty {
            Scalar::Bool => Value::Truth(self.unknown_term(Sort::Bool, None)),
            Scalar::Pointer => {
                let [which, row, offset] = [(); 3].map(|()| self.unknown_term(Sort::Int, None));
                Value::Pointer(Pointer { targets: [ANYWHERE].into(), which, row, offset, naming: None })
            }
            _ => Value::Number(self.unknown_term(Sort::Int, bounds), bounds.unwrap_or(numbers::UNBOUNDED)),
        };
        value.parts().into_iter().for_each(|part| self.algebra().symbol_mut(part).links = links.into());
        value
    }

    pub(super) fn start_of(&mut self, object: ObjectId) -> Pointer {
        let (which, zero) = (self.algebra().number(object.0 as i128), self.algebra().number(0));
        Pointer { targets: [object].into(), which, row: zero, offset: zero, naming: None }
    }

    pub(super) fn zero(&mut self, ty: Scalar) -> Value {
        match ty {
            Scalar::Bool => Value::Truth(Term::FALSE),
            Scalar::Pointer => Value::Pointer(self.start_of(NULL)),
            _ => self.exactly(0),
        }
    }

    /// One state for all these, whose paths exclude each other.
    pub(super) fn merge(&mut self, mut states: Vec<State>) -> Option<State> {
        if states.len() <= 1 {
            return states.pop();
        }
        let mut branches = Conjunction::shared(states.iter().map(|state| &state.branches));
        let terms = &mut self.prover.algebra.terms;
        let conditions: Vec<Term> =
            states.iter().map(|state| terms.all(state.branches.since(branches.len()))).collect();
        let any = terms.any(conditions.iter().copied());
        if !always_holds(terms, any, &mut { MOST_CASES }) {
            branches.push(terms, any)?;
        }
        let mut registers = BTreeMap::new();
        for reg in states.iter().flat_map(|state| state.registers.keys().copied()).collect::<BTreeSet<Reg>>()
        {
            // Reading a variable that is unset ends the execution, and a temporary starts at zero.
            let register = self.frames.last().and_then(|frame| frame.body.registers.get(reg.index()));
            let zero = register
                .filter(|register| register.variable.is_none())
                .map(|register| self.zero(register.scalar));
            let cases = conditions.iter().zip(&states);
            let cases = cases.filter_map(|(&holds, state)| {
                Some((holds, state.registers.get(&reg).or(zero.as_ref())?.clone()))
            });
            registers.insert(reg, one_of(self.algebra(), cases.collect()));
        }
        let memories: Vec<(Term, &Memory)> =
            conditions.iter().copied().zip(states.iter().map(|state| &state.memory)).collect();
        Some(State {
            registers,
            memory: self.merge_memories(&memories),
            branches,
            facts: Conjunction::shared(states.iter().map(|state| &state.facts)),
            node: self.node(states.iter().map(|state| state.node)),
            cost: states.iter().map(|state| state.cost).min()?,
            is_reading: states[0]
                .is_reading
                .filter(|&reads| states.iter().all(|state| state.is_reading == Some(reads))),
        })
    }
}

/// The value of the case whose condition holds. The commonest value needs no condition.
pub(super) fn one_of(algebra: &mut Algebra, cases: Vec<(Term, Value)>) -> Value {
    let frequency = |value: &Value| cases.iter().filter(|case| case.1 == *value).count();
    let usual =
        cases.iter().map(|case| &case.1).max_by_key(|value| frequency(value)).expect("there is a case");
    let others = cases.iter().filter(|case| case.1 != *usual);
    others.fold(usual.clone(), |rest, (holds, value)| choose(algebra, *holds, value, &rest))
}

pub(super) fn choose(algebra: &mut Algebra, condition: Term, a: &Value, b: &Value) -> Value {
    match (a, b) {
        _ if a == b || condition == Term::TRUE => a.clone(),
        _ if condition == Term::FALSE => b.clone(),
        (&Value::Number(a, first), &Value::Number(b, second)) => {
            Value::Number(algebra.choose(condition, a, b), (first.0.min(second.0), first.1.max(second.1)))
        }
        (&Value::Truth(a), &Value::Truth(b)) => Value::Truth(algebra.choose(condition, a, b)),
        (Value::Pointer(a), Value::Pointer(b)) => Value::Pointer(Pointer {
            targets: limited(&a.targets | &b.targets),
            which: algebra.choose(condition, a.which, b.which),
            row: algebra.choose(condition, a.row, b.row),
            offset: algebra.choose(condition, a.offset, b.offset),
            naming: None,
        }),
        _ => unreachable!("both values have one type"),
    }
}

pub(super) fn limited(targets: BTreeSet<ObjectId>) -> BTreeSet<ObjectId> {
    if targets.len() > MOST_TARGETS || targets.contains(&ANYWHERE) { [ANYWHERE].into() } else { targets }
}

/// Whether a formula is true whatever its comparisons give.
fn always_holds(terms: &mut Terms, formula: Term, cases: &mut u32) -> bool {
    if terms.is_literal(formula) || *cases == 0 {
        return formula == Term::TRUE;
    }
    *cases -= 1;
    let mut atom = formula;
    while let Node::Not(inner) | Node::And(inner, _) = terms.node(atom) {
        atom = inner;
    }
    [Term::TRUE, Term::FALSE].into_iter().all(|truth| {
        let rest = settle(terms, formula, &mut FxHashMap::from_iter([(atom, truth)]));
        always_holds(terms, rest, cases)
    })
}

fn settle(terms: &mut Terms, formula: Term, done: &mut FxHashMap<Term, Term>) -> Term {
    let settled = match terms.node(formula) {
        _ if let Some(&known) = done.get(&formula) => return known,
        Node::Not(inner) => {
            let inner = settle(terms, inner, done);
            terms.not(inner)
        }
        Node::And(a, b) => {
            let (a, b) = (settle(terms, a, done), settle(terms, b, done));
            terms.and(a, b)
        }
        _ => formula,
    };
    done.insert(formula, settled);
    settled
}
