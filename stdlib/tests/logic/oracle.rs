//! A plain recursive prover, which shares no code with the engine. It follows the proof function word for word
//! on a ground theory, looks rules up by their head, stops at the first value that settles an AND or an OR,
//! finds loops branch by branch, and remembers nothing.

use rpl_stdlib::logic::Algorithm;

/// Twice an atom's number, plus one if it is negated. So `literal ^ 1` is the complement.
pub type Literal = usize;

#[derive(Clone)]
pub struct Rule {
    pub label: usize,
    pub defeater: bool,
    pub body: Vec<Literal>,
    pub head: Literal,
}

/// Its lists go by literal.
pub struct Oracle {
    pub facts: Vec<bool>,
    pub strict: Vec<Vec<Vec<Literal>>>,
    rules: Vec<Vec<Rule>>,
    priorities: Vec<(usize, usize)>,
    being_proved: Vec<std::cell::Cell<bool>>,
}

fn and(values: impl IntoIterator<Item = i8>) -> i8 {
    let mut least = 1;
    for value in values {
        least = least.min(value);
        if least == -1 {
            break;
        }
    }
    least
}

fn or(values: impl IntoIterator<Item = i8>) -> i8 {
    -and(values.into_iter().map(|value| -value))
}

impl Oracle {
    /// A theory that has no facts or strict rules yet. A priority has its winner first.
    pub fn new(atoms: usize, rules: &[Rule], priorities: &[(usize, usize)]) -> Oracle {
        let mut by_head = vec![Vec::new(); 2 * atoms];
        rules
            .iter()
            .for_each(|rule| by_head[rule.head].push(rule.clone()));
        Oracle {
            facts: vec![false; 2 * atoms],
            strict: vec![Vec::new(); 2 * atoms],
            rules: by_head,
            priorities: priorities.to_vec(),
            being_proved: vec![false.into(); 2 * atoms],
        }
    }

    pub fn set(&mut self, atom: Literal, truth: bool) {
        (self.facts[atom], self.facts[atom ^ 1]) = (truth, !truth);
    }

    pub fn prove(&self, algorithm: Algorithm, literal: Literal) -> i8 {
        if self.facts[literal] {
            return 1;
        }
        if self.facts[literal ^ 1] || algorithm == Algorithm::Mu {
            return -1;
        }
        let by_strict_rule =
            |body: &Vec<Literal>| and(body.iter().map(|&it| self.plausible(algorithm, it)));
        or([self.plausible(algorithm, literal)]
            .into_iter()
            .chain(self.strict[literal].iter().map(by_strict_rule)))
    }

    fn plausible(&self, algorithm: Algorithm, literal: Literal) -> i8 {
        if self.being_proved[literal].replace(true) {
            return 0;
        }
        let body = |rule: &Rule| and(rule.body.iter().map(|&it| self.prove(algorithm, it)));
        let out = |rule: &Rule| match algorithm {
            Algorithm::Pi => or(rule.body.iter().map(|&it| self.prove(algorithm, it ^ 1))),
            _ => -body(rule),
        };
        let pro = || self.rules[literal].iter().filter(|rule| !rule.defeater);
        let overcome = |attacker: &Rule| {
            let superior =
                pro().filter(|rule| self.priorities.contains(&(rule.label, attacker.label)));
            or([out(attacker)].into_iter().chain(superior.map(body)))
        };
        let complement = [literal ^ 1];
        let rivals = [&complement[..]]
            .into_iter()
            .chain(self.strict[literal ^ 1].iter().map(Vec::as_slice));
        let answered = rivals.map(|rival| {
            or(rival
                .iter()
                .map(|&it| and(self.rules[it].iter().map(overcome))))
        });
        let value = and([or(pro().map(body))].into_iter().chain(answered));
        self.being_proved[literal].set(false);
        value
    }
}

/// Every list of different landmarks out of six: the shorter ones first, and then in the order of a dictionary.
pub fn scenes() -> Vec<Vec<usize>> {
    let mut scenes = vec![Vec::new()];
    let mut next = 0;
    while let Some(scene) = scenes.get(next).cloned() {
        scenes.extend(
            (0..6)
                .filter(|it| !scene.contains(it))
                .map(|it| [&scene[..], &[it]].concat()),
        );
        next += 1;
    }
    scenes
}

