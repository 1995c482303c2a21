//! What becomes of a finished report: the baseline that is applied to it, and the forms that it is written in.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use sextant_report::baseline::{self, Baseline};
use sextant_report::text::{self, Diagnostic, Severity};
use sextant_report::{InputFile, Report, html, json, junit, line, sarif, sha256};

use super::output::Output;
use super::{Failure, saved, terminal};

/// What the `dot` form shows when no line was chosen.
const NO_GRAPH: &str = "digraph shape {\n  label=\"choose a line with --set shape.graph=FILE:LINE\";\n}\n";

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Text,
    Line,
    Json,
    Sarif,
    Junit,
    Html,
    Dot,
}

impl Format {
    fn of_name(path: &Path) -> Option<Format> {
        let name = path.to_string_lossy().to_lowercase();
        let (sarif, html) = (Format::Sarif, Format::Html);
        let endings = [
            (".sarif", sarif),
            (".sarif.json", sarif),
            (".json", Format::Json),
            (".xml", Format::Junit),
            (".html", html),
            (".htm", html),
            (".dot", Format::Dot),
            (".txt", Format::Text),
        ];
        endings.into_iter().find(|(ending, _)| name.ends_with(ending)).map(|(_, format)| format)
    }
}

#[derive(Args)]
pub struct Delivery {
    /// The form of the report; `line` is one line for each alarm, and `dot` the graphs at `shape.graph` [default: by the ending of `-o`, or else text]
    #[arg(long, value_enum, help_heading = "Report")]
    format: Option<Format>,
    /// Write the report to this file instead of standard output
    #[arg(short, long, value_name = "FILE", help_heading = "Report")]
    output: Option<PathBuf>,
    /// Write one more form: `--emit junit=alarms.xml`, or by its ending `--emit report.html`. May be repeated
    #[arg(long, value_name = "[FORMAT=]FILE", value_parser = emission, help_heading = "Report")]
    emit: Vec<(Format, PathBuf)>,
    /// Fail only on alarms that are not in this file [default: `review.baseline`]
    #[arg(long, value_name = "FILE", help_heading = "Review")]
    baseline: Option<PathBuf>,
    /// Use no baseline
    #[arg(long, conflicts_with_all = ["baseline", "write_baseline"], help_heading = "Review")]
    no_baseline: bool,
    /// Accept all the alarms of this run, and write them to this file
    #[arg(long, value_name = "FILE", help_heading = "Review")]
    write_baseline: Option<PathBuf>,
    /// Leave accepted alarms out of SARIF, for code hosts that ignore suppressions, as GitHub does
    #[arg(long, help_heading = "Review")]
    omit_accepted: bool,
}

fn emission(text: &str) -> Result<(Format, PathBuf), String> {
    let named = text.split_once('=').filter(|(name, _)| !name.contains(['/', '.']));
    let (format, file) = match named {
        Some((name, file)) => (Format::from_str(name, false).ok(), file),
        None => (Format::of_name(Path::new(text)), text),
    };
    let advice = "write FORMAT=FILE, where FORMAT is text, line, json, sarif, junit, html or dot";
    format.filter(|_| !file.is_empty()).map(|format| (format, file.into())).ok_or(advice.into())
}

/// A baseline that was read.
pub struct Known {
    input: InputFile,
    baseline: Baseline,
}

impl Known {
    pub fn read(path: PathBuf) -> Result<Known, Diagnostic> {
        let file = path.display().to_string();
        let (baseline, bytes) = saved::read(&path, "baseline", Baseline::read)
            .map_err(|error| error.help(format!("`sextant check --write-baseline {file}` makes one")))?;
        Ok(Known { input: InputFile { file, sha256: sha256(&bytes) }, baseline })
    }

    pub fn apply(&self, report: &mut Report) {
        forget_baseline(report);
        self.baseline.apply(self.input.file.clone(), report);
        report.evidence.inputs.push(self.input.clone());
    }
}

fn forget_baseline(report: &mut Report) {
    report.evidence.inputs.retain(|input| Some(&input.file) != report.review.baseline.as_ref());
    baseline::clear(report);
}

enum Review {
    /// A saved report keeps the baseline that it was made with.
    Keep,
    Clear,
    Apply(Known),
    Write(String, Output),
}

/// A delivery whose files have all been tested, so that no analysis is run in vain.
pub struct Opened {
    forms: Vec<(Format, Output)>,
    review: Review,
    omits_accepted: bool,
}

