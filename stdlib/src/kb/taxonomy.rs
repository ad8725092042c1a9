//! The tree of classes and individuals, with what is stated of each. A copy shares all that it does not change.

use super::limits::{MAX_ANCESTORS, MAX_STATEMENTS, MAX_SUBJECTS};
use super::statement::{BLANK, Constant, Literal, Statement};
use crate::records::size::{ARC_HEADER, HeapSize, tree_size};
use indexmap::IndexSet;
use rpl_runtime::{Meter, Object, Text};
use std::collections::{BTreeMap, HashMap};
use std::ops::Bound;
use std::sync::Arc;

pub const TOP: &str = "top";

/// Bounds on the search for a misspelt name: how many known names it compares, and the bytes of the unknown one.
const NAMES_COMPARED: usize = 1_000;
const LONGEST_SLIP: usize = 64;

/// A knowledge base.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct KnowledgeBase(BTreeMap<Text, Arc<Subject>>);

/// This visits every subject, as does the update that made it.
impl Object for KnowledgeBase {
    fn measure(&self, meter: &mut Meter) {
        meter.add(tree_size(&self.0));
        for (name, subject) in &self.0 {
            if meter.is_new(subject) {
                meter.add(
                    ARC_HEADER
                        + size_of::<Subject>()
                        + name.heap_size()
                        + subject.statements.heap_size(),
                );
            }
        }
    }
}

/// A class or an individual.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Subject {
    pub is_class: bool,
    /// Whether its name is a whole number. It is kept under the digits of that.
    pub is_number: bool,
    /// Only `top` has none.
    pub parent: Option<Text>,
    pub statements: Vec<Statement>,
}

impl Subject {
    pub fn too_many_statements() -> String {
        format!("a class or individual is over the limit of {MAX_STATEMENTS} statements")
    }
}

impl KnowledgeBase {
    pub(super) fn subjects(&self) -> impl Iterator<Item = (&Text, &Subject)> {
        self.0.iter().map(|(name, subject)| (name, &**subject))
    }

    pub(super) fn subjects_after(
        &self,
        last: Option<Text>,
    ) -> impl Iterator<Item = (&Text, &Subject)> {
        let later = self.0.range((
            last.map_or(Bound::Unbounded, Bound::Excluded),
            Bound::Unbounded,
        ));
        later.map(|(name, subject)| (name, &**subject))
    }

    /// The subject and the classes above it, to keep.
    pub(super) fn shared_lineage(&self, name: &Text) -> Vec<Arc<Subject>> {
        std::iter::successors(self.0.get(name), |it| self.0.get(it.parent.as_ref()?))
            .cloned()
            .collect()
    }

    /// A subject's name as a value.
    pub(super) fn constant(&self, name: &Text) -> Constant {
        let number = self
            .get(name)
            .filter(|it| it.is_number)
            .and_then(|_| name.parse().ok());
        number.map_or_else(|| Constant::Atom(name.clone()), Constant::Int)
    }

    pub(super) fn get(&self, name: &Text) -> Option<&Subject> {
        self.0.get(name).map(|subject| &**subject)
    }

    pub(super) fn subject(&self, name: &Text) -> Result<&Subject, String> {
        self.get(name)
            .ok_or_else(|| self.unknown("class or individual", name))
    }

    pub(super) fn check_class(&self, name: &Text) -> Result<(), String> {
        match self.get(name) {
            Some(subject) if subject.is_class => Ok(()),
            Some(_) => Err(format!("`{name}` is an individual, and not a class")),
            None => Err(self.unknown("class", name)),
        }
    }

    fn unknown(&self, noun: &str, name: &str) -> String {
        let known = self
            .0
            .keys()
            .take(NAMES_COMPARED)
            .map(|it| &**it)
            .filter(|_| name.len() <= LONGEST_SLIP);
        let hint = rpl_lang::nearest(name, known).map(|near| format!("; did you mean `{near}`?"));
        format!("there is no {noun} `{name}`{}", hint.unwrap_or_default())
    }

    /// The subject, and then the classes above it.
    pub(super) fn lineage(&self, name: &Text) -> impl Iterator<Item = (&Text, &Subject)> {
        let entry = |name: &Text| {
            self.0
                .get_key_value(name)
                .map(|(name, subject)| (name, &**subject))
        };
        std::iter::successors(entry(name), move |(_, subject)| {
            entry(subject.parent.as_ref()?)
        })
    }

