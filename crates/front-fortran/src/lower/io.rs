//! I/O statements, as calls of the executor's `__fortran_io_*` routines.
//!
//! A statement is `begin`, its specifiers, `start`, its items, `finish`, its questions, and `end`.

use symeval_fortran_io::{Catches, Class, SPECIFIERS, Statement};
use symeval_ir::{
    BinaryOp, BlockId, CheckKind, CompareOp, FortranCall, Hidden, Intrinsic, Operand, Scalar, Terminator,
    near_names,
};

use super::Lowerer;
use super::emit::{INDEX, INT, ONE, ZERO, index};
use super::places::Place;
use super::values::Val;
use crate::model::symbols::Ty;
use crate::model::typed::{Expr, Kind};
use crate::model::{Result, Value, error, unsupported};
use crate::syntax::tree::{self, Argument, ExprKind, Label};

const REFUSED: [&str; 8] =
    ["nml", "asynchronous", "id", "pending", "round", "convert", "iolength", "encoding"];

/// How a list is being transferred.
#[derive(Clone, Copy)]
struct Transfer {
    reads: bool,
    /// Where to go when an item fails, if the statement catches that.
    failed: Option<BlockId>,
}

fn code(keyword: &str) -> (Operand, Scalar) {
    (index(SPECIFIERS.iter().position(|known| *known == keyword).unwrap_or(0) as i64), INT)
}

impl Lowerer<'_, '_> {
    pub fn io_statement(
        &mut self,
        statement: Statement,
        controls: &[Argument],
        items: &[tree::Expr],
    ) -> Result<()> {
        let site = self.site;
        let mut named = Vec::new();
        for (position, Argument { keyword, value }) in controls.iter().enumerate() {
            let keyword = keyword.as_deref().or(["unit", "fmt"].get(position).copied()).unwrap_or_default();
            if REFUSED.contains(&keyword) {
                return unsupported(format!("{}= in an I/O statement", keyword.to_uppercase()));
            } else if !SPECIFIERS.contains(&keyword) {
                let error = symeval_ir::Diagnostic::at(value.site, "this is not an I/O specifier");
                return Err(error.with_help(near_names(keyword, SPECIFIERS)).into());
            }
            named.push((keyword, value));
        }
        let has = |keyword| named.iter().any(|control| control.0 == keyword);
        let catches = Catches {
            end: has("iostat") || has("end"),
            end_of_record: has("iostat") || has("eor"),
            error: has("iostat") || has("err"),
        };
        self.io_begin(statement, catches);
        let (mut answers, mut jumps) = (Vec::new(), Vec::new());
        for &(keyword, value) in &named {
            let is_question = statement == Statement::Inquire && !matches!(keyword, "unit" | "file");
            match (keyword, &value.kind) {
                ("end" | "eor" | "err", ExprKind::Integer(label, _)) => {
                    jumps.push((keyword, *label as Label))
                }
                ("end" | "eor" | "err", _) => return error(value.site, "expected a label"),
                _ if is_question || matches!(keyword, "iostat" | "iomsg" | "size" | "newunit") => {
                    answers.push((keyword, value))
                }
                ("unit", ExprKind::Star) => {
                    self.io_number("unit", index(if statement == Statement::Read { 5 } else { 6 }))
                }
                ("fmt", _) => self.io_format(value)?,
                _ => self.io_specifier(keyword, value, statement)?,
            }
        }
        if has("newunit") {
            self.io_number("newunit", ONE);
        }
        self.at(site);
        let finish = self.b.block();
        let transfer =
            Transfer { reads: statement == Statement::Read, failed: (catches.bits() != 0).then_some(finish) };
        self.io_step(Intrinsic::Fortran(FortranCall::IoStart), &[], transfer);
        items.iter().try_for_each(|item| self.scoped(|this| this.io_item(item, transfer)))?;
        self.b.enter(finish);
        self.at(site);
        let status = self.primitive(Intrinsic::Fortran(FortranCall::IoFinish), &[], Some(Ty::INTEGER));
        if transfer.reads && (catches.end || catches.error) {
            let unit =
                named.iter().find(|control| control.0 == "unit" && !matches!(control.1.kind, ExprKind::Star));
            let is_internal = unit
                .map(|unit| self.resolve(unit.1))
                .transpose()?
                .is_some_and(|unit| unit.ty == Ty::Character);
            self.undefine_after_failure(items, status, is_internal)?;
        }
        answers.into_iter().try_for_each(|(keyword, variable)| self.io_answer(keyword, variable, status))?;
        self.primitive(Intrinsic::Fortran(FortranCall::IoEnd), &[], None);
        for (keyword, label) in jumps {
            let taken = match keyword {
                "err" => self.b.compare(CompareOp::SignedLt, INT, ZERO, status),
                _ => self.equal(
                    INT,
                    status,
                    super::emit::integer(if keyword == "end" { -1 } else { -2 }, Ty::INTEGER),
                ),
            };
            let (target, next) = (self.label(label)?, self.b.block());
            self.b.branch(taken, target, next);
            self.b.switch_to(next);
        }
        Ok(())
    }

