//! Dividing the state of a caller into what its callee needs and a frame.

use sextant_channels::Reach;
use sextant_memory::cells::lifetime;
use sextant_memory::context::Context;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::block::Fill;
use sextant_memory::objects::word::Word;
use sextant_memory::state::Memory;

use super::boundary::{Boundary, WIDTH, slot, stub_index};
use super::{Call, Edge, Refusal, frames, numbers};
use crate::graph::edges::{Graph, Pointer};
use crate::graph::heap::Heap;
use crate::graph::names::{Role, Shapes};
use crate::graph::segment::{BACK, End, Segment};
use crate::rewriting::rewriter::Rewriter;
use crate::rewriting::{fold, review, unfold};

/// One call is made in at most this many cases.
const MAX_CASES: usize = 64;

pub struct Division {
    /// The state of the callee on entry.
    pub entry: Memory,
    /// The roots that it is not shown.
    pub hidden: Vec<Base>,
    /// For each of its stubs, the pointers that lead there.
    pub edges: Vec<Vec<Edge>>,
    pub(super) caller: Memory,
    pub(super) cut: Cut,
    /// The locals of the caller that have become blocks.
    pub(super) locals: Vec<Base>,
}

/// Where a graph is cut. Segments go by their first end.
#[derive(Default)]
pub(super) struct Cut {
    /// The roots that the callee has, with its parameters first.
    pub roots: Vec<Base>,
    /// What they lead to, in the order of a search. So equal graphs have their cutpoints and stubs in the same order.
    pub passed: Vec<Base>,
    pub cutpoints: Vec<Base>,
    /// The blocks of the frame that stubs stand for.
    pub behind: Vec<Base>,
}

fn vertex(r: &Rewriter, base: Base) -> Base {
    Heap::of(r.m.memory).segment_at(base).map_or(base, |own| own.0.first)
}

/// The kinds that a pointer may be of. There are none if it always goes with its holder.
fn edges(r: &Rewriter, pointer: &Pointer) -> Vec<Edge> {
    let (info, class) = (&r.m.cx.bases[pointer.holder], r.class_of(pointer.holder));
    let is_buffer =
        r.catalog.skeletons_of(r.class_of(pointer.to)).next().is_none() && stub_index(r.m.cx, pointer.to).is_none();
    match Heap::of(r.m.memory).segment_at(pointer.holder).map(|own| &r.catalog.skeletons[own.0.skeleton]) {
        None if pointer.is_root => info.variable().map(Edge::Root).into_iter().collect(),
        None => (!is_buffer).then_some(Edge::Field(class, pointer.at)).into_iter().collect(),
        Some(skeleton) if pointer.at == BACK => {
            skeleton.back.map(|own| Edge::Field(class, own.at)).into_iter().collect()
        }
        Some(skeleton) => skeleton.links().map(|at| Edge::Field(class, at)).collect(),
    }
}

impl Cut {
    /// Also gives an end of a segment that the cut would go through.
    fn find(r: &Rewriter, graph: &Graph, call: &Call) -> Result<(Cut, Option<(Segment, End)>), Refusal> {
        let (cx, mut cut) = (&*r.m.cx, Cut::default());
        let is_shown = |&base: &Base| match cx.bases[base].variable() {
            Some(_) => !call.suspended.contains(&base) && (call.needs.roots.contains(&base) || cx.bases[base].is_weak),
            None => Shapes::of(cx).role(base) != Some(Role::Boundary),
        };
        cut.roots.extend(call.parameters.iter().map(|own| own[0]));
        for root in graph.roots().map(|own| own.holder).filter(is_shown) {
            add(&mut cut.roots, root);
        }
        let (mut holders, mut next) = (cut.roots.clone(), 0);
        while let Some(&holder) = holders.get(next) {
            for pointer in graph.from(holder) {
                let kinds = edges(r, pointer);
                if kinds.is_empty() || kinds.iter().any(|kind| call.needs.edges.contains(kind)) {
                    stub_index(cx, pointer.to).map_or(Ok(()), |index| Err(Refusal::Stub(index)))?;
                    add(&mut holders, vertex(r, pointer.to));
                }
            }
            next += 1;
        }
        cut.passed = holders[cut.roots.len()..].to_vec();
        let outwards = holders
            .iter()
            .flat_map(|&holder| graph.from(holder))
            .filter(|own| !cut.passed.contains(&vertex(r, own.to)));
        outwards.for_each(|pointer| add(&mut cut.behind, pointer.to));
        for &base in cut.passed.iter().filter(|_| !call.is_lent) {
            let inwards =
                graph.pointers.iter().filter(|own| vertex(r, own.to) == base && !holders.contains(&own.holder));
            inwards.for_each(|pointer| add(&mut cut.cutpoints, pointer.to));
        }
        let end = cut.cutpoints.iter().chain(&cut.behind).find_map(|&base| Heap::of(r.m.memory).segment_at(base));
        Ok((cut, end))
    }
}

