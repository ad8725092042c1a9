//! The ground instances of one statement.
//!
//! Variables get their values one by one, and a literal is tested as soon as all its own have one. Literals
//! that facts may refute come first, so that a rule over a sparse relation costs about as much as the relation.

use super::types::{Domain, Members};
use super::{Grounder, Literal, Result};
use crate::logic::search::search;
use crate::logic::syntax::tree::{self, Generator};
use indexmap::IndexSet;
use rpl_lang::Diagnostic;
use std::rc::Rc;

/// What is to be instantiated: `{literals | generators}`, and then a head.
pub struct Schema<'s, 'a> {
    pub literals: &'s [tree::Literal<'a>],
    pub generators: &'s [Generator<'a>],
    pub head: Option<&'s tree::Literal<'a>>,
}

#[derive(Clone, Copy)]
enum Argument {
    Constant(u32),
    Variable(usize),
}

struct Pattern {
    negative: bool,
    predicate: u32,
    arguments: Vec<Argument>,
    signature: Option<Rc<[Domain]>>,
    /// Whether it is in the body of a rule, and some fact has its predicate with the other sign.
    refutable: bool,
}

impl Pattern {
    fn variables(&self) -> impl Iterator<Item = (usize, usize)> {
        self.arguments
            .iter()
            .enumerate()
            .filter_map(|(position, argument)| match *argument {
                Argument::Variable(slot) => Some((position, slot)),
                Argument::Constant(_) => None,
            })
    }
}

impl<'a> Grounder<'a> {
    /// The literals of each instance, with its head last. An ill-typed instance is left out, and so is one
    /// whose body contradicts a fact: under no algorithm can it fire or stand in another rule's way.
    pub(super) fn instances(&mut self, schema: &Schema<'_, 'a>) -> Result<Vec<Vec<Literal>>> {
        let mut variables = IndexSet::new();
        let domains = self.domains(schema.generators, &mut variables, true)?;
        let patterns = self.patterns(schema, &mut variables)?;
        let (repeated, single) = patterns.split_at(if domains.is_empty() {
            0
        } else {
            schema.literals.len()
        });

        // The slots of the generators come first, and then those of the statement's own variables.
        let own = domains.len();
        let mut choices: Vec<Members> = vec![self.all_constants.clone(); variables.len() - own];
        let mut tests = vec![Vec::new(); choices.len() + 1];
        for pattern in single {
            let mut needed = 0;
            for (position, slot) in pattern.variables() {
                let choice = &mut choices[slot - own];
                let typed = pattern
                    .signature
                    .as_ref()
                    .map(|signature| &signature[position].candidates);
                *choice = typed
                    .filter(|typed| typed.len() < choice.len())
                    .unwrap_or(choice)
                    .clone();
                needed = needed.max(slot - own + 1);
            }
            tests[needed].push(pattern);
        }

        let mut instances = Vec::new();
        self.refuted = false;
        search(
            &choices,
            own,
            &mut vec![0; variables.len()],
            |filled, values| {
                self.step(1)?;
                for pattern in &tests[filled] {
                    if !self.admits(pattern, values)? {
                        return Ok(false);
                    }
                }
                if filled == choices.len()
                    && let Some(mut literals) = self.comprehend(repeated, &domains, values)?
                {
                    for pattern in single {
                        literals.push(self.literal(pattern, values)?);
                    }
                    self.grow(usize::from(literals.is_empty()))?;
                    instances.push(literals);
                }
                Ok(true)
            },
        )?;
        if instances.is_empty() && !self.refuted {
            self.warn(Diagnostic::warning(
                self.place,
                "this has no effect: no instance of it fits the types",
            ));
        }
        Ok(instances)
    }

    /// The literals of a comprehension, unless one of them rules the instance out.
    fn comprehend(
        &mut self,
        patterns: &[Pattern],
        domains: &[Domain],
        values: &mut [u32],
    ) -> Result<Option<Vec<Literal>>> {
        let choices: Vec<&Members> = domains.iter().map(|domain| &domain.candidates).collect();
        let (mut literals, mut admitted) = (Vec::new(), true);
        self.step(choices.len())?;
        search(&choices, 0, values, |filled, values| {
            if let Some(last) = filled.checked_sub(1) {
                self.step(domains[last].cost)?;
                if !domains[last].contains(values[last], values) {
                    return Ok(false);
                }
            }
            for pattern in if filled == domains.len() && admitted {
                patterns
            } else {
                &[]
            } {
                admitted &= self.admits(pattern, values)?;
                literals.extend(
                    admitted
                        .then(|| self.literal(pattern, values))
                        .transpose()?,
                );
            }
            Ok(admitted)
        })?;
        Ok(admitted.then_some(literals))
    }

