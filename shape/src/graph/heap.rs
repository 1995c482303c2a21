//! The part of one state that says which of its objects form the graph.

use sextant_ir::Loc;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::block::{Block, Key};
use sextant_memory::state::Memory;
use sextant_memory::state::graph::Snapshot;
use triomphe::Arc;

use crate::graph::edges::Graph;
use crate::graph::segment::{Class, End, Segment};

/// The blocks of a class are no longer followed.
#[derive(Clone, Copy, Debug, Persist)]
pub struct Loss {
    pub class: Class,
    pub(crate) loc: Loc,
    pub(crate) cause: &'static str,
}

/// The part of a state that says which objects form the graph.
#[derive(Clone, Default, Persist)]
pub struct Heap {
    /// Some of them may have been freed since.
    pub(crate) blocks: Vec<Base>,
    pub(crate) segments: Vec<Segment>,
    /// Sorted by class.
    pub(crate) losses: Vec<Loss>,
    /// The graph as it was last read, and the objects that it was read from.
    pub(crate) cache: Option<(Snapshot, Arc<Graph>)>,
    /// Whether that graph has passed a review.
    pub(crate) is_reviewed: bool,
}

static NO_HEAP: std::sync::LazyLock<Heap> = std::sync::LazyLock::new(Heap::default);

impl Heap {
    pub fn of(memory: &Memory) -> &Heap {
        memory.graph().unwrap_or(&NO_HEAP)
    }

    pub fn of_mut(memory: &mut Memory) -> &mut Heap {
        let heap: &mut Heap = memory.graph_mut();
        (heap.cache, heap.is_reviewed) = (None, false);
        heap
    }

    pub fn has_segments(&self) -> bool {
        !self.segments.is_empty()
    }

    /// The segment that a base is an end of.
    pub(crate) fn segment_at(&self, base: Base) -> Option<(Segment, End)> {
        self.segments.iter().find_map(|segment| match base {
            _ if base == segment.first => Some((*segment, End::First)),
            _ if base == segment.last => Some((*segment, End::Last)),
            _ => None,
        })
    }

    /// A block, or the first end of a segment.
    pub(crate) fn vertex(&self, base: Base) -> Base {
        self.segment_at(base).map_or(base, |own| own.0.first)
    }

    pub(crate) fn is_table(&self, base: Base) -> bool {
        self.segment_at(base).is_some_and(|own| own.0.table.is_some())
    }

    /// The tables whose ends an object has in the summary of a column, with the index of that column.
    pub(crate) fn tables_in(&self, block: &Block) -> impl Iterator<Item = (Segment, usize)> {
        block.extras.iter().flat_map(|extra| {
            let column = if let Key::Summary(index) = extra.key { Some(index) } else { None };
            let tables =
                self.segments.iter().filter(|own| own.table.is_some() && extra.content.bases().contains(&own.first));
            tables.filter_map(move |own| Some((*own, column?)))
        })
    }

    pub fn losses(&self) -> &[Loss] {
        &self.losses
    }

    /// Whether every class that another state has lost is lost here too.
    pub fn has_lost(&self, losses: &[Loss]) -> bool {
        losses.iter().all(|loss| self.losses.iter().any(|own| own.class == loss.class))
    }
}
