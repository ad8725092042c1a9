//! The grammar of DPL, on chumsky's combinators. After a mistake it goes on behind the next `.`.

use super::lexer::{SIGNS, Token, lex};
use super::tree::{Arrow, Constants, Generator, Literal, Name, Operand, Set, Statement};
use crate::logic::limits::MAX_NESTING;
use chumsky::DefaultExpected;
use chumsky::error::{Error, LabelError};
use chumsky::prelude::*;
use chumsky::util::MaybeRef;
use rpl_lang::{Diagnostic, Span};

/// How many syntax errors are shown. A file that is not DPL at all has thousands.
const REPORTED_MISTAKES: usize = 10;

const WORDS: [Token; 6] = [
    Token::Name,
    Token::Type,
    Token::Default,
    Token::Input,
    Token::Ignore,
    Token::Of,
];

/// The position of a token that fits no rule, and the set of those that would. Making one allocates nothing.
struct Mistake {
    at: usize,
    expected: u32,
}

impl<'t> LabelError<'t, &'t [Token], DefaultExpected<'t, Token>> for Mistake {
    fn expected_found<E>(expected: E, _: Option<MaybeRef<'t, Token>>, span: SimpleSpan) -> Mistake
    where
        E: IntoIterator<Item = DefaultExpected<'t, Token>>,
    {
        let add = |set, expected| match expected {
            DefaultExpected::<Token>::Token(token) => set | 1 << *token as u32,
            _ => set,
        };
        Mistake {
            at: span.start,
            expected: expected.into_iter().fold(0, add),
        }
    }
}

impl<'t> Error<'t, &'t [Token]> for Mistake {
    fn merge(self, other: Mistake) -> Mistake {
        Mistake {
            at: self.at,
            expected: self.expected | other.expected,
        }
    }
}

trait Rule<'t, T>: Parser<'t, &'t [Token], T, extra::Err<Mistake>> + Clone + 't {}

impl<'t, T, P: Parser<'t, &'t [Token], T, extra::Err<Mistake>> + Clone + 't> Rule<'t, T> for P {}

/// The text, and the place of each token in it.
#[derive(Clone, Copy)]
struct Reader<'t, 'a> {
    text: &'a str,
    spans: &'t [Span],
}

pub fn statements(text: &str) -> Result<Vec<(Statement<'_>, Span)>, Vec<Diagnostic>> {
    let (tokens, spans) = lex(text);
    let reader = Reader {
        text,
        spans: &spans,
    };
    let statement = reader
        .statement()
        .map_with(move |it, extra| (it, reader.cover(extra.span())));
    let skip = none_of([Token::Dot])
        .repeated()
        .at_least(1)
        .then(just(Token::Dot).or_not())
        .map(|_| None);
    let statement = statement
        .or_not()
        .then_ignore(just(Token::Dot))
        .recover_with(via_parser(skip));
    let (parsed, mistakes) = statement
        .repeated()
        .collect::<Vec<_>>()
        .parse(&tokens)
        .into_output_errors();
    if mistakes.is_empty() {
        return Ok(parsed.into_iter().flatten().flatten().collect());
    }
    Err(mistakes
        .iter()
        .take(REPORTED_MISTAKES)
        .map(|mistake| reader.explain(mistake, &tokens))
        .collect())
}

/// The literal that `text` spells, if it is just one.
pub fn literal(text: &str) -> Option<Literal<'_>> {
    let (tokens, spans) = lex(text);
    Reader {
        text,
        spans: &spans,
    }
    .literal()
    .parse(&tokens)
    .into_output()
}

fn list<'t, T>(item: impl Rule<'t, T>, at_least: usize) -> impl Rule<'t, Vec<T>>
where
    T: 't,
{
    item.separated_by(just(Token::Comma))
        .at_least(at_least)
        .collect()
}

