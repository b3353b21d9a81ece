//! Calls, and the routines that are called without a declaration.

use super::scope::{Binding, Space};
use super::{Parser, Result, error, error_with_help};
use crate::names::Name;
use crate::tokens::Span;
use crate::tree::{Definition, Expr, ExprKind, Object, ObjectId};
use crate::types::{Signature, Ty};

impl Parser {
    /// A name and then a parenthesis.
    pub(super) fn named_call(&mut self) -> Result<Expr> {
        let (start, at_name, name) = (self.at, self.here(), self.next().name);
        let text = self.text(name).into_owned();
        let is_reserved =
            ["__builtin_", "__atomic_", "__sync_"].iter().any(|prefix| text.starts_with(prefix));
        if is_reserved && let Some(expr) = self.builtin_with_syntax(&text, start)? {
            return Ok(expr);
        }
        let is_declared = self.lookup(name)?.is_some();
        let mut arguments = self.arguments()?;
        let span = self.since(start);
        if is_reserved && let Some(expr) = self.builtin(&text, &mut arguments, span)? {
            return Ok(expr);
        }
        let callee = if is_declared {
            self.named(name, at_name)?
        } else if is_reserved && self.library_type(name)?.is_none() {
            return self.call_standard(&text, arguments, span);
        } else if self.in_clause && self.library_type(name)?.is_none() {
            return self.undeclared(name, at_name);
        } else {
            let object = self.implicit_declaration(name, at_name);
            Expr::new(ExprKind::Object(object), self.objects[object].ty, at_name)
        };
        let callee = self.with_true_type(callee, &arguments)?;
        self.call(callee, arguments, false, span)
    }

    /// `__builtin_name` for a standard routine `name`.
    fn call_standard(&mut self, text: &str, arguments: Vec<Expr>, span: Span) -> Result<Expr> {
        let name = self.tokens.names.intern(text.strip_prefix("__builtin_").unwrap_or(text).as_bytes());
        let Some(ty) = self.library_type(name)? else {
            let gives_pointer =
                text.ends_with("_address") || text.contains("apply") || text.ends_with("_chk");
            let vector = arguments.iter().map(|argument| argument.ty).find(|&ty| self.is_vector(ty));
            let ty = vector.unwrap_or(if gives_pointer { self.types.pointer(Ty::VOID) } else { Ty::INT });
            return Ok(Expr::unsupported(&format!("`{text}`"), ty, span));
        };
        let object = self.scopes.linked(name).filter(|&object| self.objects[object].symbol.is_some());
        let object = object.unwrap_or_else(|| self.implicit_object(name, ty, span));
        self.call(Expr::new(ExprKind::Object(object), ty, span), arguments, true, span)
    }

    fn implicit_declaration(&mut self, name: Name, span: Span) -> ObjectId {
        self.scopes.linked(name).unwrap_or_else(|| {
            let ty = self.types.function(Signature { result: Ty::INT, parameters: None, variadic: false });
            let object = self.implicit_object(name, ty, span);
            self.scopes.bind((Space::Linked, name), Binding::Object(object));
            object
        })
    }

    fn implicit_object(&mut self, name: Name, ty: Ty, span: Span) -> ObjectId {
        let mut object = Object { symbol: Some(name), ..Object::new(name, ty, span, Definition::None) };
        object.traits.implicit = true;
        self.add_object(object)
    }

    /// Gives a standard routine that has no prototype its own, if the arguments suit that.
    fn with_true_type(&mut self, callee: Expr, arguments: &[Expr]) -> Result<Expr> {
        let ExprKind::Object(id) = callee.kind else { return Ok(callee) };
        let Object { symbol: Some(name), definition: Definition::None, .. } = self.objects[id] else {
            return Ok(callee);
        };
        let declared = self.types.signature(callee.ty).filter(|signature| signature.parameters.is_none());
        let Some(declared_result) = declared.map(|signature| signature.result) else { return Ok(callee) };
        let Some(actual) = self.library_type(name)?.and_then(|ty| self.types.signature(ty)).cloned() else {
            return Ok(callee);
        };
        let parameters = actual.parameters.as_deref().unwrap_or_default();
        let suits = |(argument, &parameter): (&Expr, &Ty)| match self.types.pointee(parameter) {
            Some(_) => !self.types.is_arithmetic(argument.ty) || argument.bits() == Some(0),
            None => self.types.is_arithmetic(argument.ty),
        };
        let counts_agree =
            arguments.len() == parameters.len() || (actual.variadic && arguments.len() > parameters.len());
        if !counts_agree || !arguments.iter().zip(parameters).all(suits) {
            return Ok(callee);
        }
        let takes_result = self.objects[id].traits.implicit && !actual.result.is(Ty::VOID);
        let result = if takes_result { actual.result } else { declared_result };
        let ty = self.types.function(Signature { result, ..(*actual).clone() });
        self.objects[id].traits.standard = Some(ty);
        Ok(Expr { ty, ..callee })
    }

    pub(super) fn call(
        &mut self,
        callee: Expr,
        arguments: Vec<Expr>,
        builtin: bool,
        span: Span,
    ) -> Result<Expr> {
        let callee = self.value(callee);
        let Some(signature) = self.types.pointee(callee.ty).and_then(|ty| self.types.signature(ty)).cloned()
        else {
            let (text, ty) = (self.tokens.text(callee.span), self.types.spell(callee.ty));
            return error(callee.span, format!("`{text}` has type `{ty}`, which is not a function"));
        };
        let parameters = signature.parameters.as_deref().unwrap_or_default();
        let takes_more = signature.variadic || signature.parameters.is_none();
        if arguments.len() < parameters.len() || (arguments.len() > parameters.len() && !takes_more) {
            let (wanted, given) = (parameters.len(), arguments.len());
            let (least, plural) =
                (if takes_more { "at least " } else { "" }, if wanted == 1 { "" } else { "s" });
            let name = self.tokens.text(Span { last: callee.span.last.min(span.first + 8), ..callee.span });
            let help =
                self.types.pointee(callee.ty).map(|ty| format!("its type is `{}`", self.types.spell(ty)));
            return error_with_help(
                span,
                format!("`{name}` takes {least}{wanted} argument{plural}, not {given}"),
                help,
            );
        }
        if !signature.result.is(Ty::VOID) {
            self.require_complete(signature.result, crate::names::NONE, span)?;
        }
        let mut passed = Vec::with_capacity(arguments.len());
        for (position, argument) in arguments.into_iter().enumerate() {
            passed.push(self.pass(argument, parameters.get(position).copied())?);
        }
        Ok(Expr::new(
            ExprKind::Call { callee: callee.into(), arguments: passed, builtin },
            signature.result,
            span,
        ))
    }

    fn pass(&mut self, mut argument: Expr, parameter: Option<Ty>) -> Result<Expr> {
        let Some(ty) = parameter else {
            let argument = self.promoted(argument);
            self.require_complete(argument.ty, crate::names::NONE, argument.span)?;
            let ty = self.default_promotion(argument.ty);
            return Ok(self.convert(argument, ty));
        };
        if self.types.record(argument.ty).is_some_and(|record| record.transparent)
            && self.types.scalar(ty).is_some()
        {
            let span = argument.span;
            argument = Expr::new(
                ExprKind::Member { record: argument.into(), offset: 0, bits: None, is_last: true },
                ty,
                span,
            );
        }
        self.assignable(argument, ty)
    }
}
