//! Works out an impact, from two builds or from the nodes that someone names.

use std::collections::{BTreeMap, BTreeSet};

use jripple_changes::{Change, How, Program, Subject, changes};
use jripple_coverage::Coverage;

use super::generated::is_the_compilers;
use super::model::{Changed, Impact};
use super::reach::Evidence;
use super::runs::Runs;
use super::spread::Spread;
use super::stores::{Stores, methods_in};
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

/// The node that a change is listed under, if it is listed. `earlier` is the graph of the earlier build.
fn node_to_list(graph: &mut Graph, earlier: Option<&Graph>, change: &Change) -> Option<NodeId> {
    let node = if change.how == How::Removed
        && let Some(earlier) = earlier
        && let Some(old) = node_of(earlier, change)
    {
        // A lambda that goes is a change to its method, which is listed by itself.
        let remains = graph.named(&earlier[old].name).is_some_and(|id| graph[id].kind == earlier[old].kind);
        if remains {
            return None;
        }
        revive(graph, earlier, old)
    } else {
        node_of(graph, change)?
    };
    // What the compiler adds to a class follows from other changes.
    let is_folded_into_class = change.subject != Subject::Class && !graph[node].is_member();
    if is_folded_into_class { None } else { Some(node) }
}

/// Whether a node with this name is the subject itself, and not something that the subject is folded into.
fn is_node_of(node_name: &str, subject: &Subject) -> bool {
    let (Subject::Field(name, _) | Subject::Method(name, _)) = subject else { return true };
    let after_name = node_name.split_once('#').and_then(|(_, member)| member.strip_prefix(name.as_str()));
    after_name.is_some_and(|rest| rest.is_empty() || rest.starts_with(['(', ':']))
}

fn word_for(how: How) -> &'static str {
    match how {
        How::Added => "added",
        How::Removed => "removed",
        How::Declaration => "declaration",
        How::Code => "code",
    }
}

/// The path of a node's source file, below the root of the sources.
fn source_path(graph: &Graph, node: NodeId) -> Option<String> {
    let file = graph.outwards(node).find_map(|id| graph[id].source_file.as_ref())?;
    let path = format!("{}/{file}", graph[node].package().replace('.', "/"));
    Some(path.trim_start_matches('/').into())
}

fn entry(graph: &Graph, node: NodeId, has_data: bool) -> Changed {
    Changed {
        name: graph[node].name.clone(),
        file: source_path(graph, node),
        untested: if has_data { Some(false) } else { None },
        ..Changed::default()
    }
}

/// A node, and the members that use it or one of its parts.
fn with_users(graph: &Graph, node: NodeId) -> BTreeSet<NodeId> {
    let edges = graph.parts(node).into_iter().flat_map(|part| graph.edges(part, Direction::In));
    let users = edges.map(|edge| edge.from).filter(|user| graph[*user].is_member());
    users.chain([node]).collect()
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
        let has_removals = changes.iter().any(|change| change.how == How::Removed);
        let earlier = if has_removals { Some(Graph::of(before)) } else { None };
        let mut found = BTreeMap::<NodeId, Changed>::new();
        let mut declared = BTreeSet::new();
        let evidence = Evidence { coverage, before, after };
        for change in changes.iter().filter(|change| !is_the_compilers(change, [before, after])) {
            let Some(node) = node_to_list(&mut graph, earlier.as_ref(), change) else { continue };
            // Whatever happens to a lambda or a helper is a change to the code of its method.
            let how = if is_node_of(&graph[node].name, &change.subject) { change.how } else { How::Code };
            let changed = found.entry(node).or_insert_with(|| entry(&graph, node, coverage.is_some()));
            changed.how.insert(word_for(how));
            if how == How::Declaration || how == How::Removed {
                declared.insert(node);
            }
            evidence.add_change(change, changed);
        }
        // Of something new, there is nothing else to say.
        let added = word_for(How::Added);
        for changed in found.values_mut().filter(|changed| changed.how.contains(added)) {
            changed.how = [added].into();
        }
        Impact::finish(after, &graph, found, declared, coverage, depth)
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
        let mut found = BTreeMap::new();
        for &node in nodes {
            let mut changed = Changed { how: ["named"].into(), ..entry(graph, node, coverage.is_some()) };
            for method in methods_in(program, graph, node) {
                evidence.add_whole(method, &mut changed);
            }
            found.insert(node, changed);
        }
        let fields = nodes.iter().copied().filter(|node| graph[*node].kind == NodeKind::Field).collect();
        Impact::finish(program, graph, found, fields, coverage, depth)
    }

    /// A test reaches a declaration if it runs the thing or anything that uses it.
    fn finish(
        program: &Program<'_>,
        graph: &Graph,
        mut found: BTreeMap<NodeId, Changed>,
        declared: BTreeSet<NodeId>,
        coverage: Option<&Coverage>,
        depth: u32,
    ) -> Impact {
        if let Some(coverage) = coverage
            && !declared.is_empty()
        {
            let index = TestIndex::new(graph, coverage);
            for (node, changed) in found.iter_mut().filter(|(node, _)| declared.contains(node)) {
                let tests = with_users(graph, *node).into_iter().flat_map(|id| index.of(graph, id));
                changed.tests.extend(tests.map(String::from));
            }
        }
        let runs =
            coverage.filter(|coverage| !coverage.tests.is_empty()).map(|coverage| Runs::new(graph, coverage));
        let per_test = runs.is_some();
        let dependents =
            Spread { stores: Stores::new(program, graph), graph, runs }.dependents(&mut found, depth);
        let mut changes: Vec<Changed> = found.into_values().collect();
        changes.sort_by(|a, b| a.name.cmp(&b.name));
        Impact { changes, dependents, per_test }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn method(name: &str) -> Subject {
        Subject::Method(name.into(), "()V".into())
    }

    #[test]
    fn a_lambda_is_not_the_method_that_it_is_folded_into() {
        assert!(is_node_of("shop.Cart#total()", &method("total")));
        assert!(!is_node_of("shop.Cart#total()", &method("lambda$total$0")));
        assert!(!is_node_of("shop.Cart#totalPrice()", &method("total")));
    }

    #[test]
    fn a_kotlin_name_may_hold_brackets_and_a_hash() {
        assert!(is_node_of("shop.CartTest#adds (item #2)()", &method("adds (item #2)")));
    }
}
