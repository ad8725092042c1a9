//! Turtle and RDF/XML, through Oxigraph's parsers.

use super::intake::Intake;
use super::xml::Document;
use crate::rules::closing::Closing;
use crate::rules::prefixes::Prefixes;
use crate::rules::term::Term;
use indexmap::IndexSet;
use oxrdf::{BlankNode, Triple};
use oxrdfxml::{RdfXmlParser, ReaderRdfXmlParser};
use oxttl::turtle::ReaderTurtleParser;
use oxttl::{TurtleParseError, TurtleParser};
use rpl_lang::{Diagnostic, Span};
use rpl_runtime::Text;
use std::io::{Chain, Cursor, Read};
use std::sync::Arc;

/// The parsers give a blank node without a label a random 128-bit number, in hexadecimal without leading zeros.
/// A label of at least this many such digits is taken for one.
const RANDOM_LABEL: usize = 16;

/// A text from an offset on.
struct Tail(Text, usize);

impl AsRef<[u8]> for Tail {
    fn as_ref(&self) -> &[u8] {
        &self.0.as_bytes()[self.1..]
    }
}

enum Parser {
    Turtle(ReaderTurtleParser<Cursor<Tail>>),
    /// It reads a prologue of our own, and then the file from its root element on.
    Xml(ReaderRdfXmlParser<Chain<Cursor<String>, Cursor<Tail>>>),
}

pub struct Triples {
    parser: Parser,
    text: Text,
    /// What to add to one of the parser's offsets to get one in the text.
    shift: i64,
    /// Whether `<rdf:type>` is short for a full name, as in our own notation.
    expands_names: bool,
    /// They are numbered in order, so that each run gives the same names.
    unlabelled: IndexSet<BlankNode>,
    xml_prefixes: Vec<(String, String)>,
    ill_typed: usize,
}

/// What a relative name starts from. It does not depend on where the plan runs.
fn base(name: &str) -> String {
    let escape = |byte: u8| match byte {
        b'\\' => "/".to_owned(),
        _ if byte.is_ascii_alphanumeric() || b"/-._".contains(&byte) => {
            char::from(byte).to_string()
        }
        _ => format!("%{byte:02X}"),
    };
    format!(
        "file:///{}",
        name.trim_start_matches('/')
            .bytes()
            .map(escape)
            .collect::<String>()
    )
}

impl Triples {
    fn new(parser: Parser, text: &Text, shift: i64, expands_names: bool) -> Box<Triples> {
        Box::new(Triples {
            parser,
            text: text.clone(),
            shift,
            expands_names,
            unlabelled: IndexSet::new(),
            xml_prefixes: Vec::new(),
            ill_typed: 0,
        })
    }

    /// Without a `name`, the text may also be in our own notation, and is to mean the same in both.
    pub fn turtle(name: Option<&str>, text: &Text, prefixes: &Prefixes) -> Box<Triples> {
        let mut parser = name
            .and_then(|name| TurtleParser::new().with_base_iri(base(name)).ok())
            .unwrap_or_default();
        for (short, long) in prefixes.declared().filter(|(short, _)| !short.is_empty()) {
            parser = parser.clone().with_prefix(short, long).unwrap_or(parser);
        }
        let start = text.len() - text.trim_start_matches('\u{feff}').len();
        let parser = parser.for_reader(Cursor::new(Tail(text.clone(), start)));
        Triples::new(Parser::Turtle(parser), text, start as i64, name.is_none())
    }

    pub fn xml(name: &str, text: &Text) -> Result<Box<Triples>, Diagnostic> {
        let Document {
            prologue,
            root,
            prefixes,
        } = Document::check(text)?;
        let shift = root as i64 - prologue.len() as i64;
        let input = Cursor::new(prologue).chain(Cursor::new(Tail(text.clone(), root)));
        let parser = RdfXmlParser::new()
            .with_base_iri(base(name))
            .unwrap_or_default();
        let mut triples = Triples::new(Parser::Xml(parser.for_reader(input)), text, shift, false);
        triples.xml_prefixes = prefixes;
        Ok(triples)
    }

    /// Passes one triple. Returns false at the end.
    pub fn skip(&mut self) -> Result<bool, Diagnostic> {
        Ok(self.next()?.is_some())
    }

