//! The items of a READ or a WRITE.

use symeval_fortran_io::{Class, Statement};
use symeval_ir::{CheckKind, Program, Scalar, Shape, TypeId};
use symeval_term::{BitOp, Relation, Sort, Term};

use crate::cause::Cause;
use crate::input::feed::Hint;
use crate::input::witness::{EventSource, ReadItem};
use crate::library::call::{Invocation, Outcome};
use crate::machine::Step;
use crate::outcome::Flow;
use crate::value::{Span, Value, Values};

/// `count` elements of `size` bytes each.
#[derive(Clone, Copy)]
struct Item {
    class: Class,
    pointer: Value,
    size: Value,
    count: Value,
    bytes: Value,
}

pub(super) fn item(step: &mut Step, call: &Invocation) -> Outcome {
    let [class, pointer, size, count, name] = *call.arguments else { unreachable!("it has five parameters") };
    let class = Class::ALL[step.pin_value(class)? as usize];
    let terms = step.terms();
    let [each, many] = [size, count].map(|value| terms.word(value, 64));
    let bytes = terms.binary(BitOp::Mul, each, many);
    let item = Item { class, pointer, size, count, bytes: terms.value(bytes) };
    let reads = step.statement().operation.statement == Statement::Read;
    let span =
        if step.is_empty(item.bytes)? { None } else { Some(step.access(pointer, 0, item.bytes, reads)?) };
    if let (Some(span), false) = (span, reads) {
        step.require_all_set(span, item)?;
    }
    if step.is_exact() && !step.transfer(span, item, reads)? {
        step.statement_mut().is_vague = true;
    }
    if let Some(span) = span.filter(|_| reads && !step.is_exact()) {
        let name = step.peek_text(name);
        step.read_anything(span, item, &name)?;
        // With the format `(a)`, a second item would come from the next line.
        if let (Some((read, event)), Value::Bits(size), Value::Bits(count)) =
            (step.recorded_read(), size, count)
            && (read.is_listed || read.items.is_empty())
        {
            read.items.push(ReadItem { event, class, size, count });
        }
    }
    step.status()
}

fn element_type(program: &Program, class: Class, size: Value) -> Option<TypeId> {
    let position = program.types.iter().position(|ty| match (class, &ty.shape) {
        (Class::Character, shape) => matches!(shape, Shape::Char { .. }),
        (Class::Integer, Shape::Int { signed: true })
        | (Class::Real, Shape::Float(_))
        | (Class::Complex, Shape::Complex(_))
        | (Class::Logical, Shape::Bool) => size == Value::Bits(ty.size),
        _ => false,
    });
    position.map(|position| TypeId(position as u32))
}

impl Step<'_, '_> {
    /// Really transfers the item, unless something about it is symbolic.
    fn transfer(&mut self, span: Option<Span>, item: Item, reads: bool) -> Flow<bool> {
        let (Value::Bits(size), Value::Bits(count)) = (item.size, item.count) else { return Ok(false) };
        let bytes = match span {
            Some(_) if !reads => self.concrete_bytes(item.pointer, size * count)?,
            _ => Some(Vec::new()),
        };
        let Some(bytes) = bytes else { return Ok(false) };
        let bytes: Vec<u8> = bytes.into_iter().map(|byte| byte.unwrap_or(0)).collect();
        let mut element = vec![0; if reads && count > 0 { size as usize } else { 0 }];
        for start in (0..count).map(|index| index * size) {
            if self.statement().operation.failure.is_some() {
                break;
            } else if !reads {
                self.operate(|operation, world| {
                    operation.write(world, item.class, &bytes[start as usize..][..size as usize])
                });
            } else if let (true, Some(span)) =
                (self.operate(|operation, world| operation.read(world, item.class, &mut element)), span)
            {
                let offset = self.add_offset(span.offset, start);
                self.put_bytes(Span { offset, ..span }, &element)?;
            }
        }
        Ok(true)
    }

    fn read_anything(&mut self, span: Span, item: Item, name: &str) -> Flow {
        let program = self.machine.program;
        let ty = element_type(program, item.class, item.size);
        let scalar = ty.filter(|_| {
            item.count == Value::Bits(1) && item.class != Class::Character && !self.is_guessing()
        });
        match scalar.and_then(|ty| Hint::of(&program[ty], program.target).zip(program[ty].scalar())) {
            Some((hint, scalar)) => {
                let value = self.next_value(hint, Term::TRUE, |_| (EventSource::Other, name.into()))?;
                self.store(item.pointer, 0, scalar, value)
            }
            None => self.make_arbitrary(span, item.bytes, ty, name),
        }
    }

    /// A few parts are read one by one. Of many, a symbolic run checks one that could be any.
    fn require_all_set(&mut self, span: Span, item: Item) -> Flow {
        const FEW: u64 = 256;
        let part = match (item.class, item.size) {
            (Class::Complex, Value::Bits(size)) => size / 2,
            (Class::Integer | Class::Real | Class::Logical, Value::Bits(size)) => size,
            _ => 1,
        };
        if let Value::Bits(bytes) = item.bytes
            && (bytes / part <= FEW || self.is_concrete())
        {
            let mut fields = (0..bytes.min(u32::MAX.into()) as u32).step_by(part as usize);
            return fields
                .try_for_each(|field| self.load(item.pointer, field, Scalar::Int(8 * part as u8)).map(drop));
        }
        if !self.checks(CheckKind::Uninitialised) {
            return Ok(());
        }
        let terms = self.terms();
        let (index, bytes, start) =
            (terms.variable(Sort::Bits(64)), terms.word(item.bytes, 64), terms.word(span.offset, 64));
        let (outside, offset) =
            (terms.compare(Relation::ULe, bytes, index), terms.binary(BitOp::Add, start, index));
        let content = self.content(span.object)?;
        let Some(unset) = self.read(&content, Value::Term(offset), 1, false)?.unset else { return Ok(()) };
        let terms = self.terms();
        let none = terms.bits(8, 0);
        let is_set = terms.eq(unset, none);
        let fine = terms.or(outside, is_set);
        self.require(symeval_ir::Condition::BytesSet, fine, |_| Cause::UnsetElement)
    }
}
