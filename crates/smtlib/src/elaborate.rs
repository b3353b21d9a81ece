//! From expressions to values: names, sorts, binders and the core theory.

use crate::bits::checked_width;
use crate::floats::{self, checked_format};
use crate::numbers;
use crate::syntax::{Error, Expr};
use crate::value::{Builder, Fault, ROUNDINGS, Type, Value};
use rustc_hash::FxHashMap;
use symeval_solver::Budget;
use symeval_term::{FloatFormat, Integer, Sort, Term, word};

const DEEPEST: usize = 200_000;

pub(crate) struct Elaborator<'a> {
    pub builder: Builder,
    pub globals: FxHashMap<&'a str, Meaning<'a>>,
    pub sorts: FxHashMap<&'a str, Type>,
    /// Names that `:named` has given since the script last looked.
    pub named: Vec<(Expr<'a>, Value)>,
    /// For the present command.
    pub budget: Budget,
    /// For each name, its bindings by `let` or as a parameter, innermost last.
    locals: FxHashMap<&'a str, Vec<Value>>,
    /// Results of defined functions, by the address of the body. Nested ones would otherwise blow up.
    expanded: FxHashMap<(*const u8, Vec<Value>), Value>,
    depth: usize,
}

#[derive(Clone)]
pub(crate) enum Meaning<'a> {
    Value(Value),
    Defined {
        parameters: Vec<(&'a str, Type)>,
        result: Type,
        body: Expr<'a>,
    },
    /// `id` tells it from an earlier function of the same name.
    Declared {
        parameters: Vec<Type>,
        result: Type,
        id: String,
    },
}

