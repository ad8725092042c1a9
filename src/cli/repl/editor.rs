//! Reading entries on a thread of their own: with line editing at a terminal, and plainly from a pipe.

use super::Message;
use super::commands::COMMANDS;
use super::output::Output;
use crate::cli::terminal;
use rpl_lang::syntax::{Class, highlight, is_incomplete};
use rustyline::completion::Completer;
use rustyline::error::ReadlineError;
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::history::FileHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{CompletionType, Config, Context};
use smol::channel::Sender;
use std::borrow::Cow;
use std::io::{BufRead, IsTerminal};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError, mpsc};

const HISTORY_ENTRIES: usize = 2000;

/// The words that continue the entry before them if they open a line.
const CONTINUATIONS: [&str; 7] = [
    "else",
    "do",
    "catch",
    "finally",
    "on-suspend",
    "on-resume",
    "model",
];

#[cfg(unix)]
const END_BRACKETED_PASTE: &str = "\x1b[?2004l";

type Names = Arc<Mutex<Vec<String>>>;

pub struct Editor {
    requests: mpsc::Sender<()>,
    asked: bool,
    interactive: bool,
    names: Names,
    #[cfg(unix)]
    modes: Option<nix::sys::termios::Termios>,
}

/// A signal may end the REPL while its other thread has the terminal in raw mode.
#[cfg(unix)]
impl Drop for Editor {
    fn drop(&mut self) {
        if let Some(modes) = self
            .modes
            .as_ref()
            .filter(|_| self.interactive && self.asked)
        {
            let _ = nix::sys::termios::tcsetattr(
                std::io::stdin(),
                nix::sys::termios::SetArg::TCSANOW,
                modes,
            );
            terminal::say(END_BRACKETED_PASTE);
        }
    }
}

impl Editor {
    pub fn start(sender: Sender<Message>, output: &Output) -> Editor {
        let (requests, requested) = mpsc::channel();
        let names = Names::default();
        let is_terminal = std::io::stdin().is_terminal() && std::io::stdout().is_terminal();
        let mut editor = is_terminal.then(|| line_editor(&names, output)).flatten();
        let (interactive, output) = (editor.is_some(), output.clone());
        std::thread::spawn(move || {
            for () in requested {
                let entry = match &mut editor {
                    Some(editor) => read_at_terminal(editor, &output),
                    None => read_from_pipe(),
                };
                let _ = sender.try_send(entry.map_or(Message::EndOfInput, Message::Entry));
            }
        });
        Editor {
            requests,
            asked: false,
            interactive,
            names,
            #[cfg(unix)]
            modes: nix::sys::termios::tcgetattr(std::io::stdin()).ok(),
        }
    }

    pub fn is_interactive(&self) -> bool {
        self.interactive
    }

    /// Has the next entry read, unless that is under way.
    pub fn ask(&mut self) {
        if !std::mem::replace(&mut self.asked, true) {
            let _ = self.requests.send(());
        }
    }

    pub fn answered(&mut self) {
        self.asked = false;
    }

    pub fn offer(&self, names: Vec<String>) {
        *self.names.lock().unwrap_or_else(PoisonError::into_inner) = names;
    }
}

/// Cuts pasted text into entries at its commands. The RPL between them is one entry.
pub fn entries(text: &str) -> Vec<String> {
    let mut entries: Vec<String> = Vec::new();
    for line in text.lines() {
        match entries.last_mut() {
            Some(last) if needs_more(last) || !is_command(last) && !is_command(line) => {
                *last += &format!("\n{line}")
            }
            _ => entries.push(line.to_owned()),
        }
    }
    entries.retain(|entry| !entry.trim().is_empty());
    entries
}

fn is_command(entry: &str) -> bool {
    entry
        .split_whitespace()
        .next()
        .is_some_and(|word| COMMANDS.iter().any(|(name, ..)| *name == word))
}

fn needs_more(entry: &str) -> bool {
    match entry.trim_start().strip_prefix(":start") {
        Some(statement) => is_incomplete(statement),
        None => !is_command(entry) && is_incomplete(entry),
    }
}

