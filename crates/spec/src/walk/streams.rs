//! Input as sequences of items, and the calls of `<stdio.h>` that we follow.

use std::collections::BTreeMap;

use symeval_ir::{Call, Condition, FloatKind, Origin, Scalar};

use super::calls::Arguments;
use super::events::{Sees, text};
use super::pointers::targets;
use super::{Evaluator, Outcome, State, Value};
use crate::algebra::{Expr, IntType, Kind, Name, Op};
use crate::memory::{Object, Objects, Source, Write};

/// Cells of a stream's bookkeeping.
pub(super) const POSITION: i128 = 1;
const AT_END: i128 = 2;

#[derive(Default)]
pub(super) struct Streams(BTreeMap<String, (Expr, Option<Items>)>);

/// What a stream is a sequence of. One stream is read in one way.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Items {
    Bytes,
    Numbers,
    /// Of this many bytes.
    Records(i128),
    Results(Kind),
}

impl Evaluator<'_> {
    /// Nothing if the routine is not one of `<stdio.h>`.
    pub(super) fn stream_call(
        &mut self,
        state: &mut State,
        name: &str,
        arguments: Arguments,
        call: &Call,
    ) -> Option<Outcome<Option<Value>>> {
        let name =
            name.trim_start_matches("__isoc99_").trim_start_matches("_IO_").trim_end_matches("_unlocked");
        let result = match (name, arguments) {
            ("getchar", []) => self.next_byte(state, "stdin"),
            ("getc" | "fgetc", &[(file, _)]) => {
                self.file_name(state, file).and_then(|file| self.next_byte(state, &file))
            }
            ("scanf", [(format, _), places @ ..]) => self.scan(state, "stdin", format.expr, places),
            ("fscanf", [(file, _), (format, _), places @ ..]) => {
                self.file_name(state, *file).and_then(|file| self.scan(state, &file, format.expr, places))
            }
            ("fread", &[(into, _), size, count, (file, _)]) => self
                .file_name(state, file)
                .and_then(|file| self.read_records(state, &file, into.expr, size, count)),
            ("feof", &[(file, _)]) => self.file_name(state, file).and_then(|file| self.at_end(state, &file)),
            ("fopen", &[(path, _), (mode, _)]) => self.open(state, path, mode),
            ("fclose" | "fflush" | "ferror", &[(file, _)]) => self.tend(state, name, file, call),
            ("printf" | "fprintf" | "puts" | "fputs" | "putchar" | "putc" | "fputc", _) => {
                self.print(state, name, arguments, call)
            }
            // Every other call of `<stdio.h>` looks its stream up first.
            ("file_of" | "open_file" | "described", _) => Err("this use of a file".into()),
            _ => return None,
        };
        self.has_own_model = true;
        Some(result.map(|result| Some(Value { expr: result, signed: true, unsigned: false })))
    }

    fn file_name(&mut self, state: &mut State, handle: Value) -> Outcome<String> {
        let mut files = targets(self.reasoner.simplify(state.facts, handle.expr))?;
        for (is_null, ..) in files.extract_if(.., |file| file.1 == Expr::null_object()) {
            self.demand(state, Condition::NotNull, !is_null);
        }
        let [(_, object, offset)] = files[..] else { return Err("a choice of files".into()) };
        self.demand(state, Condition::NotNull, !self.is_absent(object, 0.into()));
        let described = &mut self.objects[object];
        described.is_used = true;
        match (described.source, offset.as_integer()) {
            (Source::Data(id) | Source::Global(id), Some(at @ 0..=2))
                if self.program[id].origin == Origin::Library =>
            {
                Ok(["stdin", "stdout", "stderr"][at as usize].into())
            }
            // Parameters correspond by position.
            (Source::Parameter(index), Some(0)) if self.is_comparing => {
                Ok(format!("parameter {}", index + 1))
            }
            (Source::Parameter(_) | Source::Stream, Some(0)) => Ok(described.name.clone()),
            _ => Err("this file".into()),
        }
    }

    fn open(&mut self, state: &mut State, path: Value, mode: Value) -> Outcome<Expr> {
        let name =
            format!("file{}", self.streams.0.keys().filter(|name| name.starts_with("file")).count() + 1);
        self.counters.is_empty().then_some(()).ok_or("a file that is opened in a loop")?;
        let shown = [file(&name), self.shown_string(state, path)?, self.shown_string(state, mode)?];
        self.event(state, "fopen", &shown, Sees::Library)?;
        self.assumptions.insert(format!("`{name}` is no other stream"));
        Ok(self.outcome(state)?.below(0).choose(Expr::null(), self.stream(&name, None)?.at(0)))
    }

    /// A call that takes only a stream, and gives its status.
    fn tend(&mut self, state: &mut State, name: &str, handle: Value, call: &Call) -> Outcome<Expr> {
        let is_every = name == "fflush" && handle.expr == Expr::null();
        let shown = if is_every { handle.expr } else { file(&self.file_name(state, handle)?) };
        self.event(state, name, &[shown], Sees::Library)?;
        let failure = if name == "ferror" { 1 } else { -1 };
        self.unless_failed(state, call, 0.into(), failure)
    }

    fn unless_failed(&mut self, state: &State, call: &Call, result: Expr, failure: i128) -> Outcome<Expr> {
        Ok(if call.dst.is_some() {
            self.outcome(state)?.below(0).choose(failure.into(), result)
        } else {
            result
        })
    }

    fn at_end(&mut self, state: &mut State, name: &str) -> Outcome<Expr> {
        let stream = self.stream(name, None)?;
        let has_ended = self.counter(state, stream, AT_END)?;
        if !self.is_comparing {
            return Ok(has_ended);
        }
        // A read may also have come up short by an error.
        self.emit(state, "feof", &[file(name)], None)?;
        Ok(self.outcome(state)?.below(0).choose(0.into(), has_ended))
    }

    /// An argument of which only the bytes before the first zero are read.
    fn shown_string(&mut self, state: &mut State, pointer: Value) -> Outcome<Expr> {
        match self.text_at(state, pointer.expr) {
            Some(string) => Ok(text(&string)),
            None => self.shown(state, pointer, Kind::Pointer),
        }
    }

    pub(super) fn stream(&mut self, name: &str, items: Option<Items>) -> Outcome<Expr> {
        let new = || (self.objects.add(Object::new(name, Source::Stream, None, true)), None);
        let (stream, known) = self.streams.0.entry(name.into()).or_insert_with(new);
        *known = known.or(items);
        (items.is_none() || *known == items)
            .then_some(*stream)
            .ok_or(format!("`{name}`, which is read in several ways"))
    }

    pub(super) fn counter(&mut self, state: &State, of: Expr, cell: i128) -> Outcome<Expr> {
        let record = self.objects.bookkeeping(of);
        self.read(state.facts, &state.memory, record, cell.into(), Kind::Whole)
    }

    pub(super) fn set_counter(&mut self, state: &mut State, of: Expr, cell: i128, value: Expr) {
        state.memory.write(self.objects.bookkeeping(of), Write::new(cell.into(), Kind::Whole, value));
    }

    /// Takes up to `count` items. Gives the place of the first, and how many there were.
    pub(super) fn take(&mut self, state: &mut State, stream: Expr, count: Expr) -> Outcome<(Expr, Expr)> {
        self.assumptions.insert(match self.is_comparing {
            true => "a stream has fewer than 2^31 items, and gives none after a read has failed".into(),
            false => "a stream has fewer than 2^31 items, and reading it does not fail; it is left after the last item read".into(),
        });
        let (position, at_end) =
            (self.counter(state, stream, POSITION)?, self.counter(state, stream, AT_END)?);
        let left = Objects::length(stream) - position;
        let taken = match count.as_integer() {
            Some(count @ 0..=8) => {
                (1..=count).fold(Expr::from(0), |fewer, most| left.at_least(most).choose(most.into(), fewer))
            }
            _ => count.extreme(left, false),
        };
        self.set_counter(state, stream, POSITION, position + taken);
        self.set_counter(state, stream, AT_END, left.below(count).choose(1.into(), at_end));
        Ok((position, taken))
    }

    pub(super) fn has_ended(&mut self, state: &State, stream: Expr) -> Outcome<Expr> {
        Ok(!self.counter(state, stream, AT_END)?.equals(0))
    }

    fn next_byte(&mut self, state: &mut State, name: &str) -> Outcome<Expr> {
        self.quiet_event(state, "getc", &[file(name)])?;
        let stream = self.stream(name, Some(Items::Bytes))?;
        let (position, _) = self.take(state, stream, 1.into())?;
        Ok(position.below(Objects::length(stream)).choose(stream.cell(position, Kind::BYTE), (-1).into()))
    }

    /// The result of the next call of a routine with no body.
    pub(super) fn next_result(&mut self, state: &mut State, name: &str, kind: Kind) -> Outcome<Expr> {
        let stream = self.stream(name, Some(Items::Results(kind)))?;
        let position = self.counter(state, stream, POSITION)?;
        self.set_counter(state, stream, POSITION, position + 1);
        Ok(stream.cell(position, kind))
    }

    fn scan(&mut self, state: &mut State, name: &str, format: Expr, places: Arguments) -> Outcome<Expr> {
        let format = self.text_at(state, format).ok_or("a format that is not constant")?;
        let long = self.program.target.pointer_bits as u8;
        let conversion = |text: &str| {
            let text = text.trim_end();
            Some(match (text.get(..text.len().checked_sub(1)?)?, text.chars().last()?) {
                ("", 'f' | 'g' | 'e') => (Scalar::Float(FloatKind::Single), true),
                ("l", 'f' | 'g' | 'e') => (Scalar::Float(FloatKind::Double), true),
                (size, letter @ ('d' | 'i' | 'u' | 'x')) => {
                    let sizes = [("hh", 8), ("h", 16), ("", 32), ("l", long), ("z", long), ("ll", 64)];
                    (Scalar::Int(sizes.iter().find(|known| known.0 == size)?.1), matches!(letter, 'd' | 'i'))
                }
                _ => return None,
            })
        };
        let conversions: Option<Vec<_>> =
            format.trim_start().strip_prefix('%').and_then(|rest| rest.split('%').map(conversion).collect());
        let conversions = conversions
            .filter(|all| all.len() <= places.len().min(8))
            .ok_or("a format with more than numbers in it")?;
        self.assumptions
            .insert(format!("`{name}` is a sequence of numbers, each of the form in which it is read"));
        self.quiet_event(state, "fscanf", &[file(name), text(&format)])?;
        // It gives 0 for text that is no number.
        let none = if self.is_comparing { -self.outcome(state)?.below(0).flag() } else { (-1).into() };
        let stream = self.stream(name, Some(Items::Numbers))?;
        let (position, taken) = self.take(state, stream, (conversions.len() as i128).into())?;
        for ((&(scalar, signed), place), at) in conversions.iter().zip(places).zip(0..) {
            let (kind, is_there) =
                (self.kind_of(scalar, signed), (position + at).below(Objects::length(stream)));
            self.store_if(
                state,
                is_there,
                place.0.expr,
                scalar,
                Value::of(stream.cell(position + at, kind), kind),
            )?;
        }
        Ok(position.below(Objects::length(stream)).choose(taken, none))
    }

    fn read_records(
        &mut self,
        state: &mut State,
        name: &str,
        into: Expr,
        size: (Value, Scalar),
        count: (Value, Scalar),
    ) -> Outcome<Expr> {
        let (size, count) = (self.size(state, size), self.size(state, count));
        self.quiet_event(state, "fread", &[file(name), size, count])?;
        let Some((object, start)) = self.span(state, into, size * count, true)? else { return Ok(0.into()) };
        let mut ty = self.objects[object].ty.ok_or("`fread` into memory with no type")?;
        while let symeval_ir::Shape::Array { element, .. } = self.program[ty].shape {
            ty = element;
        }
        let each = i128::from(self.program[ty].size);
        let records = (size * count).divide_exactly(each.into()).ok_or("`fread` of part of a record")?;
        let per_record = Expr::from(each).divide_exactly(size).ok_or("`fread` of several records as one")?;
        self.assumptions.insert(format!("`{name}` holds whole records, and its length counts them"));
        let stream = self.stream(name, Some(Items::Records(each)))?;
        self.objects[stream].ty.get_or_insert(ty);
        let (position, taken) = self.take(state, stream, records)?;
        let is_one = records.is(1);
        let mut values = Vec::new();
        for leaf in self.leaves(&[(object, start)], if is_one { records } else { taken } * each) {
            (leaf.kind != Kind::Pointer).then_some(()).ok_or("`fread` of a pointer")?;
            values.push((leaf.clone(), stream.cell(position * each + leaf.offset, leaf.kind)));
        }
        self.write_leaves(
            state,
            (object, start),
            values,
            if is_one { position.below(Objects::length(stream)) } else { true.into() },
        )?;
        Ok(taken * per_record)
    }

    fn print(&mut self, state: &mut State, name: &str, arguments: Arguments, call: &Call) -> Outcome<Expr> {
        let stream = match name {
            "fprintf" => Some(0),
            "fputs" | "putc" | "fputc" => Some(1),
            _ => None,
        };
        let mut shown = Vec::new();
        for (at, &(value, ty)) in arguments.iter().enumerate() {
            shown.push(match ty {
                _ if stream == Some(at) => file(&self.file_name(state, value)?),
                Scalar::Pointer => self.shown_string(state, value)?,
                _ => self.shown(state, value, self.kind_of(ty, value.signed || !value.unsigned))?,
            });
        }
        if name.ends_with("printf") {
            let format = arguments
                .get(stream.map_or(0, |at| at + 1))
                .and_then(|format| self.text_at(state, format.0.expr));
            let has_pointers =
                arguments.iter().skip(stream.map_or(1, |at| at + 2)).any(|given| given.1 == Scalar::Pointer);
            if has_pointers && format.is_none_or(|format| uses_address(&format)) {
                return Err("a format that may have `%n` or `%p`".into());
            }
        }
        self.event(state, name, &shown, Sees::Library)?;
        match arguments.first() {
            Some(letter) if name.contains("putc") => {
                self.unless_failed(state, call, letter.0.expr.wrapped(IntType { bits: 8, signed: false }), -1)
            }
            _ if call.dst.is_none() => Ok(0.into()),
            _ if self.is_comparing => self.outcome(state),
            _ => Ok(self.unknown(Kind::Int(IntType::INT), format!("the result of `{name}` is not modelled"))),
        }
    }
}

/// A stream as an argument.
fn file(name: &str) -> Expr {
    Expr::apply(Op::Math(Name::new(name), Kind::Event), &[])
}

fn uses_address(format: &str) -> bool {
    let is_modifier = |letter: char| letter.is_ascii_digit() || "-+ #'.*$hlLqjzt".contains(letter);
    format
        .replace("%%", "")
        .split('%')
        .skip(1)
        .any(|rest| rest.trim_start_matches(is_modifier).starts_with(['n', 'p']))
}
