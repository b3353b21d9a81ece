//! Contracts: one line that says what a routine with no body reads, writes and returns.
//!
//! [`syntax`] reads the line, and [`fit`] gives its names the types of one declaration.

mod fit;
mod syntax;

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use symeval_ir::{Address, FunctionId, Language, Program};

pub use syntax::Contract;

/// Those of ISO C and POSIX, one on each line that is not empty or a comment.
const STANDARD: [&str; 2] = [include_str!("../standard/iso.txt"), include_str!("../standard/posix.txt")];

/// What is wrong with a contract, and at which of its bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mistake {
    pub offset: usize,
    pub message: String,
    pub help: Option<String>,
}

type Result<T> = std::result::Result<T, Mistake>;

fn mistake<T>(offset: usize, message: impl Into<String>) -> Result<T> {
    Err(Mistake { offset, message: message.into(), help: None })
}

impl Contract {
    /// Gives the contract to a routine, unless it does not fit the declaration.
    pub fn attach(&self, program: &mut Program, routine: FunctionId) -> Result<()> {
        program[routine].call_contract = Some(Arc::new(fit::fit(self, program, routine)?));
        Ok(())
    }

    /// Why [`Contract::attach`] would refuse.
    pub fn misfit(&self, program: &Program, routine: FunctionId) -> Option<Mistake> {
        fit::fit(self, program, routine).err()
    }
}

/// The lines of the standard contracts.
pub fn standard_lines() -> impl Iterator<Item = &'static str> {
    STANDARD.into_iter().flat_map(str::lines).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

/// Gives each C routine with no body and no contract the first standard one of its name that fits.
pub fn add_standard(program: &mut Program) {
    static BY_NAME: LazyLock<BTreeMap<&str, Vec<&str>>> = LazyLock::new(|| {
        let mut lines: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for line in standard_lines() {
            let names = line.split('(').next().unwrap_or_default().split_whitespace();
            names.for_each(|name| lines.entry(name).or_default().push(line));
        }
        lines
    });
    // A header may give a routine another name for the linker, and either may be the standard one.
    let mut symbols: Vec<(String, FunctionId)> = Vec::new();
    for (symbol, &address) in &program.symbols {
        if let Address::Function(id) = address
            && let routine = &program[id]
            && routine.body.is_none()
            && routine.intrinsic.is_none()
            && routine.language == Language::C
        {
            symbols.extend([(symbol.clone(), id), (routine.name.clone(), id)]);
        }
    }
    symbols.sort();
    for (name, id) in symbols {
        for line in BY_NAME.get(&*name).into_iter().flatten() {
            if program[id].call_contract.is_none() {
                // A routine of the same name with other parameters is the user's own.
                Contract::parse(line).and_then(|contract| contract.attach(program, id)).ok();
            }
        }
    }
}
