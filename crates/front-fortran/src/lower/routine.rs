//! A routine's frame: its parameters, what happens on entry, and what happens on return.

use rustc_hash::FxHashMap;
use symeval_ir::{BlockId, BodyBuilder, Operand, Origin, Parameter, Passing, Reg, Terminator};

use super::bindings::Binding;
use super::convention::{Returns, Role};
use super::emit::{BYTE, INT, ONE, ZERO, index};
use super::places::Place;
use super::{Facts, Lowerer, tidy};
use crate::model::symbols::{Class, Length, Ty};
use crate::model::{
    Model, Problem, Result, RoutineId, RoutineKind, SymbolId, error, is_intrinsic, unsupported,
};
use crate::syntax::tree::Attributes;

pub(super) fn lower(model: &mut Model, facts: &mut Facts, id: RoutineId) -> Result<()> {
    let scope = model.declare_routine(id)?;
    let function = model.function(id);
    model.forget_sites();
    // Most scalars that need an address are plain to see, which saves lowering twice.
    for (callee, argument) in &model[id].unit.mentions.arguments {
        let is_external = match model.lookup(scope, callee).map(|callee| &model[callee]) {
            Some(callee) if callee.is_procedure() => matches!(callee.class, Class::Procedure(None)),
            Some(callee) if !callee.is_variable() || callee.rank() > 0 => false,
            _ => !is_intrinsic(callee),
        };
        let argument = model.lookup(scope, argument).filter(|_| is_external).map(|argument| &model[argument]);
        facts.in_memory.extend(argument.map(|argument| (argument.site, argument.name.clone())));
    }
    let (parameters, body) = loop {
        let (mut lowerer, parameters) = Lowerer::new(model, facts, id)?;
        lowerer.whole_body()?;
        if !lowerer.must_restart {
            break (parameters, lowerer.finish());
        }
    };
    let result = model.result_type(id);
    let function = &mut model.program[function];
    function.exact = function.origin == Origin::Library;
    (function.parameters, function.result, function.body) = (parameters, result, Some(body));
    for symbol in model[scope].symbols.clone() {
        if let Class::Procedure(Some(inner)) = model[symbol].class
            && model[inner].kind == RoutineKind::Internal
        {
            model.function(inner);
        }
    }
    Ok(())
}

impl<'l, 'a> Lowerer<'l, 'a> {
    pub fn new(
        model: &'l mut Model<'a>,
        facts: &'l mut Facts,
        routine: RoutineId,
    ) -> Result<(Self, Vec<Parameter>)> {
        let (scope, site) = (model.declare_routine(routine)?, model[routine].header().site);
        let mut b = BodyBuilder::new(model.site(site));
        let mut parameters = Vec::new();
        for role in model.roles(routine) {
            let (parameter, scalar) = (model.parameter(routine, role), model.role_scalar(routine, role));
            let ty = if parameter.passing == Passing::Value {
                parameter.ty
            } else {
                model.pointer_type(parameter.ty)
            };
            b.variable(&parameter.name, ty, scalar);
            parameters.push(parameter);
        }
        // The first block is kept for marking variables unset, as they turn up.
        let (start, exit) = (b.block(), b.block());
        b.enter(start);
        let lowerer = Lowerer {
            model,
            facts,
            routine,
            scope,
            b,
            site,
            bindings: FxHashMap::default(),
            areas: FxHashMap::default(),
            shared_result: None,
            labels: FxHashMap::default(),
            entries: Vec::new(),
            exit,
            alternate: None,
            constructs: Vec::new(),
            counters: Vec::new(),
            calls: 0,
            cleanups: Vec::new(),
            routine_cleanups: 0,
            spare_loads: Vec::new(),
            assuming: false,
            assumptions: Vec::new(),
            must_restart: false,
        };
        Ok((lowerer, parameters))
    }

    pub fn finish(self) -> symeval_ir::Body {
        let mut body = self.b.finish();
        tidy::tidy(&mut body, &self.spare_loads);
        body
    }

