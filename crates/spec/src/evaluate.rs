//! Evaluates a specification on given inputs. The program is not run: only the formulas are.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use symeval_ir::{FloatKind, Program};
use symeval_solver::Budget;
use symeval_term::{FloatFormat, Rational, Rounding};

use crate::algebra::{Datum, Expr, Fold, Kind, Node, Op, Role, compute};
use crate::memory::{Source, Write, initial_bits};
use crate::{Case, Precondition, Specification};

/// Gives the value of a symbol, or of a cell whose offset is a constant.
pub type Inputs<'a> = &'a mut dyn FnMut(Expr) -> Outcome<Datum>;
type Outcome<T> = Result<T, String>;

const MOST_CELLS: usize = 1 << 22;

pub enum Evaluated {
    BreaksAssumption,
    Breaks(Precondition),
    /// The case that applies, with constants for its result and with one write for each cell.
    Case(Case),
}

struct Evaluation<'a> {
    inputs: Inputs<'a>,
    /// Says whether to go on.
    pulse: &'a mut dyn FnMut() -> bool,
    most_exponent: i64,
    bound: FxHashMap<Variable, Datum>,
    known: FxHashMap<(Expr, Vec<Datum>), Datum>,
    /// How far each fold has been taken. One over a growing range then costs one step each time.
    progress: FxHashMap<Setting, (i128, Vec<Datum>)>,
}

