//! Expressions, by precedence climbing.

use symeval_ir::Diagnostic;

use super::tree::{Argument, Expr, ExprKind, LoopControl};
use super::{Parser, Result};
use crate::read::HOLLERITH;

const NOT: u8 = 5;
const ADDITION: u8 = 8;
const POWER: u8 = 10;

impl<'a> Parser<'a> {
    pub(super) fn expr(&mut self) -> Result<Expr> {
        self.binary(0)
    }

    pub(super) fn parenthesised(&mut self) -> Result<Expr> {
        self.expect("(")?;
        let expr = self.expr()?;
        self.expect(")")?;
        Ok(expr)
    }

    pub(super) fn node(&self, start: usize, kind: ExprKind) -> Expr {
        Expr { kind, site: self.since(start) }
    }

    /// An expression whose operators all bind more tightly than `floor`.
    fn binary(&mut self, floor: u8) -> Result<Expr> {
        let (start, depth) = (self.at, self.depth);
        self.descend()?;
        let mut left = match self.operator() {
            Some((spelling, length, level)) if matches!(level, 1 | NOT | ADDITION) => {
                self.at += length;
                let operand = self.binary(if level == 1 { POWER } else { level.max(floor) })?;
                let operator = self.intern(spelling);
                self.node(start, ExprKind::Operator(operator, vec![operand]))
            }
            _ => self.primary()?,
        };
        while let Some((spelling, length, level)) = self.operator().filter(|&(_, _, level)| level > floor) {
            self.descend()?;
            self.at += length;
            let right = self.binary(if level == POWER { level - 1 } else { level })?;
            let operator = self.intern(spelling);
            left = self.node(start, ExprKind::Operator(operator, vec![left, right]));
        }
        self.depth = depth;
        Ok(left)
    }

    /// The operator here: its modern spelling, its length and how tightly it binds.
    pub(super) fn operator(&self) -> Option<(&'a str, usize, u8)> {
        let (spelling, level) = match self.text() {
            [b'*', b'*', ..] => ("**", POWER),
            [b'*', ..] => ("*", 9),
            [b'/', b')', ..] => return None,
            [b'/', b'/', ..] => ("//", 7),
            [b'/', b'=', ..] => ("/=", 6),
            [b'/', ..] => ("/", 9),
            [b'+', ..] => ("+", ADDITION),
            [b'-', ..] => ("-", ADDITION),
            [b'=', b'=', ..] => ("==", 6),
            [b'<', b'=', ..] => ("<=", 6),
            [b'>', b'=', ..] => (">=", 6),
            [b'<', ..] => ("<", 6),
            [b'>', ..] => (">", 6),
            _ => {
                let word = self.dotted_word()?;
                let (spelling, level) = match word {
                    ".true." | ".false." => return None,
                    ".eq." => ("==", 6),
                    ".ne." => ("/=", 6),
                    ".lt." => ("<", 6),
                    ".le." => ("<=", 6),
                    ".gt." => (">", 6),
                    ".ge." => (">=", 6),
                    ".not." => (word, NOT),
                    ".and." => (word, 4),
                    ".or." => (word, 3),
                    ".eqv." => (word, 2),
                    ".neqv." | ".xor." => (".neqv.", 2),
                    _ => (word, 1),
                };
                return Some((spelling, word.len(), level));
            }
        };
        Some((spelling, spelling.len(), level))
    }

