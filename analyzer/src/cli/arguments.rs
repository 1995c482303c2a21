//! The grammar of the command line.

use std::ffi::OsString;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use sextant_domains::{DOMAINS, Switch};
use sextant_report::text::Diagnostic;

use super::advice::Suggest;
use super::batch::{Batch, Merge};
use super::commands::{Check, Ir, Ranges};
use super::compiler_flags::{self, Flag};
use super::firmware::Init;
use super::inputs::Inputs;
use super::lsp::Lsp;
use super::saved::{Diff, Saved};
use super::witnesses::Witness;

const EXIT_CODES: &str = "\
Exit codes:
  0  proved, or every alarm is justified or in the baseline
  1  at least one other alarm
  2  bad usage, configuration or C
  3  incomplete: a limit, an interrupt or an internal fault";

const EXAMPLES: &str = "\
Examples:
  sextant check src/*.c -Iinclude           analyze a program
  sextant check --emit report.html          the same from sextant.toml, with a page to browse
  sextant check --write-baseline base.json  accept today's alarms
  sextant check --baseline base.json        fail only on new ones
  sextant explain out-of-bounds";

const MANIFEST: &str = "\
A manifest takes the keys of sextant.toml:
  [defaults]
  config = \"sextant.toml\"
  limits.seconds = 3600

  [[job]]
  name = \"boot-loader\"
  entry = \"boot\"";

/// A sound static analyzer for embedded C
#[derive(Parser)]
#[command(name = "sextant", version, after_help = format!("{EXAMPLES}\n\n{EXIT_CODES}"), args_override_self = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Log to standard error: a level such as `info`, or `TARGET=LEVEL,...`
    #[arg(long, global = true, env = "SEXTANT_LOG", value_name = "FILTER", display_order = 100)]
    pub log: Option<String>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Prove that a program has no run-time error, or show where it may have one
    #[command(after_help = format!("{}\n\n{}\n{EXIT_CODES}", compiler_flags::HELP, domains_help()))]
    Check(Check),
    /// Read a project, and write a commented sextant.toml with what it needs
    #[command(after_help = compiler_flags::HELP)]
    Init(Init),
    /// Analyze a program, and print the range of every global variable
    #[command(after_help = format!("{}\n\n{EXIT_CODES}", compiler_flags::HELP))]
    Ranges(Ranges),
    /// Search for the few ranges and settings that remove the most alarms, and write them as a patch
    #[command(after_help = compiler_flags::HELP)]
    Suggest(Suggest),
    /// Write a C file that reproduces an alarm's error under a sanitizer
    #[command(after_help = compiler_flags::HELP)]
    Witness(Witness),
    /// Serve an editor: run `check` with these arguments whenever a file is saved
    #[command(after_help = compiler_flags::HELP)]
    Lsp(Lsp),
    /// Run the analyses of a manifest, each in its own process, and sum them up
    #[command(after_help = format!("{MANIFEST}\n\nThe exit code is the greatest of the jobs'.\n{EXIT_CODES}"))]
    Batch(Batch),
    /// Sum up the shards of a batch
    #[command(after_help = format!("A missing shard makes the run incomplete.\n{EXIT_CODES}"))]
    Merge(Merge),
    /// Print a saved JSON report again, in any form
    #[command(after_help = EXIT_CODES)]
    Report(Saved),
    /// Compare two saved JSON reports
    #[command(after_help = "The exit code is 1 if an alarm is new or has become certain, and 3 if NEW is incomplete.")]
    Diff(Diff),
    /// Describe a kind of alarm, with its CWE and its clause of the C standard
    Explain {
        /// Such as `division-by-zero`. Without it, the kinds are listed
        kind: Option<String>,
    },
    /// Print the hierarchy of abstract domains that `check` would use with the same arguments
    Domains(Inputs),
    /// Print a commented configuration to start from
    Profile {
        /// Such as `default`. Without it, the profiles are listed
        name: Option<String>,
    },
    /// Print the JSON Schema of sextant.toml, for editors
    Schema,
    /// Print a script that completes commands in a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page, in roff
    Man,
    /// Print the program as the analysis sees it
    #[command(after_help = compiler_flags::HELP)]
    Ir(Ir),
    /// Print <sextant.h>, for builds with a normal compiler
    Header,
}

fn domains_help() -> String {
    let rows = DOMAINS.iter().map(|domain| {
        let state = match domain.switch {
            Switch::Always => "always on",
            Switch::On => "on",
            Switch::Off => "off",
            Switch::Auto => "on demand",
        };
        format!("  {:<20} {} [{state}]\n", domain.name, domain.description())
    });
    format!("Domains:\n{}", rows.collect::<String>())
}

/// The inner error is a text of clap's: the help, the version or a misuse.
pub fn parse(words: Vec<OsString>) -> Result<Result<Arguments, clap::Error>, Diagnostic> {
    let (words, flags) = separate_compiler_flags(words)?;
    let parsed = Arguments::command()
        .try_get_matches_from(words)
        .and_then(|matches| Ok((Arguments::from_arg_matches(&matches)?, matches)));
    let (mut arguments, matches) = match parsed {
        Ok(parsed) => parsed,
        Err(message) => return Ok(Err(message)),
    };
    match (&mut arguments.command, matches.subcommand()) {
        (
            Command::Check(Check { inputs, .. })
            | Command::Ir(Ir { inputs, .. })
            | Command::Init(Init { inputs, .. })
            | Command::Ranges(Ranges { inputs, .. })
            | Command::Suggest(Suggest { inputs, .. })
            | Command::Witness(Witness { inputs, .. })
            | Command::Lsp(Lsp { check: Check { inputs, .. }, .. })
            | Command::Domains(inputs),
            Some((_, matches)),
        ) => {
            inputs.order_overrides(matches);
            inputs.compiler_flags = flags;
        }
        _ if !flags.is_empty() => return Err(Diagnostic::error("this command takes no compiler flags")),
        _ => {}
    }
    Ok(Ok(arguments))
}

/// Clap cannot parse long flags with one dash, such as `-iquote` and `-std=c99`, so they are taken out beforehand.
/// It never accepts a separate value that starts with a dash, so none of its values is mistaken for one.
fn separate_compiler_flags(words: Vec<OsString>) -> Result<(Vec<OsString>, Vec<Flag>), Diagnostic> {
    let mut words = words.into_iter();
    let mut rest: Vec<_> = words.next().into_iter().collect();
    let mut flags = Vec::new();
    while let Some(word) = words.next() {
        if word == "--" {
            rest.push(word);
            break;
        }
        match Flag::parse(&word, &mut words)? {
            Some(flag) => flags.push(flag),
            None => rest.push(word),
        }
    }
    rest.extend(words);
    Ok((rest, flags))
}
