//! The second analysis of a program, with the costly domains on the variables that its unproved checks may depend on.

use std::collections::BTreeSet;
use std::sync::Arc;

use sextant_engine::Analysis;
use sextant_engine::preanalysis::calls::CallGraph;
use sextant_engine::rounds::{self, Proof};
use sextant_ir::{FuncId, StmtKind, Storage, Variable};

use super::round::{Means, Preparation};
use super::shapes;
use crate::config::{Config, Effort};

/// At normal effort, a program whose first analysis has taken more abstract steps than this gets no second one.
const MAX_STEPS: u64 = 1_000_000;
/// Nor does one whose alarms may depend on more static variables than a polyhedron holds. They all last from pass to pass.
const MAX_STATICS: usize = 40;
/// The second may do this many times the work of the first, and this much more. A thorough one has no limit.
const SHARE: u64 = 4;
const ALLOWANCE: u64 = 4_000_000;
const MAX_BRANCHES: usize = 4;

/// For each variable, whether an unproved check may depend on it. `None` if no second analysis is to be made.
pub fn suspects(first: &Analysis, graph: &CallGraph, config: &Config) -> Option<Vec<bool>> {
    let cx = first.context();
    let is_affordable = match config.effort {
        Effort::Quick => false,
        Effort::Normal => cx.work.abstract_steps <= MAX_STEPS,
        Effort::Thorough => true,
    };
    let may_gain = cx.findings.alarms.values().any(|alarm| alarm.is_relational);
    if !(config.domains.is_enabled("polyhedra") && is_affordable && is_whole(first) && may_gain) {
        return None;
    }
    let functions = rounds::suspects(&cx.findings, graph, &first.record().entered, |alarm| alarm.is_relational);
    let is_local = |own: &Variable| matches!(own.storage, Storage::Local(owner) if functions.contains(&owner));
    let mut all = Vec::from_iter(cx.program.variables.iter().map(is_local));
    functions.iter().flat_map(|&own| &graph.names(own).statics).for_each(|own| all[own.index()] = true);
    let is_static = |own: &Variable| !matches!(own.storage, Storage::Local(_)) && !own.is_synthetic;
    let statics = cx.program.variables.iter().zip(&all).filter(|(own, is_suspect)| **is_suspect && is_static(own));
    (config.effort == Effort::Thorough || statics.count() <= MAX_STATICS).then_some(all)
}

/// What sets it apart from the first.
pub struct Second {
    /// In exact statements.
    pub budget: u64,
    /// The small functions with an alarm, in which every branch is kept apart.
    pub branching: Arc<[FuncId]>,
    /// What the first has proved, which it takes for granted.
    pub proof: Option<Proof>,
}

impl Second {
    fn after(first: &Analysis, config: &Config) -> Second {
        let cx = first.context();
        let is_small = |&function: &FuncId| {
            let mut branches = 0;
            cx.program[function].body.iter().for_each(|body| {
                body.block.walk(&mut |statement| match statement.kind {
                    StmtKind::If { .. } => branches += 1,
                    StmtKind::Loop(_) | StmtKind::Goto(_) => branches += MAX_BRANCHES + 1,
                    _ => {}
                })
            });
            branches <= MAX_BRANCHES
        };
        let failing = cx.findings.alarms.values().filter(|alarm| alarm.is_relational).map(|alarm| alarm.function);
        Second {
            budget: if config.effort == Effort::Thorough { u64::MAX } else { first.work() * SHARE + ALLOWANCE },
            branching: BTreeSet::from_iter(failing).into_iter().filter(is_small).collect(),
            proof: first.proof(),
        }
    }
}

fn is_whole(analysis: &Analysis) -> bool {
    analysis.outcome.is_ok() && analysis.shedding_notice().is_none()
}

/// It leaves in `best` the analysis that has fewer alarms, and gives what the other has proved. One that a limit has cut
/// short or coarsened is dropped, with a notice.
pub fn run<'p>(
    preparation: &'p Preparation,
    config: &Config,
    means: Means,
    best: &mut Analysis<'p>,
) -> Result<Result<Option<Proof>, String>, String> {
    tracing::info!("analyzing with the costly domains");
    let (program, mut config) = (preparation.program, config.clone());
    // The first has had what unrolling gives, and each exit of an unrolled loop is one more join. Components have no cases.
    (config.iteration.undecided_unrolls, config.iteration.components_from) = (0, 0);
    config.iteration.narrowing_passes = config.iteration.narrowing_passes.min(1);
    // What has overspent loses its relations, and the whole has a budget anyway.
    (config.iteration.call_budget, config.iteration.loop_budget) = (u32::MAX.into(), u32::MAX.into());
    let (shapes, drawing) = (shapes::set_up(program, &config)?, shapes::drawing(program, &config)?);
    let second = Second::after(best, &config);
    let mut other = preparation.run(&config, Means { second: Some(&second), ..means }, shapes, drawing, None);
    let count = |own: &Analysis| own.context().findings.alarms.len();
    tracing::info!(first = count(best), second = count(&other), outcome = ?other.outcome.as_ref().err(), "alarms");
    if !is_whole(&other) {
        let reason = other.outcome.clone().err().unwrap_or_else(|| "a limit was near".to_owned());
        return Ok(Err(format!(
            "the second analysis, with polyhedra, was given up: {reason}. The result is that of the first"
        )));
    }
    if count(&other) < count(best) {
        std::mem::swap(best, &mut other);
    }
    Ok(Ok(other.proof()))
}
