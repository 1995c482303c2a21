//! The graph of a state: the cells that name a known chunk. It is read off the text of their forms.

use sextant_ir::Scalar;

use super::{Machine, focus};
use crate::context::Context;
use crate::numbers::Form;
use crate::regions::RegionId;
use crate::state::cells::Cell;
use crate::state::heap::{Encoding, Link, Role};
use crate::state::value::Value;
use crate::state::{Holder, suspension};

/// A pointer into an arena that is further than this past a header is taken for a cursor.
const MAX_PADDING: i128 = 16;

#[derive(Clone, Copy, Debug)]
pub struct Reference {
    pub holder: Holder,
    pub link: Link,
    pub to: usize,
}

/// Makes a link of one chunk name another.
pub fn point(m: &mut Machine, holder: usize, link: &Link, to: usize) {
    let chunk = &m.state.chunks[to];
    let region = &m.cx.regions[chunk.region];
    let value = match (link.encoding, region.stride()) {
        (Encoding::Pointer(offset), _) => Value::Address(region.base, &chunk.start + offset),
        (Encoding::Index, Some(stride)) => {
            (&chunk.start + -region.first()).over(stride).map_or(Value::Unknown, Value::Number)
        }
        _ => Value::Unknown,
    };
    m.state.chunks[holder].cells.write(link.at, link.ty, value);
}

/// The pool whose elements a cell numbers.
pub fn indexed(m: &Machine, holder: Holder, at: u64) -> Option<RegionId> {
    match holder {
        Holder::Variable(variable) => m.cx.regions.indexed_by(variable, at),
        Holder::Chunk(index) => {
            Some(m.state.chunks[index].region).filter(|&own| m.cx.regions[own].index_links.contains(&at))
        }
    }
}

/// The chunk that an offset of an object is in, by its start alone.
fn anchored(m: &Machine, regions: &[RegionId], offset: &Form) -> Option<(usize, i128)> {
    let chunks = m.state.chunks.iter().enumerate().filter(|(_, chunk)| regions.contains(&chunk.region));
    let gaps = chunks.filter_map(|(index, chunk)| {
        let gap = offset.beyond(&chunk.start).filter(|_| chunk.size != Form::default())?;
        let most = match (chunk.role, m.cx.regions[chunk.region].stride()) {
            (Role::Raw, _) => 0,
            (_, Some(stride)) => stride - 1,
            _ => m.cx.header_size(chunk.region) + MAX_PADDING,
        };
        (0..=most).contains(&gap).then_some((index, gap))
    });
    let (index, gap) = gaps.min_by_key(|own| own.1)?;
    let chunk = &m.state.chunks[index];
    let room = i128::from(gap > m.cx.header_size(chunk.region));
    (gap == 0 || m.state.numbers.is_at_most(&(gap + room).into(), &chunk.size)).then_some((index, gap))
}

/// The node that an offset is somewhere in. In an arena that includes its end, unless the arena ends there too.
fn around(m: &Machine, region: RegionId, offset: &Form) -> Option<usize> {
    let room = i128::from(m.cx.regions[region].stride().is_some() || *offset == focus::limit(m, region));
    focus::containing(m, region, offset, &room.into()).filter(|&own| m.state.chunks[own].role != Role::Raw)
}

pub fn of(m: &Machine, holder: Holder, cell: &Cell) -> Option<Reference> {
    let (to, encoding) = match &cell.value {
        Value::Address(base, offset) => {
            let regions = m.cx.regions.of(*base);
            regions.first()?;
            let cursor = || {
                regions.iter().filter(|_| matches!(holder, Holder::Variable(_))).find_map(|&own| around(m, own, offset))
            };
            let exact = anchored(m, regions, offset).map(|(to, gap)| (to, Encoding::Pointer(gap)));
            exact.or_else(|| Some((cursor()?, Encoding::Cursor)))?
        }
        Value::Number(number) if matches!(cell.ty, Scalar::Int(_)) => {
            let id = indexed(m, holder, cell.at)?;
            let region = &m.cx.regions[id];
            (anchored(m, &[id], &(&(number * region.stride()?) + region.first()))?.0, Encoding::Index)
        }
        _ => return None,
    };
    Some(Reference { holder, link: Link { at: cell.at, ty: cell.ty, encoding }, to })
}

/// By holder and place.
pub fn all(m: &Machine) -> Vec<Reference> {
    m.state
        .holders()
        .flat_map(|(holder, cells)| cells.all().iter().filter_map(move |cell| of(m, holder, cell)))
        .collect()
}

/// Whether a holder may be a part of a structure, unlike a local that only walks it.
pub fn is_lasting(cx: &Context, holder: Holder) -> bool {
    let Holder::Variable(variable) = holder else { return true };
    suspension::is_static(cx.program, variable)
        || !suspension::is_hidden(variable) && cx.program[variable].is_address_taken
}

/// A store has replaced a link to a chunk. If that was the last, the chunk's own links that others now have are stale.
pub fn note_unlinked(m: &mut Machine, index: usize, stored: &Value) {
    let mut all = all(m);
    all.retain(|own| is_lasting(m.cx, own.holder));
    let (own, others): (Vec<Reference>, _) = all.into_iter().partition(|own| own.holder == Holder::Chunk(index));
    let is_reached = |to| others.iter().any(|other| other.to == to);
    if !is_reached(index) {
        let is_bypassed = |cell: &Cell| match own.iter().find(|own| own.link.at == cell.at) {
            Some(reference) => is_reached(reference.to),
            None => matches!(stored, Value::Address(..)) && cell.value == *stored,
        };
        m.state.chunks[index].cells.update(is_bypassed, |cell| cell.is_stale = true);
    }
}
