//! Reading a message's parameters. `lsp-types` is stricter than some editors, so their known slips are repaired first.

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use serde_json::Value as Json;

/// What a URI must not contain unescaped, besides all that is not ASCII.
const ILLEGAL: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'[')
    .add(b']')
    .add(b'\\')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

/// Escapes the document's URI, and fills in the required fields that this server never reads.
pub fn repaired(mut parameters: Json) -> Json {
    if let Some(Json::Object(document)) = parameters.get_mut("textDocument") {
        document.entry("languageId").or_insert("rpl".into());
        document.insert("version".to_owned(), 0.into());
        if let Some(Json::String(uri)) = document.get_mut("uri")
            && uri.parse::<lsp_types::Uri>().is_err()
        {
            *uri = escaped(uri);
        }
    }
    parameters
}

fn escaped(uri: &str) -> String {
    let mut pieces = uri
        .split('%')
        .map(|piece| utf8_percent_encode(piece, ILLEGAL).to_string());
    let start = pieces.next().unwrap_or_default();
    pieces.fold(start, |uri, piece| {
        // A `%` without two hexadecimal digits after it stands for itself.
        let is_escape = piece.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
        uri + if is_escape { "%" } else { "%25" } + &piece
    })
}
