//! `std.rules` for plans. A store passes through them as an opaque value.

use super::inference::{Inference, Unread};
use super::prefixes::Prefixes;
use super::query::Query;
use super::selection::Selection;
use super::{Closing, DEFAULT_LIMIT, Facts, Store, Term};
use crate::records::inside;
use crate::{Report, record, slices, warnings};
use rpl_runtime::{Fault, IntoValue, Limits, List, Module, Opaque, Record, Text, Value};
use std::sync::{Arc, Mutex, PoisonError};

/// How texts are read. A replay reads them as the release that made the recording did.
#[derive(Clone, Copy, PartialEq)]
enum Release {
    First,
    Current,
}

pub fn module() -> Module {
    let module = with_inference(Release::Current)
        .function(
            "_begin-files",
            |store: Value, texts: Vec<Text>, names: Vec<Text>| {
                let files = texts
                    .into_iter()
                    .zip(names)
                    .rev()
                    .map(|(text, name)| Facts::new(&name, text));
                Ok::<_, Fault>(Opaque::object(Inference::begin(
                    store_in(&store)?,
                    Unread::Texts(files.collect()),
                )))
            },
        )
        .function("_select", |store: Value, pattern: Text, given: Record| {
            let store = store_in(&store)?;
            let query = parse(store, &pattern, &given, Release::Current)?;
            Ok::<_, Fault>(slices::begin(Selection::new(store, &query)))
        })
        .function("warnings", |store: Value| {
            Ok::<Vec<String>, Fault>(store_in(&store)?.warnings().map(str::to_owned).collect())
        })
        .with_files(|module, _| {
            module.function("_warn", |store: Value| {
                store_in(&store).map(|it| it.warnings().for_each(warnings::show))
            })
        });
    slices::bind(module).when_replaying(|source| {
        if source.contains("fn _select(") {
            self::module()
        } else if source.contains("fn _closed(") {
            with_inference(Release::First)
        } else {
            with_mutable_inference()
        }
    })
}

fn with_inference(release: Release) -> Module {
    without_inference(release)
        .function("_begin", move |store: Value, facts: Value, name: Text| {
            begin(store, facts, name, release).map(Opaque::object)
        })
        .function("_slice", |inference: Value| {
            inference_in(&inference)?.next().map(Opaque::object)
        })
        .function("_closed", |inference: Value| {
            Ok(inference_in(&inference)?
                .closed()
                .cloned()
                .map(Opaque::object))
        })
}

fn without_inference(release: Release) -> Module {
    Module::new("std.rules", include_str!("rules.rpl"))
        .function("store", |rules: Text, name: Text, limit: Option<usize>| {
            Ok::<_, Fault>(Opaque::object(Store::new(
                &name,
                &rules,
                limit.unwrap_or(DEFAULT_LIMIT),
            )?))
        })
        .function(
            "query",
            move |store: Value, pattern: Text, given: Record| {
                let store = store_in(&store)?;
                let query = parse(store, &pattern, &given, release)?;
                let (shape, answers) = (
                    Answers::of(&query),
                    query.answer(store).map_err(Fault::error)?,
                );
                Ok::<List, Fault>(
                    answers
                        .into_iter()
                        .map(|terms| shape.record(terms, store))
                        .collect(),
                )
            },
        )
        .function(
            "holds",
            move |store: Value, pattern: Text, given: Record| {
                let store = store_in(&store)?;
                let mut query = parse(store, &pattern, &given, release)?;
                query.variables.clear();
                query
                    .answer(store)
                    .map(|answers| !answers.is_empty())
                    .map_err(Fault::error)
            },
        )
        .function("size", |store: Value| store_in(&store).map(Store::len))
        .function("to-text", to_text)
}

fn store_in(value: &Value) -> Result<&Store, Fault> {
    inside(value, "a store from `store`, `load`, `infer` or `add`")
}

fn begin(store: Value, facts: Value, name: Text, release: Release) -> Result<Inference, Fault> {
    let unread = match facts {
        Value::Text(text) if release == Release::First => {
            Unread::Texts(vec![Facts::of_first_release(&name, text)])
        }
        Value::Text(text) => Unread::Texts(vec![Facts::new(&name, text)]),
        Value::List(list) => Unread::List(list, 0),
        other => {
            return Err(Fault::error(format!(
                "facts are a text or a list of lists, but this is `{other}`"
            )));
        }
    };
    Ok(Inference::begin(store_in(&store)?, unread))
}

fn inference_in(value: &Value) -> Result<&Inference, Fault> {
    inside(value, "what `_begin` gives")
}

/// The inference of an older `std.rules`, whose `_slice` advances its argument. Only a replay makes one.
struct MutableInference(Mutex<Inference>);

