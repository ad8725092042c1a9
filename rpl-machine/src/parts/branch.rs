//! A branch: a thread with a place in the tree, and what it waits for.
//!
//! Its state is three things that change separately: its [`Wait`], its [`Phase`] and its [`Cancellation`].
//! [`Branch::is_legal`] checks this table after each turn in a debug build.
//!
//! | if it | then |
//! |---|---|
//! | has a `form` | it waits for `Form`, and for nothing else; and the other way round |
//! | is `stopping` | it is in an action: it waits for `Action`, or for a form that is a model |
//! | has not `started` | it waits for `Nothing`, `Predecessors` or `Claim` |
//! | waits for `Predecessors` or `Claim` | it has not `started` |
//! | is not `Active` | it is not cancelled, and has no shield open |
//! | is `Suspended` | it is in no action, no branch of its form is awake, and its alarm is not set |
//! | is `preempted` | it has a claim |

use super::alarm::Alarm;
use crate::bytecode::{Effect, Hooks, Image, Join, Op, Register};
use crate::ids::{BranchId, NodeId, PoolId};
use crate::value::{Fault, Value};
use crate::vm::{Exit, Managed, Scope, Thread};
use crate::walk::{Counter, Visitor};
use std::cmp::Reverse;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Wait {
    /// It is running, or will once it is its turn and it is not suspended.
    #[default]
    Nothing,
    /// For so many of the branches that it comes `after`.
    Predecessors(u32),
    Timer,
    /// For a watch or a machine's queue. The value goes to `to`.
    Watch {
        node: NodeId,
        to: Option<Register>,
    },
    Form,
    /// For the host to report the end of a call.
    Action {
        call: u64,
        slot: u32,
        to: Register,
    },
    /// For that branch's suspension to be complete.
    Suspension(BranchId),
    /// For its resource, before it starts.
    Claim,
    /// For the resources around it, before a clean-up.
    Retake,
    /// For the next instant, since it has used up its steps (rule T4).
    Slice,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Phase {
    #[default]
    Active,
    /// It stands still, but an action or a branch below it has yet to stop. A held branch gets no further.
    Suspending,
    Suspended,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Cancellation {
    #[default]
    None,
    /// It ends, once its shields have closed and its clean-ups have run.
    Cancelled,
    /// As `Cancelled`, but it was suspended. So it has to get its resources back before a clean-up.
    WithoutResources,
}

/// Why a branch has to stand still.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Restraint {
    #[default]
    Free,
    /// Rule M2: it runs no hook and keeps its resources.
    Held,
    Suspended,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Origin {
    /// A run, or one statement of a form.
    #[default]
    Statement,
    /// One item of a form's `for` shape.
    Item,
    /// A hook or the top-level declarations. It runs to its end within one call, and is in no form.
    Inline,
}

#[derive(Clone, Default)]
pub(crate) struct Branch {
    pub thread: Thread,
    pub parent: Option<BranchId>,
    /// Its position among its siblings.
    pub index: u32,
    /// How many branches are above it.
    pub depth: u32,
    pub origin: Origin,
    /// It is part of a policy, or of a condition of a task or state.
    pub is_guard: bool,
    /// The primary that a `whenever` in this branch would suspend.
    pub primary: Option<BranchId>,

    pub started: bool,
    pub wait: Wait,
    pub alarm: Alarm,
    /// The form that it waits for.
    pub form: Option<Box<Form>>,
    /// The exit that it has to unwind with before it does anything else.
    pub pending: Option<Exit>,
    pub cancellation: Cancellation,
    /// Its action has been told to stop.
    pub stopping: bool,

    pub phase: Phase,
    /// How many suspensions name this branch itself.
    pub suspensions: u32,
    /// How many exits on their way to cancelling it hold it (rule M2).
    pub holds: u32,
    /// The restraint of its parent, while the parent is not active.
    pub from_above: Restraint,
    /// It has to give its resource to a higher claim.
    pub preempted: bool,

    /// It is in the queue of ready branches.
    pub queued: bool,
    /// It has written a controllable, and may still own that write.
    pub has_written: bool,
    /// The steps that it has made in the instant numbered `instant`.
    pub steps: u32,
    pub instant: u32,
    pub extras: Option<Box<Extras>>,
}

/// The fields that few branches need.
#[derive(Clone, Default)]
pub(crate) struct Extras {
    /// The node of its status, if it has a name.
    pub status: Option<NodeId>,
    pub claim: Option<Claim>,
    pub hooks: Hooks,
    pub saved: Vec<SavedWrite>,
    /// The branches that wait for its suspension to be complete.
    pub suspenders: Vec<BranchId>,
    /// It has been aborted: it is cancelled, and then ends with this fault.
    pub fault: Option<Fault>,
}

/// The branches that a branch waits for.
#[derive(Clone, Default)]
pub(crate) struct Form {
    pub join: Join,
    /// Where the value goes.
    pub to: Register,
    /// None for those that have ended.
    pub children: Vec<Option<BranchId>>,
    pub live: u32,
    /// How many live children are not suspended.
    pub awake: u32,
    /// By position: the values of `in-parallel`, or the failures of `try-in-parallel`. Empty until one ends.
    pub results: Vec<Value>,
    /// How the form ends, once that is decided. Its other branches are then cancelled.
    pub verdict: Option<Exit>,
    /// Some branch comes `after` another.
    pub ordered: bool,
}

/// Claims are served in this order: by priority, and then by arrival.
pub(crate) type Rank = (Reverse<i64>, u64);

/// A `using` block's claim on a resource.
#[derive(Clone, Copy)]
pub(crate) struct Claim {
    pub resource: NodeId,
    pub pool: PoolId,
    /// The pool for claims from inside the block.
    pub inner: Option<PoolId>,
    pub rank: Rank,
}

/// A write to a controllable that a suspended branch gets back on resuming.
#[derive(Clone)]
pub(crate) struct SavedWrite {
    pub position: u32,
    pub write: u64,
    pub value: Value,
}

impl Form {
    pub fn keep_result(&mut self, index: u32, result: Value) {
        self.results.resize(self.children.len(), Value::Nil);
        self.results[index as usize] = result;
    }
}

impl Branch {
    /// Makes it as new, but keeps its thread's memory. `Tree::spawn` sets the fields that are left out here.
    #[inline]
    pub(super) fn clear(&mut self) {
        self.thread.clear();
        self.clear_status();
    }

    /// As `clear`, but leaves its thread alone.
    #[inline(always)]
    pub fn clear_status(&mut self) {
        self.origin = Origin::Statement;
        self.started = false;
        self.wait = Wait::Nothing;
        self.alarm = Alarm::Off;
        self.cancellation = Cancellation::None;
        self.stopping = false;
        self.phase = Phase::Active;
        self.suspensions = 0;
        self.holds = 0;
        self.from_above = Restraint::Free;
        self.preempted = false;
        self.queued = false;
        self.has_written = false;
        self.steps = 0;
        if self.pending.is_some() || self.form.is_some() || self.extras.is_some() {
            self.pending = None;
            self.form = None;
            self.extras = None;
        }
    }

    /// Checks the table at the top of this file.
    pub fn is_legal(&self) -> bool {
        let waits_to_start = matches!(self.wait, Wait::Predecessors(_) | Wait::Claim);
        let is_at_rest = !self.is_acting()
            && self.form.as_ref().is_none_or(|form| form.awake == 0)
            && !matches!(self.alarm, Alarm::Set { .. });
        self.form.is_some() == (self.wait == Wait::Form)
            && (!self.stopping || self.is_acting())
            && if self.started {
                !waits_to_start
            } else {
                waits_to_start || self.wait == Wait::Nothing
            }
            && (self.phase == Phase::Active || !self.is_cancelled() && self.thread.shields == 0)
            && (self.phase != Phase::Suspended || is_at_rest)
            && (!self.preempted || self.claim().is_some())
    }

    pub fn extras(&mut self) -> &mut Extras {
        self.extras.get_or_insert_default()
    }

    pub fn claim(&self) -> Option<&Claim> {
        self.extras.as_ref()?.claim.as_ref()
    }

    /// The fault that it has been aborted with.
    pub fn abort_fault(&self) -> Option<&Fault> {
        self.extras.as_ref()?.fault.as_ref()
    }

    pub fn join(&self) -> Option<Join> {
        self.form.as_ref().map(|form| form.join)
    }

    pub fn children(&self) -> impl DoubleEndedIterator<Item = BranchId> + use<'_> {
        self.form
            .iter()
            .flat_map(|form| form.children.iter().flatten().copied())
    }

    /// The exit that it is leaving with, or that its form has been decided with.
    pub fn exit(&self) -> Option<&Exit> {
        self.pending
            .as_ref()
            .or(self.form.as_ref().and_then(|form| form.verdict.as_ref()))
    }

    /// Returns the effect in which a waiting branch stands.
    pub fn current_effect<'a>(&self, image: &'a Image) -> Option<&'a Effect> {
        let frame = self.thread.frames.last()?;
        let code = image.code(frame.code);
        let Op::Effect(index) = *code.ops.get((frame.pc as usize).checked_sub(1)?)? else {
            return None;
        };
        code.effects.get(index as usize)
    }

    /// Whether it waits for an action, which the host or a model carries out.
    pub fn is_acting(&self) -> bool {
        matches!(self.wait, Wait::Action { .. }) || self.join() == Some(Join::Model)
    }

    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.cancellation != Cancellation::None
    }

    /// Whether it is cancelled, and no shield holds that back.
    pub fn is_ending(&self) -> bool {
        self.is_cancelled() && self.thread.shields == 0
    }

    /// Whether it stands in the body of a `whenever` that keeps `primary` suspended.
    pub fn interrupts(&self, primary: BranchId) -> bool {
        let mut scopes = self.thread.scopes.iter();
        scopes.any(
            |entry| matches!(entry.scope, Scope::Managed(Managed::Interruption(Some(id))) if id == primary),
        )
    }

    #[inline]
    pub fn is_restrained(&self) -> bool {
        self.suspensions | self.holds > 0 || self.from_above != Restraint::Free || self.preempted
    }

    pub fn restraint(&self) -> Restraint {
        if self.suspensions > 0 || self.preempted {
            Restraint::Suspended
        } else if self.holds > 0 {
            self.from_above.max(Restraint::Held)
        } else {
            self.from_above
        }
    }

    /// Clean-ups, `uninterruptible` blocks, cancellations and errors run on through a suspension.
    pub fn can_be_suspended(&self) -> bool {
        self.thread.shields == 0
            && !self.is_cancelled()
            && !self.pending.as_ref().is_some_and(Exit::is_error)
    }

    pub(super) fn walk(&self, image: &Image, visitor: &mut dyn Visitor) {
        // The first five that are left out follow from the tree or the controllables. The steps start afresh each instant.
        let Branch {
            thread,
            origin,
            primary,
            started,
            wait,
            alarm,
            form,
            pending,
            cancellation,
            stopping,
            phase,
            suspensions,
            holds,
            from_above,
            preempted,
            queued,
            extras,
            parent: _,
            index: _,
            depth: _,
            is_guard: _,
            has_written: _,
            steps: _,
            instant: _,
        } = self;
        visitor.bytes(size_of::<Branch>());
        thread.walk(image, visitor);
        visitor.numbers([
            *origin as u8,
            *cancellation as u8,
            *phase as u8,
            *from_above as u8,
        ]);
        visitor.numbers([*started, *stopping, *preempted, *queued]);
        visitor.numbers([*suspensions, *holds]);
        visitor.branch(*primary);
        wait.walk(visitor);
        alarm.walk(visitor);
        Exit::walk(pending, visitor);
        visitor.each(form.as_deref(), |visitor, form| {
            // The op that the branch stands in gives the fields that are left out, or the children do.
            let Form {
                children,
                results,
                verdict,
                join: _,
                to: _,
                live: _,
                awake: _,
                ordered: _,
            } = form;
            visitor.each(children, |visitor, child| visitor.branch(*child));
            visitor.values(results);
            Exit::walk(verdict, visitor);
        });
        let no_extras = Extras::default();
        // The parent's op gives the hooks, and each suspender's own wait names this branch.
        let Extras {
            status,
            claim,
            saved,
            fault,
            hooks: _,
            suspenders: _,
        } = extras.as_deref().unwrap_or(&no_extras);
        visitor.each(*status, |visitor, status| visitor.node(status));
        visitor.each(
            claim,
            |visitor,
             &Claim {
                 resource,
                 pool,
                 inner,
                 rank: (Reverse(priority), arrival),
             }| {
                visitor.node(resource);
                visitor.pool(Some(pool));
                visitor.pool(inner);
                visitor.number(priority as u64);
                visitor.counter(Counter::Claim, arrival);
            },
        );
        visitor.each(
            saved,
            |visitor,
             SavedWrite {
                 position,
                 write,
                 value,
             }| {
                visitor.numbers([(*position).into(), thread.scopes.depth_of(*write)]);
                visitor.value(value);
            },
        );
        visitor.fault(fault.as_ref());
    }
}

impl Wait {
    /// The op that the branch stands in gives the registers and the action's slot. A call's number is only its name.
    fn walk(self, visitor: &mut dyn Visitor) {
        match self {
            Wait::Nothing => visitor.number(0),
            Wait::Timer => visitor.number(1),
            Wait::Form => visitor.number(2),
            Wait::Claim => visitor.number(3),
            Wait::Retake => visitor.number(4),
            Wait::Slice => visitor.number(5),
            Wait::Predecessors(count) => visitor.numbers([6, count]),
            Wait::Watch { node, to: _ } => {
                visitor.number(7);
                visitor.node(node);
            }
            Wait::Action { .. } => visitor.number(8),
            Wait::Suspension(target) => {
                visitor.number(9);
                visitor.branch(Some(target));
            }
        }
    }
}
