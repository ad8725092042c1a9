//! Arguments and results, with type variables.

use super::expectations::Want;
use super::{Known, Typer};
use crate::check::draft::take;
use crate::check::report::quote;
use crate::check::signature::{Callable, Signature};
use crate::check::ty::Ty;
use crate::program::{BuiltIn, Expr, ExprKind, FunctionId, Literal, Node};
use crate::source::Span;
use crate::units::Dimension;

/// A routine's predictions. It need not make these two, and may make others.
pub fn prediction() -> Ty {
    Ty::record([("time", Ty::duration()), ("success", Ty::Number)], true)
}

/// Learns the type variables in `formal` from an argument. Gives the earlier and the new type of a variable
/// that has met two dimensions; any other two types join.
fn learn(formal: &Ty, found: &Ty, variables: &mut [Ty]) -> Option<(Ty, Ty)> {
    match (formal, found) {
        (_, Ty::Never) | (Ty::Optional(_), Ty::Nil) => None,
        // The dimension is that of the other arguments.
        (Ty::Variable(_, bound), Ty::Any | Ty::Quantity) if matches!(**bound, Ty::Quantity) => None,
        (Ty::Variable(position, bound), _) => {
            let variable = variables.get_mut(*position)?;
            if variable.clashes_with(found) {
                return Some((variable.clone(), found.clone()));
            }
            *variable = variable.join(if let Ty::Any = **bound {
                found
            } else {
                found.present()
            });
            None
        }
        (Ty::Optional(inner), _) => learn(inner, found.present(), variables),
        (Ty::List(item), _) => learn(item, &found.item()?, variables),
        (Ty::Map(parts), _) => (0..2).find_map(|part| {
            learn(
                &parts[part],
                if let Ty::Map(given) = found.present() {
                    &given[part]
                } else {
                    &Ty::Any
                },
                variables,
            )
        }),
        (Ty::Record(record), _) => record.fields.iter().find_map(|(name, field)| {
            let given = if let Ty::Record(given) = found.present() {
                given.field(name)
            } else {
                None
            };
            learn(field, given.unwrap_or(&Ty::Any), variables)
        }),
        _ => None,
    }
}

