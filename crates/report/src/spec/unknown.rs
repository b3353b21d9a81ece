//! Shortens what depends on a value that was not summarised, since a formula over that tells a reader nothing.

use symeval_spec::Write;
use symeval_spec::algebra::{Expr, Kind, Op};

use super::printer::Printer;
use super::tree::{Operator, Tree};

impl Printer<'_> {
    /// The mark that stands for a whole expression, unless its known parts are worth showing.
    pub fn as_unknown(&self, expr: Expr) -> Option<Tree> {
        let has_own_parts = matches!(expr.op(), Some(Op::And | Op::Not | Op::Ite | Op::Event(_)));
        self.mark_in(expr).filter(|_| !has_own_parts)
    }

    fn mark_in(&self, expr: Expr) -> Option<Tree> {
        let gap = |part: Expr| if let Some(Op::Unknown(gap, _)) = part.op() { Some(gap) } else { None };
        let gap = self.has_unknowns.then(|| expr.everything().into_iter().find_map(gap))??;
        let line = self.program[self.spec.gaps[gap as usize].site].line;
        Some(Tree::name(format!("<unknown, line {line}>")))
    }

    /// One effect for the first writes to an object, if they only shuffle unknown values, and how many they are.
    pub fn unknown_writes(&mut self, writes: &[(Expr, Write)]) -> Option<(Tree, usize)> {
        let (object, first) = writes.first().filter(|write| write.1.kind == Kind::Everything)?;
        let mark = self.mark_in(first.value)?;
        let own = &writes[..writes.iter().take_while(|write| write.0 == *object).count()];
        let is_unknown = |write: &(Expr, Write)| write.1.parts().any(|part| self.mark_in(part).is_some());
        let last = own.iter().rposition(is_unknown).filter(|&last| last > 0)?;
        let place = format!("some of {}", self.root(*object, 0.into()).text(self.language));
        Some((Tree::Words(place).infix(Operator::Becomes, mark), last + 1))
    }
}
