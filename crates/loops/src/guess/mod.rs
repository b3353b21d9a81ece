//! Guesses facts. Nothing here needs to be right: induction sorts them out.

mod arrays;
mod bounds;
mod calls;
mod polynomials;
mod samples;

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use symeval_exec::Machine;
use symeval_term::{BitOp, Node, Sort, Term, Terms};

pub(crate) use samples::Samples;

use crate::hypotheses::mentions;
use crate::system::{Fact, Predicate, Stake, Subject, System};

/// Larger formulas are not worth guessing.
const LARGEST: usize = 200;
const MOST_WISHES: usize = 48;
const MOST_ATOMS: usize = 64;
const MOST_FEATURES: usize = 14;

pub(crate) struct Guesser<'a, 'p> {
    machine: &'a mut Machine<'p>,
    system: &'a mut System,
    /// For each predicate, formulas that later code needs. They may still mention later unknowns.
    wishes: Vec<Vec<Term>>,
    /// For each predicate, the comparisons on its unknowns that decide branches after it.
    atoms: Vec<Vec<Term>>,
}

impl<'a, 'p> Guesser<'a, 'p> {
    pub fn new(
        machine: &'a mut Machine<'p>,
        system: &'a mut System,
        wanted: impl Fn(&Stake) -> bool,
    ) -> Self {
        let count = system.predicates.len();
        let mut guesser =
            Guesser { machine, system, wishes: vec![Vec::new(); count], atoms: vec![Vec::new(); count] };
        let goals = guesser.system.goals.iter().filter(|goal| wanted(&goal.stake)).take(4 * MOST_WISHES);
        let goals: Vec<_> =
            goals.map(|goal| (goal.path.conjuncts(), goal.condition, goal.applied.clone())).collect();
        for (mut conjuncts, condition, applied) in goals {
            conjuncts.extend((condition != Term::TRUE).then_some(condition));
            guesser.wish_against(&conjuncts, &applied);
        }
        for index in (0..guesser.system.clauses.len()).rev() {
            guesser.wish_through(index);
        }
        guesser
    }

    /// Wishes that the last few of `conjuncts` cannot hold together.
    fn wish_against(&mut self, conjuncts: &[Term], applied: &[usize]) {
        for &application in applied {
            let after = self.after(conjuncts, application);
            let mut together = Term::TRUE;
            for (count, &conjunct) in after.iter().rev().take(12).enumerate() {
                let Some(conjunct) = self.lift(application, conjunct) else { continue };
                together = self.machine.terms.and(together, conjunct);
                if count < 3 || count + 1 == after.len() {
                    let wish = self.machine.terms.not(together);
                    self.add_wish(application, wish);
                }
            }
            after.iter().rev().for_each(|&conjunct| self.add_atoms(application, conjunct));
        }
    }

    /// Passes the wishes of a clause's head back to the predicates that the clause assumes.
    fn wish_through(&mut self, index: usize) {
        let clause = &self.system.clauses[index];
        let (head, applied, conjuncts) = (clause.head, clause.applied.clone(), clause.state.path.conjuncts());
        let wishes: Vec<Term> =
            self.wishes[head].clone().into_iter().map(|wish| self.establish(index, wish)).collect();
        for application in applied {
            self.after(&conjuncts, application)
                .iter()
                .for_each(|&conjunct| self.add_atoms(application, conjunct));
            let values = self.system.clauses[index].values.clone();
            values.into_iter().for_each(|value| self.add_atoms(application, value));
            if self.system.applications[application].predicate != head {
                for wish in wishes.iter().filter_map(|&wish| self.lift(application, wish)).collect::<Vec<_>>()
                {
                    self.add_wish(application, wish);
                }
            }
        }
    }

    fn establish(&mut self, clause: usize, formula: Term) -> Term {
        let clause = &mut self.system.clauses[clause];
        clause.establish(self.machine, &self.system.predicates[clause.head], formula)
    }

