//! DO loops, and the index spaces of DO CONCURRENT and FORALL.

use symeval_ir::{BinaryOp, BlockId, CheckKind, CompareOp, Operand, Proviso, Scalar};

use super::Lowerer;
use super::bindings::Binding;
use super::emit::{ONE, ZERO, index, known, register_type};
use super::places::Place;
use super::values::{Val, number};
use crate::model::symbols::Ty;
use crate::model::typed::{Call, Comparison, Expr, Kind, Op};
use crate::model::{Result, SymbolId};
use crate::syntax::tree::{self, Attributes, IndexSpace, LoopControl, Stmt};

const ZERO_STEP: &str = "the step of this DO loop is zero";

/// A loop that goes further than this is long.
const LONGEST_CHECKED: i64 = 1 << 16;

/// One index of an index space, with the mask that follows it.
pub struct Index {
    variable: SymbolId,
    range: [Expr; 3],
    mask: Option<Expr>,
}

impl<'a> Lowerer<'_, 'a> {
    /// `next` is where CYCLE goes.
    pub fn do_loop(
        &mut self,
        control: &LoopControl,
        next: Option<BlockId>,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let symbol = self.model.find(self.scope, &control.variable, control.site)?;
        let variable = self.model.reference(symbol, control.site)?;
        self.model.expect(
            &variable,
            (variable.ty.is_integer() || variable.ty.is_real()) && variable.rank == 0,
            "a scalar integer",
        )?;
        self.will_write(&variable)?;
        let written = self.loop_range(control, variable.ty)?;
        let range = self.range_values(&written)?;
        let place = self.place(&variable)?;
        self.note_order(&written);
        self.at(control.site);
        self.check_aliases(&variable, &place);
        let is_nested = written[0].any(&|part| part.whole().is_some_and(|id| self.counters.contains(&id)));
        let body = |this: &mut Self| this.iteration(symbol, &place, next, body);
        if variable.ty.is_real() {
            return self.real_loop(&place, range, body);
        }
        let range = range.map(|value| self.snapshot(register_type(variable.ty), value));
        self.integer_loop(&place, range, None, body, |this, current| {
            this.check_last_step(symbol, range, current, is_nested)
        })
    }

    /// The body of a DO loop, which nothing may use to change its variable.
    fn iteration(
        &mut self,
        symbol: SymbolId,
        variable: &Place,
        next: Option<BlockId>,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let (site, calls) = (self.site, self.calls);
        let before = variable.register.is_none().then(|| self.load(variable));
        if let Some(Val::Scalar(Operand::Reg(register))) = before {
            self.spare_loads.push(register);
        }
        self.counters.push(symbol);
        let lowered = self.scoped(body);
        self.counters.pop();
        lowered?;
        next.into_iter().for_each(|next| self.b.enter(next));
        self.at(site);
        let shared = Attributes::EQUIVALENCED | Attributes::TARGET | Attributes::POINTER;
        if let Some(before) = before.filter(|_| self.calls > calls || self.model[symbol].has(shared)) {
            let after = self.load(variable);
            let is_kept = self.compare(Comparison::Equal, before, after, variable.ty);
            let message = format!("`{}` is changed while its DO loop runs", self.model[symbol].name);
            self.check(CheckKind::Bounds, is_kept, &message, &[]);
        }
        Ok(())
    }

    /// A copy of a DO variable, for a routine that we would otherwise take to write anything there.
    pub fn shielded_counter(&mut self, call: &Call, actual: &Expr, dummy: Option<SymbolId>) -> Option<Expr> {
        let stated =
            Attributes::IN | Attributes::OUT | Attributes::VALUE | Attributes::POINTER | Attributes::TARGET;
        let is_counter = matches!(actual.kind, Kind::Variable(id) if self.counters.contains(&id));
        if !is_counter
            || call.definition.is_some()
            || dummy.is_some_and(|dummy| self.model[dummy].has(stated))
        {
            return None;
        }
        self.b.rest_on(Proviso::LoopVariableKept);
        Some(Expr { kind: Kind::Elemental(Op::Parentheses, vec![actual.clone()]), ..*actual })
    }

    /// The variable takes one more step after the last iteration. No run would get to the end of a long loop, and
    /// so to the end of one that starts from such a loop's variable: a check there could only stay unknown.
    fn check_last_step(&mut self, symbol: SymbolId, range: [Operand; 3], current: Operand, is_nested: bool) {
        let ty = self.model[symbol].stored_type();
        let [first, last, step] = range.map(|value| self.resize(value, ty, Ty::INDEX));
        let most = i64::MAX >> (64 - 8 * ty.kind());
        let is_inside = |value: Operand, margin: i64| {
            let limit = most.saturating_sub(margin);
            known(value).is_some_and(|value| (-limit..=limit).contains(&value))
        };
        if self.model[self.routine].is_library
            || known(step).is_some_and(|step| is_inside(last, step.saturating_abs()))
        {
            return;
        }
        let is_wide = most > LONGEST_CHECKED;
        if is_wide {
            self.b.rest_on(Proviso::LoopStopsShort);
            if is_nested || is_inside(first, 2 * LONGEST_CHECKED) && known(step).is_some() {
                return;
            }
        }
        let (current, goes_up) = (self.resize(current, ty, Ty::INDEX), self.less(ZERO, step));
        let [highest, lowest] = [most, -most - 1].map(|end| self.subtract(index(end), step));
        let (below, above) = (self.at_most(current, highest), self.at_most(lowest, current));
        let mut fits = self.choose(Scalar::Bool, goes_up, below, above);
        if is_wide {
            let (low, high) = (
                self.less(first, index(most - LONGEST_CHECKED)),
                self.less(index(LONGEST_CHECKED - most), first),
            );
            let is_long = self.choose(Scalar::Bool, goes_up, low, high);
            fits = self.either(fits, is_long);
        }
        let message = format!("the last step of `{}`, from {{}} by {{}}, overflows", self.model[symbol].name);
        self.check(CheckKind::Overflow, fits, &message, &[current, step]);
    }

    fn loop_range(&mut self, control: &LoopControl, ty: Ty) -> Result<[Expr; 3]> {
        let mut part = |written: Option<&tree::Expr>| {
            let value = written
                .map_or(Ok(Expr::int(1, Ty::INTEGER, control.site)), |written| self.resolve(written))?;
            self.model.assignable(value, ty)
        };
        Ok([part(Some(&control.first))?, part(Some(&control.last))?, part(control.step.as_ref())?])
    }

    fn range_values(&mut self, range: &[Expr; 3]) -> Result<[Operand; 3]> {
        self.scoped(|this| {
            Ok([this.value(&range[0])?, this.value(&range[1])?, this.value(&range[2])?].map(Val::scalar))
        })
    }

    /// For an index that has no value after its loop.
    pub fn counted_loop(
        &mut self,
        variable: &Place,
        range: [Operand; 3],
        next: Option<BlockId>,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.integer_loop(variable, range, next, body, |_, _| {})
    }

    /// The test comes before the increment, so the loop always ends. `ending` gets the last value inside it.
    fn integer_loop(
        &mut self,
        variable: &Place,
        [first, last, step]: [Operand; 3],
        next: Option<BlockId>,
        body: impl FnOnce(&mut Self) -> Result<()>,
        ending: impl FnOnce(&mut Self, Operand),
    ) -> Result<()> {
        let (ty, scalar, site) = (variable.ty, register_type(variable.ty), self.site);
        let (last, step) = (self.snapshot(scalar, last), self.snapshot(scalar, step));
        let (moves, wide_step) = (self.nonzero(scalar, step), self.resize(step, ty, Ty::INDEX));
        self.check(CheckKind::DivisionByZero, moves, ZERO_STEP, &[]);
        let goes_up = self.less(ZERO, wide_step);
        let ordered =
            |this: &mut Self, at| [(at, last), (last, at)].map(|(a, b)| this.choose(scalar, goes_up, a, b));
        let [low, high] = ordered(self, first);
        let starts = self.b.compare(CompareOp::SignedLe, scalar, low, high);
        self.store(variable, Val::Scalar(first))?;
        let [inside, again, finish, after] = [(); 4].map(|()| self.b.block());
        self.b.branch(starts, inside, after);
        self.b.switch_to(inside);
        self.scoped(body)?;
        next.into_iter().for_each(|next| self.b.enter(next));
        self.at(site);
        let current = self.load(variable).scalar();
        let [low, high] = ordered(self, current);
        let mut more = self.b.compare(CompareOp::SignedLt, scalar, low, high);
        if !matches!(known(wide_step), Some(1 | -1)) {
            let (left, back) = (
                self.b.binary(BinaryOp::Sub, scalar, high, low),
                self.b.binary(BinaryOp::Sub, scalar, ZERO, step),
            );
            let size = self.choose(scalar, goes_up, step, back);
            let fits = self.b.compare(CompareOp::Le, scalar, size, left);
            more = self.both(more, fits);
        }
        self.b.branch(more, again, finish);
        self.b.switch_to(finish);
        ending(self, current);
        for (block, op, target) in [(again, BinaryOp::SignedAdd, inside), (finish, BinaryOp::Add, after)] {
            self.b.switch_to(block);
            let advanced = self.b.binary(op, scalar, current, step);
            self.store(variable, Val::Scalar(advanced))?;
            self.b.jump(target);
        }
        self.b.switch_to(after);
        Ok(())
    }

    fn real_loop(
        &mut self,
        variable: &Place,
        range: [Operand; 3],
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let ty = variable.ty;
        let [first, last, step] = range.map(|value| Val::Scalar(self.snapshot(register_type(ty), value)));
        let moves = self.compare(Comparison::NotEqual, step, number(0, ty), ty);
        self.check(CheckKind::DivisionByZero, moves, ZERO_STEP, &[]);
        let distance = self.arithmetic(Op::Subtract, last, first, ty);
        let distance = self.arithmetic(Op::Add, distance, step, ty);
        let trips = self.arithmetic(Op::Divide, distance, step, ty);
        let trips = self.convert(trips, ty, Ty::INDEX)?.scalar();
        self.store(variable, first)?;
        self.for_each(&[trips], |this, _| {
            body(this)?;
            let current = this.load(variable);
            let advanced = this.arithmetic(Op::Add, current, step, ty);
            this.store(variable, advanced)
        })
    }

    pub fn while_loop(
        &mut self,
        condition: Option<&tree::Expr>,
        body: &'a [Stmt],
        test: BlockId,
        after: BlockId,
    ) -> Result<()> {
        self.b.enter(test);
        let (holds, inside) =
            (condition.map_or(Ok(ONE), |condition| self.condition(condition))?, self.b.block());
        self.b.branch(holds, inside, after);
        self.b.switch_to(inside);
        self.statements(body)?;
        self.b.jump(test);
        Ok(())
    }

    /// The place of an index that exists only in its statement or construct.
    pub fn index_variable(&mut self, id: SymbolId) -> Place {
        let (name, ty) = (self.model[id].name.clone(), self.model[id].stored_type());
        let ir_type = self.model.element_type(ty, None);
        let place = match self.fits_register(id) {
            true => Place {
                register: Some(self.b.variable(&name, ir_type, ty.scalar().unwrap_or(Scalar::Pointer))),
                ..Place::scalar(ZERO, ty, ONE)
            },
            false => Place::scalar(self.slot(&name, ir_type), ty, ONE),
        };
        self.bindings.insert(id, Binding::Place(place.clone(), None));
        place
    }

    /// Enters a scope with the indices. Also gives the bounds and masks.
    pub fn index_spaces(&mut self, spaces: &[&IndexSpace]) -> Result<(Vec<Index>, Vec<Expr>)> {
        let mut indices: Vec<Index> = Vec::new();
        for space in spaces {
            let inner = self.model.inner_scope(self.scope);
            for control in &space.indices {
                let ty = match &space.ty {
                    Some(spec) => Ty::Integer(self.model.type_spec(self.scope, spec)?.kind()),
                    None => self.model.index_type(self.scope, control)?,
                };
                let range = self.loop_range(control, ty)?;
                indices.push(Index {
                    variable: self.model.define_typed(inner, &control.variable, control.site, ty),
                    range,
                    mask: None,
                });
            }
            self.scope = inner;
            if let Some((mask, last)) = space.mask.as_ref().zip(indices.last_mut()) {
                let mask = self.resolve(mask)?;
                self.model.expect(&mask, mask.ty.is_logical(), "a logical")?;
                last.mask = Some(mask);
            }
        }
        let limits =
            indices.iter().flat_map(|index| index.range.iter().chain(&index.mask)).cloned().collect();
        Ok((indices, limits))
    }

    pub fn index_loops(
        &mut self,
        indices: &[Index],
        next: Option<BlockId>,
        body: &mut dyn FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let Some((index, inner)) = indices.split_first() else { return body(self) };
        let (range, variable) = (self.range_values(&index.range)?, self.index_variable(index.variable));
        self.counted_loop(&variable, range, next.filter(|_| inner.is_empty()), |this| {
            let chosen = index
                .mask
                .as_ref()
                .map_or(Ok(ONE), |mask| this.scoped(|this| this.value(mask)).map(Val::scalar))?;
            this.when(chosen, |this| this.index_loops(inner, next, body))
        })
    }
}
