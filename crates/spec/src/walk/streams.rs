//! Input as sequences of items, and output as a sequence of calls.

use std::collections::BTreeMap;

use symeval_ir::{Call, FloatKind, Scalar};

use super::calls::Arguments;
use super::pointers::targets;
use super::{Evaluator, Outcome, State, Value};
use crate::algebra::{Expr, IntType, Kind, Name, Op};
use crate::memory::{Leaf, Object, Objects, Overlap, Source, Write};

/// Cells of a stream's bookkeeping.
const POSITION: i128 = 1;
const AT_END: i128 = 2;

const FAULTLESS: &str = "a stream has fewer than 2^31 items, and reading or writing it does not fail";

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
                self.file_name(file).and_then(|file| self.next_byte(state, &file))
            }
            ("scanf", [(format, _), places @ ..]) => self.scan(state, "stdin", format.expr, places),
            ("fscanf", [(file, _), (format, _), places @ ..]) => {
                self.file_name(*file).and_then(|file| self.scan(state, &file, format.expr, places))
            }
            ("fread", &[(into, _), size, count, (file, _)]) => {
                self.file_name(file).and_then(|file| self.read_records(state, &file, into.expr, size, count))
            }
            ("feof", &[(file, _)]) => self.file_name(file).and_then(|file| {
                let stream = self.stream(&file, None)?;
                self.counter(state, stream, AT_END)
            }),
            ("fopen", &[(path, _), _]) => self.open(state, path.expr),
            ("fclose" | "fflush" | "ferror", [_]) => Ok(0.into()),
            ("printf" | "fprintf" | "puts" | "fputs" | "putchar" | "putc" | "fputc", _) => {
                self.print(state, name, arguments, call)
            }
            // Every other call of `<stdio.h>` looks its stream up first.
            ("file_of" | "open_file" | "described", _) => Err("this use of a file".into()),
            _ => return None,
        };
        self.has_own_model = true;
        if call.dst.is_some() && (name.contains("putc") || ["fclose", "fflush", "ferror"].contains(&name)) {
            self.assumptions.insert(FAULTLESS.into());
        }
        Some(result.map(|result| Some(Value { expr: result, signed: true, unsigned: false })))
    }

    fn file_name(&mut self, handle: Value) -> Outcome<String> {
        let [(_, object, offset)] = targets(handle.expr)?[..] else { return Err("a choice of files".into()) };
        let described = &mut self.objects[object];
        described.is_used = true;
        match (described.source, offset.as_integer()) {
            (Source::Data(_), Some(at @ 0..=2)) => Ok(["stdin", "stdout", "stderr"][at as usize].into()),
            (Source::Parameter(_) | Source::Stream, Some(0)) => Ok(described.name.clone()),
            _ => Err("this file".into()),
        }
    }

    fn open(&mut self, state: &State, path: Expr) -> Outcome<Expr> {
        let name =
            format!("file{}", self.streams.0.keys().filter(|name| name.starts_with("file")).count() + 1);
        self.counters.is_empty().then_some(()).ok_or("a file that is opened in a loop")?;
        let path = self.text_at(state, path).map_or("that is opened".into(), |path| format!("{path:?}"));
        self.assumptions.insert(format!("`{name}` is the file {path}, which opens, and is no other stream"));
        Ok(self.stream(&name, None)?.at(0))
    }

    pub(super) fn stream(&mut self, name: &str, items: Option<Items>) -> Outcome<Expr> {
        let new = || (self.objects.add(Object::new(name, Source::Stream, None, true)), None);
        let (stream, known) = self.streams.0.entry(name.into()).or_insert_with(new);
        *known = known.or(items);
        (items.is_none() || *known == items)
            .then_some(*stream)
            .ok_or(format!("`{name}`, which is read in several ways"))
    }

    fn counter(&mut self, state: &State, of: Expr, cell: i128) -> Outcome<Expr> {
        let record = self.objects.bookkeeping(of);
        self.read(state.facts, &state.memory, record, cell.into(), Kind::Whole)
    }

    fn set_counter(&mut self, state: &mut State, of: Expr, cell: i128, value: Expr) {
        state.memory.write(self.objects.bookkeeping(of), Write::new(cell.into(), Kind::Whole, value));
    }

    /// Takes up to `count` items. Gives the place of the first, and how many there were.
    pub(super) fn take(&mut self, state: &mut State, stream: Expr, count: Expr) -> Outcome<(Expr, Expr)> {
        self.assumptions.insert(FAULTLESS.into());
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
        Ok(position.below(Objects::length(stream)).choose(taken, (-1).into()))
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
        let file = match name {
            "fprintf" => Some(0),
            "fputs" | "putc" | "fputc" => Some(1),
            _ => None,
        };
        let mut shown = Vec::new();
        for (at, &(value, ty)) in arguments.iter().enumerate() {
            shown.push(match file == Some(at) {
                true => Expr::apply(Op::Math(Name::new(&self.file_name(value)?), Kind::Event), &[]),
                false
                    if ty == Scalar::Pointer
                        && self.text_at(state, value.expr).is_some_and(|text| text.contains("%n")) =>
                {
                    return Err("a format with `%n`".into());
                }
                false => self.shown(state, value, self.kind_of(ty, value.signed || !value.unsigned))?,
            });
        }
        self.emit(state, name, &shown, None)?;
        Ok(match arguments.first() {
            Some(letter) if name.contains("putc") => {
                letter.0.expr.wrapped(IntType { bits: 8, signed: false })
            }
            _ if call.dst.is_some() => {
                self.unknown(Kind::Int(IntType::INT), format!("the result of `{name}` is not modelled"))
            }
            _ => 0.into(),
        })
    }

    /// Appends a call to the output, or one for each index of a leaf's range.
    pub(super) fn emit(
        &mut self,
        state: &mut State,
        name: &str,
        arguments: &[Expr],
        each: Option<&Leaf>,
    ) -> Outcome {
        let output = self.objects.intern(Object {
            element: Some(Kind::Event),
            ..Object::new("output", Source::Output, None, true)
        });
        let (position, event) =
            (self.counter(state, output, POSITION)?, Expr::apply(Op::Event(Name::new(name)), arguments));
        let ranges: Vec<(Expr, Expr)> = each.iter().flat_map(|leaf| leaf.ranges.clone()).collect();
        let (index, count) =
            ranges.first().map_or((0.into(), 1.into()), |&(index, count)| (index, count.extreme(0, true)));
        state.memory.write(
            output,
            Write { ranges, overlap: Overlap::Never, ..Write::new(position + index, Kind::Event, event) },
        );
        self.set_counter(state, output, POSITION, position + count);
        Ok(())
    }
}