impl Delivery {
    /// The first of its flags that has a file written.
    pub fn writing_flag(&self) -> Option<&'static str> {
        let flags = [
            ("--write-baseline", self.write_baseline.is_some()),
            ("--output", self.output.is_some()),
            ("--emit", !self.emit.is_empty()),
        ];
        flags.into_iter().find(|own| own.1).map(|own| own.0)
    }

    /// `configured` is the baseline of the configuration.
    pub fn open<'a>(
        &self,
        configured: Option<PathBuf>,
        inputs: impl Iterator<Item = &'a Path>,
        may_print: bool,
    ) -> Result<Opened, Diagnostic> {
        let baseline = self.baseline.clone().or(configured);
        let mut inputs: Vec<&Path> = inputs.collect();
        let review = match (&self.write_baseline, &baseline) {
            (Some(path), _) => {
                Review::Write(path.display().to_string(), Output::open(Some(path), inputs.iter().copied())?)
            }
            _ if self.no_baseline => Review::Clear,
            (None, Some(path)) => Review::Apply(Known::read(path.clone())?),
            (None, None) => Review::Keep,
        };
        inputs.extend(baseline.as_deref());
        let format = self.format.or_else(|| Format::of_name(self.output.as_ref()?)).unwrap_or(Format::Text);
        let first = (may_print || self.output.is_some()).then_some((format, self.output.as_deref()));
        let wanted = first.into_iter().chain(self.emit.iter().map(|(format, path)| (*format, Some(path.as_path()))));
        let forms = wanted.map(|(format, path)| Ok((format, Output::open(path, inputs.iter().copied())?)));
        let opened =
            Opened { forms: forms.collect::<Result<_, Diagnostic>>()?, review, omits_accepted: self.omit_accepted };
        let mut names: Vec<PathBuf> = opened.outputs().into_iter().map(name).collect();
        names.sort();
        match names.windows(2).find(|pair| pair[0] == pair[1]) {
            Some(pair) => Err(Diagnostic::error(format!("two outputs would go to `{}`", pair[0].display()))),
            None => Ok(opened),
        }
    }
}

/// One name for a file, however it was spelled, and even if it is not there yet.
fn name(output: &Output) -> PathBuf {
    match output {
        Output::Standard => "standard output".into(),
        Output::File(path) | Output::Stream(path, _) => {
            let folder = std::path::absolute(path).ok().and_then(|path| path.parent()?.canonicalize().ok());
            folder.unwrap_or_default().join(path.file_name().unwrap_or_default())
        }
    }
}

impl Opened {
    pub fn outputs(&self) -> Vec<&Output> {
        let baseline = if let Review::Write(_, output) = &self.review { Some(output) } else { None };
        self.forms.iter().map(|(_, output)| output).chain(baseline).collect()
    }

    pub fn has_page(&self) -> bool {
        self.forms.iter().any(|(format, _)| *format == Format::Html)
    }

    pub fn displays_text(&self) -> bool {
        self.forms.iter().any(|form| matches!(form, (Format::Text, Output::Standard)))
    }

    /// The form `line` has only alarms, since editors read it. So the rest goes to standard error.
    pub fn tell_the_rest(&self, report: &Report) {
        if !self.displays_text() && self.forms.iter().any(|(format, _)| *format == Format::Line) {
            tell_provisos(report);
        }
    }

    pub fn deliver(&self, report: &mut Report) -> Result<(), Failure> {
        let mut refusal = Ok(());
        match &self.review {
            Review::Keep => {}
            Review::Clear => forget_baseline(report),
            Review::Apply(known) => known.apply(report),
            Review::Write(file, _) if report.incomplete.is_some() => {
                let warning = format!("`{file}` is not written: an incomplete analysis may lack alarms");
                terminal::tell(&Diagnostic::new(Severity::Warning, warning));
            }
            Review::Write(file, _) if report.shed.is_some() => {
                refusal = Err(Failure::Fault(format!(
                    "`{file}` is not written: the analysis has shed precision near a limit, so the file would accept \
                     checks that a whole one proves. Raise the limit"
                )));
            }
            Review::Write(file, output) => {
                forget_baseline(report);
                let baseline = Baseline::of(report);
                output.write(|out| baseline.write(out))?;
                baseline.apply(file.clone(), report);
            }
        }
        // One that fails must not leave the others stale.
        let results = self.forms.iter().map(|(format, output)| {
            output.write(|out| match format {
                Format::Text => text::write(report, output.colour(), out),
                Format::Line => line::write(report, out),
                Format::Json => json::write(report, out),
                Format::Sarif if self.omits_accepted => sarif::write_without_accepted(report, out),
                Format::Sarif => sarif::write(report, out),
                Format::Junit => junit::write(report, out),
                Format::Html => html::write(report, out),
                Format::Dot => out.write_all(report.graph.as_deref().unwrap_or(NO_GRAPH).as_bytes()),
            })
        });
        results.collect::<Vec<_>>().into_iter().chain([refusal]).collect()
    }
}

/// What a verdict rests on and leaves out, for the forms that have no place for it.
pub fn tell_provisos(report: &Report) {
    let assumptions = report.assumptions.iter().map(|assumption| format!("assumed: {assumption}"));
    for note in assumptions.chain(report.unchecked_code()) {
        terminal::tell(&Diagnostic::new(Severity::Note, note));
    }
}
