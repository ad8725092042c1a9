//! Truth tables, as CSV.

use super::frame::Frame;
use super::ground::{Ignored, Literal};
use super::limits::{Budget, MAX_TABLE_ROWS, MAX_TABLE_STEPS};
use super::search::search;
use super::theory::{Algorithm, Input, Theory};
use std::borrow::Cow;
use std::collections::HashSet;
use std::io::{self, Write};

/// A truth table that is known to be within the limits.
pub struct Table<'a> {
    theory: &'a Theory,
    algorithm: Algorithm,
    columns: &'a [(String, Literal)],
    /// For each input, the values that it takes.
    choices: Vec<&'static [bool]>,
    /// For each `ignore`, its count and each of its inputs with the value that counts.
    ignored: Vec<(usize, Vec<(usize, bool)>)>,
    /// For no inputs, the first, the first two and so on: the `ignore`s that the last of them bears on.
    tests: Vec<Vec<usize>>,
}

impl<'a> Table<'a> {
    /// The table of `columns` over all inputs, of which those in `fixed` stay true; or why it is too large.
    pub fn new(
        theory: &'a Theory,
        algorithm: Algorithm,
        fixed: &[Input],
        columns: &'a [(String, Literal)],
    ) -> Result<Table<'a>, String> {
        let ground = &theory.0.ground;
        let fixed: HashSet<_> = fixed.iter().map(|input| input.0).collect();
        let is_fixed = |&atom| {
            theory
                .as_input(atom)
                .is_some_and(|input| fixed.contains(&input.0))
        };
        let choices = ground
            .inputs
            .iter()
            .map(|it| {
                if is_fixed(it) {
                    &[true][..]
                } else {
                    &[false, true]
                }
            })
            .collect();
        let (mut ignored, mut tests) = (Vec::new(), vec![Vec::new(); ground.inputs.len() + 1]);
        for Ignored { at_least, literals } in &ground.ignored {
            let position = |it: &Literal| {
                Some((
                    ground.inputs.get_index_of(&it.positive())?,
                    !it.is_negative(),
                ))
            };
            let inputs: Vec<_> = literals.iter().filter_map(position).collect();
            tests[0].push(ignored.len());
            inputs
                .iter()
                .for_each(|&(input, _)| tests[input + 1].push(ignored.len()));
            ignored.push((*at_least, inputs));
        }
        let table = Table {
            theory,
            algorithm,
            columns,
            choices,
            ignored,
            tests,
        };

        let mut rows = Budget::new(MAX_TABLE_ROWS, "the table has more than {} rows");
        let mut steps = Budget::new(MAX_TABLE_STEPS, "the table takes more than {} steps");
        let row_cost = theory.proof(algorithm).circuit.size() + ground.inputs.len() + columns.len();
        let counted = table.visit(|cost, row| match row {
            Some(_) => rows.spend(1).and_then(|()| steps.spend(cost + row_cost)),
            None => steps.spend(cost),
        });
        counted.map_err(|excess| {
            format!("{excess}; fix some inputs, or leave rows out with `ignore`")
        })?;
        Ok(table)
    }

    /// Tells `each` what every step of the search costs, and of the row if the step completes one.
    fn visit<E>(
        &self,
        mut each: impl FnMut(usize, Option<&[bool]>) -> Result<(), E>,
    ) -> Result<(), E> {
        /// What trying one value costs, against evaluating one gate.
        const TRY: usize = 8;
        search(
            &self.choices,
            0,
            &mut vec![false; self.choices.len()],
            |filled, row| {
                let mut cost = TRY;
                let wanted = self.tests[filled]
                    .iter()
                    .map(|&test| &self.ignored[test])
                    .all(|(at_least, inputs)| {
                        cost += 1 + inputs.len();
                        inputs
                            .iter()
                            .filter(|&&(input, truth)| input < filled && row[input] == truth)
                            .count()
                            < *at_least
                    });
                each(cost, (wanted && filled == row.len()).then_some(row)).map(|()| wanted)
            },
        )
    }

    /// Writes the header and the rows. Inputs that contradict the strict rules get no row.
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let (names, inputs): (Vec<String>, Vec<Input>) = self.theory.inputs().unzip();
        let header = names
            .iter()
            .chain(self.columns.iter().map(|(name, _)| name))
            .map(|name| quote(name));
        writeln!(out, "{}", header.collect::<Vec<_>>().join(","))?;
        let (mut frame, mut cells) = (Frame::new(self.theory, self.algorithm), Vec::new());
        self.visit(|_, row| {
            let Some(row) = row else { return Ok(()) };
            inputs
                .iter()
                .zip(row)
                .for_each(|(&input, &truth)| frame.set(input, truth));
            if !frame.try_evaluate() {
                return Ok(());
            }
            let values = self
                .columns
                .iter()
                .map(|&(_, literal)| frame.value(literal));
            cells.clear();
            cells.extend(
                row.iter()
                    .map(|&truth| i8::from(truth))
                    .chain(values)
                    .map(|it| ["-1", "0", "1"][(it + 1) as usize]),
            );
            writeln!(out, "{}", cells.join(","))
        })
    }
}

fn quote(cell: &str) -> Cow<'_, str> {
    if cell.contains([',', '"', '\n']) {
        format!("\"{}\"", cell.replace('"', "\"\"")).into()
    } else {
        cell.into()
    }
}
