//! From text to tokens.
//!
//! The lexer never fails: what is not RPL becomes a [`Flaw`], for a later step to explain. Nor does it
//! recurse. Quoted text comes out flat, as a start, pieces, interpolations with their own tokens and an end,
//! and a stack tells whether text or code comes next.

use super::foreign::{FOREIGN_SIGNS, closing_quotes};
use super::token::{Flaw, Kind, SIGNS, Token};
use crate::units::Unit;
use chumsky::input::InputRef;
use chumsky::prelude::*;
use unicode_ident::{is_xid_continue, is_xid_start};

type Characters<'a, 'parse> = InputRef<'a, 'parse, &'a str, extra::Default>;

/// All the tokens of a text, comments included. Its length must fit 32 bits.
pub(super) fn lex(text: &str) -> Vec<Token> {
    let (code, quoted, symbol) = (code(), quoted(), symbol());
    let blanks = one_of(" \t").repeated();
    let tokens = custom(|input: &mut Characters| {
        let mut output = Output::default();
        input.parse(just('\u{feff}').or_not())?;
        loop {
            let in_text = matches!(output.open.last(), Some(Open::Text));
            if !in_text {
                input.parse(blanks)?;
            }
            let start = *input.cursor().inner() as u32;
            let next = input.peek();
            if next.is_none_or(is_line_break) {
                output.end_line(start);
            }
            let follows_key = || {
                output
                    .tokens
                    .last()
                    .is_some_and(|last| last.end == start && (last.is_word() || last.ends_value()))
            };
            let kind = match next {
                None => return Ok(output.tokens),
                Some(next) if in_text && !is_line_break(next) => input.parse(&quoted)?,
                Some(':') if !follows_key() => input.parse((&symbol).or(&code))?,
                Some(_) => input.parse(&code)?,
            };
            output.push(kind, start, *input.cursor().inner() as u32);
        }
    });
    tokens.parse(text).into_output().unwrap_or_default()
}

enum Open {
    Text,
    /// With the number of braces that are open inside it.
    Interpolation(u32),
}

#[derive(Default)]
struct Output {
    tokens: Vec<Token>,
    open: Vec<Open>,
    /// The position of the token that starts the outermost open text.
    text_start: usize,
}

impl Output {
    fn push(&mut self, mut kind: Kind, start: u32, end: u32) {
        if self.open.is_empty() {
            self.text_start = self.tokens.len();
        }
        match (kind, self.open.last_mut()) {
            (Kind::TextStart, _) => self.open.push(Open::Text),
            (Kind::InterpolationStart, _) => self.open.push(Open::Interpolation(0)),
            (_, Some(Open::Interpolation(0))) if kind.spelling() == "}" => {
                kind = Kind::InterpolationEnd
            }
            (_, Some(Open::Interpolation(braces))) if kind.spelling() == "}" => *braces -= 1,
            (_, Some(Open::Interpolation(braces))) if kind.spelling() == "{" => *braces += 1,
            _ => {}
        }
        if matches!(kind, Kind::TextEnd | Kind::InterpolationEnd) {
            self.open.pop();
        }
        let opens_line = self
            .tokens
            .last()
            .is_none_or(|last| last.kind == Kind::Newline);
        self.tokens.push(Token {
            kind,
            opens_line,
            start,
            end,
        });
    }

    /// Text ends on its line. If it is still open, all of it becomes one flaw.
    fn end_line(&mut self, end: u32) {
        let flaw = match self.open.len() {
            0 => return,
            1 => Flaw::UnclosedText,
            _ => Flaw::UnclosedInterpolation,
        };
        let quote = self.tokens[self.text_start];
        self.tokens.truncate(self.text_start);
        self.tokens.push(Token {
            kind: Kind::Flaw(flaw),
            end,
            ..quote
        });
        self.open.clear();
    }
}

fn is_line_break(character: char) -> bool {
    matches!(character, '\n' | '\r')
}

fn character<'a>(test: impl Fn(char) -> bool + Copy) -> impl Parser<'a, &'a str, char> + Copy {
    any().filter(move |&character| test(character))
}

fn word<'a>() -> impl Parser<'a, &'a str, &'a str> + Copy {
    let hyphen = just('-').then_ignore(character(is_xid_start));
    character(|first| is_xid_start(first) || first == '_')
        .then(character(is_xid_continue).or(hyphen).repeated())
        .to_slice()
}

fn symbol<'a>() -> impl Parser<'a, &'a str, Kind> {
    just(':')
        .then(character(is_xid_start).rewind())
        .then(word())
        .to(Kind::Symbol)
}

