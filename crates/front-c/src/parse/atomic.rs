//! The `__atomic` and `__sync` builtins, for a program with one thread.

use super::builtin::{nothing, take, with_effects};
use super::operator::wrap_around;
use super::{Parser, Result, error};
use crate::names::{self, Name};
use crate::tokens::Span;
use crate::tree::{Expr, ExprKind};
use crate::types::Ty;

impl Parser {
    pub(super) fn atomic_builtin(
        &mut self,
        name: &str,
        arguments: &mut Vec<Expr>,
        span: Span,
    ) -> Result<Option<Expr>> {
        let stem = name.trim_start_matches("__atomic_").trim_start_matches("__sync_");
        let stem = stem.trim_end_matches(|letter: char| letter.is_ascii_digit()).trim_end_matches('_');
        let operator = update_operator(stem);
        let wanted = match stem {
            "thread_fence" | "signal_fence" | "synchronize" => {
                return Ok(Some(nothing(span).after(with_effects(arguments))));
            }
            "always_lock_free" | "is_lock_free" => {
                let [size, _] = take(arguments, span)?;
                return self.binary(names::AT_MOST, size, Expr::constant(8, Ty::INT, span), span).map(Some);
            }
            "load_n" | "clear" | "lock_release" | "test_and_set" => 1,
            "load" | "store" | "store_n" | "exchange_n" | "lock_test_and_set" => 2,
            "exchange"
            | "compare_exchange"
            | "compare_exchange_n"
            | "bool_compare_and_swap"
            | "val_compare_and_swap" => 3,
            _ if operator.is_some() => 2,
            _ => return Ok(None),
        };
        if arguments.len() < wanted {
            return error(span, format!("`{name}` takes at least {wanted} arguments"));
        }
        // The rest are memory orders.
        let mut before = with_effects(&mut arguments.split_off(wanted));
        let mut operands: Vec<Expr> =
            arguments.drain(..).map(|argument| self.share(argument, &mut before)).collect();
        if matches!(stem, "clear" | "test_and_set") {
            let byte_pointer = self.types.pointer(Ty::UCHAR);
            operands[0] = self.cast(operands[0].clone(), byte_pointer, span)?;
        }
        // The forms without `_n` pass their values by address.
        let by_address = match stem {
            "load" | "store" | "exchange" | "compare_exchange" => wanted,
            "compare_exchange_n" => 2,
            _ => 1,
        };
        for operand in &mut operands[..by_address] {
            *operand = self.dereference(operand.clone(), span)?;
        }
        Ok(Some(self.atomic_operation(stem, operator, &operands, span)?.after(before)))
    }

    /// The operands can be used many times. The first is the atomic variable.
    fn atomic_operation(
        &mut self,
        stem: &str,
        operator: Option<Name>,
        operands: &[Expr],
        span: Span,
    ) -> Result<Expr> {
        let operand = |position: usize| operands[position].clone();
        let number = |value| Expr::constant(value, Ty::INT, span);
        let set =
            |parser: &mut Parser, position, value| parser.assign(names::NONE, operand(position), value, span);
        Ok(match stem {
            "load_n" => self.value(operand(0)),
            "load" => set(self, 1, operand(0))?,
            "store" | "store_n" => set(self, 0, operand(1))?,
            "clear" | "lock_release" => set(self, 0, number(0))?,
            "test_and_set" => set(self, 0, number(1))?.giving_old(),
            "exchange_n" | "lock_test_and_set" => set(self, 0, operand(1))?.giving_old(),
            "exchange" => {
                let old = set(self, 0, operand(1))?.giving_old();
                set(self, 2, old)?
            }
            _ if stem.contains("compare") => {
                let mut before = Vec::new();
                let (old, expected) =
                    (self.share(operand(0), &mut before), self.assignable(operand(1), operands[0].ty)?);
                if self.types.word(old.ty).is_none() {
                    return Ok(Expr::unsupported(
                        "an atomic comparison of something other than integers",
                        Ty::BOOL,
                        span,
                    ));
                }
                let equal = self.compare(names::EQUAL, old.clone(), expected, span);
                let equal = self.share(equal, &mut before);
                let failure = if stem.ends_with("swap") { nothing(span) } else { set(self, 1, old.clone())? };
                let success = set(self, 0, operand(2))?;
                before.push(self.choose(equal.clone(), success, failure, span)?);
                if stem.starts_with("val") { old } else { self.convert(equal, Ty::BOOL) }.after(before)
            }
            _ => {
                // These add bytes to a pointer, not elements.
                let ty = operands[0].ty;
                let byte_pointer = self.types.pointer(Ty::CHAR);
                let old = Expr::new(
                    ExprKind::Old,
                    if self.types.pointee(ty).is_some() { byte_pointer } else { ty },
                    span,
                );
                let mut new = self.binary(operator.unwrap_or(names::PLUS), old, operand(1), span)?;
                wrap_around(&mut new);
                if stem.contains("nand") {
                    new = self.prefix(names::TILDE, new, span)?;
                }
                let assigned = set(self, 0, new)?;
                if stem.starts_with("fetch") { assigned.giving_old() } else { assigned }
            }
        })
    }
}

/// The operator in `fetch_add`, `add_fetch`, `fetch_and_add` and `add_and_fetch`.
fn update_operator(stem: &str) -> Option<Name> {
    let word = match stem.strip_prefix("fetch_") {
        Some(rest) => rest.rsplit('_').next(),
        None => stem.strip_suffix("_fetch")?.split('_').next(),
    };
    Some(match word? {
        "add" => names::PLUS,
        "sub" => names::MINUS,
        "and" | "nand" => names::AMPERSAND,
        "or" => names::BAR,
        "xor" => names::CARET,
        _ => return None,
    })
}
