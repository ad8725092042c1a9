//! The typed ops, and the program that they make up.

use super::known::{CONSTANTS, Kind, Known, SLOTS, Slot, Slots, State};
use crate::bytecode::Shared;
use crate::value::{Text, Value};
use rpl_lang::program::Comparison;
use rpl_lang::types::Type;
use std::collections::HashMap;

/// The most registers that the states of a program describe in all. It bounds the program to some 5 MB.
const SIZE: usize = 100_000;

/// The position of an op. From [`EDGE`] on, it is the number of an edge.
pub(super) type Target = u32;

pub(super) const EDGE: Target = 1 << 31;

/// A position on the stack of boxed values.
pub(super) type Place = u16;

/// An op changes nothing if it goes to its `exit`, or to `otherwise`. A test goes to `target` if it comes out as `truth`.
pub(super) enum Typed {
    Move {
        to: Slot,
        from: Slot,
    },
    /// It exits if the Int is too large to be exact.
    ToFloat {
        to: Slot,
        from: Slot,
        exit: Target,
    },
    AddInts {
        to: Slot,
        a: Slot,
        b: Slot,
        exit: Target,
    },
    SubtractInts {
        to: Slot,
        a: Slot,
        b: Slot,
        exit: Target,
    },
    MultiplyInts {
        to: Slot,
        a: Slot,
        b: Slot,
        exit: Target,
    },
    Div {
        to: Slot,
        a: Slot,
        b: Slot,
        exit: Target,
    },
    Remainder {
        to: Slot,
        a: Slot,
        b: Slot,
        exit: Target,
    },
    /// These two are for a constant `b`, whose `inverse` is 2^64 / b, rounded up.
    DivBy {
        to: Slot,
        a: Slot,
        inverse: Slot,
        b: Slot,
        exit: Target,
    },
    RemainderBy {
        to: Slot,
        a: Slot,
        inverse: Slot,
        b: Slot,
        exit: Target,
    },
    Add {
        to: Slot,
        a: Slot,
        b: Slot,
    },
    Subtract {
        to: Slot,
        a: Slot,
        b: Slot,
    },
    Multiply {
        to: Slot,
        a: Slot,
        b: Slot,
    },
    Divide {
        to: Slot,
        a: Slot,
        b: Slot,
    },
    /// A `Multiply` and an `Add`, each with its own rounding. The sum need not wait for the product to pass through memory.
    MultiplyAdd {
        product: Slot,
        a: Slot,
        b: Slot,
        to: Slot,
        c: Slot,
    },
    Apply {
        function: fn(f64, f64) -> f64,
        to: Slot,
        a: Slot,
        b: Slot,
    },

    IntLess {
        a: Slot,
        b: Slot,
        truth: bool,
        target: Target,
    },
    IntEqual {
        a: Slot,
        b: Slot,
        truth: bool,
        target: Target,
    },
    Less {
        a: Slot,
        b: Slot,
        truth: bool,
        target: Target,
    },
    LessOrEqual {
        a: Slot,
        b: Slot,
        truth: bool,
        target: Target,
    },
    Equal {
        a: Slot,
        b: Slot,
        truth: bool,
        target: Target,
    },
    Compare {
        comparison: Comparison,
        sources: Box<[Source; 2]>,
        truth: bool,
        target: Target,
        exit: Target,
    },
    Jump {
        target: Target,
    },
    /// Takes the steps from the fuel, and jumps.
    Count {
        steps: u8,
        target: Target,
        exit: Target,
    },
    /// A `Count`, and then at once the `NextInRange` that stands at the target, unless that ends the loop.
    CountAndNext {
        steps: u8,
        start: Slot,
        end: Slot,
        position: Slot,
        item: Slot,
        target: Target,
        exit: Target,
    },
    /// These two go to `target` when there are no more items.
    NextInRange {
        start: Slot,
        end: Slot,
        position: Slot,
        item: Slot,
        target: Target,
    },
    NextInList {
        list: Place,
        position: Slot,
        item: Place,
        target: Target,
        otherwise: Target,
    },

    Unbox {
        to: Slot,
        from: Place,
        kind: Kind,
        otherwise: Target,
    },
    UnboxField {
        to: Slot,
        of: Place,
        name: Text,
        /// Where the field stood when the op was written.
        guess: u8,
        kind: Kind,
        otherwise: Target,
    },
    UnboxRange {
        start: Slot,
        end: Slot,
        from: Place,
        otherwise: Target,
    },
    Fits {
        value: Place,
        ty: Box<Type>,
        otherwise: Target,
    },
    IsCode {
        function: Place,
        code: u32,
        otherwise: Target,
    },
    BoxNumber {
        to: Place,
        from: Slot,
        kind: Kind,
    },
    Build {
        to: Place,
        from: Box<Known>,
    },
    Copy {
        to: Place,
        from: Place,
    },
    Take {
        to: Place,
        from: Place,
    },
    Release(Place),
    Fetch {
        to: Place,
        from: Box<Source>,
        exit: Target,
    },
    Item {
        to: Place,
        of: Place,
        index: Slot,
        exit: Target,
    },
    /// Runs an op of the bytecode on boxed registers. Its exit comes after it, for a fault or to count the memory.
    Plain {
        code: u32,
        pc: u32,
        base: Place,
        exit: Target,
    },

    Call {
        call: Box<Call>,
        target: Target,
        exit: Target,
    },
    /// Without a number, the result is the first boxed register.
    Return(Option<(Kind, Slot)>),
    Returned {
        to: Slot,
        kind: Option<Kind>,
        otherwise: Target,
    },
}

