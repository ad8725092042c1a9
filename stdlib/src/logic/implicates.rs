//! The prime implicates of the facts and strict rules.
//!
//! Unit propagation settles in linear time all that follows from facts. What it leaves goes through Tison's
//! method: atom by atom, resolve every pair of clauses on that atom, and keep what no other clause subsumes.
//! Each clause remembers its parents, so that a contradiction leads back to the statements that cause it.

use super::ground::{Ground, Literal};
use super::limits::{Budget, MAX_IMPLICATES, MAX_RESOLUTION_STEPS};
use super::subsets::Subsets;
use crate::records::size::{HeapSize, heap_size};
use indexmap::IndexSet;
use rpl_lang::{Diagnostic, Severity, Span};

/// How many clauses are looked at to say where one comes from. A report shows far fewer, and a long chain of
/// facts would cost its square to explain.
const ANCESTORS_TRACED: usize = 1_000;

/// Every clause that was given or derived.
#[derive(Default)]
pub struct Clauses(Vec<Clause>);

heap_size!(Clauses { 0 });

struct Clause {
    /// Ascending.
    literals: Vec<Literal>,
    origin: Origin,
}

heap_size!(Clause { literals, origin });

enum Origin {
    Given(Span),
    Derived(Vec<usize>),
}

impl HeapSize for Origin {
    fn heap_size(&self) -> usize {
        match self {
            Origin::Given(_) => 0,
            Origin::Derived(parents) => parents.heap_size(),
        }
    }
}

impl Clauses {
    pub fn literals(&self, clause: usize) -> &[Literal] {
        &self.0[clause].literals
    }

    fn add(&mut self, literals: Vec<Literal>, origin: Origin) -> usize {
        self.0.push(Clause { literals, origin });
        self.0.len() - 1
    }

    /// The statements from which these clauses follow, from the last one written to the first.
    pub fn places(&self, clauses: &[usize]) -> Vec<Span> {
        let (mut ancestors, mut places) =
            (clauses.iter().copied().collect::<IndexSet<_>>(), Vec::new());
        let mut next = 0;
        while let Some(&clause) = ancestors.get_index(next) {
            match &self.0[clause].origin {
                Origin::Given(place) => places.push(*place),
                Origin::Derived(parents) => ancestors.extend(
                    parents
                        .iter()
                        .take(ANCESTORS_TRACED.saturating_sub(ancestors.len())),
                ),
            }
            next += 1;
        }
        places.sort_unstable_by(|one, other| other.cmp(one));
        places.dedup();
        places
    }

    /// An error at the statements from which these clauses follow.
    pub fn blame(&self, clauses: &[usize], title: String) -> Diagnostic {
        let error = Diagnostic::new(Severity::Error, title);
        self.places(clauses)
            .into_iter()
            .fold(error, |error, place| error.label(place, ""))
    }

    /// An error for a limit that was passed while working on this clause.
    pub fn too_many(&self, clause: usize, excess: String) -> Diagnostic {
        let mut error = self.blame(&[clause], excess);
        error.labels.truncate(1);
        error.hint("write `=>` for the rules that need not also hold backwards and in combination")
    }
}

/// All clauses, and which of them are the prime implicates.
pub fn prime_implicates(
    ground: &Ground,
    steps: &mut Budget,
) -> Result<(Clauses, Vec<usize>), Diagnostic> {
    let mut resolver = Resolver {
        ground,
        clauses: Clauses::default(),
        units: vec![None; ground.vocabulary.literals()],
    };
    for (literals, place) in &ground.clauses {
        if let Some(literals) = normalize(literals.clone()) {
            resolver.clauses.add(literals, Origin::Given(*place));
        }
    }
    let given = resolver.clauses.0.len();
    // First find the facts, which is cheap and shortens the other clauses. Then resolve what is left.
    let mut prime = resolver.propagate()?;
    let open = (0..given)
        .filter_map(|clause| resolver.reduce(clause))
        .collect();
    prime.extend(resolver.saturate(open, steps)?);
    Ok((resolver.clauses, prime))
}

pub fn resolution_steps() -> Budget {
    Budget::new(
        MAX_RESOLUTION_STEPS,
        "combining the strict rules takes more than {} steps",
    )
}

/// Sorted and without repeats; none for a clause that always holds.
fn normalize(mut literals: Vec<Literal>) -> Option<Vec<Literal>> {
    literals.sort_unstable();
    literals.dedup();
    literals
        .windows(2)
        .all(|pair| pair[0] != !pair[1])
        .then_some(literals)
}

struct Resolver<'a> {
    ground: &'a Ground,
    clauses: Clauses,
    /// For each literal, the clause that makes it a fact.
    units: Vec<Option<usize>>,
}

