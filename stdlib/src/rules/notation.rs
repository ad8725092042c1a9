//! HFC's notation for rules. A rule runs up to a blank line or the next `$name`.

use super::fact_tests::{self, Absence};
use super::operators::{self, ACTIONS, Action, Operator, TESTS, Test};
use super::prefixes::Prefixes;
use super::reader::{Item, Line, Tuple, Variable, next_line};
use super::term::Term;
use rpl_lang::{Diagnostic, Span};

/// What `@use` can name. A text's position here, plus 1, is the source of its spans.
pub const LIBRARY: [(&str, &str); 7] = [
    ("rdfs", include_str!("library/rdfs.rdl")),
    ("owl", include_str!("library/owl.rdl")),
    ("rdfs-intervals", include_str!("library/rdfs-intervals.rdl")),
    ("owl-intervals", include_str!("library/owl-intervals.rdl")),
    ("coalescing", include_str!("library/coalescing.rdl")),
    ("safety", include_str!("library/safety.rdl")),
    ("owl-rl", include_str!("library/owl-rl.rdl")),
];

/// Each `IsNotSubtypeOf` doubles its rule.
const MAX_NOT_SUBTYPES: usize = 4;

#[derive(Clone, Default)]
pub struct Rule<'a> {
    /// Its first line.
    pub span: Span,
    pub conditions: Vec<Tuple<'a>>,
    pub conclusions: Vec<Tuple<'a>>,
    pub tests: Vec<(&'static Test, Tuple<'a>)>,
    pub actions: Vec<Assignment<'a>>,
    pub absences: Vec<Absence<'a>>,
    /// For each `IsNotSubtypeOf`, the facts that show it: a class that is wider, or one that is disjoint.
    pub not_subtypes: Vec<[Tuple<'a>; 2]>,
    is_off: bool,
}

#[derive(Clone)]
pub struct Assignment<'a> {
    pub variable: (Variable<'a>, Span),
    pub action: &'static Action,
    pub operands: Tuple<'a>,
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Conditions,
    Conclusions,
    Tests,
    Actions,
}

#[derive(Default)]
pub struct Rules<'a> {
    pub rules: Vec<Rule<'a>>,
    pub prefixes: Prefixes,
    /// Whether `@merge` was given.
    pub merges: bool,
    used: [bool; LIBRARY.len()],
}

impl<'a> Rules<'a> {
    pub fn uses(&self, library: &str) -> bool {
        LIBRARY
            .iter()
            .zip(self.used)
            .any(|((name, _), is_used)| *name == library && is_used)
    }

    pub fn read(&mut self, text: &'a str, source: u32) -> Result<(), Diagnostic> {
        let (mut at, mut open) = (0, None);
        while let Some(mut line) = next_line(text, source, &mut at) {
            if line.is_blank()
                || ["$", "@use", "@prefix", "@merge"]
                    .iter()
                    .any(|start| line.starts_with(start))
            {
                self.close(open.take())?;
            }
            if line.is_done() || line.prefix(&mut self.prefixes)? {
                continue;
            } else if line.eat("@merge") {
                self.merges = true;
                line.finish()?;
                continue;
            } else if line.eat("@use") {
                self.use_library(line)?;
                continue;
            }
            let (rule, part) = open.get_or_insert((
                Rule {
                    span: line.span(),
                    ..Rule::default()
                },
                Part::Conditions,
            ));
            if !line.starts_with("$") {
                self.add_line(line, rule, part)?;
            }
        }
        self.close(open)
    }

    fn use_library(&mut self, mut line: Line) -> Result<(), Diagnostic> {
        let (name, span) = line.word(0);
        let position = LIBRARY
            .iter()
            .position(|(known, _)| *known == name)
            .ok_or_else(|| {
                let names = LIBRARY.map(|(name, _)| name).join("`, `");
                Diagnostic::error(span, format!("the library has no rules `{name}`"))
                    .hint(format!("it has `{names}`"))
            })?;
        line.finish()?;
        if std::mem::replace(&mut self.used[position], true) {
            return Ok(());
        }
        self.read(LIBRARY[position].1, position as u32 + 1)
    }

