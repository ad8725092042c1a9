//! Recording a run, and reading a recording back.
//!
//! A run is decided by its sources, its seed, the instants that input began, and the answers of the host's
//! functions. A recording holds those, and also what the plan did, for comparing and for looking at. It is an
//! MCAP file of JSON messages; docs/recording.md gives the format.

mod encoding;
mod reader;
mod writer;

pub use encoding::shown;
pub(crate) use encoding::{decode, decode_answer, encode, encode_answer, encode_fault};
pub use reader::{Message, Recording};
pub(crate) use writer::Writer;

/// Raised only when older readers would misread a log. Every version stays readable.
const VERSION: u32 = 1;

/// The name of the metadata record that carries the version.
const METADATA: &str = "rpl";

/// The topics of a recording.
#[expect(missing_docs, reason = "docs/recording.md describes them")]
pub mod topic {
    pub const PROGRAM: &str = "/rpl/program";
    pub const INPUT: &str = "/rpl/input";
    pub const ANSWER: &str = "/rpl/answer";
    pub const OUTPUT: &str = "/rpl/output";
    pub const BRANCH: &str = "/rpl/branch";
    pub const ACTION: &str = "/rpl/action";
    /// All that comes before such a message is whole.
    pub const CLOCK: &str = "/rpl/clock";
    /// Followed by the fluent's name.
    pub const FLUENT: &str = "/fluent/";
}
