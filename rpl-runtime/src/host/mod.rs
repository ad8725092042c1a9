//! What a robot's process sees: a [`Host`] collects bindings and loads a plan, and a [`Runtime`] runs it.

mod actions;
mod between_steps;
mod bindings;
mod closures;
mod declarations;
mod decoding;
mod diagnostics;
mod drivers;
mod feed;
mod files;
mod handles;
mod input;
mod journal;
mod load;
mod port;
mod reload;
mod replay;
mod runtime;
mod saving;
mod session;
pub(crate) mod sweep;
mod testing;

pub use actions::{Call, Halt};
pub use between_steps::validate;
pub use closures::{Answer, AsyncAction, HostFunction};
pub use declarations::Declaration;
pub use decoding::{read_long_text, read_text};
pub use diagnostics::{Diagnostics, itemised};
pub use feed::Feed;
pub use handles::{Controllable, Emitter, Observable};
pub use input::{Batch, InputError};
pub use load::{checked_program, survey};
pub use port::Remote;
pub use replay::{Departure, Replay};
pub use runtime::{Outcome, Runtime, Step};
pub use saving::{ensure_replaceable, replace_file};
pub use session::{Job, Order, Session};
pub use testing::Tests;

use crate::event::Event;
use crate::fault::Fault;
use crate::image::Native;
use crate::limits::Limits;
use crate::value::{FromValue, IntoValue, Value};
use actions::Performer;
use closures::Shape;
use handles::{Handle, Handles, Use};
use port::Port;
use rpl_lang::Options;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;

/// A library module: RPL source, and closures for the `host fn`s that it declares.
///
/// Plans import it by its name, as they do the standard library, which is made of these.
#[derive(Clone)]
pub struct Module {
    name: String,
    source: Arc<str>,
    functions: Vec<Named<Native>>,
    for_replay: Option<fn(&str) -> Module>,
}

/// Something of the host's that is to be bound to the declaration with that name.
#[derive(Clone)]
struct Named<T> {
    name: String,
    shape: Shape,
    binding: T,
}

impl Module {
    /// A module with a dotted name, such as `acme.gripper`.
    pub fn new(name: &str, source: &str) -> Module {
        Module { name: name.to_owned(), source: source.into(), functions: Vec::new(), for_replay: None }
    }

    /// Its dotted name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Lets a module change a function and still replay its old recordings.
    ///
    /// A recording holds the source that the module had then. A replay calls `version_for` with that source, and binds
    /// the functions of the module that it returns.
    #[must_use]
    pub fn when_replaying(mut self, version_for: fn(&str) -> Module) -> Module {
        self.for_replay = Some(version_for);
        self
    }

    /// Binds one of the source's `host fn`s.
    #[must_use]
    pub fn function<A>(mut self, name: &str, function: impl HostFunction<A>) -> Module {
        let (shape, binding) = function.bind(name);
        self.functions.push(Named { name: name.to_owned(), shape, binding });
        self
    }
}

/// Collects what a process offers to a plan, and then loads one.
///
/// Nothing is checked until the load, which lists every binding that does not match its declaration.
pub struct Host {
    setup: Setup,
    port: Port,
    limits: Limits,
    seed: u64,
    recording: Option<PathBuf>,
}

/// What a load needs, and a reload needs again.
#[derive(Default)]
struct Setup {
    modules: Vec<Module>,
    functions: Vec<Named<Native>>,
    /// Each with its position among the port's performers.
    actions: Vec<Named<usize>>,
    handles: Handles,
    options: Options,
    files: files::Files,
    remote: bool,
    /// A binding needs no declaration.
    lenient: bool,
    /// While recording or replaying.
    journal: Option<journal::Journal>,
    /// While replaying.
    recorded: Option<replay::Recorded>,
}

impl Host {
    /// A host that offers nothing, not even the prelude. `rpl::host()` gives one with the standard library.
    pub fn without_library() -> Host {
        Host {
            setup: Setup::default(),
            port: Port::default(),
            limits: Limits::default(),
            seed: 0,
            recording: None,
        }
    }

    /// Offers a library module. It replaces an earlier one of the same name.
    pub fn module(&mut self, module: Module) -> &mut Host {
        self.setup.modules.retain(|earlier| earlier.name != module.name);
        self.setup.modules.push(module);
        self
    }

    /// Binds a `host fn` that the plan declares. If the closure panics, that is an error in the plan.
    pub fn function<A>(&mut self, name: &str, function: impl HostFunction<A>) -> &mut Host {
        let (shape, binding) = function.bind(name);
        self.setup.functions.push(Named { name: name.to_owned(), shape, binding });
        self
    }

    /// Binds a `host fn` to a closure that takes its arguments as they come, for a bridge to another language.
    /// The load checks that their number is within `arity`.
    pub fn untyped_function(
        &mut self,
        name: &str,
        arity: RangeInclusive<usize>,
        function: impl Fn(&[Value]) -> Result<Value, Fault> + Send + Sync + 'static,
    ) -> &mut Host {
        let binding: Native = Arc::new(move |arguments: &mut [Value]| function(arguments));
        self.setup.functions.push(Named { name: name.to_owned(), shape: Shape::untyped(arity), binding });
        self
    }

