//! One robot's plan, and all that passes between it and the world. A plan learns only what a robot could sense.

use crate::body::{Body, Commands, Skill};
use crate::field::CAMERA_HEIGHT;
use crate::referee::Referee;
use crate::world::{PLAYERS, team_of};
use futures::channel::oneshot;
use rpl_runtime::{
    Call, Controllable, Diagnostics, Emitter, Fault, Halt, Host, InputError, Observable, Runtime,
    Step, Text, Value,
};
use rpl_stdlib::geometry::{DVec2, Pose};
use rpl_stdlib::record;
use rpl_stdlib::records::{metres, radians};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// Makes the runtime of one team's robots.
pub trait Plan: Sync {
    /// A host with the standard library. `robot` is a name such as `home 2`, for what it prints.
    fn host(&self, robot: &str) -> Host;

    fn load(&self, host: Host) -> Result<Runtime, Diagnostics>;
}

/// What a robot takes in with its camera in one frame.
pub enum Seen {
    Objects(Value),
    Image(Value),
}

/// What the plan's actions have asked for.
#[derive(Default)]
struct Requests {
    skill: Option<Skill>,
    /// Ends the action that is waiting for its skill.
    performing: Option<oneshot::Sender<()>>,
    messages: Vec<Text>,
}

struct Senses {
    game_state: Observable<&'static str>,
    our_kick_off: Observable<bool>,
    penalised: Observable<bool>,
    scores: [Observable<u32>; 2],
    played: Observable<f64>,
    odometry: Observable<Pose>,
    view: Observable<Value>,
    fallen: Observable<bool>,
    blocked: Observable<bool>,
    ball_held: Observable<bool>,
    sighted: Emitter<Value>,
    frame: Emitter<Value>,
    heard: Emitter<Text>,
}

pub struct Brain {
    pub runtime: Runtime,
    robot: usize,
    senses: Senses,
    numbers: [Controllable<f64>; 5],
    chin_down: Controllable<bool>,
    believed_pose: Controllable<Option<Pose>>,
    /// The sightings that it accepted and rejected.
    verdicts: [Controllable<Value>; 2],
    requests: Arc<Mutex<Requests>>,
    /// What it was last told of the game.
    told: Option<(&'static str, bool, bool, [u32; 2], u32)>,
}

fn locked(requests: &Mutex<Requests>) -> MutexGuard<'_, Requests> {
    requests.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn name_of(robot: usize) -> String {
    format!(
        "{} {}",
        ["home", "away"][team_of(robot)],
        robot % PLAYERS + 1
    )
}

impl Brain {
    /// `colors` is the colour table, which a team makes before a match.
    pub fn new(
        robot: usize,
        plan: &dyn Plan,
        seed: u64,
        colors: Value,
    ) -> Result<Brain, Diagnostics> {
        let mut host = plan.host(&name_of(robot));
        let requests = Arc::new(Mutex::new(Requests::default()));
        let (skills, messages) = (requests.clone(), requests.clone());
        host.seed(seed).bind_only_what_is_declared();
        host.quick_action("broadcast", move |message: Text| {
            locked(&messages).messages.push(message)
        });
        host.action("perform", move |name: Text, _: Call| {
            let ((sender, done), skill, mut requests) =
                (oneshot::channel(), Skill::named(&name), locked(&skills));
            let refusal = match skill {
                None => Some(Fault::error(format!("the robot has no skill `:{name}`"))),
                Some(_) if requests.performing.is_some() => {
                    Some(Fault::failure("failure", "the robot is busy with a skill"))
                }
                Some(_) => None,
            };
            if refusal.is_none() {
                (requests.skill, requests.performing) = (skill, Some(sender));
            }
            async move {
                if let Some(refusal) = refusal {
                    Err(refusal.into())
                } else {
                    done.await.map_err(|_| Halt::Cancelled)
                }
            }
        });
        let (player, attacks, table) = (
            host.observable("player"),
            host.observable("attacks"),
            host.observable("colors"),
        );
        let senses = Senses {
            game_state: host.observable("game-state"),
            our_kick_off: host.observable("our-kick-off"),
            penalised: host.observable("penalised"),
            scores: ["own-score", "their-score"].map(|name| host.observable(name)),
            played: host.observable("played"),
            odometry: host.observable("odometry"),
            view: host.observable("view"),
            fallen: host.observable("fallen"),
            blocked: host.observable("blocked"),
            ball_held: host.observable("ball-held"),
            sighted: host.event("sighted"),
            frame: host.event("frame"),
            heard: host.event("heard"),
        };
        let numbers = [
            "walk-forward",
            "walk-left",
            "walk-turn",
            "head-pan",
            "head-tilt",
        ]
        .map(|name| host.controllable(name));
        let (chin_down, believed_pose) = (
            host.controllable("chin-down"),
            host.controllable("believed-pose"),
        );
        let verdicts = ["accepted", "rejected"].map(|name| host.controllable(name));
        let mut runtime = plan.load(host)?;
        // The load has checked the first two. A plan that declares another type for the table goes without.
        let _ = runtime.set(player, robot % PLAYERS + 1);
        let _ = runtime.set(attacks, ["blue-goal", "yellow-goal"][team_of(robot)]);
        let _ = runtime.set(table, colors);
        Ok(Brain {
            runtime,
            robot,
            senses,
            numbers,
            chin_down,
            believed_pose,
            verdicts,
            requests,
            told: None,
        })
    }

