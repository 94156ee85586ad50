//! What depends on a set of nodes, each by its strongest path.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::model::{Dependent, Step};
use crate::graph::{Direction, Edge, EdgeKind, Graph, NodeId, NodeKind};

/// A changed type stands for all its members. A type that only lies on the way does not.
fn users(graph: &Graph, node: NodeId, is_changed: bool) -> Vec<Edge> {
    let parts = if is_changed { graph.parts(node) } else { vec![node] };
    let mut edges: Vec<Edge> = parts
        .iter()
        .flat_map(|part| graph.edges(*part, Direction::In))
        .filter(|edge| !parts.contains(&edge.from))
        .collect();
    // The code of an anonymous class is part of the method that makes it, though only a library may call it.
    let local = graph[node]
        .parent
        .filter(|class| graph[node].is_member() && graph[*class].kind == NodeKind::LocalType);
    edges.extend(
        local
            .into_iter()
            .flat_map(|class| graph.edges(class, Direction::In))
            .filter(|edge| edge.kind == EdgeKind::Creation)
            .map(|edge| Edge { to: node, ..edge }),
    );
    edges
}

pub(super) fn dependents(graph: &Graph, changed: &BTreeSet<NodeId>, depth: u32) -> Vec<Dependent> {
    let mut best: FxHashMap<NodeId, (f64, Vec<Edge>)> =
        changed.iter().map(|node| (*node, (1.0, Vec::new()))).collect();
    let mut frontier = changed.clone();
    for _ in 0..depth {
        let round: Vec<_> =
            std::mem::take(&mut frontier).into_iter().map(|node| (node, best[&node].clone())).collect();
        for (node, (score, path)) in &round {
            for edge in users(graph, *node, path.is_empty()) {
                if best.get(&edge.from).is_none_or(|(known, _)| *known < score * edge.weight()) {
                    best.insert(edge.from, (score * edge.weight(), [&[edge], &path[..]].concat()));
                    frontier.insert(edge.from);
                }
            }
        }
        if frontier.is_empty() {
            break;
        }
    }
    let step = |edge: &Edge| Step {
        from: graph[edge.from].name.clone(),
        verb: edge.verb(),
        to: graph[edge.to].name.clone(),
    };
    let others = best.into_iter().filter(|(node, _)| !changed.contains(node));
    let mut found: Vec<_> = others
        .map(|(node, (score, path))| Dependent {
            name: graph[node].name.clone(),
            score: (score * 1e3).round() / 1e3,
            path: path.iter().map(step).collect(),
        })
        .collect();
    found.sort_by(|a, b| b.score.total_cmp(&a.score).then_with(|| a.name.cmp(&b.name)));
    found
}
