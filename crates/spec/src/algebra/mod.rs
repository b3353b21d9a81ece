//! Expressions over the integers and the reals, with folds over ranges.
//!
//! Expressions are hash-consed in a pool that belongs to the thread, so that they can be copied and written
//! with operators. [`in_new_pool`] bounds their life. Arithmetic is kept as polynomials over other expressions,
//! and a bound variable is named by the depth of the folds below it, so equal formulas are mostly one [`Expr`].

mod arithmetic;
mod binding;
mod bounds;
mod constants;
mod logic;
mod node;

use std::cell::RefCell;
use std::marker::PhantomData;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use symeval_term::Rational;
use symeval_work::{Work, count};

pub(crate) use arithmetic::gcd;
pub use binding::{Folded, Substitution};
pub use constants::{Datum, compute, format_of};
pub use logic::{ROW, row_of};
pub use node::{Fold, IntType, Kind, Name, Node, Op, Role, Sort};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Expr(u32, PhantomData<*const ()>);

struct Entry {
    node: Rc<Node>,
    /// Sorted.
    free: Rc<[Expr]>,
    sort: Sort,
    /// How many variables are bound on the deepest way down.
    height: u32,
    /// As a tree. Saturates.
    size: u32,
    bounds: Rc<bounds::Bounds>,
}

#[derive(Default)]
struct Pool {
    entries: Vec<Entry>,
    table: FxHashMap<Rc<Node>, Expr>,
    names: Vec<Rc<str>>,
    symbols: u32,
}

thread_local! {
    static POOL: RefCell<Pool> = RefCell::default();
}

/// Runs `work`, and then frees every expression that it made. None may be kept.
pub fn in_new_pool<T: Send>(work: impl FnOnce() -> T) -> T {
    struct Restore(Pool);
    impl Drop for Restore {
        fn drop(&mut self) {
            POOL.set(std::mem::take(&mut self.0));
        }
    }
    let _outer = Restore(POOL.take());
    work()
}

impl Expr {
    /// The expression with just this node, with no rewriting.
    pub fn verbatim(node: Node) -> Expr {
        count(Work::Expression, 1);
        if let Some(known) = POOL.with_borrow(|pool| pool.table.get(&node).copied()) {
            return known;
        }
        let parts = node.parts();
        let mut free: Vec<Expr> = parts.iter().flat_map(|part| part.free().to_vec()).collect();
        free.sort_unstable();
        free.dedup();
        let mut height = parts.iter().map(|part| part.height()).max().unwrap_or(0);
        if let Node::Bind(fold, level, ..) = node {
            let own = level..level + fold.variables();
            free.retain(
                |free| !matches!(*free.node(), Node::Symbol(Role::Bound, at, _) if own.contains(&at)),
            );
            height = height.max(own.end);
        }
        let own = if let Node::Polynomial(sum) = &node { sum.summands().len() as u32 } else { 1 };
        let size = parts.iter().fold(own.max(1), |size, part| size.saturating_add(part.size()));
        let (sort, bounds) = (node.sort(), Rc::new(bounds::of(&node)));
        POOL.with_borrow_mut(|pool| {
            let expr = Expr::numbered(pool.entries.len() as u32);
            free.extend(matches!(node, Node::Symbol(..)).then_some(expr));
            let node = Rc::new(node);
            pool.table.insert(node.clone(), expr);
            pool.entries.push(Entry { node, free: free.into(), sort, height, size, bounds });
            expr
        })
    }

    pub fn fresh(role: Role, kind: Kind) -> Expr {
        Expr::verbatim(Node::Symbol(role, next_number(), kind))
    }

    /// The expression that a polynomial's variable stands for.
    pub fn numbered(variable: u32) -> Expr {
        Expr(variable, PhantomData)
    }

    fn entry<T>(self, look: impl FnOnce(&Entry) -> T) -> T {
        count(Work::ExpressionVisit, 1);
        POOL.with_borrow(|pool| look(&pool.entries[self.0 as usize]))
    }

    pub fn node(self) -> Rc<Node> {
        self.entry(|entry| entry.node.clone())
    }

