//! Prolog's standard operators, and the two that a knowledge base adds.

/// The priority of an argument or of a list's item. The comma is above it.
pub const ARGUMENT: u32 = 999;
pub const HIGHEST: u32 = 1200;

/// What the name of an operator such as `=..` is made of.
pub const SIGNS: &str = "+-*/\\^<>=~:.?@&$";

/// An infix operator's priority, and the highest that its left and its right operand may have.
pub fn infix(name: &str) -> Option<[u32; 3]> {
    let neither = |priority| [priority, priority - 1, priority - 1];
    let right = |priority| [priority, priority - 1, priority];
    let left = |priority| [priority, priority, priority - 1];
    Some(match name {
        ":-" | "-->" => neither(1200),
        ";" => right(1100),
        "->" => right(1050),
        "," => right(1000),
        "==>" => neither(900),
        "=>>" => neither(850),
        "=>" => neither(800),
        "=" | "\\=" | "==" | "\\==" | "@<" | "@>" | "@=<" | "@>=" | "=.." | "is" | "=:="
        | "=\\=" | "<" | ">" | "=<" | ">=" => neither(700),
        ":" => right(600),
        "+" | "-" | "/\\" | "\\/" => left(500),
        "*" | "/" | "//" | "mod" | "rem" | "<<" | ">>" => left(400),
        "**" => neither(200),
        "^" => right(200),
        _ => return None,
    })
}

/// A prefix operator's priority, which its operand may have too.
pub fn prefix(name: &str) -> Option<u32> {
    match name {
        "\\+" => Some(900),
        "-" | "+" | "\\" => Some(200),
        _ => None,
    }
}
