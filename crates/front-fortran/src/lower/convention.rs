//! How arguments and results are passed.
//!
//! Where no explicit interface is needed this is gfortran's convention, so C can call and be called. An
//! assumed-shape array is passed with no gaps and with its extents, and an optional argument with a flag.

use symeval_ir::{Parameter, Passing, Scalar, TypeId};

use crate::model::symbols::{Length, Ty};
use crate::model::{Model, RoutineId, SymbolId};
use crate::syntax::tree::Attributes;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Returns {
    Nothing,
    /// As this type, which is a one-byte integer for the character of a `bind(c)` function.
    Register(Ty),
    /// Through an address.
    Memory,
    /// Through an address and a length.
    Text,
    /// The callee allocates the result and describes it.
    Descriptor,
}

/// Dummies are numbered from 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Result,
    ResultLength,
    Dummy(usize),
    Length(usize),
    Extent(usize, usize),
    Present(usize),
}

pub fn returns_by_type(ty: Ty) -> Returns {
    match ty {
        Ty::Character => Returns::Text,
        _ if ty.scalar().is_some() => Returns::Register(ty),
        _ => Returns::Memory,
    }
}

pub fn result_roles(returns: Returns) -> Vec<Role> {
    match returns {
        Returns::Nothing | Returns::Register(_) => Vec::new(),
        Returns::Memory | Returns::Descriptor => vec![Role::Result],
        Returns::Text => vec![Role::Result, Role::ResultLength],
    }
}

impl Model<'_> {
    pub fn is_bound_to_c(&self, routine: RoutineId) -> bool {
        self[routine].header().binding.is_some()
    }

    pub fn returns(&self, routine: RoutineId) -> Returns {
        let Some(result) = self[routine].result.map(|result| &self[result]) else {
            return if self[routine].has_alternate_returns() {
                Returns::Register(Ty::INTEGER)
            } else {
                Returns::Nothing
            };
        };
        let length_varies = matches!(result.length, Length::Known(_)) && result.length.constant().is_none();
        match result.stored_type() {
            _ if result.rank() > 0 || result.has_descriptor() || length_varies => Returns::Descriptor,
            Ty::Character if self.is_bound_to_c(routine) => Returns::Register(Ty::Integer(1)),
            ty => returns_by_type(ty),
        }
    }

    pub fn roles(&self, routine: RoutineId) -> Vec<Role> {
        let dummies = || self[routine].dummies.iter().map(|&dummy| &self[dummy]).enumerate();
        let mut roles = result_roles(self.returns(routine));
        roles.extend(dummies().map(|(at, _)| Role::Dummy(at)));
        let is_c = self.is_bound_to_c(routine);
        let has_length = |length: &Length| {
            matches!(length, Length::Assumed) || matches!(length, Length::Known(_)) && !is_c
        };
        roles
            .extend(dummies().filter(|(_, dummy)| has_length(&dummy.length)).map(|(at, _)| Role::Length(at)));
        for (at, dummy) in dummies() {
            roles.extend(
                (0..dummy.rank())
                    .filter(|_| dummy.is_assumed_shape())
                    .map(|dimension| Role::Extent(at, dimension)),
            );
            roles.extend((dummy.has(Attributes::OPTIONAL) && !is_c).then_some(Role::Present(at)));
        }
        roles
    }

    /// The type in which a dummy's own value is passed, if it is not passed by address.
    pub fn by_value(&self, dummy: SymbolId) -> Option<Ty> {
        let symbol = &self[dummy];
        match symbol.stored_type() {
            Ty::Procedure => (!symbol.has(Attributes::POINTER)).then_some(Ty::Procedure),
            _ if !symbol.has(Attributes::VALUE) || symbol.rank() > 0 => None,
            Ty::Character if symbol.length.constant() == Some(1) => Some(Ty::Integer(1)),
            ty => ty.scalar().map(|_| ty),
        }
    }

    pub fn role_scalar(&self, routine: RoutineId, role: Role) -> Scalar {
        let ty = match role {
            Role::Result => None,
            Role::Dummy(at) => self.by_value(self[routine].dummies[at]),
            Role::ResultLength | Role::Length(_) => Some(Ty::Integer(self.pointer_size() as u8)),
            Role::Extent(..) => Some(Ty::INDEX),
            Role::Present(_) => Some(Ty::LOGICAL),
        };
        ty.and_then(Ty::scalar).unwrap_or(Scalar::Pointer)
    }

    /// The hidden parameters are named as a user would ask for them.
    pub fn parameter(&mut self, routine: RoutineId, role: Role) -> Parameter {
        let id = match role {
            Role::Dummy(at) | Role::Length(at) | Role::Extent(at, _) | Role::Present(at) => {
                self[routine].dummies[at]
            }
            Role::Result | Role::ResultLength => self[routine].result.unwrap_or(SymbolId(0)),
        };
        let (name, length_type) = (self[id].name.to_string(), Ty::Integer(self.pointer_size() as u8));
        let read_only = self[id].has(Attributes::IN | Attributes::VALUE);
        let (name, ty) = match role {
            Role::Dummy(_) if let Some(ty) = self.by_value(id) => (name, ty),
            Role::Length(_) | Role::ResultLength if !matches!(self[id].length, Length::Assumed) => {
                (String::new(), length_type)
            }
            Role::Length(_) | Role::ResultLength => (format!("len({name})"), length_type),
            Role::Extent(..) if self[id].rank() == 1 => (format!("size({name})"), Ty::INDEX),
            Role::Extent(_, dimension) => (format!("size({name},{})", dimension + 1), Ty::INDEX),
            Role::Present(_) => (format!("present({name})"), Ty::LOGICAL),
            Role::Result if self.returns(routine) == Returns::Descriptor => {
                return Parameter { name, ty: self.descriptor_type(id), passing: Passing::Result, read_only };
            }
            Role::Result | Role::Dummy(_) => {
                let ty = self.symbol_type(id);
                let starts_unset = role == Role::Result || self[id].has(Attributes::OUT);
                let is_c_optional = self[id].has(Attributes::OPTIONAL) && self.is_bound_to_c(routine);
                let (ty, passing) = match (is_c_optional, starts_unset) {
                    (true, _) => (self.pointer_type(ty), Passing::Value),
                    (_, true) => (ty, Passing::Result),
                    _ => (ty, Passing::Reference),
                };
                return Parameter { name, ty, passing, read_only };
            }
        };
        Parameter { name, ty: self.element_type(ty, None), passing: Passing::Value, read_only }
    }

    /// As the routine's C prototype would have it, where an address is a pointer like any other.
    pub fn c_parameter(&mut self, routine: RoutineId, role: Role) -> Parameter {
        let parameter = self.parameter(routine, role);
        let is_address =
            matches!(role, Role::Dummy(at) if !self[self[routine].dummies[at]].has(Attributes::VALUE));
        if !is_address || parameter.passing == Passing::Value {
            return parameter;
        }
        Parameter { ty: self.pointer_type(parameter.ty), passing: Passing::Value, ..parameter }
    }

    pub fn result_type(&mut self, routine: RoutineId) -> Option<TypeId> {
        match (self.returns(routine), self[routine].result) {
            (Returns::Register(ty), _) => Some(self.element_type(ty, None)),
            (Returns::Descriptor, Some(result)) => Some(self.descriptor_type(result)),
            (_, result) => result.map(|result| self.data_type(result)),
        }
    }
}
