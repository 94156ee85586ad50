//! What depends on a set of nodes, each by its strongest path.
//!
//! An effect flows from a member to its users, and from the code that writes a field to the code that
//! reads it. With the records of tests, each path also knows the records that ran all of it.

use std::collections::{BTreeMap, BTreeSet};

use jripple_names::MemberName;
use rustc_hash::FxHashMap;

use super::model::{Changed, Dependent, Standing, Step};
use super::runs::{Records, Runs};
use super::stores::{Cause, Holder, Stores};
use crate::graph::{Direction, Edge, EdgeKind, Graph, NodeId, NodeKind};

/// A way from a node to a changed one.
#[derive(Clone)]
struct Path {
    /// The product of the weights of the edges.
    score: f64,
    /// An edge that starts at a field leads to the method that sets it.
    edges: Vec<Edge>,
    /// The changed node that it leads to.
    change: NodeId,
    /// The records that ran every node on it, as far back as the last field that outlasts a test.
    records: Records,
    /// Whether it starts at such a field, whose value any test may then read.
    is_open_to_all: bool,
    standing: Standing,
}

impl Path {
    fn is_better_than(&self, other: &Path) -> bool {
        self.standing < other.standing || (self.standing == other.standing && self.score > other.score)
    }
}

/// The search for dependents.
pub(super) struct Spread<'s> {
    pub stores: Stores<'s>,
    pub graph: &'s Graph,
    /// Present if the data names tests.
    pub runs: Option<Runs<'s>>,
}

