//! Reading runs of bytes for the C library: strings, and buffers whose contents matter.

use std::ops::ControlFlow;

use sextant_channels::value::IntRange;
use sextant_channels::{Reach, Term, Unreachable};
use sextant_ir::{AlarmKind, BinaryOp, Loc};

use crate::arrays::{marks, sentinels, terminators};
use crate::cells::reader::Reader;
use crate::findings::alarms::{Failure, tense};
use crate::findings::wording::Subject;
use crate::objects::base::Base;
use crate::objects::block::MAX_OBJECT_BYTES;
use crate::objects::location::{Access, Location};
use crate::objects::targets::Targets;
use crate::pointers::{bounds, members, restrict};
use crate::state::machine::Machine;
use crate::state::value::Value;

/// Up to this many rows or members of one object are searched one by one.
const SEPARATE_STRINGS: u64 = 256;

/// What a search for a terminator found.
#[derive(Default)]
struct Scan {
    lengths: Option<IntRange>,
    may_overrun: bool,
    may_be_unwritten: bool,
}

/// The length of the string at a pointer, or `limit` if that is less. No byte is read past either.
pub fn length(m: &mut Machine, pointer: &Value, limit: Option<Term>, subject: Subject, loc: Loc) -> Reach<Term> {
    let limits = limit.map_or(IntRange::exact(i64::MAX.into()), |limit| m.sharp(limit).range());
    let first = m.int(limits.lo.min(1));
    let location = pointer.access(m, first, Access::Read, subject, loc)?;
    m.reads.extend(location.parts.iter().map(|part| part.0));
    let length = measure(m, &location, limits, subject, loc)?;
    let lengths = m.sharp(length).range();
    let bytes = match limit {
        Some(limit) if lengths.hi >= limits.hi => limit,
        _ => m.math_with(BinaryOp::Add, length, 1),
    };
    // A search that has stopped early has not read as far as its limit.
    let bytes =
        if Some(bytes) == limit && lengths.lo < limits.hi { m.some_int(IntRange::new(0, limits.hi)) } else { bytes };
    let start = m.int(0);
    members::check_inside(m, pointer, [start, bytes], subject, loc);
    let bits = m.facts(bytes).range().hi.clamp(0, MAX_OBJECT_BYTES.into()) as u64 * 8;
    restrict::note(m.cx, subject, &location, bits, false);
    Ok(length)
}

fn measure(m: &mut Machine, location: &Location, limits: IntRange, subject: Subject, loc: Loc) -> Reach<Term> {
    if let Some(length) = terminators::marked_length(m, location) {
        let lengths = m.sharp(length).range();
        let shortened = IntRange::new(lengths.lo.min(limits.lo), lengths.hi.min(limits.hi));
        return Ok(if lengths.hi <= limits.lo { length } else { m.some_int(shortened) });
    }
    let mut scan = Scan::default();
    if location.is_device || location.is_wild {
        scan.lengths = Some(IntRange::new(0, limits.hi.min(m.cx.program.target.size().max() / 2)));
        scan.may_overrun = location.is_device;
    }
    for (base, grid) in &location.parts {
        match grid.unit() > 8 && grid.count() <= SEPARATE_STRINGS {
            true => grid.offsets().for_each(|at| scan.search(m, *base, at / 8, at / 8, limits)),
            false => scan.search(m, *base, grid.start / 8, grid.last() / 8, limits),
        }
    }
    let ahead = terminators::position(m, location).map(|(offset, end)| (end, m.math(BinaryOp::Sub, end, offset)));
    if let Some((end, most)) = ahead {
        let bytes = m.math_with(BinaryOp::Add, most, 1);
        scan.may_overrun &= !bounds::is_before_end(m, location.parts[0].0, end);
        scan.may_be_unwritten = scan.may_be_unwritten && !marks::is_marked_written(m, location, bytes);
    }
    let failure = |is_alone: bool| Failure::certain_if(scan.lengths.is_none() && is_alone);
    if scan.may_be_unwritten {
        let failure = failure(!scan.may_overrun);
        m.alarm(AlarmKind::Uninitialized, loc, failure, |program| {
            format!(
                "the string at {} {} an unwritten byte",
                subject.pointer(program),
                tense(failure, "may have", "has")
            )
        });
    }
    if scan.may_overrun {
        let failure = failure(!scan.may_be_unwritten);
        m.alarm(AlarmKind::OutOfBounds, loc, failure, |program| {
            format!(
                "the string at {} {} no terminator in its object",
                subject.pointer(program),
                tense(failure, "may have", "has")
            )
        });
    }
    let lengths = scan.lengths.ok_or(Unreachable)?;
    Ok(match ahead {
        Some((_, most)) => m.at_most(most, lengths),
        None => m.some_int(lengths),
    })
}

