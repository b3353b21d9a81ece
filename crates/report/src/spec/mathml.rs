//! Typesets a specification for the HTML report.

use super::RoutineSpec;
use super::tree::{Level, Operator, Range, Scope, Tree};
use crate::html::{Text, prose};

impl RoutineSpec {
    /// Markup in which the user's text is escaped.
    pub fn to_html(&self) -> String {
        let line = |class: &str, words: &str, formula: Option<String>, note: &str| {
            let formula = formula
                .map_or(String::new(), |formula| format!("<math displaystyle=\"true\">{formula}</math>"));
            format!("<div class=\"{class}\"><b>{words}</b>{formula}<small>{}</small></div>\n", prose(note))
        };
        let mut html = String::from("<div class=\"formulas wide\">\n");
        for (heading, effects) in self.headings() {
            html.extend(heading.map(|(words, test)| line("case", words, test.map(markup), "")));
            html.extend(effects.iter().map(|effect| line("effect", "", Some(markup(effect)), "")));
            html.extend(effects.is_empty().then(|| line("effect", "", None, "nothing changes")));
        }
        html.extend(
            self.cases.is_empty().then(|| line("effect", "", None, "no input meets the preconditions")),
        );
        for (name, formula) in &self.definitions {
            html += &line("case", "where", Some(row([markup(name), sign("="), markup(formula)])), "");
        }
        for (condition, cause, place) in &self.preconditions {
            html += &line("case", "requires", Some(markup(condition)), &format!("{cause}, {place}"));
        }
        for (words, notes) in [("incomplete", &self.gaps), ("invariant", &self.invariants)] {
            html.extend(
                notes.iter().map(|(place, text)| line("case", words, None, &format!("{place}: {text}"))),
            );
        }
        html.extend(self.assumptions.iter().map(|text| line("case", "assuming", None, text)));
        html + "</div>\n"
    }
}

/// Always one element, so that it can be the operand of another.
fn markup(tree: &Tree) -> String {
    let indices = |scope: &Scope| list(scope.ranges.iter().map(|range| markup(&range.index)));
    let set = |scope: &Scope| fenced("{", row([indices(scope), sign(":"), list(limits(scope))]), "}");
    match tree {
        Tree::Name(name) => token("mi", name),
        Tree::Literal(text) => {
            token("mn", &text.strip_prefix('-').map_or(text.clone(), |size| format!("−{size}")))
        }
        Tree::Words(text) => token("mtext", text),
        Tree::Not(operand) => row([sign("¬"), at(operand, Level::Unary)]),
        Tree::Minus(operand) => row([sign("−"), at(operand, Level::Product)]),
        Tree::Prefix(prefix, operand) => row([token("mtext", prefix), at(operand, Level::Unary)]),
        Tree::Infix(operator, sides) => infix(*operator, sides),
        Tree::Call(name, operands) => {
            let operands = list(operands.iter().map(markup));
            match name.as_str() {
                "abs" | "fabs" => fenced("|", operands, "|"),
                "floor" => fenced("⌊", operands, "⌋"),
                "sqrt" => format!("<msqrt>{operands}</msqrt>"),
                _ => row([token("mi", name), fenced("(", operands, ")")]),
            }
        }
        Tree::Subscript(array, subscripts) => {
            format!("<msub>{}{}</msub>", at(array, Level::Atom), list(subscripts.iter().map(markup)))
        }
        Tree::Member(record, _, name) => {
            row([at(record, Level::Atom), token("mtext", "."), token("mi", name)])
        }
        Tree::Choice(parts) => {
            let cases = [
                vec![markup(&parts[1]), row([words("if"), markup(&parts[0])])],
                vec![markup(&parts[2]), words("otherwise")],
            ];
            format!("<mrow class=\"cases\">{}</mrow>", table(cases))
        }
        Tree::Matrix(rows) => format!(
            "<mrow class=\"matrix\">{}</mrow>",
            table(rows.iter().map(|row| row.iter().map(markup).collect()))
        ),
        Tree::Fold("count", _, _, scope) => row([token("mtext", "#"), set(scope)]),
        Tree::Fold(name, first, body, scope) => {
            let over = |symbol: String| {
                format!("<munder>{symbol}{}</munder>", table(limits(scope).map(|limit| vec![limit])))
            };
            match *name {
                "sum" | "product" => {
                    row([over(sign(if *name == "sum" { "∑" } else { "∏" })), at(body, Level::Product)])
                }
                _ => row([
                    over(token("mi", name)),
                    fenced("(", list(first.iter().chain([&**body]).map(markup)), ")"),
                ]),
            }
        }
        Tree::Search(which, scope, otherwise) => {
            let otherwise = otherwise.iter().flat_map(|none| [words("or else"), markup(none)]);
            row([token("mi", if *which == "first" { "min" } else { "max" }), set(scope)]
                .into_iter()
                .chain(otherwise))
        }
        Tree::Quantified(scope, None) => row([sign("∃"), indices(scope), sign(":"), list(limits(scope))]),
        Tree::Each(scope, _, effect) if scope.ranges.is_empty() => {
            row([markup(effect), words("if"), list(limits(scope))])
        }
        Tree::Each(scope, true, effect) => row([markup(effect), words("in order for"), list(limits(scope))]),
        Tree::Each(scope, _, effect) => row([markup(effect), words("for"), list(limits(scope))]),
        Tree::Quantified(scope, Some(body)) => {
            row([sign("∀"), indices(scope), words("with"), list(limits(scope)), sign(":"), markup(body)])
        }
    }
}

