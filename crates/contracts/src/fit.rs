//! Gives the names in a contract the positions, sizes and signs that one declaration has.

use symeval_ir::call_contract::{Failure, Formula, Holder, Operator, Region, Success, Usage};
use symeval_ir::{
    CallContract, Function, FunctionId, Language, Passing, Program, Scalar, Shape, Type, TypeId, near_names,
};

use crate::syntax::{Clause, Contract, Expr, Path, Target, Word};
use crate::{Mistake, Result, mistake};

struct Fitter<'a> {
    program: &'a Program,
    routine: &'a Function,
    contract: &'a Contract,
    /// How many parameters come before the source's own, to take the result.
    hidden: usize,
    fitted: CallContract,
}

/// Whether a formula is worked out before the call, or when there is a result.
#[derive(Clone, Copy, PartialEq)]
enum Time {
    Before,
    After,
}

pub(crate) fn fit(contract: &Contract, program: &Program, routine: FunctionId) -> Result<CallContract> {
    let routine = &program[routine];
    let in_memory = routine.result.is_some_and(|ty| program[ty].scalar().is_none());
    let is_text = routine.result.is_some_and(|ty| match program[ty].shape {
        Shape::Array { element, .. } => matches!(program[element].shape, Shape::Char { .. }),
        _ => false,
    });
    let hidden = (usize::from(in_memory) + usize::from(is_text)).min(routine.parameters.len());
    let scalar = |parameter: &symeval_ir::Parameter| match parameter.passing {
        Passing::Value => program[parameter.ty].scalar().unwrap_or(Scalar::Pointer),
        Passing::Reference | Passing::Result => Scalar::Pointer,
    };
    let fitted = CallContract {
        text: format!("{}{}", routine.name, contract.text),
        parameters: routine.parameters.iter().map(scalar).collect(),
        ..CallContract::default()
    };
    let mut fitter = Fitter { program, routine, contract, hidden, fitted };
    fitter.check_count()?;
    if let Some(ty) = routine.result.filter(|_| hidden > 0) {
        let (pointer, element) = (Holder::Argument(0), program[ty].size);
        let result = Region { pointer, offset: 0, element, count: None, may_be_null: false };
        fitter.fitted.uses.push((Usage::Changes, result));
    }
    contract.clauses.iter().try_for_each(|clause| fitter.clause(clause))?;
    Ok(fitter.fitted)
}

fn binary(operator: Operator, left: Formula, right: Formula) -> Formula {
    Formula::Binary(operator, [left, right].into())
}

impl<'a> Fitter<'a> {
    fn check_count(&self) -> Result<()> {
        let (name, declared) = (&self.routine.name, &self.routine.parameters[self.hidden..]);
        let listed = self.contract.parameters.len();
        let is_fortran = self.routine.language == Language::Fortran;
        // Fortran passes lengths and extents by value, after the dummies.
        let is_extra = |parameter: &symeval_ir::Parameter| is_fortran && parameter.passing == Passing::Value;
        if self.routine.variadic && declared.is_empty() {
            mistake(0, format!("`{name}` is declared with no prototype, so its parameters have no types"))
        } else if !declared.get(listed..).is_some_and(|rest| rest.iter().all(is_extra)) {
            let plural = if declared.len() == 1 { "" } else { "s" };
            mistake(0, format!("`{name}` has {} parameter{plural}, not {listed}", declared.len()))
        } else if self.routine.variadic != self.contract.is_variadic {
            mistake(
                0,
                format!("the parameters of `{name}` must end in `...` if, and only if, it is variadic"),
            )
        } else {
            Ok(())
        }
    }

    fn clause(&mut self, clause: &Clause) -> Result<()> {
        match clause {
            Clause::Uses(verb, target, most) => self.usage(verb, target, most.as_ref())?,
            Clause::ReadsRest => self.fitted.only_reads_rest = true,
            Clause::KeepsErrno => self.fitted.keeps_errno = true,
            Clause::Returns(offset, low, high) => {
                let success = self.success(*offset, low, high.as_ref())?;
                self.succeed(*offset, success)?;
            }
            Clause::ReturnsNew(word, count) => self.new_object(word, count.as_ref())?,
            Clause::Fails { offset, low, high, is_quiet, condition } => {
                let (low, high) = self.range(low, high.as_ref())?;
                let is_null = [&low, &high] == [&Formula::Number(0); 2];
                match self.result_type(*offset)?.scalar() {
                    Some(Scalar::Int(..=64)) => {}
                    Some(Scalar::Pointer) if is_null => {}
                    _ => return mistake(*offset, "a routine fails with an integer, or with `null`"),
                }
                let (sets_errno, condition) = (!is_quiet, self.formula(condition, Time::Before)?);
                if self.fitted.failure.replace(Failure { low, high, sets_errno, condition }).is_some() {
                    return mistake(*offset, "a contract has one `fails`, which may be a range");
                }
            }
            Clause::Requires(condition, text) => {
                self.fitted.requires.push((self.formula(condition, Time::Before)?, text.clone()))
            }
            Clause::Ensures(condition) => self.fitted.ensures.push(self.formula(condition, Time::After)?),
        }
        Ok(())
    }

