//! Why a literal has its value: the rules for and against it, and then the same for their conditions.

use super::frame::{Frame, signed};
use super::ground::{Ground, Literal, Rule};
use super::limits::MAX_EXPLANATION_LINES;
use super::proof::Proof;
use super::strict::Residue;
use super::theory::Algorithm;
use indexmap::IndexSet;
use std::collections::HashMap;

/// How many conditions, labels or line numbers one line lists.
const LISTED: usize = 12;

/// The explanation has all the lines that it may have.
struct Full;

struct Explainer<'a> {
    frame: &'a Frame,
    ground: &'a Ground,
    proof: &'a Proof,
    /// The literals that have been or will be explained.
    subjects: IndexSet<Literal>,
    lines: Vec<String>,
    indentation: &'static str,
}

impl Frame {
    /// The line `name +1` for a literal, and indented below it the reasons.
    pub fn explain(&self, name: &str, literal: Literal) -> String {
        let (ground, proof) = (&self.theory.0.ground, self.theory.proof(self.algorithm));
        let lines = vec![format!("{name} {}", signed(self.value(literal)))];
        let mut explainer = Explainer {
            frame: self,
            ground,
            proof,
            subjects: [literal].into(),
            lines,
            indentation: "  ",
        };
        if explainer.explain_all().is_err() {
            explainer.lines.push("  and so on".to_owned());
        }
        explainer.lines.join("\n")
    }
}

fn list(items: impl Iterator<Item = String>) -> String {
    let mut items: Vec<String> = items.take(LISTED + 1).collect();
    if let Some(excess) = items.get_mut(LISTED) {
        *excess = "…".to_owned();
    }
    items.join(", ")
}

impl<'a> Explainer<'a> {
    fn say(&mut self, line: String) -> Result<(), Full> {
        if self.lines.len() == MAX_EXPLANATION_LINES {
            return Err(Full);
        }
        self.lines.push(format!("{}{line}", self.indentation));
        Ok(())
    }

    fn explain_all(&mut self) -> Result<(), Full> {
        let mut next = 0;
        while let Some(&subject) = self.subjects.get_index(next) {
            if next > 0 {
                self.indentation = "  ";
                self.say(format!(
                    "{} {}",
                    self.show(subject),
                    signed(self.frame.value(subject))
                ))?;
                self.indentation = "    ";
            }
            self.explain(subject)?;
            next += 1;
        }
        Ok(())
    }

    fn explain(&mut self, literal: Literal) -> Result<(), Full> {
        if self.ground.inputs.contains(&literal.positive()) {
            let truth = self.frame.value(literal.positive()) > 0;
            return self.say(format!(
                "the input {} is {truth}",
                self.show(literal.positive())
            ));
        }
        if let Some((fact, lines)) = [literal, !literal]
            .into_iter()
            .find_map(|it| Some((it, self.fact(it)?)))
        {
            return self.say(format!("{} is a fact, by {lines}", self.show(fact)));
        }
        if self.frame.algorithm == Algorithm::Mu {
            return self.say("it is not a fact, and mu uses no plausible rule".to_owned());
        }
        let before = self.lines.len();
        let own: Vec<&Rule> = self
            .ground
            .rules_for(literal)
            .filter(|rule| !rule.defeater)
            .collect();

        let against = self.rules_against(literal);
        let (own_labels, rival_labels) = (self.firing_labels(&own), self.firing_labels(&against));

        for rule in &own {
            if self.body(rule) >= 0 {
                self.contest(rule, &rival_labels, "")?;
            }
        }
        for residue in self.strict_rules(literal) {
            self.strict_rule(residue, literal)?;
        }
        if self.lines.len() == before {
            self.say("no rule for it fires".to_owned())?;
            return own.iter().try_for_each(|rule| self.idle(rule));
        }
        for rule in against {
            let unbeaten = if rule.head == !literal {
                ", unbeaten"
            } else {
                ", unbeaten, and a strict rule makes it a rival"
            };
            self.contest(rule, &own_labels, unbeaten)?;
        }
        Ok(())
    }

    /// The strict rules for a literal that are in force in this frame.
    fn strict_rules(&self, head: Literal) -> impl Iterator<Item = &'a Residue> + use<'a> {
        let (frame, prime) = (self.frame, &self.proof.prime);
        let all = frame.theory.0.strict.rules_for(head);
        all.filter(move |&(number, _)| frame.signals.get(prime[number]) > 0)
            .map(|(_, residue)| residue)
    }

