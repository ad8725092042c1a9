//! The defaults and constants in a definition.

use super::{Type, whole};
use rpl::{IntoValue, Value};

pub fn parse(text: &str, ty: &Type) -> Result<Value, String> {
    let value = match ty {
        Type::Bool => match &*text.to_lowercase() {
            "true" | "1" => Some(Value::Bool(true)),
            "false" | "0" => Some(Value::Bool(false)),
            _ => None,
        },
        Type::Integer(_) => integer(text).map(whole),
        Type::Float32 | Type::Float64 => text.parse::<f64>().ok().map(f64::into_value),
        Type::Text { .. } => Some(unquote(text).into_value()),
        Type::Array(item, _) => match text
            .strip_prefix('[')
            .and_then(|text| text.strip_suffix(']'))
        {
            Some(items) => {
                let items = split(items).into_iter().map(|text| parse(text, item));
                Some(Value::List(items.collect::<Result<_, _>>()?))
            }
            None => None,
        },
        Type::Message(_) => None,
    };
    value.ok_or_else(|| format!("`{text}` is not a value of `{ty}`"))
}

fn integer(text: &str) -> Option<i128> {
    let prefixed = |(prefix, radix)| i128::from_str_radix(text.strip_prefix(prefix)?, radix).ok();
    text.parse().ok().or_else(|| {
        [("0x", 16), ("0o", 8), ("0b", 2)]
            .into_iter()
            .find_map(prefixed)
    })
}

/// The quotes are optional, and only a quote can be escaped.
fn unquote(text: &str) -> String {
    let inside = |quote: &str| {
        Some(
            text.strip_prefix(quote)?
                .strip_suffix(quote)?
                .replace(&format!("\\{quote}"), quote),
        )
    };
    inside("\"")
        .or_else(|| inside("'"))
        .unwrap_or_else(|| text.to_owned())
}

/// Splits at the commas that are not within quotes.
fn split(text: &str) -> Vec<&str> {
    let (mut quote, mut previous) = (None, ',');
    let separates = |character: char| {
        match quote {
            Some(open) if character == open && previous != '\\' => quote = None,
            None if previous == ',' && matches!(character, '"' | '\'') => quote = Some(character),
            _ => {}
        }
        if quote.is_some() || !character.is_whitespace() {
            previous = character;
        }
        quote.is_none() && character == ','
    };
    text.trim()
        .split_terminator(separates)
        .map(str::trim)
        .collect()
}
