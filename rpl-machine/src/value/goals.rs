//! Goals on state variables (rule V3).

use super::{Fault, Value};
use rpl_lang::program::{Comparison, Operator};
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Goal {
    /// The slot of the fluent.
    pub variable: u32,
    pub comparison: Comparison,
    pub target: Value,
    /// Nil if there is none.
    pub tolerance: Value,
}

/// The goals that hold for a branch or a formula.
pub(crate) type Goals = Option<Arc<Vec<Goal>>>;

impl Goal {
    pub fn is_met(&self, actual: &Value) -> Result<bool, Fault> {
        if matches!(self.tolerance, Value::Nil) {
            return actual.compare(self.comparison, &self.target);
        }
        let bound = |operator, comparison| {
            let mut bound = self.target.clone();
            bound.apply(operator, &self.tolerance)?;
            actual.compare(comparison, &bound)
        };
        Ok(bound(Operator::Subtract, Comparison::GreaterOrEqual)?
            && bound(Operator::Add, Comparison::LessOrEqual)?)
    }
}
