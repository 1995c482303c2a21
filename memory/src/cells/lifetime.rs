//! The end of an object's life, and the moves of whole objects that allocation and recursion need.

use sextant_channels::{Reach, Term};
use sextant_ir::{Scalar, VarId};

use crate::cells::stored::Stored;
use crate::cells::writer::Writer;
use crate::context::Context;
use crate::findings::trace::Writing;
use crate::objects::base::{Base, BaseKind};
use crate::objects::block::{Block, Content, Fill, Key, Object};
use crate::objects::targets::{Target, Targets};
use crate::preemption::{lifecycle, touch};
use crate::state::Memory;
use crate::state::machine::Machine;
use crate::state::value::Value;

impl Memory {
    /// Ends the lifetime of variables of the current activation.
    #[inline]
    pub fn leave(&mut self, cx: &mut Context, variables: &[VarId]) {
        for &variable in variables {
            self.kill(cx, cx.bases.of_variable(variable));
        }
    }

    /// Lets a variable that has been written hold anything, or nothing.
    pub fn blur(&mut self, cx: &mut Context, variable: VarId) {
        let base = cx.bases.of_variable(variable);
        if self.object(cx, base).is_some_and(|own| own.0.slots().next().is_some()) {
            cx.note_write(base);
            Writer::of(&mut Machine::resume(self, cx), base).reset(Fill::Unknown { maybe_unwritten: true });
        }
    }

    /// Ends the lifetime of a strong object. Pointers to it become dangling.
    #[inline]
    pub fn kill(&mut self, cx: &mut Context, base: Base) {
        if cx.tasks.as_ref().is_some_and(|tasks| tasks.has_threads()) && cx.is_shared(base) {
            let m = &mut Machine::resume(self, cx);
            // The other threads may end with the entry function.
            if lifecycle::may_die(m, base) || m.cx.tasks().scheduler().is_some_and(|own| !own.ends_with_main) {
                touch::end_life(m, base);
            }
        }
        self.discard(cx, base);
        if let Some(holders) = self.holders.remove(base.0) {
            let mut machine = Machine::resume(self, cx);
            holders.iter().for_each(|&holder| redirect(&mut machine, holder, base, &[Base::DANGLING]));
        }
        self.exposed.remove(base.0);
        self.last_writes.forget(base);
    }
}

/// Whether what an object holds keeps its meaning while it is out of the state, whatever happens there.
pub fn is_self_contained(memory: &Memory, cx: &Context, base: Base) -> bool {
    memory.block(cx, base).values().all(|(.., content)| match content {
        Content::Piece(_) => false,
        Content::Cell(cell) if cell.stamp != 0 => false,
        _ => content.bases().iter().all(|&base| !matches!(cx.bases[base].kind, BaseKind::Heap { .. })),
    })
}

/// Starts the life of an object whose size the state keeps.
pub fn create(m: &mut Machine, base: Base, size: Term, fill: Fill) -> Reach {
    m.memory.discard(m.cx, base);
    m.cx.note_write(base);
    m.memory.objects.insert(base.0, Object::new(Block::new(fill)));
    resize(m, base, Some(size))
}

/// Changes the size that the state keeps for an object, and none of its cells. A variable has none.
pub fn resize(m: &mut Machine, base: Base, size: Option<Term>) -> Reach {
    let ty = Scalar::Int(m.cx.program.target.size());
    let Some(size) = size else {
        Writer::of(m, base).drop_extras(|key, _| key == Key::Size);
        return Ok(());
    };
    Writer::of(m, base).replace(Key::Size, ty, Value::from(size).into())
}

