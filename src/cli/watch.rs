//! `rpl run --watch`. It polls, which works on network file systems and with editors that replace the file.

use super::terminal;
use rpl::Runtime;
use std::path::PathBuf;
use std::time::{Duration, Instant, SystemTime};

pub const POLL: Duration = Duration::from_millis(100);

type Stamps = Vec<(PathBuf, Option<(SystemTime, u64)>)>;

pub struct Watcher {
    /// As the files were when they were last loaded, and when they were last looked at.
    loaded: Stamps,
    seen: Stamps,
    looked: Instant,
}

fn stamps(runtime: &Runtime) -> Stamps {
    let stamp = |file: &PathBuf| {
        file.metadata()
            .and_then(|data| Ok((data.modified()?, data.len())))
            .ok()
    };
    runtime
        .files()
        .into_iter()
        .map(|file| (file.clone(), stamp(&file)))
        .collect()
}

impl Watcher {
    pub fn new(runtime: &Runtime) -> Watcher {
        Watcher {
            loaded: stamps(runtime),
            seen: stamps(runtime),
            looked: Instant::now(),
        }
    }

    /// Reloads once the files have changed and then stayed as they are for one poll.
    pub fn look(&mut self, runtime: &mut Runtime) {
        if self.looked.elapsed() < POLL {
            return;
        }
        let before = std::mem::replace(&mut self.seen, stamps(runtime));
        self.looked = Instant::now();
        if self.seen != before || self.seen == self.loaded {
            return;
        }
        match runtime.reload() {
            Ok(()) => {
                terminal::show(runtime.warnings());
                terminal::tell("reloaded\n");
            }
            Err(errors) => {
                terminal::show(&errors);
                terminal::tell("not reloaded: the plan runs on as it was\n");
            }
        }
        // The files that were just read keep the stamps from before, so that a save meanwhile is not missed.
        let earlier = |(file, now)| {
            before
                .iter()
                .find(|(known, _)| *known == file)
                .cloned()
                .unwrap_or((file, now))
        };
        self.loaded = stamps(runtime).into_iter().map(earlier).collect();
    }
}
