//! The values of numbers, units and pieces of text, from their spelling.

use super::tree::Literal;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::units::{Dimension, Unit};

/// Units as people spell them out, and their names here. A final `s` is taken off first.
#[rustfmt::skip]
const SPELLED_OUT: &[(&[&str], &str)] = &[
    (&["sec", "second"], "s"), (&["msec", "millisecond", "milli"], "ms"), (&["usec", "microsecond"], "us"),
    (&["minute"], "min"), (&["hr", "hour"], "h"), (&["meter", "metre"], "m"),
    (&["centimeter", "centimetre"], "cm"), (&["millimeter", "millimetre"], "mm"),
    (&["kilometer", "kilometre"], "km"), (&["degree", "º"], "deg"), (&["radian"], "rad"),
    (&["kilo", "kilogram"], "kg"), (&["hertz"], "Hz"), (&["gram"], "g"), (&["newton"], "N"), (&["volt"], "V"), (&["amp", "ampere"], "A"),
    (&["watt"], "W"), (&["celsiu"], "°C"), (&["nm"], "N*m"), (&["mp"], "m/s"), (&["kph", "kmh"], "km/h"),
];

/// The bytes `start..end` of a spelling that begins at `span`.
fn part(span: Span, start: usize, end: usize) -> Span {
    Span {
        start: span.start + start as u32,
        end: span.start + end as u32,
        ..span
    }
}

/// The value of a number token, which may have a minus sign before it.
pub(super) fn number(written: &str, is_negative: bool, span: Span) -> Result<Literal, Diagnostic> {
    if let Some((radix, digits)) = radix_of(written) {
        return whole_number(radix, digits, is_negative, span);
    }
    let (digits, rest) = written.split_at(digits_length(written.as_bytes()));
    let spelling = rest.trim_start();
    if let Some((whole, _)) = digits
        .split_once('.')
        .filter(|(_, fraction)| !starts_with_digit(fraction))
    {
        let error = Diagnostic::error(
            part(span, 0, whole.len() + 1),
            "a digit must follow the decimal point",
        );
        return Err(error.hint(format!("write `{whole}.0` or `{whole}`")));
    }
    if digits == "0" && rest.strip_prefix('o').is_some_and(is_hexadecimal) {
        return Err(Diagnostic::error(span, "there are no octal numbers")
            .hint("write `255`, `0xFF` or `0b1111_1111`"));
    }
    let mut plain = digits.replace('_', "");
    if is_negative {
        plain.insert(0, '-');
    }
    if spelling.is_empty() && !digits.contains(['.', 'e', 'E']) {
        return plain.parse().map(Literal::Int).map_err(|_| {
            Diagnostic::error(span, "this number does not fit an Int").hint(format!(
                "an Int runs from {} to {}; add `.0` for a Float",
                i64::MIN,
                i64::MAX
            ))
        });
    }
    let value: f64 = plain.parse().unwrap_or(f64::INFINITY);
    let literal = if spelling.is_empty() {
        Literal::Float(value)
    } else {
        let unit = unit(
            spelling,
            part(span, written.len() - spelling.len(), written.len()),
        )?;
        Literal::Quantity(unit.to_base(value), unit, spelling.into())
    };
    match literal {
        Literal::Float(value) | Literal::Quantity(value, ..) if !value.is_finite() => {
            Err(Diagnostic::error(span, "this number does not fit a Float")
                .hint("the largest is about `1.8e308`"))
        }
        _ => Ok(literal),
    }
}

/// The radix and the digits of `0xFF` or `0b101`.
pub(super) fn radix_of(written: &str) -> Option<(u32, &str)> {
    let hexadecimal = written.strip_prefix("0x").map(|digits| (16, digits));
    hexadecimal.or_else(|| written.strip_prefix("0b").map(|digits| (2, digits)))
}

fn whole_number(
    radix: u32,
    digits: &str,
    is_negative: bool,
    span: Span,
) -> Result<Literal, Diagnostic> {
    let digits = digits.replace('_', "");
    if digits.is_empty() || !digits.chars().all(|digit| digit.is_digit(radix)) {
        let allowed = if radix == 2 {
            "0 and 1"
        } else {
            "0 to 9 and A to F"
        };
        return Err(Diagnostic::error(span, "this is not a number")
            .hint(format!("its digits can be {allowed}")));
    }
    let signed = format!("{}{digits}", if is_negative { "-" } else { "" });
    i64::from_str_radix(&signed, radix)
        .map(Literal::Int)
        .map_err(|_| {
            Diagnostic::error(span, "this number does not fit an Int")
                .hint("the largest is `0x7FFF_FFFF_FFFF_FFFF`")
        })
}

fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_digit())
}

fn is_hexadecimal(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|digit| digit.is_ascii_hexdigit())
}

/// How much of a number token comes before the unit.
fn digits_length(written: &[u8]) -> usize {
    let belongs = |rest: &[u8]| match rest {
        [b'_' | b'e' | b'E' | b'+' | b'-', digit, ..] if digit.is_ascii_digit() => true,
        [b'e' | b'E', b'+' | b'-', digit, ..] => digit.is_ascii_digit(),
        [first, ..] => first.is_ascii_digit() || *first == b'.',
        [] => false,
    };
    (0..written.len())
        .find(|&position| !belongs(&written[position..]))
        .unwrap_or(written.len())
}