/// Makes the pointers in `holder` that may point into `from` point into the bases `to` instead.
pub fn redirect(m: &mut Machine, holder: Base, from: Base, to: &[Base]) {
    let Some(object) = m.memory.object(m.cx, holder) else { return };
    let pointers = object.0.values().filter(|(.., content)| content.bases().contains(&from));
    let pointers: Vec<(Key, Scalar, Content)> = pointers.map(|(key, ty, content)| (key, ty, content.clone())).collect();
    for (key, ty, mut content) in pointers {
        let moved = |target: &Target| match target.base == from {
            true => to.iter().map(|&base| Target { base, ..*target }).collect(),
            false => vec![*target],
        };
        match (&mut content, to) {
            (Content::Word(word), [only]) => word.base = *only,
            (Content::Word(word), _) => {
                let old = m.word(*word, ty);
                let value = Value::new(old.term, Targets::new(m.spread(&old).iter().flat_map(moved)));
                content = Writer::of(m, holder).realize(key, ty, value.into()).expect("a constant contradicts nothing");
            }
            (Content::Cell(cell), _) => {
                cell.stamp = 0;
                cell.targets = Targets::new(cell.targets.iter().flat_map(Targets::list).flat_map(moved));
            }
            _ => {
                m.expose(content.bases().into_iter().chain(to.iter().copied()));
                content = Content::Blank(Fill::UNKNOWN);
            }
        }
        m.memory.block_mut(m.cx, holder).set(key, ty, content);
        m.cx.note_write(holder);
        if to.contains(&Base::DANGLING) {
            m.memory.last_writes.log_change(&mut m.cx.findings, holder, Writing::End(from));
        }
        to.iter().for_each(|&pointee| m.memory.note_holder(m.cx, holder, pointee));
    }
}

/// Redirects every pointer of the state. It walks the whole state, which only summarized recursion can afford.
pub fn redirect_all(m: &mut Machine, from: Base, to: &[Base]) {
    let holders: Vec<Base> = m.memory.objects.iter().map(|(base, _)| Base(base)).collect();
    holders.into_iter().for_each(|holder| redirect(m, holder, from, to));
    if m.memory.exposed.get(from.0).is_some() {
        m.expose(to.iter().copied());
    }
}

/// Makes every pointer to one base point to another, at the same offset.
pub fn repoint(m: &mut Machine, from: Base, to: Base) {
    for &holder in m.memory.holders.remove(from.0).unwrap_or_default().iter() {
        redirect(m, holder, from, &[to]);
    }
    if m.memory.exposed.remove(from.0).is_some() {
        m.expose([to]);
    }
}

/// Makes `to` a copy of the object `from`, which has the same layout.
pub fn duplicate(m: &mut Machine, from: Base, to: Base) -> Reach {
    m.memory.discard(m.cx, to);
    m.cx.note_write(to);
    if !m.memory.exists(m.cx, from) {
        return Ok(());
    }
    let source = m.memory.object_or_initial(m.cx, from).clone();
    let is_weak = m.cx.bases[from].is_weak || m.cx.bases[to].is_weak;
    let mut block = Block::new(source.0.fill);
    (_, block.maybe_freed, block.is_given, block.is_lost) = source.0.flags();
    for (key, ty, content) in
        source.0.values().filter(|(key, ..)| !(matches!(key, Key::View(_)) || is_weak && key.is_mark()))
    {
        let stored = match Stored::recall(m, content, is_weak || key.is_summary()) {
            Stored::Piece(_) if is_weak => Stored::garbled(m, content),
            stored => stored,
        };
        block.set(key, ty, Writer::of(m, to).realize(key, ty, stored)?);
    }
    m.memory.objects.insert(to.0, Object::new(block));
    Ok(())
}

/// Brings back an object as it was in another state, without its relations.
pub fn restore(m: &mut Machine, base: Base, from: &Memory) -> Reach {
    m.memory.discard(m.cx, base);
    let Some(object) = from.object(m.cx, base) else { return Ok(()) };
    for (.., content) in object.0.values() {
        if let Some(var) = content.var() {
            let value = m.cx.terms.constant(from.numbers.view(&m.cx.shared).variable(var), var.sort);
            m.assign_var(var, &value.into())?;
        }
        content.bases().into_iter().for_each(|pointee| m.memory.note_holder(m.cx, base, pointee));
    }
    m.memory.last_stamp = m.memory.last_stamp.max(from.last_stamp);
    m.memory.objects.insert(base.0, object.clone());
    Ok(())
}
