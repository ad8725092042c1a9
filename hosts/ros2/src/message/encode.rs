//! From values to little-endian CDR.

use super::{Integer, Length, Message, Type};
use rpl::{Record, Value};

#[derive(Default)]
pub struct Encoder(pub Vec<u8>);

impl Encoder {
    fn number(&mut self, bytes: &[u8]) {
        self.0.resize(self.0.len().next_multiple_of(bytes.len()), 0);
        self.0.extend(bytes);
    }

    fn integer(&mut self, integer: Integer, number: i128) -> Result<(), String> {
        if !integer.holds(number) {
            return Err(format!(
                "{number} is out of the range of `{}`",
                Type::Integer(integer)
            ));
        }
        self.number(&number.to_le_bytes()[..integer.bytes]);
        Ok(())
    }

    fn length(&mut self, length: usize) -> Result<(), String> {
        self.integer(Integer::UINT32, length as i128)
    }

    /// A field that is missing or nil gets its default.
    pub fn message(&mut self, message: &Message, record: &Record) -> Result<(), String> {
        record
            .iter()
            .try_for_each(|(name, _)| message.field(name).map(drop))?;
        if message.fields.is_empty() {
            self.0.push(0);
        }
        for ((name, ty), (_, default)) in message.fields.iter().zip(message.defaults.iter()) {
            let value = record
                .get(name)
                .filter(|value| !matches!(value, Value::Nil))
                .unwrap_or(default);
            self.value(ty, value)
                .map_err(|problem| format!("in `{name}`: {problem}"))?;
        }
        Ok(())
    }

    pub fn value(&mut self, ty: &Type, value: &Value) -> Result<(), String> {
        let unfit = || Err(format!("`{value:?}` does not fit `{ty}`"));
        match (ty, value, value.as_quantity()) {
            (Type::Bool, Value::Bool(truth), _) => self.0.push(u8::from(*truth)),
            (Type::Integer(integer), Value::Int(number), _) => {
                self.integer(*integer, i128::from(*number))?
            }
            (Type::Integer(integer), _, Some((number, _))) if number.is_finite() => {
                // The largest `uint64` becomes a Float that is one too large.
                let is_largest = number == u64::MAX as f64;
                self.integer(*integer, number.round() as i128 - i128::from(is_largest))?;
            }
            (Type::Float32, _, Some((number, _)))
                if (number as f32).is_finite() == number.is_finite() =>
            {
                self.number(&(number as f32).to_le_bytes());
            }
            (Type::Float64, _, Some((number, _))) => self.number(&number.to_le_bytes()),
            (Type::Text { wide, bound }, Value::Text(text) | Value::Symbol(text), _) => {
                let length = if *wide {
                    text.encode_utf16().count()
                } else {
                    text.len()
                };
                if bound.is_some_and(|bound| length > bound) || text.contains('\0') {
                    return unfit();
                } else if *wide {
                    self.length(length)?;
                    self.0.extend(
                        text.encode_utf16()
                            .flat_map(|unit| u32::from(unit).to_le_bytes()),
                    );
                } else {
                    self.length(length + 1)?;
                    self.0.extend(text.bytes().chain([0]));
                }
            }
            (Type::Array(item, length), Value::List(list), _) => {
                match *length {
                    Length::Fixed(length) if list.len() == length => {}
                    Length::AtMost(bound) if list.len() <= bound => self.length(list.len())?,
                    Length::Any => self.length(list.len())?,
                    _ => return Err(format!("a list of {} does not fit `{ty}`", list.len())),
                }
                list.items()
                    .try_for_each(|value| self.value(item, &value))?;
            }
            (Type::Message(message), Value::Record(record), _) => self.message(message, record)?,
            _ => return unfit(),
        }
        Ok(())
    }
}
