//! Recording a run, and reading a recording back.
//!
//! A run is decided by its sources, its seed, the instants that input began, and the answers of the host's
//! functions. A recording holds those, and also what the plan did, for comparing and for looking at. It is an
//! MCAP file of JSON messages; docs/recording.md gives the format.

mod datum;
mod message;
mod reader;
mod writer;

pub use datum::Datum;
pub use message::{
    ActionEvent, Answer, Body, BranchEvent, Conditions, Inputs, Message, Output, Program,
    RecordedInput, RecordedLimits, RecordedSource, Returned, Sample,
};
pub use reader::Recording;
pub(crate) use writer::Writer;

/// The format's version. It goes up only when older readers would misread a file. Every version stays readable.
const VERSION: u32 = 1;

/// The name of the metadata record that carries the version.
const METADATA: &str = "rpl";
