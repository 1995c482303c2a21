//! Messages and logs on standard error, and the choice of colour.

use std::env;
use std::io::{self, IsTerminal, Write};

use sextant_report::text::{Colour, Diagnostic, escape_lines};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::{Layer, fmt, layer::SubscriberExt};

use super::Exit;

pub fn colour(stream: &impl IsTerminal) -> Colour {
    let is_declined = env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty())
        || env::var_os("TERM").is_some_and(|name| name == "dumb");
    if stream.is_terminal() && !is_declined { Colour::On } else { Colour::Off }
}

pub fn tell(diagnostic: &Diagnostic) {
    print_error(&diagnostic.render(colour(&io::stderr())));
}

/// Unlike `eprintln!`, this does not panic when standard error is closed.
pub fn print_error(text: &str) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Prints the help, the version or a misuse.
pub fn print_usage(message: &clap::Error) -> Exit {
    if message.use_stderr() {
        // It quotes the arguments, and a file's name can be among them.
        print_error(escape_lines(&message.to_string()).trim_end());
        Exit::BadInput
    } else {
        let _ = message.print();
        Exit::Success
    }
}

pub fn start_logging(filter: Option<&str>) -> Result<(), Diagnostic> {
    let Some(filter) = filter.filter(|filter| !filter.is_empty()) else { return Ok(()) };
    let targets: Targets = filter.parse().map_err(|error| {
        Diagnostic::error(format!("bad log filter `{filter}` in `--log` or SEXTANT_LOG: {error}"))
            .help("for example `info` or `sextant=debug,sextant_frontend=trace`")
    })?;
    let lines = fmt::layer().with_writer(|| Escaped).with_timer(fmt::time::uptime()).log_internal_errors(false);
    // A program that calls the library may have a subscriber already, and then keeps it.
    let _ = tracing::subscriber::set_global_default(tracing_subscriber::registry().with(lines.with_filter(targets)));
    Ok(())
}

/// Standard error, without the control codes that logged names may hold.
struct Escaped;

impl Write for Escaped {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        io::stderr().write_all(escape_lines(&String::from_utf8_lossy(bytes)).as_bytes())?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stderr().flush()
    }
}
