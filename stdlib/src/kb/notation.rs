//! From the terms of a file to a taxonomy.

use super::limits::MAX_STATEMENTS;
use super::saving::{HEADER, VERSIONS};
use super::statement::{Atom, BLANK, Constant, Kind, Literal, Statement};
use super::taxonomy::{KnowledgeBase, Subject, TOP};
use super::terms::{self, Form, Term};
use crate::Report;
use rpl_lang::{Diagnostic, Span};
use rpl_runtime::{Limits, Text};
use std::collections::{BTreeMap, HashMap};

const START: Span = Span {
    source: 0,
    start: 0,
    end: 0,
};

impl KnowledgeBase {
    /// The taxonomy in a text. `name` is that of its file, for the report.
    pub fn read(name: &str, text: &str) -> Result<KnowledgeBase, Report> {
        if text.len() > Limits::SOURCE_BYTES {
            let title = format!(
                "`{name}` is over the limit of {} MiB",
                Limits::SOURCE_BYTES >> 20
            );
            return Err(Report::single(name, "", Diagnostic::error(START, title)));
        }
        let taxonomy = check_version(text).and_then(|()| classes(&terms::read(text)?));
        taxonomy.map_err(|error| Report::single(name, text, error))
    }
}

/// A file without a version line has version 1.
fn check_version(text: &str) -> Result<(), Diagnostic> {
    let body = text.trim_start_matches('\u{feff}').trim_start();
    let line = body.split(['\n', '\r']).next().unwrap_or_default();
    match line.strip_prefix(HEADER).map(str::trim) {
        Some(version) if !VERSIONS.contains(&version) => {
            let start = (text.len() - body.len()) as u32;
            let title = format!(
                "this knowledge base is of version {version}, but this RPL reads up to version {}",
                VERSIONS[VERSIONS.len() - 1]
            );
            let line = Span {
                source: 0,
                start,
                end: start + line.len() as u32,
            };
            Err(Diagnostic::error(line, title).hint("read it with a newer RPL"))
        }
        _ => Ok(()),
    }
}

fn expected(term: &Term, what: &str) -> Diagnostic {
    Diagnostic::error(term.span, format!("expected {what}"))
}

fn list<'a>(term: &'a Term, of: &str) -> Result<&'a [Term], Diagnostic> {
    if let Form::List(items) = &term.form {
        Ok(items)
    } else {
        Err(expected(term, &format!("a list of {of}")))
    }
}

fn name(term: &Term) -> Result<&Text, Diagnostic> {
    if let Form::Constant(Constant::Atom(name)) = &term.form {
        Ok(name)
    } else {
        Err(unquoted(term).unwrap_or_else(|| expected(term, "a name")))
    }
}

/// The name of a class or an individual, which may be a whole number. A compound term is named by its text.
fn subject_name(term: &Term) -> Result<Text, Diagnostic> {
    match term.form {
        Form::Constant(Constant::Int(number)) => Ok(number.to_string().into()),
        Form::Call(..) => Ok(value(term, (0, 0))?.to_string().into()),
        _ => name(term).cloned(),
    }
}

fn is_number(term: &Term) -> bool {
    matches!(term.form, Form::Constant(Constant::Int(_)))
}

/// The error for a name that starts with a capital, and is therefore a variable.
fn unquoted(term: &Term) -> Option<Diagnostic> {
    let Form::Constant(Constant::Variable(name)) = &term.form else {
        return None;
    };
    let error = Diagnostic::error(term.span, format!("`{name}` is a variable in Prolog"));
    Some(
        error.hint(
            "put a name like this between `'` marks; in a default, the only variable is `'-'`",
        ),
    )
}

/// The name of a variable as Prolog saves one, such as `_123`, if that is a literal's whole value.
fn saved_variable(literal: &Term) -> Option<&str> {
    match &literal.form {
        Form::Call(word, arguments) if &**word == "not" => saved_variable(arguments.first()?),
        Form::Pair(sides) => match &sides[1].form {
            Form::Constant(Constant::Variable(name)) if name.starts_with('_') => Some(name),
            _ => None,
        },
        _ => None,
    }
}

fn is_atom(term: &Term, atom: &str) -> bool {
    matches!(&term.form, Form::Constant(Constant::Atom(name)) if &**name == atom)
}

