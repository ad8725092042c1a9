//! The words and signs of the language.

/// The words that cannot name a variable or a definition, in alphabetical order. Like any word, they may
/// still be a field, a record's key, an argument's name or a symbol.
#[rustfmt::skip]
pub const RESERVED_WORDS: &[&str] = &[
    "and", "assert", "break", "continue", "div", "else", "fail", "false", "fn", "for", "if", "let", "match",
    "nil", "not", "or", "retry", "return", "true", "var", "wait", "wait-for", "whenever", "while", "within",
];

/// The words that are keywords only in their own place, and names elsewhere, in alphabetical order.
#[rustfmt::skip]
pub const CONTEXTUAL_KEYWORDS: &[&str] = &[
    "achieve", "achieves", "action", "adjust-goal", "after", "agent", "always", "as", "atomically",
    "boot", "branch", "catch", "choose", "const", "control-routine", "control-task", "controllable",
    "derived", "do", "done", "either", "emit", "environment", "error", "event", "extends", "failed",
    "failure", "final", "finally", "fluent", "grace", "history", "host", "in", "in-parallel",
    "latched", "loop", "machine", "model", "momentary", "observable", "on", "on-resume",
    "on-suspend", "parameter", "plan", "predict", "priority", "program", "project", "pure",
    "queued", "race", "resource", "restart", "seq", "shutdown", "state", "success", "suspend",
    "test", "timeout", "try", "try-in-order", "try-in-parallel", "type", "uninterruptible",
    "update", "use", "using", "when", "with-policy",
];

/// A sign comes before those that it starts with.
#[rustfmt::skip]
pub(super) const SIGNS: &[&str] = &[
    "(", ")", "{", "}", "[", "]", ",", ";", ":", "==", "=", "..", ".", "+=", "+-", "+", "->", "-=", "-", "*",
    "/", "%", "!=", "<=", "<", ">=", ">", "?", "^", "°C", "°", "|",
];

/// The words that open a definition which may also stand in a block.
pub(super) const DECLARATION_WORDS: &[&str] = &[
    "const",
    "fluent",
    "observable",
    "controllable",
    "derived",
    "event",
    "resource",
    "parameter",
];

/// The words that open any other definition.
#[rustfmt::skip]
pub(super) const TOP_LEVEL_WORDS: &[&str] = &[
    "fn", "plan", "action", "host", "failure", "type", "use", "test", "control-task", "control-routine",
    "machine", "agent", "environment",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    /// With its position in [`RESERVED_WORDS`].
    Reserved(u8),
    /// With its position in [`CONTEXTUAL_KEYWORDS`].
    Contextual(u8),
    /// With its position in [`SIGNS`].
    Sign(u8),
    /// With its unit.
    Number,
    Symbol,
    TextStart,
    TextPiece,
    TextEnd,
    InterpolationStart,
    InterpolationEnd,
    /// A line break with all the blank space after it.
    Newline,
    Comment,
    /// Something that is not RPL. The grammar never sees one.
    Flaw(Flaw),
    /// A flaw that has been reported. The grammar takes it for a value.
    Invalid,
    /// What lies beyond the last token.
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    /// A run of one character that has no meaning.
    Stray,
    /// An operator of another language, such as `&&`.
    ForeignSign,
    /// `// …` or `/* … */`
    ForeignComment,
    /// Text between other marks than `"`.
    ForeignQuotes,
    /// From the opening quote to the end of the line.
    UnclosedText,
    /// The same, where the line ends inside an interpolation.
    UnclosedInterpolation,
}

impl Kind {
    pub fn of_word(word: &str) -> Kind {
        let find = |words: &[&str]| words.binary_search(&word).map(|position| position as u8);
        let keyword = find(RESERVED_WORDS).map(Kind::Reserved);
        keyword
            .or_else(|_| find(CONTEXTUAL_KEYWORDS).map(Kind::Contextual))
            .unwrap_or(Kind::Name)
    }

    /// The kind of a sign or word.
    pub fn spelled(spelling: &str) -> Kind {
        let sign = SIGNS.iter().position(|sign| *sign == spelling);
        sign.map_or_else(
            || Kind::of_word(spelling),
            |position| Kind::Sign(position as u8),
        )
    }

