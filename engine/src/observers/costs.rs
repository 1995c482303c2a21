//! The work that the analysis has spent on each function, in exact statements. It is counted only for the details.

use std::collections::BTreeMap;

use sextant_ir::FuncId;

#[derive(Clone, Copy, Debug, Default, Persist)]
pub struct Cost {
    /// How often its body was run, in all passes.
    pub runs: u64,
    pub own: u64,
    /// With its callees.
    pub total: u64,
}

#[derive(Default, Persist)]
pub struct Costs {
    is_wanted: bool,
    /// The sum of all [`Cost::own`].
    charged: u64,
    pub functions: BTreeMap<FuncId, Cost>,
}

/// The counts at the start of a call.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    work: u64,
    charged: u64,
}

impl Costs {
    pub(crate) fn new(is_wanted: bool) -> Costs {
        Costs { is_wanted, ..Costs::default() }
    }

    pub(crate) fn fork(&self) -> Costs {
        Costs::new(self.is_wanted)
    }

    pub(crate) fn rejoin(&mut self, fork: Costs) {
        fork.functions.into_iter().for_each(|(function, cost)| self.add(function, cost));
    }

    #[inline]
    pub(crate) fn enter(&self, work: u64) -> Reading {
        Reading { work, charged: self.charged }
    }

    /// The total of a call that `is_nested` in another of its function is part of the total of that one.
    #[inline]
    pub(crate) fn leave(&mut self, function: FuncId, is_nested: bool, start: Reading, work: u64) {
        if self.is_wanted {
            let spent = work.saturating_sub(start.work);
            let own = spent.saturating_sub(self.charged.saturating_sub(start.charged));
            self.add(function, Cost { runs: 1, own, total: if is_nested { 0 } else { spent } });
        }
    }

    fn add(&mut self, function: FuncId, Cost { runs, own, total }: Cost) {
        let known = self.functions.entry(function).or_default();
        *known = Cost { runs: known.runs + runs, own: known.own + own, total: known.total + total };
        self.charged += own;
    }
}
