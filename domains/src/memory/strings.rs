//! Reading runs of bytes for the C library: strings, and buffers whose contents matter.

use std::ops::ControlFlow;

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, IntFacts, Reach, Term, Unreachable};
use sextant_ir::{AlarmKind, Loc};

use super::layout::BYTE;
use super::machine::{any, tense};
use super::read::{Item, Stored};
use super::{Access, Base, Location, Machine, Subject, Value, Word};
use crate::findings::Failure;

/// The bytes `from..to` of an object, which all hold a value of `facts`, if any.
pub struct Run {
    pub from: u64,
    pub to: u64,
    pub facts: Option<IntFacts>,
    pub maybe_unwritten: bool,
}

/// What a search for a terminator found.
#[derive(Default)]
struct Scan {
    lengths: Option<IntRange>,
    may_overrun: bool,
    may_be_unwritten: bool,
}

impl Machine<'_, '_> {
    /// Visits the bytes `from..to` in order. It reads ahead in growing steps, as most searches end early.
    pub(super) fn runs(&mut self, base: Base, from: u64, to: u64, mut visit: impl FnMut(Run) -> ControlFlow<()>) {
        let (mut next, mut step) = (from, 16);
        while next < to {
            let end = to.min(next.saturating_add(step));
            let items = self.items(base, next * 8, end * 8);
            self.cx.exact_steps += items.len() as u64;
            for Item { at, end, ty, stored } in items {
                let (first, last) = (at.div_ceil(8), end.div_ceil(8));
                let is_uniform = (at % 8, end % 8) == (0, 0) && (matches!(stored, Stored::Blank(_)) || ty.bits() == 8);
                let step = if is_uniform { last - first } else { 1 };
                for from in (first..last).step_by(step.max(1) as usize) {
                    let byte = if is_uniform {
                        self.retype(stored.clone(), ty, BYTE)
                    } else {
                        self.stored_at(base, from * 8, BYTE)
                    };
                    let (facts, maybe_unwritten) = match byte {
                        _ if self.cx.bases[base].is_volatile => (Some(any(BYTE)), false),
                        Stored::Word(Word { bits, .. }) => (Some(Facts::int(bits.into())), false),
                        Stored::Piece(_) => (Some(any(BYTE)), false),
                        other => {
                            let datum = self.datum(other, BYTE);
                            (datum.value.map(|value| self.facts(value.term)), datum.maybe_unwritten)
                        }
                    };
                    let facts = facts.map(|facts| *facts.ints());
                    if visit(Run { from, to: from + step, facts, maybe_unwritten }).is_break() {
                        return;
                    }
                }
            }
            (next, step) = (end, step * 4);
        }
    }

    /// The length of the string at a pointer, or `limit` if that is less. No byte is read past either.
    pub fn string_length(&mut self, pointer: &Value, limit: Option<Term>, subject: Subject, loc: Loc) -> Reach<Term> {
        let limits = limit.map_or(IntRange::exact(i64::MAX.into()), |limit| self.sharp(limit).range());
        let first = self.int(limits.lo.min(1));
        let location = self.access(pointer, first, Access::Read, subject, loc)?;
        self.reads.extend(location.parts.iter().map(|part| part.0));
        if let Some(length) = self.marked_length(&location) {
            let lengths = self.sharp(length).range();
            let shortened = IntRange::new(lengths.lo.min(limits.lo), lengths.hi.min(limits.hi));
            return Ok(if lengths.hi <= limits.lo { length } else { self.some_int(shortened) });
        }
        let mut scan = Scan::default();
        if location.is_device || location.is_wild {
            scan.lengths = Some(IntRange::new(0, limits.hi.min(self.cx.program.target.size().max() / 2)));
            scan.may_overrun = location.is_device;
        }
        for (base, grid) in &location.parts {
            self.scan(*base, grid.start / 8, grid.last() / 8, limits, &mut scan);
        }
        let failure = |is_alone: bool| Failure::certain_if(scan.lengths.is_none() && is_alone);
        if scan.may_be_unwritten {
            let failure = failure(!scan.may_overrun);
            self.alarm(AlarmKind::Uninitialized, loc, failure, |program| {
                format!(
                    "the string at {} {} an unwritten byte",
                    subject.pointer(program),
                    tense(failure, "may have", "has")
                )
            });
        }
        if scan.may_overrun {
            let failure = failure(!scan.may_be_unwritten);
            self.alarm(AlarmKind::OutOfBounds, loc, failure, |program| {
                format!(
                    "the string at {} {} no terminator in its object",
                    subject.pointer(program),
                    tense(failure, "may have", "has")
                )
            });
        }
        Ok(self.some_int(scan.lengths.ok_or(Unreachable)?))
    }

    /// Searches for the end of a string that starts between the bytes `first` and `last`.
    fn scan(&mut self, base: Base, first: u64, last: u64, limits: IntRange, scan: &mut Scan) {
        let size = self.size(base);
        let (least_size, capacity) = (self.facts(size).range().lo, self.capacity(base) / 8);
        let horizon = i128::from(last).saturating_add(limits.hi);
        let (mut earliest, mut latest, mut stop) = (None, None, None);
        self.runs(base, first, horizon.min(capacity.into()) as u64, |run| {
            scan.may_be_unwritten |= run.maybe_unwritten;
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
        scan.may_overrun |= reach > least_size && !(last == 0 && self.is_intact_string(base));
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
            scan.lengths = Some(scan.lengths.map_or(lengths, |known| known.join(lengths)));
        }
    }

    /// The bytes at one place, up to `length` of them or to a terminator, if they are all known exactly.
    pub fn known_bytes(&mut self, base: Base, offset: u64, length: u64, stops_at_zero: bool) -> Option<Vec<u8>> {
        const LONGEST: u64 = 1 << 20;
        let (mut bytes, mut is_whole) = (Vec::new(), length == 0);
        let end = offset.saturating_add(length.min(LONGEST)).min(self.capacity(base) / 8);
        self.runs(base, offset, end, |run| match run.facts.and_then(|facts| facts.range.as_exact()) {
            Some(0) if stops_at_zero => {
                is_whole = true;
                ControlFlow::Break(())
            }
            Some(byte) => {
                bytes.resize(bytes.len() + (run.to - run.from) as usize, byte as u8);
                ControlFlow::Continue(())
            }
            None => ControlFlow::Break(()),
        });
        (is_whole || bytes.len() as u64 == length).then_some(bytes)
    }

    pub(super) fn has_unwritten_cells(&mut self, location: &Location, length: IntRange) -> bool {
        let mut maybe_unwritten = false;
        for (base, grid) in &location.parts {
            let end = (i128::from(grid.last() / 8) + length.hi).min((self.capacity(*base) / 8).into());
            self.runs(*base, grid.start / 8, end as u64, |run| {
                maybe_unwritten |= run.maybe_unwritten;
                if maybe_unwritten { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
        }
        maybe_unwritten
    }

    /// Raises an alarm unless `length` bytes at a checked location are all written.
    pub fn check_written(&mut self, location: &Location, length: IntRange, subject: Subject, loc: Loc) {
        let longest = self.int(length.hi);
        if self.has_unwritten_cells(location, length) && !self.is_marked_written(location, longest) {
            self.alarm(AlarmKind::Uninitialized, loc, Failure::Possible, |program| {
                format!("{} may be read before it is written", subject.object(program))
            });
        }
    }
}
