//! The checks that concern the members of structs: a pointer stays in its array member, and a `const` one is not written.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, IntFacts, Reach, Term, Unreachable};
use sextant_ir::{AlarmKind, BinaryOp, Loc, Scalar};

use crate::findings::alarms::{Failure, tense};
use crate::findings::message::{Figures, Message};
use crate::findings::wording::Subject;
use crate::objects::base::Base;
use crate::objects::block::MAX_OBJECT_BYTES;
use crate::objects::declared;
use crate::objects::location::Location;
use crate::objects::member::Member;
use crate::objects::targets::{Target, Targets};
use crate::pointers::bounds;
use crate::state::machine::Machine;
use crate::state::value::Value;

/// `address` lies one of `positions` into a member of `size` bytes, which starts one of `shifts` past `root`.
pub(crate) fn confine(
    m: &Machine,
    address: Value,
    root: &Value,
    [shifts, positions]: [IntRange; 2],
    size: u64,
) -> Value {
    let (Some(_), true) = (&address.targets, m.cx.strictness.member_overrun) else { return address };
    let roots = m.spread(root);
    let confined = m.spread(&address).into_iter().map(|target| {
        let Some(root) = roots.iter().find(|root| root.base == target.base) else { return target };
        let own = Member::new(root.offsets.range.binary(BinaryOp::Add, shifts), size, positions);
        let is_object = m.cx.bases[target.base].is_object();
        Target {
            member: if is_object { own.inside(target.member, target.offsets.range) } else { target.member },
            ..target
        }
    });
    let targets = Targets::new(confined.collect::<Vec<_>>());
    if targets.is_some() { Value { targets, ..address } } else { address }
}

/// Checks `length` bytes that lie `shift` bytes past a pointer. Every run goes on.
pub(crate) fn check_inside(m: &mut Machine, pointer: &Value, [shift, length]: [Term; 2], subject: Subject, loc: Loc) {
    let Some(targets) = pointer.targets.as_ref().filter(|all| all.list().iter().any(|own| own.member != Member::None))
    else {
        return;
    };
    let is_alone = targets.as_single().is_some();
    for target in m.spread(pointer) {
        let (position, size, is_sure) = match target.member {
            _ if !m.cx.bases[target.base].is_object() => continue,
            Member::None => continue,
            Member::Fixed { start, end, is_sure } => {
                let offset = if is_alone { pointer.term } else { m.some_int(target.offsets.range) };
                (m.math_with(BinaryOp::Sub, offset, start.into()), i128::from(end) - i128::from(start), is_sure)
            }
            Member::Loose { before, after } => (m.int(before.into()), i128::from(before) + i128::from(after), false),
        };
        let (at, room) = (m.math(BinaryOp::Add, position, shift), m.int(size));
        let Some(failure) = bounds::status(m, at, length, room) else { continue };
        let failure = if is_sure && is_alone { failure } else { Failure::Possible };
        let object = m.cx.bases.name(m.cx.program, target.base);
        let [offsets, lengths] = [at, length].map(|term| m.facts(term).range());
        let figures = match target.member {
            Member::Fixed { .. } => Figures::Access { lengths, offsets, size: Some(size) },
            _ => Figures::None,
        };
        m.alarm(AlarmKind::MemberOverrun, loc, failure, |program| {
            Message::new(failure, figures, |failure| {
                let (subject, verb) = (subject.object(program), tense(failure, "may lie", "lies"));
                format!("{subject} {verb} outside the member of {object} that the pointer was made from")
            })
        });
    }
}

/// The bytes round a member, up to the nearest pointer on each side, if a write through `target` may leave the member.
fn room_without_pointers(m: &mut Machine, target: &Target, bytes: IntRange) -> Option<IntRange> {
    let Member::Fixed { start: start @ 0.., end: end @ 0.., is_sure: true } = target.member else { return None };
    if IntRange::new(start.into(), i128::from(end) - 1).includes(bytes) {
        return None;
    }
    let (layout, capacity, mut room) = (m.cx.layout(target.base), m.capacity(target.base), IntRange::NON_NEGATIVE);
    let [start, end] = [start, end].map(|at| (at as u64).min(MAX_OBJECT_BYTES) * 8);
    for (_, leaf) in layout.leaves(capacity).filter(|own| matches!(own.1.ty, Scalar::Pointer { .. })) {
        let (inside, byte) = (leaf.grid.touching(leaf.width(), start, end), |rank| i128::from(leaf.grid.nth(rank) / 8));
        if let Some(before) = inside.start.checked_sub(1) {
            room = room.meet(IntRange::at_least(byte(before) + i128::from(leaf.width() / 8)));
        }
        if inside.end < leaf.grid.count() {
            room = room.meet(IntRange::at_most(byte(inside.end) - 1));
        }
    }
    Some(room).filter(|room| !room.includes(bytes))
}

