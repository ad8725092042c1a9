//! The grammar, on chumsky's combinators.
//!
//! It never backtracks over a phrase. A rule is chosen by a look at the next few tokens; what must follow is
//! marked `required`, and when that is missing the [`Reader`] is *stuck*: no token matches any more, so every
//! rule gives up, out to the nearest bracket, statement, clause or definition. That reports the one mistake,
//! skips to its own end, and frees the reader (see `recovery`). So parsing takes linear time, a failed
//! alternative builds no error, and a message is worded once, with all the tokens at hand (see `explain`).

mod definition;
mod expected;
mod explain;
mod expression;
mod form;
mod model;
mod pattern;
mod reader;
mod recovery;
mod rule;
mod statement;

pub(super) use reader::Reader;

use super::tree::{Block, Definition, Entry, Expr};
use chumsky::prelude::*;
use reader::Sequel;
use recovery::{Separator, sequence};
use rule::{Grammar, Rule, ahead};

/// The rules that all parts of the grammar share.
#[derive(Clone)]
struct Core<'a> {
    /// Fails without a word if no expression starts here.
    expression: Rule<'a, Expr>,
    /// An expression that must be there.
    value: Rule<'a, Expr>,
    /// A value that a block follows.
    head: Rule<'a, Expr>,
    /// A head in which `=` was meant as `==`.
    condition: Rule<'a, Expr>,
    /// A value that another clause may follow.
    clause_value: Rule<'a, Expr>,
    clause_condition: Rule<'a, Expr>,
    /// A block that must be there.
    block: Rule<'a, Block>,
}

impl<'a> Core<'a> {
    fn around(expression: Rule<'a, Expr>) -> Core<'a> {
        let value = expression.clone().required(expected::VALUE);
        let (head, clause_value) = (
            value.clone().before(Sequel::Block),
            value.clone().before(Sequel::Clause),
        );
        let [condition, clause_condition] =
            [head.clone(), clause_value.clone()].map(expression::condition);
        let block = custom(|_| Err(EmptyErr::default())).boxed();
        let mut core = Core {
            expression,
            value,
            head,
            condition,
            clause_value,
            clause_condition,
            block,
        };
        // Statements hold blocks, and blocks hold statements.
        core.block = recursive(|block| {
            let core = Core {
                block: block.boxed(),
                ..core.clone()
            };
            statement::block(statement::statement(&core))
        })
        .boxed();
        core
    }

    fn new() -> Core<'a> {
        let expression =
            recursive(|expression| expression::expression(&Core::around(expression.boxed())));
        Core::around(expression.boxed())
    }
}

pub(super) fn definitions(reader: &mut Reader) -> Vec<Definition> {
    let definition = definition::definition(&Core::new());
    reader.read(sequence(
        definition,
        expected::DEFINITION,
        Separator::Definitions,
        definition::salvage,
    ))
}

pub(super) fn entries(reader: &mut Reader) -> Vec<Entry> {
    let core = Core::new();
    let definition =
        ahead(|place| place.starts_definition()).ignore_then(definition::definition(&core));
    let entry = definition
        .map(|definition| Entry::Definition(Box::new(definition)))
        .or(statement::statement(&core).map(Entry::Statement));
    reader.read(sequence(
        entry.boxed(),
        expected::STATEMENT,
        Separator::Statements,
        |entry, reader, range| {
            let statement = match entry {
                _ if reader.place(range.start).starts_definition() => {
                    return definition::salvage(None, reader, range)
                        .map(|broken| Entry::Definition(Box::new(broken)));
                }
                Some(Entry::Statement(statement)) => Some(statement),
                _ => None,
            };
            statement::salvage(statement, reader, range).map(Entry::Statement)
        },
    ))
}
