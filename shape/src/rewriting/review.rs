//! The review of a graph: it leaves every pointer exact and everything within reach, and reports the leaks.

use sextant_channels::Reach;
use sextant_ir::{AlarmKind, BinaryOp};
use sextant_memory::cells::columns::Column;
use sextant_memory::findings::alarms::Failure;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::block::Content;
use sextant_memory::state::graph::Snapshot;
use triomphe::Arc;

use crate::graph::edges::Graph;
use crate::graph::heap::Heap;
use crate::graph::names::Shapes;
use crate::graph::reading;
use crate::graph::segment::Segment;
use crate::rewriting::rewriter::Rewriter;
use crate::rewriting::{loss, population};
use crate::stack;

/// Leaves a graph in which every pointer is exact and everything can be reached.
pub(crate) fn review(r: &mut Rewriter) -> Reach<Arc<Graph>> {
    loop {
        let segments = Heap::of(r.m.memory).segments.clone();
        for segment in segments.iter().filter(|_| r.m.memory.has_exposed()).collect::<Vec<_>>() {
            let mut bases = r.parts(segment).into_iter().map(|part| part.1).chain([segment.first, segment.last]);
            if bases.any(|base| r.m.memory.is_exposed(base)) {
                loss::lose_here(r, r.class_of(segment.first), "the address of one is used as a number");
            }
        }
        if r.m.memory.exposed().any(|base| Shapes::of(r.m.cx).is_of_stack(base)) {
            stack::give_up(r.m.cx, "the address of a block of a pending call is used as a number");
        }
        if let Some(graph) = reading::cached_graph(r.m.memory).filter(|_| Heap::of(r.m.memory).is_reviewed) {
            return Ok(graph.clone());
        }
        let graph = reading::graph(r.m.memory, r.m.cx);
        for &class in &graph.blurred {
            loss::lose_here(r, class, "a pointer to one of them is not known exactly");
        }
        if let Some(table) = segments.iter().find(|own| own.table.is_some() && is_uncovered(r, &graph, own)) {
            loss::end_table(r, table, "an array of them is changed in a way that is not followed")?;
        } else if !loss::dissolve_lost(r, &graph, &segments)? && !collect(r, &graph, &segments)? {
            let objects = Snapshot::of(r.m.memory);
            let heap = Heap::of_mut(r.m.memory);
            (heap.blocks, heap.cache) = (graph.blocks.clone(), Some((objects, graph.clone())));
            heap.is_reviewed = true;
            return Ok(graph);
        }
    }
}

/// The buckets of a table, unless its array is gone.
pub(crate) fn column(r: &mut Rewriter, graph: &Graph, table: &Segment) -> Option<Column> {
    Column::of(&mut r.m, graph.to(table.first).next()?.holder, table.table?.column)
}

fn is_uncovered(r: &mut Rewriter, graph: &Graph, table: &Segment) -> bool {
    graph.uncovered.contains(&table.first) || column(r, graph, table).is_some_and(|own| !is_intact(r, table, &own))
}

/// Whether nothing has been written on the cover of a table.
pub(crate) fn is_intact(r: &mut Rewriter, table: &Segment, column: &Column) -> bool {
    let is_cover = |own: Content| own.bases().iter().all(|&base| base == table.first || base == table.last);
    column.slots(&mut r.m).is_some_and(|slots| slots.is_empty()) && column.background(&mut r.m).is_some_and(is_cover)
}

/// The blocks and the ends that the variables lead to: in every run if `is_sure`, and else in some.
///
/// A block that only some nodes of a segment point to is not among them.
fn reached(r: &mut Rewriter, graph: &Graph, is_sure: bool) -> hashbrown::HashSet<Base> {
    reached_from(r, graph, graph.roots().map(|root| root.to).collect(), is_sure, |_| true)
}

/// The same from some blocks, through the vertices that are `open`.
pub(crate) fn reached_from(
    r: &mut Rewriter,
    graph: &Graph,
    mut pending: Vec<Base>,
    is_sure: bool,
    open: impl Fn(Base) -> bool,
) -> hashbrown::HashSet<Base> {
    let mut seen = hashbrown::HashSet::new();
    while let Some(base) = pending.pop() {
        match Heap::of(r.m.memory).segment_at(base) {
            _ if !seen.insert(base) || !open(Heap::of(r.m.memory).vertex(base)) => {}
            Some((segment, end)) if is_sure && segment.table.is_none() && r.lengths(&segment).contains(0) => {
                pending.extend(graph.at(segment.first, end.beyond()).map(|pointer| pointer.to));
            }
            found => {
                let pointers = graph.from(found.map_or(base, |own| own.0.first)).iter();
                pending.extend(pointers.filter(|own| !own.is_mention || own.offset.is_some()).map(|own| own.to));
            }
        }
    }
    seen
}

/// Reports what may be out of reach, removes what surely is, and says whether there was any.
fn collect(r: &mut Rewriter, graph: &Graph, segments: &[Segment]) -> Reach<bool> {
    let missing = |reached: hashbrown::HashSet<Base>| {
        let apart = segments.iter().filter(|own| !reached.contains(&own.first) && !reached.contains(&own.last));
        let blocks = graph.blocks.iter().copied().filter(|block| !reached.contains(block));
        blocks.chain(apart.map(|segment| segment.first)).collect::<Vec<Base>>()
    };
    let leaked = missing(reached(r, graph, true));
    for &base in &leaked {
        let segment = Heap::of(r.m.memory).segment_at(base);
        let has_nodes = |(segment, _): (Segment, _)| match segment.table {
            Some(_) => !r.parts(&segment).is_empty(),
            None => r.lengths(&segment).hi > 0,
        };
        if segment.is_none_or(has_nodes) && !Shapes::of(r.m.cx).is_lending {
            let (name, loc) = (r.m.cx.bases.name(r.m.cx.program, base), Shapes::of(r.m.cx).at);
            r.m.alarm(AlarmKind::MemoryLeak, loc, Failure::Possible, |_| {
                format!("the last pointer to {name} may be lost here")
            });
        }
    }
    let garbage = if leaked.is_empty() { leaked } else { missing(reached(r, graph, false)) };
    if let Some(mention) = graph.pointers.iter().find(|own| garbage.contains(&own.to) && !garbage.contains(&own.holder))
    {
        loss::lose_here(r, r.class_of(mention.to), "only some nodes of a structure point to one of them");
        return Ok(true);
    }
    for &base in &garbage {
        population::recount(r, base, BinaryOp::Sub)?;
        r.drop_vertex(base);
    }
    Ok(!garbage.is_empty())
}
