//! One analysis on a thread of its own, with its progress in the editor.

use std::sync::Arc;
use std::thread::{Scope, ScopedJoinHandle};

use lsp_types::{WorkDoneProgress, WorkDoneProgressBegin, WorkDoneProgressEnd, WorkDoneProgressReport};
use sextant_report::{Report, Verdict};

use super::client::Client;
use crate::Analyzer;
use crate::analysis::monitor::Monitor;
use crate::cli::commands::{Check, check_and_deliver};
use crate::cli::{Failure, overnight, threads};

pub type Outcome = Result<Report, Failure>;

pub struct Run<'scope> {
    pub number: i32,
    monitor: Arc<Monitor>,
    thread: ScopedJoinHandle<'scope, Outcome>,
    is_cancelled: bool,
    /// What the editor shows of it.
    shown: String,
}

impl<'scope> Run<'scope> {
    pub fn start(
        scope: &'scope Scope<'scope, '_>,
        (analyzer, check): (&'scope Analyzer, &'scope Check),
        number: i32,
        client: &Client,
    ) -> Run<'scope> {
        let begin = WorkDoneProgressBegin { title: "Sextant".into(), cancellable: Some(true), ..Default::default() };
        client.progress(number, WorkDoneProgress::Begin(begin));
        let monitor = check.monitor();
        let own = monitor.clone();
        let thread = scope.spawn(move || threads::catch(|| Ok(check_and_deliver(analyzer, check, own, false)?.0)));
        Run { number, monitor, thread, is_cancelled: false, shown: String::new() }
    }

    pub fn cancel(&mut self, reason: &str) {
        self.is_cancelled = true;
        self.monitor.stop.get_or_init(|| reason.into());
    }

    pub fn has_ended(&self) -> bool {
        self.thread.is_finished()
    }

    pub fn show_progress(&mut self, client: &Client) {
        let message = overnight::describe(&self.monitor.status());
        if message != self.shown {
            let report = WorkDoneProgressReport { message: Some(message.clone()), ..Default::default() };
            client.progress(self.number, WorkDoneProgress::Report(report));
            self.shown = message;
        }
    }

    /// Waits for it. One that was cancelled has no outcome.
    pub fn finish(self, client: &Client) -> Option<Outcome> {
        let outcome = self.thread.join().ok().filter(|_| !self.is_cancelled);
        let message = match &outcome {
            None => "cancelled".into(),
            Some(Err(_)) => "no result".into(),
            Some(Ok(report)) => verdict(report),
        };
        client.progress(self.number, WorkDoneProgress::End(WorkDoneProgressEnd { message: Some(message) }));
        outcome
    }
}

pub fn verdict(report: &Report) -> String {
    let (all, new) = (report.alarms.len(), report.new_alarms().count());
    match report.verdict {
        Verdict::Proved => "proved".into(),
        Verdict::Incomplete => "incomplete: nothing is proved".into(),
        Verdict::Alarms if all == new => format!("alarms: {all}"),
        Verdict::Alarms => format!("alarms: {all}, of which accepted: {}", all - new),
    }
}
