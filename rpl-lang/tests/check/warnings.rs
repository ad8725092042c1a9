//! The names of warnings, and `# allow`.

use crate::{accept, check};
use rpl_lang::Warning;

const MOTOR: &str = "controllable speed = 0 m/s";

fn names(text: &str) -> Vec<&'static str> {
    check(text)
        .diagnostics
        .iter()
        .map(|it| it.warning.expect(&it.title).name())
        .collect()
}

#[test]
fn each_warning_is_silenced_by_its_own_name_alone() {
    for (name, before, line) in [
        ("unmarked-motor", "", MOTOR),
        (
            "unqueued-machine",
            "event e",
            "machine m() { state a { on e -> a } }",
        ),
        ("task-without-routine", "", "control-task t() { }"),
        ("unreachable-state", "machine m() { final a", "final b }"),
        (
            "unreachable-code",
            "event e; plan p() { whenever e { return }",
            "wait 1 s }",
        ),
        (
            "parallel-writes",
            "controllable c = 0; plan p() { in-parallel { c = 1",
            "c = 2 } }",
        ),
    ] {
        assert_eq!(names(&format!("{before}\n{line}")), [name]);
        for allowed in Warning::ALL.map(Warning::name) {
            let left = names(&format!("{before}\n  # allow {allowed}\n{line}"));
            assert_eq!(left.is_empty(), allowed == name, "{name} under {allowed}");
        }
    }
}

#[test]
fn an_allow_line_reaches_over_comments_and_nothing_else() {
    for above in [
        "#allow unmarked-motor\n",
        "\u{feff}# allow unmarked-motor\r\n",
        "# allow parallel-writes,unmarked-motor , unreachable-code\n",
        "# allow unmarked-motor: the driver has a watchdog\n",
        "# allow unmarked-motor because it coasts\n",
        "# allow unmarked-motor\n# allow parallel-writes\n# Größe\n## Doc.\n",
    ] {
        assert_eq!(names(&format!("{above}{MOTOR}")), [""; 0], "{above}");
    }
    for above in [
        "# allow unmarked-motor\n\n",
        "# allow unmarked-motor\nconst a = 1\n",
        "const a = 1 # allow unmarked-motor\n",
        "## allow unmarked-motor\n",
        "# allow unmarked-motors\n",
        "# allow no slip, unmarked-motor or not\n",
        "# allow \n",
    ] {
        assert_eq!(
            names(&format!("{above}{MOTOR}")),
            ["unmarked-motor"],
            "{above}"
        );
    }
}

#[test]
fn an_allow_line_leaves_the_doc_comment_whole() {
    let text =
        format!("## One.\n# allow unmarked-motor\n## Two.\n# allow parallel-writes\n{MOTOR}");
    assert_eq!(accept(&text).globals[0].name.doc, "One.\nTwo.");
    assert_eq!(names(&text), [""; 0]);
}

#[test]
fn an_allow_line_silences_no_error() {
    let checked = check("event e; plan p() { whenever e { }\n# allow unreachable-code\nwait 1 s }");
    assert!(checked.program.is_none() && checked.diagnostics[0].warning.is_none());
}

#[test]
fn a_misspelt_name_gets_a_hint_and_prose_gets_none() {
    let shown = |above: &str| {
        let checked = check(&format!("{above}\n{MOTOR}"));
        checked.diagnostics[0].render(&checked.sources, false)
    };
    assert!(shown("# allow unmarked_moter").contains("did you mean `unmarked-motor`?"));
    let plain = shown("# allow the wheels to coast");
    assert!(!plain.contains("did you mean"), "{plain}");
    assert!(
        plain.ends_with("  to silence this, write `# allow unmarked-motor` on the line above\n"),
        "{plain}"
    );
    assert_eq!(
        names("# allow the lamp to shine\ncontrollable lamp = false"),
        [""; 0]
    );
}
