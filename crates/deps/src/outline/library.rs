//! How much of a library routine matters to dependences.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use symeval_exec::is_exact_primitive;
use symeval_ir::{FunctionId, Initialiser, Inst, Operand, Origin, Program, Scalar, Terminator};

pub(crate) struct Library<'p> {
    program: &'p Program,
    natures: FxHashMap<FunctionId, Nature>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Nature {
    /// Its body is walked.
    Plain,
    /// Its result depends on its arguments alone.
    Pure,
    /// It does input or output, or keeps a state of its own.
    Stateful,
    Allocates,
    Frees,
    /// A note for the interpreter.
    Inert,
    /// It gives a harness its next input.
    Input,
    /// The user's, with no body.
    Unseen,
}

impl<'p> Library<'p> {
    pub fn new(program: &'p Program) -> Library<'p> {
        Library { program, natures: FxHashMap::default() }
    }

    pub fn nature(&mut self, function: FunctionId) -> Nature {
        let program = self.program;
        *self.natures.entry(function).or_insert_with(|| match &program[function].body {
            None => without_body(&program[function].name),
            Some(_) if program[function].origin == Origin::User => Nature::Plain,
            Some(_) => with_body(program, function),
        })
    }

    /// The routines that a call of this one may run. With none given, those that a pointer may lead to.
    pub fn reach(&self, function: Option<FunctionId>) -> BTreeSet<FunctionId> {
        let program = self.program;
        let direct = function.map(|function| callees(program, function));
        let is_indirect =
            |inst: &Inst| matches!(inst, Inst::Call(call) if !matches!(call.callee, Operand::Function(_)));
        match direct {
            Some(direct) if !direct.iter().any(|&callee| instructions(program, callee).any(is_indirect)) => {
                direct
            }
            _ => {
                let taken = program.address_taken().into_iter().flat_map(|taken| callees(program, taken));
                taken.chain(direct.into_iter().flatten()).collect()
            }
        }
    }
}

fn without_body(name: &str) -> Nature {
    match name {
        "__symeval_allocate" => Nature::Allocates,
        "__symeval_free" => Nature::Frees,
        "__symeval_heap_size"
        | "__symeval_is_real"
        | "__symeval_is_symbolic"
        | "__symeval_guess"
        | "__symeval_assumption"
        | "__fortran_dimension"
        | "__fortran_overlap" => Nature::Inert,
        _ if ["__VERIFIER_nondet_", "nondet_", "klee_"].iter().any(|start| name.starts_with(start)) => {
            Nature::Input
        }
        _ if !is_exact_primitive(name) => Nature::Unseen,
        _ if name.starts_with("__") || name == "getenv" => Nature::Stateful,
        _ => Nature::Pure,
    }
}

fn with_body(program: &Program, function: FunctionId) -> Nature {
    let routines = callees(program, function);
    let natures = routines.iter().filter(|&&callee| program[callee].body.is_none());
    let natures: Vec<Nature> = natures.map(|&callee| without_body(&program[callee].name)).collect();
    let (mut keeps_state, mut has_errno) = (natures.contains(&Nature::Stateful), false);
    for inst in routines.iter().flat_map(|&callee| instructions(program, callee)) {
        inst.for_each_operand(|operand| match operand {
            // Each thread has its own `errno`.
            Operand::Global(global) if program[global].name == "errno" => has_errno = true,
            Operand::Global(global) => keeps_state |= !program[global].constant,
            _ => {}
        });
    }
    let body = program[function].body.as_ref().expect("it has a body");
    let parameters =
        body.registers[..program[function].parameters.len()].iter().map(|register| register.scalar);
    let types: Vec<Scalar> =
        parameters.chain(program[function].result.and_then(|ty| program[ty].scalar())).collect();
    let ends = |callee: &FunctionId| {
        let mut blocks = program[*callee].body.iter().flat_map(|body| &body.blocks);
        blocks.any(|block| matches!(block.terminator, Terminator::Exit(_) | Terminator::Abort))
    };
    let is_pure = !types.contains(&Scalar::Pointer)
        && !program[function].variadic
        && types.iter().any(|ty| matches!(ty, Scalar::Float(_)))
        && natures.iter().all(|nature| matches!(nature, Nature::Pure | Nature::Inert))
        && routines.iter().all(|callee| {
            program[*callee].body.is_none() || program[*callee].origin == Origin::Library && !ends(callee)
        });
    match () {
        () if keeps_state => Nature::Stateful,
        () if is_pure && !has_errno => Nature::Pure,
        () => Nature::Plain,
    }
}

fn instructions(program: &Program, function: FunctionId) -> impl Iterator<Item = &Inst> {
    let blocks = program[function].body.iter().flat_map(|body| &body.blocks);
    blocks.flat_map(|block| &block.statements).map(|statement| &statement.inst)
}

/// The routine, and those that it calls by name, however deeply.
fn callees(program: &Program, function: FunctionId) -> BTreeSet<FunctionId> {
    let (mut found, mut pending) = (BTreeSet::from([function]), vec![function]);
    while let Some(caller) = pending.pop() {
        for inst in instructions(program, caller) {
            if let Inst::Call(call) = inst
                && let Operand::Function(callee) = call.callee
                && found.insert(callee)
            {
                pending.push(callee);
            }
        }
    }
    found
}

/// The text of a constant.
pub(super) fn text_of(program: &Program, global: symeval_ir::GlobalId, start: usize) -> Option<&[u8]> {
    let global = Some(&program[global]).filter(|global| global.constant)?;
    let [Initialiser::Bytes { offset: 0, bytes }] = global.initialisers.as_deref()? else { return None };
    let text = bytes.get(start..)?.split(|&byte| byte == 0).next()?;
    let is_ended =
        start + text.len() < bytes.len() || !global.starts_unset && global.size > bytes.len() as u64;
    is_ended.then_some(text)
}

/// The letter of each conversion in a format that has an argument, with the most bytes that `scanf` stores.
pub(super) fn conversions(format: &[u8], long: u32) -> Vec<(u8, Option<u32>)> {
    let (mut found, mut rest) = (Vec::new(), format);
    while let Some(start) = rest.iter().position(|&byte| byte == b'%') {
        let modifiers =
            rest[start + 1..].iter().take_while(|byte| b"0123456789.*$-+ #'hlLqjztm".contains(byte));
        let modifiers: Vec<u8> = modifiers.copied().collect();
        let Some((&letter, after)) = rest[start + 1 + modifiers.len()..].split_first() else { break };
        let count = |wanted: &[u8]| modifiers.iter().filter(|byte| wanted.contains(byte)).count();
        let size = match letter {
            b'd' | b'i' | b'u' | b'x' | b'X' | b'o' | b'n' => {
                match (count(b"h"), count(b"lzt"), count(b"Lqj")) {
                    (shorts, 0, 0) => Some(4 >> shorts.min(2)),
                    (_, 1, 0) => Some(long),
                    _ => Some(8),
                }
            }
            b'f' | b'e' | b'g' | b'a' | b'E' | b'G' if count(b"L") == 0 => Some(4 << count(b"l").min(1)),
            b'c' if modifiers.is_empty() => Some(1),
            _ => None,
        };
        // A set may hold a `%`, and a position reorders the arguments, so nothing after these is certain.
        if letter == b'[' || count(b"$") > 0 {
            found.push((b'n', None));
            break;
        }
        found.extend((letter != b'%' && (count(b"*") == 0 || letter == b'n')).then_some((letter, size)));
        rest = after;
    }
    found
}
