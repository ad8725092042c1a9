//! The closure of a generated ontology under the library's OWL rules, beside the same rules compiled with ascent.

use crate::table::{cpu_seconds, head, median, ratio, row, time};
use crate::{Effort, Outcome};
use rpl_stdlib::rules::{Closing, Store, Term};

/// A name's number. The vocabulary comes first, and no fact has a literal.
type Name = u32;

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
const OWL: &str = "http://www.w3.org/2002/07/owl#";

macro_rules! vocabulary {
    ($($constant:ident $number:literal $space:ident $local:literal,)*) => {
        $(const $constant: Name = $number;)*
        const VOCABULARY: &[(&str, &str)] = &[$(($space, $local)),*];
    };
}

vocabulary! {
    TYPE 0 RDF "type", PROPERTY 1 RDF "Property", DOMAIN 2 RDFS "domain", RANGE 3 RDFS "range",
    SUB_CLASS 4 RDFS "subClassOf", SUB_PROPERTY 5 RDFS "subPropertyOf", FUNCTIONAL 6 OWL "FunctionalProperty",
    INVERSE_FUNCTIONAL 7 OWL "InverseFunctionalProperty", SYMMETRIC 8 OWL "SymmetricProperty",
    TRANSITIVE 9 OWL "TransitiveProperty", INVERSE 10 OWL "inverseOf", SAME 11 OWL "sameAs", CLASS 12 OWL "Class",
    EQUAL_CLASS 13 OWL "equivalentClass", EQUAL_PROPERTY 14 OWL "equivalentProperty", HAS_VALUE 15 OWL "hasValue",
    ON 16 OWL "onProperty", SOME 17 OWL "someValuesFrom", ALL 18 OWL "allValuesFrom",
    DIFFERENT 19 OWL "differentFrom", DISJOINT 20 OWL "disjointWith", NOTHING 21 OWL "Nothing",
}

// The rules of `@use owl`, but for the one about two literals. Ascent would take a bare name for a variable.
ascent::ascent! {
    struct Compiled;
    relation fact(Name, Name, Name);

    fact(*x, self::TYPE, *c) <-- fact(p, self::DOMAIN, c), fact(x, p, _);
    fact(*y, self::TYPE, *c) <-- fact(p, self::RANGE, c), fact(_, p, y);
    fact(*p, self::SUB_PROPERTY, *r) <-- fact(p, self::SUB_PROPERTY, q), fact(q, self::SUB_PROPERTY, r);
    fact(*x, *q, *y) <-- fact(p, self::SUB_PROPERTY, q), fact(x, p, y);
    fact(*a, self::SUB_CLASS, *c) <-- fact(a, self::SUB_CLASS, b), fact(b, self::SUB_CLASS, c);
    fact(*x, self::TYPE, *b) <-- fact(a, self::SUB_CLASS, b), fact(x, self::TYPE, a);
    fact(*y, self::SAME, *z) <-- fact(p, self::TYPE, self::FUNCTIONAL), fact(x, p, y), fact(x, p, z), if y != z;
    fact(*x, self::SAME, *y) <-- fact(p, self::TYPE, self::INVERSE_FUNCTIONAL), fact(x, p, z), fact(y, p, z), if x != y;
    fact(*y, *p, *x) <-- fact(p, self::TYPE, self::SYMMETRIC), fact(x, p, y);
    fact(*x, *p, *z) <-- fact(p, self::TYPE, self::TRANSITIVE), fact(x, p, y), fact(y, p, z);
    fact(*y, *q, *x) <-- fact(p, self::INVERSE, q), fact(x, p, y);
    fact(*y, *p, *x) <-- fact(p, self::INVERSE, q), fact(x, q, y);
    fact(*y, self::SAME, *x) <-- fact(x, self::SAME, y);
    fact(*z, *p, *y) <-- fact(x, self::SAME, z), fact(x, p, y);
    fact(*x, *p, *z) <-- fact(y, self::SAME, z), fact(x, p, y);
    fact(*a, self::SUB_CLASS, *b) <-- fact(a, self::TYPE, self::CLASS), fact(a, self::SAME, b);
    fact(*p, self::SUB_PROPERTY, *q) <-- fact(p, self::TYPE, self::PROPERTY), fact(p, self::SAME, q);
    fact(*a, self::SUB_CLASS, *b), fact(*b, self::SUB_CLASS, *a) <-- fact(a, self::EQUAL_CLASS, b);
    fact(*a, self::EQUAL_CLASS, *b) <-- fact(a, self::SUB_CLASS, b), fact(b, self::SUB_CLASS, a);
    fact(*p, self::SUB_PROPERTY, *q), fact(*q, self::SUB_PROPERTY, *p) <-- fact(p, self::EQUAL_PROPERTY, q);
    fact(*p, self::EQUAL_PROPERTY, *q) <-- fact(p, self::SUB_PROPERTY, q), fact(q, self::SUB_PROPERTY, p);
    fact(*x, self::TYPE, *c) <-- fact(c, self::HAS_VALUE, y), fact(c, self::ON, p), fact(x, p, y);
    fact(*x, *p, *y) <-- fact(c, self::HAS_VALUE, y), fact(c, self::ON, p), fact(x, self::TYPE, c);
    fact(*x, self::TYPE, *c) <-- fact(c, self::SOME, k), fact(c, self::ON, p), fact(x, p, y), fact(y, self::TYPE, k);
    fact(*y, self::TYPE, *k) <-- fact(c, self::ALL, k), fact(c, self::ON, p), fact(x, self::TYPE, c), fact(x, p, y);
    fact(*x, self::TYPE, self::NOTHING), fact(*y, self::TYPE, self::NOTHING) <-- fact(x, self::DIFFERENT, y), fact(x, self::SAME, y);
    fact(*x, self::TYPE, self::NOTHING) <-- fact(x, self::DIFFERENT, y), if x == y;
    fact(*x, self::TYPE, self::NOTHING) <-- fact(a, self::DISJOINT, b), fact(x, self::TYPE, a), fact(x, self::TYPE, b);
}

