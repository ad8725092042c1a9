//! Library modules. The standard library is made of these, with nothing that a user's module lacks.

use super::closures::{HostFunction, Named, Native};
use crate::files::{Comments, Files};
use rpl_machine::bytecode::FloatForm;
use std::sync::Arc;

/// A library module: RPL source, and closures for the `host fn`s that it declares.
///
/// Plans import it by its name, as they do the standard library, which is made of these.
#[derive(Clone)]
pub struct Module {
    pub(crate) name: String,
    pub(crate) source: Arc<str>,
    pub(crate) functions: Vec<Named<Native>>,
    pub(crate) is_reproducible: bool,
    /// The names of the functions that only report.
    pub(crate) reporters: Vec<String>,
    pub(crate) float_forms: Vec<(String, FloatForm)>,
    pub(crate) with_files: Option<fn(Module, Files) -> Module>,
    pub(crate) file_types: Vec<(&'static str, Comments)>,
    pub(crate) for_replay: Option<fn(&str) -> Module>,
}

impl Module {
    /// A module with a dotted name, such as `acme.gripper`.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// host.module(rpl::Module::new("acme.arm", "const reach = 80 cm"));
    /// let plan = "use acme.arm
    ///     plan main() { assert arm.reach < 1 m }";
    /// let outcome = host.load("robot.rpl", plan)?.run_virtual();
    /// assert!(matches!(outcome, rpl::Outcome::Succeeded(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn new(name: &str, source: &str) -> Module {
        Module {
            name: name.to_owned(),
            source: source.into(),
            functions: Vec::new(),
            is_reproducible: false,
            reporters: Vec::new(),
            float_forms: Vec::new(),
            with_files: None,
            file_types: Vec::new(),
            for_replay: None,
        }
    }

    /// Its dotted name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Binds one of the source's `host fn`s.
    #[must_use]
    pub fn function<A>(mut self, name: &str, function: impl HostFunction<A>) -> Module {
        let (shape, binding) = function.bind(name);
        self.functions.push(Named {
            name: name.to_owned(),
            shape,
            binding,
        });
        self
    }

    /// Says that one of its `host fn`s gives no result and only tells a person something, as `print` does. A projection
    /// and `rpl verify` then skip its calls.
    #[must_use]
    pub fn like_print(mut self, name: &str) -> Module {
        self.reporters.push(name.to_owned());
        self
    }

    /// Gives a pure function of a reproducible module a second form for hot loops. Its results must be the same, bit for bit.
    #[doc(hidden)]
    #[must_use]
    pub fn float_form(mut self, name: &str, form: FloatForm) -> Module {
        self.float_forms.push((name.to_owned(), form));
        self
    }

    /// Binds functions that read or write files. Each load calls `bind` with an empty module to add them to, and with
    /// the files that the host allows.
    #[must_use]
    pub fn with_files(mut self, bind: fn(Module, Files) -> Module) -> Module {
        self.with_files = Some(bind);
        self
    }

    /// Says how the files with that extension mark a comment, and which quotes may hide that sign. Such a file can then
    /// be read even if its comments are in a legacy code page.
    #[must_use]
    pub fn file_type(
        mut self,
        extension: &'static str,
        comment_sign: char,
        quotes: &'static str,
    ) -> Module {
        self.file_types.push((
            extension,
            Comments {
                sign: comment_sign,
                quotes,
            },
        ));
        self
    }

    /// Promises that its pure functions give the same answers on every platform and in every release. A recording then
    /// leaves their answers out, and a replay needs this module to call them again.
    #[must_use]
    pub fn reproducible(mut self) -> Module {
        self.is_reproducible = true;
        self
    }

    /// Lets a [`reproducible`](Module::reproducible) module change a function and still replay its old recordings.
    ///
    /// A recording holds the source that the module had then. A replay calls `version_for` with that source, and binds
    /// the functions of the module that it returns.
    #[must_use]
    pub fn when_replaying(mut self, version_for: fn(&str) -> Module) -> Module {
        self.for_replay = Some(version_for);
        self
    }
}
