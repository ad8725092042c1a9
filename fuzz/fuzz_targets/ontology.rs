//! Any text, as Turtle, as RDF/XML or as a file of unknown format, is rejected with a report, or has facts that read back.
#![no_main]

use rpl_stdlib::Report;
use rpl_stdlib::rules::{Closing, Facts, Store};

fn read(name: &str, text: &str) -> Result<Store, Report> {
    let mut closing = Closing::new(&Store::new("none.rdl", "", 10_000)?);
    Facts::new(name, text.into()).read(&mut closing, usize::MAX)?;
    closing.finish()
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let as_xml = format!("<?xml version='1.0'?>{text}<!-- 22-rdf-syntax-ns# -->");
    for (name, text) in [("a.ttl", text), ("a.owl", text), ("a.rdf", &as_xml)] {
        match read(name, text) {
            Ok(store) => assert!(read("a.nt", &store.lines().collect::<String>()).is_ok()),
            Err(report) => assert!(!report.render(false).is_empty()),
        }
    }
});
