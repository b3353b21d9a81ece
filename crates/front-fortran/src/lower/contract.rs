//! What an entry routine may take for granted: the sizes that it declares, and the user's assumptions.

use symeval_ir::{
    Diagnostic, FortranCall, Function, Inst, Intrinsic, Language, Operand, Origin, Request, Scalar,
};

use super::bindings::Binding;
use super::convention::Role;
use super::emit::{INDEX, ONE, ZERO, known};
use super::places::Place;
use super::{Facts, Lowerer};
use crate::model::symbols::{Length, Ty};
use crate::model::typed::{Expr, Kind};
use crate::model::{Model, Problem, Result, RoutineId, SymbolId};
use crate::read::Reader;
use crate::syntax::parse_expression;
use crate::syntax::tree::{self, Attributes};

const LARGEST: Operand = Operand::Const(i32::MAX as u64);

/// An assumption, or an array with its count.
struct Wish {
    /// The only routine that it is for.
    routine: Option<String>,
    wording: String,
    parts: Vec<tree::Expr>,
    /// Why it has fitted no entry so far.
    complaint: Option<Diagnostic>,
}

pub(super) fn add_contracts(
    model: &mut Model,
    facts: &mut Facts,
    request: &Request,
    with_c_files: bool,
) -> std::result::Result<(), Diagnostic> {
    let is_entry = |id: &RoutineId| {
        let Some(function) = model[*id].function.filter(|_| !model[*id].is_library) else { return false };
        match model.program.main {
            _ if !model.entries.is_empty() => model.entries.iter().any(|name| **name == **model[*id].name()),
            Some(main) if !request.every_routine => function == main,
            main => model.program[function].external || main == Some(function),
        }
    };
    let entries: Vec<RoutineId> = (0..model.routines.len() as u32).map(RoutineId).filter(is_entry).collect();
    let mut wishes = Vec::new();
    for (routine, clause) in request.clauses() {
        let (wording, texts) = (clause.wording(), clause.expressions());
        let parse = |text: &&str| {
            // A number at the start would be read as a statement label.
            let is_number = text.trim_start().starts_with(|c: char| c.is_ascii_digit());
            let text = if is_number { format!("({text})") } else { text.to_string() };
            parse_expression(&Reader::text(model.program, "<command line>", &text)?)
        };
        let (parts, complaint) = match texts.iter().map(parse).collect() {
            Ok(parts) => (parts, Diagnostic::new(format!("`{wording}` fits no entry routine"))),
            Err(error) => (Vec::new(), error),
        };
        wishes.push(Wish {
            routine: routine.map(str::to_lowercase),
            wording,
            parts,
            complaint: Some(complaint),
        });
    }
    for &id in &entries {
        add_contract(model, facts, id, &mut wishes)
            .map_err(|problem| problem.into_diagnostic(model[id].header().site))?;
    }
    let unused = wishes.into_iter().find_map(|wish| wish.complaint);
    unused.filter(|_| !with_c_files && !request.allows_unused && !entries.is_empty()).map_or(Ok(()), Err)
}

fn add_contract(model: &mut Model, facts: &mut Facts, id: RoutineId, wishes: &mut [Wish]) -> Result<()> {
    let is_main = model[id].function == model.program.main;
    let has_pointers = facts.strides_mark.is_some() && !is_main;
    let (mut lowerer, parameters) = Lowerer::new(model, facts, id)?;
    lowerer
        .assumptions
        .extend(has_pointers.then(|| "the target of a pointer in an input has no gaps".into()));
    lowerer.assuming = true;
    lowerer.attempted(|this| {
        this.model[id].unsupported.clone().map_or(Ok(()), crate::model::unsupported)?;
        this.bind_dummies()?;
        this.bind_contract_result()?;
        if !is_main {
            this.assume_statics()?;
        }
        wishes.iter_mut().try_for_each(|wish| this.grant(wish))
    })?;
    if lowerer.must_restart {
        return add_contract(model, facts, id, wishes);
    }
    let (assumptions, body) = (std::mem::take(&mut lowerer.assumptions), Some(lowerer.finish()));
    let entry = model.function(id);
    let contract =
        Function::new(model.program[entry].name.clone(), Language::Fortran, model.program[entry].site);
    let contract = model.program.add_function(Function {
        origin: Origin::Library,
        parameters,
        body,
        assumptions,
        ..contract
    });
    model.program[entry].contract = Some(contract);
    Ok(())
}

impl Lowerer<'_, '_> {
    fn assume(&mut self, condition: Operand) {
        if condition != ONE {
            self.b.emit(Inst::Assume(condition));
        }
    }

    fn state(&mut self, wording: String) {
        if !self.assumptions.contains(&wording) {
            self.assumptions.push(wording);
        }
    }

