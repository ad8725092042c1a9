//! Recordings that an earlier release made. Never record one of them again: add a new one.
//!
//! A replay runs the recorded sources on today's runtime and today's native library functions. The plans also command what
//! they print, and commands are compared bit for bit.

mod support;

use rpl_runtime::record::{Body, Recording};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use support::Folder;

/// Each has a `.txt` file with what it printed.
const UNCHANGED: [&str; 9] = [
    "prelude",
    "reasoning",
    "service",
    "localization",
    "vision",
    "motion",
    "stdio",
    "everyday",
    "projection",
];

fn sample(name: &str, ending: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join(format!("tests/samples/recordings-1/{name}.{ending}"))
}

/// A folder with that sample as `run.mcap`, and none of the files that its plan read.
fn alone(name: &str) -> Folder {
    let folder = Folder::with(&[]);
    folder.write("run.mcap", std::fs::read(sample(name, "mcap")).unwrap());
    folder
}

#[test]
fn each_sample_replays_to_its_end_with_the_same_output() {
    for name in UNCHANGED {
        let ran = alone(name).run("replay run.mcap");
        assert_eq!((ran.status, ran.err.as_str()), (0, ""), "{name}");
        assert_eq!(
            ran.out,
            std::fs::read_to_string(sample(name, "txt")).unwrap(),
            "{name}"
        );
    }
}

#[test]
fn each_sample_shows() {
    for name in UNCHANGED {
        let folder = alone(name);
        folder.run("view run.mcap --out page.html").gives(0, "");
        let page = std::fs::read_to_string(folder.path("page.html")).unwrap();
        assert!(page.contains(&format!(r#""plan":"{name}.rpl""#)), "{name}");
        assert!(!page.contains("the recording stops before"), "{name}");
    }
}

#[test]
fn each_library_module_is_used_by_a_sample() {
    let mut used = BTreeSet::from(["std.prelude".to_owned()]);
    for name in UNCHANGED {
        let recording = Recording::open(&sample(name, "mcap")).unwrap();
        let Body::Program(program) = &recording.messages[0].body else {
            panic!("{name} has no program")
        };
        let plan = &program.sources[0].text;
        let imports = plan
            .lines()
            .filter_map(|line| line.strip_prefix("use ")?.split(' ').next());
        used.extend(imports.map(str::to_owned));
    }
    let modules = rpl_stdlib::modules()
        .iter()
        .map(|module| module.name().to_owned())
        .collect();
    assert_eq!(used, modules, "a new module needs a sample of its own");
}

/// In that run the motor stayed on from the bump at 1 s until the host answered the cancel at 2.5 s.
#[test]
fn a_run_that_a_correction_changes_departs_at_that_point_and_still_shows_whole() {
    let folder = alone("slow-cancel");
    let ran = folder.run("replay run.mcap");
    ran.gives(1, "setting out\n")
        .says("the plan departs from the recording at 1 s");
    ran.says("recorded: at 2.5 s it prints \"bumped\"")
        .says("replayed: at 1 s it sets speed to 0 m/s");

    folder.run("view run.mcap --out page.html").gives(0, "");
    let page = std::fs::read_to_string(folder.path("page.html")).unwrap();
    for part in [
        r#""end":5.0,"outcome":"succeeded""#,
        r#"[0.0,1.0,"1 m/s"],[2.5,0.0,"0 m/s"],[4.0,1.0,"1 m/s"]"#,
        r#"[2.5,"print","bumped"]"#,
        r#"[5.0,"print","waved"]"#,
    ] {
        assert!(page.contains(part), "{part}");
    }
}

#[test]
fn a_counter_example_replays_to_its_failure() {
    alone("counter-example")
        .run("replay run.mcap")
        .gives(1, "left\n")
        .says("`always not (running(drive) and door-open)` does not hold");
}
