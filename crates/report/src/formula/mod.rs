//! Writes terms as C or Fortran expressions, with the user's names.
//!
//! Terms have only bits, so types are recovered from the inputs upwards. Each piece of text carries the
//! type that a compiler would give it and bounds on its value, and gets a cast only where its value would
//! otherwise differ from the term's. Signed arithmetic is taken to wrap, as under `-fwrapv`, which matters
//! only where a sum was reordered.

mod conditions;
mod elements;
mod floats;
mod integers;
mod numbers;
mod operations;
mod places;
mod sharing;
mod subscripts;
mod syntax;
mod values;

use std::cell::RefCell;
use std::collections::HashMap;

use symeval_exec::{Hint, InputId, Machine, Referent, Symbol, Trace};
use symeval_ir::{BinaryOp, FloatKind, Inst, Language, Origin, Program, Shape, Type, TypeId};
use symeval_term::{ArrayId, Model, Node, Sort, Term, Terms};

pub(crate) use places::Root;
use syntax::{Level, Text};

pub struct Formulas<'a> {
    machine: &'a Machine<'a>,
    program: &'a Program,
    terms: &'a Terms,
    language: Language,
    /// Terms that are written as a name.
    names: HashMap<Term, (String, Kind)>,
    arrays: HashMap<ArrayId, Root>,
    /// Heap blocks, and inputs whose names have a number.
    roots: HashMap<Referent, Root>,
    /// Whether the source masks bits, and whether it shifts them. If not, formulas prefer `%` and `/`.
    has_masks: bool,
    has_shifts: bool,
    definitions: usize,
    valuation: Option<values::Valuation<'a>>,
    /// Conditions that have been written, once no more names are to come.
    written: Option<RefCell<HashMap<Term, Text>>>,
}

/// How to read a term's bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Signed,
    Unsigned,
    /// A byte whose constants are shown as characters.
    Char {
        signed: bool,
    },
    Float(FloatKind),
    /// A condition, or an integer that is 0 or 1.
    Truth,
}

impl Kind {
    pub fn of(ty: &Type) -> Kind {
        match ty.shape {
            Shape::Bool => Kind::Truth,
            Shape::Char { signed } => Kind::Char { signed },
            Shape::Float(kind) | Shape::Complex(kind) => Kind::Float(kind),
            Shape::Int { signed: true } => Kind::Signed,
            _ => Kind::Unsigned,
        }
    }

    fn of_hint(hint: Hint) -> Kind {
        match hint {
            Hint::Integer { signed: true, .. } | Hint::Range { .. } => Kind::Signed,
            Hint::Integer { .. } | Hint::Bytes(_) => Kind::Unsigned,
            Hint::Char { signed } => Kind::Char { signed },
            Hint::Float(kind) => Kind::Float(kind),
            Hint::Flag => Kind::Truth,
        }
    }

    fn is_signed(self) -> bool {
        matches!(self, Kind::Signed | Kind::Char { signed: true })
    }
}

