//! Rules as joins.
//!
//! A rule gets one join for each condition. It starts from a new fact that meets that condition, and looks the others up
//! among the facts before it, each through an index of its own. So no combination of facts is tried twice, which is
//! semi-naive evaluation, one fact at a time.
//!
//! Every operand is a register. Those from 0 hold the rules' constants, whose numbers as terms are the same, and the
//! variables come after them.

use super::layer::{Column, Id, hash};
use super::notation::Rule;
use super::operators::{Action, Test};
use super::reader::{Item, Tuple, Variable};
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
    Conclude(Vec<Register>),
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
    indexes: IndexSet<(Shape, Vec<usize>)>,
    /// By width.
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
    conclusions: Vec<Vec<Register>>,
}

fn tuples<'a, 'b>(rule: &'b Rule<'a>) -> impl Iterator<Item = &'b Tuple<'a>> {
    let operands = rule
        .tests
        .iter()
        .map(|(_, it)| it)
        .chain(rule.actions.iter().map(|it| &it.operands));
    rule.conditions
        .iter()
        .chain(&rule.conclusions)
        .chain(operands)
}

impl Program {
    pub fn compile(rules: &[Rule]) -> Result<Program, Diagnostic> {
        let (mut program, mut size) = (Program::default(), 0);
        let constant = |(item, _): &(Item, Span)| {
            if let Item::Term(term) = item {
                Some(term.clone())
            } else {
                None
            }
        };
        program
            .constants
            .extend(rules.iter().flat_map(tuples).flatten().filter_map(constant));
        program.registers = program.constants.len();
        for rule in rules {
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
            let numbered = program.number(rule)?;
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

    pub fn triggers(&self, fact: &[Id]) -> impl Iterator<Item = &Triggers> {
        let groups = self.groups.get(&fact.len()).into_iter().flatten();
        groups.filter_map(|group| {
            group
                .triggers
                .get(&hash(group.columns.iter().map(|&at| fact[at])))
        })
    }

    fn number(&mut self, rule: &Rule) -> Result<Numbered, Diagnostic> {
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
        let keyed: Vec<usize> = (0..condition.len())
            .filter(|&at| set.contains(&condition[at]))
            .collect();
        let column = |&register| Column {
            register,
            binds: register >= self.constants.len() && set.insert(register),
        };
        let columns: Vec<Column> = condition.iter().map(column).collect();
        if is_first {
            return Step::Match {
                columns,
                index: 0,
                key: Vec::new(),
            };
        } else if columns.iter().all(|column| !column.binds) {
            return Step::Exists(condition.to_vec());
        }
        let (shape, key) = (
            self.shape(condition),
            keyed.iter().map(|&at| condition[at]).collect(),
        );
        let (index, is_new) = self.indexes.insert_full((shape.clone(), keyed.clone()));
        if is_new {
            self.triggers_mut(&shape).indexes.push((index, keyed));
        }
        Step::Match {
            columns,
            index,
            key,
        }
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
        let groups = self.groups.entry(shape.width).or_default();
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
