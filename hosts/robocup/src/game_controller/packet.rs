//! The GameController's control packet and a robot's reply. Both are little-endian, without padding.
//!
//! Version 18 is that of RoboCup-SPL/GameController3, and 19 that of RoboCup-HumanoidSoccerLeague/GameController.
//! They share a header of 18 bytes. Two teams follow, each of 10 bytes and then its players.

use crate::game::Game;
use rpl::{Fault, FromValue, Record, Value};
use std::time::Duration;

/// A packet has room for this many players in each team.
pub const PLAYERS: u8 = 20;

const HEADER_BYTES: usize = 18;
const TEAM_HEADER_BYTES: usize = 10;
const REPLY_VERSION: u8 = 4;

/// The game phases that come after the two halves.
const SHOOT_OUT: u8 = 1;
const EXTRA_TIME: u8 = 2;

/// What differs between the versions. Set plays and penalties count from 1, since 0 is none.
struct Version {
    number: u8,
    player_bytes: usize,
    has_stopped_flag: bool,
    states: &'static [&'static str],
    set_plays: &'static [&'static str],
    penalties: &'static [&'static str],
}

#[rustfmt::skip]
const VERSIONS: [Version; 2] = [
    Version {
        number: 18,
        player_bytes: 2,
        has_stopped_flag: false,
        states: &["initial", "ready", "set", "playing", "finished", "standby"],
        set_plays: &["goal-kick", "free-kick", "corner-kick", "kick-in", "penalty-kick"],
        penalties: &[
            "ball-contact", "pushing", "motion-in-set", "inactive", "position", "leaving-the-field", "pick-up",
            "game-stuck", "position-in-set", "stance", "motion-in-standby", "unknown", "unknown", "substitute", "manual",
        ],
    },
    Version {
        number: 19,
        player_bytes: 4,
        has_stopped_flag: true,
        states: &["initial", "ready", "set", "playing", "finished"],
        set_plays: &["free-kick", "indirect-free-kick", "penalty-kick", "kick-in", "goal-kick", "corner-kick"],
        penalties: &[
            "position", "motion-in-set", "game-stuck", "inactive", "pick-up", "ball-holding", "leaving-the-field",
            "hands", "pushing", "sent-off", "substitute",
        ],
    },
];

/// A code that a later GameController has added still counts, so that no penalised robot plays on.
fn name_of(code: u8, names: &[&'static str]) -> Option<&'static str> {
    Some(
        names
            .get(usize::from(code.checked_sub(1)?))
            .unwrap_or(&"unknown"),
    )
}

/// The game for one player. None if the packet is malformed, or is of a game without that team.
pub fn read(packet: &[u8], team: u8, player: u8, half: Duration) -> Option<Game> {
    let (header, teams) = packet
        .strip_prefix(b"RGme")?
        .split_first_chunk::<{ HEADER_BYTES - 4 }>()?;
    let [
        number,
        _,
        _,
        _,
        stopped,
        phase,
        state,
        set_play,
        first_half,
        kicking_team,
        low,
        high,
        _,
        _,
    ] = *header;
    let version = VERSIONS.iter().find(|version| version.number == number)?;
    let team_bytes = TEAM_HEADER_BYTES + usize::from(PLAYERS) * version.player_bytes;
    let (one, other) = teams
        .split_at_checked(team_bytes)
        .filter(|(_, other)| other.len() == team_bytes)?;
    let (ours, theirs) = [(one, other), (other, one)]
        .into_iter()
        .find(|(ours, _)| ours.first() == Some(&team))?;
    let score = |team: &[u8]| team.get(4).copied().map(u32::from);
    let penalty =
        ours.get(TEAM_HEADER_BYTES + usize::from(player.checked_sub(1)?) * version.player_bytes)?;
    let state = match *version.states.get(usize::from(state))? {
        // The GameController also says this at half time, and after each shot of a shoot-out.
        "finished" if first_half != 0 || phase == SHOOT_OUT => "initial",
        "ready" | "playing" if version.has_stopped_flag && stopped != 0 => "stopped",
        state => state,
    };
    let left = (f64::from(i16::from_le_bytes([low, high])) / half.as_secs_f64()).clamp(0.0, 1.0);
    let played = match phase {
        SHOOT_OUT | EXTRA_TIME => 1.0,
        _ if first_half != 0 => (1.0 - left) / 2.0,
        _ => 1.0 - left / 2.0,
    };
    Some(Game {
        player,
        state,
        set_play: name_of(set_play, version.set_plays),
        our_kick_off: kicking_team == team,
        penalty: name_of(*penalty, version.penalties),
        own_score: score(ours)?,
        their_score: score(theirs)?,
        played,
    })
}

/// What a robot says of itself.
#[derive(Default)]
pub struct Status {
    pub fallen: bool,
    pub pose: Option<Pose>,
    pub ball: Option<Ball>,
}

/// x and y in metres, and the heading in degrees.
#[derive(Clone, Copy)]
pub struct Pose([f32; 3]);

/// x and y in metres in the robot's own frame, and the age in seconds.
#[derive(Clone, Copy)]
pub struct Ball([f32; 3]);

fn place_with(third: &str, value: Value) -> Result<[f32; 3], Fault> {
    let record = Record::from_value(value)?;
    let number = |name: &str| match record.get(name).and_then(Value::as_quantity) {
        Some((number, _)) => Ok(number as f32),
        None => Err(Fault::error(format!(
            "the reply to the GameController needs a number in the field `{name}`"
        ))),
    };
    Ok([number("x")?, number("y")?, number(third)?])
}

impl FromValue for Pose {
    fn from_value(value: Value) -> Result<Pose, Fault> {
        place_with("heading", value).map(Pose)
    }
}

impl FromValue for Ball {
    fn from_value(value: Value) -> Result<Ball, Fault> {
        place_with("age", value).map(Ball)
    }
}

pub fn reply(team: u8, player: u8, status: &Status) -> Vec<u8> {
    let Pose([x, y, heading]) = status.pose.unwrap_or(Pose([0.0; 3]));
    let Ball([ball_x, ball_y, age]) = status.ball.unwrap_or(Ball([0.0, 0.0, -1.0]));
    let numbers = [
        x * 1000.0,
        y * 1000.0,
        heading.to_radians(),
        age,
        ball_x * 1000.0,
        ball_y * 1000.0,
    ];
    let header = [
        *b"RGrt",
        [REPLY_VERSION, player, team, status.fallen.into()],
    ];
    header
        .into_iter()
        .chain(numbers.map(f32::to_le_bytes))
        .flatten()
        .collect()
}
