//! `std.worlds`. The search of a graph is Rust; that of the worlds calls the plan's own functions, and is RPL.

use crate::geometry::math::{self, Math, MathModule};
use crate::numbering::Numbering;
use crate::record;
use crate::records::{field, number, require};
use rpl_runtime::{Dimension, Fault, Module, Record, Value};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub fn module() -> Module {
    module_using(Math::Libm).when_replaying(|source| module_using(Math::of(source)))
}

fn module_using(math: Math) -> Module {
    Module::new("std.worlds", include_str!("worlds.rpl"))
        .math_function(math, "route", route)
        .function("_require", require)
}

#[derive(Default)]
struct Node {
    name: Value,
    /// Each neighbour's position, and the cost of going there.
    edges: Vec<(usize, f64)>,
    place: Option<[f64; 2]>,
}

#[derive(Default)]
struct Graph {
    nodes: Vec<Node>,
    positions: Numbering,
}

impl Graph {
    fn position(&mut self, name: &Value) -> usize {
        let (position, is_new) = self.positions.number(name);
        self.nodes.extend(is_new.then(|| Node {
            name: name.clone(),
            ..Node::default()
        }));
        position
    }

    fn distance(&self, from: usize, to: usize) -> Option<f64> {
        let ([x, y], [u, v]) = (self.nodes[from].place?, self.nodes[to].place?);
        Some(math::hypot(x - u, y - v))
    }

    /// The least that any edge costs for each metre that it gains. The straight line at that rate never overestimates.
    fn rate(&self) -> f64 {
        let rates = self.nodes.iter().enumerate().flat_map(|(from, node)| {
            node.edges
                .iter()
                .map(move |&(to, cost)| self.distance(from, to).map_or(0.0, |length| cost / length))
        });
        rates
            .filter(|rate| rate.is_finite())
            .reduce(f64::min)
            .unwrap_or(0.0)
    }

    /// A*, which gives the nodes from the goal back to the start, and the cost.
    fn search(&self, start: usize, goal: usize) -> Option<(Vec<usize>, f64)> {
        let rate = self.rate();
        let estimate = |node| {
            self.distance(node, goal)
                .map_or(0.0, |length| rate * length)
        };
        let mut best = vec![(f64::INFINITY, None); self.nodes.len()];
        let mut is_closed = vec![false; self.nodes.len()];
        best[start].0 = 0.0;
        // Floats that are not negative sort as their bits do, so the heap can hold the bits.
        let mut open = BinaryHeap::from([Reverse((0, start))]);
        while let Some(Reverse((_, node))) = open.pop() {
            if node == goal {
                return Some((
                    std::iter::successors(Some(goal), |&node| best[node].1).collect(),
                    best[goal].0,
                ));
            } else if std::mem::replace(&mut is_closed[node], true) {
                continue;
            }
            for &(next, step) in &self.nodes[node].edges {
                let cost = best[node].0 + step;
                if cost < best[next].0 && !is_closed[next] {
                    best[next] = (cost, Some(node));
                    open.push(Reverse(((cost + estimate(next)).to_bits(), next)));
                }
            }
        }
        None
    }
}

fn route(
    edges: Vec<Record>,
    from: Value,
    to: Value,
    places: Vec<Record>,
    both_ways: bool,
) -> Result<Value, Fault> {
    let (mut graph, mut unit) = (Graph::default(), None::<Dimension>);
    for edge in &edges {
        let given: Value = field(edge, "cost")?;
        let cost = given
            .as_quantity()
            .filter(|&(cost, own)| cost >= 0.0 && own == *unit.get_or_insert(own));
        let unfit =
            || format!("the costs must be of one dimension and not negative, but one is `{given}`");
        let (cost, _) = cost.ok_or_else(|| Fault::error(unfit()))?;
        let (from, to) = (
            graph.position(&field(edge, "from")?),
            graph.position(&field(edge, "to")?),
        );
        graph.nodes[from].edges.push((to, cost));
        graph.nodes[to]
            .edges
            .extend(both_ways.then_some((from, cost)));
    }
    for place in &places {
        let node = graph.position(&field(place, "node")?);
        graph.nodes[node].place = Some([number(place, "x")?, number(place, "y")?])
            .filter(|it| it.iter().all(|it| it.is_finite()));
    }
    let (start, goal) = (graph.position(&from), graph.position(&to));
    Ok(graph
        .search(start, goal)
        .map_or(Value::Nil, |(nodes, cost)| {
            let nodes: Vec<Value> = nodes
                .iter()
                .rev()
                .map(|&node| graph.nodes[node].name.clone())
                .collect();
            record! {"nodes": nodes, "cost": Value::Float(cost, unit.unwrap_or(Dimension::NONE))}
        }))
}
