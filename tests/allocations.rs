//! A plan that has warmed up allocates nothing between an input and the command that it causes, and a long run
//! holds its memory flat.
#![expect(unsafe_code, reason = "an allocator cannot be written without it")]

use rpl::{Host, Runtime, Step};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::time::Duration;

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
    static BYTES: Cell<isize> = const { Cell::new(0) };
    static ACTS: Cell<i64> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every call goes to the system's allocator as it came, and counting does not allocate.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        BYTES.set(BYTES.get() + layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        BYTES.set(BYTES.get() - layout.size() as isize);
        unsafe { System.dealloc(pointer, layout) }
    }
}

const TURNS: i64 = 1000;

const WAIT_FOR: &str = "observable input0 = 0
    action act(value: Int)
    plan main() { loop { let seen = input0; wait-for input0 > seen; act(input0) } }";

const COMMAND: &str = "observable input0 = 0
    controllable output = 0
    plan main() { whenever changed(input0) as value { output = value } }";

fn act(_: i64) {
    ACTS.set(ACTS.get() + 1);
}

fn host() -> Host {
    let mut host = rpl::host();
    host.bind_only_what_is_declared()
        .quick_action("act", act)
        .function("clean-up", || act(0));
    host
}

/// The allocations and the acts of a thousand turns, after as many to warm up.
fn count(host: Host, plan: &str, give: impl Fn(&mut Runtime, i64)) -> (u64, i64) {
    let mut runtime = host.load("warm.rpl", plan).unwrap();
    assert!(matches!(runtime.step(Duration::ZERO), Step::Next(_)));
    for turn in 1..=2 * TURNS {
        if turn == TURNS + 1 {
            ALLOCATIONS.set(0);
            ACTS.set(0);
        }
        give(&mut runtime, turn);
        assert!(matches!(
            runtime.step(Duration::from_millis(turn as u64)),
            Step::Next(_)
        ));
    }
    (ALLOCATIONS.get(), ACTS.get())
}

fn count_with_input(mut host: Host, plan: &str) -> (u64, i64) {
    let input = host.observable::<i64>("input0");
    count(host, plan, |runtime, turn| {
        runtime.set(input, turn).unwrap()
    })
}

fn count_main(main: &str) -> (u64, i64) {
    count_with_input(
        host(),
        &format!("observable input0 = 0\naction act(value: Int)\nplan main() {{ {main} }}"),
    )
}

#[test]
fn making_a_list_is_counted() {
    let (allocations, acts) =
        count_main("whenever changed(input0) as value { act([value, 1][0]) }");
    assert!(allocations >= TURNS as u64);
    assert_eq!(acts, TURNS);
}

#[test]
fn reacting_with_an_action() {
    assert_eq!(
        count_main("whenever changed(input0) as value { act(value) }"),
        (0, TURNS)
    );
}

#[test]
fn reacting_to_a_condition_that_captures_a_variable() {
    assert_eq!(count_with_input(host(), WAIT_FOR), (0, TURNS));
}

#[test]
fn reacting_to_a_condition_that_calls_a_function() {
    assert_eq!(
        count_main("whenever abs(input0) % 2 == 1 { act(1) }"),
        (0, TURNS / 2)
    );
}

#[test]
fn reacting_with_a_controllable() {
    let mut host = host();
    host.on_command("output", act);
    assert_eq!(count_with_input(host, COMMAND), (0, TURNS));
}

#[test]
fn a_policy_that_suspends_its_primary() {
    let main = "with-policy { whenever changed(input0) as value { act(value) } } do { wait 1 h }";
    assert_eq!(count_main(main), (0, TURNS));
}

#[test]
fn a_race_whose_losers_clean_up() {
    let mut host = host();
    let go = host.event::<i64>("go");
    let plan = include_str!("../benches/plans/churn.rpl");
    assert_eq!(
        count(host, plan, |runtime, turn| runtime.emit(go, turn).unwrap()),
        (0, 8 * TURNS)
    );
}

