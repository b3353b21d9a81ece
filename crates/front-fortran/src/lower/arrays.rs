//! Array expressions, as a scalar expression that is evaluated at each position.

use symeval_ir::{CheckKind, Operand, Reg};

use super::Lowerer;
use super::bindings::Binding;
use super::emit::{INDEX, ONE, ZERO, index};
use super::places::Place;
use super::values::Val;
use crate::model::symbols::Ty;
use crate::model::typed::{Call, Expr, Kind, Op};
use crate::model::{Result, SymbolId, error, unsupported};
use crate::syntax::tree::Attributes;

/// An expression whose scalar parts and whole-array functions are evaluated already.
pub struct Array {
    /// Empty for a scalar, which has its one value at every position.
    pub extents: Vec<Operand>,
    pub element: Expr,
    /// The names in `element` that stand for an element of an array.
    leaves: Vec<(SymbolId, Place)>,
}

impl Array {
    pub fn first_leaf(&self) -> Option<&Place> {
        self.leaves.first().map(|leaf| &leaf.1)
    }

    /// Where the elements are, if they need no computing.
    pub fn in_memory(&self) -> Option<&Place> {
        self.leaves.first().filter(|leaf| self.element.whole() == Some(leaf.0)).map(|leaf| &leaf.1)
    }
}

impl Lowerer<'_, '_> {
    pub fn array(&mut self, expr: &Expr) -> Result<Array> {
        let mut array =
            Array { extents: Vec::new(), element: Expr::int(0, Ty::INTEGER, expr.site), leaves: Vec::new() };
        array.element = self.scalarise(expr, &mut array)?;
        Ok(array)
    }

    pub fn array_in(&mut self, place: Place) -> Array {
        let element = self.stand_in(place.ty, None);
        Array {
            extents: place.extents(),
            leaves: element.whole().map(|name| (name, place)).into_iter().collect(),
            element,
        }
    }

    fn scalarise(&mut self, expr: &Expr, array: &mut Array) -> Result<Expr> {
        let kind = match &expr.kind {
            _ if expr.rank == 0 => {
                let value = self.value(expr)?;
                self.stand_in(expr.ty, Some(Binding::Value(value))).kind
            }
            Kind::Elemental(op, operands) => Kind::Elemental(
                *op,
                operands.iter().map(|operand| self.scalarise(operand, array)).collect::<Result<_>>()?,
            ),
            Kind::Call(call) if call.elemental => {
                self.note_call(call);
                let mut arguments = Vec::new();
                for (position, argument) in call.arguments.iter().enumerate() {
                    let is_optional = |id: SymbolId| {
                        self.model[id].has(Attributes::OPTIONAL) || self.model[id].has_descriptor()
                    };
                    let may_be_absent = call
                        .interface
                        .is_some_and(|routine| is_optional(self.model[routine].dummies[position]));
                    arguments.push(match argument {
                        Some(argument)
                            if argument.is_null()
                                || argument.rank == 0
                                    && (matches!(argument.kind, Kind::Variable(_))
                                        || may_be_absent && argument.whole().is_some()) =>
                        {
                            Some(argument.clone())
                        }
                        Some(argument) if may_be_absent && argument.whole().is_some_and(is_optional) => {
                            return unsupported(
                                "an optional array as an optional argument of an elemental procedure",
                            );
                        }
                        argument => {
                            argument.as_ref().map(|argument| self.scalarise(argument, array)).transpose()?
                        }
                    });
                }
                Kind::Call(Box::new(Call { arguments, ..(**call).clone() }))
            }
            _ => {
                let place = self.whole_array(expr)?;
                self.at(expr.site);
                if array.extents.is_empty() {
                    array.extents = place.extents();
                }
                self.conform(&array.extents, &place.extents());
                let mut leaf = self.array_in(place);
                array.leaves.append(&mut leaf.leaves);
                leaf.element.kind
            }
        };
        Ok(Expr { kind, ty: expr.ty, rank: 0, site: expr.site })
    }

