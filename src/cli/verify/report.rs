//! What `rpl verify` says: the verdicts, the stories and the assumptions, as text or as JSON.

use crate::cli::{Status, terminal};
use indicatif::HumanCount;
use rpl::IntoValue;
use rpl_runtime::explore::{
    Bound, Bounds, CounterExample, Doer, Line, Open, Verdict, Verification, Verifier,
};
use serde_json::json;
use std::path::Path;

/// A story keeps every input and choice, but only so many of the plan's own doings, which are the last.
const PLAN_LINES: usize = 40;

pub struct Report {
    bounds: Bounds,
    /// The results so far, if they are to be printed as JSON.
    json: Option<Vec<serde_json::Value>>,
    holding: usize,
    failing: usize,
    incomplete: usize,
    rejected: usize,
}

impl Report {
    pub fn new(as_json: bool, bounds: Bounds) -> Report {
        Report {
            bounds,
            json: as_json.then(Vec::new),
            holding: 0,
            failing: 0,
            incomplete: 0,
            rejected: 0,
        }
    }

    pub fn reject(&mut self) {
        self.rejected += 1;
    }

    pub fn add(&mut self, file: &Path, title: &str, found: &Verification, story: &[Line]) {
        let (verdict, count) = match found.verdict {
            Verdict::Holds => ("holds", &mut self.holding),
            Verdict::Fails(_) => ("fails", &mut self.failing),
            Verdict::Incomplete(_) => ("incomplete", &mut self.incomplete),
        };
        *count += 1;
        let notes = self.notes(found);
        if let Some(results) = &mut self.json {
            let mut result = json!({"title": title, "verdict": verdict, "states": found.states, "file": file.display().to_string(), "notes": notes});
            if let Verdict::Fails(example) = &found.verdict {
                let line = |Line { time, doer, text }: &Line| json!({"time": time.as_secs_f64(), "by": name_of(*doer), "text": text});
                result["story"] = story.iter().map(line).collect();
                result["error"] = json!({"time": example.time().as_secs_f64(), "text": example.fault.to_string()});
            }
            return results.push(result);
        }

        let verdict = if let Verdict::Holds = found.verdict {
            verdict.to_owned()
        } else {
            verdict.to_uppercase()
        };
        let states = format!(
            "{} state{}",
            HumanCount(found.states as u64),
            if found.states == 1 { "" } else { "s" }
        );
        terminal::say(format_args!(
            "{verdict} {}: {title} ({states})",
            file.display()
        ));
        notes
            .iter()
            .for_each(|note| terminal::say(format_args!("  {note}")));
        if let Verdict::Fails(example) = &found.verdict {
            tell_story(story, example);
            terminal::show_fault(&example.fault);
        }
    }

    /// What limits one verdict.
    fn notes(&self, found: &Verification) -> Vec<String> {
        let mut notes = Vec::new();
        match found.verdict {
            Verdict::Fails(_) => return notes,
            Verdict::Holds => notes.extend(found.until.map(|until| {
                format!(
                    "only the first {} of each run were followed",
                    until.into_value()
                )
            })),
            Verdict::Incomplete(bound) => {
                notes.push(format!(
                    "nothing wrong was found, but {}",
                    match bound {
                        Bound::States | Bound::Instants =>
                            "the search reached the bound of `--states`",
                        Bound::Ways => "one instant can go more ways than `--states` allows",
                        Bound::Memory => "the search reached the bound of `--memory`",
                        Bound::Stopped => "the search was interrupted",
                    }
                ));
                notes.push(if found.sensitivity.time && self.bounds.time.is_none() {
                    "the plan uses `now()`, so no state comes twice: bound the time with `--for`".to_owned()
                } else if found.sensitivity.generator {
                    "the plan uses the random generator, so no state comes twice: use `either`, or bound the time with `--for`".to_owned()
                } else {
                    "if a counter, a list or a queue of events can grow for ever, bound it; a longer `--step` also saves states".to_owned()
                });
            }
        }
        if found.sensitivity.generator {
            notes.push("the verdict is for one seed of the random generator".to_owned());
        }
        if !found.impure.is_empty() {
            notes.push(format!(
                "these host functions were taken to give equal answers to equal arguments: {}",
                Vec::from_iter(found.impure.iter().cloned()).join(", ")
            ));
        }
        notes.extend(found.failure.iter().map(|failure| {
            format!("the plan can end with a failure, which is not counted as wrong: {failure}")
        }));
        notes
    }

