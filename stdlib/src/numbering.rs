//! Numbers for values, such that equal values get the same one.

use rpl_runtime::{Map, Value};

#[derive(Default)]
pub struct Numbering {
    keyed: Map,
    /// The functions and host values, which cannot be a map's keys.
    others: Vec<(Value, usize)>,
    count: usize,
}

impl Numbering {
    /// Returns the number of a value, and whether it is new. They count from 0. A value with NaN in it is always new.
    pub fn number(&mut self, value: &Value) -> (usize, bool) {
        if let Some(&Value::Int(number)) = self.keyed.get(value) {
            return (number as usize, false);
        }
        if self
            .keyed
            .insert(value.clone(), Value::Int(self.count as i64))
            .is_err()
            && value.eq(value)
        {
            if let Some(&(_, number)) = self.others.iter().find(|(other, _)| other == value) {
                return (number, false);
            }
            self.others.push((value.clone(), self.count));
        }
        self.count += 1;
        (self.count - 1, true)
    }
}
