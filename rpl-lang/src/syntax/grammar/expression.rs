//! Operators, calls and the values between them.

use super::expected::{self, Expected};
use super::pattern::{literal, plain_text, text_piece};
use super::reader::Reader;
use super::recovery::{enclosed, list, with_stack};
use super::rule::{
    Grammar, Rule, Tokens, ahead, identifier, key, of_kind, one_among, position, token, token_if,
    word,
};
use super::{Core, form};
use crate::diagnostic::Diagnostic;
use crate::limits::{MAX_NESTING, MAX_TREE_DEPTH};
use crate::source::Span;
use crate::syntax::token::{Kind, Token};
use crate::syntax::tree::{Argument, Comparison, Expr, ExprKind, Literal, Name, Operator};
use chumsky::prelude::*;

pub(super) const COMPARISONS: &[(&str, Comparison)] = &[
    ("==", Comparison::Equal),
    ("!=", Comparison::NotEqual),
    ("<", Comparison::Less),
    ("<=", Comparison::LessOrEqual),
    (">", Comparison::Greater),
    (">=", Comparison::GreaterOrEqual),
];
const SUMS: &[(&str, Operator)] = &[("+", Operator::Add), ("-", Operator::Subtract)];
const PRODUCTS: &[(&str, Operator)] = &[
    ("*", Operator::Multiply),
    ("/", Operator::Divide),
    ("div", Operator::Div),
    ("%", Operator::Remainder),
];

/// The levels run from tight to loose. Chains are read in loops, so that their length costs no stack.
pub(super) fn expression<'a>(core: &Core<'a>) -> Rule<'a, Expr> {
    let minus = token_if(|place| place.token().is("-") && place.next(1).kind != Kind::Number);
    let signed = prefixed(minus, suffixed(core), ExprKind::Negate);
    let product = chain(signed, one_among(PRODUCTS), ExprKind::Binary);
    let sum = chain(product, one_among(SUMS), ExprKind::Binary);
    let range = pair(
        sum,
        token(".."),
        |_, start, end| ExprKind::Range(start, end),
        |span| {
            Diagnostic::error(span, "ranges do not chain")
                .hint("a range has a start and an end, and no step: `0..10`")
        },
    );
    let comparison = pair(range, one_among(COMPARISONS), ExprKind::Compare, |span| {
        Diagnostic::error(span, "comparisons do not chain").hint("write `a < b and b < c`")
    });
    let negation = prefixed(token("not"), comparison, ExprKind::Not);
    let conjunction = chain(negation, token("and"), |_, left, right| {
        ExprKind::And(left, right)
    });
    let bar = token("|").build(|bar, span, reader| {
        reader.reject(
            span,
            "`|` is not an operator",
            "write `or`, or `bit-or(a, b)` for bits",
        );
        bar
    });
    bounded(chain(conjunction, token("or").or(bar), |_, left, right| {
        ExprKind::Or(left, right)
    }))
}

/// Stops the recursion of forms that nest without brackets, such as `wait wait wait …`.
fn bounded<'a>(expression: Rule<'a, Expr>) -> Rule<'a, Expr> {
    custom(move |input: &mut Tokens<'a, '_>| {
        let position = position(input);
        let reader = input.state();
        // Parentheses recurse without deepening the tree.
        if reader.depth > MAX_TREE_DEPTH + MAX_NESTING {
            reader.stop_too_deep(reader.span(position..position + 1));
            return Err(EmptyErr::default());
        }
        reader.depth += 1;
        let output = with_stack(|| input.parse(&expression));
        input.state().depth -= 1;
        output
    })
    .boxed()
}

type Join<O> = fn(O, Box<Expr>, Box<Expr>) -> ExprKind;

fn joined<O>(join: Join<O>, left: Expr, (operator, right): (O, Expr), reader: &mut Reader) -> Expr {
    let span = left.span.to(right.span);
    reader.node(join(operator, Box::new(left), Box::new(right)), span)
}

/// Operands with operators between them, grouped from the left.
fn chain<'a, O: 'a>(
    operand: Rule<'a, Expr>,
    operator: impl Grammar<'a, O>,
    join: Join<O>,
) -> Rule<'a, Expr> {
    let links = operator
        .then(operand.clone().required(expected::VALUE))
        .repeated();
    operand
        .foldl_with(links, move |left, link, extra| {
            joined(join, left, link, extra.state())
        })
        .boxed()
}

/// An operand, or two with an operator that does not chain.
fn pair<'a, O: 'a>(
    operand: Rule<'a, Expr>,
    operator: impl Grammar<'a, O>,
    join: Join<O>,
    chained: fn(Span) -> Diagnostic,
) -> Rule<'a, Expr> {
    let again = operator
        .clone()
        .build(move |_, span, reader| reader.stop(chained(span)));
    let link = operator
        .then(operand.clone().required(expected::VALUE))
        .then(again.or_not());
    operand
        .foldl_with(link.or_not(), move |left, (link, _), extra| {
            joined(join, left, link, extra.state())
        })
        .boxed()
}

fn prefixed<'a>(
    operator: impl Grammar<'a, Token>,
    operand: Rule<'a, Expr>,
    apply: fn(Box<Expr>) -> ExprKind,
) -> Rule<'a, Expr> {
    let operators = operator.repeated().at_least(1);
    let applied = operators.foldr_with(
        operand.clone().required(expected::VALUE),
        move |operator, operand, extra| {
            let reader: &mut Reader = extra.state();
            let span = reader.span_of(operator).to(operand.span);
            reader.node(apply(Box::new(operand)), span)
        },
    );
    applied.or(operand).boxed()
}

