//! Intrinsic functions that ask about types, shapes and association.

use super::fold::{converted, elemental};
use super::intrinsics::Reference;
use super::symbols::Ty;
use super::typed::{Expr, Kind, Op, Subscript, Transform};
use super::{Model, Result, Value, unsupported};
use crate::syntax::tree::Attributes;

pub struct RealModel {
    pub digits: i64,
    pub min_exponent: i64,
    pub huge: f64,
    max_exponent: i64,
    precision: i64,
    range: i64,
}

pub fn real_model(ty: Ty) -> RealModel {
    match ty.kind() {
        4 => RealModel {
            digits: 24,
            min_exponent: -125,
            max_exponent: 128,
            huge: f32::MAX.into(),
            precision: 6,
            range: 37,
        },
        _ => RealModel {
            digits: 53,
            min_exponent: -1021,
            max_exponent: 1024,
            huge: f64::MAX,
            precision: 15,
            range: 307,
        },
    }
}

/// gfortran's kinds, with their decimal range, and for reals their precision.
const INTEGER_KINDS: [(i64, i64); 5] = [(1, 2), (2, 4), (4, 9), (8, 18), (16, 38)];
const REAL_KINDS: [(i64, i64, i64); 4] = [(4, 37, 6), (8, 307, 15), (10, 4931, 18), (16, 4931, 33)];

