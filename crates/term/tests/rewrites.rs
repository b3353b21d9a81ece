//! Random terms are built beside their truth tables, which are computed without any rewriting.

use fastrand::Rng;
use symeval_term::word::{self, mask};
use symeval_term::*;

const OPS: [BitOp; 13] = {
    use BitOp::*;
    [Add, Sub, Mul, UDiv, SDiv, URem, SRem, And, Or, Xor, Shl, LShr, AShr]
};

#[test]
fn every_rule_fires_and_keeps_the_value_for_all_inputs() {
    let mut fired = vec![0; Rule::ALL.len()];
    for seed in 0..rounds(100) {
        let terms = Table::grow(seed, &[1, 3, 4, 6, 8], true);
        for (&rule, count) in Rule::ALL.iter().zip(&mut fired) {
            *count += terms.times_fired(rule);
        }
    }
    let idle: Vec<_> = Rule::ALL.iter().zip(fired).filter(|&(_, count)| count < 3).collect();
    assert!(idle.is_empty(), "untested: {idle:?}");
}

#[test]
fn rewrites_keep_the_value_at_machine_widths() {
    for seed in 0..rounds(200) {
        Table::grow(seed, &[8, 32, 64, 127, 128], false);
    }
}

fn rounds(quick: u64) -> u64 {
    std::env::var("SYMEVAL_ROUNDS").map_or(quick, |text| text.parse().expect("a number of rounds"))
}

/// Terms, each with the value it must have under each model.
struct Table {
    terms: Terms,
    rng: Rng,
    seed: u64,
    widths: &'static [u32],
    models: Vec<Model>,
    rows: Vec<Row>,
}

#[derive(Clone)]
struct Row {
    term: Term,
    values: Vec<u128>,
}

impl Table {
    fn grow(seed: u64, widths: &'static [u32], exhaustive: bool) -> Terms {
        let models = vec![Model::default(); if exhaustive { 256 } else { 40 }];
        let mut table =
            Table { terms: Terms::default(), rng: Rng::with_seed(seed), seed, widths, models, rows: vec![] };
        let sizes = if exhaustive { [4, 3, 1] } else { [32, 64, 128] };
        let mut shift = 0;
        for width in sizes {
            let term = table.terms.variable(if width == 1 { Sort::Bool } else { Sort::Bits(width) });
            let values: Vec<u128> = (0..table.models.len() as u128)
                .map(|row| if exhaustive { row >> shift & mask(width) } else { table.value(width) })
                .collect();
            table.models.iter_mut().zip(&values).for_each(|(model, &value)| model.set_variable(term, value));
            table.rows.push(Row { term, values });
            shift += width;
        }
        for _ in 0..120 {
            table.step();
        }
        table.terms
    }

    fn value(&mut self, width: u32) -> u128 {
        let small = self.rng.u128(0..5);
        let value = match self.rng.u8(0..5) {
            0 => small,
            1 => small.wrapping_neg(),
            2 => (1u128 << self.rng.u32(0..width)).wrapping_sub(self.rng.u128(0..2)),
            3 => word::sign_bit(width).wrapping_add(small).wrapping_sub(2),
            _ => self.rng.u128(..),
        };
        value & mask(width)
    }

    /// Mostly a recent row, so that terms nest and share parts.
    fn pick(&mut self, wanted: impl Fn(Sort) -> bool) -> Option<Row> {
        let fitting =
            |row: &&Row| wanted(self.terms.sort(row.term)) && self.terms.constant(row.term).is_none();
        let rows: Vec<&Row> = self.rows.iter().rev().filter(fitting).collect();
        let reach = if self.rng.bool() { rows.len().min(3) } else { rows.len() };
        self.rng.choice(&rows[..reach]).map(|&row| row.clone())
    }

    fn operand(&mut self, sort: Sort) -> Row {
        self.pick(|other| other == sort).filter(|_| self.rng.u8(0..3) > 0).unwrap_or_else(|| {
            let value = self.value(if let Sort::Bits(width) = sort { width } else { 1 });
            Row { term: self.terms.literal(sort, value), values: vec![value; self.models.len()] }
        })
    }

