//! `std.kb` for plans. A knowledge base passes through them as an opaque value.

use super::conclusions::{Conclusions, Explanation};
use super::limits::MAX_VALUE_DEPTH;
use super::statement::{Constant, Kind, Literal, Statement};
use super::taxonomy::KnowledgeBase;
use crate::record;
use crate::records::{inside, require};
use rpl_runtime::{Dimension, Fault, IntoValue, List, Module, Opaque, Text, Value};

pub fn module() -> Module {
    let module = Module::new("std.kb", include_str!("kb.rpl"))
        .function("parse", |text: Text, name: Text| {
            Ok::<_, Fault>(Opaque::object(KnowledgeBase::read(&name, &text)?))
        })
        .function("to-text", |known: Value| {
            taxonomy(&known)?.to_text().map_err(Fault::error)
        });
    with_updates(with_questions(with_tree(module)))
}

fn with_tree(module: Module) -> Module {
    module
        .function("kind-of", |known: Value, name: Text| {
            let kind = taxonomy(&known)?
                .get(&name)
                .map(|it| if it.is_class { "class" } else { "individual" });
            Ok::<_, Fault>(kind.map(Value::symbol))
        })
        .function("classes-of", |known: Value, name: Text| {
            let known = taxonomy(&known)?;
            known.subject(&name).map_err(Fault::error)?;
            Ok::<List, Fault>(
                known
                    .lineage(&name)
                    .skip(1)
                    .map(|(name, _)| Value::Symbol(name.clone()))
                    .collect(),
            )
        })
        .function("class-extension", |known: Value, class: Text| {
            below(&known, &class, false)
        })
        .function("subclasses", |known: Value, class: Text| {
            below(&known, &class, true)
        })
}

fn with_questions(module: Module) -> Module {
    module
        .function("ask", |known: Value, subject: Text, asked: Value| {
            Ok::<_, Fault>(Value::symbol(
                match conclude(&known, &subject)?.truth(&literal(&asked)?.bound(None)) {
                    Some(true) => "yes",
                    Some(false) => "no",
                    None => "unknown",
                },
            ))
        })
        .function("values-of", |known: Value, subject: Text, name: Text| {
            let conclusions = conclude(&known, &subject)?;
            let taken = conclusions
                .taken()
                .filter(|(it, _)| it.name == name && !it.is_negative);
            Ok::<List, Fault>(
                taken
                    .filter_map(|(it, _)| it.value.as_ref().map(constant_value))
                    .collect(),
            )
        })
        .function("preferences", |known: Value, subject: Text, name: Text| {
            Ok::<List, Fault>(
                conclude(&known, &subject)?
                    .preferences(&name)
                    .map(constant_value)
                    .collect(),
            )
        })
        .function(
            "_taken",
            |known: Value, subject: Text, is_relation: bool| {
                let conclusions = conclude(&known, &subject)?;
                let taken = conclusions
                    .taken()
                    .filter(|(_, it)| *it == kind(is_relation));
                Ok::<List, Fault>(taken.map(|(it, _)| literal_value(&it)).collect())
            },
        )
        .function(
            "_has",
            |known: Value, subject: Text, asked: Value, is_relation: bool| {
                let (conclusions, asked) =
                    (conclude(&known, &subject)?, literal(&asked)?.bound(None));
                Ok::<_, Fault>(with_steps(
                    conclusions.holds_as(&asked, kind(is_relation)),
                    &conclusions,
                ))
            },
        )
        .function("_explain", |known: Value, subject: Text, asked: Value| {
            let (conclusions, asked) = (conclude(&known, &subject)?, literal(&asked)?.bound(None));
            let reasons = explanations(conclusions.explain(|fact| asked.covers(fact), usize::MAX))?;
            Ok::<_, Fault>(with_steps(reasons, &conclusions))
        })
        .function("explanations-of", |known: Value, subject: Text| {
            explanations(conclude(&known, &subject)?.explain(|_| true, 1))
        })
}

fn with_updates(module: Module) -> Module {
    module
        .function(
            "_add",
            |known: Value, name: Text, parent: Text, is_class: bool| {
                update(&known, |known| known.add(&name, parent, is_class))
            },
        )
        .function("reclassify", |known: Value, name: Text, class: Text| {
            update(&known, |it| it.reclassify(&name, class))
        })
        .function("rename", |known: Value, old: Text, new: Text| {
            update(&known, |known| known.rename(&old, &new))
        })
        .function("delete", |known: Value, name: Text| {
            update(&known, |known| known.remove(&name, None).map(drop))
        })
        .function("_state", state)
        .function("_require", require)
        .function(
            "_retract",
            |known: Value, subject: Text, meant: Value, is_fact: bool| {
                let meant = literal(&meant).map(|it| if is_fact { it.bound(None) } else { it })?;
                let is_whole_name = meant.value.is_none() && !meant.is_negative;
                let is_meant =
                    |it: &Literal| meant.covers(it) || is_whole_name && it.name == meant.name;
                update(&known, |known| {
                    known.retract(&subject, |it| {
                        it.is_fact() == is_fact && is_meant(&it.conclusion)
                    })
                })
            },
        )
}

fn taxonomy(value: &Value) -> Result<&KnowledgeBase, Fault> {
    inside(value, "a knowledge base from `parse` or `load`")
}

fn conclude<'a>(known: &'a Value, subject: &'a Text) -> Result<Conclusions<'a>, Fault> {
    Conclusions::of(taxonomy(known)?, subject).map_err(Fault::error)
}

