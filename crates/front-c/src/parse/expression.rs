//! The grammar of expressions, by precedence climbing.

use super::{MAX_NESTING, Parser, Result, error, too_deep};
use crate::names::{self, Name};
use crate::tokens::Span;
use crate::tree::{Expr, ExprKind};
use crate::types::Ty;

impl Parser {
    pub(super) fn expression(&mut self) -> Result<Expr> {
        let start = self.at;
        let (mut before, mut last) = (Vec::new(), self.assignment()?);
        while self.eat(names::COMMA) {
            let next = self.assignment()?;
            before.push(std::mem::replace(&mut last, self.value(next)));
        }
        Ok(if before.is_empty() { last } else { Expr { span: self.since(start), ..last.after(before) } })
    }

    pub(super) fn assignment(&mut self) -> Result<Expr> {
        let start = self.at;
        let target = self.conditional()?;
        let (focus, Some(operator)) = (self.at, assignment_operator(self.peek().name)) else {
            return Ok(target);
        };
        self.at += 1;
        let value = self.nested(Parser::assignment)?;
        let assigned = self.assign(operator, target, value, self.around(start, focus))?;
        self.limited(assigned)
    }

    fn conditional(&mut self) -> Result<Expr> {
        let start = self.at;
        let condition = self.binary_chain(0)?;
        if self.sees(names::QUESTION) {
            self.nested(|parser| parser.arms(start, condition))
        } else {
            Ok(condition)
        }
    }

    fn arms(&mut self, start: usize, mut condition: Expr) -> Result<Expr> {
        let (focus, mut before) = (self.at, Vec::new());
        self.at += 1;
        let then = if self.sees(names::COLON) {
            condition = self.share(condition, &mut before);
            condition.clone()
        } else {
            self.expression()?
        };
        self.expect(names::COLON)?;
        let otherwise = self.conditional()?;
        let chosen = self.choose(condition, then, otherwise, self.around(start, focus))?;
        self.limited(chosen.after(before))
    }

    /// Reads the operators that bind more tightly than `floor`.
    fn binary_chain(&mut self, floor: u8) -> Result<Expr> {
        let start = self.at;
        let mut left = self.unary()?;
        while precedence(self.peek().name) > floor {
            let (focus, operator) = (self.at, self.next().name);
            let right = self.nested(|parser| parser.binary_chain(precedence(operator)))?;
            let combined = self.binary(operator, left, right, self.around(start, focus))?;
            left = self.limited(combined)?;
        }
        Ok(left)
    }

    /// Casts too.
    fn unary(&mut self) -> Result<Expr> {
        while self.eat(names::EXTENSION) {}
        let (start, operator) = (self.at, self.peek().name);
        let expr = match operator {
            names::OPEN if self.type_starts(1)? => self.nested(Parser::cast_or_literal)?,
            names::SIZEOF | names::ALIGNOF | names::GNU_ALIGNOF => self.nested(Parser::measure)?,
            names::AND => self.label_address()?,
            names::INCREMENT
            | names::DECREMENT
            | names::AMPERSAND
            | names::STAR
            | names::PLUS
            | names::MINUS
            | names::TILDE
            | names::BANG
            | names::REAL
            | names::IMAGINARY => {
                self.at += 1;
                let operand = self.nested(Parser::unary)?;
                self.prefix(operator, operand, self.since(start))?
            }
            _ => {
                let primary = self.primary()?;
                self.postfix(start, primary)?
            }
        };
        self.limited(expr)
    }

    fn cast_or_literal(&mut self) -> Result<Expr> {
        let (start, mark) = (self.at, self.sizes.len());
        let ty = self.parenthesised(Parser::type_name)?;
        let sizes = self.sizes.split_off(mark);
        if self.sees(names::OPEN_BRACE) {
            let literal = self.compound_literal(ty, start)?;
            return self.postfix(start, literal.after(sizes));
        }
        let operand = self.unary()?;
        Ok(self.cast(operand, ty, self.since(start))?.after(sizes))
    }

    /// `sizeof` and the two forms of `alignof`.
    fn measure(&mut self) -> Result<Expr> {
        let (start, mark, operator) = (self.at, self.sizes.len(), self.next().name);
        let (ty, operand) = if self.sees(names::OPEN) && self.type_starts(1)? {
            let ty = self.parenthesised(Parser::type_name)?;
            if self.sees(names::OPEN_BRACE) {
                let literal = self.compound_literal(ty, start + 1)?;
                (self.postfix(start + 1, literal)?.ty, None)
            } else {
                (ty, None)
            }
        } else {
            self.unary().map(|operand| (operand.ty, Some(operand)))?
        };
        let (span, mut before) = (self.since(start), self.sizes.split_off(mark));
        if self.types.size(ty).is_none() && !self.is_complete(ty) {
            return error(span, format!("the size of `{}` is not known", self.types.spell(ty)));
        }
        if operator != names::SIZEOF {
            let preferred = if operator == names::ALIGNOF {
                self.types.align(ty)
            } else {
                self.types.preferred_align(ty)
            };
            let bytes = operand.map_or(preferred, |operand| self.alignment_of(&operand));
            return Ok(Expr::constant(bytes.into(), self.types.size_t(), span));
        }
        let bytes = self.bytes_of(ty, span);
        let bytes = self.convert(bytes, self.types.size_t());
        before.extend(operand.filter(Expr::has_effects));
        Ok(if bytes.bits().is_some() { bytes } else { bytes.after(before) })
    }

