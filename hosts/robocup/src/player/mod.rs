//! One player of the 2D simulator: a plan, stepped once in each of the server's cycles.
//!
//! A cycle opens with `sense_body`. The plan runs once the rest has come: at `(think)` in synchronous mode, and
//! otherwise at `see`, or a moment later if there is none. A player that has fallen behind first reads all that is
//! there and answers only the newest cycle, since it would otherwise stay behind for good.
//!
//! The plan's clock counts cycles, so a plan behaves alike at any speed of the server. While the connection is lost
//! it follows the real clock, so that the plan's deadlines still work.

mod commands;
mod expression;
mod link;
mod message;
mod referee;
mod senses;

pub use link::Link;

use crate::game::{Game, Watch};
use commands::Commands;
use link::Welcome;
use message::{Abilities, Message, Side};
use referee::Call;
use rpl::{Controllable, Diagnostics, InputError, Outcome, Runtime, Step};
use senses::{News, Senses};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

pub const TEAM_SIZE: u8 = 11;

const CYCLE: Duration = Duration::from_millis(100);

/// How long after `sense_body` a `see` may still come. It leaves most of the cycle to the plan.
const SIGHT_DELAY: Duration = Duration::from_millis(30);

/// A plan that is still busy after this many steps goes on in the next cycle, so that the server gets its answer.
const STEPS: usize = 100;

/// A loaded plan that has not joined yet.
pub struct Brain {
    pub runtime: Runtime,
    senses: Senses,
    commands: Commands,
    watch: Watch,
    neck: Controllable<f64>,
    /// What stands before each line that it prints.
    name: Arc<OnceLock<String>>,
}

impl Brain {
    pub fn load(mut host: rpl::Host, plan: &Path, seed: u64) -> Result<Brain, Diagnostics> {
        let name = Arc::new(OnceLock::<String>::new());
        let speaker = name.clone();
        host.seed(seed).bind_only_what_is_declared();
        host.on_print(move |line| {
            crate::say(format_args!(
                "{}: {line}",
                speaker.get().map_or("", String::as_str)
            ))
        });
        let (senses, commands) = (Senses::bind(&mut host), Commands::bind(&mut host));
        let (watch, neck) = (Watch::bind(&mut host, "server"), host.controllable("neck"));
        Ok(Brain {
            runtime: host.load_file(plan)?,
            senses,
            commands,
            watch,
            neck,
            name,
        })
    }

    fn set_lost(&self, is_lost: bool) {
        self.commands.set_lost(is_lost);
        self.watch.set_lost(is_lost);
    }

    /// Runs the plan until it waits, and gives its outcome if it has ended.
    fn settle(&mut self, now: Duration) -> Option<Outcome> {
        for _ in 0..STEPS {
            match self.runtime.step(now) {
                Step::Ended(outcome) => return Some(outcome),
                Step::Next(Some(next)) if next <= now => {}
                Step::Next(_) => break,
            }
        }
        None
    }
}

pub struct Player {
    pub name: String,
    pub link: Link,
    pub game: Game,
    pub cycles: u64,
    /// The cycles in which the plan did not run, because the next had begun.
    pub missed: u64,
    /// How often the server has made each complaint.
    pub complaints: BTreeMap<String, u64>,
    brain: Brain,
    side: Side,
    news: News,
    types: BTreeMap<u8, Abilities>,
    has_started: bool,
    is_synchronous: bool,
    game_cycles: f64,
    now: Duration,
    /// When the plan is to run for the cycle that is open.
    due: Option<Instant>,
}

impl Player {
    pub fn new(
        brain: Brain,
        team: &str,
        link: Link,
        Welcome { side, number, mode }: Welcome,
    ) -> Player {
        let mut game = Game::initial(number);
        Call::read(&mode, side).apply(&mut game);
        if mode != "before_kick_off" {
            // A player that comes late has not heard the goals.
            let _ = link.send("(score)");
        }
        Player {
            name: brain
                .name
                .get_or_init(|| format!("{team} {number}"))
                .clone(),
            link,
            game,
            cycles: 0,
            missed: 0,
            complaints: BTreeMap::new(),
            brain,
            side,
            news: News::default(),
            types: BTreeMap::new(),
            has_started: false,
            is_synchronous: false,
            game_cycles: 0.0,
            now: Duration::ZERO,
            due: None,
        }
    }

