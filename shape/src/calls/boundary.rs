//! The objects by which a callee's graph is tied to its caller's.

use sextant_ir::Loc;
use sextant_memory::context::Context;
use sextant_memory::objects::base::{Base, BaseKind};
use sextant_memory::objects::bases::BaseInfo;
use sextant_memory::objects::block::{Block, Fill, Object};

use crate::graph::names::{Role, Shapes};

/// How many cutpoints a call may have, and how many stubs.
pub(super) const WIDTH: usize = 6;

#[derive(Clone, Copy)]
pub(crate) struct Boundary {
    /// In a callee: the cutpoints, the stubs and the [numbers](super::numbers).
    pub root: Base,
    /// In a caller, during a call: its locals that have become blocks, and its numbers.
    pub(super) anchor: Base,
    pub(super) stubs: [Base; WIDTH],
    /// What pointers point to while neither side names their block: for the cutpoints, and for the stubs.
    pub(super) placeholders: [[Base; WIDTH]; 2],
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
        Boundary { root, anchor, stubs, placeholders: [(); 2].map(|()| [(); WIDTH].map(|()| add(Role::Part))) }
    }

    pub fn of(cx: &Context) -> Boundary {
        Shapes::of(cx).boundary.expect("shape analysis has been installed")
    }
}

/// The slot of a cutpoint, or of a stub after those.
pub(super) fn slot(index: usize) -> u64 {
    64 * index as u64
}

pub fn stub_index(cx: &Context, base: Base) -> Option<usize> {
    Boundary::of(cx).stubs.iter().position(|&own| own == base)
}
