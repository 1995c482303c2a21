//! Comparisons of addresses: which outcomes are possible, and which targets each leaves.

use sextant_channels::value::{IntRange, Truth};
use sextant_channels::{Facts, IntFacts};
use sextant_ir::{AlarmKind, Comparison, IntType, Loc, Scalar};

use crate::allocation::heap;
use crate::findings::alarms::{Failure, tense};
use crate::objects::base::{Base, BaseKind};
use crate::objects::targets::{Target, TargetList};
use crate::state::machine::Machine;
use crate::state::value::Value;

/// An address that is less than this many bytes past its object is taken not to have wrapped.
const NEAR: i128 = 1 << 16;

/// What remains of two addresses when a comparison of them has one outcome.
#[derive(Clone)]
pub struct Feasible {
    pub(crate) sides: [TargetList; 2],
    /// Whether the outcome then depends on the offsets alone.
    pub(crate) is_numeric: bool,
}

/// What remains of two addresses if a comparison holds, and if it fails.
pub(crate) fn compare(
    m: &mut Machine,
    op: Comparison,
    left: &Value,
    right: &Value,
    ty: Scalar,
    loc: Loc,
) -> [Option<Feasible>; 2] {
    let is_ordering = !matches!(op, Comparison::Eq | Comparison::Ne);
    let (ours, theirs) = (m.spread(left), m.spread(right));
    // A block that has moved may come back under another name.
    if m.cx.tasks.is_some() && left.targets.is_some() && right.targets.is_some() {
        for base in ours.iter().chain(&theirs).map(|own| own.base) {
            if m.cx.bases[base].is_allocated && m.memory.exists(m.cx, base) {
                heap::may_be_freed(m, base);
            }
        }
    }
    let mut outcomes = [(); 2].map(|()| Feasible { sides: Default::default(), is_numeric: true });
    let (mut may_be_apart, mut may_share) = (false, false);
    for (a, b) in ours.iter().flat_map(|a| theirs.iter().map(move |b| (*a, *b))) {
        let info = &m.cx.bases[a.base];
        let is_same = a.base == b.base && a.base != Base::DANGLING && info.is_single();
        // In an integer, the order of two addresses is that of their offsets only if neither has wrapped.
        let is_in_order = !is_ordering
            || matches!(ty, Scalar::Pointer { .. })
            || a.base == Base::NONE
            || is_unwrapped(m, a) && is_unwrapped(m, b);
        let truth = match is_same && is_in_order {
            true => Facts::Int(a.offsets).compare(op, &Facts::Int(b.offsets)),
            false if is_ordering || may_coincide(m, a, b, ty) => Truth::TOP,
            false => Truth::exact(op == Comparison::Ne),
        };
        may_be_apart |= !is_same;
        may_share |= a.base == b.base || a.base == Base::NONE || b.base == Base::NONE;
        for (outcome, (is_possible, op)) in
            outcomes.iter_mut().zip([(truth.can_hold, op), (truth.can_fail, op.negated())])
        {
            if is_possible {
                let mut pair = [a, b];
                if is_same && is_in_order {
                    let (first, second) = IntRange::backward_compare(op, a.offsets.range, b.offsets.range);
                    pair[0].offsets = a.offsets.meet(&IntFacts::within(first));
                    pair[1].offsets = b.offsets.meet(&IntFacts::within(second));
                }
                outcome.is_numeric &= is_same && is_in_order;
                outcome.sides.iter_mut().zip(pair).for_each(|(side, target)| add(side, target));
            }
        }
    }
    if is_ordering && may_be_apart && matches!(ty, Scalar::Pointer { .. }) {
        let failure = Failure::certain_if(!may_share);
        m.alarm(AlarmKind::InvalidPointerArithmetic, loc, failure, |_| {
            format!("this comparison {} pointers into different objects", tense(failure, "may order", "orders"))
        });
    }
    outcomes.map(|outcome| (!outcome.sides[0].is_empty()).then_some(outcome))
}

/// Whether an address that was computed as an integer has not gone round the address space.
fn is_unwrapped(m: &mut Machine, target: Target) -> bool {
    if is_within(m, target, 1) {
        return true;
    }
    let is_near = m.cx.program.target.pointer_bits >= 32 && is_within(m, target, NEAR);
    if is_near {
        m.cx.findings.assume(|| "no object ends within the last 64 KiB of the address space".to_owned());
    }
    is_near
}

/// Whether the offsets are in their object, or at most `slack - 1` bytes past its end.
fn is_within(m: &mut Machine, target: Target, slack: i128) -> bool {
    if !m.cx.bases[target.base].is_object() || !m.memory.exists(m.cx, target.base) {
        return false;
    }
    let size = m.size(target.base);
    IntRange::new(0, m.facts(size).range().lo + slack - 1).includes(target.offsets.range)
}

/// Whether two addresses that are not known to be in one object may be equal.
fn may_coincide(m: &mut Machine, a: Target, b: Target, ty: Scalar) -> bool {
    let is_null = |target: Target| target.base == Base::NONE && target.offsets.range == IntRange::ZERO;
    let is_literal = |base: Base| {
        let info = &m.cx.bases[base];
        info.is_read_only && info.variable().is_some_and(|variable| m.cx.program[variable].is_synthetic)
    };
    let is_function = |base: Base| matches!(m.cx.bases[base].kind, BaseKind::Function(_));
    if is_null(a) || is_null(b) {
        // In an integer any number can be taken from an address, and so can the address itself.
        let other = if is_null(a) { b } else { a };
        let is_modest = other.offsets.range.lo >= 0 && other.offsets.range.fits(IntType::signed(ty.bits() - 1));
        return !is_modest && !matches!(ty, Scalar::Pointer { .. });
    }
    if [a, b].iter().any(|target| matches!(target.base, Base::NONE | Base::DANGLING))
        || is_literal(a.base) && is_literal(b.base)
    {
        return true;
    }
    if is_function(a.base) || is_function(b.base) {
        return false;
    }
    // One object may start where another ends.
    a.base == b.base && !a.offsets.meet(&b.offsets).is_empty() || !is_within(m, a, 0) || !is_within(m, b, 0)
}

fn add(targets: &mut TargetList, target: Target) {
    match targets.binary_search_by_key(&target.base, |known| known.base) {
        Ok(index) => targets[index].absorb(&target),
        Err(index) => targets.insert(index, target),
    }
}
