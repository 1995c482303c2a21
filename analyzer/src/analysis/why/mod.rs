//! Why each alarm is there, worked out after the analysis from the log of its checking pass.
//!
//! `focus` finds the operands that an alarm is about, `slice` follows their values back and ranks what it finds, and
//! `wording` turns the best finds into steps and advice. `origins` finds the one cause of the alarms that follow from a
//! float out of bounds. `roots` goes further back, to the inputs that many alarms
//! share. `candidates` lists the settings that are worth a reanalysis. All of it is advice: no verdict rests on it.

mod candidates;
mod fingerprint;
mod focus;
mod origins;
mod reaching;
mod registers;
mod roots;
mod sites;
mod slice;
mod wording;
mod words;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use hashbrown::HashMap;
use sextant_ir::{AlarmKind, Loc, SiteId};
use sextant_memory::Context;
use sextant_report::{Cause, Report, Status, Step, kinds};

use crate::config::Config;
use candidates::Candidates;
pub use fingerprint::site_name;
use focus::Focus;
use origins::Origin;
use registers::Registers;
pub use sites::Sites;
use slice::Slice;
use wording::Wording;

/// Gives each alarm its fingerprint, its steps, its advice and its cause. `keys` are those of the alarms, in order.
pub fn explain(cx: &Context, config: &Config, keys: &[(Loc, AlarmKind)], report: &mut Report) {
    report.untried.is_reached = (0..cx.program.sites).map(|site| cx.findings.is_reached(SiteId(site))).collect();
    if keys.is_empty() {
        return;
    }
    let (trace, sites, registers) = (&cx.findings.trace, Sites::new(cx.program), Registers::new(config));
    let (mut names, mut causes) = (fingerprint::Names::new(cx.program, &sites), BTreeMap::new());
    let (mut blames, mut operands) = (vec![None; keys.len()], vec![Vec::new(); keys.len()]);
    let (mut is_plain, mut candidates) = (vec![false; keys.len()], Candidates::new(cx, config, &registers));
    for (index, (key @ (loc, kind), alarm)) in keys.iter().zip(&mut report.alarms).enumerate() {
        let moment = trace.alarms.get(key);
        let focus = moment.map(|moment| Focus::new(&sites, moment.site, *loc, *kind)).unwrap_or_default();
        let found = &cx.findings.alarms[key];
        names.give(alarm, *loc, found, &focus);
        let way = found.errors.iter().map(|own| own.site).chain(found.callers.iter().map(|own| own.site));
        report.untried.sites.push(way.map(SiteId::index).collect());
        candidates.add_device(index, found, &focus);
        // These are about what a statement does, whatever the values.
        let is_about_values = !matches!(
            kind,
            AlarmKind::DataRace
                | AlarmKind::LostUpdate
                | AlarmKind::Deadlock
                | AlarmKind::MemoryLeak
                | AlarmKind::Unsupported
                | AlarmKind::Unsequenced
        );
        match moment.filter(|_| is_about_values).map(|moment| moment.reads.clone()) {
            Some(Some(reads)) => {
                let message = &found.errors[0].message;
                alarm.message += &registers.remarks(cx.program, trace, message, &focus, reads.clone());
                let mut slice = Slice::new(cx, &sites, *kind, alarm.status == Status::Certain, &focus, reads);
                if !alarm.certain_in.is_empty() {
                    slice.acquit_imprecision();
                }
                let wording = Wording { cx, config, sites: &sites, registers: &registers, slice: &slice };
                alarm.why = wording.steps();
                blames[index] = wording.cause();
                candidates.add_slice(index, found.function, &wording);
                is_plain[index] = slice.has_plain_cause();
                operands[index] = slice.operands;
            }
            Some(None) if trace.details.is_none() => {
                alarm.help.get_or_insert("the analysis was too long to log whole: `--details` logs more of it".into());
            }
            _ => {}
        }
    }
    let mut origins = origins::find(cx, &operands);
    // The failed checks of a statement that spoils a float belong with those that follow. Where they have a plain cause,
    // such as an input with no range, that is the cause of all.
    let made = |origin: Option<Origin>| origin.filter(|own| matches!(own, Origin::Made(..)))?.site(cx);
    let (by_site, mut plain): (HashMap<_, _>, _) =
        (origins.iter().filter_map(|&own| Some((made(own)?, own))).collect(), HashMap::new());
    for (index, key) in keys.iter().enumerate().filter(|own| roots::is_about_numbers(own.1.1)) {
        let site = trace.alarms.get(key).map(|moment| moment.site).filter(|_| origins[index].is_none());
        match site.and_then(|site| by_site.get_key_value(&site)) {
            Some((site, _)) if is_plain[index] => _ = plain.entry(*site).or_insert(index),
            Some((_, origin)) => origins[index] = *origin,
            None => {}
        }
    }
    for (index, alarm) in report.alarms.iter_mut().enumerate().take(keys.len()) {
        let inherited = origins[index].and_then(|origin| {
            let slice = Slice::of_origin(cx, &sites, origin);
            let wording = Wording { cx, config, sites: &sites, registers: &registers, slice: &slice };
            candidates.add_slice(index, cx.findings.alarms[&keys[index]].function, &wording);
            let is_told =
                |step: &Step| alarm.why.iter().any(|own| (own.line, &own.message) == (step.line, &step.message));
            let steps: Vec<Step> = wording.steps().into_iter().filter(|step| !is_told(step)).collect();
            alarm.why.splice(..0, steps);
            let first = made(Some(origin)).and_then(|site| plain.get(&site));
            first.and_then(|&first| blames[first].clone()).or_else(|| wording.cause())
        });
        if let Some((cause, help)) = inherited.or_else(|| blames[index].clone()) {
            let key = (cause.file.clone(), cause.line, cause.kind, cause.message.clone());
            causes.entry(key).or_insert(cause).alarms.push(index);
            alarm.help = alarm.help.take().or(help);
        }
        let help = alarm.help.get_or_insert_with(|| wording::lower_case(kinds::describe(keys[index].1).advice));
        if alarm.status == Status::Possible && !alarm.certain_in.is_empty() {
            help.insert_str(0, "it fails for certain on some path, so look for a real error: ");
        }
    }
    report.root_causes = roots::find(cx, &sites, &registers, keys, &mut candidates);
    report.untried.candidates = candidates.finish();
    report.causes = causes.into_values().collect::<Vec<Cause>>();
    report.causes.sort_by_key(|cause| Reverse(cause.alarms.len()));
    for (index, cause) in report.causes.iter().enumerate() {
        cause.alarms.iter().for_each(|&alarm| report.alarms[alarm].cause = Some(index));
    }
}
