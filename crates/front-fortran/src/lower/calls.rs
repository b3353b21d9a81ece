//! Calls: finding the callee, passing the hidden arguments, and taking the result.

use symeval_ir::{
    Address, Function, FunctionId, Inst, Language, Operand, Parameter, Passing, Scalar, Terminator,
};

use super::Lowerer;
use super::arguments::Passed;
use super::bindings::Binding;
use super::convention::{Returns, Role, result_roles, returns_by_type};
use super::emit::{BYTE, INDEX, INT, ONE, ZERO, index};
use super::ownership::Cleanup;
use super::places::Place;
use super::values::Val;
use crate::model::symbols::{Class, Ty};
use crate::model::typed::{Call, Expr, Kind};
use crate::model::{Model, Result, RoutineId, RoutineKind, SymbolId, error, unsupported};
use crate::syntax::tree::Attributes;

impl Lowerer<'_, '_> {
    pub fn call_statement(&mut self, expr: &Expr) -> Result<()> {
        let Kind::Call(call) = &expr.kind else { return Ok(()) };
        if expr.rank > 0 {
            // Every expression is evaluated before the first element is changed.
            let mut call = call.clone();
            for argument in call.arguments.iter_mut().flatten() {
                if matches!(argument.kind, Kind::Elemental(..) | Kind::Call(_)) {
                    let copy = Binding::Place(self.computed(argument)?, None);
                    argument.kind = self.stand_in(argument.ty, Some(copy)).kind;
                }
            }
            let array = self.array(&Expr { kind: Kind::Call(call), ..*expr })?;
            return self.for_each(&array.extents, |this, position| {
                this.focus(&array, position);
                this.call_statement(&array.element)
            });
        }
        let result = self.call(expr, call, false)?;
        self.note_order([expr]);
        let Binding::Value(Val::Scalar(taken)) = result else { return Ok(()) };
        if !call.alternate_returns.is_empty() {
            let cases =
                (1..).zip(&call.alternate_returns).map(|(number, &label)| Ok((number, self.label(label)?)));
            let (cases, default) = (cases.collect::<Result<_>>()?, self.b.block());
            self.b.terminate(Terminator::Switch { ty: INT, value: taken, cases, default });
            self.b.switch_to(default);
        }
        Ok(())
    }

    pub fn call(&mut self, expr: &Expr, call: &Call, is_function: bool) -> Result<Binding> {
        let Some(symbol) = call.callee.whole() else { return error(expr.site, "this is not a procedure") };
        let known = call.interface.or(call.definition);
        let mut returns = match call.interface {
            Some(routine) => self.model.returns(routine),
            None if is_function => returns_by_type(expr.ty),
            None if call.alternate_returns.is_empty() => Returns::Nothing,
            None => Returns::Register(Ty::INTEGER),
        };
        if let Some(definition) = call.definition.filter(|&definition| call.interface != Some(definition)) {
            self.check_agreement(call, definition, returns, expr.ty)?;
        }
        if !is_function && call.alternate_returns.is_empty() {
            returns = Returns::Nothing;
        }
        self.note_call(call);
        self.calls += usize::from(call.definition.is_none_or(|routine| !self.model[routine].is_library));
        let mut passed = Vec::with_capacity(call.arguments.len());
        for (position, argument) in call.arguments.iter().enumerate() {
            let dummy = known.map(|routine| self.model[routine].dummies[position]);
            let copy = argument.as_ref().and_then(|actual| self.shielded_counter(call, actual, dummy));
            passed.push(self.pass(copy.as_ref().or(argument.as_ref()), dummy, call.interface.is_some())?);
        }
        if let Some(routine) = call.definition.or(call.interface) {
            self.prepare_dummies(routine, call, &passed)?;
        }
        let roles =
            known.map_or_else(|| self.implicit_roles(call, returns), |routine| self.model.roles(routine));
        let result = self.result_place(expr, call, symbol, returns)?;
        let callee = match self.model[symbol].is_procedure_variable() {
            true => self.value(&call.callee)?.scalar(),
            false => Operand::Function(self.procedure(symbol, Some((expr, call, returns)))?),
        };
        self.at(call.callee.site);
        let arguments = roles.into_iter().map(|role| self.argument(role, &result, &passed)).collect();
        let register = if let Returns::Register(ty) = returns { Some(ty) } else { None };
        let dst = register.and_then(Ty::scalar).map(|scalar| self.b.temporary(scalar));
        let result_type = register.map(|ty| self.model.element_type(ty, None));
        self.b.emit(Inst::Call(Box::new(symeval_ir::Call {
            dst,
            callee,
            arguments,
            result: result_type,
            label: None,
        })));
        passed.iter().try_for_each(|argument| self.copy_back(argument))?;
        Ok(match (dst, call.interface.and_then(|routine| self.model[routine].result)) {
            (Some(code), _) if is_function && expr.ty == Ty::Character => {
                let text = self.temporary(expr.ty, ONE, &[])?;
                self.b.store(BYTE, text.address, 0, code.into());
                Binding::Place(text, None)
            }
            (Some(value), _) => Binding::Value(self.decode(value.into(), register.unwrap_or(expr.ty))),
            (None, Some(id)) if returns == Returns::Descriptor => {
                Binding::Place(self.described_result(result, id), None)
            }
            _ => {
                self.cleanups.push(Cleanup::Contents(result.clone()));
                Binding::Place(result, None)
            }
        })
    }

