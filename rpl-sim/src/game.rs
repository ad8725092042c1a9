//! A match: the world, the referee and eight plans, frame by frame.

use crate::brain::{Brain, Plan, Seen, name_of};
use crate::camera::{self, Camera, Scene};
use crate::chance::Chance;
use crate::radio::Radio;
use crate::referee::{Call, Referee, State};
use crate::sight::sightings;
use crate::statistics::{Statistics, count_call, count_incident};
use crate::world::{ROBOTS, World, forwards, team_of};
use base64::prelude::{BASE64_STANDARD, Engine};
use rpl_runtime::{Diagnostics, Fault, InputError, IntoValue, Runtime, Value};
use rpl_stdlib::geometry::{Pose, wrap};
use rpl_stdlib::vision::Image;
use std::time::{Duration, Instant};

/// The robots sense and decide once in each.
pub const FRAME: Duration = Duration::from_millis(100);

/// The steps of the physics in one frame. The fastest ball then moves less than its radius in one.
const STEPS: u32 = 4;

const PICTURE_QUALITY: u8 = 70;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Vision {
    Camera,
    Objects,
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub seed: u64,
    pub half: Duration,
    pub vision: Vision,
}

pub struct Game {
    pub world: World,
    pub referee: Referee,
    pub statistics: [Statistics; 2],
    /// The time of the next frame.
    pub now: Duration,
    /// What the referee called in the last frame, and the robots whose plans went wrong in it.
    pub calls: Vec<Call>,
    pub breakdowns: Vec<(usize, Fault)>,
    /// If there is a list, each robot adds how long it took on the real clock from its input to its commands.
    pub response_times: Option<Vec<Duration>>,
    pub(crate) brains: Vec<Brain>,
    /// The robots whose plans have ended, and that sense nothing any more.
    ended: [bool; ROBOTS],
    radio: Radio,
    /// None if the robots are given their sightings directly.
    camera: Option<Camera>,
    images: [Option<Image>; ROBOTS],
    chance: Chance,
}

impl Game {
    /// The team that kicks off first goes by the seed.
    pub fn new(
        plans: [&dyn Plan; 2],
        Settings { seed, half, vision }: Settings,
    ) -> Result<Game, Diagnostics> {
        let mut chance = Chance::new(seed);
        let mut world = World::new(&mut chance);
        let referee = Referee::new(
            half.max(FRAME).as_secs_f64(),
            (seed % 2) as usize,
            &mut world,
        );
        let camera = (vision == Vision::Camera).then(|| Camera::new(chance.seed()));
        let colors = if camera.is_some() {
            camera::colors()
        } else {
            Value::Nil
        };
        let brains = (0..ROBOTS)
            .map(|robot| Brain::new(robot, plans[team_of(robot)], chance.seed(), colors.clone()));
        let brains = brains.collect::<Result<_, _>>()?;
        let (statistics, now, calls, breakdowns, ended, radio, images) = Default::default();
        Ok(Game {
            world,
            referee,
            statistics,
            now,
            calls,
            breakdowns,
            response_times: None,
            brains,
            ended,
            radio,
            camera,
            images,
            chance,
        })
    }

    pub fn is_over(&self) -> bool {
        self.referee.state == State::Finished
    }

    pub fn runtime(&mut self, robot: usize) -> &mut Runtime {
        &mut self.brains[robot].runtime
    }

    /// The robot's last camera frame, as a JPEG in base 64.
    pub fn picture(&self, robot: usize) -> Option<String> {
        Some(BASE64_STANDARD.encode(self.images[robot].as_ref()?.to_jpeg(PICTURE_QUALITY).ok()?))
    }

    /// In the field's own frame.
    pub fn believed_pose(&self, robot: usize) -> Option<Pose> {
        let (pose, side) = (
            self.brains[robot].believed_pose()?,
            forwards(team_of(robot)),
        );
        Some(Pose::new(
            side * pose.at.0.x,
            side * pose.at.0.y,
            wrap(pose.heading + libm::acos(side)),
        ))
    }

