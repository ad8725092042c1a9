//! Maps, parameters, percentages and numbers in bulk, as a host meets them.

mod support;

use rpl::{Host, Outcome, Runtime, Value};
use std::collections::{BTreeMap, HashMap};
use support::{Folder, Log};

fn run(mut runtime: Runtime) -> Value {
    match runtime.run_virtual() {
        Outcome::Succeeded(value) => value,
        other => panic!("{other:?}"),
    }
}

#[test]
fn a_map_crosses_to_rust_and_back_in_the_declared_units() {
    let mut host = rpl::host();
    host.function("doubled", |places: HashMap<String, f64>| {
        places
            .into_iter()
            .map(|(name, x)| (name, 2.0 * x))
            .collect::<HashMap<_, _>>()
    });
    let plan = r#"host fn doubled(places: [Text: cm]) -> [Symbol: cm]
        plan main() { doubled(["lift": 1 m, "dock": 2 m]) }"#;
    assert_eq!(
        run(host.load("p.rpl", plan).unwrap()).to_string(),
        "[:dock: 4 m, :lift: 2 m]"
    );

    let mut host = rpl::host();
    host.function("count", |places: BTreeMap<i64, f64>| places.len());
    let errors = host
        .load(
            "p.rpl",
            "host fn count(places: [Text: cm])\nplan main() { }",
        )
        .err()
        .unwrap();
    assert!(
        errors
            .to_string()
            .contains("is declared as [Text: cm], but the host takes a map of another type"),
        "{errors}"
    );
}

#[test]
fn a_recording_holds_parameters_maps_and_percentages() {
    let (folder, printed) = (Folder::with(&[]), Log::default());
    let printing = || -> Host {
        let (mut host, log) = (rpl::host(), printed.clone());
        host.on_print(move |line| log.add(line));
        host
    };
    let mut host = printing();
    host.record(folder.path("run.mcap"))
        .parameter("low", 20)
        .parameter("reach", "30 cm");
    let (charge, cells) = (
        host.observable::<f64>("charge"),
        host.observable::<BTreeMap<i64, f64>>("cells"),
    );
    let plan = "parameter low: percent\nparameter reach = 1 m\nobservable charge: percent = 1\nobservable cells: [Int: percent] = [:]
        plan main() { wait-for charge < low; print(low, reach, charge, cells) }";
    let mut runtime = host.load("p.rpl", plan).unwrap();
    runtime.set(charge, 15.0).unwrap();
    runtime.set(cells, BTreeMap::from([(1, 50.0)])).unwrap();
    run(runtime);
    assert!(
        printing()
            .replay(folder.path("run.mcap"), None)
            .unwrap()
            .departure
            .is_none()
    );
    assert_eq!(printed.take(), ["0.2 0.3 m 0.15 [1: 0.5]"; 2]);
}

#[test]
fn parameters_come_from_a_file_and_set_overrides_it() {
    let plan = "parameter speed: cm/s = 0 m/s\nparameter stops: [Text: m] = [:]\nparameter laps = 1\nplan main() { print(speed, stops, laps) }";
    let yaml = "\u{feff}speed: 30 # slow\r\nstops:\r\n  dock: 150 cm\r\nlaps: 2\r\n";
    let json = r#"{"speed": "0.3 m/s", "stops": {"dock": 1.5}}"#;
    let folder = Folder::with(&[
        ("p.rpl", plan),
        ("a.yaml", yaml),
        ("a.json", json),
        ("bad.yaml", "speed: 1\nspeed: 2"),
    ]);
    for file in ["a.yaml", "a.json"] {
        folder
            .run(&format!("run p.rpl --parameters {file} --set laps=3"))
            .gives(0, "0.3 m/s [\"dock\": 1.5 m] 3\n");
    }
    folder
        .run("run p.rpl --parameters bad.yaml")
        .gives(2, "")
        .says("line 2, field `speed`: this is given twice");
}

#[test]
fn an_image_and_a_map_of_full_size_come_from_a_host() {
    let mut host = rpl::host();
    host.function("image", || vec![200u8; 1920 * 1080 * 3])
        .function("grid", || vec![vec![-1; 2100]; 2100]);
    host.function("ranges", || vec![50.0; 300])
        .function("sum", |bytes: Vec<u8>| {
            bytes.iter().map(|&it| i64::from(it)).sum::<i64>()
        });
    let plan = "host fn image() -> [Int]\nhost fn grid() -> [[Int]]\nhost fn ranges() -> [cm]\nhost fn sum(bytes: [Int]) -> Int
        plan main() {
          var [pixels, cells] = [image(), grid()]
          var scan: [Any] = ranges()
          cells[2099][2099] = 100
          let head = slice(pixels, 0, 1000)
          pixels[0] = 300
          scan[1] = :lost
          [len(pixels), pixels[0], sum(head), cells[2099][2099], cells[0][0], slice(scan, 0, 3)]
        }";
    assert_eq!(
        run(host.load("p.rpl", plan).unwrap()).to_string(),
        "[6220800, 300, 200000, 100, -1, [0.5 m, :lost, 0.5 m]]"
    );
}

#[test]
fn a_log_entry_is_one_line_on_standard_error_or_goes_to_the_host() {
    let plan = "use std.log\nplan main() { log.debug(1); wait 2 s; in-parallel { branch arm { log.warning(\"a\\nb\") } } }";
    let folder = Folder::with(&[("p.rpl", plan)]);
    let ran = folder.run("run p.rpl --clock virtual");
    ran.gives(0, "")
        .says("2.000 s warning main")
        .says("arm: a\\nb\n");
    folder
        .run("run p.rpl --clock virtual --set log.level=debug")
        .says("0.000 s debug main: 1\n");

    let (mut host, entries) = (rpl::host(), Log::default());
    let log = entries.clone();
    host.function(
        "log.write",
        move |level: String, time: f64, _: String, message: String| {
            log.add(format!("{level} {time} {message}"))
        },
    );
    run(host.load("p.rpl", plan).unwrap());
    assert_eq!(entries.take(), ["warning 2 a\nb"]);
}
