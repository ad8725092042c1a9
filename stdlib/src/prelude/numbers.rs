//! Mathematics on plain numbers and quantities.

use crate::geometry::math::{self, Math, MathModule};
use rpl_runtime::{Dimension, Fault, FloatForm, Module, Value};
use std::cmp::Ordering;

pub fn bind(module: Module, math: Math) -> Module {
    with_float_forms(module, math)
        .function("abs", abs)
        .function("sign", |x: Value| {
            Ok(quantity(&x)?
                .0
                .partial_cmp(&0.0)
                .map_or(0, |order| order as i64))
        })
        .function("min", |a: Value, b: Value| extreme(a, b, Ordering::Less))
        .function("max", |a: Value, b: Value| extreme(a, b, Ordering::Greater))
        .function("clamp", clamp)
        .function("floor", |x: Value| whole(x, f64::floor))
        .function("ceil", |x: Value| whole(x, f64::ceil))
        .function("round", |x: Value| whole(x, f64::round))
        .function("sqrt", sqrt)
        .math_function(math, "pow", pow)
        .math_function(math, "hypot", |x: Value, y: Value| {
            pair(&x, &y).map(|(x, y, unit)| Value::Float(math::hypot(x, y), unit))
        })
        .math_function(math, "exp", math::exp)
        .math_function(math, "ln", math::log)
        .math_function(math, "log10", math::log10)
        .function("is-finite", |x: Value| Ok(quantity(&x)?.0.is_finite()))
        .math_function(math, "sin", |degrees: f64| sine_and_cosine(degrees).0)
        .math_function(math, "cos", |degrees: f64| sine_and_cosine(degrees).1)
        .math_function(math, "tan", |degrees: f64| {
            let (sine, cosine) = sine_and_cosine(degrees);
            sine / cosine
        })
        .math_function(math, "asin", math::asin)
        .math_function(math, "acos", math::acos)
        .math_function(math, "atan", math::atan)
        .math_function(math, "atan2", |y: Value, x: Value| {
            pair(&y, &x).map(|(y, x, _)| math::atan2(y, x))
        })
}

/// Lets hot loops call the commonest functions directly.
fn with_float_forms(module: Module, math: Math) -> Module {
    if math != Math::Libm {
        return module;
    }
    let form = |function, dimension| FloatForm {
        function,
        dimension,
    };
    let of_plain = |dimension| (dimension == Dimension::NONE).then_some(Dimension::NONE);
    let of_angle = |dimension| (dimension == Dimension::ANGLE).then_some(Dimension::NONE);
    // Times are ordered by their whole nanoseconds.
    let no_time = |dimension| (dimension != Dimension::TIME).then_some(dimension);
    module
        .float_form("abs", form(|x, _| x.abs(), Some))
        .float_form(
            "min",
            form(|a, b| if b < a || b.is_nan() { b } else { a }, no_time),
        )
        .float_form(
            "max",
            form(|a, b| if b > a || b.is_nan() { b } else { a }, no_time),
        )
        .float_form("sqrt", form(|x, _| x.sqrt(), Dimension::sqrt))
        .float_form("hypot", form(math::hypot, Some))
        .float_form("pow", form(math::pow, of_plain))
        .float_form("exp", form(|x, _| math::exp(x), of_plain))
        .float_form("ln", form(|x, _| math::log(x), of_plain))
        .float_form(
            "sin",
            form(|degrees, _| sine_and_cosine(degrees).0, of_angle),
        )
        .float_form(
            "cos",
            form(|degrees, _| sine_and_cosine(degrees).1, of_angle),
        )
}

pub fn quantity(value: &Value) -> Result<(f64, Dimension), Fault> {
    value.as_quantity().ok_or_else(|| {
        Fault::error(format!(
            "expected a number, but this is {}",
            value.describe()
        ))
    })
}

