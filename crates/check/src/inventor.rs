//! Random values that are likely to matter: small ones, extreme ones, and those that the code compares with.

use std::rc::Rc;

use fastrand::Rng;
use symeval_exec::Hint;
use symeval_ir::{FloatKind, Function, FunctionId, Inst, Operand, Origin, Program, Scalar, Terminator};

const STYLES: u32 = 8;

/// What the program compares with.
#[derive(Default)]
pub(crate) struct Constants {
    integers: Vec<i64>,
    floats: Vec<f64>,
    /// The width of `size_t`, if inputs of that type must be possible sizes.
    size_width: Option<u32>,
}

pub(crate) struct Inventor {
    random: Rng,
    constants: Rc<Constants>,
    /// The kind of value that this run favours, and how strongly.
    style: u32,
    loyalty: u32,
    previous: i128,
}

impl Inventor {
    pub fn new(random: &mut Rng, constants: Rc<Constants>) -> Inventor {
        let (style, loyalty) = (random.u32(..STYLES), 1 << random.u32(..12));
        Inventor { random: random.fork(), constants, style, loyalty, previous: 0 }
    }

    pub fn value(&mut self, hint: Hint) -> u128 {
        let style = if self.random.u32(..self.loyalty) == 0 { self.random.u32(..STYLES) } else { self.style };
        match hint {
            Hint::Flag => (self.random.u32(..4) == 0).into(),
            Hint::Float(FloatKind::Single) => (self.float(style) as f32).to_bits().into(),
            Hint::Float(FloatKind::Double) => self.float(style).to_bits().into(),
            // Only some patterns of the wider formats are numbers, and zero is one.
            Hint::Float(_) => 0,
            Hint::Range { low, high, .. } => {
                let value = self.integer(style, 64) as i64;
                let fallback = self.random.i64(low..=high.max(low).min(low.saturating_add(255)));
                (if (low..=high).contains(&value) { value } else { fallback }) as u128
            }
            Hint::Integer { width, signed: false } if Some(width) == self.constants.size_width => {
                self.integer(style, width).unsigned_abs() % (1 << 29)
            }
            _ => self.integer(style, hint.width()) as u128,
        }
    }

    fn integer(&mut self, style: u32, width: u32) -> i128 {
        let random = &mut self.random;
        self.previous = match style {
            0 => random.i128(0..=1),
            1 => random.i128(1..=8),
            2 => random.i128(-4..=40),
            3 => random.choice(&self.constants.integers).map_or(0, |&value| value.into()),
            4 => {
                random.choice(&self.constants.integers).map_or(0, |&value| value.into()) + random.i128(-1..=1)
            }
            5 => self.previous.wrapping_add(random.i128(0..=1)),
            6 => (1i128 << (width - 1).min(126)) * random.i128(0..=1) + random.i128(-2..=1),
            _ => random.i128(..) >> (127 - random.u32(..width)),
        };
        self.previous
    }

    fn float(&mut self, style: u32) -> f64 {
        let random = &mut self.random;
        let mut constant = || random.choice(&self.constants.floats).copied().unwrap_or(1.0);
        let (a, b) = (constant(), constant());
        let sign = if random.u32(..4) == 0 { -1.0 } else { 1.0 };
        match style {
            0 => a,
            1 => a * (1.0 + (random.f64() - 0.5) / f64::from(1 << random.u32(..24))),
            2 | 3 => a + (b - a) * random.f64(),
            4 => sign * random.f64(),
            5 => self.integer(2, 32) as f64,
            6 => {
                sign * random
                    .choice([0.0, f64::MIN_POSITIVE, f64::MAX, f64::INFINITY, f64::NAN])
                    .unwrap_or(0.0)
            }
            _ => sign * random.f64() * 2f64.powi(random.i32(-40..40)),
        }
    }
}

impl Constants {
    pub fn of(program: &Program, entry: FunctionId) -> Constants {
        let size_width = (program.main != Some(entry)).then_some(program.target.pointer_bits);
        let mut constants = Constants { size_width, ..Constants::default() };
        let called = symeval_flow::of(program).called_from([entry]).into_iter().map(|id| &program[id]);
        for block in called.filter(|function| function.origin == Origin::User).flat_map(Function::blocks) {
            for statement in &block.statements {
                if let Inst::Compare { ty, left, right, .. } = statement.inst {
                    [left, right].into_iter().for_each(|operand| constants.add(ty, operand));
                }
            }
            if let Terminator::Switch { ty, cases, .. } = &block.terminator {
                cases.iter().for_each(|case| constants.add(*ty, Operand::Const(case.0)));
            }
        }
        constants.integers.sort_unstable();
        constants.integers.dedup();
        constants
    }

    fn add(&mut self, ty: Scalar, operand: Operand) {
        match (ty, operand) {
            (Scalar::Int(32), Operand::Const(bits)) => self.integers.push((bits as i32).into()),
            (Scalar::Int(_), Operand::Const(bits)) => self.integers.push(bits as i64),
            (Scalar::Float(FloatKind::Single), Operand::Const(bits)) => {
                self.floats.push(f32::from_bits(bits as u32).into())
            }
            (Scalar::Float(FloatKind::Double), Operand::Const(bits)) => {
                self.floats.push(f64::from_bits(bits))
            }
            _ => {}
        }
    }
}