    fn usage(&mut self, verb: &Word, target: &Target, most: Option<&Expr>) -> Result<()> {
        let name = &target.path.name;
        let time = if verb.text == "terminates" { Time::After } else { Time::Before };
        let (pointer, offset, ty) = self.place(&target.path, time)?;
        let size = self.program[self.innermost(ty)].size;
        let count = target.count.as_ref().map(|count| self.formula(count, Time::Before)).transpose()?;
        let is_written = ["writes", "changes"].contains(&&*verb.text);
        let has_zero = time == Time::After || target.is_string && is_written;
        if count.is_none() && (has_zero || target.in_bytes || is_written && self.program[ty].size == 0) {
            return mistake(name.offset, format!("say how large it is, as in `{}[n]`", name.text));
        }
        let element = match count {
            _ if target.in_bytes => 1,
            None if !target.is_string => self.program[ty].size.max(1),
            _ => size.max(1),
        };
        if (has_zero || target.is_string) && ![1, 2, 4].contains(&element) {
            return mistake(name.offset, format!("`{}` does not point to characters", name.text));
        }
        let region = Region { pointer, offset, element, count, may_be_null: target.may_be_null };
        self.fitted.terminated.extend(has_zero.then(|| region.clone()));
        let usage = match &*verb.text {
            "reads" if target.is_string => Usage::ReadsString,
            "reads" => Usage::Reads,
            "writes" => Usage::Writes(most.map(|most| self.formula(most, Time::After)).transpose()?),
            "changes" => Usage::Changes,
            "frees" => Usage::Frees,
            "keeps" => Usage::Keeps,
            _ => return Ok(()),
        };
        if offset > 0 && matches!(usage, Usage::Frees | Usage::Keeps) {
            return mistake(name.offset, format!("`{}` takes a parameter, not a member", verb.text));
        }
        self.fitted.uses.push((usage, region));
        Ok(())
    }

    fn success(&self, offset: usize, low: &Expr, high: Option<&Expr>) -> Result<Success> {
        match (self.result_type(offset)?.scalar(), low, high) {
            (Some(Scalar::Int(..=64)), ..) => {
                self.range(low, high).map(|(low, high)| Success::Between(low, high))
            }
            (Some(Scalar::Pointer), Expr::Path(path), None) if path.members.is_empty() => {
                match self.place(path, Time::Before)?.0 {
                    Holder::Argument(position) => Ok(Success::Argument(position)),
                    Holder::Result => mistake(offset, "expected a parameter"),
                }
            }
            (Some(Scalar::Pointer), ..) => {
                mistake(offset, "expected `object`, `string` or a pointer parameter")
            }
            _ => mistake(offset, "only a result that is an integer or a pointer can be described"),
        }
    }

    fn new_object(&mut self, word: &Word, count: Option<&Expr>) -> Result<()> {
        let Some(ty) = self.result_type(word.offset)?.pointee() else {
            return mistake(word.offset, format!("`{}` does not return a pointer", self.routine.name));
        };
        if word.text == "string" {
            let path = Path { name: Word { text: "result".into(), ..*word }, members: Vec::new() };
            let target =
                Target { path, is_string: true, in_bytes: false, may_be_null: false, count: count.cloned() };
            if count.is_some() {
                self.usage(&Word { text: "terminates".into(), ..*word }, &target, None)?;
            }
        }
        let element = Formula::Number(self.program[ty].size.max(1).into());
        let count = count.map(|count| self.formula(count, Time::Before)).transpose()?;
        self.succeed(
            word.offset,
            Success::Object(count.map(|count| binary(Operator::Multiply, count, element))),
        )
    }

    fn succeed(&mut self, offset: usize, success: Success) -> Result<()> {
        match std::mem::replace(&mut self.fitted.success, success) {
            Success::Anything => Ok(()),
            _ => mistake(offset, "a contract has one `returns`, and `ensures` can say more"),
        }
    }

    fn range(&self, low: &Expr, high: Option<&Expr>) -> Result<(Formula, Formula)> {
        Ok((self.formula(low, Time::Before)?, self.formula(high.unwrap_or(low), Time::Before)?))
    }