    /// Lets each robot sense and decide, and then moves the world on by one frame.
    pub fn play_frame(&mut self) {
        self.breakdowns.clear();
        for robot in 0..ROBOTS {
            if let Err(fault) = self.drive(robot) {
                self.ended[robot] = true;
                self.brains[robot].runtime.halt();
                self.referee.send_off(robot, &mut self.world);
                self.statistics[team_of(robot)]
                    .plan_errors
                    .push(format!("{}: {fault}", name_of(robot)));
                self.breakdowns.push((robot, fault));
            }
        }
        self.take_measure();
        let step = (FRAME / STEPS).as_secs_f64();
        for _ in 0..STEPS {
            self.world.advance(
                step,
                matches!(self.referee.state, State::Ready | State::Playing),
                &mut self.chance,
            );
            self.referee.advance(step, &mut self.world);
        }
        self.now += FRAME;
        self.calls = std::mem::take(&mut self.referee.calls);
        self.calls
            .iter()
            .for_each(|&call| count_call(&mut self.statistics, call));
        self.world
            .incidents
            .drain(..)
            .for_each(|incident| count_incident(&mut self.statistics, incident));
    }

    fn drive(&mut self, robot: usize) -> Result<(), Fault> {
        let time = self.now.as_secs_f64();
        if self.ended[robot] {
            self.radio.arrived(robot, time).for_each(drop);
            return Ok(());
        }
        let seen = self.look(robot);
        let holds_ball = self.world.holder.is_some_and(|(holder, _)| holder == robot);
        let (brain, body) = (&mut self.brains[robot], &mut self.world.bodies[robot]);
        let started = Instant::now();
        match brain.sense(
            body,
            holds_ball,
            &self.referee,
            seen,
            self.radio.arrived(robot, time),
        ) {
            Ok(()) => {}
            Err(InputError::Ended) => self.ended[robot] = true,
            Err(mismatch) => {
                return Err(Fault::error(format!(
                    "the plan cannot take what the robot senses: {mismatch}"
                )));
            }
        }
        let messages = brain.think(self.now, body)?;
        self.response_times
            .iter_mut()
            .for_each(|times| times.push(started.elapsed()));
        for message in messages {
            if self.radio.send(robot, &message, time, &mut self.chance) {
                self.statistics[team_of(robot)].bytes_sent += message.len();
            }
        }
        Ok(())
    }

    fn look(&mut self, robot: usize) -> Seen {
        let (World { bodies, ball, .. }, body) = (&self.world, &self.world.bodies[robot]);
        // A robot that lies on the floor or has been taken off sees nothing.
        let Some(camera) = self
            .camera
            .as_mut()
            .filter(|_| !body.fallen && !body.removed)
        else {
            self.images[robot] = None;
            return Seen::Objects(sightings(&self.world, robot, &mut self.chance));
        };
        let others = (0..ROBOTS).filter(|&other| other != robot && !bodies[other].removed);
        let robots: Vec<_> = others
            .map(|other| (bodies[other].pose, team_of(other)))
            .collect();
        let scene = Scene {
            eye: body.pose,
            pan: body.pan,
            tilt: body.tilt,
            ball: ball.at,
            robots: &robots,
        };
        Seen::Image(
            self.images[robot]
                .insert(camera.render(&scene))
                .clone()
                .into_value(),
        )
    }

    fn take_measure(&mut self) {
        if self.referee.state != State::Playing {
            return;
        }
        if let Some(robot) = self.world.last_touch {
            self.statistics[team_of(robot)].possession += 1;
            self.statistics[usize::from(self.world.ball.at.0.x < 0.0)].attacking += 1;
        }
        for (robot, body) in self
            .world
            .bodies
            .iter()
            .enumerate()
            .filter(|(_, body)| !body.removed)
        {
            if let Some(believed) = self.believed_pose(robot) {
                let (sum, samples) = &mut self.statistics[team_of(robot)].position_error;
                (*sum, *samples) = (*sum + believed.at.distance(body.pose.at), *samples + 1);
            }
        }
    }
}
