//! The logic engine against a plain recursive prover, and its growth with the size of a theory.
//!
//! What is compared is timed in turns, round after round, and a ratio is the median of those within a round.
//! So other work on the machine slows both sides alike.

#[path = "../tests/logic/oracle.rs"]
mod oracle;
#[path = "../tests/logic/shapes.rs"]
mod shapes;

use rpl_runtime::Host;
use rpl_stdlib::logic::{Algorithm, Filter, Frame, Ring, Sighting, Theory};
use std::hint::black_box;
use std::time::Instant;

const ROUNDS: usize = 15;

/// Seconds for one of `repeats` runs.
fn time(repeats: usize, mut work: impl FnMut()) -> f64 {
    let start = Instant::now();
    (0..repeats).for_each(|_| work());
    start.elapsed().as_secs_f64() / repeats as f64
}

/// The median of each figure that a round gives.
fn medians<const N: usize>(mut round: impl FnMut() -> [f64; N]) -> [f64; N] {
    let rounds: Vec<_> = (0..ROUNDS).map(|_| round()).collect();
    std::array::from_fn(|figure| {
        let mut samples: Vec<f64> = rounds.iter().map(|round| round[figure]).collect();
        samples.sort_by(f64::total_cmp);
        samples[ROUNDS / 2]
    })
}

fn model_4(title: &str, scenes: &[Vec<usize>]) {
    let frames: Vec<Vec<Sighting>> = scenes
        .iter()
        .map(|it| it.iter().copied().map(Sighting::of).collect())
        .collect();
    let mut filter = Filter::new(&Ring::four_legged_league(), "model4").unwrap();
    let mut oracle = oracle::Model4::ground();
    let mut filter_all = || {
        frames
            .iter()
            .for_each(|frame| _ = black_box(filter.believe(black_box(frame), &[])))
    };
    let [engine, plain, ratio] = medians(|| {
        let engine = time(20, &mut filter_all);
        let plain = time(1, || {
            scenes
                .iter()
                .for_each(|scene| _ = black_box(oracle.believe(black_box(scene))))
        });
        [engine, plain, plain / engine]
    });
    let allocations = allocation_counter::measure(filter_all).count_total;
    let [engine, plain] = [engine, plain].map(|seconds| seconds * 1e6 / scenes.len() as f64);
    println!(
        "Model 4, {title}: {engine:.2} µs a frame, recursive prover {plain:.1} µs, {ratio:.0} times faster, {allocations} allocations"
    );
}

fn from_a_plan() {
    const CALLS: usize = 50_000;
    let plan = format!(
        "use std.logic
        const field = logic.ring([:a, :b, :c, :d, :e, :f])
        const frame = [{{landmark: :c, range: 1 m}}, {{landmark: :a, range: 2 m}}, {{landmark: :b, range: 3 m}}]
        plan main() {{ for _ in 0..{CALLS} {{ assert len(logic.consistent(field, frame)) == 2 }} }}"
    );
    let [call, compile] = medians(|| {
        let mut host = Host::without_library();
        rpl_stdlib::modules()
            .into_iter()
            .for_each(|module| _ = host.module(module));
        let mut runtime = host.load("bench", &plan).unwrap();
        let call = time(1, || assert!(runtime.run_virtual().fault().is_none())) / CALLS as f64;
        [
            call,
            time(1, || {
                drop(Filter::new(&Ring::four_legged_league(), "model4"))
            }),
        ]
    });
    println!(
        "Model 4 from a plan, three sightings: {:.2} µs a frame; compiling it: {:.2} ms",
        call * 1e6,
        compile * 1e3
    );
}

/// Seconds a rule, to compile and for a frame.
fn cost(rules: usize, (text, query): &(String, String)) -> [f64; 2] {
    let mut compiled = None;
    let compile = time(1, || compiled = Theory::compile("bench", text).ok());
    let theory = compiled.unwrap();
    let mut frame = Frame::new(&theory, Algorithm::Beta);
    ["a0", "on"]
        .iter()
        .for_each(|name| frame.set(theory.input(name).unwrap(), true));
    let evaluate = time(10, || black_box(&mut frame).evaluate().unwrap());
    assert_eq!(frame.value(theory.literal(query).unwrap()), 1);
    [compile, evaluate].map(|seconds| seconds / rules as f64)
}

fn growth(title: &str, shape: fn(usize) -> (String, String)) {
    let theories = [10_000, 100_000].map(|rules| (rules, shape(rules)));
    let [compile, compile_growth, frame, frame_growth] = medians(|| {
        let [small, large] = theories
            .each_ref()
            .map(|(rules, theory)| cost(*rules, theory));
        [
            large[0] * 1e6,
            10.0 * large[0] / small[0],
            large[1] * 1e9,
            10.0 * large[1] / small[1],
        ]
    });
    println!(
        "{title} of 100,000 rules: compiling {compile:.1} µs a rule, {compile_growth:.1} times as long as 10,000; \
         a frame {frame:.1} ns a rule, {frame_growth:.1} times as long"
    );
}

fn main() {
    let scenes = oracle::scenes();
    model_4(
        "all six landmarks in view",
        &scenes[scenes.partition_point(|scene| scene.len() < 6)..],
    );
    model_4("all 1,957 scenes", &scenes);
    from_a_plan();
    growth("A chain", shapes::chain);
    growth("A tree", shapes::tree);
    growth("A loop", shapes::cycle);
}