fn with_mutable_inference() -> Module {
    without_inference(Release::First)
        .function("_begin", |store: Value, facts: Value, name: Text| {
            Ok(Opaque::new(MutableInference(Mutex::new(begin(
                store,
                facts,
                name,
                Release::First,
            )?))))
        })
        .function("_slice", |inference: Value| {
            let MutableInference(inference) = inside(&inference, "what `_begin` gives")?;
            let mut inference = inference.lock().unwrap_or_else(PoisonError::into_inner);
            *inference = inference.next()?;
            Ok(inference.closed().cloned().map(Opaque::object))
        })
}

pub(super) fn add_fact(closing: &mut Closing, fact: &Value) -> Result<(), Fault> {
    match fact {
        Value::List(terms) if !terms.is_empty() => {
            let terms = terms
                .iter()
                .map(|value| term(value, closing.prefixes()))
                .collect::<Result<Vec<_>, _>>()?;
            closing.add(&terms).map_err(Fault::error)
        }
        other => Err(Fault::error(format!(
            "a fact is a list of terms, such as `[:mug, :on, :table]`, but this is `{other}`"
        ))),
    }
}

fn term(value: &Value, prefixes: &mut Prefixes) -> Result<Term, Fault> {
    let term = match value {
        Value::Symbol(name) => Some(Term::Name(prefixes.expand(name))),
        Value::Text(text) => Some(Term::Text((&**text).into())),
        Value::Bool(truth) => Some(Term::Bool(*truth)),
        Value::Int(whole) => Some(Term::Int(*whole)),
        Value::Float(number, _) => Term::number(*number),
        Value::Record(fields) => match (
            fields.get("text"),
            fields.get("type"),
            fields.get("language"),
        ) {
            (Some(Value::Text(text)), Some(Value::Symbol(name)), None) => {
                Term::typed(text, &prefixes.expand(name))
            }
            (Some(Value::Text(text)), None, Some(Value::Text(language))) => Some(Term::Tagged(
                Arc::new((text.to_string(), format!("@{}", language.to_lowercase()))),
            )),
            _ => None,
        },
        _ => None,
    };
    term.ok_or_else(|| {
        Fault::error(format!(
            "a term is a symbol, a number, a Bool or a text, but this is `{value}`"
        ))
    })
}

fn value(term: &Term, prefixes: &Prefixes) -> Value {
    match term {
        Term::Name(name) => Value::symbol(prefixes.shorten(name)),
        Term::Int(whole) => Value::Int(*whole),
        Term::Float(bits) => f64::from_bits(*bits).into_value(),
        Term::Bool(truth) => Value::Bool(*truth),
        Term::Text(text) => (&**text).into_value(),
        Term::Tagged(literal) => match literal.1.strip_prefix('@') {
            Some(language) => record! {"text": &*literal.0, "language": language},
            None => {
                record! {"text": &*literal.0, "type": Value::symbol(prefixes.shorten(&literal.1))}
            }
        },
    }
}

fn parse(store: &Store, pattern: &str, given: &Record, release: Release) -> Result<Query, Fault> {
    let mut prefixes = store.prefixes.clone();
    let mut query = Query::parse(
        pattern,
        &mut prefixes,
        (release == Release::Current).then_some(store),
    )
    .map_err(|error| Report::single("query", pattern, error))?;
    for (name, value) in given.iter() {
        if !query.give(name, term(value, &mut prefixes)?) {
            return Err(Fault::error(format!(
                "`{0}` is given, but the query has no `?{0}`",
                &**name
            )));
        }
    }
    query.variables.retain(|(name, _)| !name.starts_with('_'));
    Ok(query)
}

/// The fields of a query's answers.
pub(super) struct Answers(Record);

impl Answers {
    pub fn of(query: &Query) -> Answers {
        Answers(
            query
                .variables
                .iter()
                .map(|(name, _)| (&**name, Value::Nil))
                .collect(),
        )
    }

    pub fn record<'a>(&self, terms: impl IntoIterator<Item = &'a Term>, store: &Store) -> Value {
        Value::Record(
            self.0
                .with_values(terms.into_iter().map(|it| value(it, &store.prefixes))),
        )
    }
}

fn to_text(store: Value) -> Result<String, Fault> {
    store_in(&store)?
        .lines()
        .try_fold(String::new(), |text, line| match text.len() + line.len() {
            ..=Limits::SOURCE_BYTES => Ok(text + &line),
            _ => Err(Fault::error(format!(
                "these facts are over the limit of {} MiB for a file",
                Limits::SOURCE_BYTES >> 20
            ))),
        })
}
