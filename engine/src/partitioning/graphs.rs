//! The disjunctions of shape analysis: partitions with one history stay apart unless their graphs match.
//!
//! A widening ends, since it adds a bounded number of graphs and each graph can be made more general only so often.
//! From then on it is the widening of the memory domain.

use sextant_channels::{Cycle, MergeKind};
use sextant_memory::{Context, Memory};
use sextant_shape::{Heap, Loss, Weakening, alignment, upkeep};

use super::{Partition, State};

/// Beyond this many partitions the graphs are folded, and if most of them stay, a shape is given up.
const MAX_GRAPHS: usize = 128;
/// Beyond this many, single nodes are folded too.
const MANY_GRAPHS: usize = 12;
/// How many widenings of one loop may add a graph.
const MAX_GROWTH: u32 = 10;
/// How many nodes that cannot be folded one loop may add to a graph, while it has few graphs.
const MAX_STRAYS: usize = 2;

const SHAPELESS: &str = "they form no structure that a definition describes";

impl State {
    /// A join with what has come from another partition of the same state. Their graphs need not be compared again.
    #[inline]
    pub fn add(&mut self, cx: &mut Context, other: State) {
        if cx.tracker.is_some() { self.append(other) } else { self.join(cx, other) }
    }

    fn append(&mut self, other: State) {
        self.partitions.extend(other);
    }

    /// One state for each history.
    pub fn by_history(self) -> Vec<State> {
        let mut groups: Vec<State> = Vec::new();
        for partition in self {
            match groups.iter_mut().find(|group| group.partitions[0].history == partition.history) {
                Some(group) => group.partitions.push(partition),
                None => groups.push(partition.into()),
            }
        }
        groups
    }

    /// Replaces each memory by its cases.
    pub fn split_each(&mut self, mut split: impl FnMut(Memory) -> Vec<Memory>) {
        for partition in self.take() {
            let Partition { history, memory } = *partition;
            split(memory).into_iter().for_each(|memory| self.append(State::new(history.clone(), memory)));
        }
    }

    /// Merges a partition into the first that it matches, or else gives it back.
    fn absorb(
        &mut self,
        cx: &mut Context,
        mut theirs: Box<Partition>,
        mut kind: MergeKind,
        allowed: Weakening,
    ) -> Option<Box<Partition>> {
        for index in 0..self.len() {
            let own = &mut self.partitions[index];
            [&mut own.memory, &mut theirs.memory].into_iter().for_each(|memory| sextant_shape::cache_graph(memory, cx));
            if own.history == theirs.history
                && let Some([left, right]) = alignment::aligned(&own.memory, cx, &theirs.memory, allowed)
            {
                if let MergeKind::Widen(cycle) = kind {
                    alignment::hasten_lengths(&left, cx, &cycle.widening);
                    // Relations start at a join, and a graph that comes late has missed those of the first passes.
                    if alignment::lengths_start_to_vary(&left, cx, &right) {
                        kind = MergeKind::Join;
                    }
                }
                match left.merge(cx, right, kind) {
                    Ok(memory) => own.memory = memory,
                    Err(_) => drop(self.partitions.remove(index)),
                }
                return None;
            }
        }
        Some(theirs)
    }

    /// Widens it by a state with one graph, if that is like one of its own.
    pub fn widen_like(&mut self, cx: &mut Context, other: State, cycle: &Cycle, allowed: Weakening) -> bool {
        other.into_iter().all(|theirs| self.absorb(cx, theirs, MergeKind::Widen(cycle), allowed).is_none())
    }

    pub(super) fn merge_graphs(&mut self, cx: &mut Context, other: State, kind: MergeKind) {
        match kind {
            MergeKind::Join => {
                for theirs in other {
                    let left = self.absorb(cx, theirs, kind, Weakening::None);
                    self.partitions.extend(left);
                }
            }
            MergeKind::Widen(cycle) => self.widen_graphs(cx, other, cycle),
            MergeKind::Narrow => self.narrow_graphs(cx, other),
        }
    }

    fn losses(&self) -> Vec<Loss> {
        self.partitions().flat_map(|partition| Heap::of(&partition.memory).losses()).copied().collect()
    }

    pub fn lose(&mut self, cx: &mut Context, losses: &[Loss]) {
        self.retain(|memory| upkeep::lose(memory, cx, losses));
        self.regroup(cx, Weakening::None);
    }

