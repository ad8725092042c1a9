//! Any rules and facts are rejected with a report, or have a closure that reads back.
#![no_main]

use rpl_stdlib::Report;
use rpl_stdlib::rules::{Closing, Facts, Store};

/// None if it takes long.
fn close(store: &Store, facts: &str) -> Result<Option<Store>, Report> {
    let mut closing = Closing::new(store);
    Facts::new("facts.nt", facts.into()).read(&mut closing, usize::MAX)?;
    closing.work(20_000)?.then(|| closing.finish()).transpose()
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (rules, facts) = text.split_once('|').unwrap_or(("", text));
    match Store::new("rules.rdl", rules, 500).and_then(|store| close(&store, facts)) {
        Ok(Some(store)) => {
            let empty = Store::new("none.rdl", "", 500).unwrap();
            assert!(close(&empty, &store.lines().collect::<String>()).is_ok());
        }
        Ok(None) => {}
        Err(report) => assert!(!report.render(false).is_empty()),
    }
});
