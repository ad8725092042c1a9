//! Rules as joins.
//!
//! A rule gets one join for each condition. It starts from a new fact that meets that condition, and looks the others up
//! among the facts before it, each through an index of its own. So no combination of facts is tried twice, which is
//! semi-naive evaluation, one fact at a time.
//!
//! Every operand is a register. Those from 0 hold the rules' constants, whose numbers as terms are the same, and the
//! variables come after them. The names of helper relations are the first constants.

use super::fact_tests::Kind;
use super::layer::{Column, Id, hash};
use super::notation::{Rule, Rules};
use super::operators::{Action, Test};
use super::prefixes::OWL;
use super::reader::{Item, Tuple, Variable};
use super::stages::stages;
use super::term::Term;
use crate::records::size::{HeapSize, INDEX_ENTRY, buffer_size, heap_size};
use hashbrown::HashMap;
use indexmap::IndexSet;
use rpl_lang::{Diagnostic, Span};
use std::cmp::Reverse;

/// A rule's lines, tests and actions included. Ordering them takes time in the cube of this.
const MAX_LINES: usize = 100;

/// The terms of all rules, each counted once for each condition of its rule.
const MAX_JOIN_TERMS: usize = 2_000_000;

pub type Register = usize;

pub enum Step {
    /// Goes on with each fact that fits: the new one, or else those under `key` in the index.
    Match {
        columns: Vec<Column>,
        index: usize,
        key: Vec<Register>,
    },
    Exists(Vec<Register>),
    Differ(Register, Register),
    Test(&'static Test, Vec<Register>),
    Compute {
        action: &'static Action,
        operands: Vec<Register>,
        to: Register,
        span: Span,
    },
    /// Sets the match aside until its stage comes. It then goes on if all the searches give what is wanted.
    Defer {
        stage: usize,
        searches: Vec<Search>,
    },
    Conclude(Vec<Register>),
}

/// A test of the facts under `key` in an index.
pub struct Search {
    pub columns: Vec<Column>,
    pub index: usize,
    pub key: Vec<Register>,
    pub wanted: Wanted,
}

#[derive(Clone, Copy)]
pub enum Wanted {
    None,
    NoneBetween([Register; 2]),
    CountOtherThan(Register),
}

impl HeapSize for Step {
    fn heap_size(&self) -> usize {
        match self {
            Step::Match { columns, key, .. } => buffer_size(columns) + buffer_size(key),
            Step::Exists(registers)
            | Step::Test(_, registers)
            | Step::Compute {
                operands: registers,
                ..
            }
            | Step::Conclude(registers) => buffer_size(registers),
            Step::Defer { searches, .. } => {
                let parts = searches
                    .iter()
                    .map(|it| buffer_size(&it.columns) + buffer_size(&it.key));
                buffer_size(searches) + parts.sum::<usize>()
            }
            Step::Differ(..) => 0,
        }
    }
}

pub struct Join {
    pub rule: Span,
    pub steps: Vec<Step>,
}

heap_size!(Join { steps });

/// The facts of one width that have certain constants.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Shape {
    width: usize,
    constants: Vec<(usize, Id)>,
}

heap_size!(Shape { constants });

/// The indexes that a fact of some shape enters, and the joins that it starts.
#[derive(Default)]
pub struct Triggers {
    /// Each index's number, and the columns of its key.
    pub indexes: Vec<(usize, Vec<usize>)>,
    pub joins: Vec<usize>,
}

heap_size!(Triggers { indexes, joins });

/// The shapes that have constants in the same columns, by the hash of those constants.
/// A collision does no harm, since a join compares the columns again.
struct ShapeGroup {
    columns: Vec<usize>,
    triggers: HashMap<u32, Triggers>,
}

impl HeapSize for ShapeGroup {
    fn heap_size(&self) -> usize {
        let triggers: usize = self.triggers.values().map(Triggers::heap_size).sum();
        self.columns.heap_size()
            + self.triggers.capacity() * size_of::<(u32, Triggers)>()
            + triggers
    }
}

