//! One Fortran test: a call, and what it must leave behind.

use std::fmt::Write;

use symeval_exec::{Given, Hint, InputObject, InputOrigin, Referent};
use symeval_ir::{FunctionId, GlobalId, Program};
use symeval_testgen::{Outcome, Test, Value};

use super::fortran::{Call, has_hidden_result, input_of};
use super::fortran_types::can_set;
use crate::fortran_values::FortranValues;

pub(super) fn test(program: &Program, entry: FunctionId, name: &str, test: &Test) -> Option<String> {
    let blocks = test
        .expected
        .iter()
        .filter_map(|cell| if let Referent::Global(id) = cell.target { Some(id) } else { None });
    let blocks: Vec<GlobalId> = blocks.filter(|&id| can_set(program, id)).collect();
    let call = Call::new(program, entry, &test.witness, &blocks)?;
    let before = match test.outcome {
        Outcome::Exits(status) => format!("  call expect_exit({})\n", status & 255),
        Outcome::Aborts => "  call expect_exit(-1)\n".into(),
        Outcome::Returns(_) => String::new(),
    };
    let mut checks = String::new();
    for (designator, value) in results(program, entry, test, &call.result) {
        let is_logical = value.trim_start_matches('[').starts_with('.');
        let condition = match format!("{designator} {} {value}", if is_logical { ".eqv." } else { "==" }) {
            _ if value.contains("nan") && value.starts_with("ieee") => format!("ieee_is_nan({designator})"),
            _ if value.contains("ieee_quiet_nan") => continue,
            equation if value.starts_with('[') => format!("all({equation})"),
            equation => equation,
        };
        let condition = if is_logical { format!("logical({condition}, 4)") } else { condition };
        writeln!(checks, "  call expect_that({condition}, '{designator} as recorded')").ok();
    }
    let Call { specification, setting, statement, .. } = call;
    let uses = "  use, intrinsic :: ieee_arithmetic\n  use symeval_support\n";
    // A name has at most 63 characters, and it is the end that tells tests apart.
    let head =
        format!("subroutine test_{}() bind(c, name='test_{name}')", &name[name.len().saturating_sub(58)..]);
    Some(format!("{head}\n{uses}{specification}\n{setting}\n{before}{statement}{checks}end subroutine\n"))
}

/// Each designator that the run changed, or that lies among those, with its last value.
fn results(program: &Program, entry: FunctionId, test: &Test, result: &str) -> Vec<(String, String)> {
    let (function, mut after, mut found) = (&program[entry], test.witness.clone(), Vec::new());
    if let (Outcome::Returns(Some(Value::Bits(bits))), Some(hint)) =
        (test.outcome, function.result.and_then(|ty| Hint::of(&program[ty], program.target)))
    {
        found.extend(FortranValues::of(program, &after, result, Given::Bits(bits, hint)));
    }
    for cells in test.expected.chunk_by(|a, b| a.target == b.target) {
        let overlay = |object: &mut InputObject| {
            for cell in cells {
                let Value::Bits(bits) = cell.value else { continue };
                object
                    .bytes
                    .extend((cell.offset..).zip(bits.to_le_bytes().into_iter().take(cell.size as usize)));
            }
        };
        match cells[0].target {
            Referent::Global(global) if can_set(program, global) => {
                let blank = || InputObject::new(InputOrigin::Global(global), Some(program[global].ty));
                let mut block = input_of(&after, global).map_or_else(blank, |id| after.objects[&id].clone());
                overlay(&mut block);
                found.extend(FortranValues::of_block(program, &after, &program[global].name, &block));
            }
            Referent::Input(id)
                if let Some(object) = after.objects.get_mut(&id)
                    && let InputOrigin::Parameter(index) = object.origin
                    && !function.parameters[index as usize].read_only =>
            {
                overlay(object);
                let is_result = index == 0 && has_hidden_result(program, entry);
                let name = if is_result { result } else { &function.parameters[index as usize].name };
                let values = FortranValues::of(program, &after, name, Given::Contents(id));
                // A list has zeros for the elements that the run left, and in a result those may be anything.
                let is_whole = cells.iter().map(|cell| u64::from(cell.size)).sum::<u64>()
                    >= function.result.map_or(0, |ty| program[ty].size);
                found.extend(
                    values.into_iter().filter(|value| !is_result || is_whole || !value.1.starts_with('[')),
                );
            }
            _ => {}
        }
    }
    found
}