    /// The rules that are not out, for the complement or for the conditions of a strict rule that leads to it.
    /// Such a strict rule counts only if each of its conditions has one.
    fn rules_against(&self, literal: Literal) -> Vec<&'a Rule> {
        let standing = |rival| {
            self.ground
                .rules_for(rival)
                .filter(|rule| self.out(rule) < 1)
        };
        let (mut rivals, mut has_case) = (IndexSet::from([!literal]), HashMap::new());
        for residue in self.strict_rules(!literal) {
            if residue.body(!literal).all(|it| {
                *has_case
                    .entry(it)
                    .or_insert_with(|| standing(it).next().is_some())
            }) {
                rivals.extend(residue.body(!literal));
            }
        }
        rivals.into_iter().flat_map(standing).collect()
    }

    /// Tells of a rule that counts, and which of the other side's labels beat it.
    fn contest(
        &mut self,
        rule: &Rule,
        others: &IndexSet<usize>,
        unbeaten: &str,
    ) -> Result<(), Full> {
        let priorities = &self.ground.priorities;
        let state = match self.body(rule) {
            1 => "fires",
            0 => "hangs on a loop",
            _ => "is not ruled out",
        };
        let winners = others
            .iter()
            .filter(|&&other| rule.label.is_some_and(|own| priorities.beats(other, own)));
        let outcome = match list(winners.map(|&winner| priorities.labels[winner].clone())) {
            winners if winners.is_empty() => unbeaten.to_owned(),
            winners => format!(", but is beaten by {winners}"),
        };
        self.follow(rule.body.iter().copied());
        self.say(format!(
            "{} {state}{outcome}: {}",
            self.name(rule),
            self.show_rule(rule)
        ))
    }

    fn idle(&mut self, rule: &Rule) -> Result<(), Full> {
        let Some(&missing) = rule.body.iter().find(|&&it| self.frame.value(it) < 0) else {
            return Ok(());
        };
        self.follow([missing].into_iter());
        self.say(format!(
            "{} lacks {}: {}",
            self.name(rule),
            self.show(missing),
            self.show_rule(rule)
        ))
    }

    fn strict_rule(&mut self, residue: &Residue, head: Literal) -> Result<(), Full> {
        let values = residue
            .body(head)
            .map(|it| self.frame.signals.get(self.proof.plausible[it.index()]));
        let state = match values.min() {
            Some(1) => "fires",
            Some(0) => "hangs on a loop",
            _ => return Ok(()),
        };
        let (body, lines) = (
            list(residue.body(head).map(|it| self.show(it))),
            self.source(residue).unwrap_or_default(),
        );
        self.follow(residue.body(head));
        self.say(format!(
            "a strict rule {state}, by {lines}: {{{body}}} -> {}",
            self.show(head)
        ))
    }

    /// Queues conditions to be explained. Inputs and directly stated facts need no explanation.
    fn follow(&mut self, conditions: impl Iterator<Item = Literal>) {
        let is_derived = |it: &Literal| self.ground.conclusions.contains(&it.positive());
        let derived: Vec<Literal> = conditions.filter(is_derived).take(LISTED).collect();
        self.subjects.extend(derived);
    }

    /// The lines that make a literal a fact in this frame.
    fn fact(&self, literal: Literal) -> Option<String> {
        let strict = &self.frame.theory.0.strict;
        let mut residues = strict.containing[literal.index()]
            .iter()
            .map(|&it| &strict.residues[it]);
        self.source(residues.find(|residue| residue.literals.len() == 1)?)
    }

    /// The lines from which a residue follows, if it holds in this frame.
    fn source(&self, residue: &Residue) -> Option<String> {
        let compiled = &self.frame.theory.0;
        let implicate = residue
            .implicates
            .iter()
            .find(|&&it| self.frame.leaves_open(it))?;
        let places = compiled.strict.clauses.places(&[*implicate]);
        let lines: IndexSet<usize> = places
            .iter()
            .rev()
            .take(LISTED + 1)
            .map(|&it| compiled.origin.line(it))
            .collect();
        Some(format!(
            "line{} {}",
            if lines.len() == 1 { "" } else { "s" },
            list(lines.iter().map(usize::to_string))
        ))
    }

    fn body(&self, rule: &Rule) -> i8 {
        rule.body
            .iter()
            .map(|&literal| self.frame.value(literal))
            .min()
            .unwrap_or(1)
    }

    fn out(&self, rule: &Rule) -> i8 {
        match self.frame.algorithm {
            Algorithm::Pi => rule
                .body
                .iter()
                .map(|&literal| self.frame.value(!literal))
                .max()
                .unwrap_or(-1),
            Algorithm::Beta | Algorithm::Mu => -self.body(rule),
        }
    }

    fn firing_labels(&self, rules: &[&Rule]) -> IndexSet<usize> {
        rules
            .iter()
            .filter(|rule| self.body(rule) > 0)
            .filter_map(|rule| rule.label)
            .collect()
    }

    fn name(&self, rule: &Rule) -> String {
        let unlabelled = || {
            format!(
                "the rule of line {}",
                self.frame.theory.0.origin.line(rule.place)
            )
        };
        rule.label.map_or_else(unlabelled, |label| {
            self.ground.priorities.labels[label].clone()
        })
    }

    fn show(&self, literal: Literal) -> String {
        self.ground.vocabulary.show(literal)
    }

    fn show_rule(&self, rule: &Rule) -> String {
        let (body, arrow) = (
            list(rule.body.iter().map(|&it| self.show(it))),
            if rule.defeater { "~>" } else { "=>" },
        );
        format!("{{{body}}} {arrow} {}", self.show(rule.head))
    }
}
