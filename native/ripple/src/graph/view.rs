//! The answer to "who uses this" and "what does this use", as text, JSON and a picture.

use std::collections::{BTreeMap, BTreeSet};

use jripple_render::picture::{self, Picture, Tone};
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::query::summed;
use super::{Direction, Edge, EdgeKind, Graph, Level, NodeId};

/// A question about a node's surroundings.
#[derive(Debug, Clone)]
#[allow(missing_docs, reason = "as for `Graph::neighbours`")]
pub struct Query {
    pub direction: Direction,
    pub level: Level,
    /// How many steps to go. With both directions, each path keeps to one.
    pub depth: u32,
    /// The kinds of edge to follow; with none, all.
    pub kinds: Vec<EdgeKind>,
}

/// A part of a graph.
pub struct Reach<'g> {
    graph: &'g Graph,
    start: Option<NodeId>,
    /// Each node with its distance from the start.
    nodes: BTreeMap<NodeId, u32>,
    edges: Vec<Edge>,
    /// For each direction that was asked for, and each node, those that were first reached from it.
    trees: Vec<(Direction, FxHashMap<NodeId, Vec<NodeId>>)>,
}

impl Query {
    fn follows(&self, edge: &Edge) -> bool {
        self.kinds.is_empty() || self.kinds.contains(&edge.kind)
    }

    /// What can be reached from `start`.
    pub fn around<'g>(&self, graph: &'g Graph, start: NodeId) -> Reach<'g> {
        let mut reach = Reach {
            graph,
            start: Some(start),
            nodes: BTreeMap::from([(start, 0)]),
            edges: Vec::new(),
            trees: Vec::new(),
        };
        for direction in [Direction::In, Direction::Out]
            .into_iter()
            .filter(|way| [*way, Direction::Both].contains(&self.direction))
        {
            let mut tree = FxHashMap::<_, Vec<_>>::default();
            let mut seen = BTreeSet::from([start]);
            let mut frontier = vec![start];
            let mut edges = Vec::new();
            for distance in 1..=self.depth {
                for node in std::mem::take(&mut frontier) {
                    for neighbour in graph
                        .neighbours(node, direction, self.level)
                        .into_iter()
                        .filter(|found| found.edges.iter().any(|edge| self.follows(edge)))
                    {
                        let (from, to) = if direction == Direction::In {
                            (neighbour.node, node)
                        } else {
                            (node, neighbour.node)
                        };
                        edges.extend(
                            neighbour.edges.into_iter().filter(|edge| self.follows(edge)).map(|edge| Edge {
                                from,
                                to,
                                ..edge
                            }),
                        );
                        if seen.insert(neighbour.node) {
                            reach
                                .nodes
                                .entry(neighbour.node)
                                .and_modify(|known| *known = distance.min(*known))
                                .or_insert(distance);
                            tree.entry(node).or_default().push(neighbour.node);
                            frontier.push(neighbour.node);
                        }
                    }
                }
                if frontier.is_empty() {
                    break;
                }
            }
            reach.edges.extend(summed(edges));
            reach.trees.push((direction, tree));
        }
        reach.edges.sort_unstable();
        reach.edges.dedup();
        reach
    }

    /// All nodes, and the edges that the class files state.
    pub fn whole<'g>(&self, graph: &'g Graph) -> Reach<'g> {
        let is_shown = |id: NodeId| self.level != Level::Member || graph[id].is_member();
        let edges = summed(
            graph
                .stated_edges()
                .filter(|edge| self.follows(edge) && is_shown(edge.from) && is_shown(edge.to))
                .collect(),
        );
        Reach {
            graph,
            start: None,
            nodes: graph.nodes().filter(|(id, _)| is_shown(*id)).map(|(id, _)| (id, 0)).collect(),
            edges,
            trees: Vec::new(),
        }
    }
}

/// As in `calls ×2, reads`.
pub(crate) fn verbs(edges: &[Edge]) -> String {
    let mut counts: BTreeMap<(bool, EdgeKind), (&str, u32)> = BTreeMap::new();
    for edge in edges {
        let (_, count) = counts.entry((edge.through_override, edge.kind)).or_insert((edge.verb(), 0));
        *count += edge.count;
    }
    counts
        .into_values()
        .map(|(verb, count)| if count == 1 { verb.into() } else { format!("{verb} ×{count}") })
        .collect::<Vec<_>>()
        .join(", ")
}

