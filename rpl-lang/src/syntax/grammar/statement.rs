//! Blocks, and what stands only directly in one.

use super::Core;
use super::expected::{self, Expected};
use super::expression::condition;
use super::form::{goals, opens_condition};
use super::pattern::{annotation, pattern};
use super::reader::{Place, Reader};
use super::recovery::{Separator, braced, sequence};
use super::rule::{
    Grammar, Rule, ahead, commas, expect, fill, name, of_kind, one_among, token, token_if,
};
use crate::diagnostic::Diagnostic;
use crate::syntax::token::{Kind, Token};
use crate::syntax::tree::{
    Block, Declaration, DeclarationKind, Expr, ExprKind, History, Let, Operator, Role, Stopping,
};
use chumsky::prelude::*;
use std::ops::Range;

const ASSIGNMENTS: &[(&str, Option<Operator>)] = &[
    ("=", None),
    ("+=", Some(Operator::Add)),
    ("-=", Some(Operator::Subtract)),
];
const ROLES: &[(&str, Role)] = &[
    ("fluent", Role::Plain),
    ("observable", Role::Observable),
    ("controllable", Role::Controllable),
];

pub(super) fn block<'a>(statement: Rule<'a, Expr>) -> Rule<'a, Block> {
    braced(sequence(
        statement,
        expected::STATEMENT,
        Separator::Statements,
        salvage,
    ))
    .build(|statements, span, _| Block { statements, span })
}

/// Of a broken statement, keeps the names that it defines, so that their uses raise no further errors.
pub(super) fn salvage(
    statement: Option<Expr>,
    reader: &mut Reader,
    tokens: Range<usize>,
) -> Option<Expr> {
    let span = reader.span(tokens);
    let mut kind = statement.map_or(ExprKind::Error, |statement| statement.kind);
    let error = Expr::new(ExprKind::Error, span);
    match &mut kind {
        ExprKind::Let(binding) => binding.value = error,
        ExprKind::Declare(declaration) => match &mut declaration.kind {
            DeclarationKind::Const(value)
            | DeclarationKind::Fluent { initial: value, .. }
            | DeclarationKind::Derived { value, .. }
            | DeclarationKind::Parameter(Some(value))
            | DeclarationKind::Resource(Some(value)) => *value = error,
            DeclarationKind::Event
            | DeclarationKind::Parameter(None)
            | DeclarationKind::Resource(None) => {}
        },
        _ => return Some(error),
    }
    Some(Expr::new(kind, span))
}

/// `let` or `var`
pub(super) fn binding<'a>(core: &Core<'a>) -> Rule<'a, Expr> {
    one_among(&[("let", false), ("var", true)])
        .then(pattern())
        .then(annotation())
        .then(initial_value(core.value.clone()))
        .node(|(((is_var, pattern), ty), value)| {
            ExprKind::Let(Box::new(Let {
                is_var,
                pattern,
                ty,
                value,
            }))
        })
}

pub(super) fn statement<'a>(core: &Core<'a>) -> Rule<'a, Expr> {
    // Only here can a comma lead to a reason. Elsewhere it belongs to the list or the `match` around.
    let assertion = token("assert")
        .ignore_then(condition(core.value.clone()))
        .then(token(",").ignore_then(core.value.clone()).or_not())
        .node(|(condition, reason)| ExprKind::Assert(Box::new(condition), reason.map(Box::new)));
    let branch = token("branch")
        .ignore_then(name())
        .then(token("after").ignore_then(commas(name())).or_not())
        .then(core.block.clone())
        .node(|((name, after), body)| ExprKind::Branch {
            name,
            after: after.unwrap_or_default(),
            body,
        });
    let before_name = choice([
        declaration(core).node(|declaration| ExprKind::Declare(Box::new(declaration))),
        branch,
        token("adjust-goal")
            .ignore_then(goals(core))
            .node(ExprKind::AdjustGoal),
    ]);
    choice((
        binding(core),
        assertion,
        token_if(opens_invariant)
            .ignore_then(condition(core.value.clone()))
            .node(|condition| ExprKind::Always(Box::new(condition))),
        ahead(|place| place.next(1).is_operand_word()).ignore_then(before_name),
        misplaced_definition(),
        assignment(core),
    ))
    .boxed()
}

/// `always(x)` is read as a call, since a plan may have that name. If none has, the checker takes it for an invariant.
fn opens_invariant(place: Place) -> bool {
    let is_call = || {
        let after = place.forward(1).after_group().token();
        place.next(1).is("(") && (after.ends_statement() || place.touches_next())
    };
    opens_condition(place, "always") && !is_call()
}

fn misplaced_definition<'a>() -> Rule<'a, Expr> {
    token_if(|place| place.starts_definition()).build(|word, span, reader| {
        let hint = match word.spelling() {
            "fn" => "move it out of the block, or bind a function value: `let f = fn(x) { … }`",
            _ => "move it out of the block",
        };
        let title = format!(
            "a definition with `{}` stands only at top level",
            word.spelling()
        );
        reader.stop(Diagnostic::error(span, title).hint(hint));
        Expr::new(ExprKind::Error, span)
    })
}

