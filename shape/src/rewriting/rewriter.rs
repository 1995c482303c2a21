//! The steps that every rewriting of a graph is made of: naming and dropping blocks and segments, and their records.
//!
//! Records and parts are ordinary objects, so the memory domain merges and compares them, and marks their pointers as dangling.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach, Term};
use sextant_ir::{BinaryOp, Loc, Scalar};
use sextant_memory::cells::lifetime;
use sextant_memory::cells::reader::Reader;
use sextant_memory::cells::stored::Stored;
use sextant_memory::cells::writer::Writer;
use sextant_memory::context::Context;
use sextant_memory::merge;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::block::{Fill, Object};
use sextant_memory::objects::word::Word;
use sextant_memory::state::Memory;
use sextant_memory::state::machine::Machine;
use sextant_memory::state::value::Value;
use triomphe::Arc;

use crate::definitions::catalog::Catalog;
use crate::graph::heap::Heap;
use crate::graph::names::{Family, Role, Shapes, new_base};
use crate::graph::reading;
use crate::graph::segment::{Class, End, Holding, LENGTH, NUMBER, Part, Segment, number_at, type_at};
use crate::stack::parts;

/// Rewrites the graph of one state.
pub struct Rewriter<'a, 'p> {
    pub(crate) m: Machine<'a, 'p>,
    pub(crate) catalog: Arc<Catalog>,
}

impl<'a, 'p> Rewriter<'a, 'p> {
    pub fn new(memory: &'a mut Memory, cx: &'a mut Context<'p>) -> Rewriter<'a, 'p> {
        let catalog = Shapes::of(cx).catalog.clone();
        Rewriter { m: Machine::resume(memory, cx), catalog }
    }

    pub(crate) fn class_of(&self, base: Base) -> Class {
        Shapes::of(self.m.cx).class_of(&self.m.cx.bases, base)
    }

    pub fn origin(&self, base: Base) -> Loc {
        Shapes::of(self.m.cx).origin(&self.m.cx.bases, base)
    }

    /// A name for one more block, which has no object yet.
    pub fn new_block(&mut self, class: Class, loc: Loc) -> Base {
        self.new_vertex(Role::Block, class, loc)
    }

    pub(crate) fn new_vertex(&mut self, role: Role, class: Class, loc: Loc) -> Base {
        let base = self.free_block(role, class, loc, None);
        self.track(base);
        base
    }

    pub(crate) fn role(&self, base: Base) -> Option<Role> {
        Shapes::of(self.m.cx).role(base)
    }

    /// Whether a name is in use neither here nor in another state.
    fn is_free(&self, base: Base, other: Option<&Memory>) -> bool {
        other.into_iter().chain([&*self.m.memory]).all(|memory| memory.tracked_object(base).is_none())
    }

    fn free_block(&mut self, role: Role, class: Class, loc: Loc, other: Option<&Memory>) -> Base {
        let pool = Shapes::of(self.m.cx).pools.get(&(role, class, loc));
        pool.into_iter().flatten().copied().find(|&base| self.is_free(base, other)).unwrap_or_else(|| {
            let base = new_base(self.m.cx, class, loc, false);
            let shapes = Shapes::of_mut(self.m.cx);
            shapes.roles.insert(base, role);
            shapes.pools.entry((role, class, loc)).or_default().push(base);
            base
        })
    }

    /// A name like that of a block or a segment, which another state does not use either.
    pub(crate) fn spare_name(&mut self, like: Base, other: &Memory) -> Base {
        match Heap::of(self.m.memory).segment_at(like) {
            Some((segment, _)) => {
                let family = self.free_family(segment.skeleton, self.loc_of(&segment), Some(other));
                Shapes::of(self.m.cx).families[family].first
            }
            None => {
                let role = self.role(like).expect("it is a vertex");
                self.free_block(role, self.m.cx.bases[like].ty, self.origin(like), Some(other))
            }
        }
    }

    pub(crate) fn track(&mut self, base: Base) {
        let blocks = &mut Heap::of_mut(self.m.memory).blocks;
        if !blocks.contains(&base) {
            blocks.push(base);
        }
    }

