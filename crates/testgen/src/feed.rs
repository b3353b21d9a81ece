//! Completes a model to a whole input.
//!
//! What the path leaves free gets small values that differ, since a test on zeros would pass on much wrong code.

use std::rc::Rc;

use fastrand::Rng;
use rustc_hash::FxHashSet;
use symeval_deps::Answers;
use symeval_exec::{
    Feed, Hint, InputId, InputObject, InputOrigin, Machine, Referent, Trace, Witness, cell_at,
};
use symeval_ir::{FloatKind, Inst, Operand, Program, Scalar, Shape, Terminator};
use symeval_solver::PathCondition;
use symeval_term::{ArrayId, FloatFormat, FloatFunction, Model, Node, Sort, Term, Terms};

use crate::graph::Graph;
use crate::input_lines::Change;
use crate::{Test, Value};

/// Beyond this many free values they are zero or null, so that strings and lists end.
const MOST_INVENTED: u32 = 200;

#[derive(Clone)]
pub(crate) struct Completion {
    bound: Rc<Bound>,
    style: Style,
    random: Rng,
    constants: Rc<[i64]>,
    invented: u32,
    values: usize,
    objects: usize,
    placed: u64,
    /// Moves every object that has an address: the distance between two, and a start.
    pub displacement: (u64, u64),
    /// These come before what the path says.
    pub changes: Vec<Change>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    /// Numbers from 1 to 9. Strings and lists end at once.
    Plain,
    /// Zeros, and pointers that are not null.
    Zero,
    /// Also the constants that the program compares with.
    Random,
}

/// The inputs that a path constrains.
pub(crate) struct Bound {
    model: Model,
    variables: FxHashSet<Term>,
    bytes: FxHashSet<(ArrayId, u128)>,
    values: Vec<Term>,
    objects: Vec<InputId>,
}

impl Bound {
    pub fn new(machine: &Machine, path: &PathCondition, trace: &Trace, model: Model) -> Rc<Bound> {
        let (terms, mut evaluator) = (&machine.terms, model.evaluator(&machine.terms));
        let (mut variables, mut bytes) = (FxHashSet::default(), FxHashSet::default());
        for term in terms.reachable(path.conjuncts()) {
            match terms.node(term) {
                Node::Variable(_) => drop(variables.insert(term)),
                Node::Read { array, index, count } => {
                    let start = evaluator.eval(index);
                    bytes.extend((start..start + u128::from(count)).map(|at| (array, at)));
                }
                _ => {}
            }
        }
        let (values, objects) = machine.arrivals(trace, &model);
        Rc::new(Bound { model, variables, bytes, values, objects })
    }

    /// The inputs that an earlier run was given.
    pub fn repeating(terms: &mut Terms, answers: &Answers) -> Rc<Bound> {
        let (mut model, mut variables, mut bytes) =
            (Model::default(), FxHashSet::default(), FxHashSet::default());
        let values: Vec<Term> = answers.sequence.iter().map(|_| terms.variable(Sort::Bits(128))).collect();
        for (input, value) in
            answers.fixed.iter().copied().chain(values.iter().copied().zip(answers.sequence.iter().copied()))
        {
            model.set_input(terms, input, value);
            match terms.node(input) {
                Node::Read { array, index, count } => bytes.extend(
                    (terms.constant(index).unwrap_or(0)..).take(count as usize).map(|at| (array, at)),
                ),
                _ => variables.extend([input]),
            }
        }
        Rc::new(Bound { model, variables, bytes, values, objects: answers.objects.clone() })
    }

    fn value(&self, terms: &Terms, input: Term) -> Option<u128> {
        let is_bound = match terms.node(input) {
            Node::Read { array, index, count } => {
                let start = terms.constant(index).unwrap_or(0);
                (start..start + u128::from(count)).any(|at| self.bytes.contains(&(array, at)))
            }
            _ => self.variables.contains(&input),
        };
        is_bound.then(|| self.model.eval(terms, input))
    }
}

impl Completion {
    pub fn new(bound: Rc<Bound>, style: Style, seed: u64, constants: Rc<[i64]>) -> Completion {
        Completion {
            bound,
            style,
            random: Rng::with_seed(seed),
            constants,
            invented: 0,
            values: 0,
            objects: 0,
            placed: 0,
            displacement: (0, 0),
            changes: Vec::new(),
        }
    }

