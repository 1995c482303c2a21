//! The remedies of `sextant check`: single settings that a reanalysis has confirmed, in the help and as data.

use std::cmp::Reverse;

use clap::Args;
use sextant_report::{Remedy, Report};

use super::search::{Find, Search};
use super::setting;
use super::trials::Trials;
use crate::analysis::Extras;
use crate::cli::loading::Loaded;
use crate::cli::project::Project;
use crate::cli::{Failure, threads};

/// What is spent by default, in exact statements.
const ALLOWANCE: u64 = 200_000;

#[derive(Args, Debug)]
#[group(id = "advice-options")]
pub struct Options {
    /// What may be spent on trying remedies: `auto`, `off`, or the work of this many more analyses
    #[arg(long, value_name = "BUDGET", default_value = "auto", value_parser = budget, help_heading = "Report")]
    advice: Budget,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Budget {
    Off,
    Auto,
    Analyses(u32),
}

fn budget(text: &str) -> Result<Budget, &'static str> {
    match text {
        "auto" => Ok(Budget::Auto),
        "off" | "0" => Ok(Budget::Off),
        _ => text.parse().map(Budget::Analyses).map_err(|_| "it is `auto`, `off` or a number of analyses"),
    }
}

/// Whatever stops it, the report stays whole, and has the remedies that were confirmed until then.
pub fn verify(
    options: &Options,
    program: &Loaded,
    project: &Project,
    extras: &Extras,
    report: &mut Report,
) -> Result<(), Failure> {
    // A profile is that of one analysis.
    let is_wanted = options.advice != Budget::Off && !(options.advice == Budget::Auto && extras.monitor.is_profiled);
    if is_wanted && report.is_reproducible() && !report.untried.candidates.is_empty() {
        let first = &*report;
        let found = threads::on_deep_stack(|| Ok(search(options.advice, Trials::new(program, project, extras, first))));
        let (offers, is_cut_short) = found.unwrap_or((Vec::new(), true));
        offer(offers, report);
        if let Some(reason) = extras.monitor.stop.get() {
            report.notices.push(format!("the search for remedies was stopped: {reason}"));
        } else if is_cut_short {
            report.notices.push("not every remedy was tried: `sextant suggest` searches for those that work".into());
        }
    }
    report.untried = Default::default();
    Ok(())
}

/// Each remedy with how the help names it, and whether the budget has ended the search.
fn search(budget: Budget, mut trials: Trials) -> (Vec<(Remedy, String)>, bool) {
    let project = trials.project;
    trials.left = match budget {
        Budget::Analyses(count) => trials.cost.saturating_mul(count.into()).saturating_add(ALLOWANCE),
        Budget::Auto | Budget::Off => ALLOWANCE,
    };
    let mut search = Search::after(&mut trials, &[]);
    let is_cut_short = search.singles().is_err();
    let mut finds = std::mem::take(&mut search.finds);
    if budget != Budget::Auto {
        finds = finds.into_iter().map(|find| search.widest(find)).collect();
    }
    let remedy = |find: &Find| Remedy {
        settings: setting::assignments(project, &find.settings),
        is_assumption: setting::has_assumption(&find.settings),
        alarms: find.removed.iter().copied().collect(),
    };
    (finds.iter().map(|find| (remedy(find), phrase(project, find))).collect(), is_cut_short)
}

/// A find of one key, as one would put it in the file.
fn phrase(project: &Project, find: &Find) -> String {
    let parts = setting::values(project, &find.settings).into_iter().map(|(key, value)| {
        let added = Vec::from_iter(setting::added(&find.settings, key)).join(", ");
        match key.strip_prefix("environment.inputs.") {
            Some(name) => format!("`{name} = {value}` under `[environment.inputs]`"),
            None if added.is_empty() || value == format!("[{added}]") => format!("`{key} = {value}`"),
            None => format!("adding `{added}` to `{key}`"),
        }
    });
    Vec::from_iter(parts).join(" with ")
}

/// The help of an alarm names the first that removes it: one that assumes nothing, or else the widest range.
fn offer(offers: Vec<(Remedy, String)>, report: &mut Report) {
    let mut is_helped = vec![false; report.alarms.len()];
    for (remedy, phrase) in offers {
        let effect = format!("a reanalysis shows that {phrase} removes this alarm ({} in all)", remedy.alarms.len());
        for &index in remedy.alarms.iter().filter(|&&index| !std::mem::replace(&mut is_helped[index], true)) {
            let help = &mut report.alarms[index].help;
            *help = Some(match remedy.is_assumption {
                true => {
                    let before = help.take().map(|own| own + "; ").unwrap_or_default();
                    format!("{before}{effect}, but you must vouch for that assumption")
                }
                false => format!("the alarm is false: {effect}, and it assumes nothing"),
            });
        }
        report.remedies.push(remedy);
    }
    report.remedies.sort_by_key(|own| Reverse(own.alarms.len()));
}
