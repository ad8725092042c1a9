//! Literals, patterns and types.

use super::expected::{self, Expected};
use super::recovery::{enclosed, list};
use super::rule::{Grammar, Rule, ahead, identifier, key, of_kind, path, token, token_if};
use crate::syntax::literal;
use crate::syntax::token::Kind;
use crate::syntax::tree::{Literal, Name, Pattern, PatternKind, Type, TypeKind};
use crate::units::UNITS;
use chumsky::prelude::*;

/// A literal other than text. Gives none for a number that has been rejected.
pub(super) fn literal<'a>() -> Rule<'a, Option<Literal>> {
    let number =
        token("-")
            .or_not()
            .then(of_kind(Kind::Number))
            .build(|(minus, number), _, reader| {
                let span = reader.span_of(number);
                let value = reader.keep(literal::number(
                    number.text(reader.text),
                    minus.is_some(),
                    span,
                ));
                if value.is_none() {
                    // A word that was taken for a unit may belong to what follows, as in `0 histroy 3`.
                    reader.report.mute(span.end..=span.end + 1);
                }
                value
            });
    let symbol = of_kind(Kind::Symbol)
        .build(|symbol, _, reader| Some(Literal::Symbol(reader.spelling(symbol)[1..].into())));
    choice((
        number,
        symbol,
        token("true").to(Some(Literal::Bool(true))),
        token("false").to(Some(Literal::Bool(false))),
        token("nil").to(Some(Literal::Nil)),
    ))
    .boxed()
}

/// The characters between two interpolations.
pub(super) fn text_piece<'a>() -> Rule<'a, String> {
    of_kind(Kind::TextPiece).build(|piece, span, reader| {
        reader
            .keep(literal::text(piece.text(reader.text), span))
            .unwrap_or_default()
    })
}

/// Quoted text without interpolations.
pub(super) fn plain_text<'a>() -> Rule<'a, Name> {
    of_kind(Kind::TextStart)
        .ignore_then(text_piece().or_not())
        .then_ignore(of_kind(Kind::TextEnd).required(expected::END_OF_TEXT))
        .build(|text, span, _| Name {
            text: text.unwrap_or_default(),
            span,
        })
}

/// A pattern that must be there.
pub(super) fn pattern<'a>() -> Rule<'a, Pattern> {
    recursive(|pattern| {
        let pattern = pattern.boxed();
        let rest =
            token("..")
                .ignore_then(identifier().or_not())
                .build(|name, span, _| match name {
                    Some(name) => binding(name),
                    None => Pattern {
                        kind: PatternKind::Anything,
                        span,
                    },
                });
        let item = rest
            .map(|rest| (true, rest))
            .or(pattern.clone().map(|item| (false, item)));
        let items = list("[", item.boxed()).build(|mut items, _, reader| {
            let rest = items
                .pop_if(|(is_rest, _)| *is_rest)
                .map(|(_, rest)| Box::new(rest));
            if let Some((_, early)) = items.iter().find(|(is_rest, _)| *is_rest) {
                reader.reject(
                    early.span,
                    "`..` must come last in a list pattern",
                    "write `[first, ..rest]`",
                );
            }
            PatternKind::List(items.into_iter().map(|(_, item)| item).collect(), rest)
        });
        let field = key()
            .then(pattern)
            .or(identifier().map(|name| (name.clone(), binding(name))));
        let single = choice((
            identifier().map(|name| binding(name).kind),
            literal().map(|literal| literal.map_or(PatternKind::Anything, PatternKind::Literal)),
            plain_text().map(|text| PatternKind::Literal(Literal::Text(text.text))),
            items,
            list("{", field.required(expected::NAME)).map(PatternKind::Record),
        ))
        .build(|kind, span, _| Pattern { kind, span })
        .required(expected::PATTERN);
        single
            .separated_by(token("|"))
            .at_least(1)
            .collect::<Vec<_>>()
            .build(|options, span, _| {
                <[Pattern; 1]>::try_from(options).map_or_else(
                    |options| Pattern {
                        kind: PatternKind::Either(options),
                        span,
                    },
                    |[only]| only,
                )
            })
    })
    .boxed()
}

fn binding(name: Name) -> Pattern {
    let span = name.span;
    Pattern {
        kind: if name.text == "_" {
            PatternKind::Anything
        } else {
            PatternKind::Bind(name)
        },
        span,
    }
}

/// A type that must be there.
pub(super) fn ty<'a>() -> Rule<'a, Type> {
    recursive(|ty| {
        let ty = ty.boxed();
        let field = key().required(expected::FIELD_TYPE).then(ty.clone());
        let in_brackets = ty
            .clone()
            .then(token(":").ignore_then(ty).or_not())
            .map(|types| match types {
                (item, None) => TypeKind::List(Box::new(item)),
                (key, Some(value)) => TypeKind::Map(Box::new(key), Box::new(value)),
            });
        choice((
            unit(),
            ahead(|place| place.token().is_name())
                .ignore_then(path())
                .map(TypeKind::Named),
            enclosed(
                Kind::spelled("["),
                in_brackets.boxed(),
                Expected::Token("]"),
            )
            .map(|kind| kind.unwrap_or(TypeKind::Error)),
            symbols(),
            list("{", field.boxed()).map(TypeKind::Record),
        ))
        .build(|kind, span, _| Type { kind, span })
        .then(token("?").or_not())
        .build(|(ty, mark), span, _| match mark {
            Some(_) => Type {
                kind: TypeKind::Optional(Box::new(ty)),
                span,
            },
            None => ty,
        })
        .required(expected::TYPE)
    })
    .boxed()
}

/// `:a | :b`
fn symbols<'a>() -> Rule<'a, TypeKind> {
    let symbol = of_kind(Kind::Symbol).build(|symbol, span, reader| Name {
        text: reader.spelling(symbol)[1..].into(),
        span,
    });
    let symbols = symbol
        .required(Expected::Phrase("a symbol"))
        .separated_by(token("|"))
        .at_least(1);
    ahead(|place| place.token().kind == Kind::Symbol)
        .ignore_then(symbols.collect())
        .map(TypeKind::OneOf)
        .boxed()
}

/// `: T`, if it is there.
pub(super) fn annotation<'a>() -> Rule<'a, Option<Type>> {
    token(":").ignore_then(ty()).or_not().boxed()
}

/// A unit as a type. Without a number before it, the lexer has cut it into names and signs.
fn unit<'a>() -> Rule<'a, TypeKind> {
    let starts_unit = ahead(|place| {
        let is_compound = matches!(place.next(1).spelling(), "/" | "*" | "^");
        let is_unit =
            place.text().starts_with('°') || UNITS.iter().any(|(name, _)| *name == place.text());
        is_compound || (is_unit && !place.next(1).is("."))
    });
    let name = token_if(|place| place.token().is_name() || place.text().starts_with('°'));
    let factor = token("/")
        .or(token("*"))
        .ignore_then(name.required(Expected::Phrase("a unit")));
    let exponent = of_kind(Kind::Number).required(Expected::Phrase("a whole number"));
    let power = token("^").then(token("-").or_not()).ignore_then(exponent);
    starts_unit
        .then(name)
        .then(factor.or(power).repeated())
        .build(|_, span, reader| {
            let spelling = &reader.text[span.start as usize..span.end as usize];
            let unit = reader.keep(literal::unit(spelling, span));
            unit.map_or(TypeKind::Error, |unit| {
                TypeKind::Unit(unit, spelling.into())
            })
        })
}
