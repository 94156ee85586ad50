//! From classes to nodes and edges.
//!
//! Each class is first read by itself, in parallel with the others: [`uses`] finds what its members
//! use, and [`places`] decides which of them get nodes. Then [`numbering`] makes the nodes, and the
//! uses become edges between them.

mod numbering;
mod places;
mod uses;

use jripple_changes::{ClassId, Program};
use jripple_classfile::{Code, text};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use self::numbering::Nodes;
use self::places::{Lines, Place, places, span};
use self::uses::{End, Part, Reader, Target, Use};
use super::{EdgeKind, Graph, Link, Node, NodeId, NodeKind};

/// A use, and the number of places in the class that make it.
struct Counted<'p> {
    user: Part,
    target: Target<'p>,
    count: u32,
}

impl Graph {
    /// The graph of all classes of a program.
    pub fn of(program: &Program<'_>) -> Graph {
        let (places, uses): (Vec<_>, Vec<_>) =
            program.par_classes().map(|(class, _)| read_class(program, class)).unzip();
        let mut graph = Graph::default();
        let nodes = Nodes::make(program, places, &mut graph);
        let mut linker = Linker { graph: &mut graph, nodes, uses: &uses, externals: FxHashMap::default() };
        for (class, uses) in program.class_ids().zip(&uses) {
            for each in uses {
                linker.link(class, each);
            }
        }
        graph.entries.par_iter_mut().flatten().for_each(|entry| sum_links(&mut entry.uses));
        graph.code.par_sort_unstable();
        graph.link_back();
        graph
    }
}

/// What one class says by itself: the places of its members, and what it uses.
fn read_class<'p>(program: &'p Program<'p>, class: ClassId) -> (Vec<Place>, Vec<Counted<'p>>) {
    let file = &program[class].file;
    let mut reader = Reader::new(program, class);
    reader.read_declaration(Part::Class, b"", &file.attributes);
    let mut lines = Vec::new();
    for (position, member) in file.methods.iter().chain(&file.fields).enumerate() {
        let user = Part::Member(position);
        let descriptor = file.pool.utf8(member.descriptor).unwrap_or_default();
        reader.read_declaration(user, descriptor, &member.attributes);
        let code = Code::read_outline(file, member).ok().flatten();
        if let Some(code) = &code {
            reader.read_code(user, code);
        }
        lines.push(code.as_ref().and_then(lines_of));
    }
    let uses = reader.finish();
    let places = places(program, class, &uses, &lines);
    (places, counted(uses))
}

fn lines_of(code: &Code) -> Option<Lines> {
    code.lines.iter().map(|each| (each.line, each.line)).reduce(span)
}

fn counted(mut uses: Vec<Use<'_>>) -> Vec<Counted<'_>> {
    uses.sort_unstable();
    let groups = uses.chunk_by(|one, other| one == other);
    groups
        .map(|same| Counted { user: same[0].user, target: same[0].target, count: same.len() as u32 })
        .collect()
}

/// Puts links in order, and makes one of those that differ only in their counts.
fn sum_links(links: &mut Vec<Link>) {
    links.sort_unstable();
    links.dedup_by(|later, first| {
        let is_same = Link { count: first.count, ..*later } == *first;
        if is_same {
            first.count += later.count;
        }
        is_same
    });
}

/// Turns uses into edges.
struct Linker<'l, 'p> {
    graph: &'l mut Graph,
    nodes: Nodes,
    /// By class.
    uses: &'l [Vec<Counted<'p>>],
    externals: FxHashMap<&'p [u8], NodeId>,
}

impl<'p> Linker<'_, 'p> {
    fn link(&mut self, class: ClassId, &Counted { user, target, count }: &Counted<'p>) {
        let from = self.nodes.of(class, user);
        let to = self.node_at(target.end);
        let kind = match target.end {
            End::Own(owner, accessor)
                if target.kind == EdgeKind::Call && self.graph[to].kind == NodeKind::Field =>
            {
                self.kind_of_accessor(owner, accessor)
            }
            _ => target.kind,
        };
        let user = &self.graph[from];
        let names_own_type = kind == EdgeKind::TypeUse && user.is_member() && user.parent == Some(to);
        if from == to || names_own_type {
            return;
        }
        let receiver = target.receiver.map(|class| self.nodes.of(class, Part::Class));
        if let Some(entry) = self.graph.entry_mut(from) {
            entry.uses.push(Link { node: to, kind, receiver, count });
        }
    }

    fn node_at(&mut self, end: End<'p>) -> NodeId {
        match end {
            End::Own(class, part) => self.nodes.of(class, part),
            End::External(name) => *self.externals.entry(name).or_insert_with(|| {
                let java_name = text::decode(name).replace('/', ".");
                self.graph.add_node(Node::new(java_name, NodeKind::External, None))
            }),
        }
    }

    /// An accessor is folded into the field that it stands for, so to call it is to read or write that.
    fn kind_of_accessor(&self, class: ClassId, accessor: Part) -> EdgeKind {
        let mut uses = self.uses[class.0 as usize].iter();
        let writes = uses.any(|each| each.user == accessor && each.target.kind == EdgeKind::Write);
        if writes { EdgeKind::Write } else { EdgeKind::Read }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn links_that_differ_only_in_their_counts_are_added_up() {
        let link = |kind, count| Link { node: NodeId(1), kind, receiver: None, count };
        let mut links = vec![link(EdgeKind::Call, 2), link(EdgeKind::Read, 1), link(EdgeKind::Call, 3)];
        sum_links(&mut links);
        assert_eq!(links, [link(EdgeKind::Call, 5), link(EdgeKind::Read, 1)]);
    }
}
