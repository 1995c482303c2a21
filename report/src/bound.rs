//! The ends of a range, kept exact in every format.

use std::cmp::Ordering;
use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use serde_json::value::RawValue;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    Int(i128),
    Float(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Range {
    pub min: Bound,
    pub max: Bound,
}

impl Bound {
    /// Compares the numbers exactly, an integer with a float too. NaN has no order.
    pub fn compare(self, other: Bound) -> Option<Ordering> {
        match (self, other) {
            (Bound::Int(a), Bound::Int(b)) => Some(a.cmp(&b)),
            (Bound::Float(a), Bound::Float(b)) => a.partial_cmp(&b),
            (Bound::Float(_), Bound::Int(_)) => other.compare(self).map(Ordering::reverse),
            // Rounding is monotonic, so it can only blur a difference into a tie, where `b` is an integer.
            (Bound::Int(a), Bound::Float(b)) => match (a as f64).partial_cmp(&b)? {
                Ordering::Equal if b >= i128::MAX as f64 => Some(Ordering::Less),
                Ordering::Equal => Some(a.cmp(&(b as i128))),
                order => Some(order),
            },
        }
    }

    /// Whether this is at most `other`.
    pub fn at_most(self, other: Bound) -> bool {
        self.compare(other).is_some_and(Ordering::is_le)
    }
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Bound::Int(value) => write!(f, "{value}"),
            // Unlike `Display`, this switches to an exponent for very large and very small numbers.
            Bound::Float(value) => write!(f, "{value:?}"),
        }
    }
}

impl std::str::FromStr for Bound {
    type Err = std::num::ParseFloatError;

    fn from_str(text: &str) -> Result<Bound, Self::Err> {
        text.parse().map(Bound::Int).or_else(|_| text.parse().map(Bound::Float))
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{}, {}]", self.min, self.max)
    }
}

impl Serialize for Bound {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Bound::Int(value) => serializer.serialize_i128(value),
            Bound::Float(value) if value.is_finite() => serializer.serialize_f64(value),
            Bound::Float(_) => serializer.collect_str(self),
        }
    }
}

/// Reads JSON only: it takes the number's own text, because `serde_json` rounds integers beyond 64 bits.
impl<'de> Deserialize<'de> for Bound {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Bound, D::Error> {
        let raw = Box::<RawValue>::deserialize(deserializer)?;
        let text = raw.get();
        text.trim_matches('"').parse().map_err(|_| D::Error::custom(format!("{text} is not a bound")))
    }
}
