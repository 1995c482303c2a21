//! One run, from a linked program to its report: a single analysis, or the rounds of `thorough`.
//!
//! The analysis itself is the engine's. Here the configuration becomes its settings, and its findings a report.

mod arenas;
mod assumptions;
mod census;
mod contracts;
mod costly;
mod coverage;
mod details;
pub mod entry;
mod extras;
mod fixed;
pub(crate) mod handlers;
pub(crate) mod hints;
pub mod inputs;
pub(crate) mod kernels;
pub mod monitor;
mod paths;
mod preemption;
mod races;
mod ranges;
mod relations;
mod results;
mod round;
pub mod schedule;
mod second;
pub mod settings;
mod shapes;
mod why;

pub use sextant_engine::Store;
pub use sextant_engine::library::is_modelled;
use sextant_engine::preanalysis::calls::CallGraph;
use sextant_engine::preanalysis::liveness::transient_statics;
use sextant_engine::preanalysis::updates::updates;
use sextant_engine::rounds::suspects;
use sextant_engine::settings::Raises;
use sextant_ir::Program;
use sextant_report::Report;

use crate::config::{Config, Effort};
use costly::{Costly, Gains};
pub use extras::Extras;
use monitor::Phase;
use round::{Means, Preparation};

const MAX_ROUNDS: u32 = 4;

/// An error is one of usage. A limit or an internal fault gives a report that is marked incomplete.
pub fn analyze(program: &Program, config: &Config) -> Result<Report, String> {
    analyze_with(program, config, &Extras::default())
}

pub fn analyze_with(program: &Program, config: &Config, extras: &Extras) -> Result<Report, String> {
    let monitor = &*extras.monitor;
    monitor.enter(Phase::Preparing);
    if monitor.is_profiled {
        monitor.functions.get_or_init(|| program.functions.iter().map(|function| function.name.clone()).collect());
    }
    let config = &kernels::with_own_handlers(program, schedule::with_signal_handlers(program, config));
    let mut inputs = inputs::Inputs::resolve(program, config)?;
    let mut settings = settings::memory(program, config, &mut inputs)?;
    let graph = CallGraph::new(program);
    let schedule = schedule::resolve(program, config, &graph, inputs.sampled)?;
    if !schedule.plan.tasks.is_empty() {
        settings.updates = updates(program, &graph).into();
    }
    let mut transient = transient_statics(program);
    settings.packing = settings::packing(program, config, &transient, None)?;
    // What a call leaves in them is read by a call of the same function that it has preempted.
    schedule.run_by_handlers(program, &graph).into_iter().for_each(|function| transient[function.index()].clear());
    let partitioning = settings::partitioning(program, config)?;
    let (inputs, (fixpoints, work)) = (inputs.declared, Default::default());
    let preparation =
        Preparation { program, extras, settings, inputs, schedule, graph, transient, partitioning, fixpoints, work };
    run_rounds(&preparation, config.clone())
}

fn run_rounds(preparation: &Preparation, mut config: Config) -> Result<Report, String> {
    let (program, extras, mut raises) = (preparation.program, preparation.extras, Raises::default());
    let (mut proofs, mut fewest) = (Vec::new(), usize::MAX);
    let (mut related, mut notices) = (Vec::new(), Vec::new());
    for number in 1.. {
        tracing::info!(round = number, "analyzing");
        let shapes = shapes::set_up(program, &preparation.graph, &config)?;
        let means = Means { raises: &raises, suspects: &related, second: None, budget: None };
        let mut round = preparation.run(&config, means, shapes, shapes::drawing(program, &config)?);
        if number == 1 {
            Gains { proofs, notices, suspects: related } =
                Costly { preparation, config: &config, means }.run(&mut round)?;
        }
        let own = round.proof();
        proofs.iter().for_each(|proof| round.refine(proof));
        proofs.extend(own);
        let mut report = preparation.report(&config, &round);
        report.notices.extend(notices.iter().cloned());
        if let Some(last) = report.incomplete.clone().and_then(|reason| extras.best_round.stopped(reason)) {
            return Ok(last);
        }
        let record = round.record();
        let is_last = config.effort != Effort::Thorough
            || number == MAX_ROUNDS
            || report.alarms.is_empty()
            || !report.is_reproducible();
        let suspects = if is_last {
            Default::default()
        } else {
            suspects(&round.context().findings, &preparation.graph, &record.entered, |_| true)
        };
        let may_gain = report.alarms.len() < fewest || record.coarsened.values().any(|own| suspects.contains(own));
        let is_best = report.alarms.len() <= fewest;
        fewest = fewest.min(report.alarms.len());
        if is_last || !may_gain {
            if extras.exits_after {
                std::mem::forget(round);
            }
            let mut best = extras.best_round.take().filter(|_| !is_best).unwrap_or(report);
            best.untried.work = preparation.work.get();
            return Ok(best);
        }
        drop(round);
        if is_best {
            extras.best_round.keep(number, report);
        }
        raises = raises.raised(&suspects);
        // Near a limit the last whole round is better than a coarse one.
        config.limits.shed = false;
        if config.domains.is_automatic("shape") {
            config.domains.enable("shape");
        }
    }
    unreachable!("the last round returns")
}