impl<'a> Elaborator<'a> {
    pub fn new(budget: Budget) -> Elaborator<'a> {
        let (builder, globals, sorts, named, locals, expanded) = Default::default();
        Elaborator { builder, globals, sorts, named, budget, locals, expanded, depth: 0 }
    }

    pub fn value(&mut self, expr: Expr<'a>) -> Result<Value, Error> {
        if self.depth == DEEPEST {
            return Err(expr.error(format!("expressions may nest at most {DEEPEST} deep")));
        } else if self.budget.is_spent() {
            return Err(expr.error("this expression could not be expanded within the limits"));
        }
        self.depth += 1;
        let value = stacker::maybe_grow(256 << 10, 8 << 20, || match expr.list() {
            Some(items) => self.compound(expr, &items),
            None => self.atom(expr).map_err(|fault| expr.error(fault)),
        });
        self.depth -= 1;
        value
    }

    pub fn value_of(&mut self, expr: Expr<'a>, ty: Type) -> Result<Value, Error> {
        let value = self.value(expr)?;
        self.builder.coerce(value, ty).map_err(|fault| expr.error(fault))
    }

    pub fn condition(&mut self, expr: Expr<'a>) -> Result<Term, Error> {
        let value = self.value(expr)?;
        self.builder.term_of(value, Sort::Bool).map_err(|fault| expr.error(fault))
    }

    pub fn sort(&self, expr: Expr<'a>) -> Result<Type, Error> {
        let items = expr.list().unwrap_or_default();
        let words: Vec<&str> = items.iter().map(|item| item.atom().unwrap_or("")).collect();
        let ty = match (expr.atom(), &words[..]) {
            (Some(name), _) if self.sorts.contains_key(name) => Ok(self.sorts[name]),
            (Some("Bool"), _) => Ok(Type::Plain(Sort::Bool)),
            (Some("Int"), _) => Ok(Type::Plain(Sort::Int)),
            (Some("Real"), _) => Ok(Type::Plain(Sort::Real)),
            (Some("RoundingMode"), _) => Ok(Type::Rounding),
            (Some("Float16"), _) => checked_format(5, 11).map(Type::Float),
            (Some("Float32"), _) => Ok(Type::Float(FloatFormat::SINGLE)),
            (Some("Float64"), _) => Ok(Type::Float(FloatFormat::DOUBLE)),
            (Some("Float128"), _) => Ok(Type::Float(FloatFormat::QUAD)),
            (_, ["_", "BitVec", _]) => {
                checked_width(items[2].count()?.into()).map(|width| Type::Plain(Sort::Bits(width)))
            }
            (_, ["_", "FloatingPoint", _, _]) => {
                checked_format(items[2].count()?, items[3].count()?).map(Type::Float)
            }
            (_, ["Array", _, _]) => {
                let is_array = |part: &Expr| {
                    part.list().is_some_and(|items| items.first().is_some_and(|head| head.text() == "Array"))
                };
                let parts: Vec<Type> = items[1..]
                    .iter()
                    .filter(|part| !is_array(part))
                    .map(|&part| self.sort(part))
                    .collect::<Result<_, _>>()?;
                match parts[..] {
                    [Type::Plain(Sort::Bits(index)), Type::Plain(Sort::Bits(element))] => {
                        Ok(Type::Array { index, element })
                    }
                    _ => Err("arrays of anything but bit-vectors are not supported".into()),
                }
            }
            _ => Err("this sort is unknown or not supported".into()),
        };
        ty.map_err(|fault| expr.error(fault))
    }

    fn atom(&mut self, expr: Expr<'a>) -> Result<Value, Fault> {
        let (text, name, terms) = (expr.text(), expr.atom().unwrap_or_default(), &mut self.builder.terms);
        let digits = |prefix, bits| Some((text.strip_prefix(prefix)?, bits));
        let term = if let Some((digits, bits)) = digits("#b", 1).or(digits("#x", 4)) {
            let width = checked_width(digits.len() as u64 * bits)?;
            let value = u128::from_str_radix(digits, 1 << bits).ok().filter(|_| !digits.starts_with('+'));
            terms.bits(width, value.ok_or("this literal has a wrong digit")?)
        } else if let Some((sort, value)) = numbers::parse(text) {
            terms.number(sort, value)
        } else if let Some(&value) = self.locals.get(name).and_then(|bindings| bindings.last()) {
            return Ok(value);
        } else if let Some(meaning) = self.globals.get(name) {
            return if let Meaning::Value(value) = *meaning {
                Ok(value)
            } else {
                Err(format!("`{name}` needs arguments"))
            };
        } else if let Some(code) =
            ROUNDINGS.iter().position(|&(_, short, long)| name == short || name == long)
        {
            return Ok(Value::Term(Type::Rounding, terms.bits(3, code as u128)));
        } else {
            terms.boolean(name.parse().map_err(|_| format!("`{name}` is not declared"))?)
        };
        Ok(self.builder.plain(term))
    }

    fn compound(&mut self, expr: Expr<'a>, items: &[Expr<'a>]) -> Result<Value, Error> {
        let (&head, rest) = items.split_first().ok_or_else(|| expr.error("expected an expression"))?;
        match (head.text(), rest) {
            ("let", &[bindings, body]) => {
                let bindings =
                    bindings.pairs()?.into_iter().map(|(name, bound)| Ok((name, self.value(bound)?)));
                let bindings = bindings.collect::<Result<Vec<_>, Error>>()?;
                self.with_bindings(&bindings, body)
            }
            ("!", &[body, ref attributes @ ..]) => {
                let value = self.value(body)?;
                self.named.extend(
                    attributes
                        .windows(2)
                        .filter(|pair| pair[0].text() == ":named")
                        .map(|pair| (pair[1], value)),
                );
                Ok(value)
            }
            ("as", &[inner, sort]) => self.value_of(inner, self.sort(sort)?),
            ("forall" | "exists" | "match" | "lambda", _) => {
                Err(head.error(format!("`{}` is not supported", head.text())))
            }
            ("_", &[name, ref indices @ ..]) => {
                let indices = indices.iter().map(|index| index.count()).collect::<Result<Vec<_>, _>>()?;
                self.indexed_constant(name.name()?, &indices).map_err(|fault| expr.error(fault))
            }
            (_, []) => Err(expr.error("expected a function and its arguments")),
            _ => {
                let arguments =
                    rest.iter().map(|&argument| self.value(argument)).collect::<Result<Vec<_>, _>>()?;
                self.application(head, &arguments)
            }
        }
    }

    fn application(&mut self, head: Expr<'a>, arguments: &[Value]) -> Result<Value, Error> {
        let at_head = |fault: Fault| head.error(fault);
        let (name, indices) = match head.list().as_deref() {
            None => (head.name()?, vec![]),
            Some(&[mark, name, ref indices @ ..]) if mark.text() == "_" => {
                (name.name()?, indices.iter().map(|index| index.count()).collect::<Result<_, _>>()?)
            }
            Some(&[mark, name, sort]) if (mark.text(), name.text()) == ("as", "const") => {
                let (ty @ Type::Array { element, .. }, &[value]) = (self.sort(sort)?, arguments) else {
                    return Err(head.error("expected an array sort and one element"));
                };
                let element = self.builder.term_of(value, Sort::Bits(element)).map_err(at_head)?;
                return Ok(Value::Array(ty, self.builder.arrays.constant(element)));
            }
            Some(_) => return Err(head.error("expected the name of a function")),
        };
        match self.globals.get(name).cloned() {
            Some(Meaning::Declared { parameters, result, id }) => {
                let arguments = self.passed(arguments, &parameters).map_err(at_head)?;
                self.builder.uninterpreted(&id, &arguments, result).map_err(at_head)
            }
            Some(Meaning::Defined { parameters, result, body }) => {
                let (names, types): (Vec<&str>, Vec<Type>) = parameters.into_iter().unzip();
                let key = (body.text().as_ptr(), self.passed(arguments, &types).map_err(at_head)?);
                if let Some(&value) = self.expanded.get(&key) {
                    return Ok(value);
                }
                let outer = std::mem::take(&mut self.locals);
                let value = self
                    .with_bindings(&names.into_iter().zip(key.1.iter().copied()).collect::<Vec<_>>(), body)?;
                self.locals = outer;
                let value = self.builder.coerce(value, result).map_err(|fault| body.error(fault))?;
                Ok(*self.expanded.entry(key).or_insert(value))
            }
            _ => self.builtin(name, &indices, arguments).map_err(at_head),
        }
    }

    fn passed(&mut self, arguments: &[Value], types: &[Type]) -> Result<Vec<Value>, Fault> {
        if arguments.len() != types.len() {
            return Err(format!("expected {} arguments, but found {}", types.len(), arguments.len()));
        }
        arguments.iter().zip(types).map(|(&value, &ty)| self.builder.coerce(value, ty)).collect()
    }

    fn with_bindings(&mut self, bindings: &[(&'a str, Value)], body: Expr<'a>) -> Result<Value, Error> {
        bindings.iter().for_each(|&(name, value)| self.locals.entry(name).or_default().push(value));
        let value = self.value(body);
        for &(name, _) in bindings {
            self.locals.entry(name).or_default().pop();
        }
        value
    }

    fn indexed_constant(&mut self, name: &str, indices: &[u32]) -> Result<Value, Fault> {
        let (terms, unknown) = (&mut self.builder.terms, || format!("`{name}` is no indexed constant"));
        match (name.strip_prefix("bv").and_then(|digits| digits.parse::<Integer>().ok()), indices) {
            (Some(value), &[width]) => {
                let width = checked_width(width.into())?;
                Ok(Value::Term(Type::Plain(Sort::Bits(width)), terms.bits(width, word::wrap(&value, width))))
            }
            (None, &[exponent_bits, precision]) => {
                let format = checked_format(exponent_bits, precision)?;
                Ok(Value::Term(
                    Type::Float(format),
                    terms.bits(format.width(), floats::special(name, format).ok_or_else(unknown)?),
                ))
            }
            _ => Err(unknown()),
        }
    }

    fn builtin(&mut self, name: &str, indices: &[u32], arguments: &[Value]) -> Result<Value, Fault> {
        let builder = &mut self.builder;
        let mut conditions = || {
            arguments.iter().map(|&value| builder.term_of(value, Sort::Bool)).collect::<Result<Vec<_>, _>>()
        };
        let term = match (name, arguments) {
            ("and" | "or" | "xor" | "=>", _) | ("not", [_]) => {
                let (conditions, terms) = (conditions()?, &mut builder.terms);
                match name {
                    "and" => Some(terms.all(conditions)),
                    "or" => Some(terms.any(conditions)),
                    "not" => Some(terms.not(conditions[0])),
                    "=>" => conditions
                        .into_iter()
                        .rev()
                        .reduce(|conclusion, premise| terms.implies(premise, conclusion)),
                    _ => conditions.into_iter().reduce(|a, b| {
                        let same = terms.eq(a, b);
                        terms.not(same)
                    }),
                }
            }
            ("ite", &[condition, a, b]) => {
                let condition = builder.term_of(condition, Sort::Bool)?;
                return builder.choose(condition, a, b);
            }
            ("=", [_, _, ..]) => {
                let links = arguments
                    .windows(2)
                    .map(|pair| builder.equal(pair[0], pair[1]))
                    .collect::<Result<Vec<_>, _>>()?;
                Some(builder.terms.all(links))
            }
            ("distinct", [_, _, ..]) => {
                let pairs =
                    (1..arguments.len()).flat_map(|later| (0..later).map(move |earlier| (earlier, later)));
                let equal = |(a, b)| match self.budget.is_spent() {
                    true => Err("this expression could not be expanded within the limits".into()),
                    false => builder.equal(arguments[a], arguments[b]),
                };
                let clashes = pairs.map(equal).collect::<Result<Vec<_>, _>>()?;
                let clash = builder.terms.any(clashes);
                Some(builder.terms.not(clash))
            }
            _ => match builder
                .apply_floats(name, indices, arguments)?
                .or(builder.apply_array(name, arguments)?)
            {
                Some(value) => return Ok(value),
                None => builder
                    .apply_bits(name, indices, arguments)?
                    .or(builder.apply_numbers(name, indices, arguments)?),
            },
        };
        term.map(|term| builder.plain(term)).ok_or_else(|| {
            let sorts: Vec<String> = arguments.iter().take(4).map(|value| value.ty().to_string()).collect();
            format!("`{name}` is unknown or not supported for arguments of sort {}", sorts.join(", "))
        })
    }
}
