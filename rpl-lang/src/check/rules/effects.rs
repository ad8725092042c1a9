//! What may stand where: waiting and acting, and jumps. It also finds which `whenever`s suspend their primary
//! (S1) and which never end (F3).

use super::visit::{self, Definition, Visitor};
use crate::check::definitions::Definitions;
use crate::check::draft::{Draft, Item};
use crate::check::report::Report;
use crate::check::signature::Callable;
use crate::diagnostic::{Diagnostic, Warning};
use crate::program::*;
use crate::source::Span;
use std::fmt::Display;

const STATE: &str = "a machine's state";

#[derive(Clone, Copy)]
enum Context {
    Plan,
    /// May write and emit, but not wait. The text says where this is.
    Instant(&'static str),
    /// The rules of a `fn`, with what to do instead of breaking them.
    Computing(&'static str, &'static str),
}

/// Whether a jump has somewhere to go.
#[derive(Clone, Copy)]
enum Reach {
    Nowhere,
    Here,
    /// It would leave what the text names.
    OutOf(&'static str),
}

#[derive(Clone, Copy)]
struct Place {
    context: Context,
    returning: Reach,
    breaking: Reach,
    retrying: Reach,
}

/// What has been met since the start of the innermost loop's body.
#[derive(Clone, Copy, Default)]
struct Met {
    waiting: bool,
    breaking: bool,
    /// `return`, `fail` or `retry`.
    leaving: bool,
}

struct Effects<'a> {
    definitions: &'a Definitions<'a>,
    report: &'a mut Report,
    place: Place,
    met: Met,
    /// The latest `whenever` without a `break`, and whether its body leaves it in another way.
    endless: Option<(Span, bool)>,
}

impl Place {
    /// The start of a body.
    fn body(context: Context) -> Place {
        Place {
            context,
            returning: Reach::Here,
            breaking: Reach::Nowhere,
            retrying: Reach::Nowhere,
        }
    }

    /// Inside something that no jump may leave.
    fn sealed(self, name: &'static str) -> Place {
        let seal = |reach| {
            if let Reach::Nowhere = reach {
                reach
            } else {
                Reach::OutOf(name)
            }
        };
        Place {
            returning: seal(self.returning),
            breaking: seal(self.breaking),
            retrying: seal(self.retrying),
            ..self
        }
    }

    fn instant(self, name: &'static str) -> Place {
        if let Context::Computing(..) = self.context {
            self
        } else {
            Place {
                context: Context::Instant(name),
                ..self
            }
        }
    }
}

pub fn check(definitions: &Definitions, draft: &mut Draft, report: &mut Report) {
    for (item, definition, _) in visit::definitions(draft) {
        let is_declared =
            matches!(item, Item::Function(id) if (id.0 as usize) < definitions.functions.len());
        let place = match &definition {
            Definition::Function(Function {
                body: Body::Fn(_), ..
            }) if is_declared => Place::body(Context::Computing(
                "a `fn`",
                "declare it with `plan` instead of `fn`",
            )),
            Definition::Function(Function {
                body: Body::Fn(_), ..
            }) => {
                let name = "a routine's `when` or `predict`";
                Place::body(Context::Computing(name, "move this into the `do` block")).sealed(name)
            }
            Definition::Function(Function {
                body: Body::Machine { .. },
                ..
            }) => Place::body(Context::Plan).sealed(STATE),
            _ => Place::body(Context::Plan),
        };
        Effects {
            definitions,
            report,
            place,
            met: Met::default(),
            endless: None,
        }
        .definition(definition);
    }
}

impl Visitor for Effects<'_> {
    fn condition(&mut self, condition: &mut Condition, name: &'static str) {
        let context =
            Context::Computing(name, "do this in a plan, and keep the result in a `fluent`");
        self.at(
            Place {
                context,
                ..self.place.sealed(name)
            },
            |this| this.inside_condition(condition),
        );
    }

    fn computed(&mut self, expr: &mut Expr, name: &'static str) {
        let context =
            Context::Computing(name, "it follows the rules of a `fn`: do this in a `plan`");
        self.at(
            Place {
                context,
                ..self.place.sealed(name)
            },
            |this| this.expr(expr),
        );
    }

    fn staying(&mut self, block: &mut Expr) {
        self.at(
            self.place.instant("a transition without a target"),
            |this| this.expr(block),
        );
    }