/// A call that is not inlined. The callee uses the same slots as its caller.
pub(super) struct Call {
    /// The callee's first register among the caller's.
    pub first: u16,
    pub steps: u8,
    /// The slots that the caller still needs.
    pub saves: Box<[Slot]>,
    /// Where each number goes, and where it comes from.
    pub arguments: Box<[[Slot; 2]]>,
    /// The caller's state during the call, and its register for the result.
    pub caller: State,
    pub to: usize,
}

impl Call {
    /// Takes the caller's slots back from the top of `saved`.
    #[inline]
    pub fn restore(&self, slots: &mut Slots, saved: &mut Vec<u64>) {
        let start = saved.len() - self.saves.len();
        for (slot, bits) in self.saves.iter().zip(&saved[start..]) {
            slots[*slot] = *bits;
        }
        saved.truncate(start);
    }
}

/// Where a boxed value can be read.
pub(super) enum Source {
    Constant(Value),
    Register(Place),
    Field(Place, Text),
    Global(u32),
    GlobalFluent(u32),
    Fluent(Place),
    Outer(Shared),
    /// From the function in that place, or else from the one that the kernel started in.
    Capture(Option<Place>, u32),
}

/// A way out of the code that has been written so far.
pub(super) struct Edge {
    pub state: State,
    pub cause: Cause,
    /// The position of the op that goes here.
    pub from: usize,
}

#[derive(Clone)]
pub(super) enum Cause {
    /// The interpreter goes on.
    Exit,
    /// The next op has yet to be translated, after so many guesses at a type have failed.
    Guess(u8),
    /// One way of a test. It may first assign a register, and may meet other ways.
    Way {
        assigns: Option<(usize, Known)>,
        joins: bool,
    },
    /// A call has returned, and its result is for that register.
    Returned { to: usize },
}

#[derive(Default)]
pub(super) struct Program {
    pub ops: Vec<Typed>,
    pub edges: Vec<Edge>,
    /// By code and position: the states for which there are ops, and where those start.
    versions: HashMap<(u32, u32), Vec<(State, Target)>>,
    constants: HashMap<u64, Slot>,
    size: usize,
}

impl Program {
    /// Whether no more ops may be translated. There is then still room for the constants of one.
    pub fn is_full(&self) -> bool {
        self.size + self.ops.len() > SIZE
            || usize::from(CONSTANTS) + self.constants.len() + 8 > SLOTS
    }

    #[inline]
    pub fn call_at(&self, position: Target) -> Option<&Call> {
        if let Typed::Call { call, .. } = self.ops.get(position as usize)? {
            Some(call)
        } else {
            None
        }
    }

    /// Adds an edge for the op that is written next.
    pub fn edge(&mut self, state: State, cause: Cause) -> Target {
        self.size += state.registers.len() + state.frames.len();
        self.edges.push(Edge {
            state,
            cause,
            from: self.ops.len(),
        });
        EDGE + self.edges.len() as Target - 1
    }

    pub fn constant(&mut self, bits: u64, slots: &mut Slots) -> Slot {
        let next = CONSTANTS + self.constants.len() as Slot;
        let slot = *self.constants.entry(bits).or_insert(next);
        slots[slot] = bits;
        slot
    }

    /// Returns where the ops for a state start. If there are none, the error is how many other states that point has.
    pub fn version(&self, state: &State) -> Result<Target, usize> {
        let frame = state.frame();
        let versions = self.versions.get(&(frame.code, frame.pc)).ok_or(0_usize)?;
        let found = versions.iter().find(|(known, _)| known == state);
        found.map(|(_, start)| *start).ok_or_else(|| {
            versions
                .iter()
                .filter(|(known, _)| known.frames == state.frames)
                .count()
        })
    }

    /// Says that the ops for a state start with the next one.
    pub fn begin_version(&mut self, state: State) {
        let frame = state.frame();
        self.size += state.registers.len();
        self.versions
            .entry((frame.code, frame.pc))
            .or_default()
            .push((state, self.ops.len() as Target));
    }

    /// Returns where a kernel starts.
    pub fn entry(&mut self, state: &State) -> Target {
        self.version(state).unwrap_or_else(|_| {
            self.begin_version(state.clone());
            let target = self.edge(state.clone(), Cause::Guess(0));
            self.ops.push(Typed::Jump { target });
            self.ops.len() as Target - 1
        })
    }

    /// Makes the op that went to an edge go to `start` instead.
    pub fn link(&mut self, edge: usize, start: Target) {
        let link = |target: &mut Target| {
            if *target == EDGE + edge as Target {
                *target = start;
            }
        };
        match &mut self.ops[self.edges[edge].from] {
            Typed::NextInList {
                target, otherwise, ..
            } => [target, otherwise].into_iter().for_each(link),
            Typed::IntLess { target, .. }
            | Typed::IntEqual { target, .. }
            | Typed::Less { target, .. }
            | Typed::LessOrEqual { target, .. }
            | Typed::Equal { target, .. }
            | Typed::Compare { target, .. }
            | Typed::Jump { target }
            | Typed::NextInRange { target, .. }
            | Typed::Call { target, .. } => link(target),
            Typed::Unbox { otherwise, .. }
            | Typed::UnboxField { otherwise, .. }
            | Typed::UnboxRange { otherwise, .. }
            | Typed::Fits { otherwise, .. }
            | Typed::IsCode { otherwise, .. }
            | Typed::Returned { otherwise, .. } => link(otherwise),
            _ => crate::invariant::broken("an op with an edge"),
        }
    }
}
