//! HFC's tests that read the store, and not just their operands.

use super::notation::Rule;
use super::prefixes::{OWL, Prefixes, RDFS};
use super::reader::{Item, Line, Tuple, Variable};
use super::term::Term;
use rpl_lang::{Diagnostic, Span};

pub const NAMES: [&str; 6] = [
    "NoValue",
    "NoValueInBetween",
    "LValidInBetween",
    "NoSubClassOf",
    "IsNotSubtypeOf",
    "CardinalityNotEqual",
];

/// A test of the facts that fit a pattern.
#[derive(Clone)]
pub struct Absence<'a> {
    /// A variable in it that is `?_` fits anything.
    pub pattern: Tuple<'a>,
    pub kind: Kind,
    pub operands: Tuple<'a>,
}

#[derive(Clone, Copy)]
pub enum Kind {
    /// No fact fits.
    None,
    /// None that fits ends in a term between the two operands.
    NoneBetween,
    /// The number of those that fit is not the operand.
    CountOtherThan,
}

/// Reads the operands of the test `name`, and adds it to the rule.
pub fn add<'a>(
    (name, span): (&str, Span),
    line: &mut Line<'a>,
    prefixes: &mut Prefixes,
    rule: &mut Rule<'a>,
) -> Result<(), Diagnostic> {
    let constant =
        |space: &str, local: &str| (Item::Term(Term::Name([space, local].concat().into())), span);
    let anything = |span| (Item::Variable(Variable::anything(span)), span);
    let misused =
        |form: &str| Diagnostic::error(span, format!("`{name}` is written `{name} {form}`"));
    let (pattern, kind, operands) = match name {
        "CardinalityNotEqual" => {
            let (fact, count) = (line.projection(), line.projection());
            let is_condition =
                |tuple: &Tuple| tuple.iter().map(|it| &it.0).eq(fact.iter().map(|it| &it.0));
            match (&fact[..], &count[..]) {
                ([s, p, _], [property, count])
                    if p.0 == property.0 && rule.conditions.iter().any(is_condition) =>
                {
                    (
                        vec![s.clone(), p.clone(), anything(span)],
                        Kind::CountOtherThan,
                        vec![count.clone()],
                    )
                }
                _ => {
                    return Err(misused("??(s p o) ??(p c)")
                        .hint("`?s ?p ?o` must be a condition of the rule"));
                }
            }
        }
        "NoValue" => {
            let is_star =
                |item: &Item| matches!(item, Item::Term(Term::Name(name)) if &**name == "*");
            let terms = line.tuple(prefixes)?.into_iter();
            let pattern = terms.map(|it| if is_star(&it.0) { anything(it.1) } else { it });
            (pattern.collect(), Kind::None, Vec::new())
        }
        "NoValueInBetween" | "LValidInBetween" => {
            let mut pattern = line.tuple(prefixes)?;
            if pattern.len() < 3 {
                return Err(misused("?s ?p ?o ?time1 ?time2"));
            }
            let bounds = pattern.split_off(pattern.len() - 2);
            pattern.push(anything(span));
            if name == "LValidInBetween" {
                pattern.insert(0, constant(&prefixes.expand("logic:false"), ""));
            }
            (pattern, Kind::NoneBetween, bounds)
        }
        _ => {
            let [class, other] =
                <[_; 2]>::try_from(line.tuple(prefixes)?).map_err(|_| misused("?class ?other"))?;
            let below = constant(RDFS, "subClassOf");
            if name == "IsNotSubtypeOf" {
                // It asks for facts that are there, so it is a choice between two conditions.
                let disjoint = vec![class.clone(), constant(OWL, "disjointWith"), other.clone()];
                rule.not_subtypes
                    .push([vec![other, below, class], disjoint]);
                return Ok(());
            }
            (vec![class, below, other], Kind::None, Vec::new())
        }
    };
    rule.absences.push(Absence {
        pattern,
        kind,
        operands,
    });
    Ok(())
}
