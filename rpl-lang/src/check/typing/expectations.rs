//! Where a value meets a wanted type, and what is said if it does not fit.
//!
//! The wanted type is handed down to the branches of an `if` and the items of a literal. Their join may be as
//! wide as `Any`, and would hide that one of them can never fit.

use super::{Known, Typer};
use crate::check::descend;
use crate::check::draft::take;
use crate::check::report::quote;
use crate::check::ty::{Fit, Ty};
use crate::program::{Expr, ExprKind, Literal, Operator};
use crate::units::Dimension;
use std::fmt::Display;

#[derive(Clone, Copy)]
pub struct Want<'a> {
    pub ty: &'a Ty,
    /// What the value is for.
    pub what: &'a dyn Display,
    /// Whether the value is one of several that join, so that its being nil only makes the whole optional.
    pub is_alternative: bool,
}

impl<'a> Want<'a> {
    pub fn alternative(self) -> Self {
        Want {
            is_alternative: true,
            ..self
        }
    }
}

impl Typer<'_> {
    /// The type of an expression whose value is part of the one that is being inferred.
    pub(super) fn infer(&mut self, expr: &mut Expr, want: Option<Want>) -> Ty {
        let found = descend(|| self.type_of(expr, want));
        self.definitions.surveyor.value(expr.span, &found);
        let Some(want) = want.filter(|want| found.fit(want.ty) == Fit::No) else {
            return found;
        };
        // A body may never reach its end, if it has a `return`.
        let may_not_matter =
            !matches!(expr.kind, ExprKind::Literal(_)) && !matches!(self.returned.ty, Ty::Never);
        if matches!(found, Ty::Nil) && (want.is_alternative || may_not_matter) {
            return found;
        }
        self.mismatch(expr, &found, want.ty, want.what);
        Ty::Any
    }

    /// The type of an expression on its own: its doubts are not passed on.
    pub(super) fn known(&mut self, expr: &mut Expr) -> Known {
        self.apart(expr, None)
    }

    fn apart(&mut self, expr: &mut Expr, want: Option<Want>) -> Known {
        let outer = std::mem::take(&mut self.doubts);
        let ty = self.infer(expr, want);
        Known {
            ty,
            is_certain: std::mem::replace(&mut self.doubts, outer) == 0,
        }
    }

    /// Takes something known as part of the value that is being inferred.
    pub(super) fn recall(&mut self, known: Known) -> Ty {
        self.doubts += usize::from(!known.is_certain);
        known.ty
    }

    /// Rejects a value that cannot have the type, and leaves any other to the machine.
    pub(super) fn expect(&mut self, expr: &mut Expr, ty: &Ty, what: &dyn Display) -> Known {
        self.apart(
            expr,
            Some(Want {
                ty,
                what,
                is_alternative: false,
            }),
        )
    }

    pub(super) fn condition(&mut self, expr: &mut Expr) {
        self.expect(expr, &Ty::Bool, &"a condition");
    }

    /// Like [`Typer::expect`], but also has the value checked or converted at run time where that is needed.
    pub(super) fn ensure(&mut self, expr: &mut Expr, ty: &Ty, what: &dyn Display) -> Known {
        let found = self.expect(expr, ty, what);
        Self::ensure_unless_certain(expr, &found, ty, what);
        found
    }

    pub(super) fn ensure_unless_certain(
        expr: &mut Expr,
        found: &Known,
        ty: &Ty,
        what: &dyn Display,
    ) {
        if !Self::settle(expr, found, ty) {
            expr.kind = ExprKind::Ensure(Box::new(take(expr)), ty.declarable(), what.to_string());
        }
    }

    /// Whether a value surely has a type, once an Int literal has been made a Float if that is wanted.
    pub(super) fn settle(expr: &mut Expr, found: &Known, ty: &Ty) -> bool {
        if let (&ExprKind::Literal(Literal::Int(whole)), Ty::Float) = (&expr.kind, ty.present()) {
            expr.kind = ExprKind::Literal(Literal::Float(whole as f64, Dimension::NONE));
            return true;
        }
        found.surely_is(ty)
    }

    pub(super) fn mismatch(&mut self, expr: &Expr, found: &Ty, wanted: &Ty, what: &dyn Display) {
        let hint = self.conversion(expr, found, wanted);
        self.report
            .error_with(expr.span, mismatch_title(found, wanted, what), hint);
    }

    /// How to write a value of the wanted type instead, if there is an obvious way.
    pub(super) fn conversion(&self, expr: &Expr, found: &Ty, wanted: &Ty) -> Option<String> {
        let text = quote(self.definitions.sources(), expr.span);
        let is_literal = matches!(expr.kind, ExprKind::Literal(_));
        let is_operation = matches!(expr.kind, ExprKind::Binary(..)) && !text.starts_with('(');
        let operand = if is_operation {
            format!("({text})")
        } else {
            text.to_string()
        };
        Some(match (found.present(), wanted.present()) {
            (Ty::Int | Ty::Float, unit @ Ty::Unit(..)) if is_literal => {
                format!("give it a unit: `{text} {unit}`")
            }
            (Ty::Int | Ty::Float | Ty::Number, unit @ Ty::Unit(..)) => {
                format!("give it a unit: `{operand} * 1 {unit}`")
            }
            (Ty::Unit(..), Ty::Int | Ty::Float | Ty::Number) if is_literal => {
                "leave out the unit".into()
            }
            (unit @ Ty::Unit(..), Ty::Int | Ty::Float | Ty::Number) => {
                format!("for a plain number, divide by a unit: `{operand} / 1 {unit}`")
            }
            (Ty::Unit(..), wanted @ Ty::Unit(unit, _)) => {
                format!(
                    "write {}, such as `1 {wanted}`",
                    kind_of_quantity(unit.dimension)
                )
            }
            (Ty::Float, Ty::Int) if matches!(expr.kind, ExprKind::Binary(Operator::Divide, ..)) => {
                "`/` never gives an Int: write `div`".into()
            }
            (Ty::Float, Ty::Int) => "write a whole number, or round this one".into(),
            (Ty::Unit(unit, _), Ty::Bool) if is_literal && unit.dimension == Dimension::TIME => {
                format!("write a comparison, or to let time pass `wait {text}`")
            }
            (_, Ty::Bool) if is_literal => "write `true`, `false` or a comparison".into(),
            (Ty::Function(_), _) => format!("to call it, write `{text}(…)`"),
            (_, Ty::Bool) if matches!(found, Ty::Optional(_)) => {
                format!("compare it: `{text} != nil`")
            }
            (Ty::Nil, Ty::Bool) => return None,
            (_, Ty::Bool) => format!("compare it, as in `{text} == …`"),
            (Ty::Nil, _) => format!("to allow nil, declare the type `{wanted}?`"),
            (Ty::Symbol, Ty::Text) | (Ty::Text, Ty::Symbol) => {
                "a symbol is written `:name`, and text `\"name\"`".into()
            }
            (_, Ty::Text) => format!("to make text of it, write `\"{{{text}}}\"`"),
            (Ty::Record(found), Ty::Record(wanted)) => {
                let (name, _) = wanted
                    .fields
                    .iter()
                    .find(|(name, _)| found.field(name).is_none())?;
                format!("it lacks the field `{name}`")
            }
            (item, Ty::List(wanted)) if item.fit(wanted) != Fit::No && item.item().is_none() => {
                format!("for a list of one item, write `[{text}]`")
            }
            _ => return None,
        })
    }
}

impl Known {
    pub(super) fn surely_is(&self, ty: &Ty) -> bool {
        matches!(ty, Ty::Any) || (self.is_certain && self.ty.fit(ty) == Fit::Yes)
    }
}

fn kind_of_quantity(dimension: Dimension) -> &'static str {
    match dimension {
        Dimension::LENGTH => "a length",
        Dimension::TIME => "a duration",
        Dimension::ANGLE => "an angle",
        Dimension::MASS => "a mass",
        _ if Dimension::LENGTH.per(Dimension::TIME) == Some(dimension) => "a speed",
        _ => "a quantity of that dimension",
    }
}

pub fn mismatch_title(found: &Ty, wanted: &Ty, what: &dyn Display) -> String {
    format!(
        "{} mismatch: {what} needs `{wanted}`, found {}",
        aspect(found, wanted),
        found.describe()
    )
}

/// In what two types differ.
pub fn aspect(a: &Ty, b: &Ty) -> &'static str {
    if a.clashes_with(b) { "unit" } else { "type" }
}
