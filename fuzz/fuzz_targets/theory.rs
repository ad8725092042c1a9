//! Any text is rejected with a report, or is a theory that can be evaluated.
#![no_main]

use rpl_stdlib::logic::{Algorithm, Frame, Theory};

libfuzzer_sys::fuzz_target!(|text: &str| {
    match Theory::compile("theory.dpl", text) {
        Ok(theory) => {
            let mut frame = Frame::new(&theory, Algorithm::default());
            theory
                .inputs()
                .step_by(2)
                .for_each(|(_, input)| frame.set(input, true));
            let _ = (theory.warnings().render(false), frame.evaluate());
        }
        Err(report) => assert!(!report.render(false).is_empty()),
    }
});
