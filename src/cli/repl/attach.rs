//! A soccer match behind the prompt, with the REPL attached to one of its robots.
//!
//! The session has that robot's runtime, and lends it back to the match for each frame.

use super::{Clock, Shell};
use crate::cli::soccer::{Fixture, Print};
use crate::cli::terminal;
use clap::Parser;
use rpl_sim::{Game, ROBOTS, name_of};
use std::sync::Arc;
use std::time::Duration;

/// The robot that takes the kick-off.
const FIRST: usize = 3;

#[derive(Parser)]
#[command(name = ":match", no_binary_name = true)]
struct Options {
    #[command(flatten)]
    fixture: Fixture,
}

pub struct Attached {
    game: Game,
    robot: usize,
}

impl Shell {
    fn swap(&mut self) {
        if let Some(Attached { game, robot }) = &mut self.attached {
            self.session.exchange(game.runtime(*robot));
        }
    }

    fn check_no_jobs(&self) -> Result<(), String> {
        if self.jobs.is_empty() {
            Ok(())
        } else {
            Err("cancel the running jobs first".to_owned())
        }
    }

    pub(super) fn start_match(&mut self, options: &str) -> Result<(), String> {
        self.check_no_jobs()?;
        let options = Options::try_parse_from(options.split_whitespace());
        let options = options.map_err(|error| {
            error
                .to_string()
                .trim_start_matches("error: ")
                .trim_end()
                .to_owned()
        })?;
        let output = self.output.clone();
        let print: Print = Arc::new(move |line| output.say(line));
        let game = options.fixture.game(0, &print).map_err(|errors| {
            format!("a plan is rejected\n{}", errors.report(terminal::color()))
        })?;
        self.swap();
        (self.attached, self.clock, self.now) = (
            Some(Attached { game, robot: FIRST }),
            Clock::Virtual,
            Duration::ZERO,
        );
        self.swap();
        self.attach(&name_of(FIRST))
    }

    pub(super) fn attach(&mut self, name: &str) -> Result<(), String> {
        self.check_no_jobs()?;
        let robot =
            (0..ROBOTS).find(|&robot| name_of(robot).split(' ').eq(name.split_whitespace()));
        let robot = robot.ok_or("name a robot, from `home 1` to `away 4`")?;
        self.swap();
        self.attached
            .as_mut()
            .ok_or("there is no match; start one with `:match`")?
            .robot = robot;
        self.swap();
        self.loaded();
        self.output.say(&format!(
            "attached to {}; `:advance 5 s` plays on",
            name_of(robot)
        ));
        Ok(())
    }

    /// Plays the frames that are due, and gives the time of the next.
    pub(super) fn play_match(&mut self) -> Option<Duration> {
        while self
            .attached
            .as_ref()
            .is_some_and(|it| it.game.now <= self.now && !it.game.is_over())
        {
            self.swap();
            let game = &mut self.attached.as_mut()?.game;
            game.play_frame();
            game.calls
                .iter()
                .for_each(|call| self.output.say(&format!("referee: {}", call.in_words())));
            for (robot, fault) in &game.breakdowns {
                self.output.tell(&format!(
                    "{} is taken off:\n{}",
                    name_of(*robot),
                    fault.report(terminal::color())
                ));
            }
            self.swap();
        }
        self.attached
            .as_ref()
            .filter(|it| !it.game.is_over())
            .map(|it| it.game.now)
    }

    /// The score, and the branches of the robot's own plan.
    pub(super) fn match_lines(&mut self) -> Vec<String> {
        let Some(Attached {
            game: Game { referee, .. },
            robot,
        }) = &self.attached
        else {
            return Vec::new();
        };
        let heading = format!(
            "{} : {}, {}; {} runs",
            referee.score[0],
            referee.score[1],
            referee.state.name(),
            name_of(*robot)
        );
        let branches = self
            .session
            .main()
            .map(|main| self.session.branches(main))
            .unwrap_or_default();
        [heading]
            .into_iter()
            .chain(branches.iter().map(super::commands::branch_line))
            .collect()
    }
}
