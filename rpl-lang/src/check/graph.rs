//! Orders and cycles in a graph that is given as each node's successors. Nothing here recurses.

use std::collections::{HashMap, VecDeque};

/// Every node, each after its successors unless they are on a cycle with it.
pub fn order(edges: &[Vec<usize>]) -> Vec<usize> {
    components(edges).into_iter().flatten().collect()
}

/// One cycle of each group of nodes that reach one another: a shortest one from the group's least node.
pub fn cycles(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let is_cyclic = |group: &&Vec<usize>| group.len() > 1 || edges[group[0]].contains(&group[0]);
    components(edges)
        .iter()
        .filter(is_cyclic)
        .filter_map(|group| cycle_in(edges, group))
        .collect()
}

/// For each node, the first of the roots that reaches it. A root reaches itself.
pub fn reached_from(
    edges: &[Vec<usize>],
    roots: impl IntoIterator<Item = usize>,
) -> Vec<Option<usize>> {
    let mut reached = vec![None; edges.len()];
    for root in roots {
        let mut pending = vec![root];
        while let Some(node) = pending.pop() {
            if reached[node].is_none() {
                reached[node] = Some(root);
                pending.extend(&edges[node]);
            }
        }
    }
    reached
}

/// Tarjan's strongly connected components, each after those that it reaches, and with its least node last.
fn components(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    const UNSEEN: usize = 0;
    const FINISHED: usize = usize::MAX;
    // The least height on the stack, from 1, that each node is known to reach.
    let mut lowest = vec![UNSEEN; edges.len()];
    let (mut stack, mut groups) = (Vec::new(), Vec::new());
    let mut path = Vec::new();
    for root in 0..edges.len() {
        let mut entered = (lowest[root] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entered.take() {
                stack.push(node);
                lowest[node] = stack.len();
                path.push((node, stack.len(), 0));
            }
            let Some((node, height, next)) = path.last_mut() else {
                break;
            };
            match edges[*node].get(*next) {
                Some(&successor) if lowest[successor] == UNSEEN => entered = Some(successor),
                Some(&successor) => {
                    lowest[*node] = lowest[*node].min(lowest[successor]);
                    *next += 1;
                }
                None => {
                    if lowest[*node] == *height {
                        let mut group = stack.split_off(*height - 1);
                        group.iter().for_each(|&member| lowest[member] = FINISHED);
                        group.sort_unstable_by(|a, b| b.cmp(a));
                        groups.push(group);
                    }
                    path.pop();
                }
            }
        }
    }
    groups
}

fn cycle_in(edges: &[Vec<usize>], group: &[usize]) -> Option<Vec<usize>> {
    let start = *group.last()?;
    let mut came_from: HashMap<usize, Option<usize>> =
        group.iter().map(|&node| (node, None)).collect();
    let mut pending = VecDeque::from([start]);
    while let Some(node) = pending.pop_front() {
        for &successor in &edges[node] {
            if successor == start {
                let mut cycle: Vec<usize> =
                    std::iter::successors(Some(node), |at| came_from[at]).collect();
                cycle.reverse();
                return Some(cycle);
            }
            if let Some(unseen @ None) = came_from.get_mut(&successor) {
                *unseen = Some(node);
                pending.push_back(successor);
            }
        }
    }
    None
}
