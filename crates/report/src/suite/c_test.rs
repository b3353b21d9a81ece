//! One test in C: its inputs, the call, and what must then hold.

use std::collections::HashMap;

use symeval_exec::{InputOrigin, Referent};
use symeval_ir::{FunctionId, Initialiser, Passing, Shape, TypeId};
use symeval_testgen::{Expected, Outcome, Test, Value};

use super::build::Build;
use super::c_inputs::{Heap, Setup};
use super::c_places::{constant, designator, spelling};
use super::c_stubs::Stubs;
use crate::c_values::string;

struct Checks<'a> {
    build: &'a Build<'a>,
    entry: FunctionId,
    setup: Setup<'a>,
    /// The first pointer to each heap block, and its type.
    blocks: HashMap<Referent, (String, TypeId)>,
}

/// The statements of the test's body.
pub(super) fn statements(build: &Build, stubs: &mut Stubs, entry: FunctionId, test: &Test) -> Vec<String> {
    let setup = Setup::new(build, stubs, entry, &test.witness, Heap::Only(&test.freed));
    let mut checks = Checks { build, entry, setup, blocks: HashMap::new() };
    checks.call(test.outcome);
    let is_byte = |cell: &Expected| cell.size == 1 && matches!(cell.value, Value::Bits(_));
    let runs = test.expected.chunk_by(|a, b| {
        let is_text = a.ty.is_none_or(|ty| build.program[ty].size <= 1);
        is_text && is_byte(a) && is_byte(b) && a.target == b.target && a.offset + 1 == b.offset
    });
    runs.for_each(|run| checks.cells(test, run).unwrap_or_default());
    checks.setup.statements
}

impl Checks<'_> {
    fn call(&mut self, outcome: Outcome) {
        let (program, call, result) =
            (self.build.program, self.setup.call.clone(), self.setup.result.clone());
        let ty = program[self.entry].result.filter(|&ty| program[ty].size > 0);
        let statements = &mut self.setup.statements;
        statements.extend((!statements.is_empty()).then(String::new));
        match (outcome, ty) {
            (Outcome::Exits(status), _) => {
                statements.extend([format!("EXPECT_EXIT({status});"), format!("{call};")])
            }
            (Outcome::Aborts, _) => statements.extend(["EXPECT_ABORT();".into(), format!("{call};")]),
            (Outcome::Returns(value), Some(ty)) if value.is_some() || program[ty].scalar().is_none() => {
                let declared = spelling(program, ty).unwrap_or("__auto_type".into());
                statements.push(format!(
                    "{declared}{}{result} = {call};",
                    if declared.ends_with('*') { "" } else { " " }
                ));
                value.into_iter().for_each(|value| self.compare(&result, ty, value).unwrap_or_default());
            }
            _ => statements.push(format!("{call};")),
        }
    }

    /// One cell, or neighbouring bytes. Nothing if the test cannot name them.
    fn cells(&mut self, test: &Test, run: &[Expected]) -> Option<()> {
        let (program, first) = (self.build.program, run[0]);
        if let Referent::Input(id) = first.target
            && let InputOrigin::Parameter(index) = test.witness.objects.get(&id)?.origin
            && program[self.entry].parameters[index as usize].passing == Passing::Reference
        {
            return None;
        }
        let mut pointer = self.pointer(first.target)?;
        let is_untyped = first.ty.is_none_or(|ty| program[ty].spelling == "void");
        // A block has the type of any pointer to it, which need not be the one that names it here.
        if let Some((&(_, declared), ty)) = self.blocks.get(&first.target).zip(first.ty)
            && program[declared].pointee().is_none_or(|pointee| program[pointee].shape != program[ty].shape)
        {
            pointer = format!("(({} *){pointer})", spelling(program, ty)?);
        }
        if let Some((place, ty)) =
            designator(program, &pointer, first.ty, first.offset).filter(|_| run.len() == 1)
        {
            // An object of a type with no name was declared as bytes.
            let is_declared = !matches!(first.target, Referent::Input(_))
                || pointer.starts_with('&')
                || spelling(program, first.ty?).is_some();
            return is_declared.then(|| self.compare(&place, ty, first.value))?;
        }
        let is_text = first.ty.is_some_and(|ty| matches!(program[ty].shape, Shape::Char { .. }));
        let mut bytes = Vec::new();
        for cell in run {
            let Value::Bits(bits) = cell.value else { return None };
            bytes.extend(&bits.to_le_bytes()[..cell.size as usize]);
        }
        let start = match first.offset {
            0 => pointer,
            offset if is_text => format!("{pointer} + {offset}"),
            offset => format!("(char *){pointer} + {offset}"),
        };
        let statement = format!("EXPECT_BYTES({start}, {}, {});", string(bytes.iter().copied()), bytes.len());
        (is_text || is_untyped).then(|| self.setup.statements.push(statement))
    }

    fn pointer(&self, target: Referent) -> Option<String> {
        match target {
            Referent::Input(id) => self.setup.names.get(&id).cloned(),
            Referent::Global(id) if self.build.can_name(self.entry, id) => {
                Some(format!("&{}", self.build.program[id].name))
            }
            _ => self.blocks.get(&target).map(|block| block.0.clone()),
        }
    }

    fn compare(&mut self, place: &str, ty: TypeId, value: Value) -> Option<()> {
        let program = self.build.program;
        let condition = match value {
            Value::Bits(bits) => match constant(program, ty, bits)? {
                nan if nan.contains("NAN") => format!("__builtin_isnan({place})"),
                constant => format!("{place} == {constant}"),
            },
            _ if program[ty].pointee().is_none() => return None,
            Value::Pointer(Referent::Null, 0) => format!("{place} == NULL"),
            Value::Pointer(Referent::Null | Referent::Nothing | Referent::Other | Referent::Local(..), _) => {
                return None;
            }
            Value::Pointer(target, offset) => match (self.pointer(target), self.literal(target, offset)) {
                (Some(pointer), _) if offset == 0 => format!("(void *){place} == {pointer}"),
                (Some(pointer), _) => format!("(char *){place} == (char *){pointer} + {offset}"),
                (_, Some((text, size))) => {
                    self.setup.statements.push(format!("EXPECT_BYTES({place}, {text}, {size});"));
                    return Some(());
                }
                _ => {
                    self.blocks.extend(
                        (offset == 0 && matches!(target, Referent::Heap(_)))
                            .then(|| (target, (place.into(), ty))),
                    );
                    format!("{place} != NULL")
                }
            },
        };
        self.setup.statements.push(format!("EXPECT({condition});"));
        Some(())
    }

    /// The text of a string literal from an offset on, and its size.
    fn literal(&self, target: Referent, offset: i64) -> Option<(String, usize)> {
        let Referent::Global(id) = target else { return None };
        let global =
            Some(&self.build.program[id]).filter(|global| global.constant && global.name.starts_with('"'))?;
        let [Initialiser::Bytes { offset: 0, bytes }] = global.initialisers.as_deref()? else { return None };
        let text: Vec<u8> = bytes
            .get(usize::try_from(offset).ok()?..)?
            .iter()
            .copied()
            .take_while(|&byte| byte != 0)
            .collect();
        Some((string(text.iter().copied()), text.len() + 1))
    }
}
