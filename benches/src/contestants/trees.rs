//! bonsai-bt, with compiled leaves over a blackboard. A turn is one tick of the tree.

use super::Turn;
use crate::Outcome;
use crate::workload::{ALARM, MONITORS, RACERS, Workload, act, changing, clean_up, readings};
use bonsai_bt::Behavior::{self, Action, Race, Select, Sequence, WaitForever, WhenAll, While};
use bonsai_bt::{ActionArgs, BT, Event, RUNNING, Status, UpdateArgs};

#[derive(Clone, Copy, Debug)]
enum Leaf {
    /// Acts whenever its input differs from what it last saw, and never ends.
    Guard {
        guard: usize,
        input: usize,
    },
    /// Waits for the first input.
    Winner,
    /// Waits for the second, which never comes.
    Loser,
    Monitor(usize),
    Near,
    SeenOnTheRight,
    Act(i64),
}

#[derive(Default)]
struct Blackboard {
    inputs: Vec<i64>,
    seen: Vec<i64>,
    readings: [f64; 8],
    alarmed: [bool; MONITORS],
}

pub fn start(workload: Workload) -> Outcome<Option<Turn>> {
    let guards = |count, inputs| {
        let tree = WhenAll(
            (0..count)
                .map(|guard| {
                    Action(Leaf::Guard {
                        guard,
                        input: guard % inputs,
                    })
                })
                .collect(),
        );
        let board = Blackboard {
            inputs: vec![0; inputs],
            seen: vec![0; count],
            ..Blackboard::default()
        };
        turns(tree, board, move |turn, board| {
            board.inputs[changing(turn, inputs)] = turn
        })
    };
    Ok(Some(match workload {
        Workload::Guards(count) => guards(count, count),
        Workload::Crowd(count) => guards(count, 1),
        Workload::Churn => {
            let racers = (0..RACERS).map(|racer| {
                Action(if racer == 0 {
                    Leaf::Winner
                } else {
                    Leaf::Loser
                })
            });
            let tree = While(Box::new(WaitForever), vec![Race(racers.collect())]);
            turns(
                tree,
                Blackboard {
                    inputs: vec![0; 2],
                    ..Blackboard::default()
                },
                |turn, board| board.inputs[0] = turn,
            )
        }
        Workload::Cycle => {
            let when = |condition, value| {
                Sequence(vec![Action(condition), Action(Leaf::Act(value))]).memory(false)
            };
            let choice = Select(vec![
                when(Leaf::Near, 1),
                when(Leaf::SeenOnTheRight, 2),
                Action(Leaf::Act(3)),
            ]);
            let monitors = (0..MONITORS).map(|sensor| Action(Leaf::Monitor(sensor)));
            let tree = WhenAll(monitors.chain([choice.memory(false)]).collect());
            turns(tree, Blackboard::default(), |turn, board| {
                board.readings = readings(turn)
            })
        }
        Workload::Compute(_) => return Ok(None),
    }))
}

fn turns(
    tree: Behavior<Leaf>,
    board: Blackboard,
    give: impl Fn(i64, &mut Blackboard) + 'static,
) -> Turn {
    let (mut tree, event) = (BT::new(tree, board), Event::from(UpdateArgs { dt: 0.001 }));
    Box::new(move |turn| {
        give(turn, tree.blackboard_mut());
        tree.tick(&event, &mut leaf)
            .map(drop)
            .ok_or_else(|| "the tree has ended".into())
    })
}

fn leaf(
    ActionArgs { action, dt, .. }: ActionArgs<Event, Leaf>,
    board: &mut Blackboard,
) -> (Status, f64) {
    let test = |holds| {
        (
            if holds {
                Status::Success
            } else {
                Status::Failure
            },
            dt,
        )
    };
    let [.., near, seen, left, right] = board.readings;
    match *action {
        Leaf::Guard { guard, input } if board.seen[guard] != board.inputs[input] => {
            board.seen[guard] = board.inputs[input];
            act(board.inputs[input]);
        }
        Leaf::Winner if board.inputs[0] != 0 => {
            act(std::mem::take(&mut board.inputs[0]));
            // A leaf is not told that it has been cancelled, so the winner cleans up for the others.
            (1..RACERS).for_each(|_| clean_up());
            return test(true);
        }
        Leaf::Loser if board.inputs[1] != 0 => return test(true),
        Leaf::Monitor(sensor) => {
            let high = board.readings[sensor] > 0.9;
            if !std::mem::replace(&mut board.alarmed[sensor], high) && high {
                act(ALARM);
            }
        }
        Leaf::Near => return test(near > 0.67),
        Leaf::SeenOnTheRight => return test(seen > 0.25 && left < right),
        Leaf::Act(value) => act(value),
        Leaf::Guard { .. } | Leaf::Winner | Leaf::Loser => {}
    }
    RUNNING
}
