//! CSV, as spreadsheets save it.

use super::json;
use super::node::{Kind, Node, Problem, exact_number, number};
use super::typed::{Wanted, loosely};
use rpl_runtime::{Fault, Record, Value};
use std::collections::BTreeMap;

/// Before a cell, this says that it is text. Spreadsheets use it so too.
const GUARD: char = '\'';

/// How many rows decide on the separator and the header.
const SAMPLED_ROWS: usize = 50;

struct Row {
    line: usize,
    cells: Vec<String>,
}

impl Row {
    fn filled(&self) -> usize {
        self.cells
            .iter()
            .filter(|cell| !cell.trim().is_empty())
            .count()
    }
}

/// The rows that are not empty.
fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let (mut counted, mut line) = (0, 1);
    // Reading cannot fail, since the text is UTF-8 and rows may have any length.
    let all = reader.into_records().flatten().map(move |record| {
        // A record's position is before the blank lines that come ahead of it.
        let position = record
            .position()
            .map_or(counted, |position| position.byte() as usize);
        let start = text.len() - text[position..].trim_start_matches(['\r', '\n']).len();
        line += text[counted..start].matches('\n').count();
        counted = start;
        Row {
            line,
            cells: record.iter().map(str::to_owned).collect(),
        }
    });
    all.filter(|row| row.filled() > 0)
}

/// The separator that gives the most rows one width. A comma loses a tie, since it may be a decimal comma.
fn separator(text: &str) -> u8 {
    let score = |separator: &u8| {
        let mut widths = BTreeMap::new();
        for row in rows(text, *separator)
            .take(SAMPLED_ROWS)
            .filter(|row| row.cells.len() > 1)
        {
            *widths.entry(row.cells.len()).or_insert(0) += 1;
        }
        widths.into_values().max().unwrap_or(0)
    };
    // A sign that only stands between quotes is no separator.
    let is_used = |separator: &u8| {
        text.split('"')
            .step_by(2)
            .any(|outside| outside.as_bytes().contains(separator))
    };
    [b',', b'\t', b';']
        .into_iter()
        .filter(is_used)
        .max_by_key(score)
        .unwrap_or(b',')
}

/// A column's name, and the unit that may follow it in brackets.
fn column(heading: &str) -> (String, Option<&str>) {
    if let Some(guarded) = unguarded(heading) {
        return (guarded.to_owned(), None);
    }
    let heading = heading.trim();
    let with_unit = heading
        .strip_suffix([')', ']'])
        .and_then(|rest| rest.rsplit_once(['(', '[']));
    match with_unit.filter(|(_, unit)| !unit.is_empty() && number(&format!("1 {unit}")).is_some()) {
        Some((name, unit)) => (name.trim().to_owned(), Some(unit)),
        None => (heading.to_owned(), None),
    }
}

pub fn read(text: &str, wanted: Wanted) -> Result<Node, Problem> {
    let stated = text
        .strip_prefix("sep=")
        .and_then(|rest| rest.bytes().next())
        .filter(u8::is_ascii);
    let separator = stated.unwrap_or_else(|| separator(text));
    let rows: Vec<Row> = rows(text, separator).skip(stated.iter().len()).collect();
    if let Some(last) = rows.last().filter(|_| ends_in_open_quote(text, separator)) {
        return Err(Problem::at(
            last.line,
            "a quote in this row is never closed",
        ));
    }

    // The header is the first row that names all the wanted fields, or else the first that is no title.
    let sample = &rows[..rows.len().min(SAMPLED_ROWS)];
    let needed: Vec<String> = wanted
        .part("item")
        .fields()
        .filter(|(_, ty)| ty.kind() != "optional")
        .map(|(name, _)| loosely(name))
        .collect();
    let names_all = |row: &Row| {
        !needed.is_empty()
            && needed.iter().all(|name| {
                row.cells
                    .iter()
                    .any(|cell| loosely(&column(cell).0) == *name)
            })
    };
    let is_no_title =
        |row: &Row| row.filled() > 1 && row.cells.iter().any(|cell| number(cell.trim()).is_none());
    // One stray separator in a file of one column does not make the rows above it titles.
    let is_table = |rows: &[Row]| rows.len() > 1 && rows[1].cells.len() > 1;
    let first = sample
        .iter()
        .position(names_all)
        .or_else(|| {
            sample
                .iter()
                .position(is_no_title)
                .filter(|&first| is_table(&sample[first..]))
        })
        .unwrap_or(0);
    let Some((header, rows)) = rows[first..].split_first() else {
        return Ok(Node {
            line: 1,
            kind: Kind::List(Vec::new()),
        });
    };
    let columns: Vec<_> = header.cells.iter().map(|heading| column(heading)).collect();
    if let Some(missing) = needed
        .iter()
        .find(|name| columns.iter().all(|(column, _)| loosely(column) != **name))
    {
        return Err(Problem::at(
            header.line,
            format!("the header has no column `{missing}`"),
        ));
    }

    let record = |row: &Row| {
        let mut fields = Vec::new();
        for position in 0..columns.len().max(row.cells.len()) {
            let text = row.cells.get(position).map_or("", String::as_str);
            match columns
                .get(position)
                .filter(|_| !header.cells[position].trim().is_empty())
            {
                Some((name, unit)) => {
                    fields.push((name.clone(), cell(text, *unit, separator != b',', row.line)))
                }
                None if text.trim().is_empty() => {}
                None => {
                    return Err(Problem::at(
                        row.line,
                        format!(
                            "column {} has a value, but no name in the header",
                            position + 1
                        ),
                    ));
                }
            }
        }
        Ok(Node {
            line: row.line,
            kind: Kind::Fields(fields),
        })
    };
    Ok(Node {
        line: header.line,
        kind: Kind::List(rows.iter().map(record).collect::<Result<_, _>>()?),
    })
}