    fn result_type(&self, offset: usize) -> Result<&'a Type> {
        match self.routine.result {
            Some(ty) => Ok(&self.program[ty]),
            None => mistake(offset, format!("`{}` returns nothing", self.routine.name)),
        }
    }

    fn innermost(&self, ty: TypeId) -> TypeId {
        if let Shape::Array { element, .. } = self.program[ty].shape { self.innermost(element) } else { ty }
    }

    /// What a name stands for, its type, and whether a pointer to that is passed.
    fn named(&self, name: &Word, time: Time) -> Result<(Holder, TypeId, bool)> {
        let names = self.contract.parameters.iter().map(|parameter| &*parameter.text);
        match (names.clone().position(|known| known == name.text), self.routine.result) {
            (Some(position), _) => {
                let parameter = &self.routine.parameters[self.hidden + position];
                let holder = Holder::Argument((self.hidden + position) as u32);
                Ok((holder, parameter.ty, parameter.passing != Passing::Value))
            }
            (None, Some(ty)) if name.text == "result" && time == Time::After && self.hidden == 0 => {
                Ok((Holder::Result, ty, false))
            }
            _ if name.text == "result" => mistake(name.offset, "there is no `result` to speak of here"),
            _ => Err(Mistake {
                offset: name.offset,
                message: format!("`{}` is not among the parameters", name.text),
                help: near_names(&name.text, names),
            }),
        }
    }

    /// The pointer, the offset and the type of what a path leads to.
    fn place(&self, path: &Path, time: Time) -> Result<(Holder, u32, TypeId)> {
        let (holder, ty, is_reference) = self.named(&path.name, time)?;
        let Some(mut ty) = (if is_reference { Some(ty) } else { self.program[ty].pointee() }) else {
            return mistake(path.name.offset, format!("`{}` is not a pointer", path.name.text));
        };
        let mut offset = 0;
        for member in &path.members {
            let fields =
                if let Shape::Record { fields, .. } = &self.program[ty].shape { &fields[..] } else { &[] };
            let Some(field) = fields.iter().find(|field| field.name == member.text && field.bits.is_none())
            else {
                return Err(Mistake {
                    offset: member.offset,
                    message: format!("`{}` has no whole member `{}`", self.program[ty].spelling, member.text),
                    help: near_names(&member.text, fields.iter().map(|field| &*field.name)),
                });
            };
            if self.program[field.ty].pointee().is_some() {
                return mistake(member.offset, "a contract cannot follow a pointer that is a member");
            }
            (offset, ty) = (offset + field.offset, field.ty);
        }
        let offset =
            offset.try_into().or_else(|_| mistake(path.name.offset, "this member lies too far in"))?;
        Ok((holder, offset, ty))
    }

    fn stored(&self, path: &Path, time: Time) -> Result<Formula> {
        let (behind, offset, ty) = self.place(path, time)?;
        match self.program[ty].scalar() {
            Some(Scalar::Int(bits @ ..=64)) => {
                Ok(Formula::Stored { behind, offset, bits, signed: self.program[ty].is_signed() })
            }
            _ => self.not_integer(path.members.last().unwrap_or(&path.name), ty),
        }
    }

    fn not_integer(&self, word: &Word, ty: TypeId) -> Result<Formula> {
        mistake(word.offset, format!("a formula takes integers, and this is `{}`", self.program[ty].spelling))
    }

    fn formula(&self, expr: &Expr, time: Time) -> Result<Formula> {
        let (sign, operands) = match expr {
            &Expr::Number(number) => return Ok(Formula::Number(number)),
            Expr::Pointee(name) => {
                return self.stored(&Path { name: name.clone(), members: Vec::new() }, time);
            }
            Expr::Path(path) => {
                let (of, ty, is_reference) = self.named(&path.name, time)?;
                return match self.program[ty].scalar() {
                    _ if is_reference || !path.members.is_empty() => self.stored(path, time),
                    Some(Scalar::Int(..=64) | Scalar::Pointer) => {
                        Ok(Formula::Value { of, signed: self.program[ty].is_signed() })
                    }
                    _ => self.not_integer(&path.name, ty),
                };
            }
            Expr::Binary(sign, operands) => (sign, operands),
        };
        let (left, right) = (self.formula(&operands[0], time)?, self.formula(&operands[1], time)?);
        Ok(match &*sign.text {
            "+" => binary(Operator::Add, left, right),
            "-" => binary(Operator::Subtract, left, right),
            "*" => binary(Operator::Multiply, left, right),
            "/" if matches!(right, Formula::Number(1..)) => binary(Operator::Divide, left, right),
            "/" => return mistake(sign.offset, "a divisor must be a positive number"),
            "&" => binary(Operator::Mask, left, right),
            "<" => binary(Operator::Less, left, right),
            ">" => binary(Operator::Less, right, left),
            "<=" => binary(Operator::AtMost, left, right),
            ">=" => binary(Operator::AtMost, right, left),
            "==" => binary(Operator::Equal, left, right),
            "!=" => binary(Operator::Equal, binary(Operator::Equal, left, right), Formula::Number(0)),
            "&&" => binary(Operator::And, left, right),
            _ => binary(Operator::Or, left, right),
        })
    }
}
