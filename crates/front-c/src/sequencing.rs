//! What the operands of one expression do to each other, where C puts them in no order (C17 6.5).

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;
use symeval_ir::Proviso;

use crate::names;
use crate::tree::{Expr, ExprKind, Item, Stmt, Unit};

/// Beyond this, a routine's pairs are taken to matter without being listed.
const MOST_PAIRS: usize = 50_000;

pub struct Sequencing<'a> {
    unit: &'a Unit,
    /// The targets of the assignments that are sure to be unsequenced with another use of the same object.
    faulty: FxHashSet<*const Expr>,
    pub provisos: BTreeSet<Proviso>,
    /// Each call with another call, or with an lvalue and whether that is written.
    pub pairs: Vec<(&'a Expr, &'a Expr, bool)>,
}

#[derive(Clone, Copy)]
struct Access<'a> {
    place: &'a Expr,
    /// A write that may be mixed with its neighbours, unlike one inside a statement expression.
    is_exposed: bool,
    /// No sequence point lies between it and the value of the expression.
    is_pending: bool,
    /// It happens whenever the expression is evaluated.
    is_certain: bool,
}

#[derive(Default)]
struct Uses<'a> {
    reads: Vec<Access<'a>>,
    writes: Vec<Access<'a>>,
    calls: Vec<&'a Expr>,
}

impl<'a> Uses<'a> {
    fn accesses(&self) -> impl Iterator<Item = &Access<'a>> {
        self.writes.iter().chain(&self.reads)
    }

    fn and(mut self, other: Uses<'a>) -> Uses<'a> {
        self.reads.extend(other.reads);
        self.writes.extend(other.writes);
        self.calls.extend(other.calls);
        self
    }

    fn completed(mut self) -> Uses<'a> {
        self.writes.iter_mut().for_each(|access| access.is_pending = false);
        self
    }

    fn uncertain(mut self) -> Uses<'a> {
        self.reads.iter_mut().chain(&mut self.writes).for_each(|access| access.is_certain = false);
        self
    }
}

