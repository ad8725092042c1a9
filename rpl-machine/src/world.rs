//! All that enters and leaves the machine.

use crate::bytecode::{Action, Signature};
use crate::event::Event;
use crate::ids::BranchId;
use crate::value::{Fault, Value};

/// What a machine acts on. Running live, recording, replaying and running on models each implement this, and the
/// machine cannot tell which it has.
///
/// Quantities keep their units here. Converting them for a host is the world's job.
pub trait World {
    fn print(&mut self, line: &str);

    /// Calls the `host fn` in `slot`, and puts its result in `answer`. It may take the arguments.
    ///
    /// # Errors
    /// The function's failure or error, which the plan gets.
    fn call(
        &mut self,
        slot: u32,
        function: &Signature,
        arguments: &mut [Value],
        answer: &mut Value,
    ) -> Result<(), Fault>;

    /// Starts the action in `slot`, whose end is to come back as an [`Input::Report`] with the number `call`.
    /// Returns false to have its model run instead, which is an error in the plan if it has none.
    fn start(&mut self, call: u64, slot: u32, action: &Action, arguments: &[Value]) -> bool;

    /// Asks an action to stop. This comes at most once for a call.
    fn cancel(&mut self, call: u64);

    /// Says that the machine no longer waits for a call.
    fn abandon(&mut self, call: u64);

    /// Gives the new value of the controllable in `slot`, at the end of an instant that has changed it.
    fn command(&mut self, slot: u32, value: &Value);

    /// Follows the last command of an instant.
    fn end_commands(&mut self) {}

    /// Decides an `either` with so many ways to go. By default, that is left to the run's seed.
    fn choose(&mut self, _ways: usize) -> Option<usize> {
        None
    }

    /// Says that the run has come to one of [`Linked::statements`](crate::compile::Linked::statements).
    fn reach(&mut self, _statement: usize) {}

    /// Only called while the machine is observed.
    fn observe(&mut self, event: Event);
}

/// One checked piece of input. These, their times and the answers of host functions decide a run.
#[derive(Clone)]
pub enum Input {
    /// Writes the observable in that slot.
    Set(u32, Value),
    /// Emits the event in that slot.
    Emit(u32, Value),
    /// Ends the call with that number.
    Report(u64, Result<Value, Halt>),
    /// Cancels every run, with clean-up.
    Stop,
    /// Ends the main run with this error, with clean-up.
    Abort(Fault),
    /// Says that nothing can ever wake the main run (rule T5).
    Stall,
    /// Acts on one of the runs.
    Order(BranchId, Order),
}

/// What a user can do to a run, such as a job at the REPL.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Suspend,
    Resume,
    Cancel,
    /// Says that nothing can ever wake it.
    Stall,
    /// Ends each of its waits with an error, since its clean-up does not end.
    Break,
}

/// How an action ends without a result.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Halt {
    /// It stopped because it was cancelled. If that was for a suspension, it is started again on resuming.
    Cancelled,
    /// It failed, or hit an error.
    Fault(Fault),
}

impl From<Fault> for Halt {
    fn from(fault: Fault) -> Halt {
        Halt::Fault(fault)
    }
}

/// How a run ended.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Outcome {
    /// With the plan's value.
    Succeeded(Value),
    /// With a failure that nothing caught.
    Failed(Fault),
    /// With an error.
    Error(Fault),
    /// It was stopped, and nothing went wrong in its clean-ups.
    Cancelled,
}

impl Outcome {
    /// The failure or error, if it ended with one.
    pub fn fault(&self) -> Option<&Fault> {
        if let Outcome::Failed(fault) | Outcome::Error(fault) = self {
            Some(fault)
        } else {
            None
        }
    }
}
