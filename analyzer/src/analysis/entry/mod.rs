//! The entry function: finding it, and the arguments and the globals that it starts with.

mod plan;
mod setting;

use sextant_channels::value::IntRange;
use sextant_channels::{IntFacts, Reach};
use sextant_domains::memory::{Fill, Location, Machine, Pattern};
use sextant_ir::{Body, FuncId, Program, Scalar};

use super::schedule::Schedule;
use super::settings::nearest;
pub use plan::{Plan, root_name};

/// No system has more signals.
const SIGNALS: i128 = 64;

/// `role` is what the function is to be, for messages.
pub fn find(program: &Program, name: &str, role: &str) -> Result<FuncId, String> {
    let defined = || (0..).map(FuncId).zip(&program.functions).filter(|(_, function)| function.body.is_some());
    let mut found: Vec<_> = defined().filter(|(_, function)| function.name == name).collect();
    if found.iter().any(|(_, function)| !function.is_static) {
        found.retain(|(_, function)| !function.is_static);
    }
    match found.as_slice() {
        [(id, _)] => Ok(*id),
        [] => {
            let hint = nearest(name, defined().map(|(_, function)| function.name.as_str()));
            let hint = if hint.is_empty() && role.starts_with("entry") {
                "; name another with `--entry`, or step functions in `[steps]`".to_owned()
            } else {
                hint
            };
            Err(format!("the {role} `{name}` is defined in none of the sources{hint}"))
        }
        several => {
            let place = |function: &sextant_ir::Function| {
                format!("{}:{}", program[function.loc.file].display(), function.loc.line)
            };
            let places: Vec<String> = several.iter().map(|(_, function)| place(function)).collect();
            Err(format!("the {role} `{name}` is static in several files: {}", places.join(", ")))
        }
    }
}

/// Gives the parameters of the entry function what the plan says, and those of any other any value of their types.
pub fn bind_arguments(machine: &mut Machine, schedule: &Schedule, function: FuncId, body: &Body) -> Reach {
    let program = machine.cx.program;
    for &parameter in &body.parameters {
        let (base, size) = (machine.cx.bases.of_variable(parameter), program[program[parameter].ty].size);
        machine.set(&Location::start(base), Pattern::Blank(Fill::UNKNOWN), &IntFacts::exact(size.into()))?;
    }
    if let Some(variadic) = body.variadic {
        let size = machine.int(0);
        machine.create(machine.cx.bases.of_variable(variadic), size, Fill::Unwritten)?;
    }
    let is_signal = |&(gate, task): &(FuncId, usize)| {
        schedule.tasks[task].function == function && program[gate].name == "signal" && program[gate].body.is_none()
    };
    match body.parameters[..] {
        _ if schedule.entry == Some(function) => schedule.start.set_arguments(machine),
        [number] if schedule.gates.iter().any(is_signal) => {
            let Some(ty @ Scalar::Int(_)) = program.scalar(program[number].ty) else { return Ok(()) };
            let value = machine.some_int(IntRange::new(1, SIGNALS));
            machine.bind(machine.cx.bases.of_variable(number), ty, value.into())
        }
        _ => Ok(()),
    }
}