/// Model 4 on six landmarks, with every well-typed instance of the library's rules.
pub struct Model4(Oracle);

#[derive(Clone, Copy)]
enum Predicate {
    Seen,
    Believe,
    Contested,
    LeftOf,
    Next,
    Precedes,
    Apart,
}

fn atom(predicate: Predicate, x: usize, y: usize) -> Literal {
    2 * (36 * predicate as usize + 6 * x + y)
}

fn pairs() -> impl Iterator<Item = (usize, usize)> {
    (0..6)
        .flat_map(|x| (0..6).map(move |y| (x, y)))
        .filter(|(x, y)| x != y)
}

impl Model4 {
    pub fn ground() -> Model4 {
        use Predicate::*;
        let [seen, believe, contested] =
            [Seen, Believe, Contested].map(|it| move |x| atom(it, x, 0));
        let [left, next, precedes, apart] =
            [LeftOf, Next, Precedes, Apart].map(|it| move |x, y| atom(it, x, y));
        let [
            doubt,
            sighted,
            far,
            swapped,
            neighbours,
            intruder,
            calm,
            clash,
            phantoms,
        ] = std::array::from_fn(|it| it);
        let mut rules = Vec::new();
        let mut add = |label, body: &[Literal], heads: &[Literal]| {
            rules.extend(heads.iter().map(|&head| Rule {
                label,
                defeater: false,
                body: body.to_vec(),
                head,
            }));
        };
        for x in 0..6 {
            add(doubt, &[], &[believe(x) ^ 1]);
            add(sighted, &[seen(x)], &[believe(x)]);
            add(calm, &[], &[contested(x) ^ 1]);
        }
        for (x, y) in pairs() {
            add(far, &[seen(x), seen(y), apart(x, y)], &[believe(x) ^ 1]);
            add(
                swapped,
                &[seen(x), seen(y), left(y, x), precedes(x, y)],
                &[believe(x) ^ 1, believe(y) ^ 1],
            );
            add(clash, &[seen(x), seen(y), apart(x, y)], &[contested(x)]);
            add(
                phantoms,
                &[contested(x), contested(y), precedes(x, y)],
                &[believe(x) ^ 1],
            );
            for z in (0..6).filter(|&z| z != x && z != y) {
                let with = |more: &[Literal]| [&[seen(x), seen(y), seen(z)], more].concat();
                add(
                    neighbours,
                    &with(&[next(x, y), next(y, z), left(y, z), left(z, x)]),
                    &[believe(y), believe(z)],
                );
                add(
                    neighbours,
                    &with(&[next(x, y), next(y, z), left(z, x), left(x, y)]),
                    &[believe(x), believe(y)],
                );
                let between = with(&[
                    precedes(x, y),
                    precedes(y, z),
                    apart(x, z),
                    left(x, z),
                    left(z, y),
                ]);
                add(intruder, &between, &[believe(x), believe(y)]);
            }
        }
        #[rustfmt::skip]
        let priorities = [
            (sighted, doubt), (far, sighted), (swapped, sighted), (neighbours, swapped), (intruder, far),
            (intruder, swapped), (clash, calm), (phantoms, intruder),
        ];
        let mut oracle = Oracle::new(36 * 7, &rules, &priorities);
        for (x, y) in pairs() {
            let steps = (y + 6 - x) % 6;
            oracle.set(next(x, y), steps == 1);
            oracle.set(precedes(x, y), steps <= 2);
            oracle.set(apart(x, y), steps == 3);
        }
        Model4(oracle)
    }

    /// Whether each landmark is believed.
    pub fn believe(&mut self, scene: &[usize]) -> [bool; 6] {
        let positions: [_; 6] = std::array::from_fn(|x| scene.iter().position(|&it| it == x));
        (0..6).for_each(|x| {
            self.0
                .set(atom(Predicate::Seen, x, 0), positions[x].is_some())
        });
        for (x, y) in pairs() {
            self.0.set(
                atom(Predicate::LeftOf, x, y),
                positions[x].is_some() && positions[x] < positions[y],
            );
        }
        std::array::from_fn(|x| {
            self.0
                .prove(Algorithm::Beta, atom(Predicate::Believe, x, 0))
                == 1
        })
    }
}
