//! Names, literals, statement expressions and generic selections.

use super::scope::Binding;
use super::{Parser, Result, error, error_with_help};
use crate::image::Image;
use crate::literal;
use crate::names::{self, Name};
use crate::scanner::Class;
use crate::tokens::Span;
use crate::tree::{Definition, Expr, ExprKind, Object, Stmt};
use crate::types::{Length, Ty};

impl Parser {
    pub(super) fn primary(&mut self) -> Result<Expr> {
        let (start, span, token) = (self.at, self.here(), self.peek());
        match token.class {
            Class::Number => self.number(),
            Class::Character => self.character(),
            Class::String => {
                let (element, bytes) = self.string_bytes()?;
                Ok(self.string(element, bytes, token.name, self.since(start)))
            }
            _ if token.is_identifier() && self.ahead(1).name == names::OPEN => self.named_call(),
            _ if token.is_identifier() => {
                self.at += 1;
                self.named(token.name, span)
            }
            _ if self.eat(names::GENERIC) => self.parenthesised(Parser::generic_selection),
            _ if token.name != names::OPEN => self.expected("an expression"),
            _ if self.ahead(1).name == names::OPEN_BRACE => self.parenthesised(Parser::statement_expression),
            _ => self.parenthesised(Parser::expression),
        }
    }

    pub(super) fn named(&mut self, name: Name, span: Span) -> Result<Expr> {
        Ok(match self.lookup(name)? {
            Some(Binding::Local(local)) => Expr::new(ExprKind::Local(local), self.locals[local].ty, span),
            Some(Binding::Object(object)) => {
                Expr::new(ExprKind::Object(object), self.objects[object].ty, span)
            }
            Some(Binding::Constant(bits, ty)) => Expr::constant(bits, ty, span),
            Some(_) => {
                return error(span, format!("expected an expression, found the type `{}`", self.text(name)));
            }
            None if matches!(&*self.text(name), "__func__" | "__FUNCTION__" | "__PRETTY_FUNCTION__") => {
                let routine = self.routine.object.map_or(names::NONE, |object| self.objects[object].name);
                self.string(Ty::CHAR, self.tokens.names.bytes(routine).to_vec(), name, span)
            }
            None => match self.scopes.linked(name) {
                Some(object) => Expr::new(ExprKind::Object(object), self.objects[object].ty, span),
                None => return self.undeclared(name, span),
            },
        })
    }

    pub(super) fn undeclared<T>(&self, name: Name, span: Span) -> Result<T> {
        let header = match &*self.text(name) {
            "NULL" => Some("stddef.h"),
            "true" | "false" => Some("stdbool.h"),
            "stdin" | "stdout" | "stderr" | "EOF" => Some("stdio.h"),
            "errno" => Some("errno.h"),
            "INT_MAX" | "INT_MIN" | "UINT_MAX" | "LONG_MAX" | "LONG_MIN" => Some("limits.h"),
            _ => None,
        };
        let help = header
            .map(|header| format!("it is declared in <{header}>"))
            .or_else(|| self.suggest(name, false));
        error_with_help(span, format!("`{}` is not declared", self.text(name)), help)
    }

    fn number(&mut self) -> Result<Expr> {
        let (span, name) = (self.here(), self.next().name);
        let text = self.text(name);
        let number =
            literal::number(&text, &self.types).or_else(|cause| error(span, format!("`{text}` {cause}")))?;
        if self.is_exotic(number.ty) {
            return Ok(self.unmodelled_value(number.ty, number.ty, span));
        }
        let constant = |bits| Expr::constant(bits, number.ty, span);
        Ok(if number.imaginary {
            self.complex(constant(0), constant(number.bits), span)
        } else {
            constant(number.bits)
        })
    }

    fn character(&mut self) -> Result<Expr> {
        let (span, name) = (self.here(), self.next().name);
        let text = self.tokens.names.bytes(name);
        let wide = literal::wide_type(text, &self.types);
        let width = wide.and_then(|ty| self.types.size(ty)).unwrap_or(1);
        let value = match literal::units(text, width)[..] {
            [] => return error(span, "this character constant is empty"),
            [.., last] if wide.is_some() => last & (u32::MAX >> (32 - 8 * width)),
            [only] => only as i8 as u32,
            ref several => several.iter().fold(0, |value, unit| value << 8 | unit & 0xff),
        };
        Ok(Expr::constant(value.into(), wide.unwrap_or(Ty::INT), span))
    }

