//! Giving top-level definitions their values.

use super::Machine;
use crate::value::Value;

impl Machine<'_> {
    pub(super) fn define(&mut self, slot: u32, value: Value) {
        let globals = &mut self.state.globals;
        if globals.len() <= slot as usize {
            globals.resize(slot as usize + 1, Value::Nil);
        }
        if let Some(controllable) =
            self.state.controllables.last_mut().filter(|last| last.node == value.node())
        {
            controllable.slot = slot;
        }
        globals[slot as usize] = value;
    }
}
