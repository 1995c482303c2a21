//! Excerpts: some objects of a state, by ranges alone. One stands for every state whose objects lie in those ranges.
//!
//! Its variables have no symbol and no relation, so objects are compared, joined and taken out one by one.

use std::collections::BTreeSet;

use sextant_channels::{Facts, MergeKind, Network, Reach};
use sextant_ir::Scalar;

use crate::access::lost;
use crate::cells::lifetime;
use crate::context::Context;
use crate::objects::base::Base;
use crate::objects::block::{Block, Cell, Content, Fill, Key, Object, Slot};
use crate::objects::effects::{Effects, WrittenBits};
use crate::objects::targets::Targets;
use crate::objects::types::word_facts;
use crate::objects::word::Word;
use crate::state::Memory;
use crate::state::machine::Machine;

#[derive(Clone, Persist)]
pub struct Excerpt {
    memory: Memory,
    /// The objects that it speaks of.
    held: BTreeSet<Base>,
}

impl Excerpt {
    /// `blank` must hold no information.
    pub fn new(blank: Network) -> Excerpt {
        Excerpt { memory: Memory::new(blank), held: BTreeSet::new() }
    }

    pub fn holds(&self, base: Base) -> bool {
        self.held.contains(&base)
    }

    pub fn bases(&self) -> impl Iterator<Item = Base> + '_ {
        self.held.iter().copied()
    }

    /// Its objects, which may be read but not run from.
    pub fn objects(&self) -> &Memory {
        &self.memory
    }

    /// Makes an object what it is in a state.
    pub fn set(&mut self, cx: &mut Context, from: &Memory, base: Base) {
        self.held.insert(base);
        take_ranges(&mut self.memory, cx, from, base);
    }

    /// Whether it holds all that an object may be in a state.
    pub fn covers(&self, cx: &mut Context, state: &Memory, base: Base) -> bool {
        self.holds(base)
            && self.covers_by_cells(cx, state, base).unwrap_or_else(|| {
                let mut other = self.memory.clone();
                take_ranges(&mut other, cx, state, base);
                self.memory.includes(cx, &other)
            })
    }

    /// `None` if the two are cut into different cells.
    fn covers_by_cells(&self, cx: &mut Context, state: &Memory, base: Base) -> Option<bool> {
        let (ours, theirs) = (self.memory.block(cx, base), state.block(cx, base));
        let is_alike = ours.flags() == theirs.flags() && self.memory.exists(cx, base) == state.exists(cx, base);
        let is_own = |key: &Key| key.is_mark() || matches!(key, Key::View(_));
        if !is_alike || theirs.values().any(|(key, ty, _)| !is_own(&key) && ours.get(key, ty).is_none()) {
            return None;
        }
        let (views, mut count) = ([&self.memory, state].map(|own| own.numbers.view(&cx.shared)), 0);
        let mut is_covered = true;
        for (key, ty, content) in ours.values() {
            let other = theirs.get(key, ty).cloned().or_else(|| background(theirs, key, ty))?;
            count += 1;
            is_covered &= match (content, &other) {
                (Content::Cell(own), other) => {
                    let (facts, targets) = match other {
                        Content::Cell(cell) => (views[1].variable(cell.var), cell.targets.clone()),
                        Content::Word(word) => (word_facts(*word, ty), Targets::of_word(*word)),
                        _ => return None,
                    };
                    own.maybe_unwritten >= other.maybe_unwritten()
                        && views[0].variable(own.var).includes(&facts)
                        && has_targets(own, &facts, targets.as_ref())
                }
                (Content::Word(own), Content::Word(other)) => own == other,
                (own, other) => (own == other).then_some(true)?,
            };
        }
        cx.work.abstract_steps += count / 16;
        Some(is_covered)
    }

    /// Lets it hold all that some objects may be in a state too. `kind` is a join or a widening.
    pub fn grow(&mut self, cx: &mut Context, state: &Memory, bases: &[Base], kind: MergeKind) {
        let (known, new): (Vec<Base>, Vec<Base>) = bases.iter().partition(|&&base| self.holds(base));
        new.into_iter().for_each(|base| self.set(cx, state, base));
        if known.is_empty() {
            return;
        }
        let (mut other, windows) = (self.memory.clone(), std::mem::take(&mut cx.pass.windows));
        known.iter().for_each(|&base| take_ranges(&mut other, cx, state, base));
        let merged = self.memory.clone().merge(cx, other, kind).expect("only a narrowing can be empty");
        cx.pass.windows = windows;
        known.iter().for_each(|&base| take_ranges(&mut self.memory, cx, &merged, base));
        self.memory.exposed = merged.exposed;
    }

    /// Whether it has each of some objects as exposed that a state has.
    pub fn exposes_all(&self, state: &Memory, bases: &[Base]) -> bool {
        bases.iter().all(|base| state.exposed.get(base.0).is_none() || self.memory.exposed.get(base.0).is_some())
    }

    pub fn expose_like(&mut self, state: &Memory, bases: &[Base]) {
        bases
            .iter()
            .filter(|base| state.exposed.get(base.0).is_some())
            .for_each(|base| self.memory.exposed.set(base.0, ()));
    }

    /// Takes all exposed objects of a state as exposed, and says whether any was new.
    pub fn expose_all(&mut self, state: &Memory) -> bool {
        let all: Vec<Base> = state.exposed.iter().map(|(base, ())| Base(base)).collect();
        let is_new = !self.exposes_all(state, &all);
        self.expose_like(state, &all);
        is_new
    }

    /// Lets the log lead from some of its objects to where they were last written in a state, too.
    pub fn follow_log(&mut self, cx: &mut Context, state: &Memory, bases: &[Base]) {
        self.memory.last_writes.join_some(&mut cx.findings, &state.last_writes, bases);
    }

    /// A state to run from, with its objects and, for some others, those of a state. The rest seem as they were born.
    pub fn unfold(&self, cx: &mut Context, blank: Network, others: (&Memory, &[Base])) -> Reach<Memory> {
        let mut memory = Memory::new(blank);
        (memory.exposed, memory.last_writes) = (self.memory.exposed.clone(), self.memory.last_writes.clone());
        let own = self.bases().map(|base| (base, &self.memory));
        for (base, from) in own.chain(others.1.iter().filter(|&&base| !self.holds(base)).map(|&base| (base, others.0)))
        {
            if let Some(object) = from.objects.get(base.0) {
                let object = without_stamps(&mut memory, object);
                install(&mut Machine::new(&mut memory, cx), base, object, from, &|_| false)?;
            }
        }
        Ok(memory)
    }

    /// Does to this state what some code has done, which ended in `after`. What it wrote gets new symbols, and the
    /// rest keeps its relations. The state must be among those that the code was run from.
    pub fn replay(&self, memory: &mut Memory, cx: &mut Context, effects: &Effects, bases: &[Base]) -> Reach {
        for &base in bases {
            let Some(written) = effects.written.get(&base) else { continue };
            let is_same = |(old, new): (&Object, &Object)| {
                lost::is_blank(&old.0) && old == new && old.0.values().all(|own| own.2.var().is_none())
            };
            if memory.objects.get(base.0).zip(self.memory.objects.get(base.0)).is_some_and(is_same) {
                continue;
            }
            overlay(&mut Machine::new(memory, cx), base, written, &self.memory)?;
            cx.stamp_write(base);
            memory.last_writes.log_summarized(&mut cx.findings, base, Some(written));
        }
        Ok(())
    }

    /// Gives the object `to` what an excerpt has in `from`, which has the same type.
    pub fn deliver(&self, memory: &mut Memory, cx: &mut Context, from: Base, to: Base) -> Reach {
        let mut source = self.memory.clone();
        if from != to {
            let mut machine = Machine::new(&mut source, cx);
            lifetime::restore(&mut machine, from, &self.memory)
                .and_then(|()| lifetime::duplicate(&mut machine, from, to))?;
        }
        lifetime::restore(&mut Machine::new(memory, cx), to, &source)?;
        cx.note_write(to);
        memory.last_writes.log_summarized(&mut cx.findings, to, None);
        Ok(())
    }

    /// Exposes those of the objects that are exposed in an excerpt which pass a test.
    pub fn expose_in(&self, memory: &mut Memory, test: impl Fn(Base) -> bool) {
        self.memory.exposed.iter().filter(|own| test(Base(own.0))).for_each(|(base, ())| memory.exposed.set(base, ()));
    }
}

