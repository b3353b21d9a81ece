//! The part of a declaration before its declarators, and type names.

use super::attribute::Attributes;
use super::declarator::Naming;
use super::{Parser, Result, error, error_with_help};
use crate::names::{self, Name};
use crate::types::{self, Kind, Ty};

#[derive(Clone, Copy)]
pub struct Specifiers {
    pub ty: Ty,
    /// `typedef`, `extern`, `static`, `auto`, `register` or none.
    pub storage: Name,
    pub inline: bool,
    pub thread_local: bool,
    /// `__auto_type`: the initialiser gives the type.
    pub inferred: bool,
    pub attributes: Attributes,
}

/// The keywords that combine into an arithmetic type.
#[derive(Default)]
struct Words {
    base: Option<Ty>,
    short: bool,
    longs: u8,
    signed: Option<bool>,
    complex: bool,
}

impl Words {
    fn is_empty(&self) -> bool {
        self.base.is_none() && !self.short && self.longs == 0 && self.signed.is_none() && !self.complex
    }

    fn resolve(&self) -> Option<Ty> {
        let sized = match (self.base, self.short, self.longs) {
            (None, false, 0) if self.complex && self.signed.is_none() => Ty::DOUBLE,
            (None | Some(Ty::INT), true, 0) => Ty::SHORT,
            (None | Some(Ty::INT), false, 1) => Ty::LONG,
            (None | Some(Ty::INT), false, 2) => Ty::LLONG,
            (Some(Ty::DOUBLE), false, 1) => Ty::LONG_DOUBLE,
            (base, false, 0) => base.unwrap_or(Ty::INT),
            _ => return None,
        };
        let Some(signed) = self.signed else { return Some(sized) };
        let sized = if sized == Ty::CHAR { Ty::SCHAR } else { sized };
        [Ty::SCHAR, Ty::SHORT, Ty::INT, Ty::LONG, Ty::LLONG, Ty::INT128]
            .contains(&sized)
            .then(|| if signed { sized } else { sized.unsigned() })
    }
}

impl Parser {
    /// With no type among them, the type is `int`.
    pub(super) fn specifiers(&mut self) -> Result<Specifiers> {
        let start = self.at;
        let attributes = Attributes::default();
        let mut found = Specifiers {
            ty: Ty::INT,
            storage: names::NONE,
            inline: false,
            thread_local: false,
            inferred: false,
            attributes,
        };
        let (mut words, mut qualifiers) = (Words::default(), 0);
        loop {
            self.attributes(&mut found.attributes)?;
            let here = self.here();
            if let Some(base) = self.base_type(words.is_empty() && !found.inferred)? {
                if words.base.replace(base).is_some() {
                    let help = "a `;` may be missing before this".to_owned();
                    return error_with_help(here, "this declaration has two types", Some(help));
                }
            } else if let Some(qualifier) = self.qualifier() {
                qualifiers |= qualifier;
            } else if self.eat(names::ALIGNAS) {
                let bytes = self.parenthesised(Parser::alignment)?;
                found.attributes.aligned = found.attributes.aligned.max(Some(bytes));
            } else if !self.keyword(&mut found, &mut words)? {
                break;
            }
        }
        let Some(mut ty) = words.resolve() else {
            return error(
                self.since(start),
                format!("`{}` is not a type", self.tokens.text(self.since(start))),
            );
        };
        if words.complex && !self.is_exotic(ty) {
            if !self.types.is_real(ty) {
                return error(self.since(start), "only an arithmetic type can be complex");
            }
            ty = self.types.intern(Kind::Complex(ty.plain()));
        } else if words.complex {
            ty = self.types.intern(Kind::Exotic(4, "_Float16 _Complex"));
        }
        let ty = self.types.qualify(ty, qualifiers);
        found.ty = self.reshape(ty, &found.attributes, self.since(start))?;
        Ok(found)
    }

    fn keyword(&mut self, found: &mut Specifiers, words: &mut Words) -> Result<bool> {
        match self.peek().name {
            storage @ (names::TYPEDEF | names::EXTERN | names::STATIC | names::AUTO | names::REGISTER) => {
                if std::mem::replace(&mut found.storage, storage) != names::NONE {
                    return error(self.here(), "this declaration has two storage classes");
                }
            }
            names::EXTENSION => {}
            names::THREAD_LOCAL => found.thread_local = true,
            names::INLINE => found.inline = true,
            names::NO_RETURN => found.attributes.no_return = true,
            names::AUTO_TYPE => found.inferred = true,
            names::SHORT => words.short = true,
            names::LONG => words.longs = words.longs.saturating_add(1),
            names::SIGNED => words.signed = Some(true),
            names::UNSIGNED => words.signed = Some(false),
            names::COMPLEX => words.complex = true,
            _ => return Ok(false),
        }
        self.at += 1;
        Ok(true)
    }

