//! Words the message for something that the grammar expected and did not find.
//!
//! A known mistake gets a message of its own. Any other says what was expected and found, with the first hint
//! that fits: one for the tokens there, one for the thing expected, or the shape of the form being read.

use super::expected::{ARM, DEFINITION, Expected, NAME, PATTERN, STATEMENT, TYPE, VALUE};
use super::reader::{Place, Reader};
use super::recovery::Separator;
use crate::diagnostic::Diagnostic;
use crate::syntax::foreign::hint_for_word;
use crate::syntax::token::{CONTEXTUAL_KEYWORDS, Kind, RESERVED_WORDS};
use crate::units::Unit;

/// How each form is written, under the word that it starts with.
#[rustfmt::skip]
const SHAPES: &[&str] = &[
    "let name = value", "var name = value", "if condition { … } else { … }", "else { … }",
    "while condition { … }", "loop { … }", "for item in list { … }", "match value { pattern -> result }",
    "assert condition", "wait 2 s", "wait-for condition", "whenever condition { … }", "emit event(value)",
    "atomically { … }", "seq { … }", "in-parallel { … }", "try-in-parallel { … }", "race { … }",
    "try-in-order { … }", "when condition { … }", "within 5 s { … }", "with-policy { … } do { … }",
    "fail kind(detail)", "try { … } catch kind as f { … }", "catch kind as f { … }", "finally { … }",
    "on-suspend { … }", "on-resume { … }", "uninterruptible { … }", "branch name after other { … }",
    "suspend branch-name { … }", "using resource priority 1 { … }", "adjust-goal x = 1 m +- 5 cm, v < 1 m/s",
    "achieve x = 1 m +- 5 cm, v < 1 m/s", "const name = value", "fluent name = value", "derived name = value",
    "observable name: m = 0 m history 10", "controllable name: m/s = 0 m/s momentary", "event name: Type",
    "resource name = 1", "type Name = {x: m}", "fn name(x: m) -> m { … }", "plan name(x: m) { … }",
    "action name(x: m) -> Bool uninterruptible grace 5 s model { … }", "host fn name(x: m) -> m",
    "failure name extends kind", "use std.motion (walk, kick)", "test \"title\" { … }",
    "control-task name(x: m) { success condition }", "control-routine name for task { do { … } }",
    "achieves x, y", "success condition", "timeout 5 s", "choose r { r.time }",
    "predict time = 1 s, success = 0.9", "do { … }", "machine name() queued { state a { … } final b }",
    "state name { do { … } on condition -> other }", "final name", "on condition -> state",
    "after 5 s -> state", "agent name { program { … } }", "environment name { update { … } }",
];

const BLOCK: Expected = Expected::Token("{");
const END_OF_GROUP: Expected = Expected::Token(")");
const END_OF_ARGUMENT: Expected = Expected::CommaOrCloser("(");
const END_OF_STATEMENT: Expected = Expected::End(Separator::Statements);

/// Where reading has stopped.
#[derive(Clone, Copy)]
struct Scene<'a> {
    /// The start of the statement, clause or definition, or of the inside of the brackets.
    first: Place<'a>,
    found: Place<'a>,
    expected: Expected,
}

/// `start` and `position` count tokens.
pub(super) fn explain(
    reader: &Reader,
    start: usize,
    position: usize,
    expected: Expected,
) -> Diagnostic {
    let scene = Scene {
        first: reader.place(start),
        found: reader.place(position),
        expected,
    };
    if let Some((place, title, hint)) = scene.wrong_word().or_else(|| scene.known_mistake()) {
        return Diagnostic::error(reader.span_of(place.token()), title).hint(hint);
    }
    let (before, found) = (scene.found.back().token(), scene.found.token());
    let line_end = reader.report.span(before.end, before.end);
    let is_left_hanging =
        expected == VALUE && before.is_infix() && found.opens_line && found.is_closer();
    let (span, what) = match found.kind {
        Kind::End => (line_end, "the end of the input".into()),
        _ if found.kind == Kind::Newline || is_left_hanging => {
            (line_end, "the end of the line".into())
        }
        Kind::TextStart => (reader.span_of(found), "text".into()),
        _ => (reader.span_of(found), format!("`{}`", scene.found.text())),
    };
    let hint = scene
        .hint_for_sign()
        .or_else(|| scene.hint_for_kind())
        .map(String::from);
    let error = Diagnostic::error(
        span,
        format!("expected {}, found {what}", expected.describe()),
    );
    Diagnostic {
        hint: hint.or_else(|| scene.hint_for_expected()),
        ..error
    }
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
    keywords()
        .find(|keyword| *keyword == name)
        .or_else(|| keywords().find(is_near))
}

/// The place, the title and the hint.
type Mistake<'a> = (Place<'a>, String, String);

