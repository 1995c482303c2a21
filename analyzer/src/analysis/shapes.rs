//! Sets shape analysis up.

use sextant_engine::Analysis;
use sextant_engine::observers::Drawing;
use sextant_engine::preanalysis::calls::CallGraph;
use sextant_ir::{AlarmKind, Loc, Program, StmtKind};
use sextant_shape::{Catalog, Recursion, Shapes, Source};

use crate::config::{self, Config};

fn has_directives(program: &Program) -> bool {
    program.functions.iter().any(|own| matches!(&*own.name, "__sextant_assume_shape" | "__sextant_assert_shape"))
}

/// `None` if it is off or waits for an unproved check, or if the program gives it nothing to do.
pub fn set_up(program: &Program, graph: &CallGraph, config: &Config) -> Result<Option<Shapes>, String> {
    let checks_leaks = config.checks.is_on(AlarmKind::MemoryLeak);
    let is_asked_for = checks_leaks || config.shape != Default::default() || has_directives(program);
    if !(config.domains.is_enabled("shape") || config.domains.is_automatic("shape") && is_asked_for) {
        let wanted = [("checks.memory-leak", checks_leaks), ("shape.graph", config.shape.graph.is_some())];
        return match wanted.into_iter().find(|key| key.1) {
            Some((key, _)) => Err(format!("`{key}` needs shape analysis: add `--enable shape`")),
            None => Ok(None),
        };
    }
    let shapes = fresh(program, graph, config)?;
    Ok((shapes.catalog().has_structures() || checks_leaks || config.shape.graph.is_some()).then_some(shapes))
}

pub fn fresh(program: &Program, graph: &CallGraph, config: &Config) -> Result<Shapes, String> {
    let sources = config.shape.definitions.iter().map(|(name, own)| Source {
        name: name.clone(),
        ty: own.ty.clone(),
        parameters: own.parameters.clone(),
        rules: own.rules.clone(),
    });
    let catalog = Catalog::new(program, &sources.collect::<Vec<_>>(), |function| graph.is_recursive(function))?;
    let recursion = match config.shape.recursion {
        config::Recursion::Both => Recursion::Both,
        config::Recursion::Table => Recursion::Table,
        config::Recursion::Stack => Recursion::Stack,
    };
    Ok(Shapes::new(catalog, recursion))
}

/// The statement that `shape.graph` names.
pub fn drawing(program: &Program, config: &Config) -> Result<Option<Drawing>, String> {
    let Some(text) = &config.shape.graph else { return Ok(None) };
    let place = text.rsplit_once(':').and_then(|(file, line)| Some((file, line.parse::<u32>().ok()?)));
    let (file, line) = place.ok_or_else(|| format!("`shape.graph`: `{text}` is not of the form FILE:LINE"))?;
    let mut found = Vec::<(Loc, _)>::new();
    for body in program.functions.iter().filter_map(|function| function.body.as_ref()) {
        body.block.walk(&mut |statement| {
            let is_there = statement.loc.line == line && program[statement.loc.file].ends_with(file);
            if is_there && !matches!(statement.kind, StmtKind::Block(_) | StmtKind::Label(_)) {
                found.push((statement.loc, (!matches!(statement.kind, StmtKind::Loop(_)), statement.site)));
            }
        });
    }
    let (_, (_, site)) = found
        .into_iter()
        .min_by_key(|entry| entry.1)
        .ok_or_else(|| format!("`shape.graph`: no statement starts at {text}"))?;
    Ok(Some(Drawing::at(site)))
}

/// Whether an analysis without shapes could improve on one that has them.
///
/// A folded node keeps less of its data than a block of its own does, and several graphs at the head of a loop hide
/// its filters. An assumed shape has no meaning without shape analysis, and what is `unsupported` with it is so without.
pub fn may_gain_without(analysis: &Analysis) -> bool {
    let (cx, findings) = (analysis.context(), &analysis.context().findings);
    let Some(shapes) = Shapes::find(cx).filter(|_| analysis.proof().is_some()) else { return false };
    let has_doubts =
        findings.alarms.keys().any(|key| key.1 != AlarmKind::MemoryLeak) || !findings.observations.is_empty();
    shapes.events > 0 && has_doubts && !shapes.catalog().has_assumptions()
}
