//! `rpl view`: a recording as one self-contained page.

use super::{Status, page, terminal};
use clap::Args;
use rpl_runtime::record::{ActionEvent, Body, BranchEvent, Datum, Message, Output, Recording};
use serde_json::{Value as Json, json};
use std::collections::BTreeMap;
use std::path::PathBuf;

#[derive(Args)]
pub struct View {
    /// A recording from `rpl run --record`
    recording: PathBuf,
    /// The page to write
    #[arg(long, value_name = "PAGE.html")]
    out: PathBuf,
}

impl View {
    pub(super) fn execute(self) -> Status {
        let written = Recording::open(&self.recording).and_then(|recording| {
            page::write(
                &self.out,
                include_str!("page.html"),
                &summary(&recording.messages),
            )
        });
        written
            .map_err(terminal::complain)
            .map_or(Status::NothingRan, |()| Status::Success)
    }
}

/// A time, the number to plot if there is one, and the value as text.
type Sample = (f64, Option<f64>, String);

/// One line of the timeline: all the branches that were started at one place under one parent's line.
struct Row {
    name: String,
    place: String,
    children: Vec<usize>,
    /// Start, end, and what it was doing. How it ended is a bar of no length.
    bars: Vec<(f64, f64, String)>,
}

#[derive(Default)]
struct Timeline {
    rows: Vec<Row>,
    top: Vec<usize>,
    by_name: BTreeMap<(Option<usize>, String, String), usize>,
    /// For each live branch, its row and its last bar.
    live: BTreeMap<String, (usize, usize)>,
}

impl Timeline {
    fn add(&mut self, time: f64, end: f64, event: BranchEvent) {
        let BranchEvent {
            branch: id,
            parent,
            name,
            place,
            change,
        } = event;
        let row = match self.live.remove(&id) {
            Some((row, bar)) => {
                self.rows[row].bars[bar].1 = time;
                if !matches!(change.as_str(), "suspended" | "resumed") {
                    return self.rows[row].bars.push((time, time, change));
                }
                row
            }
            None => self.row(
                parent.and_then(|parent| Some(self.live.get(&parent)?.0)),
                name,
                place,
            ),
        };
        self.live.insert(id, (row, self.rows[row].bars.len()));
        self.rows[row].bars.push((
            time,
            end,
            if change == "suspended" {
                change
            } else {
                "running".to_owned()
            },
        ));
    }

    fn row(&mut self, parent: Option<usize>, name: String, place: String) -> usize {
        *self
            .by_name
            .entry((parent, name.clone(), place.clone()))
            .or_insert_with(|| {
                let row = self.rows.len();
                self.rows.push(Row {
                    name,
                    place,
                    children: Vec::new(),
                    bars: Vec::new(),
                });
                parent
                    .map_or(&mut self.top, |parent| &mut self.rows[parent].children)
                    .push(row);
                row
            })
    }

    /// Each row before those below it.
    fn in_order(&self) -> Vec<Json> {
        let mut pending: Vec<(usize, usize)> = self.top.iter().rev().map(|&row| (row, 0)).collect();
        let mut rows = Vec::new();
        while let Some((row, depth)) = pending.pop() {
            let Row {
                name,
                place,
                children,
                bars,
            } = &self.rows[row];
            rows.push(json!({"name": name, "place": place, "depth": depth, "bars": bars}));
            pending.extend(children.iter().rev().map(|&child| (child, depth + 1)));
        }
        rows
    }
}

/// What the page's script draws.
fn summary(messages: &[Message]) -> Json {
    let seconds = |message: &Message| message.time as f64 / 1e9;
    let end = messages.last().map_or(0.0, seconds);
    let (mut timeline, mut log) = (Timeline::default(), Vec::new());
    let mut fluents: BTreeMap<&str, Vec<Sample>> = BTreeMap::new();
    let mut outcome = "the recording stops before the run ended".to_owned();
    let mut plan = None;
    for message in messages {
        let time = seconds(message);
        match &message.body {
            Body::Program(program) => {
                plan = plan.or(program.sources.first().map(|entry| &entry.name))
            }
            Body::Branch(event) => timeline.add(time, end, event.clone()),
            Body::Action(ActionEvent {
                action,
                arguments,
                change,
            }) => {
                let arguments: Vec<String> = arguments.iter().map(Datum::to_string).collect();
                log.push((
                    time,
                    "action",
                    format!("{action}({}) {change}", arguments.join(", ")),
                ));
            }
            Body::Output(Output::Print { print }) => log.push((time, "print", print.clone())),
            Body::Output(Output::End {
                end,
                detail: Datum::Nil,
            }) => outcome = end.clone(),
            Body::Output(Output::End { end, detail }) => outcome = format!("{end}: {detail}"),
            Body::Fluent(sample) => {
                let (samples, text) = (
                    fluents.entry(&sample.name).or_default(),
                    sample.value.to_string(),
                );
                if samples.last().is_none_or(|(.., last)| *last != text) {
                    samples.push((time, sample.number, text));
                }
            }
            _ => {}
        }
    }
    let fluents: Vec<Json> = fluents
        .iter()
        .map(|(name, samples)| json!({"name": name, "samples": samples}))
        .collect();
    json!({"plan": plan, "end": end, "outcome": outcome, "branches": timeline.in_order(), "fluents": fluents, "log": log})
}
