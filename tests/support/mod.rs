//! What the tests of the command and of the library share.
#![allow(dead_code, reason = "each test binary uses a part")]

use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// Only a test that is about to fail waits this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// Polls until `ready`, and fails with `what` if that never comes.
pub fn eventually(what: impl Fn() -> String, mut ready: impl FnMut() -> bool) {
    let start = Instant::now();
    while !ready() {
        assert!(start.elapsed() < PATIENCE, "gave up on {}", what());
        std::thread::sleep(ms(10));
    }
}

/// Lines that closures add to.
#[derive(Clone, Default)]
pub struct Log(Arc<Mutex<Vec<String>>>);

impl Log {
    pub fn add(&self, line: impl ToString) {
        self.0.lock().unwrap().push(line.to_string());
    }

    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }

    /// A host that prints to this log.
    pub fn host(&self) -> rpl::Host {
        let (mut host, log) = (rpl::host(), self.clone());
        host.on_print(move |line| log.add(line));
        host
    }
}

/// A folder of its own, in which the command runs.
pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn with(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        files
            .iter()
            .for_each(|(name, text)| folder.write(name, text));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    /// The arguments are separated by spaces.
    pub fn start(&self, arguments: &str) -> Process {
        let mut command = Command::new(env!("CARGO_BIN_EXE_rpl"));
        command
            .args(arguments.split_whitespace())
            .current_dir(&self.0);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (input, out, err) = (
            child.stdin.take(),
            lines_of(child.stdout.take()),
            lines_of(child.stderr.take()),
        );
        Process {
            child,
            input,
            out,
            err,
        }
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.start(arguments).finish()
    }

    pub fn pipe(&self, arguments: &str, input: &str) -> Ran {
        let mut process = self.start(arguments);
        process.send(input);
        process.finish()
    }
}

fn lines_of(stream: Option<impl std::io::Read + Send + 'static>) -> Receiver<String> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        BufReader::new(stream.unwrap())
            .lines()
            .try_for_each(|line| sender.send(line.unwrap()))
    });
    receiver
}

pub fn signal(child: &Child, name: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{name} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
}

/// Waits until a further signal is a request of its own. The process must have answered the last one.
pub fn pause_between_requests() {
    std::thread::sleep(2 * rpl_runtime::drive::Interrupts::TOGETHER);
}

pub struct Process {
    child: Child,
    input: Option<ChildStdin>,
    out: Receiver<String>,
    err: Receiver<String>,
}

impl Process {
    pub fn send(&mut self, line: impl AsRef<[u8]>) {
        self.input
            .as_mut()
            .unwrap()
            .write_all(&[line.as_ref(), b"\n"].concat())
            .unwrap();
    }

    pub fn line(&mut self) -> String {
        self.out.recv_timeout(PATIENCE).unwrap_or_else(|_| {
            panic!("no line; errors: {:?}", Vec::from_iter(self.err.try_iter()))
        })
    }

    /// Reads standard error up to a line that contains `text`.
    pub fn await_error(&mut self, text: &str) {
        while !self.err.recv_timeout(PATIENCE).expect(text).contains(text) {}
    }

    pub fn signal(&self, name: &str) {
        signal(&self.child, name);
    }

    /// SIGINT and SIGTERM arrive at once however busy the machine is, because the process is stopped meanwhile.
    pub fn two_signals_together(&self) {
        ["STOP", "INT", "TERM", "CONT"]
            .iter()
            .for_each(|name| self.signal(name));
    }

    /// Closes its input, and gives what has not been read yet.
    pub fn finish(mut self) -> Ran {
        self.input = None;
        self.wait()
    }

    /// The status is -1 if a signal ended it.
    pub fn wait(&mut self) -> Ran {
        eventually(
            || "the end of the command".to_owned(),
            || self.child.try_wait().unwrap().is_some(),
        );
        let rest = |lines: &Receiver<String>| lines.iter().map(|line| line + "\n").collect();
        Ran {
            status: self.child.wait().unwrap().code().unwrap_or(-1),
            out: rest(&self.out),
            err: rest(&self.err),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Ran {
    #[track_caller]
    pub fn gives(&self, status: i32, out: &str) -> &Ran {
        assert_eq!(
            (self.status, self.out.as_str()),
            (status, out),
            "{}",
            self.err
        );
        self
    }

    #[track_caller]
    pub fn says(&self, text: &str) -> &Ran {
        assert!(self.err.contains(text), "`{text}` is not in:\n{}", self.err);
        self
    }
}
