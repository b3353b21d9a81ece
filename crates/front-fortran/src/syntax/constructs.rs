//! Blocks of statements, and the constructs that hold them.

use symeval_ir::{Diagnostic, Site};

use super::tree::{Construct, Declaration, Expr, IndexSpace, Label, Name, Stmt, StmtKind};
use super::{Parser, Result};

type Branches = Vec<(Option<Expr>, Vec<Stmt>)>;

impl Parser<'_> {
    /// Statements up to one that closes a block, or up to and including the one labelled `until`.
    pub(super) fn block(
        &mut self,
        declarations: &mut Vec<Declaration>,
        until: Option<Label>,
    ) -> Result<Vec<Stmt>> {
        self.descend()?;
        let mut statements = Vec::new();
        while !self.finished {
            let (label, site) = (self.line.label, self.line.whole());
            let name = self.name_before(b':');
            let is_plain = name.is_none() && self.is_assignment();
            if self.line.is_format() && self.line.text.ends_with(b")") {
                self.format()?;
                continue;
            }
            if !is_plain && name.is_none() {
                if ["end", "else", "case", "contains"].iter().any(|word| self.sees(word))
                    && !self.sees("endfile")
                {
                    break;
                }
                if self.declaration(declarations)? {
                    continue;
                }
            }
            let construct = if is_plain { None } else { self.construct(name.as_ref(), declarations)? };
            let kind = match construct {
                Some(kind) => kind,
                None => {
                    let kind = self.action()?;
                    self.next_line()?;
                    kind
                }
            };
            statements.push(Stmt { label, site, kind });
            if until.is_some() && self.last_label == until {
                break;
            }
        }
        self.depth -= 1;
        Ok(statements)
    }

    fn format(&mut self) -> Result<()> {
        let text = &self.line.text["format".len()..];
        symeval_fortran_io::check_format(text).map_err(|cause| Diagnostic::at(self.line.whole(), cause))?;
        self.mentions.formats.extend(self.line.label.map(|label| (label, text.to_vec())));
        self.skip_line()
    }

    /// A block whose opening statement is used up. The label of its closing statement is at its end.
    fn inner(&mut self, declarations: &mut Vec<Declaration>) -> Result<Vec<Stmt>> {
        self.next_line()?;
        let mut statements = self.block(declarations, None)?;
        statements.extend(self.closing_label());
        Ok(statements)
    }

    fn closing_label(&self) -> Option<Stmt> {
        self.line.label.map(|label| Stmt {
            label: Some(label),
            site: self.line.whole(),
            kind: StmtKind::Continue,
        })
    }

    fn close(&mut self, keyword: &str, name: Option<&Name>, opening: Site) -> Result<()> {
        if !self.eat("end") || !self.eat(keyword) {
            let (keyword, line) = (keyword.to_uppercase(), self.line.whole().line);
            let message = format!("this {keyword} has no END {keyword} before line {line}");
            return Err(Diagnostic::at(opening, message));
        }
        if self.optional_name().is_some_and(|closing| Some(&closing) != name) {
            let message = format!("this name is not that of the construct at line {}", opening.line);
            return Err(Diagnostic::at(self.line.whole(), message));
        }
        self.next_line()
    }

    /// Takes `keyword(...)` up to its bracket, if exactly `tail` follows the brackets.
    fn opens(&mut self, keyword: &str, tail: &str) -> bool {
        let start = self.at;
        let found = self.eat(keyword) && self.sees("(") && self.after_brackets() == tail.as_bytes();
        self.at = if found { self.at } else { start };
        found
    }

    fn construct(
        &mut self,
        name: Option<&Name>,
        declarations: &mut Vec<Declaration>,
    ) -> Result<Option<StmtKind>> {
        let site = self.line.whole();
        let (keyword, construct) = if self.opens("if", "then") {
            ("if", Construct::If(self.if_branches(declarations)?))
        } else if self.opens("where", "") {
            ("where", Construct::Where(self.where_branches(declarations)?))
        } else if self.opens("selectcase", "") {
            ("select", self.select(declarations)?)
        } else if self.opens("forall", "") {
            ("forall", Construct::Forall(self.index_space()?, self.inner(declarations)?))
        } else if self.opens("associate", "") {
            let names = self.bracketed(|p| {
                let name = p.name()?;
                p.expect("=>")?;
                Ok((name, p.expr()?))
            })?;
            ("associate", Construct::Associate(names, self.inner(declarations)?))
        } else if self.text() == b"block" && self.eat("block") {
            let mut own = Vec::new();
            let body = self.inner(&mut own)?;
            ("block", Construct::Block(own, body))
        } else if self.text() == b"critical" && self.eat("critical") {
            ("critical", Construct::Associate(Vec::new(), self.inner(declarations)?))
        } else if self.opens("selecttype", "") || self.opens("selectrank", "") {
            self.skip_select()?;
            self.close("select", name, site)?;
            return Ok(Some(StmtKind::Unsupported("SELECT TYPE or SELECT RANK")));
        } else if self.eat("do") {
            return Ok(Some(StmtKind::Construct(name.cloned(), Box::new(self.do_loop(name, declarations)?))));
        } else {
            return Ok(None);
        };
        self.close(keyword, name, site)?;
        Ok(Some(StmtKind::Construct(name.cloned(), Box::new(construct))))
    }

    fn if_branches(&mut self, declarations: &mut Vec<Declaration>) -> Result<Branches> {
        let mut branches = Vec::new();
        while branches.is_empty() || self.sees("elseif(") && self.eat("elseif") {
            let condition = self.parenthesised()?;
            self.expect("then")?;
            self.optional_name();
            branches.push((Some(condition), self.inner(declarations)?));
        }
        if self.eat("else") {
            self.optional_name();
            branches.push((None, self.inner(declarations)?));
        }
        Ok(branches)
    }

    fn where_branches(&mut self, declarations: &mut Vec<Declaration>) -> Result<Branches> {
        let mut branches = Vec::new();
        while branches.is_empty() || self.eat("elsewhere") {
            let mask = if self.sees("(") { Some(self.parenthesised()?) } else { None };
            self.optional_name();
            branches.push((mask, self.inner(declarations)?));
        }
        Ok(branches)
    }

    fn select(&mut self, declarations: &mut Vec<Declaration>) -> Result<Construct> {
        let selector = self.parenthesised()?;
        self.next_line()?;
        let mut cases = Vec::new();
        while self.eat("case") {
            let values = if self.eat("default") { Vec::new() } else { self.bracketed(Self::range_or_expr)? };
            self.optional_name();
            cases.push((values, self.inner(declarations)?));
        }
        Ok(Construct::Select(selector, cases))
    }

    /// Skips to the END SELECT that matches the statement here.
    fn skip_select(&mut self) -> Result<()> {
        let mut open = 1;
        while open > 0 && !self.finished {
            self.skip_line()?;
            self.name_before(b':');
            if !self.is_assignment() {
                open += i32::from(self.sees("select")) - i32::from(self.sees("endselect"));
            }
        }
        Ok(())
    }

    fn do_loop(&mut self, name: Option<&Name>, declarations: &mut Vec<Declaration>) -> Result<Construct> {
        let site = self.line.whole();
        let until = if self.peek().is_ascii_digit() { Some(self.label()?) } else { None };
        self.eat(",");
        let mut body = |p: &mut Self| {
            p.next_line()?;
            p.last_label = None;
            let mut body = p.block(declarations, until)?;
            match until {
                Some(_) if p.last_label == until => {}
                Some(label) if p.line.label != until => {
                    return Err(Diagnostic::at(site, format!("the label {label} does not end this DO loop")));
                }
                _ => {
                    body.extend(p.closing_label());
                    p.close("do", name, site)?;
                }
            }
            Ok(body)
        };
        Ok(if self.at_end() {
            Construct::While(None, body(self)?)
        } else if self.opens("while", "") {
            Construct::While(Some(self.parenthesised()?), body(self)?)
        } else if self.opens("concurrent", "") {
            Construct::Concurrent(self.index_space()?, body(self)?)
        } else if self.sees("concurrent(") {
            self.at = self.line.text.len();
            body(self)?;
            Construct::Block(
                Vec::new(),
                vec![Stmt { label: None, site, kind: StmtKind::Unsupported("a locality in DO CONCURRENT") }],
            )
        } else {
            Construct::Do(self.loop_control(",")?, body(self)?)
        })
    }

    pub(super) fn index_space(&mut self) -> Result<IndexSpace> {
        self.expect("(")?;
        let mut space = IndexSpace { ty: self.type_prefix()?, indices: Vec::new(), mask: None };
        self.list(|p| {
            let start = p.at;
            let is_index = p.name_before(b'=').is_some();
            p.at = start;
            if is_index {
                space.indices.push(p.loop_control(":")?);
            } else {
                space.mask = Some(p.expr()?);
            }
            Ok(())
        })?;
        self.expect(")")?;
        Ok(space)
    }
}
