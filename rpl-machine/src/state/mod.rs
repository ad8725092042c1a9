//! The machine as its host sees it: one value that can be run, forked, hashed and given new code.

mod hash;
mod in_use;
mod search;

pub use hash::Encoder;
pub use in_use::{Access, InUse};
pub use search::OpenCall;

use crate::bytecode::{Code, Image};
use crate::event::BranchInfo;
use crate::fluents::{PRESENT, Reading};
use crate::ids::BranchId;
use crate::limits::Limits;
use crate::parts::{Findings, Injection, Wait};
use crate::scheduler::{Scheduler, State};
use crate::store::Store;
use crate::value::{Fault, Value};
use crate::world::{Input, Outcome, World};
use std::collections::BTreeSet;
use std::hash::Hasher;
use std::sync::Arc;

/// A program's code, and all the state of its runs. Times are in nanoseconds.
pub struct Machine {
    /// Never changed while a fork shares it.
    image: Arc<Image>,
    state: State,
}

impl Machine {
    /// Makes a machine on which nothing has run. Call [`declare`](Machine::declare) next.
    pub fn new(image: Image, limits: Limits, seed: u64) -> Machine {
        let mut store = Store::new(limits);
        store
            .globals
            .resize(image.globals.iter().count(), Value::MISSING);
        Machine {
            image: Arc::new(image),
            state: State::new(store, seed),
        }
    }

    #[inline(always)]
    fn scheduler<'a>(&'a mut self, world: &'a mut dyn World) -> Scheduler<'a> {
        Scheduler {
            image: &self.image,
            state: &mut self.state,
            world,
        }
    }

    /// Gives the globals their first values.
    ///
    /// # Errors
    /// The failure or error of a constant or an initial value.
    pub fn declare(&mut self, declarations: &Code, world: &mut dyn World) -> Result<(), Fault> {
        self.scheduler(world).run_declarations(declarations)
    }

    /// Starts a run, right of those that are there. It has its first turn in the next instant.
    pub fn start(&mut self, code: &Code) -> BranchId {
        let State {
            tree, store, ready, ..
        } = &mut self.state;
        let id = tree.add_root(store, code);
        ready.enqueue(tree, id);
        id
    }

    /// Runs one instant with the timers that are due at `time`, and with `inputs` as one change. It empties `inputs`.
    /// `main` is the run that an [`Input::Abort`] or an [`Input::Stall`] is for.
    ///
    /// Call [`send_commands`](Machine::send_commands) next, after [`make_safe`](Machine::make_safe) if all is over.
    #[inline]
    pub fn instant(
        &mut self,
        time: u64,
        inputs: &mut Vec<Input>,
        main: Option<BranchId>,
        world: &mut dyn World,
    ) {
        // Waiting for an action is idle only if time passes or input comes meanwhile. Otherwise a loop round an action
        // that ends at once would never run away, and would hold the virtual clock still for ever (rule T4).
        let has_news = || {
            time > self.state.store.now
                || matches!(inputs.first(), Some(Input::Set(..) | Input::Emit(..)))
        };
        if self.state.budget.steps > 0 && has_news() && !self.state.is_busy() {
            self.state.budget.steps = 0;
        }
        let mut scheduler = self.scheduler(world);
        scheduler.begin_instant(time);
        for input in inputs.iter_mut() {
            scheduler.take_input(input, main);
        }
        // Their values have been taken, so there is nothing to drop.
        while let Some(spent) = inputs.pop() {
            std::mem::forget(spent);
        }
        scheduler.run_instant();
    }

    /// Whether a controllable has been written since the last `send_commands`.
    #[inline(always)]
    pub fn has_commands(&self) -> bool {
        self.state.controllables.has_unsent()
    }

    /// Gives the world each controllable that has changed since the last call.
    pub fn send_commands(&mut self, world: &mut dyn World) {
        self.state
            .controllables
            .send(&self.state.store.network, world);
    }

    pub fn make_safe(&mut self, world: &mut dyn World) {
        self.scheduler(world).make_safe();
    }

    /// Cancels the host's actions and stops waiting for them. Returns their numbers. No instant may follow.
    pub fn abandon_actions(&mut self, world: &mut dyn World) -> Vec<u64> {
        self.scheduler(world).abandon_actions()
    }

    /// Puts an edited program in place of the running one, in an instant of its own. `image` is a copy of this machine's
    /// into which the edit has been linked.
    ///
    /// # Errors
    /// The failure or error of one of the `declarations`. The machine is then as it was.
    pub fn begin_reload(
        &mut self,
        image: Image,
        declarations: &Code,
        time: u64,
        world: &mut dyn World,
    ) -> Result<(), Fault> {
        let mut edited = Machine {
            image: Arc::new(image),
            state: self.state.clone(),
        };
        let mut scheduler = edited.scheduler(world);
        scheduler.begin_instant(time);
        scheduler.run_declarations(declarations)?;
        *self = edited;
        Ok(())
    }