    /// An error or the end of the file leaves the items undefined. A real run keeps them, as gfortran does.
    fn undefine_after_failure(
        &mut self,
        items: &[tree::Expr],
        status: Operand,
        is_internal: bool,
    ) -> Result<()> {
        // A READ from an internal file really stops, so a count in its list may never have been set.
        let mut known = Vec::new();
        let mut has_count = false;
        for item in items {
            let whole = match item.kind {
                ExprKind::ImpliedDo(..) => None,
                _ => Some(self.model.value(self.scope, item)?)
                    .filter(|item| matches!(item.kind, Kind::Variable(_))),
            };
            known.extend((whole.is_some() || !(is_internal && has_count)).then_some(item));
            has_count |= whole.is_some_and(|whole| whole.rank == 0 && whole.ty.is_integer());
        }
        let is_real = self.primitive(Intrinsic::IsReal, &[], Some(Ty::INTEGER));
        let end_of_record = super::emit::integer(-2, Ty::INTEGER);
        let mut has_failed = self.equal(INT, is_real, ZERO);
        for harmless in [ZERO, end_of_record] {
            let differs = self.b.compare(CompareOp::Ne, INT, status, harmless);
            has_failed = self.b.binary(BinaryOp::And, Scalar::Bool, has_failed, differs);
        }
        self.when(has_failed, |this| {
            known.iter().rev().try_for_each(|item| this.scoped(|this| this.undefine(item)))
        })
    }

    /// A list goes backwards, since an item may depend on those before it.
    fn undefine(&mut self, item: &tree::Expr) -> Result<()> {
        if let ExprKind::ImpliedDo(items, control) = &item.kind {
            let each = |this: &mut Self| {
                items.iter().rev().try_for_each(|item| this.scoped(|this| this.undefine(item)))
            };
            return self.do_loop(control, None, each);
        }
        let item = self.model.value(self.scope, item)?;
        let place = self.whole_array(&item)?;
        self.at(item.site);
        let unset = |this: &mut Self, place: &Place| {
            let (address, bytes) = (this.address(place), this.total_bytes(place));
            this.fill(address, None, bytes);
            Ok(())
        };
        if place.contiguous {
            return unset(self, &place);
        }
        self.for_each(&place.extents(), |this, position| {
            let element = this.element_at(&place, position);
            unset(this, &element)
        })
    }

