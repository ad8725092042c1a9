//! A network of two-input AND gates over the values -1, 0 and +1, where AND is the minimum and NOT the negative.
//!
//! A [`Draft`] may refer to wires that it defines later. Finishing it folds constants, shares equal gates and
//! sorts the rest, so that evaluation is one pass without a branch on any value. Where the draft has a loop,
//! a *feedback* gate stands for the wire that is not known yet, and reads 0 in that pass. Values then spread
//! from those gates to the fixpoint. A gate only ever changes from 0, and so once: the work stays linear.

use std::collections::HashMap;
use std::ops::Not;

/// Twice the number of a node, plus one if it is negated. Node 0 is true; then come the inputs, then the gates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Wire(u32);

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
        Draft { first_gate: 1 + inputs, gates: Vec::new() }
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
        wires.into_iter().fold(Wire::TRUE, |all, wire| self.and(all, wire))
    }

    pub fn any(&mut self, wires: impl IntoIterator<Item = Wire>) -> Wire {
        !self.all(wires.into_iter().map(Wire::not))
    }

    /// Makes the circuit that computes `outputs`, and changes each into its wire there.
    pub fn finish<'a>(self, outputs: impl Iterator<Item = &'a mut Wire>) -> Circuit {
        let mut progress: Vec<_> = (0..self.first_gate).map(|node| Progress::Done(Wire::of(node))).collect();
        progress.resize(self.first_gate + self.gates.len(), Progress::Unseen);
        let mut sorted = Draft { first_gate: self.first_gate, gates: Vec::new() };
        let (mut shared, mut feedback, mut path) = (HashMap::new(), Vec::new(), Vec::new());
        for output in outputs {
            path.extend(matches!(progress[output.node()], Progress::Unseen).then_some(output.node()));
            while let Some(&node) = path.last() {
                if let Progress::Unseen = progress[node] {
                    progress[node] = Progress::Open(None);
                }
                let operands = self.gates[node - self.first_gate];
                if let Some(unseen) =
                    operands.iter().find(|it| matches!(progress[it.node()], Progress::Unseen))
                {
                    path.push(unseen.node());
                    continue;
                }
                let [one, other] = operands.map(|operand| sorted.translate(operand, &mut progress));
                let wire = fold(one, other).unwrap_or_else(|| {
                    *shared
                        .entry([one.min(other), one.max(other)])
                        .or_insert_with(|| sorted.gate([one, other]))
                });
                if let Progress::Open(Some(reserved)) = progress[node] {
                    sorted.define(reserved, wire);
                    feedback.push((reserved.node() - self.first_gate) as u32);
                }
                progress[node] = Progress::Done(wire);
                path.pop();
            }
            *output = sorted.translate(*output, &mut progress);
        }
        Circuit::new(sorted, feedback)
    }

    /// The wire of this draft for one of the draft that is being finished.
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

pub struct Circuit {
    first_gate: usize,
    gates: Vec<[Wire; 2]>,
    feedback: Vec<u32>,
    /// For each gate, those that read it. Only a circuit with feedback has them.
    readers: Vec<Vec<u32>>,
}

/// The value on every wire of a circuit, and the room that evaluating it needs.
#[derive(Clone)]
pub struct Signals {
    values: Vec<i8>,
    waiting: Vec<u32>,
}

impl Signals {
    #[inline]
    pub fn get(&self, wire: Wire) -> i8 {
        self.values[wire.0 as usize]
    }

    #[inline]
    pub fn set(&mut self, wire: Wire, value: i8) {
        self.values[wire.0 as usize] = value;
        self.values[(!wire).0 as usize] = -value;
    }
}

impl Circuit {
    fn new(Draft { first_gate, gates }: Draft, feedback: Vec<u32>) -> Circuit {
        let mut readers = vec![Vec::new(); if feedback.is_empty() { 0 } else { gates.len() }];
        for (reader, operands) in gates.iter().enumerate().take(readers.len()) {
            for read in operands.iter().filter_map(|operand| operand.node().checked_sub(first_gate)) {
                readers[read].push(reader as u32);
            }
        }
        Circuit { first_gate, gates, feedback, readers }
    }

    pub fn size(&self) -> usize {
        self.gates.len()
    }

    /// Signals with every input false.
    pub fn signals(&self) -> Signals {
        let values = vec![0; 2 * (self.first_gate + self.gates.len())];
        let mut signals = Signals { values, waiting: vec![0; self.readers.len()] };
        signals.set(Wire::TRUE, 1);
        self.clear_inputs(&mut signals);
        signals
    }

    pub fn clear_inputs(&self, signals: &mut Signals) {
        signals.values[2..2 * self.first_gate].as_chunks_mut().0.fill([-1, 1]);
    }

    pub fn evaluate(&self, signals: &mut Signals) {
        let values = signals.values.as_mut_slice();
        if !self.feedback.is_empty() {
            values[2 * self.first_gate..].fill(0);
        }
        for (node, [one, other]) in (self.first_gate..).zip(&self.gates) {
            let value = values[one.0 as usize].min(values[other.0 as usize]);
            values[2 * node..2 * node + 2].copy_from_slice(&[value, -value]);
        }
        signals.waiting.clear();
        self.settle(&self.feedback, signals);
        while let Some(settled) = signals.waiting.pop() {
            self.settle(&self.readers[settled as usize], signals);
        }
    }

    /// Evaluates again those of the gates that are 0, and queues the ones that no longer are.
    fn settle(&self, gates: &[u32], signals: &mut Signals) {
        for &gate in gates {
            let (wire, [one, other]) = (Wire::of(self.first_gate + gate as usize), self.gates[gate as usize]);
            let value = signals.get(one).min(signals.get(other));
            if signals.get(wire) == 0 && value != 0 {
                signals.set(wire, value);
                signals.waiting.push(gate);
            }
        }
    }
}
