//! The IR as text. It shows every field, so a digest of the text is a digest of the IR.

use std::fmt::{self, Write};

use crate::{
    Address, BitField, Block, Body, Call, Construct, Field, Function, FunctionId, Global, GlobalId,
    Initialiser, Inst, Loop, Operand, Parameter, Program, Register, Shape, SiteId, Slot, Statement,
    Terminator, Type, TypeId,
};

/// A routine, a global or a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Item {
    Function(FunctionId),
    Global(GlobalId),
    Type(TypeId),
}

impl From<Address> for Item {
    fn from(address: Address) -> Item {
        match address {
            Address::Function(function) => Item::Function(function),
            Address::Global(global) => Item::Global(global),
        }
    }
}

/// How the text refers to what lies outside the item that is printed.
pub trait Names {
    fn item(&mut self, item: Item, out: &mut dyn Write) -> fmt::Result;
    fn site(&mut self, site: SiteId, out: &mut dyn Write) -> fmt::Result;
}

struct SourceNames<'p>(&'p Program);

impl Names for SourceNames<'_> {
    fn item(&mut self, item: Item, out: &mut dyn Write) -> fmt::Result {
        match item {
            Item::Function(function) => write!(out, "@{}", self.0[function].name),
            Item::Global(global) => write!(out, "@{}", self.0[global].name),
            Item::Type(ty) => write!(out, "`{}`", self.0[ty].spelling),
        }
    }

    fn site(&mut self, site: SiteId, out: &mut dyn Write) -> fmt::Result {
        write!(out, "{}:{}", self.0[site].line, self.0[site].column)
    }
}

impl Program {
    /// An item with the names of the source.
    pub fn display(&self, item: Item) -> impl fmt::Display {
        Shown(self, item)
    }

    pub fn print(&self, item: Item, names: &mut dyn Names, out: &mut dyn Write) -> fmt::Result {
        let mut printer = Printer { names, out };
        match item {
            Item::Function(function) => printer.function(&self[function]),
            Item::Global(global) => printer.global(&self[global]),
            Item::Type(ty) => printer.ty(&self[ty]),
        }
    }
}

struct Shown<'p>(&'p Program, Item);

impl fmt::Display for Shown<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.print(self.1, &mut SourceNames(self.0), f)
    }
}

/// No pattern in here has `..` or `_`, so that a new field or variant fails to compile until it is printed.
struct Printer<'a> {
    names: &'a mut dyn Names,
    out: &'a mut dyn Write,
}