    fn described_result(&mut self, descriptor: Place, id: SymbolId) -> Place {
        let target = self.target(&descriptor, id);
        if self.model[id].has(Attributes::POINTER) {
            return target;
        }
        self.cleanups.push(Cleanup::Result(descriptor, id));
        let exists = self.nonzero(Scalar::Pointer, target.address);
        self.check(symeval_ir::CheckKind::Null, exists, "the function's result is not allocated", &[]);
        let extents = target.extents();
        self.with_extents(target, &extents)
    }

    /// A call that disagrees with the definition has no meaning, and separate compilation hides that.
    fn check_agreement(&self, call: &Call, definition: RoutineId, returns: Returns, ty: Ty) -> Result<()> {
        let (routine, expected) = (&self.model[definition], self.model.returns(definition));
        let refuse = |how: &str| unsupported(format!("a call of `{}` {how}", routine.name()));
        if call.arguments.len() != routine.dummies.len() {
            return refuse(&format!(
                "with {} arguments, where it takes {}",
                call.arguments.len(),
                routine.dummies.len()
            ));
        }
        let result_type = routine.result.map(|result| self.model[result].stored_type());
        let same_size = result_type.is_none_or(|result| self.model.size(result) == self.model.size(ty));
        if returns != Returns::Nothing && (returns != expected || !same_size)
            || returns == Returns::Nothing && result_type.is_some()
        {
            return refuse("that expects another kind of result");
        }
        let special =
            Attributes::OPTIONAL | Attributes::VALUE | Attributes::POINTER | Attributes::ALLOCATABLE;
        let traits =
            |id: &SymbolId| (self.model[*id].attributes & special, self.model[*id].is_assumed_shape());
        match call.interface {
            None if routine.dummies.iter().any(|id| traits(id) != (Attributes::empty(), false)) => {
                refuse("without the explicit interface that it needs")
            }
            Some(interface)
                if self.model.roles(interface) != self.model.roles(definition)
                    || !self.model[interface]
                        .dummies
                        .iter()
                        .map(traits)
                        .eq(routine.dummies.iter().map(traits)) =>
            {
                refuse("through an interface that differs from its definition")
            }
            _ => Ok(()),
        }
    }

    fn implicit_roles(&self, call: &Call, returns: Returns) -> Vec<Role> {
        let is_text = |argument: &Expr| {
            argument.ty == Ty::Character
                || argument.whole().is_some_and(|id| self.model[id].ty == Some(Ty::Character))
        };
        let lengths =
            call.arguments.iter().enumerate().filter(|(_, argument)| argument.as_ref().is_some_and(is_text));
        let dummies = (0..call.arguments.len()).map(Role::Dummy);
        result_roles(returns)
            .into_iter()
            .chain(dummies)
            .chain(lengths.map(|(at, _)| Role::Length(at)))
            .collect()
    }

    fn argument(&mut self, role: Role, result: &Place, passed: &[Passed]) -> (Operand, Scalar) {
        match role {
            Role::Result => (result.address, Scalar::Pointer),
            Role::ResultLength => self.size_argument(result.length),
            Role::Dummy(at) => passed[at].value,
            Role::Length(at) => self.size_argument(passed[at].length),
            Role::Extent(at, dimension) => {
                (passed[at].extents.get(dimension).copied().unwrap_or(ZERO), INDEX)
            }
            Role::Present(at) => (self.encode(passed[at].present, Ty::LOGICAL), INT),
        }
    }

