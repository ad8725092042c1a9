//! The chainer against the definition of a closure, on random rules and facts.

use proptest::collection::vec;
use proptest::prelude::*;
use rpl_stdlib::rules::{Closing, Store, Term};
use std::collections::BTreeSet;

/// From 0 up a constant, and below 0 a variable.
type Pattern = Vec<i64>;

#[derive(Clone, Debug)]
struct Rule {
    conditions: Vec<Pattern>,
    conclusion: Pattern,
    /// The first must be less than the second.
    test: Option<[i64; 2]>,
    /// It sets `?v5` to the greater.
    action: [i64; 2],
}

fn rule() -> impl Strategy<Value = Rule> {
    let parts = (
        vec(vec(-4..3_i64, 1..4), 1..4),
        vec(-5..4_i64, 1..4),
        any::<bool>(),
        [-4..4_i64, -4..4_i64, -5..4_i64],
    );
    parts.prop_map(|(conditions, conclusion, has_test, [a, b, c])| {
        let safe = |term: i64| {
            if term == -5 || conditions.concat().contains(&term) {
                term
            } else {
                term.abs()
            }
        };
        let conclusion = conclusion.into_iter().map(safe).collect();
        Rule {
            conclusion,
            test: has_test.then(|| [a, c].map(safe)),
            action: [a, b].map(safe),
            conditions,
        }
    })
}

fn written(rule: &Rule) -> String {
    let line = |terms: &[i64]| {
        terms
            .iter()
            .map(|&it| {
                if it < 0 {
                    format!("?v{} ", -it)
                } else {
                    format!("{it} ")
                }
            })
            .collect::<String>()
            + "\n"
    };
    let test = rule
        .test
        .map_or(String::new(), |test| format!("@test\nLess {}", line(&test)));
    let conditions: String = rule.conditions.iter().map(|it| line(it)).collect();
    format!(
        "{conditions}->\n{}{test}@action\n?v5 = Max2 {}\n",
        line(&rule.conclusion),
        line(&rule.action)
    )
}

/// Tries all values for all variables until nothing is new.
fn closure(rules: &[Rule], mut facts: BTreeSet<Pattern>) -> BTreeSet<Pattern> {
    loop {
        let before = facts.len();
        for (rule, choice) in rules
            .iter()
            .flat_map(|rule| (0..5_i64.pow(4)).map(move |choice| (rule, choice)))
        {
            let plain = |term: i64| {
                if term < 0 {
                    choice / 5_i64.pow((-term - 1) as u32) % 5
                } else {
                    term
                }
            };
            let value = |term: i64| {
                if term == -5 {
                    plain(rule.action[0]).max(plain(rule.action[1]))
                } else {
                    plain(term)
                }
            };
            let fill = |pattern: &Pattern| pattern.iter().copied().map(value).collect::<Pattern>();
            if rule.conditions.iter().all(|it| facts.contains(&fill(it)))
                && rule.test.is_none_or(|[a, b]| value(a) < value(b))
            {
                facts.insert(fill(&rule.conclusion));
            }
        }
        if facts.len() == before {
            return facts;
        }
    }
}

fn facts_of(store: &Store) -> Vec<Pattern> {
    store
        .facts()
        .iter()
        .map(|fact| {
            fact.iter()
                .map(|term| term.as_number().unwrap() as i64)
                .collect()
        })
        .collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 500, failure_persistence: None, ..ProptestConfig::default() })]

    /// Each batch goes into a fork of any earlier store, in slices of any length.
    #[test]
    fn every_fork_is_the_closure_of_its_own_facts(
        rules in vec(rule(), 1..5),
        batches in vec((vec(vec(0..5_i64, 1..4), 0..10), 0..3_usize, 1..20_usize), 1..8),
    ) {
        let text: String = rules.iter().map(written).collect();
        let mut stores = vec![(Store::new("rules", &text, 1000).unwrap(), BTreeSet::new())];
        for (batch, back, slice) in batches {
            let (store, mut facts) = stores[(stores.len() - 1).saturating_sub(back)].clone();
            let mut closing = Closing::new(&store);
            for fact in batch {
                closing.add(&fact.iter().copied().map(Term::Int).collect::<Vec<_>>()).unwrap();
                facts.insert(fact);
            }
            while !closing.work(slice).unwrap() {}
            stores.push((closing.finish().unwrap(), closure(&rules, facts)));
        }
        for (store, expected) in stores {
            prop_assert_eq!(store.len(), expected.len());
            prop_assert_eq!(facts_of(&store), Vec::from_iter(expected), "{}", text);
        }
    }
}

#[test]
fn a_fork_of_a_large_store_copies_none_of_it() {
    let grown = |store: &Store, numbers: std::ops::Range<i64>| {
        let mut closing = Closing::new(store);
        numbers.for_each(|number| {
            closing
                .add(&[Term::Int(number), Term::Int(number + 1)])
                .unwrap()
        });
        closing.finish().unwrap()
    };
    let large = grown(
        &Store::new("rules", "?a ?b\n?b ?c\n->\n?a two ?c", usize::MAX).unwrap(),
        0..50_000,
    );
    let cost = allocation_counter::measure(|| {
        assert_eq!(grown(&large, 50_000..50_010).len(), large.len() + 20)
    });
    assert!(cost.bytes_total < 20_000, "{cost:?}");
}
