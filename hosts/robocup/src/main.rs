//! `rpl-robocup`: players for the RoboCup 2D simulator, each with a thread, a socket and a runtime of its own.

mod game;
mod player;

use async_signal::{Signal, Signals};
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use player::{Brain, Link, Player, TEAM_SIZE};
use rpl::stderr_takes_color as color;
use rpl_runtime::drive::Interrupts;
use std::fmt::Arguments;
use std::io::{Write, stderr, stdout};
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// The server refuses a longer name.
const LONGEST_NAME: usize = 15;

/// In seconds: less than a cycle would lose every connection, and no game lasts a day.
const PATIENCE: std::ops::RangeInclusive<f64> = 0.1..=86_400.0;

const FAILED: u8 = 1;
const REJECTED: u8 = 2;
const INTERRUPTED: u8 = 130;

fn command() -> Command {
    let option =
        |name: &'static str, value: &'static str, default: &'static str, help: &'static str| {
            Arg::new(name)
                .long(name)
                .value_name(value)
                .default_value(default)
                .help(help)
        };
    Command::new("rpl-robocup")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Plays in RoboCup's 2D simulator")
        .args([
            Arg::new("plan")
                .value_name("PLAN")
                .required(true)
                .value_parser(value_parser!(PathBuf))
                .help("The plan that each player runs"),
            option("team", "NAME", "RPL", "The team's name").value_parser(team_name),
            option("players", "N", "11", "How many players to start")
                .value_parser(value_parser!(u8).range(1..=i64::from(TEAM_SIZE))),
            Arg::new("no-goalie")
                .long("no-goalie")
                .action(ArgAction::SetTrue)
                .help("The first player is not the goalie"),
            option(
                "server",
                "HOST:PORT",
                "127.0.0.1:6000",
                "Where rcssserver listens",
            )
            .value_parser(address),
            option(
                "patience",
                "SECONDS",
                "5",
                "The silence after which the connection is lost",
            )
            .value_parser(patience),
            Arg::new("set")
                .long("set")
                .value_name("NAME=VALUE")
                .action(ArgAction::Append)
                .value_parser(rpl::assignment)
                .help("Set one of the plan's parameters, as in `top-speed=30cm/s`"),
            Arg::new("parameters")
                .long("parameters")
                .value_name("FILE")
                .action(ArgAction::Append)
                .value_parser(|path: &str| rpl::read_parameters(path))
                .help("Set the plan's parameters from a JSON or YAML file. `--set` overrides it"),
        ])
}

fn team_name(name: &str) -> Result<String, String> {
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "-_".contains(letter);
    let is_good = (1..=LONGEST_NAME).contains(&name.len()) && name.chars().all(is_allowed);
    is_good.then(|| name.to_owned()).ok_or(format!(
        "write 1 to {LONGEST_NAME} letters, digits, `-` or `_`"
    ))
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let mut all = text
        .to_socket_addrs()
        .map_err(|error| format!("{error}; write it like `127.0.0.1:6000`"))?;
    all.find(SocketAddr::is_ipv4)
        .ok_or("the server speaks only IPv4".to_owned())
}

fn patience(text: &str) -> Result<Duration, String> {
    let seconds = text
        .parse()
        .ok()
        .filter(|seconds| PATIENCE.contains(seconds));
    let hint = format!(
        "write a number of seconds from {} to {}",
        PATIENCE.start(),
        PATIENCE.end()
    );
    seconds.map(Duration::from_secs_f64).ok_or(hint)
}

/// As `println!`, but the game goes on when nobody reads.
fn say(line: Arguments) {
    let _ = writeln!(stdout(), "{line}");
}

fn complain(line: Arguments) {
    let _ = writeln!(stderr(), "{line}");
}

