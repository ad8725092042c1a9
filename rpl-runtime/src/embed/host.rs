//! The builder with which a process offers its closures to a plan.

use super::closures::{AsyncAction, HostFunction, Named, Native, Shape, Start, takes_nil};
use super::handles::{Controllable, Emitter, Handle, Handles, Observable, Use};
use super::module::Module;
use super::remote::Remote;
use crate::files::Access;
use rpl_lang::Options;
use rpl_machine::value::{Fault, FromValue, IntoValue, Value};
use rpl_machine::{Event, Limits};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;

/// Collects what a process offers to a plan, and then loads one.
///
/// Nothing is checked until the load, which lists every binding that does not match its declaration.
pub struct Host {
    pub(crate) setup: Setup,
    pub(crate) callbacks: Callbacks,
    pub(crate) limits: Limits,
    pub(crate) seed: u64,
    pub(crate) recording: Option<PathBuf>,
}

/// What a load needs, and a reload needs again.
#[derive(Default)]
pub(crate) struct Setup {
    pub modules: Vec<Module>,
    pub functions: Vec<Named<Native>>,
    /// Each with its position among the performers.
    pub actions: Vec<Named<usize>>,
    pub handles: Handles,
    pub options: Options,
    /// The values for the plan's `parameter`s. Of two with one name, the later counts.
    pub parameters: Vec<(String, Value)>,
    pub files: Access,
    /// A remote takes every action that has no closure.
    pub remote: bool,
    /// A binding needs no declaration.
    pub lenient: bool,
    /// In a replay, the names of the actions that the recorded host had closures for.
    pub replayed_actions: Option<Vec<String>>,
}

type OnCommand = Box<dyn FnMut(Value) -> Result<(), Fault> + Send>;
type Listener<T> = Option<Box<dyn FnMut(&T) + Send>>;

/// The host's closures that have state of their own. Only a live run calls them.
#[derive(Default)]
pub(crate) struct Callbacks {
    pub performers: Vec<Performer>,
    pub remote: Option<Box<dyn Remote>>,
    pub commands: Vec<(Handle, OnCommand)>,
    pub print: Listener<str>,
    pub observer: Listener<Event>,
}

/// What carries out an action.
pub(crate) enum Performer {
    Future(Start),
    Quick(Native),
    /// The remote, which knows the action by this name.
    Remote(String),
}