fn with_steps(answer: impl IntoValue, conclusions: &Conclusions) -> Value {
    record! {"answer": answer, "steps": i64::try_from(conclusions.steps()).unwrap_or(i64::MAX)}
}

/// An update that changes nothing gives the same value back, so it wakes nobody who watches it.
fn update(
    known: &Value,
    change: impl FnOnce(&mut KnowledgeBase) -> Result<(), String>,
) -> Result<Value, Fault> {
    let old = taxonomy(known)?;
    let mut new = old.clone();
    change(&mut new).map_err(Fault::error)?;
    Ok(if new == *old {
        known.clone()
    } else {
        Value::Opaque(Opaque::object(new))
    })
}

fn kind(is_relation: bool) -> Kind {
    if is_relation {
        Kind::Relation
    } else {
        Kind::Property
    }
}

fn below(known: &Value, class: &Text, are_classes: bool) -> Result<List, Fault> {
    let known = taxonomy(known)?;
    known.check_class(class).map_err(Fault::error)?;
    Ok(known
        .below(class)
        .filter(|(_, it)| it.is_class == are_classes)
        .map(|(name, _)| Value::Symbol(name.clone()))
        .collect())
}

fn state(
    known: Value,
    subject: Text,
    given: List,
    said: Value,
    weight: i64,
    is_relation: Option<bool>,
) -> Result<Value, Fault> {
    let unfit = |_| {
        Fault::error(format!(
            "a weight is from 0 to {}, but this is {weight}",
            u32::MAX
        ))
    };
    let (conditions, weight) = (
        given.iter().map(literal).collect::<Result<_, _>>()?,
        weight.try_into().map_err(unfit)?,
    );
    let mut new = Statement::new(Kind::Property, conditions, literal(&said)?, weight)
        .map_err(Fault::error)?;
    update(&known, |known| {
        let old = known
            .subject(&subject)?
            .statements
            .iter()
            .find(|old| old.restates(&new));
        new.kind = is_relation
            .map(kind)
            .or(old.map(|it| it.kind))
            .unwrap_or(new.kind);
        known.state(&subject, new)
    })
}

fn explanations(found: Result<Vec<Explanation>, String>) -> Result<List, Fault> {
    let value = |Explanation {
                     fact,
                     because,
                     weight,
                     is_known,
                 }| {
        let because: List = because.iter().map(literal_value).collect();
        record! {"fact": literal_value(&fact), "because": because, "weight": i64::from(weight), "is-known": is_known}
    };
    Ok(found
        .map_err(Fault::error)?
        .into_iter()
        .map(value)
        .collect())
}

fn literal(given: &Value) -> Result<Literal, Fault> {
    let (mut inner, mut is_negative) = (given, false);
    while let Value::Record(fields) = inner
        && let (1, Some(negated)) = (fields.len(), fields.get("no"))
    {
        (inner, is_negative) = (negated, !is_negative);
    }
    let parts = if let Value::List(parts) = inner {
        &parts[..]
    } else {
        &[]
    };
    match (inner, parts) {
        (Value::Symbol(name), _) => Ok(Literal {
            is_negative,
            name: name.clone(),
            value: None,
        }),
        (_, [Value::Symbol(name), value]) => Ok(Literal {
            is_negative,
            name: name.clone(),
            value: Some(constant(value, 0)?),
        }),
        _ => Err(Fault::error(format!(
            "a literal is like `:fly`, `[:size, :large]` or `{{no: :fly}}`, but this is `{given:?}`"
        ))),
    }
}

fn constant(value: &Value, depth: usize) -> Result<Constant, Fault> {
    let constant = match value {
        Value::Symbol(name) => Some(Constant::Atom(name.clone())),
        Value::Text(text) => Some(Constant::Text(text.clone())),
        Value::Bool(truth) => Some(Constant::Bool(*truth)),
        Value::Int(whole) => Some(Constant::Int(*whole)),
        Value::Float(number, Dimension::NONE) => Constant::number(*number),
        Value::List(_) if depth >= MAX_VALUE_DEPTH => {
            return Err(Fault::error(Constant::too_deep()));
        }
        Value::List(items) => Some(Constant::List(
            items
                .iter()
                .map(|it| constant(it, depth + 1))
                .collect::<Result<_, _>>()?,
        )),
        _ => None,
    };
    constant.ok_or_else(|| {
        let kinds =
            "a symbol, a text, `true`, `false`, a finite number without a unit, or a list of those";
        Fault::error(format!("a value is {kinds}, but this is `{value}`"))
    })
}

fn literal_value(literal: &Literal) -> Value {
    let name = Value::Symbol(literal.name.clone());
    let positive = match &literal.value {
        Some(value) => vec![name, constant_value(value)].into_value(),
        None => name,
    };
    if literal.is_negative {
        record! {"no": positive}
    } else {
        positive
    }
}

fn constant_value(constant: &Constant) -> Value {
    match constant {
        Constant::Atom(name) => Value::Symbol(name.clone()),
        Constant::Text(text) => Value::Text(text.clone()),
        Constant::Bool(truth) => Value::Bool(*truth),
        Constant::Int(whole) => Value::Int(*whole),
        Constant::Float(bits) => f64::from_bits(*bits).into_value(),
        Constant::List(items) => Value::List(items.iter().map(constant_value).collect()),
    }
}
