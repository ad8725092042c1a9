//! Output that does not garble the line being typed.

use crate::cli::terminal;
use rustyline::ExternalPrinter;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Clone, Default)]
pub struct Output(Arc<Mutex<Inner>>);

#[derive(Default)]
struct Inner {
    /// Prints above the prompt.
    printer: Option<Box<dyn ExternalPrinter + Send>>,
    at_prompt: bool,
    has_spoken: bool,
}

impl Output {
    fn inner(&self) -> MutexGuard<'_, Inner> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn use_printer(&self, printer: impl ExternalPrinter + Send + 'static) {
        self.inner().printer = Some(Box::new(printer));
    }

    pub fn set_at_prompt(&self, at_prompt: bool) {
        self.inner().at_prompt = at_prompt;
    }

    /// Whether there has been output since the last call.
    pub fn has_spoken(&self) -> bool {
        std::mem::take(&mut self.inner().has_spoken)
    }

    fn above_prompt(&self, text: &str) -> bool {
        let Inner {
            printer,
            at_prompt,
            has_spoken,
        } = &mut *self.inner();
        *has_spoken = true;
        *at_prompt
            && printer
                .as_mut()
                .is_some_and(|printer| printer.print(text.to_owned()).is_ok())
    }

    /// A line for standard output.
    pub fn say(&self, line: &str) {
        if !self.above_prompt(&format!("{line}\n")) {
            terminal::say(line);
        }
    }

    /// Text for standard error.
    pub fn tell(&self, text: &str) {
        if !self.above_prompt(text) {
            terminal::tell(text);
        }
    }
}
