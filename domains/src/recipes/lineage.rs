//! A sketch of what a value comes from, which tells at once whether two values have a source in common.
//!
//! It only decides where to look, so a wrong answer costs time or precision, never soundness.

use sextant_channels::Number;

const SIZE: usize = 8;

/// The latest of the values in which independent sources have met, the deepest first. Each is its depth and a hash.
#[derive(Clone, Copy, Default, PartialEq, Eq, Persist)]
pub struct Lineage([u32; SIZE]);

impl Lineage {
    pub const NONE: Lineage = Lineage([0; SIZE]);

    pub fn is_empty(&self) -> bool {
        self.0[0] == 0
    }

    pub fn with(&self, number: Number, depth: u8) -> Lineage {
        let mut own = Lineage::NONE;
        own.0[0] = u32::from(depth) << 24 | (number.0 as u32 >> 8).max(1);
        self.union(&own)
    }

    #[inline]
    pub fn union(&self, other: &Lineage) -> Lineage {
        if self.is_empty() || other.is_empty() {
            return if self.is_empty() { *other } else { *self };
        }
        let (mut left, mut right) = (0, 0);
        Lineage(std::array::from_fn(|_| {
            let (ours, theirs) = (self.0[left], other.0[right]);
            (left, right) = (left + usize::from(ours >= theirs), right + usize::from(theirs >= ours));
            ours.max(theirs)
        }))
    }

    #[inline]
    pub fn meets(&self, other: &Lineage) -> bool {
        !other.is_empty() && self.0.iter().take_while(|&&own| own != 0).any(|own| other.0.contains(own))
    }
}
