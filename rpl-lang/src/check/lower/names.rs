//! What a name means in a body: a local, then a constant of the agent or environment around it, then a
//! top-level name, then an intrinsic.

use super::calls::{INTRINSICS, Intrinsic};
use super::{Lowerer, mistake};
use crate::check::definitions::{ActorKind, Meaning, Space, Spelled};
use crate::check::draft::{Item, Local, Reference, Sort};
use crate::program::{Expr, ExprKind, FunctionId, Handle, LocalId, Node};
use crate::source::Span;
use crate::syntax::tree;
use crate::types::Type;
use std::collections::HashMap;

#[derive(Clone, Copy)]
pub enum Resolved {
    Local(LocalId),
    Item(Item),
    Intrinsic(&'static Intrinsic),
    /// A parameter of this task, whose text is inherited by one that lacks it.
    Lacking(FunctionId),
}

/// A local name. Branches have a space of their own, so that `branch walk { walk() }` calls the plan.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Key<'a> {
    Value(&'a str),
    Branch(&'a str),
}

#[derive(Default)]
pub struct Scope<'a> {
    bindings: HashMap<Key<'a>, Resolved>,
    /// Each binding in order, with the one that it hides.
    hidden: Vec<(Key<'a>, Option<Resolved>)>,
}

impl<'a> Scope<'a> {
    pub fn bind(&mut self, key: Key<'a>, meaning: Resolved) {
        self.hidden.push((key, self.bindings.insert(key, meaning)));
    }

    pub fn local(&self, key: Key) -> Option<LocalId> {
        if let Some(&Resolved::Local(local)) = self.bindings.get(&key) {
            Some(local)
        } else {
            None
        }
    }

    fn unbind_from(&mut self, length: usize) {
        for (key, hidden) in self.hidden.drain(length..).rev() {
            match hidden {
                Some(meaning) => self.bindings.insert(key, meaning),
                None => self.bindings.remove(&key),
            };
        }
    }

    /// In no particular order.
    fn names(&self, of_branches: bool) -> impl Iterator<Item = &'a str> {
        self.bindings.keys().filter_map(move |&key| match key {
            Key::Value(name) => (!of_branches).then_some(name),
            Key::Branch(name) => of_branches.then_some(name),
        })
    }
}

/// What we write for a name that other languages have.
fn foreign_name(name: &str) -> Option<&'static str> {
    Some(match name {
        "sleep" | "delay" => "wait 1 s",
        "null" | "None" | "NULL" | "nullptr" | "undefined" => "nil",
        "range" => "0..n",
        "length" | "size" => "len",
        "str" | "to_string" => "text",
        "println" | "printf" | "puts" => "print",
        "push" => "append",
        _ => return None,
    })
}

