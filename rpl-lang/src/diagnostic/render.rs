//! Draws a diagnostic for a terminal.
//!
//! ariadne gets one excerpt at a time: the part of one line around some labels. Given the whole source, it would
//! index all of it for each diagnostic, print a line of any length, and count lines by other rules than
//! [`Sources::position`]. It draws the line and the arrows; the frame with the true position is drawn here.

use super::{Diagnostic, Severity};
use crate::source::{Sources, Span};
use ariadne::{Color, Config, Fmt, IndexType, Label, Report, ReportKind};
use std::ops::Range;

/// How many bytes of a long line are shown: about the width of a terminal.
const EXCERPT_WIDTH: usize = 160;

/// How many of those come before the place.
const EXCERPT_LEAD: usize = 60;

/// How many places are shown, so that the title stays within a screen or two of the end.
const MAX_LABELS: usize = 24;

/// How many characters of a line of the message are shown. It may quote a name or a value of any length.
const MAX_MESSAGE_LINE: usize = 1_000;

const FRAME: Color = Color::Fixed(246);
const REMARK: Color = Color::Cyan;

pub(super) fn render(diagnostic: &Diagnostic, sources: &Sources, color: bool) -> String {
    let (severity, tint) = match diagnostic.severity {
        Severity::Error => ("error:", Color::Red),
        Severity::Warning => ("warning:", Color::Yellow),
        Severity::Failure => ("failure:", Color::Magenta),
    };
    let paint = |text: &str, tint: Color| text.fg(color.then_some(tint)).to_string();
    let mut lines = vec![format!(
        "{} {}",
        paint(severity, tint),
        message(&diagnostic.title, "  ")
    )];

    let (mut excerpts, mut placeless): (Vec<Excerpt>, Vec<&str>) = Default::default();
    for (rank, (span, remark)) in diagnostic.labels.iter().take(MAX_LABELS).enumerate() {
        let Some(excerpt) = Excerpt::around(*span, sources) else {
            placeless.extend(Some(remark.as_str()).filter(|remark| !remark.is_empty()));
            continue;
        };
        let tint = if diagnostic.labels[0].0 == *span || rank == 0 {
            tint
        } else {
            REMARK
        };
        let mark = Mark {
            place: excerpt.place.clone(),
            remark,
            tint,
        };
        match excerpts.iter_mut().find(|earlier| earlier.shows(&excerpt)) {
            Some(earlier) => earlier.marks.push(mark),
            None => excerpts.push(Excerpt {
                marks: vec![mark],
                ..excerpt
            }),
        }
    }

    let width = excerpts
        .iter()
        .map(|excerpt| sources.position(excerpt.span).0.to_string().len())
        .max()
        .unwrap_or(0);
    for (rank, excerpt) in excerpts.iter().enumerate() {
        let corner = paint(if rank == 0 { "╭─" } else { "├─" }, FRAME);
        lines.push(format!(
            " {:width$} {corner} {}",
            "",
            printable(&sources.locate(excerpt.span))
        ));
        let mut number = sources.position(excerpt.span).0.to_string();
        for row in excerpt.draw(color) {
            lines.push(format!(
                "{}{row}",
                paint(&format!(" {number:>width$} │"), FRAME)
            ));
            number.clear();
        }
    }
    if diagnostic.labels.len() > MAX_LABELS {
        lines.push(format!(
            "  and {} more places",
            diagnostic.labels.len() - MAX_LABELS
        ));
    }
    let notes = placeless
        .into_iter()
        .chain(diagnostic.notes.iter().map(String::as_str));
    lines.extend(notes.map(|note| format!("  {}", message(note, "  "))));
    if let Some(hint) = &diagnostic.hint {
        lines.push(format!(
            "  {} {}",
            paint("hint:", Color::Green),
            message(hint, "        ")
        ));
    }
    lines.extend(
        diagnostic
            .how_to_silence(sources)
            .map(|line| format!("  {line}")),
    );
    lines
        .iter()
        .flat_map(|text| text.lines())
        .flat_map(|line| [line.trim_end(), "\n"])
        .collect()
}

/// Part of a message, with each line bounded, and those after the first indented.
fn message(text: &str, indentation: &str) -> String {
    let bounded = |line: &str| match line.char_indices().nth(MAX_MESSAGE_LINE) {
        Some((cut, _)) => printable(&line[..cut]) + "…",
        None => printable(line),
    };
    text.lines()
        .map(bounded)
        .collect::<Vec<_>>()
        .join(&format!("\n{indentation}"))
}

