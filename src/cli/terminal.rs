//! Standard output, standard error and interrupts. A closed pipe never panics.

use async_signal::{Signal, Signals};
use rpl::{Diagnostics, Fault, Feed};
use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, Once, PoisonError};
use std::time::{Duration, Instant};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
static OUTPUT_CLOSED: AtomicBool = AtomicBool::new(false);
static HANDLER: Mutex<Option<Handler>> = Mutex::new(None);

type Handler = Box<dyn Fn(Interrupt) + Send>;

#[derive(Clone, Copy, PartialEq)]
pub enum Interrupt {
    CtrlC,
    /// SIGTERM, or standard output has been closed.
    Terminate,
}

/// Whether standard error takes colour.
pub fn color() -> bool {
    let refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    !refused && std::io::stderr().is_terminal() && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

/// Writes a line to standard output. If nobody reads that any more, the plan is interrupted.
pub fn say(line: impl Display) {
    if let Err(error) = writeln!(std::io::stdout(), "{line}")
        && !OUTPUT_CLOSED.swap(true, Ordering::SeqCst)
    {
        if error.kind() != std::io::ErrorKind::BrokenPipe {
            complain(format_args!("cannot write to standard output: {error}"));
        }
        interrupt(Interrupt::Terminate);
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
    if was_interrupted() {
        feed.stop();
    }
    on_interrupt(move |_| if INTERRUPTED.swap(true, Ordering::SeqCst) { feed.halt() } else { feed.stop() });
}

/// Has `handler` called for each interrupt from now on, on another thread.
pub fn on_interrupt(handler: impl Fn(Interrupt) + Send + 'static) {
    static LISTENING: Once = Once::new();
    *HANDLER.lock().unwrap_or_else(PoisonError::into_inner) = Some(Box::new(handler));
    LISTENING.call_once(|| {
        if let Err(error) = listen() {
            tell(&format!("warning: an interrupt will end the plan without clean-up: {error}\n"));
        }
    });
}

fn listen() -> std::io::Result<()> {
    let signals = Signals::new(if cfg!(unix) { &[Signal::Int, Signal::Term][..] } else { &[Signal::Int] })?;
    let pass_on = move || {
        for signal in smol::stream::block_on(signals).flatten() {
            interrupt(if signal == Signal::Int { Interrupt::CtrlC } else { Interrupt::Terminate });
        }
    };
    std::thread::Builder::new().spawn(pass_on).map(drop)
}

fn interrupt(interrupt: Interrupt) {
    if let Some(handler) = &*HANDLER.lock().unwrap_or_else(PoisonError::into_inner) {
        handler(interrupt);
    }
}

/// Waits until `time` after `start`, or for ever.
pub async fn sleep_until(start: Instant, time: Option<Duration>) {
    time.and_then(|time| start.checked_add(time)).map_or_else(smol::Timer::never, smol::Timer::at).await;
}

pub fn was_interrupted() -> bool {
    INTERRUPTED.load(Ordering::SeqCst)
}
