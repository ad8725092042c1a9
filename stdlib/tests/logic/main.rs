//! The logic engine, its library and its filter, through their Rust interface.

mod bounds;
mod explanations;
mod faults;
mod landmarks;
mod notation;
mod oracle;
mod random;
mod shapes;
mod tables;

use rpl_stdlib::logic::{Algorithm, Frame, Theory};

fn compile(text: &str) -> Theory {
    Theory::compile("test.dpl", text).unwrap()
}

/// The report on a theory that must not compile.
fn rejection(text: &str) -> String {
    Theory::compile("test.dpl", text)
        .err()
        .expect("the theory compiles")
        .to_string()
}

fn frame(theory: &Theory, algorithm: Algorithm, inputs: &[&str]) -> Frame {
    let mut frame = Frame::new(theory, algorithm);
    inputs
        .iter()
        .for_each(|name| frame.set(theory.input(name).unwrap(), true));
    frame.evaluate().unwrap();
    frame
}

/// The values of some literals, which spaces separate.
fn prove(theory: &Theory, algorithm: Algorithm, inputs: &[&str], queries: &str) -> Vec<i8> {
    let frame = frame(theory, algorithm, inputs);
    queries
        .split(' ')
        .map(|query| frame.value(theory.literal(query).unwrap()))
        .collect()
}

/// The same under beta, for a theory without inputs.
fn beta(text: &str, queries: &str) -> Vec<i8> {
    prove(&compile(text), Algorithm::Beta, &[], queries)
}
