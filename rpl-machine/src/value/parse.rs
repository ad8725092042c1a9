//! Reading a plain value as a plan would write it.

use super::{Fault, Map, Value};
use rpl_lang::syntax::tree::{Entry, Expr, ExprKind, Literal};
use rpl_lang::syntax::{parse_input, parse_number};
use std::str::FromStr;

/// Reads a literal, such as `30 cm/s`, `:idle` or `[{x: 1 m}]`. Nothing is computed.
impl FromStr for Value {
    type Err = Fault;

    fn from_str(text: &str) -> Result<Value, Fault> {
        if let Some(number) = parse_number(text.trim()) {
            return Ok(of_literal(&number));
        }
        let (entries, mistakes) = parse_input(text, 0);
        let value = if let ([Entry::Statement(expr)], []) = (&entries[..], &mistakes[..]) {
            of_expr(expr)
        } else {
            None
        };
        let reason = mistakes
            .first()
            .map(|first| format!(": {}", first.title))
            .unwrap_or_default();
        value.ok_or_else(|| {
            Fault::error(format!(
                "{} is not a value{reason}",
                Value::Text(text.into()).excerpt()
            ))
        })
    }
}

fn of_literal(literal: &Literal) -> Value {
    match literal {
        Literal::Nil => Value::Nil,
        Literal::Bool(truth) => Value::Bool(*truth),
        Literal::Int(int) => Value::Int(*int),
        Literal::Float(number) => Value::plain(*number),
        Literal::Quantity(number, unit, _) => Value::Float(*number, unit.dimension),
        Literal::Text(text) => Value::Text(text.as_str().into()),
        Literal::Symbol(name) => Value::symbol(name.as_str()),
    }
}

fn of_expr(expr: &Expr) -> Option<Value> {
    Some(match &expr.kind {
        ExprKind::Literal(literal) => of_literal(literal),
        ExprKind::List(items) => Value::List(items.iter().map(of_expr).collect::<Option<_>>()?),
        ExprKind::Record(fields) => Value::Record(
            fields
                .iter()
                .map(|(name, it)| Some((name.text.as_str(), of_expr(it)?)))
                .collect::<Option<_>>()?,
        ),
        ExprKind::Map(entries) => {
            let entries: Option<Vec<_>> = entries
                .iter()
                .map(|(key, value)| of_expr(key).zip(of_expr(value)))
                .collect();
            Value::Map(Map::from_entries(entries?).ok()?)
        }
        ExprKind::Range(start, end) => match (of_expr(start)?, of_expr(end)?) {
            (Value::Int(start), Value::Int(end)) => Value::Range((start..end).into()),
            _ => return None,
        },
        _ => return None,
    })
}