/// The offset of a zero at or after a pointer to a string that has been measured.
pub fn zero_ahead(m: &mut Machine, pointer: &Value, loc: Loc) -> Option<Term> {
    pointer.targets.as_ref()?.as_single()?;
    let nothing = m.int(0);
    let location = m.quietly(|m| pointer.access(m, nothing, Access::Read, Subject::Named(""), loc)).ok()?;
    let (_, end) = terminators::position(m, &location)?;
    bounds::is_before_end(m, location.parts[0].0, end).then_some(end)
}

/// The same, as a term that stays valid while zeros are written to the string.
pub fn lasting_zero_ahead(m: &mut Machine, pointer: &Value, loc: Loc) -> Reach<Option<Term>> {
    match zero_ahead(m, pointer, loc).zip(pointer.targets.as_ref().and_then(Targets::as_single)) {
        Some((end, base)) if m.exact_int(end).is_none() => sentinels::put_at(m, base, end).map(Some),
        found => Ok(found.and_then(|(end, _)| m.exact_int(end)).map(|end| m.int(end))),
    }
}

/// Whether a base is a family of strings from outside and nothing has written to it, so that each member has a terminator.
pub fn is_intact_string(m: &Machine, base: Base) -> bool {
    m.cx.origins.birth_of(base).is_some_and(|moment| {
        m.cx.bases[base].is_read_only || m.cx.tasks.is_none() && !m.cx.clock.was_written(base, moment)
    })
}

/// Raises an alarm unless `length` bytes at a checked location are all written.
pub fn check_written(m: &mut Machine, location: &Location, length: IntRange, subject: Subject, loc: Loc) {
    let longest = m.int(length.hi);
    if marks::has_unwritten_cells(m, location, length) && !marks::is_marked_written(m, location, longest) {
        m.alarm(AlarmKind::Uninitialized, loc, Failure::Possible, |program| {
            format!("{} may be read before it is written", subject.object(program))
        });
    }
}

impl Scan {
    /// Searches for the end of a string that starts between the bytes `first` and `last`.
    pub fn search(&mut self, m: &mut Machine, base: Base, first: u64, last: u64, limits: IntRange) {
        let size = m.size(base);
        let (least_size, capacity) = (m.facts(size).range().lo, m.capacity(base) / 8);
        let horizon = i128::from(last).saturating_add(limits.hi);
        let (mut earliest, mut latest, mut stop) = (None, None, None);
        Reader::of(m, base).runs(first, horizon.min(capacity.into()) as u64, |run| {
            self.may_be_unwritten |= run.maybe_unwritten;
            if run.facts.is_some_and(|facts| facts.contains(0)) {
                earliest.get_or_insert(run.from);
                latest = Some(run.to - 1);
            }
            // A run of the program that gets here ends here, by a terminator or by an error.
            if run.to > last && run.facts.is_none_or(|facts| facts.range == IntRange::ZERO) {
                stop = Some(run.from.max(last));
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        });
        let reach = stop.map_or(horizon, |stop| i128::from(stop) + 1);
        self.may_overrun |= reach > least_size && !(last == 0 && is_intact_string(m, base));
        let distance = |end: u64, start: u64| i128::from(end.saturating_sub(start));
        let mut lengths = match (earliest, latest) {
            (Some(earliest), Some(latest)) => {
                IntRange::new(distance(earliest, last), distance(latest.min(stop.unwrap_or(latest)), first))
            }
            _ => IntRange::EMPTY,
        };
        let longest = distance(stop.unwrap_or(capacity), first);
        lengths = lengths.meet(IntRange::at_most(limits.hi)).join(limits.meet(IntRange::at_most(longest)));
        if !lengths.is_empty() {
            self.lengths = Some(self.lengths.map_or(lengths, |known| known.join(lengths)));
        }
    }
}
