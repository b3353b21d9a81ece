//! GNU vectors, written out lane by lane.

use super::{Parser, Result, error};
use crate::names::{self, Name};
use crate::tokens::Span;
use crate::tree::{Expr, ExprKind, Item};
use crate::types::{Kind, Length, Ty};

/// Operations on longer vectors are refused, which keeps the code in proportion to the source.
const MOST_LANES: u64 = 256;

impl Parser {
    /// The type of a vector's lanes and their number.
    pub(super) fn vector_shape(&self, ty: Ty) -> Option<(Ty, u64)> {
        if let Kind::Vector(lane, count) = *self.types.kind(ty) { Some((lane, count)) } else { None }
    }

    /// `ty` is that of an operand. A scalar on the other side stands for a vector of its copies.
    pub(super) fn vector_binary(
        &mut self,
        operator: Name,
        ty: Ty,
        operands: [Expr; 2],
        span: Span,
    ) -> Result<Expr> {
        use names::{AT_LEAST, AT_MOST, EQUAL, GREATER, LESS, UNEQUAL};
        let compares = matches!(operator, EQUAL | UNEQUAL | LESS | GREATER | AT_MOST | AT_LEAST);
        let mut result = ty;
        if let Some((lane, count)) = self.vector_shape(ty).filter(|_| compares) {
            let mask = self.types.integer_holding(8 * self.types.size(lane).unwrap_or(1), true);
            result = self.types.intern(Kind::Vector(mask, count));
        }
        self.lane_by_lane(ty, result, operands, span, |parser, [left, right]| {
            let lane = parser.binary(operator, left, right, span)?;
            if compares { parser.prefix(names::MINUS, lane, span) } else { Ok(lane) }
        })
    }

    pub(super) fn vector_unary(&mut self, operator: Name, operand: Expr, span: Span) -> Result<Expr> {
        self.lane_by_lane(operand.ty, operand.ty, [operand], span, |parser, [lane]| {
            parser.prefix(operator, lane, span)
        })
    }

    /// `__builtin_convertvector`.
    pub(super) fn convert_lanes(&mut self, vector: Expr, to: Ty, span: Span) -> Result<Expr> {
        self.lane_by_lane(to, to, [vector], span, |_, [lane]| Ok(lane))
    }

    /// `__builtin_shuffle`: each lane of the last argument chooses among the lanes of the others.
    pub(super) fn shuffle(&mut self, mut sources: Vec<Expr>, span: Span) -> Result<Expr> {
        let (mask, ty) = (sources.pop(), sources.first().map_or(Ty::VOID, |first| first.ty.plain()));
        let (Some(mask), Some((lane, count)), true) =
            (mask, self.vector_shape(ty), sources.iter().all(|one| one.ty.is(ty)))
        else {
            return error(span, "this takes vectors of one type, and then a mask");
        };
        let total = count * sources.len() as u64;
        let table = self.types.array(lane, Length::Fixed(total));
        let local = self.add_local(names::NONE, table, span);
        let filled = Expr::new(ExprKind::CompoundLiteral(local, self.in_sequence(sources)), table, span);
        let shuffled = self.lane_by_lane(ty, ty, [mask], span, |parser, [choice]| {
            let index = parser.binary(
                names::AMPERSAND,
                choice,
                Expr::constant((total - 1).into(), Ty::LLONG, span),
                span,
            )?;
            parser.subscript(Expr::new(ExprKind::Local(local), table, span), index, span)
        })?;
        Ok(shuffled.after(vec![filled]))
    }

    /// A cast to or from a vector keeps the bytes.
    pub(super) fn same_bytes(&mut self, value: Expr, to: Ty) -> Expr {
        let (from, span) = (value.ty, value.span);
        if self.types.size(from) != self.types.size(to) {
            return Expr::unsupported("a cast that changes the size of a vector", to, span);
        }
        let record = self.holding(from, vec![value], span).into();
        self.value(Expr::new(ExprKind::Member { record, offset: 0, bits: None, is_last: false }, to, span))
    }

    /// Every operand has as many lanes as `like`, or is a scalar.
    fn lane_by_lane<const N: usize>(
        &mut self,
        like: Ty,
        result: Ty,
        operands: [Expr; N],
        span: Span,
        mut compute: impl FnMut(&mut Parser, [Expr; N]) -> Result<Expr>,
    ) -> Result<Expr> {
        let (Some((lane, count)), Some((result_lane, _))) =
            (self.vector_shape(like), self.vector_shape(result))
        else {
            return error(span, format!("`{}` is not a vector", self.types.spell(like)));
        };
        if count > MOST_LANES {
            return Ok(Expr::unsupported(
                &format!("a vector of more than {MOST_LANES} elements"),
                result,
                span,
            ));
        }
        let (mut before, mut shared) = (Vec::new(), Vec::new());
        for operand in operands {
            let operand = match self.vector_shape(operand.ty) {
                Some((_, other)) if other != count => {
                    return error(span, "these vectors have different lengths");
                }
                Some(_) => operand,
                None => self.assignable(operand, lane)?,
            };
            shared.push(self.share(operand, &mut before));
        }
        let mut values = Vec::new();
        for position in 0..count {
            let lanes = std::array::from_fn(|operand| self.lane(shared[operand].clone(), position));
            let value = compute(self, lanes)?;
            values.push(self.assignable(value, result_lane)?);
        }
        let vector = self.holding(result, values, span);
        Ok(self.value(vector).after(before))
    }

    fn lane(&self, operand: Expr, position: u64) -> Expr {
        let Some((lane, _)) = self.vector_shape(operand.ty) else { return operand };
        let (offset, span) = (position * self.types.size(lane).unwrap_or(0), operand.span);
        Expr::new(ExprKind::Member { record: operand.into(), offset, bits: None, is_last: false }, lane, span)
    }

    /// A temporary in memory that holds the values one after another.
    fn holding(&mut self, ty: Ty, values: Vec<Expr>, span: Span) -> Expr {
        let local = self.add_local(names::NONE, ty, span);
        self.locals[local].address_taken = true;
        Expr::new(ExprKind::CompoundLiteral(local, self.in_sequence(values)), ty, span)
    }

    fn in_sequence(&self, values: Vec<Expr>) -> Vec<Item> {
        let items = values.into_iter().zip(0..).map(|(value, position)| {
            let bytes = self.types.size(value.ty).unwrap_or(0);
            Item { offset: position * bytes, bits: None, bytes, value: Some(value) }
        });
        items.collect()
    }
}
