//! What may share storage, and what is ever written.
//!
//! A routine may not write a dummy whose storage another dummy also has. Only a call that passes two parts
//! of one variable can bring that about, so only the dummies of such calls get a check.

use symeval_ir::{CheckKind, FortranCall, Intrinsic, Operand, Proviso, Scalar};

use super::bindings::Binding;
use super::emit::{INDEX, INT, ONE};
use super::places::Place;
use super::{Facts, Lowerer};
use crate::model::symbols::Ty;
use crate::model::typed::{Call, Expr, Kind, Subscript};
use crate::model::{Model, Result, RoutineId, SymbolId, error, unsupported};
use crate::syntax::tree::{Attributes, UnitKind};

impl Lowerer<'_, '_> {
    /// Whether storing `target` element by element could change `value`.
    pub fn may_depend(&self, value: &Expr, target: &Expr) -> bool {
        let is_in_registers = value.ty.scalar().is_some() || value.ty.is_complex();
        match &value.kind {
            _ if value.rank == 0 => !is_in_registers && self.reads(value, target),
            Kind::Elemental(_, operands) => operands.iter().any(|operand| self.may_depend(operand, target)),
            Kind::Call(_) => self.reads(value, target),
            _ => self.may_overlap(value, target) && (!same(value, target) || value.has_vector_subscript()),
        }
    }

    /// Whether anything in `expr` may read what `target` designates.
    pub fn reads(&self, expr: &Expr, target: &Expr) -> bool {
        expr.any(&|part| match &part.kind {
            Kind::Call(call) => call.definition.is_none_or(|routine| !self.model[routine].is_library),
            _ => self.may_overlap(part, target),
        })
    }

    fn may_overlap(&self, left: &Expr, right: &Expr) -> bool {
        let is_through_pointer = |expr: &Expr| {
            let mut parts = std::iter::successors(Some(expr), |part| part.parent());
            parts.any(|part| {
                matches!(part.kind, Kind::Call(_))
                    || part.whole().is_some_and(|id| self.model[id].has(Attributes::POINTER))
            })
        };
        let may_be_target = |expr: &Expr| {
            is_through_pointer(expr) || expr.root().is_some_and(|id| self.model[id].has(Attributes::TARGET))
        };
        may_be_target(left) && may_be_target(right)
            || left.root().zip(right.root()).is_some_and(|(a, b)| self.share_storage(a, b))
    }

    fn share_storage(&self, left: SymbolId, right: SymbolId) -> bool {
        let [left, right] = [left, right].map(|id| self.selector_root(id));
        let area = |id: SymbolId| self.model[id].storage.map(|(area, _)| area);
        let is_equivalenced =
            self.model[left].has(Attributes::EQUIVALENCED) || self.model[right].has(Attributes::EQUIVALENCED);
        left == right
            || is_equivalenced && area(left) == area(right)
            || self.facts.aliases.get(&left).is_some_and(|others| others.contains(&right))
    }

    /// The variable behind an associate name.
    fn selector_root(&self, id: SymbolId) -> SymbolId {
        self.model[id].selector.unwrap_or(id)
    }

    /// Refuses what cannot be assigned to.
    pub fn will_write(&mut self, target: &Expr) -> Result<()> {
        if std::iter::successors(Some(target), |part| part.parent())
            .any(|part| matches!(part.kind, Kind::Call(_)) && self.model.is_pointer(part))
        {
            return unsupported("a function's pointer result as a variable");
        }
        let Some(root) =
            target.root().filter(|&root| self.model[root].is_variable() && target.ty != Ty::Procedure)
        else {
            return error(target.site, "expected a variable");
        };
        let is_through_pointer =
            target.any(&|part| part.whole().is_some_and(|id| self.model[id].has(Attributes::POINTER)));
        if self.model[root].has(Attributes::IN) && !is_through_pointer {
            return error(
                target.site,
                format!("`{}` is intent(in), so it cannot be changed", self.model[root].name),
            );
        }
        self.note_written(target);
        Ok(())
    }

    pub fn note_written(&mut self, target: &Expr) {
        self.facts.written.extend(target.root().map(|root| self.model[root].selector.unwrap_or(root)));
    }

    /// Learns what a call may change, and which of the callee's dummies may be aliases.
    pub fn note_call(&mut self, call: &Call) {
        let dummies = call
            .definition
            .or(call.interface)
            .map(|routine| self.model[routine].dummies.clone())
            .unwrap_or_default();
        let roots: Vec<_> = call
            .arguments
            .iter()
            .map(|argument| Some(self.selector_root(argument.as_ref()?.root()?)))
            .collect();
        for (position, root) in roots.iter().enumerate() {
            let Some(root) = *root else { continue };
            match dummies.get(position) {
                Some(&dummy) if self.model[dummy].has(Attributes::IN | Attributes::VALUE) => {}
                Some(&dummy) if call.definition.is_some() && !self.model[dummy].has(Attributes::OUT) => {
                    self.facts.passed.entry(dummy).or_default().push(root)
                }
                _ => drop(self.facts.written.insert(root)),
            }
            for (other, earlier) in roots[..position].iter().enumerate() {
                if let Some((routine, &second)) = call.definition.zip(dummies.get(position))
                    && earlier.is_some_and(|earlier| self.share_storage(earlier, root))
                {
                    self.note_alias(routine, dummies[other], second);
                }
            }
        }
    }

