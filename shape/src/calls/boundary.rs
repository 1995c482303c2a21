//! The objects by which a callee's graph is tied to its caller's.

use sextant_ir::Loc;
use sextant_memory::context::Context;
use sextant_memory::objects::base::{Base, BaseKind};
use sextant_memory::objects::bases::BaseInfo;
use sextant_memory::objects::block::{Block, Fill, Object};

use crate::graph::names::{Role, Shapes};

/// How many ties of each kind one call may have.
pub(super) const WIDTH: usize = 32;

#[derive(Clone, Copy)]
pub(super) enum Tie {
    Cutpoint,
    Stub,
    Gate,
}

impl Tie {
    /// Where the boundary points to one of them.
    pub const fn slot(self, index: usize) -> u64 {
        slot(self as usize * WIDTH + index)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Boundary {
    /// In a callee: the ties and the [numbers](super::numbers).
    pub root: Base,
    /// In a caller, during a call: its locals that have become blocks, and its numbers. With the stack in the graph it
    /// points to the topmost frame.
    pub anchor: Base,
    pub(super) stubs: [Base; WIDTH],
    /// What pointers point to while neither side names their block, for each kind of tie.
    placeholders: [[Base; WIDTH]; 3],
}

impl Boundary {
    pub fn new(cx: &mut Context, shapes: &mut Shapes) -> Boundary {
        let mut add = |role: Role| {
            let info = BaseInfo::external("a block of a pending call", Object::new(Block::new(Fill::Zero)));
            let kind = if role == Role::Boundary {
                info.kind
            } else {
                BaseKind::Heap { loc: Loc::default(), is_on_stack: false }
            };
            let base = cx.bases.add(BaseInfo { kind, size: None, is_allocated: true, ..info });
            shapes.roles.insert(base, role);
            base
        };
        let [root, anchor] = [(); 2].map(|()| add(Role::Boundary));
        let stubs = [(); WIDTH].map(|()| add(Role::Block));
        Boundary { root, anchor, stubs, placeholders: [(); 3].map(|()| [(); WIDTH].map(|()| add(Role::Part))) }
    }

    pub fn of(cx: &Context) -> Boundary {
        Shapes::of(cx).boundary.expect("shape analysis has been installed")
    }

    pub(super) fn placeholders(&self, tie: Tie) -> [Base; WIDTH] {
        self.placeholders[tie as usize]
    }
}

pub(super) const fn slot(index: usize) -> u64 {
    64 * index as u64
}

pub fn stub_index(cx: &Context, base: Base) -> Option<usize> {
    Boundary::of(cx).stubs.iter().position(|&own| own == base)
}
