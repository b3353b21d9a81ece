//! From the syntax of an expression to its meaning: literals, designators and constructors.

use std::rc::Rc;

use symeval_ir::{Diagnostic, Site, near_names};

use super::declare::with_kind;
use super::fold::{MAX_CONSTANT_SIZE, converted, each_element, elemental, fit, progression};
use super::symbols::{Class, Length, Ty};
use super::typed::{Expr, Kind, Op, Subscript};
use super::{Actual, Model, Problem, Result, ScopeId, SymbolId, Value, error, unsupported};
use crate::syntax::tree::{self, Argument, ExprKind, Name, TypeSpec};

/// In an executable statement, a longer implied DO stays a loop.
const MOST_UNROLLED: usize = 4096;

impl Model<'_> {
    pub fn resolve(&mut self, scope: ScopeId, expr: &tree::Expr) -> Result<Expr> {
        let site = expr.site;
        let constant = |value, ty| Ok(Expr::constant(value, ty, site));
        match &expr.kind {
            ExprKind::Name(name) => {
                let symbol = self.find(scope, name, site)?;
                self.reference(symbol, site)
            }
            ExprKind::Integer(value, kind) => {
                let ty = self.literal_type(scope, Ty::INTEGER, kind)?;
                match i64::try_from(*value).ok().and_then(|value| fit(Value::Int(value), ty)) {
                    Some(value) => constant(value, ty),
                    None => error(site, format!("{value} is too large for {}", self.spelling(ty))),
                }
            }
            ExprKind::Real(text, kind) => {
                let implied = [('d', 8), ('q', 16)].into_iter().find(|(letter, _)| text.contains(*letter));
                let ty = with_kind(Ty::Real(4), implied.map_or(4, |(_, kind)| kind), site)?;
                let (ty, text) = (self.literal_type(scope, ty, kind)?, text.replace('d', "e"));
                let value = if ty.kind() == 4 { text.parse::<f32>().map(f64::from) } else { text.parse() };
                match value.ok().filter(|value| value.is_finite()) {
                    Some(value) => constant(Value::Real(value), ty),
                    None => error(site, format!("this number is too large for {}", self.spelling(ty))),
                }
            }
            ExprKind::Logical(value, kind) => {
                constant(Value::Logical(*value), self.literal_type(scope, Ty::LOGICAL, kind)?)
            }
            ExprKind::Complex(parts) => {
                let parts = [self.resolve(scope, &parts[0])?, self.resolve(scope, &parts[1])?];
                if parts.iter().any(|part| part.rank > 0 || !(part.ty.is_integer() || part.ty.is_real())) {
                    return error(site, "the parts of a complex constant are integers or reals");
                }
                let kind = if parts.iter().any(|part| part.ty == Ty::Real(8)) { 8 } else { 4 };
                Ok(elemental(
                    Op::Complex,
                    parts.map(|p| converted(p, Ty::Real(kind))).into(),
                    Ty::Complex(kind),
                    site,
                ))
            }
            ExprKind::Text(text, kind) => {
                constant(Value::Text(text[..].into()), self.literal_type(scope, Ty::Character, kind)?)
            }
            ExprKind::Hollerith(text) => {
                constant(Value::padded(text, text.len().next_multiple_of(16)), Ty::Bits)
            }
            ExprKind::Boz(bits) => constant(Value::Text(u128::from(*bits).to_le_bytes().into()), Ty::Bits),
            ExprKind::Apply(head, arguments) => {
                self.nested(site, |model| model.apply(scope, head, arguments, site))
            }
            ExprKind::Component(parent, name) => {
                let parent = self.resolve(scope, parent)?;
                self.component(parent, name, site)
            }
            ExprKind::Operator(operator, operands) => self.nested(site, |model| {
                let operands =
                    operands.iter().map(|operand| model.resolve(scope, operand)).collect::<Result<_>>()?;
                model.operator(scope, operator, operands, site)
            }),
            ExprKind::Parenthesised(inner) => {
                let inner = self.nested(site, |model| model.value(scope, inner))?;
                let ty = inner.ty;
                Ok(elemental(Op::Parentheses, vec![inner], ty, site))
            }
            ExprKind::Constructor(spec, items) => self.constructor(scope, spec.as_deref(), items, site),
            ExprKind::Unsupported(what) => unsupported(*what),
            ExprKind::ImpliedDo(..) | ExprKind::Range(_) | ExprKind::Star | ExprKind::Label(_) => {
                error(site, "expected an expression")
            }
        }
    }

    /// An expression that is data, not a procedure or a null pointer.
    pub fn value(&mut self, scope: ScopeId, expr: &tree::Expr) -> Result<Expr> {
        let expr = self.resolve(scope, expr)?;
        if expr.ty == Ty::Procedure || expr.is_null() && expr.ty != Ty::Address {
            error(expr.site, "expected a value, not a procedure or a null pointer")
        } else {
            Ok(expr)
        }
    }

    pub fn scalar_integer(&mut self, scope: ScopeId, expr: &tree::Expr) -> Result<Expr> {
        let expr = self.resolve(scope, expr)?;
        self.expect(&expr, expr.ty.is_integer() && expr.rank == 0, "a scalar integer")?;
        Ok(expr)
    }

    pub fn expect(&self, expr: &Expr, holds: bool, wanted: &str) -> Result<()> {
        if holds {
            return Ok(());
        }
        let shape = if expr.rank > 0 { format!(" array of rank {}", expr.rank) } else { " scalar".into() };
        error(expr.site, format!("expected {wanted}, found {}{shape}", self.spelling(expr.ty)))
    }

    fn literal_type(&mut self, scope: ScopeId, ty: Ty, kind: &Option<Box<tree::Expr>>) -> Result<Ty> {
        let Some(kind) = kind else { return Ok(ty) };
        with_kind(ty, self.constant_integer(scope, kind)?, kind.site)
    }

    pub fn reference(&mut self, id: SymbolId, site: Site) -> Result<Expr> {
        let symbol = &self[id];
        match &symbol.class {
            Class::Variable | Class::Procedure(_) => {
                Ok(Expr { kind: Kind::Variable(id), ty: symbol.stored_type(), rank: symbol.rank(), site })
            }
            Class::Constant(value) => Ok(Expr::constant(value.clone(), symbol.stored_type(), site)),
            Class::Unsupported(what) => unsupported(what),
            Class::Intrinsic(name) => self.intrinsic_as_argument(&name.clone(), site),
            Class::Generic(specifics) => {
                match specifics.iter().find(|&&specific| self[specific].name == symbol.name) {
                    Some(&specific) => self.reference(specific, site),
                    None => error(site, format!("the generic name `{}` needs arguments", symbol.name)),
                }
            }
            _ => error(site, format!("`{}` needs arguments", symbol.name)),
        }
    }

    fn apply(
        &mut self,
        scope: ScopeId,
        head: &tree::Expr,
        arguments: &[Argument],
        site: Site,
    ) -> Result<Expr> {
        let range = match arguments {
            [Argument { keyword: None, value: tree::Expr { kind: ExprKind::Range(range), .. } }] => {
                Some(range)
            }
            _ => None,
        };
        if let Some(name) = head.name().filter(|_| range.is_none()) {
            let symbol = self.lookup(scope, name);
            symbol.map(|symbol| self.complete(symbol)).transpose()?;
            if symbol.is_none_or(|symbol| self[symbol].rank() == 0) {
                return self.function_reference(scope, name, head.site, arguments, site);
            }
        }
        let parent = self.resolve(scope, head)?;
        let own_rank = match head.kind {
            ExprKind::Apply(..) => 0,
            _ => parent.whole().map_or(parent.rank, |whole| self[whole].rank()),
        };
        match range {
            _ if parent.ty == Ty::Procedure && !parent.is_null() => {
                let actuals = self.actuals(scope, arguments)?;
                self.call(parent, actuals, true, site)
            }
            _ if own_rank > 0 => self.subscripted(scope, parent, own_rank, arguments, site),
            Some(range) if parent.ty == Ty::Character && range[2].is_none() => {
                let range = [self.optional_index(scope, &range[0])?, self.optional_index(scope, &range[1])?];
                Ok(substring(parent, range, site))
            }
            _ => error(head.site, "this is not an array, a function or a string"),
        }
    }

    fn optional_index(&mut self, scope: ScopeId, index: &Option<tree::Expr>) -> Result<Option<Expr>> {
        index.as_ref().map(|index| self.scalar_integer(scope, index)).transpose()
    }

    fn subscripted(
        &mut self,
        scope: ScopeId,
        parent: Expr,
        own_rank: usize,
        list: &[Argument],
        site: Site,
    ) -> Result<Expr> {
        if list.len() != own_rank {
            return error(site, format!("this array has rank {own_rank}, but {} subscripts", list.len()));
        }
        let mut subscripts = Vec::with_capacity(own_rank);
        let mut rank = 0;
        for Argument { value, .. } in list {
            subscripts.push(if let ExprKind::Range(range) = &value.kind {
                rank += 1;
                let [first, last, step] = &**range;
                let range = [
                    self.optional_index(scope, first)?,
                    self.optional_index(scope, last)?,
                    self.optional_index(scope, step)?,
                ];
                Subscript::Range(Box::new(range))
            } else {
                let index = self.resolve(scope, value)?;
                self.expect(
                    &index,
                    (index.ty.is_integer() || index.ty.is_real()) && index.rank < 2,
                    "a subscript",
                )?;
                rank += index.rank;
                Subscript::Index(if index.ty.is_real() { converted(index, Ty::INTEGER) } else { index })
            });
        }
        let outer_rank = parent.parent().map_or(0, |outer| outer.rank);
        if outer_rank > 0 && rank > 0 {
            return error(site, "only one part of a designator may be an array");
        }
        let ty = parent.ty;
        Ok(match parent.value().and_then(|array| constant_section(array, &subscripts)) {
            Some(value) => Expr::constant(value, ty, site),
            None => Expr {
                kind: Kind::Subscripted(Box::new(parent), subscripts),
                ty,
                rank: rank + outer_rank,
                site,
            },
        })
    }

    fn component(&mut self, parent: Expr, name: &Name, site: Site) -> Result<Expr> {
        if let (Ty::Complex(kind), Some(part)) =
            (parent.ty, ["re", "im"].iter().position(|part| *part == &**name))
        {
            return Ok(Expr {
                ty: Ty::Real(kind),
                rank: parent.rank,
                kind: Kind::Part(Box::new(parent), part as u32),
                site,
            });
        }
        if matches!(&**name, "len" | "kind") && self.derived(parent.ty).is_none() {
            return self.intrinsic(name, vec![Actual::positional(parent)], site);
        }
        let Some(derived) = self.derived(parent.ty) else {
            return self.expect(&parent, false, "a value of a derived type").map(|()| parent);
        };
        let Some(position) = derived.components.iter().position(|&component| self[component].name == *name)
        else {
            if derived.has_bindings || derived.parent.is_some() || !derived.complete {
                return unsupported("a type-bound procedure or a parent component");
            }
            let help = near_names(name, derived.components.iter().map(|&component| &*self[component].name));
            let message = format!("{} has no component `{name}`", self.spelling(parent.ty));
            return Err(Diagnostic::at(site, message).with_help(help).into());
        };
        let id = derived.components[position];
        let (ty, rank) = (self[id].stored_type(), self[id].rank().max(parent.rank));
        if parent.rank > 0 && self[id].has_descriptor() {
            return error(site, "a pointer or allocatable component needs a scalar before it");
        }
        Ok(match parent.value() {
            Some(Value::Record(values)) if values[position] != Value::Null => {
                Expr::constant(values[position].clone(), ty, site)
            }
            _ => Expr { kind: Kind::Component(Box::new(parent), id), ty, rank, site },
        })
    }

    fn constructor(
        &mut self,
        scope: ScopeId,
        spec: Option<&TypeSpec>,
        items: &[tree::Expr],
        site: Site,
    ) -> Result<Expr> {
        let mut ty = spec.map(|spec| self.type_spec(scope, spec)).transpose()?;
        let mut length = None;
        if let Some(spec) = spec.filter(|_| ty == Some(Ty::Character))
            && let Length::Known(known) = self.length_spec(scope, spec.length.as_ref(), site)?
        {
            length = Some(Rc::unwrap_or_clone(known));
        }
        let mut resolved = Vec::new();
        self.nested(site, |model| model.items(scope, items, (&mut ty, spec.is_some()), &mut resolved))?;
        let Some(ty) = ty else { return error(site, "an empty array constructor needs a type") };
        let constants =
            resolved.iter().map(|item| item.value().map(Value::elements)).collect::<Option<Vec<_>>>();
        let size = constants.iter().flatten().map(|part| part.len() as i64).sum();
        let Some(constants) = constants
            .filter(|_| size <= MAX_CONSTANT_SIZE && length.as_ref().is_none_or(|l| l.integer().is_some()))
        else {
            return Ok(Expr { kind: Kind::Constructor(resolved, length.map(Box::new)), ty, rank: 1, site });
        };
        let elements = constants.concat();
        if length.is_none() && elements.iter().any(|element| element.length() != elements[0].length()) {
            return error(site, "the strings in this array constructor have different lengths");
        }
        let own_length = resolved.first().and_then(Expr::value).map_or(0, Value::length);
        let length =
            length.and_then(|length| length.integer()).map_or(own_length, |length| length.max(0) as usize);
        if length.saturating_mul(elements.len().max(1)) > 8 * MAX_CONSTANT_SIZE as usize {
            return unsupported("a constant of this size");
        }
        let fit = |element: Value| element.text().map(|text| Value::padded(text, length)).unwrap_or(element);
        Ok(Expr::constant(
            Value::array_of_length(vec![size], elements.into_iter().map(fit).collect(), length),
            ty,
            site,
        ))
    }

    /// `ty` is the elements' type once it is known, and whether others convert to it.
    fn items(
        &mut self,
        scope: ScopeId,
        items: &[tree::Expr],
        ty: (&mut Option<Ty>, bool),
        out: &mut Vec<Expr>,
    ) -> Result<()> {
        let (ty, converts) = ty;
        for item in items {
            let ExprKind::ImpliedDo(inner, control) = &item.kind else {
                let value = self.value(scope, item)?;
                let wanted = *ty.get_or_insert(value.ty);
                self.expect(&value, converts || value.ty == wanted, &self.spelling(wanted))?;
                out.push(self.assignable(value, wanted)?);
                continue;
            };
            // A constant must be unrolled. Anything else is better as a loop.
            let mut unrolled = Vec::new();
            let outcome = self.unroll(scope, control, |model, scope| {
                let start = unrolled.len();
                model.items(scope, inner, (ty, converts), &mut unrolled)?;
                let is_wanted = model.declaring > 0 || model.expansions < MOST_UNROLLED;
                if is_wanted && unrolled[start..].iter().all(|item| item.value().is_some()) {
                    Ok(())
                } else {
                    Err(Problem::Unsupported(String::new()))
                }
            });
            if outcome.is_ok() && ty.is_some() {
                out.append(&mut unrolled);
                continue;
            }
            let index_type = self.index_type(scope, control)?;
            let step =
                self.optional_index(scope, &control.step)?.unwrap_or(Expr::int(1, index_type, item.site));
            let range = [
                self.scalar_integer(scope, &control.first)?,
                self.scalar_integer(scope, &control.last)?,
                step,
            ];
            let inner_scope = self.inner_scope(scope);
            let index = self.define_typed(inner_scope, &control.variable, control.site, index_type);
            let mut body = Vec::new();
            self.items(inner_scope, inner, (ty, converts), &mut body)?;
            let kind =
                Kind::ImpliedDo(index, Box::new(range.map(|bound| converted(bound, index_type))), body);
            out.push(Expr { kind, ty: ty.unwrap_or(index_type), rank: 1, site: item.site });
        }
        Ok(())
    }
}

