//! One round: the engine is set up from the configuration, and its findings become a report.

mod structure;
mod tasks;

use std::cell::Cell;

use sextant_channels::Shared;
use sextant_engine::limits::Limits;
use sextant_engine::observers::{Drawing, Phase};
use sextant_engine::preanalysis::calls::CallGraph;
use sextant_engine::schedule::Schedule;
use sextant_engine::settings::{Partitioning, Raises};
use sextant_engine::{Analysis, Checkpoints, Networks, Setup};
use sextant_ir::{Program, VarId};
use sextant_memory::{Context, Settings, Trace};
use sextant_report::Report;
use sextant_shape::Shapes;

use super::extras::Extras;
use super::second::Second;
use super::{assumptions, handlers, inputs, kernels, results, settings};
use crate::config::Config;

/// What every round of a run starts from.
pub struct Preparation<'p> {
    pub program: &'p Program,
    pub extras: &'p Extras<'p>,
    pub settings: Settings,
    pub inputs: Vec<inputs::Declared>,
    pub schedule: Schedule,
    pub graph: CallGraph<'p>,
    /// For each function, the static variables that are dead once it has returned.
    pub transient: Vec<Vec<VarId>>,
    pub partitioning: Partitioning,
    /// How many outermost fixpoints the checkpoints have been told of.
    pub fixpoints: Cell<u64>,
    /// What its analyses have cost so far, in exact statements.
    pub work: Cell<u64>,
}

/// What one analysis may use beyond the configuration.
#[derive(Clone, Copy)]
pub struct Means<'a> {
    pub raises: &'a Raises,
    /// For each variable, whether the costly domains follow it. Without any they are left out.
    pub suspects: &'a [bool],
    pub second: Option<&'a Second>,
    /// In exact statements.
    pub budget: Option<u64>,
}

impl Preparation<'_> {
    /// It starts again for as long as a structure that tasks share turns out not to be protected.
    pub fn run(&self, config: &Config, means: Means, shapes: Option<Shapes>, drawing: Option<Drawing>) -> Analysis<'_> {
        let (mut shapes, mut unguarded) = (shapes, Vec::new());
        loop {
            let analysis = self.attempt(config, means, shapes.clone(), drawing.clone(), &unguarded);
            let (Some(shapes), Some(breach)) = (&mut shapes, analysis.breach()) else { return analysis };
            let name = &self.program[breach.variables[0]].name;
            shapes.notices.insert(format!("the blocks that `{name}` leads to lose their shape: {}", breach.cause));
            unguarded.extend(&breach.variables);
        }
    }

    fn attempt(
        &self,
        config: &Config,
        Means { raises, suspects, second, budget }: Means,
        shapes: Option<Shapes>,
        drawing: Option<Drawing>,
        unguarded: &[VarId],
    ) -> Analysis<'_> {
        let Preparation { program, extras, schedule, graph, partitioning, .. } = self;
        let mut shared = Shared::new(inputs::max_ticks(program, config));
        shared.packs = config.packs.list.then(Default::default);
        shared.pool = extras.pool.clone();
        let (mut memory, mut transient) = (self.settings.clone(), self.transient.clone());
        let mut domains = config.domains.clone();
        if suspects.is_empty() {
            domains.disable("polyhedra").expect("it is not always on");
        }
        (memory.suspects, memory.unguarded) = (suspects.to_vec(), unguarded.to_vec());
        memory.doubtful_operations =
            second.and_then(|own| own.proof.as_ref()).map(|own| own.doubtful_operations.clone());
        if shapes.is_some() {
            // A block has not leaked while a dead variable still points to it.
            let pointer_bytes = u64::from(program.target.pointer_bits / 8);
            transient.iter_mut().for_each(|own| own.retain(|&v| program[v].size < Some(pointer_bytes)));
        }
        if let Some(catalog) = shapes.as_ref().map(Shapes::catalog).filter(|own| own.has_structures()) {
            let packing = settings::packing(program, config, &transient, Some(catalog));
            memory.packing = packing.expect("its names were resolved before");
            shared.has_large_packs = catalog.has_numbers();
        }
        let mut cx = Context::new(program, memory, shared);
        cx.pass.keeps_cases = second.is_some() && config.domains.is_enabled("statuses");
        cx.findings.trace = Trace::new(extras.has_details);
        shapes.into_iter().for_each(|shapes| sextant_shape::install(&mut cx, shapes));
        let left = config.limits.work.map(|most| most.saturating_sub(self.work.get()));
        let budget = budget.into_iter().chain(left).min();
        let (monitor, mut settings, limits) =
            (&*extras.monitor, settings::engine(config, raises), Limits { work: budget, ..config.limits.for_engine() });
        second.into_iter().for_each(|own| own.adjust(&mut settings));
        let networks = Networks {
            all: domains.assemble(extras.outside.clone(), monitor.is_profiled),
            ranges: config.domains.non_relational().assemble(None, monitor.is_profiled),
        };
        let memo = extras.memo_for(&domains);
        let setup =
            Setup { settings, limits, networks, schedule, graph, partitioning, transient, monitor, drawing, memo };
        let store = extras.checkpoints.filter(|_| second.is_none());
        let analysis = Analysis::run(cx, setup, Checkpoints::new(store, self.fixpoints.get()));
        self.fixpoints.set(analysis.fixpoints());
        self.work.set(self.work.get() + analysis.work());
        analysis
    }

    pub fn report(&self, config: &Config, analysis: &Analysis) -> Report {
        let (cx, record) = (analysis.context(), analysis.record());
        self.extras.monitor.enter(Phase::Reporting);
        let mut report = results::report(cx, config, &self.schedule, &record.entered, analysis.outcome.clone());
        report.assumptions.extend(assumptions::of_settings(cx, config, self, &record.entered));
        if report.incomplete.is_none() {
            report.shed = analysis.shedding_notice();
            report.notices.extend(report.shed.clone());
            report.notices.extend(Shapes::find(cx).into_iter().flat_map(|own| own.notices.iter().cloned()));
            report.graph = record.drawing.as_ref().map(Drawing::dot);
            handlers::remark(&mut report, cx.program, &self.schedule, &record.entered);
            kernels::remark(&mut report, cx, &self.schedule, &record.entered);
            report.overspent = results::overspent(cx.program, &record.coarsened);
            report.structure = structure::of(cx, config, &self.schedule, record, &report);
        }
        report
    }
}
