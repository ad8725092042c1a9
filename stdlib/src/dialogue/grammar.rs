//! The notation of a grammar. A rule may use only those above it, so no grammar is recursive.

use super::words::{PAUSE, words};
use crate::Report;
use indexmap::{IndexMap, IndexSet};
use rpl_lang::{Diagnostic, Span};
use rpl_runtime::{Meter, Object, Value};
use std::sync::Arc;

/// Brackets and rules inside one another. Matching recurses through them.
const MAX_DEPTH: usize = 64;
const MAX_BYTES: usize = 1 << 20;

const SIGNS: &str = "()[]{}|=,";

pub enum Pattern {
    Word(String),
    /// `:name`, `:2`: it takes no word, and gives that value.
    Mark(Value),
    /// `<number>`
    Number,
    /// `<unknown>`: words that neither the grammar nor the names have.
    Unknown,
    /// `$kind`: one of the caller's names.
    Name(String),
    Rule(Arc<Pattern>),
    Sequence(Vec<Pattern>),
    Choice(Vec<Pattern>),
    Repeat(Box<Pattern>),
}

pub struct Grammar {
    /// The last rule.
    pub start: Arc<Pattern>,
    pub vocabulary: IndexSet<String>,
    bytes: usize,
}

impl Object for Grammar {
    fn measure(&self, meter: &mut Meter) {
        meter.add(self.bytes);
    }
}

struct Reader<'a> {
    /// The next is last.
    tokens: Vec<(&'a str, Span)>,
    end: Span,
    /// Each with how deep it is.
    rules: IndexMap<&'a str, (Arc<Pattern>, usize)>,
    vocabulary: IndexSet<String>,
    /// How deep the rule that is being read is so far.
    deepest: usize,
}

impl Grammar {
    pub fn read(name: &str, text: &str) -> Result<Grammar, Report> {
        if text.len() > MAX_BYTES {
            let title = format!("a grammar is over the limit of {} MiB", MAX_BYTES >> 20);
            return Err(Report::single(
                name,
                "",
                Diagnostic::error(Span::default(), title),
            ));
        }
        let mut tokens = tokens(text);
        tokens.reverse();
        let bytes = text.len() + tokens.len() * size_of::<Pattern>();
        let end = tokens.first().map(|token| token.1).unwrap_or_default();
        let mut reader = Reader {
            tokens,
            end,
            rules: IndexMap::new(),
            vocabulary: IndexSet::from([PAUSE.to_owned()]),
            deepest: 0,
        };
        let start = reader
            .rules()
            .map_err(|error| Report::single(name, text, error))?;
        Ok(Grammar {
            start,
            vocabulary: reader.vocabulary,
            bytes,
        })
    }
}

fn tokens(text: &str) -> Vec<(&str, Span)> {
    let is_blank = |it: char| it.is_whitespace() || it == '\u{feff}';
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start_matches(is_blank));
    while !rest.is_empty() {
        let is_comment = rest.starts_with('#');
        let ends = |it: char| {
            if is_comment {
                it == '\n' || it == '\r'
            } else {
                is_blank(it) || it == '#' || SIGNS.contains(it)
            }
        };
        let (token, after) = rest.split_at(rest.find(ends).unwrap_or(rest.len()).max(1));
        let start = (text.len() - rest.len()) as u32;
        tokens.extend((!is_comment).then_some((
            token,
            Span {
                source: 0,
                start,
                end: start + token.len() as u32,
            },
        )));
        rest = after.trim_start_matches(is_blank);
    }
    tokens
}

impl Reader<'_> {
    fn rules(&mut self) -> Result<Arc<Pattern>, Diagnostic> {
        loop {
            let [.., ("=", _), (name, span)] = self.tokens[..] else {
                return Err(self.expected("a rule, such as `greeting = hello [there]`"));
            };
            self.tokens.truncate(self.tokens.len() - 2);
            self.deepest = 0;
            let pattern = Arc::new(self.choice(0)?);
            if ["number", "unknown"].contains(&name)
                || self
                    .rules
                    .insert(name, (pattern.clone(), self.deepest))
                    .is_some()
            {
                return Err(Diagnostic::error(
                    span,
                    format!("there already is a rule `{name}`"),
                ));
            } else if self.tokens.is_empty() {
                return Ok(pattern);
            }
        }
    }

    fn expected(&self, what: &str) -> Diagnostic {
        Diagnostic::error(
            self.tokens.last().map_or(self.end, |token| token.1),
            format!("expected {what}"),
        )
    }

    fn eat(&mut self, sign: &str) -> bool {
        self.tokens.pop_if(|token| token.0 == sign).is_some()
    }

    fn reach(&mut self, depth: usize) -> Result<(), Diagnostic> {
        self.deepest = self.deepest.max(depth);
        match depth <= MAX_DEPTH {
            true => Ok(()),
            false => Err(self.expected(&format!(
                "no more than {MAX_DEPTH} brackets and rules inside one another"
            ))),
        }
    }

    fn choice(&mut self, depth: usize) -> Result<Pattern, Diagnostic> {
        self.reach(depth)?;
        self.eat("|");
        let mut alternatives = vec![self.sequence(depth)?];
        while self.eat("|") {
            alternatives.push(self.sequence(depth)?);
        }
        Ok(Pattern::Choice(alternatives))
    }

    fn sequence(&mut self, depth: usize) -> Result<Pattern, Diagnostic> {
        let mut parts = Vec::new();
        while !matches!(
            self.tokens[..],
            [.., ("=", _), _] | [.., (")" | "]" | "}" | "|" | "=", _)]
        ) && let Some((token, span)) = self.tokens.pop()
        {
            parts.push(self.part(token, span, depth)?);
        }
        if parts.is_empty() {
            Err(self.expected("a word"))
        } else {
            Ok(Pattern::Sequence(parts))
        }
    }

    fn part(&mut self, token: &str, span: Span, depth: usize) -> Result<Pattern, Diagnostic> {
        let mut enclosed = |close: &str| {
            let inner = self.choice(depth + 1)?;
            if self.eat(close) {
                Ok(inner)
            } else {
                Err(self
                    .expected(&format!("`{close}`"))
                    .label(span, "this is still open"))
            }
        };
        let mut characters = token.chars();
        Ok(match (characters.next(), characters.as_str()) {
            (Some('('), _) => enclosed(")")?,
            (Some('['), _) => Pattern::Choice(vec![enclosed("]")?, Pattern::Sequence(Vec::new())]),
            (Some('{'), _) => Pattern::Repeat(Box::new(enclosed("}")?)),
            (Some(','), _) => Pattern::Word(PAUSE.to_owned()),
            (Some(':'), mark) if !mark.is_empty() => Pattern::Mark(
                mark.parse()
                    .map_or_else(|_| Value::symbol(mark), Value::Int),
            ),
            (Some('$'), kind) if !kind.is_empty() => Pattern::Name(kind.to_owned()),
            (Some('<'), "number>") => Pattern::Number,
            (Some('<'), "unknown>") => Pattern::Unknown,
            (Some('<'), name) => {
                let unknown = || {
                    Diagnostic::error(span, format!("there is no rule `{token}` above this one"))
                };
                let (rule, height) = name
                    .strip_suffix('>')
                    .and_then(|name| self.rules.get(name))
                    .cloned()
                    .ok_or_else(unknown)?;
                self.reach(depth + 1 + height)?;
                Pattern::Rule(rule)
            }
            _ => {
                let words = words(token);
                self.vocabulary.extend(words.iter().cloned());
                Pattern::Sequence(words.into_iter().map(Pattern::Word).collect())
            }
        })
    }
}
