//! Whether OpenMP allows a directive before a DO loop, and how its clauses must name variables.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use symeval_ir::{Bar, Misfit, Spellings, WrittenLoop};

use super::Lowerer;
use crate::model::SymbolId;
use crate::model::symbols::{Class, Symbol};
use crate::syntax::tree::{
    Attributes, Construct, Declaration, DeclarationKind, ExprKind, Label, LoopControl, Name, Stmt, StmtKind,
};

const EXTREMES: [&str; 8] = ["max", "min", "amax1", "amin1", "dmax1", "dmin1", "max0", "min0"];
const OPERATORS: [&str; 5] = ["max", "min", "iand", "ior", "ieor"];

impl Lowerer<'_, '_> {
    /// Call it after the statement is lowered, when its implicit names are declared.
    pub fn note_loop(&mut self, statement: &Stmt) {
        let StmtKind::Construct(name, construct) = &statement.kind else { return };
        if let Construct::Do(control, _) = &**construct
            && !self.model[self.routine].is_library
        {
            let written = match statement.label {
                Some(_) => Err(Misfit::Labelled),
                None => self.written_loop(name.as_ref(), construct, control),
            };
            self.model.program.exports.loops.insert(control.site, written);
        }
    }

    fn written_loop(
        &mut self,
        name: Option<&Name>,
        construct: &Construct,
        control: &LoopControl,
    ) -> Result<WrittenLoop, Misfit> {
        let counter = self.model.lookup(self.scope, &control.variable);
        let counter =
            counter.filter(|&id| self.model[id].stored_type().is_integer()).ok_or(Misfit::NotCounted)?;
        if self.model[self.routine].unit.headers[0].pure {
            return Err(Misfit::InPureRoutine);
        } else if self.constructs.iter().any(|open| matches!(open.construct, Construct::Concurrent(..))) {
            return Err(Misfit::Concurrent);
        }
        let mut body =
            Body { whole: construct, name, inner: Vec::new(), counters: Vec::new(), extremes: Vec::new() };
        body.construct(construct)?;
        let mut controls = Vec::new();
        control.range().for_each(|part| part.add_names(&mut controls));
        let own = |names: Vec<&Name>| {
            let symbols = names.into_iter().filter_map(|name| self.model.lookup(self.scope, name));
            symbols.map(|id| self.own_name(id)).collect()
        };
        Ok(WrittenLoop {
            counter: self.own_name(counter),
            rises: None,
            converts_bound: false,
            controls: own(controls),
            inner_counters: own(body.counters),
            loose_extremes: own(body.extremes),
            names: self.spellings(),
        })
    }

    /// As the IR has it. A variable in a COMMON block or an EQUIVALENCE goes by the name of all that storage.
    fn own_name(&self, id: SymbolId) -> String {
        match self.model[id].storage.map(|(area, _)| &self.model[area]) {
            Some(area) => area.global.map_or(&area.name, |global| &self.model.program[global].name).clone(),
            None => self.model[id].name.to_string(),
        }
    }

