//! Folds with their variables in the open, and substitution.

use rustc_hash::FxHashMap;
use symeval_term::{BitOp, Rational};

use super::{Expr, Fold, Kind, Node, Op, Role, Sort};

/// A fold whose bound variables are symbols.
#[derive(Clone, Debug)]
pub struct Folded {
    pub fold: Fold,
    /// The index, and then the variables of a recurrence.
    pub variables: Vec<Expr>,
    pub outer: Vec<Expr>,
    pub inner: Vec<Expr>,
}

impl Folded {
    /// Over the indices from zero up to `count`.
    pub fn new(fold: Fold, index: Expr, count: Expr, filter: Expr, body: Expr) -> Folded {
        Folded { fold, variables: vec![index], outer: vec![0.into(), count], inner: vec![filter, body] }
    }

    pub fn index(&self) -> Expr {
        self.variables[0]
    }

    /// Every range starts at zero until it is prepared for printing.
    pub fn count(&self) -> Expr {
        self.outer[1]
    }

    pub fn filter(&self) -> Expr {
        self.inner[0]
    }

    pub fn body(&self) -> Expr {
        self.inner[1]
    }

    /// The filter and the body at one index.
    pub fn at(&self, index: Expr) -> [Expr; 2] {
        [self.filter(), self.body()].map(|part| part.with(self.index(), index))
    }

    pub fn counting(&self, count: Expr) -> Folded {
        let mut other = self.clone();
        other.outer[1] = count;
        other
    }

    /// Its value when nothing passes the filter, if it is a fold that has one.
    pub fn neutral(&self) -> Option<Expr> {
        match self.fold {
            Fold::Product => Some(1.into()),
            Fold::Bit(BitOp::And) | Fold::Last => Some((-1).into()),
            Fold::Sum | Fold::Bit(_) => Some(0.into()),
            Fold::Exists => Some(false.into()),
            Fold::Extreme(_) => self.outer.get(2).copied(),
            _ => None,
        }
    }

    /// Its value after one more index, given its value before, if that is all that it depends on.
    pub fn extended(&self, before: Expr, index: Expr) -> Option<Expr> {
        if let Fold::Iterate { variables: 1, .. } = self.fold {
            return Some(
                Substitution::of([(self.index(), index), (self.variables[1], before)]).apply(self.inner[0]),
            );
        }
        self.neutral()?;
        let [filter, body] = self.at(index);
        let taken = match self.fold {
            Fold::Sum => return Some(before + filter.choose(body, 0.into())),
            Fold::Product => before * body,
            Fold::Bit(op) => Expr::apply(Op::Bit(op), &[before, body]),
            Fold::Extreme(greatest) => before.extreme(body, greatest),
            Fold::Last => index,
            _ => true.into(),
        };
        Some(filter.choose(taken, before))
    }

    pub fn close(&self) -> Expr {
        let level = self.inner.iter().map(|part| part.height()).max().unwrap_or(0);
        let bound = self.variables.iter().zip(level..).map(|(&variable, at)| {
            let Node::Symbol(_, _, kind) = *variable.node() else { unreachable!("a variable is a symbol") };
            (variable, Expr::verbatim(Node::Symbol(Role::Bound, at, kind)))
        });
        let mut renaming = Substitution::renaming(bound);
        let inner = self.inner.iter().map(|&part| renaming.apply(part)).collect();
        Expr::verbatim(Node::Bind(self.fold, level, self.outer.clone(), inner))
    }
}

impl Expr {
    /// Takes a fold apart, with variables that occur nowhere in it or in `beside`.
    pub fn open(self, beside: &[Expr]) -> Option<Folded> {
        let Node::Bind(fold, level, ref outer, ref inner) = *self.node() else { return None };
        let mut taken = [beside, &[self]].concat();
        let mut renaming = Vec::new();
        for at in level..level + fold.variables() {
            let is_own = |free: &Expr| matches!(*free.node(), Node::Symbol(Role::Bound, own, _) if own == at);
            let bound = inner.iter().find_map(|part| part.free().iter().copied().find(is_own));
            let kind = match bound.map(Expr::node).as_deref() {
                Some(&Node::Symbol(_, _, kind)) => kind,
                _ => Kind::Whole,
            };
            let variable = Expr::unused(kind, &taken);
            taken.push(variable);
            renaming.push((bound.unwrap_or(variable), variable));
        }
        let variables = renaming.iter().map(|pair| pair.1).collect();
        let mut renaming = Substitution::renaming(renaming);
        let inner = inner.iter().map(|&part| renaming.apply(part)).collect();
        Some(Folded { fold, variables, outer: outer.clone(), inner })
    }

