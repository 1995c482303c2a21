//! One analysis, from a linked program to its report.

mod census;
mod details;
pub mod entry;
pub mod inputs;
mod iterator;
mod library;
mod limits;
pub mod monitor;
mod network;
mod preanalysis;
mod relations;
mod results;
pub mod schedule;
pub mod settings;
mod shapes;
mod why;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use sextant_channels::{Boxed, Facts, Shared};
use sextant_domains::memory::{Context, Memory, Shapes};
use sextant_domains::trace::Trace;
use sextant_ir::Program;
use sextant_report::Report;

use crate::config::Config;
use iterator::Iterator;
pub use iterator::checkpoints::Store;
pub use library::is_modelled;
use limits::Exhausted;
use monitor::{Monitor, Phase};
pub(crate) use settings::nearest;

/// What a caller may ask for beside the configuration.
#[derive(Clone, Default)]
pub struct Extras<'a> {
    /// Whether the values of every access and of every global are recorded.
    pub has_details: bool,
    /// The domains that a user of the library has added, as one.
    pub outside: Option<Boxed>,
    pub monitor: Arc<Monitor>,
    pub checkpoints: Option<&'a dyn Store>,
    pub pool: Option<Arc<rayon::ThreadPool>>,
}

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
    let config = &library::with_signal_handlers(program, config);
    let mut inputs = inputs::Inputs::resolve(program, config)?;
    let mut settings = settings::memory(program, config, &mut inputs)?;
    let schedule = schedule::Schedule::new(program, config, inputs.sampled)?;
    let mut transient = preanalysis::liveness::transient_statics(program);
    settings.packing = preanalysis::packing::analyze(program, &transient, &config.packs, None)?;
    if !schedule.tasks.is_empty() {
        // What a call leaves in them is read by a call of the same function that it has preempted.
        transient.iter_mut().for_each(Vec::clear);
    }
    let partitioned = settings::partitioned_variables(program, config)?;
    let pointer_bytes = u64::from(program.target.pointer_bits / 8);
    let shapes = shapes::set_up(program, config)?;
    let has_shapes = shapes.is_some();
    let run = |shapes: Option<Shapes>, drawing| {
        let mut shared = Shared::new(inputs::max_ticks(program, config));
        shared.packs = config.packs.list.then(Default::default);
        shared.pool = extras.pool.clone();
        let (mut settings, mut transient) = (settings.clone(), transient.clone());
        if shapes.is_some() {
            // A block has not leaked while a dead variable still points to it.
            transient.iter_mut().for_each(|own| own.retain(|&v| program[v].size < Some(pointer_bytes)));
        }
        if let Some(catalog) = shapes.as_ref().map(Shapes::catalog).filter(|own| own.has_structures()) {
            let packing = preanalysis::packing::analyze(program, &transient, &config.packs, Some(catalog));
            settings.packing = packing.expect("its names were resolved above");
            shared.has_large_packs = catalog.related_fields().next().is_some();
        }
        let mut cx = Context::new(program, settings, shared);
        cx.shapes = shapes.map(Box::new);
        let numbers = network::assemble(&config.domains, extras.outside.clone(), monitor.is_profiled);
        let mut iterator =
            Iterator::new(cx, numbers.clone(), config, &schedule, transient, partitioned.clone(), monitor);
        iterator.checkpoints.store = extras.checkpoints.filter(|_| !has_shapes);
        (iterator.cx.findings.trace, iterator.drawing) = (Trace::new(extras.has_details), drawing);
        let outcome: Result<Option<Facts>, _> = catch_unwind(AssertUnwindSafe(|| {
            let memory = Memory::at_start(&mut iterator.cx, numbers);
            monitor.enter(Phase::Analyzing);
            iterator.run(memory)
        }));
        (iterator, outcome)
    };
    let (mut iterator, mut outcome) = run(shapes, shapes::drawing(program, config)?);
    if let Ok(returned) = &mut outcome
        && iterator.cx.shapes.as_ref().is_some_and(|own| shapes::may_gain(own, &iterator.cx.findings))
        && let (plain, Ok(also_returned)) = run(None, None)
    {
        shapes::meet(&mut iterator.cx.findings, returned, (&plain.cx.findings, also_returned));
    }
    monitor.enter(Phase::Reporting);
    tracing::info!(exact = iterator.cx.exact_steps, r#abstract = iterator.cx.abstract_steps, "steps");
    let outcome = outcome.map_err(|payload| {
        let place = results::current_place(program, &iterator.cx.findings);
        match payload.downcast::<Exhausted>() {
            Ok(limit) => format!("{} while analyzing {place}", limit.0),
            Err(fault) => {
                let text = fault.downcast_ref::<String>().map(String::as_str).or(fault.downcast_ref::<&str>().copied());
                format!("internal fault while analyzing {place}: {}", text.unwrap_or("no message"))
            }
        }
    });
    let mut report = results::report(&iterator.cx, config, &iterator.entered, outcome);
    if has_shapes && extras.checkpoints.is_some() {
        report.notices.push("no checkpoint is taken or used with shape analysis".to_owned());
    }
    if report.incomplete.is_none() {
        report.shed = iterator.watch.confession();
        report.notices.extend(report.shed.clone());
        report.notices.extend(iterator.cx.shapes.iter().flat_map(|own| own.notices.iter().cloned()));
        report.graph = iterator.drawing.as_ref().map(iterator::Drawing::dot);
        report.notices.extend(schedule::idle_handlers(program, &schedule, &iterator.entered));
    }
    // Freeing every table would only delay the exit.
    std::mem::forget(iterator);
    Ok(report)
}
