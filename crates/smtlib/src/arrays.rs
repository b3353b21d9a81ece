//! Arrays of bit-vectors. Terms have no stores, so a `select` is resolved through them here.

use crate::settle::Dependent;
use crate::value::{Builder, Fault, Type, Value, bits_literal};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use symeval_solver::Budget;
use symeval_term::{ArrayId, Evaluator, Model, Sort, Term};

#[derive(Default)]
pub(crate) struct Arrays {
    /// Each with whether a constant array is among its parts.
    nodes: Vec<(Array, bool)>,
    selected: FxHashMap<(usize, Term), Term>,
    /// Every index in use.
    indices: BTreeSet<Term>,
    /// The condition that stands for the equality of two arrays, with the width of their indices.
    equalities: Vec<(Term, usize, usize, u32)>,
}

#[derive(Clone, Copy)]
enum Array {
    /// With the width of its indices.
    Unknown(ArrayId, u32),
    Constant(Term),
    Store {
        base: usize,
        index: Term,
        element: Term,
    },
    Choice(Term, usize, usize),
}

impl Arrays {
    pub fn choose(&mut self, condition: Term, a: usize, b: usize) -> usize {
        self.add(Array::Choice(condition, a, b), self.nodes[a].1 || self.nodes[b].1)
    }

    pub fn constant(&mut self, element: Term) -> usize {
        self.add(Array::Constant(element), true)
    }

    fn add(&mut self, array: Array, has_constant: bool) -> usize {
        self.nodes.push((array, has_constant));
        self.nodes.len() - 1
    }
}

impl Builder {
    pub fn fresh_array(&mut self, index: u32, element: u32) -> usize {
        self.arrays.add(Array::Unknown(self.terms.array(element), index), false)
    }

    pub fn apply_array(&mut self, name: &str, arguments: &[Value]) -> Result<Option<Value>, Fault> {
        let [Value::Array(ty @ Type::Array { index: index_width, element }, base), index, ref rest @ ..] =
            *arguments
        else {
            return Ok(None);
        };
        let index = self.term_of(index, Sort::Bits(index_width))?;
        self.arrays.indices.insert(index);
        Ok(match (name, rest) {
            ("select", []) => Some(Value::Term(Type::Plain(Sort::Bits(element)), self.select(base, index))),
            ("store", &[value]) => {
                let element = self.term_of(value, Sort::Bits(element))?;
                Some(Value::Array(
                    ty,
                    self.arrays.add(Array::Store { base, index, element }, self.arrays.nodes[base].1),
                ))
            }
            _ => None,
        })
    }

    /// Arrays that differ have an index that shows it. That equal arrays agree is said in
    /// [`Builder::equal_elements`], once all the indices are known.
    pub fn equal_arrays(&mut self, ty: Type, a: usize, b: usize) -> Result<Term, Fault> {
        let Type::Array { index: width, .. } = ty else { unreachable!("these are arrays") };
        if a == b {
            return Ok(Term::TRUE);
        } else if self.arrays.nodes[a].1 || self.arrays.nodes[b].1 {
            return Err("equality with a constant array is not supported".into());
        }
        let witness = self.terms.variable(Sort::Bits(width));
        let (x, y) = (self.select(a, witness), self.select(b, witness));
        let equal = self.terms.eq(x, y);
        self.arrays.indices.insert(witness);
        self.arrays.equalities.push((equal, a, b, width));
        self.unsettled.push(Dependent::Witness(witness, a, b));
        Ok(equal)
    }

    /// Equal arrays agree at every index in use. Elsewhere a model has zeros in all of them. Gives nothing
    /// if the budget runs out.
    pub fn equal_elements(&mut self, budget: &Budget) -> Option<Vec<Term>> {
        let mut conditions = Vec::new();
        for (equal, a, b, width) in self.arrays.equalities.clone() {
            for index in self.arrays.indices.clone() {
                if budget.is_spent() {
                    return None;
                } else if self.terms.width(index) == width {
                    let (x, y) = (self.select(a, index), self.select(b, index));
                    let agree = self.terms.eq(x, y);
                    conditions.push(self.terms.implies(equal, agree));
                }
            }
        }
        Some(conditions)
    }

