//! One set of inputs for both routines. A value is chosen when either first asks for it.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use fastrand::Rng;
use symeval_exec::{Feed, Hint, InputId, InputOrigin, Machine, Symbol, Witness};
use symeval_ir::{Inst, Operand, Scalar};
use symeval_spec::algebra::format_of;
use symeval_spec::{Origin, Suspicion};
use symeval_term::{ArrayId, Node, Rational, Rounding, Term, Terms, word};

/// A run that asks about more objects and variables than this is given up.
const MOST_SOURCES: usize = 512;

#[derive(Clone)]
pub(crate) struct Table(Rc<RefCell<Values>>);

struct Values {
    random: Rng,
    suspicion: Suspicion,
    /// Some of the suspicion's values are changed.
    varies: bool,
    /// The first inputs that are tried are short to read.
    is_small: bool,
    /// Numbers that the routines compare with.
    constants: Rc<[i64]>,
    bytes: BTreeMap<(Origin, u64), u8>,
    /// Whether pointers are null, the lengths of streams, and values that arrive in sequence.
    others: HashMap<Question, u128>,
    /// What the terms of the machine that runs now stand for, and those that it has asked about in vain.
    meanings: HashMap<Source, Question>,
    missing: HashSet<Source>,
    /// How many more pointers that are tested may point somewhere. A tree would otherwise have no end.
    nodes_left: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Variable(Term),
    Array(ArrayId),
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Question {
    Bytes(Origin),
    IsNull(Origin),
    Length(Origin),
    /// Flags are counted apart, since the two routines may not ask for the same ones.
    Next {
        is_flag: bool,
        number: u64,
    },
    /// An input that the other routine cannot have.
    Own,
}

pub(crate) struct Reader {
    table: Table,
    taken: [u64; 2],
}

impl Table {
    pub fn new(seed: u64, suspicion: Suspicion, varies: bool, constants: Rc<[i64]>) -> Table {
        let (bytes, others, meanings, missing) = Default::default();
        let is_small = seed < 12;
        Table(Rc::new(RefCell::new(Values {
            random: Rng::with_seed(seed),
            is_small,
            suspicion,
            varies,
            constants,
            bytes,
            others,
            meanings,
            missing,
            nodes_left: if is_small { 4 } else { 12 },
        })))
    }

    /// A feed cannot ask a machine what a term means, so a run is repeated until all that it asks about are known.
    pub fn feed<T>(
        &self,
        machine: &mut Machine,
        mut run: impl FnMut(&mut Machine, Box<Reader>) -> T,
    ) -> Option<T> {
        self.0.borrow_mut().meanings.clear();
        loop {
            let result = run(machine, Box::new(Reader { table: self.clone(), taken: [0; 2] }));
            let values = &mut *self.0.borrow_mut();
            if values.missing.is_empty() {
                return Some(result);
            } else if values.meanings.len() + values.missing.len() > MOST_SOURCES {
                return None;
            }
            values.meanings.extend(
                values
                    .missing
                    .drain()
                    .map(|source| (source, meaning(machine, source).unwrap_or(Question::Own))),
            );
        }
    }

    /// What has not been read is zero.
    pub fn bits(&self, origin: &Origin, offset: u64, size: u32) -> u128 {
        let values = self.0.borrow();
        (0..u64::from(size)).rev().fold(0, |bits, at| {
            bits << 8 | u128::from(*values.bytes.get(&(origin.clone(), offset + at)).unwrap_or(&0))
        })
    }

    /// Adds to one routine's witness what only the other has read.
    pub fn complete(&self, machine: &Machine, witness: &mut Witness) {
        let values = self.0.borrow();
        for (&input, object) in &mut witness.objects {
            let Some(origin) = origin_of(machine, input) else { continue };
            let read = values.bytes.range(
                (origin.clone(), 0)..=(origin, object.size.map_or(u64::MAX, |size| size.saturating_sub(1))),
            );
            object.bytes.extend(read.map(|((_, offset), &byte)| (*offset, byte)));
        }
    }
}

impl Values {
    fn choose(&mut self, hint: Hint, suspected: Option<Rational>) -> u128 {
        let suspected = suspected.filter(|_| !self.varies || self.random.u8(..4) > 0);
        let random = &mut self.random;
        let constant = random.choice(self.constants.iter()).map_or(0, |&constant| i128::from(constant));
        let number = suspected.unwrap_or_else(|| match (hint, random.u8(..16)) {
            (Hint::Flag, roll) => u8::from(roll == 0).into(),
            (Hint::Range { low, high, .. }, _) => random.i64(low..=high.min(low.saturating_add(12))).into(),
            (Hint::Char { .. } | Hint::Bytes(1) | Hint::Float(_), 0) => Rational::ZERO,
            (Hint::Char { .. } | Hint::Bytes(1), 1..=8) => constant.into(),
            (Hint::Char { .. } | Hint::Bytes(1), _) => random.u8(32..127).into(),
            (Hint::Float(_), 1..=9) => random.i32(-4..=9).into(),
            (Hint::Float(_), _) => Rational::from(random.i32(-99..=99)) / Rational::from(10),
            (_, 0..=2) => 1.into(),
            _ if self.is_small => random.i32(-1..=3).into(),
            (_, 3..=12) => random.i32(-2..=9).into(),
            (_, 13) => random.i32(-99..=999).into(),
            _ => (constant + random.i128(-1..=1)).into(),
        });
        match hint {
            Hint::Float(kind) => format_of(kind).round(&number, Rounding::NearestEven),
            _ => word::wrap(&number.floor(), hint.width()),
        }
    }

