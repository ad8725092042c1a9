//! Checking a mapping against the plan and the definitions. Each entry reports its first mistake.

use super::fit::{Direction, fit, mistakes_radians};
use super::format::{self, File, Fixed, Names, Qos, Word};
use super::source::Remark;
use super::{Action, Failures, Incoming, Mapping, Outgoing, Topic};
use crate::message::{Definitions, Encoder, Integer, Message, Path, Type, TypeName};
use crate::terminal::list;
use ros2_client::{Name, NodeName};
use rpl::{Declaration, IntoValue, Record, Value};
use std::rc::Rc;
use std::time::Duration;
use toml::Spanned;

/// How long a server may keep an action waiting, unless the mapping says. It is the language's grace period.
const TIMEOUT: Duration = Duration::from_secs(5);

/// The seconds that a period or timeout may have: from what a timer can keep, to a day.
const SECONDS: std::ops::RangeInclusive<f64> = 0.001..=86_400.0;

type Checked<T> = Result<T, Remark>;

/// Puts a message at a place in the mapping.
fn at<T>(place: &Spanned<T>) -> impl Fn(String) -> Remark {
    |message| Remark(Some(place.span()), message)
}

struct Checker<'a> {
    declared: &'a [(String, Declaration)],
    safe: &'a Record,
    definitions: Definitions,
    namespace: String,
    errors: Vec<Remark>,
    warnings: Vec<Remark>,
}

/// The mapping or its errors, and the warnings.
pub fn check(
    file: &File,
    declared: &[(String, Declaration)],
    safe: &Record,
    definitions: Definitions,
) -> (Result<Mapping, Vec<Remark>>, Vec<Remark>) {
    let node = match node_name(
        &file
            .node
            .clone()
            .unwrap_or_else(|| Word::new(0..0, "rpl".to_owned())),
    ) {
        Ok(node) => node,
        Err(error) => return (Err(vec![error]), Vec::new()),
    };
    let (namespace, errors, warnings) = (
        node.namespace().trim_end_matches('/').to_owned(),
        vec![],
        vec![],
    );
    let mut checker = Checker {
        declared,
        safe,
        definitions,
        namespace,
        errors,
        warnings,
    };
    let counter =
        |checker: &mut Checker, name| checker.status(name, &Type::Integer(Integer::UINT32));
    let mapping = Mapping {
        node,
        clock: checker
            .each(&file.clock, |checker, topic| checker.full_name(topic))
            .pop(),
        dropped: checker.each(&file.dropped, counter).pop(),
        subscriptions: checker.each(&file.subscribe, Checker::subscribe),
        publications: checker.each(&file.publish, Checker::publish),
        actions: checker.each(&file.action, Checker::action),
    };
    checker.check_coverage(file);
    checker
        .errors
        .sort_by_key(|Remark(place, _)| place.as_ref().map_or(usize::MAX, |place| place.start));
    (
        if checker.errors.is_empty() {
            Ok(mapping)
        } else {
            Err(checker.errors)
        },
        checker.warnings,
    )
}

fn node_name(word: &Word) -> Checked<NodeName> {
    let text = word.get_ref();
    let (namespace, name) = text.rsplit_once('/').unwrap_or(("", text));
    let node = NodeName::new(&format!("/{}", namespace.trim_start_matches('/')), name).ok();
    node.filter(|_| Name::parse(text).is_ok())
        .ok_or_else(|| bad_name(word))
}

fn bad_name(word: &Word) -> Remark {
    at(word)(format!(
        "`{}` is not a ROS name; write one such as `/robot_1/odom`",
        word.get_ref()
    ))
}

fn seconds(amount: &Spanned<f64>) -> Checked<Duration> {
    let seconds = Some(*amount.get_ref()).filter(|seconds| SECONDS.contains(seconds));
    let expected = || {
        at(amount)(format!(
            "expected seconds, from {} to {}",
            SECONDS.start(),
            SECONDS.end()
        ))
    };
    seconds.map(Duration::from_secs_f64).ok_or_else(expected)
}

