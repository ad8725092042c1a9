//! From statements to a theory without variables.
//!
//! Statements may stand in any order, so they are taken kind by kind: types, inputs, facts, defaults (which
//! give way to those two), rules (of which facts rule many instances out), and priorities.

mod instances;
mod priorities;
mod types;
mod unreachable;
mod vocabulary;

pub use vocabulary::Literal;

use super::limits::{Budget, MAX_GROUND_SIZE, MAX_GROUNDING_STEPS};
use super::syntax::tree::{self, Arrow, Name, Set, Statement};
use crate::records::size::heap_size;
use indexmap::{IndexMap, IndexSet};
use instances::Schema;
use priorities::Priorities;
use rpl_lang::{Diagnostic, Span};
use std::collections::HashSet;
use std::rc::Rc;
use types::{Domain, Members};
use vocabulary::Vocabulary;

/// How many warnings are kept. One slip in a macro can cause thousands.
const REPORTED_WARNINGS: usize = 20;

type Result<T> = std::result::Result<T, Diagnostic>;

#[derive(Default)]
pub struct Ground {
    pub vocabulary: Vocabulary,
    pub inputs: IndexSet<Literal>,
    /// Facts, defaults and strict rules, each as a disjunction.
    pub clauses: Vec<(Vec<Literal>, Span)>,
    /// Plausible rules and defeaters.
    pub rules: Vec<Rule>,
    /// Their positions, sorted by head.
    by_head: Vec<usize>,
    pub priorities: Priorities,
    pub ignored: Vec<Ignored>,
    /// The atoms in the heads of rules, other than inputs, in written order.
    pub conclusions: IndexSet<Literal>,
    pub warnings: Vec<Diagnostic>,
}

heap_size!(Ground {
    vocabulary,
    inputs,
    clauses,
    rules,
    by_head,
    priorities,
    ignored,
    conclusions,
    warnings
});

impl Ground {
    /// The plausible rules and defeaters for a literal, in written order.
    pub fn rules_for(&self, head: Literal) -> impl Iterator<Item = &Rule> {
        let first = self
            .by_head
            .partition_point(|&rule| self.rules[rule].head < head);
        self.by_head[first..]
            .iter()
            .map(|&rule| &self.rules[rule])
            .take_while(move |rule| rule.head == head)
    }
}

pub struct Rule {
    pub label: Option<usize>,
    pub defeater: bool,
    pub body: Vec<Literal>,
    pub head: Literal,
    pub place: Span,
}

heap_size!(Rule { body });

/// A truth table leaves out the rows in which that many of these inputs hold.
pub struct Ignored {
    pub at_least: usize,
    pub literals: Vec<Literal>,
}

heap_size!(Ignored { literals });

struct Grounder<'a> {
    ground: Ground,
    all_constants: Members,
    types: IndexMap<&'a str, (Span, Members)>,
    signatures: IndexMap<&'a str, (Span, Rc<[Domain]>)>,
    strict_labels: HashSet<&'a str>,
    asserted: HashSet<Literal>,
    /// The predicates of those, each with whether it is negated.
    asserted_predicates: HashSet<(u32, bool)>,
    size: Budget,
    steps: Budget,
    /// The statement that is being grounded.
    place: Span,
    /// Whether a fact has ruled out an instance of it.
    refuted: bool,
    /// The atom that is being built: a predicate and its arguments.
    key: Vec<u32>,
}

