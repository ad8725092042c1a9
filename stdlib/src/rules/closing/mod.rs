//! Drawing the consequences of new facts.
//!
//! New facts, given or concluded, join the end of the top layer, and a cursor follows them. Each in turn enters the indexes,
//! and then starts the joins that it can. So an index holds just the facts up to the cursor, and stands still during a join.
//! A join keeps its place in a stack of choices, and can stop after any step.
//!
//! At the end, the top layer takes in those below that are not much larger. A fact is thus copied only when its layer
//! grows by half, and the store that was forked keeps its own.

mod deferred;
mod merging;

use super::layer::{Id, Layer, Link, Row, fits, hash};
use super::prefixes::Prefixes;
use super::program::{Program, Register, Step};
use super::store::Store;
use super::term::Term;
use crate::Report;
use crate::records::size::HeapSize;
use deferred::Deferred;
use merging::Merging;
use rpl_lang::{Diagnostic, Severity};
use std::sync::Arc;

/// The bytes of a store's facts and terms, without their indexes. It also keeps rows and terms within 32 bits.
const MAX_BYTES: usize = 1 << 30;

/// A store that is being closed under its rules.
pub struct Closing {
    below: Store,
    top: Layer,
    /// The next fact whose consequences are to be drawn.
    cursor: Row,
    /// The fact that is being processed, and the joins that it has yet to start.
    current: Row,
    due: Vec<usize>,
    choices: Vec<Choice>,
    registers: Vec<Id>,
    scratch: Vec<Id>,
    /// How many terms of the layer below have been taken in, and the next of its facts.
    merged: (usize, Row),
    deferred: Deferred,
    merging: Merging,
    /// The program's own, which each new fact looks at.
    merged_by: Option<[Id; 3]>,
}

/// A fact that a step of a join has yet to try.
#[derive(Clone, Copy)]
struct Choice {
    join: usize,
    step: usize,
    key: u32,
    layer: usize,
    link: Link,
}

impl Closing {
    pub fn new(store: &Store) -> Closing {
        Closing {
            below: store.clone(),
            top: Layer::new(store.program.index_count()),
            cursor: 0,
            current: 0,
            due: Vec::new(),
            choices: Vec::new(),
            registers: (0..store.program.registers as Id).collect(),
            scratch: Vec::new(),
            merged: (0, 0),
            deferred: Deferred::default(),
            merging: Merging::default(),
            merged_by: store.program.merged_by,
        }
    }

    pub(super) fn prefixes(&mut self) -> &mut Prefixes {
        &mut self.below.prefixes
    }

    /// The store so far, without the new facts and terms.
    pub(super) fn store(&self) -> &Store {
        &self.below
    }

    pub(super) fn warn(&mut self, text: String, import: Option<Term>) {
        self.below.warn(text, import);
    }

    /// The memory that the new layer takes so far.
    pub(super) fn new_bytes(&self) -> usize {
        self.top.heap_size()
    }

    /// Adds a fact, before `work` is called. The error says which limit that would pass.
    pub fn add(&mut self, fact: &[Term]) -> Result<(), String> {
        self.scratch.clear();
        for term in fact {
            let id = self.intern(term)?;
            self.scratch.push(id);
        }
        self.keep_scratch()
    }

    /// Does the rest of the work at once.
    pub fn finish(mut self) -> Result<Store, Report> {
        while !self.work(usize::MAX)? {}
        if self.top.size() > 0 {
            self.below.layers.push(Arc::new(self.top));
        }
        Ok(self.below)
    }

