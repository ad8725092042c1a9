//! Any lines from a host are refused, or taken by a running plan.
#![no_main]

#[allow(dead_code, reason = "only the reading half is fuzzed")]
#[path = "../../src/cli/stdio/json.rs"]
mod json;

use rpl::{Host, Record, Remote};
use std::time::Duration;

const PLAN: &str = "observable x: m = 0 m\nobservable pose: {x: m, seen: [Symbol]}? = nil\nevent go\nfailure stuck
action drive(to: m) -> Int\nplan main() { loop { try { race { drive(x); wait-for go; wait 1 s } } catch { } } }";

struct Deaf;

impl Remote for Deaf {
    fn start(&mut self, _: u64, _: &str, _: Record) {}
    fn cancel(&mut self, _: u64) {}
    fn command(&mut self, _: Record) {}
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let requests: Vec<_> = bytes
        .split(|&byte| byte == b'\n')
        .filter_map(|line| json::parse(line).ok())
        .collect();
    if requests.is_empty() {
        return;
    }
    let mut host = Host::without_library();
    host.remote(Deaf);
    let mut runtime = host.load("plan.rpl", PLAN).expect("the plan is sound");
    for (seconds, request) in (0..).zip(requests) {
        let _ = runtime.step(Duration::from_secs(seconds));
        let _ = runtime
            .submit(request.batch)
            .map_err(|refusal| refusal.to_string());
    }
});
