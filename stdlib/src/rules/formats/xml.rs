//! What an XML file needs before the RDF parser may read it.
//!
//! That parser expands entities without a bound, knows only some ways to declare them, and accepts a file that is cut
//! short. So this reads the declarations itself, adds up what the references will expand to, and counts the open elements.
//! No external entity or DTD is ever opened.

use indexmap::IndexMap;
use rpl_lang::{Diagnostic, Span};

/// Entities may expand to this many bytes, and to [`GROWTH`] times the file's own size beyond that.
const FREE_EXPANSION: usize = 1 << 20;
const GROWTH: usize = 10;

/// Elements inside one another. The parser looks through all of them for each name.
const MAX_DEPTH: usize = 1_000;

pub struct Document {
    /// It declares each entity in the one form that the parser knows, with no other entity inside.
    pub prologue: String,
    /// The offset of the root element.
    pub root: usize,
    /// The namespaces that the root element declares. The parser would leave out those that have an entity.
    pub prefixes: Vec<(String, String)>,
}

struct Scanner<'a> {
    text: &'a str,
    rest: &'a str,
    /// The text of each, or None if it is external.
    entities: IndexMap<&'a str, Option<String>>,
    /// The bytes that entities may still expand to.
    budget: usize,
}

impl Document {
    pub fn check(text: &str) -> Result<Document, Diagnostic> {
        let budget = FREE_EXPANSION + GROWTH * text.len();
        let mut scanner = Scanner {
            text,
            rest: text,
            entities: IndexMap::new(),
            budget,
        };
        scanner.prologue()?;
        let root = text.len() - scanner.rest.len();
        let prefixes = scanner.prefixes()?;
        scanner.rest = &text[root..];
        scanner.elements()?;
        let declaration = |(name, value): (&&str, &Option<String>)| {
            let value = value
                .as_ref()?
                .replace('"', "&#34;")
                .replace('<', "&#60;")
                .replace('>', "&#62;");
            Some(format!("<!ENTITY {name} \"{value}\">"))
        };
        let declarations: String = scanner.entities.iter().filter_map(declaration).collect();
        Ok(Document {
            prologue: format!("<!DOCTYPE RDF [{declarations}]>"),
            root,
            prefixes,
        })
    }
}

impl<'a> Scanner<'a> {
    /// An error at `part`, which is a slice of the text.
    fn error(&self, part: &str, title: &str) -> Diagnostic {
        let start = (part.as_ptr() as usize - self.text.as_ptr() as usize) as u32;
        let end = start + part.chars().next().map_or(0, char::len_utf8) as u32;
        Diagnostic::error(
            Span {
                source: 0,
                start,
                end,
            },
            format!("this is not valid RDF/XML: {title}"),
        )
    }

    /// Passes what starts with `open`, if that is next. Returns whether it was.
    fn skip(&mut self, open: &str, close: &str) -> Result<bool, Diagnostic> {
        let Some(inside) = self.rest.strip_prefix(open) else {
            return Ok(false);
        };
        let unclosed = || self.error(self.rest, &format!("this has no closing `{close}`"));
        self.rest = inside.split_once(close).ok_or_else(unclosed)?.1;
        Ok(true)
    }

