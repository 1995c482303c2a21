//! Which functions the processor may call, and what the report says of those that are not analyzed as handlers.

use sextant_engine::schedule::Schedule;
use sextant_ir::{FuncId, Function, Listing, Program, TypeKind};
use sextant_memory::MAIN;
use sextant_report::Report;

fn is_plain(program: &Program, id: FuncId) -> bool {
    let signature = program.signature(id);
    signature.parameters.is_empty() && program[signature.result].kind == TypeKind::Void
}

/// Whether a vector table or an attribute makes a function an interrupt handler.
pub fn is_declared_handler(function: &Function) -> bool {
    function.vector.listing == Listing::Handler || function.interrupt.is_some() && function.body.is_some()
}

/// Whether a function has one of the usual names of an interrupt handler.
pub fn is_named_as_handler(program: &Program, id: FuncId) -> bool {
    let (function, name) = (&program[id], program[id].name.to_lowercase());
    let words = || name.split('_').filter(|word| !word.is_empty());
    let is_marker =
        |word: Option<&str>| matches!(word, Some("isr" | "irq" | "irqhandler" | "vect" | "vector" | "interrupt"));
    let is_named = is_marker(words().next())
        || is_marker(words().next_back())
        || name.ends_with("handler")
        || function.name.ends_with("ISR");
    let is_service = ["enable", "disable", "init", "reset_handler", "default"].iter().any(|word| name.contains(word));
    function.body.is_some()
        && function.vector.listing != Listing::Reset
        && is_named
        && is_plain(program, id)
        && !is_service
}

/// Adds a notice for each function that is left out, and what is assumed of it and of the handlers.
pub fn remark(report: &mut Report, program: &Program, schedule: &Schedule, entered: &[bool]) {
    let handlers: Vec<_> = schedule.plan.tasks.iter().skip(MAIN + 1).filter(|task| task.twin.is_none()).collect();
    let is_scheduled = |id: FuncId| {
        schedule.entry == Some(id)
            || schedule.init.contains(&id)
            || schedule.ticks.iter().flatten().any(|own| own.0 == id)
    };
    for (id, function) in (0..).map(FuncId).zip(&program.functions) {
        let (name, listing, is_entered) = (&function.name, function.vector.listing, entered[id.index()]);
        let advice = || format!("add {{ handler = \"{name}\" }} to `environment.interrupts`");
        let notice = match listing {
            _ if handlers.iter().any(|task| task.function == id) => match is_entered {
                true => continue,
                false => format!("the handler `{name}` never runs, since it is never both enabled and unmasked"),
            },
            Listing::Reset if !is_entered => {
                format!("`{name}` is the reset vector, and is never analyzed: to start there, make it the `entry`")
            }
            Listing::Reset => continue,
            _ if super::kernels::is_replaced(program, schedule.library.kernels(), id) => continue,
            _ if is_declared_handler(function) && !is_scheduled(id) => {
                report.assumptions.push(format!("the handler `{name}` is not configured: no interrupt starts it"));
                let what = if listing == Listing::Handler {
                    "is in a vector table"
                } else {
                    "looks like an interrupt handler"
                };
                match (&function.body, is_entered) {
                    (None, _) => format!("`{name}` {what}, and has no body"),
                    (_, true) => format!("`{name}` {what}, and is analyzed only where it is called: {}", advice()),
                    (_, false) => format!("`{name}` {what}, and is never analyzed: {}", advice()),
                }
            }
            _ if is_entered => continue,
            _ if is_named_as_handler(program, id) => {
                format!("`{name}` looks like an interrupt handler, and is never analyzed: {}", advice())
            }
            Listing::Elsewhere if function.body.is_some() && is_plain(program, id) => {
                format!("the address of `{name}` is taken, and it is never analyzed: if it is a handler, {}", advice())
            }
            _ => continue,
        };
        report.notices.push(format!("{}:{}: {notice}", program[function.loc.file].display(), function.loc.line));
    }
    let numbered = |task: &&sextant_memory::Task| {
        Some(format!("`{}` has {}", program[task.function].name, i32::from(task.line.exception?) - 16))
    };
    let numbers: Vec<_> = handlers.iter().filter_map(numbered).collect();
    if !numbers.is_empty() {
        report.assumptions.push(format!(
            "the NVIC starts as after a reset, and a function with no body changes only the enables and the priorities that \
             the program has not set (`environment.nvic`). Of its IRQ numbers, {}",
            numbers.join(", ")
        ));
    }
    let unplaced =
        handlers.iter().filter(|task| task.is_maskable && program[task.function].vector.listing != Listing::Handler);
    let names: Vec<_> = unplaced.map(|task| format!("`{}`", program[task.function].name)).collect();
    if !names.is_empty() {
        report
            .assumptions
            .push(format!("masking holds off {}, which no vector table in the sources lists", names.join(", ")));
    }
}
