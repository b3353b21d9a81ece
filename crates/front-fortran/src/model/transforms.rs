//! Intrinsic functions that make a new array or string, or reduce one.

use super::fold::{self, MAX_CONSTANT_SIZE, converted, elemental, trimmed};
use super::intrinsics::Reference;
use super::operators::common_type;
use super::symbols::Ty;
use super::typed::{Comparison, Expr, Kind, Op, Transform};
use super::{Model, Result, Value, error, unsupported};

impl Model<'_> {
    pub(super) fn transform(&mut self, r: &mut Reference) -> Result<Expr> {
        let (name, site) = (r.name, r.site);
        let x = r.next()?;
        let takes_scalar = matches!(name, "trim" | "repeat" | "transfer" | "spread");
        self.expect(&x, x.rank > 0 || takes_scalar, "an array")?;
        let (ty, rank) = (x.ty, x.rank);
        let (transform, arguments, ty, rank) = match name {
            "maxloc" | "minloc" | "findloc" => return self.location(r, x),
            "dot_product" | "matmul" => return self.product(r, x),
            "transpose" => {
                self.expect(&x, rank == 2, "a matrix")?;
                (Transform::Transpose, vec![Some(x)], ty, 2)
            }
            "reshape" => {
                let shape = self.argument(r, "integers", Ty::is_integer)?;
                let Some((_, rank @ 1..=15)) = self.static_bounds(&shape, 0).filter(|_| shape.rank == 1)
                else {
                    return unsupported("`reshape` to a shape whose size is not plain to see");
                };
                let (pad, order) = (self.like(r, "pad", ty, None)?, r.optional("order"));
                if let Some(order) = &order {
                    let listed = order.value().map_or(&[][..], Value::elements);
                    if listed.len() != rank as usize
                        || !(1..=rank).all(|dimension| listed.contains(&Value::Int(dimension)))
                    {
                        return unsupported("`reshape` with an `order` that is not a constant permutation");
                    }
                }
                (Transform::Reshape, vec![Some(x), Some(shape), pad, order], ty, rank as usize)
            }
            "spread" => {
                let dimension = r.dimension(rank + 1)?.unwrap_or(0);
                (Transform::Spread(dimension), vec![Some(x), Some(self.count(r)?)], ty, rank + 1)
            }
            "pack" => (
                Transform::Pack,
                vec![Some(x), self.mask(r, rank)?, self.like(r, "vector", ty, Some(1))?],
                ty,
                1,
            ),
            "unpack" => {
                let mask = self.argument(r, "a mask", Ty::is_logical)?;
                self.expect(&mask, mask.rank > 0 && rank == 1, "a vector and an array mask")?;
                let (rank, field) = (mask.rank, self.like(r, "field", ty, None)?);
                self.check_ranks(field.iter().chain([&mask]))?;
                (Transform::Unpack, vec![Some(x), Some(mask), field], ty, rank)
            }
            "cshift" | "eoshift" => {
                let per_line = |argument: &Expr| argument.rank == 0 || argument.rank == rank - 1;
                if let Some(wrong) = r.arguments.iter().flatten().find(|argument| !per_line(argument)) {
                    self.expect(wrong, false, "a scalar, or one value for each line")?;
                }
                let dimension = r.dimension(rank)?.unwrap_or(0);
                let transform = if name == "cshift" {
                    Transform::Rotate(dimension)
                } else {
                    Transform::ShiftOff(dimension)
                };
                let blank = match ty {
                    Ty::Character => Some(Expr::constant(Value::padded(b"", 0), ty, site)),
                    _ => self.assignable(Expr::int(0, Ty::INTEGER, site), ty).ok(),
                };
                let boundary = self.like(r, "boundary", ty, None)?.or(blank).filter(|_| name == "eoshift");
                self.expect(
                    &x,
                    name == "cshift" || boundary.is_some(),
                    "a type that has a default boundary",
                )?;
                (
                    transform,
                    vec![Some(x), Some(self.argument(r, "an integer", Ty::is_integer)?), boundary],
                    ty,
                    rank,
                )
            }
            "trim" | "repeat" => {
                self.expect(&x, ty == Ty::Character && rank == 0, "a string")?;
                match name {
                    "trim" => (Transform::Trim, vec![Some(x)], ty, 0),
                    _ => (Transform::Repeat, vec![Some(x), Some(self.count(r)?)], ty, 0),
                }
            }
            "transfer" => {
                let mold = r.next()?;
                if self.owns_memory(ty) || self.owns_memory(mold.ty) {
                    return unsupported("`transfer` of a type with allocatable components");
                }
                if mold.ty.is_logical() && mold.ty != ty {
                    return unsupported("`transfer` to a logical");
                }
                let size = r.arguments[2].is_some().then(|| self.count(r)).transpose()?;
                let (ty, rank) = (mold.ty, usize::from(mold.rank > 0 || size.is_some()));
                (Transform::Transfer, vec![Some(x), Some(mold), size], ty, rank)
            }
            _ => return self.reduction(r, x),
        };
        Ok(self.transformed(transform, arguments, ty, rank, r))
    }

    fn count(&self, r: &mut Reference) -> Result<Expr> {
        let count = r.next()?;
        self.expect(&count, count.ty.is_integer() && count.rank == 0, "a scalar integer").map(|()| count)
    }

    fn like(&self, r: &mut Reference, keyword: &str, ty: Ty, rank: Option<usize>) -> Result<Option<Expr>> {
        let Some(argument) = r.optional(keyword) else { return Ok(None) };
        let fits = argument.ty == ty && rank.is_none_or(|rank| rank == argument.rank);
        self.expect(&argument, fits, &format!("a `{keyword}` that suits the array")).map(|()| Some(argument))
    }

    fn mask(&self, r: &mut Reference, rank: usize) -> Result<Option<Expr>> {
        let Some(mask) = r.optional("mask") else { return Ok(None) };
        let fits = mask.ty.is_logical() && (mask.rank == 0 || mask.rank == rank);
        self.expect(&mask, fits, "a mask of the array's rank").map(|()| Some(mask))
    }

    fn reduction(&mut self, r: &mut Reference, mut x: Expr) -> Result<Expr> {
        let (dimension, mask) = (r.dimension(x.rank)?, self.mask(r, x.rank)?);
        let (op, fits) = match r.name {
            "sum" => (Op::Add, x.ty.is_numeric()),
            "product" => (Op::Multiply, x.ty.is_numeric()),
            "maxval" | "minval" if x.ty == Ty::Character => {
                return unsupported(format!("`{}` of strings", r.name));
            }
            "maxval" => (Op::Max, x.ty.is_integer() || x.ty.is_real()),
            "minval" => (Op::Min, x.ty.is_integer() || x.ty.is_real()),
            "all" => (Op::And, x.ty.is_logical()),
            "any" => (Op::Or, x.ty.is_logical()),
            "parity" => (Op::Xor, x.ty.is_logical()),
            "iall" => (Op::And, x.ty.is_integer()),
            "iany" => (Op::Or, x.ty.is_integer()),
            "iparity" => (Op::Xor, x.ty.is_integer()),
            "count" => (Op::Add, x.ty.is_logical()),
            _ => (Op::Add, x.ty.is_real()),
        };
        self.expect(&x, fits, &format!("a type that `{}` applies to", r.name))?;
        if r.name == "count" {
            x = converted(x, r.with_kind(Ty::INTEGER)?);
        }
        let (ty, rank) = (x.ty, dimension.map_or(0, |_| x.rank - 1));
        let transform = match r.name {
            "norm2" if rank > 0 => return unsupported("`norm2` along a dimension"),
            "norm2" => Transform::Norm,
            _ => Transform::Reduce(op, dimension.filter(|_| rank > 0)),
        };
        Ok(self.transformed(transform, vec![Some(x), mask], ty, rank, r))
    }

    fn location(&mut self, r: &mut Reference, mut x: Expr) -> Result<Expr> {
        let (dimension, mask, ty) = (r.dimension(x.rank)?, self.mask(r, x.rank)?, r.with_kind(Ty::INTEGER)?);
        let back = match r.optional("back").map(|back| back.value().cloned()) {
            None => false,
            Some(Some(Value::Logical(back))) => back,
            _ => return unsupported(format!("`{}` with a `back` that is not constant", r.name)),
        };
        let by = match (r.name, back) {
            ("findloc", _) => {
                let operator = if x.ty.is_logical() { ".eqv." } else { "==" };
                let value = r.next()?;
                x = self.intrinsic_operator(operator, vec![x, value], r.site)?;
                Comparison::Equal
            }
            _ if !x.ty.is_integer() && !x.ty.is_real() => {
                return unsupported(format!("`{}` of this type", r.name));
            }
            ("maxloc", false) => Comparison::Greater,
            ("maxloc", true) => Comparison::GreaterOrEqual,
            (_, false) => Comparison::Less,
            (_, true) => Comparison::LessOrEqual,
        };
        let rank = dimension.map_or(1, |_| x.rank - 1);
        Ok(self.transformed(Transform::Locate { by, dimension, back }, vec![Some(x), mask], ty, rank, r))
    }

    fn product(&mut self, r: &mut Reference, x: Expr) -> Result<Expr> {
        let (y, site) = (r.next()?, r.site);
        let ranks = (x.rank, y.rank);
        let ranks_fit =
            if r.name == "matmul" { matches!(ranks, (1 | 2, 2) | (2, 1)) } else { ranks == (1, 1) };
        let Some(ty) = common_type(x.ty, y.ty).filter(|&ty| ranks_fit && ty != Ty::Character) else {
            return error(site, format!("`{}` does not apply to these arguments", r.name));
        };
        let (mut x, y) = (converted(x, ty), converted(y, ty));
        if r.name == "matmul" {
            return Ok(self.transformed(
                Transform::Matmul,
                vec![Some(x), Some(y)],
                ty,
                ranks.0 + ranks.1 - 2,
                r,
            ));
        }
        if ty.is_complex() {
            x = elemental(Op::Conjugate, vec![x], ty, site);
        }
        let (times, plus) = if ty.is_logical() { (Op::And, Op::Or) } else { (Op::Multiply, Op::Add) };
        let terms = elemental(times, vec![x, y], ty, site);
        Ok(self.transformed(Transform::Reduce(plus, None), vec![Some(terms), None], ty, 0, r))
    }

    fn transformed(
        &self,
        transform: Transform,
        arguments: Vec<Option<Expr>>,
        ty: Ty,
        rank: usize,
        r: &Reference,
    ) -> Expr {
        let kind = match self.fold_transform(transform, &arguments, ty, rank) {
            Some(value) => Kind::Constant(value),
            None => Kind::Intrinsic(transform, arguments),
        };
        Expr { kind, ty, rank, site: r.site }
    }

    fn fold_transform(
        &self,
        transform: Transform,
        arguments: &[Option<Expr>],
        ty: Ty,
        rank: usize,
    ) -> Option<Value> {
        let source = arguments[0].as_ref()?;
        let x = source.value()?;
        match (transform, &arguments[1..]) {
            (Transform::Trim, _) => Some(Value::Text(trimmed(x.text()?).into())),
            (Transform::Repeat, [Some(count)]) => {
                let count = count
                    .integer()
                    .filter(|count| (0..MAX_CONSTANT_SIZE / (x.length() as i64 + 1)).contains(count))?;
                Some(Value::Text(x.text()?.repeat(count as usize).into()))
            }
            (Transform::Reduce(op, None), [None]) => {
                let (first, rest) = x.elements().split_first()?;
                rest.iter().try_fold(first.clone(), |total, next| fold::scalar(op, &[&total, next], ty, ty))
            }
            (Transform::Reshape, [Some(shape), None, order]) => {
                let extents: Vec<i64> =
                    shape.value()?.elements().iter().map(Value::int).collect::<Option<_>>()?;
                let size = extents
                    .iter()
                    .try_fold(1usize, |size, &extent| size.checked_mul(extent.try_into().ok()?))?;
                let elements = x.elements().get(..size)?;
                match order.as_ref().map(|order| order.value().map(Value::elements)) {
                    _ if size == 0 || order.is_none() => {
                        Some(Value::array_of_length(extents, elements.to_vec(), x.length()))
                    }
                    Some(Some([Value::Int(2), Value::Int(1)])) => {
                        Some(transposed(elements, extents[1], extents[0]))
                    }
                    _ => None,
                }
            }
            (Transform::Transpose, _) => {
                let Value::Array(matrix) = x else { return None };
                (!matrix.elements.is_empty())
                    .then(|| transposed(&matrix.elements, matrix.extents[0], matrix.extents[1]))
            }
            (Transform::Spread(_), [Some(copies)]) if rank == 1 => {
                let copies = copies.integer().filter(|&copies| copies < MAX_CONSTANT_SIZE)?.max(0);
                Some(Value::array_of_length(vec![copies], vec![x.clone(); copies as usize], x.length()))
            }
            (Transform::Transfer, [Some(mold), count]) => {
                let mut bytes = Vec::new();
                self.encode(x, source.ty, &mut bytes);
                let size = if ty == Ty::Character {
                    self.static_length(mold)? as usize
                } else {
                    self.size(ty) as usize
                };
                let decode = |part: &[u8]| {
                    if ty == Ty::Character { Some(Value::Text(part.into())) } else { Value::decode(part, ty) }
                };
                let mut elements = bytes.chunks_exact(Some(size).filter(|&size| size > 0)?).map(decode);
                if rank == 0 {
                    return elements.next()?;
                }
                let count = count
                    .as_ref()
                    .map_or(Some(bytes.len().div_ceil(size) as i64), Expr::integer)
                    .filter(|&count| count > 0)?;
                Some(Value::array(vec![count], (0..count).map(|_| elements.next()?).collect::<Option<_>>()?))
            }
            _ => None,
        }
    }
}

fn transposed(elements: &[Value], rows: i64, columns: i64) -> Value {
    let element = |at: i64| elements[(at / columns + at % columns * rows) as usize].clone();
    Value::array(vec![columns, rows], (0..rows * columns).map(element).collect())
}