impl Spread<'_> {
    /// The edges that lead to a node. A changed type stands for all its members. A type that only lies on
    /// the way does not.
    fn users(&self, node: NodeId, is_changed: bool) -> Vec<Edge> {
        let graph = self.graph;
        let parts = if is_changed { graph.parts(node) } else { vec![node] };
        let mut edges: Vec<Edge> = parts
            .iter()
            .flat_map(|part| graph.edges(*part, Direction::In))
            .filter(|edge| !parts.contains(&edge.from))
            .collect();
        // A new value in a field is nothing to those who only set it.
        if !is_changed && graph[node].kind == NodeKind::Field {
            edges.retain(|edge| edge.kind != EdgeKind::Write);
        }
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

    fn start(&self, node: NodeId, changed: &Changed) -> Path {
        let records = self.runs.as_ref().map(|runs| runs.reaching(node, &changed.tests)).unwrap_or_default();
        let standing = if records.is_empty() { Standing::Possible } else { Standing::Ran };
        Path { score: 1.0, edges: Vec::new(), change: node, records, is_open_to_all: false, standing }
    }

    fn longer(path: &Path, first: Edge) -> Path {
        Path {
            score: path.score * first.weight(),
            edges: [&[first], &path.edges[..]].concat(),
            ..path.clone()
        }
    }

    fn to_user(&self, path: &Path, edge: Edge) -> Path {
        let mut longer = Spread::longer(path, edge);
        longer.is_open_to_all = false;
        let Some(runs) = &self.runs else { return longer };
        let ran = runs.of(edge.from);
        longer.records = if path.is_open_to_all { ran.clone() } else { &ran & &path.records };
        // Nearly every test runs the code that calls a visitor, whichever visitor it gives. So a call that
        // may go elsewhere counts only for those who mostly run together with the change.
        let may_go_elsewhere = longer.edges.iter().any(|edge| edge.through_override);
        let is_by_chance = may_go_elsewhere && 2 * longer.records.len() < ran.len();
        longer.standing = match path.standing {
            Standing::Possible if !may_go_elsewhere => Standing::Possible,
            _ if longer.records.is_empty() || is_by_chance => Standing::NotRun,
            _ => Standing::Ran,
        };
        longer
    }

    /// The paths from the fields that a method passes the effect on to.
    fn to_fields(&self, writer: NodeId, path: &Path, changed: &Changed) -> Vec<(NodeId, Path)> {
        let cause = match path.edges.first() {
            _ if self.graph[writer].kind != NodeKind::Method => None,
            None => Some(Cause::Lines(&changed.lines)),
            Some(edge) if edge.kind == EdgeKind::Write => None,
            Some(edge) => Some(Cause::Member(MemberName::parse(&self.graph[edge.to].name))),
        };
        let Some(cause) = cause else { return Vec::new() };
        let is_shared = self.runs.as_ref().is_some_and(|runs| runs.any_outlasts_a_test(&path.records));
        let to_field = |(field, holder)| {
            let edge =
                Edge { from: field, to: writer, kind: EdgeKind::Write, through_override: false, count: 1 };
            let is_open_to_all = path.standing == Standing::Ran && (holder == Holder::Class || is_shared);
            (field, Path { is_open_to_all, ..Spread::longer(path, edge) })
        };
        self.stores.fields_fed(writer, cause).into_iter().map(to_field).collect()
    }

    /// For each node within `depth` edges of a changed one, its best path of at most that length. The
    /// edge from a field to its writer is not counted.
    fn best_paths(&self, changes: &BTreeMap<NodeId, Changed>, depth: u32) -> FxHashMap<NodeId, Path> {
        let mut best: FxHashMap<NodeId, Path> =
            changes.iter().map(|(node, changed)| (*node, self.start(*node, changed))).collect();
        let offer = |best: &mut FxHashMap<NodeId, Path>, node: NodeId, path: Path| {
            let is_taken = !changes.contains_key(&node)
                && best.get(&node).is_none_or(|known| path.is_better_than(known));
            if is_taken {
                best.insert(node, path);
            }
            is_taken.then_some(node)
        };
        let mut improved: BTreeSet<NodeId> = changes.keys().copied().collect();
        // Each way into a method may feed other fields, so all count, and not only the best.
        let mut arrivals: Vec<(NodeId, Path)> =
            improved.iter().map(|node| (*node, best[node].clone())).collect();
        for _ in 0..depth {
            for (writer, path) in std::mem::take(&mut arrivals) {
                for (field, path) in self.to_fields(writer, &path, &changes[&path.change]) {
                    improved.extend(offer(&mut best, field, path));
                }
            }
            // A round works on copies, so that no path grows by more than one edge in it.
            let round: Vec<(NodeId, Path)> =
                improved.iter().map(|node| (*node, best[node].clone())).collect();
            improved.clear();
            for (node, path) in round {
                for edge in self.users(node, changes.contains_key(&node)) {
                    let longer = self.to_user(&path, edge);
                    improved.extend(offer(&mut best, edge.from, longer.clone()));
                    arrivals.push((edge.from, longer));
                }
            }
            if arrivals.is_empty() {
                break;
            }
        }
        best.retain(|node, _| !changes.contains_key(node));
        best
    }

    fn dependent(&self, node: NodeId, path: &Path) -> Dependent {
        let graph = self.graph;
        let step = |edge: &Edge| {
            let leads_to_writer = edge.kind == EdgeKind::Write && graph[edge.from].kind == NodeKind::Field;
            let verb = if leads_to_writer { "is set by" } else { edge.verb() };
            Step { from: graph[edge.from].name.clone(), verb, to: graph[edge.to].name.clone() }
        };
        let ran = self.runs.as_ref().filter(|_| path.standing == Standing::Ran);
        let is_test = ran.is_some_and(|runs| runs.is_one_of(node, &path.records));
        Dependent {
            name: graph[node].name.clone(),
            score: (path.score * 1e3).round() / 1e3,
            path: path.edges.iter().map(step).collect(),
            standing: if is_test { Standing::Test } else { path.standing },
            tests: ran.map_or(0, |runs| runs.names(&path.records).count()),
        }
    }

    /// The nodes that depend on the changed ones through at most `depth` edges, the best first. Each
    /// change also gets the tests that read what it has left in a field.
    pub fn dependents(&self, changes: &mut BTreeMap<NodeId, Changed>, depth: u32) -> Vec<Dependent> {
        let mut found = Vec::new();
        for (node, path) in self.best_paths(changes, depth) {
            if let (Some(runs), Some(changed), Standing::Ran) =
                (&self.runs, changes.get_mut(&path.change), path.standing)
            {
                changed.tests.extend(runs.names(&path.records));
            }
            found.push(self.dependent(node, &path));
        }
        found.sort_by(|one, other| {
            let by_score = || other.score.total_cmp(&one.score).then(other.tests.cmp(&one.tests));
            one.standing.cmp(&other.standing).then_with(by_score).then_with(|| one.name.cmp(&other.name))
        });
        found
    }
}

#[cfg(test)]
mod tests {
    use jripple_changes::{Build, Program};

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
        let build = Build::default();
        let program = Program::new(&build);
        let spread = Spread { stores: Stores::new(&program, &graph), graph: &graph, runs: None };
        let found = spread.dependents(&mut BTreeMap::from([(price, Changed::default())]), depth);
        found.into_iter().map(|dependent| (dependent.name, dependent.score)).collect()
    }

    #[test]
    fn the_strongest_path_counts_unless_it_is_too_long() {
        assert_eq!(scores_within(2), [("Cart".into(), 0.8), ("Shop".into(), 0.64)]);
        assert_eq!(scores_within(1), [("Cart".into(), 0.8), ("Shop".into(), 0.3)]);
    }
}
