//! Starts the entry routine on symbols for its inputs.

use symeval_ir::{CheckKinds, FunctionId, Passing, Program, Scalar, Shape};
use symeval_solver::Budget;

use super::{Ends, Evaluator, State, Target, Value};
use crate::algebra::{Expr, Role};
use crate::memory::{Memory, Object, Objects, Source};
use crate::prove::Reasoner;
use crate::{Cause, Ending};

impl<'p> Evaluator<'p> {
    pub fn new(program: &'p Program, entry: FunctionId, reals: bool, budget: Budget) -> Evaluator<'p> {
        let (requirements, assumptions, gaps, counters, lessons, calls, live, streams, statement) =
            Default::default();
        let (reasoner, objects, blame) =
            (Reasoner::new(budget), Objects::new(), (entry, program[entry].site));
        Evaluator {
            program,
            entry,
            reals,
            reasoner,
            objects,
            requirements,
            assumptions,
            gaps,
            counters,
            lessons,
            blame,
            has_own_model: false,
            is_checking: false,
            is_comparing: false,
            tests_allocation: false,
            hiding: Default::default(),
            errno: super::events::errno_of(program, entry),
            checks: CheckKinds::DEFAULT,
            calls,
            live,
            streams,
            statement,
        }
    }

    /// A symbol for a number, and the start of an object of its own for a pointer or a reference.
    pub(crate) fn arguments(&mut self) -> Vec<Value> {
        let program = self.program;
        let parameters = program[self.entry].parameters.iter().zip(0..);
        let argument = |(parameter, index): (&symeval_ir::Parameter, u32)| {
            let (ty, name) =
                (&program[parameter.ty], if parameter.name.is_empty() { "result" } else { &parameter.name });
            let object = match (parameter.passing, ty.scalar()) {
                (Passing::Value, Some(Scalar::Pointer)) => {
                    Object::new(name, Source::Parameter(index), ty.pointee(), true)
                }
                (Passing::Value, scalar) => {
                    let kind = self.kind_of(scalar.expect("the verifier saw a scalar"), ty.is_signed());
                    return Value::of(Expr::fresh(Role::Input, kind), kind);
                }
                (passing, _) => {
                    let source = if passing == Passing::Result {
                        Source::Result(index)
                    } else {
                        Source::Parameter(index)
                    };
                    let is_open = matches!(
                        ty.shape,
                        Shape::Array { count: None, .. } | Shape::Opaque | Shape::Function
                    );
                    let size = (!is_open).then(|| i128::from(ty.size).into());
                    Object { size, ..Object::new(name, source, Some(parameter.ty), false) }
                }
            };
            self.objects.intern(object).at(0).into()
        };
        parameters.map(argument).collect()
    }

    /// What the user has assumed, and the states in which the routine ends. Nothing if no input meets that.
    pub(crate) fn run(&mut self, arguments: &[Value]) -> Option<(Expr, Ends)> {
        self.run_from(arguments, true.into(), Memory::default())
    }

    pub(crate) fn run_from(
        &mut self,
        arguments: &[Value],
        assumed: Expr,
        memory: Memory,
    ) -> Option<(Expr, Ends)> {
        self.objects.has_library_inputs = !self.is_checking;
        if !self.is_checking {
            self.assumptions.extend(self.program.provisos(self.entry).map(|proviso| proviso.to_string()));
        }
        let (mut objects, gaps) = (self.objects.clone(), self.gaps.len());
        loop {
            let (could_fail, stated) = (self.tests_allocation, self.assumptions.clone());
            let outcome = self.run_once(arguments, assumed, memory.clone());
            if self.is_checking || !objects.learn_tests(&self.objects) && could_fail == self.tests_allocation
            {
                return outcome;
            }
            // The earlier uses of those pointers need them not to be null.
            (self.objects, self.assumptions) = (objects.clone(), stated);
            self.gaps.truncate(gaps);
            (self.requirements, self.lessons, self.streams, self.statement) = Default::default();
        }
    }

    fn run_once(&mut self, arguments: &[Value], mut assumed: Expr, memory: Memory) -> Option<(Expr, Ends)> {
        let program = self.program;
        let mut state =
            State { guard: Vec::new(), facts: assumed, registers: Vec::new(), memory, result: None };
        if let Some(contract) = program[self.entry].contract {
            let mut ends = self.run_function(contract, state.clone(), arguments).ok()?;
            if ends.keys().any(|target| matches!(target, Target::End(Ending::Unknown(_)))) {
                return Some((
                    assumed,
                    ends.into_iter()
                        .filter(|end| end.0 != Target::End(Ending::Returns))
                        .map(|end| (end.0, state.clone()))
                        .take(1)
                        .collect(),
                ));
            }
            let end = ends.remove(&Target::End(Ending::Returns))?;
            let stated = self
                .requirements
                .drain(..)
                .filter(|stated| stated.cause == Cause::Assumed)
                .map(|stated| stated.closed());
            let stated = Expr::all(stated) & end.condition() & assumed;
            assumed = self.reasoner.simplify(true.into(), stated);
            self.reasoner.may_hold(assumed).then_some(())?;
            state.facts = assumed & end.facts;
        }
        let mut ends = Ends::new();
        let constructors = program.constructors.iter().filter(|_| program.main == Some(self.entry));
        let flow = match constructors.count() {
            0 => self.run_function(self.entry, state.clone(), arguments),
            _ => Err("a program with constructors".into()),
        };
        ends.extend(flow.unwrap_or_else(|what| Ends::from([(self.give_up(what), state)])));
        Some((assumed, ends))
    }
}
