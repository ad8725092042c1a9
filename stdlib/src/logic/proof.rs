//! The proof function, written out as a circuit from the inputs to the value of every literal.
//!
//! ```text
//! P(l)    = +1 if l is a fact; -1 if ~l is; else max(D(l), OR[B in Strict(l)] AND[b in B] D(b))
//! D(l)    = min(OR[r in Pro(l)] Body(r),
//!               AND[I in Rivals(l)] OR[q in I] AND[s in Any(q)] max(Out(s), OR[t in Pro(l), t > s] Body(t)))
//! Body(r) = AND[a in body(r)] P(a)
//! Out(s)  = -Body(s) under beta, and OR[a in body(s)] P(~a) under pi
//! ```
//!
//! Priorities hold between labels, so the rules for a literal that share a label are joined into one team first.

use super::circuit::{Circuit, Draft, Wire};
use super::ground::{Ground, Literal};
use super::limits::Budget;
use super::strict::Strict;
use crate::records::size::heap_size;
use rpl_lang::Diagnostic;

/// The circuit of one algorithm. Its lists of wires are indexed by literal, unless they say otherwise.
pub struct Proof {
    pub circuit: Circuit,
    pub facts: Vec<Wire>,
    /// `P`
    pub proved: Vec<Wire>,
    /// `D`
    pub plausible: Vec<Wire>,
    /// For each residue, whether it is a prime implicate in this frame.
    pub prime: Vec<Wire>,
    pub contradicted: Wire,
}

heap_size!(Proof {
    circuit,
    facts,
    proved,
    plausible,
    prime
});

/// The rules for a literal that have one label, or none.
struct Team {
    label: Option<usize>,
    /// Whether a plausible one fires.
    fires: Wire,
    /// Whether all of them are out.
    out: Wire,
}

struct Prover<'a> {
    ground: &'a Ground,
    strict: &'a Strict,
    draft: Draft,
    /// For each literal, ascending by label.
    teams: Vec<Vec<Team>>,
    prime: Vec<Wire>,
    conflicts: Budget,
}

/// The wire of a literal whose atom is an input.
pub fn input_wire(ground: &Ground, literal: Literal) -> Option<Wire> {
    let wire = Wire::input(ground.inputs.get_index_of(&literal.positive())?);
    Some(if literal.is_negative() { !wire } else { wire })
}

impl Proof {
    /// Builds the circuit for pi if `open_world`, and else for beta. Both spend the same of `conflicts`.
    pub fn build(
        ground: &Ground,
        strict: &Strict,
        open_world: bool,
        conflicts: Budget,
    ) -> Result<Proof, Diagnostic> {
        let mut draft = Draft::new(ground.inputs.len());
        let literals = || (0..ground.vocabulary.literals()).map(Literal::at);

        // First the strict part, which depends only on the inputs: contradictions, facts and prime residues.
        let unsatisfied = |draft: &mut Draft, implicates: &[usize]| {
            let inputs = |&it| {
                strict
                    .clauses
                    .literals(it)
                    .iter()
                    .filter_map(|&it| input_wire(ground, it))
            };
            let satisfied: Vec<Wire> = implicates.iter().map(|it| draft.any(inputs(it))).collect();
            !draft.all(satisfied)
        };
        let mut contradicted = unsatisfied(&mut draft, &strict.constraints);
        let holds: Vec<Wire> = strict
            .residues
            .iter()
            .map(|it| unsatisfied(&mut draft, &it.implicates))
            .collect();
        let mut facts: Vec<Wire> = literals()
            .map(|it| input_wire(ground, it).unwrap_or(Wire::FALSE))
            .collect();
        let mut prime = Vec::new();
        for (residue, &own) in strict.residues.iter().zip(&holds) {
            prime.push(
                draft.all(
                    residue
                        .smaller
                        .iter()
                        .map(|&smaller| !holds[smaller])
                        .chain([own]),
                ),
            );
            if let [fact] = residue.literals[..] {
                facts[fact.index()] = own;
            }
        }

        // `P` may depend on itself, so reserve its wires now. Inputs and constant facts need no proof.
        let is_settled = |it: Literal| facts[it.index()] == !facts[(!it).index()];
        let mut proved: Vec<Wire> = literals()
            .map(|it| {
                if is_settled(it) {
                    facts[it.index()]
                } else {
                    draft.reserve()
                }
            })
            .collect();
        let teams = teams(ground, &proved, open_world, &mut draft);
        let mut prover = Prover {
            ground,
            strict,
            draft,
            teams,
            prime,
            conflicts,
        };
        // Then build `D` for each literal, and define `P` from it.
        let mut plausible = Vec::new();
        for literal in literals() {
            let wire = if is_settled(literal) {
                Ok(Wire::FALSE)
            } else {
                prover.plausible(literal)
            };
            plausible.push(wire.map_err(|excess| prover.too_many(literal, excess))?);
        }
        for literal in literals().filter(|&literal| !is_settled(literal)) {
            let derived = prover
                .derived(literal, &plausible)
                .map_err(|excess| prover.too_many(literal, excess))?;
            let unrefuted = prover.draft.and(!facts[(!literal).index()], derived);
            let value = prover.draft.or(facts[literal.index()], unrefuted);
            prover.draft.define(proved[literal.index()], value);
        }

        let Prover {
            draft, mut prime, ..
        } = prover;
        let outputs = [&mut proved, &mut facts, &mut plausible, &mut prime]
            .into_iter()
            .flatten();
        let circuit = draft.finish(outputs.chain([&mut contradicted]));
        Ok(Proof {
            circuit,
            facts,
            proved,
            plausible,
            prime,
            contradicted,
        })
    }
}