impl<'a> Formulas<'a> {
    /// In the language of the machine's entry routine.
    pub fn new(machine: &'a Machine<'a>) -> Formulas<'a> {
        let program = machine.program;
        let users = program.functions.iter().filter(|function| function.origin == Origin::User);
        let blocks = users.flat_map(|function| &function.body).flat_map(|body| &body.blocks);
        let (mut has_masks, mut has_shifts) = (false, false);
        for statement in blocks.flat_map(|block| &block.statements) {
            if let Inst::Binary { op, ty: symeval_ir::Scalar::Int(_), .. } = statement.inst {
                has_masks |= op == BinaryOp::And;
                has_shifts |= matches!(op, BinaryOp::Shr | BinaryOp::SignedShr);
            }
        }
        Formulas::in_style(machine, has_masks, has_shifts)
    }

    /// The same with no names yet.
    pub(crate) fn afresh(&self) -> Formulas<'a> {
        Formulas::in_style(self.machine, self.has_masks, self.has_shifts)
    }

    /// Takes over the conditions that another has written, if it had the same names. Give no more after this.
    pub(crate) fn follow(&mut self, other: &mut Formulas) {
        let is_alike = self.names == other.names && self.roots == other.roots && self.arrays == other.arrays;
        self.written = Some(other.written.take().filter(|_| is_alike).unwrap_or_default());
    }

    fn in_style(machine: &'a Machine<'a>, has_masks: bool, has_shifts: bool) -> Formulas<'a> {
        let program = machine.program;
        Formulas {
            machine,
            program,
            terms: &machine.terms,
            language: program[machine.entry].language,
            names: HashMap::new(),
            arrays: HashMap::new(),
            roots: HashMap::new(),
            has_masks,
            has_shifts,
            definitions: 0,
            valuation: None,
            written: None,
        }
    }

    /// Writes a variable, or any other term, as this name from now on.
    pub fn name(&mut self, term: Term, name: impl Into<String>, kind: Kind) {
        self.names.insert(term, (name.into(), kind));
    }

    /// Names an array of bytes that holds elements of this type.
    pub fn name_array(&mut self, array: ArrayId, name: impl Into<String>, element: Option<TypeId>) {
        self.arrays.insert(array, Root::run(name.into(), element));
    }

    /// Names an array of bytes after the object that it is in, unless that has no name.
    pub(crate) fn name_array_after(&mut self, array: ArrayId, object: Referent, suffix: &str) {
        if let Some(mut root) = self.root(object, None) {
            root.name += suffix;
            self.arrays.insert(array, root);
        }
    }

    /// Whether every variable and array in a term has a name that the user knows.
    pub(crate) fn names_all(&self, term: Term) -> bool {
        self.terms.reachable([term]).into_iter().all(|part| match self.terms.node(part) {
            Node::Variable(_) => self.names.contains_key(&part) || self.machine.symbol(part).is_some(),
            Node::Read { array, .. } => {
                self.arrays.contains_key(&array) || self.machine.input_behind(array).is_some()
            }
            _ => true,
        })
    }

    /// Tells apart what arrived along one path under one name: `x`, `x#2`.
    pub fn number_arrivals(&mut self, trace: &Trace, model: &Model) {
        let (values, objects) = self.machine.arrivals(trace, model);
        let mut counts: HashMap<String, usize> = HashMap::new();
        let mut numbered = |name: &str| {
            let count = counts.entry(name.into()).or_default();
            *count += 1;
            if *count == 1 { name.to_string() } else { format!("{name}#{count}") }
        };
        for term in values {
            if let Some(Symbol::Arrival(name, hint)) = self.machine.symbol(term) {
                self.name(term, numbered(&name), Kind::of_hint(hint));
            }
        }
        for input in objects {
            self.roots.remove(&Referent::Input(input));
            let mut root = self.input_root(input);
            root.name = numbered(&root.name);
            self.roots.insert(Referent::Input(input), root);
        }
    }

    /// A term of any sort. Call [`Formulas::share`] first if it may be large.
    pub fn value(&self, term: Term, kind: Kind) -> String {
        self.text(term, kind).text
    }

    pub fn condition(&self, condition: Term) -> String {
        self.after("", condition, Level::Choice)
    }

    /// The conjunction of any number of conditions.
    pub fn all(&self, conditions: &[Term]) -> String {
        self.conjuncts(conditions).join(" ")
    }

    /// The same conjunction, one row for each part.
    pub(crate) fn conjuncts(&self, conditions: &[Term]) -> Vec<String> {
        let joints = [""].into_iter().chain(std::iter::repeat(self.either("&& ", ".and. ")));
        match *conditions {
            [] => vec![self.boolean(true).text],
            [only] => vec![self.condition(only)],
            _ => conditions
                .iter()
                .zip(joints)
                .map(|(&part, joint)| self.after(joint, part, Level::And))
                .collect(),
        }
    }

    fn after(&self, joint: &str, condition: Term, level: Level) -> String {
        let joined = |text: &Text| match text.level < level {
            true => [joint, "(", &text.text, ")"].concat(),
            false => [joint, &text.text].concat(),
        };
        match &self.written {
            Some(written) => {
                joined(written.borrow_mut().entry(condition).or_insert_with(|| self.truth(condition, true)))
            }
            None => joined(&self.truth(condition, true)),
        }
    }

    pub(crate) fn input_pointer(&self, input: InputId) -> String {
        self.input_root(input).name
    }

    /// The kind that a term's inputs and operations suggest.
    pub fn kind_of(&self, mut term: Term) -> Kind {
        loop {
            if let Some(kind) = self.leaf(term).map(|leaf| leaf.1) {
                return kind;
            } else if let Some(kind) = self.float_kind(term) {
                return Kind::Float(kind);
            }
            use symeval_term::BitOp::{AShr, LShr, SDiv, SRem, UDiv, URem};
            term = match self.terms.node(term) {
                _ if self.terms.sort(term) == Sort::Bool => return Kind::Truth,
                Node::Binary(UDiv | URem | LShr, ..) if self.terms.range(term).signed_low < 0 => {
                    return Kind::Unsigned;
                }
                Node::Binary(SDiv | SRem | AShr, ..) => return Kind::Signed,
                Node::Ite(_, then, otherwise) if self.terms.is_literal(then) => otherwise,
                Node::Binary(_, operand, _) | Node::Ite(_, operand, _) => operand,
                Node::Extract { operand, .. } if self.float_kind(operand).is_none() => operand,
                Node::Extract { .. } | Node::Concat(..) => return Kind::Unsigned,
                Node::Extend { signed: false, operand } if self.terms.width(operand) >= 32 => {
                    return Kind::Unsigned;
                }
                _ => return Kind::Signed,
            };
            if self.float_kind(term).is_some() {
                return Kind::Unsigned;
            }
        }
    }

    fn text(&self, term: Term, kind: Kind) -> Text {
        match (self.terms.sort(term), kind) {
            (sort, _) if let Some(bits) = self.valuation.as_ref().and_then(|_| self.bits(term)) => self
                .value_text(
                    bits,
                    self.terms.width(term),
                    if sort == Sort::Bool { Kind::Truth } else { kind },
                ),
            (Sort::Bool, _) => self.truth(term, true),
            (Sort::Int | Sort::Real, _) => self.number(term),
            (Sort::Bits(width), Kind::Float(kind)) if width == kind.bits() => self.float(term, kind),
            (_, Kind::Truth) if self.is_fortran() => self.is_nonzero(term),
            (Sort::Bits(8), Kind::Char { signed }) => self.character(term, signed),
            _ => self.exact(term, kind.is_signed() || self.is_fortran()).text,
        }
    }

    /// A term that is written as a name or a designator.
    fn leaf(&self, term: Term) -> Option<(Text, Kind)> {
        if let Some((name, kind)) = self.names.get(&term) {
            return Some((Text::atom(name), *kind));
        }
        match self.terms.node(term) {
            Node::Variable(number) => Some(self.variable(term, number)),
            Node::Read { array, index, .. } => {
                let root = self.array_root(array);
                Some(self.place(&root, index, self.terms.width(term).div_ceil(8)))
            }
            Node::Extract { low, operand } => self.bit_field(operand, low, self.terms.width(term)),
            _ => None,
        }
    }

    fn variable(&self, term: Term, number: u32) -> (Text, Kind) {
        match self.machine.symbol(term) {
            _ if let Some(real) = self.machine.real_behind(term) => {
                (self.number(real), Kind::Float(floats::kind_of_width(self.terms.width(term))))
            }
            _ if let Some(square) = self.machine.square_of(term) => {
                (Text::call("sqrt", &[&self.number(square)]), Kind::Signed)
            }
            Some(Symbol::Parameter(index)) => {
                let parameter = &self.program[self.machine.entry].parameters[index as usize];
                let unnamed = || format!("argument{}", index + 1);
                let name = if parameter.name.is_empty() { unnamed() } else { parameter.name.clone() };
                (Text::atom(name), Kind::of(&self.program[parameter.ty]))
            }
            Some(Symbol::IsNull(input)) => (self.is_null(input, true), Kind::Truth),
            Some(Symbol::Length(input)) => {
                (Text::atom(format!("length({})", self.input_root(input).name)), Kind::Unsigned)
            }
            Some(Symbol::Address(target)) => {
                let pointer =
                    self.root(target, None).map_or(format!("object{number}"), |root| root.pointer());
                let cast = Text::new(format!("(uintptr_t){pointer}"), Level::Unary);
                (if self.is_fortran() { Text::atom(format!("loc({pointer})")) } else { cast }, Kind::Unsigned)
            }
            Some(Symbol::Arrival(name, hint)) => (Text::atom(name), Kind::of_hint(hint)),
            Some(Symbol::Call(function, arguments)) => self.library_call(term, function, &arguments),
            None => {
                let kind = if self.terms.sort(term) == Sort::Bool { Kind::Truth } else { Kind::Signed };
                (Text::atom(format!("unknown{number}")), kind)
            }
        }
    }

    fn is_null(&self, input: InputId, holds: bool) -> Text {
        let pointer = self.input_root(input).pointer();
        match self.language {
            Language::C => {
                Text::new(format!("{pointer} {} NULL", if holds { "==" } else { "!=" }), Level::Equality)
            }
            Language::Fortran if holds => self.not(Text::atom(format!("associated({pointer})"))),
            Language::Fortran => Text::atom(format!("associated({pointer})")),
        }
    }

    fn is_fortran(&self) -> bool {
        self.language == Language::Fortran
    }
}