pub fn ground(statements: &[(Statement, Span)]) -> Result<Ground> {
    let mut ground = Ground::default();
    let constants = statements
        .iter()
        .flat_map(|(statement, _)| statement.constants());
    ground
        .vocabulary
        .constants
        .extend(constants.map(|name| name.text.to_owned()));
    let mut grounder = Grounder {
        all_constants: (0..ground.vocabulary.constants.len() as u32).collect(),
        ground,
        types: IndexMap::new(),
        signatures: IndexMap::new(),
        strict_labels: HashSet::new(),
        asserted: HashSet::new(),
        asserted_predicates: HashSet::new(),
        size: Budget::new(
            MAX_GROUND_SIZE,
            "the ground theory has more than {} literals and priorities",
        ),
        steps: Budget::new(
            MAX_GROUNDING_STEPS,
            "grounding the theory takes more than {} steps",
        ),
        place: Span::default(),
        refuted: false,
        key: Vec::new(),
    };
    let mut in_order: Vec<_> = statements.iter().collect();
    in_order.sort_by_key(|(statement, _)| turn(statement));
    let (early, late) =
        in_order.split_at(in_order.partition_point(|(it, _)| turn(it) < Turn::Default));
    early
        .iter()
        .try_for_each(|(statement, place)| grounder.add(statement, *place, &HashSet::new()))?;
    let stated = grounder.asserted.clone();
    late.iter()
        .try_for_each(|(statement, place)| grounder.add(statement, *place, &stated))?;
    grounder.warn_of_unreachable(statements);
    let mut ground = grounder.ground;
    ground.priorities.finish()?;
    ground.by_head = (0..ground.rules.len()).collect();
    ground.by_head.sort_by_key(|&rule| ground.rules[rule].head);
    Ok(ground)
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    Type,
    Signature,
    Input,
    Fact,
    Default,
    Rule,
    Last,
}

fn turn(statement: &Statement) -> Turn {
    match statement {
        Statement::Type(..) => Turn::Type,
        Statement::Signature(..) => Turn::Signature,
        Statement::Input(_) => Turn::Input,
        Statement::Rule {
            arrow: Arrow::Strict,
            body,
            ..
        } if body.literals.is_empty() => Turn::Fact,
        Statement::Default(_) => Turn::Default,
        Statement::Rule { .. } => Turn::Rule,
        Statement::Priority { .. } | Statement::Ignore { .. } => Turn::Last,
    }
}

impl<'a> Grounder<'a> {
    /// `stated` has the facts to which a default gives way.
    fn add(
        &mut self,
        statement: &Statement<'a>,
        place: Span,
        stated: &HashSet<Literal>,
    ) -> Result<()> {
        self.place = place;
        if let Statement::Rule {
            label: Some(label),
            arrow: Arrow::Strict,
            ..
        } = statement
        {
            self.strict_labels.insert(label.text);
        }
        match statement {
            Statement::Type(name, constants) => self.declare_type(*name, constants),
            Statement::Signature(name, parameters) => self.declare_signature(*name, parameters),
            Statement::Input(set) => set
                .literals
                .iter()
                .try_for_each(|literal| self.add_inputs(literal, set)),
            Statement::Rule { head, .. } if turn(statement) == Turn::Fact => {
                self.add_facts(head, |_, _| true)
            }
            Statement::Default(literal) => self.add_facts(literal, |ground, fact| {
                !stated.contains(&!fact) && !ground.inputs.contains(&fact.positive())
            }),
            Statement::Rule {
                label,
                body,
                arrow,
                head,
            } => self.add_rules(label.as_ref(), body, *arrow, head),
            Statement::Priority { winners, losers } => {
                self.grow(winners.len().saturating_mul(losers.len()))?;
                self.add_priority(winners, losers)
            }
            Statement::Ignore { at_least, set } => self.add_ignored(at_least.as_ref(), set),
        }
    }

    /// A strict rule wins anyway, and nothing can beat it.
    fn add_priority(&mut self, winners: &[Name], losers: &[Name]) -> Result<()> {
        let is_strict = |name: &&Name| {
            self.strict_labels.contains(name.text)
                && !self.ground.priorities.labels.contains(name.text)
        };
        if let Some(loser) = losers.iter().find(is_strict) {
            let title = format!("`{}` is a strict rule, and nothing can beat it", loser.text);
            return Err(
                Diagnostic::error(loser.span, title).hint("write `=>` for a rule with exceptions")
            );
        }
        let winners: Vec<Name> = winners
            .iter()
            .filter(|it| !is_strict(it))
            .copied()
            .collect();
        self.ground.priorities.add(&winners, losers, self.place)
    }

