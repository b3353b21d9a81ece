//! Operations on strings.

use symeval_ir::{CheckKind, Conversion, Operand};

use super::Lowerer;
use super::bindings::Binding;
use super::emit::{BYTE, INT, ONE, ZERO};
use super::places::Place;
use super::values::{Val, number};
use crate::model::Result;
use crate::model::symbols::Ty;
use crate::model::typed::{Comparison, Expr, Kind};

impl Lowerer<'_, '_> {
    /// Cuts the text, or pads it with blanks.
    pub fn store_text(&mut self, place: &Place, from: Operand, length: Operand) {
        let (to, copied) = (self.address(place), self.minimum(place.length, length));
        self.copy(to, from, copied);
        if copied != place.length {
            let (rest, blanks) = (self.offset(to, copied, 1), self.subtract(place.length, copied));
            self.fill(rest, Some(b' '), blanks);
        }
    }

    pub fn concatenate(&mut self, left: Val, right: Val) -> Result<Val> {
        let ((left, left_length), (right, right_length)) = (left.pair(), right.pair());
        let length = self.add(left_length, right_length);
        let joined = self.temporary(Ty::Character, length, &[])?.address;
        self.copy(joined, left, left_length);
        let rest = self.offset(joined, left_length, 1);
        self.copy(rest, right, right_length);
        Ok(Val::Stored(joined, length))
    }

    pub fn resize_text(&mut self, text: Val, length: Operand) -> Result<Val> {
        let length = self.non_negative(length);
        let resized = self.temporary(Ty::Character, length, &[])?;
        self.store(&resized, text)?;
        Ok(Val::Stored(resized.address, length))
    }

    pub fn compare_text(&mut self, comparison: Comparison, left: Val, right: Val) -> Result<Operand> {
        let [left, right] = match (left.pair(), right.pair()) {
            ((left, ONE), (right, ONE)) => [left, right].map(|address| {
                let byte = self.b.load(BYTE, address, 0);
                Val::Scalar(self.b.convert(Conversion::Resize, BYTE, INT, byte))
            }),
            _ => [self.text_routine("text_compare", &[left, right])?, number(0, Ty::INTEGER)],
        };
        Ok(self.compare(comparison, left, right, Ty::INTEGER))
    }

    pub fn adjust(&mut self, routine: &str, text: Val) -> Result<Val> {
        let length = text.pair().1;
        let adjusted = Val::Stored(self.temporary(Ty::Character, length, &[])?.address, length);
        self.text_routine(routine, &[adjusted, text])?;
        Ok(adjusted)
    }

    pub fn trim(&mut self, text: Val) -> Result<Val> {
        Ok(Val::Stored(text.scalar(), self.text_routine("text_len_trim", &[text])?.scalar()))
    }

    pub fn repeat(&mut self, text: Val, count: Operand) -> Result<Val> {
        let ((from, length), allowed) = (text.pair(), self.at_most(ZERO, count));
        self.check(CheckKind::Bounds, allowed, "a string cannot be repeated {} times", &[count]);
        let copies = self.temporary(Ty::Character, length, &[count])?;
        self.for_each(&[count], |this, position| {
            let copy = this.element_at(&copies, position);
            this.copy(copy.address, from, length);
            Ok(())
        })?;
        Ok(Val::Stored(copies.address, self.total_bytes(&copies)))
    }

    fn text_routine(&mut self, name: &str, strings: &[Val]) -> Result<Val> {
        let arguments: Vec<Expr> =
            strings.iter().map(|&text| self.stand_in(Ty::Character, Some(Binding::Value(text)))).collect();
        let expr = self.model.library_call(name, arguments, self.site)?;
        match &expr.kind {
            Kind::Call(call)
                if call.interface.is_some_and(|routine| self.model[routine].result.is_none()) =>
            {
                self.call(&expr, call, false).map(|_| Val::Scalar(ZERO))
            }
            _ => self.value(&expr),
        }
    }
}
