//! The way to a part of a message, such as `poses[0].position.x`. The empty path is the whole.

use super::{Length, Message, Type};
use rpl::Value;
use std::rc::Rc;

#[derive(Clone, PartialEq)]
enum Step {
    Field(String),
    Item(usize),
}

#[derive(Clone)]
pub struct Path {
    text: String,
    steps: Vec<Step>,
    /// The type of the part.
    pub ty: Type,
    /// The innermost message on the way.
    pub owner: Rc<Message>,
    /// Whether every message has the part, which an item of a sequence does not promise.
    pub is_certain: bool,
}

impl Path {
    pub fn parse(text: &str, message: &Rc<Message>) -> Result<Path, String> {
        let (ty, owner) = (Type::Message(message.clone()), message.clone());
        let mut path = Path {
            text: text.to_owned(),
            steps: Vec::new(),
            ty,
            owner,
            is_certain: true,
        };
        for part in text.split('.').filter(|_| !text.is_empty()) {
            let (name, index) = part
                .split_once('[')
                .map_or((part, None), |(name, rest)| (name, Some(rest)));
            path.enter_field(name)?;
            if let Some(index) = index {
                let index = index.strip_suffix(']').and_then(|index| index.parse().ok());
                path.enter_item(
                    index
                        .ok_or_else(|| format!("expected `{name}[0]` or the like, not `{part}`"))?,
                )?;
            }
        }
        Ok(path)
    }

    fn enter_field(&mut self, name: &str) -> Result<(), String> {
        let Type::Message(message) = &self.ty else {
            return Err(format!(
                "`{}` has no fields, so it has no `{name}`",
                self.ty
            ));
        };
        self.owner = message.clone();
        self.ty = self.owner.field(name)?.clone();
        self.steps.push(Step::Field(name.to_owned()));
        Ok(())
    }

    fn enter_item(&mut self, index: usize) -> Result<(), String> {
        let (item, length) = match &self.ty {
            Type::Array(item, length @ Length::Any) => (item, length),
            Type::Array(item, length @ (Length::Fixed(end) | Length::AtMost(end)))
                if index < *end =>
            {
                (item, length)
            }
            other => return Err(format!("`{other}` has no item {index}")),
        };
        self.is_certain &= matches!(length, Length::Fixed(_));
        self.ty = Type::clone(item);
        self.steps.push(Step::Item(index));
        Ok(())
    }

    /// Whether the part lies in, or around, that field of the whole message.
    pub fn touches(&self, field: &str) -> bool {
        self.steps
            .first()
            .is_none_or(|first| matches!(first, Step::Field(name) if name == field))
    }

    pub fn overlaps(&self, other: &Path) -> bool {
        self.steps
            .iter()
            .zip(&other.steps)
            .all(|(one, other)| one == other)
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn get(&self, whole: &Value) -> Result<Value, String> {
        let part = self
            .steps
            .iter()
            .try_fold(whole, |value, step| match (value, step) {
                (Value::Record(record), Step::Field(name)) => record.get(name),
                (Value::List(list), Step::Item(index)) => list.get(*index),
                _ => None,
            });
        part.cloned()
            .ok_or_else(|| format!("it has no `{}`", self.text))
    }

    /// `whole` with the part replaced. Nil leaves it as it is.
    pub fn put(&self, whole: &Value, part: &Value) -> Value {
        if matches!(part, Value::Nil) {
            whole.clone()
        } else {
            replace(whole, &self.steps, part)
        }
    }
}

fn replace(whole: &Value, steps: &[Step], part: &Value) -> Value {
    let Some((step, rest)) = steps.split_first() else {
        return part.clone();
    };
    let inner = |is_next, value: &Value| {
        if is_next {
            replace(value, rest, part)
        } else {
            value.clone()
        }
    };
    match (whole, step) {
        (Value::Record(record), Step::Field(next)) => Value::Record(
            record.with_values(
                record
                    .iter()
                    .map(|(name, value)| inner(**name == **next, value)),
            ),
        ),
        (Value::List(list), Step::Item(next)) => Value::List(
            list.iter()
                .enumerate()
                .map(|(index, value)| inner(index == *next, value))
                .collect(),
        ),
        _ => whole.clone(),
    }
}
