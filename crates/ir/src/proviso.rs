//! The rules of a language that some code could break with no check to show it.

use std::fmt;

use crate::{FunctionId, Operand, Program};

/// Every result about code that has one rests on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Proviso {
    OneOrder,
    Sequenced,
    LoopStopsShort,
    LoopVariableKept,
    DummiesApart,
}

/// A call, and something else in its expression that may come before it or after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Unordered {
    /// Nothing for a call through a pointer.
    pub callee: Option<FunctionId>,
    pub line: u32,
    pub rival: Rival,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rival {
    Call(Option<FunctionId>),
    /// Of a slot or a global, or else of what some pointer leads to.
    Access {
        variable: Option<Operand>,
        writes: bool,
    },
}

impl Program {
    /// Those of an entry and of all that it may call.
    pub fn provisos(&self, entry: FunctionId) -> impl Iterator<Item = Proviso> {
        self[entry].body.iter().flat_map(|body| body.provisos.iter().copied())
    }
}

impl fmt::Display for Proviso {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Proviso::OneOrder => "operands whose order the language leaves open do the same in any order",
            Proviso::Sequenced => {
                "no expression changes an object and uses it again with no sequence point between"
            }
            Proviso::LoopStopsShort => "a long or nested DO loop does not step past the largest integer",
            Proviso::LoopVariableKept => {
                "a routine with no Fortran source does not change the variable of a DO loop"
            }
            Proviso::DummiesApart => {
                "what is written through one dummy is not used through an assumed-size one"
            }
        })
    }
}
