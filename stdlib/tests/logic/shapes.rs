//! Large theories with the inputs `a0` and `on`. Each comes with a literal that depends on all of its rules.
//! The rules have an input as a second condition, without which the compiler would fold them all into one wire.

/// Each link has a default against it, which it beats.
pub fn chain(rules: usize) -> (String, String) {
    let link = |n: usize| {
        format!(
            "Link{n}: {{on, a{}}} => a{n}. Not{n}: => ~a{n}. Link{n} > Not{n}.\n",
            n - 1
        )
    };
    (
        (1..=rules / 2).map(link).collect::<String>() + "input {a0, on}.",
        format!("a{}", rules / 2),
    )
}

/// Each node follows from its two children, and the leaves from `a0`. An input of its own, which is left
/// false, keeps equal subtrees from being shared.
pub fn tree(rules: usize) -> (String, String) {
    let child = |n: usize| if n > rules { 0 } else { n };
    let node = |n: usize| {
        format!(
            "input {{cut{n}}}. {{~cut{n}, a{}, a{}}} => a{n}.\n",
            child(2 * n),
            child(2 * n + 1)
        )
    };
    (
        (1..=rules).map(node).collect::<String>() + "input {a0, on}.",
        "a1".to_owned(),
    )
}

/// One cycle, which `a0` enters halfway. Without it, every proof loops.
pub fn cycle(rules: usize) -> (String, String) {
    let link = |n: usize| format!("{{on, a{}}} => a{n}.\n", n % (rules - 1) + 1);
    (
        (1..rules).map(link).collect::<String>()
            + &format!("input {{a0, on}}. a0 => a{}.", rules / 2),
        format!("a{}", rules / 2 + 1),
    )
}
