//! The server's loop: it answers the editor at once, while at most one analysis runs beside it.

use std::path::PathBuf;
use std::thread;
use std::time::Duration;

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{
    self, DidChangeTextDocument, DidCloseTextDocument, DidOpenTextDocument, DidSaveTextDocument, Exit,
    Notification as _, PublishDiagnostics, WorkDoneProgressCancel,
};
use lsp_types::request::{self, CodeActionRequest, HoverRequest, Request as _, Shutdown};
use lsp_types::{MessageType, ProgressToken, PublishDiagnosticsParams, Uri};

use super::client::Client;
use super::diagnostics::{self, ByFile};
use super::documents::{Documents, Results};
use super::runs::{self, Outcome, Run};
use super::watch::Watch;
use super::{actions, hover, places};
use crate::Analyzer;
use crate::cli::commands::Check;
use crate::cli::project::{self, DEFAULT_FILE, Project};

/// How often the server looks at a running analysis.
const LOOK: Duration = Duration::from_millis(50);

struct Server<'scope> {
    check: &'scope Check,
    client: Client,
    documents: Documents,
    results: Option<Results>,
    /// The files that have diagnostics in the editor, under the name that it was given.
    published: Vec<Uri>,
    watch: Watch,
    run: Option<Run<'scope>>,
    is_wanted: bool,
    /// Whether an edit has cancelled the last analysis, so that the saved files have no result.
    is_behind: bool,
    is_shut_down: bool,
}

/// Returns when the editor has left, and says whether it has asked for a shutdown before.
pub fn run(analyzer: &Analyzer, check: &Check, client: Client) -> bool {
    thread::scope(|scope| {
        let mut server = Server {
            check,
            client,
            documents: Documents::default(),
            results: None,
            published: Vec::new(),
            watch: Watch::new(),
            run: None,
            is_wanted: true,
            is_behind: false,
            is_shut_down: false,
        };
        let mut count = 0;
        loop {
            server.attend();
            if server.is_wanted && server.run.is_none() && !server.is_shut_down {
                (server.is_wanted, server.is_behind, count) = (false, false, count + 1);
                server.watch.add(server.configuration().into_iter().chain([places::real(DEFAULT_FILE)]));
                server.watch.look();
                server.run = Some(Run::start(scope, (analyzer, check), count, &server.client));
            }
            match server.client.receive(LOOK) {
                Ok(Some(Message::Request(request))) => server.answer(request),
                Ok(Some(Message::Notification(own))) if own.method != Exit::METHOD => server.take(&own),
                Ok(Some(Message::Response(_)) | None) => {}
                Ok(Some(Message::Notification(_))) | Err(_) => break,
            }
        }
        server.cancel("the editor has left");
        server.is_shut_down
    })
}

fn params<N: notification::Notification>(notification: &Notification) -> Option<N::Params> {
    (notification.method == N::METHOD).then(|| serde_json::from_value(notification.params.clone()).ok())?
}

fn reply<R: request::Request>(request: Request, answer: impl FnOnce(R::Params) -> R::Result) -> Response {
    match serde_json::from_value(request.params) {
        Ok(params) => Response::new_ok(request.id, answer(params)),
        Err(error) => Response::new_err(request.id, ErrorCode::InvalidParams as i32, format!("{}: {error}", R::METHOD)),
    }
}

