//! The ball and the eight bodies, and how they meet.

use crate::body::{Body, Skill};
use crate::chance::Chance;
use crate::field::*;
use rpl_stdlib::geometry::{DVec2, Field, Point, Rolling};

pub const PLAYERS: usize = 4;

/// The home team's robots come first.
pub const ROBOTS: usize = 2 * PLAYERS;

/// The ball's deceleration on the carpet, in m/s².
const FRICTION: f64 = 0.5;

/// The share of its speed with which the ball comes back from a robot or a wall.
const BOUNCE: f64 = 0.35;

/// A kick or the chin gets at a ball this far ahead, and at most that far to the side.
const REACH: (std::ops::Range<f64>, f64) = (0.10..0.26, 0.085);

/// The chin traps no ball that is faster than this, and loses one this often in a second.
const TRAPPING_SPEED: f64 = 0.5;
const FUMBLES: f64 = 0.1;

/// How far into a kick the ball is struck, in seconds, and the deviation of its speed as a share.
const STRIKE_AFTER: f64 = 0.25;
const KICK_SPREAD: f64 = 0.08;

/// How far a robot that blocks reaches from its centre.
const BLOCK_RADIUS: f64 = 0.22;

const GETTING_UP_WORKS: f64 = 0.9;

pub fn team_of(robot: usize) -> usize {
    robot / PLAYERS
}