    /// The patterns in written order. Their variables are numbered with those of refutable patterns first.
    fn patterns(
        &mut self,
        schema: &Schema<'_, 'a>,
        variables: &mut IndexSet<&'a str>,
    ) -> Result<Vec<Pattern>> {
        let written: Vec<_> = schema.literals.iter().chain(schema.head).collect();
        let mut patterns: Vec<_> = written
            .iter()
            .map(|literal| self.pattern(literal))
            .collect();
        if let Some(head) = schema.head {
            let generated = |name: &&tree::Name| {
                name.is_variable()
                    && variables
                        .get_index_of(name.text)
                        .is_some_and(|it| it < schema.generators.len())
            };
            if let Some(name) = head.arguments.iter().find(generated) {
                let title = format!(
                    "`{}` belongs to the comprehension, and has no value here",
                    name.text
                );
                return Err(
                    Diagnostic::error(name.span, title).hint("give this variable another name")
                );
            }
            for pattern in &mut patterns[..schema.literals.len()] {
                pattern.refutable = self
                    .asserted_predicates
                    .contains(&(pattern.predicate, !pattern.negative));
            }
        }
        let mut in_order: Vec<_> = patterns.iter_mut().zip(written).collect();
        in_order.sort_by_key(|(pattern, _)| !pattern.refutable);
        for (pattern, literal) in in_order {
            let argument = |name: &tree::Name<'a>| match self.ground.vocabulary.constant(name.text)
            {
                Some(constant) if !name.is_variable() => Argument::Constant(constant),
                _ => Argument::Variable(variables.insert_full(name.text).0),
            };
            pattern.arguments = literal.arguments.iter().map(argument).collect();
        }
        Ok(patterns)
    }

    /// The pattern of a literal, still without its arguments.
    fn pattern(&mut self, literal: &tree::Literal) -> Pattern {
        let (name, arity) = (literal.predicate, literal.arguments.len());
        let mut signature = self.signatures.get(name.text).cloned();
        if let Some((declared, domains)) = signature.take_if(|(_, domains)| domains.len() != arity)
        {
            let (wanted, plural) = (domains.len(), if domains.len() == 1 { "" } else { "s" });
            let title = format!(
                "`{}` is declared with {wanted} argument{plural}, but has {arity} here",
                name.text
            );
            let warning = Diagnostic::warning(name.span, title).label(declared, "declared here");
            self.warn(warning.note("it counts as another predicate, without a type"));
        }
        Pattern {
            negative: literal.negative,
            predicate: self
                .ground
                .vocabulary
                .predicates
                .insert_full((name.text.to_owned(), arity))
                .0 as u32,
            arguments: Vec::new(),
            signature: signature.map(|(_, domains)| domains),
            refutable: false,
        }
    }

    fn fill_key(&mut self, pattern: &Pattern, values: &[u32]) -> Result<()> {
        self.key.clear();
        self.key.push(pattern.predicate);
        self.key
            .extend(pattern.arguments.iter().map(|argument| match *argument {
                Argument::Constant(constant) => constant,
                Argument::Variable(slot) => values[slot],
            }));
        self.step(self.key.len())
    }

    fn admits(&mut self, pattern: &Pattern, values: &[u32]) -> Result<bool> {
        let domains = pattern.signature.as_deref().unwrap_or_default();
        self.fill_key(pattern, values)?;
        self.step(domains.iter().map(|domain| domain.cost).sum())?;
        let arguments = &self.key[1..];
        if !domains
            .iter()
            .zip(arguments)
            .all(|(domain, &argument)| domain.contains(argument, arguments))
        {
            return Ok(false);
        }
        let atom = pattern
            .refutable
            .then(|| self.ground.vocabulary.atom(&self.key))
            .flatten();
        let refuted =
            atom.is_some_and(|atom| self.asserted.contains(&atom.negated_if(!pattern.negative)));
        self.refuted |= refuted;
        Ok(!refuted)
    }

    fn literal(&mut self, pattern: &Pattern, values: &[u32]) -> Result<Literal> {
        self.grow(1)?;
        self.fill_key(pattern, values)?;
        Ok(self
            .ground
            .vocabulary
            .add_atom(&self.key)
            .negated_if(pattern.negative))
    }
}
