//! `rpl verify` against a plain search that merges no states, on generated plans.

use crate::generated::runner;
use crate::plans::{DECLARATIONS, plan};
use crate::support::ms;
use proptest::prelude::*;
use proptest::sample::select;
use rpl::{Host, Limits};
use rpl_runtime::explore::{
    Bounds, Position, Search, Space, Step, Verdict, Verification, Verified, Verifier,
};
use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The plain search stops after the first instant that brings it to so many positions, or after so many instants.
const POSITIONS: usize = 400;
const INSTANTS: u32 = 60;
const WAYS: usize = 100;

/// What the world does beside the plan. `a` and `ping` are how it gets in.
const WORLDS: &[&str] = &[
    "",
    "for _ in 0..3 { wait either { 50 ms; 100 ms }; either { a = not a; emit ping } }",
    "whenever changed(door) { a = door }",
    "whenever door { emit ping }",
    "loop { b = wait-for knock }",
    "whenever stale(door, 200 ms) { a = not past(door, 1) }",
];

fn host(text: &str) -> Host {
    let (mut host, mut limits) = (Host::without_library(), Limits::default());
    limits.runaway = 20_000;
    host.limits(limits).file("p.rpl", text).on_print(|_| {});
    host
}

/// What a search that merges no states has found.
#[derive(Default)]
struct Plain {
    instants: u32,
    /// After how many instants the first run goes wrong.
    wrong_after: Option<u32>,
    is_complete: bool,
    outputs: BTreeSet<String>,
    /// Each position but the first.
    expanded: Vec<Position>,
}

fn search_plainly(space: &Space) -> Plain {
    let (mut plain, mut level) = (Plain::default(), vec![space.start()]);
    while !level.is_empty()
        && plain.expanded.len() + level.len() < POSITIONS
        && plain.instants < INSTANTS
    {
        // A loop round an `either` can go more ways in one instant than could be tried.
        let Some(all) = Option::<Vec<_>>::from_iter(level.iter().map(|it| space.steps(it, WAYS)))
        else {
            break;
        };
        plain.instants += 1;
        let expanded = std::mem::take(&mut level);
        plain
            .expanded
            .extend(expanded.into_iter().filter(|_| plain.instants > 1));
        for (step, outputs) in all.into_iter().flatten() {
            plain.outputs.extend(outputs);
            match step {
                Step::To(next) => level.push(next),
                Step::Wrong(_) => _ = plain.wrong_after.get_or_insert(plain.instants),
                Step::End(_) | Step::Beyond => {}
            }
        }
    }
    plain.is_complete = level.is_empty();
    plain
}

/// Two positions that are one state must have the same next steps. Returns how many were one with an earlier one.
fn check_merges(
    space: &Space,
    plain: &Plain,
    found: &Verification,
) -> Result<usize, TestCaseError> {
    let (mut futures, mut merged) = (HashMap::new(), 0);
    for position in &plain.expanded {
        let describe = |(step, outputs)| match step {
            Step::To(next) => (outputs, Ok(next.contents(&found.sensitivity))),
            Step::End(failure) => (
                outputs,
                Err(format!("ends {:?}", failure.map(|it| it.to_string()))),
            ),
            Step::Wrong(fault) => (outputs, Err(fault.to_string())),
            Step::Beyond => (outputs, Err("beyond".to_owned())),
        };
        let future = BTreeSet::from_iter(
            space
                .steps(position, WAYS)
                .unwrap()
                .into_iter()
                .map(describe),
        );
        if let Some(earlier) = futures.insert(position.contents(&found.sensitivity), future.clone())
        {
            prop_assert!(
                earlier == future,
                "two positions are one state, but go on differently"
            );
            merged += 1;
        }
    }
    Ok(merged)
}

#[test]
fn a_search_finds_what_one_that_merges_no_states_does() {
    let [failing, holding, merged] = [const { AtomicUsize::new(0) }; 3];
    let folder = tempfile::tempdir().unwrap();
    let recording = folder.path().join("run.mcap");
    let result = runner(120).run(&(plan(), select(WORLDS)), |(plan, world)| {
        let environment = format!("environment outside {{ update {{ {world} }} }}");
        let environment = if plan.contains("environment") { "" } else { &environment };
        let text = format!("{DECLARATIONS}observable door = false history 1\nevent knock: Bool\n{environment}\n{plan}");
        let mut verifier = Verifier::load(host(&text), Path::new("p.rpl"), Verified::Tests).unwrap();
        let mut bounds = Bounds { step: ms(100), threads: 1, ..Bounds::default() };
        let space = verifier.space(0, &bounds);
        let plain = search_plainly(&space);
        bounds.instants = plain.instants;
        let found = Search { space: &space, bounds: &bounds, watcher: &(), keeps_outputs: true }.run();

        let Verdict::Fails(example) = &found.verdict else {
            prop_assert_eq!(plain.wrong_after, None);
            prop_assert_eq!(&plain.outputs, &found.outputs);
            prop_assert!(!plain.is_complete || matches!(found.verdict, Verdict::Holds));
            holding.fetch_add(matches!(found.verdict, Verdict::Holds).into(), Relaxed);
            merged.fetch_add(check_merges(&space, &plain, &found)?, Relaxed);
            return Ok(());
        };
        // A plain search finds an endless loop only once the steps have run out.
        if !example.fault.to_string().contains("round and round") {
            prop_assert_eq!(plain.wrong_after, Some(example.instants() as u32));
        }
        failing.fetch_add(1, Relaxed);
        verifier.tell(example, Some(&recording)).1.unwrap();
        let replay = host("").replay(&recording, None).unwrap();
        prop_assert!(replay.departure.is_none(), "{:?}", replay.departure);
        let ending = replay.outcome.as_ref().and_then(|it| it.fault()).map(|fault| fault.report(false));
        prop_assert!(ending.as_ref().is_some_and(|it| it.contains(&example.fault.to_string())), "{} but {ending:?}", example.fault);
        Ok(())
    });
    result.unwrap_or_else(|error| panic!("{error}"));
    let [failing, holding, merged] = [failing, holding, merged].map(AtomicUsize::into_inner);
    println!("{failing} plans failed and {holding} held; {merged} merges were checked");
    assert!(failing > 10 && holding > 10 && merged > 1000);
}
