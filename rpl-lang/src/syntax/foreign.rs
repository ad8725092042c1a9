//! What people write out of habit from other languages, or paste from a paper, and what RPL has for it.

use super::token::{Flaw, Kind, Token};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use std::cmp::Ordering;

/// An operator, the one that is read in its place if there is one, and a hint. A sign comes before those
/// that it starts with.
pub(super) const FOREIGN_SIGNS: &[(&str, &str, &str)] = &[
    ("&&", "and", "write `and`"),
    ("&", "and", "write `and`"),
    ("||", "or", "write `or`"),
    ("!==", "!=", "write `!=`"),
    ("!", "not", "write `not`, as in `not ready`"),
    ("===", "==", "write `==`"),
    (
        "=>",
        "->",
        "write `->`, as in the `match` arm `0 -> \"none\"`; a function value is `fn(x) { x + 1 }`",
    ),
    ("=<", "<=", "write `<=`"),
    ("<>", "!=", "write `!=`"),
    (
        ":=",
        "=",
        "write `=`; a new variable starts with `let` or `var`",
    ),
    ("++", "", "write `x += 1` to count up, and `a + b` to join"),
    ("**", "*", "write `pow(x, 2)`"),
    ("*=", "=", "write `x = x * y`"),
    ("/=", "=", "write `x = x / y`"),
    ("%=", "=", "write `x = x % y`"),
    ("..=", "..", "a range excludes its end: write `a..b + 1`"),
    ("...", "..", "write `..`"),
];

/// A word, and what RPL has for it.
#[rustfmt::skip]
const FOREIGN_WORDS: &[(&[&str], &str)] = &[
    (&["elif", "elsif", "elseif", "else-if"], "write `else if`"),
    (&["def", "function", "func", "fun", "proc", "procedure", "void", "async"],
        "write `fn name() { … }` to compute, or `plan name() { … }` to wait and act"),
    (&["lambda"], "write `fn(x) { x + 1 }`"),
    (&["import", "include", "require"], "write `use std.motion` or `use \"skills.rpl\"`"),
    (&["pub", "export"], "leave it out: other modules see every definition"),
    (&["switch", "case"], "write `match x { 0 -> a, _ -> b }`"),
    (&["throw", "raise"], "write `fail`"),
    (&["except", "rescue"], "write `catch`"),
    (&["await"], "a call waits by itself; `wait-for` waits for a condition or an event"),
    (&["sleep"], "write `wait 1 s`"),
    (&["until"], "write `wait-for condition`, or `while not condition { … }`"),
    (&["foreach"], "write `for x in xs { … }`"),
    (&["then", "begin"], "a block stands in braces: `if ready { … }`"),
    (&["mut"], "write `var x = …` for a variable that can be assigned"),
    (&["mod"], "write `%`"),
    (&["is"], "write `==`"),
    (&["struct", "class"], "write `type Point = {x: m, y: m}`"),
    (&["parallel", "par"], "write `in-parallel`"),
    (&["task"], "write `control-task`"),
    (&["routine"], "write `control-routine`"),
];

/// Characters, their name, and the sign or word that they stand for. Blank space has an empty one.
#[rustfmt::skip]
const LOOK_ALIKES: &[(&str, &str, &str)] = &[
    ("\u{2212}", "minus sign", "-"), ("\u{2013}", "en dash", "-"), ("\u{2014}", "em dash", "-"),
    ("\u{2010}\u{2011}\u{2012}", "typographic hyphen", "-"), ("×", "multiplication sign", "*"),
    ("⋅∗", "typographic multiplication sign", "*"), ("÷", "division sign", "/"),
    ("≤", "less-or-equal sign", "<="), ("≥", "greater-or-equal sign", ">="), ("≠", "not-equal sign", "!="),
    ("±", "plus-minus sign", "+-"), ("→⇒", "arrow", "->"), ("…", "ellipsis", ".."),
    ("∧", "logical and", "and"), ("∨", "logical or", "or"), ("¬", "not sign", "not"),
    ("（", "full-width parenthesis", "("), ("）", "full-width parenthesis", ")"),
    ("，", "full-width comma", ","), ("：", "full-width colon", ":"), ("；", "full-width semicolon", ";"),
    ("\u{37e}", "Greek question mark", ";"), ("\u{a0}", "no-break space", ""),
    ("\u{202f}", "narrow no-break space", ""), ("\u{2009}", "thin space", ""),
    ("\u{3000}", "ideographic space", ""), ("\u{200b}", "zero-width space", ""),
    ("\u{ad}", "soft hyphen", ""), ("\u{feff}", "byte-order mark", ""), ("\u{c}", "form feed", ""),
];

/// The marks that end a quotation which `opener` starts; empty if it starts none.
pub(super) fn closing_quotes(opener: char) -> &'static str {
    match opener {
        '\'' | '‘' | '’' | '‚' => "'‘’",
        '“' | '”' | '„' => "\"“”",
        '«' | '»' => "«»",
        '`' => "`",
        _ => "",
    }
}

pub(super) fn hint_for_word(word: &str) -> Option<&'static str> {
    FOREIGN_WORDS
        .iter()
        .find(|(words, _)| words.contains(&word))
        .map(|(_, hint)| *hint)
}

