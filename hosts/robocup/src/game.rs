//! What a referee tells a plan. The GameController and the 2D client both use the names that `rpl soccer` does.

use rpl::{Batch, Call, Fault, Halt, Host, Observable};
use smol::channel::{Receiver, Sender, bounded};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The game as one player of one team sees it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Game {
    pub player: u8,
    pub state: &'static str,
    pub set_play: Option<&'static str>,
    /// Whether the kick-off or set play is this team's.
    pub our_kick_off: bool,
    pub penalty: Option<&'static str>,
    pub own_score: u32,
    pub their_score: u32,
    /// The share of the game that is over.
    pub played: f64,
}

impl Game {
    /// Before the referee has said anything.
    pub fn initial(player: u8) -> Game {
        Game {
            player,
            state: "initial",
            set_play: None,
            our_kick_off: false,
            penalty: None,
            own_score: 0,
            their_score: 0,
            played: 0.0,
        }
    }
}

#[derive(Clone, Copy)]
pub struct GameVariables {
    player: Observable<u8>,
    state: Observable<&'static str>,
    set_play: Observable<Option<&'static str>>,
    our_kick_off: Observable<bool>,
    penalised: Observable<bool>,
    penalty: Observable<Option<&'static str>>,
    own_score: Observable<u32>,
    their_score: Observable<u32>,
    played: Observable<f64>,
    connected: Observable<bool>,
}

impl GameVariables {
    pub fn bind(host: &mut Host) -> GameVariables {
        GameVariables {
            player: host.observable("player"),
            state: host.observable("game-state"),
            set_play: host.observable("set-play"),
            our_kick_off: host.observable("our-kick-off"),
            penalised: host.observable("penalised"),
            penalty: host.observable("penalty"),
            own_score: host.observable("own-score"),
            their_score: host.observable("their-score"),
            played: host.observable("played"),
            connected: host.observable("referee-connected"),
        }
    }

    pub fn batch(&self, game: &Game, connected: bool) -> Batch {
        Batch::new()
            .set(self.player, game.player)
            .set(self.state, game.state)
            .set(self.set_play, game.set_play)
            .set(self.our_kick_off, game.our_kick_off)
            .set(self.penalised, game.penalty.is_some())
            .set(self.penalty, game.penalty)
            .set(self.own_score, game.own_score)
            .set(self.their_score, game.their_score)
            .set(self.played, game.played)
            .set(self.connected, connected)
    }
}

/// The action `watch-referee`, which fails when the connection is lost. Nothing is sent on its channel, which is
/// closed for as long as that lasts.
#[derive(Clone)]
pub struct Watch(Arc<Mutex<(Sender<()>, Receiver<()>)>>);

impl Watch {
    pub fn bind(host: &mut Host, peer: &'static str) -> Watch {
        let watch = Watch(Arc::new(Mutex::new(bounded(1))));
        let watched = watch.clone();
        host.action("watch-referee", move |call: Call| {
            let alive = locked(&watched.0).1.clone();
            async move {
                let _closed = call.until_cancelled(alive.recv()).await?;
                Err::<(), Halt>(disconnected(peer).into())
            }
        });
        watch
    }

    pub fn set_lost(&self, is_lost: bool) {
        let mut channel = locked(&self.0);
        if is_lost {
            channel.0.close();
        } else if channel.0.is_closed() {
            *channel = bounded(1);
        }
    }
}

pub fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The failure of an action that needs a peer which has fallen silent.
pub fn disconnected(peer: &str) -> Fault {
    Fault::failure("disconnected", format!("the {peer} has fallen silent"))
}
