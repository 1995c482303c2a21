//! Interferences: what one task may do to the others, as a set of values for each part of each shared object.

use std::collections::BTreeMap;

use sextant_channels::value::{FloatRange, IntRange};
use sextant_channels::{Facts, IntFacts, Shared, Var, Widening};
use sextant_ir::{IntType, Scalar};

use crate::objects::base::Base;
use crate::objects::targets::{Target, TargetList, are_few};
use crate::objects::types::any;
use crate::tasks::locks::Handle;

/// The widening steps that a growing set takes. The first ones only join, and each costs a run of other tasks.
const STEPS: [Option<u32>; 7] = [None, None, Some(0), Some(1), Some(3), Some(6), Some(u32::MAX)];

/// One copy of a leaf of an object's layout, or all of them. The parts of an object are disjoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Persist)]
pub struct Part {
    pub base: Base,
    pub leaf: usize,
    pub copy: Option<u64>,
}

impl Part {
    /// It stands for the size of an allocated block, and is unwritten if the block may have been freed.
    pub fn size(base: Base) -> Part {
        Part { base, leaf: usize::MAX, copy: None }
    }

    pub fn first(base: Base) -> Part {
        Part { base, leaf: 0, copy: None }
    }
}

/// A set of values that names no variable.
#[derive(Clone, Debug, PartialEq, Persist)]
pub struct Values {
    pub ty: Scalar,
    /// Sorted. Plain integers are offsets from [`Base::NONE`].
    pub targets: TargetList,
    pub floats: FloatRange,
    pub maybe_unwritten: bool,
}

impl Values {
    pub(crate) fn none(ty: Scalar) -> Values {
        Values { ty, targets: TargetList::new(), floats: FloatRange::EMPTY, maybe_unwritten: false }
    }

    pub fn is_empty(&self) -> bool {
        self.targets.is_empty() && self.floats.is_empty() && !self.maybe_unwritten
    }

    pub fn offsets(&self, base: Base) -> Option<IntFacts> {
        self.targets.iter().find(|target| target.base == base).map(|target| target.offsets)
    }

    pub fn add(&mut self, target: Target) {
        match self.targets.binary_search_by_key(&target.base, |own| own.base) {
            Ok(index) => self.targets[index].absorb(&target),
            Err(index) => self.targets.insert(index, target),
        }
    }

    pub fn join(&mut self, other: &Values) {
        other.targets.iter().for_each(|&target| self.add(target));
        self.floats = self.floats.join(other.floats);
        self.maybe_unwritten |= other.maybe_unwritten;
    }

    pub fn includes(&self, other: &Values) -> bool {
        other.targets.iter().all(|target| self.targets.iter().any(|own| own.includes(target)))
            && self.floats.includes(other.floats)
            && self.maybe_unwritten >= other.maybe_unwritten
    }

    /// Those of these values that a cell may hold after it was given one of `earlier`. A pointer to an object that
    /// `moves` may since have come to dangle or to name another base.
    pub fn since(&self, earlier: &Values, moves: impl Fn(Base) -> bool) -> Values {
        let has_moved = earlier.targets.iter().any(|target| moves(target.base));
        let kept = |target: &Target| match has_moved && (target.base == Base::DANGLING || moves(target.base)) {
            true => Some(*target),
            false => Some(Target { offsets: earlier.offsets(target.base)?.meet(&target.offsets), ..*target }),
        };
        Values {
            ty: self.ty,
            targets: self.targets.iter().filter_map(kept).filter(|target| !target.offsets.is_empty()).collect(),
            floats: self.floats.meet(earlier.floats),
            maybe_unwritten: self.maybe_unwritten && earlier.maybe_unwritten,
        }
    }

    /// Adds the mixtures of these values, when they are moved `piece` bits at a time. A mixture of addresses is wild,
    /// which would bury the alarm of its race, so it is added only if `mixes_addresses`.
    pub(crate) fn tear(&mut self, piece: u8, mixes_addresses: bool) {
        if self.ty.bits() <= piece {
            return;
        }
        let is_one = matches!(&self.targets[..], [only] if only.offsets.range.as_exact().is_some());
        let range = match (any(self.ty), &self.targets[..]) {
            (Facts::Float(all), _) if self.floats.as_exact().is_none() && !self.floats.is_empty() => {
                return self.floats = all;
            }
            (Facts::Float(_), _) | (_, []) => return,
            _ if is_one => return,
            (all, [Target { base: Base::NONE, offsets, .. }]) => match offsets.range {
                IntRange { lo: 0.., hi, .. } if hi >> piece == 0 => return,
                IntRange { lo: 0.., hi, .. } => IntRange::new(0, i128::MAX >> (hi.leading_zeros() - 1)),
                _ => all.range(),
            },
            (all, _) if mixes_addresses => all.range(),
            _ => return,
        };
        self.add(Target::new(Base::NONE, IntFacts::within(range)));
    }