fn look_alike(character: char) -> Option<(&'static str, &'static str)> {
    let known = LOOK_ALIKES
        .iter()
        .find(|(characters, ..)| characters.contains(character));
    let space = character.is_whitespace().then_some(("space character", ""));
    known.map(|&(_, name, meant)| (name, meant)).or(space)
}

fn foreign_sign(sign: &str) -> (&'static str, &'static str) {
    let known = FOREIGN_SIGNS.iter().find(|(known, ..)| *known == sign);
    known.map_or(("", ""), |&(_, meant, hint)| (meant, hint))
}

/// The token that the grammar gets in place of a flaw, if any, so that it can read on as the author meant.
pub(super) fn stand_in(flaw: Flaw, token: Token, text: &str) -> Option<Token> {
    let written = token.text(text);
    let kind = match flaw {
        Flaw::ForeignSign => match foreign_sign(written).0 {
            "" => Kind::Invalid,
            meant => Kind::spelled(meant),
        },
        Flaw::ForeignComment if !hides_bracket(written) => return None,
        Flaw::Stray if written.starts_with('\r') => Kind::Newline,
        Flaw::Stray => match written.chars().next().and_then(look_alike) {
            Some((_, "")) => return None,
            Some((_, meant)) => Kind::spelled(meant),
            None => Kind::Invalid,
        },
        _ => Kind::Invalid,
    };
    Some(Token { kind, ..token })
}

/// For each shape of bracket, how the number of openers in a flaw compares with that of closers.
pub(super) fn swallowed_brackets(written: &str) -> [Ordering; 3] {
    let count = |bracket| written.matches(bracket).count();
    [('(', ')'), ('[', ']'), ('{', '}')].map(|(opener, closer)| count(opener).cmp(&count(closer)))
}

/// Whether a flaw has swallowed a bracket whose partner lies outside it.
pub(super) fn hides_bracket(written: &str) -> bool {
    swallowed_brackets(written) != [Ordering::Equal; 3]
}

pub(super) fn explain_flaw(flaw: Flaw, written: &str, span: Span) -> Diagnostic {
    let first = written.chars().next().unwrap_or_default();
    let opening = |length: usize| Span {
        end: span.start + length as u32,
        ..span
    };
    match flaw {
        Flaw::Stray => explain_stray(first, span),
        Flaw::ForeignSign => Diagnostic::error(span, format!("`{written}` is not an operator"))
            .hint(foreign_sign(written).1),
        Flaw::ForeignComment if written.starts_with("//") => {
            Diagnostic::error(opening(2), "`//` does not start a comment")
                .hint("write `#` for a comment, or `div` for integer division")
        }
        Flaw::ForeignComment => Diagnostic::error(opening(2), "`/*` does not start a comment")
            .hint("write `#` before each line of a comment"),
        Flaw::ForeignQuotes if first.is_ascii() => {
            Diagnostic::error(span, "text stands in double quotes")
                .hint("write `\"text\"`; a symbol is written `:name`")
        }
        Flaw::ForeignQuotes => Diagnostic::error(
            opening(first.len_utf8()),
            format!("unexpected typographic quote {}", show(first)),
        )
        .hint("write plain double quotes: `\"text\"`"),
        Flaw::UnclosedText => Diagnostic::error(span, "this text is never closed").hint(
            match written.chars().rfind(|mark| matches!(mark, '“' | '”')) {
                Some(mark) => format!(
                    "the typographic quote {} does not close it: write `\"`",
                    show(mark)
                ),
                None => "close it with `\"` on the same line; write `\\n` for a line break".into(),
            },
        ),
        Flaw::UnclosedInterpolation => Diagnostic::error(
            span,
            "a `{` in this text is never closed",
        )
        .hint(
            "close the interpolation with `}` on the same line, or write `\\{` for a plain brace",
        ),
    }
}

fn explain_stray(character: char, span: Span) -> Diagnostic {
    let (name, hint) = match (character, look_alike(character)) {
        ('\r', _) => (
            "carriage return",
            "save the file with LF or CRLF line ends".into(),
        ),
        ('\0', _) => (
            "null character",
            "save the file as UTF-8; it may be UTF-16".into(),
        ),
        ('\u{fffd}', _) => ("replacement character", "save the file as UTF-8".into()),
        ('²', _) => ("superscript", "write `^2`".into()),
        ('³', _) => ("superscript", "write `^3`".into()),
        ('\\', _) => (
            "character",
            "a line goes on after an operator or a comma, or inside `( )`".into(),
        ),
        (_, Some((name, ""))) => (name, "delete it, or write a plain space".into()),
        (_, Some((name, meant))) => (name, format!("write `{meant}`")),
        (_, None) => (
            "character",
            "delete it: it can stand only in text or in a comment".into(),
        ),
    };
    Diagnostic::error(span, format!("unexpected {name} {}", show(character))).hint(hint)
}

/// A character and its code point; the latter alone for one that cannot be seen.
fn show(character: char) -> String {
    let code_point = format!("U+{:04X}", u32::from(character));
    let is_visible = character.is_ascii_graphic() || character.escape_debug().len() == 1;
    if is_visible {
        format!("`{character}` ({code_point})")
    } else {
        code_point
    }
}
