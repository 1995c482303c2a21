//! A sketch of what a value comes from, which tells at once whether two values have a source in common.
//!
//! It only decides where to look, so a wrong answer costs time or precision, never soundness.

use sextant_channels::Number;

const SIZE: usize = 12;

/// Some of the values that lead to one, the deepest first, and then zeros. Each is its depth and a hash.
#[derive(Clone, Copy, Default, PartialEq, Eq, Persist)]
pub struct Lineage([u32; SIZE]);

impl Lineage {
    pub const NONE: Lineage = Lineage([0; SIZE]);

    pub fn of(number: Number, depth: u8) -> Lineage {
        let mut own = Lineage::NONE;
        own.0[0] = u32::from(depth) << 24 | (number.0 as u32 >> 8).max(1);
        own
    }

    pub fn is_empty(&self) -> bool {
        self.0[0] == 0
    }

    /// Whether it has so many sources that the value where they meet had better stand for them.
    pub fn is_crowded(&self) -> bool {
        self.0[SIZE / 2] != 0
    }

    fn sources(&self) -> &[u32] {
        &self.0[..self.0.partition_point(|&own| own != 0)]
    }

    /// If not all fit, each keeps its share, so that a long history does not crowd out a short one.
    #[inline]
    pub fn union(&self, other: &Lineage) -> Lineage {
        if self.is_empty() || other.is_empty() {
            return if self.is_empty() { *other } else { *self };
        }
        let (ours, theirs) = (self.sources(), other.sources());
        merged(ours, theirs).unwrap_or_else(|| {
            let kept = ours.len().min((SIZE / 2).max(SIZE - theirs.len()));
            merged(&ours[..kept], &theirs[..theirs.len().min(SIZE - kept)]).unwrap_or_default()
        })
    }

    #[inline]
    pub fn meets(&self, other: &Lineage) -> bool {
        !other.is_empty() && self.0.iter().take_while(|&&own| own != 0).any(|own| other.0.contains(own))
    }
}

fn merged(mut left: &[u32], mut right: &[u32]) -> Option<Lineage> {
    let mut all = Lineage::NONE;
    for place in &mut all.0 {
        let [ours, theirs] = [left, right].map(|side| side.first().copied().unwrap_or(0));
        *place = ours.max(theirs);
        if *place == 0 {
            break;
        }
        (left, right) = (&left[usize::from(ours >= theirs)..], &right[usize::from(theirs >= ours)..]);
    }
    (left.is_empty() && right.is_empty()).then_some(all)
}
