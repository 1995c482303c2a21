//! How a summary is kept in memory: a record with its length, its two outward pointers and its numbers, and weak parts.
//!
//! They are ordinary objects, so the memory domain merges and compares them, and marks their pointers as dangling.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach, Term};
use sextant_ir::{BinaryOp, IntType, Loc, Scalar};

use super::super::block::{Block, Fill, Object};
use super::super::read::Stored;
use super::super::{Base, Context, Memory, Value, Word};
use super::definition::Definition;
use super::{End, Family, Part, Rewriter, Role, Summary};

/// The type of a length, which no number of nodes exceeds.
pub const INTEGER: IntType = IntType::signed(64);
/// The type of a definition's numbers. It holds any field of 64 bits, plus a constant for each node.
pub const NUMBER: IntType = IntType::signed(120);
pub const LENGTH: u64 = 0;
pub const HOLE: u64 = 64;
pub const BACK: u64 = 128;

/// Where a record keeps a number of a definition, as it is at the first node or at the hole.
pub fn number_at(definition: &Definition, number: usize, end: End) -> u64 {
    256 * (1 + definition.first_number + number) as u64 + 128 * end as u64
}

fn type_at(at: u64) -> IntType {
    if at == LENGTH { INTEGER } else { NUMBER }
}

impl End {
    pub const BOTH: [End; 2] = [End::First, End::Last];

    /// The slot that holds what this end stands for in an empty summary.
    pub fn beyond(self) -> u64 {
        if self == End::First { HOLE } else { BACK }
    }
}

impl Summary {
    pub fn base(&self, end: End) -> Base {
        if end == End::First { self.first } else { self.last }
    }
}

impl Memory {
    /// The hole or the back pointer of a summary in a reviewed graph.
    pub(super) fn outward(&self, cx: &Context, summary: &Summary, at: u64) -> Word {
        self.block(cx, summary.first).word(at, cx.program.target.pointer(), false).expect("a reviewed record is exact")
    }
}

impl Rewriter<'_, '_> {
    fn new_family(&mut self, skeleton: usize, loc: Loc) -> usize {
        let [first, last] = [(); 2].map(|()| self.m.cx.heap_base(None, loc, false));
        let shapes = self.m.cx.shapes_mut();
        let family = shapes.families.len();
        shapes.roles.extend([(first, Role::End(family, End::First)), (last, Role::End(family, End::Last))]);
        shapes.families.push(Family { skeleton, first, last, parts: Vec::new(), loc });
        family
    }

    /// An empty summary that nothing points to, and in which no definition holds.
    pub(super) fn new_summary(&mut self, skeleton: usize, loc: Loc) -> Summary {
        let is_free = |family: &Family| {
            (family.skeleton, family.loc) == (skeleton, loc) && self.m.memory.objects.get(family.first.0).is_none()
        };
        let family = self.m.cx.shapes().families.iter().position(is_free);
        let family = family.unwrap_or_else(|| self.new_family(skeleton, loc));
        self.open_summary(family)
    }

    pub(super) fn open_summary(&mut self, family: usize) -> Summary {
        let Family { skeleton, first, last, .. } = self.m.cx.shapes().families[family];
        let summary = Summary { family, skeleton, first, last, has_hole: true, holds: 0 };
        self.m.memory.objects.insert(first.0, Object::new(Block::new(Fill::Zero)));
        self.m.cx.note_write(first);
        self.m.memory.heap_mut().summaries.push(summary);
        summary
    }

    /// Keeps the flags of a summary, and clears the numbers that they leave without a meaning.
    pub(super) fn update(&mut self, summary: Summary) -> Reach {
        let summaries = &mut self.m.memory.heap_mut().summaries;
        summaries.iter_mut().filter(|own| own.family == summary.family).for_each(|own| *own = summary);
        let (catalog, ty) = (self.catalog.clone(), Scalar::Int(NUMBER));
        for definition in catalog.held(summary.skeleton, u64::MAX) {
            let is_held = summary.holds & definition.bit != 0;
            for end in End::BOTH.into_iter().filter(|&end| !is_held || end == End::Last && !summary.has_hole) {
                (0..definition.orders.len()).try_for_each(|i| {
                    self.m.put(summary.first, number_at(definition, i, end), ty, Stored::Blank(Fill::Zero))
                })?;
            }
        }
        Ok(())
    }

    pub(super) fn loc_of(&self, summary: &Summary) -> Loc {
        self.m.cx.shapes().families[summary.family].loc
    }

    pub(super) fn get(&mut self, record: Base, at: u64) -> Term {
        let stored = self.m.stored_at(record, at, Scalar::Int(type_at(at)));
        self.m.datum(stored, Scalar::Int(type_at(at))).value.expect("a record is written").term
    }

    /// The value must fit the type of the slot in every run.
    pub(super) fn set(&mut self, record: Base, at: u64, value: Term) -> Reach {
        let lowest = if at == LENGTH { 0 } else { NUMBER.min() };
        self.m.cx.terms.restrict(value, &Facts::within(IntRange::new(lowest, type_at(at).max())));
        self.m.inhabited(value)?;
        self.m.cx.note_write(record);
        self.m.put(record, at, Scalar::Int(type_at(at)), Value::from(value).into())
    }