    /// The spelling of a keyword or sign, and empty for all else.
    pub fn spelling(self) -> &'static str {
        match self {
            Kind::Reserved(position) => RESERVED_WORDS[usize::from(position)],
            Kind::Contextual(position) => CONTEXTUAL_KEYWORDS[usize::from(position)],
            Kind::Sign(position) => SIGNS[usize::from(position)],
            _ => "",
        }
    }
}

/// Small, since a source may hold millions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Token {
    pub kind: Kind,
    /// Whether no other token stands before it on its line.
    pub opens_line: bool,
    pub start: u32,
    pub end: u32,
}

impl Token {
    /// The token at a position, or an `End` after the last.
    pub fn at(tokens: &[Token], position: usize) -> Token {
        tokens.get(position).copied().unwrap_or_else(|| {
            let end = tokens.last().map_or(0, |last| last.end);
            Token {
                kind: Kind::End,
                opens_line: false,
                start: end,
                end,
            }
        })
    }

    pub fn text(self, text: &str) -> &str {
        &text[self.start as usize..self.end as usize]
    }

    pub fn spelling(self) -> &'static str {
        self.kind.spelling()
    }

    pub fn is(self, spelling: &str) -> bool {
        self.spelling() == spelling
    }

    pub fn is_name(self) -> bool {
        matches!(self.kind, Kind::Name | Kind::Contextual(_))
    }

    pub fn is_word(self) -> bool {
        self.is_name() || matches!(self.kind, Kind::Reserved(_))
    }

    pub fn is_opener(self) -> bool {
        self.kind == Kind::InterpolationStart || matches!(self.spelling(), "(" | "[" | "{")
    }

    pub fn is_closer(self) -> bool {
        self.kind == Kind::InterpolationEnd || matches!(self.spelling(), ")" | "]" | "}")
    }

    /// Whether it stands between two operands.
    pub fn is_infix(self) -> bool {
        matches!(
            self.spelling(),
            "and" | "or" | "div" | "+" | "-" | "*" | "/" | "%" | ".." | "." | "+-" | "|"
        ) || matches!(
            self.spelling(),
            "==" | "!=" | "<" | "<=" | ">" | ">=" | "=" | "+=" | "-="
        )
    }

    /// Whether a line that ends with it goes on.
    pub fn continues_line(self) -> bool {
        self.is_infix() || matches!(self.spelling(), "not" | "," | ":" | "->")
    }

    pub fn ends_statement(self) -> bool {
        matches!(self.kind, Kind::Newline | Kind::End) || self.is(";") || self.is_closer()
    }

    /// Whether a value can end with it.
    pub fn ends_value(self) -> bool {
        matches!(self.kind, Kind::Number | Kind::Symbol | Kind::TextEnd)
            || matches!(self.spelling(), ")" | "]")
    }

    pub fn starts_value(self) -> bool {
        match self.kind {
            Kind::Reserved(_) => !self.is_infix() && !self.is("else"),
            Kind::Sign(_) => self.is_opener() || self.is("-"),
            Kind::Number | Kind::Symbol | Kind::TextStart | Kind::Invalid => true,
            _ => self.is_name(),
        }
    }

    /// Whether it is a word that is not an operator. No expression has one directly after a name.
    pub fn is_operand_word(self) -> bool {
        self.is_word() && !self.is_infix()
    }
}

/// Whether a definition starts at a position, rather than an expression with one of their words as a name.
pub(super) fn starts_definition(tokens: &[Token], position: usize) -> bool {
    let (word, next) = (
        Token::at(tokens, position).spelling(),
        Token::at(tokens, position.saturating_add(1)),
    );
    let is_named =
        next.is_operand_word() || (next.kind == Kind::TextStart && matches!(word, "use" | "test"));
    is_named && (DECLARATION_WORDS.contains(&word) || TOP_LEVEL_WORDS.contains(&word))
}

/// The position after the token at `position`, or after its closing bracket if it opens one.
pub(super) fn after_group(tokens: &[Token], position: usize) -> usize {
    let mut depth = 0usize;
    for (position, token) in tokens.iter().enumerate().skip(position) {
        depth =
            (depth + usize::from(token.is_opener())).saturating_sub(usize::from(token.is_closer()));
        if depth == 0 {
            return position + 1;
        }
    }
    tokens.len()
}