    pub fn sense(
        &mut self,
        body: &Body,
        holds_ball: bool,
        referee: &Referee,
        seen: Seen,
        messages: impl Iterator<Item = Text>,
    ) -> Result<(), InputError> {
        let (runtime, senses, team) = (&mut self.runtime, &self.senses, team_of(self.robot));
        let (state, scores) = (
            referee.state.name(),
            [referee.score[team], referee.score[1 - team]],
        );
        let game = (
            state,
            referee.kick_off == team,
            body.removed,
            scores,
            (referee.played() * 100.0) as u32,
        );
        if self.told.replace(game) != Some(game) {
            runtime.set(senses.game_state, state)?;
            runtime.set(senses.our_kick_off, game.1)?;
            runtime.set(senses.penalised, body.removed)?;
            senses
                .scores
                .into_iter()
                .zip(scores)
                .try_for_each(|(handle, score)| runtime.set(handle, score))?;
            runtime.set(senses.played, f64::from(game.4) / 100.0)?;
        }
        runtime.set(senses.odometry, body.odometry)?;
        runtime.set(senses.fallen, body.fallen)?;
        runtime.set(senses.blocked, body.is_blocked())?;
        runtime.set(senses.ball_held, holds_ball)?;
        let view = record! {"height": metres(CAMERA_HEIGHT), "pan": radians(body.pan), "tilt": radians(body.tilt), "roll": radians(0.0)};
        runtime.set(senses.view, view)?;
        for message in messages {
            runtime.emit(senses.heard, message)?;
        }
        match seen {
            Seen::Objects(sightings) => runtime.emit(senses.sighted, sightings),
            Seen::Image(image) => runtime.emit(senses.frame, image),
        }
    }

    /// Runs the plan up to `now`, gives its commands to the body, and gives the messages that it has sent.
    pub fn think(&mut self, now: Duration, body: &mut Body) -> Result<Vec<Text>, Fault> {
        let mut step = self.runtime.step(now);
        // It is told that a skill has ended only after it has sensed the result.
        let ended = body.skill.is_none() && self.asked_earlier();
        if let Some(performing) = ended
            .then(|| locked(&self.requests).performing.take())
            .flatten()
        {
            let _ = performing.send(());
            step = self.runtime.step(now);
        }
        let [forward, left, turn, pan, tilt] = self
            .numbers
            .map(|number| self.runtime.get(number).unwrap_or(0.0));
        let [turn, pan, tilt] = [turn, pan, tilt].map(f64::to_radians);
        let chin_down = self.runtime.get(self.chin_down).unwrap_or(false);
        body.commands = Commands {
            walk: DVec2::new(forward, left),
            turn,
            pan,
            tilt,
            chin_down,
        };
        let mut requests = locked(&self.requests);
        body.skill = requests
            .skill
            .take()
            .map(|skill| (skill, 0.0))
            .or(body.skill);
        match step {
            Step::Ended(outcome) => outcome.fault().cloned().map_or(Ok(Vec::new()), Err),
            Step::Next(_) => Ok(std::mem::take(&mut requests.messages)),
        }
    }

    /// Whether the body has been given the skill that is being waited for, if there is one.
    fn asked_earlier(&self) -> bool {
        locked(&self.requests).skill.is_none()
    }

    /// In its own team's frame.
    pub fn believed_pose(&self) -> Option<Pose> {
        self.runtime.get(self.believed_pose).ok().flatten()
    }

    /// The sightings of the last frame that it accepted, and those that it rejected.
    pub fn verdicts(&self) -> [Value; 2] {
        self.verdicts
            .map(|verdict| self.runtime.get(verdict).unwrap_or_default())
    }
}
