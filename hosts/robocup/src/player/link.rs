//! One player's socket. The server answers `init` from a new port, and all later traffic uses that one.

use super::message::{self, Message, Side};
use smol::{Async, Timer, future};
use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

/// The most that the server sends in one datagram.
const BUFFER_BYTES: usize = 8192;

pub struct Link {
    socket: Async<UdpSocket>,
    server: SocketAddr,
    has_joined: bool,
    team: String,
    /// The datagrams that were malformed, or came from somewhere else.
    pub dropped: u64,
}

/// The server's answer to `init`.
pub struct Welcome {
    pub side: Side,
    pub number: u8,
    pub mode: String,
}

impl Link {
    pub fn join(
        server: SocketAddr,
        team: &str,
        is_goalie: bool,
        patience: Duration,
    ) -> Result<(Link, Welcome), String> {
        let unreachable = |error: io::Error| format!("cannot reach {server}: {error}");
        let own = IpAddr::from(if server.ip().is_loopback() {
            Ipv4Addr::LOCALHOST
        } else {
            Ipv4Addr::UNSPECIFIED
        });
        let socket = Async::<UdpSocket>::bind((own, 0)).map_err(unreachable)?;
        let mut link = Link {
            socket,
            server,
            has_joined: false,
            team: team.to_owned(),
            dropped: 0,
        };
        let role = if is_goalie { " (goalie)" } else { "" };
        link.send(&format!("(init {team} (version 19){role})"))
            .map_err(unreachable)?;
        let deadline = Instant::now() + patience;
        loop {
            match link.receive(deadline) {
                Some(Message::Init { side, number, mode }) => {
                    return Ok((link, Welcome { side, number, mode }));
                }
                Some(Message::Complaint(reason)) => {
                    return Err(format!("the server refuses a player: `{reason}`"));
                }
                Some(_) if Instant::now() < deadline => link.dropped += 1,
                _ => {
                    return Err(format!(
                        "no answer from {server}: start rcssserver, or name it with `--server`"
                    ));
                }
            }
        }
    }

    pub fn send(&self, commands: &str) -> io::Result<()> {
        self.socket
            .get_ref()
            .send_to(format!("{commands}\0").as_bytes(), self.server)
            .map(drop)
    }

    /// The next message. One that is already there is given even after the deadline.
    pub fn receive(&mut self, deadline: Instant) -> Option<Message> {
        let mut buffer = [0; BUFFER_BYTES];
        loop {
            let datagram = async { Some(self.socket.recv_from(&mut buffer).await) };
            let timer = async {
                Timer::at(deadline).await;
                None
            };
            // Some systems report as an error here that an earlier datagram found nobody.
            if let Ok((length, sender)) = smol::block_on(future::or(datagram, timer))? {
                let is_server = if self.has_joined {
                    sender == self.server
                } else {
                    sender.ip() == self.server.ip()
                };
                match message::read(&buffer[..length], &self.team).filter(|_| is_server) {
                    Some(message) => {
                        if matches!(message, Message::Init { .. }) {
                            (self.server, self.has_joined) = (sender, true);
                        }
                        return Some(message);
                    }
                    None => self.dropped += 1,
                }
            }
            if Instant::now() >= deadline {
                return None;
            }
        }
    }
}
