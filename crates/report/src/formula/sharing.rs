//! Names for large subexpressions that occur more than once.

use std::collections::HashMap;

use symeval_exec::{Argument, Symbol};
use symeval_term::{BitOp, FloatKind as Function, Node, Sort, Term};

use super::{Formulas, Kind};

/// A repeated part with at least this many operands and operators gets a name.
const LARGE: usize = 9;
/// So does any part this large, which keeps lines readable and recursion shallow.
const HUGE: usize = 120;

impl Formulas<'_> {
    /// Names the large shared parts of these terms, and returns each name with its formula, in order of use.
    pub fn share(&mut self, roots: &[Term]) -> Vec<(String, String)> {
        let (mut uses, mut floats) = (HashMap::<Term, usize>::new(), HashMap::new());
        let mut pending = roots.to_vec();
        while let Some(term) = pending.pop() {
            let count = uses.entry(term).or_default();
            *count += 1;
            if *count == 1 && !self.names.contains_key(&term) {
                pending.extend(self.parts(term));
            }
        }
        let mut order: Vec<Term> = uses.keys().copied().collect();
        order.sort_unstable();
        // A choice between constants shows that it is a float only by its use.
        for &term in order.iter().rev() {
            let kind = match self.terms.node(term) {
                Node::Float(function, _) if !matches!(function.kind, Function::FromInt { .. }) => {
                    Some(super::floats::kind(function.format))
                }
                Node::Ite(..) => floats.get(&term).copied(),
                _ => None,
            };
            floats.extend(
                kind.into_iter().flat_map(|kind| self.terms.operands(term).map(move |part| (part, kind))),
            );
        }

        let (mut sizes, mut definitions) = (HashMap::new(), Vec::new());
        for term in order {
            let size = 1 + self.parts(term).iter().map(|part| sizes.get(part).unwrap_or(&1)).sum::<usize>();
            let has_type = match self.terms.sort(term) {
                Sort::Bits(width) => width >= 8 && width.is_power_of_two() || floats.contains_key(&term),
                _ => true,
            };
            let is_large = size >= HUGE || size >= LARGE && uses[&term] > 1;
            if self.names.contains_key(&term) {
                continue;
            } else if !is_large || !has_type && size < 4 * HUGE {
                sizes.insert(term, size);
                continue;
            }
            let kind = match (floats.get(&term), self.kind_of(term)) {
                (_, Kind::Truth) if self.terms.sort(term) == Sort::Bool => Kind::Truth,
                (Some(&kind), _) => Kind::Float(kind),
                (_, kind @ Kind::Float(_)) => kind,
                (_, kind) if kind.is_signed() || self.is_fortran() => Kind::Signed,
                _ => Kind::Unsigned,
            };
            let name = self.fresh_name();
            definitions.push((name.clone(), self.definition(term, kind)));
            self.name(term, name, kind);
        }
        definitions
    }

    /// A name has the type of its formula, so that must be the type that its uses expect.
    fn definition(&self, term: Term, kind: Kind) -> String {
        match (self.terms.sort(term), kind) {
            (Sort::Bits(_), Kind::Signed | Kind::Unsigned) => self.with_own_type(term, kind.is_signed()).text,
            _ => self.value(term, kind),
        }
    }

    fn parts(&self, term: Term) -> Vec<Term> {
        match matches!(self.terms.node(term), Node::Variable(_)).then(|| self.machine.symbol(term)) {
            Some(Some(Symbol::Call(_, arguments))) => {
                let term = |argument| if let Argument::Term(term) = argument { Some(term) } else { None };
                arguments.into_iter().filter_map(term).collect()
            }
            Some(None) => {
                self.machine.real_behind(term).or(self.machine.square_of(term)).into_iter().collect()
            }
            _ if let Node::Read { index, .. } = self.terms.node(term) => {
                // A subscript shows the atoms of its offset, and the factors of a product with an extent.
                let factors = |(atom, _)| match self.terms.node(atom) {
                    Node::Binary(BitOp::Mul, a, b) => vec![a, b],
                    _ => vec![atom],
                };
                self.terms.linear(index).0.into_iter().flat_map(factors).collect()
            }
            _ => self.terms.operands(term).collect(),
        }
    }

    fn fresh_name(&mut self) -> String {
        loop {
            self.definitions += 1;
            let name = format!("t{}", self.definitions);
            if !self.is_taken(&name) {
                return name;
            }
        }
    }

    fn is_taken(&self, name: &str) -> bool {
        let parameters = self.program[self.machine.entry].parameters.iter().map(|parameter| &parameter.name);
        parameters.chain(self.program.globals.iter().map(|global| &global.name)).any(|taken| taken == name)
    }
}
