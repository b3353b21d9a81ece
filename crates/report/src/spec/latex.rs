//! Typesets a formula.

use super::tree::{Level, Operator, Range, Scope, Tree};

/// Text that stays text in any mode.
pub(super) fn escape(text: &str) -> String {
    let letter = |letter: char| match letter {
        '\\' => r"\textbackslash{}".into(),
        '^' => r"\textasciicircum{}".into(),
        '~' => r"\textasciitilde{}".into(),
        '<' => r"\textless{}".into(),
        '>' => r"\textgreater{}".into(),
        '|' => r"\textbar{}".into(),
        '{' | '}' | '$' | '&' | '#' | '_' | '%' => format!("\\{letter}"),
        ' '..='~' => letter.into(),
        _ => format!("U+{:04X}", letter as u32),
    };
    text.chars().map(letter).collect()
}

fn at(tree: &Tree, level: Level) -> String {
    let own = if matches!(tree, Tree::Fold("sum" | "product", ..)) { Level::Product } else { tree.level() };
    if own < level && !matches!(tree, Tree::Choice(_)) {
        format!(r"\left({}\right)", latex(tree))
    } else {
        latex(tree)
    }
}

fn list(trees: &[Tree], joint: &str) -> String {
    trees.iter().map(latex).collect::<Vec<_>>().join(joint)
}

/// Each range and the filter.
fn rows(scope: &Scope) -> Vec<String> {
    let range = |Range { index, first, end }: &Range| match end {
        Some([end, last]) if latex(end).len() <= latex(last).len() => {
            format!(r"{} \le {} < {}", latex(first), latex(index), latex(end))
        }
        Some([_, last]) => format!(r"{} \le {} \le {}", latex(first), latex(index), latex(last)),
        None => format!(r"{} \ge {}", latex(index), latex(first)),
    };
    scope
        .ranges
        .iter()
        .map(range)
        .chain(scope.filter.iter().map(|filter| at(filter, Level::Choice)))
        .collect()
}

pub(super) fn latex(tree: &Tree) -> String {
    let inline = |scope: &Scope| rows(scope).join(r",\; ");
    let indices =
        |scope: &Scope| scope.ranges.iter().map(|range| latex(&range.index)).collect::<Vec<_>>().join(", ");
    match tree {
        Tree::Name(name)
            if name.len() == 1 && name.starts_with(|letter: char| letter.is_ascii_alphabetic()) =>
        {
            name.clone()
        }
        Tree::Name(name) => format!(r"\textit{{{}}}", escape(name)),
        Tree::Literal(text) if text.bytes().all(|byte| b"-.0123456789".contains(&byte)) => text.clone(),
        Tree::Literal(text) => format!(r"\texttt{{{}}}", escape(text)),
        Tree::Words(text) => format!(r"\text{{{}}}", escape(text)),
        Tree::Not(operand) => format!(r"\lnot {}", at(operand, Level::Unary)),
        Tree::Minus(operand) => format!("-{}", at(operand, Level::Product)),
        Tree::Prefix(prefix, operand) => {
            format!(r"\texttt{{{}}}{}", escape(prefix), at(operand, Level::Unary))
        }
        Tree::Infix(Operator::Power, sides) => {
            format!("{{{}}}^{{{}}}", at(&sides[0], Level::Atom), latex(&sides[1]))
        }
        Tree::Infix(operator, sides) => {
            let symbol = match operator {
                Operator::Becomes => r"\gets".into(),
                Operator::Or => r"\lor".into(),
                Operator::And => r"\land".into(),
                Operator::Equal => "=".into(),
                Operator::Unequal => r"\ne".into(),
                Operator::Less => "<".into(),
                Operator::AtMost => r"\le".into(),
                Operator::Greater => ">".into(),
                Operator::AtLeast => r"\ge".into(),
                Operator::Plus => "+".into(),
                Operator::Minus => "-".into(),
                Operator::Times => r"\cdot".into(),
                Operator::Remainder => r"\mathbin{\%}".into(),
                Operator::Bits(symbol) => format!(r"\mathbin{{\texttt{{{}}}}}", escape(symbol)),
                Operator::Over | Operator::Power => "/".into(),
            };
            let [left, right] = operator.needs(sides);
            let left = if matches!(sides[0], Tree::Fold("sum" | "product", ..)) && left == Level::Product {
                Level::Unary
            } else {
                left
            };
            let right = if *operator == Operator::Times && matches!(sides[1], Tree::Fold(..)) {
                Level::Product
            } else {
                right
            };
            format!("{} {symbol} {}", at(&sides[0], left), at(&sides[1], right))
        }
        Tree::Call(name, operands) => match name.as_str() {
            "abs" | "fabs" => format!(r"\left|{}\right|", list(operands, "")),
            "floor" => format!(r"\left\lfloor {}\right\rfloor", list(operands, "")),
            "sqrt" => format!(r"\sqrt{{{}}}", list(operands, "")),
            _ => format!(r"\textrm{{{}}}\left({}\right)", escape(name), list(operands, ", ")),
        },
        Tree::Subscript(array, subscripts) => {
            format!("{{{}}}_{{{}}}", at(array, Level::Atom), list(subscripts, ","))
        }
        Tree::Member(record, _, name) => format!(r"{}.\textit{{{}}}", at(record, Level::Atom), escape(name)),
        Tree::Choice(parts) => {
            let [condition, then, otherwise] = [0, 1, 2].map(|at| latex(&parts[at]));
            format!(
                r"\begin{{cases}} {then} & \text{{if }} {condition} \\ {otherwise} & \text{{otherwise}} \end{{cases}}"
            )
        }
        Tree::Matrix(rows) => {
            format!(
                r"\begin{{pmatrix}} {} \end{{pmatrix}}",
                rows.iter().map(|row| list(row, " & ")).collect::<Vec<_>>().join(r" \\ ")
            )
        }
        Tree::Fold("count", _, _, scope) => {
            format!(r"\#\left\{{ {} : {} \right\}}", indices(scope), inline(scope))
        }
        Tree::Fold(name, first, body, scope) => {
            let below = format!(r"_{{\substack{{{}}}}}", rows(scope).join(r" \\ "));
            let first: String = first.iter().map(|operand| latex(operand) + ", ").collect();
            match *name {
                "sum" => format!(r"\sum{below} {}", at(body, Level::Product)),
                "product" => format!(r"\prod{below} {}", at(body, Level::Product)),
                _ => format!(
                    r"\mathop{{\textrm{{{}}}}}\limits{below} \left({first}{}\right)",
                    escape(name),
                    latex(body)
                ),
            }
        }
        Tree::Search(which, scope, otherwise) => {
            let otherwise = otherwise
                .as_ref()
                .map_or(String::new(), |none| format!(r"\text{{, or else }} {}", latex(none)));
            format!(
                r"\{} \left\{{ {} : {} \right\}}{otherwise}",
                if *which == "first" { "min" } else { "max" },
                indices(scope),
                inline(scope)
            )
        }
        Tree::Quantified(scope, None) => format!(r"\exists {} : {}", indices(scope), inline(scope)),
        Tree::Each(scope, _, effect) if scope.ranges.is_empty() => {
            format!(r"\text{{if }} {} : \; {}", inline(scope), latex(effect))
        }
        Tree::Each(scope, true, effect) => {
            format!(r"\text{{in order for }} {} : \; {}", inline(scope), latex(effect))
        }
        Tree::Quantified(scope, Some(body)) | Tree::Each(scope, _, body) => {
            format!(r"\forall {} \text{{ with }} {} : \; {}", indices(scope), inline(scope), latex(body))
        }
    }
}