impl<'a> Sequencing<'a> {
    pub fn of(unit: &'a Unit, body: Option<&'a Stmt>) -> Sequencing<'a> {
        let (faulty, provisos, pairs) = Default::default();
        let mut sequencing = Sequencing { unit, faulty, provisos, pairs };
        body.into_iter().for_each(|body| sequencing.statement(body, &mut |_| ()));
        sequencing
    }

    pub fn is_faulty(&self, target: &Expr) -> bool {
        self.faulty.contains(&std::ptr::from_ref(target))
    }

    /// Gives `found` the uses of each full expression.
    fn statement(&mut self, statement: &'a Stmt, found: &mut dyn FnMut(Uses<'a>)) {
        let (mut expressions, mut statements) = (Vec::new(), Vec::new());
        match statement {
            Stmt::Expr(expr) | Stmt::Allocate(_, expr) | Stmt::ComputedGoto(expr) | Stmt::Assume(expr) => {
                expressions.push(expr)
            }
            Stmt::Return(value, _) => expressions.extend(value),
            Stmt::Sequence(list) | Stmt::Block(_, list, _) => statements.extend(list),
            Stmt::Declare(_, items) => found(self.items(items.as_deref().unwrap_or_default())),
            Stmt::If(arms, otherwise) => {
                expressions.extend(arms.iter().map(|arm| &arm.0));
                statements.extend(arms.iter().map(|arm| &arm.1).chain(otherwise.as_deref()));
            }
            Stmt::Loop(repeated) => {
                expressions.extend(repeated.condition.iter().chain(&repeated.step));
                statements.push(&repeated.body);
            }
            Stmt::Switch(switch) => {
                expressions.push(&switch.value);
                statements.push(&switch.body);
            }
            Stmt::Enter(_) | Stmt::Label(_) | Stmt::Goto(..) | Stmt::Extent { .. } => {}
        }
        expressions.into_iter().for_each(|expr| found(self.value(expr)));
        statements.into_iter().for_each(|inner| self.statement(inner, found));
    }

    /// The items of an initialiser come one after another, but in any order.
    fn items(&mut self, items: &'a [Item]) -> Uses<'a> {
        items.iter().filter_map(|item| item.value.as_ref()).fold(Uses::default(), |earlier, value| {
            let next = self.value(value).completed();
            self.join(earlier, next, Proviso::OneOrder)
        })
    }

    fn value(&mut self, expr: &'a Expr) -> Uses<'a> {
        use ExprKind::*;
        match &expr.kind {
            Local(_) | Object(_) | Deref(_) | Member { .. } | Element { .. } => {
                let mut uses = self.place(expr);
                uses.reads.extend(self.access(expr, false));
                uses
            }
            Address(place) => self.place(place),
            Assign { target, value, .. } => {
                let value = self.value(value);
                self.assignment(target, value)
            }
            // The parser has moved the right side of a compound assignment ahead of it.
            Sequence(before, last)
                if let (
                    [Expr { kind: Assign { target: held, value: right, .. }, .. }],
                    Assign { target, value, .. },
                ) = (&before[..], &last.kind)
                    && value.effects.reads_old
                    && self.access(held, true).is_none() =>
            {
                let right = self.value(right);
                let old = self.access(target, false);
                right.writes.iter().zip(old.iter().cycle()).for_each(|(write, old)| {
                    self.meet(write, old, Proviso::Sequenced, right.calls.is_empty())
                });
                self.assignment(target, right)
            }
            Sequence(before, last) => {
                let earlier = before.iter().fold(Uses::default(), |all, next| all.and(self.value(next)));
                earlier.completed().and(self.value(last))
            }
            And(first, second) | Or(first, second) => {
                self.value(first).completed().and(self.value(second).uncertain().completed())
            }
            Conditional(condition, then, otherwise) => {
                self.value(condition).completed().and(self.value(then).and(self.value(otherwise)).uncertain())
            }
            CompoundLiteral(_, items) => self.items(items),
            Statements(_, list, last) => {
                let mut all = Uses::default();
                let mut add = |uses| all = std::mem::take(&mut all).and(uses);
                list.iter().for_each(|statement| self.statement(statement, &mut add));
                last.iter().for_each(|last| add(self.value(last)));
                // Like the body of a routine, it is not mixed with what is around it.
                let mut all = all.completed().uncertain();
                all.writes.iter_mut().for_each(|write| write.is_exposed = false);
                all
            }
            Call { .. } => {
                let mut uses = self.operands(expr).completed();
                uses.calls.push(expr);
                uses
            }
            Constant(_)
            | Convert(_)
            | Reinterpret(_)
            | Unary(..)
            | Binary(..)
            | Compare { .. }
            | Not(_)
            | Offset { .. }
            | Distance(..)
            | Old
            | Complex(..)
            | Variadics
            | Check { .. }
            | Unsupported(_) => self.operands(expr),
        }
    }

    fn operands(&mut self, expr: &'a Expr) -> Uses<'a> {
        let mut all = Uses::default();
        expr.kind.for_each_operand(|operand| {
            let next = self.value(operand);
            all = self.join(std::mem::take(&mut all), next, Proviso::Sequenced);
        });
        all
    }

    /// What it takes to find an lvalue.
    fn place(&mut self, expr: &'a Expr) -> Uses<'a> {
        match &expr.kind {
            ExprKind::Local(_) | ExprKind::Object(_) => Uses::default(),
            ExprKind::Deref(pointer) => self.value(pointer),
            ExprKind::Member { record, .. } => self.place(record),
            ExprKind::Element { array, index, .. } => {
                let (array, index) = (self.place(array), self.value(index));
                self.join(array, index, Proviso::Sequenced)
            }
            _ => self.value(expr),
        }
    }

    /// The store follows the values of both sides, but not their side effects.
    fn assignment(&mut self, target: &'a Expr, value: Uses<'a>) -> Uses<'a> {
        let place = self.place(target);
        let mut uses = self.join(value, place, Proviso::Sequenced);
        if let Some(store) = self.access(target, true) {
            for write in uses.writes.iter().filter(|write| write.is_pending) {
                self.meet(write, &store, Proviso::Sequenced, uses.calls.is_empty());
            }
            uses.writes.push(store);
        }
        uses
    }

    /// Nothing for a temporary or a routine.
    fn access(&self, place: &'a Expr, writes: bool) -> Option<Access<'a>> {
        let is_data = match root(place).kind {
            ExprKind::Local(local) => self.unit.locals[local].name != names::NONE,
            ExprKind::Object(_) | ExprKind::Deref(_) => self.unit.types.signature(place.ty).is_none(),
            _ => false,
        };
        is_data.then_some(Access { place, is_exposed: writes, is_pending: writes, is_certain: true })
    }

    /// `proviso` is what a write in one side needs if the other may use the same object.
    fn join(&mut self, left: Uses<'a>, right: Uses<'a>, proviso: Proviso) -> Uses<'a> {
        let is_steady = left.calls.is_empty() && right.calls.is_empty();
        for (own, other) in [(&left, &right), (&right, &left)] {
            for write in &own.writes {
                other.accesses().for_each(|access| self.meet(write, access, proviso, is_steady));
            }
            for &call in &own.calls {
                if self.pairs.len() > MOST_PAIRS {
                    self.provisos.insert(Proviso::OneOrder);
                    break;
                }
                let reads = other.reads.iter().map(|access| (call, access.place, false));
                self.pairs.extend(reads.chain(other.writes.iter().map(|access| (call, access.place, true))));
                self.pairs.extend(other.calls.iter().map(|&rival| (call, rival, false)));
            }
        }
        left.and(right)
    }

    /// With `is_steady`, no call can change what a subscript or a pointer means between the two.
    fn meet(&mut self, write: &Access, other: &Access, proviso: Proviso, is_steady: bool) {
        if !self.may_overlap(write.place, other.place) {
            return;
        }
        let is_variable = matches!(write.place.kind, ExprKind::Local(_) | ExprKind::Object(_));
        let is_same = (is_variable || is_steady) && are_alike(write.place, other.place);
        if !write.is_exposed || proviso == Proviso::OneOrder {
            self.provisos.insert(Proviso::OneOrder);
        } else if is_same && other.is_certain {
            self.faulty.insert(write.place);
        } else {
            self.provisos.insert(proviso);
        }
    }

    fn may_overlap(&self, a: &Expr, b: &Expr) -> bool {
        use ExprKind::*;
        let types = &self.unit.types;
        let roots_may_meet = match (&root(a).kind, &root(b).kind) {
            (Local(a), Local(b)) | (Object(a), Object(b)) => a == b,
            (&Local(local), Deref(_)) | (Deref(_), &Local(local))
                if !self.unit.locals[local].address_taken =>
            {
                false
            }
            (Deref(_), _) | (_, Deref(_)) => {
                types.scalar(a.ty).zip(types.scalar(b.ty)).is_none_or(|(a, b)| a == b)
            }
            _ => false,
        };
        let are_apart = |a: &Expr, b: &Expr| match (&a.kind, &b.kind) {
            (Member { record, offset, bits, .. }, Member { record: other, offset: at, bits: field, .. }) => {
                let [first, second] = [bits, field].map(|bits| bits.map(|bits| bits.first));
                if record.ty.plain() == other.ty.plain() {
                    return (offset, first) != (at, second);
                }
                // Scalar members of unlike records are two objects, short of a union around both.
                [record, other].iter().all(|whole| matches!(whole.kind, Deref(_)))
                    && [a, b].iter().all(|member| types.scalar(member.ty).is_some())
            }
            (Element { array, index, .. }, Element { array: other, index: at, .. }) => {
                are_alike(array, other) && index.bits().zip(at.bits()).is_some_and(|(a, b)| a != b)
            }
            _ => false,
        };
        roots_may_meet && !wholes(a).any(|a| wholes(b).any(|b| are_apart(a, b)))
    }
}

/// An lvalue, and each larger one that it is a part of.
fn wholes(place: &Expr) -> impl Iterator<Item = &Expr> {
    std::iter::successors(Some(place), |part| match &part.kind {
        ExprKind::Member { record: whole, .. } | ExprKind::Element { array: whole, .. } => Some(whole),
        _ => None,
    })
}

pub fn root(place: &Expr) -> &Expr {
    wholes(place).last().unwrap_or(place)
}

/// Whether two expressions are written alike, and have no effects.
fn are_alike(a: &Expr, b: &Expr) -> bool {
    use ExprKind::*;
    let is_same_step = match (&a.kind, &b.kind) {
        (Constant(a), Constant(b)) => a == b,
        (Local(a), Local(b)) | (Object(a), Object(b)) => a == b,
        (Member { offset, bits, .. }, Member { offset: at, bits: field, .. }) => {
            offset == at && bits.map(|bits| bits.first) == field.map(|bits| bits.first)
        }
        (Binary(a, ..), Binary(b, ..)) => a == b,
        (Offset { scale: a, .. }, Offset { scale: b, .. }) => a == b,
        (Deref(_), Deref(_)) | (Address(_), Address(_)) | (Convert(_), Convert(_)) => true,
        (Element { .. }, Element { .. }) => true,
        _ => false,
    };
    let [mut left, mut right] = [Vec::new(), Vec::new()];
    a.kind.for_each_operand(|operand| left.push(operand));
    b.kind.for_each_operand(|operand| right.push(operand));
    is_same_step && a.ty.plain() == b.ty.plain() && left.into_iter().zip(right).all(|(a, b)| are_alike(a, b))
}