    pub fn sort(self) -> Sort {
        self.entry(|entry| entry.sort)
    }

    pub fn size(self) -> u32 {
        self.entry(|entry| entry.size)
    }

    fn height(self) -> u32 {
        self.entry(|entry| entry.height)
    }

    /// The symbols that it depends on.
    pub fn free(self) -> Rc<[Expr]> {
        self.entry(|entry| entry.free.clone())
    }

    pub fn mentions(self, symbol: Expr) -> bool {
        self.entry(|entry| entry.free.binary_search(&symbol).is_ok())
    }

    pub fn mentions_any(self, symbols: &[Expr]) -> bool {
        symbols.iter().any(|&symbol| self.mentions(symbol))
    }

    pub fn role(self) -> Option<Role> {
        if let Node::Symbol(role, ..) = *self.node() { Some(role) } else { None }
    }

    pub fn op(self) -> Option<Op> {
        if let Node::Apply(op, _) = *self.node() { Some(op) } else { None }
    }

    /// The operands, if this applies `wanted` to that many.
    pub fn applied<const N: usize>(self, wanted: Op) -> Option<[Expr; N]> {
        match &*self.node() {
            Node::Apply(op, operands) if *op == wanted => operands[..].try_into().ok(),
            _ => None,
        }
    }

    /// The array and the offset, if this reads one.
    pub fn as_cell(self) -> Option<(Expr, Expr, Kind)> {
        match &*self.node() {
            Node::Apply(Op::Cell(kind), operands) => Some((operands[0], operands[1], *kind)),
            _ => None,
        }
    }

    pub fn fold(self) -> Option<Fold> {
        if let Node::Bind(fold, ..) = *self.node() { Some(fold) } else { None }
    }

    pub fn as_number(self) -> Option<Rational> {
        if let Node::Polynomial(sum) = &*self.node() { sum.as_constant() } else { None }
    }

    pub fn as_integer(self) -> Option<i128> {
        self.as_number().filter(Rational::is_int).and_then(|number| number.numerator().try_into().ok())
    }

    /// This and everything in it, each once, outermost first. Parts of a fold have its bound variables.
    pub fn everything(self) -> Vec<Expr> {
        let (mut found, mut next) = (vec![self], 0);
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(expr) = found.get(next) {
            let parts = expr.node().parts();
            found.extend(parts.into_iter().filter(|&part| seen.insert(part)));
            next += 1;
        }
        found
    }

    /// Whether it has no variable of a fold around it.
    pub fn is_closed(self) -> bool {
        self.free().iter().all(|free| free.role() != Some(Role::Bound))
    }
}

pub(crate) fn next_number() -> u32 {
    POOL.with_borrow_mut(|pool| {
        pool.symbols += 1;
        pool.symbols
    })
}

impl Name {
    pub fn new(text: &str) -> Name {
        POOL.with_borrow_mut(|pool| {
            Name(pool.names.iter().position(|name| **name == *text).unwrap_or_else(|| {
                pool.names.push(text.into());
                pool.names.len() - 1
            }) as u32)
        })
    }

    pub fn text(self) -> Rc<str> {
        POOL.with_borrow(|pool| pool.names[self.0 as usize].clone())
    }
}

impl std::fmt::Debug for Expr {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &*self.node() {
            Node::Polynomial(_) => {
                let summands = self.summands().into_iter().map(|(factor, atoms)| {
                    atoms.iter().fold(factor.to_string(), |text, atom| format!("{text}*{atom:?}"))
                });
                write!(f, "({})", summands.collect::<Vec<_>>().join(" + "))
            }
            Node::Symbol(role, number, _) => write!(f, "{role:?}{number}"),
            Node::Apply(Op::Cell(_), operands) => write!(f, "{:?}[{:?}]", operands[0], operands[1]),
            Node::Apply(op, operands) => write!(f, "{op:?}{operands:?}"),
            Node::Bind(fold, level, outer, inner) => write!(f, "{fold:?}{level}{outer:?}{inner:?}"),
        }
    }
}
