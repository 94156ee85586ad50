//! Makes the nodes of a graph: each class after the one that it is declared in, and then its members.

use jripple_changes::{ClassId, Method, Program};
use jripple_classfile::Access;

use super::places::{Place, Role, span};
use super::uses::Part;
use crate::graph::{Graph, Node, NodeId, NodeKind};

/// Classes are followed outwards only this far, since damaged ones may enclose each other.
const MAX_NESTING: u32 = 64;

/// The descriptors that `main` may have, in the order in which the launcher tries them.
const MAIN_DESCRIPTORS: [&[u8]; 2] = [b"([Ljava/lang/String;)V", b"()V"];

/// The nodes that a class and its members are, or are folded into.
struct ClassNodes {
    class: NodeId,
    members: Vec<NodeId>,
}

/// The node of each part of each class.
pub(super) struct Nodes(Vec<Option<ClassNodes>>);

impl Nodes {
    /// Adds the nodes of all classes to the graph. `places` is by class.
    pub fn make(program: &Program<'_>, places: Vec<Vec<Place>>, graph: &mut Graph) -> Nodes {
        let nodes = Nodes(places.iter().map(|_| None).collect());
        let mut numbering = Numbering { program, places, graph, nodes };
        for class in program.class_ids() {
            numbering.add_from_outside(class, 0);
        }
        numbering.nodes
    }

    pub fn of(&self, class: ClassId, part: Part) -> NodeId {
        let nodes = self.0[class.0 as usize].as_ref().expect("a class is numbered before it is looked up");
        match part {
            Part::Class => nodes.class,
            Part::Member(position) => nodes.members[position],
        }
    }

    fn has(&self, class: ClassId) -> bool {
        self.0[class.0 as usize].is_some()
    }
}

struct Numbering<'n, 'p> {
    program: &'p Program<'p>,
    /// By class. Those of a class are taken out when it gets its nodes.
    places: Vec<Vec<Place>>,
    graph: &'n mut Graph,
    nodes: Nodes,
}

impl Numbering<'_, '_> {
    /// Adds the classes around a class, and then the class itself.
    fn add_from_outside(&mut self, class: ClassId, depth: u32) {
        if self.nodes.has(class) {
            return;
        }
        let parent = if depth < MAX_NESTING { self.add_parent(class, depth) } else { None };
        // In a circle of classes that enclose each other, the way outwards has passed this one.
        if self.nodes.has(class) {
            return;
        }
        let places = std::mem::take(&mut self.places[class.0 as usize]);
        let is_synthetic = self.program[class].file.access.has(Access::SYNTHETIC);
        let nodes = match parent {
            Some(parent) if is_synthetic => self.fold_class(&places, parent),
            _ => self.add_class(class, places, parent),
        };
        self.nodes.0[class.0 as usize] = Some(nodes);
    }

    /// Adds the class that a class is declared in. Gives its node, or that of the declaring method.
    fn add_parent(&mut self, class: ClassId, depth: u32) -> Option<NodeId> {
        let enclosing = self.program[class].file.enclosing()?;
        let outer = self.program.find_raw(enclosing.class)?;
        if outer == class {
            return None;
        }
        self.add_from_outside(outer, depth + 1);
        let method =
            enclosing.method.and_then(|(name, descriptor)| self.program[outer].declared(name, descriptor));
        let part = method.map_or(Part::Class, |position| Part::Member(position.into()));
        Some(self.nodes.of(outer, part))
    }

    /// A class that the compiler made counts, with all its members, as the code around it.
    fn fold_class(&mut self, places: &[Place], parent: NodeId) -> ClassNodes {
        self.graph.code.extend(places.iter().map(|place| (place.key, parent)));
        ClassNodes { class: parent, members: vec![parent; places.len()] }
    }

    fn add_class(&mut self, class: ClassId, mut places: Vec<Place>, parent: Option<NodeId>) -> ClassNodes {
        let file = &self.program[class].file;
        let is_local = file.enclosing().is_some_and(|around| !around.is_member);
        let id = self.graph.push(Node {
            name: self.program[class].java_name(),
            kind: if is_local { NodeKind::LocalType } else { NodeKind::Type },
            parent,
            source_file: file.source_file().map(Into::into),
            lines: places.iter().filter_map(|place| place.lines).reduce(span),
        });
        let mut members = vec![id; places.len()];
        for (position, place) in places.iter_mut().enumerate() {
            if let Role::Named(name) = &mut place.role {
                let kind = if position < file.methods.len() { NodeKind::Method } else { NodeKind::Field };
                let node = Node::new(std::mem::take(name), kind, Some(id));
                members[position] = self.graph.push(Node { lines: place.lines, ..node });
            }
        }
        for (position, place) in places.iter().enumerate() {
            if let Part::Member(host) = host_of(position, &places) {
                members[position] = members[host];
            }
            self.graph.code.push((place.key, members[position]));
            // The lines of a lambda count as lines of the method that makes it.
            if place.is_lambda
                && let Some(lines) = place.lines
                && let Some(entry) = self.graph.entry_mut(members[position])
            {
                entry.node.lines = Some(entry.node.lines.map_or(lines, |known| span(known, lines)));
            }
        }
        if let Some(main) = self.main_method(class) {
            self.graph.mains.push(members[usize::from(main)]);
        }
        ClassNodes { class: id, members }
    }

    /// The position of the method that a program can start in.
    fn main_method(&self, class: ClassId) -> Option<u16> {
        let declared = |descriptor| self.program[class].declared(b"main", descriptor);
        let main = MAIN_DESCRIPTORS.into_iter().find_map(declared)?;
        if self.program[Method(class, main)].access.has(Access::PRIVATE) { None } else { Some(main) }
    }
}

/// What a member is folded into in the end: itself if it has a name, and its class if helpers pass on
/// to each other in a circle.
fn host_of(member: usize, places: &[Place]) -> Part {
    let mut position = member;
    for _ in 0..places.len() {
        match places[position].role {
            Role::Named(_) => return Part::Member(position),
            Role::FoldedInto(Part::Member(next)) => position = next,
            Role::FoldedInto(Part::Class) => break,
        }
    }
    Part::Class
}

#[cfg(test)]
mod tests {
    use jripple_coverage::Digest;

    use super::*;

    fn places<const N: usize>(roles: [Role; N]) -> [Place; N] {
        roles.map(|role| Place { role, key: Digest::of(""), lines: None, is_lambda: false })
    }

    fn folded_into(member: usize) -> Role {
        Role::FoldedInto(Part::Member(member))
    }

    #[test]
    fn a_lambda_inside_a_lambda_belongs_to_the_method_around_both() {
        let places = places([folded_into(1), folded_into(2), Role::Named("Cart#total()".into())]);
        assert_eq!(host_of(0, &places), Part::Member(2));
        assert_eq!(host_of(2, &places), Part::Member(2));
    }

    #[test]
    fn helpers_that_pass_on_to_each_other_belong_to_the_class() {
        assert_eq!(host_of(0, &places([folded_into(1), folded_into(0)])), Part::Class);
    }
}
