//! Designators: from an object and a byte offset back to subscripts and members.

use symeval_exec::{InputId, InputOrigin, Referent, Seen, Write};
use symeval_ir::{Field, Passing, Shape, TypeId};
use symeval_term::{ArrayId, Node, Term};

use super::integers::type_name;
use super::subscripts::{Offset, constant};
use super::syntax::{Level, Text};
use super::{Formulas, Kind};
use crate::fortran_values::declared_bounds;

/// An object with a name.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Root {
    pub name: String,
    pub ty: Option<TypeId>,
    /// The name is a pointer to elements of the type, not an object of it.
    is_pointer: bool,
    is_indexed: bool,
    pub(super) dimensions: Vec<(Term, Term)>,
}

impl Root {
    pub fn run(name: String, ty: Option<TypeId>) -> Root {
        Root { name, ty, is_pointer: true, is_indexed: true, dimensions: Vec::new() }
    }

    pub fn object(name: String, ty: Option<TypeId>) -> Root {
        Root { is_pointer: false, ..Root::run(name, ty) }
    }

    pub fn pointer(&self) -> String {
        if self.is_pointer { self.name.clone() } else { format!("&{}", self.name) }
    }
}

impl Formulas<'_> {
    /// Names a heap block after a pointer to its start, unless it has a name.
    pub fn name_block(&mut self, block: Referent, pointer: &str) {
        let name = if pointer.starts_with('*') { format!("({pointer})") } else { pointer.into() };
        self.roots.entry(block).or_insert(Root::run(name, None));
    }

    /// The place that was written, and the kind of its value. Nothing if the object has no name.
    pub fn written(&self, write: &Write) -> Option<(String, Kind)> {
        let (text, kind) = self.place(&self.root(write.target, write.ty)?, write.offset, write.size);
        Some((text.text, kind))
    }

    /// A number or a pointer.
    pub fn seen(&self, value: &Seen, kind: Kind) -> String {
        self.seen_text(value, kind).text
    }

    fn seen_text(&self, value: &Seen, kind: Kind) -> Text {
        let (target, offset) = match *value {
            Seen::Number(term) => return self.text(term, kind),
            Seen::Either(condition, ref cases) if let Some(holds) = self.bits(condition) => {
                return self.seen_text(&cases[usize::from(holds == 0)], kind);
            }
            Seen::Either(condition, ref cases) => {
                let [a, b] = [&cases[0], &cases[1]].map(|case| self.seen_text(case, kind));
                return self.choice(&self.truth(condition, true), &a, &b);
            }
            Seen::Pointer(target, offset) => (target, offset),
        };
        let root = match (target, self.root(target, None)) {
            (_, Some(root)) => root,
            (Referent::Null, _) => Root::run(self.either("NULL", "null()").into(), None),
            (Referent::Nothing, _) => return self.exact(offset, false).text.cast("void *"),
            (Referent::Heap(_), _) => Root::run("<a new block>".into(), None),
            _ => return Text::atom("<an object with no name>"),
        };
        let whole = self.offset(offset);
        let element = match root.ty.map(|ty| &self.program[ty].shape) {
            _ if root.is_pointer => root.ty,
            Some(&Shape::Array { element, .. }) => Some(element),
            _ if whole.is_zero() => return Text::new(self.either(root.pointer(), root.name), Level::Unary),
            _ => None,
        };
        let mut rest = whole.clone();
        let index = rest.divide(element.map_or(0, |ty| self.program[ty].size));
        let start = match (element.is_some(), rest.is_zero()) {
            _ if whole.is_zero() => return Text::atom(root.name),
            (true, true) => return Text::atom(root.name).infix("+", Level::Sum, &self.subscript(&index)),
            _ => Text::new(root.pointer(), Level::Unary).cast("char *"),
        };
        match self.designate(&root, whole.clone(), None) {
            Some((text, _)) => Text::new(format!("&{}", text.at(Level::Unary)), Level::Unary),
            None => start.infix("+", Level::Sum, &self.subscript(&whole)),
        }
    }

    pub(crate) fn root(&self, target: Referent, ty: Option<TypeId>) -> Option<Root> {
        if let Some(root) = self.roots.get(&target) {
            return Some(Root { ty: root.ty.or(ty), ..root.clone() });
        }
        Some(match target {
            Referent::Input(input) => self.input_root(input),
            Referent::Global(global) => {
                Root::object(self.program[global].name.clone(), Some(self.program[global].ty))
            }
            Referent::Function(function) => Root::run(self.program[function].name.clone(), None),
            Referent::Local(function, slot) => {
                let slot = &self.program[function].body.as_ref()?.slots[slot.index()];
                (!slot.name.is_empty()).then(|| Root::object(slot.name.clone(), Some(slot.ty)))?
            }
            _ => return None,
        })
    }

    pub(super) fn array_root(&self, array: ArrayId) -> Root {
        match (self.arrays.get(&array), self.machine.input_behind(array)) {
            (Some(root), _) => root.clone(),
            (_, Some(input)) => self.input_root(input),
            _ => Root::run(format!("memory{}", array.index()), None),
        }
    }

    pub(super) fn input_root(&self, input: InputId) -> Root {
        if let Some(root) = self.roots.get(&Referent::Input(input)) {
            return root.clone();
        }
        let symbol = self.machine.input_symbol(input);
        let (name, is_pointer) = match symbol.origin {
            InputOrigin::Parameter(index) => {
                let parameter = &self.program[self.machine.entry].parameters[index as usize];
                let name = if parameter.name.is_empty() { "result" } else { &parameter.name };
                (name.into(), parameter.passing == Passing::Value)
            }
            InputOrigin::Global(global) => (self.program[global].name.clone(), false),
            InputOrigin::Pointee(parent, at) => {
                let (parent, offset) =
                    (self.input_root(parent), Offset { atoms: Vec::new(), constant: at.into() });
                let size = self.program.target.pointer_bits / 8;
                (self.place_at(&parent, offset, size).0.at(Level::Atom), true)
            }
            InputOrigin::Stdin => ("stdin".into(), true),
            InputOrigin::Variadics => ("__VA_ARGS__".into(), true),
            InputOrigin::Event(..) | InputOrigin::Anywhere(_) | InputOrigin::Around(_) => {
                let (name, is_pointer) = symbol.arrival.unwrap_or(("input", true));
                (
                    name.into(),
                    is_pointer || symbol.ty.is_none() || symbol.is_indexed && self.is_scalar(symbol.ty),
                )
            }
        };
        let is_text = symbol.ty.is_none_or(|ty| matches!(self.program[ty].shape, Shape::Char { .. }));
        let is_indexed = symbol.is_indexed || is_text;
        Root { name, ty: symbol.ty, is_pointer, is_indexed, dimensions: symbol.dimensions.into() }
    }

    fn is_scalar(&self, ty: Option<TypeId>) -> bool {
        ty.is_some_and(|ty| self.program[ty].scalar().is_some())
    }

    pub(super) fn place(&self, root: &Root, offset: Term, size: u32) -> (Text, Kind) {
        self.place_at(root, self.offset(offset), size)
    }

    /// The scalar of `size` bytes at an offset, or else those bytes as an unsigned number.
    pub(super) fn place_at(&self, root: &Root, offset: Offset, size: u32) -> (Text, Kind) {
        if let Some(found) = self.designate(root, offset.clone(), Some(Wanted::Scalar(size))) {
            return found;
        }
        let is_stream = root.ty.is_none() && root.name == "stdin";
        let (at, kind) =
            (self.subscript(&offset), if size == 1 { Kind::Char { signed: false } } else { Kind::Unsigned });
        let start = Text::new(root.pointer(), Level::Unary);
        let text = match size {
            _ if self.is_fortran() => {
                let [first, last] = [1, size]
                    .map(|by| Offset { constant: offset.constant + i128::from(by), ..offset.clone() });
                let bytes =
                    format!("{}({}:{})", root.name, self.subscript(&first).text, self.subscript(&last).text);
                Text::atom(if size == 1 { bytes } else { format!("transfer({bytes}, 0_{size})") })
            }
            1 if is_stream => Text::atom(format!("stdin[{}]", at.text)),
            1 => Text::atom(format!("({})[{}]", start.cast("unsigned char *").text, at.text)),
            _ => {
                let byte =
                    if offset.is_zero() { start } else { start.cast("char *").infix("+", Level::Sum, &at) };
                let pointer = byte.cast(&format!("{} *", type_name((size * 8).next_power_of_two(), false)));
                Text::new(format!("*{}", pointer.text), Level::Unary)
            }
        };
        (text, kind)
    }

    pub(super) fn bit_field(&self, bytes: Term, low: u32, width: u32) -> Option<(Text, Kind)> {
        let Node::Read { array, index, .. } = self.terms.node(bytes) else { return None };
        let wanted = Wanted::Bits(u8::try_from(low).ok()?, u8::try_from(width).ok()?);
        self.designate(&self.array_root(array), self.offset(index), Some(wanted))
    }

    /// With nothing `wanted`, the outermost member that starts at the offset.
    fn designate(&self, root: &Root, mut offset: Offset, wanted: Option<Wanted>) -> Option<(Text, Kind)> {
        let ty = root.ty?;
        let described = &self.program[ty];
        let name = match described.shape {
            Shape::Array { element, .. } if !root.dimensions.is_empty() && !self.is_text(ty) => {
                return self.descend(self.elements(root, element, &mut offset), element, offset, wanted);
            }
            _ if !root.dimensions.is_empty() && described.size > 0 => self.elements(root, ty, &mut offset),
            _ if !root.is_pointer => root.name.clone(),
            _ if described.size == 0 && !self.is_fortran() => return None,
            _ => {
                let mut rest = offset.clone();
                let index = rest.divide(described.size);
                let has_tail = matches!(&described.shape, Shape::Record { fields, .. }
                    if fields.last().is_some_and(|field| self.program[field.ty].size == 0));
                match described.shape {
                    _ if self.is_fortran() && (index.is_zero() || described.size == 0) => root.name.clone(),
                    Shape::Record { .. } if index.is_zero() || has_tail => format!("{}->", root.name),
                    _ if index.is_zero() && !root.is_indexed && described.scalar().is_some() => {
                        let (_, kind) = self.descend(String::new(), ty, rest, wanted)?;
                        return Some((Text::new(format!("*{}", root.name), Level::Unary), kind));
                    }
                    _ if self.is_fortran() => self.elements(root, ty, &mut offset),
                    _ => {
                        offset = rest;
                        format!("{}[{}]", root.name, self.subscript(&index).text)
                    }
                }
            }
        };
        self.descend(name, ty, offset, wanted)
    }

    fn is_text(&self, ty: TypeId) -> bool {
        matches!(self.program[ty].shape, Shape::Array { element, .. } if matches!(self.program[element].shape, Shape::Char { .. }))
    }

    fn descend(
        &self,
        name: String,
        ty: TypeId,
        mut offset: Offset,
        wanted: Option<Wanted>,
    ) -> Option<(Text, Kind)> {
        let described = &self.program[ty];
        match described.shape {
            _ if wanted.is_none() && offset.is_zero() && !name.ends_with("->") => {
                Some((Text::atom(name), Kind::Unsigned))
            }
            Shape::Array { count: Some(1), element } if self.is_fortran() && self.is_text(ty) => {
                self.descend(name, element, offset, wanted)
            }
            Shape::Array { element, .. } => {
                let mut index = offset.divide(self.program[element].size);
                let name = if !self.is_fortran() {
                    format!("{name}[{}]", self.subscript(&index).text)
                } else if self.is_text(ty) {
                    index.constant += 1;
                    format!("{name}({0}:{0})", self.subscript(&index).text)
                } else {
                    let bounds = declared_bounds(described)
                        .into_iter()
                        .map(|(lower, extent)| (constant(lower), Err(extent.into())));
                    format!("{name}({})", self.subscripts(index, &bounds.collect::<Vec<_>>()))
                };
                self.descend(name, element, offset, wanted)
            }
            Shape::Record { ref fields, .. } => {
                fields.iter().find_map(|field| self.member(&name, field, offset.clone(), wanted))
            }
            Shape::Complex(kind)
                if wanted == Some(Wanted::Scalar(kind.bits() / 8)) && offset.atoms.is_empty() =>
            {
                let half =
                    [0, described.size / 2].iter().position(|&at| i128::from(at) == offset.constant)?;
                let c = Text::new(format!("{} {name}", ["__real__", "__imag__"][half]), Level::Unary);
                Some((
                    self.either(c, Text::atom(format!("{name}%{}", ["re", "im"][half]))),
                    Kind::Float(kind),
                ))
            }
            _ => {
                let size = described.scalar()?.bytes(self.program.target);
                (offset.is_zero() && wanted == Some(Wanted::Scalar(size)))
                    .then(|| (Text::atom(name), Kind::of(described)))
            }
        }
    }

    fn member(
        &self,
        parent: &str,
        field: &Field,
        mut offset: Offset,
        wanted: Option<Wanted>,
    ) -> Option<(Text, Kind)> {
        let (ty, name) = (&self.program[field.ty], &field.name);
        offset.constant -= i128::from(field.offset);
        let inside = offset.constant >= 0 && (ty.size == 0 || offset.constant < ty.size.into());
        let name = match parent {
            _ if name.is_empty() => parent.into(),
            // The members of a COMMON block have their own names.
            _ if parent.starts_with('/') => name.clone(),
            _ if parent.ends_with("->") => format!("{parent}{name}"),
            _ => format!("{parent}{}{name}", self.either('.', '%')),
        };
        match field.bits {
            Some((first, width)) => {
                let is_whole =
                    first == 0 && width % 8 == 0 && wanted == Some(Wanted::Scalar((width / 8).into()));
                let kind = if ty.is_signed() { Kind::Signed } else { Kind::Unsigned };
                (offset.is_zero() && (is_whole || wanted == Some(Wanted::Bits(first, width))))
                    .then(|| (Text::atom(name), kind))
            }
            None => inside.then(|| self.descend(name, field.ty, offset, wanted))?,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Wanted {
    /// Of this many bytes.
    Scalar(u32),
    /// A bit-field's first bit and width.
    Bits(u8, u8),
}
