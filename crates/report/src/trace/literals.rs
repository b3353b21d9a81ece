//! Takes a C initialiser or a Fortran constant apart into scalars, each with its designator.

use symeval_ir::Language;

const DEEPEST: usize = 1000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Literal {
    Integer(i128),
    /// As Rust reads it. It is rounded once the type is known.
    Real(String),
    /// A length that a list or a string implies.
    Count(i128),
    Null,
    /// A pointer that is not null.
    Object,
}

struct Reader<'a> {
    rest: &'a str,
    language: Language,
    leaves: Vec<(String, Literal)>,
}

type Outcome<T = ()> = Result<T, String>;

pub(super) fn flatten(name: &str, value: &str, language: Language) -> Outcome<Vec<(String, Literal)>> {
    let mut reader = Reader { rest: value, language, leaves: Vec::new() };
    reader.value(name, 0)?;
    if reader.rest.trim().is_empty() { Ok(reader.leaves) } else { Err(reader.unexpected()) }
}

impl<'a> Reader<'a> {
    fn value(&mut self, name: &str, depth: usize) -> Outcome {
        if depth > DEEPEST {
            return Err("it is nested too deeply".into());
        }
        let is_c = self.language == Language::C;
        if is_c && (self.eat("&") | self.cast()?) {
            self.leaves.push((name.into(), Literal::Object));
        }
        if self.eat(if is_c { "{" } else { "[" }) {
            self.list(name, depth)
        } else if !is_c && (self.eat("(") || self.eat("cmplx(")) {
            self.value(&format!("{name}%re"), depth + 1)?;
            self.expect(",")?;
            self.value(&format!("{name}%im"), depth + 1)?;
            if self.eat(",") {
                self.word();
            }
            self.expect(")")
        } else if let Some(text) = self.text()? {
            self.leaves.extend(is_c.then(|| (name.into(), Literal::Object)));
            let length = if is_c || name == "stdin" { "length" } else { "len" };
            self.leaves.push((format!("{length}({name})"), Literal::Count(text.len() as i128)));
            self.leaves.extend(
                text.into_iter()
                    .enumerate()
                    .map(|(at, byte)| (format!("{name}[{at}]"), Literal::Integer(byte.into()))),
            );
            Ok(())
        } else {
            let literal = self.scalar()?;
            self.leaves.push((name.into(), literal));
            Ok(())
        }
    }

    fn list(&mut self, name: &str, depth: usize) -> Outcome {
        let (close, mut index) = (if self.language == Language::C { "}" } else { "]" }, 0i128);
        self.leaves.extend((close == "}").then(|| (name.into(), Literal::Object)));
        while !self.eat(close) {
            let is_member = self
                .rest
                .strip_prefix('.')
                .is_some_and(|rest| rest.starts_with(|c: char| c.is_alphabetic() || c == '_'));
            let part = if close == "}" && is_member && self.eat(".") {
                let member = format!("{name}.{}", self.word());
                self.expect("=")?;
                member
            } else if close == "}" && self.eat("[") {
                index = self.word().parse::<u64>().map_err(|_| self.unexpected())?.into();
                ["]", "="].into_iter().try_for_each(|mark| self.expect(mark))?;
                format!("{name}[{index}]")
            } else if close == "}" && index == 0 && self.is_lone_string() {
                name.into()
            } else {
                format!("{name}[{index}]")
            };
            self.value(&part, depth + 1)?;
            index += 1;
            if !self.eat(",") {
                self.expect(close)?;
                break;
            }
        }
        self.leaves.push((format!("size({name})"), Literal::Count(index)));
        Ok(())
    }

    /// `{"abc"}` is the string itself.
    fn is_lone_string(&self) -> bool {
        let mut ahead = Reader { leaves: Vec::new(), ..*self };
        matches!(ahead.text(), Ok(Some(_))) && ahead.eat("}")
    }