/// What a block holds under a slot that it does not have, if that is plain.
fn background(block: &Block, key: Key, ty: Scalar) -> Option<Content> {
    let Key::Slot(at) = key else { return None };
    let is_bare =
        block.summaries().next().is_none() && block.overlapping(at, at + u64::from(ty.bits())).next().is_none();
    is_bare.then_some(match block.fill {
        Fill::Zero if ty.bits() <= 64 => Content::Word(Word::ZERO),
        fill => Content::Blank(fill),
    })
}

/// Whether a cell allows every target of a value whose number it holds.
fn has_targets(cell: &Cell, facts: &Facts, targets: Option<&Targets>) -> bool {
    let Some(own) = &cell.targets else { return targets.is_none() };
    Targets::spread(targets, facts.ints())
        .iter()
        .all(|target| own.list().iter().any(|allowed| allowed.includes(target)))
}

/// An object that means the same in every state: a stamp would tell the bytes of two pointers as those of one.
fn without_stamps(memory: &mut Memory, object: &Object) -> Object {
    let is_stamped = |content: &Content| match content {
        Content::Cell(cell) => cell.stamp != 0,
        Content::Piece(piece) => piece.stamp != 0,
        _ => false,
    };
    if !object.0.has_views() && !object.0.values().any(|(.., content)| is_stamped(content)) {
        return object.clone();
    }
    let mut block = Block::clone(&object.0);
    for (key, ty, content) in object.0.values().filter(|(.., content)| is_stamped(content)) {
        if let Content::Cell(cell) = content {
            block.set(key, ty, Content::Cell(Cell { stamp: 0, ..cell.clone() }));
        } else {
            content.bases().iter().filter(|&&base| base > Base::DANGLING).for_each(|own| memory.exposed.set(own.0, ()));
            block.set(key, ty, Content::Blank(Fill::UNKNOWN));
        }
    }
    block.extras.retain(|extra| !matches!(extra.key, Key::View(_)));
    Object::new(block)
}

