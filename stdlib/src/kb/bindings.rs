//! `std.kb` for plans. A knowledge base passes through them as an opaque value.

use super::conclusions::{Conclusions, Explanation, Settling};
use super::jobs::{Extension, Preparation, PreparedKnowledge};
use super::statement::{Kind, Literal, Statement};
use super::taxonomy::KnowledgeBase;
use super::values::{Name, constant_value, literal, literal_value, name_value};
use crate::records::{inside, require};
use crate::{record, slices};
use rpl_runtime::{Fault, IntoValue, List, Module, Opaque, Text, Value};

pub fn module() -> Module {
    let module = Module::new("std.kb", include_str!("kb.rpl"))
        .function("parse", |text: Text, name: Text| {
            Ok::<_, Fault>(Opaque::object(KnowledgeBase::read(&name, &text)?))
        })
        .function("to-text", |known: Value| {
            taxonomy(&known)?.to_text().map_err(Fault::error)
        });
    with_updates(with_questions(with_tree(with_slices(module))))
}

fn with_slices(module: Module) -> Module {
    slices::bind(module)
        .function("_prepare", |known: Value, subject: Name| {
            let settling = Settling::new(taxonomy(&known)?, &subject.text, usize::MAX)
                .map_err(Fault::error)?;
            Ok::<_, Fault>(slices::begin(Preparation {
                known: plain(&known).clone(),
                settling,
            }))
        })
        .function("_members", |known: Value, class: Name| {
            taxonomy(&known)?
                .check_class(&class.text)
                .map_err(Fault::error)?;
            let known = plain(&known).clone();
            Ok::<_, Fault>(slices::begin(Extension {
                known,
                class: class.text,
                last: None,
                found: List::default(),
            }))
        })
}

fn with_tree(module: Module) -> Module {
    module
        .function("kind-of", |known: Value, Name { text: name, .. }: Name| {
            let kind = taxonomy(&known)?
                .get(&name)
                .map(|it| if it.is_class { "class" } else { "individual" });
            Ok::<_, Fault>(kind.map(Value::symbol))
        })
        .function(
            "classes-of",
            |known: Value, Name { text: name, .. }: Name| {
                let known = taxonomy(&known)?;
                known.subject(&name).map_err(Fault::error)?;
                Ok::<List, Fault>(
                    known
                        .lineage(&name)
                        .skip(1)
                        .map(|(name, subject)| name_value(name, subject))
                        .collect(),
                )
            },
        )
        .function("class-extension", |known: Value, class: Name| {
            below(&known, &class.text, false)
        })
        .function("subclasses", |known: Value, class: Name| {
            below(&known, &class.text, true)
        })
}

fn with_questions(module: Module) -> Module {
    module
        .function("ask", |known: Value, subject: Name, asked: Value| {
            Ok::<_, Fault>(Value::symbol(
                match conclude(&known, &subject.text)?.truth(&literal(&asked)?.bound(None)) {
                    Some(true) => "yes",
                    Some(false) => "no",
                    None => "unknown",
                },
            ))
        })
        .function("values-of", |known: Value, subject: Name, name: Text| {
            let conclusions = conclude(&known, &subject.text)?;
            let taken = conclusions
                .taken()
                .filter(|(it, _)| it.name == name && !it.is_negative);
            Ok::<List, Fault>(
                taken
                    .filter_map(|(it, _)| it.value.as_ref().map(constant_value))
                    .collect(),
            )
        })
        .function("preferences", |known: Value, subject: Name, name: Text| {
            Ok::<List, Fault>(
                conclude(&known, &subject.text)?
                    .preferences(&name)
                    .map(constant_value)
                    .collect(),
            )
        })
        .function(
            "_taken",
            |known: Value, subject: Name, is_relation: bool| {
                let conclusions = conclude(&known, &subject.text)?;
                let taken = conclusions
                    .taken()
                    .filter(|(_, it)| *it == kind(is_relation));
                Ok::<List, Fault>(taken.map(|(it, _)| literal_value(&it)).collect())
            },
        )
        .function(
            "_has",
            |known: Value, subject: Name, asked: Value, is_relation: bool| {
                let (conclusions, asked) = (
                    conclude(&known, &subject.text)?,
                    literal(&asked)?.bound(None),
                );
                Ok::<_, Fault>(with_steps(
                    conclusions.holds_as(&asked, kind(is_relation)),
                    &conclusions,
                ))
            },
        )
        .function("_explain", |known: Value, subject: Name, asked: Value| {
            let (conclusions, asked) = (
                conclude(&known, &subject.text)?,
                literal(&asked)?.bound(None),
            );
            let reasons = explanations(conclusions.explain(|fact| asked.covers(fact), usize::MAX))?;
            Ok::<_, Fault>(with_steps(reasons, &conclusions))
        })
        .function("explanations-of", |known: Value, subject: Name| {
            explanations(conclude(&known, &subject.text)?.explain(|_| true, 1))
        })
}

fn with_updates(module: Module) -> Module {
    module
        .function(
            "_add",
            |known: Value, name: Name, parent: Name, is_class: bool| {
                update(&known, |known| {
                    known.add((&name.text, name.is_number), parent.text, is_class)
                })
            },
        )
        .function("reclassify", |known: Value, name: Name, class: Name| {
            update(&known, |it| it.reclassify(&name.text, class.text))
        })
        .function("rename", |known: Value, old: Name, new: Name| {
            update(&known, |known| {
                known.rename(&old.text, (&new.text, new.is_number))
            })
        })
        .function("delete", |known: Value, name: Name| {
            update(&known, |known| known.remove(&name.text, None).map(drop))
        })
        .function("_state", state)
        .function("_require", require)
        .function(
            "_retract",
            |known: Value, subject: Name, meant: Value, is_fact: bool| {
                let meant = literal(&meant).map(|it| if is_fact { it.bound(None) } else { it })?;
                let is_whole_name = meant.value.is_none() && !meant.is_negative;
                let is_meant =
                    |it: &Literal| meant.covers(it) || is_whole_name && it.name == meant.name;
                update(&known, |known| {
                    known.retract(&subject.text, |it| {
                        it.is_fact() == is_fact && (is_meant(&it.conclusion) || !it.unlist(&meant))
                    })
                })
            },
        )
}

/// The knowledge base, without what `prepare` has added to it.
fn plain(value: &Value) -> &Value {
    prepared(value).map_or(value, |prepared| &prepared.known)
}

fn prepared(value: &Value) -> Option<&PreparedKnowledge> {
    if let Value::Opaque(opaque) = value {
        opaque.get()
    } else {
        None
    }
}

fn taxonomy(value: &Value) -> Result<&KnowledgeBase, Fault> {
    inside(plain(value), "a knowledge base from `parse` or `load`")
}

fn conclude(known: &Value, subject: &Text) -> Result<Conclusions, Fault> {
    match prepared(known).filter(|it| it.settled.subject == *subject) {
        Some(prepared) => Ok(Conclusions::from_settled(prepared.settled.clone())),
        None => Conclusions::of(taxonomy(known)?, subject).map_err(Fault::error),
    }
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
        .those_below(class, known.subjects())
        .filter(|(_, it)| it.is_class == are_classes)
        .map(|(name, subject)| name_value(name, subject))
        .collect())
}

fn state(
    known: Value,
    subject: Name,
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
            .subject(&subject.text)?
            .statements
            .iter()
            .find(|old| old.restates(&new));
        new.kind = is_relation
            .map(kind)
            .or(old.map(|it| it.kind))
            .unwrap_or(new.kind);
        known.state(&subject.text, new)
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
