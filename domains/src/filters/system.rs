//! A linear system `s' = A s + B u + e`, and rigorous bounds on the states that it can reach.
//!
//! For an output `c`, let `v_k` be `c A^k` as computed in floating point, so that `v_k A = v_(k+1) - d_k` for a small
//! `d_k`. Then `c s_t` is the sum of `v_k (B u + e)` over the first `N` steps back in time, plus `v_N s_(t-N)`, minus
//! the sum of `d_k s`. The first part is the absolute sum of the impulse response. The other two are at most
//! `(|v_N| + sum |d_k|) S`, where `S` bounds every coordinate, and the same inequality for the unit outputs gives `S`.

use std::sync::Mutex;

use sextant_channels::value::Real;
use sextant_channels::{Region, Var};
use smallvec::SmallVec;

pub type Vector = SmallVec<[f64; 4]>;

/// The response is followed until it is this small beside where it began.
const NEGLIGIBLE: f64 = 1e-6;
/// A system whose response lasts longer than this many multiplications is not bounded here.
const MAX_WORK: usize = 40_000_000;
/// The report gets no more of a response than this.
const LONGEST_RESPONSE: usize = 1 << 18;
/// The sum of all that follows is small too, even in a slow system.
const DIED_AWAY: f64 = 1e-11;

/// Some multiple of a direction.
#[derive(Clone, Debug, PartialEq, Persist)]
pub struct Segment {
    pub direction: Vector,
    pub range: Real,
}

/// A sum of segments and a box.
#[derive(Clone, Debug, Default, PartialEq, Persist)]
pub struct Zonotope {
    pub segments: Vec<Segment>,
    pub sides: SmallVec<[Real; 4]>,
}

/// What sets a system in motion.
#[derive(Clone, Debug, Default, Persist)]
pub struct Excitation {
    /// What each step may add.
    pub drive: Zonotope,
    pub starts: Vec<Zonotope>,
}

/// The states that are reached from one of the starts by any number of steps.
#[derive(Debug, Persist)]
pub struct Reachable {
    /// By rows.
    pub matrix: Vec<Vector>,
    pub whole: Excitation,
    /// The part of it that the loop itself brings, and that a loop around it has to allow for. It only guides guesses.
    pub own: Excitation,
    /// The variables of enclosing loops that the state was loaded from. They too only guide guesses.
    pub homes: Vec<Var>,
    /// The range of each coordinate, and a bound on them all.
    pub ranges: Vec<Real>,
    size: f64,
    /// Outputs that were bounded before.
    known: Mutex<Vec<(Vector, Real)>>,
}

/// Why a system has no bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unbounded {
    Unstable,
    TooSlow,
}

pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

fn norm(vector: &[f64]) -> f64 {
    vector.iter().map(|entry| entry.abs()).sum()
}

impl Zonotope {
    /// The least and the greatest product with a vector, to nearest.
    fn extent(&self, vector: &[f64]) -> (f64, f64) {
        let terms = self.segments.iter().map(|segment| (dot(vector, &segment.direction), segment.range));
        terms.chain(vector.iter().copied().zip(self.sides.iter().copied())).fold(
            (0.0, 0.0),
            |(lo, hi), (weight, range)| {
                let (a, b) = (weight * range.lo, weight * range.hi);
                (lo + a.min(b), hi + a.max(b))
            },
        )
    }

    /// A bound on every coordinate.
    pub fn size(&self) -> f64 {
        let segments: f64 =
            self.segments.iter().map(|segment| norm(&segment.direction) * segment.range.magnitude()).sum();
        segments + self.sides.iter().map(|side| side.magnitude()).fold(0.0, f64::max)
    }

    pub fn range_along(&self, direction: &[f64]) -> Option<Real> {
        self.segments.iter().find(|own| *own.direction == *direction).map(|own| own.range)
    }

    /// Whether it holds another one, segment by segment. No two segments of one have the same direction.
    pub fn includes(&self, other: &Zonotope) -> bool {
        other.segments.iter().all(|theirs| theirs.range.is_zero() || self.range_along(&theirs.direction).is_some())
            && self
                .segments
                .iter()
                .all(|own| own.range.includes(other.range_along(&own.direction).unwrap_or(Real::ZERO)))
            && self.sides.iter().zip(&other.sides).all(|(ours, theirs)| ours.includes(*theirs))
    }

