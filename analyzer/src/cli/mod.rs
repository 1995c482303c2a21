//! The `sextant` command: from arguments to a report and an exit code.

mod advice;
mod arguments;
mod batch;
mod cache;
mod commands;
mod compiler_flags;
mod delivery;
mod evidence;
mod exit;
pub mod firmware;
mod inputs;
mod loading;
mod lsp;
mod names;
mod output;
mod overnight;
mod paths;
mod project;
mod reference;
mod saved;
mod session;
mod sources;
mod terminal;
mod threads;
mod witnesses;

use std::ffi::OsString;
use std::process::ExitCode;

use sextant_report::Report;
use sextant_report::text::{Colour, Diagnostic, escape_lines};

use crate::Analyzer;
use arguments::Command;
use exit::{Exit, Failure};

pub fn run(analyzer: &Analyzer, arguments: Vec<OsString>) -> ExitCode {
    threads::silence_panics();
    overnight::signals::catch_crashes();
    let exit = threads::catch(|| dispatch(analyzer, arguments)).unwrap_or_else(|failure| match failure {
        Failure::Usage(diagnostic) => {
            terminal::tell(&diagnostic);
            Exit::BadInput
        }
        Failure::FrontEnd(message) => {
            let prefix = if message.contains("error: ") { "" } else { "error: " };
            terminal::print_error(&format!("{prefix}{}", escape_lines(message.replace("\r\n", "\n").trim_end())));
            Exit::BadInput
        }
        Failure::Fault(reason) => {
            terminal::tell(&Diagnostic::error(reason));
            Exit::Incomplete
        }
    });
    ExitCode::from(exit as u8)
}

/// The report of `sextant check` with these arguments, or the message that it would fail with.
pub fn check(analyzer: &Analyzer, arguments: impl Iterator<Item = OsString>) -> Result<Report, String> {
    let words = ["sextant", "check"].map(OsString::from).into_iter().chain(arguments).collect();
    let parsed = arguments::parse(words).map_err(|diagnostic| diagnostic.render(Colour::Off))?;
    let Command::Check(check) = parsed.map_err(|error| error.to_string())?.command else {
        unreachable!("it is `check`")
    };
    match commands::check_and_deliver(analyzer, &check, check.monitor(), false) {
        Ok((report, _)) => Ok(report),
        Err(Failure::Usage(diagnostic)) => Err(diagnostic.render(Colour::Off)),
        Err(Failure::FrontEnd(message) | Failure::Fault(message)) => Err(escape_lines(&message).into_owned()),
    }
}

fn dispatch(analyzer: &Analyzer, arguments: Vec<OsString>) -> Result<Exit, Failure> {
    let arguments = match arguments::parse(arguments)? {
        Ok(arguments) => arguments,
        Err(message) => return Ok(terminal::print_usage(&message)),
    };
    terminal::start_logging(arguments.log.as_deref())?;
    match arguments.command {
        Command::Check(check) => commands::check(analyzer, &check),
        Command::Ranges(ranges) => commands::ranges(analyzer, &ranges),
        Command::Suggest(suggest) => advice::suggest(analyzer, &suggest),
        Command::Witness(witness) => witnesses::write(analyzer, &witness),
        Command::Lsp(lsp) => lsp::serve(analyzer, lsp),
        Command::Batch(manifest) => batch::batch(&manifest),
        Command::Merge(shards) => batch::merge(&shards),
        Command::Report(saved) => saved::report(&saved),
        Command::Diff(diff) => saved::diff(&diff),
        Command::Explain { kind } => reference::explain(kind.as_deref()),
        Command::Domains(inputs) => reference::domains(analyzer, &inputs),
        Command::Profile { name } => reference::profile(name.as_deref()),
        Command::Completions { shell } => reference::completions(shell),
        Command::Schema => reference::schema(),
        Command::Man => reference::manual(),
        Command::Ir(ir) => commands::ir(&ir),
        Command::Init(init) => firmware::init(init),
        Command::Header => commands::header(),
    }
}
