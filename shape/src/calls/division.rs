//! Dividing the state of a caller into what its callee needs and a frame.

use sextant_channels::Reach;
use sextant_ir::VarId;
use sextant_memory::cells::lifetime;
use sextant_memory::context::Context;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::block::Fill;
use sextant_memory::objects::word::Word;
use sextant_memory::state::Memory;
use triomphe::Arc;

use super::boundary::{Boundary, Tie, WIDTH};
use super::cut::{Cut, add};
use super::{Call, Edge, Refusal, frames, numbers};
use crate::graph::edges::Graph;
use crate::graph::heap::Heap;
use crate::rewriting::rewriter::Rewriter;
use crate::rewriting::{fold, population, review, unfold};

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

/// The cases of a call. The caller does not read its `dead` variables again by name.
pub fn divide(mut state: Memory, cx: &mut Context, call: &Call, dead: &[VarId]) -> Result<Vec<Division>, Refusal> {
    let losses = Heap::of(&state).losses().len();
    let r = &mut Rewriter::new(&mut state, cx);
    frames::drop_dead_pointers(r, &call.suspended, dead);
    let locals = frames::to_blocks(r, &call.suspended)?;
    let_go(r, call, dead)?;
    let cases = cuts(state, cx, call, losses)?.into_iter();
    Ok(cases.filter_map(|(caller, graph, cut)| Division::new(caller, cx, call, &graph, cut, &locals).ok()).collect())
}

/// Lets the dead variables that point into the callee's part hold anything. One that a pointer leads to is a block by now.
fn let_go(r: &mut Rewriter, call: &Call, dead: &[VarId]) -> Result<(), Refusal> {
    if dead.is_empty() || call.only_reads {
        return Ok(());
    }
    let graph = review::review(r)?;
    let passed = Cut::find(r, &graph, call)?.passed();
    for &variable in dead {
        let pointers = graph.from(r.m.cx.bases.of_variable(variable));
        if pointers.iter().any(|own| passed.contains(&Heap::of(r.m.memory).vertex(own.to))) {
            r.m.memory.blur(r.m.cx, variable);
        }
    }
    Ok(())
}

/// Unfolds segments until each pointer across the cut leads to a block. The caller had so many `losses`.
fn cuts(
    state: Memory,
    cx: &mut Context,
    call: &Call,
    losses: usize,
) -> Result<Vec<(Memory, Arc<Graph>, Cut)>, Refusal> {
    let (mut pending, mut all) = (vec![state], Vec::new());
    while let Some(mut caller) = pending.pop() {
        let r = &mut Rewriter::new(&mut caller, cx);
        let Ok(graph) = review::review(r) else { continue };
        let cut = Cut::find(r, &graph, call)?;
        let exposable = if call.only_reads { &cut.lent } else { &cut.given };
        let is_exposed = graph.blocks.iter().any(|&own| r.m.memory.is_exposed(own) && !exposable.contains(&own));
        if is_exposed || Heap::of(&caller).losses().len() > losses {
            return Err(Refusal::Unfit("a pointer to a block of a pending call is not known exactly"));
        }
        let lends_table = !call.only_reads && cut.lends_table(Heap::of(&caller));
        if lends_table || cut.width() > WIDTH || pending.len() + all.len() > MAX_CASES {
            return Err(Refusal::TOO_WIDE);
        }
        match cut.severed(Heap::of(&caller)) {
            Some((segment, end)) => pending.extend(unfold::unfold(caller, cx, &segment, end)),
            None => all.push((caller, graph, cut)),
        }
    }
    Ok(all)
}

impl Division {
    fn new(mut caller: Memory, cx: &mut Context, call: &Call, graph: &Graph, cut: Cut, locals: &[Base]) -> Reach<Self> {
        let (r, mut hidden) = (&mut Rewriter::new(&mut caller, cx), Vec::new());
        graph.roots().filter(|own| !cut.roots.contains(&own.holder)).for_each(|own| add(&mut hidden, own.holder));
        hidden.retain(|&base| !call.suspended.contains(&base) && !r.m.cx.is_tracked(base));
        let (edges, passed) = (cut.stub_edges(r, graph), cut.passed());
        let forms = numbers::note_arguments(r, call, &passed)?;
        let mut entry = caller.clone();
        let r = &mut Rewriter::new(&mut entry, cx);
        numbers::count_passed(r, &passed)?;
        remove_frame(r, call, &cut, &hidden);
        tie(r, &cut)?;
        numbers::store_ranges(r, &forms)?;
        call.parameters.iter().try_for_each(|&[from, to]| frames::relocate(r, from, to))?;
        fold::fold(r, &[])?;
        Ok(Division { entry, hidden, edges, caller, cut, locals: locals.to_vec() })
    }

    /// How many ties it has of the kind that it has most of.
    pub fn width(&self) -> usize {
        self.cut.width()
    }
}

/// The pointers to the frame are left with placeholders.
fn remove_frame(r: &mut Rewriter, call: &Call, cut: &Cut, hidden: &[Base]) {
    let (boundary, passed) = (Boundary::of(r.m.cx), cut.passed());
    [boundary.root, boundary.anchor].into_iter().for_each(|base| r.drop_block(base));
    hidden.iter().chain(&call.suspended).for_each(|&base| r.m.memory.discard(r.m.cx, base));
    for (&base, placeholder) in cut.behind.iter().zip(boundary.placeholders(Tie::Stub)) {
        lifetime::repoint(&mut r.m, base, placeholder);
    }
    population::vertices(r).into_iter().filter(|base| !passed.contains(base)).for_each(|base| r.drop_vertex(base));
}

/// Makes the boundary of a callee.
fn tie(r: &mut Rewriter, cut: &Cut) -> Reach {
    let boundary = Boundary::of(r.m.cx);
    let stubs = &boundary.stubs[..cut.behind.len()];
    for (&stub, placeholder) in stubs.iter().zip(boundary.placeholders(Tie::Stub)) {
        let nothing = r.m.int(0);
        lifetime::create(&mut r.m, stub, nothing, Fill::UNKNOWN)?;
        r.track(stub);
        lifetime::repoint(&mut r.m, placeholder, stub);
    }
    r.m.memory.add_tracked(r.m.cx, boundary.root);
    for (tie, blocks) in [(Tie::Cutpoint, cut.cutpoints.as_slice()), (Tie::Stub, stubs), (Tie::Gate, &cut.gates)] {
        for (index, &base) in blocks.iter().enumerate() {
            r.point(boundary.root, tie.slot(index), Word::address(base, 0))?;
        }
    }
    Ok(())
}
