//! Where a designator's data is, with each subscript checked against its own dimension.

use symeval_ir::{BinaryOp, CheckKind, Operand, Reg, Scalar};

use super::Lowerer;
use super::bindings::Binding;
use super::emit::{INDEX, INT, ONE, ZERO, index, known};
use crate::model::symbols::{Length, Ty};
use crate::model::typed::{Expr, Kind, Subscript};
use crate::model::{Descriptor, Result, SymbolId, Value, error};
use crate::syntax::tree::Attributes;

/// A scalar or an array. Every operand but the address is an index.
#[derive(Clone)]
pub struct Place {
    /// A scalar whose address is never needed lives here, and has no address.
    pub register: Option<Reg>,
    /// The first element is at `address + offset`.
    pub address: Operand,
    pub offset: u32,
    pub ty: Ty,
    /// The number of characters, or 1 for other types.
    pub length: Operand,
    pub dimensions: Vec<Dimension>,
    /// The unit of the strides, in bytes.
    pub scale: i64,
    /// Known to have no gaps.
    pub contiguous: bool,
}

#[derive(Clone, Copy)]
pub struct Dimension {
    pub lower: Operand,
    /// The upper bound and the extent, which the last dimension of an assumed-size array lacks.
    pub end: Option<(Operand, Operand)>,
    pub stride: Operand,
    /// For a vector subscript: the address of the positions that it picks, each an index from 0.
    pub vector: Option<Operand>,
}

impl Place {
    pub fn scalar(address: Operand, ty: Ty, length: Operand) -> Place {
        Place {
            register: None,
            address,
            offset: 0,
            ty,
            length,
            dimensions: Vec::new(),
            scale: 1,
            contiguous: true,
        }
    }

    pub fn extents(&self) -> Vec<Operand> {
        self.dimensions.iter().map(|dimension| dimension.end.map_or(ZERO, |end| end.1)).collect()
    }

    pub fn is_assumed_size(&self) -> bool {
        self.dimensions.iter().any(|dimension| dimension.end.is_none())
    }
}

impl Lowerer<'_, '_> {
    /// The place of a designator. Any other expression gets a temporary.
    pub fn place(&mut self, expr: &Expr) -> Result<Place> {
        if self.is_volatile(expr) {
            self.b.hide(symeval_ir::Hidden::VolatileWrite);
        }
        match &expr.kind {
            Kind::Variable(symbol) | Kind::Component(_, symbol) => {
                let storage = self.storage(expr)?;
                if !self.model[*symbol].has_descriptor() {
                    return Ok(storage);
                }
                let root = expr.root().filter(|&root| expr.rank > 0 && self.model.global_of(root).is_some());
                self.facts.described.extend(root);
                let target = self.target(&storage, *symbol);
                let state =
                    if self.model[*symbol].has(Attributes::POINTER) { "associated" } else { "allocated" };
                let exists = self.nonzero(Scalar::Pointer, target.address);
                self.check(
                    CheckKind::Null,
                    exists,
                    &format!("`{}` is not {state}", self.model[*symbol].name),
                    &[],
                );
                Ok(target)
            }
            Kind::Subscripted(parent, subscripts) => self.subscripted(parent, subscripts),
            Kind::Substring(parent, range) => self.substring(expr, parent, range),
            Kind::Part(parent, part) => {
                let whole = self.place(parent)?;
                let offset = whole.offset + part * u32::from(expr.ty.kind());
                Ok(Place { ty: expr.ty, offset, contiguous: expr.rank == 0, ..whole })
            }
            Kind::Constant(value) => {
                let address = Operand::Global(self.model.literal(value, expr.ty));
                let is_text = matches!(expr.ty, Ty::Character | Ty::Bits);
                let place =
                    Place::scalar(address, expr.ty, index(if is_text { value.length() as i64 } else { 1 }));
                let Value::Array(array) = value else { return Ok(place) };
                let bounds = array
                    .lower
                    .iter()
                    .zip(&array.extents)
                    .map(|(&lower, &n)| (index(lower), Some(index(lower + (n - 1)))));
                Ok(self.with_bounds(place, &bounds.collect::<Vec<_>>()))
            }
            _ => self.computed(expr),
        }
    }