impl Resolver<'_> {
    fn contradiction(&self, literal: Literal, clauses: [usize; 2]) -> Diagnostic {
        let atom = self.ground.vocabulary.show(literal.positive());
        self.clauses.blame(
            &clauses,
            format!("the facts contradict one another: both `{atom}` and `~{atom}` hold"),
        )
    }

    /// Finds the facts that follow by unit resolution, and gives their clauses.
    fn propagate(&mut self) -> Result<Vec<usize>, Diagnostic> {
        let mut containing = vec![Vec::new(); self.units.len()];
        // Count the literals of each clause that no fact refutes. With one left, the clause gives a new fact.
        let mut unrefuted: Vec<usize> = self
            .clauses
            .0
            .iter()
            .map(|clause| clause.literals.len())
            .collect();
        for (number, clause) in self
            .clauses
            .0
            .iter()
            .enumerate()
            .filter(|(_, it)| it.literals.len() > 1)
        {
            clause
                .literals
                .iter()
                .for_each(|literal| containing[literal.index()].push(number));
        }
        let mut waiting: Vec<usize> = (0..unrefuted.len())
            .rev()
            .filter(|&it| unrefuted[it] == 1)
            .collect();
        let mut facts = Vec::new();
        while let Some(unit) = waiting.pop() {
            let fact = self.clauses.literals(unit)[0];
            if let Some(opposite) = self.units[(!fact).index()] {
                return Err(self.contradiction(fact, [unit, opposite]));
            }
            if self.units[fact.index()].is_none() {
                self.units[fact.index()] = Some(unit);
                facts.push(unit);
                for &clause in &containing[(!fact).index()] {
                    unrefuted[clause] -= 1;
                    waiting.extend(
                        (unrefuted[clause] == 1)
                            .then(|| self.reduce(clause))
                            .flatten(),
                    );
                }
            }
        }
        Ok(facts)
    }

    /// The clause without the literals that facts refute; none if a fact satisfies it.
    fn reduce(&mut self, clause: usize) -> Option<usize> {
        let (mut kept, mut parents) = (Vec::new(), vec![clause]);
        for &literal in self.clauses.literals(clause) {
            match (self.units[literal.index()], self.units[(!literal).index()]) {
                (Some(_), _) => return None,
                (None, Some(refutation)) => parents.push(refutation),
                (None, None) => kept.push(literal),
            }
        }
        Some(if parents.len() == 1 {
            clause
        } else {
            self.clauses.add(kept, Origin::Derived(parents))
        })
    }

    fn saturate(&mut self, open: Vec<usize>, steps: &mut Budget) -> Result<Vec<usize>, Diagnostic> {
        let mut added = Budget::new(
            MAX_IMPLICATES,
            "the strict rules imply more than {} further ones",
        );
        let mut kept = Kept {
            containing: vec![Vec::new(); self.units.len()],
            all: Vec::new(),
            subsets: Subsets::default(),
            steps,
        };
        for clause in open {
            if !kept.subsumes(&self.clauses, self.clauses.literals(clause), None, clause)? {
                kept.insert(&self.clauses, clause);
            }
        }
        // Tison's method: resolve on each atom once, in turn, and drop subsumed clauses. The rest are then prime.
        for atom in (0..self.units.len()).step_by(2).map(Literal::at) {
            let sides =
                [atom, !atom].map(|literal| std::mem::take(&mut kept.containing[literal.index()]));
            if sides.iter().any(Vec::is_empty) {
                continue;
            }
            let [positive, negative] = sides.map(|side| kept.unsubsumed(&self.clauses, side));
            let (positive, negative) = (positive?, negative?);
            for parents in positive
                .iter()
                .flat_map(|&one| negative.iter().map(move |&other| [one, other]))
            {
                let mut merged = parents.map(|parent| self.clauses.literals(parent)).concat();
                kept.steps
                    .spend(merged.len())
                    .map_err(|excess| self.clauses.too_many(parents[1], excess))?;
                merged.retain(|literal| literal.positive() != atom);
                let Some(resolvent) = normalize(merged) else {
                    continue;
                };
                if resolvent.is_empty() {
                    return Err(self.contradiction(atom, parents));
                }
                if !kept.subsumes(&self.clauses, &resolvent, None, parents[1])? {
                    added
                        .spend(1)
                        .map_err(|excess| self.clauses.too_many(parents[1], excess))?;
                    let clause = self.clauses.add(resolvent, Origin::Derived(parents.into()));
                    kept.insert(&self.clauses, clause);
                }
            }
        }
        let all = std::mem::take(&mut kept.all);
        kept.unsubsumed(&self.clauses, all)
    }
}

/// The clauses that nothing subsumed when they were found. A later one may, which shows when they are next used.
struct Kept<'a> {
    all: Vec<usize>,
    containing: Vec<Vec<usize>>,
    subsets: Subsets,
    steps: &'a mut Budget,
}

impl Kept<'_> {
    fn insert(&mut self, clauses: &Clauses, clause: usize) {
        self.all.push(clause);
        self.subsets.insert(clauses.literals(clause), clause);
        clauses
            .literals(clause)
            .iter()
            .for_each(|literal| self.containing[literal.index()].push(clause));
    }

    fn subsumes(
        &mut self,
        clauses: &Clauses,
        literals: &[Literal],
        except: Option<usize>,
        blamed: usize,
    ) -> Result<bool, Diagnostic> {
        let found = self
            .subsets
            .any_within(literals, self.steps, |other| Some(other) != except);
        found.map_err(|excess| clauses.too_many(blamed, excess))
    }

    fn unsubsumed(
        &mut self,
        clauses: &Clauses,
        among: Vec<usize>,
    ) -> Result<Vec<usize>, Diagnostic> {
        let mut left = Vec::new();
        for clause in among {
            if !self.subsumes(clauses, clauses.literals(clause), Some(clause), clause)? {
                left.push(clause);
            }
        }
        Ok(left)
    }
}
