//! Evaluation gate by gate, in one pass without a branch on any value.
//!
//! Feedback gates read 0 in that pass. Values then spread from them to the fixpoint. A gate only ever changes
//! from 0, and so once: the work stays linear.

use super::{Draft, Wire};
use crate::records::size::{HeapSize, buffer_size};
use std::sync::Arc;

pub struct Gates {
    first_gate: usize,
    gates: Vec<[Wire; 2]>,
    feedback: Vec<u32>,
    /// For each gate, those that read it. Only a circuit with feedback has them.
    readers: Vec<Vec<u32>>,
}

impl HeapSize for Gates {
    fn heap_size(&self) -> usize {
        buffer_size(&self.gates) + self.feedback.heap_size() + self.readers.heap_size()
    }
}

impl Gates {
    pub fn new(Draft { first_gate, gates }: Draft, feedback: Vec<u32>) -> Gates {
        let mut readers = vec![Vec::new(); if feedback.is_empty() { 0 } else { gates.len() }];
        for (reader, operands) in gates.iter().enumerate().take(readers.len()) {
            for read in operands
                .iter()
                .filter_map(|operand| operand.node().checked_sub(first_gate))
            {
                readers[read].push(reader as u32);
            }
        }
        Gates {
            first_gate,
            gates,
            feedback,
            readers,
        }
    }

    pub fn size(&self) -> usize {
        self.gates.len()
    }

    /// Evaluates again those of the gates that are 0, and queues the ones that no longer are.
    fn settle(&self, gates: &[u32], values: &mut [i8], waiting: &mut Vec<u32>) {
        for &gate in gates {
            let (wire, operands) = (
                Wire::of(self.first_gate + gate as usize),
                self.gates[gate as usize],
            );
            let value = and(values, operands);
            if values[wire.0 as usize] == 0 && value != 0 {
                write(values, wire, value);
                waiting.push(gate);
            }
        }
    }
}

#[inline]
fn and(values: &[i8], [one, other]: [Wire; 2]) -> i8 {
    values[one.0 as usize].min(values[other.0 as usize])
}

#[inline]
fn write(values: &mut [i8], wire: Wire, value: i8) {
    values.as_chunks_mut().0[wire.node()] = [value, -value];
}

#[derive(Clone)]
pub struct Values {
    circuit: Arc<Gates>,
    /// For each wire, so that negating costs nothing.
    values: Vec<i8>,
    waiting: Vec<u32>,
}

impl HeapSize for Values {
    fn heap_size(&self) -> usize {
        // A clone has less capacity than its original until it is used, so this counts what it may need.
        self.values.len() + self.circuit.readers.len() * size_of::<u32>()
    }
}

impl Values {
    pub fn new(circuit: Arc<Gates>) -> Values {
        let mut values = vec![0; 2 * (circuit.first_gate + circuit.gates.len())];
        write(&mut values, Wire::TRUE, 1);
        Values {
            values,
            waiting: vec![0; circuit.readers.len()],
            circuit,
        }
    }

    #[inline]
    pub fn get(&self, wire: Wire) -> i8 {
        self.values[wire.0 as usize]
    }

    #[inline]
    pub fn set(&mut self, input: Wire, value: i8) {
        write(&mut self.values, input, value);
    }

    pub fn clear_inputs(&mut self) {
        self.values[2..2 * self.circuit.first_gate]
            .as_chunks_mut()
            .0
            .fill([-1, 1]);
    }

    pub fn evaluate(&mut self) {
        let (circuit, values, waiting) = (
            &*self.circuit,
            self.values.as_mut_slice(),
            &mut self.waiting,
        );
        if !circuit.feedback.is_empty() {
            values[2 * circuit.first_gate..].fill(0);
        }
        for (node, &operands) in (circuit.first_gate..).zip(&circuit.gates) {
            write(values, Wire::of(node), and(values, operands));
        }
        waiting.clear();
        circuit.settle(&circuit.feedback, values, waiting);
        while let Some(settled) = waiting.pop() {
            circuit.settle(&circuit.readers[settled as usize], values, waiting);
        }
    }
}
