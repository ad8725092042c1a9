//! `rpl lsp`: a language server. It keeps the open texts and nothing else, and works each answer out afresh.

mod completion;
mod diagnostics;
mod documents;
mod names;
mod outline;
mod positions;

use super::{Status, terminal};
use clap::Args;
use documents::Documents;
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use positions::Lines;
use serde_json::{Value as Json, json};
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

fn serve(connection: &Connection) -> Result<Status, Box<dyn Error>> {
    connection.initialize(json!({
        "textDocumentSync": {"openClose": true, "change": 1, "save": true},
        "hoverProvider": true,
        "definitionProvider": true,
        "completionProvider": {"triggerCharacters": ["."]},
        "documentSymbolProvider": true,
        "documentFormattingProvider": true,
    }))?;
    let (mut documents, mut is_stale, mut is_shut_down) = (Documents::default(), false, false);
    let send =
        |message: Message| connection.sender.send(message).map_err(|_| "its end of the output is closed");
    let publish = |uri: &str, diagnostics: Json| {
        let parameters = json!({"uri": uri, "diagnostics": diagnostics});
        send(Notification::new("textDocument/publishDiagnostics".to_owned(), parameters).into())
    };
    for message in &connection.receiver {
        match message {
            Message::Request(request) if request.method == "shutdown" => {
                is_shut_down = true;
                send(Response::new_ok(request.id, ()).into())?;
            }
            Message::Request(request) => send(respond(&documents, request).into())?,
            Message::Notification(Notification { method, params }) => {
                let uri = params["textDocument"]["uri"].as_str().unwrap_or_default();
                let latest = params["contentChanges"].as_array().and_then(|changes| changes.last());
                match (&*method, latest.unwrap_or(&params["textDocument"])["text"].as_str()) {
                    ("exit", _) => break,
                    ("textDocument/didOpen" | "textDocument/didChange", Some(text)) => {
                        documents.open(uri, text)
                    }
                    ("textDocument/didClose", _) => {
                        documents.close(uri);
                        publish(uri, json!([]))?;
                    }
                    _ => {}
                }
                is_stale |= method.contains("/did");
            }
            Message::Response(_) => {}
        }
        // While someone types faster than the check, only the last text is checked. A change may concern any importer.
        if connection.receiver.is_empty() && std::mem::take(&mut is_stale) {
            documents
                .all()
                .try_for_each(|document| publish(&document.uri, diagnostics::of(&documents, document)))?;
        }
    }
    Ok(if is_shut_down { Status::Success } else { Status::Failed })
}

fn respond(documents: &Documents, Request { id, method, params }: Request) -> Response {
    let document = params["textDocument"]["uri"].as_str().and_then(|uri| documents.get(uri));
    let at = document
        .and_then(|document| Some((document, Lines::new(&document.text).offset(&params["position"])?)));
    let answer = match &*method {
        "textDocument/hover" => at.and_then(|(document, at)| names::hover(documents, document, at)),
        "textDocument/definition" => at.and_then(|(document, at)| names::definition(documents, document, at)),
        "textDocument/completion" => at.map(|(document, at)| completion::at(documents, document, at)),
        "textDocument/documentSymbol" => document.map(|document| outline::of(&document.text)),
        "textDocument/formatting" => document.and_then(|document| formatting(&document.text)),
        _ => {
            return Response::new_err(
                id,
                ErrorCode::MethodNotFound as i32,
                format!("`{method}` is not offered"),
            );
        }
    };
    Response::new_ok(id, answer)
}

fn formatting(text: &str) -> Option<Json> {
    let formatted = rpl_lang::syntax::format(text).ok()?;
    let edit = json!({"range": Lines::new(text).range(0..text.len()), "newText": formatted});
    Some(if formatted == text { json!([]) } else { json!([edit]) })
}