    fn widen_graphs(&mut self, cx: &mut Context, mut other: State, cycle: &Cycle) {
        let fewest = self.partitions().map(|own| upkeep::strays(&own.memory, cx)).min().unwrap_or(0);
        let allowed = if self.len() > MAX_GRAPHS / 4 { 0 } else { MAX_STRAYS };
        if other.partitions().any(|theirs| upkeep::strays(&theirs.memory, cx) > fewest + allowed) {
            other.give_up_shape(cx, SHAPELESS);
        }
        let losses = [self.losses(), other.losses()].concat();
        if !losses.is_empty() {
            [&mut *self, &mut other].into_iter().for_each(|state| state.lose(cx, &losses));
        }
        let (kind, mut has_grown) = (MergeKind::Widen(cycle), false);
        for theirs in other {
            if self.len() > 1 && self.has_graph_of(cx, &theirs) {
                continue;
            }
            let left = self.absorb(cx, theirs, kind, Weakening::Right);
            let left = left.and_then(|theirs| self.absorb(cx, theirs, kind, Weakening::Both));
            has_grown |= left.is_some();
            self.partitions.extend(left);
        }
        self.coalesce(cx);
        let lost = self.partitions().next().map_or(0, |first| Heap::of(&first.memory).losses().len());
        if has_grown && cycle.widening.age("graphs", lost as u64) > MAX_GROWTH || self.len() > MAX_GRAPHS {
            self.give_up_shape(cx, SHAPELESS);
        }
    }

    /// Narrows each partition by all that has its graph. The result is only a candidate, which is tested again.
    fn narrow_graphs(&mut self, cx: &mut Context, other: State) {
        let (mut next, mut apart) = (vec![None::<Memory>; self.len()], State::default());
        for theirs in other {
            let own = self.partitions().enumerate().filter(|(_, own)| own.history == theirs.history);
            let found = { own }
                .find_map(|(i, own)| Some((i, alignment::aligned(&own.memory, cx, &theirs.memory, Weakening::Right)?)));
            match found {
                Some((index, [_, right])) => {
                    next[index] = match next[index].take() {
                        Some(known) => known.merge(cx, right, MergeKind::Join).ok(),
                        None => Some(right),
                    }
                }
                None => apart.partitions.push(theirs),
            }
        }
        for (own, next) in self.take().into_iter().zip(next) {
            let Partition { history, memory } = *own;
            let narrowed = next.and_then(|next| memory.merge(cx, next, MergeKind::Narrow).ok());
            narrowed.into_iter().for_each(|memory| self.append(State::new(history.clone(), memory)));
        }
        self.append(apart);
    }

    pub(super) fn has_graph_of(&self, cx: &mut Context, theirs: &Partition) -> bool {
        self.partitions().filter(|own| own.history == theirs.history).any(|own| {
            let mut right = theirs.memory.clone();
            upkeep::lose(&mut right, cx, Heap::of(&own.memory).losses()).is_err()
                || (alignment::aligned(&own.memory, cx, &right, Weakening::Right))
                    .is_some_and(|[left, right]| left.includes(cx, &right))
        })
    }

    /// Joins the partitions that match.
    pub fn regroup(&mut self, cx: &mut Context, allowed: Weakening) {
        for partition in self.take() {
            let left = self.absorb(cx, partition, MergeKind::Join, allowed);
            self.partitions.extend(left);
        }
    }

    fn coalesce(&mut self, cx: &mut Context) {
        for (allowed, most) in [(Weakening::Both, 1), (Weakening::Much, MANY_GRAPHS)] {
            let mut before = usize::MAX;
            while (most + 1..before).contains(&self.len()) {
                before = self.len();
                self.regroup(cx, allowed);
            }
        }
        self.update(|memory| sextant_shape::cache_graph(memory, cx));
    }

    /// Folds each graph, and joins those that are then alike.
    pub fn summarize(&mut self, cx: &mut Context) {
        self.retain(|memory| upkeep::summarize(memory, cx));
        self.coalesce(cx);
    }

    /// Gives a single partition the graph and the names of a single other, if it can have them.
    pub fn align_with(&mut self, cx: &mut Context, model: &State) {
        if let (Some(memory), [model]) = (self.only(), model.partitions.as_slice())
            && let Some([_, aligned]) = alignment::aligned(&model.memory, cx, memory, Weakening::Right)
        {
            *memory = aligned;
        }
    }

    /// Says whether that is a new loss. Frames outlast theirs, so it need not leave fewer graphs.
    fn give_up_shape(&mut self, cx: &mut Context, cause: &'static str) -> bool {
        let largest = self.partitions().max_by_key(|partition| upkeep::graph_size(&partition.memory, cx));
        let Some(loss) = largest.and_then(|partition| upkeep::worst_loss(&partition.memory, cx, cause)) else {
            return false;
        };
        let is_new = self.partitions().any(|own| !Heap::of(&own.memory).has_lost(&[loss]));
        let losses = [self.losses(), vec![loss]].concat();
        self.lose(cx, &losses);
        is_new
    }

    pub fn limit_graphs(&mut self, cx: &mut Context) {
        if self.len() > MAX_GRAPHS {
            self.summarize(cx);
            while self.len() > MAX_GRAPHS * 3 / 4 && self.give_up_shape(cx, "they can be linked in too many ways") {}
        }
    }
}