impl Server<'_> {
    fn configuration(&self) -> Option<PathBuf> {
        project::config_file(&self.check.inputs).ok().flatten().map(places::real)
    }

    fn cancel(&mut self, reason: &str) {
        self.run.iter_mut().for_each(|run| run.cancel(reason));
    }

    fn restart(&mut self) {
        self.cancel("a file has changed");
        self.is_wanted = true;
    }

    /// Looks at the analysis and at the files.
    fn attend(&mut self) {
        if let Some(outcome) = self.run.take_if(|run| run.has_ended()).and_then(|run| run.finish(&self.client)) {
            self.present(outcome);
        }
        self.run.iter_mut().for_each(|run| run.show_progress(&self.client));
        if self.watch.is_due() && self.watch.look() {
            self.restart();
        }
    }

    fn present(&mut self, outcome: Outcome) {
        self.documents.forget_alignments();
        let by_file = match outcome {
            Ok(report) => {
                self.watch.add(report.evidence.inputs.iter().map(|input| places::real(&input.file)));
                let assumptions = report.assumptions.iter().map(|own| format!("\nassumed: {own}"));
                let notices = report.notices.iter().map(|own| format!("\nnote: {own}"));
                self.client.log([runs::verdict(&report)].into_iter().chain(assumptions).chain(notices).collect());
                if let Some(reason) = &report.incomplete {
                    self.client.show(MessageType::WARNING, format!("Sextant has proved nothing: {reason}"));
                }
                diagnostics::of_results(self.results.insert(Results::new(report)), &self.documents)
            }
            Err(failure) => {
                let (by_file, message) = diagnostics::of_failure(&failure, &self.documents);
                let project = Project::new(&self.check.inputs);
                let inputs = project.iter().flat_map(Project::input_files).map(places::real);
                self.watch.add(inputs.chain(by_file.keys().cloned()));
                // The place of an error may be in a file that nobody looks at, and silence would pass for a proof.
                self.client.show(MessageType::ERROR, format!("Sextant has no result: {message}"));
                self.results = None;
                by_file
            }
        };
        self.publish(by_file);
    }

    fn publish(&mut self, by_file: ByFile) {
        let send = |uri, all| self.client.notify::<PublishDiagnostics>(PublishDiagnosticsParams::new(uri, all, None));
        let uris = Vec::from_iter(by_file.keys().map(|path| self.documents.uri(path)));
        self.published.drain(..).filter(|uri| !uris.contains(uri)).for_each(|uri| send(uri, Vec::new()));
        uris.iter().zip(by_file.into_values()).for_each(|(uri, all)| send(uri.clone(), all));
        self.published = uris;
    }

    fn take(&mut self, notification: &Notification) {
        if let Some(opened) = params::<DidOpenTextDocument>(notification) {
            let uri = opened.text_document.uri;
            let is_other_name = |own: &Uri| *own != uri && places::path_of(own) == places::path_of(&uri);
            let is_renamed = self.published.iter().any(is_other_name);
            self.documents.set(uri, opened.text_document.text);
            if let Some(results) = self.results.as_ref().filter(|_| is_renamed) {
                self.publish(diagnostics::of_results(results, &self.documents));
            }
        } else if let Some(mut changed) = params::<DidChangeTextDocument>(notification) {
            let Some(whole) = changed.content_changes.pop() else { return };
            self.documents.set(changed.text_document.uri, whole.text);
            // Its alarms would come at lines that have moved.
            self.is_behind |= std::mem::take(&mut self.is_wanted) || self.run.is_some();
            self.cancel("a file is being edited");
        } else if params::<DidSaveTextDocument>(notification).is_some() {
            self.restart();
        } else if let Some(closed) = params::<DidCloseTextDocument>(notification) {
            self.documents.close(&closed.text_document.uri);
            self.is_wanted |= self.is_behind;
        } else if let Some(cancelled) = params::<WorkDoneProgressCancel>(notification)
            && self.run.as_ref().is_some_and(|run| cancelled.token == ProgressToken::Number(run.number))
        {
            self.cancel("the user has cancelled it");
        }
    }

    fn answer(&mut self, request: Request) {
        let (results, documents) = (self.results.as_ref(), &self.documents);
        let response = match &*request.method {
            _ if self.is_shut_down => {
                Response::new_err(request.id, ErrorCode::InvalidRequest as i32, "the server is shut down".into())
            }
            HoverRequest::METHOD => reply::<HoverRequest>(request, |asked| {
                hover::hover(&asked.text_document_position_params, results?, documents)
            }),
            CodeActionRequest::METHOD => reply::<CodeActionRequest>(request, |asked| {
                actions::actions(&asked, results?, documents, self.configuration().as_deref())
            }),
            Shutdown::METHOD => {
                self.is_shut_down = true;
                self.cancel("the editor has left");
                Response::new_ok(request.id, ())
            }
            other => Response::new_err(request.id, ErrorCode::MethodNotFound as i32, format!("no method `{other}`")),
        };
        self.client.respond(response);
    }
}
