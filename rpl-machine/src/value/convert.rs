//! Conversion between values and Rust types.

use super::Fault;
use super::{Function, List, Map, Opaque, Record, Text, Value};
use rpl_lang::units::Dimension;
use std::collections::{BTreeMap, HashMap};
use std::hash::Hash;
use std::time::Duration;

/// A Rust type that can be taken from a plan. Where a declaration states a unit, the value that arrives
/// is a plain number in that unit.
pub trait FromValue: Sized {
    /// Converts the value.
    ///
    /// # Errors
    /// The value has another type.
    fn from_value(value: Value) -> Result<Self, Fault>;

    /// A value of this type, with which a binding is checked against its declaration at load.
    /// With `None`, mismatches only show when the plan runs.
    fn example() -> Option<Value> {
        None
    }
}

/// A Rust type that can be given to a plan. A plain number is taken to be in the declared unit.
pub trait IntoValue {
    /// Converts the value.
    fn into_value(self) -> Value;

    /// As [`FromValue::example`].
    fn example() -> Option<Value> {
        None
    }
}

/// What a host function may return: a value, or a `Result` of one with a [`Fault`].
pub trait Answer {
    #[doc(hidden)]
    type Value: IntoValue;

    #[doc(hidden)]
    fn into_result(self) -> Result<Self::Value, Fault>;
}

impl<T: IntoValue> Answer for T {
    type Value = T;

    fn into_result(self) -> Result<T, Fault> {
        Ok(self)
    }
}

impl<T: IntoValue> Answer for Result<T, Fault> {
    type Value = T;

    fn into_result(self) -> Result<T, Fault> {
        self
    }
}

#[cold]
fn expected(what: &str, value: &Value) -> Fault {
    Fault::error(format!("expected {what}, but this is {}", value.describe()))
}

/// Both conversions for a type that one variant of `Value` holds as it is.
macro_rules! held_as {
    ($($rust:ty, $variant:ident, $what:literal, $example:expr;)*) => {$(
        impl FromValue for $rust {
            #[inline]
            fn from_value(value: Value) -> Result<Self, Fault> {
                match value {
                    Value::$variant(inside) => Ok(inside),
                    _ => Err(expected($what, &value)),
                }
            }

            fn example() -> Option<Value> {
                $example
            }
        }

        impl IntoValue for $rust {
            fn into_value(self) -> Value {
                Value::$variant(self)
            }

            fn example() -> Option<Value> {
                $example
            }
        }
    )*};
}

held_as! {
    bool, Bool, "a Bool", Some(Value::Bool(false));
    i64, Int, "an Int", Some(Value::Int(0));
    List, List, "a list", Some(Value::List(List::default()));
    Map, Map, "a map", Some(Value::Map(Map::default()));
    Record, Record, "a record", None;
    Function, Function, "a function", None;
    Opaque, Opaque, "a value of the host's", None;
}

/// Both conversions for a type that goes through another.
macro_rules! by_way_of {
    ($($rust:ty, $through:ty, $from:expr, $into:expr;)*) => {$(
        impl FromValue for $rust {
            fn from_value(value: Value) -> Result<Self, Fault> {
                <$through>::from_value(value).and_then($from)
            }

            fn example() -> Option<Value> {
                <$through as FromValue>::example()
            }
        }

        impl IntoValue for $rust {
            fn into_value(self) -> Value {
                <$through>::into_value($into(self))
            }

            fn example() -> Option<Value> {
                <$through as IntoValue>::example()
            }
        }
    )*};
}

fn narrow<T: TryFrom<i64>>(int: i64) -> Result<T, Fault> {
    T::try_from(int).map_err(|_| Fault::error(format!("{int} is out of range here")))
}

by_way_of! {
    u8, i64, narrow, i64::from;
    i32, i64, narrow, i64::from;
    u32, i64, narrow, i64::from;
    usize, i64, narrow, |count| i64::try_from(count).unwrap_or(i64::MAX);
    f32, f64, |number| Ok(number as f32), f64::from;
    String, Text, |text| Ok(text.to_string()), Text::from;
}

impl FromValue for Value {
    fn from_value(value: Value) -> Result<Value, Fault> {
        Ok(value)
    }
}

impl IntoValue for Value {
    fn into_value(self) -> Value {
        self
    }
}