    fn visit(&mut self, expr: &mut Expr) {
        self.permit(expr);
        let (place, span) = (self.place, expr.span);
        match &mut expr.kind {
            kind @ (ExprKind::Lambda(..) | ExprKind::PlanValue { .. }) => {
                let computing =
                    Context::Computing("a function value", "write `plan` instead of `fn`");
                let context = if let ExprKind::Lambda(..) = kind {
                    computing
                } else {
                    Context::Plan
                };
                let outer = self.met;
                self.at(Place::body(context), |this| this.inside(expr));
                self.met = outer;
            }
            ExprKind::Project(_, body) => {
                let outer = self.met;
                self.at(place.sealed("a `project`"), |this| this.expr(body));
                self.met = outer;
            }
            ExprKind::Block(statements) => self.sequence(statements),
            ExprKind::Declare(..) => {
                self.at(place.sealed("an initial value"), |this| this.inside(expr))
            }
            ExprKind::Atomically(body) => {
                self.at(place.instant("`atomically`"), |this| this.expr(body))
            }
            ExprKind::While(condition, body) => {
                self.at(place.sealed("a loop's condition"), |this| {
                    this.each(condition.as_deref_mut())
                });
                self.loop_body(body);
            }
            ExprKind::For(each) => {
                self.expr(&mut each.items);
                self.loop_body(&mut each.body);
            }
            ExprKind::Whenever {
                watched,
                body,
                suspends,
                ..
            } => {
                self.watched(watched);
                let met = self.loop_body(body);
                *suspends = met.waiting;
                self.endless = (!met.breaking).then_some((span, met.leaving));
            }
            ExprKind::Try(attempt) => {
                self.expr(&mut attempt.body);
                let handlers = attempt.handlers.iter_mut().map(|handler| &mut handler.body);
                self.at(
                    Place {
                        retrying: Reach::Here,
                        ..place
                    },
                    |this| this.each(handlers),
                );
                let hooks = attempt.on_suspend.iter_mut().chain(&mut attempt.on_resume);
                self.at(place.sealed("a hook").instant("a hook"), |this| {
                    this.each(hooks)
                });
                self.at(place.sealed("a `finally` block"), |this| {
                    this.each(&mut attempt.finally)
                });
            }
            _ => self.inside(expr),
        }
    }
}