fn read_from_pipe() -> Option<String> {
    let mut input = std::io::stdin().lock();
    let mut entry = String::new();
    loop {
        let mut line = Vec::new();
        if input
            .read_until(b'\n', &mut line)
            .is_ok_and(|length| length > 0)
        {
            entry += String::from_utf8_lossy(&line).trim_start_matches('\u{feff}');
        } else {
            return (!entry.is_empty()).then_some(entry);
        }
        // Only after a closing brace can the next line belong to this entry, and only then is it waited for.
        let goes_on = |next: &[u8]| {
            let mut words = next
                .trim_ascii_start()
                .split(|byte| !byte.is_ascii_alphanumeric() && *byte != b'-');
            words
                .next()
                .is_some_and(|word| CONTINUATIONS.iter().any(|known| known.as_bytes() == word))
        };
        let may_go_on = entry.trim_end().ends_with('}')
            && entry.trim_start().starts_with(['i', 't'])
            || entry.starts_with("action ");
        if !(needs_more(&entry) || may_go_on && input.fill_buf().is_ok_and(goes_on)) {
            return Some(entry);
        }
    }
}

fn history_file() -> Option<PathBuf> {
    std::env::var_os("RPL_HISTORY")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".rpl_history")))
}

fn line_editor(
    names: &Names,
    output: &Output,
) -> Option<rustyline::Editor<Assistant, FileHistory>> {
    let config = Config::builder()
        .max_history_size(HISTORY_ENTRIES)
        .ok()?
        .completion_type(CompletionType::List);
    let mut editor = rustyline::Editor::with_config(config.auto_add_history(true).build()).ok()?;
    editor.set_helper(Some(Assistant {
        names: names.clone(),
        color: terminal::color(),
    }));
    if let Ok(printer) = editor.create_external_printer() {
        output.use_printer(printer);
    }
    // A first run has no history yet.
    history_file().inspect(|file| _ = editor.load_history(file));
    Some(editor)
}

fn read_at_terminal(
    editor: &mut rustyline::Editor<Assistant, FileHistory>,
    output: &Output,
) -> Option<String> {
    output.set_at_prompt(true);
    let entry = editor.readline("rpl> ");
    output.set_at_prompt(false);
    history_file().inspect(|file| _ = editor.append_history(file));
    match entry {
        Err(ReadlineError::Interrupted) => Some(String::new()),
        entry => entry.ok(),
    }
}

struct Assistant {
    names: Names,
    color: bool,
}

impl rustyline::Helper for Assistant {}

impl rustyline::hint::Hinter for Assistant {
    type Hint = String;
}

impl Validator for Assistant {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        let is_open = entries(context.input())
            .last()
            .is_some_and(|last| needs_more(last));
        Ok(if is_open {
            ValidationResult::Incomplete
        } else {
            ValidationResult::Valid(None)
        })
    }
}

impl Completer for Assistant {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        position: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        let before = &line[..position];
        let start = before
            .trim_end_matches(|it: char| it.is_alphanumeric() || "_-.".contains(it))
            .len();
        let (start, known) = match &before[..start] {
            ":" => (
                0,
                COMMANDS.iter().map(|(name, ..)| name.to_string()).collect(),
            ),
            _ => (
                start,
                self.names
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .clone(),
            ),
        };
        Ok((
            start,
            known
                .into_iter()
                .filter(|name| name.starts_with(&before[start..]))
                .collect(),
        ))
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, _: usize) -> Cow<'l, str> {
        let (mut shown, mut done) = (String::new(), 0);
        for (range, class) in highlight(line).into_iter().filter(|_| self.color) {
            let style = match class {
                Class::Keyword => "1;35",
                Class::Number => "33",
                Class::Text => "32",
                Class::Symbol => "36",
                Class::Comment => "2",
            };
            shown += &format!(
                "{}\x1b[{style}m{}\x1b[0m",
                &line[done..range.start],
                &line[range.clone()]
            );
            done = range.end;
        }
        Cow::Owned(shown + &line[done..])
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        self.color && kind != CmdKind::MoveCursor
    }
}
