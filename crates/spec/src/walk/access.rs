//! Loads, stores and copies, with their checks.

use symeval_ir::{Condition, Inst, Operand, Scalar};

use super::pointers::{by_cases, targets};
use super::{Evaluator, Frame, Outcome, State, Value};
use crate::Cause;
use crate::algebra::{Datum, Expr, IntType, Kind, Op, Role};
use crate::memory::{
    Leaf, Object, ROW, Source, Write, are_alike, converted, in_range, kind_of, repeated, row_of, unset,
};

const LONG: Scalar = Scalar::Int(64);

impl Evaluator<'_> {
    #[deny(clippy::wildcard_enum_match_arm)]
    pub(super) fn touch_memory(
        &mut self,
        frame: &Frame,
        state: &mut State,
        inst: &Inst,
    ) -> Outcome<Option<Value>> {
        let address = |this: &mut Self, state: &State, pointer: Operand, offset: u32| {
            let pointer = this.get(frame, state, pointer, Scalar::Pointer)?.expr;
            this.moved(pointer, i128::from(offset).into())
        };
        let count = |this: &mut Self, state: &mut State, bytes: Operand| -> Outcome<Expr> {
            let bytes = this.get(frame, state, bytes, LONG)?;
            Ok(this.size(state, (bytes, LONG)))
        };
        match *inst {
            Inst::Offset { pointer, index, scale, unsigned, .. } => {
                let (pointer, index) =
                    (address(self, state, pointer, 0)?, self.get(frame, state, index, LONG)?);
                return Ok(Some(self.offset(state, pointer, index, scale, unsigned)?.into()));
            }
            Inst::Distance { left, right, .. } => {
                let (left, right) = (address(self, state, left, 0)?, address(self, state, right, 0)?);
                let [left, right] = [left, right].map(|pointer| self.reasoner.simplify(state.facts, pointer));
                let (left, right) = self.offsets(left, right)?;
                let gap = left - right;
                self.require(
                    state,
                    Cause::Roomy,
                    Expr::apply(Op::Fits(IntType { bits: 64, signed: true }), &[gap]),
                );
                return Ok(Some(Value { expr: gap, signed: true, unsigned: false }));
            }
            Inst::Load { ty, pointer, offset, .. } => {
                let pointer = address(self, state, pointer, offset)?;
                return self.load(state, pointer, ty).map(Some);
            }
            Inst::Store { ty, pointer, offset, value } => {
                let (pointer, value) =
                    (address(self, state, pointer, offset)?, self.get(frame, state, value, ty)?);
                self.store(state, pointer, ty, value)?;
            }
            Inst::Copy { to, from, bytes, may_overlap } => {
                let (to, from, bytes) = (
                    address(self, state, to, 0)?,
                    address(self, state, from, 0)?,
                    count(self, state, bytes)?,
                );
                self.copy(state, to, from, bytes, may_overlap)?;
            }
            Inst::Fill { to, byte, bytes } => {
                let byte = byte.map(|byte| self.get(frame, state, byte, Scalar::Int(8))).transpose()?;
                let byte = byte.map(|byte| self.exact(state, byte, Kind::BYTE));
                let (to, bytes) = (address(self, state, to, 0)?, count(self, state, bytes)?);
                self.fill(state, to, byte, bytes)?;
            }
            Inst::Begin(slot) => {
                let object = frame.slots[slot.index()];
                state.memory.write(object, Write::everything(self.blank(), Vec::new()));
                self.set_dead(state, object, false.into());
            }
            Inst::End(slot) => self.set_dead(state, frame.slots[slot.index()], true.into()),
            Inst::Allocate { bytes, ref name, .. } => {
                let size = Some(count(self, state, bytes)?);
                let object =
                    self.objects.add(Object { size, ..Object::new(&**name, Source::Local, None, true) });
                self.fill_new(state, object);
                return Ok(Some(object.at(0).into()));
            }
            Inst::Release(pointer) => {
                for (when, object, _) in targets(address(self, state, pointer, 0)?)? {
                    self.kill(state, object, when);
                }
            }
            Inst::Extent { pointer, count, scale } => {
                let count = self.get(frame, state, count, LONG)?;
                let count = self.exact(state, count, self.kind_of(LONG, true));
                if let [(_, object, offset)] = targets(address(self, state, pointer, 0)?)?[..] {
                    self.objects[object].size = Some(offset + count.extreme(0, true) * i128::from(scale));
                    let limit = if self.program.target.pointer_bits == 64 { ROW / 2 } else { 1 << 31 };
                    self.establish(state, Cause::Roomy, (count * i128::from(scale)).below(limit));
                }
            }
            Inst::Variadics { .. } => return Err("a routine with a variable number of arguments".into()),
            Inst::LoadBits { .. } | Inst::StoreBits { .. } => return Err("a bit-field".into()),
            Inst::Move { .. }
            | Inst::Wide { .. }
            | Inst::Unary { .. }
            | Inst::Binary { .. }
            | Inst::Compare { .. }
            | Inst::Convert { .. }
            | Inst::Select { .. }
            | Inst::Call(_)
            | Inst::Unset(_)
            | Inst::Read { .. }
            | Inst::Check { .. }
            | Inst::Assume(_) => unreachable!("these touch no memory"),
        }
        Ok(None)
    }

    /// What memory holds before it is set. Each iteration of a loop would need contents of its own.
    fn blank(&self) -> Expr {
        match self.fills_unset() && self.counters.is_empty() {
            true => Expr::fresh(Role::Object, Kind::Everything),
            false => unset(Kind::Everything),
        }
    }

    pub(super) fn fill_new(&mut self, state: &mut State, object: Expr) {
        let blank = self.blank();
        if blank.role().is_some() {
            state.memory.write(object, Write::everything(blank, Vec::new()));
        }
    }

    /// A number of bytes, taken as it was computed.
    pub(super) fn size(&mut self, state: &mut State, (bytes, scalar): (Value, Scalar)) -> Expr {
        let size = bytes.expr.unwrapped(self.program.target.pointer_bits);
        let ty = IntType { bits: self.program.target.pointer_bits, signed: true };
        if self.is_checking && !self.reasoner.proves_fully(state.facts, Expr::apply(Op::Fits(ty), &[size])) {
            // A proof must also cover the sizes that wrap.
            return self.exact(state, bytes, self.kind_of(scalar, false));
        }
        self.require_unwrapped(state, size);
        self.reasoner.simplify(state.facts, size)
    }

    pub(super) fn kill(&mut self, state: &mut State, object: Expr, when: Expr) {
        if object != Expr::null_object() {
            let record = self.objects.bookkeeping(object);
            state.memory.write(record, Write::new(DEAD.into(), Kind::Whole, 1.into()).guarded(when));
        }
    }

    fn set_dead(&mut self, state: &mut State, object: Expr, is_dead: Expr) {
        state
            .memory
            .write(self.objects.bookkeeping(object), Write::new(DEAD.into(), Kind::Whole, is_dead.flag()));
    }

    pub(crate) fn is_dead(&mut self, state: &State, object: Expr) -> Outcome<Expr> {
        let is_gone = self.objects[object].is_gone;
        let Some(record) = self.objects.find(Source::Bookkeeping(object)).filter(|_| !is_gone) else {
            return Ok(is_gone.into());
        };
        Ok(!self.read(state.facts, &state.memory, record, DEAD.into(), Kind::Whole)?.equals(0))
    }

    /// Checks an access, and gives the objects that it may be to.
    pub(super) fn access(
        &mut self,
        state: &mut State,
        pointer: Expr,
        bytes: Expr,
        writes: bool,
    ) -> Outcome<Vec<(Expr, Expr, Expr)>> {
        let mut reached = Vec::new();
        for (when, object, offset) in targets(self.reasoner.simplify(state.facts, pointer))? {
            let ((row, inside), used) = (row_of(offset), when & !bytes.equals(0));
            self.demand(state, Condition::NotNull, used.implies(!self.is_absent(object, row)));
            let is_constant =
                matches!(self.objects[object].source, Source::Data(global) if self.program[global].constant);
            if matches!(self.objects[object].source, Source::Function(_)) || writes && is_constant {
                return Err("a write to a constant, or an access to a routine".into());
            } else if object == Expr::null_object() {
                continue;
            }
            let is_dead = self.is_dead(state, object)?;
            self.demand(state, Condition::Alive, used.implies(!is_dead));
            let described = &mut self.objects[object];
            let first = described.ty.map_or(0, |ty| i128::from(self.program[ty].size));
            described.is_indexed |=
                (inside + bytes).as_integer().is_none_or(|end| end > first && !inside.is(0));
            described.is_used = true;
            let (size, end) = (described.size, inside + bytes);
            let (starts, ends) =
                (inside.at_least(0), bytes.at_least(0) & size.map_or(true.into(), |size| size.at_least(end)));
            let within = starts & ends;
            if size.is_none() && described.is_pointed_to() {
                self.require(state, Cause::Start, used.implies(starts));
                self.demand(state, Condition::Inside, used.implies(ends));
            } else {
                self.demand(state, Condition::Inside, used.implies(within));
            }
            let roomy = if size.is_none() && !end.plainly_fits(IntType { bits: 47, signed: true }) {
                end.below(ROW / 2)
            } else {
                true.into()
            };
            self.require(state, Cause::Roomy, used.implies(roomy));
            // Products would only slow down every later question.
            if inside.polynomial().degree() == 1 {
                state.facts = state.facts & used.implies(within & roomy);
            }
            reached.push((when, object, offset));
        }
        Ok(reached)
    }

    /// What a cell is declared as, which an input must also be accessed as.
    fn cell_kind(&mut self, object: Expr, offset: Expr, accessed: Kind) -> Outcome<Kind> {
        let path = self.objects.path(self.program, object, row_of(offset).1, Some(accessed));
        let described = &mut self.objects[object];
        match path.map(|path| path.leaf.and_then(|leaf| kind_of(&self.program[leaf], self.reals))) {
            Some(Some(kind)) => Ok(kind),
            Some(None) => Ok(*described.element.get_or_insert(accessed)),
            None if matches!(described.source, Source::Local | Source::Heap | Source::Data(_)) => {
                Ok(accessed)
            }
            None => Err("memory that is accessed as another type than it has".into()),
        }
    }

    pub(super) fn load(&mut self, state: &mut State, pointer: Expr, ty: Scalar) -> Outcome<Value> {
        let (mut kind, mut cases) = (self.kind_of(ty, true), Vec::new());
        for (when, object, offset) in
            self.access(state, pointer, kind.bytes(self.program.target).into(), false)?
        {
            let own = self.cell_kind(object, offset, kind)?;
            let value = self.read(state.facts & when, &state.memory, object, offset, own)?;
            if !self.objects[object].is_input() {
                self.demand(state, Condition::BytesSet, when.implies(Expr::apply(Op::IsSet, &[value])));
            }
            if cases.is_empty() {
                kind = own;
            }
            cases.push((when, converted(value, own, kind)));
        }
        Ok(Value::of(by_cases(cases).unwrap_or_else(|| Datum::zero(kind).expr()), kind))
    }

    pub(super) fn store(&mut self, state: &mut State, pointer: Expr, ty: Scalar, value: Value) -> Outcome {
        self.store_if(state, true.into(), pointer, ty, value)
    }

    pub(super) fn store_if(
        &mut self,
        state: &mut State,
        condition: Expr,
        pointer: Expr,
        ty: Scalar,
        value: Value,
    ) -> Outcome {
        let accessed = self.kind_of(ty, value.signed || !value.unsigned);
        let reached = self.access(state, pointer, accessed.bytes(self.program.target).into(), true)?;
        for &(when, object, offset) in &reached {
            let kind = self.cell_kind(object, offset, accessed)?;
            let write = Write::new(offset, kind, self.exact(state, value, kind));
            state
                .memory
                .write(object, write.guarded(if reached.len() == 1 { condition } else { condition & when }));
        }
        Ok(())
    }

    /// The one object and offset of a range. Nothing if the access cannot succeed, or the range is empty.
    pub(super) fn span(
        &mut self,
        state: &mut State,
        pointer: Expr,
        bytes: Expr,
        writes: bool,
    ) -> Outcome<Option<(Expr, Expr)>> {
        match self.access(state, pointer, bytes, writes)?[..] {
            [(_, object, offset)] => Ok(Some((object, offset)).filter(|_| !bytes.is(0))),
            [] => Ok(None),
            _ => Err("a copy that may be to or from several objects".into()),
        }
    }

    /// The cells of the first of some ranges that has a type, or else bytes.
    pub(super) fn leaves(&self, spans: &[(Expr, Expr)], bytes: Expr) -> Vec<Leaf> {
        let typed = spans.iter().find_map(|&(object, offset)| {
            self.objects.leaves(self.program, object, offset, bytes, self.reals)
        });
        typed.unwrap_or_else(|| {
            let sized =
                |kind: Kind| Some((kind, bytes.divide_exactly(kind.bytes(self.program.target).into())?));
            let known = spans.iter().find_map(|span| sized(self.objects[span.0].element?));
            let (kind, count) = known.unwrap_or((Kind::BYTE, bytes));
            vec![repeated(
                &Leaf { ranges: Vec::new(), offset: 0.into(), kind },
                count,
                kind.bytes(self.program.target),
            )]
        })
    }

    /// Writes each leaf's value, which is of the leaf's kind.
    pub(super) fn write_leaves(
        &mut self,
        state: &mut State,
        (object, start): (Expr, Expr),
        leaves: Vec<(Leaf, Expr)>,
        guard: Expr,
    ) -> Outcome {
        for (leaf, value) in leaves {
            let kind = self.cell_kind(object, start + leaf.offset, leaf.kind)?;
            let write = Write {
                ranges: leaf.ranges,
                guard,
                ..Write::new(start + leaf.offset, kind, converted(value, leaf.kind, kind))
            };
            self.simplify_write(state.facts, &write)
                .into_iter()
                .for_each(|write| state.memory.write(object, write));
        }
        Ok(())
    }

    fn copy(&mut self, state: &mut State, to: Expr, from: Expr, bytes: Expr, may_overlap: bool) -> Outcome {
        let Some((to, from)) = self.span(state, to, bytes, true)?.zip(self.span(state, from, bytes, false)?)
        else {
            return Ok(());
        };
        if to.0 == from.0 && !may_overlap {
            let apart = to.1.equals(from.1) | to.1.at_least(from.1 + bytes) | from.1.at_least(to.1 + bytes);
            self.demand(state, Condition::Disjoint, apart);
        }
        let mut values = Vec::new();
        for leaf in self.leaves(&[from, to], bytes) {
            let kind = self.cell_kind(from.0, from.1 + leaf.offset, leaf.kind)?;
            let value = self.read(
                state.facts & in_range(&leaf.ranges),
                &state.memory,
                from.0,
                from.1 + leaf.offset,
                kind,
            )?;
            debug_assert!(are_alike(kind, leaf.kind));
            values.push((Leaf { kind, ..leaf }, value));
        }
        self.write_leaves(state, to, values, true.into())
    }

    /// With no byte, the range becomes unset.
    fn fill(&mut self, state: &mut State, to: Expr, byte: Option<Expr>, bytes: Expr) -> Outcome {
        let Some(to) = self.span(state, to, bytes, true)? else { return Ok(()) };
        let is_whole = to.1.is(0)
            && self.objects[to.0].size == Some(bytes)
            && matches!(self.objects[to.0].source, Source::Local | Source::Heap);
        if is_whole && byte.is_none_or(|byte| byte.is(0)) {
            state.memory.write(to.0, Write::everything(byte.unwrap_or(unset(Kind::Everything)), Vec::new()));
            return Ok(());
        }
        let value = |kind: Kind| match (byte, kind) {
            (None, _) => Ok(unset(kind)),
            (Some(byte), _) if byte.is(0) => Ok(Datum::zero(kind).expr()),
            (Some(byte), Kind::Int(ty)) => {
                Ok((0..ty.bits / 8).fold(Expr::from(0), |word, _| word * 256 + byte).wrapped(ty))
            }
            _ => Err("floats or pointers that are filled with a byte"),
        };
        let values = self.leaves(&[to], bytes).into_iter().map(|leaf| Ok((leaf.clone(), value(leaf.kind)?)));
        let values = values.collect::<Result<_, &str>>()?;
        self.write_leaves(state, to, values, true.into())
    }
}

/// The cell of an object's bookkeeping that is 1 once its life is over.
const DEAD: i128 = 0;