impl FromValue for () {
    fn from_value(_: Value) -> Result<(), Fault> {
        Ok(())
    }
}

impl IntoValue for () {
    fn into_value(self) -> Value {
        Value::Nil
    }

    fn example() -> Option<Value> {
        Some(Value::Nil)
    }
}

impl FromValue for f64 {
    #[inline]
    fn from_value(value: Value) -> Result<f64, Fault> {
        match value.as_quantity() {
            Some((number, Dimension::NONE)) => Ok(number),
            _ => Err(expected("a plain number", &value)),
        }
    }

    fn example() -> Option<Value> {
        Some(Value::plain(0.0))
    }
}

impl IntoValue for f64 {
    fn into_value(self) -> Value {
        Value::plain(self)
    }

    fn example() -> Option<Value> {
        Some(Value::plain(0.0))
    }
}

/// A symbol arrives as its name.
impl FromValue for Text {
    fn from_value(value: Value) -> Result<Text, Fault> {
        match value {
            Value::Text(text) | Value::Symbol(text) => Ok(text),
            other => Err(expected("text", &other)),
        }
    }

    fn example() -> Option<Value> {
        <Text as IntoValue>::example()
    }
}

/// It becomes a symbol where the declaration asks for one.
impl IntoValue for Text {
    fn into_value(self) -> Value {
        Value::Text(self)
    }

    fn example() -> Option<Value> {
        Some(Value::Text(Text::default()))
    }
}

impl IntoValue for &str {
    fn into_value(self) -> Value {
        Value::Text(self.into())
    }

    fn example() -> Option<Value> {
        <Text as IntoValue>::example()
    }
}

impl IntoValue for Duration {
    fn into_value(self) -> Value {
        Value::Float(self.as_secs_f64(), Dimension::TIME)
    }

    fn example() -> Option<Value> {
        Some(Duration::ZERO.into_value())
    }
}

impl<T: FromValue> FromValue for Option<T> {
    fn from_value(value: Value) -> Result<Self, Fault> {
        if matches!(value, Value::Nil) {
            Ok(None)
        } else {
            T::from_value(value).map(Some)
        }
    }

    fn example() -> Option<Value> {
        T::example()
    }
}

impl<T: IntoValue> IntoValue for Option<T> {
    fn into_value(self) -> Value {
        self.map_or(Value::Nil, T::into_value)
    }

    fn example() -> Option<Value> {
        T::example()
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: Value) -> Result<Self, Fault> {
        List::from_value(value)?
            .items()
            .map(T::from_value)
            .collect()
    }

    fn example() -> Option<Value> {
        Some(Value::List(T::example().into_iter().collect()))
    }
}

impl<T: IntoValue> IntoValue for Vec<T> {
    fn into_value(self) -> Value {
        Value::List(List::packed(self.into_iter().map(T::into_value)))
    }

    fn example() -> Option<Value> {
        Some(Value::List(T::example().into_iter().collect()))
    }
}

/// Leaves out an entry whose key holds NaN, a function or an opaque value.
fn map_of<K: IntoValue, V: IntoValue>(entries: impl IntoIterator<Item = (K, V)>) -> Value {
    let mut map = Map::default();
    entries
        .into_iter()
        .for_each(|(key, value)| _ = map.insert(key.into_value(), value.into_value()));
    Value::Map(map)
}

/// Both conversions for one of Rust's maps. A plan gets the keys in their order, so that a run can be repeated.
macro_rules! rust_map {
    ($map:ident, $($bound:tt)+) => {
        impl<K: FromValue + $($bound)+, V: FromValue> FromValue for $map<K, V> {
            fn from_value(value: Value) -> Result<Self, Fault> {
                let entry = |(key, value): (&Value, &Value)| Ok((K::from_value(key.clone())?, V::from_value(value.clone())?));
                Map::from_value(value)?.iter().map(entry).collect()
            }

            fn example() -> Option<Value> {
                Some(map_of(K::example().zip(V::example())))
            }
        }

        impl<K: IntoValue + Ord, V: IntoValue> IntoValue for $map<K, V> {
            fn into_value(self) -> Value {
                map_of(BTreeMap::from_iter(self))
            }

            fn example() -> Option<Value> {
                Some(map_of(K::example().zip(V::example())))
            }
        }
    };
}

rust_map!(BTreeMap, Ord);
rust_map!(HashMap, Eq + Hash);
