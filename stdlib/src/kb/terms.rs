//! As much of Prolog's syntax as a knowledge base needs: constants, lists, calls, and the operators `=>` and `=>>`.

use super::limits::MAX_NESTING;
use super::statement::Constant;
use rpl_lang::{Diagnostic, Span};
use rpl_runtime::Text;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

pub struct Term {
    pub form: Form,
    pub span: Span,
}

pub enum Form {
    /// Any but a list.
    Constant(Constant),
    List(Vec<Term>),
    Call(Text, Vec<Term>),
    /// `a => b`
    Pair(Box<[Term; 2]>),
    /// `a =>> b`
    Default(Box<[Term; 2]>),
}

/// The one term of a text, which may end in a full stop.
pub fn read(text: &str) -> Result<Term, Diagnostic> {
    let mut reader = Reader {
        text,
        rest: text,
        end: 0,
    };
    reader.take(0)?;
    let term = reader.term(0)?;
    reader.eat(".")?;
    if reader.rest.is_empty() {
        Ok(term)
    } else {
        Err(reader.unexpected("the end of the file"))
    }
}

struct Reader<'a> {
    text: &'a str,
    /// It starts with the next token.
    rest: &'a str,
    /// Where the last token ended.
    end: u32,
}

impl<'a> Reader<'a> {
    fn ahead(&self, length: usize) -> Span {
        let start = (self.text.len() - self.rest.len()) as u32;
        Span {
            source: 0,
            start,
            end: start + length as u32,
        }
    }

    /// Passes a token, and the blanks and comments after it.
    fn take(&mut self, length: usize) -> Result<(), Diagnostic> {
        self.end = self.ahead(length).end;
        self.rest = &self.rest[length..];
        loop {
            self.rest = self
                .rest
                .trim_start_matches(|it: char| it.is_ascii_whitespace() || it == '\u{feff}');
            if self.rest.starts_with('%') {
                self.rest = self.rest.trim_start_matches(|it| it != '\n' && it != '\r');
            } else if let Some(inside) = self.rest.strip_prefix("/*") {
                let unclosed = || Diagnostic::error(self.ahead(2), "this comment is never closed");
                self.rest = inside.split_once("*/").ok_or_else(unclosed)?.1;
            } else {
                return Ok(());
            }
        }
    }

    fn eat(&mut self, sign: &str) -> Result<bool, Diagnostic> {
        if self.rest.starts_with(sign) {
            self.take(sign.len()).map(|()| true)
        } else {
            Ok(false)
        }
    }

    fn unexpected(&self, expected: &str) -> Diagnostic {
        let Some(found) = self.rest.chars().next() else {
            let end = Span {
                source: 0,
                start: self.end,
                end: self.end,
            };
            return Diagnostic::error(end, format!("expected {expected}, but the file ends"));
        };
        let shown = match found.is_ascii_graphic() {
            true => format!("`{found}`"),
            false => format!("`{}` (U+{:04X})", found.escape_debug(), u32::from(found)),
        };
        let error = Diagnostic::error(
            self.ahead(found.len_utf8()),
            format!("expected {expected}, but this is {shown}"),
        );
        match found {
            '‘' | '’' | '“' | '”' | '„' => {
                error.hint("write a plain `'` round a name, or `\"` round a text")
            }
            '−' | '–' | '—' => error.hint("write a plain `-`"),
            '#' => error.hint("a comment starts with `%`"),
            _ if found.is_whitespace() => error.hint("write a plain space"),
            _ if found.is_uppercase() || found == '_' => {
                error.hint("put a name like this between `'` marks; the only variable is `'-'`")
            }
            _ => error,
        }
    }

    fn term(&mut self, depth: usize) -> Result<Term, Diagnostic> {
        let left = self.pair(depth)?;
        if !self.eat("=>>")? {
            return Ok(left);
        }
        let right = self.pair(depth)?;
        if self.rest.starts_with("=>>") {
            let error = Diagnostic::error(self.ahead(3), "a default has only one `=>>`");
            return Err(error.hint("a value follows `=>`, as in `work=>'-' =>> live=>'-'`"));
        }
        Ok(Term {
            span: left.span.to(right.span),
            form: Form::Default(Box::new([left, right])),
        })
    }

    fn pair(&mut self, depth: usize) -> Result<Term, Diagnostic> {
        let left = self.operand(depth)?;
        if self.rest.starts_with("=>>") || !self.eat("=>")? {
            return Ok(left);
        }
        let right = self.operand(depth)?;
        Ok(Term {
            span: left.span.to(right.span),
            form: Form::Pair(Box::new([left, right])),
        })
    }

    fn operand(&mut self, depth: usize) -> Result<Term, Diagnostic> {
        let start = self.ahead(0);
        let form = if self.rest.starts_with('[') {
            Form::List(self.items("]", depth)?)
        } else {
            match self.constant()? {
                Constant::Atom(name) if self.rest.starts_with('(') => {
                    Form::Call(name, self.items(")", depth)?)
                }
                constant => Form::Constant(constant),
            }
        };
        Ok(Term {
            form,
            span: Span {
                end: self.end,
                ..start
            },
        })
    }

