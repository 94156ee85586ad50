//! The order of the nodes that are next, and the reasons for it.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::{Exploration, Key, Mark, Value, Walk};
use crate::graph::{Edge, Level, Neighbour, NodeId, TestIndex, verbs};

/// What sharing all its tests with the marked nodes adds to a score.
const TESTS_WEIGHT: f64 = 2.0;
/// Ties beyond this many are summed up in one reason.
const MOST_REASONS: usize = 4;

/// A node that is next.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Ranked {
    /// Its name.
    pub name: String,
    /// The sum of the points in `reasons`.
    pub score: f64,
    /// Points, and what they are for.
    pub reasons: Vec<(f64, String)>,
}

/// Points, and what they are for.
type Reason = (f64, String);

/// The edges between a node that is next and one marked node.
struct Tie {
    marked: NodeId,
    edges: Vec<Edge>,
    points: f64,
}

/// Why a node was put among those that are next, when that was not for an edge.
struct Origin<'s> {
    reason: &'s str,
    /// How many of the node's members were put there for some reason.
    members: u32,
}

/// A node that is next, with its score. Only those that are shown get words for their ties.
struct Candidate {
    node: NodeId,
    score: f64,
    ties: Vec<Tie>,
    other_reasons: Vec<Reason>,
}

fn rounded(points: f64) -> f64 {
    (points * 100.0).round() / 100.0
}

/// The sum of no numbers is `-0.0` in Rust, which would be printed with its sign. So this starts at zero.
fn total(points: impl Iterator<Item = f64>) -> f64 {
    rounded(points.fold(0.0, |sum, each| sum + each))
}

/// The strongest edge counts in full, and further edges to the same node add less and less.
fn strength(edges: &[Edge]) -> f64 {
    let strongest = edges.iter().map(Edge::weight).fold(0.0, f64::max);
    let places: f64 = edges.iter().map(|edge| f64::from(edge.count)).sum();
    strongest * (1.0 + places.log10())
}

fn reason_of_origin(&Origin { reason, members }: &Origin<'_>) -> Reason {
    if members == 1 {
        return (1.0, reason.to_owned());
    }
    (rounded(1.0 + f64::from(members).log10()), format!("{reason} ({members} members)"))
}

/// A node earns points by the share that its own tests and those of the marked nodes have in common.
fn reason_of_tests(own: &BTreeSet<&str>, of_marked: &BTreeSet<&str>) -> Option<Reason> {
    let shared = own.intersection(of_marked).count();
    if shared == 0 {
        return None;
    }
    let all = own.len() + of_marked.len() - shared;
    let share = shared as f64 / all as f64;
    let words =
        format!("{shared} of its {} tests also run marked code, which has {}", own.len(), of_marked.len());
    Some((rounded(TESTS_WEIGHT * share), words))
}

