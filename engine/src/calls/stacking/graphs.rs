//! A set of whole states that grows: each graph has a widening of its own.

use sextant_channels::Cycle;
use sextant_memory::{Context, Memory};
use sextant_shape::{Weakening, dot};

use crate::partitioning::State;

#[derive(Default)]
pub struct Graphs {
    /// Each state has one graph.
    all: Vec<(State, Cycle)>,
}

/// What a state has done to a set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Growth {
    None,
    Widened,
    /// With the index of its graph.
    Added(usize),
}

impl Graphs {
    pub fn len(&self) -> usize {
        self.all.len()
    }

    pub fn memories(&self) -> impl Iterator<Item = &Memory> {
        self.all.iter().flat_map(|own| own.0.partitions()).map(|own| &own.memory)
    }

    pub fn get(&self, index: usize) -> State {
        self.all[index].0.clone()
    }

    pub fn take_in(&mut self, cx: &mut Context, mut memory: Memory, cycle: impl FnOnce(&mut Context) -> Cycle) -> Growth {
        sextant_shape::cache_graph(&mut memory, cx);
        let state = State::new(Vec::new(), memory);
        if self.all.iter().any(|own| own.0.includes(cx, &state)) {
            return Growth::None;
        }
        for allowed in [Weakening::Right, Weakening::Both] {
            if self.all.iter_mut().any(|(own, cycle)| own.widen_like(cx, state.clone(), cycle, allowed)) {
                return Growth::Widened;
            }
        }
        for own in state.partitions() {
            tracing::trace!(target: "sextant::recursion", "{}", dot::draw(&own.memory, cx, self.all.len()));
        }
        self.all.push((state, cycle(cx)));
        Growth::Added(self.all.len() - 1)
    }
}