/// A fold, what is inside it, and the values that this depends on.
type Setting = (Fold, Vec<Expr>, Vec<Datum>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Variable {
    Bound(u32),
    Index(Expr),
}

/// The value of a fold that has no inputs, unless that takes long.
pub(crate) fn constant_value(expr: Expr) -> Option<Expr> {
    expr.free().is_empty().then_some(())?;
    let value = quick_value(expr, 2000, &mut |_| Err(String::new()))?;
    value.number().is_none_or(|number| symeval_term::length_of(number) < 512).then(|| value.expr())
}

/// Nothing if its folds take more than so many steps.
pub(crate) fn quick_value(expr: Expr, steps: u32, inputs: Inputs) -> Option<Datum> {
    let mut steps = 0..steps;
    let mut pulse = || steps.next().is_some();
    let mut inputs = |input| inputs(input);
    let mut evaluation = Evaluation { most_exponent: 1024, ..Evaluation::new(&mut inputs, &mut pulse) };
    evaluation.value(expr).ok()
}

impl Specification {
    pub fn evaluate(&self, program: &Program, inputs: Inputs, budget: &Budget) -> Outcome<Evaluated> {
        let mut inputs = |input: Expr| match input.as_cell() {
            Some((object, offset, kind)) if let Source::Data(global) = self.objects[object].source => {
                let bits = initial_bits(
                    program,
                    global,
                    offset.as_integer().unwrap_or(-1),
                    kind.bytes(program.target),
                );
                Datum::from_bits(kind, bits.unwrap_or(0)).ok_or("a constant is not finite".into())
            }
            _ => inputs(input),
        };
        let mut steps = 0u32;
        let mut pulse = || {
            steps = steps.wrapping_add(1);
            !steps.is_multiple_of(64) || !budget.is_spent()
        };
        let mut evaluation = Evaluation::new(&mut inputs, &mut pulse);
        if !evaluation.holds(self.assumed)? {
            return Ok(Evaluated::BreaksAssumption);
        }
        for required in &self.preconditions {
            if !evaluation.holds(required.condition)? {
                return Ok(Evaluated::Breaks(required.clone()));
            }
        }
        for case in &self.cases {
            if evaluation.holds(case.condition)? {
                return evaluation.case(case).map(Evaluated::Case);
            }
        }
        Err("no case applies".into())
    }
}

impl<'a> Evaluation<'a> {
    fn new(inputs: Inputs<'a>, pulse: &'a mut dyn FnMut() -> bool) -> Evaluation<'a> {
        Evaluation {
            inputs,
            pulse,
            most_exponent: i64::MAX,
            bound: Default::default(),
            known: Default::default(),
            progress: Default::default(),
        }
    }

    fn case(&mut self, case: &Case) -> Outcome<Case> {
        let mut writes = Vec::new();
        for run in case.writes.chunk_by(|a, b| a.0 == b.0) {
            let mut cells = BTreeMap::new();
            run.iter().try_for_each(|write| self.write(&write.1, 0, &mut cells))?;
            writes.extend(cells.into_values().map(|write| (run[0].0, write)));
        }
        let mut freed = Vec::new();
        for &(object, when) in &case.freed {
            freed.extend(self.holds(when)?.then(|| (object, true.into())));
        }
        let result = case.result.map(|result| self.value(result)).transpose()?.map(|result| result.expr());
        Ok(Case { result, writes, freed, ..case.clone() })
    }

    /// `cells` is by offset, with a write to every byte first.
    fn write(
        &mut self,
        write: &Write,
        depth: usize,
        cells: &mut BTreeMap<Option<i128>, Write>,
    ) -> Outcome<()> {
        if let Some(&(index, count)) = write.ranges.get(depth) {
            for at in 0..self.integer(count)? {
                self.beat()?;
                self.bound.insert(Variable::Index(index), Datum::Number(at.into()));
                self.write(write, depth + 1, cells)?;
            }
        } else if self.holds(write.guard)? {
            let (offset, value) = (self.integer(write.offset)?, self.value(write.value)?.expr());
            if write.kind == Kind::Everything {
                cells.clear();
            }
            cells.insert(
                (write.kind != Kind::Everything).then_some(offset),
                Write::new(offset.into(), write.kind, value),
            );
        }
        (cells.len() <= MOST_CELLS).then_some(()).ok_or("it writes too many cells to list".into())
    }

    fn beat(&mut self) -> Outcome<()> {
        (self.pulse)().then_some(()).ok_or(symeval_work::LIMIT_REACHED.into())
    }

    fn holds(&mut self, condition: Expr) -> Outcome<bool> {
        Ok(self.value(condition)? == Datum::Truth(true))
    }

    fn number(&mut self, expr: Expr) -> Outcome<Rational> {
        self.value(expr)?.number().cloned().ok_or("it needs a value that is not set".into())
    }

    fn integer(&mut self, expr: Expr) -> Outcome<i128> {
        self.number(expr)?.floor().try_into().map_err(|_| "a count is too large".into())
    }

    /// The values of the variables that these depend on.
    fn setting(&self, parts: &[Expr], hidden: std::ops::Range<u32>) -> Vec<Datum> {
        let free = parts.iter().flat_map(|part| part.free().to_vec()).filter_map(variable);
        let free = free.filter(|free| !matches!(free, Variable::Bound(level) if hidden.contains(level)));
        free.filter_map(|free| self.bound.get(&free).cloned()).collect()
    }

    fn value(&mut self, expr: Expr) -> Outcome<Datum> {
        if expr.size() < 40 {
            return self.work_out(expr);
        }
        let key = (expr, self.setting(&[expr], 0..0));
        if let Some(known) = self.known.get(&key) {
            return Ok(known.clone());
        }
        let value = self.work_out(expr)?;
        if self.known.len() > 1 << 16 {
            self.known.clear();
        }
        self.known.insert(key, value.clone());
        Ok(value)
    }

    fn work_out(&mut self, expr: Expr) -> Outcome<Datum> {
        match *expr.node() {
            Node::Polynomial(ref sum) => {
                let mut total = Rational::ZERO;
                for (atoms, factor) in sum.summands() {
                    let mut atoms = atoms.variables().iter().map(|&atom| Expr::numbered(atom));
                    total += atoms.try_fold(factor.clone(), |product, atom| {
                        self.number(atom).map(|atom| product * atom)
                    })?;
                }
                Ok(Datum::Number(total))
            }
            Node::Symbol(Role::Object, ..) => Ok(Datum::Other(expr)),
            Node::Symbol(..) => variable(expr)
                .and_then(|own| self.bound.get(&own).cloned())
                .map_or_else(|| (self.inputs)(expr), Ok),
            Node::Apply(op, ref operands) => self.apply(op, operands),
            Node::Bind(fold, level, ref outer, ref inner) => self.fold(fold, level, outer, inner),
        }
    }

    fn apply(&mut self, op: Op, operands: &[Expr]) -> Outcome<Datum> {
        match op {
            Op::Not => return Ok(Datum::Truth(!self.holds(operands[0])?)),
            Op::And => {
                let mut parts = operands.to_vec();
                parts.sort_by_key(|part| part.size());
                let refuted = parts.into_iter().map(|part| self.holds(part)).find(|holds| *holds != Ok(true));
                return Ok(Datum::Truth(refuted.transpose()?.is_none()));
            }
            Op::Ite => {
                let holds = self.holds(operands[0])?;
                return self.value(operands[if holds { 1 } else { 2 }]);
            }
            Op::IsSet => {
                return Ok(Datum::Truth(!matches!(self.value(operands[0])?.expr().op(), Some(Op::Unset(_)))));
            }
            Op::Shared => return Ok(Datum::Truth(false)),
            Op::Unknown(..) => return Err("it needs a value that was not summarised".into()),
            _ => {}
        }
        let values = operands.iter().map(|&operand| self.value(operand)).collect::<Outcome<Vec<Datum>>>()?;
        let exponent = match op {
            Op::Power => values[1].number(),
            Op::MatrixPower(..) => values[0].number(),
            _ => None,
        };
        if exponent.is_some_and(|exponent| *exponent > Rational::from(self.most_exponent)) {
            return Err("a power is too large".into());
        } else if let Some(result) = compute(op, &values) {
            return Ok(result);
        }
        let constant = || Expr::apply(op, &values.iter().map(Datum::expr).collect::<Vec<_>>());
        match (op, &values[..]) {
            (Op::Cell(_), _) => (self.inputs)(constant()),
            (Op::Math(name, kind), _) if kind != Kind::Event => math(&name.text(), kind, &values),
            (Op::FloatConstant(kind, bits), _) => Ok(Datum::Float(kind, bits)),
            // A formula is right whatever these give where they are not defined.
            (Op::Quotient | Op::FloorQuotient | Op::Reciprocal, [.., Datum::Number(_)]) => {
                Ok(Datum::Number(Rational::ZERO))
            }
            (Op::Power, [_, Datum::Number(exponent)])
            | (Op::MatrixPower(..), [Datum::Number(exponent), ..]) => (*exponent < Rational::ZERO)
                .then_some(Datum::Number(Rational::ZERO))
                .ok_or("a power is too large".into()),
            (Op::Address | Op::Text(_) | Op::Event(_) | Op::Unset(_) | Op::Math(..), _) => {
                Ok(Datum::Other(constant()))
            }
            _ => Err("it needs a value that is not set".into()),
        }
    }

    fn fold(&mut self, fold: Fold, level: u32, outer: &[Expr], inner: &[Expr]) -> Outcome<Datum> {
        let own = level..level + fold.variables();
        let end = if outer[1].is_infinity() { i128::MAX } else { self.integer(outer[1])? };
        let starts = outer[2..].iter().map(|&start| self.value(start)).collect::<Outcome<Vec<Datum>>>()?;
        let key = (fold, inner.to_vec(), [self.setting(inner, own.clone()), starts.clone()].concat());
        let (mut at, mut state) =
            self.progress.remove(&key).filter(|known| known.0 <= end).unwrap_or((0, starts));
        let saved: Vec<_> = own.map(Variable::Bound).map(|own| (own, self.bound.remove(&own))).collect();
        while at < end && (state.is_empty() || !matches!(fold, Fold::First | Fold::Exists)) {
            self.beat()?;
            let values = [Datum::Number(at.into())].into_iter().chain(state.iter().cloned());
            self.bound.extend(saved.iter().map(|own| own.0).zip(values));
            self.step(fold, inner, at, &mut state)?;
            at += 1;
        }
        saved.into_iter().for_each(|(own, old)| self.bound.extend(old.map(|old| (own, old))));
        if self.progress.len() > 1 << 12 {
            self.progress.clear();
        }
        self.progress.insert(key, (at, state.clone()));
        let or = |none: i128| state.first().cloned().unwrap_or(Datum::Number(none.into()));
        Ok(match fold {
            Fold::Iterate { which, .. } => state.swap_remove(which.into()),
            Fold::Exists => Datum::Truth(!state.is_empty()),
            Fold::First => or(end.max(0)),
            Fold::Product => or(1),
            Fold::Last | Fold::Bit(symeval_term::BitOp::And) => or(-1),
            _ => or(0),
        })
    }

    /// The state is empty until an index passes the filter.
    fn step(&mut self, fold: Fold, inner: &[Expr], at: i128, state: &mut Vec<Datum>) -> Outcome<()> {
        if let Fold::Iterate { .. } = fold {
            *state = inner.iter().map(|&step| self.value(step)).collect::<Outcome<_>>()?;
            return Ok(());
        } else if !self.holds(inner[0])? {
            return Ok(());
        }
        let (index, body) = (Datum::Number(at.into()), self.number(inner[1])?);
        let Some(old) = state.last().and_then(Datum::number).filter(|_| fold != Fold::Last) else {
            let has_place = matches!(fold, Fold::First | Fold::Last | Fold::Position { .. });
            *state = has_place.then_some(index).into_iter().chain([Datum::Number(body)]).collect();
            return Ok(());
        };
        state[0] = Datum::Number(match fold {
            Fold::Sum => old + body,
            Fold::Product => old * body,
            Fold::Extreme(true) => body.max(old.clone()),
            Fold::Extreme(false) => body.min(old.clone()),
            Fold::Bit(op) => compute(Op::Bit(op), &[state[0].clone(), Datum::Number(body)])
                .and_then(|bits| bits.number().cloned())
                .unwrap_or_default(),
            Fold::Position { greatest, last } => {
                if if body == *old { last } else { (body > *old) == greatest } {
                    *state = vec![index, Datum::Number(body)];
                }
                return Ok(());
            }
            _ => unreachable!("a search stops at what it finds"),
        });
        Ok(())
    }
}

fn variable(symbol: Expr) -> Option<Variable> {
    match *symbol.node() {
        Node::Symbol(Role::Bound, level, _) => Some(Variable::Bound(level)),
        Node::Symbol(Role::Index | Role::Opened, ..) => Some(Variable::Index(symbol)),
        _ => None,
    }
}

/// By the system's library. A real is rounded to a double for it.
fn math(name: &str, kind: Kind, operands: &[Datum]) -> Outcome<Datum> {
    let bits = |operand: &Datum| match *operand {
        Datum::Float(_, bits) => bits as u64,
        _ => operand
            .number()
            .map_or(0, |number| FloatFormat::DOUBLE.round(number, Rounding::NearestEven) as u64),
    };
    let operands: Vec<u64> = operands.iter().map(bits).collect();
    let root = (name == "sqrt").then(|| f64::from_bits(operands[0]).sqrt().to_bits());
    let result = root
        .or_else(|| symeval_exec::math_function(name, &operands))
        .ok_or(format!("`{name}` cannot be evaluated"))?;
    let kind = if let Kind::Real(_) = kind { Kind::Real(FloatKind::Double) } else { kind };
    Datum::from_bits(kind, result.into()).ok_or(format!("`{name}` has no real value here"))
}
