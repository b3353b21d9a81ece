//! The builtins that need types or constants. The others are routines of the library.

use symeval_ir::{BinaryOp, CheckKind};

use super::{Parser, Result, error};
use crate::names;
use crate::tokens::Span;
use crate::tree::{Expr, ExprKind};
use crate::types::{Integer, Kind, Ty};

/// The size of each cell that `Inst::Variadics` points to.
const VARIADIC_CELL: u128 = 16;

/// Takes exactly `N` arguments.
pub(super) fn take<const N: usize>(arguments: &mut Vec<Expr>, span: Span) -> Result<[Expr; N]> {
    let given = arguments.len();
    std::mem::take(arguments)
        .try_into()
        .or_else(|_| error(span, format!("this takes {N} arguments, not {given}")))
}

pub(super) fn nothing(span: Span) -> Expr {
    Expr::new(ExprKind::Convert(Expr::constant(0, Ty::INT, span).into()), Ty::VOID, span)
}

impl Parser {
    /// Those whose arguments are not all expressions. Reads nothing unless `name` is one.
    pub(super) fn builtin_with_syntax(&mut self, name: &str, start: usize) -> Result<Option<Expr>> {
        let read = match name {
            "__builtin_va_arg" => Parser::variadic_argument,
            "__builtin_offsetof" => Parser::offset_of,
            "__builtin_types_compatible_p" => Parser::types_compatible,
            "__builtin_convertvector" => Parser::convert_vector,
            _ => return Ok(None),
        };
        self.parenthesised(|parser| read(parser, Span::of(start))).map(Some)
    }

    fn variadic_argument(&mut self, span: Span) -> Result<Expr> {
        let list = self.assignment()?;
        self.expect(names::COMMA)?;
        let mark = self.sizes.len();
        let ty = self.type_name()?;
        self.require_complete(ty, names::NONE, span)?;
        let cell =
            self.assign(names::PLUS, list, Expr::constant(VARIADIC_CELL, Ty::INT, span), span)?.giving_old();
        let (direct, is_aggregate) = (self.types.pointer(ty), self.types.is_aggregate(ty));
        let cell_type = if is_aggregate { self.types.pointer(direct) } else { direct };
        let cell = self.cast(cell, cell_type, span)?;
        let pointer = if is_aggregate { self.dereference(cell, span)? } else { cell };
        let argument = self.dereference(pointer, span)?;
        Ok(self.value(argument).after(self.sizes.split_off(mark)))
    }

    fn offset_of(&mut self, span: Span) -> Result<Expr> {
        let ty = self.type_name()?;
        self.expect(names::COMMA)?;
        let null = Expr::constant(0, self.types.pointer(ty), span);
        let mut place = self.dereference(null, span)?;
        let mut bytes = Expr::constant(0, Ty::LLONG, span);
        let mut first = true;
        while std::mem::take(&mut first) || self.eat(names::DOT) {
            let (start, name) = (self.at, self.identifier()?);
            let member = self.select(names::DOT, place, name, self.since(start))?;
            let (mut ty, address) = (member.ty, self.address_of(member, span)?);
            let mut offset = self.convert(address, Ty::LLONG);
            while let Some((element, _)) = self.types.element(ty)
                && self.eat(names::OPEN_SQUARE)
            {
                let index = self.expression()?;
                self.expect(names::CLOSE_SQUARE)?;
                let index = self.integer_operand(index, "a subscript")?;
                let scaled = self.arithmetic(names::STAR, index, self.bytes_of(element, span), span);
                (offset, ty) = (self.arithmetic(names::PLUS, offset, scaled, span), element);
            }
            bytes = self.arithmetic(names::PLUS, bytes, offset, span);
            let null = Expr::constant(0, self.types.pointer(ty), span);
            place = self.dereference(null, span)?;
        }
        Ok(self.convert(bytes, self.types.size_t()))
    }

    fn types_compatible(&mut self, span: Span) -> Result<Expr> {
        let left = self.type_name()?;
        self.expect(names::COMMA)?;
        let right = self.type_name()?;
        Ok(Expr::constant(self.types.compatible(left, right).into(), Ty::INT, span))
    }