    /// Makes at most `steps` steps, each of which handles one fact. Returns true if the closure is complete.
    pub fn work(&mut self, steps: usize) -> Result<bool, Report> {
        let program = self.below.program.clone();
        for _ in 0..steps {
            // In order of priority: continue a join, start the next join, end a round of tests, merge names, take the
            // next fact, start a round of tests, merge layers.
            let outcome = if let Some(choice) = self.choices.pop() {
                self.choose(&program, choice)
            } else if let Some(join) = self.due.pop() {
                self.continue_join(&program, join, 0)
            } else if let Some(waiting) = self.deferred.round.pop() {
                self.decide(&program, waiting)
            } else if self.merged_by.is_some() && self.should_merge_names() {
                self.merge_names(&program)
                    .map_err(|title| Box::new(Diagnostic::new(Severity::Error, title)))
            } else if let Some(row) = self.index_next(&program) {
                self.current = row;
                let fact = self.top.fact(row);
                if !self.below.aliases.any_in(fact) {
                    for triggers in program.triggers(fact) {
                        self.due.extend_from_slice(&triggers.joins);
                    }
                }
                Ok(())
            } else if self.deferred.start_round() || self.merge_below(&program) {
                Ok(())
            } else {
                return Ok(true);
            };
            outcome.map_err(|error| self.below.report(*error))?;
        }
        Ok(false)
    }

    fn should_merge_names(&self) -> bool {
        let rules_rest = self.cursor == 0 || self.cursor == self.top.end();
        self.merging.is_in_round() || rules_rest && self.merging.is_due()
    }

    fn index_next(&mut self, program: &Program) -> Option<Row> {
        let row = self.top.advance(&mut self.cursor)?;
        self.scratch.clear();
        self.scratch.extend_from_slice(self.top.fact(row));
        for (index, columns) in program
            .triggers(&self.scratch)
            .flat_map(|triggers| &triggers.indexes)
        {
            self.top.indexes[*index].insert(hash(columns.iter().map(|&at| self.scratch[at])), row);
        }
        Some(row)
    }

    /// Merges one term or fact of the layer below into the top. Returns false if no layer is small enough to merge.
    fn merge_below(&mut self, program: &Program) -> bool {
        let Some(layer) = self
            .below
            .layers
            .last()
            .filter(|layer| layer.size() <= 2 * self.top.size())
        else {
            return false;
        };
        if let Some((term, &id)) = layer.terms.get_index(self.merged.0) {
            self.top.push_term(term.clone(), id);
            self.merged.0 += 1;
        } else if let Some(fact) = layer.advance(&mut self.merged.1).map(|row| layer.fact(row)) {
            self.top.push(hash(fact.iter().copied()), fact);
            self.index_next(program);
        } else {
            self.below.layers.pop();
            self.merged = (0, 0);
        }
        true
    }

    /// Pushes a choice for the first fact under its key, in its layer or a higher one, if there is such a fact.
    #[inline]
    fn push_choice(&mut self, index: usize, mut choice: Choice) {
        let layers = self
            .below
            .layers
            .iter()
            .map(|layer| &**layer)
            .chain([&self.top])
            .enumerate();
        let found = layers
            .skip(choice.layer)
            .find_map(|(at, layer)| Some((at, layer.indexes[index].first(choice.key)?)));
        if let Some(found) = found {
            (choice.layer, choice.link) = found;
            self.choices.push(choice);
        }
    }

    fn choose(&mut self, program: &Program, choice: Choice) -> Result<(), Box<Diagnostic>> {
        let Step::Match { columns, index, .. } = &program.joins[choice.join].steps[choice.step]
        else {
            return Ok(());
        };
        let layer = self
            .below
            .layers
            .get(choice.layer)
            .map_or(&self.top, |layer| layer);
        let (row, older) = layer.indexes[*index].follow(choice.link);
        let fact = layer.fact(row);
        let is_match = fits(columns, fact, &mut self.registers) && !self.below.aliases.any_in(fact);
        match older {
            Some(link) => self.choices.push(Choice { link, ..choice }),
            None => self.push_choice(
                *index,
                Choice {
                    layer: choice.layer + 1,
                    ..choice
                },
            ),
        }
        if is_match {
            self.continue_join(program, choice.join, choice.step + 1)
        } else {
            Ok(())
        }
    }

