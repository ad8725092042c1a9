//! The order in which the rules that test for missing facts are tried.
//!
//! Such a rule comes after another if that one can lead to a fact that it reads, and not the other way round. A program
//! that is stratified thus gets its standard model. Rules that depend on each other share a stage.

use super::notation::Rule;
use super::reader::{Item, Tuple};
use rpl_lang::Diagnostic;

/// Each tuple is compared with each other one, if any rule tests for missing facts.
const MAX_TUPLES: usize = 5_000;

/// For each rule that has such a test, how many others of that kind come before it.
pub fn stages(rules: &[Rule]) -> Result<Vec<usize>, Diagnostic> {
    let deferred: Vec<usize> = (0..rules.len())
        .filter(|&it| !rules[it].absences.is_empty())
        .collect();
    let mut stages = vec![0; rules.len()];
    let Some(&first) = deferred.first() else {
        return Ok(stages);
    };
    if rules
        .iter()
        .map(|rule| reads(rule).count() + rule.conclusions.len())
        .sum::<usize>()
        > MAX_TUPLES
    {
        let title = format!(
            "rules that test for missing facts need a rule set of {MAX_TUPLES} tuples at most"
        );
        return Err(Diagnostic::error(rules[first].span, title));
    }
    let feeds = |from: &Rule, to: &Rule| {
        from.conclusions
            .iter()
            .any(|made| reads(to).any(|read| may_match(made, read)))
    };
    let edges: Vec<Vec<usize>> = (rules.iter())
        .map(|from| {
            (0..rules.len())
                .filter(|&to| feeds(from, &rules[to]))
                .collect()
        })
        .collect();
    let groups = crate::graph::components(&edges);
    // No edge leads to a higher group, so going down from the highest sees each rule after all that feed it.
    let mut order: Vec<usize> = (0..rules.len()).collect();
    order.sort_by_key(|&rule| std::cmp::Reverse(groups[rule]));
    let mut of_group = vec![0; rules.len()];
    let mut is_deferred = vec![false; rules.len()];
    deferred
        .iter()
        .for_each(|&rule| is_deferred[groups[rule]] = true);
    for rule in order {
        let group = groups[rule];
        stages[rule] = of_group[group];
        for &to in edges[rule].iter().filter(|&&to| groups[to] != group) {
            of_group[groups[to]] =
                of_group[groups[to]].max(stages[rule] + usize::from(is_deferred[group]));
        }
    }
    Ok(stages)
}

fn reads<'a, 'b>(rule: &'b Rule<'a>) -> impl Iterator<Item = &'b Tuple<'a>> {
    rule.conditions
        .iter()
        .chain(rule.absences.iter().map(|it| &it.pattern))
}

fn may_match(one: &Tuple, other: &Tuple) -> bool {
    one.len() == other.len()
        && one.iter().zip(other).all(|pair| match pair {
            ((Item::Term(one), _), (Item::Term(other), _)) => one == other,
            _ => true,
        })
}
