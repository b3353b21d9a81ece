//! GNU attributes. Those that cannot change what a program does are skipped.

use super::{Parser, Result, error};
use crate::names::{self, Name};
use crate::scanner::Class;
use crate::tokens::Span;
use crate::types::{Kind, Ty};

const LARGEST_ALIGNMENT: u64 = 1 << 28;
const DEFAULT_PRIORITY: u64 = 65535;

#[derive(Clone, Copy, Default)]
pub struct Attributes {
    pub packed: bool,
    pub aligned: Option<u64>,
    pub mode: Option<Name>,
    pub vector_bytes: Option<u64>,
    pub alias: Option<Name>,
    /// The name in `asm("name")` after a declarator.
    pub symbol: Option<Name>,
    pub cleanup: Option<Name>,
    pub constructor: Option<u64>,
    pub destructor: Option<u64>,
    pub no_return: bool,
    pub weak: bool,
    pub placed: bool,
    pub gnu_inline: bool,
    pub transparent: bool,
    /// Names an attribute that changes the meaning in a way that we do not model.
    pub unmodelled: Option<&'static str>,
}

pub const BIG_ENDIAN: &str = "a struct with big-endian storage order";

impl Parser {
    pub(super) fn attributes(&mut self, into: &mut Attributes) -> Result<()> {
        loop {
            if self.sees(names::OPEN_SQUARE) && self.ahead(1).name == names::OPEN_SQUARE {
                self.attribute_list(into, names::CLOSE_SQUARE)?;
            } else if self.eat(names::ATTRIBUTE) {
                if !self.sees(names::OPEN) || self.ahead(1).name != names::OPEN {
                    return self.expected("`((`");
                }
                self.attribute_list(into, names::CLOSE)?;
            } else {
                return Ok(());
            }
        }
    }

    fn attribute_list(&mut self, into: &mut Attributes, close: Name) -> Result<()> {
        self.at += 2;
        while !self.eat(close) {
            if self.peek().class == Class::Word {
                self.nested(|parser| parser.attribute(into))?;
            } else if !self.eat(names::COMMA) && !self.eat(names::COLON) {
                return self.expected("an attribute");
            }
        }
        self.expect(close)
    }

    fn attribute(&mut self, into: &mut Attributes) -> Result<()> {
        let name = self.next().name;
        let has_arguments = self.sees(names::OPEN) && self.ahead(1).name != names::CLOSE;
        let bare = match self.tokens.names.bytes(name) {
            [b'_', b'_', bare @ .., b'_', b'_'] | bare => bare,
        };
        match bare {
            b"packed" => into.packed = true,
            b"noreturn" => into.no_return = true,
            b"weak" => into.weak = true,
            b"section" | b"used" => into.placed = true,
            b"gnu_inline" => into.gnu_inline = true,
            b"transparent_union" => into.transparent = true,
            b"ms_struct" => into.unmodelled = Some("a struct with Microsoft's layout"),
            b"ifunc" => into.unmodelled = Some("an indirect function"),
            b"aligned" => {
                let bytes = if has_arguments { self.parenthesised(Parser::alignment)? } else { 16 };
                into.aligned = into.aligned.max(Some(bytes));
            }
            b"mode" => into.mode = Some(self.parenthesised(Parser::identifier)?),
            b"cleanup" => into.cleanup = Some(self.parenthesised(Parser::identifier)?),
            b"vector_size" => into.vector_bytes = Some(self.parenthesised(Parser::count)?),
            b"alias" | b"weakref" if has_arguments => {
                into.alias = Some(self.parenthesised(Parser::quoted_name)?)
            }
            b"constructor" => into.constructor = Some(self.priority(has_arguments)?),
            b"destructor" => into.destructor = Some(self.priority(has_arguments)?),
            b"scalar_storage_order" => {
                let order = self.parenthesised(Parser::quoted_name)?;
                into.unmodelled =
                    into.unmodelled.or((self.text(order) == "big-endian").then_some(BIG_ENDIAN));
            }
            _ => {}
        }
        if self.sees(names::OPEN) { self.skip_parentheses() } else { Ok(()) }
    }

    fn priority(&mut self, given: bool) -> Result<u64> {
        if given { self.parenthesised(Parser::count) } else { Ok(DEFAULT_PRIORITY) }
    }

    /// A constant, or for `_Alignas` a type.
    pub(super) fn alignment(&mut self) -> Result<u64> {
        if self.type_starts(0)? {
            return self.type_name().map(|ty| self.types.align(ty));
        }
        let start = self.at;
        match self.count()? {
            0 => Ok(1),
            bytes if bytes.is_power_of_two() && bytes <= LARGEST_ALIGNMENT => Ok(bytes),
            bytes => {
                error(self.since(start), format!("the alignment {bytes} is not a power of 2 up to 2^28"))
            }
        }
    }

    /// Adjacent string literals, as one name.
    pub(super) fn quoted_name(&mut self) -> Result<Name> {
        let (_, bytes) = self.string_bytes()?;
        Ok(self.tokens.names.intern(&bytes))
    }

    /// Applies `mode` and `vector_size`.
    pub(super) fn reshape(&mut self, ty: Ty, attributes: &Attributes, span: Span) -> Result<Ty> {
        let mut shaped = ty;
        if let Some(mode) = attributes.mode.filter(|_| self.types.is_arithmetic(ty)) {
            let mode = self.text(mode).trim_matches('_').to_owned();
            let Some(moded) = self.with_mode(ty, &mode) else {
                return error(span, format!("the machine mode `{mode}` is not supported"));
            };
            shaped = self.types.qualify(moded, ty.qualifiers);
        }
        if let Some(bytes) = attributes.vector_bytes.filter(|_| self.types.is_real(ty) || self.is_exotic(ty))
        {
            let count = bytes / self.types.size(shaped).unwrap_or(1).max(1);
            if !count.is_power_of_two() || bytes > LARGEST_ALIGNMENT {
                return error(span, "a vector's number of elements must be a power of 2");
            }
            let vector = self.types.intern(Kind::Vector(shaped.plain(), count));
            shaped = self.types.qualify(vector, ty.qualifiers);
        }
        Ok(shaped)
    }

    fn with_mode(&mut self, ty: Ty, mode: &str) -> Option<Ty> {
        let integer = |bits| self.types.integer_holding(bits, self.types.is_signed(ty));
        Some(match mode {
            "QI" | "byte" => integer(8),
            "HI" => integer(16),
            "SI" => integer(32),
            "DI" => integer(64),
            "TI" => integer(128),
            "word" | "pointer" | "unwind_word" => integer(self.types.pointer_bytes() * 8),
            "HF" => Ty::FLOAT16,
            "SF" => Ty::FLOAT,
            "DF" => Ty::DOUBLE,
            "XF" => Ty::LONG_DOUBLE,
            "TF" => Ty::FLOAT128,
            "SC" | "DC" | "XC" | "TC" => {
                let part = self.with_mode(ty, &mode.replace('C', "F"))?;
                self.types.intern(Kind::Complex(part))
            }
            _ => {
                let (count, element) =
                    mode.strip_prefix('V')?.split_at_checked(mode.len().checked_sub(3)?)?;
                let element = self.with_mode(ty, element)?;
                self.types.intern(Kind::Vector(element, count.parse::<u8>().ok()?.into()))
            }
        })
    }
}
