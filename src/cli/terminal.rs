//! Standard output, standard error and interrupts. A closed pipe never panics.

use rpl::{Diagnostics, Fault, Feed};
use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, Once, PoisonError};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
static FOREGROUND: Mutex<Option<Feed>> = Mutex::new(None);

/// Whether standard error takes colour.
pub fn color() -> bool {
    let refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    !refused && std::io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// Writes a line to standard output. If nobody reads that any more, the plan is interrupted.
pub fn say(line: impl Display) {
    if let Err(error) = writeln!(std::io::stdout(), "{line}")
        && !was_interrupted()
    {
        if error.kind() != std::io::ErrorKind::BrokenPipe {
            complain(format_args!("cannot write to standard output: {error}"));
        }
        interrupt();
    }
}

/// Writes text to standard error.
pub fn tell(text: &str) {
    let _ = std::io::stderr().write_all(text.as_bytes());
}

pub fn complain(message: impl Display) {
    tell(&format!("error: {message}\n"));
}

pub fn show(diagnostics: &Diagnostics) {
    tell(&diagnostics.report(color()));
}

pub fn show_fault(fault: &Fault) {
    tell(&fault.report(color()));
}

/// Makes Ctrl-C and SIGTERM stop the run behind `feed`, and a second one halt it.
pub fn stop_on_interrupt(feed: Feed) {
    static HANDLER: Once = Once::new();
    if was_interrupted() {
        feed.stop();
    }
    *FOREGROUND.lock().unwrap_or_else(PoisonError::into_inner) = Some(feed);
    HANDLER.call_once(|| {
        if let Err(error) = ctrlc::set_handler(interrupt) {
            tell(&format!("warning: an interrupt will end the plan without clean-up: {error}\n"));
        }
    });
}

fn interrupt() {
    let again = INTERRUPTED.swap(true, Ordering::SeqCst);
    if let Some(feed) = &*FOREGROUND.lock().unwrap_or_else(PoisonError::into_inner) {
        if again { feed.halt() } else { feed.stop() }
    }
}

pub fn was_interrupted() -> bool {
    INTERRUPTED.load(Ordering::SeqCst)
}