impl Model<'_> {
    pub(super) fn inquiry(&mut self, r: &mut Reference) -> Result<Expr> {
        let (name, site, ty) = (r.name, r.site, r.with_kind(Ty::INTEGER)?);
        let int = |value| Ok(Expr::int(value, ty, site));
        let ask = |transform, arguments, ty| {
            Ok(Expr { kind: Kind::Intrinsic(transform, arguments), ty, rank: 0, site })
        };
        match name {
            "null" => {
                let (ty, rank) = r.optional("mold").map_or((Ty::Procedure, 0), |mold| (mold.ty, mold.rank));
                return Ok(Expr { kind: Kind::Constant(Value::Null), ty, rank, site });
            }
            "ieee_support_inf" | "ieee_support_nan" => {
                return Ok(Expr::constant(Value::Logical(true), Ty::LOGICAL, site));
            }
            "selected_int_kind" => {
                let range = r.constant("r")?.unwrap_or(0);
                return int(INTEGER_KINDS.iter().find(|kind| kind.1 >= range).map_or(-1, |kind| kind.0));
            }
            "selected_real_kind" => {
                let (precision, range) = (r.constant("p")?.unwrap_or(0), r.constant("r")?.unwrap_or(0));
                let failure = -i64::from(precision > 33) - 2 * i64::from(range > 4931);
                return int(REAL_KINDS
                    .iter()
                    .find(|k| k.1 >= range && k.2 >= precision)
                    .map_or(failure, |k| k.0));
            }
            _ => {}
        }
        let x = r.next()?;
        let has = |attributes| x.whole().is_some_and(|symbol| self[symbol].has(attributes));
        match name {
            "new_line" => Ok(Expr::constant(Value::Text([b'\n'].into()), Ty::Character, site)),
            "present" => {
                self.expect(&x, has(Attributes::OPTIONAL), "an optional argument")?;
                ask(Transform::Present, vec![Some(x)], Ty::LOGICAL)
            }
            "allocated" => {
                self.expect(&x, has(Attributes::ALLOCATABLE), "an allocatable")?;
                ask(Transform::Associated, vec![Some(x), None], Ty::LOGICAL)
            }
            "associated" | "c_associated" => {
                self.expect(
                    &x,
                    if name == "associated" { self.is_pointer(&x) } else { x.ty == Ty::Address },
                    "a pointer",
                )?;
                let target = r.next().ok();
                if x.is_null() || target.as_ref().is_some_and(Expr::is_null) {
                    return Ok(Expr::constant(Value::Logical(false), Ty::LOGICAL, site));
                }
                if let Some(target) = &target {
                    self.expect(
                        target,
                        target.ty == x.ty && target.rank == x.rank,
                        "a target like the pointer",
                    )?;
                }
                ask(Transform::Associated, vec![Some(x), target], Ty::LOGICAL)
            }
            "c_loc" | "c_funloc" => {
                self.expect(&x, x.root().is_some(), "a variable or a procedure")?;
                ask(Transform::Address, vec![Some(x)], Ty::Address)
            }
            "len" => {
                self.expect(&x, x.ty == Ty::Character, "a string")?;
                self.static_length(&x).map_or_else(|| ask(Transform::Length, vec![Some(x)], ty), int)
            }
            "storage_size" | "c_sizeof" => {
                let length = if x.ty == Ty::Character { self.static_length(&x) } else { Some(1) };
                let Some(bytes) = length.map(|length| length.saturating_mul(self.size(x.ty) as i64)) else {
                    return unsupported(format!("`{name}` of a string whose length varies"));
                };
                if name == "storage_size" {
                    return int(bytes.saturating_mul(8));
                }
                let count = self.shape_inquiry(Transform::Size(None), x, Ty::INDEX);
                Ok(elemental(Op::Multiply, vec![count, Expr::int(bytes, Ty::INDEX, site)], Ty::INDEX, site))
            }
            "size" | "lbound" | "ubound" | "shape" => self.shape_function(r, x, ty),
            _ => match number_inquiry(name, x.ty) {
                Some((value, ty)) => Ok(Expr::constant(value, ty, site)),
                None => self.expect(&x, false, &format!("a type that `{name}` applies to")).map(|()| x),
            },
        }
    }

    /// A pointer variable or component, or a function that gives a pointer.
    pub fn is_pointer(&self, expr: &Expr) -> bool {
        let symbol = match &expr.kind {
            Kind::Call(call) => call.interface.and_then(|routine| self[routine].result),
            _ => expr.whole(),
        };
        symbol.is_some_and(|symbol| self[symbol].has(Attributes::POINTER))
            || expr.is_null() && expr.ty != Ty::Address
    }

    fn shape_function(&mut self, r: &mut Reference, x: Expr, ty: Ty) -> Result<Expr> {
        let (name, site) = (r.name, r.site);
        self.expect(&x, x.rank > 0 || name == "shape", "an array")?;
        let one = |dimension| {
            let transform = match name {
                "lbound" => Transform::Lower(dimension),
                "ubound" => Transform::Upper(dimension),
                _ => Transform::Size(Some(dimension)),
            };
            Expr { site, ..self.shape_inquiry(transform, x.clone(), ty) }
        };
        let varying = r.arguments[1]
            .take_if(|dim| name != "shape" && dim.value().is_none() && dim.ty.is_integer() && dim.rank == 0);
        if let Some(dimension) = r.dimension(x.rank)? {
            return Ok(one(dimension));
        } else if name == "size" && varying.is_none() {
            return Ok(Expr { site, ..self.shape_inquiry(Transform::Size(None), x, ty) });
        }
        let all: Vec<Expr> = (0..x.rank).map(one).collect();
        let vector = match all.iter().map(|item| item.value().cloned()).collect() {
            Some(values) => Expr::constant(Value::array(vec![x.rank as i64], values), ty, site),
            None => Expr { kind: Kind::Constructor(all, None), ty, rank: 1, site },
        };
        Ok(match varying {
            Some(dim) => Expr {
                kind: Kind::Subscripted(Box::new(vector), vec![Subscript::Index(dim)]),
                ty,
                rank: 0,
                site,
            },
            None => vector,
        })
    }

    fn shape_inquiry(&self, transform: Transform, x: Expr, ty: Ty) -> Expr {
        let bounds = |dimension| {
            self.static_bounds(&x, dimension)
                .map(|(lower, extent)| (if extent == 0 { 1 } else { lower }, extent))
        };
        let known = match transform {
            Transform::Size(Some(dimension)) => bounds(dimension).map(|bounds| bounds.1),
            Transform::Lower(dimension) => bounds(dimension).map(|bounds| bounds.0),
            Transform::Upper(dimension) => bounds(dimension).map(|bounds| bounds.0 + (bounds.1 - 1)),
            _ => (0..x.rank).try_fold(1i64, |size, dimension| size.checked_mul(bounds(dimension)?.1)),
        };
        let site = x.site;
        match known {
            Some(value) => converted(Expr::int(value, Ty::INDEX, site), ty),
            None => Expr { kind: Kind::Intrinsic(transform, vec![Some(x)]), ty, rank: 0, site },
        }
    }

    /// The lower bound and the extent of a dimension, if they are constant.
    pub fn static_bounds(&self, x: &Expr, dimension: usize) -> Option<(i64, i64)> {
        match &x.kind {
            Kind::Constant(Value::Array(array)) => Some((array.lower[dimension], array.extents[dimension])),
            Kind::Variable(symbol) | Kind::Component(_, symbol)
                if x.parent().is_none_or(|parent| parent.rank == 0) =>
            {
                self[*symbol].bounds.get(dimension)?.constant()
            }
            Kind::Constructor(items, _) if items.iter().all(|item| item.rank == 0) => {
                Some((1, items.len() as i64))
            }
            Kind::Subscripted(parent, subscripts) if x.rank == 1 && parent.rank == 1 => {
                let [Subscript::Range(range)] = &subscripts[..] else { return None };
                let [Some(first), Some(last), None] = &**range else { return None };
                Some((1, last.integer()?.checked_sub(first.integer()?)?.checked_add(1)?.max(0)))
            }
            _ => None,
        }
    }

    pub fn static_length(&self, x: &Expr) -> Option<i64> {
        match &x.kind {
            Kind::Constant(value) => Some(value.length() as i64),
            Kind::Variable(symbol) | Kind::Component(_, symbol) => self[*symbol].length.constant(),
            Kind::Subscripted(parent, _) => self.static_length(parent),
            Kind::Elemental(Op::Character, _) => Some(1),
            Kind::Elemental(Op::Concatenate, parts) => {
                self.static_length(&parts[0])?.checked_add(self.static_length(&parts[1])?)
            }
            Kind::Call(call) => self[self[call.interface?].result?].length.constant(),
            _ => None,
        }
    }
}