fn classes(file: &Term) -> Result<KnowledgeBase, Diagnostic> {
    let (mut taxonomy, mut places, mut parents) =
        (KnowledgeBase::default(), HashMap::new(), Vec::new());
    let mut add = |id: &Term, subject| {
        let name = &subject_name(id)?;
        taxonomy.insert(name.clone(), subject).map_err(|title| {
            let error = Diagnostic::error(id.span, title);
            places.get(name).into_iter().fold(error, |error, &first| {
                error.label(first, "the first is here")
            })
        })?;
        places.insert(name.clone(), id.span);
        Ok::<_, Diagnostic>(name.clone())
    };
    for class in list(file, "classes")? {
        let arguments = match &class.form {
            Form::Call(word, arguments) if &**word == "class" => &arguments[..],
            _ => &[],
        };
        let [id, parent, properties, relations, individuals] = arguments else {
            return Err(expected(
                class,
                "`class(name, parent, properties, relations, individuals)`",
            ));
        };
        if is_atom(id, TOP) && !is_atom(parent, "none") {
            return Err(expected(parent, "`none`, since `top` has no parent"));
        }
        let above = Some(subject_name(parent)?).filter(|_| !is_atom(id, TOP));
        let class = add(
            id,
            Subject {
                is_class: true,
                is_number: is_number(id),
                parent: above,
                statements: statements(properties, relations)?,
            },
        )?;
        for individual in list(individuals, "individuals")? {
            let (id, statements) = self::individual(individual)?;
            add(
                id,
                Subject {
                    is_class: false,
                    is_number: is_number(id),
                    parent: Some(class.clone()),
                    statements,
                },
            )?;
        }
        parents.push((class, parent.span));
    }
    if !taxonomy.get(&TOP.into()).is_some_and(|top| top.is_class) {
        let error = Diagnostic::error(
            Span {
                end: file.span.start + 1,
                ..file.span
            },
            "there is no class `top`",
        );
        return Err(error.hint("start with `class(top, none, [], [], [])`"));
    }
    for (class, span) in &parents {
        taxonomy
            .check_parent(class)
            .map_err(|title| Diagnostic::error(*span, title))?;
    }
    for (class, span) in &parents {
        // Report a cycle at a class that is in it, and not at one below it.
        taxonomy
            .check_ancestors(class)
            .map_err(|(culprit, title)| {
                Diagnostic::error(
                    parents
                        .iter()
                        .find(|it| it.0 == culprit)
                        .map_or(*span, |it| it.1),
                    title,
                )
            })?;
    }
    Ok(taxonomy)
}

fn individual(term: &Term) -> Result<(&Term, Vec<Statement>), Diagnostic> {
    if let Form::List(parts) = &term.form
        && let [
            Term {
                form: Form::Pair(id),
                ..
            },
            properties,
            relations,
        ] = &parts[..]
        && is_atom(&id[0], "id")
    {
        return Ok((&id[1], statements(properties, relations)?));
    }
    Err(expected(
        term,
        "an individual: `[id=>name, properties, relations]`",
    ))
}

fn statements(properties: &Term, relations: &Term) -> Result<Vec<Statement>, Diagnostic> {
    let properties = list(properties, "properties")?
        .iter()
        .map(|term| (Kind::Property, term));
    let relations = list(relations, "relations")?
        .iter()
        .map(|term| (Kind::Relation, term));
    let mut found = Vec::<(Statement, Span)>::new();
    // A fact that contradicts any contradicts its own negation, or the first of some shape under its name.
    let (mut facts, mut firsts) = (
        HashMap::<Literal, usize>::new(),
        HashMap::<Text, BTreeMap<_, usize>>::new(),
    );
    for (kind, term) in properties.chain(relations) {
        let new = statement(kind, term)?;
        if found.len() >= MAX_STATEMENTS {
            return Err(Diagnostic::error(term.span, Subject::too_many_statements()));
        } else if new.is_fact() {
            let fact = &new.conclusion;
            let negation = facts.get(&Literal {
                is_negative: !fact.is_negative,
                ..fact.clone()
            });
            let firsts = firsts.entry(fact.name.clone()).or_default();
            let mut rivals = firsts
                .values()
                .chain(negation)
                .map(|&position| &found[position]);
            if let Some((old, span)) = rivals.find(|(old, _)| old.contradicts(&new)) {
                let error = Diagnostic::error(term.span, format!("`{new}` contradicts `{old}`"));
                let hint =
                    "give one of them a higher weight; only a relation can have several values";
                return Err(error.label(*span, "which is stated here").hint(hint));
            }
            firsts
                .entry((fact.is_negative, fact.value.is_some()))
                .or_insert(found.len());
            facts.insert(fact.clone(), found.len());
        }
        found.push((new, term.span));
    }
    Ok(found.into_iter().map(|(statement, _)| statement).collect())
}

