//! Arithmetic and comparisons. The machine checks both, so a result has its type even if an operand may not.

use super::Typer;
use super::expectations::aspect;
use crate::check::ty::Ty;
use crate::program::{Comparison, Expr, Operator};
use crate::source::Span;

/// The left operand of `+=` is no expression.
type Left<'a> = (Option<&'a Expr>, &'a Ty);
type Right<'a> = (&'a Expr, &'a Ty);

pub fn has_order(ty: &Ty) -> bool {
    match ty {
        Ty::List(item) => has_order(item.present()),
        _ => may_be_number(ty) || matches!(ty, Ty::Text | Ty::Symbol | Ty::OneOf(_)),
    }
}

fn are_ordered(a: &Ty, b: &Ty) -> bool {
    match (a, b) {
        (Ty::Any, other) | (other, Ty::Any) => has_order(other),
        (Ty::Text, Ty::Text) | (Ty::Symbol | Ty::OneOf(_), Ty::Symbol | Ty::OneOf(_)) => true,
        (Ty::List(a), Ty::List(b)) => are_ordered(a.present(), b.present()) && !a.clashes_with(b),
        _ => a.is_numeric() && b.is_numeric(),
    }
}

fn may_be_number(ty: &Ty) -> bool {
    ty.is_numeric() || matches!(ty, Ty::Any)
}

/// The type of a result that is known to be a plain number.
fn plain(left: &Ty, right: &Ty) -> Ty {
    match (left, right) {
        (Ty::Int, Ty::Int) => Ty::Int,
        (Ty::Float | Ty::Unit(..), _) | (_, Ty::Float | Ty::Unit(..)) => Ty::Float,
        _ => Ty::Number,
    }
}

/// None if the operator does not take such operands.
pub fn result(operator: Operator, left: &Ty, right: &Ty) -> Option<Ty> {
    if operator == Operator::Add {
        match (left, right) {
            (Ty::Any, Ty::Any) => return Some(Ty::Any),
            (Ty::Text, Ty::Text | Ty::Any) | (Ty::Any, Ty::Text) => return Some(Ty::Text),
            _ => {}
        }
        if let (Some(left), Some(right)) = (left.item(), right.item()) {
            return Some(Ty::list(left.join(&right)));
        }
    }
    if !may_be_number(left) || !may_be_number(right) {
        return None;
    }
    if let Operator::Multiply | Operator::Divide = operator {
        let (Some(a), Some(b)) = (left.dimension(), right.dimension()) else {
            return Some(Ty::Quantity);
        };
        let ty = Ty::measuring(if operator == Operator::Multiply {
            a.times(b)
        } else {
            a.per(b)
        }?);
        return Some(if let (Operator::Multiply, Ty::Float) = (operator, &ty) {
            plain(left, right)
        } else {
            ty
        });
    }
    match (left, right) {
        _ if left.clashes_with(right) => None,
        _ if operator == Operator::Div => Some(plain(left, right)),
        (unit @ Ty::Unit(..), _) | (_, unit @ Ty::Unit(..)) => Some(unit.clone()),
        (Ty::Any | Ty::Quantity, Ty::Any | Ty::Quantity) => Some(Ty::Quantity),
        _ => Some(plain(left, right)),
    }
}

impl Typer<'_> {
    pub(super) fn negation(&mut self, operand: &mut Expr) -> Ty {
        match self.infer(operand, None).present() {
            Ty::Any => Ty::Quantity,
            number if number.is_numeric() => number.clone(),
            other => {
                let hint = matches!(other, Ty::Bool)
                    .then(|| "for the opposite of a condition, write `not`".into());
                self.report.error_with(
                    operand.span,
                    format!("type mismatch: cannot negate {}", other.describe()),
                    hint,
                );
                Ty::Any
            }
        }
    }

    pub(super) fn arithmetic(
        &mut self,
        operator: Operator,
        left: Left,
        right: Right,
        span: Span,
    ) -> Ty {
        if let Some(ty) = result(operator, left.1.present(), right.1.present()) {
            return ty;
        }
        let (a, b) = (left.1.describe(), right.1.describe());
        let deed = match operator {
            Operator::Add => format!("add {a} and {b}"),
            Operator::Subtract => format!("subtract {b} from {a}"),
            Operator::Multiply => format!("multiply {a} by {b}"),
            Operator::Divide => format!("divide {a} by {b}"),
            Operator::Div => format!("count how often {b} goes into {a}"),
            Operator::Remainder => format!("take the remainder of {a} by {b}"),
        };
        if matches!(operator, Operator::Multiply | Operator::Divide)
            && left.1.present().is_numeric()
            && right.1.present().is_numeric()
        {
            self.report.error(
                span,
                format!("cannot {deed}: a unit's power is out of range"),
                "divide by a unit first",
            );
        } else {
            self.misfits(&deed, left, right, span);
        }
        Ty::Any
    }

    pub(super) fn comparison(
        &mut self,
        comparison: Comparison,
        left: &mut Expr,
        right: &mut Expr,
        span: Span,
    ) -> Ty {
        let (left_ty, right_ty) = (self.known(left).ty, self.known(right).ty);
        let (a, b) = (left_ty.present(), right_ty.present());
        self.check_compared(left, b);
        self.check_compared(right, a);
        let is_equation = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        if a.clashes_with(b) || !(is_equation || are_ordered(a, b)) {
            let deed = format!("compare {} with {}", a.describe(), b.describe());
            self.misfits(&deed, (Some(left), a), (right, b), span);
        }
        Ty::Bool
    }

    /// Rejects two operands. The hint is for the one that is more likely wrong.
    fn misfits(&mut self, deed: &str, left: Left, right: Right, span: Span) {
        let hint = match (left, right.1.present()) {
            ((Some(operand), Ty::Int | Ty::Float | Ty::Number), Ty::Unit(..))
            | ((Some(operand), Ty::Function(_)), _) => self.conversion(operand, left.1, right.1),
            ((None, Ty::Int | Ty::Float | Ty::Number), unit @ Ty::Unit(..)) => Some(format!(
                "give the variable's first value a unit too, as in `0 {unit}`"
            )),
            ((_, Ty::Bool | Ty::Nil | Ty::Any), _) | (_, Ty::Nil) => None,
            _ => self.conversion(right.0, right.1, left.1),
        };
        self.report.error_with(
            span,
            format!("{} mismatch: cannot {deed}", aspect(left.1, right.1)),
            hint,
        );
    }
}
