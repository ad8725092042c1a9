//! From CDR (XCDR version 1, as ROS 2 sends it) to values.
//!
//! Each number is aligned to its size, counted from the start of the payload. Every value takes at least one
//! byte, so no length that a message claims can cause more work than the message is long.

use super::{Integer, Length, Message, Type, whole};
use rpl::{IntoValue, Value};

/// A message's bytes, without the header that gave their order.
pub struct Payload {
    pub bytes: Vec<u8>,
    pub big_endian: bool,
}

pub struct Decoder<'a> {
    payload: &'a Payload,
    position: usize,
}

impl<'a> Decoder<'a> {
    pub fn new(payload: &'a Payload) -> Decoder<'a> {
        Decoder {
            payload,
            position: 0,
        }
    }

    pub fn bytes(&mut self, count: usize) -> Result<&'a [u8], String> {
        let bytes = self
            .payload
            .bytes
            .get(self.position..)
            .and_then(|rest| rest.get(..count));
        let bytes = bytes.ok_or("the message ends too soon")?;
        self.position += count;
        Ok(bytes)
    }

    /// The bytes of `count` numbers in a row.
    fn numbers(&mut self, size: usize, count: usize) -> Result<&'a [u8], String> {
        if count > 0 {
            self.position = self.position.next_multiple_of(size);
        }
        self.bytes(size.saturating_mul(count))
    }

    fn bits(&mut self, size: usize) -> Result<u64, String> {
        let (bytes, append) = (self.numbers(size, 1)?.iter(), |bits, &byte| {
            bits << 8 | u64::from(byte)
        });
        Ok(if self.payload.big_endian {
            bytes.fold(0, append)
        } else {
            bytes.rfold(0, append)
        })
    }

    pub fn integer(&mut self, integer: Integer) -> Result<i128, String> {
        let number = i128::from(self.bits(integer.bytes)?);
        Ok(if integer.holds(number) {
            number
        } else {
            number - (1 << (8 * integer.bytes))
        })
    }

    pub fn truth(&mut self) -> Result<bool, String> {
        match self.bits(1)? {
            bit @ (0 | 1) => Ok(bit == 1),
            other => Err(format!("{other} is not a bool")),
        }
    }

    /// A field that is not `wanted` may have nil for its arrays of numbers. That spares converting an image to
    /// read its width.
    pub fn message(
        &mut self,
        message: &Message,
        wanted: &dyn Fn(&str) -> bool,
    ) -> Result<Value, String> {
        if message.fields.is_empty() {
            // DDS has no empty structures, so ROS gives them one byte.
            self.bytes(1)?;
        }
        let field = |(name, ty): &(String, Type)| {
            self.value(ty, wanted(name))
                .map_err(|problem| format!("in `{name}`: {problem}"))
        };
        let values: Vec<Value> = message.fields.iter().map(field).collect::<Result<_, _>>()?;
        Ok(Value::Record(message.defaults.with_values(values)))
    }

    fn value(&mut self, ty: &Type, wanted: bool) -> Result<Value, String> {
        Ok(match ty {
            Type::Bool => Value::Bool(self.truth()?),
            Type::Integer(integer) => whole(self.integer(*integer)?),
            Type::Float32 => f32::from_bits(self.bits(4)? as u32).into_value(),
            Type::Float64 => f64::from_bits(self.bits(8)?).into_value(),
            Type::Text { wide: false, bound } => self.text(*bound)?.into_value(),
            Type::Text { wide: true, bound } => self.wide_text(*bound)?.into_value(),
            Type::Array(item, length) => self.array(item, *length, wanted)?,
            Type::Message(message) => self.message(message, &|_| wanted)?,
        })
    }

    fn length(&mut self, bound: Option<usize>) -> Result<usize, String> {
        match self.bits(4)? as usize {
            length if bound.is_some_and(|bound| length > bound) => {
                Err("it is longer than its bound".into())
            }
            length => Ok(length),
        }
    }

    /// The length counts a closing zero.
    fn text(&mut self, bound: Option<usize>) -> Result<&'a str, String> {
        let length = self.length(bound.map(|bound| bound.saturating_add(1)))?;
        match self.bytes(length)? {
            [] => Ok(""),
            [text @ .., 0] if text.contains(&0) => Err("it has a zero inside".to_owned()),
            [text @ .., 0] => str::from_utf8(text).map_err(|_| "it is not UTF-8".to_owned()),
            _ => Err("it lacks its closing zero".to_owned()),
        }
    }

    /// Fast DDS gives each UTF-16 unit four bytes.
    fn wide_text(&mut self, bound: Option<usize>) -> Result<String, String> {
        let invalid = || "it is not UTF-16".to_owned();
        let length = self.length(bound)?;
        let units = (0..length).map(|_| {
            u16::try_from(self.bits(4)?)
                .ok()
                .filter(|&unit| unit > 0)
                .ok_or_else(invalid)
        });
        String::from_utf16(&units.collect::<Result<Vec<_>, _>>()?).map_err(|_| invalid())
    }

    fn array(&mut self, item: &Type, length: Length, wanted: bool) -> Result<Value, String> {
        let length = match length {
            Length::Fixed(length) => length,
            Length::AtMost(bound) => self.length(Some(bound))?,
            Length::Any => self.length(None)?,
        };
        let size = match item {
            Type::Integer(integer) if !wanted => integer.bytes,
            Type::Float32 if !wanted => 4,
            Type::Float64 if !wanted => 8,
            _ => {
                let mut problem = Ok(());
                let items = (0..length).map_while(|_| {
                    self.value(item, wanted)
                        .map_err(|it| problem = Err(it))
                        .ok()
                });
                let list = rpl::List::packed(items);
                return problem.map(|()| Value::List(list));
            }
        };
        self.numbers(size, length).map(|_| Value::Nil)
    }
}