    fn answer(&mut self, question: Question, offset: u64, hint: Hint) -> u128 {
        let Question::Bytes(origin) = question else {
            let fresh = match question {
                Question::Own => 0,
                Question::IsNull(Origin::Pointee(..)) if !self.others.contains_key(&question) => {
                    let is_null = self.nodes_left == 0 || self.random.u8(..4) == 0;
                    self.nodes_left -= u32::from(!is_null);
                    is_null.into()
                }
                _ => self.choose(hint, None),
            };
            return *self.others.entry(question).or_insert(fresh);
        };
        let fresh = self.choose(hint, self.suspicion.get(&(origin.clone(), offset)).cloned()).to_le_bytes();
        let mut bytes = [0; 16];
        for (at, byte) in bytes.iter_mut().enumerate().take(hint.width().div_ceil(8) as usize) {
            *byte = *self.bytes.entry((origin.clone(), offset + at as u64)).or_insert(fresh[at]);
        }
        u128::from_le_bytes(bytes)
    }
}

impl Feed for Reader {
    fn fixed(&mut self, terms: &Terms, term: Term, hint: Hint) -> u128 {
        let (source, offset) = match terms.node(term) {
            Node::Read { array, index, .. } => {
                (Source::Array(array), terms.constant(index).unwrap_or(0) as u64)
            }
            _ => (Source::Variable(term), 0),
        };
        let values = &mut *self.table.0.borrow_mut();
        let Some(question) = values.meanings.get(&source).cloned() else {
            values.missing.insert(source);
            // The run will be repeated, so it may as well end at a null pointer.
            return (hint == Hint::Flag).into();
        };
        values.answer(question, offset, hint)
    }

    fn next(&mut self, hint: Hint) -> u128 {
        let is_flag = hint == Hint::Flag;
        let taken = &mut self.taken[usize::from(is_flag)];
        *taken += 1;
        self.table.0.borrow_mut().answer(Question::Next { is_flag, number: *taken }, 0, hint)
    }
}

fn meaning(machine: &Machine, source: Source) -> Option<Question> {
    Some(match source {
        Source::Array(array) => Question::Bytes(origin_of(machine, machine.input_behind(array)?)?),
        Source::Variable(variable) => match machine.symbol(variable)? {
            Symbol::Parameter(index) => Question::Bytes(Origin::Parameter(index)),
            Symbol::IsNull(input) => Question::IsNull(origin_of(machine, input)?),
            Symbol::Length(input) => Question::Length(origin_of(machine, input)?),
            _ => return None,
        },
    })
}

pub(crate) fn origin_of(machine: &Machine, input: InputId) -> Option<Origin> {
    Some(match machine.input_symbol(input).origin {
        InputOrigin::Parameter(index) => Origin::Parameter(index),
        InputOrigin::Global(global) => Origin::Global(machine.program[global].name.clone()),
        InputOrigin::Pointee(parent, offset) => {
            Origin::Pointee(Box::new(origin_of(machine, parent)?), offset)
        }
        InputOrigin::Stdin => Origin::Stdin,
        _ => return None,
    })
}

/// The integers that the users' routines compare with or store.
pub(crate) fn constants(machines: &[Machine; 2]) -> Rc<[i64]> {
    let functions = machines
        .iter()
        .flat_map(|machine| &machine.program.functions)
        .filter(|function| function.origin == symeval_ir::Origin::User);
    let statements = functions
        .flat_map(|function| &function.body)
        .flat_map(|body| &body.blocks)
        .flat_map(|block| &block.statements);
    let constant = |statement: &symeval_ir::Statement| match statement.inst {
        Inst::Compare { ty: Scalar::Int(width @ ..=64), right: Operand::Const(bits), .. }
        | Inst::Compare { ty: Scalar::Int(width @ ..=64), left: Operand::Const(bits), .. }
        | Inst::Store { ty: Scalar::Int(width @ ..=64), value: Operand::Const(bits), .. } => {
            Some(word::signed(bits.into(), width.into()) as i64)
        }
        _ => None,
    };
    statements.filter_map(constant).collect::<BTreeSet<_>>().into_iter().collect()
}
