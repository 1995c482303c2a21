//! The calls of the checking pass that summaries have answered, whose checks are still to be made.

use std::collections::{BTreeMap, BTreeSet};

use sextant_channels::{Cycle, MergeKind, Widening};
use sextant_ir::FuncId;
use sextant_memory::{Base, Caller, Excerpt, Memory};

use super::table::Key;
use crate::calls::hull;
use crate::control::Control;
use crate::preanalysis::calls::CallGraph;

/// In a cycle of calls, what arrives after this many checks is widened.
const JOINED_CHECKS: u32 = 2;

/// The calls of the checking pass that one summary has answered.
#[derive(Clone)]
pub(super) struct Arrival {
    pub entry: Excerpt,
    /// Of the first call, which an alarm names.
    pub callers: Vec<Caller>,
    pub is_exiting: bool,
    is_due: bool,
    checks: u32,
    widening: Widening,
}

#[derive(Clone, Default, Restore)]
pub struct PendingChecks {
    #[persist(skip)]
    arrivals: BTreeMap<Key, Arrival>,
    /// The calls that were made through a pointer, as caller and callee.
    pointer_calls: BTreeSet<(FuncId, FuncId)>,
}

impl PendingChecks {
    pub fn note_pointer_call(&mut self, caller: FuncId, callee: FuncId) {
        self.pointer_calls.insert((caller, callee));
    }

    /// A fork makes no check, so it has no arrivals of its own.
    pub fn rejoin(&mut self, fork: PendingChecks) {
        self.pointer_calls.extend(fork.pointer_calls);
    }

    pub(super) fn arrive(
        &mut self,
        control: &mut Control,
        key: Key,
        caller: &Memory,
        inputs: &[Base],
        sees_exposed: bool,
    ) {
        let Control { cx, settings, networks, stack, .. } = control;
        let arrival = self.arrivals.entry(key).or_insert_with(|| Arrival {
            entry: Excerpt::new(networks.ranges.clone()),
            callers: cx.findings.callers.clone(),
            is_exiting: stack.is_exiting,
            is_due: true,
            checks: 0,
            widening: Widening::new(0, &settings.thresholds).striding(4),
        });
        let mut grown = inputs.to_vec();
        grown.retain(|&base| !arrival.entry.covers(cx, caller, base));
        if arrival.checks >= JOINED_CHECKS && !grown.is_empty() {
            arrival.widening.guess(hull::guesses(cx, key.function, 0, &[arrival.entry.objects()], Some(caller)));
        }
        let cycle = Cycle::new(0, std::mem::take(&mut arrival.widening));
        let kind = if arrival.checks < JOINED_CHECKS { MergeKind::Join } else { MergeKind::Widen(&cycle) };
        let was_recording = std::mem::replace(&mut cx.findings.is_recording, false);
        arrival.entry.grow(cx, caller, &grown, kind);
        cx.findings.is_recording = was_recording;
        arrival.entry.follow_log(cx, caller, &grown);
        arrival.widening = cycle.widening;
        arrival.is_due |= !grown.is_empty();
        if sees_exposed && !arrival.entry.exposes_all(caller, inputs) {
            arrival.entry.expose_like(caller, inputs);
            arrival.is_due = true;
        }
    }

    /// The rank of each function that the calls so far may lead to, callers first.
    pub(super) fn ranks(&self, graph: &CallGraph) -> BTreeMap<FuncId, usize> {
        let more = |caller| {
            self.pointer_calls.range((caller, FuncId(0))..=(caller, FuncId(u32::MAX))).map(|own| own.1).collect()
        };
        graph.callers_first(self.arrivals.keys().map(|key| key.function), more).into_iter().zip(0..).collect()
    }

    /// The next to check. Once none is due, all are forgotten.
    pub(super) fn next(&mut self, ranks: &BTreeMap<FuncId, usize>) -> Option<(Key, Arrival)> {
        let due = self.arrivals.iter_mut().filter(|own| own.1.is_due);
        let rank = |key: &Key| ranks.get(&key.function).copied().unwrap_or(usize::MAX);
        let Some((&key, arrival)) = due.min_by_key(|(key, own)| (own.checks, rank(key))) else {
            self.arrivals.clear();
            return None;
        };
        (arrival.is_due, arrival.checks) = (false, arrival.checks + 1);
        Some((key, arrival.clone()))
    }
}