/// The offsets among `valid` at which a pointer that is read or written stays in its member, if it may or may not.
/// Beyond that it would be mixed with numbers.
pub(crate) fn keep_inside(m: &Machine, target: &Target, valid: IntFacts) -> Option<IntFacts> {
    let Member::Fixed { start, end, is_sure: true } = target.member else { return None };
    let last = i128::from(end) - i128::from(m.cx.program.target.pointer_bits / 8);
    Some(valid.meet(&IntFacts::within(IntRange::new(start.into(), last))))
        .filter(|own| !own.is_empty() && *own != valid)
}

/// Whether an access that starts at one of `offsets` surely overruns the member of its pointer.
pub(crate) fn is_outside(target: &Target, offsets: IntRange) -> bool {
    let Member::Fixed { start, end, is_sure: true } = target.member else { return false };
    offsets.meet(IntRange::new(start.into(), i128::from(end) - 1)).is_empty()
}

/// What is left of a write that may overrun its member onto a pointer.
pub(crate) enum Spared {
    /// It starts at one of these offsets.
    To(IntFacts),
    /// It surely overruns. That may be meant, so it is made unless it is of a number that is not known.
    IfUnknown,
}

/// Keeps a write at one of `valid` off the pointers in other members, since a pointer of unknown origin would bury the
/// alarm of the overrun under those of all its uses. To be called once that alarm is raised.
pub(crate) fn spare_pointers(
    m: &mut Machine,
    target: &Target,
    valid: IntFacts,
    length: Term,
    at: Option<Term>,
) -> Reach<Option<Spared>> {
    let lengths = m.facts(length).range();
    let bytes = IntRange::new(valid.range.lo, valid.range.hi.saturating_add(lengths.hi) - 1);
    let (Some(room), Member::Fixed { start, end, .. }) = (room_without_pointers(m, target, bytes), target.member)
    else {
        return Ok(None);
    };
    let starts =
        |lo: i128, hi: i128| valid.meet(&IntFacts::within(IntRange::new(lo, hi.saturating_sub(lengths.lo - 1))));
    if starts(start.into(), i128::from(end) - 1).is_empty() {
        return Ok(Some(Spared::IfUnknown));
    }
    // A write of many bytes is made with the length that the state has.
    if let Some(at) = at.filter(|_| lengths.as_exact().is_none()) {
        let past = m.math(BinaryOp::Add, at, length);
        m.guard(past, &Facts::within(IntRange::at_most(room.hi.saturating_add(1))))?;
    }
    Ok(Some(Spared::To(starts(room.lo, room.hi))))
}

/// Checks a write of `length` bytes, or of a bit-field of `bits`, to a location whose other checks have passed.
pub(crate) fn check_const(m: &mut Machine, location: &Location, length: Term, bits: Option<u64>, loc: Loc) -> Reach {
    let has_const = |m: &Machine, (base, grid): &(Base, _), bytes: i128| {
        let (info, width) = (&m.cx.bases[*base], bits.unwrap_or(bytes.clamp(0, MAX_OBJECT_BYTES.into()) as u64 * 8));
        info.has_const_members && info.ty.is_some_and(|ty| declared::has_const_on(m.cx.program, ty, grid, width))
    };
    if !location.parts.iter().any(|part| m.cx.bases[part.0].has_const_members) {
        return Ok(());
    }
    let Facts::Int(lengths) = m.sharp(length) else { unreachable!("a length is an integer") };
    let Some(part) = location.parts.iter().find(|part| has_const(m, part, lengths.range.hi)) else { return Ok(()) };
    let failure = Failure::certain_if(location.as_exact().is_some() && has_const(m, part, lengths.range.lo));
    let object = m.cx.bases.name(m.cx.program, part.0);
    m.alarm(AlarmKind::ConstWrite, loc, failure, |_| {
        format!("this write {} to a `const` member of {object}", tense(failure, "may go", "goes"))
    });
    if failure == Failure::Certain { Err(Unreachable) } else { Ok(()) }
}
