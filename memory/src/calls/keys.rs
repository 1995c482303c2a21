//! Numbers under which calls are looked up in tables.
//!
//! A number only finds an entry. Whoever uses the entry tests that it holds the call, so a collision is sound.

use sextant_channels::{Facts, IntFacts, Number};
use sextant_ir::{Scalar, TypeId, TypeKind};

use crate::context::Context;
use crate::objects::base::Base;
use crate::objects::block::{Cell, Content, Fill, Key};
use crate::objects::member::Member;
use crate::state::Memory;

/// Objects with more values than this are not worth a fingerprint.
const MAX_VALUES: usize = 2048;

pub struct Fingerprint {
    /// Two lists of objects with the same ranges in them have one number.
    pub number: Number,
    pub values: usize,
    pub has_floats: bool,
}

impl Fingerprint {
    /// `None` if the objects hold much, or pointers that were taken apart.
    pub fn of(memory: &Memory, cx: &Context, bases: &[Base]) -> Option<Fingerprint> {
        let mut found = Fingerprint { number: Number::new("fingerprint", 0), values: 0, has_floats: false };
        let view = memory.numbers.view(&cx.shared);
        for base in bases {
            let mut number = Number::new("object", base.0.into()).with(found.number);
            let Some(object) = memory.objects.get(base.0) else {
                (found.number, found.values) = (number, Some(found.values + 1).filter(|&n| n <= MAX_VALUES)?);
                continue;
            };
            number = number.mix(
                u128::from(object.0.is_lost) << 5
                    | u128::from(object.0.is_given) << 4
                    | 8
                    | code(object.0.fill) << 1
                    | u128::from(object.0.maybe_freed),
            );
            for (key, ty, content) in object.0.values() {
                found.values = Some(found.values + 1).filter(|&count| count <= MAX_VALUES)?;
                number = number.mix(place(key, ty));
                number = match content {
                    Content::Word(word) => {
                        let number = number.mix(1 << 96 | u128::from(word.base.0) << 64 | u128::from(word.bits));
                        with_member(number, word.member.unpacked(word.bits as i64))
                    }
                    Content::Blank(fill) => number.mix(2 << 96 | code(*fill)),
                    Content::Cell(cell) if cell.stamp == 0 => {
                        let targets = cell.targets.iter().flat_map(|targets| targets.list());
                        let number = targets
                            .fold(number, |n, t| with_member(with_ints(n.mix(t.base.0.into()), &t.offsets), t.member));
                        let number = number.mix(3 << 96 | u128::from(cell.maybe_unwritten));
                        match view.variable(cell.var) {
                            Facts::Int(facts) => with_ints(number, &facts),
                            Facts::Float(range) => {
                                found.has_floats = true;
                                let flags = [range.nan, range.neg_inf, range.pos_inf];
                                let number = number.mix(range.lo.to_bits().into()).mix(range.hi.to_bits().into());
                                number.mix(flags.iter().fold(0, |code, &flag| code << 1 | u128::from(flag)))
                            }
                        }
                    }
                    Content::Cell(_) | Content::Piece(_) => return None,
                };
            }
            found.number = number;
        }
        Some(found)
    }
}

/// The objects that one object may point to.
pub fn pointees(memory: &Memory, base: Base) -> impl Iterator<Item = Base> {
    memory.objects.get(base.0).into_iter().flat_map(|object| object.0.values()).flat_map(|own| own.2.bases())
}

/// Adds to a number which objects, array members, rows of constant tables and functions some objects point to.
pub fn with_pointees(memory: &Memory, cx: &Context, bases: impl Iterator<Item = Base>, number: Number) -> Number {
    bases.zip(0u32..).fold(number, |number, (base, index)| {
        let values = memory.objects.get(base.0).into_iter().flat_map(|object| object.0.values());
        values.fold(number, |number, (.., content)| {
            let add = |number: Number, pointee: Base| number.mix(u128::from(index) << 32 | u128::from(pointee.0));
            let number = content.bases().into_iter().fold(number, add);
            match content {
                Content::Word(word) if is_table(cx, word.base) => number.mix(word.bits.into()),
                Content::Word(word) => with_member(number, word.member.unpacked(word.bits as i64)),
                Content::Cell(Cell { targets: Some(targets), .. }) => {
                    let fixed = targets.list().iter().filter(|own| matches!(own.member, Member::Fixed { .. }));
                    fixed.fold(number, |number, own| with_member(number, own.member))
                }
                _ => number,
            }
        })
    })
}

fn is_table(cx: &Context, base: Base) -> bool {
    let has_rows = |ty: TypeId| matches!(cx.program[ty].kind, TypeKind::Array { element, .. } if matches!(cx.program[element].kind, TypeKind::Record(_)));
    cx.bases[base].is_read_only && cx.bases[base].ty.is_some_and(has_rows)
}

fn with_member(number: Number, member: Member) -> Number {
    match member {
        Member::None => number,
        Member::Fixed { start, end, .. } => number.mix(start as u128).mix(end as u128),
        Member::Loose { before, after } => number.mix(1).mix(before as u128).mix(after as u128),
    }
}

fn with_ints(number: Number, facts: &IntFacts) -> Number {
    let number = number.mix(facts.range.lo as u128).mix(facts.range.hi as u128);
    number.mix(facts.congruence.modulus()).mix(facts.congruence.residue() as u128)
}

fn code(fill: Fill) -> u128 {
    u128::from(fill.maybe_unwritten()) | u128::from(matches!(fill, Fill::Unknown { .. })) << 1
}

fn place(key: Key, ty: Scalar) -> u128 {
    let (kind, at) = match key {
        Key::Slot(at) => (0, at),
        Key::View(at) => (1, at),
        Key::Summary(leaf) => (2, leaf as u64),
        Key::Size => (3, 0),
        Key::Written => (4, 0),
        Key::Terminator => (5, 0),
        Key::Filled(leaf) => (6, leaf as u64),
        Key::Prefix(leaf) => (7, leaf as u64),
        Key::Total(leaf, row) => (8, (leaf as u64) << 16 | row.map_or(0, |row| u64::from(row) + 1)),
        Key::Newest(leaf) => (18, leaf as u64),
        Key::Ceiling(leaf) => (16, leaf as u64),
        Key::Island(end) => (17, end as u64),
        Key::NullEnd => (19, 0),
        Key::Sentinel => (9, 0),
        Key::SweepDepth(leaf) => (10, leaf as u64),
        Key::SweptBytes(leaf) => (15, leaf as u64),
        Key::Swept(leaf, segment) => (11 + segment as u128, leaf as u64),
        Key::Sweep(leaf, segment) => (13 + segment as u128, leaf as u64),
    };
    let class = match ty {
        Scalar::Int(int) => u128::from(int.signed),
        Scalar::Bool => 2,
        Scalar::Float(_) => 3,
        Scalar::Pointer { .. } => 4,
    };
    u128::from(at) << 32 | kind << 24 | class << 16 | u128::from(ty.bits())
}
