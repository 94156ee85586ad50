//! The order of the nodes that are next, and the reasons for it.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::{Exploration, Key, Mark, Value, Walk};
use crate::graph::{Edge, Level, NodeId, TestIndex, verbs};

/// What sharing all its tests with the marked nodes adds to a score.
const TESTS_WEIGHT: f64 = 2.0;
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

fn rounded(points: f64) -> f64 {
    (points * 100.0).round() / 100.0
}

/// Further edges to the same node add less and less.
fn points(edges: &[Edge]) -> f64 {
    let strongest = edges.iter().map(Edge::weight).fold(0.0, f64::max);
    strongest * (1.0 + edges.iter().map(|edge| f64::from(edge.count)).sum::<f64>().log10())
}

impl Walk<'_> {
    /// The `most` highest of the nodes that are next, and how many there are in all.
    pub fn next(self, state: &Exploration, tests: &TestIndex, most: usize) -> (Vec<Ranked>, usize) {
        let graph = self.0;
        let mut ties: BTreeMap<NodeId, Vec<(f64, NodeId, Vec<Edge>)>> = BTreeMap::new();
        let mut origins = BTreeMap::new();
        for node in self.marked(state, |mark| mark == Mark::Next) {
            ties.entry(self.at_level(state, node)).or_default();
            if let Some(Value::Text(reason)) = state.values().get(&Key::Origin(graph[node].name.clone())) {
                origins.entry(self.at_level(state, node)).or_insert((reason, 0u32)).1 += 1;
            }
        }
        let marked = self.marked(state, Mark::spreads);
        let has_factors =
            state.values().keys().next_back().is_some_and(|key| matches!(key, Key::EdgeScore(..)));
        for &source in &marked {
            for found in self.neighbours(state, source, state.level()) {
                let factor = || {
                    self.pairs(source, found.node).find_map(|(a, b)| state.score_at(&Key::edge_score(a, b)))
                };
                let points =
                    rounded(points(&found.edges) * has_factors.then(factor).flatten().unwrap_or(1.0));
                if let Some(ties) = ties.get_mut(&found.node) {
                    ties.push((points, source, found.edges));
                }
            }
        }
        let theirs: BTreeSet<&str> = marked.iter().flat_map(|node| tests.of(graph, *node)).collect();
        let others = |node: NodeId| {
            let own = if theirs.is_empty() { BTreeSet::new() } else { tests.of(graph, node) };
            let shared = own.intersection(&theirs).count();
            let by_tests = (shared > 0).then(|| {
                let share = shared as f64 / (own.len() + theirs.len() - shared) as f64;
                (
                    rounded(TESTS_WEIGHT * share),
                    format!(
                        "{shared} of its {} tests also run marked code, which has {}",
                        own.len(),
                        theirs.len()
                    ),
                )
            });
            let by_origin = origins.get(&node).map(|(reason, count)| match count {
                1 => (1.0, reason.to_string()),
                _ => (rounded(1.0 + f64::from(*count).log10()), format!("{reason} ({count} members)")),
            });
            let by_user = state
                .score_at(&Key::Score(graph[node].name.clone()))
                .map(|score| (score, "your own score".to_owned()));
            [by_origin, by_tests, by_user].into_iter().flatten().collect::<Vec<_>>()
        };
        let mut all: Vec<_> = ties
            .into_iter()
            .map(|(node, ties)| {
                let others = others(node);
                (
                    rounded(
                        ties.iter().map(|tie| tie.0).chain(others.iter().map(|other| other.0)).sum::<f64>()
                            + 0.0,
                    ),
                    node,
                    ties,
                    others,
                )
            })
            .collect();
        all.sort_by(|a, b| b.0.total_cmp(&a.0).then_with(|| graph[a.1].name.cmp(&graph[b.1].name)));
        let count = all.len();
        let explained = all.into_iter().take(most).map(|(score, node, mut ties, others)| {
            ties.sort_by(|a, b| b.0.total_cmp(&a.0));
            let rest = ties.split_off(ties.len().min(MOST_REASONS));
            let rest = (!rest.is_empty()).then(|| {
                (
                    rounded(rest.iter().map(|tie| tie.0).sum()),
                    format!("edges to {} more marked nodes", rest.len()),
                )
            });
            let reasons = ties
                .iter()
                .map(|(points, source, edges)| (*points, self.sentence(state.level(), node, *source, edges)));
            Ranked {
                name: graph[node].name.clone(),
                score,
                reasons: reasons.chain(rest).chain(others).collect(),
            }
        });
        (explained.collect(), count)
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
