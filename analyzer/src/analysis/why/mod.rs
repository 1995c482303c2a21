//! Why each alarm is there, worked out after the analysis from the log of its checking pass.
//!
//! `focus` finds the operands that an alarm is about, `slice` follows their values back and ranks what it finds, and
//! `wording` turns the best finds into steps and advice. `roots` goes further back, to the inputs that many alarms
//! share. All of it is advice: no verdict rests on it.

mod fingerprint;
mod focus;
mod registers;
mod roots;
mod sites;
mod slice;
mod wording;
mod words;

use std::cmp::Reverse;
use std::collections::BTreeMap;

use sextant_ir::{AlarmKind, Loc};
use sextant_memory::Context;
use sextant_report::{Cause, Report, Status, kinds};

use crate::config::Config;
pub use fingerprint::site_name;
use focus::Focus;
use registers::Registers;
pub use sites::Sites;
use slice::Slice;
use wording::Wording;

/// Gives each alarm its fingerprint, its steps, its advice and its cause. `keys` are those of the alarms, in order.
pub fn explain(cx: &Context, config: &Config, keys: &[(Loc, AlarmKind)], report: &mut Report) {
    if keys.is_empty() {
        return;
    }
    let (trace, sites, registers) = (&cx.findings.trace, Sites::new(cx.program), Registers::new(config));
    let (mut names, mut causes) = (fingerprint::Names::new(cx.program, &sites), BTreeMap::new());
    for (index, (key @ (loc, kind), alarm)) in keys.iter().zip(&mut report.alarms).enumerate() {
        let moment = trace.alarms.get(key);
        let focus = moment.map(|moment| Focus::new(&sites, moment.site, *loc, *kind)).unwrap_or_default();
        names.give(alarm, *loc, &cx.findings.alarms[key], &focus);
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
                let message = &cx.findings.alarms[key].errors[0].message;
                alarm.message += &registers.remarks(cx.program, trace, message, &focus, reads.clone());
                let slice = Slice::new(cx, &sites, *kind, alarm.status == Status::Certain, &focus, reads);
                let wording = Wording { cx, config, sites: &sites, registers: &registers, slice: &slice };
                alarm.why = wording.steps();
                if let Some((cause, help)) = wording.cause() {
                    let key = (cause.file.clone(), cause.line, cause.kind, cause.message.clone());
                    causes.entry(key).or_insert(cause).alarms.push(index);
                    alarm.help = alarm.help.take().or(help);
                }
            }
            Some(None) if trace.details.is_none() => {
                alarm.help.get_or_insert("the analysis was too long to log whole: `--details` logs more of it".into());
            }
            _ => {}
        }
        alarm.help.get_or_insert_with(|| wording::lower_case(kinds::describe(*kind).advice));
    }
    report.root_causes = roots::find(cx, &sites, &registers, keys);
    report.causes = causes.into_values().collect::<Vec<Cause>>();
    report.causes.sort_by_key(|cause| Reverse(cause.alarms.len()));
    for (index, cause) in report.causes.iter().enumerate() {
        cause.alarms.iter().for_each(|&alarm| report.alarms[alarm].cause = Some(index));
    }
}
