//! Words the message for something that the grammar expected and did not find.
//!
//! A known mistake gets a message of its own. Any other says what was expected and found, with the first hint
//! that fits: one for the tokens there, one for the thing expected, or the shape of the form being read.

use super::reader::{Place, Reader};
use super::recovery::Separator;
use crate::diagnostic::Diagnostic;
use crate::syntax::foreign::hint_for_word;
use crate::syntax::token::{CONTEXTUAL_KEYWORDS, Kind, RESERVED_WORDS};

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
const ARM: &str = "an arm is `pattern -> value`, or `pattern if condition -> value`";

pub(super) const VALUE: Expected = Phrase("a value");
pub(super) const NAME: Expected = Phrase("a name");
pub(super) const STATEMENT: Expected = Phrase("a statement");
pub(super) const STATE: &str = "`state` or `final`";
pub(super) const DEFINITION: Expected = Hinted(
    "a definition",
    "a definition starts with a word such as `plan`, `fn`, `action`, `fluent` or `const`",
);
pub(super) const PATTERN: Expected =
    Hinted("a pattern", "write a name, `_`, a literal, `[a, ..rest]` or `{x, y}`");
pub(super) const TYPE: Expected = Hinted(
    "a type",
    "write `Bool`, `Int`, `Float`, `Text`, `Symbol`, `Any`, `[T]`, `{x: T}`, `T?`, or a unit such as `m/s`",
);
pub(super) const FIELD: Expected = Hinted("a field", "a record is written `{x: 1, y: 2}`");
pub(super) const FIELD_TYPE: Expected = Hinted("a field", "a record type is written `{x: m, y: m}`");
pub(super) const FIELD_NAME: Expected =
    Hinted("the name of a field", "write `p.x` for a field, or `xs[0]` for an item");
pub(super) const INTERPOLATED: Expected = Hinted("a value", PLAIN_BRACE);
pub(super) const END_OF_INTERPOLATION: Expected = Hinted("`}`", PLAIN_BRACE);
pub(super) const END_OF_TEXT: Expected =
    Hinted("`\"`", "this text cannot hold an interpolation; write `\\{` for a plain brace");
pub(super) const END_OF_PAYLOAD: Expected =
    Hinted("`)`", "an event carries one value; for more, write a record: `emit seen({x: 1, y: 2})`");
pub(super) const ARM_ARROW: Expected = Hinted("`->`", ARM);
pub(super) const PRIMARY: Expected = Hinted("`do` after the policy", "write `with-policy { … } do { … }`");
pub(super) const TRY_CLAUSE: Expected = Hinted(
    "`catch`, `finally`, `on-suspend` or `on-resume`",
    "write `try { … } catch { … }` or `try { … } finally { … }`",
);

/// How each form is written, under the word that it starts with.
#[rustfmt::skip]
const SHAPES: &[&str] = &[
    "let name = value", "var name = value", "if condition { … } else { … }", "else { … }", "while condition { … }",
    "loop { … }", "for item in list { … }", "match value { pattern -> result }", "assert condition", "wait 2 s",
    "wait-for condition", "whenever condition { … }", "emit event(value)", "atomically { … }", "seq { … }",
    "in-parallel { … }", "try-in-parallel { … }", "race { … }", "try-in-order { … }", "when condition { … }",
    "within 5 s { … }", "with-policy { … } do { … }", "fail kind(detail)", "try { … } catch kind as f { … }",
    "catch kind as f { … }", "finally { … }", "on-suspend { … }", "on-resume { … }", "uninterruptible { … }",
    "branch name after other { … }", "suspend branch-name { … }", "using resource priority 1 { … }",
    "adjust-goal x = 1 m +- 5 cm, v < 1 m/s", "achieve x = 1 m +- 5 cm, v < 1 m/s",
    "const name = value", "fluent name = value", "derived name = value", "observable name: m = 0 m history 10",
    "controllable name: m/s = 0 m/s", "event name: Type", "resource name = 1", "type Name = {x: m}",
    "fn name(x: m) -> m { … }", "plan name(x: m) { … }", "action name(x: m) -> Bool uninterruptible model { … }",
    "host fn name(x: m) -> m", "failure name extends kind", "use std.motion (walk, kick)", "test \"title\" { … }",
    "control-task name(x: m) { success condition }", "control-routine name for task { do { … } }",
    "achieves x, y", "success condition", "timeout 5 s", "choose r { r.time }", "predict time = 1 s, success = 0.9",
    "do { … }", "machine name() { state a { … } final b }", "state name { do { … } on condition -> other }",
    "final name", "on condition -> state", "after 5 s -> state", "agent name { program { … } }",
    "environment name { update { … } }",
];