    fn add_inputs(&mut self, literal: &tree::Literal<'a>, set: &Set<'a>) -> Result<()> {
        if literal.negative {
            let error = Diagnostic::error(literal.predicate.span, "an input cannot be negated");
            return Err(error.hint("remove the `~`: an input is true or false in each frame"));
        }
        let schema = Schema {
            literals: std::slice::from_ref(literal),
            generators: &set.generators,
            head: None,
        };
        let mut inputs = self.instances(&schema)?.concat();
        let vocabulary = &self.ground.vocabulary;
        inputs.sort_by(|&one, &other| vocabulary.arguments(one).cmp(vocabulary.arguments(other)));
        self.ground.inputs.extend(inputs);
        Ok(())
    }

    fn add_facts(
        &mut self,
        head: &tree::Literal<'a>,
        holds: impl Fn(&Ground, Literal) -> bool,
    ) -> Result<()> {
        for instance in self.instances(&Schema {
            literals: &[],
            generators: &[],
            head: Some(head),
        })? {
            if holds(&self.ground, instance[0]) && self.asserted.insert(instance[0]) {
                self.ground.clauses.push((instance, self.place));
            }
        }
        let predicate = self
            .ground
            .vocabulary
            .predicate(head.predicate.text, head.arguments.len());
        self.asserted_predicates
            .extend(predicate.map(|predicate| (predicate, head.negative)));
        Ok(())
    }

    fn add_rules(
        &mut self,
        label: Option<&Name>,
        body: &Set<'a>,
        arrow: Arrow,
        head: &tree::Literal<'a>,
    ) -> Result<()> {
        let label = label
            .filter(|_| arrow != Arrow::Strict)
            .map(|label| self.ground.priorities.add_label(label));
        let schema = Schema {
            literals: &body.literals,
            generators: &body.generators,
            head: Some(head),
        };
        for mut body in self.instances(&schema)? {
            let Some(head) = body.pop() else { continue };
            let (ground, place) = (&mut self.ground, self.place);
            if !ground.inputs.contains(&head.positive()) {
                ground.conclusions.insert(head.positive());
            }
            if arrow == Arrow::Strict {
                ground.clauses.push((
                    body.into_iter().map(|it| !it).chain([head]).collect(),
                    place,
                ));
            } else {
                ground.rules.push(Rule {
                    label,
                    defeater: arrow == Arrow::Defeater,
                    body,
                    head,
                    place,
                });
            }
        }
        Ok(())
    }

    fn add_ignored(&mut self, at_least: Option<&Name>, set: &Set<'a>) -> Result<()> {
        let at_least = at_least.map(|number| number.text.parse().unwrap_or(usize::MAX));
        for mut literals in self.instances(&Schema {
            literals: &set.literals,
            generators: &set.generators,
            head: None,
        })? {
            literals.sort_unstable();
            literals.dedup();
            if let Some(other) = literals
                .iter()
                .find(|it| !self.ground.inputs.contains(&it.positive()))
            {
                let title = format!(
                    "this has no effect: `{}` is not an input",
                    self.ground.vocabulary.show(*other)
                );
                self.warn(Diagnostic::warning(self.place, title));
            } else {
                self.ground.ignored.push(Ignored {
                    at_least: at_least.unwrap_or(literals.len()),
                    literals,
                });
            }
        }
        Ok(())
    }

    fn warn(&mut self, warning: Diagnostic) {
        if self.ground.warnings.len() < REPORTED_WARNINGS {
            self.ground.warnings.push(warning);
        }
    }

    fn step(&mut self, steps: usize) -> Result<()> {
        self.steps
            .spend(steps)
            .map_err(|excess| self.too_large(excess))
    }

    fn grow(&mut self, literals: usize) -> Result<()> {
        self.size
            .spend(literals)
            .map_err(|excess| self.too_large(excess))
    }

    fn too_large(&self, excess: String) -> Diagnostic {
        Diagnostic::error(self.place, excess)
            .hint("use fewer variables in one statement, or give them smaller types")
    }
}
