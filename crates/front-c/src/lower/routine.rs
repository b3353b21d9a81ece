//! One routine: its parameters, and where its variables live.

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_ir::{
    Address, BlockId, BodyBuilder, FunctionId, Operand, Origin, Passing, Reg, Scalar, Slot, SlotId,
    Terminator,
};

use super::Emitter;
use super::place::Place;
use crate::exact::is_exact_model;
use crate::names;
use crate::sequencing::Sequencing;
use crate::tokens::Span;
use crate::tree::{Definition, LabelId, LifetimeId, LocalId, ObjectId, Routine, Unit};
use crate::types::{Ty, Types};

#[derive(Clone, Copy)]
pub enum Storage {
    Register {
        register: Reg,
        /// A variable, which can be read before it is set, unlike a parameter or a temporary.
        checked: bool,
    },
    Slot(SlotId),
    /// The register holds its address.
    Indirect(Reg),
}

pub struct Lowering<'e, 'a> {
    pub emitter: &'e mut Emitter<'a>,
    pub unit: &'a Unit,
    pub types: &'a Types,
    pub routine: &'a Routine,
    pub code: BodyBuilder,
    /// Where a struct result goes.
    pub result: Option<Reg>,
    pub is_main: bool,
    pub is_library: bool,
    pub lifetime: LifetimeId,
    /// That of the assignment being lowered.
    pub target: Place,
    /// What the next call's result is assigned to.
    pub label: Option<Span>,
    /// The registers that assignments can change.
    pub variables: FxHashSet<Reg>,
    pub sequencing: Sequencing<'a>,
    storage: FxHashMap<LocalId, Storage>,
    blocks: FxHashMap<LabelId, BlockId>,
}

impl Emitter<'_> {
    pub(super) fn define_routine(&mut self, id: ObjectId, target: FunctionId) {
        let unit = self.unit;
        let object = &unit.objects[id];
        let mut function = self.prototype(object);
        function.origin = self.origin(object.span);
        function.external &= function.origin == Origin::User && !object.is_inline_only();
        let mut code = BodyBuilder::new(function.site);
        let Definition::Routine(routine) = &object.definition else {
            let what = if let Definition::Unsupported(what) = &object.definition {
                what
            } else {
                "an alias of nothing"
            };
            code.terminate(Terminator::Unsupported(what.into()));
            (function.parameters, function.variadic, function.body) = (Vec::new(), true, Some(code.finish()));
            self.program[target] = function;
            return;
        };

        function.variadic = unit.types.signature(object.ty).is_some_and(|signature| signature.variadic);
        function.parameters.retain(|parameter| parameter.passing == Passing::Result);
        let result = function.parameters.first().map(|_| code.temporary(Scalar::Pointer));
        for (position, parameter) in routine.parameters.iter().enumerate() {
            let local = &unit.locals[parameter.local];
            let parameter = self.parameter(local.name, local.ty, position);
            function.parameters.push(parameter);
        }
        let returns_int =
            unit.types.signature(object.ty).is_some_and(|signature| signature.result == Ty::INT);
        let is_library = matches!(self.role, super::Role::Library { .. });
        let file = &self.program[self.program[function.site].file].name;
        let is_public_model = is_library && object.symbol.is_some();
        function.exact =
            function.origin == Origin::Library && (!is_public_model || is_exact_model(file, &function.name));
        let mut lowering = Lowering {
            is_main: function.name == "main" && function.external && returns_int,
            is_library,
            sequencing: Sequencing::of(unit, (!is_library).then_some(&routine.body)),
            emitter: self,
            unit,
            types: &unit.types,
            routine,
            code,
            result,
            lifetime: routine.lifetime,
            target: Place::Read(Operand::Const(0)),
            label: None,
            variables: FxHashSet::default(),
            storage: FxHashMap::default(),
            blocks: FxHashMap::default(),
        };
        lowering.receive_parameters();
        lowering.routine_body();
        lowering.note_order();
        function.body = Some(lowering.code.finish());
        function.assumptions = routine.assumptions.clone();
        if let Some(Address::Function(contract)) = object.contract.map(|contract| self.address(contract)) {
            function.contract = Some(contract);
        }
        if !routine.assumptions.is_empty() {
            function.name = format!("the assumptions of {}", function.name);
        }
        self.program[target] = function;
    }
}

impl Lowering<'_, '_> {
    fn receive_parameters(&mut self) {
        let mut in_memory = Vec::new();
        for parameter in &self.routine.parameters {
            let local = &self.unit.locals[parameter.local];
            let Some(scalar) = self.types.scalar(local.ty) else {
                self.storage.insert(parameter.local, Storage::Indirect(self.code.temporary(Scalar::Pointer)));
                continue;
            };
            let register = self.new_register(parameter.local, scalar);
            if local.address_taken {
                in_memory.push((parameter.local, scalar, register));
            } else {
                self.storage.insert(parameter.local, Storage::Register { register, checked: false });
            }
        }
        for (local, scalar, register) in in_memory {
            if let Storage::Slot(slot) = self.storage(local) {
                self.code.store(scalar, Operand::Slot(slot), 0, register.into());
            }
        }
    }

    pub fn storage(&mut self, id: LocalId) -> Storage {
        if let Some(&storage) = self.storage.get(&id) {
            return storage;
        }
        let local = &self.unit.locals[id];
        let storage = match self.types.scalar(local.ty) {
            Some(scalar) if !local.address_taken => Storage::Register {
                register: self.new_register(id, scalar),
                checked: local.name != names::NONE,
            },
            _ if self.types.is_variable(local.ty) => Storage::Indirect(self.code.temporary(Scalar::Pointer)),
            _ => Storage::Slot(self.new_slot(self.emitter.text(local.name).into(), local.ty, local.align)),
        };
        self.storage.insert(id, storage);
        storage
    }

    fn new_register(&mut self, id: LocalId, scalar: Scalar) -> Reg {
        let local = &self.unit.locals[id];
        if local.name == names::NONE {
            return self.code.temporary(scalar);
        }
        let ty = self.emitter.ir_type(local.ty);
        let register = self.code.variable(&self.emitter.text(local.name), ty, scalar);
        self.variables.insert(register);
        register
    }

    pub fn new_slot(&mut self, name: String, ty: Ty, align: u64) -> SlotId {
        let (size, align) = (self.types.size(ty).unwrap_or(0), self.types.preferred_align(ty).max(align));
        self.code.slot(Slot { name, ty: self.emitter.ir_type(ty), size, align })
    }

    pub fn block_of(&mut self, label: LabelId) -> BlockId {
        *self.blocks.entry(label).or_insert_with(|| self.code.block())
    }

    /// Gives this place to whatever is emitted next.
    pub fn at(&mut self, span: Span) -> &mut BodyBuilder {
        self.code.site = self.emitter.site(span);
        &mut self.code
    }

    /// Only an expression that never gives a value can have a type with no scalar here.
    pub fn scalar(&self, ty: Ty) -> Scalar {
        self.types.scalar(ty).unwrap_or(Scalar::Pointer)
    }

    pub fn unsupported(&mut self, what: &str, span: Span) -> Operand {
        self.at(span).terminate(Terminator::Unsupported(what.into()));
        Operand::Const(0)
    }
}