    /// Plays until the plan ends. `stop` cancels it. It is an error if the plan's declarations refuse a value.
    pub fn play(&mut self, patience: Duration, stop: &AtomicBool) -> Result<Outcome, InputError> {
        let (mut last_heard, mut is_stopping) = (Instant::now(), false);
        let ending = loop {
            if let Some(message) = self
                .link
                .receive(self.due.unwrap_or_else(|| Instant::now() + CYCLE))
            {
                last_heard = Instant::now();
                self.take(message);
                continue;
            }
            let is_lost = last_heard.elapsed() >= patience;
            let is_due = self.due.take_if(|due| *due <= Instant::now()).is_some();
            let is_interrupted = !is_stopping && stop.load(Ordering::Relaxed);
            if is_interrupted {
                is_stopping = true;
                self.brain.runtime.stop();
            }
            if is_lost {
                self.now += CYCLE;
            }
            if (is_due || is_lost || is_interrupted)
                && let Some(ending) = self.think(is_lost, is_due).transpose()
            {
                break ending;
            }
        };
        let _ = self.link.send("(bye)");
        ending
    }

    fn take(&mut self, message: Message) {
        match message {
            Message::Rules {
                is_synchronous,
                cycles,
            } => (self.is_synchronous, self.game_cycles) = (is_synchronous, cycles),
            Message::PlayerType(id, abilities) => {
                self.types.insert(id, abilities);
                // Every player starts with type 0.
                if id == 0 {
                    self.news.abilities = Some(abilities);
                }
            }
            Message::ChangeType { number, id } if number == self.game.player => {
                self.news.abilities = self.types.get(&id).copied();
            }
            Message::Body(body) => {
                if self.game_cycles > 0.0 {
                    self.game.played = (f64::from(body.time) / self.game_cycles).min(1.0);
                }
                self.missed += u64::from(self.news.body.replace(body).is_some());
                (self.cycles, self.now, self.news.sightings) =
                    (self.cycles + 1, self.now + CYCLE, None);
                self.due = (!self.is_synchronous).then(|| Instant::now() + SIGHT_DELAY);
            }
            Message::See(sightings) => {
                self.news.sightings = Some(sightings);
                self.due = self.due.map(|_| Instant::now());
            }
            Message::Think => (self.is_synchronous, self.due) = (true, Some(Instant::now())),
            Message::Referee(call) => {
                let call = Call::read(&call, self.side);
                call.apply(&mut self.game);
                self.news.calls.push(call);
            }
            Message::Heard(speech) => self.news.speech.push(speech),
            Message::Score { own, their } => {
                (self.game.own_score, self.game.their_score) = (own, their)
            }
            Message::Complaint(reason) => *self.complaints.entry(reason).or_default() += 1,
            Message::Init { .. } | Message::ChangeType { .. } | Message::Other => {}
        }
    }

    /// Gives the plan the news, and sends its commands if the server is waiting for them.
    fn think(&mut self, is_lost: bool, is_due: bool) -> Result<Option<Outcome>, InputError> {
        let (brain, news) = (&mut self.brain, std::mem::take(&mut self.news));
        let neck = news.body.as_ref().map(|body| body.neck);
        let [state, events] = brain.senses.batches(&self.game, self.side, !is_lost, news);
        brain.runtime.submit(state)?;
        // A plan hears no event until it has started. If it ends at once, the next step says so again.
        if std::mem::replace(&mut self.has_started, true) || brain.settle(self.now).is_none() {
            brain.runtime.submit(events)?;
        }
        if !is_lost {
            brain.set_lost(false);
        }
        // An action ends only after the plan has sensed its result.
        let outcome = brain.settle(self.now).or_else(|| {
            if is_lost {
                brain.set_lost(true);
            } else if neck.is_some() {
                brain.commands.finish();
            }
            brain.settle(self.now)
        });
        if is_due {
            let mut commands = brain
                .commands
                .take(neck.zip(brain.runtime.get(brain.neck).ok()));
            commands.push_str(if self.is_synchronous { "(done)" } else { "" });
            if !commands.is_empty() {
                // A server that is gone shows by its silence.
                let _ = self.link.send(&commands);
            }
        }
        Ok(outcome)
    }
}
