//! The `sextant` command: from arguments to a report and an exit code.

mod arguments;
mod commands;
mod compiler_flags;
mod output;
mod project;
mod sources;
mod terminal;
mod threads;

use std::ffi::OsString;
use std::process::ExitCode;

use sextant_report::text::{Diagnostic, escape_lines};

use arguments::Command;

/// The exit codes. Scripts rely on the numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    /// Proved, or another command that succeeded.
    Success = 0,
    Alarms = 1,
    BadInput = 2,
    Incomplete = 3,
}

/// Why a command has no result.
#[derive(Debug)]
enum Failure {
    /// Bad usage or a bad configuration.
    Usage(Diagnostic),
    /// Bad C, or no compiler to read it, in the front end's own words.
    FrontEnd(String),
    /// An internal fault, or a resource that the system refused.
    Fault(String),
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Failure {
        Failure::Usage(diagnostic)
    }
}

/// Runs the `sextant` command. The first argument is the program's name.
///
/// It takes over the process: it installs a panic hook and a logger, and leaves its memory for the exit to free.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    threads::silence_panics();
    let exit = threads::catch(|| dispatch(arguments.into_iter().collect())).unwrap_or_else(|failure| match failure {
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

fn dispatch(arguments: Vec<OsString>) -> Result<Exit, Failure> {
    let arguments = match arguments::parse(arguments)? {
        Ok(arguments) => arguments,
        Err(message) => return Ok(terminal::print_usage(&message)),
    };
    terminal::start_logging(arguments.log.as_deref())?;
    match arguments.command {
        Command::Check(check) => commands::check(&check),
        Command::Ir(ir) => commands::ir(&ir),
        Command::Header => commands::header(),
    }
}