/// The parser takes such a quote to run to the end of the text. So a row that is added after it does not appear.
fn ends_in_open_quote(text: &str, separator: u8) -> bool {
    text.contains('"')
        && rows(&format!("{text}\nend"), separator)
            .last()
            .is_some_and(|row| row.cells != ["end"])
}

fn cell(text: &str, unit: Option<&str>, has_decimal_comma: bool, line: usize) -> Node {
    if let Some(guarded) = unguarded(text) {
        return Node {
            line,
            kind: Kind::Exact(Value::Text(guarded.into())),
        };
    }
    let text = text.trim();
    if let Some(nested) = nested(text) {
        return Node { line, ..nested };
    }
    let digits = if has_decimal_comma {
        text.replacen(',', ".", 1)
    } else {
        text.to_owned()
    };
    let in_unit = unit.and_then(|unit| number(&format!("{digits} {unit}")));
    let value = in_unit
        .or_else(|| meaning(&digits).filter(|it| it.as_quantity().is_some()))
        .or_else(|| meaning(text));
    Node {
        line,
        kind: Kind::Bare(
            text.to_owned(),
            value.unwrap_or_else(|| Value::Text(text.into())),
        ),
    }
}

/// A cell may hold JSON for what has no simpler form.
fn nested(text: &str) -> Option<Node> {
    (text.starts_with(['[', '{']) || text == "null").then(|| json::read(text).ok())?
}

/// What a cell stands for, unless it is just text.
fn meaning(text: &str) -> Option<Value> {
    match text {
        "" => Some(Value::Nil),
        "true" | "True" | "TRUE" => Some(Value::Bool(true)),
        "false" | "False" | "FALSE" => Some(Value::Bool(false)),
        _ => text
            .strip_prefix(':')
            .filter(|name| is_name(name))
            .map(Value::symbol)
            .or_else(|| number(text)),
    }
}

fn is_name(text: &str) -> bool {
    text.starts_with(char::is_alphabetic)
        && text
            .chars()
            .all(|letter| letter.is_alphanumeric() || "-_".contains(letter))
}

/// Whether a text would be read as something else, by us or as a formula by a spreadsheet.
fn needs_guard(text: &str) -> bool {
    let text = text.trim_start_matches(GUARD);
    text != text.trim()
        || text.starts_with(['=', '+', '-', '@', '\u{feff}'])
        || text.starts_with("sep=")
        || text.ends_with([')', ']'])
        || nested(text).is_some()
        || meaning(text).is_some()
}

fn unguarded(cell: &str) -> Option<&str> {
    cell.strip_prefix(GUARD).filter(|text| needs_guard(text))
}

fn guarded(text: &str) -> String {
    if needs_guard(text) {
        format!("{GUARD}{text}")
    } else {
        text.to_owned()
    }
}

pub fn write(rows: Vec<Record>) -> Result<String, Fault> {
    let Some(first) = rows.first() else {
        return Ok(String::new());
    };
    let mut text = line(first.iter().map(|(name, _)| guarded(name)).collect());
    for (position, row) in rows.iter().enumerate() {
        let values: Option<Vec<&Value>> = first.iter().map(|(name, _)| row.get(name)).collect();
        let Some(values) = values.filter(|_| row.len() == first.len() && !row.is_empty()) else {
            return Err(Fault::error(format!(
                "each row needs the same fields, and at least one, but row {position} is {}",
                Value::Record(row.clone()).describe()
            )));
        };
        // A row of empty cells would be skipped.
        let is_blank = values.iter().all(|value| matches!(value, Value::Nil));
        let cell = |value: &Value| match value {
            Value::Nil if !is_blank => Ok(String::new()),
            Value::Text(text) => Ok(guarded(text)),
            Value::Symbol(name) if is_name(name) => Ok(format!(":{name}")),
            &Value::Float(number, dimension) => Ok(exact_number(number, dimension)),
            other => json::write(other).map(|json| json.to_string()),
        };
        text += &line(values.into_iter().map(cell).collect::<Result<_, _>>()?);
    }
    Ok(text)
}

/// Quotes a cell that holds any separator, since a reader may guess another one than the comma.
fn line(cells: Vec<String>) -> String {
    let quoted = |cell: String| {
        if cell.contains([',', ';', '\t', '"', '\r', '\n']) {
            format!("\"{}\"", cell.replace('"', "\"\""))
        } else {
            cell
        }
    };
    cells.into_iter().map(quoted).collect::<Vec<_>>().join(",") + "\n"
}
