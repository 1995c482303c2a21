//! Calls and returns: the variables of the caller go into a frame, and come back out of it.

use sextant_ir::{FuncId, Scalar, SiteId, VarId};
use sextant_memory::cells::reader::Reader;
use sextant_memory::cells::writer::Writer;
use sextant_memory::context::Context;
use sextant_memory::objects::base::Base;
use sextant_memory::objects::word::Word;
use sextant_memory::state::Memory;

use super::layout::{self, NEXT};
use super::{Stacks, give_up, intern, is_followed, settle, unfold};
use crate::calls::{Boundary, Refusal, frames as locals};
use crate::graph::heap::Heap;
use crate::graph::names::Role;
use crate::graph::reading;
use crate::rewriting::rewriter::Rewriter;

/// Where a pending call goes on, and what its frame holds.
#[derive(Clone, PartialEq, Persist)]
pub(super) struct ReturnPoint {
    /// The function that the recursion has entered, and the calls that lead from there to the next that it enters.
    pub caller: FuncId,
    sites: Vec<SiteId>,
    pub callee: FuncId,
    /// Each with its type, unless it has become a block.
    pub variables: Vec<(Base, Option<Scalar>)>,
}

/// A return point. Every state whose topmost frame has it may return there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Return(usize);

/// One call, with its parameters bound.
pub struct Call {
    pub caller: FuncId,
    pub sites: Vec<SiteId>,
    pub callee: FuncId,
    /// Each as the caller names it, and as the callee does.
    pub parameters: Vec<[Base; 2]>,
    pub result: Option<[Base; 2]>,
    /// The variables that go into the frame.
    pub suspended: Vec<Base>,
    /// Those that the caller does not read again by name, and that are to let go of their blocks.
    pub dead: Vec<VarId>,
}

/// Gives the state of the outermost call an empty stack.
pub fn begin(memory: &mut Memory, cx: &mut Context) {
    Heap::of_mut(memory);
    memory.add_tracked(cx, Boundary::of(cx).anchor);
}

/// Takes that away again.
pub fn end(memory: &mut Memory, cx: &mut Context) {
    let anchor = Boundary::of(cx).anchor;
    Rewriter::new(memory, cx).drop_block(anchor);
}

/// The folded states in which the callee is entered, and where they return.
pub fn push(mut state: Memory, cx: &mut Context, call: &Call) -> Option<(Return, Vec<Memory>)> {
    let point = suspend(&mut Rewriter::new(&mut state, cx), call);
    Some((accept(cx, point)?, settle(state, cx)))
}

fn suspend(r: &mut Rewriter, call: &Call) -> Result<Return, Refusal> {
    let_go(r, call);
    let (anchor, frame) = (Boundary::of(r.m.cx).anchor, layout::new_object(r, Role::Frame));
    let mut variables = Vec::new();
    for &local in &call.suspended {
        let (at, is_reachable) = (layout::variable_at(variables.len()), locals::is_reachable(r, local));
        if !is_reachable && r.m.memory.tracked_object(local).is_none() {
            continue;
        }
        let scalar = r.m.cx.program.scalar(locals::variable(r, local).ty);
        let scalar = scalar.filter(|_| !is_reachable && r.m.cx.bases[local].size.is_some());
        if let Some(ty) = scalar {
            let stored = Reader::of(&mut r.m, local).stored_at(0, ty);
            Writer::of(&mut r.m, frame).put(at, ty, stored)?;
            r.m.memory.discard(r.m.cx, local);
        } else {
            let block = locals::to_block(r, local)?;
            r.point(frame, at, Word::address(block, 0))?;
        }
        variables.push((local, scalar));
    }
    let point = ReturnPoint { caller: call.caller, sites: call.sites.clone(), callee: call.callee, variables };
    let point = intern(&mut Stacks::of_mut(r.m.cx).returns, point);
    layout::set_tag(r, frame, point)?;
    r.point(frame, NEXT, Word::address(layout::behind(r, anchor, NEXT), 0))?;
    r.point(anchor, NEXT, Word::address(frame, 0))?;
    call.parameters.iter().try_for_each(|&[from, to]| locals::relocate(r, from, to))?;
    Ok(Return(point))
}

/// Lets the dead variables hold anything. The last pointer to a block stays, which leaks only once the call has returned.
fn let_go(r: &mut Rewriter, call: &Call) {
    for &variable in &call.dead {
        let local = r.m.cx.bases.of_variable(variable);
        if r.m.memory.tracked_object(local).is_none() || locals::is_reachable(r, local) {
            continue;
        }
        let graph = reading::graph(r.m.memory, r.m.cx);
        let others = graph.roots().filter(|own| own.holder != local).map(|own| own.to);
        let kept = graph.reach(Heap::of(r.m.memory), others, |own| !own.is_mention);
        if graph.from(local).iter().all(|own| kept.contains(&Heap::of(r.m.memory).vertex(own.to))) {
            r.m.memory.blur(r.m.cx, variable);
        }
    }
}

/// The folded cases of a state in which a function returns. The topmost frame of each is not folded.
pub fn top(state: Memory, cx: &mut Context) -> Vec<(Option<Return>, Memory)> {
    let (anchor, mut all) = (Boundary::of(cx).anchor, Vec::new());
    let mut pending = settle(state, cx);
    while let Some(mut memory) = pending.pop() {
        let r = &Rewriter::new(&mut memory, cx);
        let top = layout::behind(r, anchor, NEXT);
        match r.role(top) {
            Some(Role::Port) => pending.extend(unfold(memory, cx, top)),
            role => all.push((role.map(|_| Return(layout::tag(&memory, cx, top))), memory)),
        }
    }
    all
}

/// The state of the caller, from one in which its callee returns to it.
pub fn pop(mut state: Memory, cx: &mut Context, call: &Call) -> Option<Memory> {
    let outcome = resume(&mut Rewriter::new(&mut state, cx), call);
    accept(cx, outcome).map(|()| state)
}

fn resume(r: &mut Rewriter, call: &Call) -> Result<(), Refusal> {
    call.result.iter().try_for_each(|&[to, from]| locals::relocate(r, from, to))?;
    let anchor = Boundary::of(r.m.cx).anchor;
    let frame = layout::behind(r, anchor, NEXT);
    let variables = layout::return_point(r, frame).variables.clone();
    for (index, (local, scalar)) in variables.into_iter().enumerate() {
        let Some(ty) = scalar else {
            locals::to_local(r, frame, layout::variable_at(index), local)?;
            continue;
        };
        let stored = Reader::of(&mut r.m, frame).stored_at(layout::variable_at(index), ty);
        Writer::of(&mut r.m, local).put(0, ty, stored)?;
    }
    r.point(anchor, NEXT, Word::address(layout::behind(r, frame, NEXT), 0))?;
    r.drop_block(frame);
    Ok(())
}

fn accept<T>(cx: &mut Context, outcome: Result<T, Refusal>) -> Option<T> {
    if let Err(Refusal::Unfit(cause)) = outcome {
        give_up(cx, cause);
    }
    outcome.ok().filter(|_| is_followed(cx))
}
