//! The bounds on a theory. Each is set so that passing it is reported within a second or two.

/// Bytes in a theory, and bytes that its macros write, arguments included: as many as a plan may have.
pub const MAX_TEXT_BYTES: usize = rpl_lang::limits::MAX_SOURCE_BYTES;

/// Bytes in a name. Looking for a misspelt one takes time in the square of this.
pub const MAX_NAME_BYTES: usize = 200;

/// Parentheses inside one another, and macro calls inside one another. Both are read by recursion.
pub const MAX_NESTING: usize = 64;

/// Calls, and pieces of text that they copy. A macro that writes nothing can still run away.
pub const MAX_MACRO_STEPS: usize = 2_000_000;

/// Literals and pairs of labels in the ground theory: 100,000 rules may have twenty each.
pub const MAX_GROUND_SIZE: usize = 2_000_000;

/// Constants tried and compared while grounding, also for the instances that are then dropped.
pub const MAX_GROUNDING_STEPS: usize = 50_000_000;

/// Clauses that resolution adds on the way to the prime implicates, of which there can be exponentially many.
pub const MAX_IMPLICATES: usize = 200_000;

/// Literals compared in that search, where most resolvents are thrown away.
pub const MAX_RESOLUTION_STEPS: usize = 20_000_000;

/// Comparisons of a conclusion with its rivals, which strict rules and priorities multiply.
pub const MAX_CONFLICTS: usize = 5_000_000;

/// Rows in a truth table: twenty free inputs, and about what a spreadsheet opens.
pub const MAX_TABLE_ROWS: usize = 1 << 20;

/// Inputs tried, gates evaluated and cells written for a truth table.
pub const MAX_TABLE_STEPS: usize = 1_000_000_000;

/// Lines in an explanation. A proof can be as long as its theory, and nobody reads that.
pub const MAX_EXPLANATION_LINES: usize = 200;

/// Landmarks in a ring, so that a set of them is one word.
pub const MAX_LANDMARKS: usize = 64;

/// What is left of a limit.
pub(super) struct Budget {
    limit: usize,
    left: usize,
    /// The message, with `{}` for the limit.
    excess: &'static str,
}

impl Budget {
    pub fn new(limit: usize, excess: &'static str) -> Budget {
        Budget {
            limit,
            left: limit,
            excess,
        }
    }

    /// Subtracts `amount`. Returns the message as an error if that passes the limit.
    pub fn spend(&mut self, amount: usize) -> Result<(), String> {
        let left = self.left.checked_sub(amount);
        self.left = left.ok_or_else(|| self.excess.replace("{}", &self.limit.to_string()))?;
        Ok(())
    }
}

#[test]
fn a_budget_can_be_spent_to_the_last_step_and_no_further() {
    let mut budget = Budget::new(5, "more than {} steps");
    assert_eq!(
        [2, 3, 0].map(|amount| budget.spend(amount)),
        [Ok(()), Ok(()), Ok(())]
    );
    assert_eq!(budget.spend(1), Err("more than 5 steps".to_owned()));
}
