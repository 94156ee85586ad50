//! The build's classes and its graph, and the ways from one to the other.

use jripple_changes::{Class, ClassId, Method, Program};
use jripple_classfile::Fingerprinter;
use jripple_coverage::{Digest, MethodTag};
use jripple_ripple::graph::{Graph, NodeId};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::material::{Material, Owner, file_name};
use crate::shapes::is_synthetic;

/// Damaged classes may enclose each other.
const MAX_NESTING: usize = 64;

/// What is kept for each class.
pub struct ClassFacts {
    pub owner: Owner,
    pub container: usize,
    pub checksum: u32,
    /// Its own node, or that of the code which it was made for.
    pub node: NodeId,
    /// These two have an item for each method.
    pub tags: Vec<MethodTag>,
    pub nodes: Vec<NodeId>,
}

pub struct Code<'c> {
    pub material: &'c Material,
    pub program: &'c Program<'c>,
    pub graph: Graph,
    facts: Vec<ClassFacts>,
    by_digest: FxHashMap<Digest, ClassId>,
    /// By node, the class that a type stands for or that declares a member.
    classes: Vec<Option<ClassId>>,
    /// By node, the method that it stands for.
    methods: Vec<Option<Method>>,
}

impl<'c> Code<'c> {
    pub fn new(material: &'c Material, program: &'c Program<'c>) -> Code<'c> {
        let graph = Graph::of(program);
        let facts: Vec<_> =
            program.par_classes().map(|(_, class)| facts_of(class, material, program, &graph)).collect();
        let count = graph.nodes().count();
        let (mut classes, mut methods) = (vec![None; count], vec![None; count]);
        for class in program.class_ids() {
            let Some(node) = graph.named(&program[class].java_name()) else { continue };
            classes[node.get()] = Some(class);
            for member in graph.members(node).iter().filter(|member| graph[**member].is_member()) {
                classes[member.get()] = Some(class);
            }
            for (method, host) in program.methods_of(class).zip(&facts[class.0 as usize].nodes) {
                if *host != node && !is_synthetic(program, method) {
                    methods[host.get()].get_or_insert(method);
                }
            }
        }
        let by_digest = program.class_ids().map(|class| (Digest::of(program[class].name), class)).collect();
        Code { material, program, graph, facts, by_digest, classes, methods }
    }

    pub fn node_count(&self) -> usize {
        self.classes.len()
    }

    pub fn facts(&self, class: ClassId) -> &ClassFacts {
        &self.facts[class.0 as usize]
    }

    pub fn class_named(&self, digest: Digest) -> Option<ClassId> {
        self.by_digest.get(&digest).copied()
    }

    /// `None` for a type that the build does not have.
    pub fn class_of(&self, node: NodeId) -> Option<ClassId> {
        self.classes[node.get()]
    }

    /// `None` for a type and for a field.
    pub fn method_of(&self, node: NodeId) -> Option<Method> {
        self.methods[node.get()]
    }

    pub fn node_of(&self, Method(class, position): Method) -> NodeId {
        self.facts(class).nodes[usize::from(position)]
    }

    pub fn owner_of(&self, node: NodeId) -> Owner {
        self.class_of(node).map_or(Owner::Dependency, |class| self.facts(class).owner)
    }

    /// Where a reader finds a node: in a source file at its first line, or in a dependency's jar.
    pub fn place_of(&self, node: NodeId) -> String {
        let Some(class) = self.class_of(node) else { return String::new() };
        if self.facts(class).owner == Owner::Dependency {
            return file_name(&self.material.containers[self.facts(class).container].place).into();
        }
        let file = source_path(&self.program[class]);
        match self.graph[node].lines {
            Some((first, _)) => format!("{file}:{first}"),
            None => file,
        }
    }
}

/// The path of a class's source file below a source folder. Without one, that of its class file.
pub fn source_path(class: &Class<'_>) -> String {
    let folder = &class.name[..class.name.rfind('/').map_or(0, |slash| slash + 1)];
    class.file.source_file().map_or_else(|| format!("{}.class", class.name), |file| format!("{folder}{file}"))
}

fn facts_of(class: &Class<'_>, material: &Material, program: &Program<'_>, graph: &Graph) -> ClassFacts {
    let file = &class.file;
    let fingerprinter = Fingerprinter::new(file).ok();
    let (mut tags, mut nodes) = (Vec::new(), Vec::new());
    for method in &file.methods {
        let (name, descriptor) = file.name_of(method);
        let stable = fingerprinter.as_ref().and_then(|names| names.stable_name(method, &file.pool).ok());
        let name = stable.unwrap_or(name);
        tags.push(MethodTag::of(&*name, &*descriptor));
        nodes.push(graph.of_member(class.name, &name, &descriptor).expect("each method has a node"));
    }
    let node = graph.named(&class.java_name()).or(nodes.first().copied());
    let (owner, container) = material.homes[class.name];
    ClassFacts {
        owner,
        container,
        checksum: crc32fast::hash(class.bytes),
        node: node
            .or_else(|| node_around(class, program, graph))
            .expect("a class without a node lies in one that has"),
        tags,
        nodes,
    }
}

/// For a class that the compiler made, and that has no method by which to find its node.
fn node_around(class: &Class<'_>, program: &Program<'_>, graph: &Graph) -> Option<NodeId> {
    let outer = |class: &Class<'_>| program.find_raw(class.file.enclosing()?.class);
    let outwards = std::iter::successors(outer(class), |class| outer(&program[*class]));
    outwards.take(MAX_NESTING + 1).find_map(|class| graph.named(&program[class].java_name()))
}