    /// From an opening bracket to its `close`.
    fn items(&mut self, close: &str, depth: usize) -> Result<Vec<Term>, Diagnostic> {
        let (open, mut items) = (self.ahead(1), Vec::new());
        if depth >= MAX_NESTING {
            return Err(Diagnostic::error(
                open,
                format!("more than {MAX_NESTING} brackets are open here"),
            ));
        }
        self.take(1)?;
        while !self.eat(close)? {
            items.push(self.term(depth + 1)?);
            if !self.eat(",")? && !self.rest.starts_with(close) {
                return Err(self
                    .unexpected(&format!("`,` or `{close}`"))
                    .label(open, "this is still open"));
            }
        }
        Ok(items)
    }

    fn constant(&mut self) -> Result<Constant, Diagnostic> {
        let is_number = self
            .rest
            .strip_prefix('-')
            .unwrap_or(self.rest)
            .starts_with(|it: char| it.is_ascii_digit());
        match self.rest.chars().next() {
            Some('\'') => self.quoted('\'').map(Constant::Atom),
            Some('"') => self.quoted('"').map(Constant::Text),
            _ if is_number => self.number(),
            Some(first) if first.is_alphabetic() && !first.is_uppercase() => {
                let word =
                    self.word(|it, after| it == '-' && after.starts_with(char::is_alphabetic));
                self.take(word.len())?;
                Ok(word.parse().map_or_else(
                    |_| Constant::Atom(word.nfc().collect::<String>().into()),
                    Constant::Bool,
                ))
            }
            _ => Err(self.unexpected("a name, a number, a text or a list")),
        }
    }

    /// The letters and digits ahead, with each other character that `joins` accepts before what follows it.
    fn word(&self, joins: impl Fn(char, &str) -> bool) -> &'a str {
        let belongs = |&(at, it): &(usize, char)| {
            it.is_alphanumeric()
                || it == '_'
                || is_combining_mark(it)
                || joins(it, &self.rest[at + it.len_utf8()..])
        };
        &self.rest[..self
            .rest
            .char_indices()
            .find(|it| !belongs(it))
            .map_or(self.rest.len(), |(at, _)| at)]
    }

    fn number(&mut self) -> Result<Constant, Diagnostic> {
        let word = self.word(|it, after| {
            "+-.".contains(it) && after.starts_with(|it: char| it.is_ascii_digit())
        });
        let number = match word.contains(['.', 'e', 'E']) {
            true => word.parse().ok().and_then(Constant::number),
            false => word.parse().ok().map(Constant::Int),
        };
        let unfit = || {
            Diagnostic::error(
                self.ahead(word.len()),
                "this is not a number, or too large a one",
            )
            .hint("a name that starts with a digit stands between `'` marks")
        };
        let number = number.ok_or_else(unfit)?;
        self.take(word.len()).map(|()| number)
    }

    fn quoted(&mut self, quote: char) -> Result<Text, Diagnostic> {
        let (mut content, mut at) = (String::new(), 1);
        loop {
            let rest = &self.rest[at..];
            let (plain, after) =
                rest.split_at(rest.find([quote, '\\', '\n', '\r']).unwrap_or(rest.len()));
            if quote == '\'' {
                content.extend(plain.nfc())
            } else {
                content.push_str(plain)
            }
            at += plain.len();
            let (character, length) = if let Some(escape) = after.strip_prefix('\\') {
                let place = self.ahead(at + 1);
                let error = Diagnostic::error(
                    Span {
                        start: place.end - 1,
                        ..place
                    },
                    "this is not an escape",
                );
                unescape(escape).ok_or(
                    error.hint(r#"the escapes are `\\`, `\'`, `\"`, `\n`, `\t` and `\xe9\`"#),
                )?
            } else if !after.starts_with(quote) {
                return Err(Diagnostic::error(
                    self.ahead(at),
                    format!("this `{quote}` is not closed on its line"),
                ));
            } else if after[1..].starts_with(quote) {
                (quote, 1)
            } else {
                return self.take(at + 1).map(|()| content.into());
            };
            content.push(character);
            at += 1 + length;
        }
    }
}

/// What follows a backslash, and its length.
fn unescape(text: &str) -> Option<(char, usize)> {
    match text.chars().next()? {
        'n' => Some(('\n', 1)),
        't' => Some(('\t', 1)),
        'x' => {
            let (digits, _) = text[1..].split_once('\\')?;
            Some((
                char::from_u32(u32::from_str_radix(digits, 16).ok()?)?,
                digits.len() + 2,
            ))
        }
        other => "\\'\"".contains(other).then_some((other, 1)),
    }
}
