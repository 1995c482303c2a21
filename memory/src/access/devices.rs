//! Objects that a device is given, as for DMA: once a register has held its address, an object may change at any time.
//!
//! A device follows the addresses in what it has, as in a chain of descriptors: those that are there when it gets an
//! object, and those that are stored there later. The mark is part of the object, so it is joined and summarized
//! with it, and ends with its life.

use hashbrown::HashSet;
use sextant_channels::Reach;
use sextant_ir::{AlarmKind, Storage};

use crate::access::{lost, unknown_code};
use crate::allocation::heap;
use crate::cells::pattern::Pattern;
use crate::cells::stored::Stored;
use crate::context::Context;
use crate::findings::alarms::Failure;
use crate::foreign;
use crate::objects::base::{Base, BaseKind};
use crate::objects::block::Fill;
use crate::objects::grid::Grid;
use crate::objects::location::Location;
use crate::preemption::touch::{self, Origin};
use crate::state::Memory;
use crate::state::machine::Machine;
use crate::state::value::{Datum, Value};

#[inline]
pub fn is_given(memory: &Memory, cx: &Context, base: Base) -> bool {
    memory.block(cx, base).is_given || cx.tasks.as_ref().is_some_and(|tasks| tasks.finds_given(base))
}

/// Whether each read of an object may give any value.
#[inline]
pub fn is_unstable(memory: &Memory, cx: &Context, base: Base) -> bool {
    memory.block(cx, base).is_lost || is_given(memory, cx, base)
}

/// Whether a device may find an address that is stored in an object. One that it only reads has no mark.
#[inline]
pub(crate) fn is_read_by_device(memory: &Memory, cx: &Context, base: Base) -> bool {
    is_given(memory, cx, base) || is_only_read(cx, base)
}

#[inline]
fn is_only_read(cx: &Context, base: Base) -> bool {
    !cx.settings.device_reads.is_empty()
        && cx.bases[base].variable().is_some_and(|id| cx.settings.device_reads.contains(&id))
}

/// Some vendors declare their registers as volatile variables, which the linker places.
pub(crate) fn is_register_variable(cx: &Context, base: Base) -> bool {
    let info = &cx.bases[base];
    info.is_volatile
        && matches!(info.kind, BaseKind::Static(id) if cx.program[id].storage == Storage::Undefined)
        && !["linux", "darwin", "windows", "bsd"].iter().any(|system| cx.program.target.triple.contains(system))
}

/// Gives the device each object whose address is stored in a register, also in part or in a number that the same
/// statement has made of it.
pub(crate) fn store_in_register(m: &mut Machine, stored: &Stored) -> Reach {
    let mut bases = m.numbered.clone();
    match stored {
        Stored::Word(word) => bases.push(word.base),
        Stored::Piece(piece) => bases.extend(piece.targets.bases()),
        Stored::Datum(Datum { value: Some(Value { targets: Some(targets), .. }), .. }) => bases.extend(targets.bases()),
        _ => {}
    }
    bases.sort_unstable();
    bases.dedup();
    bases.retain(|base| m.cx.bases[*base].is_object());
    give_all(m, bases.iter().map(|&base| (base, bases.len() == 1)).collect())
}

/// Gives the device what a copy of `bits` bits may have put the address of in an object that it has.
pub(crate) fn after_copy(m: &mut Machine, to: &Location, bits: u64) -> Reach {
    let is_seen = |part: &&(Base, Grid)| to.address.is_some() || is_read_by_device(m.memory, m.cx, part.0);
    let seen = Location { parts: to.parts.iter().filter(is_seen).cloned().collect(), ..Location::default() };
    let pointees = seen.addresses(m, bits);
    give_all(m, pointees.into_iter().map(|base| (base, false)).collect())
}

/// Gives the device some objects and all that they lead to, each with whether it is sure to get that.
fn give_all(m: &mut Machine, mut pending: Vec<(Base, bool)>) -> Reach {
    let mut seen = HashSet::new();
    while let Some((base, is_sure)) = pending.pop() {
        let is_there = m.cx.bases[base].is_object() && m.memory.exists(m.cx, base) && !is_register_variable(m.cx, base);
        if is_there && seen.insert(base) {
            heap::may_be_freed(m, base);
            // Another task may have stored an address there.
            if m.cx.is_shared(base) {
                touch::update(m, base, Origin::Presumed, m.cx.program[m.cx.findings.function].loc)?;
            }
            for (key, _, content) in m.memory.block(m.cx, base).values() {
                let pointees = content.bases();
                pending.extend(pointees.iter().map(|&own| (own, is_sure && pointees.len() == 1 && !key.is_summary())));
            }
            if lost::is_lost(m, base) {
                pending.extend(unknown_code::exposed(m).into_iter().map(|own| (own, false)));
            }
            give(m, base, is_sure)?;
        }
    }
    Ok(())
}

/// An object counts as written from now on if it `is_sure` to be the one.
fn give(m: &mut Machine, base: Base, is_sure: bool) -> Reach {
    let (info, program) = (&m.cx.bases[base], m.cx.program);
    let (is_written, name) = (!info.is_read_only && !is_only_read(m.cx, base), m.cx.bases.name(program, base));
    m.cx.findings.assume(|| match is_written {
        true => format!(
            "{name} is given to a device, which may write all of it at any time, and nothing that it is not given"
        ),
        false => format!("{name} is given to a device, which only reads it"),
    });
    if !is_written {
        return Ok(());
    }
    // Shape analysis moves the contents of its blocks from base to base.
    if m.cx.is_tracked(base) {
        m.alarm(AlarmKind::Unsupported, program[m.cx.findings.function].loc, Failure::Possible, |_| {
            format!("{name} is given to a device, which is not modelled for a block that shape analysis follows")
        });
        return Ok(());
    }
    if let (Some(tasks), true) = (&mut m.cx.tasks, m.cx.findings.is_recording) {
        tasks.add_given(&m.cx.bases, base);
    }
    // The mark may be there for other runs only, as in the entry of a summary.
    m.cx.note_write(base);
    if !m.memory.block(m.cx, base).is_given {
        m.memory.block_mut(m.cx, base).is_given = true;
    }
    let is_filled = is_sure && !m.cx.bases[base].is_weak && may_be_unwritten(m, base);
    if is_filled { overwrite(m, base, Fill::UNKNOWN) } else { Ok(()) }
}

/// It may be in the runs in which no device was given it.
pub(crate) fn may_be_unwritten(m: &Machine, base: Base) -> bool {
    let block = m.memory.block(m.cx, base);
    (m.cx.bases.is_transient(base) || block.is_lost)
        && (block.fill.maybe_unwritten() || block.values().any(|own| own.2.maybe_unwritten()))
}

/// Lets the device write an object that is about to be read. Any contents include the old ones.
pub(crate) fn renew(m: &mut Machine, base: Base) -> Reach {
    overwrite(m, base, Fill::Unknown { maybe_unwritten: may_be_unwritten(m, base) })
}

fn overwrite(m: &mut Machine, base: Base, fill: Fill) -> Reach {
    let bits = m.capacity(base);
    Location::start(base).expose_addresses(m, bits);
    foreign::forget_facts(m, base, &Grid::at(0), bits, true)?;
    Pattern::Blank(fill).fill(m, base, 0, bits)
}