impl Expected {
    /// Whether it may open the next line, so that the REPL waits for one.
    pub fn is_continuing_word(self) -> bool {
        self == PRIMARY || self == TRY_CLAUSE
    }

    fn describe(self) -> String {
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

/// Where reading has stopped.
#[derive(Clone, Copy)]
struct Scene<'a> {
    /// The start of the statement, clause or definition, or of the inside of the brackets.
    first: Place<'a>,
    found: Place<'a>,
    expected: Expected,
}

/// `start` and `position` count tokens.
pub(super) fn explain(reader: &Reader, start: usize, position: usize, expected: Expected) -> Diagnostic {
    let scene = Scene { first: reader.place(start), found: reader.place(position), expected };
    if let Some((place, title, hint)) = scene.wrong_word().or_else(|| scene.known_mistake()) {
        return Diagnostic::error(reader.span_of(place.token()), title).hint(hint);
    }
    let found = scene.found.token();
    let (span, what) = match found.kind {
        Kind::Newline | Kind::End => {
            let end = scene.found.back().token().end;
            (
                reader.report.span(end, end),
                if found.kind == Kind::End { "the end of the input" } else { "the end of the line" }.into(),
            )
        }
        Kind::TextStart => (reader.span_of(found), "text".into()),
        _ => (reader.span_of(found), format!("`{}`", scene.found.text())),
    };
    let hint = scene.hint_for_tokens().map(String::from).or_else(|| scene.hint_for_expected());
    Diagnostic { hint, ..Diagnostic::error(span, format!("expected {}, found {what}", expected.describe())) }
}

/// The keyword that a name is one slip away from. Short words are that close to too many.
fn misspelt_keyword(name: &str) -> Option<&'static str> {
    let name = name.to_lowercase().replace('_', "-");
    let keywords = || RESERVED_WORDS.iter().chain(CONTEXTUAL_KEYWORDS).copied();
    let is_near = |keyword: &&str| {
        keyword.len() > 3
            && keyword.len().abs_diff(name.len()) <= 1
            && strsim::osa_distance(keyword, &name) == 1
    };
    keywords().find(|keyword| *keyword == name).or_else(|| keywords().find(is_near))
}

type Mistake<'a> = (Place<'a>, String, String);