    fn new_family(&mut self, skeleton: usize, loc: Loc) -> usize {
        let [first, last] = [(); 2].map(|()| new_base(self.m.cx, None, loc, false));
        let shapes = Shapes::of_mut(self.m.cx);
        let family = shapes.families.len();
        shapes.roles.extend([(first, Role::End(family, End::First)), (last, Role::End(family, End::Last))]);
        shapes.families.push(Family { skeleton, first, last, parts: Vec::new(), loc });
        family
    }

    /// An empty segment that nothing points to, and in which no definition holds.
    pub(crate) fn new_segment(&mut self, skeleton: usize, loc: Loc) -> Segment {
        let family = self.free_family(skeleton, loc, None);
        self.open_segment(family)
    }

    fn free_family(&mut self, skeleton: usize, loc: Loc, other: Option<&Memory>) -> usize {
        let is_free =
            |family: &Family| (family.skeleton, family.loc) == (skeleton, loc) && self.is_free(family.first, other);
        let family = Shapes::of(self.m.cx).families.iter().position(is_free);
        family.unwrap_or_else(|| self.new_family(skeleton, loc))
    }

    pub(crate) fn open_segment(&mut self, family: usize) -> Segment {
        let Family { skeleton, first, last, .. } = Shapes::of(self.m.cx).families[family];
        let segment = Segment { family, skeleton, first, last, has_hole: true, holds: 0, null_links: 0, table: None };
        self.m.memory.add_tracked(self.m.cx, first);
        Heap::of_mut(self.m.memory).segments.push(segment);
        segment
    }

    /// Keeps the flags of a segment, and clears the numbers that they leave without a meaning.
    pub fn update(&mut self, segment: Segment) -> Reach {
        let segments = &mut Heap::of_mut(self.m.memory).segments;
        segments.iter_mut().filter(|own| own.family == segment.family).for_each(|own| *own = segment);
        let (catalog, ty) = (self.catalog.clone(), Scalar::Int(NUMBER));
        for definition in catalog.held(segment.skeleton, u64::MAX) {
            let is_held = segment.holds & definition.bit != 0;
            for end in End::BOTH.into_iter().filter(|&end| !is_held || end == End::Last && !segment.has_hole) {
                (0..definition.orders.len()).try_for_each(|i| {
                    Writer::of(&mut self.m, segment.first).put(
                        number_at(definition, i, end),
                        ty,
                        Stored::Blank(Fill::Zero),
                    )
                })?;
            }
        }
        Ok(())
    }

    pub(crate) fn loc_of(&self, segment: &Segment) -> Loc {
        Shapes::of(self.m.cx).families[segment.family].loc
    }

    pub fn get(&mut self, record: Base, at: u64) -> Term {
        let stored = Reader::of(&mut self.m, record).stored_at(at, Scalar::Int(type_at(at)));
        stored.into_datum(&mut self.m, Scalar::Int(type_at(at))).value.expect("a record is written").term
    }

    /// The value must fit the type of the slot in every run.
    pub fn set(&mut self, record: Base, at: u64, value: Term) -> Reach {
        let lowest = if at == LENGTH { 0 } else { type_at(at).min() };
        self.m.cx.terms.restrict(value, &Facts::within(IntRange::new(lowest, type_at(at).max())));
        self.m.inhabited(value)?;
        self.m.cx.note_write(record);
        Writer::of(&mut self.m, record).put(at, Scalar::Int(type_at(at)), Value::from(value).into())
    }

    pub fn length(&mut self, segment: &Segment) -> Term {
        self.get(segment.first, LENGTH)
    }

    pub fn lengths(&mut self, segment: &Segment) -> IntRange {
        let length = self.length(segment);
        self.m.facts(length).range()
    }

    pub fn sum(&mut self, left: Term, right: Term) -> Term {
        self.m.math(BinaryOp::Add, left, right)
    }

    pub(crate) fn outward(&self, segment: &Segment, at: u64) -> Word {
        reading::outward(self.m.memory, self.m.cx, segment, at)
    }

    pub(crate) fn point(&mut self, holder: Base, at: u64, word: Word) -> Reach {
        self.m.cx.note_write(holder);
        let ty = self.m.cx.program.target.pointer();
        Writer::of(&mut self.m, holder).put(at, ty, Stored::Word(word))
    }

    pub(crate) fn drop_block(&mut self, base: Base) {
        self.m.memory.remove_tracked(self.m.cx, base);
        Heap::of_mut(self.m.memory).blocks.retain(|&own| own != base);
    }