    /// Joins adjacent string literals. Gives the type of an element and the bytes, without the last zero.
    pub(super) fn string_bytes(&mut self) -> Result<(Ty, Vec<u8>)> {
        let start = self.at;
        while self.peek().class == Class::String {
            self.at += 1;
        }
        if self.at == start {
            return self.expected("a string");
        }
        let pieces = self.tokens.list[start..self.at].iter().map(|token| self.tokens.names.bytes(token.name));
        let element =
            pieces.clone().find_map(|piece| literal::wide_type(piece, &self.types)).unwrap_or(Ty::CHAR);
        let width = self.types.size(element).unwrap_or(1);
        let units = pieces.flat_map(|piece| literal::units(piece, width));
        Ok((element, units.flat_map(|unit| unit.to_le_bytes().into_iter().take(width as usize)).collect()))
    }

    fn string(&mut self, element: Ty, bytes: Vec<u8>, spelling: Name, span: Span) -> Expr {
        let count = bytes.len() as u64 / self.types.size(element).unwrap_or(1) + 1;
        let ty = self.types.array(element, Length::Fixed(count));
        let object = *self.strings.entry((ty, bytes)).or_insert_with_key(|(_, bytes)| {
            let mut object = Object::new(spelling, ty, span, Definition::Data(Image::of(bytes)));
            object.traits.literal = true;
            self.objects.push(object);
            self.objects.len() - 1
        });
        Expr::new(ExprKind::Object(object), ty, span)
    }

    pub(super) fn compound_literal(&mut self, ty: Ty, start: usize) -> Result<Expr> {
        if self.types.is_variable(ty) {
            return error(self.since(start), "a compound literal cannot have a variable length");
        }
        let (items, ty) = self.initialiser(ty, names::NONE, self.since(start))?;
        let span = self.since(start);
        if let Some(Ok(definition)) = self.scopes.at_file_scope().then(|| self.static_definition(&items)) {
            let object = self.add_object(Object::new(names::NONE, ty, span, definition));
            return Ok(Expr::new(ExprKind::Object(object), ty, span));
        }
        let local = self.add_local(names::NONE, ty, span);
        self.lifetimes[self.routine.block].locals.push(local);
        Ok(Expr::new(ExprKind::CompoundLiteral(local, items), ty, span))
    }

    fn statement_expression(&mut self) -> Result<Expr> {
        let start = self.at;
        if self.routine.object.is_none() {
            return error(self.here(), "a statement expression is allowed only inside a function");
        }
        self.at += 1;
        let (outer_depth, mut statements) = (std::mem::take(&mut self.routine.deepest), Vec::new());
        let (block, ()) = self.in_block(|parser| parser.block_items(&mut statements))?;
        // gcc overlooks empty statements at the end.
        while statements.pop_if(|last| matches!(last, Stmt::Sequence(list) if list.is_empty())).is_some() {}
        let value = match statements.pop_if(|last| matches!(last, Stmt::Expr(_))) {
            Some(Stmt::Expr(value)) => Some(Box::new(self.value(value))),
            _ => None,
        };
        let ty = value.as_ref().map_or(Ty::VOID, |value| value.ty);
        let depth = self.routine.deepest + 1;
        self.routine.deepest = outer_depth.max(depth);
        Ok(Expr { depth, ..Expr::new(ExprKind::Statements(block, statements, value), ty, self.since(start)) })
    }

    fn generic_selection(&mut self) -> Result<Expr> {
        let control = self.assignment()?;
        let control = self.value(control);
        let (mut chosen, mut default) = (None, None);
        while self.eat(names::COMMA) {
            let ty = if self.eat(names::DEFAULT) { None } else { Some(self.type_name()?) };
            self.expect(names::COLON)?;
            let value = self.assignment()?;
            match ty {
                None => default = Some(value),
                Some(ty) if ty.qualifiers == 0 && self.types.compatible(ty, control.ty) => {
                    chosen = chosen.or(Some(value))
                }
                Some(_) => {}
            }
        }
        let missing =
            || error(control.span, format!("`_Generic` has no case for `{}`", self.types.spell(control.ty)));
        chosen.or(default).map_or_else(missing, Ok)
    }
}
