//! How much of a library routine matters to dependences.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use symeval_ir::{
    FortranCall, Function, FunctionId, Initialiser, Intrinsic, Operand, Origin, Program, Scalar, Terminator,
};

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
    /// It follows a read of a `volatile`.
    Volatile,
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
            None => without_body(&program[function]),
            Some(_) if program[function].origin == Origin::User => Nature::Plain,
            Some(_) => with_body(program, function),
        })
    }

    /// The routines that a call of this one may run. With none given, those that a pointer may lead to.
    pub fn reach(&self, function: Option<FunctionId>) -> BTreeSet<FunctionId> {
        let flow = symeval_flow::of(self.program);
        let roots = if function.is_some() { function.as_slice() } else { flow.address_taken() };
        flow.called_from(roots.iter().copied())
    }
}

#[deny(clippy::wildcard_enum_match_arm)]
fn without_body(function: &Function) -> Nature {
    use FortranCall::*;
    let Some(intrinsic) = function.intrinsic else { return Nature::Unseen };
    match intrinsic {
        Intrinsic::Allocate => Nature::Allocates,
        Intrinsic::Free => Nature::Frees,
        Intrinsic::HeapSize
        | Intrinsic::IsReal
        | Intrinsic::IsSymbolic
        | Intrinsic::Guess
        | Intrinsic::IsHeeded
        | Intrinsic::SetErrno
        | Intrinsic::Assumption
        | Intrinsic::Fortran(Dimension | Overlap) => Nature::Inert,
        Intrinsic::Harness(_) => Nature::Input,
        Intrinsic::Volatile | Intrinsic::VolatileCopy => Nature::Volatile,
        Intrinsic::Math(..) => Nature::Pure,
        Intrinsic::Input
        | Intrinsic::InputIf
        | Intrinsic::InputBytes
        | Intrinsic::GuessBytes
        | Intrinsic::Mishap
        | Intrinsic::DisturbErrno
        | Intrinsic::Open
        | Intrinsic::OpenError
        | Intrinsic::Close
        | Intrinsic::Read
        | Intrinsic::Size
        | Intrinsic::Write
        | Intrinsic::FormatFloat
        | Intrinsic::ParseFloat
        | Intrinsic::Clock
        | Intrinsic::GetEnv
        | Intrinsic::Fortran(
            IoBegin | IoNumber | IoText | IoStart | IoItem | IoFinish | IoAskNumber | IoAskText | IoEnd
            | Stop | Random | Seed | Date | Argument | Clock,
        ) => Nature::Stateful,
    }
}

fn with_body(program: &Program, function: FunctionId) -> Nature {
    let routines = symeval_flow::of(program).called_by_name_from([function]);
    let natures = routines.iter().filter(|&&callee| program[callee].body.is_none());
    let natures: Vec<Nature> = natures.map(|&callee| without_body(&program[callee])).collect();
    let (mut keeps_state, mut has_errno) = (natures.contains(&Nature::Stateful), false);
    for inst in routines.iter().flat_map(|&callee| program[callee].instructions()) {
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
