//! Dynamic evaluation: a symbolic run in which given inputs choose every branch.

use std::rc::Rc;
use std::time::Duration;

use rustc_hash::FxHashSet;
use symeval_exec::{Effects, Ending, Machine, Position, Seen, State, Stop, Trace, Write};
use symeval_ir::{FunctionId, Inst, Operand, Reg, Scalar, SiteId, TypeId};
use symeval_term::{ArrayId, Evaluator, Memo, Model, Node, Term};

use crate::loops::Loops;
use crate::walk::{Walk, block_at};
use crate::{Branch, End, Line, Route, Session, simplify};

const MOST_MOMENTS: usize = 1 << 20;

/// Gives the value of a variable, or of a read at a constant offset, when the run first needs it.
pub type Oracle<'a> = dyn FnMut(&Machine, &Trace, &Model, Term) -> Option<u128> + 'a;

/// The course of one run.
pub struct Course {
    pub moments: Vec<Moment>,
    pub branches: Vec<Rc<Branch>>,
    /// As in [`crate::Path`].
    pub condition: Vec<Term>,
    pub end: End,
    pub effects: Effects,
    /// Each time that one of the user's loops was left: its place, and how often it had gone back to its start.
    pub loops: Vec<(SiteId, u32)>,
    /// Has a value for every input in the terms above.
    pub model: Model,
    pub trace: Trace,
    pub(crate) route: Route,
}

/// One visit to a line.
pub struct Moment {
    pub line: Line,
    pub function: FunctionId,
    /// Tells the calls apart.
    pub call: usize,
    pub assignments: Vec<Assignment>,
    /// How many branches lie before its end.
    pub branches: usize,
}

pub struct Assignment {
    pub place: Place,
    pub value: Seen,
    /// The call that it was made in.
    pub call: usize,
    /// The variable that stood for the value from here on, in a run for backward substitution.
    pub(crate) stand_in: Option<Term>,
}

pub enum Place {
    Variable(FunctionId, Box<str>, TypeId),
    Memory(Write, Scalar),
}

pub(crate) struct Follower<'s, 'p, 'o> {
    pub session: &'s mut Session<'p>,
    pub oracle: &'s mut Oracle<'o>,
    /// Replace each assigned formula by a new variable.
    pub with_stand_ins: bool,
    values: Values,
    moments: Vec<Moment>,
    /// For each frame: its number, and the variable that its present call will set.
    calls: Vec<(usize, Option<Reg>)>,
    call_count: usize,
}

#[derive(Default)]
struct Values {
    model: Model,
    memo: Memo,
    bound: FxHashSet<Term>,
    bytes: FxHashSet<(ArrayId, u128)>,
}

pub fn follow(session: &mut Session, oracle: &mut Oracle) -> Result<Course, Ending> {
    let mut course = Follower::new(session, oracle).run()?;
    course.condition = simplify::condition(session, &course.branches, Duration::from_millis(200));
    Ok(course)
}

/// The same without the path's condition, which takes time to simplify.
pub fn retrace(session: &mut Session, oracle: &mut Oracle) -> Result<Course, Ending> {
    Follower::new(session, oracle).run()
}

impl<'s, 'p, 'o> Follower<'s, 'p, 'o> {
    pub fn new(session: &'s mut Session<'p>, oracle: &'s mut Oracle<'o>) -> Self {
        let values = Values::default();
        Follower {
            session,
            oracle,
            with_stand_ins: false,
            values,
            moments: Vec::new(),
            calls: Vec::new(),
            call_count: 0,
        }
    }

    pub fn run(mut self) -> Result<Course, Ending> {
        let program = self.session.machine.program;
        let mut walk = Walk::start(&mut self.session.machine)?;
        let (mut loops, mut left) = (Loops::default(), Vec::new());
        let is_possible = walk.background.clone().into_iter().all(|fact| self.value(&walk.state, fact) != 0);
        let end = loop {
            if !is_possible {
                break End::Impossible;
            } else if self.moments.len() >= MOST_MOMENTS {
                break End::Open(format!("it runs for more than {MOST_MOMENTS} lines"));
            } else if self.session.budget.is_spent() {
                break End::Open(symeval_work::LIMIT_REACHED.into());
            }
            let from = walk.state.position();
            if let Some(end) = self.step(&mut walk) {
                break end;
            }
            left.extend(loops.update(program, from, &walk.state));
        };
        left.extend(loops.finish());
        let effects = if matches!(end, End::Finished) {
            self.session.machine.effects(&walk.state)
        } else {
            Effects::default()
        };
        for seen in effects.writes.iter().map(|write| &write.value).chain(&effects.result) {
            self.bind_seen(&walk.state, seen);
        }
        left.retain(|active| program[active.header.function].origin == symeval_ir::Origin::User);
        Ok(Course {
            moments: self.moments,
            condition: Vec::new(),
            branches: walk.branches,
            end,
            effects,
            loops: left.iter().map(|active| (active.header.site(program), active.trips)).collect(),
            model: self.values.model,
            trace: walk.state.trace,
            route: walk.route,
        })
    }

