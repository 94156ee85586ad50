//! Edges and neighbours, and the graph at a coarser grain.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::{Edge, EdgeKind, Graph, Link, Node, NodeId, NodeKind};

/// Which edges of a node count.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// Who uses it.
    In,
    /// What it uses.
    Out,
    /// Both.
    Both,
}

/// What a node's neighbours are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    /// Types. A member counts as its type.
    Type,
    /// Members only.
    Member,
    /// Members, and types that are used as a whole.
    Both,
}

/// What a graph can be flattened to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Grouping {
    /// Types with a name of their own.
    Types,
    /// Outermost types.
    TopTypes,
    /// Packages.
    Packages,
}

/// A node next to another, and the edges between the two or their members.
#[derive(Debug, Clone, PartialEq, Eq)]
#[allow(missing_docs, reason = "the type says it")]
pub struct Neighbour {
    pub node: NodeId,
    pub edges: Vec<Edge>,
}

/// Which links of a node to follow.
#[derive(Clone, Copy)]
enum Side {
    Uses,
    Users,
}

impl Link {
    fn edge(&self, from: NodeId, to: NodeId) -> Edge {
        Edge { from, to, kind: self.kind, through_override: false, count: self.count }
    }
}

impl Graph {
    fn links(&self, id: NodeId, side: Side) -> &[Link] {
        self.entry(id).map_or(&[], |entry| match side {
            Side::Uses => &entry.uses,
            Side::Users => &entry.users,
        })
    }

    /// All that edges of one kind lead to from `start`, or come from, in any number of steps.
    fn closure(&self, start: NodeId, kind: EdgeKind, side: Side) -> FxHashSet<NodeId> {
        let mut found = FxHashSet::default();
        let mut pending = vec![start];
        while let Some(id) = pending.pop() {
            for link in self.links(id, side) {
                if link.kind == kind && found.insert(link.node) {
                    pending.push(link.node);
                }
            }
        }
        found
    }

    /// The edges that the class files state, without calls through overriders.
    pub fn stated_edges(&self) -> impl Iterator<Item = Edge> {
        let edges_from =
            |from| self.links(from, Side::Uses).iter().map(move |link| link.edge(from, link.node));
        self.nodes().flat_map(move |(from, _)| edges_from(from))
    }

    /// The edges at exactly this node, calls through overriders included.
    pub fn edges(&self, id: NodeId, direction: Direction) -> Vec<Edge> {
        let mut edges = Vec::new();
        if direction != Direction::In {
            for link in self.links(id, Side::Uses) {
                edges.push(link.edge(id, link.node));
                for overrider in self.overriders_reached_by(link) {
                    edges.push(Edge { through_override: true, ..link.edge(id, overrider) });
                }
            }
        }
        if direction != Direction::Out {
            for link in self.links(id, Side::Users) {
                edges.push(link.edge(link.node, id));
            }
            for call in self.calls_dispatched_to(id) {
                edges.push(Edge { through_override: true, ..call.edge(call.node, id) });
            }
        }
        edges.retain(|edge| edge.from != edge.to);
        summed(edges)
    }

    /// The methods that a call can reach besides the one that it names.
    fn overriders_reached_by(&self, call: &Link) -> FxHashSet<NodeId> {
        let Some(receiver) = call.receiver else { return FxHashSet::default() };
        let mut overriders = self.closure(call.node, EdgeKind::Override, Side::Users);
        // A call of an inherited method reaches only the types below the one that it names.
        let is_inherited = self[call.node].parent != Some(receiver);
        if is_inherited && !overriders.is_empty() {
            let below = self.closure(receiver, EdgeKind::Inheritance, Side::Users);
            overriders.retain(|method| self[*method].parent.is_some_and(|class| below.contains(&class)));
        }
        overriders
    }

