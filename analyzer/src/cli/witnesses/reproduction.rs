//! `sextant witness`: a C file that reproduces the error of one alarm.

use std::path::{Path, PathBuf};

use clap::Args;
use sextant_ir::{AlarmKind, Program};
use sextant_report::text::{Diagnostic, Severity};
use sextant_report::{Alarm, Report};
use sextant_witness::reproducer::Build;

use super::{STEPS, find};
use crate::analysis::{self, Extras};
use crate::cli::inputs::Inputs;
use crate::cli::loading::Loaded;
use crate::cli::output::Output;
use crate::cli::project::Project;
use crate::cli::{Exit, Failure, terminal, threads};
use crate::{Analyzer, review};

/// The name that the command in a file gives it, if it goes to standard output.
const DEFAULT_NAME: &str = "witness.c";

#[derive(Args)]
pub struct Witness {
    #[command(flatten)]
    pub inputs: Inputs,
    /// The alarm: FILE:LINE, FILE:LINE:COLUMN or a fingerprint [default: the first that has a witness]
    #[arg(long, value_name = "ALARM")]
    alarm: Option<String>,
    /// Only an alarm of this kind
    #[arg(long, value_name = "KIND", value_parser = review::kind)]
    kind: Option<AlarmKind>,
    /// How many statements and tests the search runs, for all the alarms together
    #[arg(long, value_name = "STEPS", default_value_t = STEPS, value_parser = clap::value_parser!(u64).range(1..=1 << 60))]
    witness_steps: u64,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE.c")]
    output: Option<PathBuf>,
}

impl Witness {
    fn names(&self, alarm: &Alarm) -> bool {
        let is_at = |place: &str, end: String| {
            place.strip_suffix(&end).is_some_and(|file| Path::new(&alarm.file).ends_with(file))
        };
        let is_named = |name: &String| {
            is_at(name, format!(":{}", alarm.line))
                || is_at(name, format!(":{}:{}", alarm.line, alarm.column))
                || alarm.fingerprints().any(|own| own == name)
        };
        self.kind.is_none_or(|kind| kind == alarm.kind) && self.alarm.as_ref().is_none_or(is_named)
    }
}

/// It ends with the code for alarms if there are some, and no file can be written for any.
pub fn write(analyzer: &Analyzer, arguments: &Witness) -> Result<Exit, Failure> {
    let project = Project::new(&arguments.inputs)?;
    let output = Output::open(arguments.output.as_deref(), project.input_files())?;
    let (program, _) = Loaded::from_sources(&project, &arguments.inputs, true)?;
    program.protect_from(&[&output])?;
    let report = analyze(analyzer, &program, &project, &arguments.inputs)?;
    if let Some(reason) = &report.incomplete {
        terminal::tell(&Diagnostic::error(format!("incomplete: {reason}")));
        return Ok(Exit::Incomplete);
    }
    if !report.alarms.iter().any(|alarm| arguments.names(alarm)) {
        let message =
            if report.alarms.is_empty() { "the program has no alarm" } else { "the program has no such alarm" };
        return Err(Diagnostic::error(message).help("`sextant check --witnesses` lists the alarms").into());
    }
    // All the alarms are searched, so that the witness is the one that a report shows.
    let (_, files) =
        find(&program, &project, &report, (arguments.witness_steps, &|| false), arguments.output.as_deref())?;
    let mut refusal = None;
    for (alarm, file) in report.alarms.iter().zip(files).filter(|(alarm, _)| arguments.names(alarm)) {
        let Some(file) = file else { continue };
        match file {
            Ok(text) => {
                output.write(|out| out.write_all(text.as_bytes()))?;
                tell_of(&program, alarm);
                return Ok(Exit::Success);
            }
            Err(cause) => {
                refusal.get_or_insert(format!("the witness at {} cannot be run natively: {cause}", alarm.place()))
            }
        };
    }
    terminal::tell(&match refusal {
        Some(refusal) => Diagnostic::error(refusal).help("`sextant check --witnesses` lists its inputs"),
        None => Diagnostic::error("no witness was found, which proves nothing")
            .help("a greater `--witness-steps` searches longer"),
    });
    Ok(Exit::Alarms)
}

fn analyze(analyzer: &Analyzer, program: &Program, project: &Project, inputs: &Inputs) -> Result<Report, Failure> {
    let pool = threads::helpers(inputs.jobs.map(|jobs| jobs.get().into()))?.map(Into::into);
    let extras = Extras { outside: analyzer.outside.clone(), pool, ..Extras::default() };
    threads::on_deep_stack(|| {
        analysis::analyze_with(program, &project.config, &extras).map_err(|why| Diagnostic::error(why).into())
    })
}

fn tell_of(program: &Program, alarm: &Alarm) {
    let note =
        format!("the file reproduces the {} at {}; its opening comment says how", alarm.kind.name(), alarm.place());
    terminal::tell(&Diagnostic::new(Severity::Note, note));
    if u32::from(program.target.pointer_bits) != usize::BITS {
        let warning = format!(
            "it is built for the host, where `long` and pointers are wider than on `{}`",
            program.target.triple
        );
        terminal::tell(
            &Diagnostic::new(Severity::Warning, warning)
                .note("an error that depends on their sizes does not show there"),
        );
    }
}

/// The flags that say what the sources mean, without those that choose a processor or its headers.
fn portable(flags: &[String]) -> Vec<String> {
    const WITH_VALUE: [&str; 8] = ["-I", "-D", "-U", "-iquote", "-isystem", "-idirafter", "-include", "-imacros"];
    const ALONE: [&str; 8] =
        ["-I", "-D", "-U", "-std=", "-fsigned-char", "-funsigned-char", "-fshort-enums", "-fms-extensions"];
    let (mut kept, mut rest) = (Vec::new(), flags.iter());
    while let Some(flag) = rest.next() {
        if WITH_VALUE.contains(&flag.as_str()) {
            kept.extend([flag].into_iter().chain(rest.next()).cloned());
        } else if ALONE.iter().any(|start| flag.starts_with(start)) {
            kept.push(flag.clone());
        }
    }
    kept
}

pub fn build(project: &Project, output: Option<&Path>) -> Build {
    let options = &project.options;
    let mut sources = options.sources.clone();
    sources.sort_by_key(|source| !options.stubs.contains(source));
    let is_cross = options.target.is_some();
    let flags =
        |source: &PathBuf| portable(options.own_flags.get(source).filter(|_| !is_cross).unwrap_or(&project.flags));
    let file = output.filter(|path| *path != Path::new("-")).unwrap_or(Path::new(DEFAULT_NAME));
    Build {
        file: file.display().to_string(),
        sources: sources.iter().map(|source| (source.clone(), flags(source))).collect(),
    }
}
