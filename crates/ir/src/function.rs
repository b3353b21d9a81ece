//! Routines and their bodies.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::{
    BlockId, Call, CallContract, CheckKind, CheckKinds, Construct, FunctionId, Inst, Intrinsic, Language,
    Loop, Operand, Origin, Proviso, Scalar, SiteId, Statement, Terminator, TypeId, Unordered,
};

#[derive(Clone, Debug)]
pub struct Function {
    /// The name in the source.
    pub name: String,
    pub language: Language,
    pub origin: Origin,
    /// Within reach of other files, and so an entry routine by default.
    pub external: bool,
    pub site: SiteId,
    /// Parameter `i` arrives in register `i`.
    pub parameters: Vec<Parameter>,
    pub variadic: bool,
    /// The source type of the result, even when it is returned through a parameter.
    pub result: Option<TypeId>,
    /// Declared never to return. This matters only when there is no body.
    pub no_return: bool,
    pub body: Option<Body>,
    /// For a model: its body does all that the real routine does. A call of any other is itself an effect.
    pub exact: bool,
    /// What a routine with no body is, if the analyses provide it. See [`crate::Program::resolve_intrinsics`].
    pub intrinsic: Option<Intrinsic>,
    /// What a routine with no body is stated to do.
    pub call_contract: Option<Arc<CallContract>>,
    /// A routine with the same parameters that runs first when this one is the entry. It states the
    /// extents of arrays and the user's assumptions.
    pub contract: Option<FunctionId>,
    /// For a contract: what it assumes, in the user's words, such as `a has n elements`.
    pub assumptions: Vec<String>,
}

impl Function {
    /// A routine of the user's with no parameters, result or body yet.
    pub fn new(name: impl Into<String>, language: Language, site: SiteId) -> Function {
        Function {
            name: name.into(),
            language,
            origin: Origin::User,
            external: false,
            site,
            parameters: Vec::new(),
            variadic: false,
            result: None,
            no_return: false,
            body: None,
            exact: false,
            intrinsic: None,
            call_contract: None,
            contract: None,
            assumptions: Vec::new(),
        }
    }

    /// Whether a parameter that is passed by reference is a copy, or may be one, so that no caller sees a write there.
    pub fn takes_copy(&self, index: u32) -> bool {
        let parameter = &self.parameters[index as usize];
        parameter.passing == Passing::Reference && (self.language == Language::C || parameter.read_only)
    }

    /// The blocks of its body, if it has one.
    pub fn blocks(&self) -> &[Block] {
        self.body.as_ref().map_or(&[], |body| &body.blocks)
    }

    pub fn instructions(&self) -> impl Iterator<Item = &Inst> {
        self.blocks().iter().flat_map(|block| &block.statements).map(|statement| &statement.inst)
    }

    /// Whether it has a construct that we cannot model, so that its graph lacks some of what it does.
    pub fn is_incomplete(&self) -> bool {
        self.blocks()
            .iter()
            .any(|block| matches!(block.terminator, Terminator::Unsupported(Construct::Other(_))))
    }

    /// The checks that a call can fail, if it has no body.
    pub fn checks_without_body(&self, call: &Call) -> CheckKinds {
        match (&self.body, self.intrinsic, &self.call_contract) {
            (Some(_), ..) => CheckKinds::NONE,
            (_, Some(intrinsic), _) => intrinsic.signature().checks.iter().copied().collect(),
            (.., contract) => {
                let mut kinds = contract.as_ref().map_or(CheckKinds::NONE, |contract| contract.checks());
                kinds |= call.checks_of_arguments();
                kinds
            }
        }
    }

    /// Whether it has no body, and the analyses know all that it does.
    pub fn is_exact_intrinsic(&self) -> bool {
        self.intrinsic.is_some_and(|intrinsic| !intrinsic.is_harness())
    }
}

impl Call {
    /// The pointers whose objects may be gone, with their positions. A routine with no body must get none such.
    pub fn perishable_arguments(&self) -> impl Iterator<Item = (usize, Operand)> + '_ {
        let arguments = self.arguments.iter().enumerate();
        arguments
            .filter(|(_, argument)| matches!(argument, (Operand::Reg(_), Scalar::Pointer)))
            .map(|(position, argument)| (position, argument.0))
    }

    /// What it can fail if the callee is unknown.
    pub fn checks_of_arguments(&self) -> CheckKinds {
        self.perishable_arguments().map(|_| CheckKind::UseAfterFree).collect()
    }
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    pub ty: TypeId,
    pub passing: Passing,
    /// For a pointer or reference: a routine with no body does not write through it.
    pub read_only: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passing {
    /// The register holds the value, which is a scalar.
    Value,
    /// The register points to one object of the type: the caller's copy of a C struct, or a Fortran dummy.
    /// An array type with no count is as long as the contract says, or else as long as needed.
    Reference,
    /// Like `Reference`, but the object starts unset: a C struct result, or an `intent(out)` dummy.
    Result,
}

/// Blocks are in an order in which every edge goes forwards, but for those to the header of a loop,
/// and each loop's blocks stand together. Block 0 is the entry.
#[derive(Clone, Debug, Default)]
pub struct Body {
    pub registers: Vec<Register>,
    pub slots: Vec<Slot>,
    pub blocks: Vec<Block>,
    /// Outer loops come before the loops inside them.
    pub loops: Vec<Loop>,
    /// Once the program is linked, these include those of the routines that it calls.
    pub provisos: BTreeSet<Proviso>,
    /// Linking deals with these, and leaves none.
    pub unordered: BTreeSet<Unordered>,
    /// What the outside world sees and no instruction shows, each with the block and the position at which it was
    /// built. Two bodies that are built alike have the same places.
    pub hidden: Vec<(Hidden, BlockId, usize)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hidden {
    VolatileWrite,
    /// Of all of Fortran's units.
    Flush,
    Reseed,
}

#[derive(Clone, Debug)]
pub struct Register {
    pub scalar: Scalar,
    /// The name and type of the variable that this holds, unless it is a temporary.
    pub variable: Option<(Box<str>, TypeId)>,
    /// The last block in which the variable starts its life. A parameter or a temporary has none.
    pub declared: Option<BlockId>,
}

#[derive(Clone, Debug)]
pub struct Slot {
    /// Empty for a temporary.
    pub name: String,
    pub ty: TypeId,
    pub size: u64,
    pub align: u64,
}

#[derive(Clone, Debug)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub terminator: Terminator,
    /// The terminator's place.
    pub site: SiteId,
}
