//! What the Fortran front end calls: array shapes, and READ and WRITE as sequences of values.

use symeval_fortran_io::{Catches, Class, SPECIFIERS, Statement};
use symeval_ir::{FloatKind, FortranCall, Intrinsic, Scalar};

use super::calls::Arguments;
use super::events::{Sees, text};
use super::pointers::targets;
use super::streams::Items;
use super::{Evaluator, Outcome, State, Value};
use crate::Cause;
use crate::algebra::{Expr, Kind, Op};
use crate::memory::{Leaf, in_range, repeated};

/// The I/O statement that began last.
#[derive(Default)]
pub(super) struct Transfer {
    reads: bool,
    name: String,
    catches: Catches,
    unit: Option<Expr>,
    format: Option<Expr>,
    advance: Option<Expr>,
}

impl Evaluator<'_> {
    pub(super) fn fortran_call(
        &mut self,
        state: &mut State,
        which: FortranCall,
        arguments: Arguments,
    ) -> Outcome<Option<Value>> {
        use FortranCall::*;
        let numbers: Vec<Expr> =
            arguments.iter().map(|&(value, ty)| self.exact(state, value, self.kind_of(ty, true))).collect();
        let code =
            |at: usize| numbers[at].as_integer().and_then(|code| usize::try_from(code).ok()).unwrap_or(0);
        let mut result = Expr::from(0);
        match (which, &numbers[..]) {
            (Dimension, &[array, lower, extent]) => {
                if let Some([object, _]) = array.applied(Op::Address) {
                    self.objects[object].dimensions.push((lower, extent));
                }
            }
            (Overlap, &[first, first_size, second, second_size]) => {
                let mut cases = Vec::new();
                for (when, object, a) in targets(first)? {
                    for (also, _, b) in targets(second)?.into_iter().filter(|other| other.1 == object) {
                        let are_filled = first_size.at_least(1) & second_size.at_least(1);
                        cases.push(
                            when & also & are_filled & a.below(b + second_size) & b.below(a + first_size),
                        );
                    }
                }
                result = Expr::any(cases).flag();
            }
            (IoBegin, _) => {
                let statement = Statement::ALL[code(0)];
                self.has_own_model = true;
                if !matches!(statement, Statement::Read | Statement::Write | Statement::Flush) {
                    return Err(format!("the statement {}", format!("{statement:?}").to_uppercase()));
                }
                let (name, catches) =
                    (format!("{statement:?}").to_uppercase(), Catches::from_bits(code(1) as u8));
                self.statement =
                    Transfer { reads: statement == Statement::Read, name, catches, ..Transfer::default() };
            }
            (IoNumber, &[_, unit]) if SPECIFIERS[code(0)] == "unit" => self.statement.unit = Some(unit),
            (IoNumber, _) if SPECIFIERS[code(0)] == "fmt" => self.statement.format = Some(text("*")),
            (IoText, &[_, pointer, length]) if SPECIFIERS[code(0)] == "fmt" => {
                let format = self.shown_text(state, pointer, length);
                if self.statement.format.replace(format).is_some() {
                    return Err("a format that is assigned".into());
                }
            }
            (IoText, &[_, pointer, length]) if SPECIFIERS[code(0)] == "advance" => {
                self.statement.advance = Some(self.shown_text(state, pointer, length));
            }
            (IoStart, _) => self.start(state)?,
            (Stop, &[pointer, number]) => {
                let shown =
                    if pointer == Expr::null() { number } else { self.shown_text(state, pointer, number) };
                self.event(state, "STOP", &[shown], Sees::Library)?;
            }
            (IoItem, &[_, pointer, size, count, _]) => {
                self.transfer(state, Class::ALL[code(0)], pointer, size, count)?
            }
            (IoFinish, _) => result = self.status(state)?,
            (IoEnd, _) => {}
            (IoNumber | IoText | IoItem | IoAskNumber | IoAskText, _) => {
                return Err(format!("I/O with {}=", SPECIFIERS[code(0)].to_uppercase()));
            }
            (Dimension | Overlap | Stop | Random | Seed | Date | Argument | Clock, _) => {
                let name = Intrinsic::Fortran(which).short_name();
                return Err(format!("the intrinsic that needs `{name}`"));
            }
        }
        Ok(Some(Value { expr: result, signed: true, unsigned: false }))
    }

    fn shown_text(&mut self, state: &State, pointer: Expr, length: Expr) -> Expr {
        match self.text_of(state, pointer, length) {
            Some(constant) => text(&constant),
            None => self.unknown(Kind::Pointer, "this text is not constant".into()),
        }
    }

    /// The statement is an event of its own, since it starts a record.
    fn start(&mut self, state: &mut State) -> Outcome {
        let Transfer { reads, ref name, catches, unit, format, advance } = self.statement;
        let caught = self.is_comparing.then(|| i128::from(catches.bits()).into());
        let (name, shown) =
            (name.clone(), Vec::from_iter([unit, format, advance, caught].into_iter().flatten()));
        if reads {
            self.quiet_event(state, &name, &shown)
        } else {
            self.event(state, &name, &shown, Sees::Library)
        }
    }

    fn status(&mut self, state: &mut State) -> Outcome<Expr> {
        let (Transfer { reads, catches, .. }, mut status) = (&self.statement, Expr::from(0));
        let (reads, catches) = (*reads, *catches);
        if reads {
            let stream = self.unit()?;
            let has_ended = self.has_ended(state, stream)?;
            if !catches.end {
                self.establish(state, Cause::Assumed, !has_ended);
            }
            status = -has_ended.flag();
        }
        if reads && self.is_comparing && self.statement.advance.is_some() {
            return Err("a READ that may not advance".into());
        } else if catches.error && (!reads || self.is_comparing) {
            let outcome = self.outcome(state)?;
            status = outcome.below(0).choose((-outcome).extreme(i128::from(i32::MAX), false), status);
        }
        Ok(status)
    }

    fn unit(&mut self) -> Outcome<Expr> {
        let unit = self.statement.unit.and_then(Expr::as_integer).ok_or("a unit that is not constant")?;
        let name = if unit == 5 || unit < 0 { "stdin".into() } else { format!("unit{unit}") };
        self.assumptions
            .insert(format!("`{name}` is the sequence of the values that READ statements take from it"));
        self.stream(&name, Some(Items::Numbers))
    }

    fn transfer(
        &mut self,
        state: &mut State,
        class: Class,
        pointer: Expr,
        size: Expr,
        count: Expr,
    ) -> Outcome {
        let scalar = match (class, size.as_integer()) {
            (Class::Integer | Class::Logical, Some(size)) => Scalar::Int(size as u8 * 8),
            (Class::Real, Some(4)) => Scalar::Float(FloatKind::Single),
            (Class::Real, Some(8)) => Scalar::Float(FloatKind::Double),
            (Class::Character, Some(size)) if !self.statement.reads && count.is(1) => {
                let constant = self
                    .text_of(state, pointer, size.into())
                    .ok_or("a WRITE of text that is not constant")?;
                return self.emit(state, "write", &[text(&constant)], None);
            }
            _ => return Err("I/O of this type".into()),
        };
        let Some((object, start)) = self.span(state, pointer, size * count, self.statement.reads)? else {
            return Ok(());
        };
        let (kind, bytes) = (self.kind_of(scalar, true), size.as_integer().unwrap_or(1));
        let one = Leaf { ranges: Vec::new(), offset: 0.into(), kind };
        // The same number takes other room as another type.
        let ty = Vec::from_iter(self.is_comparing.then(|| text(&format!("{class:?} {bytes}"))));
        if !self.statement.reads {
            let leaf = repeated(&one, count, bytes);
            let value = self.read(
                state.facts & in_range(&leaf.ranges),
                &state.memory,
                object,
                start + leaf.offset,
                kind,
            )?;
            return self.emit(state, "write", &[vec![value], ty].concat(), Some(&leaf));
        } else if self.is_comparing {
            self.emit(state, "read", &ty, Some(&repeated(&one, count, bytes)))?;
        }
        let stream = self.unit()?;
        let (position, taken) = self.take(state, stream, count)?;
        let leaf = repeated(&one, if count.is(1) { count } else { taken }, bytes);
        let value = stream.cell(position + leaf.offset.floor_quotient(bytes), kind);
        self.write_leaves(
            state,
            (object, start),
            vec![(leaf, value)],
            if count.is(1) { taken.at_least(1) } else { true.into() },
        )
    }
}