    /// Makes the elements zero at the indices that are not in use. The solver may have left anything there.
    pub fn clear_unused_elements(&self, model: &mut Model) {
        let found = model.clone();
        let mut evaluator = found.evaluator(&self.terms);
        let used: BTreeSet<(u32, u128)> = self
            .arrays
            .indices
            .iter()
            .map(|&index| (self.terms.width(index), evaluator.eval(index)))
            .collect();
        for &(array, _) in &self.arrays.nodes {
            if let Array::Unknown(id, width) = array {
                let unused = found.elements(id).filter(|&(index, _)| !used.contains(&(width, index)));
                unused.for_each(|(index, _)| model.set_element(id, index, 0));
            }
        }
    }

    /// An index at which two arrays differ in a model. Neither has a constant array among its parts.
    pub fn difference(&self, model: &Model, a: usize, b: usize) -> Option<u128> {
        let [(a, _), (b, _)] =
            [a, b].map(|array| self.contents(model, &mut model.evaluator(&self.terms), array));
        a.keys().chain(b.keys()).copied().find(|index| a.get(index) != b.get(index))
    }

    /// `to` is a new array.
    pub fn copy_array(&self, model: &mut Model, from: usize, to: usize) {
        let (elements, _) = self.contents(model, &mut model.evaluator(&self.terms), from);
        if let Array::Unknown(id, _) = self.arrays.nodes[to].0 {
            elements.into_iter().for_each(|(index, value)| model.set_element(id, index, value));
        }
    }

    /// The value that most elements have, after those that differ from it.
    fn contents(
        &self,
        model: &Model,
        evaluator: &mut Evaluator,
        mut array: usize,
    ) -> (BTreeMap<u128, u128>, u128) {
        let mut stores = Vec::new();
        let rest = loop {
            match self.arrays.nodes[array].0 {
                Array::Unknown(id, _) => {
                    stores.extend(model.elements(id));
                    break 0;
                }
                Array::Constant(element) => break evaluator.eval(element),
                Array::Store { base, index, element } => {
                    stores.push((evaluator.eval(index), evaluator.eval(element)));
                    array = base;
                }
                Array::Choice(condition, a, b) => array = if evaluator.holds(condition) { a } else { b },
            }
        };
        let mut elements = BTreeMap::new();
        elements.extend(stores.into_iter().rev());
        elements.retain(|_, value| *value != rest);
        (elements, rest)
    }

    fn select(&mut self, array: usize, at: Term) -> Term {
        if let Some(&element) = self.arrays.selected.get(&(array, at)) {
            return element;
        }
        let deeper = |builder: &mut Builder, array| {
            stacker::maybe_grow(64 << 10, 4 << 20, || builder.select(array, at))
        };
        let element = match self.arrays.nodes[array].0 {
            Array::Unknown(id, _) => self.terms.read(id, at, 1),
            Array::Constant(element) => element,
            Array::Store { base, index, element } => match self.terms.eq(index, at) {
                Term::TRUE => element,
                hit => {
                    let older = deeper(self, base);
                    self.terms.ite(hit, element, older)
                }
            },
            Array::Choice(condition, a, b) => {
                let (a, b) = (deeper(self, a), deeper(self, b));
                self.terms.ite(condition, a, b)
            }
        };
        self.arrays.selected.insert((array, at), element);
        element
    }

    pub fn array_literal(&self, model: &Model, evaluator: &mut Evaluator, ty: Type, array: usize) -> String {
        let Type::Array { index: index_width, element: width } = ty else { unreachable!("this is an array") };
        let (stores, rest) = self.contents(model, evaluator, array);
        let store = |(&index, &value)| {
            format!(" {} {})", bits_literal(index, index_width), bits_literal(value, width))
        };
        let closing: String = stores.iter().map(store).collect();
        format!("{}((as const {ty}) {}){closing}", "(store ".repeat(stores.len()), bits_literal(rest, width))
    }
}