impl Reach<'_> {
    fn pairs(&self) -> impl Iterator<Item = &[Edge]> {
        self.edges.chunk_by(|a, b| (a.from, a.to) == (b.from, b.to))
    }

    fn between(&self, from: NodeId, to: NodeId) -> &[Edge] {
        let place = |bound: (NodeId, NodeId), inclusive: bool| {
            self.edges.partition_point(|edge| {
                (edge.from, edge.to) < bound || (inclusive && (edge.from, edge.to) == bound)
            })
        };
        &self.edges[place((from, to), false)..place((from, to), true)]
    }

    /// A tree for each direction; or, for a whole graph, a line for each pair of nodes.
    pub fn text(&self) -> Vec<String> {
        let name = |id: NodeId| self.graph[id].name.as_str();
        let Some(start) = self.start else {
            let lines: BTreeSet<_> = self
                .pairs()
                .map(|same| format!("{} -> {}  ({})", name(same[0].from), name(same[0].to), verbs(same)))
                .collect();
            return lines.into_iter().collect();
        };
        let mut lines = Vec::new();
        for (direction, tree) in &self.trees {
            lines.push(format!(
                "{} {}{}",
                name(start),
                if *direction == Direction::In { "is used by" } else { "uses" },
                if tree.is_empty() { " nothing" } else { "" }
            ));
            let mut pending = vec![(start, start, 0)];
            while let Some((node, parent, depth)) = pending.pop() {
                let edges = if *direction == Direction::In {
                    self.between(node, parent)
                } else {
                    self.between(parent, node)
                };
                if depth > 0 {
                    lines.push(format!("{}{}  ({})", "  ".repeat(depth), name(node), verbs(edges)));
                }
                let mut children = tree.get(&node).cloned().unwrap_or_default();
                children.sort_by_key(|child| std::cmp::Reverse(name(*child)));
                pending.extend(children.into_iter().map(|child| (child, node, depth + 1)));
            }
        }
        lines
    }

    /// Nodes and edges, by name.
    pub fn json(&self) -> Value {
        let name = |id: NodeId| &self.graph[id].name;
        let node = |(id, distance): (&NodeId, &u32)| json!({"name": name(*id), "kind": self.graph[*id].kind, "parent": self.graph[*id].parent.map(name), "distance": self.start.map(|_| distance)});
        let edge = |edge: &Edge| json!({"from": name(edge.from), "to": name(edge.to), "kind": edge.kind, "count": edge.count, "throughOverride": edge.through_override});
        json!({"version": 1, "start": self.start.map(name), "nodes": self.nodes.iter().map(node).collect::<Value>(), "edges": self.edges.iter().map(edge).collect::<Value>()})
    }

    /// Keeps the start and the `most` nodes that are tied to it most strongly. Returns how many it drops.
    pub fn keep_strongest(&mut self, most: usize) -> usize {
        let mut ties: FxHashMap<NodeId, f64> = FxHashMap::default();
        for edge in &self.edges {
            for end in [edge.from, edge.to] {
                *ties.entry(end).or_default() += edge.weight();
            }
        }
        let mut others: Vec<NodeId> =
            self.nodes.keys().copied().filter(|id| Some(*id) != self.start).collect();
        others.sort_by(|a, b| ties.get(b).unwrap_or(&0.0).total_cmp(ties.get(a).unwrap_or(&0.0)));
        let dropped = others.len().saturating_sub(most);
        for id in others.iter().skip(most) {
            self.nodes.remove(id);
        }
        self.edges.retain(|edge| self.nodes.contains_key(&edge.from) && self.nodes.contains_key(&edge.to));
        dropped
    }

    /// Arrows lead from the user to what it uses. `style` gives a node its colour and a second line.
    pub fn picture(&self, style: impl Fn(NodeId) -> (Tone, Option<String>)) -> Picture {
        let places: FxHashMap<NodeId, usize> = self.nodes.keys().copied().zip(0..).collect();
        let node = |id: &NodeId| {
            let node = &self.graph[*id];
            let (tone, note) = style(*id);
            let tone = if Some(*id) == self.start { Tone::Focus } else { tone };
            picture::Node {
                lines: [node.short_name().to_owned()].into_iter().chain(note).collect(),
                name: node.name.clone(),
                tone,
            }
        };
        let edge = |same: &[Edge]| {
            let strongest = same.iter().max_by(|a, b| a.weight().total_cmp(&b.weight())).unwrap_or(&same[0]);
            picture::Edge {
                from: places[&strongest.from],
                to: places[&strongest.to],
                label: strongest.verb().into(),
                tone: Tone::Plain,
                dashed: strongest.through_override,
            }
        };
        let title = self.start.map_or("dependencies".into(), |start| self.graph[start].name.clone());
        Picture {
            title,
            nodes: self.nodes.keys().map(node).collect(),
            edges: self.pairs().map(edge).collect(),
            sideways: true,
        }
    }
}