    /// The conjuncts that were added after an application.
    fn after<'c>(&self, conjuncts: &'c [Term], application: usize) -> &'c [Term] {
        let guard = self.system.applications[application].guard;
        let start = conjuncts.iter().position(|&conjunct| conjunct >= guard).unwrap_or(conjuncts.len());
        &conjuncts[start + usize::from(conjuncts.get(start) == Some(&guard))..]
    }

    /// A formula about an application's arguments, restated for its predicate, unless it says nothing of it.
    fn lift(&mut self, application: usize, formula: Term) -> Option<Term> {
        let (application, terms) = (&self.system.applications[application], &mut self.machine.terms);
        let predicate = &self.system.predicates[application.predicate];
        let arguments =
            application.arguments.iter().flatten().copied().zip(predicate.scalars.iter().copied());
        let images: FxHashMap<Term, Term> =
            arguments.filter(|&(argument, _)| terms.constant(argument).is_none()).collect();
        let formula = terms.substitute(formula, &images);
        let parts = terms.reachable([formula]);
        let guards = |part: &Term| self.system.applications.iter().any(|other| other.guard == *part);
        (parts.len() <= LARGEST && !parts.iter().any(guards)).then_some(formula)
    }

    fn add_wish(&mut self, application: usize, wish: Term) {
        let (predicate, terms) = (self.system.applications[application].predicate, &self.machine.terms);
        let mut parts = vec![wish];
        while let Some(part) = parts.pop() {
            if let Node::And(left, right) = terms.node(part) {
                parts.extend([left, right]);
            } else if is_about(terms, &self.system.predicates[predicate], part) {
                add(&mut self.wishes[predicate], part, MOST_WISHES);
            }
        }
    }

    fn add_atoms(&mut self, application: usize, formula: Term) {
        let index = self.system.applications[application].predicate;
        let born = self.system.predicates[index].born.0;
        for part in self.machine.terms.reachable_until([formula], |term| term < born) {
            let is_atom =
                matches!(self.machine.terms.node(part), Node::Eq(..) | Node::Less { .. } | Node::Float(..));
            if is_atom
                && self.atoms[index].len() < MOST_ATOMS
                && self.machine.terms.sort(part) == Sort::Bool
                && let Some(atom) = self.lift(application, part)
                && is_about(&self.machine.terms, &self.system.predicates[index], atom)
                && self.system.predicates[index].strangers(self.machine, atom).is_empty()
            {
                add(&mut self.atoms[index], atom, MOST_ATOMS);
            }
        }
    }

    pub fn likeliest(&mut self) -> Vec<Vec<Fact>> {
        self.light(Guesser::likeliest_of)
    }

    /// Cheap guesses by the hundred, and the wishes that may need them.
    pub fn bounds(&mut self) -> Vec<Vec<Fact>> {
        self.light(Guesser::bounds_of)
    }

    fn light(&mut self, guess: fn(&mut Self, usize) -> Vec<Term>) -> Vec<Vec<Fact>> {
        self.for_each_predicate(|guesser, predicate| {
            let guesses = [guess(guesser, predicate), guesser.wishes[predicate].clone()].concat();
            guesses
                .into_iter()
                .filter(|&guess| !is_heavy(&guesser.machine.terms, guess))
                .map(Fact::from)
                .collect()
        })
    }

    /// The wishes, and the polynomial equations that concrete runs obey.
    pub fn equations(&mut self, samples: &Samples) -> Vec<Vec<Fact>> {
        self.sampled(samples, false)
    }

    fn sampled(&mut self, samples: &Samples, by_points: bool) -> Vec<Vec<Fact>> {
        self.for_each_predicate(|guesser, predicate| {
            let mut guesses = guesser.wishes[predicate].clone();
            guesses
                .extend(samples.equations(&mut guesser.machine.terms, &guesser.system.predicates[predicate]));
            guesses.extend(guesser.closed_forms(predicate));
            if let Subject::Result(function) = guesser.system.predicates[predicate].subject {
                let scalars = &guesser.system.predicates[predicate].scalars;
                guesses.extend(samples.calls.guesses(
                    &mut guesser.machine.terms,
                    function,
                    scalars,
                    by_points,
                ));
            }
            guesses.into_iter().map(Fact::from).collect()
        })
    }

    /// Facts for all elements of an array or for single calls, and the equations that may depend on them or on the bounds.
    pub fn arrays(&mut self, samples: &Samples) -> Vec<Vec<Fact>> {
        let mut guesses = self.for_each_predicate(Guesser::arrays_of);
        let has_heavy_wish = self.wishes.iter().flatten().any(|&wish| is_heavy(&self.machine.terms, wish));
        if has_heavy_wish || samples.calls.is_wanted() || guesses.iter().any(|guesses| !guesses.is_empty()) {
            guesses
                .iter_mut()
                .zip(self.sampled(samples, true))
                .for_each(|(guesses, more)| guesses.extend(more));
        }
        guesses
    }

    /// The scalars that only ever get constants, and the comparisons that matter most.
    pub fn features(&mut self) -> Vec<Vec<Term>> {
        self.for_each_predicate(|guesser, index| {
            let (terms, system) = (&guesser.machine.terms, &*guesser.system);
            let predicate = &system.predicates[index];
            let all_scalars: BTreeSet<Term> =
                system.predicates.iter().flat_map(|other| other.scalars.iter().copied()).collect();
            let is_finite = |&(position, _): &(usize, &Term)| {
                let mut values = system
                    .clauses
                    .iter()
                    .filter(|clause| clause.head == index)
                    .map(|clause| clause.values[position]);
                values.all(|value| {
                    cases(terms, value)
                        .iter()
                        .all(|case| terms.constant(*case).is_some() || all_scalars.contains(case))
                })
            };
            let finite: Vec<Term> =
                predicate.scalars.iter().enumerate().filter(is_finite).map(|(_, &scalar)| scalar).collect();
            let wished = terms
                .reachable(guesser.wishes[index].iter().copied())
                .into_iter()
                .filter(|atom| guesser.atoms[index].contains(atom));
            let mut features = Vec::new();
            for atom in wished.chain(guesser.atoms[index].iter().copied()) {
                let other = |&scalar: &Term| !finite.contains(&scalar) && mentions(terms, atom, scalar);
                if !is_heavy(terms, atom) && predicate.scalars.iter().any(other) {
                    add(&mut features, atom, MOST_FEATURES.saturating_sub(finite.len()));
                }
            }
            [finite, features].concat()
        })
    }

    fn for_each_predicate<T>(&mut self, mut guess: impl FnMut(&mut Self, usize) -> Vec<T>) -> Vec<Vec<T>> {
        (0..self.system.predicates.len()).map(|predicate| guess(self, predicate)).collect()
    }

    /// What a scalar is on entry, and what each step makes of it.
    fn history(&self, predicate: usize, position: usize) -> (Option<Term>, Vec<Term>) {
        let clauses = self.system.clauses.iter().filter(|clause| clause.head == predicate);
        let entry = clauses.clone().find(|clause| !clause.is_step).map(|clause| clause.values[position]);
        (entry, clauses.filter(|clause| clause.is_step).map(|clause| clause.values[position]).collect())
    }

    /// The scalars that every step changes by the same amount, which does not vary.
    fn counters(&mut self, index: usize) -> Vec<Counter> {
        let mut counters = Vec::new();
        for (position, &scalar) in self.system.predicates[index].scalars.clone().iter().enumerate() {
            let (Some(start), nexts) = self.history(index, position) else { continue };
            let (predicate, terms) = (&self.system.predicates[index], &mut self.machine.terms);
            if terms.sort(scalar) == Sort::Bool
                || nexts.is_empty()
                || nexts.iter().any(|&next| next != nexts[0])
            {
                continue;
            }
            let step = terms.binary(BitOp::Sub, nexts[0], scalar);
            if terms.constant(step) != Some(0)
                && !is_about(terms, predicate, step)
                && predicate.strangers(self.machine, step).is_empty()
            {
                counters.push(Counter { scalar, start, step });
            }
        }
        counters
    }

    fn is_result(&self, predicate: usize) -> bool {
        matches!(self.system.predicates[predicate].subject, Subject::Result(_))
    }
}

