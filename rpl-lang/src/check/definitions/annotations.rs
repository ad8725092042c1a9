//! Types as they are written: aliases, type variables and parameter lists.

use super::{Definitions, Meaning, Space};
use crate::check::report::Report;
use crate::check::signature::Formal;
use crate::check::ty::Ty;
use crate::check::{descend, graph};
use crate::limits::{MAX_TYPE_DEPTH, MAX_TYPE_PARTS};
use crate::syntax::tree::{self, TypeKind};
use crate::units::{UNITS, Unit};
use std::collections::HashMap;
use std::rc::Rc;

const BUILT_IN_TYPES: [&str; 8] = [
    "Any", "Bool", "Int", "Float", "Number", "Quantity", "Text", "Symbol",
];

/// The type variables in scope, by name.
pub type TypeVariables<'a> = HashMap<&'a str, Ty>;

pub(super) struct Alias<'a> {
    module: usize,
    pub name: &'a tree::Name,
    text: &'a tree::Type,
    ty: Ty,
}

fn built_in(name: &str) -> Option<Ty> {
    let types = [
        Ty::Any,
        Ty::Bool,
        Ty::Int,
        Ty::Float,
        Ty::Number,
        Ty::Quantity,
        Ty::Text,
        Ty::Symbol,
    ];
    BUILT_IN_TYPES
        .into_iter()
        .zip(types)
        .find(|&(known, _)| known == name)
        .map(|(_, ty)| ty)
}

fn is_wanted_type(default: &tree::Expr) -> bool {
    let tree::ExprKind::Call(callee, _) = &default.kind else {
        return false;
    };
    matches!(&callee.kind, tree::ExprKind::Name(name) if name.text == "wanted-type")
}

/// Rejects a name for an alias or a type variable that no type could refer to.
fn check_name(name: &tree::Name, report: &mut Report) {
    if built_in(&name.text).is_some() || UNITS.iter().any(|&(unit, _)| unit == name.text) {
        report.error(
            name.span,
            format!("`{}` is a built-in type", name.text),
            "choose another name",
        );
    }
}

impl<'a> Definitions<'a> {
    pub(super) fn add_alias(
        &mut self,
        module: usize,
        name: &'a tree::Name,
        text: &'a tree::Type,
        report: &mut Report,
    ) {
        check_name(name, report);
        self.bind(
            module,
            Space::Type,
            name,
            Meaning::Alias(self.aliases.len()),
            report,
        );
        self.aliases.push(Alias {
            module,
            name,
            text,
            ty: Ty::Any,
        });
    }

    pub(super) fn resolve_aliases(&mut self, report: &mut Report) {
        let edges: Vec<_> = self
            .aliases
            .iter()
            .map(|alias| self.aliases_in(alias))
            .collect();
        for cycle in graph::cycles(&edges) {
            let names: Vec<&str> = cycle
                .iter()
                .map(|&alias| self.aliases[alias].name.text.as_str())
                .collect();
            let hint = "a type cannot contain itself: write `Any` for the inner one";
            report.cycle(
                self.aliases[cycle[0]].name.span,
                "among types",
                &names,
                hint,
            );
        }
        for index in graph::order(&edges) {
            let Alias { module, text, .. } = self.aliases[index];
            self.aliases[index].ty = self.annotation(module, &TypeVariables::new(), text, report);
        }
    }

    fn aliases_in(&self, alias: &Alias) -> Vec<usize> {
        let (mut found, mut pending) = (Vec::new(), vec![alias.text]);
        while let Some(ty) = pending.pop() {
            match &ty.kind {
                TypeKind::Named(path) => {
                    if let Some(Meaning::Alias(other)) =
                        self.find_path(alias.module, Space::Type, path.into())
                    {
                        found.push(other);
                    }
                }
                TypeKind::List(inner) | TypeKind::Optional(inner) => pending.push(inner),
                TypeKind::Record(fields) => pending.extend(fields.iter().map(|(_, ty)| ty)),
                TypeKind::Map(key, value) => pending.extend([&**key, value]),
                TypeKind::Unit(..) | TypeKind::OneOf(_) | TypeKind::Error => {}
            }
        }
        found
    }

