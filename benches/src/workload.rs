//! What every contestant has to do in a turn, and what it must then have told the host.

use std::cell::Cell;

#[derive(Clone, Copy, PartialEq)]
pub enum Workload {
    /// So many guards, each on an input of its own. One input takes the turn's number, and its guard acts on it.
    Guards(usize),
    /// So many guards on one input, which all act on the turn's number.
    Crowd(usize),
    /// The turn's number ends a race of eight and is acted on. Seven losers clean up, and the next race starts.
    Churn,
    /// Eight readings arrive. Four monitors act on [`ALARM`] when theirs rises past 0.9, and one of three
    /// alternatives acts on 1, 2 or 3.
    Cycle,
    /// Acts on the result of a computation.
    Compute(Computation),
}

#[derive(Clone, Copy, PartialEq)]
pub struct Computation {
    /// Its function in the Lua script.
    pub name: &'static str,
    pub plan: &'static str,
    pub result: i64,
}

/// Makes the workload of the plan with that name.
macro_rules! computation {
    ($name:literal, $result:literal) => {
        Workload::Compute(Computation {
            name: $name,
            plan: include_str!(concat!("../plans/", $name, ".rpl")),
            result: $result,
        })
    };
}

pub const FIBONACCI: Workload = computation!("fibonacci", 832_040);
pub const SERIES: Workload = computation!("series", 499_977);
pub const INTEGERS: Workload = computation!("integers", 12_250_000);
pub const PASSES: Workload = computation!("passes", 26_511);
pub const BODIES: Workload = computation!("bodies", 10_478);

pub const RACERS: usize = 8;
pub const MONITORS: usize = 4;
pub const ALARM: i64 = 1000;

thread_local! {
    static TALLY: Cell<i64> = const { Cell::new(0) };
}

/// The host's action.
pub fn act(value: i64) {
    TALLY.set(TALLY.get() + value);
}

/// The host's part in a loser's clean-up.
pub fn clean_up() {
    act(1);
}

/// The sum of what has been acted on since the last call.
pub fn take_tally() -> i64 {
    TALLY.take()
}

/// Which of `count` inputs changes. The stride is a prime, so all get their turn, and not in their order in memory.
pub fn changing(turn: i64, count: usize) -> usize {
    turn as usize * 7919 % count
}

/// Every reading differs from the turn before. Each of the first four is past 0.9 once in a hundred turns.
pub fn readings(turn: i64) -> [f64; 8] {
    std::array::from_fn(|sensor| match sensor as i64 {
        sensor @ 0..4 if (turn + 25 * sensor) % 100 == 0 => 1.0,
        0..4 => (turn % 64) as f64 / 128.0,
        sensor => (turn * (6 * sensor + 7) % 128) as f64 / 128.0,
    })
}

/// The first alternative that applies.
pub fn alternative(readings: [f64; 8]) -> i64 {
    match readings {
        [.., near, _, _, _] if near > 0.67 => 1,
        [.., seen, left, right] if seen > 0.25 && left < right => 2,
        _ => 3,
    }
}

impl Workload {
    /// What that turn adds to the tally.
    pub fn expected(self, turn: i64) -> i64 {
        match self {
            Workload::Guards(_) => turn,
            Workload::Crowd(count) => turn * count as i64,
            Workload::Churn => turn + RACERS as i64 - 1,
            Workload::Cycle => {
                let readings = readings(turn);
                let alarms = readings[..MONITORS]
                    .iter()
                    .filter(|&&reading| reading > 0.9)
                    .count();
                alarms as i64 * ALARM + alternative(readings)
            }
            Workload::Compute(computation) => computation.result,
        }
    }
}
