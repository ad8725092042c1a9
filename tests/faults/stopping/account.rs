//! Checks a run against the rules for stopping, from the plan's text, its prints and the host's view alone.
//!
//! The account follows which blocks are cancelled, suspended or held, and which block owns each write. It knows only what
//! the trace shows, so it demands nothing where it is in doubt. It may look ahead in the trace, which tells where a failure
//! or a jump was going when it was raised.
//!
//! | a plan prints | when |
//! |---|---|
//! | `begin N`, `end N` | block N starts, and succeeds |
//! | `write N`, `kept N` | it writes its own number, and has waited after that |
//! | `start N` | the model of its action starts |
//! | `shield N`, `left N` | it starts as a clean-up or an uninterruptible block, and is over in any way |
//! | `raise N` | it fails, raises an error or jumps |
//! | `caught N M`, `returned N M`, `timeout N` | it has been left by the failure or the jump of M, or by its deadline |
//! | `suspending N`, `at-rest N` | a suspension by N begins, and is complete |
//! | `listening N` | its `whenever` starts, and has missed what its witness heard until now |
//! | `resuming N`, `lifted N` | one suspension by N ends, and all do |
//! | `over N` | the state or routine around N has ended |
//! | `note K`, `took N K`, `drained N` | an event is emitted, machine N takes it, and N has been idle for a while |

use super::plans::{CONTROLLABLES, Kind, Plan, Shape, Then, UNWANTED_NOTE};
use super::robot::{Input, Seen, Trace};
use std::collections::{BTreeMap, VecDeque};

/// What the checks have had to look at. A rule that is never put to the test must not pass for kept.
pub type Coverage = BTreeMap<&'static str, u64>;

const MOTOR_STOPPED_FIRST: &str = "a motor was stopped before its branch was at rest";
const MOMENTARY_ENDED: &str = "a momentary write was ended";
const MOMENTARY_SUSPENDED: &str = "a momentary write was suspended";
const LATCHED_SUSPENDED: &str = "a latched write was suspended";
const KEPT: &str = "a write was kept";
const HELD: &str = "a branch was held through a clean-up";
const QUEUED: &str = "an event waited in a machine's queue";

pub const SITUATIONS: [&str; 7] = [
    MOTOR_STOPPED_FIRST,
    MOMENTARY_ENDED,
    MOMENTARY_SUSPENDED,
    LATCHED_SUSPENDED,
    KEPT,
    HELD,
    QUEUED,
];

/// What is known of the latest run of a block.
#[derive(Clone, Default)]
struct Run {
    is_cancelled: bool,
    /// A failure or error is on its way out of it.
    is_failing: bool,
    /// The block whose failure, error or jump is on its way to cancelling this one (M2).
    held_by: Option<usize>,
    is_shield: bool,
    /// The host has been told to stop its action, because it is cancelled.
    is_stopping: bool,
    /// When its `within` is going to cancel it.
    deadline: Option<u64>,
    /// How many suspensions it has begun and not ended, and whether they are complete.
    suspensions: usize,
    is_at_rest: bool,
    /// For a running machine, the events that it has yet to take.
    queue: Option<VecDeque<i64>>,
}

/// The latest write of a block.
struct Write {
    /// M3: the innermost block around the write that has not succeeded since.
    owner: usize,
    /// M3: it is over for good.
    is_ended: bool,
    /// It was made inside a block that may have been cancelled, since that moved although it was at rest or held.
    is_after_cancel: bool,
}

pub struct Account<'a> {
    plan: &'a Plan,
    trace: &'a Trace,
    coverage: &'a mut Coverage,
    position: usize,
    runs: Vec<Run>,
    writes: BTreeMap<usize, Write>,
    /// The block behind each of the host's calls.
    calls: BTreeMap<u64, usize>,
    /// For each controllable, the block whose number the host has, or 0.
    commanded: [usize; CONTROLLABLES.len()],
    /// The same at the end of the instant before.
    before: [usize; CONTROLLABLES.len()],
    last_latched: usize,
    /// Something has happened that may end a write whose block goes on.
    is_disturbed: bool,
    /// The writes that must be in force at the end of this instant.
    kept: Vec<usize>,
}

