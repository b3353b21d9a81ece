//! Why a query has no answer.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    Stopped,
    OutOfTime,
    /// Every layer has had its turn.
    NoMethod,
    TooManyBits,
    WideRemainder,
    TooManyArrayEqualities,
    WrongModel,
    WrongOutsideModel,
    /// Trouble with what is [outside](crate::Outside), in its own words.
    Outside(String),
}

impl Reason {
    /// Whether a larger budget might help.
    pub fn is_budget(&self) -> bool {
        matches!(self, Reason::Stopped | Reason::OutOfTime)
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Reason::Stopped => "the solver was stopped",
            Reason::OutOfTime => "the solver ran out of effort or time",
            Reason::NoMethod => "no layer of the solver can decide this condition",
            Reason::TooManyBits => "the condition is too large to solve bit by bit",
            Reason::WideRemainder => "the remainder of unknown floats wider than `double` is not supported",
            Reason::TooManyArrayEqualities => {
                "the equalities of arrays could not be expanded within the limits"
            }
            Reason::WrongModel => "internal error: the solver found a wrong model",
            Reason::WrongOutsideModel => "the outside solver's model does not satisfy the condition",
            Reason::Outside(trouble) => trouble,
        })
    }
}
