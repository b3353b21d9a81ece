//! The routines whose calls become instructions.

use symeval_ir::{BinaryOp, CheckKind, Construct, Inst, Operand, Scalar, Terminator, UnaryOp};

use super::Role;
use super::routine::Lowering;
use super::value::unconverted;
use crate::constant::Evaluator;
use crate::library::LONG_JUMPS;
use crate::tokens::Span;
use crate::tree::{Expr, Object};
use crate::types::Ty;

const NO_VALUE: Operand = Operand::Const(0);

impl Lowering<'_, '_> {
    /// Emits nothing and gives `None` for an ordinary call.
    pub fn intrinsic(
        &mut self,
        callee: &Object,
        builtin: bool,
        arguments: &[Expr],
        call: &Expr,
    ) -> Option<Operand> {
        let name = self.emitter.text(callee.name);
        self.emitter.program.calls_verifier |=
            name == "reach_error" || name.starts_with("__VERIFIER_") || name.starts_with("klee_");
        if matches!(&*name, "reach_error" | "__VERIFIER_error") {
            arguments.iter().for_each(|argument| self.effect(argument));
            return Some(self.fail(
                name == "reach_error" || self.checks_assertions(),
                &format!("`{name}` is called"),
                call,
            ));
        }
        let are_scalars = arguments.iter().all(|argument| !self.types.is_aggregate(argument.ty));
        if !are_scalars || self.types.is_aggregate(call.ty) || !(builtin || self.emitter.is_standard(callee))
        {
            return None;
        }
        (self.verification(&name, arguments, call))
            .or_else(|| self.ending(&name, arguments, call))
            .or_else(|| self.memory(&name, arguments, call))
            .or_else(|| self.mathematics(&name, arguments, call))
    }

    fn verification(&mut self, name: &str, arguments: &[Expr], call: &Expr) -> Option<Operand> {
        match (name, arguments) {
            ("__assert_fail" | "__assert" | "_assert", [text, ..])
            | ("__assert_rtn" | "__assert_func", [.., text]) => {
                let message = self.literal(text).map_or("an assertion failed".into(), |text| failed(&text));
                self.fail(self.checks_assertions(), &message, call);
            }
            ("__assert_perror_fail", _) => {
                self.fail(self.checks_assertions(), "`assert_perror` failed", call);
            }
            ("assert" | "klee_assert" | "__VERIFIER_assert" | "__CPROVER_assert", [condition, rest @ ..]) => {
                let described = rest.first().and_then(|text| self.literal(text));
                let text = described.unwrap_or_else(|| self.unit.tokens.text(unconverted(condition).span));
                let holds = self.truth(condition);
                self.check(CheckKind::Assertion, holds, &failed(&text), &[], call.span);
            }
            ("assume" | "klee_assume" | "__VERIFIER_assume" | "__CPROVER_assume", [condition]) => {
                self.assume(condition)
            }
            ("__symeval_require", [condition, kind, message, values @ ..]) => {
                let (kind, message) = (CheckKind::from_name(&self.literal(kind)?)?, self.literal(message)?);
                let (holds, values) =
                    (self.truth(condition), values.iter().map(|value| self.index(value)).collect::<Vec<_>>());
                self.at(call.span).check(kind, holds, &message, &values);
            }
            _ => return None,
        }
        Some(NO_VALUE)
    }

    fn checks_assertions(&self) -> bool {
        !matches!(self.emitter.role, Role::User { request, .. } if request.only_reach_error)
    }

    /// An assertion that is not checked still ends the runs that fail it.
    pub fn check(&mut self, kind: CheckKind, holds: Operand, message: &str, values: &[Operand], span: Span) {
        if kind != CheckKind::Assertion || self.checks_assertions() {
            return self.at(span).check(kind, holds, message, values);
        }
        let (next, end) = (self.code.block(), self.code.block());
        self.at(span).branch(holds, next, end);
        self.code.switch_to(end);
        self.code.terminate(Terminator::Abort);
        self.code.switch_to(next);
    }