fn infix(operator: Operator, sides: &[Tree; 2]) -> String {
    let symbol = match operator {
        Operator::Power => {
            return format!("<msup>{}{}</msup>", at(&sides[0], Level::Atom), markup(&sides[1]));
        }
        Operator::Becomes => "←",
        Operator::Or => "∨",
        Operator::And => "∧",
        Operator::Equal => "=",
        Operator::Unequal => "≠",
        Operator::AtMost => "≤",
        Operator::AtLeast => "≥",
        Operator::Minus => "−",
        Operator::Times => "⋅",
        // A division may truncate, so it is not set as a fraction.
        other => other.spelling(true),
    };
    let [left, right] = operator.needs(sides);
    // A sum's sign reaches over all the factors after it.
    let left = if is_big_operator(&sides[0]) && left == Level::Product { Level::Unary } else { left };
    row([at(&sides[0], left), sign(symbol), at(&sides[1], right)])
}

fn is_big_operator(tree: &Tree) -> bool {
    matches!(tree, Tree::Fold("sum" | "product", ..))
}

fn at(tree: &Tree, level: Level) -> String {
    let own = if is_big_operator(tree) { Level::Product } else { tree.level() };
    if own < level { fenced("(", markup(tree), ")") } else { markup(tree) }
}

/// Each range, and the filter.
fn limits(scope: &Scope) -> impl Iterator<Item = String> {
    let range = |Range { index, first, end }: &Range| {
        let end = end.iter().flat_map(|[beyond, last]| match [beyond, last].map(markup) {
            [beyond, last] if beyond.len() <= last.len() => [sign("<"), beyond],
            [_, last] => [sign("≤"), last],
        });
        row([markup(first), sign("≤"), markup(index)].into_iter().chain(end))
    };
    scope.ranges.iter().map(range).chain(scope.filter.iter().map(|filter| at(filter, Level::Choice)))
}

fn token(element: &str, text: &str) -> String {
    format!("<{element}>{}</{element}>", Text(text))
}

fn sign(symbol: &str) -> String {
    token("mo", symbol)
}

fn words(text: &str) -> String {
    format!("<mtext class=\"words\">{text}</mtext>")
}

fn row(parts: impl IntoIterator<Item = String>) -> String {
    format!("<mrow>{}</mrow>", parts.into_iter().collect::<String>())
}

fn list(parts: impl Iterator<Item = String>) -> String {
    row([parts.collect::<Vec<_>>().join(&sign(","))])
}

fn fenced(open: &str, inside: String, close: &str) -> String {
    row([sign(open), inside, sign(close)])
}

fn table(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let rows = rows.into_iter().map(|cells| format!("<mtr><mtd>{}</mtd></mtr>", cells.join("</mtd><mtd>")));
    format!("<mtable>{}</mtable>", rows.collect::<String>())
}
