//! Reading a recording, which may have been cut short.

use super::{METADATA, VERSION, topic};
use crate::limits::Limits;
use mcap::records::{Record, op};
use serde_json::Value as Json;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;

/// A record is two levels of JSON, and a message has a few around its values.
const JSON_DEPTH: usize = 2 * Limits::VALUE_DEPTH + 16;

/// One message of a recording.
#[derive(Clone, Debug)]
pub struct Message {
    /// One of [`topic`].
    pub topic: String,
    /// The plan's time in nanoseconds.
    pub time: u64,
    /// What it says.
    pub json: Json,
}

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
        let read =
            std::fs::read(path).map_err(|error| error.to_string()).and_then(|bytes| Recording::read(&bytes));
        read.map_err(|reason| format!("cannot read `{}`: {reason}", path.display()))
    }

    /// Reads the bytes of a file.
    ///
    /// # Errors
    /// Why there is nothing in them to read.
    pub fn read(bytes: &[u8]) -> Result<Recording, String> {
        let bytes = bytes.strip_prefix(mcap::MAGIC).ok_or("it is not an MCAP file")?;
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
        let whole = messages.iter().rposition(|message| message.topic == topic::CLOCK);
        messages.truncate(whole.ok_or("it ends before its first flush")? + 1);
        Ok(Recording { messages, damage })
    }
}

/// Takes one record off the front. The `mcap` crate panics on damaged lengths in its own readers and in attachments,
/// so it only parses the kinds that are needed.
fn take_record<'a>(bytes: &mut &'a [u8]) -> Result<Record<'a>, String> {
    let frame = || {
        let (&opcode, rest) = bytes.split_first()?;
        let (length, rest) = rest.split_first_chunk()?;
        Some((opcode, rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?))
    };
    let (opcode, (body, rest)) = frame().ok_or("it is damaged or cut short")?;
    *bytes = rest;
    if ![op::CHUNK, op::METADATA, op::CHANNEL, op::MESSAGE, op::FOOTER].contains(&opcode) {
        return Ok(Record::Unknown { opcode, data: body.into() });
    }
    mcap::parse_record(opcode, body).map_err(|error| format!("it is damaged: {error}"))
}

fn read_records(
    mut file: &[u8],
    messages: &mut Vec<Message>,
    version: &mut Option<String>,
) -> Result<(), String> {
    let (mut topics, mut chunk) = (BTreeMap::new(), &[][..]);
    while !(chunk.is_empty() && file.is_empty()) {
        match take_record(if chunk.is_empty() { &mut file } else { &mut chunk })? {
            Record::Chunk { header, .. } if !header.compression.is_empty() => {
                return Err("it is compressed, which a recording never is".to_owned());
            }
            Record::Chunk { header, data: Cow::Borrowed(data) } => {
                if ![0, crc32fast::hash(data)].contains(&header.uncompressed_crc) {
                    return Err("it is damaged: a checksum is wrong".to_owned());
                }
                chunk = data;
            }
            Record::Footer(_) => break,
            Record::Metadata(mut record) if record.name == METADATA => {
                *version = record.metadata.remove("version")
            }
            Record::Channel(channel) => drop(topics.insert(channel.id, channel.topic)),
            Record::Message { header, data } => {
                let topic = topics.get(&header.channel_id).ok_or("a message has no channel")?;
                if topic.starts_with("/rpl/") || topic.starts_with(topic::FLUENT) {
                    let json = parse(&data).ok_or_else(|| format!("a message on {topic} is not JSON"))?;
                    messages.push(Message { topic: topic.clone(), time: header.log_time, json });
                }
            }
            _ => {}
        }
    }
    Ok(())
}

/// The parser's own limit on depth is below that of a plan's values.
fn parse(data: &[u8]) -> Option<Json> {
    let (mut depth, mut in_text, mut escaped) = (0usize, false, false);
    for &byte in data {
        match (byte, in_text) {
            _ if std::mem::take(&mut escaped) => {}
            (b'\\', true) => escaped = true,
            (b'"', _) => in_text = !in_text,
            (b'[' | b'{', false) if depth == JSON_DEPTH => return None,
            (b'[' | b'{', false) => depth += 1,
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    let mut parser = serde_json::Deserializer::from_slice(data);
    parser.disable_recursion_limit();
    parser.into_iter().next()?.ok()
}
