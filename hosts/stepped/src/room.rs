//! The bound on the size of a value that comes from another language.

use rpl::{Limits, Value};

/// How many more items one value may have. It stops the reading of a value that holds one part very many times.
pub struct Room(usize);

impl Default for Room {
    fn default() -> Room {
        Room(Limits::default().value_size / size_of::<Value>())
    }
}

impl Room {
    pub fn take_items(&mut self, items: usize) -> Result<(), String> {
        self.0 = self.0.checked_sub(items).ok_or_else(|| {
            let limit = Limits::default().value_size;
            format!("this value is too large: none may be larger than the limit of {limit} bytes")
        })?;
        Ok(())
    }

    pub fn take_bytes(&mut self, bytes: usize) -> Result<(), String> {
        self.take_items(bytes / size_of::<Value>())
    }
}
