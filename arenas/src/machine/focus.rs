//! Finds the variable or the chunk that has some bytes, and takes that chunk out of its summary if it must.
//!
//! The chunks tile their region. So an element of a pool, or the byte after a chunk of an arena, starts some chunk:
//! one that is known, one of the bag, or one inside a segment. Each is a case.

use sextant_channels::value::IntRange;
use sextant_ir::TypeId;

use super::places::Span;
use super::{Machine, arithmetic, carving, comparison, unfolding};
use crate::abstraction::sizes;
use crate::context::Step;
use crate::numbers::Form;
use crate::regions::RegionId;
use crate::state::Holder;
use crate::state::heap::Role;
use crate::state::value::Base;

pub enum Focus {
    /// With the offset in that holder, in bytes.
    In(Holder, Form),
    /// They may lie in several chunks.
    Across,
}

/// The region that has some bytes, or `None` if they are all outside the regions. An error is that they may be neither.
fn region_of(m: &mut Machine, span: &Span) -> Step<Result<Option<RegionId>, ()>> {
    let (regions, end) = (m.cx.regions, &span.offset + &span.length);
    for &id in regions.of(span.base) {
        let [first, last] = [regions[id].bytes.start, regions[id].bytes.end].map(i128::from);
        let sides = [IntRange::at_most(first - 1), IntRange::new(first, last - 1), IntRange::at_least(last)];
        match m.decide(&span.offset, &sides)? {
            0 if !m.state.numbers.proves(&end, IntRange::at_most(first)) => return Ok(Err(())),
            1 => return Ok(Some(Some(id)).filter(|_| m.state.numbers.proves(&end, IntRange::at_most(last))).ok_or(())),
            _ => {}
        }
    }
    Ok(Ok(None))
}

pub fn focus(m: &mut Machine, span: &Span, is_write: bool) -> Step<Focus> {
    let region = match (region_of(m, span)?, span.base) {
        (Ok(Some(region)), _) => region,
        (Ok(None), Base::Variable(variable)) => return Ok(Focus::In(Holder::Variable(variable), span.offset.clone())),
        _ => return Ok(Focus::Across),
    };
    let found = match m.cx.regions[region].stride() {
        Some(stride) => element(m, region, span, stride)?,
        None => chunk(m, region, span, is_write)?,
    };
    Ok(found
        .map_or(Focus::Across, |index| Focus::In(Holder::Chunk(index), &span.offset - &m.state.chunks[index].start)))
}

/// The offset at which a region ends.
pub fn limit(m: &Machine, region: RegionId) -> Form {
    let own = &m.cx.regions[region];
    if own.base == Base::Break { m.state.break_size.clone() } else { i128::from(own.bytes.end).into() }
}

/// A known chunk that surely has `length` bytes from an offset on.
pub fn containing(m: &Machine, region: RegionId, offset: &Form, length: &Form) -> Option<usize> {
    let (numbers, end) = (&m.state.numbers, offset + length);
    let mut chunks = Vec::from_iter(m.state.chunks.iter().enumerate().filter(|(_, chunk)| chunk.region == region));
    // The nearest start is the most likely.
    chunks.sort_by_key(|(_, chunk)| {
        offset.beyond(&chunk.start).map_or(i128::MAX, |gap| if gap < 0 { i128::MAX } else { gap })
    });
    let found =
        chunks.iter().find(|(_, own)| numbers.is_at_most(&own.start, offset) && numbers.is_at_most(&end, &own.end()));
    found.map(|own| own.0)
}

/// Whether two spans of one object, each an offset and a length, may have a byte in common.
pub fn may_meet(m: &Machine, base: Base, ours: [&Form; 2], theirs: [&Form; 2]) -> bool {
    let is_before = |[offset, length]: [&Form; 2], next: &Form| m.state.numbers.is_at_most(&(offset + length), next);
    let chunk =
        |[offset, length]: [&Form; 2]| m.cx.regions.of(base).iter().find_map(|&own| containing(m, own, offset, length));
    !is_before(ours, theirs[0])
        && !is_before(theirs, ours[0])
        && chunk(ours).zip(chunk(theirs)).is_none_or(|(a, b)| a == b)
}

