//! Pending flows: the states that have jumped and not landed yet, in one activation.

use std::collections::VecDeque;

use sextant_ir::{LabelId, LabelRange};
use sextant_memory::Context;

use super::long_jumps::Jumps;
use crate::partitioning::{State, Union};

/// Where a `break` or a `continue` goes.
#[derive(Clone, Default, Persist)]
pub struct Landing {
    state: Union,
    /// How many scopes are open there.
    pub scopes: usize,
    /// How often a flow has come.
    pub arrivals: u64,
}

impl Landing {
    pub fn new(scopes: usize) -> Landing {
        Landing { scopes, ..Landing::default() }
    }

    #[inline]
    pub fn receive(&mut self, cx: &mut Context, state: State) {
        if !state.is_empty() {
            self.arrivals += 1;
            self.state.add(cx, state);
        }
    }

    #[inline]
    pub fn take(&mut self, cx: &mut Context) -> State {
        self.state.take(cx)
    }
}

#[derive(Default, Persist)]
pub struct Flows {
    pub breaks: Landing,
    pub continues: Landing,
    pub returns: Landing,
    pub jumps: Jumps,
    /// Sorted, with no empty state.
    labels: VecDeque<(LabelId, State)>,
    /// The labels of the innermost loop, and how often a `goto` has left it.
    pub loop_labels: LabelRange,
    pub departures: u64,
}

impl Flows {
    pub fn new(scopes: usize) -> Flows {
        Flows { returns: Landing::new(scopes), ..Flows::default() }
    }

    /// The same landings, with nothing pending.
    pub fn emptied(&self) -> Flows {
        let [breaks, continues, returns] =
            [&self.breaks, &self.continues, &self.returns].map(|landing| Landing::new(landing.scopes));
        Flows { breaks, continues, returns, loop_labels: self.loop_labels, ..Flows::default() }
    }

    pub fn is_empty(&self) -> bool {
        [&self.breaks, &self.continues, &self.returns].iter().all(|landing| landing.state.is_empty())
            && self.labels.is_empty()
            && self.jumps.is_empty()
    }

    pub fn absorb(&mut self, cx: &mut Context, mut other: Flows) {
        let [breaks, continues, returns] =
            [&mut other.breaks, &mut other.continues, &mut other.returns].map(|landing| landing.take(cx));
        self.breaks.receive(cx, breaks);
        self.continues.receive(cx, continues);
        self.returns.receive(cx, returns);
        self.jumps.absorb(cx, other.jumps);
        self.departures += other.departures;
        other.labels.into_iter().for_each(|(label, state)| self.send(cx, label, state));
    }

    pub fn send(&mut self, cx: &mut Context, label: LabelId, state: State) {
        match self.labels.binary_search_by_key(&label, |entry| entry.0) {
            _ if state.is_empty() => {}
            Ok(index) => self.labels[index].1.join(cx, state),
            Err(index) => self.labels.insert(index, (label, state)),
        }
    }

    pub fn take(&mut self, label: LabelId) -> State {
        let index = self.labels.binary_search_by_key(&label, |entry| entry.0).ok();
        index.and_then(|index| self.labels.remove(index)).map(|entry| entry.1).unwrap_or_default()
    }

    /// The first label of a range that a flow waits for.
    #[inline]
    pub fn first_in(&self, range: LabelRange) -> Option<LabelId> {
        if range.is_empty() {
            return None;
        }
        let index = self.labels.partition_point(|entry| entry.0.0 < range.start);
        self.labels.get(index).map(|entry| entry.0).filter(|&label| range.contains(label))
    }
}
