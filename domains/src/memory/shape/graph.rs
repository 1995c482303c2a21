//! The graph of a state: every pointer to a tracked block or to a summary, read off the slots.

use std::sync::OnceLock;

use sextant_ir::Scalar;
use triomphe::Arc;

use super::super::block::{Cell, Content, Key};
use super::super::{Base, Context, Memory, Word};
use super::{Class, Role};

/// A slot that surely points into one block, or to one end of a summary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pointer {
    pub holder: Base,
    pub at: u64,
    pub ty: Scalar,
    pub to: Base,
    /// In bytes, if it is exact.
    pub offset: Option<u64>,
    /// Whether its holder is a variable, or anything else outside the graph.
    pub is_root: bool,
}

/// A pointer of an outline: its holder if that is a root, its place, and the rank of its target.
type Stroke = (Option<Base>, u64, usize);

#[derive(Default)]
pub struct Graph {
    pub blocks: Vec<Base>,
    /// Sorted by holder and place.
    pub pointers: Vec<Pointer>,
    /// The classes with a block that is pointed to in any other way, or that may have been freed.
    pub blurred: Vec<Class>,
    outline: OnceLock<Vec<Stroke>>,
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

    /// All that a block reaches, if nothing leads there but variables that point to the block.
    pub fn region(&self, block: Base, vertex: impl Fn(Base) -> Base) -> Option<Vec<Base>> {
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

    pub fn roots(&self) -> impl Iterator<Item = &Pointer> {
        self.pointers.iter().filter(|pointer| pointer.is_root)
    }
}

impl Memory {
    /// What no weakening changes of a graph, so that most pairs of graphs need no matching.
    ///
    /// It sees through summaries, and leaves out each structure that has a single node for all its ways in.
    pub(super) fn outline<'a>(&self, graph: &'a Graph) -> &'a [Stroke] {
        let through = |pointer: &Pointer| {
            let mut to = pointer.to;
            for _ in 0..=self.heap().summaries.len() {
                let Some((summary, end)) = self.summary_at(to) else { return Some(Pointer { to, ..*pointer }) };
                to = graph.at(summary.first, end.beyond())?.to;
            }
            None
        };
        graph.outline.get_or_init(|| {
            let own = graph.pointers.iter().filter(|pointer| self.summary_at(pointer.holder).is_none());
            let plain = Graph { pointers: own.filter_map(through).collect(), ..Graph::default() };
            let (mut strokes, mut ranked, mut next) = (Vec::new(), Vec::new(), 0);
            let mut pending: Vec<Pointer> =
                plain.roots().filter(|root| plain.region(root.to, |base| base).is_none()).copied().collect();
            while let Some(&Pointer { holder, at, to, is_root, .. }) = pending.get(next) {
                let rank = ranked.iter().position(|&known| known == to).unwrap_or_else(|| {
                    ranked.push(to);
                    pending.extend(plain.from(to));
                    ranked.len() - 1
                });
                strokes.push((is_root.then_some(holder), at, rank));
                next += 1;
            }
            strokes
        })
    }

    /// The graph as it was last read, if nothing has changed since.
    pub(super) fn cached_graph(&self) -> Option<&Arc<Graph>> {
        self.heap().cache.as_ref().filter(|(objects, _)| objects.ptr_eq(&self.objects)).map(|entry| &entry.1)
    }

    pub(super) fn graph(&self, cx: &Context) -> Arc<Graph> {
        self.cached_graph().cloned().unwrap_or_else(|| Arc::new(self.read_graph(cx)))
    }

    /// Keeps the graph at hand, for a state that is about to be matched with many.
    pub fn cache_graph(&mut self, cx: &Context) {
        if self.heap.is_some() && self.cached_graph().is_none() {
            let cache = (self.objects.clone(), self.graph(cx));
            self.heap_mut().cache = Some(cache);
        }
    }

    fn read_graph(&self, cx: &Context) -> Graph {
        let (heap, mut graph) = (self.heap(), Graph::default());
        graph.blocks = heap.blocks.iter().copied().filter(|base| self.objects.get(base.0).is_some()).collect();
        graph.blocks.sort_unstable();
        let mut tracked = graph.blocks.clone();
        tracked.extend(heap.summaries.iter().flat_map(|summary| [summary.first, summary.last]));
        tracked.sort_unstable();
        let mut holders: Vec<Base> =
            tracked.iter().filter_map(|base| self.holders.get(base.0)).flat_map(|all| all.iter().copied()).collect();
        holders.sort_unstable();
        holders.dedup();
        let mut blurred: Vec<Base> =
            graph.blocks.iter().copied().filter(|&base| self.block(cx, base).maybe_freed).collect();
        for (holder, object) in holders.into_iter().filter_map(|holder| Some((holder, self.objects.get(holder.0)?))) {
            let is_sure = !cx.bases[holder].is_weak && !object.0.maybe_freed;
            let is_root = tracked.binary_search(&holder).is_err();
            for (key, ty, content) in object.0.values() {
                let bases = content.bases();
                for &to in bases.iter().filter(|base| tracked.binary_search(base).is_ok()) {
                    let mut add = |at, offset| graph.pointers.push(Pointer { holder, at, ty, to, offset, is_root });
                    match (key, content) {
                        (Key::Slot(at), Content::Word(word)) if is_sure => add(at, Some(word.bits)),
                        (Key::Slot(at), Content::Cell(Cell { maybe_unwritten: false, .. }))
                            if is_sure && bases.len() == 1 && cx.role(to) == Some(Role::Block) =>
                        {
                            add(at, None)
                        }
                        _ => blurred.push(to),
                    }
                }
            }
        }
        graph.blurred = blurred.into_iter().map(|base| cx.class_of(base)).collect();
        graph
    }

    /// What a link holds, if that is exact. In a union only a pointer counts, as a number there is another member.
    pub(super) fn link(&self, cx: &Context, base: Base, at: u64, is_overlaid: bool) -> Option<Word> {
        let (block, target) = (self.block(cx, base), &cx.program.target);
        if is_overlaid && block.slot(at, target.pointer_bits)?.ty != target.pointer() {
            return None;
        }
        block.word(at, target.pointer(), target.is_big_endian).filter(|word| !word.is_number() || word.bits == 0)
    }
}

impl Context<'_> {
    /// The class of a block, or of the nodes of a summary.
    pub(super) fn class_of(&self, base: Base) -> Class {
        let shapes = self.shapes();
        match self.role(base) {
            Some(Role::End(family, _)) => Some(shapes.catalog.skeletons[shapes.families[family].skeleton].ty),
            _ => self.bases[base].ty,
        }
    }
}
