//! The instructions of the VM's inner loop.

use crate::value::{Class, Value};
use rpl_lang::program::{Comparison, Operator};

pub(crate) type Register = u16;

/// A position in a code's ops. While the code is being compiled, it is the number of a label.
pub(crate) type Target = u32;

/// A register, or with the top bit set a constant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Operand(pub u16);

impl Operand {
    pub const CONSTANT: u16 = 1 << 15;
}

/// Consecutive registers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Registers {
    pub first: Register,
    pub count: u16,
}

impl Registers {
    pub fn of(self, registers: &mut [Value]) -> &mut [Value] {
        &mut registers[usize::from(self.first)..][..usize::from(self.count)]
    }
}

/// A register of this branch, or of the one `up` levels above it, which waits for this one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shared {
    pub up: u16,
    pub register: Register,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Op {
    Copy {
        to: Register,
        from: Operand,
    },
    Take {
        to: Register,
        from: Register,
    },
    Constant {
        to: Register,
        index: u32,
    },
    /// Only in code for a search, where a leftover in a register would tell two equal states apart.
    Clear(Registers),
    Outer {
        to: Register,
        from: Shared,
    },
    /// From the function value, which stands in the register below the frame.
    Capture {
        to: Register,
        index: u32,
    },
    Global {
        to: Register,
        slot: u32,
    },
    Read {
        to: Register,
        node: Register,
    },
    ReadGlobal {
        to: Register,
        slot: u32,
    },

    Add {
        to: Register,
        a: Operand,
        b: Operand,
    },
    Subtract {
        to: Register,
        a: Operand,
        b: Operand,
    },
    Multiply {
        to: Register,
        a: Operand,
        b: Operand,
    },
    Divide {
        to: Register,
        a: Operand,
        b: Operand,
    },
    Arithmetic {
        operator: Operator,
        to: Register,
        a: Operand,
        b: Operand,
    },
    Compare {
        comparison: Comparison,
        to: Register,
        a: Operand,
        b: Operand,
    },
    /// The next three are arithmetic with the constant `b`, which they also carry as a plain number.
    AddInt {
        operator: Operator,
        to: Register,
        a: Register,
        b: Operand,
        amount: i64,
    },
    AddFloat {
        operator: Operator,
        to: Register,
        a: Register,
        b: Operand,
        amount: f64,
    },
    Scale {
        to: Register,
        a: Register,
        b: Operand,
        factor: f64,
    },
    Field {
        to: Register,
        of: Operand,
        name: u32,
    },
    Index {
        to: Register,
        of: Operand,
        index: Operand,
    },

    Jump {
        target: Target,
    },
    /// A jump backwards, which counts as a step.
    Loop {
        target: Target,
    },
    /// `Loop`, and then at once the `Next` that stands at the target, unless that ends the loop.
    LoopNext {
        items: Register,
        target: Target,
    },
    JumpIf {
        truth: bool,
        condition: Operand,
        target: Target,
    },
    JumpCompare {
        comparison: Comparison,
        truth: bool,
        a: Operand,
        b: Operand,
        target: Target,
    },
    /// `JumpCompare` with a constant Int.
    JumpCompareInt {
        comparison: Comparison,
        truth: bool,
        a: Register,
        b: i32,
        target: Target,
    },
    JumpIfGiven {
        parameter: Register,
        target: Target,
    },
    /// Three registers: the list or range, the position, and the item. Jumps when there are no more.
    Next {
        items: Register,
        target: Target,
    },

    Call {
        to: Register,
        first: Register,
        slot: u32,
    },
    CallHost {
        pure: bool,
        to: Register,
        first: Register,
        slot: u32,
    },
    Return {
        from: Operand,
    },

    Catch {
        errors: bool,
        to: Register,
        target: Target,
        /// Its position in the code's `catches`.
        catches: u32,
    },
    EndCatch,
    Finally {
        target: Target,
    },
    EndFinally,
    /// Opens the scope of a `whenever` body that may wait. If there is a primary, that takes `Effect::Interrupt`.
    Interrupt,
    Leave(u32),

    /// The `Compute::Ensure` at `index`, which has nothing to do if the register holds a value of that class.
    Ensure {
        register: Register,
        class: Class,
        index: u32,
    },
    Compute(u32),
    Effect(u32),
}

const _: () = assert!(size_of::<Op>() == 16);

impl Op {
    /// Returns the operator, the result's register and the operands, if this is arithmetic.
    pub fn as_arithmetic(self) -> Option<(Operator, Register, Operand, Operand)> {
        Some(match self {
            Op::Add { to, a, b } => (Operator::Add, to, a, b),
            Op::Subtract { to, a, b } => (Operator::Subtract, to, a, b),
            Op::Multiply { to, a, b } => (Operator::Multiply, to, a, b),
            Op::Divide { to, a, b } => (Operator::Divide, to, a, b),
            Op::Arithmetic { operator, to, a, b } => (operator, to, a, b),
            Op::AddInt {
                operator, to, a, b, ..
            }
            | Op::AddFloat {
                operator, to, a, b, ..
            } => (operator, to, Operand(a), b),
            Op::Scale { to, a, b, .. } => (Operator::Multiply, to, Operand(a), b),
            _ => return None,
        })
    }
}

/// `break`, `continue`, `return`, `retry`, or the end of a block that has scopes to close.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Jump {
    /// How many branches it leaves, with all their scopes.
    pub up: u16,
    /// How many scopes it then leaves.
    pub scopes: u32,
    pub target: Target,
    /// Where the value that it carries goes.
    pub to: Option<Register>,
}
