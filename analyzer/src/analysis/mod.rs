//! One analysis, from a linked program to its report.

mod census;
mod details;
mod entry;
mod iterator;
mod library;
mod limits;
mod network;
mod preanalysis;
mod results;
mod settings;
mod why;

use std::panic::{AssertUnwindSafe, catch_unwind};

use sextant_channels::{Boxed, Shared};
use sextant_domains::memory::{Context, Memory};
use sextant_domains::trace::Trace;
use sextant_ir::Program;
use sextant_report::Report;

use crate::config::Config;
use iterator::Iterator;
use limits::Exhausted;
pub(crate) use settings::nearest;

/// What a caller may ask for beside the configuration.
#[derive(Clone, Default)]
pub struct Extras {
    /// Whether the values of every access and of every global are recorded.
    pub has_details: bool,
    /// The domains that a user of the library has added, as one.
    pub outside: Option<Boxed>,
}

/// An error is one of usage. A limit or an internal fault gives a report that is marked incomplete.
pub fn analyze(program: &Program, config: &Config) -> Result<Report, String> {
    analyze_with(program, config, &Extras::default())
}

pub fn analyze_with(program: &Program, config: &Config, extras: &Extras) -> Result<Report, String> {
    let entry = entry::find(program, &config.entry)?;
    let transient = preanalysis::liveness::transient_statics(program);
    let mut settings = settings::memory(program, config)?;
    settings.packing = preanalysis::packing::analyze(program, &transient, &config.packs)?;
    let mut shared = Shared::new(config.environment.max_ticks);
    shared.packs = config.packs.list.then(Default::default);
    let cx = Context::new(program, settings, shared);
    let mut iterator = Iterator::new(cx, config, transient, settings::partitioned_variables(program, config)?);
    iterator.cx.findings.trace = Trace::new(extras.has_details);
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        let memory = Memory::at_start(&mut iterator.cx, network::assemble(&config.domains, extras.outside.clone()));
        iterator.run(entry, memory)
    }));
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
    let report = results::report(&iterator.cx, config, &iterator.entered, outcome);
    // Freeing every table would only delay the exit.
    std::mem::forget(iterator);
    Ok(report)
}
