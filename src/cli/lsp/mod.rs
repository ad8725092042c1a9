//! `rpl lsp`: a language server. It keeps the open texts and nothing else, and works each answer out afresh.

mod completion;
mod diagnostics;
mod documents;
mod names;
mod outline;
mod parameters;
mod positions;

use super::{Status, terminal};
use clap::Args;
use documents::Documents;
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{
    DidChangeTextDocument, DidCloseTextDocument, DidOpenTextDocument, Exit, Notification as _,
    PublishDiagnostics,
};
use lsp_types::request::{
    Completion, DocumentSymbolRequest, Formatting, GotoDefinition, HoverRequest, Request as _,
    Shutdown,
};
use lsp_types::{
    CompletionOptions, Diagnostic, DidChangeTextDocumentParams, DidCloseTextDocumentParams,
    DidOpenTextDocumentParams, DocumentSymbolParams, OneOf, PublishDiagnosticsParams,
    ServerCapabilities, TextDocumentPositionParams, TextDocumentSyncKind, TextDocumentSyncOptions,
    TextEdit, Uri,
};
use parameters::repaired;
use positions::Lines;
use serde_json::from_value;
use std::error::Error;

#[derive(Args)]
pub struct Lsp {
    /// Accepted because editors pass it; there is no other way to connect
    #[arg(long, hide = true)]
    stdio: bool,
}

impl Lsp {
    pub(super) fn execute(self) -> Status {
        let (connection, threads) = Connection::stdio();
        let served = serve(&connection);
        drop(connection);
        // The reader waits for a line unless the editor has said `exit` or has gone, so an error does not wait for it.
        match served.and_then(|status| Ok(threads.join().map(|()| status)?)) {
            Ok(status) => status,
            Err(error) => {
                terminal::complain(format_args!(
                    "the editor does not speak the Language Server Protocol: {error}"
                ));
                Status::Failed
            }
        }
    }
}

fn capabilities() -> ServerCapabilities {
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::FULL),
        save: Some(true.into()),
        ..TextDocumentSyncOptions::default()
    };
    let completion = CompletionOptions {
        trigger_characters: Some(vec![".".to_owned()]),
        ..CompletionOptions::default()
    };
    ServerCapabilities {
        text_document_sync: Some(sync.into()),
        hover_provider: Some(true.into()),
        definition_provider: Some(OneOf::Left(true)),
        completion_provider: Some(completion),
        document_symbol_provider: Some(OneOf::Left(true)),
        document_formatting_provider: Some(OneOf::Left(true)),
        ..ServerCapabilities::default()
    }
}

fn serve(connection: &Connection) -> Result<Status, Box<dyn Error>> {
    connection.initialize(serde_json::to_value(capabilities())?)?;
    let (mut documents, mut is_stale, mut is_shut_down) = (Documents::default(), false, false);
    let send = |message: Message| {
        connection
            .sender
            .send(message)
            .map_err(|_| "its end of the output is closed")
    };
    let publish = |uri: Uri, diagnostics: Vec<Diagnostic>| {
        let parameters = PublishDiagnosticsParams::new(uri, diagnostics, None);
        send(Notification::new(PublishDiagnostics::METHOD.to_owned(), parameters).into())
    };
    for message in &connection.receiver {
        match message {
            Message::Request(request) if request.method == Shutdown::METHOD => {
                is_shut_down = true;
                send(Response::new_ok(request.id, ()).into())?;
            }
            Message::Request(request) => send(respond(&documents, request).into())?,
            Message::Notification(Notification { method, params }) => {
                let params = repaired(params);
                match &*method {
                    Exit::METHOD => break,
                    DidOpenTextDocument::METHOD => {
                        if let Ok(DidOpenTextDocumentParams { text_document }) = from_value(params)
                        {
                            documents.open(text_document.uri, text_document.text);
                        }
                    }
                    DidChangeTextDocument::METHOD => {
                        if let Ok(DidChangeTextDocumentParams {
                            text_document,
                            mut content_changes,
                        }) = from_value(params)
                            && let Some(latest) = content_changes.pop()
                        {
                            documents.open(text_document.uri, latest.text);
                        }
                    }
                    DidCloseTextDocument::METHOD => {
                        if let Ok(DidCloseTextDocumentParams { text_document }) = from_value(params)
                        {
                            documents.close(&text_document.uri);
                            publish(text_document.uri, Vec::new())?;
                        }
                    }
                    _ => {}
                }
                is_stale |= method.contains("/did");
            }
            Message::Response(_) => {}
        }
        // While someone types faster than the check, only the last text is checked. A change may concern any importer.
        if connection.receiver.is_empty() && std::mem::take(&mut is_stale) {
            documents.all().try_for_each(|document| {
                publish(document.uri.clone(), diagnostics::of(&documents, document))
            })?;
        }
    }
    Ok(if is_shut_down {
        Status::Success
    } else {
        Status::Failed
    })
}

/// The answer is null if the parameters do not name an open document, or lack a position that is needed.
fn respond(documents: &Documents, Request { id, method, params }: Request) -> Response {
    let params = repaired(params);
    // Each request has the parameters of one of these two, and more that this server does not read.
    let document = from_value(params.clone())
        .ok()
        .and_then(|it: DocumentSymbolParams| documents.get(&it.text_document.uri));
    let position = from_value(params)
        .ok()
        .map(|it: TextDocumentPositionParams| it.position);
    let at = document
        .zip(position)
        .map(|(document, position)| (document, Lines::new(&document.text).offset(position)));
    match &*method {
        HoverRequest::METHOD => Response::new_ok(
            id,
            at.and_then(|(document, at)| names::hover(documents, document, at)),
        ),
        GotoDefinition::METHOD => Response::new_ok(
            id,
            at.and_then(|(document, at)| names::definition(documents, document, at)),
        ),
        Completion::METHOD => Response::new_ok(
            id,
            at.map(|(document, at)| completion::at(documents, document, at)),
        ),
        DocumentSymbolRequest::METHOD => {
            Response::new_ok(id, document.map(|document| outline::of(&document.text)))
        }
        Formatting::METHOD => {
            Response::new_ok(id, document.and_then(|document| formatting(&document.text)))
        }
        _ => Response::new_err(
            id,
            ErrorCode::MethodNotFound as i32,
            format!("`{method}` is not offered"),
        ),
    }
}

fn formatting(text: &str) -> Option<Vec<TextEdit>> {
    let formatted = rpl_lang::syntax::format(text).ok()?;
    if formatted == text {
        return Some(Vec::new());
    }
    Some(vec![TextEdit::new(
        Lines::new(text).range(0..text.len()),
        formatted,
    )])
}