    fn note_alias(&mut self, routine: RoutineId, first: SymbolId, second: SymbolId) {
        let exempt = Attributes::VALUE | Attributes::TARGET | Attributes::POINTER | Attributes::ALLOCATABLE;
        let counts = |id: SymbolId| self.model[id].is_variable() && !self.model[id].has(exempt);
        if !counts(first)
            || !counts(second)
            || self.model[routine].is_library
            || self.share_storage(first, second)
        {
            return;
        }
        self.facts.aliases.entry(first).or_default().push(second);
        self.facts.aliases.entry(second).or_default().push(first);
        if !self.model.pending.contains(&routine) {
            self.model.pending.push(routine);
        }
    }

    pub fn is_aliased(&self, dummy: SymbolId) -> bool {
        self.facts.aliases.contains_key(&dummy)
    }

    /// Callers often fill the places of arrays that a routine only passes on with one spare array.
    pub fn note_subscripted(&mut self, element: &Expr) {
        if let Some(root) =
            element.root().filter(|&root| self.is_aliased(root) && self.model[root].rank() > 0)
        {
            self.must_restart |= self.facts.subscripted.insert(root);
        }
    }

    /// Before a write to `place`, which `target` designates.
    pub fn check_aliases(&mut self, target: &Expr, place: &Place) {
        let Some(root) = target.root().filter(|&root| self.is_aliased(root)) else { return };
        self.note_subscripted(target);
        if !place.contiguous {
            return self.b.rest_on(Proviso::DummiesApart);
        }
        for other in self.facts.aliases.get(&root).cloned().unwrap_or_default() {
            let Some(Binding::Place(theirs, present)) = self.bindings.get(&other).cloned() else { continue };
            // Nothing says how much of an assumed-size array is used, but it has a first element.
            let their_bytes = if theirs.is_assumed_size() {
                self.b.rest_on(Proviso::DummiesApart);
                if !self.facts.subscripted.contains(&other) {
                    continue;
                }
                self.element_bytes(&theirs)
            } else {
                self.total_bytes(&theirs)
            };
            let arguments = [
                (self.address(place), Scalar::Pointer),
                (self.total_bytes(place), INDEX),
                (self.address(&theirs), Scalar::Pointer),
                (their_bytes, INDEX),
            ];
            let overlap =
                self.primitive(Intrinsic::Fortran(FortranCall::Overlap), &arguments, Some(Ty::INTEGER));
            let (overlap, present) = (self.nonzero(INT, overlap), self.nonzero(INT, present.unwrap_or(ONE)));
            let clash: Operand = self.both(overlap, present);
            let (fine, [name, other]) =
                (self.not(clash), [root, other].map(|id| self.model[id].name.clone()));
            self.check(
                CheckKind::Bounds,
                fine,
                &format!("`{name}` is written while it is an alias of `{other}`"),
                &[],
            );
        }
    }
}

/// Whether two designators, or simple subscripts, are written alike.
pub fn same(left: &Expr, right: &Expr) -> bool {
    let all = |a: &[Option<Expr>], b: &[Option<Expr>]| {
        a.iter()
            .zip(b)
            .all(|pair| matches!(pair, (None, None)) || matches!(pair, (Some(a), Some(b)) if same(a, b)))
    };
    match (&left.kind, &right.kind) {
        (Kind::Constant(a), Kind::Constant(b)) => a == b,
        (Kind::Variable(a), Kind::Variable(b)) => a == b,
        (Kind::Component(a, first), Kind::Component(b, second)) => first == second && same(a, b),
        (Kind::Elemental(first, a), Kind::Elemental(second, b)) => {
            first == second
                && left.ty == right.ty
                && a.len() == b.len()
                && a.iter().zip(b).all(|(a, b)| same(a, b))
        }
        (Kind::Subscripted(a, first), Kind::Subscripted(b, second)) => {
            same(a, b)
                && first.iter().zip(second).all(|pair| match pair {
                    (Subscript::Index(a), Subscript::Index(b)) => same(a, b),
                    (Subscript::Range(a), Subscript::Range(b)) => all(&a[..], &b[..]),
                    _ => false,
                })
        }
        _ => false,
    }
}

/// Old programs name their constants with DATA. One that nothing changes must not count as an input.
pub(super) fn mark_constants(model: &mut Model, facts: &mut Facts) {
    let mut changed: Vec<SymbolId> = facts.written.iter().copied().collect();
    while let Some(dummy) = changed.pop() {
        changed.extend(
            facts.passed.remove(&dummy).into_iter().flatten().filter(|&actual| facts.written.insert(actual)),
        );
    }
    facts.incomplete.extend(model.missing_submodules());
    let ids = || (0..model.symbols.len() as u32).map(SymbolId);
    let statics: Vec<_> = ids().filter_map(|id| Some((id, model.global_of(id)?.0))).collect();
    for &(id, global) in &statics {
        let (symbol, routine) = (&model[id], &model[model[model[id].scope].routine]);
        let is_hidden = routine.unit.kind != UnitKind::Module || !model.is_public(symbol.scope, &symbol.name);
        let is_own = is_hidden && !symbol.has(Attributes::COMMON) && symbol.written.binding.is_none();
        let owner = routine.function.filter(|_| !symbol.has(Attributes::COMMON));
        let data = &mut model.program[global];
        data.constant = is_own && data.initialisers.as_ref().is_some_and(|values| !values.is_empty());
        data.owner = owner;
    }
    for &(id, global) in &statics {
        let symbol = &model[id];
        let may_change = facts.written.contains(&id) || symbol.has(Attributes::COMMON | Attributes::TARGET);
        // Code that we refused may change anything that its routine can see.
        let is_doubtful = facts.incomplete.contains(&model[symbol.scope].unit);
        if may_change || is_doubtful {
            model.program[global].constant = false;
        }
    }
}
