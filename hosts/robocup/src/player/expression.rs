//! The S-expressions in which the server speaks.

/// The server's own messages go four deep, and a coach's somewhat more. It bounds the recursion.
const DEEPEST: usize = 32;

/// No number that a player reads is larger. It keeps a plan's arithmetic on them finite.
const LARGEST: f64 = 1e9;

#[derive(Debug, PartialEq)]
pub enum Expression<'a> {
    Word(&'a str),
    Quoted(&'a str),
    List(Vec<Expression<'a>>),
}

impl<'a> Expression<'a> {
    /// The one expression of a datagram.
    pub fn parse(datagram: &'a [u8]) -> Option<Expression<'a>> {
        let mut rest = str::from_utf8(datagram)
            .ok()?
            .trim_end_matches('\0')
            .trim_end();
        Expression::take(&mut rest, 0).filter(|_| rest.is_empty())
    }

    fn take(rest: &mut &'a str, depth: usize) -> Option<Expression<'a>> {
        if let Some(inside) = rest.strip_prefix('(').filter(|_| depth < DEEPEST) {
            let mut items = Vec::new();
            *rest = inside.trim_start();
            while !rest.starts_with(')') {
                items.push(Expression::take(rest, depth + 1)?);
                *rest = rest.trim_start();
            }
            *rest = rest.strip_prefix(')')?;
            Some(Expression::List(items))
        } else if let Some(inside) = rest.strip_prefix('"') {
            let (text, after) = inside.split_once('"')?;
            *rest = after;
            Some(Expression::Quoted(text))
        } else {
            let end =
                rest.find(|letter: char| letter.is_whitespace() || "()\"".contains(letter))?;
            let (word, after) = rest.split_at(end);
            *rest = after;
            (!word.is_empty()).then_some(Expression::Word(word))
        }
    }

    pub fn word(&self) -> Option<&'a str> {
        if let Expression::Word(word) = self {
            Some(word)
        } else {
            None
        }
    }

    pub fn list(&self) -> Option<&[Expression<'a>]> {
        if let Expression::List(items) = self {
            Some(items)
        } else {
            None
        }
    }

    pub fn number(&self) -> Option<f64> {
        self.word()?
            .parse()
            .ok()
            .filter(|number: &f64| number.abs() <= LARGEST)
    }

    pub fn whole<T: std::str::FromStr>(&self) -> Option<T> {
        self.word()?.parse().ok()
    }
}

/// What follows `name` in the item `(name …)`.
pub fn entry<'e, 'a>(items: &'e [Expression<'a>], name: &str) -> Option<&'e [Expression<'a>]> {
    let mut lists = items.iter().filter_map(|item| item.list()?.split_first());
    lists
        .find(|(head, _)| head.word() == Some(name))
        .map(|(_, values)| values)
}

/// The number in the item `(name number)`.
pub fn number(items: &[Expression], name: &str) -> Option<f64> {
    entry(items, name)?.first()?.number()
}
