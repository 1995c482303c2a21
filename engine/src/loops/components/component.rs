//! One component: the ranges that it assumes of its inputs, its invariant, and the ranges that it guarantees.

use sextant_channels::Facts;
use sextant_channels::value::{FloatRange, Real};
use sextant_ir::FloatKind;

use super::course::Course;

/// An input is assumed as it is for this many growths, and then with a margin, which spares passes for small ones.
const EXACT_GROWTHS: u32 = 3;
const MARGIN: f64 = 2e-3;
/// Inputs that grow more often than this are in a feedback loop, which needs the relations round it.
const MAX_GROWTHS: u32 = 24;

#[derive(Default, Persist)]
pub struct Component {
    /// What it assumes, once it has been called.
    pub inputs: Option<Vec<Facts>>,
    growths: u32,
    /// What it guarantees, if it returns at all.
    pub outputs: Option<Vec<Facts>>,
    /// It leads to its invariant.
    pub course: Option<Course>,
    /// Whether the last two are proved under the assumptions as they are now.
    pub is_solved: bool,
    pub is_in_place: bool,
    /// Whether it was put in place after its guarantees had been used, which may have left coarse ranges behind.
    pub has_left_traces: bool,
}

impl Component {
    pub fn has_invariant(&self) -> bool {
        self.course.is_some()
    }

    pub fn covers(&self, inputs: &[Facts]) -> bool {
        self.is_solved && self.inputs.iter().flatten().zip(inputs).all(|(assumed, met)| assumed.includes(met))
    }

    pub fn is_pending(&self) -> bool {
        self.inputs.is_some() && !self.is_solved
    }

    pub fn put_in_place(&mut self) {
        let has_left_traces = self.has_left_traces || self.outputs.is_some();
        *self = Component { is_in_place: true, has_left_traces, ..Component::default() };
    }

    pub fn forget_invariant(&mut self) {
        (self.course, self.is_solved) = (None, false);
    }

    /// Lets the assumptions hold some more values. The first time, all must be given.
    pub fn assume(&mut self, values: impl Iterator<Item = Option<Facts>>) {
        let Some(inputs) = &mut self.inputs else {
            return self.inputs = values.collect::<Option<_>>().filter(|_| !self.is_in_place);
        };
        let mut has_grown = false;
        for (assumed, value) in inputs.iter_mut().zip(values) {
            let Some(joined) = value.filter(|value| !assumed.includes(value)).map(|value| assumed.join(&value)) else {
                continue;
            };
            *assumed = if self.growths < EXACT_GROWTHS { joined } else { padded(assumed, joined) };
            has_grown = true;
        }
        self.growths += u32::from(has_grown && self.is_solved);
        self.is_solved &= !has_grown;
        if self.growths > MAX_GROWTHS {
            self.put_in_place();
        }
    }
}

/// With a margin on each side of a float range that has moved.
fn padded(old: &Facts, new: Facts) -> Facts {
    let (Facts::Float(floats), before, after) = (new, old.finite(), new.finite()) else { return new };
    let margin = |bound: f64, has_moved: bool| if has_moved && bound.abs() < 1e30 { bound.abs() * MARGIN } else { 0.0 };
    let range =
        Real::new(after.lo - margin(after.lo, after.lo < before.lo), after.hi + margin(after.hi, after.hi > before.hi));
    // These bounds are values of every float type.
    let wider = FloatRange::from_real(range, FloatKind::F32);
    Facts::Float(floats.join(wider.finite_part()))
}

pub fn joined(left: Option<Vec<Facts>>, right: Option<Vec<Facts>>) -> Option<Vec<Facts>> {
    match (left, right) {
        (Some(left), Some(right)) => Some(left.iter().zip(&right).map(|(ours, theirs)| ours.join(theirs)).collect()),
        (left, right) => left.or(right),
    }
}
