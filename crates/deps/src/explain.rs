//! The constraints of a pair, kept apart as the thesis keeps them, with a name for each variable.

use std::collections::BTreeSet;

use symeval_ir::{BinaryOp, CompareOp};
use symeval_term::{Node, Rational, Term, Terms};

use crate::algebra::{Meaning, Op, stride_of};
use crate::analysis::Study;
use crate::pairs::{Candidate, Key, Pair};
use crate::variable::line_of;
use crate::{Explanation, Kind, Sense};

const MOST_EXPLAINED: usize = 8;

impl Study<'_, '_, '_> {
    pub(crate) fn explain(&mut self, key: Key, candidate: &Candidate) -> Vec<Explanation> {
        let is_shown = !self.runs.atlas.variables.is_hidden(key.variable);
        candidate
            .pairs
            .iter()
            .filter(|_| is_shown)
            .take(MOST_EXPLAINED)
            .map(|&pair| self.explain_pair(key, pair))
            .collect()
    }

    fn explain_pair(&mut self, key: Key, pair: Pair) -> Explanation {
        let is_refuted = self.proofs.attempt(pair, key.kind == Kind::Flow, None).is_refuted();
        let [first, second] = self.proofs.instances(pair);
        let algebra = &mut self.proofs.prover.algebra;
        let is_alike = first.span.size == second.span.size
            && algebra.difference(first.span.offset, second.span.offset).degree() > 1;
        let sides = [
            algebra.equal(first.span.row, second.span.row),
            algebra.equal(first.span.offset, second.span.offset),
        ];
        let subscripts =
            if is_alike { algebra.terms.all(sides) } else { algebra.overlap(first.span, second.span) };
        let path = conjuncts(&algebra.terms, vec![second.branches, first.branches]);
        let (zero, level) = (algebra.number(0), pair.level.checked_sub(1));
        let counters: BTreeSet<Term> = first.iterations.iter().chain(&second.iterations).copied().collect();
        let mut loops: Vec<Term> = counters.iter().map(|&counter| algebra.at_most(zero, counter)).collect();
        loops.extend(level.map(|level| algebra.less(first.iterations[level], second.iterations[level])));
        for (instance, access) in [(&first, pair.first), (&second, pair.second)] {
            for (&nest, depth) in self.outline.accesses[access].loops.iter().zip(1..) {
                // A loop that tests first has its test among the path's conditions.
                if !path.iter().any(|&part| algebra.depth(part) == depth) {
                    let reached = algebra.resolve(self.outline.loops[nest].reached);
                    let reached =
                        instance.renaming.map_or(reached, |renaming| algebra.rename(reached, renaming));
                    let is_first = algebra.equal(instance.iterations[depth - 1], zero);
                    let parts = conjuncts(&algebra.terms, vec![reached]);
                    loops.extend(
                        parts
                            .into_iter()
                            .filter(|part| *part != is_first && !loops.contains(part))
                            .collect::<Vec<_>>(),
                    );
                }
            }
        }
        loops.retain(|&part| part != Term::TRUE);
        let symbols =
            self.symbols([subscripts].into_iter().chain(path.iter().chain(&loops).copied()).collect());
        let carrier = level.map(|level| {
            line_of(self.program, self.outline.loops[self.outline.accesses[pair.first].loops[level]].site)
        });
        let variable = self.runs.atlas.variables.get(key.variable).clone();
        Explanation {
            kind: key.kind,
            variable,
            from: key.from,
            to: key.to,
            carrier,
            subscripts,
            path,
            loops,
            symbols,
            is_refuted,
        }
    }

    fn symbols(&mut self, mut pending: Vec<Term>) -> Vec<(Term, String, Sense)> {
        let (mut senses, mut seen) = (Vec::new(), BTreeSet::new());
        while let Some(term) = pending.pop() {
            if !seen.insert(term) {
                continue;
            }
            pending.extend(self.proofs.prover.algebra.terms.operands(term));
            let Some((name, sense)) = self.sense(term) else { continue };
            match &sense {
                Sense::Element(_, number) => pending.push(*number),
                Sense::Operation(_, operands) => pending.extend(operands),
                _ => {}
            }
            senses.push((term, name, sense));
        }
        senses.sort_by_key(|sense| sense.0);
        let mut taken = BTreeSet::new();
        for (_, name, sense) in &mut senses {
            let mut names = (1..).map(|count| match sense {
                Sense::Element(..) | Sense::Operation(..) | Sense::Unknown => format!("{name}_{count}"),
                _ => format!("{name}{}", "'".repeat(count - 1)),
            });
            *name = names.find(|name| taken.insert(name.clone())).expect("there is no end of names");
        }
        senses
    }

    fn sense(&mut self, variable: Term) -> Option<(String, Sense)> {
        let (program, variables, algebra) =
            (self.program, &self.runs.atlas.variables, &mut self.proofs.prover.algebra);
        let line = |nest: usize| line_of(program, self.outline.loops[nest].site);
        Some(match algebra.symbol(algebra.original(variable))?.meaning.clone() {
            Meaning::Parameter(index) => {
                (program[variables.entry].parameters[index as usize].name.clone(), Sense::Plain)
            }
            Meaning::Counter(nest) => (format!("k{}", line(nest).number), Sense::Iterations(line(nest))),
            Meaning::Carried(nest, Some(variable)) => (variables.name(variable), Sense::Varying(line(nest))),
            Meaning::Applied(Op::Load(variable, _), _) if variables.is_scalar(variable) => {
                (variables.name(variable), Sense::Plain)
            }
            Meaning::Applied(Op::Load(variable, ty), operands) => {
                let (offset, size) = (algebra.polynomial(operands[3]), i128::from(ty.bytes(program.target)));
                let number = offset.scaled(&(Rational::ONE / Rational::from(size)));
                let (name, is_aligned) =
                    (variables.name(variable), offset.degree() == 0 || stride_of(&offset) % size == 0);
                let stem = name
                    .trim_end_matches("[]")
                    .rsplit(|letter: char| !letter.is_alphanumeric() && letter != '_')
                    .next()?
                    .to_string();
                let is_element = is_aligned
                    && number.constant_part().is_int()
                    && i128::from(variables.element_size(variable)) == size;
                (stem, if is_element { Sense::Element(name, algebra.term(number)) } else { Sense::Unknown })
            }
            Meaning::Applied(op, operands) if let Some(name) = self.operator(op) => {
                ("t".into(), Sense::Operation(name, operands))
            }
            _ => ("t".into(), Sense::Unknown),
        })
    }

    /// Nothing for an operation on floats, whose operands are only bits here.
    fn operator(&self, op: Op) -> Option<String> {
        let name = match op {
            Op::Product | Op::LongProduct => "*",
            Op::Quotient => "/",
            Op::Floor => "floor_div",
            Op::Wrap => "wrap",
            Op::Binary(BinaryOp::And, _) => "and",
            Op::Binary(BinaryOp::Or, _) => "or",
            Op::Binary(BinaryOp::Xor, _) => "xor",
            Op::Compare(CompareOp::Eq, _) => "equal",
            _ => return None,
        };
        Some(name.into())
    }
}

/// Without repeats, the last formula's first.
fn conjuncts(terms: &Terms, mut pending: Vec<Term>) -> Vec<Term> {
    let mut found = Vec::new();
    while let Some(part) = pending.pop() {
        match terms.node(part) {
            Node::And(a, b) => pending.extend([b, a]),
            _ => found.extend((part != Term::TRUE && !found.contains(&part)).then_some(part)),
        }
    }
    found
}
