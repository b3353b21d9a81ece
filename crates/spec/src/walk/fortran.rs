//! What the Fortran front end calls: array shapes, and READ and WRITE as sequences of values.

use symeval_fortran_io::{Catches, Class, SPECIFIERS, Statement};
use symeval_ir::{FloatKind, FortranCall, Intrinsic, Scalar};

use super::calls::Arguments;
use super::pointers::targets;
use super::streams::Items;
use super::{Evaluator, Outcome, State, Value};
use crate::Cause;
use crate::algebra::{Expr, Name, Op};
use crate::memory::{Leaf, in_range, repeated};

/// The I/O statement that began last.
#[derive(Default)]
pub(super) struct Transfer {
    reads: bool,
    catches_end: bool,
    unit: Option<i128>,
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
                let catches_end = Catches::from_bits(code(1) as u8).end;
                self.statement = Transfer { reads: statement == Statement::Read, catches_end, unit: None };
            }
            (IoNumber, &[_, unit]) if SPECIFIERS[code(0)] == "unit" => {
                self.statement.unit = Some(unit.as_integer().ok_or("a unit that is not constant")?);
            }
            (IoText | IoNumber, _) if matches!(SPECIFIERS[code(0)], "fmt" | "advance") => {}
            (IoItem, &[_, pointer, size, count, _]) => {
                self.transfer(state, Class::ALL[code(0)], pointer, size, count)?
            }
            (IoFinish, _) if self.statement.reads => {
                let stream = self.unit()?;
                let has_ended = self.has_ended(state, stream)?;
                if !self.statement.catches_end {
                    self.establish(state, Cause::Assumed, !has_ended);
                }
                result = -has_ended.flag();
            }
            (IoStart | IoFinish | IoEnd | Stop, _) => {}
            (IoNumber | IoText | IoItem | IoAskNumber | IoAskText, _) => {
                return Err(format!("I/O with {}=", SPECIFIERS[code(0)].to_uppercase()));
            }
            (Dimension | Overlap | Random | Seed | Date | Argument | Clock, _) => {
                let name = Intrinsic::Fortran(which).short_name();
                return Err(format!("the intrinsic that needs `{name}`"));
            }
        }
        Ok(Some(Value { expr: result, signed: true, unsigned: false }))
    }

    fn unit(&mut self) -> Outcome<Expr> {
        let name = self
            .statement
            .unit
            .filter(|&unit| unit != 5 && unit >= 0)
            .map_or("stdin".into(), |unit| format!("unit{unit}"));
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
                let text = self.text_at(state, pointer).filter(|text| text.len() as i128 >= size);
                let text = text
                    .as_ref()
                    .and_then(|text| text.get(..size as usize))
                    .ok_or("a WRITE of text that is not constant")?;
                return self.emit(state, "write", &[Expr::apply(Op::Text(Name::new(text)), &[])], None);
            }
            _ => return Err("I/O of this type".into()),
        };
        let Some((object, start)) = self.span(state, pointer, size * count, self.statement.reads)? else {
            return Ok(());
        };
        let (kind, bytes) = (self.kind_of(scalar, true), size.as_integer().unwrap_or(1));
        let one = Leaf { ranges: Vec::new(), offset: 0.into(), kind };
        if !self.statement.reads {
            self.assumptions
                .insert("the output lists the values of each WRITE, without its unit or its format".into());
            let leaf = repeated(&one, count, bytes);
            let value = self.read(
                state.facts & in_range(&leaf.ranges),
                &state.memory,
                object,
                start + leaf.offset,
                kind,
            )?;
            return self.emit(state, "write", &[value], Some(&leaf));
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
