//! Conditions that can never hold, and priorities that decide nothing. The usual cause of both is a misspelt name.

use super::Grounder;
use crate::logic::syntax::suggest;
use crate::logic::syntax::tree::{Arrow, Literal, Name, Statement};
use indexmap::{IndexMap, IndexSet};
use rpl_lang::{Diagnostic, Severity, Span};

fn predicate<'a>(literal: &Literal<'a>) -> (&'a str, usize) {
    (literal.predicate.text, literal.arguments.len())
}

impl Grounder<'_> {
    pub(super) fn warn_of_unreachable(&mut self, statements: &[(Statement, Span)]) {
        if statements.is_empty() {
            let warning = Diagnostic::new(
                Severity::Warning,
                "the theory has no statement, so it concludes nothing",
            );
            return self.warn(warning);
        }
        self.warn_of_predicates(statements);
        self.warn_of_atoms(statements);
        self.warn_of_priorities(statements);
    }

    /// A priority between rules that conclude different things. Strict rules could set those against each other.
    fn warn_of_priorities(&mut self, statements: &[(Statement, Span)]) {
        let (mut heads, mut in_strict) = (IndexMap::<&str, IndexSet<&str>>::new(), IndexSet::new());
        for (statement, _) in statements {
            match statement {
                Statement::Rule {
                    arrow: Arrow::Strict,
                    ..
                } => in_strict.extend(statement.literals().map(|it| it.predicate.text)),
                Statement::Rule {
                    label: Some(label),
                    head,
                    ..
                } => {
                    _ = heads
                        .entry(label.text)
                        .or_default()
                        .insert(head.predicate.text)
                }
                _ => {}
            }
        }
        // A label that several rules share is left alone if they conclude different things.
        let head = |label: &Name| {
            heads
                .get(label.text)
                .filter(|it| it.len() == 1)
                .map(|it| it[0])
        };
        for (statement, place) in statements {
            let Statement::Priority { winners, losers } = statement else {
                continue;
            };
            let ([winner], [loser]) = (&winners[..], &losers[..]) else {
                continue;
            };
            if let (Some(one), Some(other)) = (head(winner), head(loser))
                && one != other
                && !(in_strict.contains(one) && in_strict.contains(other))
            {
                let title = format!(
                    "this has no effect: `{}` is about `{one}`, and `{}` about `{other}`",
                    winner.text, loser.text
                );
                self.warn(
                    Diagnostic::warning(*place, title)
                        .hint("a rule beats one that concludes the opposite; is a name misspelt?"),
                );
            }
        }
    }

    /// A predicate that stands only in conditions.
    fn warn_of_predicates(&mut self, statements: &[(Statement, Span)]) {
        let mut known = IndexSet::new();
        for (statement, _) in statements {
            match statement {
                Statement::Input(set) => known.extend(set.literals.iter().map(predicate)),
                Statement::Default(head) | Statement::Rule { head, .. } => {
                    known.extend([predicate(head)])
                }
                _ => {}
            }
        }
        // A strict rule also holds backwards, so it can conclude the negation of a condition.
        let mut backwards = IndexSet::new();
        for (literal, arrow) in conditions(statements) {
            backwards.extend(
                (arrow == Arrow::Strict).then_some((predicate(literal), !literal.negative)),
            );
        }
        let uses = |wanted: &Literal| backwards.contains(&(predicate(wanted), wanted.negative));
        let mut reported: IndexSet<_> = conditions(statements)
            .map(|it| it.0)
            .filter(|it| uses(it))
            .map(predicate)
            .collect();
        for (literal, _) in conditions(statements) {
            if self.ground.warnings.len() < super::REPORTED_WARNINGS
                && !known.contains(&predicate(literal))
                && reported.insert(predicate(literal))
            {
                let name = literal.predicate.text;
                let others = known.iter().map(|it| it.0).filter(|other| *other != name);
                self.warn_of(name, literal.predicate.span, suggest(name, others, ""));
            }
        }
    }

    /// A condition without variables, such as `seen(Bal)`, whose predicate is known but not with those constants.
    fn warn_of_atoms(&mut self, statements: &[(Statement, Span)]) {
        let ground = &self.ground;
        let facts = ground
            .clauses
            .iter()
            .filter_map(|(clause, _)| clause.last().map(|it| it.positive()));
        let known: IndexSet<_> = ground
            .inputs
            .iter()
            .chain(&ground.conclusions)
            .copied()
            .chain(facts)
            .collect();
        let is_ground = |it: &&Literal| {
            !it.arguments.is_empty() && !it.arguments.iter().any(|it| it.is_variable())
        };
        let mut found = Vec::new();
        for literal in conditions(statements).map(|it| it.0).filter(is_ground) {
            let (name, span) = (literal.predicate.text, literal.predicate.span);
            let arguments: Vec<&str> = literal.arguments.iter().map(|it| it.text).collect();
            let is_known = ground
                .vocabulary
                .find(name, &arguments)
                .is_ok_and(|atom| known.contains(&atom));
            let is_reported = || {
                ground
                    .warnings
                    .iter()
                    .any(|it| it.labels.first().is_some_and(|it| it.0 == span))
            };
            if !is_known && found.len() < super::REPORTED_WARNINGS && !is_reported() {
                let atom = format!("{name}({})", arguments.join(","));
                let names: Vec<String> = known
                    .iter()
                    .take(1_000)
                    .map(|&it| ground.vocabulary.show(it))
                    .collect();
                found.push((
                    suggest(&atom, names.iter().map(String::as_str), ""),
                    atom,
                    span,
                ));
            }
        }
        found
            .into_iter()
            .for_each(|(hint, atom, span)| self.warn_of(&atom, span, hint));
    }

    fn warn_of(&mut self, atom: &str, place: Span, hint: String) {
        let title =
            format!("`{atom}` is no input and nothing concludes it, so this rule never fires");
        let hint = if hint.is_empty() {
            format!("declare it with `input {{{atom}}}.`, or state it")
        } else {
            hint
        };
        self.warn(Diagnostic::warning(place, title).hint(hint));
    }
}

fn conditions<'a, 'b>(
    statements: &'b [(Statement<'a>, Span)],
) -> impl Iterator<Item = (&'b Literal<'a>, Arrow)> {
    let rules = statements
        .iter()
        .filter_map(|(statement, _)| match statement {
            Statement::Rule { body, arrow, .. } => {
                Some(body.literals.iter().map(|literal| (literal, *arrow)))
            }
            _ => None,
        });
    rules.flatten()
}
