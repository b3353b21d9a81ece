//! The intrinsic subroutines.

use symeval_ir::{BinaryOp, Conversion, FortranCall, Hidden, Intrinsic, Operand, Scalar, Terminator};

use super::Lowerer;
use super::emit::{INDEX, ONE, ZERO, index, register_type};
use super::places::Place;
use super::values::{Val, number, real};
use crate::model::symbols::{Class, Ty};
use crate::model::typed::Expr;
use crate::model::{Actual, Result, arrange, error, unsupported};
use crate::syntax::tree::Name;

impl Lowerer<'_, '_> {
    pub fn intrinsic_subroutine(&mut self, local_name: &Name, actuals: Vec<Actual>) -> Result<()> {
        let name = match self.model.lookup(self.scope, local_name).map(|id| &self.model[id].class) {
            Some(Class::Intrinsic(name)) => name.clone(),
            _ => local_name.clone(),
        };
        let keywords: &[&str] = match &*name {
            "abort" => &[],
            "random_seed" => &["size", "put", "get"],
            "exit" => &["status"],
            "flush" => &["unit"],
            "random_number" => &["harvest"],
            "cpu_time" => &["time"],
            "system_clock" => &["count", "count_rate", "count_max"],
            "move_alloc" => &["from", "to"],
            "mvbits" => &["from", "frompos", "len", "to", "topos"],
            "c_f_pointer" => &["cptr", "fptr", "shape"],
            "c_f_procpointer" => &["cptr", "fptr"],
            _ => return unsupported(format!("this call of the intrinsic `{name}`")),
        };
        let arguments = arrange(&name, keywords, actuals, self.site)?;
        match (&*name, &arguments[..]) {
            ("abort", _) => self.b.terminate(Terminator::Abort),
            ("flush", [unit]) => self.flush(unit.as_ref())?,
            ("random_seed", [None, None, None]) => self.b.hide(Hidden::Reseed),
            ("random_seed", [Some(size), None, None]) if size.ty.is_integer() && size.rank == 0 => {
                let place = self.output(size)?;
                self.store(&place, number(8, size.ty))?;
            }
            ("random_seed", [None, Some(seed), None]) if seed.ty.is_integer() && seed.rank == 1 => {
                let (array, mixed) = (self.array(seed)?, self.counter(ZERO));
                self.for_each(&array.extents, |this, position| {
                    let (word, earlier) = (
                        this.element(&array, position)?.scalar(),
                        this.multiply(mixed.into(), index(1_000_003)),
                    );
                    let word = this.resize(word, seed.ty, Ty::INDEX);
                    this.b.assign(mixed, earlier);
                    this.advance(mixed, word);
                    Ok(())
                })?;
                self.primitive(Intrinsic::Fortran(FortranCall::Seed), &[(mixed.into(), INDEX)], None);
            }
            ("random_seed", _) => return unsupported("this call of `random_seed`"),
            ("exit", [status]) if status.as_ref().is_none_or(|status| status.ty.is_integer()) => {
                let status = status.as_ref().map_or(Ok(ZERO), |status| self.index(status))?;
                let status = self.resize(status, Ty::INDEX, Ty::INTEGER);
                self.b.terminate(Terminator::Exit(status));
            }
            ("random_number", [Some(harvest)]) if harvest.ty.is_real() => {
                let steps = 1i64 << if harvest.ty.kind() == 4 { 24 } else { 53 };
                self.fill_from(Intrinsic::Fortran(FortranCall::Random), harvest, steps - 1, steps as f64)?;
            }
            ("cpu_time", [Some(time)]) if time.ty.is_real() => {
                self.fill_from(Intrinsic::Fortran(FortranCall::Clock), time, i32::MAX.into(), 1000.0)?
            }
            ("system_clock", [count, rate, most])
                if arguments.iter().flatten().all(|a| a.ty.is_numeric() && a.ty.kind() >= 4) =>
            {
                count
                    .as_ref()
                    .map(|count| {
                        self.fill_from(Intrinsic::Fortran(FortranCall::Clock), count, i32::MAX.into(), 1.0)
                    })
                    .transpose()?;
                for (variable, value) in [(rate, 1000), (most, i32::MAX.into())] {
                    let Some(variable) = variable else { continue };
                    let place = self.output(variable)?;
                    self.store(&place, number(value, place.ty))?;
                }
            }
            ("move_alloc", [Some(from), Some(to)]) if from.ty == to.ty && from.rank == to.rank => {
                self.move_allocation(from, to)?
            }
            ("mvbits", [Some(from), Some(start), Some(length), Some(to), Some(at)]) if from.ty == to.ty => {
                let site = self.site;
                let mut call = |name: &str, arguments: &[&Expr]| {
                    self.model.intrinsic(
                        name,
                        arguments.iter().map(|&argument| Actual::positional(argument.clone())).collect(),
                        site,
                    )
                };
                let (new, old) = (call("ibits", &[from, start, length])?, call("ibits", &[to, at, length])?);
                let changed = call("ieor", &[&new, &old])?;
                let changed = call("shiftl", &[&changed, at])?;
                let value = call("ieor", &[to, &changed])?;
                self.will_write(to)?;
                self.assign(to, &value, None)?;
            }
            ("c_f_procpointer", [Some(address), Some(pointer)])
                if address.ty == Ty::Address && pointer.ty == Ty::Procedure =>
            {
                self.note_written(pointer);
                let (address, place) = (self.value(address)?, self.storage(pointer)?);
                self.store(&place, address)?;
            }
            ("c_f_pointer", [Some(address), Some(pointer), shape]) if address.ty == Ty::Address => {
                self.point_at_address(address, pointer, shape.as_ref())?;
            }
            _ => return error(self.site, format!("these arguments do not suit `{name}`")),
        }
        Ok(())
    }

