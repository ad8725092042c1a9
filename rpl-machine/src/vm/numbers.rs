//! The common cases of comparing, calculating and counting, for the inner loop. `Value` has the rest.

use crate::value::Value;
use crate::value::time::{add_times, are_clearly_apart};
use rpl_lang::program::{Comparison, Operator};
use rpl_lang::units::Dimension;

#[inline(always)]
pub(super) fn holds<T: PartialOrd>(comparison: Comparison, a: T, b: T) -> bool {
    // One bit each for less, equal, greater and unordered. Testing a bit needs no branch.
    let accepted: u8 = match comparison {
        Comparison::Equal => 0b0010,
        Comparison::NotEqual => 0b1101,
        Comparison::Less => 0b0001,
        Comparison::LessOrEqual => 0b0011,
        Comparison::Greater => 0b0100,
        Comparison::GreaterOrEqual => 0b0110,
    };
    let found = 3 - 3 * u8::from(a < b) - 2 * u8::from(a == b) - u8::from(a > b);
    accepted >> found & 1 == 1
}

/// None unless both are Ints, or Floats of one dimension. Times that are nearly equal are left to `Value::compare`.
#[inline(always)]
pub(crate) fn compare_alike(comparison: Comparison, a: &Value, b: &Value) -> Option<bool> {
    match (a, b) {
        (Value::Int(a), Value::Int(b)) => Some(holds(comparison, *a, *b)),
        (Value::Float(a, one), Value::Float(b, two))
            if one == two && (*one != Dimension::TIME || are_clearly_apart(*a, *b)) =>
        {
            Some(holds(comparison, *a, *b))
        }
        _ => None,
    }
}

/// The common cases of arithmetic on Ints. The rest, errors included, are for `Value::apply`.
#[inline(always)]
pub(super) fn int_operation(operator: Operator, a: i64, b: i64) -> Option<i64> {
    match operator {
        Operator::Add => a.checked_add(b),
        Operator::Subtract => a.checked_sub(b),
        Operator::Multiply => a.checked_mul(b),
        Operator::Div if b > 0 => Some(a.div_euclid(b)),
        Operator::Remainder if b > 0 => Some(a.rem_euclid(b)),
        _ => None,
    }
}

/// The common cases of arithmetic on Floats and quantities.
#[inline(always)]
pub(super) fn float_operation(
    operator: Operator,
    (a, one): (f64, Dimension),
    (b, two): (f64, Dimension),
) -> Option<(f64, Dimension)> {
    match operator {
        Operator::Add if one == two => Some((
            if one == Dimension::TIME {
                add_times(a, b)
            } else {
                a + b
            },
            one,
        )),
        Operator::Subtract if one == two => Some((
            if one == Dimension::TIME {
                add_times(a, -b)
            } else {
                a - b
            },
            one,
        )),
        Operator::Multiply if two == Dimension::NONE => Some((a * b, one)),
        Operator::Multiply if one == Dimension::NONE => Some((a * b, two)),
        Operator::Divide if two == Dimension::NONE => Some((a / b, one)),
        _ => None,
    }
}

/// Moves a loop on to its next item, and returns true if there was one. The registers are those of `Op::Next`.
#[inline(always)]
pub(super) fn next_item(registers: &mut [Value]) -> bool {
    let [items, Value::Int(position), item, ..] = registers else {
        return false;
    };
    match &*items {
        Value::Range(range)
            if let Some(next) = range.start.checked_add(*position)
                && next < range.end =>
        {
            item.put(Value::Int(next))
        }
        Value::List(list) if let Some(next) = list.item(*position as usize) => item.put(next),
        _ => return false,
    }
    *position += 1;
    true
}
