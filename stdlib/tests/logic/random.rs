//! The engine against the oracle, on seeded random theories.

use crate::oracle::{Literal, Oracle, Rule};
use fastrand::Rng;
use rpl_stdlib::logic::{Algorithm, Frame, Theory};

const ATOMS: usize = 6;

/// Its inputs are the first atoms.
struct Sample {
    inputs: usize,
    clauses: Vec<Vec<Literal>>,
    rules: Vec<Rule>,
    priorities: Vec<(usize, usize)>,
}

fn name(literal: Literal) -> String {
    format!("{}a{}", ["", "~"][literal & 1], literal / 2)
}

impl Sample {
    fn new(random: &mut Rng) -> Sample {
        let atoms = random.usize(2..=ATOMS);
        let literals = |random: &mut Rng, count: usize| {
            (0..count).map(|_| random.usize(..2 * atoms)).collect()
        };
        let clauses = (0..random.usize(..6)).map(|_| {
            let length = [1, 2, 2, 2, 2, 3, 3, 3, 4][random.usize(..9)];
            literals(random, length)
        });
        let clauses = clauses.collect();
        let rules = (0..random.usize(1..12)).map(|_| {
            let (label, defeater, length) =
                (random.usize(..6), random.u8(..6) == 0, random.usize(..3));
            Rule {
                label,
                defeater,
                body: literals(random, length),
                head: random.usize(..2 * atoms),
            }
        });
        let rules: Vec<Rule> = rules.collect();
        let pairs = rules
            .iter()
            .flat_map(|one| rules.iter().map(|other| (one.label, other.label)));
        let priorities = pairs
            .filter(|(winner, loser)| winner > loser && random.u8(..4) == 0)
            .collect();
        Sample {
            inputs: random.usize(..=atoms / 2),
            clauses,
            rules,
            priorities,
        }
    }

    fn text(&self) -> String {
        let set = |literals: &[Literal], flip| {
            literals
                .iter()
                .map(|it| name(it ^ flip))
                .collect::<Vec<_>>()
                .join(", ")
        };
        let declare = |it| {
            if it < self.inputs {
                format!("input {{a{it}}}.\n")
            } else {
                format!("type a{it}.\n")
            }
        };
        let atoms = (0..ATOMS).map(declare);
        let clauses = self
            .clauses
            .iter()
            .map(|it| format!("{{{}}} -> {}.\n", set(&it[1..], 1), name(it[0])));
        let rules = self.rules.iter().map(
            |Rule {
                 label,
                 defeater,
                 body,
                 head,
             }| {
                format!(
                    "R{label}: {{{}}} {} {}.\n",
                    set(body, 0),
                    if *defeater { "~>" } else { "=>" },
                    name(*head)
                )
            },
        );
        let priorities = self
            .priorities
            .iter()
            .map(|(winner, loser)| format!("R{winner} > R{loser}.\n"));
        atoms
            .chain(clauses)
            .chain(rules)
            .chain(priorities)
            .collect()
    }

    /// The oracle with some more facts; none if they are contradictory. It finds the prime implicates by trying
    /// every clause against every model. Both are sets of literals, one bit for each.
    fn oracle(&self, facts: &[Literal]) -> Option<Oracle> {
        let set = |literals: &[Literal]| {
            literals
                .iter()
                .fold(0u32, |set, literal| set | 1 << literal)
        };
        let given: Vec<u32> = self
            .clauses
            .iter()
            .map(|it| set(it))
            .chain(facts.iter().map(|it| 1 << it))
            .collect();
        let worlds = (0..1u32 << ATOMS).map(|bits| {
            (0..ATOMS as u32)
                .map(|it| 1 << (2 * it + (bits >> it & 1)))
                .sum()
        });
        let models: Vec<u32> = worlds
            .filter(|world| given.iter().all(|clause| clause & world != 0))
            .collect();
        let follows = |clause: u32| models.iter().all(|model| clause & model != 0);
        let mut oracle = Oracle::new(ATOMS, &self.rules, &self.priorities);
        for clause in
            (1..1u32 << (2 * ATOMS)).filter(|it| it & it >> 1 & 0x5555 == 0 && follows(*it))
        {
            let literals = || (0..2 * ATOMS).filter(|it| clause >> it & 1 == 1);
            if literals().any(|literal| follows(clause ^ 1 << literal)) {
                continue;
            }
            for head in literals() {
                match literals()
                    .filter(|&it| it != head)
                    .map(|it| it ^ 1)
                    .collect::<Vec<_>>()
                {
                    body if body.is_empty() => oracle.facts[head] = true,
                    body => oracle.strict[head].push(body),
                }
            }
        }
        (!models.is_empty()).then_some(oracle)
    }
}

#[test]
fn the_engine_equals_the_oracle() {
    let (mut values, mut rejected, mut contradicted) = ([0; 3], 0, 0);
    for seed in 0..10_000 {
        let sample = Sample::new(&mut Rng::with_seed(seed));
        let text = sample.text();
        let compiled = Theory::compile("random", &text);
        assert_eq!(
            compiled.is_ok(),
            sample.oracle(&[]).is_some(),
            "seed {seed}:\n{text}"
        );
        let Ok(theory) = compiled else {
            rejected += 1;
            continue;
        };
        // The frames are reused, so that a value left over from other inputs would show.
        let mut frames =
            [Algorithm::Mu, Algorithm::Beta, Algorithm::Pi].map(|it| (it, Frame::new(&theory, it)));
        for bits in 0..1 << sample.inputs {
            let facts: Vec<Literal> = (0..sample.inputs)
                .map(|atom| 2 * atom + (bits >> atom & 1))
                .collect();
            let oracle = sample.oracle(&facts);
            contradicted += usize::from(oracle.is_none());
            for (algorithm, frame) in &mut frames {
                facts.iter().for_each(|fact| {
                    frame.set(theory.input(&name(fact & !1)).unwrap(), fact & 1 == 0)
                });
                assert_eq!(
                    frame.evaluate().is_ok(),
                    oracle.is_some(),
                    "seed {seed}, {facts:?}:\n{text}"
                );
                let Some(oracle) = &oracle else { continue };
                for literal in 0..2 * ATOMS {
                    let (query, expected) = (name(literal), oracle.prove(*algorithm, literal));
                    let value = frame.value(theory.literal(&query).unwrap());
                    assert_eq!(
                        value, expected,
                        "seed {seed}, {algorithm:?}, {facts:?}, {query}:\n{text}"
                    );
                    values[(value + 1) as usize] += 1;
                    if seed < 1_000 {
                        assert!(
                            frame
                                .explain(&query, theory.literal(&query).unwrap())
                                .lines()
                                .count()
                                > 1
                        );
                    }
                }
            }
        }
    }
    assert!(
        values.iter().all(|&count| count > 5_000),
        "the samples lack a value: {values:?}"
    );
    assert!(
        rejected > 50 && contradicted > 500,
        "the samples lack contradictions: {rejected}, {contradicted}"
    );
}
