//! A thread that listens to the GameController, feeds the plan and replies.

mod packet;

use crate::game::{Game, GameVariables, Watch, locked};
use packet::{PLAYERS, Status};
use rpl::{Feed, Host, InputError};
use smol::channel::{Receiver, Sender, bounded};
use smol::{Async, Timer, future};
use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// The GameController takes at most two replies a second.
const REPLY_GAP: Duration = Duration::from_millis(500);

/// Longer than the packets of both versions, so that a datagram which is cut to this is still too long.
const BUFFER_BYTES: usize = 256;

/// How soon the plan is told again, when its queue was full.
const RETRY: Duration = Duration::from_millis(50);

/// Who the robot is, and where it listens.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The team's number in the league.
    pub team: u8,
    /// From 1 to 20.
    pub player: u8,
    /// `127.0.0.1:3838` by default. On a field, `0.0.0.0:3838` hears the broadcast.
    pub listen: SocketAddr,
    /// Replies go to this port of whoever sent the packet; 3939 by default.
    pub reply_port: u16,
    /// After this long without a packet the connection is lost; 5 s by default.
    pub patience: Duration,
    /// The length of a half, which `played` needs and no packet gives; 10 minutes by default.
    pub half: Duration,
}

impl Settings {
    /// The defaults for one player of a team.
    pub fn new(team: u8, player: u8) -> Settings {
        Settings {
            team,
            player,
            listen: (Ipv4Addr::LOCALHOST, 3838).into(),
            reply_port: 3939,
            patience: Duration::from_secs(5),
            half: Duration::from_secs(600),
        }
    }

    fn problem(&self) -> Option<String> {
        if !(1..=PLAYERS).contains(&self.player) {
            Some(format!(
                "there is no player {}: give a number from 1 to {PLAYERS}",
                self.player
            ))
        } else if self.team == u8::MAX {
            Some("there is no team 255: that number stands for none".to_owned())
        } else if self.half.is_zero() || self.patience.is_zero() {
            Some("`half` and `patience` must be longer than zero".to_owned())
        } else {
            None
        }
    }
}

#[derive(Default)]
struct State {
    status: Status,
    dropped: u64,
}

/// A connection that is bound to a host, and waits for the plan to be loaded.
pub struct GameController {
    settings: Settings,
    socket: Async<UdpSocket>,
    variables: GameVariables,
    watch: Watch,
    shared: Arc<Mutex<State>>,
}

enum Woken {
    Datagram(io::Result<(usize, SocketAddr)>),
    Timer,
    Stop,
}

impl GameController {
    /// Opens the socket, and binds the game's variables and `watch-referee`. Unless the plan declares them all, the
    /// host needs [`Host::bind_only_what_is_declared`].
    ///
    /// # Errors
    /// A setting is out of range, or the address cannot be listened on.
    pub fn attach(host: &mut Host, settings: Settings) -> io::Result<GameController> {
        if let Some(problem) = settings.problem() {
            return Err(io::Error::new(ErrorKind::InvalidInput, problem));
        }
        let socket = Async::<UdpSocket>::bind(settings.listen).map_err(|error| {
            io::Error::new(
                error.kind(),
                format!("cannot listen on {}: {error}", settings.listen),
            )
        })?;
        let shared = Arc::new(Mutex::new(State::default()));
        let (for_pose, for_ball) = (shared.clone(), shared.clone());
        host.on_command("believed-pose", move |pose| {
            locked(&for_pose).status.pose = pose
        });
        host.on_command("believed-ball", move |ball| {
            locked(&for_ball).status.ball = ball
        });
        let (variables, watch) = (
            GameVariables::bind(host),
            Watch::bind(host, "GameController"),
        );
        Ok(GameController {
            settings,
            socket,
            variables,
            watch,
            shared,
        })
    }

    /// Where it listens, with the port that the system chose if the settings gave 0.
    ///
    /// # Errors
    /// The system cannot tell.
    pub fn address(&self) -> io::Result<SocketAddr> {
        self.socket.get_ref().local_addr()
    }

    /// Starts to feed the plan. Until the first packet, `game-state` is `:initial`.
    ///
    /// # Errors
    /// The plan's declarations do not take the game's values, or the thread cannot be started.
    pub fn start(self, feed: Feed) -> io::Result<Connection> {
        let mut game = Game::initial(self.settings.player);
        feed.send(self.variables.batch(&game, false))
            .map_err(io::Error::other)?;
        let (shared, (stop, stopped)) = (self.shared.clone(), bounded(1));
        let thread = std::thread::Builder::new()
            .name("game-controller".to_owned())
            .spawn(move || {
                smol::block_on(self.listen(&mut game, &feed, &stopped));
                let _ = feed.send(self.variables.batch(&game, false));
                self.watch.set_lost(true);
            })?;
        Ok(Connection {
            shared,
            stop,
            thread: Some(thread),
        })
    }

    async fn listen(&self, game: &mut Game, feed: &Feed, stopped: &Receiver<()>) {
        let Settings {
            team,
            player,
            half,
            patience,
            reply_port,
            ..
        } = self.settings;
        let (mut buffer, mut replied) = ([0; BUFFER_BYTES], None::<Instant>);
        let mut deadline = Instant::now().checked_add(patience);
        loop {
            let stop = async {
                let _closed = stopped.recv().await;
                Woken::Stop
            };
            let timer = async {
                deadline.map_or_else(Timer::never, Timer::at).await;
                Woken::Timer
            };
            let datagram = async { Woken::Datagram(self.socket.recv_from(&mut buffer).await) };
            match future::or(stop, future::or(timer, datagram)).await {
                Woken::Stop => return,
                Woken::Timer => {
                    let is_untold =
                        feed.send(self.variables.batch(game, false)) == Err(InputError::Full);
                    self.watch.set_lost(true);
                    deadline = is_untold.then(|| Instant::now() + RETRY);
                }
                // Some systems report here that an earlier reply found nobody.
                Woken::Datagram(Err(_)) => {}
                Woken::Datagram(Ok((length, sender))) => {
                    let mut state = locked(&self.shared);
                    let Some(news) = packet::read(&buffer[..length], team, player, half) else {
                        state.dropped += 1;
                        continue;
                    };
                    (*game, deadline) = (news, Instant::now().checked_add(patience));
                    self.watch.set_lost(false);
                    if replied.is_none_or(|replied| replied.elapsed() >= REPLY_GAP) {
                        let reply = packet::reply(team, player, &state.status);
                        let _ = self
                            .socket
                            .get_ref()
                            .send_to(&reply, (sender.ip(), reply_port));
                        replied = Some(Instant::now());
                    }
                    drop(state);
                    // Each packet has the whole state, so the next makes up for one that a full queue refuses.
                    let _ = feed.send(self.variables.batch(game, true));
                }
            }
        }
    }
}

/// A running connection. Dropping it closes the socket, and the plan then finds the connection lost.
#[must_use = "the connection ends when this is dropped"]
pub struct Connection {
    shared: Arc<Mutex<State>>,
    stop: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Connection {
    /// Says in the replies from now on whether the robot has fallen.
    pub fn set_fallen(&self, fallen: bool) {
        locked(&self.shared).status.fallen = fallen;
    }

    /// How many datagrams were malformed, of another version, or of a game without this team.
    pub fn dropped(&self) -> u64 {
        locked(&self.shared).dropped
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.stop.close();
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
