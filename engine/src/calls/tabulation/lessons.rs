//! What the tables of one recursion have found out about it. Lessons only grow, and there are finitely many.

use hashbrown::HashSet;
use sextant_ir::FuncId;
use sextant_shape::calls::Needs;

use crate::calls::shaped::Failures;

/// One way to cut the graph at each call.
#[derive(Clone, Copy)]
pub struct Policy {
    /// See [`Call::radius`](sextant_shape::calls::Call::radius).
    pub radius: Option<u32>,
    /// By how many ties a cut may be wider than that of the outermost call, before they are taken to grow without end.
    pub slack: usize,
}

/// In the order in which they are tried. Giving all is the most precise, and it soon shows if the cuts keep growing.
const POLICIES: [Policy; 5] = [
    Policy { radius: None, slack: 2 },
    Policy { radius: Some(0), slack: 4 },
    Policy { radius: Some(1), slack: 6 },
    Policy { radius: Some(2), slack: 8 },
    Policy { radius: None, slack: 6 },
];

#[derive(Default, Persist)]
pub struct Lessons {
    pub needs: Needs,
    /// The functions that only read, and yet hand back a pointer.
    pub keepers: HashSet<FuncId>,
    /// How many policies have failed.
    policy: usize,
    pub failures: Failures,
}

impl Lessons {
    pub fn policy(&self) -> Policy {
        POLICIES[self.policy]
    }

    /// Goes on to the next policy, and says whether there is one.
    pub fn try_another(&mut self) -> bool {
        let is_left = self.policy + 1 < POLICIES.len();
        self.policy += usize::from(is_left);
        is_left
    }
}
