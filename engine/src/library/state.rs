//! What the C library keeps between calls, where no model needs its value. A call updates it, and so may race.
//!
//! The position of `strtok`, `errno` and the results of `gmtime` and `asctime` are objects of their models.

use sextant_ir::{Family, Loc, Program};
use sextant_memory::preemption::touch;
use sextant_memory::{Fill, Machine, Outside};

/// As messages name it.
fn updated_by(program: &Program, function: &str) -> Option<&'static str> {
    let is_defined = |name: &str| program.functions.iter().any(|own| own.name == name && own.body.is_some());
    match function {
        "rand" | "srand" => Some("the seed of `rand`"),
        "random" | "srandom" => Some("the seed of `random`"),
        // newlib calls this hook around each of them.
        "malloc" | "calloc" | "realloc" | "aligned_alloc" | "free" | "strdup" | "strndup" => {
            (!is_defined("__malloc_lock")).then_some("the heap of `malloc`")
        }
        // avr-libc has no buffers.
        "printf" | "vprintf" | "iprintf" | "puts" | "putchar" => {
            (program.target.family() != Family::Avr).then_some("the buffer of `stdout`")
        }
        _ => None,
    }
}

pub fn update(machine: &mut Machine, function: &str, loc: Loc) {
    let is_noted = machine.cx.tasks.is_some() && machine.cx.findings.is_recording;
    let Some(name) = is_noted.then(|| updated_by(machine.cx.program, function)).flatten() else { return };
    let base = Outside::new(name, Some(1), Fill::UNKNOWN).base(machine.cx);
    // POSIX lets `rand` alone be unsafe.
    let is_locked =
        !function.ends_with("rand") && machine.cx.tasks().scheduler().is_some_and(|own| own.has_safe_library);
    touch::note_update(machine, base, loc, is_locked);
}
