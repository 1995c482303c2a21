//! Reading the graph of a state off the slots of its objects.

use sextant_memory::context::Context;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::block::{Cell, Content, Key};
use sextant_memory::objects::word::Word;
use sextant_memory::state::Memory;
use sextant_memory::state::graph::Snapshot;
use triomphe::Arc;

use crate::graph::edges::{Graph, Pointer, Stroke};
use crate::graph::heap::Heap;
use crate::graph::names::{Role, Shapes};
use crate::graph::segment::Segment;

pub fn graph(memory: &Memory, cx: &Context) -> Arc<Graph> {
    cached_graph(memory).cloned().unwrap_or_else(|| Arc::new(read_graph(memory, cx)))
}

/// Keeps the graph at hand, for a state that is about to be matched with many.
pub fn cache_graph(memory: &mut Memory, cx: &Context) {
    if memory.has_graph() && cached_graph(memory).is_none() {
        let cache = (Snapshot::of(memory), graph(memory, cx));
        Heap::of_mut(memory).cache = Some(cache);
    }
}

/// The graph as it was last read, if nothing has changed since.
pub(crate) fn cached_graph(memory: &Memory) -> Option<&Arc<Graph>> {
    Heap::of(memory).cache.as_ref().filter(|(objects, _)| objects.is_current(memory)).map(|entry| &entry.1)
}

fn read_graph(memory: &Memory, cx: &Context) -> Graph {
    let (heap, mut graph) = (Heap::of(memory), Graph::default());
    graph.blocks = heap.blocks.iter().copied().filter(|base| memory.tracked_object(*base).is_some()).collect();
    graph.blocks.sort_unstable();
    let mut tracked = graph.blocks.clone();
    tracked.extend(heap.segments.iter().flat_map(|segment| [segment.first, segment.last]));
    tracked.sort_unstable();
    let mut holders: Vec<Base> = tracked.iter().flat_map(|&base| memory.holders(base)).copied().collect();
    holders.sort_unstable();
    holders.dedup();
    let mut blurred: Vec<Base> = graph
        .blocks
        .iter()
        .copied()
        .filter(|&base| memory.tracked_object(base).is_some_and(|own| own.0.maybe_freed))
        .collect();
    for (holder, object) in holders.into_iter().filter_map(|holder| Some((holder, memory.tracked_object(holder)?))) {
        let is_sure = !cx.bases[holder].is_weak && !object.0.maybe_freed;
        let is_root = tracked.binary_search(&holder).is_err();
        for (key, ty, content) in object.0.values() {
            let bases = content.bases();
            for &to in bases.iter().filter(|base| tracked.binary_search(base).is_ok()) {
                let mut add = |at, offset| graph.pointers.push(Pointer { holder, at, ty, to, offset, is_root });
                match (key, content) {
                    (Key::Slot(at), Content::Word(word)) if is_sure => add(at, Some(word.bits)),
                    (Key::Slot(at), Content::Cell(Cell { maybe_unwritten: false, .. }))
                        if is_sure && bases.len() == 1 && Shapes::of(cx).role(to) == Some(Role::Block) =>
                    {
                        add(at, None)
                    }
                    _ => blurred.push(to),
                }
            }
        }
    }
    graph.blurred = blurred.into_iter().map(|base| Shapes::of(cx).class_of(&cx.bases, base)).collect();
    graph
}

/// What no weakening changes of a graph, so that most pairs of graphs need no matching.
///
/// It sees through segments, and leaves out each structure that has a single node for all its ways in.
pub(crate) fn outline<'a>(memory: &Memory, graph: &'a Graph) -> &'a [Stroke] {
    let through = |pointer: &Pointer| {
        let mut to = pointer.to;
        for _ in 0..=Heap::of(memory).segments.len() {
            let Some((segment, end)) = Heap::of(memory).segment_at(to) else { return Some(Pointer { to, ..*pointer }) };
            to = graph.at(segment.first, end.beyond())?.to;
        }
        None
    };
    graph.outline.get_or_init(|| {
        let own = graph.pointers.iter().filter(|pointer| Heap::of(memory).segment_at(pointer.holder).is_none());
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

/// What a link holds, if that is exact. In a union only a pointer counts, as a number there is another member.
pub(crate) fn link(memory: &Memory, cx: &Context, base: Base, at: u64, is_overlaid: bool) -> Option<Word> {
    let (block, target) = (memory.block(cx, base), &cx.program.target);
    if is_overlaid && block.slot(at, target.pointer_bits)?.ty != target.pointer() {
        return None;
    }
    block.word(at, target.pointer(), target.is_big_endian).filter(|word| !word.is_number() || word.bits == 0)
}

/// The hole or the back pointer of a segment in a reviewed graph.
pub(crate) fn outward(memory: &Memory, cx: &Context, segment: &Segment, at: u64) -> Word {
    memory.block(cx, segment.first).word(at, cx.program.target.pointer(), false).expect("a reviewed record is exact")
}