    /// A name that has no symbol yet is an intrinsic, or an implicit variable that a later statement uses.
    fn spellings(&mut self) -> Arc<Spellings> {
        let key = (self.scope, self.model[self.model[self.scope].unit].symbols.len());
        if let Some(known) = self.facts.spellings.get(&key) {
            return known.clone();
        }
        let (model, mut spellings, mut taken) = (&*self.model, Spellings::default(), FxHashSet::default());
        let unit = model[self.routine].unit;
        let own_name =
            |scope, name: &Name| model.lookup(scope, name).map_or(name.to_string(), |id| self.own_name(id));
        let mut bar = |own: String, bar| {
            spellings.barred.entry(own).or_insert(bar);
        };
        for name in &unit.mentions.names {
            let (symbol, own) =
                (model.lookup(self.scope, name).map(|id| &model[id]), own_name(self.scope, name));
            let is_intrinsic = symbol.map_or(unit.mentions.applied.contains(name), |symbol| {
                matches!(symbol.class, Class::Intrinsic(_))
            });
            spellings.hides_operators |= OPERATORS.contains(&&**name) && !is_intrinsic;
            if let Some(&Symbol { class: Class::StatementFunction(dummies, body), scope, .. }) = symbol {
                let mut used = Vec::new();
                body.add_names(&mut used);
                used.retain(|&name| dummies.iter().all(|dummy| dummy.value.name() != Some(name)));
                used.into_iter().for_each(|name| bar(own_name(scope, name), Bar::InStatementFunction));
            }
            let has = |attributes| symbol.is_some_and(|symbol| symbol.has(attributes));
            let home = symbol.map_or(unit, |symbol| model[model[symbol.scope].routine].unit);
            if let Some(selector) = symbol.and_then(|symbol| symbol.selector) {
                [self.own_name(selector), own.clone()].into_iter().for_each(|own| bar(own, Bar::Associated));
            } else if has(Attributes::EQUIVALENCED) || has(Attributes::RESULT) && unit.headers.len() > 1 {
                bar(own, Bar::Equivalenced);
            } else if has(Attributes::OPTIONAL) {
                bar(own, Bar::Optional);
            } else if [unit, home].iter().any(|unit| unit.mentions.in_namelists.contains(name)) {
                bar(own, Bar::InNamelist);
            } else if own != **name {
                spellings.renamed.insert(own.clone(), name.to_string());
                if !taken.insert(own.clone()) || model.lookup(self.scope, &own).is_some() {
                    bar(own, Bar::Ambiguous);
                }
            }
        }
        self.facts.spellings.entry(key).or_insert(spellings.into()).clone()
    }
}

/// Goes through the statements of one loop.
struct Body<'a> {
    whole: &'a Construct,
    name: Option<&'a Name>,
    /// The constructs that are open inside it, each with whether it is a loop.
    inner: Vec<(Option<&'a Name>, bool)>,
    counters: Vec<&'a Name>,
    extremes: Vec<&'a Name>,
}

impl<'a> Body<'a> {
    fn construct(&mut self, construct: &'a Construct) -> Result<(), Misfit> {
        construct.bodies().into_iter().flatten().try_for_each(|statement| self.statement(&statement.kind))
    }

    /// A compiler refuses a jump out of the loop even if it is never taken.
    fn statement(&mut self, statement: &'a StmtKind) -> Result<(), Misfit> {
        let holds = |labels: &[Label]| labels.iter().all(|&label| self.whole.holds(label));
        let is_inner = |name: &Name| self.inner.iter().any(|open| open.0 == Some(name));
        let stays = match statement {
            StmtKind::Return(_) | StmtKind::AssignedGoTo(..) => false,
            StmtKind::GoTo(label) => holds(&[*label]),
            StmtKind::ComputedGoTo(labels, _) => holds(labels),
            StmtKind::ArithmeticIf(_, labels) => holds(labels),
            StmtKind::Exit(None) => self.inner.iter().any(|open| open.1),
            StmtKind::Exit(Some(name)) => is_inner(name),
            StmtKind::Cycle(Some(name)) => is_inner(name) || self.name == Some(name),
            StmtKind::Assign(target, value) => {
                if let ExprKind::Apply(callee, _) = &value.kind
                    && callee.name().is_some_and(|name| EXTREMES.contains(&&**name))
                {
                    self.extremes.extend(target.name());
                }
                true
            }
            StmtKind::Construct(name, construct) => {
                match &**construct {
                    Construct::Do(control, _) => self.counters.push(&control.variable),
                    Construct::Block(declarations, _) if declarations.iter().any(outlives_block) => {
                        return Err(Misfit::InnerStorage);
                    }
                    _ => {}
                }
                let is_loop = matches!(
                    **construct,
                    Construct::Do(..) | Construct::While(..) | Construct::Concurrent(..)
                );
                self.inner.push((name.as_ref(), is_loop));
                self.construct(construct)?;
                self.inner.pop();
                true
            }
            _ => true,
        };
        if stays { Ok(()) } else { Err(Misfit::Jump) }
    }
}

fn outlives_block(declaration: &Declaration) -> bool {
    match &declaration.kind {
        DeclarationKind::Use { .. } | DeclarationKind::Data(_) | DeclarationKind::Default(_) => true,
        DeclarationKind::Entities(group) => {
            group.attributes.contains(Attributes::SAVE)
                || !group.attributes.contains(Attributes::PARAMETER)
                    && group.entities.iter().any(|entity| entity.value.is_some())
        }
        _ => false,
    }
}
