//! The configured handlers as tasks: who may preempt whom, and what stands between each and the processor.

use sextant_engine::preanalysis::busy_flags::{busy_flag, may_unmask};
use sextant_engine::preanalysis::calls::CallGraph;
use sextant_engine::schedule::Schedule;
use sextant_ir::{Family, FuncId, Interrupt, Listing, Program, VarId};
use sextant_memory::tasks::controller::{Gate, Line, SYSTICK};
use sextant_memory::{Entry, MAIN, Task, Twin};

use super::entry;
use super::schedule::{named, unused};
use crate::config::{Config, Handler};

/// The first of the NVIC's registers.
const NVIC: u64 = 0xe000_e100;

pub fn add_handlers(
    schedule: &mut Schedule,
    program: &Program,
    config: &Config,
    graph: &CallGraph,
) -> Result<(), String> {
    let handlers = &config.environment.interrupts;
    schedule.plan.tasks.push(Task {
        function: schedule.entry.unwrap_or_default(),
        runs_once: schedule.entry.is_some(),
        preemptors: (1..=handlers.len()).collect(),
        is_maskable: true,
        entries: vec![Entry { is_masked: config.environment.start_masked, admits_all: false }],
        line: Line::default(),
        twin: None,
    });
    let find = |own: &Handler| entry::find(program, &own.handler, "interrupt handler");
    let functions = handlers.iter().map(find).collect::<Result<Vec<_>, _>>()?;
    // A slot of a vector table is a fact, and a name only a default.
    let is_fixed = |index: usize| {
        let vector = program[functions[index]].vector;
        vector.is_non_maskable && (vector.listing == Listing::Handler || handlers[index].maskable != Some(true))
    };
    let is_maskable = |index: usize| !is_fixed(index) && handlers[index].maskable != Some(false);
    for (index, (own, &function)) in handlers.iter().zip(&functions).enumerate() {
        if handlers[..index].iter().any(|earlier| earlier.handler == own.handler) {
            return Err(format!("`environment.interrupts`: `{}` is listed twice", own.handler));
        }
        let kind = program[function].interrupt.unwrap_or(Interrupt::Prioritized);
        let preempts = |&other: &usize| match (own.priority, handlers[other].priority) {
            _ if other == index => false,
            _ if is_fixed(other) && (!is_fixed(index) || own.priority == handlers[other].priority) => true,
            _ if kind != Interrupt::Prioritized => !is_maskable(other),
            (Some(own), Some(other)) => other > own,
            _ => is_maskable(index) || !is_maskable(other),
        };
        let preemptors: Vec<_> = (0..handlers.len()).filter(preempts).collect();
        let entry = |is_masked, admits_all| Entry { is_masked, admits_all };
        let entries = match kind {
            Interrupt::Masked => vec![entry(true, true)],
            Interrupt::Unmasked => vec![entry(false, true)],
            // The processor masks. Priorities count if a controller, or code that is not analyzed, unmasks again.
            _ if program.target.masks_on_entry() => {
                let has_priorities = preemptors.iter().any(|&other| is_maskable(other));
                [entry(true, true)].into_iter().chain(has_priorities.then(|| entry(false, false))).collect()
            }
            // It finds the mask as the code below has it.
            _ if is_maskable(index) => vec![entry(false, false)],
            _ => vec![entry(false, false), entry(true, false)],
        };
        if let Some(name) = &own.enabled_by {
            let enablers = Some(named(program, name)).filter(|found| !found.is_empty());
            let enablers = enablers.ok_or_else(|| unused(program, "environment.interrupts", name))?;
            schedule.gates.extend(enablers.into_iter().map(|enabler| (enabler, index + 1)));
        }
        schedule.plan.tasks.push(Task {
            function,
            runs_once: false,
            preemptors: preemptors.iter().map(|other| other + 1).collect(),
            is_maskable: is_maskable(index),
            entries,
            line: line(program, config, own, function),
            twin: None,
        });
    }
    // What preempts a handler also runs on top of the code that this one has preempted.
    for through in MAIN + 1..schedule.plan.tasks.len() {
        let above = schedule.plan.tasks[through].preemptors.clone();
        for (index, task) in
            schedule.plan.tasks.iter_mut().enumerate().filter(|(_, task)| task.preemptors.contains(&through))
        {
            task.preemptors.extend(above.iter().filter(|&&other| other != index));
            task.preemptors.sort_unstable();
            task.preemptors.dedup();
        }
    }
    add_twins(schedule, program, graph);
    schedule.plan.least_level = 1 << (8 - config.environment.priority_bits);
    schedule.plan.thread_locals =
        (0..).map(VarId).zip(&program.variables).filter(|own| own.1.is_thread_local).map(|own| own.0).collect();
    Ok(())
}

fn line(program: &Program, config: &Config, handler: &Handler, function: FuncId) -> Line {
    let environment = &config.environment;
    let is_declared =
        environment.mmio.iter().any(|own| NVIC.checked_sub(own.start).is_some_and(|distance| distance < own.size));
    let is_followed = environment.nvic && is_declared && program.target.family() == Family::CortexM;
    let exception =
        handler.irq.map(|irq| (irq + 16) as u16).or(program[function].vector.exception).filter(|_| is_followed);
    let gates = [
        handler.enabled_by.as_ref().map(|_| Gate::Call),
        exception.filter(|&own| own >= SYSTICK).map(|_| Gate::Controller),
        handler.enable_bits.map(|_| Gate::Peripheral),
    ];
    let enable_bits = handler.enable_bits.map(|own| (own.address, own.mask));
    Line { gates: gates.into_iter().flatten().collect(), exception, level: handler.nvic_priority, enable_bits }
}

/// Gives a twin to each handler that may enter itself, and that may have a flag against that.
fn add_twins(schedule: &mut Schedule, program: &Program, graph: &CallGraph) {
    for of in MAIN + 1..schedule.plan.tasks.len() {
        let task = schedule.plan.tasks[of].clone();
        let unmasks =
            |entry: &Entry| entry.admits_all && (!entry.is_masked || may_unmask(program, graph, task.function));
        if let Some((flag, value)) =
            task.entries.iter().any(unmasks).then(|| busy_flag(program, graph, task.function)).flatten()
        {
            schedule.plan.tasks.push(Task { twin: Some(Twin { of, flag, value }), ..task });
        }
    }
}