    fn whole_body(&mut self) -> Result<()> {
        let unit = self.model[self.routine].unit;
        self.entries = unit.headers.iter().map(|_| self.b.block()).collect();
        if !self.attempted(Self::prologue)? {
            return Ok(());
        }
        self.routine_cleanups = self.cleanups.len();
        let prologue_end: BlockId = self.b.current();
        self.b.jump(self.entries[self.model[self.routine].entry]);
        self.b.switch_to(self.entries[0]);
        self.statements(&unit.body)?;
        self.b.enter(self.exit);
        self.at(unit.end);
        self.attempted(Self::epilogue)?;
        for (label, (block, unplaced)) in std::mem::take(&mut self.labels) {
            let Some(site) = unplaced else { continue };
            if !unit.mentions.labels.contains(&label) {
                return error(site, format!("there is no statement with the label {label}"));
            }
            self.at(site);
            self.b.switch_to(block);
            self.b.terminate(Terminator::Unsupported("a jump to this label".into()));
        }
        self.b.switch_to(prologue_end);
        self.share_variables()
    }

    /// Runs a step that may meet something unsupported, and says whether it did not.
    pub fn attempted(&mut self, step: impl FnOnce(&mut Self) -> Result<()>) -> Result<bool> {
        let (scope, site, constructs) = (self.scope, self.site, self.constructs.len());
        let outcome = step(self);
        let Err(Problem::Unsupported(what)) = outcome else { return outcome.map(|()| true) };
        self.scope = scope;
        self.constructs.truncate(constructs);
        self.at(site);
        self.b.terminate(Terminator::Unsupported(what.into()));
        let units = std::iter::successors(Some(scope), |&scope| self.model[scope].parent);
        self.facts.incomplete.extend(units);
        Ok(false)
    }

    fn prologue(&mut self) -> Result<()> {
        self.model.expansions = 0;
        self.model[self.routine].unsupported.clone().map_or(Ok(()), unsupported)?;
        self.adopt_host_variables()?;
        self.bind_dummies()?;
        if self.model[self.routine].has_alternate_returns() {
            self.alternate = Some(self.variable(INT, ZERO));
        }
        self.bind_result()?;
        self.start_locals(self.scope)?;
        for &dummy in self.model[self.routine].dummies.clone().iter() {
            // The caller has freed what an intent(out) argument owned.
            if let (true, Binding::Place(place, present)) =
                (self.model[dummy].has(Attributes::OUT), self.binding(dummy)?)
            {
                let is_plain = !self.model[dummy].has_descriptor() && self.model.derived(place.ty).is_none();
                let present = self.nonzero(INT, if is_plain { ZERO } else { present.unwrap_or(ONE) });
                self.when(present, |this| this.set_defaults(&place, dummy))?;
            }
        }
        self.open_frame()
    }

    pub fn incoming(&self, role: Role) -> Option<Operand> {
        self.model.roles(self.routine).iter().position(|&other| other == role).map(|at| Reg(at as u32).into())
    }

    fn incoming_length(&mut self, role: Role) -> Operand {
        let ty = Ty::Integer(self.model.pointer_size() as u8);
        self.incoming(role).map_or(ONE, |length| self.resize(length, ty, Ty::INDEX))
    }

    /// Scalars come first, since bounds and lengths use them.
    pub fn bind_dummies(&mut self) -> Result<()> {
        let dummies = self.model[self.routine].dummies.clone();
        let mut order: Vec<(usize, SymbolId)> = dummies.iter().copied().enumerate().collect();
        order.sort_by_key(|&(_, id)| {
            let symbol = &self.model[id];
            let is_given = symbol.rank() == 0 || symbol.is_assumed_shape() || symbol.has_descriptor();
            let length_varies =
                matches!(symbol.length, Length::Known(_)) && symbol.length.constant().is_none();
            (!is_given || length_varies, symbol.rank() > 0 && is_given, symbol.site)
        });
        for (at, id) in order {
            self.at(self.model[id].site);
            let incoming = self.incoming(Role::Dummy(at)).unwrap_or(ZERO);
            let mut present = self.incoming(Role::Present(at));
            if self.model[id].has(Attributes::OPTIONAL) && present.is_none() {
                let exists = self.nonzero(self.model.role_scalar(self.routine, Role::Dummy(at)), incoming);
                present = Some(self.encode(exists, Ty::LOGICAL));
            }
            let place = self.dummy_place(at, id, incoming)?;
            self.bindings.insert(id, Binding::Place(place, present));
            if self.assuming {
                self.assume_extent(at, id)?;
            }
        }
        Ok(())
    }

