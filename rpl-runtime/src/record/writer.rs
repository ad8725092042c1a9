//! Writing a recording, on a thread of its own so that a slow disk does not hold up the robot.

use super::message::{Body, Message, Sample};
use super::{METADATA, VERSION};
use crate::files::ensure_replaceable;
use mcap::records::{MessageHeader, Metadata};
use mcap::{McapResult, WriteOptions};
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, TrySendError, sync_channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// How long what has been recorded may stay in memory, and how much of it.
const FLUSH_AFTER: Duration = Duration::from_millis(250);
const FLUSH_BYTES: usize = 1 << 20;

/// How many instants may wait for the disk, and how long the plan waits for room before it gives the recording up.
const BACKLOG: usize = 4096;
const PATIENCE: Duration = Duration::from_secs(1);

/// How every recording starts: MCAP's magic, and a header record with no profile that names `rpl` as its writer.
const START: &[u8] = b"\x89MCAP0\r\n\x01\x0b\0\0\0\0\0\0\0\0\0\0\0\x03\0\0\0rpl";

/// Also true of a recording that was cut short inside its header.
fn starts_as_recording(file: &[u8]) -> bool {
    file.starts_with(START) || START.starts_with(file)
}

pub(crate) struct Writer {
    path: PathBuf,
    sender: Option<SyncSender<Vec<Message>>>,
    thread: JoinHandle<McapResult<()>>,
    too_slow: bool,
}

impl Writer {
    pub fn create(path: &Path) -> Result<Writer, String> {
        let failed = |reason: &dyn std::fmt::Display| {
            format!("cannot record to `{}`: {reason}", path.display())
        };
        // The ending proves nothing, since ROS bags have it too.
        ensure_replaceable(path, "a recording of a plan", &[], starts_as_recording)
            .map_err(|error| failed(&error))?;
        let file = File::create(path).map_err(|error| failed(&error))?;
        let (sender, receiver) = sync_channel(BACKLOG);
        let thread = std::thread::Builder::new()
            .name("rpl recording".to_owned())
            .spawn(move || write(file, &receiver));
        Ok(Writer {
            path: path.to_owned(),
            sender: Some(sender),
            thread: thread.map_err(|error| failed(&error))?,
            too_slow: false,
        })
    }

    /// Hands over the messages of whole instants. Returns false once the recording has failed.
    pub fn send(&mut self, mut messages: Vec<Message>) -> bool {
        let mut since = None;
        while let Some(sender) = &self.sender {
            match sender.try_send(messages) {
                Ok(()) => return true,
                Err(TrySendError::Full(back))
                    if since.get_or_insert_with(Instant::now).elapsed() < PATIENCE =>
                {
                    std::thread::sleep(Duration::from_millis(1));
                    messages = back;
                }
                Err(error) => {
                    self.sender = None;
                    self.too_slow = matches!(error, TrySendError::Full(_));
                    break;
                }
            }
        }
        false
    }

    pub fn finish(self) -> Result<(), String> {
        drop(self.sender);
        let reason = match self.thread.join() {
            Ok(Ok(())) if self.too_slow => "the disk did not keep up".to_owned(),
            Ok(Ok(())) => return Ok(()),
            Ok(Err(mcap::McapError::Io(error))) => error.to_string(),
            Ok(Err(error)) => error.to_string(),
            Err(_) => "its thread panicked".to_owned(),
        };
        Err(format!(
            "the recording `{}` is incomplete: {reason}",
            self.path.display()
        ))
    }
}

struct Log {
    writer: mcap::Writer<BufWriter<File>>,
    /// For each topic, its channel and the number of its next message.
    channels: BTreeMap<String, (u16, u32)>,
    time: u64,
    unflushed: usize,
}

impl Log {
    fn add(&mut self, Message { time, body }: Message) -> McapResult<()> {
        let topic = body.topic();
        let (channel_id, sequence) = match self.channels.get_mut(&*topic) {
            Some(known) => known,
            None => {
                let schema =
                    self.writer
                        .add_schema(&topic, "jsonschema", schema(&body).as_bytes())?;
                let channel = self
                    .writer
                    .add_channel(schema, &topic, "json", &BTreeMap::new())?;
                self.channels
                    .entry(topic.into_owned())
                    .or_insert((channel, 0))
            }
        };
        let header = MessageHeader {
            channel_id: *channel_id,
            sequence: *sequence,
            log_time: time,
            publish_time: time,
        };
        let data = serde_json::to_vec(&body).map_err(std::io::Error::from)?;
        *sequence = sequence.wrapping_add(1);
        self.time = time;
        self.unflushed += data.len();
        self.writer.write_to_known_channel(&header, &data)
    }

    fn flush(&mut self) -> McapResult<()> {
        if self.unflushed > 0 {
            self.add(Message {
                time: self.time,
                body: Body::Clock {},
            })?;
            self.unflushed = 0;
            self.writer.flush()?;
        }
        Ok(())
    }
}

/// Returns the JSON schema for the topic of a first message. Viewers offer to plot the fields that it names.
fn schema(first: &Body) -> &'static str {
    match first {
        Body::Fluent(Sample {
            number: Some(_), ..
        }) => r#"{"type":"object","properties":{"number":{"type":"number"}}}"#,
        _ => r#"{"type":"object"}"#,
    }
}

fn write(file: File, receiver: &Receiver<Vec<Message>>) -> McapResult<()> {
    let options = WriteOptions::new()
        .library("rpl")
        .chunk_size(None)
        .disable_seeking(true);
    let mut log = Log {
        writer: options.create(BufWriter::new(file))?,
        channels: BTreeMap::new(),
        time: 0,
        unflushed: 0,
    };
    let result = fill(&mut log, receiver);
    // Dropping the writer would try to finish the file again.
    let flushed = log.writer.into_inner().flush();
    result.and(flushed.map_err(Into::into))
}

fn fill(log: &mut Log, receiver: &Receiver<Vec<Message>>) -> McapResult<()> {
    let metadata = BTreeMap::from([("version".to_owned(), VERSION.to_string())]);
    log.writer.write_metadata(&Metadata {
        name: METADATA.to_owned(),
        metadata,
    })?;
    let mut due: Option<Instant> = None;
    loop {
        let received = match due {
            Some(due) => receiver.recv_timeout(due.saturating_duration_since(Instant::now())),
            None => receiver.recv().map_err(RecvTimeoutError::from),
        };
        match received {
            Ok(messages) => messages
                .into_iter()
                .try_for_each(|message| log.add(message))?,
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
        if *due.get_or_insert_with(|| Instant::now() + FLUSH_AFTER) <= Instant::now()
            || log.unflushed > FLUSH_BYTES
        {
            log.flush()?;
            due = None;
        }
    }
    log.flush()?;
    log.writer.finish().map(drop)
}