    fn step(&mut self, walk: &mut Walk) -> Option<End> {
        let (program, here, depth) =
            (self.session.machine.program, walk.state.position(), walk.state.positions().len());
        while self.calls.len() < depth {
            self.call_count += 1;
            self.calls.push((self.call_count, None));
        }
        let inst =
            block_at(program, here).statements.get(here.statement as usize).map(|statement| &statement.inst);
        let is_users = walk.in_user_code(&self.session.machine);
        let exact = inst.and_then(|inst| self.exact_result(&walk.state, inst));
        let progress = walk.step(&mut self.session.machine);
        if let Some(line) = progress.line {
            let (function, call, branches) = (here.function, self.calls[depth - 1].0, walk.branches.len());
            self.moments.push(Moment { line, function, call, assignments: Vec::new(), branches });
        }
        // This comes first, since the facts mention the result.
        if let Some((dst, ty, bits)) = exact.filter(|_| progress.stop.is_none())
            && let Seen::Number(guess) = self.session.machine.operand(&mut walk.state, dst.into(), ty)
            && matches!(self.session.machine.terms.node(guess), Node::Variable(_))
            && self.values.bound.insert(guess)
        {
            self.values.model.set_variable(guess, bits);
        }
        if progress.facts.iter().any(|&fact| self.value(&walk.state, fact) == 0) {
            let fault = progress.faults.iter().find(|fault| self.value(&walk.state, fault.condition) != 0);
            return Some(fault.map_or(End::Impossible, |fault| End::Fault(fault.kind, fault.site)));
        }
        walk.assume(&mut self.session.machine, &progress.facts);
        match progress.stop {
            Some(Stop::Fork(arms)) => {
                let arm = arms.into_iter().find(|arm| self.value(&walk.state, arm.condition) != 0);
                walk.take(&mut self.session.machine, arm.expect("the arms cover every case"));
            }
            Some(Stop::Pin(term)) => {
                let value = self.value(&walk.state, term);
                walk.pin(&mut self.session.machine, term, value);
            }
            Some(Stop::End(ending)) => return Some(End::of(program, ending)),
            _ => {
                self.note_assignments(walk, inst.filter(|_| is_users), depth);
            }
        }
        self.moments.last_mut().into_iter().for_each(|moment| moment.branches = walk.branches.len());
        None
    }

    /// A symbolic `sin(x)` is an unknown, so its value comes from the same call on numbers.
    fn exact_result(&mut self, state: &State, inst: &Inst) -> Option<(Reg, Scalar, u128)> {
        let Inst::Call(call) = inst else { return None };
        let Operand::Function(function) = call.callee else { return None };
        let (callee, &(_, ty)) = (&self.session.machine.program[function], call.arguments.first()?);
        if !matches!(ty, Scalar::Float(_)) || !callee.is_exact_intrinsic() {
            return None;
        }
        let mut copy = state.clone();
        for &(operand, ty) in &call.arguments {
            if let (Operand::Reg(reg), Seen::Number(term)) =
                (operand, self.session.machine.operand(&mut copy, operand, ty))
            {
                let (bits, terms) = (self.value(state, term), &mut self.session.machine.terms);
                let constant = terms.literal(terms.sort(term), bits);
                self.session.machine.set_register(&mut copy, reg, constant);
            }
        }
        let (machine, dst) = (&mut self.session.machine, call.dst?);
        let is_float = machine.program[call.result?].scalar() == Some(ty);
        (is_float && machine.step(&mut copy).is_none()).then_some(())?;
        let Seen::Number(result) = machine.operand(&mut copy, dst.into(), ty) else { return None };
        Some((dst, ty, machine.terms.constant(result)?))
    }

    /// `inst` is the user's instruction that has just run at this depth, if it was one.
    fn note_assignments(&mut self, walk: &mut Walk, inst: Option<&Inst>, depth: usize) {
        let (now, here) = (walk.state.positions().len(), walk.state.position());
        if now > depth {
            self.calls[depth - 1].1 = inst.and_then(Inst::destination);
            self.call_count += 1;
            self.calls.push((self.call_count, None));
            let count = self.session.machine.program[here.function].parameters.len() as u32;
            let is_users = walk.in_user_code(&self.session.machine);
            (0..count)
                .filter(|_| is_users)
                .for_each(|index| self.note_variable(&mut walk.state, here, Reg(index)));
        } else if now < depth {
            self.calls.truncate(now);
            self.calls[now - 1]
                .1
                .take()
                .into_iter()
                .for_each(|reg| self.note_variable(&mut walk.state, here, reg));
        } else if let Some(&Inst::Store { ty, pointer, offset, value }) = inst {
            self.note_store(&mut walk.state, pointer, offset, ty, value);
        } else if let Some(reg) = inst.and_then(Inst::destination) {
            self.note_variable(&mut walk.state, here, reg);
        }
    }

