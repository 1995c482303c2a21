//! The calls between the functions, with what was reached of each and what it has cost.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use sextant_engine::observers::Record;
use sextant_engine::schedule::Schedule;
use sextant_ir::{Callee, FuncId, SiteId, StmtKind};
use sextant_memory::{Context, Details, MAIN};
use sextant_report::Report;
use sextant_report::structure::{Function, Structure};

use super::tasks;
use crate::analysis::coverage::definitions;
use crate::analysis::handlers::{is_declared_handler, is_named_as_handler};
use crate::analysis::results::file;
use crate::config::Config;

/// There is none without details.
pub fn of(cx: &Context, config: &Config, schedule: &Schedule, record: &Record, report: &Report) -> Option<Structure> {
    let (details, definitions) = (cx.findings.trace.details.as_deref()?, definitions(cx.program));
    let copies = definitions.iter().enumerate().flat_map(|(index, all)| all.iter().map(move |&id| (id, index)));
    let survey = Survey { cx, schedule, record, details, indexes: copies.collect() };
    let steps = schedule.init.iter().copied().chain(schedule.ticks.iter().flatten().map(|own| own.0));
    let others = cx.tasks.iter().flat_map(|tasks| (MAIN + 1..tasks.count()).map(|task| tasks.function(task)));
    let roots = cx.program.constructors.iter().copied().chain(schedule.entry).chain(steps).chain(others);
    let (tasks, shared) = tasks::of(cx, config, report);
    Some(Structure {
        functions: definitions.iter().map(|copies| survey.function(copies)).collect(),
        roots: survey.listed(roots),
        tasks,
        shared,
    })
}

struct Survey<'a> {
    cx: &'a Context<'a>,
    schedule: &'a Schedule,
    record: &'a Record,
    details: &'a Details,
    indexes: HashMap<FuncId, usize>,
}

impl Survey<'_> {
    /// The indexes of those that the sources define, each once.
    fn listed(&self, functions: impl IntoIterator<Item = FuncId>) -> Vec<usize> {
        let mut seen = hashbrown::HashSet::new();
        functions.into_iter().filter_map(|id| self.indexes.get(&id).copied()).filter(|&own| seen.insert(own)).collect()
    }

    fn pointer_targets(&self, site: SiteId) -> impl Iterator<Item = FuncId> {
        self.details.pointer_calls.range((site, FuncId(0))..=(site, FuncId(u32::MAX))).map(|own| own.1)
    }

    fn function(&self, copies: &[FuncId]) -> Function {
        let (program, first) = (self.cx.program, &self.cx.program[copies[0]]);
        let handlers = || self.schedule.plan.tasks.iter().skip(MAIN + 1);
        let is_entered = copies.iter().any(|id| self.record.entered[id.index()]);
        let mut function = Function {
            name: first.name.clone(),
            file: file(program, first.loc),
            line: first.loc.line,
            is_entered,
            is_handler: handlers().any(|task| copies.contains(&task.function))
                || is_declared_handler(first)
                || !is_entered && is_named_as_handler(program, copies[0]),
            ..Function::default()
        };
        // A statement of a header is reached if that of any copy is. A macro puts several at one place.
        let (mut statements, mut callees) = (BTreeMap::new(), Vec::new());
        for &id in copies {
            let mut ranks = HashMap::<_, u32>::new();
            let Some(body) = &program[id].body else { continue };
            body.block.walk(&mut |statement| {
                if statement.is_counted {
                    let rank = *ranks.entry(statement.loc).and_modify(|rank| *rank += 1).or_default();
                    *statements.entry((statement.loc, rank)).or_default() |=
                        self.cx.findings.is_reached(statement.site);
                }
                if let StmtKind::Call(call) = &statement.kind {
                    match call.callee {
                        Callee::Direct(callee) => callees.push(callee),
                        Callee::Indirect(_) => callees.extend(self.pointer_targets(statement.site)),
                    }
                }
            });
            let cost = self.record.costs.functions.get(&id).copied().unwrap_or_default();
            function.runs += cost.runs;
            function.own_work += cost.own;
            function.work += cost.total;
        }
        let reached = statements.values().filter(|is_reached: &&bool| **is_reached).count() as u64;
        Function { statements: statements.len() as u64, reached, callees: self.listed(callees), ..function }
    }
}