/// The sign of x towards the goal that a team attacks.
pub fn forwards(team: usize) -> f64 {
    if team == 0 { 1.0 } else { -1.0 }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Incident {
    Kicked(usize),
    Fell(usize),
}

pub struct World {
    pub ball: Rolling,
    pub bodies: [Body; ROBOTS],
    /// Who has trapped the ball, and for how long.
    pub holder: Option<(usize, f64)>,
    pub last_touch: Option<usize>,
    pub incidents: Vec<Incident>,
}

/// The posts, and the side and back walls of both goals, each as a segment and its radius.
fn walls() -> impl Iterator<Item = (DVec2, DVec2, f64)> {
    let posts = LANDMARKS
        .iter()
        .filter(|(_, at)| at.0.y != 0.0)
        .map(|(_, at)| (at.0, at.0, POST_RADIUS));
    let goals = [1.0, -1.0].into_iter().flat_map(|side: f64| {
        let corner =
            |depth: f64, y: f64| DVec2::new(side * (HALF_LENGTH + depth), y * GOAL_HALF_WIDTH);
        let corners = [
            corner(0.0, 1.0),
            corner(GOAL_DEPTH, 1.0),
            corner(GOAL_DEPTH, -1.0),
            corner(0.0, -1.0),
        ];
        (0..3).map(move |wall| (corners[wall], corners[wall + 1], 0.01))
    });
    posts.chain(goals)
}

/// Moves a disc out of any wall that it is in, and gives the direction in which it was moved.
fn clear_of_walls(at: &mut Point<Field>, radius: f64) -> Option<DVec2> {
    if at.0.x.abs() < HALF_LENGTH - 0.2 && at.0.y.abs() < HALF_WIDTH - 0.2 {
        return None;
    }
    let mut normal = None;
    for (from, to, thickness) in walls() {
        let along = (at.0 - from).dot(to - from) / (to - from).length_squared().max(1e-9);
        normal = push_out(at, from.lerp(to, along.clamp(0.0, 1.0)), radius + thickness).or(normal);
    }
    normal
}

fn push_out(at: &mut Point<Field>, of: DVec2, distance: f64) -> Option<DVec2> {
    (at.0.distance_squared(of) < distance * distance).then(|| {
        let normal = (at.0 - of).normalize_or(DVec2::X);
        at.0 = of + normal * distance;
        normal
    })
}

impl World {
    pub fn new(chance: &mut Chance) -> World {
        let ball = Rolling {
            friction: FRICTION,
            ..Rolling::default()
        };
        World {
            ball,
            bodies: std::array::from_fn(|_| Body::new(chance)),
            holder: None,
            last_touch: None,
            incidents: Vec::new(),
        }
    }

    pub fn put_ball(&mut self, at: Point<Field>) {
        (self.ball.at, self.ball.velocity, self.holder) = (at, DVec2::ZERO, None);
    }

    pub fn advance(&mut self, time: f64, may_walk: bool, chance: &mut Chance) {
        for robot in 0..ROBOTS {
            if self.bodies[robot].advance(time, may_walk, chance) {
                self.incidents.push(Incident::Fell(robot));
            }
            self.perform(robot, time, chance);
        }
        self.separate_bodies();
        self.carry_ball(time, chance);
        if self.holder.is_none() {
            self.roll_ball(time, chance);
        }
    }

    fn reaches_ball(&self, robot: usize) -> bool {
        let (body, (ahead, aside)) = (&self.bodies[robot], REACH);
        let ball = body.pose.to_local(self.ball.at).0;
        !body.fallen && !body.removed && ahead.contains(&ball.x) && ball.y.abs() < aside
    }

    fn perform(&mut self, robot: usize, time: f64, chance: &mut Chance) {
        let Some((skill, elapsed)) = self.bodies[robot].skill else {
            return;
        };
        let passes = |moment: f64| (elapsed..elapsed + time).contains(&(moment - 1e-6));
        if let Skill::Kick(direction, distance, spread) = skill
            && passes(STRIKE_AFTER)
            && self.reaches_ball(robot)
        {
            let speed = (2.0 * FRICTION * distance).sqrt() * (1.0 + chance.noise(KICK_SPREAD));
            self.ball.velocity = DVec2::from_angle(
                self.bodies[robot].pose.heading + direction + chance.noise(spread),
            ) * speed;
            (self.holder, self.last_touch) = (None, Some(robot));
            self.incidents.push(Incident::Kicked(robot));
        }
        let body = &mut self.bodies[robot];
        body.skill = Some((skill, elapsed + time)).filter(|_| !passes(skill.duration()));
        if body.skill.is_none()
            && skill == Skill::GetUp
            && body.fallen
            && chance.happens(GETTING_UP_WORKS)
        {
            body.fallen = false;
            body.pose.heading += chance.noise(0.4);
        }
    }

    fn separate_bodies(&mut self) {
        let pushes = |body: &Body, away: DVec2| body.velocity().dot(away) < -0.05;
        for robot in 0..ROBOTS {
            let (before, [body, ..]) = self.bodies.split_at_mut(robot) else {
                continue;
            };
            if body.removed {
                continue;
            }
            for other in before.iter_mut().filter(|other| !other.removed) {
                let middle = body.pose.at.0.midpoint(other.pose.at.0);
                if let Some(away) = push_out(&mut body.pose.at, middle, ROBOT_RADIUS) {
                    other.pose.at.0 = middle - away * ROBOT_RADIUS;
                    body.pushing |= pushes(body, away);
                    other.pushing |= pushes(other, -away);
                }
            }
            if let Some(away) = clear_of_walls(&mut body.pose.at, ROBOT_RADIUS) {
                body.pushing |= pushes(body, away);
            }
        }
    }

    fn carry_ball(&mut self, time: f64, chance: &mut Chance) {
        let Some((robot, held)) = self.holder else {
            return;
        };
        let body = &self.bodies[robot];
        self.ball.at = body
            .pose
            .to_global(Point::new(ROBOT_RADIUS + BALL_RADIUS + 0.005, 0.0));
        self.ball.velocity = DVec2::ZERO;
        let touches = |(other, body): (usize, &Body)| {
            other != robot
                && !body.removed
                && body.pose.at.distance(self.ball.at) < ROBOT_RADIUS + BALL_RADIUS / 2.0
        };
        let knocked = self.bodies.iter().enumerate().any(touches)
            || clear_of_walls(&mut self.ball.at, BALL_RADIUS).is_some();
        let fumbled = knocked || chance.happens(FUMBLES * time);
        self.holder = Some((robot, held + time))
            .filter(|_| body.commands.chin_down && !body.fallen && !body.removed && !fumbled);
        if fumbled {
            self.ball.velocity =
                DVec2::from_angle(body.pose.heading + chance.noise(1.0)) * (TRAPPING_SPEED + 0.1);
        }
    }

    fn roll_ball(&mut self, time: f64, chance: &mut Chance) {
        self.ball = self.ball.after(time);
        let bounce = |velocity: &mut DVec2, normal: DVec2, against: DVec2, bounce: f64| {
            *velocity -= normal * (1.0 + bounce) * (*velocity - against).dot(normal).min(0.0);
        };
        for robot in 0..ROBOTS {
            let body = &self.bodies[robot];
            if body.removed || body.pose.at.0.distance_squared(self.ball.at.0) > 0.1 {
                continue;
            }
            let traps = body.commands.chin_down
                && body.skill.is_none()
                && self.ball.velocity.length() < TRAPPING_SPEED;
            if traps && self.reaches_ball(robot) && body.pose.at.distance(self.ball.at) < 0.2 {
                (self.holder, self.last_touch) = (Some((robot, 0.0)), Some(robot));
                return;
            }
            let blocks =
                matches!(body.skill, Some((Skill::Block, _))) && self.ball.velocity.length() > 0.2;
            let radius = if blocks { BLOCK_RADIUS } else { ROBOT_RADIUS };
            if let Some(normal) = push_out(&mut self.ball.at, body.pose.at.0, radius + BALL_RADIUS)
            {
                // Legs are not round.
                let normal = DVec2::from_angle(chance.noise(0.15)).rotate(normal);
                bounce(&mut self.ball.velocity, normal, body.velocity(), BOUNCE);
                self.ball.velocity *= if blocks { 0.2 } else { 1.0 };
                self.last_touch = Some(robot);
            }
        }
        if let Some(normal) = clear_of_walls(&mut self.ball.at, BALL_RADIUS) {
            bounce(&mut self.ball.velocity, normal, DVec2::ZERO, BOUNCE);
        }
    }
}