impl<'a> Scene<'a> {
    /// A word of another language, or a misspelt keyword, at or just before the place.
    fn wrong_word(self) -> Option<Mistake<'a>> {
        let Scene { first, found, expected } = self;
        let before = (found.position > first.position).then(|| found.back());
        let is_misplaced = |word: &Place| {
            let next = word.next(1);
            let is_called = next.is("(") && !word.forward(1).after_group().token().is("{");
            word.token().kind == Kind::Name
                && (word.position == found.position || (next.starts_value() && !is_called))
        };
        [Some(first), before, Some(found)].into_iter().flatten().filter(is_misplaced).find_map(|word| {
            let hint = hint_for_word(word.text()).map(String::from).or_else(|| {
                let could_be_keyword = word.forward(1).token().starts_value() && !word.next(1).is("(");
                let is_suspect = could_be_keyword && !matches!(expected, Expected::CommaOrCloser(_));
                let is_defined = word.position > first.position && word.back().starts_definition();
                let keyword = misspelt_keyword(word.text()).filter(|_| is_suspect && !is_defined);
                keyword.map(|keyword| format!("write `{keyword}`"))
            })?;
            Some((word, format!("`{}` is not a keyword", word.text()), hint))
        })
    }

    fn known_mistake(self) -> Option<Mistake<'a>> {
        let Scene { first, found, expected } = self;
        let (token, word) = (found.token(), found.text());
        let wants_name = expected == NAME || (expected == PATTERN && found.position > first.position);
        let (title, hint) = match token.spelling() {
            _ if wants_name && token.is_word() => {
                (format!("`{word}` is a reserved word"), format!("choose another name, such as `{word}_`"))
            }
            "let" | "var" if expected == DEFINITION => (
                format!("`{word}` stands only in a block"),
                "at top level, write `const` for a fixed value, or `fluent` for one that changes".into(),
            ),
            "{" if expected == STATEMENT || (expected == VALUE && !self.opens_head()) => (
                "this `{` opens a record, not a block".into(),
                "write `{x: 1, y: 2}` for a record, or `seq { … }` for a block; a form's `{` stays on its line".into(),
            ),
            _ if expected == DEFINITION && token.starts_value() && !token.is("{") => {
                ("a statement cannot stand at top level".into(), "put it in a plan: `plan main() { … }`".into())
            }
            "else" if expected == STATEMENT => {
                ("this `else` follows no `if`".into(), "write `if condition { … } else { … }`".into())
            }
            _ => return self.stray_clause(),
        };
        Some((found, title, hint))
    }

    /// Whether a form's word stands just before, so that a `{` here is its block.
    fn opens_head(self) -> bool {
        let before = self.found.back().token();
        let has_head =
            matches!(self.first.token().spelling(), "if" | "while" | "for" | "when" | "within" | "whenever");
        (has_head && before.is_infix()) || (before.is_word() && !before.is_infix() && !before.is("return"))
    }

    /// A continuing word that has been read as a name, since there is nothing for it to continue.
    fn stray_clause(self) -> Option<Mistake<'a>> {
        let Scene { first, found, expected } = self;
        let shape = match first.token().spelling() {
            _ if expected != Expected::End(Separator::Statements) || found.position != first.position + 1 => {
                return None;
            }
            "catch" | "finally" | "on-suspend" | "on-resume" => {
                format!("try {{ … }} {} {{ … }}", first.text())
            }
            "do" => "with-policy { … } do { … }".into(),
            _ => return None,
        };
        Some((first, format!("this `{}` continues nothing", first.text()), format!("write `{shape}`")))
    }

    fn hint_for_tokens(self) -> Option<&'static str> {
        let Scene { first, found, expected } = self;
        let (before, token, after) = (found.back().token(), found.token(), found.next(1));
        let wants_value = expected == VALUE || expected == STATEMENT;
        let ends_statement = expected == Expected::End(Separator::Statements);
        let is_second = found.position == first.position + 1;
        Some(match token.spelling() {
            _ if token.kind == Kind::Newline && after.is("{") && expected == Expected::Token("{") => {
                "put the `{` at the end of this line"
            }
            _ if token.kind == Kind::Symbol && before.is_word() => "write the `:` directly after the name",
            _ if expected == TYPE && token.is("fn") => "a function value has the type `Any`",
            _ if first.token().is("on")
                && matches!(before.spelling(), "done" | "failed")
                && token.is_infix() =>
            {
                "after `on`, `done` and `failed` are keywords; write `on (done)` to read a fluent"
            }
            "." if wants_value && after.kind == Kind::Number => "write a digit before the point, as in `0.5`",
            "+" if expected == VALUE => "leave out the `+`",
            "-" if wants_value && before.is("-") => "write `x -= 1` to count down",
            _ if token.is_infix()
                && token.opens_line
                && (expected == STATEMENT || expected == DEFINITION) =>
            {
                "to go on with a line, put the operator at its end"
            }
            "not" if expected == VALUE => "put `not` and its operand in parentheses",
            "let" | "var" if expected == VALUE => "`let` and `var` stand only directly in a block",
            "in" if ends_statement || expected == Expected::Token("{") => {
                "`in` stands only in `for item in list`"
            }
            "^" => "write `pow(x, 2)`; `^` stands only in a unit, as in `m/s^2`",
            "°" => "write `x * 1 deg`; a unit follows only a number",
            "+-" => "`+-` gives the tolerance of a goal; to add a negative value, write `a + -b`",
            "?" if !before.is("?") => "write `if condition { a } else { b }`",
            "=" if expected == Expected::CommaOrCloser("(") => {
                "write `name: value` for a named argument, or `==` to compare"
            }
            "=" if expected == Expected::Token(")") => "write `==` to compare",
            ":" if ends_statement && is_second => {
                "a block holds statements; put a record in parentheses: `({x: 1})`"
            }
            ":" if expected == Expected::Token("{")
                && after.is_name()
                && before.is(")")
                && first.starts_definition() =>
            {
                "write `-> Type` for the result"
            }
            "," if expected == Expected::Token(")") => {
                "write `[a, b]` for a list, or `{x: a, y: b}` for a record"
            }
            "," if ends_statement && self.shape().is_none() => "write `;` or a line break between statements",
            "{" if expected == Phrase(STATE) && found.back().back().token().is("final") => {
                "a final state has no body"
            }
            "(" if first.token().is("control-routine") => "a routine has the parameters of its task",
            "(" if expected == PATTERN && first.token().is("for") => "write `for item in list { … }`",
            _ if token.kind == Kind::Name
                && crate::units::Unit::named(found.text()).is_some()
                && found.position > first.position
                && !before.is(",") =>
            {
                "a unit follows only a number; multiply by one, as in `x * 1 m`"
            }
            _ if ends_statement && is_second && first.text() == "print" => "write `print(…)`",
            _ => return None,
        })
    }

    fn hint_for_expected(self) -> Option<String> {
        let Scene { found, expected, .. } = self;
        let before = found.back();
        match expected {
            Hinted(_, hint) => Some(hint.into()),
            _ if expected == VALUE && before.token().is_infix() && !before.token().is("=") => {
                Some(format!("write a value after `{}`", before.text()))
            }
            Expected::CommaOrCloser(_) => Some("write a comma or an operator before this".into()),
            Expected::End(_) if before.token().is("}") => {
                Some("write `;` or a line break before this".into())
            }
            Expected::End(Separator::Arms) => Some(format!("{ARM}, and ends with a comma or a line break")),
            Expected::End(_) => {
                self.shape().or_else(|| Some("write an operator, a `;` or a line break before this".into()))
            }
            _ => self.shape(),
        }
    }

    /// How to write the form whose word is nearest before the place, outside brackets.
    fn shape(self) -> Option<String> {
        let mut shape = None;
        let mut place = self.first;
        while place.position < self.found.position {
            let before = place.back().token();
            let is_first = place.position == self.first.position;
            let is_keyword = match place.token().kind {
                Kind::Reserved(_) => {
                    is_first
                        || !(before.is(".")
                            || self.first.token().is("host")
                            || self.first.token().is("control-routine"))
                }
                _ => {
                    (is_first || before.is("}"))
                        && !place.next(1).is_infix()
                        && (!place.next(1).is("(") || !is_first || place.token().is("plan"))
                }
            };
            let own = SHAPES
                .iter()
                .find(|shape| is_keyword && shape.split(' ').next() == Some(place.token().spelling()));
            shape = own.or(shape);
            place = place.after_group();
        }
        shape.map(|shape| format!("the form is `{shape}`"))
    }
}
