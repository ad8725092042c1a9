//! The meaning of an utterance under a grammar.
//!
//! All readings advance together through the pattern. Two different ones that have come to the same word will go on
//! alike, so a third is never needed to tell that the utterance is ambiguous, and is dropped.

use super::grammar::{Grammar, Pattern};
use super::words::{FACTORS, number, words};
use hashbrown::{HashMap, HashSet};
use rpl_runtime::Value;

/// A longer utterance is not understood.
const MAX_WORDS: usize = 100;
const MAX_STEPS: usize = 2_000_000;

/// A name's words, and what it stands for.
type Name = (Vec<String>, Value);

/// The names of each kind, by their first word.
#[derive(Default)]
pub struct Names {
    by_start: HashMap<(String, String), Vec<Name>>,
    vocabulary: HashSet<String>,
}

impl Names {
    pub fn add(&mut self, kind: &str, phrase: &str, meaning: Value) {
        let words = words(phrase);
        self.vocabulary.extend(words.iter().cloned());
        if let Some(first) = words.first() {
            self.by_start
                .entry((kind.to_owned(), first.clone()))
                .or_default()
                .push((words, meaning));
        }
    }
}

/// The position of the next word, and the values so far.
type Reading = (usize, Vec<Value>);

struct Matcher<'a> {
    grammar: &'a Grammar,
    names: &'a Names,
    words: Vec<String>,
    steps: usize,
}

/// The values of the one reading that takes all the words. None if there is no such reading, or several that differ.
pub fn meaning(
    grammar: &Grammar,
    utterance: &str,
    names: &Names,
) -> Result<Option<Vec<Value>>, String> {
    let mut matcher = Matcher {
        grammar,
        names,
        words: words(utterance),
        steps: 0,
    };
    if matcher.words.len() > MAX_WORDS {
        return Ok(None);
    }
    let mut whole = matcher.advance(&grammar.start, &[(0, Vec::new())])?;
    whole.retain(|(end, _)| *end == matcher.words.len());
    Ok(whole
        .pop()
        .filter(|_| whole.is_empty())
        .map(|(_, values)| values))
}

/// Returns true if the reading is kept.
fn keep(readings: &mut Vec<Reading>, new: Reading) -> bool {
    let is_needed =
        !readings.contains(&new) && readings.iter().filter(|old| old.0 == new.0).count() < 2;
    readings.extend(is_needed.then_some(new));
    is_needed
}

impl Matcher<'_> {
    fn advance(&mut self, pattern: &Pattern, readings: &[Reading]) -> Result<Vec<Reading>, String> {
        self.steps += readings
            .iter()
            .map(|(_, values)| 1 + values.len() / 16)
            .sum::<usize>();
        if self.steps > MAX_STEPS {
            return Err(format!(
                "this grammar takes more than {MAX_STEPS} steps for one utterance"
            ));
        }
        let mut found = Vec::new();
        match pattern {
            _ if readings.is_empty() => {}
            Pattern::Rule(rule) => return self.advance(rule, readings),
            Pattern::Sequence(parts) => {
                let Some((first, rest)) = parts.split_first() else {
                    return Ok(readings.to_vec());
                };
                let start = self.advance(first, readings)?;
                return rest
                    .iter()
                    .try_fold(start, |readings, part| self.advance(part, &readings));
            }
            Pattern::Choice(alternatives) => {
                for alternative in alternatives {
                    self.advance(alternative, readings)?
                        .into_iter()
                        .for_each(|it| _ = keep(&mut found, it));
                }
            }
            Pattern::Repeat(part) => {
                let mut new = readings.to_vec();
                while !new.is_empty() {
                    new.retain(|it| keep(&mut found, it.clone()));
                    new = self.advance(part, &new)?;
                }
            }
            _ => {
                for (at, values) in readings {
                    for (length, value) in self.take(pattern, &self.words[*at..]) {
                        keep(
                            &mut found,
                            (at + length, values.iter().cloned().chain(value).collect()),
                        );
                    }
                }
            }
        }
        Ok(found)
    }

    /// Each way in which a pattern without parts fits the start of some words: how many it takes, and what it gives.
    fn take(&self, pattern: &Pattern, words: &[String]) -> Vec<(usize, Option<Value>)> {
        match (pattern, words.first()) {
            (Pattern::Mark(value), _) => vec![(0, Some(value.clone()))],
            (Pattern::Word(word), Some(first)) if word == first => vec![(1, None)],
            (Pattern::Number, _) => Vec::from_iter(
                number(words).map(|(value, length)| (length, Some(Value::Int(value)))),
            ),
            (Pattern::Name(kind), Some(first)) => {
                let names = self
                    .names
                    .by_start
                    .get(&(kind.clone(), first.clone()))
                    .into_iter()
                    .flatten();
                let fitting = names.filter(|(name, _)| words.starts_with(name));
                fitting
                    .map(|(name, meaning)| {
                        (
                            name.len(),
                            Some(meaning.clone()).filter(|it| *it != Value::Nil),
                        )
                    })
                    .collect()
            }
            (Pattern::Unknown, _) => {
                let is_known = |word: &String| {
                    FACTORS.contains(&&**word)
                        || self.grammar.vocabulary.contains(word)
                        || self.names.vocabulary.contains(word)
                };
                let length = (0..words.len())
                    .take_while(|&at| !is_known(&words[at]) && number(&words[at..]).is_none())
                    .count();
                Vec::from_iter(
                    (length > 0)
                        .then(|| (length, Some(Value::Text(words[..length].join(" ").into())))),
                )
            }
            _ => Vec::new(),
        }
    }
}