    /// Adds one triple. Returns false at the end.
    pub fn read(&mut self, intake: &mut Intake, closing: &mut Closing) -> Result<bool, Diagnostic> {
        let Some(Triple {
            subject,
            predicate,
            object,
        }) = self.next()?
        else {
            self.finish(intake, closing.prefixes());
            return Ok(false);
        };
        let mut add = |terms: [oxrdf::Term; 3]| {
            let [subject, property, value] = terms.map(|term| self.term(term, intake, closing));
            intake.add(&mut [subject?, property?, value?], closing)
        };
        let added = add([subject.into(), predicate.into(), object]);
        added
            .map(|()| true)
            .map_err(|excess| Diagnostic::error(Span::default(), excess))
    }

    fn next(&mut self) -> Result<Option<Triple>, Diagnostic> {
        let (format, message, start, end) = match &mut self.parser {
            Parser::Turtle(parser) => match parser.next().transpose() {
                Ok(triple) => return Ok(triple),
                Err(TurtleParseError::Syntax(error)) => {
                    let place = error.location();
                    (
                        "Turtle",
                        error.message().to_owned(),
                        place.start.offset,
                        place.end.offset,
                    )
                }
                Err(error) => ("Turtle", error.to_string(), 0, 0),
            },
            Parser::Xml(parser) => match parser.next().transpose() {
                Ok(triple) => return Ok(triple),
                Err(error) => {
                    let end = parser.buffer_position();
                    ("RDF/XML", error.to_string(), end.saturating_sub(1), end)
                }
            },
        };
        let offset = |at: u64| {
            self.text
                .floor_char_boundary((at as i64 + self.shift).max(0) as usize) as u32
        };
        let span = Span {
            source: 0,
            start: offset(start),
            end: offset(end.max(start)),
        };
        let message: String = message
            .chars()
            .take(200)
            .map(|it| if it.is_control() { ' ' } else { it })
            .collect();
        let error = Diagnostic::error(span, format!("this is not valid {format}: {message}"));
        Err(match self.text[span.start as usize..].starts_with('{') {
            true => error
                .hint("braces belong to TriG and N3, which are not read; save the file as Turtle"),
            false => error,
        })
    }

    fn term(
        &mut self,
        term: oxrdf::Term,
        intake: &mut Intake,
        closing: &mut Closing,
    ) -> Result<Term, String> {
        let mut name = |name: &str| match self.expands_names {
            true => closing.prefixes().expand(name),
            false => closing.prefixes().full(name),
        };
        Ok(match term {
            oxrdf::Term::NamedNode(node) => Term::Name(name(node.as_str())),
            oxrdf::Term::BlankNode(node) => return self.blank(&node, intake, closing),
            oxrdf::Term::Literal(literal) => {
                let tagged =
                    |tag: String| Term::Tagged(Arc::new((literal.value().to_owned(), tag)));
                if let Some(language) = literal.language() {
                    return Ok(tagged(format!("@{language}")));
                }
                let type_name = name(literal.datatype().as_str());
                Term::typed(literal.value(), &type_name).unwrap_or_else(|| {
                    self.ill_typed += 1;
                    tagged(type_name.to_string())
                })
            }
        })
    }

    fn blank(
        &mut self,
        node: &BlankNode,
        intake: &mut Intake,
        closing: &mut Closing,
    ) -> Result<Term, String> {
        let is_random = node.as_ref().unique_id().is_some() && node.as_str().len() >= RANDOM_LABEL;
        // A label outside ASCII may hold signs that our own notation could not write.
        if is_random || !node.as_str().is_ascii() {
            return intake.anonymous(self.unlabelled.insert_full(node.clone()).0 + 1, closing);
        }
        Ok(Term::Name(format!("_:{}", node.as_str()).into()))
    }

    /// Gives the store the file's prefixes, for queries.
    pub fn finish(&mut self, intake: &mut Intake, prefixes: &mut Prefixes) {
        let mut own = std::mem::take(&mut self.xml_prefixes);
        if let Parser::Turtle(parser) = &self.parser {
            own.extend(
                parser
                    .prefixes()
                    .map(|(short, long)| (short.into(), long.into())),
            );
        }
        own.sort();
        for (short, long) in own
            .iter()
            .filter(|(short, _)| !Prefixes::is_standard(short))
        {
            let is_changed = prefixes
                .declared()
                .any(|old| old.0 == short && old.1 != long);
            if !prefixes.declare(short, long) {
                intake.warn(format!(
                    "`{short}:` was used before this file declares it, and keeps its old meaning"
                ));
            } else if is_changed && !short.is_empty() {
                intake.warn(format!(
                    "`{short}:` now stands for <{long}>, and no longer for what it did"
                ));
            }
        }
        if self.ill_typed > 0 {
            intake.warn(format!(
                "literals that are not of their type are kept as written ({})",
                self.ill_typed
            ));
        }
    }
}
