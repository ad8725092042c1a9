//! The expressions that open with a keyword.

use super::Core;
use super::definition::{parameters, result};
use super::expected::{self, Expected};
use super::expression::{COMPARISONS, condition};
use super::pattern::pattern;
use super::reader::{Place, Sequel};
use super::recovery::{Separator, braced, enclosed, sequence};
use super::rule::{
    Grammar, Rule, ahead, commas, continuing, expect, fill, name, one_among, path, token, token_if,
};
use super::statement::assignment;
use crate::diagnostic::Diagnostic;
use crate::syntax::token::{Kind, Token};
use crate::syntax::tree::{
    Arm, Block, Catches, Comparison, Each, Expr, ExprKind, Form, Goal, Handler, Lambda, Name,
    Overlap, Path, Pattern, PatternKind, Try,
};
use chumsky::prelude::*;

const FORMS: &[(&str, Form)] = &[
    ("in-parallel", Form::InParallel),
    ("try-in-parallel", Form::TryInParallel),
    ("race", Form::Race),
    ("try-in-order", Form::TryInOrder),
    ("either", Form::Either),
];

pub(super) fn form<'a>(core: &Core<'a>) -> Rule<'a, Expr> {
    choice((
        ahead(|place| !place.token().is_name()).ignore_then(reserved(core)),
        ahead(takes_block).ignore_then(before_block(core)),
        ahead(|place| place.sequel == Sequel::Nothing && place.next(1).is_operand_word())
            .ignore_then(before_name(core)),
        token_if(opens_plan)
            .ignore_then(lambda(core))
            .node(ExprKind::PlanValue),
        token_if(|place| opens_condition(place, "when"))
            .ignore_then(core.condition.clone().then(core.block.clone()))
            .node(|(condition, body)| ExprKind::When(Box::new(condition), body)),
        token_if(|place| {
            place.token().is("project")
                && place.next(1).is("in")
                && place.next(2).is_name()
                && place.next(3).is("{")
        })
        .ignore_then(token("in"))
        .ignore_then(name().then(core.block.clone()))
        .node(|(environment, body)| ExprKind::Project(Some(environment), body)),
        token_if(|place| place.next(1).is("for"))
            .rewind()
            .ignore_then(one_among(FORMS).then(each(core)))
            .node(|(form, each)| ExprKind::FormFor(form, each)),
    ))
    .boxed()
}

/// Whether the word here opens the block after it. In `for x in seq { }` it is a name, and the block the loop's.
fn takes_block(place: Place) -> bool {
    let head_goes_on = || {
        let after = place.forward(1).after_group();
        match after.token().kind {
            Kind::Newline => after.is_continued() && !after.next(1).is("else"),
            _ => {
                !after.token().ends_statement() && !matches!(after.token().spelling(), "," | "else")
            }
        }
    };
    place.next(1).is("{") && (place.sequel != Sequel::Block || head_goes_on())
}

/// In a head or a clause, `plan(x)` calls a function of that name, and the block after it is the form's.
fn opens_plan(place: Place) -> bool {
    place.token().is("plan")
        && place.sequel == Sequel::Nothing
        && place.next(1).is("(")
        && matches!(
            place.forward(1).after_group().token().spelling(),
            "{" | "->"
        )
}

fn lambda<'a>(core: &Core<'a>) -> Rule<'a, Box<Lambda>> {
    group((parameters(core), result(), core.block.clone()))
        .map(|(parameters, result, body)| {
            Box::new(Lambda {
                parameters,
                result,
                body,
            })
        })
        .boxed()
}

/// A word such as `when` is a name in a head or clause, before a block or an operator, and in `when[0]` and `when - 1`.
pub(super) fn opens_condition(place: Place, word: &str) -> bool {
    place.token().is(word)
        && place.sequel == Sequel::Nothing
        && match place.next(1).spelling() {
            "{" => false,
            "[" => !place.touches_next(),
            "-" => !place.touches_next() && place.forward(1).touches_next(),
            _ => place.next(1).starts_value(),
        }
}

