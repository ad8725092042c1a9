//! A network of two-input AND gates over the values -1, 0 and +1, where AND is the minimum and NOT the negative.
//!
//! A [`Draft`] may refer to wires that it defines later. Finishing it folds constants, shares equal gates and
//! sorts the rest so that each follows its operands. Where the draft has a loop, a *feedback* gate stands for the
//! wire that is not known yet. `gates` evaluates any such circuit; `packed` is several times faster on the small
//! ones without loops, which is what a robot's theories are.

mod gates;
mod packed;

use crate::records::size::{HeapSize, heap_size};
use gates::{Gates, Values};
use packed::{Bits, Packed};
use std::collections::HashMap;
use std::ops::Not;
use std::sync::Arc;

/// Twice the number of a node, plus one if it is negated. Node 0 is true; then come the inputs, then the gates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Wire(u32);

heap_size!(Wire {});

impl Wire {
    pub const TRUE: Wire = Wire(0);
    pub const FALSE: Wire = Wire(1);

    pub fn input(number: usize) -> Wire {
        Wire::of(1 + number)
    }

    fn of(node: usize) -> Wire {
        Wire(2 * node as u32)
    }

    fn node(self) -> usize {
        self.0 as usize / 2
    }

    fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    /// This, negated if `other` is.
    fn signed_as(self, other: Wire) -> Wire {
        Wire(self.0 ^ (other.0 & 1))
    }
}

impl Not for Wire {
    type Output = Wire;

    fn not(self) -> Wire {
        Wire(self.0 ^ 1)
    }
}

/// The AND of two wires, where that needs no gate. `x AND NOT x` does: it is 0 if `x` is.
fn fold(one: Wire, other: Wire) -> Option<Wire> {
    match (one.min(other), one.max(other)) {
        (Wire::TRUE, wire) => Some(wire),
        (Wire::FALSE, _) => Some(Wire::FALSE),
        _ => (one == other).then_some(one),
    }
}

pub struct Draft {
    first_gate: usize,
    gates: Vec<[Wire; 2]>,
}

#[derive(Clone, Copy)]
enum Progress {
    Unseen,
    /// Being finished, with its feedback gate if a loop has led back to it.
    Open(Option<Wire>),
    Done(Wire),
}

impl Draft {
    pub fn new(inputs: usize) -> Draft {
        Draft {
            first_gate: 1 + inputs,
            gates: Vec::new(),
        }
    }

    fn gate(&mut self, operands: [Wire; 2]) -> Wire {
        self.gates.push(operands);
        Wire::of(self.first_gate + self.gates.len() - 1)
    }

    /// A wire that is false unless it is defined later.
    pub fn reserve(&mut self) -> Wire {
        self.gate([Wire::FALSE; 2])
    }

    pub fn define(&mut self, reserved: Wire, value: Wire) {
        self.gates[reserved.node() - self.first_gate] = [value, Wire::TRUE];
    }

    pub fn and(&mut self, one: Wire, other: Wire) -> Wire {
        fold(one, other).unwrap_or_else(|| self.gate([one, other]))
    }

    pub fn or(&mut self, one: Wire, other: Wire) -> Wire {
        !self.and(!one, !other)
    }

    pub fn all(&mut self, wires: impl IntoIterator<Item = Wire>) -> Wire {
        wires
            .into_iter()
            .fold(Wire::TRUE, |all, wire| self.and(all, wire))
    }

    pub fn any(&mut self, wires: impl IntoIterator<Item = Wire>) -> Wire {
        !self.all(wires.into_iter().map(Wire::not))
    }

