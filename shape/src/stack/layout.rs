//! Where frames, records and ports keep what, and the stack as a state has it.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach, Term};
use sextant_ir::{Loc, Scalar};
use sextant_memory::cells::stored::Stored;
use sextant_memory::cells::writer::Writer;
use sextant_memory::context::Context;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::word::Word;
use sextant_memory::state::Memory;

use super::Stacks;
use super::definition::{Seam, Side};
use super::frames::ReturnPoint;
use crate::calls::Boundary;
use crate::definitions::catalog::Catalog;
use crate::graph::edges::Pointer;
use crate::graph::heap::Heap;
use crate::graph::names::{Role, Shapes};
use crate::graph::reading;
use crate::graph::segment::{Class, INTEGER, LENGTH};
use crate::graph::table::SWEPT;
use crate::rewriting::rewriter::Rewriter;

/// In the anchor and in a frame, the way down the stack. In a port, its record.
pub(super) const NEXT: u64 = 0;
/// In a frame, its return point. In a record, its two seams.
const TAG: u64 = 64;
/// How many addresses may cross a seam in each direction.
pub(super) const WIDTH: usize = 8;

/// A variable that has become a block has a pointer to that here.
pub(super) fn variable_at(index: usize) -> u64 {
    128 * (1 + index as u64)
}

pub(super) fn port_at(side: Side, index: usize) -> u64 {
    128 + 64 * (side as usize * WIDTH + index) as u64
}

pub(super) fn wire_at(side: Side, index: usize) -> u64 {
    port_at(side, 2 * WIDTH + index)
}

/// Where a record has the number of its nodes of a class. The number of its layers is its length.
pub(crate) fn nodes_at(catalog: &Catalog, class: Class) -> u64 {
    SWEPT + 64 * catalog.classes().iter().position(|&own| own == class).expect("it forms a structure") as u64
}

/// Where a record has its numbers.
pub(super) fn count_slots(catalog: &Catalog) -> Vec<u64> {
    catalog.classes().into_iter().map(|class| nodes_at(catalog, class)).chain([LENGTH]).collect()
}

/// Keeps the runs in which it is not negative.
pub(super) fn set_count(r: &mut Rewriter, record: Base, at: u64, count: Term) -> Reach {
    r.m.guard(count, &Facts::within(IntRange::new(0, INTEGER.max())))?;
    r.set(record, at, count)
}

/// The slots of all those numbers in a state.
pub(crate) fn counts(memory: &Memory, cx: &Context) -> Vec<(Base, u64)> {
    let (shapes, blocks) = (Shapes::of(cx), Heap::of(memory).blocks.iter().filter(|_| super::is_followed(cx)));
    let records = blocks.filter(|&&own| shapes.role(own) == Some(Role::Stack));
    records.flat_map(|&own| count_slots(&shapes.catalog).into_iter().map(move |at| (own, at))).collect()
}

pub(super) fn new_object(r: &mut Rewriter, role: Role) -> Base {
    let base = r.new_vertex(role, None, Loc::default());
    r.m.memory.add_tracked(r.m.cx, base);
    base
}

pub(super) fn tag(memory: &Memory, cx: &Context, base: Base) -> usize {
    memory.block(cx, base).word(TAG, Scalar::Int(INTEGER), false).expect("only equal tags are merged").bits as usize
}

pub(super) fn set_tag(r: &mut Rewriter, base: Base, tag: usize) -> Reach {
    Writer::of(&mut r.m, base).put(TAG, Scalar::Int(INTEGER), Stored::Word(Word::number(tag as u64)))
}

/// What two vertices of the stack must have in common to be paired. Any other has nothing.
pub(crate) fn kind(memory: &Memory, cx: &Context, base: Base) -> Option<(Role, usize)> {
    Shapes::of(cx).role(base).filter(|role| role.is_of_stack()).map(|role| (role, tag(memory, cx, base)))
}

pub(super) fn return_point<'a>(r: &'a Rewriter, frame: Base) -> &'a ReturnPoint {
    &Stacks::of(r.m.cx).returns[tag(r.m.memory, r.m.cx, frame)]
}

