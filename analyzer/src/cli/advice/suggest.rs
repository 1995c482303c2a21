//! `sextant suggest`: the few settings that remove the most alarms, as a patch to the configuration.

use std::num::{NonZeroU16, NonZeroU32};
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::{env, fs};

use clap::Args;
use sextant_report::Remedy;
use sextant_report::text::{Diagnostic, Severity};

use super::patch::diff;
use super::trials::Trials;
use super::{choice, setting, with_settings};
use crate::analysis::monitor::Monitor;
use crate::analysis::{self, Extras};
use crate::cli::inputs::Inputs;
use crate::cli::loading::Loaded;
use crate::cli::output::Output;
use crate::cli::project::{DEFAULT_FILE, Project};
use crate::cli::{Exit, Failure, evidence, names, overnight, terminal, threads};
use crate::{Analyzer, config};

/// By default it may do the work of this many analyses, or this much if that is more, in exact statements.
const ANALYSES: u64 = 30;
const ALLOWANCE: u64 = 40_000_000;

#[derive(Args)]
pub struct Suggest {
    #[command(flatten)]
    pub inputs: Inputs,
    /// Spend at most the work of this many more analyses [default: 30, and more if they are cheap]
    #[arg(long, value_name = "ANALYSES")]
    budget: Option<NonZeroU32>,
    /// Suggest at most this many remedies
    #[arg(long, value_name = "COUNT", default_value = "8")]
    most: NonZeroU16,
    /// Change the configuration too
    #[arg(long)]
    apply: bool,
    /// Write the patch to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// How progress is shown on standard error
    #[arg(long, value_enum, value_name = "STYLE", default_value = "auto")]
    progress: overnight::Style,
}

/// What the search has found.
struct Suggestion {
    /// In the order in which they were chosen. Each has what it removes beyond those before it.
    remedies: Vec<Remedy>,
    /// Each setting with whether it is an assumption. A later one of a key replaces an earlier one.
    edits: Vec<(String, bool)>,
    alarms: usize,
    analyses: u64,
    is_cut_short: bool,
}

pub fn suggest(analyzer: &Analyzer, arguments: &Suggest) -> Result<Exit, Failure> {
    let project = Project::new(&arguments.inputs)?;
    let output = Output::open(arguments.output.as_deref(), project.input_files())?;
    let path = project.config_file.as_deref().unwrap_or(Path::new(DEFAULT_FILE));
    with_settings(&read(&project)?.unwrap_or_default(), &[], false)?;
    let file = arguments.apply.then(|| Output::open(Some(path), std::iter::empty())).transpose()?;

    let (monitor, watched) = (Arc::<Monitor>::default(), overnight::Options::showing(arguments.progress));
    let abandon = |reason| terminal::tell(&Diagnostic::error(format!("incomplete: {reason}")));
    let job = || threads::catch(|| search(analyzer, arguments, &project, &output, &monitor));
    let found = overnight::supervise(&watched, &project.config.limits, &monitor, abandon, job)?;

    // A long search gives time to edit the file.
    let old = read(&project)?;
    let mut new = old.clone().unwrap_or_default();
    if old.is_none() {
        new = with_settings(&new, &sources(&arguments.inputs), false)?;
    }
    for (setting, is_assumption) in &found.edits {
        new = with_settings(&new, std::slice::from_ref(setting), *is_assumption)?;
    }
    let patch = if found.edits.is_empty() { String::new() } else { diff(&name(path), old.as_deref(), &new) };
    output.write(|out| out.write_all(patch.as_bytes()))?;
    found.tell();
    if let Some(reason) = monitor.stop.get() {
        terminal::tell(&Diagnostic::error(format!("incomplete, so nothing is applied: {reason}")));
        return Ok(Exit::Incomplete);
    }
    if let Some(file) = file.filter(|_| !patch.is_empty()) {
        file.write(|out| out.write_all(new.as_bytes()))?;
        terminal::tell(&Diagnostic::new(Severity::Note, format!("wrote `{}`", path.display())));
    }
    Ok(Exit::Success)
}

