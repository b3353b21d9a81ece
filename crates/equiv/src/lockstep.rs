//! Whether two routines take the same steps, as they do when only names, comments and layout have changed.
//!
//! Each routine, global and type that one uses is paired with one of the other's. A pair is taken to be alike while
//! its parts are compared, which is an induction over the length of a run, so loops and recursion need no summary.

use rustc_hash::{FxHashMap, FxHashSet};
use symeval_ir::{
    Address, Block, Body, Function, FunctionId, GlobalId, Initialiser, Inst, Operand, Origin, Program, Shape,
    Terminator, TypeId,
};

/// Throughout, the old routine's part comes first.
struct Pairing<'p> {
    programs: (&'p Program, &'p Program),
    /// Each side's partners, which must be one to one: code can compare addresses.
    partners: [FxHashMap<Address, Address>; 2],
    pending: Vec<(Address, Address)>,
    types: FxHashSet<(TypeId, TypeId)>,
}

pub(crate) fn take_the_same_steps(old: (&Program, FunctionId), new: (&Program, FunctionId)) -> bool {
    let (partners, pending, types) = Default::default();
    Pairing { programs: (old.0, new.0), partners, pending, types }.entries(old.1, new.1).is_some()
}

fn require(holds: bool) -> Option<()> {
    holds.then_some(())
}

fn all<'a, T>(a: &'a [T], b: &'a [T], mut alike: impl FnMut(&'a T, &'a T) -> Option<()>) -> Option<()> {
    require(a.len() == b.len())?;
    a.iter().zip(b).try_for_each(|(a, b)| alike(a, b))
}

