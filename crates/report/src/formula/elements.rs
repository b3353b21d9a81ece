//! The element at a known offset.

use symeval_exec::Referent;
use symeval_term::Term;

use super::Formulas;
use super::subscripts::Offset;

impl Formulas<'_> {
    /// Nothing if the object has no name or no type. `dimensions` are those of a Fortran dummy in one run.
    pub(crate) fn element_at(
        &self,
        target: Referent,
        dimensions: Vec<(Term, Term)>,
        offset: u64,
        size: u64,
    ) -> Option<String> {
        let mut root = self.root(target, None).filter(|root| root.ty.is_some())?;
        root.dimensions = dimensions;
        let offset = Offset { atoms: Vec::new(), constant: offset.into() };
        Some(self.place_at(&root, offset, size as u32).0.text)
    }
}