fn number_inquiry(name: &str, ty: Ty) -> Option<(Value, Ty)> {
    let (model, bits) = (real_model(ty), 8 * i64::from(ty.kind()));
    let value = match (name, ty) {
        ("huge", Ty::Integer(_)) => return Some((Value::Int(i64::MAX >> (64 - bits)), ty)),
        ("bit_size", Ty::Integer(_)) => return Some((Value::Int(bits), ty)),
        ("huge", Ty::Real(_)) => return Some((Value::Real(model.huge), ty)),
        ("tiny", Ty::Real(_)) => return Some((Value::Real(2f64.powi(model.min_exponent as i32 - 1)), ty)),
        ("epsilon", Ty::Real(_)) => return Some((Value::Real(2f64.powi(1 - model.digits as i32)), ty)),
        ("kind", Ty::Integer(_) | Ty::Real(_) | Ty::Complex(_) | Ty::Logical(_) | Ty::Character) => {
            ty.kind().into()
        }
        ("radix", Ty::Integer(_) | Ty::Real(_)) => 2,
        ("digits", Ty::Integer(_)) => bits - 1,
        ("digits", Ty::Real(_)) => model.digits,
        ("maxexponent", Ty::Real(_)) => model.max_exponent,
        ("minexponent", Ty::Real(_)) => model.min_exponent,
        ("precision", Ty::Real(_) | Ty::Complex(_)) => model.precision,
        ("range", Ty::Real(_) | Ty::Complex(_)) => model.range,
        ("range", Ty::Integer(kind)) => INTEGER_KINDS.iter().find(|known| known.0 == kind.into())?.1,
        _ => return None,
    };
    Some((Value::Int(value), Ty::INTEGER))
}
