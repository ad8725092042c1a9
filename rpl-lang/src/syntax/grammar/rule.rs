//! The pieces from which rules are made: single tokens, and the marks that a rule can carry.

use super::expected::{self, Expected};
use super::reader::{Place, Reader, Sequel};
use crate::source::Span;
use crate::syntax::token::{Kind, Token};
use crate::syntax::tree::{Expr, ExprKind, Name, Path};
use chumsky::input::InputRef;
use chumsky::prelude::*;

/// chumsky's own errors carry nothing: the reader knows what went wrong.
pub(super) type Extra<'a> = extra::Full<EmptyErr, Reader<'a>, ()>;
pub(super) type Rule<'a, T> = Boxed<'a, 'a, &'a [Token], T, Extra<'a>>;
pub(super) type Tokens<'a, 'parse> = InputRef<'a, 'parse, &'a [Token], Extra<'a>>;

pub(super) fn position(input: &Tokens) -> usize {
    *input.cursor().inner()
}

pub(super) trait Grammar<'a, T: 'a>:
    Parser<'a, &'a [Token], T, Extra<'a>> + Clone + 'a
{
    /// Gets the reader stuck if the rule does not match.
    fn required(self, expected: Expected) -> Rule<'a, T> {
        let miss = custom(move |input: &mut Tokens<'a, '_>| {
            let position = position(input);
            input.state().miss(position, expected);
            Err(EmptyErr::default())
        });
        self.or(miss).boxed()
    }

    /// Maps the output, with the bytes that the rule covers and the reader at hand.
    fn build<U: 'a>(self, build: impl Fn(T, Span, &mut Reader<'a>) -> U + 'a) -> Rule<'a, U> {
        self.map_with(move |output, extra| {
            let tokens = extra.span().into_range();
            let reader = extra.state();
            build(output, reader.span(tokens), reader)
        })
        .boxed()
    }

    /// Makes an expression of the output.
    fn node(self, kind: impl Fn(T) -> ExprKind + 'a) -> Rule<'a, Expr> {
        self.build(move |output, span, reader| reader.node(kind(output), span))
    }

    /// Reads the rule knowing what comes after it.
    fn before(self, sequel: Sequel) -> Rule<'a, T> {
        custom(move |input: &mut Tokens<'a, '_>| {
            let outer = std::mem::replace(&mut input.state().sequel, sequel);
            let output = input.parse(&self);
            input.state().sequel = outer;
            output
        })
        .boxed()
    }
}

impl<'a, T: 'a, P: Parser<'a, &'a [Token], T, Extra<'a>> + Clone + 'a> Grammar<'a, T> for P {}

/// Takes nothing, and matches if the test holds here.
pub(super) fn ahead<'a>(test: impl Fn(Place) -> bool + Copy + 'a) -> impl Grammar<'a, ()> + Copy {
    custom(move |input: &mut Tokens<'a, '_>| {
        let position = position(input);
        let reader = input.state();
        if reader.stuck.is_none() && test(reader.place(position)) {
            Ok(())
        } else {
            Err(EmptyErr::default())
        }
    })
}

/// Takes one token, if the test holds at it.
pub(super) fn token_if<'a>(
    test: impl Fn(Place) -> bool + Copy + 'a,
) -> impl Grammar<'a, Token> + Copy {
    ahead(test).ignore_then(any())
}

pub(super) fn of_kind<'a>(kind: Kind) -> impl Grammar<'a, Token> + Copy {
    token_if(move |place| place.token().kind == kind)
}

/// A keyword or sign.
pub(super) fn token<'a>(spelling: &'static str) -> impl Grammar<'a, Token> + Copy {
    let kind = Kind::spelled(spelling);
    debug_assert_eq!(kind.spelling(), spelling);
    of_kind(kind)
}

/// A keyword or sign that must be there.
pub(super) fn expect<'a>(spelling: &'static str) -> Rule<'a, Token> {
    token(spelling).required(Expected::Token(spelling))
}

/// One of some keywords or signs, as what it means.
pub(super) fn one_among<'a, T: Copy + 'a>(
    meanings: &'static [(&'static str, T)],
) -> impl Grammar<'a, T> + Copy {
    token_if(|place| {
        matches!(
            place.token().kind,
            Kind::Sign(_) | Kind::Reserved(_) | Kind::Contextual(_)
        )
    })
    .filter_map(move |found| {
        meanings
            .iter()
            .find(|(spelling, _)| found.is(spelling))
            .map(|(_, meaning)| *meaning)
    })
}

/// A word that goes on with a statement, on the same line or at the start of the next.
pub(super) fn continuing<'a>(word: &'static str) -> Rule<'a, Token> {
    token_if(|place| place.is_continued())
        .or_not()
        .ignore_then(token(word))
        .boxed()
}

/// A word that is not reserved.
pub(super) fn identifier<'a>() -> Rule<'a, Name> {
    token_if(|place| place.token().is_name()).build(|word, _, reader| reader.name(word))
}

/// A name that must be there.
pub(super) fn name<'a>() -> Rule<'a, Name> {
    identifier().required(expected::NAME)
}

/// Any word at all.
pub(super) fn word<'a>() -> Rule<'a, Name> {
    token_if(|place| place.token().is_word()).build(|word, _, reader| reader.name(word))
}

/// `word:`
pub(super) fn key<'a>() -> Rule<'a, Name> {
    ahead(|place| place.is_key())
        .ignore_then(word())
        .then_ignore(token(":"))
        .boxed()
}

/// `name` or `module.name`, which must be there.
pub(super) fn path<'a>() -> Rule<'a, Path> {
    name()
        .then(token(".").ignore_then(name()).or_not())
        .build(|(first, second), span, _| match second {
            Some(name) => Path {
                module: Some(first),
                name,
                span,
            },
            None => Path {
                module: None,
                name: first,
                span,
            },
        })
}

/// One or more items with commas between them and no brackets around.
pub(super) fn commas<'a, T: 'a>(item: Rule<'a, T>) -> Rule<'a, Vec<T>> {
    item.separated_by(token(",")).at_least(1).collect().boxed()
}

/// Fills the place of a clause that may be given only once.
pub(super) fn fill<T>(slot: &mut Option<T>, value: T, word: Token, reader: &mut Reader) {
    if slot.is_none() {
        *slot = Some(value);
    } else {
        let hint = match word.spelling() {
            "success" | "failure" | "when" => "join the conditions with `and` or `or`",
            "grace" | "history" | "latched" | "momentary" | "uninterruptible" => "delete one",
            _ => "join the two, or delete one",
        };
        reader.reject(
            reader.span_of(word),
            format!("`{}` is given twice", word.spelling()),
            hint,
        );
    }
}