    /// Runs the instant of a reload, once the caller has dropped the old program's entry points.
    pub fn finish_reload(&mut self, world: &mut dyn World) {
        let frames = self
            .state
            .tree
            .iter()
            .flat_map(|branch| &branch.thread.frames);
        let in_frames: BTreeSet<u32> = frames.map(|frame| frame.code).collect();
        Arc::make_mut(&mut self.image).forget_unused_code(&in_frames);
        self.state.store.network.reconsider_all();
        self.scheduler(world).run_instant();
    }

    /// Has the interpreter run all code, without kernels. Only the time that it takes changes.
    pub fn interpret_only(&mut self) {
        self.state.kernels.is_off = true;
    }

    /// Returns a copy that runs on just as this one would. Neither can affect the other.
    ///
    /// It takes time in proportion to the branches and nodes. Values and code are shared, and not copied.
    #[must_use]
    pub fn fork(&self) -> Machine {
        Machine {
            image: self.image.clone(),
            state: self.state.clone(),
        }
    }

    /// Hashes all that decides what the machine does next, between two instants. The time itself is left out, so add
    /// that if the program reads `now()`. Compare only machines that have the same image and limits.
    pub fn hash_state(&self, hasher: &mut dyn Hasher) {
        hasher.write(Encoder::default().encode(self));
        hasher.write_u64(self.steps());
    }

    /// Finds what each running branch may still use, through all the functions that an edit does not replace.
    /// The two closures take the slots of a function and of a global.
    pub fn in_use(
        &self,
        replaces_function: &dyn Fn(u32) -> bool,
        keeps_global: &dyn Fn(u32) -> bool,
    ) -> InUse {
        in_use::find(&self.image, &self.state, replaces_function, keeps_global)
    }

    #[inline]
    pub fn image(&self) -> &Image {
        &self.image
    }

    #[inline]
    pub fn limits(&self) -> &Limits {
        &self.state.store.limits
    }

    /// The time of the latest instant.
    #[inline]
    pub fn now(&self) -> u64 {
        self.state.store.now
    }

    /// Whether a branch will go on without any time passing.
    #[inline]
    pub fn is_busy(&self) -> bool {
        self.state.is_busy()
    }

    /// When the next instant is due, unless input comes first.
    #[inline]
    pub fn next_deadline(&self) -> Option<u64> {
        self.state.next_deadline()
    }

    /// The first timer that needs time to pass.
    #[inline]
    pub fn next_later_timer(&self) -> Option<u64> {
        self.state.store.timers.next_after(self.now())
    }

    /// Whether the host still has to report the end of an action.
    #[inline]
    pub fn awaits_action(&self) -> bool {
        !self.state.calls.is_empty()
    }

    /// Returns the slot of the action that the host is carrying out as `call`.
    pub fn action_called(&self, call: u64) -> Option<u32> {
        let wait = self.state.tree[self.state.calls.get(call)?].wait;
        if let Wait::Action { slot, .. } = wait {
            Some(slot)
        } else {
            None
        }
    }

    /// Says which observables and events the host can write, by their slots.
    pub fn set_host_inputs(&mut self, slots: impl Iterator<Item = u32>) {
        let Store {
            globals, network, ..
        } = &mut self.state.store;
        network.set_host_nodes(
            slots
                .filter_map(|slot| globals.get(slot as usize))
                .map(Value::node),
        );
    }

    /// Whether anything depends on one of those.
    #[inline]
    pub fn hears_host(&self) -> bool {
        self.state.store.network.hears_host()
    }

    /// Returns the value of the fluent in a slot.
    pub fn fluent(&self, slot: u32) -> Option<&Value> {
        let Store {
            globals, network, ..
        } = &self.state.store;
        if let Reading::Value(value) = network.read(globals.get(slot as usize)?.node(), PRESENT) {
            Some(value)
        } else {
            None
        }
    }

    /// The runs that have not ended, from left to right.
    pub fn roots(&self) -> &[BranchId] {
        self.state.tree.roots()
    }

    /// The runs that have ended, for the caller to take.
    #[inline]
    pub fn ended(&mut self) -> &mut Vec<(BranchId, Outcome)> {
        &mut self.state.ended
    }

    pub fn is_cancelled(&self, id: BranchId) -> bool {
        self.state
            .tree
            .get(id)
            .is_some_and(|branch| branch.is_cancelled())
    }

    /// Describes a run's branches, each before those below it.
    pub fn branches(&self, root: BranchId) -> Vec<BranchInfo> {
        let report = self.state.report(&self.image);
        self.state
            .tree
            .subtree(root)
            .into_iter()
            .map(|id| report.info(id))
            .collect()
    }

    /// Sets whether the world is told of every event.
    pub fn set_observed(&mut self, observed: bool) {
        self.state.observer.is_on = observed;
    }

    /// Puts a probe on a run that has not begun. It is then observed.
    pub fn arm(&mut self, injection: Option<Injection>) {
        self.state.arm(injection);
    }

    /// What the probe has seen so far.
    pub fn findings(&mut self) -> Option<&mut Findings> {
        self.state
            .observer
            .probe
            .as_mut()
            .map(|probe| &mut probe.findings)
    }

    /// Takes the probe off a run that has ended.
    pub fn disarm(&mut self) -> Findings {
        self.state.disarm()
    }
}