    /// Binds an action to a closure that takes its arguments and a [`Call`], and gives a future.
    pub fn action<A>(&mut self, name: &str, action: impl AsyncAction<A>) -> &mut Host {
        let (shape, start) = action.bind(name);
        self.perform(name, shape, Performer::Future(start))
    }

    /// Binds an action that is over when its closure returns.
    pub fn quick_action<A>(&mut self, name: &str, action: impl HostFunction<A>) -> &mut Host {
        let (shape, native) = action.bind(name);
        self.perform(name, shape, Performer::Quick(native))
    }

    fn perform(&mut self, name: &str, shape: Shape, performer: Performer) -> &mut Host {
        let binding = self.port.actions.add(performer);
        self.setup.actions.push(Named { name: name.to_owned(), shape, binding });
        self
    }

    /// Hands every command, and every action that has no closure, to `remote`.
    /// Models then do not run, and an environment runs only if it is named.
    pub fn remote(&mut self, remote: impl Remote + 'static) -> &mut Host {
        self.setup.remote = true;
        self.port.remote = Some(Box::new(remote));
        self
    }

    /// Hands every command to `remote`, but only these actions, each with the numbers of arguments that it can take.
    /// They are checked at load as closures are, and the others need a closure or a model.
    pub fn remote_for<'a>(
        &mut self,
        remote: impl Remote + 'static,
        actions: impl IntoIterator<Item = (&'a str, RangeInclusive<usize>)>,
    ) -> &mut Host {
        self.port.remote = Some(Box::new(remote));
        for (name, arity) in actions {
            self.perform(name, Shape::untyped(arity), Performer::Remote(name.to_owned()));
        }
        self
    }

    /// A handle with which to write an observable. Numbers are in its declared unit.
    pub fn observable<T: IntoValue>(&mut self, name: &str) -> Observable<T> {
        Observable::new(self.setup.handles.add(name, Use::Observable, T::example(), false))
    }

    /// A handle with which to emit an event.
    pub fn event<T: IntoValue>(&mut self, name: &str) -> Emitter<T> {
        Emitter::new(self.setup.handles.add(name, Use::Event, T::example(), false))
    }

    /// A handle with which to read a controllable. Numbers are in its declared unit.
    pub fn controllable<T: FromValue>(&mut self, name: &str) -> Controllable<T> {
        Controllable::new(self.read_handle::<T>(name))
    }

    /// Calls `command` after each instant in which a controllable has changed, the last time with its safe value.
    pub fn on_command<T: FromValue>(
        &mut self,
        name: &str,
        mut command: impl FnMut(T) + Send + 'static,
    ) -> &mut Host {
        let handle = self.read_handle::<T>(name);
        self.port.commands.push((handle, Box::new(move |value| T::from_value(value).map(&mut command))));
        self
    }

    fn read_handle<T: FromValue>(&mut self, name: &str) -> Handle {
        self.setup.handles.add(name, Use::Controllable, T::example(), closures::takes_nil::<T>())
    }

    /// Lets a plan declare only some of what this host offers. What it leaves out is not bound: writing it does
    /// nothing, and reading it is an error.
    pub fn bind_only_what_is_declared(&mut self) -> &mut Host {
        self.setup.lenient = true;
        self
    }

    /// Takes the lines that the plan prints, which otherwise go to standard output.
    pub fn on_print(&mut self, print: impl FnMut(&str) + Send + 'static) -> &mut Host {
        self.port.print = Some(Box::new(print));
        self
    }

    /// Tells `observer` of every branch, fluent and action event. Without one, no event is made.
    pub fn observe(&mut self, observer: impl FnMut(&Event) + Send + 'static) -> &mut Host {
        self.port.observer = Some(Box::new(observer));
        self
    }

    /// Records the run to an MCAP file, for [`Host::replay`] and robot tools. If writing fails, the run goes on;
    /// [`Runtime::finish_recording`] tells.
    pub fn record(&mut self, path: impl Into<PathBuf>) -> &mut Host {
        (self.recording, self.setup.journal) = (Some(path.into()), Some(journal::Journal::default()));
        self
    }

    /// Sets the bounds on the run.
    pub fn limits(&mut self, limits: Limits) -> &mut Host {
        self.limits = limits;
        self
    }

    /// Seeds the plan's random numbers. The default is 0.
    pub fn seed(&mut self, seed: u64) -> &mut Host {
        self.seed = seed;
        self
    }

    /// Chooses among several agents.
    pub fn agent(&mut self, name: &str) -> &mut Host {
        self.setup.options.agent = Some(name.to_owned());
        self
    }

    /// Chooses among several environments.
    pub fn environment(&mut self, name: &str) -> &mut Host {
        self.setup.options.environment = Some(name.to_owned());
        self
    }

    /// Lets `use` read the files in and below a folder. A plan loaded from a file may read its own folder;
    /// one loaded from text may read nothing.
    pub fn allow_imports(&mut self, folder: impl Into<PathBuf>) -> &mut Host {
        self.setup.files.allow(folder.into());
        self
    }

    /// Lets `std.files` write the files in and below a folder. A plan may write nowhere else.
    pub fn allow_writes(&mut self, folder: impl Into<PathBuf>) -> &mut Host {
        self.setup.files.allow_writes(folder.into());
        self
    }

    /// Offers a text as the file at `path`, in place of the file system.
    pub fn file(&mut self, path: &str, text: &str) -> &mut Host {
        self.setup.files.offer(path, text);
        self
    }
}