    /// What a whole variable or component itself holds, which may be a descriptor.
    pub fn storage(&mut self, expr: &Expr) -> Result<Place> {
        match &expr.kind {
            Kind::Variable(symbol) => {
                let binding = self.binding(*symbol)?;
                self.at(expr.site);
                match binding {
                    Binding::Value(value) => self.spill(value, expr.ty),
                    Binding::Place(place, None) => Ok(place),
                    Binding::Place(place, Some(present)) => {
                        let (present, name) = (self.nonzero(INT, present), &self.model[*symbol].name);
                        self.check(
                            CheckKind::Null,
                            present,
                            &format!("the argument `{name}` is not present"),
                            &[],
                        );
                        Ok(place)
                    }
                }
            }
            Kind::Component(parent, component) => {
                let record = self.place(parent)?;
                self.at(expr.site);
                Ok(self.component(record, *component))
            }
            _ => error(expr.site, "expected a variable or a component"),
        }
    }

    /// For an array of records, the component's own dimensions come last.
    pub fn component(&mut self, record: Place, id: SymbolId) -> Place {
        let symbol = &self.model[id];
        let length = index(symbol.length.constant().unwrap_or(1));
        let offset = record.offset + symbol.offset as u32;
        let own = Place { offset, ..Place::scalar(record.address, symbol.stored_type(), length) };
        if symbol.has_descriptor() {
            return own;
        }
        let bounds = symbol.bounds.iter().filter_map(|bound| bound.constant());
        let bounds: Vec<_> =
            bounds.map(|(lower, extent)| (index(lower), Some(index(lower + (extent - 1))))).collect();
        let mut own = self.with_bounds(own, &bounds);
        if !record.dimensions.is_empty() {
            let from_one = |d: &Dimension| Dimension { lower: ONE, end: d.end.map(|(_, n)| (n, n)), ..*d };
            let parts = [
                (record.dimensions.iter().map(from_one).collect(), record.scale),
                (std::mem::take(&mut own.dimensions), own.scale),
            ];
            for (dimensions, scale) in parts {
                for dimension in dimensions {
                    own.dimensions.push(Dimension {
                        stride: self.multiply(dimension.stride, index(scale)),
                        ..dimension
                    });
                }
            }
            (own.scale, own.contiguous) = (1, false);
        }
        own
    }

    /// An array with no gaps that starts at a scalar place.
    pub fn with_bounds(&mut self, first: Place, bounds: &[(Operand, Option<Operand>)]) -> Place {
        let ends =
            bounds.iter().map(|&(lower, upper)| (lower, upper.map(|upper| (upper, self.span(lower, upper)))));
        let ends: Vec<_> = ends.collect();
        self.packed(first, ends)
    }

    pub fn with_extents(&mut self, first: Place, extents: &[Operand]) -> Place {
        self.packed(first, extents.iter().map(|&extent| (ONE, Some((extent, extent)))).collect())
    }

    pub fn packed(&mut self, first: Place, ends: Vec<(Operand, Option<(Operand, Operand)>)>) -> Place {
        let bytes = self.element_bytes(&first);
        let (scale, mut stride) = known(bytes).map_or((1, bytes), |bytes| (bytes, ONE));
        let mut dimensions = Vec::with_capacity(ends.len());
        for &(lower, end) in &ends {
            dimensions.push(Dimension { lower, end, stride, vector: None });
            if let Some((_, extent)) = end.filter(|_| dimensions.len() < ends.len()) {
                stride = self.multiply(stride, extent);
            }
        }
        Place { dimensions, scale, contiguous: true, ..first }
    }

    pub fn element_bytes(&mut self, place: &Place) -> Operand {
        self.multiply(place.length, index(self.model.size(place.ty) as i64))
    }

    pub fn count(&mut self, extents: &[Operand]) -> Operand {
        extents.iter().fold(ONE, |count, &extent| self.multiply(count, extent))
    }

    pub fn total_bytes(&mut self, place: &Place) -> Operand {
        let (count, bytes) = (self.count(&place.extents()), self.element_bytes(place));
        self.multiply(count, bytes)
    }

    pub fn address(&mut self, place: &Place) -> Operand {
        if let Some(register) = place.register {
            self.needs_memory(register);
        }
        self.offset(place.address, index(place.offset.into()), 1)
    }

