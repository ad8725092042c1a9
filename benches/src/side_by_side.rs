//! RPL beside its peers. They take their rounds in turn, so that a change in the machine's mood hits all alike.

use crate::contestants::plans::Style;
use crate::contestants::{Turn, coroutines, plans, tasks, trees};
use crate::table::{cpu_seconds, head, median, ratio, row, time};
use crate::workload::{BODIES, FIBONACCI, INTEGERS, PASSES, SERIES, Workload, take_tally};
use crate::{Effort, Outcome, heap};

/// Gives none if the workload is not for this contestant. Only RPL has more than one style.
type Start = fn(Workload, Style) -> Outcome<Option<Turn>>;

const CONTESTANTS: [(&str, Start); 4] = [
    ("RPL", |workload, style| {
        plans::start(workload, style).map(Some)
    }),
    ("smol", |workload, _| tasks::start(workload)),
    ("Lua 5.4", |workload, _| coroutines::start(workload)),
    ("bonsai-bt", |workload, _| trees::start(workload)),
];

const REACT: Workload = Workload::Guards(1);

const ROWS: [(&str, Workload, Style); 15] = [
    ("react", REACT, Style::Usual),
    ("react, by `wait-for`", REACT, Style::WaitFor),
    ("react, by a controllable", REACT, Style::Command),
    ("react, by an async action", REACT, Style::AsyncAction),
    ("react, recorded", REACT, Style::Recorded),
    ("react, last of 10,000", REACT, Style::LastOfMany),
    ("sparse, 10 guards", Workload::Guards(10), Style::Usual),
    (
        "sparse, 10,000 guards",
        Workload::Guards(10_000),
        Style::Usual,
    ),
    ("churn", Workload::Churn, Style::Usual),
    ("cycle", Workload::Cycle, Style::Usual),
    ("numbers, fib(30)", FIBONACCI, Style::Usual),
    ("numbers, float loop", SERIES, Style::Usual),
    ("numbers, integer loops", INTEGERS, Style::Usual),
    ("records, pass search", PASSES, Style::Usual),
    ("records, n-body", BODIES, Style::Usual),
];

struct Entry {
    name: &'static str,
    workload: Workload,
    turn: Turn,
    turns_taken: i64,
}

impl Entry {
    fn new(side: usize, workload: Workload, style: Style) -> Outcome<Option<Entry>> {
        let (name, start) = CONTESTANTS[side];
        Ok(start(workload, style)?.map(|turn| Entry {
            name,
            workload,
            turn,
            turns_taken: 0,
        }))
    }

    /// Takes so many turns, checks what has come of them, and gives the time that they took.
    fn round(&mut self, count: i64) -> Outcome<f64> {
        let turns = self.turns_taken + 1..self.turns_taken + 1 + count;
        self.turns_taken += count;
        take_tally();
        let seconds = cpu_seconds(|| turns.clone().try_for_each(&mut self.turn))?;
        let (tally, expected) = (
            take_tally(),
            turns.map(|turn| self.workload.expected(turn)).sum::<i64>(),
        );
        if tally != expected {
            return Err(format!(
                "{} has acted on a total of {tally}, not {expected}",
                self.name
            )
            .into());
        }
        Ok(seconds)
    }

    /// Warms up, and gives how many turns take at least that long.
    fn turns_in(&mut self, seconds: f64) -> Outcome<i64> {
        let mut count = 1;
        while self.round(count)? < seconds {
            count *= 2;
        }
        Ok(count)
    }
}

fn print_head(first: &str) {
    let (names, ratios) = (
        CONTESTANTS.map(|(name, _)| name),
        CONTESTANTS.map(|(name, _)| format!("RPL ÷ {name}")),
    );
    head(
        &[first]
            .into_iter()
            .chain(names)
            .chain(ratios[1..].iter().map(String::as_str))
            .collect::<Vec<_>>(),
    );
}

fn print_row(title: &str, figures: &[Option<f64>], show: fn(f64) -> String) {
    let ratios = figures[1..]
        .iter()
        .map(|&peer| Some(ratio(figures[0]? / peer?)));
    row(
        title,
        figures
            .iter()
            .map(|figure| figure.map(show))
            .chain(ratios)
            .map(Option::unwrap_or_default),
    );
}

pub fn times(effort: Effort) -> Outcome {
    let (rounds, seconds) = effort.pick((1, 0.001), (21, 0.02));
    print_head("CPU time for a turn");
    for (title, workload, style) in ROWS {
        let mut entries = Vec::new();
        for side in 0..CONTESTANTS.len() {
            if let Some(mut entry) = Entry::new(side, workload, style)? {
                entries.push((side, entry.turns_in(seconds)?, entry, Vec::new()));
            }
        }
        for _ in 0..rounds {
            for (_, count, entry, samples) in &mut entries {
                samples.push(entry.round(*count)? / *count as f64);
            }
        }
        let mut figures = [None; CONTESTANTS.len()];
        entries
            .iter_mut()
            .for_each(|(side, .., samples)| figures[*side] = Some(median(samples)));
        print_row(title, &figures, time);
    }
    Ok(())
}

/// What one more waiting guard costs after it has fired: the heap with many, less the heap with one.
pub fn memory(effort: Effort) -> Outcome {
    let count = effort.pick(1000, 100_000);
    print_head("heap for a waiting guard");
    for (title, style) in [
        ("idle", Style::Usual),
        ("idle, by `wait-for`", Style::WaitFor),
    ] {
        let bytes = |side, count| -> Outcome<f64> {
            let (entry, bytes) = heap::measure(|| -> Outcome<Entry> {
                let mut entry = Entry::new(side, Workload::Crowd(count), style)?
                    .ok_or("every contestant has guards")?;
                entry.round(2)?;
                Ok(entry)
            });
            entry.map(|_| bytes as f64)
        };
        let each = |side| {
            Ok(Some(
                (bytes(side, count)? - bytes(side, 1)?) / (count - 1) as f64,
            ))
        };
        let figures = (0..CONTESTANTS.len())
            .map(each)
            .collect::<Outcome<Vec<_>>>()?;
        print_row(title, &figures, |bytes| format!("{bytes:.0} B"));
    }
    Ok(())
}

/// Runs RPL alone on the first row whose title has that text, for a profiler to watch.
pub fn profile(text: &str) -> Outcome {
    let found = ROWS.into_iter().find(|(title, ..)| title.contains(text));
    let (title, workload, style) =
        found.ok_or_else(|| format!("no row has `{text}` in its title"))?;
    let mut entry = Entry::new(0, workload, style)?.ok_or("RPL runs every workload")?;
    let count = entry.turns_in(0.5)?;
    println!(
        "{title}: {} a turn, {} turns in all",
        time(entry.round(count)? / count as f64),
        entry.turns_taken
    );
    Ok(())
}
