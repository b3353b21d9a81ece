//! Lays out an expression with the user's names, and names the large parts that come more than once.

use std::collections::{BTreeSet, HashMap};

use symeval_ir::{FloatKind, Language, Program};
use symeval_spec::algebra::{Expr, Fold, IntType, Kind, Node, Op, Role, Sort, Substitution};
use symeval_spec::{Objects, Specification, rounded_fold};
use symeval_term::{BitOp, FloatFunction, FloatKind as Function, FloatOp, FloatRelation, Rounding};

use super::tree::{Operator, Tree};

/// A part of this size that comes twice gets a name. So does any search that does.
const LARGE: u32 = 28;

pub(super) struct Printer<'a> {
    pub program: &'a Program,
    pub spec: &'a Specification,
    pub objects: &'a Objects,
    pub language: Language,
    /// The indices in scope, outermost first.
    pub indices: Vec<(Expr, String)>,
    taken: BTreeSet<String>,
    /// How often each part came in the pass before, and in this one.
    pub counted: HashMap<Expr, usize>,
    pub uses: HashMap<Expr, usize>,
    names: HashMap<Expr, Vec<String>>,
    /// Each name with its parameters, and its formula.
    pub definitions: Vec<(Tree, Tree)>,
    /// What holds wherever the part that is being laid out matters.
    pub known: Expr,
    /// Only the length of the text is wanted, so nothing is named.
    pub is_trial: bool,
    pub has_unknowns: bool,
}

