//! From the findings of the checking pass to a report.

use std::collections::{BTreeMap, BTreeSet};

use sextant_channels::Facts;
use sextant_engine::observers::Spender;
use sextant_engine::schedule::Schedule;
use sextant_ir::{AlarmKind, FuncId, Loc, Program};
use sextant_memory::{Caller, Context};
use sextant_report::{
    Alarm, CertainContext, Checks, Frame, Observation, Overspent, OverspentKind, Range, Report, SCHEMA, Status, Verdict,
};

use super::ranges::range;
use super::{coverage, details, races, relations, why};
use crate::config::Config;

/// `outcome` is what the entry function returns, or why the analysis did not finish.
pub fn report(
    cx: &Context,
    config: &Config,
    schedule: &Schedule,
    entered: &[bool],
    outcome: Result<Option<Facts>, String>,
) -> Report {
    let (program, findings) = (cx.program, &cx.findings);
    let mut keys: Vec<(Loc, AlarmKind)> = findings.alarms.keys().copied().collect();
    keys.sort_by_key(|&(loc, kind)| (&program[loc.file], loc.line, loc.column, kind));
    let mut report = Report {
        schema: SCHEMA,
        verdict: match outcome {
            Err(_) => Verdict::Incomplete,
            Ok(_) if keys.is_empty() => Verdict::Proved,
            Ok(_) => Verdict::Alarms,
        },
        alarms: keys.iter().map(|key| alarm(cx, *key, outcome.is_ok())).collect(),
        observations: Vec::new(),
        returns: outcome.as_ref().ok().and_then(|facts| facts.as_ref().map(range)),
        checks: Checks::default(),
        assumptions: findings.assumptions.iter().cloned().collect(),
        unreachable: Vec::new(),
        notices: Vec::new(),
        races: races::list(cx, &keys),
        incomplete: outcome.err(),
        ..Report::incomplete(String::new())
    };
    for ((loc, text), facts) in &findings.observations {
        let (Range { min, max }, nan) = (range(facts), matches!(facts, Facts::Float(range) if range.nan));
        let (file, expression) = (file(program, *loc), text.trim_end().to_owned());
        report.observations.push(Observation { file, line: loc.line, expression, min, max, nan });
    }
    coverage::measure(cx, entered, &keys, &mut report);
    report.checks.total = report.checks.total.max(keys.len() as u64);
    if report.incomplete.is_some() {
        // What was not reached yet may well be reachable, and no check is proved in every context.
        report.unreachable.clear();
        report.unreached_sites.clear();
        report.reach.never_entered.clear();
        report.alarms.iter_mut().for_each(|alarm| alarm.unchecked = None);
    } else {
        (report.filters, report.packs) = (relations::filters(cx), relations::packs(cx));
        report.checks.proved = report.checks.total - keys.len() as u64;
    }
    why::explain(cx, config, &keys, &mut report);
    details::describe(cx, schedule, keys.iter().map(|key| key.0), &mut report);
    report
}

/// The functions and the loops that have lost precision to a budget, in the order of the sources.
pub fn overspent(program: &Program, coarsened: &BTreeMap<Spender, FuncId>) -> Vec<Overspent> {
    let entry = |(spender, &function): (&Spender, &FuncId)| {
        let mut loc = program[function].loc;
        if let (Spender::Loop(site), Some(body)) = (spender, &program[function].body) {
            body.block.walk(&mut |statement| loc = if statement.site == *site { statement.loc } else { loc });
        }
        let kind = if matches!(spender, Spender::Loop(_)) { OverspentKind::Loop } else { OverspentKind::Function };
        Overspent { file: file(program, loc), line: loc.line, kind, function: program[function].name.clone() }
    };
    coarsened.iter().map(entry).collect::<BTreeSet<_>>().into_iter().collect()
}

pub(super) fn file(program: &Program, loc: Loc) -> String {
    program[loc.file].display().to_string()
}

fn alarm(cx: &Context, (loc, kind): (Loc, AlarmKind), is_complete: bool) -> Alarm {
    let (program, found) = (cx.program, &cx.findings.alarms[&(loc, kind)]);
    let frame = |caller: &Caller| Frame {
        function: program[caller.function].name.clone(),
        file: file(program, caller.loc),
        line: caller.loc.line,
    };
    let stack = |callers: &[Caller]| callers.iter().rev().map(frame).collect();
    let status = if is_complete && cx.findings.is_certain(found) { Status::Certain } else { Status::Possible };
    let contexts = found.certainties.iter().filter(|_| is_complete);
    let contexts = contexts.map(|own| CertainContext {
        call_stack: stack(&own.callers),
        ends_loop: own.ends_loop,
        fingerprint: String::new(),
    });
    Alarm {
        function: program[found.function].name.clone(),
        call_stack: stack(&found.callers),
        help: found.help.clone(),
        certain_in: contexts.collect(),
        ..Alarm::new(kind, status, (file(program, loc), loc.line, loc.column), found.errors[0].message.to_string())
    }
}
