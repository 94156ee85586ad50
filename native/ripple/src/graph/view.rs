//! The answer to "who uses this" and "what does this use", as text, JSON and a picture.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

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
    /// One for each direction that was asked for.
    trees: Vec<Tree>,
}

/// The nodes that were reached in one direction.
struct Tree {
    direction: Direction,
    /// For each node, those that were first reached from it.
    children: FxHashMap<NodeId, Vec<NodeId>>,
}

impl Tree {
    /// The start and the end of the edges between a node and its child.
    fn ends(&self, parent: NodeId, child: NodeId) -> (NodeId, NodeId) {
        if self.direction == Direction::In { (child, parent) } else { (parent, child) }
    }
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
        for direction in [Direction::In, Direction::Out] {
            if self.direction == direction || self.direction == Direction::Both {
                self.grow_tree(&mut reach, start, direction);
            }
        }
        reach.edges.sort_unstable();
        reach.edges.dedup();
        reach
    }

    /// Adds what lies in one direction, the nearest nodes first.
    fn grow_tree(&self, reach: &mut Reach<'_>, start: NodeId, direction: Direction) {
        let mut tree = Tree { direction, children: FxHashMap::default() };
        let mut edges = Vec::new();
        let mut seen = BTreeSet::from([start]);
        let mut pending = VecDeque::from([(start, 0)]);
        while let Some((parent, distance)) = pending.pop_front()
            && distance < self.depth
        {
            for mut neighbour in reach.graph.neighbours(parent, direction, self.level) {
                neighbour.edges.retain(|edge| self.follows(edge));
                if neighbour.edges.is_empty() {
                    continue;
                }
                let child = neighbour.node;
                let (from, to) = tree.ends(parent, child);
                edges.extend(neighbour.edges.into_iter().map(|edge| Edge { from, to, ..edge }));
                if seen.insert(child) {
                    // The other direction may have reached it by a shorter way.
                    let shortest = reach.nodes.entry(child).or_insert(u32::MAX);
                    *shortest = (*shortest).min(distance + 1);
                    tree.children.entry(parent).or_default().push(child);
                    pending.push_back((child, distance + 1));
                }
            }
        }
        reach.edges.extend(summed(edges));
        reach.trees.push(tree);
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
        let first = self.edges.partition_point(|edge| (edge.from, edge.to) < (from, to));
        let end = self.edges.partition_point(|edge| (edge.from, edge.to) <= (from, to));
        &self.edges[first..end]
    }

    fn name(&self, id: NodeId) -> &str {
        &self.graph[id].name
    }

    /// A tree for each direction; or, for a whole graph, a line for each pair of nodes.
    pub fn text(&self) -> Vec<String> {
        if let Some(start) = self.start {
            return self.trees.iter().flat_map(|tree| self.lines_of_tree(start, tree)).collect();
        }
        let line = |same: &[Edge]| {
            format!("{} -> {}  ({})", self.name(same[0].from), self.name(same[0].to), verbs(same))
        };
        let lines: BTreeSet<String> = self.pairs().map(line).collect();
        lines.into_iter().collect()
    }

    fn lines_of_tree(&self, start: NodeId, tree: &Tree) -> Vec<String> {
        let verb = if tree.direction == Direction::In { "is used by" } else { "uses" };
        let object = if tree.children.is_empty() { " nothing" } else { "" };
        let mut lines = vec![format!("{} {verb}{object}", self.name(start))];
        let mut pending = vec![(start, start, 0)];
        while let Some((node, parent, depth)) = pending.pop() {
            if depth > 0 {
                let (from, to) = tree.ends(parent, node);
                let indent = "  ".repeat(depth);
                lines.push(format!("{indent}{}  ({})", self.name(node), verbs(self.between(from, to))));
            }
            // The child that is pushed last is printed first.
            let mut children = tree.children.get(&node).cloned().unwrap_or_default();
            children.sort_by_key(|child| std::cmp::Reverse(self.name(*child)));
            pending.extend(children.into_iter().map(|child| (child, node, depth + 1)));
        }
        lines
    }

    /// Nodes and edges, by name.
    pub fn json(&self) -> Value {
        let node = |(&id, &distance): (&NodeId, &u32)| {
            json!({
                "name": self.name(id),
                "kind": self.graph[id].kind,
                "parent": self.graph[id].parent.map(|parent| self.name(parent)),
                "distance": if self.start.is_some() { Some(distance) } else { None },
            })
        };
        let edge = |edge: &Edge| {
            json!({
                "from": self.name(edge.from),
                "to": self.name(edge.to),
                "kind": edge.kind,
                "count": edge.count,
                "throughOverride": edge.through_override,
            })
        };
        json!({
            "version": 1,
            "start": self.start.map(|start| self.name(start)),
            "nodes": self.nodes.iter().map(node).collect::<Value>(),
            "edges": self.edges.iter().map(edge).collect::<Value>(),
        })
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
