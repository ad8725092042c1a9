//! `rpl soccer`

mod results;
mod teams;

use super::options::duration;
use super::{Status, page, terminal};
use clap::{Args, ValueEnum};
use indicatif::{ProgressBar, ProgressStyle};
use rpl::Diagnostics;
use rpl_sim::{Game, Report, Settings, Statistics, name_of};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
pub use teams::Print;
use teams::Team;

/// The steps of the progress bar for one game.
const STEPS: u64 = 200;

/// What decides one game.
#[derive(Args)]
pub struct Fixture {
    /// The home team's plan [default: the team in plans/soccer]
    #[arg(long, value_name = "PLAN")]
    home: Option<PathBuf>,
    /// The away team's plan [default: plans/baseline.rpl]
    #[arg(long, value_name = "PLAN")]
    away: Option<PathBuf>,
    /// The seed of the first game; each further game has the next
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// The length of a half
    #[arg(long, value_name = "TIME", value_parser = duration, default_value = "2min")]
    half: Duration,
    /// What the robots see
    #[arg(long, value_enum, default_value_t = Vision::Camera)]
    vision: Vision,
}

#[derive(Args)]
pub struct Soccer {
    #[command(flatten)]
    fixture: Fixture,
    /// How many games to play, on all cores
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    games: u64,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
    /// The page on which to watch the first game [default: match.html, unless --json or --games is given]
    #[arg(long, value_name = "PAGE.html")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Vision {
    /// Rendered frames, for std.vision
    Camera,
    /// Noisy sightings, which is much faster
    Objects,
}

pub struct Played {
    seed: u64,
    statistics: [Statistics; 2],
    report: Option<Report>,
}

impl Fixture {
    /// The game with that position in a series.
    pub fn game(&self, position: u64, print: &Print) -> Result<Game, Diagnostics> {
        let vision = match self.vision {
            Vision::Camera => rpl_sim::Vision::Camera,
            Vision::Objects => rpl_sim::Vision::Objects,
        };
        let [home, away] = self.teams(print);
        Game::new(
            [&home, &away],
            Settings {
                seed: self.seed.wrapping_add(position),
                half: self.half,
                vision,
            },
        )
    }

    fn teams(&self, print: &Print) -> [Team; 2] {
        [(0, &self.home), (1, &self.away)]
            .map(|(side, file)| Team::new(side, file.as_deref(), print.clone()))
    }
}

impl Soccer {
    pub(super) fn execute(self) -> Status {
        let out = self
            .out
            .clone()
            .or((!self.json && self.games == 1).then(|| "match.html".into()));
        let style = ProgressStyle::with_template("{bar:40} {percent:>3}%  {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(self.games * STEPS).with_style(style);
        let shown = bar.clone();
        let print: Print =
            Arc::new(move |line| shown.suspend(|| terminal::tell(&format!("{line}\n"))));
        let played = self.play_all(out.is_some(), &bar, &print);
        bar.finish_and_clear();
        let mut played = match played {
            Ok(played) => played,
            Err(errors) => {
                terminal::show(&errors);
                return Status::NothingRan;
            }
        };
        let names = self
            .fixture
            .teams(&print)
            .map(|team| team.file.display().to_string());
        terminal::say(if self.json {
            results::json(&played).to_string()
        } else {
            results::table(&played, &names)
        });
        let Some((out, report)) = out.zip(played.first_mut().and_then(|first| first.report.take()))
        else {
            return Status::Success;
        };
        let mut data = report.json();
        (data["teams"], data["seed"]) =
            (names.to_vec().into(), self.fixture.seed.to_string().into());
        if let Err(problem) = page::write(&out, include_str!("page.html"), &data) {
            terminal::complain(problem);
            return Status::Failed;
        }
        terminal::tell(&format!("watch it in {}\n", out.display()));
        Status::Success
    }

    fn play_all(
        &self,
        with_report: bool,
        bar: &ProgressBar,
        print: &Print,
    ) -> Result<Vec<Played>, Diagnostics> {
        let next = AtomicU64::new(0);
        let work = || {
            let positions = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
                .take_while(|&position| position < self.games);
            positions
                .map(|position| self.play(position, with_report && position == 0, bar, print))
                .collect::<Result<Vec<_>, _>>()
        };
        let cores = std::thread::available_parallelism().map_or(1, usize::from) as u64;
        let shares = std::thread::scope(|scope| {
            let threads: Vec<_> = (0..cores.min(self.games))
                .map(|_| scope.spawn(work))
                .collect();
            let joined = threads.into_iter().map(|thread| {
                thread
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            });
            joined.collect::<Result<Vec<_>, _>>()
        });
        let mut played: Vec<Played> = shares?.into_iter().flatten().collect();
        played.sort_by_key(|game| game.seed.wrapping_sub(self.fixture.seed));
        Ok(played)
    }

    fn play(
        &self,
        position: u64,
        with_report: bool,
        bar: &ProgressBar,
        print: &Print,
    ) -> Result<Played, Diagnostics> {
        let (mut game, seed) = (
            self.fixture.game(position, print)?,
            self.fixture.seed.wrapping_add(position),
        );
        for robot in [0, rpl_sim::PLAYERS].into_iter().filter(|_| position == 0) {
            bar.suspend(|| terminal::show(game.runtime(robot).warnings()));
        }
        let (mut report, mut steps) = (with_report.then(|| Report::new(self.fixture.half)), 0);
        while !game.is_over() {
            game.play_frame();
            report.iter_mut().for_each(|report| report.add(&mut game));
            for (robot, fault) in &game.breakdowns {
                print(&format!(
                    "{} is taken off, in the game with seed {seed}:\n{}",
                    name_of(*robot),
                    fault.report(terminal::color()).trim_end()
                ));
            }
            let reached = (game.referee.played() * STEPS as f64) as u64;
            if reached > steps {
                bar.inc(reached - std::mem::replace(&mut steps, reached));
                bar.set_message(if self.games == 1 {
                    format!("{} : {}", game.referee.score[0], game.referee.score[1])
                } else {
                    String::new()
                });
            }
        }
        Ok(Played {
            seed,
            statistics: game.statistics,
            report,
        })
    }
}
