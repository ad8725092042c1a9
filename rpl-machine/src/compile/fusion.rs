//! Replacing finished ops by ones that do the same in less time.

use crate::bytecode::{Compute, Op, Operand};
use crate::value::{Class, Value};
use rpl_lang::program::Operator;
use rpl_lang::units::Dimension;

/// Each op keeps its position.
pub(super) fn fuse(ops: &mut [Op], constants: &[Value], computes: &[Compute]) {
    for position in 0..ops.len() {
        if let Some(fused) = fused(ops[position], ops, constants, computes) {
            ops[position] = fused;
        }
    }
}

fn fused(op: Op, ops: &[Op], constants: &[Value], computes: &[Compute]) -> Option<Op> {
    let register_and_constant = |Operand(a), Operand(b)| {
        (a < Operand::CONSTANT).then_some((
            a,
            constants.get(usize::from(u16::checked_sub(b, Operand::CONSTANT)?))?,
        ))
    };
    let add = |operator, sign: i8, to, a, b| match register_and_constant(a, b)? {
        (a, &Value::Int(amount)) => Some(Op::AddInt {
            operator,
            to,
            a,
            b,
            amount: amount.checked_mul(sign.into())?,
        }),
        (a, &Value::Float(amount, Dimension::NONE)) => Some(Op::AddFloat {
            operator,
            to,
            a,
            b,
            amount: amount * f64::from(sign),
        }),
        _ => None,
    };
    match op {
        Op::Add { to, a, b } => add(Operator::Add, 1, to, a, b),
        Op::Subtract { to, a, b } => add(Operator::Subtract, -1, to, a, b),
        Op::Multiply { to, a, b } => match register_and_constant(a, b)? {
            (a, &Value::Float(factor, Dimension::NONE)) => Some(Op::Scale { to, a, b, factor }),
            _ => None,
        },
        Op::JumpCompare {
            comparison,
            truth,
            a,
            b,
            target,
        } => match register_and_constant(a, b)? {
            (a, &Value::Int(b)) => Some(Op::JumpCompareInt {
                comparison,
                truth,
                a,
                b: b.try_into().ok()?,
                target,
            }),
            _ => None,
        },
        Op::Compute(index) => {
            let Compute::Ensure { register, ty, .. } = computes.get(index as usize)? else {
                return None;
            };
            Some(Op::Ensure {
                register: *register,
                class: Class::of(ty)?,
                index,
            })
        }
        Op::Loop { target } => match *ops.get(target as usize)? {
            Op::Next { items, .. } => Some(Op::LoopNext { items, target }),
            _ => None,
        },
        _ => None,
    }
}
