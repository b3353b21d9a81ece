//! Initial values: PARAMETER, initialisers, DATA and the defaults of derived types.

use std::rc::Rc;

use symeval_ir::Initialiser;

use super::fold::{MAX_CONSTANT_SIZE, converted, progression};
use super::symbols::{Class, Length, Ty, Upper};
use super::typed::{Expr, Kind, Subscript};
use super::{ArrayValue, Model, Result, ScopeId, SymbolId, Value, error, unsupported};
use crate::syntax::tree::{self, Attributes, DataSet, ExprKind, LoopControl};

/// The values of a DATA statement that are not used yet, last first, each with its count.
type Supply = Vec<(i64, Expr)>;

impl Model<'_> {
    /// The constant in the type, length and shape of the symbol. It settles a `*` in either.
    pub(super) fn initial_value(&mut self, id: SymbolId, value: Expr) -> Result<Value> {
        let (site, name) = (value.site, self[id].name.clone());
        if self[id].has(Attributes::POINTER | Attributes::ALLOCATABLE) {
            return if value.is_null() {
                Ok(Value::Null)
            } else {
                unsupported("a pointer with an initial target")
            };
        }
        let value = self.assignable(value, self[id].stored_type())?;
        let Some(value) = value.value() else { return self.not_constant(&value) };
        if matches!(self[id].length, Length::Assumed) {
            self[id].length = Length::Known(Rc::new(Expr::int(value.length() as i64, Ty::INDEX, site)));
        }
        if let Value::Array(array) = value {
            for (bound, extent) in Rc::make_mut(&mut self[id].bounds).iter_mut().zip(&array.extents) {
                if let (Upper::AssumedSize, Some(lower)) = (&bound.upper, bound.lower.integer()) {
                    bound.upper = Upper::Known(Expr::int(lower.saturating_add(extent - 1), Ty::INDEX, site));
                }
            }
        }
        if self.required_size(id)? > 8 * MAX_CONSTANT_SIZE as u64
            || self[id].count() > Some(MAX_CONSTANT_SIZE)
        {
            return unsupported("a constant of this size");
        }
        let length = self[id].length.constant().unwrap_or(0) as usize;
        let fit = |element: &Value| {
            element.text().map_or_else(|| element.clone(), |text| Value::padded(text, length))
        };
        let (lower, extents): (_, Vec<_>) =
            self[id].bounds.iter().filter_map(|bound| bound.constant()).unzip();
        let elements = match value {
            Value::Array(array) if array.extents == extents => array.elements.iter().map(fit).collect(),
            Value::Array(_) => return error(site, format!("this value does not have the shape of `{name}`")),
            scalar if extents.is_empty() => return Ok(fit(scalar)),
            scalar => vec![fit(scalar); self[id].count().unwrap_or(0) as usize],
        };
        Ok(Value::Array(Rc::new(ArrayValue { lower, extents, elements, length, name: Some(name) })))
    }

    /// Tells a mistake of the user's from a constant that we cannot compute.
    pub(super) fn not_constant<T>(&self, expr: &Expr) -> Result<T> {
        let varies = |part: &Expr| match &part.kind {
            Kind::Variable(symbol) => {
                self[*symbol].is_variable() && self[self[*symbol].scope].unit == self[*symbol].scope
            }
            _ => false,
        };
        if expr.any(&varies) {
            return error(expr.site, "expected a constant");
        }
        unsupported(format!("the constant expression at line {}", expr.site.line))
    }

    /// Gives a static variable its value from before the program starts.
    pub(super) fn initialise(&mut self, id: SymbolId) -> Result<()> {
        let is_own =
            matches!(self[id].class, Class::Variable | Class::Procedure(_)) && self.global_of(id).is_some();
        match self[id].written.value {
            _ if !is_own => {}
            Some(value) => {
                let value = self.resolve(self[id].scope, value)?;
                if self[id].rank() > 0 && value.rank == 0 && !self[id].has_descriptor() {
                    let (count, size) = (self[id].count().unwrap_or(0), self.element_size(id).unwrap_or(0));
                    let ty = self[id].stored_type();
                    return self.take_values(id, 0, ty, size, count, &mut vec![(count, value)]);
                }
                let value = self.initial_value(id, value)?;
                self.put_value(id, 0, id, &value);
            }
            None => self.put_defaults(id, 0, id)?,
        }
        Ok(())
    }

    /// `part` is `variable` or a component of it, and is at `offset` in it.
    fn put_defaults(&mut self, variable: SymbolId, offset: u64, part: SymbolId) -> Result<()> {
        if let Some(value) =
            self[part].initial.clone().or(self[part].has(Attributes::ALLOCATABLE).then_some(Value::Null))
        {
            self.put_value(variable, offset, part, &value);
        } else if let Some(derived) = self.derived(self[part].stored_type())
            && derived.has_defaults
            && !self[part].has_descriptor()
        {
            let (size, components) = (derived.size, derived.components.clone());
            if self.required_size(part)? > 8 * MAX_CONSTANT_SIZE as u64 {
                return unsupported("default values for an array of this size");
            }
            for element in 0..self[part].count().unwrap_or(0) as u64 {
                for &component in components.iter() {
                    self.put_defaults(variable, offset + element * size + self[component].offset, component)?;
                }
            }
        }
        Ok(())
    }

    fn put_value(&mut self, variable: SymbolId, offset: u64, part: SymbolId, value: &Value) {
        let mut bytes = Vec::new();
        match value {
            Value::Null => bytes.resize(self.storage_size(part).unwrap_or(0) as usize, 0),
            _ => self.encode(value, self[part].stored_type(), &mut bytes),
        }
        self.put_bytes(variable, offset, bytes);
    }

    fn put_bytes(&mut self, variable: SymbolId, offset: u64, mut bytes: Vec<u8>) {
        let Some((global, start)) = self.global_of(variable) else { return };
        let list = self.program[global].initialisers.get_or_insert_default();
        match list.last_mut() {
            Some(Initialiser::Bytes { offset: at, bytes: last })
                if *at + last.len() as u64 == start + offset =>
            {
                last.append(&mut bytes);
            }
            _ => list.push(Initialiser::Bytes { offset: start + offset, bytes }),
        }
    }

    pub(super) fn data(&mut self, scope: ScopeId, set: &DataSet) -> Result<()> {
        self.expansions = 0;
        let mut supply = Supply::new();
        for (count, value) in set.values.iter().rev() {
            let count = count.as_ref().map_or(Ok(1), |count| self.constant_integer(scope, count))?;
            supply.push((count, self.resolve(scope, value)?));
        }
        set.objects.iter().try_for_each(|object| self.data_object(scope, object, &mut supply))?;
        match supply.iter().find(|(count, _)| *count > 0) {
            Some((_, value)) => error(value.site, "this DATA statement has more values than variables"),
            None => Ok(()),
        }
    }

    fn data_object(&mut self, scope: ScopeId, object: &tree::Expr, supply: &mut Supply) -> Result<()> {
        if let ExprKind::ImpliedDo(items, control) = &object.kind {
            return self.unroll(scope, control, |model, scope| {
                items.iter().try_for_each(|item| model.data_object(scope, item, supply))
            });
        }
        let designator = self.resolve(scope, object)?;
        self.data_target(&designator, supply)
    }

    fn data_target(&mut self, designator: &Expr, supply: &mut Supply) -> Result<()> {
        if let Some(parts) = self.split_section(designator)? {
            return parts.iter().try_for_each(|part| self.data_target(part, supply));
        }
        if designator.any(&|part| self.is_pointer(part)) {
            return unsupported("a pointer in DATA");
        }
        let (variable, offset, size) = self.static_place(designator)?;
        if self.global_of(variable).is_none() {
            return error(designator.site, format!("`{}` cannot have an initial value", self[variable].name));
        }
        let count = designator.whole().and_then(|whole| self[whole].count()).unwrap_or(1);
        if supply.iter().all(|(count, _)| *count <= 0) && count > 0 {
            return error(designator.site, "this DATA statement has more variables than values");
        }
        self.take_values(variable, offset, designator.ty, size, count, supply)
    }

    /// A section as one designator for each value of its last range.
    fn split_section(&mut self, section: &Expr) -> Result<Option<Vec<Expr>>> {
        let Kind::Subscripted(array, subscripts) = &section.kind else { return Ok(None) };
        let Some((at, Subscript::Range(range))) =
            subscripts.iter().enumerate().rfind(|(_, s)| matches!(s, Subscript::Range(_)))
        else {
            return Ok(None);
        };
        let Some((lower, extent)) = self.static_bounds(array, at) else { return Ok(None) };
        let part = |at: usize, default| {
            range[at]
                .as_ref()
                .map_or(Ok(default), |part| part.integer().map_or_else(|| self.not_constant(part), Ok))
        };
        let mut parts = Vec::new();
        for index in progression(part(0, lower)?, part(1, lower + (extent - 1))?, part(2, 1)?) {
            self.count_expansion()?;
            let mut subscripts = subscripts.clone();
            subscripts[at] = Subscript::Index(Expr::int(index, Ty::INDEX, section.site));
            parts.push(Expr {
                kind: Kind::Subscripted(array.clone(), subscripts),
                rank: section.rank - 1,
                ..*section
            });
        }
        Ok(Some(parts))
    }

    /// Fills `count` elements of `size` bytes. As in gfortran, an array may be left short.
    fn take_values(
        &mut self,
        variable: SymbolId,
        mut offset: u64,
        ty: Ty,
        size: u64,
        mut count: i64,
        supply: &mut Supply,
    ) -> Result<()> {
        if size.saturating_mul(count as u64) > 1 << 30 {
            return unsupported("an initial value of more than 1 GiB");
        }
        while count > 0 {
            let Some((available, mut value)) = supply.pop() else { break };
            let taken = available.clamp(0, count);
            if available > taken {
                supply.push((available - taken, value.clone()));
            }
            // Old programs keep text in numbers.
            if let Some(text) = value.value().and_then(Value::text).filter(|_| value.ty == Ty::Character) {
                value = Expr::constant(Value::padded(text, size as usize), Ty::Bits, value.site);
            }
            let value = self.assignable(value, ty)?;
            let mut bytes = Vec::new();
            match value.value() {
                Some(Value::Text(text)) => self.encode(&Value::padded(text, size as usize), ty, &mut bytes),
                Some(constant) if value.rank == 0 => self.encode(constant, ty, &mut bytes),
                _ => return self.not_constant(&value),
            }
            self.put_bytes(variable, offset, bytes.repeat(taken as usize));
            offset += size * taken as u64;
            count -= taken;
        }
        Ok(())
    }

    /// Runs `body` for each value of an implied DO with constant bounds, with the index as a constant.
    pub(super) fn unroll(
        &mut self,
        scope: ScopeId,
        control: &LoopControl,
        mut body: impl FnMut(&mut Self, ScopeId) -> Result<()>,
    ) -> Result<()> {
        let (first, last) =
            (self.constant_integer(scope, &control.first)?, self.constant_integer(scope, &control.last)?);
        let step = control.step.as_ref().map_or(Ok(1), |step| self.constant_integer(scope, step))?;
        if step == 0 {
            return error(control.site, "the step of this implied DO is zero");
        }
        let ty = self.index_type(scope, control)?;
        let inner = self.inner_scope(scope);
        let index = self.define_typed(inner, &control.variable, control.site, ty);
        for value in progression(first, last, step) {
            self.count_expansion()?;
            self[index].class = Class::Constant(Value::Int(value));
            body(self, inner)?;
        }
        Ok(())
    }

    pub fn index_type(&mut self, scope: ScopeId, control: &LoopControl) -> Result<Ty> {
        match self.type_of_name(scope, &control.variable, control.site)? {
            ty @ Ty::Integer(_) => Ok(ty),
            _ => error(control.site, format!("the index `{}` must be an integer", control.variable)),
        }
    }

    pub fn count_expansion(&mut self) -> Result<()> {
        self.expansions += 1;
        if self.expansions > 1 << 20 {
            unsupported("a statement that expands to over a million items")
        } else {
            Ok(())
        }
    }

    /// The variable, offset and element size of a designator whose subscripts are constant.
    pub(super) fn static_place(&self, expr: &Expr) -> Result<(SymbolId, u64, u64)> {
        let constant = |index: &Expr| {
            converted(index.clone(), Ty::INDEX).integer().map_or_else(|| self.not_constant(index), Ok)
        };
        let sized = |id: SymbolId| match self[id].has_descriptor() || self[id].has(Attributes::DUMMY) {
            true => error(expr.site, format!("`{}` has no storage of its own", self[id].name)),
            false => self.required_size(id).map(|_| self.element_size(id).unwrap_or(0)),
        };
        let Some(parent) = expr.parent() else {
            return match expr.kind {
                Kind::Variable(id) if self[id].is_variable() => Ok((id, 0, sized(id)?)),
                _ => error(expr.site, "expected a variable"),
            };
        };
        let (variable, offset, size) = self.static_place(parent)?;
        match &expr.kind {
            Kind::Component(_, id) if parent.rank == 0 => {
                Ok((variable, offset + self[*id].offset, sized(*id)?))
            }
            Kind::Subscripted(_, subscripts) if expr.rank == 0 => {
                let (mut offset, mut stride) = (offset, size);
                let bounds = parent.whole().into_iter().flat_map(|id| self[id].bounds.iter());
                for (subscript, (lower, extent)) in subscripts.iter().zip(bounds.filter_map(|b| b.constant()))
                {
                    let Subscript::Index(index) = subscript else { continue };
                    let position = constant(index)?.saturating_sub(lower);
                    if !(0..extent).contains(&position) {
                        return error(index.site, "this subscript is outside the array's bounds");
                    }
                    offset += position as u64 * stride;
                    stride *= extent as u64;
                }
                Ok((variable, offset, size))
            }
            Kind::Substring(_, range) if expr.rank == 0 => {
                let first = range[0].as_ref().map_or(Ok(1), constant)?;
                let last = range[1].as_ref().map_or(Ok(size as i64), constant)?;
                if first < 1 || last < first || last > size as i64 {
                    return error(expr.site, "this substring is outside its string");
                }
                Ok((variable, offset + first as u64 - 1, (last - first + 1) as u64))
            }
            _ => unsupported("an array section in DATA"),
        }
    }
}
