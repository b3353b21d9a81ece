//! Reads a contract, such as `recv(fd, buf, n, flags): writes buf[n] up to result; returns 0..n; fails -1`.

use symeval_ir::near_names;

use crate::{Mistake, Result, mistake};

const VERBS: [&str; 10] =
    ["reads", "writes", "changes", "frees", "keeps", "returns", "fails", "requires", "ensures", "terminates"];
/// Where one starts another, the longer comes first.
const SIGNS: [&str; 27] = [
    "...", "..", "->", "<=", ">=", "==", "!=", "&&", "||", "(", ")", "[", "]", ",", ":", ";", "?", "+", "-",
    "*", "/", "<", ">", "!", ".", "%", "&",
];
/// From the loosest to the tightest.
const LEVELS: [&[&str]; 6] = [&["||"], &["&&"], COMPARISONS, &["&"], &["+", "-"], &["*", "/"]];
const COMPARISONS: &[&str] = &["<", "<=", ">", ">=", "==", "!="];
/// This also bounds how deep a formula is.
const MOST_WORDS: usize = 1000;

#[derive(Clone, Debug)]
pub struct Contract {
    pub names: Vec<String>,
    /// From the parameters on.
    pub(crate) text: String,
    pub(crate) parameters: Vec<Word>,
    pub(crate) is_variadic: bool,
    pub(crate) clauses: Vec<Clause>,
}

#[derive(Clone, Debug)]
pub(crate) struct Word {
    pub text: String,
    pub offset: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Clause {
    /// The verb, what it is said of, and what follows `up to`.
    Uses(Word, Target, Option<Expr>),
    ReadsRest,
    KeepsErrno,
    Returns(usize, Expr, Option<Expr>),
    /// `object` or `string`, with its count.
    ReturnsNew(Word, Option<Expr>),
    Fails {
        offset: usize,
        low: Expr,
        high: Option<Expr>,
        is_quiet: bool,
        condition: Expr,
    },
    Requires(Expr, String),
    Ensures(Expr),
}

#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub path: Path,
    pub is_string: bool,
    pub in_bytes: bool,
    pub may_be_null: bool,
    pub count: Option<Expr>,
}

/// A name, and the members that are selected from what it points to.
#[derive(Clone, Debug)]
pub(crate) struct Path {
    pub name: Word,
    pub members: Vec<Word>,
}

#[derive(Clone, Debug)]
pub(crate) enum Expr {
    Number(i128),
    Path(Path),
    Pointee(Word),
    Binary(Word, Box<[Expr; 2]>),
}

struct Parser<'a> {
    text: &'a str,
    /// The last is empty.
    words: Vec<Word>,
    at: usize,
}

impl Contract {
    pub fn parse(text: &str) -> Result<Contract> {
        let mut parser = Parser { text, words: words(text)?, at: 0 };
        let mut names = vec![parser.name("the name of a routine")?.text];
        while is_name(&parser.peek().text) {
            names.push(parser.next().text);
        }
        let text = text[parser.peek().offset..].split_whitespace().collect::<Vec<_>>().join(" ");
        let (parameters, is_variadic) = parser.parameters()?;
        parser.expect(":")?;
        let mut clauses = Vec::new();
        while !parser.peek().text.is_empty() {
            parser.clause(&mut clauses)?;
            if !parser.peek().text.is_empty() {
                parser.expect(";")?;
            }
        }
        Ok(Contract { names, text, parameters, is_variadic, clauses })
    }
}

fn is_name(text: &str) -> bool {
    text.starts_with(|letter: char| letter.is_ascii_alphabetic() || letter == '_')
}

