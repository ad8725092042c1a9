//! Text files as people save them.

use rpl_lang::limits::MAX_SOURCE_BYTES;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Reads a source file as people save them: UTF-8 or UTF-16, with or without a byte-order mark, or a legacy code
/// page where it does not matter which.
///
/// # Errors
/// The reason why it cannot be read, without the file's name.
#[doc(hidden)]
pub fn read_text(path: &Path) -> Result<String, String> {
    read_long_text(path, MAX_SOURCE_BYTES)
}

/// As [`read_text`], with another limit on the file's bytes.
///
/// # Errors
/// As [`read_text`].
pub fn read_long_text(path: &Path, limit: usize) -> Result<String, String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| plain_reason(&error))?;
    if bytes.len() > limit {
        return Err(format!("it is larger than the limit of {} MiB", limit >> 20));
    }
    match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Err("it is UTF-32; save it as UTF-8".to_owned()),
        [0xff, 0xfe, ref rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, ref rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..=255, 0, ..] => utf16(&bytes, u16::from_le_bytes),
        [0, 1..=255, ..] => utf16(&bytes, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, ref rest @ ..] | ref rest => {
            str::from_utf8(rest).map(str::to_owned).or_else(|_| legacy(rest, comment_sign(path)))
        }
    }
}

pub(super) fn plain_reason(error: &std::io::Error) -> String {
    let message = error.to_string();
    message.split(" (os error").next().unwrap_or(&message).to_lowercase()
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, odd) = bytes.as_chunks();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>().ok();
    text.filter(|_| odd.is_empty())
        .ok_or_else(|| "it begins as UTF-16, but is damaged or not text".to_owned())
}

/// What starts a comment, and what starts a text or name in which that sign may stand.
fn comment_sign(path: &Path) -> Option<(u8, &'static [u8])> {
    match path.extension()?.to_str()? {
        "rpl" => Some((b'#', b"\"")),
        "rdl" | "nt" => Some((b'#', b"\"<")),
        "kb" => Some((b'%', b"\"'")),
        "dpl" | "d" => Some((b'%', b"\"")),
        _ => None,
    }
}

/// Outside comments, only the `°` and `µ` of a unit are taken, which all of Windows-1250 to 1258 agree on.
fn legacy(bytes: &[u8], comment: Option<(u8, &[u8])>) -> Result<String, String> {
    let (comment_sign, quotes) = comment.unzip();
    let mut text = String::new();
    for (number, line) in (1..).zip(bytes.split_inclusive(|&byte| byte == b'\n')) {
        let (mut in_comment, mut has_quote) = (false, false);
        for &byte in line {
            has_quote |= quotes.unwrap_or_default().contains(&byte);
            // A sign after a quote may be part of a text, and a carriage return may end the line.
            in_comment = (in_comment || Some(byte) == comment_sign && !has_quote) && byte != b'\r';
            let follows_number =
                || text.strip_suffix(' ').unwrap_or(&text).ends_with(|last: char| last.is_ascii_digit());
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

/// A file that is partly UTF-8 is blamed for its first byte that is not.
fn not_utf8(bytes: &[u8], mut line: usize, mut byte: u8) -> String {
    if let Some(first) = bytes.utf8_chunks().next().filter(|first| !first.valid().is_ascii()) {
        (line, byte) = (first.valid().matches('\n').count() + 1, first.invalid()[0]);
    }
    format!(
        "line {line} is not UTF-8 (byte 0x{byte:02X}): it may be in a legacy code page such as Windows-1252; save it as UTF-8"
    )
}
