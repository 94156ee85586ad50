//! Works out an impact, from two builds or from the nodes that someone names.

use std::collections::{BTreeMap, BTreeSet};

use jripple_changes::{Change, How, Program, Subject, changes};
use jripple_coverage::Coverage;

use super::model::{Changed, Impact};
use super::reach::Evidence;
use super::spread;
use crate::graph::{Direction, Graph, Level, Node, NodeId, NodeKind, TestIndex, code_key};

fn node_of(graph: &Graph, change: &Change) -> Option<NodeId> {
    match &change.subject {
        Subject::Class => graph.named(&change.class.replace('/', ".")),
        Subject::Field(name, descriptor) | Subject::Method(name, descriptor) => {
            graph.of_code(code_key(&change.class, name, descriptor))
        }
    }
}

/// Gives what was removed a node in the later graph, with those of its users that remain.
fn revive(graph: &mut Graph, earlier: &Graph, old: NodeId) -> NodeId {
    let parent = earlier[old].parent.and_then(|parent| graph.named(&earlier[parent].name));
    let node = graph.add_node(Node { parent, lines: None, ..earlier[old].clone() });
    for edge in earlier.neighbours(old, Direction::In, Level::Both).iter().flat_map(|found| &found.edges) {
        if let Some(user) = graph.named(&earlier[edge.from].name) {
            graph.add_edge(user, node, edge.kind, edge.count);
        }
    }
    node
}

fn entry(graph: &Graph, node: NodeId, has_data: bool) -> Changed {
    let file = graph.outwards(node).find_map(|id| graph[id].source_file.as_ref());
    let file = file.map(|file| {
        format!("{}/{file}", graph[node].package().replace('.', "/")).trim_start_matches('/').into()
    });
    Changed {
        name: graph[node].name.clone(),
        file,
        untested: has_data.then_some(false),
        ..Changed::default()
    }
}

impl Impact {
    /// The impact of all that differs between two builds. `coverage` may be of either.
    pub fn between(
        before: &Program<'_>,
        after: &Program<'_>,
        coverage: Option<&Coverage>,
        depth: u32,
    ) -> Impact {
        let (changes, mut graph) = rayon::join(|| changes(before, after), || Graph::of(after));
        let earlier = changes.iter().any(|change| change.how == How::Removed).then(|| Graph::of(before));
        let mut found = BTreeMap::<NodeId, Changed>::new();
        let mut declared = BTreeSet::new();
        let evidence = Evidence { coverage, before, after };
        for change in &changes {
            let old = earlier
                .as_ref()
                .filter(|_| change.how == How::Removed)
                .and_then(|earlier| Some((earlier, node_of(earlier, change)?)));
            let node = match old {
                // A lambda that goes is a change to its method, which is listed by itself.
                Some((earlier, old))
                    if graph
                        .named(&earlier[old].name)
                        .is_some_and(|id| graph[id].kind == earlier[old].kind) =>
                {
                    continue;
                }
                Some((earlier, old)) => Some(revive(&mut graph, earlier, old)),
                None => node_of(&graph, change),
            };
            let Some(node) = node else { continue };
            // What the compiler adds to a class follows from other changes.
            if change.subject != Subject::Class && !graph[node].is_member() {
                continue;
            }
            let is_itself = match &change.subject {
                Subject::Class => true,
                Subject::Field(name, _) | Subject::Method(name, _) => {
                    graph[node].name.split(['#', '(', ':']).nth(1) == Some(name)
                }
            };
            let how = if is_itself { change.how } else { How::Code };
            let changed = found.entry(node).or_insert_with(|| entry(&graph, node, coverage.is_some()));
            changed.how.insert(match how {
                How::Added => "added",
                How::Removed => "removed",
                How::Declaration => "declaration",
                How::Code => "code",
            });
            if how == How::Declaration || how == How::Removed {
                declared.insert(node);
            }
            evidence.add_change(change, changed);
        }
        for changed in found.values_mut().filter(|changed| changed.how.contains("added")) {
            changed.how.retain(|how| *how == "added");
        }
        Impact::finish(&graph, found, declared, coverage, depth)
    }

    /// The impact of changing these nodes of the program's graph.
    pub fn of(
        program: &Program<'_>,
        graph: &Graph,
        nodes: &[NodeId],
        coverage: Option<&Coverage>,
        depth: u32,
    ) -> Impact {
        let evidence = Evidence { coverage, before: program, after: program };
        let named = |node: &NodeId| {
            let mut changed = Changed { how: ["named"].into(), ..entry(graph, *node, coverage.is_some()) };
            let parts = graph.parts(*node);
            let classes = parts
                .iter()
                .flat_map(|part| graph.outwards(*part))
                .filter_map(|id| program.find(&graph[id].name.replace('.', "/")));
            for method in
                classes.collect::<BTreeSet<_>>().into_iter().flat_map(|class| program.methods_of(class))
            {
                let key = program
                    .body(method)
                    .map(|body| code_key(program[method.0].name, &body.key.name, &body.key.descriptor));
                if key.and_then(|key| graph.of_code(key)).is_some_and(|own| parts.contains(&own)) {
                    evidence.add_whole(method, &mut changed);
                }
            }
            (*node, changed)
        };
        let fields = nodes.iter().copied().filter(|node| graph[*node].kind == NodeKind::Field).collect();
        Impact::finish(graph, nodes.iter().map(named).collect(), fields, coverage, depth)
    }

    /// A test reaches a declaration if it runs the thing or anything that uses it.
    fn finish(
        graph: &Graph,
        mut found: BTreeMap<NodeId, Changed>,
        declared: BTreeSet<NodeId>,
        coverage: Option<&Coverage>,
        depth: u32,
    ) -> Impact {
        let index = coverage
            .filter(|_| !declared.is_empty())
            .map(|coverage| TestIndex::new(graph, coverage))
            .unwrap_or_default();
        for (node, changed) in found.iter_mut().filter(|(node, _)| declared.contains(node)) {
            let users = graph
                .parts(*node)
                .into_iter()
                .flat_map(|part| graph.edges(part, Direction::In))
                .map(|edge| edge.from)
                .filter(|user| graph[*user].is_member());
            changed.tests.extend(
                users
                    .chain([*node])
                    .collect::<BTreeSet<_>>()
                    .into_iter()
                    .flat_map(|id| index.of(graph, id))
                    .map(String::from),
            );
        }
        let dependents = spread::dependents(graph, &found.keys().copied().collect(), depth);
        let mut changes: Vec<Changed> = found.into_values().collect();
        changes.sort_by(|a, b| a.name.cmp(&b.name));
        Impact { changes, dependents, per_test: coverage.is_some_and(|coverage| !coverage.tests.is_empty()) }
    }
}
