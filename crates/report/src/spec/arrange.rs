//! Rewrites for reading. Every range is counted from zero until here, where it gets the ends that make its
//! subscripts plainest, and where sums over one range are put together again.

use std::collections::HashMap;

use symeval_spec::algebra::{Expr, Fold, Folded, Kind, Node, Op, Role};
use symeval_spec::{Overlap, Write};

use super::folds::Span;
use super::printer::Printer;

const MOST_TRIED: usize = 5;

impl Printer<'_> {
    pub fn arranged(&mut self, expr: Expr, done: &mut HashMap<Expr, Expr>) -> Expr {
        if let Some(&known) = done.get(&expr) {
            return known;
        }
        let whole = gathered(expr);
        let arranged = match self.opened(whole) {
            Some(folded) => self.arranged_fold(folded, done),
            None => whole.rebuilt(|part| self.arranged(part, done)),
        };
        done.insert(expr, arranged);
        arranged
    }

    fn arranged_fold(&mut self, mut folded: Folded, done: &mut HashMap<Expr, Expr>) -> Expr {
        let is_place = matches!(folded.fold, Fold::First | Fold::Last | Fold::Position { .. });
        let is_rounded = symeval_spec::rounded_fold(&folded).is_some();
        let (index, mut start) = (folded.index(), Expr::from(0));
        if folded.variables.len() == 1 || is_rounded {
            let (old, span) = self.plainest(index, folded.count(), &folded.inner, !is_place && !is_rounded);
            folded.inner.iter_mut().for_each(|part| *part = part.with(index, old));
            (start, folded.outer[0], folded.outer[1]) = (span.1, span.1, span.2);
        }
        folded.outer.iter_mut().for_each(|part| *part = self.arranged(*part, done));
        self.with_index(index, |printer, _| {
            folded.inner.iter_mut().for_each(|part| *part = printer.arranged(*part, done))
        });
        if is_place { folded.close() - self.arranged(start, done) } else { folded.close() }
    }

    /// What to put for an index so that these parts are shortest, and its range then.
    fn plainest(&mut self, index: Expr, count: Expr, parts: &[Expr], may_reverse: bool) -> (Expr, Span) {
        let cells = parts
            .iter()
            .flat_map(|part| part.everything())
            .filter_map(Expr::as_cell)
            .filter(|cell| cell.1.mentions(index));
        let subscripts: Vec<Expr> =
            cells.take(8).flat_map(|(object, offset, kind)| self.subscripts(object, offset, kind)).collect();
        let mut choices = vec![(1, Expr::from(self.either(0, 1))), (1, self.either(1, 0).into())];
        // A trial divisor starts at two, and so does a factorial.
        let divides =
            |part: Expr| part.applied(Op::Quotient).is_some_and(|[_, divisor]| divisor == index + 2);
        let is_from_two = may_reverse && subscripts.is_empty()
            || parts.iter().flat_map(|part| part.everything()).any(divides);
        choices.extend(is_from_two.then(|| (1, 2.into())));
        for (slope, start) in subscripts.into_iter().filter_map(|subscript| subscript.affine(index)) {
            let slope = slope
                .as_integer()
                .filter(|&slope| slope == 1 || slope == -1 && may_reverse && !count.is_infinity());
            let is_outside = start.free().iter().all(|free| {
                matches!(free.role(), Some(Role::Input | Role::Object))
                    || self.indices.iter().any(|own| own.0 == *free)
            });
            choices.extend(
                slope
                    .filter(|_| is_outside)
                    .map(|slope| (slope, start))
                    .filter(|choice| !choices.contains(choice)),
            );
        }
        let candidates = choices.into_iter().take(MOST_TRIED).map(|(slope, start)| match slope {
            1 => (index - start, (index, start, if count.is_infinity() { count } else { start + count })),
            _ => (start - index, (index, start - count + 1, start + 1)),
        });
        let length = |&(old, (_, first, end)): &(Expr, Span)| {
            let last = if end.is_infinity() { end } else { end - self.either(0, 1) };
            let shown = parts.iter().map(|part| part.with(index, old)).chain([first, last]);
            self.on_trial(|printer| {
                printer.with_index(index, |printer, _| {
                    shown.map(|part| printer.tree(part).text(printer.language).len()).sum::<usize>()
                })
            })
        };
        candidates.collect::<Vec<_>>().into_iter().min_by_key(length).expect("there are two at least")
    }

    pub fn arranged_write(
        &mut self,
        object: Expr,
        write: &Write,
        done: &mut HashMap<Expr, Expr>,
    ) -> (Write, Vec<Span>) {
        let (mut write, mut spans, outside) = (write.renamed(&[]), Vec::new(), self.indices.len());
        let indices = write.indices();
        if write.overlap != Overlap::Ordered
            && write.ranges.iter().all(|range| !range.1.mentions_any(&indices))
        {
            let subscripts = self.subscripts(object, write.offset, write.kind);
            write
                .ranges
                .sort_by_key(|range| subscripts.iter().position(|subscript| subscript.mentions(range.0)));
        }
        for depth in 0..write.ranges.len() {
            let (index, count) = write.ranges[depth];
            let kind = if write.kind == Kind::Everything { Kind::BYTE } else { write.kind };
            let parts = [object.cell(write.offset, kind), write.guard, write.value]
                .into_iter()
                .chain(write.ranges[depth + 1..].iter().map(|range| range.1));
            let (old, span) =
                self.plainest(index, count, &parts.collect::<Vec<_>>(), write.overlap != Overlap::Ordered);
            write = write.map(|part| part.with(index, old));
            spans.push((index, self.arranged(span.1, done), self.arranged(span.2, done)));
            self.indices.push((index, "i".into()));
        }
        [write.guard, write.offset, write.value] =
            [write.guard, write.offset, write.value].map(|part| self.arranged(part, done));
        self.indices.truncate(outside);
        (write, spans)
    }
}

/// A polynomial in which the sums that have one range and one filter are one sum.
fn gathered(expr: Expr) -> Expr {
    let (mut sums, mut rest): (Vec<(Folded, usize, Expr)>, Expr) = (Vec::new(), 0.into());
    if !matches!(*expr.node(), Node::Polynomial(_)) {
        return expr;
    }
    for (factor, atoms) in expr.summands() {
        let whole = Expr::product(factor.clone(), atoms.iter().copied());
        let (folds, others): (Vec<Expr>, Vec<Expr>) =
            atoms.into_iter().partition(|atom| atom.fold() == Some(Fold::Sum));
        let Some(mut sum) = folds.first().filter(|_| folds.len() == 1).and_then(|sum| sum.open(&[expr]))
        else {
            rest = rest + whole;
            continue;
        };
        sum.inner[1] = sum.body() * Expr::product(factor, others);
        match sums.iter_mut().find(|known| (&known.0.outer, known.0.filter()) == (&sum.outer, sum.filter())) {
            Some(known) => (known.0.inner[1], known.1) = (known.0.body() + sum.body(), known.1 + 1),
            None => sums.push((sum, 1, whole)),
        }
    }
    rest + sums
        .into_iter()
        .map(|(sum, parts, whole)| if parts > 1 { sum.close() } else { whole })
        .sum::<Expr>()
}
