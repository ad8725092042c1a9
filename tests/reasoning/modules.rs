//! Where a module finds its files, and other small things that a plan expects of the library.

use crate::run;
use crate::support::Folder;

#[test]
fn a_file_that_is_not_beside_the_plan_is_looked_for_beside_the_module_that_names_it() {
    let module = "use std.files\nuse std.kb\nuse std.rules\nconst known = kb.load(\"things.kb\")
fn all(name: Text) { [kb.class-extension(known, :top), files.read-text(\"{name}.txt\"), rules.size(rules.load(\"std.owl\", [\"f.nt\"]))] }";
    let things = |name| format!("[class(top, none, [], [], [[id=>{name}, [], []]])].");
    let folder = Folder::with(&[
        (
            "app/main.rpl",
            "use \"a/m.rpl\" as a\nuse \"b/m.rpl\" as b\nplan main() { print(a.all(\"note\"), b.all(\"note\")) }",
        ),
        ("app/a/m.rpl", module),
        ("app/b/m.rpl", module),
        ("app/a/things.kb", &things("mug")),
        ("app/b/things.kb", &things("box")),
        ("app/note.txt", "main"),
        ("app/a/note.txt", "own"),
        ("app/a/f.nt", "a"),
        ("app/b/f.nt", "a\nb"),
        (
            "app/other.rpl",
            "use std.kb\nuse \"a/m.rpl\"\nplan main() { kb.load(\"things.kb\") }",
        ),
    ]);
    let expected = "[[:mug], \"main\", 1] [[:box], \"main\", 2]\n";
    folder
        .run("run app/main.rpl --record run.mcap")
        .gives(0, expected);
    folder
        .run(&format!("run {}", folder.path("app/main.rpl").display()))
        .gives(0, expected);
    folder.run("replay run.mcap").gives(0, expected);
    folder
        .run("run app/other.rpl")
        .gives(1, "")
        .says("cannot read `things.kb`");
}

#[test]
fn a_protocol_covers_the_kinds_that_extend_its_own() {
    let plan = "use std.dialogue (dispatch)
failure blocked
failure door-shut extends blocked
failure door-locked extends door-shut
fluent is-open = false
plan go() { if not is-open { fail door-locked } }
fn mend(name) { plan(behaviour, setback) { print(name); is-open = true } }
plan main() {
  for protocols in [{failure: mend(0), blocked: mend(1)}, {blocked: mend(1), door-shut: mend(2)}, {timeout: mend(3), failure: mend(0)}] {
    is-open = false
    dispatch([go], protocols)
  }
}";
    run(plan, &[]).gives(0, "1\n2\n0\n");
}

#[test]
fn a_skill_may_end_its_lines_in_any_way() {
    for ending in ["\n", "\r\n", "\r"] {
        let skill = ["rpl-skill 1", "0 0 10 # start", "200 20 10"].join(ending);
        run(
            "use std.gait\nplan main() { print(len(gait.load-skill(\"s.skill\"))) }",
            &[("s.skill", &skill)],
        )
        .gives(0, "2\n");
    }
}

#[test]
fn the_explorer_passes_its_tests_and_replays() {
    let folder = Folder::with(&[
        ("explorer.rpl", include_str!("../../plans/explorer.rpl")),
        (
            "explorer-tests.rpl",
            include_str!("../../plans/explorer-tests.rpl"),
        ),
    ]);
    let tested = folder.run("test explorer-tests.rpl");
    assert!(
        tested.status == 0 && tested.out.contains("4 passed"),
        "{tested:?}"
    );
    let ran = folder.run("run explorer.rpl --clock virtual --record run.mcap");
    for part in [
        "the haze in the lab was Gas, and not Steam",
        "the lab is risky",
        "was Mug, and not Box",
        "map: office to store, 5 m",
    ] {
        assert!(ran.out.contains(part), "no `{part}` in {ran:?}");
    }
    folder.run("replay run.mcap").gives(0, &ran.out);
}
