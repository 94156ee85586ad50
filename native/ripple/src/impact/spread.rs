//! What depends on a set of nodes, each by its strongest path.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::model::{Dependent, Step};
use crate::graph::{Direction, Edge, EdgeKind, Graph, NodeId, NodeKind};

/// A way from a node to a changed one.
#[derive(Clone)]
struct Path {
    /// The product of the weights of the edges.
    score: f64,
    edges: Vec<Edge>,
}

impl Path {
    /// The path of a node that has changed itself.
    const EMPTY: Path = Path { score: 1.0, edges: Vec::new() };

    fn after(&self, first: Edge) -> Path {
        let mut edges = vec![first];
        edges.extend(&self.edges);
        Path { score: self.score * first.weight(), edges }
    }
}

/// The edges that lead to a node. A changed type stands for all its members. A type that only lies on
/// the way does not.
fn users(graph: &Graph, node: NodeId, is_changed: bool) -> Vec<Edge> {
    let parts = if is_changed { graph.parts(node) } else { vec![node] };
    let mut edges: Vec<Edge> = parts
        .iter()
        .flat_map(|part| graph.edges(*part, Direction::In))
        .filter(|edge| !parts.contains(&edge.from))
        .collect();
    // The code of an anonymous class is part of the method that makes it, though only a library may call it.
    if graph[node].is_member()
        && let Some(class) = graph[node].parent
        && graph[class].kind == NodeKind::LocalType
    {
        let creations =
            graph.edges(class, Direction::In).into_iter().filter(|edge| edge.kind == EdgeKind::Creation);
        edges.extend(creations.map(|edge| Edge { to: node, ..edge }));
    }
    edges
}

/// For each node within `depth` edges of a changed one, its strongest path of at most that length.
fn strongest_paths(graph: &Graph, changed: &BTreeSet<NodeId>, depth: u32) -> FxHashMap<NodeId, Path> {
    let mut best: FxHashMap<NodeId, Path> = changed.iter().map(|node| (*node, Path::EMPTY)).collect();
    let mut improved = changed.clone();
    for _ in 0..depth {
        // A round works on copies, so that no path grows by more than one edge in it.
        let round: Vec<(NodeId, Path)> = improved.iter().map(|node| (*node, best[node].clone())).collect();
        improved.clear();
        for (node, path) in round {
            for edge in users(graph, node, changed.contains(&node)) {
                let is_stronger =
                    best.get(&edge.from).is_none_or(|known| known.score < path.score * edge.weight());
                if is_stronger {
                    best.insert(edge.from, path.after(edge));
                    improved.insert(edge.from);
                }
            }
        }
        if improved.is_empty() {
            break;
        }
    }
    best
}

/// The nodes that depend on the changed ones through at most `depth` edges, the strongest first.
pub(super) fn dependents(graph: &Graph, changed: &BTreeSet<NodeId>, depth: u32) -> Vec<Dependent> {
    let step = |edge: &Edge| Step {
        from: graph[edge.from].name.clone(),
        verb: edge.verb(),
        to: graph[edge.to].name.clone(),
    };
    let mut found: Vec<Dependent> = strongest_paths(graph, changed, depth)
        .into_iter()
        .filter(|(node, _)| !changed.contains(node))
        .map(|(node, path)| Dependent {
            name: graph[node].name.clone(),
            score: (path.score * 1e3).round() / 1e3,
            path: path.edges.iter().map(step).collect(),
        })
        .collect();
    found.sort_by(|one, other| other.score.total_cmp(&one.score).then_with(|| one.name.cmp(&other.name)));
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Node;

    /// `Shop` names the type `Price` itself, and also calls `Cart`, which calls `Price`.
    fn scores_within(depth: u32) -> Vec<(String, f64)> {
        let mut graph = Graph::default();
        let [shop, cart, price] =
            ["Shop", "Cart", "Price"].map(|name| graph.add_node(Node::new(name, NodeKind::Type, None)));
        graph.add_edge(shop, price, EdgeKind::TypeUse, 1);
        graph.add_edge(shop, cart, EdgeKind::Call, 1);
        graph.add_edge(cart, price, EdgeKind::Call, 1);
        let found = dependents(&graph, &BTreeSet::from([price]), depth);
        found.into_iter().map(|dependent| (dependent.name, dependent.score)).collect()
    }

    #[test]
    fn the_strongest_path_counts_unless_it_is_too_long() {
        assert_eq!(scores_within(2), [("Cart".into(), 0.8), ("Shop".into(), 0.64)]);
        assert_eq!(scores_within(1), [("Cart".into(), 0.8), ("Shop".into(), 0.3)]);
    }
}