#[derive(Default)]
pub struct Program {
    pub constants: IndexSet<Term>,
    pub joins: Vec<Join>,
    pub registers: usize,
    /// How many of the constants name helper relations.
    helpers: Id,
    /// Under `@merge`: `owl:sameAs`, `owl:equivalentClass` and `owl:equivalentProperty`.
    pub merged_by: Option<[Id; 3]>,
    /// Whether it has the library's rules for OWL.
    pub has_owl: bool,
    indexes: IndexSet<(Shape, Vec<usize>)>,
    /// By `group_key`.
    groups: HashMap<usize, Vec<ShapeGroup>>,
}

/// The texts of the constants are counted with the first layer, which shares them.
impl HeapSize for Program {
    fn heap_size(&self) -> usize {
        let constants = self.constants.capacity() * (size_of::<Term>() + INDEX_ENTRY);
        let groups: usize = self.groups.values().map(Vec::heap_size).sum();
        constants + self.joins.heap_size() + self.indexes.heap_size() + groups
    }
}

/// A rule with registers for its terms.
struct Numbered {
    conditions: Vec<Vec<Register>>,
    tests: Vec<(&'static Test, Vec<Register>)>,
    actions: Vec<(&'static Action, Vec<Register>, Register, Span)>,
    absences: Vec<(Vec<Register>, Wanted)>,
    stage: usize,
    conclusions: Vec<Vec<Register>>,
}

fn tuples<'a, 'b>(rule: &'b Rule<'a>) -> impl Iterator<Item = &'b Tuple<'a>> {
    let operands = rule
        .tests
        .iter()
        .map(|(_, it)| it)
        .chain(rule.actions.iter().map(|it| &it.operands))
        .chain(
            rule.absences
                .iter()
                .flat_map(|it| [&it.pattern, &it.operands]),
        );
    rule.conditions
        .iter()
        .chain(&rule.conclusions)
        .chain(operands)
}

impl Program {
    pub fn compile(all: &Rules) -> Result<Program, Diagnostic> {
        let (mut program, mut size, rules) = (Program::default(), 0, &all.rules);
        program.has_owl = all.uses("owl");
        let constant = |(item, _): &(Item, Span)| {
            if let Item::Term(term) = item {
                Some(term.clone())
            } else {
                None
            }
        };
        let constants = || rules.iter().flat_map(tuples).flatten().filter_map(constant);
        program
            .constants
            .extend(constants().filter(Term::is_helper));
        program.helpers = program.constants.len() as Id;
        program.constants.extend(constants());
        if all.merges {
            let add = |local| {
                program
                    .constants
                    .insert_full(Term::Name([OWL, local].concat().into()))
                    .0 as Id
            };
            program.merged_by = Some(["sameAs", "equivalentClass", "equivalentProperty"].map(add));
        }
        program.registers = program.constants.len();
        for (rule, stage) in rules.iter().zip(stages(rules)?) {
            size += rule.conditions.len() * tuples(rule).map(Vec::len).sum::<usize>();
            if tuples(rule).count() > MAX_LINES {
                return Err(Diagnostic::error(
                    rule.span,
                    format!("this rule is over the limit of {MAX_LINES} lines"),
                ));
            } else if size > MAX_JOIN_TERMS {
                let title = format!(
                    "with this rule, the joins are over the limit of {MAX_JOIN_TERMS} terms"
                );
                return Err(Diagnostic::error(rule.span, title));
            }
            let numbered = program.number(rule, stage)?;
            for first in 0..numbered.conditions.len() {
                let (steps, join) = (program.order(&numbered, first), program.joins.len());
                program
                    .triggers_mut(&program.shape(&numbered.conditions[first]))
                    .joins
                    .push(join);
                program.joins.push(Join {
                    rule: rule.span,
                    steps,
                });
            }
        }
        Ok(program)
    }

    pub fn index_count(&self) -> usize {
        self.indexes.len()
    }

    #[inline]
    pub fn is_helper(&self, fact: &[Id]) -> bool {
        fact.first().is_some_and(|&first| first < self.helpers)
    }

    /// Helper facts have groups of their own, so that no other condition sees them.
    #[inline]
    fn group_key(width: usize, is_helper: bool) -> usize {
        2 * width + usize::from(is_helper)
    }

    #[inline]
    pub fn triggers(&self, fact: &[Id]) -> impl Iterator<Item = &Triggers> {
        let groups = self
            .groups
            .get(&Self::group_key(fact.len(), self.is_helper(fact)))
            .into_iter()
            .flatten();
        groups.filter_map(|group| {
            group
                .triggers
                .get(&hash(group.columns.iter().map(|&at| fact[at])))
        })
    }

    fn number(&mut self, rule: &Rule, stage: usize) -> Result<Numbered, Diagnostic> {
        let mut variables = IndexSet::new();
        for (item, _) in rule.conditions.iter().flatten() {
            if let Item::Variable(variable) = item {
                variables.insert(*variable);
            }
        }
        let first = self.constants.len();
        let registers = |tuple: &Tuple,
                         variables: &IndexSet<Variable>|
         -> Result<Vec<Register>, Diagnostic> {
            let register = |(item, span): &(Item, Span)| {
                match item {
                Item::Term(term) => Ok(self.constants.get_index_of(term).unwrap_or_default()),
                Item::Variable(variable @ Variable { name, .. }) => variables.get_index_of(variable).map(|at| first + at).ok_or_else(|| {
                    Diagnostic::error(*span, format!("this rule is unsafe: nothing gives `?{name}` a value"))
                        .label(rule.span, "in this rule")
                        .hint(format!("use it in a condition, or first set it under `@action`: `?{name} = MakeBlankNode …`"))
                }),
            }
            };
            tuple.iter().map(register).collect()
        };
        let mut actions = Vec::new();
        for assignment in &rule.actions {
            let (operands, (variable, span)) = (
                registers(&assignment.operands, &variables)?,
                assignment.variable,
            );
            if !variables.insert(variable) {
                let error =
                    Diagnostic::error(span, format!("`?{}` already has a value", variable.name));
                return Err(
                    error.hint("set a new variable, and compare them under `@test` with `Equal`")
                );
            }
            actions.push((
                assignment.action,
                operands,
                first + variables.len() - 1,
                span,
            ));
        }
        let mut absences = Vec::new();
        for absence in &rule.absences {
            for (item, _) in &absence.pattern {
                if let Item::Variable(variable @ Variable { name: "_", .. }) = item {
                    variables.insert(*variable);
                }
            }
            let wanted = match (absence.kind, &registers(&absence.operands, &variables)?[..]) {
                (Kind::NoneBetween, &[one, other]) => Wanted::NoneBetween([one, other]),
                (Kind::CountOtherThan, &[count]) => Wanted::CountOtherThan(count),
                _ => Wanted::None,
            };
            absences.push((registers(&absence.pattern, &variables)?, wanted));
        }
        let all = |tuples: &[Tuple]| {
            tuples
                .iter()
                .map(|it| registers(it, &variables))
                .collect::<Result<_, _>>()
        };
        let tests = rule
            .tests
            .iter()
            .map(|(test, operands)| Ok((*test, registers(operands, &variables)?)));
        let (conditions, conclusions) = (all(&rule.conditions)?, all(&rule.conclusions)?);
        let numbered = Numbered {
            conditions,
            tests: tests.collect::<Result<_, _>>()?,
            actions,
            absences,
            stage,
            conclusions,
        };
        self.registers = self.registers.max(first + variables.len());
        Ok(numbered)
    }

    /// Orders a join. The next condition is the one that bound variables narrow most, and each test comes as early as it can.
    fn order(&mut self, rule: &Numbered, first: usize) -> Vec<Step> {
        let (constants, mut set) = (self.constants.len(), IndexSet::new());
        let (mut conditions, mut tests) = (rule.conditions.clone(), rule.tests.clone());
        let (mut steps, mut actions, mut next) = (Vec::new(), rule.actions.iter(), Some(first));
        loop {
            if let Some(condition) = next.map(|position| conditions.remove(position)) {
                steps.push(self.look_up(&condition, &mut set, steps.is_empty()));
            } else if let Some((action, operands, to, span)) = actions.next().cloned() {
                set.insert(to);
                steps.push(Step::Compute {
                    action,
                    operands,
                    to,
                    span,
                });
            } else {
                if !rule.absences.is_empty() {
                    let searches = rule.absences.iter().map(|(pattern, wanted)| {
                        let (columns, keyed) = self.columns(pattern, &mut set);
                        let (index, key) = self.index(pattern, keyed);
                        Search {
                            columns,
                            index,
                            key,
                            wanted: *wanted,
                        }
                    });
                    steps.push(Step::Defer {
                        stage: rule.stage,
                        searches: searches.collect(),
                    });
                }
                steps.extend(rule.conclusions.iter().cloned().map(Step::Conclude));
                return steps;
            }
            let is_known = |register: &Register| *register < constants || set.contains(register);
            let ready = tests.extract_if(.., |(_, operands)| operands.iter().all(is_known));
            steps.extend(ready.map(|(test, operands)| match operands[..] {
                [left, right] if test.name == "NotEqual" => Step::Differ(left, right),
                _ => Step::Test(test, operands),
            }));
            next = (0..conditions.len()).min_by_key(|&position| {
                let count = |counts: &dyn Fn(&Register) -> bool| {
                    conditions[position].iter().filter(|it| counts(it)).count()
                };
                let open = count(&|it| !is_known(it));
                (
                    open > 0 && count(&|it| set.contains(it)) == 0,
                    open,
                    Reverse(count(&|it| *it < constants)),
                )
            });
        }
    }

    fn look_up(
        &mut self,
        condition: &[Register],
        set: &mut IndexSet<Register>,
        is_first: bool,
    ) -> Step {
        let (columns, keyed) = self.columns(condition, set);
        if !is_first && columns.iter().all(|column| !column.binds) {
            return Step::Exists(condition.to_vec());
        }
        let (index, key) = if is_first {
            (0, Vec::new())
        } else {
            self.index(condition, keyed)
        };
        Step::Match {
            columns,
            index,
            key,
        }
    }

    /// A pattern's columns, and the positions of those whose variables are already `set`. It sets the others.
    fn columns(
        &self,
        pattern: &[Register],
        set: &mut IndexSet<Register>,
    ) -> (Vec<Column>, Vec<usize>) {
        let keyed = (0..pattern.len())
            .filter(|&at| set.contains(&pattern[at]))
            .collect();
        let column = |&register| Column {
            register,
            binds: register >= self.constants.len() && set.insert(register),
        };
        (pattern.iter().map(column).collect(), keyed)
    }

    /// The index of a pattern's facts by those columns, and the registers of its key.
    fn index(&mut self, pattern: &[Register], keyed: Vec<usize>) -> (usize, Vec<Register>) {
        let (shape, key) = (
            self.shape(pattern),
            keyed.iter().map(|&at| pattern[at]).collect(),
        );
        let (index, is_new) = self.indexes.insert_full((shape.clone(), keyed.clone()));
        if is_new {
            self.triggers_mut(&shape).indexes.push((index, keyed));
        }
        (index, key)
    }

    fn shape(&self, condition: &[Register]) -> Shape {
        let constants = condition
            .iter()
            .enumerate()
            .filter(|(_, register)| **register < self.constants.len());
        Shape {
            width: condition.len(),
            constants: constants
                .map(|(at, &register)| (at, register as Id))
                .collect(),
        }
    }

    fn triggers_mut(&mut self, shape: &Shape) -> &mut Triggers {
        let (columns, constants): (Vec<usize>, Vec<Id>) = shape.constants.iter().copied().unzip();
        let key = Self::group_key(shape.width, self.is_helper(&constants));
        let groups = self.groups.entry(key).or_default();
        let position = groups
            .iter()
            .position(|group| group.columns == columns)
            .unwrap_or_else(|| {
                groups.push(ShapeGroup {
                    columns,
                    triggers: HashMap::new(),
                });
                groups.len() - 1
            });
        groups[position]
            .triggers
            .entry(hash(constants))
            .or_default()
    }
}
