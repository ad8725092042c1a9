//! Runs programs through the `rpl` binary, and compares what they do with what their comments say.
//!
//! | line | meaning |
//! |---|---|
//! | `#> text` | the next line of standard output; `#>` alone is an empty one |
//! | `#exit 1` | the exit status, which is otherwise 0 |
//! | `#err text` | standard error contains this; with no such line it is empty, except that `check` may warn |
//! | `#no-err text` | standard error does not contain this |
//! | `#args --for 1s` | further arguments |
//! | `#command check` | what to run in place of `run --clock virtual` |
//!
//! The binary gets a copy without these lines and under a neutral name, so that an echoed source line or file
//! name cannot satisfy an `#err`. A line `# allow NAME` stays, and must stand directly above its statement.

use crate::support::{Folder, Ran};
use std::fs::read_to_string;
use std::panic::catch_unwind;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

/// The name of the folder whose files a program beside it may `use`.
pub const IMPORTS: &str = "imports";

pub struct Script {
    /// What a report calls it.
    pub name: String,
    pub text: String,
    /// The folder that may hold its [`IMPORTS`].
    pub home: PathBuf,
}

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The files with that extension in and below a folder, in order.
pub fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    paths.sort();
    let expand = |path: PathBuf| {
        if path.is_dir() {
            files(&path, extension)
        } else {
            vec![path]
        }
    };
    paths
        .into_iter()
        .flat_map(expand)
        .filter(|path| path.extension() == Some(extension.as_ref()))
        .collect()
}

/// Runs them all, on every core, and fails with a line for each that goes wrong.
pub fn assert_all_pass(scripts: &[Script]) {
    assert!(!scripts.is_empty(), "no program was found");
    let next = AtomicUsize::new(0);
    let work = || {
        let taken = std::iter::from_fn(|| scripts.get(next.fetch_add(1, Ordering::Relaxed)));
        taken
            .filter_map(|script| Some(format!("{}: {}", script.name, script.run().err()?)))
            .collect()
    };
    let mut faults: Vec<String> = std::thread::scope(|scope| {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        workers
            .into_iter()
            .flat_map(|worker| -> Vec<String> { worker.join().unwrap() })
            .collect()
    });
    faults.sort();
    assert!(
        faults.is_empty(),
        "{} of {} went wrong\n\n{}",
        faults.len(),
        scripts.len(),
        faults.join("\n\n")
    );
}

fn without_comments(text: &str) -> String {
    let is_dropped = |line: &str| line.starts_with('#') && !line.starts_with("# allow ");
    text.lines()
        .flat_map(|line| [if is_dropped(line) { "" } else { line }, "\n"])
        .collect()
}

impl Script {
    fn marked(&self, mark: &str) -> Vec<&str> {
        let rests = self
            .text
            .lines()
            .filter_map(|line| line.strip_prefix('#')?.strip_prefix(mark));
        rests
            .filter_map(|rest| {
                if rest.is_empty() {
                    Some(rest)
                } else {
                    rest.strip_prefix(' ')
                }
            })
            .collect()
    }

    pub fn run(&self) -> Result<(), String> {
        let folder = Folder::with(&[("case.rpl", &without_comments(&self.text))]);
        let imports = self.home.join(IMPORTS);
        for import in if imports.is_dir() {
            files(&imports, "rpl")
        } else {
            Vec::new()
        } {
            let name = import.strip_prefix(&self.home).unwrap().to_str().unwrap();
            folder.write(name, without_comments(&read_to_string(&import).unwrap()));
        }
        let command = self
            .marked("command")
            .pop()
            .unwrap_or("run --clock virtual");
        let arguments = format!("{command} case.rpl {}", self.marked("args").join(" "));
        let Ran { status, out, err } =
            catch_unwind(|| folder.run(&arguments)).map_err(|_| "it did not end".to_owned())?;
        self.compare(status, &out, &err)
            .map_err(|fault| format!("{fault}\n{err}"))
    }

    fn compare(&self, status: i32, out: &str, err: &str) -> Result<(), String> {
        let (printed, expected): (Vec<_>, _) = (out.lines().collect(), self.marked(">"));
        let wanted = self
            .marked("exit")
            .pop()
            .map_or(0, |status| status.parse().unwrap());
        let complaints = self.marked("err");
        if status != wanted {
            Err(format!(
                "exit status {status}, expected {wanted}; printed {printed:?}"
            ))
        } else if printed != expected {
            let same = printed
                .iter()
                .zip(&expected)
                .take_while(|(a, b)| a == b)
                .count();
            Err(format!(
                "from line {} it printed {:?}, expected {:?}",
                same + 1,
                &printed[same..],
                &expected[same..]
            ))
        } else if let Some(missing) = complaints.iter().find(|text| !err.contains(**text)) {
            Err(format!("standard error lacks {missing:?}"))
        } else if let Some(unwanted) = self
            .marked("no-err")
            .iter()
            .find(|text| err.contains(**text))
        {
            Err(format!("standard error has {unwanted:?}"))
        } else if complaints.is_empty() && !err.is_empty() && self.marked("command") != ["check"] {
            Err("standard error is not empty".to_owned())
        } else {
            Ok(())
        }
    }
}
