//! `rpl verify` beside the stateright crate on one puzzle, and what a projection costs.

use crate::table::{cpu_seconds, head, median, ratio, row, time};
use crate::{Effort, Outcome, heap};
use cpu_time::ProcessTime;
use rpl_runtime::explore::{Bounds, Progress, Search, Verdict, Verified, Verifier, Watcher};
use stateright::{Checker, Model, Property};
use std::sync::Mutex;
use std::time::Instant;

/// The puzzle of plans/puzzle.rpl, with its width.
struct Puzzle(u8);

/// The tiles, and where the gap is. A narrow puzzle leaves the last places alone.
type Board = ([u8; 10], u8);

impl Model for Puzzle {
    type State = Board;
    type Action = u8;

    fn init_states(&self) -> Vec<Board> {
        vec![([0, 1, 2, 3, 4, 5, 6, 7, 8, 9], 0)]
    }

    fn actions(&self, &(_, gap): &Board, actions: &mut Vec<u8>) {
        let width = self.0;
        actions.extend((gap % width > 0).then(|| gap - 1));
        actions.extend((gap % width < width - 1).then(|| gap + 1));
        actions.push((gap + width) % (2 * width));
    }

    fn next_state(&self, &(mut tiles, gap): &Board, next: u8) -> Option<Board> {
        tiles.swap(gap.into(), next.into());
        Some((tiles, next))
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![Property::always("unsolvable", |_, (tiles, _): &Board| {
            *tiles != [0, 2, 1, 3, 4, 5, 6, 7, 8, 9]
        })]
    }
}

/// Returns the number of states, and whether the plan holds.
fn search(host: rpl::Host, bounds: &Bounds, watcher: &dyn Watcher) -> Outcome<(usize, bool)> {
    let verifier = Verifier::load(host, "plan.rpl".as_ref(), Verified::Main)?;
    let found = Search {
        space: &verifier.space(0, bounds),
        bounds,
        watcher,
        keeps_outputs: false,
    }
    .run();
    Ok((found.states, matches!(found.verdict, Verdict::Holds)))
}

/// The CPU time of all threads, and the time on the wall.
fn both_times(work: impl FnOnce() -> Outcome) -> Outcome<[f64; 2]> {
    let (cpu, wall) = (ProcessTime::now(), Instant::now());
    work()?;
    Ok([cpu.elapsed().as_secs_f64(), wall.elapsed().as_secs_f64()])
}

pub fn verify(effort: Effort) -> Outcome {
    let (width, states, rounds) = effort.pick((3, 360, 1), (5, 1_814_400, 3));
    let expect = |who: &str, found: (usize, bool)| match found == (states, true) {
        true => Ok(()),
        false => Err(format!(
            "{who} has found {found:?} for a puzzle that holds in {states} states"
        )
        .into()),
    };
    head(&[&format!("{states} states"), "RPL", "stateright", "ratio"]);
    let cores = Bounds::default().threads;
    for (title, threads, clock) in [
        ("CPU time, one thread".to_owned(), 1, 0),
        (format!("wall time, {cores} threads"), cores, 1),
    ] {
        let mut samples = [Vec::new(), Vec::new()];
        for _ in 0..rounds {
            let mut host = rpl::host();
            host.file("plan.rpl", include_str!("../plans/puzzle.rpl"))
                .parameter("width", i64::from(width));
            let bounds = Bounds {
                threads,
                ..Bounds::default()
            };
            // RPL also counts the state before the first instant.
            let ours = both_times(|| {
                search(host, &bounds, &())
                    .and_then(|(states, holds)| expect("RPL", (states - 1, holds)))
            })?;
            let theirs = both_times(|| {
                let checker = Puzzle(width).checker().threads(threads).spawn_bfs().join();
                expect(
                    "stateright",
                    (
                        checker.unique_state_count(),
                        checker.discoveries().is_empty(),
                    ),
                )
            })?;
            samples[0].push(ours[clock]);
            samples[1].push(theirs[clock]);
        }
        let [ours, theirs] = samples.map(|mut it| median(&mut it));
        row(&title, [time(ours), time(theirs), ratio(ours / theirs)]);
    }
    memory(effort)
}

/// Keeps the heap's size at the first look, and the most bytes for each state at any later one.
#[derive(Default)]
struct Weigher(Mutex<(Option<isize>, f64)>);

impl Watcher for Weigher {
    fn progress(&self, progress: Progress) {
        if let Ok(mut seen) = self.0.lock() {
            let grown = heap::so_far() - *seen.0.get_or_insert(heap::so_far());
            if progress.states > 1000 {
                seen.1 = seen.1.max(grown as f64 / progress.states as f64);
            }
        }
    }
}

/// A counter has one state waiting at a time, so all that grows is the table of the visited ones.
fn memory(effort: Effort) -> Outcome {
    let (mut host, weigher) = (rpl::host(), Weigher::default());
    host.file(
        "plan.rpl",
        "plan main() { var n = 0; loop { wait 1 s; n += 1 } }",
    );
    let bounds = Bounds {
        states: effort.pick(5000, 2_000_000),
        threads: 1,
        ..Bounds::default()
    };
    let (states, _) = heap::measure(|| search(host, &bounds, &weigher)).0?;
    let (_, bytes) = weigher.0.into_inner()?;
    println!("\nOn the way to {states} states, a visited state took at most {bytes:.0} B of heap.");
    Ok(())
}

pub fn project(effort: Effort) -> Outcome {
    head(&["beside an empty `project`", "CPU time for one"]);
    let count = effort.pick(2, 1000);
    for (title, branches, items) in [
        ("nothing", 0, 0),
        ("a fluent of a million items", 0, 1_000_000),
        ("100 waiting branches", 100, 0),
        ("10,000 waiting branches", 10_000, 0),
    ] {
        let plan = format!(
            "fluent map = list(0..{items})
             plan main() {{
               in-parallel {{
                 in-parallel for _ in 0..{branches} {{ wait-for len(map) < 0 }}
                 seq {{ wait 1 s; for _ in 0..{count} {{ assert project {{ }}.outcome == :succeeded }}; return }}
               }}
             }}"
        );
        let mut runtime = rpl::host().load("project.rpl", &plan)?;
        let _ = runtime.step(std::time::Duration::ZERO);
        let seconds = cpu_seconds(|| match runtime.run_virtual() {
            rpl::Outcome::Succeeded(_) => Ok(()),
            other => Err(format!("the projections have ended as {other:?}").into()),
        })?;
        row(title, [time(seconds / f64::from(count))]);
    }
    Ok(())
}
