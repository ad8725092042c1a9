//! A compiled theory, and the report of one that does not compile.

use super::circuit::Wire;
use super::ground::{Ground, Literal, ground};
use super::limits::{Budget, MAX_CONFLICTS, MAX_TEXT_BYTES};
use super::proof::{Proof, input_wire};
use super::strict::Strict;
use super::syntax::{self, Expansion, suggest};
use crate::Report;
use crate::records::size::{HeapSize, heap_size};
use rpl_lang::{Diagnostic, Severity, Sources, Span};
use rpl_runtime::{Meter, Object};
use std::str::FromStr;
use std::sync::{Arc, Once, OnceLock};

/// How much a proof may assume.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Algorithm {
    /// Facts and strict rules alone.
    Mu,
    /// A rival rule is out when its body cannot be proved.
    #[default]
    Beta,
    /// A rival rule is out only when the opposite of one of its conditions is proved.
    Pi,
}

impl FromStr for Algorithm {
    type Err = String;

    fn from_str(name: &str) -> Result<Algorithm, String> {
        match name {
            "mu" => Ok(Algorithm::Mu),
            "beta" => Ok(Algorithm::Beta),
            "pi" => Ok(Algorithm::Pi),
            _ => Err(format!(
                "there is no algorithm `{name}`; choose `beta`, `pi` or `mu`"
            )),
        }
    }
}

/// A theory's file, and the way back to it from the expanded text.
#[derive(Default)]
pub(super) struct Origin {
    sources: Arc<Sources>,
    expansion: Expansion,
}

impl HeapSize for Origin {
    fn heap_size(&self) -> usize {
        self.sources.heap_size() + self.expansion.heap_size()
    }
}

impl Origin {
    pub fn report(&self, diagnostics: impl IntoIterator<Item = Diagnostic>) -> Report {
        let diagnostics = diagnostics
            .into_iter()
            .map(|it| self.expansion.relocate(it))
            .collect();
        Report {
            sources: self.sources.clone(),
            diagnostics,
        }
    }

    /// The line of a statement, or of the call that wrote it.
    pub fn line(&self, statement: Span) -> usize {
        let (place, call) = self.expansion.origin(statement);
        self.sources.position(call.unwrap_or(place)).0
    }
}

/// One of a theory's inputs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Input(pub(super) Wire);

heap_size!(Input {});

/// A theory that is grounded and compiled. Clones share all of it.
#[derive(Clone)]
pub struct Theory(pub(super) Arc<Compiled>);

pub(super) struct Compiled {
    pub origin: Origin,
    pub ground: Ground,
    pub strict: Strict,
    beta: Proof,
    /// Built when it is first asked for.
    pi: OnceLock<Proof>,
    warned: Once,
    /// The memory that all of this takes.
    bytes: usize,
}

impl Object for Theory {
    fn measure(&self, meter: &mut Meter) {
        if meter.is_new(&self.0) {
            meter.add(self.0.bytes);
        }
    }
}

impl Theory {
    /// Compiles DPL text. `name` is what reports call the file.
    pub fn compile(name: &str, text: &str) -> Result<Theory, Report> {
        let mut origin = Origin::default();
        if text.len() > MAX_TEXT_BYTES {
            let title = format!(
                "`{name}` is larger than the limit of {} MiB",
                MAX_TEXT_BYTES >> 20
            );
            return Err(origin.report([Diagnostic::new(Severity::Error, title)]));
        }
        origin.sources = Arc::new(Sources::single(name, text));
        let (expanded, expansion) = syntax::expand(text).map_err(|error| origin.report([error]))?;
        origin.expansion = expansion;
        let statements = syntax::statements(&expanded).map_err(|errors| origin.report(errors))?;
        let ground = ground(&statements).map_err(|error| origin.report([error]))?;
        drop(statements);
        let strict = Strict::of(&ground).map_err(|error| origin.report([error]))?;
        let conflicts = Budget::new(MAX_CONFLICTS, "the rules meet in more than {} conflicts");
        let beta = Proof::build(&ground, &strict, false, conflicts)
            .map_err(|error| origin.report([error]))?;
        // Pi's proof is about as large as beta's. It counts from the start, since a theory's size must not change.
        let bytes = size_of::<Compiled>()
            + origin.heap_size()
            + ground.heap_size()
            + strict.heap_size()
            + 2 * beta.heap_size();
        Ok(Theory(Arc::new(Compiled {
            origin,
            ground,
            strict,
            beta,
            pi: OnceLock::new(),
            warned: Once::new(),
            bytes,
        })))
    }

    /// What is suspect in the text.
    pub fn warnings(&self) -> Report {
        self.0.origin.report(self.0.ground.warnings.iter().cloned())
    }

    /// Writes the warnings to standard error, the first time that it is called.
    pub(super) fn show_warnings(&self) {
        if !self.0.ground.warnings.is_empty() {
            self.0
                .warned
                .call_once(|| crate::warnings::show(&self.warnings().to_string()));
        }
    }

    /// The literal that `text` names, such as `~fly(Quin)`, or why there is none.
    pub fn literal(&self, text: &str) -> Result<Literal, String> {
        self.0.ground.vocabulary.read(text)
    }

    /// The input that `text` names, or why there is none.
    pub fn input(&self, text: &str) -> Result<Input, String> {
        let literal = self.literal(text);
        if literal.as_ref().is_ok_and(|it| it.is_negative()) {
            return Err(format!(
                "`{text}` is not an input; an input that is not named is false"
            ));
        }
        literal
            .ok()
            .and_then(|literal| self.as_input(literal))
            .ok_or_else(|| {
                let names: Vec<String> = self
                    .inputs()
                    .take(syntax::NAMES_COMPARED)
                    .map(|(name, _)| name)
                    .collect();
                let otherwise = match names.len() {
                    0 => "the theory has none".to_owned(),
                    1..=8 => format!("the theory has `{}`", names.join("`, `")),
                    _ => format!("the theory has `{}` and more", names[..8].join("`, `")),
                };
                format!(
                    "`{text}` is not an input; {}",
                    suggest(text, names.iter().map(String::as_str), &otherwise)
                )
            })
    }

    pub(super) fn as_input(&self, literal: Literal) -> Option<Input> {
        input_wire(&self.0.ground, literal).map(Input)
    }

    /// The inputs with their names, in the order of their declarations.
    pub fn inputs(&self) -> impl Iterator<Item = (String, Input)> {
        let inputs = self.0.ground.inputs.iter().enumerate();
        inputs.map(|(number, &atom)| {
            (
                self.0.ground.vocabulary.show(atom),
                Input(Wire::input(number)),
            )
        })
    }

    /// Each atom that a rule concludes or denies and then its negation, with their names.
    pub fn conclusions(&self) -> impl Iterator<Item = (String, Literal)> {
        let literals = self
            .0
            .ground
            .conclusions
            .iter()
            .flat_map(|&atom| [atom, !atom]);
        literals.map(|literal| (self.0.ground.vocabulary.show(literal), literal))
    }

    /// Mu reads only the facts, which every circuit has.
    #[inline]
    pub(super) fn proof(&self, algorithm: Algorithm) -> &Proof {
        let Compiled {
            ground,
            strict,
            beta,
            pi,
            ..
        } = &*self.0;
        let build = || match Proof::build(ground, strict, true, Budget::new(usize::MAX, "")) {
            Ok(proof) => proof,
            Err(_) => {
                unreachable!("pi has as many conflicts as beta, whose number was within the limit")
            }
        };
        if algorithm == Algorithm::Pi {
            pi.get_or_init(build)
        } else {
            beta
        }
    }
}
