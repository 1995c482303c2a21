//! The return of a call: the frame of the caller, with one exit of the callee in the place of what that was given.
//!
//! What comes from the exit has its ranges, and no relations but those of the [numbers](super::numbers).

use std::collections::BTreeSet;

use sextant_channels::Reach;
use sextant_memory::cells::lifetime;
use sextant_memory::context::Context;
use sextant_memory::objects::base::{Base, BaseKind};
use sextant_memory::state::Memory;

use super::boundary::{Boundary, Tie};
use super::cut::Cut;
use super::division::Division;
use super::{Call, Refusal, frames, loans, numbers};
use crate::graph::heap::Heap;
use crate::graph::reading;
use crate::rewriting::population;
use crate::rewriting::rewriter::Rewriter;

/// `written` are the objects outside the graph that the callee may have changed.
pub fn unite(
    division: &Division,
    cx: &mut Context,
    call: &Call,
    exit: &Memory,
    written: &BTreeSet<Base>,
) -> Result<Memory, Refusal> {
    let (Division { caller, cut, hidden, locals, .. }, boundary) = (division, Boundary::of(cx));
    if !Heap::of(caller).has_lost(Heap::of(exit).losses()) {
        return Err(Refusal::Unfit("a shape is lost in it"));
    }
    let (mut memory, mut exit) = (caller.clone(), exit.clone());
    let is_in_frame = |holder: &Base| {
        hidden.contains(holder)
            || call.suspended.contains(holder)
            || cx.is_tracked(*holder) && !cut.given.contains(holder)
    };
    // Such a block may have been freed or renamed, which the frame would not hear of.
    let is_held = |base: Base| caller.holders(base).iter().any(|own| is_in_frame(own) && caller.points_to(*own, base));
    if written.iter().any(|&base| matches!(cx.bases[base].kind, BaseKind::Heap { .. }) && is_held(base)) {
        return Err(Refusal::Unfit("it changes a block that is not followed"));
    }
    let mut changed = Vec::from_iter(written.iter().copied().filter(|own| !is_in_frame(own)));
    changed.extend(cut.roots[call.parameters.len()..].iter().filter(|own| !call.only_reads && !written.contains(own)));
    changed.extend(call.result.map(|own| own[0]));

    let theirs = &mut Rewriter::new(&mut exit, cx);
    let forms = numbers::of_exit(theirs, call);
    call.result.iter().try_for_each(|&[to, from]| frames::relocate(theirs, from, to))?;
    let graph = reading::graph(theirs.m.memory, theirs.m.cx);
    let is_exposed = graph.blocks.iter().any(|&own| theirs.m.memory.is_exposed(own) && !division.entry.is_exposed(own));
    if call.only_reads && (is_exposed || changed.iter().any(|&holder| !graph.from(holder).is_empty())) {
        return Err(Refusal::Kept);
    }
    let values = loans::hand_back(theirs, &call.needs.fields)?;
    call.parameters.iter().for_each(|own| memory.discard(cx, own[0]));
    let returned = if call.only_reads { Vec::new() } else { replace_graph([&mut memory, &mut exit], cx, cut)? };
    let r = &mut Rewriter::new(&mut memory, cx);
    for base in changed {
        lifetime::restore(&mut r.m, base, &exit)?;
        r.m.cx.note_write(base);
        r.m.memory.last_writes.log_summarized(&mut r.m.cx.findings, base, None);
    }
    let is_named = |base: &Base| !r.m.cx.is_tracked(*base) || returned.contains(base);
    r.m.expose(Vec::from_iter(exit.exposed().filter(is_named)));
    for (tie, blocks) in [(Tie::Stub, &cut.behind), (Tie::Gate, &cut.gates)] {
        for (placeholder, &base) in boundary.placeholders(tie).into_iter().zip(blocks) {
            r.m.expose(exit.is_exposed(placeholder).then_some(base));
            lifetime::repoint(&mut r.m, placeholder, base);
        }
    }
    loans::write_back(r, &cut.lent, &values)?;
    numbers::relate(r, call, &forms, &[returned.as_slice(), &cut.lent].concat())?;
    frames::to_locals(r, locals)?;
    Ok(memory)
}

/// Puts the graph of an exit in the place of what was given, and gives its blocks and segments. The exit is left with the
/// names that they have got, and its pointers to stubs point to placeholders.
fn replace_graph([memory, exit]: [&mut Memory; 2], cx: &mut Context, cut: &Cut) -> Reach<Vec<Base>> {
    let boundary @ Boundary { root, stubs, .. } = Boundary::of(cx);
    let placeholders = [Tie::Cutpoint, Tie::Stub].map(|tie| boundary.placeholders(tie));
    let ours = &mut Rewriter::new(memory, cx);
    cut.cutpoints.iter().zip(placeholders[0]).for_each(|(&base, own)| lifetime::repoint(&mut ours.m, base, own));
    cut.given.iter().for_each(|&base| ours.drop_vertex(base));

    let theirs = &mut Rewriter::new(exit, cx);
    for (&stub, placeholder) in stubs[..cut.behind.len()].iter().zip(placeholders[1]) {
        lifetime::repoint(&mut theirs.m, stub, placeholder);
        theirs.drop_block(stub);
    }
    let mut returned = population::vertices(theirs);
    for base in returned.iter_mut().filter(|own| memory.tracked_object(**own).is_some()) {
        let spare = theirs.spare_name(*base, memory);
        theirs.rename(std::mem::replace(base, spare), spare)?;
    }
    let segments = Heap::of(theirs.m.memory).segments.clone();
    let mut others = Vec::from_iter(segments.iter().flat_map(|own| theirs.parts(own)).map(|part| part.1));
    others.extend(theirs.catalog.classes().into_iter().filter_map(|class| population::counter(theirs, class)));

    let ours = &mut Rewriter::new(memory, cx);
    returned.iter().chain(&others).try_for_each(|&base| lifetime::restore(&mut ours.m, base, exit))?;
    returned.iter().filter(|&&base| segments.iter().all(|own| own.first != base)).for_each(|&base| ours.track(base));
    Heap::of_mut(ours.m.memory).segments.extend(segments);
    for (index, &placeholder) in placeholders[0][..cut.cutpoints.len()].iter().enumerate() {
        let word =
            reading::link(exit, ours.m.cx, root, Tie::Cutpoint.slot(index), false).expect("the boundary is exact");
        lifetime::repoint(&mut ours.m, placeholder, word.base);
    }
    Ok(returned)
}
