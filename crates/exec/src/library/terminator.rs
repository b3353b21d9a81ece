//! Checks that a string ends inside its object, with no path for each length.

use symeval_ir::{CheckKind, Condition};
use symeval_term::{BitOp, Relation, Sort, Term};

use crate::cause::Cause;
use crate::machine::Step;
use crate::memory::Content;
use crate::outcome::Flow;
use crate::value::{Value, Values};

/// How many characters that may or may not be zero a symbolic run looks at.
const MOST_DOUBTFUL: u32 = 64;

impl Step<'_, '_> {
    /// A routine reads characters of `size` bytes up to a zero, or up to `most` bytes.
    pub(super) fn require_string(&mut self, pointer: Value, size: u64, most: Option<Term>) -> Flow {
        let span = self.access(pointer, 0, Value::Bits(size), false)?;
        let object = self.object(span.object)?.expect("it passed its checks");
        // An input that is as large as needed has room for its zero.
        let Some(end) = object.size else { return Ok(()) };
        let terms = self.terms();
        let (start, end, step) =
            (terms.word(span.offset, 64), terms.word(end, 64), terms.bits(64, size.into()));
        let (last, most) =
            (terms.binary(BitOp::Sub, end, step), most.unwrap_or(terms.bits(64, u64::MAX.into())));
        let (mut goes_on, mut escapes, mut meets_unset) = (Term::TRUE, Term::FALSE, Term::FALSE);
        let (mut passed, mut doubtful) = (0, 0);
        while goes_on != Term::FALSE && doubtful < MOST_DOUBTFUL {
            let terms = self.terms();
            let distance = terms.bits(64, passed);
            let (at, is_wanted) =
                (terms.binary(BitOp::Add, start, distance), terms.compare(Relation::ULt, distance, most));
            let (is_inside, is_outside) =
                (terms.compare(Relation::ULe, at, last), terms.compare(Relation::ULt, last, at));
            let leaves = terms.all(vec![goes_on, is_wanted, is_outside]);
            (escapes, goes_on) = (terms.or(escapes, leaves), terms.all(vec![goes_on, is_wanted, is_inside]));
            if goes_on != Term::FALSE {
                let (is_letter, is_unset) = self.character(&object.content, at, size)?;
                let terms = self.terms();
                let meets = terms.and(goes_on, is_unset);
                (meets_unset, goes_on) = (terms.or(meets_unset, meets), terms.and(goes_on, is_letter));
            }
            (passed, doubtful) = (passed + u128::from(size), doubtful + u32::from(goes_on != Term::TRUE));
        }
        let [is_set, stays] = [meets_unset, escapes].map(|fault| self.terms().not(fault));
        if self.checks(CheckKind::Uninitialised) {
            let offset = if let Value::Bits(offset) = span.offset { offset } else { 0 };
            self.insist(Condition::BytesSet, is_set, None, |step| Cause::UnsetBytes {
                object: step.describe(object.kind),
                offset,
            })?;
        }
        self.insist(Condition::Inside, stays, None, |step| Cause::Unterminated(step.describe(object.kind)))?;
        if goes_on == Term::FALSE {
            return Ok(());
        }
        // The rest is safe if a character that is known to end a string lies in it. A replay judges any other case.
        let mut has_end = Term::FALSE;
        let known = self.machine.terminators.get(&span.object).cloned().unwrap_or_default();
        let any = self.terms().variable(Sort::Bits(64));
        let mut is_past_end = Term::FALSE;
        for at in known.into_iter().chain([last]) {
            let (is_letter, is_unset) = self.character(&object.content, at, size)?;
            let terms = self.terms();
            let [is_zero, is_set] = [is_letter, is_unset].map(|holds| terms.not(holds));
            let distance = terms.binary(BitOp::Sub, at, start);
            let (low_bits, zero) = (terms.bits(64, (size - 1).into()), terms.bits(64, 0));
            let skew = terms.binary(BitOp::And, distance, low_bits);
            let lies_in = [
                terms.compare(Relation::ULe, start, at),
                terms.compare(Relation::ULe, at, last),
                terms.eq(skew, zero),
            ];
            let ends = terms.all([is_zero, is_set].into_iter().chain(lies_in).collect::<Vec<_>>());
            let is_before = terms.compare(Relation::ULe, at, any);
            let is_past = terms.and(ends, is_before);
            (has_end, is_past_end) = (terms.or(has_end, ends), terms.or(is_past_end, is_past));
        }
        let is_unset = self.character(&object.content, any, 1)?.1;
        let terms = self.terms();
        let room = terms.binary(BitOp::Sub, end, start);
        let [is_endless, is_read] = [has_end, is_past_end].map(|holds| terms.not(holds));
        let may_leave = terms.compare(Relation::ULt, room, most);
        let lies_in = [terms.compare(Relation::ULe, start, any), terms.compare(Relation::ULt, any, end)];
        let escapes = terms.all(vec![goes_on, is_endless, may_leave]);
        let meets_unset = terms.all(vec![goes_on, is_read, is_unset, lies_in[0], lies_in[1]]);
        self.suspect(CheckKind::Bounds, escapes, None, Cause::Unstated);
        self.suspect(CheckKind::Uninitialised, meets_unset, None, Cause::Unstated);
        Ok(())
    }

    /// Whether a character may be other than zero, and whether it is unset.
    fn character(&mut self, content: &Content, at: Term, size: u64) -> Flow<(Term, Term)> {
        let (at, width) = (self.terms().value(at), size as u32 * 8);
        let datum = self.read(content, at, size as u32, false)?;
        let value = self.integer(datum.value)?;
        let terms = self.terms();
        let (value, zero) = (terms.word(value, width), terms.bits(width, 0));
        let (is_zero, is_set) = (terms.eq(value, zero), terms.eq(datum.unset.unwrap_or(zero), zero));
        let ends = terms.and(is_zero, is_set);
        Ok((terms.not(ends), terms.not(is_set)))
    }
}