    fn output(&mut self, variable: &Expr) -> Result<Place> {
        self.will_write(variable)?;
        self.whole_array(variable)
    }

    /// Sets each element to a number from 0 to `highest` that the executor gives, over `divisor`.
    fn fill_from(&mut self, source: Intrinsic, variable: &Expr, highest: i64, divisor: f64) -> Result<()> {
        let (place, ty) = (self.output(variable)?, variable.ty);
        self.for_each(&place.extents(), |this, position| {
            let drawn = this.primitive(source, &[(index(highest), INDEX)], Some(Ty::INDEX));
            let value = if ty.is_integer() {
                this.resize(drawn, Ty::INDEX, ty)
            } else {
                let whole = this.b.convert(Conversion::SignedToFloat, INDEX, register_type(ty), drawn);
                this.b.binary(BinaryOp::FloatDiv, register_type(ty), whole, real(divisor, ty))
            };
            let cell = this.element_at(&place, position);
            this.store(&cell, Val::Scalar(value))
        })
    }

    fn move_allocation(&mut self, from: &Expr, to: &Expr) -> Result<()> {
        let allocatable = |expr: &Expr| {
            expr.whole().filter(|&id| self.model[id].has(crate::syntax::tree::Attributes::ALLOCATABLE))
        };
        let Some((from_id, to_id)) = allocatable(from).zip(allocatable(to)) else {
            return error(self.site, "expected two allocatables");
        };
        [from, to].into_iter().try_for_each(|variable| self.will_write(variable))?;
        let (source, target) = (self.storage(from)?, self.storage(to)?);
        self.free_if_allocated(&target, to_id)?;
        let (to, from) = (self.address(&target), self.address(&source));
        self.copy(to, from, index(self.model.descriptor(to_id).size() as i64));
        self.clear(&source, from_id);
        Ok(())
    }

    fn point_at_address(&mut self, address: &Expr, pointer: &Expr, shape: Option<&Expr>) -> Result<()> {
        let shape_fits = shape.map_or(pointer.rank == 0, |shape| shape.rank == 1 && shape.ty.is_integer());
        let Some(id) = pointer.whole().filter(|&id| self.model[id].has_descriptor() && shape_fits) else {
            return error(self.site, "expected a pointer, and a shape if it is an array");
        };
        self.note_written(pointer);
        let (address, descriptor) = (self.value(address)?.scalar(), self.storage(pointer)?);
        let mut bounds: Vec<(Operand, Option<Operand>)> = Vec::new();
        if let Some(shape) = shape {
            let extents = self.array(shape)?;
            self.conform(&extents.extents, &[index(pointer.rank as i64)]);
            for at in 0..pointer.rank {
                let extent = self.element(&extents, &[index(at as i64)])?.scalar();
                bounds.push((ONE, Some(self.resize(extent, shape.ty, Ty::INDEX))));
            }
        }
        let address = self.snapshot(Scalar::Pointer, address);
        let place = self.with_bounds(Place::scalar(address, pointer.ty, descriptor.length), &bounds);
        self.describe(&descriptor, id, &place);
        Ok(())
    }
}
