//! The cheapest way through a graph, a step at a time: the edges are read, then the places, and then comes A*.

use crate::geometry::math;
use crate::numbering::Numbering;
use crate::record;
use crate::records::{field, number};
use crate::slices::Job;
use rpl_runtime::{Dimension, Fault, FromValue, List, Record, Value};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A step handles one edge, place or node.
const STEPS_A_SLICE: usize = 2_000;

struct Node {
    name: Value,
    /// Its last edge.
    last: Option<usize>,
    place: Option<[f64; 2]>,
    /// The least cost of getting here so far, and the node before on that way.
    cost: f64,
    previous: Option<usize>,
    is_closed: bool,
}

struct Edge {
    from: usize,
    to: usize,
    cost: f64,
    /// The edge from the same node that was given before this one.
    earlier: Option<usize>,
}

/// What comes next, with the position of its next item.
#[derive(Clone, Copy)]
enum Phase {
    Edges(usize),
    Places(usize),
    Rate(usize),
    Search,
    /// The node that is being expanded has this edge still to try.
    Expand(usize),
}

pub struct Route {
    given: [List; 2],
    ends: [Value; 2],
    both_ways: bool,
    phase: Phase,
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    positions: Numbering,
    unit: Option<Dimension>,
    /// The least that any edge costs for each metre that it gains. The straight line at that rate never overestimates.
    rate: Option<f64>,
    goal: usize,
    /// Floats that are not negative sort as their bits do, so the heap can hold the bits.
    open: BinaryHeap<Reverse<(u64, usize)>>,
}

impl Route {
    pub fn new(edges: List, from: Value, to: Value, places: List, both_ways: bool) -> Route {
        Route {
            given: [edges, places],
            ends: [from, to],
            both_ways,
            phase: Phase::Edges(0),
            nodes: Vec::new(),
            edges: Vec::new(),
            positions: Numbering::default(),
            unit: None,
            rate: None,
            goal: 0,
            open: BinaryHeap::new(),
        }
    }

    pub fn finish(mut self) -> Result<Value, Fault> {
        loop {
            if let Some(found) = self.step()? {
                return Ok(found);
            }
        }
    }

    fn step(&mut self) -> Result<Option<Value>, Fault> {
        let item = |list: &List, at| list.get(at).cloned().map(Record::from_value).transpose();
        self.phase = match self.phase {
            Phase::Edges(at) => match item(&self.given[0], at)? {
                Some(edge) => self.read_edge(&edge).map(|()| Phase::Edges(at + 1))?,
                None => Phase::Places(0),
            },
            Phase::Places(at) => match item(&self.given[1], at)? {
                Some(place) => self.read_place(&place).map(|()| Phase::Places(at + 1))?,
                None => Phase::Rate(0),
            },
            Phase::Rate(at) => match self.edges.get(at) {
                Some(edge) => {
                    let rate = self
                        .distance(edge.from, edge.to)
                        .map_or(0.0, |length| edge.cost / length);
                    self.rate = self
                        .rate
                        .into_iter()
                        .chain(Some(rate).filter(|it| it.is_finite()))
                        .reduce(f64::min);
                    Phase::Rate(at + 1)
                }
                None => {
                    let [start, goal] = self.ends.clone().map(|name| self.position(&name));
                    self.goal = goal;
                    self.nodes[start].cost = 0.0;
                    self.open.push(Reverse((0, start)));
                    Phase::Search
                }
            },
            Phase::Search => match self.open.pop() {
                None => return Ok(Some(Value::Nil)),
                Some(Reverse((_, node))) if node == self.goal => return Ok(Some(self.found())),
                Some(Reverse((_, node))) => {
                    let was_closed = std::mem::replace(&mut self.nodes[node].is_closed, true);
                    self.nodes[node]
                        .last
                        .filter(|_| !was_closed)
                        .map_or(Phase::Search, Phase::Expand)
                }
            },
            Phase::Expand(edge) => {
                self.relax(edge);
                self.edges[edge]
                    .earlier
                    .map_or(Phase::Search, Phase::Expand)
            }
        };
        Ok(None)
    }

    fn read_edge(&mut self, edge: &Record) -> Result<(), Fault> {
        let given: Value = field(edge, "cost")?;
        let cost = given
            .as_quantity()
            .filter(|&(cost, own)| cost >= 0.0 && own == *self.unit.get_or_insert(own));
        let unfit =
            || format!("the costs must be of one dimension and not negative, but one is `{given}`");
        let (cost, _) = cost.ok_or_else(|| Fault::error(unfit()))?;
        let (from, to) = (
            self.position(needed(edge, "from")?),
            self.position(needed(edge, "to")?),
        );
        for (from, to) in [(from, to)]
            .into_iter()
            .chain(self.both_ways.then_some((to, from)))
        {
            let earlier = self.nodes[from].last.replace(self.edges.len());
            self.edges.push(Edge {
                from,
                to,
                cost,
                earlier,
            });
        }
        Ok(())
    }

    fn read_place(&mut self, place: &Record) -> Result<(), Fault> {
        let node = self.position(needed(place, "node")?);
        let point = [number(place, "x")?, number(place, "y")?];
        self.nodes[node].place = Some(point).filter(|it| it.iter().all(|it| it.is_finite()));
        Ok(())
    }

    fn position(&mut self, name: &Value) -> usize {
        let (position, is_new) = self.positions.number(name);
        self.nodes.extend(is_new.then(|| Node {
            name: name.clone(),
            last: None,
            place: None,
            cost: f64::INFINITY,
            previous: None,
            is_closed: false,
        }));
        position
    }

    fn distance(&self, from: usize, to: usize) -> Option<f64> {
        let ([x, y], [u, v]) = (self.nodes[from].place?, self.nodes[to].place?);
        Some(math::hypot(x - u, y - v))
    }

    fn relax(&mut self, edge: usize) {
        let Edge { from, to, cost, .. } = self.edges[edge];
        let cost = self.nodes[from].cost + cost;
        if cost < self.nodes[to].cost && !self.nodes[to].is_closed {
            self.nodes[to].cost = cost;
            self.nodes[to].previous = Some(from);
            let estimate = self
                .distance(to, self.goal)
                .map_or(0.0, |length| self.rate.unwrap_or(0.0) * length);
            self.open.push(Reverse(((cost + estimate).to_bits(), to)));
        }
    }

    fn found(&self) -> Value {
        let backwards = std::iter::successors(Some(self.goal), |&node| self.nodes[node].previous);
        let mut nodes: Vec<Value> = backwards
            .map(|node| self.nodes[node].name.clone())
            .collect();
        nodes.reverse();
        let cost = Value::Float(
            self.nodes[self.goal].cost,
            self.unit.unwrap_or(Dimension::NONE),
        );
        record! {"nodes": nodes, "cost": cost}
    }
}

fn needed<'a>(record: &'a Record, name: &str) -> Result<&'a Value, Fault> {
    record
        .get(name)
        .ok_or_else(|| Fault::error(format!("an edge or a place lacks the field `{name}`")))
}

impl Job for Route {
    fn slice(&mut self) -> Result<Option<Value>, Fault> {
        (0..STEPS_A_SLICE)
            .find_map(|_| self.step().transpose())
            .transpose()
    }

    fn bytes(&self) -> usize {
        2 * (self.nodes.len() * size_of::<Node>() + self.edges.len() * size_of::<Edge>())
    }
}
