//! `sextant lsp`: a language server that runs the session of `sextant check` on the saved files.

mod actions;
mod client;
mod diagnostics;
mod documents;
mod hover;
mod places;
mod runs;
mod server;
mod watch;

use clap::Args;
use lsp_server::Connection;
use lsp_types::{
    CodeActionProviderCapability, HoverProviderCapability, InitializeParams, InitializeResult, ServerCapabilities,
    ServerInfo, TextDocumentSyncKind, TextDocumentSyncOptions,
};
use sextant_report::text::Diagnostic;

use super::commands::Check;
use super::{Exit, Failure};
use crate::Analyzer;
use client::Client;

#[derive(Args)]
pub struct Lsp {
    #[command(flatten)]
    pub check: Check,
    /// Changes nothing: some editors pass it to every server
    #[arg(long, hide = true)]
    stdio: bool,
}

pub fn serve(analyzer: &Analyzer, mut arguments: Lsp) -> Result<Exit, Failure> {
    if let Some(flag) = arguments.check.delivery.writing_flag() {
        let refusal =
            Diagnostic::error(format!("`sextant lsp` takes no `{flag}`, which would write a file at each save"));
        return Err(refusal.help(format!("run `sextant check {flag} FILE` when you mean to")).into());
    }
    let broken = |error: &dyn std::error::Error| {
        Diagnostic::error(format!("standard input does not speak the Language Server Protocol: {error}"))
            .help("an editor starts this command; `sextant check` is the one to type")
    };
    let (connection, threads) = Connection::stdio();
    let (id, start) = connection.initialize_start().map_err(|error| broken(&error))?;
    let start: InitializeParams = serde_json::from_value(start).map_err(|error| broken(&error))?;
    let version = Some(env!("CARGO_PKG_VERSION").into());
    let answer = InitializeResult {
        capabilities: capabilities(),
        server_info: Some(ServerInfo { name: "sextant".into(), version }),
    };
    connection.initialize_finish(id, serde_json::json!(answer)).map_err(|error| broken(&error))?;
    enter_workspace(&start)?;
    arguments.check.details = true;
    let was_shut_down = server::run(analyzer, &arguments.check, Client::new(connection, &start.capabilities));
    threads.join().map_err(|error| broken(&error))?;
    // The protocol asks for 1 if the editor has left without a word.
    Ok(if was_shut_down { Exit::Success } else { Exit::Alarms })
}

fn capabilities() -> ServerCapabilities {
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::FULL),
        save: Some(true.into()),
        ..Default::default()
    };
    ServerCapabilities {
        text_document_sync: Some(sync.into()),
        hover_provider: Some(HoverProviderCapability::Simple(true)),
        code_action_provider: Some(CodeActionProviderCapability::Simple(true)),
        ..Default::default()
    }
}

/// Editors start a server in any folder, and the arguments are those of a command that is typed at the workspace's root.
fn enter_workspace(start: &InitializeParams) -> Result<(), Diagnostic> {
    #[expect(deprecated, reason = "a client with one folder may send nothing else")]
    let root = start.workspace_folders.iter().flatten().map(|own| &own.uri).chain(&start.root_uri).next();
    let Some(root) = root.and_then(places::path_of) else { return Ok(()) };
    std::env::set_current_dir(&root)
        .map_err(|error| Diagnostic::error(format!("cannot enter the workspace `{}`: {error}", root.display())))
}