fn search(
    analyzer: &Analyzer,
    arguments: &Suggest,
    project: &Project,
    output: &Output,
    monitor: &Arc<Monitor>,
) -> Result<Suggestion, Failure> {
    let (program, _) = Loaded::from_sources(project, &arguments.inputs, true)?;
    program.protect_from(&[output])?;
    names::check(&program, project, &evidence::Files::read(&program, project).contents)?;
    let pool = threads::helpers(arguments.inputs.jobs.map(|jobs| jobs.get().into()))?.map(Into::into);
    let extras = Extras { outside: analyzer.outside.clone(), monitor: monitor.clone(), pool, ..Extras::default() };
    threads::on_deep_stack(|| {
        let first = analysis::analyze_with(&program, &project.config, &extras).map_err(Diagnostic::error)?;
        if let Some(reason) = first.incomplete.as_ref().or(first.shed.as_ref()) {
            return Err(Failure::Fault(format!("nothing is suggested, since the analysis is not whole: {reason}")));
        }
        let mut trials = Trials::new(&program, project, &extras, &first);
        trials.left = match arguments.budget {
            Some(count) => trials.cost.saturating_mul(count.get().into()),
            None => trials.cost.saturating_mul(ANALYSES).max(ALLOWANCE),
        };
        let finds = choice::choose(&mut trials, arguments.most.get().into());
        let (mut remedies, mut edits) = (Vec::new(), Vec::new());
        for (index, find) in finds.iter().enumerate() {
            let (so_far, mut settings) = (choice::settings_of(&finds[..=index]), Vec::new());
            for (key, value) in setting::values(project, &so_far) {
                if let Some(own) = find.settings.iter().find(|own| own.candidate.key == key) {
                    settings.push(format!("{key}={value}"));
                    edits.push((format!("{key}={value}"), own.candidate.is_assumption));
                }
            }
            let (is_assumption, alarms) = (setting::has_assumption(&find.settings), find.removed.iter().copied());
            remedies.push(Remedy { settings, is_assumption, alarms: alarms.collect() });
        }
        let (alarms, analyses, is_cut_short) = (first.alarms.len(), trials.count, trials.is_cut_short);
        Ok(Suggestion { remedies, edits, alarms, analyses, is_cut_short })
    })
}

impl Suggestion {
    fn tell(&self) {
        let (Suggestion { alarms, analyses, .. }, removed) =
            (self, self.remedies.iter().map(|own| own.alarms.len()).sum::<usize>());
        let title = match (alarms, removed) {
            (0, _) => "there is no alarm to remove".into(),
            (_, 0) => format!("no setting was found that removes an alarm (alarms: {alarms}, reanalyses: {analyses})"),
            _ => format!("the patch removes {removed} of the alarms (alarms: {alarms}, reanalyses: {analyses})"),
        };
        let notes = self.remedies.iter().map(|own| sextant_report::text::escape(&own.to_string()).into_owned());
        let mut diagnostic = notes.fold(Diagnostic::new(Severity::Note, title), Diagnostic::note);
        if self.remedies.iter().any(|own| own.is_assumption) {
            diagnostic = diagnostic.help("an assumption that is false hides real errors: hold each to the data sheet");
        }
        if self.is_cut_short {
            diagnostic =
                diagnostic.help("the search was cut short, so a greater `--budget` may find more or wider ranges");
        }
        terminal::tell(&diagnostic);
    }
}

/// The text of the configuration, or `None` if the patch is to make one.
fn read(project: &Project) -> Result<Option<String>, Diagnostic> {
    let Some(path) = &project.config_file else {
        let refusal = Diagnostic::error(format!("this run does not read `{DEFAULT_FILE}`, so it cannot patch it"));
        let refusal = refusal.help("name the configuration with `-c`");
        return if Path::new(DEFAULT_FILE).exists() { Err(refusal) } else { Ok(None) };
    };
    let refuse = |cause: String| Diagnostic::error(format!("cannot patch `{}`: {cause}", path.display()));
    let text = String::from_utf8(fs::read(path).map_err(|error| refuse(error.to_string()))?).ok();
    let text = text.filter(|own| !own.contains('\0'));
    text.map(Some).ok_or_else(|| refuse("it is not UTF-8".into()).help("save the file as UTF-8"))
}

/// The settings by which a new configuration names the same sources.
fn sources(inputs: &Inputs) -> Vec<String> {
    if let Some(path) = &inputs.compile_commands {
        return vec![format!("compile-commands={}", config::quote(&path.to_string_lossy()))];
    }
    let patterns = inputs.files.iter().map(|own| config::quote(&glob::Pattern::escape(&own.to_string_lossy())));
    vec![format!("sources=[{}]", Vec::from_iter(patterns).join(", "))]
}

/// From the working folder. The tools refuse a path that leaves it, so such a file has only its name.
fn name(path: &Path) -> String {
    let inner = env::current_dir().ok().and_then(|folder| path.strip_prefix(folder).ok()).unwrap_or(path);
    let inner = PathBuf::from_iter(inner.components().filter(|own| *own != Component::CurDir));
    let is_below = inner.components().all(|own| matches!(own, Component::Normal(_)));
    (if is_below { inner.as_os_str() } else { path.file_name().unwrap_or_default() }).to_string_lossy().into_owned()
}
