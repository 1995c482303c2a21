//! Points-to edges: every pointer to a tracked block or to a segment.

use std::collections::VecDeque;
use std::sync::OnceLock;

use sextant_ir::Scalar;
use sextant_memory::objects::base::Base;

use crate::graph::heap::Heap;
use crate::graph::segment::Class;

/// A slot that surely points into one block, or to one end of a segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Persist)]
pub struct Pointer {
    pub holder: Base,
    pub at: u64,
    pub ty: Scalar,
    pub to: Base,
    /// In bytes, if it is exact.
    pub offset: Option<u64>,
    /// Whether its holder is a variable, or anything else outside the graph.
    pub is_root: bool,
    /// Whether it is held by the nodes of a segment, beside their links. If it has an offset, all of them hold it.
    pub is_mention: bool,
}

/// The place of a mention, less that of its field. It is beyond the slots of a record.
pub(crate) const MENTION: u64 = 1 << 32;

/// A pointer of an outline: its holder if that is a root, its place, and the rank of its target.
pub type Stroke = (Option<Base>, u64, usize);

#[derive(Default, Persist)]
pub struct Graph {
    pub blocks: Vec<Base>,
    /// Sorted by holder and place.
    pub pointers: Vec<Pointer>,
    /// The classes with a block that is pointed to in any other way, or that may have been freed.
    pub blurred: Vec<Class>,
    /// The records of the tables whose cover has been copied or changed.
    pub(crate) uncovered: Vec<Base>,
    #[persist(skip)]
    pub(crate) outline: OnceLock<Vec<Stroke>>,
}

impl Graph {
    pub fn from(&self, holder: Base) -> &[Pointer] {
        let start = self.pointers.partition_point(|pointer| pointer.holder < holder);
        let length = self.pointers[start..].partition_point(|pointer| pointer.holder == holder);
        &self.pointers[start..start + length]
    }

    pub fn at(&self, holder: Base, at: u64) -> Option<&Pointer> {
        self.from(holder).iter().find(|pointer| pointer.at == at)
    }

    pub fn to(&self, base: Base) -> impl Iterator<Item = &Pointer> {
        self.pointers.iter().filter(move |pointer| pointer.to == base)
    }

    /// All that some vertices lead to along the pointers that are `followed`, nearest first.
    pub(crate) fn reach(
        &self,
        heap: &Heap,
        start: impl IntoIterator<Item = Base>,
        followed: impl Fn(&Pointer) -> bool,
    ) -> Vec<Base> {
        let (mut found, mut pending) = (Vec::new(), VecDeque::from_iter(start));
        while let Some(base) = pending.pop_front().map(|base| heap.vertex(base)) {
            if !found.contains(&base) {
                found.push(base);
                pending.extend(self.from(base).iter().filter(|own| followed(own)).map(|own| own.to));
            }
        }
        found
    }

    /// All that a block reaches, if nothing leads there but variables that point to the block.
    pub(crate) fn region(&self, block: Base, vertex: impl Fn(Base) -> Base) -> Option<Vec<Base>> {
        let (mut region, mut next) = (vec![block], 0);
        while let Some(&holder) = region.get(next) {
            for base in self.from(holder).iter().map(|pointer| vertex(pointer.to)) {
                region.extend((!region.contains(&base)).then_some(base));
            }
            next += 1;
        }
        let mut entries =
            self.pointers.iter().filter(|own| region.contains(&vertex(own.to)) && !region.contains(&own.holder));
        entries.all(|pointer| pointer.is_root && pointer.to == block).then_some(region)
    }

    pub(crate) fn roots(&self) -> impl Iterator<Item = &Pointer> {
        self.pointers.iter().filter(|pointer| pointer.is_root)
    }
}