    fn fail(&mut self, is_checked: bool, message: &str, call: &Expr) -> Operand {
        let code = self.at(call.span);
        if is_checked {
            code.check(CheckKind::Assertion, Operand::Const(0), message, &[]);
        }
        self.code.terminate(Terminator::Abort);
        NO_VALUE
    }

    fn ending(&mut self, name: &str, arguments: &[Expr], call: &Expr) -> Option<Operand> {
        let terminator = match (name, arguments) {
            ("abort" | "__builtin_trap", []) => Terminator::Abort,
            ("_Exit" | "_exit", [status]) if self.scalar(status.ty) == Scalar::Int(32) => {
                Terminator::Exit(self.value(status))
            }
            (_, [_, _]) if LONG_JUMPS.contains(&name) => {
                arguments.iter().for_each(|argument| self.effect(argument));
                Terminator::Unsupported(Construct::LongJump)
            }
            ("__symeval_unsupported", [what]) => Terminator::Unsupported(self.literal(what)?.into()),
            _ => return None,
        };
        self.at(call.span).terminate(terminator);
        Some(NO_VALUE)
    }

    fn memory(&mut self, name: &str, arguments: &[Expr], call: &Expr) -> Option<Operand> {
        let types = self.types;
        let (is_pointer, is_integer) =
            (|of: &Expr| types.pointee(of.ty).is_some(), |of: &Expr| types.integer(of.ty).is_some());
        if !is_pointer(call) && !call.ty.is(Ty::VOID) {
            return None;
        }
        match (name, arguments) {
            ("alloca", [bytes]) if is_integer(bytes) => {
                let bytes = self.index(bytes);
                Some(self.at(call.span).compute(Scalar::Pointer, |dst| Inst::Allocate {
                    dst,
                    bytes,
                    name: "alloca".into(),
                }))
            }
            ("memcpy" | "memmove" | "memset", [to, source, bytes]) if is_pointer(to) && is_integer(bytes) => {
                if !(if name == "memset" { is_integer(source) } else { is_pointer(source) }) {
                    return None;
                }
                let (bytes, from, to) = (self.index(bytes), self.value(source), self.value(to));
                self.at(call.span);
                let inst = match name {
                    "memset" => Inst::Fill {
                        to,
                        byte: Some(self.resize(from, source.ty, Scalar::Int(8), None)),
                        bytes,
                    },
                    _ => Inst::Copy { to, from, bytes, may_overlap: name == "memmove" },
                };
                self.code.emit(inst);
                Some(to)
            }
            _ => None,
        }
    }

    fn mathematics(&mut self, name: &str, arguments: &[Expr], call: &Expr) -> Option<Operand> {
        let stem = match call.ty {
            Ty::DOUBLE => name,
            Ty::FLOAT => name.strip_suffix('f')?,
            Ty::LONG_DOUBLE => name.strip_suffix('l')?,
            _ => return None,
        };
        let ty = self.scalar(call.ty);
        let op = match (stem, arguments) {
            _ if arguments.iter().any(|argument| !argument.ty.is(call.ty)) => return None,
            ("fmod", [left, right]) => {
                let (right, left) = (self.value(right), self.value(left));
                return Some(self.at(call.span).binary(BinaryOp::FloatRem, ty, left, right));
            }
            ("fabs", [_]) => UnaryOp::FloatAbs,
            ("sqrt", [_]) => UnaryOp::FloatSqrt,
            ("floor", [_]) => UnaryOp::Floor,
            ("ceil", [_]) => UnaryOp::Ceil,
            ("trunc", [_]) => UnaryOp::Truncate,
            ("round", [_]) => UnaryOp::Round,
            ("rint" | "nearbyint" | "roundeven", [_]) => UnaryOp::RoundEven,
            _ => return None,
        };
        let value = self.value(&arguments[0]);
        Some(self.at(call.span).unary(op, ty, value))
    }

    fn literal(&self, pointer: &Expr) -> Option<String> {
        let evaluator = Evaluator { types: self.types, objects: &self.unit.objects, reads_objects: false };
        Some(String::from_utf8_lossy(&evaluator.string(pointer)?).into())
    }
}

/// `{}` in a message stands for a value.
fn failed(text: &str) -> String {
    format!("assertion `{}` failed", text.replace("{}", "{ }"))
}
