//! Any bytes are refused, or read as a recording as far as they are whole.
#![no_main]

use rpl_runtime::tools::{Recording, shown};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(recording) = Recording::read(bytes) {
        assert!(!recording.messages.is_empty());
        recording.messages.iter().for_each(|message| drop(shown(&message.json)));
    }
});