    pub(crate) fn drop_segment(&mut self, segment: &Segment) {
        let parts = self.parts(segment).into_iter().map(|part| part.1);
        parts.chain([segment.first, segment.last]).for_each(|base| self.drop_block(base));
        Heap::of_mut(self.m.memory).segments.retain(|own| own.family != segment.family);
    }

    /// Drops a block, or a segment by its first end.
    pub(crate) fn drop_vertex(&mut self, base: Base) {
        match Heap::of(self.m.memory).segment_at(base) {
            Some((segment, _)) => self.drop_segment(&segment),
            None => self.drop_block(base),
        }
    }

    /// The parts that stand for something in this state.
    pub fn parts(&self, segment: &Segment) -> Vec<(Part, Base)> {
        let all = Shapes::of(self.m.cx).families[segment.family].parts.iter();
        all.filter(|part| self.m.memory.tracked_object(part.1).is_some()).cloned().collect()
    }

    /// The base of a part, which need not have an object. A new one is named after the block `like`.
    pub fn part(&mut self, segment: &Segment, part: Part, like: Base) -> Base {
        let known = Shapes::of(self.m.cx).families[segment.family].parts.iter().find(|known| known.0 == part);
        known.map(|known| known.1).unwrap_or_else(|| {
            let class = match part.innermost() {
                (None, _) => Some(self.catalog.skeletons[segment.skeleton].ty),
                (Some(Holding::Block(_, class)), _) => class,
                (Some(Holding::Structure(..)), Part::Body) => None,
                (Some(Holding::Structure(_, nest)), _) => Some(self.catalog.skeletons[nest.skeleton].ty),
            };
            let base = new_base(self.m.cx, class, self.origin(like), true);
            let shapes = Shapes::of_mut(self.m.cx);
            shapes.roles.insert(base, Role::Part);
            shapes.families[segment.family].parts.push((part, base));
            base
        })
    }

    /// Lets the parts of `to` stand for the nodes of `from` too.
    pub(crate) fn share_parts(&mut self, from: &Segment, to: &Segment) -> Reach {
        self.absorb(to, &self.parts(from))
    }

    /// Lets each of some parts of a segment stand for an object too. The pointers among those objects go with them.
    pub(crate) fn absorb(&mut self, to: &Segment, sources: &[(Part, Base)]) -> Reach {
        let pairs: Vec<_> = sources.iter().map(|(part, base)| (*base, self.part(to, part.clone(), *base))).collect();
        self.include(&pairs)
    }

    /// Lets the second of each pair, which is weak, stand for the first too.
    pub(crate) fn include(&mut self, pairs: &[(Base, Base)]) -> Reach {
        for &(source, target) in pairs {
            let is_plain = |object: &Object| object.0.values().all(|(.., content)| content.var().is_none());
            if self
                .m
                .memory
                .tracked_object(source)
                .is_none_or(|own| !is_plain(own) || Some(own) != self.m.memory.tracked_object(target))
            {
                merge::include_in(&mut self.m, source, target)?;
            }
        }
        for &(_, holder) in pairs {
            pairs.iter().for_each(|&(source, target)| lifetime::redirect(&mut self.m, holder, source, &[target]));
        }
        let exposed = pairs.iter().filter(|pair| self.m.memory.is_exposed(pair.0));
        self.m.expose(exposed.map(|pair| pair.1).collect::<Vec<_>>());
        Ok(())
    }

    /// Gives a block or a segment another name, which is not in use.
    pub(crate) fn rename(&mut self, from: Base, to: Base) -> Reach {
        let (Some((old, _)), Some(Role::End(family, _))) =
            (Heap::of(self.m.memory).segment_at(from), Shapes::of(self.m.cx).role(to))
        else {
            lifetime::duplicate(&mut self.m, from, to)?;
            self.track(to);
            lifetime::repoint(&mut self.m, from, to);
            parts::transfer(self, from, to)?;
            self.drop_block(from);
            return Ok(());
        };
        let new = old.named_as(self.open_segment(family));
        lifetime::duplicate(&mut self.m, old.first, new.first)?;
        self.share_parts(&old, &new)?;
        End::BOTH.into_iter().for_each(|end| lifetime::repoint(&mut self.m, old.base(end), new.base(end)));
        self.drop_segment(&old);
        self.update(new)
    }
}
