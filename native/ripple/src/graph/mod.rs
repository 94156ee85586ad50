//! The dependency graph: types and their members, nested as in the source, and who uses which.

mod cache;
mod extract;
mod lookup;
mod query;
mod tests_index;
mod view;

use jripple_coverage::Digest;
use jripple_names::class_of_test;
pub use lookup::LookupError;
pub use query::{Direction, Grouping, Level, Neighbour};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
pub use tests_index::TestIndex;
pub(crate) use view::verbs;
pub use view::{Query, Reach};

/// A node of one [`Graph`]. It stays valid when other nodes come and go.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(u32);

impl NodeId {
    /// Its number. The nodes of a graph are numbered from zero on, each after the one that it is declared in.
    pub fn get(self) -> usize {
        self.0 as usize
    }
}

/// What a node stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum NodeKind {
    /// A class or interface, at the top or as a member of another.
    Type,
    /// An anonymous or local class.
    LocalType,
    /// A type that is used, and not among the classes that were read. Its members count as itself.
    External,
    /// A method, constructor or static initialiser, with its lambdas and the compiler's helpers.
    Method,
    /// A field.
    Field,
    /// A package, in a [flattened](Graph::flatten) graph.
    Package,
}

/// A type or a member.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Node {
    /// As in `shop.Cart$Item`, `shop.Cart#add(Item, int)` and `shop.Cart#total`. It outlasts a rebuild.
    pub name: String,
    /// What it is.
    pub kind: NodeKind,
    /// The type or method that it is declared in.
    pub parent: Option<NodeId>,
    /// For a type, the name of its source file.
    pub source_file: Option<String>,
    /// The first and the last line of its code.
    pub lines: Option<(u16, u16)>,
}

impl Node {
    /// A node without a place in the source.
    pub fn new(name: impl Into<String>, kind: NodeKind, parent: Option<NodeId>) -> Node {
        Node { name: name.into(), kind, parent, source_file: None, lines: None }
    }

    /// Whether it is a method or a field.
    pub fn is_member(&self) -> bool {
        matches!(self.kind, NodeKind::Method | NodeKind::Field)
    }

    /// The package, with dots.
    pub fn package(&self) -> &str {
        match self.kind {
            NodeKind::Package => &self.name,
            _ => class_of_test(&self.name).rsplit_once('.').map_or("", |(package, _)| package),
        }
    }

    /// The name without the package.
    pub fn short_name(&self) -> &str {
        self.name[self.package().len()..].strip_prefix('.').unwrap_or(&self.name)
    }
}

/// How one node depends on another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[allow(missing_docs, reason = "`verb` says it")]
pub enum EdgeKind {
    Call,
    Read,
    Write,
    Creation,
    Inheritance,
    Override,
    TypeUse,
    Annotation,
}

impl EdgeKind {
    /// All kinds, in order.
    pub const ALL: [EdgeKind; 8] = {
        use EdgeKind::*;
        [Call, Read, Write, Creation, Inheritance, Override, TypeUse, Annotation]
    };

    /// What the edge's start does to its end.
    pub fn verb(self) -> &'static str {
        match self {
            EdgeKind::Call => "calls",
            EdgeKind::Read => "reads",
            EdgeKind::Write => "writes",
            EdgeKind::Creation => "creates",
            EdgeKind::Inheritance => "inherits from",
            EdgeKind::Override => "overrides",
            EdgeKind::TypeUse => "uses the type",
            EdgeKind::Annotation => "is annotated with",
        }
    }
}

/// That one node depends on another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    /// The user.
    pub from: NodeId,
    /// What it uses.
    pub to: NodeId,
    /// How.
    pub kind: EdgeKind,
    /// Whether this is a call that names another method, which `to` overrides.
    pub through_override: bool,
    /// In how many places.
    pub count: u32,
}

