//! What is counted in a match.

use crate::referee::{Call, Foul};
use crate::world::{Incident, team_of};
use serde_json::{Value as Json, json};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Statistics {
    pub goals: u32,
    pub kicks: u32,
    pub falls: u32,
    pub illegal_defenders: u32,
    pub ball_holdings: u32,
    /// For leaving the field, and for lying too long.
    pub other_penalties: u32,
    pub bytes_sent: usize,
    /// The frames of play in which this team had touched the ball last, and in which it was in the other's half.
    pub possession: u32,
    pub attacking: u32,
    /// The distances between believed and true positions: their sum in metres, and how many there are.
    pub position_error: (f64, u32),
    /// The reports of the plans that ended in a failure or error.
    pub plan_errors: Vec<String>,
}

pub fn count_incident(teams: &mut [Statistics; 2], incident: Incident) {
    match incident {
        Incident::Kicked(robot) => teams[team_of(robot)].kicks += 1,
        Incident::Fell(robot) => teams[team_of(robot)].falls += 1,
    }
}

pub fn count_call(teams: &mut [Statistics; 2], call: Call) {
    match call {
        Call::Goal(team) => teams[team].goals += 1,
        Call::Penalty(robot, Foul::IllegalDefender) => teams[team_of(robot)].illegal_defenders += 1,
        Call::Penalty(robot, Foul::BallHolding) => teams[team_of(robot)].ball_holdings += 1,
        Call::Penalty(robot, _) => teams[team_of(robot)].other_penalties += 1,
        Call::KickOff | Call::BallOut => {}
    }
}

impl Statistics {
    pub fn json(&self, opponent: &Statistics) -> Json {
        let rounded = |number: f64| (number * 1000.0).round() / 1000.0;
        let share = |own: u32, other: u32| {
            (own + other > 0).then(|| rounded(f64::from(own) / f64::from(own + other)))
        };
        let (error, samples) = self.position_error;
        json!({
            "possession": share(self.possession, opponent.possession),
            "territory": share(self.attacking, opponent.attacking),
            "kicks": self.kicks,
            "falls": self.falls,
            "illegal-defenders": self.illegal_defenders,
            "ball-holdings": self.ball_holdings,
            "other-penalties": self.other_penalties,
            "position-error": (samples > 0).then(|| rounded(error / f64::from(samples))),
            "bytes-sent": self.bytes_sent,
            "plan-errors": self.plan_errors.len(),
        })
    }
}