/// A unit such as `cm` or `m/s^2`.
pub(super) fn unit(spelling: &str, span: Span) -> Result<Unit, Diagnostic> {
    if spelling.contains(char::is_whitespace) {
        let joined: String = spelling.split_whitespace().collect();
        return Err(
            Diagnostic::error(span, "a unit has no spaces in it").hint(format!("write `{joined}`"))
        );
    }
    let mut product = Unit::base(Dimension::NONE);
    let mut start = 0;
    for factor in spelling.split(['/', '*']) {
        let (name, power) = factor.split_once('^').unwrap_or((factor, "1"));
        let unit = Unit::named(name).ok_or_else(|| {
            Diagnostic::error(
                part(span, start, start + name.len()),
                format!("unknown unit `{name}`"),
            )
            .hint(hint_for_unit(&spelling[..start], name))
        })?;
        let sign = if spelling[..start].ends_with('/') {
            -1
        } else {
            1
        };
        let exponent = power
            .parse::<i8>()
            .ok()
            .map(|power| sign * i32::from(power));
        product = exponent
            .and_then(|exponent| product.times(unit, exponent))
            .ok_or_else(|| {
                Diagnostic::error(span, format!("the power in `{spelling}` is out of range"))
                    .hint("write one small whole number after `^`, as in `m/s^2`")
            })?;
        start += factor.len() + 1;
    }
    Ok(product)
}

/// `before` is the part of the unit that leads up to the unknown name.
fn hint_for_unit(before: &str, name: &str) -> String {
    if let Some((unit, rest)) = name
        .split_once('-')
        .filter(|(unit, _)| Unit::named(unit).is_some())
    {
        return format!("to subtract, write `{before}{unit} - {rest}`");
    }
    if let Some(nearest) = nearest_unit(name) {
        return format!("write `{before}{nearest}`");
    }
    match before.split_at_checked(before.len().saturating_sub(1)) {
        Some((unit, sign)) if !sign.is_empty() => {
            format!("to compute with `{name}`, write spaces: `{unit} {sign} {name}`")
        }
        _ => format!(
            "the units include m, cm, s, ms, min, h, deg, rad, kg, Hz, N, V and A; to multiply, write `* {name}`"
        ),
    }
}

fn nearest_unit(name: &str) -> Option<&'static str> {
    let name = name.to_lowercase();
    let singular = name
        .strip_suffix('s')
        .filter(|singular| singular.len() > 1)
        .unwrap_or(&name);
    let spelled_out = SPELLED_OUT
        .iter()
        .flat_map(|(words, unit)| words.iter().map(move |word| (*word, *unit)));
    let known = Unit::all().map(|(unit, _)| (unit, unit)).chain(spelled_out);
    // Among names of one or two letters, everything is one slip from everything else.
    let slips = usize::from(singular.len() > 2);
    let near = known.filter(|(word, _)| word.len().abs_diff(singular.len()) <= slips);
    let distances =
        near.map(|(word, unit)| (strsim::osa_distance(&word.to_lowercase(), singular), unit));
    distances
        .filter(|(distance, _)| *distance <= slips)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, unit)| unit)
}

/// A piece of quoted text with its escapes replaced.
pub(super) fn text(written: &str, span: Span) -> Result<String, Diagnostic> {
    let mut value = String::with_capacity(written.len());
    let mut rest = written;
    while let Some((plain, escape)) = rest.split_once('\\') {
        value.push_str(plain);
        let start = written.len() - escape.len() - 1;
        let letter = escape.chars().next().unwrap_or('\\');
        let place = part(span, start, start + 1 + letter.len_utf8());
        rest = escape.get(letter.len_utf8()..).unwrap_or_default();
        value.push(match letter {
            'n' => '\n',
            't' => '\t',
            '"' | '\\' | '{' => letter,
            'u' => {
                let (character, after) = code_point(rest).ok_or_else(|| {
                    Diagnostic::error(place, "this `\\u` names no character")
                        .hint("write a code point in hexadecimal, as in `\\u{e9}`")
                })?;
                rest = after;
                character
            }
            _ => {
                let hint = match letter {
                    '}' | '\'' => format!("write `{letter}` without the backslash"),
                    _ => r#"the escapes are `\n`, `\t`, `\"`, `\\`, `\{` and `\u{…}`"#.into(),
                };
                return Err(
                    Diagnostic::error(place, format!("unknown escape `\\{letter}`")).hint(hint),
                );
            }
        });
    }
    value.push_str(rest);
    Ok(value)
}

/// Reads `{e9}`, and gives the character and what follows.
fn code_point(text: &str) -> Option<(char, &str)> {
    let (digits, rest) = text
        .strip_prefix('{')?
        .split_once('}')
        .filter(|(digits, _)| is_hexadecimal(digits))?;
    Some((char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, rest))
}
