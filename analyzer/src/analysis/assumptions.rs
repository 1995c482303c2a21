//! What a proof relies on because the settings say so. A declaration about code that no run comes to is left out.

use std::collections::BTreeSet;

use sextant_ir::{AlarmKind, FuncId, Program, StmtKind, Storage, VarId};
use sextant_memory::Context;

use super::inputs::{Declared, Subject, max_ticks, volatile_paths};
use super::round::Preparation;
use crate::config::{Config, CriticalSection, Environment, Floats, Handler, Rounding, Steps};

pub fn of_settings(cx: &Context, config: &Config, preparation: &Preparation, entered: &[bool]) -> Vec<String> {
    let (program, environment) = (cx.program, &config.environment);
    let functions = || (0..).map(FuncId).zip(entered).filter(|own| *own.1).map(|own| own.0);
    let named: BTreeSet<VarId> =
        functions().flat_map(|id| preparation.graph.names(id).statics.iter().copied()).collect();
    let is_used = |id: &VarId| match program[*id].storage {
        Storage::Local(function) => entered[function.index()],
        _ => named.contains(id) || program[*id].is_address_taken,
    };
    let is_accessed = |first: u64, size: u64| {
        let end = i128::from(first) + i128::from(size);
        cx.findings.device_accesses.range(..(end, i128::MIN)).any(|access| access.1 >= i128::from(first))
    };
    let mut all = Vec::new();
    for Declared { subject, name, bounds: [low, high] } in &preparation.inputs {
        let is_read = match subject {
            Subject::Variables(variables) => variables.iter().any(is_used),
            Subject::Register(address) => is_accessed(*address, 1),
        };
        all.extend(is_read.then(|| format!("the input {name} is always in [{low}, {high}]")));
    }
    let steady = cx.settings.software_volatiles.iter().filter(|id| is_used(id)).map(|&id| &program[id]);
    let steady = steady.filter(|own| !own.is_synthetic && !volatile_paths(program, own).is_empty());
    let steady: BTreeSet<_> = steady.map(|own| format!("`{}`", own.name)).collect();
    all.extend(listing("only the program changes these volatile variables (`environment.software-volatiles`)", steady));
    let regions = cx.settings.devices.iter().filter(|&&(start, size)| is_accessed(start, size));
    let regions = regions.map(|&(start, size)| format!("{start:#x} to {:#x}", start.saturating_add(size - 1)));
    all.extend(listing("these addresses are those of devices, and of no object (`environment.mmio`, `svd`)", regions));
    all.extend(cx.settings.fixed.iter().filter(|own| is_accessed(own.start, own.size)).map(super::fixed::assumption));
    if let Some(ticks) = max_ticks(program, config).filter(|_| !config.steps.is_empty() || ticks(cx, functions())) {
        all.push(format!("a run has at most {ticks} ticks (`environment.max-ticks`)"));
    }
    all.extend(switched_off(config));
    if config.checks.is_on(AlarmKind::InvalidShift) && !config.checks.negative_shift {
        all.push("`negative-shift` is not checked: a left shift multiplies a negative value by a power of two".into());
    }
    all.extend(floats(&config.floats));
    all.extend(steps(&config.steps));
    all.extend(interrupts(environment));
    all.extend(symbols(program, environment));
    all
}

fn listing(what: &str, items: impl IntoIterator<Item = String>) -> Option<String> {
    let items: Vec<_> = items.into_iter().collect();
    (!items.is_empty()).then(|| format!("{what}: {}", items.join(", ")))
}

/// Whether a run passes `__sextant_tick()`.
fn ticks(cx: &Context, functions: impl Iterator<Item = FuncId>) -> bool {
    let mut found = false;
    for body in functions.filter_map(|id| cx.program[id].body.as_ref()) {
        body.block.walk(&mut |own| found |= matches!(own.kind, StmtKind::Tick) && cx.findings.is_reached(own.site));
    }
    found
}

