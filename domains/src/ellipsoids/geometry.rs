//! The set `|L s| <= r` for a lower triangular `L`: rigorous bounds on it, and the search for an `L` that some steps keep.

use sextant_channels::Region;
use sextant_channels::value::Real;

type Matrix<T> = Vec<Vec<T>>;

/// The search for a shape makes this many trials for each entry of `L`.
const TRIALS: usize = 400;
/// All its trials together take no more products of entries than about this.
const BUDGET: usize = 1 << 21;

/// One extreme of a step: `s' = matrix * s + inputs * u`, where each `u` has its own range.
pub struct Vertex {
    /// By rows.
    pub matrix: Matrix<Real>,
    /// Each column with the range of its input.
    pub inputs: Vec<(Vec<Real>, Real)>,
}

#[derive(Debug, Persist)]
pub struct Ellipsoid {
    shape: Matrix<f64>,
    /// It encloses the inverse of the shape.
    inverse: Matrix<Real>,
    pub radius: f64,
}

fn sum(terms: impl Iterator<Item = Real>) -> Real {
    terms.fold(Real::ZERO, |sum, term| sum + term)
}

fn length(vector: impl Iterator<Item = Real>) -> f64 {
    sum(vector.map(Real::square)).sqrt().hi
}

fn square<T>(order: usize, entry: impl Fn(usize, usize) -> T) -> Matrix<T> {
    (0..order).map(|row| (0..order).map(|column| entry(row, column)).collect()).collect()
}

fn product(left: &Matrix<Real>, right: &Matrix<Real>) -> Matrix<Real> {
    square(left.len(), |row, column| sum((0..left.len()).map(|k| left[row][k] * right[k][column])))
}

fn rough_product(left: &Matrix<f64>, right: &Matrix<f64>) -> Matrix<f64> {
    square(left.len(), |row, column| (0..left.len()).map(|k| left[row][k] * right[k][column]).sum())
}

fn midpoints(matrix: &Matrix<Real>) -> Matrix<f64> {
    square(matrix.len(), |row, column| matrix[row][column].midpoint())
}

/// Whether every symmetric matrix within these intervals is positive definite: no pivot of its elimination can be zero.
fn is_definite(mut matrix: Matrix<Real>) -> bool {
    for pivot in 0..matrix.len() {
        let (upper, lower) = matrix.split_at_mut(pivot + 1);
        let above = &upper[pivot];
        if above[pivot].lo <= 0.0 || above[pivot].is_empty() {
            return false;
        }
        for row in lower {
            let factor = row[pivot] / above[pivot];
            row.iter_mut().zip(above).for_each(|(entry, other)| *entry = *entry - factor * *other);
        }
    }
    true
}

/// About the greatest factor by which a matrix lengthens a vector, from a high power of its Gram matrix.
fn rough_norm(matrix: &Matrix<f64>) -> f64 {
    let order = matrix.len();
    let mut power = square(order, |a, b| matrix.iter().map(|row| row[a] * row[b]).sum::<f64>());
    if let [first, second] = power.as_slice() {
        return ((first[0] + second[1]) / 2.0 + ((first[0] - second[1]) / 2.0).hypot(first[1])).sqrt();
    }
    let mut logarithm = 0.0;
    for squarings in 1..=16 {
        let trace: f64 = (0..order).map(|index| power[index][index]).sum();
        if trace == 0.0 {
            return 0.0;
        }
        logarithm += trace.ln() / f64::from(1 << squarings);
        power.iter_mut().flatten().for_each(|entry| *entry /= trace);
        power = rough_product(&power, &power);
    }
    logarithm.exp()
}

/// Whether a high power of a matrix shortens every vector. If none does, no ellipsoid is kept.
fn dies_out(matrix: &Matrix<f64>) -> bool {
    let power = (0..24).fold(matrix.clone(), |power, _| rough_product(&power, &power));
    power.iter().flatten().all(|entry| entry.abs() < 0.1)
}

/// A bound on the factor by which a vector is lengthened, for every matrix within some intervals.
fn norm(matrix: &Matrix<Real>) -> f64 {
    let (middle, order) = (midpoints(matrix), matrix.len());
    let exact = |row: usize, column: usize| Real::exact(middle[row][column]);
    let spread = length((0..order * order).map(|at| matrix[at / order][at % order] - exact(at / order, at % order)));
    let is_bound = |&bound: &f64| {
        let diagonal = |a, b| if a == b { Real::exact(bound).square() } else { Real::ZERO };
        is_definite(square(order, |a, b| diagonal(a, b) - sum((0..order).map(|row| exact(row, a) * exact(row, b)))))
    };
    let rough = rough_norm(&middle);
    let bound = [1e-9, 1e-6, 1e-3].map(|margin| rough * (1.0 + margin) + 1e-100).into_iter().find(is_bound);
    (Real::exact(bound.unwrap_or(f64::MAX)) + Real::exact(spread)).hi
}

