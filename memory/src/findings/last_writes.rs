//! Where each object of one state was last written, as an entry of the [`Trace`](super::trace::Trace).
//!
//! It is no part of what the state stands for, and the analysis never reads it.

use sextant_channels::trie::Trie;
use sextant_ir::{Place, SiteId};

use crate::findings::alarms::Findings;
use crate::findings::seen::Seen;
use crate::findings::trace::{Event, NodeId, PlaceId, Read, Reading, Spot, Write, Writing};
use crate::objects::base::Base;
use crate::objects::effects::WrittenBits;

/// Of the objects that one access may go to, this many are logged.
pub(crate) const PARTS: usize = 8;

#[derive(Clone, Default, Persist)]
pub struct LastWrites(Trie<NodeId>);

impl LastWrites {
    pub fn of(&self, base: Base) -> Option<NodeId> {
        self.0.get(base.0).copied()
    }

    #[inline]
    pub fn forget(&mut self, base: Base) {
        self.0.remove(base.0);
    }

    pub(crate) fn set(&mut self, base: Base, node: Option<NodeId>) {
        match node {
            Some(node) => self.0.insert(base.0, node),
            None => self.forget(base),
        }
    }

    pub(crate) fn log_read(
        &self,
        findings: &mut Findings,
        place: Option<&Place>,
        spot: Spot,
        seen: Seen,
        reading: Reading,
        maybe_unwritten: bool,
    ) {
        let (visit, last) = (findings.current_visit(), self.of(spot.base));
        findings.trace.frame(visit);
        let read = Read { site: visit.0, place: place.map(PlaceId::of), spot, last, seen, reading, maybe_unwritten };
        findings.trace.add_read(read);
    }

    pub(crate) fn log_write(
        &mut self,
        findings: &mut Findings,
        spot: Spot,
        writing: Writing,
        is_strong: bool,
        seen: Seen,
    ) {
        let (visit, previous, trace) = (findings.current_visit(), self.of(spot.base), &mut findings.trace);
        let write = Write { spot, writing, is_strong, seen, reads: trace.frame(visit), previous };
        self.0.insert(spot.base.0, trace.add((visit.1 > 0).then_some(visit.0), Event::Write(write)));
    }

    /// Logs a write that may go anywhere in an object.
    pub(crate) fn log_change(&mut self, findings: &mut Findings, base: Base, writing: Writing) {
        if findings.is_logged() {
            self.log_write(findings, Spot::whole(base), writing, false, Seen::Nothing);
        }
    }

    /// Logs that a summary has given some bits of an object their values, or all of them.
    pub fn log_summarized(&mut self, findings: &mut Findings, base: Base, written: Option<&WrittenBits>) {
        let spots: Vec<Spot> = match written.map(WrittenBits::stretches) {
            _ if !findings.is_logged() => return,
            None => vec![Spot::whole(base)],
            Some((stretches, true)) if stretches.len() <= PARTS => {
                stretches.map(|(from, to)| Spot { base, from, to }).collect()
            }
            Some(_) => return self.log_change(findings, base, Writing::Summarized),
        };
        spots.into_iter().for_each(|spot| self.log_write(findings, spot, Writing::Summarized, true, Seen::Nothing));
    }

    pub fn join(&mut self, findings: &mut Findings, right: &LastWrites) {
        if findings.is_logged() {
            let (site, trace) = (Some(findings.site), &mut findings.trace);
            let join = |_, a: Option<&NodeId>, b: Option<&NodeId>| {
                Some(trace.add(site, Event::Join([a.copied(), b.copied()])))
            };
            self.0 = self.0.merge(&right.0, join);
        }
    }

    /// The join with where only some objects were written in another state.
    pub(crate) fn join_some(&mut self, findings: &mut Findings, other: &LastWrites, bases: &[Base]) {
        let mut right = self.clone();
        bases
            .iter()
            .filter_map(|base| Some((base, other.of(*base)?)))
            .for_each(|(base, node)| right.0.insert(base.0, node));
        if self.0.is_empty() { *self = right } else { self.join(findings, &right) }
    }

    /// At the head of a loop, gives an entry to an object that the loop writes.
    pub fn open_loop(&mut self, findings: &mut Findings, site: SiteId, base: Base) -> Option<NodeId> {
        let event = findings.is_logged().then(|| Event::Head { entry: self.of(base), back: None })?;
        let node = findings.trace.add(Some(site), event);
        self.0.insert(base.0, node);
        Some(node)
    }

    /// This state has come back to the head that has those entries.
    pub fn close_loop(&self, findings: &mut Findings, heads: &[(Base, NodeId)]) {
        for &(base, node) in heads {
            if let Event::Head { back, .. } = &mut findings.trace.nodes[node as usize].event {
                *back = self.of(base).max(*back);
            }
        }
    }
}
