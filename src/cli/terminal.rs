//! Standard output, standard error and interrupts. A closed pipe never panics.

use async_signal::{Signal, Signals};
pub use rpl::stderr_takes_color as color;
use rpl::{Diagnostics, Fault, Feed};
use rpl_runtime::drive::Interrupts;
use std::fmt::Display;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, Once, PoisonError};
use std::time::{Duration, Instant};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
static OUTPUT_CLOSED: AtomicBool = AtomicBool::new(false);
static REQUESTS: LazyLock<Mutex<Interrupts>> = LazyLock::new(Mutex::default);
static HANDLER: Mutex<Option<Handler>> = Mutex::new(None);

type Handler = Box<dyn Fn(Interrupt) + Send>;

#[derive(Clone, Copy, PartialEq)]
pub enum Interrupt {
    CtrlC,
    /// SIGTERM.
    Terminate,
    /// Ends the command as SIGTERM does, but is never the second request, which skips the clean-ups. It is a closed
    /// standard output, which Ctrl-C on a pipeline causes, or a SIGTERM that comes together with another signal.
    Leave,
}

/// Writes a line to standard output. If nobody reads that any more, the plan is interrupted.
pub fn say(line: impl Display) {
    if let Err(error) = writeln!(std::io::stdout(), "{line}")
        && !OUTPUT_CLOSED.swap(true, Ordering::SeqCst)
    {
        if error.kind() != std::io::ErrorKind::BrokenPipe {
            complain(format_args!("cannot write to standard output: {error}"));
        }
        // The signal that ended the reader may reach this process a moment later.
        is_new_request();
        interrupt(Interrupt::Leave);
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

/// Makes Ctrl-C and SIGTERM stop the run behind `feed`, and a second request halt it.
pub fn stop_on_interrupt(feed: Feed) {
    if was_interrupted() {
        feed.stop();
    }
    on_interrupt(
        move |interrupt| match INTERRUPTED.swap(true, Ordering::SeqCst) {
            false => feed.stop(),
            true if interrupt == Interrupt::Leave => {}
            true => feed.halt(),
        },
    );
}

/// Makes Ctrl-C and SIGTERM do nothing but set `was_interrupted`.
pub fn note_interrupts() {
    on_interrupt(|_| INTERRUPTED.store(true, Ordering::SeqCst));
}

/// Has `handler` called for each interrupt from now on, on another thread.
pub fn on_interrupt(handler: impl Fn(Interrupt) + Send + 'static) {
    static LISTENING: Once = Once::new();
    *HANDLER.lock().unwrap_or_else(PoisonError::into_inner) = Some(Box::new(handler));
    LISTENING.call_once(|| {
        if let Err(error) = listen() {
            tell(&format!(
                "warning: an interrupt will end the plan without clean-up: {error}\n"
            ));
        }
    });
}

fn listen() -> std::io::Result<()> {
    let signals = Signals::new(if cfg!(unix) {
        &[Signal::Int, Signal::Term][..]
    } else {
        &[Signal::Int]
    })?;
    let pass_on = move || {
        for signal in smol::stream::block_on(signals).flatten() {
            match (signal, is_new_request()) {
                (Signal::Int, true) => interrupt(Interrupt::CtrlC),
                (Signal::Int, false) => {}
                (_, true) => interrupt(Interrupt::Terminate),
                (_, false) => interrupt(Interrupt::Leave),
            }
        }
    };
    std::thread::Builder::new().spawn(pass_on).map(drop)
}

fn is_new_request() -> bool {
    REQUESTS
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .is_new_request(Instant::now())
}

fn interrupt(interrupt: Interrupt) {
    if let Some(handler) = &*HANDLER.lock().unwrap_or_else(PoisonError::into_inner) {
        handler(interrupt);
    }
}

/// Waits until `time` after `start`, or for ever.
pub async fn sleep_until(start: Instant, time: Option<Duration>) {
    time.and_then(|time| start.checked_add(time))
        .map_or_else(smol::Timer::never, smol::Timer::at)
        .await;
}

pub fn was_interrupted() -> bool {
    INTERRUPTED.load(Ordering::SeqCst)
}
