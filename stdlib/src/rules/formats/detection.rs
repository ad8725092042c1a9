//! Telling a file's format from its start, and from its name.

use rpl_lang::{Diagnostic, Severity};
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
pub enum Format {
    Tuples,
    NQuads,
    Turtle,
    /// It is Turtle if all of it reads as that.
    TurtleOrTuples,
    RdfXml,
}

/// How the formats that are not read begin.
const OTHER_STARTS: [(&str, &str); 11] = [
    ("Prefix(", "OWL in functional syntax"),
    ("Ontology(", "OWL in functional syntax"),
    ("Prefix: ", "OWL in Manchester syntax"),
    ("Ontology: ", "OWL in Manchester syntax"),
    ("format-version: ", "OBO"),
    ("[Term]", "OBO"),
    ("version https://git-lfs", "a Git LFS pointer"),
    ("\\documentclass", "LaTeX"),
    ("PK\u{3}\u{4}", "a ZIP archive"),
    ("%PDF", "PDF"),
    ("$HDT", "HDT"),
];

const OTHER_EXTENSIONS: [(&str, &str); 7] = [
    ("trig", "TriG"),
    ("trix", "TriX"),
    ("jsonld", "JSON-LD"),
    ("hext", "HexTuples"),
    ("ofn", "OWL in functional syntax"),
    ("omn", "OWL in Manchester syntax"),
    ("obo", "OBO"),
];

/// The error names a format that is not read.
pub fn format(name: &str, text: &str) -> Result<Format, Diagnostic> {
    let extension = Path::new(name)
        .extension()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let start = without_comments(text);
    let other = |format: &str| {
        let error = Diagnostic::new(
            Severity::Error,
            format!("`{name}` is {format}, which is not read"),
        );
        Err(error.hint("save it as Turtle, RDF/XML or N-Triples"))
    };
    if let Some(root) = xml_root(start) {
        return match root.rsplit(':').next().unwrap_or(root) {
            "Ontology" if !start.contains("rdf:about") && !start.contains("rdf:ID") => {
                other("OWL/XML")
            }
            "html" | "HTML" => other("HTML"),
            "TriX" | "trix" => other("TriX"),
            "RDF" => Ok(Format::RdfXml),
            _ if extension == "rdf" || start.contains("22-rdf-syntax-ns#") => Ok(Format::RdfXml),
            _ => other("XML that is not RDF"),
        };
    }
    let by_start = OTHER_STARTS
        .iter()
        .find(|(sign, _)| start.starts_with(sign));
    let by_name = OTHER_EXTENSIONS
        .iter()
        .find(|(ending, _)| *ending == extension);
    if let Some((_, format)) = by_start.or(by_name) {
        return other(format);
    } else if start
        .trim_start_matches(|it: char| it == '[' || it.is_whitespace())
        .starts_with('{')
    {
        return other(if start.contains("\"@") {
            "JSON-LD"
        } else {
            "JSON or TriG"
        });
    }
    let has_directive = ["@prefix", "@base", "prefix ", "base "].iter().any(|word| {
        start
            .get(..word.len())
            .is_some_and(|it| it.eq_ignore_ascii_case(word))
    });
    Ok(match &*extension {
        "ttl" | "turtle" | "n3" => Format::Turtle,
        "nq" | "nquads" => Format::NQuads,
        "owl" | "rdf" | "rdfs" if has_directive => Format::Turtle,
        "owl" | "rdf" | "rdfs" => Format::TurtleOrTuples,
        _ if has_directive => Format::TurtleOrTuples,
        _ => Format::Tuples,
    })
}

fn without_comments(text: &str) -> &str {
    let mut rest = text.trim_start_matches('\u{feff}').trim_start();
    while rest.starts_with('#') {
        rest = rest
            .trim_start_matches(|it| it != '\n' && it != '\r')
            .trim_start();
    }
    rest
}

/// The name of the first element, if the text is XML. A name in angle brackets holds no blank, but a root element does.
fn xml_root(start: &str) -> Option<&str> {
    let tag = start.strip_prefix('<')?.split('>').next()?;
    let is_xml = ["?xml", "!--", "!DOCTYPE", "!doctype"]
        .iter()
        .any(|sign| tag.starts_with(sign))
        || tag == "html"
        || tag.contains(char::is_whitespace) && tag.contains("xmlns");
    let mut rest = Some(start).filter(|_| is_xml)?;
    while let Some((_, after)) = rest.split_once('<') {
        if after.starts_with(char::is_alphabetic) {
            return after
                .split(|it: char| it.is_whitespace() || "/>".contains(it))
                .next();
        }
        rest = after
            .strip_prefix("!--")
            .and_then(|it| it.split_once("-->"))
            .map_or(after, |(_, after)| after);
    }
    Some("")
}
