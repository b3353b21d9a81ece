//! Puts what [`crate::sequencing`] has found into the IR.

use symeval_ir::{Address, CheckKind, FunctionId, Hidden, Operand, Rival, Unordered};

use super::routine::{Lowering, Storage};
use crate::sequencing::root;
use crate::tree::{Expr, ExprKind};

impl Lowering<'_, '_> {
    /// Before an assignment to `target`.
    pub fn note_write(&mut self, target: &Expr) {
        if self.sequencing.is_faulty(target) {
            let name = self.unit.tokens.text(target.span).replace("{}", "{ }");
            let message = format!("`{name}` is changed and used again with no sequence point between");
            self.at(target.span).check(CheckKind::Unsequenced, Operand::Const(0), &message, &[]);
        }
        if target.is_volatile && !matches!(root(target).kind, ExprKind::Local(_)) {
            self.code.hide(Hidden::VolatileWrite);
        }
    }

    /// After the routine's body, when all that it names has its place.
    pub fn note_order(&mut self) {
        self.sequencing.provisos.iter().for_each(|&proviso| self.code.rest_on(proviso));
        for (call, other, writes) in std::mem::take(&mut self.sequencing.pairs) {
            if let Some((callee, rival)) = self.callee(call).zip(self.rival(other, writes)) {
                let site = self.emitter.site(call.span);
                self.code.unordered(Unordered { callee, line: self.emitter.program[site].line, rival });
            }
        }
    }

    /// Nothing if the call has become an instruction that touches no memory.
    fn callee(&self, call: &Expr) -> Option<Option<FunctionId>> {
        let ExprKind::Call { callee, arguments, .. } = &call.kind else { return None };
        let ExprKind::Address(named) = &callee.kind else { return Some(None) };
        let ExprKind::Object(object) = named.kind else { return Some(None) };
        match self.emitter.addresses[object] {
            Some(Address::Function(function)) => Some(Some(function)),
            _ => arguments.iter().any(|argument| self.types.pointee(argument.ty).is_some()).then_some(None),
        }
    }

    /// Nothing if no call can reach it.
    fn rival(&mut self, other: &Expr, writes: bool) -> Option<Rival> {
        if let ExprKind::Call { .. } = other.kind {
            return self.callee(other).map(Rival::Call);
        }
        let variable = match root(other).kind {
            ExprKind::Local(local) => match self.storage(local) {
                Storage::Register { .. } => return None,
                Storage::Slot(slot) => Some(Operand::Slot(slot)),
                Storage::Indirect(_) => None,
            },
            ExprKind::Object(object) => match self.emitter.addresses[object]? {
                Address::Global(global) => Some(Operand::Global(global)),
                Address::Function(_) => return None,
            },
            _ => None,
        };
        Some(Rival::Access { variable, writes })
    }
}
