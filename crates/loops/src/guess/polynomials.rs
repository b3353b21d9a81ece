//! The polynomials that vanish on a set of points, by the Buchberger-Möller algorithm.
//!
//! Monomials are taken in order of degree. One whose values depend linearly on those before it gives a
//! relation, and its multiples are skipped. The arithmetic is modulo a prime, and small fractions are
//! recovered from it.

use symeval_term::word::gcd;
use symeval_term::{BitOp, Term, Terms};

use super::is_heavy;

const PRIME: u64 = (1 << 61) - 1;
const HIGHEST_DEGREE: usize = 6;
const MOST_MONOMIALS: usize = 110;
const MOST_POINTS: usize = 400;
/// A relation needs this many more points than it has freedom, or it is an accident.
const SPARE_POINTS: usize = 4;
const LARGEST_IN_PRODUCT: i128 = 256;
const MOST_HEAVY: usize = 8;
const LARGEST_COEFFICIENT: i128 = 1 << 20;

/// The columns that are multiplied, in rising order.
type Monomial = Vec<usize>;
/// A sum that is zero.
type Relation = Vec<(i128, Monomial)>;

/// An independent combination of monomials.
struct Reduced {
    values: Vec<u64>,
    /// Where `values` has a 1, and every later one a 0.
    pivot: usize,
    combination: Vec<u64>,
}

/// The equations that hold at every point. Each column has its term, and whether that is signed.
pub(super) fn equations(terms: &mut Terms, points: &[Vec<i128>], columns: &[(Term, bool)]) -> Vec<Term> {
    let (mut equations, mut heavy) = (Vec::new(), 0);
    for relation in relations(points) {
        let used = relation.iter().flat_map(|(_, factors)| factors);
        let Some(width) = used.map(|&column| terms.width(columns[column].0)).max() else { continue };
        let mut sum = terms.bits(width, 0);
        for (coefficient, factors) in relation {
            let product = factors.iter().fold(terms.bits(width, coefficient as u128), |product, &column| {
                let factor = terms.resize(columns[column].0, width, columns[column].1);
                terms.binary(BitOp::Mul, product, factor)
            });
            sum = terms.binary(BitOp::Add, sum, product);
        }
        let equation = terms.eq_with(sum, 0);
        heavy += usize::from(is_heavy(terms, equation));
        equations.extend((heavy <= MOST_HEAVY).then_some(equation));
    }
    equations
}

fn relations(points: &[Vec<i128>]) -> Vec<Relation> {
    let points: Vec<&Vec<i128>> = points.iter().step_by(points.len().div_ceil(MOST_POINTS).max(1)).collect();
    let columns = points.first().map_or(0, |point| point.len());
    let (mut kept, mut reduced, mut relations) = (Vec::<Monomial>::new(), Vec::<Reduced>::new(), Vec::new());
    let mut layer = vec![Monomial::new()];
    for _ in 0..=HIGHEST_DEGREE {
        let first = kept.len();
        for monomial in layer {
            if kept.len() >= MOST_MONOMIALS.min(points.len().saturating_sub(SPARE_POINTS)) {
                return relations;
            }
            let value = |point: &&Vec<i128>| {
                monomial.iter().fold(1, |product, &column| {
                    multiply(product, point[column].rem_euclid(PRIME.into()) as u64)
                })
            };
            let mut values: Vec<u64> = points.iter().map(value).collect();
            let mut combination = vec![0; kept.len()];
            combination.push(1);
            for row in &reduced {
                let factor = PRIME - values[row.pivot];
                add_multiple(&mut values, &row.values, factor);
                add_multiple(&mut combination, &row.combination, factor);
            }
            if let Some(pivot) = values.iter().position(|&value| value != 0) {
                let scale = inverse(values[pivot]);
                values.iter_mut().chain(&mut combination).for_each(|value| *value = multiply(*value, scale));
                reduced.push(Reduced { values, pivot, combination });
                kept.push(monomial);
            } else {
                relations.extend(recover(&combination, kept.iter().chain([&monomial])));
            }
        }
        layer = successors(&kept[first..], columns);
    }
    relations
}

