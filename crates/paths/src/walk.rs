//! A state that goes one instruction at a time, and remembers where it has been.

use std::hash::BuildHasher;
use std::rc::Rc;

use rustc_hash::FxBuildHasher;
use symeval_exec::{Arm, Ending, Machine, Obligation, Position, State, Stop};
use symeval_ir::{Block, BlockId, CheckKind, FileId, Inst, Origin, Program, SiteId, Terminator};
use symeval_solver::{Layer, PathCondition};
use symeval_term::Term;

#[derive(Clone)]
pub(crate) struct Walk {
    pub state: State,
    /// The branches, the assumptions, and that nothing has gone wrong so far.
    pub path: PathCondition,
    /// The part of that which no branch stated.
    pub background: Vec<Term>,
    /// A fork copies these, and shares each.
    pub branches: Vec<Rc<Branch>>,
    pub lines: Vec<Line>,
    pub route: Route,
    /// A loop that lies on one line has gone round, so that line counts again.
    looped: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Line {
    pub file: FileId,
    pub number: u32,
}

/// A decision that depended on the inputs.
#[derive(Clone)]
pub struct Branch {
    /// For a branch inside a library model, the user's call.
    pub site: SiteId,
    pub condition: Term,
    pub in_user_code: bool,
    /// The layer of the solver that showed it possible or impossible.
    pub layer: Option<Layer>,
    /// No other arm was possible.
    pub is_implied: bool,
    pub(crate) before: PathCondition,
    /// How much of the walk's background is in that.
    pub(crate) background: usize,
}

#[derive(Clone, Debug)]
pub enum End {
    Finished,
    Aborted,
    /// On every input that takes the path.
    Fault(CheckKind, SiteId),
    /// It was not followed further, for this reason.
    Open(String),
    /// No input takes it, or none that meets the assumptions.
    Impossible,
}

/// A digest of the user's blocks that a run has jumped to. Two runs on one path have the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Route(u64);

/// What one instruction did.
pub(crate) struct Progress {
    pub from: Position,
    pub stop: Option<Stop>,
    /// It began a new line.
    pub line: Option<Line>,
    /// What must hold for it to have gone on, and the faults that would happen otherwise.
    pub facts: Vec<Term>,
    pub faults: Vec<Obligation>,
}

impl Route {
    pub fn visit(&mut self, here: Position) {
        if here.block != BlockId(0) {
            self.0 = FxBuildHasher.hash_one((self.0.rotate_left(23), here.function, here.block));
        }
    }
}

impl End {
    pub(crate) fn of(program: &Program, ending: Ending) -> End {
        match ending {
            Ending::Finished { .. } => End::Finished,
            Ending::Aborted => End::Aborted,
            Ending::Dropped => End::Impossible,
            Ending::Fault(fault) => End::Fault(fault.kind, fault.site),
            Ending::Unsupported { what, site } => {
                End::Open(format!("cannot model {what} at {}", program.place(site)))
            }
        }
    }
}

impl Walk {
    pub fn start(machine: &mut Machine) -> Result<Walk, Ending> {
        let mut state = machine.start()?;
        let path = std::mem::take(&mut state.path);
        let background = path.conjuncts();
        Ok(Walk {
            state,
            path,
            background,
            branches: Vec::new(),
            lines: Vec::new(),
            route: Route::default(),
            looped: false,
        })
    }

    /// The facts that it returns are not yet assumed.
    pub fn step(&mut self, machine: &mut Machine) -> Progress {
        let (program, from) = (machine.program, self.state.position());
        let line = self.in_user_code(machine).then(|| line_at(program, from)).flatten();
        let line = line.filter(|line| self.looped || self.lines.last() != Some(line));
        self.looped &= line.is_none();
        self.lines.extend(line);
        let stop = machine.step(&mut self.state);
        let block = block_at(program, from);
        let jumps = from.statement as usize == block.statements.len()
            && !matches!(block.terminator, Terminator::Return(_));
        if stop.is_none() && jumps {
            self.arrive(program, from);
        }
        machine.late_obligations.clear();
        let facts = std::mem::take(&mut self.state.path).conjuncts();
        Progress { from, stop, line, facts, faults: std::mem::take(&mut machine.obligations) }
    }

    pub fn assume(&mut self, machine: &mut Machine, facts: &[Term]) {
        for &fact in facts {
            if self.path.decide(&machine.terms, fact) != Some(true) {
                self.path.assume(&mut machine.terms, fact);
                self.background.push(fact);
            }
        }
    }