    fn step(&mut self) {
        let first = self.pick(|sort| sort != Sort::Bool).expect("the variables");
        let (sort, width) = (self.terms.sort(first.term), self.terms.width(first.term));
        let (a, b) = match self.rng.u8(0..5) {
            0 => (self.operand(sort), self.operand(sort)),
            1 => (self.operand(sort), first),
            _ => (first, self.operand(sort)),
        };
        let (p, q) = (self.operand(Sort::Bool), self.operand(Sort::Bool));
        let (x, y, signed) = (a.term, b.term, self.rng.bool());
        match self.rng.u8(0..22) {
            kind @ 0..7 => {
                let op = OPS[self.rng.usize(..if kind < 3 { 3 } else { OPS.len() })];
                self.binary(op, &a, &b);
            }
            7 => {
                let op = OPS[self.rng.usize(..3)];
                let expected = |v: &[u128]| word::signed_overflow(op, width, v[0], v[1]).into();
                self.add(&[&a, &b], |t| t.signed_overflow(op, x, y), expected);
            }
            8 | 9 => {
                let relation = if signed { Relation::SLe } else { Relation::ULe };
                let expected = |v: &[u128]| (!word::less(signed, width, v[1], v[0])).into();
                self.add(&[&a, &b], |t| t.compare(relation, x, y), expected);
            }
            10 | 11 => drop(self.add(&[&a, &b], |t| t.eq(x, y), |v| (v[0] == v[1]).into())),
            12 | 13 => {
                let inner = self.choose(&p, &a, &b);
                self.choose(&q, &inner, if signed { &a } else { &b });
            }
            14 | 15 => {
                let to = self.widths[self.rng.usize(..self.widths.len())];
                self.resize(&a, to, signed);
            }
            16 => self.slice_and_join(&a),
            17 => self.floats(&a, &b),
            18 | 19 => self.undo(&a, &b, signed),
            _ => self.connectives(&p, &q),
        }
    }

    fn choose(&mut self, p: &Row, a: &Row, b: &Row) -> Row {
        self.add(&[p, a, b], |t| t.ite(p.term, a.term, b.term), |v| if v[0] == 1 { v[1] } else { v[2] })
    }

    /// An operation and then its inverse, which rarely meet by chance.
    fn undo(&mut self, a: &Row, b: &Row, signed: bool) {
        let width = self.terms.width(a.term);
        let op = OPS[self.rng.usize(7..10)];
        let once = self.binary(op, a, b);
        self.binary(op, &once, b);
        let wide = self.resize(a, self.widths[4], signed);
        let factor = self.operand(Sort::Bits(self.widths[4]));
        let product = self.binary(BitOp::Mul, &wide, &factor);
        let op = OPS[self.rng.usize(3..7)];
        self.binary(op, &product, &factor);
        self.add(&[&product, &factor], |t| t.eq(product.term, factor.term), |v| (v[0] == v[1]).into());
        let cut = self.rng.u32(1..=width);
        let low = self.resize(a, cut, signed);
        self.resize(&low, width, signed);
    }

    fn binary(&mut self, op: BitOp, a: &Row, b: &Row) -> Row {
        let width = self.terms.width(a.term);
        self.add(&[a, b], |t| t.binary(op, a.term, b.term), |v| word::binary(op, width, v[0], v[1]))
    }

    fn resize(&mut self, a: &Row, to: u32, signed: bool) -> Row {
        let from = self.terms.width(a.term);
        let expected = |v: &[u128]| mask(to) & if signed { word::signed(v[0], from) as u128 } else { v[0] };
        self.add(&[a], |t| t.resize(a.term, to, signed), expected)
    }

    fn slice_and_join(&mut self, a: &Row) {
        let width = self.terms.width(a.term);
        let cut = self.rng.u32(0..width);
        let size = self.rng.u32(1..=width - cut);
        let high = self.add(&[a], |t| t.extract(a.term, cut, size), |v| v[0] >> cut & mask(size));
        let other = self.widths[self.rng.usize(..2)];
        let (high, low) = match self.rng.u8(0..3) {
            0 if cut > 0 => (high, self.add(&[a], |t| t.extract(a.term, 0, cut), |v| v[0] & mask(cut))),
            1 => (self.operand(Sort::Bits(other)), high),
            _ => (high, self.operand(Sort::Bits(other))),
        };
        let shift = self.terms.width(low.term);
        if shift + self.terms.width(high.term) <= self.widths[4] {
            self.add(&[&high, &low], |t| t.concat(high.term, low.term), |v| v[0] << shift | v[1]);
        }
    }

