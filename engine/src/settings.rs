//! The settings of one analysis. They trade time for precision, never for soundness.

use hashbrown::{HashMap, HashSet};
use sextant_ir::{FuncId, VarId};

/// Each round multiplies the budgets that it raises by this.
const RAISE: u64 = 8;

/// How loops, calls and recursion are followed. A field that has no comment is the key of `[iteration]` of its name.
#[derive(Clone, Debug)]
pub struct Settings {
    pub effort: Effort,
    pub raises: Raises,
    pub unroll: bool,
    pub exact_steps: u64,
    pub unroll_steps: u64,
    pub undecided_unrolls: u64,
    pub compile_after: u64,
    pub reuse_after: u64,
    pub components_from: u64,
    pub call_budget: u64,
    pub loop_budget: u64,
    /// How many of its budgets a function may spend on summaries, before it gets the rest as cheaply as `quick` does.
    pub summary_budgets: u64,
    pub widening_delay: u64,
    /// Whether a loop joins at most once, and never between two steps of its widening.
    pub widens_early: bool,
    pub narrowing_passes: u64,
    pub rebounds: u64,
    pub thresholds: Vec<f64>,
    pub recursion_depth: u64,
    pub self_check: bool,
    /// In an analysis with the costly domains: the functions in which every branch is kept apart.
    pub branching: Option<std::sync::Arc<[FuncId]>>,
}

impl Settings {
    /// Gives up what costs most, near a limit.
    pub(crate) fn shed(&mut self) {
        (self.widening_delay, self.narrowing_passes, self.recursion_depth) = (0, 0, 0);
        // An invariant that stronger domains have verified need not be inductive for those that are left.
        (self.unroll, self.self_check) = (false, false);
        self.effort = Effort::Quick;
    }
}

/// What scales every budget. A thorough run is several normal analyses, with [`Raises`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    Quick,
    Normal,
}

impl Effort {
    /// A budget as it is in the first round.
    pub(crate) fn scaled(self, budget: u64) -> u64 {
        if self == Effort::Quick { budget.div_ceil(16) } else { budget }
    }

    /// How often a call or a loop may be entered in one period at no cost to its budget.
    pub(crate) fn free_entries(self) -> u32 {
        if self == Effort::Quick { 1 } else { 4 }
    }

    /// How often a range in the entry of a summary is joined before it is widened.
    pub(crate) fn joins(self) -> u32 {
        if self == Effort::Quick { 0 } else { 2 }
    }

    /// How many steps of the widening it then takes at once.
    pub(crate) fn stride(self) -> u32 {
        if self == Effort::Quick { 6 } else { 2 }
    }
}

/// By how much the budgets of each function, and those of its loops, are larger than in the first round.
#[derive(Clone, Debug, Default)]
pub struct Raises(HashMap<FuncId, u64>);

impl Raises {
    #[inline]
    pub fn factor(&self, function: FuncId) -> u64 {
        if self.0.is_empty() { 1 } else { self.0.get(&function).copied().unwrap_or(1) }
    }

    pub fn raised(&self, functions: &HashSet<FuncId>) -> Raises {
        let mut raised = self.clone();
        functions.iter().for_each(|&function| *raised.0.entry(function).or_insert(1) *= RAISE);
        raised
    }
}

/// Which runs are kept apart, beside the automatic choices.
pub struct Partitioning {
    pub is_on: bool,
    /// Those in which every branch and every loop exit is.
    pub functions: Vec<FuncId>,
    /// Those whose values are.
    pub variables: Vec<VarId>,
}

/// What to relate, beside the automatic choices. A name is `variable`, `function.variable` or `.field`.
#[derive(Clone, Copy)]
pub struct Packs<'a> {
    pub octagons: &'a [Vec<String>],
    /// Each is a selector, then the variables to keep apart for each of its values.
    pub decision_trees: &'a [Vec<String>],
    pub exclude: &'a [String],
}
