//! Text files as people save them.

use rpl_lang::limits::MAX_SOURCE_BYTES;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// How a kind of file marks its comments. In those, any legacy code page will do.
#[derive(Clone, Copy)]
pub(crate) struct Comments {
    pub sign: char,
    /// What starts a text or a name, in which the sign may stand without starting a comment.
    pub quotes: &'static str,
}

impl Comments {
    pub const PLAN: Comments = Comments {
        sign: '#',
        quotes: "\"",
    };
}

/// Reads a plan as people save them: UTF-8 or UTF-16, with or without a byte-order mark, or in a legacy code page where
/// it does not matter which.
///
/// # Errors
/// The reason why it cannot be read, without the file's name.
pub fn read_source(path: &Path) -> Result<String, String> {
    read_as(path, MAX_SOURCE_BYTES, Some(Comments::PLAN))
}

/// As [`read_source`], for a file whose comments are not known.
///
/// # Errors
/// As [`read_source`].
pub fn read_text(path: &Path) -> Result<String, String> {
    read_as(path, MAX_SOURCE_BYTES, None)
}

pub(crate) fn read_bytes(path: &Path, limit: usize) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let read =
        File::open(path).and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| plain_reason(&error))?;
    if bytes.len() > limit {
        return Err(format!(
            "it is larger than the limit of {} MiB",
            limit >> 20
        ));
    }
    Ok(bytes)
}

pub(crate) fn read_as(
    path: &Path,
    limit: usize,
    comments: Option<Comments>,
) -> Result<String, String> {
    let bytes = read_bytes(path, limit)?;
    match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            Err("it is UTF-32; save it as UTF-8".to_owned())
        }
        [0xff, 0xfe, ref rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, ref rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..=255, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0, 1..=255, ..] => utf16(&bytes, u16::from_be_bytes),
        _ if is_latin_1_xml(&bytes) => Ok(bytes.iter().copied().map(char::from).collect()),
        [0xef, 0xbb, 0xbf, ref rest @ ..] | ref rest => str::from_utf8(rest)
            .map(str::to_owned)
            .or_else(|_| legacy(rest, comments)),
    }
}

/// Whether this is XML that declares Latin-1, or Windows-1252 and has only characters that the two share.
fn is_latin_1_xml(bytes: &[u8]) -> bool {
    let Some(rest) = bytes.strip_prefix(b"<?xml") else {
        return false;
    };
    let declaration = rest.split(|&byte| byte == b'>').next().unwrap_or_default();
    let declaration = String::from_utf8_lossy(declaration).to_lowercase();
    let mut values = declaration.split(['"', '\'']);
    values.any(|value| ["iso-8859-1", "latin1", "windows-1252"].contains(&value))
        && str::from_utf8(bytes).is_err()
        && !bytes.iter().any(|byte| (0x80..0xa0).contains(byte))
}

pub(crate) fn plain_reason(error: &std::io::Error) -> String {
    let message = error.to_string();
    message
        .split(" (os error")
        .next()
        .unwrap_or(&message)
        .to_lowercase()
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks();
    let text = char::decode_utf16(pairs.iter().copied().map(unit))
        .collect::<Result<String, _>>()
        .ok();
    text.filter(|_| odd.is_empty())
        .ok_or_else(|| "it begins as UTF-16, but is damaged or not text".to_owned())
}

/// Outside comments, only the `°` and `µ` of a unit are taken, which all of Windows-1250 to 1258 agree on.
fn legacy(bytes: &[u8], comments: Option<Comments>) -> Result<String, String> {
    let (comment_sign, quotes) = comments.map(|it| (it.sign, it.quotes)).unzip();
    let mut text = String::new();
    for (number, line) in (1..).zip(bytes.split_inclusive(|&byte| byte == b'\n')) {
        let (mut in_comment, mut has_quote) = (false, false);
        for &byte in line {
            has_quote |= quotes.unwrap_or_default().contains(char::from(byte));
            // A sign after a quote may be part of a text, and a carriage return may end the line.
            in_comment =
                (in_comment || Some(byte.into()) == comment_sign && !has_quote) && byte != b'\r';
            let follows_number = || {
                text.strip_suffix(' ')
                    .unwrap_or(&text)
                    .ends_with(|last: char| last.is_ascii_digit())
            };
            let character = match byte {
                0..0x80 => byte.into(),
                0xb0 | 0xb5 if follows_number() => byte.into(),
                _ if in_comment => char::REPLACEMENT_CHARACTER,
                _ => return Err(not_utf8(bytes, number, byte)),
            };
            text.push(character);
        }
    }
    Ok(text)
}

/// Returns the error for a byte that cannot be read. If the file is partly UTF-8, it names the first byte that is not.
fn not_utf8(bytes: &[u8], mut line: usize, mut byte: u8) -> String {
    if let Some(first) = bytes
        .utf8_chunks()
        .next()
        .filter(|first| !first.valid().is_ascii())
    {
        (line, byte) = (first.valid().matches('\n').count() + 1, first.invalid()[0]);
    }
    format!(
        "line {line} is not UTF-8 (byte 0x{byte:02X}): it may be in a legacy code page such as Windows-1252; save it as UTF-8"
    )
}
