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

    /// Gives the index of the graph that has grown or is new, unless the set held the state already.
    pub fn take_in(
        &mut self,
        cx: &mut Context,
        mut memory: Memory,
        cycle: impl FnOnce(&mut Context) -> Cycle,
    ) -> Option<usize> {
        sextant_shape::cache_graph(&mut memory, cx);
        let state = State::new(Vec::new(), memory);
        if self.all.iter().any(|own| own.0.includes(cx, &state)) {
            return None;
        }
        for allowed in [Weakening::Right, Weakening::Both] {
            let index = self.all.iter_mut().position(|(own, cycle)| own.widen_like(cx, state.clone(), cycle, allowed));
            if index.is_some() {
                return index;
            }
        }
        for own in state.partitions() {
            tracing::trace!(target: "sextant::recursion", "{}", dot::draw(&own.memory, cx, self.all.len()));
        }
        self.all.push((state, cycle(cx)));
        Some(self.all.len() - 1)
    }
}
