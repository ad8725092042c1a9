//! `wanted-type()`: a parameter with this default learns which type the caller has stated for the result.

use super::Typer;
use super::expectations::Want;
use crate::program::{Expr, ExprKind, FunctionId, Literal};
use crate::source::Span;
use crate::types::Type;

impl Typer<'_> {
    pub(super) fn pass_wanted_type(
        &self,
        function: FunctionId,
        arguments: &mut Vec<(usize, Expr)>,
        want: Option<Want>,
        span: Span,
    ) {
        let Some(want) = want else { return };
        for (position, formal) in self.signatures[function.0 as usize]
            .parameters
            .iter()
            .enumerate()
        {
            if formal.takes_wanted_type && arguments.iter().all(|(given, _)| *given != position) {
                arguments.push((position, described(&want.ty.declarable(), span)));
            }
        }
    }
}

/// A type as a record, with its `name`, its `kind` and its parts. The manual's page on the language lists them.
fn described(ty: &Type, span: Span) -> Expr {
    let expr = |kind| Expr { kind, span };
    let symbol = |name: &str| expr(ExprKind::Literal(Literal::Symbol(name.to_owned())));
    let (kind, parts) = match ty {
        Type::Any => ("any", vec![]),
        Type::Bool => ("bool", vec![]),
        Type::Int => ("int", vec![]),
        Type::Float => ("float", vec![]),
        Type::Number => ("number", vec![]),
        Type::Quantity => ("quantity", vec![]),
        Type::Text => ("text", vec![]),
        Type::Symbol => ("symbol", vec![]),
        Type::OneOf(names) => (
            "symbol",
            vec![(
                "symbols",
                expr(ExprKind::List(names.iter().map(|it| symbol(it)).collect())),
            )],
        ),
        Type::Unit(unit, _) => (
            "unit",
            vec![(
                "unit",
                expr(ExprKind::Literal(Literal::Float(
                    unit.to_base(1.0),
                    unit.dimension,
                ))),
            )],
        ),
        Type::List(item) => ("list", vec![("item", described(item, span))]),
        Type::Optional(inner) => ("optional", vec![("item", described(inner, span))]),
        Type::Map(parts) => (
            "map",
            vec![
                ("key", described(&parts[0], span)),
                ("item", described(&parts[1], span)),
            ],
        ),
        Type::Record(fields) => {
            let fields = fields
                .iter()
                .map(|(name, ty)| (name.clone(), described(ty, span)));
            (
                "record",
                vec![("fields", expr(ExprKind::Record(fields.collect())))],
            )
        }
    };
    let common = [
        (
            "name",
            expr(ExprKind::Literal(Literal::Text(ty.to_string()))),
        ),
        ("kind", symbol(kind)),
    ];
    expr(ExprKind::Record(
        common
            .into_iter()
            .chain(parts)
            .map(|(name, part)| (name.to_owned(), part))
            .collect(),
    ))
}
