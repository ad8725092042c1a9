//! The things that the grammar can find missing.

use super::recovery::Separator;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Expected {
    /// A keyword or sign.
    Token(&'static str),
    Phrase(&'static str),
    /// A phrase, and the hint that goes with it.
    Hinted(&'static str, &'static str),
    /// What follows an item in the brackets with this opener.
    CommaOrCloser(&'static str),
    /// What follows an item of a sequence.
    End(Separator),
}

use Expected::{Hinted, Phrase};

const PLAIN_BRACE: &str = "`{…}` in text holds one expression; write `\\{` for a plain brace";
pub(super) const ARM: &str = "an arm is `pattern -> value`, or `pattern if condition -> value`";

pub(super) const VALUE: Expected = Phrase("a value");
pub(super) const NAME: Expected = Phrase("a name");
pub(super) const STATEMENT: Expected = Phrase("a statement");
pub(super) const STATE: Expected = Hinted(
    "`state` or `final`",
    "write `state name { … }`, or `final name` with no body",
);
pub(super) const TASK_CLAUSE: Expected = Hinted(
    "`achieves`, `success`, `failure`, `timeout`, `choose` or `project`",
    "a task says what to reach; the statements go in a `control-routine` for it",
);
pub(super) const ROUTINE_CLAUSE: Expected =
    Hinted("`when`, `predict` or `do`", "statements go in `do { … }`");
pub(super) const STATE_CLAUSE: Expected = Hinted(
    "`do`, `on` or `after`",
    "statements go in `do { … }`; a transition is `on condition -> state`",
);
pub(super) const AGENT_PART: Expected = Hinted(
    "`const`, `boot`, `program` or `shutdown`",
    "an agent's statements go in `program { … }`",
);
pub(super) const ENVIRONMENT_PART: Expected = Hinted(
    "`const`, `boot`, `update` or `shutdown`",
    "an environment's statements go in `update { … }`",
);
pub(super) const DEFINITION: Expected = Hinted(
    "a definition",
    "a definition starts with a word such as `plan`, `fn`, `action`, `fluent` or `const`",
);
pub(super) const PATTERN: Expected = Hinted(
    "a pattern",
    "write a name, `_`, a literal, `[a, ..rest]` or `{x, y}`",
);
pub(super) const TYPE: Expected = Hinted(
    "a type",
    "write `Bool`, `Int`, `Float`, `Text`, `Symbol`, `Any`, `[T]`, `{x: T}`, `T?`, or a unit such as `m/s`",
);
pub(super) const FIELD: Expected = Hinted("a field", "a record is written `{x: 1, y: 2}`");
pub(super) const FIELD_TYPE: Expected =
    Hinted("a field", "a record type is written `{x: m, y: m}`");
pub(super) const FIELD_NAME: Expected = Hinted(
    "the name of a field",
    "write `p.x` for a field, or `xs[0]` for an item",
);
pub(super) const INTERPOLATED: Expected = Hinted("a value", PLAIN_BRACE);
pub(super) const END_OF_INTERPOLATION: Expected = Hinted("`}`", PLAIN_BRACE);
pub(super) const END_OF_TEXT: Expected = Hinted(
    "`\"`",
    "this text cannot hold an interpolation; write `\\{` for a plain brace",
);
pub(super) const END_OF_PAYLOAD: Expected = Hinted(
    "`)`",
    "an event carries one value; for more, write a record: `emit seen({x: 1, y: 2})`",
);
pub(super) const ARM_ARROW: Expected = Hinted("`->`", ARM);
pub(super) const PRIMARY: Expected = Hinted(
    "`do` after the policy",
    "write `with-policy { … } do { … }`",
);
pub(super) const TRY_CLAUSE: Expected = Hinted(
    "`catch`, `finally`, `on-suspend` or `on-resume`",
    "write `try { … } catch { … }` or `try { … } finally { … }`",
);

impl Expected {
    /// Whether it may open the next line, so that the REPL waits for one.
    pub fn is_continuing_word(self) -> bool {
        self == PRIMARY || self == TRY_CLAUSE
    }

    pub fn describe(self) -> String {
        match self {
            Expected::Token(spelling) => format!("`{spelling}`"),
            Phrase(phrase) | Hinted(phrase, _) => phrase.into(),
            Expected::CommaOrCloser("(") => "`,` or `)`".into(),
            Expected::CommaOrCloser("[") => "`,` or `]`".into(),
            Expected::CommaOrCloser(_) => "`,` or `}`".into(),
            Expected::End(Separator::Definitions) => "the end of the definition".into(),
            Expected::End(Separator::Arms) => "the end of the arm".into(),
            Expected::End(_) => "the end of the statement".into(),
        }
    }
}
