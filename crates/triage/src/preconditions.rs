//! Guesses conditions that would keep an entry from a fault. None is shown until the check is proved under it.
//!
//! A finding's input is the simplest that fails, so its values tend to lie just past the boundary.

use std::collections::BTreeSet;

use symeval_check::Finding;
use symeval_exec::{Cause, Given, Hint, InputObject, InputOrigin, Witness};
use symeval_ir::{CheckKind, Passing, Program, Shape, TypeId};

use crate::rank::number;
use Relation::*;

const MOST_CANDIDATES: usize = 8;
/// Sums of two numbers within the first bound fit 32 bits, and products of two within the second.
const BOUNDS: [i128; 2] = [(1 << 30) - 1, (1 << 15) - 1];

/// All of these hold.
pub type Precondition = Vec<Comparison>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Comparison(pub Variable, pub Relation, pub Side);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Relation {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Side {
    Variable(Variable),
    Integer(i128),
    /// A whole one.
    Float(i128),
}

/// A scalar in an entry's input, by the names that lead to it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Variable {
    Plain(String),
    /// What a pointer points to.
    Target(String),
    Member(String, String),
    MemberOfTarget(String, String),
}

#[derive(Default)]
struct Variables {
    integers: Vec<Integer>,
    floats: Vec<Variable>,
    nulls: Vec<Variable>,
}

struct Integer {
    name: Variable,
    value: i128,
    width: u32,
    signed: bool,
}

impl Variable {
    fn is(&self, relation: Relation, number: i128) -> Precondition {
        vec![Comparison(self.clone(), relation, Side::Integer(number))]
    }

    fn is_within(&self, low: i128, high: i128) -> Precondition {
        [self.is(AtLeast, low), self.is(AtMost, high)].concat()
    }

    fn relates(&self, relation: Relation, other: &Variable) -> Precondition {
        vec![Comparison(self.clone(), relation, Side::Variable(other.clone()))]
    }
}

/// The weakest of each family comes first.
#[deny(clippy::wildcard_enum_match_arm)]
pub fn preconditions(program: &Program, finding: &Finding) -> Vec<Precondition> {
    use CheckKind::*;
    let Variables { mut integers, floats, nulls } = variables(program, finding);
    let (cause, numbers) = (&finding.fault.cause, numbers_in(&finding.fault.cause));
    integers.sort_by_key(|integer| (!numbers.contains(&integer.value), integer.value == 0));
    let guesses = match finding.fault.kind {
        // A bound on some number would only steer round the fault.
        Null | Unsequenced => Vec::new(),
        Conversion => against_conversion(&floats, cause),
        DivisionByZero => against_division(&integers),
        Overflow => against_overflow(&integers),
        Assertion | Bounds | UseAfterFree | BadFree | Leak | Uninitialised | Shift | Float => {
            past_the_border(&integers, cause)
        }
    };
    let mut seen = BTreeSet::new();
    let found = nulls.iter().map(|name| name.is(Unequal, 0)).chain(guesses);
    found.filter(|guess| seen.insert(guess.clone())).take(MOST_CANDIDATES).collect()
}

fn against_conversion(floats: &[Variable], cause: &Cause) -> Vec<Precondition> {
    let (bits, signed) = match *cause {
        Cause::DoesNotFit { width, signed, .. } => (width.min(64), signed),
        Cause::RealDoesNotFit { width } => (width.min(64), true),
        _ => (32, true),
    };
    let (low, high) = if signed { (-1i128 << (bits - 1), 1 << (bits - 1)) } else { (0, 1i128 << bits) };
    let fits = |name: &Variable| {
        [(AtLeast, low), (Less, high)]
            .map(|(relation, end)| Comparison(name.clone(), relation, Side::Float(end)))
            .into()
    };
    floats.iter().map(|name| name.relates(Equal, name)).chain(floats.iter().map(fits)).collect()
}

fn against_division(integers: &[Integer]) -> Vec<Precondition> {
    let mut found = Vec::new();
    for (index, Integer { name, value, .. }) in integers.iter().enumerate().rev() {
        found.push(name.is(Unequal, *value));
        let twins = integers[..index].iter().filter(|other| other.value == *value);
        found.extend(twins.map(|other| other.name.relates(Unequal, name)));
    }
    found.extend(integers.iter().map(|integer| integer.name.is(Greater, 0)));
    found
}

fn against_overflow(integers: &[Integer]) -> Vec<Precondition> {
    let mut found = Vec::new();
    if let Some(&Integer { ref name, value, width, .. }) = integers.first() {
        let is_edge = value.unsigned_abs() >= (1 << (width - 1)) - 1;
        found.extend((is_edge && value < 0).then(|| name.is(AtLeast, value + 1)));
        found.extend((value > 1 && (is_edge || value < BOUNDS[1])).then(|| name.is(Less, value)));
    }
    let wide = || integers.iter().filter(|integer| integer.signed && integer.width >= 32);
    let huge = || wide().filter(|integer| integer.value.abs() > BOUNDS[1]);
    for bound in BOUNDS {
        for chosen in [huge().collect::<Vec<_>>(), wide().collect()] {
            if chosen.iter().any(|integer| integer.value.abs() > bound) {
                found.push(chosen.iter().flat_map(|integer| integer.name.is_within(-bound, bound)).collect());
            }
        }
    }
    found
}