/// An expression, or an assignment to one.
pub(super) fn assignment<'a>(core: &Core<'a>) -> Rule<'a, Expr> {
    let assigned = one_among(ASSIGNMENTS).then(core.value.clone());
    core.expression
        .clone()
        .then(assigned.or_not())
        .build(|(target, assigned), span, reader| {
            let Some((operator, value)) = assigned else {
                return target;
            };
            let mut root = &target;
            while let ExprKind::Field(inner, _) | ExprKind::Index(inner, _) = &root.kind {
                root = inner;
            }
            if matches!(root.kind, ExprKind::Name(_)) {
                return reader.node(
                    ExprKind::Assign {
                        target: Box::new(target),
                        operator,
                        value: Box::new(value),
                    },
                    span,
                );
            }
            if !matches!(root.kind, ExprKind::Error) {
                let hint = "assign a variable or a part of one, as in `p.x = 1`; `==` compares";
                reader.reject(target.span, "this cannot be assigned", hint);
            }
            Expr::new(ExprKind::Error, span)
        })
}

/// `= value`. It matches even when the reader is stuck, so that the name before it is not lost.
pub(super) fn initial_value<'a>(value: Rule<'a, Expr>) -> Rule<'a, Expr> {
    expect("=")
        .ignore_then(value)
        .or_not()
        .build(|value, span, _| value.unwrap_or(Expr::new(ExprKind::Error, span)))
}

pub(super) fn declaration<'a>(core: &Core<'a>) -> Rule<'a, Declaration> {
    let typed_name = name().then(annotation()).boxed();
    let with_value = typed_name
        .clone()
        .then(initial_value(core.value.clone()))
        .boxed();
    let with_traits = with_value.clone().then(traits()).boxed();
    choice((
        token("const")
            .ignore_then(with_value)
            .map(|((name, ty), value)| Declaration {
                name,
                ty,
                kind: DeclarationKind::Const(value),
            }),
        one_among(ROLES).then(with_traits.clone()).build(
            |(role, (((name, ty), initial), traits)), _, reader| {
                let (history, stopping) = settle(traits, role == Role::Controllable, reader);
                Declaration {
                    name,
                    ty,
                    kind: DeclarationKind::Fluent {
                        role,
                        initial,
                        history,
                        stopping,
                    },
                }
            },
        ),
        token("derived").ignore_then(with_traits).build(
            |(((name, ty), value), traits), _, reader| {
                let (history, _) = settle(traits, false, reader);
                Declaration {
                    name,
                    ty,
                    kind: DeclarationKind::Derived { value, history },
                }
            },
        ),
        token("parameter")
            .ignore_then(
                typed_name
                    .clone()
                    .then(token("=").ignore_then(core.value.clone()).or_not()),
            )
            .map(|((name, ty), default)| Declaration {
                name,
                ty,
                kind: DeclarationKind::Parameter(default),
            }),
        token("event")
            .ignore_then(typed_name)
            .map(|(name, ty)| Declaration {
                name,
                ty,
                kind: DeclarationKind::Event,
            }),
        token("resource")
            .ignore_then(name().then(token("=").ignore_then(core.value.clone()).or_not()))
            .map(|(name, holders)| Declaration {
                name,
                ty: None,
                kind: DeclarationKind::Resource(holders),
            }),
    ))
    .boxed()
}

/// What may follow a fluent's value.
enum Trait {
    History(History),
    Stopping(Stopping),
}

/// Each with its first word.
fn traits<'a>() -> Rule<'a, Vec<(Token, Trait)>> {
    let stopping = one_among(&[
        ("momentary", Stopping::Momentary),
        ("latched", Stopping::Latched),
    ]);
    let either = history()
        .map(Trait::History)
        .or(stopping.map(Trait::Stopping));
    any().rewind().then(either).repeated().collect().boxed()
}

/// Rejects the traits that are repeated or out of place.
fn settle(
    traits: Vec<(Token, Trait)>,
    is_controllable: bool,
    reader: &mut Reader,
) -> (Option<History>, Option<Stopping>) {
    let (mut history, mut stopping) = (None, None);
    for (word, given) in traits {
        let span = reader.span_of(word);
        match given {
            Trait::History(samples) => fill(&mut history, samples, word, reader),
            Trait::Stopping(_) if !is_controllable => {
                let title = format!("only a controllable can be `{}`", word.spelling());
                reader.reject(
                    span,
                    title,
                    "remove the word, or declare this with `controllable`",
                );
            }
            Trait::Stopping(kind) if stopping.is_some_and(|first| first != kind) => {
                let hint = "keep `momentary` if it must stop with its driver, or `latched` if it must keep its value";
                reader.reject(
                    span,
                    "a controllable cannot be both `momentary` and `latched`",
                    hint,
                );
            }
            Trait::Stopping(kind) => fill(&mut stopping, kind, word, reader),
        }
    }
    (history, stopping)
}

fn history<'a>() -> Rule<'a, History> {
    let count = of_kind(Kind::Number).required(Expected::Phrase("a number of samples"));
    token("history")
        .ignore_then(count)
        .build(|count, span, reader| {
            let samples = count
                .text(reader.text)
                .replace('_', "")
                .parse()
                .unwrap_or_else(|_| {
                    let title = format!(
                        "`history` takes a whole number of samples, up to {}",
                        u32::MAX
                    );
                    reader.reject(reader.span_of(count), title, "write `history 10`");
                    0
                });
            History { samples, span }
        })
}
