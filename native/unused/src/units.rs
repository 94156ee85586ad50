//! Folds what is not in use into the largest pieces of which one thing can be said.

use std::collections::BTreeMap;

use jripple_changes::ClassId;
use jripple_ripple::graph::NodeId;

use crate::code::Code;
use crate::liveness::Liveness;
use crate::material::Owner;
use crate::standing::{Standing, Standings};

const NO_CLASSES: &str = "it has no classes, so its use cannot be measured";

pub enum Extent {
    /// The container with this number.
    Jar(usize),
    /// The package's name has dots.
    Package(String),
    Type(NodeId),
    Method(NodeId),
}

pub struct Unit {
    pub extent: Extent,
    pub standing: Standing,
    /// All that is in it, outer ones first.
    pub nodes: Vec<NodeId>,
}

pub struct Units {
    pub all: Vec<Unit>,
    /// By node, the position of its unit.
    by_node: Vec<Option<u32>>,
}

impl Units {
    /// The position of the unit that a node is in.
    pub fn around(&self, node: NodeId) -> Option<usize> {
        self.by_node[node.get()].map(|position| position as usize)
    }

    /// The same, if that unit is unused. Only of such a unit is it asked whether it can go.
    pub fn unused_around(&self, node: NodeId) -> Option<usize> {
        self.around(node).filter(|position| self.all[*position].is_unused())
    }
}

impl Unit {
    pub fn is_unused(&self) -> bool {
        matches!(self.standing, Standing::Unused(_))
    }
}

struct Folder<'f> {
    code: &'f Code<'f>,
    standings: &'f Standings,
    liveness: &'f Liveness,
    units: Units,
}

pub fn fold(code: &Code<'_>, standings: &Standings, liveness: &Liveness) -> Units {
    let units = Units { all: Vec::new(), by_node: vec![None; code.node_count()] };
    let mut folder = Folder { code, standings, liveness, units };
    for container in 0..code.material.containers.len() {
        folder.add_jar(container);
    }
    let mut packages = BTreeMap::<&str, Vec<NodeId>>::new();
    for (node, declared) in code.graph.nodes() {
        let is_own = matches!(code.owner_of(node), Owner::Project | Owner::LeftOut);
        if is_own && declared.parent.is_none() && folder.units.around(node).is_none() {
            packages.entry(declared.package()).or_default().push(node);
        }
    }
    for (package, types) in packages {
        folder.add_package(package, &types);
    }
    folder.units
}

impl Folder<'_> {
    fn add(&mut self, extent: Extent, standing: Standing, roots: &[NodeId]) {
        let mut nodes = roots.to_vec();
        let mut next = 0;
        while let Some(&node) = nodes.get(next) {
            self.units.by_node[node.get()] = Some(self.units.all.len() as u32);
            nodes.extend(self.code.graph.members(node));
            next += 1;
        }
        self.units.all.push(Unit { extent, standing, nodes });
    }

    fn add_jar(&mut self, position: usize) {
        let (code, jar) = (self.code, &self.code.material.containers[position]);
        if !jar.is_archive || jar.must_stay {
            return;
        }
        let classes: Vec<ClassId> = jar.classes.iter().filter_map(|name| code.program.find(name)).collect();
        // An archive of data is a resource, and no dependency.
        if classes.is_empty() && !jar.place.ends_with(".jar") {
            return;
        }
        let node_of = |class: &ClassId| code.facts(*class).node;
        let has_code = classes.iter().any(|class| !self.liveness.only_carries_data(*class));
        let is_needed = |node| if has_code { self.liveness.ran(node) } else { self.liveness.is_in_use(node) };
        if classes.iter().map(node_of).any(is_needed) {
            return;
        }
        let standing = self.standing_of_jar(&classes);
        // The project's own classes can be told apart more finely.
        let is_own = classes.iter().any(|class| code.facts(*class).owner == Owner::Project);
        if is_own && self.standing_of_all(classes.iter().map(node_of)).is_none() {
            return;
        }
        let held = classes.iter().filter(|class| code.facts(**class).container == position).map(node_of);
        let mut roots: Vec<NodeId> = held.filter(|node| code.graph[*node].parent.is_none()).collect();
        roots.sort_unstable();
        roots.dedup();
        self.add(Extent::Jar(position), standing, &roots);
    }

    /// A new version of a jar adds classes, and that should not make the jar young. So its oldest class counts.
    fn standing_of_jar(&self, classes: &[ClassId]) -> Standing {
        let facts = classes.iter().map(|class| self.code.facts(*class));
        let nodes = facts.flat_map(|facts| [&facts.node].into_iter().chain(&facts.nodes));
        let standings = nodes.filter_map(|node| self.standings.of(*node));
        let weight = |standing: &&Standing| match standing {
            Standing::Young(seen) => (0, seen.milliseconds),
            Standing::Unused(seen) => (1, seen.milliseconds),
            Standing::NotObserved(_) => (2, 0),
        };
        standings.max_by_key(weight).cloned().unwrap_or_else(|| Standing::NotObserved(NO_CLASSES.into()))
    }

    fn add_package(&mut self, package: &str, types: &[NodeId]) {
        match self.standing_of_all(types.iter().copied()) {
            Some(standing) if !package.is_empty() => {
                self.add(Extent::Package(package.into()), standing, types)
            }
            _ => {
                for node in types {
                    self.add_parts(*node);
                }
            }
        }
    }

    /// Adds a node as a whole if that can be done, and else what can be added of its members.
    fn add_parts(&mut self, node: NodeId) {
        let method = self.code.method_of(node);
        let stands_alone = method.is_none_or(|method| !self.liveness.belongs_to_its_class(self.code, method));
        if stands_alone && let Some(standing) = self.standing_of(node) {
            let extent = if method.is_some() { Extent::Method(node) } else { Extent::Type(node) };
            return self.add(extent, standing, &[node]);
        }
        for member in self.code.graph.members(node) {
            self.add_parts(*member);
        }
    }

    fn standing_of_all(&self, mut nodes: impl Iterator<Item = NodeId>) -> Option<Standing> {
        let first = self.standing_of(nodes.next()?)?;
        nodes.try_fold(first, |sum, node| sum.joined(&self.standing_of(node)?))
    }

    /// What can be said of a node with all that is in it. A method speaks for its local classes, since they
    /// cannot run without it.
    fn standing_of(&self, node: NodeId) -> Option<Standing> {
        if self.liveness.is_in_use(node) || self.code.owner_of(node) != Owner::Project {
            return None;
        }
        let own = self.standings.of(node)?.clone();
        if self.code.graph[node].is_member() {
            return Some(own);
        }
        let mut judged =
            self.code.graph.members(node).iter().filter(|member| self.standings.of(**member).is_some());
        judged.try_fold(own, |sum, member| sum.joined(&self.standing_of(*member)?))
    }
}
