//! From the referee's calls to the state of the game.

use super::message::Side;
use crate::game::Game;

/// A call such as `goal_l_2`, taken apart.
pub struct Call {
    /// With hyphens, and without the side and the number.
    pub name: String,
    /// Whether the side that it names is the player's.
    pub is_ours: Option<bool>,
    pub number: Option<u32>,
}

/// The calls that name the side which restarts the game.
const SET_PLAYS: [&str; 7] = [
    "kick-off",
    "kick-in",
    "free-kick",
    "indirect-free-kick",
    "corner-kick",
    "goal-kick",
    "penalty-kick",
];

/// The calls that name the side at fault. The game stands still for some cycles, and a set play follows.
const OFFENCES: [&str; 9] = [
    "offside",
    "back-pass",
    "free-kick-fault",
    "catch-fault",
    "illegal-defense",
    "foul-charge",
    "foul-push",
    "foul-multiple-attack",
    "foul-ballout",
];

impl Call {
    pub fn read(call: &str, own_side: Side) -> Call {
        let mut words: Vec<&str> = call.split('_').collect();
        let number = words.last().and_then(|word| word.parse().ok());
        words.pop_if(|_| number.is_some());
        let side = words.last().and_then(|word| Side::of(word));
        words.pop_if(|_| side.is_some());
        Call {
            name: words.join("-"),
            is_ours: side.map(|side| side == own_side),
            number,
        }
    }

    /// A call that is not known here leaves the game as it is.
    pub fn apply(&self, game: &mut Game) {
        let is_ours = self.is_ours == Some(true);
        let set_play = SET_PLAYS.into_iter().find(|name| *name == self.name);
        (game.state, game.set_play, game.our_kick_off) = match self.name.as_str() {
            _ if set_play.is_some() => ("playing", set_play, is_ours),
            name if OFFENCES.contains(&name) => ("stopped", None, !is_ours),
            "goal" => {
                let score = if is_ours {
                    &mut game.own_score
                } else {
                    &mut game.their_score
                };
                *score = self.number.unwrap_or(*score);
                ("ready", None, !is_ours)
            }
            "before-kick-off" | "half-time" | "first-half-over" | "time-extended" => {
                ("ready", None, false)
            }
            "play-on" | "drop-ball" => ("playing", None, false),
            "pause" | "human-judge" => ("stopped", None, false),
            "time-over" | "time-up" | "time-up-without-a-team" => ("finished", None, false),
            "red-card" if is_ours && self.number == Some(game.player.into()) => {
                game.penalty = Some("sent-off");
                return;
            }
            _ => return,
        };
    }
}