    fn note_variable(&mut self, state: &mut State, here: Position, reg: Reg) {
        let body = self.session.machine.program[here.function].body.as_ref().expect("a frame has a body");
        let register = &body.registers[reg.index()];
        let Some((name, ty)) = register.variable.clone() else { return };
        let value = self.session.machine.operand(state, reg.into(), register.scalar);
        let stand_in = self.stand_in(state, &value);
        stand_in.into_iter().for_each(|variable| self.session.machine.set_register(state, reg, variable));
        self.note(Place::Variable(here.function, name, ty), value, stand_in);
    }

    fn note_store(&mut self, state: &mut State, pointer: Operand, field: u32, ty: Scalar, value: Operand) {
        let machine = &mut self.session.machine;
        let Seen::Pointer(target, offset) = machine.operand(state, pointer, Scalar::Pointer) else { return };
        let offset = machine.terms.binary_with(symeval_term::BitOp::Add, offset, field.into());
        let (value, size) = (machine.operand(state, value, ty), ty.bytes(machine.program.target));
        self.value(state, offset);
        let stand_in = self.stand_in(state, &value);
        let stand_in =
            stand_in.filter(|&variable| self.session.machine.store(state, pointer, field, ty, variable));
        self.note(
            Place::Memory(Write { target, ty: None, offset, size, value: value.clone() }, ty),
            value,
            stand_in,
        );
    }

    fn note(&mut self, place: Place, value: Seen, stand_in: Option<Term>) {
        let call = self.calls.last().map_or(0, |call| call.0);
        if let Some(moment) = self.moments.last_mut() {
            moment.assignments.push(Assignment { place, value, call, stand_in });
        }
    }

    /// Binds the inputs of a value, and makes a variable for it if that is wanted.
    fn stand_in(&mut self, state: &State, value: &Seen) -> Option<Term> {
        self.bind_seen(state, value);
        let Seen::Number(term) = *value else { return None };
        if !self.with_stand_ins || self.session.machine.terms.is_literal(term) {
            return None;
        }
        let (bits, terms) = (self.value(state, term), &mut self.session.machine.terms);
        let variable = terms.variable(terms.sort(term));
        self.values.bound.insert(variable);
        self.values.model.set_variable(variable, bits);
        Some(variable)
    }

    fn bind_seen(&mut self, state: &State, seen: &Seen) {
        let (Seen::Number(term) | Seen::Pointer(_, term) | Seen::Either(term, _)) = *seen;
        self.value(state, term);
        if let Seen::Either(_, cases) = seen {
            cases.iter().for_each(|case| self.bind_seen(state, case));
        }
    }

    /// A term's value, after asking for the inputs in it that are new.
    fn value(&mut self, state: &State, term: Term) -> u128 {
        let (machine, values) = (&mut self.session.machine, &mut self.values);
        for part in machine.terms.reachable_until([term], |part| values.bound.contains(&part)) {
            values.bound.insert(part);
            let mut ask =
                |machine: &Machine, model: &Model, input| (self.oracle)(machine, &state.trace, model, input);
            match machine.terms.node(part) {
                Node::Variable(_) => {
                    let bits = ask(machine, &values.model, part).unwrap_or(0);
                    values
                        .model
                        .set_variable(part, bits & symeval_term::word::mask(machine.terms.width(part)));
                }
                Node::Read { array, index, count } => {
                    let start = values.eval(machine, index);
                    let read = |machine: &mut Machine, at, count| {
                        let at = machine.terms.bits(64, at);
                        machine.terms.read(array, at, count)
                    };
                    let whole = read(machine, start, count);
                    let whole = ask(machine, &values.model, whole);
                    for (at, shift) in (0..count)
                        .map(|byte| (u128::from((start as u64).wrapping_add(byte.into())), byte * 8))
                    {
                        if values.bytes.insert((array, at)) {
                            let byte = read(machine, at, 1);
                            let bits =
                                whole.map(|bits| bits >> shift).or_else(|| ask(machine, &values.model, byte));
                            values.model.set_element(array, at, bits.unwrap_or(0) & 0xff);
                        }
                    }
                }
                _ => {}
            }
        }
        values.eval(machine, term)
    }
}

impl Values {
    fn eval(&mut self, machine: &Machine, term: Term) -> u128 {
        let mut evaluator = Evaluator::resume(&machine.terms, &self.model, std::mem::take(&mut self.memo));
        let value = evaluator.eval(term);
        self.memo = evaluator.suspend();
        value
    }
}
