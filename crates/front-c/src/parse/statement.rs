//! Statements.

use super::attribute::Attributes;
use super::routine::Cases;
use super::scope::{Binding, Space};
use super::{Parser, Result, error};
use crate::names;
use crate::scanner::Class;
use crate::tokens::Span;
use crate::tree::{Case, Expr, LabelId, Loop, Stmt, Switch};
use crate::types::Ty;

const NOTHING: Stmt = Stmt::Sequence(Vec::new());

impl Parser {
    /// Reads up to and including the closing brace.
    pub(super) fn block_items(&mut self, into: &mut Vec<Stmt>) -> Result<()> {
        let open = Span::of(self.at - 1);
        loop {
            self.statement_labels(into)?;
            if self.eat(names::CLOSE_BRACE) {
                return Ok(());
            } else if self.peek().class == Class::End {
                return error(open, "this `{` is never closed");
            } else if self.eat(names::LOCAL_LABEL) {
                self.local_labels()?;
            } else if self.declaration_starts()? {
                self.nested(|parser| parser.declaration(into))?;
            } else {
                into.push(self.statement()?);
            }
        }
    }

    fn declaration_starts(&mut self) -> Result<bool> {
        while self.eat(names::EXTENSION) {}
        let misspelt_type = self.peek().is_identifier() && self.ahead(1).is_identifier();
        let misspelt_type = misspelt_type && self.lookup(self.peek().name)?.is_none();
        Ok(misspelt_type
            || matches!(self.peek().name, names::STATIC_ASSERT | names::OPEN_SQUARE)
            || self.type_starts(0)?)
    }

    fn local_labels(&mut self) -> Result<()> {
        loop {
            let (name, label) = (self.identifier()?, self.new_label());
            self.scopes.bind((Space::Label, name), Binding::Label(label));
            if !self.eat(names::COMMA) {
                return self.expect(names::SEMICOLON);
            }
        }
    }

    fn statement(&mut self) -> Result<Stmt> {
        let mut list = Vec::new();
        self.statement_labels(&mut list)?;
        let statement = self.nested(Parser::unlabelled)?;
        if list.is_empty() {
            return Ok(statement);
        }
        list.push(statement);
        Ok(Stmt::Sequence(list))
    }

    fn statement_labels(&mut self, into: &mut Vec<Stmt>) -> Result<()> {
        loop {
            let (token, span) = (self.peek(), self.here());
            let label = if matches!(token.name, names::CASE | names::DEFAULT) {
                self.case()?
            } else if token.is_identifier() && self.ahead(1).name == names::COLON {
                self.at += 1;
                let label = self.named_label(token.name);
                if self.labels[label].lifetime.replace(self.routine.lifetime).is_some() {
                    return error(span, format!("the label `{}` is defined twice", self.text(token.name)));
                }
                label
            } else {
                return Ok(());
            };
            self.expect(names::COLON)?;
            into.push(Stmt::Label(label));
        }
    }

    fn case(&mut self) -> Result<LabelId> {
        let (start, keyword, label) = (self.at, self.next().name, self.label_here());
        let mut range = None;
        if keyword == names::CASE {
            let low = self.integer_constant()?;
            range = Some((low, if self.eat(names::ELLIPSIS) { self.integer_constant()? } else { low }));
        }
        let span = self.since(start);
        let Some(switch) = &mut self.routine.switch else {
            return error(span, format!("`{}` is not inside a `switch`", self.text(keyword)));
        };
        match (range, self.types.integer(switch.ty)) {
            (Some((low, high)), Some(integer)) => {
                let (low, high) = (integer.wrap(low as u128), integer.wrap(high as u128));
                if if integer.signed { integer.value(low) <= integer.value(high) } else { low <= high } {
                    switch.cases.push(Case { low, extra: integer.wrap(high.wrapping_sub(low)), label, span });
                }
            }
            _ if switch.default.replace(label).is_some() => {
                return error(span, "this `switch` has two defaults");
            }
            _ => {}
        }
        Ok(label)
    }