impl Host {
    /// A host that offers nothing, not even the prelude. `rpl::host()` gives one with the standard library.
    ///
    /// ```
    /// let mut runtime = rpl::Host::without_library().load("robot.rpl", "plan main() { wait 2 s }")?;
    /// runtime.run_virtual();
    /// assert_eq!(runtime.now().as_secs(), 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn without_library() -> Host {
        Host {
            setup: Setup::default(),
            callbacks: Callbacks::default(),
            limits: Limits::default(),
            seed: 0,
            recording: None,
        }
    }

    /// Offers a library module. It replaces an earlier one of the same name.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// let gripper = rpl::Module::new("acme.gripper", "host pure fn width() -> cm");
    /// host.module(gripper.function("width", || 8.0));
    /// let plan = "use acme.gripper
    ///     plan main() { assert gripper.width() > 5 cm }";
    /// let outcome = host.load("robot.rpl", plan)?.run_virtual();
    /// assert!(matches!(outcome, rpl::Outcome::Succeeded(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn module(&mut self, module: Module) -> &mut Host {
        self.setup
            .modules
            .retain(|earlier| earlier.name != module.name);
        module
            .file_types
            .iter()
            .for_each(|(extension, comments)| self.setup.files.add_file_type(extension, *comments));
        self.setup.modules.push(module);
        self
    }

    /// Binds a `host fn` that the plan declares. If the closure panics, that is an error in the plan.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// host.function("charge", || 0.75);
    /// let plan = "host fn charge() -> Float
    ///     plan main() { assert charge() > 0.5 }";
    /// let outcome = host.load("robot.rpl", plan)?.run_virtual();
    /// assert!(matches!(outcome, rpl::Outcome::Succeeded(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn function<A>(&mut self, name: &str, function: impl HostFunction<A>) -> &mut Host {
        let (shape, binding) = function.bind(name);
        self.setup.functions.push(Named {
            name: name.to_owned(),
            shape,
            binding,
        });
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
        self.setup.functions.push(Named {
            name: name.to_owned(),
            shape: Shape::untyped(arity),
            binding,
        });
        self
    }

    /// Binds an action to a closure that takes its arguments and a [`Call`](super::Call), and gives a future.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// host.action("drive", |metres: f64, call: rpl::Call| async move {
    ///     call.until_cancelled(async { metres / 2.0 }).await
    /// });
    /// let plan = "action drive(distance: m) -> m
    ///     plan main() { assert drive(4 m) == 2 m }";
    /// let outcome = host.load("robot.rpl", plan)?.run_virtual();
    /// assert!(matches!(outcome, rpl::Outcome::Succeeded(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn action<A>(&mut self, name: &str, action: impl AsyncAction<A>) -> &mut Host {
        let (shape, start) = action.bind(name);
        self.perform(name, shape, Performer::Future(start))
    }

    /// Binds an action that is over when its closure returns.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// let (sender, receiver) = std::sync::mpsc::channel();
    /// host.quick_action("say", move |words: String| sender.send(words).unwrap());
    /// let plan = r#"action say(words: Text)
    ///     plan main() { say("hello") }"#;
    /// let outcome = host.load("robot.rpl", plan)?.run_virtual();
    /// assert!(matches!(outcome, rpl::Outcome::Succeeded(_)));
    /// assert_eq!(receiver.recv()?, "hello");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn quick_action<A>(&mut self, name: &str, action: impl HostFunction<A>) -> &mut Host {
        let (shape, native) = action.bind(name);
        self.perform(name, shape, Performer::Quick(native))
    }

    fn perform(&mut self, name: &str, shape: Shape, performer: Performer) -> &mut Host {
        let binding = self.callbacks.performers.len();
        self.callbacks.performers.push(performer);
        self.setup.actions.push(Named {
            name: name.to_owned(),
            shape,
            binding,
        });
        self
    }

    /// Hands every command, and every action that has no closure, to `remote`.
    /// Models then do not run, and an environment runs only if it is named.
    pub fn remote(&mut self, remote: impl Remote + 'static) -> &mut Host {
        self.setup.remote = true;
        self.callbacks.remote = Some(Box::new(remote));
        self
    }

    /// Hands every command to `remote`, but only these actions, each with the numbers of arguments that it can take.
    /// They are checked at load as closures are, and the others need a closure or a model.
    pub fn remote_for<'a>(
        &mut self,
        remote: impl Remote + 'static,
        actions: impl IntoIterator<Item = (&'a str, RangeInclusive<usize>)>,
    ) -> &mut Host {
        self.callbacks.remote = Some(Box::new(remote));
        for (name, arity) in actions {
            self.perform(
                name,
                Shape::untyped(arity),
                Performer::Remote(name.to_owned()),
            );
        }
        self
    }

    /// A handle with which to write an observable. Numbers are in its declared unit.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// let range = host.observable::<f64>("range");
    /// let plan = "observable range: cm = 100 cm
    ///     plan main() { wait-for range < 0.5 m }";
    /// let mut runtime = host.load("robot.rpl", plan)?;
    /// runtime.set(range, 30.0)?;
    /// assert!(matches!(runtime.run_virtual(), rpl::Outcome::Succeeded(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn observable<T: IntoValue>(&mut self, name: &str) -> Observable<T> {
        Observable::new(
            self.setup
                .handles
                .add(name, Use::Observable, T::example(), false),
        )
    }

    /// A handle with which to emit an event.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let mut host = rpl::host();
    /// let bump = host.event::<()>("bump");
    /// let mut runtime = host.load("robot.rpl", "event bump\nplan main() { wait-for bump }")?;
    /// runtime.step(Duration::ZERO);
    /// runtime.emit(bump, ())?;
    /// assert!(matches!(runtime.step(Duration::from_secs(1)), rpl::Step::Ended(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn event<T: IntoValue>(&mut self, name: &str) -> Emitter<T> {
        Emitter::new(
            self.setup
                .handles
                .add(name, Use::Event, T::example(), false),
        )
    }

    /// A handle with which to read a controllable. Numbers are in its declared unit.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// let speed = host.controllable::<f64>("speed");
    /// let plan = "controllable speed: m/s = 0 m/s momentary
    ///     plan main() { speed = 50 cm/s; wait 1 s }";
    /// let mut runtime = host.load("robot.rpl", plan)?;
    /// runtime.step(std::time::Duration::ZERO);
    /// assert_eq!(runtime.get(speed)?, 0.5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn controllable<T: FromValue>(&mut self, name: &str) -> Controllable<T> {
        Controllable::new(self.read_handle::<T>(name))
    }

    /// Calls `command` after each instant in which a controllable has changed, the last time with its safe value.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// let (sender, receiver) = std::sync::mpsc::channel();
    /// host.on_command("speed", move |speed: f64| sender.send(speed).unwrap());
    /// let plan = "controllable speed: m/s = 0 m/s momentary
    ///     plan main() { speed = 50 cm/s; wait 1 s }";
    /// let outcome = host.load("robot.rpl", plan)?.run_virtual();
    /// assert!(matches!(outcome, rpl::Outcome::Succeeded(_)));
    /// assert_eq!(Vec::from_iter(receiver.try_iter()), [0.5, 0.0]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn on_command<T: FromValue>(
        &mut self,
        name: &str,
        mut command: impl FnMut(T) + Send + 'static,
    ) -> &mut Host {
        let handle = self.read_handle::<T>(name);
        self.callbacks.commands.push((
            handle,
            Box::new(move |value| T::from_value(value).map(&mut command)),
        ));
        self
    }

    fn read_handle<T: FromValue>(&mut self, name: &str) -> Handle {
        self.setup
            .handles
            .add(name, Use::Controllable, T::example(), takes_nil::<T>())
    }

    /// Lets a plan declare only some of what this host offers. What it leaves out is not bound: writing it does
    /// nothing, and reading it is an error.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// host.function("charge", || 0.75).bind_only_what_is_declared();
    /// let plan = "plan main() { wait 1 s }";
    /// let outcome = host.load("robot.rpl", plan)?.run_virtual();
    /// assert!(matches!(outcome, rpl::Outcome::Succeeded(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn bind_only_what_is_declared(&mut self) -> &mut Host {
        self.setup.lenient = true;
        self
    }

    /// Takes the lines that the plan prints, which otherwise go to standard output.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// let (sender, receiver) = std::sync::mpsc::channel();
    /// host.on_print(move |line| sender.send(line.to_owned()).unwrap());
    /// let plan = "plan main() { print(2 m + 50 cm) }";
    /// let outcome = host.load("robot.rpl", plan)?.run_virtual();
    /// assert!(matches!(outcome, rpl::Outcome::Succeeded(_)));
    /// assert_eq!(receiver.recv()?, "2.5 m");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn on_print(&mut self, print: impl FnMut(&str) + Send + 'static) -> &mut Host {
        self.callbacks.print = Some(Box::new(print));
        self
    }

    /// Tells `observer` of every branch, fluent and action event. Without one, no event is made.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// let (sender, receiver) = std::sync::mpsc::channel();
    /// host.observe(move |event| sender.send(format!("{event:?}")).unwrap());
    /// let plan = "fluent door = :shut
    ///     plan main() { door = :open }";
    /// let outcome = host.load("robot.rpl", plan)?.run_virtual();
    /// assert!(matches!(outcome, rpl::Outcome::Succeeded(_)));
    /// assert!(receiver.try_iter().any(|event| event.contains("door")));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn observe(&mut self, observer: impl FnMut(&Event) + Send + 'static) -> &mut Host {
        self.callbacks.observer = Some(Box::new(observer));
        self
    }

    /// Records the run to an MCAP file, for [`Host::replay`] and robot tools. If writing fails, the run goes on;
    /// [`Runtime::finish_recording`](crate::Runtime::finish_recording) tells.
    ///
    /// ```
    /// let folder = tempfile::tempdir()?;
    /// let path = folder.path().join("run.mcap");
    /// let mut host = rpl::host();
    /// host.record(&path);
    /// let mut runtime = host.load("robot.rpl", "plan main() { wait 1 s }")?;
    /// runtime.run_virtual();
    /// runtime.finish_recording()?;
    /// assert!(path.exists());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn record(&mut self, path: impl Into<PathBuf>) -> &mut Host {
        self.recording = Some(path.into());
        self
    }

    /// Sets the bounds on the run.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// let mut limits = rpl::Limits::default();
    /// limits.runaway = 10_000;
    /// host.limits(limits);
    /// let plan = "plan main() { loop { } }";
    /// let outcome = host.load("robot.rpl", plan)?.run_virtual();
    /// assert!(matches!(outcome, rpl::Outcome::Error(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn limits(&mut self, limits: Limits) -> &mut Host {
        self.limits = limits;
        self
    }

    /// Seeds the plan's random numbers. The default is 0.
    ///
    /// ```
    /// let draw = |seed| {
    ///     let mut host = rpl::host();
    ///     host.seed(seed);
    ///     let mut runtime = host.load("robot.rpl", "plan main() { random() }").unwrap();
    ///     format!("{:?}", runtime.run_virtual())
    /// };
    /// assert_eq!(draw(7), draw(7));
    /// assert_ne!(draw(7), draw(8));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn seed(&mut self, seed: u64) -> &mut Host {
        self.seed = seed;
        self
    }

    /// Sets one of the plan's `parameter`s. A plain number is in the stated unit. A text is read as a value, such as
    /// `"30 cm/s"`, unless the parameter is a text.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// host.parameter("top-speed", 0.3);
    /// let plan = "parameter top-speed: m/s = 0.5 m/s
    ///     plan main() { assert top-speed == 30 cm/s }";
    /// let outcome = host.load("robot.rpl", plan)?.run_virtual();
    /// assert!(matches!(outcome, rpl::Outcome::Succeeded(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn parameter(&mut self, name: &str, value: impl IntoValue) -> &mut Host {
        self.setup
            .parameters
            .push((name.to_owned(), value.into_value()));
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
    ///
    /// ```
    /// let mut host = rpl::host();
    /// let folder = tempfile::tempdir()?;
    /// std::fs::write(folder.path().join("map.txt"), "dock")?;
    /// host.allow_imports(folder.path()).function("map-file", {
    ///     let path = folder.path().join("map.txt");
    ///     move || path.display().to_string()
    /// });
    /// let plan = r#"use std.files
    ///     host fn map-file() -> Text
    ///     plan main() { assert files.read-text(map-file()) == "dock" }"#;
    /// let outcome = host.load("robot.rpl", plan)?.run_virtual();
    /// assert!(matches!(outcome, rpl::Outcome::Succeeded(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn allow_imports(&mut self, folder: impl Into<PathBuf>) -> &mut Host {
        self.setup.files.allow(folder.into());
        self
    }

    /// Lets a plan write the files in and below a folder. A plan may write nowhere else.
    ///
    /// ```
    /// let folder = tempfile::tempdir()?;
    /// let mut host = rpl::host();
    /// host.allow_writes(folder.path());
    /// let plan = folder.path().join("robot.rpl");
    /// std::fs::write(&plan, r#"use std.files
    ///     plan main() { files.write-text("log.txt", "docked") }"#)?;
    /// host.load_file(&plan)?.run_virtual();
    /// assert_eq!(std::fs::read_to_string(folder.path().join("log.txt"))?, "docked");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn allow_writes(&mut self, folder: impl Into<PathBuf>) -> &mut Host {
        self.setup.files.allow_writes(folder.into());
        self
    }

    /// Offers a text as the file at `path`, in place of the file system.
    ///
    /// ```
    /// let mut host = rpl::host();
    /// host.file("settings.rpl", "const pause = 2 s");
    /// let plan = r#"use "settings.rpl"
    ///     plan main() { wait settings.pause }"#;
    /// let outcome = host.load("robot.rpl", plan)?.run_virtual();
    /// assert!(matches!(outcome, rpl::Outcome::Succeeded(_)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn file(&mut self, path: &str, text: &str) -> &mut Host {
        self.setup.files.offer(path, text);
        self
    }
}
