//! What a routine with no body is stated to do, fitted to its declaration.

use crate::{CheckKind, CheckKinds, Scalar};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CallContract {
    /// As it was written. With the routine's types, it settles all the rest.
    pub text: String,
    /// What a call must pass.
    pub parameters: Vec<Scalar>,
    /// Each condition with its text.
    pub requires: Vec<(Formula, String)>,
    pub uses: Vec<(Usage, Region)>,
    /// Nothing is written through the arguments that follow the parameters.
    pub only_reads_rest: bool,
    /// The result when the call succeeds.
    pub success: Success,
    pub failure: Option<Failure>,
    /// After a success, these hold and each of the regions has an element that is zero.
    pub ensures: Vec<Formula>,
    pub terminated: Vec<Region>,
    pub keeps_errno: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Usage {
    Reads,
    /// Up to a zero, or to the end of the region if it has a count.
    ReadsString,
    /// Only on success, and no more elements than the formula says.
    Writes(Option<Formula>),
    /// Whether or not the call succeeds.
    Changes,
    Frees,
    Keeps,
}

/// Elements of `element` bytes each, from `offset` bytes past a pointer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    pub pointer: Holder,
    pub offset: u32,
    pub element: u64,
    /// With none there is one, or as many as a string has.
    pub count: Option<Formula>,
    pub may_be_null: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holder {
    Argument(u32),
    Result,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Success {
    #[default]
    Anything,
    /// Both ends count.
    Between(Formula, Formula),
    /// The pointer at this position, or else a new object if that is null.
    Argument(u32),
    /// Never null. It has so many bytes, or is as large as needed.
    Object(Option<Formula>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    pub low: Formula,
    pub high: Formula,
    pub sets_errno: bool,
    /// It can happen only where this holds.
    pub condition: Formula,
}

/// An integer that does not wrap. A condition is 0 or 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Formula {
    Number(i128),
    /// A pointer counts as 1 unless it is null.
    Value {
        of: Holder,
        signed: bool,
    },
    /// The integer at an offset from a pointer.
    Stored {
        behind: Holder,
        offset: u32,
        bits: u8,
        signed: bool,
    },
    Binary(Operator, Box<[Formula; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    /// By a positive constant.
    Divide,
    /// The bits that both have.
    Mask,
    Less,
    AtMost,
    Equal,
    And,
    Or,
}

impl CallContract {
    /// The checks that a call can fail through its clauses.
    pub fn checks(&self) -> CheckKinds {
        use CheckKind::*;
        let mut kinds = CheckKinds::NONE;
        let mut stored = false;
        self.for_each_formula(|formula| stored |= matches!(formula, Formula::Stored { .. }));
        let of_formulas: &[_] = if stored { &[Null, UseAfterFree, Bounds, Uninitialised] } else { &[] };
        let of_uses = self.uses.iter().flat_map(|(usage, _)| -> &[_] {
            match usage {
                Usage::ReadsString => &[Null, UseAfterFree, Bounds, Uninitialised],
                Usage::Reads | Usage::Writes(_) | Usage::Changes => &[Null, UseAfterFree, Bounds],
                Usage::Frees => &[Null, BadFree],
                Usage::Keeps => &[],
            }
        });
        let of_ends: &[_] = if self.terminated.is_empty() { &[] } else { &[Null, Bounds] };
        of_uses.chain(of_formulas).chain(of_ends).for_each(|&kind| kinds |= kind);
        if !self.requires.is_empty() {
            kinds |= Assertion;
        }
        kinds
    }

    /// Visits every formula and all its parts.
    pub fn for_each_formula(&self, mut visit: impl FnMut(&Formula)) {
        let regions = self.uses.iter().map(|(_, region)| region).chain(&self.terminated);
        let mut pending: Vec<&Formula> = regions.flat_map(|region| &region.count).collect();
        pending.extend(self.requires.iter().map(|(condition, _)| condition).chain(&self.ensures));
        pending.extend(
            self.failure.iter().flat_map(|failure| [&failure.low, &failure.high, &failure.condition]),
        );
        for (usage, _) in &self.uses {
            if let Usage::Writes(most) = usage {
                pending.extend(most);
            }
        }
        match &self.success {
            Success::Between(low, high) => pending.extend([low, high]),
            Success::Object(bytes) => pending.extend(bytes),
            Success::Anything | Success::Argument(_) => {}
        }
        while let Some(formula) = pending.pop() {
            visit(formula);
            if let Formula::Binary(_, operands) = formula {
                pending.extend(operands.iter());
            }
        }
    }
}