    fn connectives(&mut self, p: &Row, q: &Row) {
        let both = self.add(&[p, q], |t| t.and(p.term, q.term), |v| v[0] & v[1]);
        let not_q = self.add(&[q], |t| t.not(q.term), |v| v[0] ^ 1);
        let r = match self.rng.u8(0..4) {
            0 => self.add(&[p, &not_q], |t| t.and(p.term, not_q.term), |v| v[0] & v[1]),
            1 => self.add(&[p, &not_q], |t| t.eq(p.term, not_q.term), |v| (v[0] == v[1]).into()),
            _ => {
                let r = self.operand(Sort::Bool);
                self.choose(&r, p, q)
            }
        };
        self.add(&[&both, &r], |t| t.or(both.term, r.term), |v| v[0] | v[1]);
    }

    fn floats(&mut self, a: &Row, b: &Row) {
        let width = self.terms.width(a.term);
        let wide = FloatFormat::new(4, 8).expect("a small format");
        let widen = match FloatFormat::new(2, width.saturating_sub(2)).filter(|_| self.rng.bool()) {
            Some(narrow) => FloatFunction::nearest(FloatKind::Convert(wide), narrow),
            None => FloatFunction::nearest(FloatKind::FromInt { width: width as u8, signed: true }, wide),
        };
        let (a, b) = (self.float(widen, &[a]), self.float(widen, &[b]));
        let relation = [FloatRelation::Eq, FloatRelation::Lt, FloatRelation::Le][self.rng.usize(..3)];
        self.float(FloatFunction::nearest(FloatKind::Compare(relation), wide), &[&a, &b]);
        let test = if self.rng.bool() { FloatKind::IsNan } else { FloatKind::IsFinite };
        self.float(FloatFunction::nearest(test, wide), &[&a]);
        self.rows.retain(|row| row.term != a.term && row.term != b.term);
    }

    fn float(&mut self, function: FloatFunction, rows: &[&Row]) -> Row {
        let operands: Vec<Term> = rows.iter().map(|row| row.term).collect();
        self.add(rows, |t| t.float(function, &operands), |v| function.apply([v[0], v[v.len() - 1], 0]))
    }

    /// Builds a term, and checks its value and every cached fact under every model.
    fn add(
        &mut self,
        of: &[&Row],
        build: impl Fn(&mut Terms) -> Term,
        expected: impl Fn(&[u128]) -> u128,
    ) -> Row {
        let term = build(&mut self.terms);
        let terms = &self.terms;
        let (width, (modulus, residue), (zeros, ones)) =
            (terms.width(term), terms.congruence(term), terms.known_bits(term));
        let (atoms, constant) = terms.linear(term);
        let mut values = Vec::new();
        for (index, model) in self.models.iter().enumerate() {
            let operands: Vec<u128> = of.iter().map(|row| row.values[index]).collect();
            let value = expected(&operands);
            let context = || {
                let nodes: Vec<_> = of.iter().map(|row| terms.node(row.term)).collect();
                format!(
                    "seed {}: {nodes:?} at {operands:?} gave {:?} of width {width}",
                    self.seed,
                    terms.node(term)
                )
            };
            let mut evaluator = model.evaluator(terms);
            assert_eq!(evaluator.eval(term), value, "{}", context());
            assert!(terms.range(term).contains(value, width), "range, {}", context());
            assert!(
                value % modulus == residue && value & zeros == 0 && !value & ones == 0,
                "facts, {}",
                context()
            );
            let sum = atoms
                .iter()
                .fold(constant, |sum, &(atom, c)| sum.wrapping_add(c.wrapping_mul(evaluator.eval(atom))));
            assert_eq!(sum & mask(width), value, "linear form, {}", context());
            if let Some((bounded, span)) = terms.as_bound(term) {
                assert_eq!(
                    span.contains(evaluator.eval(bounded), terms.width(bounded)),
                    value == 1,
                    "{}",
                    context()
                );
            }
            values.push(value);
        }
        self.rows.push(Row { term, values });
        self.rows[self.rows.len() - 1].clone()
    }
}
