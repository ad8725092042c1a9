//! The text of a team message, which is on the air between robots that may run different releases.
//!
//! `rpl1 PLAYER SEQUENCE;TOPIC AGE RELIABILITY NAME=VALUE…;…*CHECKSUM`. A value is `t`, `f`, `n` for nil, a symbol
//! with its colon, an Int, or a number to three decimals with its base unit. The age is in milliseconds, the
//! reliability in hundredths, and the checksum is the CRC-32 of all before the `*`, in hexadecimal.

use crate::records::size::HeapSize;
use rpl_runtime::{Record, Text, Value};
use std::fmt::Write;

const TAG: &str = "rpl1";

/// The bytes of a message besides its facts, at most.
pub const OVERHEAD: usize = TAG.len() + " 255 4294967295*00000000".len();

/// A longer message is dropped unread. It is what fits in one UDP datagram.
pub const LONGEST: usize = 65_507;

#[derive(Clone, Debug)]
pub struct Fact {
    pub topic: Text,
    pub value: Record,
    /// In seconds.
    pub age: f64,
    pub reliability: f64,
}

impl HeapSize for Fact {
    fn heap_size(&self) -> usize {
        let field = |(name, value): (&Text, &Value)| {
            let symbol = if let Value::Symbol(symbol) = value {
                symbol.heap_size()
            } else {
                0
            };
            size_of::<(Text, Value)>() + name.heap_size() + symbol
        };
        self.topic.heap_size() + self.value.iter().map(field).sum::<usize>()
    }
}

#[derive(Debug)]
pub struct Message {
    pub player: u8,
    pub sequence: u32,
    pub facts: Vec<Fact>,
}

fn is_name(text: &str) -> bool {
    !text.is_empty()
        && text
            .chars()
            .all(|it| it.is_alphanumeric() || it == '-' || it == '_')
}

impl Fact {
    /// Its part of a message; none if a number in it is not finite. A value of another kind is the error.
    pub fn encode(&self) -> Result<Option<String>, String> {
        let (age, reliability) = (
            (self.age * 1000.0).round() as u32,
            (self.reliability.min(1.0) * 100.0).round() as u8,
        );
        let mut text = format!(";{} {age} {reliability}", self.topic);
        let unfit = |what: String| {
            format!(
                "{what} cannot be sent: a fact holds numbers, symbols, Bools and nil, under plain names"
            )
        };
        if let Some(odd) = self
            .value
            .iter()
            .map(|(name, _)| name)
            .chain([&self.topic])
            .find(|name| !is_name(name))
        {
            return Err(unfit(format!("the name `{odd}`")));
        }
        for (name, value) in self.value.iter() {
            let _ = match value {
                Value::Nil => write!(text, " {name}=n"),
                Value::Bool(truth) => write!(text, " {name}={}", if *truth { 't' } else { 'f' }),
                Value::Int(whole) => write!(text, " {name}={whole}"),
                Value::Float(number, _) if !number.is_finite() => return Ok(None),
                Value::Float(number, dimension) => write!(text, " {name}={number:.3}{dimension}"),
                Value::Symbol(symbol) if is_name(symbol) => write!(text, " {name}=:{symbol}"),
                other => return Err(unfit(other.describe())),
            };
        }
        Ok(Some(text).filter(|_| self.age.is_finite() && self.reliability.is_finite()))
    }

    fn decode(text: &str) -> Option<Fact> {
        let mut words = text.split(' ');
        let topic = words.next().filter(|topic| is_name(topic))?.into();
        let age = f64::from(words.next()?.parse::<u32>().ok()?) / 1000.0;
        let reliability = f64::from(
            words
                .next()?
                .parse::<u8>()
                .ok()
                .filter(|&hundredths| hundredths <= 100)?,
        ) / 100.0;
        let field = |word| {
            let (name, value) = str::split_once(word, '=').filter(|(name, _)| is_name(name))?;
            Some((name, decode_value(value)?))
        };
        Some(Fact {
            topic,
            age,
            reliability,
            value: words.map(field).collect::<Option<_>>()?,
        })
    }
}

fn decode_value(text: &str) -> Option<Value> {
    Some(match (text, text.strip_prefix(':')) {
        ("n", _) => Value::Nil,
        ("t" | "f", _) => Value::Bool(text == "t"),
        (_, Some(symbol)) => Value::symbol(Some(symbol).filter(|symbol| is_name(symbol))?),
        _ if !text.contains('.') => Value::Int(text.parse().ok()?),
        _ => {
            let (number, unit) =
                text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
            Value::Float(
                number
                    .parse()
                    .ok()
                    .filter(|number: &f64| number.is_finite())?,
                unit.parse().ok()?,
            )
        }
    })
}

/// `facts` are as `Fact::encode` gives them.
pub fn seal(player: u8, sequence: u32, facts: &str) -> String {
    let text = format!("{TAG} {player} {sequence}{facts}");
    format!("{text}*{:08x}", crc32fast::hash(text.as_bytes()))
}

/// None if it is garbled, or not one of ours.
pub fn open(text: &str) -> Option<Message> {
    let (text, checksum) = text.rsplit_once('*').filter(|_| text.len() <= LONGEST)?;
    if checksum != format!("{:08x}", crc32fast::hash(text.as_bytes())) {
        return None;
    }
    let mut parts = text.strip_prefix(TAG)?.strip_prefix(' ')?.split(';');
    let (player, sequence) = parts.next()?.split_once(' ')?;
    Some(Message {
        player: player.parse().ok()?,
        sequence: sequence.parse().ok()?,
        facts: parts.map(Fact::decode).collect::<Option<_>>()?,
    })
}
