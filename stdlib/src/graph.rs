//! Directed graphs, given as the targets of each node's edges.

/// Numbers the strongly connected components of a graph so that no edge leads to a higher one, by Kosaraju's method.
pub fn components(edges: &[Vec<usize>]) -> Vec<usize> {
    let mut backwards = vec![Vec::new(); edges.len()];
    for (from, targets) in edges.iter().enumerate() {
        targets.iter().for_each(|&to| backwards[to].push(from));
    }
    // First pass: search the reversed graph depth first, and list the nodes in the order in which they are left.
    let (mut finished, mut is_visited) = (Vec::new(), vec![false; edges.len()]);
    let mut stack: Vec<(usize, bool)> = (0..edges.len()).map(|node| (node, false)).collect();
    while let Some((node, is_leaving)) = stack.pop() {
        if is_leaving {
            finished.push(node);
        } else if !std::mem::replace(&mut is_visited[node], true) {
            stack.push((node, true));
            stack.extend(backwards[node].iter().map(|&next| (next, false)));
        }
    }
    // Second pass: from the node that was left last, all unnumbered nodes within reach form one component.
    let mut numbers = vec![None; edges.len()];
    for (number, &root) in finished.iter().rev().enumerate() {
        let mut stack = vec![root];
        while let Some(node) = stack.pop() {
            if numbers[node].is_none() {
                numbers[node] = Some(number);
                stack.extend(&edges[node]);
            }
        }
    }
    numbers.into_iter().flatten().collect()
}
