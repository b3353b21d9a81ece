//! Designators: from an object and an offset back to names, subscripts and members.

use symeval_ir::{Language, Shape, TypeId};
use symeval_spec::algebra::{Expr, Kind, Op};
use symeval_spec::{ROW, Selector, Source, row_of};

use super::printer::Printer;
use super::tree::{Operator, Tree};
use crate::fortran_values::declared_bounds;

impl Printer<'_> {
    pub fn cell(&mut self, object: Expr, offset: Expr, kind: Kind) -> Tree {
        let described = &self.objects[object];
        if offset.is(-1) && matches!(kind, Kind::Int(ty) if ty.bits == 31) {
            return Tree::call("length", [self.root(object, 0.into())]);
        } else if described.source == Source::Stream && described.ty.is_none()
            || described.source == Source::Output
        {
            let number = self.tree(offset + self.either(0, 1));
            return Tree::Subscript(Box::new(Tree::name(&described.name)), vec![number]);
        }
        self.designate(object, offset, Some(kind)).unwrap_or_else(|| {
            let place = [
                self.root(object, 0.into()),
                self.tree(offset),
                Tree::Literal(kind.bytes(self.program.target).to_string()),
            ];
            Tree::call("bytes", place)
        })
    }

    /// The name of an object, or the pointer to one of its rows.
    pub fn root(&mut self, object: Expr, row: Expr) -> Tree {
        let described = &self.objects[object];
        if let Some(link) = described.link.filter(|_| !row.is(0)) {
            return match row.as_integer() {
                Some(number @ 1..=4) => self.cell(object, ((number - 1) * ROW + link).into(), Kind::Pointer),
                _ => Tree::call("node", [self.root(object, 0.into()), self.tree(row)]),
            };
        }
        match described.source {
            Source::Pointee(parent, field) => {
                let stride = self
                    .objects
                    .path(self.program, parent, field.into(), Some(Kind::Pointer))
                    .and_then(|path| path.stride);
                self.cell(parent, row * stride.unwrap_or(0) + field, Kind::Pointer)
            }
            Source::Nowhere => Tree::name(self.either("NULL", "null()")),
            Source::Heap => Tree::name(format!(
                "new_{}",
                if described.name.is_empty() { "block" } else { &described.name }
            )),
            Source::Data(_) if described.name.starts_with(['"', '\'']) => {
                Tree::Literal(described.name.clone())
            }
            _ => Tree::name(&described.name),
        }
    }

    /// The subscripts of a cell as they are shown.
    pub fn subscripts(&self, object: Expr, offset: Expr, kind: Kind) -> Vec<Expr> {
        let (row, inside) = row_of(offset);
        let is_sequence = matches!(self.objects[object].source, Source::Stream | Source::Output)
            && self.objects[object].ty.is_none();
        let path = self.objects.path(self.program, object, inside, Some(kind)).filter(|_| !is_sequence);
        let steps =
            path.map_or(vec![Selector::Element(inside, None)], |path| path.steps).into_iter().enumerate();
        let each = |(at, step)| {
            if let Selector::Element(number, array) = step {
                self.by_dimension(object, at == 0, number, array)
            } else {
                Vec::new()
            }
        };
        steps.flat_map(each).chain([row]).collect()
    }

    /// An element's number split among a Fortran array's dimensions. What is no multiple of an extent stays in the
    /// earlier subscript, which names the same element.
    fn by_dimension(
        &self,
        object: Expr,
        is_outermost: bool,
        mut number: Expr,
        array: Option<TypeId>,
    ) -> Vec<Expr> {
        if self.language == Language::C {
            return vec![number];
        }
        let declared = array
            .filter(|&array| !self.is_text(array))
            .map(|array| declared_bounds(&self.program[array]))
            .unwrap_or_default();
        let mut bounds: Vec<(Expr, Expr)> = declared
            .into_iter()
            .map(|(lower, extent)| (i128::from(lower).into(), i128::from(extent).into()))
            .collect();
        if is_outermost && !self.objects[object].dimensions.is_empty() {
            bounds.clone_from(&self.objects[object].dimensions);
        }
        let (last, mut subscripts) = (bounds.pop().map_or(1.into(), |last| last.0), Vec::new());
        for (lower, extent) in bounds {
            let (later, own) = match (number.as_integer(), extent.as_integer().filter(|extent| *extent > 0)) {
                (Some(at), Some(extent)) => (at.div_euclid(extent).into(), at.rem_euclid(extent).into()),
                _ => {
                    // An extent is often a number that is kept from being negative.
                    let is_clamped = matches!(extent.op(), Some(Op::Max | Op::Ite));
                    let sides =
                        extent.node().parts().into_iter().filter(|side| {
                            is_clamped && side.sort().is_number() && side.as_number().is_none()
                        });
                    let mut splits =
                        [extent].into_iter().chain(sides).map(|extent| number.divide_polynomial(extent));
                    splits.find(|split| !split.0.is(0)).unwrap_or((0.into(), number))
                }
            };
            subscripts.push(own + lower);
            number = later;
        }
        subscripts.push(number + last);
        subscripts
    }

    fn is_text(&self, ty: TypeId) -> bool {
        matches!(self.program[ty].shape, Shape::Array { element, .. } if matches!(self.program[element].shape, Shape::Char { .. }))
    }

    /// With nothing `wanted`, the outermost part that starts at the offset.
    fn designate(&mut self, object: Expr, offset: Expr, wanted: Option<Kind>) -> Option<Tree> {
        let ((row, inside), described) = (row_of(offset), &self.objects[object]);
        let path = self.objects.path(self.program, object, inside, wanted)?;
        let (mut tree, mut separator) = (self.root(object, row), self.either(".", "%"));
        for (at, step) in path.steps.iter().enumerate() {
            let is_lone =
                at == 0 && described.is_run && !described.is_indexed && described.source != Source::Stream;
            tree = match step {
                Selector::Element(number, _) if is_lone && number.is(0) => match path.steps.get(1) {
                    _ if self.language == Language::Fortran => tree,
                    Some(Selector::Member(_)) => {
                        separator = "->";
                        continue;
                    }
                    _ => Tree::Prefix("*".into(), Box::new(tree)),
                },
                &Selector::Element(_, Some(array))
                    if self.language == Language::Fortran
                        && self.is_text(array)
                        && self.program[array].size == 1 =>
                {
                    tree
                }
                &Selector::Element(number, array) => {
                    let subscripts = self.by_dimension(object, at == 0, number, array);
                    let mut subscripts: Vec<Tree> =
                        subscripts.into_iter().map(|subscript| self.tree(subscript)).collect();
                    if self.language == Language::Fortran && array.is_some_and(|array| self.is_text(array)) {
                        subscripts = vec![Tree::name(format!("{0}:{0}", subscripts[0].text(self.language)))];
                    }
                    Tree::Subscript(Box::new(tree), subscripts)
                }
                // The members of a COMMON block have their own names.
                Selector::Member(name) if at == 0 && described.name.starts_with('/') => Tree::name(name),
                Selector::Member(name) => Tree::Member(Box::new(tree), separator, name.clone()),
                &Selector::Imaginary(is) if self.language == Language::C => {
                    Tree::Prefix(["__real__ ", "__imag__ "][usize::from(is)].into(), Box::new(tree))
                }
                &Selector::Imaginary(is) => {
                    Tree::Member(Box::new(tree), "%", ["re", "im"][usize::from(is)].into())
                }
            };
            separator = self.either(".", "%");
        }
        (separator != "->").then_some(tree)
    }

    pub fn address(&mut self, object: Expr, offset: Expr) -> Tree {
        let ((row, inside), described) = (row_of(offset), &self.objects[object]);
        let root = self.root(object, row);
        let is_pointer = described.is_run
            || described.ty.is_some_and(|ty| matches!(self.program[ty].shape, Shape::Array { .. }));
        match self.objects.path(self.program, object, inside, None).as_ref().map(|path| &path.steps[..]) {
            _ if inside.is(0) && (is_pointer || self.language == Language::Fortran) => root,
            Some(&[Selector::Element(number, _)]) if self.language == Language::C => {
                root.infix(Operator::Plus, self.tree(number))
            }
            _ => match self.designate(object, offset, None) {
                Some(place) => self.either(Tree::Prefix("&".into(), Box::new(place.clone())), place),
                None => {
                    Tree::Prefix("(char *)".into(), Box::new(root)).infix(Operator::Plus, self.tree(inside))
                }
            },
        }
    }

    pub fn is_null(&mut self, object: Expr, offset: Expr, holds: bool) -> Tree {
        let pointer = self.root(object, row_of(offset).0);
        match self.language {
            Language::C => {
                pointer.infix(if holds { Operator::Equal } else { Operator::Unequal }, Tree::name("NULL"))
            }
            _ if holds => Tree::Not(Box::new(Tree::call("associated", [pointer]))),
            _ => Tree::call("associated", [pointer]),
        }
    }
}
