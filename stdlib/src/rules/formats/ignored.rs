//! The axioms of a file that the rules for OWL do not use.

use crate::rules::prefixes::OWL;
use crate::rules::program::Program;
use crate::rules::term::Term;
use hashbrown::HashSet;
use indexmap::{IndexMap, IndexSet};

const W3C: &str = "http://www.w3.org/";
const SWRL_RULE: &str = "http://www.w3.org/2003/11/swrl#Imp";

/// The properties and classes of OWL that state an axiom. One is ignored if no rule has its name.
#[rustfmt::skip]
const AXIOMS: [&str; 25] = [
    "intersectionOf", "unionOf", "complementOf", "oneOf", "disjointUnionOf", "propertyChainAxiom", "hasKey",
    "propertyDisjointWith", "cardinality", "minCardinality", "maxCardinality", "qualifiedCardinality",
    "minQualifiedCardinality", "maxQualifiedCardinality", "hasSelf", "withRestrictions", "datatypeComplementOf",
    "onProperties", "sourceIndividual", "AllDifferent", "AllDisjointClasses", "AllDisjointProperties",
    "ReflexiveProperty", "IrreflexiveProperty", "AsymmetricProperty",
];

/// The class expressions that rules can use in one direction only, each with whether that is as a subclass.
const ONE_WAY: [(&str, bool); 7] = [
    ("someValuesFrom", true),
    ("unionOf", true),
    ("oneOf", true),
    ("allValuesFrom", false),
    ("complementOf", false),
    ("maxCardinality", false),
    ("maxQualifiedCardinality", false),
];

#[derive(Default)]
pub struct Survey {
    counts: IndexMap<&'static str, usize>,
    swrl_rules: usize,
    /// Greatest cardinalities of 2 and more.
    large_bounds: usize,
    /// Each expression, with its entry in [`ONE_WAY`].
    one_way: Vec<(Term, usize)>,
    superclasses: HashSet<Term>,
    subclasses: HashSet<Term>,
    pub imports: IndexSet<Term>,
}

impl Survey {
    pub fn add_import(&mut self, fact: &[Term]) {
        if let [_, Term::Name(property), value] = fact
            && property.strip_prefix(OWL) == Some("imports")
        {
            self.imports.insert(value.clone());
        }
    }

    pub fn add(&mut self, fact: &[Term]) {
        let [subject, Term::Name(property), value] = fact else {
            return;
        };
        let Some((_, local)) = property
            .strip_prefix(W3C)
            .and_then(|it| it.rsplit_once('#'))
        else {
            return;
        };
        self.add_import(fact);
        let axiom = match (local, value) {
            ("type", Term::Name(class)) => {
                self.swrl_rules += usize::from(&**class == SWRL_RULE);
                class.strip_prefix(OWL)
            }
            _ => property.strip_prefix(OWL),
        };
        if let Some(axiom) = axiom.and_then(|axiom| AXIOMS.iter().find(|it| **it == axiom)) {
            *self.counts.entry(axiom).or_default() += 1;
        }
        if let Some(entry) = ONE_WAY.iter().position(|(name, _)| Some(*name) == axiom) {
            if matches!(value, Term::Int(2..)) && local.starts_with("max") {
                self.large_bounds += 1;
            } else {
                self.one_way.push((subject.clone(), entry));
            }
        }
        let (above, below): (&[&Term], &[&Term]) = match local {
            "subClassOf" => (&[value], &[subject]),
            "equivalentClass" => (&[subject, value], &[subject, value]),
            "domain" | "range" => (&[value], &[]),
            _ => return,
        };
        self.superclasses.extend(
            above
                .iter()
                .filter(|it| it.is_blank())
                .map(|&it| it.clone()),
        );
        self.subclasses.extend(
            below
                .iter()
                .filter(|it| it.is_blank())
                .map(|&it| it.clone()),
        );
    }

    pub fn warnings(&self, program: &Program) -> Vec<String> {
        let is_used = |axiom: &str| {
            program
                .constants
                .contains(&Term::Name([OWL, axiom].concat().into()))
        };
        let unused = self.counts.iter().filter(|(axiom, _)| !is_used(axiom));
        let mut found: Vec<(String, usize)> = unused
            .map(|(axiom, &count)| (format!("`owl:{axiom}`"), count))
            .collect();
        for (entry, &(name, as_subclass)) in
            ONE_WAY.iter().enumerate().filter(|(_, it)| is_used(it.0))
        {
            let (side, misplaced) = match as_subclass {
                true => ("superclass", &self.superclasses),
                false => ("subclass", &self.subclasses),
            };
            let count = self
                .one_way
                .iter()
                .filter(|it| it.1 == entry && misplaced.contains(&it.0))
                .count();
            found.push((format!("`owl:{name}` as a {side}"), count));
        }
        if is_used("maxCardinality") {
            found.push(("a greatest cardinality above 1".into(), self.large_bounds));
        }
        found.push(("SWRL rules".into(), self.swrl_rules));
        found.retain(|(_, count)| *count > 0);
        let listed: Vec<String> = found
            .iter()
            .map(|(what, count)| format!("{what} ({count})"))
            .collect();
        let advice =
            match !is_used("intersectionOf") && found.iter().any(|it| !it.0.contains(" as a ")) {
                true => "; `owl-rl` covers more of OWL",
                false => "",
            };
        Vec::from_iter(
            (!listed.is_empty()).then(|| format!("the rules ignore {}{advice}", listed.join(", "))),
        )
    }
}
