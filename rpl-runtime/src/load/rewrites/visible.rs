//! What can be seen of a value without running the program.

use super::literal;
use rpl_lang::Span;
use rpl_lang::program::{Expr, ExprKind, GlobalId, Literal};
use std::rc::Rc;

#[derive(Clone, Default, PartialEq)]
pub struct Visible {
    /// The constant that the value is, or that checked calls have made it from.
    pub origin: Option<GlobalId>,
    pub shape: Shape,
}

#[derive(Clone, Default, PartialEq)]
pub enum Shape {
    #[default]
    Unknown,
    Literal(Literal),
    /// Only the items that are literals.
    List(Rc<[Literal]>),
    /// Only the names of the fields.
    Record(Rc<[String]>),
}

impl Shape {
    /// An expression with nil for all that is not known.
    pub fn to_expr(&self, span: Span) -> Expr {
        let nil = || literal(Literal::Nil, span);
        let kind = match self {
            Shape::Unknown => return nil(),
            Shape::Literal(value) => return literal(value.clone(), span),
            Shape::List(items) => {
                ExprKind::List(items.iter().map(|it| literal(it.clone(), span)).collect())
            }
            Shape::Record(names) => {
                ExprKind::Record(names.iter().map(|name| (name.clone(), nil())).collect())
            }
        };
        Expr { kind, span }
    }
}