/// What messages call each kind of declaration, and its type.
fn classify(declaration: &Declaration) -> (&'static str, &Value) {
    match declaration {
        Declaration::Observable(example) => ("observable", example),
        Declaration::Event(example) => ("event", example),
        Declaration::Controllable(example) => ("controllable", example),
        Declaration::Action(_, result) => ("action", result),
        Declaration::Failure => ("failure", &Value::Nil),
        _ => ("", &Value::Nil),
    }
}

impl<'a> Checker<'a> {
    fn each<E, T>(
        &mut self,
        entries: impl IntoIterator<Item = E>,
        check: impl Fn(&mut Self, E) -> Checked<T>,
    ) -> Vec<T> {
        let checked = |entry| {
            check(self, entry)
                .map_err(|error| self.errors.push(error))
                .ok()
        };
        entries.into_iter().filter_map(checked).collect()
    }

    fn find(&self, name: &Word, kind: &str) -> Checked<&'a Declaration> {
        let of_kind = || {
            self.declared
                .iter()
                .filter(|(_, declaration)| classify(declaration).0 == kind)
        };
        let found = of_kind().find(|(known, _)| known == name.get_ref());
        found.map(|(_, declaration)| declaration).ok_or_else(|| {
            let known = list(of_kind().map(|(known, _)| known.as_str()));
            at(name)(format!(
                "the plan declares no {kind} `{}`; it has {known}",
                name.get_ref()
            ))
        })
    }

    fn full_name(&self, word: &Word) -> Checked<String> {
        let name = Name::parse(word.get_ref()).map_err(|_| bad_name(word))?;
        Ok(if name.is_absolute() {
            name.to_string()
        } else {
            format!("{}/{name}", self.namespace)
        })
    }

    /// An observable that the node writes itself.
    fn status(&self, name: &Word, ty: &Type) -> Checked<String> {
        let example = classify(self.find(name, "observable")?).1;
        fit(example, ty, Direction::ToPlan).map_err(at(name))?;
        Ok(name.get_ref().clone())
    }

    fn connected(&self, name: &Option<Word>) -> Checked<Option<String>> {
        name.as_ref()
            .map(|name| self.status(name, &Type::Bool))
            .transpose()
    }

    /// The path to a part of a message, which is to go with the plan's `name`.
    fn part(
        &mut self,
        (name, example): (&str, &Value),
        word: &Word,
        message: &Rc<Message>,
        direction: Direction,
    ) -> Checked<Path> {
        let path = Path::parse(word.get_ref(), message).map_err(at(word))?;
        fit(example, &path.ty, direction)
            .map_err(|problem| at(word)(format!("for `{name}`: {problem}")))?;
        if mistakes_radians(example, &path) {
            let warning = format!(
                "`{name}` is in deg, but angles in ROS are in rad; declare its type with `rad`"
            );
            self.warnings.push(at(word)(warning));
        }
        Ok(path)
    }

    fn topic(
        &mut self,
        name: &Word,
        ty: &Word,
        qos: Qos,
        connected: &Option<Word>,
    ) -> Checked<(Topic, Rc<Message>)> {
        let (name, connected) = (self.full_name(name)?, self.connected(connected)?);
        let type_name = TypeName::parse(ty.get_ref(), "msg").map_err(at(ty))?;
        let message = self.definitions.message(&type_name).map_err(at(ty))?;
        Ok((
            Topic {
                name,
                ty: type_name,
                qos,
                connected,
            },
            message,
        ))
    }

    fn incoming(
        &mut self,
        message: Rc<Message>,
        observables: &Names,
        events: &Names,
    ) -> Checked<Incoming> {
        let mut parts = |names: &Names, kind| -> Checked<Vec<_>> {
            // In written order, which is the order of the events.
            let mut names: Vec<_> = names.iter().collect();
            names.sort_by_key(|(name, _)| name.span().start);
            let part = |(name, path): (&Word, &Word)| {
                let (example, name) = (classify(self.find(name, kind)?).1, name.get_ref());
                Ok((
                    name.clone(),
                    self.part((name, example), path, &message, Direction::ToPlan)?,
                ))
            };
            names.into_iter().map(part).collect()
        };
        Ok(Incoming {
            observables: parts(observables, "observable")?,
            events: parts(events, "event")?,
            message,
        })
    }

    /// Each of `parts` is a name of the plan's, its type, and where it goes.
    fn outgoing(
        &mut self,
        message: Rc<Message>,
        parts: &[(&str, &Value, Word)],
        fixed: &Fixed,
        stamp: &Option<Word>,
    ) -> Checked<Outgoing> {
        let mut filled: Vec<Path> = Vec::new();
        let mut claim = |word: &Word| {
            let path = Path::parse(word.get_ref(), &message).map_err(at(word))?;
            if !path.is_certain {
                return Err(at(word)(
                    "an item of a sequence cannot be written alone; give a whole list".into(),
                ));
            } else if filled.iter().any(|other| other.overlaps(&path)) {
                return Err(at(word)(format!("`{}` is filled twice", path.text())));
            }
            filled.push(path.clone());
            Ok(path)
        };
        let mut blank = Value::Record(message.defaults.clone());
        for (word, value) in fixed
            .iter()
            .flat_map(|(word, value)| leaves(word.clone(), value))
        {
            let path = claim(&word)?;
            blank = path.put(&blank, &fixed_value(value, &path).map_err(at(&word))?);
        }
        let mut paths = Vec::new();
        for (name, example, word) in parts {
            claim(word)?;
            paths.push((
                name.to_string(),
                self.part((name, example), word, &message, Direction::FromPlan)?,
            ));
        }
        let time = |word| match claim(word)? {
            path if path.ty.is_time() => Ok(path),
            path => Err(at(word)(format!(
                "a stamp must be a `builtin_interfaces/msg/Time`, not `{}`",
                path.ty
            ))),
        };
        Ok(Outgoing {
            stamp: stamp.as_ref().map(time).transpose()?,
            message,
            blank,
            parts: paths,
        })
    }

    fn subscribe(&mut self, entry: &format::Subscribe) -> Checked<(Topic, Incoming)> {
        let (topic, message) = self.topic(&entry.topic, &entry.ty, entry.qos, &entry.connected)?;
        Ok((
            topic,
            self.incoming(message, &entry.observables, &entry.events)?,
        ))
    }

    fn publish(&mut self, entry: &format::Publish) -> Checked<(Topic, Outgoing, Option<Duration>)> {
        let (topic, message) = self.topic(&entry.topic, &entry.ty, entry.qos, &entry.connected)?;
        let mut parts = Vec::new();
        for (name, path) in &entry.controllables {
            parts.push((
                name.get_ref().as_str(),
                classify(self.find(name, "controllable")?).1,
                path.clone(),
            ));
        }
        let outgoing = self.outgoing(message, &parts, &entry.fixed, &entry.stamp)?;
        let unsendable =
            |problem| at(&entry.topic)(format!("the safe values cannot be sent: {problem}"));
        outgoing
            .write(self.safe, Duration::ZERO, &mut Encoder::default())
            .map_err(unsendable)?;
        Ok((
            topic,
            outgoing,
            entry.period.as_ref().map(seconds).transpose()?,
        ))
    }

    fn action(&mut self, entry: &format::Action) -> Checked<Action> {
        let (name, none) = (entry.name.get_ref(), Record::default());
        let (parameters, returns) = match self.find(&entry.name, "action")? {
            Declaration::Action(parameters, returns) => (parameters, returns),
            _ => (&none, &Value::Nil),
        };
        let ty = TypeName::parse(entry.ty.get_ref(), "action").map_err(at(&entry.ty))?;
        let [goal, result, feedback] = self.definitions.action(&ty).map_err(at(&entry.ty))?;
        if let Some(unknown) = entry
            .goal
            .keys()
            .find(|key| parameters.get(key.get_ref()).is_none())
        {
            let known = list(parameters.iter().map(|(known, _)| &**known));
            return Err(at(unknown)(format!(
                "`{name}` has no parameter `{}`; it has {known}",
                unknown.get_ref()
            )));
        }
        let implied = |path: String| Word::new(entry.name.span(), path);
        let mut parts = Vec::new();
        for (parameter, example) in parameters.iter() {
            let stated = entry.goal.get(&**parameter).cloned();
            parts.push((
                &**parameter,
                example,
                stated.unwrap_or_else(|| implied(parameter.replace('-', "_"))),
            ));
        }
        let gives_nil = result.fields.is_empty() && matches!(returns, Value::Nil);
        let value = entry
            .result
            .clone()
            .or_else(|| (!gives_nil).then(|| implied(String::new())));
        let value = value.map(|path| self.part((name, returns), &path, &result, Direction::ToPlan));
        Ok(Action {
            name: name.clone(),
            server: self.full_name(&entry.server)?,
            ty,
            goal: self.outgoing(goal, &parts, &entry.fixed, &entry.stamp)?,
            result,
            value: value.transpose()?,
            feedback: self.incoming(
                feedback,
                &entry.feedback.observables,
                &entry.feedback.events,
            )?,
            failures: self.failures(&entry.failures)?,
            timeout: entry.timeout.as_ref().map_or(Ok(TIMEOUT), seconds)?,
            connected: self.connected(&entry.connected)?,
        })
    }

    fn failures(&self, entry: &format::Failures) -> Checked<Failures> {
        let kind = |name: &Option<Word>| match name {
            Some(name) => self.find(name, "failure").map(|_| name.get_ref().clone()),
            None => Ok("failure".to_owned()),
        };
        Ok(Failures {
            rejected: kind(&entry.rejected)?,
            aborted: kind(&entry.aborted)?,
            lost: kind(&entry.lost)?,
        })
    }

    /// Each action needs exactly one server. A controllable that goes nowhere is probably a slip.
    fn check_coverage(&mut self, file: &File) {
        for (name, declaration) in self.declared {
            let mut entries = file
                .action
                .iter()
                .filter(|entry| entry.name.get_ref() == name);
            let is_published = || {
                file.publish
                    .iter()
                    .any(|entry| entry.controllables.contains_key(&**name))
            };
            match (declaration, entries.next(), entries.next()) {
                (Declaration::Action(..), None, _) => {
                    let message = format!(
                        "action `{name}` has no server; add an `[[action]]` with `name = \"{name}\"`"
                    );
                    self.errors.push(Remark(None, message));
                }
                (Declaration::Action(..), _, Some(second)) => {
                    self.errors.push(at(&second.name)(format!(
                        "action `{name}` already has a server"
                    )));
                }
                (Declaration::Controllable(_), ..) if !is_published() => {
                    self.warnings.push(Remark(
                        None,
                        format!("controllable `{name}` is not published"),
                    ));
                }
                _ => {}
            }
        }
    }
}

