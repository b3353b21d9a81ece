//! Reads of a `volatile`. Each is an ordinary read, followed by an intrinsic that may give something else.

use symeval_ir::{Call, Function, FunctionId, Inst, Intrinsic, Language, Operand, Origin, Reg, Scalar};

use super::Emitter;
use super::place::{INDEX, Place};
use super::routine::Lowering;
use crate::tree::Expr;

impl Lowering<'_, '_> {
    /// The value of a scalar `source`, which is at `place`.
    pub fn read(&mut self, place: Place, source: &Expr, into: Option<Reg>) -> Operand {
        // Nothing outside can find a variable that has no address.
        if !source.is_volatile || !matches!(place, Place::Memory { .. }) {
            return self.load(place, source.ty, into, source.span);
        }
        let (stored, scalar) = (self.load(place, source.ty, None, source.span), self.scalar(source.ty));
        let arguments = vec![(self.pointer_to(place), Scalar::Pointer), (stored, scalar)];
        let dst = self.code.temporary(scalar);
        self.call_intrinsic(Intrinsic::Volatile, arguments, Some(dst), source);
        let (Place::Memory { bits: Some(field), .. }, Some(integer)) = (place, self.types.integer(source.ty))
        else {
            return dst.into();
        };
        self.cut(dst.into(), integer, field.width)
    }

    /// Follows the copy of an aggregate `source`.
    pub fn copied(&mut self, source: &Expr, to: Operand, from: Operand, bytes: u64) {
        if source.is_volatile && bytes > 0 {
            let arguments =
                vec![(from, Scalar::Pointer), (to, Scalar::Pointer), (Operand::Const(bytes), INDEX)];
            self.call_intrinsic(Intrinsic::VolatileCopy, arguments, None, source);
        }
    }

    fn call_intrinsic(
        &mut self,
        which: Intrinsic,
        arguments: Vec<(Operand, Scalar)>,
        dst: Option<Reg>,
        source: &Expr,
    ) {
        let callee = Operand::Function(self.emitter.intrinsic(which, source));
        let result = dst.map(|_| self.emitter.ir_type(source.ty));
        let label = Some(self.unit.tokens.text(source.span).into());
        self.at(source.span).emit(Inst::Call(Call { dst, callee, arguments, result, label }.into()));
    }
}

impl Emitter<'_> {
    fn intrinsic(&mut self, which: Intrinsic, user: &Expr) -> FunctionId {
        if let Some(&function) = self.intrinsics.get(&which) {
            return function;
        }
        let function = Function::new(which.name(), Language::C, self.site(user.span));
        let function = self.program.add_function(Function { origin: Origin::Library, ..function });
        self.intrinsics.insert(which, function);
        function
    }
}
