//! What stands under `@test` and `@action`. The names are HFC's, whose type letters (`LMin2`) are optional here.

use super::term::Term;
use std::cmp::Ordering::{self, Equal, Greater, Less};
use std::ops::RangeInclusive;

/// The longest text that `Concatenate` makes, so that one which doubles is stopped early.
const LONGEST_TEXT: usize = 1 << 20;

pub struct Operator<F> {
    pub name: &'static str,
    pub arity: RangeInclusive<usize>,
    pub apply: F,
}

pub type Test = Operator<fn(&[&Term]) -> bool>;

/// It gives None if its operands are of the wrong kind, or its result is out of range.
pub type Action = Operator<fn(&[&Term]) -> Option<Term>>;

const fn test(name: &'static str, arity: usize, apply: fn(&[&Term]) -> bool) -> Test {
    Operator {
        name,
        arity: arity..=arity,
        apply,
    }
}

const fn action(
    name: &'static str,
    arity: RangeInclusive<usize>,
    apply: fn(&[&Term]) -> Option<Term>,
) -> Action {
    Operator { name, arity, apply }
}

const MANY: usize = usize::MAX;

pub static TESTS: [Test; 15] = [
    test("Equal", 2, |it| it[0] == it[1]),
    test("NotEqual", 2, |it| it[0] != it[1]),
    test("Less", 2, |it| it[0].compare(it[1]) == Some(Less)),
    test("LessEqual", 2, |it| is_at_most(it[0], it[1])),
    test("Greater", 2, |it| it[0].compare(it[1]) == Some(Greater)),
    test("GreaterEqual", 2, |it| is_at_most(it[1], it[0])),
    test("IntersectionNotEmpty", 4, intersect),
    test("IntervalNotEmpty", 4, intersect),
    test("IsNumber", 1, |it| it[0].as_number().is_some()),
    test("IsName", 1, |it| matches!(it[0], Term::Name(_))),
    test(
        "IsUri",
        1,
        |it| matches!(it[0], Term::Name(name) if !name.starts_with("_:")),
    ),
    test(
        "IsBlankNode",
        1,
        |it| matches!(it[0], Term::Name(name) if name.starts_with("_:")),
    ),
    test("IsDatatype", 1, |it| it[0].is_datatype()),
    test("HasDatatype", 2, |it| it[0].has_datatype(it[1])),
    test("IsAtom", 1, |it| !matches!(it[0], Term::Name(_))),
];

pub static ACTIONS: [Action; 15] = [
    action("Sum", 1..=MANY, |it| {
        fold(it, i64::checked_add, |a, b| a + b)
    }),
    action("Difference", 2..=2, |it| {
        fold(it, i64::checked_sub, |a, b| a - b)
    }),
    action("Product", 1..=MANY, |it| {
        fold(it, i64::checked_mul, |a, b| a * b)
    }),
    action("Quotient", 2..=2, |it| {
        finite(it[0].as_number()? / it[1].as_number()?)
    }),
    action("IQuotient", 2..=2, whole_quotient),
    action("LQuotient", 2..=2, whole_quotient),
    action("Increment", 1..=1, |it| {
        fold(&[it[0], &Term::Int(1)], i64::checked_add, |a, b| a + b)
    }),
    action("Decrement", 1..=1, |it| {
        fold(&[it[0], &Term::Int(1)], i64::checked_sub, |a, b| a - b)
    }),
    action("Min", 1..=MANY, |it| extreme(it, Less)),
    action("Min2", 2..=2, |it| extreme(it, Less)),
    action("Max", 1..=MANY, |it| extreme(it, Greater)),
    action("Max2", 2..=2, |it| extreme(it, Greater)),
    action("Concatenate", 1..=MANY, concatenate),
    action("MakeBlankNode", 1..=MANY, fresh),
    action("MakeUri", 1..=MANY, fresh),
];

pub fn find<F>(operators: &'static [Operator<F>], name: &str) -> Option<&'static Operator<F>> {
    let mut untyped = ["", "I", "L", "F", "D", "DT"]
        .iter()
        .filter_map(|letters| name.strip_prefix(letters));
    untyped.find_map(|name| operators.iter().find(|operator| operator.name == name))
}

fn is_at_most(low: &Term, high: &Term) -> bool {
    matches!(low.compare(high), Some(Less | Equal))
}

/// Whether two closed intervals have a point in common.
fn intersect(bounds: &[&Term]) -> bool {
    [(0, 1), (0, 3), (2, 1), (2, 3)]
        .iter()
        .all(|&(begin, end)| is_at_most(bounds[begin], bounds[end]))
}

fn finite(number: f64) -> Option<Term> {
    Term::number(number).filter(|_| number.is_finite())
}

fn fold(
    terms: &[&Term],
    whole: fn(i64, i64) -> Option<i64>,
    real: fn(f64, f64) -> f64,
) -> Option<Term> {
    terms[0].as_number()?;
    terms[1..]
        .iter()
        .try_fold(terms[0].clone(), |so_far, term| match (&so_far, term) {
            (Term::Int(a), Term::Int(b)) => whole(*a, *b).map(Term::Int),
            _ => finite(real(so_far.as_number()?, term.as_number()?)),
        })
}

fn whole_quotient(terms: &[&Term]) -> Option<Term> {
    fold(terms, i64::checked_div, |a, b| (a / b).trunc())
}

fn extreme(terms: &[&Term], wanted: Ordering) -> Option<Term> {
    terms
        .iter()
        .try_fold(terms[0], |best, term| {
            Some(if term.compare(best)? == wanted {
                term
            } else {
                best
            })
        })
        .cloned()
}

fn concatenate(terms: &[&Term]) -> Option<Term> {
    let mut whole = String::new();
    for term in terms {
        match term {
            Term::Text(text) | Term::Name(text) => whole.push_str(text),
            Term::Tagged(literal) => whole.push_str(&literal.0),
            Term::Bool(truth) => whole.push_str(&truth.to_string()),
            Term::Int(number) => whole.push_str(&number.to_string()),
            Term::Float(bits) => whole.push_str(&f64::from_bits(*bits).to_string()),
        }
        if whole.len() > LONGEST_TEXT {
            return None;
        }
    }
    Some(Term::Text(whole.into()))
}

/// The individual that these terms stand for: the same in every store, so a rule that fires again adds nothing.
/// Its name is their 128-bit FNV-1a hash, and must stay so, since users store it.
fn fresh(terms: &[&Term]) -> Option<Term> {
    let written: String = terms.iter().map(|term| format!("{term} ")).collect();
    let mix = |hash: u128, byte| (hash ^ u128::from(byte)).wrapping_mul((1 << 88) + 0x13b);
    Some(Term::Name(
        format!(
            "_:{:032x}",
            written
                .bytes()
                .fold(0x6c62272e07bb014262b821756295c58d, mix)
        )
        .into(),
    ))
}
