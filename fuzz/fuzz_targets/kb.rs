//! Any text is rejected with a report, or is a knowledge base that reads back as it was.
#![no_main]

use rpl_stdlib::kb::KnowledgeBase;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match KnowledgeBase::read("given.kb", text) {
        Ok(known) => assert_eq!(
            KnowledgeBase::read("saved.kb", &known.to_text().unwrap()).unwrap(),
            known
        ),
        Err(report) => assert!(!report.render(false).is_empty()),
    }
});
