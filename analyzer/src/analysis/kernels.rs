//! The kernels that a program uses: the handlers that they add and take away, and what a report says of them.

use sextant_engine::kernels::Kernels;
use sextant_engine::schedule::Schedule;
use sextant_ir::{FuncId, Program};
use sextant_memory::Context;
use sextant_report::{HandedOver, Report};

use super::results::file;
use crate::config::{Config, Handler};

pub fn used(program: &Program, config: &Config) -> Kernels {
    Kernels::new(program, &config.environment.descriptions, |name| config.functions.contains_key(name))
}

/// Whether a function is one of a kernel's sources, which its model stands for.
pub fn is_replaced(program: &Program, kernels: &Kernels, function: FuncId) -> bool {
    let is_other = || kernels.used.iter().any(|own| own.others.matches(&program[function].name));
    kernels.has(function) || program[function].body.is_none() && is_other()
}

/// Takes a kernel's own handlers out, and adds the hooks that its ticks call.
pub fn with_own_handlers(program: &Program, mut config: Config) -> Config {
    let kernels = used(program, &config);
    let handlers = &mut config.environment.interrupts;
    let is_kernels =
        |name: &str| super::schedule::named(program, name).iter().any(|&id| is_replaced(program, &kernels, id));
    handlers.retain(|own| !is_kernels(&own.handler));
    let hooks = kernels.used.iter().flat_map(|kernel| kernel.hooks(program)).filter(|hook| hook.1.is_none());
    for handler in hooks.map(|hook| program[hook.0].name.clone()) {
        if handlers.iter().all(|own| own.handler != handler) {
            let enabled_by = kernels.starters(program).next().map(|own| program[own].name.clone());
            // The ticks have the lowest priority.
            let nvic_priority = program.target.has_base_priority().then_some(u8::MAX);
            handlers.push(Handler { handler, enabled_by, nvic_priority, ..Handler::default() });
        }
    }
    config
}

pub fn remark(report: &mut Report, cx: &Context, schedule: &Schedule, entered: &[bool]) {
    let (program, kernels) = (cx.program, schedule.library.kernels());
    for (&function, &receiver) in &cx.findings.handed_over {
        let (loc, to) = (program[function].loc, program[receiver].name.clone());
        if program[function].body.is_some() && !entered[function.index()] {
            report.handed_over.push(HandedOver {
                function: program[function].name.clone(),
                file: file(program, loc),
                line: loc.line,
                to,
            });
        }
    }
    for kernel in &kernels.used {
        let (name, files) = (&kernel.name, &program.kernels.used[&kernel.name]);
        let files: Vec<_> = files.iter().map(|own| format!("`{}`", own.display())).collect();
        if !files.is_empty() {
            report.notices.push(format!(
                "the model of {name} stands in for its sources, which are not analyzed: {}",
                files.join(", ")
            ));
        }
        report.assumptions.push(format!("{name} does what its model says, and the stack of each task is large enough"));
        report.assumptions.extend(kernel.assumes.iter().cloned());
    }
    let Some(scheduler) = schedule.plan.scheduler.filter(|own| !own.is_parallel) else { return };
    report.assumptions.push(
        "one core runs the most urgent task that is ready, and no function without a body or a model blocks".into(),
    );
    if schedule.plan.tasks.len() > 1 {
        report.assumptions.push(match scheduler.mask_level {
            Some(level) => format!("a critical section of the kernel sets `BASEPRI` to {level:#x}"),
            None => "a critical section of the kernel holds off every handler that can be masked".into(),
        });
    }
}