impl Edge {
    /// What the edge's start does to its end.
    pub fn verb(&self) -> &'static str {
        if self.through_override { "may call" } else { self.kind.verb() }
    }

    /// How likely a change at one end is to matter at the other, from 0 to 1. The figures are a
    /// judgement, and only their order is meant.
    pub fn weight(&self) -> f64 {
        if self.through_override {
            return 0.5;
        }
        match self.kind {
            EdgeKind::Inheritance | EdgeKind::Override => 0.9,
            EdgeKind::Call => 0.8,
            EdgeKind::Read | EdgeKind::Write => 0.7,
            EdgeKind::Creation => 0.6,
            EdgeKind::Annotation => 0.5,
            EdgeKind::TypeUse => 0.3,
        }
    }
}

/// One end of an edge, as the other end holds it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Link {
    node: NodeId,
    kind: EdgeKind,
    /// For a call that can be dispatched, the type that it names. Edges to the overriders below that
    /// type are worked out when they are asked for: stored, their number would be quadratic.
    receiver: Option<NodeId>,
    count: u32,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Entry {
    node: Node,
    members: Vec<NodeId>,
    uses: Vec<Link>,
    users: Vec<Link>,
}

/// Types and members, and the edges between them.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Graph {
    entries: Vec<Option<Entry>>,
    /// The nodes that are no members, by name.
    types: FxHashMap<String, NodeId>,
    /// For each method of a class file, by [`code_key`], the node that it is folded into. Ascending.
    code: Vec<(Digest, NodeId)>,
    /// The `main` methods.
    mains: Vec<NodeId>,
}

/// Names a field or method as changes and coverage data do. `class` has slashes.
pub(crate) fn code_key(class: &str, name: &str, descriptor: &str) -> Digest {
    Digest::of([class, name, descriptor].join("\n"))
}

impl Graph {
    fn entry(&self, id: NodeId) -> Option<&Entry> {
        self.entries.get(id.get())?.as_ref()
    }

    fn entry_mut(&mut self, id: NodeId) -> Option<&mut Entry> {
        self.entries.get_mut(id.get())?.as_mut()
    }

    /// All nodes.
    pub fn nodes(&self) -> impl Iterator<Item = (NodeId, &Node)> {
        self.entries.iter().zip(0..).filter_map(|(entry, at)| Some((NodeId(at), &entry.as_ref()?.node)))
    }

    /// The node with exactly this name. [`find`](Self::find) takes short forms too.
    pub fn named(&self, name: &str) -> Option<NodeId> {
        let member = || {
            self.members(*self.types.get(name.split_once('#')?.0)?)
                .iter()
                .copied()
                .find(|member| self[*member].name == name)
        };
        self.types.get(name).copied().or_else(member)
    }

    /// The node that a field or method of a class file is, or is folded into.
    pub(crate) fn of_code(&self, key: Digest) -> Option<NodeId> {
        let found = self.code.binary_search_by_key(&key, |(key, _)| *key).ok()?;
        Some(self.code[found].1).filter(|id| self.entry(*id).is_some())
    }

    /// The node that a field or method is, or is folded into. `class` has slashes, and `name` is a stable name.
    pub fn of_member(&self, class: &str, name: &str, descriptor: &str) -> Option<NodeId> {
        self.of_code(code_key(class, name, descriptor))
    }

    /// The methods that a program can start in.
    pub fn main_methods(&self) -> &[NodeId] {
        &self.mains
    }

    /// The fields, methods and types that are declared right in a node.
    pub fn members(&self, id: NodeId) -> &[NodeId] {
        self.entry(id).map_or(&[], |entry| &entry.members)
    }