    fn alignment_of(&self, operand: &Expr) -> u64 {
        let natural = self.types.preferred_align(operand.ty);
        match operand.kind {
            ExprKind::Local(local) => natural.max(self.locals[local].align),
            ExprKind::Object(object) => natural.max(self.objects[object].align),
            ExprKind::Member { ref record, offset, .. } => (self.types.layout(record.ty).iter())
                .flat_map(|layout| &layout.members)
                .find(|member| member.offset == offset && member.ty.is(operand.ty))
                .map_or(natural, |member| member.align),
            _ => natural,
        }
    }

    fn label_address(&mut self) -> Result<Expr> {
        let start = self.at;
        self.at += 1;
        let label = self.label_use()?;
        let taken = &mut self.routine.computed_labels;
        let position = taken.iter().position(|&other| other == label).unwrap_or_else(|| {
            taken.push(label);
            taken.len() - 1
        });
        Ok(Expr::constant(position as u128 + 1, self.types.pointer(Ty::VOID), self.since(start)))
    }

    fn postfix(&mut self, start: usize, mut expr: Expr) -> Result<Expr> {
        loop {
            let (focus, operator) = (self.at, self.peek().name);
            expr = match operator {
                names::OPEN_SQUARE => {
                    self.at += 1;
                    let index = self.nested(Parser::expression)?;
                    self.expect(names::CLOSE_SQUARE)?;
                    self.subscript(expr, index, self.around(start, focus))?
                }
                names::OPEN => {
                    let arguments = self.arguments()?;
                    self.call(expr, arguments, false, self.since(start))?
                }
                names::DOT | names::ARROW => {
                    self.at += 1;
                    let name = self.identifier()?;
                    self.select(operator, expr, name, self.around(start, focus))?
                }
                names::INCREMENT | names::DECREMENT => {
                    self.at += 1;
                    self.increment(operator, expr, true, self.around(start, focus))?
                }
                _ => return Ok(expr),
            };
            expr = self.limited(expr)?;
        }
    }

    pub(super) fn arguments(&mut self) -> Result<Vec<Expr>> {
        self.parenthesised(|parser| {
            let mut arguments = Vec::new();
            while if arguments.is_empty() { !parser.sees(names::CLOSE) } else { parser.eat(names::COMMA) } {
                arguments.push(parser.assignment()?);
            }
            Ok(arguments)
        })
    }

    pub(super) fn integer_constant(&mut self) -> Result<i128> {
        let expr = self.nested(Parser::conditional)?;
        self.integer_value(&expr, true).map_or_else(|| error(expr.span, "expected an integer constant"), Ok)
    }

    /// A constant that is not negative.
    pub(super) fn count(&mut self) -> Result<u64> {
        let start = self.at;
        let value = self.integer_constant()?;
        u64::try_from(value).or_else(|_| error(self.since(start), format!("{value} is out of range here")))
    }

    pub(super) fn integer_value(&self, expr: &Expr, reads_objects: bool) -> Option<i128> {
        Some(self.types.integer(expr.ty)?.value(self.evaluator(reads_objects).bits(expr)?))
    }

    fn around(&self, first: usize, focus: usize) -> Span {
        Span { focus: focus as u32, ..self.since(first) }
    }

    fn limited(&mut self, expr: Expr) -> Result<Expr> {
        self.routine.deepest = self.routine.deepest.max(expr.depth);
        if expr.depth > 2 * MAX_NESTING { too_deep(expr.span) } else { Ok(expr) }
    }
}

/// Zero for what is not a binary operator.
fn precedence(operator: Name) -> u8 {
    match operator {
        names::OR => 1,
        names::AND => 2,
        names::BAR => 3,
        names::CARET => 4,
        names::AMPERSAND => 5,
        names::EQUAL | names::UNEQUAL => 6,
        names::LESS | names::GREATER | names::AT_MOST | names::AT_LEAST => 7,
        names::SHIFT_LEFT | names::SHIFT_RIGHT => 8,
        names::PLUS | names::MINUS => 9,
        names::STAR | names::SLASH | names::PERCENT => 10,
        _ => 0,
    }
}

/// The operator that an assignment applies, which is none for `=`.
fn assignment_operator(token: Name) -> Option<Name> {
    Some(match token {
        names::ASSIGN => names::NONE,
        names::PLUS_ASSIGN => names::PLUS,
        names::MINUS_ASSIGN => names::MINUS,
        names::STAR_ASSIGN => names::STAR,
        names::SLASH_ASSIGN => names::SLASH,
        names::PERCENT_ASSIGN => names::PERCENT,
        names::AMPERSAND_ASSIGN => names::AMPERSAND,
        names::BAR_ASSIGN => names::BAR,
        names::CARET_ASSIGN => names::CARET,
        names::SHIFT_LEFT_ASSIGN => names::SHIFT_LEFT,
        names::SHIFT_RIGHT_ASSIGN => names::SHIFT_RIGHT,
        _ => return None,
    })
}
