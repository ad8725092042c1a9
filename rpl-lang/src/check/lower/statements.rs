//! Blocks, and what binds or assigns a name in them.

use super::names::Resolved;
use super::{Lowerer, ensured_for};
use crate::check::definitions::{Declared, Space, Spelled};
use crate::check::draft::{Sort, Write};
use crate::check::report::quote;
use crate::program::*;
use crate::syntax::tree;

impl<'a> Lowerer<'a> {
    pub(super) fn block(&mut self, block: &'a tree::Block) -> Expr {
        let declared = block
            .statements
            .iter()
            .filter_map(|statement| match &statement.kind {
                tree::ExprKind::Declare(declaration) => Some(&declaration.name),
                _ => None,
            });
        self.report.distinct("name", declared);
        Expr {
            kind: ExprKind::Block(self.sequence(&block.statements)),
            span: block.span,
        }
    }

    /// The statements in a scope of their own, each after the declarations of the branch names in it.
    pub(super) fn sequence(&mut self, statements: &'a [tree::Expr]) -> Vec<Expr> {
        let outer = std::mem::take(&mut self.hoisted);
        let mut lowered = Vec::with_capacity(statements.len());
        self.scoped(|this| {
            for statement in statements {
                let statement = this.statement(statement);
                lowered.append(&mut this.hoisted);
                lowered.push(statement);
            }
        });
        self.hoisted = outer;
        lowered
    }

    /// `always(x)` is an invariant, unless something has the name `always`.
    fn statement(&mut self, text: &'a tree::Expr) -> Expr {
        if let tree::ExprKind::Call(callee, arguments) = &text.kind
            && let [tree::Argument { name: None, value }] = &arguments[..]
            && let Some(path) = self
                .spelled(callee)
                .filter(|path| path.bare() == Some("always"))
            && self.find(Space::Value, path).is_none()
        {
            return Expr {
                kind: ExprKind::Always(Box::new(self.condition(value))),
                span: text.span,
            };
        }
        self.expr(text)
    }

    pub(super) fn binding(&mut self, binding: &'a tree::Let) -> ExprKind {
        let ty = self.annotation(binding.ty.as_ref());
        let sort = if binding.is_var { Sort::Var } else { Sort::Let };
        let name = quote(self.definitions.sources(), binding.pattern.span);
        let value = ensured_for(self.expr(&binding.value), ty, name);
        ExprKind::Let(
            self.pattern(&binding.pattern, sort, binding.ty.is_some()),
            Box::new(value),
        )
    }

    pub(super) fn local_declaration(&mut self, declared: Declared<'a>) -> Option<ExprKind> {
        let Declared {
            name,
            sort,
            ty,
            history,
            ..
        } = declared;
        let declaration = self.declaration(declared);
        let local = self.declare(name, sort, ty.is_some());
        self.facts.locals[local.0 as usize].history = history;
        let hint = match sort {
            Sort::Const => format!("write `let {} = …`", name.text),
            Sort::Setting => "move it there".into(),
            Sort::Fluent(Role::Observable | Role::Controllable) => {
                "move it there, or write `fluent`".into()
            }
            _ => {
                return Some(ExprKind::Declare(
                    local,
                    name.text.clone(),
                    Box::new(declaration),
                ));
            }
        };
        self.report.error(
            name.span,
            format!("{} is declared only at top level", sort.noun()),
            hint,
        );
        None
    }

    pub(super) fn each(&mut self, each: &'a tree::Each) -> Box<Each> {
        let items = self.expr(&each.items);
        self.scoped(|this| {
            Box::new(Each {
                pattern: this.pattern(&each.pattern, Sort::Let, false),
                items,
                body: this.block(&each.body),
            })
        })
    }

    pub(super) fn assignment(
        &mut self,
        target: &'a tree::Expr,
        operator: Option<Operator>,
        value: &'a tree::Expr,
    ) -> Option<ExprKind> {
        let (mut root, mut path) = (target, Vec::new());
        let name = loop {
            if let Some(name) = self.spelled(root) {
                break name;
            }
            let (inner, step) = match &root.kind {
                tree::ExprKind::Field(record, field) => (record, Step::Field(field.text.clone())),
                tree::ExprKind::Index(items, index) => (items, Step::Index(self.expr(index))),
                _ => {
                    self.report.error(
                        target.span,
                        "this cannot be assigned",
                        "assign a `var` or a fluent",
                    );
                    return None;
                }
            };
            root = inner;
            path.push(step);
        };
        path.reverse();
        let value = self.boxed(value);
        let target = self.target(name, path.len())?;
        Some(ExprKind::Assign {
            target,
            path,
            operator,
            value,
            ensure: None,
        })
    }

    fn target(&mut self, path: Spelled<'a>, path_length: usize) -> Option<Target> {
        let (name, span) = (&path.name.text, path.span());
        if let Some(name) = path.bare()
            && self.find(Space::Value, path).is_none()
        {
            let declare = format!("for a new variable, write `var {name} = …`");
            let hint = self
                .hint_for_unknown(name)
                .map_or(declare.clone(), |hint| format!("{hint} ({declare})"));
            self.report
                .error(span, format!("unknown name `{name}`"), hint);
            return None;
        }
        let resolved = self.resolve(Space::Value, path)?;
        if let Resolved::Local(local) = resolved {
            let replaced_at = &mut self.facts.locals[local.0 as usize].replaced_at;
            *replaced_at =
                Some(replaced_at.map_or(path_length, |shortest| shortest.min(path_length)));
        }
        let hint = match self.node(resolved) {
            Some((Sort::Var, Node::Local(local))) => {
                if local.0 < self.frame.first_local {
                    let (place, hint) = if self.frame.is_function_value {
                        (
                            "a function value",
                            "it has only a copy: return the new value, or use a `for` loop",
                        )
                    } else {
                        (
                            "a watched condition or derived fluent",
                            "assign it in a statement of the plan",
                        )
                    };
                    self.report.error(
                        span,
                        format!("{place} cannot assign `{name}`, which it captures"),
                        hint,
                    );
                }
                return Some(Target::Variable(local));
            }
            Some((Sort::Fluent(_), node)) => {
                if let Node::Global(fluent) = node {
                    self.facts.writes.push(Write {
                        fluent,
                        path_length,
                        span,
                    });
                }
                return Some(Target::Fluent(node));
            }
            Some((Sort::Let, _)) => {
                format!("write `var` instead of `let`, or copy it: `var {name} = {name}`")
            }
            Some((Sort::Parameter, _)) => format!("copy it first: `var {name} = {name}`"),
            Some((Sort::Const | Sort::Setting, _)) => {
                "for a value that changes, declare a `fluent`".into()
            }
            Some((Sort::Derived, _)) => "assign a fluent that it is computed from".into(),
            Some((Sort::Event, _)) => format!("write `emit {name}(…)`"),
            _ => format!("to have a variable of that name, write `var {name} = …`"),
        };
        self.report.error(
            span,
            format!(
                "`{name}` is {}, and cannot be assigned",
                self.noun(resolved)
            ),
            hint,
        );
        None
    }
}
