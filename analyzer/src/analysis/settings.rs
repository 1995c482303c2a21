//! The configuration, resolved against the program for the memory domain.

use hashbrown::HashMap;
use sextant_channels::Facts;
use sextant_channels::value::{FloatRange, IntRange};
use sextant_domains::memory::{Settings, any};
use sextant_ir::{AlarmKind, FloatKind, Program, Scalar, TypeKind, VarId, Variable};
use sextant_report::Bound;

use crate::config::Config;

pub fn memory(program: &Program, config: &Config) -> Result<Settings, String> {
    let mut inputs = HashMap::new();
    for (name, bounds) in &config.environment.inputs {
        let named =
            (0..).zip(&program.variables).filter(|(_, variable)| variable.name == *name && !variable.is_synthetic);
        let (volatile, others): (Vec<_>, Vec<_>) = named.partition(|(_, variable)| variable.is_volatile);
        let fault = |cause: String| format!("`environment.inputs.{name}`: {cause}");
        if volatile.is_empty() {
            return Err(fault(match others.is_empty() {
                true => format!("the program has no volatile variable `{name}`{}", nearest(name, volatiles(program))),
                false => format!("`{name}` is not volatile, so only the program gives it values"),
            }));
        }
        for (id, variable) in volatile {
            inputs.insert(VarId(id), input_range(program, variable, *bounds).map_err(fault)?);
        }
    }
    Ok(Settings {
        accepted: AlarmKind::ALL.iter().copied().filter(|&kind| !config.checks.is_on(kind)).collect(),
        inputs,
        devices: config.environment.mmio.iter().map(|region| (region.start, region.size)).collect(),
        weak_update_cells: config.memory.weak_update_cells,
        blocks_per_site: config.memory.blocks_per_site as usize,
        packing: Default::default(),
        has_segments: config.domains.is_enabled("array-segments"),
        has_strings: config.domains.is_enabled("strings"),
        has_pointer_bits: config.domains.is_enabled("pointer-bits"),
    })
}

/// The variables of `partitioning.variables`. It also checks the names of `partitioning.functions`.
pub fn partitioned_variables(program: &Program, config: &Config) -> Result<Vec<VarId>, String> {
    let functions =
        || program.functions.iter().filter(|function| function.body.is_some()).map(|function| function.name.as_str());
    if let Some(name) = config.partitioning.functions.iter().find(|name| functions().all(|known| known != *name)) {
        return Err(format!(
            "`partitioning.functions`: the program defines no function `{name}`{}",
            nearest(name, functions())
        ));
    }
    let mut all = Vec::new();
    for name in &config.partitioning.variables {
        let known = all.len();
        all.extend(super::preanalysis::packing::variables_named(program, name));
        if all.len() == known {
            let hint = nearest(name, program.variables.iter().map(|variable| variable.name.as_str()));
            return Err(format!("`partitioning.variables`: the program has no variable `{name}`{hint}"));
        }
    }
    Ok(all)
}

fn volatiles(program: &Program) -> impl Iterator<Item = &str> {
    program.variables.iter().filter(|variable| variable.is_volatile).map(|variable| variable.name.as_str())
}

/// "; did you mean `x`?" when one of the names is close.
pub fn nearest<'a>(name: &str, names: impl Iterator<Item = &'a str>) -> String {
    let closest = names.map(|other| (strsim::damerau_levenshtein(name, other), other)).min();
    closest
        .filter(|(distance, _)| distance * 3 <= name.len().max(3))
        .map(|(_, other)| format!("; did you mean `{other}`?"))
        .unwrap_or_default()
}

fn input_range(program: &Program, variable: &Variable, [low, high]: [Bound; 2]) -> Result<Facts, String> {
    let mut element = variable.ty;
    while let TypeKind::Array { element: inner, .. } = program[element].kind {
        element = inner;
    }
    let real = |bound| match bound {
        Bound::Int(value) => value as f64,
        Bound::Float(value) => value,
    };
    let whole = |bound, round: fn(f64) -> f64| match bound {
        Bound::Int(value) => value,
        Bound::Float(value) => round(value) as i128,
    };
    let ty = program.scalar(element).ok_or("a range needs a scalar or an array of scalars")?;
    let facts = match ty {
        Scalar::Float(kind) => {
            // A bound such as 0.1 means the nearest value of the type, which may lie just outside.
            let rounded = |value: f64| if kind == FloatKind::F32 { f64::from(value as f32) } else { value };
            let mut range = FloatRange::from_bounds(rounded(real(low)), rounded(real(high)), kind);
            (range.neg_inf, range.pos_inf) = (real(low) == f64::NEG_INFINITY, real(high) == f64::INFINITY);
            Facts::Float(range)
        }
        _ => any(ty).meet(&Facts::within(IntRange::new(whole(low, f64::ceil), whole(high, f64::floor)))),
    };
    if facts.is_empty() { Err(format!("no value of the variable's type is in [{low}, {high}]")) } else { Ok(facts) }
}
