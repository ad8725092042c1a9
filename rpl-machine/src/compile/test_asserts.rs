//! Where the tests state what they expect. The fault sweep lets those statements fail.

use super::Compiler;
use crate::value::CodeKind;
use rpl_lang::Span;
use rpl_lang::program::Try;

/// Places in the text of the `test` blocks.
#[derive(Clone, Default)]
pub struct TestAsserts {
    asserts: Vec<Span>,
    /// Clean-ups, handlers and hooks.
    responses: Vec<Span>,
}

impl TestAsserts {
    /// Returns true if `place` is in an `assert` of a test, outside its clean-ups, handlers and hooks.
    pub fn cover(&self, place: Span) -> bool {
        let holds = |span: &Span| {
            span.source == place.source && span.start <= place.start && place.end <= span.end
        };
        self.asserts.iter().any(holds) && !self.responses.iter().any(holds)
    }
}

impl Compiler<'_> {
    pub(super) fn is_in_test(&self) -> bool {
        self.around
            .iter()
            .chain([&self.code])
            .any(|code| code.kind == CodeKind::Test)
    }

    /// Notes the `assert` that is being compiled.
    pub(super) fn note_assert(&mut self) {
        if self.is_in_test() {
            self.test_asserts.asserts.push(self.code.span);
        }
    }

    pub(super) fn note_responses(&mut self, attempt: &Try) {
        if self.is_in_test() {
            let handlers = attempt.handlers.iter().map(|handler| &handler.body);
            let others = [&attempt.finally, &attempt.on_suspend, &attempt.on_resume]
                .into_iter()
                .flatten();
            self.test_asserts
                .responses
                .extend(handlers.chain(others).map(|block| block.span));
        }
    }
}
