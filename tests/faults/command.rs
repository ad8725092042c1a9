//! `rpl test --faults` and `--inject`.

use crate::support::Folder;

const GRIPPER: &str = "observable holding = false
action grab() model { wait 1 s; holding = true }
action release() model { wait 1 s; holding = false }
";

fn folder(test: &str) -> Folder {
    Folder::with(&[("t.rpl", &format!("{GRIPPER}test \"carry\" {{ {test} }}"))])
}

#[test]
fn a_sound_test_passes_each_injection_and_prints_once() {
    let folder =
        folder("print(\"go\"); try { grab(); wait 1 s } finally { release(); assert not holding }");
    let ran = folder.run("test t.rpl --faults");
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
    assert!(
        ran.out.starts_with("go\nok     t.rpl: carry (") && ran.out.contains(" injections)"),
        "{}",
        ran.out
    );
}

#[test]
fn an_assert_in_a_clean_up_is_found_and_the_flag_repeats_it() {
    let folder = folder("try { grab() } finally { print(now()); assert holding; release() }");
    folder
        .run("test t.rpl")
        .gives(0, "1 s\nok     t.rpl: carry\n1 passed, 0 failed\n");
    let ran = folder.run("test t.rpl --faults");
    ran.gives(1, "1 s\nFAILED t.rpl: carry\n0 passed, 1 failed\n")
        .says("assert holding");
    ran.says(
        "when the test is cancelled at 0 s: a clean-up raised an error; `--inject cancel:2` repeats this",
    );
    let again = folder.run("test t.rpl --inject cancel:2");
    again
        .gives(1, "0 s\nFAILED t.rpl: carry\n0 passed, 1 failed\n")
        .says("assert holding");
}

#[test]
fn each_kind_of_injection_can_be_the_one_that_tells() {
    let suspended = "var paused = false
        try { try { wait 1 s } on-suspend { paused = true } } finally { assert not paused }";
    folder(suspended)
        .run("test t.rpl --faults")
        .says("when the test is suspended");
    let failed =
        "var failed = false; try { grab() } catch { failed = true } finally { assert not failed }";
    folder(failed)
        .run("test t.rpl --faults")
        .says("when an action fails");
}

#[test]
fn an_assert_outside_the_clean_ups_may_fail_under_an_injection() {
    assert_eq!(
        folder("grab(); assert now() == 1 s")
            .run("test t.rpl --faults")
            .status,
        0
    );
}

#[test]
fn the_tests_own_asserts_may_fail_in_any_branch_and_in_any_way() {
    for test in [
        "in-parallel { seq { grab(); assert now() == 1 s }; wait 2 s }",
        "try { grab(); assert now() == 1 s } catch { } finally { release() }",
        "var seen = []; try { grab(); seen = [1] } catch { }; assert seen[0] == 1",
        "var seen = []; try { grab(); seen = [1] } catch { }; assert remove(seen, 0) == []",
        "try { try { grab() } catch { print([][0]) } } catch error { }",
    ] {
        let ran = folder(test).run("test t.rpl --faults");
        assert_eq!((ran.status, ran.err.as_str()), (0, ""), "{test}");
    }
}

#[test]
fn any_other_error_or_stall_is_found_and_the_flag_repeats_it() {
    let plans = "plan carry() { try { grab() } catch { }; assert holding }
        fn second(items) { items[1] }
        plan spin() { loop { } }";
    for (test, cause, error) in [
        (
            "try { grab() } catch { print(second([])) }",
            "an action fails",
            "items[1]",
        ),
        (
            "try { grab() } on-suspend { print(second([])) }",
            "the test is suspended",
            "items[1]",
        ),
        (
            "try { grab() } on-resume { assert holding }",
            "the test is suspended",
            "assertion failed",
        ),
        (
            "try { grab() } catch { assert holding }",
            "an action fails",
            "assertion failed",
        ),
        (
            "try { grab() } catch { race { assert holding; wait 1 s } }",
            "an action fails",
            "assertion failed",
        ),
        (
            "try { grab() } catch { wait-for holding }",
            "an action fails",
            "stalled",
        ),
        (
            "try { grab() } catch { }; wait-for holding",
            "an action fails",
            "stalled",
        ),
        (
            "try { grab() } catch { spin() }",
            "an action fails",
            "runaway",
        ),
        ("carry()", "an action fails", "assertion failed"),
        (
            "var seen = []; try { grab(); seen = [1, 2] } catch { }; assert second(seen) == 2",
            "an action fails",
            "items[1]",
        ),
    ] {
        let folder = Folder::with(&[(
            "t.rpl",
            &format!("{GRIPPER}{plans}\ntest \"carry\" {{ {test} }}"),
        )]);
        assert_eq!(folder.run("test t.rpl").status, 0, "{test}");
        let ran = folder.run("test t.rpl --faults");
        ran.gives(1, "FAILED t.rpl: carry\n0 passed, 1 failed\n")
            .says(&format!("when {cause}"))
            .says(error);
        let flag = ran
            .err
            .split('`')
            .find(|part| part.starts_with("--inject"))
            .unwrap();
        assert_eq!(
            folder.run(&format!("test t.rpl {flag}")).says(error).status,
            1,
            "{test}"
        );
    }
}

#[test]
fn a_false_assert_of_the_test_does_not_hide_a_later_error() {
    let test = "var seen = []
        in-parallel {
          seq { try { grab(); seen = [1] } catch { }; assert holding }
          uninterruptible { wait 2 s; print(seen[0]) }
        }";
    folder(test)
        .run("test t.rpl --faults")
        .says("the run ends with an error")
        .says("seen[0]");
}

#[test]
fn a_clean_up_that_never_ends_is_found() {
    let folder = folder("try { grab() } finally { while not holding { wait 10 ms } }");
    folder
        .run("test t.rpl --faults")
        .says("never ends")
        .says("--inject cancel:2");
    folder
        .run("test t.rpl --for 500ms")
        .says("had not ended after 0.5 s");
}

#[test]
fn a_wrong_injection_is_refused_and_a_late_one_is_named() {
    let folder = folder("grab()");
    for wrong in ["cancel", "cancel:0", "halt:3", "fail:-1"] {
        folder
            .run(&format!("test t.rpl --inject {wrong}"))
            .gives(2, "")
            .says("expected `cancel:N`");
    }
    let late = "ok     t.rpl: carry (it never came to that point)\n1 passed, 0 failed\n";
    folder.run("test t.rpl --inject cancel:999").gives(0, late);
}