/// What is off by default is no error in C.
fn switched_off(config: &Config) -> impl Iterator<Item = String> {
    let kinds = AlarmKind::ALL.iter().filter(|kind| kind.is_on_by_default() && !config.checks.is_on(**kind));
    kinds.map(|kind| {
        let meaning = match kind {
            AlarmKind::SignedOverflow => "signed arithmetic wraps, as with `-fwrapv`",
            AlarmKind::FloatOverflow => "a float may become infinite",
            AlarmKind::FloatInvalid => "a float may become NaN",
            AlarmKind::InvalidShift | AlarmKind::ConversionOverflow => "such an operation only gives some value",
            _ => "such a run goes on, and comes to no harm by it",
        };
        format!("`{}` is not checked: {meaning}", kind.name())
    })
}

fn floats(floats: &Floats) -> impl Iterator<Item = String> {
    let direction = match floats.rounding {
        Rounding::Nearest | Rounding::Any => None,
        Rounding::TowardZero => Some("toward zero"),
        Rounding::Upward => Some("upward"),
        Rounding::Downward => Some("downward"),
    };
    let unfused = "no product goes into a sum unrounded (`floats.fused-multiply-add`)";
    (direction.map(|own| format!("floats are rounded {own} (`floats.rounding`)")).into_iter())
        .chain((floats.fused_multiply_add == Some(false)).then(|| unfused.to_owned()))
}

fn steps(steps: &Steps) -> Option<String> {
    let first = steps.init.iter().map(|name| format!("`{name}` once"));
    let periodic = steps.periodic.iter().map(|step| match (step.period, step.offset) {
        (1, _) => format!("`{}` in every tick", step.function),
        (period, offset) => format!("`{}` every {period} ticks from tick {offset}", step.function),
    });
    listing("the scheduler calls only these, one at a time and in this order (`steps`)", first.chain(periodic))
}

fn interrupts(environment: &Environment) -> Vec<String> {
    let handlers = &environment.interrupts;
    let of_each = |say: fn(&Handler) -> Option<String>| handlers.iter().filter_map(say);
    let ranks = of_each(|own| Some(format!("`{}` has {}", own.handler, own.priority?)));
    let mut all = Vec::from_iter(listing("a handler preempts only those of a smaller priority", ranks));
    all.extend(of_each(|own| {
        Some(format!("`{}` does not start before `{}` is called", own.handler, own.enabled_by.as_ref()?))
    }));
    let levels = of_each(|own| Some(format!("`{}` has {:#x}", own.handler, own.nvic_priority?)));
    all.extend(listing("the priorities in the NVIC never change", levels));
    all.extend(of_each(|own| {
        let (name, bits) = (&own.handler, own.enable_bits?);
        Some(format!("`{name}` starts only while one of the bits {:#x} at {:#x} is set, which are clear at the start and which only the program sets", bits.mask, bits.address))
    }));
    if !handlers.is_empty() {
        let section = |CriticalSection { enter, leave, .. }: &CriticalSection| {
            format!("`{enter}` masks interrupts until `{leave}` (`environment.critical-section`)")
        };
        all.extend(environment.critical_section.iter().map(section));
        all.extend(
            environment.start_masked.then(|| "interrupts are masked at the start (`environment.start-masked`)".into()),
        );
    }
    all
}

fn symbols(program: &Program, environment: &Environment) -> Option<String> {
    let is_known = |name: &String| program.variables.iter().any(|variable| variable.name == *name);
    let addresses = environment.symbols.iter().filter(|own| is_known(own.0));
    let sections = environment.sections.iter().filter(|own| is_known(&own.start));
    let addresses = addresses.map(|(name, address)| format!("`{name}` at {address:#x}"));
    listing("the linker puts", addresses.chain(sections.map(|own| format!("{} bytes at `{}`", own.size, own.start))))
}