/// Also takes in what was meant as a number, such as `1.` or `5 sec`, so that it gets a message of its own.
fn number<'a>() -> impl Parser<'a, &'a str, Kind> {
    let digit = character(|digit| digit.is_ascii_digit());
    let digits = digit.then(just('_').or_not().then(digit).repeated());
    let fraction = just('.').then(just('.').not()).then(digits.or_not());
    let exponent = one_of("eE").then(one_of("+-").or_not()).then(digits);
    let unit_name = word().or(just("°C")).or(just("°"));
    let power = just('^').then(just('-').or_not()).then(digits);
    let known_name = unit_name.filter(|name| Unit::named(name).is_some());
    let unknown_name = unit_name
        .filter(|name| Kind::of_word(name) == Kind::Name)
        .then_ignore(just(':').not());
    let unit = one_of(" \t")
        .repeated()
        .then(known_name.or(unknown_name))
        .then(
            one_of("/*")
                .then(unit_name)
                .ignored()
                .or(power.ignored())
                .repeated(),
        );
    let decimal = digits
        .then(fraction.or_not())
        .then(exponent.or_not())
        .then(unit.or_not());
    let prefixed = just('0')
        .then(one_of("xb"))
        .then(character(is_xid_continue).repeated().at_least(1));
    prefixed.ignored().or(decimal.ignored()).to(Kind::Number)
}

/// The first of some spellings that stands here, by its position among them.
fn first_of<'a>(
    spellings: impl Iterator<Item = &'static str> + Clone,
) -> impl Parser<'a, &'a str, usize> {
    custom(move |input: &mut Characters<'a, '_>| {
        let rest = input.slice_from(&input.cursor()..);
        let found = spellings.clone().enumerate().find(|(_, spelling)| {
            rest.as_bytes().first() == spelling.as_bytes().first() && rest.starts_with(spelling)
        });
        let (position, spelling) = found.ok_or_else(EmptyErr::default)?;
        spelling.chars().for_each(|_| input.skip());
        Ok(position)
    })
}

/// A character with no meaning: the quotation that it opens, or else a run of it.
fn stray<'a>() -> impl Parser<'a, &'a str, Kind> {
    custom(|input: &mut Characters<'a, '_>| {
        let first = input.next().ok_or_else(EmptyErr::default)?;
        let closers = closing_quotes(first);
        if closers.is_empty() {
            input.parse(just(first).repeated())?;
            return Ok(Kind::Flaw(Flaw::Stray));
        }
        let inside = character(|inside| !is_line_break(inside) && !closers.contains(inside));
        input.parse(inside.repeated().then(one_of(closers).or_not()))?;
        Ok(Kind::Flaw(Flaw::ForeignQuotes))
    })
}

/// One token outside quoted text.
fn code<'a>() -> impl Parser<'a, &'a str, Kind> {
    let rest_of_line = character(|character| !is_line_break(character)).repeated();
    let line_break = just('\r').or_not().then(just('\n')).ignored();
    let block_comment = just("/*")
        .then(any().and_is(just("*/").not()).repeated())
        .then(just("*/").or_not());
    // `!` starts `!=`, and `!==` starts with it.
    let not_equal = just("!=").then(just('=').not());
    let foreign_sign = not_equal
        .not()
        .ignore_then(first_of(FOREIGN_SIGNS.iter().map(|(sign, ..)| *sign)));
    choice((
        word().map(Kind::of_word).boxed(),
        line_break
            .then(one_of(" \t").ignored().or(line_break).repeated())
            .to(Kind::Newline)
            .boxed(),
        number().boxed(),
        just('"').to(Kind::TextStart),
        just('#').then(rest_of_line).to(Kind::Comment),
        just("//")
            .then(rest_of_line)
            .ignored()
            .or(block_comment.ignored())
            .to(Kind::Flaw(Flaw::ForeignComment)),
        foreign_sign.to(Kind::Flaw(Flaw::ForeignSign)).boxed(),
        first_of(SIGNS.iter().copied()).map(|position| Kind::Sign(position as u8)),
        stray(),
    ))
}

/// One token inside quoted text.
fn quoted<'a>() -> impl Parser<'a, &'a str, Kind> {
    let plain =
        character(|plain| !matches!(plain, '"' | '{' | '\\') && !is_line_break(plain)).ignored();
    let escaped = just("u{")
        .ignored()
        .or(character(|escaped| !is_line_break(escaped)).ignored());
    let escape = just('\\').then(escaped.or_not()).ignored();
    choice((
        just('"').to(Kind::TextEnd),
        just('{').to(Kind::InterpolationStart),
        plain.or(escape).repeated().at_least(1).to(Kind::TextPiece),
    ))
}
