//! Slope forms: a value as `centre + slopes * offsets`, where the offsets are those of the arguments from the middle of a
//! box. In each run some numbers of the intervals make that exact. Its excess shrinks with the square of the box.

use sextant_channels::value::Real;

use super::ARGUMENTS;

pub type Offsets = [Real; ARGUMENTS];

#[derive(Clone, Copy)]
pub struct Line {
    pub centre: Real,
    slopes: [Real; ARGUMENTS],
}

impl Line {
    pub fn flat(values: Real) -> Line {
        Line { centre: values, slopes: [Real::ZERO; ARGUMENTS] }
    }

    pub fn argument(index: usize, middle: f64) -> Line {
        let mut line = Line::flat(Real::exact(middle));
        line.slopes[index] = Real::ONE;
        line
    }

    pub fn range(&self, offsets: &Offsets) -> Real {
        let terms = self.slopes.iter().zip(offsets).filter(|(slope, _)| !slope.is_zero());
        terms.fold(self.centre, |sum, (slope, offset)| sum + *slope * *offset)
    }

    pub fn shifted(&self, shift: Real) -> Line {
        Line { centre: self.centre + shift, ..*self }
    }

    /// A line through `centre` whose slopes are a sum of those of two others, with weights.
    fn mixed(centre: Real, [(first, ours), (second, theirs)]: [(&Line, Real); 2]) -> Line {
        let part = |slope: Real, weight: Real| if slope.is_zero() { slope } else { slope * weight };
        Line {
            centre,
            slopes: std::array::from_fn(|at| part(first.slopes[at], ours) + part(second.slopes[at], theirs)),
        }
    }

    fn sloped(&self, centre: Real, factor: Real) -> Line {
        Line { centre, slopes: self.slopes.map(|slope| if slope.is_zero() { slope } else { slope * factor }) }
    }

    pub fn scaled(&self, factor: Real) -> Line {
        self.sloped(self.centre * factor, factor)
    }

    pub fn plus(&self, sign: Real, other: &Line) -> Line {
        Line::mixed(self.centre + sign * other.centre, [(self, Real::ONE), (other, sign)])
    }

    /// `x * y = cx * cy + (x - cx) * y + cx * (y - cy)`, where `y` is in `values`.
    pub fn times(&self, other: &Line, values: Real) -> Line {
        Line::mixed(self.centre * other.centre, [(self, values), (other, self.centre)])
    }

    /// `x / y = q + ((x - cx) - q * (y - cy)) / y` with `q = cx / cy`.
    pub fn over(&self, other: &Line, values: Real) -> Option<Line> {
        if values.contains(0.0) || other.centre.contains(0.0) {
            return None;
        }
        let (quotient, inverse) = (self.centre / other.centre, Real::ONE / values);
        Some(Line::mixed(quotient, [(self, inverse), (other, -quotient * inverse)]))
    }

    /// `sqrt(x) = sqrt(cx) + (x - cx) / (sqrt(cx) + sqrt(x))`.
    pub fn root(&self, values: Real) -> Option<Line> {
        let root = self.centre.sqrt();
        (self.centre.lo > 0.0 && values.lo >= 0.0).then(|| self.sloped(root, Real::ONE / (root + values.sqrt())))
    }

    /// A line that holds both.
    pub fn join(&self, other: &Line) -> Line {
        Line {
            centre: self.centre.join(other.centre),
            slopes: std::array::from_fn(|at| self.slopes[at].join(other.slopes[at])),
        }
    }

    pub fn is_bounded(&self) -> bool {
        self.slopes.iter().chain([&self.centre]).all(|own| own.is_bounded() && !own.is_empty())
    }
}
