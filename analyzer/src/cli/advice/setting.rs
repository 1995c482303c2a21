//! A candidate with a value, and what a list of them does to a configuration.

use std::rc::Rc;

use sextant_report::remedy::{Candidate, Change};
use sextant_report::text::Diagnostic;
use sextant_report::{Bound, Range};

use crate::cli::project::Project;
use crate::config::{self, Config, Layer};

#[derive(Clone)]
pub struct Setting {
    pub candidate: Rc<Candidate>,
    /// The value that is tried, for a candidate that has [`limits`](Setting::limits). A count is its upper bound.
    pub range: Option<Range>,
}

impl Setting {
    /// What its range may be widened to.
    pub fn limits(&self) -> Option<Range> {
        match self.candidate.change {
            Change::Range { now, .. } => Some(now),
            Change::AtMost(now) => Some(Range { min: Bound::Int(1), max: Bound::Int(now.into()) }),
            Change::Off | Change::AtLeast(_) | Change::Item(_) => None,
        }
    }

    /// The widest range of a float still rules out NaN and the infinities.
    fn is_idle(&self) -> bool {
        self.range.is_some_and(|range| Some(range) == self.limits() && matches!(range.min, Bound::Int(_)))
    }
}

pub fn has_assumption(settings: &[Setting]) -> bool {
    settings.iter().any(|own| own.candidate.is_assumption)
}

/// The items that some settings add to the list at a key.
pub fn added<'a>(settings: &'a [Setting], key: &'a str) -> impl Iterator<Item = &'a str> {
    settings.iter().filter(move |own| own.candidate.key == key).filter_map(|own| match &own.candidate.change {
        Change::Item(item) => Some(&**item),
        _ => None,
    })
}

/// Each key once, with its whole value in TOML.
pub fn values<'a>(project: &Project, settings: &'a [Setting]) -> Vec<(&'a str, String)> {
    let mut all: Vec<(&str, String)> = Vec::new();
    for setting in settings.iter().filter(|own| !own.is_idle()) {
        let key = &*setting.candidate.key;
        if all.iter().any(|known| known.0 == key) {
            continue;
        }
        let least = |own: &Setting| match own.candidate.change {
            Change::AtLeast(least) if own.candidate.key == key => least,
            _ => 0,
        };
        let value = match (&setting.candidate.change, setting.range) {
            (Change::AtMost(_), Some(range)) => range.max.to_string(),
            (_, Some(Range { min, max })) => format!("[{min}, {max}]"),
            (Change::AtLeast(_), None) => settings.iter().map(least).fold(0, u64::max).to_string(),
            (Change::Item(_), None) => {
                let mut items = config::items(&project.layers, key);
                items.extend(added(settings, key).map(String::from));
                format!("[{}]", items.join(", "))
            }
            (_, None) => "false".into(),
        };
        all.push((key, value));
    }
    all
}

/// As `--set` takes them.
pub fn assignments(project: &Project, settings: &[Setting]) -> Vec<String> {
    values(project, settings).into_iter().map(|(key, value)| format!("{key}={value}")).collect()
}

/// The configuration that `--set` would give. It is made from the text, so that what is offered is what was tried.
pub fn configured(project: &Project, assignments: &[String]) -> Result<Config, Diagnostic> {
    let flags = assignments.iter().map(|own| Layer::set(own)).collect::<Result<Vec<_>, _>>()?;
    let (before, after) = (config::combine(&project.layers)?, config::combine(project.layers.iter().chain(&flags))?);
    // The project has added to the other keys what its flags, its compiler and its devices say.
    let mut config = Config {
        iteration: after.iteration,
        memory: after.memory,
        partitioning: after.partitioning,
        functions: after.functions,
        start: after.start,
        ..project.config.clone()
    };
    config.iteration.self_check = project.config.iteration.self_check;
    let (own, new) = (&mut config.environment, after.environment);
    own.mmio.extend(new.mmio.iter().filter(|region| !before.environment.mmio.contains(region)));
    (own.inputs, own.software_volatiles) = (new.inputs, new.software_volatiles);
    (own.max_ticks, own.malloc_may_fail) = (new.max_ticks, new.malloc_may_fail);
    Ok(config)
}