impl Effects<'_> {
    fn at(&mut self, place: Place, inside: impl FnOnce(&mut Self)) {
        let outer = std::mem::replace(&mut self.place, place);
        inside(self);
        self.place = outer;
    }

    /// Checks that an expression, apart from what is inside it, may stand here.
    fn permit(&mut self, expr: &mut Expr) {
        let span = expr.span;
        match &mut expr.kind {
            ExprKind::Wait(_) | ExprKind::WaitFor(_) => self.waits(span, &"wait"),
            ExprKind::Whenever { .. } => self.waits(span, &"use `whenever`"),
            ExprKind::Form(form, _) | ExprKind::FormFor(form, _) => match form {
                Form::InParallel => self.waits(span, &"use `in-parallel`"),
                Form::TryInParallel => self.waits(span, &"use `try-in-parallel`"),
                Form::Race => self.waits(span, &"use `race`"),
                Form::TryInOrder => {}
                Form::Either => self.acts(span, &"use `either`"),
            },
            ExprKind::Always(_) => self.needs_plan(span, &"use `always`"),
            ExprKind::Project(..) => self.needs_plan(span, &"use `project`"),
            ExprKind::Within(..) => self.waits(span, &"use `within`"),
            ExprKind::WithPolicy { .. } => self.waits(span, &"use `with-policy`"),
            ExprKind::Suspend(..) => self.waits(span, &"use `suspend`"),
            ExprKind::Using { .. } => self.waits(span, &"use `using`"),
            ExprKind::Call(function, _) => {
                match self.definitions.functions.get(function.0 as usize) {
                    Some(callee) if callee.signature.kind == Callable::Fn => {}
                    Some(callee) => {
                        self.waits(
                            span,
                            &format_args!(
                                "call `{}`, which is {}",
                                callee.name.text,
                                callee.signature.kind.noun()
                            ),
                        );
                    }
                    None => self.waits(span, &"call `super()`"),
                }
            }
            ExprKind::CallValue { may_wait, .. } => {
                *may_wait &= matches!(self.place.context, Context::Plan);
                self.met.waiting |= *may_wait;
            }

            ExprKind::Assign {
                target: Target::Fluent(_),
                ..
            } => self.acts(span, &"write a fluent"),
            ExprKind::Emit(..) => self.acts(span, &"emit an event"),
            ExprKind::Declare(_, _, declaration)
                if !matches!(**declaration, Declaration::Branch) =>
            {
                self.acts(span, &"declare a fluent, an event or a resource");
            }
            ExprKind::AdjustGoal(_) => self.acts(span, &"set goals"),
            ExprKind::Uninterruptible(_) => self.acts(span, &"use `uninterruptible`"),
            ExprKind::Try(attempt) => {
                for hook in attempt.on_suspend.iter().chain(&attempt.on_resume) {
                    self.acts(hook.span, &"have an `on-suspend` or `on-resume` hook");
                }
            }

            ExprKind::Break => {
                self.met.breaking = true;
                self.jumps(span, "break", self.place.breaking);
            }
            ExprKind::Continue => self.jumps(span, "continue", self.place.breaking),
            ExprKind::Return(_) => self.jumps(span, "return", self.place.returning),
            ExprKind::Retry(_) => self.jumps(span, "retry", self.place.retrying),
            _ => {}
        }
        self.met.leaving |= matches!(
            expr.kind,
            ExprKind::Return(_) | ExprKind::Retry(_) | ExprKind::Fail(..) | ExprKind::FailWith(_)
        );
    }

    fn waits(&mut self, span: Span, deed: &dyn Display) {
        self.met.waiting = true;
        self.needs_plan(span, deed);
    }

    /// As `waits`, for what takes no time, and so gives a `whenever` no reason to suspend its primary.
    fn needs_plan(&mut self, span: Span, deed: &dyn Display) {
        if let Context::Instant(name) = self.place.context {
            self.report.error(
                span,
                format!("{name} cannot {deed}"),
                "it takes no time: move this out of the block",
            );
        }
        self.acts(span, deed);
    }

    fn acts(&mut self, span: Span, deed: &dyn Display) {
        if let Context::Computing(name, hint) = self.place.context {
            self.report
                .error(span, format!("{name} cannot {deed}"), hint);
        }
    }

    fn jumps(&mut self, span: Span, keyword: &str, reach: Reach) {
        let (title, hint) = match reach {
            Reach::Here => return,
            Reach::OutOf(STATE) => (
                format!("`{keyword}` cannot leave {STATE}"),
                "take a transition to a `final` state",
            ),
            Reach::OutOf(name) => (
                format!("`{keyword}` cannot leave {name}"),
                "let it run to its end, with `if` around what is to be skipped",
            ),
            Reach::Nowhere if keyword == "retry" => (
                "`retry` stands outside a handler".into(),
                "put it in a `catch` block",
            ),
            Reach::Nowhere => (
                format!("`{keyword}` stands outside a loop"),
                "it belongs in `loop`, `while`, `for` or `whenever`; `return` leaves a plan or function",
            ),
        };
        self.report.error(span, title, hint);
    }

    fn loop_body(&mut self, body: &mut Expr) -> Met {
        let outer = std::mem::take(&mut self.met);
        self.at(
            Place {
                breaking: Reach::Here,
                ..self.place
            },
            |this| this.expr(body),
        );
        let met = self.met;
        self.met = Met {
            waiting: outer.waiting || met.waiting,
            leaving: outer.leaving || met.leaving,
            ..outer
        };
        met
    }

    fn sequence(&mut self, statements: &mut [Expr]) {
        let mut blocker = None;
        for statement in statements {
            if let Some((whenever, can_end)) = blocker.take() {
                let title = "this is never reached: the `whenever` before it goes on watching";
                let warning = Diagnostic::named(Warning::UnreachableCode, statement.span, title);
                let diagnostic = if can_end {
                    warning
                } else {
                    warning.into_error()
                };
                let hint = "to run both, put them in `in-parallel { … }`; or end the `whenever` with `break`";
                self.report
                    .add(diagnostic.label(whenever, "this has no `break`").hint(hint));
            }
            self.expr(statement);
            blocker = self
                .endless
                .filter(|&(whenever, _)| whenever == last_of(statement).span);
        }
    }
}

/// The statement with which a statement ends.
fn last_of(mut statement: &Expr) -> &Expr {
    while let ExprKind::Block(statements) = &statement.kind
        && let Some(last) = statements.last()
    {
        statement = last;
    }
    statement
}