    /// Adds the constrained bytes that the run did not read, since wrong code may go further.
    pub fn complete(&self, machine: &Machine, witness: &mut Witness) {
        for &(array, at) in &self.bound.bytes {
            let Some((id, at)) = machine.input_behind(array).zip(u64::try_from(at).ok()) else { continue };
            let symbol = machine.input_symbol(id);
            if matches!(symbol.origin, InputOrigin::Global(_)) {
                witness.objects.entry(id).or_insert_with(|| InputObject::new(symbol.origin, symbol.ty));
            }
            if let Some(object) = witness.objects.get_mut(&id).filter(|object| at < room(machine, object)) {
                object.bytes.entry(at).or_insert(self.bound.model.element(array, at.into()) as u8);
            }
        }
    }

    fn invent(&mut self, hint: Hint) -> u128 {
        self.invented += 1;
        let is_spent = self.invented > if self.style == Style::Zero { 16 } else { MOST_INVENTED };
        let is_random = self.style == Style::Random && !is_spent;
        let number = match self.random.u32(..8) {
            _ if is_spent || self.style == Style::Zero => 0,
            0 if is_random => 0,
            1 if is_random => self.random.i64(-2..=1),
            _ => self.random.i64(1..=if is_random { 4 } else { 9 }),
        };
        let constant = self.random.choice(self.constants.iter()).copied().filter(|_| is_random);
        match hint {
            Hint::Flag => {
                u128::from(is_spent || self.style == Style::Plain || is_random && self.random.u32(..3) == 0)
            }
            Hint::Char { .. } | Hint::Bytes(1) if !is_random || number == 0 => 0,
            Hint::Char { .. } | Hint::Bytes(1) => {
                constant.filter(|byte| (1..128).contains(byte)).unwrap_or(i64::from(b'a') + number.abs())
                    as u128
            }
            Hint::Float(kind) => float(number as f64, kind),
            Hint::Range { low, high, .. } if high > low && high - low.max(0) == 1 => {
                (low + (number & 1)) as u128
            }
            Hint::Range { low, high, .. } => number.clamp(low, high.max(low)) as u128,
            Hint::Integer { signed: false, .. } => number.unsigned_abs().into(),
            _ => constant.filter(|_| self.random.u32(..4) == 0).unwrap_or(number) as u128,
        }
    }
}

impl Feed for Completion {
    fn fixed(&mut self, terms: &Terms, term: Term, hint: Hint) -> u128 {
        self.bound.value(terms, term).map_or_else(|| self.invent(hint), |bits| writable(bits, hint))
    }

    fn next(&mut self, hint: Hint) -> u128 {
        self.values += 1;
        let bits =
            match self.bound.values.get(self.values - 1).filter(|term| self.bound.variables.contains(term)) {
                Some(&term) => writable(self.bound.model.variable(term), hint),
                // A call that may fail does so only where the path needs it to.
                None if hint == Hint::Flag => 0,
                None => self.invent(hint),
            };
        self.changes.iter().find(|change| change.0 + 1 == self.values).map_or(bits, |change| change.1)
    }

    fn next_object(&mut self) -> Option<InputId> {
        self.objects += 1;
        self.bound.objects.get(self.objects - 1).copied()
    }

    /// A native run can repeat only an object's alignment, so the rest of the address is ours to pick.
    fn address(&mut self, terms: &Terms, term: Term) -> Option<u64> {
        let skew = self.bound.value(terms, term).unwrap_or(0) as u64 % 64;
        // Left alone, objects lie in the order of their first use. Moved ones lie the other way round.
        self.placed += 1;
        Some(skew + self.displacement.1 + self.displacement.0 * (61 - self.placed % 61))
    }
}

/// How far a test may fill an input beyond what the run read of it.
fn room(machine: &Machine, object: &InputObject) -> u64 {
    match object.origin {
        InputOrigin::Global(global) => machine.program[global].size,
        InputOrigin::Parameter(_) if object.is_null != Some(true) && object.pointers.is_empty() => {
            object.size.unwrap_or(1024)
        }
        _ => 0,
    }
}

