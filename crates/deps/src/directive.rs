//! Whether an OpenMP directive with a parallel loop's clauses would compile, and keep its result.

use symeval_ir::{Bar, BlockId, Language, Misfit, Shape, WrittenLoop};

use crate::analysis::Study;
use crate::outline::{Induction, Nest};
use crate::variable::{Variable, body_of};
use crate::{Clauses, Hindrance, Reduction};

impl Study<'_, '_, '_> {
    /// Completes the clauses, and names their variables as the loop's text does. `nests` has each call of it.
    pub(crate) fn fit_to_openmp(&mut self, nests: &[&Nest], clauses: &mut Clauses) {
        let program = self.program;
        let written =
            match program.exports.loops.get(&program[nests[0].site]).unwrap_or(&Err(Misfit::NotCounted)) {
                Ok(written) => written,
                &Err(misfit) => return clauses.hindrance = Some(Hindrance::Written(misfit)),
            };
        let may_be_skipped = !clauses.last_private.is_empty()
            && nests.iter().any(|nest| !self.proofs.prover.refutes(&nest.skipped));
        if may_be_skipped {
            clauses.first_private = clauses.last_private.clone();
            clauses.first_private.retain(|name| *name != written.counter);
        }
        let is_counter_lost = may_be_skipped && clauses.last_private.contains(&written.counter);
        clauses.hindrance = nests
            .iter()
            .find_map(|nest| {
                self.in_steering(nest, written).or_else(|| self.in_variables(nest, written, clauses))
            })
            .or_else(|| in_names(written, clauses))
            .or(is_counter_lost.then(|| Hindrance::CounterAfterNone(written.counter.clone())));
        clauses.converts_bound = written.converts_bound;

        let Clauses { private, last_private, first_private, reductions, linear, .. } = clauses;
        let plain = private.iter_mut().chain(last_private).chain(first_private);
        let stepped = linear.iter_mut().flat_map(|(name, stride)| [name].into_iter().chain(&mut stride.1));
        for name in plain.chain(stepped).chain(reductions.iter_mut().map(|(_, name)| name)) {
            if let Some(spelling) = written.names.renamed.get(name) {
                name.clone_from(spelling);
            }
        }
    }

    /// OpenMP counts the iterations beforehand, from the heading alone.
    fn in_steering(&mut self, nest: &Nest, written: &WrittenLoop) -> Option<Hindrance> {
        let outline = self.outline;
        let is_plain = |counter: &&Induction| {
            let accesses = &outline.by_object(nest.accesses.clone())[&counter.object];
            self.name_in(nest, accesses).is_some_and(|name| name == written.counter)
                && accesses.iter().filter(|&&index| outline.accesses[index].writes).count() == 1
                && nest.inductions.iter().filter(|induction| induction.ends_loop).count() == 1
        };
        let Some(counter) = self.counter_of(nest).filter(is_plain) else {
            return Some(Hindrance::Written(Misfit::NotCounted));
        };
        let body = body_of(self.program, nest.function);
        let blocks = body.loops.iter().find(|blocks| blocks.header == nest.header)?;
        let outside = body.blocks.iter().zip((0..).map(BlockId)).filter(|&(_, id)| !blocks.contains(id));
        if outside
            .flat_map(|(block, _)| block.terminator.successors())
            .any(|to| to != nest.header && blocks.contains(to))
        {
            return Some(Hindrance::Written(Misfit::Jump));
        }
        let (prover, rises) = (&mut self.proofs.prover, written.rises?);
        let (step, zero) = (prover.algebra.resolve(counter.step), prover.algebra.number(0));
        let is_right = match prover.algebra.constant(step) {
            Some(step) => step != 0 && (step > 0) == rises,
            None => {
                let is_wrong = if rises {
                    prover.algebra.at_most(step, zero)
                } else {
                    prover.algebra.at_most(zero, step)
                };
                prover.refutes(&[nest.entered[0], nest.entered[1], is_wrong])
            }
        };
        (!is_right).then_some(Hindrance::Step)
    }

    fn in_variables(&self, nest: &Nest, written: &WrittenLoop, clauses: &Clauses) -> Option<Hindrance> {
        let (program, outline, variables) = (self.program, self.outline, &self.runs.atlas.variables);
        outline.by_object(nest.accesses.clone()).into_iter().find_map(|(object, accesses)| {
            let described = &outline.objects[object.0];
            let own = variables.name(described.variable);
            if matches!(variables.get(described.variable), Variable::Global(_))
                && program.exports.thread_locals.iter().any(|local| local == own.trim_matches('/'))
            {
                return Some(Hindrance::ThreadLocal(own));
            }
            let is_outer = described.born.max(described.declared) < nest.depth;
            let name = self.name_in(nest, &accesses).filter(|_| is_outer)?;
            if let Some(&(reduction, _)) = clauses.reductions.iter().find(|(_, listed)| *listed == name) {
                let is_number = match program[variables.ty(described.variable)?].shape {
                    Shape::Char { .. } => program[nest.function].language == Language::C,
                    ref shape => *shape != Shape::Bool,
                };
                let is_named = !matches!(reduction, Reduction::Sum | Reduction::Product);
                if !is_number || is_named && written.names.hides_operators {
                    return Some(Hindrance::NoOperator(name));
                } else if nest.lose_to_nan.contains(&object) && !written.loose_extremes.contains(&name) {
                    return Some(Hindrance::LosesToNan(name));
                }
            }
            let is_private = clauses.private.contains(&name) || clauses.last_private.contains(&name);
            (written.inner_counters.contains(&name) && !is_private).then_some(Hindrance::InnerCounter(name))
        })
    }
}

fn in_names(written: &WrittenLoop, clauses: &Clauses) -> Option<Hindrance> {
    let linear = clauses.linear.iter().map(|(name, _)| name);
    let others = clauses.reductions.iter().map(|(_, name)| name).chain(linear);
    let mut listed =
        clauses.private.iter().chain(&clauses.last_private).chain(others).chain([&written.counter]);
    let barred = |name: &String| Some(Hindrance::Barred(name.clone(), *written.names.barred.get(name)?));
    // A step is only read, so it need only be in sight, and be there.
    let is_out_of_reach = |hindrance: &Hindrance| {
        matches!(hindrance, Hindrance::Barred(_, Bar::DeclaredInside | Bar::Ambiguous | Bar::Optional))
    };
    let mut steps = clauses.linear.iter().filter_map(|(_, stride)| barred(stride.1.as_ref()?));
    listed
        .find_map(|name| {
            barred(name).or(written.controls.contains(name).then(|| Hindrance::InControl(name.clone())))
        })
        .or_else(|| steps.find(is_out_of_reach))
}
