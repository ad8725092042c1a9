//! A scripted rcssserver on loopback, with the command as its client.

use std::io::Read;
use std::net::{SocketAddr, UdpSocket};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

/// Only a broken client makes a test wait this long.
const LONGEST_WAIT: Duration = Duration::from_secs(300);

/// A copy of the team's folder with one more plan in it, which may use the team's files.
pub fn plan(name: &str, text: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("robocup-{name}"));
    std::fs::create_dir_all(&folder).unwrap();
    for file in std::fs::read_dir(team().parent().unwrap())
        .unwrap()
        .map(Result::unwrap)
    {
        std::fs::copy(file.path(), folder.join(file.file_name())).unwrap();
    }
    std::fs::write(folder.join("main.rpl"), text).unwrap();
    folder.join("main.rpl")
}

pub fn team() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../plans/soccer-2d/team.rpl")
}

fn socket() -> UdpSocket {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(LONGEST_WAIT)).unwrap();
    socket
}

fn receive(socket: &UdpSocket) -> (String, SocketAddr) {
    let mut buffer = [0; 1024];
    let (length, sender) = socket.recv_from(&mut buffer).unwrap();
    (
        str::from_utf8(&buffer[..length])
            .unwrap()
            .strip_suffix('\0')
            .unwrap()
            .to_owned(),
        sender,
    )
}

pub struct Server {
    door: UdpSocket,
    client: Option<Child>,
}

pub struct Ended {
    pub status: i32,
    pub output: String,
    pub errors: String,
}

impl Server {
    /// One player of the team `Scout` that never loses patience, unless `options` say otherwise.
    pub fn start(plan: &Path, options: &[[&str; 2]]) -> Server {
        let door = socket();
        let address = door.local_addr().unwrap().to_string();
        let defaults = [
            ["--server", &address],
            ["--team", "Scout"],
            ["--players", "1"],
            ["--patience", "600"],
        ];
        let kept = defaults
            .iter()
            .filter(|[name, _]| options.iter().all(|[given, _]| given != name));
        let mut command = Command::new(env!("CARGO_BIN_EXE_rpl-robocup"));
        command
            .arg(plan)
            .args(kept.chain(options).flatten())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        Server {
            door,
            client: Some(command.spawn().unwrap()),
        }
    }

    /// Takes an `init`, and answers from a new port.
    pub fn admit(&self, answer: &str) -> (String, Seat) {
        let (init, player) = receive(&self.door);
        let seat = Seat {
            socket: socket(),
            player,
        };
        seat.send(answer);
        (init, seat)
    }

    /// The first player of the left team, in synchronous mode.
    pub fn seat(&self) -> Seat {
        let (_, seat) = self.admit("(init l 1 before_kick_off)");
        seat.send("(server_param (half_time 300)(nr_normal_halfs 2)(synch_mode 1))");
        seat
    }

    pub fn signal(&self, signal: &str) {
        let kill = format!("kill -{signal} {}", self.client.as_ref().unwrap().id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
    }

    /// Waits for the next line that the client prints.
    pub fn line(&mut self) -> String {
        let (output, mut line, mut byte) = (
            self.client.as_mut().unwrap().stdout.as_mut().unwrap(),
            Vec::new(),
            [0],
        );
        while byte != *b"\n" {
            output.read_exact(&mut byte).unwrap();
            line.extend(byte);
        }
        String::from_utf8(line).unwrap()
    }

    /// Waits for the client to end.
    pub fn end(mut self) -> Ended {
        let ran = self.client.take().unwrap().wait_with_output().unwrap();
        let [output, errors] =
            [ran.stdout, ran.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ended {
            status: ran.status.code().unwrap(),
            output,
            errors,
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some(mut client) = self.client.take() {
            let _ = client.kill();
            let _ = client.wait();
        }
    }
}

/// The server's end of one player's connection.
pub struct Seat {
    socket: UdpSocket,
    pub player: SocketAddr,
}

impl Seat {
    pub fn send(&self, message: impl AsRef<[u8]>) {
        self.socket
            .send_to(&[message.as_ref(), b"\0"].concat(), self.player)
            .unwrap();
    }

    pub fn receive(&self) -> String {
        receive(&self.socket).0
    }

    /// One synchronous cycle, and the player's answer.
    pub fn cycle(&self, messages: &[&str]) -> String {
        self.send(body(0));
        messages.iter().for_each(|message| self.send(message));
        self.send("(think)");
        self.receive()
    }
}

/// A player that runs along its body at 0.4 m a cycle, with its head 30 degrees to the right.
pub fn body(time: u32) -> String {
    format!(
        "(sense_body {time} (view_mode high normal) (stamina 7000 0.9 130600) (speed 0.4 -30) (head_angle 30) (kick 1) \
         (dash 2) (turn 3) (say 0) (turn_neck 0) (catch 4) (move 5) (change_view 0) (collision (ball)))"
    )
}
