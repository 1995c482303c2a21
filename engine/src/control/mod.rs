//! The control state: where the iterator is, beside the abstract state that it carries.
//!
//! Every job may use these parts. The tables of one job, such as its summaries, are not here.

mod budgets;
mod flows;
mod forks;
mod long_jumps;
pub mod orders;
mod partitions;
mod scopes;
mod scouting;
mod stack;

use sextant_channels::{Network, Number};
use sextant_ir::{LabelId, Memo, SiteId, VarId};
use sextant_memory::Context;

use crate::limits::{Limits, Shedding, Watch, current_place};
use crate::observers::{Costs, Drawing, Monitor, Record};
use crate::partitioning::State;
use crate::preanalysis::calls::CallGraph;
use crate::schedule::Schedule;
use crate::settings::{Partitioning, Settings};
pub use budgets::{Budgets, Entry, budget};
pub use flows::{Flows, Landing};
pub use forks::Forks;
pub use long_jumps::{Jump, Jumps};
use partitions::Partitioner;
use scopes::Scopes;
use scouting::Scouting;
pub use stack::{CallStack, kill_parameters};

/// What a comparison of two graphs costs, in exact statements.
const MATCHING: u64 = 64;

/// The numeric domains, with no information.
#[derive(Clone)]
pub struct Networks {
    pub all: Network,
    /// Only those that relate no two values.
    pub ranges: Network,
}

/// What an analysis is given.
pub struct Setup<'p> {
    pub settings: Settings,
    pub limits: Limits,
    pub networks: Networks,
    pub schedule: &'p Schedule,
    pub graph: &'p CallGraph<'p>,
    pub partitioning: &'p Partitioning,
    /// For each function, the static variables that are dead once it has returned.
    pub transient: Vec<Vec<VarId>>,
    pub monitor: &'p Monitor,
    pub drawing: Option<Drawing>,
    /// With a digest of the choice of domains in `networks`.
    pub memo: Option<(&'p dyn Memo, Number)>,
}

/// A checkpoint leaves out what a pass over a loop does not change, or puts back, and what is only a cache.
#[derive(Restore)]
pub struct Control<'p> {
    #[persist(within)]
    pub cx: Context<'p>,
    #[persist(skip)]
    pub settings: Settings,
    #[persist(skip)]
    pub networks: Networks,
    #[persist(skip)]
    pub schedule: &'p Schedule,
    #[persist(skip)]
    pub graph: &'p CallGraph<'p>,
    #[persist(within)]
    pub stack: CallStack,
    #[persist(skip)]
    pub scopes: Scopes<'p>,
    #[persist(skip)]
    pub flows: Flows,
    #[persist(within)]
    pub partitions: Partitioner<'p>,
    pub budgets: Budgets,
    pub forks: Forks,
    pub scouting: Scouting,
    /// How many ticks of the clock have been analyzed.
    pub ticks: u64,
    #[persist(skip)]
    pub watch: Watch<'p>,
    #[persist(skip)]
    pub monitor: &'p Monitor,
    #[persist(within)]
    pub record: Record,
    #[persist(skip)]
    pub memo: Option<(&'p dyn Memo, Number)>,
}

impl<'p> Control<'p> {
    pub fn new(cx: Context<'p>, setup: Setup<'p>) -> Control<'p> {
        let Setup { settings, limits, networks, schedule, graph, partitioning, transient, monitor, drawing, memo } =
            setup;
        let functions = cx.program.functions.len();
        let costs = Costs::new(cx.findings.trace.details.is_some());
        let partitions = Partitioner::new(partitioning, settings.branching.clone(), functions);
        Control {
            cx,
            settings,
            networks,
            schedule,
            graph,
            stack: CallStack::new(transient),
            scopes: Scopes::default(),
            flows: Flows::default(),
            partitions,
            budgets: Budgets::default(),
            forks: Forks::default(),
            scouting: Scouting::default(),
            ticks: 0,
            watch: Watch::new(limits, monitor),
            monitor,
            record: Record::new(functions, costs, drawing),
            memo,
        }
    }

    /// The same place with nothing pending, for another thread to go on from with a fork of the context.
    pub fn fork(&self, cx: Context<'p>) -> Control<'p> {
        Control {
            cx,
            settings: self.settings.clone(),
            networks: self.networks.clone(),
            stack: self.stack.clone(),
            scopes: self.scopes.clone(),
            flows: self.flows.emptied(),
            partitions: self.partitions.clone(),
            budgets: self.budgets.clone(),
            forks: self.forks.clone(),
            watch: self.watch.clone(),
            record: Record::new(self.record.entered.len(), self.record.costs.fork(), None),
            ..*self
        }
    }

    /// Marks runs that are about to be joined at `site` with the values that should keep them apart. `choice` tells
    /// the branch or the iteration that they come from.
    #[inline]
    pub fn mark(&mut self, state: &mut State, site: SiteId, choice: Option<u32>) {
        if !self.partitions.is_idle() && !state.is_empty() && self.stack.has_abstract_work(&self.cx) {
            self.partitions.mark(&mut self.cx, self.stack.depth(), state, site, choice);
        }
    }

    /// The same for one branch of a test at `site`, which the iterator has followed up to `end`.
    #[inline]
    pub fn mark_branch(&mut self, state: &mut State, site: SiteId, end: SiteId, choice: u32) {
        self.mark(state, end.min(self.partitions.end()), None);
        if self.partitions.keeps_branches() {
            self.mark(state, site, Some(choice));
        }
    }

    /// The runs leave the scopes that end on the way to a label, and wait for it.
    pub fn goto(&mut self, label: LabelId, mut state: State) {
        let Control { cx, scopes, flows, .. } = self;
        scopes.leave(cx, scopes.depth_at(flows.returns.scopes, label), &mut state);
        flows.departures += u64::from(!flows.loop_labels.contains(label));
        flows.send(cx, label, state);
    }

    /// In exact statements.
    #[inline]
    pub fn work(&self) -> u64 {
        self.cx.work.exact_steps + (self.cx.work.abstract_steps + self.budgets.summary_steps) * 16
    }

    /// The same with what no budget of a function or a loop counts.
    pub fn total_work(&self) -> u64 {
        self.work() + self.cx.work.matchings * MATCHING
    }

    /// To be called before each iteration of a loop.
    #[inline]
    pub fn begin_pass(&mut self) {
        self.poll();
        self.cx.work.exact_steps += 1;
    }

    /// Looks at the limits, if that is due.
    #[inline]
    pub fn poll(&mut self) {
        if self.watch.is_due(self.total_work()) {
            self.shed_if_near_limit();
        }
    }

    /// Shedding is sound at any moment. The strategies that it gives up never bear on soundness, and a domain that is
    /// dropped from a state only stops constraining it.
    #[cold]
    fn shed_if_near_limit(&mut self) {
        let Some((shedding, limit)) = self.watch.look(self.total_work()) else { return };
        tracing::info!(target: "sextant::analysis", ?shedding, limit, "shedding precision");
        if self.watch.pressure.is_none() {
            self.watch.pressure = Some((limit, current_place(self.cx.program, &self.cx.findings)));
            self.settings.shed();
            self.partitions.shed();
        }
        self.watch.shedding = shedding;
        self.cx.shared.is_shedding.set(shedding == Shedding::Domains);
    }
}