    fn dummy_place(&mut self, at: usize, id: SymbolId, incoming: Operand) -> Result<Place> {
        let length = self.incoming_length(Role::Length(at));
        let mut place = self.shaped(id, incoming, length)?;
        if let (Some(ty), Operand::Reg(register)) = (self.model.by_value(id), incoming) {
            if ty == place.ty && self.fits_register(id) {
                return Ok(Place { register: Some(register), address: ZERO, ..place });
            }
            let (name, ir_type) = (self.model[id].name.clone(), self.model.symbol_type(id));
            place.address = self.slot(&name, ir_type);
            self.b.store(ty.scalar().unwrap_or(BYTE), place.address, 0, incoming);
        } else if self.model[id].is_assumed_shape() {
            let mut ends = Vec::new();
            for (dimension, bound) in self.model[id].bounds.clone().iter().enumerate() {
                let (lower, extent) =
                    (self.index(&bound.lower)?, self.incoming(Role::Extent(at, dimension)).unwrap_or(ZERO));
                let before = self.subtract(lower, ONE);
                ends.push((lower, Some((self.add(before, extent), extent))));
            }
            place = self.packed(place, ends);
        }
        Ok(place)
    }

    fn bind_result(&mut self) -> Result<()> {
        let Some(id) = self.model[self.routine].result else { return Ok(()) };
        let (returns, address) =
            (self.model.returns(self.routine), self.incoming(Role::Result).unwrap_or(ZERO));
        let has_entries = self.model[self.routine].unit.headers.len() > 1;
        let place = match returns {
            Returns::Descriptor if has_entries => {
                return unsupported("ENTRY in a function with such a result");
            }
            Returns::Register(_) | Returns::Memory if has_entries => {
                let (element, size) = (
                    self.model.element_type(Ty::Integer(1), None),
                    self.model.size(self.model[id].stored_type()),
                );
                let ty = self.model.array_type(element, Some(size.max(16)));
                self.shared_result = Some(self.slot(&self.model[id].name.clone(), ty));
                return Ok(());
            }
            Returns::Nothing | Returns::Register(_) => return Ok(()),
            Returns::Descriptor if !self.model[id].has_descriptor() => {
                let shape = self.shaped(id, ZERO, ONE)?;
                let bounds: Vec<_> =
                    shape.dimensions.iter().map(|d| (d.lower, d.end.map(|end| end.0))).collect();
                self.allocate(&Place::scalar(address, shape.ty, ONE), id, &bounds, shape.length)?
            }
            _ => {
                let length = self.incoming_length(Role::ResultLength);
                let place = self.shaped(id, address, length)?;
                self.set_defaults(&place, id)?;
                place
            }
        };
        // The results of the other ENTRY points are the same string.
        let results =
            self.model[self.scope].symbols.iter().filter(|&&other| self.model[other].has(Attributes::RESULT));
        self.bindings.extend(results.map(|&result| (result, Binding::Place(place.clone(), None))));
        if self.assuming && returns == Returns::Text { self.assume_result_length(id, &place) } else { Ok(()) }
    }

    pub fn bind_contract_result(&mut self) -> Result<()> {
        if self.model.returns(self.routine) == Returns::Text { self.bind_result() } else { Ok(()) }
    }

    fn epilogue(&mut self) -> Result<()> {
        self.model.expansions = 0;
        let mut returned = self.alternate.map(Operand::from);
        if let Some(id) = self.model[self.routine].result
            && let Binding::Place(place, _) = self.binding(id)?
        {
            // Reading the result checks that it has been set.
            match self.model.returns(self.routine) {
                Returns::Register(ty) => {
                    let value = self.load(&Place { ty, ..place }).scalar();
                    returned = Some(self.encode(value, ty));
                }
                Returns::Memory if place.ty.is_complex() || self.shared_result.is_some() => {
                    let (value, address) = (self.load(&place), self.incoming(Role::Result).unwrap_or(ZERO));
                    if place.address != address {
                        self.store(&Place::scalar(address, place.ty, index(1)), value)?;
                    }
                }
                _ => {}
            }
        }
        self.unwind(0)?;
        self.close_frame();
        self.b.terminate(Terminator::Return(returned));
        Ok(())
    }
}