impl<'a> Scene<'a> {
    /// How many tokens were read.
    fn progress(self) -> usize {
        self.found.position - self.first.position
    }

    /// A word of another language, or a misspelt keyword, that has been read as a name.
    fn wrong_word(self) -> Option<Mistake<'a>> {
        let Scene {
            first,
            found,
            expected,
        } = self;
        let before = if self.progress() > 0 {
            found.back()
        } else {
            found
        };
        let acts_as_keyword = |word: &Place| {
            let is_called = word.next(1).is("(") && !word.forward(1).after_group().token().is("{");
            let opens_something = word.next(1).starts_value() && !is_called;
            let is_defined = word.back().starts_definition();
            let stands_for_block = expected == BLOCK && word.position == found.position;
            word.token().kind == Kind::Name
                && (stands_for_block || (opens_something && !is_defined))
        };
        [first, before, found]
            .into_iter()
            .filter(acts_as_keyword)
            .find_map(|word| {
                let misspelt = misspelt_keyword(word.text())
                    .filter(|_| !matches!(expected, Expected::CommaOrCloser(_)));
                let hint = hint_for_word(word.text()).map(String::from);
                let hint = hint.or(misspelt.map(|keyword| format!("write `{keyword}`")))?;
                Some((word, format!("`{}` is not a keyword", word.text()), hint))
            })
    }

    fn known_mistake(self) -> Option<Mistake<'a>> {
        let Scene {
            first,
            found,
            expected,
        } = self;
        let (token, word) = (found.token(), found.text());
        let wants_name = expected == NAME || (expected == PATTERN && self.progress() > 0);
        let (title, hint): (String, &str) = match token.spelling() {
            _ if wants_name && token.is_word() => (
                format!("`{word}` is a reserved word"),
                "choose another name",
            ),
            "let" | "var" if expected == DEFINITION => (
                format!("`{word}` stands only in a block"),
                "at top level, write `const` for a fixed value, or `fluent` for one that changes",
            ),
            "{" if expected == STATEMENT || (expected == VALUE && !self.lacks_head()) => (
                "this `{` opens a record, not a block".into(),
                "write `{x: 1, y: 2}` for a record, or `seq { … }` for a block; a form's `{` stays on its line",
            ),
            _ if expected == DEFINITION && token.starts_value() && !token.is("{") => (
                "a statement cannot stand at top level".into(),
                "put it in a plan: `plan main() { … }`",
            ),
            "else" if expected == END_OF_STATEMENT && first.token().is("when") => (
                "`when` has no `else`".into(),
                "write `if`, or put the alternatives in `try-in-order { … }`",
            ),
            "else" if expected == STATEMENT || expected == END_OF_STATEMENT => (
                "this `else` follows no `if`".into(),
                "write `if condition { … } else { … }`",
            ),
            _ => return self.stray_clause(),
        };
        Some((found, title, hint.into()))
    }

    /// Whether the `{` here is a form's block, and all or part of the head before it is missing.
    fn lacks_head(self) -> bool {
        let before = self.found.back().token();
        if before.is_infix() {
            matches!(
                self.first.token().spelling(),
                "if" | "while" | "for" | "when" | "within" | "whenever"
            )
        } else {
            before.is_word() && !before.is("return")
        }
    }

    /// A continuing word that has been read as a name, since there is nothing for it to continue.
    fn stray_clause(self) -> Option<Mistake<'a>> {
        let word = self.first.token().spelling();
        let start = match word {
            "catch" | "finally" | "on-suspend" | "on-resume" => "try",
            "do" => "with-policy",
            _ => return None,
        };
        (self.expected == END_OF_STATEMENT && self.progress() == 1).then(|| {
            (
                self.first,
                format!("this `{word}` follows no `{start}`"),
                format!("write `{start} {{ … }} {word} {{ … }}`"),
            )
        })
    }

    /// By what was found, what was expected, and the token before.
    fn hint_for_sign(self) -> Option<&'static str> {
        let Scene {
            first,
            found,
            expected,
        } = self;
        let (before, first) = (found.back().token().spelling(), first.token().spelling());
        let is_before_number = found.next(1).kind == Kind::Number;
        let is_doubled = before == "-" && found.back().back().token().is("-");
        Some(match (found.token().spelling(), expected) {
            (_, VALUE) if is_doubled => "write `x -= 1` to count down",
            (".", VALUE | STATEMENT) if is_before_number => {
                "write a digit before the point, as in `0.5`"
            }
            ("+", VALUE) => "leave out the `+`",
            (",", VALUE) if before == "," => "delete one of the commas",
            ("not", VALUE) => "put `not` and its operand in parentheses",
            ("let" | "var", VALUE) => "`let` and `var` stand only directly in a block",
            ("fn", TYPE) => "a function value has the type `Any`",
            ("in", END_OF_STATEMENT | BLOCK | Expected::CommaOrCloser(_)) => {
                "`in` stands only in `for item in list`; to look for an item, write `contains(list, item)`"
            }
            (_, END_OF_STATEMENT) if first == "timeout" && self.progress() == 1 => {
                "write `within 5 s { … }`"
            }
            ("^", _) => "write `pow(x, 2)`; `^` stands only in a unit, as in `m/s^2`",
            ("°", _) => "write `x * 1 deg`; a unit follows only a number",
            ("+-", _) => {
                "`+-` gives the tolerance of a goal; to add a negative value, write `a + -b`"
            }
            ("?", _) if before != "?" => "write `if condition { a } else { b }`",
            ("=", END_OF_ARGUMENT) => {
                "write `name: value` for a named argument, or `==` to compare"
            }
            ("=", END_OF_GROUP) => "write `==` to compare",
            (":", END_OF_STATEMENT) if self.progress() == 1 => {
                "a block holds statements; put a record in parentheses: `({x: 1})`"
            }
            (":", BLOCK) if matches!(first, "fn" | "plan") => {
                "write `-> Type` for a result, and `{ … }` for the body"
            }
            (",", END_OF_GROUP) => "write `[a, b]` for a list, or `{x: a, y: b}` for a record",
            (",", END_OF_STATEMENT) if self.shape().is_none() => {
                "write `;` or a line break between statements"
            }
            (",", BLOCK) if first == "using" => "nest them: `using a { using b { … } }`",
            ("(", _) if first == "control-routine" => "a routine has the parameters of its task",
            ("(", PATTERN) if first == "for" => "write `for item in list { … }`",
            _ => return None,
        })
    }

    /// By the kind of token that was found.
    fn hint_for_kind(self) -> Option<&'static str> {
        let Scene {
            first,
            found,
            expected,
        } = self;
        let (before, token) = (found.back().token(), found.token());
        let is_after_trigger =
            first.token().is("on") && matches!(before.spelling(), "done" | "failed");
        let is_after_value = matches!(
            expected,
            Expected::End(_) | Expected::CommaOrCloser(_) | BLOCK
        );
        Some(match token.kind {
            Kind::Newline if expected == BLOCK && found.next(1).is("{") => {
                "put the `{` at the end of this line"
            }
            Kind::Symbol if before.is_word() => "write the `:` directly after the name",
            Kind::Name if is_after_value && Unit::named(found.text()).is_some() => {
                "a unit follows only a number; multiply by one, as in `x * 1 m`"
            }
            _ if token.is_infix() && is_after_trigger => {
                "after `on`, `done` and `failed` are keywords; write `on (done)` to read a fluent"
            }
            _ if token.is_infix()
                && token.opens_line
                && matches!(expected, STATEMENT | DEFINITION) =>
            {
                "to go on with a line, put the operator at its end"
            }
            _ if self.progress() == 1 && first.text() == "print" => "write `print(…)`",
            _ => return None,
        })
    }

    fn hint_for_expected(self) -> Option<String> {
        let before = self.found.back().token();
        match self.expected {
            Expected::Hinted(_, hint) => Some(hint.into()),
            VALUE if before.is_infix() && !before.is("=") => {
                Some(format!("write a value after `{}`", before.spelling()))
            }
            Expected::CommaOrCloser(_) => Some("write a comma or an operator before this".into()),
            Expected::End(_) if before.is("}") => {
                Some("write `;` or a line break before this".into())
            }
            Expected::End(Separator::Arms) => {
                Some(format!("{ARM}, and ends with a comma or a line break"))
            }
            Expected::End(_) => self.shape().or(Some(
                "write an operator, a `;` or a line break before this".into(),
            )),
            _ => self.shape(),
        }
    }

    /// How to write the form whose word is nearest before the place, outside brackets.
    fn shape(self) -> Option<String> {
        let Scene { first, found, .. } = self;
        // The `fn` of `host fn` and the `for` of a routine open no form.
        let is_one_form = matches!(first.token().spelling(), "host" | "control-routine");
        let opens_form = |place: &Place| {
            let (before, is_first) = (place.back().token(), place.position == first.position);
            match place.token().kind {
                Kind::Reserved(_) => is_first || !(before.is(".") || is_one_form),
                _ => (is_first || before.is("}")) && !place.next(1).is_infix(),
            }
        };
        let places = std::iter::successors(Some(first), |place| Some(place.after_group()));
        let words = places
            .take_while(|place| place.position < found.position)
            .filter(opens_form);
        let shape_of = |word: Place| {
            SHAPES
                .iter()
                .find(|shape| shape.split(' ').next() == Some(word.token().spelling()))
        };
        words
            .filter_map(shape_of)
            .last()
            .map(|shape| format!("the form is `{shape}`"))
    }
}