impl Ellipsoid {
    fn new(shape: Matrix<f64>, radius: f64) -> Ellipsoid {
        let mut inverse: Matrix<Real> = Vec::new();
        for (row, own) in shape.iter().enumerate() {
            let entry = |column: usize| {
                let known = sum(own.iter().zip(&inverse).map(|(weight, above)| Real::exact(*weight) * above[column]));
                (Real::exact(f64::from(row == column)) - known) / Real::exact(own[row])
            };
            inverse.push((0..shape.len()).map(entry).collect());
        }
        Ellipsoid { shape, inverse, radius }
    }

    pub fn with_radius(&self, radius: f64) -> Ellipsoid {
        Ellipsoid { shape: self.shape.clone(), inverse: self.inverse.clone(), radius }
    }

    /// A step takes `|L s| <= r` to `|L s'| <= gain * r + push`. It gives the gain and the push.
    fn effect(&self, step: &Vertex) -> (f64, f64) {
        let shape = square(self.shape.len(), |row, column| Real::exact(self.shape[row][column]));
        let gain = norm(&product(&product(&shape, &step.matrix), &self.inverse));
        let added = |row: &Vec<Real>| {
            sum(step.inputs.iter().map(|(column, range)| sum(row.iter().zip(column).map(|(a, b)| *a * *b)) * *range))
        };
        (gain, length(shape.iter().map(added)))
    }

    /// Whether a step from inside stays inside.
    pub fn is_kept_by(&self, step: &Vertex) -> bool {
        let (gain, push) = self.effect(step);
        (Real::exact(gain) * Real::exact(self.radius) + Real::exact(push)).hi <= self.radius
    }

    /// The least radius that some steps keep, with this shape.
    pub fn needed_radius(&self, steps: &[Vertex]) -> Option<f64> {
        let needed = |(gain, push): (f64, f64)| (gain < 1.0).then(|| push / (1.0 - gain));
        let radius = steps.iter().try_fold(0f64, |radius, step| Some(radius.max(needed(self.effect(step))?)));
        radius.filter(|radius| *radius < 1e200)
    }

    pub fn range(&self, coordinate: usize) -> Real {
        self.bound(&Vec::from_iter((0..self.shape.len()).map(|own| Real::exact(f64::from(own == coordinate)))))
    }

    /// A shape that seems to give the least bounds under some steps. The proof does not rest on this.
    ///
    /// It is a local search, whose trials multiply the shape by a matrix near the identity. So it does not mind how thin
    /// the ellipsoid has to be.
    pub fn search(steps: &[Vertex]) -> Option<Ellipsoid> {
        let order = steps[0].matrix.len();
        let matrices: Vec<_> = steps.iter().map(|step| midpoints(&step.matrix)).collect();
        if !matrices.iter().all(dies_out) {
            return None;
        }
        // First the steps have to contract, and then the bounds to shrink.
        let cost = |shape: &Matrix<f64>| {
            let inverse = midpoints(&Ellipsoid::new(shape.clone(), 0.0).inverse);
            let (mut worst, mut radius) = (0f64, 0f64);
            for (step, matrix) in steps.iter().zip(&matrices) {
                let gain = rough_norm(&rough_product(&rough_product(shape, matrix), &inverse));
                let added = |row: &Vec<f64>| {
                    let along = |column: &[Real]| row.iter().zip(column).map(|(a, b)| a * b.midpoint()).sum::<f64>();
                    step.inputs.iter().map(|(column, range)| along(column).abs() * range.magnitude()).sum::<f64>()
                };
                let push = shape.iter().map(|row| added(row).powi(2)).sum::<f64>().sqrt();
                (worst, radius) = (worst.max(gain), radius.max(push / (1.0 - gain)));
            }
            let size: f64 = inverse.iter().map(|row| row.iter().map(|entry| entry * entry).sum::<f64>().ln()).sum();
            if worst < 1.0 { (1.0, radius.ln() + size / (2 * order) as f64) } else { (worst, f64::INFINITY) }
        };
        let mut shape = square(order, |row, column| f64::from(row == column));
        let (mut least, mut reach) = (cost(&shape), 0.5);
        for trial in 0..(TRIALS * order * (order + 1) / 2).min(BUDGET / (steps.len() * order.pow(3))) {
            let change = |row: usize, column: usize| {
                let noise = sextant_channels::Number::new("trial", ((trial * order + row) * order + column) as u128);
                f64::from(row == column) + if column <= row { reach * f64::from(noise.0 as i16) / 32768.0 } else { 0.0 }
            };
            let next = rough_product(&square(order, change), &shape);
            let own = cost(&next);
            if own < least {
                (shape, least, reach) = (next, own, (reach * 1.5).min(0.5));
            } else {
                reach = if reach < 1e-4 { 0.5 } else { reach * 0.95 };
            }
        }
        Some(Ellipsoid::new(shape, 0.0))
    }
}

impl Region for Ellipsoid {
    fn bound(&self, coefficients: &[Real]) -> Real {
        let along = |column: usize| sum(coefficients.iter().zip(&self.inverse).map(|(own, row)| *own * row[column]));
        let size = (Real::exact(length((0..self.shape.len()).map(along))) * Real::exact(self.radius)).hi;
        Real::new(-size, size)
    }

    fn dimension(&self) -> usize {
        self.shape.len()
    }

    fn save_region(self: std::sync::Arc<Self>, saver: &mut sextant_channels::persist::Saver) {
        saver.put_tagged(&self);
    }
}