/// Replaces what would steer the terminal, or take no room and so could not be underlined.
fn printable(text: &str) -> String {
    let replace = |character: char| match character {
        '\u{ad}' | '\u{200b}' | '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}' => {
            '\u{fffd}'
        }
        _ if character.is_control() => '\u{fffd}',
        _ => character,
    };
    text.replace('\t', "    ").chars().map(replace).collect()
}

struct Mark<'a> {
    place: Range<usize>,
    remark: &'a str,
    tint: Color,
}

/// Part of a line. Its ranges are bytes of the whole text.
struct Excerpt<'a> {
    text: &'a str,
    /// The span that it was cut for, moved to a place that exists.
    span: Span,
    /// The part of that span on its first line.
    place: Range<usize>,
    line: Range<usize>,
    shown: Range<usize>,
    marks: Vec<Mark<'a>>,
}

impl<'a> Excerpt<'a> {
    fn around(span: Span, sources: &'a Sources) -> Option<Excerpt<'a>> {
        let text: &str = &sources.get(span.source)?.text;
        let first_byte = text.len() - text.strip_prefix('\u{feff}').unwrap_or(text).len();
        let start = text
            .floor_char_boundary(span.start as usize)
            .max(first_byte);
        let line_start = text[..start]
            .rfind('\n')
            .map_or(first_byte, |line_break| line_break + 1);
        let line = text[line_start..].lines().next().unwrap_or_default();
        let line = line_start..line_start + line.len();
        let start = start.min(line.end);
        let place = start
            ..text
                .ceil_char_boundary(span.end as usize)
                .clamp(start, line.end);
        let from = if line.len() <= EXCERPT_WIDTH {
            line.start
        } else {
            start.saturating_sub(EXCERPT_LEAD)
        };
        let from = text.ceil_char_boundary(from).max(line.start);
        let shown = from..text.floor_char_boundary(from + EXCERPT_WIDTH).min(line.end);
        Some(Excerpt {
            text,
            span: Span {
                start: start as u32,
                ..span
            },
            place,
            line,
            shown,
            marks: Vec::new(),
        })
    }

    fn shows(&self, other: &Excerpt) -> bool {
        let is_in_view = self.shown == self.line || self.shown.contains(&other.place.start);
        self.span.source == other.span.source && self.line == other.line && is_in_view
    }

    /// The line, and the rows of underlines and remarks below it.
    fn draw(&self, color: bool) -> Vec<String> {
        let lead = if self.shown.start > self.line.start {
            "…"
        } else {
            ""
        };
        let tail = if self.shown.end < self.line.end {
            "…"
        } else {
            ""
        };
        let up_to = |end: usize| {
            lead.to_string() + &printable(&self.text[self.shown.start..end.min(self.shown.end)])
        };
        // The space is there to be underlined by a place at the end of the line.
        let line = up_to(self.shown.end) + tail + " ";

        // ariadne underlines only on a line with a remark, and gives each remark an arrow.
        let is_bare = self.marks.iter().all(|mark| mark.remark.is_empty());
        let labels = self.marks.iter().enumerate().map(|(rank, mark)| {
            let start = up_to(mark.place.start).len();
            let end = up_to(mark.place.end)
                .len()
                .max(line.ceil_char_boundary(start + 1));
            let label = Label::new(start..end).with_color(mark.tint);
            if mark.remark.is_empty() && !(is_bare && rank == 0) {
                label.with_order(1)
            } else {
                label.with_message(message(mark.remark, "").replace('\n', " "))
            }
        });
        let config = Config::new()
            .with_index_type(IndexType::Byte)
            .with_color(color);
        let report = Report::build(ReportKind::Error, 0..0)
            .with_config(config)
            .with_labels(labels)
            .finish();
        let mut drawing = Vec::new();
        if report
            .write(ariadne::Source::from(&line), &mut drawing)
            .is_err()
        {
            return vec![format!(" {line}")];
        }

        let drawing = String::from_utf8_lossy(&drawing);
        let rows = drawing
            .lines()
            .filter_map(|row| row.split_once('│'))
            .skip(1);
        let rows = rows.map(|(_, row)| row.strip_prefix("\x1b[0m").unwrap_or(row));
        let mut rows: Vec<String> = rows.map(String::from).collect();
        if let (true, Some(underlines)) = (is_bare, rows.get_mut(1)) {
            *underlines = underlines.replace(['─', '┬'], "^");
            rows.truncate(2);
        }
        rows
    }
}
