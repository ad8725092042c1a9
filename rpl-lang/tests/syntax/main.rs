//! The lexer, the parser and the drawing of diagnostics, through their public functions.

mod canonical;
mod damage;
mod definitions;
mod expressions;
mod limits;
mod lines;
mod outline;
mod recovery;
mod render;
mod repl;