    /// Says what the verdicts on one file assume. If all its searches were complete, it adds the lines that none reached.
    pub fn add_assumptions(&self, verifier: &Verifier, is_complete: bool) {
        if self.json.is_some() {
            return;
        }
        let openings = verifier.openings();
        let names = |all: &[Open]| Vec::from_iter(all.iter().map(|open| open.name.clone()));
        let failures = format!(
            "open actions, which may go on, succeed, or fail with {}",
            openings.failures.join(", ")
        );
        let lists = [
            ("open observables", names(&openings.observables)),
            ("open events", names(&openings.events)),
            (&failures, names(&openings.actions)),
            (
                "not open, since the program writes them",
                openings.written.clone(),
            ),
            (
                "never changed, since their types are not finite",
                openings.constant.clone(),
            ),
        ];
        for (what, names) in lists.iter().filter(|(_, names)| !names.is_empty()) {
            terminal::say(format_args!("  {what}: {}", names.join(", ")));
        }
        if lists[..3].iter().any(|(_, names)| !names.is_empty()) {
            let step = self.bounds.step.into_value();
            terminal::say(format_args!(
                "  not tried: several changes in one batch, and times between the steps of {step}"
            ));
        }
        for (file, lines) in verifier.unreached_lines().iter().filter(|_| is_complete) {
            terminal::say(format_args!(
                "  lines that no run reaches in {file}: {}",
                as_ranges(lines)
            ));
        }
    }

    pub fn finish(self) -> Status {
        let Report {
            holding,
            failing,
            incomplete,
            rejected,
            json,
            ..
        } = self;
        let results = holding + failing + incomplete;
        match json {
            Some(results) => terminal::say(json!({"results": results})),
            None if results > 1 => terminal::say(format_args!(
                "{holding} hold, {failing} fail, {incomplete} incomplete"
            )),
            None => {}
        }
        if terminal::was_interrupted() {
            Status::Interrupted
        } else if rejected > 0 {
            Status::NothingRan
        } else if results == 0 {
            terminal::complain("nothing was found to verify: no such test, agent or `plan main()`");
            Status::NothingRan
        } else if failing > 0 {
            Status::Failed
        } else if incomplete > 0 {
            Status::Incomplete
        } else {
            Status::Success
        }
    }
}

fn name_of(doer: Doer) -> &'static str {
    match doer {
        Doer::World => "world",
        Doer::Choice => "either",
        Doer::Plan => "plan",
    }
}

fn tell_story(story: &[Line], example: &CounterExample) {
    let mut skipped = story
        .iter()
        .filter(|line| line.doer == Doer::Plan)
        .count()
        .saturating_sub(PLAN_LINES);
    if skipped > 0 {
        terminal::say(format_args!(
            "  (the plan's first {skipped} lines are left out; `--json` has them)"
        ));
    }
    let is_shown = |line: &&Line| {
        line.doer != Doer::Plan || skipped.checked_sub(1).map(|left| skipped = left).is_none()
    };
    let mut rows = Vec::from_iter(
        story
            .iter()
            .filter(is_shown)
            .map(|line| (line.time, name_of(line.doer), line.text.clone())),
    );
    rows.push((example.time(), "wrong", example.fault.to_string()));
    let times = Vec::from_iter(rows.iter().map(|(time, ..)| time.into_value().to_string()));
    let width = times.iter().map(String::len).max().unwrap_or(0);
    for (time, (_, doer, text)) in times.iter().zip(rows) {
        terminal::say(format_args!("  {time:>width$}  {doer:6}  {text}"));
    }
}

/// Such as `3, 7-9`.
fn as_ranges(lines: &[usize]) -> String {
    let range = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    Vec::from_iter(lines.chunk_by(|a, b| a + 1 == *b).map(range)).join(", ")
}