#[derive(Clone, Copy)]
struct Counter {
    scalar: Term,
    start: Term,
    step: Term,
}

fn add(list: &mut Vec<Term>, term: Term, most: usize) {
    if list.len() < most && !list.contains(&term) {
        list.push(term);
    }
}

fn is_about(terms: &Terms, predicate: &Predicate, formula: Term) -> bool {
    let parts = terms.reachable_until([formula], |term| term < predicate.born.0);
    parts.into_iter().any(|part| terms.is_input(part) && predicate.owns(terms, part))
}

/// The values that an if-then-else chooses among.
fn cases(terms: &Terms, value: Term) -> BTreeSet<Term> {
    let (mut seen, mut pending) = (BTreeSet::new(), vec![value]);
    while let Some(term) = pending.pop() {
        if let Some((_, then, otherwise)) = terms.as_ite(term).filter(|_| !seen.contains(&term)) {
            pending.extend([then, otherwise]);
        }
        seen.insert(term);
    }
    seen.into_iter().filter(|&term| terms.as_ite(term).is_none()).collect()
}

/// Whether a formula has a product or quotient of unknowns, or float arithmetic.
pub(crate) fn is_heavy(terms: &Terms, formula: Term) -> bool {
    terms.reachable([formula]).into_iter().any(|term| match terms.node(term) {
        Node::Binary(BitOp::Mul | BitOp::UDiv | BitOp::SDiv | BitOp::URem | BitOp::SRem, _, right)
        | Node::SignedOverflow(BitOp::Mul, _, right) => terms.constant(right).is_none(),
        Node::Float(..) => terms.sort(term) != Sort::Bool,
        _ => false,
    })
}