    fn close(&mut self, open: Option<(Rule<'a>, Part)>) -> Result<(), Diagnostic> {
        let Some((rule, part)) = open else {
            return Ok(());
        };
        let lacks = |what| Diagnostic::error(rule.span, format!("this rule has no {what}"));
        if part == Part::Conditions {
            return Err(
                lacks("`->`").hint("write `->` on a line of its own; a blank line ends the rule")
            );
        } else if rule.conditions.is_empty() {
            return Err(lacks("condition").hint("what always holds belongs among the facts"));
        } else if rule.conclusions.is_empty() {
            return Err(
                lacks("conclusion").hint("write one after `->`; a blank line ends the rule")
            );
        }
        if rule.not_subtypes.len() > MAX_NOT_SUBTYPES {
            let title =
                format!("a rule may have {MAX_NOT_SUBTYPES} tests `IsNotSubtypeOf` at most");
            return Err(Diagnostic::error(rule.span, title));
        }
        if !rule.is_off {
            self.add_alternatives(rule);
        }
        Ok(())
    }

    /// Adds a rule once for each way in which its tests `IsNotSubtypeOf` can hold.
    fn add_alternatives(&mut self, mut rule: Rule<'a>) {
        let Some([wider, disjoint]) = rule.not_subtypes.pop() else {
            return self.rules.push(rule);
        };
        let mut other = rule.clone();
        other.conditions.push(disjoint);
        self.add_alternatives(other);
        let differ = operators::find(&TESTS, "NotEqual");
        rule.tests
            .extend(differ.map(|test| (test, vec![wider[0].clone(), wider[2].clone()])));
        rule.conditions.push(wider);
        self.add_alternatives(rule);
    }

    /// A condition or conclusion. One that starts with `!name` is of a helper relation.
    fn tuple(&mut self, line: &mut Line<'a>) -> Result<Tuple<'a>, Diagnostic> {
        if !line.starts_with("!") || line.starts_with("!=") {
            return line.tuple(&mut self.prefixes);
        }
        let (name, span) = line.word(1);
        let mut tuple = vec![(Item::Term(Term::helper(name)), span)];
        tuple.extend(line.tuple(&mut self.prefixes)?);
        Ok(tuple)
    }

    fn add_line(
        &mut self,
        mut line: Line<'a>,
        rule: &mut Rule<'a>,
        part: &mut Part,
    ) -> Result<(), Diagnostic> {
        if line.eat("&priority") {
            let (number, span) = line.word(0);
            let number: i64 = number
                .parse()
                .map_err(|_| Diagnostic::error(span, "a priority is a whole number"))?;
            rule.is_off = number <= 0;
        } else if line.starts_with("->") {
            if std::mem::replace(part, Part::Conclusions) != Part::Conditions {
                let error = Diagnostic::error(line.span(), "this rule already has its `->`");
                return Err(error.hint("leave a blank line between rules"));
            }
            line.eat("->");
        } else if line.starts_with("@") {
            *part = match line.word(1) {
                (_, span) if *part == Part::Conditions => {
                    return Err(Diagnostic::error(span, "expected `->` before this"));
                }
                ("test", _) => Part::Tests,
                ("action", _) => Part::Actions,
                (_, span) => return Err(Diagnostic::error(span, "expected `@test` or `@action`")),
            };
        } else if *part == Part::Tests {
            let mut after = line.clone();
            match after.word(0) {
                name if fact_tests::NAMES.contains(&name.0) => {
                    line = after;
                    fact_tests::add(name, &mut line, &mut self.prefixes, rule)?;
                }
                _ => rule.tests.push(self.test(&mut line)?),
            }
        } else if *part == Part::Actions {
            rule.actions.push(self.assignment(&mut line)?);
        } else {
            let tuples = if *part == Part::Conditions {
                &mut rule.conditions
            } else {
                &mut rule.conclusions
            };
            while !line.is_done() {
                tuples.push(self.tuple(&mut line).map_err(
                    |error| match line.starts_with(">") {
                        true => error.hint("write `->` on a line of its own"),
                        false if line.starts_with("!=") => {
                            error.hint("a comparison stands under `@test`")
                        }
                        false => error,
                    },
                )?);
            }
        }
        line.finish()
    }

    fn test(&mut self, line: &mut Line<'a>) -> Result<(&'static Test, Tuple<'a>), Diagnostic> {
        if !line.starts_with("?") {
            return self.call(&TESTS, "test", line);
        }
        let left = line.item(&mut self.prefixes)?;
        let test = operators::find(&TESTS, "NotEqual").filter(|_| line.eat("!="));
        let test = test.ok_or_else(|| {
            line.unexpected("`!=`")
                .hint("other tests have names, as in `Less ?a ?b`")
        })?;
        Ok((test, vec![left, line.item(&mut self.prefixes)?]))
    }

    fn assignment(&mut self, line: &mut Line<'a>) -> Result<Assignment<'a>, Diagnostic> {
        match line.item(&mut self.prefixes)? {
            (Item::Variable(variable), span) if line.eat("=") => {
                let (action, operands) = self.call(&ACTIONS, "action", line)?;
                Ok(Assignment {
                    variable: (variable, span),
                    action,
                    operands,
                })
            }
            (_, span) => Err(Diagnostic::error(
                span,
                "expected a variable and `=`, as in `?c = Sum ?a ?b`",
            )),
        }
    }

    fn call<F>(
        &mut self,
        known: &'static [Operator<F>],
        what: &str,
        line: &mut Line<'a>,
    ) -> Result<(&'static Operator<F>, Tuple<'a>), Diagnostic> {
        let (name, span) = line.word(0);
        let operator = operators::find(known, name).ok_or_else(|| {
            let mut names: Vec<&str> = known.iter().map(|operator| operator.name).collect();
            names.extend(fact_tests::NAMES.iter().filter(|_| what == "test"));
            let error = Diagnostic::error(span, format!("there is no {what} `{name}`"));
            error.hint(format!("the {what}s are `{}`", names.join("`, `")))
        })?;
        let operands = line.tuple(&mut self.prefixes)?;
        if !operator.arity.contains(&operands.len()) {
            let (wanted, given) = (operator.arity.start(), operands.len());
            return Err(Diagnostic::error(
                span,
                format!("the operands of `{name}` must number {wanted}, not {given}"),
            ));
        }
        Ok((operator, operands))
    }
}
