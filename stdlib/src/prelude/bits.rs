//! The bits of an Int, in two's complement.

use rpl_runtime::{Fault, Module};

pub fn bind(module: Module) -> Module {
    module
        .function("bit-and", |a: i64, b: i64| a & b)
        .function("bit-or", |a: i64, b: i64| a | b)
        .function("bit-xor", |a: i64, b: i64| a ^ b)
        .function("shift-left", |bits: i64, places: i64| {
            Ok(bits << distance(places)?)
        })
        .function("shift-right", |bits: i64, places: i64| {
            Ok(bits >> distance(places)?)
        })
}

fn distance(places: i64) -> Result<i64, Fault> {
    if (0..64).contains(&places) {
        Ok(places)
    } else {
        Err(Fault::error(format!(
            "a shift is by 0 to 63 places, not {places}"
        )))
    }
}
