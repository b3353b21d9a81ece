//! Whether a `for` has OpenMP's canonical form. Compilers decide that by its spelling, so this does too.

use std::ops::Range;

use symeval_ir::{Bar, Misfit, Spellings, WrittenLoop};

use super::Parser;
use super::scope::{Binding, Space};
use crate::names::{self, Name};
use crate::tree::{Expr, ExprKind, Loop};
use crate::types::{Kind, Ty};

type Part = Range<usize>;

impl Parser {
    /// The parts are the tokens of the start, the test, the step and the body.
    pub(super) fn written_loop(
        &self,
        repeated: &Loop,
        parts: [Part; 4],
        is_broken: bool,
    ) -> Result<WrittenLoop, Misfit> {
        let [start, test, step, body] = parts;
        let heading = self.heading(repeated, start, test, step).ok_or(Misfit::NotCounted)?;
        if is_broken || self.jumps_out(body.clone()) {
            return Err(Misfit::Jump);
        }
        Ok(WrittenLoop { names: self.spellings(body).into(), ..heading })
    }

    fn words(&self, part: Part) -> Vec<Name> {
        self.tokens.list[part].iter().map(|token| token.name).collect()
    }

    fn variable_type(&self, name: Name) -> Option<Ty> {
        match self.scopes.get((Space::Ordinary, name))? {
            Binding::Local(local) => Some(self.locals[local].ty),
            Binding::Object(object) => Some(self.objects[object].ty),
            _ => None,
        }
    }

    fn heading(&self, repeated: &Loop, start: Part, test: Part, step: Part) -> Option<WrittenLoop> {
        let (counter, first) = self.loop_start(start)?;
        let ty = self.variable_type(counter)?;
        let is_integer = self.types.integer(ty).is_some()
            && !ty.is(Ty::BOOL)
            && !matches!(self.types.kind(ty), Kind::Enum(_));
        if !is_integer && self.types.pointee(ty).is_none() || self.types.is_atomic(ty) {
            return None;
        }
        let condition = repeated.condition.as_ref()?;
        let ExprKind::Compare { left, right, .. } = &condition.kind else { return None };
        let (words, operator) = (self.words(test.clone()), condition.span.focus as usize);
        let (is_first, bound, limit) = match words[..] {
            [name, ..] if name == counter && operator == test.start + 1 => {
                (true, operator + 1..test.end, right)
            }
            [.., name] if name == counter && operator + 2 == test.end => (false, test.start..operator, left),
            _ => return None,
        };
        let amount = self.loop_step(repeated.step.as_ref()?, counter, step)?;
        let is_unit = self.words(amount.clone()).iter().all(|&word| self.text(word) == "1");
        let rises = match self.tokens.list[operator].name {
            names::LESS | names::AT_MOST => Some(is_first),
            names::GREATER | names::AT_LEAST => Some(!is_first),
            names::UNEQUAL if is_unit => None,
            _ => return None,
        };
        let controls: Vec<Name> =
            [first, bound, amount].into_iter().flat_map(|part| self.variables_in(part)).collect();
        if controls.contains(&counter) || condition.effects.assigns || self.types.float(left.ty).is_some() {
            return None;
        }
        Some(WrittenLoop {
            counter: self.text(counter).into(),
            rises,
            converts_bound: !self.always_fits(limit, ty),
            controls: controls.into_iter().map(|name| self.text(name).into()).collect(),
            ..WrittenLoop::default()
        })
    }

    /// The counter and its first value, in `i = first` or a declaration of just that.
    fn loop_start(&self, start: Part) -> Option<(Name, Part)> {
        let words = self.words(start.clone());
        let equals = words.iter().position(|&word| word == names::ASSIGN)?;
        let counter = *words[..equals].last()?;
        let is_declared = self.scopes.get_here((Space::Ordinary, counter)).is_some();
        let mut depth = 0;
        let is_single = words.iter().all(|&word| {
            depth += i32::from(matches!(word, names::OPEN | names::OPEN_SQUARE));
            depth -= i32::from(matches!(word, names::CLOSE | names::CLOSE_SQUARE));
            word != names::OPEN_BRACE && (depth > 0 || word != names::COMMA)
        });
        let first = start.start + equals + 1..start.end;
        (is_single && (equals == 1 || is_declared) && !self.changes_variable(first.clone()))
            .then_some((counter, first))
    }

    /// The tokens of what is added or taken away. `++` and `--` have none.
    fn loop_step(&self, expr: &Expr, counter: Name, step: Part) -> Option<Part> {
        let ExprKind::Assign { value, .. } = &expr.kind else { return None };
        let operator = value.span.focus as usize;
        let amount = match self.words(step.clone())[..] {
            [name, names::INCREMENT | names::DECREMENT] | [names::INCREMENT | names::DECREMENT, name]
                if name == counter =>
            {
                0..0
            }
            [name, names::PLUS_ASSIGN | names::MINUS_ASSIGN, ..] if name == counter => {
                step.start + 2..step.end
            }
            [name, names::ASSIGN, again, names::PLUS | names::MINUS, ..]
                if [name, again] == [counter; 2] && operator == step.start + 3 =>
            {
                operator + 1..step.end
            }
            [name, names::ASSIGN, .., names::PLUS, again]
                if [name, again] == [counter; 2] && operator + 2 == step.end =>
            {
                step.start + 2..operator
            }
            _ => return None,
        };
        (!self.changes_variable(amount.clone())).then_some(amount)
    }

    fn changes_variable(&self, part: Part) -> bool {
        let is_test = |word| matches!(word, names::EQUAL | names::UNEQUAL | names::AT_MOST | names::AT_LEAST);
        self.words(part).into_iter().any(|word| {
            matches!(word, names::INCREMENT | names::DECREMENT)
                || word.is_fixed() && self.text(word).ends_with('=') && !is_test(word)
        })
    }

    fn variables_in(&self, part: Part) -> impl Iterator<Item = Name> {
        let list = &self.tokens.list;
        let is_member = |at: usize| matches!(list[at - 1].name, names::DOT | names::ARROW);
        part.filter(move |&at| list[at].is_identifier() && !is_member(at)).map(|at| list[at].name)
    }

    /// OpenMP converts the bound to the counter's type, where C converts both to a common one.
    fn always_fits(&self, bound: &Expr, counter: Ty) -> bool {
        let (Some(own), Some(common)) = (self.types.integer(counter), self.types.integer(bound.ty)) else {
            return true;
        };
        let fits = |bits| own.holds(common.value(bits));
        own == common || (common.signed || !own.signed) && bound.bits().is_some_and(fits)
    }

    /// A compiler refuses such a jump even if it is never taken.
    fn jumps_out(&self, body: Part) -> bool {
        let words = self.words(body);
        let is_inside = |label| words.windows(2).any(|pair| pair == [label, names::COLON]);
        words.contains(&names::RETURN)
            || words.windows(2).any(|pair| pair[0] == names::GOTO && !is_inside(pair[1]))
    }

    fn spellings(&self, body: Part) -> Spellings {
        let (mut spellings, mut is_static) = (Spellings::default(), false);
        for token in &self.tokens.list[body] {
            match token.name {
                names::STATIC | names::EXTERN => is_static = true,
                names::SEMICOLON => is_static = false,
                _ if !token.is_identifier() => {}
                name if is_static => {
                    spellings.barred.insert(self.text(name).into(), Bar::DeclaredInside);
                }
                name if self.variable_type(name).is_some_and(|ty| self.types.is_atomic(ty)) => {
                    spellings.barred.insert(self.text(name).into(), Bar::Atomic);
                }
                _ => {}
            }
        }
        spellings
    }
}
