//! Sets of constants: the named ones, and those that arguments and generators range over.

use super::{Grounder, Result};
use crate::logic::syntax::suggest;
use crate::logic::syntax::tree::{Constants, Generator, Name, Operand};
use indexmap::IndexSet;
use rpl_lang::Diagnostic;
use std::rc::Rc;

/// Constants in ascending order.
pub type Members = Rc<[u32]>;

/// A set that may depend on variables, as `T - {x}` does.
pub struct Domain {
    terms: Vec<Term>,
    /// All that it may hold, whatever the variables are.
    pub candidates: Members,
    /// The steps that `contains` takes.
    pub cost: usize,
}

struct Term {
    added: bool,
    constants: Members,
    variables: Vec<usize>,
}

impl Domain {
    pub fn contains(&self, constant: u32, values: &[u32]) -> bool {
        let lists = |term: &&Term| {
            term.constants.binary_search(&constant).is_ok()
                || term.variables.iter().any(|&it| values[it] == constant)
        };
        self.terms
            .iter()
            .rev()
            .find(lists)
            .is_some_and(|term| term.added)
    }
}

fn members(constants: impl Iterator<Item = u32>) -> Members {
    let mut constants: Vec<u32> = constants.collect();
    constants.sort_unstable();
    constants.dedup();
    constants.into()
}

impl<'a> Grounder<'a> {
    pub(super) fn declare_type(&mut self, name: Name<'a>, constants: &Constants<'a>) -> Result<()> {
        let domain = self.domain(constants, |variable| {
            let error = Diagnostic::error(
                variable.span,
                format!("`{}` is a variable, not a constant", variable.text),
            );
            Err(error.hint("start a constant with a capital letter, or quote it"))
        })?;
        self.step(domain.candidates.len().saturating_mul(domain.cost))?;
        let members = domain
            .candidates
            .iter()
            .copied()
            .filter(|&it| domain.contains(it, &[]))
            .collect();
        match self.types.insert(name.text, (name.span, members)) {
            None => Ok(()),
            Some((earlier, _)) => Err(declared_twice(name).label(earlier, "first here")),
        }
    }

    pub(super) fn declare_signature(
        &mut self,
        name: Name<'a>,
        parameters: &[Generator<'a>],
    ) -> Result<()> {
        let domains = self.domains(parameters, &mut IndexSet::new(), false)?;
        self.ground
            .vocabulary
            .predicates
            .insert((name.text.to_owned(), parameters.len()));
        match self
            .signatures
            .insert(name.text, (name.span, domains.into()))
        {
            None => Ok(()),
            Some((earlier, _)) => Err(declared_twice(name).label(earlier, "first here")),
        }
    }

    /// Adds the generators' variables to `variables`, which is empty, and gives their domains. A domain may use
    /// earlier generators and, if `open`, other variables, which are added after them.
    pub(super) fn domains(
        &mut self,
        generators: &[Generator<'a>],
        variables: &mut IndexSet<&'a str>,
        open: bool,
    ) -> Result<Vec<Domain>> {
        for Generator { variable, .. } in generators {
            if !variable.is_variable() {
                let error = Diagnostic::error(
                    variable.span,
                    format!("`{}` is not a variable", variable.text),
                );
                return Err(error.hint("start a variable with a small letter"));
            }
            if !variables.insert(variable.text) {
                return Err(declared_twice(*variable));
            }
        }
        let domain = |(position, generator): (usize, &Generator<'a>)| {
            self.domain(&generator.range, |variable| {
                match variables.insert_full(variable.text).0 {
                    slot if slot < position || open && slot >= generators.len() => Ok(slot),
                    _ => Err(Diagnostic::error(
                        variable.span,
                        format!("`{}` has no value here", variable.text),
                    )
                    .hint("a range can use the variables to its left")),
                }
            })
        };
        generators.iter().enumerate().map(domain).collect()
    }

    fn domain(
        &mut self,
        constants: &Constants<'a>,
        mut slot_of: impl FnMut(&Name<'a>) -> Result<usize>,
    ) -> Result<Domain> {
        let mut terms = Vec::new();
        for (added, operand) in constants {
            let (constants, variables) = match operand {
                Operand::Type(name) => (self.type_named(name)?, Vec::new()),
                Operand::Listed(names) => {
                    self.step(names.len())?;
                    let constants = names.iter().filter(|name| !name.is_variable());
                    let constants = members(
                        constants.filter_map(|name| self.ground.vocabulary.constant(name.text)),
                    );
                    let variables = names
                        .iter()
                        .filter(|name| name.is_variable())
                        .map(&mut slot_of);
                    (constants, variables.collect::<Result<_>>()?)
                }
            };
            terms.push(Term {
                added: *added,
                constants,
                variables,
            });
        }
        let cost = terms.iter().map(|term| 1 + term.variables.len()).sum();
        self.step(cost)?;
        let added: Vec<&Term> = terms.iter().filter(|term| term.added).collect();
        let candidates = match added[..] {
            _ if added.iter().any(|term| !term.variables.is_empty()) => self.all_constants.clone(),
            [only] => only.constants.clone(),
            _ => {
                self.step(added.iter().map(|term| term.constants.len()).sum())?;
                members(added.iter().flat_map(|term| term.constants.iter().copied()))
            }
        };
        Ok(Domain {
            terms,
            candidates,
            cost,
        })
    }

    fn type_named(&self, name: &Name) -> Result<Members> {
        self.types
            .get(name.text)
            .map(|(_, members)| members.clone())
            .ok_or_else(|| {
                let otherwise = format!("declare it above, as `type {} = {{A, B}}.`", name.text);
                let hint = suggest(name.text, self.types.keys().copied(), &otherwise);
                Diagnostic::error(name.span, format!("unknown type `{}`", name.text)).hint(hint)
            })
    }
}

fn declared_twice(name: Name) -> Diagnostic {
    Diagnostic::error(name.span, format!("`{}` is declared twice", name.text))
}