impl Walk<'_> {
    /// The `most` highest of the nodes that are next, and how many there are in all.
    pub fn next(self, state: &Exploration, tests: &TestIndex, most: usize) -> (Vec<Ranked>, usize) {
        let graph = self.0;
        let next = self.marked(state, |mark| mark == Mark::Next);
        let marked = self.marked(state, Mark::spreads);
        let origins = self.origins(state, &next);
        let tests_of_marked: BTreeSet<&str> = marked.iter().flat_map(|node| tests.of(graph, *node)).collect();

        let mut candidates = Vec::new();
        for (node, ties) in self.ties(state, &next, &marked) {
            let mut other_reasons = Vec::new();
            other_reasons.extend(origins.get(&node).map(reason_of_origin));
            if !tests_of_marked.is_empty() {
                other_reasons.extend(reason_of_tests(&tests.of(graph, node), &tests_of_marked));
            }
            if let Some(points) = state.score_at(&Key::Score(graph[node].name.clone())) {
                other_reasons.push((points, "your own score".to_owned()));
            }
            let other_points = other_reasons.iter().map(|(points, _)| *points);
            let score = total(ties.iter().map(|tie| tie.points).chain(other_points));
            candidates.push(Candidate { node, score, ties, other_reasons });
        }
        candidates.sort_by(|one, other| {
            let by_name = || graph[one.node].name.cmp(&graph[other.node].name);
            other.score.total_cmp(&one.score).then_with(by_name)
        });
        let count = candidates.len();
        let shown = candidates.into_iter().take(most);
        (shown.map(|candidate| self.explain(state.level(), candidate)).collect(), count)
    }

    fn origins<'s>(self, state: &'s Exploration, next: &[NodeId]) -> BTreeMap<NodeId, Origin<'s>> {
        let mut origins = BTreeMap::new();
        for &node in next {
            if let Some(Value::Text(reason)) = state.values().get(&Key::Origin(self.0[node].name.clone())) {
                let origin =
                    origins.entry(self.at_level(state, node)).or_insert(Origin { reason, members: 0 });
                origin.members += 1;
            }
        }
        origins
    }

    /// For each node that is next, at the exploration's level, its ties to marked nodes.
    fn ties(self, state: &Exploration, next: &[NodeId], marked: &[NodeId]) -> BTreeMap<NodeId, Vec<Tie>> {
        let mut ties: BTreeMap<NodeId, Vec<Tie>> =
            next.iter().map(|node| (self.at_level(state, *node), Vec::new())).collect();
        // The scores of edges sort after all other keys.
        let has_scored_edges = matches!(state.values().keys().next_back(), Some(Key::EdgeScore(..)));
        for &marked in marked {
            for Neighbour { node, edges } in self.neighbours(state, marked, state.level()) {
                let Some(ties) = ties.get_mut(&node) else { continue };
                let factor = if has_scored_edges { self.users_factor(state, marked, node) } else { 1.0 };
                ties.push(Tie { marked, points: rounded(strength(&edges) * factor), edges });
            }
        }
        ties
    }

    /// The score that the user gave to the edges between two nodes, or 1.
    fn users_factor(self, state: &Exploration, marked: NodeId, node: NodeId) -> f64 {
        let mut pairs = self.pairs(marked, node);
        pairs.find_map(|(one, other)| state.score_at(&Key::edge_score(one, other))).unwrap_or(1.0)
    }

    fn explain(self, level: Level, Candidate { node, score, mut ties, other_reasons }: Candidate) -> Ranked {
        ties.sort_by(|one, other| other.points.total_cmp(&one.points));
        let (strongest, rest) = ties.split_at(ties.len().min(MOST_REASONS));
        let mut reasons: Vec<Reason> = strongest
            .iter()
            .map(|tie| (tie.points, self.sentence(level, node, tie.marked, &tie.edges)))
            .collect();
        if !rest.is_empty() {
            let points = total(rest.iter().map(|tie| tie.points));
            reasons.push((points, format!("edges to {} more marked nodes", rest.len())));
        }
        reasons.extend(other_reasons);
        Ranked { name: self.0[node].name.clone(), score, reasons }
    }

    /// As in `to Cart: calls ×2; from Cart: reads`.
    fn sentence(self, level: Level, node: NodeId, marked: NodeId, edges: &[Edge]) -> String {
        let is_own =
            |end: NodeId| if level == Level::Type { self.0.type_of(end) == node } else { end == node };
        let (out, into): (Vec<Edge>, Vec<Edge>) = edges.iter().partition(|edge| is_own(edge.from));
        let sides = [("to", out), ("from", into)].into_iter().filter(|(_, edges)| !edges.is_empty());
        sides
            .map(|(way, edges)| format!("{way} {}: {}", self.0[marked].short_name(), verbs(&edges)))
            .collect::<Vec<_>>()
            .join("; ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_node_without_reasons_scores_a_zero_without_a_sign() {
        assert_eq!(total(std::iter::empty()).to_string(), "0");
    }

    #[test]
    fn tests_count_by_the_share_that_both_sides_have_in_common() {
        let own = BTreeSet::from(["a", "b"]);
        let (points, words) = reason_of_tests(&own, &BTreeSet::from(["b", "c", "d"])).unwrap();
        assert_eq!(points, 0.5);
        assert_eq!(words, "1 of its 2 tests also run marked code, which has 3");
        assert_eq!(reason_of_tests(&own, &BTreeSet::from(["c"])), None);
    }

    #[test]
    fn ten_members_with_an_origin_count_twice_as_much_as_one() {
        assert_eq!(reason_of_origin(&Origin { reason: "changed", members: 1 }), (1.0, "changed".into()));
        let ten = reason_of_origin(&Origin { reason: "changed", members: 10 });
        assert_eq!(ten, (2.0, "changed (10 members)".into()));
    }
}
