//! The operators, in full. The VM has its own short cuts for the common cases.

use super::Fault;
use super::Value;
use super::time::{add_times, order_of_times};
use rpl_lang::program::{Comparison, Operator};
use rpl_lang::units::Dimension;
use std::cmp::Ordering;

impl Value {
    /// `self = self OPERATOR other`. A list or text grows in place, and an error changes nothing.
    pub(crate) fn apply(&mut self, operator: Operator, other: &Value) -> Result<(), Fault> {
        match (&mut *self, operator, other) {
            (Value::Text(text), Operator::Add, Value::Text(more)) => text.push(more),
            (Value::List(list), Operator::Add, Value::List(more)) => {
                more.items().for_each(|item| list.push(item));
            }
            (Value::Int(a), _, Value::Int(b)) if operator != Operator::Divide => {
                *a = int_operation(operator, *a, *b)?
            }
            _ => {
                *self = self
                    .float_operation(operator, other)
                    .ok_or_else(|| mismatch(self, operator, other))?
            }
        }
        Ok(())
    }

    fn float_operation(&self, operator: Operator, other: &Value) -> Option<Value> {
        let ((a, one), (b, two)) = (self.as_quantity()?, other.as_quantity()?);
        Some(match operator {
            Operator::Multiply => Value::Float(a * b, one.times(two)?),
            Operator::Divide => Value::Float(a / b, one.per(two)?),
            _ if one != two => return None,
            Operator::Add if one == Dimension::TIME => Value::Float(add_times(a, b), one),
            Operator::Subtract if one == Dimension::TIME => Value::Float(add_times(a, -b), one),
            Operator::Add => Value::Float(a + b, one),
            Operator::Subtract => Value::Float(a - b, one),
            Operator::Div => Value::plain(float_div(a, b)),
            Operator::Remainder => Value::Float(remainder(a, b), one),
        })
    }

    pub(crate) fn negate(&self) -> Result<Value, Fault> {
        match *self {
            Value::Int(number) => int_operation(Operator::Subtract, 0, number).map(Value::Int),
            Value::Float(number, dimension) => Ok(Value::Float(-number, dimension)),
            _ => Err(Fault::error(format!("cannot negate {}", self.describe()))),
        }
    }