#[test]
fn a_control_cycle_with_monitors_and_alternatives() {
    let mut host = host();
    let names = [
        "heat", "tilt", "load", "slip", "near", "seen", "left", "right",
    ];
    let (sensors, tick) = (
        names.map(|name| host.observable::<f64>(name)),
        host.event::<()>("tick"),
    );
    let counts = count(
        host,
        include_str!("../benches/plans/cycle.rpl"),
        |runtime, turn| {
            for (sensor, phase) in sensors.into_iter().zip([0, 25, 50, 75, 0, 10, 20, 30]) {
                runtime
                    .set(sensor, ((turn + phase) % 100) as f64 / 100.0)
                    .unwrap();
            }
            runtime.emit(tick, ()).unwrap();
        },
    );
    assert_eq!(counts, (0, TURNS + 4 * TURNS / 100));
}

const CHURNING: &str = "observable input0 = 0 history 50
derived phase = input0 div 10 % 10
controllable speed = 0
fluent notes: [Text] = []
resource legs
failure slipped
action act(value: Int)
action stride() model { wait 70 ms }
control-task walk() { timeout 300 ms }
control-routine run for walk { do { speed = 2; stride(); fail slipped(EDITION) } }
control-routine amble for walk { do { using legs { try { stride() } finally { act(past(input0, 50)) } } } }
plan turn() {
  fluent steps = 0
  race {
    wait-for held-for(steps > 0, 40 ms)
    in-parallel for leg in 0..3 { try { walk(); steps += 1 } catch { } }
  }
  notes = [\"edition {EDITION} at {now()}\"]
}
plan main() {
  with-policy { whenever phase == 9 { using legs priority 1 { wait 20 ms } } } do { loop { turn() } }
}";

#[test]
fn a_day_at_100_hz_with_a_reload_every_five_minutes_holds_its_memory_flat() {
    const HOUR: i64 = 360_000;
    let edition = |number: i64| CHURNING.replace("EDITION", &number.to_string());
    let mut host = host();
    let input = host.observable::<i64>("input0");
    let mut runtime = host.load("soak.rpl", &edition(0)).unwrap();
    let mut peaks = [0; 24];
    for turn in 0..24 * HOUR {
        runtime.set(input, turn).unwrap();
        assert!(matches!(
            runtime.step(Duration::from_millis(10 * turn as u64)),
            Step::Next(_)
        ));
        if turn % (HOUR / 12) == 0 {
            runtime.reload_text(&edition(turn)).unwrap();
        }
        let peak = &mut peaks[(turn / HOUR) as usize];
        *peak = BYTES.get().max(*peak);
    }
    println!(
        "bytes in use at most, by hour: {peaks:?}; {} acts",
        ACTS.get()
    );
    assert!(ACTS.get() > 100_000, "the plan has not been at work");
    assert!(peaks[23] <= peaks[1] + 2048, "{peaks:?}");
}

#[test]
fn a_hot_loop_allocates_none_of_its_small_records() {
    let plan = "use std.geometry (add, scale)
        plan main() {
          var at = {x: 0 m, y: 0 m}
          for _ in 0..100_000 { at = scale(add(at, {x: 1 m, y: 2 m}), 0.5) }
          at
        }";
    let mut runtime = rpl::host().load("hot.rpl", plan).unwrap();
    ALLOCATIONS.set(0);
    let outcome = runtime.run_virtual();
    assert!(ALLOCATIONS.get() < 10_000, "the interpreter makes 600,000");
    assert!(matches!(outcome, rpl::Outcome::Succeeded(at) if at.to_string() == "{x: 1 m, y: 2 m}"));
}

#[test]
fn a_reaction_that_runs_a_kernel() {
    let plan = "observable input0 = 0
        action act(value: Int)
        fn total(n: Int) -> Int { var sum = 0; var left = 500; while left > 0 { sum += n % left; left -= 1 }; sum }
        plan main() { whenever changed(input0) as value { act(total(value)) } }";
    assert_eq!(count_with_input(host(), plan), (0, TURNS));
}