    pub fn join(&mut self, other: &Zonotope) {
        for own in &mut self.segments {
            own.range = own.range.join(other.range_along(&own.direction).unwrap_or(Real::ZERO));
        }
        for theirs in other.segments.iter().filter(|theirs| !theirs.range.is_zero()) {
            if self.range_along(&theirs.direction).is_none() {
                self.segments.push(Segment { range: theirs.range.join(Real::ZERO), ..theirs.clone() });
            }
        }
        self.sides.iter_mut().zip(&other.sides).for_each(|(ours, theirs)| *ours = ours.join(*theirs));
    }

    fn permuted(&self, order: &[usize]) -> Zonotope {
        let segment = |own: &Segment| Segment { direction: permuted(&own.direction, order), range: own.range };
        Zonotope { segments: self.segments.iter().map(segment).collect(), sides: permuted(&self.sides, order) }
    }
}

pub fn permuted<T: Clone, C: FromIterator<T>>(items: &[T], order: &[usize]) -> C {
    order.iter().map(|&index| items[index].clone()).collect()
}

impl Excitation {
    pub fn permuted(&self, order: &[usize]) -> Excitation {
        let starts = self.starts.iter().map(|start| start.permuted(order)).collect();
        Excitation { drive: self.drive.permuted(order), starts }
    }

    pub fn includes(&self, other: &Excitation) -> bool {
        self.drive.includes(&other.drive)
            && other.starts.iter().all(|start| self.starts.iter().any(|wider| wider.includes(start)))
    }

    pub fn join(&mut self, other: &Excitation) {
        self.drive.join(&other.drive);
        other.starts.iter().for_each(|start| self.add_start(start.clone()));
    }

    pub fn add_start(&mut self, start: Zonotope) {
        let is_alike = |own: &&mut Zonotope| {
            own.segments.iter().map(|s| &s.direction).eq(start.segments.iter().map(|s| &s.direction))
        };
        match self.starts.iter_mut().find(is_alike) {
            Some(own) => own.join(&start),
            None => self.starts.push(start),
        }
    }
}

impl Reachable {
    pub fn new(matrix: Vec<Vector>, whole: Excitation) -> Result<Reachable, Unbounded> {
        let order = matrix.len();
        let (own, homes, ranges, known) = Default::default();
        let mut system = Reachable { matrix, whole, own, homes, ranges, size: 0.0, known };
        if !system.whole.starts.iter().chain([&system.whole.drive]).all(|zonotope| zonotope.size() < 1e200) {
            return Err(Unbounded::TooSlow);
        }
        system.check_decay()?;
        let unit = |row: usize| (0..order).map(|column| f64::from(row == column)).collect::<Vector>();
        let sums: Vec<(Real, f64)> =
            (0..order).map(|row| system.sum(&unit(row)).ok_or(Unbounded::TooSlow)).collect::<Result<_, _>>()?;
        let (largest, feedback) =
            sums.iter().fold((0f64, 0f64), |(size, rest), sum| (size.max(sum.0.magnitude()), rest.max(sum.1)));
        if feedback >= 0.5 {
            return Err(Unbounded::TooSlow);
        }
        system.size = largest / (1.0 - feedback) * (1.0 + 1e-12);
        system.ranges = sums.iter().map(|&(range, rest)| range + system.tail(rest)).collect();
        Ok(system)
    }

    /// Squares the matrix until it is plainly shrinking or growing. The proof does not rest on this.
    fn check_decay(&self) -> Result<(), Unbounded> {
        let (mut power, order) = (self.matrix.clone(), self.matrix.len());
        for squarings in 0..48 {
            let size = power.iter().map(|row| norm(row)).fold(0.0, f64::max);
            if size < NEGLIGIBLE {
                return if (order * order) << squarings <= 2 * MAX_WORK { Ok(()) } else { Err(Unbounded::TooSlow) };
            } else if size > 1e30 {
                return Err(if squarings < 28 { Unbounded::Unstable } else { Unbounded::TooSlow });
            }
            power = power
                .iter()
                .map(|row| (0..order).map(|column| (0..order).map(|k| row[k] * power[k][column]).sum()).collect())
                .collect();
        }
        Err(Unbounded::TooSlow)
    }

    fn tail(&self, weight: f64) -> Real {
        Real::new(-weight, weight) * Real::exact(self.size)
    }

