//! Program units, their headers, and interface blocks.

use symeval_ir::Diagnostic;

use super::tree::{Binding, DeclarationKind, Header, Name, Stmt, StmtKind, Unit, UnitKind};
use super::{Parser, Result};

impl Parser<'_> {
    /// Only a unit at the top of a file may be a main program, which needs no header.
    pub(super) fn unit(&mut self, at_top: bool) -> Result<Unit> {
        self.descend()?;
        let outer = (std::mem::take(&mut self.mentions), std::mem::take(&mut self.headers));
        let (kind, header) = match self.header(at_top)? {
            Some(found) => {
                self.next_line()?;
                found
            }
            None if at_top => (UnitKind::Program, self.plain_header("main".into())),
            None => return self.expected("a SUBROUTINE or a FUNCTION"),
        };
        let (name, site) = (header.name.clone(), header.site);
        if at_top {
            self.module = name.split('.').next().filter(|_| kind == UnitKind::Module).map(Name::from);
        }
        self.headers.push(header);
        let mut declarations = Vec::new();
        let mut body = self.block(&mut declarations, None)?;
        let mut contained = Vec::new();
        if self.eat("contains") {
            self.next_line()?;
            while !self.finished && !self.sees("end") {
                contained.push(self.unit(false)?);
            }
        }
        if self.finished {
            return Err(Diagnostic::at(site, format!("`{name}` has no END statement")));
        }
        let end = self.line.whole();
        body.push(Stmt { label: self.line.label, site: end, kind: StmtKind::Continue });
        self.end_of_unit(kind)?;
        let mentions = std::mem::replace(&mut self.mentions, outer.0);
        let headers = std::mem::replace(&mut self.headers, outer.1);
        self.depth -= 1;
        Ok(Unit { kind, headers, declarations, body, contained, end, mentions })
    }

    fn end_of_unit(&mut self, kind: UnitKind) -> Result<()> {
        let header = &self.headers[0];
        let name = &header.name.rsplit('.').next().unwrap_or_default().to_string();
        let keyword = match kind {
            _ if header.parent.is_some() => "submodule",
            _ if header.is_abridged => "procedure",
            UnitKind::Program => "program",
            UnitKind::Subroutine => "subroutine",
            UnitKind::Function => "function",
            UnitKind::Module => "module",
            UnitKind::BlockData => "blockdata",
        };
        let ends =
            self.eat("end") && (self.at_end() || self.eat(keyword) && (self.at_end() || self.eat(name)));
        if !ends || !self.at_end() {
            return Err(Diagnostic::at(self.line.whole(), format!("expected the END of {keyword} `{name}`")));
        }
        self.next_line()
    }

    pub(super) fn plain_header(&self, name: Name) -> Header {
        Header {
            name,
            site: self.line.whole(),
            dummies: Vec::new(),
            result: None,
            result_type: None,
            elemental: false,
            pure: false,
            recursive: false,
            binding: None,
            parent: None,
            separate_in: None,
            is_abridged: false,
        }
    }

    fn header(&mut self, at_top: bool) -> Result<Option<(UnitKind, Header)>> {
        if self.is_assignment() {
            return Ok(None);
        }
        if at_top && self.eat("submodule(") {
            return Ok(Some((UnitKind::Module, self.submodule()?)));
        } else if !at_top && self.eat("moduleprocedure") {
            return Ok(Some((UnitKind::Subroutine, self.abridged()?)));
        }
        let plain = [
            ("program", UnitKind::Program),
            ("module", UnitKind::Module),
            ("blockdata", UnitKind::BlockData),
        ];
        if let Some((_, kind)) = plain.into_iter().find(|(keyword, _)| at_top && self.eat(keyword)) {
            let name = if kind == UnitKind::BlockData && self.at_end() { "".into() } else { self.name()? };
            if self.sees("(") {
                self.skip_brackets();
            }
            return Ok(Some((kind, self.plain_header(name))));
        }
        let (mut header, mut is_impure) = (self.plain_header("".into()), false);
        loop {
            if self.eat("recursive") {
                header.recursive = true;
            } else if self.eat("elemental") {
                header.elemental = true;
            } else if !at_top && self.eat("module") {
                header.separate_in = Some(self.own_module()?);
            } else if self.eat("pure") {
                header.pure = true;
            } else if self.eat("impure") {
                is_impure = true;
            } else if self.eat("non_recursive") {
                continue;
            } else if header.result_type.is_none() && self.sees_type() {
                header.result_type = Some(self.type_spec()?);
            } else {
                break;
            }
        }
        header.pure |= header.elemental && !is_impure;
        let kind = if header.result_type.is_none() && self.eat("subroutine") {
            UnitKind::Subroutine
        } else if self.eat("function") && self.sees_function_name() {
            UnitKind::Function
        } else {
            self.at = 0;
            return Ok(None);
        };
        self.signature(header).map(|header| Some((kind, header)))
    }

    /// Tells `real function f(x)` from the array `real functionf(10)`.
    fn sees_function_name(&self) -> bool {
        let length = self.name_length();
        length > 0 && matches!(self.text()[length..], [b'*', ..] | [b'(', b'a'..=b'z' | b')', ..])
    }

    pub(super) fn entry(&mut self) -> Result<StmtKind> {
        let header = self.signature(self.plain_header("".into()))?;
        self.headers.push(header);
        Ok(StmtKind::Entry(self.headers.len() - 1))
    }

    fn signature(&mut self, mut header: Header) -> Result<Header> {
        let start = self.at;
        header.name = self.name()?;
        header.site = self.since(start);
        if let Some(ty) = header.result_type.as_mut().filter(|_| self.eat("*")) {
            self.star_size(ty)?;
        }
        if self.sees("(") {
            header.dummies = self.bracketed(|p| if p.eat("*") { Ok(None) } else { p.name().map(Some) })?;
        }
        loop {
            if self.eat("result(") {
                header.result = Some(self.name()?);
                self.expect(")")?;
            } else if self.eat("bind") {
                header.binding = Some(self.binding()?);
            } else {
                return Ok(header);
            }
        }
    }

    pub(super) fn binding(&mut self) -> Result<Binding> {
        self.expect("(c")?;
        let name = if self.eat(",name=") { Some(self.expr()?) } else { None };
        self.expect(")")?;
        Ok(Binding(name))
    }

    pub(super) fn interface(&mut self) -> Result<DeclarationKind> {
        let site = self.line.whole();
        let generic = if self.at_end() { None } else { Some(self.generic_name()?) };
        self.next_line()?;
        let (mut bodies, mut procedures) = (Vec::new(), Vec::new());
        while !self.eat("endinterface") {
            if self.finished {
                return Err(Diagnostic::at(site, "this INTERFACE has no END INTERFACE"));
            } else if self.eat("moduleprocedure") || self.eat("procedure") {
                self.eat("::");
                procedures.extend(self.list(Self::name)?);
                self.next_line()?;
            } else {
                bodies.push(self.unit(false)?);
            }
        }
        self.at = self.line.text.len();
        Ok(DeclarationKind::Interface { generic, bodies, procedures })
    }

    /// A name, or an operator or `=` by its own spelling.
    pub(super) fn generic_name(&mut self) -> Result<Name> {
        if self.eat("assignment(=)") {
            return Ok("=".into());
        }
        if self.eat("operator(/)") {
            return Ok("/".into());
        }
        if self.sees("read(") || self.sees("write(") {
            let start = self.at;
            self.name()?;
            self.skip_brackets();
            return Ok(String::from_utf8_lossy(&self.line.text[start..self.at]).into());
        }
        if !self.eat("operator(") {
            return self.name();
        }
        let Some((spelling, length, _)) = self.operator() else { return self.expected("an operator") };
        self.at += length;
        self.expect(")")?;
        Ok(spelling.into())
    }
}