    pub fn take(&mut self, machine: &mut Machine, arm: Arm) {
        let from = self.state.position();
        self.decide(machine, arm.condition);
        self.state.take(&mut machine.terms, arm);
        self.state.path = PathCondition::default();
        self.arrive(machine.program, from);
    }

    /// Goes on with one value of a term, and returns the condition for that.
    pub fn pin(&mut self, machine: &mut Machine, term: Term, value: u128) -> Term {
        let equal = machine.terms.eq_with(term, value);
        self.decide(machine, equal);
        self.state.pin(&mut machine.terms, term, value);
        self.state.path = PathCondition::default();
        equal
    }

    pub fn decide(&mut self, machine: &mut Machine, condition: Term) {
        self.branches.push(Rc::new(Branch {
            site: machine.blame(&self.state).1,
            condition,
            in_user_code: self.in_user_code(machine),
            layer: None,
            is_implied: false,
            before: self.path.clone(),
            background: self.background.len(),
        }));
        self.path.assume(&mut machine.terms, condition);
    }

    fn arrive(&mut self, program: &Program, from: Position) {
        let here = self.state.position();
        if program[here.function].origin == Origin::User {
            self.route.visit(here);
            let blocks = &program[here.function].body.as_ref().expect("a frame has a body").blocks;
            let line = |block: &Block| program[block.site].line;
            let body = blocks.get(here.block.index()..=from.block.index()).unwrap_or_default();
            self.looped |=
                body.first().is_some_and(|first| body.iter().all(|block| line(block) == line(first)));
        }
    }

    /// Not in a library model, and not in the code that states the assumptions.
    pub fn in_user_code(&self, machine: &Machine) -> bool {
        let contract = machine.program[machine.entry].contract;
        let in_contract =
            contract.is_some() && self.state.positions().nth(1).map(|here| here.function) == contract;
        !in_contract && machine.program[self.state.position().function].origin == Origin::User
    }

    /// The line that comes next, if no further branch lies before it.
    pub fn next_line(&self, program: &Program) -> Option<Line> {
        let mut here = self.state.position();
        for _ in 0..1000 {
            let block = block_at(program, here);
            match (line_at(program, here), &block.terminator) {
                (Some(line), _) => {
                    return Some(line).filter(|line| self.looped || self.lines.last() != Some(line));
                }
                _ if (here.statement as usize) < block.statements.len() => here.statement += 1,
                (_, &Terminator::Jump(target)) => (here.block, here.statement) = (target, 0),
                _ => break,
            }
        }
        None
    }
}

pub(crate) fn block_at(program: &Program, here: Position) -> &Block {
    &program[here.function].body.as_ref().expect("a frame has a body").blocks[here.block.index()]
}

/// Jumps and the ends of scopes have no line: a reader would not count them as steps.
#[deny(clippy::wildcard_enum_match_arm)]
fn line_at(program: &Program, here: Position) -> Option<Line> {
    let block = block_at(program, here);
    let is_silent = match block.statements.get(here.statement as usize) {
        Some(statement) => match statement.inst {
            Inst::Begin(_) | Inst::End(_) | Inst::Release(_) => true,
            // These set the flags of variables that may be unset.
            Inst::Move { dst, .. } => {
                program[here.function].body.as_ref()?.registers[dst.index()].scalar
                    == symeval_ir::Scalar::Bool
            }
            Inst::Wide { .. }
            | Inst::Unary { .. }
            | Inst::Binary { .. }
            | Inst::Compare { .. }
            | Inst::Convert { .. }
            | Inst::Select { .. }
            | Inst::Offset { .. }
            | Inst::Distance { .. }
            | Inst::Load { .. }
            | Inst::Store { .. }
            | Inst::LoadBits { .. }
            | Inst::StoreBits { .. }
            | Inst::Copy { .. }
            | Inst::Fill { .. }
            | Inst::Allocate { .. }
            | Inst::Variadics { .. }
            | Inst::Call(_)
            | Inst::Unset(_)
            | Inst::Read { .. }
            | Inst::Check { .. }
            | Inst::Assume(_)
            | Inst::Extent { .. } => false,
        },
        None => matches!(block.terminator, Terminator::Jump(_)),
    };
    let site = program[here.site(program)];
    (!is_silent).then_some(Line { file: site.file, number: site.line })
}
