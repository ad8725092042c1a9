//! The rules: game states, kick-offs, goals, the ball out, and penalties.

use crate::field::*;
use crate::world::{PLAYERS, ROBOTS, World, forwards, team_of};
use rpl_stdlib::geometry::{DVec2, Point, Pose};
use std::f64::consts::{FRAC_PI_2, PI};

/// The seconds for walking to the kick-off positions, for standing there, and of a penalty.
const READY: f64 = 15.0;
const SET: f64 = 2.0;
const PENALTY: f64 = 30.0;

/// The seconds for which a robot may hold the ball, a goalie in its own area may, and a robot may lie.
const HOLDING: f64 = 3.0;
const GOALIE_HOLDING: f64 = 5.0;
const LYING: f64 = 15.0;

/// How far inside the lines a ball is put back, and how much nearer the goal of the team that put it out.
const THROW_IN: f64 = 0.3;
const SETBACK: f64 = 0.5;

/// Where each player is put if it is not in a legal place at kick-off, seen from its own side.
const KICK_OFF_PLACES: [(f64, f64); PLAYERS] =
    [(-2.8, 0.0), (-2.0, 0.3), (-1.5, -0.8), (-1.2, 0.0)];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    Ready,
    Set,
    Playing,
    Finished,
}

impl State {
    pub fn name(self) -> &'static str {
        match self {
            State::Ready => "ready",
            State::Set => "set",
            State::Playing => "playing",
            State::Finished => "finished",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Foul {
    IllegalDefender,
    BallHolding,
    LeavingTheField,
    Inactive,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Call {
    KickOff,
    /// For that team.
    Goal(usize),
    BallOut,
    Penalty(usize, Foul),
}

pub struct Referee {
    pub state: State,
    pub score: [u32; 2],
    /// The team that has the kick-off.
    pub kick_off: usize,
    /// The seconds left of each robot's penalty. One that is off for good has infinitely many.
    pub penalties: [f64; ROBOTS],
    /// The seconds played. They count from the kick-off of each half, through the pauses after goals.
    pub clock: f64,
    pub calls: Vec<Call>,
    first_kick_off: usize,
    half: f64,
    halves_begun: u32,
    in_state: f64,
    lying: [f64; ROBOTS],
    /// Where the ball was before the last step.
    ball_before: DVec2,
}

/// A pose that is given from a robot's own side of the field.
fn for_team(robot: usize, x: f64, y: f64, heading: f64) -> Pose {
    let side = forwards(team_of(robot));
    Pose::new(
        side * x,
        side * y,
        if side > 0.0 { heading } else { heading - PI },
    )
}

fn is_in_own_area(robot: usize, world: &World) -> bool {
    let at = world.bodies[robot].pose.at.0 * forwards(team_of(robot));
    (-HALF_LENGTH - GOAL_DEPTH..AREA_DEPTH - HALF_LENGTH).contains(&at.x)
        && at.y.abs() < AREA_HALF_WIDTH
}

impl Referee {
    /// `half` is in seconds. The robots start on the side lines of their own halves.
    pub fn new(half: f64, first_kick_off: usize, world: &mut World) -> Referee {
        for (robot, body) in world.bodies.iter_mut().enumerate() {
            let (player, side) = (
                (robot % PLAYERS) as f64,
                if robot % 2 == 0 { -1.0 } else { 1.0 },
            );
            body.place(for_team(
                robot,
                -2.6 + 0.6 * player,
                side * HALF_WIDTH,
                -side * FRAC_PI_2,
            ));
        }
        let (score, penalties, calls, lying, ball_before) = Default::default();
        let (state, kick_off) = (State::Ready, first_kick_off);
        Referee {
            state,
            score,
            kick_off,
            penalties,
            clock: 0.0,
            calls,
            first_kick_off,
            half,
            halves_begun: 0,
            in_state: 0.0,
            lying,
            ball_before,
        }
    }

    /// The share of the game that has been played.
    pub fn played(&self) -> f64 {
        if self.state == State::Finished {
            1.0
        } else {
            (self.clock / (2.0 * self.half).max(1e-9)).min(1.0)
        }
    }

    pub fn send_off(&mut self, robot: usize, world: &mut World) {
        self.take_off(robot, f64::INFINITY, world);
    }

    fn take_off(&mut self, robot: usize, seconds: f64, world: &mut World) {
        self.penalties[robot] = seconds;
        let body = &mut world.bodies[robot];
        body.place(for_team(
            robot,
            -0.4 - 0.3 * (robot % PLAYERS) as f64,
            HALF_WIDTH + BORDER - 0.1,
            FRAC_PI_2,
        ));
        body.removed = true;
    }

    fn enter(&mut self, state: State) {
        (self.state, self.in_state) = (state, 0.0);
    }

    /// Looks at the world after `time` has passed in it.
    pub fn advance(&mut self, time: f64, world: &mut World) {
        self.in_state += time;
        let half_ends = self.half * f64::from(self.halves_begun) - 1e-6;
        if self.clock < half_ends {
            self.clock += time;
            if self.clock >= half_ends {
                return self.end_half();
            }
        }
        for robot in 0..ROBOTS {
            self.serve_penalty(robot, time, world);
        }
        match self.state {
            State::Ready if self.in_state > READY - 1e-6 => self.set(world),
            State::Set if self.in_state > SET - 1e-6 => {
                self.halves_begun += u32::from(self.clock >= half_ends);
                self.calls.push(Call::KickOff);
                self.enter(State::Playing);
            }
            State::Playing => {
                self.judge_robots(time, world);
                self.judge_ball(world);
            }
            _ => {}
        }
        self.ball_before = world.ball.at.0;
    }

    fn end_half(&mut self) {
        self.kick_off = 1 - self.first_kick_off;
        self.enter(if self.halves_begun < 2 {
            State::Ready
        } else {
            State::Finished
        });
    }

    /// A robot comes back at the halfway line, on the side away from the ball.
    fn serve_penalty(&mut self, robot: usize, time: f64, world: &mut World) {
        self.penalties[robot] = (self.penalties[robot] - time).max(0.0);
        if world.bodies[robot].removed && self.penalties[robot] == 0.0 {
            let side = if world.ball.at.0.y * forwards(team_of(robot)) > 0.0 {
                -1.0
            } else {
                1.0
            };
            world.bodies[robot].place(for_team(robot, -0.3, side * HALF_WIDTH, -side * FRAC_PI_2));
            world.bodies[robot].removed = false;
        }
    }

    fn set(&mut self, world: &mut World) {
        for robot in 0..ROBOTS {
            let at = world.bodies[robot].pose.at.0 * forwards(team_of(robot));
            let nearest = if team_of(robot) == self.kick_off {
                0.2
            } else {
                2.0 * CENTRE_CIRCLE
            };
            let is_inside = (-HALF_LENGTH..0.0).contains(&at.x) && at.y.abs() < HALF_WIDTH - 0.05;
            let is_goalie = robot % PLAYERS == 0;
            if !world.bodies[robot].removed
                && (!is_inside
                    || at.length() < nearest
                    || !is_goalie && is_in_own_area(robot, world))
            {
                let (x, y) = KICK_OFF_PLACES[robot % PLAYERS];
                world.bodies[robot].place(for_team(robot, x, y, 0.0));
            }
        }
        world.put_ball(Point::default());
        world.last_touch = None;
        self.enter(State::Set);
    }

    fn judge_robots(&mut self, time: f64, world: &mut World) {
        for robot in (0..ROBOTS)
            .filter(|&robot| !world.bodies[robot].removed)
            .collect::<Vec<_>>()
        {
            let (body, is_goalie, in_area) = (
                &world.bodies[robot],
                robot % PLAYERS == 0,
                is_in_own_area(robot, world),
            );
            self.lying[robot] = if body.fallen {
                self.lying[robot] + time
            } else {
                0.0
            };
            let may_hold = if is_goalie && in_area {
                GOALIE_HOLDING
            } else {
                HOLDING
            };
            let beyond = body.pose.at.0.abs() - DVec2::new(HALF_LENGTH, HALF_WIDTH);
            let foul = match world.holder {
                Some((holder, held)) if holder == robot && held > may_hold => Foul::BallHolding,
                _ if in_area && !is_goalie => Foul::IllegalDefender,
                _ if beyond.max_element() > BORDER - ROBOT_RADIUS => Foul::LeavingTheField,
                _ if self.lying[robot] > LYING => Foul::Inactive,
                _ => continue,
            };
            world.holder = world.holder.filter(|(holder, _)| *holder != robot);
            self.calls.push(Call::Penalty(robot, foul));
            self.take_off(robot, PENALTY, world);
        }
    }

    fn judge_ball(&mut self, world: &mut World) {
        let ball = world.ball.at.0;
        let beyond = ball.abs() - DVec2::new(HALF_LENGTH, HALF_WIDTH);
        if beyond.max_element() <= BALL_RADIUS {
            return;
        }
        if beyond.x > BALL_RADIUS && ball.y.abs().max(self.ball_before.y.abs()) < GOAL_HALF_WIDTH {
            let team = usize::from(ball.x < 0.0);
            self.score[team] += 1;
            self.kick_off = 1 - team;
            self.calls.push(Call::Goal(team));
            world.put_ball(world.ball.at);
            return self.enter(State::Ready);
        }
        let attacks = world
            .last_touch
            .map_or(0.0, |robot| forwards(team_of(robot)));
        let x = if beyond.x > BALL_RADIUS && attacks * ball.x > 0.0 {
            0.0
        } else {
            ball.x - attacks * SETBACK
        };
        let farthest = HALF_LENGTH - 2.0 * SETBACK;
        world.put_ball(Point::new(
            x.clamp(-farthest, farthest),
            (HALF_WIDTH - THROW_IN).copysign(ball.y),
        ));
        self.calls.push(Call::BallOut);
    }
}