    fn dotted_word(&self) -> Option<&'a str> {
        let letters = self.text().strip_prefix(b".")?.iter().take_while(|c| c.is_ascii_lowercase()).count();
        let word = self.text().get(..letters + 2).filter(|word| letters > 0 && word.ends_with(b"."))?;
        str::from_utf8(word).ok()
    }

    /// A literal or a designator, or anything in brackets.
    pub(super) fn primary(&mut self) -> Result<Expr> {
        let start = self.at;
        let kind = match self.text() {
            [b'0'..=b'9', b'_', b'\'' | b'"', ..] => {
                let kind = self.label()?;
                let kind = self.node(start, ExprKind::Integer(kind.into(), None));
                self.at += 1;
                return self.text_literal(start, Some(kind));
            }
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => self.number()?,
            [b'\'' | b'"', ..] => return self.text_literal(start, None),
            [HOLLERITH, ..] => {
                self.at += 1;
                ExprKind::Hollerith(self.quoted())
            }
            [letter @ (b'b' | b'o' | b'z' | b'x'), b'\'' | b'"', ..] => self.boz(*letter)?,
            [b'a'..=b'z', ..] => {
                let name = self.name()?;
                if let (Some(kind), b'\'' | b'"') = (name.strip_suffix('_'), self.peek()) {
                    return self.text_literal(start, Some(self.node(start, ExprKind::Name(kind.into()))));
                }
                let name = self.node(start, ExprKind::Name(name));
                return self.postfix(start, name);
            }
            _ if self.eat(".true.") => ExprKind::Logical(true, self.kind_suffix()?),
            _ if self.eat(".false.") => ExprKind::Logical(false, self.kind_suffix()?),
            _ if self.eat("(/") => self.constructor("/)")?,
            _ if self.eat("[") => self.constructor("]")?,
            _ if self.eat("(") => self.group()?,
            _ if self.eat("%val") || self.eat("%ref") || self.eat("%loc") => {
                self.parenthesised()?;
                ExprKind::Unsupported("%VAL, %REF or %LOC")
            }
            _ => return self.expected("an expression"),
        };
        Ok(self.node(start, kind))
    }

    fn text_literal(&mut self, start: usize, kind: Option<Expr>) -> Result<Expr> {
        let text = self.quoted();
        self.postfix(start, self.node(start, ExprKind::Text(text, kind.map(Box::new))))
    }

    fn postfix(&mut self, start: usize, mut expr: Expr) -> Result<Expr> {
        let depth = self.depth;
        loop {
            let kind = match self.peek() {
                b'(' => {
                    let arguments = self.arguments()?;
                    self.note_application(&expr, &arguments);
                    ExprKind::Apply(Box::new(expr), arguments)
                }
                b'%' => {
                    self.at += 1;
                    ExprKind::Component(Box::new(expr), self.name()?)
                }
                b'[' => {
                    self.skip_brackets();
                    ExprKind::Unsupported("a coarray")
                }
                _ => break,
            };
            self.descend()?;
            expr = self.node(start, kind);
        }
        self.depth = depth;
        Ok(expr)
    }

    pub(super) fn note_application(&mut self, callee: &Expr, arguments: &[Argument]) {
        let names = arguments.iter().filter_map(|argument| argument.value.name());
        let Some(callee) = callee.name() else { return self.mentions.given_away.extend(names.cloned()) };
        if !arguments.iter().any(|argument| matches!(argument.value.kind, ExprKind::Range(_))) {
            self.mentions.arguments.extend(names.map(|name| (callee.clone(), name.clone())));
            self.mentions.applied.insert(callee.clone());
        }
    }

    pub(super) fn pointer_target(&mut self) -> Result<Expr> {
        let target = self.expr()?;
        self.mentions.given_away.extend(target.name().cloned());
        Ok(target)
    }

    pub(super) fn arguments(&mut self) -> Result<Vec<Argument>> {
        self.bracketed(Self::argument)
    }

    pub(super) fn argument(&mut self) -> Result<Argument> {
        Ok(Argument { keyword: self.name_before(b'='), value: self.range_or_expr()? })
    }

    /// What may stand in a list of subscripts, bounds or arguments.
    pub(super) fn range_or_expr(&mut self) -> Result<Expr> {
        let start = self.at;
        let first = if self.sees(":") { None } else { Some(self.star_or_expr()?) };
        match first {
            Some(first) if !self.sees(":") => return Ok(first),
            _ => self.at += 1,
        }
        let last = if b":,)".contains(&self.peek()) { None } else { Some(self.star_or_expr()?) };
        let step = if self.eat(":") { Some(self.expr()?) } else { None };
        Ok(self.node(start, ExprKind::Range(Box::new([first, last, step]))))
    }

    pub(super) fn star_or_expr(&mut self) -> Result<Expr> {
        let start = self.at;
        let kind = match self.text() {
            [b'*' | b'&', b'0'..=b'9', ..] => {
                self.at += 1;
                ExprKind::Label(self.label()?)
            }
            _ if self.eat("*") => ExprKind::Star,
            [b'.', b'.', b')', ..] => {
                self.at += 2;
                ExprKind::Unsupported("an assumed-rank array")
            }
            _ => return self.expr(),
        };
        Ok(self.node(start, kind))
    }

    /// After `(`: an expression, a complex literal or an implied DO.
    fn group(&mut self) -> Result<ExprKind> {
        let mut items = vec![self.expr()?];
        while self.eat(",") {
            let start = self.at;
            if self.name_before(b'=').is_some() {
                self.at = start;
                let control = self.loop_control(",")?;
                self.expect(")")?;
                return Ok(ExprKind::ImpliedDo(items, Box::new(control)));
            }
            items.push(self.expr()?);
        }
        if items.len() > 2 {
            return self.expected("the control of an implied DO");
        }
        self.expect(")")?;
        Ok(match <[Expr; 2]>::try_from(items) {
            Ok(parts) => ExprKind::Complex(Box::new(parts)),
            Err(mut items) => ExprKind::Parenthesised(Box::new(items.remove(0))),
        })
    }

    pub(super) fn loop_control(&mut self, separator: &str) -> Result<LoopControl> {
        let start = self.at;
        let variable = self.name()?;
        let site = self.since(start);
        self.expect("=")?;
        let first = self.expr()?;
        self.expect(separator)?;
        let last = self.expr()?;
        let step = if self.eat(separator) { Some(self.expr()?) } else { None };
        Ok(LoopControl { variable, site, first, last, step })
    }

    fn constructor(&mut self, close: &str) -> Result<ExprKind> {
        let ty = self.type_prefix()?.map(Box::new);
        let items = if self.sees(close) { Vec::new() } else { self.list(Self::expr)? };
        self.expect(close)?;
        Ok(ExprKind::Constructor(ty, items))
    }

    fn number(&mut self) -> Result<ExprKind> {
        let start = self.at;
        self.digits();
        let whole = self.at;
        if self.dotted_word().is_none() && self.eat(".") {
            self.digits();
        }
        if let [b'e' | b'd' | b'q', b'0'..=b'9', ..] | [b'e' | b'd' | b'q', b'+' | b'-', b'0'..=b'9', ..] =
            self.text()
        {
            self.at += 2;
            self.digits();
        }
        let text = String::from_utf8_lossy(&self.line.text[start..self.at]);
        if self.at > whole {
            return Ok(ExprKind::Real(text.into(), self.kind_suffix()?));
        }
        let value =
            text.parse().map_err(|_| Diagnostic::at(self.since(start), "this integer is too large"))?;
        Ok(ExprKind::Integer(value, self.kind_suffix()?))
    }

    fn kind_suffix(&mut self) -> Result<Option<Box<Expr>>> {
        if !self.eat("_") {
            return Ok(None);
        }
        let start = self.at;
        let kind = match self.optional_name() {
            Some(name) => ExprKind::Name(name),
            None => ExprKind::Integer(self.label()?.into(), None),
        };
        Ok(Some(Box::new(self.node(start, kind))))
    }

    fn boz(&mut self, letter: u8) -> Result<ExprKind> {
        let start = self.at;
        self.at += 1;
        let radix = match letter {
            b'b' => 2,
            b'o' => 8,
            _ => 16,
        };
        u64::from_str_radix(&String::from_utf8_lossy(&self.quoted()), radix)
            .map(ExprKind::Boz)
            .map_err(|_| Diagnostic::at(self.since(start), format!("expected up to 64 bits in base {radix}")))
    }

    fn quoted(&mut self) -> Vec<u8> {
        let (quote, mut text) = (self.peek(), Vec::new());
        self.at += 1;
        while let [c, rest @ ..] = self.text() {
            self.at += 1;
            if *c == quote {
                if rest.first() != Some(&quote) {
                    break;
                }
                self.at += 1;
            }
            text.push(*c);
        }
        text
    }
}