/// The word of a print, and its numbers.
fn words(line: &str) -> (&str, usize, Option<usize>) {
    let mut words = line.split(' ');
    let (word, mut numbers) = (
        words.next().unwrap(),
        words.map(|number| number.parse().ok()),
    );
    (
        word,
        numbers.next().flatten().unwrap(),
        numbers.next().flatten(),
    )
}

impl<'a> Account<'a> {
    pub fn check(
        plan: &'a Plan,
        trace: &'a Trace,
        coverage: &'a mut Coverage,
    ) -> Result<(), String> {
        let mut account = Account {
            plan,
            trace,
            coverage,
            position: 0,
            runs: vec![Run::default(); plan.blocks.len()],
            writes: BTreeMap::new(),
            calls: BTreeMap::new(),
            commanded: Default::default(),
            before: Default::default(),
            last_latched: 0,
            is_disturbed: false,
            kept: Vec::new(),
        };
        for (position, (time, seen)) in trace.iter().enumerate() {
            account.position = position;
            account
                .take(seen)
                .map_err(|breach| format!("at {time} ms, {breach}"))?;
            account.end_cancelled_writes();
        }
        Ok(())
    }

    fn count(&mut self, situation: &'static str) {
        *self.coverage.entry(situation).or_default() += 1;
    }

    fn now(&self) -> u64 {
        self.trace[self.position].0
    }

