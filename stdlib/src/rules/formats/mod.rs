//! A file of facts, in whichever format it has.
//!
//! `detection` tells the format. `tuples` reads our own notation, of which N-Triples is a part, and `rdf` reads Turtle and
//! RDF/XML. All give their facts to an `Intake`, which keeps each file's blank nodes apart and notes what the rules ignore.

mod detection;
mod ignored;
mod intake;
#[cfg(feature = "rdf")]
mod rdf;
mod tuples;
#[cfg(feature = "rdf")]
mod xml;

use super::closing::Closing;
use crate::Report;
use detection::Format;
use intake::Intake;
use rpl_lang::{Diagnostic, Severity};
use rpl_runtime::Text;

/// A text, and how far it has been read.
pub struct Facts {
    name: String,
    text: Text,
    reader: Reader,
    intake: Intake,
    /// Why it is not Turtle, if it looked like that.
    as_turtle: Option<Diagnostic>,
}

enum Reader {
    Unopened,
    /// The offset of the next line.
    Tuples(usize),
    /// It may be Turtle or tuples. It is read once without keeping anything, to find out.
    #[cfg(feature = "rdf")]
    Trial(Box<rdf::Triples>),
    #[cfg(feature = "rdf")]
    Rdf(Box<rdf::Triples>),
    Ended,
}

impl Facts {
    /// `name` stands for the text's file in messages, and its extension helps to tell the format.
    pub fn new(name: &str, text: Text) -> Facts {
        Facts {
            name: name.to_owned(),
            intake: Intake::for_file(text.clone()),
            text,
            reader: Reader::Unopened,
            as_turtle: None,
        }
    }

    /// Reads as the first release did, for its recordings: only tuples, with blank nodes that all files share.
    pub(super) fn of_first_release(name: &str, text: Text) -> Facts {
        Facts {
            reader: Reader::Tuples(0),
            intake: Intake::default(),
            ..Facts::new(name, text)
        }
    }

    /// Reads at most `count` lines or triples. Returns true at the end of the text.
    pub fn read(&mut self, closing: &mut Closing, count: usize) -> Result<bool, Report> {
        for _ in 0..count {
            if matches!(self.reader, Reader::Ended) {
                break;
            }
            self.step(closing).map_err(|error| self.report(error))?;
        }
        Ok(matches!(self.reader, Reader::Ended))
    }

    fn step(&mut self, closing: &mut Closing) -> Result<(), Diagnostic> {
        let has_more = match &mut self.reader {
            Reader::Unopened => {
                self.reader = self.open(closing)?;
                true
            }
            Reader::Tuples(at) => tuples::read_line(&self.text, at, &mut self.intake, closing)?,
            #[cfg(feature = "rdf")]
            Reader::Trial(triples) => {
                match triples.skip() {
                    Ok(true) => {}
                    Ok(false) => {
                        // `<ex:mug>` needs the prefixes from the start.
                        triples.finish(&mut self.intake, closing.prefixes());
                        let triples = rdf::Triples::turtle(None, &self.text, closing.prefixes());
                        self.reader = Reader::Rdf(triples);
                    }
                    Err(error) => {
                        self.as_turtle = Some(error);
                        self.reader = Reader::Tuples(0);
                    }
                }
                true
            }
            #[cfg(feature = "rdf")]
            Reader::Rdf(triples) => triples.read(&mut self.intake, closing)?,
            Reader::Ended => return Ok(()),
        };
        if !has_more {
            self.reader = Reader::Ended;
            let whole = |excess| Diagnostic::new(Severity::Error, excess);
            self.intake.finish(&self.name, closing).map_err(whole)?;
        }
        Ok(())
    }

    fn open(
        &mut self,
        #[allow(unused_variables, reason = "only RDF needs it")] closing: &mut Closing,
    ) -> Result<Reader, Diagnostic> {
        Ok(match detection::format(&self.name, &self.text)? {
            Format::Tuples => Reader::Tuples(0),
            Format::NQuads => {
                self.intake.warn("N-Quads are read as tuples of four terms, which the rules for triples do not see".into());
                Reader::Tuples(0)
            }
            #[cfg(feature = "rdf")]
            Format::TurtleOrTuples => {
                Reader::Trial(rdf::Triples::turtle(None, &self.text, closing.prefixes()))
            }
            #[cfg(feature = "rdf")]
            Format::Turtle => Reader::Rdf(rdf::Triples::turtle(
                Some(&self.name),
                &self.text,
                closing.prefixes(),
            )),
            #[cfg(feature = "rdf")]
            Format::RdfXml => Reader::Rdf(rdf::Triples::xml(&self.name, &self.text)?),
            #[cfg(not(feature = "rdf"))]
            Format::TurtleOrTuples => Reader::Tuples(0),
            #[cfg(not(feature = "rdf"))]
            format @ (Format::Turtle | Format::RdfXml) => {
                let format = if format == Format::Turtle {
                    "Turtle"
                } else {
                    "RDF/XML"
                };
                let title = format!(
                    "`{}` is {format}, which this build does not read",
                    self.name
                );
                let hint = "build the host with the feature `rdf` of the crate `rpl`, or save the file as N-Triples";
                return Err(Diagnostic::new(Severity::Error, title).hint(hint));
            }
        })
    }

    /// If the text is neither Turtle nor tuples, the reader that came further knows best what is wrong.
    fn report(&mut self, error: Diagnostic) -> Report {
        let start = |error: &Diagnostic| error.labels.first().map(|(span, _)| span.start);
        let error = self
            .as_turtle
            .take()
            .filter(|other| start(other) > start(&error))
            .unwrap_or(error);
        Report::single(&self.name, &self.text, error)
    }
}
