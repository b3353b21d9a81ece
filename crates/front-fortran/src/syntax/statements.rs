//! Executable statements that fit on one line.

use symeval_fortran_io::Statement as Io;
use symeval_ir::{Diagnostic, near_names};

use super::tree::{Argument, Construct, Expr, ExprKind, Stmt, StmtKind};
use super::{Parser, Result};

const IO: [(&str, Io); 10] = [
    ("read", Io::Read),
    ("write", Io::Write),
    ("print", Io::Write),
    ("open", Io::Open),
    ("close", Io::Close),
    ("inquire", Io::Inquire),
    ("rewind", Io::Rewind),
    ("backspace", Io::Backspace),
    ("endfile", Io::EndFile),
    ("flush", Io::Flush),
];

const KEYWORDS: &str = "allocate call character common complex continue cycle deallocate dimension else \
    equivalence exit external function goto implicit integer logical module parameter print program read real \
    return stop subroutine write";

impl Parser<'_> {
    pub(super) fn action(&mut self) -> Result<StmtKind> {
        if self.is_assignment() {
            let target = self.primary()?;
            if self.eat("=>") {
                return Ok(StmtKind::PointTo(target, self.pointer_target()?));
            }
            self.expect("=")?;
            return Ok(StmtKind::Assign(target, self.expr()?));
        }
        let construct = |construct| StmtKind::Construct(None, Box::new(construct));
        Ok(if self.eat("if") {
            let condition = self.parenthesised()?;
            if !self.peek().is_ascii_digit() {
                return Ok(construct(Construct::If(vec![(Some(condition), self.guarded()?)])));
            }
            let labels = self.list(Self::label)?.try_into().or_else(|_| self.expected("three labels"))?;
            StmtKind::ArithmeticIf(condition, labels)
        } else if self.eat("call") {
            let callee = self.primary()?;
            self.note_application(&callee, &[]);
            StmtKind::Call(callee)
        } else if self.eat("continue") {
            StmtKind::Continue
        } else if self.eat("goto") {
            self.go_to()?
        } else if self.eat("return") {
            StmtKind::Return(self.optional_expr()?)
        } else if self.eat("where") {
            construct(Construct::Where(vec![(Some(self.parenthesised()?), self.guarded()?)]))
        } else if self.eat("forall") {
            construct(Construct::Forall(self.index_space()?, self.guarded()?))
        } else if self.eat("exit") {
            StmtKind::Exit(self.optional_name())
        } else if self.eat("cycle") {
            StmtKind::Cycle(self.optional_name())
        } else if self.eat("stop") {
            StmtKind::Stop(self.optional_expr()?)
        } else if self.eat("errorstop") {
            StmtKind::ErrorStop(self.optional_expr()?)
        } else if self.eat("$") {
            self.expect("assert")?;
            StmtKind::Assert(self.parenthesised()?)
        } else if self.eat("entry") {
            self.entry()?
        } else if self.eat("assign") {
            let label = self.label()?;
            self.mentions.assigned_labels.push(label);
            self.expect("to")?;
            StmtKind::AssignLabel(label, self.primary()?)
        } else if self.eat("allocate(") {
            let kind = StmtKind::Allocate(self.type_prefix()?.map(Box::new), self.list(Self::argument)?);
            self.expect(")")?;
            kind
        } else if self.eat("deallocate") {
            StmtKind::Deallocate(self.arguments()?)
        } else if self.eat("nullify") {
            StmtKind::Nullify(self.arguments()?)
        } else if let Some((keyword, statement)) = IO.into_iter().find(|(keyword, _)| self.eat(keyword)) {
            self.io(keyword, statement)?
        } else {
            self.refused()?
        })
    }

    /// The one statement after IF, WHERE or FORALL.
    fn guarded(&mut self) -> Result<Vec<Stmt>> {
        let start = self.at;
        self.descend()?;
        let kind = self.action()?;
        self.depth -= 1;
        Ok(vec![Stmt { label: None, site: self.since(start), kind }])
    }

    fn optional_expr(&mut self) -> Result<Option<Expr>> {
        if self.at_end() { Ok(None) } else { self.expr().map(Some) }
    }

    fn go_to(&mut self) -> Result<StmtKind> {
        let start = self.at;
        if self.sees("(") {
            let labels = self.bracketed(Self::label)?;
            self.eat(",");
            return Ok(StmtKind::ComputedGoTo(labels, self.expr()?));
        }
        let Some(name) = self.optional_name() else { return self.label().map(StmtKind::GoTo) };
        let variable = self.node(start, ExprKind::Name(name));
        self.eat(",");
        let labels = if self.at_end() { Vec::new() } else { self.bracketed(Self::label)? };
        Ok(StmtKind::AssignedGoTo(variable, labels))
    }

    fn io(&mut self, keyword: &str, statement: Io) -> Result<StmtKind> {
        let start = self.at;
        let positional = |value| Argument { keyword: None, value };
        let has_control_list =
            keyword != "print" && self.sees("(") && !self.after_brackets().starts_with(b"//");
        let controls = if has_control_list {
            self.arguments()?
        } else if matches!(keyword, "print" | "read") {
            let format = self.star_or_expr()?;
            vec![positional(self.node(start, ExprKind::Star)), positional(format)]
        } else {
            vec![positional(self.expr()?)]
        };
        self.eat(",");
        let items = if self.at_end() { Vec::new() } else { self.list(Self::expr)? };
        Ok(StmtKind::Io(statement, controls, items))
    }

    fn refused(&mut self) -> Result<StmtKind> {
        let known = [
            ("pause", "PAUSE"),
            ("wait(", "asynchronous I/O"),
            ("sync", "a coarray statement"),
            ("lock(", "a coarray statement"),
            ("unlock(", "a coarray statement"),
        ];
        if let Some((_, what)) = known.into_iter().find(|(keyword, _)| self.sees(keyword)) {
            self.at = self.line.text.len();
            return Ok(StmtKind::Unsupported(what));
        }
        let start = self.at;
        let word = self.take(self.name_length());
        let help = match word {
            _ if word.starts_with("subroutine") || word.starts_with("function") => {
                Some("is an END or a CONTAINS missing before it?".into())
            }
            _ if KEYWORDS.split(' ').any(|keyword| keyword == word) => None,
            _ => near_names(word, KEYWORDS.split(' ')),
        };
        let site = self.line.site(start, self.line.text.len());
        Err(Diagnostic::at(site, "this is not a Fortran statement").with_help(help))
    }
}