impl Typer<'_> {
    pub(super) fn call(&mut self, function: FunctionId, arguments: &mut [(usize, Expr)]) -> Ty {
        let signature = &self.signatures[function.0 as usize];
        let entry = self.definitions.functions.get(function.0 as usize);
        let callee = entry.map_or("super", |entry| &entry.name.text);
        let is_prelude =
            entry.is_some_and(|entry| Some(entry.home.module) == self.definitions.modules.prelude);
        let exponent = arguments
            .iter()
            .find(|(position, _)| *position == 1)
            .and_then(|(_, it)| literal_number(it));
        let base = arguments
            .iter()
            .position(|(position, _)| *position == 0)
            .map(|at| (at, arguments[at].1.span));

        let (found, result) = self.arguments(
            signature,
            callee,
            arguments.iter_mut().map(|(at, it)| (*at, it)),
            true,
        );
        let result = match (base.filter(|_| is_prelude), callee) {
            (Some((at, span)), "sqrt") => self.power(&found[at], Some(0.5), span),
            (Some((at, span)), "pow") => self.power(&found[at], exponent, span),
            (Some((at, _)), _) => self
                .keyed_call(callee, &found[at], arguments)
                .unwrap_or(result),
            _ => result,
        };
        self.recall(result)
    }

    /// Gives the type of each argument, and that of the result. Only a direct call ensures its arguments.
    fn arguments<'e>(
        &mut self,
        signature: &Signature,
        callee: &str,
        arguments: impl Iterator<Item = (usize, &'e mut Expr)>,
        is_direct: bool,
    ) -> (Vec<Ty>, Known) {
        let mut variables = vec![Ty::Never; signature.type_variables];
        let mut types = Vec::new();
        for (position, argument) in arguments {
            // `super()` also passes on the parameters that no caller sees.
            let Some(formal) = signature.parameters.get(position) else {
                continue;
            };
            let wanted = if variables.is_empty() {
                formal.ty.clone()
            } else {
                formal.ty.erase()
            };
            let what = format_args!("argument `{}` of `{callee}`", formal.name);
            let found = if is_direct {
                self.ensure(argument, &wanted, &what)
            } else {
                self.expect(argument, &wanted, &what)
            };
            if !variables.is_empty()
                && let Some((earlier, later)) = learn(&formal.ty, &found.ty, &mut variables)
            {
                let hint = self
                    .conversion(argument, &later, &earlier)
                    .filter(|_| found.ty.present().is_numeric());
                let title = format!(
                    "unit mismatch: `{callee}` needs one dimension, but gets `{earlier}` and then `{later}`"
                );
                self.report.error_with(argument.span, title, hint);
            }
            types.push(found.ty);
        }
        let result = match (&signature.result, signature.function) {
            (Some(result), _) if !variables.is_empty() => {
                let ty = result.replace(&|part| match part {
                    Ty::Variable(position, bound) => Some(match variables.get(*position) {
                        None | Some(Ty::Never) => Ty::clone(bound),
                        Some(learnt) => learnt.widen(None),
                    }),
                    _ => None,
                });
                Known {
                    ty: ty.bounded(),
                    is_certain: false,
                }
            }
            (Some(result), function) => Known {
                ty: result.clone(),
                is_certain: function.is_some(),
            },
            (None, function) => function
                .map(|it| self.inferred.results[it.0 as usize].clone())
                .unwrap_or_default(),
        };
        (types, result)
    }

    /// The result of the prelude's `sqrt` and `pow`, whose dimension no signature can state.
    fn power(&mut self, base: &Ty, exponent: Option<f64>, span: Span) -> Known {
        let ty = match (base.present().dimension(), exponent) {
            (Some(Dimension::NONE), _) => Ty::Number,
            (Some(dimension), Some(exponent)) if (exponent * 2.0).fract() == 0.0 => {
                let is_whole = exponent.fract() == 0.0;
                let raised = if is_whole {
                    dimension.pow(exponent as i64)
                } else {
                    dimension
                        .sqrt()
                        .and_then(|it| it.pow((exponent * 2.0) as i64))
                };
                raised.map(Ty::measuring).unwrap_or_else(|| {
                    let title =
                        format!("unit mismatch: `{base}` to the power of {exponent} has no unit");
                    self.report.error(
                        span,
                        title,
                        format!("for a plain number, divide by `1 {}` first", base.present()),
                    );
                    Ty::Any
                })
            }
            _ => Ty::Quantity,
        };
        Known {
            ty,
            is_certain: false,
        }
    }

    /// A call of a name whose value is surely one definition becomes a direct call of that.
    pub(super) fn value_call(&mut self, call: &mut Expr) -> Ty {
        let ExprKind::CallValue {
            callee,
            arguments,
            may_wait,
        } = &mut call.kind
        else {
            return Ty::Any;
        };
        let known = self.known(callee);
        let name = quote(self.definitions.sources(), callee.span);
        let written: Vec<_> = arguments
            .iter()
            .map(|(name, value)| (name.as_deref(), value.span))
            .collect();
        let matched = match known.ty.present() {
            Ty::Function(signature) => signature
                .positions(name, &written, call.span, self.report)
                .map(|it| (signature, it)),
            Ty::Any => None,
            other => {
                let hint = match callee.kind {
                    ExprKind::Read(_) | ExprKind::Const(_) => {
                        format!(
                            "to read it, write `{name}` alone; it hides any function of that name"
                        )
                    }
                    ExprKind::Local(local) => format!(
                        "the local `{}` hides any function of that name",
                        self.name_of(Node::Local(local))
                    ),
                    _ => "only a function, plan, action, task, routine or machine can".into(),
                };
                self.report.error(
                    callee.span,
                    format!("type mismatch: {} cannot be called", other.describe()),
                    hint,
                );
                *may_wait = false;
                None
            }
        };
        let Some((signature, positions)) = matched else {
            arguments
                .iter_mut()
                .for_each(|(_, argument)| _ = self.known(argument));
            return Ty::Any;
        };
        *may_wait = !(known.is_certain && signature.kind == Callable::Fn);
        if let (Some(function), Ty::Function(_), true) =
            (signature.function, &known.ty, known.is_certain)
            && matches!(callee.kind, ExprKind::Local(_) | ExprKind::Const(_))
        {
            let mut arguments: Vec<_> = positions
                .into_iter()
                .zip(arguments.iter_mut().map(|(_, it)| take(it)))
                .collect();
            let ty = self.call(function, &mut arguments);
            call.kind = ExprKind::Call(function, arguments);
            return ty;
        }
        let arguments = positions
            .into_iter()
            .zip(arguments.iter_mut().map(|(_, argument)| argument));
        let (_, result) = self.arguments(signature, name, arguments, false);
        self.recall(Known {
            is_certain: result.is_certain && known.is_certain,
            ..result
        })
    }

    pub(super) fn built_in(
        &mut self,
        function: BuiltIn,
        arguments: &mut [Expr],
        want: Option<Want>,
        span: Span,
    ) -> Ty {
        match (function, arguments) {
            (BuiltIn::Now, _) => Ty::duration(),
            (BuiltIn::Random, _) => Ty::Float,
            (BuiltIn::BranchPath, _) => Ty::Text,
            (BuiltIn::Append, [list, item]) => {
                let (wanted, what) = (Ty::list(Ty::Any), "the first argument of `append`");
                let found = self.expect(list, &wanted, &what);
                if let Ty::Range = found.ty {
                    Self::ensure_unless_certain(list, &found, &wanted, &what);
                }
                let items = self.recall(found).item().unwrap_or_default();
                Ty::list(items.join(&self.list_item(item, want))).bounded()
            }
            (BuiltIn::Put | BuiltIn::Without, [whole, rest @ ..]) => self.keyed_change(whole, rest),
            (BuiltIn::Routines, [task]) => {
                self.skill(task, Callable::Task);
                Ty::list(Ty::Any)
            }
            (BuiltIn::TrackRecord, [routine]) => {
                self.skill(routine, Callable::Routine);
                Ty::record(
                    [
                        ("runs", Ty::Int),
                        ("successes", Ty::Int),
                        ("mean-time", Ty::optional(Ty::duration())),
                    ],
                    false,
                )
            }
            (BuiltIn::Applicable | BuiltIn::Prediction, [routine, arguments @ ..]) => {
                self.routine_arguments(routine, arguments, span);
                let prediction = Known {
                    ty: Ty::optional(prediction()),
                    is_certain: false,
                };
                if function == BuiltIn::Applicable {
                    Ty::Bool
                } else {
                    self.recall(prediction)
                }
            }
            (_, values) => {
                values.iter_mut().for_each(|value| _ = self.known(value));
                Ty::Nil
            }
        }
    }

    /// The type of what must be a task or a routine.
    fn skill(&mut self, value: &mut Expr, kind: Callable) -> Ty {
        let ty = self.known(value).ty;
        match ty.present() {
            Ty::Any => {}
            Ty::Function(signature) if signature.kind == kind => return ty,
            other => {
                let title = format!(
                    "type mismatch: this needs {}, found {}",
                    kind.noun(),
                    other.describe()
                );
                self.report.error(
                    value.span,
                    title,
                    "give its name, without a call; `routines(task)` lists a task's routines",
                );
            }
        }
        Ty::Any
    }

    fn routine_arguments(&mut self, routine: &mut Expr, arguments: &mut [Expr], span: Span) {
        let name = quote(self.definitions.sources(), routine.span);
        let written: Vec<_> = arguments
            .iter()
            .map(|argument| (None, argument.span))
            .collect();
        if let Ty::Function(signature) = self.skill(routine, Callable::Routine)
            && signature
                .positions(name, &written, span, self.report)
                .is_some()
        {
            self.arguments(&signature, name, arguments.iter_mut().enumerate(), false);
        } else {
            arguments
                .iter_mut()
                .for_each(|argument| _ = self.known(argument));
        }
    }
}

fn literal_number(expr: &Expr) -> Option<f64> {
    match expr.kind {
        ExprKind::Literal(Literal::Int(whole)) => Some(whole as f64),
        ExprKind::Literal(Literal::Float(number, Dimension::NONE)) => Some(number),
        _ => None,
    }
}
