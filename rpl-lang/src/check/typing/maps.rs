//! Maps, and the prelude's functions that take a map or a record.

use super::expectations::Want;
use super::{Known, Typer};
use crate::check::draft::take;
use crate::check::ty::{Fit, Ty};
use crate::program::{BuiltIn, Expr, ExprKind, Literal};

impl Typer<'_> {
    pub(super) fn map(&mut self, entries: &mut [(Expr, Expr)], want: Option<Want>) -> Ty {
        let mut types = [Ty::Never, Ty::Never];
        for (key, value) in entries {
            for (part, (expr, noun)) in [(key, "key"), (value, "value")].into_iter().enumerate() {
                let found = match want.map(|want| (want.ty.present(), want.what)) {
                    Some((Ty::Map(parts), what)) => {
                        let what = &format_args!("a {noun} of {what}");
                        self.infer(
                            expr,
                            Some(Want {
                                ty: &parts[part],
                                what,
                                is_alternative: false,
                            }),
                        )
                    }
                    _ => self.infer(expr, None),
                };
                types[part] = types[part].join(&found);
            }
        }
        Ty::Map(types.into()).bounded()
    }

    /// Checks a key. One that `is_stored` must have the type exactly. To look one up, any equal value will do.
    pub(super) fn key(&mut self, key: &mut Expr, ty: &Ty, is_stored: bool) {
        if is_stored {
            self.ensure(key, ty, &"a key");
        } else {
            self.expect(key, &ty.widen(Some(0)), &"a key");
        }
    }

    /// The result of one of the prelude's functions on maps and records, whose types no signature can state.
    pub(super) fn keyed_call(
        &mut self,
        callee: &str,
        first: &Ty,
        arguments: &[(usize, Expr)],
    ) -> Option<Known> {
        if !matches!(
            callee,
            "keys" | "values" | "has" | "get" | "put" | "without" | "merge"
        ) {
            return None;
        }
        let argument = |wanted| {
            arguments
                .iter()
                .find(|(position, _)| *position == wanted)
                .map(|(_, it)| it)
        };
        let ty = match (first.present(), callee) {
            (Ty::Map(parts), "keys") => Ty::list(parts[0].clone()),
            (Ty::Map(parts), "values") => Ty::list(parts[1].clone()),
            (Ty::Map(parts), _) => {
                self.check_compared(argument(1)?, &parts[0]);
                return None;
            }
            (Ty::Record(_), "keys") => Ty::list(Ty::Symbol),
            (Ty::Record(_), _) => {
                let key = argument(1)
                    .filter(|key| matches!(key.kind, ExprKind::Literal(Literal::Text(_))))?;
                self.mismatch(
                    key,
                    &Ty::Text,
                    &Ty::Symbol,
                    &format_args!("argument `key` of `{callee}`"),
                );
                return None;
            }
            (Ty::Any, _) => return None,
            (other, _) => {
                let title = format!(
                    "type mismatch: `{callee}` needs a map or a record, found {}",
                    other.describe()
                );
                self.report.error_with(argument(0)?.span, title, None);
                return None;
            }
        };
        Some(Known {
            ty,
            is_certain: false,
        })
    }

    /// Turns a call of `put` or `without` whose result is assigned into the built-in one, which can work in place.
    pub(super) fn prefer_in_place(&self, value: &mut Expr, place: &Ty) {
        let ExprKind::Call(function, arguments) = &mut value.kind else {
            return;
        };
        let Some(callee) = self.definitions.functions.get(function.0 as usize) else {
            return;
        };
        let built_in = match callee.name.text.as_str() {
            "put" => BuiltIn::Put,
            "without" => BuiltIn::Without,
            _ => return,
        };
        if Some(callee.home.module) == self.definitions.modules.prelude
            && arguments.is_sorted_by_key(|(position, _)| *position)
            && matches!(place.present(), Ty::Any | Ty::Map(_) | Ty::Record(_))
        {
            value.kind = ExprKind::BuiltIn(
                built_in,
                arguments.iter_mut().map(|(_, it)| take(it)).collect(),
            );
        }
    }

    /// The type of the built-in `put` or `without`. `rest` is the key, and for `put` the value.
    pub(super) fn keyed_change(&mut self, whole: &mut Expr, rest: &mut [Expr]) -> Ty {
        let ty = self.infer(whole, None);
        match ty.present() {
            Ty::Map(parts) => {
                let mut parts = parts.each_ref().map(Ty::clone);
                if let [key] = rest {
                    self.key(key, &parts[0], false);
                    return Ty::Map(parts.into());
                }
                for (part, expr) in parts.iter_mut().zip(rest) {
                    // What may fit is checked by itself, so that the whole map need not be.
                    let found = self.known(expr);
                    if found.ty.fit(part) == Fit::No || matches!(part, Ty::Never) {
                        *part = part.join(&self.recall(found));
                    } else {
                        Self::ensure_unless_certain(expr, &found, part, &"an entry of the map");
                    }
                }
                Ty::Map(parts.into())
            }
            other => {
                let key = if let Ty::Record(_) = other {
                    Ty::Symbol
                } else {
                    Ty::Any
                };
                for (expr, ty) in rest.iter_mut().zip([key, Ty::Any]) {
                    self.expect(expr, &ty, &"the name of a field");
                }
                if let Ty::Record(_) = other {
                    Ty::record([], true)
                } else {
                    Ty::Any
                }
            }
        }
    }
}