fn element(m: &mut Machine, region: RegionId, span: &Span, stride: i128) -> Step<Option<usize>> {
    if let Some(index) =
        containing(m, region, &span.offset, &span.length).filter(|&own| m.state.chunks[own].role != Role::Raw)
    {
        return Ok(Some(index));
    }
    let [_, inner] = arithmetic::divide(m, &(&span.offset + -m.cx.regions[region].first()), stride)?;
    if !m.state.numbers.proves(&(&inner + &span.length), IntRange::at_most(stride)) {
        return Ok(None);
    }
    let start = &span.offset - &inner;
    let index = match containing(m, region, &start, &stride.into()) {
        Some(index) => index,
        None => starting_at(m, region, &start)?,
    };
    if m.state.chunks[index].role == Role::Raw { carving::element(m, index, &start).map(Some) } else { Ok(Some(index)) }
}

fn chunk(m: &mut Machine, region: RegionId, span: &Span, is_write: bool) -> Step<Option<usize>> {
    let mut found = containing(m, region, &span.offset, &span.length);
    if found.is_none()
        && let Some(start) = boundary_before(m, region, &span.offset)
    {
        starting_at(m, region, &start)?;
        found = containing(m, region, &span.offset, &span.length);
    }
    if found.is_none() && is_write {
        (0..m.state.chunks.len()).try_for_each(|index| sizes::coalesce(m, index))?;
        found = carving::gather(m, region, span)?;
    }
    match (found, &span.header) {
        (Some(index), Some((start, types)))
            if m.state.numbers.is_at_most(start, &span.offset) && is_header(m, region, types) =>
        {
            carving::header(m, index, start)?;
            Ok(containing(m, region, &span.offset, &span.length))
        }
        _ => Ok(found),
    }
}

/// The first header that is written in an arena gives the type of all.
fn is_header(m: &mut Machine, region: RegionId, types: &[TypeId]) -> bool {
    if let (None, Some(&first)) = (m.cx.header(region), types.iter().min_by_key(|&&ty| m.cx.program[ty].size)) {
        m.cx.lessons.headers.insert(region, first);
    }
    m.cx.header(region).is_some_and(|own| types.contains(&own))
}

/// The start of an arena or the end of a chunk, if it lies less than a header before an offset and starts no known chunk.
pub fn boundary_before(m: &Machine, region: RegionId, offset: &Form) -> Option<Form> {
    let (numbers, header) = (&m.state.numbers, m.cx.header_size(region));
    let chunks =
        || m.state.chunks.iter().filter(|own| own.region == region && numbers.proves(&own.size, IntRange::POSITIVE));
    let mut ends = chunks().map(|chunk| chunk.end()).chain([m.cx.regions[region].first().into()]);
    ends.find(|end| {
        offset.beyond(end).is_some_and(|gap| (0..header).contains(&gap)) && !chunks().any(|chunk| chunk.start == *end)
    })
}

/// The chunk with the byte at an offset of its region, which is known to start a chunk or to be in a raw one.
pub fn starting_at(m: &mut Machine, region: RegionId, start: &Form) -> Step<usize> {
    let known = Vec::from_iter((0..m.state.chunks.len()).filter(|&own| m.state.chunks[own].region == region));
    let segments =
        Vec::from_iter((0..m.state.segments.len()).filter(|&own| known.contains(&m.state.segments[own].from)));
    let choice = m.choose(known.len() + segments.len() + 1)?;
    let index = match choice.checked_sub(known.len()).map(|rest| segments.get(rest)) {
        None => known[choice],
        Some(Some(&segment)) => unfolding::anywhere(m, segment)?,
        Some(None) => unfolding::from_bag(m, region)?,
    };
    let chunk = m.state.chunks[index].clone();
    if chunk.role == Role::Raw {
        m.state.numbers.assume_at_most(&chunk.start, start)?;
        m.state.numbers.assume_at_most(&(start + 1), &chunk.end())?;
    } else {
        m.assume(&(start - &chunk.start), IntRange::ZERO)?;
    }
    if choice >= known.len() {
        known.iter().try_for_each(|&other| comparison::keep_apart(m, [index, other]))?;
        let own = &m.cx.regions[region];
        let is_end = |at: &i128| {
            own.stride().is_some_and(|stride| [own.first(), i128::from(own.bytes.end) - stride].contains(at))
        };
        m.cx.wanted_anchors.extend(start.as_constant().filter(is_end).map(|at| (region, at)));
    }
    Ok(index)
}
