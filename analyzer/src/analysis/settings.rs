//! The configuration, resolved against the program for the engine and the memory domain.

use std::time::Duration;

use hashbrown::HashSet;
use sextant_engine::preanalysis::packing::{self, UnknownName};
use sextant_engine::settings::{self as engine, Packs, Partitioning, Raises};
use sextant_ir::{AlarmKind, FuncId, Program, Storage, VarId};
use sextant_memory::{FloatMode, Packing, Settings};
use sextant_shape::Catalog;

pub use super::hints::nearest;
use super::inputs::{Inputs, volatile_paths};
use crate::config::{Config, Effort, Floats, Limits, Mmio, Rounding};

const SUMMARY_BUDGETS: u64 = 6;

/// It takes the ranges of volatile objects out of `inputs`.
pub fn memory(program: &Program, config: &Config, inputs: &mut Inputs) -> Result<Settings, String> {
    let stable = config.environment.stable_memory.iter().map(|own| Mmio { start: own.start, size: own.size });
    Ok(Settings {
        suspects: Vec::new(),
        unguarded: Vec::new(),
        doubtful_operations: None,
        updates: Default::default(),
        fixed: super::fixed::resolve(program, &config.environment, inputs)?,
        accepts_negative_shifts: !config.checks.negative_shift,
        accepted: AlarmKind::ALL.iter().copied().filter(|&kind| !config.checks.is_on(kind)).collect(),
        software_volatiles: software_volatiles(program, config, inputs)?,
        device_reads: device_reads(program, config)?,
        inputs: std::mem::take(&mut inputs.volatile),
        registers: std::mem::take(&mut inputs.registers),
        float_mode: float_mode(&config.floats),
        devices: merged(config.environment.mmio.iter().copied().chain(stable).collect()),
        weak_update_cells: config.memory.weak_update_cells,
        blocks_per_site: config.memory.blocks_per_site as usize,
        packing: Default::default(),
        has_totals: config.domains.is_enabled("array-totals"),
        has_segments: config.domains.is_enabled("array-segments"),
        has_strings: config.domains.is_enabled("strings"),
        has_pointer_bits: config.domains.is_enabled("pointer-bits"),
    })
}

pub(super) fn engine(config: &Config, raises: &Raises) -> engine::Settings {
    let iteration = &config.iteration;
    engine::Settings {
        effort: if config.effort == Effort::Quick { engine::Effort::Quick } else { engine::Effort::Normal },
        raises: raises.clone(),
        unroll: iteration.unroll,
        exact_steps: iteration.exact_steps,
        unroll_steps: iteration.unroll_steps,
        undecided_unrolls: iteration.undecided_unrolls,
        compile_after: iteration.compile_after,
        reuse_after: iteration.reuse_after,
        components_from: iteration.components_from,
        call_budget: iteration.call_budget,
        loop_budget: iteration.loop_budget,
        widening_delay: iteration.widening_delay,
        narrowing_passes: iteration.narrowing_passes,
        rebounds: iteration.rebounds,
        thresholds: iteration.thresholds.clone(),
        recursion_depth: iteration.recursion_depth,
        self_check: iteration.self_check,
        branching: None,
        widens_early: false,
        summary_budgets: SUMMARY_BUDGETS,
    }
}

impl Limits {
    pub(super) fn for_engine(&self) -> sextant_engine::limits::Limits {
        let Limits { seconds, megabytes, shed, .. } = *self;
        sextant_engine::limits::Limits { seconds, megabytes, shed, work: None }
    }

    /// Why a run that has taken this much must stop.
    pub fn exceeded(&self, time: Duration, megabytes: u64) -> Option<String> {
        self.for_engine().exceeded(time, megabytes)
    }
}

pub(super) fn packing(
    program: &Program,
    config: &Config,
    transient: &[Vec<VarId>],
    shapes: Option<&Catalog>,
) -> Result<Packing, String> {
    let crate::config::Packs { octagons, decision_trees, exclude, .. } = &config.packs;
    packing::analyze(program, transient, Packs { octagons, decision_trees, exclude }, shapes).map_err(
        |UnknownName(text)| {
            let hint = nearest(&text, program.variables.iter().map(|variable| variable.name.as_str()));
            format!("`packs`: the program has no variable or field `{text}`{hint}")
        },
    )
}