    /// A place whose size is known.
    pub fn whole_array(&mut self, expr: &Expr) -> Result<Place> {
        let place = self.place(expr)?;
        if place.is_assumed_size() {
            error(expr.site, "the size of this assumed-size array is not known")
        } else {
            Ok(place)
        }
    }

    /// A scalar conforms with anything.
    pub fn conform(&mut self, left: &[Operand], right: &[Operand]) {
        for (number, (&first, &second)) in left.iter().zip(right).enumerate() {
            let same = self.equal(INDEX, first, second);
            let dimension =
                if left.len() > 1 { format!(" in dimension {}", number + 1) } else { String::new() };
            let message = format!("the shapes do not conform: {{}} elements and {{}} elements{dimension}");
            self.check(CheckKind::Bounds, same, &message, &[first, second]);
        }
    }

    /// Makes `array.element` stand for the element at this position.
    pub fn focus(&mut self, array: &Array, position: &[Operand]) {
        for (name, place) in &array.leaves {
            let element = self.element_at(place, position);
            self.bindings.insert(*name, Binding::Place(element, None));
        }
    }

    pub fn element(&mut self, array: &Array, position: &[Operand]) -> Result<Val> {
        self.focus(array, position);
        self.value(&array.element)
    }

    /// The length of each element, without computing any.
    pub fn element_length(&mut self, array: &Array) -> Result<Operand> {
        self.length_within(array, &array.element)
    }

    fn length_within(&mut self, array: &Array, expr: &Expr) -> Result<Operand> {
        if expr.ty != Ty::Character {
            return Ok(ONE);
        }
        if let Some(length) = self.model.static_length(expr) {
            return Ok(index(length));
        }
        Ok(match &expr.kind {
            Kind::Variable(name) => match array.leaves.iter().find(|leaf| leaf.0 == *name) {
                Some(leaf) => leaf.1.length,
                None => self.value(expr)?.pair().1,
            },
            Kind::Elemental(Op::Concatenate, parts) => {
                let (left, right) =
                    (self.length_within(array, &parts[0])?, self.length_within(array, &parts[1])?);
                self.add(left, right)
            }
            Kind::Elemental(Op::Resize, parts) => {
                let length = self.index(&parts[1])?;
                self.non_negative(length)
            }
            Kind::Elemental(_, parts) => self.length_within(array, &parts[0])?,
            _ => return unsupported("an elemental function whose result's length varies"),
        })
    }

    /// Computes the elements that the mask picks into a temporary.
    pub fn materialise(&mut self, array: &Array, mask: Option<&Place>) -> Result<Place> {
        let length = self.element_length(array)?;
        let copy = self.temporary(array.element.ty, length, &array.extents)?;
        self.store_array(&copy, array, mask)?;
        Ok(copy)
    }

    /// The array must conform, and must not depend on what is stored.
    pub fn store_array(&mut self, target: &Place, array: &Array, mask: Option<&Place>) -> Result<()> {
        let source = array
            .in_memory()
            .filter(|source| source.length == target.length && !self.model.owns_memory(source.ty));
        match source {
            Some(source) if mask.is_none() => self.copy_elements(target, source),
            _ => self.for_each(&target.extents(), |this, position| {
                this.masked(mask, position, |this| {
                    let (site, value) = (this.site, this.element(array, position)?);
                    this.at(site);
                    let element = this.element_at(target, position);
                    this.store(&element, value)
                })
            }),
        }
    }

    pub fn masked(
        &mut self,
        mask: Option<&Place>,
        position: &[Operand],
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let Some(mask) = mask else { return body(self) };
        let flag = self.element_at(mask, position);
        let flag = self.load(&flag).scalar();
        self.when(flag, body)
    }

    /// Copies bytes, so an unset element stays unset and is a fault only when it is used.
    pub fn copy_elements(&mut self, target: &Place, source: &Place) -> Result<()> {
        if target.contiguous && source.contiguous {
            let (to, from, bytes) = (self.address(target), self.address(source), self.total_bytes(target));
            self.copy(to, from, bytes);
            return Ok(());
        }
        self.for_each(&target.extents(), |this, position| {
            let (to, from) = (this.element_at(target, position), this.element_at(source, position));
            this.copy_elements(&to, &from)
        })
    }

