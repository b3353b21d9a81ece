//! ALLOCATE, DEALLOCATE and NULLIFY.

use symeval_ir::{CheckKind, CompareOp, Operand, Scalar};

use super::Lowerer;
use super::arrays::Array;
use super::emit::{ONE, ZERO, index};
use super::places::Place;
use super::values::Val;
use crate::model::symbols::{Length, Ty, Upper};
use crate::model::typed::Expr;
use crate::model::{Result, SymbolId, Value, error};
use crate::syntax::tree::{self, Argument, Attributes, ExprKind, TypeSpec};

impl Lowerer<'_, '_> {
    pub fn allocate_statement(&mut self, spec: Option<&TypeSpec>, arguments: &[Argument]) -> Result<()> {
        let status = self.status_variables(arguments, &["source", "mold"])?;
        let source = self.option(arguments, "source")?;
        let mold =
            source.clone().map_or_else(|| self.option(arguments, "mold"), |source| Ok(Some(source)))?;
        let array = mold.as_ref().map(|mold| {
            if source.is_some() || mold.rank > 0 || mold.ty == Ty::Character {
                self.array(mold).map(Some)
            } else {
                Ok(None)
            }
        });
        let array = array.transpose()?.flatten();
        spec.map(|spec| self.model.type_spec(self.scope, spec)).transpose()?;
        for object in arguments.iter().filter(|argument| argument.keyword.is_none()) {
            let (name, written_bounds) = match &object.value.kind {
                ExprKind::Apply(head, bounds) => (&**head, &bounds[..]),
                _ => (&object.value, &[][..]),
            };
            let (variable, id, descriptor) = self.descriptor_of(name)?;
            let bounds = self.allocation_bounds(written_bounds, mold.as_ref().zip(array.as_ref()))?;
            if bounds.len() != variable.rank
                || mold
                    .as_ref()
                    .is_some_and(|mold| mold.ty != variable.ty || ![0, variable.rank].contains(&mold.rank))
            {
                return error(
                    object.value.site,
                    format!("these bounds or this source do not suit `{}`", self.model[id].name),
                );
            }
            let length = match (&self.model[id].length, spec.and_then(|spec| spec.length.as_ref()), &array) {
                (Length::Deferred, Some(length), _) => self.source_index(length)?,
                (Length::Deferred, None, Some(array)) => self.element_length(array)?,
                _ => descriptor.length,
            };
            self.at(object.value.site);
            let length = self.non_negative(length);
            let mut is_free = ONE;
            if self.model[id].has(Attributes::ALLOCATABLE) {
                let is_taken = self.is_associated(&variable)?;
                is_free = self.not(is_taken);
            }
            self.attempt(
                is_free,
                &status,
                5014,
                &format!("`{}` is already allocated", self.model[id].name),
                |this| {
                    let place = this.reserve(&descriptor, &bounds, length);
                    let fill = |this: &mut Self| {
                        this.adopt(&descriptor, id, &place)?;
                        let Some(array) = array.as_ref().filter(|_| source.is_some()) else { return Ok(()) };
                        this.conform(&place.extents(), &array.extents);
                        this.store_array(&place, array, None)
                    };
                    if status[0].is_none() {
                        return fill(this);
                    }
                    let has_room = this.b.compare(CompareOp::Ne, Scalar::Pointer, place.address, ZERO);
                    this.attempt(has_room, &status, 5014, "there is not enough memory", fill)
                },
            )?;
        }
        Ok(())
    }

    fn allocation_bounds(
        &mut self,
        written: &[Argument],
        mold: Option<(&Expr, &Array)>,
    ) -> Result<Vec<(Operand, Option<Operand>)>> {
        if let Some((mold, array)) = mold.filter(|_| written.is_empty()) {
            return Ok(match array.in_memory().filter(|_| mold.whole().is_some()) {
                Some(whole) => whole.dimensions.iter().map(|d| (d.lower, d.end.map(|end| end.0))).collect(),
                None => array.extents.iter().map(|&extent| (ONE, Some(extent))).collect(),
            });
        }
        let mut bounds = Vec::new();
        for Argument { value, .. } in written {
            let bound = self.model.bound(self.scope, value)?;
            let Upper::Known(upper) = bound.upper else {
                return error(value.site, "expected an upper bound");
            };
            bounds.push((self.index(&bound.lower)?, Some(self.index(&upper)?)));
        }
        Ok(bounds)
    }

