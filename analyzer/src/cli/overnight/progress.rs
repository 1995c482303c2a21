//! Progress on standard error: a bar for a terminal, or plain lines for a log.

use std::io::{self, IsTerminal};
use std::time::Duration;

use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use sextant_report::text::escape;

use crate::analysis::monitor::{Pass, Status};
use crate::cli::terminal;

/// A run that is over sooner shows no bar.
const BAR_DELAY: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Style {
    Auto,
    Lines,
    Off,
}

pub enum Progress {
    Off,
    /// It fills as a pass does the work of the pass before.
    Bar(ProgressBar),
    Lines {
        period: Duration,
        next: Duration,
    },
}

impl Progress {
    pub fn new(style: Style) -> Progress {
        let has_screen = io::stderr().is_terminal() && std::env::var_os("TERM").is_some_and(|name| name != "dumb");
        match style {
            Style::Off => Progress::Off,
            Style::Auto if has_screen => {
                let look = ProgressStyle::with_template("[{bar:12}] {prefix}\n{wide_msg}").expect("it is a template");
                let bar = ProgressBar::new(100).with_style(look.progress_chars("=> "));
                Progress::Bar(bar.with_finish(ProgressFinish::AndClear))
            }
            Style::Auto => Progress::Lines { period: Duration::from_secs(30), next: Duration::from_secs(30) },
            Style::Lines => Progress::Lines { period: Duration::from_secs(1), next: Duration::ZERO },
        }
    }

    pub fn show(&mut self, status: &Status, work: u64, time: Duration, megabytes: u64) {
        let cost = || format!("{} {megabytes} MB", clock(time));
        match self {
            Progress::Bar(bar) if time >= BAR_DELAY => {
                bar.set_prefix(cost());
                bar.set_message(describe(status));
                bar.set_position(status.pass.as_ref().map_or(0, |pass| percent(pass, work)));
            }
            Progress::Lines { period, next } if time >= *next => {
                *next = time + *period;
                terminal::print_error(&format!("[{}] {}", cost(), describe(status)));
            }
            _ => {}
        }
    }
}

fn clock(time: Duration) -> String {
    let seconds = time.as_secs();
    format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

fn percent(pass: &Pass, work: u64) -> u64 {
    (work.saturating_sub(pass.start) * 100).checked_div(pass.expected).map_or(0, |share| share.min(99))
}

pub fn describe(status: &Status) -> String {
    let mut text = status.phase.name().to_owned();
    if let Some(Pass { subject, number, is_checking, unstable: (count, names), .. }) = &status.pass {
        text += &format!(" {subject}, pass {number}");
        if *is_checking {
            text += ", which makes the checks";
        } else if *count > 0 {
            text +=
                &format!(", {count} unstable: {}{}", names.join(", "), if *count > names.len() { ", ..." } else { "" });
        }
    }
    text.extend(status.round.map(|round| format!(" (round {round} of the interrupts)")));
    escape(&text).into_owned()
}