    pub fn widen(&mut self, other: &Values, step: u32, widening: &Widening, shared: &Shared) {
        let old = self.clone();
        self.join(other);
        let further = |var, sign: f64, bound: f64| sign * widening.extrapolate(var, sign, sign * bound, step, shared);
        if let (Scalar::Float(kind), true) = (self.ty, old.floats.has_finite()) {
            let (var, new) = (Some(Var::float(u32::MAX, kind)), self.floats);
            let lo = if new.lo < old.floats.lo { further(var, -1.0, new.lo) } else { new.lo };
            let hi = if new.hi > old.floats.hi { further(var, 1.0, new.hi) } else { new.hi };
            self.floats = new.join(FloatRange::from_bounds(lo, hi, kind));
        }
        for target in &mut self.targets {
            let Some(old) = old.targets.iter().find(|own| own.base == target.base) else { continue };
            target.member = target.member.widened(old.member);
            if matches!(self.ty, Scalar::Pointer { .. }) && are_few(&target.offsets) {
                continue;
            }
            let (old, new) = (old.offsets, target.offsets.range);
            let lo = if new.lo < old.range.lo { further(None, -1.0, new.lo as f64) as i128 } else { new.lo };
            let hi = if new.hi > old.range.hi { further(None, 1.0, new.hi as f64) as i128 } else { new.hi };
            let limits = match self.ty {
                Scalar::Pointer { bits } if target.base != Base::NONE => IntRange::of(IntType::signed(bits + 1)),
                ty => any(ty).range(),
            };
            let range = IntRange::new(lo, hi).meet(limits).join(new);
            target.offsets = IntFacts { congruence: target.offsets.congruence, ..IntFacts::within(range) }.reduced();
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Persist)]
pub enum Channel {
    /// What the task wrote, as it is when the task ends.
    Left,
    /// What it wrote, as it is when this task may run.
    Shown(usize),
    /// What the part held when the task began, as far as it may still hold that when this handler starts.
    Initial(usize),
    /// What it writes in pieces of this many bits, between which this handler may start.
    Torn(usize, u8),
    /// The life of the object may end while this thread is alive. Its part is [`Part::size`].
    Ended(usize),
    /// What a part that the lock protects holds when the task lets go of it.
    Released(Handle),
    /// The sum of the part and another at those times, or else their difference.
    Related { lock: Handle, other: Part, is_sum: bool },
    /// What a block holds when it moves with a message.
    Moved,
    /// A message in a queue. Its parts have no object: see [`crate::kernel::messages`].
    Sent { queue: Handle, form: u64, item: Item },
}

/// What one set says of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Persist)]
pub enum Item {
    /// The bits from one offset to another: one value, or bytes of these values.
    Stretch(u64, u64),
    /// The sum of the values at two offsets, or else their difference.
    Pair {
        first: u64,
        second: u64,
        is_sum: bool,
    },
    /// The blocks that move with it, and the token that it carries, as the targets of the set.
    Parcels,
    Token,
}

#[derive(Clone, Debug, Default, PartialEq, Persist)]
pub struct Interference(pub BTreeMap<(Channel, Part), Values>);

/// How often each set of one interference has grown.
#[derive(Default)]
pub struct Ages {
    counts: BTreeMap<(Channel, Part), usize>,
    pub has_widened: bool,
}

impl Interference {
    pub fn add(&mut self, channel: Channel, part: Part, values: Values) {
        if !values.is_empty() {
            self.0.entry((channel, part)).and_modify(|known| known.join(&values)).or_insert(values);
        }
    }

    /// The sets of one channel, for one object or for all.
    pub fn on(&self, channel: Channel, base: Option<Base>) -> impl Iterator<Item = (Part, &Values)> {
        let (first, last) = (Part::first(base.unwrap_or(Base(0))), Part::size(base.unwrap_or(Base(u32::MAX))));
        self.0.range((channel, first)..=(channel, last)).map(|((_, part), values)| (*part, values))
    }

    /// The sets of the messages in the queues of one base, each with its queue and its form.
    pub(crate) fn sent_to(&self, base: Base) -> impl Iterator<Item = ((Handle, u64), Item, &Values)> {
        let first = Channel::Sent { queue: Handle { base, offset: 0 }, form: 0, item: Item::Stretch(0, 0) };
        self.0.range((first, Part::first(Base(0)))..).map_while(move |(key, values)| match key.0 {
            Channel::Sent { queue, form, item } if queue.base == base => Some(((queue, form), item, values)),
            _ => None,
        })
    }

    /// The sets of all [`Channel::Torn`] of one handler, with the sizes of their pieces.
    pub fn torn_under(&self, handler: usize) -> impl Iterator<Item = (Part, u8, &Values)> {
        let rest = self.0.range((Channel::Torn(handler, 0), Part::first(Base(0)))..);
        rest.map_while(move |(key, values)| match *key {
            (Channel::Torn(own, piece), part) if own == handler => Some((part, piece, values)),
            _ => None,
        })
    }

    /// Makes it include `found`, and gives the sets that had to grow.
    pub fn widen(
        &mut self,
        found: &Interference,
        ages: &mut Ages,
        widening: &Widening,
        shared: &Shared,
    ) -> Vec<(Channel, Part)> {
        let mut grown = Vec::new();
        for (key, values) in &found.0 {
            let known = self.0.entry(*key).or_insert_with(|| Values::none(values.ty));
            if !known.includes(values) {
                let age = ages.counts.entry(*key).or_default();
                match STEPS[(*age).min(STEPS.len() - 1)] {
                    None => known.join(values),
                    Some(step) => known.widen(values, step, widening, shared),
                }
                ages.has_widened |= STEPS.get(*age) != Some(&None);
                *age += 1;
                grown.push(*key);
            }
        }
        grown
    }
}
