//! What the iterator does to a graph between statements: review it, fold it, measure it and give it up.

use sextant_channels::{Reach, Unreachable};
use sextant_memory::context::Context;
use sextant_memory::objects::base::Base;
use sextant_memory::state::Memory;

use crate::graph::edges::Pointer;
use crate::graph::heap::{Heap, Loss};
use crate::graph::names::Shapes;
use crate::graph::reading;
use crate::graph::segment::{Class, HOLE};
use crate::rewriting::rewriter::Rewriter;
use crate::rewriting::{buckets, fold, loss, review};
use crate::stack;

/// Straight code is folded each time that it has made this many more blocks, and gives up beyond the second number.
const FOLDED_BLOCKS: usize = 64;

const MAX_BLOCKS: usize = 256;

/// Reports and removes what a statement has leaked. It says whether the graph has changed.
pub fn review(state: &mut Memory, cx: &mut Context) -> Reach<bool> {
    if !state.has_graph() {
        return Ok(false);
    }
    // The run is thrown away, so it may as well end here.
    if stack::is_given_up(state, cx) {
        return Err(Unreachable);
    }
    Heap::of(state).losses.iter().for_each(|own| loss::report(own, cx));
    let size = |memory: &Memory| (Heap::of(memory).blocks.len(), Heap::of(memory).segments.len());
    let (before, mut rewriter) = (size(state), Rewriter::new(state, cx));
    let graph = review::review(&mut rewriter)?;
    for table in Vec::from_iter(Heap::of(rewriter.m.memory).segments.iter().filter(|own| own.table.is_some()).copied())
    {
        if let Some(column) = review::column(&mut rewriter, &graph, &table) {
            buckets::finish_sweep(&mut rewriter, &table, &column);
        }
    }
    let blocks = review::review(&mut rewriter)?.blocks.len();
    if blocks >= FOLDED_BLOCKS && blocks.is_multiple_of(FOLDED_BLOCKS) {
        fold::fold(&mut rewriter, &[])?;
    }
    if Heap::of(state).blocks.len() > MAX_BLOCKS {
        lose(state, cx, &worst_loss(state, cx, "there are too many of them").into_iter().collect::<Vec<_>>())?;
    }
    Ok(before != size(state))
}

/// Folds all that no variable points to.
pub fn summarize(memory: &mut Memory, cx: &mut Context) -> Reach {
    if !memory.has_graph() { Ok(()) } else { fold::fold(&mut Rewriter::new(memory, cx), &[]) }
}

pub fn lose(memory: &mut Memory, cx: &mut Context, losses: &[Loss]) -> Reach {
    if Heap::of(memory).has_lost(losses) {
        return Ok(());
    }
    let mut rewriter = Rewriter::new(memory, cx);
    losses.iter().for_each(|&loss| loss::note_loss(&mut rewriter, loss));
    review::review(&mut rewriter).map(drop)
}

fn classes(memory: &Memory, cx: &Context) -> Vec<Class> {
    let segments = Heap::of(memory).segments.iter().map(|segment| segment.first);
    reading::graph(memory, cx)
        .blocks
        .iter()
        .copied()
        .chain(segments)
        .map(|base| Shapes::of(cx).class_of(&cx.bases, base))
        .collect()
}

/// How many blocks and segments there are.
pub fn graph_size(memory: &Memory, cx: &Context) -> usize {
    classes(memory, cx).len()
}

/// How many nodes no variable points to, and how many segments follow another. In a folded graph they are what
/// fits no skeleton, and a few forks.
pub fn strays(memory: &Memory, cx: &Context) -> usize {
    let graph = reading::graph(memory, cx);
    let is_node = |block: Base| Shapes::of(cx).catalog.is_node(cx.bases[block].ty);
    let is_held = |own: &Pointer| own.is_root || Shapes::of(cx).is_of_stack(own.holder);
    let is_segment = |base| Heap::of(memory).segment_at(base).is_some();
    let seams = graph.pointers.iter().filter(|own| own.at == HOLE && is_segment(own.holder) && is_segment(own.to));
    let nodes = graph.blocks.iter().filter(|&&block| is_node(block) && !graph.to(block).any(is_held));
    nodes.count() + seams.count()
}

/// The loss, at the current statement, of the class that takes up most of the graph.
pub fn worst_loss(memory: &Memory, cx: &Context, cause: &'static str) -> Option<Loss> {
    let classes = classes(memory, cx);
    let class = *classes.iter().max_by_key(|&class| classes.iter().filter(|&other| other == class).count())?;
    Some(Loss { class, loc: Shapes::of(cx).at, cause })
}

/// The loss, at the current statement, of every class that has a block.
pub fn total_loss(memory: &Memory, cx: &Context, cause: &'static str) -> Vec<Loss> {
    classes(memory, cx).into_iter().map(|class| Loss { class, loc: Shapes::of(cx).at, cause }).collect()
}
