//! Operators and parentheses in the two languages.

use super::Formulas;

/// How tightly an expression holds together, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Choice,
    Or,
    And,
    /// Fortran's `.not.`.
    Not,
    /// C's bitwise operators and shifts, which always get parentheses inside anything but a connective.
    Bits,
    Equality,
    Order,
    Sum,
    Product,
    Unary,
    Atom,
}

#[derive(Clone, Debug)]
pub(super) struct Text {
    pub text: String,
    pub level: Level,
}

impl Text {
    pub fn new(text: impl Into<String>, level: Level) -> Text {
        Text { text: text.into(), level }
    }

    pub fn atom(text: impl Into<String>) -> Text {
        Text::new(text, Level::Atom)
    }

    pub fn call(name: &str, arguments: &[&Text]) -> Text {
        let arguments: Vec<&str> = arguments.iter().map(|argument| argument.text.as_str()).collect();
        Text::atom(format!("{name}({})", arguments.join(", ")))
    }

    /// As an operand that must hold at least this tightly.
    pub fn at(&self, level: Level) -> String {
        if self.level < level { format!("({})", self.text) } else { self.text.clone() }
    }

    /// An operator that groups to the left.
    pub fn infix(&self, symbol: &str, level: Level, right: &Text) -> Text {
        let (left, right) = match level {
            Level::Bits => (self.at(Level::Unary), right.at(Level::Unary)),
            Level::Equality | Level::Order => (self.at(Level::Sum), right.at(Level::Sum)),
            Level::Sum if right.text.starts_with('-') => (self.at(level), format!("({})", right.text)),
            Level::Sum => (self.at(level), right.at(Level::Product)),
            Level::Product => (self.at(level), right.at(Level::Unary)),
            // `&&` inside `||` reads better with parentheses.
            _ if self.level == level || right.level == level => {
                let side =
                    |side: &Text| if side.level == level { side.text.clone() } else { side.at(Level::Not) };
                (side(self), side(right))
            }
            _ => (self.at(Level::Not), right.at(Level::Not)),
        };
        Text::new(format!("{left} {symbol} {right}"), level)
    }

    pub fn cast(&self, ty: &str) -> Text {
        Text::new(format!("({ty}){}", self.at(Level::Unary)), Level::Unary)
    }
}

impl Formulas<'_> {
    /// Picks the spelling for C or for Fortran.
    pub(super) fn either<T>(&self, c: T, fortran: T) -> T {
        if self.is_fortran() { fortran } else { c }
    }

    pub(super) fn literal(&self, text: String) -> Text {
        let level = if text.starts_with('-') { self.either(Level::Unary, Level::Sum) } else { Level::Atom };
        Text::new(text, level)
    }

    pub(super) fn minus(&self, operand: &Text) -> Text {
        let level = if operand.text.starts_with('-') { Level::Atom } else { Level::Unary };
        self.literal(format!("-{}", operand.at(level)))
    }

    pub(super) fn boolean(&self, value: bool) -> Text {
        Text::atom(if value { self.either("1", ".true.") } else { self.either("0", ".false.") })
    }

    pub(super) fn not(&self, operand: Text) -> Text {
        let operand = operand.at(Level::Unary);
        self.either(
            Text::new(format!("!{operand}"), Level::Unary),
            Text::new(format!(".not. {operand}"), Level::Not),
        )
    }

    pub(super) fn and(&self, left: Text, right: Text) -> Text {
        left.infix(self.either("&&", ".and."), Level::And, &right)
    }

    pub(super) fn or(&self, left: Text, right: Text) -> Text {
        left.infix(self.either("||", ".or."), Level::Or, &right)
    }

    pub(super) fn equal(&self, left: &Text, right: &Text, holds: bool) -> Text {
        left.infix(if holds { "==" } else { self.either("!=", "/=") }, Level::Equality, right)
    }

    pub(super) fn choice(&self, condition: &Text, then: &Text, otherwise: &Text) -> Text {
        if self.is_fortran() {
            return Text::call("merge", &[then, otherwise, condition]);
        }
        Text::new(
            format!("{} ? {} : {}", condition.at(Level::Or), then.at(Level::Or), otherwise.text),
            Level::Choice,
        )
    }
}