    fn unlabelled(&mut self) -> Result<Stmt> {
        self.attributes(&mut Attributes::default())?;
        let span = self.here();
        let statement = match self.peek().name {
            names::OPEN_BRACE => return self.block(),
            names::IF => return self.if_chain(),
            names::SWITCH => return self.switch(),
            names::WHILE | names::DO => return self.repetition(),
            names::FOR => {
                let (block, statements) = self.in_block(Parser::for_loop)?;
                return Ok(Stmt::Block(block, statements, span));
            }
            names::GOTO => self.goto()?,
            keyword @ (names::BREAK | names::CONTINUE) => {
                self.at += 1;
                match if keyword == names::BREAK { self.routine.exit } else { self.routine.next } {
                    Some(label) => {
                        self.routine.breaks.extend((keyword == names::BREAK).then_some(label));
                        Stmt::Goto(label, span)
                    }
                    None => return error(span, format!("`{}` is not inside a loop", self.text(keyword))),
                }
            }
            names::RETURN => self.return_statement()?,
            names::ASM => self.assembly()?,
            names::SEMICOLON => NOTHING,
            _ => Stmt::Expr(self.expression()?),
        };
        self.expect(names::SEMICOLON)?;
        Ok(statement)
    }

    fn block(&mut self) -> Result<Stmt> {
        self.at += 1;
        let mut statements = Vec::new();
        let (block, ()) = self.in_block(|parser| parser.block_items(&mut statements))?;
        Ok(Stmt::Block(block, statements, Span::of(self.at - 1)))
    }

    fn condition(&mut self) -> Result<Expr> {
        let condition = self.expression()?;
        self.tested(condition)
    }

    fn if_chain(&mut self) -> Result<Stmt> {
        let mut arms = Vec::new();
        while self.eat(names::IF) {
            arms.push((self.parenthesised(Parser::condition)?, self.statement()?));
            if !self.eat(names::ELSE) {
                return Ok(Stmt::If(arms, None));
            }
        }
        Ok(Stmt::If(arms, Some(self.statement()?.into())))
    }

    fn switch(&mut self) -> Result<Stmt> {
        self.at += 1;
        let value = self.parenthesised(Parser::expression)?;
        let value = self.integer_operand(value, "the value of a `switch`")?;
        let exit = self.label_here();
        let outer_exit = self.routine.exit.replace(exit);
        let outer = self.routine.switch.replace(Cases { ty: value.ty, cases: Vec::new(), default: None });
        let body = self.statement()?;
        self.routine.exit = outer_exit;
        let (cases, default) = std::mem::replace(&mut self.routine.switch, outer)
            .map_or((Vec::new(), None), |found| (found.cases, found.default));
        let mut sorted = cases.clone();
        sorted.sort_by_key(|case| case.low);
        let wrap = |bits| self.types.integer(value.ty).map_or(bits, |integer| integer.wrap(bits));
        let mut neighbours = sorted.iter().zip(sorted.iter().cycle().skip(1));
        let overlap =
            neighbours.find(|(a, b)| a.label != b.label && wrap(b.low.wrapping_sub(a.low)) <= a.extra);
        if let Some((a, b)) = overlap {
            return error(if a.label > b.label { a.span } else { b.span }, "this value already has a `case`");
        }
        Ok(Stmt::Switch(Switch { value, cases, default: default.unwrap_or(exit), body, exit }.into()))
    }

    /// A loop with only its body so far.
    fn loop_body(&mut self, span: Span) -> Result<Box<Loop>> {
        let (next, exit) = (self.label_here(), self.label_here());
        let outer = (self.routine.next.replace(next), self.routine.exit.replace(exit));
        let body = self.statement()?;
        (self.routine.next, self.routine.exit) = outer;
        Ok(Loop { condition: None, tests_first: true, step: None, body, next, exit, span, written: None }
            .into())
    }

    fn repetition(&mut self) -> Result<Stmt> {
        let span = self.here();
        let tests_first = self.next().name == names::WHILE;
        let mut condition = if tests_first { Some(self.parenthesised(Parser::condition)?) } else { None };
        let mut repeated = self.loop_body(span)?;
        if !tests_first {
            self.expect(names::WHILE)?;
            condition = Some(self.parenthesised(Parser::condition)?);
            self.expect(names::SEMICOLON)?;
        }
        (repeated.condition, repeated.tests_first) = (condition, tests_first);
        Ok(Stmt::Loop(repeated))
    }