/// Two numbers and the dimension that they share.
fn pair(a: &Value, b: &Value) -> Result<(f64, f64, Dimension), Fault> {
    match (quantity(a)?, quantity(b)?) {
        ((a, one), (b, two)) if one == two => Ok((a, b, one)),
        _ => Err(Fault::error(format!(
            "the units of {} and {} do not match",
            a.describe(),
            b.describe()
        ))),
    }
}

fn abs(x: Value) -> Result<Value, Fault> {
    match x {
        Value::Int(whole) => whole
            .checked_abs()
            .map(Value::Int)
            .ok_or_else(|| too_large(format!("abs({whole})"))),
        _ => quantity(&x).map(|(number, dimension)| Value::Float(number.abs(), dimension)),
    }
}

fn too_large(what: String) -> Fault {
    Fault::error(format!("overflow: {what} does not fit in an Int"))
}

fn extreme(a: Value, b: Value, wanted: Ordering) -> Result<Value, Fault> {
    let second_wins = match b.order(&a)? {
        Some(order) => order == wanted,
        None => b.order(&b)?.is_none(),
    };
    Ok(if second_wins { b } else { a })
}

fn clamp(x: Value, low: Value, high: Value) -> Result<Value, Fault> {
    if low.order(&high)? == Some(Ordering::Greater) {
        return Err(Fault::error(format!(
            "`clamp` needs `low` at most `high`, but they are {low} and {high}"
        )));
    }
    extreme(extreme(x, low, Ordering::Greater)?, high, Ordering::Less)
}

fn whole(x: Value, rounding: fn(f64) -> f64) -> Result<i64, Fault> {
    if let Value::Int(whole) = x {
        return Ok(whole);
    }
    let rounded = rounding(quantity(&x)?.0);
    let fits = (i64::MIN as f64..i64::MAX as f64).contains(&rounded);
    if fits {
        Ok(rounded as i64)
    } else {
        Err(too_large(x.to_string()))
    }
}

fn sqrt(x: Value) -> Result<Value, Fault> {
    let (number, dimension) = quantity(&x)?;
    let root = dimension
        .sqrt()
        .ok_or_else(|| Fault::error(format!("the unit of {x} has no square root")))?;
    Ok(Value::Float(number.sqrt(), root))
}

fn pow(base: Value, exponent: Value) -> Result<Value, Fault> {
    let ((number, dimension), (power, _)) = (quantity(&base)?, quantity(&exponent)?);
    match (&base, &exponent) {
        (&Value::Int(whole), &Value::Int(times @ 0..)) => {
            // Beyond 64, only whether the exponent is even matters to a result that fits.
            let result = whole.checked_pow(times.min(64 + times % 2) as u32);
            result
                .map(Value::Int)
                .ok_or_else(|| too_large(format!("pow({whole}, {times})")))
        }
        _ if dimension == Dimension::NONE => Ok(Value::Float(math::pow(number, power), dimension)),
        _ => {
            let whole_power = |unit: Dimension, power: f64| {
                unit.pow(power as i64).filter(|_| power.fract() == 0.0)
            };
            let unit = whole_power(dimension, power)
                .or_else(|| whole_power(dimension.sqrt()?, power * 2.0));
            let unit = unit.ok_or_else(|| {
                Fault::error(format!("{base} to the power of {exponent} has no unit"))
            })?;
            Ok(Value::Float(math::pow(number, power), unit))
        }
    }
}

/// Exact at the multiples of 90 degrees.
fn sine_and_cosine(degrees: f64) -> (f64, f64) {
    let turn = degrees % 360.0;
    let quadrant = (turn / 90.0).round();
    let (sine, cosine) = math::sincos((turn - quadrant * 90.0).to_radians());
    match (quadrant as i32).rem_euclid(4) {
        0 => (sine, cosine),
        1 => (cosine, 0.0 - sine),
        2 => (0.0 - sine, -cosine),
        _ => (-cosine, sine),
    }
}
