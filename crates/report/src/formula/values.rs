//! Values in place of formulas, and the two together as a tree.

use std::cell::RefCell;
use std::collections::HashSet;
use std::fmt::Write;

use symeval_term::{BitOp, Evaluator, FloatKind as Function, FloatOp, Memo, Model, Node, Sort, Term};

use super::syntax::Text;
use super::{Formulas, Kind};

const LARGEST_TREE: usize = 200;

pub(super) struct Valuation<'a> {
    model: &'a Model,
    memo: RefCell<Memo>,
}

impl<'a> Formulas<'a> {
    /// From now on writes values, and places with constant subscripts.
    pub(crate) fn valued(mut self, model: &'a Model) -> Formulas<'a> {
        self.valuation = Some(Valuation { model, memo: RefCell::default() });
        self
    }

    /// A term's value, if it is a constant or there is a model.
    pub(crate) fn bits(&self, term: Term) -> Option<u128> {
        let Some(Valuation { model, memo }) = &self.valuation else { return self.terms.constant(term) };
        let mut evaluator = Evaluator::resume(self.terms, model, memo.take());
        let bits = evaluator.eval(term);
        memo.replace(evaluator.suspend());
        Some(bits)
    }

    /// The name and kind of a variable or a read.
    pub(crate) fn input_name(&self, input: Term) -> Option<(String, Kind)> {
        self.leaf(input).map(|(text, kind)| (text.text, kind))
    }

    pub(super) fn value_text(&self, bits: u128, width: u32, kind: Kind) -> Text {
        match kind {
            Kind::Truth => self.boolean(bits != 0),
            Kind::Float(kind) if kind.bits() == width => self.float_literal(bits, kind),
            Kind::Char { .. } => self.bound(bits, width, kind),
            _ => self.constant(bits, width, kind.is_signed()).text,
        }
    }

    /// The computation tree of a term (Clarke and Richardson, §5), with the value at each node.
    pub(crate) fn tree(&self, root: Term, kind: Kind) -> Vec<String> {
        let (mut lines, mut seen) = (Vec::new(), HashSet::new());
        let mut pending = vec![(root, kind, String::new(), "")];
        while let Some((term, kind, indent, corner)) = pending.pop() {
            if lines.len() == LARGEST_TREE {
                lines.push(format!("{indent}..."));
                break;
            }
            let (value, mut line) = (self.value(term, kind), format!("{indent}{corner}"));
            let (label, operands) = self.operation(term, kind);
            let is_repeated = !operands.is_empty() && !seen.insert(term);
            write!(line, "{label}{}{value}", if label.is_empty() { "" } else { " = " }).ok();
            lines.push(line + if is_repeated { " (as above)" } else { "" });
            let indent = indent + if corner == "├─ " { "│  " } else { &"   "[..corner.len().min(3)] };
            for (position, (operand, kind)) in operands.into_iter().rev().enumerate().filter(|_| !is_repeated)
            {
                pending.push((operand, kind, indent.clone(), if position == 0 { "└─ " } else { "├─ " }));
            }
        }
        lines
    }

    /// A node's label and its operands.
    fn operation(&self, term: Term, kind: Kind) -> (String, Vec<(Term, Kind)>) {
        let is_float = matches!(kind, Kind::Float(_));
        let own = |operand: Term| match self.terms.node(term) {
            _ if self.terms.sort(operand) == Sort::Bool => Kind::Truth,
            Node::Float(function, _) if !matches!(function.kind, Function::FromInt { .. }) => {
                Kind::Float(super::floats::kind(function.format))
            }
            Node::Ite(..) | Node::Binary(..) => kind,
            _ => self.kind_of(operand),
        };
        let label = match self.terms.node(term) {
            _ if let Some((name, _)) = self.input_name(term) => return (name, Vec::new()),
            _ if let Some(operand) = self.negated(term).filter(|_| is_float) => {
                return ("-".into(), vec![(operand, kind)]);
            }
            _ if let Some(operand) = self.magnitude_of(term).filter(|_| is_float) => {
                return ("abs".into(), vec![(operand, kind)]);
            }
            _ if let Some((operand, factor)) = self.terms.as_binary_with(BitOp::Mul, term)
                && factor == symeval_term::word::mask(self.terms.width(term)) =>
            {
                return ("-".into(), vec![(operand, kind)]);
            }
            Node::Binary(op, ..) => match op {
                BitOp::Add => "+",
                BitOp::Sub => "-",
                BitOp::Mul => "*",
                BitOp::UDiv | BitOp::SDiv => "/",
                BitOp::URem | BitOp::SRem => self.either("%", "mod"),
                BitOp::And => self.either("&", "iand"),
                BitOp::Or => self.either("|", "ior"),
                BitOp::Xor => self.either("^", "ieor"),
                BitOp::Shl => self.either("<<", "shiftl"),
                BitOp::LShr | BitOp::AShr => self.either(">>", "shiftr"),
            },
            Node::Float(function, _) => match function.kind {
                Function::Binary(FloatOp::Add) => "+",
                Function::Binary(FloatOp::Sub) => "-",
                Function::Binary(FloatOp::Mul) | Function::MulAdd => "*",
                Function::Binary(FloatOp::Div) => "/",
                Function::Binary(FloatOp::Fmod) | Function::Remainder => "remainder",
                Function::Sqrt => "sqrt",
                Function::Round => "round",
                Function::FromInt { .. } | Function::ToInt { .. } | Function::Convert(_) => "convert",
                _ => "test",
            },
            Node::Not(_) => self.either("!", ".not."),
            Node::And(..) => self.either("&&", ".and."),
            Node::Ite(..) => self.either("?:", "choose"),
            Node::Eq(..) => "==",
            Node::Less { .. } => "<",
            Node::Extend { .. } | Node::Extract { low: 0, .. } => "convert",
            Node::Extract { .. } => "high bits",
            Node::Concat(..) => "join bytes",
            _ => "",
        };
        (label.into(), self.terms.operands(term).map(|operand| (operand, own(operand))).collect())
    }
}