const fn class(number: u32) -> Name {
    100 + number
}

const fn property(number: u32) -> Name {
    300 + number
}

const fn thing(number: u32) -> Name {
    1000 + number
}

/// A tree of 85 classes, four to a parent, and a property of each kind.
fn schema() -> Vec<[Name; 3]> {
    let tree = (1..85).map(|number| [class(number), SUB_CLASS, class((number - 1) / 4)]);
    let others = [
        [property(0), TYPE, TRANSITIVE],
        [property(1), TYPE, SYMMETRIC],
        [property(2), INVERSE, property(3)],
        [property(2), DOMAIN, class(0)],
        [property(4), SUB_PROPERTY, property(5)],
        [property(5), RANGE, class(0)],
        [property(6), TYPE, FUNCTIONAL],
        [class(90), SOME, class(1)],
        [class(90), ON, property(2)],
        [class(1), DISJOINT, class(91)],
    ];
    tree.chain(others).collect()
}

/// Five facts about one thing, which lead to some of the things before it.
fn facts_of(number: u32) -> [[Name; 3]; 5] {
    let earlier =
        |salt: u64| thing((u64::from(number) * salt % 1_000_003 % u64::from(number.max(1))) as u32);
    let last = match number % 1000 {
        999 => [thing(number - 1), property(6), thing(number - 500)],
        998 => [thing(number), property(6), thing(number - 700)],
        _ => [thing(number), property(4), earlier(7919)],
    };
    [
        [thing(number), TYPE, class(21 + number * 7 % 64)],
        [
            thing(number),
            property(0),
            thing(number - u32::from(!number.is_multiple_of(4))),
        ],
        [thing(number), property(1), earlier(104_729)],
        [thing(number), property(2), earlier(15_485_863)],
        last,
    ]
}

fn terms(fact: [Name; 3]) -> [Term; 3] {
    let name = |name: Name| match VOCABULARY.get(name as usize) {
        Some((space, local)) => format!("{space}{local}"),
        None => format!("http://example.org/{name}"),
    };
    fact.map(|number| Term::Name(name(number).into()))
}

fn close(store: &Store, facts: &[[Term; 3]]) -> Outcome<Store> {
    let mut closing = Closing::new(store);
    facts.iter().try_for_each(|fact| closing.add(fact))?;
    closing.finish().map_err(|report| report.to_string().into())
}

pub fn closure(effort: Effort) -> Outcome {
    let (things, rounds, forks) = effort.pick((2_000, 1, 10), (200_000, 5, 1000));
    let numbered: Vec<[Name; 3]> = schema()
        .into_iter()
        .chain((0..things).flat_map(facts_of))
        .collect();
    let named: Vec<[Term; 3]> = numbered.iter().copied().map(terms).collect();
    let empty = Store::new("rules", "@use owl", usize::MAX).map_err(|report| report.to_string())?;
    let news = |fork: u32| {
        [0, 1]
            .map(|it| facts_of(things + 2 * fork + it))
            .concat()
            .into_iter()
            .map(terms)
            .collect()
    };
    let news: Vec<Vec<[Term; 3]>> = (0..forks).map(news).collect();
    let (mut times, mut size) = ([const { Vec::new() }; 3], 0);
    for _ in 0..rounds {
        let (mut store, mut compiled) = (empty.clone(), Compiled::default());
        times[0].push(cpu_seconds(|| {
            close(&empty, &named).map(|closed| store = closed)
        })?);
        compiled.fact = numbered.iter().map(|&[x, p, y]| (x, p, y)).collect();
        times[1].push(cpu_seconds(|| {
            compiled.run();
            Ok(())
        })?);
        let distinct: std::collections::HashSet<_> = compiled.fact.iter().collect();
        if distinct.len() != store.len() {
            return Err(format!(
                "ascent has {} facts, and RPL {}",
                distinct.len(),
                store.len()
            )
            .into());
        }
        size = store.len();
        times[2].push(
            cpu_seconds(|| news.iter().try_for_each(|it| close(&store, it).map(drop)))?
                / f64::from(forks),
        );
    }
    let [ours, theirs, fork] = times.map(|mut samples| median(&mut samples));
    head(&["closure", "RPL", "peer", "ratio"]);
    let title = format!("{} facts to {size}, beside ascent", named.len());
    row(&title, [time(ours), time(theirs), ratio(ours / theirs)]);
    row(
        "closing afresh, beside a fork and ten facts",
        [time(ours), time(fork), ratio(ours / fork)],
    );
    Ok(())
}