#[deny(clippy::wildcard_enum_match_arm)]
impl Printer<'_> {
    fn flags(&mut self, flags: &[(bool, &str)]) -> fmt::Result {
        flags.iter().filter(|flag| flag.0).try_for_each(|flag| write!(self.out, " {}", flag.1))
    }

    fn mention(&mut self, before: &str, item: Option<Item>) -> fmt::Result {
        let Some(item) = item else { return Ok(()) };
        self.out.write_str(before)?;
        self.names.item(item, self.out)
    }

    fn end_line(&mut self, site: SiteId) -> fmt::Result {
        self.out.write_str("  ; ")?;
        self.names.site(site, self.out)?;
        self.out.write_char('\n')
    }

    fn function(&mut self, function: &Function) -> fmt::Result {
        let Function {
            name,
            language,
            origin,
            external,
            site,
            parameters,
            variadic,
            result,
            no_return,
            body,
            exact,
            intrinsic,
            call_contract,
            contract,
            assumptions,
        } = function;
        write!(self.out, "routine {name:?} {language:?} {origin:?}")?;
        self.flags(&[
            (*external, "external"),
            (*variadic, "variadic"),
            (*no_return, "no-return"),
            (*exact, "exact"),
        ])?;
        self.mention(" -> ", result.map(Item::Type))?;
        self.mention(" contract ", contract.map(Item::Function))?;
        self.end_line(*site)?;
        intrinsic.iter().try_for_each(|intrinsic| writeln!(self.out, "  intrinsic {intrinsic:?}"))?;
        call_contract.iter().try_for_each(|stated| writeln!(self.out, "  does {:?}", stated.text))?;
        assumptions.iter().try_for_each(|text| writeln!(self.out, "  assumes {text:?}"))?;
        for Parameter { name, ty, passing, read_only } in parameters {
            write!(self.out, "  parameter {name:?} {passing:?}")?;
            self.mention(" ", Some(Item::Type(*ty)))?;
            self.flags(&[(*read_only, "read-only")])?;
            self.out.write_char('\n')?;
        }
        body.iter().try_for_each(|body| self.body(body))
    }

    fn body(&mut self, body: &Body) -> fmt::Result {
        let Body { registers, slots, blocks, loops, provisos, unordered, hidden } = body;
        provisos.iter().try_for_each(|proviso| writeln!(self.out, "  rests on {proviso:?}"))?;
        unordered.iter().try_for_each(|pair| writeln!(self.out, "  {pair:?}"))?;
        hidden.iter().try_for_each(|effect| writeln!(self.out, "  hides {effect:?}"))?;
        for (index, Register { scalar, variable, declared }) in registers.iter().enumerate() {
            write!(self.out, "  r{index}: {scalar:?}")?;
            if let Some((name, ty)) = variable {
                write!(self.out, " {name:?}")?;
                self.mention(" ", Some(Item::Type(*ty)))?;
            }
            declared.iter().try_for_each(|block| write!(self.out, " from b{}", block.0))?;
            self.out.write_char('\n')?;
        }
        for (index, Slot { name, ty, size, align }) in slots.iter().enumerate() {
            write!(self.out, "  s{index}: {name:?} size {size} align {align}")?;
            self.mention(" ", Some(Item::Type(*ty)))?;
            self.out.write_char('\n')?;
        }
        for Loop { header, last } in loops {
            writeln!(self.out, "  loop b{} to b{}", header.0, last.0)?;
        }
        for (index, Block { statements, terminator, site }) in blocks.iter().enumerate() {
            writeln!(self.out, "b{index}:")?;
            for Statement { inst, site } in statements {
                self.out.write_str("  ")?;
                self.instruction(inst)?;
                self.end_line(*site)?;
            }
            self.out.write_str("  ")?;
            self.terminator(terminator)?;
            self.end_line(*site)?;
        }
        Ok(())
    }

    /// Writes `head` and then the operands.
    fn line(&mut self, head: fmt::Arguments, operands: &[Operand]) -> fmt::Result {
        self.out.write_fmt(head)?;
        operands.iter().try_for_each(|&operand| match operand {
            Operand::Reg(reg) => write!(self.out, " r{}", reg.0),
            Operand::Const(bits) => write!(self.out, " {bits}"),
            Operand::Slot(slot) => write!(self.out, " s{}", slot.0),
            Operand::Global(global) => self.mention(" ", Some(Item::Global(global))),
            Operand::Function(function) => self.mention(" ", Some(Item::Function(function))),
        })
    }

    fn instruction(&mut self, inst: &Inst) -> fmt::Result {
        match *inst {
            Inst::Move { dst, value } => self.line(format_args!("r{} =", dst.0), &[value]),
            Inst::Wide { dst, low, high } => write!(self.out, "r{} = {high:#x}{low:016x}", dst.0),
            Inst::Unary { dst, op, ty, value } => {
                self.line(format_args!("r{} = {op:?} {ty:?}", dst.0), &[value])
            }
            Inst::Binary { dst, op, ty, left, right } => {
                self.line(format_args!("r{} = {op:?} {ty:?}", dst.0), &[left, right])
            }
            Inst::Compare { dst, op, ty, left, right } => {
                self.line(format_args!("r{} = {op:?} {ty:?}", dst.0), &[left, right])
            }
            Inst::Convert { dst, op, from, to, value } => {
                self.line(format_args!("r{} = {op:?} {from:?} to {to:?}", dst.0), &[value])
            }
            Inst::Select { dst, condition, then, otherwise } => {
                self.line(format_args!("r{} = select", dst.0), &[condition, then, otherwise])
            }
            Inst::Offset { dst, pointer, index, scale, unsigned } => {
                self.line(format_args!("r{} = offset *{scale}", dst.0), &[pointer, index])?;
                self.flags(&[(unsigned, "unsigned")])
            }
            Inst::Distance { dst, left, right } => {
                self.line(format_args!("r{} = distance", dst.0), &[left, right])
            }
            Inst::Load { dst, ty, pointer, offset } => {
                self.line(format_args!("r{} = load {ty:?} +{offset}", dst.0), &[pointer])
            }
            Inst::Store { ty, pointer, offset, value } => {
                self.line(format_args!("store {ty:?} +{offset}"), &[pointer, value])
            }
            Inst::LoadBits { dst, pointer, field: BitField { offset, first, width } } => {
                self.line(format_args!("r{} = load-bits +{offset}.{first}:{width}", dst.0), &[pointer])
            }
            Inst::StoreBits { ty, pointer, field: BitField { offset, first, width }, value } => {
                self.line(format_args!("store-bits {ty:?} +{offset}.{first}:{width}"), &[pointer, value])
            }
            Inst::Copy { to, from, bytes, may_overlap } => {
                self.line(format_args!("copy"), &[to, from, bytes])?;
                self.flags(&[(may_overlap, "may-overlap")])
            }
            Inst::Fill { to, byte: Some(byte), bytes } => self.line(format_args!("fill"), &[to, byte, bytes]),
            Inst::Fill { to, byte: None, bytes } => self.line(format_args!("unset-bytes"), &[to, bytes]),
            Inst::Begin(slot) => write!(self.out, "begin s{}", slot.0),
            Inst::End(slot) => write!(self.out, "end s{}", slot.0),
            Inst::Allocate { dst, bytes, ref name } => {
                self.line(format_args!("r{} = allocate {name:?}", dst.0), &[bytes])
            }
            Inst::Release(pointer) => self.line(format_args!("release"), &[pointer]),
            Inst::Variadics { dst } => write!(self.out, "r{} = variadics", dst.0),
            Inst::Call(ref call) => self.call(call),
            Inst::Unset(variable) => write!(self.out, "unset r{}", variable.0),
            Inst::Read { variable, flag } => {
                self.line(format_args!("read r{}", variable.0), flag.map(Operand::Reg).as_slice())
            }
            Inst::Check { kind, condition, ref message, ref values } => {
                self.line(format_args!("check {kind}"), &[condition])?;
                self.line(format_args!(" {message:?}"), values)
            }
            Inst::Assume(condition) => self.line(format_args!("assume"), &[condition]),
            Inst::Extent { pointer, count, scale } => {
                self.line(format_args!("extent *{scale}"), &[pointer, count])
            }
        }
    }

    fn call(&mut self, Call { dst, callee, arguments, result, label }: &Call) -> fmt::Result {
        dst.iter().try_for_each(|dst| write!(self.out, "r{} = ", dst.0))?;
        self.line(format_args!("call"), &[*callee])?;
        arguments.iter().try_for_each(|&(argument, ty)| self.line(format_args!(", {ty:?}"), &[argument]))?;
        self.mention(" -> ", result.map(Item::Type))?;
        label.iter().try_for_each(|label| write!(self.out, " as {label:?}"))
    }

    fn terminator(&mut self, terminator: &Terminator) -> fmt::Result {
        match *terminator {
            Terminator::Jump(target) => write!(self.out, "jump b{}", target.0),
            Terminator::Branch { condition, then, otherwise } => {
                self.line(format_args!("branch"), &[condition])?;
                write!(self.out, " b{} b{}", then.0, otherwise.0)
            }
            Terminator::Switch { ty, value, ref cases, default } => {
                self.line(format_args!("switch {ty:?}"), &[value])?;
                cases.iter().try_for_each(|(bits, target)| write!(self.out, ", {bits} b{}", target.0))?;
                write!(self.out, ", else b{}", default.0)
            }
            Terminator::Return(value) => self.line(format_args!("return"), value.as_slice()),
            Terminator::Exit(status) => self.line(format_args!("exit"), &[status]),
            Terminator::Abort => self.out.write_str("abort"),
            Terminator::Unsupported(Construct::LongJump) => self.out.write_str("long-jump"),
            Terminator::Unsupported(Construct::Other(ref what)) => write!(self.out, "unsupported {what:?}"),
        }
    }

    fn global(&mut self, global: &Global) -> fmt::Result {
        let Global {
            name,
            language,
            origin,
            ty,
            size,
            align,
            constant,
            private,
            unchanged,
            owner,
            starts_unset,
            initialisers,
        } = global;
        write!(self.out, "data {name:?} {language:?} {origin:?} size {size} align {align}")?;
        self.mention(" ", Some(Item::Type(*ty)))?;
        self.mention(" of ", owner.map(Item::Function))?;
        self.flags(&[
            (*constant, "constant"),
            (*private, "private"),
            (*unchanged, "unchanged"),
            (*starts_unset, "starts-unset"),
            (initialisers.is_none(), "undefined"),
        ])?;
        for initialiser in initialisers.iter().flatten() {
            match *initialiser {
                Initialiser::Bytes { offset, ref bytes } => {
                    write!(self.out, "\n  +{offset} \"{}\"", bytes.escape_ascii())?
                }
                Initialiser::Pointer { offset, target, addend } => {
                    write!(self.out, "\n  +{offset}")?;
                    self.mention(" ", Some(target.into()))?;
                    write!(self.out, " {addend:+}")?
                }
            }
        }
        self.out.write_char('\n')
    }

    fn ty(&mut self, Type { spelling, size, align, shape }: &Type) -> fmt::Result {
        write!(self.out, "type {spelling:?} size {size} align {align}")?;
        match *shape {
            Shape::Opaque => self.out.write_str(" opaque")?,
            Shape::Function => self.out.write_str(" routine")?,
            Shape::Bool => self.out.write_str(" bool")?,
            Shape::Int { signed } => self.flags(&[(signed, "signed"), (true, "integer")])?,
            Shape::Char { signed } => self.flags(&[(signed, "signed"), (true, "character")])?,
            Shape::Float(kind) => write!(self.out, " float {kind:?}")?,
            Shape::Complex(kind) => write!(self.out, " complex {kind:?}")?,
            Shape::Pointer(target) => self.mention(" pointer to ", Some(Item::Type(target)))?,
            Shape::Array { element, count } => {
                self.mention(" array of ", Some(Item::Type(element)))?;
                count.iter().try_for_each(|count| write!(self.out, " *{count}"))?
            }
            Shape::Record { ref fields, is_union } => {
                self.out.write_str(if is_union { " union" } else { " record" })?;
                for Field { name, ty, offset, bits } in fields {
                    write!(self.out, "\n  +{offset}")?;
                    bits.iter().try_for_each(|(first, width)| write!(self.out, ".{first}:{width}"))?;
                    write!(self.out, " {name:?}")?;
                    self.mention(" ", Some(Item::Type(*ty)))?;
                }
            }
        }
        self.out.write_char('\n')
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{BinaryOp, BodyBuilder, FileId, Language, Scalar, Site};

    #[test]
    fn a_routine_reads_as_its_instructions() {
        let mut program = Program::default();
        let site = program.add_site(Site { file: FileId(0), line: 3, column: 7, length: 1 });
        let mut code = BodyBuilder::new(site);
        let sum = code.binary(BinaryOp::SignedAdd, Scalar::Int(32), Operand::Const(1), Operand::Const(2));
        code.terminate(Terminator::Exit(sum));
        let function = Function { body: Some(code.finish()), ..Function::new("f", Language::C, site) };
        let function = program.add_function(function);
        let expected = "routine \"f\" C User  ; 3:7\n  r0: Int(32)\nb0:\n  r0 = SignedAdd Int(32) 1 2  ; 3:7\n  exit r0  ; 3:7\n";
        assert_eq!(program.display(Item::Function(function)).to_string(), expected);
    }
}