    /// The calls that name a method which this one overrides, on a type above this one's.
    fn calls_dispatched_to(&self, method: NodeId) -> Vec<&Link> {
        let Some(class) = self[method].parent else { return Vec::new() };
        let overridden = self.closure(method, EdgeKind::Override, Side::Uses);
        if overridden.is_empty() {
            return Vec::new();
        }
        let above = self.closure(class, EdgeKind::Inheritance, Side::Uses);
        let calls = overridden.into_iter().flat_map(|method| self.links(method, Side::Users));
        calls.filter(|call| call.receiver.is_some_and(|receiver| above.contains(&receiver))).collect()
    }

    /// A node and what counts as part of it: members and local classes, but not member types.
    pub fn parts(&self, id: NodeId) -> Vec<NodeId> {
        let mut parts = vec![id];
        let mut next = 0;
        while let Some(part) = parts.get(next) {
            parts.extend(self.members(*part).iter().filter(|member| self[**member].kind != NodeKind::Type));
            next += 1;
        }
        parts
    }

    /// The nodes at the other end of the edges of a node and its [`parts`](Self::parts), in the order of the graph.
    pub fn neighbours(&self, id: NodeId, direction: Direction, level: Level) -> Vec<Neighbour> {
        let parts = self.parts(id);
        let mut found = BTreeMap::<NodeId, Vec<Edge>>::new();
        let inside: FxHashSet<NodeId> = parts.iter().copied().collect();
        for edge in parts.iter().flat_map(|part| self.edges(*part, direction)) {
            let other = if inside.contains(&edge.from) { edge.to } else { edge.from };
            let shown = if level == Level::Type { self.type_of(other) } else { other };
            if !inside.contains(&other)
                && shown != self.type_of(id)
                && (level != Level::Member || self[other].is_member())
            {
                found.entry(shown).or_default().push(edge);
            }
        }
        found.into_iter().map(|(node, edges)| Neighbour { node, edges }).collect()
    }

    /// The same dependencies between types or packages, with the counts added up. Calls through
    /// overriders are left out, since the caller's type does not depend on the overrider's.
    pub fn flatten(&self, grouping: Grouping) -> Graph {
        let mut flat = Graph::default();
        let mut groups = FxHashMap::default();
        for (id, node) in self.nodes() {
            let group = match grouping {
                Grouping::Packages => Node::new(
                    if node.package().is_empty() { "(default)" } else { node.package() },
                    NodeKind::Package,
                    None,
                ),
                Grouping::Types => Node { parent: None, ..self[self.type_of(id)].clone() },
                Grouping::TopTypes => self[self.top_type(id)].clone(),
            };
            groups.insert(id, flat.add_node(group));
        }
        let edges =
            self.stated_edges().map(|edge| Edge { from: groups[&edge.from], to: groups[&edge.to], ..edge });
        for Edge { from, to, kind, count, .. } in summed(edges.filter(|edge| edge.from != edge.to).collect())
        {
            if let Some(entry) = flat.entry_mut(from) {
                entry.uses.push(Link { node: to, kind, receiver: None, count });
            }
        }
        flat.link_back();
        flat
    }

    /// Removes the types that were not among the classes read.
    pub fn remove_external(&mut self) {
        let external: FxHashSet<NodeId> =
            self.nodes().filter(|(_, node)| node.kind == NodeKind::External).map(|(id, _)| id).collect();
        for entry in self.entries.iter_mut().flatten() {
            entry.uses.retain(|link| !external.contains(&link.node));
        }
        self.types.retain(|_, id| !external.contains(id));
        for id in &external {
            self.entries[id.get()] = None;
        }
    }
}

/// In order, with those that differ only in their counts made one.
pub(crate) fn summed(mut edges: Vec<Edge>) -> Vec<Edge> {
    edges.sort_unstable();
    let is_same = |a: &Edge, b: &Edge| Edge { count: b.count, ..*a } == *b;
    edges
        .chunk_by(is_same)
        .map(|same| Edge {
            count: same.iter().fold(0, |sum, edge| edge.count.saturating_add(sum)),
            ..same[0]
        })
        .collect()
}