    /// Says how large a dummy is, just after it is bound.
    pub fn assume_extent(&mut self, at: usize, id: SymbolId) -> Result<()> {
        let Binding::Place(place, _) = self.binding(id)? else { return Ok(()) };
        self.assume_length(Role::Length(at), id, &place);
        for (dimension, extent) in place.dimensions.iter().zip(place.extents()) {
            self.primitive(
                Intrinsic::Fortran(FortranCall::Dimension),
                &[(place.address, Scalar::Pointer), (dimension.lower, INDEX), (extent, INDEX)],
                None,
            );
        }
        if !self.model[id].has(Attributes::OUT) && !self.model.is_bound_to_c(self.routine) {
            self.assume_descriptors(&place, id)?;
        }
        let symbol = &self.model[id];
        let is_text = place.ty == Ty::Character && known(place.length).is_none();
        if !symbol.is_variable()
            || symbol.has_descriptor()
            || place.is_assumed_size()
            || symbol.count().is_some() && !is_text
        {
            return Ok(());
        }
        let (name, is_assumed_shape) = (symbol.name.clone(), symbol.is_assumed_shape());
        let count = self.assume_countable(&place);
        if !place.dimensions.is_empty() && !is_assumed_shape {
            self.state(format!("`{name}` is as large as its declaration says"));
        }
        self.extent(&place, count);
        Ok(())
    }

    /// Keeps the number of elements to what a default integer can count, and gives it.
    fn assume_countable(&mut self, array: &Place) -> Operand {
        let mut count = ONE;
        for extent in array.extents() {
            count = self.multiply(count, extent);
            for value in [extent, count] {
                let is_sane = self.within(value, ZERO, Some(LARGEST));
                self.assume(is_sane);
            }
            self.state("each array among the inputs has fewer than 2**31 elements".into());
        }
        count
    }

    /// Does the same for the allocatables and pointers in a variable, whose bounds are inputs.
    fn assume_descriptors(&mut self, storage: &Place, id: SymbolId) -> Result<()> {
        if self.model[id].has_descriptor() {
            let target = self.target(storage, id);
            self.assume_countable(&target);
        } else if storage.dimensions.is_empty() && self.model.derived(storage.ty).is_some() {
            self.each_component(storage, Self::assume_descriptors)?;
        }
        Ok(())
    }

    fn assume_statics(&mut self) -> Result<()> {
        for id in self.facts.described.clone() {
            if let Binding::Place(storage, _) = self.binding(id)? {
                self.assume_descriptors(&storage, id)?;
            }
        }
        Ok(())
    }

    pub fn assume_result_length(&mut self, id: SymbolId, place: &Place) -> Result<()> {
        self.assume_length(Role::ResultLength, id, place);
        if known(place.length).is_none() {
            self.extent(place, ONE);
        }
        Ok(())
    }

    fn assume_length(&mut self, role: Role, id: SymbolId, place: &Place) {
        let Some(given) = self.incoming(role) else { return };
        let given = self.resize(given, Ty::Integer(self.model.pointer_size() as u8), Ty::INDEX);
        let holds = match self.model[id].length {
            Length::Known(_) => self.equal(INDEX, given, place.length),
            _ => self.within(given, ZERO, Some(LARGEST)),
        };
        self.assume(holds);
    }

    fn extent(&mut self, place: &Place, count: Operand) {
        let size = self.element_bytes(place);
        let (count, scale) =
            known(size).map_or_else(|| (self.multiply(count, size), 1), |size| (count, size as u64));
        self.b.emit(Inst::Extent { pointer: place.address, count, scale });
    }

    /// Applies a wish if its names are known here.
    fn grant(&mut self, wish: &mut Wish) -> Result<()> {
        let name = self.model[self.routine].name();
        if wish.parts.is_empty() || wish.routine.as_ref().is_some_and(|routine| **routine != **name) {
            return Ok(());
        }
        let parts = match wish.parts.iter().map(|part| self.visible(part)).collect::<Result<Vec<_>>>() {
            Ok(parts) => parts,
            Err(problem) => {
                wish.complaint = wish.complaint.take().map(|_| problem.into_diagnostic(wish.parts[0].site));
                return Ok(());
            }
        };
        self.scoped(|this| match &parts[..] {
            [array, count] => {
                let is_open = array.whole().is_some_and(|id| this.model[id].is_assumed_size());
                this.model.expect(array, is_open, "an assumed-size dummy array")?;
                this.model.expect(count, count.ty.is_integer(), "an integer")?;
                let (array, count) = (this.place(array)?, this.index(count)?);
                let count = this.non_negative(count);
                this.extent(&array, count);
                Ok(())
            }
            _ => {
                this.model.expect(&parts[0], parts[0].ty.is_logical(), "a logical")?;
                this.value(&parts[0]).map(|holds| this.assume(holds.scalar()))
            }
        })?;
        wish.complaint = None;
        self.state(wish.wording.clone());
        Ok(())
    }

    /// An expression over what exists before the routine starts.
    fn visible(&mut self, written: &tree::Expr) -> Result<Expr> {
        // With no implicit rules, a name that the routine lacks is an error rather than a new variable.
        let scope = self.model.inner_scope(self.scope);
        self.model[scope].implicit = std::rc::Rc::new([None; 26]);
        let expr = self.model.resolve(scope, written)?;
        let is_local = |part: &Expr| {
            matches!(part.kind, Kind::Variable(id) if self.model[id].is_variable()
                && self.model[id].scope == self.scope
                && !self.model[id].has(Attributes::DUMMY)
                && self.model.global_of(id).is_none())
        };
        let is_unknown = |part: &Expr| matches!(&part.kind, Kind::Call(call) if call.definition.is_none());
        if expr.any(&|part| is_local(part) || is_unknown(part)) {
            let message = "an assumption may use only dummy arguments, constants and static variables";
            return Err(Problem::from(Diagnostic::at(written.site, message)));
        }
        Ok(expr)
    }
}