    /// The values of an output but for a remainder, and the weight of that remainder as a multiple of `size`.
    fn sum(&self, output: &[f64]) -> Option<(Real, f64)> {
        let (order, first) = (output.len(), norm(output));
        let (mut vector, mut next): (Vector, Vector) = (output.into(), output.into());
        let (mut driven, mut range, mut mass) = ((0.0, 0.0), Real::EMPTY, 0.0);
        let has_start = self.whole.starts.iter().any(|start| start.size() > 0.0);
        for steps in 0..MAX_WORK / (order * order) {
            // The run may have started this many steps ago.
            for start in self
                .whole
                .starts
                .iter()
                .filter(|_| has_start)
                .map(|start| start.extent(&vector))
                .chain((!has_start).then_some((0.0, 0.0)))
            {
                range = range.join(Real { lo: driven.0 + start.0, hi: driven.1 + start.1 });
            }
            let size = norm(&vector);
            mass += size;
            if size <= first * NEGLIGIBLE {
                range = range.join(Real { lo: driven.0, hi: driven.1 });
                // Each sum above has fewer than `steps + 4 * order + 16` roundings, each of a part of `mass * scale`.
                let scale = self.whole.starts.iter().chain([&self.whole.drive]).map(Zonotope::size).fold(0.0, f64::max);
                let error = (steps + 4 * order + 16) as f64 * f64::EPSILON * mass * scale + 1e-290;
                let spread = self.matrix.iter().map(|row| norm(row)).fold(0.0, f64::max);
                let rest = (size + (order + 1) as f64 * f64::EPSILON * spread * mass) * (1.0 + 1e-9) + 1e-290;
                return Some((range + Real::new(-error, error), rest));
            }
            let added = self.whole.drive.extent(&vector);
            driven = (driven.0 + added.0, driven.1 + added.1);
            next.fill(0.0);
            for (weight, row) in vector.iter().zip(&self.matrix) {
                next.iter_mut().zip(row).for_each(|(entry, factor)| *entry += weight * factor);
            }
            std::mem::swap(&mut vector, &mut next);
        }
        None
    }

    fn by_ranges(&self, coefficients: impl Iterator<Item = Real>) -> Real {
        coefficients.zip(&self.ranges).fold(Real::ZERO, |sum, (coefficient, range)| sum + coefficient * *range)
    }

    /// The values of one coordinate after a unit of the first input. They go on past `least` until the state dies away.
    pub fn impulse_response(&self, coordinate: usize, least: usize) -> Vec<f64> {
        let Some(mut state) = self.whole.drive.segments.first().map(|segment| segment.direction.clone()) else {
            return Vec::new();
        };
        let (mut response, first) = (Vec::new(), norm(&state));
        while response.len() < least || response.len() < LONGEST_RESPONSE && norm(&state) > first * DIED_AWAY {
            response.push(state[coordinate]);
            state = self.matrix.iter().map(|row| dot(row, &state)).collect();
        }
        response
    }
}

impl Region for Reachable {
    fn save_region(self: std::sync::Arc<Self>, saver: &mut sextant_channels::persist::Saver) {
        saver.put_tagged(&self);
    }

    /// Most outputs that are asked for are multiples of a few, so each is bounded through a rounded one.
    fn bound(&self, coefficients: &[Real]) -> Real {
        let middle: Vector = coefficients.iter().map(|coefficient| coefficient.midpoint()).collect();
        let largest =
            middle.iter().fold(0f64, |largest, entry| if entry.abs() > largest.abs() { *entry } else { largest });
        if !(1e-200..1e200).contains(&largest.abs()) {
            return self.by_ranges(coefficients.iter().copied());
        }
        // The answer must not depend on what was asked before, as threads ask in any order.
        let coarse = |entry: f64| {
            if entry.abs() < 1e-12 { 0.0 } else { f64::from_bits((entry.to_bits() + (1 << 33)) >> 34 << 34) }
        };
        let direction: Vector = middle.iter().map(|entry| coarse(entry / largest)).collect();
        let mut known = self.known.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let index = known.iter().position(|entry| entry.0 == direction).unwrap_or_else(|| {
            let range = self.sum(&direction).map_or(Real::TOP, |(range, rest)| range + self.tail(rest));
            if known.len() >= 64 {
                known.remove(0);
            }
            known.push((direction.clone(), range));
            known.len() - 1
        });
        let ((direction, range), scale) = (&known[index], Real::exact(largest));
        scale * *range
            + self.by_ranges(coefficients.iter().zip(direction).map(|(own, entry)| *own - scale * Real::exact(*entry)))
    }

    fn dimension(&self) -> usize {
        self.matrix.len()
    }
}
