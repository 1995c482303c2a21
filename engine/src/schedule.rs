//! What runs, and when: the entry function or the step functions, and the interrupt handlers.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use sextant_channels::value::IntRange;
use sextant_channels::{IntFacts, Reach};
use sextant_ir::{Body, ExprKind, FuncId, Place, Program, Root, Scalar, VarId};
use sextant_memory::access::unknown_code::keep_booleans;
use sextant_memory::cells::lifetime;
use sextant_memory::kernel::threads;
use sextant_memory::{Fill, Input, Location, MAIN, Machine, Masking, Pattern, Plan};

use crate::library::{Library, is_modelled};
use crate::preanalysis::calls::CallGraph;
use crate::preanalysis::components::address_taken;
use crate::start::Start;

/// No system has more signals.
const SIGNALS: i128 = 64;
/// Where the part of a Cortex-M's addresses starts that has the NVIC.
const PRIVATE_PERIPHERALS: i128 = 0xe000_0000;

#[derive(Default)]
pub struct Schedule {
    /// `None` for step functions.
    pub entry: Option<FuncId>,
    /// What the globals and the arguments of the entry function hold at the start.
    pub start: Start,
    pub library: Library,
    pub init: Vec<FuncId>,
    /// For each tick of a cycle, the functions that may run in it, and whether each surely does.
    pub ticks: Vec<Vec<(FuncId, bool)>>,
    pub sampled: BTreeMap<VarId, Vec<Input>>,
    /// It has no task if there is neither a handler nor a kernel.
    pub plan: Plan,
    pub maskings: HashMap<FuncId, Masking>,
    /// A function, and a task that cannot start before it is called.
    pub gates: Vec<(FuncId, usize)>,
}

impl Schedule {
    /// Whether a call of a function masks, unmasks or enables a handler.
    pub fn is_about_interrupts(&self, function: FuncId) -> bool {
        self.maskings.contains_key(&function) || self.gates.iter().any(|gate| gate.0 == function)
    }

    /// Whether a function's own statements may write the registers that enable and rank handlers, or create a thread.
    pub fn may_change_tasks(&self, program: &Program, function: FuncId) -> bool {
        let lines = || self.plan.tasks.iter().map(|task| &task.line);
        let has_bits = lines().any(|line| line.enable_bits.is_some());
        let has_registers = has_bits || lines().any(|line| line.exception.is_some() || line.level.is_some());
        let Some(body) = &program[function].body else {
            return (has_registers || self.plan.scheduler.is_some()) && !is_modelled(program, &program[function].name);
        };
        let may_be_one = |place: &Place| match &place.root {
            Root::Deref { pointer, .. } => match pointer.kind {
                ExprKind::Int(address) => has_bits || address >= PRIVATE_PERIPHERALS,
                _ => place.is_volatile,
            },
            Root::Variable(_) => false,
        };
        let mut found = false;
        body.block.walk(&mut |statement| statement.walk_places(&mut |place| found |= may_be_one(place)));
        found && has_registers
    }

    /// The functions that a handler or a thread may run.
    pub fn run_by_handlers(&self, program: &Program, graph: &CallGraph) -> Vec<FuncId> {
        self.run_by(program, graph, |_| true)
    }

    /// The same for the handlers whose numbers pass a test.
    pub fn run_by(&self, program: &Program, graph: &CallGraph, is_meant: impl Fn(usize) -> bool) -> Vec<FuncId> {
        let meant = || (MAIN + 1..self.plan.tasks.len()).filter(|&task| is_meant(task));
        let handlers = || meant().map(|task| self.plan.tasks[task].function);
        if self.plan.scheduler.is_some() {
            return (0..program.functions.len() as u32).map(FuncId).collect();
        }
        let named = graph.callers_first(handlers(), |_| Vec::new());
        let is_opaque = |&function: &FuncId| match program[function].body {
            Some(_) => graph.names(function).has_pointer_calls,
            None => !self.library.is_stateless(program, function),
        };
        if !named.iter().any(is_opaque) {
            return named;
        }
        let roots = handlers().chain(address_taken(program)).chain(program.destructors.iter().copied());
        graph.callers_first(roots, |_| Vec::new())
    }
}

/// Gives the parameters of the entry function what the plan says, and those of any other any value of their types.
pub fn bind_arguments(machine: &mut Machine, schedule: &Schedule, function: FuncId, body: &Body) -> Reach {
    let program = machine.cx.program;
    for &parameter in &body.parameters {
        let (base, size) = (machine.cx.bases.of_variable(parameter), program[program[parameter].ty].size);
        Location::start(base).fill(machine, Pattern::Blank(Fill::UNKNOWN), &IntFacts::exact(size.into()))?;
        keep_booleans(machine, base)?;
    }
    if let Some(variadic) = body.variadic {
        let size = machine.int(0);
        lifetime::create(machine, machine.cx.bases.of_variable(variadic), size, Fill::Unwritten)?;
    }
    let is_signal = |&(gate, task): &(FuncId, usize)| {
        schedule.plan.tasks[task].function == function && program[gate].name == "signal" && program[gate].body.is_none()
    };
    let is_thread = machine.cx.tasks.as_ref().is_some_and(|tasks| {
        tasks.current() != MAIN
            && tasks.thread(tasks.current()).is_some()
            && tasks.function(tasks.current()) == function
    });
    match body.parameters[..] {
        _ if is_thread => threads::bind(machine, &body.parameters),
        _ if schedule.entry == Some(function) => schedule.start.set_arguments(machine),
        [number] if schedule.gates.iter().any(is_signal) => {
            let Some(ty @ Scalar::Int(_)) = program.scalar(program[number].ty) else { return Ok(()) };
            let value = machine.some_int(IntRange::new(1, SIGNALS));
            Location::start(machine.cx.bases.of_variable(number)).write(machine, ty, value.into())
        }
        _ => Ok(()),
    }
}
