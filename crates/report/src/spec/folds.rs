//! Lays out folds and the writes of a loop.

use symeval_spec::algebra::{Expr, Fold, Folded, Kind, Op};
use symeval_spec::{Overlap, Write, rounded_fold};
use symeval_term::{BitOp, FloatOp};

use super::printer::Printer;
use super::tree::{Operator, Range, Scope, Tree};

/// An index, its first value, and one beyond its last.
pub(super) type Span = (Expr, Expr, Expr);

impl Printer<'_> {
    /// Lays out something with the indices of some ranges in scope.
    fn scoped<T>(
        &mut self,
        spans: &[Span],
        filter: Expr,
        inside: &mut dyn FnMut(&mut Self) -> T,
    ) -> (Box<Scope>, T) {
        let Some((&(index, first, end), rest)) = spans.split_first() else {
            let filter = (!filter.is_true()).then(|| self.tree(filter));
            return (Box::new(Scope { ranges: Vec::new(), filter }), inside(self));
        };
        let first = self.tree(first);
        let end = (!end.is_infinity()).then(|| {
            let shown = self.tree(end - self.either(0, 1));
            let other = self.on_trial(|printer| printer.tree(end - printer.either(1, 0)));
            self.either([shown.clone(), other.clone()], [other, shown])
        });
        self.with_index(index, |printer, index| {
            let (mut scope, result) = printer.scoped(rest, filter, inside);
            scope.ranges.insert(0, Range { index, first, end });
            (scope, result)
        })
    }

    pub fn on_trial<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let was_trial = std::mem::replace(&mut self.is_trial, true);
        let result = work(self);
        self.is_trial = was_trial;
        result
    }

    pub fn opened(&self, expr: Expr) -> Option<Folded> {
        expr.open(&self.indices.iter().map(|index| index.0).collect::<Vec<_>>())
    }

    pub fn fold(&mut self, expr: Expr) -> Tree {
        let folded = self.opened(expr).expect("it is a fold");
        let span = [(folded.index(), folded.outer[0], folded.outer[1])];
        let first: Vec<Tree> = folded.outer[2..].iter().map(|&start| self.tree(start)).collect();
        if let Some((operation, filter, element)) =
            rounded_fold(&folded).filter(|_| folded.variables.len() > 1)
        {
            let (scope, body) = self.scoped(&span, filter, &mut |printer| printer.tree(element));
            return Tree::Fold(
                if operation == FloatOp::Add { "rounded_sum" } else { "rounded_product" },
                first,
                Box::new(body),
                scope,
            );
        }
        let (scope, body) = self.scoped(&span, folded.filter(), &mut |printer| printer.tree(folded.body()));
        let name = match folded.fold {
            Fold::Exists => return Tree::Quantified(scope, None),
            Fold::First => {
                let none = (!folded.count().is_infinity()).then(|| {
                    match (folded.outer[1] - folded.outer[0]).is_plainly_natural() {
                        true => folded.outer[1],
                        false => folded.outer[1].extreme(folded.outer[0], true),
                    }
                });
                let none = none.map(|none| if self.is_found(expr) { None } else { Some(none) });
                return Tree::Search("first", scope, none.flatten().map(|none| Box::new(self.tree(none))));
            }
            Fold::Last => {
                return Tree::Search(
                    "last",
                    scope,
                    (!self.is_found(expr)).then(|| Box::new(self.tree(folded.outer[0] - 1))),
                );
            }
            Fold::Sum if folded.body().is(1) => "count",
            Fold::Sum => "sum",
            Fold::Product => "product",
            Fold::Bit(BitOp::And) => "and",
            Fold::Bit(BitOp::Or) => "or",
            Fold::Extreme(true) => "max",
            Fold::Extreme(false) => "min",
            Fold::Position { greatest, last } => ["argmin", "argmax", "last_argmin", "last_argmax"]
                [usize::from(greatest) + 2 * usize::from(last)],
            _ => "xor",
        };
        Tree::Fold(name, first, Box::new(body), scope)
    }

    /// Whether what is being laid out matters only where a search finds something.
    fn is_found(&self, search: Expr) -> bool {
        let Some(mut folded) = self.opened(search) else { return false };
        folded.fold = Fold::Exists;
        self.known.conjuncts().contains(&folded.close())
    }

    /// The negation of an existence.
    pub fn for_all(&mut self, mut exists: Expr) -> Tree {
        let (mut spans, mut filter) = (Vec::new(), Expr::from(true));
        let beside = |spans: &[Span]| {
            self.indices
                .iter()
                .map(|index| index.0)
                .chain(spans.iter().map(|span| span.0))
                .collect::<Vec<_>>()
        };
        while let Some(folded) = exists.open(&beside(&spans)).filter(|folded| folded.fold == Fold::Exists) {
            spans.push((folded.index(), folded.outer[0], folded.outer[1]));
            let weight = |part: &Expr| {
                (matches!((!*part).op(), Some(Op::Fits(_))) || part.fold().is_some(), part.size())
            };
            exists = folded.filter().conjuncts().into_iter().max_by_key(weight).unwrap_or(true.into());
            filter = filter & folded.filter().keeping(|part| part != exists);
        }
        let (scope, body) = self.scoped(&spans, filter, &mut |printer| printer.tree(!exists));
        Tree::Quantified(scope, Some(Box::new(body)))
    }

    /// `spans` stand in place of the write's own ranges.
    pub fn write(&mut self, object: Expr, write: &Write, spans: &[Span]) -> Tree {
        let known = self.known;
        self.known = known & write.guard;
        let (scope, effect) = self.scoped(spans, write.guard, &mut |printer| {
            let place = match write.kind {
                Kind::Everything => {
                    Tree::Words(format!("all of {}", printer.root(object, 0.into()).text(printer.language)))
                }
                _ => printer.cell(object, write.offset, write.kind),
            };
            let place = match place {
                Tree::Words(all) if !write.stripes.is_empty() => Tree::Words(all.replacen("all", "some", 1)),
                place => place,
            };
            place.infix(Operator::Becomes, printer.tree(write.value))
        });
        self.known = known;
        if *scope == Scope::default() {
            effect
        } else {
            Tree::Each(scope, write.overlap == Overlap::Ordered, Box::new(effect))
        }
    }
}
