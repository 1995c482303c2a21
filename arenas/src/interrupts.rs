//! The handlers of a program, and where they may run. The analysis before has found that, so no mask is followed here.

use std::collections::BTreeSet;

use hashbrown::HashMap;
use sextant_ir::{FuncId, Program, SiteId, VarId};

use crate::regions::{Regions, layout};
use crate::state::value::Base;

/// The number of a handler, or [`MAIN`].
pub type Task = usize;
pub type Tasks = BTreeSet<Task>;

pub const MAIN: Task = 0;

#[derive(Clone, Copy)]
pub struct Handler {
    pub function: FuncId,
    /// Whether it may start again before it has ended.
    pub is_reentrant: bool,
}

/// The accesses of one statement or test to what handlers use.
pub struct Exposure {
    /// Those that may start at one of them.
    pub handlers: Tasks,
    /// Whether each takes one instruction.
    pub is_whole: bool,
}

#[derive(Default)]
pub struct Interrupts {
    pub handlers: HashMap<Task, Handler>,
    /// The handlers that may touch a static variable.
    pub users: HashMap<VarId, Tasks>,
    /// Those that may run once a statement of a task has changed a mask or a gate, or with no site once the task has started.
    pub openings: HashMap<(Task, Option<SiteId>), Tasks>,
    pub exposures: HashMap<(Task, SiteId), Exposure>,
    /// Whether the compiler keeps every access on its side of each change of the mask.
    pub are_masks_barriers: bool,
}

impl Interrupts {
    /// The handlers that may use a region, or a variable that can lead into one.
    pub(crate) fn near_structures(&self, program: &Program, regions: &Regions) -> Tasks {
        let is_structural = |variable: VarId| {
            !regions.of(Base::Variable(variable)).is_empty()
                || regions.has_indexes(variable)
                || layout::has_pointers(program, program[variable].ty)
        };
        self.users.iter().filter(|own| is_structural(*own.0)).flat_map(|own| own.1).copied().collect()
    }
}
