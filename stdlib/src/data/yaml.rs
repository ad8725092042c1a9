//! YAML 1.2, with aliases and `<<`.

use super::node::{Kind, MAX_DEPTH, Node, Problem};
use rpl_runtime::{Dimension, Value};
use std::collections::{HashMap, HashSet};
use yaml_rust2::Yaml;
use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::TScalarStyle;

/// How much the anchors and aliases of a file may copy, in bytes. A few lines could otherwise fill all memory.
const MAX_COPIED: usize = 16 << 20;

struct Reader<'a> {
    parser: Parser<std::str::Chars<'a>>,
    anchors: HashMap<usize, Node>,
    copied: usize,
}

pub fn read(text: &str) -> Result<Node, Problem> {
    let mut reader = Reader {
        parser: Parser::new_from_str(text),
        anchors: HashMap::new(),
        copied: 0,
    };
    let mut document = None;
    loop {
        match reader.next()? {
            (Event::StreamEnd, line) => {
                return Ok(document.unwrap_or(Node {
                    line,
                    kind: Kind::Exact(Value::Nil),
                }));
            }
            (Event::StreamStart | Event::DocumentStart | Event::DocumentEnd, _) => {}
            (_, line) if document.is_some() => {
                return Err(Problem::at(
                    line,
                    "a second document starts here, but only one can be read",
                ));
            }
            first => document = Some(reader.node(first, MAX_DEPTH)?),
        }
    }
}

impl Reader<'_> {
    /// The next event, with its line.
    fn next(&mut self) -> Result<(Event, usize), Problem> {
        let token = self.parser.next_token();
        let (event, place) = token.map_err(|error| {
            Problem::at(
                error.marker().line(),
                format!("this is not YAML: {}", error.info()),
            )
        })?;
        Ok((event, place.line()))
    }

    fn node(&mut self, (event, line): (Event, usize), depth: usize) -> Result<Node, Problem> {
        let depth = depth
            .checked_sub(1)
            .ok_or_else(|| Problem::too_deep(line))?;
        let (kind, anchor) = match event {
            Event::Alias(anchor) => {
                let node = self
                    .anchors
                    .get(&anchor)
                    .cloned()
                    .ok_or_else(|| Problem::at(line, "this alias is inside what it names"))?;
                return self.count_copy(&node, depth, line).map(|()| node);
            }
            Event::Scalar(text, TScalarStyle::Plain, anchor, tag)
                if tag.as_ref().is_none_or(|tag| tag.suffix != "str") =>
            {
                (bare(text), anchor)
            }
            Event::Scalar(text, _, anchor, _) => (Kind::Exact(Value::Text(text.into())), anchor),
            Event::SequenceStart(anchor, ..) => (Kind::List(self.parts(depth)?), anchor),
            Event::MappingStart(anchor, ..) => (fields(self.parts(depth)?)?, anchor),
            _ => return Err(Problem::at(line, "this is not YAML: a value is missing")),
        };
        let node = Node { line, kind };
        if anchor != 0 {
            self.count_copy(&node, depth, line)?;
            self.anchors.insert(anchor, node.clone());
        }
        Ok(node)
    }

    /// The nodes up to the end of a sequence or a mapping.
    fn parts(&mut self, depth: usize) -> Result<Vec<Node>, Problem> {
        let mut parts = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd | Event::MappingEnd, _) => return Ok(parts),
                event => parts.push(self.node(event, depth)?),
            }
        }
    }

    fn count_copy(&mut self, node: &Node, depth: usize, line: usize) -> Result<(), Problem> {
        self.copied += size_of::<Node>();
        let mut inner = |node| {
            self.count_copy(
                node,
                depth
                    .checked_sub(1)
                    .ok_or_else(|| Problem::too_deep(line))?,
                line,
            )
        };
        match &node.kind {
            Kind::List(items) => items.iter().try_for_each(inner)?,
            Kind::Fields(fields) => {
                fields.iter().try_for_each(|(_, value)| inner(value))?;
                self.copied += fields.iter().map(|(name, _)| name.len()).sum::<usize>();
            }
            Kind::Bare(text, _) => self.copied += text.len(),
            Kind::Exact(_) => {}
        }
        if self.copied > MAX_COPIED {
            Err(Problem::at(
                line,
                format!("the aliases expand to more than {} MiB", MAX_COPIED >> 20),
            ))
        } else {
            Ok(())
        }
    }
}

fn bare(text: String) -> Kind {
    let parsed = Yaml::from_str(&text);
    let value = match parsed {
        _ if matches!(&*text, "" | "Null" | "NULL") => Value::Nil,
        Yaml::Null => Value::Nil,
        Yaml::Boolean(truth) => Value::Bool(truth),
        Yaml::Integer(whole) => Value::Int(whole),
        _ => parsed.as_f64().map_or_else(
            || Value::Text(text.as_str().into()),
            |plain| Value::Float(plain, Dimension::NONE),
        ),
    };
    Kind::Bare(text, value)
}

/// Pairs the keys and values of a mapping. What `<<` brings in yields to the mapping's own fields.
fn fields(parts: Vec<Node>) -> Result<Kind, Problem> {
    let (mut own, mut merged, mut parts) = (Vec::new(), Vec::new(), parts.into_iter());
    while let (Some(key), Some(value)) = (parts.next(), parts.next()) {
        match key.kind {
            Kind::Bare(name, _) if name == "<<" => {
                merged.extend(if let Kind::List(several) = value.kind {
                    several
                } else {
                    vec![value]
                })
            }
            Kind::Bare(name, _) => own.push((name, value)),
            Kind::Exact(name) => own.push((name.to_string(), value)),
            _ => return Err(Problem::at(key.line, "a key must be a text or a number")),
        }
    }
    let mut names: HashSet<String> = own
        .iter()
        .filter(|_| !merged.is_empty())
        .map(|(name, _)| name.clone())
        .collect();
    for other in merged {
        let Kind::Fields(fields) = other.kind else {
            return Err(Problem::at(other.line, "`<<` needs a mapping"));
        };
        own.extend(
            fields
                .into_iter()
                .filter(|(name, _)| names.insert(name.clone())),
        );
    }
    Ok(Kind::Fields(own))
}
