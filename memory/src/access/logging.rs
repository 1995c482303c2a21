//! The hooks that log abstract reads and writes. None changes what a state stands for.

use sextant_ir::{Place, Scalar};

use crate::cells::reader::Reader;
use crate::cells::stored::Stored;
use crate::context::Context;
use crate::findings::last_writes::PARTS;
use crate::findings::seen::{Seen, seen, seen_word};
use crate::findings::trace::{PlaceId, Reading, Spot, Writing};
use crate::objects::base::Base;
use crate::objects::block::{Content, Fill, Key};
use crate::objects::grid::Grid;
use crate::objects::location::Location;
use crate::objects::types::any;
use crate::state::Memory;
use crate::state::machine::Machine;
use crate::state::value::Datum;

fn spot((base, grid): &(Base, Grid), width: u64) -> Spot {
    Spot { base: *base, from: grid.start, to: grid.last().saturating_add(width) }
}

/// What a slot of exactly this shape holds.
pub(crate) fn peek(memory: &Memory, cx: &Context, spot: Spot, ty: Scalar) -> Seen {
    match memory.block(cx, spot.base).get(Key::Slot(spot.from), ty) {
        Some(Content::Word(word)) => seen_word(*word, ty),
        Some(Content::Cell(cell)) => {
            seen(memory.numbers.view(&cx.shared).variable(cell.var), cell.targets.as_ref(), ty)
        }
        _ => Seen::Nothing,
    }
}

fn seen_datum(m: &Machine, datum: &Datum, ty: Scalar) -> Seen {
    datum.value.as_ref().map_or(Seen::Nothing, |value| seen(m.facts(value.term), value.targets.as_ref(), ty))
}

pub(crate) fn seen_stored(m: &Machine, stored: &Stored, ty: Scalar) -> Seen {
    match stored {
        Stored::Word(word) => seen_word(*word, ty),
        Stored::Datum(datum) => seen_datum(m, datum, ty),
        Stored::Blank(Fill::Unwritten) => Seen::Nothing,
        Stored::Piece(_) | Stored::Blank(_) => seen(any(ty), None, ty),
    }
}

#[inline]
pub(crate) fn log_load(m: &mut Machine, place: &Place, location: &Location, datum: &Datum, ty: Scalar) {
    if m.cx.findings.is_logged() || m.cx.findings.has_details() {
        log_access(m, place, location, seen_datum(m, datum, ty), datum.maybe_unwritten, ty);
    }
}

pub(crate) fn log_copied_byte(m: &mut Machine, place: &Place, location: &Location, stored: &Stored, ty: Scalar) {
    if m.cx.findings.is_logged() || m.cx.findings.has_details() {
        log_access(m, place, location, seen_stored(m, stored, ty), false, ty);
    }
}

fn log_access(m: &mut Machine, place: &Place, location: &Location, seen: Seen, maybe_unwritten: bool, ty: Scalar) {
    m.cx.findings.trace.note_load(PlaceId::of(place), seen);
    if m.cx.findings.is_logged() {
        log_reads(m, Some(place), location, ty.bits().into(), seen, maybe_unwritten);
    }
}

fn log_reads(
    m: &mut Machine,
    place: Option<&Place>,
    location: &Location,
    width: u64,
    seen: Seen,
    maybe_unwritten: bool,
) {
    if location.is_device {
        let spot = location.address.map_or(Spot::whole(Base::NONE), Spot::of_device);
        m.memory.last_writes.log_read(&mut m.cx.findings, place, spot, seen, Reading::Input, false);
    }
    for part @ (base, grid) in location.parts.iter().take(PARTS) {
        let spot = spot(part, width);
        let is_summary =
            m.cx.bases[*base].is_weak || !Reader::of(m, *base).summaries_over(spot.from, spot.to).is_empty();
        let reading = match grid.as_exact() {
            _ if location.is_volatile => Reading::Input,
            _ if is_summary => Reading::Summary,
            Some(_) => Reading::Plain,
            None => Reading::Element,
        };
        m.memory.last_writes.log_read(&mut m.cx.findings, place, spot, seen, reading, maybe_unwritten);
    }
}

/// Logs a store that has been made. `given` is what it was to store.
pub(crate) fn log_store(m: &mut Machine, location: &Location, ty: Scalar, given: Seen) {
    let is_strong = location.as_strong(&m.cx.bases).is_some();
    for (index, part) in location.parts.iter().enumerate().rev() {
        let spot = spot(part, ty.bits().into());
        // The relational domains may know more of the variable than of the term.
        let kept = is_strong.then(|| peek(m.memory, m.cx, spot, ty)).filter(|kept| *kept != Seen::Nothing);
        let seen = kept.unwrap_or(given);
        // A wild write has marked other objects since, and maybe this one.
        let variable = m.cx.bases[spot.base].variable();
        m.cx.findings.note_store(if location.is_wild { Spot::whole(spot.base) } else { spot }, variable, seen);
        if index < PARTS && m.cx.findings.is_logged() {
            m.memory.last_writes.log_write(&mut m.cx.findings, spot, Writing::Value, is_strong, seen);
        }
    }
    if location.is_device || location.is_wild {
        m.cx.findings.note_store(Spot::whole(Base::NONE), None, given);
    }
}

/// Logs a write of `least` to `most` bits, which are copied or else filled.
pub(crate) fn log_transfer(m: &mut Machine, to: &Location, from: Option<&Location>, least: u64, most: u64) {
    if m.cx.findings.is_logged() {
        from.into_iter().for_each(|from| log_reads(m, None, from, most, Seen::Nothing, false));
        let is_strong = to.as_strong(&m.cx.bases).is_some() && least == most;
        let writing = if from.is_some() { Writing::Copy } else { Writing::Fill };
        for part in to.parts.iter().take(PARTS) {
            m.memory.last_writes.log_write(&mut m.cx.findings, spot(part, most), writing, is_strong, Seen::Nothing);
        }
    }
}