pub(super) fn seams(memory: &Memory, cx: &Context, record: Base) -> [usize; 2] {
    let tag = tag(memory, cx, record);
    [tag >> 16, tag & 0xffff]
}

pub(super) fn set_seams(r: &mut Rewriter, record: Base, [top, bottom]: [usize; 2]) -> Reach {
    set_tag(r, record, top << 16 | bottom)
}

pub(super) fn seam<'a>(memory: &Memory, cx: &'a Context, record: Base, side: Side) -> &'a Seam {
    &Stacks::of(cx).seams[seams(memory, cx, record)[side as usize]]
}

/// The slots of all its wires, if a vertex is a record.
pub(crate) fn wire_slots(memory: &Memory, cx: &Context, base: Base) -> Vec<u64> {
    let sides = Side::BOTH.into_iter().filter(|_| Shapes::of(cx).role(base) == Some(Role::Stack));
    sides
        .flat_map(|side| (0..seam(memory, cx, base, side).wires(side).len()).map(move |own| wire_at(side, own)))
        .collect()
}

pub(super) fn link(r: &Rewriter, holder: Base, at: u64) -> Option<Word> {
    reading::link(r.m.memory, r.m.cx, holder, at, false)
}

/// What a slot leads to that only this module writes.
pub(super) fn behind(r: &Rewriter, holder: Base, at: u64) -> Base {
    link(r, holder, at).expect("the stack is exact").base
}

pub(super) fn ports(r: &Rewriter, record: Base, side: Side) -> Vec<Base> {
    let count = seam(r.m.memory, r.m.cx, record, side).ports(side).len();
    (0..count).map(|index| behind(r, record, port_at(side, index))).collect()
}

/// The record of a port, its side and its index.
pub(super) fn place_of_port(r: &Rewriter, port: Base) -> (Base, Side, usize) {
    let record = behind(r, port, NEXT);
    let place = |side| Some((record, side, ports(r, record, side).iter().position(|&own| own == port)?));
    Side::BOTH.into_iter().find_map(place).expect("a record has its ports")
}

/// `None` if one is no longer exact.
pub(super) fn wires(r: &Rewriter, record: Base, side: Side) -> Option<Vec<Word>> {
    let count = seam(r.m.memory, r.m.cx, record, side).wires(side).len();
    (0..count).map(|index| link(r, record, wire_at(side, index))).collect()
}

/// Gives a side of a record these ports and wires, and no others.
pub(super) fn set_side(r: &mut Rewriter, record: Base, side: Side, ports: &[Base], wires: &[Word]) -> Reach {
    for start in [port_at(side, 0), wire_at(side, 0)] {
        Writer::of(&mut r.m, record).clear(start, start + 64 * WIDTH as u64)?;
    }
    for (index, &port) in ports.iter().enumerate() {
        r.point(record, port_at(side, index), Word::address(port, 0))?;
        r.point(port, NEXT, Word::address(record, 0))?;
    }
    wires.iter().enumerate().try_for_each(|(index, &word)| r.point(record, wire_at(side, index), word))
}

/// The frames and the records, from the top.
pub(super) fn levels(r: &Rewriter) -> Vec<Base> {
    let (mut all, mut next) = (Vec::new(), behind(r, Boundary::of(r.m.cx).anchor, NEXT));
    while next != Base::NONE {
        let (level, at) = match r.role(next) {
            Some(Role::Port) => (behind(r, next, NEXT), wire_at(Side::Bottom, 0)),
            _ => (next, NEXT),
        };
        all.push(level);
        next = behind(r, level, at);
    }
    all
}

/// Whether a pointer is that of a frame to a variable of its own.
pub(crate) fn leads_to_local(r: &Rewriter, pointer: &Pointer) -> bool {
    let variables = || return_point(r, pointer.holder).variables.iter().enumerate();
    r.role(pointer.holder) == Some(Role::Frame)
        && variables().any(|(index, own)| own.1.is_none() && variable_at(index) == pointer.at)
}