fn substring(parent: Expr, range: [Option<Expr>; 2], site: Site) -> Expr {
    let folded = each_element(std::slice::from_ref(&parent), |values| {
        let text = values[0].text()?;
        let first = range[0].as_ref().map_or(Some(1), Expr::integer)?;
        let last = range[1].as_ref().map_or(Some(text.len() as i64), Expr::integer)?;
        let part = if last < first {
            &[]
        } else {
            text.get(usize::try_from(first).ok()?.checked_sub(1)?..last as usize)?
        };
        Some(Value::Text(part.into()))
    });
    match folded {
        Some(value) => Expr::constant(value, Ty::Character, site),
        None => Expr {
            ty: Ty::Character,
            rank: parent.rank,
            kind: Kind::Substring(Box::new(parent), Box::new(range)),
            site,
        },
    }
}

fn constant_section(array: &Value, subscripts: &[Subscript]) -> Option<Value> {
    let Value::Array(array) = array else { return None };
    let (mut positions, mut extents, mut stride) = (vec![0], Vec::new(), 1);
    for ((subscript, &lower), &extent) in subscripts.iter().zip(&array.lower).zip(&array.extents) {
        let chosen: Vec<i64> = match subscript {
            Subscript::Index(index) => {
                index.value()?.elements().iter().map(Value::int).collect::<Option<_>>()?
            }
            Subscript::Range(range) => {
                let part = |index: usize, default| range[index].as_ref().map_or(Some(default), Expr::integer);
                let (last, step) = (part(1, lower + extent - 1)?, part(2, 1).filter(|&step| step != 0)?);
                progression(part(0, lower)?, last, step).take(extent as usize + 1).collect()
            }
        };
        let too_many = chosen.len() * positions.len() > MAX_CONSTANT_SIZE as usize;
        if too_many || chosen.iter().any(|index| !(lower..lower + extent).contains(index)) {
            return None;
        }
        if !matches!(subscript, Subscript::Index(index) if index.rank == 0) {
            extents.push(chosen.len() as i64);
        }
        positions = chosen
            .iter()
            .flat_map(|index| positions.iter().map(move |p| p + (index - lower) * stride))
            .collect();
        stride *= extent;
    }
    let mut elements: Vec<Value> =
        positions.iter().map(|&position| array.elements[position as usize].clone()).collect();
    if extents.is_empty() {
        elements.pop()
    } else {
        Some(Value::array_of_length(extents, elements, array.length))
    }
}
