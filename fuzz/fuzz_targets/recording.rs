//! Any bytes are refused, or read as a recording as far as they are whole.
#![no_main]

use rpl_runtime::record::{Body, Recording};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(recording) = Recording::read(bytes) {
        assert!(!recording.messages.is_empty());
        for message in &recording.messages {
            if let Body::Fluent(sample) = &message.body {
                drop(sample.value.to_string());
            }
        }
    }
});