    /// What a descriptor describes. Its address is null if there is nothing.
    pub fn target(&mut self, descriptor: &Place, symbol: SymbolId) -> Place {
        let layout = self.model.descriptor(symbol);
        let address = self.b.load(Scalar::Pointer, descriptor.address, descriptor.offset);
        let field = |this: &mut Self, ty: Ty, at: u32| {
            let value =
                this.b.load(super::emit::register_type(ty), descriptor.address, descriptor.offset + at);
            this.spare_loads.extend(if let Operand::Reg(register) = value { Some(register) } else { None });
            this.resize(value, ty, Ty::INDEX)
        };
        let mut length = descriptor.length;
        // A caller does not evaluate the declared length of a result.
        let is_stored = matches!(self.model[symbol].length, Length::Deferred)
            || self.model[symbol].has(Attributes::RESULT);
        if layout.has_length && is_stored {
            let stored = self.model[symbol]
                .length
                .constant()
                .map_or_else(|| field(self, Ty::INTEGER, Descriptor::LENGTH), index);
            length = self.non_negative(stored);
        }
        let starts = (0..layout.rank).map(|dimension| layout.dimension(dimension));
        let bounds: Vec<_> = starts
            .clone()
            .map(|at| (field(self, Ty::INTEGER, at), Some(field(self, Ty::INTEGER, at + 4))))
            .collect();
        let mut place = self.with_bounds(Place::scalar(address, descriptor.ty, length), &bounds);
        if let Some(at) = layout.mark() {
            let (found, mark) = (
                self.b.load(Scalar::Pointer, descriptor.address, descriptor.offset + at),
                self.strides_mark(),
            );
            let is_marked = self.equal(Scalar::Pointer, found, mark);
            for (dimension, at) in place.dimensions.iter_mut().zip(starts) {
                let (stored, packed) =
                    (field(self, Ty::INDEX, at + 8), self.multiply(dimension.stride, index(place.scale)));
                dimension.stride = self.choose(INDEX, is_marked, stored, packed);
            }
            (place.scale, place.contiguous) = (1, false);
        }
        place
    }

    /// The element at a position that is known to be inside, counted from 0.
    pub fn element_at(&mut self, array: &Place, position: &[Operand]) -> Place {
        let mut distance = ZERO;
        for (dimension, &(mut at)) in array.dimensions.iter().zip(position) {
            if let Some(vector) = dimension.vector {
                let cell = self.offset(vector, at, 8);
                at = self.b.load(INDEX, cell, 0);
            }
            let term = self.multiply(at, dimension.stride);
            distance = self.add(distance, term);
        }
        let address = self.offset(array.address, distance, array.scale);
        Place {
            register: array.register,
            offset: array.offset,
            ..Place::scalar(address, array.ty, array.length)
        }
    }

    fn subscripted(&mut self, parent: &Expr, subscripts: &[Subscript]) -> Result<Place> {
        let mut array = self.place(parent)?;
        let own = array.dimensions.split_off(array.dimensions.len() - subscripts.len());
        let name = match parent.value() {
            Some(Value::Array(constant)) => constant.name.as_ref(),
            _ => parent.whole().map(|symbol| &self.model[symbol].name),
        };
        let name = name.map_or("the array".into(), |name| format!("`{name}`"));
        let (mut distance, mut is_whole_so_far) = (ZERO, true);
        for (number, (subscript, dimension)) in subscripts.iter().zip(own).enumerate() {
            let mut what = if subscripts.len() > 1 {
                format!("dimension {} of {name}", number + 1)
            } else {
                name.clone()
            };
            if number + 1 == subscripts.len()
                && dimension.end.is_some()
                && parent.whole().is_some_and(|id| self.model[id].ends_in_one())
            {
                what += " (if its 1 means *, pass --one-is-assumed-size)";
            }
            let first = match subscript {
                Subscript::Index(at) if at.rank == 0 => {
                    is_whole_so_far = false;
                    let value = self.index(at)?;
                    self.at(at.site);
                    self.check_subscript(value, ZERO, dimension, &what);
                    value
                }
                Subscript::Index(vector) => {
                    array.contiguous = false;
                    array.dimensions.push(self.vector_dimension(vector, dimension, &what)?);
                    dimension.lower
                }
                Subscript::Range(range) => {
                    let (first, section) = self.section(parent, range, dimension, &what)?;
                    array.contiguous &= is_whole_so_far && section.stride == dimension.stride;
                    is_whole_so_far &= range.iter().all(Option::is_none);
                    array.dimensions.push(section);
                    first
                }
            };
            let steps = self.subtract(first, dimension.lower);
            let term = self.multiply(steps, dimension.stride);
            distance = self.add(distance, term);
        }
        self.at(parent.site);
        array.address = self.offset(array.address, distance, array.scale);
        array.contiguous |= array.dimensions.is_empty();
        Ok(array)
    }

    fn check_subscript(&mut self, value: Operand, unused: Operand, dimension: Dimension, what: &str) {
        let inside = self.within(value, dimension.lower, dimension.end.map(|end| end.0));
        let fine = self.either(unused, inside);
        match dimension.end {
            _ if fine == ONE => {}
            Some((upper, _)) => {
                let message = format!("the subscript {{}} is outside the bounds {{}}:{{}} of {what}");
                self.check(CheckKind::Bounds, fine, &message, &[value, dimension.lower, upper]);
            }
            None => {
                let message = format!("the subscript {{}} is below the lower bound {{}} of {what}");
                self.check(CheckKind::Bounds, fine, &message, &[value, dimension.lower]);
            }
        }
    }

