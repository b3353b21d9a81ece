//! Small inputs at random, around the values that a hint asks for.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use fastrand::Rng;
use rustc_hash::FxHashMap;
use symeval_exec::{Feed, Hint, InputId};
use symeval_ir::FloatKind;
use symeval_term::{ArrayId, FloatFormat, Node, Rational, Rounding, Term, Terms};

use crate::Answers;

/// Later values are zero, which keeps long runs cheap and their inputs short.
const MOST_INVENTED: u32 = 160;

pub(super) struct Invention {
    pub style: Style,
    pub random: Rng,
    /// The numbers and letters that the code compares with.
    pub constants: Rc<[i64]>,
    pub variables: FxHashMap<Term, u128>,
    pub bytes: FxHashMap<(ArrayId, u64), u8>,
    /// What the call that is about to run should return.
    pub result: Rc<Cell<Option<u128>>>,
    pub scribbles: bool,
    pub invented: u32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Style {
    /// Every integer is this one, so that sizes agree with each other.
    Same(i64),
    /// From 1 up to this.
    Positive(i64),
    /// Also zero, negative numbers and the code's constants.
    Wild,
}

impl Invention {
    fn invent(&mut self, hint: Hint, offset: u64) -> u128 {
        self.invented += 1;
        let constant = self.random.choice(self.constants.iter()).copied();
        let number = match self.style {
            _ if self.invented > MOST_INVENTED => 0,
            Style::Same(number) => number,
            Style::Positive(most) => self.random.i64(1..=most),
            Style::Wild if self.random.u32(..5) == 0 => constant.unwrap_or(0) + self.random.i64(-1..=1),
            Style::Wild => self.random.i64(-1..=5),
        };
        let is_spent = self.invented > MOST_INVENTED;
        match hint {
            Hint::Flag => u128::from(is_spent || self.invented > 8 && self.random.u32(..4) == 0),
            Hint::Range { low, high, .. } if is_spent => 0.clamp(low, high.max(low)) as u128,
            _ if is_spent => 0,
            Hint::Float(kind) if matches!(self.style, Style::Same(_)) => {
                float_bits(self.random.i32(2..=9).into(), kind)
            }
            Hint::Float(kind) => float_bits(self.random.i32(-2..=3).into(), kind),
            Hint::Char { .. } if offset > 1 && self.random.u32(..4) == 0 => 0,
            Hint::Char { .. } => {
                let letters: Vec<i64> =
                    self.constants.iter().copied().filter(|byte| (32..127).contains(byte)).collect();
                self.random.choice(letters).unwrap_or(i64::from(b'a') + number) as u128
            }
            // A stream is read as numbers of one digit.
            Hint::Bytes(1) if offset % 2 == 1 => b' '.into(),
            Hint::Bytes(1) => u128::from(b'0') + u128::from(number.unsigned_abs() % 10),
            Hint::Range { width: 64, low: 0, high: 0x7fff_ffff } => 48,
            Hint::Range { low: 0, high: 1, .. } => self.random.u128(..2),
            Hint::Range { low, high, .. } => number.clamp(low, high.max(low)) as u128,
            Hint::Integer { signed: false, .. } => number.unsigned_abs().into(),
            _ => number as u128,
        }
    }
}

impl Feed for Invention {
    fn fixed(&mut self, terms: &Terms, term: Term, hint: Hint) -> u128 {
        let Node::Read { array, index, count } = terms.node(term) else {
            return self.variables.get(&term).copied().unwrap_or_else(|| self.invent(hint, 0));
        };
        let offset = terms.constant(index).unwrap_or(0) as u64;
        let mut bytes = self.invent(hint, offset).to_le_bytes();
        for (byte, at) in bytes.iter_mut().take(count as usize).zip(offset..) {
            *byte = self.bytes.get(&(array, at)).copied().unwrap_or(*byte);
        }
        u128::from_le_bytes(bytes)
    }

    /// A result is often a status or a truth value.
    fn next(&mut self, hint: Hint) -> u128 {
        match (self.result.take(), hint) {
            (Some(result), _) => result,
            (_, Hint::Flag) => 0,
            (_, Hint::Integer { .. })
                if !matches!(self.style, Style::Same(_)) && self.random.u32(..3) == 0 =>
            {
                0
            }
            _ => self.invent(hint, 0),
        }
    }

    fn writes_through_arguments(&self) -> bool {
        self.scribbles
    }

    fn is_blank(&self, array: ArrayId, offset: u64, size: u32) -> bool {
        self.invented > MOST_INVENTED
            && (self.bytes.is_empty()
                || !(offset..).take(size as usize).any(|at| self.bytes.contains_key(&(array, at))))
    }
}

/// Keeps what another feed says.
pub(super) struct Recorder(pub Box<dyn Feed>, pub Rc<RefCell<Answers>>);

impl Feed for Recorder {
    fn fixed(&mut self, terms: &Terms, term: Term, hint: Hint) -> u128 {
        let value = self.0.fixed(terms, term, hint) & symeval_term::word::mask(hint.width());
        self.1.borrow_mut().fixed.push((term, value));
        value
    }

    fn next(&mut self, hint: Hint) -> u128 {
        let value = self.0.next(hint) & symeval_term::word::mask(hint.width());
        self.1.borrow_mut().sequence.push(value);
        value
    }

    fn next_object(&mut self) -> Option<InputId> {
        self.0.next_object().inspect(|&input| self.1.borrow_mut().objects.push(input))
    }

    fn address(&mut self, terms: &Terms, term: Term) -> Option<u64> {
        self.0.address(terms, term)
    }

    fn writes_through_arguments(&self) -> bool {
        self.0.writes_through_arguments()
    }

    fn is_blank(&self, array: ArrayId, offset: u64, size: u32) -> bool {
        self.0.is_blank(array, offset, size)
    }
}

pub(crate) fn float_bits(value: f64, kind: FloatKind) -> u128 {
    let wider = |format: FloatFormat| {
        Rational::try_from(value).map_or(0, |value| format.round(&value, Rounding::NearestEven))
    };
    match kind {
        FloatKind::Single => (value as f32).to_bits().into(),
        FloatKind::Double => value.to_bits().into(),
        FloatKind::Extended => wider(FloatFormat::EXTENDED),
        FloatKind::Quad => wider(FloatFormat::QUAD),
    }
}