    /// The elements with no gaps between them, to be read only.
    pub fn contiguous(&mut self, expr: &Expr) -> Result<Place> {
        let place = self.whole_array(expr)?;
        if place.contiguous {
            return Ok(place);
        }
        let copy = self.borrowing_temporary(place.ty, place.length, &place.extents());
        self.copy_elements(&copy, &place)?;
        Ok(copy)
    }

    pub fn constructor(&mut self, expr: &Expr, items: &[Expr], length: Option<&Expr>) -> Result<Place> {
        // Items outside implied DOs are evaluated once. Those inside are first only counted.
        let (mut parts, mut count) = (Vec::new(), ZERO);
        for item in items {
            let (part, size) = if matches!(item.kind, Kind::ImpliedDo(..)) {
                let size = self.counter(ZERO);
                self.count_items(item, size)?;
                (None, size.into())
            } else {
                let part = self.array(item)?;
                let size = self.count(&part.extents);
                (Some(part), size)
            };
            count = self.add(count, size);
            parts.push(part);
        }
        let length = match (length, parts.iter().flatten().next()) {
            _ if expr.ty != Ty::Character => ONE,
            (Some(length), _) => self.index(length)?,
            (None, Some(first)) => self.element_length(first)?,
            (None, None) => {
                let first = std::iter::successors(items.first(), |item| match &item.kind {
                    Kind::ImpliedDo(_, _, inner) => inner.first(),
                    _ => None,
                });
                let length = first.last().and_then(|item| self.model.static_length(item));
                index(length.map_or(unsupported("an implied DO of strings whose length is not stated"), Ok)?)
            }
        };
        let (length, next) = (self.non_negative(length), self.counter(ZERO));
        let vector = self.temporary(expr.ty, length, &[count])?;
        for (item, part) in items.iter().zip(parts) {
            match part {
                Some(part) => self.append(&vector, next, &part)?,
                None => self.each_item(item, &mut |this, item| {
                    let part = this.array(item)?;
                    this.append(&vector, next, &part)
                })?,
            }
        }
        Ok(vector)
    }

    fn count_items(&mut self, item: &Expr, count: Reg) -> Result<()> {
        match &item.kind {
            Kind::ImpliedDo(_, control, inner) if inner.iter().all(|item| item.rank == 0) => {
                let [first, last, step] =
                    [self.index(&control[0])?, self.index(&control[1])?, self.index(&control[2])?];
                let trips = self.trip_count(first, last, step, "the step of this implied DO is zero");
                let size = self.multiply(trips, index(inner.len() as i64));
                self.advance(count, size);
                Ok(())
            }
            _ => self.each_item(item, &mut |this, item| {
                let extents = if item.rank == 0 { Vec::new() } else { this.array(item)?.extents };
                let size = this.count(&extents);
                this.advance(count, size);
                Ok(())
            }),
        }
    }

    fn each_item(
        &mut self,
        item: &Expr,
        visit: &mut dyn FnMut(&mut Self, &Expr) -> Result<()>,
    ) -> Result<()> {
        let Kind::ImpliedDo(name, control, inner) = &item.kind else { return visit(self, item) };
        let range = [self.value(&control[0])?, self.value(&control[1])?, self.value(&control[2])?];
        let variable = self.index_variable(*name);
        self.counted_loop(&variable, range.map(Val::scalar), None, |this| {
            inner.iter().try_for_each(|item| this.each_item(item, visit))
        })
    }

    /// Stores the elements in order, from position `next` of a vector.
    pub fn append(&mut self, vector: &Place, next: Reg, array: &Array) -> Result<()> {
        self.for_each(&array.extents, |this, position| {
            let (value, cell) = (this.element(array, position)?, this.element_at(vector, &[next.into()]));
            this.advance(next, ONE);
            this.store(&cell, value)
        })
    }
}