impl Pairing<'_> {
    fn entries(&mut self, a: FunctionId, b: FunctionId) -> Option<()> {
        let (old, new) = self.programs;
        let is_main = old.main == Some(a);
        require(old.target == new.target && is_main == (new.main == Some(b)))?;
        require(old.has_ordinary_volatiles(a) == new.has_ordinary_volatiles(b))?;
        self.routines(a, b)?;
        if is_main {
            all(&old.constructors, &new.constructors, |&a, &b| self.routines(a, b))?;
        }
        // The old routine's contract only narrows the inputs. The new one's may make an array smaller.
        if let Some(contract) = new[b].contract {
            self.routines(old[a].contract?, contract)?;
        }
        while let Some(pair) = self.pending.pop() {
            match pair {
                (Address::Function(a), Address::Function(b)) => self.function(&old[a], &new[b])?,
                (Address::Global(a), Address::Global(b)) => self.global(a, b)?,
                _ => return None,
            }
        }
        Some(())
    }

    fn routines(&mut self, a: FunctionId, b: FunctionId) -> Option<()> {
        self.pair(Address::Function(a), Address::Function(b))
    }

    fn pair(&mut self, a: Address, b: Address) -> Option<()> {
        match (self.partners[0].insert(a, b), self.partners[1].insert(b, a)) {
            (None, None) => self.pending.push((a, b)),
            known => require(known == (Some(b), Some(a)))?,
        }
        Some(())
    }

    fn function(&mut self, a: &Function, b: &Function) -> Option<()> {
        let traits = |own: &Function| (own.language, own.origin, own.variadic, own.no_return, own.intrinsic);
        require(traits(a) == traits(b) && a.call_contract == b.call_contract)?;
        all(&a.parameters, &b.parameters, |a, b| {
            require((a.passing, a.read_only) == (b.passing, b.read_only))?;
            self.ty(a.ty, b.ty)
        })?;
        all(a.result.as_slice(), b.result.as_slice(), |&a, &b| self.ty(a, b))?;
        // Two models may be alike only in leaving out what their routines do.
        require(a.name == b.name || a.body.is_some() && (a.origin == Origin::User || a.exact && b.exact))?;
        all(a.body.as_slice(), b.body.as_slice(), |x, y| self.body(x, y, a.origin))
    }

    fn body(&mut self, a: &Body, b: &Body, origin: Origin) -> Option<()> {
        require(a.hidden == b.hidden)?;
        all(&a.registers, &b.registers, |a, b| require(a.scalar == b.scalar))?;
        all(&a.slots, &b.slots, |a, b| require((a.size, a.align) == (b.size, b.align)))?;
        all(&a.blocks, &b.blocks, |a, b| self.block(a, b, origin))
    }

    fn block(&mut self, a: &Block, b: &Block, origin: Origin) -> Option<()> {
        all(&a.statements, &b.statements, |a, b| self.instruction(&a.inst, b.inst.clone()))?;
        match (&a.terminator, &b.terminator) {
            // The source that these stand for may differ.
            (Terminator::Unsupported(_), _) if origin == Origin::User => None,
            (&Terminator::Return(Some(a)), &Terminator::Return(Some(b))) => self.operand(a, b),
            (
                Terminator::Jump(_)
                | Terminator::Branch { .. }
                | Terminator::Switch { .. }
                | Terminator::Return(_)
                | Terminator::Exit(_)
                | Terminator::Abort
                | Terminator::Unsupported(_),
                other,
            ) => require(a.terminator == *other),
        }
    }

    /// Gives the new instruction the old one's names, after which the two must be equal.
    fn instruction(&mut self, a: &Inst, mut b: Inst) -> Option<()> {
        for (old, new) in a.clone().operands_mut().into_iter().zip(b.operands_mut()) {
            self.operand(*old, std::mem::replace(new, *old))?;
        }
        match (a, &mut b) {
            (Inst::Allocate { name: old, .. }, Inst::Allocate { name: new, .. })
            | (Inst::Check { message: old, .. }, Inst::Check { message: new, .. }) => new.clone_from(old),
            (Inst::Call(old), Inst::Call(new)) => {
                all(old.result.as_slice(), new.result.as_slice(), |&a, &b| self.ty(a, b))?;
                (new.result, new.label) = (old.result, old.label.clone());
            }
            // Beyond their operands, these name nothing that lies outside their routine.
            (
                Inst::Move { .. }
                | Inst::Wide { .. }
                | Inst::Unary { .. }
                | Inst::Binary { .. }
                | Inst::Compare { .. }
                | Inst::Convert { .. }
                | Inst::Select { .. }
                | Inst::Offset { .. }
                | Inst::Distance { .. }
                | Inst::Load { .. }
                | Inst::Store { .. }
                | Inst::LoadBits { .. }
                | Inst::StoreBits { .. }
                | Inst::Copy { .. }
                | Inst::Fill { .. }
                | Inst::Begin(_)
                | Inst::End(_)
                | Inst::Allocate { .. }
                | Inst::Release(_)
                | Inst::Variadics { .. }
                | Inst::Call(_)
                | Inst::Unset(_)
                | Inst::Read { .. }
                | Inst::Check { .. }
                | Inst::Assume(_)
                | Inst::Extent { .. },
                _,
            ) => {}
        }
        require(*a == b)
    }

    fn operand(&mut self, a: Operand, b: Operand) -> Option<()> {
        match (a, b) {
            (Operand::Function(a), Operand::Function(b)) => self.routines(a, b),
            (Operand::Global(a), Operand::Global(b)) => self.pair(Address::Global(a), Address::Global(b)),
            _ => require(a == b),
        }
    }

    fn global(&mut self, a: GlobalId, b: GlobalId) -> Option<()> {
        let (a, b) = (&self.programs.0[a], &self.programs.1[b]);
        require((a.origin, a.size, a.align) == (b.origin, b.size, b.align))?;
        require((a.constant, a.unchanged, a.starts_unset) == (b.constant, b.unchanged, b.starts_unset))?;
        // Inputs and effects go by name.
        require(a.name == b.name || a.constant && a.initialisers.is_some())?;
        self.ty(a.ty, b.ty)?;
        all(a.initialisers.as_slice(), b.initialisers.as_slice(), |a, b| {
            all(a, b, |a, b| match (a, b) {
                (Initialiser::Bytes { offset, bytes }, Initialiser::Bytes { offset: at, bytes: others }) => {
                    require((offset, bytes) == (at, others))
                }
                (
                    &Initialiser::Pointer { offset, target, addend },
                    &Initialiser::Pointer { offset: at, target: other, addend: more },
                ) if (offset, addend) == (at, more) => self.pair(target, other),
                _ => None,
            })
        })
    }

    fn ty(&mut self, a: TypeId, b: TypeId) -> Option<()> {
        let mut pending = vec![(a, b)];
        while let Some((a, b)) = pending.pop() {
            if !self.types.insert((a, b)) {
                continue;
            }
            let (a, b) = (&self.programs.0[a], &self.programs.1[b]);
            require(a.size == b.size)?;
            match (&a.shape, &b.shape) {
                (&Shape::Pointer(a), &Shape::Pointer(b)) => pending.push((a, b)),
                (&Shape::Array { element, count }, &Shape::Array { element: other, count: length }) => {
                    require(count == length)?;
                    pending.push((element, other));
                }
                (Shape::Record { fields, .. }, Shape::Record { fields: others, .. }) => {
                    all(fields, others, |a, b| {
                        pending.push((a.ty, b.ty));
                        require(*a == symeval_ir::Field { ty: a.ty, ..b.clone() })
                    })?
                }
                (a, b) => require(a == b)?,
            }
        }
        Some(())
    }
}
