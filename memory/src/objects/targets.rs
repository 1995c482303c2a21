//! The bases that a value may be an address in, with the offsets for each.

use sextant_channels::IntFacts;
use sextant_channels::value::IntRange;
use sextant_ir::{BinaryOp, IntType, Program};
use smallvec::SmallVec;
use triomphe::Arc;

use crate::objects::base::Base;
use crate::objects::member::Member;
use crate::objects::word::Word;

#[derive(Clone, Copy, Debug, PartialEq, Persist)]
pub struct Target {
    pub base: Base,
    /// In bytes. The value's number bounds it too.
    pub offsets: IntFacts,
    pub member: Member,
}

impl Target {
    /// One that may go anywhere in its object.
    pub fn new(base: Base, offsets: IntFacts) -> Target {
        Target { base, offsets, member: Member::None }
    }

    pub(crate) fn of_word(word: Word, offsets: IntFacts) -> Target {
        Target { base: word.base, offsets, member: word.member.unpacked(word.bits as i64) }
    }

    /// Adds another of the same base.
    pub(crate) fn absorb(&mut self, other: &Target) {
        self.member = Member::join((self.member, self.offsets.range), (other.member, other.offsets.range));
        self.offsets = self.offsets.join(&other.offsets);
    }

    pub(crate) fn includes(&self, other: &Target) -> bool {
        self.base == other.base
            && self.offsets.includes(&other.offsets)
            && self.member.includes(other.member, other.offsets.range)
    }
}

pub type TargetList = SmallVec<[Target; 2]>;

/// Sorted by base, and never just [`Base::NONE`]: a plain number has no targets at all.
#[derive(Clone, Debug, PartialEq, Persist)]
pub struct Targets(Arc<TargetList>);

impl Targets {
    pub fn single(base: Base) -> Option<Targets> {
        Targets::new([Target::new(base, IntFacts::TOP)])
    }

    pub(crate) fn of_word(word: Word) -> Option<Targets> {
        if word.is_number() { None } else { Targets::new([Target::of_word(word, IntFacts::TOP)]) }
    }

    /// Joins the offsets of a base that comes twice.
    pub fn new(targets: impl IntoIterator<Item = Target>) -> Option<Targets> {
        let mut list: TargetList = targets.into_iter().collect();
        list.sort_by_key(|target| target.base);
        list.dedup_by(|next, kept| {
            let is_same = next.base == kept.base;
            if is_same {
                kept.absorb(next);
            }
            is_same
        });
        match list.as_mut_slice() {
            [] | [Target { base: Base::NONE, .. }] => return None,
            // The number says it all, and nothing here has to be widened.
            [only] => only.offsets = IntFacts::TOP,
            _ => {}
        }
        Some(Targets(Arc::new(list)))
    }

    pub fn list(&self) -> &[Target] {
        &self.0
    }

    pub fn bases(&self) -> impl Iterator<Item = Base> + '_ {
        self.0.iter().map(|target| target.base)
    }

    pub fn as_single(&self) -> Option<Base> {
        (self.0.len() == 1).then(|| self.0[0].base)
    }

    /// For a pointer with a single base that has moved by one of `shifts`.
    pub fn moved(&self, shifts: IntRange) -> Targets {
        match self.list() {
            [only @ Target { member: Member::Loose { .. }, .. }] => {
                Targets(Arc::new(SmallVec::from_slice(&[Target { member: only.member.moved(shifts), ..*only }])))
            }
            _ => self.clone(),
        }
    }

    /// The targets of a value whose number satisfies `number`, each with the offsets that are left to it.
    pub fn spread(targets: Option<&Targets>, number: &IntFacts) -> TargetList {
        let Some(targets) = targets else {
            return SmallVec::from_slice(&[Target::new(Base::NONE, *number)]);
        };
        let narrowed = targets.0.iter().map(|target| Target { offsets: target.offsets.meet(number), ..*target });
        narrowed.filter(|target| !target.offsets.is_empty()).collect()
    }
}

/// Whether the offsets of one target are so few that a widening only joins them, which it can do only so often. They are
/// mostly those of members, such as two timers of one object, and what lies beyond would be of another type.
pub(crate) fn are_few(offsets: &IntFacts) -> bool {
    offsets.values(4).is_some()
}

/// Whether absolute addresses are too many to be a device's, so that they may have come from an object's.
pub fn are_wild(program: &Program, addresses: &IntFacts) -> bool {
    addresses.range.hi.saturating_sub(addresses.range.lo) >= 1 << (program.target.pointer_bits - 2)
}

pub(crate) fn shifted(offsets: &IntFacts, op: BinaryOp, shift: &IntFacts) -> IntFacts {
    let congruence = offsets.congruence.binary(op, shift.congruence);
    IntFacts { congruence, ..IntFacts::within(offsets.range.binary(op, shift.range)) }.reduced()
}

pub(crate) fn wrapped(offsets: &IntFacts, ty: IntType) -> IntFacts {
    if offsets.range.fits(ty) {
        return *offsets;
    }
    IntFacts { congruence: offsets.congruence.wrap(ty), ..IntFacts::within(offsets.range.wrap(ty)) }.reduced()
}