    /// Runs a join up to its next choice.
    fn continue_join(
        &mut self,
        program: &Program,
        join: usize,
        from: usize,
    ) -> Result<(), Box<Diagnostic>> {
        let excess = |title| {
            let error = Diagnostic::error(program.joins[join].rule, title);
            error.hint("if this rule makes new terms without end, bound it under `@test`")
        };
        for (step, what) in program.joins[join].steps.iter().enumerate().skip(from) {
            let holds = match what {
                Step::Match { columns, .. } if step == 0 => {
                    fits(columns, self.top.fact(self.current), &mut self.registers)
                }
                Step::Match { index, key, .. } => {
                    let key = hash(key.iter().map(|&register| self.registers[register]));
                    self.push_choice(
                        *index,
                        Choice {
                            join,
                            step,
                            key,
                            layer: 0,
                            link: 0,
                        },
                    );
                    false
                }
                Step::Exists(registers) => {
                    self.gather(registers);
                    self.has_scratch(hash(self.scratch.iter().copied()))
                }
                Step::Differ(left, right) => self.registers[*left] != self.registers[*right],
                Step::Test(test, operands) => (test.apply)(&self.terms(operands)),
                Step::Compute {
                    action,
                    operands,
                    to,
                    span,
                } => {
                    let operands = self.terms(operands);
                    let term = (action.apply)(&operands).ok_or_else(|| {
                        let shown: Vec<String> = operands.iter().map(|term| term.brief()).collect();
                        Diagnostic::error(*span, format!("`{} {}` has no value", action.name, shown.join(" ")))
                            .hint("an operand is of the wrong kind, or the result is out of range; rule that out under `@test`")
                    })?;
                    self.registers[*to] = self.intern(&term).map_err(excess)?;
                    true
                }
                Step::Defer { stage, .. } => {
                    self.defer(program, join, step, *stage).map_err(excess)?;
                    false
                }
                Step::Conclude(registers) => {
                    self.gather(registers);
                    self.keep_scratch().map_err(excess)?;
                    true
                }
            };
            if !holds {
                break;
            }
        }
        Ok(())
    }

    fn term(&self, id: Id) -> Option<&Term> {
        self.top.term(id).or_else(|| self.below.term(id))
    }

    pub(super) fn id(&self, term: &Term) -> Option<Id> {
        self.top
            .terms
            .get(term)
            .copied()
            .or_else(|| self.below.id(term))
    }

    fn terms(&self, registers: &[Register]) -> Vec<&Term> {
        registers
            .iter()
            .filter_map(|&register| self.term(self.registers[register]))
            .collect()
    }

    #[inline]
    fn gather(&mut self, registers: &[Register]) {
        self.scratch.clear();
        self.scratch
            .extend(registers.iter().map(|&register| self.registers[register]));
    }

    #[inline]
    fn has_scratch(&self, hash: u32) -> bool {
        self.top.contains(hash, &self.scratch)
            || self
                .below
                .layers
                .iter()
                .any(|it| it.contains(hash, &self.scratch))
    }

    fn keep_scratch(&mut self) -> Result<(), String> {
        if let Some(relations) = self.merged_by {
            self.represent_scratch(relations);
        }
        let hash = hash(self.scratch.iter().copied());
        if self.has_scratch(hash) {
            return Ok(());
        } else if self.below.facts >= self.below.limit {
            return Err(format!(
                "the store is over its limit of {} facts",
                self.below.limit
            ));
        }
        self.charge((1 + self.scratch.len()) * size_of::<Id>())?;
        self.top.push(hash, &self.scratch);
        self.below.facts += 1;
        self.below.hidden += usize::from(self.below.program.is_helper(&self.scratch));
        Ok(())
    }

    pub(super) fn intern(&mut self, term: &Term) -> Result<Id, String> {
        if let Some(id) = self.id(term) {
            return Ok(id);
        }
        self.charge(size_of::<Term>() + term.weight())?;
        self.top.push_term(term.clone(), self.below.terms);
        self.below.terms += 1;
        Ok(self.below.terms - 1)
    }

    fn charge(&mut self, bytes: usize) -> Result<(), String> {
        self.below.bytes += bytes;
        if self.below.bytes > MAX_BYTES {
            return Err(format!(
                "the store is over the limit of {} GiB of facts and terms",
                MAX_BYTES >> 30
            ));
        }
        Ok(())
    }
}