    fn future(&self) -> &'a [(u64, Seen)] {
        &self.trace[self.position + 1..]
    }

    fn take(&mut self, seen: &Seen) -> Result<(), String> {
        match seen {
            Seen::Print(line) => return self.take_print(line),
            Seen::Input(Input::Note(number)) => self.emit(*number),
            Seen::Input(Input::Stop) => self.runs[0].is_cancelled = true,
            Seen::Input(_) => {}
            Seen::Start(call, _, block) => {
                self.calls.insert(*call, block.unwrap());
                return self.start(block.unwrap());
            }
            Seen::Cancel(call) => {
                // A suspension may be lifted before the action has stopped, and its branch then drives again.
                let block = self.calls[call];
                self.runs[block].is_stopping =
                    !self.plan.lineage(block).any(|it| self.plan.is_target(it));
                // An answer after the grace period is an error, which nothing prints.
                let shape = self.plan.blocks[block].shape;
                self.is_disturbed |= matches!(
                    shape,
                    Shape::Act("swing") | Shape::Write(_, Then::Act("swing"))
                );
            }
            Seen::Command(changes) => {
                for (name, value) in changes {
                    self.commanded[CONTROLLABLES.iter().position(|it| it.0 == name).unwrap()] =
                        value.round() as usize;
                }
                if !matches!(self.future()[0].1, Seen::End(..)) {
                    return self.end_instant();
                }
            }
            Seen::Rest => {
                if self.future()[0].0 > self.now() {
                    // A deadline goes last among the instants of its time (T6).
                    let now = self.now();
                    self.runs
                        .iter_mut()
                        .for_each(|run| run.is_cancelled |= run.deadline == Some(now));
                    self.end_cancelled_writes();
                }
                return self.end_instant();
            }
            Seen::End(..) if self.commanded.iter().any(|&block| block != 0) => {
                return Err(format!(
                    "the run ends with the controllables at {:?}",
                    self.commanded
                ));
            }
            Seen::End(..) => {}
        }
        Ok(())
    }

    fn take_print(&mut self, line: &str) -> Result<(), String> {
        let (word, block, other) = words(line);
        let plan = self.plan;
        match word {
            "begin" => self.begin(block),
            "end" => self.end(block),
            "write" => {
                // What a hook writes counts as written by the body (S4).
                let owner = plan.blocks[block].parts.first().copied().unwrap_or(block);
                let is_after_cancel = plan.lineage(block).any(|it| {
                    self.is_at_rest(it)
                        || self.runs[it].is_cancelled
                        || self.runs[it].held_by.is_some()
                });
                self.writes.insert(
                    block,
                    Write {
                        owner,
                        is_ended: false,
                        is_after_cancel,
                    },
                );
                if plan.written_by(block).1 == Kind::Latched {
                    self.last_latched = block;
                }
            }
            "kept" => self.kept.push(block),
            "start" => return self.start(block),
            "shield" => self.runs[block].is_shield = true,
            "left" => self.runs[block].is_shield = false,
            "raise" => self.raise(block),
            "caught" | "timeout" => self.end_writes(|_, owner| plan.contains(block, owner)),
            "returned" => {
                // A jump passes on the writes of the blocks that it leaves, and cancels the branches beside them.
                let is_cancelled = |owner, site| {
                    let beside = plan
                        .lineage(owner)
                        .take_while(|&it| !plan.contains(it, site))
                        .last();
                    beside.is_some_and(|it| plan.is_parallel_part(it))
                };
                self.end_writes(|_, owner| {
                    plan.contains(block, owner)
                        && other.is_some_and(|site| is_cancelled(owner, site))
                });
            }
            "over" => self.end_writes(|site, _| plan.contains(block, site)),
            "listening" => self.runs[block].suspensions = 0,
            "suspending" => self.runs[block].suspensions += 1,
            "at-rest" => self.runs[block].is_at_rest = true,
            "resuming" => {
                // The witness is deaf once suspended, but a `whenever` in an uninterruptible block still hears.
                self.runs[block].suspensions = self.runs[block].suspensions.saturating_sub(1);
                self.runs[block].is_at_rest = false;
                self.end_writes(|site, _| plan.contains(block, site));
            }
            "lifted" => (self.runs[block].suspensions, self.runs[block].is_at_rest) = (0, false),
            "note" => self.emit(block as i64),
            "took" | "drained" => {
                let queue = self.runs[block].queue.as_mut().unwrap();
                let (next, has_more) = (queue.pop_front(), !queue.is_empty());
                if next != other.map(|number| number as i64) {
                    return Err(format!(
                        "M7: `{line}`, but the next event for that machine is {next:?}"
                    ));
                } else if has_more {
                    self.count(QUEUED);
                }
            }
            _ => panic!("`{line}` has no meaning"),
        }
        Ok(())
    }

    fn emit(&mut self, number: i64) {
        if number % UNWANTED_NOTE != 0 {
            self.runs
                .iter_mut()
                .filter_map(|run| run.queue.as_mut())
                .for_each(|queue| queue.push_back(number));
        }
    }

    fn begin(&mut self, block: usize) {
        // Its last run is over, and so are the parts before it. However they were left, their writes have passed on.
        match self.plan.blocks[block]
            .parent
            .filter(|_| !self.plan.is_parallel_part(block))
        {
            Some(form) => self.plan.blocks[form]
                .parts
                .iter()
                .for_each(|&part| self.pass_writes_on(part)),
            None => self.pass_writes_on(block),
        }
        let is_shield = self.runs[block].is_shield;
        let held_by = self.runs[block]
            .held_by
            .filter(|_| self.plan.is_parallel_part(block));
        self.runs[self.plan.subtree(block)].fill(Run::default());
        (self.runs[block].is_shield, self.runs[block].held_by) = (is_shield, held_by);
        if self.plan.blocks[block].shape == Shape::Machine {
            self.runs[block].queue = Some(VecDeque::new());
        }
        if let Some((Shape::Within(time), _)) = self.plan.role(block)
            && !self.plan.lineage(block).any(|it| self.plan.is_target(it))
        {
            let next = self
                .future_prints()
                .find(|&(word, it, _)| it == block && matches!(word, "begin" | "timeout"));
            self.runs[block].deadline = next
                .filter(|it| it.0 == "timeout")
                .map(|_| self.now() + time);
        }
    }

    fn end(&mut self, block: usize) {
        let plan = self.plan;
        match plan.role(block) {
            Some((Shape::Race | Shape::TryParallel, _) | (Shape::Policy, 1)) => {
                self.runs[plan.sibling(block)].is_cancelled = true;
            }
            // M3: after a failure, a clean-up's write ends with the clean-up.
            Some((Shape::Finally, 1)) if self.runs[plan.sibling(block)].is_failing => {
                self.end_writes(|_, owner| plan.contains(block, owner));
            }
            _ => {}
        }
        self.runs[block].is_stopping = false;
        self.pass_writes_on(block);
    }

    fn pass_writes_on(&mut self, block: usize) {
        for write in self
            .writes
            .values_mut()
            .filter(|write| self.plan.contains(block, write.owner))
        {
            write.owner = self.plan.blocks[block].parent.unwrap_or(block);
        }
    }

    fn future_prints(&self) -> impl Iterator<Item = (&'a str, usize, Option<usize>)> + use<'a> {
        self.future().iter().filter_map(|(_, seen)| match seen {
            Seen::Print(line) => Some(words(line)),
            Seen::End(_, detail) => Some(("caught", 0, *detail)),
            _ => None,
        })
    }

    /// The outermost block that the failure, error or jump which `site` is raising does leave, if it is not overtaken.
    fn destination(&self, site: usize) -> Option<usize> {
        if self.plan.blocks[site].shape == Shape::Error {
            return Some(self.plan.surely_left(site));
        }
        let mut prints = self
            .future_prints()
            .take_while(|&it| it != ("raise", site, None));
        let landing = prints
            .find(|&(word, _, from)| matches!(word, "caught" | "returned") && from == Some(site));
        landing
            .map(|it| it.1)
            .filter(|&last| !self.plan.passes_handler(site, last))
    }

    fn raise(&mut self, site: usize) {
        let plan = self.plan;
        self.is_disturbed = true;
        let destination = self.destination(site);
        let way = |last: usize| {
            plan.lineage(site)
                .take_while(move |&block| plan.contains(last, block))
        };
        if plan.blocks[site].shape != Shape::Return {
            // M3: the writes of all that it will leave or cancel end now.
            let last = destination.unwrap_or(plan.surely_left(site));
            let is_final = destination.is_some() && !plan.may_shake_hands(last);
            for block in way(last) {
                self.runs[block].is_failing |= destination.is_some();
                let is_ended = |(&writer, write): (&usize, &Write)| {
                    // A branch that is suspended or held gets its values back if it resumes after all (S2, M2).
                    let is_driving =
                        self.commanded.contains(&writer) && self.objection(writer).is_none();
                    let mut beside = plan
                        .lineage(write.owner)
                        .take_while(|&it| !plan.contains(it, site));
                    let may_resume =
                        beside.any(|it| plan.is_target(it)) && !(is_driving && is_final);
                    (self.reaches(block, write.owner) && !may_resume).then_some(writer)
                };
                let ended: Vec<usize> = self.writes.iter().filter_map(is_ended).collect();
                self.end_writes(|site, _| ended.contains(&site));
            }
        }
        // M2: a primary is held if its policy is left, and a suspended branch if its form is.
        let Some(destination) = destination else {
            return;
        };
        for block in way(destination) {
            let held = (plan.role(block) == Some((Shape::Policy, 0))).then(|| plan.sibling(block));
            let suspended = plan.blocks[block]
                .suspends
                .filter(|_| plan.blocks[block].shape == Shape::Suspend);
            for held in held.into_iter().chain(suspended) {
                let form = plan.blocks[held].parent.unwrap();
                if plan.contains(destination, form) && !plan.may_shake_hands(plan.sibling(held)) {
                    self.runs[held].held_by = Some(site);
                }
            }
        }
    }

    /// `is_ended` gets the block that made a write, and the one that owns it.
    fn end_writes(&mut self, is_ended: impl Fn(usize, usize) -> bool) {
        self.writes
            .iter_mut()
            .for_each(|(&site, write)| write.is_ended |= is_ended(site, write.owner));
    }

    fn end_cancelled_writes(&mut self) {
        let is_cancelled = |write: &Write| {
            self.stopped_around(write.owner, |it| self.runs[it].is_cancelled)
                .is_some()
        };
        let ended: Vec<usize> = self
            .writes
            .iter()
            .filter(|it| is_cancelled(it.1))
            .map(|it| *it.0)
            .collect();
        self.end_writes(|site, _| ended.contains(&site));
    }

    /// Returns true if stopping `outer` stops `inner`: no clean-up or uninterruptible block stands between them.
    fn reaches(&self, outer: usize, inner: usize) -> bool {
        self.stopped_around(inner, |block| block == outer).is_some()
    }

    /// The innermost block that `is_stopped` and reaches `inner`.
    fn stopped_around(&self, inner: usize, is_stopped: impl Fn(usize) -> bool) -> Option<usize> {
        // An uninterruptible action is a shield inside its block, and so does not count here.
        let is_shield = |it: usize| self.runs[it].is_shield && self.plan.is_shielded_part(it);
        let mut lineage = self.plan.lineage(inner);
        lineage
            .find(|&it| is_stopped(it) || is_shield(it))
            .filter(|&it| !is_shield(it) || is_stopped(it))
    }

    /// The blocks that are suspending this one.
    fn suspenders(&self, block: usize) -> impl Iterator<Item = usize> {
        let suspends = move |&it: &usize| {
            self.plan.blocks[it].suspends == Some(block) && self.runs[it].suspensions > 0
        };
        (0..self.runs.len()).filter(suspends)
    }

    fn is_suspended(&self, block: usize) -> bool {
        self.suspenders(block).next().is_some()
    }

    fn is_at_rest(&self, block: usize) -> bool {
        self.suspenders(block).any(|it| self.runs[it].is_at_rest)
    }

    /// M1: returns true if the branch that owns a write is itself in a clean-up or an uninterruptible block.
    fn is_in_shield(&self, owner: usize) -> bool {
        let is_same_branch = |inner| {
            self.plan
                .lineage(inner)
                .take_while(|&it| it != owner)
                .all(|it| !self.plan.is_parallel_part(it))
        };
        self.plan
            .subtree(owner)
            .any(|it| self.runs[it].is_shield && is_same_branch(it))
    }

    fn start(&mut self, block: usize) -> Result<(), String> {
        self.runs[block].is_stopping = false;
        let reasons: [(&str, &dyn Fn(usize) -> bool); 3] = [
            ("is cancelled", &|it| self.runs[it].is_cancelled),
            ("is suspended", &|it| self.is_suspended(it)),
            ("is about to be cancelled", &|it| {
                self.runs[it].held_by.is_some()
            }),
        ];
        for (reason, applies) in reasons {
            if let Some(stopped) = self.stopped_around(block, applies) {
                return Err(format!(
                    "M2: block {block} starts an action, but block {stopped} {reason}"
                ));
            }
        }
        Ok(())
    }

    /// Why the write of `site` must not be in force, if it must not, and the situation that this counts as.
    fn objection(&self, site: usize) -> Option<(String, Option<&'static str>)> {
        let Write {
            owner,
            is_ended,
            is_after_cancel,
        } = self.writes[&site];
        let suspended = self.stopped_around(owner, |it| self.is_suspended(it));
        let at_rest = self.stopped_around(owner, |it| self.is_at_rest(it));
        let may_be_gone = |target| {
            self.suspenders(target)
                .all(|it| self.plan.may_outlive(it, target))
        };
        match self.plan.written_by(site).1 {
            Kind::Momentary if is_ended => {
                Some(("M3: its write has ended".to_owned(), Some(MOMENTARY_ENDED)))
            }
            Kind::Momentary if self.runs[owner].is_stopping => {
                Some(("M3: its action is being stopped".to_owned(), None))
            }
            // A suspension of a block that has been cancelled, or left by a jump, finds nothing to stop.
            _ if suspended.is_some_and(may_be_gone) => None,
            Kind::Momentary => suspended.map(|it| {
                (
                    format!("M3: block {it} is suspended"),
                    Some(MOMENTARY_SUSPENDED),
                )
            }),
            // M5: these keep their value when their block is cancelled.
            Kind::Motor | Kind::Plain if is_after_cancel => None,
            Kind::Motor if !self.is_in_shield(owner) => {
                let held = || self.stopped_around(owner, |it| self.is_held_now(it));
                let situation = at_rest.is_none().then_some(MOTOR_STOPPED_FIRST);
                suspended
                    .or_else(held)
                    .map(|it| (format!("M1: block {it} is suspended or held"), situation))
            }
            Kind::Plain => {
                at_rest.map(|it| (format!("S2: block {it} is suspended and at rest"), None))
            }
            Kind::Motor | Kind::Latched => None,
        }
    }

    /// Returns true if a block is held, and what holds it is still waiting for a clean-up beside it.
    fn is_held_now(&self, block: usize) -> bool {
        let is_clean_up =
            |it: usize| self.runs[it].is_shield && self.plan.role(it) == Some((Shape::Finally, 1));
        self.runs[block]
            .held_by
            .filter(|&site| !self.plan.may_outlive(site, block))
            .is_some_and(|site| {
                let way = self
                    .plan
                    .lineage(site)
                    .take_while(|&it| self.plan.contains(self.plan.sibling(block), it));
                way.filter(|&it| self.plan.role(it) == Some((Shape::Finally, 0)))
                    .any(|it| is_clean_up(self.plan.sibling(it)))
            })
    }

    fn end_instant(&mut self) -> Result<(), String> {
        for (position, (name, _, kind)) in CONTROLLABLES.into_iter().enumerate() {
            let (site, before) = (self.commanded[position], self.before[position]);
            if kind == Kind::Latched && site != self.last_latched {
                return Err(format!(
                    "M4: `{name}` is {site}, but was last written as {}",
                    self.last_latched
                ));
            } else if site == 0 {
                let situation = (before != 0).then(|| self.objection(before)?.1).flatten();
                situation
                    .into_iter()
                    .for_each(|situation| self.count(situation));
            } else if let Some((objection, _)) = self.objection(site) {
                return Err(format!("block {site} drives `{name}`, against {objection}"));
            } else if kind == Kind::Latched
                && self
                    .stopped_around(self.writes[&site].owner, |it| self.is_at_rest(it))
                    .is_some()
            {
                self.count(LATCHED_SUSPENDED);
            }
        }
        self.before = self.commanded;
        if (0..self.runs.len()).any(|block| self.is_held_now(block)) {
            self.count(HELD);
        }
        std::mem::take(&mut self.kept)
            .into_iter()
            .try_for_each(|site| self.check_kept(site))
    }

    /// A runtime that made everything safe all the time would pass the other checks.
    fn check_kept(&mut self, site: usize) -> Result<(), String> {
        let (controllable, _) = self.plan.written_by(site);
        let has_rival = self
            .writes
            .keys()
            .any(|&it| it != site && self.plan.written_by(it).0 == controllable);
        // Its block must go on, which shows that nothing has stopped it in this instant.
        let ends_next = self
            .future()
            .iter()
            .take_while(|(time, _)| *time <= self.now() + 1)
            .any(|(time, seen)| {
                *time > self.now()
                    && matches!(seen, Seen::Print(line) if words(line) == ("end", site, None))
            });
        if self.is_disturbed || has_rival || !ends_next || self.objection(site).is_some() {
            return Ok(());
        }
        self.count(KEPT);
        if self.commanded[controllable] == site {
            Ok(())
        } else {
            Err(format!(
                "the write of block {site} is not in force, though nothing has ended it"
            ))
        }
    }
}
