//! A loaded plan, and what drives it: steps, the two clocks, reloads and replays.

mod between_steps;
mod clocks;
mod comparison;
mod declarations;
mod interrupts;
mod reload;
mod replay;
mod runtime;
mod start;

pub use between_steps::validate;
pub use comparison::Departure;
pub use declarations::Declaration;
pub use interrupts::Interrupts;
pub use replay::Replay;
pub(crate) use runtime::{Progress, nanoseconds};
pub use runtime::{Runtime, Step};