    fn convert_vector(&mut self, span: Span) -> Result<Expr> {
        let vector = self.assignment()?;
        self.expect(names::COMMA)?;
        let ty = self.type_name()?;
        self.convert_lanes(vector, ty, span)
    }

    /// Leaves the arguments alone unless `name` is handled here.
    pub(super) fn builtin(
        &mut self,
        name: &str,
        arguments: &mut Vec<Expr>,
        span: Span,
    ) -> Result<Option<Expr>> {
        let Some(name) = name.strip_prefix("__builtin_") else {
            return self.atomic_builtin(name, arguments, span);
        };
        let number = |value: u128| Expr::constant(value, Ty::INT, span);
        Ok(Some(match name {
            "va_start" => {
                if !self.routine.variadic {
                    return error(span, "`va_start` is used in a function with no `...`");
                }
                let [list, _] = take(arguments, span)?;
                let cells = Expr::new(ExprKind::Variadics, self.types.pointer(Ty::CHAR), span);
                self.assign(names::NONE, list, cells, span)?
            }
            // For the library: what `va_start` would give.
            "symeval_variadics" => Expr::new(ExprKind::Variadics, self.types.pointer(Ty::CHAR), span),
            "va_copy" => {
                take(arguments, span).and_then(|[to, from]| self.assign(names::NONE, to, from, span))?
            }
            "va_end" | "prefetch" | "__clear_cache" => nothing(span).after(with_effects(arguments)),
            "expect" | "expect_with_probability" | "assume_aligned" if !arguments.is_empty() => {
                let ty = if name == "assume_aligned" { self.types.pointer(Ty::VOID) } else { Ty::LONG };
                self.assignable(arguments.remove(0), ty)?.after(with_effects(arguments))
            }
            "choose_expr" => {
                let [condition, then, otherwise] = take(arguments, span)?;
                match self.integer_value(&condition, true) {
                    Some(value) => {
                        if value != 0 {
                            then
                        } else {
                            otherwise
                        }
                    }
                    None => return error(condition.span, "expected an integer constant"),
                }
            }
            "constant_p" => {
                let [value] = take(arguments, span)?;
                let value = self.value(value);
                let evaluator = self.evaluator(false);
                number((evaluator.bits(&value).is_some() || evaluator.string(&value).is_some()).into())
            }
            "shuffle" => self.shuffle(std::mem::take(arguments), span)?,
            "tgmath" => self.type_generic_call(std::mem::take(arguments), span)?,
            "classify_type" => take(arguments, span).map(|[value]| number(self.type_class(value)))?,
            "object_size" | "dynamic_object_size" => {
                // The documented answers for an object whose size is not known.
                let [_, mode] = take(arguments, span)?;
                let unknown = if mode.bits().is_some_and(|mode| mode & 2 != 0) { 0 } else { u32::MAX };
                self.convert(number(unknown.into()), self.types.size_t())
            }
            "unreachable" => {
                let (kind, message) = (CheckKind::Assertion, "`__builtin_unreachable` is reached");
                let value = Expr::constant(0, Ty::LLONG, span).into();
                Expr::new(
                    ExprKind::Check { kind, condition: number(0).into(), message, value },
                    Ty::VOID,
                    span,
                )
            }
            "complex" => {
                let [real, imaginary] = take(arguments, span)?;
                let real = self.float_operand(real)?;
                let imaginary = self.assignable(imaginary, real.ty)?;
                self.complex(real, imaginary, span)
            }
            _ if name.contains("_overflow") => return self.checked_arithmetic(name, arguments, span),
            _ => match self.folded_builtin(name, arguments, span) {
                Some(constant) => constant,
                None => return self.float_builtin(name, arguments, span),
            },
        }))
    }

    fn type_class(&mut self, value: Expr) -> u128 {
        let ty = self.value(value).ty;
        match *self.types.kind(ty) {
            Kind::Void => 0,
            Kind::Pointer(_) => 5,
            Kind::Float(..) | Kind::Exotic(..) => 8,
            Kind::Complex(_) => 9,
            Kind::Record(id) => 12 + u128::from(self.types.records[id].is_union),
            _ => 1,
        }
    }

