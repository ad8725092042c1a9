//! Records and quantities between Rust and plans, for the bindings of every module.

pub(crate) mod size;

use rpl_runtime::{Dimension, Fault, FromValue, Record, Value};

/// A record value, such as `record! {"x": metres(1.0), "seen": true}`. Its names are made only once.
#[macro_export]
#[doc(hidden)]
macro_rules! record {
    ($($name:literal: $value:expr),* $(,)?) => {{
        use $crate::records::runtime::{IntoValue, Record, Value};
        static SHAPE: std::sync::LazyLock<Record> =
            std::sync::LazyLock::new(|| [$(($name, Value::Nil)),*].into_iter().collect());
        Value::Record(SHAPE.with_values([$(IntoValue::into_value($value)),*]))
    }};
}

pub use rpl_runtime as runtime;

pub fn metres(length: f64) -> Value {
    Value::Float(length, Dimension::LENGTH)
}

pub fn seconds(time: f64) -> Value {
    Value::Float(time, Dimension::TIME)
}

pub fn radians(angle: f64) -> Value {
    Value::Float(angle.to_degrees(), Dimension::ANGLE)
}

/// A quantity for each second, from one of the above.
pub fn per_second(quantity: Value) -> Value {
    match quantity
        .as_quantity()
        .and_then(|(number, dimension)| Some((number, dimension.per(Dimension::TIME)?)))
    {
        Some((number, dimension)) => Value::Float(number, dimension),
        None => Value::Nil,
    }
}

/// A field of a record that has come from a plan. One that is missing counts as nil.
pub fn field<T: FromValue>(record: &Record, name: &str) -> Result<T, Fault> {
    T::from_value(record.get(name).cloned().unwrap_or_default())
        .map_err(|fault| Fault::error(format!("the field `{name}`: {fault}")))
}

/// A number in a record, in the unit that the function's declaration gives it, or else in m, s, kg and deg.
pub fn number(record: &Record, name: &str) -> Result<f64, Fault> {
    record
        .get(name)
        .and_then(Value::as_quantity)
        .map_or_else(|| field(record, name), |(number, _)| Ok(number))
}

/// What an opaque value holds. `expected` says where a plan gets one.
pub fn inside<'a, T: 'static>(value: &'a Value, expected: &str) -> Result<&'a T, Fault> {
    let found = if let Value::Opaque(opaque) = value {
        opaque.get()
    } else {
        None
    };
    found.ok_or_else(|| {
        Fault::error(format!(
            "expected {expected}, but this is {}",
            value.describe()
        ))
    })
}

/// Lets a module's RPL raise an error that has a message.
pub fn require(holds: bool, message: String) -> Result<(), Fault> {
    if holds {
        Ok(())
    } else {
        Err(Fault::error(message))
    }
}