    /// Those of some subjects that are below a class, at any depth.
    pub(super) fn those_below<'a>(
        &'a self,
        class: &Text,
        subjects: impl Iterator<Item = (&'a Text, &'a Subject)>,
    ) -> impl Iterator<Item = (&'a Text, &'a Subject)> {
        let mut is_inside = HashMap::new();
        subjects.filter(move |(_, subject)| {
            let reaches = |parent: &&Text| self.lineage(parent).any(|(above, _)| above == class);
            subject
                .parent
                .as_ref()
                .is_some_and(|parent| *is_inside.entry(parent).or_insert_with_key(reaches))
        })
    }

    pub(super) fn check_parent(&self, name: &Text) -> Result<(), String> {
        self.subject(name)?
            .parent
            .iter()
            .try_for_each(|parent| self.check_class(parent))
    }

    /// The error comes with the class that is at fault.
    pub(super) fn check_ancestors(&self, class: &Text) -> Result<(), (Text, String)> {
        if self.lineage(class).nth(MAX_ANCESTORS + 1).is_none() {
            return Ok(());
        }
        let mut passed = IndexSet::new();
        for (name, _) in self.lineage(class) {
            if let (start, false) = passed.insert_full(name) {
                let cycle: String = passed
                    .iter()
                    .skip(start)
                    .map(|it| format!("`{it}` -> "))
                    .collect();
                return Err((name.clone(), format!("a cycle of classes: {cycle}`{name}`")));
            }
        }
        Err((
            class.clone(),
            format!("`{class}` is over the limit of {MAX_ANCESTORS} classes above it"),
        ))
    }

    /// Adds a subject. Its parent is not checked, since a file may define that later.
    pub(super) fn insert(&mut self, name: Text, subject: Subject) -> Result<(), String> {
        if let Some(old) = self.get(&name) {
            return Err(format!(
                "there already is {} `{name}`",
                if old.is_class {
                    "a class"
                } else {
                    "an individual"
                }
            ));
        } else if &*name == BLANK {
            return Err(format!(
                "`'{BLANK}'` stands for a value, and cannot name a class or individual"
            ));
        } else if self.0.len() >= MAX_SUBJECTS {
            return Err(format!(
                "this is over the limit of {MAX_SUBJECTS} classes and individuals"
            ));
        }
        self.0.insert(name, Arc::new(subject));
        Ok(())
    }

    fn edit(&mut self, name: &Text) -> Result<&mut Subject, String> {
        self.subject(name)?;
        self.0
            .get_mut(name)
            .map(Arc::make_mut)
            .ok_or_else(String::new)
    }

    pub(super) fn add(
        &mut self,
        (name, is_number): (&Text, bool),
        parent: Text,
        is_class: bool,
    ) -> Result<(), String> {
        self.check_class(&parent)?;
        self.insert(
            name.clone(),
            Subject {
                is_class,
                is_number,
                parent: Some(parent),
                statements: Vec::new(),
            },
        )?;
        if is_class {
            self.check_ancestors(name).map_err(|(_, error)| error)
        } else {
            Ok(())
        }
    }

    pub(super) fn reclassify(&mut self, name: &Text, parent: Text) -> Result<(), String> {
        self.check_class(&parent)?;
        let subject = self.edit(name)?;
        subject.parent = Some(parent);
        if !subject.is_class {
            return Ok(());
        }
        let classes = self
            .subjects()
            .filter(|(_, it)| it.is_class)
            .map(|(name, _)| name);
        [name]
            .into_iter()
            .chain(classes)
            .try_for_each(|it| self.check_ancestors(it))
            .map_err(|(_, error)| error)
    }

    /// Removes a subject. Its children get `heir` as their parent, or else the subject's own parent.
    pub(super) fn remove(&mut self, name: &Text, heir: Option<&Text>) -> Result<Subject, String> {
        let removed = self.subject(name)?.clone();
        let parent = removed
            .parent
            .as_ref()
            .ok_or("the class `top` cannot be removed or renamed")?;
        self.0.remove(name);
        for subject in self
            .0
            .values_mut()
            .filter(|it| it.parent.as_ref() == Some(name))
        {
            Arc::make_mut(subject).parent = Some(heir.unwrap_or(parent).clone());
        }
        Ok(removed)
    }

    pub(super) fn rename(
        &mut self,
        old: &Text,
        (new, is_number): (&Text, bool),
    ) -> Result<(), String> {
        let old_value = self.constant(old);
        let renamed = self.remove(old, Some(new))?;
        self.insert(
            new.clone(),
            Subject {
                is_number,
                ..renamed
            },
        )?;
        let new_value = self.constant(new);
        for (name, subject) in &mut self.0 {
            let mut statements = subject.statements.clone();
            let values = statements
                .iter_mut()
                .flat_map(Statement::literals)
                .flat_map(|it| &mut it.value);
            values.for_each(|value| value.rename(&old_value, &new_value));
            let changed = statements
                .iter()
                .zip(&subject.statements)
                .filter(|(new, old)| new != old);
            if changed
                .clone()
                .any(|(changed, _)| statements.iter().any(|it| it.contradicts(changed)))
            {
                return Err(format!(
                    "with `{new}` for `{old}`, the facts of `{name}` would contradict one another"
                ));
            } else if changed.count() > 0 {
                Arc::make_mut(subject).statements = statements;
            }
        }
        Ok(())
    }

    /// Adds a statement. This removes the facts that it contradicts, and the same statement at any other weight.
    pub(super) fn state(&mut self, name: &Text, new: Statement) -> Result<(), String> {
        let statements = &mut self.edit(name)?.statements;
        if statements.contains(&new) {
            return Ok(());
        }
        if new.is_fact() {
            let opposite = Literal {
                is_negative: !new.conclusion.is_negative,
                ..new.conclusion.clone()
            };
            statements.retain_mut(|old| old.unlist(&opposite));
        }
        statements.retain(|old| !old.contradicts(&new) && !old.restates(&new));
        if statements.len() >= MAX_STATEMENTS {
            return Err(Subject::too_many_statements());
        }
        // Properties stand before relations, as in a file, so that saving does not change how a tie is broken.
        statements.insert(statements.partition_point(|old| old.kind <= new.kind), new);
        Ok(())
    }

    pub(super) fn retract(
        &mut self,
        name: &Text,
        mut is_meant: impl FnMut(&mut Statement) -> bool,
    ) -> Result<(), String> {
        self.edit(name)
            .map(|subject| subject.statements.retain_mut(|it| !is_meant(it)))
    }
}
