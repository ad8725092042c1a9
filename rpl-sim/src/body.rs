//! One robot's body: how it follows its commands, and what can go wrong with that.

use crate::chance::Chance;
use rpl_stdlib::geometry::{DVec2, Pose, Robot};

const TOP_FORWARD: f64 = 0.35;
const TOP_LEFT: f64 = 0.22;
const TOP_TURN: f64 = 150f64.to_radians();
const HEAD_SPEED: f64 = 300f64.to_radians();
const PAN_LIMIT: f64 = 90f64.to_radians();
const TILT_LIMITS: (f64, f64) = (-60f64.to_radians(), 30f64.to_radians());

/// The seconds that the legs take to reach a new speed.
const LAG: f64 = 0.1;

/// The lasting error of a robot's steps, and that of each single one, as shares of the speed.
const BIAS: f64 = 0.05;
const SLIP: f64 = 0.15;
/// The radians that a robot turns unasked in a metre.
const VEER: f64 = 0.06;

/// How often in a second a robot falls at full speed, and how often it falls or gets caught while it pushes.
const FALLS_WALKING: f64 = 1.0 / 400.0;
const FALLS_PUSHING: f64 = 1.0 / 40.0;
const TANGLES_PUSHING: f64 = 1.0 / 6.0;

/// Legs that are caught come free after this many seconds of walking backwards, or that many of anything.
const BACKING_OUT: f64 = 0.5;
const LONGEST_TANGLE: f64 = 12.0;

#[derive(Clone, Copy, Default)]
pub struct Commands {
    /// Ahead and to the left.
    pub walk: DVec2,
    pub turn: f64,
    pub pan: f64,
    pub tilt: f64,
    pub chin_down: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Skill {
    /// With the direction, the distance that the ball rolls, and the deviation of the direction.
    Kick(f64, f64, f64),
    Block,
    GetUp,
}

impl Skill {
    pub fn named(name: &str) -> Option<Skill> {
        let kick = |direction: f64, distance, spread: f64| {
            Skill::Kick(direction.to_radians(), distance, spread.to_radians())
        };
        Some(match name {
            "kick" => kick(0.0, 2.5, 6.0),
            "tap" => kick(0.0, 1.0, 4.0),
            "kick-left" => kick(75.0, 1.2, 10.0),
            "kick-right" => kick(-75.0, 1.2, 10.0),
            "block" => Skill::Block,
            "get-up" => Skill::GetUp,
            _ => return None,
        })
    }

    pub fn duration(self) -> f64 {
        if self == Skill::GetUp { 2.0 } else { 0.6 }
    }
}

#[derive(Clone, Default)]
pub struct Body {
    pub pose: Pose,
    pub odometry: Pose,
    pub commands: Commands,
    pub pan: f64,
    pub tilt: f64,
    pub fallen: bool,
    /// The skill that it is performing, and for how long it has been.
    pub skill: Option<(Skill, f64)>,
    /// It is off the field, and touches nothing.
    pub removed: bool,
    /// It walked against something in the last step.
    pub pushing: bool,
    /// For how long its legs have been caught, and for how long it has been backing out.
    tangle: Option<(f64, f64)>,
    walk: DVec2,
    turn: f64,
    /// The factors by which its steps and its turns are off, and its veer.
    bias: [f64; 3],
}

impl Body {
    pub fn new(chance: &mut Chance) -> Body {
        Body {
            bias: [
                1.0 + chance.noise(BIAS),
                1.0 + chance.noise(BIAS),
                chance.noise(VEER),
            ],
            ..Body::default()
        }
    }

    /// What its joints would tell it.
    pub fn is_blocked(&self) -> bool {
        self.pushing || self.tangle.is_some()
    }

    /// In the field's frame.
    pub fn velocity(&self) -> DVec2 {
        if self.tangle.is_some() {
            DVec2::ZERO
        } else {
            DVec2::from_angle(self.pose.heading).rotate(self.walk)
        }
    }

    /// The referee puts it down on its feet.
    pub fn place(&mut self, pose: Pose) {
        (self.pose, self.fallen, self.tangle, self.pushing) = (pose, false, None, false);
    }

    /// Gives whether it has just fallen.
    pub fn advance(&mut self, time: f64, may_walk: bool, chance: &mut Chance) -> bool {
        let Commands {
            walk,
            turn,
            pan,
            tilt,
            ..
        } = self.commands;
        let approach =
            |from: f64, to: f64| to.clamp(from - HEAD_SPEED * time, from + HEAD_SPEED * time);
        self.pan = approach(self.pan, pan.clamp(-PAN_LIMIT, PAN_LIMIT));
        self.tilt = approach(self.tilt, tilt.clamp(TILT_LIMITS.0, TILT_LIMITS.1));
        if !may_walk || self.fallen || self.removed || self.skill.is_some() {
            (self.walk, self.turn, self.pushing) = (DVec2::ZERO, 0.0, false);
            return false;
        }
        let effort = |walk: DVec2| (walk / DVec2::new(TOP_FORWARD, TOP_LEFT)).length();
        let walk = walk.clamp(DVec2::splat(-1e6), DVec2::splat(1e6));
        let share = (time / LAG).min(1.0);
        self.walk += (walk / effort(walk).max(1.0) - self.walk) * share;
        self.turn += (turn.clamp(-TOP_TURN, TOP_TURN) - self.turn) * share;

        let (step, turned) = (self.walk * time, self.turn * time);
        self.odometry = self.odometry.then(Pose::new(step.x, step.y, turned));
        if let Some((caught, backing)) = self.tangle {
            let backing = if self.walk.x < -0.05 {
                backing + time
            } else {
                0.0
            };
            self.tangle = Some((caught + time, backing))
                .filter(|_| caught < LONGEST_TANGLE && backing < BACKING_OUT);
        } else {
            let slip = DVec2::new(chance.noise(SLIP), chance.noise(SLIP)) * step.length();
            let real = step * self.bias[0] + slip;
            let turned = turned * (self.bias[1] + chance.noise(SLIP))
                + step.length() * (self.bias[2] + chance.noise(0.5));
            self.pose = self.pose.then(Pose::<Robot>::new(real.x, real.y, turned));
        }
        if self.pushing && self.tangle.is_none() && chance.happens(TANGLES_PUSHING * time) {
            self.tangle = Some((0.0, 0.0));
        }
        let pushing = std::mem::take(&mut self.pushing);
        self.fallen = chance.happens(
            time * if pushing {
                FALLS_PUSHING
            } else {
                FALLS_WALKING * effort(self.walk)
            },
        );
        self.tangle = self.tangle.filter(|_| !self.fallen);
        self.fallen
    }
}
