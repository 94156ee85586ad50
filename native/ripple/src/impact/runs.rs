//! Which records ran each node, and so can have carried a change from one node to the next.

use std::collections::BTreeSet;

use jripple_coverage::{Coverage, Runner};
use jripple_names::split_parameters;
use rustc_hash::FxHashMap;

use crate::graph::{Graph, NodeId};

/// Some records, by their numbers.
pub(super) type Records = BTreeSet<u32>;

/// The records of a run with `pertest=true`: those of the runners, and then those of shared work.
pub(super) struct Runs<'r> {
    graph: &'r Graph,
    runners: Vec<&'r Runner>,
    by_node: FxHashMap<NodeId, Vec<u32>>,
}

impl<'r> Runs<'r> {
    pub fn new(graph: &'r Graph, coverage: &'r Coverage) -> Runs<'r> {
        let nodes = graph.nodes_of_methods(coverage);
        let mut by_node: FxHashMap<NodeId, Vec<u32>> = FxHashMap::default();
        for (record, number) in coverage.tests.values().chain(coverage.shared.values()).zip(0..) {
            for node in record.hits.keys().filter_map(|id| nodes.get(id)) {
                by_node.entry(*node).or_default().push(number);
            }
        }
        Runs { graph, runners: coverage.tests.keys().collect(), by_node }
    }

    /// `None` for shared work.
    fn runner(&self, record: u32) -> Option<&'r Runner> {
        self.runners.get(record as usize).copied()
    }

    /// The records that ran a node or any of its parts.
    pub fn of(&self, node: NodeId) -> Records {
        self.graph.parts(node).iter().filter_map(|part| self.by_node.get(part)).flatten().copied().collect()
    }

    /// The runners with these names, and the shared work that ran the node.
    pub fn reaching(&self, node: NodeId, names: &BTreeSet<String>) -> Records {
        let named = self.runners.iter().zip(0..).filter(|(runner, _)| names.contains(&runner.to_string()));
        let shared = self.of(node).into_iter().filter(|record| self.runner(*record).is_none());
        named.map(|(_, number)| number).chain(shared).collect()
    }

    /// Whether any of them is no single test, so that what it stores is there for many.
    pub fn any_outlasts_a_test(&self, records: &Records) -> bool {
        records.iter().any(|record| !matches!(self.runner(*record), Some(Runner::Test(_))))
    }

    /// The names of the tests and the set-ups among them.
    pub fn names(&self, records: &Records) -> impl Iterator<Item = String> {
        let runners = records.iter().filter_map(|record| self.runner(*record));
        runners.filter(|runner| **runner != Runner::Outside).map(Runner::to_string)
    }

    /// Whether a node is the method of one of these tests.
    pub fn is_one_of(&self, node: NodeId, records: &Records) -> bool {
        let (method, _) = split_parameters(&self.graph[node].name);
        records
            .iter()
            .any(|record| matches!(self.runner(*record), Some(Runner::Test(name)) if name == method))
    }
}