/// The forms whose word is reserved.
fn reserved<'a>(core: &Core<'a>) -> Rule<'a, Expr> {
    let Core {
        value, head, block, ..
    } = core.clone();
    let value = value.map(Box::new).boxed();
    let head_condition = core.condition.clone().map(Box::new).boxed();
    let last_condition = condition(core.value.clone()).map(Box::new).boxed();
    let on_this_line = ahead(|place| place.token().starts_value() && !place.token().opens_line);
    let operand = on_this_line.ignore_then(value.clone()).or_not().boxed();
    let overlap = one_among(&[
        ("restart", Overlap::Restart),
        ("in-parallel", Overlap::Parallel),
    ]);
    let whenever = group((
        head_condition.clone(),
        token("as").ignore_then(name()).or_not(),
        overlap.or_not(),
        block.clone(),
    ));
    choice([
        conditional(core),
        token("wait")
            .ignore_then(value.clone())
            .node(ExprKind::Wait),
        token("wait-for")
            .ignore_then(last_condition.clone())
            .node(ExprKind::WaitFor),
        token("return")
            .ignore_then(operand.clone())
            .node(ExprKind::Return),
        token("for")
            .rewind()
            .ignore_then(each(core))
            .node(ExprKind::For),
        token("while")
            .ignore_then(head_condition.then(block.clone()))
            .node(|(condition, body)| ExprKind::While(Some(condition), body)),
        token("fn").ignore_then(lambda(core)).node(ExprKind::Lambda),
        token("match")
            .ignore_then(head.clone().then(arms(core)))
            .node(|(subject, arms)| ExprKind::Match(Box::new(subject), arms)),
        token("whenever")
            .ignore_then(whenever)
            .node(|(watched, name, overlap, body)| ExprKind::Whenever {
                watched,
                name,
                overlap,
                body,
            }),
        token("within")
            .ignore_then(head.then(block))
            .node(|(limit, body)| ExprKind::Within(Box::new(limit), body)),
        token("fail").ignore_then(value).node(ExprKind::Fail),
        token("retry").ignore_then(operand).node(ExprKind::Retry),
        token("assert")
            .ignore_then(last_condition)
            .node(|condition| ExprKind::Assert(condition, None)),
        token("break").node(|_| ExprKind::Break),
        token("continue").node(|_| ExprKind::Continue),
    ])
    .boxed()
}

/// The forms whose word is a keyword only before a block.
fn before_block<'a>(core: &Core<'a>) -> Rule<'a, Expr> {
    let block = || core.block.clone();
    let primary = continuing("do")
        .required(expected::PRIMARY)
        .ignore_then(block());
    choice([
        token("seq").ignore_then(block()).node(ExprKind::Block),
        token("loop")
            .ignore_then(block())
            .node(|body| ExprKind::While(None, body)),
        one_among(FORMS)
            .then(block())
            .node(|(form, body)| ExprKind::Form(form, body)),
        attempt(core),
        token("with-policy")
            .ignore_then(block().then(primary))
            .node(|(policy, primary)| ExprKind::WithPolicy { policy, primary }),
        token("atomically")
            .ignore_then(block())
            .node(ExprKind::Atomically),
        token("project")
            .ignore_then(block())
            .node(|body| ExprKind::Project(None, body)),
        token("uninterruptible")
            .ignore_then(block())
            .node(ExprKind::Uninterruptible),
    ])
    .boxed()
}