    pub(super) fn length(&mut self, summary: &Summary) -> Term {
        self.get(summary.first, LENGTH)
    }

    pub(super) fn lengths(&mut self, summary: &Summary) -> IntRange {
        let length = self.length(summary);
        self.m.facts(length).range()
    }

    pub(super) fn sum(&mut self, left: Term, right: Term) -> Term {
        self.m.math(BinaryOp::Add, left, right)
    }

    pub(super) fn outward(&self, summary: &Summary, at: u64) -> Word {
        self.m.memory.outward(self.m.cx, summary, at)
    }

    pub(super) fn point(&mut self, holder: Base, at: u64, word: Word) -> Reach {
        self.m.cx.note_write(holder);
        self.m.put(holder, at, self.m.cx.program.target.pointer(), Stored::Word(word))
    }

    /// Makes every pointer to one base point to another, at the same offset.
    pub(super) fn repoint(&mut self, from: Base, to: Base) {
        for &holder in self.m.memory.holders.remove(from.0).unwrap_or_default().iter() {
            self.m.redirect(holder, from, &[to]);
        }
        if self.m.memory.exposed.remove(from.0).is_some() {
            self.m.expose([to]);
        }
    }

    pub(super) fn drop_block(&mut self, base: Base) {
        self.m.memory.discard(self.m.cx, base);
        self.m.cx.note_write(base);
        self.m.memory.holders.remove(base.0);
        self.m.memory.exposed.remove(base.0);
        self.m.memory.last_nodes.remove(base.0);
        self.m.memory.heap_mut().blocks.retain(|&own| own != base);
    }

    pub(super) fn drop_summary(&mut self, summary: &Summary) {
        let parts = self.parts(summary).into_iter().map(|part| part.1);
        parts.chain([summary.first, summary.last]).for_each(|base| self.drop_block(base));
        self.m.memory.heap_mut().summaries.retain(|own| own.family != summary.family);
    }

    /// The parts that stand for something in this state.
    pub(super) fn parts(&self, summary: &Summary) -> Vec<(Part, Base)> {
        let all = self.m.cx.shapes().families[summary.family].parts.iter().copied();
        all.filter(|part| self.m.memory.objects.get(part.1.0).is_some()).collect()
    }

    /// The base of a part, which need not have an object. A new one is named after the block `like`.
    pub(super) fn part(&mut self, summary: &Summary, part: Part, like: Base) -> Base {
        let known = self.m.cx.shapes().families[summary.family].parts.iter().find(|known| known.0 == part).copied();
        known.map(|known| known.1).unwrap_or_else(|| {
            let class = match part {
                Part::Nodes(_) => Some(self.catalog.skeletons[summary.skeleton].ty),
                Part::Owned(_, class) => class,
            };
            let base = self.m.cx.heap_base(class, self.m.cx.origin(like), true);
            let shapes = self.m.cx.shapes_mut();
            shapes.roles.insert(base, Role::Part);
            shapes.families[summary.family].parts.push((part, base));
            base
        })
    }

    /// Lets the parts of `to` stand for the nodes of `from` too.
    pub(super) fn share_parts(&mut self, from: &Summary, to: &Summary) -> Reach {
        let pairs: Vec<_> =
            self.parts(from).into_iter().map(|(part, base)| (part, base, self.part(to, part, base))).collect();
        for &(_, source, target) in &pairs {
            let objects = &self.m.memory.objects;
            let is_plain = |object: &Object| object.0.values().all(|(.., content)| content.var().is_none());
            if objects.get(source.0).is_none_or(|own| !is_plain(own) || Some(own) != objects.get(target.0)) {
                self.m.include_in(source, target)?;
            }
        }
        for &(_, _, holder) in pairs.iter().filter(|pair| matches!(pair.0, Part::Nodes(_))) {
            for &(_, source, target) in pairs.iter().filter(|pair| matches!(pair.0, Part::Owned(..))) {
                self.m.redirect(holder, source, &[target]);
            }
        }
        let exposed = pairs.iter().filter(|pair| self.m.memory.exposed.get(pair.1.0).is_some());
        self.m.expose(exposed.map(|pair| pair.2).collect::<Vec<_>>());
        Ok(())
    }

    /// Gives a block or a summary another name, which is not in use.
    pub(super) fn rename(&mut self, from: Base, to: Base) -> Reach {
        let (Some((old, _)), Some(Role::End(family, _))) = (self.m.memory.summary_at(from), self.m.cx.role(to)) else {
            self.m.duplicate(from, to)?;
            self.track(to);
            self.repoint(from, to);
            self.drop_block(from);
            return Ok(());
        };
        let new = Summary { has_hole: old.has_hole, holds: old.holds, ..self.open_summary(family) };
        self.m.duplicate(old.first, new.first)?;
        self.share_parts(&old, &new)?;
        End::BOTH.into_iter().for_each(|end| self.repoint(old.base(end), new.base(end)));
        self.drop_summary(&old);
        self.update(new)
    }
}