fn statement(kind: Kind, term: &Term) -> Result<Statement, Diagnostic> {
    let (said, weight) = match &term.form {
        Form::List(parts) => match &parts[..] {
            [said] => (said, 0),
            [said, given] => (said, weight(given)?),
            _ => {
                return Err(expected(
                    term,
                    "a statement and its weight, such as `[fly, 0]`",
                ));
            }
        },
        _ => (term, 0),
    };
    let (conditions, conclusion) = match &said.form {
        Form::Default(sides) => match &sides[0].form {
            Form::List(conditions) => (&conditions[..], &sides[1]),
            _ if is_atom(&sides[0], BLANK) => (&[][..], &sides[1]),
            _ => (&sides[..1], &sides[1]),
        },
        _ => (&[][..], said),
    };
    // A variable that stands more than once is the default's variable. Any other stands for some value.
    let mut uses = BTreeMap::<&str, usize>::new();
    for name in conditions
        .iter()
        .chain([conclusion])
        .filter_map(saved_variable)
    {
        *uses.entry(name).or_default() += 1;
    }
    uses.retain(|name, count| *count > 1 && *name != "_");
    if uses.len() > 1 {
        return Err(Diagnostic::error(
            said.span,
            "a default may have only one variable",
        ));
    }
    let read = |term: &Term| {
        let is_shared = saved_variable(term).is_some_and(|name| uses.contains_key(name));
        let value = |read: Literal| Literal {
            value: Some(Constant::Atom(BLANK.into())),
            ..read
        };
        literal(term).map(|read| if is_shared { value(read) } else { read })
    };
    let conditions = conditions.iter().map(read).collect::<Result<_, _>>()?;
    Statement::new(kind, conditions, read(conclusion)?, weight)
        .map_err(|title| Diagnostic::error(said.span, title))
}

fn weight(term: &Term) -> Result<u32, Diagnostic> {
    let weight = if let Form::Constant(Constant::Int(whole)) = term.form {
        whole.try_into().ok()
    } else {
        None
    };
    weight.ok_or_else(|| {
        expected(
            term,
            &format!("a weight: a whole number from 0 to {}", u32::MAX),
        )
    })
}

fn literal(term: &Term) -> Result<Literal, Diagnostic> {
    match &term.form {
        Form::Constant(Constant::Atom(name)) => Ok(Literal {
            is_negative: false,
            name: name.clone(),
            value: None,
        }),
        Form::Pair(sides) => Ok(Literal {
            is_negative: false,
            name: name(&sides[0])?.clone(),
            value: match unquoted(&sides[1]) {
                Some(_) if saved_variable(term).is_some() => None,
                Some(error) => return Err(error),
                None => Some(value(&sides[1], (0, 0))?),
            },
        }),
        Form::Call(word, arguments) if &**word == "not" && arguments.len() == 1 => {
            literal(&arguments[0]).map(|inner| Literal {
                is_negative: !inner.is_negative,
                ..inner
            })
        }
        Form::Call(word, _) if &**word != "not" => {
            Err(expected(term, "a property or relation")
                .hint(format!("write `{}=>value`", Atom(word))))
        }
        _ => Err(unquoted(term).unwrap_or_else(|| {
            expected(
                term,
                "a property or relation, such as `fly`, `size=>large` or `not(fly)`",
            )
        })),
    }
}

fn value(term: &Term, depth: (usize, usize)) -> Result<Constant, Diagnostic> {
    let name = match &term.form {
        Form::Constant(constant) => return Ok(constant.clone()),
        Form::List(_) => None,
        Form::Call(name, _) => Some(name.clone()),
        Form::Pair(_) => Some("=>".into()),
        Form::Default(_) => Some("=>>".into()),
    };
    let depth = Constant::deeper(depth, name.is_none())
        .map_err(|title| Diagnostic::error(term.span, title))?;
    let parts = term
        .form
        .parts()
        .iter()
        .map(|it| value(it, depth))
        .collect::<Result<_, _>>()?;
    Ok(match name {
        Some(name) => Constant::Compound(name, parts),
        None => Constant::List(parts),
    })
}
