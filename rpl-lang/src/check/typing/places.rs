//! Names and their parts: patterns, fields, indexes and assignment.

use super::expectations::mismatch_title;
use super::{Known, Typer, operators};
use crate::check::definitions::Space;
use crate::check::descend;
use crate::check::draft::{Sort, take};
use crate::check::report::quote;
use crate::check::ty::{Fit, Record, Ty};
use crate::program::{BuiltIn, Expr, ExprKind, Literal, Node, Operator, Pattern, Step, Target};
use crate::source::Span;
use crate::types::Type;

impl Typer<'_> {
    /// The type of a value that gets a name. A nil that is written out stands for something yet to be given,
    /// as in `const limit = nil`, so the code that would use it is no mistake.
    pub(super) fn fixed_value(&mut self, value: &mut Expr) -> Known {
        let known = self.known(value);
        match value.kind {
            ExprKind::Literal(Literal::Nil)
            | ExprKind::List(_)
            | ExprKind::Map(_)
            | ExprKind::Record(_) => known.with(
                known
                    .ty
                    .replace(&|part| matches!(part, Ty::Nil).then_some(Ty::Any)),
            ),
            _ => known,
        }
    }

    /// Gives types to a pattern's names. `must_match` is the place of a value that it is an error not to
    /// match.
    pub(super) fn bind(&mut self, pattern: &Pattern, subject: &Known, must_match: Option<Span>) {
        descend(|| match pattern {
            Pattern::Anything | Pattern::Literal(_) | Pattern::Either(_) => {}
            Pattern::Bind(id) => {
                let local = self.facts.local(*id);
                self.locals[id.0 as usize] = match &subject.ty {
                    ty if local.sort == Sort::Var && !local.has_declared_type => Known {
                        ty: ty.widen(local.replaced_at),
                        is_certain: false,
                    },
                    Ty::Never => Known::default(),
                    _ => subject.clone(),
                };
            }
            Pattern::List(items, rest) => {
                let item = subject.ty.item().unwrap_or_else(|| {
                    if let Some(span) = must_match {
                        let title = format!(
                            "type mismatch: the pattern needs a list, found {}",
                            subject.ty.describe()
                        );
                        self.report.error_with(span, title, None);
                    }
                    Ty::Any
                });
                let is_list = matches!(subject.ty.present(), Ty::List(_));
                let (item, tail) = (
                    subject.with(item.clone()),
                    subject.with(if is_list { Ty::list(item) } else { Ty::Any }),
                );
                items
                    .iter()
                    .for_each(|pattern| self.bind(pattern, &item, must_match));
                rest.iter()
                    .for_each(|pattern| self.bind(pattern, &tail, must_match));
            }
            Pattern::Record(fields) => {
                for (name, pattern) in fields {
                    let ty = match (must_match, subject.ty.present()) {
                        (Some(span), ty) => self.field(ty, name, span),
                        (None, Ty::Record(record)) => {
                            record.field(name).cloned().unwrap_or_default()
                        }
                        (None, _) => Ty::Any,
                    };
                    self.bind(pattern, &subject.with(ty), must_match);
                }
            }
        });
    }

    pub(super) fn field(&mut self, of: &Ty, name: &str, span: Span) -> Ty {
        let hint = match of.present() {
            Ty::Any => return Ty::Any,
            Ty::Record(record) => match record.field(name) {
                Some(ty) => return ty.clone(),
                None if record.is_open => return Ty::Any,
                None => self.field_hint(record, name),
            },
            Ty::Function(_) => Some("call it first".into()),
            Ty::Map(_) => Some(format!("a map is read by key, as in `m[\"{name}\"]`")),
            _ if matches!(name, "append" | "push") => {
                Some("values never change: write `list = append(list, item)`".into())
            }
            _ => self
                .is_named(name)
                .then(|| format!("there are no methods: write `{name}(…)`")),
        };
        self.report.error_with(
            span,
            format!("{} has no field `{name}`", of.present().describe()),
            hint,
        );
        Ty::Any
    }

    fn field_hint(&self, record: &Record, name: &str) -> Option<String> {
        let fields: Vec<&str> = record
            .fields
            .iter()
            .map(|(field, _)| field.as_str())
            .collect();
        let subtraction = self.report.suggest_subtraction(
            name,
            |it| fields.contains(&it),
            |it| self.is_named(it),
        );
        subtraction.or_else(|| self.report.suggest_or_list(name, "fields", &fields))
    }

    /// Whether the definition has a local of that name, or its module something. It is good for hints only.
    fn is_named(&self, name: &str) -> bool {
        let is_local = || self.facts.locals.iter().any(|local| local.name == name);
        self.report.wants_suggestion(name)
            && (is_local()
                || self
                    .definitions
                    .find(self.facts.module, Space::Value, name)
                    .is_some())
    }

    /// The type of `of[index]`, where `span` is that of the first.
    pub(super) fn element(&mut self, of: &Ty, index: &mut Expr, span: Span) -> Ty {
        match of.present() {
            Ty::Any => _ = self.known(index),
            Ty::Map(parts) => {
                self.key(index, &parts[0], false);
                return if let Ty::Never = parts[1] {
                    Ty::Any
                } else {
                    parts[1].clone()
                };
            }
            Ty::Record(_) => {
                self.expect(index, &Ty::Symbol, &"an index of a record");
                if let ExprKind::Literal(Literal::Symbol(name)) = &index.kind {
                    return self.field(of, name, index.span);
                }
            }
            other => match other.item() {
                Some(item) => {
                    self.expect(index, &Ty::Int, &"an index");
                    return if let Ty::Never = item { Ty::Any } else { item };
                }
                None => {
                    let title = format!("type mismatch: {} cannot be indexed", other.describe());
                    self.report
                        .error(span, title, "only a list, a range, a map and a record can");
                }
            },
        }
        Ty::Any
    }

    /// Gives what the target's new value is to be checked against at run time.
    pub(super) fn assignment(
        &mut self,
        target: Target,
        path: &mut [Step],
        operator: Option<Operator>,
        value: &mut Expr,
        span: Span,
    ) -> Option<(Type, String)> {
        let (node, is_enforced) = match target {
            Target::Variable(local) => (
                Node::Local(local),
                self.facts.local(local).has_declared_type,
            ),
            Target::Fluent(node) => (node, true),
        };
        let (name, whole) = (self.name_of(node), self.node(node).ty);
        let (mut place, mut what) = (whole.clone(), format!("`{name}`"));
        let mut may_be_any_field = false;
        for step in path.iter_mut() {
            (place, what) = match step {
                Step::Field(field) => (
                    self.field(&place, field, span),
                    format!("field `{field}` of `{name}`"),
                ),
                Step::Index(index) if let Ty::Map(parts) = place.present() => {
                    self.key(index, &parts[0], is_enforced);
                    (parts[1].clone(), format!("a value of `{name}`"))
                }
                Step::Index(index) => {
                    may_be_any_field |= matches!(place.present(), Ty::Record(_));
                    (
                        self.element(&place, index, span),
                        format!("an item of `{name}`"),
                    )
                }
            };
        }
        if operator.is_none() {
            self.prefer_in_place(value, &place);
        }
        if is_enforced {
            ensure_new_part(value, operator, !path.is_empty(), &place, &what);
        }
        let is_settled = if let Some(operator) = operator {
            let operand = self.known(value);
            let new = self.arithmetic(operator, (None, &place), (value, &operand.ty), span);
            if new.fit(&place) == Fit::No {
                self.mismatch(value, &new, &place, &what);
            }
            let certain = if operand.is_certain {
                operand.ty.present()
            } else {
                &Ty::Any
            };
            operators::result(operator, place.present(), certain)
                .is_some_and(|new| new.fit(&place) == Fit::Yes)
        } else if is_enforced {
            let found = self.expect(value, &place, &what);
            Self::settle(value, &found, &place)
        } else {
            self.check_against_first_value(value, &place, &what, node);
            true
        };
        (is_enforced && (may_be_any_field || !is_settled))
            .then(|| (whole.declarable(), format!("`{name}`")))
    }

    /// For a `var` whose type is inferred.
    fn check_against_first_value(
        &mut self,
        value: &mut Expr,
        place: &Ty,
        what: &str,
        variable: Node,
    ) {
        let found = self.known(value).ty;
        if found.fit(place) != Fit::No {
            return;
        }
        if found.clashes_with(place) && matches!(value.kind, ExprKind::Literal(_)) {
            return self.mismatch(value, &found, place, &what);
        }
        let (name, whole) = (self.name_of(variable), self.node(variable).ty);
        let wider = if matches!(found, Ty::Nil) && whole.fit(place) == Fit::Yes {
            format!("{whole}?")
        } else {
            "Any".into()
        };
        let text = quote(self.definitions.sources(), value.span);
        let hint = format!(
            "`{name}` has the type of its first value; to allow `{text}`, declare `var {name}: {wider}`"
        );
        self.report
            .error(value.span, mismatch_title(&found, place, &what), hint);
    }
}

/// Has only what an assignment adds checked, where that is less than the target's whole new value. Filling a
/// list would otherwise take quadratic time.
fn ensure_new_part(
    value: &mut Expr,
    operator: Option<Operator>,
    has_path: bool,
    place: &Ty,
    what: &str,
) {
    let (part, ty, what) = match (operator, place.present()) {
        (None, Ty::List(item)) if matches!(value.kind, ExprKind::BuiltIn(BuiltIn::Append, _)) => {
            let ExprKind::BuiltIn(_, arguments) = &mut value.kind else {
                return;
            };
            let Some(added) = arguments.last_mut() else {
                return;
            };
            (added, item.as_ref(), format!("an item of {what}"))
        }
        (Some(Operator::Add), list @ Ty::List(_)) => (value, list, what.into()),
        (None, _) if has_path => (value, place, what.into()),
        _ => return,
    };
    part.kind = ExprKind::Ensure(Box::new(take(part)), ty.declarable(), what);
}
