//! Lost objects: those whose contents are given up, because writes through pointers of unknown origin keep hitting them.
//!
//! Each such write makes every exposed object unknown. Once those are many, keeping cells for them between two writes
//! costs most of an analysis and proves little. A lost object gives any value at each read, so it needs no cells, and
//! every address that is stored in it is exposed. The mark is part of the object, and ends with its life.

use sextant_channels::Reach;

use crate::cells::pair::{Pair, SIDES, Stop};
use crate::cells::stored::Stored;
use crate::cells::summaries::Summaries;
use crate::cells::writer::Writer;
use crate::objects::base::Base;
use crate::objects::block::{Block, Fill, Key};
use crate::objects::grid::Grid;
use crate::objects::hull::Hull;
use crate::preemption::touch::{self, Origin};
use crate::state::machine::Machine;

/// How many objects and addresses in them a write through a pointer of unknown origin follows one by one.
const BUDGET: usize = 32;

/// Whether such a write loses the `exposed` objects.
pub(crate) fn are_too_many(m: &Machine, exposed: &[Base]) -> bool {
    let writable = exposed.iter().filter(|&&base| !m.cx.bases[base].is_read_only);
    let weight = |&base: &Base| match m.memory.block(m.cx, base) {
        block if block.is_lost => BUDGET + 1,
        block => 1 + block.values().filter(|own| !own.2.bases().is_empty()).count(),
    };
    let mut total = 0;
    writable.map(weight).any(|own| {
        total += own;
        total > BUDGET
    })
}

#[inline]
pub(crate) fn is_lost(m: &Machine, base: Base) -> bool {
    m.memory.block(m.cx, base).is_lost
}

pub(crate) fn is_blank(block: &Block) -> bool {
    block.is_lost && matches!(block.fill, Fill::Unknown { .. }) && block.values().all(|own| own.0 == Key::Size)
}

/// Whether an object is lost, and a weak write to it therefore only exposes the value.
pub(crate) fn absorbs(m: &mut Machine, base: Base, stored: &Stored) -> bool {
    let is_absorbed = is_lost(m, base)
        && match stored {
            Stored::Blank(fill) => !fill.maybe_unwritten(),
            Stored::Datum(datum) => !datum.maybe_unwritten,
            Stored::Word(_) | Stored::Piece(_) => true,
        };
    if is_absorbed {
        stored.expose(m);
    }
    is_absorbed
}

/// Its padding does not count.
fn may_be_unwritten(m: &mut Machine, base: Base) -> bool {
    let block = m.memory.block(m.cx, base);
    if is_blank(block) || !block.fill.maybe_unwritten() && block.values().all(|own| !own.2.maybe_unwritten()) {
        return block.fill.maybe_unwritten();
    }
    let (layout, capacity) = (m.cx.layout(base), m.capacity(base));
    layout.leaves(capacity).any(|(_, leaf)| {
        let mut hull = Hull::default();
        Summaries::of(m, base).read_grid(&leaf.grid, leaf.ty, &mut hull);
        hull.maybe_unwritten
    })
}

/// Marks an object and drops its cells. Gives the objects that they held addresses in, which are now exposed.
fn clear(m: &mut Machine, base: Base) -> Vec<Base> {
    let block = m.memory.block(m.cx, base);
    if is_blank(block) {
        return Vec::new();
    }
    let pointees: Vec<Base> = block.values().flat_map(|own| own.2.bases()).collect();
    m.expose(pointees.iter().copied().chain([base]));
    let maybe_unwritten = may_be_unwritten(m, base);
    Writer::of(m, base).reset(Fill::Unknown { maybe_unwritten });
    m.memory.block_mut(m.cx, base).is_lost = true;
    pointees
}

/// Lets a pointer of unknown origin write to an object, and gives those that it held addresses in.
pub(crate) fn lose(m: &mut Machine, base: Base) -> Reach<Vec<Base>> {
    // Only the checking pass tells the other tasks. What they leave in a lost object changes nothing here.
    if let Some(loc) = m.cx.tasks.as_ref().map(|tasks| tasks.loc)
        && (m.cx.findings.is_recording || !is_lost(m, base))
    {
        touch::update(m, base, Origin::Presumed, loc)?;
    }
    match is_blank(m.memory.block(m.cx, base)) {
        // Nothing changes here, but it may for another caller of a summary.
        true => m.cx.journal.write(base, &Grid::at(0), u64::MAX),
        false => m.cx.note_write(base),
    }
    Ok(clear(m, base))
}

/// If an object is lost on one side of a merge, it is on both.
pub(crate) fn spread(pair: &mut Pair, base: Base) -> Result<(), Stop> {
    match SIDES.map(|side| pair.block(side, base).is_lost) {
        [false, false] => return Ok(()),
        [false, true] => pair.grow(base)?,
        [true, _] => {}
    }
    SIDES.into_iter().for_each(|side| drop(clear(&mut pair.machine(side), base)));
    Ok(())
}