pub(super) fn partitioning(program: &Program, config: &Config) -> Result<Partitioning, String> {
    let is_chosen = |&id: &FuncId| config.partitioning.functions.contains(&program[id].name);
    Ok(Partitioning {
        is_on: config.domains.is_enabled("partitioning"),
        functions: (0..program.functions.len() as u32).map(FuncId).filter(is_chosen).collect(),
        variables: partitioned_variables(program, config)?,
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
        all.extend(packing::variables_named(program, name));
        if all.len() == known {
            let hint = nearest(name, program.variables.iter().map(|variable| variable.name.as_str()));
            return Err(format!("`partitioning.variables`: the program has no variable `{name}`{hint}"));
        }
    }
    Ok(all)
}

pub fn float_mode(floats: &Floats) -> FloatMode {
    FloatMode {
        is_directed: floats.rounding != Rounding::Nearest,
        rounds_down: matches!(floats.rounding, Rounding::Downward | Rounding::Any),
        flushes: floats.flush_to_zero,
        fuses: floats.fused_multiply_add.unwrap_or(false),
    }
}

/// As few regions as possible, each as its first address and its size.
pub fn merged(mut regions: Vec<Mmio>) -> Vec<(u64, u64)> {
    regions.sort_by_key(|region| region.start);
    let mut all: Vec<(u64, u64)> = Vec::new();
    for Mmio { start, size } in regions {
        match all.last_mut() {
            Some((first, length)) if start - *first <= *length => {
                *length = (*length).max((start - *first).saturating_add(size))
            }
            _ => all.push((start, size)),
        }
    }
    all
}

fn software_volatiles(program: &Program, config: &Config, inputs: &Inputs) -> Result<HashSet<VarId>, String> {
    let mut chosen = HashSet::new();
    for name in &config.environment.software_volatiles {
        let fault = |cause: String| format!("`environment.software-volatiles`: {cause}");
        let pattern = name_pattern(name).map_err(fault)?;
        let candidates = || {
            (0..).map(VarId).zip(&program.variables).filter(|(id, variable)| {
                variable.storage != Storage::Undefined
                    && !inputs.volatile.contains_key(id)
                    && !variable.name.starts_with("__sextant")
            })
        };
        let found: Vec<_> =
            candidates().filter(|(_, variable)| pattern.matches(&variable.name)).map(|(id, _)| id).collect();
        if found.is_empty() && glob::Pattern::escape(name) == *name {
            let volatiles = candidates().filter(|(_, variable)| !volatile_paths(program, variable).is_empty());
            let hint = nearest(name, volatiles.map(|(_, variable)| variable.name.as_str()));
            return Err(fault(format!("the program defines no variable `{name}` that is not an input{hint}")));
        }
        chosen.extend(found);
    }
    Ok(chosen)
}

fn device_reads(program: &Program, config: &Config) -> Result<HashSet<VarId>, String> {
    let declared = || (0..).map(VarId).zip(&program.variables).filter(|(_, variable)| !variable.is_synthetic);
    let mut chosen = HashSet::new();
    for name in &config.environment.device_reads {
        let fault = |cause: String| format!("`environment.device-reads`: {cause}");
        let pattern = name_pattern(name).map_err(fault)?;
        let found: Vec<_> =
            declared().filter(|(_, variable)| pattern.matches(&variable.name)).map(|own| own.0).collect();
        if found.is_empty() && glob::Pattern::escape(name) == *name {
            let hint = nearest(name, declared().map(|(_, variable)| variable.name.as_str()));
            return Err(fault(format!("the program uses no variable `{name}`{hint}")));
        }
        chosen.extend(found);
    }
    Ok(chosen)
}

fn name_pattern(name: &str) -> Result<glob::Pattern, String> {
    glob::Pattern::new(name).map_err(|error| format!("`{name}` is malformed: {}", error.msg))
}