    fn for_loop(&mut self) -> Result<Vec<Stmt>> {
        let span = self.here();
        self.at += 1;
        self.expect(names::OPEN)?;
        let (mut statements, start, breaks) = (Vec::new(), self.at, self.routine.breaks.len());
        if self.declaration_starts()? {
            self.declaration(&mut statements)?;
        } else if !self.eat(names::SEMICOLON) {
            statements.push(Stmt::Expr(self.expression()?));
            self.expect(names::SEMICOLON)?;
        }
        let test = self.at;
        let condition = if self.sees(names::SEMICOLON) { None } else { Some(self.condition()?) };
        self.expect(names::SEMICOLON)?;
        let advance = self.at;
        let step = if self.sees(names::CLOSE) { None } else { Some(self.expression()?) };
        self.expect(names::CLOSE)?;
        let body = self.at;
        let mut repeated = self.loop_body(span)?;
        (repeated.condition, repeated.step) = (condition, step);
        if !self.tokens.is_system(span) {
            let parts = [start..test - 1, test..advance - 1, advance..body - 1, body..self.at];
            let is_broken = self.routine.breaks[breaks..].contains(&repeated.exit);
            repeated.written = Some(self.written_loop(&repeated, parts, is_broken));
        }
        statements.push(Stmt::Loop(repeated));
        Ok(statements)
    }

    fn goto(&mut self) -> Result<Stmt> {
        let start = self.at;
        self.at += 1;
        if !self.eat(names::STAR) {
            return Ok(Stmt::Goto(self.label_use()?, self.since(start)));
        }
        let target = self.expression()?;
        Ok(Stmt::ComputedGoto(self.cast(target, self.types.size_t(), self.since(start))?))
    }

    fn return_statement(&mut self) -> Result<Stmt> {
        let start = self.at;
        self.at += 1;
        if self.sees(names::SEMICOLON) {
            return Ok(Stmt::Return(None, self.since(start)));
        }
        let (value, span) = (self.expression()?, self.since(start));
        Ok(match self.routine.result.filter(|result| !result.is(Ty::VOID)) {
            Some(result) => Stmt::Return(Some(self.assignable(value, result)?), span),
            None => Stmt::Sequence(vec![Stmt::Expr(value), Stmt::Return(None, span)]),
        })
    }

    /// An empty template is a barrier for the optimiser: all it does is pass values from inputs to outputs.
    fn assembly(&mut self) -> Result<Stmt> {
        let span = self.here();
        self.at += 1;
        while self.eat(names::VOLATILE) || self.eat(names::INLINE) || self.eat(names::GOTO) {}
        self.expect(names::OPEN)?;
        let mut modelled = self.string_bytes()?.1.trim_ascii().is_empty();
        let (mut outputs, mut statements) = (Vec::<(Expr, bool)>::new(), Vec::new());
        for (section, constraint, operand) in self.assembly_operands()? {
            let tied = constraint.parse().ok().and_then(|position: usize| outputs.get_mut(position));
            if section == 0 {
                // An output in memory keeps its value; one in a register needs an input tied to it.
                let keeps_value =
                    constraint.contains('+') || constraint.trim_start_matches(['=', '&']) == "m";
                modelled &= operand.is_lvalue && !operand.has_effects();
                outputs.push((operand, keeps_value));
            } else if let (Some((output, has_value)), true) = (tied, modelled) {
                *has_value = true;
                let value = self.cast(operand, output.ty, span)?;
                statements.push(Stmt::Expr(Expr::assign(output.clone(), value, span)));
            } else if operand.has_effects() {
                statements.push(Stmt::Expr(operand));
            }
        }
        self.expect(names::CLOSE)?;
        if modelled && outputs.iter().all(|output| output.1) {
            return Ok(Stmt::Sequence(statements));
        }
        Ok(Stmt::Expr(Expr::unsupported("inline assembly", Ty::VOID, span)))
    }

    /// Each with the number of its section and its constraint.
    fn assembly_operands(&mut self) -> Result<Vec<(usize, String, Expr)>> {
        let (mut operands, mut section) = (Vec::new(), 0);
        while self.eat(names::COLON) {
            while !self.sees(names::COLON) && !self.sees(names::CLOSE) {
                if self.eat(names::OPEN_SQUARE) {
                    self.identifier()?;
                    self.expect(names::CLOSE_SQUARE)?;
                }
                match section {
                    0 | 1 => {
                        let constraint = String::from_utf8_lossy(&self.string_bytes()?.1).into_owned();
                        operands.push((section, constraint, self.parenthesised(Parser::expression)?));
                    }
                    2 => drop(self.string_bytes()?),
                    _ => drop(self.label_use()?),
                }
                self.eat(names::COMMA);
            }
            section += 1;
        }
        Ok(operands)
    }
}
