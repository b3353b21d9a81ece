//! Parses and type-checks a translation unit in one pass, by recursive descent.

mod atomic;
mod attribute;
mod builtin;
mod call;
mod classify;
mod complex;
mod contract;
mod conversion;
mod declaration;
mod declarator;
mod expression;
mod initialiser;
mod operator;
mod place;
mod primary;
mod record;
mod routine;
mod scope;
mod specifier;
mod statement;
mod vector;
mod written;

use symeval_ir::Target;

use crate::constant::Evaluator;
use crate::names::{self, Name};
use crate::scanner::Class;
use crate::tokens::{Span, Token, Tokens};
use crate::tree::{Expr, Label, Lifetime, Local, LocalId, Object, ObjectId, Unit};
use crate::types::{Ty, Types};

/// The limit on brackets, blocks and operators inside each other. It keeps recursion within the stack.
pub const MAX_NESTING: u32 = 5000;
/// The limit on pointers, arrays, functions and members inside each other in a type.
pub const MAX_TYPE_NESTING: usize = 256;

pub struct Error {
    pub span: Span,
    pub message: String,
    pub help: Option<String>,
}

pub type Result<T> = std::result::Result<T, Box<Error>>;

fn error<T>(span: Span, message: impl Into<String>) -> Result<T> {
    error_with_help(span, message, None)
}

fn error_with_help<T>(span: Span, message: impl Into<String>, help: Option<String>) -> Result<T> {
    Err(Box::new(Error { span, message: message.into(), help }))
}

pub struct Parser {
    pub tokens: Tokens,
    pub objects: Vec<Object>,
    pub types: Types,
    locals: Vec<Local>,
    lifetimes: Vec<Lifetime>,
    labels: Vec<Label>,
    /// The next token.
    at: usize,
    nesting: u32,
    scopes: scope::Scopes,
    routine: routine::Context,
    /// Computes the lengths of the variable-length arrays just declared. Whoever owns the type takes these.
    sizes: Vec<Expr>,
    strings: rustc_hash::FxHashMap<(Ty, Vec<u8>), ObjectId>,
    /// Set while reading an expression from the command line, where nothing is declared implicitly.
    in_clause: bool,
}

impl Parser {
    pub fn new(tokens: Tokens, target: Target) -> Parser {
        let mut parser = Parser {
            tokens,
            objects: Vec::new(),
            types: Types::new(target),
            locals: Vec::new(),
            lifetimes: vec![Lifetime { parent: 0, depth: 0, locals: Vec::new(), undo: None }],
            labels: Vec::new(),
            at: 0,
            nesting: 0,
            scopes: scope::Scopes::default(),
            routine: routine::Context::default(),
            sizes: Vec::new(),
            strings: Default::default(),
            in_clause: false,
        };
        parser.predefine_types();
        parser
    }

    pub fn translation_unit(&mut self) -> Result<()> {
        while self.peek().class != Class::End {
            self.external_declaration()?;
        }
        self.complete_tentative_definitions()
    }

    pub fn finish(self) -> Unit {
        let Parser { tokens, types, objects, locals, lifetimes, labels, .. } = self;
        Unit { tokens, types, objects, locals, lifetimes, labels }
    }

    fn peek(&self) -> Token {
        self.tokens.list[self.at]
    }

    fn ahead(&self, distance: usize) -> Token {
        self.tokens.list[(self.at + distance).min(self.tokens.list.len() - 1)]
    }

    fn next(&mut self) -> Token {
        let token = self.peek();
        if token.class != Class::End {
            self.at += 1;
        }
        token
    }

    fn sees(&self, name: Name) -> bool {
        self.peek().name == name
    }

    fn eat(&mut self, name: Name) -> bool {
        let seen = self.sees(name);
        // Adding `usize::from(seen)` instead is miscompiled by rustc 1.95 when it optimises.
        if seen {
            self.at += 1;
        }
        seen
    }

    fn expect(&mut self, name: Name) -> Result<()> {
        if self.eat(name) {
            return Ok(());
        }
        let wanted = format!("`{}`", self.text(name));
        let (previous, next) = (self.tokens.list[self.at.saturating_sub(1)], self.peek());
        if previous.line != next.line && next.class != Class::Unclosed {
            // What is missing belongs at the end of the earlier line.
            return error(
                Span::of(self.at - 1),
                format!("expected {wanted} after `{}`", self.text(previous.name)),
            );
        }
        self.expected(&wanted)
    }

    fn expected<T>(&self, wanted: &str) -> Result<T> {
        let token = self.peek();
        let text: String = self.text(token.name).chars().take(40).flat_map(printable).collect();
        let message = match token.class {
            Class::End => format!("expected {wanted}, found the end of the input"),
            Class::Unclosed if text.starts_with('/') => "this comment is never closed".into(),
            Class::Unclosed => "this literal has no closing quote".into(),
            _ => format!("expected {wanted}, found `{text}`"),
        };
        error(self.here(), message)
    }

    fn identifier(&mut self) -> Result<Name> {
        if self.peek().is_identifier() { Ok(self.next().name) } else { self.expected("a name") }
    }

    /// Skips a parenthesised list, whatever is in it.
    fn skip_parentheses(&mut self) -> Result<()> {
        self.expect(names::OPEN)?;
        let mut open = 1;
        while open > 0 {
            match self.next().name {
                names::OPEN => open += 1,
                names::CLOSE => open -= 1,
                names::NONE => return self.expected("`)`"),
                _ => {}
            }
        }
        Ok(())
    }

    fn parenthesised<T>(&mut self, inside: impl FnOnce(&mut Parser) -> Result<T>) -> Result<T> {
        self.expect(names::OPEN)?;
        let result = self.nested(inside)?;
        self.expect(names::CLOSE)?;
        Ok(result)
    }

    /// Every cycle of recursion goes through this.
    fn nested<T>(&mut self, inside: impl FnOnce(&mut Parser) -> Result<T>) -> Result<T> {
        if self.nesting >= MAX_NESTING {
            return too_deep(self.here());
        }
        self.nesting += 1;
        let result = inside(self);
        self.nesting -= 1;
        result
    }

    fn here(&self) -> Span {
        Span::of(self.at)
    }

    /// From a token to the last one read.
    fn since(&self, first: usize) -> Span {
        Span { last: (self.at.max(first + 1) - 1) as u32, ..Span::of(first) }
    }

    fn text(&self, name: Name) -> std::borrow::Cow<'_, str> {
        self.tokens.names.text(name)
    }

    fn evaluator(&self, reads_objects: bool) -> Evaluator<'_> {
        Evaluator { types: &self.types, objects: &self.objects, reads_objects }
    }

    fn add_object(&mut self, object: Object) -> ObjectId {
        self.objects.push(object);
        self.objects.len() - 1
    }

    fn add_local(&mut self, name: Name, ty: Ty, span: Span) -> LocalId {
        self.locals.push(Local { name, ty, span, align: 1, address_taken: false });
        self.locals.len() - 1
    }
}

fn too_deep<T>(span: Span) -> Result<T> {
    error(
        Span::of(span.focus as usize),
        format!("this is nested more deeply than the limit of {MAX_NESTING} levels"),
    )
}

fn printable(letter: char) -> Vec<char> {
    if letter.is_control() { letter.escape_default().collect() } else { vec![letter] }
}