/// Plays one player's game and reports on it. It gives whether all went well.
fn play(mut player: Player, patience: Duration, stop: &AtomicBool) -> bool {
    let problem = match player.play(patience, stop) {
        Ok(outcome) => outcome.fault().map(|fault| fault.report(color())),
        Err(refusal) => Some(format!("error: {refusal}")),
    };
    let Player {
        name,
        game,
        cycles,
        missed,
        link,
        complaints,
        ..
    } = player;
    for (reason, count) in complaints {
        complain(format_args!(
            "{name}: the server said `{reason}`, {count} in all"
        ));
    }
    problem
        .iter()
        .for_each(|problem| complain(format_args!("{name}: {}", problem.trim_end())));
    say(format_args!(
        "{name}: score {} : {}, cycles {cycles}, missed {missed}, datagrams dropped {}",
        game.own_score, game.their_score, link.dropped
    ));
    problem.is_none()
}

/// Returns a host with the parameters that the options set.
fn host(options: &ArgMatches) -> rpl::Host {
    let mut host = rpl::host();
    for (name, value) in options
        .get_many("parameters")
        .into_iter()
        .flatten()
        .flat_map(rpl::Record::iter)
    {
        host.parameter(name, value.clone());
    }
    for (name, value) in options
        .get_many::<(String, String)>("set")
        .into_iter()
        .flatten()
    {
        host.parameter(name, value.as_str());
    }
    host
}

/// The exit status. None if an option is missing, which their defaults rule out.
fn run(options: &ArgMatches, stop: &AtomicBool) -> Option<u8> {
    let (plan, team) = (
        options.get_one::<PathBuf>("plan")?,
        options.get_one::<String>("team")?,
    );
    let (server, patience) = (*options.get_one("server")?, *options.get_one("patience")?);
    let seeds = 0..u64::from(*options.get_one::<u8>("players")?);
    let brains = match seeds
        .map(|seed| Brain::load(host(options), plan, seed))
        .collect::<Result<Vec<_>, _>>()
    {
        Ok(brains) => brains,
        Err(diagnostics) => {
            complain(format_args!("{}", diagnostics.report(color()).trim_end()));
            return Some(REJECTED);
        }
    };
    let _ = write!(
        stderr(),
        "{}",
        brains.first()?.runtime.warnings().report(color())
    );
    std::thread::scope(|scope| {
        let (mut threads, mut went_well) = (Vec::new(), true);
        // One after the other, since the server numbers them as they come.
        for brain in brains
            .into_iter()
            .take_while(|_| !stop.load(Ordering::Relaxed))
        {
            match Link::join(
                server,
                team,
                threads.is_empty() && !options.get_flag("no-goalie"),
                patience,
            ) {
                Ok((link, welcome)) => {
                    let player = Player::new(brain, team, link, welcome);
                    threads.push(scope.spawn(move || play(player, patience, stop)));
                }
                Err(problem) => {
                    complain(format_args!("error: {problem}"));
                    went_well = false;
                    break;
                }
            }
        }
        for thread in threads {
            went_well &= thread.join().unwrap_or(false);
        }
        Some(match (went_well, stop.load(Ordering::Relaxed)) {
            (false, _) => FAILED,
            (true, true) => INTERRUPTED,
            (true, false) => 0,
        })
    })
}

/// The first request cancels the plans, and a second ends the process.
fn stop_on_signals(stop: Arc<AtomicBool>) -> std::io::Result<()> {
    let signals = Signals::new(if cfg!(unix) {
        &[Signal::Int, Signal::Term][..]
    } else {
        &[Signal::Int]
    })?;
    let listen = move || {
        let mut interrupts = Interrupts::default();
        for _ in smol::stream::block_on(signals) {
            if interrupts.is_new_request(Instant::now()) && stop.swap(true, Ordering::Relaxed) {
                std::process::exit(INTERRUPTED.into());
            }
        }
    };
    std::thread::Builder::new().spawn(listen).map(drop)
}

fn main() -> ExitCode {
    let (options, stop) = (command().get_matches(), Arc::new(AtomicBool::new(false)));
    if let Err(error) = stop_on_signals(stop.clone()) {
        complain(format_args!(
            "warning: a signal will end the plans without their clean-ups: {error}"
        ));
    }
    run(&options, &stop).unwrap_or(REJECTED).into()
}
