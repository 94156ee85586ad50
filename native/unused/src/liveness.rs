//! What is in use: the code that ran, and what has no code to run but is referred to by that.

use jripple_changes::{ClassId, Method};
use jripple_classfile::Access;
use jripple_ripple::graph::{Edge, Graph, NodeId};
use rayon::prelude::*;

use crate::code::Code;
use crate::evidence::Evidence;
use crate::shapes::{has_code, is_implicit, is_kotlin, is_record, only_carries_data, only_handles_data};

pub struct Liveness {
    /// By node, whether it or anything in it ran.
    ran: Vec<bool>,
    /// By node.
    in_use: Vec<bool>,
    /// By class.
    only_data: Vec<bool>,
}

impl Liveness {
    pub fn new(code: &Code<'_>, evidence: &Evidence) -> Liveness {
        let ran = nodes_that_ran(code, evidence);
        let only_data =
            code.program.par_classes().map(|(class, _)| only_carries_data(code.program, class)).collect();
        let mut liveness = Liveness { in_use: vec![false; ran.len()], ran, only_data };
        liveness.spread(code);
        liveness
    }

    pub fn ran(&self, node: NodeId) -> bool {
        self.ran[node.get()]
    }

    pub fn is_in_use(&self, node: NodeId) -> bool {
        self.in_use[node.get()]
    }

    pub fn only_carries_data(&self, class: ClassId) -> bool {
        self.only_data[class.0 as usize]
    }

    /// Whether a method comes and goes with its class, so that it is never listed by itself.
    pub fn belongs_to_its_class(&self, code: &Code<'_>, method @ Method(class, _): Method) -> bool {
        let program = code.program;
        let is_constructor = |method: &Method| program.signature(*method).0 == b"<init>";
        let is_ever_made =
            || program.methods_of(class).filter(is_constructor).any(|each| self.ran(code.node_of(each)));
        !has_code(program, method)
            || self.only_carries_data(class)
            || is_implicit(program, method)
            || (is_record(program, class) && only_handles_data(program, method))
            || (is_constructor(&method) && !is_ever_made())
    }

    fn spread(&mut self, code: &Code<'_>) {
        let graph = &code.graph;
        let uses = uses_by_node(graph, code.node_count());
        let mut pending: Vec<NodeId> =
            graph.nodes().map(|(node, _)| node).filter(|node| self.ran(*node)).collect();
        while let Some(node) = pending.pop() {
            if std::mem::replace(&mut self.in_use[node.get()], true) {
                continue;
            }
            pending.extend(graph[node].parent);
            let is_declaration = |member: &&NodeId| match code.method_of(**member) {
                Some(method) => !has_code(code.program, method) || self.only_carries_data(method.0),
                None => graph[**member].is_member(),
            };
            pending.extend(graph.members(node).iter().filter(is_declaration));
            for class in uses[node.get()].iter().filter_map(|used| code.class_of(*used)) {
                let is_interface = code.program[class].file.access.has(Access::INTERFACE);
                if is_interface || self.only_carries_data(class) {
                    pending.push(code.facts(class).node);
                }
            }
        }
    }
}

/// By node, whether it or anything in it ran.
pub fn nodes_that_ran(code: &Code<'_>, evidence: &Evidence) -> Vec<bool> {
    let mut ran = vec![false; code.node_count()];
    for class in code.program.class_ids().filter(|class| evidence.class_ran(*class)) {
        let methods = code.program.methods_of(class).filter(|method| evidence.ran(*method));
        for node in methods.map(|method| code.node_of(method)).chain([code.facts(class).node]) {
            for around in code.graph.outwards(node) {
                ran[around.get()] = true;
            }
        }
    }
    let twins = code.graph.stated_edges().filter(|edge| ran[edge.to.get()] && !ran[edge.from.get()]);
    for twin in twins.filter(|edge| is_kotlins_twin(code, edge)).collect::<Vec<_>>() {
        for around in code.graph.outwards(twin.from) {
            ran[around.get()] = true;
        }
    }
    ran
}

/// Whether a method may be one that kotlinc adds to pass calls on to a function, as for `@JvmStatic` and
/// `@JvmOverloads`. It has that function's source, and so is used if the function is.
fn is_kotlins_twin(code: &Code<'_>, call: &Edge) -> bool {
    let Some((from, to)) = code.method_of(call.from).zip(code.method_of(call.to)) else { return false };
    // The functions of a value class have a suffix.
    let [name, other] =
        [from, to].map(|method| code.program.signature(method).0.split(|byte| *byte == b'-').next());
    let is_near = if name == Some(b"<init>") {
        from.0 == to.0
    } else {
        code.graph.top_type(call.from) == code.graph.top_type(call.to)
    };
    name == other && is_near && is_kotlin(code.program, from.0)
}

fn uses_by_node(graph: &Graph, count: usize) -> Vec<Vec<NodeId>> {
    let mut uses = vec![Vec::new(); count];
    for edge in graph.stated_edges() {
        uses[edge.from.get()].push(edge.to);
    }
    uses
}