    /// Makes the circuit that computes `outputs`, and changes each into its wire there.
    pub fn finish<'a>(self, outputs: impl Iterator<Item = &'a mut Wire>) -> Circuit {
        let mut outputs: Vec<&mut Wire> = outputs.collect();
        let mut progress: Vec<_> = (0..self.first_gate)
            .map(|node| Progress::Done(Wire::of(node)))
            .collect();
        progress.resize(self.first_gate + self.gates.len(), Progress::Unseen);
        let mut sorted = Draft {
            first_gate: self.first_gate,
            gates: Vec::new(),
        };
        let (mut shared, mut feedback, mut path) = (HashMap::new(), Vec::new(), Vec::new());
        // Walk depth first from each output, so that a gate is emitted after its operands. `path` is the stack.
        for output in &mut outputs {
            path.extend(
                matches!(progress[output.node()], Progress::Unseen).then_some(output.node()),
            );
            while let Some(&node) = path.last() {
                if let Progress::Unseen = progress[node] {
                    progress[node] = Progress::Open(None);
                }
                let operands = self.gates[node - self.first_gate];
                if let Some(unseen) = operands
                    .iter()
                    .find(|it| matches!(progress[it.node()], Progress::Unseen))
                {
                    path.push(unseen.node());
                    continue;
                }
                // Each operand is done, or is on the path and so closes a loop. Fold the gate, or share an equal one.
                let [one, other] = operands.map(|operand| sorted.translate(operand, &mut progress));
                let wire = fold(one, other).unwrap_or_else(|| {
                    *shared
                        .entry([one.min(other), one.max(other)])
                        .or_insert_with(|| sorted.gate([one, other]))
                });
                // If a loop led back to this node, connect its feedback gate now.
                if let Progress::Open(Some(reserved)) = progress[node] {
                    sorted.define(reserved, wire);
                    feedback.push((reserved.node() - self.first_gate) as u32);
                }
                progress[node] = Progress::Done(wire);
                path.pop();
            }
            **output = sorted.translate(**output, &mut progress);
        }
        match feedback
            .is_empty()
            .then(|| Packed::new(&sorted, &mut outputs))
            .flatten()
        {
            Some(packed) => Circuit::Packed(Arc::new(packed)),
            None => Circuit::Gates(Arc::new(Gates::new(sorted, feedback))),
        }
    }

    /// Maps a wire of the unsorted draft to this sorted one. A wire that is not done yet gets a feedback gate.
    fn translate(&mut self, wire: Wire, progress: &mut [Progress]) -> Wire {
        let translated = match progress[wire.node()] {
            Progress::Done(known) | Progress::Open(Some(known)) => known,
            Progress::Open(None) | Progress::Unseen => {
                let reserved = self.reserve();
                progress[wire.node()] = Progress::Open(Some(reserved));
                reserved
            }
        };
        translated.signed_as(wire)
    }
}

pub enum Circuit {
    Gates(Arc<Gates>),
    Packed(Arc<Packed>),
}

impl HeapSize for Circuit {
    fn heap_size(&self) -> usize {
        match self {
            Circuit::Gates(gates) => gates.heap_size(),
            Circuit::Packed(packed) => packed.heap_size(),
        }
    }
}

impl Circuit {
    /// The steps that one evaluation takes.
    pub fn size(&self) -> usize {
        match self {
            Circuit::Gates(gates) => gates.size(),
            Circuit::Packed(packed) => packed.size(),
        }
    }

    /// Signals with every input false.
    pub fn signals(&self) -> Signals {
        let mut signals = match self {
            Circuit::Gates(gates) => Signals::Values(Values::new(gates.clone())),
            Circuit::Packed(packed) => Signals::Bits(Bits::new(packed.clone())),
        };
        signals.clear_inputs();
        signals
    }
}

/// The values on the inputs and outputs of a circuit, and the room that evaluating it needs.
#[derive(Clone)]
pub enum Signals {
    Values(Values),
    Bits(Bits),
}

impl HeapSize for Signals {
    fn heap_size(&self) -> usize {
        match self {
            Signals::Values(values) => values.heap_size(),
            Signals::Bits(bits) => bits.heap_size(),
        }
    }
}

impl Signals {
    #[inline]
    pub fn get(&self, wire: Wire) -> i8 {
        match self {
            Signals::Values(values) => values.get(wire),
            Signals::Bits(bits) => bits.get(wire),
        }
    }

    #[inline]
    pub fn set(&mut self, input: Wire, truth: bool) {
        match self {
            Signals::Values(values) => values.set(input, if truth { 1 } else { -1 }),
            Signals::Bits(bits) => bits.set(input, truth),
        }
    }

    pub fn clear_inputs(&mut self) {
        match self {
            Signals::Values(values) => values.clear_inputs(),
            Signals::Bits(bits) => bits.clear_inputs(),
        }
    }

    pub fn evaluate(&mut self) {
        match self {
            Signals::Values(values) => values.evaluate(),
            Signals::Bits(bits) => bits.evaluate(),
        }
    }
}
