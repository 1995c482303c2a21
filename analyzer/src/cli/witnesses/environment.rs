//! The environment of the search, from what the analysis itself is set up with.

use sextant_engine::preanalysis::calls::CallGraph;
use sextant_engine::schedule::Schedule;
use sextant_ir::{FuncId, Program};
use sextant_witness::{self as witness, Environment, Handler, Masking, Periodic, Unseen};

use super::ranges;
use crate::analysis::inputs::{self, Inputs};
use crate::analysis::{entry, is_modelled, kernels, schedule, settings};
use crate::config::{Amount, Config, Description, Rounding};

pub fn resolve(program: &Program, config: &Config) -> Result<Environment, String> {
    let mut inputs = Inputs::resolve(program, config)?;
    let settings = settings::memory(program, config, &mut inputs)?;
    let schedule = schedule::resolve(program, config, &CallGraph::new(program), inputs.sampled)?;
    let masking = |masking: &sextant_memory::Masking| match masking {
        sextant_memory::Masking::Mask => Masking::Mask,
        sextant_memory::Masking::Unmask => Masking::Unmask,
        sextant_memory::Masking::Enter { .. } => Masking::Enter,
        sextant_memory::Masking::Leave { .. } => Masking::Leave,
    };
    let functions = (0..program.functions.len() as u32).map(FuncId).filter(|&id| program[id].body.is_none());
    Ok(Environment {
        accepted: settings.accepted,
        accepts_negative_shifts: settings.accepts_negative_shifts,
        may_round_to_nearest: matches!(config.floats.rounding, Rounding::Nearest | Rounding::Any),
        max_ticks: inputs::max_ticks(program, config),
        malloc_may_fail: config.environment.malloc_may_fail,
        ranges: ranges::declared(program, config)?,
        software_volatiles: settings.software_volatiles,
        sampled: schedule.sampled.keys().copied().collect(),
        devices: settings.devices,
        kept: settings.fixed.iter().map(|own| (own.start, own.size)).collect(),
        registers: settings.registers.iter().map(|(&address, range)| (address, (range.lo, range.hi))).collect(),
        unseen: functions.filter_map(|id| Some((id, unseen(program, config, &schedule, id)?))).collect(),
        schedule: schedule
            .entry
            .map_or_else(|| steps(program, config, &schedule), |entry| Ok(witness::Schedule::Entry(entry)))?,
        start: [&schedule.start.globals, &schedule.start.arguments]
            .map(|own| own.map(|&facts, ty| ranges::of_facts(facts, ty))),
        handlers: handlers(config, &schedule),
        starts_masked: config.environment.start_masked,
        maskings: schedule.maskings.iter().map(|(&id, own)| (id, masking(own))).collect(),
    })
}

/// `None` for a function of the library.
fn unseen(program: &Program, config: &Config, schedule: &Schedule, function: FuncId) -> Option<Unseen> {
    let name = &program[function].name;
    match config.functions.get(name) {
        Some(description) => Some(described(program, function, description)),
        None if kernels::is_replaced(program, schedule.library.kernels(), function) => Some(Unseen::Modelled),
        None => (!is_modelled(program, name)).then_some(Unseen::Unknown),
    }
}

/// Only a description of the result alone is followed.
fn described(program: &Program, function: FuncId, description: &Description) -> Unseen {
    let &Description { ref returns, never_returns, .. } = description;
    if *description != (Description { returns: returns.clone(), never_returns, ..Description::default() }) {
        return Unseen::Modelled;
    }
    match (returns.as_deref(), program.scalar(program.signature(function).result)) {
        _ if never_returns => Unseen::NeverReturns,
        (None, _) => Unseen::Returns(None),
        (Some(&[Amount::Number(low), Amount::Number(high)]), Some(ty)) => {
            Unseen::Returns(ranges::of_bounds([[low, high]], ty))
        }
        _ => Unseen::Modelled,
    }
}

fn steps(program: &Program, config: &Config, schedule: &Schedule) -> Result<witness::Schedule, String> {
    let periodic = config.steps.periodic.iter().map(|step| {
        let function = entry::find(program, &step.function, "step function")?;
        Ok(Periodic { function, period: step.period, offset: step.offset })
    });
    Ok(witness::Schedule::Steps { init: schedule.init.clone(), periodic: periodic.collect::<Result<_, String>>()? })
}

/// With a kernel there are none, since it decides when they may run.
fn handlers(config: &Config, schedule: &Schedule) -> Vec<Handler> {
    let count = if schedule.plan.scheduler.is_some() { 0 } else { config.environment.interrupts.len() };
    let tasks = schedule.plan.tasks.iter().enumerate().skip(sextant_memory::MAIN + 1).take(count);
    let handlers = tasks.map(|(index, task)| Handler {
        function: task.function,
        enablers: schedule.gates.iter().filter(|gate| gate.1 == index).map(|gate| gate.0).collect(),
        enable_bits: task.line.enable_bits,
        exception: task.line.exception,
    });
    handlers.collect()
}
