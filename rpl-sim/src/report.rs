//! What the page of a match shows.

use crate::brain::name_of;
use crate::field::*;
use crate::game::{FRAME, Game};
use crate::referee::{Call, Foul};
use crate::world::ROBOTS;
use rpl_runtime::Value;
use rpl_stdlib::geometry::Pose;
use rpl_stdlib::records::number;
use serde_json::{Value as Json, json};
use std::collections::BTreeMap;
use std::time::Duration;

/// About how many frames are kept of a match of any length, and how many camera images of each robot.
const FRAMES: u128 = 3000;
const IMAGES: u128 = 40;

pub struct Report {
    /// One frame in so many is kept, and one image.
    every: (u128, u128),
    played: u128,
    frames: Vec<Json>,
    images: [Vec<Json>; ROBOTS],
    events: Vec<Json>,
    /// The lines of all trees, and all trees as lists of lines, each with its number.
    lines: BTreeMap<String, usize>,
    trees: BTreeMap<Vec<usize>, usize>,
}

fn hundredths(number: f64) -> i64 {
    (number * 100.0).round() as i64
}

fn pose(pose: Pose) -> [i64; 3] {
    [pose.at.0.x, pose.at.0.y, pose.heading].map(hundredths)
}

fn sightings(list: Value) -> Json {
    let Value::List(list) = list else {
        return json!([]);
    };
    let sighting = |value: &Value| {
        let Value::Record(seen) = value else {
            return None;
        };
        let (distance, bearing) = (
            number(seen, "distance").ok()?,
            number(seen, "bearing").ok()?.to_radians(),
        );
        Some(json!([
            seen.get("kind")?.to_string(),
            hundredths(distance),
            hundredths(bearing)
        ]))
    };
    list.iter().filter_map(sighting).collect()
}

fn numbered<K: Ord>(known: &mut BTreeMap<K, usize>, key: K) -> usize {
    let next = known.len();
    *known.entry(key).or_insert(next)
}

fn in_order<K>(known: BTreeMap<K, usize>) -> Vec<K> {
    known
        .into_iter()
        .map(|(key, number)| (number, key))
        .collect::<BTreeMap<_, _>>()
        .into_values()
        .collect()
}

impl Call {
    pub fn in_words(self) -> String {
        match self {
            Call::KickOff => "kick-off".to_owned(),
            Call::Goal(team) => format!("goal for {}", ["home", "away"][team]),
            Call::BallOut => "ball out".to_owned(),
            Call::Penalty(robot, foul) => {
                let foul = match foul {
                    Foul::IllegalDefender => "illegal defender",
                    Foul::BallHolding => "ball holding",
                    Foul::LeavingTheField => "leaving the field",
                    Foul::Inactive => "lying too long",
                };
                format!("{} penalised: {foul}", name_of(robot))
            }
        }
    }
}

impl Report {
    pub fn new(half: Duration) -> Report {
        let all = 2 * half.as_nanos() / FRAME.as_nanos() + 340;
        let (frames, images, events, lines, trees) = Default::default();
        Report {
            every: (all.div_ceil(FRAMES), all.div_ceil(IMAGES)),
            played: 0,
            frames,
            images,
            events,
            lines,
            trees,
        }
    }

    /// To be called after each frame.
    pub fn add(&mut self, game: &mut Game) {
        let time = game.now.as_secs_f64();
        self.events
            .extend(game.calls.iter().map(|call| json!([time, call.in_words()])));
        self.events.extend(
            game.breakdowns.iter().map(|(robot, fault)| {
                json!([time, format!("{} is off: {fault}", name_of(*robot))])
            }),
        );
        if self.played.is_multiple_of(self.every.1) {
            for (robot, images) in self.images.iter_mut().enumerate() {
                images.extend(game.picture(robot).map(|picture| json!([time, picture])));
            }
        }
        if self.played.is_multiple_of(self.every.0) || game.is_over() {
            let robots: Json = (0..ROBOTS).map(|robot| self.robot(game, robot)).collect();
            let (referee, ball) = (
                &game.referee,
                game.world.ball.at.0.to_array().map(hundredths),
            );
            self.frames.push(json!([
                time,
                referee.state.name(),
                referee.clock.round(),
                referee.score,
                ball,
                robots
            ]));
        }
        self.played += 1;
    }

    fn robot(&mut self, game: &mut Game, robot: usize) -> Json {
        let line = |branch: rpl_runtime::BranchInfo| {
            // The time of a timer would make every tree a new one.
            let doing = match branch.doing.as_str() {
                "waits for its branches" => String::new(),
                doing if doing.starts_with("waits until") => ": waits".to_owned(),
                doing => format!(": {doing}"),
            };
            format!(
                "{:indent$}{}{doing}",
                "",
                branch.name,
                indent = branch.depth.min(40)
            )
        };
        let branches = game.runtime(robot).branches().into_iter().take(200);
        let lines = branches
            .map(|branch| numbered(&mut self.lines, line(branch)))
            .collect();
        let body = &game.world.bodies[robot];
        let condition = [
            (body.removed, "off"),
            (body.fallen, "fallen"),
            (body.is_blocked(), "blocked"),
            (true, ""),
        ];
        let condition = condition
            .iter()
            .find(|(holds, _)| *holds)
            .map(|(_, word)| *word);
        let [accepted, rejected] = game.brains[robot].verdicts().map(sightings);
        let (believed, tree) = (
            game.believed_pose(robot).map(pose),
            numbered(&mut self.trees, lines),
        );
        json!([
            pose(body.pose),
            hundredths(body.pan),
            condition,
            believed,
            accepted,
            rejected,
            tree
        ])
    }

    /// Lengths are in centimetres and angles in hundredths of a radian.
    pub fn json(self) -> Json {
        let field = [
            HALF_LENGTH,
            HALF_WIDTH,
            BORDER,
            CENTRE_CIRCLE,
            AREA_DEPTH,
            AREA_HALF_WIDTH,
            GOAL_HALF_WIDTH,
            GOAL_DEPTH,
        ];
        json!({
            "field": field.map(hundredths),
            "landmarks": LANDMARKS.map(|(name, at)| json!([name, hundredths(at.0.x), hundredths(at.0.y)])),
            "frames": self.frames, "images": self.images, "events": self.events,
            "lines": in_order(self.lines), "trees": in_order(self.trees),
        })
    }
}