/// The forms whose word is a keyword only before a name.
fn before_name<'a>(core: &Core<'a>) -> Rule<'a, Expr> {
    let payload = ahead(|place| !place.token().is_closer())
        .ignore_then(core.value.clone())
        .or_not();
    let payload = enclosed(
        Kind::spelled("("),
        payload.boxed(),
        expected::END_OF_PAYLOAD,
    )
    .or_not();
    let priority = token("priority")
        .ignore_then(core.head.clone().map(Box::new))
        .or_not();
    choice([
        token("emit")
            .ignore_then(path().then(payload))
            .node(|(event, value)| {
                ExprKind::Emit(Box::new(event), value.flatten().flatten().map(Box::new))
            }),
        token("using")
            .ignore_then(path().map(Box::new).then(priority).then(core.block.clone()))
            .node(|((resource, priority), body)| ExprKind::Using {
                resource,
                priority,
                body,
            }),
        token("suspend")
            .ignore_then(name().then(core.block.clone()))
            .node(|(name, body)| ExprKind::Suspend(name, body)),
        token("achieve")
            .ignore_then(goals(core))
            .node(ExprKind::Achieve),
    ])
    .boxed()
}

/// `if`, with its `else if` chain read in a loop.
fn conditional<'a>(core: &Core<'a>) -> Rule<'a, Expr> {
    let case = token("if")
        .then(core.condition.clone())
        .then(core.block.clone())
        .boxed();
    let otherwise = continuing("else").ignore_then(core.block.clone().node(ExprKind::Block));
    let cases = case
        .separated_by(continuing("else"))
        .at_least(1)
        .collect::<Vec<_>>();
    cases
        .then(otherwise.or_not())
        .build(|(cases, otherwise), whole, reader| {
            let chain =
                cases
                    .into_iter()
                    .rfold(otherwise, |otherwise, ((word, condition), body)| {
                        let kind = ExprKind::If(Box::new(condition), body, otherwise.map(Box::new));
                        Some(reader.node(kind, reader.span_of(word).to(whole)))
                    });
            chain.unwrap_or(Expr::new(ExprKind::Error, whole))
        })
}

fn each<'a>(core: &Core<'a>) -> Rule<'a, Box<Each>> {
    token("for")
        .ignore_then(pattern())
        .then_ignore(expect("in"))
        .then(core.head.clone())
        .then(core.block.clone())
        .map(|((pattern, items), body)| {
            Box::new(Each {
                pattern,
                items,
                body,
            })
        })
        .boxed()
}

/// `if GUARD`, if it is there.
pub(super) fn guard<'a>(core: &Core<'a>) -> Rule<'a, Option<Expr>> {
    token("if")
        .ignore_then(core.clause_condition.clone())
        .or_not()
        .boxed()
}

fn arms<'a>(core: &Core<'a>) -> Rule<'a, Vec<Arm>> {
    let block = ahead(|place| place.token().is("{"))
        .ignore_then(core.block.clone())
        .node(ExprKind::Block);
    let arm = pattern()
        .then(guard(core))
        .then_ignore(token("->").required(expected::ARM_ARROW))
        .then(block.or(assignment(core)).required(expected::VALUE))
        .map(|((pattern, guard), body)| Arm {
            pattern,
            guard,
            body,
        });
    braced(sequence(
        arm.boxed(),
        expected::PATTERN,
        Separator::Arms,
        |_, reader, range| {
            let span = reader.span(range);
            let pattern = Pattern {
                kind: PatternKind::Anything,
                span,
            };
            Some(Arm {
                pattern,
                guard: None,
                body: Expr::new(ExprKind::Error, span),
            })
        },
    ))
}

enum TryClause {
    Catch(Handler),
    Finally(Token, Option<Name>, Block),
    Hook(Token, Block),
}