/// Puts a one wherever the run writes a zero that it has not read first, so that a missing write shows.
pub(crate) fn spoil(machine: &Machine, test: &mut Test) {
    for cell in test.expected.iter().filter(|cell| cell.value == Value::Bits(0)) {
        let Referent::Input(id) = cell.target else { continue };
        let Some(object) = test.witness.objects.get_mut(&id) else { continue };
        let one = match cell_at(machine.program, cell.ty, cell.offset)
            .map(|(_, _, leaf)| &machine.program[leaf].shape)
        {
            Some(&Shape::Float(kind)) => float(1.0, kind),
            Some(Shape::Int { .. } | Shape::Char { .. } | Shape::Bool) => 1,
            _ => continue,
        };
        let range = cell.offset..cell.offset + u64::from(cell.size);
        if object.touched(range.clone()).next().is_none() {
            object.bytes.extend(range.zip(one.to_le_bytes()));
        }
    }
}

fn format(kind: FloatKind) -> FloatFormat {
    match kind {
        FloatKind::Single => FloatFormat::SINGLE,
        FloatKind::Double => FloatFormat::DOUBLE,
        FloatKind::Extended => FloatFormat::EXTENDED,
        FloatKind::Quad => FloatFormat::QUAD,
    }
}

fn float(value: f64, kind: FloatKind) -> u128 {
    let convert = FloatFunction::nearest(symeval_term::FloatKind::Convert(format(kind)), FloatFormat::DOUBLE);
    if kind == FloatKind::Double {
        value.to_bits().into()
    } else {
        convert.apply([value.to_bits().into(), 0, 0])
    }
}

/// Source code can spell only one NaN.
fn writable(bits: u128, hint: Hint) -> u128 {
    match hint {
        Hint::Float(kind) if format(kind).is_nan(bits) => format(kind).quiet_nan(),
        _ => bits,
    }
}

/// A run that reads a float as another type escapes [`writable`].
pub(crate) fn has_nan_with_payload(program: &Program, object: &InputObject) -> bool {
    object.bytes.keys().filter_map(|&at| cell_at(program, object.ty, at)).any(|(start, size, leaf)| {
        let Shape::Float(kind @ (FloatKind::Single | FloatKind::Double)) = program[leaf].shape else {
            return false;
        };
        let bits = object.bits(start, size.into());
        writable(bits, Hint::Float(kind)) != bits
    })
}

/// Replaces zeros by small numbers where the path allows it, as it does where it only rules out an overflow.
pub(crate) fn vary(terms: &Terms, path: &PathCondition, inputs: &[Term], model: &mut Model) {
    let conjuncts = path.conjuncts();
    let is_float = |term| matches!(terms.node(term), Node::Float(..));
    let floats: FxHashSet<Term> = terms
        .reachable(conjuncts.clone())
        .into_iter()
        .filter(|&term| is_float(term))
        .flat_map(|term| terms.operands(term))
        .collect();
    for (&input, count) in inputs.iter().take(48).zip(0u32..) {
        let number = count % 7 + 2;
        let value = match terms.sort(input) {
            _ if model.eval(terms, input) != 0 => continue,
            Sort::Bits(32) if floats.contains(&input) => float(number.into(), FloatKind::Single),
            Sort::Bits(64) if floats.contains(&input) => float(number.into(), FloatKind::Double),
            Sort::Bits(16 | 32 | 64) => number.into(),
            _ => continue,
        };
        let mut varied = model.clone();
        varied.set_input(terms, input, value);
        let mut evaluator = varied.evaluator(terms);
        if conjuncts.iter().all(|&conjunct| evaluator.holds(conjunct)) {
            *model = varied;
        }
    }
}

/// The small integers that the code compares with.
pub(crate) fn constants(graph: &Graph) -> Rc<[i64]> {
    let mut found = Vec::new();
    for block in graph.routines.keys().flat_map(|&function| &graph.body(function).blocks) {
        for statement in &block.statements {
            if let Inst::Compare { ty: Scalar::Int(_), .. } = statement.inst {
                statement.inst.for_each_operand(|operand| {
                    found.extend(if let Operand::Const(bits) = operand { Some(bits) } else { None })
                });
            }
        }
        if let Terminator::Switch { cases, .. } = &block.terminator {
            found.extend(cases.iter().map(|case| case.0));
        }
    }
    found.sort_unstable();
    found.dedup();
    found.into_iter().map(|bits| i64::from(bits as i32)).filter(|value| value.abs() < 1 << 12).collect()
}