/// The monomials of the next degree all of whose divisors are among these.
fn successors(kept: &[Monomial], columns: usize) -> Vec<Monomial> {
    let longer = kept.iter().flat_map(|monomial| {
        (monomial.last().copied().unwrap_or(0)..columns).map(|column| [&monomial[..], &[column]].concat())
    });
    let without = |monomial: &Monomial, index: usize| [&monomial[..index], &monomial[index + 1..]].concat();
    let mut longer: Vec<Monomial> = longer
        .filter(|monomial| (0..monomial.len()).all(|index| kept.contains(&without(monomial, index))))
        .collect();
    longer.sort_by(|a, b| a.iter().rev().cmp(b.iter().rev()));
    longer
}

/// Whole coefficients, unless they are large, or only say that one column has few values.
fn recover<'a>(combination: &[u64], monomials: impl Iterator<Item = &'a Monomial>) -> Option<Relation> {
    let parts = combination.iter().zip(monomials).filter(|(value, _)| **value != 0);
    let parts: Vec<((i128, i128), &Monomial)> =
        parts.map(|(&value, monomial)| Some((fraction(value)?, monomial))).collect::<Option<_>>()?;
    let mut common = 1i128;
    for ((_, denominator), _) in &parts {
        common = Some(common / gcd(common as u128, *denominator as u128) as i128 * denominator)
            .filter(|&common| common <= LARGEST_COEFFICIENT)?;
    }
    let leading = parts.last()?.1;
    let one_column = parts.iter().flat_map(|(_, monomial)| *monomial).all(|column| *column == leading[0]);
    let whole = parts
        .iter()
        .map(|&((numerator, denominator), monomial)| (numerator * (common / denominator), monomial.clone()));
    let is_plain = leading.len() == 1
        || !one_column && whole.clone().all(|(coefficient, _)| coefficient.abs() <= LARGEST_IN_PRODUCT);
    is_plain.then(|| whole.collect())
}

/// The small fraction that a residue stands for, by the extended Euclidean algorithm.
fn fraction(residue: u64) -> Option<(i128, i128)> {
    let (mut previous, mut current) = ((i128::from(PRIME), 0i128), (i128::from(residue), 1i128));
    while current.0 > 1 << 32 {
        let quotient = previous.0 / current.0;
        (previous, current) =
            (current, (previous.0 - quotient * current.0, previous.1 - quotient * current.1));
    }
    (current.1.abs() <= 1 << 12).then_some((current.0 * current.1.signum(), current.1.abs()))
}

fn multiply(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    ((product as u64 & PRIME) + (product >> 61) as u64) % PRIME
}

fn add_multiple(target: &mut [u64], source: &[u64], factor: u64) {
    target
        .iter_mut()
        .zip(source)
        .for_each(|(target, &source)| *target = (*target + multiply(source, factor)) % PRIME);
}

fn inverse(value: u64) -> u64 {
    (0..61).rev().fold(1, |power, bit| {
        multiply(multiply(power, power), if (PRIME - 2) >> bit & 1 == 1 { value } else { 1 })
    })
}

#[cfg(test)]
mod tests {
    use super::relations;

    #[test]
    fn finds_the_sum_of_squares() {
        let points: Vec<Vec<i128>> = (0..40).map(|n| vec![n, (0..=n).map(|k| k * k).sum()]).collect();
        assert_eq!(
            relations(&points),
            [vec![(1, vec![0]), (-6, vec![1]), (3, vec![0, 0]), (2, vec![0, 0, 0])]]
        );
    }

    #[test]
    fn finds_nothing_in_noise() {
        let mut random = fastrand::Rng::with_seed(1);
        let points: Vec<Vec<i128>> =
            (0..200).map(|_| (0..3).map(|_| random.i128(..1000).rem_euclid(1000)).collect()).collect();
        assert!(relations(&points).is_empty());
    }
}
