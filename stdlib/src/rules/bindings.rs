//! `std.rules` for plans. A store passes through them as an opaque value.

use super::prefixes::Prefixes;
use super::query::Query;
use super::{Closing, DEFAULT_LIMIT, Facts, Store, Term};
use crate::records::inside;
use crate::{Report, record};
use rpl_runtime::{Fault, IntoValue, Limits, List, Module, Opaque, Record, Text, Value};
use std::sync::{Arc, Mutex, PoisonError};

/// A slice reads so many facts, or makes so many steps of the closure. Each handles some thousands of terms.
const FACTS_A_SLICE: usize = 250;
const STEPS_A_SLICE: usize = 5_000;

/// Only the call that began it holds it, so no plan can tell that it changes.
struct Inference(Mutex<Option<(Closing, Unread)>>);

enum Unread {
    Text(Facts),
    List(List, usize),
    Nothing,
}

pub fn module() -> Module {
    Module::new("std.rules", include_str!("rules.rpl"))
        .function("store", |rules: Text, name: Text, limit: Option<usize>| {
            Ok::<_, Fault>(Opaque::new(Store::new(&name, &rules, limit.unwrap_or(DEFAULT_LIMIT))?))
        })
        .function("_begin", begin)
        .function("_slice", slice)
        .function("query", query)
        .function("holds", |store: Value, pattern: Text, given: Record| {
            let store = store_in(&store)?;
            let mut query = parse(store, &pattern, &given)?;
            query.variables.clear();
            query.answer(store).map(|answers| !answers.is_empty()).map_err(Fault::error)
        })
        .function("size", |store: Value| store_in(&store).map(Store::len))
        .function("to-text", to_text)
}

fn store_in(value: &Value) -> Result<&Store, Fault> {
    inside(value, "a store from `store`, `load`, `infer` or `add`")
}

fn begin(store: Value, facts: Value, name: Text) -> Result<Opaque, Fault> {
    let unread = match facts {
        Value::Text(text) => Unread::Text(Facts::new(&name, text)),
        Value::List(list) => Unread::List(list, 0),
        other => {
            return Err(Fault::error(format!("facts are a text or a list of lists, but this is `{other}`")));
        }
    };
    Ok(Opaque::new(Inference(Mutex::new(Some((Closing::new(store_in(&store)?), unread))))))
}

/// Gives the store once it is closed.
fn slice(inference: Value) -> Result<Option<Opaque>, Fault> {
    let Inference(state) = inside(&inference, "what `_begin` gives")?;
    let mut state = state.lock().unwrap_or_else(PoisonError::into_inner);
    let Some((closing, unread)) = &mut *state else { return Ok(None) };
    let has_read_all = match unread {
        Unread::Text(facts) => facts.read(closing, FACTS_A_SLICE)?,
        Unread::List(list, read) => {
            list.iter().skip(*read).take(FACTS_A_SLICE).try_for_each(|fact| add(closing, fact))?;
            *read += FACTS_A_SLICE;
            *read >= list.len()
        }
        Unread::Nothing => true,
    };
    if !has_read_all {
        return Ok(None);
    }
    *unread = Unread::Nothing;
    let is_closed = closing.work(STEPS_A_SLICE)?;
    Ok(state.take_if(|_| is_closed).map(|(closing, _)| closing.finish()).transpose()?.map(Opaque::new))
}

fn add(closing: &mut Closing, fact: &Value) -> Result<(), Fault> {
    match fact {
        Value::List(terms) if !terms.is_empty() => {
            let terms =
                terms.iter().map(|value| term(value, closing.prefixes())).collect::<Result<Vec<_>, _>>()?;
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
        Value::Record(fields) => match (fields.get("text"), fields.get("type"), fields.get("language")) {
            (Some(Value::Text(text)), Some(Value::Symbol(name)), None) => {
                Term::typed(text, &prefixes.expand(name))
            }
            (Some(Value::Text(text)), None, Some(Value::Text(language))) => {
                Some(Term::Tagged(Arc::new((text.to_string(), format!("@{}", language.to_lowercase())))))
            }
            _ => None,
        },
        _ => None,
    };
    term.ok_or_else(|| {
        Fault::error(format!("a term is a symbol, a number, a Bool or a text, but this is `{value}`"))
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
            None => record! {"text": &*literal.0, "type": Value::symbol(prefixes.shorten(&literal.1))},
        },
    }
}

fn parse(store: &Store, pattern: &str, given: &Record) -> Result<Query, Fault> {
    let mut prefixes = store.prefixes.clone();
    let mut query =
        Query::parse(pattern, &mut prefixes).map_err(|error| Report::single("query", pattern, error))?;
    for (name, value) in given.iter() {
        if !query.give(name, term(value, &mut prefixes)?) {
            return Err(Fault::error(format!("`{0}` is given, but the query has no `?{0}`", &**name)));
        }
    }
    Ok(query)
}

fn query(store: Value, pattern: Text, given: Record) -> Result<List, Fault> {
    let store = store_in(&store)?;
    let mut query = parse(store, &pattern, &given)?;
    query.variables.retain(|(name, _)| !name.starts_with('_'));
    let shape: Record = query.variables.iter().map(|(name, _)| (&**name, Value::Nil)).collect();
    let record = |terms: Vec<&Term>| {
        Value::Record(shape.with_values(terms.iter().map(|it| value(it, &store.prefixes))))
    };
    Ok(query.answer(store).map_err(Fault::error)?.into_iter().map(record).collect())
}

fn to_text(store: Value) -> Result<String, Fault> {
    store_in(&store)?.lines().try_fold(String::new(), |text, line| match text.len() + line.len() {
        ..=Limits::SOURCE_BYTES => Ok(text + &line),
        _ => Err(Fault::error(format!(
            "these facts are over the limit of {} MiB for a file",
            Limits::SOURCE_BYTES >> 20
        ))),
    })
}
