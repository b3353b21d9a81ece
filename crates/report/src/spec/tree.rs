//! A formula as it is laid out, and its spelling in C and in Fortran.

use symeval_ir::Language;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Tree {
    Name(String),
    /// A number, a character or a string, as the language writes it.
    Literal(String),
    Not(Box<Tree>),
    Minus(Box<Tree>),
    Infix(Operator, Box<[Tree; 2]>),
    /// C's casts, `*` and `&`.
    Prefix(String, Box<Tree>),
    Call(String, Vec<Tree>),
    Subscript(Box<Tree>, Vec<Tree>),
    /// The separator, and the member's name.
    Member(Box<Tree>, &'static str, String),
    Choice(Box<[Tree; 3]>),
    Matrix(Vec<Vec<Tree>>),
    /// A name, the operands that come first, and the body.
    Fold(&'static str, Vec<Tree>, Box<Tree>, Box<Scope>),
    /// `first` or `last`, and what it is if nothing passes the filter.
    Search(&'static str, Box<Scope>, Option<Box<Tree>>),
    /// For all of the scope if there is a body, and otherwise for some.
    Quantified(Box<Scope>, Option<Box<Tree>>),
    /// The same for effects, which may have to be done in order.
    Each(Box<Scope>, bool, Box<Tree>),
    Words(String),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Scope {
    pub ranges: Vec<Range>,
    pub filter: Option<Tree>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Range {
    pub index: Tree,
    pub first: Tree,
    /// One beyond the last, and the last.
    pub end: Option<[Tree; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Becomes,
    Or,
    And,
    /// Such as `&`, in C.
    Bits(&'static str),
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Plus,
    Minus,
    Times,
    Over,
    /// In C.
    Remainder,
    Power,
}

/// How tightly a tree holds together, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Clause,
    Choice,
    Or,
    And,
    Not,
    Bits,
    Comparison,
    Sum,
    Product,
    Unary,
    Power,
    Atom,
}

impl Operator {
    fn level(self) -> Level {
        match self {
            Operator::Becomes => Level::Clause,
            Operator::Or => Level::Or,
            Operator::And => Level::And,
            Operator::Bits(_) => Level::Bits,
            Operator::Plus | Operator::Minus => Level::Sum,
            Operator::Times | Operator::Over | Operator::Remainder => Level::Product,
            Operator::Power => Level::Power,
            _ => Level::Comparison,
        }
    }

    /// How tightly its left and its right operand must hold to need no parentheses.
    pub fn needs(self, [left, right]: &[Tree; 2]) -> [Level; 2] {
        match self.level() {
            Level::Clause => [Level::Clause; 2],
            // `&&` inside `||` reads better with parentheses.
            own @ (Level::Or | Level::And) => {
                [left, right].map(|side| if side.level() == own { own } else { Level::Not })
            }
            Level::Bits => [Level::Unary; 2],
            Level::Comparison => [Level::Sum; 2],
            Level::Sum => [Level::Sum, Level::Product],
            Level::Product => {
                [if matches!(left, Tree::Minus(_)) { Level::Sum } else { Level::Product }, Level::Unary]
            }
            _ => [Level::Atom; 2],
        }
    }

    pub fn spelling(self, is_c: bool) -> &'static str {
        match (self, is_c) {
            (Operator::Becomes, _) => "=",
            (Operator::Or, true) => "||",
            (Operator::Or, _) => ".or.",
            (Operator::And, true) => "&&",
            (Operator::And, _) => ".and.",
            (Operator::Bits(symbol), _) => symbol,
            (Operator::Equal, _) => "==",
            (Operator::Unequal, true) => "!=",
            (Operator::Unequal, _) => "/=",
            (Operator::Less, _) => "<",
            (Operator::AtMost, _) => "<=",
            (Operator::Greater, _) => ">",
            (Operator::AtLeast, _) => ">=",
            (Operator::Plus, _) => "+",
            (Operator::Minus, _) => "-",
            (Operator::Times, _) => "*",
            (Operator::Over, _) => "/",
            (Operator::Remainder, _) => "%",
            (Operator::Power, _) => "**",
        }
    }
}

impl Tree {
    pub fn name(name: impl Into<String>) -> Tree {
        Tree::Name(name.into())
    }

    pub fn call(name: &str, operands: impl Into<Vec<Tree>>) -> Tree {
        Tree::Call(name.into(), operands.into())
    }

    pub fn infix(self, operator: Operator, right: Tree) -> Tree {
        Tree::Infix(operator, Box::new([self, right]))
    }

    pub fn level(&self) -> Level {
        match self {
            Tree::Literal(text) if text.starts_with('-') => Level::Sum,
            Tree::Minus(_) => Level::Sum,
            Tree::Not(_) => Level::Not,
            Tree::Prefix(..) => Level::Unary,
            Tree::Infix(operator, _) => operator.level(),
            Tree::Choice(_) => Level::Choice,
            Tree::Search(..) | Tree::Quantified(..) | Tree::Each(..) | Tree::Words(_) => Level::Clause,
            _ => Level::Atom,
        }
    }

    /// In parentheses if it has a colon of its own.
    pub fn operand(&self, language: Language) -> String {
        let is_for_all = matches!(self, Tree::Quantified(_, Some(_)));
        if is_for_all { format!("({})", self.text(language)) } else { self.text(language) }
    }

    pub fn text(&self, language: Language) -> String {
        let is_c = language == Language::C;
        let at = |tree: &Tree, level: Level| match tree {
            Tree::Choice(_) if !is_c => tree.text(language),
            _ if tree.level() < level => format!("({})", tree.text(language)),
            _ => tree.text(language),
        };
        let list = |trees: &[Tree], joint| {
            trees.iter().map(|tree| tree.text(language)).collect::<Vec<_>>().join(joint)
        };
        let scope = |scope: &Scope, joint: &str| {
            let filter = scope
                .filter
                .as_ref()
                .map_or(String::new(), |filter| format!(" {joint} {}", at(filter, Level::Choice)));
            let range = |Range { index, first, end }: &Range| {
                let end =
                    end.as_ref().map_or(String::new(), |ends| at(&ends[usize::from(!is_c)], Level::Sum));
                format!(
                    "{} in {}{}{end}",
                    index.text(language),
                    at(first, Level::Sum),
                    if is_c { ".." } else { ":" }
                )
            };
            scope.ranges.iter().map(range).collect::<Vec<_>>().join(", ") + &filter
        };
        match self {
            Tree::Name(text) | Tree::Literal(text) | Tree::Words(text) => text.clone(),
            Tree::Not(operand) => {
                format!("{}{}", if is_c { "!" } else { ".not. " }, at(operand, Level::Unary))
            }
            Tree::Minus(operand) => format!("-{}", at(operand, Level::Product)),
            Tree::Prefix(prefix, operand) => format!("{prefix}{}", at(operand, Level::Unary)),
            Tree::Infix(operator, sides) => {
                let ([left, right], gap) =
                    (operator.needs(sides), if *operator == Operator::Power { "" } else { " " });
                format!(
                    "{}{gap}{}{gap}{}",
                    at(&sides[0], left),
                    operator.spelling(is_c),
                    at(&sides[1], right)
                )
            }
            Tree::Call(name, operands) => format!("{name}({})", list(operands, ", ")),
            Tree::Subscript(array, subscripts) if is_c => {
                format!("{}[{}]", at(array, Level::Atom), list(subscripts, "]["))
            }
            Tree::Subscript(array, subscripts) => {
                format!("{}({})", at(array, Level::Atom), list(subscripts, ","))
            }
            Tree::Member(record, separator, name) => format!("{}{separator}{name}", at(record, Level::Atom)),
            Tree::Choice(parts) if is_c => format!(
                "{} ? {} : {}",
                at(&parts[0], Level::Or),
                at(&parts[1], Level::Or),
                at(&parts[2], Level::Choice)
            ),
            Tree::Choice(parts) => format!("merge({}, {})", list(&parts[1..], ", "), parts[0].text(language)),
            Tree::Matrix(rows) => format!(
                "[{}]",
                rows.iter().map(|row| format!("[{}]", list(row, ", "))).collect::<Vec<_>>().join(", ")
            ),
            Tree::Fold(name, first, body, inside) => {
                let first: String = first.iter().map(|operand| operand.text(language) + ", ").collect();
                let each = if *name == "count" {
                    String::new()
                } else {
                    format!("{} for ", at(body, Level::Choice))
                };
                format!("{name}({first}{each}{})", scope(inside, "if"))
            }
            Tree::Search(which, inside, otherwise) => {
                let otherwise = otherwise
                    .as_ref()
                    .map_or(String::new(), |none| format!(", or else {}", at(none, Level::Choice)));
                format!("the {which} {}{otherwise}", scope(inside, "such that"))
            }
            Tree::Quantified(inside, None) => format!("exists {}", scope(inside, "with")),
            Tree::Quantified(inside, Some(body)) => {
                format!("for all {}: {}", scope(inside, "with"), body.text(language))
            }
            Tree::Each(inside, _, effect) if inside.ranges.is_empty() => {
                format!("{}:  {}", scope(inside, "if").trim_start(), effect.text(language))
            }
            Tree::Each(inside, true, effect) => {
                format!("for {}, in order:  {}", scope(inside, "with"), effect.text(language))
            }
            Tree::Each(inside, _, effect) => {
                format!("for all {}:  {}", scope(inside, "with"), effect.text(language))
            }
        }
    }
}
