//! The entry function: finding it, and the arguments that it starts with.

use sextant_channels::IntFacts;
use sextant_channels::Reach;
use sextant_channels::value::IntRange;
use sextant_domains::memory::{Fill, Location, Machine, Pattern};
use sextant_ir::{Body, FuncId, Program};

use super::settings::nearest;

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

/// Gives each parameter any value of its type. The argument count of `main` is not negative.
pub fn bind_arguments(machine: &mut Machine, function: FuncId, body: &Body) -> Reach {
    let program = machine.cx.program;
    for (index, &parameter) in body.parameters.iter().enumerate() {
        let (base, ty) = (machine.cx.bases.of_variable(parameter), program[parameter].ty);
        match program.scalar(ty) {
            Some(scalar)
                if index == 0 && program[function].name == "main" && scalar.as_int() == Some(program.target.int()) =>
            {
                let count = machine.some_int(IntRange::new(0, program.target.int().max()));
                machine.bind(base, scalar, count.into())?;
            }
            _ => machine.set(
                &Location::start(base),
                Pattern::Blank(Fill::UNKNOWN),
                &IntFacts::exact(program[ty].size.into()),
            )?,
        }
    }
    if let Some(variadic) = body.variadic {
        let size = machine.int(0);
        machine.create(machine.cx.bases.of_variable(variadic), size, Fill::Unwritten)?;
    }
    Ok(())
}
