//! The hot loop: concrete instructions that cannot fault. It allocates nothing and makes no terms.

use symeval_ir::CompareOp;

use super::concrete;
use super::pointer::on_offsets;
use crate::code::{CONSTANT, Op};
use crate::machine::Machine;
use crate::memory::{Memory, ObjectKind};
use crate::outcome::Stop;
use crate::state::State;
use crate::value::{ObjectId, Value, signed};

/// Runs until an instruction needs the general path, which is when it returns `None`. If it `SKIMS`, it
/// also stops before memory is touched or the block is left.
pub(crate) fn run<const SKIMS: bool>(
    machine: &Machine,
    state: &mut State,
    marks: u8,
    fuel: &mut u64,
) -> Option<Stop> {
    let State { frames, registers, memory, .. } = state;
    let frame = frames.last_mut().expect("a running state has a frame");
    let (code, registers) = (&*frame.code, &mut registers[frame.base..]);
    let (ops, constants) = (&code.ops[..], &code.constants[..]);
    let mut pc = frame.pc;

    macro_rules! get {
        ($source:expr) => {
            if $source & CONSTANT == 0 {
                registers[$source as usize]
            } else {
                constants[($source ^ CONSTANT) as usize]
            }
        };
    }
    macro_rules! or_general {
        ($option:expr) => {
            match $option {
                Some(value) => value,
                None => break None,
            }
        };
    }
    macro_rules! bits {
        ($source:expr) => {
            or_general!(if let Value::Bits(bits) = get!($source) { Some(bits) } else { None })
        };
    }
    macro_rules! jump {
        ($target:expr) => {{
            let looped = $target <= pc;
            if machine.coverage.is_new(&code.reached, pc) {
                machine.coverage.note(&code.reached, pc, frame.function, code.terminator_of(pc));
            }
            pc = $target;
            *fuel = fuel.saturating_sub(1);
            if marks != 0 && code.marks[pc as usize] & marks != 0 {
                break Some(Stop::Paused { looped });
            }
            if *fuel == 0 {
                break Some(Stop::OutOfFuel);
            }
            continue;
        }};
    }

    let stop = loop {
        match ops[pc as usize] {
            Op::Load { .. } | Op::Store { .. } | Op::Jump(_) | Op::Branch { .. } if SKIMS => break None,
            Op::Move { dst, value } => registers[dst as usize] = get!(value),
            Op::Binary { op, width, dst, left, right } => {
                let result = concrete::binary(op, width.into(), bits!(left), bits!(right));
                registers[dst as usize] = Value::Bits(or_general!(result));
            }
            Op::Compare { op, width, dst, left, right } => {
                let holds = or_general!(compare(machine, memory, op, width, get!(left), get!(right)));
                registers[dst as usize] = Value::Bits(holds.into());
            }
            Op::Test { op, width, dst, left, right, then, otherwise } => {
                let holds = or_general!(compare(machine, memory, op, width, get!(left), get!(right)));
                registers[dst as usize] = Value::Bits(holds.into());
                if SKIMS {
                    pc += 1;
                    break None;
                }
                let target = if holds { then } else { otherwise };
                jump!(target)
            }
            Op::Convert { op, from, to, dst, value } => {
                let result = concrete::convert(op, from.into(), to.into(), bits!(value));
                registers[dst as usize] = Value::Bits(or_general!(result));
            }
            Op::Select { dst, condition, then, otherwise } => {
                registers[dst as usize] = if bits!(condition) != 0 { get!(then) } else { get!(otherwise) };
            }
            Op::Offset { dst, pointer, index, scale, unused_bits } => {
                let Value::Pointer { object, offset } = get!(pointer) else { break None };
                let index = signed(bits!(index), 64 - u32::from(unused_bits));
                let bytes = or_general!(index.checked_mul(scale.into()).filter(|_| object != ObjectId::NULL));
                registers[dst as usize] =
                    Value::Pointer { object, offset: offset.wrapping_add_signed(bytes) };
            }
            Op::Load { size, is_pointer, dst, pointer, offset: field } => {
                let Value::Pointer { object, offset } = get!(pointer) else { break None };
                let value =
                    or_general!(memory.plain_load(object, offset.wrapping_add(field.into()), size.into()));
                if value.is_pointer() != is_pointer && value != Value::Bits(0) {
                    break None;
                }
                registers[dst as usize] = value;
            }
            Op::Store { size, pointer, offset: field, value } => {
                let Value::Pointer { object, offset } = get!(pointer) else { break None };
                or_general!(memory.plain_store(
                    object,
                    offset.wrapping_add(field.into()),
                    size.into(),
                    get!(value)
                ));
            }
            Op::Require(condition) => or_general!((bits!(condition) != 0).then_some(())),
            Op::Jump(target) => jump!(target),
            Op::Branch { condition, then, otherwise } => {
                let target = if bits!(condition) != 0 { then } else { otherwise };
                jump!(target)
            }
            Op::General => break None,
        }
        pc += 1;
    };
    frame.pc = pc;
    stop
}

#[inline(always)]
fn compare(
    machine: &Machine,
    memory: &Memory,
    op: CompareOp,
    width: u8,
    left: Value,
    right: Value,
) -> Option<bool> {
    match (left, right) {
        (Value::Bits(left), Value::Bits(right)) => Some(concrete::compare(op, width.into(), left, right)),
        _ => compare_pointers(machine, memory, op, left, right),
    }
}

fn compare_pointers(
    machine: &Machine,
    memory: &Memory,
    op: CompareOp,
    left: Value,
    right: Value,
) -> Option<bool> {
    let surely_real = |value| match value {
        Value::Pointer { object, .. } => {
            object != ObjectId::NULL && !matches!(machine.fixed_kind(object), Some(ObjectKind::Input(_)))
        }
        _ => value == Value::Bits(0),
    };
    match (left, right, op) {
        (Value::Pointer { object, offset: left }, Value::Pointer { object: other, offset: right }, _)
            if object == other =>
        {
            Some(concrete::compare(on_offsets(op), 64, left, right))
        }
        // A later block may lie where a freed one did.
        (Value::Pointer { object, .. }, Value::Pointer { object: other, .. }, _)
            if memory.get(object.min(other)).is_some_and(|earlier| earlier.freed_at.is_some()) =>
        {
            None
        }
        (_, _, CompareOp::Eq | CompareOp::Ne) if surely_real(left) && surely_real(right) => {
            Some(op == CompareOp::Ne)
        }
        _ => None,
    }
}