    pub fn type_variables(
        &self,
        module: usize,
        written: &'a [tree::TypeVariable],
        report: &mut Report,
    ) -> TypeVariables<'a> {
        report.distinct(
            "type variable",
            written.iter().map(|variable| &variable.name),
        );
        let mut variables = TypeVariables::new();
        for tree::TypeVariable { name, bound } in written {
            check_name(name, report);
            let bound = bound.as_ref().map_or(Ty::Any, |ty| {
                self.annotation(module, &variables, ty, report).erase()
            });
            let variable = Ty::Variable(variables.len(), Rc::new(bound));
            variables.entry(&name.text).or_insert(variable);
        }
        variables
    }

    pub fn formals(
        &self,
        module: usize,
        variables: &TypeVariables,
        parameters: &[tree::Parameter],
        report: &mut Report,
    ) -> Vec<Formal> {
        report.distinct(
            "parameter",
            parameters
                .iter()
                .map(|parameter| &parameter.name)
                .filter(|name| name.text != "_"),
        );
        let formal = |parameter: &tree::Parameter| Formal {
            name: parameter.name.text.clone(),
            ty: parameter
                .ty
                .as_ref()
                .map_or(Ty::Any, |ty| self.annotation(module, variables, ty, report)),
            has_default: parameter.default.is_some(),
            takes_wanted_type: parameter.default.as_ref().is_some_and(is_wanted_type),
        };
        parameters.iter().map(formal).collect()
    }

    /// The type that is written, or `Any` if it is wrong.
    pub fn annotation(
        &self,
        module: usize,
        variables: &TypeVariables,
        text: &tree::Type,
        report: &mut Report,
    ) -> Ty {
        let mut inner = |text| descend(|| self.annotation(module, variables, text, report));
        let ty = match &text.kind {
            TypeKind::Named(path) => return self.named_type(module, variables, path, report),
            TypeKind::Unit(unit, spelling) => Ty::unit(*unit, spelling.as_str().into()),
            TypeKind::List(item) => Ty::list(inner(item)),
            TypeKind::Map(key, value) => Ty::map(inner(key), inner(value)),
            TypeKind::OneOf(names) => {
                report.distinct("symbol", names);
                Ty::OneOf(names.iter().map(|name| name.text.clone()).collect())
            }
            TypeKind::Optional(present) => Ty::optional(inner(present)),
            TypeKind::Record(fields) => {
                let record = Ty::record(
                    fields
                        .iter()
                        .map(|(name, ty)| (name.text.as_str(), inner(ty))),
                    false,
                );
                report.distinct("field", fields.iter().map(|(name, _)| name));
                record
            }
            TypeKind::Error => Ty::Any,
        };
        if ty.is_too_big() {
            let title =
                format!("a type may have at most {MAX_TYPE_PARTS} parts, {MAX_TYPE_DEPTH} deep");
            report.error(text.span, title, "write `Any` for some of them");
            return Ty::Any;
        }
        ty
    }

    fn named_type(
        &self,
        module: usize,
        variables: &TypeVariables,
        path: &tree::Path,
        report: &mut Report,
    ) -> Ty {
        let name = path.name.text.as_str();
        if path.module.is_none()
            && let Some(ty) = built_in(name).or_else(|| variables.get(name).cloned())
        {
            return ty;
        }
        if let Some(Meaning::Alias(alias)) = self.find_path(module, Space::Type, path.into()) {
            return self.aliases[alias].ty.clone();
        }
        if let (None, Some(unit)) = (&path.module, Unit::named(name)) {
            return Ty::unit(unit, name.into());
        }
        let others = BUILT_IN_TYPES
            .into_iter()
            .chain(UNITS.map(|(unit, _)| unit))
            .chain(variables.keys().copied());
        let hint = report.suggest(name, others).unwrap_or_else(|| {
            format!(
                "a type is a unit such as `m`, `[T]`, `{{x: T}}`, `T?`, or one of {}",
                BUILT_IN_TYPES.join(", ")
            )
        });
        self.unknown(
            module,
            (Space::Type, Space::Type.noun()),
            path.into(),
            Some(hint),
            report,
        );
        Ty::Any
    }
}