    /// None unless both are numbers of one dimension; within that, None if one is NaN.
    pub(super) fn order_of_numbers(&self, other: &Value) -> Option<Option<Ordering>> {
        // Past 2^53 an Int rounds on its way to a Float, so a tie there is settled among the Ints.
        let mixed = |int: i64, float: f64| match (int as f64).partial_cmp(&float)? {
            Ordering::Equal => Some(i128::from(int).cmp(&(float as i128))),
            unequal => Some(unequal),
        };
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => Some(Some(a.cmp(b))),
            (Value::Float(a, Dimension::TIME), Value::Float(b, Dimension::TIME)) => {
                Some(order_of_times(*a, *b))
            }
            (Value::Float(a, one), Value::Float(b, two)) if one == two => Some(a.partial_cmp(b)),
            (Value::Int(a), Value::Float(b, Dimension::NONE)) => Some(mixed(*a, *b)),
            (Value::Float(a, Dimension::NONE), Value::Int(b)) => {
                Some(mixed(*b, *a).map(Ordering::reverse))
            }
            _ => None,
        }
    }

    /// The order that `<` uses: of numbers of one dimension, of texts, of symbols, or of lists item by item. NaN has none.
    ///
    /// # Errors
    /// The two cannot be compared.
    pub fn order(&self, other: &Value) -> Result<Option<Ordering>, Fault> {
        match (self, other) {
            (Value::Text(a), Value::Text(b)) | (Value::Symbol(a), Value::Symbol(b)) => {
                Ok(Some(a.cmp(b)))
            }
            (Value::List(a), Value::List(b)) => {
                let mut orders = a.items().zip(b.items()).map(|(a, b)| a.order(&b));
                orders
                    .find(|order| !matches!(order, Ok(Some(Ordering::Equal))))
                    .unwrap_or(Ok(Some(a.len().cmp(&b.len()))))
            }
            _ => self.order_of_numbers(other).ok_or_else(|| {
                Fault::error(format!(
                    "cannot compare {} with {}",
                    self.describe(),
                    other.describe()
                ))
            }),
        }
    }

    pub(crate) fn compare(&self, comparison: Comparison, other: &Value) -> Result<bool, Fault> {
        let numbers = self.as_quantity().is_some() && other.as_quantity().is_some();
        Ok(match comparison {
            Comparison::Equal if !numbers => self == other,
            Comparison::NotEqual if !numbers => self != other,
            Comparison::Equal => self.order(other)?.is_some_and(Ordering::is_eq),
            Comparison::NotEqual => !self.order(other)?.is_some_and(Ordering::is_eq),
            Comparison::Less => self.order(other)?.is_some_and(Ordering::is_lt),
            Comparison::LessOrEqual => self.order(other)?.is_some_and(Ordering::is_le),
            Comparison::Greater => self.order(other)?.is_some_and(Ordering::is_gt),
            Comparison::GreaterOrEqual => self.order(other)?.is_some_and(Ordering::is_ge),
        })
    }

    /// The truth of a condition.
    pub(crate) fn truth(&self) -> Result<bool, Fault> {
        match self {
            Value::Bool(truth) => Ok(*truth),
            _ => Err(Fault::error(format!(
                "a condition must be a Bool, but this is {}",
                self.describe()
            ))),
        }
    }

    /// A duration in whole nanoseconds. One that is negative has already passed.
    pub(crate) fn duration(&self) -> Result<u64, Fault> {
        match *self {
            Value::Float(seconds, Dimension::TIME) if !seconds.is_nan() => {
                Ok((seconds * 1e9).round() as u64)
            }
            _ => Err(Fault::error(format!(
                "expected a time such as `2 s`, but this is {}",
                self.describe()
            ))),
        }
    }
}

/// The quotient, rounded down.
pub(crate) fn float_div(a: f64, b: f64) -> f64 {
    ((a - remainder(a, b)) / b).round()
}

/// Has the sign of the divisor.
pub(crate) fn remainder(a: f64, b: f64) -> f64 {
    let rest = a % b;
    if rest != 0.0 && (rest < 0.0) != (b < 0.0) {
        rest + b
    } else {
        rest
    }
}

fn int_operation(operator: Operator, a: i64, b: i64) -> Result<i64, Fault> {
    let rounds_up = || a.wrapping_rem(b) != 0 && (a < 0) != (b < 0);
    let result = match operator {
        Operator::Add => a.checked_add(b),
        Operator::Subtract => a.checked_sub(b),
        Operator::Multiply => a.checked_mul(b),
        _ if b == 0 => {
            return Err(Fault::error(format!(
                "division by zero in {a} {} 0",
                sign(operator)
            )));
        }
        Operator::Div | Operator::Divide => a
            .checked_div(b)
            .map(|quotient| quotient - i64::from(rounds_up())),
        Operator::Remainder => Some(a.wrapping_rem(b) + if rounds_up() { b } else { 0 }),
    };
    result.ok_or_else(|| {
        Fault::error(format!(
            "overflow: {a} {} {b} does not fit in an Int",
            sign(operator)
        ))
    })
}

fn sign(operator: Operator) -> &'static str {
    match operator {
        Operator::Add => "+",
        Operator::Subtract => "-",
        Operator::Multiply => "*",
        Operator::Divide => "/",
        Operator::Div => "div",
        Operator::Remainder => "%",
    }
}

fn mismatch(a: &Value, operator: Operator, b: &Value) -> Fault {
    let numbers = a.as_quantity().is_some() && b.as_quantity().is_some();
    let reason = match operator {
        Operator::Multiply | Operator::Divide if numbers => ": a power of the unit is out of range",
        _ if numbers => ": the units do not match",
        _ => "",
    };
    Fault::error(format!(
        "cannot apply `{}` to {} and {}{reason}",
        sign(operator),
        a.describe(),
        b.describe()
    ))
}
