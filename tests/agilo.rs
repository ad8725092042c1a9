//! `plans/agilo.rpl` plays in a world that is simulated outside it, through `rpl run --host stdio`.

mod support;

use glam::DVec2;
use serde_json::{Value as Json, json};
use support::{Folder, Process};

/// In seconds.
const TICK: f64 = 0.02;
/// In metres, as the plan's `practice-field` has it.
const GOAL_LINE: f64 = 4.5;
const REACH: f64 = 0.25;

/// A host: the running plan, and what it has said.
struct Robot {
    plan: Process,
    _folder: Folder,
    /// The latest value of each controllable.
    commands: Json,
    printed: String,
    end: Option<Json>,
}

impl Robot {
    fn start() -> Robot {
        let folder = Folder::with(&[
            ("agilo.rpl", include_str!("../plans/agilo.rpl")),
            ("agilo/world.rpl", include_str!("../plans/agilo/world.rpl")),
        ]);
        let plan = folder.start("run agilo.rpl --host stdio --clock host");
        let commands = json!({"translation": 0.0, "rotation": 0.0, "kicker": false});
        let mut robot = Robot {
            plan,
            _folder: folder,
            commands,
            printed: String::new(),
            end: None,
        };
        robot.listen();
        robot
    }

    fn listen(&mut self) {
        loop {
            let line: Json = serde_json::from_str(&self.plan.line()).unwrap();
            if let Some(changed) = line["command"].as_object() {
                changed
                    .iter()
                    .for_each(|(name, value)| self.commands[name] = value.clone());
            } else if let Some(text) = line["print"].as_str() {
                self.printed += &format!("{text}\n");
            } else if line.get("end").is_some() {
                return self.end = Some(line);
            } else {
                return assert!(line.get("idle").is_some(), "{line}");
            }
        }
    }

    fn tell(&mut self, line: Json) {
        self.plan.send(line.to_string());
        self.listen();
    }

    /// In m/s and deg/s.
    fn wheels(&self) -> [f64; 2] {
        ["translation", "rotation"].map(|name| self.commands[name].as_f64().unwrap())
    }

    fn play(&mut self, field: &mut Field) {
        let senses = field.advance(self.wheels(), self.commands["kicker"] == true);
        self.tell(json!({"advance": TICK, "set": senses}));
    }
}

struct Field {
    place: DVec2,
    /// In radians.
    heading: f64,
    ball: DVec2,
    ball_velocity: DVec2,
    goals: u32,
}

impl Field {
    fn new() -> Field {
        let (place, ball) = (DVec2::new(-2.0, -1.0), DVec2::new(1.0, 0.5));
        Field {
            place,
            heading: 2.0,
            ball,
            ball_velocity: DVec2::ZERO,
            goals: 0,
        }
    }

    /// Moves on by one tick, and gives what the robot then senses.
    fn advance(&mut self, [translation, rotation]: [f64; 2], kicks: bool) -> Json {
        // A ball that was in the goal is put back. It lies near enough for a kick.
        if self.ball.x > GOAL_LINE {
            (self.ball, self.ball_velocity) = (DVec2::new(3.0, 0.5), DVec2::ZERO);
        }
        self.heading += rotation.to_radians() * TICK;
        let ahead = DVec2::from_angle(self.heading);
        self.place += ahead * translation * TICK;
        let to_ball = self.ball - self.place;
        let off_course = ahead.angle_to(to_ball).to_degrees().abs();
        let mut holds = self.ball_velocity == DVec2::ZERO
            && to_ball.length() < REACH + 0.05
            && off_course < 30.0;
        if holds && kicks {
            (self.ball_velocity, holds) = (ahead * 2.5, false);
        }
        self.ball = if holds {
            self.place + ahead * REACH
        } else {
            self.ball + self.ball_velocity * TICK
        };
        let in_goal = self.ball.x > GOAL_LINE;
        assert!(
            !in_goal || self.ball.y.abs() < 1.0,
            "the ball missed the goal, at {}",
            self.ball
        );
        self.goals += u32::from(in_goal);
        json!({
            "pos-x": self.place.x, "pos-y": self.place.y, "heading": self.heading.to_degrees(),
            "ball-x": self.ball.x, "ball-y": self.ball.y, "ball-seen": off_course < 60.0,
            "holding-ball": holds && !in_goal, "ball-in-goal": in_goal, "goals": self.goals,
        })
    }
}

#[test]
fn a_host_drives_it_to_two_goals() {
    let (mut robot, mut field) = (Robot::start(), Field::new());
    let two_minutes = (120.0 / TICK) as u32;
    for _ in 0..two_minutes {
        if robot.end.is_none() {
            robot.play(&mut field);
        }
    }
    let outcome = robot.end.as_ref().map(|end| &end["end"]);
    assert_eq!(
        (outcome, field.goals),
        (Some(&json!("succeeded")), 2),
        "{}",
        robot.printed
    );
    for deed in ["dribbles", "kicks", "done, with 2 goals"] {
        assert!(robot.printed.contains(deed), "{}", robot.printed);
    }
    assert_eq!(
        robot.commands,
        json!({"translation": 0.0, "rotation": 0.0, "kicker": false})
    );
    let ran = robot.plan.finish();
    assert_eq!((ran.status, ran.err.as_str()), (0, ""));
}

#[test]
fn it_moves_only_while_the_host_sends_readings() {
    let (mut robot, mut field) = (Robot::start(), Field::new());
    assert_eq!(robot.wheels(), [0.0; 2]);
    robot.tell(json!({"advance": 1.0}));
    assert_eq!(robot.wheels(), [0.0; 2]);
    (0..75).for_each(|_| robot.play(&mut field));
    assert_eq!(robot.wheels()[0], 1.0, "{}", robot.printed);
    robot.tell(json!({"advance": 0.2}));
    assert_eq!(robot.wheels(), [0.0; 2], "{}", robot.printed);
    robot.play(&mut field);
    assert_eq!(robot.wheels()[0], 1.0, "{}", robot.printed);
}
