//! Reading a recording, which may have been cut short.

use super::message::{Body, Message};
use super::{METADATA, VERSION};
use mcap::records::op;
use rpl_machine::Limits;
use std::collections::BTreeMap;
use std::path::Path;

/// A record is two levels of JSON, and a message has a few around its values.
const JSON_DEPTH: usize = 2 * Limits::VALUE_DEPTH + 16;

/// The messages of a recording, in order, up to its last flush.
pub struct Recording {
    /// There is at least one.
    pub messages: Vec<Message>,
    /// Why the file could not be read to its end, if it could not.
    pub damage: Option<String>,
}

impl Recording {
    /// Reads a file.
    ///
    /// # Errors
    /// Why there is nothing in it to read.
    pub fn open(path: &Path) -> Result<Recording, String> {
        let read = std::fs::read(path)
            .map_err(|error| error.to_string())
            .and_then(|bytes| Recording::read(&bytes));
        read.map_err(|reason| format!("cannot read `{}`: {reason}", path.display()))
    }

    /// Reads the bytes of a file.
    ///
    /// # Errors
    /// Why there is nothing in them to read.
    pub fn read(bytes: &[u8]) -> Result<Recording, String> {
        let bytes = bytes
            .strip_prefix(mcap::MAGIC)
            .ok_or("it is not an MCAP file")?;
        let (mut messages, mut version) = (Vec::new(), None);
        let damage = read_records(bytes, &mut messages, &mut version).err();
        match version.as_deref().map(str::parse::<u32>) {
            Some(Ok(1..=VERSION)) => {}
            Some(_) => {
                let version = version.unwrap_or_default();
                return Err(format!(
                    "it has format version {version}, and this `rpl` reads up to {VERSION}; upgrade it"
                ));
            }
            None => return Err(damage.unwrap_or("it is not a recording of a plan".to_owned())),
        }
        let whole = messages
            .iter()
            .rposition(|message| matches!(message.body, Body::Clock {}));
        messages.truncate(whole.ok_or("it ends before its first flush")? + 1);
        Ok(Recording { messages, damage })
    }
}

/// What is left of a record, or of a run of records.
///
/// The `mcap` crate's reader panics on some damaged lengths and allocates as much as others say, so the five kinds of
/// record that a recording needs are read here.
#[derive(Default)]
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn take(&mut self, length: u64) -> Result<&'a [u8], &'static str> {
        let split = usize::try_from(length)
            .ok()
            .and_then(|length| self.0.split_at_checked(length));
        let (taken, rest) = split.ok_or("it is damaged or cut short")?;
        self.0 = rest;
        Ok(taken)
    }

    /// A little-endian number of so many bytes.
    fn number(&mut self, bytes: u64) -> Result<u64, &'static str> {
        Ok(self
            .take(bytes)?
            .iter()
            .rfold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    /// Takes a length of so many bytes, and then a part of that length.
    fn part(&mut self, bytes: u64) -> Result<Fields<'a>, &'static str> {
        let length = self.number(bytes)?;
        self.take(length).map(Fields)
    }

    fn text(&mut self) -> Result<&'a str, &'static str> {
        str::from_utf8(self.part(4)?.0).map_err(|_| "it is damaged: a name is not UTF-8")
    }
}

fn read_records(
    file: &[u8],
    messages: &mut Vec<Message>,
    version: &mut Option<String>,
) -> Result<(), String> {
    let (mut topics, mut file, mut chunk) = (BTreeMap::new(), Fields(file), Fields::default());
    while !(chunk.0.is_empty() && file.0.is_empty()) {
        let records = if chunk.0.is_empty() {
            &mut file
        } else {
            &mut chunk
        };
        let (opcode, mut record) = (records.number(1)? as u8, records.part(8)?);
        match opcode {
            op::CHUNK => {
                let (_times_and_size, checksum) = (record.take(24)?, record.number(4)?);
                if !record.text()?.is_empty() {
                    return Err("it is compressed, which a recording never is".to_owned());
                }
                chunk = record.part(8)?;
                if ![0, crc32fast::hash(chunk.0).into()].contains(&checksum) {
                    return Err("it is damaged: a checksum is wrong".to_owned());
                }
            }
            op::FOOTER => break,
            op::METADATA if record.text()? == METADATA => {
                let mut entries = record.part(4)?;
                while !entries.0.is_empty() {
                    if let ("version", number) = (entries.text()?, entries.text()?) {
                        *version = Some(number.to_owned());
                    }
                }
            }
            op::CHANNEL => {
                let (channel, _schema) = (record.number(2)?, record.take(2)?);
                topics.insert(channel, record.text()?);
            }
            op::MESSAGE => {
                let topic = *topics
                    .get(&record.number(2)?)
                    .ok_or("a message has no channel")?;
                let (_sequence, time, _published) =
                    (record.take(4)?, record.number(8)?, record.take(8)?);
                messages.extend(parse(topic, record.0)?.map(|body| Message { time, body }));
            }
            _ => {}
        }
    }
    Ok(())
}

/// Reads a message, unless its topic is not ours.
fn parse(topic: &str, data: &[u8]) -> Result<Option<Body>, String> {
    let mut parser = serde_json::Deserializer::from_slice(data);
    // The parser's own limit on depth is below that of a plan's values.
    if is_shallow(data) {
        parser.disable_recursion_limit();
    }
    Body::read(topic, &mut parser)
        .map_err(|error| format!("a message on {topic} is damaged: {error}"))
}

/// Whether JSON text nests no deeper than a message can.
fn is_shallow(data: &[u8]) -> bool {
    let (mut depth, mut in_text, mut escaped) = (0usize, false, false);
    for &byte in data {
        match (byte, in_text) {
            _ if std::mem::take(&mut escaped) => {}
            (b'\\', true) => escaped = true,
            (b'"', _) => in_text = !in_text,
            (b'[' | b'{', false) if depth == JSON_DEPTH => return false,
            (b'[' | b'{', false) => depth += 1,
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    true
}
