//! Which recorded tests ran each node.

use std::collections::BTreeSet;

use jripple_coverage::{Coverage, MethodId, Runner};
use rustc_hash::FxHashMap;

use super::{Graph, NodeId, code_key};

/// The tests of a run with `pertest=true`, by node. It goes by names, so it outlasts a rebuild.
#[derive(Debug, Default)]
pub struct TestIndex {
    names: Vec<String>,
    by_node: FxHashMap<NodeId, Vec<u32>>,
}

impl Graph {
    /// The nodes in which anything of `coverage` ran.
    pub fn entered(&self, coverage: &Coverage) -> BTreeSet<NodeId> {
        let with_bits =
            coverage.classes.iter().flat_map(|(class, methods)| methods.keys().map(move |key| (class, key)));
        let entered =
            coverage.entered.iter().flat_map(|(class, methods)| methods.iter().map(move |key| (class, key)));
        with_bits
            .chain(entered)
            .filter_map(|(class, key)| self.of_member(class, &key.name, &key.descriptor))
            .collect()
    }

    /// The node of each method that `coverage` has, by the id that its records use.
    pub(crate) fn nodes_of_methods(&self, coverage: &Coverage) -> FxHashMap<MethodId, NodeId> {
        let methods =
            coverage.classes.iter().flat_map(|(class, methods)| methods.keys().map(move |key| (class, key)));
        methods
            .filter_map(|(class, key)| {
                Some((key.id(class), self.of_code(code_key(class, &key.name, &key.descriptor))?))
            })
            .collect()
    }
}

impl TestIndex {
    /// A class's set-up counts as a test of its own.
    pub fn new(graph: &Graph, coverage: &Coverage) -> TestIndex {
        let nodes = graph.nodes_of_methods(coverage);
        let mut index = TestIndex::default();
        for (runner, record) in coverage.tests.iter().filter(|(runner, _)| **runner != Runner::Outside) {
            for node in record.hits.keys().filter_map(|id| nodes.get(id)) {
                index.by_node.entry(*node).or_default().push(index.names.len() as u32);
            }
            index.names.push(runner.to_string());
        }
        index
    }

    /// Whether there is no test at all.
    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    /// The tests that ran a node or any of its parts.
    pub fn of(&self, graph: &Graph, node: NodeId) -> BTreeSet<&str> {
        let numbers: BTreeSet<u32> =
            graph.parts(node).iter().filter_map(|part| self.by_node.get(part)).flatten().copied().collect();
        numbers.into_iter().map(|number| self.names[number as usize].as_str()).collect()
    }
}
