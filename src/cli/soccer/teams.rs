//! The plans that play: those that ship with the command, or a user's file.

use crate::cli::options::Setting;
use rpl::{Diagnostics, Host, Runtime};
use std::path::{Path, PathBuf};
use std::sync::Arc;

macro_rules! embedded {
    ($($file:literal)*) => {
        [$((concat!("plans/", $file, ".rpl"), include_str!(concat!("../../../plans/", $file, ".rpl")))),*]
    };
}

/// All that the two default plans import, so that the command works in any folder.
const EMBEDDED: [(&str, &str); 21] = embedded!(
    "baseline" "soccer/approach" "soccer/attention" "soccer/block" "soccer/defender" "soccer/dribble" "soccer/field"
    "soccer/game" "soccer/goalie" "soccer/kick-off" "soccer/pass" "soccer/perception" "soccer/position"
    "soccer/recovery" "soccer/robot" "soccer/search" "soccer/shoot" "soccer/striker" "soccer/supporter" "soccer/team"
    "soccer/teamwork"
);

/// The home team's default, and the away team's.
const DEFAULTS: [&str; 2] = ["plans/soccer/team.rpl", "plans/baseline.rpl"];

pub type Print = Arc<dyn Fn(&str) + Send + Sync>;

pub struct Team {
    pub file: PathBuf,
    is_embedded: bool,
    print: Print,
}

impl Team {
    pub fn new(side: usize, file: Option<&Path>, print: Print) -> Team {
        Team {
            file: file.unwrap_or(Path::new(DEFAULTS[side])).to_owned(),
            is_embedded: file.is_none(),
            print,
        }
    }
}

impl rpl_sim::Plan for Team {
    fn host(&self, robot: &str) -> Host {
        let (mut host, print, robot) = (
            Setting::default().host(&self.file),
            self.print.clone(),
            robot.to_owned(),
        );
        host.on_print(move |line| print(&format!("{robot}: {line}")));
        for (path, text) in EMBEDDED.iter().filter(|_| self.is_embedded) {
            host.file(path, text);
        }
        host
    }

    fn load(&self, host: Host) -> Result<Runtime, Diagnostics> {
        host.load_file(&self.file)
    }
}
