//! The checks that concern the members of structs: a pointer stays in its array member, and a `const` one is not written.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach, Term, Unreachable};
use sextant_ir::{AlarmKind, BinaryOp, Loc};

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