    /// Passes a tag, up to the first of `ends` outside quotes.
    fn tag(&mut self, ends: &[u8]) -> Result<&'a str, Diagnostic> {
        let mut quote = None;
        let is_end = |byte: u8| {
            match quote {
                None if byte == b'"' || byte == b'\'' => quote = Some(byte),
                Some(open) if open == byte => quote = None,
                _ => {}
            }
            quote.is_none() && ends.contains(&byte)
        };
        let end = self
            .rest
            .bytes()
            .position(is_end)
            .ok_or_else(|| self.error(self.rest, "this has no closing `>`"))?;
        let (tag, rest) = self.rest.split_at(end + 1);
        self.rest = rest;
        Ok(tag)
    }

    fn prologue(&mut self) -> Result<(), Diagnostic> {
        let mut is_in_subset = false;
        loop {
            self.rest = self
                .rest
                .trim_start_matches(|it: char| it.is_whitespace() || it == '\u{feff}');
            if self.skip("<?", "?>")?
                || self.skip("<!--", "-->")?
                || is_in_subset && self.skip("%", ";")?
            {
                continue;
            } else if is_in_subset && self.skip("]", ">")? {
                is_in_subset = false;
            } else if self.rest.starts_with("<!DOCTYPE") {
                is_in_subset = self.tag(b"[>")?.ends_with('[');
            } else if self.rest.starts_with("<!") {
                if let Some(declaration) = self.tag(b">")?.strip_prefix("<!ENTITY") {
                    self.declare(declaration.trim_start())?;
                }
            } else if self.rest.starts_with('<') && !is_in_subset {
                return Ok(());
            } else {
                return Err(self.error(self.rest, "expected a declaration or the root element"));
            }
        }
    }

    fn declare(&mut self, declaration: &'a str) -> Result<(), Diagnostic> {
        let (name, definition) = declaration
            .split_once(char::is_whitespace)
            .unwrap_or_default();
        if name == "%" {
            return Ok(());
        } else if name.is_empty() || !name.chars().all(is_name_character) {
            return Err(self.error(declaration, "expected an entity's name and its text"));
        }
        let quoted = |quote| {
            Some(
                definition
                    .trim_start()
                    .strip_prefix(quote)?
                    .split_once(quote)?
                    .0,
            )
        };
        let mut value = None;
        if let Some(written) = quoted('"').or_else(|| quoted('\'')) {
            let mut expanded = String::new();
            self.expand(written, |piece| expanded.push_str(piece))?;
            value = Some(expanded);
        }
        // In XML the first declaration counts.
        self.entities.entry(name).or_insert(value);
        Ok(())
    }

    /// Gives `take` the pieces of a text, with declared entities replaced. Other references are left to the parser.
    fn expand(&mut self, mut text: &str, mut take: impl FnMut(&str)) -> Result<(), Diagnostic> {
        while let Some(at) = text.find('&') {
            let after = text[at + 1..].trim_start_matches(is_name_character);
            let name = &text[at + 1..text.len() - after.len()];
            match self.entities.get(name).filter(|_| after.starts_with(';')) {
                Some(Some(value)) => {
                    let excess = || {
                        self.error(
                            &text[at..],
                            &format!("its entities expand to more than {GROWTH} times its size"),
                        )
                    };
                    self.budget = self.budget.checked_sub(value.len()).ok_or_else(excess)?;
                    take(&text[..at]);
                    take(value);
                    text = &after[1..];
                }
                Some(None) => {
                    return Err(self.error(
                        &text[at..],
                        &format!("`&{name};` is an external entity, which is not fetched"),
                    ));
                }
                None => {
                    take(&text[..text.len() - after.len()]);
                    text = after;
                }
            }
        }
        take(text);
        Ok(())
    }

    fn prefixes(&mut self) -> Result<Vec<(String, String)>, Diagnostic> {
        let (mut rest, mut found) = (self.tag(b">")?, Vec::new());
        while let Some((before, after)) = rest.split_once('=')
            && let Some(quote) = after
                .trim_start()
                .chars()
                .next()
                .filter(|it| "\"'".contains(*it))
            && let Some((value, after)) = after.trim_start()[1..].split_once(quote)
        {
            let name = before.split_whitespace().last().unwrap_or_default();
            if let Some(short) = name
                .strip_prefix("xmlns:")
                .or((name == "xmlns").then_some(""))
            {
                let mut long = String::new();
                self.expand(value, |piece| long.push_str(piece))?;
                found.push((short.to_owned(), long.replace("&amp;", "&")));
            }
            rest = after;
        }
        Ok(found)
    }

    fn elements(&mut self) -> Result<(), Diagnostic> {
        let mut open = Vec::new();
        loop {
            let (content, rest) = self
                .rest
                .split_at(self.rest.find('<').unwrap_or(self.rest.len()));
            self.expand(content, |_| {})?;
            self.rest = rest;
            if rest.is_empty() {
                let unclosed =
                    |tag| Err(self.error(tag, "the file ends, and this element is still open"));
                return open.pop().map_or(Ok(()), unclosed);
            } else if self.skip("<!--", "-->")?
                || self.skip("<![CDATA[", "]]>")?
                || self.skip("<?", "?>")?
            {
                continue;
            } else if rest.starts_with("<!") {
                return Err(self.error(rest, "a declaration must stand before the root element"));
            }
            let tag = self.tag(b">")?;
            self.expand(tag, |_| {})?;
            if tag.starts_with("</") {
                open.pop();
            } else if open.len() == MAX_DEPTH {
                return Err(self.error(
                    tag,
                    &format!("more than {MAX_DEPTH} elements are open here"),
                ));
            } else if !tag.ends_with("/>") {
                open.push(tag);
            }
        }
    }
}

fn is_name_character(character: char) -> bool {
    character.is_alphanumeric() || "_-.:".contains(character)
}
