//! Elemental intrinsic functions, in terms of operations and library routines.

use symeval_ir::{Site, UnaryOp};

use super::fold::{converted, each_element, elemental, trimmed};
use super::inquiries::real_model;
use super::intrinsics::Reference;
use super::operators::common_type;
use super::symbols::Ty;
use super::typed::{Comparison, Expr, Op};
use super::{Model, Result, Value, error, unsupported};

fn is_ordered(ty: Ty) -> bool {
    ty.is_integer() || ty.is_real()
}

fn is_text(ty: Ty) -> bool {
    ty == Ty::Character
}

/// An operation whose result has the type of its first operand.
fn same(op: Op, operands: Vec<Expr>, site: Site) -> Expr {
    let ty = operands[0].ty;
    elemental(op, operands, ty, site)
}

impl Model<'_> {
    pub(super) fn elemental_intrinsic(&mut self, r: &mut Reference) -> Result<Expr> {
        self.check_ranks(r.arguments.iter().flatten())?;
        let (name, site) = (r.name, r.site);
        Ok(match name {
            "int" | "real" | "dble" | "logical" | "cmplx" | "dcmplx" => self.conversion(r)?,
            "abs" => {
                let x = self.argument(r, "a number", Ty::is_numeric)?;
                let ty = if x.ty.is_complex() { Ty::Real(x.ty.kind()) } else { x.ty };
                elemental(Op::Abs, vec![x], ty, site)
            }
            "aimag" | "conjg" => {
                let z = self.argument(r, "a complex", Ty::is_complex)?;
                let (op, ty) = if name == "aimag" {
                    (Op::Imaginary, Ty::Real(z.ty.kind()))
                } else {
                    (Op::Conjugate, z.ty)
                };
                elemental(op, vec![z], ty, site)
            }
            "aint" | "anint" | "nint" | "ceiling" | "floor" => {
                let x = self.argument(r, "a real", Ty::is_real)?;
                let ty = r.with_kind(if name.starts_with('a') { x.ty } else { Ty::INTEGER })?;
                let rounding = match name {
                    "aint" => UnaryOp::Truncate,
                    "ceiling" => UnaryOp::Ceil,
                    "floor" => UnaryOp::Floor,
                    _ => UnaryOp::Round,
                };
                converted(same(Op::Real(rounding), vec![x], site), ty)
            }
            "sign" => same(Op::Sign, self.pair(r, is_ordered)?, site),
            "dim" => same(Op::Dim, self.pair(r, is_ordered)?, site),
            "mod" => same(Op::Mod, self.pair(r, is_ordered)?, site),
            "modulo" => same(Op::Modulo, self.pair(r, is_ordered)?, site),
            "max" | "min" => {
                if r.arguments.iter().flatten().any(|argument| is_text(argument.ty)) {
                    return unsupported(format!("`{name}` of strings"));
                }
                let op = if name == "max" { Op::Max } else { Op::Min };
                let mut result = same(op, self.pair(r, is_ordered)?, site);
                while r.arguments.iter().any(Option::is_some) {
                    r.arguments[0] = Some(result);
                    result = same(op, self.pair(r, is_ordered)?, site);
                }
                result
            }
            "dprod" => {
                let factors = self.pair(r, Ty::is_real)?.into_iter().map(|x| converted(x, Ty::Real(8)));
                same(Op::Multiply, factors.collect(), site)
            }
            "atan2" | "hypot" => same(Op::Math(name), self.pair(r, Ty::is_real)?, site),
            "atan" if r.arguments[1].is_some() => same(Op::Math("atan2"), self.pair(r, Ty::is_real)?, site),
            "isnan" | "ieee_is_nan" => {
                elemental(Op::IsNan, vec![self.argument(r, "a real", Ty::is_real)?], Ty::LOGICAL, site)
            }
            "ieee_is_finite" => {
                let x = self.argument(r, "a real", Ty::is_real)?;
                let huge = Expr::constant(Value::Real(real_model(x.ty).huge), x.ty, site);
                self.intrinsic_operator("<=", vec![same(Op::Abs, vec![x], site), huge], site)?
            }
            "exponent" | "fraction" | "spacing" | "rrspacing" | "scale" | "set_exponent" | "nearest" => {
                self.float_part(r)?
            }
            "merge" => {
                let (yes, no) = (r.next()?, r.next()?);
                self.expect(&no, no.ty == yes.ty, &self.spelling(yes.ty))?;
                same(Op::Merge, vec![yes, no, self.argument(r, "a logical", Ty::is_logical)?], site)
            }
            "is_iostat_end" | "is_iostat_eor" => {
                let code = Expr::int(if name == "is_iostat_end" { -1 } else { -2 }, Ty::INTEGER, site);
                let status = self.argument(r, "an integer", Ty::is_integer)?;
                self.intrinsic_operator("==", vec![status, code], site)?
            }
            "iand" | "ior" | "ieor" => {
                let op = [("iand", Op::And), ("ior", Op::Or)]
                    .iter()
                    .find(|pair| pair.0 == name)
                    .map_or(Op::Xor, |p| p.1);
                same(op, self.pair(r, Ty::is_integer)?, site)
            }
            "not" | "leadz" | "trailz" | "popcnt" | "poppar" | "btest" | "ibclr" | "ibset" | "ibits"
            | "ishft" | "shiftl" | "shiftr" | "shifta" | "ishftc" => self.bits(r)?,
            "char" | "achar" => {
                let code = self.argument(r, "an integer", Ty::is_integer)?;
                elemental(Op::Character, vec![code], r.with_kind(Ty::Character)?, site)
            }
            "ichar" | "iachar" | "adjustl" | "adjustr" | "len_trim" | "index" | "scan" | "verify" | "lge"
            | "lgt" | "lle" | "llt" => self.text_function(r)?,
            _ => {
                let x = self.argument(r, "a real or a complex", |ty| ty.is_real() || ty.is_complex())?;
                match (name, x.ty) {
                    (_, ty @ Ty::Complex(_)) => {
                        converted(self.library_call(&format!("complex_{name}"), vec![x], site)?, ty)
                    }
                    ("sqrt", _) => same(Op::Real(UnaryOp::FloatSqrt), vec![x], site),
                    ("gamma", _) => same(Op::Math("tgamma"), vec![x], site),
                    ("log_gamma", _) => same(Op::Math("lgamma"), vec![x], site),
                    _ => same(Op::Math(name), vec![x], site),
                }
            }
        })
    }

    /// The next two arguments, in their common type.
    fn pair(&self, r: &mut Reference, test: fn(Ty) -> bool) -> Result<Vec<Expr>> {
        let pair = [r.next()?, r.next()?];
        let ty = match [pair[0].ty, pair[1].ty] {
            [Ty::Bits, ty] | [ty, Ty::Bits] => Some(ty),
            [left, right] => common_type(left, right).filter(|_| test(left) && test(right)),
        };
        match ty.filter(|&ty| test(ty)) {
            Some(ty) => Ok(pair.map(|argument| converted(argument, ty)).into()),
            None => {
                let [left, right] = pair.map(|argument| self.spelling(argument.ty));
                error(r.site, format!("`{}` does not apply to {left} and {right}", r.name))
            }
        }
    }

    fn conversion(&mut self, r: &mut Reference) -> Result<Expr> {
        let (x, site) = (r.next()?, r.site);
        let fits =
            if r.name == "logical" { x.ty.is_logical() } else { x.ty.is_numeric() || x.ty == Ty::Bits };
        self.expect(&x, fits, &format!("a value that `{}` can convert", r.name))?;
        let ty = r.with_kind(match r.name {
            "int" => Ty::INTEGER,
            "logical" => Ty::LOGICAL,
            "real" if x.ty.is_complex() => Ty::Real(x.ty.kind()),
            "real" => Ty::Real(4),
            "dble" => Ty::Real(8),
            "cmplx" => Ty::Complex(4),
            _ => Ty::Complex(8),
        })?;
        let Some(y) = r.optional("y") else {
            return Ok(elemental(if x.ty == ty { Op::Parentheses } else { Op::Convert }, vec![x], ty, site));
        };
        self.expect(&y, is_ordered(y.ty) && is_ordered(x.ty), "two integers or reals")?;
        Ok(elemental(Op::Complex, [x, y].map(|part| converted(part, Ty::Real(ty.kind()))).into(), ty, site))
    }

    /// The library works in double precision, which holds every single-precision number exactly.
    fn float_part(&mut self, r: &mut Reference) -> Result<Expr> {
        let (name, site) = (r.name, r.site);
        let mut arguments = vec![self.argument(r, "a real", Ty::is_real)?];
        let (ty, model) = (arguments[0].ty, real_model(arguments[0].ty));
        match name {
            "scale" | "set_exponent" => arguments.push(self.argument(r, "an integer", Ty::is_integer)?),
            "nearest" => arguments.push(self.argument(r, "a real", Ty::is_real)?),
            _ => {}
        }
        if matches!(name, "spacing" | "rrspacing" | "nearest") {
            arguments.extend([model.digits, model.min_exponent].map(|n| Expr::int(n, Ty::INTEGER, site)));
        }
        let result = self.library_call(&format!("real_{name}"), arguments, site)?;
        Ok(converted(result, if name == "exponent" { Ty::INTEGER } else { ty }))
    }

    fn bits(&mut self, r: &mut Reference) -> Result<Expr> {
        let (name, site) = (r.name, r.site);
        let i = self.argument(r, "an integer", Ty::is_integer)?;
        let ty = i.ty;
        let int = |value| Expr::int(value, ty, site);
        let width = int(8 * i64::from(ty.kind()));
        let op = |op, left, right| same(op, vec![left, right], site);
        let not = |value| same(Op::Not, vec![value], site);
        match name {
            "not" => return Ok(not(i)),
            "leadz" | "trailz" | "popcnt" | "poppar" => {
                return self.library_call(&format!("bits_{name}"), vec![i, width], site);
            }
            _ => {}
        }
        let amount = self.argument(r, "an integer", Ty::is_integer)?;
        let position =
            |amount| op(Op::Position, amount, Expr::int(8 * i64::from(ty.kind()), Ty::INDEX, site));
        Ok(match name {
            "ishft" => op(Op::Shift, i, amount),
            "shiftl" => op(Op::ShiftLeft, i, amount),
            "shiftr" => op(Op::ShiftRight, i, amount),
            "shifta" => op(Op::ShiftArithmetic, i, amount),
            "ibset" => op(Op::Or, i, op(Op::ShiftLeft, int(1), position(amount))),
            "ibclr" => op(Op::And, i, not(op(Op::ShiftLeft, int(1), position(amount)))),
            "btest" => {
                let bit = op(Op::And, op(Op::ShiftRight, i, position(amount)), int(1));
                elemental(Op::Compare(Comparison::NotEqual), vec![bit, int(0)], Ty::LOGICAL, site)
            }
            "ibits" => {
                same(Op::Field, vec![i, amount, self.argument(r, "an integer", Ty::is_integer)?], site)
            }
            _ => {
                let size = r.optional("size").unwrap_or(width);
                self.expect(&size, size.ty.is_integer(), "an integer")?;
                same(Op::Rotate, vec![i, amount, size], site)
            }
        })
    }

    fn text_function(&mut self, r: &mut Reference) -> Result<Expr> {
        let (name, site, ty) = (r.name, r.site, r.with_kind(Ty::INTEGER)?);
        let mut arguments = vec![self.argument(r, "a string", is_text)?];
        match name {
            "ichar" | "iachar" => return Ok(elemental(Op::Code, arguments, ty, site)),
            "adjustl" => return Ok(same(Op::AdjustLeft, arguments, site)),
            "adjustr" => return Ok(same(Op::AdjustRight, arguments, site)),
            "len_trim" => {}
            _ => arguments.push(self.argument(r, "a string", is_text)?),
        }
        match name {
            "lge" => return self.intrinsic_operator(">=", arguments, site),
            "lgt" => return self.intrinsic_operator(">", arguments, site),
            "lle" => return self.intrinsic_operator("<=", arguments, site),
            "llt" => return self.intrinsic_operator("<", arguments, site),
            "len_trim" => {}
            _ => arguments.push(r.optional("back").unwrap_or(Expr::constant(
                Value::Logical(false),
                Ty::LOGICAL,
                site,
            ))),
        }
        match each_element(&arguments, |values| search(name, values)) {
            Some(value) => Ok(Expr::constant(value, ty, site)),
            None => Ok(converted(self.library_call(&format!("text_{name}"), arguments, site)?, ty)),
        }
    }
}

fn search(name: &str, arguments: &[&Value]) -> Option<Value> {
    let text = arguments[0].text()?;
    let [_, Value::Text(other), Value::Logical(back)] = arguments else {
        return (name == "len_trim").then(|| Value::Int(trimmed(text).len() as i64));
    };
    let mut found = (0..=text.len()).filter(|&at| match name {
        "index" => text[at..].starts_with(other),
        _ => text.get(at).is_some_and(|c| other.contains(c) == (name == "scan")),
    });
    let position = if *back { found.next_back() } else { found.next() };
    Some(Value::Int(position.map_or(0, |at| at as i64 + 1)))
}