/// The values in nested tables, each under its dotted path, so that a key means the same with and without quotes.
fn leaves(path: Word, value: &toml::Value) -> Vec<(Word, &toml::Value)> {
    let toml::Value::Table(table) = value else {
        return vec![(path, value)];
    };
    let longer = |key| Word::new(path.span(), format!("{}.{key}", path.get_ref()));
    table
        .iter()
        .flat_map(|(key, value)| leaves(longer(key), value))
        .collect()
}

/// Where the field is no string, a string names a constant of the field's message.
fn fixed_value(value: &toml::Value, path: &Path) -> Result<Value, String> {
    let value = match (value, &path.ty) {
        (
            toml::Value::String(name),
            Type::Bool | Type::Integer(_) | Type::Float32 | Type::Float64,
        ) => {
            let Message {
                name: owner,
                constants,
                ..
            } = &*path.owner;
            let known = list(constants.iter().map(|(known, _)| &**known));
            constants.get(name).cloned().ok_or(format!(
                "`{owner}` has no constant `{name}`; it has {known}"
            ))?
        }
        _ => from_toml(value),
    };
    Encoder::default().value(&path.ty, &value).map(|()| value)
}

fn from_toml(value: &toml::Value) -> Value {
    match value {
        toml::Value::String(text) => text.as_str().into_value(),
        toml::Value::Integer(number) => number.into_value(),
        toml::Value::Float(number) => number.into_value(),
        toml::Value::Boolean(truth) => truth.into_value(),
        toml::Value::Datetime(time) => time.to_string().into_value(),
        toml::Value::Array(items) => Value::List(items.iter().map(from_toml).collect()),
        toml::Value::Table(table) => Value::Record(
            table
                .iter()
                .map(|(name, value)| (name.as_str(), from_toml(value)))
                .collect(),
        ),
    }
}
