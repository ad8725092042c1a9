//! Top-level definitions.

use super::expected::{self, Expected};
use super::expression::condition;
use super::form::opens_condition;
use super::pattern::{annotation, plain_text, ty};
use super::reader::Reader;
use super::recovery::list;
use super::rule::{
    Grammar, Rule, ahead, commas, continuing, expect, fill, name, path, token, token_if, word,
};
use super::statement::declaration;
use super::{Core, model};
use crate::syntax::tree::{
    Definition, DefinitionKind, Function, FunctionKind, Name, Parameter, Path, Type, TypeVariable,
    Use,
};
use chumsky::prelude::*;
use std::ops::Range;

pub(super) fn definition<'a>(core: &Core<'a>) -> Rule<'a, Definition> {
    let title = plain_text().required(Expected::Phrase("a title in quotes"));
    let alias = name().then_ignore(expect("=")).then(ty());
    let kind = choice((
        function(core).map(DefinitionKind::Function),
        declaration(core).map(DefinitionKind::Declaration),
        import().map(DefinitionKind::Use),
        token("type")
            .ignore_then(alias)
            .map(|(name, ty)| DefinitionKind::Type(name, ty)),
        token("failure")
            .ignore_then(name().then(extends()))
            .map(|(name, parent)| DefinitionKind::Failure(name, parent)),
        token("test")
            .ignore_then(title.then(core.block.clone()))
            .map(|(title, body)| DefinitionKind::Test(title, body)),
        invariant(core),
        model::definition(core),
    ));
    // `agent.radius` and `state = 1` are statements, whatever their first word.
    ahead(|place| !place.next(1).is_infix() || place.next(1).is_word())
        .ignore_then(any().rewind().then(kind))
        .build(|(first, kind), span, reader| Definition {
            kind,
            doc: reader.docs.above(first),
            span,
        })
}

/// In the REPL, `always(x)` and `always[0]` are statements.
fn invariant<'a>(core: &Core<'a>) -> Rule<'a, DefinitionKind> {
    token_if(|place| opens_condition(place, "always") && !place.touches_next())
        .ignore_then(condition(core.value.clone()))
        .build(|condition, span, _| {
            let text = "always".to_owned();
            DefinitionKind::Always(Name { text, span }, condition)
        })
}

/// Of a broken definition, keeps the name, so that its uses raise no further errors.
pub(super) fn salvage(
    _: Option<Definition>,
    reader: &mut Reader,
    tokens: Range<usize>,
) -> Option<Definition> {
    let first = reader.place(tokens.start);
    let prefix = match first.token().spelling() {
        "host" if first.next(1).is("pure") => 3,
        "host" => 2,
        _ => 1,
    };
    let word = first.next(prefix);
    let is_named = first.token().is_word()
        && !matches!(first.token().spelling(), "use" | "always")
        && word.is_name()
        && prefix < tokens.len();
    let kind = DefinitionKind::Error(is_named.then(|| reader.name(word)));
    Some(Definition {
        kind,
        doc: reader.docs.above(first.token()),
        span: reader.span(tokens),
    })
}

/// `extends other`, if it is there.
pub(super) fn extends<'a>() -> Rule<'a, Option<Path>> {
    token("extends").ignore_then(path()).or_not().boxed()
}

/// Parameters in parentheses, which must be there.
pub(super) fn parameters<'a>(core: &Core<'a>) -> Rule<'a, Vec<Parameter>> {
    let parameter = name()
        .then(annotation())
        .then(token("=").ignore_then(core.value.clone()).or_not())
        .map(|((name, ty), default)| Parameter { name, ty, default });
    list("(", parameter.boxed()).required(Expected::Token("("))
}

/// `-> T`, if it is there.
pub(super) fn result<'a>() -> Rule<'a, Option<Type>> {
    token("->").ignore_then(ty()).or_not().boxed()
}

fn function<'a>(core: &Core<'a>) -> Rule<'a, Function> {
    let variable = name()
        .then(annotation())
        .map(|(name, bound)| TypeVariable { name, bound });
    let variables = commas(variable.boxed()).delimited_by(token("<"), expect(">"));
    let signature = |variables: Rule<'a, Vec<TypeVariable>>, kind: Rule<'a, FunctionKind>| {
        group((name(), variables, parameters(core), result(), kind))
            .map(
                |(name, type_variables, parameters, result, kind)| Function {
                    name,
                    type_variables,
                    parameters,
                    result,
                    kind,
                },
            )
            .boxed()
    };
    let variables = variables.or_not().map(Option::unwrap_or_default).boxed();
    let host = |pure| {
        expect("fn").ignore_then(signature(
            variables.clone(),
            empty().to(FunctionKind::Host { pure }).boxed(),
        ))
    };
    choice((
        token("fn").ignore_then(signature(
            variables.clone(),
            core.block.clone().map(FunctionKind::Fn).boxed(),
        )),
        token("plan").ignore_then(signature(
            variables.clone(),
            core.block.clone().map(FunctionKind::Plan).boxed(),
        )),
        token("action").ignore_then(signature(empty().to(Vec::new()).boxed(), action(core))),
        token("host").ignore_then(token("pure").ignore_then(host(true)).or(host(false))),
    ))
    .boxed()
}

/// What follows an action's signature.
fn action<'a>(core: &Core<'a>) -> Rule<'a, FunctionKind> {
    let uninterruptible = token("uninterruptible").map(|word| (word, None));
    let grace = continuing("grace").then(core.clause_value.clone().map(Some));
    let words = uninterruptible.or(grace).repeated().collect::<Vec<_>>();
    let model = continuing("model").ignore_then(core.block.clone()).or_not();
    words.then(model).build(|(words, model), _, reader| {
        let (mut uninterruptible, mut grace) = (None, None);
        for (word, period) in words {
            match period {
                Some(period) => fill(&mut grace, Box::new(period), word, reader),
                None => fill(&mut uninterruptible, (), word, reader),
            }
        }
        FunctionKind::Action {
            uninterruptible: uninterruptible.is_some(),
            grace,
            model,
        }
    })
}

fn import<'a>() -> Rule<'a, Use> {
    let library = word()
        .required(Expected::Phrase("a module"))
        .then(
            token(".")
                .ignore_then(word().required(expected::NAME))
                .repeated()
                .collect::<Vec<_>>(),
        )
        .build(|(first, rest), span, _| {
            let text = rest
                .iter()
                .fold(first.text, |dotted, part| dotted + "." + &part.text);
            Name { text, span }
        });
    token("use")
        .ignore_then(
            plain_text()
                .map(|file| (file, true))
                .or(library.map(|library| (library, false))),
        )
        .then(token("as").ignore_then(name()).or_not())
        .then(list("(", name()).or_not())
        .map(|(((module, is_file), alias), names)| Use {
            module,
            is_file,
            alias,
            names,
        })
        .boxed()
}