impl<'a> Lowerer<'a> {
    /// Forgets afterwards the names that `inside` declares.
    pub(super) fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let length = self.scope.hidden.len();
        let result = inside(self);
        self.scope.unbind_from(length);
        result
    }

    pub(super) fn next_local(&self) -> u32 {
        self.facts.locals.len() as u32
    }

    /// A local that is in no scope.
    pub(super) fn new_local(&mut self, name: &str, sort: Sort, has_declared_type: bool) -> LocalId {
        let local = LocalId(self.next_local());
        self.facts.locals.push(Local {
            name: name.into(),
            span: None,
            sort,
            has_declared_type,
            replaced_at: None,
            history: 0,
        });
        local
    }

    pub(super) fn declare(
        &mut self,
        name: &'a tree::Name,
        sort: Sort,
        has_declared_type: bool,
    ) -> LocalId {
        let local = self.new_local(&name.text, sort, has_declared_type);
        self.facts.locals[local.0 as usize].span = Some(name.span);
        let key = if sort == Sort::Branch {
            Key::Branch(&name.text)
        } else {
            Key::Value(&name.text)
        };
        self.scope.bind(key, Resolved::Local(local));
        local
    }

    /// The expression as a name, unless it is something else, such as a record's field.
    pub(super) fn spelled(&self, expr: &'a tree::Expr) -> Option<Spelled<'a>> {
        let (qualifier, name) = match &expr.kind {
            tree::ExprKind::Name(name) => {
                return Some(Spelled {
                    qualifier: None,
                    name,
                });
            }
            tree::ExprKind::Field(record, name) => match &record.kind {
                tree::ExprKind::Name(qualifier) => (qualifier, name),
                _ => return None,
            },
            _ => return None,
        };
        let module = self
            .definitions
            .find_module(self.home.module, &qualifier.text);
        let defines = |space| {
            module
                .and_then(|it| self.definitions.exported(it, space, &name.text))
                .is_some()
        };
        let qualifies = match self.find_bare(Space::Value, &qualifier.text) {
            Some(Resolved::Local(_) | Resolved::Lacking(_)) => false,
            Some(Resolved::Item(Item::Global(_))) => {
                defines(Space::Value) || defines(Space::Failure)
            }
            _ => module.is_some() || ActorKind::named(&qualifier.text).is_some(),
        };
        qualifies.then_some(Spelled {
            qualifier: Some(qualifier),
            name,
        })
    }

    fn find_bare(&self, space: Space, name: &str) -> Option<Resolved> {
        if let Some(&local) = self.scope.bindings.get(&Key::Value(name)) {
            return Some(local);
        }
        if let Some(&constant) = self
            .definitions
            .own_constants(self.home)
            .and_then(|own| own.get(name))
        {
            return Some(Resolved::Item(Item::Global(constant)));
        }
        match self.definitions.find(self.home.module, space, name) {
            Some(Meaning::Item(item)) => Some(Resolved::Item(item)),
            _ => INTRINSICS
                .iter()
                .find(|intrinsic| intrinsic.name == name)
                .map(Resolved::Intrinsic),
        }
    }

    /// Whose constant a path names, if it starts with `agent` or `environment` and that is no module.
    fn actor_of(&self, path: Spelled) -> Option<ActorKind> {
        let qualifier = &path.qualifier?.text;
        let is_defined = self
            .definitions
            .find_path(self.home.module, Space::Value, path)
            .is_some();
        ActorKind::named(qualifier).filter(|_| !is_defined)
    }

    /// Reports and records nothing.
    pub(super) fn find(&self, space: Space, path: Spelled) -> Option<Resolved> {
        if let Some(name) = path.bare() {
            return self.find_bare(space, name);
        }
        if let Some(kind) = self.actor_of(path) {
            let constant = self
                .definitions
                .find_constant(self.home, kind, &path.name.text)?;
            return Some(Resolved::Item(Item::Global(constant)));
        }
        match self.definitions.find_path(self.home.module, space, path)? {
            Meaning::Item(item) => Some(Resolved::Item(item)),
            _ => None,
        }
    }

    /// Records the use of a name, or reports why it cannot be used.
    pub(super) fn resolve(&mut self, space: Space, path: Spelled) -> Option<Resolved> {
        let found = self.find(space, path);
        match found {
            Some(Resolved::Item(item)) => {
                self.definitions.mention(path.name, Meaning::Item(item));
                self.refer(item);
            }
            Some(Resolved::Local(local)) => {
                self.definitions
                    .surveyor
                    .mention(path.span(), || self.facts.local(local).span);
                self.note_watched(local, path.span());
                self.used.push(local);
            }
            Some(Resolved::Intrinsic(_)) => {}
            Some(Resolved::Lacking(giver)) => {
                self.lacking(giver, path.name);
                return None;
            }
            None => self.unknown(path),
        }
        found
    }

    pub(super) fn refer(&mut self, item: Item) {
        self.facts.references.push(Reference {
            item,
            is_in_function_value: self.frame.is_function_value,
        });
    }

    fn unknown(&mut self, path: Spelled) {
        let (definitions, home) = (self.definitions, self.home);
        if let Some(kind) = self.actor_of(path) {
            return definitions.unknown_constant(home, kind, path.name, self.report);
        }
        let Some(name) = path.bare() else {
            return definitions.unknown(
                home.module,
                (Space::Value, "definition"),
                path,
                None,
                self.report,
            );
        };
        let hint = self.hint_for_unknown(name);
        self.report
            .error_with(path.span(), format!("unknown name `{name}`"), hint);
    }

    pub(super) fn hint_for_unknown(&self, name: &str) -> Option<String> {
        let (definitions, home) = (self.definitions, self.home);
        let is_known = |part: &str| self.find_bare(Space::Value, part).is_some();
        let has_ended = || {
            self.report.wants_suggestion(name)
                && self
                    .facts
                    .locals
                    .iter()
                    .any(|it| it.name == name && it.sort != Sort::Parameter)
        };
        let known = (self.scope.names(false))
            .chain(
                definitions
                    .own_constants(home)
                    .into_iter()
                    .flat_map(|own| own.keys().copied()),
            )
            .chain(definitions.visible(home.module, Space::Value))
            .chain(definitions.visible(home.module, Space::Module))
            .chain(INTRINSICS.iter().map(|intrinsic| intrinsic.name))
            .chain(["true", "false", "nil"]);
        (self.scope.local(Key::Branch(name)))
            .map(|_| format!("`{name}` is a branch: write `status({name})`"))
            .or_else(|| definitions.hint_from_actors(home, name))
            .or_else(|| {
                definitions.hint_from_elsewhere(home.module, Space::Value, name, self.report)
            })
            .or_else(|| self.report.suggest_subtraction(name, is_known, is_known))
            .or_else(|| definitions.modules.hint_to_use(name))
            .or_else(|| {
                has_ended().then(|| {
                    format!("the `{name}` above ends with its block: declare it before that")
                })
            })
            .or_else(|| foreign_name(name).map(|ours| format!("write `{ours}`")))
            .or_else(|| self.report.suggest(name, known))
    }

    pub(super) fn resolve_branch(&mut self, name: &tree::Name) -> Option<LocalId> {
        let found = self.scope.local(Key::Branch(&name.text));
        self.definitions
            .surveyor
            .mention(name.span, || self.facts.local(found?).span);
        self.used.extend(found);
        if found.is_none() {
            let hint = self
                .report
                .suggest(&name.text, self.scope.names(true))
                .unwrap_or_else(|| {
                    format!(
                        "name one in a parallel form around or before this: `branch {} {{ … }}`",
                        name.text
                    )
                });
            self.report
                .error(name.span, format!("unknown branch `{}`", name.text), hint);
        }
        found
    }

    /// What a name stands for and where it lives, unless it is a function.
    pub(super) fn node(&self, resolved: Resolved) -> Option<(Sort, Node)> {
        match resolved {
            Resolved::Local(local) => Some((self.facts.local(local).sort, Node::Local(local))),
            Resolved::Item(Item::Global(global)) => Some((
                self.definitions.global(global).declared.sort,
                Node::Global(global),
            )),
            _ => None,
        }
    }

    pub(super) fn noun(&self, resolved: Resolved) -> &'static str {
        match resolved {
            Resolved::Local(local) => self.facts.local(local).sort.noun(),
            Resolved::Item(item) => self.definitions.noun(item),
            Resolved::Intrinsic(_) => "a built-in function",
            Resolved::Lacking(_) => Sort::Parameter.noun(),
        }
    }

    /// The event or the resource that a path names. `keyword` declares one.
    pub(super) fn resolve_node(
        &mut self,
        path: Spelled,
        wanted: Sort,
        keyword: &str,
    ) -> Option<Node> {
        let name = &path.name.text;
        let declare = format!("declare one: `{keyword} {name}`");
        if self.find(Space::Value, path).is_none() {
            let hint = self
                .report
                .suggest(name, self.scope.names(false))
                .unwrap_or(declare);
            self.definitions.unknown(
                self.home.module,
                (Space::Value, keyword),
                path,
                Some(hint),
                self.report,
            );
            return None;
        }
        let resolved = self.resolve(Space::Value, path)?;
        let node = self
            .node(resolved)
            .filter(|&(sort, _)| sort == wanted || sort.is_variable());
        if node.is_none() {
            let title = format!("`{name}` is {}, not {}", self.noun(resolved), wanted.noun());
            self.report.error(
                path.span(),
                title,
                format!("name something that is declared with `{keyword}`"),
            );
        }
        node.map(|(_, node)| node)
    }

    /// An argument, or a part of a list, map or record. Only these may be an event or a resource.
    pub(super) fn passed(&mut self, text: &'a tree::Expr) -> Expr {
        let named = self
            .spelled(text)
            .and_then(|path| Some((path, self.node(self.find(Space::Value, path)?)?)));
        let Some((path, (sort @ (Sort::Event | Sort::Resource), node))) = named else {
            return self.expr(text);
        };
        self.resolve(Space::Value, path);
        // Typing finds the event's type.
        let handle = Handle {
            name: path.name.text.clone(),
            event: (sort == Sort::Event).then_some(Type::Any),
        };
        Expr {
            kind: ExprKind::Handle(node, handle),
            span: text.span,
        }
    }

    /// The value of a name.
    pub(super) fn named(&mut self, space: Space, path: Spelled, span: Span) -> Expr {
        let Some(resolved) = self.resolve(space, path) else {
            return mistake(span);
        };
        let name = &path.name.text;
        let kind = match (resolved, self.node(resolved)) {
            (Resolved::Intrinsic(intrinsic), _) => return self.intrinsic_value(intrinsic, span),
            (Resolved::Item(Item::Function(function)), _) => ExprKind::Function(function),
            (_, Some((Sort::Fluent(_) | Sort::Derived, node))) => ExprKind::Read(node),
            (_, Some((Sort::Event, _))) => {
                let hint = format!(
                    "write `emit {name}`, or watch it alone: `wait-for {name}`, `whenever {name} {{ … }}`"
                );
                return self.reject(
                    span,
                    format!("`{name}` is an event, and has no value to read"),
                    hint,
                );
            }
            (_, Some((Sort::Resource, _))) => {
                let hint = format!("to hold it, write `using {name} {{ … }}`");
                return self.reject(
                    span,
                    format!("`{name}` is a resource, and has no value to read"),
                    hint,
                );
            }
            (_, Some((_, Node::Global(constant)))) => ExprKind::Const(constant),
            (_, Some((_, Node::Local(local)))) => ExprKind::Local(local),
            (_, None) => return mistake(span),
        };
        Expr { kind, span }
    }
}