fn teams(ground: &Ground, proved: &[Wire], open_world: bool, draft: &mut Draft) -> Vec<Vec<Team>> {
    let mut teams: Vec<Vec<Team>> = proved.iter().map(|_| Vec::new()).collect();
    let mut rules: Vec<_> = ground.rules.iter().collect();
    rules.sort_by_key(|rule| rule.label);
    for rule in rules {
        let body = draft.all(rule.body.iter().map(|literal| proved[literal.index()]));
        let out = if open_world {
            draft.any(rule.body.iter().map(|&it| proved[(!it).index()]))
        } else {
            !body
        };
        let fires = if rule.defeater { Wire::FALSE } else { body };
        match teams[rule.head.index()]
            .last_mut()
            .filter(|team| team.label == rule.label)
        {
            Some(team) => {
                (team.fires, team.out) = (draft.or(team.fires, fires), draft.and(team.out, out))
            }
            None => teams[rule.head.index()].push(Team {
                label: rule.label,
                fires,
                out,
            }),
        }
    }
    teams
}

impl Prover<'_> {
    /// `D(literal)`
    fn plausible(&mut self, literal: Literal) -> Result<Wire, String> {
        let own = &self.teams[literal.index()];
        if own.is_empty() {
            return Ok(Wire::FALSE);
        }
        let mut conditions = vec![self.draft.any(own.iter().map(|team| team.fires))];
        conditions.push(self.overcomes(literal, !literal)?);
        for (number, residue) in self.strict.rules_for(!literal) {
            self.conflicts.spend(residue.literals.len())?;
            let mut escapes = vec![!self.prime[number]];
            for rival in residue.body(!literal) {
                escapes.push(self.overcomes(literal, rival)?);
            }
            conditions.push(self.draft.any(escapes));
        }
        Ok(self.draft.all(conditions))
    }

    /// Whether each rule for `rival` is out, or is beaten by a rule for `literal` that fires.
    fn overcomes(&mut self, literal: Literal, rival: Literal) -> Result<Wire, String> {
        let (own, priorities) = (&self.teams[literal.index()], &self.ground.priorities);
        let mut all = Wire::TRUE;
        for attacker in &self.teams[rival.index()] {
            let mut overcome = attacker.out;
            self.conflicts.spend(1)?;
            if let Some(loser) = attacker.label {
                let superiors = priorities.superiors(loser);
                self.conflicts.spend(superiors.len().min(own.len()))?;
                // Search the shorter list. Otherwise a label that many rules beat would take quadratic time.
                let beaten = if superiors.len() < own.len() {
                    let found = superiors.filter_map(|it| {
                        own.binary_search_by_key(&Some(it), |team| team.label).ok()
                    });
                    self.draft.any(found.map(|position| own[position].fires))
                } else {
                    let winners = own
                        .iter()
                        .filter(|team| team.label.is_some_and(|it| priorities.beats(it, loser)));
                    self.draft.any(winners.map(|team| team.fires))
                };
                overcome = self.draft.or(overcome, beaten);
            }
            all = self.draft.and(all, overcome);
        }
        Ok(all)
    }

    /// `P(literal)`, where neither it nor its complement is a fact.
    fn derived(&mut self, literal: Literal, plausible: &[Wire]) -> Result<Wire, String> {
        let mut ways = vec![plausible[literal.index()]];
        for (number, residue) in self.strict.rules_for(literal) {
            self.conflicts.spend(residue.literals.len())?;
            let body = residue
                .body(literal)
                .map(|condition| plausible[condition.index()]);
            ways.push(self.draft.all(body.chain([self.prime[number]])));
        }
        Ok(self.draft.any(ways))
    }

    fn too_many(&self, literal: Literal, excess: String) -> Diagnostic {
        match (
            self.ground.rules_for(literal).next(),
            self.strict.rules_for(literal).next(),
        ) {
            (None, Some((_, residue))) => {
                self.strict.clauses.too_many(residue.implicates[0], excess)
            }
            (rule, _) => Diagnostic::error(rule.map(|rule| rule.place).unwrap_or_default(), excess)
                .hint("let rules of the same rank share a label"),
        }
    }
}
