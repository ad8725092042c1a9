//! How deep a line is indented.
//!
//! A line is one deeper than the line that opened its bracket, however many that opened. A block counts from the start of
//! its statement. A line that continues a statement is one deeper again.

use crate::syntax::token::Token;

/// The statements whose parts are separated by commas, outside any bracket.
const LISTING: [&str; 5] = ["achieve", "achieves", "adjust-goal", "branch", "predict"];

#[derive(Clone, Copy, Default)]
struct Bracket {
    is_block: bool,
    /// The depth of the line that closes it, and of those inside.
    outside: usize,
    inside: usize,
    /// The depth from which a block in the present statement counts.
    anchor: usize,
    /// The word that the present statement starts with.
    keyword: Option<&'static str>,
}

pub struct Nesting {
    innermost: Bracket,
    outer: Vec<Bracket>,
    /// The present line's depth.
    depth: usize,
    /// The last token, and whether it is a field's name.
    last: Option<(Token, bool)>,
}

impl Default for Nesting {
    fn default() -> Nesting {
        Nesting {
            innermost: Bracket {
                is_block: true,
                ..Bracket::default()
            },
            outer: Vec::new(),
            depth: 0,
            last: None,
        }
    }
}

impl Nesting {
    /// Gives the depth of a line that starts with `first`, or has only a comment.
    pub fn start_line(&mut self, first: Option<Token>) -> usize {
        let continues_action = self.outer.is_empty()
            && first.is_some_and(|first| first.is("model") || first.is("grace"));
        let is_continued = self.is_continued() || continues_action;
        let follows = |signs: &[&str]| {
            self.last
                .is_some_and(|(last, _)| signs.contains(&last.spelling()))
        };
        let starts_value = follows(&["=", "->", ":"]) || continues_action;
        let bracket = &mut self.innermost;
        if first.is_some_and(Token::is_closer) {
            self.depth = bracket.outside;
            return self.depth;
        }
        self.depth = bracket.inside + usize::from(is_continued);
        if !is_continued || starts_value {
            bracket.anchor = self.depth;
        }
        if !is_continued && bracket.is_block {
            (bracket.keyword, self.last) = (None, None);
        }
        self.depth
    }

    fn is_continued(&self) -> bool {
        match self.last {
            Some((last, _)) if last.is(",") => {
                self.innermost.is_block && LISTING.contains(&self.keyword())
            }
            Some((last, is_field)) => last.continues_line() && !is_field,
            None => false,
        }
    }

    /// The last token of the present statement, if it is a keyword or a sign, and not a field's name.
    pub fn last(&self) -> Option<Token> {
        self.last
            .filter(|(_, is_field)| !is_field)
            .map(|(last, _)| last)
    }

    /// Whether a value has just ended. A contextual keyword counts, since it may be a name.
    pub fn follows_operand(&self) -> bool {
        self.last.is_some_and(|(last, is_field)| {
            is_field
                || last.is_name()
                || last.is_closer()
                || matches!(last.spelling(), "" | "nil" | "true" | "false" | "?" | "°")
        })
    }

    pub fn keyword(&self) -> &'static str {
        self.innermost.keyword.unwrap_or_default()
    }

    pub fn is_in_block(&self) -> bool {
        self.innermost.is_block
    }

    pub fn pass(&mut self, token: Token, opens_block: bool) {
        self.innermost.keyword.get_or_insert(token.spelling());
        if token.is(";") {
            self.innermost.keyword = None;
        } else if token.is_closer() {
            self.innermost = self.outer.pop().unwrap_or(self.innermost);
        } else if token.is_opener() {
            let outside = if opens_block {
                self.innermost.anchor
            } else {
                self.depth
            };
            let bracket = Bracket {
                is_block: opens_block,
                outside,
                inside: outside + 1,
                anchor: outside,
                keyword: None,
            };
            self.outer
                .push(std::mem::replace(&mut self.innermost, bracket));
        }
        self.last = Some((
            token,
            token.is_word() && self.last.is_some_and(|(last, _)| last.is(".")),
        ));
    }
}
