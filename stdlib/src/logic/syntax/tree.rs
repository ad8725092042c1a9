//! The statements of a theory, as written.

use rpl_lang::Span;

#[derive(Clone, Copy)]
pub struct Name<'a> {
    /// Without its quotes.
    pub text: &'a str,
    pub quoted: bool,
    pub span: Span,
}

impl Name<'_> {
    /// Whether this is a variable, where it stands as an argument.
    pub fn is_variable(&self) -> bool {
        !self.quoted && self.text.starts_with(char::is_lowercase)
    }
}

#[derive(Clone)]
pub struct Literal<'a> {
    pub negative: bool,
    pub predicate: Name<'a>,
    pub arguments: Vec<Name<'a>>,
}

/// `{A, B} + T - {x}`: each operand with whether it is added.
pub type Constants<'a> = Vec<(bool, Operand<'a>)>;

#[derive(Clone)]
pub enum Operand<'a> {
    Type(Name<'a>),
    Listed(Vec<Name<'a>>),
}

/// `x <- T`
#[derive(Clone)]
pub struct Generator<'a> {
    pub variable: Name<'a>,
    pub range: Constants<'a>,
}

/// `{a, b}`, or with generators `{p(x) | x <- T}`.
#[derive(Clone, Default)]
pub struct Set<'a> {
    pub literals: Vec<Literal<'a>>,
    pub generators: Vec<Generator<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Arrow {
    Strict,
    Plausible,
    Defeater,
}

#[derive(Clone)]
pub enum Statement<'a> {
    Type(Name<'a>, Constants<'a>),
    Signature(Name<'a>, Vec<Generator<'a>>),
    Default(Literal<'a>),
    Input(Set<'a>),
    Ignore {
        at_least: Option<Name<'a>>,
        set: Set<'a>,
    },
    Priority {
        winners: Vec<Name<'a>>,
        losers: Vec<Name<'a>>,
    },
    /// A fact is a strict rule without a body.
    Rule {
        label: Option<Name<'a>>,
        body: Set<'a>,
        arrow: Arrow,
        head: Literal<'a>,
    },
}

impl<'a> Statement<'a> {
    /// All the literals in this.
    pub fn literals(&self) -> impl Iterator<Item = &Literal<'a>> {
        let (set, single) = match self {
            Statement::Default(literal) => (None, Some(literal)),
            Statement::Input(set) | Statement::Ignore { set, .. } => (Some(set), None),
            Statement::Rule { body, head, .. } => (Some(body), Some(head)),
            Statement::Type(..) | Statement::Signature(..) | Statement::Priority { .. } => {
                (None, None)
            }
        };
        set.into_iter().flat_map(|set| &set.literals).chain(single)
    }

    /// All the constants in this.
    pub fn constants(&self) -> impl Iterator<Item = &Name<'a>> {
        let (members, generators): (_, &[Generator]) = match self {
            Statement::Type(_, members) => (Some(members), &[]),
            Statement::Signature(_, parameters) => (None, parameters),
            Statement::Input(set)
            | Statement::Ignore { set, .. }
            | Statement::Rule { body: set, .. } => (None, &set.generators),
            Statement::Default(_) | Statement::Priority { .. } => (None, &[]),
        };
        let operands = members
            .into_iter()
            .chain(generators.iter().map(|it| &it.range))
            .flatten();
        let listed = operands.flat_map(|(_, operand)| match operand {
            Operand::Listed(names) => names.as_slice(),
            Operand::Type(_) => &[],
        });
        listed
            .chain(self.literals().flat_map(|it| &it.arguments))
            .filter(|name| !name.is_variable())
    }
}