    /// The subroutine, which does nothing for a unit that is not open.
    pub fn flush(&mut self, unit: Option<&Expr>) -> Result<()> {
        let Some(unit) = unit.filter(|unit| unit.ty.is_integer()) else {
            self.b.hide(Hidden::Flush);
            return Ok(());
        };
        let (unit, catches) = (self.index(unit)?, Catches { error: true, ..Catches::default() });
        self.io_begin(Statement::Flush, catches);
        self.io_number("unit", unit);
        for step in [FortranCall::IoStart, FortranCall::IoFinish, FortranCall::IoEnd] {
            self.primitive(Intrinsic::Fortran(step), &[], None);
        }
        Ok(())
    }

    fn io_begin(&mut self, statement: Statement, catches: Catches) {
        let arguments = [(index(statement as i64), INT), (index(catches.bits().into()), INT)];
        self.primitive(Intrinsic::Fortran(FortranCall::IoBegin), &arguments, None);
    }

    fn io_number(&mut self, keyword: &str, value: Operand) {
        self.primitive(Intrinsic::Fortran(FortranCall::IoNumber), &[code(keyword), (value, INDEX)], None);
    }

    fn io_text(&mut self, keyword: &str, place: &Place) {
        let (address, bytes) = (self.address(place), self.total_bytes(place));
        self.primitive(
            Intrinsic::Fortran(FortranCall::IoText),
            &[code(keyword), (address, Scalar::Pointer), (bytes, INDEX)],
            None,
        );
    }

    fn io_specifier(&mut self, keyword: &str, value: &tree::Expr, statement: Statement) -> Result<()> {
        let value = self.resolve(value)?;
        let is_internal = keyword == "unit"
            && value.ty == Ty::Character
            && matches!(statement, Statement::Read | Statement::Write);
        if is_internal {
            if statement == Statement::Write {
                self.will_write(&value)?;
            }
            let file = self.whole_array(&value)?;
            let is_packed = self.is_contiguous(&file);
            self.require(is_packed, "an internal file with gaps");
            self.io_number("recl", file.length);
            self.io_text("unit", &file);
        } else if matches!(keyword, "unit" | "rec" | "recl" | "pos") {
            self.model.expect(&value, value.ty.is_integer(), "an integer")?;
            let value = self.index(&value)?;
            self.io_number(keyword, value);
        } else {
            self.model.expect(&value, value.ty == Ty::Character && value.rank == 0, "a string")?;
            let text = self.place(&value)?;
            self.io_text(keyword, &text);
        }
        Ok(())
    }

    fn io_format(&mut self, format: &tree::Expr) -> Result<()> {
        let mentions = &self.model[self.routine].unit.mentions;
        let labelled = |this: &mut Self, text: &[u8]| {
            let text = this.place(&Expr::constant(Value::Text(text.into()), Ty::Character, format.site))?;
            this.io_text("fmt", &text);
            Ok(())
        };
        let format = match format.kind {
            ExprKind::Star => {
                self.io_number("fmt", ZERO);
                return Ok(());
            }
            ExprKind::Integer(label, None) => match mentions.formats.get(&(label as Label)) {
                Some(text) => return labelled(self, text),
                None => return error(format.site, format!("there is no FORMAT with the label {label}")),
            },
            _ => self.model.value(self.scope, format)?,
        };
        if format.rank > 0 || !format.ty.is_integer() {
            let text = self.contiguous(&format)?;
            self.io_text("fmt", &text);
            return Ok(());
        }
        let (assigned, done) = (self.index(&format)?, self.b.block());
        for (&label, text) in
            mentions.assigned_labels.iter().filter_map(|label| Some((label, mentions.formats.get(label)?)))
        {
            let is_this = self.equal(INDEX, assigned, index(label.into()));
            self.when(is_this, |this| labelled(this, text).map(|()| this.b.jump(done)))?;
        }
        self.check(CheckKind::Bounds, ZERO, "{} is not the label of a FORMAT", &[assigned]);
        self.b.terminate(Terminator::Abort);
        self.b.switch_to(done);
        Ok(())
    }

