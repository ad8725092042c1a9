//! Misspelt names in a theory, and in the plans that use one.

use crate::run;
use crate::support::{Folder, Ran};

const TYPO: &str = "input {obstacle}.\nGo: => drive.\nStop: obstcle => ~drive.\nStop > Go.";

fn prove(theory: &str, options: &str) -> Ran {
    Folder::with(&[("t.dpl", theory)]).run(&format!("logic t.dpl {options}"))
}

#[test]
fn a_condition_that_nothing_can_meet_gets_a_warning() {
    prove(TYPO, "--true obstacle --query drive")
        .gives(0, "drive +1\n")
        .says("t.dpl:3:7")
        .says("`obstcle` is no input and nothing concludes it")
        .says("did you mean `obstacle`?");
    prove("input {seen(Ball)}. seen(Bal) => kick.", "").says("did you mean `seen(Ball)`?");
    prove(&TYPO.replace("obstcle => ~drive", "obstacle => ~drvie"), "")
        .says("`Stop` is about `drvie`, and `Go` about `drive`");
    prove("input {a}. ~b -> c.", "").says("`b` is no input");
    for sound in [
        "input {a}. a => b. b => c.",
        "input {b}. a -> b. ~a => c.",
        "default ~p(x). p(A). ~p(B) => q.",
    ] {
        assert_eq!(prove(sound, "").err, "", "{sound}");
    }
    prove("% nothing", "")
        .gives(0, "")
        .says("the theory has no statement");
}

#[test]
fn a_plan_shows_the_warnings_of_its_theory_once() {
    let uses = "plan main() { print(logic.holds(logic.conclude(rules, [:obstacle]), :drive)) }";
    for theory in ["load(\"t.dpl\")", "compile(files.read-text(\"t.dpl\"))"] {
        let ran = run(
            &format!("use std.files\nuse std.logic\nconst rules = logic.{theory}\n{uses}"),
            &[("t.dpl", TYPO)],
        );
        assert_eq!(ran.gives(0, "true\n").err.matches("is no input").count(), 1);
    }
}

#[test]
fn a_strict_rule_may_have_a_label() {
    prove(
        "forklift.\nS1: forklift -> vehicle.\nD1: vehicle => moves.\nS1 > D1.",
        "--query moves",
    )
    .gives(0, "moves +1\n");
}

#[test]
fn a_misspelt_name_that_can_be_seen_rejects_the_plan() {
    let check = |body: &str| {
        let plan = format!(
            "use std.logic (conclude, holds, library)\nconst rules = library(:home-alarm)\nconst night = [:night]\nconst typo = [:lyng]
fluent down = false\nderived verdict = conclude(rules, {{lying: down}})\nplan main() {{ wait 8 h; {body} }}"
        );
        Folder::with(&[("p.rpl", &plan)]).run("check p.rpl")
    };
    for body in [
        "print(conclude(rules, {lyng: true}))",
        "print(conclude(inputs: [:night, \"lyng\"], theory: rules))",
        "let theory = rules; let inputs = {lyng: down}; print(conclude(theory, inputs))",
        "print(conclude(rules, typo))",
        "derived other = conclude(rules, {lyng: down}); print(other)",
    ] {
        check(body)
            .gives(2, "")
            .says("`lyng` is not an input; did you mean `lying`?")
            .says("p.rpl:7:");
    }
    check("wait-for holds(verdict, :alrm)")
        .gives(2, "")
        .says("did you mean `alarm`?");
    for body in [
        "print(conclude(rules, night))",
        "var inputs = [:lyng]; inputs = []; print(conclude(rules, inputs))",
    ] {
        check(body).gives(0, "");
    }
}