impl<'t, 'a: 't> Reader<'t, 'a> {
    fn cover(self, tokens: SimpleSpan) -> Span {
        self.spans[tokens.start].to(self.spans[tokens.end - 1])
    }

    fn spelling(self, span: Span) -> &'a str {
        &self.text[span.start as usize..span.end as usize]
    }

    fn name<const N: usize>(self, tokens: [Token; N]) -> impl Rule<'t, Name<'a>> {
        one_of(tokens).map_with(move |token, extra| {
            let span = self.cover(extra.span());
            Name {
                text: self.spelling(span).trim_matches('"'),
                quoted: token == Token::Quoted,
                span,
            }
        })
    }

    fn arguments(self, at_least: usize) -> impl Rule<'t, Vec<Name<'a>>> {
        list(
            self.name(WORDS)
                .or(self.name([Token::Quoted, Token::Number])),
            at_least,
        )
    }

    fn literal(self) -> impl Rule<'t, Literal<'a>> {
        let arguments = self
            .arguments(1)
            .delimited_by(just(Token::Open), just(Token::Close))
            .or_not();
        let atom = self
            .name(WORDS)
            .or(self.name([Token::Quoted]))
            .then(arguments)
            .map(|(predicate, arguments)| Literal {
                negative: false,
                predicate,
                arguments: arguments.unwrap_or_default(),
            });
        recursive(|literal| {
            let inner = atom.or(literal.delimited_by(just(Token::Open), just(Token::Close)));
            just(Token::Not).repeated().count().then(inner).map(
                |(negations, inner): (usize, Literal)| Literal {
                    negative: inner.negative != (negations % 2 == 1),
                    ..inner
                },
            )
        })
    }

    fn constants(self) -> impl Rule<'t, Constants<'a>> {
        let listed = self
            .arguments(0)
            .delimited_by(just(Token::OpenSet), just(Token::CloseSet));
        let operand = self
            .name(WORDS)
            .map(Operand::Type)
            .or(listed.map(Operand::Listed));
        let sign = one_of([Token::Plus, Token::Minus]).map(|sign| sign == Token::Plus);
        let first = operand.clone().map(|first| vec![(true, first)]);
        let append = |mut operands: Vec<_>, next| {
            operands.push(next);
            operands
        };
        first.foldl(sign.then(operand).repeated(), append).boxed()
    }

    fn generators(self) -> impl Rule<'t, Vec<Generator<'a>>> {
        let generator = self
            .name(WORDS)
            .then_ignore(just(Token::In))
            .then(self.constants());
        list(
            generator.map(|(variable, range)| Generator { variable, range }),
            1,
        )
        .boxed()
    }

    fn set(self) -> impl Rule<'t, Set<'a>> {
        list(self.literal(), 0)
            .then(just(Token::Bar).ignore_then(self.generators()).or_not())
            .delimited_by(just(Token::OpenSet), just(Token::CloseSet))
            .map(|(literals, generators)| Set {
                literals,
                generators: generators.unwrap_or_default(),
            })
            .boxed()
    }

    fn rule(self) -> impl Rule<'t, Statement<'a>> {
        let single = self.literal().map(|literal| Set {
            literals: vec![literal],
            generators: Vec::new(),
        });
        let arrow = choice((
            just(Token::Strict).to(Arrow::Strict),
            just(Token::Plausible).to(Arrow::Plausible),
            just(Token::Defeater).to(Arrow::Defeater),
        ));
        let label = self.name(WORDS).then_ignore(just(Token::Colon)).or_not();
        group((label, self.set().or(single).or_not(), arrow, self.literal()))
            .map(|(label, body, arrow, head)| Statement::Rule {
                label,
                body: body.unwrap_or_default(),
                arrow,
                head,
            })
            .boxed()
    }

    fn statement(self) -> impl Rule<'t, Statement<'a>> {
        let declared = just(Token::Type).ignore_then(self.name(WORDS));
        let members = declared
            .clone()
            .then_ignore(just(Token::Equals))
            .then(self.constants());
        let signature = declared.then(
            self.generators()
                .delimited_by(just(Token::Open), just(Token::Close))
                .or_not(),
        );
        let at_least = self
            .name([Token::Number])
            .then_ignore(just(Token::Of))
            .or_not();
        let ignore = just(Token::Ignore).ignore_then(at_least).then(self.set());
        let labels = list(self.name(WORDS), 1);
        let priority = labels.clone().then_ignore(just(Token::Beats)).then(labels);
        let fact = |head| Statement::Rule {
            label: None,
            body: Set::default(),
            arrow: Arrow::Strict,
            head,
        };
        choice((
            self.rule(),
            priority.map(|(winners, losers)| Statement::Priority { winners, losers }),
            members.map(|(name, members)| Statement::Type(name, members)),
            signature.map(|(name, parameters)| {
                Statement::Signature(name, parameters.unwrap_or_default())
            }),
            just(Token::Default)
                .ignore_then(self.literal())
                .map(Statement::Default),
            just(Token::Input)
                .ignore_then(self.set())
                .map(Statement::Input),
            ignore.map(|(at_least, set)| Statement::Ignore { at_least, set }),
            self.literal().map(fact),
        ))
        .boxed()
    }

    fn explain(self, mistake: &Mistake, tokens: &[Token]) -> Diagnostic {
        let previous = self
            .spans
            .get(mistake.at.wrapping_sub(1))
            .copied()
            .unwrap_or_default();
        let after_previous = Span {
            start: previous.end,
            ..previous
        };
        let span = self
            .spans
            .get(mistake.at)
            .copied()
            .unwrap_or(after_previous);
        let found = match tokens.get(mistake.at) {
            Some(Token::Stray) => return stray(self.spelling(span), span),
            Some(Token::UnclosedQuote) => {
                return Diagnostic::error(span, "this quote is not closed")
                    .hint("add `\"` on the same line");
            }
            Some(Token::TooLong) => return super::too_long(span),
            Some(Token::TooDeep) => {
                return Diagnostic::error(
                    span,
                    format!("parentheses nest more than {MAX_NESTING} deep"),
                );
            }
            Some(_) => format!("`{}`", self.spelling(span)),
            None => "the end of the file".to_owned(),
        };
        let expects = |token: Token| mistake.expected & 1 << token as u32 != 0;
        let gap = self.spelling(Span {
            end: span.start,
            ..after_previous
        });
        if expects(Token::Dot)
            && !expects(Token::Name)
            && (mistake.at == tokens.len() || gap.contains('\n'))
        {
            return Diagnostic::error(after_previous, "this statement does not end")
                .hint("add `.`");
        }
        let words = [("a name", Token::Name), ("`of`", Token::Of)]
            .into_iter()
            .find(|&(_, it)| expects(it));
        let signs = SIGNS
            .iter()
            .filter(|&&(_, token)| expects(token))
            .map(|(sign, _)| format!("`{sign}`"));
        let mut expected: Vec<String> = words
            .map(|(word, _)| word.to_owned())
            .into_iter()
            .chain(signs)
            .collect();
        let last = expected.pop().unwrap_or_default();
        let expected = if expected.is_empty() {
            last
        } else {
            format!("{} or {last}", expected.join(", "))
        };
        let error = Diagnostic::error(span, format!("expected {expected}, but found {found}"));
        match tokens.get(mistake.at) {
            Some(Token::Plausible | Token::Strict | Token::Defeater | Token::Comma)
                if !expects(Token::Name) =>
            {
                error.hint("a rule reads `Label: {a, b} => c.`")
            }
            _ => error,
        }
    }
}

fn stray(character: &str, span: Span) -> Diagnostic {
    let error = Diagnostic::error(
        span,
        format!("`{}` has no meaning here", character.escape_debug()),
    );
    match character {
        "¬" | "!" => error.hint("write `~` for not"),
        "→" | "⇒" | "⇝" => error.hint("the arrows are `->`, `=>` and `~>`"),
        "“" | "”" | "‘" | "’" | "'" => error.hint("quote a name with `\"`"),
        "#" | "/" => error.hint("a comment starts with `%`"),
        "<" => error.hint("write a priority with the winner first, as `A > B.`"),
        "&" | "∧" => error.hint("write the conditions of a rule as a set, `{a, b}`"),
        ";" => error.hint("a statement ends with `.`"),
        _ => error,
    }
}
