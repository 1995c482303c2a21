//! Reading a checked location.

use sextant_channels::{Facts, Reach, Unreachable};
use sextant_ir::Scalar;

use crate::access::inputs;
use crate::arrays;
use crate::cells::reader::Reader;
use crate::cells::stored::Stored;
use crate::cells::summaries;
use crate::cells::summaries::Summaries;
use crate::cells::writer::Writer;
use crate::objects::base::Base;
use crate::objects::block::{Content, Fill, Key};
use crate::objects::grid::Grid;
use crate::objects::hull::Hull;
use crate::objects::location::Location;
use crate::preemption::nvic;
use crate::state::machine::Machine;
use crate::state::value::{Datum, Value};

/// An object up to this many bits gets a cell for every read of its unknown background, and a larger one only for
/// the reads of a test.
const SMALL_OBJECT: u64 = 2048;

impl Location {
    /// What a checked location holds.
    pub fn read(&self, m: &mut Machine, ty: Scalar) -> Reach<Datum> {
        let stored = self.read_stored(m, ty)?;
        Ok(stored.into_datum(m, ty))
    }

    pub(crate) fn read_stored(&self, m: &mut Machine, ty: Scalar) -> Reach<Stored> {
        m.reads.extend(self.parts.iter().map(|part| part.0));
        if self.is_volatile || self.parts.is_empty() && self.address.is_some() {
            return Ok(self.read_volatile(m, ty).into());
        }
        if let Some((base, at)) = self.as_exact() {
            let stored = read_cell(m, base, at, ty)?;
            // A handler may change it again before the next read, even of the same expression.
            return if self.is_preempted { Ok(stored.frozen(m)) } else { arrays::refine(m, self, ty, stored) };
        }
        let mut hull = Hull::default();
        for (base, grid) in &self.parts {
            Summaries::of(m, *base).read_grid(grid, ty, &mut hull);
        }
        if self.is_device || self.is_wild {
            hull.absorb(m, Stored::Blank(Fill::UNKNOWN), ty);
        }
        if self.is_preempted {
            let datum = hull.into_datum(m, ty);
            return Ok(Stored::Datum(datum).frozen(m));
        }
        let entries = hull.entries.take();
        let mut datum = hull.into_datum(m, ty);
        if let Some(value) = datum.value.as_mut().filter(|value| value.targets.is_none())
            && let Some(load) = summaries::load_term(m, self, ty, value.term)
        {
            value.term = load;
            entries.into_iter().for_each(|entries| m.cx.terms.set_table(load, entries));
        }
        if datum.maybe_unwritten && datum.value.is_some() {
            let is_written = summaries::written_term(m, self, ty);
            datum.maybe_unwritten = is_written.is_none_or(|term| m.status(term, &Facts::int(1)).is_some());
        }
        if datum.value.is_none() && !datum.maybe_unwritten {
            return Err(Unreachable);
        }
        arrays::refine(m, self, ty, Stored::Datum(datum))
    }

    fn read_volatile(&self, m: &mut Machine, ty: Scalar) -> Value {
        let range = inputs::input_range(m, self, ty);
        // What the program stored there may come back, as an address that is no longer known for one.
        self.expose_addresses(m, ty.bits().into());
        let any = m.constant(range, ty);
        nvic::read(m, self, ty, any).unwrap_or(any).into()
    }

    /// Exposes the objects that `width` bits at a location may hold addresses in.
    pub(crate) fn expose_addresses(&self, m: &mut Machine, width: u64) {
        let all = self.addresses(m, width);
        m.expose(all);
    }

    /// The objects that `width` bits at a location may hold addresses in.
    pub fn addresses(&self, m: &mut Machine, width: u64) -> Vec<Base> {
        let mut found = Vec::new();
        for (base, grid) in &self.parts {
            let (layout, capacity) = (m.cx.layout(*base), m.capacity(*base));
            let (block, meets) =
                (m.memory.block(m.cx, *base), |cells: &Grid, bits| cells.may_overlap(bits, grid, width));
            let slots = block.overlapping(grid.start, grid.last() + width);
            let slots = slots.filter(|slot| meets(&Grid::at(slot.at), slot.ty.bits().into())).map(|slot| &slot.content);
            let is_met = |leaf: usize| layout.leaf(leaf, capacity).is_none_or(|own| meets(&own.grid, own.width()));
            let summaries = block.summaries().filter(|own| is_met(own.0)).map(|(_, summary)| &summary.content);
            found.extend(slots.chain(summaries).flat_map(Content::bases));
        }
        found
    }
}

/// Reads at an exact offset, and makes a cell for the value where that lets a later test be remembered.
fn read_cell(m: &mut Machine, base: Base, at: u64, ty: Scalar) -> Reach<Stored> {
    let (block, end) = (m.memory.block(m.cx, base), at + u64::from(ty.bits()));
    let found = block.get(Key::Slot(at), ty).map(|content| (Some((base, at, ty)), content));
    let found = found.or_else(|| block.get(Key::View(at), ty).map(|content| (None, content)));
    if let Some((origin, content)) = found.filter(|(_, content)| !matches!(content, Content::Blank(_))) {
        let is_weak = m.cx.bases[base].is_weak;
        let mut stored = Stored::recall(m, &content.clone(), is_weak);
        if let Stored::Datum(Datum { value: Some(value), .. }) = &mut stored {
            value.origin = origin.filter(|_| !is_weak);
        }
        return Ok(stored);
    }
    let is_background = block.overlapping(at, end).all(|slot| matches!(slot.content, Content::Blank(_)));
    let is_whole = block.slot(at, ty.bits()).is_some();
    let stored = Reader::of(m, base).stored_at(at, ty);
    let is_open = match &stored {
        Stored::Blank(fill) => matches!(fill, Fill::Unknown { .. }),
        Stored::Datum(datum) => datum.value.as_ref().is_some_and(|value| !m.facts(value.term).is_exact()),
        Stored::Word(_) | Stored::Piece(_) => false,
    };
    if !is_open || m.cx.bases[base].is_weak || !m.is_testing && m.capacity(base) > SMALL_OBJECT {
        return Ok(stored);
    }
    let datum = stored.into_datum(m, ty);
    if is_background {
        Writer::of(m, base).put(at, ty, Stored::Datum(datum))?;
    } else if m.is_testing && !is_whole && datum.value.as_ref().is_some_and(|value| value.targets.is_none()) {
        let content = Writer::of(m, base).realize(Key::View(at), ty, Stored::Datum(datum))?;
        m.memory.block_mut(m.cx, base).set(Key::View(at), ty, content);
    } else {
        return Ok(Stored::Datum(datum));
    }
    let block = m.memory.block(m.cx, base);
    match block.get(Key::Slot(at), ty).or(block.get(Key::View(at), ty)) {
        Some(Content::Cell(_)) => read_cell(m, base, at, ty),
        _ => Ok(Reader::of(m, base).stored_at(at, ty)),
    }
}