/// A value in which `=` is reported and read as `==`.
pub(super) fn condition<'a>(value: Rule<'a, Expr>) -> Rule<'a, Expr> {
    let assignment = token("=").build(|_, span, reader| {
        reader.reject(
            span,
            "`=` assigns, and cannot stand in a condition",
            "write `==` to compare",
        );
    });
    chain(value, assignment, |(), _, _| ExprKind::Error)
}

enum Suffix {
    Call(Vec<Argument>),
    Field(Name),
    Index(Option<Expr>),
}

fn suffixed<'a>(core: &Core<'a>) -> Rule<'a, Expr> {
    let argument = key()
        .or_not()
        .then(core.value.clone())
        .map(|(name, value)| Argument { name, value });
    let after_number =
        ahead(|place| place.token().is("(") && place.back().token().kind == Kind::Number);
    let suffix = choice((
        after_number
            .ignore_then(token("("))
            .build(|_, span, reader| {
                let hint = "write an operator before it, as in `2 * (a + b)` or `2 m / min(a, b)`";
                reader.stop(Diagnostic::error(span, "a number cannot be called").hint(hint));
                Suffix::Index(None)
            }),
        list("(", argument.boxed()).map(Suffix::Call),
        token(".")
            .ignore_then(word().required(expected::FIELD_NAME))
            .map(Suffix::Field),
        enclosed(Kind::spelled("["), core.value.clone(), Expected::Token("]")).map(Suffix::Index),
    ))
    .build(|suffix, span, _| (suffix, span));
    let suffixes =
        ahead(|place| matches!(place.token().spelling(), "(" | "." | "[")).ignore_then(suffix);
    atom(core)
        .foldl_with(suffixes.repeated(), |base, (suffix, end), extra| {
            let span = base.span.to(end);
            let kind = match suffix {
                Suffix::Call(arguments) => ExprKind::Call(Box::new(base), arguments),
                Suffix::Field(name) => ExprKind::Field(Box::new(base), name),
                Suffix::Index(Some(index)) => ExprKind::Index(Box::new(base), Box::new(index)),
                Suffix::Index(None) => ExprKind::Error,
            };
            extra.state().node(kind, span)
        })
        .boxed()
}

fn atom<'a>(core: &Core<'a>) -> Rule<'a, Expr> {
    let group = enclosed(Kind::spelled("("), core.value.clone(), Expected::Token(")")).build(
        |inner, span, _| {
            inner.map_or(Expr::new(ExprKind::Error, span), |inner| Expr {
                span,
                ..inner
            })
        },
    );
    let field = key().required(expected::FIELD).then(core.value.clone());
    // Braces that start otherwise were meant as a block, and are left for the form to find missing its value.
    let starts_record = ahead(|place| {
        let inside = place.forward(if place.next(1).kind == Kind::Newline {
            2
        } else {
            1
        });
        inside.is_key() || inside.token().is("}")
    });
    let is_keyword =
        ahead(|place| matches!(place.token().kind, Kind::Reserved(_) | Kind::Contextual(_)));
    choice((
        is_keyword.ignore_then(form::form(core)),
        identifier().node(ExprKind::Name),
        literal().node(|literal| literal.map_or(ExprKind::Error, ExprKind::Literal)),
        text(core),
        group,
        list_or_map(core),
        starts_record
            .ignore_then(list("{", field.boxed()))
            .node(ExprKind::Record),
        of_kind(Kind::Invalid).node(|_| ExprKind::Error),
    ))
    .boxed()
}

fn list_or_map<'a>(core: &Core<'a>) -> Rule<'a, Expr> {
    let empty_map =
        ahead(|place| place.token().is("[") && place.next(1).is(":") && place.next(2).is("]"));
    let item = core
        .value
        .clone()
        .then(token(":").ignore_then(core.value.clone()).or_not());
    let items = list("[", item.boxed()).build(|items, span, reader| {
        let is_map = items.first().is_some_and(|(_, value)| value.is_some());
        let kind = if let Some((odd, _)) = items.iter().find(|(_, value)| value.is_some() != is_map)
        {
            let hint = "give each item a key, as in `[\"a\": 1, \"b\": 2]`, or none of them";
            reader.reject(odd.span, "this mixes a list and a map", hint);
            ExprKind::Error
        } else if is_map {
            ExprKind::Map(
                items
                    .into_iter()
                    .filter_map(|(key, value)| Some((key, value?)))
                    .collect(),
            )
        } else {
            ExprKind::List(items.into_iter().map(|(item, _)| item).collect())
        };
        reader.node(kind, span)
    });
    empty_map
        .then(any().repeated().exactly(3))
        .node(|_| ExprKind::Map(Vec::new()))
        .or(items)
        .boxed()
}

fn text<'a>(core: &Core<'a>) -> Rule<'a, Expr> {
    let piece = text_piece().node(|piece| ExprKind::Literal(Literal::Text(piece)));
    let inside = core.expression.clone().required(expected::INTERPOLATED);
    let interpolation = enclosed(
        Kind::InterpolationStart,
        inside,
        expected::END_OF_INTERPOLATION,
    )
    .build(|inside, span, _| inside.unwrap_or(Expr::new(ExprKind::Error, span)));
    let plain = ahead(|place| (1..=2).any(|distance| place.next(distance).kind == Kind::TextEnd))
        .ignore_then(plain_text())
        .node(|text| ExprKind::Literal(Literal::Text(text.text)));
    let parts = piece.or(interpolation).repeated().collect();
    plain
        .or(parts
            .delimited_by(of_kind(Kind::TextStart), of_kind(Kind::TextEnd))
            .node(ExprKind::Interpolate))
        .boxed()
}