fn words(text: &str) -> Result<Vec<Word>> {
    let (mut words, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let offset = text.len() - rest.len();
        let word = rest.find(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
        let length = match (word.unwrap_or(rest.len()), SIGNS.iter().find(|&sign| rest.starts_with(sign))) {
            _ if words.len() == MOST_WORDS => return mistake(offset, "this contract is too long"),
            (0, Some(sign)) => sign.len(),
            (0, None) => return mistake(offset, format!("{first:?} has no meaning in a contract")),
            (length, _) => length,
        };
        words.push(Word { text: rest[..length].into(), offset });
        rest = rest[length..].trim_start();
    }
    words.push(Word { text: String::new(), offset: text.len() });
    Ok(words)
}

impl Parser<'_> {
    fn peek(&self) -> &Word {
        self.ahead(0)
    }

    fn ahead(&self, distance: usize) -> &Word {
        &self.words[(self.at + distance).min(self.words.len() - 1)]
    }

    fn next(&mut self) -> Word {
        let word = self.peek().clone();
        self.at += 1;
        word
    }

    fn eat(&mut self, text: &str) -> bool {
        let is_there = self.peek().text == text;
        self.at += usize::from(is_there);
        is_there
    }

    /// A parameter may have the same name, so the word counts only before another name.
    fn eat_adjective(&mut self, text: &str) -> bool {
        is_name(&self.ahead(1).text) && self.ahead(1).text != "up" && self.eat(text)
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        match self.peek() {
            Word { text, offset } if text.is_empty() => mistake(*offset, format!("expected {what} here")),
            Word { text, offset } => mistake(*offset, format!("expected {what}, not `{text}`")),
        }
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { self.expected(&format!("`{text}`")) }
    }

    fn name(&mut self, what: &str) -> Result<Word> {
        if is_name(&self.peek().text) { Ok(self.next()) } else { self.expected(what) }
    }

    fn parameters(&mut self) -> Result<(Vec<Word>, bool)> {
        self.expect("(")?;
        let mut names: Vec<Word> = Vec::new();
        while !self.eat(")") {
            if !names.is_empty() {
                self.expect(",")?;
            }
            if self.eat("...") {
                return self.expect(")").map(|()| (names, true));
            }
            let name = self.name("the name of a parameter")?;
            let is_repeated = names.iter().any(|other| other.text == name.text);
            if is_repeated || ["result", "null", "errno"].contains(&&*name.text) {
                return mistake(name.offset, format!("the name `{}` is taken", name.text));
            }
            names.push(name);
        }
        Ok((names, false))
    }

    fn clause(&mut self, clauses: &mut Vec<Clause>) -> Result<()> {
        let verb = self.name("a clause")?;
        if !VERBS.contains(&&*verb.text) {
            let all = || Some(format!("a clause starts with one of: {}", VERBS.join(", ")));
            let (message, help) = (
                format!("`{}` does not start a clause", verb.text),
                near_names(&verb.text, VERBS).or_else(all),
            );
            return Err(Mistake { offset: verb.offset, message, help });
        }
        loop {
            clauses.push(self.subject(&verb)?);
            if !self.eat(",") {
                return Ok(());
            }
        }
    }

    fn subject(&mut self, verb: &Word) -> Result<Clause> {
        let start = self.peek().offset;
        Ok(match &*verb.text {
            "reads" if self.eat("...") => Clause::ReadsRest,
            "keeps" if self.eat("errno") => Clause::KeepsErrno,
            "returns" if ["object", "string"].contains(&&*self.peek().text) => {
                Clause::ReturnsNew(self.next(), self.count()?)
            }
            "returns" => Clause::Returns(start, self.expression(0)?, self.upper_end()?),
            "fails" => {
                let (low, high) = (self.expression(0)?, self.upper_end()?);
                let is_quiet = self.eat("quietly");
                let condition = if self.eat("if") { self.expression(0)? } else { Expr::Number(1) };
                Clause::Fails { offset: start, low, high, is_quiet, condition }
            }
            "requires" => {
                Clause::Requires(self.expression(0)?, self.text[start..self.peek().offset].trim().into())
            }
            "ensures" => Clause::Ensures(self.expression(0)?),
            _ => {
                let (is_string, in_bytes) = (self.eat_adjective("string"), self.eat_adjective("bytes"));
                let (path, may_be_null, count) = (self.path()?, self.eat("?"), self.count()?);
                let is_partial = verb.text == "writes" && self.eat("up");
                let most = is_partial.then(|| self.expect("to").and_then(|()| self.expression(0)));
                let target = Target { path, is_string, in_bytes, may_be_null, count };
                Clause::Uses(verb.clone(), target, most.transpose()?)
            }
        })
    }

    fn upper_end(&mut self) -> Result<Option<Expr>> {
        self.eat("..").then(|| self.expression(0)).transpose()
    }

    fn count(&mut self) -> Result<Option<Expr>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let count = self.expression(0)?;
        self.expect("]").map(|()| Some(count))
    }

    fn path(&mut self) -> Result<Path> {
        let mut path = Path { name: self.name("the name of a parameter")?, members: Vec::new() };
        while self.eat(if path.members.is_empty() { "->" } else { "." }) || self.eat("%") {
            path.members.push(self.name("the name of a member")?);
        }
        Ok(path)
    }

    fn expression(&mut self, level: usize) -> Result<Expr> {
        let Some(signs) = LEVELS.get(level) else { return self.operand() };
        let mut left = self.expression(level + 1)?;
        if *signs == COMPARISONS {
            return self.comparisons(left, level);
        }
        while signs.contains(&&*self.peek().text) {
            left = Expr::Binary(self.next(), [left, self.expression(level + 1)?].into());
        }
        Ok(left)
    }

    /// `a <= b < c` says two things. Only a name may stand in the middle, so that copying it is cheap.
    fn comparisons(&mut self, left: Expr, level: usize) -> Result<Expr> {
        if !COMPARISONS.contains(&&*self.peek().text) {
            return Ok(left);
        }
        let (sign, right) = (self.next(), self.expression(level + 1)?);
        let offset = self.peek().offset;
        if !COMPARISONS.contains(&&*self.peek().text) {
            return Ok(Expr::Binary(sign, [left, right].into()));
        } else if matches!(right, Expr::Binary(..)) {
            return mistake(offset, "only a name can stand between two comparisons");
        }
        let rest = self.comparisons(right.clone(), level)?;
        Ok(Expr::Binary(
            Word { text: "&&".into(), offset },
            [Expr::Binary(sign, [left, right].into()), rest].into(),
        ))
    }

    fn operand(&mut self) -> Result<Expr> {
        let Word { text, offset } = self.peek().clone();
        if self.eat("(") {
            let inner = self.expression(0)?;
            self.expect(")").map(|()| inner)
        } else if self.eat("-") || self.eat("!") {
            let sign = Word { text: if text == "!" { "==".into() } else { text }, offset };
            Ok(Expr::Binary(sign, [Expr::Number(0), self.operand()?].into()))
        } else if self.eat("*") {
            Ok(Expr::Pointee(self.name("the name of a pointer")?))
        } else if self.eat("null") {
            Ok(Expr::Number(0))
        } else if is_name(&text) {
            Ok(Expr::Path(self.path()?))
        } else if text.starts_with(|letter: char| letter.is_ascii_digit()) {
            self.next();
            let number =
                text.strip_prefix("0x").map_or_else(|| text.parse(), |hex| u64::from_str_radix(hex, 16));
            number
                .map(|number| Expr::Number(number.into()))
                .or_else(|_| mistake(offset, format!("`{text}` is not an integer of 64 bits")))
        } else {
            self.expected("a number or a name")
        }
    }
}
