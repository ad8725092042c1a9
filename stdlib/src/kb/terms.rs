//! As much of Prolog's syntax as a knowledge base needs: constants, variables, lists, compound terms and operators.

use super::limits::MAX_NESTING;
use super::operators::{self, ARGUMENT, HIGHEST, SIGNS};
use super::statement::Constant;
use rpl_lang::{Diagnostic, Span};
use rpl_runtime::Text;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

pub struct Term {
    pub form: Form,
    pub span: Span,
    /// How many terms are inside one another in it.
    height: usize,
}

pub enum Form {
    /// Any but a list or a compound term.
    Constant(Constant),
    List(Vec<Term>),
    /// Also any operator but the two below. `[a | T]` is a call of `|` with `[a]` and `T`.
    Call(Text, Vec<Term>),
    /// `a => b`
    Pair(Box<[Term; 2]>),
    /// `a =>> b`
    Default(Box<[Term; 2]>),
}

impl Form {
    pub fn parts(&self) -> &[Term] {
        match self {
            Form::Constant(_) => &[],
            Form::List(parts) | Form::Call(_, parts) => parts,
            Form::Pair(sides) | Form::Default(sides) => &sides[..],
        }
    }
}

/// The one term of a text, which may end in a full stop.
pub fn read(text: &str) -> Result<Term, Diagnostic> {
    let mut reader = Reader {
        text,
        rest: text,
        end: 0,
    };
    reader.take(0)?;
    let term = reader.term(HIGHEST, 0)?;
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
            _ => error,
        }
    }

    /// A term whose operator has at most that priority.
    fn term(&mut self, limit: u32, depth: usize) -> Result<Term, Diagnostic> {
        let mut left = self.operand(limit, depth)?;
        let mut left_priority = 0;
        loop {
            let name = self.operator();
            let Some([priority, left_limit, right_limit]) =
                operators::infix(name).filter(|it| it[0] <= limit)
            else {
                return Ok(left);
            };
            if left_priority > left_limit && name == "=>>" {
                let error = Diagnostic::error(self.ahead(3), "a default has only one `=>>`");
                return Err(error.hint("a value follows `=>`, as in `work=>'-' =>> live=>'-'`"));
            } else if left_priority > left_limit {
                return Ok(left);
            }
            self.check_depth(depth)?;
            self.take(name.len())?;
            let start = left.span;
            let sides = [left, self.term(right_limit, depth + 1)?];
            let form = match name {
                "=>" => Form::Pair(Box::new(sides)),
                "=>>" => Form::Default(Box::new(sides)),
                _ => Form::Call(name.into(), sides.into()),
            };
            left = self.made(form, start)?;
            left_priority = priority;
        }
    }

    /// The name ahead, if it could be an operator's.
    fn operator(&self) -> &'a str {
        let signs = &self.rest
            [..self.rest.len() - self.rest.trim_start_matches(|it| SIGNS.contains(it)).len()];
        // Prolog would take `=>-` for one name. People write `size=>-1`.
        let own = ["=>>", "=>"].into_iter().find(|own| signs.starts_with(own));
        match self.rest.as_bytes() {
            [b',' | b';', ..] => &self.rest[..1],
            _ if signs.is_empty() => self.word(|_, _| false),
            _ => own.unwrap_or(signs),
        }
    }

    fn check_depth(&self, depth: usize) -> Result<(), Diagnostic> {
        match depth < MAX_NESTING {
            true => Ok(()),
            false => Err(Diagnostic::error(
                self.ahead(self.rest.chars().next().map_or(0, char::len_utf8)),
                format!("more than {MAX_NESTING} brackets are open here, counting operators"),
            )),
        }
    }

    /// The term from `start` to here. A chain such as `a-b-c` grows without the reader recursing, so that is checked.
    fn made(&self, form: Form, start: Span) -> Result<Term, Diagnostic> {
        let height = form
            .parts()
            .iter()
            .map(|part| part.height + 1)
            .max()
            .unwrap_or(0);
        self.check_depth(height.saturating_sub(1))?;
        Ok(Term {
            form,
            span: Span {
                end: self.end,
                ..start
            },
            height,
        })
    }

    fn operand(&mut self, limit: u32, depth: usize) -> Result<Term, Diagnostic> {
        let start = self.ahead(0);
        if self.rest.starts_with('(') {
            self.check_depth(depth)?;
            let open = self.ahead(1);
            self.take(1)?;
            let inner = self.term(HIGHEST, depth + 1)?;
            return self.close(")", "`)`", open).map(|()| inner);
        }
        let form = if self.rest.starts_with('[') {
            match self.items("]", depth)? {
                (items, None) => Form::List(items),
                (items, Some(tail)) => {
                    Form::Call("|".into(), vec![self.made(Form::List(items), start)?, tail])
                }
            }
        } else {
            let sign = operators::prefix(self.operator()).filter(|&priority| priority <= limit);
            let has_operand = |rest: &str| {
                rest.starts_with(|it: char| it.is_alphanumeric() || "_'\"[(".contains(it))
            };
            match (self.constant()?, sign) {
                (Constant::Atom(name), _) if self.rest.starts_with('(') => {
                    Form::Call(name, self.items(")", depth)?.0)
                }
                (Constant::Atom(name), Some(priority)) if has_operand(self.rest) => {
                    self.check_depth(depth)?;
                    Form::Call(name, vec![self.term(priority, depth + 1)?])
                }
                (constant, _) => Form::Constant(constant),
            }
        };
        self.made(form, start)
    }

    /// From an opening bracket to its `close`. A list may have a tail.
    fn items(
        &mut self,
        close: &str,
        depth: usize,
    ) -> Result<(Vec<Term>, Option<Term>), Diagnostic> {
        let (open, mut items, mut tail) = (self.ahead(1), Vec::new(), None);
        self.check_depth(depth)?;
        self.take(1)?;
        while !self.rest.starts_with(close) {
            items.push(self.term(ARGUMENT, depth + 1)?);
            if !self.eat(",")? {
                if close == "]" && self.eat("|")? {
                    tail = Some(self.term(ARGUMENT, depth + 1)?);
                }
                break;
            }
        }
        self.close(close, &format!("`,` or `{close}`"), open)
            .map(|()| (items, tail))
    }

    fn close(&mut self, sign: &str, expected: &str, open: Span) -> Result<(), Diagnostic> {
        match self.eat(sign)? {
            true => Ok(()),
            false => Err(self.unexpected(expected).label(open, "this is still open")),
        }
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
            Some(first) if first.is_uppercase() || first == '_' => {
                let word = self.word(|_, _| false);
                self.take(word.len())
                    .map(|()| Constant::Variable(word.into()))
            }
            Some(first)
                if first == '!' || SIGNS.contains(first) && !self.rest.starts_with("=>") =>
            {
                // `-=>>` is read as its writer meant it.
                let signs = if first == '!' { "!" } else { self.operator() };
                let name = signs.split("=>").next().unwrap_or(signs);
                self.take(name.len()).map(|()| Constant::Atom(name.into()))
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
            let before = &self.rest[..self.rest.len() - after.len() - it.len_utf8()];
            let is_sign = "+-".contains(it) && (before.is_empty() || before.ends_with(['e', 'E']));
            (is_sign || it == '.') && after.starts_with(|it: char| it.is_ascii_digit())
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
        'r' => Some(('\r', 1)),
        '0'..='7' => {
            let (digits, _) = text.split_once('\\')?;
            Some((
                char::from_u32(u32::from_str_radix(digits, 8).ok()?)?,
                digits.len() + 1,
            ))
        }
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
