//! The constants that the user's code compares each variable with divide its values into zones. States whose
//! variables lie in different zones take different branches, so they are not joined.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use symeval_exec::parts::{ObjectKind, signed};
use symeval_ir::{Block, CompareOp, FunctionId, Inst, Operand, Origin, Program, Reg, Scalar, Terminator};
use symeval_term::Range;

use crate::numbers::Location;

/// For each location, the signed values at which a zone starts.
#[derive(Default)]
pub(crate) struct Zones(FxHashMap<Location, BTreeSet<i128>>);

impl Zones {
    pub fn of(program: &Program) -> Zones {
        let mut zones = Zones::default();
        for (function, id) in program.functions.iter().zip(0..) {
            let body = function.body.iter().filter(|_| function.origin == Origin::User);
            body.flat_map(|body| &body.blocks).for_each(|block| zones.scan(FunctionId(id), block));
        }
        zones
    }

    fn scan(&mut self, function: FunctionId, block: &Block) {
        // Where the value in each temporary came from.
        let mut sources: FxHashMap<Reg, Location> = FxHashMap::default();
        let source = |sources: &FxHashMap<Reg, Location>, reg: Reg| {
            sources.get(&reg).copied().unwrap_or((ObjectKind::Function(function), reg.0.into()))
        };
        for statement in &block.statements {
            match statement.inst {
                Inst::Load { dst, pointer: Operand::Global(global), offset, .. } => {
                    sources.insert(dst, (ObjectKind::Global(global), offset.into()));
                }
                Inst::Move { dst, value: Operand::Reg(reg) } => {
                    sources.insert(dst, source(&sources, reg));
                }
                Inst::Compare { op, ty: Scalar::Int(width @ ..=64), left, right, .. } => {
                    let (reg, bits, is_left) = match (left, right) {
                        (Operand::Reg(reg), Operand::Const(bits)) => (reg, bits, true),
                        (Operand::Const(bits), Operand::Reg(reg)) => (reg, bits, false),
                        _ => continue,
                    };
                    let steps = match op {
                        CompareOp::Lt | CompareOp::SignedLt => i128::from(!is_left)..=i128::from(!is_left),
                        CompareOp::Le | CompareOp::SignedLe => i128::from(is_left)..=i128::from(is_left),
                        _ => 0..=1,
                    };
                    let starts = steps.map(|step| i128::from(signed(bits, width.into())) + step);
                    self.0.entry(source(&sources, reg)).or_default().extend(starts);
                }
                _ => {}
            }
        }
        if let Terminator::Switch {
            ty: Scalar::Int(width @ ..=64),
            value: Operand::Reg(reg),
            ref cases,
            ..
        } = block.terminator
        {
            let values = cases.iter().map(|case| i128::from(signed(case.0, width.into())));
            self.0
                .entry(source(&sources, reg))
                .or_default()
                .extend(values.flat_map(|value| [value, value + 1]));
        }
    }

    /// The start of the first zone that a range touches, and of the first beyond it.
    pub fn around(&self, location: Location, range: Range) -> [Option<i128>; 2] {
        let Some(starts) = self.0.get(&location) else { return [None; 2] };
        let beyond = starts.range(range.signed_high..).find(|&&start| start > range.signed_high);
        [starts.range(..=range.signed_low).next_back().copied(), beyond.copied()]
    }
}
