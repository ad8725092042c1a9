//! `std.dialogue`: dialogue models and the dispatcher of behaviours, after SitLog, and a grammar for what people say.
//!
//! The models are all RPL. `words` splits an utterance, `grammar` reads a grammar's notation, and `matching` applies it.

mod grammar;
mod matching;
mod words;

pub use grammar::Grammar;
pub use matching::{Names, meaning};

use crate::records::{inside, require};
use rpl_runtime::{Fault, Module, Opaque, Record, Text, Value};
use std::sync::OnceLock;

/// A replay computes meanings again. So a change to this text needs the old one kept, for `when_replaying`.
const ENGLISH: &str = include_str!("english.grammar");

pub(crate) fn module() -> Module {
    Module::new("std.dialogue", include_str!("dialogue.rpl"))
        .function("_require", require)
        .function("grammar", |text: Text, name: Text| {
            Ok::<_, Fault>(Opaque::object(Grammar::read(&name, &text)?))
        })
        .function("parse", |grammar: Value, utterance: Text, names: Record| {
            parse(
                inside(&grammar, "a grammar from `grammar`")?,
                &utterance,
                &names,
            )
        })
        .function("_parse-english", |utterance: Text, names: Record| {
            static GRAMMAR: OnceLock<Result<Grammar, Fault>> = OnceLock::new();
            let grammar = GRAMMAR.get_or_init(|| Ok(Grammar::read("english.grammar", ENGLISH)?));
            parse(grammar.as_ref().map_err(Fault::clone)?, &utterance, &names)
        })
}

fn parse(grammar: &Grammar, utterance: &str, given: &Record) -> Result<Option<Vec<Value>>, Fault> {
    let mut names = Names::default();
    for (kind, pairs) in given.iter() {
        let unfit = || {
            Fault::error(format!(
                "the names `{}` must be a list of pairs `[text, meaning]`",
                &**kind
            ))
        };
        let Value::List(pairs) = pairs else {
            return Err(unfit());
        };
        for pair in pairs.iter() {
            match if let Value::List(pair) = pair {
                &pair[..]
            } else {
                &[]
            } {
                [Value::Text(phrase), meaning] => names.add(kind, phrase, meaning.clone()),
                _ => return Err(unfit()),
            }
        }
    }
    meaning(grammar, utterance, &names).map_err(Fault::error)
}