    pub(super) fn qualifier(&mut self) -> Option<u8> {
        let qualifier = match self.peek().name {
            names::CONST => types::CONSTANT,
            names::VOLATILE => types::VOLATILE,
            names::ATOMIC => types::ATOMIC,
            names::RESTRICT => 0,
            _ => return None,
        };
        self.at += 1;
        Some(qualifier)
    }

    /// A name is a type only when it comes `first`; after another type it is what is declared.
    fn base_type(&mut self, first: bool) -> Result<Option<Ty>> {
        let token = self.peek();
        let ty = match token.name {
            names::VOID => Ty::VOID,
            names::BOOL => Ty::BOOL,
            names::CHAR => Ty::CHAR,
            names::INT => Ty::INT,
            names::INT128 => Ty::INT128,
            names::FLOAT => Ty::FLOAT,
            names::DOUBLE => Ty::DOUBLE,
            // Text preprocessed for an older compiler has typedefs for these.
            names::FLOAT32 | names::FLOAT64 | names::FLOAT80 | names::FLOAT128
                if !first && self.ahead(1).name == names::SEMICOLON =>
            {
                self.at += 1;
                return Ok(None);
            }
            names::FLOAT16 => Ty::FLOAT16,
            names::FLOAT32 => Ty::FLOAT,
            names::FLOAT64 => Ty::DOUBLE,
            names::FLOAT80 => Ty::LONG_DOUBLE,
            names::FLOAT128 => Ty::FLOAT128,
            names::DECIMAL32 => Ty::DECIMAL32,
            names::DECIMAL64 => Ty::DECIMAL64,
            names::DECIMAL128 => Ty::DECIMAL128,
            names::STRUCT | names::UNION => return self.nested(Parser::record).map(Some),
            names::ENUM => return self.nested(Parser::enumeration).map(Some),
            names::TYPEOF => {
                self.at += 1;
                return self.parenthesised(Parser::type_of).map(Some);
            }
            names::ATOMIC if self.ahead(1).name == names::OPEN => {
                self.at += 1;
                let ty = self.parenthesised(Parser::type_name)?;
                return Ok(Some(self.types.qualify(ty, types::ATOMIC)));
            }
            _ if first && token.is_identifier() => match self.typedef_ahead(0)? {
                Some(ty) => ty,
                None if self.ahead(1).is_identifier() || self.ahead(1).name == names::STAR => {
                    return self.unknown_type();
                }
                None => return Ok(None),
            },
            _ => return Ok(None),
        };
        self.at += 1;
        Ok(Some(ty))
    }

    pub(super) fn unknown_type<T>(&self) -> Result<T> {
        let name = self.peek().name;
        let text = self.text(name);
        let header = match &*text {
            "bool" => Some("stdbool.h"),
            "size_t" | "ptrdiff_t" | "wchar_t" => Some("stddef.h"),
            "FILE" => Some("stdio.h"),
            "va_list" => Some("stdarg.h"),
            _ => (text.trim_start_matches('u').starts_with("int") && text.ends_with("_t"))
                .then_some("stdint.h"),
        };
        let help =
            header.map(|header| format!("it is declared in <{header}>")).or_else(|| self.suggest(name, true));
        error_with_help(self.here(), format!("unknown type name `{text}`"), help)
    }

    fn type_of(&mut self) -> Result<Ty> {
        if self.type_starts(0)? {
            return self.type_name();
        }
        let expr = self.expression()?;
        let ty = self.nameable(expr.ty);
        if expr.has_effects() && self.types.is_variable(self.types.pointee(ty).unwrap_or(ty)) {
            self.sizes.push(expr);
        }
        Ok(ty)
    }

    pub(super) fn type_name(&mut self) -> Result<Ty> {
        if !self.type_starts(0)? {
            return if self.peek().is_identifier() { self.unknown_type() } else { self.expected("a type") };
        }
        let specifiers = self.specifiers()?;
        let declarator = self.declarator(&specifiers, Naming::Abstract)?;
        Ok(declarator.attributes.aligned.map_or(declarator.ty, |bytes| declarator.ty.aligned(bytes)))
    }
}