    /// Skips the type of a compound literal, and says whether there was one.
    fn cast(&mut self) -> Outcome<bool> {
        if !self.eat("(") {
            return Ok(false);
        }
        let mut depth = 1;
        let end = self.rest.find(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth == 0
        });
        self.rest = &self.rest[end.ok_or("a parenthesis is not closed")? + 1..];
        Ok(true)
    }

    fn text(&mut self) -> Outcome<Option<Vec<u8>>> {
        if self.language == Language::C {
            return if self.eat("\"") { self.quoted('"').map(Some) } else { Ok(None) };
        }
        let mut text = Vec::new();
        for part in 0.. {
            if let Some(quote) = ['\'', '"'].into_iter().find(|quote| self.eat(&quote.to_string())) {
                text.extend(self.quoted(quote)?);
            } else if self.eat("char(") {
                text.push(self.word().parse().map_err(|_| self.unexpected())?);
                self.expect(")")?;
            } else if self.eat("repeat(' ',") {
                let count = self.word().parse::<u16>().map_err(|_| self.unexpected())?;
                text.resize(text.len() + usize::from(count), b' ');
                self.expect(")")?;
            } else {
                return if part == 0 { Ok(None) } else { Err(self.unexpected()) };
            }
            if !self.eat("//") {
                break;
            }
        }
        Ok(Some(text))
    }

    fn quoted(&mut self, quote: char) -> Outcome<Vec<u8>> {
        let mut bytes = Vec::new();
        loop {
            let next = self.rest.chars().next().ok_or("a quotation is not closed")?;
            self.rest = &self.rest[next.len_utf8()..];
            match (next, self.language) {
                (_, Language::Fortran) if next == quote && self.rest.starts_with(quote) => {
                    self.rest = &self.rest[1..];
                    bytes.push(quote as u8);
                }
                _ if next == quote => return Ok(bytes),
                ('\\', Language::C) => bytes.push(self.escape()?),
                _ => bytes.extend(next.to_string().bytes()),
            }
        }
    }

    fn escape(&mut self) -> Outcome<u8> {
        let (digits, radix, most) =
            self.rest.strip_prefix('x').map_or((self.rest, 8, 3), |rest| (rest, 16, 2));
        let count = digits.chars().take(most).take_while(|digit| digit.is_digit(radix)).count();
        if let Ok(byte) = u8::from_str_radix(&digits[..count], radix) {
            self.rest = &digits[count..];
            return Ok(byte);
        }
        let at = self
            .rest
            .chars()
            .next()
            .and_then(|letter| "ntrabfv\\'\"?".find(letter))
            .ok_or("an escape is not known")?;
        self.rest = &self.rest[1..];
        Ok(b"\n\t\r\x07\x08\x0c\x0b\\'\"?"[at])
    }

    fn scalar(&mut self) -> Outcome<Literal> {
        if self.eat("'") {
            let [byte] = self.quoted('\'')?[..] else {
                return Err("a character constant holds one byte".into());
            };
            return Ok(Literal::Integer(byte.into()));
        } else if self.eat("ieee_value(") {
            let (inside, rest) = self.rest.split_once(')').ok_or("a parenthesis is not closed")?;
            self.rest = rest;
            let names = [("positive_inf", "inf"), ("negative_inf", "-inf"), ("nan", "nan")];
            return Ok(Literal::Real(
                names.iter().find(|name| inside.contains(name.0)).ok_or("the class is not known")?.1.into(),
            ));
        }
        let end = self.rest.find(|c: char| ",}])".contains(c)).unwrap_or(self.rest.len());
        let (problem, text) = (self.unexpected(), self.rest[..end].trim().to_lowercase());
        self.rest = &self.rest[end + usize::from(text == "null(" && end < self.rest.len())..];
        let number = text.split('_').next().unwrap_or_default();
        let (sign, digits) = number.strip_prefix('-').map_or((1, number), |digits| (-1, digits));
        let digits = digits.trim_end_matches(['u', 'l']);
        let integer = digits
            .strip_prefix("0x")
            .map_or_else(|| digits.parse::<u128>(), |digits| u128::from_str_radix(digits, 16));
        let real = if number.ends_with("inf") {
            number.into()
        } else {
            number.trim_end_matches(['f', 'l']).replace('d', "e")
        };
        Ok(match text.as_str() {
            "null" | "null(" => Literal::Null,
            "any_routine" => Literal::Object,
            "true" | ".true." => Literal::Integer(1),
            "false" | ".false." => Literal::Integer(0),
            _ if let Ok(value) = integer => Literal::Integer((value as i128).wrapping_mul(sign)),
            _ if real.parse::<f64>().is_ok() => Literal::Real(real),
            _ => return Err(problem),
        })
    }

    fn word(&mut self) -> &'a str {
        let rest = self.rest.trim_start();
        let (word, after) =
            rest.split_at(rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len()));
        self.rest = after;
        word
    }

    fn eat(&mut self, mark: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, mark: &str) -> Outcome {
        if self.eat(mark) { Ok(()) } else { Err(format!("expected `{mark}`")) }
    }

    fn unexpected(&self) -> String {
        match self.rest.trim() {
            "" => "a constant is missing".into(),
            rest => format!(
                "expected a constant at `{}`",
                rest.chars().take(20).collect::<String>().escape_debug()
            ),
        }
    }
}