    fn result_place(
        &mut self,
        expr: &Expr,
        call: &Call,
        callee: SymbolId,
        returns: Returns,
    ) -> Result<Place> {
        let result = call.interface.and_then(|routine| self.model[routine].result);
        let length = match (returns, result) {
            (Returns::Nothing | Returns::Register(_), _) => return Ok(Place::scalar(ZERO, Ty::INTEGER, ONE)),
            (Returns::Descriptor, Some(result)) => {
                let ty = self.model.descriptor_type(result);
                return Ok(Place::scalar(self.slot("", ty), expr.ty, ONE));
            }
            (Returns::Text, _) => self.procedure_length(callee)?,
            _ => ONE,
        };
        let defined =
            call.definition.and_then(|routine| self.model[self.model[routine].result?].length.constant());
        if defined.is_some_and(|defined| index(defined) != length) {
            return unsupported("a function whose result has another length than its caller declares");
        }
        let place = self.borrowing_temporary(expr.ty, length, &[]);
        if returns == Returns::Text {
            self.fill(place.address, None, length);
        }
        Ok(place)
    }

    /// The length of a character function's result.
    pub fn procedure_length(&mut self, id: SymbolId) -> Result<Operand> {
        let result = match self.model[id].class {
            Class::Procedure(Some(routine)) => {
                self.model.declare_routine(routine).map(|_| self.model[routine].result)?
            }
            _ => Some(id),
        };
        match result.map(|result| (self.model[result].ty, self.model[result].length.constant())) {
            Some((_, Some(length))) => Ok(index(length)),
            Some((Some(Ty::Character), None)) if self.model[id].is_procedure_variable() => {
                match self.binding(id)? {
                    Binding::Place(place, _) => Ok(place.length),
                    Binding::Value(_) => Ok(ONE),
                }
            }
            Some((Some(Ty::Character), None)) => unsupported("this character function whose length varies"),
            _ => Ok(ONE),
        }
    }

    /// `call` describes a procedure that has no source. It is absent when only the address is wanted.
    pub fn procedure(
        &mut self,
        symbol: SymbolId,
        call: Option<(&Expr, &Call, Returns)>,
    ) -> Result<FunctionId> {
        let link_name = match self.model.definition(symbol)? {
            Ok(routine) => {
                let host =
                    self.model[routine].host.filter(|_| self.model[routine].kind == RoutineKind::Internal);
                if call.is_none()
                    && host.is_some_and(|host| self.model[self.model[host].routine].header().recursive)
                {
                    return unsupported(
                        "an internal procedure of a recursive one, as an argument or a target",
                    );
                }
                return Ok(self.model.function(routine));
            }
            Err(link_name) => link_name,
        };
        match self.model.program.symbols.get(&link_name) {
            Some(&Address::Function(function)) => return Ok(function),
            Some(Address::Global(_)) => {
                return error(self.site, format!("`{link_name}` is data, not a procedure"));
            }
            None => {}
        }
        let mut function = Function::new(&*self.model[symbol].name, Language::Fortran, self.b.site);
        if let Class::Procedure(Some(interface)) = self.model[symbol].class {
            self.model.declare_routine(interface)?;
            let mut describe = Model::parameter as fn(&mut _, _, _) -> _;
            if self.model.is_bound_to_c(interface) {
                (function.name, function.language, describe) =
                    (link_name.clone(), Language::C, Model::c_parameter);
            }
            function.parameters = self
                .model
                .roles(interface)
                .into_iter()
                .map(|role| describe(self.model, interface, role))
                .collect();
            function.result = self.model.result_type(interface);
        } else if let Some((expr, call, returns)) = call {
            function.parameters = self
                .implicit_roles(call, returns)
                .into_iter()
                .map(|role| self.guess_parameter(role, expr, call))
                .collect();
            function.result = (returns != Returns::Nothing).then(|| self.model.element_type(expr.ty, None));
        }
        let function = self.model.program.add_function(Function { external: true, ..function });
        self.model.program.symbols.insert(link_name, Address::Function(function));
        Ok(function)
    }

    fn guess_parameter(&mut self, role: Role, expr: &Expr, call: &Call) -> Parameter {
        let (name, ty, passing) = match role {
            Role::Result => ("result".into(), self.model.element_type(expr.ty, None), Passing::Result),
            Role::Dummy(at) if let Some(actual) = &call.arguments[at] => {
                let mut ty = self.model.element_type(actual.ty, None);
                if actual.rank > 0 || matches!(actual.kind, Kind::Subscripted(..)) {
                    ty = self.model.array_type(ty, None);
                }
                let name = actual
                    .root()
                    .map_or(format!("argument{}", at + 1), |root| self.model[root].name.to_string());
                (name, ty, if actual.ty == Ty::Procedure { Passing::Value } else { Passing::Reference })
            }
            _ => (
                "length".into(),
                self.model.element_type(Ty::Integer(self.model.pointer_size() as u8), None),
                Passing::Value,
            ),
        };
        Parameter { name, ty, passing, read_only: false }
    }
}