    /// The node, the one that it is declared in, and so on outwards.
    pub fn outwards(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(id), |id| self[*id].parent)
    }

    /// The outermost type around a node.
    pub fn top_type(&self, id: NodeId) -> NodeId {
        self.outwards(id).last().unwrap_or(id)
    }

    /// The nearest type with a name of its own: the node itself, or one around it.
    pub fn type_of(&self, id: NodeId) -> NodeId {
        self.outwards(id)
            .find(|id| !self[*id].is_member() && self[*id].kind != NodeKind::LocalType)
            .unwrap_or_else(|| self.top_type(id))
    }

    /// Adds a node, or returns the one that has its name. A member's name starts with its type's and `#`.
    pub fn add_node(&mut self, node: Node) -> NodeId {
        self.named(&node.name).unwrap_or_else(|| self.push(node))
    }

    fn push(&mut self, mut node: Node) -> NodeId {
        let id = NodeId(self.entries.len() as u32);
        node.parent = node.parent.filter(|parent| self.entry(*parent).is_some());
        if let Some(parent) = node.parent.and_then(|parent| self.entry_mut(parent)) {
            parent.members.push(id);
        }
        if !node.is_member() {
            self.types.insert(node.name.clone(), id);
        }
        self.entries.push(Some(Entry { node, members: Vec::new(), uses: Vec::new(), users: Vec::new() }));
        id
    }

    /// Removes a node, all that is declared in it, and their edges.
    pub fn remove_node(&mut self, id: NodeId) {
        let mut pending = vec![id];
        while let Some(id) = pending.pop() {
            let Some(Entry { node, members, uses, users }) =
                self.entries.get_mut(id.get()).and_then(Option::take)
            else {
                continue;
            };
            for other in uses.iter().chain(&users).map(|link| link.node).chain(node.parent) {
                if let Some(other) = self.entry_mut(other) {
                    other.uses.retain(|link| link.node != id);
                    other.users.retain(|link| link.node != id);
                    other.members.retain(|member| *member != id);
                }
            }
            self.types.remove(&node.name);
            self.mains.retain(|main| *main != id);
            pending.extend(members);
        }
    }

    /// Adds an edge, or adds to the count of the one that is there. Returns false if a node is gone.
    pub fn add_edge(&mut self, from: NodeId, to: NodeId, kind: EdgeKind, count: u32) -> bool {
        let add = |links: &mut Vec<Link>, node| match links
            .iter_mut()
            .find(|link| (link.node, link.kind) == (node, kind))
        {
            Some(known) => known.count = known.count.saturating_add(count),
            None => links.push(Link { node, kind, receiver: None, count }),
        };
        if self.entry(to).is_none() {
            return false;
        }
        let Some(user) = self.entry_mut(from) else { return false };
        add(&mut user.uses, to);
        if let Some(used) = self.entry_mut(to) {
            add(&mut used.users, from);
        }
        true
    }

    /// Removes the edge of this kind, if there is one.
    pub fn remove_edge(&mut self, from: NodeId, to: NodeId, kind: EdgeKind) {
        if let Some(entry) = self.entry_mut(from) {
            entry.uses.retain(|link| (link.node, link.kind) != (to, kind));
        }
        if let Some(entry) = self.entry_mut(to) {
            entry.users.retain(|link| (link.node, link.kind) != (from, kind));
        }
    }

    /// Gives each node its users, from what the others use.
    fn link_back(&mut self) {
        let mut counts = vec![0; self.entries.len()];
        for link in self.entries.iter().flatten().flat_map(|entry| &entry.uses) {
            counts[link.node.get()] += 1;
        }
        let mut users: Vec<Vec<Link>> = counts.into_iter().map(Vec::with_capacity).collect();
        for (entry, from) in self.entries.iter().zip(0..) {
            let Some(entry) = entry else { continue };
            for link in &entry.uses {
                users[link.node.get()].push(Link { node: NodeId(from), ..*link });
            }
        }
        for (entry, users) in self.entries.iter_mut().zip(users) {
            if let Some(entry) = entry {
                entry.users = users;
            }
        }
    }
}

impl std::ops::Index<NodeId> for Graph {
    type Output = Node;

    /// # Panics
    /// If the node was removed.
    fn index(&self, id: NodeId) -> &Node {
        &self.entry(id).expect("the node was removed").node
    }
}
