//! What the library tells of the world: the environment, the locale and the floating-point environment.

use sextant_channels::value::IntRange;
use sextant_channels::{Facts, Reach};
use sextant_ir::{AlarmKind, TypeKind};
use sextant_memory::allocation::outside;
use sextant_memory::{Failure, Fill, Outside, Value};

use super::parameters::check_parameters;
use crate::library::invocation::{Invocation, Model, any_result, model};

pub fn find(name: &str) -> Option<Model> {
    match name {
        "getenv" => model("s", |call| string_or_null(call, "a string of the environment")),
        "setlocale" => model("iz", |call| string_or_null(call, "the name of a locale")),
        "strerror" => model("i", |call| outside::some_string(call.machine, "an error message", true).map(Some)),
        "system" => model("z", any_result),
        "localeconv" => model("", conventions),
        "feclearexcept" | "feraiseexcept" | "fetestexcept" => model("i", any_result),
        "fegetround" => model("", any_result),
        "fegetenv" | "feholdexcept" | "fegetexceptflag" => model("o", any_result),
        "fesetexceptflag" => model("ri", any_result),
        // An environment is the default one, which is no object, or one that has been in force.
        "fesetenv" | "feupdateenv" => model("p", |call| {
            if call.value(0).targets.is_some() || call.without_null(0).1 {
                check_parameters(call, "r")?;
            }
            Ok(None)
        }),
        "fesetround" => model("i", set_rounding),
        _ => None,
    }
}

fn string_or_null(call: &mut Invocation, name: &str) -> Reach<Option<Value>> {
    call.also_fails_with(0, 0);
    outside::some_string(call.machine, name, true).map(Some)
}

fn conventions(call: &mut Invocation) -> Reach<Option<Value>> {
    let (program, ty) = (call.machine.cx.program, call.pointee_of(call.call.returns));
    let Some((ty, TypeKind::Record(record))) = ty.map(|ty| (ty, &program[ty].kind)) else { return Ok(None) };
    let object = Outside::new("the conventions of the locale", Some(program[ty].size), Fill::UNKNOWN);
    let base = Outside { ty: Some(ty), is_read_only: true, ..object }.base(call.machine.cx);
    let targets = outside::some_string(call.machine, "a string of the locale", true)?.targets;
    for field in record.fields.iter().filter(|field| matches!(program[field.ty].kind, TypeKind::Pointer { .. })) {
        outside::give(
            call.machine,
            (base, false),
            (field.bit_offset, &[]),
            program.target.pointer(),
            (Facts::int(0), targets.clone()),
        )?;
    }
    Ok(Some(call.machine.start_of(base)))
}

/// Rounding to nearest has the code 0 in every library.
fn set_rounding(call: &mut Invocation) -> Reach<Option<Value>> {
    let (direction, mode) = (call.number(0), call.machine.cx.settings.float_mode);
    if call.range(direction) != IntRange::ZERO && !(mode.is_directed && mode.rounds_down) {
        call.machine.alarm(AlarmKind::Unsupported, call.loc, Failure::Possible, |_| {
            "`fesetround` may choose a rounding that is not covered".to_owned()
        });
        call.machine.cx.findings.advise(AlarmKind::Unsupported, call.loc, || {
            "let `floats.rounding` cover every rounding that the program chooses".to_owned()
        });
    }
    Ok(None)
}
