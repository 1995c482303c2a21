//! Reading the graph of a state off the slots of its objects.

use sextant_memory::context::Context;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::block::{Cell, Content, Key};
use sextant_memory::objects::word::Word;
use sextant_memory::state::Memory;
use sextant_memory::state::graph::Snapshot;
use triomphe::Arc;

use crate::graph::edges::{Graph, MENTION, Pointer, Stroke};
use crate::graph::heap::Heap;
use crate::graph::names::{Role, Shapes};
use crate::graph::segment::{Part, Segment};
use crate::graph::table::COVER;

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
    let shapes = Shapes::of(cx);
    for (holder, object) in holders.into_iter().filter_map(|holder| Some((holder, memory.tracked_object(holder)?))) {
        let is_sure = !cx.bases[holder].is_weak && !object.0.maybe_freed;
        let is_root = tracked.binary_search(&holder).is_err();
        let part = cx.bases[holder].is_weak.then(|| part_of(memory, shapes, holder)).flatten();
        for (key, ty, content) in object.0.values() {
            let bases = content.bases();
            for &to in bases.iter().filter(|base| tracked.binary_search(base).is_ok()) {
                let edge = |at, offset| Pointer { holder, at, ty, to, offset, is_root, is_mention: false };
                let is_block = shapes.role(to) == Some(Role::Block);
                if let Some((segment @ Segment { table: Some(table), .. }, _)) = heap.segment_at(to) {
                    let is_cover = is_sure
                        && key == Key::Summary(table.column)
                        && !content.maybe_unwritten()
                        && bases.iter().all(|&base| heap.vertex(base) == segment.first)
                        && bases.len() == 2;
                    if !is_cover || to == segment.first && graph.to(to).next().is_some() {
                        graph.uncovered.push(segment.first);
                    } else if to == segment.first {
                        graph.pointers.push(edge(COVER + table.column as u64, Some(0)));
                    }
                    continue;
                }
                match (key, content, part) {
                    (Key::Slot(at), Content::Word(word), _) if is_sure => {
                        graph.pointers.push(edge(at, Some(word.bits)))
                    }
                    (Key::Slot(at), Content::Cell(Cell { maybe_unwritten: false, .. }), _)
                        if is_sure && bases.len() == 1 && is_block =>
                    {
                        graph.pointers.push(edge(at, None))
                    }
                    (Key::Slot(at), Content::Word(_) | Content::Cell(_), Some((holder, is_whole))) if is_block => {
                        let offset =
                            if let Content::Word(word) = content { is_whole.then_some(word.bits) } else { None };
                        graph.pointers.push(Pointer {
                            holder,
                            is_root: false,
                            is_mention: true,
                            ..edge(MENTION + at, offset)
                        });
                    }
                    _ => blurred.push(to),
                }
            }
        }
    }
    graph.pointers.sort_by_key(|pointer| (pointer.holder, pointer.at));
    graph.blurred = blurred.into_iter().map(|base| Shapes::of(cx).class_of(&cx.bases, base)).collect();
    graph
}

/// The segment that has a part, and whether that stands for all its nodes.
fn part_of(memory: &Memory, shapes: &Shapes, base: Base) -> Option<(Base, bool)> {
    if let Some(Role::Layer(record)) = shapes.role(base) {
        return Some((record, false));
    }
    Heap::of(memory).segments.iter().find_map(|segment| {
        let (part, _) = shapes.families[segment.family].parts.iter().find(|part| part.1 == base)?;
        let has_one_variant = shapes.catalog.skeletons[segment.skeleton].variants.len() == 1;
        Some((segment.first, has_one_variant && matches!(part, Part::Nodes(_))))
    })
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
        let own =
            graph.pointers.iter().filter(|own| !own.is_mention && Heap::of(memory).segment_at(own.holder).is_none());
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
