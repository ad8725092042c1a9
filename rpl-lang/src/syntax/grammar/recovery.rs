//! The places at which reading goes on after a mistake: the end of a bracket, and the next item of a sequence.

use super::expected::Expected;
use super::reader::{Place, Reader, Sequel};
use super::rule::{Grammar, Rule, Tokens, ahead, of_kind, position, token};
use crate::syntax::token::{Kind, Token};
use chumsky::prelude::*;
use std::ops::Range;

/// A level of nesting takes some tens of kilobytes of stack in a build without optimisation.
const STACK_NEEDED: usize = 256 << 10;
const STACK_ADDED: usize = 4 << 20;

pub(super) fn with_stack<T>(read: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_NEEDED, STACK_ADDED, read)
}

fn here<'a>(input: &mut Tokens<'a, '_>) -> Place<'a> {
    let position = position(input);
    input.state().place(position)
}

fn skip_to(input: &mut Tokens, place: Place) {
    (position(input)..place.position).for_each(|_| input.skip());
}

/// Most lists hold one or two items, in room for four.
fn fitted<T>(mut items: Vec<T>) -> Vec<T> {
    items.shrink_to_fit();
    items
}

/// Brackets around `inside`. After a mistake they are skipped, give nothing, and damage their statement.
///
/// `closer` says what may follow `inside`.
pub(super) fn enclosed<'a, T: 'a>(
    opener: Kind,
    inside: Rule<'a, T>,
    closer: Expected,
) -> Rule<'a, Option<T>> {
    let closer = ahead(|place| place.token().is_closer()).required(closer);
    let rest = inside.then_ignore(closer).before(Sequel::Nothing);
    let brackets = custom(move |input: &mut Tokens<'a, '_>| {
        let opened = here(input).back();
        let output = with_stack(|| input.parse(&rest)).ok();
        if input.state().free(opened.position + 1).is_none() && output.is_some() {
            input.skip();
            return Ok(output);
        }
        input.state().is_damaged = true;
        skip_to(input, opened.after_group());
        Ok(None)
    });
    of_kind(opener).ignore_then(brackets).boxed()
}

/// Items in brackets, with commas between them and perhaps after the last. In braces a line break will do.
pub(super) fn list<'a, T: 'a>(opener: &'static str, item: Rule<'a, T>) -> Rule<'a, Vec<T>> {
    let line_break = of_kind(Kind::Newline);
    let separator = token(",").or(line_break).then(line_break.or_not());
    let items = ahead(|place| !place.token().is_closer())
        .ignore_then(item)
        .separated_by(separator);
    let inside = line_break
        .or_not()
        .ignore_then(items.allow_trailing().collect())
        .boxed();
    enclosed(
        Kind::spelled(opener),
        inside,
        Expected::CommaOrCloser(opener),
    )
    .map(|items| fitted(items.unwrap_or_default()))
    .boxed()
}

/// What stands between the items of a sequence.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Separator {
    /// A line break or `;`.
    Statements,
    /// The same, at top level.
    Definitions,
    /// Those, or a comma.
    Arms,
    /// Those of statements, or nothing.
    Clauses,
}

impl Separator {
    fn is(self, token: Token) -> bool {
        token.kind == Kind::Newline || token.is(";") || (self == Separator::Arms && token.is(","))
    }

    fn ends_item(self, token: Token) -> bool {
        self.is(token) || token.ends_statement()
    }

    /// The end of the broken item that starts at `place`, in which reading got as far as `reached`.
    fn end_of_broken_item(self, mut place: Place, reached: usize) -> Place {
        let start = place.position;
        loop {
            let (token, next) = (place.token(), place.forward(1));
            let belongs = match self {
                // A body in another language's layout is no string of statements at top level.
                Separator::Definitions => {
                    place.is_continued() || (next.is_indented() && !next.starts_definition())
                }
                Separator::Clauses => false,
                _ => place.is_continued() || (next.token().is_infix() && !next.token().is("-")),
            };
            let goes_on = token.kind == Kind::Newline && (belongs || next.token().is("{"));
            let is_passed = place.position >= reached && place.position > start;
            if token.kind == Kind::End
                || token.is_closer()
                || (is_passed && self.is(token) && !goes_on)
            {
                return place;
            }
            place = place.after_group();
        }
    }
}

/// What to keep of a broken item, from what was read of it and the range of its tokens.
pub(super) type Salvage<T> = fn(Option<T>, &mut Reader, Range<usize>) -> Option<T>;

/// Items up to a closing bracket or the end of the input. Never fails.
pub(super) fn sequence<'a, T: 'a>(
    item: Rule<'a, T>,
    expected: Expected,
    separator: Separator,
    salvage: Salvage<T>,
) -> Rule<'a, Vec<T>> {
    let item = item.required(expected);
    custom(move |input: &mut Tokens<'a, '_>| {
        let was_damaged = input.state().is_damaged;
        let mut items = Vec::new();
        loop {
            let start = here(input);
            if separator.is(start.token()) {
                input.skip();
                continue;
            }
            if start.token().ends_statement() {
                input.state().is_damaged = was_damaged;
                return Ok(fitted(items));
            }
            let before = input.save();
            input.state().is_damaged = false;
            let output = input.parse(&item).ok();
            let mut end = here(input);
            if separator != Separator::Clauses && !separator.ends_item(end.token()) {
                input.state().miss(end.position, Expected::End(separator));
            }
            let reached = input.state().free(start.position);
            if let Some(reached) = reached {
                end = separator.end_of_broken_item(start, reached);
                input.rewind(before);
                skip_to(input, end);
            }
            let is_whole = reached.is_none() && !input.state().is_damaged;
            items.extend(if is_whole {
                output
            } else {
                salvage(output, input.state(), start.position..end.position)
            });
        }
    })
    .boxed()
}

/// A sequence in braces, which must be there.
pub(super) fn braced<'a, T: 'a>(items: Rule<'a, Vec<T>>) -> Rule<'a, Vec<T>> {
    let braces = enclosed(Kind::spelled("{"), items, Expected::Token("}"));
    braces
        .map(Option::unwrap_or_default)
        .required(Expected::Token("{"))
}

/// Clauses in braces, which must be there. A broken one is left out.
pub(super) fn clauses<'a, T: 'a>(clause: Rule<'a, T>, expected: Expected) -> Rule<'a, Vec<T>> {
    braced(sequence(clause, expected, Separator::Clauses, |_, _, _| {
        None
    }))
}
