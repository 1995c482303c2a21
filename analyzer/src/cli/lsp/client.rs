//! What the server says to the editor.

use std::time::Duration;

use lsp_server::{Connection, Message, Notification, Request, Response};
use lsp_types::notification::{self, LogMessage, Progress, ShowMessage};
use lsp_types::request::{Request as _, WorkDoneProgressCreate};
use lsp_types::{
    ClientCapabilities, LogMessageParams, MessageType, ProgressParams, ProgressParamsValue, ProgressToken,
    ShowMessageParams, WorkDoneProgress, WorkDoneProgressCreateParams,
};

pub struct Client {
    connection: Connection,
    shows_progress: bool,
}

pub struct Gone;

impl Client {
    pub fn new(connection: Connection, capabilities: &ClientCapabilities) -> Client {
        let shows_progress = capabilities.window.as_ref().is_some_and(|own| own.work_done_progress == Some(true));
        Client { connection, shows_progress }
    }

    pub fn receive(&self, timeout: Duration) -> Result<Option<Message>, Gone> {
        match self.connection.receiver.recv_timeout(timeout) {
            Err(error) if error.is_disconnected() => Err(Gone),
            received => Ok(received.ok()),
        }
    }

    /// An editor that is gone is noticed by the next `receive`.
    fn send(&self, message: impl Into<Message>) {
        let _ = self.connection.sender.send(message.into());
    }

    pub fn respond(&self, response: Response) {
        self.send(response);
    }

    pub fn notify<N: notification::Notification>(&self, params: N::Params) {
        self.send(Notification::new(N::METHOD.into(), params));
    }

    pub fn show(&self, typ: MessageType, message: String) {
        self.notify::<ShowMessage>(ShowMessageParams { typ, message });
    }

    pub fn log(&self, message: String) {
        self.notify::<LogMessage>(LogMessageParams { typ: MessageType::INFO, message });
    }

    /// `run` numbers the analyses.
    pub fn progress(&self, run: i32, step: WorkDoneProgress) {
        let token = ProgressToken::Number(run);
        if !self.shows_progress {
            return;
        }
        if matches!(step, WorkDoneProgress::Begin(_)) {
            let params = WorkDoneProgressCreateParams { token: token.clone() };
            self.send(Request::new(run.into(), WorkDoneProgressCreate::METHOD.into(), params));
        }
        self.notify::<Progress>(ProgressParams { token, value: ProgressParamsValue::WorkDone(step) });
    }
}