    /// The subscript at which a section starts, and its dimension.
    fn section(
        &mut self,
        array: &Expr,
        range: &[Option<Expr>; 3],
        whole: Dimension,
        what: &str,
    ) -> Result<(Operand, Dimension)> {
        let first = range[0].as_ref().map_or(Ok(whole.lower), |first| self.index(first))?;
        let last = match (&range[1], whole.end) {
            (Some(last), _) => self.index(last)?,
            (None, Some((upper, _))) => upper,
            (None, None) => {
                return error(array.site, "a section of an assumed-size array needs its last upper bound");
            }
        };
        let step = range[2].as_ref().map_or(Ok(ONE), |step| self.index(step))?;
        self.at(array.site);
        let (extent, reached) = match whole.end {
            Some((_, extent)) if range.iter().all(Option::is_none) => {
                return Ok((first, Dimension { lower: ONE, end: Some((extent, extent)), ..whole }));
            }
            _ if step == ONE => (self.span(first, last), last),
            _ => {
                let extent = self.trip_count(first, last, step, "the stride of this section is zero");
                let steps = self.subtract(extent, ONE);
                let distance = self.multiply(steps, step);
                (extent, self.add(first, distance))
            }
        };
        let is_empty = self.equal(INDEX, extent, ZERO);
        self.check_subscript(first, is_empty, whole, what);
        self.check_subscript(reached, is_empty, whole, what);
        let stride = self.multiply(whole.stride, step);
        Ok((
            self.choose(INDEX, is_empty, whole.lower, first),
            Dimension { lower: ONE, end: Some((extent, extent)), stride, vector: None },
        ))
    }

    pub fn trip_count(&mut self, first: Operand, last: Operand, step: Operand, when_zero: &str) -> Operand {
        let moves = self.nonzero(INDEX, step);
        self.check(CheckKind::DivisionByZero, moves, when_zero, &[]);
        let distance = self.subtract(last, first);
        let distance = self.add(distance, step);
        let count = known(distance).zip(known(step)).and_then(|(distance, step)| distance.checked_div(step));
        let count = count.map_or_else(|| self.b.binary(BinaryOp::SignedDiv, INDEX, distance, step), index);
        self.non_negative(count)
    }

    fn vector_dimension(&mut self, vector: &Expr, whole: Dimension, what: &str) -> Result<Dimension> {
        let subscripts = self.array(vector)?;
        let positions = self.temporary(Ty::INDEX, ONE, &subscripts.extents)?;
        self.for_each(&subscripts.extents, |this, at| {
            let value = this.element(&subscripts, at)?.scalar();
            let value = this.resize(value, vector.ty, Ty::INDEX);
            this.at(vector.site);
            this.check_subscript(value, ZERO, whole, what);
            let (position, cell) = (this.subtract(value, whole.lower), this.element_at(&positions, at));
            this.b.store(INDEX, cell.address, 0, position);
            Ok(())
        })?;
        let extent = subscripts.extents[0];
        Ok(Dimension { lower: ONE, end: Some((extent, extent)), vector: Some(positions.address), ..whole })
    }

    fn substring(&mut self, expr: &Expr, parent: &Expr, range: &[Option<Expr>; 2]) -> Result<Place> {
        let whole = self.place(parent)?;
        let first = range[0].as_ref().map_or(Ok(ONE), |first| self.index(first))?;
        let is_single = matches!(range, [Some(first), Some(last)] if super::aliasing::same(first, last));
        let last = range[1]
            .as_ref()
            .map_or(Ok(whole.length), |last| if is_single { Ok(first) } else { self.index(last) })?;
        self.at(expr.site);
        let length = if is_single { ONE } else { self.span(first, last) };
        let is_empty = self.equal(INDEX, length, ZERO);
        let (starts_inside, ends_inside) = (self.at_most(ONE, first), self.at_most(last, whole.length));
        let inside = self.both(starts_inside, ends_inside);
        let fine = self.either(is_empty, inside);
        self.check(
            CheckKind::Bounds,
            fine,
            "the substring {}:{} is outside a string of length {}",
            &[first, last, whole.length],
        );
        let skipped = self.subtract(first, ONE);
        let skipped = self.choose(INDEX, is_empty, ZERO, skipped);
        Ok(Place {
            address: self.offset(whole.address, skipped, 1),
            length,
            contiguous: expr.rank == 0,
            ..whole
        })
    }
}
