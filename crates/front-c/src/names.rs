//! The interned spellings of tokens. Punctuators and keywords have fixed numbers, so they can be matched.

use std::borrow::Cow;
use std::rc::Rc;

use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Name(u32);

impl Name {
    /// A punctuator or a keyword.
    pub fn is_fixed(self) -> bool {
        (self.0 as usize) < FIXED.len()
    }
}

pub struct Names {
    numbers: FxHashMap<Rc<[u8]>, Name>,
    spellings: Vec<Rc<[u8]>>,
}

impl Names {
    pub fn new() -> Names {
        let mut names = Names { numbers: FxHashMap::default(), spellings: Vec::new() };
        for spellings in FIXED {
            let name = names.intern(spellings[0].as_bytes());
            names.numbers.extend(spellings[1..].iter().map(|other| (other.as_bytes().into(), name)));
        }
        names
    }

    pub fn intern(&mut self, spelling: &[u8]) -> Name {
        self.find(spelling).unwrap_or_else(|| {
            let name = Name(self.spellings.len() as u32);
            let spelling: Rc<[u8]> = spelling.into();
            self.spellings.push(spelling.clone());
            self.numbers.insert(spelling, name);
            name
        })
    }

    pub fn find(&self, spelling: &[u8]) -> Option<Name> {
        self.numbers.get(spelling).copied()
    }

    pub fn bytes(&self, name: Name) -> &[u8] {
        &self.spellings[name.0 as usize]
    }

    pub fn text(&self, name: Name) -> Cow<'_, str> {
        String::from_utf8_lossy(self.bytes(name))
    }
}

macro_rules! fixed {
    ($($name:ident = $($spelling:literal)|+,)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Position { $($name),* }
        $(pub const $name: Name = Name(Position::$name as u32);)*
        const FIXED: &[&[&str]] = &[$(&[$($spelling),+]),*];
    };
}

fixed! {
    NONE = "",
    OPEN = "(", CLOSE = ")", OPEN_SQUARE = "[" | "<:", CLOSE_SQUARE = "]" | ":>",
    OPEN_BRACE = "{" | "<%", CLOSE_BRACE = "}" | "%>",
    DOT = ".", ARROW = "->", ELLIPSIS = "...", COMMA = ",", SEMICOLON = ";", COLON = ":", QUESTION = "?",
    INCREMENT = "++", DECREMENT = "--", TILDE = "~", BANG = "!", AND = "&&", OR = "||",
    PLUS = "+", MINUS = "-", STAR = "*", SLASH = "/", PERCENT = "%",
    AMPERSAND = "&", BAR = "|", CARET = "^", SHIFT_LEFT = "<<", SHIFT_RIGHT = ">>",
    LESS = "<", GREATER = ">", AT_MOST = "<=", AT_LEAST = ">=", EQUAL = "==", UNEQUAL = "!=",
    ASSIGN = "=", PLUS_ASSIGN = "+=", MINUS_ASSIGN = "-=", STAR_ASSIGN = "*=", SLASH_ASSIGN = "/=",
    PERCENT_ASSIGN = "%=", AMPERSAND_ASSIGN = "&=", BAR_ASSIGN = "|=", CARET_ASSIGN = "^=",
    SHIFT_LEFT_ASSIGN = "<<=", SHIFT_RIGHT_ASSIGN = ">>=",

    BREAK = "break", CASE = "case", CONTINUE = "continue", DEFAULT = "default", DO = "do", ELSE = "else",
    FOR = "for", GOTO = "goto", IF = "if", RETURN = "return", SWITCH = "switch", WHILE = "while",
    ASM = "asm" | "__asm" | "__asm__", LOCAL_LABEL = "__label__", STATIC_ASSERT = "_Static_assert",
    SIZEOF = "sizeof", ALIGNOF = "_Alignof", GNU_ALIGNOF = "__alignof__" | "__alignof",
    GENERIC = "_Generic", EXTENSION = "__extension__",
    REAL = "__real__" | "__real", IMAGINARY = "__imag__" | "__imag",

    // Everything from here on can start a declaration.
    TYPEDEF = "typedef", EXTERN = "extern", STATIC = "static", AUTO = "auto", REGISTER = "register",
    THREAD_LOCAL = "_Thread_local" | "__thread", INLINE = "inline" | "__inline" | "__inline__",
    NO_RETURN = "_Noreturn", ALIGNAS = "_Alignas", ATTRIBUTE = "__attribute__" | "__attribute",
    CONST = "const" | "__const" | "__const__", VOLATILE = "volatile" | "__volatile" | "__volatile__",
    RESTRICT = "restrict" | "__restrict" | "__restrict__", ATOMIC = "_Atomic",
    VOID = "void", BOOL = "_Bool", CHAR = "char", SHORT = "short", INT = "int", LONG = "long",
    INT128 = "__int128" | "__int128__", FLOAT = "float", DOUBLE = "double",
    SIGNED = "signed" | "__signed" | "__signed__", UNSIGNED = "unsigned",
    COMPLEX = "_Complex" | "__complex" | "__complex__",
    FLOAT16 = "_Float16", FLOAT32 = "_Float32", FLOAT64 = "_Float64" | "_Float32x",
    FLOAT80 = "_Float64x" | "__float80", FLOAT128 = "_Float128" | "__float128",
    DECIMAL32 = "_Decimal32", DECIMAL64 = "_Decimal64", DECIMAL128 = "_Decimal128",
    STRUCT = "struct", UNION = "union", ENUM = "enum",
    TYPEOF = "typeof" | "__typeof" | "__typeof__", AUTO_TYPE = "__auto_type",
}

/// A keyword that can start a declaration.
pub fn is_specifier(name: Name) -> bool {
    name.0 >= TYPEDEF.0 && name.is_fixed()
}
