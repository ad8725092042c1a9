//! The wording of reasons.

use crate::{compile, frame};
use rpl_stdlib::logic::Algorithm::{self, Beta, Mu, Pi};
use rpl_stdlib::logic::{Theory, library};

fn explain(theory: &Theory, algorithm: Algorithm, inputs: &[&str], query: &str) -> String {
    frame(theory, algorithm, inputs).explain(query, theory.literal(query).unwrap())
}

#[test]
fn a_conclusion_shows_what_fired_and_what_was_beaten() {
    let expected = "\
alarm +1
  Fallen fires: {fallen} => alarm
  AllWell fires, but is beaten by Fallen: {} => ~alarm
  fallen +1
    Down fires: {lying} => fallen";
    assert_eq!(
        explain(&library("home-alarm").unwrap(), Beta, &["lying"], "alarm"),
        expected
    );
}

#[test]
fn a_missing_conclusion_shows_what_it_lacks() {
    let expected = "\
c -1
  no rule for it fires
  the rule of line 2 lacks b: {a, b} => c
  b -1
    Yes fires, but is beaten by No: {a} => b
    No fires, unbeaten: {} ~> ~b";
    let theory = compile("input {a}. Yes: a => b. No: ~> ~b. No > Yes.\n{a, b} => c.");
    assert_eq!(explain(&theory, Beta, &["a"], "c"), expected);
}

#[test]
fn facts_strict_rules_loops_and_open_questions_are_told_apart() {
    let theory = compile(
        "input {i}.\ni -> f.\nA: => a.\na -> b.\nL: l => l.\nP: => p. Q: q => ~p.\nN: => ~b.",
    );
    let reasons =
        |algorithm, query| explain(&theory, algorithm, &["i"], query).replace("\n  ", " | ");
    assert_eq!(reasons(Beta, "~i"), "~i -1 | the input i is true");
    assert_eq!(reasons(Beta, "~f"), "~f -1 | f is a fact, by line 2");
    assert_eq!(
        reasons(Mu, "a"),
        "a -1 | it is not a fact, and mu uses no plausible rule"
    );
    assert_eq!(reasons(Beta, "l"), "l 0 | L hangs on a loop: {l} => l");
    assert_eq!(
        reasons(Pi, "p"),
        "p -1 | P fires: {} => p | Q is not ruled out, unbeaten: {q} => ~p"
    );
    assert_eq!(
        reasons(Beta, "a"),
        "a -1 | A fires: {} => a | N fires, unbeaten, and a strict rule makes it a rival: {} => ~b"
    );
    assert_eq!(
        explain(&compile("A: => a.\na -> b."), Beta, &[], "b"),
        "b +1\n  a strict rule fires, by line 2: {a} -> b\n  a +1\n    A fires: {} => a"
    );
}
