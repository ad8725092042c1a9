//! One use of a theory: inputs in, values out.

use super::circuit::Signals;
use super::ground::Literal;
use super::proof::{Proof, input_wire};
use super::theory::{Algorithm, Input, Theory};
use crate::Report;
use crate::records::size::HeapSize;
use rpl_runtime::{Meter, Object};

/// A theory's inputs and conclusions. Setting, evaluating and reading allocate nothing, so keep one and reuse it.
///
/// Its inputs and literals must come from its own theory.
#[derive(Clone)]
pub struct Frame {
    pub(super) theory: Theory,
    pub(super) algorithm: Algorithm,
    pub(super) signals: Signals,
}

impl Object for Frame {
    fn measure(&self, meter: &mut Meter) {
        meter.add(self.signals.heap_size());
        self.theory.measure(meter);
    }
}

impl Frame {
    /// A frame with every input false. It has no conclusions until it is evaluated.
    pub fn new(theory: &Theory, algorithm: Algorithm) -> Frame {
        Frame {
            theory: theory.clone(),
            algorithm,
            signals: theory.proof(algorithm).circuit.signals(),
        }
    }

    /// Makes every input false.
    pub fn clear(&mut self) {
        self.signals.clear_inputs();
    }

    #[inline]
    pub fn set(&mut self, input: Input, truth: bool) {
        self.signals.set(input.0, truth);
    }

    /// Draws the conclusions, unless the inputs contradict the facts and strict rules.
    pub fn evaluate(&mut self) -> Result<(), Report> {
        if self.try_evaluate() {
            Ok(())
        } else {
            Err(self.contradiction())
        }
    }

    /// As `evaluate`, without the report.
    pub(super) fn try_evaluate(&mut self) -> bool {
        self.signals.evaluate();
        self.signals
            .get(self.theory.proof(self.algorithm).contradicted)
            < 0
    }

    /// +1 if the literal is proved, -1 if it cannot be, and 0 if its proof loops.
    #[inline]
    pub fn value(&self, literal: Literal) -> i8 {
        let Proof { facts, proved, .. } = self.theory.proof(self.algorithm);
        self.signals.get(
            if self.algorithm == Algorithm::Mu {
                facts
            } else {
                proved
            }[literal.index()],
        )
    }

    /// Whether the frame satisfies no input of an implicate.
    pub(super) fn leaves_open(&self, implicate: usize) -> bool {
        let (ground, strict) = (&self.theory.0.ground, &self.theory.0.strict);
        let mut inputs = strict
            .clauses
            .literals(implicate)
            .iter()
            .filter_map(|&it| input_wire(ground, it));
        inputs.all(|wire| self.signals.get(wire) < 0)
    }

    fn contradiction(&self) -> Report {
        let (ground, strict) = (&self.theory.0.ground, &self.theory.0.strict);
        let broken = strict
            .constraints
            .iter()
            .copied()
            .find(|&constraint| self.leaves_open(constraint));
        self.theory.0.origin.report(broken.map(|broken| {
            let inputs: Vec<_> = strict
                .clauses
                .literals(broken)
                .iter()
                .map(|&it| ground.vocabulary.show(!it))
                .collect();
            let title = format!(
                "the inputs contradict the facts and strict rules: `{}`",
                inputs.join("` with `")
            );
            strict.clauses.blame(&[broken], title)
        }))
    }
}

/// A value as it is written: `+1`, `0` or `-1`.
pub fn signed(value: i8) -> &'static str {
    match value {
        1.. => "+1",
        0 => "0",
        _ => "-1",
    }
}