    /// The library routines that programs use in constant expressions.
    fn folded_builtin(&mut self, name: &str, arguments: &[Expr], span: Span) -> Option<Expr> {
        let [argument] = arguments else { return None };
        if name == "strlen" && matches!(argument.kind, ExprKind::Object(_)) {
            let pointer = self.value(argument.clone());
            return Some(Expr::constant(
                self.evaluator(false).string(&pointer)?.len() as u128,
                self.types.size_t(),
                span,
            ));
        }
        let value = self.types.integer(argument.ty)?.value(argument.bits()?) as u128;
        if let Some(bits @ (16 | 32 | 64)) =
            name.strip_prefix("bswap").and_then(|bits| bits.parse::<u8>().ok())
        {
            return Some(Expr::constant(
                value.swap_bytes() >> (128 - bits),
                self.integer_type(bits, false),
                span,
            ));
        }
        let stem = name.trim_end_matches('l');
        let ty = *[Ty::UINT, Ty::ULONG, Ty::ULLONG].get(name.len() - stem.len())?;
        let integer = self.types.integer(ty)?;
        let count = match (stem, integer.wrap(value)) {
            ("popcount", value) => value.count_ones(),
            ("clz", value @ 1..) => value.leading_zeros() - u32::from(128 - integer.bits),
            ("ctz", value @ 1..) => value.trailing_zeros(),
            ("ffs", value) => (value.trailing_zeros() + 1) % 129,
            _ => return None,
        };
        Some(Expr::constant(count.into(), Ty::INT, span))
    }

    /// `add_overflow` and its kin: computes in a type that holds the exact result.
    fn checked_arithmetic(
        &mut self,
        name: &str,
        arguments: &mut Vec<Expr>,
        span: Span,
    ) -> Result<Option<Expr>> {
        let operations = [("add", BinaryOp::Add), ("sub", BinaryOp::Sub), ("mul", BinaryOp::Mul)];
        let Some((stem, op)) = operations.into_iter().find(|operation| name.contains(operation.0)) else {
            return Ok(None);
        };
        let [mut left, mut right, result] = take(arguments, span)?;
        let target = if name.ends_with("_p") { result } else { self.dereference(result, span)? };
        let Some(mut narrow) = self.types.integer(target.ty) else {
            return error(target.span, "the result must be an integer");
        };
        narrow.bits = target.width.unwrap_or(narrow.bits);
        if !name.starts_with(stem) {
            (left, right) = (self.assignable(left, target.ty)?, self.assignable(right, target.ty)?);
        }
        let (left, right) =
            (self.integer_operand(left, "an operand")?, self.integer_operand(right, "an operand")?);
        let operands: Vec<Integer> =
            [left.ty, right.ty].iter().filter_map(|&ty| self.types.integer(ty)).collect();
        let bits = operands.iter().map(|integer| integer.bits).fold(narrow.bits, u8::max);
        if bits > 64 {
            return Ok(Some(Expr::unsupported("a 128-bit overflow builtin", Ty::BOOL, span)));
        }
        let signed = op == BinaryOp::Sub || operands.iter().any(|integer| integer.signed);
        let (wide, mut before) = (self.integer_type(bits.next_power_of_two() * 2, signed), Vec::new());
        let (left, right) = (self.convert(left, wide), self.convert(right, wide));
        let exact = self.share(self.operation(op, left, right, span), &mut before);
        let narrow = self.types.intern(Kind::Integer(narrow, "bit-field"));
        let kept = self.convert(exact.clone(), narrow);
        if !name.ends_with("_p") {
            before.push(self.assign(names::NONE, target, kept.clone(), span)?);
        } else if target.has_effects() {
            before.push(target);
        }
        let kept = self.convert(kept, wide);
        let differs = self.compare(names::UNEQUAL, kept, exact, span);
        Ok(Some(self.convert(differs, Ty::BOOL).after(before)))
    }
}

/// Takes the arguments, and keeps those that must be evaluated.
pub(super) fn with_effects(arguments: &mut Vec<Expr>) -> Vec<Expr> {
    arguments.drain(..).filter(Expr::has_effects).collect()
}