    /// The first variable of a kind that none of these mention.
    pub fn unused(kind: Kind, beside: &[Expr]) -> Expr {
        let mut variables = (0..).map(|number| Expr::verbatim(Node::Symbol(Role::Opened, number, kind)));
        variables
            .find(|&variable| !beside.iter().any(|expr| expr.mentions(variable)))
            .expect("there is no end")
    }

    pub fn index() -> Expr {
        Expr::fresh(Role::Index, Kind::Whole)
    }

    /// A fold of a condition in `index`, from zero up to `count`.
    pub fn search(self, fold: Fold, index: Expr, count: Expr) -> Expr {
        Folded::new(fold, index, count, self, 0.into()).close()
    }

    /// The sum of this over `index`, from zero up to `count`.
    pub fn summed(self, index: Expr, count: Expr) -> Expr {
        Folded::new(Fold::Sum, index, count, true.into(), self).close()
    }

    /// This, with one symbol or atom replaced.
    pub fn with(self, old: Expr, new: Expr) -> Expr {
        Substitution::of([(old, new)]).apply(self)
    }

    /// The same operation on other operands. Those in the scope of a fold are left as they are.
    pub fn rebuilt(self, mut new: impl FnMut(Expr) -> Expr) -> Expr {
        let (node, mut changed) = (self.node(), false);
        let mut replace = |old: &[Expr]| -> Vec<Expr> {
            let new: Vec<Expr> = old.iter().map(|&part| new(part)).collect();
            changed |= new != old;
            new
        };
        match *node {
            Node::Symbol(..) => self,
            Node::Polynomial(_) => {
                let summands: Vec<(Rational, Vec<Expr>)> =
                    self.summands().into_iter().map(|(factor, atoms)| (factor, replace(&atoms))).collect();
                if !changed {
                    return self;
                }
                summands.into_iter().map(|(factor, atoms)| Expr::product(factor, atoms)).sum()
            }
            Node::Apply(op, ref operands) => {
                let operands = replace(operands);
                if changed { Expr::apply(op, &operands) } else { self }
            }
            Node::Bind(fold, level, ref outer, ref inner) => {
                Expr::verbatim(Node::Bind(fold, level, replace(outer), inner.clone()))
            }
        }
    }

    /// This with `index / factor` for an index, unless that would make a fraction of an integer.
    pub fn shrunk(self, index: Expr, factor: i128) -> Option<Expr> {
        let shrunk = self.with(index, index * (Rational::ONE / Rational::from(factor)));
        let fractions = |expr: Expr| {
            let parts = expr.everything().into_iter().filter(|part| part.mentions(index));
            parts.filter(|part| part.sort() == Sort::Real).count()
        };
        (fractions(shrunk) == fractions(self) && shrunk.with(index, index * factor) == self).then_some(shrunk)
    }
}

/// Replaces symbols or atoms all at once.
#[derive(Clone, Default)]
pub struct Substitution {
    /// One of these is in everything that changes.
    symbols: Vec<Expr>,
    images: FxHashMap<Expr, Expr>,
    /// The old and the new parts, which no opened variable may occur in.
    parts: Vec<Expr>,
    /// Only names change, so no fold needs to be opened.
    is_renaming: bool,
}

impl Substitution {
    pub fn of(pairs: impl IntoIterator<Item = (Expr, Expr)>) -> Substitution {
        let images: FxHashMap<Expr, Expr> = pairs.into_iter().collect();
        // An atom with no symbol is a constant, which nothing replaces.
        let symbols = images.keys().filter_map(|old| old.free().last().copied()).collect();
        let parts = images.iter().flat_map(|(&old, &new)| [old, new]).collect();
        Substitution { symbols, images, parts, is_renaming: false }
    }

    fn renaming(pairs: impl IntoIterator<Item = (Expr, Expr)>) -> Substitution {
        Substitution { is_renaming: true, ..Substitution::of(pairs) }
    }

    pub fn apply(&mut self, expr: Expr) -> Expr {
        if let Some(&known) = self.images.get(&expr) {
            return known;
        } else if !expr.mentions_any(&self.symbols) {
            return expr;
        }
        let image = match *expr.node() {
            Node::Bind(fold, level, ref outer, ref inner) if self.is_renaming => {
                let [outer, inner] =
                    [outer, inner].map(|parts| parts.iter().map(|&part| self.apply(part)).collect());
                Expr::verbatim(Node::Bind(fold, level, outer, inner))
            }
            _ if let Some(mut folded) = expr.open(&self.parts) => {
                folded.outer.iter_mut().chain(&mut folded.inner).for_each(|part| *part = self.apply(*part));
                folded.close()
            }
            _ => expr.rebuilt(|part| self.apply(part)),
        };
        self.images.insert(expr, image);
        image
    }
}