/// Takes an object from another state, and gives its variables their ranges and nothing else.
fn take_ranges(memory: &mut Memory, cx: &mut Context, from: &Memory, base: Base) {
    for var in memory.objects.remove(base.0).iter().flat_map(|old| old.0.values()).filter_map(|own| own.2.var()) {
        memory.numbers.forget(var, &cx.shared);
    }
    let Some(object) = from.object(cx, base).map(|object| without_stamps(memory, object)) else { return };
    for var in object.0.values().filter_map(|(.., content)| content.var()) {
        let facts = from.numbers.view(&cx.shared).variable(var);
        // A variable with no value is one of a state with no run, which any range holds.
        if !facts.is_empty() {
            memory.numbers.confine(var, facts, &cx.shared).expect("the variable is related to no other");
        }
        cx.work.abstract_steps += 1;
    }
    memory.objects.insert(base.0, object);
}

/// Both the object of `after` and the unwritten slots here are true of the result, so any mixture of them is.
fn overlay(m: &mut Machine, base: Base, written: &WrittenBits, after: &Memory) -> Reach {
    let Some(new) = after.objects.get(base.0) else {
        m.memory.discard(m.cx, base);
        return Ok(());
    };
    let old = m.memory.object_or_initial(m.cx, base).clone();
    let is_kept = |slot: &&Slot| !written.overlaps(slot.at, slot.end());
    if written.is_whole()
        || !m.memory.exists(m.cx, base)
        || !old.0.slots().chain(new.0.slots()).any(|slot| is_kept(&slot))
    {
        return install(m, base, new.clone(), after, &|_| false);
    }
    let (mut block, mut kept) = (Block::clone(&new.0), Vec::new());
    for slot in old.0.slots().filter(is_kept) {
        let same = new.0.slot(slot.at, slot.ty.bits());
        if same.is_some() || new.0.overlapping(slot.at, slot.end()).next().is_none() {
            kept.extend(slot.content.var());
            if same != Some(slot) {
                block.insert(slot.clone());
            }
        }
    }
    for slot in new.0.slots().filter(is_kept) {
        if let Some(content) = background(&old.0, Key::Slot(slot.at), slot.ty) {
            block.insert(Slot { content, ..slot.clone() });
        }
    }
    kept.sort_unstable();
    install(m, base, Object::new(block), after, &|var| kept.binary_search(&var).is_ok())
}

/// Puts an object in place. The variables that are not kept get new symbols, with their ranges in another state.
fn install(
    m: &mut Machine,
    base: Base,
    object: Object,
    from: &Memory,
    is_kept: &dyn Fn(sextant_channels::Var) -> bool,
) -> Reach {
    for (key, ty, content) in m.memory.objects.get(base.0).cloned().iter().flat_map(|old| old.0.values()) {
        if object.0.get(key, ty).and_then(Content::var) != content.var() {
            m.release(content);
        }
    }
    for (.., content) in object.0.values() {
        if let Some(var) = content.var().filter(|&var| !is_kept(var)) {
            let value = m.cx.terms.constant(from.numbers.view(&m.cx.shared).variable(var), var.sort);
            m.assign_var(var, &value.into())?;
            m.cx.work.abstract_steps += 1;
        }
        content.bases().into_iter().for_each(|pointee| m.memory.note_holder(m.cx, base, pointee));
    }
    m.memory.objects.insert(base.0, object);
    Ok(())
}
