//! Our own notation for facts: one tuple a line.

use super::intake::Intake;
use crate::rules::closing::Closing;
use crate::rules::reader::{Item, Variable, next_line};
use rpl_lang::Diagnostic;

/// Adds the facts of the line at `*at`. Returns false at the end of the text.
pub fn read_line(
    text: &str,
    at: &mut usize,
    intake: &mut Intake,
    closing: &mut Closing,
) -> Result<bool, Diagnostic> {
    let Some(mut line) = next_line(text, 0, at) else {
        return Ok(false);
    };
    line.prefix(closing.prefixes())?;
    while !line.is_done() {
        let whole = line.span();
        let term = |(item, span)| match item {
            Item::Term(term) => Ok(term),
            Item::Variable(Variable { name, .. }) => {
                let error =
                    Diagnostic::error(span, format!("a fact cannot hold the variable `?{name}`"));
                Err(error.hint("only rules and queries have variables"))
            }
        };
        let tuple = line.tuple(closing.prefixes()).map_err(|error| {
            match [";", ",", "[", "(", "@base", "\"\"\""]
                .iter()
                .any(|sign| line.starts_with(sign))
            {
                true => error.note("if this is Turtle, give the file a name that ends in `.ttl`"),
                false => error,
            }
        })?;
        let mut fact = tuple.into_iter().map(term).collect::<Result<Vec<_>, _>>()?;
        intake
            .add(&mut fact, closing)
            .map_err(|excess| Diagnostic::error(whole, excess))?;
    }
    Ok(true)
}
