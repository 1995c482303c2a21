//! What the configuration says is to run: the entry function or the step functions, and the interrupt handlers.

use std::collections::BTreeMap;

use sextant_engine::library::{Library, Runtime};
use sextant_engine::preanalysis::calls::CallGraph;
use sextant_engine::schedule::Schedule;
use sextant_ir::{Callee, ExprKind, FuncId, Function, Operand, Program, StmtKind, VarId};
use sextant_memory::{Input, Masking};

use super::hints::nearest;
use super::{contracts, entry, kernels, preemption};
use crate::config::{Config, Handler};

/// The ticks after which the pattern of the periodic functions repeats are analyzed one by one, up to this many.
const LONGEST_CYCLE: u64 = 100;

/// The intrinsics that may unmask, without their leading underscores.
const UNMASKING: &str = "enable_irq enable_IRQ enable_interrupt enable_interrupts EINT eint set_PRIMASK set_CPSR \
    set_interrupt_state restore_interrupt restore_interrupts bis_SR_register BIS_SR";

fn functions(program: &Program) -> impl Iterator<Item = (FuncId, &Function)> {
    (0..).map(FuncId).zip(&program.functions)
}

/// With or without a body. A static one may be in several files.
pub(super) fn named(program: &Program, name: &str) -> Vec<FuncId> {
    functions(program).filter(|(_, function)| function.name == name).map(|(id, _)| id).collect()
}

pub(super) fn unused(program: &Program, key: &str, name: &str) -> String {
    let hint = nearest(name, program.functions.iter().map(|function| function.name.as_str()));
    format!("`{key}`: the program uses no function `{name}` (a macro cannot be named here){hint}")
}

pub fn resolve(
    program: &Program,
    config: &Config,
    graph: &CallGraph,
    sampled: BTreeMap<VarId, Vec<Input>>,
) -> Result<Schedule, String> {
    let mut schedule = Schedule { sampled, ..Schedule::default() };
    if config.steps.is_empty() {
        schedule.entry = Some(entry::find(program, &config.entry, "entry function")?);
    } else {
        add_steps(&mut schedule, program, config)?;
    }
    schedule.start = entry::plan(program, config, schedule.entry)?;
    // A handler that is not found is an error below.
    let handlers = config.environment.interrupts.iter().filter_map(|own| entry::find(program, &own.handler, "").ok());
    let (contracts, malloc_may_fail) = (contracts::resolve(program, config)?, config.environment.malloc_may_fail);
    let kernels = kernels::used(program, config);
    schedule.plan.scheduler = kernels.scheduler(program);
    schedule.library =
        Library::new(program, Runtime::new(program, contracts, handlers.collect(), malloc_may_fail, kernels));
    if !config.environment.interrupts.is_empty() || schedule.plan.scheduler.is_some() {
        preemption::add_handlers(&mut schedule, program, config, graph)?;
        add_critical_sections(&mut schedule, program, config)?;
    }
    Ok(schedule)
}

fn add_steps(schedule: &mut Schedule, program: &Program, config: &Config) -> Result<(), String> {
    let find = |name: &String| entry::find(program, name, "step function");
    schedule.init = config.steps.init.iter().map(find).collect::<Result<_, _>>()?;
    let mut periods: Vec<u64> = config.steps.periodic.iter().map(|step| step.period).collect();
    periods.sort_unstable();
    let common = |length: u64, &period: &u64| {
        (length..=LONGEST_CYCLE).step_by(length as usize).find(|multiple| multiple % period == 0).unwrap_or(length)
    };
    let length = periods.iter().fold(1, common);
    schedule.ticks = vec![Vec::new(); if periods.is_empty() { 0 } else { length as usize }];
    for step in &config.steps.periodic {
        if step.offset >= step.period {
            return Err(format!("`steps.periodic`: the offset of `{}` is not less than its period", step.function));
        }
        // One whose period does not divide the cycle may run in any tick that it can fall on.
        let stride = (1..=length).rfind(|stride| length % stride == 0 && step.period % stride == 0).unwrap_or(1);
        let function = find(&step.function)?;
        let due = schedule.ticks.iter_mut().skip((step.offset % stride) as usize).step_by(stride as usize);
        due.for_each(|tick| tick.push((function, stride == step.period)));
    }
    Ok(())
}

fn add_critical_sections(schedule: &mut Schedule, program: &Program, config: &Config) -> Result<(), String> {
    // The front end lowers the direct calls of intrinsics. These are left if they are called through a pointer.
    let may_unmask = |function: &Function| {
        let stem = function.name.strip_prefix('_').map(|stem| stem.trim_start_matches('_'));
        function.name == "sei" || stem.is_some_and(|stem| UNMASKING.split_whitespace().any(|own| own == stem))
    };
    let unmasking = functions(program).filter(|(_, function)| function.body.is_none() && may_unmask(function));
    schedule.maskings.extend(unmasking.map(|(id, _)| (id, Masking::Unmask)));
    for section in &config.environment.critical_section {
        let (enter, leave) = (named(program, &section.enter), named(program, &section.leave));
        // A misspelt `leave` would hide every later preemption.
        if leave.is_empty() && !enter.is_empty() {
            return Err(unused(program, "environment.critical-section", &section.leave));
        }
        let (pair, restores) = (schedule.plan.pairs, section.restores);
        let [on, off] = match section.nested || restores {
            true => [Masking::Enter { pair, restores }, Masking::Leave { pair }],
            false => [Masking::Mask, Masking::Unmask],
        };
        schedule.plan.pairs += usize::from(on != Masking::Mask);
        schedule.maskings.extend(enter.into_iter().map(|id| (id, on)).chain(leave.into_iter().map(|id| (id, off))));
    }
    Ok(())
}

/// Adds each function that a call of `signal` names to the handlers. No mask holds it off.
pub(super) fn with_signal_handlers(program: &Program, config: &Config) -> Config {
    let mut config = config.clone();
    let is_signal = |function: &Function| function.name == "signal" && function.body.is_none();
    if !program.functions.iter().any(is_signal) || config.functions.contains_key("signal") {
        return config;
    }
    let handlers = &mut config.environment.interrupts;
    for body in program.functions.iter().filter_map(|function| function.body.as_ref()) {
        body.block.walk(&mut |statement| {
            if let StmtKind::Call(call) = &statement.kind
                && matches!(call.callee, Callee::Direct(callee) if is_signal(&program[callee]))
                && let Some(Operand::Scalar(handler)) = call.arguments.get(1).map(|argument| &argument.value)
                && let ExprKind::Function(id) = handler.kind
                && entry::find(program, &program[id].name, "") == Ok(id)
                && handlers.iter().all(|known| known.handler != program[id].name)
            {
                let (handler, enabled_by) = (program[id].name.clone(), Some("signal".to_owned()));
                handlers.push(Handler { handler, maskable: Some(false), enabled_by, ..Handler::default() });
            }
        });
    }
    config
}