fn add(all: &mut Vec<Base>, base: Base) {
    all.extend((!all.contains(&base)).then_some(base));
}

/// The cases of a call. Segments are unfolded until each pointer across the cut leads to a block.
pub fn divide(mut state: Memory, cx: &mut Context, call: &Call) -> Result<Vec<Division>, Refusal> {
    let losses = Heap::of(&state).losses().len();
    let locals = frames::to_blocks(&mut Rewriter::new(&mut state, cx), &call.suspended)?;
    let (mut pending, mut all) = (vec![state], Vec::new());
    while let Some(mut caller) = pending.pop() {
        let r = &mut Rewriter::new(&mut caller, cx);
        let Ok(graph) = review::review(r) else { continue };
        let (cut, end) = Cut::find(r, &graph, call)?;
        let is_exposed = graph.blocks.iter().any(|&own| r.m.memory.is_exposed(own) && !cut.passed.contains(&own));
        if is_exposed || Heap::of(r.m.memory).losses().len() > losses {
            return Err(Refusal::Unfit("a pointer to a block of a pending call is not known exactly"));
        } else if cut.cutpoints.len().max(cut.behind.len()) > WIDTH || pending.len() + all.len() > MAX_CASES {
            return Err(Refusal::Unfit("the pending calls have too many pointers to what the next one needs"));
        } else if let Some((segment, end)) = end {
            pending.extend(unfold::unfold(caller, cx, &segment, end));
            continue;
        }
        let shown = cut.roots.iter().chain(&cut.passed).flat_map(|&holder| graph.from(holder));
        let to_stub = |&base: &Base| shown.clone().filter(|own| own.to == base).flat_map(|own| edges(r, own)).collect();
        let (edges, mut hidden) = (cut.behind.iter().map(to_stub).collect(), Vec::new());
        graph.roots().filter(|own| !cut.roots.contains(&own.holder)).for_each(|own| add(&mut hidden, own.holder));
        hidden.retain(|&base| !call.suspended.contains(&base) && !r.m.cx.is_tracked(base));
        if numbers::note_arguments(r, call, &cut.passed).is_err() {
            continue;
        }
        let mut entry = caller.clone();
        if enter(&mut Rewriter::new(&mut entry, cx), call, &cut, &graph, &hidden).is_ok() {
            all.push(Division { entry, hidden, edges, caller, cut, locals: locals.clone() });
        }
    }
    Ok(all)
}

/// Takes the frame out of a state, and gives the parameters their names in the callee.
fn enter(r: &mut Rewriter, call: &Call, cut: &Cut, graph: &Graph, hidden: &[Base]) -> Reach {
    let Boundary { root, anchor, stubs, placeholders: [_, placeholders] } = Boundary::of(r.m.cx);
    numbers::count_passed(r, &cut.passed)?;
    [root, anchor].into_iter().for_each(|base| r.drop_block(base));
    hidden.iter().chain(&call.suspended).for_each(|&base| r.m.memory.discard(r.m.cx, base));
    cut.behind.iter().zip(placeholders).for_each(|(&base, placeholder)| lifetime::repoint(&mut r.m, base, placeholder));
    let segments = Vec::from_iter(Heap::of(r.m.memory).segments.iter().map(|own| own.first));
    graph
        .blocks
        .iter()
        .chain(&segments)
        .filter(|base| !cut.passed.contains(base))
        .for_each(|&base| r.drop_vertex(base));
    r.m.memory.add_tracked(r.m.cx, root);
    for (index, &base) in cut.cutpoints.iter().enumerate() {
        r.point(root, slot(index), Word::address(base, 0))?;
    }
    for (index, &stub) in stubs[..cut.behind.len()].iter().enumerate() {
        let nothing = r.m.int(0);
        lifetime::create(&mut r.m, stub, nothing, Fill::UNKNOWN)?;
        r.track(stub);
        lifetime::repoint(&mut r.m, placeholders[index], stub);
        r.point(root, slot(WIDTH + index), Word::address(stub, 0))?;
    }
    for &[from, to] in call.parameters.iter().filter(|own| own[0] != own[1]) {
        lifetime::duplicate(&mut r.m, from, to)?;
        r.m.memory.discard(r.m.cx, from);
    }
    fold::fold(r, &[])
}
