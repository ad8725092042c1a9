//! What each form of DPL means.

use crate::{beta, compile, prove};
use rpl_stdlib::logic::Algorithm::{Beta, Mu, Pi};

#[test]
fn the_more_specific_rule_wins_by_priority() {
    let text = "{} -> whale(Moby). whale(x) -> mammal(x). mammal(Rex). ~whale(Rex).
        Walks: mammal(x) => walks(x). Swims: whale(x) => ~walks(x).";
    let queries = "walks(Moby) ~walks(Moby) walks(Rex) mammal(Moby)";
    assert_eq!(beta(text, queries), [-1, -1, 1, 1]);
    assert_eq!(
        beta(&format!("{text} Swims > Walks."), queries),
        [-1, 1, 1, 1]
    );
    assert_eq!(prove(&compile(text), Mu, &[], queries), [-1, -1, -1, 1]);
}

#[test]
fn priorities_are_not_transitive_and_rules_fight_in_teams() {
    assert_eq!(
        beta("A: => p. B: q => r. C: => ~p. A > B. B > C.", "p ~p"),
        [-1, -1]
    );
    assert_eq!(
        beta(
            "A: => p. B: => p. C: => ~p. D: => ~p. A > C. B > D.",
            "p ~p"
        ),
        [1, -1]
    );
    assert_eq!(
        beta("A: => p. B': => p. C: => ~p. D: => ~p. A,B' > C,D.", "p ~p"),
        [1, -1]
    );
}

#[test]
fn a_defeater_blocks_but_proves_nothing() {
    assert_eq!(beta("A: => p. B: ~> ~p. B > A.", "p ~p"), [-1, -1]);
    assert_eq!(beta("A: => p. B: ~> ~p. A > B.", "p ~p"), [1, -1]);
}

#[test]
fn beta_blocks_ambiguity_and_pi_propagates_it() {
    let theory = compile("=> a. => ~a. => b. a => ~b.");
    assert_eq!(
        [Beta, Pi].map(|algorithm| prove(&theory, algorithm, &[], "a b")),
        [[-1, 1], [-1, -1]]
    );
}

#[test]
fn a_looping_proof_is_zero() {
    assert_eq!(beta("a => b. b => a. => c. a => ~c.", "a ~a c"), [0, -1, 0]);
    assert_eq!(beta("a => b. b => a. => a.", "a b"), [1, 1]);
}

#[test]
fn strict_rules_hold_backwards_and_follow_the_inputs() {
    let theory = compile("input {wired}. {wired, pressed} -> rings. => ~rings.");
    assert_eq!(prove(&theory, Beta, &["wired"], "~pressed"), [1]);
    assert_eq!(prove(&theory, Beta, &[], "~pressed"), [-1]);
    assert_eq!(prove(&compile("a -> c. ~a -> c."), Mu, &[], "c a"), [1, -1]);
}

#[test]
fn types_drop_the_instances_that_do_not_fit() {
    let text = "=> pair(x, y). => free(x). type U = {C, D}. type T = {A, \"b b\", 7} + U - {D}.
        type pair(x <- T, y <- T - {x, 7}).";
    assert_eq!(
        beta(
            text,
            "pair(A,C) pair(7,A) pair(A,A) pair(A,7) pair(A,D) free(D)"
        ),
        [1, 1, -1, -1, -1, 1]
    );
    assert_eq!(
        beta(
            "type T = {A,B}. type U = T-T+{B}. type p(x <- U, y <- {x}). p(x, y).",
            "p(B,B) p(B,A)"
        ),
        [1, -1]
    );
}

#[test]
fn a_default_gives_way_to_facts_and_inputs() {
    let theory = compile("type T = {A, B, C}. type p(x <- T). default ~p(x). p(A). input {p(C)}.");
    assert_eq!(
        prove(&theory, Mu, &["p(C)"], "p(A) ~p(A) ~p(B) p(C) ~p(C)"),
        [1, -1, 1, 1, -1]
    );
}

#[test]
fn a_comprehension_is_all_of_its_instances() {
    let text = "type T = {A, B, C}. p(A). p(B). {p(x) | x <- T} => all. {p(x) | x <- T - {y}} => others(y).
        {p(x), p(y) | x <- T - {C}, y <- T - {x, C}} => pairs. {p(x) | x <- {}} => none.";
    assert_eq!(
        beta(text, "all others(C) others(A) pairs none"),
        [-1, 1, -1, 1, 1]
    );
}

#[test]
fn macros_work_inside_quotes_names_and_one_another() {
    let text = "% a comment with $+nothing$( and a \" in it
        $=sensor$(wire$,meaning$)${$# so is this $)
          input{$+wire}. {$+wire} => $+meaning. {~$+wire} => ~($+meaning). $}$#
        $=door$(from$,to$)${$+sensor$(\"$+from_$+to\"$,open($+from,$+to)$)$}
        $=nothing${$} $+nothing $+nothing$($)
        $+door$(Hall$,Yard$). $+door$(Yard$,Shed$) $+sensor$(\"50%\"$,~(damp)$)";
    for text in [
        text.to_owned(),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
    ] {
        let values = prove(
            &compile(&text),
            Beta,
            &["Hall_Yard"],
            "open(Hall,Yard) ~open(Yard,Shed) damp ~\"50%\"",
        );
        assert_eq!(values, [1, 1, 1, 1]);
    }
}

#[test]
fn keywords_hyphens_and_other_alphabets_make_names() {
    assert_eq!(
        beta(
            "type: => default. default => input. input->on-bed. on-bed => größe(Ä).",
            "größe(Ä)"
        ),
        [1]
    );
    assert_eq!(compile("\u{feff}% nothing").conclusions().count(), 0);
}

#[test]
fn unknown_names_in_a_query_are_refused() {
    let theory = compile("input {sunny}. sunny => flies(Robin).");
    assert_eq!(
        theory.literal("flys(Robin)").unwrap_err(),
        "the theory has no predicate `flys`; did you mean `flies`?"
    );
    assert_eq!(
        theory.literal("flies(Tweety)").unwrap_err(),
        "the theory has no constant `Tweety`"
    );
    assert_eq!(
        theory.literal("flies").unwrap_err(),
        "`flies` takes 1 argument, not 0"
    );
    assert!(
        theory
            .literal("flies(")
            .unwrap_err()
            .contains("is not a literal")
    );
    assert_eq!(
        theory.literal(" ~( flies( \"Robin\" ))"),
        theory.literal("~flies(Robin)")
    );
    assert_eq!(
        theory.input("suny").unwrap_err(),
        "`suny` is not an input; did you mean `sunny`?"
    );
    assert_eq!(
        theory.input("flies(Robin)").unwrap_err(),
        "`flies(Robin)` is not an input; the theory has `sunny`"
    );
    assert!(
        theory
            .input("~sunny")
            .unwrap_err()
            .ends_with("an input that is not named is false")
    );
}
