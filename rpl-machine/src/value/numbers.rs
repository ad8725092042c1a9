//! Numbers in bulk, such as an image or a grid from a host, at one to eight bytes each.

use super::Value;
use rpl_lang::units::Dimension;

#[derive(Clone, Debug)]
pub(super) enum Numbers {
    Bytes(Vec<u8>),
    Ints(Vec<i32>),
    Floats(Vec<f64>, Dimension),
}

impl Numbers {
    pub fn len(&self) -> usize {
        match self {
            Numbers::Bytes(all) => all.len(),
            Numbers::Ints(all) => all.len(),
            Numbers::Floats(all, _) => all.len(),
        }
    }

    pub fn bytes(&self) -> usize {
        match self {
            Numbers::Bytes(all) => size_of_val(&all[..]),
            Numbers::Ints(all) => size_of_val(&all[..]),
            Numbers::Floats(all, _) => size_of_val(&all[..]),
        }
    }

    pub fn get(&self, position: usize) -> Option<Value> {
        Some(match self {
            Numbers::Bytes(all) => Value::Int((*all.get(position)?).into()),
            Numbers::Ints(all) => Value::Int((*all.get(position)?).into()),
            Numbers::Floats(all, dimension) => Value::Float(*all.get(position)?, *dimension),
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = Value> {
        (0..self.len()).filter_map(|position| self.get(position))
    }

    /// Replaces the item at `position`, or adds one if that is the length. Returns false if it is of another kind.
    pub fn set(&mut self, position: usize, item: &Value) -> bool {
        fn set<T>(all: &mut Vec<T>, position: usize, number: T) -> bool {
            match all.get_mut(position) {
                Some(old) => *old = number,
                None => all.push(number),
            }
            true
        }
        match (&mut *self, item) {
            (Numbers::Bytes(all), &Value::Int(int)) if let Ok(byte) = int.try_into() => {
                set(all, position, byte)
            }
            (Numbers::Ints(all), &Value::Int(int)) if let Ok(int) = int.try_into() => {
                set(all, position, int)
            }
            (Numbers::Floats(all, one), Value::Float(float, two)) if one == two => {
                set(all, position, *float)
            }
            (Numbers::Bytes(all), Value::Int(_)) => {
                *self = Numbers::Ints(all.iter().map(|&byte| byte.into()).collect());
                self.set(position, item)
            }
            (Numbers::Bytes(all), &Value::Float(float, dimension)) if all.is_empty() => {
                *self = Numbers::Floats(vec![float], dimension);
                true
            }
            _ => false,
        }
    }
}