    pub fn deallocate_statement(&mut self, arguments: &[Argument]) -> Result<()> {
        let status = self.status_variables(arguments, &[])?;
        for object in arguments.iter().filter(|argument| argument.keyword.is_none()) {
            let (_, id, descriptor) = self.descriptor_of(&object.value)?;
            let target = self.target(&descriptor, id);
            let exists = self.nonzero(Scalar::Pointer, target.address);
            let message = format!("`{}` is not allocated", self.model[id].name);
            self.attempt(exists, &status, 1, &message, |this| this.free(&descriptor, &target))?;
        }
        Ok(())
    }

    pub fn nullify_statement(&mut self, arguments: &[Argument]) -> Result<()> {
        for Argument { value, .. } in arguments {
            let pointer = self.resolve(value)?;
            self.model.expect(
                &pointer,
                pointer.whole().is_some_and(|id| self.model[id].has(Attributes::POINTER)),
                "a pointer",
            )?;
            self.note_written(&pointer);
            self.point(&pointer, None, &Expr::constant(Value::Null, Ty::Procedure, value.site))?;
        }
        Ok(())
    }

    fn descriptor_of(&mut self, object: &tree::Expr) -> Result<(Expr, SymbolId, Place)> {
        let variable = self.resolve(object)?;
        let Some(id) = variable.whole().filter(|&id| self.model[id].has_descriptor()) else {
            return error(object.site, "expected an allocatable or a pointer");
        };
        self.will_write(&variable)?;
        let descriptor = self.storage(&variable)?;
        Ok((variable, id, descriptor))
    }

    fn option(&mut self, arguments: &[Argument], keyword: &str) -> Result<Option<Expr>> {
        let found = arguments.iter().find(|argument| argument.keyword.as_deref() == Some(keyword));
        found.map(|argument| self.model.value(self.scope, &argument.value)).transpose()
    }

    /// STAT=, which is set to zero here, and ERRMSG=.
    fn status_variables(&mut self, arguments: &[Argument], others: &[&str]) -> Result<[Option<Place>; 2]> {
        let is_known = |keyword: &str| matches!(keyword, "stat" | "errmsg") || others.contains(&keyword);
        if let Some(unknown) =
            arguments.iter().find(|argument| argument.keyword.as_deref().is_some_and(|k| !is_known(k)))
        {
            return error(unknown.value.site, "this statement has no such option");
        }
        let mut variable = |keyword, wanted, test: fn(Ty) -> bool| {
            let Some(variable) = self.option(arguments, keyword)? else { return Ok(None) };
            self.model.expect(&variable, test(variable.ty) && variable.rank == 0, wanted)?;
            self.will_write(&variable)?;
            self.place(&variable).map(Some)
        };
        let places = [
            variable("stat", "a scalar integer", Ty::is_integer)?,
            variable("errmsg", "a string", |ty| ty == Ty::Character)?,
        ];
        places[0].as_ref().map(|status| self.store(status, Val::Scalar(index(0)))).transpose()?;
        Ok(places)
    }

    /// A failure is a fault, unless STAT= catches it.
    fn attempt(
        &mut self,
        possible: Operand,
        [status, explanation]: &[Option<Place>; 2],
        code: i64,
        message: &str,
        action: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let Some(status) = status else {
            self.check(CheckKind::BadFree, possible, message, &[]);
            return action(self);
        };
        let fails = self.not(possible);
        self.when(fails, |this| {
            if let Some(explanation) = explanation {
                let (text, _) = this.c_string(message);
                this.store_text(explanation, text, index(message.len() as i64));
            }
            this.store(status, super::values::number(code, status.ty))
        })?;
        self.when(possible, action)
    }
}
