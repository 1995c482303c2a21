//! Call-stack summarization, after Rival and Chang: the pending calls of a recursion are part of the graph.
//!
//! Each is a *frame*, a block that holds its variables and points to the frame beneath. A frame and the blocks that go with
//! it are a *layer*, and any number of layers are folded into a *stack segment*. Its definition is inferred: each layer that
//! is folded gives a [rule](definition). So a pending call may point anywhere, as long as the layers repeat.
//!
//! To the rest of the crate a stack segment is a few blocks: a record, and a *port* for each pointer that leads into it. A
//! pointer to a port is unfolded before it is loaded. Whatever else would look behind a port [gives the stack up](give_up),
//! and all that was found with it is then thrown away.

pub(crate) mod captions;
mod definition;
mod folding;
mod frames;
mod layers;
pub(crate) mod layout;
pub(crate) mod parts;
mod subtraction;
mod unfolding;

use sextant_memory::context::Context;
use sextant_memory::objects::base::Base;
use sextant_memory::state::Memory;

pub(crate) use folding::fold;
pub use folding::settle;
pub use frames::{Call, Return, begin, end, pop, push, top};
pub(crate) use unfolding::unfold;

use crate::calls::Boundary;
use crate::graph::names::Shapes;

/// What is known of stacks outside the states. The lists only grow, so an index means the same in every state.
#[derive(Clone, Default, Persist)]
pub(crate) struct Stacks {
    returns: Vec<frames::ReturnPoint>,
    seams: Vec<definition::Seam>,
    rules: Vec<definition::Rule>,
    parts: Vec<parts::Named>,
    #[persist(skip)]
    status: Status,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Status {
    /// No state has a stack.
    #[default]
    Idle,
    Followed,
    /// The states mean nothing any more, for this reason.
    GivenUp(&'static str),
}

impl Stacks {
    fn of<'a>(cx: &'a Context) -> &'a Stacks {
        &Shapes::of(cx).stacks
    }

    fn of_mut<'a>(cx: &'a mut Context) -> &'a mut Stacks {
        &mut Shapes::of_mut(cx).stacks
    }

    /// Whether an object is a variable of a function that has frames.
    fn is_own(cx: &Context, base: Base) -> bool {
        let has_frames = |(function, _)| Stacks::of(cx).returns.iter().any(|own| own.callee == function);
        cx.bases.activation_of(base).is_some_and(has_frames)
    }
}

fn intern<T: PartialEq>(all: &mut Vec<T>, item: T) -> usize {
    all.iter().position(|own| *own == item).unwrap_or_else(|| {
        all.push(item);
        all.len() - 1
    })
}

pub fn status(cx: &Context) -> Status {
    Stacks::of(cx).status
}

/// Gives the status before.
pub fn set_status(cx: &mut Context, status: Status) -> Status {
    std::mem::replace(&mut Stacks::of_mut(cx).status, status)
}

pub(crate) fn is_followed(cx: &Context) -> bool {
    status(cx) == Status::Followed
}

/// Whether a state has a stack. That of a call which runs apart from its callers has none.
fn is_in(memory: &Memory, cx: &Context) -> bool {
    memory.tracked_object(Boundary::of(cx).anchor).is_some()
}

/// Such a state stands for no run. It goes no further than the next review, and every other includes it, since its own graph
/// may match none any more.
pub fn is_given_up(memory: &Memory, cx: &Context) -> bool {
    matches!(status(cx), Status::GivenUp(_)) && is_in(memory, cx)
}

/// It does nothing unless a stack is followed.
pub fn give_up(cx: &mut Context, cause: &'static str) {
    if is_followed(cx) {
        set_status(cx, Status::GivenUp(cause));
    }
}