impl<'a> Printer<'a> {
    pub fn new(program: &'a Program, spec: &'a Specification, objects: &'a Objects) -> Printer<'a> {
        let entry = &program[spec.entry];
        let parameters = entry.parameters.iter().map(|parameter| parameter.name.clone());
        let mentioned = spec
            .parts()
            .into_iter()
            .flat_map(|part| part.free().to_vec())
            .filter(|free| free.role() == Some(Role::Object));
        let taken = parameters.chain(mentioned.map(|object| objects[object].name.clone())).collect();
        let (indices, counted, uses, names, definitions) = Default::default();
        Printer {
            program,
            spec,
            objects,
            language: entry.language,
            indices,
            taken,
            counted,
            uses,
            names,
            definitions,
            known: true.into(),
            is_trial: false,
            has_unknowns: (spec.parts().into_iter().flat_map(Expr::everything))
                .any(|part| matches!(part.op(), Some(Op::Unknown(..)))),
        }
    }

    pub fn either<T>(&self, c: T, fortran: T) -> T {
        if self.language == Language::C { c } else { fortran }
    }

    /// Lays out something with one more index in scope.
    pub fn with_index<T>(&mut self, index: Expr, inside: impl FnOnce(&mut Self, Tree) -> T) -> T {
        let mut names = ["i", "j", "l", "p", "q"]
            .map(String::from)
            .into_iter()
            .chain((1..).map(|number| format!("i{number}")));
        let name = names
            .find(|name| !self.taken.contains(name) && self.indices.iter().all(|own| own.1 != *name))
            .expect("there is no end");
        self.indices.push((index, name.clone()));
        let result = inside(self, Tree::Name(name));
        self.indices.pop();
        result
    }

    fn new_name(&mut self, stem: &str) -> String {
        let mut names = [stem.to_string()].into_iter().chain((2..).map(|number| format!("{stem}{number}")));
        names.find(|name| self.taken.insert(name.clone())).expect("there is no end")
    }

    /// A search inside a formula always gets a name, since it is a sentence.
    pub fn tree(&mut self, expr: Expr) -> Tree {
        let tree = self.whole(expr);
        if matches!(tree, Tree::Search(..)) && !self.is_trial {
            *self.uses.entry(self.abstracted(expr).0).or_default() += 1;
        }
        tree
    }

    pub fn whole(&mut self, expr: Expr) -> Tree {
        let is_search = matches!(expr.fold(), Some(Fold::First | Fold::Last | Fold::Position { .. }));
        if let Some(mark) = self.as_unknown(expr) {
            return mark;
        } else if let Some(folded) = expr
            .open(&[])
            .filter(|folded| matches!(folded.fold, Fold::Iterate { .. }) && rounded_fold(folded).is_none())
        {
            return self.recurrence(expr, folded.fold, folded.count());
        } else if self.is_trial && expr.size() > 2000 {
            return Tree::name("t");
        } else if self.is_trial
            || !is_search && (expr.size() < LARGE || self.is_short(expr))
            || matches!(expr.op(), Some(Op::Cell(_) | Op::Event(_) | Op::Not | Op::Fits(_)))
        {
            return self.unnamed(expr);
        }
        let (key, arguments) = self.abstracted(expr);
        let uses = self.uses.entry(key).or_default();
        *uses += 1;
        match self.counted.get(&key) {
            None if *uses > 1 => return Tree::name("t"),
            None | Some(1) => return self.unnamed(expr),
            Some(_) => {}
        }
        if !self.names.contains_key(&key) {
            let name = self.new_name(if is_search {
                "k"
            } else if expr.sort() == Sort::Truth {
                "c"
            } else {
                "t"
            });
            self.names.insert(key, vec![name.clone()]);
            let definition = (applied(name, arguments.clone()), self.unnamed(expr));
            self.definitions.push(definition);
        }
        applied(self.names[&key][0].clone(), arguments)
    }

    /// A part whose size is mostly that of the searches in it.
    fn is_short(&self, expr: Expr) -> bool {
        let is_search =
            |part: &Expr| matches!(part.fold(), Some(Fold::First | Fold::Last)) && part.is_closed();
        let searches = expr.everything().into_iter().filter(is_search);
        Substitution::of(searches.map(|search| (search, Expr::index()))).apply(expr).size() < LARGE
    }

    /// The same for whatever its indices are called, and those indices.
    fn abstracted(&self, expr: Expr) -> (Expr, Vec<Tree>) {
        let used: Vec<&(Expr, String)> = self.indices.iter().filter(|index| expr.mentions(index.0)).collect();
        let parameter = |at: u32| Expr::verbatim(Node::Symbol(Role::Index, u32::MAX - at, Kind::Whole));
        let key =
            Substitution::of(used.iter().zip(0..).map(|(index, at)| (index.0, parameter(at)))).apply(expr);
        (key, used.iter().map(|index| Tree::name(&index.1)).collect())
    }

    /// A variable after some iterations of a recurrence, which is among the definitions.
    fn recurrence(&mut self, expr: Expr, fold: Fold, count: Expr) -> Tree {
        let (Fold::Iterate { variables, which, gap }, false) = (fold, self.is_trial) else {
            return Tree::call("r", [self.tree(count)]);
        };
        let mut folded = expr
            .open(&self.indices.iter().map(|index| index.0).collect::<Vec<_>>())
            .expect("it is a fold")
            .counting(0.into());
        folded.fold = Fold::Iterate { variables, which: 0, gap };
        let (key, arguments) = self.abstracted(folded.close());
        let at =
            |name: &String, count: Tree| Tree::Call(name.clone(), [arguments.clone(), vec![count]].concat());
        if !self.names.contains_key(&key) {
            let stems = &self.spec.gaps[gap as usize].variables;
            let names: Vec<String> = stems
                .iter()
                .map(|stem| self.new_name(&format!("{}_at", if stem.is_empty() { "value" } else { stem })))
                .collect();
            self.names.insert(key, names.clone());
            for (position, name) in names.iter().enumerate() {
                let first = (at(name, Tree::Literal("0".into())), self.tree(folded.outer[2 + position]));
                let next = self.with_index(folded.index(), |printer, index| {
                    let outside = printer.indices.len();
                    let earlier = names.iter().map(|name| at(name, index.clone()).text(printer.language));
                    printer
                        .indices
                        .extend(folded.variables[1..].iter().copied().zip(earlier.collect::<Vec<_>>()));
                    let step = printer.tree(folded.inner[position]);
                    printer.indices.truncate(outside);
                    (at(name, index.infix(Operator::Plus, Tree::Literal("1".into()))), step)
                });
                self.definitions.extend([first, next]);
            }
        }
        let count = self.tree(count);
        at(&self.names[&key][usize::from(which)], count)
    }

    fn unnamed(&mut self, expr: Expr) -> Tree {
        match *expr.node() {
            Node::Polynomial(_) => self.polynomial(expr),
            Node::Symbol(..) => {
                let parameter = self.spec.parameters.iter().position(|&parameter| parameter == expr);
                let parameter = parameter.map(|at| &self.program[self.spec.entry].parameters[at].name);
                Tree::name(
                    self.indices
                        .iter()
                        .rfind(|index| index.0 == expr)
                        .map(|index| &index.1)
                        .or(parameter)
                        .map_or("?", String::as_str),
                )
            }
            Node::Bind(..) => self.fold(expr),
            _ if expr.sort() == Sort::Truth => self.condition(expr, true),
            Node::Apply(op, ref operands) => self.operation(op, operands),
        }
    }

    pub fn operation(&mut self, op: Op, operands: &[Expr]) -> Tree {
        match (op, operands) {
            (Op::Cell(kind), &[object, offset]) => return self.cell(object, offset, kind),
            (Op::Address, &[object, offset]) => return self.address(object, offset),
            (Op::Ite, &[condition, a, b]) if a.sort().is_number() => {
                let picks =
                    |high: Expr, low: Expr| condition == high.at_least(low) || condition == low.below(high);
                if picks(a, b) || picks(b, a) {
                    return Tree::call(if picks(a, b) { "max" } else { "min" }, [self.tree(a), self.tree(b)]);
                }
            }
            (Op::FloorQuotient, &[a, b]) if self.language == Language::C && a.sort() == Sort::Integer => {
                let constant = b
                    .as_integer()
                    .filter(|b| *b > 1 && b.count_ones() == 1)
                    .map(|b| i128::from(b.trailing_zeros()).into());
                if let Some(amount) =
                    constant.or(b.applied(Op::Power).filter(|[base, _]| base.is(2)).map(|[_, amount]| amount))
                {
                    return self.tree(a).infix(Operator::Bits(">>"), self.tree(amount));
                }
            }
            _ => {}
        }
        let mut trees: Vec<Tree> = operands.iter().map(|&operand| self.tree(operand)).collect();
        let infix = |operator| trees[0].clone().infix(operator, trees[1].clone());
        let is_c = self.language == Language::C;
        match op {
            Op::Ite => Tree::Choice(Box::new(trees.try_into().expect("a choice has three parts"))),
            Op::Quotient if operands[1].is(1) => Tree::call(self.either("trunc", "int"), &trees[..1]),
            Op::FloorQuotient if operands[1].is(1) => Tree::call("floor", &trees[..1]),
            Op::Quotient => infix(Operator::Over),
            Op::FloorQuotient => Tree::call("floor_div", trees),
            Op::Wrap(ty) => self.wrapped(ty, trees.remove(0)),
            Op::Bit(op) => {
                let (symbol, name) = [("&", "iand"), ("|", "ior"), ("^", "ieor")]
                    [usize::from(op == BitOp::Or) + 2 * usize::from(op == BitOp::Xor)];
                if is_c { infix(Operator::Bits(symbol)) } else { Tree::call(name, trees) }
            }
            Op::Power => infix(Operator::Power),
            Op::Reciprocal => self.real(1.into()).infix(Operator::Over, trees.remove(0)),
            Op::Abs => Tree::call("abs", trees),
            Op::Min => Tree::call("min", trees),
            Op::Max => Tree::call("max", trees),
            Op::MatrixPower(row, column) => {
                let matrix = Tree::Matrix(
                    trees[1..].chunks((trees.len() - 1).isqrt()).map(<[Tree]>::to_vec).collect(),
                );
                let place = [row, column].map(|at| Tree::Literal((at + u8::from(!is_c)).to_string()));
                Tree::Subscript(Box::new(matrix.infix(Operator::Power, trees.swap_remove(0))), place.into())
            }
            Op::Math(name, _) if &*name.text() == "%" && is_c => infix(Operator::Remainder),
            Op::Math(name, Kind::Event) => Tree::name(&*name.text()),
            Op::Math(name, _) | Op::Event(name) => Tree::call(&name.text().replace('%', "mod"), trees),
            Op::Float(function) => self.float(function, trees),
            Op::FloatConstant(kind, bits) => self.float_literal(bits, kind),
            Op::FloatNeg => Tree::Minus(Box::new(trees.remove(0))),
            Op::FloatAbs => Tree::call(self.either("fabs", "abs"), trees),
            Op::Text(text) if is_c => Tree::Literal(crate::c_values::string(text.text().bytes())),
            Op::Text(text) => {
                Tree::Literal(format!("'{}'", text.text().escape_debug().to_string().replace("\\'", "''")))
            }
            Op::Fits(ty) => Tree::call("fits", [Tree::name(self.type_name(ty)), trees.remove(0)]),
            Op::Shared => Tree::call("same_address", trees),
            Op::IsSet => Tree::call("is_set", trees),
            Op::Unset(_) => Tree::name("<unset>"),
            Op::Group => trees.remove(0),
            _ => Tree::name("infinity"),
        }
    }

    fn type_name(&self, IntType { bits, signed }: IntType) -> String {
        let long = if self.program.target.pointer_bits == 64 { "long" } else { "long long" };
        let names = [(8, "char"), (16, "short"), (32, "int"), (64, long), (128, "__int128")];
        match (names.iter().find(|name| name.0 == bits), signed) {
            _ if self.language == Language::Fortran && signed => format!("int{bits}"),
            (Some((32, _)), false) => "unsigned".into(),
            (Some((8, _)), true) => "signed char".into(),
            (Some((_, name)), _) => format!("{}{name}", if signed { "" } else { "unsigned " }),
            (None, _) => format!("{}_BitInt({bits})", if signed { "" } else { "unsigned " }),
        }
    }

    fn wrapped(&self, ty: IntType, value: Tree) -> Tree {
        let mask = Tree::Literal((ty.greatest()).to_string());
        match (self.language, ty.signed) {
            (Language::C, false) if ty.bits < 8 || !ty.bits.is_power_of_two() => {
                value.infix(Operator::Bits("&"), mask)
            }
            (Language::C, _) => Tree::Prefix(format!("({})", self.type_name(ty)), Box::new(value)),
            (_, true) => Tree::call("int", [value, Tree::name(self.type_name(ty))]),
            _ => Tree::call("modulo", [value, Tree::Literal(ty.modulus().to_string())]),
        }
    }

    pub fn float_literal(&self, bits: u128, kind: FloatKind) -> Tree {
        let is_fortran = self.language == Language::Fortran && kind <= FloatKind::Double;
        Tree::Literal(if is_fortran {
            crate::fortran_values::real(bits, kind)
        } else {
            crate::c_values::typed_float(bits, kind)
        })
    }

    pub fn as_float(&self, bits: u32, value: Tree) -> Tree {
        match self.language {
            Language::C => Tree::Prefix(
                format!(
                    "({})",
                    [(32, "float"), (64, "double"), (80, "long double")]
                        .iter()
                        .find(|name| name.0 == bits)
                        .map_or("_Float128", |name| name.1)
                ),
                Box::new(value),
            ),
            _ if bits <= 64 => Tree::call(if bits == 32 { "real" } else { "dble" }, [value]),
            _ => Tree::call("real", [value, Tree::Literal((bits / 8).to_string())]),
        }
    }

    fn float(&self, function: FloatFunction, mut trees: Vec<Tree>) -> Tree {
        let call = |c, fortran| Tree::call(self.either(c, fortran), trees.clone());
        let operator = match function.kind {
            Function::Binary(FloatOp::Add) => Operator::Plus,
            Function::Binary(FloatOp::Sub) => Operator::Minus,
            Function::Binary(FloatOp::Mul) => Operator::Times,
            Function::Binary(FloatOp::Div) => Operator::Over,
            Function::Compare(FloatRelation::Eq) => Operator::Equal,
            Function::Compare(FloatRelation::Lt) => Operator::Less,
            Function::Compare(FloatRelation::Le) => Operator::AtMost,
            Function::Binary(FloatOp::Fmod) => return call("fmod", "mod"),
            Function::FromInt { .. } => return self.as_float(function.format.width(), trees.remove(0)),
            Function::Convert(to) => return self.as_float(to.width(), trees.remove(0)),
            Function::ToInt { width, signed } => {
                return self.wrapped(IntType { bits: width.into(), signed }, trees.remove(0));
            }
            Function::FitsInt { width, signed } => {
                return Tree::call(
                    "fits",
                    [Tree::name(self.type_name(IntType { bits: width.into(), signed })), trees.remove(0)],
                );
            }
            Function::Round => {
                return match function.rounding {
                    Rounding::NearestEven => call("rint", "ieee_rint"),
                    Rounding::NearestAway => call("round", "anint"),
                    Rounding::TowardZero => call("trunc", "aint"),
                    Rounding::Up => call("ceil", "ceiling"),
                    Rounding::Down => call("floor", "floor"),
                };
            }
            _ => return call("sqrt", "sqrt"),
        };
        trees.remove(0).infix(operator, trees.remove(0))
    }
}

fn applied(name: String, arguments: Vec<Tree>) -> Tree {
    if arguments.is_empty() { Tree::Name(name) } else { Tree::Call(name, arguments) }
}