    fn io_step(&mut self, step: Intrinsic, arguments: &[(Operand, Scalar)], transfer: Transfer) {
        let status = self.primitive(step, arguments, transfer.failed.map(|_| Ty::INTEGER));
        if let Some(failed) = transfer.failed {
            let (has_failed, next) = (self.nonzero(INT, status), self.b.block());
            self.b.branch(has_failed, failed, next);
            self.b.switch_to(next);
        }
    }

    fn io_item(&mut self, item: &tree::Expr, transfer: Transfer) -> Result<()> {
        if let ExprKind::ImpliedDo(items, control) = &item.kind {
            let each = |this: &mut Self| {
                items.iter().try_for_each(|item| this.scoped(|this| this.io_item(item, transfer)))
            };
            return self.do_loop(control, None, each);
        }
        let item = self.model.value(self.scope, item)?;
        if transfer.reads {
            self.will_write(&item)?;
        }
        let place = if item.rank == 0 && !transfer.reads && matches!(item.kind, Kind::Variable(_)) {
            let value = self.value(&item)?;
            self.spill(value, item.ty)?
        } else {
            self.whole_array(&item)?
        };
        self.note_order([&item]);
        self.at(item.site);
        if transfer.reads {
            self.check_aliases(&item, &place);
        }
        let name = item.root().filter(|_| transfer.reads).map(|root| self.model[root].name.clone());
        let name = name.map_or((ZERO, Scalar::Pointer), |name| self.c_string(&name));
        self.io_place(&place, name, transfer)
    }

    fn io_place(&mut self, place: &Place, name: (Operand, Scalar), transfer: Transfer) -> Result<()> {
        let class = match place.ty {
            Ty::Integer(_) => Class::Integer,
            Ty::Real(_) => Class::Real,
            Ty::Complex(_) => Class::Complex,
            Ty::Logical(_) => Class::Logical,
            Ty::Character => Class::Character,
            Ty::Derived(_) => {
                return self.each_component(place, |this, component, id| {
                    match this.model[id].has_descriptor() {
                        true => unsupported("I/O of a type with pointer or allocatable components"),
                        false => this.io_place(component, name, transfer),
                    }
                });
            }
            _ => return unsupported("I/O of an address or a typeless constant"),
        };
        if !place.contiguous {
            return self.for_each(&place.extents(), |this, position| {
                let element = this.element_at(place, position);
                this.io_place(&element, name, transfer)
            });
        }
        let (address, size, count) =
            (self.address(place), self.element_bytes(place), self.count(&place.extents()));
        let arguments =
            [(index(class as i64), INT), (address, Scalar::Pointer), (size, INDEX), (count, INDEX), name];
        self.io_step(Intrinsic::Fortran(FortranCall::IoItem), &arguments, transfer);
        Ok(())
    }

    fn io_answer(&mut self, keyword: &str, variable: &tree::Expr, status: Operand) -> Result<()> {
        let variable = self.resolve(variable)?;
        self.will_write(&variable)?;
        let fits = variable.ty.is_integer()
            || keyword != "iostat" && (variable.ty.is_logical() || variable.ty == Ty::Character);
        self.model.expect(&variable, fits && variable.rank == 0, "a scalar that can hold the answer")?;
        let place = self.place(&variable)?;
        if place.ty == Ty::Character {
            let address = self.address(&place);
            self.primitive(
                Intrinsic::Fortran(FortranCall::IoAskText),
                &[code(keyword), (address, Scalar::Pointer), (place.length, INDEX)],
                None,
            );
            return Ok(());
        }
        let answer = match keyword {
            "iostat" => status,
            _ => self.primitive(
                Intrinsic::Fortran(FortranCall::IoAskNumber),
                &[code(keyword)],
                Some(Ty::INTEGER),
            ),
        };
        let answer = self.convert(Val::Scalar(answer), Ty::INTEGER, place.ty)?;
        let is_given = if keyword == "newunit" { self.equal(INT, status, ZERO) } else { ONE };
        self.when(is_given, |this| this.store(&place, answer))
    }
}