fn past_the_border(integers: &[Integer], cause: &Cause) -> Vec<Precondition> {
    let mut found = Vec::new();
    // A size, an upper bound or the width of a shift.
    let top = numbers_in(cause).into_iter().rfind(|&number| number > 1);
    for &Integer { ref name, value, signed, .. } in integers.iter().take(3) {
        if let Cause::Stated { values, .. } = cause
            && let [subscript, low, high] = values[..]
            && subscript == value
        {
            found.push(name.is_within(low, high));
        }
        if value > 1 {
            found.push(name.is(Less, value));
            found.extend([0, 1].into_iter().filter(|_| signed).map(|low| name.is_within(low, value - 1)));
        } else {
            let low = if value < 0 { 0 } else { value + 1 };
            found.push(name.is(AtLeast, low));
            found.extend(top.into_iter().flat_map(|top| [top, top - 1]).map(|top| name.is_within(low, top)));
        }
        let smaller = integers.iter().find(|other| other.name != *name && other.value <= value);
        found.extend(
            smaller.map(|other| name.relates(if other.value < value { AtMost } else { Less }, &other.name)),
        );
    }
    found
}

/// The values at a fault, and the bounds that they break.
fn numbers_in(cause: &Cause) -> Vec<i128> {
    match *cause {
        Cause::Stated { ref values, .. } => values.clone(),
        Cause::Outside { offset, size, .. } => [offset].into_iter().chain(size.map(i128::from)).collect(),
        Cause::OffsetOverflows { index: number } | Cause::FreedInside { offset: number, .. } => vec![number],
        Cause::UnsetBytes { offset: number @ 1.., .. } | Cause::Leak { bytes: number } => vec![number.into()],
        Cause::Overflow { left, right, width, .. }
        | Cause::ShiftedValue { value: left, amount: right, width } => {
            vec![left, right, width.into()]
        }
        Cause::ShiftAmount { amount, width } => vec![amount, width.into()],
        _ => Vec::new(),
    }
}

/// The scalars in a finding's input that a clause can name: parameters, their members, and globals.
fn variables(program: &Program, finding: &Finding) -> Variables {
    let (entry, witness) = (&program[finding.entry], &finding.witness);
    let mut variables = Variables::default();
    for (parameter, &given) in entry.parameters.iter().zip(&witness.parameters) {
        let (name, plain) = (&parameter.name, Variable::Plain(parameter.name.clone()));
        match given {
            _ if name.is_empty() || parameter.passing == Passing::Result => {}
            Given::Bits(bits, hint) => variables.add(plain, bits, hint),
            Given::PointerTo(id) if witness.objects[&id].is_null == Some(true) => variables.nulls.push(plain),
            Given::PointerTo(id) => {
                let member = |member| Variable::MemberOfTarget(name.clone(), member);
                variables.null_members(program, witness, &witness.objects[&id], member);
                variables.object(program, &witness.objects[&id], Variable::Target(name.clone()), member)
            }
            Given::Contents(id) => variables.object(program, &witness.objects[&id], plain, |member| {
                Variable::Member(name.clone(), member)
            }),
        }
    }
    for object in witness.objects.values() {
        if let InputOrigin::Global(global) = object.origin {
            let name = &program[global].name;
            // The members of a COMMON block go by their own names.
            let member = |member| {
                if name.starts_with('/') {
                    Variable::Plain(member)
                } else {
                    Variable::Member(name.clone(), member)
                }
            };
            variables.object(program, object, Variable::Plain(name.clone()), member);
        }
    }
    variables
}

impl Variables {
    fn object(
        &mut self,
        program: &Program,
        object: &InputObject,
        whole: Variable,
        member: impl Fn(String) -> Variable,
    ) {
        let mut scalar = |name: Variable, ty: TypeId, at: u64| {
            let size = program[ty].size;
            if let Some(hint) = Hint::of(&program[ty], program.target)
                && program[ty].pointee().is_none()
                && object.bytes.range(at..at + size).next().is_some()
            {
                self.add(name, object.bits(at, size.min(16)), hint);
            }
        };
        match object.ty.map(|ty| (ty, &program[ty].shape)) {
            Some((_, Shape::Record { fields, .. })) => {
                for field in fields.iter().filter(|field| field.bits.is_none() && !field.name.is_empty()) {
                    scalar(member(field.name.clone()), field.ty, field.offset);
                }
            }
            Some((ty, _)) if object.dimensions.is_empty() && object.extent() <= program[ty].size => {
                scalar(whole, ty, 0)
            }
            _ => {}
        }
    }

    fn null_members(
        &mut self,
        program: &Program,
        witness: &Witness,
        object: &InputObject,
        member: impl Fn(String) -> Variable,
    ) {
        let Some(Shape::Record { fields, .. }) = object.ty.map(|ty| &program[ty].shape) else { return };
        let is_null = |id| witness.objects.get(id).is_some_and(|target| target.is_null == Some(true));
        let nulls = fields.iter().filter(|field| object.pointers.get(&field.offset).is_some_and(is_null));
        self.nulls.extend(nulls.map(|field| member(field.name.clone())));
    }

    fn add(&mut self, name: Variable, bits: u128, hint: Hint) {
        match hint {
            Hint::Integer { width: width @ ..=64, signed } => {
                self.integers.push(Integer { name, value: number(bits, width, signed), width, signed })
            }
            Hint::Float(_) => self.floats.push(name),
            _ => {}
        }
    }
}