fn attempt<'a>(core: &Core<'a>) -> Rule<'a, Expr> {
    let kind = token_if(|place| place.token().is("error") && !place.next(1).is("."))
        .to(Catches::Error)
        .or(path().map(Catches::Kind));
    let kinds = ahead(|place| place.token().is_name() && !place.token().is("as"))
        .ignore_then(commas(kind.boxed()));
    let catches = kinds.or_not().map(|kinds| match kinds {
        None => Catches::AnyFailure,
        Some(kinds) => <[Catches; 1]>::try_from(kinds).map_or_else(Catches::Several, |[only]| only),
    });
    let catch = continuing("catch")
        .then(catches.then(token("as").ignore_then(name()).or_not()))
        .build(|(word, head), span, reader| (head, reader.span_of(word).to(span)))
        .then(core.block.clone())
        .map(|(((catches, name), span), body)| {
            TryClause::Catch(Handler {
                catches,
                name,
                body,
                span,
            })
        });
    let finally = group((
        continuing("finally"),
        token("as").ignore_then(name()).or_not(),
        core.block.clone(),
    ))
    .map(|(word, how, body)| TryClause::Finally(word, how, body));
    let hook = choice(["on-suspend", "on-resume"].map(continuing))
        .then(core.block.clone())
        .map(|(word, body)| TryClause::Hook(word, body));
    let clauses = choice((catch, finally, hook))
        .repeated()
        .at_least(1)
        .collect::<Vec<_>>()
        .required(expected::TRY_CLAUSE);
    token("try")
        .ignore_then(core.block.clone().then(clauses))
        .build(|(body, clauses), span, reader| {
            let mut form = Try {
                body,
                handlers: Vec::new(),
                on_suspend: None,
                on_resume: None,
                how: None,
                finally: None,
            };
            for clause in clauses {
                match clause {
                    TryClause::Catch(handler) => form.handlers.push(handler),
                    TryClause::Finally(word, how, body) => {
                        form.how = form.how.take().or(how);
                        fill(&mut form.finally, body, word, reader);
                    }
                    TryClause::Hook(word, body) => {
                        let slot = if word.is("on-suspend") {
                            &mut form.on_suspend
                        } else {
                            &mut form.on_resume
                        };
                        fill(slot, body, word, reader);
                    }
                }
            }
            reader.node(ExprKind::Try(Box::new(form)), span)
        })
}

/// The kind after `failed`, if it is there.
pub(super) fn failure_kind<'a>() -> Rule<'a, Option<Path>> {
    ahead(|place| place.token().is_name() && !place.token().is("as"))
        .ignore_then(path())
        .or_not()
        .boxed()
}

pub(super) fn goals<'a>(core: &Core<'a>) -> Rule<'a, Vec<Goal>> {
    let doubled = token("==").build(|_, span, reader| {
        reader.reject(span, "a goal is set with `=`", "write `x = 1 m +- 5 cm`");
        Comparison::Equal
    });
    let comparison = choice((
        token("=").to(Comparison::Equal),
        doubled,
        one_among(COMPARISONS),
    ));
    let goal = path()
        .then(comparison.required(Expected::Phrase("`=` or a comparison")))
        .then(core.value.clone())
        .then(token("+-").ignore_then(core.value.clone()).or_not())
        .then(token("=").rewind().or_not())
        .build(
            |((((variable, comparison), target), tolerance), another), span, reader| {
                let last = tolerance.as_ref().unwrap_or(&target);
                // `a = b and c` may set a goal for a Bool; no other goal can mean its `and`.
                let is_not_bool =
                    another.is_some() || comparison != Comparison::Equal || tolerance.is_some();
                if let ExprKind::And(left, _) = &last.kind
                    && (is_not_bool || matches!(left.kind, ExprKind::Literal(_)))
                {
                    let error = Diagnostic::error(last.span, "goals are not joined by `and`");
                    reader.stop(error.hint("write commas: `x = 1 m, v < 1 m/s`"));
                }
                if let Some(tolerance) = tolerance
                    .as_ref()
                    .filter(|_| comparison != Comparison::Equal)
                {
                    let hint = "write `x = 1 m +- 5 cm`, or move the bound";
                    reader.reject(tolerance.span, "only a goal with `=` has a tolerance", hint);
                }
                Goal {
                    variable,
                    comparison,
                    target,
                    tolerance,
                    span,
                }
            },
        );
    // A comma before anything else belongs to the list or the `match` around.
    let comma = token_if(|place| {
        let sign = place.next(if place.next(2).is(".") { 4 } else { 2 });
        let compares = sign.is("=") || COMPARISONS.iter().any(|(spelling, _)| sign.is(spelling));
        place.token().is(",") && place.next(1).is_name() && compares
    });
    goal.separated_by(comma).at_least(1).collect().boxed()
}
